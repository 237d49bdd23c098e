//! How a program's steps grow with its input. It is a measurement, not a proof.

use rustc_hash::FxHashSet;

use super::Problem;
use super::workload::{Family, Shape};
use crate::lang::{Args, Fault, Machine, Truth};

const SIZES: [u32; 5] = [4, 8, 16, 32, 64];
/// No larger input is tried after one that takes this many steps.
const ENOUGH_STEPS: u64 = 20_000;
/// Twice the input takes a polynomial of degree four no more than this many times as long.
const POLYNOMIAL_FACTOR: u64 = 20;
/// What a small input may take, whatever the one before it took.
const ALLOWANCE: u64 = 10_000;
const PRECONDITION_STEPS: u64 = 100_000;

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
    /// `None` if the family has too few valid inputs, or is one that has been measured.
    fn measure(&mut self, family: Family) -> Option<Growth> {
        let mut steps: Vec<u64> = Vec::new();
        for size in SIZES {
            let args = family.input(
                &mut self.machine,
                &self.problem.tested_types(self.problem.target),
                size,
            );
            let is_valid = self.machine.capped(PRECONDITION_STEPS, |machine| {
                self.problem.meets_pre(machine, &args)
            });
            if is_valid != Ok(Truth::True) || steps.is_empty() && !self.seen.insert(args.clone()) {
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

    fn worst(&mut self, shape: Shape) -> Option<Growth> {
        let mut worst = None;
        for family in Family::all(shape, &self.problem.tested_types(self.problem.target)) {
            worst = worst.max(self.measure(family));
            if worst == Some(Growth::Exponential) {
                break;
            }
        }
        worst
    }
}

impl Problem {
    /// Of the written target, on trees of the worst shape; but on balanced ones if it is
    /// logarithmic there. `None` if no large input was found that meets the precondition.
    pub fn growth(&self) -> Option<Growth> {
        let mut meter = Meter {
            problem: self,
            machine: self.machine(),
            seen: FxHashSet::default(),
        };
        let balanced = meter.worst(Shape::Balanced);
        if matches!(balanced, Some(Growth::Logarithmic | Growth::Exponential)) {
            return balanced;
        }
        balanced
            .max(meter.worst(Shape::Left))
            .max(meter.worst(Shape::Right))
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
