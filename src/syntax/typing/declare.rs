//! Type expressions and type declarations.

use rustc_hash::FxHashSet;

use super::elaborator::{Access, Elaborator};
use super::names::NamedType;
use super::tags::hash;
use crate::lang::{Ctor, Data, DataId, DataKind, Dialect, Origin, Substitution, Ty, TyCon, TyVar};
use crate::syntax::parse::ast::{GENERALISED, Name, Type, Variant};
use crate::syntax::parse::items::TypeDecl;
use crate::syntax::{Diagnostic, Result};

/// What a type variable that is not yet in scope means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NewVariables {
    Forbidden,
    Inferred,
    Rigid,
}

/// What to say of a type that is declared just as one in scope was.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeats {
    Warn,
    /// A program repeats the types of its spec.
    Expected,
    /// Likewise, with their constructors in any order.
    Reordered,
    /// It is another type, as in OCaml.
    Distinct,
}

/// A recursive polymorphic variant type is a data type of its own, as a plain variant is.
fn with_tags_as_variants(decl: &TypeDecl, group: &[TypeDecl]) -> TypeDecl {
    let mut decl = decl.clone();
    if let Some(Type::Tags(tags, included, _)) = &decl.manifest
        && included.is_empty()
        && group.iter().any(|other| decl.mentions(&other.name.text))
    {
        decl.variants = tags.clone();
        decl.variants.sort_by_key(|tag| hash(&tag.name.text));
        decl.manifest = None;
    }
    decl
}

/// The library tells what a type stands for by its first constructor.
fn kind_of(decl: &TypeDecl, origin: Origin) -> DataKind {
    match decl
        .variants
        .first()
        .map(|variant| variant.name.text.as_str())
    {
        None => DataKind::Abstract,
        Some(tag) if tag.starts_with('`') => DataKind::Tags,
        Some(_) if origin != Origin::Library => DataKind::Plain,
        Some("Other_") => DataKind::Exceptions,
        Some("Returned_") => DataKind::Outcome,
        Some("Array_") => DataKind::Array,
        Some("Seq_" | "Set_" | "Map_" | "Bag_") => DataKind::Collection,
        Some(_) => DataKind::Plain,
    }
}

impl Elaborator {
    pub fn ty(&mut self, ty: &Type, new: NewVariables) -> Result<Ty> {
        let mut all = |types: &[Type]| {
            types
                .iter()
                .map(|ty| self.ty(ty, new))
                .collect::<Result<Vec<_>>>()
        };
        match ty {
            Type::Tuple(items) => Ok(Ty::tuple(all(items)?)),
            Type::Arrow(from, to) => Ok(Ty::function(&[self.ty(from, new)?], self.ty(to, new)?)),
            Type::Named(name, args) => {
                let args = all(args)?;
                self.apply_type(name, args)
            }
            Type::Any(span) => self.new_type_variable(
                &Name {
                    text: "_".to_owned(),
                    span: *span,
                },
                new,
            ),
            Type::Var(name) => {
                let known = self.pending.type_vars.get(&name.text).cloned();
                let ty = known.map_or_else(|| self.new_type_variable(name, new), Ok)?;
                self.pending.type_vars.insert(name.text.clone(), ty.clone());
                Ok(ty)
            }
            Type::Tags(tags, included, span) => self.written_tags(tags, included, *span, new),
            Type::Labelled(.., span) => Err(Diagnostic::unsupported(*span, "labels in types")),
            Type::Unsupported(features, span) => Err(Diagnostic::unsupported(*span, features)),
        }
    }

    fn new_type_variable(&mut self, name: &Name, new: NewVariables) -> Result<Ty> {
        match new {
            NewVariables::Inferred => Ok(self.unifier.fresh()),
            NewVariables::Rigid => Ok(Ty::Var(self.unifier.rigid())),
            NewVariables::Forbidden => Err(Diagnostic::at(
                name.span,
                format!("`{}` is not a parameter of this type", name.text),
            )),
        }
    }

    fn apply_type(&self, name: &Name, args: Vec<Ty>) -> Result<Ty> {
        let logical = self.names.ghost_type(name);
        let named = match logical.filter(|_| self.pending.sees_ghosts) {
            Some(logical) => logical,
            // A logical type may be declared in terms of another.
            None => self
                .names
                .ty(name)
                .or_else(|error| logical.filter(|_| self.is_in_project).ok_or(error))?,
        };
        if named.params.len() != args.len() {
            let message = format!(
                "`{}` takes {} type argument(s), but has {}",
                name.text,
                named.params.len(),
                args.len()
            );
            return Err(Diagnostic::at(name.span, message)
                .hint("type arguments come first, as in `int list`"));
        }
        let substitution: Substitution = named.params.iter().copied().zip(args).collect();
        self.resolve(&named.ty.substitute(&substitution), name.span)
    }

