//! A decision tree that sends each point to a piece which is accepted there.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Piece, angel_of};
use crate::fta::Automaton;
use crate::fta::PointSet;
use crate::fta::Rules;
use crate::fta::Scope;
use crate::fta::Split;
use crate::fta::{Bounds, Env, Fill, Goal, Halt, Points, Sketch, Start};
use crate::fta::{HoleId, Switch, Symbol, Tree};
use crate::lang::{CtorId, Prim};

/// The most that a match with its subject may cost, in the first attempt and in the second.
const TEST_COSTS: [u32; 2] = [5, 8];
/// How often one path through the tree may pass over the likeliest match.
const DETOURS: u32 = 2;
/// Of each kind, the matches that a detour may take.
const ALTERNATIVES: usize = 2;
/// How much a match must tell about the leaves, for each unit of its cost.
const BITS_PER_COST: f64 = 1.5;
/// Of a match on a variable, with its other arm.
const OPENING_COST: u32 = 3;
const MAX_OPENINGS: usize = 5;

/// A match, and the points of each arm.
#[derive(Clone)]
struct Choice {
    switch: Arc<Switch>,
    cost: u32,
    sets: Vec<PointSet>,
}

/// A Boolean tree, and the points at which it is true.
struct Condition {
    tree: Arc<Tree>,
    cost: u32,
    holds: PointSet,
}

struct Arranger<'a, 'e, 'c, 'v> {
    env: &'v mut Env<'e, 'c>,
    automaton: Automaton<'a>,
    pieces: &'a [Piece],
    test_cost: u32,
    choices: FxHashMap<Goal, Vec<Choice>>,
    known: FxHashMap<(Goal, u32), Option<Start>>,
}

pub fn arrange(
    env: &mut Env,
    points: &Points,
    bounds: Bounds,
    pieces: &[Piece],
) -> Result<Option<Start>, Halt> {
    let root = Goal {
        set: points.valid(),
        ..env.anti.root(points, 0)
    };
    let automaton = Automaton::with_rules(Rules {
        points,
        bounds,
        angel: angel_of(pieces),
    });
    let mut arranger = Arranger {
        env,
        automaton,
        pieces,
        test_cost: 0,
        choices: FxHashMap::default(),
        known: FxHashMap::default(),
    };
    let mut best: Option<Start> = None;
    for test_cost in TEST_COSTS {
        arranger.test_cost = test_cost;
        arranger.choices.clear();
        arranger.known.clear();
        best = best
            .into_iter()
            .chain(arranger.tree(root, DETOURS)?)
            .min_by_key(|tree| tree.cost);
        if best.as_ref().is_some_and(|best| repeats_little(&best.code)) {
            break;
        }
    }
    best.map_or(Ok(None), |best| arranger.with_idle_arms(root, best))
}

fn leaves_of(sketch: &Sketch) -> Vec<&Arc<Tree>> {
    match sketch {
        Sketch::Hole(_) => Vec::new(),
        Sketch::Leaf(tree) => vec![tree],
        Sketch::Match(_, arms) => arms.iter().flat_map(leaves_of).collect(),
    }
}

/// A tree that has the same leaves again and again lacks the test that it needs.
fn repeats_little(sketch: &Sketch) -> bool {
    let leaves = leaves_of(sketch);
    leaves.len() <= leaves.iter().collect::<FxHashSet<_>>().len() + 2
}

impl Arranger<'_, '_, '_, '_> {
    /// The arms that no point reaches are holes.
    fn tree(&mut self, goal: Goal, detours: u32) -> Result<Option<Start>, Halt> {
        if let Some(start) = self.single(goal) {
            return Ok(Some(start));
        }
        if let Some(known) = self.known.get(&(goal, detours)) {
            return Ok(known.clone());
        }
        // A match that sends every point to its wildcard comes back to this very goal.
        self.known.insert((goal, detours), None);
        if !self.choices.contains_key(&goal) {
            let choices = self.choices_for(goal)?;
            self.choices.insert(goal, choices);
        }
        let mut best: Option<Start> = None;
        for (rank, choice) in self.choices[&goal].clone().into_iter().enumerate() {
            let Some(detours) = detours.checked_sub(u32::from(rank > 0)) else {
                break;
            };
            best = best
                .into_iter()
                .chain(self.branch(goal, &choice, detours)?)
                .min_by_key(|tree| tree.cost);
        }
        self.known.insert((goal, detours), best.clone());
        Ok(best)
    }

    fn branch(&mut self, goal: Goal, choice: &Choice, detours: u32) -> Result<Option<Start>, Halt> {
        let mut cost = choice.cost;
        let mut arms = Vec::new();
        for (index, &set) in choice.sets.iter().enumerate() {
            let scope = self.env.anti.enter(goal.scope, &choice.switch, index);
            let Some(arm) = self.tree(Goal { scope, set, ..goal }, detours)? else {
                return Ok(None);
            };
            cost += arm.cost;
            arms.push(arm.code);
        }
        Ok(Some(Start {
            code: Sketch::Match(choice.switch.clone(), arms.into()),
            cost,
        }))
    }

