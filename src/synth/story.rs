//! Telling what a search does: to the log, to the statistics, and to `--explain`.

use super::ground::Ground;
use super::schedule::Effort;
use super::strengthen::{Ending, Episode, Log};
use crate::fta::{Call, Sketch};
use crate::lang::{Args, Value};
use crate::spec::{Control, Problem};
use crate::verify::{Bound, Finder};

/// A page or two of text.
const EPISODES_TOLD: usize = 8;
const CALLS_TOLD: usize = 6;

#[derive(Clone, Copy)]
pub struct Narrator<'a> {
    pub control: &'a Control,
    pub show: &'a dyn Fn(&Problem) -> String,
    /// Whether the function is the user's, and not a helper that Seraph has thought of.
    pub is_users: bool,
}

fn indented(text: &str) -> String {
    format!("    {}", text.replace('\n', "\n    "))
}

impl Narrator<'_> {
    pub fn searched(
        &self,
        ground: &Ground,
        effort: Effort,
        ending: &Ending,
        log: &Log,
        states: u64,
    ) {
        let outcome = match ending {
            Ending::Found(_) => "found",
            Ending::Empty => "empty",
            Ending::Lacks(_) => "lacks an input",
            Ending::Halted => "halted",
        };
        let points = ground.points.inputs.len();
        tracing::debug!(
            effort.round,
            log.lower_bound,
            log.reached,
            log.strengthenings,
            states,
            points,
            "{}: {outcome}",
            effort.name
        );
        if let Some((sketch, failures)) = &log.nearest {
            self.nearest(ground, sketch, failures);
        }
        let story = if self.is_users && matches!(ending, Ending::Found(_)) {
            self.strengthenings(ground, &log.story)
        } else {
            Vec::new()
        };
        let mut progress = self.control.progress();
        progress.cost = progress.cost.max(log.reached);
        progress.stats.states += states;
        progress.stats.strengthenings += log.strengthenings;
        progress.stats.z3_sat_checks = ground.space.oracle.z3_checks;
        progress.story.extend(story);
    }

    /// Until there is a candidate, the program that fails on the fewest inputs stands in for one.
    fn nearest(&self, ground: &Ground, sketch: &Sketch, failures: &[Args]) {
        let fits = ground.points.inputs.len() - failures.len();
        let mut progress = self.control.progress();
        if !self.is_users || progress.stats.iterations > 0 || fits <= progress.most_fitted {
            return;
        }
        progress.most_fitted = fits;
        drop(progress);
        let call = ground
            .grammar
            .problem
            .show_call(&ground.space.oracle.machine, &failures[0]);
        let flaw = format!(
            "it fits only {fits} of {} inputs, and misses `{call}`",
            ground.points.inputs.len()
        );
        self.best_so_far(&ground.written(sketch), flaw.clone());
        self.control.tell(|| {
            format!(
                "The search is stuck near this program, but {flaw}:\n{}",
                indented(&(self.show)(&ground.written(sketch)))
            )
        });
    }

    pub fn candidate(&self, problem: &Problem, cost: u32) {
        if !self.is_users {
            return;
        }
        self.control.progress().stats.iterations += 1;
        let round = self.control.progress().stats.iterations;
        tracing::info!(
            "round {round}: candidate of size {cost}\n{}",
            (self.show)(problem)
        );
        self.control.tell(|| {
            let program = indented(&(self.show)(problem));
            format!(
                "Round {round}. This candidate of size {cost} meets the ground spec:\n{program}"
            )
        });
    }

    pub fn refuted(&self, problem: &Problem, finder: Finder, flaw: String) {
        tracing::info!(?finder, "counterexample: {flaw}");
        if !self.is_users {
            return;
        }
        self.control
            .tell(|| format!("{finder:?} finds a counterexample: {flaw}."));
        finder.count(&mut self.control.progress().stats);
        self.best_so_far(problem, flaw);
    }

    pub fn set_aside(&self, problem: &Problem, bound: &Bound) {
        self.control
            .tell(|| format!("It is set aside, although it passed {}.", bound.text));
        self.best_so_far(problem, format!("it only passed {}", bound.text));
    }

    pub fn best_so_far(&self, problem: &Problem, flaw: String) {
        if !self.is_users {
            return;
        }
        let program = (self.show)(problem);
        self.control.progress().best_candidate = Some((program, flaw));
    }

    /// One paragraph for each of the first episodes.
    fn strengthenings(&self, ground: &Ground, episodes: &[Episode]) -> Vec<String> {
        let show = |sketch: &Sketch| indented(&(self.show)(&ground.written(sketch)));
        let mut paragraphs = Vec::new();
        for (index, episode) in episodes.iter().enumerate().take(EPISODES_TOLD) {
            let split = format!(
                "The spec is split at a hole of this sketch, into each cheapest way to start it (ω) and the rest (¬ω):\n{}",
                show(&episode.sketch)
            );
            paragraphs.push(if index > 0 && episodes[index - 1].program == episode.program {
                format!("The same program is the cheapest under ω. {split}")
            } else {
                let failure = indented(&failure(ground, &episode.calls));
                format!(
                    "The cheapest angelic program is:\n{}\nRun for real, it fails:\n{failure}\n{split}",
                    show(&episode.program)
                )
            });
        }
        if episodes.len() > EPISODES_TOLD {
            paragraphs.push(format!(
                "{} more strengthenings follow.",
                episodes.len() - EPISODES_TOLD
            ));
        }
        paragraphs
    }
}

fn failure(ground: &Ground, calls: &[Call]) -> String {
    if calls.is_empty() {
        return "it has been set aside, or may not end".to_owned();
    }
    let problem = &ground.grammar.problem;
    let machine = &ground.space.oracle.machine;
    let describe = |call: &Call| {
        let text = problem.show_call(machine, &call.args);
        let result = problem.show(machine, call.result);
        match call {
            Call {
                result: Value::BOTTOM,
                ..
            } => format!("{text} fails"),
            Call {
                is_admitted: false, ..
            } => format!("{text} is {result}, which the spec rules out"),
            Call { was_free: true, .. } => {
                format!("{text} is {result}; the angel assumed whatever was needed")
            }
            _ => format!("{text} is {result}"),
        }
    };
    calls
        .iter()
        .take(CALLS_TOLD)
        .map(describe)
        .collect::<Vec<_>>()
        .join("\n")
}
