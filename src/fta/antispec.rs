//! Goals, and what is known to be impossible for them: the paper's anti-specification.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Points;
use super::bank::Scope;
use super::points::PointSet;
use super::sketch::Switch;

/// To be accepted on a set of inputs, in a scope, with so many more matches allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Goal {
    /// As numbered by the [`AntiSpec`].
    pub scope: usize,
    pub depth: u32,
    pub set: PointSet,
}

impl Goal {
    pub fn has_inputs(self) -> bool {
        self.set != 0
    }
}

/// The unsynthesizable cores: for each goal that was tried, its *lower bound*, the cost below which no
/// angelic program meets it.
///
/// More inputs and a stronger angel only raise a lower bound. So those of the unstrengthened spec hold of
/// every spec in the queue, and in every later round with the same bounds.
#[derive(Clone, Default)]
pub struct AntiSpec {
    scopes: IndexSet<Scope, FxBuildHasher>,
    lower_bounds: FxHashMap<Goal, u32>,
    /// The inputs that there were when the lower bounds were found.
    points: PointSet,
    generation: u32,
}

impl AntiSpec {
    /// The goal of a whole program.
    pub fn root(&mut self, points: &Points, depth: u32) -> Goal {
        if self.generation != points.generation {
            self.generation = points.generation;
            self.lower_bounds.clear();
        }
        let (scope, _) = self.scopes.insert_full(Scope::new());
        Goal {
            scope,
            depth,
            set: points.all(),
        }
    }

    pub fn lower_bound(&self, goal: Goal) -> u32 {
        let as_it_was = Goal {
            set: goal.set & self.points,
            ..goal
        };
        self.lower_bounds.get(&as_it_was).copied().unwrap_or(1)
    }

    pub fn learn(&mut self, points: &Points, lower_bounds: impl Iterator<Item = (Goal, u32)>) {
        self.points = points.all();
        self.lower_bounds.extend(lower_bounds);
    }

    pub fn scope(&self, number: usize) -> &Scope {
        &self.scopes[number]
    }

    /// The scope of one arm of a match that stands in the scope `outer`.
    pub fn enter(&mut self, outer: usize, switch: &Switch, arm: usize) -> usize {
        let Some(ctor) = switch.cases[arm].filter(|_| switch.binds) else {
            return outer;
        };
        let mut scope = self.scopes[outer].clone();
        scope.push((switch.subject.clone(), ctor));
        scope.sort();
        self.scopes.insert_full(scope).0
    }
}