    /// One piece that serves the whole goal, inside the matches that bind its variables.
    fn single(&self, goal: Goal) -> Option<Start> {
        let hole = || Sketch::Hole(HoleId::default());
        if !goal.has_inputs() {
            return Some(Start {
                code: hole(),
                cost: 1,
            });
        }
        let bound = |piece: &Piece| {
            let mut start = Start {
                code: Sketch::Leaf(piece.tree.clone()),
                cost: piece.cost,
            };
            for (subject, ctor) in piece
                .unbound(self.env.anti.scope(goal.scope))
                .into_iter()
                .rev()
            {
                let is_only = self.env.cx.grammar.variants(subject.ty).len() == 1;
                let count = if is_only { 1 } else { 2 };
                let switch = Switch {
                    subject,
                    cases: [Some(ctor), None][..count].to_vec(),
                    binds: true,
                };
                start = Start {
                    code: Sketch::Match(switch.into(), [start.code, hole()][..count].into()),
                    cost: start.cost + OPENING_COST,
                };
            }
            start
        };
        self.pieces
            .iter()
            .filter(|piece| goal.set & !piece.accepted == 0)
            .map(bound)
            .min_by_key(|start| start.cost)
    }

    /// A few pieces that together serve `set`, each with its share, the largest first.
    fn shares(&self, mut set: PointSet) -> impl Iterator<Item = (&Piece, PointSet)> {
        std::iter::from_fn(move || {
            let piece = self
                .pieces
                .iter()
                .min_by_key(|piece| ((set & !piece.accepted).count_ones(), piece.cost))?;
            let share = set & piece.accepted;
            set &= !share;
            (share != 0).then_some((piece, share))
        })
    }

    /// The bits that it takes to say which piece each point of `set` needs.
    fn disorder(&self, set: PointSet) -> f64 {
        let all = f64::from(set.count_ones());
        self.shares(set)
            .map(|(_, share)| f64::from(share.count_ones()))
            .map(|count| count * (all / count).log2())
            .sum()
    }

    /// The matches that are worth trying, the likeliest first.
    fn choices_for(&mut self, goal: Goal) -> Result<Vec<Choice>, Halt> {
        let mut all = self.splits_of(goal)?;
        self.env
            .cx
            .charge((all.len() * self.pieces.len()) as u64 / 2)?;
        let scope: &Scope = self.env.anti.scope(goal.scope);
        let bits = |choice: &Choice| {
            BITS_PER_COST * f64::from(choice.cost)
                + choice
                    .sets
                    .iter()
                    .map(|&set| self.disorder(set))
                    .sum::<f64>()
        };
        all.sort_by_cached_key(|choice| (bits(choice) * 100.0) as u64);
        let needed: Scope = self
            .shares(goal.set)
            .flat_map(|(piece, _)| piece.unbound(scope))
            .collect();
        let is_needed = |choice: &&Choice| {
            choice.switch.binds
                && needed.iter().any(|(subject, ctor)| {
                    *subject == choice.switch.subject && choice.switch.cases.contains(&Some(*ctor))
                })
        };
        let is_idle = |choice: &&Choice| choice.sets.contains(&goal.set);
        let mut choices: Vec<Choice> = all
            .iter()
            .filter(is_needed)
            .take(ALTERNATIVES)
            .cloned()
            .collect();
        choices.extend(self.peeling(goal.set, &all));
        choices.extend(
            all.iter()
                .filter(|choice| !is_idle(choice) && !is_needed(choice))
                .take(ALTERNATIVES)
                .cloned(),
        );
        // The test that is wanted may be of a field that no leaf uses.
        let other_openings = all.iter().filter(|choice| {
            choice.switch.binds && !is_needed(choice) && scope.len() < MAX_OPENINGS
        });
        choices.extend(other_openings.take(ALTERNATIVES).cloned());
        Ok(choices)
    }

    /// The matches that have an arm for every point of the goal; of the tests, one for each way to
    /// split it.
    fn splits_of(&mut self, goal: Goal) -> Result<Vec<Choice>, Halt> {
        let mut seen = FxHashSet::default();
        let choice = |split: &Split| {
            let sets: Vec<PointSet> = split
                .cases
                .iter()
                .map(|case| case.points & goal.set)
                .collect();
            let is_total = sets.iter().sum::<PointSet>() == goal.set;
            let is_new =
                split.switch.binds || !sets.contains(&goal.set) && seen.insert(sets.clone());
            (is_total && is_new).then(|| Choice {
                switch: split.switch.clone(),
                cost: split.cost,
                sets,
            })
        };
        let splits = self
            .automaton
            .splits_within(self.env, goal.scope, self.test_cost)?;
        Ok(splits
            .iter()
            .filter(|split| split.cost <= self.test_cost)
            .filter_map(choice)
            .collect())
    }

