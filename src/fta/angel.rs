//! The angel, who answers the calls that a program makes to itself.

use std::sync::Arc;

use super::sketch::Tree;
use crate::lang::Truth;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Context, Run, Sketch};
use crate::lang::{Args, Value};
use crate::smt::{Presumption, TooCostly};

/// How many of the calls that it could not answer an angel tries on a sketch. The first are the
/// simplest.
const REMEMBERED_CALLS: usize = 48;
/// No point is deeper than this.
const MAX_OPEN_CALLS: u32 = 40;

/// Knows the results that the spec forces and, once strengthened, those that a sketch computes.
///
/// Any other result is [`Value::UNKNOWN`], which stands for all that the spec admits. So whatever a
/// real solution returns is a completion of the angel's answer, unless the angel presumes.
#[derive(Default)]
pub struct Angel {
    presumes: bool,
    committed: Option<Run>,
    /// If set, an open result is what the first of these leaves gives that the spec admits.
    leaves: Option<Arc<[Arc<Tree>]>>,
    open_calls: u32,
    results: FxHashMap<Args, Value>,
    unanswered: IndexSet<Args, FxBuildHasher>,
}

impl Angel {
    pub fn new(presumes: bool) -> Angel {
        Angel {
            presumes,
            ..Angel::default()
        }
    }

    pub fn choosing_among(leaves: Arc<[Arc<Tree>]>) -> Angel {
        Angel {
            leaves: Some(leaves),
            ..Angel::default()
        }
    }

    /// The value of a tree on a real input.
    pub fn evaluate(&mut self, cx: &mut Context, tree: &Tree, slots: &[Value]) -> Value {
        cx.evaluate(tree, slots, &mut |cx, args| self.result(cx, &args))
    }

    /// The value of a leaf, if the spec admits it as the result.
    pub fn admitted(&mut self, cx: &mut Context, leaf: &Tree, slots: &Args) -> Option<Value> {
        let value = self.evaluate(cx, leaf, slots);
        let args = cx.grammar.pack(cx.store(), slots);
        cx.space.oracle.admits(&args, value).then_some(value)
    }

    /// The first admitted value of one of its leaves, or `⊥`.
    pub fn witness(&mut self, cx: &mut Context, slots: &Args) -> Value {
        if self.open_calls == MAX_OPEN_CALLS || cx.charge(1).is_err() {
            return Value::BOTTOM;
        }
        self.open_calls += 1;
        let leaves = self.leaves.clone().unwrap_or_default();
        let witness = leaves
            .iter()
            .find_map(|leaf| self.admitted(cx, leaf, slots));
        self.open_calls -= 1;
        witness.unwrap_or(Value::BOTTOM)
    }

    /// `⊥` if no program should make this call.
    #[inline]
    pub fn result(&mut self, cx: &mut Context, slots: &Args) -> Value {
        if let Some(&known) = self.results.get(slots) {
            return known;
        }
        let value = self.work_out(cx, slots);
        if cx.store().is_partial(value) && self.unanswered.len() < REMEMBERED_CALLS {
            self.unanswered.insert(slots.clone());
        }
        self.results.insert(slots.clone(), value);
        value
    }

    fn work_out(&mut self, cx: &mut Context, slots: &Args) -> Value {
        let args = cx.grammar.pack(cx.store(), slots);
        match cx
            .space
            .oracle
            .required_within(&args, 2 * cx.steps_per_call())
        {
            Ok(Some(required)) => return required,
            Err(TooCostly) => return Value::BOTTOM,
            Ok(None) => {}
        }
        if self.leaves.is_some() {
            // Leaves that descend on different arguments can come back to this call.
            self.results.insert(slots.clone(), Value::BOTTOM);
            let is_valid = cx.space.oracle.meets_pre(&args) != Truth::False;
            return if is_valid {
                self.witness(cx, slots)
            } else {
                Value::BOTTOM
            };
        }
        let presumption = if self.presumes {
            cx.space.oracle.presumed(&args)
        } else {
            Presumption::Open
        };
        match presumption {
            Presumption::Only(value) => value,
            Presumption::OutsidePre => Value::BOTTOM,
            Presumption::Open | Presumption::First(_) => self
                .committed
                .as_mut()
                .map_or(Value::UNKNOWN, |run| run.result(cx, slots)),
        }
    }

    /// The angel that also runs `sketch`, if that settles a call which this one could not.
    pub fn strengthen(&self, cx: &mut Context, sketch: &Sketch) -> Option<Angel> {
        let mut run = Run::new(sketch.clone());
        let knows_more = self
            .unanswered
            .iter()
            .any(|slots| run.result(cx, slots) != self.results[slots]);
        knows_more.then(|| Angel {
            committed: Some(run),
            ..Angel::new(self.presumes)
        })
    }
}
