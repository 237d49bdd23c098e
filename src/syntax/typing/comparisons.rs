//! Comparisons that do not mean in the core language what they do in OCaml.

use rustc_hash::{FxHashMap, FxHashSet};

use super::elaborator::{Elaborator, Pending};
use crate::lang::{
    DataKind, Derived, Dialect, Expr, ExprKind, FuncId, Origin, Pattern, Prim, Substitution, Ty,
    Var,
};
use crate::syntax::{Diagnostic, Result};

const STRUCTURAL: [&str; 5] = [
    "compare",
    "Int.compare",
    "String.compare",
    "Char.compare",
    "Bool.compare",
];
const SORTS: [&str; 4] = [
    "List.sort",
    "List.stable_sort",
    "List.fast_sort",
    "List.sort_uniq",
];
/// Instances of polymorphic functions that one use is followed through.
const MAX_INSTANCES: usize = 500;

/// What an expression computes from one of the two parameters of a comparison.
#[derive(Clone, PartialEq)]
struct Key {
    /// With `_` for that parameter.
    text: String,
    sides: [bool; 2],
}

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
            if let Some(features) = self.misread(*func, &ty, &mut FxHashSet::default()) {
                return Err(Diagnostic::unsupported(*span, features));
            }
        }
        Ok(())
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
                DataKind::Array | DataKind::Exceptions if is_ordered => {
                    Some("orders on arrays and exceptions")
                }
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

    /// Whether it is one of the library's comparisons, under any name.
    pub fn is_structural_comparison(&self, id: FuncId) -> bool {
        let func = &self.defs[id];
        if func.origin == Origin::Library {
            return STRUCTURAL.contains(&func.name.as_str());
        }
        match &unmarked(&func.body).kind {
            ExprKind::Closure(inner, args) | ExprKind::Call(inner, args) => {
                let passed = args.iter().map(|arg| unmarked(arg).as_var());
                passed.eq(func.params.iter().copied().map(Some))
                    && *inner < id
                    && self.is_structural_comparison(*inner)
            }
            _ => false,
        }
    }

    /// Whether its text shows it to be a total preorder.
    fn is_plainly_an_order(&self, order: &Expr) -> bool {
        let (ExprKind::Closure(func, given) | ExprKind::Call(func, given)) = &unmarked(order).kind
        else {
            return false;
        };
        let own = &self.defs[*func];
        if self.is_structural_comparison(*func) {
            return given.is_empty();
        } else if own.params.is_empty() {
            return own
                .body
                .callee()
                .is_some_and(|inner| inner != *func && self.defs[inner].params.len() >= 2)
                && self.is_plainly_an_order(&own.body);
        }
        let Some(&[a, b]) = own.params.get(given.len()..) else {
            return false;
        };
        let side = |sides| Key {
            text: "_".to_owned(),
            sides,
        };
        let mut keys = FxHashMap::from_iter([(a, side([true, false])), (b, side([false, true]))]);
        self.orders(&own.body, &mut keys)
    }

    /// Whether `body` compares one key of both sides, and where those tie, another.
    fn orders(&self, body: &Expr, keys: &mut FxHashMap<Var, Key>) -> bool {
        let body = unmarked(body);
        if let Some((first, rest)) = self.tie_break(body, keys) {
            return self.orders(first, keys) && self.orders(rest, keys);
        } else if let Some((pattern, value, rest)) = body.as_binding() {
            let key = key_of(value, keys);
            bind_keys(pattern, key, keys);
            return self.orders(rest, keys);
        }
        self.compared_keys(body, keys).is_some()
    }

    /// The two sides of `compare x y` or `x - y`, if they are one key of different parameters.
    fn compared_keys(&self, body: &Expr, keys: &FxHashMap<Var, Key>) -> Option<[Key; 2]> {
        let sides = match &unmarked(body).kind {
            ExprKind::Prim(Prim::Sub, sides) if sides[0].kind == ExprKind::Int(0.into()) => {
                return self.compared_keys(&sides[1], keys);
            }
            ExprKind::Prim(Prim::Sub, sides) => sides,
            ExprKind::Call(func, sides)
                if sides.len() == 2 && self.is_structural_comparison(*func) =>
            {
                sides
            }
            _ => return None,
        };
        let [a, b] = [0, 1].map(|side| key_of(&sides[side], keys));
        (a.text == b.text && a.sides == [b.sides[1], b.sides[0]] && a.sides != [true; 2])
            .then_some([a, b])
    }

    /// The two comparisons of `let c = first in if c <> 0 then c else rest`, or of
    /// `if x <> y then compare x y else rest`.
    fn tie_break<'e>(
        &self,
        body: &'e Expr,
        keys: &FxHashMap<Var, Key>,
    ) -> Option<(&'e Expr, &'e Expr)> {
        let named = body
            .as_binding()
            .and_then(|(pattern, first, rest)| Some((pattern.as_var()?, first, rest)));
        let (test, then, otherwise) =
            unmarked(named.map_or(body, |(.., rest)| rest)).as_conditional()?;
        let (sides, differing, tied) = match &unmarked(test).kind {
            ExprKind::Prim(Prim::Ne, sides) => (sides, then, otherwise),
            ExprKind::Prim(Prim::Eq, sides) => (sides, otherwise, then),
            _ => return None,
        };
        let Some((var, first, _)) = named else {
            let compared = self.compared_keys(differing, keys)?;
            let [x, y] = [0, 1].map(|side| key_of(&sides[side], keys));
            return (compared.contains(&x) && compared.contains(&y) && x != y)
                .then_some((differing, tied));
        };
        let is_it = |expr: &Expr| unmarked(expr).as_var() == Some(var);
        let is_zero = unmarked(&sides[1]).kind == ExprKind::Int(0.into());
        (is_it(&sides[0]) && is_zero && is_it(differing) && !tied.uses(var))
            .then_some((first, tied))
    }
}

