//! What a `variant` claims: that it decreases at each recursive call.

use crate::lang::{
    Arm, CtorId, Definitions, Derived, Expr, ExprKind, Func, FuncId, Origin, Pattern, Prim,
    Substitution, Ty,
};
use crate::spec::{Clause, ClauseKind};

struct Descent<'a> {
    defs: &'a mut Definitions,
    func: FuncId,
    /// The parameters.
    before: Vec<Expr>,
    derived: Derived,
}

impl Descent<'_> {
    /// Holds if each recursive call that `expr` makes itself decreases the variant.
    fn of(&mut self, expr: &Expr) -> Expr {
        let func = self.func;
        if !expr.contains(&|part| matches!(part.kind, ExprKind::Call(callee, _) if callee == func))
        {
            return Expr::truth(true);
        }
        match &expr.kind {
            ExprKind::Match(subject, arms) => {
                let arm = |arm: &Arm| Arm {
                    body: self.of(&arm.body),
                    ..arm.clone()
                };
                let mut arms: Vec<Arm> = arms.iter().map(arm).collect();
                if arms.iter().all(|arm| arm.body.is_ctor(CtorId::TRUE)) {
                    return self.of(subject);
                }
                arms.push(Arm::new(Pattern::Any, Expr::truth(true)));
                Expr::all([self.of(subject), Expr::matching((**subject).clone(), arms)])
            }
            ExprKind::Prim(prim, sides) if prim.short_circuit().is_some() => {
                let connective = if *prim == Prim::Or {
                    Prim::Or
                } else {
                    Prim::Implies
                };
                let right = Expr::test(connective, sides[0].clone(), self.of(&sides[1]));
                Expr::all([self.of(&sides[0]), right])
            }
            ExprKind::Quantified(..) => Expr::truth(true),
            kind => {
                let mut parts: Vec<Expr> =
                    expr.children().into_iter().map(|it| self.of(it)).collect();
                if let ExprKind::Call(callee, args) = kind
                    && *callee == func
                {
                    parts.push(self.decreases(args));
                }
                Expr::all(parts)
            }
        }
    }

    /// In the lexicographic order. An integer must not be negative, and data is measured by its size.
    fn decreases(&mut self, args: &[Expr]) -> Expr {
        let mut holds = Expr::truth(false);
        for variant in self.defs[self.func].variants.clone().into_iter().rev() {
            let [before, after] =
                [self.before.clone(), args.to_vec()].map(|args| self.measure(variant, args));
            let is_natural = Expr::test(Prim::Le, Expr::integer(0), before.clone());
            let falls = Expr::all([
                is_natural,
                Expr::test(Prim::Lt, after.clone(), before.clone()),
            ]);
            let stays = Expr::all([Expr::test(Prim::Eq, after, before), holds]);
            holds = Expr::test(Prim::Or, falls, stays);
        }
        holds
    }

    fn measure(&mut self, variant: FuncId, args: Vec<Expr>) -> Expr {
        let mut types = Substitution::default();
        for (param, arg) in self.defs[variant].param_types().iter().zip(&args) {
            param.match_onto(&arg.ty, &mut types);
        }
        let value = Expr::call(variant, args, self.defs[variant].body.ty.substitute(&types));
        if value.ty.is_int() {
            value
        } else {
            self.derived.size(self.defs, value)
        }
    }
}

/// The formula that the variants of `func` decrease, where the preconditions among `clauses` hold.
/// `None` if it makes no call to itself.
pub fn descent(defs: &mut Definitions, func: FuncId, clauses: &[Clause]) -> Option<FuncId> {
    let own = defs[func].clone();
    let is_measurable = |&variant: &FuncId| {
        let ty = &defs[variant].body.ty;
        ty.is_int() || defs.parts(ty).iter().any(|part| defs.is_recursive(part))
    };
    if own.variants.is_empty() || !own.variants.iter().all(is_measurable) {
        return None;
    }
    let mut descent = Descent {
        defs,
        func,
        before: own.param_exprs(),
        derived: Derived::default(),
    };
    let holds = Some(descent.of(&own.body)).filter(|holds| !holds.is_ctor(CtorId::TRUE))?;
    let pres = clauses
        .iter()
        .filter(|clause| clause.kind == ClauseKind::Pre);
    let pre = Expr::all(pres.map(|pre| Expr::call(pre.formula, own.param_exprs(), Ty::bool())));
    let body = Expr::test(Prim::Implies, pre, holds);
    Some(defs.add_func(Func {
        params: own.params,
        locals: own.locals,
        span: own.span,
        is_ghost: true,
        ..Func::new("the variant", Origin::User, 0, Vec::new(), body)
    }))
}
