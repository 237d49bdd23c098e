//! Which searches run, in what order, and how far in each round of the scheduler.
//!
//! The table serves the user's functions, holes, repair sites and helpers alike. A search declines
//! a problem that it does not suit.

use super::search::{Request, Search};
use super::{Synthesizer, deduce, examples, helpers, variants};

/// Starts a search, unless it does not suit the problem.
type Start = for<'a> fn(&Request<'a>, &Synthesizer) -> Option<Box<dyn Search + 'a>>;

/// One round of the scheduler.
#[derive(Clone, Copy)]
pub struct Turn {
    /// It counts from 0.
    pub round: u32,
    /// Whether there is reason to expect that the direct search will fail.
    pub is_direct_unlikely: bool,
    /// Whether the search from examples runs, which then has most of the work.
    pub is_inductive: bool,
    /// Whether the problem is a hole. Examples may then say nothing of its single calls.
    pub is_hole: bool,
}

pub struct Row {
    /// What `stats.found_by` reports, and `SERAPH_WITHOUT` switches off.
    pub name: &'static str,
    pub start: Start,
    /// How many of its own rounds the search may have finished by the end of this turn.
    pub rounds: fn(Turn) -> u32,
}

/// The name of the search of the problem as it was posed.
pub const DIRECT: &str = "automaton";

/// The name of its first configuration, where that has a turn of its own.
pub const FIRST_LOOK: &str = "first-look";

fn in_step(turn: Turn) -> u32 {
    turn.round + 1
}

/// One round behind, and so with a quarter of the work, except at the start.
fn behind(turn: Turn) -> u32 {
    turn.round.max(1)
}

pub const SEARCHES: &[Row] = &[
    Row {
        name: "deduction",
        start: deduce::start,
        rounds: in_step,
    },
    Row {
        name: "examples",
        start: examples::start,
        rounds: in_step,
    },
    Row {
        name: FIRST_LOOK,
        start: variants::first_look,
        rounds: |turn| u32::from(turn.is_inductive && turn.round == 0),
    },
    Row {
        name: DIRECT,
        start: variants::direct,
        rounds: |turn| {
            if turn.is_inductive && !turn.is_hole {
                turn.round
            } else if turn.is_inductive {
                behind(turn)
            } else {
                in_step(turn)
            }
        },
    },
    Row {
        name: "samples",
        start: examples::start_from_samples,
        rounds: behind,
    },
    Row {
        name: "library",
        start: variants::with_library,
        rounds: |turn| {
            if turn.is_inductive && !turn.is_hole {
                0
            } else {
                behind(turn)
            }
        },
    },
    Row {
        name: "greedy",
        start: variants::greedy,
        rounds: behind,
    },
    Row {
        name: "helpers",
        start: helpers::start,
        rounds: |turn| {
            if turn.is_inductive {
                turn.round.saturating_sub(1)
            } else {
                turn.round + u32::from(turn.is_direct_unlikely)
            }
        },
    },
];
