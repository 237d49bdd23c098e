//! The evaluator: strict, memoising and bounded in steps.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Args, CallGraph, CtorId, Definitions, Expr, ExprKind, Fault, Func, FuncId, Generator, Head,
    Interrupt, Origin, Prim, Store, Truth, Value, Var,
};

/// Nested expressions, the bodies of calls included. This many fit the stack of a worker thread.
const MAX_DEPTH: u32 = 1_000_000;
/// About 5 MB, just short of the table's next doubling. A table that outgrows the cache costs more
/// than it saves.
const MAX_MEMO_ENTRIES: usize = 100_000;

pub(super) type Outcome = Result<Value, Fault>;
type CallKey = (FuncId, Args);

/// Where the running function keeps its variables.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub id: FuncId,
    pub func: &'a Func,
    base: usize,
}

#[derive(Clone, Copy)]
struct Remembered {
    value: Value,
    skips_code: bool,
}

/// Runs functions on values, which may be partial.
///
/// Whatever depends on an unknown is unknown. So a value that comes out holds for every completion
/// of the arguments, *provided that the completion has a value at all*: code that an unknown made
/// the machine skip may fault. [`Machine::test`] takes that into account.
#[derive(Clone)]
pub struct Machine {
    pub defs: Arc<Definitions>,
    pub store: Store,
    pub generator: Generator,
    /// The unwritten function that is being searched for. The result of any other is unknown.
    target: FuncId,
    /// What the unwritten function returns; elsewhere its result is unknown.
    pub assumed: FxHashMap<Args, Value>,
    /// The arguments at which the unwritten function was called and `assumed` had no entry.
    pub unanswered: Vec<Args>,
    /// Steps taken since the machine was made.
    pub steps: u64,
    /// Set during [`Machine::guess`].
    pub(super) trusts_trials: bool,
    /// Counts guesses and calls to the unwritten function: a result that depends on one is not
    /// memoised.
    pub(super) assumptions_read: u64,
    /// Counts the times that an unknown hid code which might fault.
    pub(super) skips: u64,
    /// The addresses of the arms that were taken, if anyone has asked.
    pub(super) arms_taken: Option<FxHashSet<usize>>,
    /// Set during [`Machine::count_steps`].
    is_counting: bool,
    /// No evaluation gets more steps than this, whatever it asks for.
    step_cap: u64,
    step_limit: u64,
    depth: u32,
    open_calls: u32,
    /// An open call that later ones are compared with, as in Brent's search for a cycle.
    landmark: Option<CallKey>,
    stack: Vec<Value>,
    recursive: Vec<bool>,
    /// `List.length` and `List.nth`, which are run without the memo.
    length: Option<FuncId>,
    nth: Option<FuncId>,
    memo: FxHashMap<CallKey, Remembered>,
    pub interrupt: Interrupt,
}

impl Machine {
    pub fn new(defs: Arc<Definitions>, target: FuncId) -> Machine {
        Machine {
            target,
            recursive: CallGraph::new(&defs).recursive_flags(),
            length: defs.built_in("List.length"),
            nth: defs.built_in("List.nth"),
            defs,
            store: Store::default(),
            generator: Generator::default(),
            assumed: FxHashMap::default(),
            unanswered: Vec::new(),
            steps: 0,
            trusts_trials: false,
            assumptions_read: 0,
            skips: 0,
            arms_taken: None,
            is_counting: false,
            step_cap: u64::MAX,
            step_limit: 0,
            depth: 0,
            open_calls: 0,
            landmark: None,
            stack: Vec::new(),
            memo: FxHashMap::default(),
            interrupt: Interrupt::current(),
        }
    }

    /// Switches to definitions that extend or replace the current ones. Values stay valid.
    pub fn redefine(&mut self, defs: Arc<Definitions>) {
        if Arc::ptr_eq(&defs, &self.defs) {
            return;
        }
        self.recursive = CallGraph::new(&defs).recursive_flags();
        self.defs = defs;
        self.memo.clear();
    }

    /// Replaces one function, much sooner than [`Machine::redefine`] would. Any new cycle of calls
    /// goes through it, so it is watched as recursive.
    pub fn replace_func(&mut self, id: FuncId, func: super::Func) {
        Arc::make_mut(&mut self.defs).replace_func(id, func);
        self.recursive[id.0 as usize] = true;
        self.memo.clear();
    }

