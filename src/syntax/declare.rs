//! Type expressions and type declarations.

use rustc_hash::FxHashSet;

use super::ast::{Name, Type, TypeDecl, Variant};
use super::elaborator::Elaborator;
use super::names::NamedType;
use super::{Diagnostic, Result};
use crate::lang::{Ctor, Data, DataId, Dialect, Origin, Substitution, Ty, TyCon, TyVar};
use crate::spec::Warning;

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
        // Gospel's name for the integers that Seraph has anyway.
        if self.pending.sees_ghosts && name.text == "integer" && self.names.ty(name).is_err() {
            return Ok(Ty::int());
        }
        let named = self.names.ty(name)?;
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
        let mut new: Vec<&TypeDecl> = Vec::new();
        for (index, decl) in decls.iter().enumerate() {
            if new.iter().any(|other| other.name.text == decl.name.text) {
                if self.dialect == Dialect::Ocaml {
                    return Err(Diagnostic::at(
                        decl.name.span,
                        format!("the type `{}` is declared twice", decl.name.text),
                    ));
                }
                self.declare_group(&new, is_recursive)?;
                return self.declare_types(&decls[index..], is_recursive, repeats);
            }
            if !is_recursive || !self.adopt(decl, repeats) {
                new.push(decl);
            }
        }
        self.declare_group(&new, is_recursive)
    }

    /// Lets `decl` stand for the existing type that it spells out, if there is one.
    fn adopt(&mut self, decl: &TypeDecl, repeats: Repeats) -> bool {
        let is_truth = |variant: &Variant| matches!(variant.name.text.as_str(), "True" | "False");
        let is_boolean = self.dialect == Dialect::Mls && decl.variants.iter().all(is_truth);
        let known = self
            .names
            .ty(&decl.name)
            .ok()
            .and_then(|named| named.ty.con());
        let Some(TyCon::Data(id)) = (if is_boolean {
            Some(TyCon::Data(DataId::BOOL))
        } else {
            known
        }) else {
            return false;
        };
        if decl.manifest.is_some()
            || self.defs[id].origin == Origin::Library && !id.is_builtin()
            || !self.spells_out(decl, id)
        {
            return false;
        }
        if self.declared_types.contains(&id) && repeats == Repeats::Warn && self.path.is_empty() {
            let message = format!(
                "the type `{}` is declared twice; both are read as one",
                decl.name.text
            );
            self.warnings
                .push(Warning::new("redeclared", message).at(decl.name.span));
        }
        self.declared_types.push(id);
        if is_boolean {
            self.defs.datas[id.0 as usize].name = decl.name.text.clone();
        }
        self.expose(&decl.name.text, id);
        true
    }

    fn spells_out(&mut self, decl: &TypeDecl, id: DataId) -> bool {
        let data = self.defs[id].clone();
        if data.params.len() != decl.params.len() || data.ctors.len() != decl.variants.len() {
            return false;
        }
        self.bind_params(decl, &data.params);
        let is_same = data.ctors.iter().enumerate().all(|(position, &ctor)| {
            let is_twin = |variant: &&Variant| {
                ctor.is_record() || variant.name.text == self.dialect.ctor_name(&self.defs, ctor)
            };
            // In OCaml the order of constructors is that of `<`, so a type in another order is
            // another type.
            let candidates = if self.dialect == Dialect::Mls {
                &decl.variants[..]
            } else {
                &decl.variants[position..=position]
            };
            candidates.iter().find(is_twin).is_some_and(|twin| {
                ctor.is_record() == decl.is_record
                    && twin
                        .labels
                        .iter()
                        .map(|label| &label.text)
                        .eq(&self.defs[ctor].labels)
                    && self
                        .fields(&twin.fields)
                        .is_ok_and(|fields| fields == self.defs[ctor].fields)
            })
        });
        self.pending.type_vars.clear();
        is_same
    }

    fn bind_params(&mut self, decl: &TypeDecl, params: &[TyVar]) {
        self.pending.type_vars = decl
            .params
            .iter()
            .zip(params)
            .map(|(name, &var)| (name.text.clone(), Ty::Var(var)))
            .collect();
    }

    fn fields(&mut self, fields: &[Type]) -> Result<Vec<Ty>> {
        fields
            .iter()
            .map(|field| self.ty(field, NewVariables::Forbidden))
            .collect()
    }

    fn declare_group(&mut self, decls: &[&TypeDecl], is_recursive: bool) -> Result<()> {
        let group = DataId(self.defs.datas.len() as u32);
        let mut datas = Vec::new();
        for &decl in decls.iter().filter(|decl| decl.manifest.is_none()) {
            let id = DataId(self.defs.datas.len() as u32);
            let params = decl.params.iter().map(|_| self.unifier.rigid()).collect();
            let name = format!("{}{}", self.path, decl.name.text);
            self.defs.datas.push(Data {
                name,
                params,
                ctors: Vec::new(),
                group,
                origin: self.origin,
            });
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
            if !self.is_inhabited(&self.names.ty(&decl.name)?.ty) {
                let error = Diagnostic::at(
                    decl.name.span,
                    format!("the type `{}` has no finite value", decl.name.text),
                );
                return Err(error.hint("add a constructor that does not hold the type itself"));
            }
        }
        Ok(())
    }

    fn declare_variants(&mut self, decl: &TypeDecl, id: DataId) -> Result<()> {
        self.bind_params(decl, &self.defs[id].params.clone());
        let group = self.defs[id].group;
        let is_irregular = |ty: &Ty| {
            let grows = |arg: &Ty| arg.con().is_some() && !arg.vars().is_empty();
            matches!(ty.con(), Some(TyCon::Data(id)) if id >= group) && ty.args().iter().any(grows)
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
            let fields = self.fields(fields)?;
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

    fn declare_alias(&mut self, decl: &TypeDecl) -> Result<()> {
        let params: Vec<TyVar> = decl.params.iter().map(|_| self.unifier.rigid()).collect();
        self.bind_params(decl, &params);
        for ty in self.fields(decl.manifest.as_slice())? {
            // `type t = M.t = A | B` brings the constructors along.
            if let Some(TyCon::Data(id)) = ty.con().filter(|_| !decl.variants.is_empty()) {
                self.expose_constructors(id);
            }
            self.define_type(
                &decl.name.text,
                NamedType {
                    params: params.clone(),
                    ty,
                },
            );
        }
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
