//! Deciding whether a program meets its spec: counterexamples, induction, lemmas and certificates.

mod certificate;
mod confirm;
mod conjecture;
mod enumerate;
mod induction;
mod prover;
mod refute;
mod samples;
mod step;
mod termination;
mod testing;
mod verifier;

pub use certificate::Certificate;
pub use prover::{ProofEffort, Prover};
pub use refute::{Reach, Refuter};
pub use testing::{Divergence, Tests};
pub use verifier::{Finder, Verdict, Verifier};
