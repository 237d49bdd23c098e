//! The CEGIS loop: synthesize for the inputs at hand, verify, add the counterexample, repeat.

use super::ambiguity::Doubt;
use super::cost::Length;
use super::ground::{Ground, Observation};
use super::portfolio::{Portfolio, Searcher};
use super::schedule::{Effort, Schedule};
use super::story::Narrator;
use super::strengthen::{Program, Strategy};
use crate::lang::Args;
use crate::smt::Oracle;
use crate::spec::{ClauseKind, Control, Problem, StopReason, Stopped, Totality};
use crate::verify::{Bound, Divergence, Opening, ProofEffort, Verdict, Verifier};

/// How many inputs tell the behaviours of two solutions apart.
const BEHAVIOUR_INPUTS: usize = 120;

/// A program that is this much odder or larger than the answer is still a reason to doubt it.
const DOUBT_MARGIN: u32 = 2;

/// What a search is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The user's function, which is to be proved.
    Whole,
    /// One of several that the user wants. It can be proved only when they are all written.
    Part,
    /// A helper, so many helpers down. What counts is the proof of the whole.
    Helper(u32),
}

impl Role {
    pub fn is_users(self) -> bool {
        !matches!(self, Role::Helper(_))
    }

    pub fn may_invent(self) -> bool {
        !matches!(self, Role::Helper(2..))
    }

    pub fn below(self) -> Role {
        if let Role::Helper(depth) = self {
            Role::Helper(depth + 1)
        } else {
            Role::Helper(1)
        }
    }
}

impl Settings<'_> {
    /// The verdict on a program that has been screened. It is not lost to a timeout in its proof.
    pub fn conclude(
        &self,
        verifier: &mut Verifier,
        problem: &Problem,
        opening: Option<Opening>,
        control: &Control,
    ) -> Result<Verdict, Stall> {
        if self.role != Role::Whole {
            let fault = if self.role == Role::Part || problem.has(ClauseKind::Post) {
                verifier.test_thoroughly(problem)?
            } else {
                None
            };
            let mut bound = verifier.provisional_bound("it is only a part");
            // Tests that run into unwritten code are undecided, so the evidence is due with the last part.
            let formulas = problem.clauses.iter().map(|clause| clause.formula);
            bound.lacks_evidence &= formulas
                .chain([problem.target])
                .all(|func| problem.unwritten_below(func).is_empty());
            // Nor do tests decide an inner quantifier. The verdict on all the parts may.
            bound.lacks_evidence &= self.role != Role::Part || !problem.has_inner_quantifier();
            return Ok(fault.unwrap_or(Verdict::Bounded(bound)));
        }
        let opening = opening.unwrap_or_else(|| verifier.open(problem));
        match verifier.close(problem, opening) {
            Err(Stopped)
                if control.stop_reason() == Some(StopReason::Timeout) && !self.requires_proof =>
            {
                Ok(Verdict::Bounded(
                    verifier.provisional_bound("the time ran out before the proof"),
                ))
            }
            verdict => Ok(verdict?),
        }
    }

    pub fn accepts(&self, verdict: &Verdict) -> bool {
        match verdict {
            Verdict::Proved(_) => true,
            Verdict::Bounded(bound) => {
                bound.is_convincing() && (!self.requires_proof || self.role != Role::Whole)
            }
            _ => false,
        }
    }
}

impl Solution {
    /// A program that no one search has found.
    pub fn assembled(problem: Problem, cost: u32, verdict: Verdict) -> Solution {
        Solution {
            problem,
            cost,
            penalty: 0,
            is_minimal: false,
            drawing: None,
            found_by: None,
            length: None,
            alternatives: Vec::new(),
            doubt: None,
            verdict,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub role: Role,
    pub schedule: Schedule,
    /// Whether to do without helpers and further components.
    pub is_lean: bool,
    pub draws: bool,
    pub certifies: bool,
    pub strategy: Strategy,
    pub max_size: u32,
    pub z3_always: bool,
    pub requires_proof: bool,

    /// Writes a program for the progress report and the story.
    pub show: &'a dyn Fn(&Problem) -> String,
}

#[derive(Clone)]
pub struct Solution {
    /// The problem with its target written.
    pub problem: Problem,
    pub cost: u32,
    pub penalty: u32,
    pub is_minimal: bool,
    /// Its accepting run for Graphviz, if that was asked for.
    pub drawing: Option<String>,
    /// The search, or the part of one, that wrote it. The scheduler fills in the name of the row.
    pub found_by: Option<&'static str>,
    /// Its description length, where programs from examples are ranked by that.
    pub length: Option<Length>,
    /// Other programs that are about as short.
    pub alternatives: Vec<Problem>,
    pub doubt: Option<Doubt>,
    /// Proved or bounded.
    pub verdict: Verdict,
}

/// Why there is no solution yet.
pub enum Stall {
    /// The rounds that were allowed are used up.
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
    /// Its proof, if that has begun.
    opening: Option<Opening>,
}

/// The search for one problem.
///
/// It owns all its state, and [`Synthesizer::solve`] returns after a given effort and can be called
/// again. So its caller can interleave it with other work, or with the search for another problem.
pub struct Synthesizer<'a> {
    pub verifier: Verifier<'a>,
    ground: Ground,
    searcher: Searcher<'a>,
    portfolio: Portfolio,
    next_round: u32,
    settings: Settings<'a>,
    narrator: Narrator<'a>,
}

impl<'a> Synthesizer<'a> {
    pub fn new(problem: &Problem, settings: Settings<'a>, control: &'a Control) -> Synthesizer<'a> {
        let ground = Ground::new(problem, settings.z3_always);
        let narrator = Narrator {
            control,
            show: settings.show,
            is_users: settings.role.is_users(),
        };
        let mut verifier = Verifier::new(&ground.grammar.problem, control);

