//! Sample values, and running terms on them. Nothing here is trusted: it only filters conjectures.
//!
//! A Peano number is an integer here. `⊥` is the field of another constructor, which may be
//! anything, and an unknown is a result that was out of reach.

use std::hash::BuildHasher;
use std::sync::Arc;

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::lang::{Args, CtorId, Definitions, Generator, Head, Prim, Store, Ty, Value, name_for};
use crate::smt::{FunId, Op, Sort, Term, Theory};
use crate::verify::Tests;

/// The nodes that one call may evaluate.
const FUEL: u32 = 3_000;
const SETBACKS_PER_CUT: u32 = 4;
/// About 20 MB.
const MAX_RESULTS: usize = 400_000;
const POOL_SIZE: u32 = 300;
/// The range of the constants that samples are drawn near to.
const MIN_NUMBER: i64 = 5;
const MAX_NUMBER: i64 = 500;
/// The values that a quantifier tries besides the parts of those at hand.
const OTHER_VALUES: usize = 4;
/// Larger values would use up the fuel.
const MAX_SEED_SIZE: u32 = 24;

#[derive(Default)]
pub struct Samples {
    pub store: Store,
    /// Counts the nodes that have been evaluated.
    pub work: u64,
    pools: FxHashMap<Sort, Arc<[Value]>>,
    repetitive_pools: FxHashMap<Sort, Arc<[Value]>>,
    variables: FxHashMap<(Sort, usize), Term>,
    /// Parts of inputs that meet the precondition. A conjecture's premise is often the same
    /// invariant.
    seeds: IndexSet<Value, FxBuildHasher>,
    results: FxHashMap<(FunId, Args), Value>,
    fuel: u32,
}

pub fn is_known(value: Value) -> bool {
    value != Value::BOTTOM && value != Value::UNKNOWN
}

/// Zero for what is no list.
fn length(store: &Store, value: Value) -> i64 {
    match store.head(value) {
        Head::Ctor(CtorId::CONS) => 1 + length(store, store.children(value)[1]),
        _ => 0,
    }
}

/// The characters that the definitions mention, and the integers that random values seldom reach.
fn constants(theory: &Theory) -> (Vec<u8>, Vec<i64>) {
    let bodies: Vec<Term> = theory.funs.iter().filter_map(|fun| fun.body).collect();
    let number = |term| i64::try_from(theory.as_int(term)?).ok();
    let mut characters = Vec::new();
    let mut numbers = Vec::new();
    for part in theory.all_parts(&bodies) {
        let given = theory.operands(part).iter().filter_map(|&arg| number(arg));
        let is_about_code = theory
            .operands(part)
            .iter()
            .any(|&arg| theory.op(arg) == Op::Field(CtorId::CHAR, 0));
        if theory.op(part) == Op::Ctor(CtorId::CHAR) || is_about_code {
            characters.extend(given.filter_map(|code| u8::try_from(code).ok()));
        } else {
            numbers
                .extend(given.filter(|number| (MIN_NUMBER..=MAX_NUMBER).contains(&number.abs())));
        }
    }
    (characters, numbers)
}

impl Samples {
    /// Says whether any of the values was new.
    pub(super) fn seed(&mut self, tests: &Tests) -> bool {
        let known = self.seeds.len();
        for (store, value) in tests
            .known_valid_values()
            .filter(|(store, value)| store.size(*value) <= MAX_SEED_SIZE)
        {
            let value = self.store.import(store, value);
            self.store.collect_parts(value, &mut self.seeds);
        }
        let has_news = self.seeds.len() > known;
        if has_news {
            self.pools.clear();
        }
        has_news
    }

    /// Conjectures share their variables, so that equal ones are the same term.
    pub fn variable(&mut self, theory: &mut Theory, sort: Sort, index: usize) -> Term {
        *self.variables.entry((sort, index)).or_insert_with(|| {
            theory.fresh(&name_for(&theory.defs, theory.ty(sort), |_| false), sort)
        })
    }

    pub fn pool(&mut self, theory: &Theory, sort: Sort) -> Arc<[Value]> {
        if let Some(known) = self.pools.get(&sort) {
            return known.clone();
        }
        let defs = &theory.defs;
        let ty = theory.ty(sort);
        let mut generator = Generator::default();
        let (characters, numbers) = constants(theory);
        generator.characters.extend(characters);
        let mut rng = Rng::with_seed(7);
        let random =
            |index| generator.random(defs, &mut self.store, &ty.at_int(), 1 + index % 6, &mut rng);
        let mut values: Vec<Value> = (0..POOL_SIZE).map(random).collect();
        if sort == Sort::INT {
            let near = numbers
                .iter()
                .flat_map(|&n| [n - 1, n, n + 1, 2 * n + 3, 7 * n + 8, n * n + 5 * n + 1]);
            let near: Vec<i64> = near.filter(|n| n.abs() <= MAX_NUMBER).collect();
            let chosen = (0..POOL_SIZE / 4).filter_map(|_| rng.choice(&near));
            values.extend(chosen.map(|&number| self.store.int(number)));
        }
        if defs.is_recursive(ty) {
            let seeds = self
                .seeds
                .iter()
                .copied()
                .filter(|&seed| self.store.has_type(defs, seed, ty));
            values.extend(rng.choose_multiple(seeds, POOL_SIZE as usize));
        }
        let pool: Arc<[Value]> = values
            .into_iter()
            .map(|value| self.with_integers(defs, value, ty))
            .collect();
        self.pools.insert(sort, pool.clone());
        pool
    }

