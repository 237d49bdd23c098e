//! Functions: `let`, `let rec` and `fun`. Each is lifted to the top, taking what it captures as parameters.

use super::ast::{self, Binding, ExprKind as Syntax};
use super::declare::NewVariables;
use super::elaborator::{Bound, Callable, Elaborator};
use super::{Diagnostic, Result};
use crate::lang::{CtorId, Expr, ExprKind, Func, FuncId, Origin, Pattern, Span, Ty, TyVar, Var};
use crate::spec::Warning;

/// A function whose type is known but whose body is not yet checked.
struct Header<'a> {
    callable: Callable,
    params: Vec<(&'a ast::Pattern, Ty)>,
    body: &'a ast::Expr,
    result: Ty,
}

impl Elaborator {
    /// Declares one top-level `let ... and ...`.
    pub fn declare_functions(&mut self, bindings: &[Binding]) -> Result<Vec<FuncId>> {
        let group = self.function_group(bindings)?;
        self.finish()?;
        group
            .iter()
            .for_each(|(name, callable)| self.publish(name, callable.func));
        let funcs: Vec<FuncId> = group.iter().map(|(_, callable)| callable.func).collect();
        self.constants.extend(
            funcs
                .iter()
                .filter(|&&func| self.defs[func].params.is_empty()),
        );
        Ok(funcs)
    }

    /// Declares a nameless top-level function. Its parameters are `given`, then those of `value`.
    pub fn declare_formula(
        &mut self,
        name: &str,
        given: &[(String, Ty)],
        value: &ast::Expr,
        result: &Ty,
    ) -> Result<FuncId> {
        let mut captures = Vec::new();
        for (name, ty) in given {
            captures.push(self.new_local(name, ty.clone()));
            self.pending
                .scope
                .push((name.clone(), Bound::Variable(captures[captures.len() - 1])));
        }
        let header = self.header(value, &captures)?;
        self.expect("expression", value.span, &header.result, result)?;
        let func = self.define(name, self.origin, value.span, header)?.func;
        self.finish()?;
        Ok(func)
    }

    pub fn lambda(&mut self, value: &ast::Expr, expected: Option<&Ty>) -> Result<Callable> {
        let captures = self.captures([value]);
        let header = self.header(value, &captures)?;
        if let Some(expected) = expected {
            self.expect("function", value.span, &header.callable.ty, expected)?;
        }
        self.define(
            "fun",
            Origin::Lambda {
                captures: captures.len(),
            },
            value.span,
            header,
        )
    }

    pub fn local_let(
        &mut self,
        bindings: &[Binding],
        body: &ast::Expr,
        expected: &Ty,
    ) -> Result<Expr> {
        let outer = self.pending.scope.len();
        let is_function =
            |binding: &Binding| binding.pattern.as_name().is_some() && binding.value.is_function();
        if bindings.iter().all(is_function)
            || bindings
                .iter()
                .any(|binding| binding.recursive_name.is_some())
        {
            let mut values = Vec::new();
            for (name, mut callable) in self.function_group(bindings)? {
                callable.ty = self.resolve(&callable.ty, body.span)?;
                if callable.arity == 0 {
                    let captured = callable
                        .captures
                        .iter()
                        .map(|&var| self.local_expr(var))
                        .collect();
                    values.push(Expr::new(
                        ExprKind::Call(callable.func, captured),
                        callable.ty.clone(),
                    ));
                }
                let fixed = self.fixed_variables(body.span)?;
                callable.generic = callable
                    .ty
                    .vars()
                    .into_iter()
                    .filter(|var| !fixed.contains(var))
                    .collect();
                self.pending.scope.push((name, Bound::Function(callable)));
            }
            let body = self.check(body, expected)?;
            self.pending.scope.truncate(outer);
            // OCaml evaluates the values of a `let rec` at once, whether or not they are used.
            return Ok(values
                .into_iter()
                .rev()
                .fold(body, |body, value| Expr::binding(Pattern::Any, value, body)));
        }
        let values = bindings
            .iter()
            .map(|binding| self.infer(&binding.value))
            .collect::<Result<Vec<_>>>()?;
        let patterns = bindings
            .iter()
            .zip(&values)
            .map(|(b, value)| Ok(self.bind(&b.pattern, &value.ty)?.0))
            .collect::<Result<Vec<_>>>()?;
        let body = self.check(body, expected)?;
        self.pending.scope.truncate(outer);
        Ok(patterns
            .into_iter()
            .zip(values)
            .rev()
            .fold(body, |body, (pattern, value)| {
                Expr::binding(pattern, value, body)
            }))
    }

    /// The type variables that a local function may not generalise.
    fn fixed_variables(&self, span: Span) -> Result<Vec<TyVar>> {
        let in_scope = self.pending.scope.iter().map(|(_, bound)| match bound {
            Bound::Variable(var) => &self.pending.locals[var.index()].ty,
            Bound::Function(callable) => &callable.ty,
        });
        let mut fixed = Vec::new();
        for ty in in_scope
            .chain(self.pending.type_vars.values())
            .chain(self.pending.numerals.iter().map(|(ty, ..)| ty))
        {
            self.resolve(ty, span)?.collect_vars(&mut fixed);
        }
        Ok(fixed)
    }

