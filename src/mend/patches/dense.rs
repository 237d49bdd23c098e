//! Long inputs over two or three atoms. A patch that fits its tests by accident tends to fail where
//! the same name or number comes back several times.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::lang::{Args, CtorId, DataId, DataKind, Machine, Ty, Value};

const LONGEST: u32 = 10;
const ATOM_SCALE: u32 = 4;

struct Draw<'a> {
    machine: &'a mut Machine,
    rng: Rng,
    atoms: FxHashMap<Ty, Vec<Value>>,
}

/// Arguments of these types. The same seed gives the same ones.
pub fn dense_input(machine: &mut Machine, types: &[Ty], seed: u64) -> Args {
    let mut draw = Draw {
        machine,
        rng: Rng::with_seed(seed),
        atoms: FxHashMap::default(),
    };
    let size = draw.rng.u32(2..=LONGEST);
    types.iter().map(|ty| draw.value(ty, size)).collect()
}

impl Draw<'_> {
    fn atom(&mut self, ty: &Ty) -> Value {
        if !self.atoms.contains_key(ty) {
            let count = self.rng.usize(2..=3);
            let atoms = (0..count)
                .map(|_| self.machine.random(ty, ATOM_SCALE, &mut self.rng))
                .collect();
            self.atoms.insert(ty.clone(), atoms);
        }
        let atoms = &self.atoms[ty];
        atoms[self.rng.usize(..atoms.len())]
    }

    fn value(&mut self, ty: &Ty, size: u32) -> Value {
        let defs = self.machine.defs.clone();
        let mut variants = defs.variants(ty);
        if variants.is_empty() || ty.is_text() || defs.kind_of(ty) != DataKind::Plain {
            return self.atom(ty);
        }
        if ty.is_data(DataId::LIST) {
            let mut list = self.machine.store.ctor(CtorId::NIL, &[]);
            for _ in 0..self.rng.u32(size / 2..=size) {
                let item = self.value(&ty.args()[0], size / 4);
                list = self.machine.store.ctor(CtorId::CONS, &[item, list]);
            }
            return list;
        }
        let subtrees =
            |fields: &[Ty]| fields.iter().filter(|it| defs.has_part(it, ty)).count() as u32;
        if defs.is_recursive(ty) {
            variants.retain(|(_, fields)| (subtrees(fields) > 0) == (size > 0));
        }
        let Some((ctor, fields)) = self.rng.choice(variants) else {
            return self.machine.random(ty, 0, &mut self.rng);
        };
        let share = size
            .saturating_sub(1)
            .checked_div(subtrees(&fields))
            .unwrap_or(size);
        let field = |field: &Ty| {
            let size = if defs.is_recursive(ty) {
                self.rng.u32(share / 2..=share)
            } else {
                size
            };
            self.value(field, size)
        };
        let fields: Args = fields.iter().map(field).collect();
        self.machine.store.ctor(ctor, &fields)
    }
}
