//! The automaton, with the spec's own terms for components and a deduced program for a reference.
//!
//! With a reference the angel knows every recursive result, and no quantifier needs Z3.

use std::sync::Arc;

use crate::lang::{CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Origin, Prim};
use crate::spec::{Clause, ClauseKind, Component, Problem};
use crate::synth::search::Request;
use crate::synth::{Schedule, Settings, Solution, Stall, Synthesizer};

/// More would slow the search down.
const MAX_TERMS: usize = 6;

/// A program that agrees with `deduced` in tests, with the clauses of the request's problem.
pub fn simpler_than(request: &Request, deduced: &Problem) -> Result<Option<Solution>, Stall> {
    let problem = &request.problem;
    let mut posed = if problem.has_inner_quantifier() {
        with_reference(problem, deduced)
    } else {
        problem.clone()
    };
    add_spec_terms(problem, &mut posed);
    let settings = Settings {
        role: request.settings.role.below(),
        schedule: Schedule::Brief,
        ..request.settings
    };
    match Synthesizer::new(&posed, settings, request.control).solve(1) {
        Ok(mut solution) => {
            solution.problem.clauses.clone_from(&problem.clauses);
            Ok(Some(solution))
        }
        Err(Stall::Stopped) => Err(Stall::Stopped),
        Err(Stall::Paused | Stall::Exhausted | Stall::HelperLoops(_)) => Ok(None),
    }
}

/// The problem with `result = deduced` in place of all that it says of the result.
fn with_reference(problem: &Problem, deduced: &Problem) -> Problem {
    let mut defs = Definitions::clone(&deduced.defs);
    let program = deduced.signature();
    let reference = defs.add_func(program.clone());
    defs.replace_func(problem.target, problem.signature().clone());
    let mut locals = program.param_locals();
    let args = problem.signature().param_exprs();
    let result = Expr::new_local(&mut locals, "result".to_owned(), problem.result_type());
    let wanted = Expr::call(reference, args, result.ty.clone());
    let equation = Expr::test(Prim::Eq, result, wanted);
    let formula = defs.add_func(Func::new(
        "reference",
        Origin::User,
        locals.len(),
        locals,
        equation,
    ));
    let pre = problem
        .clauses_of(ClauseKind::Pre)
        .map(|(_, clause)| clause.clone());
    let post = problem
        .clauses_of(ClauseKind::Post)
        .take(1)
        .map(|(_, clause)| Clause {
            formula,
            ..clause.clone()
        });
    Problem {
        defs: Arc::new(defs),
        clauses: pre.chain(post).collect(),
        ..problem.clone()
    }
}

/// The operators and constants of the postcondition and of what it calls, and those of its definitions
/// that neither recurse nor quantify.
fn add_spec_terms(problem: &Problem, posed: &mut Problem) {
    let defs = &problem.defs;
    let graph = CallGraph::new(defs);
    let posts: Vec<FuncId> = problem
        .clauses_of(ClauseKind::Post)
        .map(|(_, clause)| clause.formula)
        .collect();
    let mut own = graph.reachable(posts.iter().copied());
    own.retain(|&func| !matches!(defs[func].origin, Origin::Library | Origin::Operator(_)));
    let is_simple = |func: FuncId| {
        let mut below = graph.reachable([func]).into_iter();
        defs[func].origin == Origin::User
            && !posts.contains(&func)
            && !problem.is_restated_by(func)
            && below.all(|func| {
                !graph.is_recursive(func) && !defs[func].has_quantifier() && func != problem.target
            })
    };
    let mut terms: Vec<FuncId> = own
        .iter()
        .copied()
        .filter(|&func| is_simple(func))
        .collect();
    for &func in &own {
        defs[func].body.visit(&mut |expr| match &expr.kind {
            ExprKind::Prim(prim @ (Prim::Mul | Prim::Div | Prim::Mod), _) => {
                terms.extend(defs.built_in(prim.symbol()))
            }
            ExprKind::Call(callee, _)
                if ["List.append", "List.mem", "max", "min"].contains(&&*defs[*callee].name) =>
            {
                terms.push(*callee);
            }
            _ => {}
        });
        for literal in defs[func].body.literals() {
            if !literal.ty().is_string() && !posed.literals.contains(&literal) {
                posed.literals.push(literal);
            }
        }
    }
    let terms = super::formula::distinct(terms).into_iter().take(MAX_TERMS);
    posed.components.extend(terms.map(|func| Component {
        func,
        ty: defs[func].ty(),
    }));
}
