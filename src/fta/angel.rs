//! The inputs of the product, and the angel that answers recursive calls on them.

use std::hash::BuildHasher;

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Context, Grammar, MAX_POINTS, PointSet, Run, Sketch, Workspace};
use crate::lang::{Args, Truth, Value};
use crate::spec::ClauseKind;

const PROBES: u32 = 60;
const PROBE_RESULTS: usize = 40;
/// How many of the calls that an angel could not answer are remembered.
const REMEMBERED_CALLS: usize = 48;

#[derive(Clone)]
pub struct Input {
    pub args: Args,
    pub slots: Args,
}

/// The inputs whose automata are intersected.
#[derive(Clone, Default)]
pub struct Points {
    pub inputs: Vec<Input>,
    pub(super) by_size: Vec<usize>,
    /// Random inputs on which recursive calls give random results. They constrain nothing; they
    /// keep trees apart that only look equal because a result is unknown or the inputs are few.
    pub(super) probes: Vec<Args>,
    probe_results: Vec<Value>,
    /// The inputs on which any result will do.
    pub(super) outside_pre: PointSet,
    /// Counts restarts. Within one generation, inputs keep their numbers.
    pub(super) generation: u32,
}

impl Points {
    pub fn all(&self) -> PointSet {
        PointSet::MAX.checked_shr((MAX_POINTS - self.inputs.len()) as u32).unwrap_or(0)
    }

    /// Removes the inputs and gives them back.
    pub fn restart(&mut self) -> Vec<Input> {
        self.generation += 1;
        self.by_size.clear();
        self.outside_pre = 0;
        std::mem::take(&mut self.inputs)
    }

    /// Whether the input is new, and there is room to spare.
    pub fn lacks(&self, args: &Args) -> bool {
        self.inputs.len() < MAX_POINTS / 2 && self.inputs.iter().all(|input| input.args != *args)
    }

    /// Whether the input was new, and there was room for it.
    pub fn add(&mut self, grammar: &Grammar, space: &mut Workspace, args: &Args) -> bool {
        if self.inputs.len() == MAX_POINTS || self.inputs.iter().any(|input| input.args == *args) {
            return false;
        }
        let required = space.oracle.required(args);
        let is_free = grammar.problem.meets_pre(&mut space.oracle.machine, args) == Ok(Truth::False)
            && !space.oracle.ground.inputs.contains(args);
        self.outside_pre |= PointSet::from(is_free) << self.inputs.len();
        let store = &space.oracle.machine.store;
        self.by_size.push(self.inputs.len());
        self.inputs.push(Input { args: args.clone(), slots: grammar.unpack(store, args) });
        self.by_size.sort_by_key(|&point| store.weight(&self.inputs[point].slots));
        space.allow_size(args.iter().map(|&arg| store.size(arg)).sum::<u32>().max(store.size(required)));
        true
    }

    pub fn add_probes(&mut self, grammar: &Grammar, space: &mut Workspace) {
        if !self.probes.is_empty() {
            return;
        }
        let (machine, mut rng) = (&mut space.oracle.machine, Rng::with_seed(1));
        let mut random =
            |ty, scale| machine.generator.random(grammar.defs(), &mut machine.store, grammar.ty(ty), scale, &mut rng);
        self.probes =
            (0..PROBES).map(|index| grammar.slots.iter().map(|&ty| random(ty, 4 + index / 20)).collect()).collect();
        self.probe_results = (0..PROBE_RESULTS).map(|_| random(grammar.result, 4)).collect();
    }

    /// Whether presuming results would tell the angel something on nearly every input.
    pub fn are_presumable(&self, space: &mut Workspace) -> bool {
        let oracle = &mut space.oracle;
        let open = self
            .by_size
            .iter()
            .filter(|&&point| self.outside_pre >> point & 1 == 0)
            .map(|&point| &self.inputs[point].args);
        let open: Vec<&Args> = open.filter(|args| oracle.required(args) == Value::UNKNOWN).take(16).collect();
        oracle.problem.has(ClauseKind::Post)
            && !open.is_empty()
            && open.iter().filter(|args| oracle.presumed(args) == Value::UNKNOWN).nth(open.len() / 8).is_none()
    }

    pub(super) fn probe_result(&self, slots: &[Value]) -> Value {
        self.probe_results[(FxBuildHasher.hash_one(slots) >> 16) as usize % self.probe_results.len()]
    }
}

/// Knows the results that the spec forces and, once strengthened, those that a sketch computes.
/// Any other result is [`Value::UNKNOWN`], which stands for all that the spec admits.
#[derive(Default)]
pub struct Angel {
    presumes: bool,
    committed: Option<Run>,
    results: FxHashMap<Args, Value>,
    unanswered: IndexSet<Args, FxBuildHasher>,
}

impl Angel {
    pub fn new(presumes: bool) -> Angel {
        Angel { presumes, ..Angel::default() }
    }

    #[inline]
    pub fn result(&mut self, cx: &mut Context, slots: &Args) -> Value {
        if let Some(&known) = self.results.get(slots) {
            return known;
        }
        let args = cx.grammar.pack(cx.store(), slots);
        let mut value = cx.space.oracle.required_within(&args, 2 * cx.steps_per_call());
        if value == Value::UNKNOWN && self.presumes {
            value = cx.space.oracle.presumed(&args);
        }
        if let (Value::UNKNOWN, Some(run)) = (value, &mut self.committed) {
            value = run.result(cx, slots);
        }
        if cx.store().is_partial(value) && self.unanswered.len() < REMEMBERED_CALLS {
            self.unanswered.insert(slots.clone());
        }
        self.results.insert(slots.clone(), value);
        value
    }

    /// The angel that also runs `sketch`, if that settles a call which this one could not.
    pub fn strengthen(&self, cx: &mut Context, sketch: &Sketch) -> Option<Angel> {
        let mut run = Run::new(sketch.clone(), Vec::new());
        let settles = |slots: &Args| run.result(cx, slots) != self.results[slots];
        self.unanswered.iter().any(settles).then(|| Angel { committed: Some(run), ..Angel::new(self.presumes) })
    }
}
