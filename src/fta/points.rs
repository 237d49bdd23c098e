//! The inputs whose automata are intersected.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::FxBuildHasher;

use super::{Grammar, Workspace};
use crate::lang::{Args, Truth, Value};
use crate::smt::Presumption;
use crate::spec::ClauseKind;

/// A set of points, one bit for each.
pub type PointSet = u128;
pub const MAX_POINTS: usize = PointSet::BITS as usize;

/// Enough that a scope three matches deep is still reached by a few.
const PROBES: u32 = 60;
/// Enough that two calls seldom get the same random result.
const PROBE_RESULTS: usize = 40;
/// The smallest inputs stand for all, in deciding whether results can be presumed.
const PRESUMPTIONS_TRIED: usize = 16;

pub fn members(mut set: PointSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

#[derive(Clone)]
pub struct Input {
    pub args: Args,
    /// The arguments, with tuples taken apart.
    pub slots: Args,
}

/// The inputs of the product. A *point* is a position in `inputs`.
///
/// Inputs are only ever appended, so a [`PointSet`] keeps its meaning until [`Points::restart`],
/// which starts a new generation.
#[derive(Clone, Default)]
pub struct Points {
    pub inputs: Vec<Input>,
    pub by_size: Vec<usize>,
    /// Random inputs on which recursive calls give random results. They constrain nothing; they
    /// keep trees apart that only look equal because a result is unknown or the inputs are few.
    pub probes: Vec<Args>,
    probe_results: Vec<Value>,
    /// The inputs on which any result will do.
    pub outside_pre: PointSet,
    pub generation: u32,
}

impl Points {
    pub fn all(&self) -> PointSet {
        PointSet::MAX
            .checked_shr((MAX_POINTS - self.inputs.len()) as u32)
            .unwrap_or(0)
    }

    /// Those that may meet the precondition.
    pub fn valid(&self) -> PointSet {
        self.all() & !self.outside_pre
    }

    /// A product of these valid inputs alone.
    pub fn of(inputs: Vec<Input>) -> Points {
        Points {
            inputs,
            ..Points::default()
        }
    }

    /// Removes the inputs and gives them back.
    pub fn restart(&mut self) -> Vec<Input> {
        self.generation += 1;
        self.by_size.clear();
        self.outside_pre = 0;
        std::mem::take(&mut self.inputs)
    }

    /// Whether the input is new, and there is room for it.
    pub fn has_room_for(&self, args: &Args) -> bool {
        self.inputs.len() < MAX_POINTS && self.inputs.iter().all(|input| input.args != *args)
    }

    /// Whether the input is new, and there is room to spare.
    pub fn lacks(&self, args: &Args) -> bool {
        self.inputs.len() < MAX_POINTS / 2 && self.has_room_for(args)
    }

    /// Says whether the input was new, and there was room for it.
    pub fn add(&mut self, grammar: &Grammar, space: &mut Workspace, args: &Args) -> bool {
        if !self.has_room_for(args) {
            return false;
        }
        let point = self.inputs.len();
        let required = space.oracle.required(args);
        let pre = grammar.problem.meets_pre(&mut space.oracle.machine, args);
        if pre == Ok(Truth::False) && !space.oracle.ground.inputs.contains(args) {
            self.outside_pre |= 1 << point;
        }
        let store = &space.oracle.machine.store;
        self.inputs.push(Input {
            args: args.clone(),
            slots: grammar.unpack(store, args),
        });
        self.by_size.push(point);
        self.by_size
            .sort_by_key(|&point| store.weight(&self.inputs[point].slots));
        let input_size: u32 = args.iter().map(|&arg| store.size(arg)).sum();
        let output_size = required.map_or(1, |output| store.size(output));
        space.allow_size(input_size.max(output_size));
        true
    }

    pub fn add_probes(&mut self, grammar: &Grammar, space: &mut Workspace) {
        if !self.probes.is_empty() {
            return;
        }
        let machine = &mut space.oracle.machine;
        let mut rng = Rng::with_seed(1);
        let mut random = |ty, scale| {
            machine.generator.random(
                grammar.defs(),
                &mut machine.store,
                grammar.ty(ty),
                scale,
                &mut rng,
            )
        };
        for index in 0..PROBES {
            // The later ones are larger, for the deeper scopes.
            let scale = 4 + 3 * index / PROBES;
            self.probes
                .push(grammar.slots.iter().map(|&ty| random(ty, scale)).collect());
        }
        self.probe_results = (0..PROBE_RESULTS)
            .map(|_| random(grammar.result, 4))
            .collect();
    }

    pub fn probe_result(&self, slots: &[Value]) -> Value {
        self.probe_results
            [(FxBuildHasher.hash_one(slots) >> 16) as usize % self.probe_results.len()]
    }

    /// Whether presuming results would tell the angel something on all but an eighth of the inputs.
    pub fn are_presumable(&self, space: &mut Workspace) -> bool {
        let oracle = &mut space.oracle;
        let open: Vec<&Args> = self
            .by_size
            .iter()
            .filter(|&&point| self.outside_pre >> point & 1 == 0)
            .map(|&point| &self.inputs[point].args)
            .filter(|args| oracle.required(args).is_none())
            .take(PRESUMPTIONS_TRIED)
            .collect();
        if !oracle.problem.has(ClauseKind::Post) || open.is_empty() {
            return false;
        }
        let mut failures = open.iter().filter(|args| {
            matches!(
                oracle.presumed(args),
                Presumption::Open | Presumption::First(_)
            )
        });
        failures.nth(open.len() / 8).is_none()
    }
}
