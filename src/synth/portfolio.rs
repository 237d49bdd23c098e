//! Running the searches of the schedule, and keeping what each shows about the least cost.

use std::collections::VecDeque;

use super::Settings;
use super::greedy::{self, Piece};
use super::ground::Ground;
use super::schedule::{Effort, Method, SMALL_SIZE};
use super::story::Narrator;
use super::strengthen::{Ending, Log, Order, Program, Task, synthesize};
use crate::fta::{AntiSpec, Context, Env, Grammar, Workspace};
use crate::spec::{Cancelled, ClauseKind, Stopped, on_large_stack};

/// What a greedy configuration pays for an iteration that only adds points, and for one that gives a candidate. If
/// more than a few candidates are refuted, it is learning the inputs by heart.
const GREEDY_ITERATION_WORK: u64 = 100_000;
const GREEDY_CANDIDATE_WORK: u64 = 3_000_000;

/// One search of the schedule, with what it has learnt in earlier iterations.
#[derive(Clone)]
struct Configuration {
    effort: Effort,
    anti: AntiSpec,
    pieces: Vec<Piece>,
    /// Whether its bounds have hidden any program.
    truncated: bool,
    has_succeeded: bool,
}

/// One iteration of one configuration.
struct Attempt {
    configuration: Configuration,
    ending: Ending,
    log: Log,
    states: u64,
}

impl Attempt {
    fn keeps_configuration(&self) -> bool {
        matches!(self.ending, Ending::Found(_) | Ending::Lacks(_))
    }

    /// Whether it has shown that its bounds hold no program, rather than run out of means.
    fn is_conclusive(&self) -> bool {
        matches!(self.ending, Ending::Empty) && !self.configuration.truncated
    }
}

impl Configuration {
    fn new(effort: Effort) -> Configuration {
        Configuration {
            effort,
            anti: AntiSpec::default(),
            pieces: Vec::new(),
            truncated: effort.is_narrowed(),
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
                configuration: self,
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
        let ending = match self.effort.method {
            Method::Strengthen(order) => synthesize(env, task, self.effort.bounds, order, &mut log),
            Method::Greedy => {
                let ending = greedy::search(env, task, self.effort.bounds, &mut self.pieces);
                // It could add an arm for each counterexample without end, so its iterations share one budget.
                let fee = if matches!(ending, Ending::Found(_)) {
                    GREEDY_CANDIDATE_WORK
                } else {
                    GREEDY_ITERATION_WORK
                };
                self.effort.work = self.effort.work.saturating_sub(cx.spent() - start + fee);
                ending
            }
        };
        self.truncated = cx.truncated;
        let mut attempt = Attempt {
            configuration: self,
            ending,
            log,
            states: cx.states,
        };
        attempt.configuration.has_succeeded |= attempt.keeps_configuration();
        attempt
    }
}

/// Searches in the order in which they will run. One stays at the front for as long as it finds
/// candidates.
#[derive(Clone, Default)]
pub struct Portfolio(VecDeque<Configuration>);

impl Portfolio {
    pub fn round(round: u32, grammar: &Grammar, settings: &Settings) -> Portfolio {
        let subsets = grammar.component_subsets();
        let mut efforts = Effort::round(round, settings.max_size, &subsets, settings.schedule);
        if grammar.problem.has(ClauseKind::Post) {
            // Many programs get far on a postcondition, and the verifier must refute them one by one.
            efforts.sort_by_key(|effort| effort.method != Method::Strengthen(Order::Cost));
        }
        Portfolio::of(efforts)
    }

    pub fn of(efforts: Vec<Effort>) -> Portfolio {
        Portfolio(efforts.into_iter().map(Configuration::new).collect())
    }

    pub fn abandon_first(&mut self) {
        self.0.pop_front();
    }

    pub fn split_after_first(&mut self) -> Portfolio {
        Portfolio(self.0.split_off(self.0.len().min(1)))
    }

