//! What the automaton accepts: matches, with match-free trees at the leaves.

use std::sync::Arc;

use crate::lang::{CtorId, FuncId, Prim};

/// An index into the types of a [`Grammar`](super::Grammar).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(pub usize);

/// Why a recursive call is smaller than its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Descent {
    /// An argument is a part of the parameter in its place.
    Structural,
    /// The integer in this slot moves towards a bound.
    Counting(usize),
    /// The value in this slot is computed, and turns out smaller.
    Shrinking(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    /// A parameter, or one component of a parameter that is a tuple.
    Slot(usize),
    /// A pattern variable or a projection.
    Field(CtorId, usize),
    Literal(usize),
    Ctor(CtorId),
    Prim(Prim),
    /// Adds or subtracts one.
    Step(Prim),
    Call(FuncId),
    Closure(FuncId),
    Apply,
    /// A call to the function itself.
    Recurse(Descent),
    /// A call to a component that may lead back to the function, or to one that is not yet written.
    Partner(FuncId),
}

impl Symbol {
    pub fn is_recursion(self) -> bool {
        matches!(self, Symbol::Recurse(_))
    }

    pub fn needs_angel(self) -> bool {
        matches!(self, Symbol::Recurse(_) | Symbol::Partner(_))
    }
}

/// An expression without matches. It names no variables: a pattern variable is a field of its
/// subject.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Tree {
    pub symbol: Symbol,
    pub ty: Type,
    pub args: Vec<Arc<Tree>>,
}

/// How one argument of a recursive call compares with the parameter in its place.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    Smaller,
    Same,
    Unrelated,
}

impl Tree {
    pub fn new(symbol: Symbol, ty: Type, args: Vec<Arc<Tree>>) -> Arc<Tree> {
        Arc::new(Tree { symbol, ty, args })
    }

    pub fn slot(slot: usize, ty: Type) -> Arc<Tree> {
        Tree::new(Symbol::Slot(slot), ty, Vec::new())
    }

    /// Visits this tree and all below it, children first.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Tree)) {
        for arg in &self.args {
            arg.visit(visitor);
        }
        visitor(self);
    }

    pub fn is_recursive(&self) -> bool {
        self.symbol.needs_angel() || self.args.iter().any(|arg| arg.is_recursive())
    }

    /// The slot that this is, or is a part of.
    pub fn origin(&self) -> Option<usize> {
        match self.symbol {
            Symbol::Slot(slot) => Some(slot),
            Symbol::Field(..) => self.args[0].origin(),
            _ => None,
        }
    }

    fn change_at(&self, slot: usize) -> Change {
        let arg = &self.args[slot];
        if matches!(self.symbol, Symbol::Recurse(Descent::Counting(own) | Descent::Shrinking(own)) if own == slot)
        {
            Change::Smaller
        } else if arg.symbol == Symbol::Slot(slot) {
            Change::Same
        } else if arg.origin() == Some(slot) {
            Change::Smaller
        } else {
            Change::Unrelated
        }
    }
}

/// A match without its arms' bodies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Switch {
    pub subject: Arc<Tree>,
    /// `None` is the wildcard.
    pub cases: Vec<Option<CtorId>>,
    /// Whether the arms may use the fields of the subject.
    pub binds: bool,
}

impl Switch {
    pub fn arm_for(&self, ctor: CtorId) -> Option<usize> {
        self.cases
            .iter()
            .position(|case| case.is_none_or(|case| case == ctor))
    }
}

/// Names a place in a sketch by the path to it. The default is the root.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HoleId(u64);

impl HoleId {
    pub fn arm(self, index: usize) -> HoleId {
        HoleId(
            self.0
                .wrapping_mul(1_000_003)
                .wrapping_add(index as u64 + 1),
        )
    }
}

/// What goes into one hole.
#[derive(Clone)]
pub struct Fill {
    pub hole: HoleId,
    pub code: Sketch,
}

