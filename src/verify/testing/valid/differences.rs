//! Constraints of the form `x - y <= c` on integer variables. They cover order, and equality with a
//! constant.

use std::ops::RangeInclusive;

/// No constraint. Sums of two stay within `i64`.
const FREE: i64 = i64::MAX / 4;

/// A variable plus a constant. Variable 0 is the number zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    pub variable: usize,
    pub offset: i64,
}

impl Number {
    pub fn constant(offset: i64) -> Number {
        Number {
            variable: 0,
            offset,
        }
    }

    pub fn plus(self, constant: i64) -> Number {
        Number {
            offset: self.offset + constant,
            ..self
        }
    }
}

/// The matrix is closed under transitivity, so every value within a variable's bounds is part of a
/// solution.
#[derive(Clone)]
pub struct Differences {
    /// `slack[x][y]` is the most that `x - y` can be.
    slack: Vec<Vec<i64>>,
    /// The entries that have been written, as a measure of work.
    pub updates: u64,
}

impl Default for Differences {
    fn default() -> Self {
        Differences {
            slack: vec![vec![0]],
            updates: 0,
        }
    }
}

impl Differences {
    pub fn fresh(&mut self) -> Number {
        let variable = self.slack.len();
        for row in &mut self.slack {
            row.push(FREE);
        }
        self.slack.push(vec![FREE; variable + 1]);
        self.slack[variable][variable] = 0;
        Number {
            variable,
            offset: 0,
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = Number> + use<> {
        (1..self.slack.len()).map(|variable| Number {
            variable,
            offset: 0,
        })
    }

    /// Whether no constraint mentions the number's variable.
    pub fn is_free(&self, number: Number) -> bool {
        let x = number.variable;
        (0..self.slack.len())
            .all(|y| y == x || self.slack[x][y] == FREE && self.slack[y][x] == FREE)
    }

    /// An open end is far beyond any number in a test.
    pub fn bounds(&self, number: Number) -> RangeInclusive<i64> {
        number.offset - self.slack[0][number.variable]
            ..=number.offset + self.slack[number.variable][0]
    }

    pub fn value(&self, number: Number) -> Option<i64> {
        let bounds = self.bounds(number);
        (bounds.start() == bounds.end()).then_some(*bounds.start())
    }

    /// Whether `a <= b` can be added.
    pub fn allows(&self, a: Number, b: Number) -> bool {
        self.slack[b.variable][a.variable] + b.offset - a.offset >= 0
    }

    /// Adds `a <= b`, which must be allowed.
    pub fn require(&mut self, a: Number, b: Number) {
        let slack = b.offset - a.offset;
        if self.slack[a.variable][b.variable] <= slack {
            return;
        }
        let from_b = self.slack[b.variable].clone();
        for row in self.slack.iter_mut().filter(|row| row[a.variable] != FREE) {
            let to_b = row[a.variable] + slack;
            for (entry, &onward) in row
                .iter_mut()
                .zip(&from_b)
                .filter(|(_, onward)| **onward != FREE)
            {
                *entry = (*entry).min(to_b + onward);
            }
            self.updates += from_b.len() as u64;
        }
    }

    pub fn equate(&mut self, a: Number, b: Number) {
        self.require(a, b);
        self.require(b, a);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_follow_through_a_chain() {
        let mut numbers = Differences::default();
        let x = numbers.fresh();
        let y = numbers.fresh();
        numbers.require(Number::constant(3), x);
        numbers.require(x.plus(1), y);
        numbers.require(y, Number::constant(9));

        assert_eq!(numbers.bounds(x), 3..=8);
        assert!(!numbers.allows(y, x));
        numbers.equate(x, Number::constant(8));
        assert_eq!(numbers.value(y), Some(9));
    }
}
