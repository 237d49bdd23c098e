//! Comparisons whose text shows them to be orders.

use rustc_hash::FxHashMap;

use super::elaborator::Elaborator;
use crate::lang::{Expr, ExprKind, FuncId, Origin, Pattern, Prim, Var};

const STRUCTURAL: [&str; 5] = [
    "compare",
    "Int.compare",
    "String.compare",
    "Char.compare",
    "Bool.compare",
];

/// What an expression computes from one of the two parameters of a comparison.
#[derive(Clone, PartialEq)]
struct Key {
    /// With `_` for that parameter.
    text: String,
    sides: [bool; 2],
}

impl Elaborator {
    /// Whether it is one of the library's comparisons, under any name.
    pub fn is_structural_comparison(&self, id: FuncId) -> bool {
        let func = &self.defs[id];
        if func.origin == Origin::Library {
            return STRUCTURAL.contains(&func.name.as_str());
        }
        match &func.body.unmarked().kind {
            ExprKind::Closure(inner, args) | ExprKind::Call(inner, args) => {
                let passed = args.iter().map(|arg| arg.unmarked().as_var());
                passed.eq(func.params.iter().copied().map(Some))
                    && *inner < id
                    && self.is_structural_comparison(*inner)
            }
            _ => false,
        }
    }

    /// Whether its text shows it to be a total preorder.
    pub fn is_plainly_an_order(&self, order: &Expr) -> bool {
        let (ExprKind::Closure(func, given) | ExprKind::Call(func, given)) = &order.unmarked().kind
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
        let body = body.unmarked();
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
        let sides = match &body.unmarked().kind {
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
        let (test, then, otherwise) = named
            .map_or(body, |(.., rest)| rest)
            .unmarked()
            .as_conditional()?;
        let (sides, differing, tied) = match &test.unmarked().kind {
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
        let is_it = |expr: &Expr| expr.unmarked().as_var() == Some(var);
        let is_zero = sides[1].unmarked().kind == ExprKind::Int(0.into());
        (is_it(&sides[0]) && is_zero && is_it(differing) && !tied.uses(var))
            .then_some((first, tied))
    }
}

fn key_of(expr: &Expr, keys: &FxHashMap<Var, Key>) -> Key {
    let expr = expr.unmarked();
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
