//! From the syntax tree to the core language: names, types, modules and what a file claims.

mod apply;
pub mod claims;
mod comparisons;
mod contracts;
pub mod declare;
pub mod elaborator;
mod finish;
mod functors;
mod handlers;
mod infer;
mod invariants;
mod lift;
mod local;
mod local_contracts;
mod logic;
pub mod names;
mod orders;
mod pattern;
mod printf;
mod records;
mod repeats;
mod signatures;
mod structure;
mod tags;
mod unify;
mod values;
