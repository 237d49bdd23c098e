//! Functions that take all their arguments at once, for languages without currying.

use crate::lang::{Definitions, Expr, ExprKind, Func, FuncId, Local, Ty, Var};

/// `func` with one parameter for each arrow of its type, calling others that way too.
pub fn saturate(defs: &Definitions, func: &Func) -> Func {
    let mut locals = func.locals.to_vec();
    let mut params = func.params.clone();
    let mut body = func.body.clone();
    let (missing, result) = func.body.ty.uncurry();
    let mut args = Vec::new();
    for ty in missing {
        params.push(Var(locals.len() as u32));
        args.push(Expr::var(Var(locals.len() as u32), ty.clone()));
        locals.push(Local {
            name: String::new(),
            ty,
        });
    }
    body.rewrite(&mut |expr| match &expr.kind {
        ExprKind::Call(callee, args) => expr.kind = call(defs, *callee, args.clone()),
        ExprKind::Apply(function, args) => *expr = apply(defs, function, args, &expr.ty),
        _ => {}
    });
    Func {
        body: apply(defs, &body, &args, &result),
        params,
        locals: locals.into(),
        ..func.clone()
    }
}

fn call(defs: &Definitions, callee: FuncId, args: Vec<Expr>) -> ExprKind {
    if args.len() < defs[callee].ty().uncurry().0.len() {
        ExprKind::Closure(callee, args)
    } else {
        ExprKind::Call(callee, args)
    }
}

fn apply(defs: &Definitions, function: &Expr, args: &[Expr], ty: &Ty) -> Expr {
    let kind = match &function.kind {
        _ if args.is_empty() => return function.clone(),
        ExprKind::Closure(callee, given)
            if given.len() + args.len() <= defs[*callee].ty().uncurry().0.len() =>
        {
            call(defs, *callee, [given, args].concat())
        }
        ExprKind::Apply(inner, given) => ExprKind::Apply(inner.clone(), [given, args].concat()),
        ExprKind::Match(subject, arms) => {
            let mut arms = arms.clone();
            arms.iter_mut()
                .for_each(|arm| arm.body = apply(defs, &arm.body, args, ty));
            ExprKind::Match(subject.clone(), arms)
        }
        _ => ExprKind::Apply(Box::new(function.clone()), args.to_vec()),
    };
    Expr::new(kind, ty.clone())
}
