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
    AntiSpec, Automaton, Bounds, Call, Context, Goal, Halt, HoleId, Points, Run, Sketch, UNREACHABLE, Witness,
};
use crate::lang::{Args, Value};

/// Passing over code that is right on every input at hand rarely pays, so it waits this much longer
/// for each unit of cost. No program is lost by it.
const REGRET: u32 = 2;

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

/// What to search for.
pub struct Task<'a> {
    pub points: &'a Points,
    pub bounds: Bounds,
    pub max_cost: u32,
    pub strategy: Strategy,
    pub excluded: &'a Excluded,
    pub keeps_story: bool,
}

/// Programs that meet the ground spec but are not wanted.
#[derive(Clone, Default)]
pub struct Excluded {
    pub programs: Vec<Sketch>,
    /// For each earlier solution, its results on some inputs. A new one must differ from each.
    pub behaviours: Vec<Vec<(Args, Value)>>,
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
    pub floor: u32,
    /// Whether a limit had hidden anything by the time that the floor was found.
    pub floor_is_partial: bool,
    pub reached: u32,
    pub story: Vec<Episode>,
    /// An input that the search stopped for, because it belongs in the product.
    pub missing_input: Option<Args>,
}

#[derive(Clone)]
struct Spec<'a> {
    sketch: Sketch,
    /// Of the committed code.
    cost: u32,
    regret: u32,
    /// The cost and the position of each commitment so far, which break ties in the queue.
    path: Vec<(u32, usize)>,
    automaton: Rc<RefCell<Automaton<'a>>>,
    stage: Stage,
}

#[derive(Clone, Copy)]
enum Stage {
    /// Its cheapest angelic program has not been run yet.
    New { may_strengthen: bool },
    /// The hole may only be filled at cost `floor` or more; the other holes cost `others`.
    Negated { hole: (HoleId, Goal), floor: u32, others: u32, regret: u32 },
}

struct Search<'a, 'e, 'c> {
    task: &'a Task<'a>,
    env: (&'e mut Context<'c>, &'e mut AntiSpec),
    log: &'e mut Log,
    root: Goal,
    queue: BTreeMap<(u32, Vec<(u32, usize)>), Spec<'a>>,
}

/// A program that meets the ground spec and its cost, or `None` if the bounds hold none.
pub fn synthesize(
    cx: &mut Context,
    anti: &mut AntiSpec,
    task: &Task,
    log: &mut Log,
) -> Result<Option<(Sketch, u32)>, Halt> {
    let (root, automaton) =
        (anti.root(task.points, task.bounds.depth), Rc::new(RefCell::new(Automaton::new(task.points, task.bounds))));
    let mut search = Search { task, env: (cx, anti), log, root, queue: BTreeMap::new() };
    let stage = Stage::New { may_strengthen: false };
    search.push(
        Spec {
            sketch: Sketch::Hole(HoleId::default()),
            cost: 0,
            regret: 0,
            path: Vec::new(),
            automaton: automaton.clone(),
            stage,
        },
        1,
    );
    let found = search.run();
    anti.learn(&automaton.borrow());
    found
}

