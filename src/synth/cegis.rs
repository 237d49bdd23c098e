//! The CEGIS loop: synthesize for the inputs at hand, verify, add the counterexample, repeat.

use std::collections::VecDeque;

use super::lanes::Lane;
use super::story::indented;
use super::strengthen::Excluded;
use super::{Strategy, inputs};
use crate::fta::{Context, Grammar, Points, Sketch, Workspace, draw};

use crate::smt::Oracle;
use crate::spec::{Control, Problem, StopReason, Stopped};
use crate::verify::{Bound, Divergence, Finder, Verdict, Verifier};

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

/// A program that meets the ground spec.
struct Candidate {
    problem: Problem,
    sketch: Sketch,
    cost: u32,
    lacks_witness: bool,
}

pub struct Synthesizer<'a> {
    pub grammar: Grammar,
    pub space: Workspace,
    pub points: Points,
    pub verifier: Verifier<'a>,
    pub(super) settings: Settings<'a>,
    pub(super) control: &'a Control,
    pub(super) excluded: Excluded,
    pub(super) lanes: VecDeque<Lane>,
    pub(super) next_level: u32,
    /// No program costs less.
    pub(super) floor: u32,
    /// Set once a search has run out of programs, rather than of means.
    pub(super) is_exhausted: bool,
}

impl<'a> Synthesizer<'a> {
    pub fn new(problem: &Problem, settings: Settings<'a>, control: &'a Control) -> Synthesizer<'a> {
        let grammar = Grammar::new(problem);
        let mut space = Workspace::new(Oracle::new(grammar.problem.clone(), settings.z3_always));
        let (points, verifier) = (inputs::first_points(&grammar, &mut space), Verifier::new(&grammar.problem, control));
        let (excluded, lanes) = (Excluded::default(), VecDeque::new());
        Synthesizer {
            grammar,
            space,
            points,
            verifier,
            settings,
            control,
            excluded,
            lanes,
            next_level: 0,
            floor: 1,
            is_exhausted: false,
        }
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
                    Verdict::Bounded(Bound {
                        text: "the quick tests and a short search by Z3; the time ran out before the proof".to_owned(),
                        is_total: false,
                        lacks_witness: best.lacks_witness,
                        warnings: Vec::new(),
                    })
                }
                settled => settled?,
            };
            match verdict {
                Verdict::Bounded(Bound { text: bound, is_total, lacks_witness, .. })
                    if self.settings.requires_proof || lacks_witness || !is_total && best.sketch.counts() =>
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

    /// Runs the first lane until it gives a program without a quick counterexample, or has none to give.
    fn cegis(&mut self, max_cost: u32) -> Result<Option<Candidate>, Stall> {
        while let Some((sketch, cost)) = self.search(max_cost)? {
            let problem = self.grammar.problem.with_program(self.grammar.function(&sketch));
            let lacks_witness = problem.has_inner_quantifier() && self.verifier.lacks_witness(&problem);
            let candidate = Candidate { problem, sketch, cost, lacks_witness };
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
            Verdict::Diverges(divergence) if !divergence.is_in_spec(&problem) => {
                let flaw = format!("`{}` does not end", problem.defs[divergence.func].name);
                (divergence.obligation, divergence.args, flaw)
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

    /// The accepting run of a solution, for Graphviz.
    pub fn draw(&mut self, solution: &Solution) -> String {
        draw(&mut Context::new(&self.grammar, &mut self.space, u64::MAX, &|| false), &self.points, &solution.sketch)
    }
}
