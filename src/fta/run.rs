//! Running a sketch for real. Only what depends on a hole is left to the angel.

use rustc_hash::FxHashMap;

use super::tree::{HoleId, Sketch};
use super::{Context, Points};
use crate::lang::{Args, Head, Truth, Value};

/// A run that makes more calls than this, times the size of its input, does not end soon enough.
const CALLS_PER_NODE: usize = 16;

pub struct Call {
    pub args: Args,
    pub result: Value,
    /// Whether the spec leaves the result open, so that the angel could choose it.
    pub was_free: bool,
    pub is_admitted: bool,
}

/// What a failed run relied on.
#[derive(Default)]
pub struct Witness {
    /// The holes that it went through, each with the size of the smallest input that did.
    pub holes: Vec<(HoleId, u32)>,
    /// The calls that it made and their results, innermost first.
    pub calls: Vec<Call>,
}

pub struct Run {
    sketch: Sketch,
    /// What stands in for the holes.
    fills: Vec<(HoleId, Sketch)>,
    results: FxHashMap<Args, Value>,
    witness: Option<Witness>,
    calls_left: usize,
}

/// The first part of the ground spec that a run fails.
#[derive(Clone, Copy)]
enum Failure {
    Point(usize),
    Formula(usize),
}

impl Run {
    pub fn new(sketch: Sketch, fills: Vec<(HoleId, Sketch)>) -> Run {
        Run { sketch, fills, results: FxHashMap::default(), witness: None, calls_left: 0 }
    }

    /// The result on `slots`: partial if it depends on a hole, and `⊥` if the spec rules it out.
    pub fn result(&mut self, cx: &mut Context, slots: &Args) -> Value {
        self.calls_left = CALLS_PER_NODE * (cx.store().weight(slots) as usize + 4);
        self.call(cx, &self.sketch.clone(), slots)
    }

    fn call(&mut self, cx: &mut Context, root: &Sketch, slots: &Args) -> Value {
        if let Some(&known) = self.results.get(slots) {
            return known;
        }
        let Some(left) = self.calls_left.checked_sub(1) else { return Value::BOTTOM };
        self.calls_left = left;
        cx.work += 4;
        let mut value = self.execute(cx, root, root, slots);
        let args = cx.grammar.pack(cx.store(), slots);
        let required = cx.space.oracle.required_within(&args, 20 * cx.steps_per_call());
        let is_admitted = required != Value::BOTTOM && cx.space.oracle.admits(&args, value);
        if let Some(witness) = &mut self.witness {
            witness.calls.push(Call { args, result: value, was_free: required == Value::UNKNOWN, is_admitted });
        }
        if !is_admitted {
            value = Value::BOTTOM;
        } else if cx.store().is_partial(value) && required != Value::UNKNOWN {
            value = required;
        }
        self.results.insert(slots.clone(), value);
        value
    }

    fn execute(&mut self, cx: &mut Context, root: &Sketch, sketch: &Sketch, slots: &Args) -> Value {
        match sketch {
            Sketch::Leaf(tree) => cx.evaluate(tree, slots, &mut |cx, args| self.call(cx, root, &args)),
            Sketch::Match(switch, arms) => {
                let subject = cx.evaluate(&switch.subject, slots, &mut |cx, args| self.call(cx, root, &args));
                let Head::Ctor(ctor) = cx.store().head(subject) else { return subject };
                switch.arm_for(ctor).map_or(Value::BOTTOM, |arm| self.execute(cx, root, &arms[arm], slots))
            }
            Sketch::Hole(id) => {
                let store = cx.store();
                self.witness.iter_mut().for_each(|witness| witness.holes.push((*id, store.weight(slots))));
                let fill = self.fills.iter().find(|fill| fill.0 == *id).map(|fill| fill.1.clone());
                fill.map_or(Value::UNKNOWN, |fill| self.execute(cx, root, &fill, slots))
            }
        }
    }

    /// Whether the ground spec may still hold, whatever the holes without a fill become.
    pub fn passes(&mut self, cx: &mut Context, points: &Points) -> bool {
        self.first_failure(cx, points).is_none()
    }

    /// What the run relied on where it fails the ground spec, if it does.
    pub fn refute(&mut self, cx: &mut Context, points: &Points) -> Option<Witness> {
        let failure = self.first_failure(cx, points)?;
        self.results.clear();
        self.witness = Some(Witness::default());
        self.fails(cx, points, failure);
        self.witness.take()
    }

    fn first_failure(&mut self, cx: &mut Context, points: &Points) -> Option<Failure> {
        let formulas = (0..cx.space.oracle.ground.open.len()).map(Failure::Formula);
        points
            .by_size
            .iter()
            .map(|&point| Failure::Point(point))
            .chain(formulas)
            .find(|&part| self.fails(cx, points, part))
    }

    fn fails(&mut self, cx: &mut Context, points: &Points, part: Failure) -> bool {
        let (clause, instance) = match part {
            Failure::Point(point) => return self.result(cx, &points.inputs[point].slots) == Value::BOTTOM,
            Failure::Formula(index) => cx.space.oracle.ground.open[index].clone(),
        };
        let mut answers: FxHashMap<Args, Value> = FxHashMap::default();
        loop {
            let machine = &mut cx.space.oracle.machine;
            machine.assumed.clone_from(&answers);
            machine.unanswered.clear();
            let truth = cx.grammar.problem.holds(machine, clause, &instance);
            if truth != Ok(Truth::Undecided) || machine.unanswered.is_empty() {
                return truth == Ok(Truth::False);
            }
            for args in std::mem::take(&mut machine.unanswered) {
                let slots = cx.grammar.unpack(cx.store(), &args);
                match self.result(cx, &slots) {
                    Value::BOTTOM => return true,
                    value => answers.insert(args, value),
                };
            }
        }
    }
}
