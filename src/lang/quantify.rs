//! Evaluating `forall` and `exists`. The answer is unknown unless a value settles the quantifier,
//! or all the values that could are accounted for.

use std::collections::VecDeque;

use indexmap::IndexSet;

use super::eval::Frame;
use super::{Definitions, Expr, ExprKind, Fault, Generator, Machine, Prim, Quantifier, Ty, Value, Var};

/// How many of the smallest values of a data type are tried.
const SMALLEST_TRIALS: usize = 24;
const MAX_RANGE: i64 = 1_000;
const MAX_REFINEMENTS: usize = 120;

/// A quantified variable, or zero.
type Node = Option<Var>;

/// `left - right <= slack`.
struct Difference {
    left: Node,
    right: Node,
    slack: i64,
}

impl Machine {
    /// Runs `work` with each quantifier that stays unknown answering as if its trials were all the values.
    pub fn guess<T>(&mut self, work: impl FnOnce(&mut Machine) -> T) -> T {
        self.trusts_trials = true;
        let outcome = work(self);
        self.trusts_trials = false;
        outcome
    }

    #[inline(never)]
    pub(super) fn quantify(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        quantifier: Quantifier,
        var: Var,
        body: &Expr,
    ) -> Result<Value, Fault> {
        let (is_exists, ty) = (quantifier == Quantifier::Exists, &frame.func.local(var).ty);
        let (deciding, otherwise) = (Value::bool(is_exists), Value::bool(!is_exists));
        self.set(frame, var, Value::BOTTOM);
        let range = ty.is_int().then(|| self.range(defs, frame, quantifier, var, body)).flatten();
        let (trials, mut complete) = range.map_or_else(|| self.trials(defs, frame, ty), |range| (range, true));
        for trial in trials {
            let outcome = self.instance(defs, frame, var, trial, body)?;
            if outcome == deciding {
                return Ok(deciding);
            }
            complete &= !self.store.is_unknown(outcome);
        }
        let outcome = match (complete, is_exists) {
            (true, _) => otherwise,
            (false, true) => self.narrow(defs, frame, var, body)?,
            (false, false) => Value::UNKNOWN,
        };
        if outcome == Value::UNKNOWN && self.trusts_trials {
            self.assumptions_read += 1;
            return Ok(otherwise);
        }
        Ok(outcome)
    }

    /// An instance without a result does not hold.
    fn instance(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        var: Var,
        value: Value,
        body: &Expr,
    ) -> Result<Value, Fault> {
        if self.is_out_of_steps() {
            return Ok(Value::UNKNOWN);
        }
        self.set(frame, var, value);
        match self.eval(defs, frame, body) {
            Err(fault) if fault.is_definite() => Ok(Value::FALSE),
            outcome => outcome,
        }
    }

    /// The parts of the variables in scope that have type `ty`.
    fn nearby(&self, defs: &Definitions, frame: Frame, ty: &Ty) -> IndexSet<Value> {
        let mut parts = IndexSet::default();
        self.locals(frame).iter().for_each(|&value| self.store.collect_parts(value, &mut parts));
        parts.into_iter().filter(|&value| self.store.has_type(defs, value, ty)).collect()
    }

    /// Values worth trying for a quantified variable, and whether they are all that there are.
    fn trials(&mut self, defs: &Definitions, frame: Frame, ty: &Ty) -> (Vec<Value>, bool) {
        let mut trials: Vec<Value> = self.nearby(defs, frame, ty).into_iter().collect();
        if ty.is_int() || ty.con().is_none() {
            let numbers = || trials.iter().filter_map(|value| value.as_small()).chain([0]);
            let (low, high) = (numbers().min().unwrap_or(0), numbers().max().unwrap_or(0));
            trials.extend([0, low - 1, high + 1].map(|number| self.store.int(number)));
            return (trials, false);
        }
        let smallest = self.generator.smallest(defs, &mut self.store, ty, SMALLEST_TRIALS);
        let complete = smallest.len() < SMALLEST_TRIALS && Generator::is_finite(defs, ty);
        trials.extend(smallest);
        (trials, complete)
    }

