//! What the values of a type are made of.

use std::sync::{Arc, PoisonError};

use super::{CtorId, Definitions, Ty, TyCon};

/// The types within one type.
#[derive(Clone, Debug)]
pub(super) struct Reach {
    parts: Arc<[Ty]>,
    is_recursive: bool,
}

impl Definitions {
    /// The one constructor of a tuple or record type.
    pub fn product(&self, ty: &Ty) -> Option<CtorId> {
        self.ctors_of(ty)
            .first()
            .copied()
            .filter(|ctor| ctor.is_product())
    }

    /// The constructors of a tuple or data type; none for any other type.
    pub fn ctors_of(&self, ty: &Ty) -> &[CtorId] {
        match ty.con() {
            Some(TyCon::Tuple) => &[CtorId::TUPLE],
            Some(TyCon::Data(id)) => &self[id].ctors,
            _ => &[],
        }
    }

    /// The types of the fields of `ctor` in a value of type `ty`.
    pub fn fields(&self, ctor: CtorId, ty: &Ty) -> Vec<Ty> {
        if ctor == CtorId::TUPLE {
            return ty.args().to_vec();
        }
        let params = &self[self[ctor].data].params;
        let mut argument = |var| {
            let position = params.iter().position(|&param| param == var);
            position
                .and_then(|position| ty.args().get(position))
                .map_or(Ty::Var(var), Ty::clone)
        };
        let instance = |field: &Ty| match field {
            // The recursive field of a regular type, which is the commonest by far.
            Ty::Con(con, args)
                if ty.con() == Some(*con)
                    && args.len() == params.len()
                    && args
                        .iter()
                        .zip(params)
                        .all(|(arg, &param)| *arg == Ty::Var(param)) =>
            {
                ty.clone()
            }
            _ => field.map_vars(&mut argument),
        };
        self[ctor].fields.iter().map(instance).collect()
    }

    pub fn variants(&self, ty: &Ty) -> Vec<(CtorId, Vec<Ty>)> {
        self.ctors_of(ty)
            .iter()
            .map(|&ctor| (ctor, self.fields(ctor, ty)))
            .collect()
    }

    /// The constructors of the type that `ctor` belongs to.
    pub fn siblings(&self, ctor: CtorId) -> &[CtorId] {
        if ctor == CtorId::TUPLE {
            &[CtorId::TUPLE]
        } else {
            &self[self[ctor].data].ctors
        }
    }

    /// Zero and successor, if `ty` is shaped like `O | S of nat`.
    pub fn peano(&self, ty: &Ty) -> Option<(CtorId, CtorId)> {
        let &[first, second] = self.ctors_of(ty) else {
            return None;
        };
        let counts = |&(zero, succ): &(CtorId, CtorId)| {
            self[zero].fields.is_empty()
                && self[succ].fields == std::slice::from_ref(ty)
                && ty.args().is_empty()
                && self.kind_of(ty) == super::DataKind::Plain
        };
        [(first, second), (second, first)].into_iter().find(counts)
    }

    /// `ty` and the types of everything that a value of it can hold, take or return.
    pub fn parts(&self, ty: &Ty) -> Vec<Ty> {
        self.reach(ty).parts.to_vec()
    }

    /// Whether a value of `whole` is, holds, takes or returns one of `part`.
    pub fn has_part(&self, whole: &Ty, part: &Ty) -> bool {
        whole == part || self.reach(whole).parts.contains(part)
    }

    fn reach(&self, ty: &Ty) -> Reach {
        if let Some(known) = self
            .reaches
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(ty)
        {
            return known.clone();
        }
        let parts = |ty| self.parts_through(ty, |_| true);
        let variants = self.variants(ty);
        let is_recursive = variants
            .iter()
            .flat_map(|(_, fields)| fields)
            .any(|field| parts(field).contains(ty));
        let reach = Reach {
            parts: parts(ty).into(),
            is_recursive,
        };
        self.reaches
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(ty.clone(), reach.clone());
        reach
    }

    /// Like [`Definitions::parts`], but it looks only into the types that are `open`.
    pub fn parts_through(&self, ty: &Ty, is_open: impl Fn(&Ty) -> bool) -> Vec<Ty> {
        let mut found = vec![ty.clone()];
        let mut next = 0;
        while let Some(ty) = found.get(next).cloned() {
            let variants = if is_open(&ty) {
                self.variants(&ty)
            } else {
                Vec::new()
            };
            let mut inner: Vec<Ty> = variants
                .into_iter()
                .flat_map(|(_, fields)| fields)
                .collect();
            if ty.is_function() {
                let (params, result) = ty.uncurry();
                inner.extend(params.into_iter().chain([result]));
            }
            for part in inner {
                if !found.contains(&part) {
                    found.push(part);
                }
            }
            next += 1;
        }
        found
    }

    /// Whether a value of `ty` can hold another one.
    pub fn is_recursive(&self, ty: &Ty) -> bool {
        !self.ctors_of(ty).is_empty() && self.reach(ty).is_recursive
    }
}
