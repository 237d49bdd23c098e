//! From what the type checker has read to what the pure core can say.

mod axioms;
mod exceptions;
mod invariants;
mod raising;
mod samples;
mod variants;

pub use axioms::as_clauses;
pub use exceptions::Exceptions;
pub use invariants::Invariants;
pub use samples::choose_samples;
pub use variants::descent;