    /// Applies `func` to `args` within `steps` steps. With too few arguments, gives a closure.
    pub fn call(&mut self, func: FuncId, args: &[Value], steps: u64) -> Outcome {
        if self.recursive[func.0 as usize]
            && let Some(value) = self.recall(&(func, Args::from_slice(args)))
        {
            return Ok(value);
        }
        let defs = self.begin(steps);
        self.saturate(&defs, func, args)
    }

    /// The steps of a call as OCaml would make it: nothing is remembered, and large operands take
    /// longer.
    pub fn count_steps(&mut self, func: FuncId, args: &[Value], limit: u64) -> Result<u64, Fault> {
        let before = self.steps;
        self.is_counting = true;
        let outcome = self.call(func, args, limit);
        self.is_counting = false;
        outcome.map(|_| self.steps - before)
    }

    /// Applies a function value to `args` within `steps` steps.
    pub fn apply(&mut self, function: Value, args: &[Value], steps: u64) -> Outcome {
        let defs = self.begin(steps);
        self.apply_value(&defs, function, args)
    }

    /// Whether `formula args` evaluates to `true`. An error says that this is out of reach.
    pub fn test(&mut self, formula: FuncId, args: &[Value], steps: u64) -> Result<Truth, Fault> {
        self.verdict_on(|machine| machine.call(formula, args, steps))
    }

    /// Like [`Machine::test`], for a part of the body of `owner` that uses only its parameters.
    pub fn test_part(
        &mut self,
        owner: FuncId,
        part: &Expr,
        args: &[Value],
        steps: u64,
    ) -> Result<Truth, Fault> {
        let defs = self.begin(steps);
        let frame = self.push_frame(&defs, owner, args);
        self.verdict_on(|machine| machine.eval(&defs, frame, part))
    }

    /// A verdict cannot fault, so what was skipped on the way to it concerns nothing outside.
    pub(super) fn verdict_on(
        &mut self,
        formula: impl FnOnce(&mut Machine) -> Outcome,
    ) -> Result<Truth, Fault> {
        let before = self.skips;
        let outcome = formula(self);
        let has_skipped = std::mem::replace(&mut self.skips, before) != before;
        match outcome {
            Ok(Value::TRUE) if has_skipped => Ok(Truth::Undecided),
            Ok(value) => Ok(Truth::of(value)),
            Err(fault) if fault.is_definite() => Ok(Truth::False),
            Err(fault) => Err(fault),
        }
    }

    /// Runs `work` with no evaluation in it getting more than `steps` steps.
    pub fn capped<T>(&mut self, steps: u64, work: impl FnOnce(&mut Machine) -> T) -> T {
        let outer = self.cap_steps(steps);
        let outcome = work(self);
        self.cap_steps(outer);
        outcome
    }

    /// Gives the cap that there was.
    pub fn cap_steps(&mut self, steps: u64) -> u64 {
        std::mem::replace(&mut self.step_cap, steps)
    }

    pub(super) fn begin(&mut self, steps: u64) -> Arc<Definitions> {
        if self.memo.len() > MAX_MEMO_ENTRIES {
            self.memo.clear();
        }
        self.step_limit = self.steps + steps.min(self.step_cap);
        self.stack.clear();
        self.defs.clone()
    }

