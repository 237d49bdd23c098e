//! What the automaton accepts: matches, with match-free trees at the leaves.

use std::sync::Arc;

use super::grammar::Type;
use crate::lang::{CtorId, FuncId, Prim};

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
    /// A call to the function itself. It names a slot if it descends by counting on that integer.
    Recurse(Option<usize>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Tree {
    pub symbol: Symbol,
    pub ty: Type,
    pub args: Vec<Arc<Tree>>,
}

impl Tree {
    pub fn new(symbol: Symbol, ty: Type, args: Vec<Arc<Tree>>) -> Arc<Tree> {
        Arc::new(Tree { symbol, ty, args })
    }

    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Tree)) {
        self.args.iter().for_each(|arg| arg.visit(visitor));
        visitor(self);
    }

    pub fn is_call(&self) -> bool {
        matches!(self.symbol, Symbol::Recurse(_))
    }

    pub fn is_recursive(&self) -> bool {
        self.is_call() || self.args.iter().any(|arg| arg.is_recursive())
    }

    /// The slot that this is, or is a part of.
    pub fn origin(&self) -> Option<usize> {
        match self.symbol {
            Symbol::Slot(slot) => Some(slot),
            Symbol::Field(..) => self.args[0].origin(),
            _ => None,
        }
    }

    /// Whether a recursive call is smaller at `slot`; `None` if it may be larger.
    fn descends_at(&self, slot: usize) -> Option<bool> {
        if self.symbol == Symbol::Recurse(Some(slot)) {
            return Some(true);
        }
        (self.args[slot].origin() == Some(slot)).then(|| self.args[slot].symbol != Symbol::Slot(slot))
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
        self.cases.iter().position(|case| case.is_none_or(|case| case == ctor))
    }
}

/// Names a place in a sketch by the path to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HoleId(u64);

impl HoleId {
    pub fn arm(self, index: usize) -> HoleId {
        HoleId(self.0.wrapping_mul(1_000_003).wrapping_add(index as u64 + 1))
    }
}

/// A program, parts of which may be missing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sketch {
    Hole(HoleId),
    Leaf(Arc<Tree>),
    Match(Arc<Switch>, Arc<[Sketch]>),
}

impl Sketch {
    pub fn fill(&self, fills: &[(HoleId, Sketch)]) -> Sketch {
        match self {
            Sketch::Hole(id) => fills.iter().find(|fill| fill.0 == *id).map_or(self, |fill| &fill.1).clone(),
            Sketch::Leaf(_) => self.clone(),
            Sketch::Match(switch, arms) => {
                Sketch::Match(switch.clone(), arms.iter().map(|arm| arm.fill(fills)).collect())
            }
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
                arms.iter().for_each(|arm| arm.visit(visitor));
            }
        }
    }

    fn calls(&self) -> Vec<&Tree> {
        let mut calls = Vec::new();
        self.visit(&mut |tree| calls.extend(tree.is_call().then_some(tree)));
        calls
    }

    pub fn is_recursive(&self) -> bool {
        !self.calls().is_empty()
    }

    /// Whether termination rests on an integer that counts towards a bound.
    pub fn counts(&self) -> bool {
        self.calls().iter().any(|call| call.symbol != Symbol::Recurse(None))
    }

    /// Whether one lexicographic order of the slots makes every recursive call smaller.
    pub fn descends(&self) -> bool {
        let mut calls = self.calls();
        while let Some(first) = calls.first() {
            let settles = |&slot: &usize| {
                calls.iter().all(|call| call.descends_at(slot).is_some())
                    && calls.iter().any(|call| call.descends_at(slot) == Some(true))
            };
            let Some(slot) = (0..first.args.len()).find(settles) else { return false };
            calls.retain(|call| call.descends_at(slot) != Some(true));
        }
        true
    }
}
