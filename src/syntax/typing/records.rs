//! Type checking of records. A record is the one constructor of its type, with a label on each
//! field.

use super::declare::check_distinct;
use super::elaborator::{Bound, Elaborator};
use crate::lang::{CtorId, Expr, ExprKind, Pattern, Span, Ty, Var};
use crate::syntax::parse::ast::{self, ExprKind as Syntax, Name};
use crate::syntax::{Diagnostic, Result};

impl Elaborator {
    /// The record that has these fields, preferring the type that is expected, with the types of
    /// all its fields.
    pub fn record_with(
        &mut self,
        names: &[&Name],
        span: Span,
        expected: &Ty,
    ) -> Result<(CtorId, Vec<Ty>)> {
        let has_all = |ctor: CtorId| {
            ctor.is_record()
                && names.iter().all(|name| {
                    self.defs[ctor]
                        .labels
                        .iter()
                        .any(|label| label == name.last())
                })
        };
        let known = self
            .defs
            .ctors_of(&self.unifier.head(expected))
            .first()
            .copied();
        let leading = names
            .iter()
            .find(|name| name.text.contains('.'))
            .or(names.first());
        let ctor = match (known.filter(|ctor| ctor.is_record()), leading) {
            (Some(ctor), _) => ctor,
            (None, None) => return Err(Diagnostic::at(span, "a record needs a field")),
            (None, Some(name)) => {
                let latest = self.names.field(name)?;
                let mut earlier = self.records_beside(name)?;
                if has_all(latest) {
                    latest
                } else {
                    earlier.find(|&ctor| has_all(ctor)).unwrap_or(latest)
                }
            }
        };
        Ok((
            ctor,
            self.instantiate_constructor("record", ctor, span, expected)?,
        ))
    }

    /// The records in the scope or the module where `field` is found, the latest first.
    fn records_beside(&self, field: &Name) -> Result<impl Iterator<Item = CtorId>> {
        let (home, _) = self.names.home(&field.text, field.span)?;
        Ok(home.records.iter().rev().copied())
    }

    pub fn position_of(&self, ctor: CtorId, name: &Name) -> Result<usize> {
        let labels = &self.defs[ctor].labels;
        let position = labels.iter().position(|label| label == name.last());
        position.ok_or_else(|| {
            Diagnostic::unknown(
                name.span,
                "field",
                name.last(),
                labels.iter().map(String::as_str),
            )
        })
    }

    /// The fields of the inline record that `expr` names, if it does.
    fn named_fields(&self, expr: &ast::Expr) -> Option<(CtorId, Vec<Var>)> {
        match self.local(expr.as_name()?)? {
            Bound::Fields(ctor, vars) => Some((*ctor, vars.clone())),
            _ => None,
        }
    }

    pub fn field(
        &mut self,
        record: &ast::Expr,
        name: &Name,
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        if let Some((ctor, vars)) = self.named_fields(record) {
            let field = self.local_expr(vars[self.position_of(ctor, name)?]);
            return self.typed(field, span, expected);
        }
        let record_span = record.span;
        let record = self.infer(record)?;
        if let Some(model) = self.model_of(&record, name, expected)? {
            return Ok(model);
        }
        let (ctor, mut types) = self.record_with(&[name], record_span, &record.ty)?;
        let index = self.position_of(ctor, name)?;
        self.typed(
            Expr::new(
                ExprKind::Field(Box::new(record), ctor, index),
                types.swap_remove(index),
            ),
            span,
            expected,
        )
    }

