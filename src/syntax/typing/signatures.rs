//! Module types. Reading one gives a module: some actual module as the type shows it, or else one
//! of which nothing more is known. The contracts and axioms are claimed of the first, and assumed
//! of the second.

use std::sync::Arc;

use super::claims::{Claim, Role};
use super::declare::Repeats;
use super::elaborator::{Access, Elaborator};
use super::names::{Callable, NamedType, Names, ghost};
use super::values::contract_at;
use crate::lang::{CallGraph, DataId, FuncId, Origin, Prim, Span, Ty};
use crate::spec::ClauseKind;
use crate::syntax::parse::ast::{Formula, Name};
use crate::syntax::parse::items::{
    Constraint, Declaration, Defined, Item, Module, ModuleType, TypeDecl,
};
use crate::syntax::{Diagnostic, Result};

/// A named module type, with the names that it sees.
#[derive(Debug)]
pub struct Signature {
    syntax: ModuleType,
    scope: Names,
}

impl Signature {
    pub fn new(syntax: ModuleType, scope: Names) -> Arc<Signature> {
        Arc::new(Signature { syntax, scope })
    }
}

#[derive(Clone, Default)]
pub struct Matching {
    actual: Option<Arc<Names>>,
    /// Set if the type seals `actual`, and is no functor's parameter: the first data type that it
    /// can hide, and the first function that is its own.
    seals: Option<(DataId, FuncId)>,
    /// What `with` says, by the paths within the signature.
    types: Vec<(String, NamedType)>,
    modules: Vec<(String, Arc<Names>)>,
}

impl Matching {
    pub fn assuming() -> Matching {
        Matching::default()
    }

    pub fn argument(actual: &Arc<Names>) -> Matching {
        Matching {
            actual: Some(actual.clone()),
            ..Matching::default()
        }
    }

    pub fn sealing(actual: &Arc<Names>, data: DataId, func: FuncId) -> Matching {
        Matching {
            seals: Some((data, func)),
            ..Matching::argument(actual)
        }
    }

    /// For the type of one of its modules.
    fn inner(&self, name: &Name) -> Matching {
        fn below<T: Clone>(entries: &[(String, T)], module: &str) -> Vec<(String, T)> {
            let within = |(path, entry): &(String, T)| {
                let rest = path.strip_prefix(module)?.strip_prefix('.')?;
                Some((rest.to_owned(), entry.clone()))
            };
            entries.iter().filter_map(within).collect()
        }
        let module = |actual: &Arc<Names>| {
            let found = actual.module(name).cloned();
            found.unwrap_or_else(|error| Arc::new(Names::unknown(error)))
        };
        Matching {
            actual: self.actual.as_ref().map(module),
            seals: self.seals,
            types: below(&self.types, &name.text),
            modules: below(&self.modules, &name.text),
        }
    }
}

fn given<'a, T>(entries: &'a [(String, T)], name: &Name) -> Option<&'a T> {
    let found = entries.iter().find(|(path, _)| *path == name.text);
    found.map(|(_, entry)| entry)
}

impl Elaborator {
    pub fn module_of_type(&mut self, ty: &ModuleType, matching: &Matching) -> Result<Arc<Names>> {
        if self.hides_abbreviations && matching.seals.is_some() {
            return self.module_of_type(ty, &Matching::assuming());
        }
        let unread = match ty {
            ModuleType::Signature(items) => {
                return Ok(self.exports_of(|this| {
                    for item in items.iter() {
                        this.signature_item(item, matching);
                    }
                }));
            }
            ModuleType::Path(path) => match self.names.signature(path).cloned() {
                Ok(signature) => {
                    let outer = std::mem::replace(&mut self.names, signature.scope.clone());
                    let module = self.module_of_type(&signature.syntax, matching);
                    self.names = outer;
                    return module;
                }
                Err(error) => error,
            },
            ModuleType::With(inner, constraint) => match self.constrained(matching, constraint) {
                Ok(matching) => return self.module_of_type(inner, &matching),
                Err(_) if matching.actual.is_some() => return self.module_of_type(inner, matching),
                Err(error) => error,
            },
            ModuleType::Functor(parameter, result) => {
                return Ok(self.functor_of_type(matching.actual.as_ref(), parameter, result));
            }
            ModuleType::Unsupported(features, span) => Diagnostic::unsupported(*span, features),
        };
        let actual = matching.actual.as_deref().ok_or(unread)?;
        Ok(Arc::new(Names {
            is_sealed: true,
            ..actual.clone()
        }))
    }

