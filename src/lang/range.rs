//! The integers that a quantifier's first comparisons leave, as in `forall i. 0 <= i && i < n ==>
//! ...`.

use std::ops::RangeInclusive;

use super::quantify::Quantified;
use super::{Expr, ExprKind, Machine, Prim, Quantifier, Var};

/// A longer range would use up the steps of a test.
const MAX_RANGE: i64 = 1_000;
/// Bounds are followed through this many variables, as in `0 <= i && i < j && j < n`.
const MAX_CHAIN: usize = 4;

/// A quantified variable, or else zero.
type Node = Option<Var>;

#[derive(Clone, Copy)]
struct Offset {
    node: Node,
    constant: i64,
}

/// `left - right <= slack`.
struct Difference {
    left: Node,
    right: Node,
    slack: i64,
}

impl Difference {
    /// `low + gap <= high`.
    fn ordering(low: Offset, gap: i64, high: Offset) -> Difference {
        Difference {
            left: low.node,
            right: high.node,
            slack: high.constant - low.constant - gap,
        }
    }
}

/// The variables of a run of like quantifiers, and the conditions outside which its body is idle.
struct Prefix<'a> {
    vars: Vec<Var>,
    guards: Vec<&'a Expr>,
}

impl<'a> Prefix<'a> {
    fn of(formula: Quantified<'a>) -> Prefix<'a> {
        let mut prefix = Prefix {
            vars: vec![formula.var],
            guards: Vec::new(),
        };
        let mut body = formula.body;
        loop {
            match (&body.kind, formula.quantifier) {
                (ExprKind::Quantified(inner, var, rest), outer) if *inner == outer => {
                    prefix.vars.push(*var);
                    body = rest;
                }
                (ExprKind::Prim(Prim::Implies, args), Quantifier::Forall)
                | (ExprKind::Prim(Prim::And, args), Quantifier::Exists) => {
                    prefix.guards.extend(args[0].conjuncts());
                    body = &args[1];
                }
                _ => break,
            }
        }
        if formula.quantifier == Quantifier::Exists {
            prefix.guards.push(body);
        }
        prefix
    }
}

impl Machine {
    /// The integers that can matter to `formula`, if they are few.
    pub(super) fn range(&mut self, formula: Quantified) -> Option<RangeInclusive<i64>> {
        let Prefix { vars, guards } = Prefix::of(formula);
        // A guard of another kind might fault outside the range, so those after it do not count.
        let differences: Vec<Difference> = guards
            .into_iter()
            .map_while(|guard| self.differences(formula, &vars, guard))
            .flatten()
            .collect();
        let chain = vars.len().min(MAX_CHAIN);
        let high = greatest(&differences, Some(formula.var), None, chain)?;
        let low = -greatest(&differences, None, Some(formula.var), chain)?;
        (high - low < MAX_RANGE).then_some(low..=high)
    }

    fn differences(
        &mut self,
        formula: Quantified,
        vars: &[Var],
        guard: &Expr,
    ) -> Option<Vec<Difference>> {
        let ExprKind::Prim(prim, args) = &guard.kind else {
            return None;
        };
        if !prim.is_comparison() {
            return None;
        }
        let a = self.offset(formula, vars, &args[0])?;
        let b = self.offset(formula, vars, &args[1])?;
        Some(match prim {
            Prim::Lt => vec![Difference::ordering(a, 1, b)],
            Prim::Le => vec![Difference::ordering(a, 0, b)],
            Prim::Gt => vec![Difference::ordering(b, 1, a)],
            Prim::Ge => vec![Difference::ordering(b, 0, a)],
            Prim::Eq => vec![Difference::ordering(a, 0, b), Difference::ordering(b, 0, a)],
            _ => Vec::new(),
        })
    }

    /// `expr` as a constant, added to at most one of `vars`.
    fn offset(&mut self, formula: Quantified, vars: &[Var], expr: &Expr) -> Option<Offset> {
        if vars.iter().all(|&var| !expr.uses(var)) {
            let constant = self
                .eval(formula.defs, formula.frame, expr)
                .ok()?
                .as_small()?;
            return Some(Offset {
                node: None,
                constant,
            });
        }
        let ExprKind::Prim(prim, args) = &expr.kind else {
            return Some(Offset {
                node: Some(expr.as_var()?),
                constant: 0,
            });
        };
        let a = self.offset(formula, vars, &args[0])?;
        let b = self.offset(formula, vars, args.get(1)?)?;
        match (prim, a.node, b.node) {
            (Prim::Add, node, None) | (Prim::Add, None, node) => Some(Offset {
                node,
                constant: a.constant + b.constant,
            }),
            (Prim::Sub, node, None) => Some(Offset {
                node,
                constant: a.constant - b.constant,
            }),
            _ => None,
        }
    }
}

/// The most that `left - right` can be, by a chain of at most `length` differences.
fn greatest(differences: &[Difference], left: Node, right: Node, length: usize) -> Option<i64> {
    if left == right {
        return Some(0);
    }
    let shorter = length.checked_sub(1)?;
    differences
        .iter()
        .filter(|first| first.left == left)
        .filter_map(|first| Some(first.slack + greatest(differences, first.right, right, shorter)?))
        .min()
}
