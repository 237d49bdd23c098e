//! Synthesize(χ): a best-first search over strengthened specs.
//!
//! A spec in the queue is the ground spec plus a sketch. Its cheapest angelic program is run for
//! real. If that fails, the witness names a hole that the run relied on. `χ ∧ ω` commits the hole
//! to one way of starting it, and the angel must then agree with that code. `χ ∧ ¬ω` keeps the hole
//! open for the ways that cost more.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::fta::{
    Automaton, Bounds, Call, Context, Env, Fill, Goal, Halt, Hole, Points, Run, Sketch, Start,
    UNREACHABLE, Witness,
};
use crate::lang::{Args, Value};

mod progress;

/// Passing over code that is right on every input at hand rarely pays, so it waits this much longer
/// for each unit of cost. No program is lost by it.
const DISCREPANCY: u32 = 2;
/// The work of handling one spec, apart from its automaton and its runs.
const SPEC_WORK: u64 = 20;

/// How an angelic program that fails is followed up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Strategy {
    /// Strengthen the spec with what the failed run assumed.
    #[default]
    Strengthen,
    /// Enumerate angelic programs without strengthening: the paper's ablation.
    Enumerate,
}

/// Which strengthened specs are taken first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The cheapest, as in the paper.
    Cost,
    /// Those whose code already settles more inputs, whatever it costs.
    Progress,
    /// Likewise, and a leaf that is right on some inputs brings along a match that sets them apart.
    Covering,
}

impl Order {
    pub fn follows_progress(self) -> bool {
        self != Order::Cost
    }
}

/// What to search for.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub points: &'a Points,
    pub max_cost: u32,
    pub strategy: Strategy,
    pub excluded: &'a Excluded,
    /// Further valid inputs, which become points where a program fails on them.
    pub reserve: &'a [Args],
    pub keeps_story: bool,
}

/// Programs that meet the ground spec but are not wanted.
#[derive(Clone, Default)]
pub struct Excluded {
    pub programs: Vec<Sketch>,
    /// For each earlier solution, its results on some inputs. A new one must differ from each.
    pub behaviours: Vec<Vec<(Args, Value)>>,
    /// A program must cost less than this, with its penalty.
    pub ceiling: Option<u32>,
}

impl Excluded {
    /// Whether it is one of the programs, or behaves as an earlier solution does.
    pub fn has(&self, cx: &mut Context, program: &Sketch) -> bool {
        let mut run = Run::new(program.clone());
        let repeats = |behaviour: &Vec<(Args, Value)>| {
            behaviour
                .iter()
                .all(|(slots, result)| run.result(cx, slots) == *result)
        };
        self.programs.contains(program) || self.behaviours.iter().any(repeats)
    }
}

/// A sketch without holes.
#[derive(Clone, Debug)]
pub struct Program {
    pub sketch: Sketch,
    pub cost: u32,
}

/// How a search ends.
#[derive(Debug)]
pub enum Ending {
    /// It meets the ground spec when it is really run.
    Found(Program),
    /// The bounds hold no such program.
    Empty,
    /// These inputs belong in the product, and the search is to start again with them.
    Lacks(Vec<Args>),
    Halted,
}

impl From<Halt> for Ending {
    fn from(_: Halt) -> Ending {
        Ending::Halted
    }
}

/// One failed angelic program, the calls that it relied on, and the sketch that is refined next.
pub struct Episode {
    pub program: Sketch,
    pub calls: Vec<Call>,
    pub sketch: Sketch,
}

#[derive(Default)]
pub struct Log {
    pub strengthenings: u64,
    /// No program within the bounds costs less than this.
    pub lower_bound: u32,
    /// Whether a limit had hidden anything by the time that the lower bound was found.
    pub lower_bound_is_partial: bool,
    /// The highest cost that was looked at.
    pub reached: u32,
    /// The program that was run and failed on the fewest inputs, and those inputs.
    pub nearest: Option<(Sketch, Vec<Args>)>,
    pub story: Vec<Episode>,
}

/// The cost of a commitment, and its position among those of that cost.
type Commitment = (u32, usize);