        if problem.totality == Totality::Unclaimed && settings.role != Role::Whole {
            // Many candidates for a hole make the code around it loop, and none is worth a long wait.
            verifier.tests.most_steps /= 20;
        }
        verifier.trusts_tests = settings.role == Role::Whole;
        verifier.certifies = settings.certifies;
        verifier.effort = if settings.requires_proof {
            ProofEffort::HIGH
        } else {
            ProofEffort::DEFAULT
        };
        Synthesizer {
            verifier,
            ground,
            searcher: Searcher::new(settings, narrator),
            portfolio: Portfolio::default(),
            next_round: 0,
            settings,
            narrator,
        }
    }

    /// Starts with what another search for the same spec has learnt from its counterexamples.
    pub fn adopt(&mut self, other: &Synthesizer) {
        self.ground.adopt(&other.ground);
        self.verifier.adopt(&other.verifier);
        self.searcher.has_failed = true;
        if self.settings.schedule == Schedule::Greedy {
            self.ground.add_many(&mut self.verifier.tests);
        }
    }

    /// Searches the rounds below `rounds`. A later call goes on from there.
    pub fn solve(&mut self, rounds: u32) -> Result<Solution, Stall> {
        loop {
            self.schedule(rounds)?;
            if let Some(solution) = self.advance()? {
                return Ok(solution);
            }
        }
    }

    /// Runs only the first configuration of all, which finds most small programs.
    pub fn begin(&mut self) -> Result<Option<Solution>, Stall> {
        self.schedule(1)?;
        let rest = self.portfolio.split_after_first();
        let found = self.advance();
        self.portfolio.append(rest);
        found
    }

    fn advance(&mut self) -> Result<Option<Solution>, Stall> {
        let Some(mut best) = self.cegis(self.settings.max_size)? else {
            return Ok(None);
        };
        if self.settings.role == Role::Whole {
            best.opening = Some(self.verifier.open(&best.problem));
        }
        self.minimise(&mut best)?;
        self.accept(best)
    }

    /// A program that costs less than `ceiling` with its penalty, if the searches of this round, or
    /// one very short one, find one.
    pub fn alternative(&mut self, ceiling: u32, round: Option<u32>) -> Option<Solution> {
        let efforts = [
            vec![Effort::for_doubts()],
            round.map(Effort::for_alternatives).unwrap_or_default(),
        ]
        .concat();
        self.search_below(ceiling, efforts)
    }

    /// A program about as plausible as `solution` that behaves differently, with the results of the
    /// two.
    pub fn doubt(&mut self, solution: &Solution) -> Option<[Vec<Observation>; 2]> {
        let own = self.exclude(solution);
        let alternative = self.search_below(
            solution.cost + solution.penalty + DOUBT_MARGIN + 1,
            vec![Effort::for_doubts()],
        );
        let other = alternative.map(|alternative| self.exclude(&alternative));
        self.ground.excluded.behaviours.clear();
        Some([own, other?])
    }

    fn search_below(&mut self, ceiling: u32, efforts: Vec<Effort>) -> Option<Solution> {
        let scheduled = std::mem::replace(&mut self.portfolio, Portfolio::of(efforts));
        self.ground.excluded.ceiling = Some(ceiling);
        let mut found = None;
        while found.is_none() && !self.portfolio.is_empty() && self.narrator.control.poll().is_ok()
        {
            let candidate = self
                .cegis((ceiling - 1).min(self.settings.max_size - 1))
                .ok()
                .flatten();
            found = candidate.and_then(|candidate| self.accept(candidate).ok().flatten());
        }
        self.ground.excluded.ceiling = None;
        self.portfolio = scheduled;
        found
    }

