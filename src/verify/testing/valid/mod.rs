//! Inputs that meet a premise: the small ones exhaustively, and large ones at random.
//!
//! Few arbitrary trees are balanced search trees, so testing that ignores the premise tests almost
//! nothing. Only the evaluator decides that an input is valid; the rest of this module guesses.

mod differences;
mod exhaustive;
mod growth;
mod kinds;
mod partial;
mod premise;
mod symbolic;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub use premise::Premise;

use self::exhaustive::Enumeration;
use self::growth::Growth;
use self::kinds::Kinds;
use crate::lang::{Args, Machine, Truth, Ty};

/// Partial inputs that the enumeration may look at, for each input that it is asked for.
const REFINEMENTS_PER_INPUT: usize = 8;
/// Steps of symbolic evaluation that growing may take, for each input that it is asked for.
const GROWTH_STEPS_PER_INPUT: u64 = 2_000;

/// An ever longer list of inputs for one premise. It keeps its values in a machine of its own, so
/// that the many partial ones do not outlive it.
#[derive(Clone)]
pub struct ValidInputs {
    pub machine: Machine,
    /// Those that meet the premise, or that the evaluator cannot show not to.
    pub inputs: IndexSet<Args, FxBuildHasher>,
    premise: Premise,
    kinds: std::sync::Arc<Kinds>,
    enumeration: Enumeration,
    growth: Growth,
    asked_for: usize,
}

impl ValidInputs {
    pub fn new(mut machine: Machine, premise: Premise, types: &[Ty]) -> ValidInputs {
        let kinds = Kinds::new(&mut machine, types);
        ValidInputs {
            enumeration: Enumeration::new(&mut machine, &kinds),
            growth: Growth::default(),
            inputs: IndexSet::default(),
            asked_for: 0,
            machine,
            premise,
            kinds: kinds.into(),
        }
    }

    pub fn premise(&self) -> &Premise {
        &self.premise
    }

    /// Makes the list about `count` long, if the premise lets it.
    pub fn extend_to(&mut self, count: usize) {
        let more = count.saturating_sub(self.asked_for);
        self.asked_for += more;
        let goal = self.inputs.len() + more;
        self.enumerate(more / 4);
        self.grow(goal, more as u64 * GROWTH_STEPS_PER_INPUT);
    }

    /// The greatest size up to which the list lacks no valid input.
    pub fn complete_size(&self) -> Option<u32> {
        self.enumeration
            .complete_size()
            .filter(|_| self.kinds.are_listed_whole())
    }

    fn enumerate(&mut self, count: usize) {
        let goal = self.inputs.len() + count;
        for _ in 0..count * REFINEMENTS_PER_INPUT {
            if self.inputs.len() >= goal {
                return;
            }
            if let Some(args) = self
                .enumeration
                .step(&mut self.machine, &self.kinds, &self.premise)
            {
                self.growth
                    .add_parent(&mut self.machine, &self.kinds, &args);
                self.inputs.insert(args);
            }
        }
    }

    fn grow(&mut self, goal: usize, steps: u64) {
        let deadline = self.growth.steps + steps;
        while self.inputs.len() < goal
            && self.growth.steps < deadline
            && !self.machine.is_interrupted()
        {
            for args in self.growth.offspring(
                &mut self.machine,
                &self.kinds,
                &self.premise,
                self.inputs.len(),
            ) {
                if !self.inputs.contains(&args)
                    && self.premise.truth(&mut self.machine, &args) != Truth::False
                {
                    self.growth
                        .add_parent(&mut self.machine, &self.kinds, &args);
                    self.inputs.insert(args);
                }
            }
        }
    }
}
