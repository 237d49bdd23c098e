//! Running the searches of the schedule, and keeping what each shows about the least cost.

use std::collections::VecDeque;

use super::Settings;
use super::ground::Ground;
use super::schedule::{Effort, SMALL_SIZE};
use super::story::Narrator;
use super::strengthen::{Ending, Log, Program, Task, synthesize};
use crate::fta::{AntiSpec, Context, Env, Grammar, Piece, Workspace};
use crate::spec::{Cancelled, ClauseKind, Stopped, on_large_stack};

/// What a greedy lane pays for a round that only adds points, and for one that gives a candidate. If
/// more than a few candidates are refuted, it is learning the inputs by heart.
const GREEDY_ROUND_WORK: u64 = 100_000;
const GREEDY_CANDIDATE_WORK: u64 = 3_000_000;

/// One search of the schedule, with what it has learnt in earlier rounds.
#[derive(Clone)]
struct Lane {
    effort: Effort,
    anti: AntiSpec,
    pieces: Vec<Piece>,
    /// Whether its bounds have hidden any program.
    truncated: bool,
    has_succeeded: bool,
}

/// One round of one lane.
struct Attempt {
    lane: Lane,
    ending: Ending,
    log: Log,
    states: u64,
}

impl Attempt {
    fn keeps_lane(&self) -> bool {
        matches!(self.ending, Ending::Found(_) | Ending::Lacks(_))
    }

    /// Whether it has shown that its bounds hold no program, rather than run out of means.
    fn is_conclusive(&self) -> bool {
        matches!(self.ending, Ending::Empty) && !self.lane.truncated
    }
}

impl Lane {
    fn new(effort: Effort) -> Lane {
        Lane {
            effort,
            anti: AntiSpec::default(),
            pieces: Vec::new(),
            truncated: effort.bounds.are_narrowed(),
            has_succeeded: false,
        }
    }

    fn search(
        mut self,
        grammar: &Grammar,
        space: &mut Workspace,
        task: Task,
        is_cancelled: Cancelled,
    ) -> Attempt {
        let mut log = Log::default();
        if self.effort.bounds.presumes && !self.has_succeeded && !task.points.are_presumable(space)
        {
            return Attempt {
                lane: self,
                ending: Ending::Halted,
                log,
                states: 0,
            };
        }
        let mut cx = Context::new(grammar, space, self.effort.work, is_cancelled);
        cx.truncated = self.truncated;
        let start = cx.spent();
        let env = Env {
            cx: &mut cx,
            anti: &mut self.anti,
        };
        let ending = if self.effort.bounds.is_greedy {
            let ending = super::greedy::search(env, task, self.effort.bounds, &mut self.pieces);
            // It could add an arm for each counterexample without end, so its rounds share one budget.
            let fee = match ending {
                Ending::Found(_) => GREEDY_CANDIDATE_WORK,
                _ => GREEDY_ROUND_WORK,
            };
            self.effort.work = self.effort.work.saturating_sub(cx.spent() - start + fee);
            ending
        } else {
            synthesize(env, task, self.effort.bounds, &mut log)
        };
        self.truncated = cx.truncated;
        let mut attempt = Attempt {
            lane: self,
            ending,
            log,
            states: cx.states,
        };
        attempt.lane.has_succeeded |= attempt.keeps_lane();
        attempt
    }
}

/// Searches in the order in which they will run. One stays at the front for as long as it finds
/// candidates.
#[derive(Clone, Default)]
pub struct Lanes(VecDeque<Lane>);

impl Lanes {
    pub fn level(level: u32, grammar: &Grammar, settings: &Settings) -> Lanes {
        let subsets = grammar.component_subsets();
        let mut efforts = Effort::level(level, settings.max_size, &subsets, settings.schedule);
        if grammar.problem.has(ClauseKind::Post) {
            // Many programs get far on a postcondition, and the verifier must refute them one by one.
            efforts.sort_by_key(|effort| effort.bounds.follows_progress);
        }
        Lanes::of(efforts)
    }

    pub fn of(efforts: Vec<Effort>) -> Lanes {
        Lanes(efforts.into_iter().map(Lane::new).collect())
    }

    pub fn abandon_first(&mut self) {
        self.0.pop_front();
    }

    pub fn split_after_first(&mut self) -> Lanes {
        Lanes(self.0.split_off(self.0.len().min(1)))
    }

