//! The CEGIS loop: synthesize for the inputs at hand, verify, add the counterexample, repeat.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};

use super::story::{self, indented};
use super::strengthen::{Excluded, Log, Task, synthesize};
use super::{Effort, Strategy, inputs};
use crate::fta::{AntiSpec, Context, Grammar, Halt, Points, Run, Sketch, UNREACHABLE, Workspace, draw};
use crate::lang::{Args, CallGraph, Value};
use crate::smt::Oracle;
use crate::spec::{Control, Problem, StopReason, Stopped};
use crate::verify::{Divergence, Finder, Verdict, Verifier};

/// How many inputs tell the behaviours of two solutions apart.
const BEHAVIOUR_INPUTS: usize = 120;

pub struct Settings<'a> {
    pub strategy: Strategy,
    pub max_size: u32,
    pub z3_always: bool,
    pub requires_proof: bool,
    /// Runs two searches at once, if there is a pool.
    pub pool: &'a (dyn Fn() -> Option<&'a rayon::ThreadPool> + Sync),
    /// Writes a program for the progress report and the story.
    pub show: &'a dyn Fn(&Problem) -> String,
}

#[derive(Clone)]
pub struct Solution {
    /// The problem with its target written.
    pub problem: Problem,
    pub sketch: Sketch,
    pub cost: u32,
    pub is_minimal: bool,
    /// Proved or bounded.
    pub verdict: Verdict,
}

/// Why there is no solution yet.
pub enum Stall {
    /// The levels of effort that were allowed are used up.
    Paused,
    /// The search space holds no program within the size limit.
    Exhausted,
    Stopped,
    HelperLoops(Divergence),
}

impl From<Stopped> for Stall {
    fn from(_: Stopped) -> Stall {
        Stall::Stopped
    }
}

/// One search of the schedule, with what it has learnt in earlier rounds.
#[derive(Clone)]
struct Lane {
    effort: Effort,
    anti: AntiSpec,
    truncated: bool,
    has_succeeded: bool,
}

/// A program that meets the ground spec.
struct Candidate {
    problem: Problem,
    sketch: Sketch,
    cost: u32,
}

struct Attempt {
    found: Result<Option<(Sketch, u32)>, Halt>,
    log: Log,
    states: u64,
}

pub struct Synthesizer<'a> {
    pub grammar: Grammar,
    pub space: Workspace,
    pub points: Points,
    pub verifier: Verifier<'a>,
    settings: Settings<'a>,
    control: &'a Control,
    excluded: Excluded,
    lanes: VecDeque<Lane>,
    next_level: u32,
    /// No program costs less.
    floor: u32,
}

impl Lane {
    fn new(effort: Effort) -> Lane {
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
        self.has_succeeded |= matches!(found, Ok(Some(_)));
        Attempt { found, log, states: cx.states }
    }
}

