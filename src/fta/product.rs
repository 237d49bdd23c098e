//! The product automaton of one angel, and its cheapest accepting runs.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::angel::Angel;
use super::bank::{Bank, Scope, StateId};
use super::rules::Rules;
use super::tree::{HoleId, Sketch, Switch, Symbol};
use super::{Context, Halt, PointSet, Points, members};
use crate::lang::Head;

/// The cost of a goal that no program meets.
pub const UNREACHABLE: u32 = 1 << 20;

/// How much of the automaton is explored.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// How deeply matches nest.
    pub depth: u32,
    /// For each type in each scope.
    pub transitions: u64,
    pub leaf_cost: u32,
    /// Whether trees with the same values on every input share a state.
    pub merges: bool,
    /// Whether the angel commits to a result when the postcondition seems to allow only one.
    pub presumes: bool,
    /// The components that may be called, one bit for each. Operators always may.
    pub components: u128,
}

/// To be accepted on a set of inputs, in a scope, with so many more matches allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Goal {
    scope: usize,
    depth: u32,
    set: PointSet,
}

/// The unsynthesizable cores: for each set of inputs that was tried, the cost below which no
/// angelic program exists. More inputs and a stronger angel only raise these, so they carry over.
#[derive(Clone, Default)]
pub struct AntiSpec {
    scopes: IndexSet<Scope, FxBuildHasher>,
    floors: FxHashMap<Goal, u32>,
    /// The inputs that there were when the floors were found.
    points: PointSet,
    generation: u32,
}

impl AntiSpec {
    fn floor(&self, goal: Goal) -> u32 {
        self.floors.get(&Goal { set: goal.set & self.points, ..goal }).copied().unwrap_or(1)
    }

    /// Keeps what the automaton of the unstrengthened spec has found.
    pub fn learn(&mut self, automaton: &Automaton) {
        self.points = automaton.rules.points.all();
        self.floors.extend(automaton.best.iter().map(|(goal, best)| (*goal, best.cost)));
    }

    pub fn root(&mut self, points: &Points, depth: u32) -> Goal {
        if std::mem::replace(&mut self.generation, points.generation) != points.generation {
            self.floors.clear();
        }
        Goal { scope: self.scopes.insert_full(Scope::new()).0, depth, set: points.all() }
    }

    fn enter(&mut self, outer: usize, switch: &Switch, arm: usize) -> usize {
        let Some(ctor) = switch.cases[arm].filter(|_| switch.binds) else { return outer };
        let mut scope = self.scopes[outer].clone();
        scope.push((switch.subject.clone(), ctor));
        scope.sort();
        self.scopes.insert_full(scope).0
    }
}

#[derive(Clone, Copy)]
enum Choice {
    Leaf(StateId),
    Split(usize),
}

/// A lower bound, which is exact once there is a choice.
#[derive(Clone, Copy)]
struct Best {
    cost: u32,
    choice: Option<Choice>,
}

pub struct Automaton<'a> {
    rules: Rules<'a>,
    banks: Vec<Option<Box<Bank>>>,
    best: FxHashMap<Goal, Best>,
}

