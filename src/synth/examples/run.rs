//! Running terms. Library functions go to the evaluator, so they mean what they mean everywhere.

use std::cmp::Ordering;
use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::recursion::guess;
use super::table::Example;
use super::term::{Op, Term, Traversal};
use crate::lang::{Args, CtorId, FuncId, Head, Machine, Prim, Store, Value};
use crate::spec::Problem;

/// About 30 MB.
const MAX_REMEMBERED_CALLS: usize = 400_000;
const MAX_REMEMBERED_ARGS: usize = 4;
/// What one call may take, for each node of the largest value that is allowed.
const STEPS_PER_NODE: u64 = 30;
const STEPS_PER_WORK: u64 = 2;
/// How deeply the calls back from the code around a hole may nest, and how often that code is run again.
const MAX_OPEN_CALLS: u32 = 24;
const MAX_RERUNS: usize = 200;
const GUESSES_PER_PARTNER: usize = 16;

/// Why a term has no value.
#[derive(Clone, Copy)]
pub enum Stuck {
    Fails,
    /// It has come to this hole, which is not filled.
    Needs(usize),
}

/// What recursive calls and holes stand for.
#[derive(Clone, Copy)]
pub struct Code<'a> {
    pub whole: &'a Term,
    pub fills: &'a [Option<Rc<Term>>],
}

pub struct Runner {
    pub machine: Machine,
    /// All the work of the search so far.
    pub work: u64,
    /// Larger values count as failures.
    pub max_size: u32,
    calls: FxHashMap<(FuncId, [Value; MAX_REMEMBERED_ARGS]), Value>,
    /// What a bank takes each partner to give. Only a real run calls it.
    guesses: FxHashMap<FuncId, Vec<Value>>,
    open_calls: u32,
    /// How many parameters the hole has.
    arity: usize,
}

pub fn items(store: &Store, mut list: Value) -> Vec<Value> {
    let mut items = Vec::new();
    while let &[first, rest] = store.children(list) {
        items.push(first);
        list = rest;
    }
    items
}

pub fn length(store: &Store, list: Value) -> usize {
    std::iter::successors(Some(list), |&list| store.children(list).get(1).copied()).count() - 1
}

pub fn list(store: &mut Store, items: &[Value]) -> Value {
    let empty = store.ctor(CtorId::NIL, &[]);
    items
        .iter()
        .rfold(empty, |rest, &item| store.ctor(CtorId::CONS, &[item, rest]))
}

pub fn option(store: &mut Store, item: Option<Value>) -> Value {
    let ctor = if item.is_some() {
        CtorId::SOME
    } else {
        CtorId::NONE
    };
    store.ctor(ctor, item.as_slice())
}

pub fn ctor_of(store: &Store, value: Value) -> Option<CtorId> {
    match store.head(value) {
        Head::Ctor(ctor) => Some(ctor),
        _ => None,
    }
}

pub fn compare(store: &mut Store, a: Value, b: Value) -> Ordering {
    if a == b {
        Ordering::Equal
    } else if Prim::Lt.apply(store, &[a, b]) == Ok(Value::TRUE) {
        Ordering::Less
    } else {
        Ordering::Greater
    }
}

impl Runner {
    pub fn new(machine: Machine, max_size: u32) -> Runner {
        Runner {
            machine,
            work: 0,
            max_size,
            calls: FxHashMap::default(),
            guesses: FxHashMap::default(),
            open_calls: 0,
            arity: 0,
        }
    }

    /// Allows values a few times as large as those of the `examples`.
    pub fn allow_for(&mut self, examples: &[Example]) {
        let sizes = examples
            .iter()
            .map(|example| example.size(&self.machine.store));
        self.max_size = sizes.max().unwrap_or(0).saturating_mul(8).max(200);
    }

    pub fn guess_partners(&mut self, problem: &Problem) {
        let Machine {
            defs,
            store,
            generator,
            ..
        } = &mut self.machine;
        self.arity = problem.signature().params.len();
        let mut rng = Rng::with_seed(8);
        for &partner in &problem.partners {
            let ty = defs[partner].ty().at_int().uncurry().1;
            let guesses =
                (0..GUESSES_PER_PARTNER).map(|_| generator.random(defs, store, &ty, 5, &mut rng));
            self.guesses.insert(partner, guesses.collect());
        }
    }

    /// Whether a hole with these `params` may pass `args` to a partner: they are less in all, or a
    /// number may count.
    fn may_descend(&self, args: &[Value], params: &[Value]) -> bool {
        let size = |values: &[Value]| -> u32 {
            values
                .iter()
                .map(|&value| self.machine.store.size(value))
                .sum()
        };
        size(args) < size(params) + u32::from(args.iter().any(|arg| arg.as_small().is_some()))
    }

