//! Filtering conjectures by evaluation.

use std::hash::BuildHasher;

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Prover, Tests};
use crate::lang::{Generator, Store, Value, name_for};
use crate::smt::{Binding, Op, Sort, Term, Theory};

/// Tests that meet a conjecture's premise.
const TESTS: usize = 150;
/// Tests that are drawn in all, for a premise that few meet.
const MAX_DRAWS: usize = 900;
const CALLS_PER_TEST: u32 = 400;
const POOL_SIZE: u32 = 200;
/// Larger values would use up the calls of a test.
const MAX_SEED_SIZE: u32 = 24;

/// Small values of each sort, and the variables that conjectures are written in.
#[derive(Default)]
pub struct Samples {
    pools: FxHashMap<Sort, Vec<Term>>,
    variables: FxHashMap<(Sort, usize), Term>,
    store: Store,
    /// Parts of inputs that meet the precondition. A conjecture's premise is often the same invariant.
    seeds: IndexSet<Value, FxBuildHasher>,
}

impl Samples {
    pub fn seed(&mut self, tests: &Tests) {
        for (store, value) in tests
            .known_valid_values()
            .filter(|(store, value)| store.size(*value) <= MAX_SEED_SIZE)
        {
            let value = self.store.import(store, value);
            self.store.collect_parts(value, &mut self.seeds);
        }
    }

    /// Conjectures share their variables, so that equal ones are the same term.
    pub fn variable(&mut self, theory: &mut Theory, sort: Sort, index: usize) -> Term {
        let name = name_for(&theory.defs, theory.ty(sort), |_| false);
        *self
            .variables
            .entry((sort, index))
            .or_insert_with(|| theory.fresh(&name, sort))
    }

    fn pool(&mut self, theory: &mut Theory, sort: Sort) -> Vec<Term> {
        let defs = theory.defs.clone();
        let ty = theory.ty(sort).clone();
        let mut generator = Generator::default();
        let mut rng = Rng::with_seed(7);
        let random = |index| {
            generator.random(
                &defs,
                &mut self.store,
                &ty.at_int(),
                1 + index % 5,
                &mut rng,
            )
        };
        let mut values: Vec<Value> = (0..POOL_SIZE).map(random).collect();
        if defs.is_recursive(&ty) {
            let mut seeds: Vec<Value> = self.seeds.iter().copied().collect();
            seeds.retain(|&seed| self.store.has_type(&defs, seed, &ty));
            values.extend(rng.choose_multiple(seeds, POOL_SIZE as usize));
        }
        values
            .into_iter()
            .filter_map(|value| theory.constant(&self.store, value, &ty).ok()?.term().ok())
            .collect()
    }

    fn pick(&mut self, theory: &mut Theory, sort: Sort, key: impl std::hash::Hash) -> Option<Term> {
        if !self.pools.contains_key(&sort) {
            let pool = self.pool(theory, sort);
            self.pools.insert(sort, pool);
        }
        Rng::with_seed(FxBuildHasher.hash_one(key))
            .choice(&self.pools[&sort])
            .copied()
    }

    /// The values of `vars` in test number `test`.
    pub fn binding(&mut self, theory: &mut Theory, vars: &[Term], test: usize) -> Binding {
        vars.iter()
            .filter_map(|&var| Some((var, self.pick(theory, theory.sort(var), (var, test))?)))
            .collect()
    }

    pub fn evaluate(&mut self, theory: &mut Theory, term: Term, binding: &Binding) -> Option<Term> {
        let mut fuel = CALLS_PER_TEST;
        theory.evaluate(term, binding, &mut fuel, &mut |theory, call| {
            self.pick(theory, theory.sort(call), call)
        })
    }
}

impl Prover<'_> {
    /// Whether no test makes the formula false. One that fails its premise does not count.
    pub(super) fn survives_tests(&mut self, formula: Term) -> bool {
        let vars = self.theory.free_vars(formula);
        let mut premises = Vec::new();
        let mut conclusion = formula;
        while self.theory.op(conclusion) == Op::Or {
            let sides = self.theory.args(conclusion);
            premises.push(self.theory.not(sides[0]));
            conclusion = sides[1];
        }
        let premise = self.theory.all(premises);
        let mut passed = 0;
        for test in 0..MAX_DRAWS {
            let binding = self.samples.binding(&mut self.theory, &vars, test);
            match self.samples.evaluate(&mut self.theory, premise, &binding) {
                Some(Term::FALSE) => continue,
                Some(_)
                    if self
                        .samples
                        .evaluate(&mut self.theory, conclusion, &binding)
                        == Some(Term::FALSE) =>
                {
                    return false;
                }
                _ => passed += 1,
            }
            if passed == TESTS {
                break;
            }
        }
        true
    }
}
