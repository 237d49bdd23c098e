//! The evaluator: strict, memoising and bounded in steps.
//!
//! It also runs on partial values. Whatever depends on an unknown is unknown, so a definite
//! answer holds for every completion.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Args, Arm, CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Generator, Head};
use super::{Pattern, Store, Value, Var};

/// Keeps the evaluator well inside the stack of a worker thread.
const MAX_DEPTH: u32 = 400_000;
const MAX_MEMO_ENTRIES: usize = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    NoMatch(FuncId),
    DivisionByZero,
    Overflow,
    /// The step budget ran out inside this recursive function.
    OutOfSteps(FuncId),
}

impl Fault {
    /// Whether the evaluation has no result, as opposed to one that is out of reach.
    pub fn is_definite(self) -> bool {
        matches!(self, Fault::NoMatch(_) | Fault::DivisionByZero)
    }

    pub fn describe(self, defs: &Definitions) -> String {
        match self {
            Fault::NoMatch(func) => format!("no arm matches in `{}`", defs[func].name),
            Fault::DivisionByZero => "division by zero".to_owned(),
            Fault::Overflow => "an integer grew too large to compute with".to_owned(),
            Fault::OutOfSteps(func) => format!("`{}` does not end within the step limit", defs[func].name),
        }
    }
}

/// Where the running function keeps its variables.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    id: FuncId,
    pub func: &'a Func,
    base: usize,
}

#[derive(Clone)]
pub struct Machine {
    pub defs: Arc<Definitions>,
    pub store: Store,
    pub generator: Generator,
    /// What the unwritten function returns; elsewhere its result is unknown.
    pub assumed: FxHashMap<Args, Value>,
    /// The arguments at which the unwritten function was called and `assumed` had no entry.
    pub unanswered: Vec<Args>,
    /// Set during [`Machine::guess`].
    pub(super) trusts_trials: bool,
    /// Steps taken since the machine was made.
    pub steps: u64,
    /// No evaluation gets more steps than this, whatever it asks for.
    step_cap: u64,
    step_limit: u64,
    depth: u32,
    stack: Vec<Value>,
    recursive: Vec<bool>,
    memo: FxHashMap<(FuncId, Args), Value>,
    /// Counts guesses and calls to the unwritten function: a result that depends on one is not memoised.
    pub(super) assumptions_read: u64,
}

type Outcome = Result<Value, Fault>;

impl Machine {
    pub fn new(defs: Arc<Definitions>) -> Machine {
        Machine {
            recursive: CallGraph::new(&defs).recursive_flags(),
            defs,
            store: Store::default(),
            generator: Generator::default(),
            assumed: FxHashMap::default(),
            unanswered: Vec::new(),
            trusts_trials: false,
            steps: 0,
            step_cap: u64::MAX,
            step_limit: 0,
            depth: 0,
            stack: Vec::new(),
            memo: FxHashMap::default(),
            assumptions_read: 0,
        }
    }

    /// Switches to definitions that extend or replace the current ones. Values stay valid.
    pub fn redefine(&mut self, defs: Arc<Definitions>) {
        self.recursive = CallGraph::new(&defs).recursive_flags();
        self.defs = defs;
        self.memo.clear();
    }

