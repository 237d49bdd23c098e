//! Comparisons that do not mean in the core language what they do in OCaml.

use rustc_hash::FxHashSet;

use super::elaborator::{Elaborator, Pending};
use crate::lang::{
    DataKind, Derived, Dialect, Expr, ExprKind, FuncId, Origin, Prim, Span, Substitution, Ty,
};
use crate::syntax::{Diagnostic, Result};

const SORTS: [&str; 4] = [
    "List.sort",
    "List.stable_sort",
    "List.fast_sort",
    "List.sort_uniq",
];
/// Instances of polymorphic functions that one use is followed through.
const MAX_INSTANCES: usize = 500;

impl Elaborator {
    pub fn check_comparisons(&self, pending: &Pending) -> Result<()> {
        if self.dialect != Dialect::Ocaml {
            return Ok(());
        }
        for (ty, span) in &pending.compared {
            if self
                .defs
                .parts(&self.resolve(ty, *span)?)
                .iter()
                .any(Ty::is_function)
            {
                let error = Diagnostic::at(*span, "functions cannot be compared")
                    .hint("compare their results under a `forall`");
                return Err(Diagnostic {
                    is_limit: true,
                    ..error
                });
            }
        }
        for (ty, span) in &pending.compared_physically {
            let ty = self.resolve(ty, *span)?;
            let is_immediate = ty.con().is_some()
                && !ty.is_function()
                && self
                    .defs
                    .variants(&ty)
                    .iter()
                    .all(|(_, fields)| fields.is_empty());
            if !is_immediate {
                return Err(
                    Diagnostic::unsupported(*span, "physical comparisons of data")
                        .hint("compare with `=` and `<>`"),
                );
            }
        }
        for (func, ty, span) in &pending.instances {
            let ty = self.resolve(ty, *span)?;
            self.check_instance(*func, &ty, *span)?;
        }
        Ok(())
    }

    /// An error if `func`, at type `ty`, makes such a comparison.
    pub fn check_instance(&self, func: FuncId, ty: &Ty, span: Span) -> Result<()> {
        match self.misread(func, ty, &mut FxHashSet::default()) {
            Some(features) => Err(Diagnostic::unsupported(span, features)),
            None => Ok(()),
        }
    }

    /// Why `=`, or else `<`, on a value that holds a `ty` is not as the core language has it.
    fn obstacle(&self, ty: &Ty, is_ordered: bool) -> Option<&'static str> {
        let parts = self.defs.parts(ty);
        parts
            .iter()
            .filter_map(|part| self.data_of(part))
            .find_map(|id| match self.defs[id].kind {
                DataKind::Collection => Some("structural comparisons of sets, maps and sequences"),
                DataKind::Abstract if self.types.opaque.values().any(|&opaque| opaque == id) => {
                    Some("comparisons of values that hold floats or foreign data")
                }
                // One that is declared elsewhere may hold `nan` or a function.
                DataKind::Exceptions => Some("comparisons of exceptions"),
                DataKind::Array if is_ordered => Some("orders on arrays"),
                _ if is_ordered && self.types.reordered.contains(&id) => {
                    Some("orders on a type whose constructors the spec lists in another order")
                }
                _ => None,
            })
    }

    /// The first obstacle to a comparison that `func` makes when it has type `ty`.
    fn misread(
        &self,
        func: FuncId,
        ty: &Ty,
        seen: &mut FxHashSet<(FuncId, Ty)>,
    ) -> Option<&'static str> {
        let mut types = Substitution::default();
        self.defs[func].ty().match_onto(ty, &mut types);
        let obstacle = types.values().find_map(|ty| self.obstacle(ty, true))?;
        if !seen.insert((func, ty.clone())) {
            return None;
        } else if seen.len() > MAX_INSTANCES {
            return Some(obstacle);
        }
        let mut found = None;
        self.defs[func].body.visit(&mut |expr| {
            found = found.or_else(|| match &expr.kind {
                ExprKind::Prim(prim, sides) if prim.is_comparison() => {
                    let is_ordered = !matches!(prim, Prim::Eq | Prim::Ne);
                    let vars = sides[0].ty.vars();
                    vars.iter()
                        .find_map(|var| self.obstacle(types.get(var)?, is_ordered))
                }
                ExprKind::Call(callee, args) | ExprKind::Closure(callee, args)
                    if !self.defs[*callee].is_ghost =>
                {
                    let params: Vec<Ty> = args.iter().map(|arg| arg.ty.clone()).collect();
                    self.misread(
                        *callee,
                        &Ty::function(&params, expr.ty.clone()).substitute(&types),
                        seen,
                    )
                }
                _ => None,
            });
        });
        found
    }

    /// In a formula, two collections are equal if they have the same contents. A sort means what it
    /// does in OCaml only if it is given an order.
    pub fn settle_comparisons(&mut self, funcs: &[FuncId]) {
        if self.dialect != Dialect::Ocaml || self.origin == Origin::Library {
            return;
        }
        let mut derived = Derived::default();
        for &id in funcs {
            let is_concerned = |expr: &Expr| {
                self.defs[id].is_ghost && self.equates_collections(expr)
                    || self.sorts_by_anything(expr)
            };
            if !self.defs[id].body.contains(&is_concerned) {
                continue;
            }
            let mut func = self.defs[id].clone();
            let is_ghost = func.is_ghost;
            func.body.rewrite(&mut |expr| {
                if is_ghost && self.equates_collections(expr) {
                    let ExprKind::Prim(prim, sides) = &expr.kind else {
                        return;
                    };
                    let same = derived.equal(&mut self.defs, sides[0].clone(), sides[1].clone());
                    *expr = if *prim == Prim::Eq {
                        same
                    } else {
                        same.negated()
                    };
                } else if self.sorts_by_anything(expr)
                    && let ExprKind::Call(sort, _) | ExprKind::Closure(sort, _) = &mut expr.kind
                {
                    let is_unique = self.defs[*sort].name.ends_with("uniq");
                    let checked = if is_unique {
                        "checked_sort_uniq_helper"
                    } else {
                        "checked_sort_helper"
                    };
                    *sort = self.defs.built_in(checked).unwrap_or(*sort);
                }
            });
            self.defs.replace_func(id, func);
        }
        derived.finish(&mut self.defs);
    }

    fn equates_collections(&self, expr: &Expr) -> bool {
        let is_collection = |part: &Ty| self.defs.kind_of(part) == DataKind::Collection;
        matches!(&expr.kind, ExprKind::Prim(Prim::Eq | Prim::Ne, sides)
            if self.defs.parts(&sides[0].ty).iter().any(is_collection))
    }

    fn sorts_by_anything(&self, expr: &Expr) -> bool {
        let (ExprKind::Call(func, args) | ExprKind::Closure(func, args)) = &expr.kind else {
            return false;
        };
        let func = &self.defs[*func];
        self.origin == Origin::User
            && func.origin == Origin::Library
            && SORTS.contains(&func.name.as_str())
            && !args
                .first()
                .is_some_and(|order| self.is_plainly_an_order(order))
    }
}
