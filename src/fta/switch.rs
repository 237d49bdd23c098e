//! The Switch rule: the ways in which a match can split the inputs of a scope.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::bank::{Bank, State, StateId};
use super::grammar::Type;
use super::rules::Rules;
use super::tree::{Switch, Symbol};
use super::{Context, Halt, PointSet};
use crate::lang::{CtorId, Head, Value};

/// A list, tree or number that costs more than this is not matched on.
const MAX_RECURSIVE_SUBJECT_COST: u32 = 3;

#[derive(Clone, Copy)]
pub struct Case {
    pub points: PointSet,
    /// The scope of the arm, once it has been looked up.
    pub scope: Option<usize>,
}

pub struct Split {
    pub switch: Arc<Switch>,
    /// Of the match itself and its subject.
    pub cost: u32,
    /// An input whose subject is unknown is in no case: the angel sends it wherever it does best.
    pub cases: SmallVec<[Case; 2]>,
    /// The inputs on which the subject has no value.
    pub broken: PointSet,
}

/// In order of cost.
#[derive(Default)]
pub struct Switches {
    pub splits: Vec<Split>,
    /// Subjects up to this cost have been looked at.
    pub grown: u32,
    pub is_closed: bool,
    partitions: FxHashSet<Vec<u8>>,
}

/// Branching on a recursive call costs one more, because a test of the arguments is usually the real reason.
fn subject_cost(state: &State) -> u32 {
    state.cost + u32::from(state.is_recursive)
}

impl Rules<'_> {
    /// Adds the splits whose subjects cost one more than those so far.
    pub fn grow_switches(&mut self, cx: &mut Context, bank: &mut Bank) -> Result<(), Halt> {
        let (grammar, cost) = (cx.grammar, bank.switches.grown + 1);
        let is_subject = |ty: &Type| {
            !grammar.variants[ty.0].is_empty()
                && !grammar.ty(*ty).is_tuple()
                && (cost <= MAX_RECURSIVE_SUBJECT_COST || !grammar.is_recursive[ty.0])
        };
        let (mut subjects, mut is_closed) = (Vec::new(), true);
        for ty in (0..grammar.types.len()).map(Type).filter(is_subject) {
            self.grow(cx, bank, ty, cost)?;
            let levels =
                [cost - 1, cost].into_iter().filter(|&level| level > 0).flat_map(|level| bank.level(ty, level));
            subjects.extend(levels.filter(|&&state| subject_cost(bank.state(state)) == cost));
            is_closed &= bank.shelves[ty.0].is_closed && cost > bank.shelves[ty.0].grown;
        }
        // Parameters first, left to right; then what was bound or computed from them.
        subjects.sort_by_key(|&state: &StateId| match bank.state(state).symbol {
            Symbol::Slot(slot) => slot,
            _ => grammar.slots.len() + usize::from(bank.state(state).is_recursive),
        });
        for subject in subjects {
            cx.charge(bank.columns.len() as u64)?;
            self.add_splits(cx, bank, subject);
        }
        (bank.switches.grown, bank.switches.is_closed) = (cost, is_closed);
        Ok(())
    }

    fn add_splits(&mut self, cx: &mut Context, bank: &mut Bank, subject: StateId) {
        let (grammar, state) = (cx.grammar, bank.state(subject));
        let (variants, cost) = (&grammar.variants[state.ty.0], state.cost);
        if matches!(state.symbol, Symbol::Ctor(_)) {
            return;
        }
        let has_fields = variants.iter().any(|(_, fields)| !fields.is_empty());
        let binds = has_fields && (cost == 1 || !grammar.is_recursive[state.ty.0]);
        let mut choices: Vec<Vec<Option<CtorId>>> = Vec::new();
        if variants.len() > 2 {
            choices.extend(variants.iter().map(|(ctor, _)| vec![Some(*ctor), None]));
        }
        choices.push(variants.iter().map(|(ctor, _)| Some(*ctor)).collect());
        for cases in choices {
            let store = cx.store();
            let arm_of = |&value: &Value| match store.head(value) {
                Head::Ctor(ctor) => {
                    cases.iter().position(|case| case.is_none_or(|case| case == ctor)).unwrap_or(0).min(250) as u8
                }
                Head::Bottom => u8::MAX,
                _ => u8::MAX - 1,
            };
            let arms: Vec<u8> = bank.values(subject).iter().map(arm_of).collect();
            if !binds && self.bounds.merges && !bank.switches.is_new_partition(&arms, cases.len()) {
                continue;
            }
            let points_in = |arm: usize| {
                bank.points
                    .iter()
                    .zip(&arms)
                    .filter(|(_, found)| usize::from(**found) == arm)
                    .map(|(point, _)| 1 << point)
                    .sum()
            };
            let (broken, sets) = (
                points_in(u8::MAX.into()),
                (0..cases.len()).map(|arm| Case { points: points_in(arm), scope: None }).collect(),
            );
            let (id, subject) = (subject, bank.tree(subject));
            if !bank.scope.iter().any(|(matched, _)| *matched == subject) {
                bank.switches.splits.push(Split {
                    switch: Arc::new(Switch { subject, cases, binds }),
                    cost: subject_cost(bank.state(id)) + 1,
                    cases: sets,
                    broken,
                });
            }
        }
    }
}

impl Switches {
    /// Whether the columns are split at all, and not as they were before under other names.
    fn is_new_partition(&mut self, arms: &[u8], case_count: usize) -> bool {
        let mut order: SmallVec<[u8; 4]> = SmallVec::new();
        let mut rename = |&arm: &u8| match order.iter().position(|&seen| seen == arm) {
            _ if usize::from(arm) >= case_count => arm,
            Some(index) => index as u8,
            None => {
                order.push(arm);
                order.len() as u8 - 1
            }
        };
        let renamed: Vec<u8> = arms.iter().map(&mut rename).collect();
        renamed.iter().any(|&arm| arm != 0) && self.partitions.insert(renamed)
    }
}
