//! Pushing a goal down through constructors, to reach leaves that are too large for the bank.
//!
//! If every input wants the same constructor, each field is a smaller goal of its own.

use rustc_hash::FxHashMap;

use super::bank::{Bank, Label, StateId};
use super::points::{PointSet, members};
use super::rules::Rules;
use super::sketch::{Symbol, Type};
use super::{Context, Halt};
use crate::lang::{CtorId, Head, Store, Value};
use crate::spec::ClauseKind;

/// Fields are looked up among the states that cost at most this, and any that are there already.
const FIELD_COST: u32 = 3;
/// Constructors above one another. A rotation needs two.
const MAX_DEPTH: u32 = 4;

/// The value that one column wants.
#[derive(Clone, Copy)]
struct Want {
    column: usize,
    value: Value,
}

/// The states of one type, by their value in one column. Partial values share one key.
#[derive(Default)]
struct Index {
    levels: u32,
    states: FxHashMap<Value, Vec<StateId>>,
}

/// The leaves that pushing has found in one bank.
#[derive(Default)]
pub struct Pushing {
    leaves: FxHashMap<PointSet, Option<StateId>>,
    indexes: FxHashMap<(Type, usize), Index>,
}

impl Pushing {
    /// A leaf that is accepted on `set` and starts with a constructor.
    pub fn leaf(
        &mut self,
        cx: &mut Context,
        rules: &mut Rules,
        bank: &mut Bank,
        set: PointSet,
    ) -> Result<Option<StateId>, Halt> {
        let want = |point| {
            let column = bank.column_of(point)?;
            Some(Want {
                column,
                value: bank.columns[column].required?,
            })
        };
        let Some(wants) = members(set).map(want).collect::<Option<Vec<Want>>>() else {
            return Ok(None);
        };
        if common_head(cx.store(), &wants).is_none() {
            return Ok(None);
        }
        if let Some(&known) = self.leaves.get(&set) {
            return Ok(known);
        }
        // A leaf about as large as its outputs may merely spell them out, and examples alone would
        // not expose it.
        let margin = if cx.grammar.problem.has(ClauseKind::Post) {
            1
        } else {
            2
        };
        let spelled_out: u32 = wants.iter().map(|want| cx.store().size(want.value)).sum();
        let leaf = self.construct(cx, rules, bank, cx.grammar.result, &wants, MAX_DEPTH)?;
        let leaf = leaf.filter(|&leaf| margin * bank.label(leaf).cost <= spelled_out);
        self.leaves.insert(set, leaf);
        Ok(leaf)
    }

    fn construct(
        &mut self,
        cx: &mut Context,
        rules: &mut Rules,
        bank: &mut Bank,
        ty: Type,
        wants: &[Want],
        depth: u32,
    ) -> Result<Option<StateId>, Halt> {
        let is_buildable = depth > 0 && !cx.grammar.defs().is_opaque(cx.grammar.ty(ty));
        let Some(ctor) = common_head(cx.store(), wants).filter(|_| is_buildable) else {
            return Ok(None);
        };
        let mut fields = Vec::new();
        for (index, &field) in cx.grammar.field_types(ty, ctor).iter().enumerate() {
            let store = cx.store();
            let wants: Vec<Want> = wants
                .iter()
                .map(|want| Want {
                    value: store.children(want.value)[index],
                    ..*want
                })
                .collect();
            rules.grow(cx, bank, field, FIELD_COST)?;
            let mut found = self.look_up(cx, bank, field, &wants);
            if found.is_none() {
                found = self.construct(cx, rules, bank, field, &wants, depth - 1)?;
            }
            let Some(found) = found else {
                return Ok(None);
            };
            fields.push(found);
        }
        let cost = 1 + fields
            .iter()
            .map(|&field| bank.label(field).cost)
            .sum::<u32>();
        let label = Label {
            symbol: Symbol::Ctor(ctor),
            ty,
            cost,
        };
        let mut values = Vec::new();
        rules.compute(cx, bank, label.symbol, &fields, &mut values);
        cx.charge(values.len() as u64)?;
        Ok(Some(bank.add_unshelved(label, &fields, &values)))
    }

    /// The cheapest state that may have the wanted values.
    fn look_up(
        &mut self,
        cx: &mut Context,
        bank: &Bank,
        ty: Type,
        wants: &[Want],
    ) -> Option<StateId> {
        let store = &cx.space.oracle.machine.store;
        // Few states have the largest value.
        let key = wants.iter().max_by_key(|want| store.size(want.value))?;
        let index = self.indexes.entry((ty, key.column)).or_default();
        while index.levels < bank.of_type(ty).grown.max(1) {
            index.levels += 1;
            for &state in bank.level(ty, index.levels) {
                let value = bank.value(state, key.column);
                index
                    .states
                    .entry(if store.is_partial(value) {
                        Value::UNKNOWN
                    } else {
                        value
                    })
                    .or_default()
                    .push(state);
                cx.work += 1;
            }
        }
        let mut fits = |&state: &StateId| {
            cx.work += 1;
            wants.iter().all(|want| {
                let value = bank.value(state, want.column);
                value != Value::BOTTOM && store.may_equal(value, want.value)
            })
        };
        [key.value, Value::UNKNOWN]
            .iter()
            .filter_map(|key| index.states.get(key)?.iter().copied().find(&mut fits))
            .min_by_key(|&state| bank.label(state).cost)
    }
}

fn common_head(store: &Store, wants: &[Want]) -> Option<CtorId> {
    let Head::Ctor(ctor) = store.head(wants.first()?.value) else {
        return None;
    };
    wants
        .iter()
        .all(|want| store.head(want.value) == Head::Ctor(ctor))
        .then_some(ctor)
}
