//! The scheduler: the searches of the table take turns, with more work in each round.

use super::ambiguity::doubt;
use super::cost::Evidence;
use super::optimise::faster;
use super::ranking::Ranking;
use super::search::{Request, Search};
use super::table::{DIRECT, FIRST_LOOK, Row, SEARCHES, Turn};
use super::variants::widened;
use super::{Settings, Solution, Stall, Synthesizer, examples};
use crate::spec::{Control, Demands, Problem};

/// A program whose penalty is less than this gets only a glance at its alternatives.
const SUSPICIOUS: u32 = 4;
/// A program that costs more than this for each example may well be a table of them.
const COST_PER_EXAMPLE: u32 = 4;
/// What counts against an alternative for using more than the spec has offered.
const WIDENING: u32 = 3;
/// Where there is provably no direct program, the others are looked for at this many rounds.
const ROUNDS_WITHOUT_DIRECT: u32 = 2;

/// By then the banks of the search from examples are full.
const ROUNDS_FROM_EXAMPLES: u32 = 6;

enum State<'a> {
    /// A search starts at its first turn, which for most problems never comes.
    Waiting,
    Running(Box<dyn Search + 'a>),
    Declined,
}

pub struct Planner<'a> {
    /// The search of the problem as it was posed.
    pub direct: Synthesizer<'a>,
    request: Request<'a>,
    pub control: &'a Control,
    searches: Vec<(&'static Row, State<'a>)>,
    /// The solutions that later ones must differ from.
    excluded: Vec<Solution>,
    /// Set where the examples alone must decide among the programs of several searches.
    ranking: Option<Ranking>,
    /// The rounds that are finished.
    rounds: u32,
    /// How many of them may count in favour of a program from examples.
    most_patience: u32,
}

