//! From text to a typed problem: TOML specs with their OCaml subset, and `.mls` files.
//!
//! Both parsers build one syntax tree, and one elaborator type-checks it into the core language.

mod ast;
mod cursor;
mod declare;
mod diagnostic;
mod elaborator;
mod infer;
mod lexer;
mod lift;
mod loaded;
mod mls;
mod mls_spec;
mod ocaml;
mod ocaml_items;
mod ocaml_patterns;
mod pattern;
mod source;
mod toml_file;
mod toml_spec;
mod unify;

pub use diagnostic::Diagnostic;
pub use loaded::Loaded;
pub use mls::KEYWORDS as MLS_KEYWORDS;
pub use ocaml::is_keyword as is_ocaml_keyword;
pub use source::{Snippet, Sources};
pub use toml_file::parse_memory;

type Result<T> = std::result::Result<T, Diagnostic>;

/// A spec and a program that are known to be well formed.
#[cfg(test)]
pub fn problem_from(spec: &str, program: &str) -> crate::spec::Problem {
    let mut sources = Sources::default();
    let spec = sources.add("spec.toml", spec);
    let program = sources.add("program.ml", program);
    Loaded::parse(&mut sources, &spec, "spec.toml".as_ref())
        .unwrap()
        .with_program(&program)
        .unwrap()
        .problem
}
