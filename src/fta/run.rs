//! Running a sketch for real. Only what depends on a hole is left to the angel.

use rustc_hash::FxHashMap;

use super::sketch::{Fill, HoleId, Sketch};
use super::{Context, Points};
use crate::lang::{Args, Head, Truth, Value};

/// A run that makes more calls than this, times the size of its input, does not end soon enough.
const CALLS_PER_NODE: usize = 16;
/// Code in a hole can make the function around it loop. Past so many calls, the verifier decides.
const MAX_CALLS_PER_FORMULA: usize = 200;
/// The work of one call, apart from its trees.
const CALL_WORK: u64 = 4;

/// One call that a run made.
pub struct Call {
    pub args: Args,
    /// `⊥` if it has none.
    pub result: Value,
    /// Whether the spec leaves the result open, so that the angel could choose it.
    pub was_free: bool,
    pub is_admitted: bool,
}

/// What a failed run relied on.
#[derive(Default)]
pub struct Witness {
    /// The holes that it went through, each with the size of an input that did.
    holes: Vec<(HoleId, u32)>,
    /// Innermost first.
    pub calls: Vec<Call>,
}

impl Witness {
    pub fn passes_a_hole(&self) -> bool {
        !self.holes.is_empty()
    }

    /// The size of the smallest input that went through `hole`.
    pub fn smallest_input(&self, hole: HoleId) -> Option<u32> {
        self.holes
            .iter()
            .filter(|(used, _)| *used == hole)
            .map(|&(_, size)| size)
            .min()
    }
}

/// A sketch as a function. Each call is checked against the spec as it returns, so a run fails at
/// the innermost wrong call, whether or not that is at one of the points.
pub struct Run {
    sketch: Sketch,
    /// What stands in for the holes.
    fills: Vec<Fill>,
    results: FxHashMap<Args, Value>,
    /// The inputs on which the code itself, with no hole in its way, has given an admitted result.
    settled: Vec<Args>,
    witness: Option<Witness>,
    calls_left: usize,
}

/// One part of the ground spec.
#[derive(Clone, Copy)]
enum Requirement {
    Point(usize),
    Formula(usize),
}

impl Run {
    pub fn new(sketch: Sketch) -> Run {
        Run::with_fills(sketch, Vec::new())
    }

    pub fn with_fills(sketch: Sketch, fills: Vec<Fill>) -> Run {
        Run {
            sketch,
            fills,
            results: FxHashMap::default(),
            settled: Vec::new(),
            witness: None,
            calls_left: 0,
        }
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
        if self.calls_left == 0 {
            return Value::BOTTOM;
        }
        self.calls_left -= 1;
        cx.work += CALL_WORK;
        let result = self.execute(cx, root, root, slots);
        let args = cx.grammar.pack(cx.store(), slots);
        let required = cx
            .space
            .oracle
            .required_within(&args, 20 * cx.steps_per_call());
        let is_admitted = required.is_ok() && cx.space.oracle.admits(&args, result);
        if let Some(witness) = &mut self.witness {
            witness.calls.push(Call {
                args,
                result,
                was_free: matches!(required, Ok(None)),
                is_admitted,
            });
        }
        let value = match required {
            _ if !is_admitted => Value::BOTTOM,
            Ok(Some(required)) if cx.store().is_partial(result) => required,
            _ => result,
        };
        if is_admitted && !cx.store().is_partial(result) {
            self.settled.push(slots.clone());
        }
        self.results.insert(slots.clone(), value);
        value
    }

    fn execute(&mut self, cx: &mut Context, root: &Sketch, sketch: &Sketch, slots: &Args) -> Value {
        match sketch {
            Sketch::Leaf(tree) => {
                cx.evaluate(tree, slots, &mut |cx, args| self.call(cx, root, &args))
            }
            Sketch::Match(switch, arms) => {
                let subject = cx.evaluate(&switch.subject, slots, &mut |cx, args| {
                    self.call(cx, root, &args)
                });
                let Head::Ctor(ctor) = cx.store().head(subject) else {
                    return subject;
                };
                switch.arm_for(ctor).map_or(Value::BOTTOM, |arm| {
                    self.execute(cx, root, &arms[arm], slots)
                })
            }
            Sketch::Hole(id) => {
                if let Some(witness) = &mut self.witness {
                    witness.holes.push((*id, cx.store().weight(slots)));
                }
                let fill = self
                    .fills
                    .iter()
                    .find(|fill| fill.hole == *id)
                    .map(|fill| fill.code.clone());
                fill.map_or(Value::UNKNOWN, |code| self.execute(cx, root, &code, slots))
            }
        }
    }

