//! Matches, conditionals, `let`s and their patterns.

use super::expressions::{Code, integer};
use super::{Level, continued, enclosed};
use crate::emit::layout::{Doc, joined};
use crate::emit::module::Scope;
use crate::lang::{Arm, CtorId, Expr, ExprKind, Pattern, is_exhaustive};

/// Whether the text of `expr` could swallow the arms that follow it.
pub(super) fn ends_in_match(expr: &Expr) -> bool {
    expr.as_binding()
        .is_none_or(|(_, _, body)| ends_in_match(body))
        && matches!(expr.kind, ExprKind::Match(..) | ExprKind::Closure(..))
        && expr.as_conditional().is_none()
}

/// The items of a pattern such as `[a; b]`.
fn items_of_whole_list(pattern: &Pattern) -> Option<Vec<&Pattern>> {
    match pattern {
        Pattern::Ctor(CtorId::NIL, _) => Some(Vec::new()),
        Pattern::Ctor(CtorId::CONS, parts) => {
            Some([vec![&parts[0]], items_of_whole_list(&parts[1])?].concat())
        }
        _ => None,
    }
}

impl Scope<'_> {
    pub(super) fn matching(&self, whole: &Expr, subject: &Expr, arms: &[Arm]) -> Code {
        if whole.as_conditional().is_some() {
            return (self.conditional(whole).align().group(), Level::If);
        }
        if let Some((pattern, value, body)) = whole.as_binding() {
            let mut inner = self.clone();
            let head = continued(
                joined!["let ", inner.pattern(pattern, Level::Open), " ="],
                self.ocaml(value, Level::Open),
                2,
            );
            return (
                joined![head, " in\n", inner.ocaml(body, Level::Open)].align(),
                Level::Open,
            );
        }
        let mut lines = vec![joined!["match ", self.ocaml(subject, Level::Or), " with"]];
        lines.extend(arms.iter().map(|arm| self.arm(arm)));
        if !is_exhaustive(&self.module.defs, arms) {
            lines.push("| _ -> assert false".into());
        }
        (Doc::lines(lines).align(), Level::Open)
    }

    pub(super) fn arm(&self, arm: &Arm) -> Doc {
        let mut inner = self.clone();
        let pattern = inner.pattern(&arm.pattern, Level::Open);
        let guard = arm.guard.as_ref().map_or(Doc::nil(), |guard| {
            joined![Doc::gap(), "when ", inner.ocaml(guard, Level::Or)]
        });
        let context = if ends_in_match(&arm.body) {
            Level::If
        } else {
            Level::Open
        };
        continued(
            joined!["| ", pattern, guard.nest(2), " ->"].group(),
            inner.ocaml(&arm.body, context),
            4,
        )
    }

    /// An `if` with its chain of `else if`s, which is broken as a whole.
    fn conditional(&self, expr: &Expr) -> Doc {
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
        let mut steps = Vec::new();
        let mut rest = expr;
        while let Some((condition, then, otherwise)) = rest.as_conditional() {
            let keyword = if steps.is_empty() { "if " } else { "else if " };
            steps.push(continued(
                joined![keyword, self.ocaml(condition, Level::Or), " then"],
                branch(then, Level::Or),
                2,
            ));
            rest = otherwise;
        }
        steps.push(continued("else".into(), branch(rest, Level::If), 2));
        Doc::join(steps, Doc::gap())
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern, context: Level) -> Doc {
        let (code, level) = self.bare_pattern(pattern);
        code.parenthesised(level < context)
    }

    fn patterns<'p>(&mut self, patterns: impl IntoIterator<Item = &'p Pattern>) -> Vec<Doc> {
        patterns
            .into_iter()
            .map(|inner| self.pattern(inner, Level::Cons))
            .collect()
    }

    fn bare_pattern(&mut self, pattern: &Pattern) -> Code {
        if let Some([first, last]) = pattern.as_range() {
            return (format!("{first} .. {last}").into(), Level::Cons);
        }
        if let Some(items) = items_of_whole_list(pattern) {
            return (enclosed("[", self.patterns(items), ";", "]"), Level::Atom);
        }
        match pattern {
            Pattern::Any => ("_".into(), Level::Atom),
            Pattern::Bind(var, inner) if **inner == Pattern::Any => {
                (self.declare(*var).into(), Level::Atom)
            }
            Pattern::Bind(var, inner) => (
                joined![
                    "(",
                    self.pattern(inner, Level::Cons),
                    " as ",
                    self.declare(*var),
                    ")"
                ],
                Level::Atom,
            ),
            Pattern::Int(number) => integer(number),
            Pattern::Or(options) => (
                Doc::join(self.patterns(options), joined![Doc::gap(), "| "]).group(),
                Level::Open,
            ),
            Pattern::Ctor(CtorId::CHAR | CtorId::STRING, _) => (
                pattern
                    .as_literal()
                    .map_or("_".to_owned(), |literal| literal.to_string())
                    .into(),
                Level::Atom,
            ),
            Pattern::Ctor(CtorId::TUPLE, items) => {
                (enclosed("(", self.patterns(items), ",", ")"), Level::Atom)
            }
            Pattern::Ctor(CtorId::CONS, parts) => (
                joined![
                    self.pattern(&parts[0], Level::Apply),
                    " :: ",
                    self.pattern(&parts[1], Level::Cons)
                ],
                Level::Cons,
            ),
            Pattern::Ctor(ctor, fields) => self.constructor_pattern(*ctor, fields),
        }
    }

    fn constructor_pattern(&mut self, ctor: CtorId, fields: &[Pattern]) -> Code {
        let declared = &self.module.defs[ctor];
        let payload = match fields {
            [] => return (joined![&declared.name], Level::Atom),
            _ if fields.iter().all(|field| *field == Pattern::Any) => "_".into(),
            _ if !declared.labels.is_empty() => self.record_pattern(&declared.labels, fields),
            [only] => self.pattern(only, Level::Atom),
            _ => enclosed("(", self.patterns(fields), ",", ")"),
        };
        if ctor.is_record() {
            (self.disambiguated(ctor, payload), Level::Atom)
        } else {
            (joined![&declared.name, " ", payload], Level::Apply)
        }
    }

    fn record_pattern(&mut self, labels: &[String], fields: &[Pattern]) -> Doc {
        let mut written = Vec::new();
        for (label, field) in labels
            .iter()
            .zip(fields)
            .filter(|(_, field)| **field != Pattern::Any)
        {
            let field = self.pattern(field, Level::Cons);
            written.push(if field.flat() == *label {
                field
            } else {
                joined![label, " = ", field]
            });
        }
        if written.len() < fields.len() {
            written.push("_".into());
        }
        enclosed("{ ", written, ";", " }")
    }
}
