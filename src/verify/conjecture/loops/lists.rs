//! The length and the items of a list that a loop builds.

use super::range::{Range, at_least_zero, either, greatest, least};
use super::{Branch, Loop, for_each_below, for_some_below, join, moved};
use crate::lang::CtorId;
use crate::smt::{Op, Sort, Term, Theory, Unfolding};
use crate::verify::conjecture::Conjecturer;

/// The result is the list that the loop starts or ends with, and the items of its rounds.
struct Layout {
    /// For each branch, its condition and the items that it adds.
    added: Vec<(Term, Vec<Term>)>,
    /// Whether later rounds come first.
    is_reversed: bool,
    /// Whether the base stands before the items.
    is_base_first: bool,
    base_length: Term,
    /// The item of the base at `position`.
    base_item: Option<Term>,
    position: Term,
}

/// The items that `value` adds to `rest`, and whether they stand after it.
fn additions(
    theory: &Theory,
    value: Term,
    is_rest: &dyn Fn(Term) -> bool,
) -> Option<(Vec<Term>, bool)> {
    let spell = |mut list: Term| {
        let mut items = Vec::new();
        while theory.op(list) == Op::Ctor(CtorId::CONS) {
            items.push(theory.args(list)[0]);
            list = theory.args(list)[1];
        }
        (items, list)
    };
    let (items, rest) = spell(value);
    if is_rest(rest) {
        return Some((items, false));
    }
    let &[front, back] = theory.operands(value) else {
        return None;
    };
    let (items, end) = spell(back);
    let is_appended = is_library_call(theory, value, "List.append") && is_rest(front);
    (is_appended && theory.op(end) == Op::Ctor(CtorId::NIL)).then_some((items, true))
}

fn is_library_call(theory: &Theory, term: Term, name: &str) -> bool {
    let source = theory.applied(term).and_then(|fun| theory[fun].source);
    source.is_some() && source == theory.defs.built_in(name)
}

/// The branches, with each `if` between lists taken apart.
fn without_choices(theory: &mut Theory, branches: &[Branch]) -> Vec<Branch> {
    let mut open: Vec<Branch> = branches.iter().rev().copied().collect();
    let mut plain = Vec::new();
    while let Some(Branch { condition, value }) = open.pop() {
        if let (Op::Ite, &[test, then, otherwise]) = (theory.op(value), &theory.args(value)[..]) {
            for (test, value) in [(theory.not(test), otherwise), (test, then)] {
                let condition = theory.and(condition, test);
                open.push(Branch { condition, value });
            }
        } else {
            plain.push(Branch { condition, value });
        }
    }
    plain
}

impl Loop {
    fn layout(&self, theory: &mut Theory) -> Option<Layout> {
        let exit = self.exit?;
        let position = theory.fresh("i", Sort::INT);
        let accumulator = self.accumulator(theory);
        let branches = accumulator
            .as_ref()
            .map_or(&self.repeating, |(_, next)| next);
        let branches = without_choices(theory, branches);
        let is_rest = |term| match accumulator {
            Some((param, _)) => term == param,
            None => self.is_own_call(theory, term),
        };
        let mut added = Vec::new();
        let mut sides = Vec::new();
        for branch in branches {
            let (items, is_after) = additions(theory, branch.value, &is_rest)?;
            sides.extend(items.first().map(|_| is_after));
            added.push((branch.condition, items));
        }
        sides.dedup();
        let mut is_after = match sides[..] {
            [] => false,
            [side] => side,
            _ => return None,
        };
        let mut base = [theory.length_of(exit)?, theory.item_of(exit, position)?]
            .map(|term| Unfolding::new(super::UNFOLDINGS).normalise(theory, term));
        if let Some((param, _)) = accumulator {
            if is_library_call(theory, exit, "List.rev") && theory.operands(exit) == [param] {
                added.iter_mut().for_each(|(_, items)| items.reverse());
                is_after = !is_after;
            } else if exit != param {
                return None;
            }
        } else {
            base[0] = self.after(theory, base[0], self.count)?;
            base[1] = self.after(theory, base[1], self.count)?;
        }
        let is_empty = base[0] == theory.int(0);
        Some(Layout {
            added,
            is_reversed: is_after != accumulator.is_some(),
            is_base_first: is_after,
            base_length: base[0],
            base_item: (!is_empty).then_some(base[1]),
            position,
        })
    }

    /// The item at this offset among those of the round `j`.
    fn item_of_round(&self, theory: &mut Theory, layout: &Layout, offset: usize) -> Option<Term> {
        let branch = |(condition, items): &(Term, Vec<Term>)| {
            Some(Branch {
                condition: *condition,
                value: *items.get(offset)?,
            })
        };
        let branches: Vec<Branch> = layout.added.iter().filter_map(branch).collect();
        let item = join(theory, &branches)?;
        self.after(theory, item, self.round)
    }