    /// Proves a candidate, or else learns from it.
    fn accept(&mut self, mut candidate: Candidate) -> Result<Option<Solution>, Stall> {
        let mut verdict = self.settings.conclude(
            &mut self.verifier,
            &candidate.problem,
            candidate.opening.take(),
            self.narrator.control,
        )?;
        if let Verdict::Bounded(bound) = &mut verdict {
            bound.is_total |= candidate.program.sketch.is_structural();
        }
        match verdict {
            verdict if self.settings.accepts(&verdict) => {
                return Ok(Some(self.solution(candidate, verdict)));
            }
            Verdict::Bounded(bound) => self.set_aside(candidate, &bound),
            verdict => self.learn(candidate, verdict)?,
        }
        Ok(None)
    }

    /// Runs the first configuration until it gives a program without a quick counterexample, or has none to
    /// give.
    fn cegis(&mut self, max_cost: u32) -> Result<Option<Candidate>, Stall> {
        while let Some(program) =
            self.searcher
                .search(&mut self.portfolio, &mut self.ground, max_cost)?
        {
            let candidate = self.candidate(program);
            let Some(verdict) = self.verifier.screen(&candidate.problem)? else {
                if let Some(breach) = candidate.problem.breach() {
                    // The same configuration would go on to many programs that are just as slow.
                    self.narrator
                        .best_so_far(&candidate.problem, format!("it fails {breach}"));
                    self.ground.excluded.programs.push(candidate.program.sketch);
                    self.portfolio.abandon_first();
                    return Ok(None);
                }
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

    /// Makes sure that there is a configuration to run.
    fn schedule(&mut self, rounds: u32) -> Result<(), Stall> {
        if self.searcher.has_no_program() {
            return Err(Stall::Exhausted);
        }
        if self.portfolio.is_empty() {
            if self.next_round >= rounds {
                return Err(Stall::Paused);
            }
            self.portfolio =
                Portfolio::round(self.next_round, &self.ground.grammar, &self.settings);
            self.next_round += 1;
            self.searcher.is_hindered = false;
        }
        Ok(())
    }

    fn candidate(&mut self, program: Program) -> Candidate {
        let problem = self.ground.written(&program.sketch);
        self.narrator.candidate(&problem, program.cost);
        Candidate {
            problem,
            program,
            opening: None,
        }
    }

    /// Looks a little further for a cheaper program, or for the proof that there is none. If the
    /// time runs out meanwhile, `best` is still good.
    fn minimise(&mut self, best: &mut Candidate) -> Result<(), Stall> {
        let follow_ups = self.portfolio.follow_ups(best.program.cost);
        let scheduled = std::mem::replace(&mut self.portfolio, follow_ups);
        while best.program.cost > self.searcher.lower_bound && !self.portfolio.is_empty() {
            match self.cegis(best.program.cost - 1) {
                Ok(Some(cheaper)) => *best = cheaper,
                Ok(None) => {}
                Err(Stall::Stopped) => break,
                Err(stall) => return Err(stall),
            }
        }
        self.portfolio = scheduled;
        Ok(())
    }

    fn set_aside(&mut self, candidate: Candidate, bound: &Bound) {
        self.narrator.set_aside(&candidate.problem, bound);
        self.ground.excluded.programs.push(candidate.program.sketch);
    }

    fn solution(
        &mut self,
        Candidate {
            problem, program, ..
        }: Candidate,
        verdict: Verdict,
    ) -> Solution {
        let is_minimal =
            program.cost <= self.searcher.lower_bound && self.ground.excluded.programs.is_empty();
        let drawing = self
            .settings
            .draws
            .then(|| self.ground.draw(&program.sketch));
        Solution {
            problem,
            cost: program.cost,
            penalty: self.ground.grammar.penalty(&program.sketch),
            is_minimal,
            drawing,
            found_by: None,
            length: None,
            alternatives: Vec::new(),
            doubt: None,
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

    /// Whether no small input tells two solutions apart.
    pub fn agree(&mut self, first: &Solution, second: &Solution) -> bool {
        let known = self.ground.excluded.behaviours.len();
        let is_same = self.exclude(first) == self.exclude(second);
        self.ground.excluded.behaviours.truncate(known);
        is_same
    }

    /// Makes later solutions behave differently from this one. Gives its results on the inputs that
    /// tell.
    pub fn exclude(&mut self, solution: &Solution) -> Vec<Observation> {
        let tests = &mut self.verifier.tests;
        let inputs = tests.inputs(solution.problem.target, BEHAVIOUR_INPUTS);
        self.ground
            .exclude_behaviour(&solution.problem, &mut tests.machine, &inputs)
    }

    /// Whether the last round has run out of programs rather than of means, so that only depth is
    /// left to try.
    pub fn lacks_only_depth(&self) -> bool {
        self.next_round > 0 && !self.searcher.is_hindered
    }

    /// Whether the search space is known to hold no program within the size limit.
    pub fn has_no_program(&self) -> bool {
        self.searcher.has_no_program()
    }

    pub fn oracle(&self) -> &Oracle {
        &self.ground.space.oracle
    }

    /// The inputs that the search has met, in the store of its oracle.
    pub fn inputs(&self) -> impl Iterator<Item = &Args> {
        self.ground.points.inputs.iter().map(|input| &input.args)
    }
}