    /// Larger values with no integers but 0 and 1, so that their items repeat.
    pub fn repetitive_pool(&mut self, theory: &Theory, sort: Sort) -> Arc<[Value]> {
        if let Some(known) = self.repetitive_pools.get(&sort) {
            return known.clone();
        }
        let (defs, ty) = (&theory.defs, theory.ty(sort));
        let (mut generator, mut rng) = (Generator::default(), Rng::with_seed(11));
        generator.characters.extend(constants(theory).0);
        let value = |index| {
            let value =
                generator.random(defs, &mut self.store, &ty.at_int(), 3 + index % 7, &mut rng);
            let value = self.with_integers(defs, value, ty);
            self.with_bits(value)
        };
        let pool: Arc<[Value]> = (0..POOL_SIZE / 4).map(value).collect();
        self.repetitive_pools.insert(sort, pool.clone());
        pool
    }

    fn with_bits(&mut self, value: Value) -> Value {
        match (value.as_small(), self.store.head(value)) {
            (Some(number), _) => self.store.int(number.rem_euclid(2)),
            (None, Head::Ctor(ctor)) if ctor != CtorId::CHAR => {
                let fields = self.store.children(value).to_vec().into_iter();
                let fields: Args = fields.map(|field| self.with_bits(field)).collect();
                self.store.ctor(ctor, &fields)
            }
            _ => value,
        }
    }

    fn with_integers(&mut self, defs: &Definitions, value: Value, ty: &Ty) -> Value {
        let Head::Ctor(ctor) = self.store.head(value) else {
            return value;
        };
        if defs.peano(ty).is_some() {
            return self.store.int(i64::from(self.store.size(value)) - 1);
        }
        let fields = self
            .store
            .children(value)
            .to_vec()
            .into_iter()
            .zip(defs.fields(ctor, ty));
        let fields: Args = fields
            .map(|(field, ty)| self.with_integers(defs, field, &ty))
            .collect();
        self.store.ctor(ctor, &fields)
    }

    /// What the head of `term` gives on these values of its arguments.
    /// `setbacks` counts the calls of one column that ran out of fuel. The more there are, the less
    /// each further one gets.
    pub fn apply_head(
        &mut self,
        theory: &Theory,
        term: Term,
        args: &[Value],
        setbacks: &mut u32,
    ) -> Value {
        if self.results.len() > MAX_RESULTS {
            self.results.clear();
        }
        self.fuel = FUEL / (1 + *setbacks / SETBACKS_PER_CUT);
        let value = self.apply(theory, term, args);
        *setbacks += u32::from(self.fuel == 0);
        if let (Op::App(fun), Value::UNKNOWN) = (theory.op(term), value) {
            self.results.insert((fun, args.into()), value);
        }
        value
    }

    fn evaluate(
        &mut self,
        theory: &Theory,
        term: Term,
        params: &[Term],
        values: &[Value],
    ) -> Value {
        let op = theory.op(term);
        if let Op::Var(_) = op {
            return params
                .iter()
                .position(|&param| param == term)
                .map_or(Value::UNKNOWN, |index| values[index]);
        }
        if self.fuel == 0 {
            return Value::UNKNOWN;
        } else if op == Op::Forall {
            return self.for_all(theory, term, params, values);
        }
        self.fuel -= 1;
        let parts = theory.operands(term);
        if matches!(op, Op::Ite | Op::And | Op::Or) {
            let first = self.evaluate(theory, parts[0], params, values);
            return match op {
                _ if !is_known(first) => first,
                Op::Ite => self.evaluate(
                    theory,
                    parts[if first == Value::TRUE { 1 } else { 2 }],
                    params,
                    values,
                ),
                _ if first == Value::bool(op == Op::Or) => first,
                _ => self.evaluate(theory, parts[1], params, values),
            };
        }
        let args: Args = parts
            .iter()
            .map(|&part| self.evaluate(theory, part, params, values))
            .collect();
        self.apply(theory, term, &args)
    }

    /// The truth of a `forall` whose free variables have these values.
    pub fn quantify(
        &mut self,
        theory: &Theory,
        formula: Term,
        vars: &[Term],
        values: &[Value],
    ) -> Value {
        self.fuel = FUEL;
        self.for_all(theory, formula, vars, values)
    }