    fn constrained(&mut self, matching: &Matching, constraint: &Constraint) -> Result<Matching> {
        let mut matching = matching.clone();
        match constraint {
            Constraint::Type(decl) => {
                let ty = self.attempt(|this| this.abbreviation(decl))?;
                matching.types.push((decl.name.text.clone(), ty));
            }
            Constraint::Module(name, value) => {
                let module = self.names.module(value)?.clone();
                matching.modules.push((name.text.clone(), module));
            }
        }
        Ok(matching)
    }

    fn signature_item(&mut self, item: &Item, matching: &Matching) {
        match (item, matching.actual.as_deref()) {
            (
                Item::Types {
                    decls,
                    is_recursive,
                },
                _,
            ) => self.signature_types(decls, *is_recursive, matching),
            (Item::Module(name, Module::Declared(ty)), _) => self.declare_module(name, |this| {
                match given(&matching.modules, name).filter(|_| matching.actual.is_none()) {
                    Some(module) => Ok(module.clone()),
                    None => this.module_of_type(ty, &matching.inner(name)),
                }
            }),
            (Item::Include(Module::Declared(ty)), _) => {
                let included = self.module_of_type(ty, matching);
                let mut names = self.contents(included, Span::default());
                if names.is_sealed {
                    // The whole of the actual module stands in, and must not undo what is declared.
                    names.extend(&self.exports);
                }
                self.define(&names);
            }
            (Item::Value(declaration), Some(actual)) => {
                self.match_value(declaration, actual, matching)
            }
            (Item::Exception(variant), Some(actual)) => {
                let mut names = Names::default();
                let Name { text, span } = &variant.name;
                let ctor = actual.ctor(text, *span);
                if let Err(error) = &ctor
                    && matching.seals.is_none()
                {
                    // The proof of a functor takes its parameter's exceptions to be distinct.
                    self.annotate(text, *span, Err(error.clone()));
                }
                names.ctors.insert(text.clone(), ctor.map_err(Arc::new));
                self.define(&names);
            }
            (Item::Axiom(name, formula), Some(_)) => self.match_axiom(name, formula, matching),
            _ => self.declare_item(item, Repeats::Distinct),
        }
    }

    fn signature_types(&mut self, decls: &[TypeDecl], is_recursive: bool, matching: &Matching) {
        let (mut new, mut known) = (Vec::new(), Vec::new());
        for decl in decls {
            let constrained = given(&matching.types, &decl.name);
            let found = match matching.actual.as_deref() {
                Some(actual)
                    if actual.unknown.is_some() || actual.types.contains_key(&decl.name.text) =>
                {
                    actual.ty(&decl.name).cloned()
                }
                // A logical type, or one that `:=` has replaced.
                _ => match constrained {
                    Some(ty) => Ok(ty.clone()),
                    None => {
                        let mut decl = decl.clone();
                        if self.hides_abbreviations && decl.is_private {
                            decl.manifest = None;
                        }
                        new.push(decl);
                        continue;
                    }
                },
            };
            match found {
                Ok(named) => self.show_type(
                    decl,
                    named,
                    matching.seals.filter(|_| constrained.is_none()),
                ),
                Err(error) => self.define(&Names::skipped(
                    &Defined::by_types(std::slice::from_ref(decl)),
                    error,
                )),
            }
            known.push(decl.clone());
        }
        self.declare_type_item(&new, is_recursive, Repeats::Distinct);
        if matching.seals.is_some() || matching.actual.is_none() {
            return self.declare_type_specs(&known);
        }
        // A functor takes the invariant to hold of every value that its argument has.
        for decl in &known {
            let name = format!("the invariant of {}", decl.name.text);
            let claims = match self.invariants_of(decl) {
                Ok(clauses) => clauses.into_iter().map(Claim::Lemma).map(Ok).collect(),
                Err(error) => vec![Err(error)],
            };
            for claim in claims {
                self.annotate(&name, decl.name.span, claim);
            }
        }
    }

