//! Type checking of expressions, against the type that the context expects.

use super::ast::{self, ExprKind as Syntax};
use super::declare::NewVariables;
use super::elaborator::{Bound, Callable, Elaborator};
use super::pattern::wrong_arity;
use super::{Diagnostic, Result};
use crate::lang::{
    CtorId, Dialect, Expr, ExprKind, Origin, Pattern, Span, Substitution, Ty, TypeNames,
};

impl Elaborator {
    pub fn infer(&mut self, expr: &ast::Expr) -> Result<Expr> {
        let ty = self.unifier.fresh();
        self.check(expr, &ty)
    }

    fn check_all(&mut self, exprs: &[ast::Expr], types: &[Ty]) -> Result<Vec<Expr>> {
        exprs
            .iter()
            .zip(types)
            .map(|(expr, ty)| self.check(expr, ty))
            .collect()
    }

    pub fn check(&mut self, expr: &ast::Expr, expected: &Ty) -> Result<Expr> {
        let span = expr.span;
        let kind = match &expr.kind {
            Syntax::Name(_) | Syntax::Fun(..) => {
                return self.application(expr, &[], span, expected);
            }
            Syntax::Apply(function, args) => {
                return self.application(function, args, span, expected);
            }
            Syntax::Let(bindings, body) => return self.local_let(bindings, body, expected),
            Syntax::Project(tuple, index) => return self.projection(tuple, *index, span, expected),
            Syntax::Payload(name, value) => return self.payload(name, value, span, expected),
            Syntax::Ctor(name, payload) => {
                self.construction(name, payload.as_deref(), span, expected)?
            }
            Syntax::Number(number) => {
                self.pending
                    .numerals
                    .push((expected.clone(), number.clone(), span));
                ExprKind::Int(number.clone())
            }
            Syntax::Tuple(items) => {
                let types = self.tuple_items("tuple", items.len(), span, expected)?;
                ExprKind::Ctor(CtorId::TUPLE, self.check_all(items, &types)?)
            }
            Syntax::Annotated(inner, annotation) => {
                let annotation = self.ty(annotation, NewVariables::Inferred)?;
                self.expect("expression", span, &annotation, expected)?;
                return self.check(inner, expected);
            }
            Syntax::If(parts) => {
                let condition = self.check(&parts[0], &Ty::bool())?;
                return Ok(Expr::conditional(
                    condition,
                    self.check(&parts[1], expected)?,
                    self.check(&parts[2], expected)?,
                ));
            }
            Syntax::Match(subject, arms) => {
                let subject = self.infer(subject)?;
                let arms = arms
                    .iter()
                    .map(|arm| self.arm(arm, &subject.ty, expected))
                    .collect::<Result<_>>()?;
                ExprKind::Match(Box::new(subject), arms)
            }
            Syntax::Quantified(quantifier, binder, body) => {
                self.expect("formula", span, &Ty::bool(), expected)?;
                let outer = self.pending.scope.len();
                let ty = self.unifier.fresh();
                let var = self.bind(binder, &ty)?.0.as_var().ok_or_else(|| {
                    Diagnostic::at(binder.span, "a quantifier binds a plain variable")
                })?;
                let body = self.check(body, &Ty::bool())?;
                self.pending.scope.truncate(outer);
                ExprKind::Quantified(*quantifier, var, Box::new(body))
            }
        };
        Ok(Expr::new(kind, expected.clone()))
    }

    fn construction(
        &mut self,
        name: &str,
        payload: Option<&ast::Expr>,
        span: Span,
        expected: &Ty,
    ) -> Result<ExprKind> {
        let (ctor, types) = self.constructor("expression", name, span, expected)?;
        let fields = match payload.map(|payload| (payload, &payload.kind)) {
            None if types.is_empty() => Vec::new(),
            Some((only, _)) if types.len() == 1 => vec![self.check(only, &types[0])?],
            Some((_, Syntax::Tuple(items))) if items.len() == types.len() => {
                self.check_all(items, &types)?
            }
            Some((tuple, _)) if self.dialect == Dialect::Mls => {
                let (patterns, fields) = self.spread(&types);
                let tuple = self.check(tuple, &Ty::tuple(types))?;
                let built = Expr::new(ExprKind::Ctor(ctor, fields), expected.clone());
                return Ok(
                    Expr::binding(Pattern::Ctor(CtorId::TUPLE, patterns), tuple, built).kind,
                );
            }
            _ => return Err(wrong_arity(name, types.len(), span)),
        };
        Ok(ExprKind::Ctor(ctor, fields))
    }

    fn projection(
        &mut self,
        tuple: &ast::Expr,
        index: usize,
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let tuple = self.infer(tuple)?;
        let ty = self.resolve(&tuple.ty, span)?;
        if !ty.is_tuple() || index >= ty.args().len() {
            let shown = TypeNames::default().show(&self.defs, &ty);
            return Err(Diagnostic::at(
                span,
                format!("a value of type `{shown}` has no component {index}"),
            ));
        }
        self.expect("expression", span, &ty.args()[index], expected)?;
        let (patterns, mut items) = self.spread(ty.args());
        Ok(Expr::binding(
            Pattern::Ctor(CtorId::TUPLE, patterns),
            tuple,
            items.swap_remove(index),
        ))
    }

