//! Where a loop returns: if none of its rounds has a fault.

use super::{Loop, Stride, for_each_below, range};
use crate::lang::Value;
use crate::smt::{Binding, Op, Term, Theory};
use crate::verify::conjecture::Conjecturer;
use crate::verify::linear::Linear;

impl Conjecturer<'_> {
    /// The law, with the call that says that the function returns.
    pub(super) fn definedness(&mut self, cycle: &Loop) -> Option<(Term, Term)> {
        let theory = &mut *self.theory;
        let returns = theory.definedness_of(cycle.call)?;
        let predicate = theory.applied(returns)?;
        let body = theory[predicate].body?;
        let own = cycle.own_calls.iter();
        let own = own.filter_map(|made| Some((theory.definedness_of(made.call)?, Term::TRUE)));
        let mut returning: Binding = own.collect();
        let faultless = theory.substitute(body, &mut returning);
        if let Some(premise) = self.bounds_at_both_ends(cycle, faultless)
            && self.seems_to_imply(premise, returns)
        {
            self.lab.returns_within.insert(predicate, premise);
            return Some((self.theory.implies(premise, returns), returns));
        }
        let theory = &mut *self.theory;
        let faultless = cycle.after(theory, faultless, cycle.round)?;
        let rounds = Linear::of(theory, cycle.count).plus(1).to_term(theory);
        let always = for_each_below(theory, cycle.round, rounds, faultless);
        Some((theory.implies(always, returns), returns))
    }

    /// Bounds on indices need only hold in the first round and the last.
    fn bounds_at_both_ends(&mut self, cycle: &Loop, faultless: Term) -> Option<Term> {
        let limit = cycle.limit?;
        let in_bounds = self.whatever_the_items(faultless, true);
        let theory = &mut *self.theory;
        if theory
            .parts(&[in_bounds])
            .iter()
            .any(|&part| theory.is_division(part))
        {
            return None;
        }
        let last = Linear::of(theory, limit).plus(-1).to_term(theory);
        let last = range::at_least_zero(theory, last);
        let strides = cycle.strides.iter();
        let accumulators = strides.filter(|(_, stride)| *stride == Stride::Accumulate);
        let unchanged: Binding = accumulators.map(|&(param, _)| (param, param)).collect();
        let mut premise = in_bounds;
        for round in [last, limit] {
            let then = cycle.advance(self.theory, in_bounds, round, &mut unchanged.clone())?;
            if !self.survives_tests(then) {
                premise = self.theory.and(premise, then);
            }
        }
        // A fault that depends on the items leaves only the loops that never start.
        let has_rounds = self.theory.lt(last, limit);
        let is_of_use = self.theory.and(premise, has_rounds);
        (in_bounds == faultless || self.many_values(is_of_use).contains(&Value::TRUE))
            .then_some(premise)
    }

    /// A condition on lengths and integers alone that makes the formula `truth`, if it is itself.
    fn whatever_the_items(&mut self, formula: Term, truth: bool) -> Term {
        if is_about_bounds(self.theory, formula) {
            return formula;
        }
        let args = self.theory.args(formula);
        match self.theory.op(formula) {
            Op::Not => {
                let inner = self.whatever_the_items(args[0], !truth);
                self.theory.not(inner)
            }
            Op::And | Op::Or => {
                let sides = [args[0], args[1]].map(|side| self.whatever_the_items(side, truth));
                self.theory.remake(formula, &sides)
            }
            Op::Ite => {
                let [a, b] = [args[1], args[2]].map(|side| self.whatever_the_items(side, truth));
                match (is_about_bounds(self.theory, args[0]), truth) {
                    (true, _) => self.theory.ite(args[0], a, b),
                    (false, true) => self.theory.and(a, b),
                    (false, false) => self.theory.or(a, b),
                }
            }
            Op::App(fun) if truth && self.lab.returns_within.contains_key(&fun) => {
                let params = self.theory[fun].params.clone();
                let premise = self.lab.returns_within[&fun];
                let premise = self.theory.replace(premise, &params, &args);
                self.whatever_the_items(premise, truth)
            }
            _ => Term::bool(!truth),
        }
    }
}

fn is_about_bounds(theory: &Theory, formula: Term) -> bool {
    theory.all_parts(&[formula]).iter().all(|&part| {
        theory.op(part) != Op::Forall
            && theory.applied(part).is_none_or(|fun| theory.is_length(fun))
    })
}
