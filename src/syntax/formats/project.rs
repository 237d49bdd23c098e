//! Reads modules, each after those that it names, and each `.ml` file as its `.mli` shows it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::dune::{Stanza, module_name};
use crate::lang::{Dialect, Span};
use crate::syntax::parse::ast::Name;
use crate::syntax::parse::items::{Item, Module, ModuleType};
use crate::syntax::parse::lexer::{Kind, tokenize};
use crate::syntax::parse::ocaml::Notation;
use crate::syntax::survey::Survey;
use crate::syntax::typing::claims::Role;
use crate::syntax::typing::declare::Repeats;
use crate::syntax::typing::elaborator::Elaborator;
use crate::syntax::typing::names::Names;
use crate::syntax::{Diagnostic, Result, Snippet, Sources};

pub struct Project<'a> {
    pub sources: &'a mut Sources,
    pub scope: Elaborator,
    /// The modules whose claims are reported, by the canonical paths of their `.ml` files.
    roots: Vec<PathBuf>,
    /// The `.ml` files of those that have been read.
    pub texts: Vec<Snippet>,
    /// What OCaml would reject in those, as far as Seraph can tell.
    pub mistakes: Vec<Diagnostic>,
    /// For the file that is to be changed.
    pub survey: Option<Survey>,
    library: Names,
    read: FxHashMap<PathBuf, Result<Arc<Names>>>,
}

/// The words that a text may use as the names of other modules, and all its capitalised words.
fn mentions(text: &Snippet, heads: &mut IndexSet<String>, all: &mut IndexSet<String>) {
    let tokens = tokenize(text, Dialect::Ocaml).unwrap_or_default();
    let mut is_in_module = false;
    for (index, token) in tokens.iter().enumerate() {
        let previous = index.checked_sub(1).map_or("", |index| tokens[index].text);
        match (token.kind, token.text) {
            (Kind::Comment, comment) if comment.starts_with("(*@") => {
                mentions(
                    &text.part(token.start + 3..token.start + comment.len() - 2),
                    heads,
                    all,
                );
            }
            (Kind::Text, string) if previous == "gospel" => {
                mentions(
                    &text.part(token.start + 1..token.start + string.len() - 1),
                    heads,
                    all,
                );
            }
            (Kind::Capitalised, name) => {
                all.insert(name.to_owned());
                let is_path = is_in_module && previous != "module" || tokens[index + 1].text == ".";
                let is_inner =
                    previous == "." && tokens[index.saturating_sub(2)].kind == Kind::Capitalised;
                if is_path && !is_inner {
                    heads.insert(name.to_owned());
                }
            }
            (Kind::Word, "module" | "open" | "include") => is_in_module = true,
            (Kind::Word, "let" | "in" | "val" | "type" | "exception" | "struct" | "sig") => {
                is_in_module = false
            }
            _ => {}
        }
    }
}

/// One name for each file, however it is reached.
fn canonical(path: &Path) -> PathBuf {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder
        .unwrap_or(Path::new("."))
        .canonicalize()
        .unwrap_or_default();
    folder
        .join(path.file_name().unwrap_or_default())
        .with_extension("ml")
}

