//! The signs that a program fits its examples by accident.

use std::sync::Arc;

use crate::fta::Grammar;
use crate::fta::Variant;
use crate::fta::{Sketch, Symbol, Tree};
use crate::lang::{CallGraph, FuncId, Origin};
use crate::lang::{CtorId, Literal, Prim};
use crate::spec::{Problem, Totality};

const UNUSED_PARAMETER: u32 = 5;
const UNUSED_FIELD: u32 = 1;
const UNUSED_SUBTREE: u32 = 4;
/// Whoever writes a few functions for a task expects them to be needed.
const UNUSED_HELPER: u32 = 3;
const FEW_HELPERS: usize = 5;

/// A match on a list, tree or number, with no recursion.
const STOPPING_AT_THE_TOP: u32 = 2;

/// A match on the tail of what has just been matched.
const LOOK_AHEAD: u32 = 2;
/// `1 + (1 + n)`, or `n + n`.
const COUNTING_BY_HAND: u32 = 2;
/// A test of a recursive result, none of whose parts is then used.
const TESTING_A_RESULT: u32 = 3;
/// A call on the tail of a tail, whose item is not read.
const SKIPPING: u32 = 2;
const ORDER_OF_OTHER_THINGS: u32 = 3;
/// An arm of a recursion that returns what is left of a counter.
const LEFTOVER: u32 = 1;
/// Any but 0 and 1.
const CONSTANT: u32 = 2;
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
        sketch.visit(&mut |tree| penalty += self.penalty_of_node(tree, sketch));

        if sketch.is_complete() {
            penalty += UNUSED_HELPER * self.unused_helpers(sketch);
        }
        if sketch.is_recursive() {
            penalty += LEFTOVER * self.leftovers(sketch, sketch);
        }
        let opens_recursive_data =
            matches!(sketch, Sketch::Match(switch, _) if self.is_recursive(switch.subject.ty));
        if opens_recursive_data && sketch.is_complete() && !sketch.is_recursive() {
            penalty += STOPPING_AT_THE_TOP;
        }

        penalty
    }

    /// The arms within `part` that return a number that `whole` counts down beside the subject.
    fn leftovers(&self, part: &Sketch, whole: &Sketch) -> u32 {
        let Sketch::Match(switch, arms) = part else {
            return 0;
        };
        let is_number = |tree: &Tree| self.defs().peano(self.ty(tree.ty)).is_some();
        let count = |arm: &Sketch| match arm {
            Sketch::Leaf(leaf) if is_number(leaf) && !is_number(&switch.subject) => {
                let mut is_counted_down = false;
                whole.visit(&mut |tree| is_counted_down |= is_tail(tree) && tree.args[0] == *leaf);
                u32::from(is_counted_down)
            }
            _ => self.leftovers(arm, whole),
        };
        arms.iter().map(count).sum()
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
        if unused.is_empty() || unused.len() > FEW_HELPERS {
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

    fn penalty_of_node(&self, tree: &Tree, whole: &Sketch) -> u32 {
        let skips_an_item = |arg: &Tree| {
            let Symbol::Field(ctor, _) = arg.symbol else {
                return false;
            };
            let node = &arg.args[0];
            let is_item_read = self
                .fields(node, ctor)
                .iter()
                .any(|field| !is_tail(field) && reads(whole, field));
            is_tail(arg) && is_tail(node) && !is_item_read
        };
        match tree.symbol {
            Symbol::Step(_)
                if matches!(tree.args[0].symbol, Symbol::Step(_) | Symbol::Literal(_)) =>
            {
                COUNTING_BY_HAND
            }
            Symbol::Prim(Prim::Add) if tree.args[0] == tree.args[1] => COUNTING_BY_HAND,
            // Where `=` and an order both fit, the examples have not asked for the order.
            Symbol::Prim(Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge) => {
                if self.ty(tree.args[0].ty).is_int() {
                    1
                } else {
                    ORDER_OF_OTHER_THINGS
                }
            }
            Symbol::Recurse(_) if tree.args.iter().any(|arg| skips_an_item(arg)) => SKIPPING,
            Symbol::Literal(index) => {
                CONSTANT
                    * u32::from(
                        !matches!(&self.problem.literals[index], Literal::Int(number) if number.bits() <= 1),
                    )
            }
            _ => 0,
        }
    }

    fn penalty_of_matches(&self, sketch: &Sketch) -> u32 {
        let Sketch::Match(switch, arms) = sketch else {
            return 0;
        };
        let subject = &switch.subject;
        let mut penalty = if is_tail(subject) { LOOK_AHEAD } else { 0 };
        let uses_parts = |(case, arm): (&Option<CtorId>, &Sketch)| {
            case.is_some_and(|ctor| {
                self.fields(subject, ctor)
                    .iter()
                    .any(|field| reads(arm, field))
            })
        };
        if subject.is_recursive()
            && !self.ty(self.result).is_bool()
            && !switch.cases.iter().zip(arms.iter()).any(uses_parts)
        {
            penalty += TESTING_A_RESULT;
        }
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
