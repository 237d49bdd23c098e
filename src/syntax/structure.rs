//! The items of files and modules. One that cannot be used is skipped, and is an error only where
//! it is needed.

use std::sync::Arc;

use super::ast::{self, Binding, Defined, Item, Module, Name, TypeDecl};
use super::declare::Repeats;
use super::elaborator::{Elaborator, Pending};
use super::names::{Callable, Names};
use super::ocaml::{Notation, Ocaml};
use super::source::Snippet;
use super::{Diagnostic, Result};
use crate::lang::{FuncId, Origin, Span};

fn defined_by_types(decls: &[TypeDecl]) -> Defined {
    let mut defined = Defined::default();
    for decl in decls {
        defined.types.push(decl.name.text.clone());
        for variant in &decl.variants {
            if decl.is_record {
                defined
                    .fields
                    .extend(variant.labels.iter().map(|label| label.text.clone()));
            } else {
                defined.ctors.push(variant.name.text.clone());
            }
        }
    }
    defined
}

pub fn defined_by_bindings(bindings: &[Binding]) -> Defined {
    let values = bindings
        .iter()
        .flat_map(|binding| binding.pattern.names())
        .map(str::to_owned)
        .collect();
    Defined {
        values,
        ..Defined::default()
    }
}

impl Elaborator {
    pub fn parser<'a>(&self, text: &'a Snippet, notation: Notation) -> Result<Ocaml<'a>> {
        Ocaml::new(text, notation, &|operator| {
            self.names.values.contains_key(operator)
        })
    }

    /// Reads a file of definitions. Gives the errors in it that OCaml would report too.
    pub fn declare_file(
        &mut self,
        text: &Snippet,
        notation: Notation,
        repeats: Repeats,
    ) -> Result<Vec<Diagnostic>> {
        let items = self.parser(text, notation)?.file();
        let known = self.skipped.len();
        self.declare_items(&items, repeats);
        Ok(self.skipped[known..]
            .iter()
            .filter(|error| !error.is_limit && error.uses.is_empty())
            .cloned()
            .collect())
    }

    fn declare_items(&mut self, items: &[Item], repeats: Repeats) {
        for item in items {
            match item {
                Item::Types {
                    decls,
                    is_recursive,
                } => {
                    let outcome =
                        self.attempt(|this| this.declare_types(decls, *is_recursive, repeats));
                    outcome.unwrap_or_else(|error| self.skip(&defined_by_types(decls), error));
                }
                Item::Let(bindings) => self.declare_annotated(bindings),
                Item::Module(name, module) => self.declare_module(name, module, repeats),
                Item::Open(module) => {
                    let names = self.contents(module, repeats);
                    self.names.extend(&names);
                }
                Item::Include(module) => {
                    let names = self.contents(module, repeats);
                    self.define(&names);
                }
                Item::Skipped(defined, error) => self.skip(defined, error.clone()),
                Item::Example(formula) => self.declare_example(formula),
                Item::Ghost(binding) => self.declare_ghost(binding),
                Item::Lemma(name, formula) => self.declare_lemma(name, formula),
                Item::Unchecked(error) => self.report_unchecked(error.clone()),
                Item::IncludeFile(_) => {}
            }
        }
    }

    /// Runs `declare`, and forgets the functions and types that it has added if it fails.
    pub fn attempt<T>(&mut self, declare: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let extent = self.defs.extent();
        let warnings = self.warnings.len();
        declare(self).inspect_err(|_| {
            self.defs.truncate(extent);
            self.warnings.truncate(warnings);
            if let Some(survey) = &mut self.survey {
                let is_kept = |owner: FuncId| (owner.0 as usize) < self.defs.funcs.len();
                survey.sites.retain(|site| is_kept(site.owner));
                survey.holes.retain(|hole| is_kept(hole.site.owner));
            }
            self.pending = Pending::default();
        })
    }

    pub fn skip(&mut self, defined: &Defined, error: Diagnostic) {
        self.define(&Names::skipped(defined, error.clone()));
        self.skipped.push(error);
    }

    /// One top-level `let`, whose left sides may be any patterns.
    pub fn declare_values(&mut self, bindings: &[Binding]) -> Result<()> {
        // In the library, `let ( @ ) = List.append` is one function with two names.
        if let [Binding { pattern, value, .. }] = bindings
            && let Some((name, original)) = pattern.as_name().zip(value.as_name())
            && self.origin == Origin::Library
            && let Ok(Callable {
                func, arity: 1.., ..
            }) = self.names.value(original, value.span)
        {
            self.publish(name, *func);
            return Ok(());
        }
        if bindings
            .iter()
            .all(|binding| binding.pattern.as_name().is_some())
        {
            return self.declare_functions(bindings).map(drop);
        }
        // `let a, b = e` is `let a = (let a, b = e in a) and b = ...`, and one more that only runs
        // `e`.
        let mut named = Vec::new();
        for Binding { pattern, value, .. } in bindings {
            let span = pattern.span;
            let part = |name: &str, body| {
                Binding::plain(
                    ast::Pattern::var(name, span),
                    ast::Expr::binding(pattern.clone(), value.clone(), body),
                )
            };
            named.extend(
                pattern
                    .names()
                    .into_iter()
                    .map(|name| part(name, ast::Expr::name(name, span))),
            );
            named.push(part("the statement", ast::Expr::grouped(Vec::new(), span)));
        }
        self.declare_functions(&named).map(drop)
    }

    fn declare_module(&mut self, name: &Name, module: &Module, repeats: Repeats) {
        let inner = format!("{}{}.", self.path, name.text);
        let outer = std::mem::replace(&mut self.path, inner);
        let entry = self.module(module, repeats).map_err(Arc::new);
        self.path = outer;
        let mut names = Names::default();
        names.modules.insert(name.text.clone(), entry);
        self.define(&names);
    }

    fn module(&mut self, module: &Module, repeats: Repeats) -> Result<Arc<Names>> {
        match module {
            Module::Path(path) => self.names.module(path).cloned(),
            Module::Unsupported(features, span) => Err(Diagnostic::unsupported(*span, features)),
            Module::Structure(items) => {
                let outer_names = self.names.clone();
                let outer_exports = std::mem::take(&mut self.exports);
                self.declare_items(items, repeats);
                self.names = outer_names;
                Ok(Arc::new(std::mem::replace(
                    &mut self.exports,
                    outer_exports,
                )))
            }
            Module::Sealed(inner, words) => {
                let mut names = Arc::unwrap_or_clone(self.module(inner, repeats)?);
                match words {
                    Some(words) => names.seal(words),
                    None => names.is_sealed = true,
                }
                Ok(Arc::new(names))
            }
        }
    }

    /// What opening or including a module brings into scope.
    fn contents(&mut self, module: &Module, repeats: Repeats) -> Names {
        match self.module(module, repeats) {
            Ok(names) => self.contents_to_open(&names, module.span()),
            Err(error) => {
                let hint = "a module that Seraph cannot read may define any name, so nothing before its `open` or `include` can be used after it";
                Names::unknown(Diagnostic {
                    is_limit: true,
                    ..error.hint(hint)
                })
            }
        }
    }

    /// Where a signature may hide a name, the name is usable unless it might mean an earlier one
    /// instead.
    pub fn contents_to_open(&self, module: &Names, span: Span) -> Names {
        let mut names = module.clone();
        if module.is_sealed {
            let reason =
                Diagnostic::unsupported(span, "names that a signature may or may not hide");
            let doubtful = module
                .values
                .keys()
                .filter(|name| self.names.values.contains_key(*name) || self.local(name).is_some());
            names.extend(&Names::skipped(
                &Defined {
                    values: doubtful.cloned().collect(),
                    ..Defined::default()
                },
                reason,
            ));
        }
        names
    }
}
