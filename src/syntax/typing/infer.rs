//! Type checking of expressions, against the type that the context expects.

use super::declare::NewVariables;
use super::elaborator::{Bound, Elaborator};
use super::handlers::catches;
use super::local_contracts::Step;
use super::pattern::wrong_arity;
use crate::lang::{CtorId, Dialect, Expr, ExprKind, Pattern, Quantifier, Span, Ty};
use crate::syntax::parse::ast::{self, ExprKind as Syntax, Name};
use crate::syntax::{Diagnostic, Result};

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
        let checked = self.surveyed(expr, expected, |this| this.check_form(expr, expected));
        match checked {
            Err(error) if self.pending.sees_ghosts && error.span == Some(expr.span) => {
                self.as_sequence(expr, expected).ok_or(error)
            }
            checked => checked,
        }
    }

    fn check_form(&mut self, expr: &ast::Expr, expected: &Ty) -> Result<Expr> {
        let span = expr.span;
        match &expr.kind {
            Syntax::Name(_) | Syntax::Fun(..) => self.application(expr, &[], span, expected),
            Syntax::Apply(function, args) => self.application(function, args, span, expected),
            Syntax::Number(number) => {
                self.pending
                    .numerals
                    .push((expected.clone(), number.clone(), span));
                Ok(Expr::new(ExprKind::Int(number.clone()), expected.clone()))
            }
            Syntax::Char(byte) => self.typed(Expr::char(*byte), span, expected),
            Syntax::Text(bytes) => self.typed(Expr::string(bytes), span, expected),
            Syntax::Ctor(name, payload) => {
                self.construction(name, payload.as_deref(), span, expected)
            }
            Syntax::Tuple(items) => {
                let types = self.tuple_items("tuple", items.len(), span, expected)?;
                Ok(Expr::tuple(self.check_all(items, &types)?))
            }
            Syntax::Record(base, fields) => self.record(base.as_deref(), fields, span, expected),
            Syntax::Field(record, name) => self.field(record, name, span, expected),
            Syntax::Annotated(inner, annotation) => {
                let annotation = self.ty(annotation, NewVariables::Inferred)?;
                self.expect("expression", span, &annotation, expected)?;
                self.check(inner, expected)
            }
            Syntax::Coerced(inner, to) => {
                let to = self.ty(to, NewVariables::Inferred)?;
                self.expect("expression", span, &to, expected)?;
                self.coercion(inner, &to, span)
            }
            Syntax::If(parts) => {
                let condition = self.check(&parts[0], &Ty::bool())?;
                let holds = || vec![Step::Holds(condition.clone())];
                let fails = || vec![Step::Holds(condition.clone().negated())];
                let then = self.after(holds, |this| this.check(&parts[1], expected))?;
                let otherwise = self.after(fails, |this| this.check(&parts[2], expected))?;
                Ok(Expr::conditional(condition, then, otherwise))
            }
            Syntax::Match(body, arms) if catches(arms) => self.handler(body, arms, expected),
            Syntax::Match(subject, arms) => {
                let subject = self.infer(subject)?;
                let arms = self.arms(&subject, arms, expected)?;
                Ok(Expr::new(
                    ExprKind::Match(Box::new(subject), arms),
                    expected.clone(),
                ))
            }
            Syntax::Let(bindings, body) => self.local_let(bindings, body, expected),
            Syntax::Open(module, body) => self.opened(module, body, expected),
            Syntax::Assert(condition) => self.assertion(condition, span, expected),
            Syntax::Quantified(quantifier, binder, body) => {
                self.expect("formula", span, &Ty::bool(), expected)?;
                self.quantified(*quantifier, binder, body)
            }
            Syntax::Project(tuple, index) => self.projection(tuple, *index, span, expected),
            Syntax::Payload(name, value) => self.payload(name, value, span, expected),
            Syntax::Hole => Err(Diagnostic::at(span, "this hole has no value")
                .hint("`seraph synth FILE.ml` fills the holes of functions")),
            Syntax::Unsupported(features) => Err(Diagnostic::unsupported(span, features)),
        }
    }

    pub fn typed(&mut self, expr: Expr, span: Span, expected: &Ty) -> Result<Expr> {
        self.expect("expression", span, &expr.ty, expected)?;
        Ok(expr)
    }

    fn assertion(&mut self, condition: &ast::Expr, span: Span, expected: &Ty) -> Result<Expr> {
        let condition = self.check(condition, &Ty::bool())?;
        let unit = Expr::tuple(Vec::new());
        if condition.is_ctor(CtorId::FALSE) {
            return Ok(self.failed_assertion(expected.clone()));
        }
        let failure = self.failed_assertion(unit.ty.clone());
        self.typed(Expr::conditional(condition, unit, failure), span, expected)
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        binder: &ast::Pattern,
        body: &ast::Expr,
    ) -> Result<Expr> {
        let outer = self.pending.scope.len();
        let ty = self.unifier.fresh();
        let (pattern, _) = self.bind(binder, &ty)?;
        let var = pattern
            .as_var()
            .ok_or_else(|| Diagnostic::at(binder.span, "a quantifier binds a plain variable"))?;
        let body = self.check(body, &Ty::bool())?;
        self.pending.scope.truncate(outer);
        Ok(Expr::new(
            ExprKind::Quantified(quantifier, var, Box::new(body)),
            Ty::bool(),
        ))
    }

    /// The names of the module hide local ones too.
    fn opened(&mut self, module: &Name, body: &ast::Expr, expected: &Ty) -> Result<Expr> {
        let names = self.contents_to_open(self.names.module(module)?, module.span);
        if let Some(reason) = &names.unknown {
            return Err(reason.through(&module.text, module.span));
        }
        let outer_names = self.names.clone();
        let outer = self.pending.scope.len();
        self.names.extend(&names);
        for (name, entry) in names.values {
            if self.local(&name).is_some() {
                self.pending
                    .scope
                    .push((name, entry.map_or_else(Bound::Skipped, Bound::Function)));
            }
        }
        let body = self.check(body, expected);
        self.pending.scope.truncate(outer);
        self.names = outer_names;
        body
    }

    fn construction(
        &mut self,
        name: &str,
        payload: Option<&ast::Expr>,
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        if name.starts_with('`') {
            let (ctor, types) = self.tag(name, payload.is_some(), true, span, expected)?;
            let fields = self.check_all(payload.map_or(&[], std::slice::from_ref), &types)?;
            return Ok(Expr::new(ExprKind::Ctor(ctor, fields), expected.clone()));
        }
        let (ctor, types) = self.constructor("expression", name, span, expected)?;
        self.check_access(ctor, true, span)?;
        let fields = match payload.map(|payload| (payload, &payload.kind)) {
            None if types.is_empty() => Vec::new(),
            Some((_, Syntax::Tuple(items)))
                if self.pending.sees_ghosts && items.len() == types.len() && types.len() > 1 =>
            {
                self.check_all(items, &types)?
            }
            Some((record, _)) if !self.defs[ctor].labels.is_empty() => {
                return self.inline_record(ctor, &types, record, expected);
            }
            Some((only, _)) if types.len() == 1 => vec![self.check(only, &types[0])?],
            Some((_, Syntax::Tuple(items))) if items.len() == types.len() => {
                self.check_all(items, &types)?
            }
            Some((tuple, _)) if self.dialect == Dialect::Mls => {
                let (patterns, fields) = self.spread(&types);
                let tuple = self.check(tuple, &Ty::tuple(types))?;
                let built = Expr::new(ExprKind::Ctor(ctor, fields), expected.clone());
                return Ok(Expr::binding(
                    Pattern::Ctor(CtorId::TUPLE, patterns),
                    tuple,
                    built,
                ));
            }
            _ => return Err(wrong_arity(name, types.len(), span)),
        };
        Ok(Expr::new(ExprKind::Ctor(ctor, fields), expected.clone()))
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
            return Err(Diagnostic::at(
                span,
                format!(
                    "a value of type `{}` has no component {index}",
                    self.show(&ty, span)?
                ),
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
}