    /// Tries the parts of the values, and for an integer their positions too.
    fn for_all(
        &mut self,
        theory: &Theory,
        formula: Term,
        vars: &[Term],
        values: &[Value],
    ) -> Value {
        let &[var, body] = theory.operands(formula) else {
            return Value::UNKNOWN;
        };
        if !values.iter().copied().all(is_known) {
            return Value::UNKNOWN;
        }
        let mut range = IndexSet::<Value, FxBuildHasher>::default();
        for &value in values {
            self.store.collect_parts(value, &mut range);
        }
        let sort = theory.sort(var);
        if theory.is_numeric(sort) {
            let extent = |&part: &Value| match part.as_small() {
                Some(number) => number.abs(),
                None => length(&self.store, part),
            };
            let greatest = range.iter().map(extent).max().unwrap_or(0);
            let least = if theory.peano(sort).is_some() { 0 } else { -1 };
            range.retain(|part| part.as_small().is_some() && theory.peano(sort).is_none());
            let numbers = least..=greatest.min(MAX_NUMBER) + 1;
            range.extend(numbers.map(|number| self.store.int(number)));
        } else {
            let ty = theory.ty(sort).at_int();
            range.retain(|&part| self.store.has_type(&theory.defs, part, &ty));
            range.extend(self.pool(theory, sort).iter().take(OTHER_VALUES));
        }
        let vars = [&[var], vars].concat();
        let mut values = [&[Value::UNKNOWN], values].concat();
        let mut truth = Value::TRUE;
        for value in range {
            values[0] = value;
            match self.evaluate(theory, body, &vars, &values) {
                Value::TRUE => {}
                Value::FALSE => return Value::FALSE,
                _ => truth = Value::UNKNOWN,
            }
        }
        truth
    }

    fn apply(&mut self, theory: &Theory, term: Term, args: &[Value]) -> Value {
        self.work += 1;
        let op = theory.op(term);
        match (op, args) {
            (Op::Ite, &[Value::TRUE, chosen, _] | &[Value::FALSE, _, chosen]) => return chosen,
            (Op::And, _) if args.contains(&Value::FALSE) => return Value::FALSE,
            (Op::Or, _) if args.contains(&Value::TRUE) => return Value::TRUE,
            _ if args.contains(&Value::UNKNOWN) => return Value::UNKNOWN,
            _ if args.contains(&Value::BOTTOM) => return Value::BOTTOM,
            _ => {}
        }
        let prim = match op {
            Op::Int(_) => {
                return theory
                    .as_int(term)
                    .map_or(Value::UNKNOWN, |number| self.store.big_int(number));
            }
            Op::Ctor(ctor) if theory.peano(theory.sort(term)).is_none() => {
                return self.store.ctor(ctor, args);
            }
            Op::Ctor(_) => {
                return self.number(
                    args.first()
                        .map_or(Some(0), |less| Some(less.as_small()? + 1)),
                );
            }
            Op::Is(ctor) | Op::Field(ctor, _) => return self.inspect(theory, op, ctor, args[0]),
            Op::And | Op::Or | Op::ToInt => return args[0],
            Op::App(fun) if !theory[fun].is_order() => return self.call(theory, fun, args),
            Op::Div => {
                return self.number(
                    args[0]
                        .as_small()
                        .zip(args[1].as_small())
                        .and_then(|(a, b)| a.checked_div_euclid(b)),
                );
            }
            Op::Mod => {
                return self.number(
                    args[0]
                        .as_small()
                        .zip(args[1].as_small())
                        .and_then(|(a, b)| a.checked_rem_euclid(b)),
                );
            }
            Op::Var(_) | Op::Ite | Op::Forall => return Value::UNKNOWN,
            Op::Le | Op::App(_) => Prim::Le,
            Op::Eq => Prim::Eq,
            Op::Not => Prim::Not,
            Op::Add => Prim::Add,
            Op::Sub => Prim::Sub,
            Op::Mul => Prim::Mul,
        };
        prim.apply(&mut self.store, args).unwrap_or(Value::UNKNOWN)
    }

    fn number(&mut self, number: Option<i64>) -> Value {
        number.map_or(Value::UNKNOWN, |number| self.store.int(number))
    }

    fn inspect(&mut self, theory: &Theory, op: Op, ctor: CtorId, value: Value) -> Value {
        let has_ctor = match value.as_small() {
            Some(count) => theory.defs[ctor].fields.is_empty() == (count == 0),
            None => self.store.head(value) == Head::Ctor(ctor),
        };
        match (op, value.as_small()) {
            (Op::Field(..), _) if !has_ctor => Value::BOTTOM,
            (Op::Field(..), Some(count)) => self.store.int(count - 1),
            (Op::Field(_, index), None) => self.store.children(value)[index],
            _ => Value::bool(has_ctor),
        }
    }

    fn call(&mut self, theory: &Theory, fun: FunId, args: &[Value]) -> Value {
        let key = (fun, Args::from_slice(args));
        if let Some(&known) = self.results.get(&key) {
            return known;
        }
        let value = match theory[fun].body {
            Some(body) => self.evaluate(theory, body, &theory[fun].params, args),
            None => {
                let pool = self.pool(theory, theory[fun].result);
                pool[Rng::with_seed(FxBuildHasher.hash_one(&key)).usize(..pool.len())]
            }
        };
        if value != Value::UNKNOWN {
            self.results.insert(key, value);
        }
        value
    }
}
