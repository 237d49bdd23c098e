//! The types within an input, numbered, with what generating needs to know of each.

use crate::lang::{CtorId, Machine, Ty};

/// An index into [`Kinds`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KindId(pub usize);

pub struct Variant {
    pub ctor: CtorId,
    pub fields: Vec<KindId>,
    /// The size of its smallest value.
    pub least_size: u32,
}

pub struct Kind {
    pub ty: Ty,
    pub variants: Vec<Variant>,
    pub least_size: u32,
    pub is_recursive: bool,
    /// Whether it has values with any number of constructors.
    pub can_grow: bool,
}

pub struct Kinds(Vec<Kind>);

impl Kinds {
    /// The tuple of all the arguments.
    pub const ARGUMENTS: KindId = KindId(0);

    pub fn new(machine: &mut Machine, arguments: &[Ty]) -> Kinds {
        let Machine {
            defs, generator, ..
        } = machine;
        let types = defs.parts(&Ty::tuple(arguments.to_vec()));
        let id = |ty: &Ty| KindId(types.iter().position(|known| known == ty).unwrap_or(0));
        let mut kinds = Vec::new();
        for ty in &types {
            let mut variants = Vec::new();
            for (ctor, fields) in defs.variants(ty) {
                let sizes = fields.iter().map(|field| generator.least_size(defs, field));
                let least_size = sizes.fold(u32::from(ctor != CtorId::TUPLE), u32::saturating_add);
                variants.push(Variant {
                    ctor,
                    fields: fields.iter().map(id).collect(),
                    least_size,
                });
            }
            kinds.push(Kind {
                ty: ty.clone(),
                variants,
                least_size: generator.least_size(defs, ty),
                is_recursive: defs.is_recursive(ty),
                can_grow: !ty.is_function()
                    && defs.parts(ty).iter().any(|part| defs.is_recursive(part)),
            });
        }
        Kinds(kinds)
    }

    pub fn are_listed_whole(&self) -> bool {
        self.0.iter().all(|kind| kind.ty.is_listed_whole())
    }

    pub fn fields(&self, kind: KindId, ctor: CtorId) -> &[KindId] {
        let variant = self[kind]
            .variants
            .iter()
            .find(|variant| variant.ctor == ctor);
        variant.map_or(&[], |variant| &variant.fields)
    }
}

impl std::ops::Index<KindId> for Kinds {
    type Output = Kind;

    fn index(&self, id: KindId) -> &Kind {
        &self.0[id.0]
    }
}
