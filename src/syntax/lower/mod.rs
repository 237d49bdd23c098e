//! From what the type checker has read to what the pure core can say.

mod axioms;
mod claims;
mod exceptions;
mod invariants;
mod samples;
mod variants;

pub use claims::{Lowered, Lowering};
pub use exceptions::Exceptions;
pub use samples::choose_samples;
