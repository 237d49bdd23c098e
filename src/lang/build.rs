//! Making code out of values and out of other code.

use super::{
    CtorId, Definitions, Expr, ExprKind, Func, FuncId, Head, Local, Origin, Pattern, Prim, Store,
    Substitution, Ty, Var,
};

impl Expr {
    /// The expression that spells a value, unless that holds a function.
    pub fn of_value(
        defs: &Definitions,
        store: &Store,
        value: super::Value,
        ty: &Ty,
    ) -> Option<Expr> {
        let kind = match store.head(value) {
            Head::Int(_) => ExprKind::Int(store.as_int(value)?),
            Head::Ctor(ctor) => {
                let fields = store.children(value).iter().zip(defs.fields(ctor, ty));
                ExprKind::Ctor(
                    ctor,
                    fields
                        .map(|(&field, ty)| Expr::of_value(defs, store, field, &ty))
                        .collect::<Option<_>>()?,
                )
            }
            _ => return None,
        };
        Some(Expr::new(kind, ty.clone()))
    }

    /// Adds a variable to the frame that has `locals`.
    pub fn new_local(locals: &mut Vec<Local>, name: String, ty: &Ty) -> Expr {
        let var = Var(locals.len() as u32);
        locals.push(Local {
            name,
            ty: ty.clone(),
        });
        Expr::var(var, ty.clone())
    }

    pub fn call(func: FuncId, args: Vec<Expr>, ty: Ty) -> Expr {
        Expr::new(ExprKind::Call(func, args), ty)
    }

    pub fn truth(holds: bool) -> Expr {
        let ctor = if holds { CtorId::TRUE } else { CtorId::FALSE };
        Expr::new(ExprKind::Ctor(ctor, Vec::new()), Ty::bool())
    }

    /// The conjunction, without the parts that are plainly true.
    pub fn all(parts: impl IntoIterator<Item = Expr>) -> Expr {
        let needed = parts.into_iter().filter(|part| !part.is_ctor(CtorId::TRUE));
        needed
            .reduce(|all, next| Expr::test(Prim::And, all, next))
            .unwrap_or(Expr::truth(true))
    }

    pub fn integer(number: impl Into<num_bigint::BigInt>) -> Expr {
        Expr::new(ExprKind::Int(number.into()), Ty::int())
    }

    pub fn test(prim: Prim, left: Expr, right: Expr) -> Expr {
        Expr::new(ExprKind::Prim(prim, vec![left, right]), Ty::bool())
    }

    pub fn occurrences(&self, var: Var) -> usize {
        let mut count = 0;
        self.visit(&mut |expr| count += usize::from(expr.as_var() == Some(var)));
        count
    }
}

impl Pattern {
    fn shift(&mut self, offset: u32) {
        if let Pattern::Bind(var, _) = self {
            var.0 += offset;
        }
        for inner in self.children_mut() {
            inner.shift(offset);
        }
    }
}

impl Func {
    pub fn param_locals(&self) -> Vec<Local> {
        self.params
            .iter()
            .map(|&param| self.local(param).clone())
            .collect()
    }

    /// The user's function of this name and place, with a new body. `locals` start with the parameters.
    pub fn rewritten(&self, locals: Vec<Local>, body: Expr) -> Func {
        Func {
            span: self.span,
            ..Func::new(&self.name, Origin::User, self.params.len(), locals, body)
        }
    }

    pub fn param_exprs(&self) -> Vec<Expr> {
        self.params
            .iter()
            .map(|&param| Expr::var(param, self.local(param).ty.clone()))
            .collect()
    }

    /// A copy with other types for its type variables.
    pub fn at_types(&self, types: &Substitution) -> Func {
        let retype = |local: &Local| Local {
            name: local.name.clone(),
            ty: local.ty.substitute(types),
        };
        let mut copy = self.clone();
        copy.locals = self.locals.iter().map(retype).collect();
        copy.body
            .rewrite(&mut |expr| expr.ty = expr.ty.substitute(types));
        copy
    }

    /// A copy that takes the types of these arguments.
    pub fn at_types_of<'a>(&self, args: impl IntoIterator<Item = &'a Expr>) -> Func {
        let mut types = Substitution::default();
        for (ty, arg) in self.param_types().iter().zip(args) {
            ty.match_onto(&arg.ty, &mut types);
        }
        self.at_types(&types)
    }

    /// The body with `args` for the parameters, in a frame that has `locals` and gains more.
    pub fn inlined(&self, args: Vec<Expr>, locals: &mut Vec<Local>) -> Expr {
        let offset = locals.len() as u32;
        locals.extend(self.locals.iter().cloned());
        let mut body = self.body.clone();
        body.rewrite(&mut |expr| match &mut expr.kind {
            ExprKind::Var(var) | ExprKind::Quantified(_, var, _) => var.0 += offset,
            ExprKind::Match(_, arms) => arms.iter_mut().for_each(|arm| arm.pattern.shift(offset)),
            _ => {}
        });
        for (param, arg) in self.params.iter().zip(args).rev() {
            let param = Var(param.0 + offset);
            if arg.as_var().is_some() || body.occurrences(param) <= 1 {
                body.rewrite(&mut |expr| {
                    if expr.as_var() == Some(param) {
                        *expr = arg.clone();
                    }
                });
            } else {
                body = Expr::binding(Pattern::var(param), arg, body);
            }
        }
        body
    }
}