    fn captures<'a>(&self, values: impl IntoIterator<Item = &'a ast::Expr>) -> Vec<Var> {
        let mut free = Vec::new();
        if !self.pending.scope.is_empty() {
            values
                .into_iter()
                .for_each(|value| value.collect_free(&mut Vec::new(), &mut free));
        }
        let mut captures: Vec<Var> = free
            .into_iter()
            .flat_map(|name| match self.look_up(name) {
                Some(Bound::Variable(var)) => vec![var],
                Some(Bound::Function(callable)) => callable.captures,
                None => Vec::new(),
            })
            .collect();
        captures.sort_by_key(|var| var.0);
        captures.dedup();
        captures
    }

    fn function_group(&mut self, bindings: &[Binding]) -> Result<Vec<(String, Callable)>> {
        let outer = self.pending.scope.len();
        let captures = self.captures(bindings.iter().map(|binding| &binding.value));
        let mut headers = Vec::new();
        for binding in bindings {
            let span = binding.pattern.span;
            let name = binding.pattern.as_name().ok_or_else(|| {
                Diagnostic::at(span, "expected the name of a function or a constant")
            })?;
            let header = self.header(&binding.value, &captures)?;
            if let Some(recursive_name) = &binding.recursive_name {
                self.pending.scope.push((
                    recursive_name.clone(),
                    Bound::Function(header.callable.clone()),
                ));
            }
            if let Some(claimed) = &binding.claimed_type {
                let claimed = self.ty(claimed, NewVariables::Inferred)?;
                if self.unifier.unify(&claimed, &header.callable.ty).is_err() {
                    let message =
                        "the annotation of this `fix` does not fit its parameters, and is ignored"
                            .to_owned();
                    self.warnings
                        .push(Warning::new("annotation", message).at(binding.value.span));
                }
            }
            headers.push((name, span, header));
        }
        let defined = headers.into_iter().map(|(name, span, header)| {
            Ok((
                name.to_owned(),
                self.define(name, self.origin, span, header)?,
            ))
        });
        let defined = defined.collect();
        self.pending.scope.truncate(outer);
        defined
    }

    fn header<'a>(&mut self, value: &'a ast::Expr, captures: &[Var]) -> Result<Header<'a>> {
        let ty = self.unifier.fresh();
        let mut params = Vec::new();
        let mut body = value;
        let mut result = ty.clone();
        while body.is_function() {
            match &body.kind {
                Syntax::Fun(pattern, inner) => {
                    let from = self.unifier.fresh();
                    let to = self.unifier.fresh();
                    if let ast::PatternKind::Annotated(_, annotation) = &pattern.kind {
                        let annotation = self.ty(annotation, NewVariables::Inferred)?;
                        self.expect("parameter", pattern.span, &annotation, &from)?;
                    }
                    self.expect(
                        "function",
                        body.span,
                        &Ty::function(std::slice::from_ref(&from), to.clone()),
                        &result,
                    )?;
                    params.push((pattern, from));
                    body = inner;
                    result = to;
                }
                Syntax::Annotated(inner, annotation) => {
                    let annotation = self.ty(annotation, NewVariables::Inferred)?;
                    self.expect("function", body.span, &annotation, &result)?;
                    body = inner;
                }
                _ => break,
            }
        }
        let func = self.defs.add_func(Func::new(
            "",
            Origin::User,
            0,
            Vec::new(),
            Expr::new(ExprKind::Ctor(CtorId::TUPLE, Vec::new()), ty.clone()),
        ));
        let callable = Callable {
            func,
            captures: captures.to_vec(),
            arity: params.len(),
            generic: Vec::new(),
            ty,
        };
        Ok(Header {
            callable,
            params,
            body,
            result,
        })
    }

    fn define(
        &mut self,
        name: &str,
        origin: Origin,
        span: Span,
        header: Header,
    ) -> Result<Callable> {
        let outer = self.pending.scope.len();
        let mut params = header.callable.captures.clone();
        let mut destructured = Vec::<(Pattern, Var)>::new();
        for (pattern, ty) in header.params {
            let (pattern, _) = self.bind(pattern, &ty)?;
            params.push(pattern.as_var().unwrap_or_else(|| {
                let whole = self.new_local("", ty);
                destructured.extend((pattern != Pattern::Any).then_some((pattern, whole)));
                whole
            }));
        }
        let mut refutable_params = Vec::new();
        for (pattern, whole) in destructured
            .iter()
            .filter(|(pattern, _)| !pattern.is_irrefutable())
        {
            let position = params
                .iter()
                .position(|param| param == whole)
                .unwrap_or_default();
            refutable_params.push((position, pattern.clone()));
        }
        let body = self.check(header.body, &header.result)?;
        let body = destructured
            .into_iter()
            .rev()
            .fold(body, |body, (pattern, whole)| {
                Expr::binding(pattern, self.local_expr(whole), body)
            });
        self.pending.scope.truncate(outer);
        self.pending.funcs.push((
            header.callable.func,
            Func {
                params,
                span,
                refutable_params,
                ..Func::new(name, origin, 0, Vec::new(), body)
            },
        ));
        Ok(header.callable)
    }
}