    /// Declares types that may mention each other. One that repeats a type in scope is that type.
    pub fn declare_types(
        &mut self,
        decls: &[TypeDecl],
        is_recursive: bool,
        repeats: Repeats,
    ) -> Result<()> {
        for (index, decl) in decls.iter().enumerate() {
            if decls[..index]
                .iter()
                .any(|other| other.name.text == decl.name.text)
            {
                if self.dialect == Dialect::Ocaml {
                    return Err(Diagnostic::at(
                        decl.name.span,
                        format!("the type `{}` is declared twice", decl.name.text),
                    ));
                }
                self.declare_types(&decls[..index], is_recursive, repeats)?;
                return self.declare_types(&decls[index..], is_recursive, repeats);
            }
        }
        let group = if is_recursive { decls } else { &[] };
        let decls: Vec<TypeDecl> = decls
            .iter()
            .map(|decl| with_tags_as_variants(decl, group))
            .collect();
        let may_repeat = is_recursive && repeats != Repeats::Distinct;
        let mut known: Vec<Option<DataId>> = Vec::new();
        for decl in &decls {
            known.push(may_repeat.then(|| self.repeated(decl, repeats)).flatten());
        }
        // One that mentions a new type of its group is new too.
        let is_unchanged: Vec<bool> = decls
            .iter()
            .map(|it| known.iter().any(Option::is_some) && self.is_same_alias(it))
            .collect();
        while self.dialect == Dialect::Ocaml
            && let Some(stale) = (0..decls.len()).find(|&index| {
                let mut others = decls.iter().zip(&known).zip(&is_unchanged);
                known[index].is_some()
                    && others.any(|((other, id), is_unchanged)| {
                        id.is_none() && !is_unchanged && decls[index].mentions(&other.name.text)
                    })
            })
        {
            known[stale] = None;
        }
        let mut new = Vec::new();
        for (decl, id) in decls.iter().zip(known) {
            match id {
                Some(id) => self.adopt(decl, id, repeats),
                None => new.push(decl),
            }
        }
        self.declare_group(&new, is_recursive)
    }

    pub fn bind_params(&mut self, decl: &TypeDecl, params: &[TyVar]) {
        self.pending.type_vars = decl
            .params
            .iter()
            .zip(params)
            .map(|(name, &var)| (name.text.clone(), Ty::Var(var)))
            .collect();
    }

    /// In a project, a field whose type is outside the subset holds a value that nothing can use.
    pub fn field_types(&mut self, fields: &[Type]) -> Result<Vec<Ty>> {
        let field_type = |field: &Type| match self.ty(field, NewVariables::Forbidden) {
            Err(error)
                if self.is_in_project
                    && error.is_limit
                    && !matches!(field, Type::Unsupported(GENERALISED, _)) =>
            {
                Ok(self.opaque(field, error))
            }
            ty => ty,
        };
        fields.iter().map(field_type).collect()
    }

    fn opaque(&mut self, written: &Type, reason: Diagnostic) -> Ty {
        if !self.types.opaque.contains_key(&reason.message) {
            let name = match written {
                Type::Named(name, _) => name.text.clone(),
                _ => "<unsupported>".to_owned(),
            };
            let id = self.add_data(name, DataKind::Abstract, 0, self.next_data());
            self.leave_abstract(id);
            self.types.opaque.insert(reason.message.clone(), id);
        }
        Ty::data(self.types.opaque[&reason.message], Vec::new())
    }

    fn add_data(&mut self, name: String, kind: DataKind, params: usize, group: DataId) -> DataId {
        let params = (0..params).map(|_| self.unifier.rigid()).collect();
        self.defs.datas.push(Data {
            kind,
            name,
            params,
            ctors: Vec::new(),
            group,
            origin: self.origin,
        });
        DataId(self.defs.datas.len() as u32 - 1)
    }

    fn leave_abstract(&mut self, data: DataId) {
        let ctor = Ctor {
            name: "the value".to_owned(),
            data,
            fields: vec![Ty::Var(self.unifier.rigid())],
            labels: Vec::new(),
        };
        self.defs.add_ctor(ctor, false);
    }