    /// The cheapest conjunction that holds wherever one piece is needed, and only where it serves.
    fn peeling(&self, set: PointSet, choices: &[Choice]) -> Option<Choice> {
        let conditions = conditions(choices);
        let used: Vec<&Piece> = self.shares(set).map(|(piece, _)| piece).collect();
        let peel = |(index, piece): (usize, &&Piece)| {
            let others = used.iter().enumerate().filter(|&(other, _)| other != index);
            let needed = others.fold(set, |needed, (_, other)| needed & !other.accepted);
            conjunction(&conditions, set, needed, set & !piece.accepted).filter(|_| needed != 0)
        };
        let Condition { tree, cost, holds } = used
            .iter()
            .enumerate()
            .filter_map(peel)
            .min_by_key(|condition| condition.cost)?;
        let switch = Switch {
            subject: tree,
            cases: vec![Some(CtorId::FALSE), Some(CtorId::TRUE)],
            binds: false,
        };
        Some(Choice {
            switch: switch.into(),
            cost: cost + 1,
            sets: vec![set & !holds, set & holds],
        })
    }

    /// Gives all the arms that no point reaches the same code, so that they make one wildcard.
    fn with_idle_arms(&mut self, root: Goal, start: Start) -> Result<Option<Start>, Halt> {
        let holes = start.code.hole_count();
        if holes == 0 {
            return Ok(Some(start));
        }
        let used = leaves_of(&start.code);
        let is_reusable = |piece: &&Piece| {
            used.contains(&&piece.tree)
                && !piece.tree.is_recursive()
                && piece.unbound(&Scope::new()).is_empty()
        };
        let reused = self
            .pieces
            .iter()
            .filter(is_reusable)
            .min_by_key(|piece| piece.cost);
        let idle = match reused {
            Some(piece) => Some(Start {
                code: Sketch::Leaf(piece.tree.clone()),
                cost: piece.cost,
            }),
            None => self.automaton.any_leaf(self.env, root.scope)?,
        };
        Ok(idle.map(|idle| Start {
            cost: start.cost + idle.cost - 1,
            code: start.code.fill(&[Fill {
                hole: HoleId::default(),
                code: idle.code,
            }]),
        }))
    }
}

/// The tests among the choices, and their negations.
fn conditions(choices: &[Choice]) -> Vec<Condition> {
    let mut conditions = Vec::new();
    for Choice { switch, cost, sets } in choices
        .iter()
        .filter(|choice| choice.switch.cases == [Some(CtorId::FALSE), Some(CtorId::TRUE)])
    {
        let test = switch.subject.clone();
        let negation = Tree::new(Symbol::Prim(Prim::Not), test.ty, vec![test.clone()]);
        conditions.push(Condition {
            tree: test,
            cost: cost - 1,
            holds: sets[1],
        });
        conditions.push(Condition {
            tree: negation,
            cost: *cost,
            holds: sets[0],
        });
    }
    conditions
}

/// A conjunction that holds on all of `wanted` and none of `unwanted`, which are parts of `set`.
fn conjunction(
    conditions: &[Condition],
    set: PointSet,
    wanted: PointSet,
    unwanted: PointSet,
) -> Option<Condition> {
    let usable: Vec<&Condition> = conditions
        .iter()
        .filter(|condition| wanted & !condition.holds == 0)
        .collect();
    let together = |parts: &[&Condition]| parts.iter().fold(set, |all, part| all & part.holds);
    let mut parts: Vec<&Condition> = Vec::new();
    while together(&parts) & unwanted != 0 {
        let left = together(&parts) & unwanted;
        let merit = |condition: &&&Condition| {
            1_000 * (left & !condition.holds).count_ones() / condition.cost.pow(2)
        };
        parts.push(
            usable
                .iter()
                .rev()
                .max_by_key(merit)
                .filter(|best| left & !best.holds != 0)?,
        );
    }
    for index in (0..parts.len()).rev() {
        let fewer = [&parts[..index], &parts[index + 1..]].concat();
        if together(&fewer) & unwanted == 0 {
            parts = fewer;
        }
    }
    // A test that can spare a recursive call goes first.
    parts.sort_by_key(|part| (part.tree.is_recursive(), part.tree.clone()));
    let and = |rest: Arc<Tree>, first: Arc<Tree>| {
        Tree::new(Symbol::Prim(Prim::And), first.ty, vec![first, rest])
    };
    let tree = parts
        .iter()
        .rev()
        .map(|part| part.tree.clone())
        .reduce(and)?;
    Some(Condition {
        tree,
        cost: parts.iter().map(|part| part.cost + 1).sum::<u32>() - 1,
        holds: together(&parts),
    })
}
