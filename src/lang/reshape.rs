//! Values that are made from a given one: with other integers in it, or with an unknown filled in.

use indexmap::IndexSet;

use super::{CtorId, Definitions, Head, Store, Ty, Value};

/// The first few numbers of a value, which is all that a shrunk counterexample has.
const NUMBERS_CHANGED: usize = 12;

impl Store {
    /// `value` with all the occurrences of one integer replaced by a smaller natural number.
    pub fn renumberings(&mut self, value: Value) -> Vec<Value> {
        let numbers = self
            .parts(&[value])
            .into_iter()
            .filter_map(Value::as_small)
            .take(NUMBERS_CHANGED);
        let changes: Vec<(i64, i64)> = numbers
            .flat_map(|number| (0..number.abs().min(4)).map(move |smaller| (number, smaller)))
            .collect();
        let renumber =
            |(from, to)| self.map_ints(value, &|number| if number == from { to } else { number });
        changes
            .into_iter()
            .map(renumber)
            .filter(|&changed| changed != value)
            .collect()
    }

    /// `value` with a new number from `fresh` wherever `ty` has a type variable.
    pub fn distinguish(
        &mut self,
        defs: &Definitions,
        value: Value,
        ty: &Ty,
        fresh: &mut impl Iterator<Item = i64>,
    ) -> Value {
        if ty.con().is_none() {
            return self.int(fresh.next().unwrap_or(0));
        }
        let Head::Ctor(ctor) = self.head(value) else {
            return value;
        };
        let fields = self
            .children(value)
            .to_vec()
            .into_iter()
            .zip(defs.fields(ctor, ty));
        let fields: Vec<Value> = fields
            .map(|(field, ty)| self.distinguish(defs, field, &ty, fresh))
            .collect();
        self.ctor(ctor, &fields)
    }

    pub fn map_ints(&mut self, value: Value, change: &impl Fn(i64) -> i64) -> Value {
        if self.head(value) == Head::Ctor(CtorId::CHAR) {
            return value;
        }
        let children: Vec<Value> = self
            .children(value)
            .to_vec()
            .into_iter()
            .map(|child| self.map_ints(child, change))
            .collect();
        match value.as_small() {
            Some(number) => self.int(change(number)),
            None if children.is_empty() => value,
            None => self.intern(self.head(value), &children),
        }
    }

    /// The ways to give the first unknown in `value` a head. An integer is one of the `atoms`, or
    /// is passed over if there are none.
    pub fn refinements(
        &mut self,
        defs: &Definitions,
        value: Value,
        ty: &Ty,
        atoms: Option<&IndexSet<Value>>,
    ) -> Vec<Value> {
        if self.is_unknown(value) && ty.is_char() {
            let codes = atoms
                .into_iter()
                .flatten()
                .filter_map(|atom| u8::try_from(atom.as_small()?).ok());
            return codes.map(|code| self.char(code)).collect();
        }
        if self.is_unknown(value) {
            let variants = defs.variants(ty);
            let built = variants
                .iter()
                .map(|(ctor, fields)| self.ctor(*ctor, &vec![Value::UNKNOWN; fields.len()]));
            let is_atom = variants.is_empty() && !ty.is_function();
            return built
                .chain(atoms.filter(|_| is_atom).into_iter().flatten().copied())
                .collect();
        }
        let ctor = match self.head(value) {
            Head::Ctor(ctor) if self.is_partial(value) => ctor,
            _ => return Vec::new(),
        };
        let mut fields = self.children(value).to_vec();
        for (index, ty) in defs.fields(ctor, ty).iter().enumerate() {
            let inner = self.refinements(defs, fields[index], ty, atoms);
            if !inner.is_empty() || atoms.is_some() && self.is_partial(fields[index]) {
                let rebuild = |field| {
                    fields[index] = field;
                    self.ctor(ctor, &fields)
                };
                return inner.into_iter().map(rebuild).collect();
            }
        }
        Vec::new()
    }

    /// Whether a complete, first-order value belongs to `ty`.
    pub fn has_type(&self, defs: &Definitions, value: Value, ty: &Ty) -> bool {
        match self.head(value) {
            Head::Int(_) => ty.is_int() || ty.con().is_none(),
            Head::Ctor(ctor) if defs.ctors_of(ty).contains(&ctor) => {
                let fields = defs.fields(ctor, ty);
                let children = self.children(value);
                fields.len() == children.len()
                    && children
                        .iter()
                        .zip(&fields)
                        .all(|(&v, ty)| self.has_type(defs, v, ty))
            }
            _ => false,
        }
    }
}
