//! Integer terms as sums of multiples, so that `(i + 1) - 1` is seen to be `i`.

use std::collections::BTreeMap;

use crate::smt::{Binding, Op, Sort, Term, Theory};

/// A product with a larger constant stays whole, so that nothing overflows.
const MAX_FACTOR: i128 = 1 << 10;
const MAX_COEFFICIENT: i128 = 1 << 40;

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Linear {
    multiples: BTreeMap<Term, i128>,
    constant: i128,
}

impl Linear {
    pub fn of(theory: &Theory, term: Term) -> Linear {
        let mut sum = Linear::default();
        sum.add(theory, term, 1);
        sum
    }

    /// `a - b`.
    pub fn difference(theory: &Theory, a: Term, b: Term) -> Linear {
        let mut sum = Linear::of(theory, a);
        sum.add(theory, b, -1);
        sum
    }

    pub fn add(&mut self, theory: &Theory, term: Term, factor: i128) {
        let number = |term| Some(i128::from(i64::try_from(theory.as_int(term)?).ok()?));
        let small =
            |term| number(term).filter(|n| n.abs() <= MAX_FACTOR && factor.abs() < MAX_COEFFICIENT);
        match (theory.op(term), theory.operands(term)) {
            (op @ (Op::Add | Op::Sub), &[a, b]) => {
                self.add(theory, a, factor);
                self.add(theory, b, if op == Op::Add { factor } else { -factor });
            }
            (Op::Mul, &[a, b] | &[b, a]) if small(a).is_some() => {
                self.add(theory, b, factor * small(a).unwrap_or(1));
            }
            _ => match number(term) {
                Some(number) => self.constant += factor * number,
                None => {
                    *self.multiples.entry(term).or_default() += factor;
                    self.multiples.retain(|_, factor| *factor != 0);
                }
            },
        }
    }

    pub fn plus(mut self, constant: i128) -> Linear {
        self.constant += constant;
        self
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.multiples.is_empty().then_some(self.constant)
    }

    /// Whether it is above zero wherever none of its terms is below.
    pub fn is_positive_on_counts(&self) -> bool {
        self.constant > 0 && self.multiples.values().all(|&factor| factor > 0)
    }

    /// The factor of `var`, if that is the only place where it occurs.
    pub fn factor_of(&self, theory: &Theory, var: Term) -> Option<i128> {
        let others: Vec<Term> = self
            .multiples
            .keys()
            .copied()
            .filter(|&term| term != var)
            .collect();
        let is_elsewhere = theory.all_parts(&others).contains(&var);
        self.multiples.get(&var).copied().filter(|_| !is_elsewhere)
    }

    /// The value of `var` at which the sum is zero, rounded down.
    pub fn root(&self, theory: &mut Theory, var: Term) -> Option<Term> {
        let factor = self.factor_of(theory, var)?;
        let mut rest = self.clone();
        rest.multiples.remove(&var);
        let is_exact = rest
            .multiples
            .values()
            .all(|multiple| multiple % factor == 0);
        let divisor = if is_exact { factor.abs() } else { 1 };
        for number in rest.multiples.values_mut().chain([&mut rest.constant]) {
            *number = (-factor.signum() * *number).div_euclid(divisor);
        }
        let value = rest.to_term(theory);
        Some(if is_exact {
            value
        } else {
            let divisor = theory.int(factor.abs());
            theory.arithmetic(Op::Div, value, divisor)
        })
    }

    pub fn to_term(&self, theory: &mut Theory) -> Term {
        let mut parts: Vec<(Term, i128)> = self
            .multiples
            .iter()
            .map(|(&term, &factor)| (term, factor))
            .collect();
        parts.push((theory.int(self.constant.abs()), self.constant.signum()));
        parts.sort_by_key(|&(_, factor)| factor < 0);
        let mut sum = theory.int(0);
        for (mut term, factor) in parts {
            if factor.abs() > 1 {
                let magnitude = theory.int(factor.abs());
                term = theory.arithmetic(Op::Mul, magnitude, term);
            }
            sum = theory.arithmetic(if factor < 0 { Op::Sub } else { Op::Add }, sum, term);
        }
        sum
    }
}

/// The term with every sum in it put in order.
pub fn normal_form(theory: &mut Theory, term: Term, memo: &mut Binding) -> Term {
    if let Some(&known) = memo.get(&term) {
        return known;
    } else if theory.is_value(term) || theory.op(term) == Op::Forall {
        return term;
    }
    let args = theory.args(term).into_iter();
    let args: Vec<Term> = args.map(|arg| normal_form(theory, arg, memo)).collect();
    let mut normal = theory.remake(term, &args);
    if theory.sort(term) == Sort::INT {
        normal = Linear::of(theory, normal).to_term(theory);
    }
    memo.insert(term, normal);
    normal
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{Definitions, Dialect};

    #[test]
    fn an_index_is_solved_for_its_variable() {
        let mut theory = Theory::new(Definitions::new(Dialect::Ocaml).into());
        let [i, k] = ["i", "k"].map(|name| theory.fresh(name, Sort::INT));
        let mut odd = |var| {
            let mut sum = Linear::default().plus(1);
            sum.add(&theory, var, 2);
            sum.to_term(&mut theory)
        };
        let [pattern, index] = [odd(i), odd(k)];
        let difference = Linear::difference(&theory, pattern, index);
        assert_eq!(difference.root(&mut theory, i), Some(k));
        let square = theory.arithmetic(Op::Mul, i, i);
        assert_eq!(
            Linear::difference(&theory, i, square).root(&mut theory, i),
            None
        );
    }
}
