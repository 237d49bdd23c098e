//! Sets of the rows of a scope.

use std::ops::{BitAnd, BitOr, Not};

/// No scope has more rows.
pub const MAX_ROWS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mask([u128; 2]);

impl Mask {
    /// The positions of the `values` that pass `test`.
    pub fn of<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> Mask {
        (0..values.len()).filter(|&row| test(values[row])).collect()
    }

    pub fn has(self, row: usize) -> bool {
        self.0[row / 128] >> (row % 128) & 1 == 1
    }

    pub fn count(self) -> u32 {
        self.0[0].count_ones() + self.0[1].count_ones()
    }

    pub fn is_empty(self) -> bool {
        self == Mask::default()
    }

    pub fn is_within(self, other: Mask) -> bool {
        (self & !other).is_empty()
    }

    pub fn rows(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let word = self.0.iter().position(|&bits| bits != 0)?;
            let row = 128 * word + self.0[word].trailing_zeros() as usize;
            self.0[word] &= self.0[word] - 1;
            Some(row)
        })
    }
}

impl FromIterator<usize> for Mask {
    fn from_iter<I: IntoIterator<Item = usize>>(rows: I) -> Mask {
        let mut mask = Mask::default();
        for row in rows {
            mask.0[row / 128] |= 1 << (row % 128);
        }
        mask
    }
}

impl BitAnd for Mask {
    type Output = Mask;
    fn bitand(self, other: Mask) -> Mask {
        Mask([self.0[0] & other.0[0], self.0[1] & other.0[1]])
    }
}

impl BitOr for Mask {
    type Output = Mask;
    fn bitor(self, other: Mask) -> Mask {
        Mask([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }
}

impl Not for Mask {
    type Output = Mask;
    fn not(self) -> Mask {
        Mask(self.0.map(|bits| !bits))
    }
}
