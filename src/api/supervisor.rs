//! Runs a job on its own thread and holds it to the limits, even while Z3 does not answer.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::job::Job;
use super::{Candidate, Options, Report, Source, Status, memory};
use crate::spec::{Control, Limits, Progress, StopReason};

/// Address space only; pages are used as deep values need them.
pub(super) const STACK_BYTES: usize = 1 << 30;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(120);

const TICK: Duration = Duration::from_millis(10);
/// How long a job that was told to stop has to report by itself.
const GRACE: Duration = Duration::from_millis(300);

pub enum Task {
    Synthesize,
    Verify(Source),
    Check,
    Evaluate(Option<Source>, String),
}

/// Runs `work` on a thread whose stack holds the deepest values that the limits allow.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
    std::thread::scope(|scope| builder.spawn_scoped(scope, work).expect("a thread can be started").join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// `watch` sees the progress now and then, and interrupts the job by answering `false`.
pub fn supervise(task: Task, spec: &Source, options: &Options, watch: &mut dyn FnMut(&Progress) -> bool) -> Report {
    let (start, control, limits) =
        (Instant::now(), Arc::new(Control::new(options.explain)), Arc::new(OnceLock::<Limits>::new()));
    let ((sender, receiver), is_check) = (mpsc::channel(), matches!(task, Task::Check));
    let inputs = (spec.clone(), options.clone(), control.clone(), limits.clone());
    // A new thread has a new Z3 context, so no earlier run can change the answer.
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let (spec, options, control, limits) = inputs;
        control.interrupt.install();
        if let Err(message) = memory::check_room() {
            _ = sender.send(Some(Report::failure(message)));
            return;
        }
        _ = sender.send(Job::run(&task, &spec, &options, &control, &limits));
    });
    if let Err(error) = worker {
        return Report::failure(format!("cannot start a thread with {} MiB of stack: {error}", STACK_BYTES >> 20));
    }
    let (mut stopped_at, default_memory) = (None, OnceLock::new());
    let report = loop {
        match receiver.recv_timeout(TICK) {
            Ok(report) => break report,
            Err(RecvTimeoutError::Disconnected) => {
                break Some(Report::failure("Seraph failed internally; please report this spec".to_owned()));
            }
            Err(RecvTimeoutError::Timeout) if stopped_at.is_some_and(|at: Instant| at.elapsed() > GRACE) => break None,
            Err(RecvTimeoutError::Timeout) => {}
        }
        let limits = limits.get().copied().unwrap_or_default();
        let timeout = options
            .timeout
            .or(limits.timeout.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)));
        let max_memory =
            options.max_memory.or(limits.max_memory).unwrap_or_else(|| *default_memory.get_or_init(memory::allowance));
        if control.stop_reason().is_some() {
            // Z3 may have begun a query just as it was first told to stop.
            control.interrupt.raise();
        } else if record_usage(&control, start) > max_memory || memory::is_address_space_low() {
            control.stop(StopReason::OutOfMemory);
        } else if start.elapsed() > timeout.unwrap_or(DEFAULT_TIMEOUT) {
            control.stop(StopReason::Timeout);
        } else if !watch(&control.progress()) {
            control.stop(StopReason::Interrupted);
        }
        stopped_at = stopped_at.or(control.stop_reason().map(|_| Instant::now()));
    };
    record_usage(&control, start);
    let progress = control.progress().clone();
    let mut report = report.unwrap_or_else(|| unfinished(control.stop_reason(), &progress, is_check));
    if matches!(report.status, Status::Timeout | Status::OutOfMemory | Status::Exhausted | Status::Unknown) {
        report.best_candidate = progress.best_candidate.map(|(program, flaw)| Candidate { program, flaw });
    }
    let warnings = progress.warnings.into_iter().map(|(warning, place)| super::job::warning(warning, place));
    Report { stats: progress.stats, story: progress.story, warnings: warnings.collect(), ..report }
}

/// Gives the resident memory in bytes.
fn record_usage(control: &Control, start: Instant) -> u64 {
    let resident = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64);
    let stats = &mut control.progress().stats;
    (stats.seconds, stats.peak_mb) = (start.elapsed().as_secs_f64(), stats.peak_mb.max(resident >> 20));
    resident
}

fn unfinished(reason: Option<StopReason>, progress: &Progress, is_check: bool) -> Report {
    let (status, cause, remedy) = match reason {
        Some(StopReason::OutOfMemory) => {
            (Status::OutOfMemory, "the memory limit was reached", "a larger `--max-memory`")
        }
        Some(StopReason::Timeout) => {
            (if is_check { Status::Unknown } else { Status::Timeout }, "the time ran out", "a larger `--timeout`")
        }
        _ => (Status::Unknown, "interrupted", "more time"),
    };
    let message = match progress.cost {
        0 => format!("{cause}; try {remedy}"),
        cost => format!(
            "{cause} after {} candidate(s), with the search at size {cost}; {}, or allow {remedy}",
            progress.stats.iterations, progress.remedy
        ),
    };
    Report { message: Some(message), ..Report::new(status) }
}
