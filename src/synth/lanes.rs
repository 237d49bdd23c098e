//! Running the searches of the schedule, and keeping what each shows about the least cost.

use std::sync::atomic::{AtomicBool, Ordering};

use super::strengthen::{Log, Task, synthesize};
use super::{Effort, Stall, Synthesizer, story};
use crate::fta::{AntiSpec, Context, Grammar, Halt, Sketch, Workspace};
use crate::spec::Stopped;

/// One search of the schedule, with what it has learnt in earlier rounds.
#[derive(Clone)]
pub struct Lane {
    pub effort: Effort,
    anti: AntiSpec,
    /// Whether its bounds have hidden any program.
    pub truncated: bool,
    has_succeeded: bool,
}

struct Attempt {
    found: Result<Option<(Sketch, u32)>, Halt>,
    log: Log,
    states: u64,
}

impl Attempt {
    fn keeps_lane(&self) -> bool {
        matches!(self.found, Ok(Some(_))) || self.log.missing_input.is_some()
    }
}

impl Lane {
    pub fn new(effort: Effort) -> Lane {
        Lane {
            effort,
            anti: AntiSpec::default(),
            truncated: effort.bounds.presumes || effort.bounds.components != u128::MAX,
            has_succeeded: false,
        }
    }

    fn search(
        &mut self,
        grammar: &Grammar,
        space: &mut Workspace,
        task: &Task,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Attempt {
        if self.effort.bounds.presumes && !task.points.are_presumable(space) {
            return Attempt { found: Err(Halt), log: Log::default(), states: 0 };
        }
        let (mut cx, mut log) = (Context::new(grammar, space, self.effort.work, is_cancelled), Log::default());
        cx.truncated = self.truncated;
        let found = synthesize(&mut cx, &mut self.anti, &Task { bounds: self.effort.bounds, ..*task }, &mut log);
        self.truncated = cx.truncated;
        self.has_succeeded |= matches!(found, Ok(Some(_))) || log.missing_input.is_some();
        Attempt { found, log, states: cx.states }
    }
}

impl Synthesizer<'_> {
    /// Makes sure that there is a lane to run.
    pub(super) fn schedule(&mut self, levels: u32) -> Result<(), Stall> {
        if self.is_exhausted || self.floor > self.settings.max_size {
            return Err(Stall::Exhausted);
        } else if self.lanes.is_empty() && self.next_level >= levels {
            return Err(Stall::Paused);
        } else if self.lanes.is_empty() {
            self.lanes.extend(
                Effort::level(self.next_level, self.settings.max_size, &self.grammar.component_subsets())
                    .into_iter()
                    .map(Lane::new),
            );
            self.next_level += 1;
        }
        Ok(())
    }

    /// One search by the first lane. On a long one, the second lane runs too, in case the first fails.
    ///
    /// The second starts from a copy of the same workspace whether or not it runs at the same time,
    /// so the number of threads cannot change the outcome.
    pub(super) fn search(&mut self, max_cost: u32) -> Result<Option<(Sketch, u32)>, Stopped> {
        let Some(mut first) = self.lanes.pop_front() else { return Ok(None) };
        let (grammar, control, keeps_story) = (&self.grammar, self.control, self.control.explain);
        let task = Task {
            points: &self.points,
            bounds: first.effort.bounds,
            max_cost,
            strategy: self.settings.strategy,
            excluded: &self.excluded,
            keeps_story,
        };
        let is_stopped = || control.poll().is_err();
        let is_paired = first.effort.level > 0 && !first.has_succeeded && self.space.oracle.is_self_contained();
        let Some(mut second) = self.lanes.front().filter(|_| is_paired).cloned() else {
            let attempt = first.search(grammar, &mut self.space, &task, &is_stopped);
            return self.conclude(first, attempt, max_cost);
        };
        let (mut copy, is_needless) = (self.space.clone(), AtomicBool::new(false));
        let run_first = || {
            let attempt = first.search(grammar, &mut self.space, &task, &is_stopped);
            is_needless.store(attempt.keeps_lane(), Ordering::Relaxed);
            attempt
        };
        let mut run_second =
            || second.search(grammar, &mut copy, &task, &|| is_stopped() || is_needless.load(Ordering::Relaxed));
        let (attempt, backup) = match (self.settings.pool)() {
            Some(pool) => pool.join(run_first, run_second),
            None => ({ run_first }(), run_second()),
        };
        if attempt.keeps_lane() {
            return self.conclude(first, attempt, max_cost);
        }
        self.conclude(first, attempt, max_cost)?;
        self.lanes.pop_front();
        self.space = copy;
        self.conclude(second, backup, max_cost)
    }

    fn conclude(
        &mut self,
        lane: Lane,
        Attempt { found, log, states }: Attempt,
        max_cost: u32,
    ) -> Result<Option<(Sketch, u32)>, Stopped> {
        let (bounds, found_cost) =
            (lane.effort.bounds, found.as_ref().map(|found| found.as_ref().map(|found| found.1)));
        tracing::debug!(
            lane.effort.level,
            bounds.depth,
            bounds.presumes,
            ?found_cost,
            log.floor,
            log.reached,
            log.strengthenings,
            states,
            points = self.points.inputs.len(),
            "search"
        );
        // Sharing states is exact for angelic programs, but not for the real runs of sketches.
        let is_exhaustive = found == Ok(None) && !lane.truncated && !bounds.merges;
        let floor = if is_exhaustive {
            max_cost + 1
        } else if log.floor_is_partial {
            1
        } else {
            log.floor
        };
        let too_deep = self.grammar.least_cost_below(bounds.depth);
        self.floor = self.floor.max(floor.min(too_deep));
        self.is_exhausted |=
            found == Ok(None) && !lane.truncated && max_cost == self.settings.max_size && max_cost < too_deep;
        {
            let mut progress = self.control.progress();
            progress.cost = progress.cost.max(log.reached);
            progress.stats.states += states;
            progress.stats.strengthenings += log.strengthenings;
            progress.stats.z3_sat_checks = self.space.oracle.z3_checks;
        }
        let found = found.ok().flatten();
        if found.is_some() {
            let show = |sketch: &Sketch| {
                (self.settings.show)(&self.grammar.problem.with_program(self.grammar.function(sketch)))
            };
            let paragraphs = story::tell(&log.story, &self.grammar.problem, &self.space.oracle.machine, &show);
            self.control.progress().story.extend(paragraphs);
            self.lanes.push_front(lane);
        } else if let Some(input) = &log.missing_input {
            self.points.add(&self.grammar, &mut self.space, input);
            self.lanes.push_front(lane);
        }
        self.control.poll().map(|()| found)
    }
}
