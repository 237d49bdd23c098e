//! The searches that run the automaton on the whole problem: as posed, with more components, or greedily.

use super::search::{Request, Search};
use super::table::DIRECT;
use super::widen::widenings;
use super::{Schedule, Settings, Solution, Stall, Synthesizer};
use crate::lang::Dialect;
use crate::spec::{ClauseKind, Problem};

struct Direct;

impl Search for Direct {
    fn resume(&mut self, direct: &mut Synthesizer, rounds: u32) -> Result<Option<Solution>, Stall> {
        match direct.solve(rounds) {
            Ok(solution) => Ok(Some(solution)),
            Err(Stall::Paused | Stall::Exhausted) => Ok(None),
            Err(stall) => Err(stall),
        }
    }

    /// The scheduler tells the direct search itself.
    fn exclude(&mut self, _: &Solution) {}
}

struct FirstLook;

impl Search for FirstLook {
    fn resume(&mut self, direct: &mut Synthesizer, _: u32) -> Result<Option<Solution>, Stall> {
        match direct.begin() {
            Ok(found) => Ok(found.map(|solution| Solution {
                found_by: Some(DIRECT),
                ..solution
            })),
            Err(Stall::Paused | Stall::Exhausted) => Ok(None),
            Err(stall) => Err(stall),
        }
    }

    fn exclude(&mut self, _: &Solution) {}
}

pub fn first_look<'a>(_: &Request<'a>, _: &Synthesizer) -> Option<Box<dyn Search + 'a>> {
    Some(Box::new(FirstLook))
}

/// Searches of problems that differ from the posed one. Their least costs say nothing of it.
struct Variants<'a>(Vec<Synthesizer<'a>>);

impl Search for Variants<'_> {
    fn resume(&mut self, _: &mut Synthesizer, rounds: u32) -> Result<Option<Solution>, Stall> {
        for variant in &mut self.0 {
            if let Some(solution) = Direct.resume(variant, rounds)? {
                return Ok(Some(Solution {
                    is_minimal: false,
                    ..solution
                }));
            }
        }
        Ok(None)
    }

    fn exclude(&mut self, solution: &Solution) {
        for variant in &mut self.0 {
            variant.exclude(solution);
        }
    }
}

fn variant<'a>(
    request: &Request<'a>,
    direct: &Synthesizer,
    problem: &Problem,
    schedule: Schedule,
) -> Synthesizer<'a> {
    let settings = Settings {
        schedule,
        ..request.settings
    };
    let mut variant = Synthesizer::new(problem, settings, request.control);
    variant.adopt(direct);
    variant
}

pub fn direct<'a>(_: &Request<'a>, _: &Synthesizer) -> Option<Box<dyn Search + 'a>> {
    Some(Box::new(Direct))
}

/// One search for each set of components that Seraph may add.
pub fn widened<'a>(request: &Request<'a>, direct: &Synthesizer) -> Vec<Synthesizer<'a>> {
    if !request.may_extend() || !request.settings.role.is_users() {
        return Vec::new();
    }
    widenings(&request.problem)
        .iter()
        .map(|problem| variant(request, direct, problem, Schedule::Brief))
        .collect()
}

pub fn with_library<'a>(
    request: &Request<'a>,
    direct: &Synthesizer,
) -> Option<Box<dyn Search + 'a>> {
    Some(Box::new(Variants(widened(request, direct))))
}

/// The greedy search needs a postcondition. From examples it would write one arm for each, and
/// properties say too little of the recursive calls.
pub fn greedy<'a>(request: &Request<'a>, direct: &Synthesizer) -> Option<Box<dyn Search + 'a>> {
    let problem = &request.problem;
    let judges_results = problem.has(ClauseKind::Post)
        || problem.has(ClauseKind::Property) && !problem.may_recurse();
    if !judges_results || !request.may_extend() {
        return None;
    }
    let greedy = variant(request, direct, problem, Schedule::Greedy);
    Some(Box::new(Variants(vec![greedy])))
}

impl Request<'_> {
    /// Whether a program may use more than the problem lists: further components, or helpers.
    pub fn may_extend(&self) -> bool {
        self.problem.dialect == Dialect::Ocaml && !self.settings.is_lean
    }
}
