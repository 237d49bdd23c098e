//! Hash-consed values: equal values have equal ids.
//!
//! Values carry no types, so one value serves every instance of a polymorphic function.
//! A *partial* value holds [`Value::UNKNOWN`] somewhere and stands for all of its completions.

use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;

use indexmap::IndexSet;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::{FxBuildHasher, FxHasher};
use smallvec::SmallVec;

use super::ids::Ids;
use super::{CtorId, FuncId};

/// An index into a [`Store`] or, with the top bit set, a small integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value(u32);

pub type Args = SmallVec<[Value; 4]>;

const SMALL_TAG: u32 = 1 << 31;
const SMALL_BIAS: i64 = 1 << 30;

impl Value {
    /// The paper's `⊥`: code that did not or cannot run.
    pub const BOTTOM: Value = Value(0);
    /// Any value at all.
    pub const UNKNOWN: Value = Value(1);
    pub const FALSE: Value = Value(2);
    pub const TRUE: Value = Value(3);

    pub fn id(self) -> u32 {
        self.0
    }

    pub fn bool(truth: bool) -> Value {
        if truth { Value::TRUE } else { Value::FALSE }
    }

    #[inline]
    pub fn as_small(self) -> Option<i64> {
        (self.0 & SMALL_TAG != 0).then(|| i64::from(self.0 & !SMALL_TAG) - SMALL_BIAS)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Bottom,
    /// Number 0 is [`Value::UNKNOWN`]; the others are unknowns that can be told apart. One with
    /// children is an integer between them; see [`Store::between`].
    Unknown(u32),
    /// The payload indexes the store's large integers; a small one has none.
    Int(u32),
    Ctor(CtorId),
    /// A function with the arguments that it has so far.
    Closure(FuncId),
    /// A finite function: the default result, then keys and results in turn.
    Table,
}

/// A node holds this many children itself, so that one read from memory finds them.
const INLINE: usize = 3;
/// A store with no more fits the cache of one core.
const CACHED_NODES: usize = 16_000;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Node {
    head: Head,
    /// If there are more, the first is the position of them all in [`Store::spilled`].
    children: [Value; INLINE],
    child_count: u32,
    size: u32,
    partial: bool,
    holds_function: bool,
}

/// The home of all values.
///
/// Each value is stored once, after its children, so `==` on ids is structural equality. An id
/// means nothing in another store, except that a clone keeps the ids that there were; see
/// [`Store::import`].
#[derive(Clone)]
pub struct Store {
    nodes: Vec<Node>,
    spilled: Vec<Value>,
    ids: Ids,
    large_ints: IndexSet<BigInt, FxBuildHasher>,
}

impl Default for Store {
    fn default() -> Self {
        let mut store = Store {
            nodes: Vec::new(),
            spilled: Vec::new(),
            ids: Ids::default(),
            large_ints: IndexSet::default(),
        };
        for head in [
            Head::Bottom,
            Head::Unknown(0),
            Head::Ctor(CtorId::FALSE),
            Head::Ctor(CtorId::TRUE),
        ] {
            store.intern(head, &[]);
        }
        store
    }
}

#[inline]
fn hash_of(head: Head, children: &[Value]) -> u32 {
    let mut hasher = FxHasher::default();
    head.hash(&mut hasher);
    children.iter().for_each(|child| hasher.write_u32(child.0));
    hasher.finish() as u32
}

impl Store {
    #[inline]
    pub fn intern(&mut self, head: Head, children: &[Value]) -> Value {
        let hash = hash_of(head, children);
        let is_same = |id: u32| {
            let node = &self.nodes[id as usize];
            node.head == head && self.children_of(node).iter().eq(children)
        };
        match self.ids.find(hash, is_same) {
            Ok(id) => Value(id),
            Err(vacancy) => {
                let id = self.append(head, children);
                self.ids.insert(vacancy, hash, id.0);
                id
            }
        }
    }

    /// Interns each row of `arity` fields under `ctor`, and reports the values in order.
    ///
    /// A large store is mostly out of the cache. Looking at all the rows first lets the processor
    /// wait for them at once.
    pub fn ctor_of_rows(
        &mut self,
        ctor: CtorId,
        rows: &[Value],
        arity: usize,
        values: &mut Vec<Value>,
    ) {
        let head = Head::Ctor(ctor);
        if self.nodes.len() > CACHED_NODES {
            let touch = |row| self.nodes[self.ids.likeliest(hash_of(head, row)) as usize].size;
            std::hint::black_box(rows.chunks_exact(arity).map(touch).fold(0, u32::max));
        }
        for row in rows.chunks_exact(arity) {
            values.push(if row.contains(&Value::BOTTOM) {
                Value::BOTTOM
            } else {
                self.intern(head, row)
            });
        }
    }

