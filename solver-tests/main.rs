//! The integration tests, apart from those of `gallery.rs`.

mod automaton;
mod checking;
mod command;
mod common;
mod contracts;
mod diagnostics;
mod efficiency;
mod encoding;
mod examples;
mod files;
mod fuzz;
mod languages;
mod library;
mod manual;
mod mending;
mod minimality;
mod ocaml_oracle;
mod programs;
mod quantifiers;
mod soundness;
mod synthesis;
mod targets;
mod trust;
mod whole_programs;
