//! What the checker is given. Nothing in it is trusted.

use super::Statement;
use crate::lang::{Store, Substitution};
use crate::smt::{FunId, Quantifiers, Sym, Term, Theory};
use crate::spec::Fact;

pub struct Proof<'a> {
    /// Where the terms of the steps are stored. The checker reads only their syntax from it.
    pub theory: &'a Theory,
    /// Where the values in the statements are stored.
    pub store: &'a Store,
    /// In order. Each may use only those before it.
    pub steps: Vec<(StepId, &'a Step)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StepId(pub usize);

/// Where a step has a `by`, the checker builds its obligations and derives them from those steps.
#[derive(Clone)]
pub enum Step {
    /// The formula holds for all values of its variables.
    Claim {
        title: String,
        formula: Term,
        induction: Induction,
        cases: Cases,
    },
    /// These functions, which call each other, end on the arguments within `domain`.
    Ends {
        group: Vec<FunId>,
        domain: Term,
        rounds: Vec<Round>,
        by: Vec<StepId>,
    },
    /// They return a value wherever they are shown to end, or everywhere if that is not shown.
    Returns { group: Vec<FunId>, by: Vec<StepId> },
    /// An earlier theorem, at these types and arguments.
    Applies {
        fact: Fact,
        types: Substitution,
        args: Vec<Sym>,
    },
    /// A statement about the problem. `args` has the names that `by` uses for the variables of each
    /// of its goals.
    Concludes {
        statement: Statement,
        args: Vec<Vec<Sym>>,
        by: Vec<StepId>,
    },
}

/// One place in a lexicographic measure. No remaining call may increase it.
#[derive(Clone)]
pub struct Round {
    /// One for each function of the group.
    pub measures: Vec<Measure>,
    /// The calls that decrease it, and that later rounds need not look at.
    pub decreasing: Vec<CallSite>,
}

/// A function by its position in a group, and a call by its position in that function.
pub type CallSite = (usize, usize);

/// A term over a function's parameters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Measure {
    Structure(Term),
    /// The size of two values together, for calls that swap them.
    Both(Term, Term),
    Number(Term),
}

/// The order along which a claim may be assumed for smaller values, all other variables being free.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Induction {
    None,
    /// Lexicographic in these variables, each ordered by "is a part of".
    Structural(Vec<Term>),
    /// An integer that is at least zero and gets smaller.
    Measure(Term),
    /// From the `measured` arguments of this call to those of the calls that it makes to itself.
    Recursion {
        call: Term,
        measured: Vec<usize>,
    },
}

#[derive(Clone)]
pub enum Cases {
    /// These instances contradict the negation of the claim.
    Closed(Vec<Instance>, Quantifiers),
    /// For each constructor of the variable's type, new variables for its fields.
    ByConstructor(Term, Vec<(Vec<Term>, Cases)>),
    /// Where the condition holds, and where it does not.
    ByCondition(Term, Box<[Cases; 2]>),
}

/// A true formula, named by where it comes from.
#[derive(Clone)]
pub enum Instance {
    /// The equation of this call's function, at its arguments.
    Definition(Term),
    /// An earlier step, with terms for its variables.
    Lemma(StepId, Vec<(Term, Term)>),
    /// The claim itself with terms for its variables, if those come earlier in the induction.
    Hypothesis(Vec<(Term, Term)>),
    /// If the `forall` is false, it is false at this new variable.
    Witness { formula: Term, var: Term },
    /// If the `forall` is true, it is true at this term.
    Specialisation { formula: Term, term: Term },
}
