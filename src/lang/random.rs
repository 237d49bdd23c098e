//! Values of a type at random, near a given one, and simpler than a given one.

use std::sync::Arc;

use fastrand::Rng;
use smallvec::SmallVec;

use super::{CtorId, Definitions, Generator, Head, Machine, Store, Ty, Value};

/// The keys that a random function has entries for.
const TABLE_KEYS: usize = 10;
/// Simplifications of one field that are offered for the whole.
const MAX_SHRINKS_PER_FIELD: usize = 200;

/// What a field can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Nesting {
    /// A value of the type that it is a field of.
    Whole,
    /// Some other list or tree.
    Container,
    Flat,
}

/// One constructor of a type.
pub(super) struct Form {
    ctor: CtorId,
    fields: Vec<(Ty, Nesting)>,
}

impl Form {
    fn goes_on(&self) -> bool {
        self.fields
            .iter()
            .any(|(_, nesting)| *nesting == Nesting::Whole)
    }
}

/// One random value in the making.
struct Draw<'a> {
    generator: &'a mut Generator,
    defs: &'a Definitions,
    store: &'a mut Store,
    rng: &'a mut Rng,
    alphabet: Option<Vec<u8>>,
}

impl Machine {
    /// [`Generator::random`], into this machine's store.
    pub fn random(&mut self, ty: &Ty, scale: u32, rng: &mut Rng) -> Value {
        (self.generator).random(&self.defs, &mut self.store, ty, scale, rng)
    }

    /// [`Generator::vary`], likewise.
    pub fn vary(&mut self, value: Value, ty: &Ty, rng: &mut Rng) -> Value {
        (self.generator).vary(&self.defs, &mut self.store, value, ty, rng)
    }
}

impl Generator {
    /// A random value, with up to `scale` constructors along its spine and integers up to `scale`.
    pub fn random(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        ty: &Ty,
        scale: u32,
        rng: &mut Rng,
    ) -> Value {
        Draw {
            generator: self,
            defs,
            store,
            rng,
            alphabet: None,
        }
        .any(ty, scale)
    }

    /// `value` with one part replaced by a small random value, or wrapped in a constructor.
    pub fn vary(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        value: Value,
        ty: &Ty,
        rng: &mut Rng,
    ) -> Value {
        Draw {
            generator: self,
            defs,
            store,
            rng,
            alphabet: None,
        }
        .near(value, ty)
    }

    /// Values of the same type that are one step simpler than `value`, simplest first.
    pub fn shrink(defs: &Definitions, store: &mut Store, value: Value, ty: &Ty) -> Vec<Value> {
        let children = store.children(value).to_vec();
        match store.head(value) {
            Head::Int(_) => {
                let number = value.as_small().unwrap_or(0);
                let simpler = [0, number / 2, number.abs(), number - number.signum()];
                simpler
                    .into_iter()
                    .filter(|&other| other != number)
                    .map(|other| store.int(other))
                    .collect()
            }
            Head::Table => {
                let without = |entry: usize| [&children[..entry], &children[entry + 2..]].concat();
                (1..children.len())
                    .step_by(2)
                    .map(|entry| store.intern(Head::Table, &without(entry)))
                    .collect()
            }
            Head::Ctor(CtorId::CHAR) => {
                let simplest = b"abc".map(|code| store.char(code));
                simplest
                    .into_iter()
                    .take_while(|&other| other != value)
                    .collect()
            }
            Head::Ctor(ctor) => {
                let fields = defs.fields(ctor, ty);
                let like_the_whole = children
                    .iter()
                    .zip(&fields)
                    .filter(|(_, field)| *field == ty);
                let mut found: Vec<Value> = like_the_whole.map(|(&child, _)| child).collect();
                for (index, field) in fields.iter().enumerate() {
                    let mut changed = children.clone();
                    let simpler = Generator::shrink(defs, store, children[index], field);
                    for part in simpler.into_iter().take(MAX_SHRINKS_PER_FIELD) {
                        changed[index] = part;
                        found.push(store.ctor(ctor, &changed));
                    }
                }
                found
            }
            _ => Vec::new(),
        }
    }
}

