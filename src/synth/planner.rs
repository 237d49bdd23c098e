//! Taking turns between the search as the spec sets it, wider ones, and those with a helper.

use super::cegis::{Settings, Solution, Stall, Synthesizer};
use super::helpers::{Inventor, takes_a_string};
use super::thrift::faster;
use super::widen::widenings;
use crate::lang::Dialect;
use crate::spec::{Control, Demands, Problem};

use super::Schedule;
use crate::spec::ClauseKind;

/// A program whose oddity is less than this gets only a glance at its rivals.
const SUSPICIOUS: u32 = 4;
/// A program that costs more than this for each example may well be a table of them.
const COST_PER_EXAMPLE: u32 = 4;
/// What counts against a rival for using more than the spec has offered.
const WIDENING: u32 = 3;
/// Where there is provably no direct program, the others are looked for at this many levels.
const LEVELS_WITHOUT_DIRECT: u32 = 2;

pub struct Planner<'a> {
    /// The search as the spec sets it.
    pub direct: Synthesizer<'a>,
    problem: Problem,
    settings: Settings<'a>,
    pub control: &'a Control,
    /// Made when they are first needed, which for most problems is never.
    wider: Option<Vec<Synthesizer<'a>>>,
    greedy: Option<Synthesizer<'a>>,
    inventor: Option<Inventor<'a>>,
    may_invent: bool,
    /// The levels that have been searched to the end.
    levels: u32,
}

