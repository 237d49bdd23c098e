//! One verdict on one program: Z3's counterexamples, tests, then a proof.

mod proving;
mod settle;

use std::collections::BTreeMap;
use std::ops::ControlFlow::{self, Break, Continue};

pub use proving::prepare_proof;
pub use settle::Opening;

use crate::verify::testing::confirm::Judge;
use crate::verify::testing::coverage::{Coverage, Evidence};

use super::{Certificate, Divergence, ProofEffort, Prover, Tests};
use crate::lang::{Args, Store, Truth};
use crate::spec::{
    Control, Family, JUDGE_STEPS, Obligation, Problem, Stats, Stopped, Trial, Warning,
};
use crate::verify::testing::refute::{Reach, Refuter};
use crate::verify::testing::run::Outcome;

/// Shapes of tested inputs for which Z3 chooses the integers, from the smallest.
const SHAPES: usize = 12;
/// A spec with a constant of this size is likely to be about inputs beyond the reach of the tests.
const LARGE_CONSTANT: u32 = 25;
const LARGEST_SHAPE: u32 = 64;
const PATIENCE_FOR_LARGE_SHAPES: u32 = 12;
/// Enough to refute most candidates, and quicker than a proof.
pub const QUICK_TESTS: usize = 200;
/// After an easy proof has failed.
const FURTHER_TESTS: usize = 1_200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finder {
    Z3,
    Testing,
}

impl Finder {
    /// Counts one counterexample.
    pub fn count(self, stats: &mut Stats) {
        match self {
            Finder::Z3 => stats.z3_counterexamples += 1,
            Finder::Testing => stats.test_counterexamples += 1,
        }
    }
}

/// A program without a proof or a counterexample.
#[derive(Clone, Debug)]
pub struct Bound {
    /// What it has passed, and what kept it from being proved.
    pub text: String,
    pub is_total: bool,
    /// Too few tests were decided, or the program seems to fail one that was not.
    pub lacks_evidence: bool,
    /// About what the tests did not reach.
    pub warnings: Vec<Warning>,
}

impl Bound {
    /// Whether the program may be given as an answer.
    pub fn is_convincing(&self) -> bool {
        self.is_total && !self.lacks_evidence
    }
}

#[derive(Clone, Debug)]
pub enum Verdict {
    /// With a certificate if one was asked for.
    Proved(Option<Certificate>),
    Bounded(Bound),
    /// Its values live in the machine of [`Verifier::tests`].
    Refuted(Trial, Finder),
    Diverges(Divergence),
}

/// Why the stages of a verification end early.
enum Exit {
    Verdict(Box<Verdict>),
    Stopped,
}

/// One stage either ends the verification or hands `T` to the next.
type Stage<T = ()> = ControlFlow<Exit, T>;

fn conclude<T>(verdict: Verdict) -> Stage<T> {
    Break(Exit::Verdict(Box::new(verdict)))
}

fn unless_stopped<T>(outcome: Result<T, Stopped>) -> Stage<T> {
    outcome.map_or(Break(Exit::Stopped), Continue)
}

impl Exit {
    fn verdict(self) -> Result<Verdict, Stopped> {
        match self {
            Exit::Verdict(verdict) => Ok(*verdict),
            Exit::Stopped => Err(Stopped),
        }
    }
}

/// Judges programs for one spec, and keeps its test inputs from one program to the next.
pub struct Verifier<'a> {
    pub tests: Tests,
    pub effort: ProofEffort,
    pub certifies: bool,
    /// About the user's lemmas, from the last proof.
    pub warnings: Vec<Warning>,
    control: &'a Control,
    /// Whether [`Verifier::screen`] leaves Z3's search to [`Verifier::settle`] if the tests pass. Most
    /// such programs have an easy proof, which makes the search needless.
    pub trusts_tests: bool,
    /// Set once testing has found what Z3 did not.
    tests_first: bool,
    /// A helper of the spec that has not ended on some input. A counterexample elsewhere says more.
    looping_helper: Option<Divergence>,
    /// From the latest tests that a program has passed.
    evidence: Evidence,
    /// Whether that program lacks a witness for a closed clause.
    is_witness_missing: bool,
}

