//! A loop that lists the values of its accumulator, as running totals do. Each item follows from the
//! one before it.

use super::{Loop, Stride, for_each_below, moved};
use crate::lang::CtorId;
use crate::smt::{Binding, Op, Term, Theory};

impl Loop {
    pub(super) fn describe_scan(&self, theory: &mut Theory) -> Option<Vec<Term>> {
        let [branch] = self.repeating[..] else {
            return None;
        };
        let (position, state) = self.lone_accumulator()?;
        let (Op::Ctor(CtorId::CONS), &[item, rest]) =
            (theory.op(branch.value), theory.operands(branch.value))
        else {
            return None;
        };
        let next = *theory.operands(rest).get(position)?;
        let sort = theory.sort(self.call);
        let empty = theory.make(Op::Ctor(CtorId::NIL), &[], sort);
        let is_listed_at_exit =
            item == state && self.exit? == theory.remake(branch.value, &[item, empty]);
        if !self.is_own_call(theory, rest)
            || ![state, next].contains(&item)
            || !is_listed_at_exit && self.exit? != empty
        {
            return None;
        }
        let zero = theory.int(0);
        let length = moved(theory, self.count, 0, zero, is_listed_at_exit.into());
        let own_length = theory.length_of(self.call)?;

        let has_items = theory.lt(zero, length);
        let first = theory.item_of(self.call, zero)?;
        let starts = theory.eq(first, item);

        let following = moved(theory, self.round, 0, zero, 1);
        let [before, after] = [self.round, following].map(|at| theory.item_of(self.call, at));
        let round = if item == state { self.round } else { following };
        let mut memo = Binding::from_iter([(state, before?)]);
        let stepped = self.advance(theory, next, round, &mut memo)?;
        let steps = theory.eq(after?, stepped);
        let pairs = moved(theory, length, 0, zero, -1);
        Some(vec![
            theory.eq(own_length, length),
            theory.implies(has_items, starts),
            for_each_below(theory, self.round, pairs, steps),
        ])
    }

    /// The one argument without a closed form, and its position.
    pub(super) fn lone_accumulator(&self) -> Option<(usize, Term)> {
        let all = self.strides.iter().enumerate();
        let mut open = all.filter(|(_, (_, stride))| *stride == Stride::Accumulate);
        let (position, &(param, _)) = open.next()?;
        open.next().is_none().then_some((position, param))
    }
}
