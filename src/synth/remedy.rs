//! What may help a search that does not finish.

use crate::lang::Dialect;
use crate::spec::{ClauseKind, Problem};

/// Empty unless it would start a search that has not run. A list of components switches off the
/// deduction from a postcondition and from examples; no other change is known to help.
pub fn remedy(problem: &Problem) -> String {
    let would_deduce = problem.has(ClauseKind::Post) || problem.example_count().is_some();
    if would_deduce && !problem.chooses_components && problem.dialect == Dialect::Ocaml {
        "add \"...\" to `components`, so that the program may use the library and the spec's own terms".to_owned()
    } else {
        String::new()
    }
}