    /// Runs the code around a hole again and again, until `code` has answered each of its calls.
    pub fn answering<T>(
        &mut self,
        code: Code,
        run: impl Fn(&mut Machine) -> T,
    ) -> Result<T, Stuck> {
        let mut answers = FxHashMap::default();
        for _ in 0..MAX_RERUNS {
            let before = self.machine.steps;
            self.machine.assumed = answers;
            self.machine.unanswered.clear();
            let outcome = run(&mut self.machine);
            answers = std::mem::take(&mut self.machine.assumed);
            self.work += 8 + (self.machine.steps - before) / STEPS_PER_WORK;
            let calls = std::mem::take(&mut self.machine.unanswered);
            if calls.is_empty() {
                return Ok(outcome);
            }
            for args in calls {
                if self.open_calls == MAX_OPEN_CALLS {
                    return Err(Stuck::Fails);
                }
                self.open_calls += 1;
                let result = self.run(code.whole, &mut args.to_vec(), code);
                self.open_calls -= 1;
                answers.insert(args, result?);
            }
        }
        Err(Stuck::Fails)
    }

    /// The value of an operation that evaluates all its arguments, or `⊥`.
    pub fn apply(&mut self, op: &Op, args: &[Value]) -> Value {
        self.work += 1;
        if args.contains(&Value::BOTTOM) {
            return Value::BOTTOM;
        }
        let store = &mut self.machine.store;
        let value = match op {
            Op::Const(value) => return *value,
            Op::Ctor(ctor) => Some(store.ctor(*ctor, args)),
            Op::Field(ctor, index) => {
                (ctor_of(store, args[0]) == Some(*ctor)).then(|| store.children(args[0])[*index])
            }
            Op::Update(ctor, index) => {
                let mut fields = Args::from_slice(store.children(args[0]));
                fields[*index] = args[1];
                Some(store.ctor(*ctor, &fields))
            }
            Op::Prim(prim) => prim.apply(store, args).ok(),
            Op::Call(func) => return self.call(*func, args),
            Op::Partner(func) => self.guesses.get(func).map(|guesses| guess(guesses, args)),
            Op::Apply => {
                self.metered(|machine, steps| machine.apply(args[0], &args[1..], steps).ok())
            }
            Op::Var(_)
            | Op::Recurse
            | Op::If
            | Op::Match(_)
            | Op::Traverse(..)
            | Op::Fold(_)
            | Op::Hole(_) => None,
        };
        self.bounded(value)
    }

    fn bounded(&self, value: Option<Value>) -> Value {
        let store = &self.machine.store;
        let is_usable = |&value: &Value| {
            value.as_small().is_some()
                || store.size(value) <= self.max_size && !store.is_partial(value)
        };
        value.filter(is_usable).unwrap_or(Value::BOTTOM)
    }

    fn metered(&mut self, run: impl FnOnce(&mut Machine, u64) -> Option<Value>) -> Option<Value> {
        let before = self.machine.steps;
        let value = run(&mut self.machine, STEPS_PER_NODE * u64::from(self.max_size));
        self.work += 4 + (self.machine.steps - before) / STEPS_PER_WORK;
        value
    }

    fn call(&mut self, func: FuncId, args: &[Value]) -> Value {
        let key = (
            func,
            std::array::from_fn(|index| args.get(index).copied().unwrap_or(Value::BOTTOM)),
        );
        if let Some(&value) = self.calls.get(&key) {
            return value;
        }
        let value = self.metered(|machine, steps| machine.call(func, args, steps).ok());
        let value = self.bounded(value);
        if self.calls.len() >= MAX_REMEMBERED_CALLS {
            self.calls.clear();
        }
        if args.len() <= MAX_REMEMBERED_ARGS {
            self.calls.insert(key, value);
        }
        value
    }

