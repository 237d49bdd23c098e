//! The Final rule: which states of a bank are accepted on which inputs.

use super::bank::{Bank, StateId};
use super::points::{PointSet, members};
use super::{Context, Points};
use crate::lang::Value;

const LEAVES_PER_WORD: usize = u64::BITS as usize;

/// A state that may be accepted on some inputs.
struct Leaf {
    state: StateId,
    /// The inputs for which the oracle has not been asked yet.
    unchecked: PointSet,
}

/// What can be told of a state without asking the oracle.
pub struct Prospect {
    /// The inputs on which it may be accepted.
    pub possible: PointSet,
    /// Those among them where that is only a guess.
    guessed: PointSet,
}

/// The leaves of one bank, cheapest first. The oracle is asked about one only when a goal needs it.
#[derive(Default)]
pub struct Finals {
    leaves: Vec<Leaf>,
    /// For each word of leaves and each point, the leaves that are not known to be rejected there.
    accepting: Vec<Vec<u64>>,
    /// The levels of the result type up to this one have been offered.
    pub offered: u32,
}

/// Is `spec ∧ f(input) = value` satisfiable?
fn is_final(cx: &mut Context, points: &Points, bank: &Bank, state: StateId, point: usize) -> bool {
    let Some(column) = bank.column_of(point) else {
        return false;
    };
    cx.work += 2;
    cx.space
        .oracle
        .admits(&points.inputs[point].args, bank.value(state, column))
}

pub fn prospect(cx: &mut Context, bank: &Bank, state: StateId) -> Prospect {
    let mut prospect = Prospect {
        possible: 0,
        guessed: 0,
    };
    for ((&point, column), &value) in bank
        .points
        .iter()
        .zip(&bank.columns)
        .zip(bank.values(state))
    {
        if value == Value::BOTTOM
            || column
                .required
                .is_some_and(|required| !cx.store().may_equal(value, required))
        {
            continue;
        }
        prospect.possible |= 1 << point;
        if column.required.is_none() && value != Value::UNKNOWN {
            prospect.guessed |= 1 << point;
        }
    }
    prospect
}

/// Whether `state` is accepted on every input of `set`.
pub fn accepts(
    cx: &mut Context,
    points: &Points,
    bank: &Bank,
    state: StateId,
    set: PointSet,
) -> bool {
    set & !prospect(cx, bank, state).possible == 0
        && members(set).all(|point| is_final(cx, points, bank, state, point))
}

impl Finals {
    /// Takes in the next level of the result type.
    pub fn offer_level(&mut self, cx: &mut Context, points: &Points, bank: &Bank) {
        self.offered += 1;
        for &state in bank.level(cx.grammar.result, self.offered) {
            let Prospect { possible, guessed } = prospect(cx, bank, state);
            // A cheaper leaf that is accepted wherever this one is makes it useless.
            if guessed == 0 && self.cheapest(cx, points, bank, possible).is_some() {
                continue;
            }
            let (word, bit) = position(self.leaves.len());
            if word == self.accepting.len() {
                self.accepting.push(vec![0; points.inputs.len()]);
            }
            for point in members(possible) {
                self.accepting[word][point] |= bit;
            }
            self.leaves.push(Leaf {
                state,
                unchecked: guessed,
            });
        }
    }

    /// The cheapest state so far that is accepted on all of `set`. Elsewhere it may be `⊥`: the
    /// Uneval rule.
    pub fn cheapest(
        &mut self,
        cx: &mut Context,
        points: &Points,
        bank: &Bank,
        set: PointSet,
    ) -> Option<StateId> {
        if set == 0 {
            return self.leaves.first().map(|leaf| leaf.state);
        }
        cx.work += 1 + self.accepting.len() as u64 / 2;
        for word in 0..self.accepting.len() {
            for bit in members(self.candidates(word, set).into()) {
                let leaf = word * LEAVES_PER_WORD + bit;
                if self.confirm(cx, points, bank, leaf, set) {
                    return Some(self.leaves[leaf].state);
                }
            }
        }
        None
    }

    /// The leaves of one word that are not known to be rejected anywhere in `set`.
    fn candidates(&self, word: usize, set: PointSet) -> u64 {
        let mut candidates = u64::MAX;
        for point in members(set) {
            candidates &= self.accepting[word][point];
            if candidates == 0 {
                break;
            }
        }
        candidates
    }

    fn confirm(
        &mut self,
        cx: &mut Context,
        points: &Points,
        bank: &Bank,
        leaf: usize,
        set: PointSet,
    ) -> bool {
        let (word, bit) = position(leaf);
        let leaf = &mut self.leaves[leaf];
        for point in members(set & leaf.unchecked) {
            leaf.unchecked &= !(1 << point);
            if !is_final(cx, points, bank, leaf.state, point) {
                self.accepting[word][point] &= !bit;
                return false;
            }
        }
        true
    }
}

/// The word that holds a leaf, and its bit there.
fn position(leaf: usize) -> (usize, u64) {
    (leaf / LEAVES_PER_WORD, 1 << (leaf % LEAVES_PER_WORD))
}
