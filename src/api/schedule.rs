//! Judges the tasks of a file side by side, each on a thread and with a Z3 of its own.
//!
//! A task waits for a core, and for the proofs that it can use. One that has had its share of the
//! time goes on, but no longer keeps others waiting. They are tried again if its proof comes after
//! all. So the clock decides only when a thread starts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Sender};
use std::thread::Scope;
use std::time::{Duration, Instant};

use super::job::Job;
use super::plan::Task;
use super::report::{Guarantee, Report, Status};
use super::supervisor::{DEFAULT_TIMEOUT, INTERNAL_FAILURE, unfinished};
use crate::spec::{Fact, Problem, Progress, STACK_BYTES, on_large_stack};

const TICK: Duration = Duration::from_millis(5);

enum Event {
    /// The quick tests have passed.
    Tested,
    Judged(Box<Report>, Box<Progress>),
}

/// How far a task has come.
#[derive(Clone, Default)]
pub struct State {
    /// While it runs: when its share ends.
    due: Option<Instant>,
    is_tested: bool,
    pub report: Option<Report>,
    pub progress: Progress,
    /// The tasks whose conclusions it was given.
    pub given: Vec<usize>,
}

impl State {
    pub fn is(&self, status: Status) -> bool {
        self.report
            .as_ref()
            .is_some_and(|report| report.status == status)
    }

    fn has_its_share_left(&self) -> bool {
        self.due.is_some_and(|due| Instant::now() < due)
    }
}

struct Schedule<'a> {
    job: &'a Job<'a>,
    tasks: &'a [Option<Task>],
    states: Vec<State>,
}

impl<'a> Schedule<'a> {
    fn open_tasks(&self) -> impl Iterator<Item = (usize, &'a Task)> + use<'a> {
        let tasks = self.tasks.iter().enumerate();
        tasks.filter_map(|(index, task)| Some((index, task.as_ref()?)))
    }

    fn proved(&self, among: &[usize]) -> Vec<usize> {
        among
            .iter()
            .copied()
            .filter(|&it| self.states[it].is(Status::Proved))
            .collect()
    }

    fn inherits(&self, task: &Task) -> bool {
        !task.follows_from.is_empty() && self.proved(&task.follows_from) == task.follows_from
    }

    /// Whether it is yet to be judged, or deserves another try.
    fn is_waiting(&self, index: usize, task: &Task) -> bool {
        let state = &self.states[index];
        let is_open = state.is(Status::Bounded) || state.is(Status::Unknown);
        let has_news = || self.proved(&task.uses) != state.given || self.inherits(task);
        state.due.is_none() && (state.report.is_none() || is_open && has_news())
    }

    fn next(&self) -> Option<(usize, &'a Task)> {
        let holds_up = |&other: &usize| {
            let is_waiting = self.tasks[other]
                .as_ref()
                .is_some_and(|task| self.is_waiting(other, task));
            is_waiting || self.states[other].has_its_share_left()
        };
        let is_ready = |(index, task): &(usize, &Task)| {
            self.is_waiting(*index, task)
                && !task.uses.iter().chain(&task.follows_from).any(holds_up)
        };
        self.open_tasks().find(is_ready)
    }

    /// Half of the time that is left, shared among the tasks that are.
    fn share(&self) -> Duration {
        let used = Duration::from_secs_f64(self.job.control.progress().stats.seconds);
        let left = self
            .job
            .options
            .timeout
            .unwrap_or(DEFAULT_TIMEOUT)
            .saturating_sub(used);
        let waiting = self
            .open_tasks()
            .filter(|(index, task)| self.is_waiting(*index, task))
            .count();
        left / (2 * waiting.max(1) as u32)
    }

    fn start<'scope>(
        &mut self,
        index: usize,
        task: &'a Task,
        scope: &'scope Scope<'scope, 'a>,
        events: Sender<(usize, Event)>,
    ) {
        let job = self.job;
        let is_moot = !task.is_proved
            && task
                .follows_from
                .first()
                .is_some_and(|&it| self.states[it].is(Status::Counterexample));
        let settled = match &task.unit.problem {
            Err(error) => Some(job.unusable(&task.unit, error)),
            Ok(_) if self.inherits(task) => Some(Report {
                guarantee: Some(Guarantee::Proved),
                ..Report::new(Status::Proved)
            }),
            Ok(_) => is_moot.then(|| Report::new(Status::Unknown)),
        };
        let given = self.proved(if self.inherits(task) {
            &task.follows_from
        } else {
            &task.uses
        });
        let due = Instant::now()
            .checked_add(self.share())
            .or(Some(Instant::now()));
        let state = &mut self.states[index];
        state.given = given.clone();
        let (Ok(problem), None) = (&task.unit.problem, &settled) else {
            return state.report = settled;
        };
        state.due = due;
        let conclusions = given
            .iter()
            .flat_map(|&other| &self.tasks[other])
            .flat_map(Task::conclusions);
        let facts: Vec<Fact> = problem.facts.iter().cloned().chain(conclusions).collect();
        let is_alone = self.open_tasks().count() == 1;
        let work = move || {
            let control = job.own_control(if is_alone { job.options.jobs } else { Some(1) });
            control.interrupt.install();
            let own = Job {
                control: &control,
                sources: job.sources.clone(),
                ..*job
            };
            let problem = Problem {
                facts,
                ..problem.clone()
            };
            let tested = &|| _ = events.send((index, Event::Tested));
            let judge =
                AssertUnwindSafe(|| own.judge_unit(&task.unit, &problem, task.is_proved, tested));
            let failed = |_| Some(Report::failure(INTERNAL_FAILURE.to_owned()));
            if let Some(report) = catch_unwind(judge).unwrap_or_else(failed) {
                let progress = control.progress().clone();
                _ = events.send((index, Event::Judged(report.into(), progress.into())));
            }
        };
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        // Under a tight `ulimit -v` there is no room for another stack.
        if builder.spawn_scoped(scope, work.clone()).is_err() {
            on_large_stack(work);
        }
    }

