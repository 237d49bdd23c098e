//! The report. Serialised with `serde_json`, it is what `--json` prints.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::spec::Stats;

/// The answer in one word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// A program was found.
    Solved,
    /// The program meets the spec on every input.
    Proved,
    /// The program was not proved, and no counterexample was found.
    Bounded,
    /// Some function meets the spec.
    Realizable,
    /// The expression has a value.
    Evaluated,
    /// The program fails on some input.
    Counterexample,
    /// No function meets the spec.
    Unrealizable,
    /// The input is wrong.
    Error,
    /// The time ran out.
    Timeout,
    /// The memory limit was reached.
    OutOfMemory,
    /// There is no program within the size limit and the components.
    Exhausted,
    /// Undecided for another reason, which the message gives.
    #[default]
    Unknown,
}

impl Status {
    /// 0 for yes, 1 for no, 2 for a fault in the input, and 3 for undecided.
    pub fn exit_code(self) -> u8 {
        match self {
            Status::Solved
            | Status::Proved
            | Status::Bounded
            | Status::Realizable
            | Status::Evaluated => 0,
            Status::Counterexample | Status::Unrealizable => 1,
            Status::Error => 2,
            Status::Timeout | Status::OutOfMemory | Status::Exhausted | Status::Unknown => 3,
        }
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(&heck::ToKebabCase::to_kebab_case(
            format!("{self:?}").as_str(),
        ))
    }
}

/// How sure a yes is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Guarantee {
    /// It holds for every input.
    Proved,
    /// There is no counterexample within [`Report::bound`].
    Bounded,
}

/// What the answer takes an `int` to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Integers {
    /// A mathematical integer. Overflow is not checked.
    Unbounded,
    /// OCaml's 63 bits. Arithmetic of the program that wraps is a fault.
    Machine,
}

/// A place in a file. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Location {
    /// The path as it was given.
    pub file: String,
    /// The line.
    pub line: usize,
    /// In characters.
    pub column: usize,
    #[serde(skip)]
    pub(crate) last_line: usize,
    /// From within the first line to within the last, as the OCaml compiler counts.
    #[serde(skip)]
    pub(crate) bytes: std::ops::Range<usize>,
}

/// An input on which a program fails. The evaluator has replayed it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// The value of each parameter, or of each variable of a property.
    pub inputs: IndexMap<String, String>,
    /// What the program gives, if it gives anything and the clause is about one call.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    /// The clause that fails.
    pub violates: String,
    /// Where that clause stands, or else the function that has no result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub location: Option<Location>,
}

impl Counterexample {
    pub(crate) fn without_input(violates: String) -> Counterexample {
        Counterexample {
            inputs: IndexMap::new(),
            output: None,
            violates,
            location: None,
        }
    }
}

/// Why no function meets a spec.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Witness {
    /// An input that has no valid output.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inputs: Option<IndexMap<String, String>>,
    /// The clauses that conflict.
    pub core: Vec<String>,
    /// Where each of them stands.
    pub locations: Vec<Location>,
    /// A precondition that would exclude the input.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suggestion: Option<String>,
}

/// Something that may not be what the author meant.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// Such as `vacuous` or `underspecified`.
    pub kind: String,
    /// With the evidence.
    pub message: String,
    /// Where it is.
    #[serde(flatten)]
    pub location: Option<Location>,
}

/// A fault in the input.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Error {
    /// What is wrong.
    pub message: String,
    /// Where it is.
    #[serde(flatten)]
    pub location: Option<Location>,
    /// What may help.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    /// How the faulty definition comes to be needed, one step after another.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub chain: Vec<String>,
    /// All of the above, with the source line and a caret.
    #[serde(skip)]
    pub rendered: String,
}

/// One of several programs that meet a spec.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// Its text.
    pub program: String,
    /// Its cost.
    pub size: u32,
    /// How sure it is.
    pub guarantee: Guarantee,
    /// An example that it meets and the first program does not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub example: Option<String>,
    /// What the first program gives there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_gives: Option<String>,
}

/// The last program that an unfinished search tried.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Its text, in OCaml.
    pub program: String,
    /// Why it was not accepted.
    pub flaw: String,
}

