//! Looking for counterexamples: test inputs, runs of the evaluator, and Z3's models.

pub(super) mod confirm;
pub(super) mod coverage;
mod guided;
mod inputs;
mod mutate;
pub(super) mod refute;
pub(super) mod run;
mod share;
mod valid;

pub use inputs::Tests;
pub use refute::{Reach, Refuter};
pub use run::Divergence;
