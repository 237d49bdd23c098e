//! Traversals of a list, with examples deduced for the function inside, as in λ².

use std::rc::Rc;

use indexmap::IndexSet;

use super::conditions::Fit;
use super::goal::{Attempt, Goal, Paused};
use super::language::Language;
use super::mask::Mask;
use super::run;
use super::scope::{Entry, Items};
use super::sequences::{self, sequence};
use super::term::{Op, Term, Traversal, Type};
use crate::lang::{CtorId, DataId, Value};
use crate::synth::cost;

/// How many lists are tried for a map, and how many for the traversals that nothing suggests.
const MAX_MAPPED: usize = 6;
const MAX_SOURCES: usize = 6;
/// How many terms of the item are tried as what a selection keeps, adds up or measures.
const MAX_PROJECTIONS: usize = 4;

pub fn traverse(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let reach = attempt
        .reach(Traversal::Map.cost() + cost::VARIABLE)
        .saturating_sub(cost::VARIABLE);
    let mut sources = attempt.banks().sources(goal.scope, reach);
    sources.retain(|source| {
        goal.rows()
            .all(|(row, _)| source.values[row] != Value::BOTTOM)
    });
    if attempt.language().content(DataId::LIST, goal.ty).is_some() {
        let store = &*attempt.store();
        let length = |list| run::items(store, list).len();
        let is_as_long = |source: &&Rc<Entry>| {
            goal.rows()
                .all(|(row, wanted)| length(source.values[row]) == length(wanted))
        };
        let mapped: Vec<Rc<Entry>> = sources
            .iter()
            .filter(is_as_long)
            .take(MAX_MAPPED)
            .cloned()
            .collect();
        attempt.charge(4 * sources.len());
        for source in &mapped {
            if let Some(mut over) = Over::new(attempt, source) {
                over.map()?;
            }
        }
        tabulate(attempt)?;
    }
    sources.retain(|source| !matches!(source.term.op, Op::Traverse(Traversal::Filter, _)));
    for source in sources.iter().take(MAX_SOURCES) {
        if let Some(mut over) =
            Over::new(attempt, source).filter(|over| over.effort() >= cost::VARIABLE)
        {
            over.select()?;
        }
    }
    Ok(())
}

/// `List.init`: the length is solved for, and then the item at each index.
fn tabulate(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let store = attempt.store();
    let lengths = goal.derive(Language::INT, |_, list| {
        store.int(run::items(store, list).len() as i64)
    });
    let is_long = lengths
        .rows()
        .filter(|(_, length)| length.as_small() > Some(1))
        .count()
        > 1;
    let Some(fuel) = attempt
        .fuel
        .checked_sub(2 * cost::VARIABLE)
        .filter(|_| is_long)
    else {
        return Ok(());
    };
    let bound = attempt
        .beam
        .bound
        .saturating_sub(2 * cost::BRANCH)
        .min(fuel + cost::BRANCH);
    let Some(length) = attempt
        .solver
        .solve(&lengths, fuel, bound)?
        .into_iter()
        .next()
    else {
        return Ok(());
    };
    let indices = attempt.language().list_of(Language::INT);
    let Op::Call(range) = attempt.language().library("range_idiom", indices)(Vec::new()).op else {
        return Ok(());
    };
    // The length is borne out by the examples, and so takes no fuel.
    let source = attempt.banks().evaluate(
        goal.scope,
        Term::at_cost(
            Op::Call(range),
            indices,
            2 * cost::BRANCH,
            vec![length.clone()],
        ),
    );
    match Over::new(attempt, &source) {
        Some(over) => Over {
            surcharge: length.cost.saturating_sub(cost::BRANCH),
            ..over
        }
        .map(),
        None => Ok(()),
    }
}

/// The search for a traversal of one list.
struct Over<'a, 'b> {
    attempt: &'a mut Attempt<'b>,
    goal: &'b Goal,
    items: Rc<Items>,
    /// For each row that matters: the rows of its items, and its result.
    groups: Vec<(Mask, Value)>,
    /// All the rows of those items.
    rows: Mask,
    /// What the list costs beyond its term.
    surcharge: u32,
}

fn is_subsequence(
    part: impl IntoIterator<Item = Value>,
    whole: impl IntoIterator<Item = Value>,
) -> bool {
    let mut whole = whole.into_iter();
    part.into_iter()
        .all(|item| whole.any(|other| other == item))
}