    fn declare_group(&mut self, decls: &[&TypeDecl], is_recursive: bool) -> Result<()> {
        let group = DataId(self.defs.datas.len() as u32);
        let mut datas = Vec::new();
        for &decl in decls.iter().filter(|decl| decl.manifest.is_none()) {
            let name = format!("{}{}", self.path, decl.name.text);
            let id = self.add_data(name, kind_of(decl, self.origin), decl.params.len(), group);
            if decl.is_abstract() && self.is_in_project {
                self.leave_abstract(id);
            } else if decl.is_abstract() {
                return Err(Diagnostic::unsupported(decl.name.span, "abstract types"));
            } else if decl.has_mutable_field {
                self.types.mutable.push(id);
            }
            self.declared_types.push(id);
            if is_recursive {
                self.expose(&decl.name.text, id);
            }
            datas.push((decl, id));
        }
        self.declare_aliases(
            decls
                .iter()
                .copied()
                .filter(|decl| decl.manifest.is_some())
                .collect(),
            is_recursive,
        )?;
        for &(decl, id) in &datas {
            self.declare_variants(decl, id)?;
        }
        self.pending.type_vars.clear();
        for (decl, id) in datas {
            self.expose(&decl.name.text, id);
            if decl.is_private {
                self.types.access.insert(id, Access::Private);
            }
            if !self.is_inhabited(&self.names.ty(&decl.name)?.ty) {
                let error = Diagnostic::at(
                    decl.name.span,
                    format!("the type `{}` has no finite value", decl.name.text),
                );
                return Err(Diagnostic {
                    is_limit: self.is_in_project,
                    ..error.hint("add a constructor that does not hold the type itself")
                });
            }
        }
        Ok(())
    }

    fn declare_variants(&mut self, decl: &TypeDecl, id: DataId) -> Result<()> {
        self.bind_params(decl, &self.defs[id].params.clone());
        let group = self.defs[id].group;
        let end = DataId(
            self.defs
                .datas
                .iter()
                .rposition(|data| data.group == group)
                .unwrap_or(0) as u32,
        );
        let is_irregular = |ty: &Ty| {
            let grows = |arg: &Ty| arg.con().is_some() && !arg.vars().is_empty();
            matches!(ty.con(), Some(TyCon::Data(id)) if (group..=end).contains(&id))
                && ty.args().iter().any(grows)
        };
        check_distinct(
            "constructor",
            decl.variants.iter().map(|variant| &variant.name),
        )?;
        for Variant {
            name,
            fields,
            labels,
        } in &decl.variants
        {
            check_distinct("field", labels.iter())?;
            let fields = self.field_types(fields)?;
            if fields.iter().any(|field| field.contains(&is_irregular)) {
                return Err(Diagnostic::unsupported(name.span, "non-regular types")
                    .hint("apply a recursive type to its own parameters"));
            }
            let labels = labels.iter().map(|label| label.text.clone()).collect();
            self.defs.add_ctor(
                Ctor {
                    name: name.text.clone(),
                    data: id,
                    fields,
                    labels,
                },
                decl.is_record,
            );
        }
        Ok(())
    }

    /// Aliases may mention each other in any order, but not in a cycle.
    fn declare_aliases(&mut self, mut waiting: Vec<&TypeDecl>, is_recursive: bool) -> Result<()> {
        for decl in waiting
            .iter()
            .filter(|_| is_recursive && self.dialect == Dialect::Ocaml)
        {
            self.names.types.swap_remove(&decl.name.text);
        }
        while !waiting.is_empty() {
            let before = waiting.len();
            let mut first_error = None;
            waiting.retain(|decl| {
                let Err(error) = self.declare_alias(decl) else {
                    return false;
                };
                first_error.get_or_insert(error);
                true
            });
            if let Some(error) = first_error.filter(|_| waiting.len() == before) {
                return Err(error);
            }
        }
        Ok(())
    }

    /// What `type params t = manifest` makes of `t`.
    pub fn abbreviation(&mut self, decl: &TypeDecl) -> Result<NamedType> {
        let params: Vec<TyVar> = decl.params.iter().map(|_| self.unifier.rigid()).collect();
        self.bind_params(decl, &params);
        let missing = || Diagnostic::at(decl.name.span, "expected `=` and a type");
        let ty = self.ty(
            decl.manifest.as_ref().ok_or_else(missing)?,
            NewVariables::Forbidden,
        );
        self.pending.type_vars.clear();
        Ok(NamedType { params, ty: ty? })
    }

    fn declare_alias(&mut self, decl: &TypeDecl) -> Result<()> {
        let named = self.abbreviation(decl)?;
        // `type t = M.t = A | B` brings the constructors along.
        if let Some(id) = self
            .data_of(&named.ty)
            .filter(|_| !decl.variants.is_empty())
        {
            self.expose_constructors(id);
        }
        self.define_type(&decl.name.text, named);
        Ok(())
    }

    fn is_inhabited(&self, ty: &Ty) -> bool {
        let mut empty = self.defs.parts(ty);
        while let Some(index) = empty.iter().position(|part| {
            let variants = self.defs.variants(part);
            variants.is_empty()
                || variants
                    .iter()
                    .any(|(_, fields)| fields.iter().all(|field| !empty.contains(field)))
        }) {
            empty.swap_remove(index);
        }
        !empty.contains(ty)
    }
}

pub fn check_distinct<'a>(what: &str, names: impl Iterator<Item = &'a Name>) -> Result<()> {
    let mut seen = FxHashSet::default();
    for name in names {
        if !seen.insert(name.last()) {
            return Err(Diagnostic::at(
                name.span,
                format!("the {what} `{}` is declared twice", name.text),
            ));
        }
    }
    Ok(())
}
