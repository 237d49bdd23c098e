//! The traversals that keep the items which pass a test, and then list, count, add up or find them.

use std::rc::Rc;

use indexmap::IndexSet;

use super::conditions::{Condition, Fit};
use super::goal::Paused;
use super::language::Language;
use super::mask::Mask;
use super::run;
use super::scope::Entry;
use super::sequences::sequence;
use super::term::{Op, Term, Traversal, Type};
use super::traversals::Over;
use crate::lang::{CtorId, DataId, Prim, Value};
use crate::synth::cost;

/// How many terms of the item are tried as what a selection keeps, adds up or measures.
const MAX_PROJECTIONS: usize = 4;

fn is_subsequence(
    part: impl IntoIterator<Item = Value>,
    whole: impl IntoIterator<Item = Value>,
) -> bool {
    let mut whole = whole.into_iter();
    part.into_iter()
        .all(|item| whole.any(|other| other == item))
}

impl Over<'_, '_> {
    /// The conditions whose rows, in each list, fit its result.
    fn selecting(&mut self, overhead: u32, fit: impl Fn(usize, Mask) -> Fit) -> Vec<Condition> {
        let (effort, most) = (
            self.effort(),
            self.attempt
                .beam
                .bound
                .saturating_sub(overhead + self.source().cost),
        );
        let groups = &self.groups;
        let fit = |rows: Mask| {
            Fit::all(
                groups
                    .iter()
                    .enumerate()
                    .map(|(index, &(group, _))| fit(index, rows & group)),
            )
        };
        let mut conditions =
            self.attempt
                .banks()
                .selecting(self.items.scope, self.rows, effort, most, &fit);
        conditions.truncate(MAX_PROJECTIONS);
        conditions
    }

    /// The cheapest terms of the item that pass `test`.
    pub fn projections(&mut self, ty: Type, test: impl Fn(&[Value]) -> bool) -> Vec<Rc<Entry>> {
        let effort = self.effort();
        let terms = self.attempt.banks().terms(self.items.scope, ty, effort);
        self.attempt.charge(2 * terms.len());
        terms
            .iter()
            .filter(|entry| !entry.is_inherited && test(&entry.values))
            .take(MAX_PROJECTIONS)
            .cloned()
            .collect()
    }

    pub fn quantify(&mut self) {
        let groups = self.groups.clone();
        for traversal in [Traversal::Exists, Traversal::ForAll] {
            let fit = |index: usize, rows: Mask| match (traversal, groups[index]) {
                (Traversal::Exists, (_, Value::TRUE)) => Fit {
                    is_enough: !rows.is_empty(),
                    is_not_too_much: true,
                },
                (Traversal::Exists, _) => Fit {
                    is_enough: true,
                    is_not_too_much: rows.is_empty(),
                },
                (_, (group, Value::TRUE)) => Fit {
                    is_enough: rows == group,
                    is_not_too_much: true,
                },
                (_, (group, _)) => Fit {
                    is_enough: true,
                    is_not_too_much: rows != group,
                },
            };
            for condition in self.selecting(traversal.cost(), fit) {
                self.attempt
                    .offer(self.term(traversal, Language::BOOL, &condition.term));
            }
        }
    }

    /// The sum, the product or an extreme of a term over all the items.
    pub fn aggregate(&mut self) {
        type Combine = fn(i64, i64) -> i64;
        const AGGREGATES: [(&str, i64, Combine); 4] = [
            ("sum_idiom", 0, i64::saturating_add),
            ("maximum_idiom", 0, i64::max),
            ("minimum_idiom", 0, i64::min),
            ("product_idiom", 1, i64::saturating_mul),
        ];
        let groups = self.groups.clone();
        let ints = self.attempt.language().list_of(Language::INT);
        for (name, of_none, combine) in AGGREGATES {
            let fits = |values: &[Value]| {
                groups.iter().all(|&(group, wanted)| {
                    let mut numbers = group.rows().map(|row| values[row].as_small());
                    let first = numbers.next().unwrap_or(Some(of_none));
                    let all = numbers.fold(first, |all, next| Some(combine(all?, next?)));
                    all.is_some() && all == wanted.as_small()
                })
            };
            for amount in self.projections(Language::INT, fits) {
                let amounts = if amount.term.op == Op::Var(self.items.level) {
                    self.source().clone()
                } else {
                    self.term(Traversal::Map, ints, &amount.term)
                };
                let term = self.attempt.language().library(name, Language::INT)(vec![amounts]);
                self.attempt.offer(term);
            }
        }
    }

