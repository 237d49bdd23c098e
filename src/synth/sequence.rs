//! Several functions or holes, one after another.
//!
//! While one is searched for, the others are the angel's: whatever depends on them is unknown. So
//! each choice is only consistent with the spec so far, and a dead end leads back to it.

use super::cegis::{Role, Settings, Solution, Stall};
use super::planner::Planner;
use crate::smt::Oracle;
use crate::spec::{ClauseKind, Control, Problem, Stopped};

/// More levels of effort than there is time for.
pub const ALL_LEVELS: u32 = 16;

/// How many first choices may be taken back, at each level of effort.
const RETRACTIONS_PER_LEVEL: u32 = 2;

/// A piece of work, some of which may be done.
pub trait Work: Sized {
    /// What is left to do, the most promising first.
    fn open(&self) -> Vec<Problem>;

    /// The work with its open problem number `index` solved.
    fn with(&self, index: usize, solution: &Solution) -> Option<Self>;
}

/// Says whether finished work will do.
pub type Judge<'j, W, T> = &'j mut dyn FnMut(&W) -> Result<Option<T>, Stopped>;

pub struct Sequence<'a, 'j, W, T> {
    pub settings: Settings<'a>,
    pub control: &'a Control,
    pub judge: Judge<'j, W, T>,
    /// The work that got the furthest, and how much of it was still open.
    pub furthest: Option<(W, usize)>,
}

/// Whether the spec already says where the function is called, or what it must do.
fn has_inputs(problem: &Problem) -> bool {
    problem.has(ClauseKind::Post)
        || problem.has(ClauseKind::Property)
        || !Oracle::new(problem.clone().into(), false)
            .ground
            .inputs
            .is_empty()
}

impl<W: Work + Clone, T> Sequence<'_, '_, W, T> {
    /// Runs the rounds up to `rounds`.
    pub fn complete(&mut self, work: &W, rounds: u32) -> Result<Option<T>, Stopped> {
        let mut outcomes = (1..=rounds).map(|round| self.run_round(work, round));
        outcomes.find_map(Result::transpose).transpose()
    }

    /// Rounds count from one.
    pub fn run_round(&mut self, work: &W, round: u32) -> Result<Option<T>, Stopped> {
        // The choices so far are usually right, so what is left of them gets the greater effort.
        let all = work.open().len();
        let begun = self.furthest.clone().filter(|(_, left)| *left < all);
        if let Some((begun, _)) = &begun
            && let Some(done) = self.extend(begun, round, RETRACTIONS_PER_LEVEL)?
        {
            return Ok(Some(done));
        }
        let rounds = if begun.is_some() { round - 1 } else { round };
        self.extend(work, rounds, RETRACTIONS_PER_LEVEL * rounds)
    }

    /// Like [`Sequence::run_round`], for other work than the earlier rounds had.
    pub fn run_round_afresh(&mut self, work: &W, round: u32) -> Result<Option<T>, Stopped> {
        let furthest = self.furthest.take();
        let outcome = self.run_round(work, round);
        self.furthest = furthest;
        outcome
    }

    fn extend(
        &mut self,
        work: &W,
        levels: u32,
        mut retractions: u32,
    ) -> Result<Option<T>, Stopped> {
        let mut open: Vec<(usize, Problem)> = work.open().into_iter().enumerate().collect();
        if open.is_empty() {
            return (self.judge)(work);
        }
        if self
            .furthest
            .as_ref()
            .is_none_or(|(_, left)| open.len() < *left)
        {
            self.furthest = Some((work.clone(), open.len()));
        }
        open.sort_by_cached_key(|(_, problem)| !has_inputs(problem));
        for (index, problem) in &open {
            let (index, is_last) = (*index, open.len() == 1);
            let matters = open
                .iter()
                .any(|(other, rest)| *other != index && rest.depends_on(problem.target));
            let mut planner = Planner::new(
                problem,
                Settings {
                    role: Role::Part,
                    ..self.settings
                },
                self.control,
            );
            loop {
                let solution = match planner.solve(levels) {
                    Ok(solution) => solution,
                    Err(Stall::Stopped) => return Err(Stopped),
                    Err(_) => break,
                };
                if let Some(further) = work.with(index, &solution)
                    && let Some(done) = self.extend(&further, levels, retractions)?
                {
                    return Ok(Some(done));
                }
                let Some(fewer) = retractions.checked_sub(1).filter(|_| matters || is_last) else {
                    return Ok(None);
                };
                retractions = fewer;
                planner.exclude(&solution);
            }
            // What cannot be found with all else open will not be found later.
            if has_inputs(problem) && retractions < RETRACTIONS_PER_LEVEL * levels {
                break;
            }
        }
        Ok(None)
    }
}
