//! A faster program in place of the smallest, where that one shows a sign of waste.

use super::cegis::{Settings, Solution};
use super::planner::Planner;
use crate::lang::{Dialect, Expr, ExprKind, FuncId, Ty};
use crate::spec::{ClauseKind, Control, Demands, Growth, Problem};
use crate::verify::Verdict;

/// A faster program may cost twice as much, and this much more.
const EXTRA_COST: u32 = 6;

/// The most calls to `func` that one evaluation makes.
fn calls_per_run(expr: &Expr, func: FuncId) -> usize {
    let count = |part: &Expr| calls_per_run(part, func);
    match &expr.kind {
        ExprKind::Match(subject, arms) => {
            count(subject) + arms.iter().map(|arm| count(&arm.body)).max().unwrap_or(0)
        }
        _ => {
            usize::from(expr.callee() == Some(func))
                + expr.children().into_iter().map(count).sum::<usize>()
        }
    }
}

/// The problem with a demand that would remove the waste, and the rounds that it is
/// worth.
fn stricter(problem: &Problem, found: &Problem) -> Option<(Problem, u32)> {
    let calls = calls_per_run(&found.signature().body, found.target);
    if calls == 0 {
        return None;
    }
    let demanding = |demands| Problem {
        demands,
        ..problem.clone()
    };
    let inputs = problem
        .defs
        .parts(&Ty::tuple(problem.signature().param_types()));
    if !inputs.iter().any(|ty| problem.defs.is_recursive(ty)) {
        // It counts its way to what a comparison may give at once.
        return Some((
            Problem {
                calls: Some(Vec::new()),
                ..problem.clone()
            },
            1,
        ));
    }
    if calls > 1 && found.growth() == Some(Growth::Exponential) {
        return Some((
            demanding(Demands {
                complexity: Some(Growth::Cubic),
                ..problem.demands
            }),
            2,
        ));
    }
    // The order that the precondition gives may show which subtree to enter.
    (calls > 1 && problem.has(ClauseKind::Pre)).then(|| {
        (
            demanding(Demands {
                recurses_once: true,
                ..problem.demands
            }),
            1,
        )
    })
}

/// A program for `problem` whose steps grow more slowly than those of `found`, and that is as sure.
pub fn faster<'a>(
    problem: &Problem,
    found: &Solution,
    settings: Settings<'a>,
    control: &'a Control,
) -> Option<Solution> {
    if Control::is_switched_off("optimise")
        || problem.dialect == Dialect::Mls
        || settings.is_lean
        || problem.demands != Demands::default()
    {
        return None;
    }
    let (stricter, rounds) = stricter(problem, &found.problem)?;
    let max_size = settings.max_size.min(2 * found.cost + EXTRA_COST);
    let settings = Settings {
        max_size,
        is_lean: stricter.demands.recurses_once,
        schedule: super::Schedule::Brief,
        ..settings
    };
    let alternative = Planner::new(&stricter, settings, control)
        .solve(rounds)
        .ok()?;
    let is_proved = |solution: &Solution| matches!(solution.verdict, Verdict::Proved(_));
    let (new, old) = (alternative.problem.growth()?, found.problem.growth()?);
    let is_better =
        new < old && (is_proved(&alternative) || !is_proved(found) || old == Growth::Exponential);
    is_better.then_some(Solution {
        is_minimal: false,
        ..alternative
    })
}
