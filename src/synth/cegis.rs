//! The CEGIS loop: synthesize for the inputs at hand, verify, add the counterexample, repeat.

use super::ground::{Ground, Observation};
use super::lanes::{Lanes, Searcher};
use super::story::Narrator;
use super::strengthen::{Program, Strategy};
use crate::fta::Sketch;
use crate::lang::Args;
use crate::smt::Oracle;
use crate::spec::{Control, Problem, StopReason, Stopped};
use crate::verify::{Bound, Divergence, Verdict, Verifier};

/// How many inputs tell the behaviours of two solutions apart.
const BEHAVIOUR_INPUTS: usize = 120;

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// The code that is given.
    pub start: &'a Sketch,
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
    /// The problem with its target written.
    problem: Problem,
    program: Program,
    /// See [`Verifier::lacks_witness`]. It is found early, since time may run out in the proof.
    lacks_witness: bool,
}

/// The search for one problem.
///
/// It owns all its state, and [`Synthesizer::solve`] returns after a given effort and can be called
/// again. So its caller can interleave it with other work, or with the search for another problem.
pub struct Synthesizer<'a> {
    pub verifier: Verifier<'a>,
    ground: Ground,
    searcher: Searcher<'a>,
    lanes: Lanes,
    next_level: u32,
    settings: Settings<'a>,
    narrator: Narrator<'a>,
}