    fn payload(
        &mut self,
        name: &str,
        value: &ast::Expr,
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let value = self.infer(value)?;
        let (ctor, types) = self.constructor("destructor", name, span, &value.ty)?;
        let (patterns, mut fields) = self.spread(&types);
        let payload = if fields.len() == 1 {
            fields.remove(0)
        } else {
            Expr::tuple(fields)
        };
        self.expect("expression", span, &payload.ty, expected)?;
        Ok(Expr::binding(Pattern::Ctor(ctor, patterns), value, payload))
    }

    fn unknown_name(&self, name: &str, span: Span) -> Diagnostic {
        let in_scope = self
            .pending
            .scope
            .iter()
            .map(|(name, _)| name)
            .chain(self.globals.keys());
        match name {
            "failwith" | "raise" | "invalid_arg" => Diagnostic::unsupported(
                span,
                "exceptions",
                "leave the case out of the match, or return an `option`",
            ),
            "ref" => Diagnostic::unsupported(span, "references", "pass the state as an argument"),
            "result" => {
                Diagnostic::at(span, "unknown name `result`").hint("only `post` sees `result`")
            }
            _ => Diagnostic::unknown(span, "name", name, in_scope.map(String::as_str)),
        }
    }

    fn application(
        &mut self,
        function: &ast::Expr,
        args: &[ast::Expr],
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let bound = match &function.kind {
            Syntax::Name(name) => Some(
                self.look_up(name)
                    .ok_or_else(|| self.unknown_name(name, function.span))?,
            ),
            Syntax::Fun(..) => Some(Bound::Function(
                self.lambda(function, args.is_empty().then_some(expected))?,
            )),
            _ => None,
        };
        let head = match bound {
            Some(Bound::Function(callable)) => return self.call(&callable, args, span, expected),
            Some(Bound::Variable(var)) => self.local_expr(var),
            None => self.infer(function)?,
        };
        let args = self.arguments(&head.ty, args, span, expected)?;
        Ok(apply(head, args, expected))
    }

    fn arguments(
        &mut self,
        function: &Ty,
        args: &[ast::Expr],
        span: Span,
        expected: &Ty,
    ) -> Result<Vec<Expr>> {
        let mut params = Vec::new();
        let mut result = function.clone();
        for arg in args {
            let from = self.unifier.fresh();
            let to = self.unifier.fresh();
            if self
                .unifier
                .unify(
                    &result,
                    &Ty::function(std::slice::from_ref(&from), to.clone()),
                )
                .is_err()
            {
                let shown = TypeNames::default().show(&self.defs, &self.resolve(function, span)?);
                let message = format!("one argument too many for something of type `{shown}`");
                return Err(Diagnostic::at(arg.span, message)
                    .hint("an argument that is not a single word needs parentheses"));
            }
            params.push(from);
            result = to;
        }
        // Knowing the result first settles numerals and constructors; a clash is reported after the arguments'.
        let _ = self.unifier.unify(&result, expected);
        let args = self.check_all(args, &params)?;
        self.expect("expression", span, &result, expected)?;
        Ok(args)
    }

    fn call(
        &mut self,
        callable: &Callable,
        args: &[ast::Expr],
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let fresh: Substitution = callable
            .generic
            .iter()
            .map(|&var| (var, self.unifier.fresh()))
            .collect();
        let ty = callable.ty.substitute(&fresh);
        let mut args = self.arguments(&ty, args, span, expected)?;
        let origin = self.defs[callable.func].origin;
        if matches!(origin, Origin::Operator(prim) if prim.is_comparison()) {
            self.pending.compared.push((ty.args()[0].clone(), span));
        }
        let saturated = args.len() >= callable.arity;
        let extra = args.split_off(callable.arity.min(args.len()));
        let all = callable
            .captures
            .iter()
            .map(|&var| self.local_expr(var))
            .chain(args)
            .collect();
        let kind = match origin {
            _ if !saturated => ExprKind::Closure(callable.func, all),
            Origin::Operator(prim) => ExprKind::Prim(prim, all),
            _ => ExprKind::Call(callable.func, all),
        };
        let remaining: Vec<Ty> = extra.iter().map(|arg| arg.ty.clone()).collect();
        Ok(apply(
            Expr::new(kind, Ty::function(&remaining, expected.clone())),
            extra,
            expected,
        ))
    }
}

fn apply(function: Expr, args: Vec<Expr>, result: &Ty) -> Expr {
    if args.is_empty() {
        function
    } else {
        Expr::new(ExprKind::Apply(Box::new(function), args), result.clone())
    }
}
