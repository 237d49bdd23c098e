//! Inputs whose parts have to do with each other, as independent random ones seldom have.

use fastrand::Rng;

use crate::lang::{CtorId, DataId, Head, Literal, Machine, Ty, Value};

/// A larger constant would only make a test slow. Z3 finds the faults that need one.
const LARGEST_CONSTANT: i64 = 1_000;

/// A part of an input. The parts of a list are its items.
#[derive(Clone)]
struct Site {
    value: Value,
    ty: Ty,
}

/// The few integers, characters and strings that one input is made of.
struct Alphabet {
    integers: Vec<Value>,
    characters: Vec<Value>,
    /// If there are none, strings are made of the characters.
    words: Vec<Value>,
}

pub struct Mutator<'a> {
    pub machine: &'a mut Machine,
    pub rng: Rng,
    /// The literals of the spec and the program.
    constants: Vec<Site>,
}

impl<'a> Mutator<'a> {
    pub fn new(machine: &'a mut Machine, literals: &[Literal], seed: u64) -> Mutator<'a> {
        let mut mutator = Mutator {
            machine,
            rng: Rng::with_seed(seed),
            constants: Vec::new(),
        };
        let mut constants = Vec::new();
        for literal in literals {
            let value = mutator.machine.store.literal(literal);
            let is_modest = value
                .as_small()
                .is_some_and(|number| number.abs() <= LARGEST_CONSTANT);
            if is_modest || !literal.ty().is_int() {
                mutator.collect_sites(value, &literal.ty(), &mut constants);
            }
        }
        mutator.constants = constants;
        mutator
    }

    /// A random value over an alphabet of two to four, so that its items often coincide.
    pub fn fresh(&mut self, ty: &Ty) -> Value {
        let count = self.rng.usize(2..=4);
        let has_words = self.rng.bool();
        let alphabet = Alphabet {
            integers: self.letters(&Ty::int(), count),
            characters: self.letters(&Ty::char(), count),
            words: self.letters(&Ty::string(), if has_words { count } else { 0 }),
        };
        let scale = self.rng.u32(3..=10);
        let shape = self.machine.random(ty, scale, &mut self.rng);
        self.respell(shape, ty, &alphabet)
    }

    /// `tuple` with one part edited, or made from another part.
    pub fn mutate(&mut self, tuple: Value, ty: &Ty) -> Value {
        let mut donors = self.constants.clone();
        self.collect_sites(tuple, ty, &mut donors);
        self.mutate_part(tuple, ty, &donors)
    }

    fn letters(&mut self, ty: &Ty, count: usize) -> Vec<Value> {
        let constants = self.constants.clone();
        let scale = if ty.is_string() {
            2
        } else {
            self.rng.u32(2..=12)
        };
        (0..count)
            .map(|_| self.donated_or_random(ty, &constants, scale))
            .collect()
    }

    fn respell(&mut self, value: Value, ty: &Ty, alphabet: &Alphabet) -> Value {
        let letters: &[Value] = match ty {
            _ if ty.is_int() => &alphabet.integers,
            _ if ty.is_char() => &alphabet.characters,
            _ if ty.is_string() => &alphabet.words,
            _ => &[],
        };
        if let Some(&letter) = self.rng.choice(letters) {
            return letter;
        }
        let parts = self.parts(value, ty);
        let respelt: Vec<Value> = parts
            .iter()
            .map(|part| self.respell(part.value, &part.ty, alphabet))
            .collect();
        self.rebuild(value, ty, &respelt)
    }

    fn items(&self, mut list: Value) -> Vec<Value> {
        let mut items = Vec::new();
        while let &[item, rest] = self.machine.store.children(list) {
            items.push(item);
            list = rest;
        }
        items
    }

    fn list(&mut self, items: &[Value]) -> Value {
        let store = &mut self.machine.store;
        let empty = store.ctor(CtorId::NIL, &[]);
        items
            .iter()
            .rfold(empty, |rest, &item| store.ctor(CtorId::CONS, &[item, rest]))
    }

    fn parts(&self, value: Value, ty: &Ty) -> Vec<Site> {
        let Machine { defs, store, .. } = &*self.machine;
        let site = |(value, ty)| Site { value, ty };
        if ty.is_data(DataId::LIST) {
            let types = std::iter::repeat(ty.args()[0].clone());
            return self.items(value).into_iter().zip(types).map(site).collect();
        }
        match store.head(value) {
            Head::Ctor(ctor) if ctor != CtorId::CHAR => {
                let fields = store.children(value).iter().copied();
                fields.zip(defs.fields(ctor, ty)).map(site).collect()
            }
            _ => Vec::new(),
        }
    }

    /// `value` with other [parts](Mutator::parts).
    fn rebuild(&mut self, value: Value, ty: &Ty, parts: &[Value]) -> Value {
        if parts.is_empty() {
            value
        } else if ty.is_data(DataId::LIST) {
            self.list(parts)
        } else {
            let head = self.machine.store.head(value);
            self.machine.store.intern(head, parts)
        }
    }

    fn collect_sites(&self, value: Value, ty: &Ty, sites: &mut Vec<Site>) {
        sites.push(Site {
            value,
            ty: ty.clone(),
        });
        for part in self.parts(value, ty) {
            self.collect_sites(part.value, &part.ty, sites);
        }
    }

    fn donated(&mut self, is_wanted: impl Fn(&Site) -> bool, donors: &[Site]) -> Option<Value> {
        let fitting: Vec<&Site> = donors.iter().filter(|site| is_wanted(site)).collect();
        self.rng.choice(fitting).map(|site| site.value)
    }

    fn donated_or_random(&mut self, ty: &Ty, donors: &[Site], scale: u32) -> Value {
        match self.donated(|site| site.ty == *ty, donors) {
            Some(value) if self.rng.bool() => value,
            _ => self.machine.random(ty, scale, &mut self.rng),
        }
    }

    fn mutate_part(&mut self, value: Value, ty: &Ty, donors: &[Site]) -> Value {
        let parts = self.parts(value, ty);
        let descends = ty.is_tuple() || ty.is_string() || self.rng.u32(0..3) == 0;
        if descends && let Some(index) = self.rng.choice(0..parts.len()) {
            let mut values: Vec<Value> = parts.iter().map(|part| part.value).collect();
            values[index] = self.mutate_part(values[index], &parts[index].ty, donors);
            return self.rebuild(value, ty, &values);
        }
        let other = self.donated(|site| site.ty == *ty && site.value != value, donors);
        if ty.is_data(DataId::LIST) {
            let items = self.edited(value, other, &ty.args()[0], donors);
            self.list(&items)
        } else if ty.is_int() {
            self.related_integer(value, other, donors)
        } else if let Some(other) = other.filter(|_| self.rng.bool()) {
            other
        } else {
            self.machine.vary(value, ty, &mut self.rng)
        }
    }

    /// The items of `list` or of `other`, after one edit.
    fn edited(
        &mut self,
        list: Value,
        other: Option<Value>,
        item: &Ty,
        donors: &[Site],
    ) -> Vec<Value> {
        let source = other.filter(|_| self.rng.bool()).unwrap_or(list);
        let mut items = self.items(source);
        let from = self.rng.usize(..=items.len());
        let to = self.rng.usize(from..=items.len());
        let next = items.len().min(from + 1);
        match self.rng.u32(0..10) {
            0 => self.rng.shuffle(&mut items),
            1 => items.reverse(),
            2 => {
                let store = &self.machine.store;
                items.sort_by_key(|&item| store.children(item).first().unwrap_or(&item).as_small());
            }
            3 => items = items[from..to].to_vec(),
            4 => _ = items.drain(from..next),
            5 => _ = items.splice(from..next, [self.donated_or_random(item, donors, 5)]),
            6 => items.insert(from, self.donated_or_random(item, donors, 5)),
            7 => _ = items.splice(from..from, self.items(other.unwrap_or(list))),
            8 => items.extend(items.clone().into_iter().rev().skip(self.rng.usize(0..2))),
            _ => {}
        }
        items
    }

    /// Another integer of the input, a neighbour, a sum, or a position in one of its lists.
    fn related_integer(&mut self, own: Value, other: Option<Value>, donors: &[Site]) -> Value {
        let small = |value: Option<Value>| value.and_then(Value::as_small).unwrap_or(0);
        let list = self.donated(|site| site.ty.is_data(DataId::LIST), donors);
        let length = list.map(|list| self.items(list).len() as i64);
        let number = match (self.rng.u32(0..6), length) {
            (0, Some(length)) => length - self.rng.i64(0..=1),
            (1, Some(length)) => self.rng.i64(0..=length),
            (2, _) => small(other) + small(self.donated(|site| site.ty.is_int(), donors)),
            (3, _) => small(other),
            (4, _) => small(other) + self.rng.i64(-1..=1),
            _ => small(Some(own)) + self.rng.i64(-2..=2),
        };
        self.machine.store.int(number)
    }
}
