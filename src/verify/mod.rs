//! Deciding whether a program meets its spec: counterexamples, induction, lemmas and certificates.

mod advice;
mod certificate;
mod claims;
mod confirm;
mod coverage;
mod facts;
mod lemmas;
mod measures;
mod stuck;

mod goal;
mod handover;
mod history;
mod induction;
mod inputs;
mod prover;
mod proving;
mod refute;

mod share;
mod step;
mod termination;
mod testing;
mod valid;
mod verifier;

pub use certificate::Certificate;
pub use inputs::Tests;
pub use prover::{ProofEffort, Prover};
pub use proving::prepare_proof;
pub use refute::{Reach, Refuter};
pub use testing::Divergence;
pub use verifier::{Bound, Finder, Opening, Verdict, Verifier};
