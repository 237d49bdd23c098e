//! Seraph synthesizes small, total, recursive functional programs from specs, and proves them.
//!
//! ```
//! use seraph::{Guarantee, Options, Source, Status};
//!
//! let spec = Source::text("length.toml", r#"
//!     signature = "length (xs : 'a list) : int"
//!     reference = "List.length xs"
//! "#);
//! let report = seraph::synthesize(&spec, &Options::default());
//!
//! assert_eq!(report.status, Status::Solved);
//! assert_eq!(report.guarantee, Some(Guarantee::Proved));
//! assert!(report.program.unwrap().contains("1 + length rest"));
//! ```
//!
//! Each function runs on a thread of its own, keeps to the limits in [`Options`], and answers with
//! a [`Report`]. A fault in the input is a report too, with [`Status::Error`].

mod api;
mod cli;
mod emit;
mod fta;
mod lang;
mod lsp;
mod mend;
mod realize;
mod smt;
mod spec;
mod syntax;
mod synth;
mod verify;

pub use api::{
    Alternative, Candidate, Counterexample, Error, FunctionReport, Guarantee, Integers, Location,
    Report, Status, Warning, Witness,
};
pub use api::{Options, Source, check, evaluate, prove, repair, synthesize, verify};
pub use emit::Language;
pub use spec::Stats;
pub use synth::Strategy;

/// For this crate's binary and tests only. Nothing here is part of the API.
#[doc(hidden)]
pub mod internal {
    pub use crate::cli::main;
    pub use crate::emit::emit;
    pub use crate::fta::{
        AntiSpec, Automaton, Bounds, ComponentSet, Context, Env, Grammar, Points, Workspace,
    };
    pub use crate::lang::{Func, Label, Truth};
    pub use crate::smt::{Answer, Oracle, Solver, Theory};
    pub use crate::spec::on_large_stack;
    pub use crate::spec::{Control, Problem, StopReason};
    pub use crate::syntax::{Loaded, MlFile, Sources};
    pub use crate::verify::{ProofEffort, Prover, Tests, Verdict, Verifier};
}
