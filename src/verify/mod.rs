//! Deciding whether a program meets its spec: counterexamples, induction, lemmas and certificates.

mod certificate;
mod checker;
mod conjecture;
mod linear;
mod proof;
mod testing;
mod verifier;

pub use certificate::Certificate;
pub use checker::Statement;
pub use proof::{ProofEffort, Prover, check_existence, check_spec, input_without_output};
pub use testing::*;
pub use verifier::*;
