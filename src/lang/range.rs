//! The values that a quantifier's guards leave, as in `forall i. 0 <= i && i < n ==> ...`.
//!
//! Bounds are propagated through the guards, forwards and backwards, as in the HC4 algorithm.

mod interval;

use smallvec::SmallVec;

pub(super) use self::interval::Interval;
use super::quantify::Quantified;
use super::{CtorId, Expr, ExprKind, Head, Machine, Origin, Prim, Quantifier, Value, Var};

/// A range of this length is not worth reading further guards for.
const SHORT_RANGE: i64 = 64;

/// Outside it, no instance of a quantified formula settles the whole.
pub(super) enum Domain {
    Items(Vec<Value>),
    /// All the values of the type, if that is not `int`.
    Integers(Interval),
}

/// The variables of a run of like quantifiers, and the conditions outside which its body is idle.
struct Prefix<'a> {
    vars: SmallVec<[Var; 4]>,
    guards: SmallVec<[&'a Expr; 8]>,
}

impl<'a> Prefix<'a> {
    fn of(formula: Quantified<'a>) -> Prefix<'a> {
        let mut prefix = Prefix {
            vars: SmallVec::from_slice(&[formula.var]),
            guards: SmallVec::new(),
        };
        match formula.quantifier {
            Quantifier::Forall => prefix.add_premises(formula.body),
            Quantifier::Exists => prefix.add_conjuncts(formula.body, true),
        }
        prefix
    }

    fn add_premises(&mut self, body: &'a Expr) {
        if let ExprKind::Quantified(Quantifier::Forall, var, rest) = &body.kind
            && !self.vars.contains(var)
        {
            self.vars.push(*var);
            self.add_premises(rest);
        } else if let ExprKind::Prim(Prim::Implies, args) = &body.kind {
            self.add_conjuncts(&args[0], false);
            self.add_premises(&args[1]);
        } else if let ExprKind::Prim(Prim::Or, args) = &body.kind
            && let ExprKind::Prim(Prim::Not, negated) = &args[0].kind
        {
            self.add_conjuncts(&negated[0], false);
            self.add_premises(&args[1]);
        }
    }

    fn add_conjuncts(&mut self, expr: &'a Expr, enters_exists: bool) {
        if let ExprKind::Prim(Prim::And, args) = &expr.kind {
            self.add_conjuncts(&args[0], enters_exists);
            self.add_conjuncts(&args[1], enters_exists);
        } else if let ExprKind::Quantified(Quantifier::Exists, var, rest) = &expr.kind
            && enters_exists
            && !self.vars.contains(var)
        {
            self.vars.push(*var);
            self.add_conjuncts(rest, true);
        } else {
            self.guards.push(expr);
        }
    }

    fn is_closed(&self, expr: &Expr) -> bool {
        !expr.contains(&|part| part.as_var().is_some_and(|var| self.vars.contains(&var)))
    }

    /// Whether only arithmetic is applied to the variables.
    fn is_arithmetic(&self, expr: &Expr) -> bool {
        if let ExprKind::Prim(prim, args) = &expr.kind
            && prim.is_arithmetic()
        {
            return args.iter().all(|arg| self.is_arithmetic(arg));
        }
        expr.as_var().is_some() || self.is_closed(expr)
    }
}

/// Arithmetic on the variables of a [`Prefix`], which are known by position.
#[derive(PartialEq)]
enum Term {
    Constant(Interval),
    Var(usize),
    Operation(Prim, Box<[Term; 2]>),
}

impl Term {
    fn bounds(&self, vars: &[Interval]) -> Interval {
        match self {
            Term::Constant(interval) => *interval,
            Term::Var(index) => vars[*index],
            Term::Operation(prim, sides) => {
                let [a, b] = sides.each_ref().map(|side| side.bounds(vars));
                match prim {
                    Prim::Add => a + b,
                    Prim::Sub => a - b,
                    Prim::Mul => a * b,
                    Prim::Div | Prim::Mod => a.symmetric(),
                    Prim::Eq
                    | Prim::Ne
                    | Prim::Lt
                    | Prim::Le
                    | Prim::Gt
                    | Prim::Ge
                    | Prim::And
                    | Prim::Or
                    | Prim::Implies
                    | Prim::Not => Interval::ALL,
                }
            }
        }
    }

    fn may_divide_by_zero(&self, vars: &[Interval]) -> bool {
        let Term::Operation(prim, sides) = self else {
            return false;
        };
        matches!(prim, Prim::Div | Prim::Mod) && sides[1].bounds(vars).contains(0)
            || sides.iter().any(|side| side.may_divide_by_zero(vars))
    }

    /// Narrows `vars` to where the term has a value in `wanted`. `None` if it has none.
    fn narrow(&self, wanted: Interval, vars: &mut [Interval]) -> Option<()> {
        let wanted = Some(wanted.meet(self.bounds(vars))).filter(|left| !left.is_empty())?;
        let (prim, [left, right]) = match self {
            Term::Constant(_) => return Some(()),
            Term::Var(index) => {
                vars[*index] = wanted;
                return Some(());
            }
            Term::Operation(prim, sides) => (prim, &**sides),
        };
        let (a, b) = (left.bounds(vars), right.bounds(vars));
        let is_square = matches!(left, Term::Var(_)) && left == right;
        let (a, b) = match prim {
            Prim::Add => (wanted - b, wanted - a),
            Prim::Sub => (wanted + b, a - wanted),
            Prim::Mul if is_square => (wanted.square_roots(), b),
            Prim::Mul => (wanted.cofactors(b), wanted.cofactors(a)),
            Prim::Div => (wanted * b + b.symmetric(), b),
            Prim::Mod if wanted == Interval::between(0, 0) && !a.contains(0) => (a, a.symmetric()),
            _ => (a, b),
        };
        left.narrow(a, vars)?;
        right.narrow(b, vars)
    }
}

/// `left - right` lies in `difference`.
struct Constraint {
    left: Term,
    right: Term,
    difference: Interval,
}

impl Constraint {
    fn may_divide_by_zero(&self, vars: &[Interval]) -> bool {
        self.left.may_divide_by_zero(vars) || self.right.may_divide_by_zero(vars)
    }