impl Draw<'_> {
    fn any(&mut self, ty: &Ty, scale: u32) -> Value {
        let nodes = self.rng.u32(0..=scale);
        self.with_nodes(ty, nodes, scale)
    }

    fn with_nodes(&mut self, ty: &Ty, nodes: u32, scale: u32) -> Value {
        if ty.is_function() {
            return self.function(ty, scale);
        }
        if ty.is_char() {
            return self.character(scale);
        }
        if self.defs.ctors_of(ty).is_empty() {
            return self.integer(ty, scale);
        }
        let forms = self.forms(ty);
        let mut wanted: SmallVec<[&Form; 4]> = forms
            .iter()
            .filter(|form| form.goes_on() == (nodes > 0))
            .collect();
        if wanted.is_empty() && nodes == 0 {
            let smallest = self.generator.smallest(self.defs, self.store, ty, 1);
            return smallest.first().copied().unwrap_or(Value::BOTTOM);
        }
        if wanted.is_empty() {
            wanted.extend(forms.iter());
        }
        let Form { ctor, fields } = wanted[self.rng.usize(..wanted.len())];
        let is_tuple = ctor.is_product() || *ctor == CtorId::STRING;
        let mut left = nodes.saturating_sub(u32::from(!is_tuple));
        let mut values = super::Args::new();
        for (index, (field, nesting)) in fields.iter().enumerate() {
            values.push(match nesting {
                Nesting::Whole => {
                    let is_last = fields[index + 1..]
                        .iter()
                        .all(|(_, later)| *later != Nesting::Whole);
                    let share = if is_last {
                        left
                    } else {
                        self.rng.u32(0..=left)
                    };
                    left -= share;
                    self.with_nodes(field, share, scale)
                }
                Nesting::Container if !is_tuple => self.any(field, scale.div_ceil(2)),
                _ => self.any(field, scale),
            });
        }
        self.store.ctor(*ctor, &values)
    }

    fn forms(&mut self, ty: &Ty) -> Arc<[Form]> {
        if let Some(known) = self.generator.forms.get(ty) {
            return known.clone();
        }
        let defs = self.defs;
        let nesting = |field: &Ty| match field {
            _ if !defs.ctors_of(field).is_empty() && defs.has_part(field, ty) => Nesting::Whole,
            _ if defs.peano(field).is_none() && defs.is_recursive(field) => Nesting::Container,
            _ => Nesting::Flat,
        };
        let form = |(ctor, fields): (CtorId, Vec<Ty>)| Form {
            ctor,
            fields: fields
                .iter()
                .map(|field| (field.clone(), nesting(field)))
                .collect(),
        };
        let forms: Arc<[Form]> = defs.variants(ty).into_iter().map(form).collect();
        self.generator.forms.insert(ty.clone(), forms.clone());
        forms
    }

    fn integer(&mut self, ty: &Ty, scale: u32) -> Value {
        let is_negative = ty.is_int() && self.rng.u32(0..5) == 0;
        let magnitude = i64::from(self.rng.u32(0..=scale));
        self.store.int(if is_negative {
            -1 - magnitude / 2
        } else {
            magnitude
        })
    }

    fn character(&mut self, scale: u32) -> Value {
        let alphabet = self
            .alphabet
            .get_or_insert_with(|| self.generator.alphabet());
        let code = match self.rng.u32(0..8) {
            0 if scale > 4 => self.rng.u8(..),
            0..4 => alphabet[self.rng.usize(..alphabet.len())],
            _ => alphabet[self.rng.usize(..4)],
        };
        self.store.char(code)
    }

    fn function(&mut self, ty: &Ty, scale: u32) -> Value {
        if let Some(func) = self
            .rng
            .choice(self.generator.functions_of_type(self.defs, ty))
        {
            return self.store.intern(Head::Closure(func), &[]);
        }
        let result = &ty.args()[1];
        let scale = scale.max(5);
        let mut table = vec![self.any(result, scale)];
        for key in self
            .generator
            .smallest(self.defs, self.store, &ty.args()[0], TABLE_KEYS)
        {
            table.extend([key, self.any(result, scale)]);
        }
        self.store.intern(Head::Table, &table)
    }

    fn near(&mut self, value: Value, ty: &Ty) -> Value {
        let ctor = match self.store.head(value) {
            Head::Ctor(ctor) if ctor != CtorId::CHAR => ctor,
            _ => return self.any(ty, 5),
        };
        let mut children = self.store.children(value).to_vec();
        if children.is_empty()
            || ctor != CtorId::TUPLE && self.rng.u32(0..self.store.size(value)) < 2
        {
            return self.around(value, ty);
        }
        let index = self.rng.usize(..children.len());
        children[index] = self.near(children[index], &self.defs.fields(ctor, ty)[index]);
        self.store.ctor(ctor, &children)
    }

    /// A small random value, with `inner` as one of its fields if it has a place for it.
    fn around(&mut self, inner: Value, ty: &Ty) -> Value {
        let outer = self.any(ty, 3);
        let Head::Ctor(ctor) = self.store.head(outer) else {
            return outer;
        };
        let mut fields = self.store.children(outer).to_vec();
        let types = self.defs.fields(ctor, ty);
        let places: Vec<usize> = (0..types.len())
            .filter(|&index| types[index] == *ty)
            .collect();
        if let Some(place) = self.rng.choice(places) {
            fields[place] = inner;
        }
        self.store.ctor(ctor, &fields)
    }
}
