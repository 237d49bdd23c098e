//! `let`, `if` and `match`, with their patterns.

use super::types::{Types, is_copy};
use super::{Holding, Variables, braced, declare};
use crate::emit::Written;
use crate::lang::{Arm, CtorId, Expr, ExprKind, Pattern};

impl Types<'_> {
    /// The inside of a block whose value is `expr`.
    pub(super) fn statements(&self, scope: &Variables, expr: &Expr) -> Written {
        if expr.as_binding().is_none() {
            return Ok(self.value(scope, expr)?.0);
        }
        self.branches(scope, expr, &|scope, body| self.statements(scope, body))
    }

    /// A `let`, an `if` or a `match`, with `write` for the inside of each block.
    pub(super) fn branches(
        &self,
        scope: &Variables,
        whole: &Expr,
        write: &dyn Fn(&Variables, &Expr) -> Written,
    ) -> Written {
        if let Some((pattern, value, body)) = whole.as_binding() {
            let mut inner = scope.clone();
            let (value, holding) = match value.as_var() {
                _ if value.ty.is_function() => {
                    (self.argument(scope, value, &value.ty)?, Holding::Reference)
                }
                Some(_) => (self.view(scope, value)?.0, Holding::Reference),
                None => (self.alone(value).value(scope, value)?.0, Holding::Owned),
            };
            let pattern = self.pattern(&mut inner, pattern, holding, body);
            return Ok(format!(
                "let {pattern} = {value};\n{}",
                write(&inner, body)?
            ));
        }
        if let Some((condition, then, otherwise)) = whole.as_conditional() {
            let rest = write(scope, otherwise)?;
            let rest = if otherwise.as_conditional().is_some() && rest.starts_with("if ") {
                rest
            } else {
                braced(&rest)
            };
            return Ok(format!(
                "if {} {} else {rest}",
                self.value(scope, condition)?.0,
                braced(&write(scope, then)?)
            ));
        }
        let (subject, arms) = match &whole.kind {
            ExprKind::Match(subject, arms) if !arms.is_empty() => (subject, arms),
            _ => return Ok("panic!(\"no arm matches\")".to_owned()),
        };
        let types = self.alone(subject);
        let subject = if is_copy(&subject.ty) {
            types.value(scope, subject)?.0
        } else {
            types.view(scope, subject)?.0
        };
        let arm = |arm: &Arm| {
            let mut inner = scope.clone();
            let pattern = self.pattern(&mut inner, &arm.pattern, Holding::Reference, &arm.body);
            let body = write(&inner, &arm.body)?;
            let is_block = body.contains('\n') || body.is_empty();
            Ok(if is_block {
                format!("{pattern} => {}", braced(&body))
            } else {
                format!("{pattern} => {},", body.trim_end_matches(';'))
            })
        };
        Ok(format!(
            "match {subject} {}",
            braced(
                &arms
                    .iter()
                    .map(arm)
                    .collect::<Result<Vec<_>, &str>>()?
                    .join("\n")
            )
        ))
    }

    pub(super) fn pattern(
        &self,
        scope: &mut Variables,
        pattern: &Pattern,
        holding: Holding,
        user: &Expr,
    ) -> String {
        match pattern {
            Pattern::Bind(var, _) => declare(scope, *var, holding, user),
            Pattern::Int(number) => number.to_string(),
            Pattern::Ctor(CtorId::CONS, parts) => {
                let first = self.pattern(scope, &parts[0], holding, user);
                let rest = self.pattern(scope, &parts[1], Holding::Slice, user);
                if rest == "_" {
                    format!("[{first}, ..]")
                } else {
                    format!("[{first}, {rest} @ ..]")
                }
            }
            Pattern::Ctor(ctor, fields) => {
                let field = |(index, field)| {
                    self.pattern(
                        scope,
                        field,
                        if self.is_boxed(*ctor, index) {
                            Holding::Boxed
                        } else {
                            holding
                        },
                        user,
                    )
                };
                self.constructed(
                    *ctor,
                    "",
                    &fields.iter().enumerate().map(field).collect::<Vec<_>>(),
                )
            }
            Pattern::Any | Pattern::Or(_) => "_".to_owned(),
        }
    }
}