    fn append(&mut self, head: Head, children: &[Value]) -> Value {
        let mut node = Node {
            head,
            children: [Value::BOTTOM; INLINE],
            child_count: children.len() as u32,
            size: u32::from(head != Head::Ctor(CtorId::TUPLE)),
            partial: matches!(head, Head::Unknown(_)),
            holds_function: matches!(head, Head::Closure(_) | Head::Table),
        };
        for &child in children {
            node.size = node.size.saturating_add(self.size(child));
            node.partial |= self.is_partial(child);
            node.holds_function |= self.holds_function(child);
        }
        if children.len() <= INLINE {
            node.children
                .iter_mut()
                .zip(children)
                .for_each(|(slot, &child)| *slot = child);
        } else {
            node.children[0] = Value(self.spilled.len() as u32);
            self.spilled.extend_from_slice(children);
        }
        self.nodes.push(node);
        Value(self.nodes.len() as u32 - 1)
    }

    /// How many values it holds.
    pub fn population(&self) -> usize {
        self.nodes.len()
    }

    pub fn ctor(&mut self, ctor: CtorId, fields: &[Value]) -> Value {
        self.intern(Head::Ctor(ctor), fields)
    }

    pub fn tuple(&mut self, items: &[Value]) -> Value {
        self.ctor(CtorId::TUPLE, items)
    }

    #[inline]
    pub fn int(&mut self, number: i64) -> Value {
        if (-SMALL_BIAS..SMALL_BIAS).contains(&number) {
            return Value((number + SMALL_BIAS) as u32 | SMALL_TAG);
        }
        self.large_int(number.into())
    }

    pub fn big_int(&mut self, number: &BigInt) -> Value {
        match number.to_i64() {
            Some(small) => self.int(small),
            None => self.large_int(number.clone()),
        }
    }

    fn large_int(&mut self, number: BigInt) -> Value {
        let (index, _) = self.large_ints.insert_full(number);
        self.intern(Head::Int(index as u32), &[])
    }

    pub fn as_int(&self, value: Value) -> Option<BigInt> {
        match (value.as_small(), self.head(value)) {
            (Some(small), _) => Some(small.into()),
            (None, Head::Int(index)) => Some(self.large_ints[index as usize].clone()),
            _ => None,
        }
    }

    #[inline]
    fn node(&self, value: Value) -> Option<&Node> {
        self.nodes.get(value.0 as usize)
    }

    #[inline]
    pub fn head(&self, value: Value) -> Head {
        self.node(value)
            .map_or(Head::Int(u32::MAX), |node| node.head)
    }

    #[inline]
    pub fn children(&self, value: Value) -> &[Value] {
        self.node(value).map_or(&[], |node| self.children_of(node))
    }

    #[inline]
    fn children_of<'a>(&'a self, node: &'a Node) -> &'a [Value] {
        let count = node.child_count as usize;
        node.children
            .get(..count)
            .unwrap_or_else(|| &self.spilled[node.children[0].0 as usize..][..count])
    }

    /// The number of constructors and integers in the value.
    #[inline]
    pub fn size(&self, value: Value) -> u32 {
        self.node(value).map_or(1, |node| node.size)
    }

    #[inline]
    pub fn is_partial(&self, value: Value) -> bool {
        self.node(value).is_some_and(|node| node.partial)
    }

    #[inline]
    pub fn is_unknown(&self, value: Value) -> bool {
        matches!(self.head(value), Head::Unknown(_))
    }

    #[inline]
    fn holds_function(&self, value: Value) -> bool {
        self.node(value).is_some_and(|node| node.holds_function)
    }

    /// Whether comparing the two, left to right, comes to a function before a difference.
    #[inline]
    pub fn meets_function(&self, a: Value, b: Value) -> bool {
        if !self.holds_function(a) || !self.holds_function(b) {
            return false;
        }
        if matches!(self.head(a), Head::Closure(_) | Head::Table) {
            return true;
        }
        let mut fields = self.children(a).iter().zip(self.children(b));
        let first_stop = fields.find(|&(&a, &b)| a != b || self.holds_function(a));
        self.head(a) == self.head(b) && first_stop.is_some_and(|(&a, &b)| self.meets_function(a, b))
    }

    /// The result of a [`Head::Table`] at `key`.
    pub fn look_up(&self, table: Value, key: Value) -> Value {
        let parts = self.children(table);
        let entry = parts[1..].chunks(2).find(|entry| entry[0] == key);
        entry.map_or(parts[0], |entry| entry[1])
    }