    fn narrow(&self, vars: &mut [Interval]) -> Option<()> {
        self.left
            .narrow(self.right.bounds(vars) + self.difference, vars)?;
        self.right
            .narrow(self.left.bounds(vars) - self.difference, vars)
    }
}

/// `None` if the constraints have no solution. A bound may have to pass through each variable.
fn propagate(constraints: &[Constraint], vars: &mut [Interval]) -> Option<()> {
    for _ in 0..vars.len() {
        for constraint in constraints.iter().rev() {
            constraint.narrow(vars)?;
        }
    }
    Some(())
}

impl Machine {
    pub(super) fn domain(&mut self, formula: Quantified) -> Domain {
        let prefix = Prefix::of(formula);
        let mut vars: SmallVec<[Interval; 4]> =
            SmallVec::from_elem(Interval::ALL, prefix.vars.len());
        let mut constraints = Vec::new();
        for guard in &prefix.guards {
            if let Some(items) = self.listed(formula, &prefix, guard) {
                return Domain::Items(items);
            }
            let constraint = formula
                .is_number()
                .then(|| self.constraint(formula, &prefix, guard))
                .flatten();
            // A fault in a guard refutes a `forall`, whatever the later guards say.
            let may_fault = |constraint: &Constraint| constraint.may_divide_by_zero(&vars);
            if formula.quantifier == Quantifier::Forall && constraint.as_ref().is_none_or(may_fault)
            {
                break;
            }
            constraints.extend(constraint);
            if propagate(&constraints, &mut vars).is_none() {
                return Domain::Items(Vec::new());
            }
            if vars[0].members(SHORT_RANGE).is_some() {
                break;
            }
        }
        Domain::Integers(vars[0])
    }

    /// The items of `xs`, if `guard` is `List.mem x xs` for the variable of `formula`.
    fn listed(&mut self, formula: Quantified, prefix: &Prefix, guard: &Expr) -> Option<Vec<Value>> {
        let ExprKind::Call(func, args) = &guard.kind else {
            return None;
        };
        let func = &formula.defs[*func];
        let is_membership = func.origin == Origin::Library
            && func.name == "List.mem"
            && args[0].as_var() == Some(formula.var)
            && prefix.is_closed(&args[1])
            && formula.is_first_order();
        if !is_membership {
            return None;
        }
        let mut rest = self.certain_value(formula, &args[1])?;
        if self.store.is_partial(rest) {
            return None;
        }
        let mut items = Vec::new();
        while let &[item, tail] = self.store.children(rest) {
            items.push(item);
            rest = tail;
        }
        (self.store.head(rest) == Head::Ctor(CtorId::NIL)).then_some(items)
    }

    fn constraint(
        &mut self,
        formula: Quantified,
        prefix: &Prefix,
        guard: &Expr,
    ) -> Option<Constraint> {
        let ExprKind::Prim(prim, args) = &guard.kind else {
            return None;
        };
        let is_number = args[0].ty.is_int() || args[0].ty.con().is_none();
        if !prim.is_comparison() || !is_number || !args.iter().all(|arg| prefix.is_arithmetic(arg))
        {
            return None;
        }
        let difference = match prim {
            Prim::Lt => Interval::at_most(-1),
            Prim::Le => Interval::at_most(0),
            Prim::Gt => Interval::at_least(1),
            Prim::Ge => Interval::at_least(0),
            Prim::Eq => Interval::between(0, 0),
            Prim::Ne => Interval::ALL,
            Prim::Add
            | Prim::Sub
            | Prim::Mul
            | Prim::Div
            | Prim::Mod
            | Prim::And
            | Prim::Or
            | Prim::Implies
            | Prim::Not => return None,
        };
        Some(Constraint {
            left: self.term(formula, prefix, &args[0])?,
            right: self.term(formula, prefix, &args[1])?,
            difference,
        })
    }

    /// `expr` is [arithmetic](Prefix::is_arithmetic).
    fn term(&mut self, formula: Quantified, prefix: &Prefix, expr: &Expr) -> Option<Term> {
        if let Some(index) = prefix
            .vars
            .iter()
            .position(|&var| expr.as_var() == Some(var))
        {
            return Some(Term::Var(index));
        }
        if let ExprKind::Prim(prim, args) = &expr.kind
            && !prefix.is_closed(expr)
        {
            let left = self.term(formula, prefix, &args[0])?;
            let right = self.term(formula, prefix, &args[1])?;
            return Some(Term::Operation(*prim, Box::new([left, right])));
        }
        let value = self.certain_value(formula, expr)?;
        let bounds = self.store.bounds(value);
        let interval = bounds.map_or(Interval::ALL, |ends| {
            Interval::between(*ends.start(), *ends.end())
        });
        matches!(self.store.head(value), Head::Int(_) | Head::Unknown(_))
            .then_some(Term::Constant(interval))
    }

    /// The value of `expr`, unless it faults or might.
    fn certain_value(&mut self, formula: Quantified, expr: &Expr) -> Option<Value> {
        let before = self.skips;
        let outcome = self.eval(formula.defs, formula.frame, expr);
        let has_skipped = std::mem::replace(&mut self.skips, before) != before;
        outcome.ok().filter(|_| !has_skipped)
    }
}
