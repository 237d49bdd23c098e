//! What symbols compute, and the meter that makes every search repeatable.

use rustc_hash::FxHashMap;

use super::Grammar;
use super::sketch::{Descent, Symbol, Tree};
use crate::lang::{Args, FuncId, Head, Prim, Store, Truth, Value};
use crate::smt::Oracle;

/// The work that one check by Z3 counts for: about as long as it takes.
const Z3_CHECK_WORK: u64 = 10_000;
/// Each new value takes about a hundred bytes, with what is remembered of it. A search may make this
/// many, and a very long one a share of its work.
const LEAST_ROOM: usize = 1_500_000;
const WORK_PER_VALUE: u64 = 200;
/// Calls of components with up to this many arguments are remembered. Few have more.
const REMEMBERED_ARITY: usize = 3;

/// The search ran out of work, or was told to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halt;

/// What outlives a search: the oracle's knowledge and the results of components.
#[derive(Clone)]
pub struct Workspace {
    pub oracle: Oracle,
    results: FxHashMap<(FuncId, [Value; REMEMBERED_ARITY]), Value>,
    /// The size of the largest input or output at hand.
    scale: u32,
}

impl Workspace {
    pub fn new(oracle: Oracle) -> Workspace {
        Workspace {
            oracle,
            results: FxHashMap::default(),
            scale: 0,
        }
    }

    /// Lets components work with values of this size.
    pub fn allow_size(&mut self, size: u32) {
        if size > self.scale {
            self.scale = size;
            // A call that ran out of steps now has more.
            self.results.retain(|_, result| *result != Value::BOTTOM);
        }
    }

    fn spent(&self) -> u64 {
        self.oracle.machine.steps + self.oracle.z3_checks * Z3_CHECK_WORK
    }

    fn call(&mut self, func: FuncId, args: &[Value], steps: u64) -> Value {
        let machine = &mut self.oracle.machine;
        let mut run = || machine.call(func, args, steps).unwrap_or(Value::BOTTOM);
        if args.len() > REMEMBERED_ARITY {
            return run();
        }
        let padded = std::array::from_fn(|index| args.get(index).copied().unwrap_or(Value::BOTTOM));
        *self.results.entry((func, padded)).or_insert_with(run)
    }
}

/// One search's access to the grammar and the workspace, and its budget.
///
/// The budget counts work, never time, so the same search halts at the same place on any machine.
pub struct Context<'a> {
    pub grammar: &'a Grammar,
    pub space: &'a mut Workspace,
    pub states: u64,
    /// Set once a limit has hidden some program from the search.
    pub truncated: bool,
    /// One unit is about one value computed.
    pub work: u64,
    /// Room for the operands of one transition, which is used again and again.
    pub rows: Vec<Value>,
    deadline: u64,
    /// The most values that the store may come to hold.
    room: usize,
    is_cancelled: &'a dyn Fn() -> bool,
}