    /// The condition under which the round `j` adds an item, given that there is such a round.
    fn keeps(&self, theory: &mut Theory, layout: &Layout) -> Option<Term> {
        let mut any = |only_adding: bool| {
            let chosen = layout
                .added
                .iter()
                .filter(|(_, items)| !only_adding || !items.is_empty());
            chosen.fold(Term::FALSE, |any, (condition, _)| {
                either(theory, any, *condition)
            })
        };
        let [keeps, goes_on] = [any(true), any(false)].map(|term| theory.conjuncts(term));
        let keeps = theory.all(keeps.into_iter().filter(|part| !goes_on.contains(part)));
        self.after(theory, keeps, self.round)
    }
}

/// States the laws of one list.
struct Writer<'a> {
    theory: &'a mut Theory,
    cycle: &'a Loop,
    layout: Layout,
    laws: Vec<Term>,
}

impl Conjecturer<'_> {
    pub(super) fn describe_list(&mut self, cycle: &Loop) -> Option<Vec<Term>> {
        let theory = &mut *self.theory;
        let layout = cycle.layout(theory)?;
        let counts = layout.added.iter().map(|(_, items)| items.len());
        let (fewest, most) = (counts.clone().min()?, counts.max()?);
        let mut writer = Writer {
            theory,
            cycle,
            layout,
            laws: Vec::new(),
        };
        // The laws so far hold even if an item has no closed form.
        _ = match (fewest, most) {
            _ if fewest == most => {
                let first = writer.theory.int(0);
                writer.consecutive(first, cycle.count, most)
            }
            (0, 1) => writer.filtered(),
            _ => None,
        };
        Some(writer.laws)
    }
}

impl Writer<'_> {
    /// The position in the result of the item at `offset` among those that the rounds add.
    fn place(&mut self, offset: Term) -> Term {
        if self.layout.is_base_first {
            moved(self.theory, self.layout.base_length, 1, offset, 0)
        } else {
            offset
        }
    }

    fn is_at(&mut self, position: Term, item: Term) -> Option<Term> {
        let found = self.theory.item_of(self.cycle.call, position)?;
        Some(self.theory.eq(found, item))
    }

    /// Where the base is, if the rounds add `added` items.
    fn base(&mut self, added: Term) -> Option<()> {
        let Layout {
            position,
            base_length,
            ..
        } = self.layout;
        let place = moved(
            self.theory,
            position,
            i128::from(!self.layout.is_base_first),
            added,
            0,
        );
        let is_there = self.is_at(place, self.layout.base_item?)?;
        let law = for_each_below(self.theory, position, base_length, is_there);
        self.laws.push(law);
        Some(())
    }

    /// Each of `rounds` rounds from `first` on adds `width` items.
    fn consecutive(&mut self, first: Term, rounds: Term, width: usize) -> Option<()> {
        let round = self.cycle.round;
        let zero = self.theory.int(0);
        let added = moved(self.theory, zero, width as i128, rounds, 0);
        let total = moved(self.theory, self.layout.base_length, 1, added, 0);
        let length = self.theory.length_of(self.cycle.call)?;
        self.laws.push(self.theory.eq(length, total));
        self.base(added);
        let rank = if self.layout.is_reversed {
            moved(self.theory, rounds, -1, round, -1)
        } else {
            round
        };
        for offset in 0..width {
            let item = self
                .cycle
                .item_of_round(self.theory, &self.layout, offset)?;
            let shifted = moved(self.theory, first, 1, round, 0);
            let item = self.theory.replace(item, &[round], &[shifted]);
            let offset = moved(self.theory, zero, width as i128, rank, offset as i128);
            let place = self.place(offset);
            let is_there = self.is_at(place, item)?;
            self.laws
                .push(for_each_below(self.theory, round, rounds, is_there));
        }
        Some(())
    }

    /// Some rounds add an item, and the others none.
    fn filtered(&mut self) -> Option<()> {
        let Loop {
            round, count, call, ..
        } = *self.cycle;
        let theory = &mut *self.theory;
        let keeps = self.cycle.keeps(theory, &self.layout)?;
        let zero = theory.int(0);
        let range = Range::of(theory, keeps, round);
        if !range.has_more {
            let first = greatest(theory, zero, &range.lows);
            let end = least(theory, count, &range.highs);
            let rounds = moved(theory, end, -1, first, 0);
            let rounds = at_least_zero(theory, rounds);
            return self.consecutive(first, rounds, 1);
        }
        let length = theory.length_of(call)?;
        let added = moved(theory, length, -1, self.layout.base_length, 0);
        let most = moved(theory, count, 0, zero, 1);
        self.laws.push(theory.is_between(zero, added, most));
        self.base(added);
        let item = self.cycle.item_of_round(self.theory, &self.layout, 0)?;
        let offset = self.theory.fresh("k", Sort::INT);
        let place = self.place(offset);
        let is_there = self.is_at(place, item)?;
        let theory = &mut *self.theory;
        let is_source = theory.and(keeps, is_there);
        let has_source = for_some_below(theory, round, count, is_source);
        self.laws
            .push(for_each_below(theory, offset, added, has_source));
        let is_somewhere = for_some_below(theory, offset, added, is_there);
        let is_kept = theory.implies(keeps, is_somewhere);
        self.laws
            .push(for_each_below(theory, round, count, is_kept));
        Some(())
    }
}