    /// Brings an existing type into scope, with as much of it as `decl` shows.
    fn show_type(&mut self, decl: &TypeDecl, named: NamedType, seals: Option<(DataId, FuncId)>) {
        if let Some(id) = self.data_of(&named.ty) {
            if !decl.variants.is_empty() {
                self.expose_constructors(id);
            }
            let own_name = self.defs[id].name.rsplit('.').next();
            let is_own =
                seals.is_some_and(|(first, _)| id >= first) && own_name == Some(&decl.name.text);
            if is_own && decl.is_abstract() {
                self.types.access.insert(id, Access::Hidden);
            } else if is_own && decl.is_private {
                self.types.access.insert(id, Access::Private);
            }
        }
        self.define_type(&decl.name.text, named);
    }

    fn match_value(&mut self, declaration: &Declaration, actual: &Names, matching: &Matching) {
        let name = &declaration.name;
        let logical = actual
            .values
            .get(&ghost(&name.text))
            .filter(|_| declaration.is_ghost);
        let found = match logical {
            Some(entry) => entry
                .clone()
                .map_err(|reason| reason.through(&name.text, name.span)),
            None if declaration.is_ghost && !actual.values.contains_key(&name.text) => {
                if matching.seals.is_some() && self.is_about_plain_types(declaration) {
                    return self.assume_value(declaration);
                }
                let message = format!("the module gives no definition of `{}`", name.text);
                Err(Diagnostic {
                    is_limit: true,
                    ..Diagnostic::at(name.span, message)
                })
            }
            None => actual.value(&name.text, name.span).cloned(),
        };
        let found = found.and_then(|found| match self.defs[found.func].origin {
            Origin::Operator(Prim::And | Prim::Or) => Err(Diagnostic::unsupported(
                name.span,
                "`&&` and `||` behind a `val`",
            )),
            _ => Ok(found),
        });
        let is_stated = declaration.contract.is_some()
            && !(declaration.is_ghost
                && declaration.contract().is_ok_and(|it| it.ensures.is_empty()));
        let seen = found.clone().and_then(|found| {
            self.attempt(|this| this.matched(declaration, &found, is_stated, matching))
        });
        if let Err(error) = &seen
            && is_stated
        {
            self.annotate(&name.text, name.span, Err(error.clone()));
        }
        let entry = seen.or(found).map_err(Arc::new);
        self.define(&Names::of_value(&declaration.key(), entry));
    }

    /// Whether a logical function owes nothing to the representation of some type of the user's.
    fn is_about_plain_types(&mut self, declaration: &Declaration) -> bool {
        let declared = self.attempt(|this| {
            let seen = this.declared(declaration)?;
            this.finish().map(|()| seen)
        });
        let is_users = |ty: &Ty| {
            self.data_of(ty)
                .is_some_and(|id| self.defs[id].origin == Origin::User)
        };
        let mentions_own = self
            .exports
            .types
            .keys()
            .any(|name| declaration.ty.mentions(name));
        declared.is_ok_and(|seen| !seen.ty.contains(&is_users)) && !mentions_own
    }

    fn matched(
        &mut self,
        declaration: &Declaration,
        actual: &Callable,
        is_stated: bool,
        matching: &Matching,
    ) -> Result<Callable> {
        let (name, seen) = (&declaration.name, self.declared(declaration)?);
        let plain = self.seen_as(name, actual, &seen)?;
        if !is_stated && matching.seals.is_some() {
            return self.finish().map(|()| plain);
        }
        let contract = contract_at(declaration.contract()?, &seen);
        let (callable, specified) = self.specify(name, actual, &seen, seen.arity, &contract)?;
        let says_nothing = specified.clauses.is_empty();
        let annotation = self.annotate(&name.text, name.span, Ok(Claim::Contract(specified)));
        if !is_stated {
            // The proof of a functor takes every function of its parameter to return.
            annotation.role = Role::Support;
        }
        Ok(if says_nothing { plain } else { callable })
    }

    /// It is to be proved, unless it is about a function that the signature leaves undefined.
    fn match_axiom(&mut self, name: &Name, formula: &Formula, matching: &Matching) {
        let clause = self.formula(ClauseKind::Property, formula);
        let is_assumed =
            clause
                .as_ref()
                .ok()
                .zip(matching.seals)
                .is_some_and(|(clause, (_, first))| {
                    let used = CallGraph::new(&self.defs).reachable([clause.formula]);
                    used.into_iter()
                        .any(|func| func >= first && self.defs[func].is_abstract)
                });
        match clause.map(Claim::Lemma) {
            Ok(claim) if is_assumed => self.assume(&name.text, Some(claim)),
            claim => _ = self.annotate(&name.text, name.span, claim),
        }
    }
}
