//! The statements that make up the proof of a program or about a spec, and their way to the checker.

use std::sync::Arc;

use super::{ProofEffort, Prover};
use crate::lang::{CallGraph, Machine, Store, Ty};
use crate::smt::{Solver, Term};
use crate::spec::{ClauseKind, Control, Fact, Problem, Warning};
use crate::verify::Certificate;
use crate::verify::checker::{Accepted, Goal, Proof, Rejection, Statement, Step, check};
use crate::verify::conjecture::Lemma;

/// What a proof leaves open.
pub struct Gap {
    pub obstacle: String,
    pub is_total: bool,
}

impl Gap {
    fn inexpressible(Rejection(what): Rejection) -> Gap {
        Gap {
            obstacle: format!("the prover cannot express {what}"),
            is_total: false,
        }
    }

    fn rejected(Rejection(why): Rejection) -> Gap {
        Gap {
            obstacle: format!("the checker rejects the proof that was found: {why}"),
            is_total: false,
        }
    }
}

/// A proof of a statement about a spec, whose values are in `store`.
pub fn check_spec(
    problem: &Problem,
    control: &Control,
    store: &Store,
    statement: Statement,
) -> Option<Certificate> {
    let mut prover = Prover::for_statement(problem, control, &statement);
    let is_found = prover.establish(&statement, store).ok()?;
    is_found.then(|| prover.certificate(statement, store))?
}