    /// The number of the items that pass a test, or the sum of a term over them.
    pub fn add_up(&mut self) {
        let Some(totals) = self
            .groups
            .iter()
            .map(|(_, wanted)| wanted.as_small())
            .collect::<Option<Vec<i64>>>()
        else {
            return;
        };
        let compare = |total: i64, index: usize| Fit {
            is_enough: total >= totals[index],
            is_not_too_much: total <= totals[index],
        };
        let groups = self.groups.clone();
        let sum = |values: &[Value], rows: Mask| {
            rows.rows()
                .filter_map(|row| values[row].as_small())
                .sum::<i64>()
        };
        let (list, ints) = (
            self.source().ty,
            self.attempt.language().list_of(Language::INT),
        );
        let [length, total] = ["List.length", "sum_idiom"]
            .map(|name| self.attempt.language().library(name, Language::INT));
        if groups
            .iter()
            .zip(&totals)
            .all(|((group, _), total)| (0..=i64::from(group.count())).contains(total))
        {
            for condition in self.selecting(2 * cost::NEARBY, |index, rows| {
                compare(rows.count().into(), index)
            }) {
                self.attempt.offer(length(vec![self.term(
                    Traversal::Filter,
                    list,
                    &condition.term,
                )]));
            }
        }
        let reaches = |values: &[Value]| {
            groups
                .iter()
                .enumerate()
                .all(|(index, &(group, _))| compare(sum(values, group), index).is_enough)
        };
        for amount in self.projections(Language::INT, reaches) {
            for condition in self.selecting(2 * cost::NEARBY + amount.term.cost, |index, rows| {
                compare(sum(&amount.values, rows), index)
            }) {
                let kept = self.term(Traversal::Filter, list, &condition.term);
                let is_item = amount.term.op == Op::Var(self.items.level);
                let amounts = if is_item {
                    kept
                } else {
                    Language::traversal(Traversal::Map, self.items.level, ints, &kept, &amount.term)
                };
                self.attempt.offer(total(vec![amounts]));
            }
        }
    }

    /// The first item that passes a test, or a term of it.
    pub fn find(&mut self, ty: Type) -> Result<(), Paused> {
        let store = &*self.attempt.store();
        let wanted: Vec<(Mask, Option<Value>)> = self
            .groups
            .iter()
            .map(|&(group, wanted)| (group, store.children(wanted).first().copied()))
            .collect();
        let holds_all = |values: &[Value]| {
            wanted.iter().all(|&(group, found)| {
                found.is_none_or(|found| group.rows().any(|row| values[row] == found))
            })
        };
        for projection in self.projections(ty, holds_all) {
            let mut truths = Vec::new();
            for &(group, found) in &wanted {
                let place = group
                    .rows()
                    .find(|&row| Some(projection.values[row]) == found);
                let tested = group
                    .rows()
                    .filter(|&row| place.is_none_or(|place| row <= place));
                truths.extend(tested.map(|row| (row, Value::bool(Some(row) == place))));
            }
            self.keep(
                [Traversal::Find, Traversal::FindMap],
                &projection.term,
                truths,
            )?;
        }
        Ok(())
    }

    /// Solves for a test with these `truths`, and keeps `projection` of the items that pass it: by
    /// the first traversal if that is the item itself, and else by the second.
    fn keep(
        &mut self,
        [plain, mapping]: [Traversal; 2],
        projection: &Rc<Term>,
        truths: Vec<(usize, Value)>,
    ) -> Result<(), Paused> {
        let types = [Language::BOOL, self.goal.ty];
        if projection.op == Op::Var(self.items.level) {
            return self.deduce(plain, 1, types, truths, |term| term);
        }
        let language = self.attempt.language();
        let option = language.option_of(projection.ty);
        let some = language.ctor(CtorId::SOME, option, vec![projection.clone()]);
        let none = language.ctor(CtorId::NONE, option, Vec::new());
        let level = self.items.level;
        self.deduce(plain, projection.cost / 2 + 1, types, truths, |term| {
            // It is a filter and a map, and costs as they do.
            let body = Term::at_cost(
                Op::If,
                option,
                term.args[1].cost + projection.cost + cost::VARIABLE,
                vec![term.args[1].clone(), some.clone(), none.clone()],
            );
            Language::traversal(mapping, level, term.ty, &term.args[0], &body)
        })
    }