    /// Whether the ground spec may still hold, whatever the holes without a fill become.
    pub fn passes(&mut self, cx: &mut Context, points: &Points) -> bool {
        self.first_failure(cx, points).is_none()
    }

    /// Whether the code gives an admitted result on `slots` with no hole in its way.
    pub fn settles(&mut self, cx: &mut Context, slots: &Args) -> bool {
        self.result(cx, slots);
        self.settled.contains(slots)
    }

    /// How many of the points have been run, and settled.
    pub fn progress(&self, points: &Points) -> usize {
        points
            .inputs
            .iter()
            .filter(|input| self.settled.contains(&input.slots))
            .count()
    }

    /// The points that the sketch fails on, the smallest first.
    pub fn failures(&mut self, cx: &mut Context, points: &Points) -> Vec<Args> {
        let inputs = points.by_size.iter().map(|&point| &points.inputs[point]);
        inputs
            .filter(|input| self.result(cx, &input.slots) == Value::BOTTOM)
            .map(|input| input.args.clone())
            .collect()
    }

    /// What the run relied on where it fails the ground spec, if it does.
    pub fn refute(&mut self, cx: &mut Context, points: &Points) -> Option<Witness> {
        let failure = self.first_failure(cx, points)?;
        self.results.clear();
        self.witness = Some(Witness::default());
        self.fails(cx, points, failure);
        self.witness.take()
    }

    fn first_failure(&mut self, cx: &mut Context, points: &Points) -> Option<Requirement> {
        let formulas = (0..cx.space.oracle.ground.open.len()).map(Requirement::Formula);
        let mut all = points
            .by_size
            .iter()
            .map(|&point| Requirement::Point(point))
            .chain(formulas);
        all.find(|&requirement| self.fails(cx, points, requirement))
    }

    fn fails(&mut self, cx: &mut Context, points: &Points, requirement: Requirement) -> bool {
        match requirement {
            Requirement::Point(point) => {
                self.result(cx, &points.inputs[point].slots) == Value::BOTTOM
            }
            Requirement::Formula(index) => {
                let lone = cx.space.oracle.ground.only_input(index);
                match lone.map(|args| cx.grammar.unpack(&cx.space.oracle.machine.store, args)) {
                    Some(slots) => self.result(cx, &slots) == Value::BOTTOM,
                    None => self.fails_formula(cx, index),
                }
            }
        }
    }

    /// Evaluates the formula again and again, each time with the results of the calls that it asked
    /// for.
    fn fails_formula(&mut self, cx: &mut Context, index: usize) -> bool {
        let (clause, instance) = cx.space.oracle.ground.open[index].clone();
        let mut answers = FxHashMap::default();
        loop {
            let machine = &mut cx.space.oracle.machine;
            machine.assumed.clone_from(&answers);
            machine.unanswered.clear();
            let truth = cx.grammar.problem.holds(machine, clause, &instance);
            if truth != Ok(Truth::Undecided)
                || machine.unanswered.is_empty()
                || answers.len() > MAX_CALLS_PER_FORMULA
            {
                return truth == Ok(Truth::False);
            }
            for args in std::mem::take(&mut machine.unanswered) {
                let slots = cx.grammar.unpack(cx.store(), &args);
                // Arguments that grow without end are the sign of a loop.
                let max_size = cx.max_state_size();
                if slots.iter().any(|&slot| cx.store().size(slot) > max_size) {
                    return true;
                }
                let result = self.result(cx, &slots);
                if result == Value::BOTTOM {
                    return true;
                }
                answers.insert(args, result);
            }
        }
    }
}