    /// Builds a witness one constructor at a time, and drops the partial values that already fail.
    fn narrow(&mut self, defs: &Definitions, frame: Frame, var: Var, body: &Expr) -> Result<Value, Fault> {
        let (ty, atoms) = (&frame.func.local(var).ty, self.nearby(defs, frame, &Ty::int()));
        let (mut open, mut without_witness) = (VecDeque::from([Value::UNKNOWN]), Value::FALSE);
        for _ in 0..MAX_REFINEMENTS {
            let Some(value) = open.pop_front() else { return Ok(without_witness) };
            match self.instance(defs, frame, var, value, body)? {
                Value::FALSE => continue,
                Value::TRUE if !self.store.is_partial(value) => return Ok(Value::TRUE),
                _ => {}
            }
            let shapes = self.store.refinements(defs, value, ty, None);
            if shapes.is_empty() {
                // The integers at hand are not all the integers.
                without_witness = Value::UNKNOWN;
                self.store
                    .refinements(defs, value, ty, Some(&atoms))
                    .into_iter()
                    .for_each(|next| open.push_front(next));
            }
            open.extend(shapes);
        }
        Ok(Value::UNKNOWN)
    }

    /// The integers that the comparisons at the start of `body` leave for `var`, if they are few.
    fn range(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        quantifier: Quantifier,
        var: Var,
        mut body: &Expr,
    ) -> Option<Vec<Value>> {
        let (mut bound, mut guards) = (vec![var], Vec::new());
        loop {
            body = match (&body.kind, quantifier) {
                (ExprKind::Quantified(inner, var, rest), _) if *inner == quantifier => {
                    bound.push(*var);
                    rest
                }
                (ExprKind::Prim(Prim::Implies, args), Quantifier::Forall)
                | (ExprKind::Prim(Prim::And, args), Quantifier::Exists) => {
                    conjuncts(&args[0], &mut guards);
                    &args[1]
                }
                _ => break,
            };
        }
        guards.extend((quantifier == Quantifier::Exists).then_some(body));
        // A guard of another kind might fault outside the range, so those after it do not count.
        let differences: Vec<Difference> =
            guards.into_iter().map_while(|guard| self.differences(defs, frame, &bound, guard)).flatten().collect();
        let high = greatest(&differences, Some(var), None, bound.len().min(4))?;
        let low = -greatest(&differences, None, Some(var), bound.len().min(4))?;
        (high - low < MAX_RANGE).then(|| (low..=high).map(|number| self.store.int(number)).collect())
    }

    fn differences(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        bound: &[Var],
        guard: &Expr,
    ) -> Option<Vec<Difference>> {
        let ExprKind::Prim(prim, args) = &guard.kind else { return None };
        prim.is_comparison().then_some(())?;
        let (a, b) = (self.offset(defs, frame, bound, &args[0])?, self.offset(defs, frame, bound, &args[1])?);
        let at_most =
            |(left, a): (Node, i64), (right, b): (Node, i64), gap| Difference { left, right, slack: b - a - gap };
        Some(match prim {
            Prim::Lt => vec![at_most(a, b, 1)],
            Prim::Le => vec![at_most(a, b, 0)],
            Prim::Gt => vec![at_most(b, a, 1)],
            Prim::Ge => vec![at_most(b, a, 0)],
            Prim::Eq => vec![at_most(a, b, 0), at_most(b, a, 0)],
            _ => Vec::new(),
        })
    }

    /// `expr` as a constant, added to at most one of the `bound` variables.
    fn offset(&mut self, defs: &Definitions, frame: Frame, bound: &[Var], expr: &Expr) -> Option<(Node, i64)> {
        if bound.iter().all(|&var| !expr.uses(var)) {
            return Some((None, self.eval(defs, frame, expr).ok()?.as_small()?));
        }
        let ExprKind::Prim(prim, args) = &expr.kind else { return Some((Some(expr.as_var()?), 0)) };
        let left = self.offset(defs, frame, bound, &args[0])?;
        match (prim, left, self.offset(defs, frame, bound, args.get(1)?)?) {
            (Prim::Add, (node, a), (None, b)) | (Prim::Add, (None, a), (node, b)) => Some((node, a + b)),
            (Prim::Sub, (node, a), (None, b)) => Some((node, a - b)),
            _ => None,
        }
    }
}

fn conjuncts<'a>(expr: &'a Expr, found: &mut Vec<&'a Expr>) {
    match &expr.kind {
        ExprKind::Prim(Prim::And, args) => args.iter().for_each(|arg| conjuncts(arg, found)),
        _ => found.push(expr),
    }
}

/// The most that `left - right` can be, by a chain of at most `length` differences.
fn greatest(differences: &[Difference], left: Node, right: Node, length: usize) -> Option<i64> {
    if left == right {
        return Some(0);
    }
    let through =
        |first: &Difference| Some(first.slack + greatest(differences, first.right, right, length.checked_sub(1)?)?);
    differences.iter().filter(|first| first.left == left).filter_map(through).min()
}
