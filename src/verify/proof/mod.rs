//! The search for a proof. Nothing here is trusted: what it finds goes to the checker.

mod advice;
pub(super) mod claims;
mod existence;
mod facts;
mod goal;
pub(super) mod handover;
mod history;
mod induction;
mod joint;
mod measures;
mod nested;
mod positions;
mod prover;
mod query;
mod script;
mod step;
mod stuck;
mod termination;

pub use claims::check_spec;
pub use existence::{check_existence, input_without_output};
pub use prover::{ProofEffort, Prover};
