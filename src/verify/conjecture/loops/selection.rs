//! A fold that selects, as `max`, `&&` and the index of the greatest item do.
//!
//! Its result is the seed, or what one round makes of the seed; and no round changes the result.

use super::{Loop, for_each_below, for_some_below, if_below, join};
use crate::smt::{Binding, Op, Sort, Term, Theory};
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

    /// For a fold that compares keys: the round that sets the result would replace what any earlier one
    /// sets, and no later one replaces it.
    fn among_equals(&self, theory: &mut Theory, fold: &Fold) -> Option<Term> {
        let (replaces, new) = match (theory.op(fold.next), &theory.args(fold.next)[..]) {
            (Op::Ite, &[test, new, old]) if fold.state.contains(&old) => (test, new),
            (Op::Ite, &[test, old, new]) if fold.state.contains(&old) => (theory.not(test), new),
            _ => return None,
        };
        let is_its_own_key = theory.parts(&[replaces]).iter().any(|&part| {
            theory.op(part) == Op::Le
                && theory
                    .operands(part)
                    .iter()
                    .any(|&side| theory.number_source(side) == new)
        });
        if is_its_own_key {
            return None;
        }
        let (this, other) = (self.round, theory.fresh("k", Sort::INT));
        let [set_here, set_there] = [this, other].map(|round| self.after(theory, new, round));
        let mut fires = |round, value| {
            let mut memo: Binding = fold.state.iter().map(|&state| (state, value)).collect();
            self.advance(theory, replaces, round, &mut memo)
        };
        let beats_seed = fires(this, fold.seed)?;
        let beats_other = fires(this, set_there?)?;
        let is_beaten = fires(other, self.call)?;
        let is_earlier = if fold.state == [fold.seed] {
            theory.lt(other, this)
        } else {
            theory.lt(this, other)
        };
        let is_unbeaten = theory.not(is_beaten);
        let is_same = theory.eq(other, this);
        let of_later = theory.or(is_same, is_unbeaten);
        let of_other = theory.ite(is_earlier, beats_other, of_later);
        let wins = [
            theory.eq(self.call, set_here?),
            beats_seed,
            for_each_below(theory, other, self.count, of_other),
        ];
        let wins = theory.all(wins);
        let has_winner = for_some_below(theory, this, self.count, wins);
        let is_seed = theory.eq(self.call, fold.seed);
        let spares_seed = theory.not(beats_seed);
        let never_fires = for_each_below(theory, this, self.count, spares_seed);
        let stays = theory.and(is_seed, never_fires);
        Some(theory.or(stays, has_winner))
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
        let is_chosen = theory.or(is_seed, is_some_step);
        let stays = for_each_below(theory, round, count, is_stable);
        let of_ties = cycle.among_equals(theory, &fold);
        if !self.survives_tests(is_chosen) {
            return None;
        }
        let of_ties = of_ties.filter(|&law| self.survives_tests(law));
        Some(vec![of_ties.unwrap_or(is_chosen), stays])
    }
}
