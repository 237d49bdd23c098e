//! What a caller passes in.

use std::path::PathBuf;
use std::time::Duration;

use crate::emit::Language;
use crate::synth::Strategy;

/// A spec or a program. A spec's format follows from its extension, `.toml`, `.ml` or `.mls`.
#[derive(Clone, Debug)]
pub struct Source {
    pub(crate) path: PathBuf,
    pub(super) text: Option<String>,
}

impl Source {
    /// The file at `path`.
    pub fn file(path: impl Into<PathBuf>) -> Source {
        Source {
            path: path.into(),
            text: None,
        }
    }

    /// `text`, as though it were the file at `path`. Messages name that file, and includes are
    /// found beside it.
    pub fn text(path: impl Into<PathBuf>, text: impl Into<String>) -> Source {
        Source {
            path: path.into(),
            text: Some(text.into()),
        }
    }
}

/// How to run. Start from [`Options::default`] and set fields. A limit left at `None` comes from
/// the spec's `[limits]`, or else has the default given here.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// 120 seconds.
    pub timeout: Option<Duration>,
    /// The largest cost of a program: 80.
    pub max_size: Option<u32>,
    /// The resident memory of the whole process, in bytes: 4 GiB, or less on a small machine.
    pub max_memory: Option<u64>,
    /// Threads for the search: all cores. The answer does not depend on it.
    pub jobs: Option<usize>,
    /// The language of the program: that of the spec.
    pub language: Option<Language>,
    /// How the search follows up an angelic program that fails.
    pub strategy: Strategy,
    /// Accept only a proved program.
    pub require_proof: bool,
    /// How many programs that behave differently to list: 1.
    pub solutions: Option<usize>,
    /// Send every SAT check to Z3, bypassing constant folding.
    pub z3_always: bool,
    /// Fill in [`Report::certificate`](crate::Report::certificate).
    pub certificate: bool,
    /// Fill in [`Report::story`](crate::Report::story).
    pub explain: bool,
    /// Fill in [`Report::dot`](crate::Report::dot).
    pub dot: bool,
    /// The one function or lemma of an `.ml` file to work on: all of them.
    pub function: Option<String>,
    /// Take `int` to have OCaml's 63 bits, and arithmetic that wraps to be a fault.
    pub machine_integers: bool,
    /// Whether the command line asks about the calls that the examples leave open.
    pub(crate) asks: bool,
    /// Further examples, which the user has given when asked.
    pub(crate) answers: Vec<String>,
    /// Files that the caller is going to replace, by canonical path.
    pub(crate) outputs: Vec<PathBuf>,
}
