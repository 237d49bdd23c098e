//! Traversals of a list, with examples deduced for the function inside, as in λ².

use std::rc::Rc;

use indexmap::IndexSet;

use super::goal::{Attempt, Goal, Paused};
use super::language::Language;
use super::mask::Mask;
use super::run;
use super::scope::{Entry, Items};
use super::sequences::{self, sequence};
use super::term::{Op, Term, Traversal, Type};
use crate::lang::{CtorId, DataId, Store, Value};
use crate::synth::cost;

/// How many lists are tried for a map, and how many for the traversals that nothing suggests.
const MAX_MAPPED: usize = 6;
/// The lists after those, up to this many, are tried with the smallest bodies alone.
const MAX_PROJECTED: usize = 40;
const MAX_SOURCES: usize = 6;

fn is_as_long(store: &Store, goal: &Goal, source: &Entry) -> bool {
    goal.rows().all(|(row, wanted)| {
        source.values[row] != Value::BOTTOM
            && run::length(store, source.values[row]) == run::length(store, wanted)
    })
}

/// A map over a variable whose lists are as long as the results.
pub fn map_variable(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    if !attempt.language().ty(goal.ty).is_data(DataId::LIST) {
        return Ok(());
    }
    for source in attempt.banks().sources(goal.scope, cost::VARIABLE) {
        if is_as_long(attempt.store(), goal, &source)
            && let Some(mut over) = Over::new(attempt, &source)
        {
            over.map()?;
        }
    }
    Ok(())
}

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
        let mapped: Vec<Rc<Entry>> = sources
            .iter()
            .filter(|source| is_as_long(store, goal, source))
            .take(MAX_PROJECTED)
            .cloned()
            .collect();
        attempt.charge(4 * sources.len());
        let fuel = attempt.fuel;
        for (rank, source) in mapped.iter().enumerate() {
            attempt.fuel = if rank < MAX_MAPPED || attempt.language().is_plain_view(&source.term) {
                fuel
            } else {
                fuel.min(source.term.cost)
            };
            if let Some(mut over) = Over::new(attempt, source) {
                over.map()?;
            }
        }
        attempt.fuel = fuel;
        tabulate(attempt)?;
    }
    sources.retain(|source| !matches!(source.term.op, Op::Traverse(Traversal::Filter, _)));
    if goal.ty == Language::BOOL || goal.ty == Language::INT {
        sources.retain(|source| !is_reordering(attempt.language(), &source.term));
    }
    for (rank, source) in sources.iter().enumerate() {
        if rank >= MAX_SOURCES && !attempt.language().is_plain_view(&source.term) {
            continue;
        }
        if let Some(mut over) =
            Over::new(attempt, source).filter(|over| over.effort() >= cost::VARIABLE)
        {
            over.select()?;
        }
    }
    Ok(())
}

/// Whether it only changes the order of a list, which makes no difference to a count or a quantifier.
fn is_reordering(language: &Language, term: &Term) -> bool {
    match term.op {
        Op::Call(func) => {
            ["List.rev", "sorted_idiom"].contains(&language.defs()[func].name.as_str())
        }
        Op::Traverse(traversal, _) => matches!(traversal, Traversal::SortUp | Traversal::SortDown),
        _ => false,
    }
}