    /// What a traversal gives, if its body gives `results` on the `items`.
    pub fn traverse(&mut self, traversal: Traversal, items: &[Value], results: &[Value]) -> Value {
        self.work += 1 + items.len() as u64;
        if results.contains(&Value::BOTTOM) {
            return Value::BOTTOM;
        }
        let store = &mut self.machine.store;
        let pairs = || items.iter().copied().zip(results.iter().copied());
        let mut chosen = pairs()
            .filter(|&(_, result)| result == Value::TRUE)
            .map(|(item, _)| item);
        let leading = results
            .iter()
            .take_while(|&&result| result == Value::TRUE)
            .count();
        let payloads = |store: &Store| -> Vec<Value> {
            results
                .iter()
                .flat_map(|&result| store.children(result))
                .copied()
                .collect()
        };
        let sorted = |store: &mut Store, is_up: bool| -> Vec<Value> {
            let mut pairs: Vec<(Value, Value)> = pairs().collect();
            pairs.sort_by(|a, b| {
                if is_up {
                    compare(store, a.1, b.1)
                } else {
                    compare(store, b.1, a.1)
                }
            });
            pairs.into_iter().map(|(item, _)| item).collect()
        };
        let listed = match traversal {
            Traversal::Exists => return Value::bool(chosen.next().is_some()),
            Traversal::ForAll => return Value::bool(leading == items.len()),
            Traversal::Find => return option(store, chosen.next()),
            Traversal::FindMap => {
                let first = payloads(store).first().copied();
                return option(store, first);
            }
            Traversal::MaxBy | Traversal::MinBy => {
                let first = sorted(store, traversal == Traversal::MinBy)
                    .first()
                    .copied();
                return option(store, first);
            }
            Traversal::Map => results.to_vec(),
            Traversal::Filter => chosen.collect(),
            Traversal::FilterMap => payloads(store),
            Traversal::ConcatMap => results
                .iter()
                .flat_map(|&result| self::items(store, result))
                .collect(),
            Traversal::TakeWhile => items[..leading].to_vec(),
            Traversal::DropWhile => items[leading..].to_vec(),
            Traversal::SortUp | Traversal::SortDown => {
                sorted(store, traversal == Traversal::SortUp)
            }
        };
        let value = list(store, &listed);
        self.bounded(Some(value))
    }

    /// The result of a complete program.
    pub fn result(&mut self, program: &Term, args: &[Value]) -> Value {
        let code = Code {
            whole: program,
            fills: &[],
        };
        self.run(program, &mut args.to_vec(), code)
            .unwrap_or(Value::BOTTOM)
    }

    pub fn run(
        &mut self,
        term: &Term,
        variables: &mut Vec<Value>,
        code: Code,
    ) -> Result<Value, Stuck> {
        self.work += 1;
        let value = match &term.op {
            Op::Var(level) => variables[*level],
            Op::Hole(hole) => {
                let fill = code.fills[*hole].as_ref().ok_or(Stuck::Needs(*hole))?;
                self.run(fill, variables, code)?
            }
            Op::If => {
                let is_true = self.run(&term.args[0], variables, code)? == Value::TRUE;
                self.run(&term.args[if is_true { 1 } else { 2 }], variables, code)?
            }
            Op::Match(cases) => {
                let subject = self.run(&term.args[0], variables, code)?;
                let ctor = ctor_of(&self.machine.store, subject);
                let arm = cases
                    .iter()
                    .position(|&case| case.is_none() || case == ctor);
                self.run(&term.args[1 + arm.ok_or(Stuck::Fails)?], variables, code)?
            }
            Op::Traverse(traversal, level) => {
                let source = self.run(&term.args[0], variables, code)?;
                let items = items(&self.machine.store, source);
                let results = items
                    .iter()
                    .map(|&item| self.run_body(term, &variables[..], *level, &[item], code));
                let results = results.collect::<Result<Vec<Value>, Stuck>>()?;
                self.traverse(*traversal, &items, &results)
            }
            Op::Fold(level) => {
                let source = self.run(&term.args[0], variables, code)?;
                let start = self.run(&term.args[2], variables, code)?;
                items(&self.machine.store, source)
                    .into_iter()
                    .try_fold(start, |acc, item| {
                        self.run_body(term, variables, *level, &[item, acc], code)
                    })?
            }
            Op::Partner(func) => {
                let args = self.run_all(&term.args, variables, code)?;
                if !self.may_descend(&args, &variables[..self.arity.min(variables.len())]) {
                    return Err(Stuck::Fails);
                }
                let steps = STEPS_PER_NODE * u64::from(self.max_size);
                let value = self.answering(code, |machine| machine.call(*func, &args, steps))?;
                self.bounded(value.ok())
            }
            Op::Recurse => {
                let mut args = self.run_all(&term.args, variables, code)?.to_vec();
                self.run(code.whole, &mut args, code)?
            }
            Op::Const(_)
            | Op::Ctor(_)
            | Op::Field(..)
            | Op::Update(..)
            | Op::Prim(_)
            | Op::Call(_)
            | Op::Apply => {
                let args = self.run_all(&term.args, variables, code)?;
                self.apply(&term.op, &args)
            }
        };
        if value == Value::BOTTOM {
            Err(Stuck::Fails)
        } else {
            Ok(value)
        }
    }

    fn run_all(
        &mut self,
        terms: &[Rc<Term>],
        variables: &mut Vec<Value>,
        code: Code,
    ) -> Result<Args, Stuck> {
        terms
            .iter()
            .map(|term| self.run(term, variables, code))
            .collect()
    }

    /// Runs the body of a traversal or a fold, with `bound` for the variables from `level` on.
    fn run_body(
        &mut self,
        term: &Term,
        variables: &[Value],
        level: usize,
        bound: &[Value],
        code: Code,
    ) -> Result<Value, Stuck> {
        self.run(
            &term.args[1],
            &mut [&variables[..level], bound].concat(),
            code,
        )
    }
}
