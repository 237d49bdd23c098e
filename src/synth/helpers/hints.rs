//! The further results that a reference itself suggests, for tupling to try before it enumerates any.

use super::references::binding;
use crate::lang::{
    Arm, CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Pattern, Substitution, Ty,
};

const MAX_HINTS: usize = 8;

/// Functions of the reference's parameters. It calls the `helpers`, and the recursion is on `position`.
pub fn hints(
    defs: &Definitions,
    reference: FuncId,
    helpers: &[FuncId],
    position: usize,
) -> Vec<Func> {
    let mut found = root_numbers(defs, &defs[reference], position);
    found.extend(variations(defs, reference, helpers));
    found.truncate(MAX_HINTS);
    found
}

/// Each number in the outermost constructor of a parameter, as the head of a list, or else zero.
fn root_numbers(defs: &Definitions, reference: &Func, position: usize) -> Vec<Func> {
    let subject = reference.param_exprs().swap_remove(position);
    let mut found = Vec::new();
    for (ctor, fields) in defs.variants(&subject.ty) {
        for field in (0..fields.len()).filter(|&field| fields[field].is_int()) {
            let mut locals = reference.locals.to_vec();
            let number = Expr::new_local(&mut locals, "first".to_owned(), &Ty::int());
            let mut patterns = vec![Pattern::Any; fields.len()];
            patterns[field] = binding(&number);
            let arms = vec![
                Arm::new(Pattern::Ctor(ctor, patterns), number),
                Arm::new(Pattern::Any, Expr::integer(0)),
            ];
            found.push(Func {
                body: Expr::matching(subject.clone(), arms),
                locals: locals.into(),
                ..reference.clone()
            });
        }
    }
    found
}

/// The reference with another of its `helpers` in the place of one that it applies to its parameters.
/// Beside the best of all stretches, that gives the best of the prefixes.
fn variations(defs: &Definitions, reference: FuncId, helpers: &[FuncId]) -> Vec<Func> {
    let mut whole = Func::clone(&defs[reference]);
    let is_on_parameters = |call: &Expr| call.children().iter().all(|it| it.as_var().is_some());
    if let Some(named) = whole.body.callee().filter(|it| helpers.contains(it))
        && is_on_parameters(&whole.body)
        && !CallGraph::new(defs).is_recursive(named)
    {
        whole = defs[named].at_types_of(whole.body.children());
    }
    let mut calls: Vec<&Expr> = Vec::new();
    whole.body.visit(&mut |expr| {
        if matches!(&expr.kind, ExprKind::Call(func, _) if helpers.contains(func))
            && is_on_parameters(expr)
        {
            calls.push(expr);
        }
    });
    let mut found = Vec::new();
    for call in calls {
        let args: Vec<Expr> = call.children().into_iter().cloned().collect();
        let types: Vec<Ty> = args.iter().map(|arg| arg.ty.clone()).collect();
        let ty = Ty::function(&types, call.ty.clone());
        for &other in helpers
            .iter()
            .filter(|&&it| it != reference && Some(it) != call.callee())
        {
            if defs[other].params.len() == args.len()
                && defs[other]
                    .ty()
                    .match_onto(&ty, &mut Substitution::default())
            {
                let mut variation = whole.clone();
                variation.body.rewrite(&mut |expr| {
                    if expr == call {
                        *expr = Expr::call(other, args.clone(), call.ty.clone());
                    }
                });
                found.push(variation);
            }
        }
    }
    found
}
