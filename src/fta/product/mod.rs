//! The product automaton of one angel, and its cheapest accepting runs.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::angel::Angel;
use super::bank::{Bank, StateId};
use super::finals::{Finals, accepts};
use super::points::{PointSet, members};
use super::pushing::Pushing;
use super::rules::Rules;
use super::sketch::{HoleId, Sketch, Switch, Symbol};
use super::switch::{Split, Switches};
use super::{AntiSpec, Bounds, Context, Goal, Halt, Points};
use crate::lang::Head;

mod cover;

/// The cost of a goal that no program meets. Sums of many still fit.
pub const UNREACHABLE: u32 = 1 << 20;
/// The work of trying one split, and one leaf, on a goal.
const SPLIT_WORK: u64 = 3;
const LEAF_WORK: u64 = 4;

/// What every query of an automaton needs.
pub struct Env<'e, 'c> {
    pub cx: &'e mut Context<'c>,
    pub anti: &'e mut AntiSpec,
}

/// A hole of a sketch, and what its code must meet.
#[derive(Clone, Copy)]
pub struct Hole {
    pub id: HoleId,
    pub goal: Goal,
}

/// One way to start on a hole: a leaf, or a match with holes for arms.
#[derive(Clone)]
pub struct Start {
    pub code: Sketch,
    /// Of `code` alone.
    pub cost: u32,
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

impl Best {
    fn at_least(cost: u32) -> Best {
        Best { cost, choice: None }
    }

    fn leaf(bank: &Bank, state: StateId) -> Best {
        Best {
            cost: bank.label(state).cost,
            choice: Some(Choice::Leaf(state)),
        }
    }
}

/// Whether to try the splits that send all the inputs one way. They can only matter where the
/// inputs at hand do not tell all that a real run will meet.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IdleSplits {
    Try,
    Skip,
}

/// All that is known about one scope.
struct Region {
    bank: Bank,
    finals: Finals,
    switches: Switches,
    pushing: Pushing,
}

/// The intersection of the automata of all the points, built as far as goals have needed it.
///
/// `best` only ever rises, one cost at a time, so the first program that is found for a goal is its
/// cheapest. A program is *angelic*: it is accepted if some answers of the angel make it right.
pub struct Automaton<'a> {
    rules: Rules<'a>,
    regions: Vec<Option<Box<Region>>>,
    best: FxHashMap<Goal, Best>,
}

