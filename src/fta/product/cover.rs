//! Leaves that serve some of a goal's inputs for certain, and the matches that set those inputs
//! apart.

use super::{Automaton, Env, Hole, Region, Start};
use crate::fta::Points;
use crate::fta::antispec::Goal;
use crate::fta::bank::StateId;
use crate::fta::context::{Context, Halt};
use crate::fta::finals::{accepts, prospect};
use crate::fta::points::{PointSet, members};
use crate::fta::run::Run;
use crate::fta::sketch::{Fill, Sketch};
use crate::fta::switch::Split;
use crate::lang::Value;

/// The most that a leaf without recursion may cost to be taken at once, and a match to go with a
/// leaf.
const EVIDENT_COST: u32 = 5;
const SEPARATOR_COST: u32 = 7;

impl Automaton<'_> {
    /// The cheapest small leaf that meets the goal without the angel's help.
    pub fn evident_leaf(&mut self, env: &mut Env, goal: Goal) -> Result<Option<Start>, Halt> {
        let (rules, Region { bank, .. }) = self.region(env, goal.scope);
        let cx = &mut *env.cx;
        let result = cx.grammar.result;
        for cost in (1..=EVIDENT_COST).filter(|_| goal.has_inputs()) {
            rules.grow(cx, bank, result, cost)?;
            let level = bank.level(result, cost);
            cx.charge(level.len() as u64)?;
            let is_evident = |&state: &StateId| {
                !bank.state(state).is_recursive && accepts(cx, rules.points, bank, state, goal.set)
            };
            if let Some(state) = level.iter().copied().find(is_evident) {
                return Ok(Some(Start {
                    code: Sketch::Leaf(bank.tree(state)),
                    cost,
                }));
            }
        }
        Ok(None)
    }

    /// For each recursive leaf of this cost that really is right on some of the hole's inputs, a
    /// match that sends those to it and the others to a new hole.
    pub fn partial_covers(
        &mut self,
        env: &mut Env,
        sketch: &Sketch,
        hole: Hole,
        cost: u32,
    ) -> Result<Vec<Start>, Halt> {
        let goal = hole.goal;
        let (rules, Region { bank, .. }) = self.region(env, goal.scope);
        let cx = &mut *env.cx;
        let mut leaves = Vec::new();
        for state in bank.level(cx.grammar.result, cost).to_vec() {
            if goal.depth == 0 || goal.set.count_ones() < 2 || !bank.state(state).is_recursive {
                continue;
            }
            cx.charge(1)?;
            let possible = prospect(cx, bank, state).possible & goal.set;
            if possible == 0 {
                continue;
            }
            let code = Sketch::Leaf(bank.tree(state));
            let mut run = Run::new(sketch.fill(&[Fill {
                hole: hole.id,
                code: code.clone(),
            }]));
            let settled = settled_points(cx, &mut run, rules.points, possible);
            if settled != 0 && settled != goal.set {
                leaves.push((code, settled));
            }
        }
        let mut starts = Vec::new();
        for (leaf, settled) in leaves {
            starts.extend(self.separate(env, hole, Start { code: leaf, cost }, settled)?);
        }
        Ok(starts)
    }

    /// The splits of a scope, among which are all that cost at most `cost`.
    pub fn splits_within(
        &mut self,
        env: &mut Env,
        scope: usize,
        cost: u32,
    ) -> Result<&[Split], Halt> {
        let (rules, Region { bank, switches, .. }) = self.region(env, scope);
        while switches.next_cost().is_some_and(|least| least <= cost + 1) {
            switches.grow(env.cx, rules, bank)?;
        }
        Ok(&switches.splits)
    }

    /// The cheapest leaf that has a value on every input, whatever the spec wants there.
    pub fn any_leaf(&mut self, env: &mut Env, scope: usize) -> Result<Option<Start>, Halt> {
        let (rules, Region { bank, .. }) = self.region(env, scope);
        let result = env.cx.grammar.result;
        for cost in 1..=rules.bounds.leaf_cost {
            rules.grow(env.cx, bank, result, cost)?;
            let is_total = |&state: &StateId| {
                !bank.state(state).is_recursive && !bank.values(state).contains(&Value::BOTTOM)
            };
            if let Some(state) = bank.level(result, cost).iter().copied().find(is_total) {
                return Ok(Some(Start {
                    code: Sketch::Leaf(bank.tree(state)),
                    cost,
                }));
            }
        }
        Ok(None)
    }

    fn separate(
        &mut self,
        env: &mut Env,
        hole: Hole,
        leaf: Start,
        served: PointSet,
    ) -> Result<Option<Start>, Halt> {
        let set = hole.goal.set;
        let splits = self.splits_within(env, hole.goal.scope, SEPARATOR_COST - 1)?;
        env.cx.charge(splits.len() as u64)?;
        Ok(splits
            .iter()
            .filter(|split| split.broken & set == 0)
            .find_map(|split| {
                let taken = split
                    .cases
                    .iter()
                    .position(|case| case.points & set == served)?;
                let arm = |index| {
                    if index == taken {
                        leaf.code.clone()
                    } else {
                        Sketch::Hole(hole.id.arm(index))
                    }
                };
                Some(Start {
                    code: Sketch::Match(
                        split.switch.clone(),
                        (0..split.cases.len()).map(arm).collect(),
                    ),
                    cost: split.cost + leaf.cost,
                })
            }))
    }
}

fn settled_points(cx: &mut Context, run: &mut Run, points: &Points, set: PointSet) -> PointSet {
    members(set)
        .filter(|&point| run.settles(cx, &points.inputs[point].slots))
        .map(|point| 1 << point)
        .sum()
}
