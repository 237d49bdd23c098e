//! Calls and their arguments, each passed as its parameter's type wants it.

use super::expressions::string_literal;
use super::types::{Types, has_copy, is_list, is_sliced};
use super::{Code, Holding, Level, Variables, at, holding_of};
use crate::emit::layout::{Doc, Laid, called, joined};
use crate::lang::{CtorId, Expr, ExprKind, Func, FuncId, Ty, Var, name_for};

impl Types<'_> {
    /// The expression as `&T`, or as a slice.
    pub(super) fn view(&self, scope: &Variables, expr: &Expr) -> Code {
        if let Some(text) = expr.as_literal().filter(|_| expr.ty.is_string()) {
            return Ok((string_literal(&text), Level::Atom));
        }
        let (owner, holding) = match expr.as_var() {
            Some(var) => (joined![&scope.vars[&var].0], scope.vars[&var].1),
            None if expr.is_ctor(CtorId::NIL) => (
                joined!["Vec::<", self.owned(&expr.ty.args()[0]), ">::new()"],
                Holding::Owned,
            ),
            None => (
                at(
                    if is_sliced(&expr.ty) {
                        Level::Atom
                    } else {
                        Level::Prefix
                    },
                    self.value(scope, expr)?,
                ),
                Holding::Owned,
            ),
        };
        Ok(match holding {
            Holding::Owned | Holding::Reference if is_list(&expr.ty) => {
                (joined![owner, ".as_slice()"], Level::Atom)
            }
            Holding::Owned | Holding::Reference if expr.ty.is_string() => {
                (joined![owner, ".as_str()"], Level::Atom)
            }
            Holding::Owned => (joined!["&", owner], Level::Prefix),
            Holding::Boxed => (joined![owner, ".as_ref()"], Level::Atom),
            Holding::Reference | Holding::Slice => (owner, Level::Atom),
        })
    }

    pub(super) fn arguments(
        &self,
        scope: &Variables,
        args: &[Expr],
        declared: &[Ty],
    ) -> Result<Vec<Doc>, &'static str> {
        args.iter()
            .zip(declared)
            .map(|(arg, ty)| self.argument(scope, arg, ty))
            .collect()
    }

    /// The expression as a parameter whose declared type is `declared` wants it.
    pub(super) fn argument(&self, scope: &Variables, expr: &Expr, declared: &Ty) -> Laid {
        match (
            expr.as_var().map(|var| &scope.vars[&var]),
            holding_of(declared),
        ) {
            _ if expr.ty.is_function() => self.closure(scope, expr, declared),
            (_, Holding::Owned) => Ok(self.value(scope, expr)?.0),
            (Some((name, Holding::Owned)), _) => Ok(joined!["&", name]),
            (Some((name, holding)), wanted) if *holding == wanted || wanted == Holding::Slice => {
                Ok(name.into())
            }
            (Some((name, Holding::Boxed)), _) if declared.con().is_some() => Ok(name.into()),
            (Some((_, Holding::Boxed)), _) => Ok(self.view(scope, expr)?.0),
            (None, Holding::Slice) if expr.as_literal().is_some() && expr.ty.is_string() => {
                Ok(self.view(scope, expr)?.0)
            }
            (None, Holding::Slice) if expr.list_items().1.is_none() => {
                self.slice_of(scope, &expr.list_items().0)
            }
            _ => Ok(joined!["&", at(Level::Prefix, self.value(scope, expr)?)]),
        }
    }

    fn slice_of(&self, scope: &Variables, items: &[&Expr]) -> Laid {
        match items {
            [only] if only.as_var().is_some() && !has_copy(&only.ty) && !is_sliced(&only.ty) => {
                Ok(called("std::slice::from_ref", [self.view(scope, only)?.0]))
            }
            _ => Ok(Doc::listed("&[", self.values(scope, items)?, "]")),
        }
    }

    /// A function argument, taking its own arguments as the callee's declared type passes them.
    pub(super) fn closure(&self, scope: &Variables, expr: &Expr, declared: &Ty) -> Laid {
        let (params, result) = expr.ty.uncurry();
        let wanted = declared.uncurry().0;
        if params.len() != wanted.len() {
            return Err("a function that is returned or stored in data");
        } else if expr.as_var().is_some()
            && params
                .iter()
                .map(holding_of)
                .eq(wanted.iter().map(holding_of))
        {
            return Ok(self.view(scope, expr)?.0);
        }
        // The closure's parameters get numbers that no function's frame reaches.
        let mut inner = scope.clone();
        let first = u32::MAX / 2 + scope.vars.len() as u32;
        let args: Vec<Expr> = params
            .iter()
            .zip(first..)
            .map(|(ty, number)| Expr::var(Var(number), ty.clone()))
            .collect();
        let call = match &expr.kind {
            ExprKind::Closure(func, given) => ExprKind::Call(*func, [&given[..], &args].concat()),
            _ => ExprKind::Apply(Box::new(expr.clone()), args),
        };
        let mut binders = Vec::new();
        for (index, (ty, wanted)) in params.iter().zip(&wanted).enumerate() {
            let name = inner.fresh(&name_for(&self.module.defs, ty, |_| false));
            let annotation = if wanted.con().is_none() {
                format!("&{}", self.owned(ty))
            } else {
                self.borrowed(ty)
            };
            binders.push((name.clone(), annotation));
            inner
                .vars
                .insert(Var(first + index as u32), (name, holding_of(wanted)));
        }
        // Inlining may have dropped a parameter.
        let body = self.value(&inner, &Expr::new(call, result))?.0;
        let text = body.flat();
        let is_used = |name: &str| {
            text.split(|c: char| !c.is_alphanumeric() && c != '_')
                .any(|word| word == name)
        };
        let binder = |(name, ty): &(String, String)| {
            format!("{}: {ty}", if is_used(name) { name } else { "_" })
        };
        Ok(joined![
            "&|",
            Doc::join(binders.iter().map(binder), ", "),
            "| ",
            body
        ])
    }

    /// The body of an operator or a small `fun`, with the arguments in place of its parameters.
    pub(super) fn inlined(&self, scope: &Variables, func: FuncId, args: &[Expr]) -> Code {
        let Func {
            params, mut body, ..
        } = self.module.defs[func].at_types_of(args);
        body.rewrite(&mut |expr| {
            if let Some(index) = params
                .iter()
                .position(|&param| expr.as_var() == Some(param))
            {
                *expr = args[index].clone();
            }
        });
        self.value(scope, &body)
    }
}
