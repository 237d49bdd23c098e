//! From text to typed problems: TOML specs, OCaml files and `.mls` files.
//!
//! | Folder | Step |
//! | --- | --- |
//! | `parse` | Text to one syntax tree, for both languages |
//! | `typing` | Names, types and modules: the syntax tree to the core language |
//! | `lower` | Exceptions, invariants and axioms to what the pure core can say |
//! | `formats` | Each kind of file, and a project of several, to problems |

mod diagnostic;
mod formats;
mod library;
mod lower;
mod parse;
mod source;
pub mod survey;
mod typing;

use parse::{ast, attributes};
use typing::{elaborator, names};

pub use diagnostic::Diagnostic;
pub use formats::{Format, Loaded, MlFile, Role, Unit, files_using, parse_memory};
pub use parse::lexer::words;
pub use parse::mls::KEYWORDS as MLS_KEYWORDS;
pub use parse::ocaml::is_keyword as is_ocaml_keyword;
pub use source::{Snippet, Sources, encode_like};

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
