//! Programs as text: OCaml, `.mls`, Rust and Python.

mod flatten;
mod layout;
mod loops;
mod mls;
mod module;
mod ocaml;
mod python;
mod rust;
mod saturate;

pub use mls::mls_type;
pub use ocaml::in_place::{
    Surroundings, arm_body_in_place, arm_in_place, body_in_place, expression_in_place,
    local_function_in_place,
};

use crate::spec::Problem;

/// The language that a program is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Language {
    /// A file that OCaml compiles by itself.
    Ocaml,
    /// One expression of the language of `.mls` problems.
    Mls,
    /// A Rust library file.
    Rust,
    /// A module for Python 3.10 or later.
    Python,
}

/// Names what the language cannot express.
pub type Written = Result<String, &'static str>;

/// The written target of `problem`, with the types and definitions that it needs.
pub fn emit(problem: &Problem, language: Language) -> Written {
    match language {
        Language::Ocaml => ocaml::file(problem),
        Language::Mls => mls::program(problem),
        Language::Rust => rust::file(problem),
        Language::Python => python::file(problem),
    }
}

/// The target alone, for messages. A hole shows as `??`.
pub fn brief(problem: &Problem) -> String {
    ocaml::target(problem)
}

/// Text between quotes, each byte being the character of that code.
fn quoted(bytes: &[u8], quote: char, escape: fn(u8) -> String) -> String {
    let one = |&byte: &u8| match char::from(byte) {
        special if special == '\\' || special == quote => format!("\\{special}"),
        plain @ ' '..='~' => plain.to_string(),
        _ => escape(byte),
    };
    format!(
        "{quote}{}{quote}",
        bytes.iter().map(one).collect::<String>()
    )
}