impl<'a> Planner<'a> {
    pub fn new(problem: &Problem, settings: Settings<'a>, control: &'a Control) -> Planner<'a> {
        let rows = SEARCHES
            .iter()
            .filter(|row| !Control::is_switched_off(row.name));
        let request = Request {
            problem: problem.clone(),
            settings,
            control,
        };
        Planner {
            direct: Synthesizer::new(problem, settings, control),
            ranking: examples::suits(&request).then(|| Ranking::new(Evidence::of(problem))),
            request,
            control,
            searches: rows.map(|row| (row, State::Waiting)).collect(),
            excluded: Vec::new(),
            rounds: 0,
            most_patience: 0,
        }
    }

    /// Leaves out the search of this name, as one that poses a problem does with itself.
    pub fn without(mut self, name: &str) -> Planner<'a> {
        self.searches.retain(|(row, _)| row.name != name);
        self
    }

    /// Like [`Planner::solve`], for a problem of Seraph's own making. Its failure says nothing of the
    /// user's.
    pub fn attempt(mut self, rounds: u32) -> Result<Option<Solution>, Stall> {
        match self.solve(rounds) {
            Ok(solution) => Ok(Some(solution)),
            Err(Stall::Stopped) => Err(Stall::Stopped),
            Err(_) => Ok(None),
        }
    }

    /// Runs the rounds below `rounds`. A later call goes on from there.
    pub fn solve(&mut self, rounds: u32) -> Result<Solution, Stall> {
        while self.rounds < rounds {
            for index in 0..self.searches.len() {
                let found = self.take_turn(index)?;
                if let Some(solution) = self.choose(self.searches[index].0, found) {
                    if self.request.settings.role.is_users() {
                        self.control.progress().stats.found_by =
                            solution.found_by.map(str::to_owned);
                    }
                    return Ok(solution);
                }
            }
            let is_over = match self.ranking {
                Some(_) => self.rounds + 1 >= ROUNDS_FROM_EXAMPLES,
                None => self.direct.has_no_program() && self.rounds + 1 >= ROUNDS_WITHOUT_DIRECT,
            };
            if is_over {
                return Err(Stall::Exhausted);
            }
            self.rounds += 1;
        }
        Err(Stall::Paused)
    }

    fn take_turn(&mut self, index: usize) -> Result<Option<Solution>, Stall> {
        let is_exhausted = self.direct.has_no_program() || self.direct.lacks_only_depth();
        let (row, state) = &mut self.searches[index];
        let rounds = (row.rounds)(Turn {
            round: self.rounds,
            is_inductive: self.ranking.is_some(),
            is_hole: self.request.problem.is_fragment(),
            is_direct_unlikely: is_exhausted
                || self.request.problem.demands != Demands::default()
                || !self.request.settings.role.is_users(),
        });
        let is_futile = is_exhausted
            && self.rounds >= ROUNDS_WITHOUT_DIRECT
            && row.name != DIRECT
            && self.ranking.is_none();
        if rounds == 0 || is_futile {
            return Ok(None);
        }
        if let State::Waiting = state {
            *state = match (row.start)(&self.request, &self.direct) {
                Some(mut search) => {
                    self.excluded
                        .iter()
                        .for_each(|solution| search.exclude(solution));
                    State::Running(search)
                }
                None => State::Declined,
            };
        }
        let State::Running(search) = state else {
            return Ok(None);
        };
        if let Some(bits) = self.ranking.as_ref().and_then(Ranking::least_bits) {
            search.outdo(bits);
        }
        let found = search.resume(&mut self.direct, rounds)?;
        Ok(found.map(|solution| Solution {
            found_by: solution.found_by.or(Some(row.name)),
            ..solution
        }))
    }

    /// Makes later solutions behave differently from this one.
    pub fn exclude(&mut self, solution: &Solution) {
        self.direct.exclude(solution);
        for (_, state) in &mut self.searches {
            if let State::Running(search) = state {
                search.exclude(solution);
            }
        }
        self.excluded.push(solution.clone());
    }

    /// The answer, if there is one now that the search of `row` has had its turn.
    fn choose(&mut self, row: &Row, found: Option<Solution>) -> Option<Solution> {
        let found = found.map(|found| match self.ranking {
            None => self.improved(found),
            Some(_) if row.name == DIRECT => Solution {
                found_by: found.found_by,
                ..self.most_plausible_direct(found)
            },
            Some(_) => found,
        });
        let Some(ranking) = &mut self.ranking else {
            return found;
        };
        if let Some(found) = found {
            ranking.offer(&self.request, found);
        }
        // A longer program will do only once the automaton has had its say.
        self.most_patience = match row.name {
            FIRST_LOOK => self.most_patience.max(1),
            DIRECT if self.rounds > 0 => u32::MAX,
            _ if self.rounds > 1 => u32::MAX,
            _ => self.most_patience,
        };
        let rounds = self.most_patience.min(self.rounds + 1);
        let (solution, suspicion) = ranking.take_convincing(rounds)?;
        Some(Solution {
            doubt: doubt(&solution, suspicion),
            ..solution
        })
    }

    fn improved(&mut self, found: Solution) -> Solution {
        if !self.request.settings.role.is_users() {
            found
        } else if self.request.problem.example_count().is_some() {
            let found_by = found.found_by;
            let best = self.most_plausible(found);
            Solution {
                found_by: best.found_by.or(found_by),
                ..best
            }
        } else {
            faster(
                &self.request.problem,
                &found,
                self.request.settings,
                self.control,
            )
            .unwrap_or(found)
        }
    }

    /// Examples alone admit tables of cases. If `best` looks like one, a rule may fit them too.
    fn most_plausible(&mut self, mut best: Solution) -> Solution {
        let examples = self.request.problem.example_count().unwrap_or_default() as u32;
        let is_doubtful = best.penalty >= SUSPICIOUS
            || best.cost + best.penalty > COST_PER_EXAMPLE * (examples + 1);
        let mut widened = if is_doubtful {
            widened(&self.request, &self.direct)
        } else {
            Vec::new()
        };
        if best.cost + best.penalty > COST_PER_EXAMPLE * (examples + 1) {
            for wider in &mut widened {
                best = wider_alternative(wider, &best, None).unwrap_or(best);
            }
        }
        best = self.most_plausible_direct(best);
        if best.penalty < SUSPICIOUS {
            return best;
        }
        for wider in &mut widened {
            while best.penalty >= SUSPICIOUS
                && let Some(better) = wider_alternative(
                    wider,
                    &best,
                    Some(u32::from(best.penalty >= 2 * SUSPICIOUS)),
                )
            {
                best = better;
            }
        }
        best
    }

    fn most_plausible_direct(&mut self, mut best: Solution) -> Solution {
        while best.penalty > 0
            && let Some(better) = self.direct.alternative(
                best.cost + best.penalty,
                (best.penalty >= SUSPICIOUS && self.ranking.is_none()).then_some(1),
            )
        {
            best = if better.cost >= best.cost && self.direct.agree(&best, &better) {
                // It only says the same at greater length, which is a reason to trust the shorter.
                Solution {
                    penalty: better.cost + better.penalty - best.cost,
                    ..best
                }
            } else {
                better
            };
        }
        best
    }
}

fn wider_alternative(
    wider: &mut Synthesizer,
    best: &Solution,
    round: Option<u32>,
) -> Option<Solution> {
    let ceiling = (best.cost + best.penalty).saturating_sub(WIDENING);
    if ceiling <= 1 {
        return None;
    }
    let better = wider.alternative(ceiling, round)?;
    Some(Solution {
        is_minimal: false,
        ..better
    })
}
