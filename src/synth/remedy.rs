//! What may help a search that does not finish.

use indexmap::IndexSet;

use crate::lang::{Dialect, ExprKind, FuncId, Origin};
use crate::spec::Problem;

const NAMES_SUGGESTED: usize = 3;
/// With more than these, the search is more likely sunk by one too many than short of one.
const FEW_COMPONENTS: usize = 8;

pub fn remedy(problem: &Problem) -> String {
    let named: Vec<String> = unavailable(problem)
        .iter()
        .take(NAMES_SUGGESTED)
        .map(|name| format!("`{name}`"))
        .collect();
    if named.is_empty() || problem.dialect == Dialect::Mls {
        let is_crowded = problem.components.len() > FEW_COMPONENTS && !problem.chooses_components;
        return if is_crowded {
            "list fewer components"
        } else {
            "add a component that does part of the work"
        }
        .to_owned();
    }
    format!("add a component, such as {}", named.join(" or "))
}

/// What the spec computes with and the program may not use.
fn unavailable(problem: &Problem) -> IndexSet<&str> {
    let defs = &problem.defs;
    let mut names = IndexSet::new();
    let used = problem.functions_in_use();
    // What the library calls in turn is not for the user to name.
    let users = used
        .iter()
        .filter(|&&func| defs[func].origin != Origin::Library);
    let in_spec: Vec<FuncId> = users
        .flat_map(|&func| defs.callees(func).iter().copied())
        .collect();
    for func in used {
        let has_name = in_spec.contains(&func)
            && !matches!(defs[func].origin, Origin::Lambda { .. })
            && !problem.is_restated_by(func);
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
