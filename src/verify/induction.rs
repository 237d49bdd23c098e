//! Induction schemes and case splits.

use indexmap::IndexSet;

use super::Prover;
use super::certificate::{Section, Step};
use crate::lang::name_for;
use crate::smt::{Answer, Binding, Op, Sort, Term, TermSet, Theory, Unfolding};

const MAX_SCHEMES: usize = 4;

/// The order along which the goal may be assumed for smaller values, all other variables being free.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Scheme {
    Direct,
    /// Lexicographic in these variables, each ordered by "is a part of".
    Structural(Vec<Term>),
    /// An integer that is at least zero and gets smaller.
    Measure(Term),
}

pub struct Goal {
    pub formula: Term,
    pub vars: Vec<Term>,
    /// The calls in the formula. Where one of them recurs, the hypothesis is instantiated.
    pub calls: Vec<Term>,
    pub scheme: Scheme,
}

impl Goal {
    /// The condition under which the values `inner` come before the values `outer`.
    pub fn is_smaller(&self, theory: &mut Theory, inner: &[Term], outer: &[Term]) -> Term {
        match &self.scheme {
            Scheme::Direct => Term::FALSE,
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

impl Prover<'_> {
    /// Tries the goal with the lemmas at hand. On failure, adds the calls that it is stuck on.
    pub(super) fn attempt(
        &mut self,
        claim: &str,
        formula: Term,
        by_induction: bool,
        stuck: &mut TermSet,
    ) -> bool {
        if formula == Term::TRUE {
            return true;
        }
        let parts = self.theory.all_parts(&[formula]);
        let is_quantified = parts.iter().any(|&part| self.theory.op(part) == Op::Forall);
        if is_quantified
            && parts
                .iter()
                .all(|&part| self.theory.applied(part).is_none())
        {
            let negated = self.theory.not(formula);
            let claim = format!("{claim}: {}", self.theory.show(formula));
            if self.refute_outright(claim, negated) == Answer::Unsat {
                return true;
            }
        }
        let mut unfolding = Unfolding::new(100);
        unfolding.normalise(&mut self.theory, formula);
        // The bound variables of quantifiers stay as they are, so their calls can guide induction too.
        let quantified = parts
            .into_iter()
            .filter(|&part| self.theory.applied(part).is_some());
        let mut calls = unfolding.calls;
        calls.extend(quantified);
        let mut goal = Goal {
            formula,
            vars: self.theory.free_vars(formula),
            calls: calls.into_iter().collect(),
            scheme: Scheme::Direct,
        };
        let inductions = if by_induction {
            self.schemes(&goal)
        } else {
            Vec::new()
        };
        let direct_splits = if inductions.is_empty() { 2 } else { 0 };
        for scheme in std::iter::once(Scheme::Direct).chain(inductions) {
            let mut steps = Vec::new();
            let splits = if scheme == Scheme::Direct {
                direct_splits
            } else {
                2
            };
            goal.scheme = scheme;
            if self.cases(&goal, goal.vars.clone(), splits, &mut steps, stuck) {
                let method = self.describe(&goal.scheme);
                self.sections.push(Section {
                    claim: format!("{claim}: {}", self.theory.show(formula)),
                    method,
                    steps,
                });
                return true;
            }
        }
        false
    }

    fn describe(&self, scheme: &Scheme) -> String {
        match scheme {
            Scheme::Direct => "by cases, without induction".to_owned(),
            Scheme::Measure(measure) => {
                format!(
                    "by induction on the integer {}, the other variables generalised",
                    self.theory.show(*measure)
                )
            }
            Scheme::Structural(order) => {
                let names: Vec<String> = order.iter().map(|&var| self.theory.show(var)).collect();
                format!(
                    "by structural induction on {}, the other variables generalised",
                    names.join(", then ")
                )
            }
        }
    }

    /// The schemes that follow the recursion of the goal's calls, the most suggested first.
    fn schemes(&mut self, goal: &Goal) -> Vec<Scheme> {
        let mut suggested = Vec::new();
        for &call in &goal.calls {
            let Some(fun) = self.theory.applied(call) else {
                continue;
            };
            let args = self.theory.args(call);
            let mut order: Vec<Term> = self.theory[fun]
                .controls
                .iter()
                .map(|&index| args[index])
                .filter(|arg| goal.vars.contains(arg))
                .collect();
            order.dedup();
            if let Some(&Some(measure)) = self.measures.get(&fun) {
                let measure = self
                    .theory
                    .replace(measure, &self.theory[fun].params.clone(), &args);
                if self
                    .theory
                    .free_vars(measure)
                    .iter()
                    .all(|var| goal.vars.contains(var))
                {
                    suggested.push(Scheme::Measure(measure));
                }
            }
            if order.len() > 1 {
                suggested.push(Scheme::Structural(order.clone()));
            }
            suggested.extend(order.first().map(|&var| Scheme::Structural(vec![var])));
        }
        let mut schemes: Vec<Scheme> = IndexSet::<&Scheme>::from_iter(&suggested)
            .into_iter()
            .cloned()
            .collect();
        schemes.sort_by_key(|scheme| match scheme {
            Scheme::Structural(order) if order.len() > 1 => 0,
            _ => usize::MAX - suggested.iter().filter(|&other| other == scheme).count(),
        });
        schemes.truncate(MAX_SCHEMES);
        schemes
    }

    /// Proves the goal where its variables have the shapes `values`, with `splits` more guesses at a case split.
    fn cases(
        &mut self,
        goal: &Goal,
        values: Vec<Term>,
        mut splits: u32,
        steps: &mut Vec<Step>,
        stuck: &mut TermSet,
    ) -> bool {
        let unsplit = match &goal.scheme {
            Scheme::Structural(order) => order.iter().copied().find(|var| values.contains(var)),
            _ => None,
        };
        let var = match unsplit {
            Some(var) => var,
            None if self.is_spent() => return false,
            None => {
                let formula = self.theory.replace(goal.formula, &goal.vars, &values);
                let open = match self.step(goal, &values, formula) {
                    Ok(step) => {
                        steps.push(step);
                        return true;
                    }
                    Err(open) => open,
                };
                let inspected = self.inspected_variable(&[formula], false);
                stuck.extend(open.iter().filter(|_| inspected.is_none()));
                match (inspected, self.inspected_variable(&open, true)) {
                    (Some(var), _) => var,
                    (None, Some(var)) if splits > 0 => {
                        splits -= 1;
                        var
                    }
                    _ => return false,
                }
            }
        };
        let sort = self.theory.sort(var);
        self.theory.ctors(sort).to_vec().into_iter().all(|ctor| {
            let theory = &mut self.theory;
            let name = |theory: &Theory, field| name_for(&theory.defs, theory.ty(field), |_| false);
            let fields: Vec<Term> = theory
                .field_sorts(ctor, sort)
                .into_iter()
                .map(|field| theory.fresh(&name(theory, field), field))
                .collect();
            let mut binding =
                Binding::from_iter([(var, theory.make(Op::Ctor(ctor), &fields, sort))]);
            let values = values
                .iter()
                .map(|&value| theory.substitute(value, &mut binding))
                .collect();
            self.cases(goal, values, splits, steps, stuck)
        })
    }

    /// A variable that the terms test or take apart or, with `by_calls`, that a call is waiting for.
    fn inspected_variable(&self, terms: &[Term], by_calls: bool) -> Option<Term> {
        let theory = &self.theory;
        let inspected = theory
            .parts(terms)
            .into_iter()
            .flat_map(|part| match theory.op(part) {
                Op::Is(_) | Op::Field(..) if !by_calls => theory.args(part).to_vec(),
                Op::App(fun) if by_calls => theory[fun]
                    .controls
                    .iter()
                    .map(|&index| theory.args(part)[index])
                    .collect(),
                _ => Vec::new(),
            });
        inspected.into_iter().find(|&term| {
            theory.is_var(term)
                && theory.sort(term) != Sort::BOOL
                && !theory.ctors(theory.sort(term)).is_empty()
        })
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
        let mut theory = Theory::new(Default::default());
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
        let mut theory = Theory::new(Default::default());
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
