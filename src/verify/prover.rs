//! The prover's state, and its loop: try a goal, and if it is stuck, find lemmas and try again.
//!
//! A lemma is used only after it is proved, so no proof can be circular.

use rustc_hash::{FxHashMap, FxHashSet};

use super::certificate::Section;
use super::samples::Samples;
use crate::lang::{FuncId, Ty};
use crate::smt::{FunId, Solver, Sym, Term, TermSet, Theory, Unfolding, Unsupported};
use crate::spec::{Control, Problem};

/// A query that takes more of Z3's resource units counts as several.
const RESOURCES_PER_QUERY: u64 = 4_000;

/// What a proof may spend. It is counted, not timed, so that it repeats.
#[derive(Clone, Copy, Debug)]
pub struct ProofEffort {
    queries: u64,
    /// How deeply lemmas may need lemmas of their own. At zero, only numeric helpers get lemmas.
    pub(super) lemma_depth: u32,
}

impl ProofEffort {
    pub const EASY: ProofEffort = ProofEffort {
        queries: 120,
        lemma_depth: 0,
    };
    pub const MODEST: ProofEffort = ProofEffort {
        queries: 150,
        lemma_depth: 1,
    };
    pub const DEFAULT: ProofEffort = ProofEffort {
        queries: 300,
        lemma_depth: 2,
    };
    pub const HIGH: ProofEffort = ProofEffort {
        queries: 3_000,
        lemma_depth: 3,
    };
}

/// A formula that holds for all values of its free variables.
#[derive(Clone)]
pub struct Lemma {
    pub formula: Term,
    pub vars: Vec<Term>,
    /// It is instantiated where all the calls of one of these lists occur.
    pub triggers: Vec<Vec<Term>>,
}

pub struct Prover<'a> {
    pub theory: Theory,
    pub solver: Solver,
    pub lemmas: Vec<Lemma>,
    /// The proof so far, in order.
    pub(super) sections: Vec<Section>,
    pub(super) samples: Samples,
    /// The functions whose termination has been looked at, with the integer that descends, if any.
    pub(super) measures: FxHashMap<FunId, Option<Term>>,
    /// The conjectures that each generalised call gave.
    pub(super) conjectured: FxHashMap<Term, Vec<Lemma>>,
    /// Conjectures that are proved, or whose proof is under way.
    taken: FxHashSet<Term>,
    /// For each conjecture that failed, the depth and the number of lemmas that it had.
    failed: FxHashMap<Term, (Option<u32>, usize)>,
    pub(super) effort: ProofEffort,
    control: &'a Control,
}

