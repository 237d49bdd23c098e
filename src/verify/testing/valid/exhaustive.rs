//! All the valid inputs in order of size, by narrowing: a partial input on which the premise is
//! already false stands for all of its completions, and is dropped whole.

use std::collections::{BTreeMap, VecDeque};

use super::Premise;
use super::kinds::{KindId, Kinds};
use crate::lang::{Args, Generator, Head, Machine, Store, Truth, Value};

/// The functions or characters that a hole of such a type is filled with.
const SAMPLES: usize = 5;

#[derive(Clone)]
struct Entry {
    /// A tuple of arguments. Each of its unknowns is named after its kind.
    value: Value,
    /// The smaller integers have been tried in its first hole, if that is an integer.
    integer_size: u32,
}

#[derive(Clone)]
pub struct Enumeration {
    /// By the size of their smallest completions.
    open: BTreeMap<u32, VecDeque<Entry>>,
}

fn hole(store: &mut Store, kind: KindId) -> Value {
    store.intern(Head::Unknown(kind.0 as u32 + 1), &[])
}

/// The path to the leftmost hole whose kind is `wanted`, and that kind.
fn find_hole(
    store: &Store,
    value: Value,
    wanted: &impl Fn(KindId) -> bool,
    path: &mut Vec<usize>,
) -> Option<KindId> {
    if let Head::Unknown(name) = store.head(value) {
        return Some(KindId(name as usize - 1)).filter(|&kind| wanted(kind));
    }
    for (index, &child) in store.children(value).iter().enumerate() {
        path.push(index);
        if store.is_partial(child)
            && let Some(kind) = find_hole(store, child, wanted, path)
        {
            return Some(kind);
        }
        path.pop();
    }
    None
}

fn fill(store: &mut Store, value: Value, path: &[usize], part: Value) -> Value {
    let Some((&index, deeper)) = path.split_first() else {
        return part;
    };
    let mut children = Args::from_slice(store.children(value));
    children[index] = fill(store, children[index], deeper, part);
    store.intern(store.head(value), &children)
}

impl Enumeration {
    pub fn new(machine: &mut Machine, kinds: &Kinds) -> Enumeration {
        let arguments = &kinds[Kinds::ARGUMENTS];
        let holes: Args = arguments.variants[0]
            .fields
            .iter()
            .map(|&kind| hole(&mut machine.store, kind))
            .collect();
        let mut enumeration = Enumeration {
            open: BTreeMap::new(),
        };
        enumeration.push(arguments.least_size, machine.store.tuple(&holes), 1);
        enumeration
    }

    /// Every valid input up to this size has been given; `u32::MAX` once they all have.
    pub fn complete_size(&self) -> Option<u32> {
        self.open
            .first_key_value()
            .map_or(Some(u32::MAX), |(size, _)| size.checked_sub(1))
    }

    fn push(&mut self, size: u32, value: Value, integer_size: u32) {
        self.open.entry(size).or_default().push_back(Entry {
            value,
            integer_size,
        });
    }

    /// Takes the smallest partial input. Gives it if it is complete and valid, and else refines or
    /// drops it.
    pub fn step(
        &mut self,
        machine: &mut Machine,
        kinds: &Kinds,
        premise: &Premise,
    ) -> Option<Args> {
        let mut level = self.open.first_entry()?;
        let size = *level.key();
        let entry = level.get_mut().pop_front()?;
        if level.get().is_empty() {
            level.remove();
        }
        let args = Args::from_slice(machine.store.children(entry.value));
        let was_tested = entry.integer_size > 1;
        if !was_tested && premise.truth(machine, &args) == Truth::False {
            return None;
        }
        if !machine.store.is_partial(entry.value) {
            return Some(args);
        }
        self.refine(machine, kinds, size, &entry);
        None
    }

    /// Shapes come before integers, because an invariant seldom fails on an integer until the shape
    /// is known.
    fn refine(&mut self, machine: &mut Machine, kinds: &Kinds, size: u32, entry: &Entry) {
        let Machine {
            defs,
            store,
            generator,
            ..
        } = machine;
        let mut path = Vec::new();
        let Some(kind) = find_hole(
            store,
            entry.value,
            &|kind| !kinds[kind].ty.is_int(),
            &mut path,
        )
        .or_else(|| find_hole(store, entry.value, &|_| true, &mut path)) else {
            return;
        };
        let kind = &kinds[kind];
        for variant in kind.variants.iter().filter(|_| kind.ty.is_listed_whole()) {
            let holes: Args = variant
                .fields
                .iter()
                .map(|&field| hole(store, field))
                .collect();
            let part = store.ctor(variant.ctor, &holes);
            self.push(
                size + variant.least_size - kind.least_size,
                fill(store, entry.value, &path, part),
                1,
            );
        }
        if !kind.ty.is_listed_whole() {
            for sample in generator.smallest(defs, store, &kind.ty, SAMPLES) {
                self.push(size, fill(store, entry.value, &path, sample), 1);
            }
        } else if kind.ty.is_int() {
            for number in Generator::integers(entry.integer_size) {
                let number = store.int(number);
                self.push(size, fill(store, entry.value, &path, number), 1);
            }
            self.push(size + 1, entry.value, entry.integer_size + 1);
        }
    }
}
