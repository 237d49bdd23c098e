//! What the server and a worker say to each other, a line of JSON at a time.

use std::path::PathBuf;

use lsp_types::{DiagnosticSeverity, Position, Range};
use serde::{Deserialize, Serialize};

/// Stands for a claim with all that its verdict depends on.
pub type Fingerprint = u64;

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub path: PathBuf,
    pub text: String,
    pub task: Task,
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// With what is known already.
    Check(Vec<(Fingerprint, Standing)>),
    Edit(Action),
}

/// An action that needs a search. A name is that of a claim.
#[derive(Clone, Serialize, Deserialize)]
pub enum Action {
    Fill(String),
    Repair(String),
    Synthesize,
}

/// The stages of a check. Every claim goes through one before any goes through the next.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Stage {
    Tests,
    Proof,
    /// Whether the contract itself is unrealizable or vacuous.
    Contract,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    #[default]
    Open,
    Proved,
    Refuted,
    Undecided,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Standing {
    /// The last stage that is finished.
    pub done: Option<Stage>,
    pub outcome: Outcome,
}

#[derive(Serialize, Deserialize)]
pub enum Event {
    /// What the text holds.
    Outline {
        claims: Vec<Claim>,
        problems: Vec<(Range, Finding)>,
    },
    Started(Fingerprint, Stage),
    Finished(Fingerprint, Standing, Vec<Finding>),
    /// The new text, or why there is none.
    Edited(Result<String, String>),
    Done,
}

/// A function or a lemma, by its places in the buffer.
#[derive(Clone, Serialize, Deserialize)]
pub struct Claim {
    pub name: String,
    pub fingerprint: Fingerprint,
    pub at: Range,
    /// From its first line to the last of its contract.
    pub extent: Range,
    pub clauses: Vec<Option<Range>>,
    pub holes: Vec<Range>,
    pub slots: Vec<(Slot, Position)>,
}

/// Where new text can go.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Slot {
    Before,
    After,
    BeforeEnsures,
}

/// A diagnostic that stays true wherever its claim moves.
#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    /// By position. Without one, it stands at the claim's name.
    pub clause: Option<usize>,
    pub severity: DiagnosticSeverity,
    pub code: String,
    pub message: String,
    pub insertion: Option<Insertion>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Insertion {
    pub title: String,
    pub slot: Slot,
    pub text: String,
}

impl Finding {
    pub fn new(severity: DiagnosticSeverity, code: &str, message: String) -> Finding {
        Finding {
            clause: None,
            severity,
            code: code.to_owned(),
            message,
            insertion: None,
        }
    }
}
