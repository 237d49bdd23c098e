//! The cost model for the sketches of the automaton, in units of size: what is added for the things
//! that a program is expected to use and does not. It guides the searches that follow progress.

use std::sync::Arc;

use crate::fta::{Grammar, Sketch, Symbol, Tree, Variant};
use crate::lang::{CallGraph, FuncId, Origin};
use crate::spec::{Problem, Totality};
use crate::synth::cost;

/// One unit of size is about this many bits.
const BITS_PER_UNIT: u32 = 2;
const UNUSED_PARAMETER: u32 = cost::UNUSED_PARAMETER / BITS_PER_UNIT;
const UNUSED_HELPER: u32 = cost::UNUSED_HELPER.div_ceil(BITS_PER_UNIT);
const LOOK_AHEAD: u32 = cost::LOOK_AHEAD / BITS_PER_UNIT;
/// A recursive call costs only 1, so to leave one out must cost more than it does in bits.
const UNUSED_SUBTREE: u32 = cost::UNUSED_SUBTREE;
const UNUSED_FIELD: u32 = 1;
/// Every recursion has a base case and a step.
const FREE_ARMS: u32 = 2;

/// Whether it is a part of a value of its own type.
fn is_tail(tree: &Tree) -> bool {
    matches!(tree.symbol, Symbol::Field(..)) && tree.args[0].ty == tree.ty
}

/// Whether `wanted` is read, other than to be passed on unchanged.
fn reads(sketch: &Sketch, wanted: &Tree) -> bool {
    fn within(tree: &Tree, wanted: &Tree) -> bool {
        let is_passed_on = |position: usize, arg: &Tree| {
            tree.symbol.is_recursion() && arg.symbol == Symbol::Slot(position)
        };
        tree == wanted
            || tree
                .args
                .iter()
                .enumerate()
                .any(|(position, arg)| !is_passed_on(position, arg) && within(arg, wanted))
    }
    match sketch {
        Sketch::Hole(_) => true,
        Sketch::Leaf(tree) => within(tree, wanted),
        Sketch::Match(switch, arms) => {
            within(&switch.subject, wanted) || arms.iter().any(|arm| reads(arm, wanted))
        }
    }
}

impl Grammar {
    /// What is added to the cost of a program in ranking those that fit the same examples.
    pub fn penalty(&self, sketch: &Sketch) -> u32 {
        let slots = self
            .slots
            .iter()
            .enumerate()
            .map(|(slot, &ty)| Tree::slot(slot, ty));
        // The parameters of a hole are all that is in scope, and it needs few of them.
        let is_function = self.problem.totality != Totality::Unclaimed;
        let unused = slots
            .filter(|slot| is_function && !reads(sketch, slot))
            .count() as u32;
        let mut penalty = UNUSED_PARAMETER * unused
            + sketch.arm_count().saturating_sub(FREE_ARMS)
            + self.penalty_of_matches(sketch);
        sketch.visit(&mut |tree| {
            if let Symbol::Literal(index) = tree.symbol {
                let bits = cost::of_literal(&self.problem.literals[index]) - cost::VARIABLE;
                penalty += bits.min(cost::BRANCH) / BITS_PER_UNIT;
            }
        });
        if sketch.is_complete() {
            penalty += UNUSED_HELPER * self.unused_helpers(sketch);
        }
        penalty
    }

    /// The user's functions that the spec offers, and that neither its examples nor the program use.
    fn unused_helpers(&self, sketch: &Sketch) -> u32 {
        if self.problem.chooses_components || self.problem.is_fragment() {
            return 0;
        }
        let Problem {
            defs,
            clauses,
            components,
            ..
        } = &*self.problem;
        let is_offered = |func: FuncId| {
            let mut formulas = clauses.iter().map(|clause| defs.callees(clause.formula));
            self.productions
                .iter()
                .any(|production| production.symbol == Symbol::Call(func))
                && defs[func].origin == Origin::User
                && !formulas.any(|callees| callees.contains(&func))
        };
        let mut unused: Vec<FuncId> = components
            .iter()
            .map(|component| component.func)
            .filter(|&func| is_offered(func))
            .collect();
        if unused.is_empty() || unused.len() > cost::FEW_HELPERS {
            return 0;
        }
        let mut called = Vec::new();
        sketch.visit(&mut |tree| {
            if let Symbol::Call(func) | Symbol::Closure(func) = tree.symbol {
                called.push(func);
            }
        });
        let used = CallGraph::new(defs).reachable(called);
        unused.retain(|func| !used.contains(func));
        unused.len() as u32
    }

    fn penalty_of_matches(&self, sketch: &Sketch) -> u32 {
        let Sketch::Match(switch, arms) = sketch else {
            return 0;
        };
        let subject = &switch.subject;
        let mut penalty = if is_tail(subject) { LOOK_AHEAD } else { 0 };
        for (case, arm) in switch.cases.iter().zip(arms.iter()) {
            let fields = case
                .filter(|_| subject.origin().is_some())
                .map(|ctor| self.fields(subject, ctor))
                .unwrap_or_default();
            // A base case often has no use for the parts. But one operator among several is no base case.
            let is_operator = |variant: &&Variant| variant.fields.contains(&subject.ty);
            let has_operators = self.variants(subject.ty).iter().filter(is_operator).count() > 1;
            let drops_operands = has_operators
                && sketch.is_recursive()
                && fields.iter().any(|field| is_tail(field))
                && !reads(arm, subject);
            let needs_parts = arm.is_recursive() || drops_operands;
            let is_unused = |field: &&Arc<Tree>| needs_parts && !reads(arm, field);
            let weight = |field: &Arc<Tree>| {
                if is_tail(field) {
                    UNUSED_SUBTREE
                } else {
                    UNUSED_FIELD
                }
            };
            penalty += fields
                .iter()
                .filter(is_unused)
                .map(weight)
                .max()
                .unwrap_or(0)
                + self.penalty_of_matches(arm);
        }
        penalty
    }
}
