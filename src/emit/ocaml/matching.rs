//! Matches, conditionals, `let`s and their patterns.

use super::{Level, WIDTH, continued};
use crate::emit::module::Scope;
use crate::emit::parenthesise;
use crate::lang::{Arm, CtorId, Expr, ExprKind, Pattern, is_exhaustive};

/// Whether the text of `expr` could swallow the arms that follow it.
fn ends_in_match(expr: &Expr) -> bool {
    expr.as_binding()
        .is_none_or(|(_, _, body)| ends_in_match(body))
        && matches!(expr.kind, ExprKind::Match(..) | ExprKind::Closure(..))
        && expr.as_conditional().is_none()
}

impl Scope<'_> {
    pub(super) fn record_pattern(&mut self, ctor: CtorId, fields: &[Pattern]) -> String {
        let defs = &self.module.defs;
        let mut written = Vec::new();
        for (label, field) in defs[ctor]
            .labels
            .iter()
            .zip(fields)
            .filter(|(_, field)| **field != Pattern::Any)
        {
            let field = self.pattern(field, Level::Cons);
            written.push(if field == *label {
                field
            } else {
                format!("{label} = {field}")
            });
        }
        let rest = if written.len() < fields.len() {
            "; _"
        } else {
            ""
        };
        let record = if written.is_empty() {
            "_".to_owned()
        } else {
            format!("{{ {}{rest} }}", written.join("; "))
        };
        if ctor.is_record() {
            self.disambiguated(ctor, record)
        } else {
            format!("{} {record}", defs[ctor].name)
        }
    }

    pub(super) fn matching(&self, whole: &Expr, subject: &Expr, arms: &[Arm]) -> (String, Level) {
        if let Some((condition, then, otherwise)) = whole.as_conditional() {
            let condition = self.ocaml(condition, Level::Or);
            let is_chain = otherwise.as_conditional().is_some();
            let branch = |expr: &Expr, context| {
                self.ocaml(
                    expr,
                    if expr.as_binding().is_some() && !ends_in_match(expr) {
                        Level::Open
                    } else {
                        context
                    },
                )
            };
            let then = branch(then, Level::Or);
            let otherwise = branch(otherwise, Level::If);
            let line = format!("if {condition} then {then} else {otherwise}");
            if line.len() < WIDTH - 10 && !line.contains('\n') {
                return (line, Level::If);
            }
            let otherwise = if is_chain {
                format!("else {otherwise}")
            } else {
                continued("else".to_owned(), &otherwise, 2)
            };
            return (
                format!(
                    "{}\n{otherwise}",
                    continued(format!("if {condition} then"), &then, 2)
                ),
                Level::If,
            );
        } else if let Some((pattern, value, body)) = whole.as_binding() {
            let mut inner = self.clone();
            let head = continued(
                format!("let {} =", inner.pattern(pattern, Level::Open)),
                &self.ocaml(value, Level::Open),
                2,
            );
            return (
                format!("{head} in\n{}", inner.ocaml(body, Level::Open)),
                Level::Open,
            );
        }
        let mut lines = vec![format!("match {} with", self.ocaml(subject, Level::Or))];
        for arm in arms {
            let mut inner = self.clone();
            let pattern = inner.pattern(&arm.pattern, Level::Open);
            let guard = arm
                .guard
                .as_ref()
                .map(|guard| format!(" when {}", inner.ocaml(guard, Level::Or)))
                .unwrap_or_default();
            let context = if ends_in_match(&arm.body) {
                Level::If
            } else {
                Level::Open
            };
            lines.push(continued(
                format!("| {pattern}{guard} ->"),
                &inner.ocaml(&arm.body, context),
                4,
            ));
        }
        lines.extend(
            (!is_exhaustive(&self.module.defs, arms)).then(|| "| _ -> assert false".to_owned()),
        );
        (lines.join("\n"), Level::Open)
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern, context: Level) -> String {
        if let Some([first, last]) = pattern.as_range() {
            return parenthesise(format!("{first} .. {last}"), context > Level::Cons);
        }
        match pattern {
            Pattern::Ctor(CtorId::CHAR | CtorId::STRING, _) => {
                return pattern
                    .as_literal()
                    .map_or("_".to_owned(), |literal| literal.to_string());
            }
            Pattern::Ctor(ctor, fields) if !self.module.defs[*ctor].labels.is_empty() => {
                return parenthesise(
                    self.record_pattern(*ctor, fields),
                    !ctor.is_record() && context > Level::Apply,
                );
            }
            _ => {}
        }
        let mut all = |patterns: &[Pattern], context| {
            patterns
                .iter()
                .map(|inner| self.pattern(inner, context))
                .collect::<Vec<_>>()
        };
        let (text, level) = match pattern {
            Pattern::Any => ("_".to_owned(), Level::Atom),
            Pattern::Bind(var, inner) if **inner == Pattern::Any => {
                (self.declare(*var), Level::Atom)
            }
            Pattern::Bind(var, inner) => (
                format!(
                    "({} as {})",
                    self.pattern(inner, Level::Cons),
                    self.declare(*var)
                ),
                Level::Atom,
            ),
            Pattern::Int(number) => (
                number.to_string(),
                if number.to_string().starts_with('-') {
                    Level::Cons
                } else {
                    Level::Atom
                },
            ),
            Pattern::Or(options) => (all(options, Level::Cons).join(" | "), Level::Open),
            Pattern::Ctor(CtorId::TUPLE, items) => (
                format!("({})", all(items, Level::Cons).join(", ")),
                Level::Atom,
            ),
            Pattern::Ctor(CtorId::CONS, parts)
                if matches!(parts[1], Pattern::Ctor(CtorId::NIL, _)) =>
            {
                (
                    format!("[{}]", all(&parts[..1], Level::Cons)[0]),
                    Level::Atom,
                )
            }
            Pattern::Ctor(CtorId::CONS, parts) => (
                format!(
                    "{} :: {}",
                    self.pattern(&parts[0], Level::Apply),
                    self.pattern(&parts[1], Level::Cons)
                ),
                Level::Cons,
            ),
            Pattern::Ctor(ctor, fields) => {
                let payload = match fields.len() {
                    0 => String::new(),
                    _ if fields.iter().all(|field| *field == Pattern::Any) => " _".to_owned(),
                    1 => format!(" {}", all(fields, Level::Atom)[0]),
                    _ => format!(" ({})", all(fields, Level::Cons).join(", ")),
                };
                (
                    format!("{}{payload}", self.module.defs[*ctor].name),
                    if fields.is_empty() {
                        Level::Atom
                    } else {
                        Level::Apply
                    },
                )
            }
        };
        parenthesise(text, level < context)
    }
}