impl<'a> Context<'a> {
    pub fn new(
        grammar: &'a Grammar,
        space: &'a mut Workspace,
        work: u64,
        is_cancelled: &'a dyn Fn() -> bool,
    ) -> Context<'a> {
        let deadline = space.spent().saturating_add(work);
        let room = space
            .oracle
            .machine
            .store
            .population()
            .saturating_add(LEAST_ROOM.max((work / WORK_PER_VALUE) as usize));
        Context {
            grammar,
            space,
            room,
            states: 0,
            truncated: false,
            work: 0,
            rows: Vec::new(),
            deadline,
            is_cancelled,
        }
    }

    /// For running programs, as opposed to searching for them.
    pub fn unlimited(grammar: &'a Grammar, space: &'a mut Workspace) -> Context<'a> {
        Context::new(grammar, space, u64::MAX, &|| false)
    }

    pub fn charge(&mut self, work: u64) -> Result<(), Halt> {
        self.work += work;
        if self.spent() > self.deadline
            || self.store().population() > self.room
            || (self.is_cancelled)()
        {
            return Err(Halt);
        }
        Ok(())
    }

    /// The work so far, from some earlier time.
    pub fn spent(&self) -> u64 {
        self.work + self.space.spent()
    }

    pub fn store(&mut self) -> &mut Store {
        &mut self.space.oracle.machine.store
    }

    /// A state this large cannot be part of a small program's run.
    pub fn max_state_size(&self) -> u32 {
        self.space.scale.saturating_mul(3).saturating_add(40)
    }

    /// Enough for a component that is linear in the values at hand, or quadratic in small ones.
    pub fn steps_per_call(&self) -> u64 {
        1_000 + 50 * u64::from(self.space.scale)
    }

    /// What a symbol other than a slot or a recursive call gives. Any `⊥` argument gives `⊥`.
    #[inline]
    pub fn apply(&mut self, symbol: Symbol, args: &[Value]) -> Value {
        if args.contains(&Value::BOTTOM) {
            return Value::BOTTOM;
        }
        let steps = self.steps_per_call();
        let machine = &mut self.space.oracle.machine;
        let store = &mut machine.store;
        match symbol {
            Symbol::Field(ctor, index) => match store.head(args[0]) {
                Head::Ctor(found) if found == ctor => store.children(args[0])[index],
                Head::Unknown(_) => Value::UNKNOWN,
                _ => Value::BOTTOM,
            },
            Symbol::Literal(index) => store.literal(&self.grammar.problem.literals[index]),
            Symbol::Ctor(ctor) => store.ctor(ctor, args),
            Symbol::Closure(func) => store.intern(Head::Closure(func), args),
            Symbol::Prim(prim) => prim.apply(store, args).unwrap_or(Value::BOTTOM),
            Symbol::Step(prim) => {
                let one = store.int(1);
                prim.apply(store, &[args[0], one]).unwrap_or(Value::BOTTOM)
            }
            Symbol::Apply => machine
                .apply(args[0], &args[1..], steps)
                .unwrap_or(Value::BOTTOM),
            Symbol::Call(func) => self.space.call(func, args, steps),
            Symbol::Slot(_) | Symbol::Recurse(_) | Symbol::Partner(_) => Value::BOTTOM,
        }
    }

    /// The result of a recursive call that needs no angel: `⊥` if it does not descend.
    #[inline]
    pub fn screen_call(
        &mut self,
        descent: Descent,
        caller: &[Value],
        callee: &[Value],
    ) -> Option<Value> {
        if callee.contains(&Value::BOTTOM) {
            return Some(Value::BOTTOM);
        }
        if let Descent::Counting(slot) = descent
            && !self.counts_towards_a_bound(slot, caller, callee[slot])
        {
            return Some(Value::BOTTOM);
        }
        let grammar = self.grammar;
        let store = self.store();
        if let Descent::Shrinking(slot) = descent
            && store.size(callee[slot]) >= store.size(caller[slot])
        {
            return Some(Value::BOTTOM);
        }
        if callee.iter().any(|&arg| store.is_partial(arg)) {
            return Some(Value::UNKNOWN);
        }
        if !grammar.problem.calls_meet_pre {
            return None;
        }
        let args = grammar.pack(store, callee);
        (self.space.oracle.meets_pre(&args) == Truth::False).then_some(Value::BOTTOM)
    }

    /// An integer may go down while it is at least zero or another parameter, and up while it is at
    /// most another parameter. This only guides the search: the verifier proves termination.
    fn counts_towards_a_bound(&mut self, slot: usize, caller: &[Value], next: Value) -> bool {
        let grammar = self.grammar;
        let store = self.store();
        let zero = store.int(0);
        let current = caller[slot];
        let mut holds = |prim: Prim, a, b| prim.apply(store, &[a, b]) == Ok(Value::TRUE);
        let mut others = (0..caller.len())
            .filter(|&other| other != slot && grammar.ty(grammar.slots[other]).is_int())
            .map(|other| caller[other]);
        if holds(Prim::Lt, next, current) {
            others
                .chain([zero])
                .any(|bound| holds(Prim::Ge, current, bound))
        } else {
            next != current && others.any(|bound| holds(Prim::Le, current, bound))
        }
    }

    /// The size of the data among the values, and then that of the integers.
    fn bulk(&mut self, values: &[Value]) -> (u32, u32) {
        let (numbers, data): (Args, Args) = values
            .iter()
            .copied()
            .partition(|value| value.as_small().is_some());
        (self.store().weight(&data), self.store().weight(&numbers))
    }

    /// Runs a partner again and again, each time with the results of the calls back that it has
    /// made.
    pub fn call_partner(
        &mut self,
        func: FuncId,
        args: &[Value],
        caller: &[Value],
        recurse: &mut impl FnMut(&mut Self, Args) -> Value,
    ) -> Value {
        let bulk = self.bulk(caller);
        if args.contains(&Value::BOTTOM) || self.bulk(args).0 >= bulk.0.max(1) {
            return Value::BOTTOM;
        }
        let mut answers = FxHashMap::default();
        loop {
            let steps = self.steps_per_call();
            let machine = &mut self.space.oracle.machine;
            machine.assumed.clone_from(&answers);
            machine.unanswered.clear();
            let value = machine.call(func, args, steps).unwrap_or(Value::BOTTOM);
            if machine.unanswered.is_empty() || value == Value::BOTTOM {
                return value;
            }
            for args in std::mem::take(&mut machine.unanswered) {
                let slots = self.grammar.unpack(&self.space.oracle.machine.store, &args);
                let inner = self.bulk(&slots);
                let result = if inner < bulk || inner.0 == bulk.0 && come_closer(caller, &slots) {
                    recurse(self, slots)
                } else {
                    Value::BOTTOM
                };
                if result == Value::BOTTOM {
                    return result;
                }
                answers.insert(args, result);
            }
        }
    }

    /// Evaluates a tree, with `recurse` for the calls to the function itself.
    pub fn evaluate(
        &mut self,
        tree: &Tree,
        slots: &[Value],
        recurse: &mut impl FnMut(&mut Self, Args) -> Value,
    ) -> Value {
        if let Symbol::Slot(slot) = tree.symbol {
            return slots[slot];
        }
        self.work += 1;
        let mut args = Args::new();
        for arg in &tree.args {
            args.push(self.evaluate(arg, slots, recurse));
        }
        match tree.symbol {
            Symbol::Recurse(descent) => self
                .screen_call(descent, slots, &args)
                .unwrap_or_else(|| recurse(self, args)),
            Symbol::Partner(func) => self.call_partner(func, &args, slots, recurse),
            symbol => self.apply(symbol, &args),
        }
    }
}

/// Whether two of the integers are nearer to each other in the callee, as when one counts up to the
/// other.
fn come_closer(caller: &[Value], callee: &[Value]) -> bool {
    let distance = |slots: &[Value], a: usize, b: usize| {
        Some(slots[a].as_small()?.abs_diff(slots[b].as_small()?))
    };
    let shrinks = |a, b| {
        distance(callee, a, b)
            .zip(distance(caller, a, b))
            .is_some_and(|(after, before)| after < before)
    };
    (0..caller.len()).any(|a| (0..a).any(|b| shrinks(a, b)))
}
