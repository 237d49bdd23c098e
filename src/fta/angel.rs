//! The angel, who answers the calls that a program makes to itself.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Context, Run, Sketch};
use crate::lang::{Args, Value};
use crate::smt::{Presumption, TooCostly};

/// How many of the calls that it could not answer an angel tries on a sketch. The first are the
/// simplest.
const REMEMBERED_CALLS: usize = 48;

/// Knows the results that the spec forces and, once strengthened, those that a sketch computes.
///
/// Any other result is [`Value::UNKNOWN`], which stands for all that the spec admits. So whatever a
/// real solution returns is a completion of the angel's answer, unless the angel presumes.
#[derive(Default)]
pub struct Angel {
    presumes: bool,
    committed: Option<Run>,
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