    /// Applies `func` to `args` within `steps` steps. With too few arguments, gives a closure.
    pub fn call(&mut self, func: FuncId, args: &[Value], steps: u64) -> Outcome {
        if let Some(&value) = self.memo.get(&(func, Args::from_slice(args))) {
            return Ok(value);
        }
        let defs = self.begin(steps);
        self.saturate(&defs, func, args)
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

    /// Applies a function value to `args` within `steps` steps.
    pub fn apply(&mut self, function: Value, args: &[Value], steps: u64) -> Outcome {
        let defs = self.begin(steps);
        self.apply_value(&defs, function, args)
    }

    pub(super) fn begin(&mut self, steps: u64) -> Arc<Definitions> {
        if self.memo.len() > MAX_MEMO_ENTRIES {
            self.memo.clear();
        }
        self.step_limit = self.steps + steps.min(self.step_cap);
        self.depth = 0;
        self.stack.clear();
        self.defs.clone()
    }

    pub(super) fn push_frame<'a>(&mut self, defs: &'a Definitions, id: FuncId, args: &[Value]) -> Frame<'a> {
        let (func, base) = (&defs[id], self.stack.len());
        self.stack.resize(base + func.locals.len(), Value::BOTTOM);
        for (param, &arg) in func.params.iter().zip(args) {
            self.stack[base + param.index()] = arg;
        }
        Frame { id, func, base }
    }

    pub(super) fn locals(&self, frame: Frame) -> &[Value] {
        &self.stack[frame.base..][..frame.func.locals.len()]
    }

    pub(super) fn set(&mut self, frame: Frame, var: Var, value: Value) {
        self.stack[frame.base + var.index()] = value;
    }

    pub(super) fn is_out_of_steps(&self) -> bool {
        self.steps > self.step_limit || self.depth > MAX_DEPTH
    }

    fn enter(&mut self, defs: &Definitions, id: FuncId, args: &[Value]) -> Outcome {
        if let Some(faster) = defs[id].faster {
            return self.enter(defs, faster, args);
        }
        let key = self.recursive[id.0 as usize].then(|| (id, Args::from_slice(args)));
        if let Some(key) = &key {
            if let Some(&value) = self.memo.get(key) {
                return Ok(value);
            }
            if self.is_out_of_steps() {
                return Err(Fault::OutOfSteps(id));
            }
        }
        let assumptions_read = self.assumptions_read;
        let frame = self.push_frame(defs, id, args);
        let value = self.eval(defs, frame, &frame.func.body)?;
        self.stack.truncate(frame.base);
        if let Some(key) = key.filter(|_| assumptions_read == self.assumptions_read) {
            self.memo.insert(key, value);
        }
        Ok(value)
    }

    fn saturate(&mut self, defs: &Definitions, func: FuncId, args: &[Value]) -> Outcome {
        let Some((taken, rest)) = args.split_at_checked(defs[func].params.len()) else {
            return Ok(self.store.intern(Head::Closure(func), args));
        };
        let value = self.enter(defs, func, taken)?;
        self.apply_value(defs, value, rest)
    }

    fn apply_value(&mut self, defs: &Definitions, function: Value, args: &[Value]) -> Outcome {
        let Some((&first, rest)) = args.split_first() else { return Ok(function) };
        match self.store.head(function) {
            Head::Closure(func) if self.is_out_of_steps() => Err(Fault::OutOfSteps(func)),
            Head::Closure(func) => {
                let all: Args = self.store.children(function).iter().chain(args).copied().collect();
                self.saturate(defs, func, &all)
            }
            Head::Table if !self.store.is_partial(first) => {
                let table = self.store.children(function);
                let found = table[1..].chunks(2).find(|entry| entry[0] == first).map_or(table[0], |entry| entry[1]);
                self.apply_value(defs, found, rest)
            }
            _ => Ok(Value::UNKNOWN),
        }
    }

    pub(super) fn eval_all(&mut self, defs: &Definitions, frame: Frame, exprs: &[Expr]) -> Result<Args, Fault> {
        let mut values = Args::new();
        for expr in exprs {
            values.push(self.eval(defs, frame, expr)?);
        }
        Ok(values)
    }

    #[inline]
    pub(super) fn eval(&mut self, defs: &Definitions, frame: Frame, expr: &Expr) -> Outcome {
        if let ExprKind::Var(var) = expr.kind {
            return Ok(self.stack[frame.base + var.index()]);
        }
        self.steps += 1;
        self.depth += 1;
        let value = self.eval_compound(defs, frame, expr);
        self.depth -= 1;
        value
    }

    fn eval_compound(&mut self, defs: &Definitions, frame: Frame, expr: &Expr) -> Outcome {
        match &expr.kind {
            ExprKind::Var(_) => self.eval(defs, frame, expr),
            ExprKind::Int(number) => Ok(self.store.big_int(number)),
            ExprKind::Ctor(ctor, fields) => {
                let fields = self.eval_all(defs, frame, fields)?;
                Ok(self.store.ctor(*ctor, &fields))
            }
            ExprKind::Prim(prim, args) => {
                let left = self.eval(defs, frame, &args[0])?;
                let right = match (prim.short_circuit(), args.get(1)) {
                    (Some((deciding, outcome)), _) if left == deciding => return Ok(outcome),
                    // The right side may not run at all, so its fault is not certain.
                    (Some(_), Some(right)) if self.store.is_unknown(left) => {
                        self.eval(defs, frame, right).unwrap_or(Value::UNKNOWN)
                    }
                    (_, Some(right)) => self.eval(defs, frame, right)?,
                    (_, None) => left,
                };
                prim.apply(&mut self.store, &[left, right])
            }
            ExprKind::Call(func, args) => {
                let args = self.eval_all(defs, frame, args)?;
                self.enter(defs, *func, &args)
            }
            ExprKind::Closure(func, args) => {
                let args = self.eval_all(defs, frame, args)?;
                Ok(self.store.intern(Head::Closure(*func), &args))
            }
            ExprKind::Apply(function, args) => {
                let function = self.eval(defs, frame, function)?;
                let args = self.eval_all(defs, frame, args)?;
                self.apply_value(defs, function, &args)
            }
            ExprKind::Match(subject, arms) => match self.select(defs, frame, subject, arms)? {
                Some(body) => self.eval(defs, frame, body),
                None => Ok(Value::UNKNOWN),
            },
            ExprKind::Quantified(quantifier, var, body) => self.quantify(defs, frame, *quantifier, *var, body),
            ExprKind::Unwritten => Ok(self.look_up_assumption(frame)),
        }
    }

    #[inline(never)]
    fn look_up_assumption(&mut self, frame: Frame) -> Value {
        self.assumptions_read += 1;
        let args: Args = frame.func.params.iter().map(|param| self.stack[frame.base + param.index()]).collect();
        if let Some(&value) = self.assumed.get(&args) {
            return value;
        }
        if !args.iter().any(|&arg| self.store.is_partial(arg)) {
            self.unanswered.push(args);
        }
        Value::UNKNOWN
    }

    /// The body of the arm that matches, with its variables bound; `None` if an unknown decides it.
    #[inline]
    pub(super) fn select<'e>(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        subject: &Expr,
        arms: &'e [Arm],
    ) -> Result<Option<&'e Expr>, Fault> {
        let subject = self.eval(defs, frame, subject)?;
        for arm in arms {
            let mut taken = self.bind(frame.base, &arm.pattern, subject);
            if let (Value::TRUE, Some(guard)) = (taken, &arm.guard) {
                taken = self.eval(defs, frame, guard)?;
            }
            if taken != Value::FALSE {
                return Ok((taken == Value::TRUE).then_some(&arm.body));
            }
        }
        Err(Fault::NoMatch(frame.id))
    }

    /// Whether the pattern matches: true, false or unknown.
    fn bind(&mut self, base: usize, pattern: &Pattern, value: Value) -> Value {
        match pattern {
            Pattern::Any => Value::TRUE,
            Pattern::Bind(var, inner) => {
                self.stack[base + var.index()] = value;
                self.bind(base, inner, value)
            }
            Pattern::Or(options) => {
                let mut outcomes = options.iter().map(|option| self.bind(base, option, value));
                outcomes.find(|&outcome| outcome != Value::FALSE).unwrap_or(Value::FALSE)
            }
            _ if self.store.is_unknown(value) => {
                pattern.vars().iter().for_each(|var| self.stack[base + var.index()] = Value::UNKNOWN);
                if pattern.is_irrefutable() { Value::TRUE } else { Value::UNKNOWN }
            }
            Pattern::Int(number) => Value::bool(self.store.big_int(number) == value),
            Pattern::Ctor(ctor, _) if self.store.head(value) != Head::Ctor(*ctor) => Value::FALSE,
            Pattern::Ctor(_, fields) => {
                let mut outcome = Value::TRUE;
                for (index, field) in fields.iter().enumerate() {
                    match self.bind(base, field, self.store.children(value)[index]) {
                        Value::FALSE => return Value::FALSE,
                        Value::TRUE => {}
                        _ => outcome = Value::UNKNOWN,
                    }
                }
                outcome
            }
        }
    }
}
