//! Changing the user's own file: filling its holes, and repairing its faults.
//!
//! The state is always the text. Each change is an edit to it, which is parsed and judged afresh,
//! so what is shown is what was checked.

mod draft;
mod holes;
mod instance;
mod mutations;
mod repair;

pub use draft::{Draft, Provenance};
pub use repair::Repairer;
