//! From text to the syntax tree, for OCaml with Gospel and for `.mls`.

pub mod ast;
pub mod attributes;
pub mod cursor;
pub mod items;
pub mod lexer;
mod literal;
pub mod mls;
pub mod ocaml;
mod walk;