    fn note(&mut self, (index, event): (usize, Event)) {
        let state = &mut self.states[index];
        match event {
            Event::Tested => state.is_tested = true,
            Event::Judged(report, progress) => {
                (state.due, state.report, state.progress) = (None, Some(*report), *progress);
            }
        }
    }

    /// What is known of each task that has no verdict when the job is stopped.
    fn cut_short(&mut self) {
        let job = self.job;
        let stopped = unfinished(
            job.control.stop_reason(),
            &Progress::default(),
            Status::Timeout,
        );
        for state in self
            .states
            .iter_mut()
            .filter(|state| state.report.is_none())
        {
            let is_bounded =
                state.is_tested && stopped.status == Status::Timeout && !job.options.require_proof;
            state.report = Some(if is_bounded {
                Report {
                    guarantee: Some(Guarantee::Bounded),
                    bound: Some("the quick tests, and then the time ran out".to_owned()),
                    ..Report::new(Status::Bounded)
                }
            } else {
                stopped.clone()
            });
        }
    }
}

impl Job<'_> {
    /// Gives `conclude` the state of each task, as soon as all are judged or the job is stopped.
    pub(super) fn judge_tasks<T>(
        &self,
        tasks: &[Option<Task>],
        conclude: impl FnOnce(Vec<State>) -> T,
    ) -> T {
        let available = || std::thread::available_parallelism().map_or(1, usize::from);
        let cores = self.options.jobs.unwrap_or_else(available);
        let mut schedule = Schedule {
            job: self,
            tasks,
            states: vec![State::default(); tasks.len()],
        };
        std::thread::scope(|scope| {
            let (sender, events) = mpsc::channel();
            while self.control.poll().is_ok() {
                let busy = schedule
                    .states
                    .iter()
                    .filter(|state| state.has_its_share_left())
                    .count();
                match schedule.next() {
                    Some((index, task)) if busy < cores => {
                        schedule.start(index, task, scope, sender.clone())
                    }
                    None if schedule.states.iter().all(|state| state.due.is_none()) => break,
                    _ => events
                        .recv_timeout(TICK)
                        .into_iter()
                        .for_each(|event| schedule.note(event)),
                }
            }
            events.try_iter().for_each(|event| schedule.note(event));
            schedule.cut_short();
            conclude(schedule.states)
        })
    }
}
