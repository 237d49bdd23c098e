//! The claims that make up the proof of a program, in the order in which they are proved.

use super::Prover;
use crate::lang::{CallGraph, Machine, Truth};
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

/// Adds a warning for each of the user's lemmas that is not proved.
pub fn prove_program(
    prover: &mut Prover,
    problem: &Problem,
    machine: &mut Machine,
    warnings: &mut Vec<Warning>,
) -> Result<(), Gap> {
    for (_, lemma) in problem.clauses_of(ClauseKind::Lemma) {
        let holds = |theory: &mut Theory, args: &[Sym]| theory.holds(lemma.formula, args);
        if !prover.prove_for_all(
            problem,
            lemma.formula,
            &format!("the lemma `{}`", lemma.text),
            holds,
        )? {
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
            let holds = |theory: &mut Theory, args: &[Sym]| theory.holds(conjecture, args);
            let claim = format!("the contract of `{}`", problem.defs[helper].name);
            prover.sparingly(|prover| prover.prove_for_all(problem, conjecture, &claim, holds))?;
        }
    }
    let claim = "the program returns a value on every input";
    let returns =
        |theory: &mut Theory, args: &[Sym]| Ok(theory.call(problem.target, args)?.returns);
    if problem.totality == Totality::Everywhere
        && !prover.prove_for_all(problem, problem.target, claim, returns)?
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
        let holds =
            |theory: &mut Theory, args: &[Sym]| theory.obligation(problem, obligation, args);
        if !prover.prove_for_all(problem, problem.binder(obligation), &claim, holds)? {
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