    pub fn append(&mut self, mut others: Portfolio) {
        self.0.append(&mut others.0);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The searches for something cheaper than the program of `cost` that the first configuration has found.
    pub fn follow_ups(&self, cost: u32) -> Portfolio {
        let Some(winner) = self
            .0
            .front()
            .filter(|winner| winner.effort.method != Method::Greedy)
        else {
            return Portfolio::default();
        };
        let mut portfolio: VecDeque<Configuration> = winner
            .effort
            .follow_ups(winner.truncated, cost)
            .into_iter()
            .map(Configuration::new)
            .collect();
        if winner.effort.round == 0 {
            // It is no likelier to succeed than the others now. If it may take long, they all race.
            portfolio.push_front(Configuration {
                has_succeeded: cost <= SMALL_SIZE,
                ..winner.clone()
            });
        }
        Portfolio(portfolio)
    }
}

/// Runs a portfolio, and gathers what it shows of the whole search space.
pub struct Searcher<'a> {
    settings: Settings<'a>,
    narrator: Narrator<'a>,
    /// No program costs less.
    pub lower_bound: u32,
    /// Set once a search has run out of programs, rather than of means.
    is_exhausted: bool,
    /// Set when a search that hides no program by design has not come to an end.
    pub is_hindered: bool,
    /// Whether the first configuration of all has had its turn. Most problems need no other.
    pub has_failed: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(settings: Settings<'a>, narrator: Narrator<'a>) -> Searcher<'a> {
        Searcher {
            settings,
            narrator,
            lower_bound: 1,
            is_exhausted: false,
            is_hindered: false,
            has_failed: false,
        }
    }

    pub fn has_no_program(&self) -> bool {
        self.is_exhausted || self.lower_bound > self.settings.max_size
    }

    /// One search by the first configuration or, where that is likely to fail, by each in turn until one
    /// succeeds.
    pub fn search(
        &mut self,
        portfolio: &mut Portfolio,
        ground: &mut Ground,
        max_cost: u32,
    ) -> Result<Option<Program>, Stopped> {
        let Some(first) = portfolio.0.front() else {
            return Ok(None);
        };
        // Beyond the first round, a copy of the workspace costs little beside a search.
        let is_promising = first.has_succeeded && first.effort.round == 0 || !self.has_failed;
        self.has_failed = true;
        let contenders = if is_promising { 1 } else { portfolio.0.len() };
        let attempts = self.run(
            &portfolio.0.make_contiguous()[..contenders],
            ground,
            max_cost,
        );
        let mut found = None;
        for attempt in attempts {
            portfolio.0.pop_front();
            found = self.conclude(attempt, portfolio, ground, max_cost)?;
        }
        Ok(found)
    }

    /// Several configurations each start from a copy of the workspace, whether or not they run at the same
    /// time. So the number of threads cannot change the outcome.
    fn run(&self, portfolio: &[Configuration], ground: &mut Ground, max_cost: u32) -> Vec<Attempt> {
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
        if let [only] = portfolio {
            return vec![
                only.clone()
                    .search(grammar, space, task, &|| control.poll().is_err()),
            ];
        }
        if portfolio
            .iter()
            .any(|configuration| configuration.effort.bounds.presumes)
        {
            // Its findings serve every copy.
            points.are_presumable(space);
        }
        let run_on_a_copy = |configuration: &Configuration, is_cancelled: Cancelled| {
            let search = || {
                let mut copy = space.clone();
                let attempt = configuration.clone().search(grammar, &mut copy, task, &|| {
                    control.poll().is_err() || is_cancelled()
                });
                let copy = Some(copy).filter(|_| attempt.keeps_configuration());
                (attempt, copy)
            };
            if space.oracle.is_self_contained() {
                search()
            } else {
                on_large_stack(search)
            }
        };
        let is_final =
            |(attempt, _): &(Attempt, _)| attempt.keeps_configuration() || control.poll().is_err();
        let outcomes = control.cores.until(
            portfolio,
            portfolio[0].effort.width(),
            run_on_a_copy,
            is_final,
        );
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
        portfolio: &mut Portfolio,
        ground: &mut Ground,
        max_cost: u32,
    ) -> Result<Option<Program>, Stopped> {
        self.raise_lower_bound(&attempt, &ground.grammar, max_cost);
        self.narrator.searched(
            ground,
            attempt.configuration.effort,
            &attempt.ending,
            &attempt.log,
            attempt.states,
        );
        if attempt.keeps_configuration() {
            portfolio.0.push_front(attempt.configuration);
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

    fn raise_lower_bound(&mut self, attempt: &Attempt, grammar: &Grammar, max_cost: u32) {
        let bounds = attempt.configuration.effort.bounds;
        self.is_hindered |= !attempt.is_conclusive() && !attempt.configuration.effort.is_narrowed();
        // Sharing states is exact for angelic programs, but not for the real runs of sketches.
        let lower_bound = if attempt.is_conclusive() && !bounds.merges {
            max_cost + 1
        } else if attempt.log.lower_bound_is_partial {
            1
        } else {
            attempt.log.lower_bound
        };
        let beyond = grammar.least_cost_beyond(bounds.depth);
        self.lower_bound = self.lower_bound.max(lower_bound.min(beyond));
        self.is_exhausted |=
            attempt.is_conclusive() && max_cost == self.settings.max_size && max_cost < beyond;
    }
}