/// The body of one function, parts of which may be missing.
///
/// Its holes have different ids, and its trees use only the fields that the matches above them
/// bind. A search may start from any such sketch, and then keeps all that is not a hole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sketch {
    Hole(HoleId),
    Leaf(Arc<Tree>),
    Match(Arc<Switch>, Arc<[Sketch]>),
}

impl Default for Sketch {
    /// The sketch that says nothing.
    fn default() -> Self {
        Sketch::Hole(HoleId::default())
    }
}

impl Sketch {
    pub fn fill(&self, fills: &[Fill]) -> Sketch {
        match self {
            Sketch::Hole(id) => fills
                .iter()
                .find(|fill| fill.hole == *id)
                .map_or(self, |fill| &fill.code)
                .clone(),
            Sketch::Leaf(_) => self.clone(),
            Sketch::Match(switch, arms) => Sketch::Match(
                switch.clone(),
                arms.iter().map(|arm| arm.fill(fills)).collect(),
            ),
        }
    }

    pub fn hole_count(&self) -> u32 {
        match self {
            Sketch::Match(_, arms) => arms.iter().map(Sketch::hole_count).sum(),
            Sketch::Hole(_) => 1,
            Sketch::Leaf(_) => 0,
        }
    }

    pub fn arm_count(&self) -> u32 {
        match self {
            Sketch::Match(_, arms) => arms.iter().map(Sketch::arm_count).sum(),
            _ => 1,
        }
    }

    pub fn is_complete(&self) -> bool {
        match self {
            Sketch::Hole(_) => false,
            Sketch::Leaf(_) => true,
            Sketch::Match(_, arms) => arms.iter().all(Sketch::is_complete),
        }
    }

    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Tree)) {
        match self {
            Sketch::Hole(_) => {}
            Sketch::Leaf(tree) => tree.visit(visitor),
            Sketch::Match(switch, arms) => {
                switch.subject.visit(visitor);
                for arm in arms.iter() {
                    arm.visit(visitor);
                }
            }
        }
    }

    fn calls(&self) -> Vec<&Tree> {
        let mut calls = Vec::new();
        self.visit(&mut |tree| {
            if tree.symbol.is_recursion() {
                calls.push(tree);
            }
        });
        calls
    }

    pub fn is_recursive(&self) -> bool {
        let mut found = false;
        self.visit(&mut |tree| found |= tree.symbol.needs_angel());
        found
    }

    /// Whether the text alone shows that it ends.
    pub fn is_structural(&self) -> bool {
        self.calls()
            .iter()
            .all(|call| call.symbol == Symbol::Recurse(Descent::Structural))
    }

    /// Whether one lexicographic order of the slots makes every recursive call smaller.
    pub fn descends(&self) -> bool {
        let mut calls = self.calls();
        while let Some(first) = calls.first() {
            let can_come_next = |&slot: &usize| {
                calls
                    .iter()
                    .all(|call| call.change_at(slot) != Change::Unrelated)
                    && calls
                        .iter()
                        .any(|call| call.change_at(slot) == Change::Smaller)
            };
            let Some(slot) = (0..first.args.len()).find(can_come_next) else {
                return false;
            };
            calls.retain(|call| call.change_at(slot) != Change::Smaller);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIST: Type = Type(0);

    fn tail(slot: usize) -> Arc<Tree> {
        Tree::new(
            Symbol::Field(CtorId::CONS, 1),
            LIST,
            vec![Tree::slot(slot, LIST)],
        )
    }

    fn both(first: [Arc<Tree>; 2], second: [Arc<Tree>; 2]) -> Sketch {
        let call = |args: [Arc<Tree>; 2]| {
            Tree::new(Symbol::Recurse(Descent::Structural), LIST, args.into())
        };
        Sketch::Leaf(Tree::new(
            Symbol::Ctor(CtorId::TUPLE),
            LIST,
            vec![call(first), call(second)],
        ))
    }

    #[test]
    fn calls_must_share_one_lexicographic_order() {
        let slot = |index| Tree::slot(index, LIST);
        assert!(both([tail(0), slot(0)], [slot(0), tail(1)]).descends());
        assert!(!both([tail(0), slot(0)], [slot(1), tail(1)]).descends());
    }
}
