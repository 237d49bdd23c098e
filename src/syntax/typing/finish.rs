//! The end of a top-level definition, when all of its types are known.

use std::sync::Arc;

use num_bigint::BigInt;

use super::elaborator::Elaborator;
use crate::lang::{
    CtorId, Dialect, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern, Span, Ty, is_exhaustive,
    specialise_quantifiers,
};
use crate::spec::Warning;
use crate::syntax::{Diagnostic, Result};

const MAX_PEANO_NUMERAL: u32 = 10_000;

impl Elaborator {
    /// Ends a top-level definition: fixes the types in its functions and stores them.
    pub fn finish(&mut self) -> Result<()> {
        let mut pending = std::mem::take(&mut self.pending);
        self.settle_tags(&pending)?;
        for (ty, number, span) in &pending.numerals {
            self.settle_numeral(ty, number, *span)?;
        }
        let span = pending
            .funcs
            .last()
            .map(|(_, func)| func.span)
            .unwrap_or_default();
        for local in &mut pending.locals {
            local.ty = self.resolve(&local.ty, span)?;
        }
        let locals: Arc<[Local]> = std::mem::take(&mut pending.locals).into();
        let ids: Vec<FuncId> = pending.funcs.iter().map(|(id, _)| *id).collect();
        for (id, mut func) in std::mem::take(&mut pending.funcs) {
            self.settle(&mut func.body, func.span)?;
            for (position, pattern) in &mut func.refutable_params {
                self.settle_pattern(pattern, &locals[func.params[*position].index()].ty);
            }
            self.warn_if_partial(&func);
            if self.is_exceptional(&func.body) {
                self.exceptional.push(id);
            }
            self.defs.replace_func(
                id,
                Func {
                    locals: locals.clone(),
                    ..func
                },
            );
        }
        self.check_comparisons(&pending)?;
        self.settle_comparisons(&ids);
        specialise_quantifiers(&mut self.defs, &ids);
        self.claim_local_contracts(pending.local_contracts, pending.contracted);
        Ok(())
    }

    fn warn_if_partial(&mut self, func: &Func) {
        let is_partial = |expr: &Expr| matches!(&expr.kind, ExprKind::Match(_, arms) if !arms.is_empty() && !is_exhaustive(&self.defs, arms));
        if self.origin == Origin::User && func.body.contains(&is_partial) {
            let message = format!("a match in `{}` does not cover every case", func.name);
            self.warnings
                .push(Warning::new("inexhaustive", message).at(func.span));
        }
    }

    fn settle_numeral(&mut self, ty: &Ty, number: &BigInt, span: Span) -> Result<()> {
        if self.defs.peano(&self.unifier.head(ty)).is_none() {
            let declared = self
                .names
                .types
                .values()
                .flatten()
                .map(|named| named.ty.clone());
            let default = match self.dialect {
                Dialect::Ocaml => Some(Ty::int()),
                Dialect::Mls => declared.rev().find(|ty| self.defs.peano(ty).is_some()),
            };
            let missing = || {
                Diagnostic::at(
                    span,
                    "a numeral needs a type like `type nat = | O | S of nat`",
                )
            };
            self.expect("numeral", span, &default.ok_or_else(missing)?, ty)?;
        }
        if !self.unifier.head(ty).is_int()
            && !u32::try_from(number).is_ok_and(|count| count <= MAX_PEANO_NUMERAL)
        {
            return Err(Diagnostic::at(
                span,
                format!("a Peano numeral must lie between 0 and {MAX_PEANO_NUMERAL}"),
            ));
        }
        Ok(())
    }

    fn settle(&self, expr: &mut Expr, span: Span) -> Result<()> {
        expr.ty = self.resolve(&expr.ty, span)?;
        expr.children_mut()
            .into_iter()
            .try_for_each(|child| self.settle(child, span))?;
        match &mut expr.kind {
            ExprKind::Match(subject, arms) => {
                for arm in arms {
                    self.settle_pattern(&mut arm.pattern, &subject.ty);
                }
            }
            ExprKind::Ctor(ctor, _) => *ctor = self.settled_tag(*ctor, &expr.ty),
            ExprKind::Int(number) => {
                let node = |ctor, fields| Expr::new(ExprKind::Ctor(ctor, fields), expr.ty.clone());
                if let Some(chain) = self.count_up(number, &expr.ty, node) {
                    *expr = chain;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn settle_pattern(&self, pattern: &mut Pattern, ty: &Ty) {
        match pattern {
            Pattern::Ctor(ctor, fields) => {
                *ctor = self.settled_tag(*ctor, ty);
                for (field, ty) in fields.iter_mut().zip(self.defs.fields(*ctor, ty)) {
                    self.settle_pattern(field, &ty);
                }
            }
            Pattern::Int(number) => {
                if let Some(chain) = self.count_up(number, ty, Pattern::Ctor) {
                    *pattern = chain;
                }
            }
            _ => pattern
                .children_mut()
                .iter_mut()
                .for_each(|inner| self.settle_pattern(inner, ty)),
        }
    }

    /// `number` in unary, if `ty` is a Peano type.
    fn count_up<T>(
        &self,
        number: &BigInt,
        ty: &Ty,
        node: impl Fn(CtorId, Vec<T>) -> T,
    ) -> Option<T> {
        let (zero, succ) = self.defs.peano(ty)?;
        Some(
            (0..u32::try_from(number).ok()?)
                .fold(node(zero, Vec::new()), |below, _| node(succ, vec![below])),
        )
    }
}
