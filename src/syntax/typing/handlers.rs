//! Type checking of exceptions.
//!
//! `raise e` becomes a match on `e` that has no arms. A handler becomes a match on
//! `attempt_helper body`, which stands for what `body` returns or raises until it is lowered.

use super::declare::Repeats;
use super::elaborator::Elaborator;
use super::names::Names;
use crate::lang::{Arm, Ctor, DataKind, Expr, ExprKind, Origin, Pattern, Ty};
use crate::syntax::parse::ast::{self, PatternKind, Variant, builtin};
use crate::syntax::{Diagnostic, Result};

/// The patterns for values and for exceptions that one arm has.
fn split(pattern: &ast::Pattern) -> (Vec<ast::Pattern>, Vec<ast::Pattern>) {
    match &pattern.kind {
        PatternKind::Exception(inner) => (Vec::new(), vec![(**inner).clone()]),
        PatternKind::Or(options) => {
            let (values, exceptions): (Vec<_>, Vec<_>) = options.iter().map(split).unzip();
            (values.concat(), exceptions.concat())
        }
        _ => (vec![pattern.clone()], Vec::new()),
    }
}

pub fn catches(arms: &[ast::Arm]) -> bool {
    fn has_exception(pattern: &ast::Pattern) -> bool {
        match &pattern.kind {
            PatternKind::Or(options) => options.iter().any(has_exception),
            kind => matches!(kind, PatternKind::Exception(_)),
        }
    }
    arms.iter().any(|arm| has_exception(&arm.pattern))
}

impl Elaborator {
    pub fn exn(&self) -> Ty {
        Ty::data(self.defs[self.library_ctor("Other_")].data, Vec::new())
    }

    pub fn outcome_of(&self, result: Ty) -> Ty {
        Ty::data(self.defs[self.library_ctor("Returned_")].data, vec![result])
    }

    pub fn declare_exception(&mut self, variant: &Variant, repeats: Repeats) -> Result<()> {
        let (name, data) = (&variant.name, self.defs[self.library_ctor("Other_")].data);
        let fields = self.field_types(&variant.fields)?;
        if self
            .defs
            .parts(&Ty::tuple(fields.clone()))
            .iter()
            .any(Ty::is_function)
        {
            return Err(Diagnostic::unsupported(
                name.span,
                "exceptions that hold functions",
            ));
        }
        // A program repeats the exceptions of its spec.
        let is_repeated = self.names.ctor(&name.text, name.span).is_ok_and(|known| {
            let is_users = known > self.library_ctor("Sys_error");
            is_users && self.defs[known].data == data && self.defs[known].fields == fields
        });
        if matches!(repeats, Repeats::Expected | Repeats::Reordered)
            && self.origin == Origin::User
            && is_repeated
        {
            return Ok(());
        }
        let ctor = Ctor {
            name: name.text.clone(),
            data,
            fields,
            labels: variant.labels.iter().map(|it| it.text.clone()).collect(),
        };
        self.defs.add_ctor(ctor, false);
        let ctor = *self.defs[data]
            .ctors
            .last()
            .expect("it has just been added");
        let mut names = Names::default();
        names.ctors.insert(name.text.clone(), Ok(ctor));
        self.define(&names);
        Ok(())
    }

    /// `raise e`, `failwith message` or `invalid_arg message`. Where the argument cannot be read,
    /// an exception is still raised, but no handler can tell which.
    pub fn raising(&mut self, function: &str, arg: &ast::Expr, expected: &Ty) -> Expr {
        let ctor = match function {
            "failwith" => Some(self.library_ctor("Failure")),
            "invalid_arg" => Some(self.library_ctor("Invalid_argument")),
            _ => None,
        };
        let is_literal = matches!(arg.kind, ast::ExprKind::Text(_)) && ctor.is_some();
        let saved = (!is_literal).then(|| self.pending.clone());
        let checked = self.check(arg, &ctor.map_or_else(|| self.exn(), |_| Ty::string()));
        let exception = match (checked, ctor) {
            (Ok(message), Some(ctor)) => Expr::new(ExprKind::Ctor(ctor, vec![message]), self.exn()),
            (Ok(exception), None) => exception,
            (Err(_), _) => {
                saved.into_iter().for_each(|saved| self.pending = saved);
                Expr::tuple(Vec::new())
            }
        };
        Expr::raising(exception, expected.clone())
    }

    /// What a false assertion does. In the library, it only has no value.
    pub fn failed_assertion(&self, ty: Ty) -> Expr {
        let mut subject = Expr::tuple(Vec::new());
        if self.origin != Origin::Library {
            let kind = ExprKind::Ctor(self.library_ctor("Assert_failure"), vec![subject]);
            subject = Expr::new(kind, self.exn());
        }
        Expr::raising(subject, ty)
    }

    /// `try`, or a `match` with cases for exceptions.
    pub fn handler(&mut self, body: &ast::Expr, arms: &[ast::Arm], expected: &Ty) -> Result<Expr> {
        let has_values = arms.iter().any(|arm| !split(&arm.pattern).0.is_empty());
        let body = if has_values {
            self.infer(body)?
        } else {
            self.check(body, expected)?
        };
        let (result, exn) = (body.ty.clone(), self.exn());
        let outcome = self.outcome_of(result.clone());
        let attempt = self.library_call("attempt_helper", vec![body], outcome);
        let wrapped = |arm: &ast::Arm| {
            let span = arm.pattern.span;
            let with = |ctor, inner| ast::Pattern::ctor(&builtin(ctor), Some(inner), span);
            let (values, exceptions) = split(&arm.pattern);
            let values = values.into_iter().map(|it| with("Returned", it));
            let mut options: Vec<_> = values
                .chain(exceptions.into_iter().map(|it| with("Raised", it)))
                .collect();
            let kind = if options.len() == 1 {
                options.remove(0).kind
            } else {
                PatternKind::Or(options)
            };
            ast::Arm {
                pattern: ast::Pattern { kind, span },
                ..arm.clone()
            }
        };
        let arms: Vec<ast::Arm> = arms.iter().map(wrapped).collect();
        let mut checked = self.arms(&attempt, &arms, expected)?;
        let passing = |this: &mut Self, ctor: &str, ty: Ty| {
            let var = this.new_local("", ty);
            (
                Pattern::Ctor(this.library_ctor(ctor), vec![Pattern::var(var)]),
                this.local_expr(var),
            )
        };
        if !has_values {
            let (pattern, value) = passing(self, "Returned_", result);
            checked.insert(0, Arm::new(pattern, value));
        }
        let (pattern, exception) = passing(self, "Raised_", exn);
        checked.push(Arm::new(
            pattern,
            Expr::raising(exception, expected.clone()),
        ));
        Ok(Expr::new(
            ExprKind::Match(Box::new(attempt), checked),
            expected.clone(),
        ))
    }

    /// Whether a finished body raises a known exception, or catches one.
    pub fn is_exceptional(&self, body: &Expr) -> bool {
        body.contains(&|expr| match &expr.kind {
            ExprKind::Match(subject, arms) => match self.defs.kind_of(&subject.ty) {
                DataKind::Exceptions => arms.is_empty(),
                kind => kind == DataKind::Outcome && subject.as_var().is_none(),
            },
            _ => false,
        })
    }
}