    /// The partial value that stands for the integers from `low` to `high`. A missing end is open.
    pub fn between(&mut self, low: Option<i64>, high: Option<i64>) -> Value {
        let ends = [low, high].map(|end| end.map_or(Value::BOTTOM, |number| self.int(number)));
        self.intern(Head::Unknown(0), &ends)
    }

    /// The least and the greatest that an integer may be. The extremes of `i64` stand for open
    /// ends.
    pub fn bounds(&self, value: Value) -> Option<RangeInclusive<i64>> {
        if let Some(number) = value.as_small() {
            return Some(number..=number);
        }
        match self.children(value) {
            [low, high] if self.is_unknown(value) => {
                Some(low.as_small().unwrap_or(i64::MIN)..=high.as_small().unwrap_or(i64::MAX))
            }
            _ => None,
        }
    }

    /// Whether some completions of the two values are equal.
    #[inline]
    pub fn may_equal(&self, a: Value, b: Value) -> bool {
        a == b || (self.is_partial(a) || self.is_partial(b)) && self.may_equal_partial(a, b)
    }

    fn may_equal_partial(&self, a: Value, b: Value) -> bool {
        if self.is_unknown(a) || self.is_unknown(b) {
            let both = self.bounds(a).zip(self.bounds(b));
            return both.is_none_or(|(a, b)| a.start() <= b.end() && b.start() <= a.end());
        }
        self.head(a) == self.head(b)
            && self
                .children(a)
                .iter()
                .zip(self.children(b))
                .all(|(&a, &b)| self.may_equal(a, b))
    }

    /// The value that `value` is in `other`.
    pub fn import(&mut self, other: &Store, value: Value) -> Value {
        if let Some(number) = other.as_int(value) {
            return self.big_int(&number);
        }
        let children: Args = other
            .children(value)
            .iter()
            .map(|&child| self.import(other, child))
            .collect();
        self.intern(other.head(value), &children)
    }

    pub fn import_all(&mut self, other: &Store, values: &[Value]) -> Args {
        values
            .iter()
            .map(|&value| self.import(other, value))
            .collect()
    }

    /// Orders values by size, and integers by magnitude.
    pub fn weight(&self, values: &[Value]) -> u32 {
        let one = |&value: &Value| {
            value.as_small().map_or(self.size(value), |number| {
                number.unsigned_abs().min(1000) as u32
            })
        };
        values.iter().map(one).fold(0, u32::saturating_add)
    }

    /// The values and all that they hold, each once, parents first.
    pub fn parts(&self, values: &[Value]) -> IndexSet<Value, FxBuildHasher> {
        let mut found = IndexSet::default();
        for &value in values {
            self.collect_parts(value, &mut found);
        }
        found
    }

    /// Appends the parts of `value`, itself included, that are not yet in `found`.
    pub fn collect_parts(&self, value: Value, found: &mut IndexSet<Value, FxBuildHasher>) {
        if found.insert(value) {
            self.children(value)
                .iter()
                .for_each(|&child| self.collect_parts(child, found));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn list(store: &mut Store, items: &[Value]) -> Value {
        let empty = store.ctor(CtorId::NIL, &[]);
        items
            .iter()
            .rfold(empty, |rest, &item| store.ctor(CtorId::CONS, &[item, rest]))
    }

    #[test]
    fn equal_values_have_one_id() {
        let mut store = Store::default();
        let large = store.int(1 << 40);
        let first = list(&mut store, &[large, Value::TRUE]);
        let same_number = store.big_int(&BigInt::from(1u64 << 40));
        assert_eq!(list(&mut store, &[same_number, Value::TRUE]), first);
        assert_eq!(store.size(first), 5);
    }

    #[test]
    fn a_partial_value_may_equal_its_completions_and_no_others() {
        let mut store = Store::default();
        let partial = list(&mut store, &[Value::TRUE, Value::UNKNOWN]);
        let completion = list(&mut store, &[Value::TRUE, Value::FALSE]);
        let shorter = list(&mut store, &[Value::TRUE]);
        assert!(store.is_partial(partial));
        assert!(store.may_equal(partial, completion));
        assert!(!store.may_equal(partial, shorter));
    }

    #[test]
    fn a_value_moves_to_another_store_by_import() {
        let mut here = Store::default();
        let mut there = Store::default();
        let value = list(&mut there, &[Value::FALSE]);
        list(&mut here, &[Value::TRUE, Value::TRUE]);
        assert_eq!(here.import(&there, value), list(&mut here, &[Value::FALSE]));
    }
}
