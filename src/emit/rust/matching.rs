//! `let`, `if` and `match`, with their patterns.

use super::types::{Types, is_copy};
use super::{Holding, Variables, braced, declare};
use crate::emit::layout::{Doc, Laid, joined};
use crate::lang::{Arm, CtorId, Expr, ExprKind, Pattern};

/// A longer arm gets a block.
const MAX_SHORT_ARM: usize = 56;

impl Types<'_> {
    /// The inside of a block whose value is `expr`.
    pub(super) fn statements(&self, scope: &Variables, expr: &Expr) -> Laid {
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
        write: &dyn Fn(&Variables, &Expr) -> Laid,
    ) -> Laid {
        if let Some((pattern, value, body)) = whole.as_binding() {
            let mut inner = scope.clone();
            let (value, holding) = self.bound(scope, value)?;
            let pattern = self.pattern(&mut inner, pattern, holding, body);
            let binding = joined!["let ", pattern, " = ", value, ";\n"];
            return Ok(joined![binding, write(&inner, body)?]);
        }
        if let Some((condition, then, otherwise)) = whole.as_conditional() {
            let rest = write(scope, otherwise)?;
            let is_chained = otherwise.as_conditional().is_some() && rest.flat().starts_with("if ");
            let rest = if is_chained { rest } else { braced(rest) };
            let head = joined!["if ", self.value(scope, condition)?.0, " "];
            return Ok(joined![head, braced(write(scope, then)?), " else ", rest]);
        }
        match &whole.kind {
            ExprKind::Match(subject, arms) if !arms.is_empty() => {
                self.matching(scope, subject, arms, write)
            }
            _ => Ok("panic!(\"no arm matches\")".into()),
        }
    }

    /// The right side of a `let`, and how its variables hold it.
    fn bound(&self, scope: &Variables, value: &Expr) -> Result<(Doc, Holding), &'static str> {
        Ok(if value.ty.is_function() {
            (self.argument(scope, value, &value.ty)?, Holding::Reference)
        } else if value.as_var().is_some() {
            (self.view(scope, value)?.0, Holding::Reference)
        } else {
            (self.alone(value).value(scope, value)?.0, Holding::Owned)
        })
    }

    fn matching(
        &self,
        scope: &Variables,
        subject: &Expr,
        arms: &[Arm],
        write: &dyn Fn(&Variables, &Expr) -> Laid,
    ) -> Laid {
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
            let line = body.flat();
            Ok(if line.is_empty() {
                joined![pattern, " => {}"]
            } else if line.contains('\n') || line.len() > MAX_SHORT_ARM {
                joined![pattern, " => ", braced(body)]
            } else {
                joined![pattern, " => ", line.trim_end_matches(';'), ","]
            })
        };
        let arms = arms.iter().map(arm).collect::<Result<Vec<_>, &str>>()?;
        Ok(joined!["match ", subject, " ", braced(Doc::lines(arms))])
    }

    pub(super) fn pattern(
        &self,
        scope: &mut Variables,
        pattern: &Pattern,
        holding: Holding,
        user: &Expr,
    ) -> Doc {
        match pattern {
            Pattern::Bind(var, _) => declare(scope, *var, holding, user).into(),
            Pattern::Int(number) => number.to_string().into(),
            Pattern::Ctor(CtorId::CONS, parts) => {
                let first = self.pattern(scope, &parts[0], holding, user);
                match &parts[1] {
                    Pattern::Any => joined!["[", first, ", ..]"],
                    rest => joined![
                        "[",
                        first,
                        ", ",
                        self.pattern(scope, rest, Holding::Slice, user),
                        " @ ..]"
                    ],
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
                self.constructed(*ctor, "", fields.iter().enumerate().map(field).collect())
            }
            Pattern::Any | Pattern::Or(_) => "_".into(),
        }
    }
}
