//! What a running job shares with its supervisor: the stop flag, statistics and progress.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};

use serde::{Deserialize, Serialize};

use super::{Place, Warning};
use crate::lang::Interrupt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    Timeout,
    OutOfMemory,
    Interrupted,
}

/// The job was told to stop; [`Control::stop_reason`] says why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stopped;

/// What a run cost.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stats {
    /// Wall-clock time.
    pub seconds: f64,
    /// CEGIS rounds.
    pub iterations: u64,
    /// How often a spec was split on a witness.
    pub strengthenings: u64,
    /// States of the automata that were built.
    pub states: u64,
    /// Final and Angelic Recursion checks that Z3 decided.
    pub z3_sat_checks: u64,
    /// Counterexamples that Z3 found.
    pub z3_counterexamples: u64,
    /// Counterexamples that concrete testing found.
    pub test_counterexamples: u64,
    /// Queries of every kind sent to Z3.
    pub z3_queries: u64,
    /// Lemmas that the proof uses.
    pub lemmas: u64,
    /// What conjectured them.
    pub lemma_sources: BTreeSet<String>,
    /// The largest resident memory that was seen, in megabytes.
    pub peak_mb: u64,
    /// The search that produced the program.
    pub found_by: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Progress {
    pub stats: Stats,
    /// The cost that the search has reached.
    pub cost: u32,
    /// What would most likely help a search that does not finish.
    pub remedy: String,
    /// The last program that failed, and the input that broke it.
    pub best_candidate: Option<(String, String)>,
    /// How many inputs that program fits, if it is no candidate.
    pub most_fitted: usize,
    /// One paragraph for each step of the run.
    pub story: Vec<String>,
    pub warnings: Vec<(Warning, Option<Place>)>,
}

#[derive(Default)]
pub struct Control {
    stop: Arc<OnceLock<StopReason>>,

    pub cores: Arc<super::Cores>,
    /// Raised along with `stop`, for the evaluator and Z3.
    pub interrupt: Interrupt,
    progress: Arc<Mutex<Progress>>,
    /// Whether to keep the story.
    pub explain: bool,
}

impl Control {
    pub fn new(explain: bool, jobs: Option<usize>) -> Control {
        Control {
            explain,
            cores: super::Cores::new(jobs).into(),
            ..Control::default()
        }
    }

    /// Whether `SERAPH_WITHOUT=name,name` switches off the search or lemma source of this name. It serves
    /// the ablation in `scripts/performance.py`.
    pub fn is_switched_off(name: &str) -> bool {
        static NAMES: LazyLock<String> =
            LazyLock::new(|| std::env::var("SERAPH_WITHOUT").unwrap_or_default());
        NAMES.split(',').any(|listed| listed == name)
    }

    /// For a part of the job that may turn out not to be needed.
    pub fn branch(&self) -> Control {
        Control {
            stop: self.stop.clone(),

            cores: self.cores.clone(),
            interrupt: self.interrupt.branch(),
            progress: self.progress.clone(),
            explain: self.explain,
        }
    }

    pub fn stop(&self, reason: StopReason) {
        self.stop.get_or_init(|| reason);
        self.interrupt.raise();
    }

    pub fn stop_reason(&self) -> Option<StopReason> {
        self.stop.get().copied()
    }

    #[inline]
    pub fn poll(&self) -> Result<(), Stopped> {
        if self.interrupt.is_raised() {
            Err(Stopped)
        } else {
            Ok(())
        }
    }

    pub fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn tell(&self, event: impl FnOnce() -> String) {
        if self.explain {
            let event = event();
            self.progress().story.push(event);
        }
    }
}
