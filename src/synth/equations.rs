//! Laws that define their functions case by case, as references.
//!
//! `eval (Add (a, b)) r = eval a r + eval b r` is an arm of `eval`. Such arms need not descend or
//! keep to the components, so they are no program. But where they can be run, they give every result.

use std::sync::Arc;

use crate::lang::{Arm, Definitions, Expr, ExprKind, Func, FuncId, Origin, Pattern, Prim, Var};
use crate::spec::{Clause, ClauseKind, Problem};
use crate::verify::Tests;

/// The arms must give a result on this many small inputs, each within these steps.
const INPUTS: usize = 60;
const STEPS: u64 = 20_000;

/// `target patterns = body`, in the frame of one formula.
struct Equation {
    target: FuncId,
    owner: Func,
    arm: Arm,
}

fn as_pattern(expr: &Expr) -> Option<Pattern> {
    match &expr.kind {
        ExprKind::Var(var) => Some(Pattern::var(*var)),
        ExprKind::Int(number) => Some(Pattern::Int(number.clone())),
        ExprKind::Ctor(ctor, fields) => Some(Pattern::Ctor(
            *ctor,
            fields.iter().map(as_pattern).collect::<Option<_>>()?,
        )),
        _ => None,
    }
}

fn equation(owner: &Func, left: &Expr, right: &Expr) -> Option<Equation> {
    let ExprKind::Call(target, args) = &left.kind else {
        return None;
    };
    let pattern =
        as_pattern(&Expr::tuple(args.clone())).filter(|pattern| !pattern.is_irrefutable())?;
    let is_bound_once =
        |&param: &Var| left.occurrences(param) == 1 || !left.uses(param) && !right.uses(param);
    owner.params.iter().all(is_bound_once).then(|| Equation {
        target: *target,
        owner: owner.clone(),
        arm: Arm::new(pattern, right.clone()),
    })
}

/// The formula of a clause. In a postcondition, the call stands for `result`.
fn formula_of(part: &Problem, clause: &Clause) -> Func {
    let mut formula = part.defs[clause.formula].clone();
    if clause.kind == ClauseKind::Post
        && let Some(result) = formula.params.pop()
    {
        let call = Expr::call(
            part.target,
            formula.param_exprs(),
            part.result_type().clone(),
        );
        formula.body.rewrite(&mut |expr| {
            if expr.as_var() == Some(result) {
                *expr = call.clone();
            }
        });
    }
    formula
}

fn equations(part: &Problem) -> Vec<Equation> {
    let mut found = Vec::new();
    for clause in part
        .clauses
        .iter()
        .filter(|clause| matches!(clause.kind, ClauseKind::Post | ClauseKind::Property))
    {
        let formula = formula_of(part, clause);
        for conjunct in formula.body.conjuncts() {
            if let ExprKind::Prim(Prim::Eq, sides) = &conjunct.kind {
                found.extend(
                    equation(&formula, &sides[0], &sides[1])
                        .or_else(|| equation(&formula, &sides[1], &sides[0])),
                );
            }
        }
    }
    found
}

/// The target of `part` as one match, with `stand_in` applied to the functions that it calls.
fn by_cases(part: &Problem, equations: &[Equation], stand_in: &impl Fn(FuncId) -> FuncId) -> Func {
    let signature = part.signature();
    let params = signature.param_locals();
    let mut func = Func::new(
        "the laws",
        Origin::User,
        params.len(),
        params.clone(),
        signature.body.clone(),
    );
    let subject = Expr::tuple(func.param_exprs());
    let mut locals = params;
    let mut arms = Vec::new();
    for Equation { owner, arm, .. } in equations
        .iter()
        .filter(|equation| equation.target == part.target)
    {
        let alone = Func {
            params: Vec::new(),
            body: Expr::matching(Expr::tuple(Vec::new()), vec![arm.clone()]),
            ..owner.clone()
        };
        if let ExprKind::Match(_, moved) = alone.inlined(Vec::new(), &mut locals).kind {
            arms.extend(moved);
        }
    }
    func.body.kind = ExprKind::Match(Box::new(subject), arms);
    func.body.rewrite(&mut |expr| {
        if let ExprKind::Call(callee, _) = &mut expr.kind {
            *callee = stand_in(*callee);
        }
    });
    Func {
        locals: locals.into(),
        ..func
    }
}

fn reference_clause(defs: &mut Definitions, part: &Problem, laws: FuncId) -> Clause {
    let mut locals = defs[laws].param_locals();
    let result = Expr::new_local(&mut locals, "result".to_owned(), part.result_type());
    let call = Expr::call(laws, defs[laws].param_exprs(), result.ty.clone());
    let formula = defs.add_func(Func::new(
        "the spec",
        Origin::User,
        locals.len(),
        locals,
        Expr::test(Prim::Eq, result, call),
    ));
    Clause {
        kind: ClauseKind::Post,
        formula,
        text: "the laws".to_owned(),
        span: part.signature().span,
    }
}

/// The parts with a reference in place of their laws, if the laws define them all.
pub fn with_references(parts: &[Problem]) -> Option<Vec<Problem>> {
    let equations: Vec<Equation> = parts.iter().flat_map(equations).collect();
    let is_monomorphic = parts
        .iter()
        .all(|part| part.signature().ty().vars().is_empty());
    if !is_monomorphic
        || parts.iter().any(|part| {
            equations
                .iter()
                .all(|equation| equation.target != part.target)
        })
    {
        return None;
    }
    let mut defs = Definitions::clone(&parts[0].defs);
    let first = defs.funcs.len();
    let stand_in = |func| {
        parts
            .iter()
            .position(|part| part.target == func)
            .map_or(func, |index| FuncId((first + index) as u32))
    };
    for part in parts {
        defs.add_func(by_cases(part, &equations, &stand_in));
    }
    let references: Vec<Clause> = parts
        .iter()
        .map(|part| reference_clause(&mut defs, part, stand_in(part.target)))
        .collect();
    let defs = Arc::new(defs);
    let defined = |(part, reference): (&Problem, Clause)| {
        let pre = part
            .clauses_of(ClauseKind::Pre)
            .map(|(_, clause)| clause.clone());
        let part = Problem {
            defs: defs.clone(),
            clauses: pre.chain([reference]).collect(),
            ..part.clone()
        };
        let mut tests = Tests::new(&part);
        let laws = stand_in(part.target);
        let runs = tests.inputs(laws, INPUTS).iter().all(|args| {
            tests
                .machine
                .call(laws, args, STEPS)
                .is_ok_and(|result| !tests.machine.store.is_partial(result))
        });
        runs.then_some(part)
    };
    parts.iter().zip(references).map(defined).collect()
}
