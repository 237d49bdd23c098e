//! One verdict on one program: Z3's counterexamples, tests, then a proof.

use super::confirm::Tally;
use super::refute::{Reach, Refuter};
use super::testing::Outcome;
use super::{Certificate, Divergence, ProofEffort, Prover, Tests};
use crate::lang::{Args, Store, Value};
use crate::smt::{Sym, Term, Theory, Unsupported};
use crate::spec::{ClauseKind, Control, JUDGE_STEPS, Obligation, Problem, Stopped, Violation, Warning};

const QUICK_TESTS: usize = 200;
const FURTHER_TESTS: usize = 800;
const THOROUGH_TESTS: usize = 4_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finder {
    Z3,
    Testing,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    /// With a certificate if one was asked for.
    Proved(Option<Certificate>),
    /// No counterexample within `bound`.
    Bounded {
        bound: String,
        is_total: bool,
        /// See [`Verifier::lacks_witness`].
        lacks_witness: bool,
    },
    /// Its values live in the machine of [`Verifier::tests`].
    Refuted(Violation, Finder),
    Diverges(Divergence),
}

/// What a proof leaves open.
struct Gap {
    obstacle: String,
    is_total: bool,
}

impl From<Unsupported> for Gap {
    fn from(Unsupported(what): Unsupported) -> Gap {
        Gap { obstacle: format!("the prover cannot express {what}"), is_total: false }
    }
}

pub struct Verifier<'a> {
    pub tests: Tests,
    pub effort: ProofEffort,
    pub certifies: bool,
    /// About the user's lemmas, from the last proof.
    pub warnings: Vec<Warning>,
    control: &'a Control,
    /// Set once testing has found what Z3 did not.
    tests_first: bool,
}

