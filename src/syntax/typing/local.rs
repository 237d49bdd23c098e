//! Type checking of `let ... in`.

use super::elaborator::{Bound, Elaborator};
use super::local_contracts::{Step, misplaced};
use crate::lang::{Expr, ExprKind, Pattern, Span, Ty, TyVar};
use crate::syntax::Result;
use crate::syntax::parse::ast::{self, Binding};

impl Elaborator {
    pub fn local_let(
        &mut self,
        bindings: &[Binding],
        body: &ast::Expr,
        expected: &Ty,
    ) -> Result<Expr> {
        let outer = self.pending.scope.len();
        let is_function =
            |binding: &Binding| binding.pattern.as_name().is_some() && binding.value.is_function();
        let bound = if bindings.iter().all(is_function)
            || bindings
                .iter()
                .any(|binding| binding.recursive_name.is_some())
        {
            self.local_functions(bindings, body.span)?
        } else {
            self.local_values(bindings)?
        };
        let step = |(pattern, value): &(Pattern, Expr)| {
            Step::Matches(value.clone(), Vec::new(), pattern.clone())
        };
        let body = self.after(
            || bound.iter().map(step).collect(),
            |this| this.check(body, expected),
        )?;
        self.pending.scope.truncate(outer);
        Ok(bound.into_iter().rfold(body, |body, (pattern, value)| {
            Expr::binding(pattern, value, body)
        }))
    }

    /// Brings the functions into scope. Gives the values among them, which OCaml evaluates at once.
    fn local_functions(
        &mut self,
        bindings: &[Binding],
        span: Span,
    ) -> Result<Vec<(Pattern, Expr)>> {
        let mut values = Vec::new();
        let mut group = self.function_group(bindings)?;
        self.check_local_contracts(bindings, &group)?;
        for (_, callable) in &mut group {
            callable.ty = self.resolve(&callable.ty, span)?;
            callable.generic = self.generic_variables(&callable.ty, span)?;
            if callable.arity == 0 {
                let captured = callable
                    .captures
                    .iter()
                    .map(|&var| self.local_expr(var))
                    .collect();
                values.push((
                    Pattern::Any,
                    Expr::new(ExprKind::Call(callable.func, captured), callable.ty.clone()),
                ));
            }
        }
        self.pending.scope.extend(
            group
                .into_iter()
                .map(|(name, callable)| (name, Bound::Function(callable))),
        );
        Ok(values)
    }

    fn local_values(&mut self, bindings: &[Binding]) -> Result<Vec<(Pattern, Expr)>> {
        let mut checked = Vec::new();
        for binding in bindings {
            if binding.contract.is_some() {
                return Err(misplaced(binding));
            }
            let value = self.infer(&binding.value)?;
            checked.push((
                self.polymorphic_value(binding, &value)?,
                self.labels_of(&binding.value),
                value,
            ));
        }
        let mut bound = Vec::new();
        for (binding, (polymorphic, labels, value)) in bindings.iter().zip(checked) {
            if let Some((name, constant)) = binding.pattern.as_name().zip(polymorphic) {
                self.pending.scope.push((name.to_owned(), constant));
                continue;
            }
            let (pattern, _) = self.bind(&binding.pattern, &value.ty)?;
            if let Some((name, var)) = binding.pattern.as_name().zip(pattern.as_var()) {
                self.pending
                    .scope
                    .push((name.to_owned(), Bound::Variable(var, labels)));
            }
            bound.push((pattern, value));
        }
        Ok(bound)
    }

    /// What the name stands for, if OCaml lets it be used at several types.
    fn polymorphic_value(&mut self, binding: &Binding, value: &Expr) -> Result<Option<Bound>> {
        let span = binding.value.span;
        if binding.pattern.as_name().is_none() || !binding.value.is_value() {
            return Ok(None);
        }
        let generic = self.generic_variables(&self.resolve(&value.ty, span)?, span)?;
        if generic.is_empty() {
            return Ok(None);
        }
        if let Some(name) = binding.value.as_name() {
            return self.look_up(name, span).map(Some);
        }
        let mut value = value.clone();
        value.rewrite(&mut |part| {
            part.ty = self.unifier.resolve(&part.ty).unwrap_or(part.ty.clone())
        });
        Ok(Some(Bound::Constant { value, generic }))
    }

    /// The variables of `ty` that nothing in scope mentions.
    fn generic_variables(&self, ty: &Ty, span: Span) -> Result<Vec<TyVar>> {
        let mut generic = ty.vars();
        if generic.is_empty() {
            return Ok(generic);
        }
        let mut in_scope: Vec<&Ty> = self.pending.type_vars.values().collect();
        in_scope.extend(self.pending.numerals.iter().map(|(ty, ..)| ty));
        in_scope.extend(self.types_of_tags());
        for (_, bound) in &self.pending.scope {
            match bound {
                Bound::Variable(var, _) => in_scope.push(&self.pending.locals[var.index()].ty),
                Bound::Function(callable) => in_scope.push(&callable.ty),
                Bound::Constant { .. } | Bound::Fields(..) | Bound::Skipped(_) => {}
            }
        }
        for ty in in_scope {
            let fixed = self.resolve(ty, span)?.vars();
            generic.retain(|var| !fixed.contains(var));
        }
        Ok(generic)
    }
}
