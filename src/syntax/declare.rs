//! Type expressions and type declarations.

use super::ast::{Name, Type, TypeBody, TypeDecl};
use super::elaborator::{Elaborator, NamedType};
use super::{Diagnostic, Result};
use crate::lang::{Ctor, CtorId, Data, DataId, Dialect, Substitution, Ty, TyCon, TyVar};
use crate::spec::Warning;

/// What a type variable that is not yet in scope means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NewVariables {
    Forbidden,
    Inferred,
    Rigid,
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
            Type::Var(name) => {
                let ty = match (self.pending.type_vars.get(&name.text), new) {
                    (Some(ty), _) => ty.clone(),
                    (None, NewVariables::Inferred) => self.unifier.fresh(),
                    (None, NewVariables::Rigid) => Ty::Var(self.unifier.rigid()),
                    (None, NewVariables::Forbidden) => {
                        return Err(Diagnostic::at(
                            name.span,
                            format!("`{}` is not a parameter of this type", name.text),
                        ));
                    }
                };
                self.pending.type_vars.insert(name.text.clone(), ty.clone());
                Ok(ty)
            }
        }
    }

    fn apply_type(&self, Name { text, span }: &Name, args: Vec<Ty>) -> Result<Ty> {
        let Some(named) = self.types.get(text) else {
            return Err(match text.as_str() {
                "string" | "char" | "float" | "array" | "ref" if self.dialect == Dialect::Ocaml => {
                    Diagnostic::unsupported(
                        *span,
                        &format!("values of type `{text}`"),
                        "use `int`, `bool`, tuples, lists and variants",
                    )
                }
                _ => {
                    Diagnostic::unknown(*span, "type", text, self.types.keys().map(String::as_str))
                }
            });
        };
        if named.params.len() != args.len() {
            let message = format!(
                "`{text}` takes {} type argument(s), but has {}",
                named.params.len(),
                args.len()
            );
            return Err(
                Diagnostic::at(*span, message).hint("type arguments come first, as in `int list`")
            );
        }
        let substitution: Substitution = named.params.iter().copied().zip(args).collect();
        self.resolve(&named.ty.substitute(&substitution), *span)
    }

    /// Declares types that may mention each other. One that repeats a type in scope is that type.
    pub fn declare_types(&mut self, decls: &[TypeDecl], warn_of_repeats: bool) -> Result<()> {
        let mut new: Vec<&TypeDecl> = Vec::new();
        for (index, decl) in decls.iter().enumerate() {
            if new.iter().any(|other| other.name.text == decl.name.text) {
                if self.dialect == Dialect::Ocaml {
                    return Err(Diagnostic::at(
                        decl.name.span,
                        format!("the type `{}` is declared twice", decl.name.text),
                    ));
                }
                self.declare_group(&new)?;
                return self.declare_types(&decls[index..], warn_of_repeats);
            }
            if !self.adopt(decl, warn_of_repeats) {
                new.push(decl);
            }
        }
        self.declare_group(&new)
    }

    /// Lets `decl` stand for the existing type that it spells out, if there is one.
    fn adopt(&mut self, decl: &TypeDecl, warn: bool) -> bool {
        let TypeBody::Variants(variants) = &decl.body else {
            return false;
        };
        let is_boolean = self.dialect == Dialect::Mls
            && variants
                .iter()
                .all(|(name, _)| name.text == "True" || name.text == "False");
        let known = self
            .types
            .get(&decl.name.text)
            .and_then(|named| named.ty.con());
        let Some(TyCon::Data(id)) = (if is_boolean {
            Some(TyCon::Data(DataId::BOOL))
        } else {
            known
        }) else {
            return false;
        };
        let data = self.defs[id].clone();
        self.bind_params(decl, &data.params);
        // In OCaml the order of constructors is that of `<`, so a type in another order is another type.
        let is_in_order = self.dialect == Dialect::Mls
            || data
                .ctors
                .iter()
                .zip(variants)
                .all(|(&ctor, (name, _))| self.defs[ctor].name == name.text);
        let same = is_in_order
            && data.params.len() == decl.params.len()
            && data.ctors.len() == variants.len()
            && data.ctors.iter().all(|&ctor| {
                let twin = variants
                    .iter()
                    .find(|(name, _)| name.text == self.dialect.ctor_name(&self.defs, ctor));
                twin.is_some_and(|(_, fields)| {
                    self.fields(fields)
                        .is_ok_and(|fields| fields == self.defs[ctor].fields)
                })
            });
        self.pending.type_vars.clear();
        if same {
            if self.declared_types.contains(&id) && warn {
                let message = format!(
                    "the type `{}` is declared twice; both are read as one",
                    decl.name.text
                );
                self.warnings
                    .push(Warning::new("redeclared", message).at(decl.name.span));
            }
            self.declared_types.push(id);
            self.defs.datas[id.0 as usize].name = decl.name.text.clone();
            self.expose(id);
        }
        same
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

    fn declare_group(&mut self, decls: &[&TypeDecl]) -> Result<()> {
        let group = DataId(self.defs.datas.len() as u32);
        let mut datas = Vec::new();
        let mut aliases = Vec::new();
        for &decl in decls {
            let params: Vec<TyVar> = decl.params.iter().map(|_| self.unifier.rigid()).collect();
            match &decl.body {
                TypeBody::Alias(body) => aliases.push((decl, params, body)),
                TypeBody::Variants(variants) => {
                    let id = DataId(self.defs.datas.len() as u32);
                    self.defs.datas.push(Data {
                        name: decl.name.text.clone(),
                        params,
                        ctors: Vec::new(),
                        group,
                    });
                    self.declared_types.push(id);
                    self.expose(id);
                    datas.push((decl, id, variants));
                }
            }
        }
        self.declare_aliases(aliases)?;
        for &(decl, id, variants) in &datas {
            self.bind_params(decl, &self.defs[id].params.clone());
            for (index, (name, fields)) in variants.iter().enumerate() {
                if variants[..index]
                    .iter()
                    .any(|(earlier, _)| earlier.text == name.text)
                {
                    return Err(Diagnostic::at(
                        name.span,
                        format!("the constructor `{}` is declared twice", name.text),
                    ));
                }
                let fields = self.fields(fields)?;
                let irregular = |ty: &Ty| {
                    matches!(ty.con(), Some(TyCon::Data(id)) if id >= group)
                        && ty
                            .args()
                            .iter()
                            .any(|arg| arg.con().is_some() && !arg.vars().is_empty())
                };
                if fields.iter().any(|field| field.contains(&irregular)) {
                    return Err(Diagnostic::unsupported(
                        name.span,
                        "non-regular types",
                        "apply a recursive type to its own parameters",
                    ));
                }
                self.defs.datas[id.0 as usize]
                    .ctors
                    .push(CtorId(self.defs.ctors.len() as u32));
                self.defs.ctors.push(Ctor {
                    name: name.text.clone(),
                    data: id,
                    fields,
                });
            }
            self.expose(id);
        }
        self.pending.type_vars.clear();
        match datas
            .iter()
            .find(|(decl, ..)| !self.is_inhabited(&self.types[&decl.name.text].ty))
        {
            Some((decl, ..)) => Err(Diagnostic::at(
                decl.name.span,
                format!("the type `{}` has no finite value", decl.name.text),
            )
            .hint("add a constructor that does not hold the type itself")),
            None => Ok(()),
        }
    }

    /// Aliases may mention each other in any order, but not in a cycle.
    fn declare_aliases(&mut self, mut waiting: Vec<(&TypeDecl, Vec<TyVar>, &Type)>) -> Result<()> {
        while !waiting.is_empty() {
            let before = waiting.len();
            let mut first_error = None;
            waiting.retain(|(decl, params, body)| {
                self.bind_params(decl, params);
                match self.ty(body, NewVariables::Forbidden) {
                    Ok(ty) => self.types.insert(
                        decl.name.text.clone(),
                        NamedType {
                            params: params.clone(),
                            ty,
                        },
                    ),
                    Err(error) => {
                        first_error.get_or_insert(error);
                        return true;
                    }
                };
                false
            });
            if let Some(error) = first_error.filter(|_| waiting.len() == before) {
                return Err(error);
            }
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