    pub(super) fn push_frame<'a>(
        &mut self,
        defs: &'a Definitions,
        id: FuncId,
        args: &[Value],
    ) -> Frame<'a> {
        let frame = Frame {
            id,
            func: &defs[id],
            base: self.stack.len(),
        };
        self.stack
            .resize(frame.base + frame.func.locals.len(), Value::BOTTOM);
        for (&param, &arg) in frame.func.params.iter().zip(args) {
            self.set(frame, param, arg);
        }
        frame
    }

    pub(super) fn pop_frame(&mut self, frame: Frame) {
        self.stack.truncate(frame.base);
    }

    pub(super) fn locals(&self, frame: Frame) -> &[Value] {
        &self.stack[frame.base..][..frame.func.locals.len()]
    }

    #[inline]
    fn get(&self, frame: Frame, var: Var) -> Value {
        self.stack[frame.base + var.index()]
    }

    #[inline]
    pub(super) fn set(&mut self, frame: Frame, var: Var, value: Value) {
        self.stack[frame.base + var.index()] = value;
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupt.is_raised()
    }

    /// Fails if `running` may not go on.
    #[inline]
    pub(super) fn check_limits(&self, running: FuncId) -> Result<(), Fault> {
        if self.steps > self.step_limit {
            Err(Fault::OutOfSteps(running))
        } else if self.depth > MAX_DEPTH {
            Err(Fault::TooDeep(running))
        } else if self.interrupt.is_raised() {
            Err(Fault::Interrupted)
        } else {
            Ok(())
        }
    }

    /// The value of code that an unknown keeps from running.
    pub(super) fn skip(&mut self) -> Value {
        self.skips += 1;
        Value::UNKNOWN
    }

    fn recall(&mut self, key: &CallKey) -> Option<Value> {
        let remembered = *self.memo.get(key).filter(|_| !self.is_counting)?;
        self.skips += u64::from(remembered.skips_code);
        Some(remembered.value)
    }

    /// `List.length` and `List.nth`, where they give a value without meeting an unknown.
    #[inline]
    fn walk_list(&mut self, id: FuncId, args: &[Value]) -> Option<Value> {
        let index = match Some(id) {
            _ if self.is_counting => return None,
            id if id == self.length => None,
            id if id == self.nth => Some(args[1].as_small()?),
            _ => return None,
        };
        let (mut rest, mut position) = (args[0], 0);
        while let (Head::Ctor(CtorId::CONS), &[item, tail]) =
            (self.store.head(rest), self.store.children(rest))
        {
            if index == Some(position) {
                self.steps += position as u64 / 8;
                return Some(item);
            }
            (rest, position) = (tail, position + 1);
        }
        self.steps += position as u64 / 8;
        let is_whole = index.is_none() && self.store.head(rest) == Head::Ctor(CtorId::NIL);
        is_whole.then(|| self.store.int(position))
    }

    fn enter(&mut self, defs: &Definitions, id: FuncId, args: &[Value]) -> Outcome {
        if let Some(faster) = defs[id].faster {
            return self.enter(defs, faster, args);
        }
        if let Some(value) = self.walk_list(id, args) {
            return Ok(value);
        }
        if !self.recursive[id.0 as usize] {
            // Functions that each call the next twice take exponential time without recursing.
            if self.interrupt.is_raised() {
                return Err(Fault::Interrupted);
            }
            return self.run_body(defs, id, args);
        }
        let key = (id, Args::from_slice(args));
        if let Some(value) = self.recall(&key) {
            return Ok(value);
        }
        self.check_limits(id)?;
        let assumptions_before = self.assumptions_read;
        let skips_before = self.skips;
        let value = self.run_watching_for_loop(defs, &key)?;
        if self.assumptions_read == assumptions_before && !self.is_counting {
            let skips_code = self.skips != skips_before;
            self.memo.insert(key, Remembered { value, skips_code });
        }
        Ok(value)
    }

    #[inline]
    fn run_watching_for_loop(&mut self, defs: &Definitions, key: &CallKey) -> Outcome {
        /// Shallow calls are the many, and a loop does not stay shallow.
        const FIRST_WATCHED: u32 = 16;
        let (id, args) = key;
        if self.landmark.as_ref() == Some(key)
            && !args.iter().any(|&arg| self.store.is_partial(arg))
        {
            return Err(Fault::Loops(*id));
        }
        self.open_calls += 1;
        let is_landmark = self.open_calls >= FIRST_WATCHED && self.open_calls.is_power_of_two();
        if is_landmark {
            self.landmark = Some(key.clone());
        }
        let outcome = self.run_body(defs, *id, args);
        if is_landmark {
            self.landmark = None;
        }
        self.open_calls -= 1;
        outcome
    }

    #[inline]
    fn run_body(&mut self, defs: &Definitions, id: FuncId, args: &[Value]) -> Outcome {
        let frame = self.push_frame(defs, id, args);
        let value = self.eval(defs, frame, &frame.func.body)?;
        self.pop_frame(frame);
        Ok(value)
    }

    fn saturate(&mut self, defs: &Definitions, func: FuncId, args: &[Value]) -> Outcome {
        let Some((taken, rest)) = args.split_at_checked(defs[func].params.len()) else {
            return self.close(defs, func, args);
        };
        let value = self.enter(defs, func, taken)?;
        self.apply_value(defs, value, rest)
    }

    fn apply_value(&mut self, defs: &Definitions, function: Value, args: &[Value]) -> Outcome {
        let Some((&first, rest)) = args.split_first() else {
            return Ok(function);
        };
        match self.store.head(function) {
            Head::Closure(func) => {
                self.check_limits(func)?;
                let all: Args = self
                    .store
                    .children(function)
                    .iter()
                    .chain(args)
                    .copied()
                    .collect();
                self.saturate(defs, func, &all)
            }
            Head::Table if self.store.is_partial(first) => Ok(Value::UNKNOWN),
            Head::Table => {
                let result = self.store.look_up(function, first);
                self.apply_value(defs, result, rest)
            }
            _ => Ok(self.skip()),
        }
    }

    pub(super) fn eval_all(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        exprs: &[Expr],
    ) -> Result<Args, Fault> {
        let mut values = Args::new();
        for expr in exprs {
            values.push(self.eval(defs, frame, expr)?);
        }
        Ok(values)
    }

    #[inline]
    pub(super) fn eval(&mut self, defs: &Definitions, frame: Frame, expr: &Expr) -> Outcome {
        if let ExprKind::Var(var) = expr.kind {
            return Ok(self.get(frame, var));
        }
        self.steps += 1;
        self.depth += 1;
        let value = self.eval_compound(defs, frame, expr);
        self.depth -= 1;
        value
    }

    fn eval_compound(&mut self, defs: &Definitions, frame: Frame, expr: &Expr) -> Outcome {
        match &expr.kind {
            ExprKind::Var(var) => Ok(self.get(frame, *var)),
            ExprKind::Int(number) => Ok(self.store.big_int(number)),
            ExprKind::Ctor(ctor, fields) => {
                let fields = self.eval_all(defs, frame, fields)?;
                Ok(self.store.ctor(*ctor, &fields))
            }
            ExprKind::Field(record, _, index) => {
                let record = self.eval(defs, frame, record)?;
                Ok(self
                    .store
                    .children(record)
                    .get(*index)
                    .copied()
                    .unwrap_or(Value::UNKNOWN))
            }
            ExprKind::Prim(prim, args) => self.eval_prim(defs, frame, *prim, args),
            ExprKind::Call(func, args) => {
                let args = self.eval_all(defs, frame, args)?;
                self.enter(defs, *func, &args)
            }
            ExprKind::Closure(func, args) => {
                let args = self.eval_all(defs, frame, args)?;
                self.close(defs, *func, &args)
            }
            ExprKind::Apply(function, args) => {
                let function = self.eval(defs, frame, function)?;
                let args = self.eval_all(defs, frame, args)?;
                self.apply_value(defs, function, &args)
            }
            ExprKind::Match(subject, arms) => match self.select(defs, frame, subject, arms)? {
                Some(body) => self.eval(defs, frame, body),
                None => Ok(self.skip()),
            },
            ExprKind::Quantified(quantifier, var, body) => self
                .quantify(defs, frame, *quantifier, *var, body)
                .map(Truth::to_value),
            ExprKind::Unwritten => Ok(self.look_up_assumption(frame)),
        }
    }

    #[inline]
    fn eval_prim(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        prim: Prim,
        args: &[Expr],
    ) -> Outcome {
        let left = self.eval(defs, frame, &args[0])?;
        let right = match (prim.short_circuit(), args.get(1)) {
            (_, None) => left,
            (Some(shortcut), _) if left == shortcut.on => return Ok(shortcut.gives),
            // The right side may not run at all, so its fault is not certain.
            (Some(_), Some(right)) if self.store.is_unknown(left) => self
                .eval(defs, frame, right)
                .unwrap_or_else(|_| self.skip()),
            (_, Some(right)) => self.eval(defs, frame, right)?,
        };
        if matches!(prim, Prim::Div | Prim::Mod) && self.store.is_unknown(right) {
            return Ok(self.skip());
        }
        if prim.is_comparison()
            && !defs.functions_have_identity
            && self.store.meets_function(left, right)
        {
            let is_library = frame.func.origin == Origin::Library;
            return Err(if is_library {
                Fault::DependsOnSharing
            } else {
                Fault::ComparesFunctions
            });
        }
        if self.is_counting {
            self.steps += self.length(left).min(self.length(right));
        }
        prim.apply(&mut self.store, &[left, right])
    }

    /// The machine words of an integer beyond the first, or the size of any other value.
    fn length(&self, value: Value) -> u64 {
        self.store
            .as_int(value)
            .map_or(self.store.size(value).into(), |number| number.bits() / 64)
    }

    #[inline(never)]
    fn look_up_assumption(&mut self, frame: Frame) -> Value {
        if frame.id != self.target {
            return self.skip();
        }
        self.assumptions_read += 1;
        let args: Args = frame
            .func
            .params
            .iter()
            .map(|&param| self.get(frame, param))
            .collect();
        if let Some(&value) = self.assumed.get(&args) {
            return value;
        }
        if !args.iter().any(|&arg| self.store.is_partial(arg)) {
            self.unanswered.push(args);
        }
        Value::UNKNOWN
    }
}
