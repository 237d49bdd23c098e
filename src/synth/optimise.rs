//! A faster program in place of the smallest: one that is calculated from it, or else searched for.
//! Their measured growth decides between them.

use super::cegis::{Settings, Solution};
use super::helpers::transform::{as_source, derivations};
use super::planner::Planner;
use super::search::Request;
use crate::lang::{Dialect, Expr, ExprKind, FuncId, Ty};
use crate::spec::{ClauseKind, Control, Demands, Growth, Problem};
use crate::verify::{Verdict, Verifier};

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
    let settings = Settings {
        max_size: settings.max_size.min(2 * found.cost + EXTRA_COST),
        ..settings
    };
    let is_proved = |solution: &Solution| matches!(solution.verdict, Verdict::Proved(_));
    let is_better = |alternative: &Solution| {
        let growths = alternative.problem.growth().zip(found.problem.growth());
        growths.is_some_and(|(new, old)| {
            new < old && (is_proved(alternative) || !is_proved(found) || old == Growth::Exponential)
        })
    };
    let searched = || {
        let (stricter, rounds) = stricter(problem, &found.problem)?;
        let settings = Settings {
            is_lean: stricter.demands.recurses_once,
            schedule: super::Schedule::Brief,
            ..settings
        };
        let alternative = Planner::new(&stricter, settings, control).solve(rounds);
        alternative.ok().filter(is_better)
    };
    if let Some((solution, reasons)) = calculated(problem, &found.problem, settings, control)
        && is_better(&solution)
    {
        reasons
            .into_iter()
            .for_each(|reason| control.tell(|| reason));
        return Some(solution);
    }
    searched().map(|alternative| Solution {
        is_minimal: false,
        ..alternative
    })
}

/// A linear program that follows from the one that was found, if that is slower.
fn calculated(
    problem: &Problem,
    found: &Problem,
    settings: Settings,
    control: &Control,
) -> Option<(Solution, Vec<String>)> {
    let recurses = calls_per_run(&found.signature().body, found.target) > 0;
    let (mut linear, source) = recurses.then(|| as_source(problem, found))?;
    linear.demands.complexity = Some(Growth::Linear);
    let mut derivation = derivations(&linear, &source, false).into_iter().next()?;
    derivation.problem.demands = problem.demands;
    (found.growth()? > Growth::Linear).then_some(())?;
    let request = Request {
        problem: problem.clone(),
        settings,
        control,
    };
    let mut verifier = Verifier::new(problem, control);
    verifier.certifies = settings.certifies;
    derivation.checked(&request, &mut verifier).ok()?
}