impl<'a> Project<'a> {
    pub fn new(sources: &'a mut Sources, mut scope: Elaborator, roots: &[PathBuf]) -> Project<'a> {
        scope.is_in_project = true;
        Project {
            sources,
            library: scope.names.clone(),
            scope,
            roots: roots.iter().map(|path| canonical(path)).collect(),
            texts: Vec::new(),
            mistakes: Vec::new(),
            survey: None,
            read: FxHashMap::default(),
        }
    }

    /// Reads the module whose `.ml` or `.mli` file is `given`, and leaves its names in scope.
    pub fn read_alone(&mut self, path: &Path, given: &Snippet) -> Result<()> {
        self.read.insert(canonical(path), Err(circular(path)));
        self.read_files(path, Some(given)).map(drop)
    }

    pub fn module(&mut self, path: &Path) -> Result<Arc<Names>> {
        let key = canonical(path);
        if let Some(known) = self.read.get(&key) {
            return known.clone();
        }
        self.read.insert(key.clone(), Err(circular(path)));
        let module = self.read_files(path, None);
        self.read.insert(key, module.clone());
        module
    }

    fn read_files(&mut self, path: &Path, given: Option<&Snippet>) -> Result<Arc<Names>> {
        let is_interface = path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("mli"));
        let mut text = |extension, is_given: bool| {
            let file = path.with_extension(extension);
            let given = given.filter(|_| is_given).cloned().map(Ok);
            given
                .or_else(|| file.is_file().then(|| self.sources.read(&file, None)))
                .transpose()
        };
        let (code, interface) = (text("ml", !is_interface)?, text("mli", is_interface)?);
        let stanza = Stanza::of(path);
        let names = self.names_for(path, &stanza, code.iter().chain(&interface));
        let is_root = self.roots.contains(&canonical(path));
        let scope = &mut self.scope;
        scope.names = names;
        scope.path = given.map_or(format!("{}.", module_name(path)), |_| String::new());
        scope.ledger.role = if is_root { Role::Claim } else { Role::Support };
        for text in stanza.opened {
            let span = code
                .iter()
                .chain(&interface)
                .next()
                .map_or(Span::default(), |it| it.span(0..0));
            scope.declare_item(
                &Item::Open(Module::Path(Name { text, span })),
                Repeats::Distinct,
            );
        }
        let (skipped, warnings) = (scope.skipped.len(), scope.warnings.len());
        if given.is_some() && !is_interface {
            scope.survey = self.survey.take();
        }
        let module = self.declare(code.as_ref(), interface.as_ref());
        if is_root {
            self.texts.extend(code);
            self.mistakes.extend(self.scope.mistakes_since(skipped));
        } else {
            self.scope.warnings.truncate(warnings);
        }
        module
    }

    fn declare(
        &mut self,
        code: Option<&Snippet>,
        interface: Option<&Snippet>,
    ) -> Result<Arc<Names>> {
        let scope = &mut self.scope;
        let (outer, first_data, first_func) =
            (scope.names.clone(), scope.next_data(), scope.next_func());
        let mut module = None;
        if let Some(code) = code {
            scope.exports = Names::default();
            scope.declare_file(code, Notation::Annotated, Repeats::Distinct)?;
            module = Some(Arc::new(std::mem::take(&mut scope.exports)));
        }
        if let Some(interface) = interface {
            let inner = std::mem::replace(&mut scope.names, outer);
            let ty = ModuleType::Signature(
                scope
                    .parser(interface, Notation::Annotated)?
                    .interface()
                    .into(),
            );
            module = Some(match module {
                Some(actual) => scope.seal(Ok(actual), &ty, first_data)?,
                None => scope.module(&Module::Declared(ty))?,
            });
            scope.names = inner;
        }
        let module = module.unwrap_or_default();
        scope.claim_invariants(&module, first_func);
        Ok(module)
    }

    /// The library, and the modules of the project that these texts name.
    fn names_for<'t>(
        &mut self,
        path: &Path,
        stanza: &Stanza,
        texts: impl Iterator<Item = &'t Snippet>,
    ) -> Names {
        let (mut heads, mut all) = (IndexSet::new(), IndexSet::new());
        texts.for_each(|text| mentions(text, &mut heads, &mut all));
        heads.extend(
            stanza
                .opened
                .iter()
                .filter_map(|path| Some(path.split('.').next()?.to_owned())),
        );
        heads.shift_remove(&module_name(path));
        let libraries = stanza.dependencies();
        let mut names = self.library.clone();
        for head in heads {
            let mut flat =
                std::iter::once(stanza).chain(libraries.iter().filter(|it| !it.is_wrapped));
            let wrapped = libraries
                .iter()
                .find(|it| it.is_wrapped && it.module() == head);
            let file = flat
                .find_map(|it| it.find(&head))
                .or_else(|| wrapped?.find(&head));
            let module = match (file, wrapped) {
                (Some(file), _) => self.module(&file),
                (None, Some(library)) => Ok(self.wrapper(library, &all)),
                (None, None) => continue,
            };
            let module = module.map_err(|error| Diagnostic {
                is_limit: true,
                ..error
            });
            names.extend(&Names::of_module(&head, module));
        }
        names
    }

    /// The module that dune makes for a library, with those of its modules that are `wanted`.
    fn wrapper(&mut self, library: &Stanza, wanted: &IndexSet<String>) -> Arc<Names> {
        let mut names = Names::default();
        for name in wanted {
            if let Some(file) = library.find(name) {
                names.extend(&Names::of_module(name, self.module(&file)));
            }
        }
        Arc::new(names)
    }
}

fn circular(path: &Path) -> Diagnostic {
    Diagnostic::new(format!(
        "the module `{}` depends on itself",
        module_name(path)
    ))
}
