//! The search for a proof.

mod advice;
mod certificate;
pub(super) mod claims;
mod facts;
mod goal;
pub(super) mod handover;
mod history;
mod induction;
mod measures;
mod prover;
mod step;
mod stuck;
mod termination;

pub use certificate::Certificate;
pub use prover::{ProofEffort, Prover};
