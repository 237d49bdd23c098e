//! What symbols compute, and the meter that makes every search repeatable.

use rustc_hash::FxHashMap;

use super::Grammar;
use super::tree::{Symbol, Tree};
use crate::lang::{Args, FuncId, Head, Prim, Store, Value};
use crate::smt::Oracle;

/// The work that one check by Z3 counts for.
const Z3_CHECK_WORK: u64 = 10_000;

/// The search ran out of work, or was told to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halt;

/// What outlives a search: the oracle's knowledge and the results of components.
#[derive(Clone)]
pub struct Workspace {
    pub oracle: Oracle,
    results: FxHashMap<(FuncId, [Value; 3]), Value>,
    /// The size of the largest input or output at hand.
    scale: u32,
}

impl Workspace {
    pub fn new(oracle: Oracle) -> Workspace {
        Workspace { oracle, results: FxHashMap::default(), scale: 0 }
    }

    /// Lets components work with values of this size.
    pub fn allow_size(&mut self, size: u32) {
        if size > self.scale {
            self.scale = size;
            self.results.retain(|_, result| *result != Value::BOTTOM);
        }
    }

    fn spent(&self) -> u64 {
        self.oracle.machine.steps + self.oracle.z3_checks * Z3_CHECK_WORK
    }
}

pub struct Context<'a> {
    pub grammar: &'a Grammar,
    pub space: &'a mut Workspace,
    pub states: u64,
    /// Set once a limit has hidden some program from the search.
    pub truncated: bool,
    /// One unit is about one value computed.
    pub(super) work: u64,
    deadline: u64,
    is_cancelled: &'a dyn Fn() -> bool,
}

impl<'a> Context<'a> {
    pub fn new(
        grammar: &'a Grammar,
        space: &'a mut Workspace,
        work: u64,
        is_cancelled: &'a dyn Fn() -> bool,
    ) -> Context<'a> {
        Context {
            grammar,
            deadline: space.spent().saturating_add(work),
            space,
            states: 0,
            truncated: false,
            work: 0,
            is_cancelled,
        }
    }

    pub fn charge(&mut self, work: u64) -> Result<(), Halt> {
        self.work += work;
        if self.work + self.space.spent() > self.deadline || (self.is_cancelled)() { Err(Halt) } else { Ok(()) }
    }

    pub fn store(&mut self) -> &mut Store {
        &mut self.space.oracle.machine.store
    }

    /// A state this large cannot be part of a small program's run.
    pub(super) fn max_state_size(&self) -> u32 {
        self.space.scale.saturating_mul(3).saturating_add(40)
    }

    pub(super) fn steps_per_call(&self) -> u64 {
        1_000 + 50 * u64::from(self.space.scale)
    }

    /// What a symbol other than a slot or a recursive call gives. Any `⊥` argument gives `⊥`.
    #[inline]
    pub(super) fn apply(&mut self, symbol: Symbol, args: &[Value]) -> Value {
        if args.contains(&Value::BOTTOM) {
            return Value::BOTTOM;
        }
        let steps = self.steps_per_call();
        let machine = &mut self.space.oracle.machine;
        let outcome = match symbol {
            Symbol::Field(ctor, index) => Ok(match machine.store.head(args[0]) {
                Head::Ctor(found) if found == ctor => machine.store.children(args[0])[index],
                Head::Unknown(_) => Value::UNKNOWN,
                _ => Value::BOTTOM,
            }),
            Symbol::Literal(index) => Ok(machine.store.big_int(&self.grammar.problem.literals[index])),
            Symbol::Ctor(ctor) => Ok(machine.store.ctor(ctor, args)),
            Symbol::Closure(func) => Ok(machine.store.intern(Head::Closure(func), args)),
            Symbol::Prim(prim) => prim.apply(&mut machine.store, args),
            Symbol::Step(prim) => {
                let one = machine.store.int(1);
                prim.apply(&mut machine.store, &[args[0], one])
            }
            Symbol::Apply => machine.apply(args[0], &args[1..], steps),
            Symbol::Call(func) if args.len() > 3 => machine.call(func, args, steps),
            Symbol::Call(func) => {
                let key = (func, std::array::from_fn(|index| args.get(index).copied().unwrap_or(Value::BOTTOM)));
                return *self
                    .space
                    .results
                    .entry(key)
                    .or_insert_with(|| machine.call(func, args, steps).unwrap_or(Value::BOTTOM));
            }
            Symbol::Slot(_) | Symbol::Recurse(_) => Ok(Value::BOTTOM),
        };
        outcome.unwrap_or(Value::BOTTOM)
    }

    /// The result of a recursive call that needs no angel: `⊥` if it does not descend.
    #[inline]
    pub(super) fn screen_call(&mut self, counter: Option<usize>, caller: &[Value], callee: &[Value]) -> Option<Value> {
        if callee.contains(&Value::BOTTOM)
            || counter.is_some_and(|slot| !self.counts_towards_a_bound(slot, caller, callee[slot]))
        {
            return Some(Value::BOTTOM);
        }
        let store = self.store();
        callee.iter().any(|&arg| store.is_partial(arg)).then_some(Value::UNKNOWN)
    }

    /// An integer may go down while it is at least zero or another parameter, and up while it is at
    /// most another parameter. This only guides the search: the verifier proves termination.
    fn counts_towards_a_bound(&mut self, slot: usize, caller: &[Value], next: Value) -> bool {
        let grammar = self.grammar;
        let store = self.store();
        let zero = store.int(0);
        let mut holds = |prim: Prim, a, b| prim.apply(store, &[a, b]) == Ok(Value::TRUE);
        let mut others = (0..caller.len())
            .filter(|&other| other != slot && grammar.ty(grammar.slots[other]).is_int())
            .map(|other| caller[other]);
        if holds(Prim::Lt, next, caller[slot]) {
            others.chain([zero]).any(|bound| holds(Prim::Ge, caller[slot], bound))
        } else {
            next != caller[slot] && others.any(|bound| holds(Prim::Le, caller[slot], bound))
        }
    }

    /// Evaluates a tree, with `recurse` for the calls to the function itself.
    pub(super) fn evaluate(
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
            Symbol::Recurse(counter) => self.screen_call(counter, slots, &args).unwrap_or_else(|| recurse(self, args)),
            symbol => self.apply(symbol, &args),
        }
    }
}