    /// Which rows give the `outputs`, if each output takes the first row that is left with its value.
    fn alignment(&self, values: &[Value], outputs: &[Vec<Value>]) -> Vec<(usize, Value)> {
        let mut truths = Vec::new();
        for (&(group, _), output) in self.groups.iter().zip(outputs) {
            let mut left = output.iter().peekable();
            truths.extend(
                group
                    .rows()
                    .map(|row| (row, Value::bool(left.next_if_eq(&&values[row]).is_some()))),
            );
        }
        truths
    }

    /// The results are some of the items, or of the values of one of their terms.
    pub fn filter(&mut self) -> Result<(), Paused> {
        let (outputs, groups) = (self.outputs(), self.groups.clone());
        let Some(ty) = self
            .attempt
            .language()
            .content(DataId::LIST, self.goal.ty)
            .filter(|_| outputs.concat().len() < self.rows.count() as usize)
        else {
            return Ok(());
        };
        let holds_all = |values: &[Value]| {
            groups.iter().zip(&outputs).all(|((group, _), output)| {
                is_subsequence(output.iter().copied(), group.rows().map(|row| values[row]))
            })
        };
        for projection in self.projections(ty, holds_all).iter().take(2) {
            let truths = self.alignment(&projection.values, &outputs);
            self.keep(
                [Traversal::Filter, Traversal::FilterMap],
                &projection.term,
                truths,
            )?;
        }
        Ok(())
    }

    /// Some test keeps as many items as each result has, and the results are a function of those.
    /// `shares` says which items the results seem to come from.
    pub fn filter_map(&mut self, item: Type, shares: Option<&[usize]>) -> Result<(), Paused> {
        let outputs = self.outputs();
        let is_shorter = self
            .groups
            .iter()
            .zip(&outputs)
            .all(|((group, _), output)| output.len() <= group.count() as usize);
        if !is_shorter
            || outputs.concat().is_empty()
            || outputs.concat().len() == self.rows.count() as usize
        {
            return Ok(());
        }
        let fit = |index: usize, rows: Mask| Fit {
            is_enough: rows.count() as usize >= outputs[index].len(),
            is_not_too_much: rows.count() as usize <= outputs[index].len(),
        };
        let mut selections: IndexSet<Mask> = self
            .selecting(Traversal::FilterMap.cost(), fit)
            .iter()
            .map(|condition| condition.holds)
            .collect();
        selections.truncate(2);
        if let Some(shares) = shares.filter(|shares| shares.iter().all(|&share| share <= 1)) {
            let kept = self
                .rows
                .rows()
                .zip(shares)
                .filter(|&(_, &share)| share == 1);
            let kept: Mask = kept.map(|(row, _)| row).collect();
            selections.insert(kept);
            self.without_empty(item, kept, &outputs.concat())?;
        }
        let option = self.attempt.language().option_of(item);
        for (rank, kept) in selections.into_iter().enumerate() {
            let mut left = outputs.iter().flatten().copied();
            let store = self.attempt.store();
            let results = self
                .rows
                .rows()
                .map(|row| {
                    (
                        row,
                        run::option(store, kept.has(row).then(|| left.next()).flatten()),
                    )
                })
                .collect();
            self.deduce(
                Traversal::FilterMap,
                2 + 2 * rank as u32,
                [option, self.goal.ty],
                results,
                |term| term,
            )?;
        }
        Ok(())
    }

    /// A map that gives the `outputs` for the `kept` items, and for the others empty lists or strings,
    /// which are then dropped.
    fn without_empty(&mut self, item: Type, kept: Mask, outputs: &[Value]) -> Result<(), Paused> {
        let ty = self.attempt.language().ty(item).clone();
        let empty = sequence(self.attempt.store(), ty.is_string(), &[]);
        if !ty.is_string() && !ty.is_data(DataId::LIST) || outputs.contains(&empty) {
            return Ok(());
        }
        let mut left = outputs.iter().copied();
        let result = |row| {
            (
                row,
                kept.has(row)
                    .then(|| left.next())
                    .flatten()
                    .unwrap_or(empty),
            )
        };
        let results = self.rows.rows().map(result).collect();
        let (list, level) = (self.goal.ty, self.items.level);
        let language = self.attempt.language();
        let empty = Term::new(Op::Const(empty), item, 0, Vec::new());
        let test = language.prim(Prim::Ne, vec![language.variable(level, item), empty]);
        self.deduce(Traversal::Map, 2, [item, list], results, |mapped| {
            Language::traversal(Traversal::Filter, level, list, &mapped, &test)
        })
    }
}
