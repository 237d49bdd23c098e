//! The conditions under which an obligation says anything.

use crate::lang::{CallGraph, Expr, ExprKind, FuncId, Machine, Prim, Truth, Value};
use crate::spec::{ClauseKind, Obligation, Problem};

/// Enough for an invariant of a tree with a few dozen nodes.
const STEPS: u64 = 50_000;

/// A formula over the first parameters of `owner`.
#[derive(Clone)]
pub struct Condition {
    pub owner: FuncId,
    pub formula: Expr,
}

/// A conjunction of conditions on the variables of an obligation.
#[derive(Clone, Default)]
pub struct Premise {
    pub conditions: Vec<Condition>,
}

impl Premise {
    /// `pre` for the contract, and what stands before `==>` for a property. It may be empty.
    pub fn of(problem: &Problem, obligation: Obligation) -> Premise {
        let conditions = match obligation {
            Obligation::Formula(id) => assumptions(problem, problem.clause(id).formula),
            Obligation::Contract => {
                let whole = |owner| Condition {
                    owner,
                    formula: problem.defs[owner].body.clone(),
                };
                problem
                    .clauses_of(ClauseKind::Pre)
                    .map(|(_, clause)| whole(clause.formula))
                    .collect()
            }
        };
        Premise { conditions }
    }

    /// Narrower premises of the contract: one for each `post` that starts with conditions on the
    /// input.
    pub fn of_postconditions(problem: &Problem) -> Vec<Premise> {
        let mut premises = Vec::new();
        for (_, clause) in problem.clauses_of(ClauseKind::Post) {
            let result = problem.defs[clause.formula].params.last();
            let mut conditions = assumptions(problem, clause.formula);
            conditions
                .retain(|condition| result.is_some_and(|&result| !condition.formula.uses(result)));
            if !conditions.is_empty() {
                let mut premise = Premise::of(problem, Obligation::Contract);
                premise.conditions.extend(conditions);
                premises.push(premise);
            }
        }
        premises
    }

    pub fn is_empty(&self) -> bool {
        self.conditions.is_empty()
    }

    /// Whether it changes with the program.
    pub fn calls_target(&self, problem: &Problem) -> bool {
        let mut callees = Vec::new();
        for condition in &self.conditions {
            condition
                .formula
                .visit(&mut |expr| callees.extend(expr.callee()));
        }
        CallGraph::new(&problem.defs)
            .reachable(callees)
            .contains(&problem.target)
    }

    pub fn truth(&self, machine: &mut Machine, args: &[Value]) -> Truth {
        let mut truth = Truth::True;
        for Condition { owner, formula } in &self.conditions {
            truth = truth.and(
                machine
                    .test_part(*owner, formula, args, STEPS)
                    .unwrap_or(Truth::Undecided),
            );
            if truth == Truth::False {
                break;
            }
        }
        truth
    }
}

/// `a` and `b` of a body `a ==> not b || c`.
fn assumptions(problem: &Problem, owner: FuncId) -> Vec<Condition> {
    let mut conditions = Vec::new();
    let mut body = &problem.defs[owner].body;
    while let ExprKind::Prim(prim, args) = &body.kind {
        let formula = match (prim, &args[0].kind) {
            (Prim::Implies, _) => args[0].clone(),
            (Prim::Or, ExprKind::Prim(Prim::Not, negated)) => negated[0].clone(),
            _ => break,
        };
        conditions.push(Condition { owner, formula });
        body = &args[1];
    }
    conditions
}
