//! Working back from strings and lists by cutting them at `^` and `@`.

use std::cmp::Reverse;
use std::rc::Rc;

use indexmap::IndexSet;

use super::goal::{Attempt, Goal, Paused};
use super::language::Language;
use super::run;
use super::term::Term;
use crate::lang::{CtorId, DataId, Literal, Store, Value};
use crate::synth::cost;

/// How many terms are tried at each end, and how many separators.
const MAX_ENDS: usize = 2;
pub const MAX_SEPARATORS: usize = 3;

/// The characters of a string, or the items of a list.
pub fn items(store: &Store, value: Value) -> Vec<Value> {
    let is_string = run::ctor_of(store, value) == Some(CtorId::STRING);
    run::items(
        store,
        if is_string {
            store.children(value)[0]
        } else {
            value
        },
    )
}

pub fn sequence(store: &mut Store, is_string: bool, items: &[Value]) -> Value {
    let list = run::list(store, items);
    if is_string {
        store.ctor(CtorId::STRING, &[list])
    } else {
        list
    }
}

/// The results that a goal wants, as sequences. A row that does not matter has an empty one.
pub struct Outputs<'a> {
    pub goal: &'a Goal,
    pub is_string: bool,
    pub items: Vec<Vec<Value>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum End {
    Front,
    Back,
}

impl<'a> Outputs<'a> {
    pub fn of(attempt: &mut Attempt<'a>) -> Option<Outputs<'a>> {
        let goal = attempt.goal;
        let ty = attempt.language().ty(goal.ty).clone();
        let store = &*attempt.store();
        let is_sequence = ty.is_string() || ty.is_data(DataId::LIST);
        is_sequence.then(|| Outputs {
            goal,
            is_string: ty.is_string(),
            items: goal
                .wanted
                .iter()
                .map(|&value| items(store, value))
                .collect(),
        })
    }

    pub fn all(&self) -> impl Iterator<Item = &[Value]> + Clone {
        self.goal.rows().map(|(row, _)| &self.items[row][..])
    }

    /// The goal for a part of each output.
    pub fn part(
        &self,
        store: &mut Store,
        part: impl for<'v> Fn(usize, &'v [Value]) -> &'v [Value],
    ) -> Goal {
        self.goal.derive(self.goal.ty, |row, _| {
            sequence(store, self.is_string, part(row, &self.items[row]))
        })
    }

    fn join(&self, language: &Language) -> impl Fn(&Rc<Term>, &Rc<Term>) -> Rc<Term> + use<> {
        let join = language.library(
            if self.is_string { "^" } else { "List.append" },
            self.goal.ty,
        );
        move |left, right| join(vec![left.clone(), right.clone()])
    }

    /// The length of `values` on each row, if they are that end of the outputs.
    fn lengths_at(&self, store: &Store, end: End, values: &[Value]) -> Option<Vec<usize>> {
        let mut lengths = vec![0; values.len()];
        for (row, wanted) in self.goal.rows() {
            if values[row] == Value::BOTTOM || store.size(values[row]) > store.size(wanted) {
                return None;
            }
            let part = items(store, values[row]);
            let whole = &self.items[row];
            lengths[row] = part.len();
            if !(if end == End::Front {
                whole.starts_with(&part)
            } else {
                whole.ends_with(&part)
            }) {
                return None;
            }
        }
        Some(lengths)
    }

    /// The stretches that every output has, the longest first.
    fn common_stretches(&self, store: &Store) -> Vec<&[Value]> {
        let shortest = self
            .all()
            .min_by_key(|output| output.len())
            .unwrap_or_default();
        let is_common =
            |stretch: &[Value]| self.all().all(|output| find(output, stretch).is_some());
        let mut stretches: IndexSet<&[Value]> = IndexSet::new();
        for start in 0..shortest.len() {
            let end = (start + 1..=shortest.len())
                .take_while(|&end| is_common(&shortest[start..end]))
                .last();
            let stretch = &shortest[start..end.unwrap_or(start)];
            if !stretch.is_empty() && !stretches.iter().any(|known| find(known, stretch).is_some())
            {
                stretches.insert(stretch);
            }
        }
        // Letters and digits beside a mark may be common by accident.
        for stretch in stretches.clone() {
            let first = stretch.iter().position(|&item| is_mark(store, item));
            let last = stretch.iter().rposition(|&item| is_mark(store, item));
            if let Some((first, last)) = first.zip(last) {
                stretches.extend([&stretch[..=last], &stretch[first..], &stretch[first..=last]]);
            }
        }
        let mut stretches = Vec::from_iter(stretches);
        stretches.sort_by_key(|stretch| Reverse(stretch.len()));
        stretches
    }
}

pub fn is_mark(store: &Store, item: Value) -> bool {
    matches!(store.as_literal(item), Some(Literal::Char(code)) if !code.is_ascii_alphanumeric())
}

pub fn find(whole: &[Value], part: &[Value]) -> Option<usize> {
    whole.windows(part.len()).position(|window| window == part)
}