    pub fn record(
        &mut self,
        base: Option<&ast::Expr>,
        fields: &[(Name, ast::Expr)],
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let names: Vec<&Name> = fields.iter().map(|(name, _)| name).collect();
        let Some(base) = base else {
            let (ctor, types) = self.complete_record(&names, span, expected)?;
            return self.assemble(ctor, &types, fields, &[], span, expected);
        };
        let base_span = base.span;
        let base = self.infer(base)?;
        // The result may be another instance of the same type.
        if self.unifier.head(expected).con().is_some()
            && self.unifier.head(&base.ty).con().is_none()
        {
            let (ctor, _) = self.record_with(&names, span, expected)?;
            self.instantiate_constructor("record", ctor, base_span, &base.ty)?;
        }
        let (ctor, old_types) = self.record_with(&names, base_span, &base.ty)?;
        let types = self.instantiate_constructor("record", ctor, span, expected)?;
        let whole = base
            .as_var()
            .unwrap_or_else(|| self.new_local("", base.ty.clone()));
        let old = |(index, ty)| {
            Expr::new(
                ExprKind::Field(Box::new(self.local_expr(whole)), ctor, index),
                ty,
            )
        };
        let old: Vec<Expr> = old_types.into_iter().enumerate().map(old).collect();
        let record = self.assemble(ctor, &types, fields, &old, span, expected)?;
        Ok(if base.as_var().is_some() {
            record
        } else {
            Expr::binding(Pattern::var(whole), base, record)
        })
    }

    /// Of several records that have the fields, a literal is of the latest that has no others.
    fn complete_record(
        &mut self,
        names: &[&Name],
        span: Span,
        expected: &Ty,
    ) -> Result<(CtorId, Vec<Ty>)> {
        let is_exact = |ctor: &CtorId| {
            let labels = &self.defs[*ctor].labels;
            ctor.is_record()
                && labels.len() == names.len()
                && names.iter().all(|name| labels.contains(&name.text))
        };
        let latest = names.first().and_then(|name| self.names.field(name).ok());
        let earlier: Vec<CtorId> = self.names.records.iter().rev().copied().collect();
        match latest.into_iter().chain(earlier).find(is_exact) {
            Some(ctor) if latest.is_some() && self.unifier.head(expected).con().is_none() => Ok((
                ctor,
                self.instantiate_constructor("record", ctor, span, expected)?,
            )),
            _ => self.record_with(names, span, expected),
        }
    }

    /// The payload of a constructor that has an inline record.
    pub fn inline_record(
        &mut self,
        ctor: CtorId,
        types: &[Ty],
        payload: &ast::Expr,
        expected: &Ty,
    ) -> Result<Expr> {
        let (base, fields) = match &payload.kind {
            Syntax::Record(base, fields) => (base.as_deref(), &fields[..]),
            _ => (Some(payload), &[][..]),
        };
        let vars = match base.map(|base| self.named_fields(base)) {
            None => Vec::new(),
            Some(Some((owner, vars))) if owner == ctor => vars,
            Some(_) => {
                return Err(Diagnostic::at(
                    payload.span,
                    format!("`{}` takes an inline record", self.defs[ctor].name),
                ));
            }
        };
        let old: Vec<Expr> = vars.into_iter().map(|var| self.local_expr(var)).collect();
        self.assemble(ctor, types, fields, &old, payload.span, expected)
    }

    /// A field that is not written is taken from `old`.
    fn assemble(
        &mut self,
        ctor: CtorId,
        types: &[Ty],
        fields: &[(Name, ast::Expr)],
        old: &[Expr],
        span: Span,
        ty: &Ty,
    ) -> Result<Expr> {
        check_distinct("field", fields.iter().map(|(name, _)| name))?;
        self.check_access(ctor, true, span)?;
        let mut written = vec![None; types.len()];
        for (name, value) in fields {
            let index = self.position_of(ctor, name)?;
            written[index] = Some(self.check(value, &types[index])?);
        }
        let mut values = Vec::new();
        for (index, value) in written.into_iter().enumerate() {
            values.push(match (value, old.get(index)) {
                (Some(value), _) => value,
                (None, Some(old)) => self.typed(old.clone(), span, &types[index])?,
                (None, None) => {
                    return Err(Diagnostic::at(
                        span,
                        format!("the field `{}` is missing", self.defs[ctor].labels[index]),
                    ));
                }
            });
        }
        Ok(Expr::new(ExprKind::Ctor(ctor, values), ty.clone()))
    }
}
