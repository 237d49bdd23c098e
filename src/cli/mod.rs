//! The command line: arguments, progress, printing and exit codes.

mod arguments;
mod ask;
mod bench;
mod edit;
mod files;
mod print;
mod run;

pub use run::main;
