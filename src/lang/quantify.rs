//! Evaluating `forall` and `exists`. The answer is undecided unless a value settles the quantifier,
//! or all the values that could are accounted for.

mod complement;

use std::collections::VecDeque;

use indexmap::IndexSet;

use self::complement::{complement, gaps};
use super::eval::Frame;
use super::range::{Domain, Interval};
use super::{
    Args, CtorId, Definitions, Expr, Fault, Generator, Machine, Quantifier, Truth, Ty, Value, Var,
};

/// A longer range would use up the steps of a test.
const MAX_RANGE: i64 = 1_000;
/// How many members of an endless gap are tried, besides one for each part of a value in scope.
const GAP_TRIALS: usize = 8;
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

    /// A type variable is represented by the integers.
    pub fn is_number(&self) -> bool {
        self.ty().is_int() || self.ty().con().is_none()
    }

    pub fn is_first_order(&self) -> bool {
        self.ty().is_int() || !self.defs.parts(self.ty()).iter().any(Ty::is_function)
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
        let ty = formula.ty();
        let mut truth = match self.domain(formula) {
            Domain::Items(items) => self.over(formula, items)?,
            Domain::Integers(range) if formula.is_number() => self.over_integers(formula, range)?,
            Domain::Integers(_) if ty.is_char() => {
                self.over_integers(formula, Interval::between(0, u8::MAX.into()))?
            }
            Domain::Integers(_) => self.over_data(formula)?,
        };
        if truth == Truth::Undecided && self.trusts_trials && self.check_limits(frame.id).is_ok() {
            self.assumptions_read += 1;
            truth = formula.otherwise();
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

    /// The value of the variable's type that an integer stands for.
    fn numbered(&mut self, formula: Quantified, number: Value) -> Value {
        if formula.ty().is_char() {
            self.store.ctor(CtorId::CHAR, &[number])
        } else {
            number
        }
    }

    fn over_numbers(
        &mut self,
        formula: Quantified,
        numbers: impl Iterator<Item = i64>,
    ) -> Result<Truth, Fault> {
        let value = |number| {
            let number = self.store.int(number);
            self.numbered(formula, number)
        };
        let values: Vec<Value> = numbers.map(value).collect();
        self.over(formula, values)
    }

    /// Tries the integers at hand, and each gap between them as one partial value. A body that only
    /// compares its variable with those integers is decided on a whole gap.
    fn over_integers(&mut self, formula: Quantified, range: Interval) -> Result<Truth, Fault> {
        if let Some(members) = range.members(MAX_RANGE).filter(|_| !formula.ty().is_char()) {
            return self.over_numbers(formula, members);
        }
        let mut points = self.nearby(formula, &Ty::int());
        let simplest = self.store.int(range.simplest());
        points.insert(simplest);
        points.retain(|point| match point.as_small() {
            Some(number) => range.contains(number),
            None => !formula.ty().is_char(),
        });
        let values: Vec<Value> = points
            .iter()
            .map(|&point| self.numbered(formula, point))
            .collect();
        let mut truth = self.over(formula, values)?;
        let trials = if truth == Truth::Undecided {
            1
        } else {
            GAP_TRIALS
                + self
                    .store
                    .parts(self.locals(formula.frame))
                    .len()
                    .min(LARGEST_NEARBY as usize)
        };
        let mut gaps = gaps(
            range,
            points.iter().filter_map(|point| point.as_small()).collect(),
        );
        // If an endless gap stays undecided, the others need not be tried in full.
        gaps.sort_by_key(|gap| gap.members(MAX_RANGE).is_some());
        for gap in gaps {
            if truth == formula.deciding() {
                break;
            } else if truth == formula.otherwise() {
                truth = self.over_gap(formula, gap, trials)?;
            } else if self.over_start(formula, gap, trials)?.0 == formula.deciding() {
                truth = formula.deciding();
            }
        }
        Ok(truth)
    }

    fn over_gap(
        &mut self,
        formula: Quantified,
        gap: Interval,
        trials: usize,
    ) -> Result<Truth, Fault> {
        let at_once = self.over_gap_at_once(formula, gap)?;
        if at_once != Truth::Undecided {
            return Ok(at_once);
        }
        if let Some(members) = gap.members(MAX_RANGE) {
            return self.over_numbers(formula, members);
        }
        // A bound such as a length may lie a little way into the gap.
        let (start, rest) = self.over_start(formula, gap, trials)?;
        if start == formula.otherwise() {
            self.over_gap_at_once(formula, rest)
        } else {
            Ok(start)
        }
    }

    fn over_gap_at_once(&mut self, formula: Quantified, gap: Interval) -> Result<Truth, Fault> {
        if gap.is_empty() {
            return Ok(formula.otherwise());
        }
        let whole = self.store.between(gap.low(), gap.high());
        let whole = self.numbered(formula, whole);
        self.instance(formula, whole)
    }

    /// Tries the `count` members of `gap` that are nearest to zero, and also gives the rest of it.
    /// Zero is not inside a gap.
    fn over_start(
        &mut self,
        formula: Quantified,
        gap: Interval,
        count: usize,
    ) -> Result<(Truth, Interval), Fault> {
        let first = gap.simplest();
        let (step, rest) = if first < 0 {
            (-1, Interval::at_most(first - count as i64))
        } else {
            (1, Interval::at_least(first + count as i64))
        };
        let members = (0..count as i64).map(|distance| first + step * distance);
        let truth = self.over_numbers(formula, members.filter(|&number| gap.contains(number)))?;
        Ok((truth, gap.meet(rest)))
    }

    fn over_data(&mut self, formula: Quantified) -> Result<Truth, Fault> {
        let smallest =
            self.generator
                .smallest(formula.defs, &mut self.store, formula.ty(), SMALLEST_TRIALS);
        if Generator::count(formula.defs, formula.ty()) == Some(smallest.len() as u64) {
            return self.over(formula, smallest);
        }
        let mut trials = self.nearby(formula, formula.ty());
        let nearby: Vec<Args> = trials
            .iter()
            .map(|&value| Args::from_slice(&[value]))
            .collect();
        trials.extend(smallest);
        let truth = self.over(formula, trials)?;
        if truth == formula.deciding()
            || truth == formula.otherwise() && self.is_idle_outside(formula, &nearby)
        {
            Ok(truth)
        } else if formula.quantifier == Quantifier::Exists {
            self.narrow(formula)
        } else {
            Ok(Truth::Undecided)
        }
    }

    /// Whether it is certain that no other value than those of `rows` settles the formula.
    fn is_idle_outside(&mut self, formula: Quantified, rows: &[Args]) -> bool {
        let types = std::slice::from_ref(formula.ty());
        formula.is_first_order()
            && complement(formula.defs, &mut self.store, rows, types)
                .into_iter()
                .all(|row| self.instance(formula, row[0]) == Ok(formula.otherwise()))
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
