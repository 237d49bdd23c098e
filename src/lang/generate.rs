//! The values of a type in order of size.
//!
//! A constructor counts one and a tuple nothing. The integers 0, 1, 2, -1, 3, -2, ... count
//! 1, 2, 3, 3, 4, 4, ... A type variable is represented by the natural numbers.

use std::sync::Arc;

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::random::Form;
use super::{Args, CtorId, Definitions, FuncId, Head, Store, Ty, Value};

/// At most this many values of one type and size are listed.
const MAX_PER_SIZE: usize = 3000;
/// Listing ends this far above the size of the smallest value.
const SIZES_LISTED: u32 = 48;
/// The least size of a type that has no values, or only ones that are too large to test with.
const OUT_OF_REACH: u32 = 100_000;

/// The characters that are always tried, simplest first. Each is of another class.
const ALPHABET: &[u8] = b"ab A0z,Z9\n\0\xff";

/// Remembers what it has listed, so it serves one [`Store`].
#[derive(Clone, Default)]
pub struct Generator {
    /// When some of these have a function type, they are all of its values.
    pub declared_functions: Vec<FuncId>,
    /// Characters that the problem mentions.
    pub characters: Vec<u8>,
    values: FxHashMap<(Ty, u32), Arc<[Value]>>,
    rows: FxHashMap<(Vec<Ty>, u32), Arc<[Args]>>,
    least_sizes: FxHashMap<Ty, u32>,
    pub(super) forms: FxHashMap<Ty, Arc<[Form]>>,
}

impl Generator {
    /// How many values the type has, unless they are endless or too many to count.
    pub fn count(defs: &Definitions, ty: &Ty) -> Option<u64> {
        if defs.ctors_of(ty).is_empty() || defs.is_recursive(ty) {
            return None;
        }
        let mut total: u64 = 0;
        for (_, fields) in defs.variants(ty) {
            let product = fields.iter().try_fold(1u64, |product, field| {
                product.checked_mul(Generator::count(defs, field)?)
            })?;
            total = total.checked_add(product)?;
        }
        Some(total)
    }

    /// The size by which values are listed.
    pub fn size_of(store: &Store, value: Value) -> u32 {
        if store.head(value) == Head::Ctor(CtorId::CHAR) {
            return 2;
        }
        if let Head::Int(_) = store.head(value) {
            let number = value.as_small().unwrap_or(i32::MAX.into());
            return if number < 0 { 2 - number } else { 1 + number } as u32;
        }
        let own = u32::from(store.head(value) != Head::Ctor(CtorId::TUPLE));
        let parts = store
            .children(value)
            .iter()
            .map(|&child| Generator::size_of(store, child));
        parts.fold(own, u32::saturating_add)
    }

    /// The characters that are listed, simplest first.
    pub fn alphabet(&self) -> Vec<u8> {
        let (first, rest) = ALPHABET.split_at(2);
        let distinct: IndexSet<u8> = [first, &self.characters, rest]
            .concat()
            .into_iter()
            .collect();
        distinct.into_iter().collect()
    }

    /// The integers of one size.
    pub fn integers(size: u32) -> impl Iterator<Item = i64> {
        let size = i64::from(size);
        let natural = (size >= 1).then_some(size - 1);
        let negative = (size >= 3).then_some(2 - size);
        natural.into_iter().chain(negative)
    }

    pub fn functions_of_type(&self, defs: &Definitions, ty: &Ty) -> Vec<FuncId> {
        self.declared_functions
            .iter()
            .copied()
            .filter(|&func| defs[func].ty() == *ty)
            .collect()
    }

