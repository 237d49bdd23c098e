//! The proof so far, in the form that the checker reads.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::smt::{QuantifierInstance, Term};
use crate::spec::Fact;
use crate::verify::checker::{Cases, Induction, Instance, Statement, Step, StepId};

#[derive(Default)]
pub struct Script {
    steps: Vec<Step>,
    /// The step that proves each formula.
    formulas: FxHashMap<Term, StepId>,
    statements: FxHashMap<Statement, StepId>,
}

impl From<QuantifierInstance> for Instance {
    fn from(instance: QuantifierInstance) -> Instance {
        match instance {
            QuantifierInstance::Witness(formula, var) => Instance::Witness { formula, var },
            QuantifierInstance::At(formula, term) => Instance::Specialisation { formula, term },
        }
    }
}

impl Script {
    pub fn push(&mut self, step: Step) -> StepId {
        let id = StepId(self.steps.len());
        if let Step::Concludes { statement, .. } = &step {
            self.statements.insert(statement.clone(), id);
        }
        self.steps.push(step);
        id
    }

    pub fn note(&mut self, formula: Term, step: StepId) {
        self.formulas.insert(formula, step);
    }

    pub fn claim(&mut self, title: &str, formula: Term, induction: Induction, cases: Cases) {
        let step = self.push(Step::Claim {
            title: title.to_owned(),
            formula,
            induction,
            cases,
        });
        self.note(formula, step);
    }

    pub fn step_of(&self, formula: Term) -> Option<StepId> {
        self.formulas.get(&formula).copied()
    }

    pub fn concludes(&self, statement: &Statement) -> bool {
        self.statements.contains_key(statement)
    }

    /// An instance of a formula that is proved.
    pub fn lemma(&self, formula: Term, pairs: Vec<(Term, Term)>) -> Option<Instance> {
        Some(Instance::Lemma(self.step_of(formula)?, pairs))
    }

    /// The steps that the statements rest on, and all those about termination.
    pub fn needed_for(&self, statements: &[Statement]) -> Vec<(StepId, &Step)> {
        let concluding = statements.iter().filter_map(|it| self.statements.get(it));
        let is_termination =
            |id: &StepId| matches!(self.steps[id.0], Step::Ends { .. } | Step::Returns { .. });
        let all = (0..self.steps.len()).map(StepId);
        let mut open: Vec<StepId> = all
            .filter(is_termination)
            .chain(concluding.copied())
            .collect();
        let mut needed = BTreeSet::new();
        while let Some(id) = open.pop() {
            if needed.insert(id) {
                self.add_uses(&self.steps[id.0], &mut open);
            }
        }
        needed
            .into_iter()
            .map(|id| (id, &self.steps[id.0]))
            .collect()
    }

    fn add_uses(&self, step: &Step, uses: &mut Vec<StepId>) {
        match step {
            Step::Claim { cases, .. } => add_lemmas(cases, uses),
            Step::Ends { by, .. } | Step::Returns { by, .. } | Step::Concludes { by, .. } => {
                uses.extend(by)
            }
            Step::Applies {
                fact: Fact::Lemma(formula),
                ..
            } => {
                uses.extend(self.statements.get(&Statement::Holds(*formula)));
            }
            Step::Applies {
                fact: Fact::Contract { .. },
                ..
            } => {}
        }
    }
}

fn add_lemmas(cases: &Cases, uses: &mut Vec<StepId>) {
    match cases {
        Cases::Closed(instances, _) => {
            for instance in instances {
                if let Instance::Lemma(step, _) = instance {
                    uses.push(*step);
                }
            }
        }
        Cases::ByConstructor(_, arms) => arms.iter().for_each(|(_, arm)| add_lemmas(arm, uses)),
        Cases::ByCondition(_, branches) => {
            branches.iter().for_each(|branch| add_lemmas(branch, uses))
        }
    }
}