/// χ. The specs in the queue have no program in common, and together they have every program that
/// has not been refuted.
#[derive(Clone)]
struct Spec<'a> {
    sketch: Sketch,
    /// Of the committed code.
    cost: u32,
    /// How much longer it waits than its cost says.
    discrepancy: u32,
    /// How much longer still, for the inputs that its code does not yet settle.
    estimate: u32,
    settled: usize,
    /// The commitments so far, which break ties in the queue.
    path: Vec<Commitment>,
    /// Shared with the parent until the angel has something new to learn.
    automaton: Rc<RefCell<Automaton<'a>>>,
    stage: Stage,
}

#[derive(Clone, Copy)]
enum Stage {
    /// Its cheapest angelic program has not been run yet.
    New,
    /// Likewise, and its latest commitment is a base case that the angel has yet to learn.
    Committed,
    /// That program has failed.
    Negated(Negation),
}

/// `¬ω`: a hole may only be filled at cost `lower bound` or more.
#[derive(Clone, Copy)]
struct Negation {
    hole: Hole,
    lower_bound: u32,
    /// What the other holes cost.
    others: u32,
    /// For each unit by which the lower bound rises.
    discrepancy: u32,
}

/// The cheapest angelic program of a spec.
struct Angelic {
    holes: Vec<Hole>,
    /// One for each hole.
    fills: Vec<Fill>,
    program: Program,
}

/// A step either goes on or ends the search.
type Step<T = ()> = Result<T, Ending>;

struct Search<'a, 'e, 'c> {
    task: Task<'a>,
    bounds: Bounds,
    order: Order,
    env: Env<'e, 'c>,
    log: &'e mut Log,
    root: Goal,
    /// By a lower bound on the cost of their programs, plus their discrepancy.
    queue: BTreeMap<(u32, Vec<Commitment>), Spec<'a>>,
}

pub fn synthesize<'e>(
    env: Env<'e, '_>,
    task: Task,
    bounds: Bounds,
    order: Order,
    log: &'e mut Log,
) -> Ending {
    let root = env.anti.root(task.points, bounds.depth);
    let automaton = Rc::new(RefCell::new(Automaton::new(task.points, bounds)));
    let mut search = Search {
        task,
        bounds,
        order,
        env,
        log,
        root,
        queue: BTreeMap::new(),
    };
    let estimate = if order.follows_progress() {
        progress::FIRST_ESTIMATE
    } else {
        0
    };
    let first = Spec {
        sketch: Sketch::default(),
        cost: 0,
        discrepancy: 0,
        estimate,
        settled: 0,
        path: Vec::new(),
        automaton: automaton.clone(),
        stage: Stage::New,
    };
    search.push(first, 1);
    let ending = search.run().err().unwrap_or(Ending::Empty);
    automaton.borrow().teach(search.env.anti);
    ending
}

impl<'a> Search<'a, '_, '_> {
    fn run(&mut self) -> Step {
        while let Some(((priority, _), spec)) = self.queue.pop_first() {
            self.env.cx.charge(SPEC_WORK)?;
            let bound = priority - spec.discrepancy - spec.estimate;
            self.log.reached = self.log.reached.max(bound);

            match spec.stage {
                Stage::New => self.try_cheapest(spec, bound)?,
                Stage::Committed => {
                    let spec = self.with_stronger_angel(spec);
                    self.try_cheapest(spec, bound)?;
                }
                Stage::Negated(negation) => self.split(spec, negation)?,
            }
        }
        Ok(())
    }

    /// Runs the cheapest angelic program of a spec for real, if it costs no more than `bound`.
    fn try_cheapest(&mut self, spec: Spec<'a>, bound: u32) -> Step {
        let Some(angelic) = self.cheapest_angelic(&spec, bound)? else {
            return Ok(());
        };
        let Some(witness) = self.refute(&spec, &angelic) else {
            return Err(Ending::Found(angelic.program));
        };
        if let Some(input) = self.missing_input(&spec, &witness) {
            return Err(Ending::Lacks(vec![input]));
        }
        let Some(negation) = self.blame(&spec, &angelic, &witness)? else {
            return Ok(());
        };
        if self.order.follows_progress() {
            self.note_if_nearest(&angelic.program.sketch);
        }
        self.record(&spec, &angelic, witness);
        self.push(
            Spec {
                stage: Stage::Negated(negation),
                ..spec
            },
            angelic.program.cost,
        );
        Ok(())
    }