impl<'a> Prover<'a> {
    pub(super) fn for_statement(
        problem: &Problem,
        control: &'a Control,
        statement: &Statement,
    ) -> Prover<'a> {
        let theory = Statement::theory_for(problem, std::slice::from_ref(statement));
        Prover::over(
            Arc::new(problem.clone()),
            theory,
            control,
            ProofEffort::MODEST,
        )
    }

    pub(super) fn certificate(
        &mut self,
        statement: Statement,
        store: &Store,
    ) -> Option<Certificate> {
        let accepted = self.submit(&[statement], store).ok()?;
        Some(Certificate::of(accepted, &self.problem))
    }

    fn submit(&mut self, statements: &[Statement], store: &Store) -> Result<Accepted, Rejection> {
        let proof = Proof {
            theory: &self.theory,
            store,
            steps: self.script.needed_for(statements),
        };
        let mut solver = Solver::default();
        let outcome = check(&self.problem, statements, &proof, &mut solver);
        self.solver.queries += solver.queries;
        outcome.inspect_err(|why| tracing::debug!("the checker rejects a proof: {why:?}"))
    }

    /// Proves the statement, unless a proof that this one goes on from has done so.
    fn establish(&mut self, statement: &Statement, store: &Store) -> Result<bool, Rejection> {
        if self.script.concludes(statement) {
            return Ok(true);
        }
        self.establish_afresh(statement, store, matches!(statement, Statement::Holds(_)))
    }

    /// If it `is_lemma`, later proofs may use its goals.
    fn establish_afresh(
        &mut self,
        statement: &Statement,
        store: &Store,
        is_lemma: bool,
    ) -> Result<bool, Rejection> {
        let title = statement.describe(&self.problem);
        self.establish_by(statement, store, |prover, goal| {
            let proved = prover.prove(&title, goal.formula)?;
            if is_lemma {
                let lemma = Lemma::new(&mut prover.theory, proved);
                prover.keep(lemma);
            }
            Some(proved)
        })
    }

    /// `prove` gives the form in which it has proved a goal.
    pub(super) fn establish_by(
        &mut self,
        statement: &Statement,
        store: &Store,
        mut prove: impl FnMut(&mut Self, &Goal) -> Option<Term>,
    ) -> Result<bool, Rejection> {
        if !self.ledger.goals.contains_key(statement) {
            let goals = statement.goals(&mut self.theory, &self.problem, store)?;
            self.ledger.goals.insert(statement.clone(), goals);
        }
        let goals = self.ledger.goals[statement].clone();
        let mut by = Vec::new();
        for goal in &goals {
            let Some(proved) = prove(self, goal) else {
                return Ok(false);
            };
            by.extend(self.script.step_of(proved));
        }
        self.script.push(Step::Concludes {
            statement: statement.clone(),
            args: goals.into_iter().map(|goal| goal.args).collect(),
            by,
        });
        if let &Statement::Holds(formula) = statement {
            let func = &self.problem.defs[formula];
            let is_general =
                !func.ty().vars().is_empty() || func.param_types().iter().any(Ty::is_function);
            if is_general && self.problem.declared_functions.is_empty() {
                self.add_fact(Fact::Lemma(formula));
            }
        }
        Ok(true)
    }

    /// Adds a warning for each of the user's lemmas that is not proved.
    pub fn prove_program(
        &mut self,
        machine: &mut Machine,
        warnings: &mut Vec<Warning>,
    ) -> Result<Accepted, Gap> {
        let problem = self.problem.clone();
        let no_values = Store::default();
        self.establish_hints(warnings);
        let statements = Statement::of_correctness(&problem);
        for statement in &statements {
            let is_proved = statement.holds_by_evaluation(&problem, machine)
                || self
                    .establish(statement, &no_values)
                    .map_err(Gap::inexpressible)?
                || *statement == Statement::Returns && self.returns_by_contract(&statements);
            if !is_proved {
                return Err(self.gap_at(statement));
            }
        }
        self.submit(&statements, &no_values).map_err(Gap::rejected)
    }

    /// What conjectured each lemma that the proof of the program rests on.
    pub fn lemma_sources(&self) -> impl Iterator<Item = &'static str> {
        let needed = self
            .script
            .needed_for(&Statement::of_correctness(&self.problem));
        self.lemmas.iter().filter_map(move |lemma| {
            let step = self.script.step_of(lemma.formula)?;
            needed.iter().find(|(id, _)| *id == step)?;
            lemma.source
        })
    }

    /// A nested recursion may need its whole contract as the hypothesis that it returns.
    fn returns_by_contract(&mut self, statements: &[Statement]) -> bool {
        let no_values = Store::default();
        let contract = Statement::Contract;
        if !statements.contains(&contract) || !self.recursions.values().any(|it| it.is_nested) {
            return false;
        }
        self.establish_afresh(&contract, &no_values, true) == Ok(true)
            && self.establish(&Statement::Returns, &no_values) == Ok(true)
    }

    /// Whether the program has a proof. No search for a counterexample shields the prover from a
    /// false claim.
    pub fn proves_program(&mut self) -> bool {
        let mut machine = self.problem.machine();
        self.prove_program(&mut machine, &mut Vec::new()).is_ok()
    }

    /// The user's lemmas, and what Seraph expects of the helpers that the program calls.
    fn establish_hints(&mut self, warnings: &mut Vec<Warning>) {
        let problem = self.problem.clone();
        let no_values = Store::default();
        for (_, lemma) in problem.clauses_of(ClauseKind::Lemma) {
            if self.establish(&Statement::Holds(lemma.formula), &no_values) != Ok(true) {
                let message = format!(
                    "the lemma `{}` was not proved, so it is not used",
                    lemma.text
                );
                warnings.push(Warning::new("lemma", message).at(lemma.span));
            }
        }
        let used = CallGraph::new(&problem.defs).reachable([problem.target]);
        for &conjecture in &problem.conjectures {
            let callees = problem.defs.callees(conjecture);
            if callees.iter().any(|callee| used.contains(callee)) {
                _ = self.sparingly(|prover| {
                    prover.establish(&Statement::Holds(conjecture), &no_values)
                });
            }
        }
    }

    fn gap_at(&mut self, statement: &Statement) -> Gap {
        let claim = statement.describe(&self.problem);
        let is_total = *statement != Statement::Returns;
        let obstacle = if !is_total {
            format!("no proof was found that {claim}")
        } else if self.effort.lemma_depth > 0 {
            format!("no proof was found of {claim}{}", self.advice())
        } else {
            format!("no proof was found of {claim}")
        };
        Gap { obstacle, is_total }
    }
}
