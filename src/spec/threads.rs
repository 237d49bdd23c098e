//! Work on several cores whose outcome does not depend on how many there are.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::Worker;
use crate::lang::Interrupt;

/// Address space only; pages are used as deep values need them.
pub const STACK_BYTES: usize = 1 << 30;

/// Work that is cut up always has this many shares, so that the number of cores changes no outcome.
pub const SHARES: usize = 4;
/// How long a thread without a core waits before it looks again.
const NAP: Duration = Duration::from_micros(200);

/// Runs `work` on a new thread, whose stack holds the deepest values that the limits allow.
///
/// That thread has a Z3 context of its own, so no earlier query can change an answer.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let interrupt = Interrupt::current();
    let mut work = Some(work);
    let mut outcome = None;
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        // Unlike `join`, the end of the scope does not wait for the thread to take its Z3 down.
        _ = builder.spawn_scoped(scope, || {
            interrupt.install();
            outcome = work.take().map(|work| catch_unwind(AssertUnwindSafe(work)));
        });
    });
    match outcome {
        Some(outcome) => outcome.unwrap_or_else(|panic| resume_unwind(panic)),
        // Under a tight `ulimit -v` there is no room for a second such stack.
        None => in_place(work.expect("the work has run, or is still here")),
    }
}

/// Runs here what was meant for another thread, and may have installed another signal there.
pub(super) fn in_place<T>(work: impl FnOnce() -> T) -> T {
    let interrupt = Interrupt::current();
    let outcome = work();
    interrupt.install();
    outcome
}

/// The threads of one job, besides its own. Most jobs end before they would start one.
#[derive(Default)]
pub struct Cores {
    /// `None` for as many as the machine has.
    limit: Option<usize>,
    count: OnceLock<usize>,
    pool: OnceLock<Option<rayon::ThreadPool>>,
    spare_worker: Mutex<Option<Worker>>,
    /// The cores that are [occupied](Cores::occupy).
    occupied: AtomicUsize,
}

/// Tells a task that its outcome is no longer wanted.
pub type Cancelled<'a> = &'a (dyn Fn() -> bool + Sync);

impl Cores {
    pub fn new(limit: Option<usize>) -> Cores {
        Cores {
            limit,
            ..Cores::default()
        }
    }

    fn count(&self) -> usize {
        let available = || std::thread::available_parallelism().map_or(1, usize::from);
        *self
            .count
            .get_or_init(|| self.limit.unwrap_or_else(available))
    }

    pub fn are_several(&self) -> bool {
        self.count() > 1
    }

    fn spare_worker(&self) -> MutexGuard<'_, Option<Worker>> {
        self.spare_worker
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// With a core to spare, has the next worker run `warm_up` before it is needed.
    pub fn prepare_worker(&self, warm_up: fn()) {
        let mut spare = self.spare_worker();
        if spare.is_none() && self.are_several() {
            spare.insert(Worker::start()).submit(warm_up);
        }
    }

    /// Runs a worker's `work`. Meanwhile, one thread fewer starts on the tasks of [`Cores::until`].
    pub fn occupy<T>(&self, work: impl FnOnce() -> T) -> T {
        self.occupied.fetch_add(1, Ordering::Relaxed);
        let outcome = work();
        self.occupied.fetch_sub(1, Ordering::Relaxed);
        outcome
    }

    pub fn take_worker(&self) -> Worker {
        self.spare_worker().take().unwrap_or_else(Worker::start)
    }

    /// For the next to take. None of its queries may have been cut short, which happens at a time that
    /// varies.
    pub fn keep_worker(&self, worker: Worker) {
        *self.spare_worker() = Some(worker);
    }

    fn pool(&self) -> Option<&rayon::ThreadPool> {
        /// No list of tasks is longer, and each thread reserves a large stack.
        const MAX_THREADS: usize = 16;
        let start = || {
            if !self.are_several() {
                return None;
            }
            let interrupt = Interrupt::current();
            let builder = rayon::ThreadPoolBuilder::new()
                .num_threads(self.count().min(MAX_THREADS) - 1)
                .stack_size(STACK_BYTES);
            builder
                .start_handler(move |_| interrupt.install())
                .build()
                .ok()
        };
        self.pool.get_or_init(start).as_ref()
    }

    /// The outcomes of `run` on the tasks in turn, up to the first that `is_final`. At most `width`
    /// run at once.
    pub fn until<Task: Sync, T: Send>(
        &self,
        tasks: &[Task],
        width: usize,
        run: impl Fn(&Task, Cancelled) -> T + Sync,
        is_final: impl Fn(&T) -> bool + Sync,
    ) -> Vec<T> {
        let next = AtomicUsize::new(0);
        let wanted = AtomicUsize::new(tasks.len());
        let outcomes = Mutex::new(Vec::new());
        let is_all_taken = || next.load(Ordering::Relaxed) >= wanted.load(Ordering::Relaxed);
        let has_a_core = |worker: usize| {
            worker == 0 || worker + self.occupied.load(Ordering::Relaxed) < self.count()
        };
        let work = |worker: usize| loop {
            while !has_a_core(worker) && !is_all_taken() {
                std::thread::sleep(NAP);
            }
            let index = next.fetch_add(1, Ordering::Relaxed);
            let is_cancelled = || index >= wanted.load(Ordering::Relaxed);
            if is_cancelled() {
                return;
            }
            let outcome = run(&tasks[index], &is_cancelled);
            if is_final(&outcome) {
                wanted.fetch_min(index + 1, Ordering::Relaxed);
            }
            outcomes
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push((index, outcome));
        };
        let width = width.min(tasks.len());
        match if width > 1 { self.pool() } else { None } {
            Some(pool) => pool.in_place_scope(|scope| {
                for worker in 1..=pool.current_num_threads().min(width - 1) {
                    scope.spawn(move |_| work(worker));
                }
                work(0);
            }),
            None => work(0),
        }
        let mut outcomes = outcomes
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        outcomes.sort_by_key(|&(index, _)| index);
        outcomes.truncate(wanted.into_inner());
        outcomes.into_iter().map(|(_, outcome)| outcome).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_outcomes_are_those_of_one_thread() {
        let tasks: Vec<u32> = (1..=40).collect();
        for cores in [1, 2, 7] {
            let squares = Cores::new(Some(cores)).until(
                &tasks,
                8,
                |task, _| task * task,
                |square| square % 5 == 0,
            );
            assert_eq!(squares, [1, 4, 9, 16, 25]);
        }
    }
}