    /// Pushes `χ ∧ ω` for each way `ω` to start the hole at its lower bound, and `χ ∧ ¬ω` for the rest.
    fn split(&mut self, spec: Spec<'a>, negation: Negation) -> Step {
        let Negation {
            hole,
            lower_bound,
            others,
            discrepancy,
        } = negation;
        let mut starts = Vec::new();
        let next =
            spec.automaton
                .borrow_mut()
                .starts(&mut self.env, hole, lower_bound, &mut starts)?;
        for (position, start) in (1..).zip(starts) {
            self.env.cx.charge(SPEC_WORK)?;
            if let Some(mut stronger) = self.commit(&spec, hole, start)? {
                stronger.path.push((lower_bound, position));
                if self.order.follows_progress() {
                    self.push_with_evident_leaves(&stronger)?;
                }
                self.push(stronger, spec.cost + others + lower_bound);
            }
        }
        if self.order == Order::Covering {
            self.push_partial_covers(&spec, hole, lower_bound)?;
        }
        if next < UNREACHABLE {
            let bound = spec.cost + others + next;
            let stage = Stage::Negated(Negation {
                lower_bound: next,
                ..negation
            });
            self.push(
                Spec {
                    discrepancy: spec.discrepancy + discrepancy * (next - lower_bound),
                    stage,
                    ..spec
                },
                bound,
            );
        }
        Ok(())
    }

    /// `bound` is a lower bound on the cost of the spec's programs.
    fn push(&mut self, spec: Spec<'a>, bound: u32) {
        if self.log.strengthenings == 0 {
            self.log.lower_bound = bound;
            self.log.lower_bound_is_partial = self.env.cx.truncated;
        }
        if bound > self.task.max_cost {
            return;
        }
        let mut order = spec.path.clone();
        if let Stage::Negated(negation) = spec.stage {
            order.push((negation.lower_bound, 0));
        }
        self.queue
            .insert((bound + spec.discrepancy + spec.estimate, order), spec);
    }

