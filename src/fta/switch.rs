//! The Switch rule: the ways in which a match can split the inputs of a scope.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::bank::{Bank, State, StateId};
use super::points::PointSet;
use super::rules::Rules;
use super::sketch::{Switch, Symbol, Type};
use super::{Context, Grammar, Halt};
use crate::lang::{Head, Store, Value};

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

impl Split {
    /// Whether it binds nothing, and sends all of `set` one way.
    pub fn is_idle_on(&self, set: PointSet) -> bool {
        !self.switch.binds && set != 0 && self.cases.iter().any(|case| set & !case.points == 0)
    }
}

/// Where a match sends one column.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Route {
    Arm(u16),
    Anywhere,
    Nowhere,
}

/// The splits of one bank, in order of cost.
#[derive(Default)]
pub struct Switches {
    pub splits: Vec<Split>,
    /// Subjects up to this cost have been looked at.
    grown: u32,
    is_closed: bool,
    partitions: FxHashSet<Vec<Route>>,
}

/// Branching on a recursive call costs one more, because a test of the arguments is usually the
/// real reason.
fn subject_cost(state: &State) -> u32 {
    state.label.cost + u32::from(state.is_recursive)
}

fn can_be_subject(grammar: &Grammar, ty: Type, cost: u32) -> bool {
    if grammar.product(ty).is_some() {
        // A `let` that names the parts of a recursive call, which are otherwise paid for at each use.
        return ty == grammar.result
            && (2..=MAX_RECURSIVE_SUBJECT_COST + 1).contains(&cost)
            && grammar.slots.iter().any(|&slot| grammar.ty(slot).is_int());
    }
    !grammar.variants(ty).is_empty()
        && (cost <= MAX_RECURSIVE_SUBJECT_COST || !grammar.is_recursive(ty))
}

fn route(store: &Store, switch: &Switch, subject: Value) -> Route {
    match store.head(subject) {
        Head::Ctor(ctor) => Route::Arm(switch.arm_for(ctor).unwrap_or(0) as u16),
        Head::Bottom => Route::Nowhere,
        _ => Route::Anywhere,
    }
}

impl Switches {
    /// The least that a program costs which starts with a split that is not here yet: the next
    /// subject, the match and an arm. `None` if there will be no more.
    pub fn next_cost(&self) -> Option<u32> {
        (!self.is_closed).then_some(self.grown + 3)
    }

    /// Adds the splits whose subjects cost one more than those so far.
    pub fn grow(
        &mut self,
        cx: &mut Context,
        rules: &mut Rules,
        bank: &mut Bank,
    ) -> Result<(), Halt> {
        let grammar = cx.grammar;
        let cost = self.grown + 1;
        let mut subjects: Vec<StateId> = Vec::new();
        let mut is_closed = true;
        for ty in grammar
            .types()
            .filter(|&ty| can_be_subject(grammar, ty, cost))
        {
            rules.grow(cx, bank, ty, cost)?;
            let near = (self.grown.max(1)..=cost).flat_map(|level| bank.level(ty, level));
            subjects.extend(near.filter(|&&state| subject_cost(bank.state(state)) == cost));
            is_closed &= bank.of_type(ty).is_closed && cost > bank.of_type(ty).grown;
        }
        let demands = grammar.problem.demands;
        subjects.retain(|&state| {
            !(bank.state(state).is_recursive && (demands.tail_recursive || demands.recurses_once))
        });
        // Parameters first, left to right; then what was bound or computed from them.
        subjects.sort_by_key(|&state| match bank.label(state).symbol {
            Symbol::Slot(slot) => slot,
            _ => grammar.slots.len() + usize::from(bank.state(state).is_recursive),
        });
        for subject in subjects {
            cx.charge(bank.columns.len() as u64)?;
            for switch in switches_on(grammar, bank, subject) {
                self.add(cx.store(), bank, subject, switch, rules.bounds.merges);
            }
        }
        self.grown = cost;
        self.is_closed = is_closed;
        Ok(())
    }

    fn add(&mut self, store: &Store, bank: &Bank, subject: StateId, switch: Switch, merges: bool) {
        let routes: Vec<Route> = bank
            .values(subject)
            .iter()
            .map(|&value| route(store, &switch, value))
            .collect();
        if merges && !switch.binds && !self.is_new_partition(&routes) {
            return;
        }
        if bank
            .scope
            .iter()
            .any(|(matched, _)| *matched == switch.subject)
        {
            return;
        }
        let points_on = |wanted: Route| {
            let routed = bank
                .points
                .iter()
                .zip(&routes)
                .filter(|(_, route)| **route == wanted);
            routed.map(|(point, _)| 1 << point).sum()
        };
        let arms = 0..switch.cases.len() as u16;
        self.splits.push(Split {
            cases: arms
                .map(|arm| Case {
                    points: points_on(Route::Arm(arm)),
                    scope: None,
                })
                .collect(),
            broken: points_on(Route::Nowhere),
            cost: subject_cost(bank.state(subject)) + 1,
            switch: Arc::new(switch),
        });
    }

    /// Whether the columns are split at all, and not as they were before with the arms in another
    /// order.
    fn is_new_partition(&mut self, routes: &[Route]) -> bool {
        let mut arms_seen: SmallVec<[Route; 4]> = SmallVec::new();
        let mut renumbered = routes.to_vec();
        for route in renumbered
            .iter_mut()
            .filter(|route| matches!(route, Route::Arm(_)))
        {
            if !arms_seen.contains(route) {
                arms_seen.push(*route);
            }
            *route =
                Route::Arm(arms_seen.iter().position(|seen| seen == route).unwrap_or(0) as u16);
        }
        renumbered.iter().any(|&route| route != Route::Arm(0)) && self.partitions.insert(renumbered)
    }
}

/// A match has an arm for each constructor, or one and a wildcard.
fn switches_on(grammar: &Grammar, bank: &mut Bank, subject: StateId) -> Vec<Switch> {
    let label = bank.label(subject);
    let is_idle_let =
        grammar.product(label.ty).is_some() && (label.cost == 1 || !label.symbol.is_recursion());
    if matches!(label.symbol, Symbol::Ctor(_)) || is_idle_let {
        return Vec::new();
    }
    let variants = grammar.variants(label.ty);
    let has_fields = variants.iter().any(|variant| !variant.fields.is_empty());
    // The parts of a computed list would multiply the recursive calls, and are seldom what they
    // need.
    let is_worth_opening =
        label.cost == 1 || !grammar.is_recursive(label.ty) || !grammar.problem.may_recurse();
    let binds = has_fields && is_worth_opening;
    let mut choices = Vec::new();
    if variants.len() > 2 {
        choices.extend(
            variants
                .iter()
                .map(|variant| vec![Some(variant.ctor), None]),
        );
    }
    choices.push(variants.iter().map(|variant| Some(variant.ctor)).collect());
    let subject = bank.tree(subject);
    choices
        .into_iter()
        .map(|cases| Switch {
            subject: subject.clone(),
            cases,
            binds,
        })
        .collect()
}
