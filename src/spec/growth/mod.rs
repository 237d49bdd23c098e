//! How a program's steps grow with its input.
//!
//! They are measured on families of inputs. Unless the recursion shows that nothing can be slower,
//! a search then looks for slower families that meet the precondition.

mod bound;

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::Problem;
use super::workload::{Family, Shape};
use crate::lang::{Args, CallGraph, Fault, Machine, Truth};

const SIZES: [u32; 5] = [4, 8, 16, 32, 64];
/// No larger input is tried after one that takes this many steps.
const ENOUGH_STEPS: u64 = 20_000;
/// Twice the input takes a polynomial of degree four no more than this many times as long.
const POLYNOMIAL_FACTOR: u64 = 20;
/// What a small input may take, whatever the one before it took.
const ALLOWANCE: u64 = 10_000;
const PRECONDITION_STEPS: u64 = 100_000;
/// The periodic families that are compared at one size, and the slowest of them that are measured.
const FAMILIES_COMPARED: u64 = 64;
const COMPARED_AT_SIZE: u32 = 8;
const SLOWEST_MEASURED: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Growth {
    Constant,
    Logarithmic,
    Linear,
    Linearithmic,
    Quadratic,
    Cubic,
    Exponential,
}

impl Growth {
    /// Those that a spec may ask for.
    pub const BOUNDS: [Growth; 6] = [
        Growth::Constant,
        Growth::Logarithmic,
        Growth::Linear,
        Growth::Linearithmic,
        Growth::Quadratic,
        Growth::Cubic,
    ];

    pub fn spelling(self) -> &'static str {
        ["1", "log n", "n", "n log n", "n^2", "n^3", "exponential"][self as usize]
    }

    fn of_degree(degree: u32) -> Option<Growth> {
        use Growth::{Constant, Cubic, Linear, Quadratic};
        [Constant, Linear, Quadratic, Cubic]
            .get(degree as usize)
            .copied()
    }

    /// From the steps at three sizes, each twice the last. Differences cancel the constant term.
    fn fitting([small, medium, large]: [u64; 3]) -> Growth {
        if large <= medium {
            return Growth::Constant;
        }
        let percent = match medium.checked_sub(small) {
            Some(first @ 1..) => 100 * (large - medium) / first,
            _ => 100,
        };
        match percent {
            ..150 => Growth::Logarithmic,
            150..212 => Growth::Linear,
            212..280 => Growth::Linearithmic,
            280..550 => Growth::Quadratic,
            _ => Growth::Cubic,
        }
    }
}

struct Meter<'a> {
    problem: &'a Problem,
    /// Makes the inputs, and tests the precondition.
    machine: Machine,
    seen: FxHashSet<Args>,
}

impl Meter<'_> {
    fn valid_input(&mut self, family: Family, size: u32) -> Option<Args> {
        let types = self.problem.tested_types(self.problem.target);
        let args = family.input(&mut self.machine, &types, size);
        let is_valid = self.machine.capped(PRECONDITION_STEPS, |machine| {
            self.problem.meets_pre(machine, &args)
        });
        (is_valid == Ok(Truth::True)).then_some(args)
    }

    /// `None` if the family has too few valid inputs, or is one that has been measured.
    fn measure(&mut self, family: Family) -> Option<Growth> {
        let mut steps: Vec<u64> = Vec::new();
        for size in SIZES {
            let Some(args) = self.valid_input(family, size) else {
                break;
            };
            if steps.is_empty() && !self.seen.insert(args.clone()) {
                break;
            }
            let limit = ALLOWANCE + POLYNOMIAL_FACTOR * steps.last().unwrap_or(&ALLOWANCE);
            match self.machine.count_steps(self.problem.target, &args, limit) {
                Ok(count) => steps.push(count),
                Err(Fault::OutOfSteps(_)) if !steps.is_empty() => return Some(Growth::Exponential),
                Err(_) => break,
            }
            match steps[..] {
                [.., before, last] if last > ENOUGH_STEPS && last > POLYNOMIAL_FACTOR * before => {
                    return Some(Growth::Exponential);
                }
                [_, _, .., last] if last > ENOUGH_STEPS => break,
                _ => {}
            }
        }
        steps.last_chunk().copied().map(Growth::fitting)
    }

    fn worst(&mut self, families: Vec<Family>) -> Option<Growth> {
        let mut worst = None;
        for family in families {
            worst = worst.max(self.measure(family));
            if worst == Some(Growth::Exponential) {
                break;
            }
        }
        worst
    }

    /// The valid periodic families that take the most steps at one small size.
    fn slowest(&mut self, shape: Shape) -> Vec<Family> {
        let target = self.problem.target;
        let mut compared = FxHashSet::default();
        let timed = |seed| {
            let family = Family::periodic(shape, seed);
            let args = self.valid_input(family, COMPARED_AT_SIZE)?;
            compared.insert(args.clone()).then_some(())?;
            match self.machine.count_steps(target, &args, ENOUGH_STEPS) {
                Ok(steps) => Some((steps, family)),
                Err(Fault::OutOfSteps(_)) => Some((u64::MAX, family)),
                Err(_) => None,
            }
        };
        let mut families: Vec<_> = (0..FAMILIES_COMPARED).filter_map(timed).collect();
        families.sort_by_key(|&(steps, _)| Reverse(steps));
        let slowest = families.into_iter().take(SLOWEST_MEASURED);
        slowest.map(|(_, family)| family).collect()
    }

    fn on_shape(&mut self, shape: Shape, bound: Option<Growth>) -> Option<Growth> {
        let types = self.problem.tested_types(self.problem.target);
        let measured = self.worst(Family::all(shape, &types));
        if measured >= bound.or(Some(Growth::Exponential)) {
            return measured;
        }
        let slowest = self.slowest(shape);
        measured.max(self.worst(slowest))
    }
}

impl Problem {
    /// What the recursion of the written target shows that its steps cannot exceed.
    pub(super) fn growth_bound(&self) -> Option<Growth> {
        let graph = CallGraph::new(&self.defs);
        bound::degree(&self.defs, &graph, self.target).and_then(Growth::of_degree)
    }

    /// Of the written target, on trees of the worst shape; but on balanced ones if it is
    /// logarithmic there. `None` if no large input was found that meets the precondition.
    pub(super) fn measured_growth(&self) -> Option<Growth> {
        let mut meter = Meter {
            problem: self,
            machine: self.machine(),
            seen: FxHashSet::default(),
        };
        let bound = self.growth_bound();
        let balanced = meter.on_shape(Shape::Balanced, bound);
        if matches!(balanced, Some(Growth::Logarithmic | Growth::Exponential)) {
            return balanced;
        }
        balanced
            .max(meter.on_shape(Shape::Left, bound))
            .max(meter.on_shape(Shape::Right, bound))
    }

    /// As it is measured, or else as the recursion bounds it.
    pub fn growth(&self) -> Option<Growth> {
        self.measured_growth().or_else(|| self.growth_bound())
    }
}

#[cfg(test)]
mod tests {
    use super::Growth;

    #[test]
    fn each_bound_is_told_from_the_next() {
        let costs: [fn(u64) -> u64; 6] = [
            |_| 0,
            |n| n.ilog2().into(),
            |n| n,
            |n| n * u64::from(n.ilog2()),
            |n| n * n,
            |n| n * n * n,
        ];
        let fitted = costs.map(|cost| Growth::fitting([16, 32, 64].map(|n| 7 + 3 * cost(n))));
        assert_eq!(fitted, Growth::BOUNDS);
    }
}
