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

use indexmap::IndexSet;

use crate::lang::{DataKind, Expr, ExprKind, FuncId, Origin, Pattern, Ty};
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
    if has_encoded_type(problem, language) {
        return Err("an array, a set, a map, an exception, a tag or an abstract type");
    }
    match language {
        Language::Ocaml => ocaml::file(problem),
        Language::Mls => mls::program(problem),
        Language::Rust => rust::file(problem),
        Language::Python => python::file(problem),
    }
}

/// Whether the text would show how Seraph encodes a type that is no variant or record. OCaml has such
/// types, so there only building one or taking one apart would.
fn has_encoded_type(problem: &Problem, language: Language) -> bool {
    let defs = &problem.defs;
    let is_encoded = |ty: &Ty| match defs.kind_of(ty) {
        DataKind::Plain => false,
        kind => kind != DataKind::Tags || language != Language::Ocaml,
    };
    let shows_one = |expr: &Expr| match (&expr.kind, language) {
        (ExprKind::Ctor(..), Language::Ocaml) => is_encoded(&expr.ty),
        (ExprKind::Match(subject, arms), Language::Ocaml) => {
            is_encoded(&subject.ty)
                && arms
                    .iter()
                    .any(|arm| matches!(arm.pattern, Pattern::Ctor(..)))
        }
        (_, Language::Ocaml) => false,
        (_, Language::Mls | Language::Rust | Language::Python) => expr.ty.contains(&is_encoded),
    };
    let mut written = IndexSet::<FuncId>::from_iter(problem.roots());
    let mut next = 0;
    while let Some(&func) = written.get_index(next) {
        let is_written = |callee: &&FuncId| {
            language != Language::Ocaml || defs[**callee].origin != Origin::Library
        };
        written.extend(defs.callees(func).iter().filter(is_written));
        next += 1;
    }
    written
        .iter()
        .any(|&func| defs[func].body.contains(&shows_one))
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
