//! How often a loop goes round, and the rounds in which a condition holds.

use super::{Loop, for_each_below};
use crate::smt::{Op, Sort, Term, Theory};
use crate::verify::conjecture::Conjecturer;
use crate::verify::linear::Linear;

/// The bounds `low <= j < high` among the conjuncts of a condition.
#[derive(Default)]
pub(super) struct Range {
    pub lows: Vec<Term>,
    pub highs: Vec<Term>,
    /// Whether the condition says more than that.
    pub has_more: bool,
    /// The rounds that it excludes one by one, as `i + j <> n` does.
    pub holes: Vec<Term>,
}

impl Range {
    pub fn of(theory: &mut Theory, condition: Term, round: Term) -> Range {
        let mut range = Range::default();
        range.add(theory, condition, true, round);
        range
    }

    fn add(&mut self, theory: &mut Theory, condition: Term, truth: bool, round: Term) {
        let args = theory.args(condition);
        match (theory.op(condition), truth) {
            (Op::Not, _) => self.add(theory, args[0], !truth, round),
            (Op::And, true) | (Op::Or, false) => {
                args.iter()
                    .for_each(|&arg| self.add(theory, arg, truth, round));
            }
            (Op::Le, _) => {
                // It says that this is at least zero.
                let slack = if truth {
                    Linear::difference(theory, args[1], args[0])
                } else {
                    Linear::difference(theory, args[0], args[1]).plus(-1)
                };
                match slack.factor_of(theory, round) {
                    Some(1) => self.lows.extend(slack.root(theory, round)),
                    Some(factor) if factor < 0 => {
                        self.highs.extend(slack.plus(-factor).root(theory, round))
                    }
                    Some(_) | None => self.has_more = true,
                }
            }
            (Op::Eq, false) if theory.sort(args[0]) == Sort::INT => {
                self.has_more = true;
                self.holes
                    .extend(Linear::difference(theory, args[0], args[1]).root(theory, round));
            }
            _ => self.has_more |= condition != Term::bool(truth),
        }
    }
}

pub(super) fn greatest(theory: &mut Theory, first: Term, others: &[Term]) -> Term {
    others.iter().fold(first, |a, &b| {
        let is_less = theory.le(a, b);
        theory.ite(is_less, b, a)
    })
}

pub(super) fn least(theory: &mut Theory, first: Term, others: &[Term]) -> Term {
    others.iter().fold(first, |a, &b| {
        let is_less = theory.le(a, b);
        theory.ite(is_less, a, b)
    })
}

pub(super) fn at_least_zero(theory: &mut Theory, number: Term) -> Term {
    if theory.is_count(number) {
        return number;
    }
    let zero = theory.int(0);
    greatest(theory, zero, &[number])
}

impl Conjecturer<'_> {
    /// Sets the loop's count. Where that has no closed form, gives the law that it is the first
    /// round in which the loop stops.
    pub(super) fn count_iterations(&mut self, cycle: &mut Loop) -> Option<Option<Term>> {
        let theory = &mut *self.theory;
        let guards = cycle.own_calls.iter();
        let goes_on = guards.fold(Term::FALSE, |any, made| either(theory, any, made.guard));
        let in_round = cycle.after(theory, goes_on, cycle.round)?;
        let counter = theory.iterations_of(theory.applied(cycle.call)?);
        cycle.count = theory.generic_call(counter);
        let range = Range::of(theory, in_round, cycle.round);
        let is_data = |theory: &Theory, part| {
            theory
                .applied(part)
                .is_some_and(|fun| !theory.is_length(fun))
        };
        let reads_data = theory
            .all_parts(&[in_round])
            .into_iter()
            .any(|part| is_data(theory, part));
        let ends = if reads_data || range.holes.is_empty() {
            &range.highs
        } else {
            &range.holes
        };
        if let Some((&first, others)) = ends.split_first() {
            let bound = least(theory, first, others);
            let bound = at_least_zero(theory, bound);
            cycle.limit = Some(bound);
            if !range.has_more && range.lows.is_empty() {
                cycle.count = bound;
                return Some(None);
            }
            let zero = theory.int(0);
            let if_it_starts = theory.ite(goes_on, bound, zero);
            let domain = theory[theory.applied(cycle.call)?].domain;
            let closed_forms = if reads_data {
                Vec::new()
            } else {
                vec![bound, if_it_starts]
            };
            for closed in closed_forms {
                let is_count = self.theory.eq(cycle.count, closed);
                if self.seems_to_imply(domain, is_count) {
                    cycle.count = closed;
                    return Some(None);
                }
            }
        }
        let theory = &mut *self.theory;
        let before = for_each_below(theory, cycle.round, cycle.count, in_round);
        let at_end = theory.replace(in_round, &[cycle.round], &[cycle.count]);
        let stops = theory.not(at_end);
        Some(Some(theory.and(stops, before)))
    }
}

/// `a || b`, with what both conjunctions start with taken out.
pub(super) fn either(theory: &mut Theory, a: Term, b: Term) -> Term {
    if a == Term::FALSE {
        return b;
    }
    let [a, b] = [a, b].map(|term| theory.conjuncts(term));
    let shared = a.iter().zip(&b).take_while(|(a, b)| a == b).count();
    let [common, a, b] =
        [&a[..shared], &a[shared..], &b[shared..]].map(|parts| theory.all(parts.iter().copied()));
    let rest = theory.or(a, b);
    theory.and(common, rest)
}