    fn with_stronger_angel(&mut self, spec: Spec<'a>) -> Spec<'a> {
        let stronger = spec
            .automaton
            .borrow()
            .strengthen(self.env.cx, &spec.sketch);
        let automaton =
            stronger.map_or(spec.automaton, |automaton| Rc::new(RefCell::new(automaton)));
        Spec {
            automaton,
            stage: Stage::New,
            ..spec
        }
    }

    /// If that costs more than `bound`, the spec goes back into the queue instead.
    fn cheapest_angelic(&mut self, spec: &Spec<'a>, bound: u32) -> Step<Option<Angelic>> {
        let mut automaton = spec.automaton.borrow_mut();
        let holes = automaton.holes(&mut self.env, &spec.sketch, self.root);
        let goals: Vec<Goal> = holes.iter().map(|hole| hole.goal).collect();
        let cost = spec.cost + automaton.cheapest_sum(&mut self.env, &goals, bound - spec.cost)?;
        if cost > bound {
            self.push(spec.clone(), cost);
            return Ok(None);
        }
        let mut fills = Vec::new();
        for hole in &holes {
            fills.push(Fill {
                hole: hole.id,
                code: automaton.program(&mut self.env, hole.goal)?,
            });
        }
        let program = Program {
            sketch: spec.sketch.fill(&fills),
            cost,
        };
        Ok(Some(Angelic {
            holes,
            fills,
            program,
        }))
    }

    /// Why the program will not do, if it will not. The witness is empty unless a run has failed.
    fn refute(&mut self, spec: &Spec, angelic: &Angelic) -> Option<Witness> {
        let program = &angelic.program.sketch;
        if !program.descends() {
            return Some(Witness::default());
        }
        let mut run = Run::with_fills(spec.sketch.clone(), angelic.fills.clone());
        run.refute(self.env.cx, self.task.points).or_else(|| {
            self.is_excluded(program, angelic.program.cost)
                .then(Witness::default)
        })
    }

    /// If a first run fails at a call whose result the angel knew, the product only lacks that
    /// input.
    fn missing_input(&self, spec: &Spec, witness: &Witness) -> Option<Args> {
        let call = witness.calls.iter().find(|call| !call.is_admitted)?;
        let was_known = !call.was_free || self.bounds.presumes;
        let is_missing = spec.cost == 0
            && was_known
            && call.result != Value::BOTTOM
            && self.task.points.lacks(&call.args);
        is_missing.then(|| call.args.clone())
    }

    /// Picks the hole to split on. The one that the smallest input went through is the nearest to a
    /// base case.
    fn blame(
        &mut self,
        spec: &Spec,
        angelic: &Angelic,
        witness: &Witness,
    ) -> Step<Option<Negation>> {
        let filled = angelic.holes.iter().zip(&angelic.fills);
        let urgency = |(hole, fill): &(&Hole, &Fill)| {
            let smallest = witness.smallest_input(hole.id).unwrap_or(u32::MAX);
            // Code that inputs reach and that needs no angel can be checked at once.
            let is_evident = self.order.follows_progress()
                && hole.goal.has_inputs()
                && !fill.code.is_recursive();
            (!is_evident, smallest, fill.code.is_recursive())
        };
        let Some((&hole, fill)) = filled.min_by_key(urgency) else {
            return Ok(None);
        };
        let lower_bound =
            spec.automaton
                .borrow_mut()
                .cheapest(&mut self.env, hole.goal, UNREACHABLE)?;
        let seems_right =
            angelic.holes.len() > 1 && !fill.code.is_recursive() && witness.passes_a_hole();
        let discrepancy = if seems_right { DISCREPANCY } else { 0 };
        Ok(Some(Negation {
            hole,
            lower_bound,
            others: angelic.program.cost - spec.cost - lower_bound,
            discrepancy,
        }))
    }

    fn record(&mut self, spec: &Spec, angelic: &Angelic, witness: Witness) {
        self.log.strengthenings += 1;
        if self.task.keeps_story {
            let program = angelic.program.sketch.clone();
            self.log.story.push(Episode {
                program,
                calls: witness.calls,
                sketch: spec.sketch.clone(),
            });
        }
    }

    /// `χ ∧ ω`, unless the code that it commits to already fails.
    fn commit(&mut self, spec: &Spec<'a>, hole: Hole, start: Start) -> Step<Option<Spec<'a>>> {
        let teaches_angel = self.task.strategy == Strategy::Strengthen && start.code.is_complete();
        // A stronger angel needs a new automaton, and where real runs lead the way it adds little.
        let stage = if teaches_angel && !start.code.is_recursive() && !self.order.follows_progress()
        {
            Stage::Committed
        } else {
            Stage::New
        };
        let risk = progress::risk(&start);
        let cost = spec.cost + start.cost;
        let sketch = spec.sketch.fill(&[Fill {
            hole: hole.id,
            code: start.code,
        }]);
        let is_worth_running =
            teaches_angel || sketch.is_complete() || self.order.follows_progress();
        let mut run = Run::new(sketch.clone());
        if !sketch.descends()
            || self.is_above_ceiling(&sketch, cost + sketch.hole_count())
            || is_worth_running && !run.passes(self.env.cx, self.task.points)
        {
            return Ok(None);
        }
        if !sketch.is_complete() {
            let mut stronger = Spec {
                sketch,
                cost,
                stage,
                ..spec.clone()
            };
            if self.order.follows_progress() {
                self.weigh_progress(&mut stronger, &run, risk);
            }
            return Ok(Some(stronger));
        }
        if cost > self.task.max_cost || self.is_excluded(&sketch, cost) {
            return Ok(None);
        }
        Err(Ending::Found(Program { sketch, cost }))
    }

    /// Filling holes never makes a sketch less odd.
    fn is_above_ceiling(&self, sketch: &Sketch, cost: u32) -> bool {
        self.task
            .excluded
            .ceiling
            .is_some_and(|ceiling| cost + self.env.cx.grammar.penalty(sketch) >= ceiling)
    }

    fn is_excluded(&mut self, program: &Sketch, cost: u32) -> bool {
        self.is_above_ceiling(program, cost) || self.task.excluded.has(self.env.cx, program)
    }
}
