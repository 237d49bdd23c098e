//! What may help a search that does not finish.

use indexmap::IndexSet;

use crate::lang::{CallGraph, Dialect, ExprKind, Origin};
use crate::spec::Problem;

const NAMES_SUGGESTED: usize = 3;

pub fn remedy(problem: &Problem) -> String {
    let named: Vec<String> = unavailable(problem)
        .iter()
        .take(NAMES_SUGGESTED)
        .map(|name| format!("`{name}`"))
        .collect();
    if named.is_empty() || problem.dialect == Dialect::Mls {
        return "add a component that does part of the work".to_owned();
    }
    format!("add a component, such as {}", named.join(" or "))
}

/// What the spec computes with and the program may not use.
fn unavailable(problem: &Problem) -> IndexSet<&str> {
    let defs = &problem.defs;
    let mut names = IndexSet::new();
    for func in CallGraph::new(defs).reachable(problem.clauses.iter().map(|clause| clause.formula))
    {
        let has_name = !matches!(defs[func].origin, Origin::Lambda { .. });
        if func < problem.target
            && has_name
            && defs[func].body.ty.con() == problem.result_type().con()
        {
            names.insert(defs[func].name.as_str());
        }
        defs[func].body.visit(&mut |expr| {
            if let ExprKind::Prim(prim, _) = expr.kind
                && func > problem.target
                && prim.is_arithmetic()
            {
                names.insert(prim.symbol());
            }
        });
    }
    names.retain(|&name| {
        problem
            .components
            .iter()
            .all(|component| defs[component.func].name != name)
    });
    names
}
