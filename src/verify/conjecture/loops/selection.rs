//! A fold that selects, as `max`, `&&` and the index of the greatest item do.
//!
//! Its result is the seed, or what one round makes of the seed; and no round changes the result.

use super::{Loop, for_each_below, for_some_below, if_below, join};
use crate::smt::{Binding, Term, Theory};
use crate::verify::conjecture::Conjecturer;

/// Each round turns `state` into `next`.
struct Fold {
    seed: Term,
    state: Vec<Term>,
    next: Term,
}

impl Loop {
    fn as_fold(&self, theory: &mut Theory) -> Option<Fold> {
        let exit = self.exit?;
        if let Some((param, branches)) = self.accumulator(theory) {
            let next = join(theory, &branches)?;
            return (exit == param).then_some(Fold {
                seed: param,
                state: vec![param],
                next,
            });
        }
        let next = join(theory, &self.repeating)?;
        let parts = theory.parts(&[next]).into_iter();
        Some(Fold {
            state: parts
                .filter(|&part| self.is_own_call(theory, part))
                .collect(),
            seed: self.after(theory, exit, self.count)?,
            next,
        })
    }

    /// What the round `j` makes of `value`.
    fn step_from(&self, theory: &mut Theory, fold: &Fold, value: Term) -> Option<Term> {
        let mut memo: Binding = fold.state.iter().map(|&state| (state, value)).collect();
        self.advance(theory, fold.next, self.round, &mut memo)
    }
}

impl Conjecturer<'_> {
    pub(super) fn describe_selection(&mut self, cycle: &Loop) -> Option<Vec<Term>> {
        let Loop {
            call, round, count, ..
        } = *cycle;
        let theory = &mut *self.theory;
        let fold = cycle.as_fold(theory)?;
        let again = cycle.step_from(theory, &fold, call)?;
        let is_stable = theory.eq(again, call);
        let in_range = if_below(theory, round, count, is_stable);
        if !self.survives_tests(in_range) {
            return None;
        }
        let theory = &mut *self.theory;
        let once = cycle.step_from(theory, &fold, fold.seed)?;
        let [is_seed, is_step] = [fold.seed, once].map(|value| theory.eq(call, value));
        let is_some_step = for_some_below(theory, round, count, is_step);
        Some(vec![
            theory.or(is_seed, is_some_step),
            for_each_below(theory, round, count, is_stable),
        ])
    }
}