/// `a ^ b` or `a @ b`, where one side is known.
pub fn cut(attempt: &mut Attempt) -> Result<(), Paused> {
    let Some(outputs) = Outputs::of(attempt) else {
        return Ok(());
    };
    if outputs.is_string && outputs.all().count() > 1 {
        cut_at_constants(attempt, &outputs)?;
    }
    cut_off(attempt, &outputs, End::Front)?;
    cut_off(attempt, &outputs, End::Back)?;
    if !outputs.is_string
        && outputs.all().all(|output| !output.is_empty())
        && outputs.all().any(|output| output.len() > 1)
    {
        let store = attempt.store();
        let parts = [
            outputs.part(store, |_, output| &output[output.len() - 1..]),
            outputs.part(store, |_, output| &output[..output.len() - 1]),
        ];
        let join = outputs.join(attempt.language());
        attempt.reduce(2 * cost::VARIABLE, cost::NEARBY, &parts, |_, parts| {
            join(&parts[1], &parts[0])
        })?;
    }
    Ok(())
}

/// One end is a term of the bank.
fn cut_off(attempt: &mut Attempt, outputs: &Outputs, end: End) -> Result<(), Paused> {
    let goal = attempt.goal;
    let reach = attempt
        .reach(2 * cost::VARIABLE)
        .saturating_sub(cost::VARIABLE);
    let terms = attempt.banks().terms(goal.scope, goal.ty, reach);
    attempt.charge(3 * terms.len());
    let total: usize = outputs.all().map(<[Value]>::len).sum();
    let store = &*attempt.store();
    let mut ends: Vec<(&Rc<Term>, Vec<usize>)> = terms
        .iter()
        .filter(|entry| !entry.term.is_constant())
        .filter_map(|entry| Some((&entry.term, outputs.lengths_at(store, end, &entry.values)?)))
        .filter(|(_, lengths)| (1..total).contains(&lengths.iter().sum()))
        .collect();
    // What a part explains, less what it costs.
    let merit = |term: &Term, lengths: &[usize]| {
        3 * lengths.iter().sum::<usize>() as i64 - i64::from(term.cost)
    };
    ends.sort_by_key(|(term, lengths)| Reverse(merit(term, lengths)));
    let cheapest = ends
        .iter()
        .enumerate()
        .min_by_key(|(_, (term, _))| term.cost)
        .map(|(rank, _)| rank);
    let join = outputs.join(attempt.language());
    for (rank, (term, lengths)) in ends
        .iter()
        .enumerate()
        .filter(|&(rank, _)| rank < MAX_ENDS || Some(rank) == cheapest)
    {
        let rest = outputs.part(attempt.store(), |row, output| match end {
            End::Front => &output[lengths[row]..],
            End::Back => &output[..output.len() - lengths[row]],
        });
        let toll = if merit(term, lengths) > 0 {
            1 + 2 * rank.min(MAX_ENDS) as u32
        } else {
            term.cost
        };
        attempt.reduce(
            toll,
            term.cost + cost::VARIABLE,
            &[rest],
            |_, rest| match end {
                End::Front => join(term, &rest[0]),
                End::Back => join(&rest[0], term),
            },
        )?;
    }
    Ok(())
}

/// The parts before and after a constant that every output has.
fn cut_at_constants(attempt: &mut Attempt, outputs: &Outputs) -> Result<(), Paused> {
    let join = outputs.join(attempt.language());
    let store = &*attempt.store();
    let mut stretches = outputs.common_stretches(store);
    let is_at_an_end = |stretch: &[Value]| {
        outputs.all().all(|output| output.starts_with(stretch))
            || outputs.all().all(|output| output.ends_with(stretch))
    };
    stretches.retain(|stretch| {
        stretch.len() > 2
            || stretch.iter().any(|&item| is_mark(store, item))
            || is_at_an_end(stretch)
    });
    for (rank, stretch) in stretches.into_iter().take(MAX_SEPARATORS).enumerate() {
        let value = sequence(attempt.store(), true, stretch);
        let Some(constant) = attempt.constant(value, attempt.goal.ty) else {
            continue;
        };
        let firsts: Vec<usize> = outputs
            .items
            .iter()
            .map(|output| find(output, stretch).unwrap_or(0))
            .collect();
        let lasts = outputs.items.iter().map(|output| {
            output
                .windows(stretch.len())
                .rposition(|window| window == stretch)
                .unwrap_or(0)
        });
        for starts in IndexSet::from([firsts, lasts.collect()]) {
            let has_left = attempt.goal.rows().any(|(row, _)| starts[row] > 0);
            let has_right = attempt
                .goal
                .rows()
                .any(|(row, _)| starts[row] + stretch.len() < outputs.items[row].len());
            let store = attempt.store();
            let left = has_left.then(|| outputs.part(store, |row, output| &output[..starts[row]]));
            let right = has_right
                .then(|| outputs.part(store, |row, output| &output[starts[row] + stretch.len()..]));
            let parts: Vec<Goal> = left.into_iter().chain(right).collect();
            attempt.reduce(1 + rank as u32, constant.cost, &parts, |_, parts| {
                let rest = parts
                    .last()
                    .filter(|_| has_right)
                    .map_or(constant.clone(), |right| join(&constant, right));
                if has_left {
                    join(&parts[0], &rest)
                } else {
                    rest
                }
            })?;
        }
    }
    Ok(())
}
