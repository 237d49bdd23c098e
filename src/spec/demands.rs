//! What a spec asks of the way that a program works: its stack, and its steps.

use indexmap::IndexSet;

use super::{Growth, Problem};
use crate::lang::{CallGraph, Definitions, Expr, ExprKind, FuncId, Origin, Prim};

/// The library functions that take stack for each item, in OCaml 4.13.
const STACK_HUNGRY: [&str; 16] = [
    "@",
    "List.append",
    "List.map",
    "List.mapi",
    "List.map2",
    "List.concat",
    "List.flatten",
    "List.fold_right",
    "List.fold_right2",
    "List.split",
    "List.combine",
    "List.merge",
    "List.remove_assoc",
    "List.init",
    "String.concat",
    "String.split_on_char",
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Demands {
    pub tail_recursive: bool,
    pub complexity: Option<Growth>,
    /// At most one recursive call on each path. It narrows the search for a faster program; no user
    /// asks for it.
    pub recurses_once: bool,
    /// A recursive call changes only the argument that descends, and the last. It narrows the search
    /// for a loop.
    pub is_plain_loop: bool,
}

/// Whether `expr` uses one of `cycle` other than by a call in tail position.
pub fn keeps_a_frame(expr: &Expr, cycle: &[FuncId]) -> bool {
    let uses = |expr: &Expr| {
        expr.contains(&|part| part.callee().is_some_and(|callee| cycle.contains(&callee)))
    };
    match &expr.kind {
        ExprKind::Call(_, args) => args.iter().any(uses),
        ExprKind::Prim(Prim::And | Prim::Or, sides) => {
            uses(&sides[0]) || keeps_a_frame(&sides[1], cycle)
        }
        ExprKind::Match(subject, arms) => {
            uses(subject)
                || arms
                    .iter()
                    .any(|arm| arm.guard.iter().any(uses) || keeps_a_frame(&arm.body, cycle))
        }
        _ => uses(expr),
    }
}

/// A function that `root` runs, and that takes stack for each round.
pub fn stack_user(defs: &Definitions, root: FuncId) -> Option<FuncId> {
    let graph = CallGraph::new(defs);
    let mut found = IndexSet::from([root]);
    let mut next = 0;
    while let Some(&func) = found.get_index(next) {
        next += 1;
        // Seraph's library is written for proofs, so its bodies say nothing about OCaml's.
        if defs[func].origin == Origin::Library {
            if STACK_HUNGRY.contains(&defs[func].name.as_str()) {
                return Some(func);
            }
        } else if graph.is_recursive(func) && keeps_a_frame(&defs[func].body, &graph.cycle(func)) {
            return Some(func);
        } else {
            found.extend(defs.callees(func).iter());
        }
    }
    None
}

/// Why a program is not known to meet a demand.
pub struct Unmet {
    pub reason: String,
    /// If not, the demand could not be checked.
    pub is_violated: bool,
}

impl Problem {
    /// The first demand that the written target is not known to meet.
    pub fn unmet_demand(&self) -> Option<Unmet> {
        if self.demands.tail_recursive
            && let Some(func) = stack_user(&self.defs, self.target)
        {
            let name = &self.defs[func].name;
            return Some(Unmet {
                reason: format!("tail_recursive: `{name}` is not tail-recursive"),
                is_violated: true,
            });
        }
        let wanted = self.demands.complexity?;
        if self.growth_bound().is_some_and(|bound| bound <= wanted) {
            return None;
        }
        let measured = self.measured_growth();
        let reason = match measured {
            Some(growth) if growth <= wanted => return None,
            Some(growth) => format!(
                "complexity: the steps were measured as `{}`, not `{}`",
                growth.spelling(),
                wanted.spelling()
            ),
            None => format!(
                "complexity: `{}` could not be checked, since the recursion does not show it and \
                 no large input was found that meets the precondition",
                wanted.spelling()
            ),
        };
        Some(Unmet {
            reason,
            is_violated: measured.is_some(),
        })
    }

    /// Why the written target will not do as an answer, though it may meet every clause.
    pub fn breach(&self) -> Option<String> {
        self.unmet_demand().map(|unmet| unmet.reason)
    }
}
