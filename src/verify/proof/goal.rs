//! What an induction is to show, its cases, and the smaller values for which it may be assumed.

use crate::lang::CtorId;
use crate::smt::{Binding, Guarded, Op, Sort, Term, Theory};

/// The order along which the goal may be assumed for smaller values, all other variables being
/// free.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Scheme {
    Direct,
    /// Lexicographic in these variables, each ordered by "is a part of".
    Structural(Vec<Term>),
    /// An integer that is at least zero and gets smaller.
    Measure(Term),
    /// From the `measured` arguments of this call, which ends, to those of the calls that it makes
    /// to itself.
    Recursion {
        call: Term,
        measured: Vec<usize>,
    },
}

pub struct Goal {
    pub formula: Term,
    pub vars: Vec<Term>,
    /// The calls in the formula. Where one of them recurs, the hypothesis is instantiated.
    pub calls: Vec<Term>,
    pub scheme: Scheme,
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

    pub(in crate::verify) fn by_condition(&self, condition: Term) -> Vec<Case> {
        let taking = |truth| Case {
            branches: [&self.branches[..], &[(condition, truth)]].concat(),
            ..self.clone()
        };
        vec![taking(Term::TRUE), taking(Term::FALSE)]
    }

    /// A condition that the shape decides the other way leaves no case.
    pub(in crate::verify) fn by_constructor(
        &self,
        theory: &mut Theory,
        var: Term,
        mut fields_of: impl FnMut(&mut Theory, CtorId) -> Vec<Term>,
    ) -> Vec<Case> {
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
            if branches
                .iter()
                .all(|&(condition, _)| !theory.is_value(condition))
            {
                cases.push(Case {
                    values,
                    branches,
                    ..*self
                });
            }
        }
        cases
    }
}

/// The calls that `call` makes to its own function.
fn own_calls(theory: &mut Theory, call: Term) -> Vec<Guarded> {
    let mut calls = theory.calls_at(call);
    calls.retain(|made| theory.op(made.call) == theory.op(call));
    calls
}

impl Goal {
    /// The instances that the scheme itself suggests for the hypothesis, where the variables are
    /// `values`.
    pub fn predecessors(&self, theory: &mut Theory, values: &[Term]) -> Vec<Binding> {
        match &self.scheme {
            Scheme::Direct | Scheme::Measure(_) => Vec::new(),
            Scheme::Structural(order) => {
                let value = theory.replace(order[0], &self.vars, values);
                let parts = theory
                    .parts(&[value])
                    .into_iter()
                    .filter(|&part| theory.sort(part) == theory.sort(value));
                parts
                    .map(|part| Binding::from_iter([(order[0], part)]))
                    .collect()
            }
            Scheme::Recursion { call, .. } => {
                let outer = theory.replace(*call, &self.vars, values);
                let made = own_calls(theory, outer);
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
            let Some(made) = own_calls(theory, outer).pop() else {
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

    fn is_called(
        &self,
        theory: &mut Theory,
        call: Term,
        measured: &[usize],
        inner: &[Term],
        outer: &[Term],
    ) -> Term {
        let [inner, outer] = [inner, outer].map(|values| theory.replace(call, &self.vars, values));
        let Some((domain, _)) = theory.definition_at(outer) else {
            return Term::FALSE;
        };
        let mut is_made = Term::FALSE;
        for Guarded { guard, call } in own_calls(theory, outer) {
            let same: Vec<Term> = measured
                .iter()
                .map(|&index| theory.eq(theory.args(call)[index], theory.args(inner)[index]))
                .collect();
            let is_this = theory.all(same.into_iter().chain([guard]));
            is_made = theory.or(is_made, is_this);
        }
        theory.and(domain, is_made)
    }
    /// The condition under which the values `inner` come before the values `outer`.
    pub fn is_smaller(&self, theory: &mut Theory, inner: &[Term], outer: &[Term]) -> Term {
        match &self.scheme {
            Scheme::Direct => Term::FALSE,
            Scheme::Recursion { call, measured } => {
                self.is_called(theory, *call, measured, inner, outer)
            }
            Scheme::Measure(measure) => {
                let after = theory.replace(*measure, &self.vars, inner);
                let before = theory.replace(*measure, &self.vars, outer);
                let is_bounded = theory.non_negative(before);
                let falls = theory.lt(after, before);
                theory.and(is_bounded, falls)
            }
            Scheme::Structural(order) => order.iter().rev().fold(Term::FALSE, |later, var| {
                let index = self.vars.iter().position(|other| other == var).unwrap_or(0);
                let after = inner[index];
                let before = outer[index];
                if after == before {
                    later
                } else if theory.parts(&[before]).contains(&after) {
                    Term::TRUE
                } else if theory.peano(theory.sort(before)).is_some() {
                    let after = theory.as_number(after);
                    let before = theory.as_number(before);
                    theory.lt(after, before)
                } else {
                    Term::FALSE
                }
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{CtorId, DataId, Ty};

    fn goal(vars: &[Term], scheme: Scheme) -> Goal {
        Goal {
            formula: Term::TRUE,
            vars: vars.to_vec(),
            calls: Vec::new(),
            scheme,
        }
    }

    #[test]
    fn a_later_variable_may_grow_once_an_earlier_one_has_shrunk() {
        let mut theory =
            Theory::new(crate::lang::Definitions::new(crate::lang::Dialect::Ocaml).into());
        let list = theory.sort_for(&Ty::data(DataId::LIST, vec![Ty::int()]));
        let [xs, ys] = ["xs", "ys"].map(|name| theory.fresh(name, list));
        let item = theory.int(0);
        let [longer_xs, longer_ys] =
            [xs, ys].map(|rest| theory.make(Op::Ctor(CtorId::CONS), &[item, rest], list));
        let goal = goal(&[xs, ys], Scheme::Structural(vec![xs, ys]));
        assert_eq!(
            goal.is_smaller(&mut theory, &[xs, longer_ys], &[longer_xs, ys]),
            Term::TRUE
        );
        assert_eq!(
            goal.is_smaller(&mut theory, &[longer_xs, ys], &[xs, longer_ys]),
            Term::FALSE
        );
    }

    #[test]
    fn a_measure_falls_only_while_it_is_not_negative() {
        let mut theory =
            Theory::new(crate::lang::Definitions::new(crate::lang::Dialect::Ocaml).into());
        let n = theory.fresh("n", Sort::INT);
        let [minus_two, minus_one, zero] = [-2, -1, 0].map(|number| theory.int(number));
        let goal = goal(&[n], Scheme::Measure(n));
        assert_eq!(
            goal.is_smaller(&mut theory, &[minus_one], &[zero]),
            Term::TRUE
        );
        assert_eq!(
            goal.is_smaller(&mut theory, &[minus_two], &[minus_one]),
            Term::FALSE
        );
    }
}
