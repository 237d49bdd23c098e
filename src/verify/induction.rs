//! Induction schemes and case splits.

use indexmap::IndexSet;

use super::Prover;
use super::certificate::{Section, Step};
use super::stuck::Stuck;
use super::termination::Recursion;
use crate::lang::name_for;
use crate::smt::{Answer, Binding, Guarded, Op, Sort, Term, Theory, Unfolding};

const MAX_SCHEMES: usize = 4;
/// As deep as the tests in a rebalancing, within those of an insertion.
pub const MAX_BRANCHES: usize = 10;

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
    guesses: u32,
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

    fn by_condition(&self, condition: Term) -> Vec<Case> {
        let taking = |truth| Case {
            branches: [&self.branches[..], &[(condition, truth)]].concat(),
            ..self.clone()
        };
        vec![taking(Term::TRUE), taking(Term::FALSE)]
    }

    /// A condition that the shape decides the other way leaves no case.
    fn by_constructor(&self, theory: &mut Theory, var: Term) -> Vec<Case> {
        let sort = theory.sort(var);
        let mut cases = Vec::new();
        for ctor in theory.ctors(sort).to_vec() {
            let name = |theory: &Theory, field| name_for(&theory.defs, theory.ty(field), |_| false);
            let fields: Vec<Term> = theory
                .field_sorts(ctor, sort)
                .into_iter()
                .map(|field| theory.fresh(&name(theory, field), field))
                .collect();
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

impl Prover<'_> {
    /// Tries the goal with the lemmas at hand. On failure, adds the calls that it is stuck on.
    pub(super) fn attempt(
        &mut self,
        claim: &str,
        formula: Term,
        by_induction: bool,
        stuck: &mut Stuck,
    ) -> bool {
        if formula == Term::TRUE {
            return true;
        }
        stuck.cases.clear();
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
        // The bound variables of quantifiers stay as they are, so their calls can guide induction
        // too.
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
        let mut direct = Vec::new();
        let direct_splits = if inductions.is_empty() { 2 } else { 0 };
        for scheme in std::iter::once(Scheme::Direct).chain(inductions) {
            let mut steps = Vec::new();
            let splits = if scheme == Scheme::Direct {
                direct_splits
            } else {
                2
            };
            let known = stuck.cases.len();
            goal.scheme = scheme;
            if self.cases(
                &goal,
                Case {
                    values: goal.vars.clone(),
                    branches: Vec::new(),
                    guesses: splits,
                },
                &mut steps,
                stuck,
            ) {
                let method = self.describe(&goal.scheme);
                self.sections.push(Section {
                    claim: format!("{claim}: {}", self.theory.show(formula)),
                    method,
                    steps,
                });
                return true;
            }
            // The first case of a scheme is the most general, and the last has the most unfolded.
            if stuck.cases.len() > known + 2 {
                stuck.cases.drain(known + 1..stuck.cases.len() - 1);
            }
            if goal.scheme == Scheme::Direct && direct_splits == 0 {
                direct = std::mem::take(&mut stuck.cases);
            }
        }
        stuck.cases.extend(direct);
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
            Scheme::Recursion { call, .. } => format!(
                "by induction along the recursion of {}, the other variables generalised",
                self.theory.show(*call)
            ),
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
        let suggested: Vec<Scheme> = goal
            .calls
            .iter()
            .flat_map(|&call| self.schemes_of(call, &goal.vars))
            .collect();
        let mut schemes: Vec<Scheme> = IndexSet::<&Scheme>::from_iter(&suggested)
            .into_iter()
            .cloned()
            .collect();
        schemes.sort_by_key(|scheme| match scheme {
            Scheme::Recursion { .. } => 0,
            Scheme::Structural(order) if order.len() > 1 => 1,
            _ => usize::MAX - suggested.iter().filter(|&other| other == scheme).count(),
        });
        schemes.truncate(MAX_SCHEMES);
        schemes
    }

    fn schemes_of(&mut self, call: Term, vars: &[Term]) -> Vec<Scheme> {
        let theory = &mut self.theory;
        let Some(fun) = theory.applied(call).map(|fun| theory.owner(fun)) else {
            return Vec::new();
        };
        let args = theory.args(call);
        let mut schemes = Vec::new();
        if let Some(Recursion {
            number: Some(number),
            measured,
        }) = self.recursions.get(&fun)
        {
            let measure = theory.replace(*number, &theory[fun].params.clone(), &args);
            let is_arithmetic = theory
                .parts(&[*number])
                .iter()
                .all(|&part| theory.applied(part).is_none());
            let call = theory.app(fun, &args);
            if is_arithmetic
                && theory
                    .free_vars(measure)
                    .iter()
                    .all(|var| vars.contains(var))
            {
                schemes.push(Scheme::Measure(measure));
            }
            let is_free =
                !measured.is_empty() && measured.iter().all(|&index| vars.contains(&args[index]));
            if !is_arithmetic
                && is_free
                && theory.free_vars(call).iter().all(|var| vars.contains(var))
            {
                schemes.push(Scheme::Recursion {
                    call,
                    measured: measured.clone(),
                });
            }
        }
        let mut order: Vec<Term> = theory[fun]
            .controls
            .iter()
            .map(|&index| args[index])
            .filter(|arg| vars.contains(arg))
            .collect();
        order.dedup();
        if order.len() > 1 {
            schemes.push(Scheme::Structural(order.clone()));
        }
        schemes.extend(order.first().map(|&var| Scheme::Structural(vec![var])));
        schemes
    }

    fn cases(&mut self, goal: &Goal, case: Case, steps: &mut Vec<Step>, stuck: &mut Stuck) -> bool {
        let open_before = stuck.cases.len();
        let unsplit = match &goal.scheme {
            Scheme::Structural(order) => {
                order.iter().copied().find(|var| case.values.contains(var))
            }
            _ => None,
        };
        let parts = match unsplit {
            Some(var) => case.by_constructor(&mut self.theory, var),
            None if self.is_spent() => return false,
            None => match self.step(goal, &case) {
                Ok(step) => {
                    steps.push(step);
                    return true;
                }
                Err(open) => {
                    let parts = self.split(goal, case, &open);
                    stuck.calls.extend(&open.calls);
                    stuck.cases.push(open);
                    let Some(parts) = parts else {
                        return false;
                    };
                    parts
                }
            },
        };
        let is_closed = parts
            .into_iter()
            .all(|part| self.cases(goal, part, steps, stuck));
        if is_closed {
            stuck.cases.truncate(open_before);
        }
        is_closed
    }

    /// Smaller cases that together make up one that is open.
    fn split(
        &mut self,
        goal: &Goal,
        case: Case,
        open: &super::stuck::OpenCase,
    ) -> Option<Vec<Case>> {
        if let Some(condition) = open.branch.filter(|_| case.branches.len() < MAX_BRANCHES) {
            return Some(case.by_condition(condition));
        }
        let mut claims = vec![case.formula(&mut self.theory, goal)];
        claims.extend(case.branches.iter().map(|&(condition, _)| condition));
        if let Some(var) = self.inspected_variable(&claims, false) {
            return Some(case.by_constructor(&mut self.theory, var));
        }
        let awaited = self
            .inspected_variable(&open.claims[..1], false)
            .or_else(|| self.inspected_variable(&open.calls, true))?;
        Some(
            Case {
                guesses: case.guesses.checked_sub(1)?,
                ..case
            }
            .by_constructor(&mut self.theory, awaited),
        )
    }

    /// A variable that the terms test or take apart or, with `by_calls`, that a call is waiting
    /// for.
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
                && !theory.ty(theory.sort(term)).is_char()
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
