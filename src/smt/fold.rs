//! Building terms, with constant folding and local simplification.

use num_traits::{Euclid, One, Zero};

use super::{FunId, Op, Sort, Term, Theory};
use crate::lang::{CtorId, Prim, Store, Value};

impl Theory {
    pub fn make(&mut self, op: Op, args: &[Term], sort: Sort) -> Term {
        self.fold(op, args, sort)
            .unwrap_or_else(|| self.node(op, args, sort))
    }

    /// `term` with other arguments.
    pub fn remake(&mut self, term: Term, args: &[Term]) -> Term {
        self.make(self.op(term), args, self.sort(term))
    }

    pub fn not(&mut self, a: Term) -> Term {
        self.make(Op::Not, &[a], Sort::BOOL)
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        self.make(Op::And, &[a, b], Sort::BOOL)
    }

    pub fn or(&mut self, a: Term, b: Term) -> Term {
        self.make(Op::Or, &[a, b], Sort::BOOL)
    }

    pub fn all(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        terms
            .into_iter()
            .fold(Term::TRUE, |all, term| self.and(all, term))
    }

    pub fn implies(&mut self, a: Term, b: Term) -> Term {
        let not_a = self.not(a);
        self.or(not_a, b)
    }

    pub fn eq(&mut self, a: Term, b: Term) -> Term {
        self.make(Op::Eq, &[a.min(b), a.max(b)], Sort::BOOL)
    }

    pub fn le(&mut self, a: Term, b: Term) -> Term {
        self.make(Op::Le, &[a, b], Sort::BOOL)
    }

    pub fn lt(&mut self, a: Term, b: Term) -> Term {
        let at_least = self.le(b, a);
        self.not(at_least)
    }

    pub fn non_negative(&mut self, a: Term) -> Term {
        let zero = self.int(0);
        self.le(zero, a)
    }

    /// That an integer measure falls from `before`, which is at least zero, to `after`.
    pub fn descends(&mut self, after: Term, before: Term) -> Term {
        let is_bounded = self.non_negative(before);
        let falls = self.lt(after, before);
        self.and(is_bounded, falls)
    }

    /// `low <= index < high`.
    pub fn is_between(&mut self, low: Term, index: Term, high: Term) -> Term {
        let is_above = self.le(low, index);
        let is_below = self.lt(index, high);
        self.and(is_above, is_below)
    }

    pub fn for_all(&mut self, vars: &[Term], body: Term) -> Term {
        vars.iter().rev().fold(body, |body, &var| {
            self.make(Op::Forall, &[var, body], Sort::BOOL)
        })
    }