impl<'a> Planner<'a> {
    pub fn new(problem: &Problem, settings: Settings<'a>, control: &'a Control) -> Planner<'a> {
        Planner {
            direct: Synthesizer::new(problem, settings, control),
            problem: problem.clone(),
            settings,
            control,
            wider: None,
            greedy: None,
            inventor: None,
            may_invent: problem.dialect == Dialect::Ocaml
                && problem.may_recurse()
                && settings.role.may_invent()
                && !settings.is_lean,
            levels: 0,
        }
    }

    pub fn without_helpers(self) -> Planner<'a> {
        Planner {
            may_invent: false,
            ..self
        }
    }

    /// Like [`Planner::solve`], for a problem of Seraph's own making. Its failure says nothing of the
    /// user's.
    pub fn attempt(mut self, levels: u32) -> Result<Option<Solution>, Stall> {
        match self.solve(levels) {
            Ok(solution) => Ok(Some(solution)),
            Err(Stall::Stopped) => Err(Stall::Stopped),
            Err(_) => Ok(None),
        }
    }

    /// Searches the levels of effort below `levels`. A later call goes on from there.
    pub fn solve(&mut self, levels: u32) -> Result<Solution, Stall> {
        while self.levels < levels {
            let level = self.levels;
            let is_exhausted = match self.direct.solve(level + 1) {
                Ok(solution) => return Ok(self.improved(solution)),
                Err(Stall::Paused) => false,
                Err(Stall::Exhausted) => true,
                Err(stall) => return Err(stall),
            };
            let is_dry = is_exhausted || self.direct.is_running_dry();
            if (!is_dry || level < LEVELS_WITHOUT_DIRECT)
                && let Some(solution) = self.venture(level, is_dry)?
            {
                return Ok(self.improved(solution));
            }
            if is_exhausted && level + 1 >= LEVELS_WITHOUT_DIRECT {
                return Err(Stall::Exhausted);
            }
            self.levels += 1;
        }
        Err(Stall::Paused)
    }

    /// Makes later solutions behave differently from this one.
    pub fn exclude(&mut self, solution: &Solution) {
        for search in self
            .wider
            .iter_mut()
            .flatten()
            .chain(&mut self.greedy)
            .chain([&mut self.direct])
        {
            search.exclude(solution);
        }
    }

    fn wider(&mut self) -> &mut Vec<Synthesizer<'a>> {
        if self.wider.is_none() {
            let may_widen = self.problem.dialect == Dialect::Ocaml
                && self.settings.role.is_users()
                && !self.settings.is_lean;
            let wider = if may_widen {
                widenings(&self.problem)
            } else {
                Vec::new()
            };
            self.wider = Some(
                wider
                    .iter()
                    .map(|wider| self.search_for(wider, Schedule::Brief))
                    .collect(),
            );
        }
        self.wider.get_or_insert_default()
    }

    fn search_for(&self, problem: &Problem, schedule: Schedule) -> Synthesizer<'a> {
        let mut search = Synthesizer::new(
            problem,
            Settings {
                schedule,
                ..self.settings
            },
            self.control,
        );
        search.adopt(&self.direct);
        search
    }

    /// Examples alone would let it make an arm of each, and laws tell it too little of the calls.
    fn greedy(&mut self) -> Option<&mut Synthesizer<'a>> {
        let problem = &self.problem;
        let is_judged = problem.has(ClauseKind::Post)
            || problem.has(ClauseKind::Property) && !problem.may_recurse();
        if self.greedy.is_none()
            && is_judged
            && problem.dialect == Dialect::Ocaml
            && !self.settings.is_lean
        {
            self.greedy = Some(self.search_for(problem, Schedule::Greedy));
        }
        self.greedy.as_mut()
    }

    /// The other searches lag one level behind the direct one, apart from the first wider ones.
    fn venture(&mut self, level: u32, is_dry: bool) -> Result<Option<Solution>, Stall> {
        for wider in self.wider() {
            if let Some(solution) = aside(wider, level.max(1))? {
                return Ok(Some(solution));
            }
        }
        if let Some(greedy) = self.greedy()
            && let Some(solution) = aside(greedy, level.max(1))?
        {
            return Ok(Some(solution));
        }
        let levels = if is_dry
            || self.problem.demands != Demands::default()
            || !self.settings.role.is_users()
        {
            level + 1
        } else {
            level
        };
        if levels == 0 || !self.may_invent {
            return Ok(None);
        }
        let inventor = self
            .inventor
            .get_or_insert_with(|| Inventor::new(&self.problem, self.settings, self.control));
        inventor.invent(&mut self.direct.verifier, levels)
    }

    fn improved(&mut self, found: Solution) -> Solution {
        if !self.settings.role.is_users() {
            found
        } else if self.problem.example_count().is_some() {
            self.most_plausible(found)
        } else {
            faster(&self.problem, &found, self.settings, self.control).unwrap_or(found)
        }
    }

    /// Examples alone admit tables of cases. If `best` looks like one, a rule may fit them too.
    fn most_plausible(&mut self, mut best: Solution) -> Solution {
        let examples = self.problem.example_count().unwrap_or_default() as u32;
        if best.cost + best.oddity > COST_PER_EXAMPLE * (examples + 1) {
            for wider in self.wider() {
                best = wider_rival(wider, &best, None).unwrap_or(best);
            }
        }
        best = self.most_plausible_direct(best);
        if best.oddity < SUSPICIOUS {
            return best;
        }
        if self.may_invent
            && takes_a_string(&self.problem)
            && let Ok(Some(other)) = Inventor::new(&self.problem, self.settings, self.control)
                .over_characters(&mut self.direct.verifier)
            && other.cost < best.cost + best.oddity
        {
            return other;
        }
        for wider in self.wider() {
            while best.oddity >= SUSPICIOUS
                && let Some(better) =
                    wider_rival(wider, &best, Some(u32::from(best.oddity >= 2 * SUSPICIOUS)))
            {
                best = better;
            }
        }
        best
    }

    fn most_plausible_direct(&mut self, mut best: Solution) -> Solution {
        while best.oddity > 0
            && let Some(better) = self.direct.rival(
                best.cost + best.oddity,
                (best.oddity >= SUSPICIOUS).then_some(1),
            )
        {
            best = if better.cost >= best.cost && self.direct.agree(&best, &better) {
                // It only says the same at greater length, which is a reason to trust the shorter.
                Solution {
                    oddity: better.cost + better.oddity - best.cost,
                    ..best
                }
            } else {
                better
            };
        }
        best
    }
}

fn wider_rival(wider: &mut Synthesizer, best: &Solution, level: Option<u32>) -> Option<Solution> {
    let ceiling = (best.cost + best.oddity).saturating_sub(WIDENING);
    if ceiling <= 1 {
        return None;
    }
    let better = wider.rival(ceiling, level)?;
    Some(Solution {
        is_minimal: false,
        ..better
    })
}

/// What a search other than the direct one finds. That it has no program says nothing of the spec.
fn aside(search: &mut Synthesizer, levels: u32) -> Result<Option<Solution>, Stall> {
    match search.solve(levels) {
        Ok(solution) => Ok(Some(Solution {
            is_minimal: false,
            ..solution
        })),
        Err(Stall::Paused | Stall::Exhausted) => Ok(None),
        Err(stall) => Err(stall),
    }
}
