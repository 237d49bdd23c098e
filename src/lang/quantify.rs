//! Evaluating `forall` and `exists`. The answer is undecided unless a value settles the quantifier,
//! or all the values that could are accounted for.

use std::collections::VecDeque;

use indexmap::IndexSet;

use super::eval::Frame;
use super::{Definitions, Expr, Fault, Generator, Machine, Quantifier, Truth, Ty, Value, Var};

/// Trying every part of a larger value would take time in the square of its size.
const LARGEST_NEARBY: u32 = 100;
/// How many of the smallest values of a data type are tried.
const SMALLEST_TRIALS: usize = 24;
/// Partial values that one search for a witness looks at.
const MAX_REFINEMENTS: usize = 120;

/// One quantified formula, where it is being evaluated.
#[derive(Clone, Copy)]
pub(super) struct Quantified<'a> {
    pub defs: &'a Definitions,
    pub frame: Frame<'a>,
    pub quantifier: Quantifier,
    pub var: Var,
    pub body: &'a Expr,
}

impl<'a> Quantified<'a> {
    fn ty(&self) -> &'a Ty {
        &self.frame.func.local(self.var).ty
    }

    /// The truth of an instance that settles the whole, which then has the same.
    fn deciding(&self) -> Truth {
        Truth::from(self.quantifier == Quantifier::Exists)
    }

    /// The truth of the whole if no instance settles it.
    fn otherwise(&self) -> Truth {
        Truth::from(self.quantifier == Quantifier::Forall)
    }
}

impl Machine {
    /// Runs `work` with each quantifier that stays undecided answering as if its trials were all
    /// the values.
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
    ) -> Result<Truth, Fault> {
        let formula = Quantified {
            defs,
            frame,
            quantifier,
            var,
            body,
        };
        self.set(frame, var, Value::BOTTOM);
        let is_number = formula.ty().is_int() || formula.ty().con().is_none();
        let mut truth = if is_number {
            self.over_integers(formula)?
        } else {
            self.over_data(formula)?
        };
        if truth == Truth::Undecided && quantifier == Quantifier::Exists {
            truth = self.narrow(formula)?;
        }
        if truth == Truth::Undecided && self.trusts_trials {
            self.assumptions_read += 1;
            return Ok(formula.otherwise());
        }
        Ok(truth)
    }

    /// An instance without a result does not hold.
    fn instance(&mut self, formula: Quantified, value: Value) -> Result<Truth, Fault> {
        if self.check_limits(formula.frame.id).is_err() {
            return Ok(Truth::Undecided);
        }
        self.set(formula.frame, formula.var, value);
        self.verdict_on(|machine| machine.eval(formula.defs, formula.frame, formula.body))
    }

    /// The truth of the formula if its variable ranged over `values` alone.
    fn over(
        &mut self,
        formula: Quantified,
        values: impl IntoIterator<Item = Value>,
    ) -> Result<Truth, Fault> {
        let mut truth = formula.otherwise();
        for value in values {
            match self.instance(formula, value)? {
                Truth::Undecided => truth = Truth::Undecided,
                decided if decided == formula.deciding() => return Ok(decided),
                _ => {}
            }
        }
        Ok(truth)
    }

    /// The parts of the variables in scope that have type `ty`.
    fn nearby(&self, formula: Quantified, ty: &Ty) -> IndexSet<Value> {
        let parts = self.store.parts(self.locals(formula.frame));
        parts
            .into_iter()
            .filter(|&value| {
                self.store.size(value) <= LARGEST_NEARBY
                    && self.store.has_type(formula.defs, value, ty)
            })
            .collect()
    }

    /// Tries the integers at hand, and each gap between them as one partial value. A body that only
    /// compares its variable with those integers is decided on a whole gap.
    fn over_integers(&mut self, formula: Quantified) -> Result<Truth, Fault> {
        if let Some(range) = self.range(formula) {
            let values: Vec<Value> = range.map(|number| self.store.int(number)).collect();
            return self.over(formula, values);
        }
        let mut points = self.nearby(formula, &Ty::int());
        points.insert(self.store.int(0));
        let mut truth = self.over(formula, points.iter().copied())?;
        for gap in gaps(points.iter().filter_map(|point| point.as_small()).collect()) {
            if truth == formula.otherwise() {
                let whole_gap = self.store.between(gap.low, gap.high);
                truth = self.instance(formula, whole_gap)?;
            }
            if truth == Truth::Undecided {
                let member = self.store.int(gap.member());
                if self.instance(formula, member)? == formula.deciding() {
                    truth = formula.deciding();
                }
            }
        }
        Ok(truth)
    }

    fn over_data(&mut self, formula: Quantified) -> Result<Truth, Fault> {
        let smallest =
            self.generator
                .smallest(formula.defs, &mut self.store, formula.ty(), SMALLEST_TRIALS);
        let is_everything =
            Generator::count(formula.defs, formula.ty()) == Some(smallest.len() as u64);
        let mut trials = self.nearby(formula, formula.ty());
        trials.extend(smallest);
        let truth = self.over(formula, trials)?;
        Ok(if truth == formula.deciding() || is_everything {
            truth
        } else {
            Truth::Undecided
        })
    }

    /// Builds a witness one constructor at a time, and drops the partial values that already fail.
    fn narrow(&mut self, formula: Quantified) -> Result<Truth, Fault> {
        let integers = self.nearby(formula, &Ty::int());
        let mut open = VecDeque::from([Value::UNKNOWN]);
        let mut without_witness = Truth::False;
        for _ in 0..MAX_REFINEMENTS {
            let Some(value) = open.pop_front() else {
                return Ok(without_witness);
            };
            match self.instance(formula, value)? {
                Truth::False => continue,
                Truth::True if !self.store.is_partial(value) => return Ok(Truth::True),
                _ => {}
            }
            let shapes = self
                .store
                .refinements(formula.defs, value, formula.ty(), None);
            if shapes.is_empty() {
                // The integers at hand are not all the integers.
                without_witness = Truth::Undecided;
                for numbered in
                    self.store
                        .refinements(formula.defs, value, formula.ty(), Some(&integers))
                {
                    open.push_front(numbered);
                }
            }
            open.extend(shapes);
        }
        Ok(Truth::Undecided)
    }
}

/// The integers from `low` to `high`; a missing end is open.
#[derive(Debug, PartialEq)]
struct Gap {
    low: Option<i64>,
    high: Option<i64>,
}

impl Gap {
    fn member(&self) -> i64 {
        self.low.or(self.high).unwrap_or(0)
    }
}

/// The stretches of integers that are not among `points`.
fn gaps(mut points: Vec<i64>) -> Vec<Gap> {
    points.sort_unstable();
    let mut gaps = Vec::new();
    let mut low = None;
    for point in points {
        if low.is_none_or(|low| low < point) {
            gaps.push(Gap {
                low,
                high: Some(point - 1),
            });
        }
        low = Some(point + 1);
    }
    gaps.push(Gap { low, high: None });
    gaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_and_points_cover_every_integer() {
        let gap = |low, high| Gap { low, high };
        assert_eq!(
            gaps(vec![5, 0, 1]),
            [
                gap(None, Some(-1)),
                gap(Some(2), Some(4)),
                gap(Some(6), None)
            ]
        );
    }
}
