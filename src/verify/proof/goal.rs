//! What an induction is to show, its cases, and the smaller values for which it may be assumed.

use crate::lang::CtorId;
use crate::smt::{Binding, Guarded, Op, Sort, Term, Theory};
use crate::verify::checker::Induction;

pub struct Goal {
    pub formula: Term,
    pub vars: Vec<Term>,
    /// The calls in the formula. Where one of them recurs, the hypothesis is instantiated.
    pub calls: Vec<Term>,
    /// Instead, for a [simultaneous](super::joint) induction: the calls of each member, with the
    /// binding that selects it.
    pub joint_calls: Vec<(Term, Binding)>,
    pub scheme: Induction,
    /// Whether it is about positions, and so has its quantifiers instantiated by their indices.
    pub is_positional: bool,
    /// Whether it is part of the summary of a loop.
    pub is_law: bool,
    /// Whether the steps of its induction are refined against a few models only.
    pub is_hasty: bool,
}

/// One part of a goal.
#[derive(Clone)]
pub struct Case {
    /// The shapes of the goal's variables.
    pub values: Vec<Term>,
    /// Conditions, each with its truth here.
    pub branches: Vec<(Term, Term)>,
    /// How many more variables may be split on a guess.
    pub guesses: u32,
}

impl Case {
    pub fn formula(&self, theory: &mut Theory, goal: &Goal) -> Term {
        let formula = theory.replace(goal.formula, &goal.vars, &self.values);
        if self.branches.is_empty() {
            formula
        } else {
            theory.substitute(formula, &mut self.branches.iter().copied().collect())
        }
    }

    pub(super) fn by_condition(&self, condition: Term) -> [Case; 2] {
        [Term::TRUE, Term::FALSE].map(|truth| Case {
            branches: [&self.branches[..], &[(condition, truth)]].concat(),
            ..self.clone()
        })
    }

    /// The fields of each constructor, and its case unless a condition rules that out.
    pub(super) fn by_constructor(
        &self,
        theory: &mut Theory,
        var: Term,
        mut fields_of: impl FnMut(&mut Theory, CtorId) -> Vec<Term>,
    ) -> Vec<(Vec<Term>, Option<Case>)> {
        let sort = theory.sort(var);
        let mut cases = Vec::new();
        for ctor in theory.ctors(sort).to_vec() {
            let fields = fields_of(theory, ctor);
            let mut binding =
                Binding::from_iter([(var, theory.make(Op::Ctor(ctor), &fields, sort))]);
            let values = self
                .values
                .iter()
                .map(|&value| theory.substitute(value, &mut binding))
                .collect();
            let mut branches: Vec<(Term, Term)> = self
                .branches
                .iter()
                .map(|&(condition, truth)| (theory.substitute(condition, &mut binding), truth))
                .collect();
            branches.retain(|(condition, truth)| condition != truth);
            let is_possible = branches
                .iter()
                .all(|&(condition, _)| !theory.is_value(condition));
            let case = Case {
                values,
                branches,
                ..*self
            };
            cases.push((fields, is_possible.then_some(case)));
        }
        cases
    }
}

impl Goal {
    /// Whether the term has no variable that a quantifier of the goal binds.
    pub fn covers(&self, theory: &Theory, term: Term) -> bool {
        theory
            .free_vars(term)
            .iter()
            .all(|var| self.vars.contains(var))
    }

    /// The instances that the scheme itself suggests for the hypothesis, where the variables are
    /// `values`.
    pub fn predecessors(&self, theory: &mut Theory, values: &[Term]) -> Vec<Binding> {
        match &self.scheme {
            Induction::None | Induction::Measure(_) => Vec::new(),
            Induction::Structural(order) => {
                let value = theory.replace(order[0], &self.vars, values);
                let parts = theory
                    .parts(&[value])
                    .into_iter()
                    .filter(|&part| theory.sort(part) == theory.sort(value));
                parts
                    .map(|part| Binding::from_iter([(order[0], part)]))
                    .collect()
            }
            Induction::Recursion { call, .. } => {
                let outer = theory.replace(*call, &self.vars, values);
                let made = theory.own_calls_at(outer);
                let pairs =
                    |made: &Guarded| theory.args(*call).into_iter().zip(theory.args(made.call));
                made.iter()
                    .map(|made| {
                        pairs(made)
                            .filter(|(var, _)| self.vars.contains(var))
                            .collect()
                    })
                    .collect()
            }
        }
    }

    /// The instances at which all the goal's calls have gone one step further together: each to its
    /// first recursive call, each to its second, and so on.
    pub fn in_lockstep(&self, theory: &mut Theory, values: &[Term]) -> Vec<Binding> {
        let mut steps: Vec<Binding> = Vec::new();
        for &call in &self.calls {
            if !self.covers(theory, call) {
                continue;
            }
            let outer = theory.replace(call, &self.vars, values);
            for (index, made) in theory.own_calls_at(outer).into_iter().enumerate() {
                steps.resize(steps.len().max(index + 1), Binding::default());
                for (var, next) in theory.args(call).into_iter().zip(theory.args(made.call)) {
                    let position = self.vars.iter().position(|&other| other == var);
                    if position.is_some_and(|position| values[position] != next) {
                        steps[index].entry(var).or_insert(next);
                    }
                }
            }
        }
        steps
    }

    /// The next values of the numbers that other calls count with while they consume the result of
    /// `producer`.
    pub fn counters_moved_on(
        &self,
        theory: &mut Theory,
        producer: Term,
        values: &[Term],
    ) -> Binding {
        let mut moved = Binding::default();
        for consumer in theory.parts(&[self.formula]) {
            let args = theory.args(consumer);
            let Some(fun) = theory
                .applied(consumer)
                .filter(|_| args.contains(&producer))
            else {
                continue;
            };
            let consumer = theory.app(theory.owner(fun), &args);
            let outer = theory.replace(consumer, &self.vars, values);
            let Some(made) = theory.own_calls_at(outer).pop() else {
                continue;
            };
            let is_counter = |(var, _): &(Term, Term)| {
                self.vars.contains(var)
                    && theory.sort(*var) == Sort::INT
                    && !theory.args(producer).contains(var)
            };
            moved.extend(
                args.into_iter()
                    .zip(theory.args(made.call))
                    .filter(is_counter),
            );
        }
        moved
    }
}
