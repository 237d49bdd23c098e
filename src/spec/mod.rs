//! A typed problem, whatever file it came from, and what it means for a program to meet it.

mod constants;
mod demands;
mod entangled;
mod growth;
mod integers;
mod judge;
mod problem;
mod runner;
mod threads;
mod worker;
mod workload;

pub use demands::{Demands, keeps_a_frame, stack_user};
pub use growth::Growth;
pub use integers::with_machine_integers;
pub use judge::{JUDGE_STEPS, Obligation, Trial, with_output};
pub use problem::{
    Clause, ClauseId, ClauseKind, Component, Fact, Limits, Place, Problem, Totality, Warning,
};
pub use runner::{Control, Progress, Stats, StopReason, Stopped};
pub use threads::{Cancelled, Cores, SHARES, STACK_BYTES, on_large_stack};
pub use worker::{Pending, Worker};
pub use workload::Family;