impl<'a> Synthesizer<'a> {
    pub fn new(problem: &Problem, settings: Settings<'a>, control: &'a Control) -> Synthesizer<'a> {
        let ground = Ground::new(problem, settings.z3_always);
        let narrator = Narrator {
            control,
            show: settings.show,
        };
        Synthesizer {
            verifier: Verifier::new(&ground.grammar.problem, control),
            ground,
            searcher: Searcher::new(settings, narrator),
            lanes: Lanes::default(),
            next_level: 0,
            settings,
            narrator,
        }
    }

    /// Searches the levels of effort below `levels`. A later call goes on from there.
    pub fn solve(&mut self, levels: u32) -> Result<Solution, Stall> {
        loop {
            self.schedule(levels)?;
            let Some(mut best) = self.cegis(self.settings.max_size)? else {
                continue;
            };
            match self.polish_and_prove(&mut best)? {
                Verdict::Bounded(bound) if !self.can_accept(&best, &bound) => {
                    self.set_aside(best, &bound)
                }
                verdict @ (Verdict::Proved(_) | Verdict::Bounded(_)) => {
                    return Ok(self.solution(best, verdict));
                }
                verdict => self.learn(best, verdict)?,
            }
        }
    }

    /// Runs the first lane until it gives a program without a quick counterexample, or has none to give.
    fn cegis(&mut self, max_cost: u32) -> Result<Option<Candidate>, Stall> {
        while let Some(program) =
            self.searcher
                .search(&mut self.lanes, &mut self.ground, max_cost)?
        {
            let candidate = self.candidate(program);
            let Some(verdict) = self.verifier.screen(&candidate.problem)? else {
                self.narrator.best_so_far(
                    &candidate.problem,
                    "it has passed only the quick checks".to_owned(),
                );
                return Ok(Some(candidate));
            };
            self.learn(candidate, verdict)?;
        }
        Ok(None)
    }

    /// Makes sure that there is a lane to run.
    fn schedule(&mut self, levels: u32) -> Result<(), Stall> {
        if self.searcher.has_no_program() {
            return Err(Stall::Exhausted);
        }
        if self.lanes.is_empty() {
            if self.next_level >= levels {
                return Err(Stall::Paused);
            }
            self.lanes = Lanes::level(
                self.next_level,
                &self.ground.grammar,
                self.settings.max_size,
            );
            self.next_level += 1;
        }
        Ok(())
    }

    fn candidate(&mut self, program: Program) -> Candidate {
        let problem = self.ground.written(&program.sketch);
        self.narrator.candidate(&problem, program.cost);
        let lacks_witness = problem.has_inner_quantifier() && self.verifier.lacks_witness(&problem);
        Candidate {
            problem,
            program,
            lacks_witness,
        }
    }

    /// A candidate is not lost to a timeout from here on: it has passed the quick checks.
    fn polish_and_prove(&mut self, best: &mut Candidate) -> Result<Verdict, Stall> {
        let follow_ups = self.lanes.follow_ups(best.program.cost);
        let scheduled = std::mem::replace(&mut self.lanes, follow_ups);
        let verdict = self
            .polish(best)
            .and_then(|()| Ok(self.verifier.settle(&best.problem)?));
        self.lanes = scheduled;
        let is_timeout = self.narrator.control.stop_reason() == Some(StopReason::Timeout);
        match verdict {
            Err(Stall::Stopped) if is_timeout && !self.settings.requires_proof => Ok(Verdict::Bounded(Bound {
                text: "the quick tests and a short search by Z3; the time ran out before the proof".to_owned(),
                is_total: false,
                lacks_witness: best.lacks_witness,
                warnings: Vec::new(),
            })),
            verdict => verdict,
        }
    }

    /// Looks a little further for a cheaper program, or for the proof that there is none.
    fn polish(&mut self, best: &mut Candidate) -> Result<(), Stall> {
        while best.program.cost > self.searcher.floor && !self.lanes.is_empty() {
            if let Some(cheaper) = self.cegis(best.program.cost - 1)? {
                *best = cheaper;
            }
        }
        Ok(())
    }

    fn can_accept(&self, candidate: &Candidate, bound: &Bound) -> bool {
        let ends = bound.is_total || candidate.program.sketch.is_structural();
        ends && !bound.lacks_witness && !self.settings.requires_proof
    }

    fn set_aside(&mut self, candidate: Candidate, bound: &Bound) {
        self.narrator.set_aside(&candidate.problem, bound);
        self.ground.excluded.programs.push(candidate.program.sketch);
    }

    fn solution(
        &self,
        Candidate {
            problem, program, ..
        }: Candidate,
        verdict: Verdict,
    ) -> Solution {
        let is_minimal =
            program.cost <= self.searcher.floor && self.ground.excluded.programs.is_empty();
        Solution {
            problem,
            sketch: program.sketch,
            cost: program.cost,
            is_minimal,
            verdict,
        }
    }

    /// Adds the input that a candidate fails on to the ground spec.
    fn learn(
        &mut self,
        Candidate {
            problem, program, ..
        }: Candidate,
        verdict: Verdict,
    ) -> Result<(), Stall> {
        let machine = &self.verifier.tests.machine;
        let is_new = match verdict {
            Verdict::Refuted(violation, finder) => {
                self.narrator
                    .refuted(&problem, finder, problem.describe(machine, &violation));
                self.ground
                    .learn(violation.obligation, &machine.store, &violation.args)
            }
            Verdict::Diverges(divergence) if divergence.is_in_spec(&problem) => {
                return Err(Stall::HelperLoops(divergence));
            }
            Verdict::Diverges(divergence) => {
                self.narrator.best_so_far(
                    &problem,
                    format!("`{}` does not end", problem.defs[divergence.func].name),
                );
                self.ground
                    .learn(divergence.obligation, &machine.store, &divergence.args)
            }
            Verdict::Proved(_) | Verdict::Bounded(_) => true,
        };
        if !is_new {
            self.ground.excluded.programs.push(program.sketch);
        }
        Ok(())
    }

    /// Makes later solutions behave differently from this one. Gives its results on the inputs that tell.
    pub fn exclude(&mut self, solution: &Solution) -> Vec<Observation> {
        let tests = &mut self.verifier.tests;
        let inputs = tests.inputs(solution.problem.target, BEHAVIOUR_INPUTS);
        self.ground
            .exclude_behaviour(&solution.sketch, &tests.machine.store, &inputs)
    }

    /// The accepting run of a solution, for Graphviz.
    pub fn draw(&mut self, solution: &Solution) -> String {
        self.ground.draw(&solution.sketch)
    }

    pub fn oracle(&self) -> &Oracle {
        &self.ground.space.oracle
    }

    /// The inputs that the search has met, in the store of its oracle.
    pub fn inputs(&self) -> impl Iterator<Item = &Args> {
        self.ground.points.inputs.iter().map(|input| &input.args)
    }
}
