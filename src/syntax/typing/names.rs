//! What each name means in one scope or module.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::functors::Functor;
use super::signatures::Signature;
use crate::lang::{CtorId, FuncId, Label, Span, Ty, TyVar, Var, is_private_to_library};
use crate::syntax::parse::ast::{Name, split_path};
use crate::syntax::parse::items::Defined;
use crate::syntax::{Diagnostic, Result};

/// A definition, or the reason why it was skipped.
pub type Entry<T> = std::result::Result<T, Arc<Diagnostic>>;
pub type Table<T> = IndexMap<String, Entry<T>, FxBuildHasher>;

/// A function as the code that names it sees it.
#[derive(Clone, Debug)]
pub struct Callable {
    pub func: FuncId,
    /// Variables that are passed ahead of the written arguments.
    pub captures: Vec<Var>,
    pub arity: usize,
    pub generic: Vec<TyVar>,
    pub ty: Ty,
    /// Of its first parameters. The others have none.
    pub labels: Vec<Label>,
    /// What is called instead when this many arguments are given, which is more than `arity`: the
    /// function that a contract is about.
    pub saturated: Option<(FuncId, usize)>,
}

#[derive(Clone, Debug)]
pub struct NamedType {
    pub params: Vec<TyVar>,
    pub ty: Ty,
}

/// A name that is here means what OCaml takes it to mean. Where Seraph cannot know that, the entry
/// is an error; so a definition that is skipped still hides the earlier ones of its name.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub values: Table<Callable>,
    pub types: Table<NamedType>,
    pub ctors: Table<CtorId>,
    /// The record that has each field.
    pub fields: Table<CtorId>,
    /// Every record whose fields have been in scope, the latest last.
    pub records: Vec<CtorId>,
    pub modules: Table<Arc<Names>>,
    pub signatures: Table<Arc<Signature>>,
    /// Set if this module is a functor. It then has no names.
    pub functor: Option<Arc<Functor>>,
    /// Why there may be further names: a module of unknown contents has been opened or included.
    pub unknown: Option<Arc<Diagnostic>>,
    /// Set where a signature that Seraph has not read may hide some of the names.
    pub is_sealed: bool,
}

/// The key of a logical definition, which OCaml's own code does not see.
pub fn ghost(name: &str) -> String {
    format!("ghost {name}")
}

fn poison<T>(table: &mut Table<T>, reason: &Arc<Diagnostic>) {
    for (_, entry) in table.iter_mut().filter(|(name, _)| !name.starts_with(' ')) {
        *entry = Err(reason.clone());
    }
}

fn skip<T>(table: &mut Table<T>, names: &[String], reason: &Arc<Diagnostic>) {
    table.extend(names.iter().map(|name| (name.clone(), Err(reason.clone()))));
}

impl Names {
    pub fn skipped(defined: &Defined, reason: Diagnostic) -> Names {
        let reason = Arc::new(reason);
        let mut names = Names::default();
        skip(&mut names.values, &defined.values, &reason);
        skip(&mut names.types, &defined.types, &reason);
        skip(&mut names.ctors, &defined.ctors, &reason);
        skip(&mut names.fields, &defined.fields, &reason);
        skip(&mut names.modules, &defined.modules, &reason);
        skip(&mut names.signatures, &defined.signatures, &reason);
        names
    }

    /// A module that may hold anything.
    pub fn unknown(reason: Diagnostic) -> Names {
        Names {
            unknown: Some(Arc::new(reason)),
            ..Names::default()
        }
    }

    /// Adds the names of `later`, which hide those that are here.
    pub fn extend(&mut self, later: &Names) {
        if let Some(reason) = &later.unknown {
            poison(&mut self.values, reason);
            poison(&mut self.types, reason);
            poison(&mut self.fields, reason);
            poison(&mut self.modules, reason);
            poison(&mut self.signatures, reason);
            // No module gives these another meaning.
            for (_, entry) in self
                .ctors
                .iter_mut()
                .filter(|(name, _)| name.starts_with(char::is_uppercase))
            {
                *entry = Err(reason.clone());
            }
            self.unknown = Some(reason.clone());
        }
        for name in later.values.keys() {
            self.values.swap_remove(&ghost(name));
        }
        for name in later.types.keys() {
            self.types.swap_remove(&ghost(name));
        }
        self.values.extend(later.values.clone());
        self.types.extend(later.types.clone());
        self.ctors.extend(later.ctors.clone());
        self.fields.extend(later.fields.clone());
        self.records.extend(&later.records);
        self.modules.extend(later.modules.clone());
        self.signatures.extend(later.signatures.clone());
        self.is_sealed |= later.is_sealed;
    }

    pub fn of_value(name: &str, entry: Entry<Callable>) -> Names {
        let mut names = Names::default();
        names.values.insert(name.to_owned(), entry);
        names
    }

    pub fn of_module(name: &str, module: Result<Arc<Names>>) -> Names {
        let mut names = Names::default();
        names
            .modules
            .insert(name.to_owned(), module.map_err(Arc::new));
        names
    }

    /// Its values and types, as names that only formulas see.
    pub fn as_ghosts(&self) -> Names {
        fn ghosts<T: Clone>(table: &Table<T>) -> Table<T> {
            let usable = || table.iter().filter(|(_, entry)| entry.is_ok());
            let plain = usable().filter(|(name, _)| !name.contains(' '));
            let own = usable().filter(|(name, _)| name.starts_with(&ghost("")));
            plain
                .map(|(name, entry)| (ghost(name), entry.clone()))
                .chain(own.map(|(name, entry)| (name.clone(), entry.clone())))
                .collect()
        }
        Names {
            values: ghosts(&self.values),
            types: ghosts(&self.types),
            ..Names::default()
        }
    }