impl<'a> Search<'a, '_, '_> {
    fn run(&mut self) -> Result<Option<(Sketch, u32)>, Halt> {
        while let Some(((priority, _), spec)) = self.queue.pop_first() {
            self.env.0.charge(20)?;
            let bound = priority - spec.regret;
            self.log.reached = self.log.reached.max(bound);
            let found = match spec.stage {
                Stage::New { may_strengthen } => self.try_cheapest(spec, bound, may_strengthen)?,
                Stage::Negated { hole, floor, others, regret } => self.strengthen(spec, hole, floor, others, regret)?,
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// `bound` is a lower bound on the cost of the spec's programs.
    fn push(&mut self, spec: Spec<'a>, bound: u32) {
        if self.log.strengthenings == 0 && spec.cost == 0 && matches!(spec.stage, Stage::New { .. }) {
            (self.log.floor, self.log.floor_is_partial) = (bound, self.env.0.truncated);
        }
        if bound <= self.task.max_cost {
            let next = if let Stage::Negated { floor, .. } = spec.stage { Some((floor, 0)) } else { None };
            self.queue.insert((bound + spec.regret, spec.path.iter().copied().chain(next).collect()), spec);
        }
    }

    /// Runs the cheapest angelic program of a spec, if it costs no more than `bound`.
    fn try_cheapest(
        &mut self,
        mut spec: Spec<'a>,
        bound: u32,
        may_strengthen: bool,
    ) -> Result<Option<(Sketch, u32)>, Halt> {
        let stronger = may_strengthen.then(|| spec.automaton.borrow().strengthen(self.env.0, &spec.sketch)).flatten();
        let shared = stronger.map_or(spec.automaton, |automaton| Rc::new(RefCell::new(automaton)));
        (spec.automaton, spec.stage) = (shared.clone(), Stage::New { may_strengthen: false });
        let (mut automaton, mut holes) = (shared.borrow_mut(), Vec::new());
        automaton.holes(&mut self.env, &spec.sketch, self.root, &mut holes);
        let goals: Vec<Goal> = holes.iter().map(|hole| hole.1).collect();
        let cost = spec.cost + automaton.cheapest_sum(&mut self.env, &goals, bound - spec.cost)?;
        if cost > bound {
            self.push(spec, cost);
            return Ok(None);
        }
        let fills = holes
            .iter()
            .map(|&(id, goal)| Ok((id, automaton.program(&mut self.env, goal)?)))
            .collect::<Result<Vec<_>, Halt>>()?;
        let program = spec.sketch.fill(&fills);
        let witness = match program.descends() {
            true => Run::new(spec.sketch.clone(), fills.clone()).refute(self.env.0, self.task.points),
            false => Some(Witness::default()),
        };
        let Some(witness) = witness.or_else(|| self.is_excluded(&program).then(Witness::default)) else {
            return Ok(Some((program, cost)));
        };

        // If a run fails at a call whose result the angel knew, the product only lacks that input.
        let is_missing = |call: &&Call| {
            (!call.was_free || self.task.bounds.presumes)
                && call.result != Value::BOTTOM
                && self.task.points.lacks(&call.args)
        };
        if let Some(call) =
            witness.calls.iter().find(|call| !call.is_admitted).filter(is_missing).filter(|_| spec.cost == 0)
        {
            self.log.missing_input = Some(call.args.clone());
            return Err(Halt);
        }
        // The hole that the smallest input went through is the nearest to a base case.
        let depth_of = |index: usize| {
            witness.holes.iter().filter(|used| used.0 == holes[index].0).map(|used| used.1).min().unwrap_or(u32::MAX)
        };
        let Some(index) = (0..holes.len()).min_by_key(|&index| (depth_of(index), fills[index].1.is_recursive())) else {
            return Ok(None);
        };
        let floor = automaton.cheapest(&mut self.env, goals[index], UNREACHABLE)?;
        let regret =
            if holes.len() > 1 && !fills[index].1.is_recursive() && !witness.holes.is_empty() { REGRET } else { 0 };
        self.log.strengthenings += 1;
        if self.task.keeps_story {
            self.log.story.push(Episode { program, calls: witness.calls, sketch: spec.sketch.clone() });
        }
        self.push(
            Spec {
                stage: Stage::Negated { hole: holes[index], floor, others: cost - spec.cost - floor, regret },
                ..spec
            },
            cost,
        );
        Ok(None)
    }

    /// Pushes `χ ∧ ω` for each way `ω` to start the hole at cost `floor`, and `χ ∧ ¬ω` for the rest.
    fn strengthen(
        &mut self,
        spec: Spec<'a>,
        hole: (HoleId, Goal),
        floor: u32,
        others: u32,
        regret: u32,
    ) -> Result<Option<(Sketch, u32)>, Halt> {
        let (options, next) = spec.automaton.borrow_mut().options(&mut self.env, hole, floor)?;
        let (strengthens, mut stronger) = (self.task.strategy == Strategy::Strengthen, Vec::new());
        for (position, (option, cost)) in (1..).zip(options) {
            self.env.0.charge(20)?;
            let is_leaf = option.is_complete();
            let (may_strengthen, sketch) =
                (strengthens && is_leaf && !option.is_recursive(), spec.sketch.fill(&[(hole.0, option)]));
            let is_run = sketch.is_complete() || is_leaf && strengthens;
            if !sketch.descends()
                || is_run && !Run::new(sketch.clone(), Vec::new()).passes(self.env.0, self.task.points)
            {
                continue;
            } else if !sketch.is_complete() {
                let path = [&spec.path[..], &[(floor, position)]].concat();
                stronger.push(Spec {
                    sketch,
                    path,
                    cost: spec.cost + cost,
                    stage: Stage::New { may_strengthen },
                    ..spec.clone()
                });
            } else if !self.is_excluded(&sketch) {
                return Ok(Some((sketch, spec.cost + cost)));
            }
        }
        let committed = spec.cost + others;
        if next < UNREACHABLE {
            let stage = Stage::Negated { hole, floor: next, others, regret };
            self.push(Spec { regret: spec.regret + regret * (next - floor), stage, ..spec }, committed + next);
        }
        stronger.into_iter().for_each(|spec| self.push(spec, committed + floor));
        Ok(None)
    }

    fn is_excluded(&mut self, program: &Sketch) -> bool {
        let (excluded, mut run) = (self.task.excluded, Run::new(program.clone(), Vec::new()));
        let mut repeats = |behaviour: &Vec<(Args, Value)>| {
            behaviour.iter().all(|(slots, result)| run.result(self.env.0, slots) == *result)
        };
        excluded.programs.contains(program) || excluded.behaviours.iter().any(&mut repeats)
    }
}