    /// The size of the smallest value of `ty`.
    pub fn least_size(&mut self, defs: &Definitions, ty: &Ty) -> u32 {
        if let Some(&known) = self.least_sizes.get(ty) {
            return known;
        }
        let parts = defs.parts(ty);
        let mut least: FxHashMap<Ty, u32> = parts
            .iter()
            .map(|part| (part.clone(), OUT_OF_REACH))
            .collect();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for part in parts.iter().rev() {
                let sizes = defs.variants(part).into_iter().map(|(ctor, fields)| {
                    let own = u32::from(ctor != CtorId::TUPLE);
                    fields
                        .iter()
                        .map(|field| least[field])
                        .fold(own, u32::saturating_add)
                });
                let size = sizes.min().unwrap_or(1);
                if size < least[part] {
                    least.insert(part.clone(), size);
                    has_changed = true;
                }
            }
        }
        self.least_sizes.extend(least);
        self.least_sizes[ty]
    }

    /// The first `count` values of `ty` by size. Fewer do not mean that there are no more: see
    /// [`Generator::count`].
    pub fn smallest(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        ty: &Ty,
        count: usize,
    ) -> Vec<Value> {
        let least = self.least_size(defs, ty);
        let mut values = Vec::new();
        for size in least..=least + SIZES_LISTED {
            if values.len() == count || size >= OUT_OF_REACH {
                break;
            }
            values.extend(
                self.sized(defs, store, ty, size)
                    .iter()
                    .take(count - values.len()),
            );
        }
        values
    }

    /// The `count` smallest argument lists of these types.
    pub fn smallest_args(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        types: &[Ty],
        count: usize,
    ) -> Vec<Args> {
        let tuples = self.smallest(defs, store, &Ty::tuple(types.to_vec()), count);
        tuples
            .into_iter()
            .map(|tuple| store.children(tuple).into())
            .collect()
    }

    /// The greatest size up to which `listed`, from [`Generator::smallest_args`], lacks nothing.
    pub fn complete_size(store: &Store, listed: &[Args]) -> Option<u32> {
        let size = |args: &Args| {
            args.iter()
                .map(|&arg| Generator::size_of(store, arg))
                .sum::<u32>()
        };
        let sizes: Vec<u32> = listed.iter().map(size).collect();
        let first_cut = sizes
            .chunk_by(|a, b| a == b)
            .find(|level| level.len() >= MAX_PER_SIZE);
        let first_doubtful = first_cut.map_or(sizes.last(), |level| level.first())?;
        first_doubtful.checked_sub(1)
    }

    fn sized(&mut self, defs: &Definitions, store: &mut Store, ty: &Ty, size: u32) -> Arc<[Value]> {
        let key = (ty.clone(), size);
        if let Some(values) = self.values.get(&key) {
            return values.clone();
        }
        let values: Arc<[Value]> = if ty.is_function() {
            self.sized_functions(defs, store, ty, size).into()
        } else if ty.is_char() {
            // Like the integers, they come a few at a time.
            let alphabet = self.alphabet();
            let codes = size
                .checked_sub(2)
                .and_then(|index| alphabet.chunks(2).nth(index as usize));
            codes
                .into_iter()
                .flatten()
                .map(|&code| store.char(code))
                .collect()
        } else if defs.ctors_of(ty).is_empty() {
            let numbers = Generator::integers(size).filter(|&number| number >= 0 || ty.is_int());
            numbers.map(|number| store.int(number)).collect()
        } else {
            self.sized_data(defs, store, ty, size).into()
        };
        self.values.insert(key, values.clone());
        values
    }

    fn sized_data(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        ty: &Ty,
        size: u32,
    ) -> Vec<Value> {
        let mut values = Vec::new();
        for (ctor, fields) in defs.variants(ty) {
            let Some(rest) = size.checked_sub(u32::from(ctor != CtorId::TUPLE)) else {
                continue;
            };
            let rows = self.sized_rows(defs, store, &fields, rest);
            let room = MAX_PER_SIZE - values.len();
            values.extend(rows.iter().take(room).map(|row| store.ctor(ctor, row)));
        }
        values
    }

    /// The lists of values, one for each type, whose sizes add up to `size`.
    fn sized_rows(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        types: &[Ty],
        size: u32,
    ) -> Arc<[Args]> {
        let Some((first, others)) = types.split_first() else {
            return if size == 0 {
                [Args::new()].into()
            } else {
                [].into()
            };
        };
        let key = (types.to_vec(), size);
        if let Some(rows) = self.rows.get(&key) {
            return rows.clone();
        }
        let reserved: u32 = others.iter().map(|ty| self.least_size(defs, ty)).sum();
        let mut rows = Vec::new();
        for share in self.least_size(defs, first)..(size + 1).saturating_sub(reserved) {
            let tails = self.sized_rows(defs, store, others, size - share);
            if tails.is_empty() || rows.len() == MAX_PER_SIZE {
                continue;
            }
            for &head in self.sized(defs, store, first, share).iter() {
                let room = MAX_PER_SIZE - rows.len();
                rows.extend(
                    tails
                        .iter()
                        .take(room)
                        .map(|tail| [head].into_iter().chain(tail.clone()).collect()),
                );
            }
        }
        self.rows.entry(key).or_insert(rows.into()).clone()
    }

    /// The declared functions if there are any; otherwise two constant ones, then a few tables.
    fn sized_functions(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        ty: &Ty,
        size: u32,
    ) -> Vec<Value> {
        let declared = self.functions_of_type(defs, ty);
        match size {
            1 if declared.is_empty() => {
                let results = self.smallest(defs, store, &ty.args()[1], 2);
                results
                    .into_iter()
                    .map(|result| store.intern(Head::Table, &[result]))
                    .collect()
            }
            1 => declared
                .iter()
                .map(|&func| store.intern(Head::Closure(func), &[]))
                .collect(),
            2..=4 if declared.is_empty() => {
                vec![self.random(defs, store, ty, 2, &mut Rng::with_seed(size.into()))]
            }
            _ => Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{DataId, Dialect, show_value};

    #[test]
    fn values_come_in_order_of_size() {
        let defs = Definitions::new(crate::lang::Dialect::Ocaml);
        let mut store = Store::default();
        let lists = Generator::default().smallest(
            &defs,
            &mut store,
            &Ty::data(DataId::LIST, vec![Ty::int()]),
            5,
        );
        let shown: Vec<String> = lists
            .iter()
            .map(|&list| show_value(&defs, &store, Dialect::Ocaml, list, false))
            .collect();
        assert_eq!(shown, ["[]", "[0]", "[1]", "[0; 0]", "[2]"]);
    }

    #[test]
    fn a_wide_type_is_listed_in_part_and_counted_in_full() {
        let defs = Definitions::new(crate::lang::Dialect::Ocaml);
        let board = Ty::tuple(vec![Ty::tuple(vec![Ty::bool(); 6]); 6]);
        assert_eq!(
            Generator::default()
                .smallest(&defs, &mut Store::default(), &board, 10)
                .len(),
            10
        );
        assert_eq!(Generator::count(&defs, &board), Some(1 << 36));
    }
}
