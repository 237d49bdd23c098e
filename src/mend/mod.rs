//! Changing the user's own file: filling its holes, and repairing its faults.
//!
//! The state is always the text. Each change is an edit to it, which is parsed and judged afresh,
//! so what is shown is what was checked.

mod demands;
mod draft;
mod holes;
mod instance;
mod interface;
mod patches;
mod repair;

pub use demands::Demands;
pub use draft::{Draft, Provenance};
pub use interface::Interface;
pub use repair::Repairer;

use crate::lang::{Expr, ExprKind, Func, Local, Machine, Origin, Ty, TyVar, Value};
use crate::spec::{ClauseKind, Problem, with_output};

/// An unwritten function from any type to any other. A machine whose target it is notes each call,
/// and answers from a table.
fn angel() -> Func {
    let argument = Local {
        name: "argument".to_owned(),
        ty: Ty::Var(TyVar(0)),
    };
    let body = Expr::new(ExprKind::Unwritten, Ty::Var(TyVar(1)));
    Func::new("the angel", Origin::User, 1, vec![argument], body)
}

/// The result that the postconditions spell out.
pub fn wanted_result(problem: &Problem, machine: &mut Machine, args: &[Value]) -> Option<Value> {
    let output = machine.placeholder(problem.result_type(), &mut 0);
    let mut forced = Vec::new();
    for (_, clause) in problem.clauses_of(ClauseKind::Post) {
        machine.demand(clause.formula, &with_output(args, output), &mut forced);
    }
    machine.resolve(output, &forced)
}
