//! Pushing a goal down through constructors, to reach leaves that are too large for the bank.
//!
//! If every input wants the same constructor, each field is a smaller goal of its own.

use rustc_hash::FxHashMap;

use super::bank::{Bank, StateId};
use super::grammar::Type;
use super::rules::Rules;
use super::tree::Symbol;
use super::{Context, Halt, PointSet, members};
use crate::lang::{CtorId, Head, Value};
use crate::spec::ClauseKind;

/// Fields are looked up among the states that cost at most this, and any that are there already.
const FIELD_COST: u32 = 3;
const MAX_DEPTH: u32 = 4;

/// The value that is wanted in each of some columns.
type Wanted = Vec<(usize, Value)>;

#[derive(Default)]
pub struct Pushed {
    leaves: FxHashMap<PointSet, Option<StateId>>,
    indexes: FxHashMap<(Type, usize), Index>,
}

/// The states of one type, by their value in one column. Partial values share one key.
#[derive(Default)]
struct Index {
    levels: u32,
    states: FxHashMap<Value, Vec<StateId>>,
}

impl Rules<'_> {
    /// A leaf that is accepted on `set` and starts with a constructor.
    pub fn push_goal(&mut self, cx: &mut Context, bank: &mut Bank, set: PointSet) -> Result<Option<StateId>, Halt> {
        let column_of = |point| bank.points.binary_search(&point).unwrap_or(0);
        let wanted: Wanted =
            members(set).map(column_of).map(|column| (column, bank.columns[column].required)).collect();
        if wanted.is_empty() || common_head(cx, &wanted).is_none() {
            return Ok(None);
        } else if let Some(&known) = bank.pushed.leaves.get(&set) {
            return Ok(known);
        }
        // A leaf about as large as its outputs may merely spell them out, and examples alone would not expose it.
        let margin = if cx.grammar.problem.has(ClauseKind::Post) { 1 } else { 2 };
        let spelled: u32 = wanted.iter().map(|&(_, value)| cx.store().size(value)).sum();
        let leaf = self
            .construct(cx, bank, cx.grammar.result, &wanted, MAX_DEPTH)?
            .filter(|&leaf| margin * bank.state(leaf).cost <= spelled);
        bank.pushed.leaves.insert(set, leaf);
        Ok(leaf)
    }

    fn construct(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        ty: Type,
        wanted: &Wanted,
        depth: u32,
    ) -> Result<Option<StateId>, Halt> {
        let (Some(ctor), true) = (common_head(cx, wanted), depth > 0) else { return Ok(None) };
        let mut fields = Vec::new();
        for (index, &field) in cx.grammar.variants[ty.0]
            .iter()
            .filter(|variant| variant.0 == ctor)
            .flat_map(|variant| &variant.1)
            .enumerate()
        {
            let wanted: Wanted =
                wanted.iter().map(|&(column, value)| (column, cx.store().children(value)[index])).collect();
            self.grow(cx, bank, field, FIELD_COST)?;
            let found = match look_up(cx, bank, field, &wanted) {
                None => self.construct(cx, bank, field, &wanted, depth - 1)?,
                found => found,
            };
            let Some(found) = found else { return Ok(None) };
            fields.push(found);
        }
        let (cost, mut values) = (1 + fields.iter().map(|&field| bank.state(field).cost).sum::<u32>(), Vec::new());
        self.compute(cx, bank, Symbol::Ctor(ctor), &fields, &mut values);
        cx.charge(values.len() as u64)?;
        Ok(Some(bank.add_unshelved((Symbol::Ctor(ctor), ty, cost), &fields, &values)))
    }
}

fn common_head(cx: &mut Context, wanted: &Wanted) -> Option<CtorId> {
    let store = cx.store();
    let Head::Ctor(ctor) = store.head(wanted[0].1) else { return None };
    wanted.iter().all(|&(_, value)| store.head(value) == Head::Ctor(ctor)).then_some(ctor)
}

/// The cheapest state that may have the wanted values.
fn look_up(cx: &mut Context, bank: &mut Bank, ty: Type, wanted: &Wanted) -> Option<StateId> {
    let store = &cx.space.oracle.machine.store;
    let &(column, key) = wanted.iter().max_by_key(|&&(_, value)| store.size(value))?;
    let mut index = bank.pushed.indexes.remove(&(ty, column)).unwrap_or_default();
    while index.levels < bank.shelves[ty.0].grown.max(1) {
        index.levels += 1;
        cx.work += bank.level(ty, index.levels).len() as u64;
        for &state in bank.level(ty, index.levels) {
            let value = bank.value(state, column);
            index.states.entry(if store.is_partial(value) { Value::UNKNOWN } else { value }).or_default().push(state);
        }
    }
    let mut fits = |&state: &StateId| {
        cx.work += 1;
        wanted.iter().all(|&(column, value)| {
            bank.value(state, column) != Value::BOTTOM && store.may_equal(bank.value(state, column), value)
        })
    };
    let found = [key, Value::UNKNOWN]
        .iter()
        .filter_map(|key| index.states.get(key)?.iter().copied().find(&mut fits))
        .min_by_key(|&state| bank.state(state).cost);
    bank.pushed.indexes.insert((ty, column), index);
    found
}
