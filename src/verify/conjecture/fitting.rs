//! Linear equations between numbers, fitted to tests.

use indexmap::IndexSet;
use num_integer::Integer;

use super::Conjecturer;
use crate::lang::Value;
use crate::smt::{Op, Term};

/// Rows that an equation is fitted to, for each of its unknowns. The rest check it.
const ROWS_PER_UNKNOWN: usize = 8;
const MAX_COEFFICIENT: i128 = 12;
const MAX_MONOMIALS: usize = 40;
/// The greatest power of a lone variable, as in a sum of cubes.
const MAX_DEGREE: usize = 4;

/// Small integers, the last not zero, by which the columns of `rows` add up to zero. Earlier
/// columns are preferred.
fn dependency(mut rows: Vec<Vec<i128>>, width: usize) -> Option<Vec<i128>> {
    let mut pivots = Vec::new();
    for column in 0..width {
        let rank = pivots.len();
        let Some(found) = (rank..rows.len()).find(|&row| rows[row][column] != 0) else {
            continue;
        };
        if column == width - 1 {
            return None;
        }
        rows.swap(rank, found);
        let pivot = rows[rank].clone();
        for (_, row) in rows
            .iter_mut()
            .enumerate()
            .filter(|(index, row)| *index != rank && row[column] != 0)
        {
            eliminate(row, &pivot, column)?;
        }
        pivots.push(column);
    }
    let denominator = |(row, &column): (&Vec<i128>, &usize)| {
        (row[column] / row[column].gcd(&row[width - 1])).abs()
    };
    let scale = rows
        .iter()
        .zip(&pivots)
        .map(denominator)
        .try_fold(1, |scale: i128, next| {
            Some(scale.lcm(&next)).filter(|&scale| scale <= MAX_COEFFICIENT)
        })?;
    let mut coefficients = vec![0; width];
    coefficients[width - 1] = scale;
    for (row, &column) in rows.iter().zip(&pivots) {
        coefficients[column] = -row[width - 1].checked_mul(scale)? / row[column];
    }
    coefficients
        .iter()
        .all(|coefficient| coefficient.abs() <= MAX_COEFFICIENT)
        .then_some(coefficients)
}

/// `None` on overflow.
fn eliminate(row: &mut [i128], pivot: &[i128], column: usize) -> Option<()> {
    let factor = row[column];
    for (entry, &other) in row.iter_mut().zip(pivot) {
        *entry = entry
            .checked_mul(pivot[column])?
            .checked_sub(other.checked_mul(factor)?)?;
    }
    let divisor = row
        .iter()
        .fold(0, |divisor, entry| entry.gcd(&divisor))
        .max(1);
    for entry in row {
        *entry /= divisor;
    }
    Some(())
}

impl Conjecturer<'_> {
    /// The equation that gives `subject` as a combination of `basis`, if tests bear one out.
    pub(super) fn linear_equation(&mut self, subject: Term, basis: &[Term]) -> Option<Term> {
        let terms: Vec<Term> = basis.iter().copied().chain([subject]).collect();
        let columns: Vec<_> = terms.iter().map(|&term| self.many_values(term)).collect();
        let row = |row: usize| {
            columns
                .iter()
                .map(|column| Value::as_small(column[row]).map(i128::from))
                .collect::<Option<Vec<_>>>()
        };
        let rows: IndexSet<Vec<i128>> = (0..self.lab.many.rows).filter_map(row).collect();
        if rows.len() < 3 {
            return None;
        }
        let coefficients = dependency(
            rows.into_iter()
                .take(ROWS_PER_UNKNOWN * terms.len())
                .collect(),
            terms.len(),
        )?;
        let theory = &mut *self.theory;
        let mut sides = [theory.int(0); 2];
        for (&term, coefficient) in terms
            .iter()
            .zip(coefficients)
            .rev()
            .filter(|(_, coefficient)| *coefficient != 0)
        {
            let magnitude = theory.int(coefficient.abs());
            let multiple = if coefficient.abs() == 1 {
                term
            } else {
                theory.arithmetic(Op::Mul, magnitude, term)
            };
            let side = &mut sides[usize::from(coefficient < 0)];
            *side = theory.arithmetic(Op::Add, *side, multiple);
        }
        let equation = theory.eq(sides[0], sides[1]);
        self.survives_tests(equation).then_some(equation)
    }

    /// A function of numbers as a polynomial in them.
    pub(super) fn polynomial(&mut self, call: Term, vars: &[Term]) -> Option<Term> {
        let theory = &mut *self.theory;
        let greatest_power = (MAX_DEGREE + 1)
            .saturating_sub(vars.len() + vars.len() / 2)
            .max(1);
        let one = theory.int(1);
        let mut monomials = vec![one];
        for &var in vars {
            let number = theory.as_number(var);
            let mut last = monomials.clone();
            for _ in 0..greatest_power {
                last = last
                    .iter()
                    .map(|&other| {
                        if other == one {
                            number
                        } else {
                            theory.arithmetic(Op::Mul, other, number)
                        }
                    })
                    .collect();
                monomials.extend(&last);
            }
        }
        let subject = theory.as_number(call);
        (monomials.len() <= MAX_MONOMIALS)
            .then(|| self.linear_equation(subject, &monomials))
            .flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::dependency;

    #[test]
    fn a_triangular_number_is_half_of_a_polynomial() {
        let rows = (0..6).map(|n| vec![1, n, n * n, n * (n + 1) / 2]).collect();
        assert_eq!(dependency(rows, 4), Some(vec![0, -1, -1, 2]));
    }

    #[test]
    fn a_square_is_not_linear() {
        assert_eq!(
            dependency((0..6).map(|n| vec![1, n, n * n]).collect(), 3),
            None
        );
    }
}
