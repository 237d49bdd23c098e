//! From text to typed problems: TOML specs, OCaml files and `.mls` files.
//!
//! Both parsers build one syntax tree, and one elaborator type-checks it into the core language.

mod annotations;
mod apply;
mod ast;
mod attributes;
mod cursor;
mod declare;
mod diagnostic;
mod elaborator;
mod infer;
mod lexer;
mod library;
mod lift;
mod literal;
mod loaded;
mod ml_file;
mod mls;
mod mls_spec;
mod names;
mod ocaml;
mod pattern;
mod records;
mod source;
mod structure;
pub mod survey;
mod toml_file;
mod toml_spec;
mod unify;
mod walk;

pub use diagnostic::Diagnostic;
pub use lexer::words;
pub use loaded::{Format, Loaded};
pub use ml_file::{MlFile, Unit};
pub use mls::KEYWORDS as MLS_KEYWORDS;
pub use ocaml::is_keyword as is_ocaml_keyword;
pub use source::{Snippet, Sources, decode, encode_like};
pub use survey::{Hole, Site};
pub use toml_file::parse_memory;

type Result<T> = std::result::Result<T, Diagnostic>;

/// A spec and a program that are known to be well formed.
#[cfg(test)]
pub fn problem_from(spec: &str, program: &str) -> crate::spec::Problem {
    let mut sources = Sources::default();
    let spec = sources.add("spec.toml", spec);
    let program = sources.add("program.ml", program);
    let loaded = Loaded::parse(&mut sources, &spec, "spec.toml".as_ref()).unwrap();
    loaded.with_program(&program).unwrap().problem
}
