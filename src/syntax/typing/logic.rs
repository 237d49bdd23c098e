//! What only formulas have: indexing, models, and coercions between kinds of sequences.

use super::elaborator::Elaborator;
use crate::lang::{DataId, DataKind, Expr, Span, Ty};
use crate::syntax::Result;
use crate::syntax::parse::ast::{self, Arg, Name, builtin};

impl Elaborator {
    /// The library's functions from a list, an array or a `Seq.t` to a list, and back.
    fn conversions(&self, ty: &Ty) -> Option<[&'static str; 2]> {
        let id = self.data_of(ty)?;
        match self.defs[id].kind {
            _ if id == DataId::LIST => Some(["Fun.id"; 2]),
            DataKind::Array => Some(["Array.to_list", "Array.of_list"]),
            _ if id == self.defs[self.library_ctor("Seq_")].data => {
                Some(["List.of_seq", "List.to_seq"])
            }
            _ => None,
        }
    }

    /// `expr` as another kind of sequence than it is, if that is what a formula expects.
    pub fn as_sequence(&mut self, expr: &ast::Expr, expected: &Ty) -> Option<Expr> {
        let [_, from_list] = self.conversions(expected)?;
        let value = self.infer(expr).ok()?;
        let [to_list, _] = self.conversions(&value.ty)?;
        let items = [&value.ty, expected].map(|ty| self.unifier.head(ty).args()[0].clone());
        self.unifier.unify(&items[0], &items[1]).ok()?;
        let steps = [
            (to_list, Ty::data(DataId::LIST, vec![items[0].clone()])),
            (from_list, expected.clone()),
        ];
        let needed = steps
            .into_iter()
            .filter(|(function, _)| *function != "Fun.id");
        Some(needed.fold(value, |value, (function, ty)| {
            self.library_call(function, vec![value], ty)
        }))
    }

    /// `s[i]`, which is also how a function may be applied to a list of one item.
    pub fn indexing(
        &mut self,
        subject: &Arg,
        index: &Arg,
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let saved = self.pending.clone();
        let ty = self
            .infer(&subject.value)
            .map(|it| self.unifier.head(&it.ty));
        self.pending = saved;
        let ty = ty?;
        let (subject, index) = (subject.value.clone(), index.value.clone());
        let call = if ty.is_function() {
            let pair = ast::Expr::grouped(vec![index, ast::Expr::ctor("[]", None, span)], span);
            subject.apply([ast::Expr::ctor("::", Some(pair), span)], span)
        } else {
            let getter = if ty.is_string() { "character" } else { "item" };
            ast::Expr::name(&builtin(getter), span).apply([subject, index], span)
        };
        self.check(&call, expected)
    }

    /// `record.name`, if that is a model of an abstract type.
    pub fn model_of(&mut self, record: &Expr, name: &Name, expected: &Ty) -> Result<Option<Expr>> {
        let data = self
            .data_of(&record.ty)
            .filter(|_| self.pending.sees_ghosts);
        let Some(func) = data.and_then(|data| self.model(data, name.last())) else {
            return Ok(None);
        };
        let model = self.callable(func);
        let ty = model.ty.substitute(&self.fresh_instance(&model.generic));
        let used = Ty::function(std::slice::from_ref(&record.ty), expected.clone());
        self.expect("model", name.span, &ty, &used)?;
        let args = vec![record.clone()];
        Ok(Some(if model.arity == 1 {
            Expr::call(func, args, expected.clone())
        } else {
            Expr::new(crate::lang::ExprKind::Closure(func, args), expected.clone())
        }))
    }
}