impl<'a, 'b> Over<'a, 'b> {
    fn new(attempt: &'a mut Attempt<'b>, source: &Rc<Entry>) -> Option<Over<'a, 'b>> {
        let goal = attempt.goal;
        let items = attempt.banks().items(goal.scope, source)?;
        let groups: Vec<(Mask, Value)> = goal
            .rows()
            .map(|(row, wanted)| (items.of(row).collect(), wanted))
            .collect();
        let rows = groups
            .iter()
            .fold(Mask::default(), |rows, &(group, _)| rows | group);
        (!rows.is_empty()).then_some(Over {
            attempt,
            goal,
            items,
            groups,
            rows,
            surcharge: 0,
        })
    }

    fn source(&self) -> &Rc<Term> {
        &self.items.source.term
    }

    /// The most that a term of the item may cost, in a traversal that nothing suggests.
    fn effort(&self) -> u32 {
        self.attempt
            .reach(cost::NEARBY)
            .saturating_sub(self.source().cost + cost::VARIABLE)
    }

    fn term(&self, traversal: Traversal, ty: Type, body: &Rc<Term>) -> Rc<Term> {
        Language::traversal(traversal, self.items.level, ty, self.source(), body)
    }

    /// Solves for a body that gives these results, each at its row. `finish` adds what is around the
    /// traversal, which gives `result`.
    fn deduce(
        &mut self,
        traversal: Traversal,
        toll: u32,
        [body, result]: [Type; 2],
        results: Vec<(usize, Value)>,
        finish: impl Fn(Rc<Term>) -> Rc<Term>,
    ) -> Result<(), Paused> {
        let mut wanted = vec![Value::UNKNOWN; self.items.values.len()];
        for (row, value) in results {
            wanted[row] = value;
        }
        // Equal items of one list must have equal results.
        let values = &self.items.values;
        let clashes = |&(group, _): &(Mask, Value)| {
            group.rows().any(|a| {
                group.rows().any(|b| {
                    values[a] == values[b]
                        && wanted[a] != wanted[b]
                        && wanted[a] != Value::UNKNOWN
                        && wanted[b] != Value::UNKNOWN
                })
            })
        };
        if self.groups.iter().any(clashes) {
            return Ok(());
        }
        let part = Goal {
            scope: self.items.scope,
            ty: body,
            wanted: wanted.into(),
        };
        let (source, level) = (self.source().clone(), self.items.level);
        self.attempt.reduce(
            toll + source.cost.saturating_sub(cost::VARIABLE) * 2 / 3,
            traversal.cost() + source.cost,
            &[part],
            |_, body| {
                finish(Language::traversal(
                    traversal, level, result, &source, &body[0],
                ))
            },
        )
    }

    /// The items of each result.
    fn outputs(&mut self) -> Vec<Vec<Value>> {
        let store = &*self.attempt.store();
        self.groups
            .iter()
            .map(|&(_, wanted)| sequences::items(store, wanted))
            .collect()
    }

    fn map(&mut self) -> Result<(), Paused> {
        let Some(item) = self.attempt.language().content(DataId::LIST, self.goal.ty) else {
            return Ok(());
        };
        let results = self.rows.rows().zip(self.outputs().concat()).collect();
        let surcharge = self.surcharge;
        self.deduce(Traversal::Map, 1, [item, self.goal.ty], results, |term| {
            Term::at_cost(
                term.op.clone(),
                term.ty,
                term.cost + surcharge,
                term.args.clone(),
            )
        })
    }

    /// The traversals that keep some items and drop the others.
    fn select(&mut self) -> Result<(), Paused> {
        let ty = self.goal.ty;
        if ty == Language::BOOL {
            self.quantify();
        } else if ty == Language::INT {
            self.add_up();
        } else if let Some(item) = self.attempt.language().content(DataId::OPTION, ty) {
            self.find(item)?;
        } else if let Some(item) = self.attempt.language().content(DataId::LIST, ty) {
            self.filter()?;
            self.filter_map(item)?;
            self.concatenate(false)?;
        } else if self.attempt.language().ty(ty).is_string() {
            self.concatenate(true)?;
        }
        Ok(())
    }