impl<'a> Prover<'a> {
    /// Its claims hold at every instance of their type variables.
    pub fn new(problem: &Problem, control: &'a Control, effort: ProofEffort) -> Prover<'a> {
        Prover::over(Theory::generic(problem.defs.clone()), control, effort)
    }

    /// Its claims are about `int` in place of each type variable, which is enough to refute a spec.
    pub fn at_int(problem: &Problem, control: &'a Control, effort: ProofEffort) -> Prover<'a> {
        Prover::over(Theory::new(problem.defs.clone()), control, effort)
    }

    fn over(theory: Theory, control: &'a Control, effort: ProofEffort) -> Prover<'a> {
        Prover {
            theory,
            solver: Solver::default(),
            lemmas: Vec::new(),
            sections: Vec::new(),
            samples: Samples::default(),
            measures: FxHashMap::default(),
            conjectured: FxHashMap::default(),
            taken: FxHashSet::default(),
            failed: FxHashMap::default(),
            effort,
            control,
        }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.solver
            .queries
            .max(self.solver.resources / RESOURCES_PER_QUERY)
            >= self.effort.queries
            || self.control.poll().is_err()
    }

    /// Proves a formula for all arguments of `binder`, and keeps it as a lemma.
    pub fn prove_for_all(
        &mut self,
        problem: &Problem,
        binder: FuncId,
        claim: &str,
        formula: impl Fn(&mut Theory, &[Sym]) -> Result<Term, Unsupported>,
    ) -> Result<bool, Unsupported> {
        for args in self.theory.arbitrary_args(problem, binder)? {
            let goal = formula(&mut self.theory, &args)?;
            let Some(goal) = self.prove(claim, goal) else {
                return Ok(false);
            };
            if binder != problem.target && goal != Term::TRUE {
                let lemma = self.as_lemma(goal);
                self.lemmas.push(lemma);
            }
        }
        if binder != problem.target && !problem.quantifies_over_type_variable(binder) {
            self.add_instances(problem, binder, formula)?;
        }
        Ok(true)
    }

    /// Keeps a polymorphic theorem at `int` too, and at the type variables of the signature.
    fn add_instances(
        &mut self,
        problem: &Problem,
        binder: FuncId,
        formula: impl Fn(&mut Theory, &[Sym]) -> Result<Term, Unsupported>,
    ) -> Result<(), Unsupported> {
        let in_signature = problem.signature().ty().vars();
        if problem.defs[binder]
            .ty()
            .vars()
            .iter()
            .all(|var| in_signature.contains(var))
        {
            return Ok(());
        }
        for ty in in_signature.into_iter().map(Ty::Var).chain([Ty::int()]) {
            let instances: Vec<Term> = self.theory.at_type(ty, |theory| {
                let choices = theory.arbitrary_args(problem, binder)?;
                choices
                    .iter()
                    .map(|args| formula(theory, args))
                    .collect::<Result<_, _>>()
            })?;
            for instance in instances {
                let instance = self.without_known_totality(instance);
                let lemma = self.as_lemma(instance);
                self.lemmas.push(lemma);
            }
        }
        Ok(())
    }

    /// Proves `goal` for all values of its free variables. Gives it back, simplified.
    pub fn prove(&mut self, claim: &str, goal: Term) -> Option<Term> {
        let goal = self.without_known_totality(goal);
        self.prove_with_lemmas(claim, goal, true, Some(self.effort.lemma_depth))
            .then_some(goal)
    }

    /// The term without the conditions that calls return, for the functions that are shown to.
    pub fn without_known_totality(&mut self, term: Term) -> Term {
        self.establish_termination(term);
        self.theory.simplify(term)
    }

    /// Without a `depth`, uses only the lemmas at hand.
    pub(super) fn prove_with_lemmas(
        &mut self,
        claim: &str,
        goal: Term,
        by_induction: bool,
        depth: Option<u32>,
    ) -> bool {
        let mut stuck = TermSet::default();
        if self.attempt(claim, goal, by_induction, &mut stuck) {
            return true;
        }
        // Cheap summaries of numeric helpers first, then all conjectures, then those that need lemmas themselves.
        let Some(depth) = depth else { return false };
        let general = [None, None]
            .into_iter()
            .filter(|_| depth > 0)
            .chain((1..depth).flat_map(|inner| [Some(inner), None]));
        for (summaries_only, inner_depth) in [(true, None)]
            .into_iter()
            .chain(general.map(|inner| (false, inner)))
        {
            let known = self.lemmas.len();
            let mut conjectures = self.conjectures(&stuck, goal, summaries_only);
            conjectures.extend(if summaries_only {
                Vec::new()
            } else {
                self.implications(&stuck)
            });
            for conjecture in conjectures {
                self.try_lemma(conjecture, inner_depth);
            }
            if self.lemmas.len() > known && self.attempt(claim, goal, by_induction, &mut stuck) {
                return true;
            }
        }
        false
    }

    fn try_lemma(&mut self, conjecture: Lemma, depth: Option<u32>) {
        let formula = conjecture.formula;
        let means = (depth, self.lemmas.len());
        if self.is_spent()
            || self
                .failed
                .get(&formula)
                .is_some_and(|&before| before.0 >= means.0 && before.1 >= means.1)
            || !self.taken.insert(formula)
        {
            return;
        }
        let is_proved = self.prove_with_lemmas("a lemma", formula, true, depth);
        tracing::debug!(
            is_proved,
            queries = self.solver.queries,
            "conjecture {}",
            self.theory.show(formula)
        );
        if is_proved {
            self.lemmas.push(conjecture);
        } else {
            self.taken.remove(&formula);
            self.failed.insert(formula, means);
        }
    }

    /// Triggers on each call that mentions every variable, or else on all the outermost calls together.
    fn as_lemma(&mut self, formula: Term) -> Lemma {
        let theory = &mut self.theory;
        let mut unfolding = Unfolding::new(50);
        let vars = theory.free_vars(formula);
        let normal = unfolding.normalise(theory, formula);
        let calls: Vec<Term> = theory
            .parts(&[formula, normal])
            .into_iter()
            .filter(|&part| theory.applied(part).is_some())
            .collect();
        let is_outermost = |&call: &Term| {
            calls
                .iter()
                .all(|&other| other == call || !theory.parts(&[other]).contains(&call))
        };
        let outermost: Vec<Term> = calls.iter().copied().filter(is_outermost).collect();
        let covering: Vec<Vec<Term>> = outermost
            .iter()
            .filter(|&&call| theory.free_vars(call).len() == vars.len())
            .map(|&call| vec![call])
            .collect();
        Lemma {
            formula,
            vars,
            triggers: if covering.is_empty() {
                vec![outermost]
            } else {
                covering
            },
        }
    }
}
