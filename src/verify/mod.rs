//! Deciding whether a program meets its spec: counterexamples, induction, lemmas and certificates.

mod lemmas;
mod proof;
mod testing;
mod verifier;

pub use proof::{Certificate, ProofEffort, Prover};
pub use testing::*;
pub use verifier::*;