impl<'a> Verifier<'a> {
    pub fn new(problem: &Problem, control: &'a Control) -> Verifier<'a> {
        prepare_proof(problem, control);
        Verifier::with(Tests::new(problem), control)
    }

    fn with(tests: Tests, control: &'a Control) -> Verifier<'a> {
        Verifier {
            tests,
            effort: ProofEffort::DEFAULT,
            certifies: false,
            warnings: Vec::new(),
            control,
            trusts_tests: false,
            tests_first: false,
            looping_helper: None,
            evidence: Evidence::default(),
            is_witness_missing: false,
        }
    }

    /// Takes over the inputs of another verifier for the same spec.
    pub fn adopt(&mut self, other: &Verifier) {
        self.tests = other.tests.clone();
        self.tests_first = other.tests_first;
        self.trusts_tests &= other.trusts_tests;
    }

    /// `problem` is the one that this verifier was made for, with its target written.
    pub fn verify(&mut self, problem: &Problem) -> Result<Verdict, Stopped> {
        self.screen(problem)?
            .map_or_else(|| self.settle(problem), Ok)
    }

    /// A quick look for a counterexample.
    pub fn screen(&mut self, problem: &Problem) -> Result<Option<Verdict>, Stopped> {
        self.tests.redefine(problem);
        self.quick_stages(problem)
            .break_value()
            .map(Exit::verdict)
            .transpose()
    }

    /// A longer look for a counterexample, with no attempt at a proof.
    pub fn test_thoroughly(&mut self, problem: &Problem) -> Result<Option<Verdict>, Stopped> {
        if let Some(verdict) = self.screen(problem)? {
            return Ok(Some(verdict));
        }
        self.gather_evidence(problem, FURTHER_TESTS)
            .break_value()
            .map(Exit::verdict)
            .transpose()
    }

    fn quick_stages(&mut self, problem: &Problem) -> Stage {
        self.test(problem, &closed_obligations(problem), 1)?;
        let tested = self.test(problem, &general_obligations(problem), QUICK_TESTS);
        // Where both find a counterexample, Z3's is the smaller.
        let is_enough = if tested.is_break() {
            self.tests_first
        } else {
            self.trusts_tests
        };
        if !is_enough {
            self.refute_quickly(problem)?;
        }
        self.tests_first |= tested.is_break();
        self.evidence = tested?.evidence(problem, &self.tests.machine);
        self.is_witness_missing = problem.has_inner_quantifier() && self.lacks_witness(problem);
        Continue(())
    }

    fn gather_evidence(&mut self, problem: &Problem, count: usize) -> Stage<Coverage> {
        let coverage = self.test(problem, &general_obligations(problem), count)?;
        self.evidence = coverage.evidence(problem, &self.tests.machine);
        Continue(coverage)
    }

    /// What the tests so far say of the last program that passed them. `obstacle` says why it has no
    /// proof.
    pub fn provisional_bound(&self, obstacle: &str) -> Bound {
        self.bound("", obstacle)
    }

    /// `others` names the checks besides the tests.
    fn bound(&self, others: &str, obstacle: &str) -> Bound {
        let Evidence {
            text,
            doubt,
            has_enough_tests,
            ..
        } = &self.evidence;
        let missing = self
            .is_witness_missing
            .then_some("no witness was found for an `exists`");
        let doubt = missing.or(doubt.as_deref());
        let remark = doubt.map(|doubt| format!("; {doubt}")).unwrap_or_default();
        Bound {
            text: format!("{text}{others}{remark}; {obstacle}"),
            is_total: true,
            lacks_evidence: doubt.is_some() || !has_enough_tests,
            warnings: Vec::new(),
        }
    }

    /// Whether the tests have found an input that meets `pre`.
    pub fn has_met_pre(&self) -> bool {
        self.evidence.meets_pre
    }

    /// Asks the Z3 that is kept for the proof, so that most jobs start no other.
    fn refute_quickly(&mut self, problem: &Problem) -> Stage {
        let tests = std::mem::replace(&mut self.tests, Tests::new(problem));
        let problem = problem.clone();
        let control = self.control.branch();
        let worker = self.control.cores.take_worker();
        let search = worker.submit(move || {
            control.interrupt.install();
            let mut verifier = Verifier::with(tests, &control);
            (verifier.refute(&problem, Reach::QUICK), verifier.tests)
        });
        let (outcome, tests) = search.wait();
        self.tests = tests;
        self.control.cores.keep_worker(worker);
        outcome
    }

    /// Whether a closed clause claims that something exists, and none of the values tried is such a
    /// thing.
    fn lacks_witness(&mut self, problem: &Problem) -> bool {
        let machine = &mut self.tests.machine;
        machine.redefine(problem.defs.clone());
        closed_obligations(problem).into_iter().any(|obligation| {
            machine.guess(|machine| machine.test(problem.binder(obligation), &[], JUDGE_STEPS))
                == Ok(Truth::False)
        })
    }

    fn test(
        &mut self,
        problem: &Problem,
        obligations: &[Obligation],
        count: usize,
    ) -> Stage<Coverage> {
        match unless_stopped(self.tests.run(problem, obligations, count, self.control))? {
            Outcome::Passed(coverage, divergence) => {
                self.note(problem, divergence).map_continue(|()| coverage)
            }
            Outcome::Failed(violation) => conclude(Verdict::Refuted(violation, Finder::Testing)),
        }
    }

    fn note(&mut self, problem: &Problem, divergence: Option<Divergence>) -> Stage {
        match divergence {
            Some(divergence) if !divergence.is_in_spec(problem) => {
                return conclude(Verdict::Diverges(divergence));
            }
            Some(divergence) => _ = self.looping_helper.get_or_insert(divergence),
            None => {}
        }
        Continue(())
    }

    /// Runs one of Z3's searches, which replays each model that it finds.
    fn ask_z3(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        search: impl FnOnce(
            &mut Refuter,
            &mut dyn FnMut(&Store, Args) -> Option<Trial>,
        ) -> Option<Trial>,
    ) -> Stage {
        let mut refuter = Refuter::new(problem);
        let mut judge = Judge::new(problem, self.control);
        let found = search(&mut refuter, &mut |store, model| {
            let args = self.tests.machine.store.import_all(store, &model);
            self.tests.replay(&mut judge, obligation, &args)
        });
        self.control.progress().stats.z3_queries += refuter.solver.queries;
        unless_stopped(self.control.poll())?;
        found.map_or(Continue(()), |violation| {
            conclude(Verdict::Refuted(violation, Finder::Z3))
        })
    }

    fn refute(&mut self, problem: &Problem, reach: Reach) -> Stage {
        let (problem, _) = &problem.with_constants_evaluated();
        for obligation in general_obligations(problem) {
            self.ask_z3(problem, obligation, |refuter, replay| {
                refuter.break_any(problem, obligation, reach, replay)
            })?;
        }
        Continue(())
    }

    /// Lets Z3 choose the integers in some of the inputs that were tested.
    fn refute_shapes(&mut self, problem: &Problem, coverage: &Coverage) -> Stage {
        for (obligation, tally) in general_obligations(problem)
            .into_iter()
            .zip(&coverage.tallies)
        {
            let mut store = Store::default();
            let mut by_size = BTreeMap::new();
            for args in tally.passed.iter().chain(&tally.undecided) {
                let args = store.import_all(&self.tests.machine.store, args);
                let tuple = store.tuple(&args);
                by_size.entry(store.size(tuple)).or_insert(args);
            }
            let inputs: Vec<Args> = by_size.into_values().take(SHAPES).collect();
            self.ask_z3(problem, obligation, |refuter, replay| {
                refuter.break_shapes(problem, obligation, &mut store, &inputs, replay)
            })?;
        }
        Continue(())
    }

    /// Likewise in inputs of every size up to that of the spec's constants, if those are large.
    fn refute_large_shapes(&mut self, problem: &Problem) -> Stage {
        let (problem, largest) = &problem.with_constants_evaluated();
        for obligation in general_obligations(problem)
            .into_iter()
            .filter(|_| *largest >= LARGE_CONSTANT)
        {
            let mut machine = problem.machine();
            let types = problem.tested_types(problem.binder(obligation));
            let inputs: Vec<Args> = (1..=LARGEST_SHAPE.min(largest / 2))
                .map(|size| Family::PLAIN.input(&mut machine, &types, size))
                .collect();
            self.ask_z3(problem, obligation, |refuter, replay| {
                refuter.patience = PATIENCE_FOR_LARGE_SHAPES;
                refuter.break_shapes(problem, obligation, &mut machine.store, &inputs, replay)
            })?;
        }
        Continue(())
    }

    /// Asks Z3 for inputs on which a function that is not shown to end goes on for long, and runs
    /// them.
    fn look_for_loop(&mut self, problem: &Problem) -> Stage {
        for obligation in general_obligations(problem) {
            let mut prover = Prover::new(problem, self.control, ProofEffort::EASY);
            let suspects = prover.unending(problem, obligation).unwrap_or_default();
            let mut slow = Vec::new();
            let mut refuter = Refuter::new(problem);
            for suspect in suspects {
                refuter.prolong(problem, obligation, suspect, &mut |store, model| {
                    slow.push(self.tests.machine.store.import_all(store, &model));
                });
            }
            let mut judge = Judge::new(problem, self.control);
            if let Some(violation) = slow
                .iter()
                .find_map(|args| self.tests.replay(&mut judge, obligation, args))
            {
                return conclude(Verdict::Refuted(violation, Finder::Z3));
            }
            let divergence = self
                .tests
                .divergence(problem, obligation, &slow, self.control);
            self.note(problem, divergence)?;
        }
        unless_stopped(self.control.poll())
    }
}

fn closed_obligations(problem: &Problem) -> Vec<Obligation> {
    problem
        .obligations()
        .into_iter()
        .filter(|&obligation| problem.is_closed(obligation))
        .collect()
}

fn general_obligations(problem: &Problem) -> Vec<Obligation> {
    problem
        .obligations()
        .into_iter()
        .filter(|&obligation| !problem.is_closed(obligation))
        .collect()
}
