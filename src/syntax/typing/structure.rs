//! The items of files and modules. One that cannot be used is skipped, and is an error only where
//! it is needed.

use std::sync::Arc;

use super::claims::Role;
use super::declare::Repeats;
use super::elaborator::{Elaborator, Pending};
use super::names::{Callable, Names};
use super::signatures::{Matching, Signature};
use crate::lang::{DataId, FuncId, Origin, Span};
use crate::syntax::parse::ast::{self, Binding, Name};
use crate::syntax::parse::items::{Defined, Item, Module, ModuleType, TypeDecl};
use crate::syntax::parse::lexer::words;
use crate::syntax::parse::ocaml::{Notation, Ocaml};
use crate::syntax::source::Snippet;
use crate::syntax::{Diagnostic, Result};

/// The functions that preprocessors derive for a type named `t`.
const DERIVED: [&str; 8] = [
    "compare", "equal", "hash", "pp", "show", "min", "max", "all",
];
/// What code that writes into an array has in it.
const WRITERS: [&str; 9] = [
    "<-",
    "set",
    "unsafe_set",
    "fill",
    "blit",
    "sort",
    "stable_sort",
    "fast_sort",
    "map_inplace",
];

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
        if self.origin != Origin::Library && WRITERS.iter().any(|word| text.text.contains(word)) {
            let words = words(text);
            let opens_arrays = words
                .windows(3)
                .any(|it| it[0].0.starts_with("Array") && (it[1].0 != "." || it[2].0 == "("));
            self.writes_arrays |= words.windows(3).any(|three| {
                // Another file may have given `Array` a second name.
                let is_aliased = three[1].0 == "." && !three[2].0.ends_with("sort");
                let is_qualified = three[0].0.starts_with("Array") || opens_arrays || is_aliased;
                three[2].0 == "<-" || is_qualified && WRITERS.contains(&three[2].0)
            });
        }
        let known = self.skipped.len();
        for item in &items {
            self.declare_item(item, repeats);
        }
        Ok(self.mistakes_since(known))
    }

    /// Seraph's typing is OCaml's only within the subset. In a text that leaves it, what looks like a
    /// mistake may be none.
    pub fn mistakes_since(&self, first: usize) -> Vec<Diagnostic> {
        let skipped = &self.skipped[first..];
        let is_exact = skipped.iter().all(|error| !error.is_limit);
        let own = skipped
            .iter()
            .filter(|error| is_exact && error.uses.is_empty());
        own.cloned().collect()
    }

    pub fn declare_item(&mut self, item: &Item, repeats: Repeats) {
        match item {
            Item::Types {
                decls,
                is_recursive,
            } => self.declare_type_item(decls, *is_recursive, repeats),
            Item::Exception(variant) => {
                if let Err(error) = self.attempt(|this| this.declare_exception(variant, repeats)) {
                    let ctors = vec![variant.name.text.clone()];
                    self.skip(
                        &Defined {
                            ctors,
                            ..Defined::default()
                        },
                        error,
                    );
                }
            }
            Item::Let(bindings) => {
                self.declare_annotated(bindings);
                self.note_definitions(bindings);
            }
            Item::Value(declaration) => self.assume_value(declaration),
            Item::Module(name, module) => self.declare_module(name, |this| this.module(module)),
            Item::ModuleType(name, ty) => {
                let mut names = Names::default();
                let signature = Signature::new(ty.clone(), self.names.clone());
                names.signatures.insert(name.text.clone(), Ok(signature));
                self.define(&names);
            }
            Item::Open(module) => {
                let names = self.module(module);
                self.names.extend(&self.contents(names, module.span()));
            }
            Item::Include(module) => {
                let names = self.module(module);
                self.define(&self.contents(names, module.span()));
            }
            Item::GhostOpen(name) => {
                // Where Seraph lacks the module, each use of one of its names is an error.
                if let Ok(ghosts) = self.names.module(name).map(|names| names.as_ghosts()) {
                    self.names.extend(&ghosts);
                }
            }
            Item::Skipped(defined, error) => self.skip(defined, error.clone()),
            Item::Example(formula) => self.declare_example(formula),
            Item::Statement(formula) => self.declare_statement(formula),
            Item::Ghost(binding) => self.declare_ghost(binding),
            Item::Lemma(name, formula) => self.declare_lemma(name, formula),
            Item::Axiom(name, formula) => self.declare_axiom(name, formula),
            Item::Unchecked(error) => self.report_unchecked(error.clone()),
            Item::IncludeFile(_) => {}
        }
    }

    fn note_definitions(&mut self, bindings: &[Binding]) {
        for pattern in bindings.iter().map(|binding| &binding.pattern) {
            let callable = pattern
                .as_name()
                .and_then(|name| self.exports.value(name, pattern.span).ok());
            if self.ledger.role == Role::Claim && self.origin == Origin::User {
                self.ledger
                    .definitions
                    .push((pattern.span, callable.map(|it| it.func)));
            }
        }
    }

    pub fn declare_type_item(&mut self, decls: &[TypeDecl], is_recursive: bool, repeats: Repeats) {
        let outcome = self.attempt(|this| this.declare_types(decls, is_recursive, repeats));
        outcome.unwrap_or_else(|error| self.skip(&Defined::by_types(decls), error));
        self.declare_type_specs(decls);
        if let Some(decl) = decls.iter().find(|decl| decl.name.text == "t")
            && decls.iter().any(|decl| decl.derives)
        {
            // `min` and `max` come from `enum` alone, which takes constant constructors.
            let is_enum =
                !decl.variants.is_empty() && decl.variants.iter().all(|it| it.fields.is_empty());
            let derived = DERIVED
                .iter()
                .filter(|name| is_enum || !matches!(**name, "min" | "max"));
            let values = derived.map(|name| (*name).to_owned()).collect();
            let error = Diagnostic::unsupported(decl.name.span, "functions that may be derived");
            self.define(&Names::skipped(
                &Defined {
                    values,
                    ..Defined::default()
                },
                error,
            ));
        }
    }

    /// Runs `declare`, and forgets the functions, types and claims that it has added if it fails.
    pub fn attempt<T>(&mut self, declare: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let extent = self.defs.extent();
        let (warnings, annotations) = (self.warnings.len(), self.ledger.annotations.len());
        declare(self).inspect_err(|_| {
            self.defs.truncate(extent);
            self.warnings.truncate(warnings);
            self.ledger.annotations.truncate(annotations);
            let (next_func, next_data) = (self.next_func(), self.next_data());
            let is_kept = |func: &FuncId| *func < next_func;
            self.exceptional.retain(is_kept);
            self.constants.retain(is_kept);
            self.ledger.quiet.retain(is_kept);
            self.types.opaque.retain(|_, id| *id < next_data);
            self.types.access.retain(|id, _| *id < next_data);
            self.types.mutable.retain(|id| *id < next_data);
            if let Some(survey) = &mut self.survey {
                survey.sites.retain(|site| is_kept(&site.owner));
                survey.holes.retain(|hole| is_kept(&hole.site.owner));
            }
            self.pending = Pending::default();
        })
    }

    pub fn next_data(&self) -> DataId {
        DataId(self.defs.datas.len() as u32)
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

    pub fn declare_module(
        &mut self,
        name: &Name,
        read: impl FnOnce(&mut Self) -> Result<Arc<Names>>,
    ) {
        let module = self.within(&name.text, read);
        self.define(&Names::of_module(&name.text, module));
    }

    /// Runs `read` with the module's name before that of each new definition.
    pub fn within<T>(&mut self, module: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        let inner = format!("{}{module}.", self.path);
        let outer = std::mem::replace(&mut self.path, inner);
        let outcome = read(self);
        self.path = outer;
        outcome
    }

    /// What `declare` defines, which leaves the scope as it was.
    pub fn exports_of(&mut self, declare: impl FnOnce(&mut Self)) -> Arc<Names> {
        let outer_names = self.names.clone();
        let outer_exports = std::mem::take(&mut self.exports);
        declare(self);
        self.names = outer_names;
        Arc::new(std::mem::replace(&mut self.exports, outer_exports))
    }

    pub fn module(&mut self, module: &Module) -> Result<Arc<Names>> {
        match module {
            Module::Path(path) => self.names.module(path).cloned(),
            Module::Unsupported(features, span) => Err(Diagnostic::unsupported(*span, features)),
            Module::Structure(items) => Ok(self.exports_of(|this| {
                for item in items {
                    this.declare_item(item, Repeats::Distinct);
                }
            })),
            Module::Sealed(inner, ty) => {
                let first = self.next_data();
                let actual = self.module(inner);
                self.seal(actual, ty, first)
            }
            Module::Declared(ty) => self.module_of_type(ty, &Matching::assuming()),
            Module::Functor(parameter, body) => Ok(self.functor(parameter, body)),
            Module::Apply(functor, argument, span) => self.apply_functor(functor, argument, *span),
        }
    }

    /// `actual` as a signature shows it. The types from `first` on have no other way out.
    pub fn seal(
        &mut self,
        actual: Result<Arc<Names>>,
        ty: &ModuleType,
        first: DataId,
    ) -> Result<Arc<Names>> {
        // Its contracts must still be reported as unchecked.
        let actual = actual.unwrap_or_else(|error| Arc::new(Names::unknown(error)));
        let matching = Matching::sealing(&actual, first, self.next_func());
        self.module_of_type(ty, &matching)
    }

    /// What opening or including a module brings into scope.
    pub fn contents(&self, module: Result<Arc<Names>>, span: Span) -> Names {
        match module {
            Ok(names) => self.contents_to_open(&names, span),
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
