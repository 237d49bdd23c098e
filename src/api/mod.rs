//! The library's public face: sources and options in, a report out.

mod check;
mod file;
mod integers;
mod job;
mod memory;
mod mend;
mod options;
mod plan;
mod report;
mod schedule;
mod several;
mod supervisor;
mod synthesize;
mod unit;
mod verify;

pub use job::Job;
pub use options::{Options, Source};
pub use report::{
    Alternative, Candidate, Counterexample, Error, FunctionReport, Guarantee, Integers, Location,
    Report, Status, Warning, Witness,
};
pub use supervisor::{Task, supervise};

/// Finds a program that meets the spec, or fills the holes of an `.ml` file.
pub fn synthesize(spec: &Source, options: &Options) -> Report {
    supervise(Task::Synthesize, spec, options, &mut |_| true)
}

/// Proves that `program` meets the spec, or finds a counterexample.
pub fn verify(spec: &Source, program: &Source, options: &Options) -> Report {
    supervise(Task::Verify(program.clone()), spec, options, &mut |_| true)
}

/// Proves or refutes what an `.ml` file claims of its own functions, or the properties of a spec
/// that has no signature.
pub fn prove(spec: &Source, options: &Options) -> Report {
    supervise(Task::Prove, spec, options, &mut |_| true)
}

/// Repairs the functions of an `.ml` file that break their contracts or examples, by the least
/// change.
pub fn repair(file: &Source, options: &Options) -> Report {
    supervise(Task::Repair(None), file, options, &mut |_| true)
}

/// Decides whether any function meets the spec, and warns of a weak one.
pub fn check(spec: &Source, options: &Options) -> Report {
    supervise(Task::Check, spec, options, &mut |_| true)
}

/// Evaluates an expression among the definitions of the spec and, if given, of a program.
pub fn evaluate(
    spec: &Source,
    program: Option<&Source>,
    expression: &str,
    options: &Options,
) -> Report {
    supervise(
        Task::Evaluate(program.cloned(), expression.to_owned()),
        spec,
        options,
        &mut |_| true,
    )
}
