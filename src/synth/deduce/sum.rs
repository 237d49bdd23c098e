//! Integer expressions as sums of multiples, and comparisons as bounds.

use crate::lang::{Expr, ExprKind, Prim, Ty, Var};

/// A larger constant stays a term of its own, so that nothing overflows.
const MAX_CONSTANT: i64 = 1 << 40;
const MAX_FACTOR: i64 = 1 << 8;

#[derive(Clone, Default)]
pub struct Sum {
    pub terms: Vec<(Expr, i64)>,
    pub constant: i64,
}

pub fn int(number: i64) -> Expr {
    Expr::new(ExprKind::Int(number.into()), Ty::int())
}

pub fn arithmetic(prim: Prim, left: Expr, right: Expr) -> Expr {
    Expr::new(ExprKind::Prim(prim, vec![left, right]), Ty::int())
}

/// `expr + constant`, in its shortest form.
pub fn offset(expr: &Expr, constant: i64) -> Expr {
    Sum::of(expr).plus(constant).to_expr()
}

fn as_small(expr: &Expr, limit: i64) -> Option<i64> {
    let ExprKind::Int(number) = &expr.kind else {
        return None;
    };
    i64::try_from(number)
        .ok()
        .filter(|number| number.abs() <= limit)
}

impl Sum {
    pub fn of(expr: &Expr) -> Sum {
        Sum::default().with(expr, 1)
    }

    pub fn difference(a: &Expr, b: &Expr) -> Sum {
        Sum::of(a).with(b, -1)
    }

    /// What a comparison of integers says is at least zero.
    pub fn slack(comparison: &Expr) -> Option<Sum> {
        let ExprKind::Prim(prim, sides) = &comparison.kind else {
            return None;
        };
        let (high, low, gap) = match prim {
            Prim::Le => (1, 0, 0),
            Prim::Lt => (1, 0, 1),
            Prim::Ge => (0, 1, 0),
            Prim::Gt => (0, 1, 1),
            _ => return None,
        };
        let sum = || Sum::difference(&sides[high], &sides[low]).plus(-gap);
        sides[0].ty.is_int().then(sum)
    }

    pub fn with(mut self, expr: &Expr, factor: i64) -> Sum {
        let small = |expr| as_small(expr, MAX_FACTOR).filter(|_| factor.abs() <= MAX_FACTOR);
        if let ExprKind::Prim(prim, args) = &expr.kind {
            match (prim, &args[..]) {
                (Prim::Add, [a, b]) => return self.with(a, factor).with(b, factor),
                (Prim::Sub, [a, b]) => return self.with(a, factor).with(b, -factor),
                (Prim::Mul, [a, b] | [b, a]) if small(a).is_some() => {
                    return self.with(b, factor * small(a).unwrap_or(1));
                }
                _ => {}
            }
        }
        if let Some(number) = as_small(expr, MAX_CONSTANT) {
            self.constant += factor * number;
        } else if let Some((_, known)) = self.terms.iter_mut().find(|(term, _)| term == expr) {
            *known += factor;
        } else {
            self.terms.push((expr.clone(), factor));
        }
        self.terms.retain(|&(_, factor)| factor != 0);
        self
    }

    pub fn plus(mut self, constant: i64) -> Sum {
        self.constant += constant;
        self
    }

    pub fn times(mut self, sign: i64) -> Sum {
        self.terms
            .iter_mut()
            .for_each(|(_, factor)| *factor *= sign);
        self.constant *= sign;
        self
    }

    pub fn add(self, other: &Sum) -> Sum {
        let terms = other.terms.iter();
        terms
            .fold(self, |sum, (term, factor)| sum.with(term, *factor))
            .plus(other.constant)
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The one term that uses `var`, its factor, and the rest.
    pub fn isolate(&self, var: Var) -> Option<(Expr, i64, Sum)> {
        let (using, others): (Vec<_>, Vec<_>) = self
            .terms
            .iter()
            .cloned()
            .partition(|(term, _)| term.uses(var));
        let [(term, factor)] = <[_; 1]>::try_from(using).ok()?;
        let rest = Sum {
            terms: others,
            constant: self.constant,
        };
        Some((term, factor, rest))
    }

    /// The factor of `var` itself, and the rest.
    pub fn linear_in(&self, var: Var) -> Option<(i64, Sum)> {
        let (term, factor, rest) = self.isolate(var)?;
        (term.as_var() == Some(var)).then_some((factor, rest))
    }

    pub fn divided_by(self, divisor: i64) -> Expr {
        let sum = self.times(divisor.signum()).to_expr();
        match divisor.abs() {
            1 => sum,
            magnitude => arithmetic(Prim::Div, sum, int(magnitude)),
        }
    }

    pub fn to_expr(&self) -> Expr {
        let multiple = |(term, factor): &(Expr, i64)| match factor.abs() {
            1 => (term.clone(), *factor < 0),
            magnitude => (
                arithmetic(Prim::Mul, int(magnitude), term.clone()),
                *factor < 0,
            ),
        };
        let mut parts: Vec<(Expr, bool)> = self.terms.iter().map(multiple).collect();
        parts.sort_by_key(|&(_, is_negative)| is_negative);
        let constant = (int(self.constant.abs()), self.constant < 0);
        match parts.first() {
            None | Some((_, true)) => parts.insert(0, (int(self.constant), false)),
            Some(_) if self.constant != 0 => parts.push(constant),
            Some(_) => {}
        }
        let mut parts = parts.into_iter();
        let first = parts.next().map_or(int(0), |(first, _)| first);
        parts.fold(first, |sum, (part, is_negative)| {
            arithmetic(if is_negative { Prim::Sub } else { Prim::Add }, sum, part)
        })
    }
}
