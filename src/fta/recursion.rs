//! The Angelic Recursion rule: the calls that a function may make to itself.

use super::bank::{Bank, StateId};
use super::grammar::shares;
use super::rules::Batch;
use super::rules::Rules;
use super::sketch::{Descent, Symbol, Tree, Type};
use super::{Context, Halt};

/// The most that the argument may cost by which an integer descends: `n - 1`, `n / 2`.
const MAX_COUNTER_COST: u32 = 3;

/// What a recursive call may pass in `slot` at this cost.
fn arguments(bank: &mut Bank, slot: usize, ty: Type, cost: u32) -> Vec<StateId> {
    let mut own = bank.variables.clone();
    own.retain(|&variable| {
        bank.label(variable).ty == ty && bank.tree(variable).origin() == Some(slot)
    });
    if cost == 0 {
        return own;
    }
    bank.level(ty, cost)
        .iter()
        .copied()
        .filter(|state| !own.contains(state))
        .collect()
}

/// Those that may be smaller than the parameter: its parts, which are free, or what is computed
/// from it.
fn smaller_arguments(bank: &mut Bank, slot: usize, ty: Type, cost: u32) -> Vec<StateId> {
    let mut options = arguments(bank, slot, ty, cost);
    options.retain(|&state| {
        let is_parameter = bank.label(state).symbol == Symbol::Slot(slot);
        !is_parameter
            && (cost == 0 || !bank.state(state).is_recursive && mentions(&bank.tree(state), slot))
    });
    options
}

fn mentions(tree: &Tree, slot: usize) -> bool {
    tree.symbol == Symbol::Slot(slot) || tree.args.iter().any(|arg| mentions(arg, slot))
}

impl Rules<'_> {
    /// The Angelic Recursion rule. One argument descends; a parameter or a part of it, passed in
    /// its own place, is free, and any other argument costs what it does elsewhere.
    pub fn recursion_batches(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        ty: Type,
        level: u32,
    ) -> Result<Vec<Batch>, Halt> {
        let grammar = cx.grammar;
        let mut batches = Vec::new();
        if ty != grammar.result || !grammar.problem.may_recurse() || !self.bounds.recurses {
            return Ok(batches);
        }
        for (descending, &slot_type) in grammar.slots.iter().enumerate() {
            let is_counter = grammar.ty(slot_type).is_int();
            let is_plain_loop = grammar.problem.demands.is_plain_loop;
            let has_structure = || grammar.slots.iter().any(|&slot| grammar.is_recursive(slot));
            if is_counter && (is_plain_loop || !self.bounds.counts_beside_data && has_structure()) {
                continue;
            }
            let computed = match self.bounds.computed_cost {
                cost if cost == 0 || !grammar.is_recursive(slot_type) => 0,
                // A loop has its results in its arguments, and makes up for it with few transitions.
                cost if grammar.problem.demands.tail_recursive => cost + 2,
                cost => cost,
            };
            if !is_counter
                && computed == 0
                && smaller_arguments(bank, descending, slot_type, 0).is_empty()
            {
                continue;
            }
            for share in shares(level - 1, grammar.slots.len(), 0) {
                let descent = match share[descending] {
                    2..=MAX_COUNTER_COST if is_counter => Descent::Counting(descending),
                    0 if !is_counter => Descent::Structural,
                    cost if !is_counter && cost <= computed => Descent::Shrinking(descending),
                    _ => continue,
                };
                if is_plain_loop && share[..share.len() - 1].iter().any(|&cost| cost > 0) {
                    continue;
                }
                let mut args = Vec::new();
                for (slot, (&ty, cost)) in grammar.slots.iter().zip(share).enumerate() {
                    self.grow(cx, bank, ty, cost)?;
                    args.push(if slot == descending {
                        smaller_arguments(bank, slot, ty, cost)
                    } else if cost > 0 && grammar.ty(ty).is_function() {
                        Vec::new()
                    } else {
                        arguments(bank, slot, ty, cost)
                    });
                }
                batches.push(Batch {
                    symbol: Symbol::Recurse(descent),
                    args,
                });
            }
        }
        Ok(batches)
    }
}
