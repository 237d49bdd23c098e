//! Programs as the search from examples builds them.

use std::rc::Rc;

use crate::lang::{CtorId, FuncId, Prim, Value};

/// An index into the types of a [`Language`](super::language::Language).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type(pub usize);

/// A library function that runs a `fun` on the items of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Traversal {
    Map,
    Filter,
    FilterMap,
    ConcatMap,
    Exists,
    ForAll,
    Find,
    FindMap,
    TakeWhile,
    DropWhile,
    SortUp,
    SortDown,
    MaxBy,
    MinBy,
}

impl Traversal {
    pub fn cost(self) -> u32 {
        match self {
            Traversal::Map | Traversal::Filter => 3,
            Traversal::FilterMap | Traversal::ConcatMap | Traversal::Exists | Traversal::ForAll => {
                4
            }
            Traversal::Find | Traversal::FindMap | Traversal::MaxBy | Traversal::MinBy => 5,
            Traversal::SortUp | Traversal::SortDown => 6,
            Traversal::TakeWhile | Traversal::DropWhile => 7,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Variables are numbered from the outside in, the parameters first.
    Var(usize),
    Const(Value),
    Ctor(CtorId),
    /// A projection or, under a match on its argument, a pattern variable.
    Field(CtorId, usize),
    /// A record with a new value for one field.
    Update(CtorId, usize),
    Prim(Prim),
    Call(FuncId),
    /// A call of the code around a hole, which may come back to the hole.
    Partner(FuncId),
    Apply,
    Recurse,
    If,
    /// Its arguments are the subject and the arms. `None` is the wildcard.
    Match(Rc<[Option<CtorId>]>),
    /// Its arguments are a list, and a body in which this variable is the item.
    Traverse(Traversal, usize),
    /// Its arguments are a list, a body and a start. This variable is the item, and the next is the
    /// accumulator.
    Fold(usize),
    Hole(usize),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub op: Op,
    pub ty: Type,
    pub args: Vec<Rc<Term>>,
    /// In the bits of [`cost`](crate::synth::cost).
    pub cost: u32,
    /// Which of the things that a program is expected to use it does use, one bit for each.
    pub uses: u64,
}

impl Term {
    /// `cost` is that of `op` alone.
    pub fn new(op: Op, ty: Type, cost: u32, args: Vec<Rc<Term>>) -> Rc<Term> {
        Term::using(0, op, ty, cost, args)
    }

    pub fn using(uses: u64, op: Op, ty: Type, cost: u32, args: Vec<Rc<Term>>) -> Rc<Term> {
        Rc::new(Term {
            op,
            ty,
            cost: args.iter().fold(cost, |cost, arg| cost + arg.cost),
            uses: args.iter().fold(uses, |uses, arg| uses | arg.uses),
            args,
        })
    }

    /// A term that is paid for as a whole, as a pattern variable is.
    pub fn at_cost(op: Op, ty: Type, cost: u32, args: Vec<Rc<Term>>) -> Rc<Term> {
        let uses = args.iter().fold(0, |uses, arg| uses | arg.uses);
        Rc::new(Term {
            op,
            ty,
            args,
            cost,
            uses,
        })
    }

    /// Its size, as the automaton counts that of its own programs.
    pub fn size(&self) -> u32 {
        let is_free = |arg: &&Rc<Term>| {
            self.op == Op::Recurse && matches!(arg.op, Op::Var(_) | Op::Field(..))
        };
        match self.op {
            Op::Field(..) => 1,
            _ => {
                1 + self
                    .args
                    .iter()
                    .filter(|arg| !is_free(arg))
                    .map(|arg| arg.size())
                    .sum::<u32>()
            }
        }
    }

    pub fn branches(&self) -> u32 {
        let own = u32::from(matches!(self.op, Op::If | Op::Match(_)));
        own + self.args.iter().map(|arg| arg.branches()).sum::<u32>()
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.op, Op::Const(_))
    }

    pub fn contains(&self, wanted: &impl Fn(&Term) -> bool) -> bool {
        wanted(self) || self.args.iter().any(|arg| arg.contains(wanted))
    }

    pub fn has(&self, part: &Term) -> bool {
        self.contains(&|own| own == part)
    }

    /// The term with `replace` applied to the largest parts for which it gives something.
    pub fn replacing(self: &Rc<Term>, replace: &impl Fn(&Term) -> Option<Rc<Term>>) -> Rc<Term> {
        if let Some(other) = replace(self) {
            return other;
        }
        let args: Vec<Rc<Term>> = self.args.iter().map(|arg| arg.replacing(replace)).collect();
        if args
            .iter()
            .zip(&self.args)
            .all(|(new, old)| Rc::ptr_eq(new, old))
        {
            return self.clone();
        }
        let own = self
            .cost
            .saturating_sub(self.args.iter().map(|arg| arg.cost).sum());
        Term::using(self.uses, self.op.clone(), self.ty, own, args)
    }
}