impl<'a> Automaton<'a> {
    pub fn new(points: &'a Points, bounds: Bounds) -> Automaton<'a> {
        Automaton::with_rules(Rules {
            points,
            bounds,
            angel: Angel::new(bounds.presumes),
        })
    }

    pub fn with_rules(rules: Rules<'a>) -> Automaton<'a> {
        Automaton {
            rules,
            regions: Vec::new(),
            best: FxHashMap::default(),
        }
    }

    /// The automaton whose angel also runs `sketch`, if that tells it anything new.
    pub fn strengthen(&self, cx: &mut Context, sketch: &Sketch) -> Option<Automaton<'a>> {
        let angel = self.rules.angel.strengthen(cx, sketch)?;
        Some(Automaton::with_rules(Rules {
            angel,
            ..self.rules
        }))
    }

    /// Hands on the lower bounds that this automaton has found. It must be that of the unstrengthened
    /// spec.
    pub fn teach(&self, anti: &mut AntiSpec) {
        anti.learn(
            self.rules.points,
            self.best.iter().map(|(goal, best)| (*goal, best.cost)),
        );
    }

    #[inline]
    fn region(&mut self, env: &mut Env, scope: usize) -> (&mut Rules<'a>, &mut Region) {
        if self.regions.len() <= scope {
            self.regions.resize_with(scope + 1, || None);
        }
        let region = self.regions[scope].get_or_insert_with(|| {
            let bank = self.rules.open(env.cx, env.anti.scope(scope).clone());
            Box::new(Region {
                bank,
                finals: Finals::default(),
                switches: Switches::default(),
                pushing: Pushing::default(),
            })
        });
        (&mut self.rules, region)
    }

    fn split(&mut self, env: &mut Env, goal: Goal, index: usize) -> &mut Split {
        let (_, region) = self.region(env, goal.scope);
        &mut region.switches.splits[index]
    }

    /// The holes of a sketch that must meet `goal`.
    pub fn holes(&mut self, env: &mut Env, sketch: &Sketch, goal: Goal) -> Vec<Hole> {
        match sketch {
            Sketch::Hole(id) => vec![Hole { id: *id, goal }],
            Sketch::Match(switch, arms) if !sketch.is_complete() => {
                let mut holes = Vec::new();
                for (index, set) in self.route(env.cx, switch, goal.set).into_iter().enumerate() {
                    let scope = env.anti.enter(goal.scope, switch, index);
                    holes.extend(self.holes(
                        env,
                        &arms[index],
                        Goal {
                            scope,
                            depth: goal.depth.saturating_sub(1),
                            set,
                        },
                    ));
                }
                holes
            }
            _ => Vec::new(),
        }
    }

    /// The inputs of `set` that take each arm.
    fn route(&mut self, cx: &mut Context, switch: &Switch, set: PointSet) -> Vec<PointSet> {
        let points = self.rules.points;
        let mut sets = vec![0; switch.cases.len()];
        for point in members(set) {
            let subject = self
                .rules
                .evaluate(cx, &switch.subject, &points.inputs[point].slots);
            if let Head::Ctor(ctor) = cx.store().head(subject)
                && let Some(arm) = switch.arm_for(ctor)
            {
                sets[arm] |= 1 << point;
            }
        }
        sets
    }

    /// The cost of the cheapest accepted program if that is within `budget`, or else a lower bound
    /// beyond it.
    pub fn cheapest(&mut self, env: &mut Env, goal: Goal, budget: u32) -> Result<u32, Halt> {
        if goal.depth == 0 || goal.set == 0 {
            return Ok(self.cheapest_leaf(env, goal, budget)?.cost);
        }
        let mut best = self
            .best
            .get(&goal)
            .copied()
            .unwrap_or_else(|| Best::at_least(env.anti.lower_bound(goal)));
        while best.choice.is_none() && best.cost <= budget {
            best = self.attempt(env, goal, best.cost)?;
            self.best.insert(goal, best);
        }
        Ok(best.cost)
    }

    /// Like [`Automaton::cheapest`], for the sum over several goals.
    pub fn cheapest_sum(
        &mut self,
        env: &mut Env,
        goals: &[Goal],
        budget: u32,
    ) -> Result<u32, Halt> {
        let known = |goal: &Goal| {
            if goal.depth == 0 {
                1
            } else {
                self.best.get(goal).map_or(1, |best| best.cost)
            }
        };
        let lower_bounds: SmallVec<[u32; 4]> = goals.iter().map(known).collect();
        let mut total: u32 = lower_bounds.iter().sum();
        for (&goal, lower_bound) in goals.iter().zip(lower_bounds) {
            if total > budget {
                break;
            }
            let others = total - lower_bound;
            total = others + self.cheapest(env, goal, budget - others)?;
        }
        Ok(total.min(UNREACHABLE))
    }

    fn cheapest_leaf(&mut self, env: &mut Env, goal: Goal, budget: u32) -> Result<Best, Halt> {
        let (
            rules,
            Region {
                bank,
                finals,
                pushing,
                ..
            },
        ) = self.region(env, goal.scope);
        let cx = &mut *env.cx;
        let result = cx.grammar.result;
        loop {
            if let Some(state) = finals.cheapest(cx, rules.points, bank, goal.set) {
                return Ok(Best::leaf(bank, state));
            }
            let next = finals.offered + 1;
            if next <= budget {
                rules.grow(cx, bank, result, next)?;
            }
            let states = bank.of_type(result);
            if states.is_closed && next > states.grown.max(1) {
                let leaf = pushing.leaf(cx, rules, bank, goal.set)?;
                return Ok(leaf.map_or(Best::at_least(UNREACHABLE), |leaf| Best::leaf(bank, leaf)));
            }
            if next > budget {
                return Ok(Best::at_least(next));
            }
            finals.offer_level(cx, rules.points, bank);
        }
    }

    /// Looks for a program that costs `cost`, given that none costs less.
    fn attempt(&mut self, env: &mut Env, goal: Goal, cost: u32) -> Result<Best, Halt> {
        let leaf = self.cheapest_leaf(env, goal, cost)?;
        if leaf.cost <= cost {
            return Ok(leaf);
        }
        let mut found = None;
        let next = self.each_split(env, goal, cost, IdleSplits::Skip, &mut |index, cost| {
            found = Some(Best {
                cost,
                choice: Some(Choice::Split(index)),
            });
            ControlFlow::Break(())
        })?;
        Ok(found.unwrap_or(Best::at_least(next.min(leaf.cost))))
    }

    /// Reports each split that leads to a program within `budget`, with the cost of that program.
    /// Gives a lower bound on the others.
    fn each_split(
        &mut self,
        env: &mut Env,
        goal: Goal,
        budget: u32,
        idle: IdleSplits,
        report: &mut dyn FnMut(usize, u32) -> ControlFlow<()>,
    ) -> Result<u32, Halt> {
        let mut next = UNREACHABLE;
        for index in 0.. {
            env.cx.charge(SPLIT_WORK)?;
            let (rules, Region { bank, switches, .. }) = self.region(env, goal.scope);
            while index == switches.splits.len() {
                match switches.next_cost() {
                    Some(least) if least <= budget => switches.grow(env.cx, rules, bank)?,
                    least => return Ok(next.min(least.unwrap_or(UNREACHABLE))),
                }
            }
            let split = &switches.splits[index];
            let cost = split.cost;
            if cost >= budget {
                return Ok(next.min(cost + 1));
            }
            if split.broken & goal.set != 0
                || idle == IdleSplits::Skip && split.is_idle_on(goal.set)
            {
                continue;
            }
            let arms = self.arms(env, goal, index);
            let total = cost + self.cheapest_sum(env, &arms, budget - cost)?;
            if total > budget {
                next = next.min(total);
            } else if report(index, total).is_break() {
                break;
            }
        }
        Ok(next)
    }

    fn arms(&mut self, env: &mut Env, goal: Goal, index: usize) -> SmallVec<[Goal; 4]> {
        let split = self.split(env, goal, index);
        let arms = split.cases.iter_mut().enumerate().map(|(arm, case)| Goal {
            scope: *case
                .scope
                .get_or_insert_with(|| env.anti.enter(goal.scope, &split.switch, arm)),
            depth: goal.depth - 1,
            set: goal.set & case.points,
        });
        arms.collect()
    }

    /// The cheapest accepting run of a goal that [`Automaton::cheapest`] has met.
    pub fn program(&mut self, env: &mut Env, goal: Goal) -> Result<Sketch, Halt> {
        let choice = match self.best.get(&goal) {
            Some(best) => best.choice,
            None => self.cheapest_leaf(env, goal, 0)?.choice,
        };
        match choice.ok_or(Halt)? {
            Choice::Leaf(state) => Ok(self.leaf(env, goal, state)),
            Choice::Split(index) => {
                let arms = self.arms(env, goal, index);
                let arms = arms
                    .into_iter()
                    .map(|arm| self.program(env, arm))
                    .collect::<Result<_, _>>()?;
                Ok(Sketch::Match(
                    self.split(env, goal, index).switch.clone(),
                    arms,
                ))
            }
        }
    }

    /// Where any result will do, a constant says so best.
    fn leaf(&mut self, env: &mut Env, goal: Goal, mut state: StateId) -> Sketch {
        let (rules, Region { bank, .. }) = self.region(env, goal.scope);
        if goal.set != 0 && goal.set & !rules.points.outside_pre == 0 {
            let mut atoms = bank.level(env.cx.grammar.result, 1).iter().copied();
            let constant = atoms.find(|&atom| {
                matches!(
                    bank.label(atom).symbol,
                    Symbol::Ctor(_) | Symbol::Literal(_)
                )
            });
            state = constant.unwrap_or(state);
        }
        Sketch::Leaf(bank.tree(state))
    }

    /// Adds to `starts` the first steps of the accepted programs for `hole` that cost exactly
    /// `cost`. Gives the next cost at which there may be more.
    pub fn starts(
        &mut self,
        env: &mut Env,
        hole: Hole,
        cost: u32,
        starts: &mut Vec<Start>,
    ) -> Result<u32, Halt> {
        let next_leaf = self.leaf_starts(env, hole.goal, cost, starts)?;
        if hole.goal.depth == 0 {
            return Ok(next_leaf);
        }
        let idle = if self.rules.points.probes.is_empty() {
            IdleSplits::Skip
        } else {
            IdleSplits::Try
        };
        let mut splits = Vec::new();
        let next_split = self.each_split(env, hole.goal, cost, idle, &mut |index, total| {
            if total == cost {
                splits.push(index);
            }
            ControlFlow::Continue(())
        })?;
        for index in splits {
            let split = self.split(env, hole.goal, index);
            let arms = (0..split.cases.len())
                .map(|arm| Sketch::Hole(hole.id.arm(arm)))
                .collect();
            starts.push(Start {
                code: Sketch::Match(split.switch.clone(), arms),
                cost: split.cost,
            });
        }
        Ok(next_leaf.min(next_split))
    }

    fn leaf_starts(
        &mut self,
        env: &mut Env,
        goal: Goal,
        cost: u32,
        starts: &mut Vec<Start>,
    ) -> Result<u32, Halt> {
        let (rules, Region { bank, pushing, .. }) = self.region(env, goal.scope);
        let cx = &mut *env.cx;
        let result = cx.grammar.result;
        rules.grow(cx, bank, result, cost)?;
        for state in bank.level(result, cost).to_vec() {
            cx.charge(LEAF_WORK)?;
            if accepts(cx, rules.points, bank, state, goal.set) {
                starts.push(Start {
                    code: Sketch::Leaf(bank.tree(state)),
                    cost,
                });
            }
        }
        if !bank.of_type(result).is_closed || cost < bank.of_type(result).grown {
            return Ok(cost + 1);
        }
        let Some(pushed) = pushing.leaf(cx, rules, bank, goal.set)? else {
            return Ok(UNREACHABLE);
        };
        let pushed_cost = bank.label(pushed).cost;
        if pushed_cost == cost && cost > bank.of_type(result).grown {
            starts.push(Start {
                code: Sketch::Leaf(bank.tree(pushed)),
                cost,
            });
        }
        Ok(if pushed_cost > cost {
            pushed_cost
        } else {
            UNREACHABLE
        })
    }
}