impl<'a> Verifier<'a> {
    pub fn new(problem: &Problem, control: &'a Control) -> Verifier<'a> {
        let (tests, effort) = (Tests::new(problem), ProofEffort::DEFAULT);
        Verifier { tests, effort, certifies: false, warnings: Vec::new(), control, tests_first: false }
    }

    /// `problem` is the one that this verifier was made for, with its target written.
    pub fn verify(&mut self, problem: &Problem) -> Result<Verdict, Stopped> {
        self.screen(problem)?.map_or_else(|| self.settle(problem), Ok)
    }

    /// A quick look for a counterexample.
    pub fn screen(&mut self, problem: &Problem) -> Result<Option<Verdict>, Stopped> {
        self.tests.machine.redefine(problem.defs.clone());
        let (closed, general) = closed_and_general(problem);
        if let Err(verdict) = self.test(problem, &closed, 1)? {
            return Ok(Some(verdict));
        }
        if !self.tests_first
            && let Some(verdict) = self.refute(problem, &general, Reach::QUICK)?
        {
            return Ok(Some(verdict));
        }
        if let Err(verdict) = self.test(problem, &general, QUICK_TESTS)? {
            self.tests_first = true;
            return Ok(Some(verdict));
        }
        if self.tests_first { self.refute(problem, &general, Reach::QUICK) } else { Ok(None) }
    }

    /// The verdict on a program that has been screened.
    pub fn settle(&mut self, problem: &Problem) -> Result<Verdict, Stopped> {
        self.tests.machine.redefine(problem.defs.clone());
        let (_, general) = closed_and_general(problem);
        if let Ok(proved) = self.prove(problem, ProofEffort::EASY)? {
            return Ok(proved);
        }
        // Most programs that an easy proof does not fit are wrong, so look harder before proving harder.
        if let Err(verdict) =
            self.test(problem, &general, if self.tests_first { THOROUGH_TESTS } else { FURTHER_TESTS })?
        {
            return Ok(verdict);
        }
        let Gap { obstacle, is_total } = match self.prove(problem, self.effort)? {
            Ok(proved) => return Ok(proved),
            Err(gap) => gap,
        };
        let Tally { passed, doubtful } = match self.test(problem, &general, THOROUGH_TESTS)? {
            Ok(tally) => tally,
            Err(verdict) => return Ok(verdict),
        };
        if let Some(verdict) = self.refute(problem, &general, Reach::THOROUGH)? {
            return Ok(verdict);
        }
        let lacks_witness = self.lacks_witness(problem);
        let doubts = match doubtful {
            _ if lacks_witness => "; no witness was found for an `exists`".to_owned(),
            0 => String::new(),
            _ => format!("; a quantifier left {doubtful} more tests undecided"),
        };
        let bound = format!(
            "{passed} tests, the smallest inputs and then random ones, and a bounded search by Z3{doubts}; {obstacle}"
        );
        Ok(Verdict::Bounded { bound, is_total, lacks_witness })
    }

    /// Whether a closed clause claims that something exists, and none of the values tried is such a thing.
    pub fn lacks_witness(&mut self, problem: &Problem) -> bool {
        let machine = &mut self.tests.machine;
        machine.redefine(problem.defs.clone());
        let fails = |obligation| {
            let binder = problem.binder(obligation);
            machine.guess(|machine| machine.call(binder, &[], JUDGE_STEPS)) == Ok(Value::FALSE)
        };
        closed_and_general(problem).0.into_iter().any(fails)
    }

    /// How many tests passed, or else the verdict.
    fn test(
        &mut self,
        problem: &Problem,
        obligations: &[Obligation],
        count: usize,
    ) -> Result<Result<Tally, Verdict>, Stopped> {
        Ok(match self.tests.run(problem, obligations, count, self.control)? {
            Outcome::Passed(tally) => Ok(tally),
            Outcome::Failed(violation) => Err(Verdict::Refuted(violation, Finder::Testing)),
            Outcome::Diverged(divergence) => Err(Verdict::Diverges(divergence)),
        })
    }

    fn refute(
        &mut self,
        problem: &Problem,
        obligations: &[Obligation],
        reach: Reach,
    ) -> Result<Option<Verdict>, Stopped> {
        let mut refuter = Refuter::new(problem);
        let mut found = None;
        for &obligation in obligations {
            for args in refuter.theory.arbitrary_args(problem, problem.binder(obligation)).unwrap_or_default() {
                self.control.poll()?;
                let (Ok(holds), None) = (refuter.theory.obligation(problem, obligation, &args), &found) else {
                    continue;
                };
                let fails = refuter.theory.not(holds);
                found = refuter.satisfy(fails, &args, reach, &mut |store: &Store, model: Args| {
                    let args: Args = model.iter().map(|&value| self.tests.machine.store.import(store, value)).collect();
                    self.tests.replay(problem, obligation, &args)
                });
            }
        }
        self.control.progress().stats.z3_queries += refuter.solver.queries;
        Ok(found.map(|violation| Verdict::Refuted(violation, Finder::Z3)))
    }

    fn prove(&mut self, problem: &Problem, effort: ProofEffort) -> Result<Result<Verdict, Gap>, Stopped> {
        let mut prover = Prover::new(problem, self.control, effort);
        let outcome = self
            .prove_all(&mut prover, problem)
            .map(|()| Verdict::Proved(self.certifies.then(|| prover.certificate())));
        let stats = &mut self.control.progress().stats;
        (stats.z3_queries, stats.lemmas) = (stats.z3_queries + prover.solver.queries, prover.lemmas.len() as u64);
        self.control.poll().map(|()| outcome)
    }

    fn prove_all(&mut self, prover: &mut Prover, problem: &Problem) -> Result<(), Gap> {
        self.warnings.clear();
        for (_, clause) in problem.clauses_of(ClauseKind::Lemma) {
            let holds = |theory: &mut Theory, args: &[Sym]| theory.holds(clause.formula, args);
            if !prover.prove_for_all(problem, clause.formula, &format!("the lemma `{}`", clause.text), holds)? {
                self.warnings.push(
                    Warning::new("lemma", format!("the lemma `{}` was not proved, so it is not used", clause.text))
                        .at(clause.span),
                );
            }
        }
        let returns = |theory: &mut Theory, args: &[Sym]| theory.call(problem.target, args).map(|(_, returns)| returns);
        if !prover.prove_for_all(problem, problem.target, "the program returns a value on every input", returns)? {
            return Err(Gap {
                obstacle: "no proof was found that the program returns a value on every input".to_owned(),
                is_total: false,
            });
        }
        for obligation in problem.obligations() {
            let claim = match obligation {
                Obligation::Contract => "the postcondition".to_owned(),
                Obligation::Formula(id) => format!("`{}`", problem.clause(id).brief()),
            };
            let binder = problem.binder(obligation);
            let is_evaluated =
                is_closed(problem, obligation) && self.tests.machine.call(binder, &[], JUDGE_STEPS) == Ok(Value::TRUE);
            let holds = |theory: &mut Theory, args: &[Sym]| {
                if is_evaluated { Ok(Term::TRUE) } else { theory.obligation(problem, obligation, args) }
            };
            if !prover.prove_for_all(problem, binder, &claim, holds)? {
                return Err(Gap { obstacle: format!("no proof was found of {claim}"), is_total: true });
            }
        }
        Ok(())
    }
}

fn closed_and_general(problem: &Problem) -> (Vec<Obligation>, Vec<Obligation>) {
    problem.obligations().into_iter().partition(|&obligation| is_closed(problem, obligation))
}

fn is_closed(problem: &Problem, obligation: Obligation) -> bool {
    obligation != Obligation::Contract && problem.defs[problem.binder(obligation)].params.is_empty()
}
