//! Interval arithmetic on the integers.

use std::ops::{Add, Mul, Neg, RangeInclusive, Sub};

/// An end beyond this is rounded outwards.
const LIMIT: i128 = 1 << 30;
/// An open end. It stays beyond [`LIMIT`] when a closed end is added to it or divides it.
const INFINITY: i128 = 1 << 62;

/// The result of arithmetic on intervals holds all the true results, and may hold more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    low: i128,
    high: i128,
}

impl Interval {
    pub const ALL: Interval = Interval {
        low: -INFINITY,
        high: INFINITY,
    };
    pub const EMPTY: Interval = Interval { low: 1, high: 0 };

    fn new(low: i128, high: i128) -> Interval {
        let round_up = |end: i128| {
            if end > LIMIT {
                INFINITY
            } else {
                end.max(-LIMIT)
            }
        };
        Interval {
            low: -round_up(-low),
            high: round_up(high),
        }
    }

    pub fn between(low: i64, high: i64) -> Interval {
        Interval::new(low.into(), high.into())
    }

    pub fn at_most(high: i64) -> Interval {
        Interval::between(i64::MIN, high)
    }

    pub fn at_least(low: i64) -> Interval {
        Interval::between(low, i64::MAX)
    }

    fn hull(ends: [i128; 4]) -> Interval {
        Interval::new(
            ends.into_iter().fold(i128::MAX, i128::min),
            ends.into_iter().fold(i128::MIN, i128::max),
        )
    }

    pub fn low(self) -> Option<i64> {
        (self.low > -INFINITY).then_some(self.low as i64)
    }

    pub fn high(self) -> Option<i64> {
        (self.high < INFINITY).then_some(self.high as i64)
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn contains(self, number: i64) -> bool {
        (self.low..=self.high).contains(&number.into())
    }

    /// Its members, unless there are more than `most`.
    pub fn members(self, most: i64) -> Option<RangeInclusive<i64>> {
        if self.is_empty() {
            return Some(RangeInclusive::new(1, 0));
        }
        let (low, high) = (self.low()?, self.high()?);
        (high - low < most).then_some(low..=high)
    }

    /// The member that is nearest to zero. There must be one.
    pub fn simplest(self) -> i64 {
        0.clamp(self.low, self.high) as i64
    }

    pub fn meet(self, other: Interval) -> Interval {
        Interval {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }

    /// The integers that are no further from zero than some member.
    pub fn symmetric(self) -> Interval {
        Interval::hull([self.low, self.high, -self.low, -self.high])
    }

    /// The integers whose squares are members.
    pub fn square_roots(self) -> Interval {
        match self.high() {
            Some(high) if high < 0 => Interval::EMPTY,
            Some(high) => Interval::between(-high.isqrt(), high.isqrt()),
            None => Interval::ALL,
        }
    }

    /// The integers that give a member when they are multiplied by some member of `factor`.
    pub fn cofactors(self, factor: Interval) -> Interval {
        match (factor.contains(0), self.contains(0)) {
            (true, true) => Interval::ALL,
            (true, false) => self.symmetric(),
            (false, _) => Interval::hull([
                self.low / factor.low,
                self.low / factor.high,
                self.high / factor.low,
                self.high / factor.high,
            ]),
        }
    }
}

impl Neg for Interval {
    type Output = Interval;

    fn neg(self) -> Interval {
        Interval::new(-self.high, -self.low)
    }
}

impl Add for Interval {
    type Output = Interval;

    fn add(self, other: Interval) -> Interval {
        Interval::new(self.low + other.low, self.high + other.high)
    }
}

impl Sub for Interval {
    type Output = Interval;

    fn sub(self, other: Interval) -> Interval {
        Interval::new(self.low - other.high, self.high - other.low)
    }
}

impl Mul for Interval {
    type Output = Interval;

    fn mul(self, other: Interval) -> Interval {
        Interval::hull([
            self.low * other.low,
            self.low * other.high,
            self.high * other.low,
            self.high * other.high,
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_loses_no_member() {
        let numbers = [-(1 << 31), -(1 << 30), -7, -1, 0, 1, 3, 1 << 30, 1 << 31];
        let around = |n| {
            [
                Interval::between(n, n),
                Interval::between(n - 2, n + 1),
                Interval::at_least(n),
                Interval::at_most(n),
            ]
        };
        let lacks = |interval: Interval, n| interval.meet(Interval::between(n, n)).is_empty();
        for (a, b) in numbers.into_iter().flat_map(|a| numbers.map(|b| (a, b))) {
            for (x, y) in around(a)
                .into_iter()
                .flat_map(|x| around(b).map(|y| (x, y)))
            {
                assert!(!lacks(x + y, a + b) && !lacks(x - y, a - b) && !lacks(x * y, a * b));
                for product in around(a * b) {
                    assert!(!lacks(product.cofactors(y), a), "{product:?} / {y:?}");
                }
            }
        }
    }
}
