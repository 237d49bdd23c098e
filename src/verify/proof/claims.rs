//! The claims that make up the proof of a program, in the order in which they are proved.

use super::Prover;
use crate::lang::{CallGraph, FuncId, Machine, Truth};
use crate::smt::{Sym, Theory, Unsupported};
use crate::spec::{ClauseKind, JUDGE_STEPS, Obligation, Problem, Totality, Warning};

/// What a proof leaves open.
pub struct Gap {
    pub obstacle: String,
    pub is_total: bool,
}

impl From<Unsupported> for Gap {
    fn from(Unsupported(what): Unsupported) -> Gap {
        Gap {
            obstacle: format!("the prover cannot express {what}"),
            is_total: false,
        }
    }
}

/// One part of the proof of a program.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Claim {
    /// A user's lemma or a helper's contract.
    Holds(FuncId),
    Returns,
    Meets(Obligation),
}

impl Prover<'_> {
    /// Proves the claim, unless a proof that this one goes on from has done so.
    fn establish(
        &mut self,
        problem: &Problem,
        claim: Claim,
        text: &str,
    ) -> Result<bool, Unsupported> {
        if self.ledger.done.contains(&claim) {
            return Ok(true);
        }
        let binder = match claim {
            Claim::Holds(formula) => formula,
            Claim::Returns => problem.target,
            Claim::Meets(obligation) => problem.binder(obligation),
        };
        let formula = |theory: &mut Theory, args: &[Sym]| match claim {
            Claim::Holds(formula) => theory.holds(formula, args),
            Claim::Returns => Ok(theory.call(problem.target, args)?.returns),
            Claim::Meets(obligation) => theory.obligation(problem, obligation, args),
        };
        let goals = match self.ledger.goals.get(&claim) {
            Some(goals) => goals.clone(),
            None => self.goals_for(problem, binder, formula)?,
        };
        let is_proved = self.prove_each(problem, binder, text, &goals);
        self.ledger.goals.insert(claim, goals);
        if is_proved {
            self.ledger.done.insert(claim);
        }
        Ok(is_proved)
    }
}

/// Adds a warning for each of the user's lemmas that is not proved.
pub fn prove_program(
    prover: &mut Prover,
    problem: &Problem,
    machine: &mut Machine,
    warnings: &mut Vec<Warning>,
) -> Result<(), Gap> {
    for (_, lemma) in problem.clauses_of(ClauseKind::Lemma) {
        let text = format!("the lemma `{}`", lemma.text);
        if !prover.establish(problem, Claim::Holds(lemma.formula), &text)? {
            let message = format!(
                "the lemma `{}` was not proved, so it is not used",
                lemma.text
            );
            warnings.push(Warning::new("lemma", message).at(lemma.span));
        }
    }
    let used = CallGraph::new(&problem.defs).reachable([problem.target]);
    for &conjecture in &problem.conjectures {
        if let Some(&helper) = problem
            .defs
            .callees(conjecture)
            .iter()
            .find(|callee| used.contains(callee))
        {
            let claim = format!("the contract of `{}`", problem.defs[helper].name);
            prover
                .sparingly(|prover| prover.establish(problem, Claim::Holds(conjecture), &claim))?;
        }
    }
    let claim = "the program returns a value on every input";

    if problem.totality == Totality::Everywhere
        && !prover.establish(problem, Claim::Returns, claim)?
    {
        return Err(Gap {
            obstacle: format!("no proof was found that {claim}"),
            is_total: false,
        });
    }
    for obligation in problem.obligations() {
        if holds_by_evaluation(problem, machine, obligation) {
            continue;
        }
        let claim = match obligation {
            Obligation::Contract => "the postcondition".to_owned(),
            Obligation::Formula(id) => format!("`{}`", problem.clause(id).brief()),
        };
        if !prover.establish(problem, Claim::Meets(obligation), &claim)? {
            return Err(Gap {
                obstacle: format!(
                    "no proof was found of {claim}{}",
                    if prover.effort.lemma_depth > 0 {
                        prover.advice()
                    } else {
                        String::new()
                    }
                ),
                is_total: true,
            });
        }
    }
    Ok(())
}

fn holds_by_evaluation(problem: &Problem, machine: &mut Machine, obligation: Obligation) -> bool {
    let formula = problem.binder(obligation);
    problem.is_closed(obligation)
        && !problem.quantifies_over_type_variable(formula)
        && machine.test(formula, &[], JUDGE_STEPS) == Ok(Truth::True)
}