    pub fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        self.make(Op::Ite, &[condition, then, otherwise], self.sort(then))
    }

    pub fn is(&mut self, ctor: CtorId, a: Term) -> Term {
        self.make(Op::Is(ctor), &[a], Sort::BOOL)
    }

    pub fn arithmetic(&mut self, op: Op, a: Term, b: Term) -> Term {
        self.make(op, &[a, b], Sort::INT)
    }

    /// An integer as itself, and a Peano number as the integer that it stands for.
    pub fn as_number(&mut self, a: Term) -> Term {
        if self.sort(a) == Sort::INT {
            a
        } else {
            self.make(Op::ToInt, &[a], Sort::INT)
        }
    }

    /// Undoes [`Theory::as_number`].
    pub fn number_source(&self, a: Term) -> Term {
        if self.op(a) == Op::ToInt {
            self.args(a)[0]
        } else {
            a
        }
    }

    pub fn app(&mut self, fun: FunId, args: &[Term]) -> Term {
        self.make(Op::App(fun), args, self[fun].result)
    }

    /// `fun` applied to its own parameters.
    pub fn generic_call(&mut self, fun: FunId) -> Term {
        self.app(fun, &self[fun].params.clone())
    }

    pub fn fields(&mut self, ctor: CtorId, a: Term) -> Vec<Term> {
        let sorts = self.field_sorts(ctor, self.sort(a));
        sorts
            .into_iter()
            .enumerate()
            .map(|(index, sort)| self.make(Op::Field(ctor, index), &[a], sort))
            .collect()
    }

    fn fold(&mut self, op: Op, args: &[Term], sort: Sort) -> Option<Term> {
        match (op, args) {
            (Op::Field(..) | Op::Is(_) | Op::ToInt, &[a]) => self.fold_inspection(op, a, sort),
            (Op::Ite, &[condition, then, otherwise]) => self.fold_ite(condition, then, otherwise),
            (Op::Eq, &[a, b]) => self.fold_eq(a, b),
            (Op::Not, &[a]) if self.is_value(a) => Some(Term::bool(a == Term::FALSE)),
            (Op::Not, &[a]) if self.op(a) == Op::Not => Some(self.args(a)[0]),
            (Op::And | Op::Or, &[a, b]) => {
                let deciding = Term::bool(op == Op::Or);
                let opposed = |a, b| self.op(a) == Op::Not && self.args(a)[0] == b;
                if a == deciding || b == deciding || opposed(a, b) || opposed(b, a) {
                    return Some(deciding);
                }
                // A constant that does not decide is neutral.
                if a == b || self.is_value(b) {
                    Some(a)
                } else {
                    self.is_value(a).then_some(b)
                }
            }
            (Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Mod | Op::Le, &[a, b]) => {
                self.fold_arithmetic(op, a, b)
            }
            (Op::Ctor(CtorId::CHAR), &[code]) => self.fold_char(code, sort),
            (Op::App(fun), &[a, b])
                if self[fun].is_order() && self.is_value(a) && self.is_value(b) =>
            {
                let mut store = Store::default();
                let values = [a, b].map(|term| self.to_value(&mut store, term));
                Some(Term::bool(
                    Prim::Le.apply(&mut store, &values) == Ok(Value::TRUE),
                ))
            }
            (Op::App(fun), _) if self[fun].always_true => Some(Term::TRUE),
            (Op::Forall, &[var, body]) if !self.all_parts(&[body]).contains(&var) => Some(body),
            _ => None,
        }
    }

    /// Every term of type `char` has a code from 0 to 255, whatever it is built from.
    fn fold_char(&mut self, code: Term, sort: Sort) -> Option<Term> {
        let modulus = self.int(256);
        let is_code = match self.op(code) {
            Op::Field(CtorId::CHAR, _) => return Some(self.args(code)[0]),
            Op::Mod => self.args(code)[1] == modulus,
            _ => false,
        };
        let code = if is_code {
            code
        } else {
            self.arithmetic(Op::Mod, code, modulus)
        };
        Some(self.node(Op::Ctor(CtorId::CHAR), &[code], sort))
    }

    fn fold_inspection(&mut self, op: Op, a: Term, sort: Sort) -> Option<Term> {
        let inner = self.args(a);
        match (op, self.op(a)) {
            (Op::Field(wanted, index), Op::Ctor(found)) => (wanted == found).then(|| inner[index]),
            (Op::Is(wanted), Op::Ctor(found)) => Some(Term::bool(wanted == found)),
            (Op::ToInt, Op::Int(index)) => Some(self.node(Op::Int(index), &[], Sort::INT)),
            (Op::ToInt, Op::Ctor(_)) => {
                let Some(&less) = inner.first() else {
                    return Some(self.int(0));
                };
                let less = self.as_number(less);
                let one = self.int(1);
                Some(self.arithmetic(Op::Add, less, one))
            }
            (_, Op::Ite) if self.is_ctor(inner[1]) || self.is_ctor(inner[2]) => {
                let then = self.make(op, &[inner[1]], sort);
                let otherwise = self.make(op, &[inner[2]], sort);
                Some(self.ite(inner[0], then, otherwise))
            }
            (Op::Is(CtorId::TRUE), _) => Some(a),
            (Op::Is(CtorId::FALSE), _) => Some(self.not(a)),
            (Op::Is(wanted), _) => match *self.ctors(self.sort(a)) {
                [_] => Some(Term::TRUE),
                [first, second] if second == wanted => {
                    let is_first = self.is(first, a);
                    Some(self.not(is_first))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn fold_ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Option<Term> {
        match (condition, then, otherwise) {
            (Term::TRUE, ..) => Some(then),
            (Term::FALSE, ..) => Some(otherwise),
            _ if then == otherwise => Some(then),
            _ if self.op(condition) == Op::Not => {
                Some(self.ite(self.args(condition)[0], otherwise, then))
            }
            (_, Term::TRUE, _) => Some(self.or(condition, otherwise)),
            (.., Term::FALSE) => Some(self.and(condition, then)),
            (.., Term::TRUE) => Some(self.implies(condition, then)),
            (_, Term::FALSE, _) => {
                let unless = self.not(condition);
                Some(self.and(unless, otherwise))
            }
            _ => None,
        }
    }

    fn fold_eq(&mut self, a: Term, b: Term) -> Option<Term> {
        if a == b || self.is_value(a) && self.is_value(b) {
            return Some(Term::bool(a == b));
        }
        match (self.op(a), self.op(b)) {
            (Op::Ctor(left), Op::Ctor(right)) if left != right => Some(Term::FALSE),
            (Op::Ctor(_), Op::Ctor(_)) => {
                let equal: Vec<Term> = self
                    .args(a)
                    .into_iter()
                    .zip(self.args(b))
                    .map(|(a, b)| self.eq(a, b))
                    .collect();
                Some(self.all(equal))
            }
            (Op::Ctor(ctor), _) if self.args(a).is_empty() => Some(self.is(ctor, b)),
            (_, Op::Ctor(ctor)) if self.args(b).is_empty() => Some(self.is(ctor, a)),
            _ => (a > b).then(|| self.eq(b, a)),
        }
    }

    fn fold_arithmetic(&mut self, op: Op, a: Term, b: Term) -> Option<Term> {
        let number = match (op, self.as_int(a), self.as_int(b)) {
            (Op::Le, Some(a), Some(b)) => return Some(Term::bool(a <= b)),
            (Op::Le, Some(zero), _) if zero.is_zero() && self.is_count(b) => {
                return Some(Term::TRUE);
            }
            (Op::Le, ..) => return (a == b).then_some(Term::TRUE),
            (Op::Add, Some(a), Some(b)) => a + b,
            (Op::Sub, Some(a), Some(b)) => a - b,
            (Op::Mul, Some(a), Some(b)) if a.bits() + b.bits() < 1 << 16 => a * b,
            (Op::Div, Some(a), Some(b)) if !b.is_zero() => a.div_euclid(b),
            (Op::Mod, Some(a), Some(b)) if !b.is_zero() => a.rem_euclid(b),
            (Op::Mul, _, Some(one)) if one.is_one() => return Some(a),
            (Op::Add | Op::Sub, _, Some(zero)) if zero.is_zero() => return Some(a),
            (Op::Add, Some(zero), _) if zero.is_zero() => return Some(b),
            _ => return None,
        };
        Some(self.int(number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{DataId, Ty};

    fn theory() -> Theory {
        Theory::new(crate::lang::Definitions::new(crate::lang::Dialect::Ocaml).into())
    }

    #[test]
    fn constants_fold_and_variables_stay() {
        let mut theory = theory();
        let [zero, two, four] = [0, 2, 4].map(|number| theory.int(number));
        let x = theory.fresh("x", Sort::INT);
        assert_eq!(theory.arithmetic(Op::Add, two, two), four);
        assert_eq!(theory.arithmetic(Op::Add, x, zero), x);
        assert_eq!(theory.lt(four, two), Term::FALSE);
        let small = theory.le(x, two);
        let large = theory.not(small);
        assert_eq!(theory.or(small, large), Term::TRUE);
    }

    #[test]
    fn constructors_are_compared_and_taken_apart_by_their_fields() {
        let mut theory = theory();
        let option = theory.sort_for(&Ty::data(DataId::OPTION, vec![Ty::int()]));
        let [x, y] = ["x", "y"].map(|name| theory.fresh(name, Sort::INT));
        let [some_x, some_y] =
            [x, y].map(|field| theory.make(Op::Ctor(CtorId::SOME), &[field], option));
        assert_eq!(theory.fields(CtorId::SOME, some_x), [x]);
        assert_eq!(theory.is(CtorId::NONE, some_x), Term::FALSE);
        assert_eq!(theory.eq(some_x, some_y), theory.eq(y, x));
    }
}