    /// Drops the library's own names, which end in `_helper`, `_faster` or `_idiom`, and its own
    /// constructors, which end in `_`.
    pub fn hide_internals(&mut self) {
        self.values.retain(|name, _| !is_private_to_library(name));
        self.types.retain(|name, _| !is_private_to_library(name));
        self.modules.retain(|name, _| !is_private_to_library(name));
        self.ctors.retain(|name, _| !name.ends_with('_'));
        for module in self.modules.values_mut().flatten() {
            Arc::make_mut(module).hide_internals();
        }
    }

    /// The module that holds `name`, and the name within it.
    pub fn home<'n>(&self, name: &'n str, span: Span) -> Result<(&Names, &'n str)> {
        let (modules, last) = split_path(name);
        let mut home = self;
        for module in modules {
            home = home.entry(&home.modules, "module", module, span)?;
        }
        Ok((home, last))
    }

    fn entry<'t, T>(
        &self,
        table: &'t Table<T>,
        what: &str,
        name: &str,
        span: Span,
    ) -> Result<&'t T> {
        match (table.get(name), &self.unknown) {
            (Some(Ok(found)), _) => Ok(found),
            (Some(Err(reason)), _) | (None, Some(reason)) => Err(reason.through(name, span)),
            (None, None) => {
                let error = Diagnostic::unknown(
                    span,
                    what,
                    name,
                    table
                        .keys()
                        .map(String::as_str)
                        .filter(|key| !key.contains(' ')),
                );
                // It may be in another file of the project.
                Err(Diagnostic {
                    is_limit: what == "module",
                    ..error
                })
            }
        }
    }

    fn find<T>(
        &self,
        table: fn(&Names) -> &Table<T>,
        what: &str,
        name: &str,
        span: Span,
    ) -> Result<&T> {
        let (home, last) = self.home(name, span)?;
        if home.unknown.is_none() && !table(home).contains_key(last) {
            return Err(self.unknown_name(table, what, name, span));
        }
        match (table(home).get(last), &home.unknown) {
            (Some(Err(reason)), _) | (None, Some(reason)) => Err(reason.through(name, span)),
            _ => home.entry(table(home), what, last, span),
        }
    }

    fn unknown_name<T>(
        &self,
        table: fn(&Names) -> &Table<T>,
        what: &str,
        name: &str,
        span: Span,
    ) -> Diagnostic {
        let mut known: Vec<String> = table(self).keys().cloned().collect();
        for (module, names) in self
            .modules
            .iter()
            .filter(|(module, _)| *module != "Stdlib")
        {
            let usable = names
                .iter()
                .flat_map(|names| table(names))
                .filter(|(_, entry)| entry.is_ok());
            known.extend(usable.map(|(name, _)| format!("{module}.{name}")));
        }
        let error = Diagnostic::unknown(
            span,
            what,
            name,
            known
                .iter()
                .map(String::as_str)
                .filter(|key| !key.contains(' ')),
        );
        // A later version of the library may have it.
        let is_elsewhere = what.starts_with("module") || name.contains('.') && error.hint.is_none();
        Diagnostic {
            is_limit: is_elsewhere,
            ..error
        }
    }

    pub fn value(&self, name: &str, span: Span) -> Result<&Callable> {
        self.find(|names| &names.values, "name", name, span)
    }

    /// The logical definition that `name` means in a contract, if it means one.
    pub fn ghost(&self, name: &str, span: Span) -> Option<Result<&Callable>> {
        let (home, last) = self.home(name, span).ok()?;
        Some(
            home.values
                .get(&ghost(last))?
                .as_ref()
                .map_err(|reason| reason.through(name, span)),
        )
    }

    pub fn ty(&self, name: &Name) -> Result<&NamedType> {
        self.find(|names| &names.types, "type", &name.text, name.span)
    }

    /// The logical type that `name` means in a formula, if it means one.
    pub fn ghost_type(&self, name: &Name) -> Option<&NamedType> {
        let (home, last) = self.home(&name.text, name.span).ok()?;
        home.types.get(&ghost(last))?.as_ref().ok()
    }

    pub fn signature(&self, name: &Name) -> Result<&Arc<Signature>> {
        self.find(
            |names| &names.signatures,
            "module type",
            &name.text,
            name.span,
        )
    }

    pub fn ctor(&self, name: &str, span: Span) -> Result<CtorId> {
        self.find(|names| &names.ctors, "constructor", name, span)
            .copied()
    }

    pub fn field(&self, name: &Name) -> Result<CtorId> {
        self.find(|names| &names.fields, "field", &name.text, name.span)
            .copied()
    }

    pub fn module(&self, name: &Name) -> Result<&Arc<Names>> {
        self.find(|names| &names.modules, "module", &name.text, name.span)
    }

    /// The values that can be used.
    pub fn callables(&self) -> impl Iterator<Item = (&String, &Callable)> {
        self.values
            .iter()
            .filter(|(name, _)| !name.contains(' '))
            .filter_map(|(name, entry)| Some((name, entry.as_ref().ok()?)))
    }
}