/// Without the marks that a survey puts around it.
fn unmarked(expr: &Expr) -> &Expr {
    expr.marked().map_or(expr, unmarked)
}

fn key_of(expr: &Expr, keys: &FxHashMap<Var, Key>) -> Key {
    let expr = unmarked(expr);
    let head = match &expr.kind {
        ExprKind::Var(var) => match keys.get(var) {
            Some(key) => return key.clone(),
            None => format!("{var:?}"),
        },
        ExprKind::Int(number) => number.to_string(),
        ExprKind::Ctor(ctor, _) => format!("{ctor:?}"),
        ExprKind::Field(_, _, index) => format!(".{index}"),
        ExprKind::Prim(prim, _) => prim.symbol().to_owned(),
        ExprKind::Call(func, _) | ExprKind::Closure(func, _) => format!("{func:?}"),
        ExprKind::Apply(..) => "apply".to_owned(),
        // No other expression is the same as this one.
        ExprKind::Match(..) | ExprKind::Quantified(..) | ExprKind::Unwritten => format!("{expr:p}"),
    };
    let parts: Vec<Key> = expr
        .children()
        .into_iter()
        .map(|it| key_of(it, keys))
        .collect();
    let texts: Vec<&str> = parts.iter().map(|part| &*part.text).collect();
    Key {
        text: format!("{head}({})", texts.join(",")),
        sides: [0, 1].map(|side| parts.iter().any(|part| part.sides[side])),
    }
}

fn bind_keys(pattern: &Pattern, key: Key, keys: &mut FxHashMap<Var, Key>) {
    for (index, inner) in pattern.children().iter().enumerate() {
        let text = match pattern {
            Pattern::Ctor(..) => format!(".{index}({})", key.text),
            Pattern::Any | Pattern::Bind(..) | Pattern::Int(_) | Pattern::Or(_) => key.text.clone(),
        };
        bind_keys(inner, Key { text, ..key }, keys);
    }
    if let Pattern::Bind(var, _) = pattern {
        keys.insert(*var, key);
    }
}