impl<'a> Synthesizer<'a> {
    pub fn new(problem: &Problem, settings: Settings<'a>, control: &'a Control) -> Synthesizer<'a> {
        let grammar = Grammar::new(problem);
        let mut space = Workspace::new(Oracle::new(grammar.problem.clone(), settings.z3_always));
        let (points, verifier) = (inputs::first_points(&grammar, &mut space), Verifier::new(&grammar.problem, control));
        let (excluded, lanes) = (Excluded::default(), VecDeque::new());
        Synthesizer { grammar, space, points, verifier, settings, control, excluded, lanes, next_level: 0, floor: 1 }
    }

    /// Searches the levels of effort below `levels`. A later call goes on from there.
    pub fn solve(&mut self, levels: u32) -> Result<Solution, Stall> {
        loop {
            self.schedule(levels)?;
            let Some(mut best) = self.cegis(self.settings.max_size)? else { continue };
            let lanes = self.lanes.clone();
            let settled = self.polish(&mut best).and_then(|()| Ok(self.verifier.settle(&best.problem)?));
            self.lanes = lanes;
            let verdict = match settled {
                Err(Stall::Stopped)
                    if self.control.stop_reason() == Some(StopReason::Timeout) && !self.settings.requires_proof =>
                {
                    Verdict::Bounded {
                        bound: "the quick tests and a short search by Z3; the time ran out before the proof".to_owned(),
                        is_total: false,
                    }
                }
                settled => settled?,
            };
            match verdict {
                Verdict::Bounded { bound, is_total }
                    if self.settings.requires_proof || !is_total && best.sketch.counts() =>
                {
                    self.control.tell(|| format!("It is set aside, although it passed {bound}."));
                    self.control.progress().best_candidate =
                        Some(((self.settings.show)(&best.problem), format!("it only passed {bound}")));
                    self.excluded.programs.push(best.sketch);
                }
                verdict @ (Verdict::Proved(_) | Verdict::Bounded { .. }) => {
                    let is_minimal = best.cost <= self.floor && self.excluded.programs.is_empty();
                    return Ok(Solution {
                        problem: best.problem,
                        sketch: best.sketch,
                        cost: best.cost,
                        is_minimal,
                        verdict,
                    });
                }
                verdict => self.learn(best, verdict)?,
            }
        }
    }

    /// Makes sure that there is a lane to run.
    fn schedule(&mut self, levels: u32) -> Result<(), Stall> {
        if self.floor > self.settings.max_size {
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

    /// Looks a little further for a cheaper program, or for the proof that there is none.
    fn polish(&mut self, best: &mut Candidate) -> Result<(), Stall> {
        let winner = self.lanes.front().cloned();
        self.lanes = winner.iter().filter(|lane| lane.effort.level == 0).cloned().collect();
        self.lanes
            .extend(winner.iter().flat_map(|lane| lane.effort.follow_ups(lane.truncated, best.cost)).map(Lane::new));
        while best.cost > self.floor && !self.lanes.is_empty() {
            if let Some(cheaper) = self.cegis(best.cost - 1)? {
                *best = cheaper;
            }
        }
        Ok(())
    }

    /// Runs the first lane until it gives a program without a quick counterexample, or fails, which removes it.
    fn cegis(&mut self, max_cost: u32) -> Result<Option<Candidate>, Stall> {
        while let Some((sketch, cost)) = self.search(max_cost)? {
            let candidate =
                Candidate { problem: self.grammar.problem.with_program(self.grammar.function(&sketch)), sketch, cost };
            self.control.progress().stats.iterations += 1;
            let (round, program) = (self.control.progress().stats.iterations, (self.settings.show)(&candidate.problem));
            tracing::info!("round {round}: candidate of size {cost}\n{program}");
            self.control.tell(|| {
                format!("Round {round}. This candidate of size {cost} meets the ground spec:\n{}", indented(&program))
            });
            match self.verifier.screen(&candidate.problem)? {
                Some(verdict) => self.learn(candidate, verdict)?,
                None => {
                    self.control.progress().best_candidate =
                        Some((program, "it has passed only the quick checks".to_owned()));
                    return Ok(Some(candidate));
                }
            }
        }
        Ok(None)
    }

    /// Adds the input that a candidate fails on to the ground spec.
    fn learn(&mut self, Candidate { problem, sketch, .. }: Candidate, verdict: Verdict) -> Result<(), Stall> {
        let (obligation, args, flaw) = match verdict {
            Verdict::Refuted(violation, finder) => {
                let flaw = problem.describe(&self.verifier.tests.machine, &violation);
                self.record(finder, &flaw);
                (violation.obligation, violation.args, flaw)
            }
            Verdict::Diverges(Divergence { func, obligation, args })
                if CallGraph::new(&problem.defs).reachable([problem.target]).contains(&func) =>
            {
                (obligation, args, format!("`{}` does not end", problem.defs[func].name))
            }
            Verdict::Diverges(divergence) => return Err(Stall::HelperLoops(divergence)),
            Verdict::Proved(_) | Verdict::Bounded { .. } => return Ok(()),
        };
        self.control.progress().best_candidate = Some(((self.settings.show)(&problem), flaw));
        let args = args
            .iter()
            .map(|&arg| self.space.oracle.machine.store.import(&self.verifier.tests.machine.store, arg))
            .collect();
        inputs::make_room(&self.grammar, &mut self.space, &mut self.points);
        if !inputs::learn(&self.grammar, &mut self.space, &mut self.points, obligation, args) {
            self.excluded.programs.push(sketch);
        }
        Ok(())
    }

    fn record(&self, finder: Finder, text: &str) {
        tracing::info!(?finder, "counterexample: {text}");
        self.control.tell(|| {
            format!("{} finds a counterexample: {text}.", if finder == Finder::Z3 { "Z3" } else { "Testing" })
        });
        let stats = &mut self.control.progress().stats;
        *if finder == Finder::Z3 { &mut stats.z3_counterexamples } else { &mut stats.test_counterexamples } += 1;
    }

    /// One search by the first lane. On a long one, the second lane runs too, in case the first fails.
    ///
    /// The second starts from a copy of the same workspace whether or not it runs at the same time,
    /// so the number of threads cannot change the outcome.
    fn search(&mut self, max_cost: u32) -> Result<Option<(Sketch, u32)>, Stopped> {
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
            is_needless.store(matches!(attempt.found, Ok(Some(_))), Ordering::Relaxed);
            attempt
        };
        let mut run_second =
            || second.search(grammar, &mut copy, &task, &|| is_stopped() || is_needless.load(Ordering::Relaxed));
        let (attempt, backup) = match (self.settings.pool)() {
            Some(pool) => pool.join(run_first, run_second),
            None => ({ run_first }(), run_second()),
        };
        if let Some(found) = self.conclude(first, attempt, max_cost)? {
            return Ok(Some(found));
        }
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
        let is_final = floor >= UNREACHABLE && !self.grammar.can_branch();
        self.floor =
            self.floor.max(if is_final { floor } else { floor.min(self.grammar.least_cost_below(bounds.depth)) });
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
        }
        self.control.poll().map(|()| found)
    }

    /// The accepting run of a solution, for Graphviz.
    pub fn draw(&mut self, solution: &Solution) -> String {
        draw(&mut Context::new(&self.grammar, &mut self.space, u64::MAX, &|| false), &self.points, &solution.sketch)
    }

    /// The inputs within `pre` on which solutions are compared.
    fn comparison_inputs(&mut self) -> Vec<Args> {
        let (problem, machine) = (&self.grammar.problem, &mut self.space.oracle.machine);
        let inputs = self.verifier.tests.inputs(problem.target, BEHAVIOUR_INPUTS);
        let mut inputs: Vec<Args> = inputs
            .iter()
            .map(|args| args.iter().map(|&arg| machine.store.import(&self.verifier.tests.machine.store, arg)).collect())
            .collect();
        inputs.retain(|args| problem.meets_pre(machine, args) == Ok(Value::TRUE));
        inputs
    }

    /// Makes later solutions behave differently from this one. Gives its inputs and results, as text.
    pub fn exclude(&mut self, solution: &Solution) -> Vec<(String, String)> {
        let (inputs, mut run) = (self.comparison_inputs(), Run::new(solution.sketch.clone(), Vec::new()));
        let (grammar, mut behaviour, mut shown) = (&self.grammar, Vec::new(), Vec::new());
        self.points.add_probes(grammar, &mut self.space);
        for args in inputs {
            let slots = grammar.unpack(&self.space.oracle.machine.store, &args);
            let result = run.result(&mut Context::new(grammar, &mut self.space, u64::MAX, &|| false), &slots);
            let machine = &self.space.oracle.machine;
            if result != Value::BOTTOM {
                behaviour.push((slots, result));
                shown.push((grammar.problem.show_call(machine, &args), grammar.problem.show(machine, result)));
            }
        }
        self.excluded.behaviours.push(behaviour);
        shown
    }
}
