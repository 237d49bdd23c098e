//! Runs a job on its own thread and holds it to the limits, even while Z3 does not answer.

use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::job::Job;
use super::{Candidate, Options, Report, Source, Status, memory};
use crate::spec::{Control, Limits, Progress, STACK_BYTES, StopReason};
use crate::syntax::MlFile;

pub(super) const INTERNAL_FAILURE: &str = "Seraph failed internally; please report this spec";
pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(120);

const TICK: Duration = Duration::from_millis(10);
/// How long a job that was told to stop has to report by itself.
const GRACE: Duration = Duration::from_millis(300);

pub enum Task {
    Synthesize,
    Verify(Source),
    Prove,
    /// With the program, if the spec is not its own.
    Repair(Option<Source>),
    /// Fills the holes of a program.
    Complete(Source),
    Check,
    Evaluate(Option<Source>, String),
    /// Reads an `.ml` file as [`Task::Prove`] does, and leaves the rest to the caller.
    Inspect(Arc<Inspection>),
}

pub type Inspection = dyn Fn(&Job, &MlFile) -> Report + Send + Sync;

/// What a job and its supervisor both hold.
#[derive(Default)]
struct Shared {
    control: Control,
    /// Those of the spec, once it has been read.
    limits: OnceLock<Limits>,
    interim: Interim,
}

/// The verdicts on a file or its repair, in case the job does not end in time to give them.
#[derive(Default)]
pub struct Interim(Mutex<Option<Report>>);

impl Interim {
    pub fn keep(&self, report: &Report) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(report.clone());
    }

    pub fn take(&self) -> Option<Report> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// `watch` sees the progress now and then, and interrupts the job by answering `false`.
pub fn supervise(
    task: Task,
    spec: &Source,
    options: &Options,
    watch: &mut dyn FnMut(&Progress) -> bool,
) -> Report {
    let shared = Arc::new(Shared {
        control: Control::new(options.explain, options.jobs),
        ..Shared::default()
    });
    let timeout_status = if matches!(task, Task::Check) {
        Status::Unknown
    } else {
        Status::Timeout
    };
    let gives_verdicts = matches!(task, Task::Prove);
    let mut supervisor = Supervisor {
        shared: &shared,
        options,
        start: Instant::now(),
        default_memory: None,
    };
    let report = match start_job(task, spec, options, &shared) {
        Ok(receiver) => supervisor.wait(&receiver, watch),
        Err(error) => Some(Report::failure(format!(
            "cannot start a thread with {} MiB of stack: {error}",
            STACK_BYTES >> 20
        ))),
    };
    supervisor.record_usage();
    let progress = shared.control.progress().clone();
    let mut report = report
        .or_else(|| {
            let is_late = shared.control.stop_reason() == Some(StopReason::Timeout);
            let is_due = |it: &Report| gives_verdicts || is_late && it.status == Status::Solved;
            shared.interim.take().filter(is_due)
        })
        .unwrap_or_else(|| unfinished(shared.control.stop_reason(), &progress, timeout_status));
    if matches!(
        report.status,
        Status::Timeout | Status::OutOfMemory | Status::Exhausted | Status::Unknown
    ) {
        report.best_candidate = progress
            .best_candidate
            .map(|(program, flaw)| Candidate { program, flaw });
    }
    let warnings = progress
        .warnings
        .into_iter()
        .map(|(warning, place)| super::job::warning(warning, place));
    Report {
        stats: progress.stats,
        story: progress.story,
        warnings: warnings.collect(),
        ..report
    }
}

/// A new thread has a new Z3 context, so no earlier run can change the answer. It sends `None` if
/// it is stopped.
fn start_job(
    task: Task,
    spec: &Source,
    options: &Options,
    shared: &Arc<Shared>,
) -> io::Result<Receiver<Option<Report>>> {
    let (sender, receiver) = mpsc::channel();
    let spec = spec.clone();
    let options = options.clone();
    let shared = shared.clone();
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || {
            shared.control.interrupt.install();
            _ = sender.send(match memory::check_room() {
                Ok(()) => Job::run(
                    &task,
                    &spec,
                    &options,
                    &shared.control,
                    &shared.limits,
                    &shared.interim,
                ),
                Err(message) => Some(Report::failure(message)),
            });
        })?;
    Ok(receiver)
}

struct Supervisor<'a> {
    shared: &'a Shared,
    options: &'a Options,
    start: Instant,
    default_memory: Option<u64>,
}

impl Supervisor<'_> {
    /// `None` if the job was stopped before it had a report.
    fn wait(
        &mut self,
        job: &Receiver<Option<Report>>,
        watch: &mut dyn FnMut(&Progress) -> bool,
    ) -> Option<Report> {
        let control = &self.shared.control;
        let mut stopped_at: Option<Instant> = None;
        while stopped_at.is_none_or(|at| at.elapsed() < GRACE) {
            match job.recv_timeout(TICK) {
                Ok(report) => return report,
                Err(RecvTimeoutError::Disconnected) if stopped_at.is_some() => return None,
                Err(RecvTimeoutError::Disconnected) => {
                    return Some(Report::failure(INTERNAL_FAILURE.to_owned()));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            // Stopping it again reaches a query that Z3 began just as it was first told to stop.
            if let Some(reason) = control.stop_reason().or_else(|| self.reason_to_stop(watch)) {
                control.stop(reason);
                stopped_at.get_or_insert_with(Instant::now);
            }
        }
        None
    }

    fn reason_to_stop(&mut self, watch: &mut dyn FnMut(&Progress) -> bool) -> Option<StopReason> {
        let limits = self.shared.limits.get().copied().unwrap_or_default();
        let spec_timeout = limits
            .timeout
            .map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        let timeout = self
            .options
            .timeout
            .or(spec_timeout)
            .unwrap_or(DEFAULT_TIMEOUT);
        let max_memory = self.options.max_memory.or(limits.max_memory);
        let max_memory = max_memory
            .unwrap_or_else(|| *self.default_memory.get_or_insert_with(memory::allowance));
        if self.record_usage() > max_memory || memory::is_address_space_low() {
            Some(StopReason::OutOfMemory)
        } else if self.start.elapsed() > timeout {
            Some(StopReason::Timeout)
        } else if !watch(&self.shared.control.progress()) {
            Some(StopReason::Interrupted)
        } else {
            None
        }
    }

    /// Gives the resident memory in bytes.
    fn record_usage(&self) -> u64 {
        let resident = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64);
        let stats = &mut self.shared.control.progress().stats;
        stats.seconds = self.start.elapsed().as_secs_f64();
        stats.peak_mb = stats.peak_mb.max(resident >> 20);
        resident
    }
}

pub(super) fn unfinished(
    reason: Option<StopReason>,
    progress: &Progress,
    timeout_status: Status,
) -> Report {
    let (status, cause, remedy) = match reason {
        Some(StopReason::OutOfMemory) => (
            Status::OutOfMemory,
            "the memory limit was reached",
            "a larger `--max-memory`",
        ),
        Some(StopReason::Timeout) => (timeout_status, "the time ran out", "a larger `--timeout`"),
        _ => (Status::Unknown, "interrupted", "more time"),
    };
    let message = match progress.cost {
        0 => format!("{cause}; try {remedy}"),
        _ if progress.remedy.is_empty() => format!("{cause}; try {remedy}"),
        cost => format!(
            "{cause} after {} candidate(s), with the search at size {cost}; {}, or allow {remedy}",
            progress.stats.iterations, progress.remedy
        ),
    };
    Report::with_message(status, message)
}