    pub fn append(&mut self, mut others: Lanes) {
        self.0.append(&mut others.0);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The searches for something cheaper than the program of `cost` that the first lane has found.
    pub fn follow_ups(&self, cost: u32) -> Lanes {
        let Some(winner) = self
            .0
            .front()
            .filter(|winner| !winner.effort.bounds.is_greedy)
        else {
            return Lanes::default();
        };
        let mut lanes: VecDeque<Lane> = winner
            .effort
            .follow_ups(winner.truncated, cost)
            .into_iter()
            .map(Lane::new)
            .collect();
        if winner.effort.level == 0 {
            // It is no likelier to succeed than the others now. If it may take long, they all race.
            lanes.push_front(Lane {
                has_succeeded: cost <= SMALL_SIZE,
                ..winner.clone()
            });
        }
        Lanes(lanes)
    }
}

/// Runs lanes, and gathers what they show of the whole search space.
pub struct Searcher<'a> {
    settings: Settings<'a>,
    narrator: Narrator<'a>,
    /// No program costs less.
    pub floor: u32,
    /// Set once a search has run out of programs, rather than of means.
    is_exhausted: bool,
    /// Set when a search that hides no program by design has not come to an end.
    pub is_hindered: bool,
    /// Whether the first lane of all has had its turn. Most problems need no other.
    pub has_failed: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(settings: Settings<'a>, narrator: Narrator<'a>) -> Searcher<'a> {
        Searcher {
            settings,
            narrator,
            floor: 1,
            is_exhausted: false,
            is_hindered: false,
            has_failed: false,
        }
    }

    pub fn has_no_program(&self) -> bool {
        self.is_exhausted || self.floor > self.settings.max_size
    }

    /// One search by the first lane or, where that is likely to fail, by each in turn until one
    /// succeeds.
    pub fn search(
        &mut self,
        lanes: &mut Lanes,
        ground: &mut Ground,
        max_cost: u32,
    ) -> Result<Option<Program>, Stopped> {
        let Some(first) = lanes.0.front() else {
            return Ok(None);
        };
        // Beyond the first level, a copy of the workspace costs little beside a search.
        let is_promising = first.has_succeeded && first.effort.level == 0 || !self.has_failed;
        self.has_failed = true;
        let contenders = if is_promising { 1 } else { lanes.0.len() };
        let attempts = self.run(&lanes.0.make_contiguous()[..contenders], ground, max_cost);
        let mut found = None;
        for attempt in attempts {
            lanes.0.pop_front();
            found = self.conclude(attempt, lanes, ground, max_cost)?;
        }
        Ok(found)
    }

    /// Several lanes each start from a copy of the workspace, whether or not they run at the same
    /// time. So the number of threads cannot change the outcome.
    fn run(&self, lanes: &[Lane], ground: &mut Ground, max_cost: u32) -> Vec<Attempt> {
        let Ground {
            grammar,
            space,
            points,
            excluded,
            reserve,
        } = ground;
        let control = self.narrator.control;
        let task = Task {
            points,
            max_cost,
            strategy: self.settings.strategy,
            excluded,
            reserve,
            keeps_story: control.explain,
        };
        if let [only] = lanes {
            return vec![
                only.clone()
                    .search(grammar, space, task, &|| control.poll().is_err()),
            ];
        }
        if lanes.iter().any(|lane| lane.effort.bounds.presumes) {
            // Its findings serve every copy.
            points.are_presumable(space);
        }
        let run_on_a_copy = |lane: &Lane, is_cancelled: Cancelled| {
            let search = || {
                let mut copy = space.clone();
                let attempt = lane.clone().search(grammar, &mut copy, task, &|| {
                    control.poll().is_err() || is_cancelled()
                });
                let copy = Some(copy).filter(|_| attempt.keeps_lane());
                (attempt, copy)
            };
            if space.oracle.is_self_contained() {
                search()
            } else {
                on_large_stack(search)
            }
        };
        let is_final =
            |(attempt, _): &(Attempt, _)| attempt.keeps_lane() || control.poll().is_err();
        let outcomes = control
            .cores
            .until(lanes, lanes[0].effort.width(), run_on_a_copy, is_final);
        let mut attempts = Vec::new();
        for (attempt, copy) in outcomes {
            attempts.push(attempt);
            if let Some(copy) = copy {
                *space = copy;
            }
        }
        attempts
    }

    fn conclude(
        &mut self,
        attempt: Attempt,
        lanes: &mut Lanes,
        ground: &mut Ground,
        max_cost: u32,
    ) -> Result<Option<Program>, Stopped> {
        self.raise_floor(&attempt, &ground.grammar, max_cost);
        self.narrator.searched(
            ground,
            attempt.lane.effort,
            &attempt.ending,
            &attempt.log,
            attempt.states,
        );
        if attempt.keeps_lane() {
            lanes.0.push_front(attempt.lane);
        }
        if let Ending::Lacks(inputs) = &attempt.ending {
            for input in inputs {
                ground.add_point(input);
            }
        }
        self.narrator.control.poll()?;
        Ok(match attempt.ending {
            Ending::Found(program) => Some(program),
            _ => None,
        })
    }

    fn raise_floor(&mut self, attempt: &Attempt, grammar: &Grammar, max_cost: u32) {
        let bounds = attempt.lane.effort.bounds;
        self.is_hindered |= !attempt.is_conclusive() && !bounds.are_narrowed();
        // Sharing states is exact for angelic programs, but not for the real runs of sketches.
        let floor = if attempt.is_conclusive() && !bounds.merges {
            max_cost + 1
        } else if attempt.log.floor_is_partial {
            1
        } else {
            attempt.log.floor
        };
        let beyond = grammar.least_cost_beyond(bounds.depth);
        self.floor = self.floor.max(floor.min(beyond));
        self.is_exhausted |=
            attempt.is_conclusive() && max_cost == self.settings.max_size && max_cost < beyond;
    }
}