/// The outcome for one function or lemma of an `.ml` file. Its fields are those of [`Report`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FunctionReport {
    /// With its modules.
    pub name: String,
    /// Where it is defined.
    #[serde(flatten)]
    pub location: Option<Location>,
    /// The answer.
    pub status: Status,
    /// How sure the answer is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guarantee: Option<Guarantee>,
    /// What a bounded guarantee covers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound: Option<String>,
    /// What an `int` is taken to be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub integers: Option<Integers>,
    /// The axioms, and the contracts without code, that a proof rests on.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assumes: Vec<String>,
    /// For [`Status::Counterexample`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterexample: Option<Counterexample>,
    /// For [`Status::Unrealizable`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub witness: Option<Witness>,
    /// What was tried, or how the answer was reached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// For [`Status::Error`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Error>,
}

impl FunctionReport {
    pub(crate) fn new(name: &str, location: Option<Location>, report: Report) -> FunctionReport {
        let Report {
            status,
            guarantee,
            bound,
            integers,
            assumes,
            counterexample,
            witness,
            message,
            error,
            ..
        } = report;
        FunctionReport {
            name: name.to_owned(),
            location,
            status,
            guarantee,
            bound,
            integers,
            assumes,
            counterexample,
            witness,
            message,
            error,
        }
    }
}

/// The outcome of a run. What does not apply is `None` or empty, and absent from the JSON.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the JSON format: 1.
    pub version: u32,
    /// The answer.
    pub status: Status,
    /// The program that was found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub program: Option<String>,
    /// Its cost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<u32>,
    /// Whether it is certain that no cheaper program in the search space meets the spec.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minimal: Option<bool>,
    /// How sure the answer is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guarantee: Option<Guarantee>,
    /// What a bounded guarantee covers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound: Option<String>,
    /// What an `int` is taken to be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub integers: Option<Integers>,
    /// The axioms, and the contracts without code, that a proof rests on.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assumes: Vec<String>,
    /// For [`Status::Counterexample`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterexample: Option<Counterexample>,
    /// For [`Status::Unrealizable`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub witness: Option<Witness>,
    /// How the program's steps were measured to grow, such as `n log n` or `exponential`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub growth: Option<String>,
    /// For [`Status::Evaluated`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
    /// What was tried and what may help, or how the answer was reached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// For a search that did not finish.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_candidate: Option<Candidate>,
    /// When several solutions were asked for: all of them, the cheapest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub solutions: Vec<Alternative>,
    /// About the spec.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
    /// For [`Status::Error`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Error>,
    /// Every fault in the input, [`Report::error`] among them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<Error>,
    /// For an `.ml` file or a spec with several functions: each function and lemma.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub functions: Vec<FunctionReport>,
    /// The run, one paragraph for each step.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub story: Vec<String>,
    /// What the run cost.
    pub stats: Stats,
    /// The proof as file names and contents: an index, then SMT-LIB scripts.
    #[serde(skip)]
    pub certificate: Vec<(String, String)>,
    /// Whether the program has arithmetic that is not checked for overflow.
    #[serde(skip)]
    pub(crate) ignores_overflow: bool,
    /// How many examples the program fits, if they are the whole spec.
    #[serde(skip)]
    pub(crate) examples_fitted: Option<usize>,
    /// A call that the examples leave open.
    #[serde(skip)]
    pub(crate) question: Option<String>,
    /// The accepting run of the automaton, for Graphviz.
    #[serde(skip)]
    pub dot: Option<String>,
}

impl Report {
    pub(crate) fn new(status: Status) -> Report {
        Report {
            version: 1,
            status,
            ..Report::default()
        }
    }

    pub(crate) fn with_message(status: Status, message: String) -> Report {
        Report {
            message: Some(message),
            ..Report::new(status)
        }
    }

    pub(crate) fn note_integers(&mut self, are_machine: bool, has_arithmetic: bool) {
        self.integers = Some(if are_machine {
            Integers::Machine
        } else {
            Integers::Unbounded
        });
        self.ignores_overflow = has_arithmetic && !are_machine;
    }

    pub(crate) fn add_assumptions<'a>(&mut self, names: impl Iterator<Item = &'a String>) {
        for name in names {
            if !self.assumes.contains(name) {
                self.assumes.push(name.clone());
            }
        }
    }

    /// An error that has no place in a file.
    pub(crate) fn failure(message: String) -> Report {
        Report::of_errors(vec![Error {
            rendered: format!("error: {message}"),
            message,
            location: None,
            hint: None,
            chain: Vec::new(),
        }])
    }

    pub(crate) fn of_errors(errors: Vec<Error>) -> Report {
        Report {
            error: errors.first().cloned(),
            errors,
            ..Report::new(Status::Error)
        }
    }
}
