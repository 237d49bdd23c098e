//! The logical side: first-order terms, the encoding of programs, and the only code that names Z3.
//!
//! Recursive functions are uninterpreted. Their equations are asserted call by call, so that
//! queries are quantifier-free and any solver can recheck them.

mod atoms;
mod constants;
mod encode;
mod equations;
mod fold;
mod formula;
mod instance;
mod lists;
mod lower;
mod operators;
mod oracle;
mod quantified;
mod relax;
mod script;
mod solver;
mod summary;
mod term;
mod unfold;

pub use encode::Unsupported;
pub use instance::{Fun, FunId, FunKind, Guarded, Sym};
pub use lower::Quantifiers;
pub use oracle::{Oracle, Presumption, TooCostly};
pub use quantified::QuantifierInstance;
pub use solver::{Answer, LARGE_QUERY, Session, Solver, own_z3, start_z3, z3_version};
pub use summary::Summary;
pub use term::{Binding, Op, Sort, Term, TermSet, Theory};
pub use unfold::Unfolding;