/// `List.init`: the length is solved for, and then the item at each index.
fn tabulate(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let store = attempt.store();
    let lengths = goal.derive(Language::INT, |_, list| {
        store.int(run::length(store, list) as i64)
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

/// The numbers, characters and strings in a value.
fn atoms(store: &Store, value: Value) -> Vec<Value> {
    let (mut atoms, mut open) = (Vec::new(), vec![value]);
    while let Some(part) = open.pop() {
        match run::ctor_of(store, part) {
            None | Some(CtorId::STRING | CtorId::CHAR) => atoms.push(part),
            Some(_) => open.extend(store.children(part)),
        }
    }
    atoms
}

/// The search for a traversal of one list.
pub struct Over<'a, 'b> {
    pub attempt: &'a mut Attempt<'b>,
    pub goal: &'b Goal,
    pub items: Rc<Items>,
    /// For each row that matters: the rows of its items, and its result.
    pub groups: Vec<(Mask, Value)>,
    /// All the rows of those items.
    pub rows: Mask,
    /// What the list costs beyond its term.
    surcharge: u32,
    /// The fuel that the choice of the list takes.
    toll: u32,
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
        // There are few views of a variable, and all are tried.
        let toll = if attempt.language().is_plain_view(&source.term) {
            source.term.cost / 2
        } else {
            source.term.cost
        };
        (!rows.is_empty()).then_some(Over {
            toll,
            attempt,
            goal,
            items,
            groups,
            rows,
            surcharge: 0,
        })
    }

    pub fn source(&self) -> &Rc<Term> {
        &self.items.source.term
    }

    /// The most that a term of the item may cost, in a traversal that nothing suggests.
    pub fn effort(&self) -> u32 {
        self.attempt
            .reach(cost::NEARBY)
            .saturating_sub(self.toll + cost::VARIABLE)
            .min(
                self.attempt
                    .beam
                    .bound
                    .saturating_sub(self.source().cost + cost::NEARBY),
            )
    }

    pub fn term(&self, traversal: Traversal, ty: Type, body: &Rc<Term>) -> Rc<Term> {
        Language::traversal(traversal, self.items.level, ty, self.source(), body)
    }

    /// Solves for a body that gives these results, each at its row. `finish` adds what is around the
    /// traversal, which gives `result`.
    pub fn deduce(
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
            toll + self.toll.saturating_sub(cost::VARIABLE) * 2 / 3,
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
    pub fn outputs(&mut self) -> Vec<Vec<Value>> {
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
            self.aggregate();
            self.add_up();
        } else if let Some(item) = self.attempt.language().content(DataId::OPTION, ty) {
            self.find(item)?;
            self.find_extreme(item);
        } else if let Some(item) = self.attempt.language().content(DataId::LIST, ty) {
            self.filter()?;
            let shares = self.shares_by_content();
            self.filter_map(item, shares.as_deref())?;
            self.concatenate(false, shares)?;
        } else if self.attempt.language().ty(ty).is_string() {
            self.concatenate(true, None)?;
        }
        self.find_extreme_or_default();
        Ok(())
    }

    /// How many items of the results each item gives, if each comes from the next item that has most
    /// of its numbers and words.
    fn shares_by_content(&mut self) -> Option<Vec<usize>> {
        let outputs = self.outputs();
        let store = &*self.attempt.store();
        let (mut shares, mut work) = (Vec::new(), 0);
        for ((group, _), output) in self.groups.iter().zip(&outputs) {
            let held: Vec<Vec<Value>> = group
                .rows()
                .map(|row| atoms(store, self.items.values[row]))
                .collect();
            let (first, mut place) = (shares.len(), 0);
            shares.resize(first + held.len(), 0);
            for &item in output {
                let wanted = atoms(store, item);
                let common = |place: usize| {
                    wanted
                        .iter()
                        .filter(|atom| held[place].contains(atom))
                        .count()
                };
                place = (place..held.len())
                    .rev()
                    .max_by_key(|&place| common(place))?;
                if common(place) == 0 {
                    return None;
                }
                shares[first + place] += 1;
                work += wanted.len() * held.len();
            }
        }
        self.attempt.charge(work);
        Some(shares)
    }

    /// Each item gives a stretch of the result: as long as a term of the item is or says, or else as
    /// its `shares` are.
    fn concatenate(&mut self, is_string: bool, shares: Option<Vec<usize>>) -> Result<(), Paused> {
        let outputs = self.outputs();
        let ty = self.goal.ty;
        let mut ways = self.stretch_lengths(&outputs);
        ways.extend(shares.filter(|shares| shares.iter().any(|&share| share > 1)));
        for (rank, lengths) in ways.into_iter().enumerate() {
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
