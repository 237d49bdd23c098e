//! Types that are declared again, as a program repeats those of its spec.

use super::declare::{NewVariables, Repeats};
use super::elaborator::Elaborator;
use crate::lang::{DataId, Dialect, Origin, TyCon};
use crate::spec::Warning;
use crate::syntax::parse::ast::Variant;
use crate::syntax::parse::items::TypeDecl;

impl Elaborator {
    /// Whether `decl` is an abbreviation for what its name already means.
    pub fn is_same_alias(&mut self, decl: &TypeDecl) -> bool {
        let (Ok(known), Some(manifest)) = (self.names.ty(&decl.name).cloned(), &decl.manifest)
        else {
            return false;
        };
        self.bind_params(decl, &known.params);
        let ty = self.ty(manifest, NewVariables::Forbidden);
        self.pending.type_vars.clear();
        ty.is_ok_and(|ty| ty == known.ty)
    }

    /// The existing type that `decl` spells out, if there is one.
    pub fn repeated(&mut self, decl: &TypeDecl, repeats: Repeats) -> Option<DataId> {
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
            return None;
        };
        let is_reachable = self.defs[id].origin != Origin::Library || id.is_builtin();
        // A program may list the constructors of its spec in another order.
        let in_any_order =
            self.dialect == Dialect::Mls || repeats == Repeats::Reordered && !id.is_builtin();
        let is_plain = decl.manifest.is_none() && !decl.variants.is_empty();
        (is_plain && is_reachable && self.spells_out(decl, id, in_any_order)).then_some(id)
    }

    pub fn adopt(&mut self, decl: &TypeDecl, id: DataId, repeats: Repeats) {
        let order = self.defs[id]
            .ctors
            .iter()
            .map(|&ctor| &self.defs[ctor].name);
        if !decl.is_record && !order.eq(decl.variants.iter().map(|variant| &variant.name.text)) {
            self.types.reordered.push(id);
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
        if self.dialect == Dialect::Mls && id == DataId::BOOL {
            self.defs.datas[id.0 as usize].name = decl.name.text.clone();
        }
        self.expose(&decl.name.text, id);
    }

    fn spells_out(&mut self, decl: &TypeDecl, id: DataId, in_any_order: bool) -> bool {
        let data = self.defs[id].clone();
        if data.params.len() != decl.params.len() || data.ctors.len() != decl.variants.len() {
            return false;
        }
        self.bind_params(decl, &data.params);
        let is_same = data.ctors.iter().enumerate().all(|(position, &ctor)| {
            let is_twin = |variant: &&Variant| {
                ctor.is_record() || variant.name.text == self.dialect.ctor_name(&self.defs, ctor)
            };
            let candidates = if in_any_order {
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
                        .field_types(&twin.fields)
                        .is_ok_and(|fields| fields == self.defs[ctor].fields)
            })
        });
        self.pending.type_vars.clear();
        is_same
    }
}