    /// The conditions whose rows, in each list, fit its result.
    fn selecting(
        &mut self,
        overhead: u32,
        fit: impl Fn(usize, Mask) -> Fit,
    ) -> Vec<super::conditions::Condition> {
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
    fn projections(&mut self, ty: Type, test: impl Fn(&[Value]) -> bool) -> Vec<Rc<Entry>> {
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

    fn quantify(&mut self) {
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

    /// The number of the items that pass a test, or the sum of a term over them.
    fn add_up(&mut self) {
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
    fn find(&mut self, ty: Type) -> Result<(), Paused> {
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
    fn filter(&mut self) -> Result<(), Paused> {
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
    fn filter_map(&mut self, item: Type) -> Result<(), Paused> {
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
        let selections: IndexSet<Mask> = self
            .selecting(Traversal::FilterMap.cost(), fit)
            .iter()
            .map(|condition| condition.holds)
            .collect();
        let option = self.attempt.language().option_of(item);
        for (rank, kept) in selections.into_iter().take(2).enumerate() {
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

    /// Each item gives a stretch of the result: as long as a term of the item is, or says.
    fn concatenate(&mut self, is_string: bool) -> Result<(), Paused> {
        let outputs = self.outputs();
        let ty = self.goal.ty;
        for (rank, lengths) in self.stretch_lengths(&outputs).into_iter().enumerate() {
            let all = outputs.concat();
            let mut left = &all[..];
            let store = self.attempt.store();
            let stretch = |(row, length): (usize, usize)| {
                (
                    row,
                    sequence(
                        store,
                        is_string,
                        left.split_off(..length).unwrap_or_default(),
                    ),
                )
            };
            let results = self.rows.rows().zip(lengths).map(stretch).collect();
            let toll = 2 + 2 * rank as u32;
            if is_string {
                let empty = sequence(self.attempt.store(), true, &[]);
                let (strings, join) = (
                    self.attempt.language().list_of(ty),
                    self.attempt.language().library("String.concat", ty),
                );
                let empty = Term::new(Op::Const(empty), ty, cost::VARIABLE, Vec::new());
                self.deduce(Traversal::Map, toll, [ty, strings], results, |parts| {
                    join(vec![empty.clone(), parts])
                })?;
            } else {
                self.deduce(Traversal::ConcatMap, toll, [ty, ty], results, |term| term)?;
            }
        }
        Ok(())
    }

    /// The ways to share out each result among its items: by a term of the item, with the same
    /// number more or fewer for each.
    fn stretch_lengths(&mut self, outputs: &[Vec<Value>]) -> IndexSet<Vec<usize>> {
        let is_measured = |language: &Language, ty| {
            let ty = language.ty(ty);
            ty.is_int() || ty.is_string() || ty.is_data(DataId::LIST)
        };
        let effort = self.effort().min(2 * cost::BRANCH);
        let terms = self
            .attempt
            .banks()
            .terms_where(self.items.scope, effort, is_measured);
        self.attempt
            .charge(terms.len() * self.rows.count() as usize);
        let store = &*self.attempt.store();
        let measure = |value: Value| {
            value
                .as_small()
                .unwrap_or_else(|| sequences::items(store, value).len() as i64)
        };
        let total = outputs.iter().map(Vec::len).sum::<usize>() as i64;
        let shares = |entry: &Rc<Entry>| {
            let missing = total
                - self
                    .rows
                    .rows()
                    .map(|row| measure(entry.values[row]))
                    .sum::<i64>();
            let extra = missing / i64::from(self.rows.count());
            let length = |row: usize| usize::try_from(measure(entry.values[row]) + extra).ok();
            let adds_up = |((group, _), output): (&(Mask, Value), &Vec<Value>)| {
                group.rows().map(length).sum::<Option<usize>>() == Some(output.len())
            };
            self.groups
                .iter()
                .zip(outputs)
                .all(adds_up)
                .then(|| self.rows.rows().filter_map(length).collect::<Vec<_>>())
        };
        let is_more_than_a_map = |lengths: &Vec<usize>| lengths.iter().any(|&length| length > 1);
        terms
            .iter()
            .filter_map(shares)
            .filter(is_more_than_a_map)
            .collect::<IndexSet<_>>()
            .into_iter()
            .take(2)
            .collect()
    }
}