/// What every query of an automaton needs.
type Env<'e, 'c> = (&'e mut Context<'c>, &'e mut AntiSpec);

impl<'a> Automaton<'a> {
    pub fn new(points: &'a Points, bounds: Bounds) -> Automaton<'a> {
        Automaton {
            rules: Rules { points, bounds, angel: Angel::new(bounds.presumes) },
            banks: Vec::new(),
            best: FxHashMap::default(),
        }
    }

    /// The automaton whose angel also runs `sketch`, if that tells it anything new.
    pub fn strengthen(&self, cx: &mut Context, sketch: &Sketch) -> Option<Automaton<'a>> {
        let angel = self.rules.angel.strengthen(cx, sketch)?;
        Some(Automaton { rules: Rules { angel, ..self.rules }, banks: Vec::new(), best: FxHashMap::default() })
    }

    #[inline]
    fn bank(&mut self, (cx, anti): &mut Env, scope: usize) -> (&mut Rules<'a>, &mut Bank) {
        if self.banks.len() <= scope {
            self.banks.resize_with(scope + 1, || None);
        }
        let bank = self.banks[scope].get_or_insert_with(|| Box::new(self.rules.open(cx, anti.scopes[scope].clone())));
        (&mut self.rules, bank)
    }

    /// The holes of a sketch that stands at `goal`, and what each must meet.
    pub fn holes(&mut self, env: &mut Env, sketch: &Sketch, goal: Goal, found: &mut Vec<(HoleId, Goal)>) {
        match sketch {
            Sketch::Hole(id) => found.push((*id, goal)),
            Sketch::Match(switch, arms) if !sketch.is_complete() => {
                let (inputs, mut sets) = (&self.rules.points.inputs, vec![0; arms.len()]);
                for point in members(goal.set) {
                    let subject = self.rules.evaluate(env.0, &switch.subject, &inputs[point].slots, false);
                    if let Head::Ctor(ctor) = env.0.store().head(subject) {
                        switch.arm_for(ctor).into_iter().for_each(|arm| sets[arm] |= 1 << point);
                    }
                }
                for (index, (arm, set)) in arms.iter().zip(sets).enumerate() {
                    let scope = env.1.enter(goal.scope, switch, index);
                    self.holes(env, arm, Goal { scope, depth: goal.depth - 1, set }, found);
                }
            }
            _ => {}
        }
    }

    /// The cost of the cheapest accepted program if that is within `budget`, or else a lower bound beyond it.
    pub fn cheapest(&mut self, env: &mut Env, goal: Goal, budget: u32) -> Result<u32, Halt> {
        if goal.depth == 0 || goal.set == 0 {
            return Ok(self.cheapest_leaf(env, goal, budget)?.cost);
        }
        let mut best = self.best.get(&goal).copied().unwrap_or_else(|| Best { cost: env.1.floor(goal), choice: None });
        while best.choice.is_none() && best.cost <= budget {
            best = self.attempt(env, goal, best.cost)?;
            self.best.insert(goal, best);
        }
        Ok(best.cost)
    }

    /// Like [`Automaton::cheapest`], for the sum over several goals.
    pub fn cheapest_sum(&mut self, env: &mut Env, goals: &[Goal], budget: u32) -> Result<u32, Halt> {
        let known = |goal: &Goal| if goal.depth == 0 { 1 } else { self.best.get(goal).map_or(1, |best| best.cost) };
        let floors: SmallVec<[u32; 4]> = goals.iter().map(known).collect();
        let mut total: u32 = floors.iter().sum();
        for (&goal, floor) in goals.iter().zip(floors) {
            if total > budget {
                break;
            }
            total = total - floor + self.cheapest(env, goal, budget - (total - floor))?;
        }
        Ok(total.min(UNREACHABLE))
    }

    fn cheapest_leaf(&mut self, env: &mut Env, goal: Goal, budget: u32) -> Result<Best, Halt> {
        let (rules, bank) = self.bank(env, goal.scope);
        let (result, cx) = (env.0.grammar.result, &mut *env.0);
        loop {
            if let Some(state) = bank.first_leaf(cx, rules.points, goal.set) {
                return Ok(Best { cost: bank.state(state).cost, choice: Some(Choice::Leaf(state)) });
            }
            let next = bank.finalised + 1;
            if next <= budget {
                rules.grow(cx, bank, result, next)?;
            }
            let shelf = &bank.shelves[result.0];
            if shelf.is_closed && next > shelf.grown.max(1) {
                let leaf = rules.push_goal(cx, bank, goal.set)?;
                return Ok(Best {
                    cost: leaf.map_or(UNREACHABLE, |leaf| bank.state(leaf).cost),
                    choice: leaf.map(Choice::Leaf),
                });
            } else if next > budget {
                return Ok(Best { cost: next, choice: None });
            }
            bank.finalise(cx, rules.points);
        }
    }

    /// Looks for a program that costs `cost`, given that none costs less.
    fn attempt(&mut self, env: &mut Env, goal: Goal, cost: u32) -> Result<Best, Halt> {
        let leaf = self.cheapest_leaf(env, goal, cost)?;
        if leaf.cost <= cost {
            return Ok(leaf);
        }
        let mut found = None;
        let next = self.each_split(env, goal, cost, false, &mut |index, total| {
            found = Some(Best { cost: total, choice: Some(Choice::Split(index)) });
            false
        })?;
        Ok(found.unwrap_or(Best { cost: next.min(leaf.cost), choice: None }))
    }

    /// Reports each split that leads to a program within `budget`, for as long as `report` says to
    /// go on. Gives a lower bound on the others. An idle split sends all the inputs one way.
    fn each_split(
        &mut self,
        env: &mut Env,
        goal: Goal,
        budget: u32,
        with_idle: bool,
        report: &mut dyn FnMut(usize, u32) -> bool,
    ) -> Result<u32, Halt> {
        let mut next = UNREACHABLE;
        for index in 0.. {
            env.0.charge(3)?;
            let (rules, bank) = self.bank(env, goal.scope);
            while index == bank.switches.splits.len() {
                let least = bank.switches.grown + 3;
                if bank.switches.is_closed || least > budget {
                    return Ok(if bank.switches.is_closed { next } else { next.min(least) });
                }
                rules.grow_switches(env.0, bank)?;
            }
            let split = &bank.switches.splits[index];
            let (cost, is_idle) = (
                split.cost,
                !split.switch.binds && goal.set != 0 && split.cases.iter().any(|case| goal.set & !case.points == 0),
            );
            if cost >= budget {
                return Ok(next.min(cost + 1));
            } else if split.broken & goal.set != 0 || is_idle && !with_idle {
                continue;
            }
            let arms = self.arms(env, goal, index);
            let total = cost + self.cheapest_sum(env, &arms, budget - cost)?;
            if total > budget {
                next = next.min(total);
            } else if !report(index, total) {
                break;
            }
        }
        Ok(next)
    }

    fn arms(&mut self, env: &mut Env, goal: Goal, index: usize) -> SmallVec<[Goal; 4]> {
        let split = &mut self.bank(env, goal.scope).1.switches.splits[index];
        let arms = split.cases.iter_mut().enumerate().map(|(arm, case)| Goal {
            scope: *case.scope.get_or_insert_with(|| env.1.enter(goal.scope, &split.switch, arm)),
            depth: goal.depth - 1,
            set: goal.set & case.points,
        });
        arms.collect()
    }

    fn switch(&mut self, env: &mut Env, goal: Goal, index: usize) -> (Arc<Switch>, u32) {
        let split = &self.bank(env, goal.scope).1.switches.splits[index];
        (split.switch.clone(), split.cost)
    }

    /// The cheapest accepting run of a goal that [`Automaton::cheapest`] has met.
    pub fn program(&mut self, env: &mut Env, goal: Goal) -> Result<Sketch, Halt> {
        let choice = match self.best.get(&goal) {
            Some(best) => best.choice,
            None => self.cheapest_leaf(env, goal, 0)?.choice,
        };
        match choice.ok_or(Halt)? {
            Choice::Leaf(state) => {
                let is_free = goal.set != 0 && goal.set & !self.rules.points.outside_pre == 0;
                let bank = self.bank(env, goal.scope).1;
                // Where any result will do, a constant says so best.
                let constant = bank
                    .level(env.0.grammar.result, 1)
                    .iter()
                    .find(|&&atom| matches!(bank.state(atom).symbol, Symbol::Ctor(_) | Symbol::Literal(_)));
                Ok(Sketch::Leaf(bank.tree(constant.filter(|_| is_free).map_or(state, |&constant| constant))))
            }
            Choice::Split(index) => {
                let arms = self
                    .arms(env, goal, index)
                    .into_iter()
                    .map(|arm| self.program(env, arm))
                    .collect::<Result<_, _>>()?;
                Ok(Sketch::Match(self.switch(env, goal, index).0, arms))
            }
        }
    }

    /// The first steps of the accepted programs that cost exactly `cost`, each with its own cost,
    /// and the next cost at which there may be more.
    pub fn options(
        &mut self,
        env: &mut Env,
        (id, goal): (HoleId, Goal),
        cost: u32,
    ) -> Result<(Vec<(Sketch, u32)>, u32), Halt> {
        let (rules, bank) = self.bank(env, goal.scope);
        let (result, mut options) = (env.0.grammar.result, Vec::new());
        rules.grow(env.0, bank, result, cost)?;
        for state in bank.level(result, cost).to_vec() {
            env.0.charge(4)?;
            if bank.accepts(env.0, rules.points, state, goal.set) {
                options.push((Sketch::Leaf(bank.tree(state)), cost));
            }
        }
        let shelf = &bank.shelves[result.0];
        let mut next = if shelf.is_closed && cost >= shelf.grown { UNREACHABLE } else { cost + 1 };
        if next == UNREACHABLE
            && let Some(leaf) = rules
                .push_goal(env.0, bank, goal.set)?
                .filter(|&leaf| bank.state(leaf).cost > bank.shelves[result.0].grown)
        {
            options.extend((bank.state(leaf).cost == cost).then(|| (Sketch::Leaf(bank.tree(leaf)), cost)));
            next = Some(bank.state(leaf).cost).filter(|&later| later > cost).unwrap_or(next);
        }
        let mut splits = Vec::new();
        if goal.depth > 0 {
            let mut keep = |index, total| {
                splits.extend((total == cost).then_some(index));
                true
            };
            next = next.min(self.each_split(env, goal, cost, !self.rules.points.probes.is_empty(), &mut keep)?);
        }
        for index in splits {
            let (switch, cost) = self.switch(env, goal, index);
            let arms = (0..switch.cases.len()).map(|arm| Sketch::Hole(id.arm(arm))).collect();
            options.push((Sketch::Match(switch, arms), cost));
        }
        Ok((options, next))
    }
}
