//! Filtering conjectures by evaluation.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Prover;
use crate::lang::{Generator, Store, name_for};
use crate::smt::{Binding, Sort, Term, Theory};

const TESTS: usize = 150;
const CALLS_PER_TEST: u32 = 400;
const POOL_SIZE: u32 = 200;

/// Small random values of each sort, and the variables that conjectures are written in.
#[derive(Default)]
pub struct Samples {
    pools: FxHashMap<Sort, Vec<Term>>,
    variables: FxHashMap<(Sort, usize), Term>,
}

impl Samples {
    /// Conjectures share their variables, so that equal ones are the same term.
    pub fn variable(&mut self, theory: &mut Theory, sort: Sort, index: usize) -> Term {
        let name = name_for(&theory.defs, theory.ty(sort), |_| false);
        *self.variables.entry((sort, index)).or_insert_with(|| theory.fresh(&name, sort))
    }

    fn pick(&mut self, theory: &mut Theory, sort: Sort, key: impl std::hash::Hash) -> Option<Term> {
        let pool = self.pools.entry(sort).or_insert_with(|| {
            let (defs, ty) = (theory.defs.clone(), theory.ty(sort).clone());
            let (mut store, mut generator, mut rng) = (Store::default(), Generator::default(), Rng::with_seed(7));
            let values: Vec<_> =
                (0..POOL_SIZE).map(|index| generator.random(&defs, &mut store, &ty, 1 + index % 5, &mut rng)).collect();
            values.into_iter().filter_map(|value| theory.constant(&store, value, &ty).ok()?.term().ok()).collect()
        });
        pool.get(Rng::with_seed(FxBuildHasher.hash_one(key)).usize(..pool.len().max(1))).copied()
    }

    /// The values of `vars` in test number `test`.
    pub fn binding(&mut self, theory: &mut Theory, vars: &[Term], test: usize) -> Binding {
        vars.iter().filter_map(|&var| Some((var, self.pick(theory, theory.sort(var), (var, test))?))).collect()
    }

    pub fn evaluate(&mut self, theory: &mut Theory, term: Term, binding: &Binding) -> Option<Term> {
        let mut fuel = CALLS_PER_TEST;
        theory.evaluate(term, binding, &mut fuel, &mut |theory, call| self.pick(theory, theory.sort(call), call))
    }
}

impl Prover<'_> {
    /// Whether no test makes the formula false.
    pub(super) fn survives_tests(&mut self, formula: Term) -> bool {
        let vars = self.theory.free_vars(formula);
        (0..TESTS).all(|test| {
            let binding = self.samples.binding(&mut self.theory, &vars, test);
            self.samples.evaluate(&mut self.theory, formula, &binding) != Some(Term::FALSE)
        })
    }
}
