//! Whether any function meets a spec, and what is weak about it.

mod conflict;
mod decide;
mod existence;
mod outputs;
mod scan;
mod suggest;
mod warnings;
mod witness;

pub use decide::{Decision, Undecided};
pub use outputs::Analysis;
pub use warnings::impossible_pre;

use crate::spec::ClauseId;
use crate::verify::Certificate;

/// A proof that no function meets the spec.
pub struct Unrealizable {
    /// An input that has no valid output, by parameter.
    pub inputs: Option<Vec<(String, String)>>,
    /// Clauses that conflict. Without any one of them, the proof fails.
    pub core: Vec<ClauseId>,
    /// A precondition that excludes the inputs without an output.
    pub suggestion: Option<String>,
    pub certificate: Certificate,
}

/// Drops each clause in turn that `conflicts` does not need.
fn minimise(
    mut core: Vec<ClauseId>,
    mut conflicts: impl FnMut(&[ClauseId]) -> bool,
) -> Vec<ClauseId> {
    for clause in core.clone().into_iter().rev() {
        let rest: Vec<ClauseId> = core
            .iter()
            .copied()
            .filter(|&other| other != clause)
            .collect();
        if !rest.is_empty() && conflicts(&rest) {
            core = rest;
        }
    }
    core
}
