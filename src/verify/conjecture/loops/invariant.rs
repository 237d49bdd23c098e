//! The invariant of a counting loop: the goal, with the counter in place of the bound (Gries).

use super::range::Range;
use super::{Loop, Stride, moved};
use crate::smt::{Binding, Op, Sort, Term, Theory};
use crate::verify::conjecture::{Conjecturer, Lemma};
use crate::verify::linear::Linear;

/// The goal's call of a loop, some rounds later.
struct Midway {
    call: Term,
    /// How many rounds are done, of how many.
    done: Term,
    rounds: Term,
    /// That the accumulators are as the goal has them.
    is_unchanged: Term,
    /// The result if the loop ended here.
    exit: Term,
}

impl Conjecturer<'_> {
    /// That the loop meets the goal from any state that meets it for the rounds so far.
    pub(in crate::verify::conjecture) fn loop_invariants(&mut self, goal: Term) -> Vec<Lemma> {
        let mut calls = self.theory.all_parts(&[goal]);
        let vars = self.theory.free_vars(goal);
        calls.retain(|&call| {
            let theory = &*self.theory;
            theory
                .applied(call)
                .is_some_and(|fun| theory[fun].defined.is_some())
                && theory.free_vars(call).iter().all(|var| vars.contains(var))
        });
        let mut found = Vec::new();
        for call in calls {
            let key = self.key(&[goal, call]);
            found.extend(self.remembered(key, |it| Vec::from_iter(it.loop_invariant(goal, call))));
        }
        found
    }

    fn loop_invariant(&mut self, goal: Term, call: Term) -> Option<Lemma> {
        let cycle = self.as_loop(self.theory.applied(call)?)?;
        let theory = &mut *self.theory;
        let midway = cycle.midway(theory, call)?;
        let (premise, claim) = premise_and_claim(theory, goal, call);
        let shortened = Binding::from_iter([midway.bound_so_far(theory, claim)?]);
        let [zero, one] = [0, 1].map(|number| theory.int(number));
        let has_started = theory.le(one, midway.done);
        let is_within = theory.le(midway.done, midway.rounds);
        let is_midway = theory.and(has_started, is_within);
        let of_prefix = theory.substitute(claim, &mut shortened.clone());
        let is_reached = theory.and(premise, is_midway);
        if !self.seems_to_imply(is_reached, of_prefix) {
            return None;
        }
        let theory = &mut *self.theory;
        let [returns, goes_on] = [call, midway.call].map(|it| theory.definedness_of(it));
        let with = |theory: &mut Theory, value, is_defined| {
            let mut binding = Binding::from_iter([(call, value)]);
            binding.extend(returns.filter(|&it| it != Term::TRUE).zip(is_defined));
            theory.substitute(claim, &mut binding)
        };
        let so_far = with(theory, midway.exit, Some(Term::TRUE));
        let so_far = theory.substitute(so_far, &mut shortened.clone());
        let in_the_end = with(theory, midway.call, goes_on);
        let is_first = theory.eq(midway.done, zero);
        let at_start = theory.and(is_first, midway.is_unchanged);
        let later = theory.and(is_midway, so_far);
        let invariant = theory.or(at_start, later);
        let assumed = theory.and(premise, invariant);
        let law = theory.implies(assumed, in_the_end);
        let mut lemma = Lemma::on(theory, law, &[midway.call]);
        lemma
            .triggers
            .extend(goes_on.filter(|&it| it != Term::TRUE).map(|it| vec![it]));
        Some(lemma)
    }
}

/// The premises of the goal that say nothing of `call`, and the rest.
fn premise_and_claim(theory: &mut Theory, goal: Term, call: Term) -> (Term, Term) {
    let is_about_call = |theory: &Theory, term| {
        let parts = theory.all_parts(&[term]);
        parts
            .iter()
            .any(|&part| theory.applied(part).map(|fun| theory.owner(fun)) == theory.applied(call))
    };
    match (theory.op(goal), &theory.args(goal)[..]) {
        (Op::Or, &[unless, claim]) if !is_about_call(theory, unless) => {
            let (more, claim) = premise_and_claim(theory, claim, call);
            let premise = theory.not(unless);
            (theory.and(premise, more), claim)
        }
        _ => (Term::TRUE, goal),
    }
}

impl Loop {
    /// `None` unless it is tail-recursive, with one counter that moves by one up to a bound.
    fn midway(&self, theory: &mut Theory, call: Term) -> Option<Midway> {
        let params = theory.args(self.call);
        let starts = theory.args(call);
        let guards = self.own_calls.iter().map(|made| made.guard);
        let goes_on = guards.fold(Term::FALSE, |any, it| super::range::either(theory, any, it));
        let strides = self.strides.iter();
        let accumulators = strides.filter(|(_, stride)| *stride == Stride::Accumulate);
        let mut unchanged: Binding = accumulators.map(|&(param, _)| (param, param)).collect();
        if unchanged.is_empty() || !self.is_tail_recursive(theory) {
            return None;
        }
        let in_round = self.advance(theory, goes_on, self.round, &mut unchanged)?;
        let range = Range::of(theory, in_round, self.round);
        let rounds = *range.highs.first().or(range.holes.first())?;
        let mut done = None;
        let mut is_unchanged = Term::TRUE;
        let mut args = Vec::new();
        for (&(param, stride), &start) in self.strides.iter().zip(&starts) {
            let now = match stride {
                Stride::Fixed => start,
                Stride::Count(step @ (1 | -1)) if done.is_none() => {
                    let counter = theory.fresh_like(param);
                    let distance = Linear::difference(theory, counter, start).to_term(theory);
                    let zero = theory.int(0);
                    done = Some(moved(theory, zero, step, distance, 0));
                    counter
                }
                Stride::Accumulate => {
                    let state = theory.fresh_like(param);
                    let is_start = theory.eq(state, start);
                    is_unchanged = theory.and(is_unchanged, is_start);
                    state
                }
                Stride::Count(_) | Stride::Shrink { .. } => return None,
            };
            args.push(now);
        }
        Some(Midway {
            call: theory.remake(call, &args),
            done: done?,
            rounds: theory.replace(rounds, &params, &starts),
            is_unchanged,
            exit: theory.replace(self.exit?, &params, &args),
        })
    }
}

impl Midway {
    /// The term of the claim that sets the number of rounds, and its value if the loop were over.
    fn bound_so_far(&self, theory: &mut Theory, claim: Term) -> Option<(Term, Term)> {
        let left = Linear::difference(theory, self.rounds, self.done);
        let parts = theory.all_parts(&[claim]);
        let mut bounds = theory.parts(&[self.rounds]).into_iter();
        let bound = bounds.find(|&part| {
            theory.sort(part) == Sort::INT
                && parts.contains(&part)
                && left
                    .factor_of(theory, part)
                    .is_some_and(|factor| factor.abs() == 1)
        })?;
        Some((bound, left.root(theory, bound)?))
    }
}
