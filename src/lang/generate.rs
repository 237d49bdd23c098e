//! Values of a type: in order of size, at random, and smaller than a given one.
//!
//! A type variable is represented by integers.

use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::{Args, CtorId, Definitions, FuncId, Head, Store, Ty, Value};

/// At most this many values of one type and size are listed.
const MAX_PER_SIZE: usize = 3000;
const MAX_SIZE: u32 = 48;

#[derive(Clone, Default)]
pub struct Generator {
    /// When some of these have a function type, they are all of its values.
    pub declared_functions: Vec<FuncId>,
    by_size: FxHashMap<(Ty, u32), Arc<[Value]>>,
}

impl Generator {
    pub fn is_finite(defs: &Definitions, ty: &Ty) -> bool {
        defs.parts(ty).iter().all(|part| !defs.ctors_of(part).is_empty() && !defs.is_recursive(part))
    }

    pub fn functions_of_type(&self, defs: &Definitions, ty: &Ty) -> Vec<FuncId> {
        self.declared_functions.iter().copied().filter(|&func| defs[func].ty() == *ty).collect()
    }

    /// The first `count` values of `ty` by size.
    pub fn smallest(&mut self, defs: &Definitions, store: &mut Store, ty: &Ty, count: usize) -> Vec<Value> {
        let mut values = Vec::new();
        for size in 0..=MAX_SIZE {
            values.extend(self.sized(defs, store, ty, size).iter().take(count - values.len()));
            if values.len() == count {
                break;
            }
        }
        values
    }

    /// The `count` smallest argument lists of these types.
    pub fn smallest_args(&mut self, defs: &Definitions, store: &mut Store, types: &[Ty], count: usize) -> Vec<Args> {
        let tuples = self.smallest(defs, store, &Ty::tuple(types.to_vec()), count);
        tuples.into_iter().map(|tuple| store.children(tuple).into()).collect()
    }

    /// Constructors count one each; the integers 0, 1, 2, -1, 3, -2, ... count 1, 2, 3, 3, 4, 4, ...
    fn sized(&mut self, defs: &Definitions, store: &mut Store, ty: &Ty, size: u32) -> Arc<[Value]> {
        if let Some(values) = self.by_size.get(&(ty.clone(), size)) {
            return values.clone();
        }
        let mut values = Vec::new();
        if ty.is_function() {
            values = self.sized_functions(defs, store, ty, size);
        } else if defs.ctors_of(ty).is_empty() {
            let size = i64::from(size);
            values.extend((size >= 1).then(|| store.int(size - 1)));
            values.extend((size >= 3 && ty.is_int()).then(|| store.int(2 - size)));
        }
        for (ctor, fields) in defs.variants(ty) {
            if let Some(rest) = size.checked_sub(u32::from(ctor != CtorId::TUPLE)) {
                self.fill(defs, store, (ctor, &fields), rest, &mut Vec::new(), &mut values);
            }
        }
        self.by_size.entry((ty.clone(), size)).or_insert(values.into()).clone()
    }

    fn sized_functions(&mut self, defs: &Definitions, store: &mut Store, ty: &Ty, size: u32) -> Vec<Value> {
        let declared = self.functions_of_type(defs, ty);
        match size {
            1 if !declared.is_empty() => declared.iter().map(|&func| store.intern(Head::Closure(func), &[])).collect(),
            1 if declared.is_empty() => self
                .smallest(defs, store, &ty.args()[1], 2)
                .into_iter()
                .map(|result| store.intern(Head::Table, &[result]))
                .collect(),
            2..=4 if declared.is_empty() => vec![self.random(defs, store, ty, 2, &mut Rng::with_seed(size.into()))],
            _ => Vec::new(),
        }
    }

    fn fill(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        (ctor, fields): (CtorId, &[Ty]),
        size: u32,
        chosen: &mut Vec<Value>,
        out: &mut Vec<Value>,
    ) {
        let Some((first, rest)) = fields.split_first() else {
            out.extend((size == 0).then(|| store.ctor(ctor, chosen)));
            return;
        };
        let reserved = rest.iter().filter(|field| !field.is_tuple()).count() as u32;
        let least = if rest.is_empty() { size } else { 0 };
        for share in least..(size + 1).saturating_sub(reserved) {
            for &value in self.sized(defs, store, first, share).iter() {
                if out.len() >= MAX_PER_SIZE {
                    return;
                }
                chosen.push(value);
                self.fill(defs, store, (ctor, rest), size - share, chosen, out);
                chosen.pop();
            }
        }
    }

    /// A random value, with about `scale` constructors along its spine and integers up to `scale`.
    pub fn random(&mut self, defs: &Definitions, store: &mut Store, ty: &Ty, scale: u32, rng: &mut Rng) -> Value {
        let nodes = rng.u32(0..=scale);
        self.random_with(defs, store, ty, (nodes, scale), rng)
    }

