//! A typed problem, whatever file it came from, and what it means for a program to meet it.

mod entangled;
mod judge;
mod problem;
mod runner;

pub use judge::{JUDGE_STEPS, Obligation, Trial, with_output};
pub use problem::{
    Clause, ClauseId, ClauseKind, Component, Fact, Limits, Place, Problem, Totality, Warning,
};
pub use runner::{Control, Progress, Stats, StopReason, Stopped};