    fn random_with(
        &mut self,
        defs: &Definitions,
        store: &mut Store,
        ty: &Ty,
        (nodes, scale): (u32, u32),
        rng: &mut Rng,
    ) -> Value {
        if ty.is_function() {
            return self.random_function(defs, store, ty, scale, rng);
        }
        let variants = defs.variants(ty);
        if variants.is_empty() {
            let negative = ty.is_int() && rng.u32(0..5) == 0;
            let magnitude = i64::from(rng.u32(0..=scale));
            return store.int(if negative { -1 - magnitude / 2 } else { magnitude });
        }
        let recurs = |field: &Ty| {
            field == ty || (!field.args().is_empty() || defs.is_recursive(field)) && defs.parts(field).contains(ty)
        };
        let flags: Vec<Vec<bool>> = variants.iter().map(|(_, fields)| fields.iter().map(recurs).collect()).collect();
        let mut wanted: Vec<usize> = (0..variants.len()).filter(|&i| flags[i].contains(&true) == (nodes > 0)).collect();
        if wanted.is_empty() && nodes == 0 {
            return self.smallest(defs, store, ty, 1).first().copied().unwrap_or(Value::BOTTOM);
        } else if wanted.is_empty() {
            wanted.extend(0..variants.len());
        }
        let choice = wanted[rng.usize(..wanted.len())];
        let (ctor, fields) = &variants[choice];
        let mut left = nodes.saturating_sub(u32::from(*ctor != CtorId::TUPLE));
        let mut values = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            values.push(if flags[choice][index] {
                let share = if flags[choice][index + 1..].contains(&true) { rng.u32(0..=left) } else { left };
                left -= share;
                self.random_with(defs, store, field, (share, scale), rng)
            } else {
                let nested = *ctor != CtorId::TUPLE && defs.peano(field).is_none() && defs.is_recursive(field);
                self.random(defs, store, field, if nested { scale.div_ceil(2) } else { scale }, rng)
            });
        }
        store.ctor(*ctor, &values)
    }

    fn random_function(&mut self, defs: &Definitions, store: &mut Store, ty: &Ty, scale: u32, rng: &mut Rng) -> Value {
        if let Some(func) = rng.choice(self.functions_of_type(defs, ty)) {
            return store.intern(Head::Closure(func), &[]);
        }
        let (from, to) = (&ty.args()[0], &ty.args()[1]);
        let scale = scale.max(5);
        let mut table = vec![self.random(defs, store, to, scale, rng)];
        for key in self.smallest(defs, store, from, 10) {
            table.extend([key, self.random(defs, store, to, scale, rng)]);
        }
        store.intern(Head::Table, &table)
    }

    /// `value` with one part replaced by a small random value, or wrapped in a constructor.
    pub fn vary(&mut self, defs: &Definitions, store: &mut Store, value: Value, ty: &Ty, rng: &mut Rng) -> Value {
        let (Head::Ctor(ctor), mut children) = (store.head(value), store.children(value).to_vec()) else {
            return self.random(defs, store, ty, 5, rng);
        };
        if children.is_empty() || ctor != CtorId::TUPLE && rng.u32(0..store.size(value)) < 2 {
            let other = self.random(defs, store, ty, 3, rng);
            let Head::Ctor(wrapper) = store.head(other) else { return other };
            let (mut fields, types) = (store.children(other).to_vec(), defs.fields(wrapper, ty));
            if let Some(index) = rng.choice((0..types.len()).filter(|&index| types[index] == *ty).collect::<Vec<_>>()) {
                fields[index] = value;
            }
            return store.ctor(wrapper, &fields);
        }
        let index = rng.usize(..children.len());
        children[index] = self.vary(defs, store, children[index], &defs.fields(ctor, ty)[index], rng);
        store.ctor(ctor, &children)
    }

    /// Values of the same type that are one step simpler than `value`, simplest first.
    pub fn shrink(&mut self, defs: &Definitions, store: &mut Store, value: Value, ty: &Ty) -> Vec<Value> {
        let children = store.children(value).to_vec();
        match store.head(value) {
            Head::Int(_) => {
                let Some(number) = value.as_small().filter(|&number| number != 0) else { return Vec::new() };
                let simpler = [0, number / 2, number.abs(), number - number.signum()];
                simpler.into_iter().filter(|&other| other != number).map(|other| store.int(other)).collect()
            }
            Head::Table => (1..children.len())
                .step_by(2)
                .map(|entry| store.intern(Head::Table, &[&children[..entry], &children[entry + 2..]].concat()))
                .collect(),
            Head::Ctor(ctor) => {
                let fields = defs.fields(ctor, ty);
                let mut found: Vec<Value> =
                    children.iter().zip(&fields).filter(|(_, field)| *field == ty).map(|(&v, _)| v).collect();
                for (index, field) in fields.iter().enumerate() {
                    for simpler in self.shrink(defs, store, children[index], field).into_iter().take(200) {
                        let mut changed = children.clone();
                        changed[index] = simpler;
                        found.push(store.ctor(ctor, &changed));
                    }
                }
                found
            }
            _ => Vec::new(),
        }
    }
}
