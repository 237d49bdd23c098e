//! Rewrites that keep a match's meaning and make it read as if handwritten.

use crate::lang::{Arm, CtorId, Dialect, Expr, ExprKind, Pattern, Prim, Ty, Var};
use crate::spec::Problem;

/// The arms are exhaustive, and only the last can overlap another.
pub fn tidy_match(problem: &Problem, subject: Expr, arms: Vec<Arm>) -> Expr {
    if subject.ty.is_bool()
        && let [first, second] = &arms[..]
    {
        let (then, otherwise) = if matches!(first.pattern, Pattern::Ctor(CtorId::TRUE, _)) {
            (first, second)
        } else {
            (second, first)
        };
        return conditional(problem, subject, then.body.clone(), otherwise.body.clone());
    }
    let arms = merge(&subject, arms);
    let arms = if problem.dialect == Dialect::Ocaml {
        merge(&subject, arms.into_iter().flat_map(nest).collect())
    } else {
        arms
    };
    Expr::matching(subject, arms)
}

/// Replaces the arms that give the same by one wildcard at the end, if no other arm would take
/// their cases.
pub(super) fn merge(subject: &Expr, mut arms: Vec<Arm>) -> Vec<Arm> {
    let gives = |arm: &Arm, body: &Expr| {
        let is_subject = matches!(arm.pattern, Pattern::Ctor(ctor, ref fields) if fields.is_empty() && arm.body.is_ctor(ctor));
        arm.pattern.vars().is_empty()
            && (arm.body == *body || is_subject && subject.as_var().is_some() && body == subject)
    };
    let is_common = |body: &&Expr| {
        let shared: Vec<usize> = (0..arms.len())
            .filter(|&index| gives(&arms[index], body))
            .collect();
        let is_apart = |&index: &usize| {
            arms[index..]
                .iter()
                .all(|later| gives(later, body) || !overlap(&arms[index].pattern, &later.pattern))
        };
        (2..arms.len()).contains(&shared.len()) && shared.iter().all(is_apart)
    };
    if let Some(common) = arms.iter().map(|arm| &arm.body).find(is_common).cloned() {
        arms.retain(|arm| !gives(arm, &common));
        arms.push(Arm::new(Pattern::Any, common));
    }
    arms
}

pub(super) fn overlap(a: &Pattern, b: &Pattern) -> bool {
    match (a, b) {
        (Pattern::Bind(_, inner), other) | (other, Pattern::Bind(_, inner)) => {
            overlap(inner, other)
        }
        (Pattern::Ctor(left, these), Pattern::Ctor(right, those)) => {
            left == right && these.iter().zip(those).all(|(a, b)| overlap(a, b))
        }
        _ => true,
    }
}

/// A `let`, unless its variable serves only as the subject of the match that follows.
pub fn tidy_binding(pattern: Pattern, value: Expr, mut body: Expr) -> Expr {
    if let Some(var) = pattern.as_var()
        && let ExprKind::Match(subject, arms) = &mut body.kind
        && subject.as_var() == Some(var)
        && arms.iter().all(|arm| !arm.body.uses(var))
    {
        **subject = value;
        return body;
    }
    if pattern == Pattern::Any {
        body
    } else {
        Expr::binding(pattern, value, body)
    }
}

fn conditional(problem: &Problem, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    let prim = |prim, args| Expr::new(ExprKind::Prim(prim, args), Ty::bool());
    let truth = |expr: &Expr| {
        [CtorId::FALSE, CtorId::TRUE]
            .iter()
            .position(|&ctor| expr.is_ctor(ctor))
            .map(|index| index == 1)
    };
    match (truth(&then), truth(&otherwise)) {
        _ if problem.dialect == Dialect::Mls => Expr::conditional(condition, then, otherwise),
        (Some(true), Some(false)) => condition,
        (Some(false), Some(true)) => prim(Prim::Not, vec![condition]),
        (Some(true), _) => connected(Prim::Or, condition, otherwise),
        (_, Some(false)) => connected(Prim::And, condition, then),
        (Some(false), _) => prim(Prim::And, vec![prim(Prim::Not, vec![condition]), otherwise]),
        // The opposite comparison may not be among the components that the user has listed.
        (_, Some(true)) if problem.chooses_components => {
            connected(Prim::Or, condition.negated(), then)
        }
        _ => Expr::conditional(condition, then, otherwise),
    }
}

/// `a && b && c` groups to the right, so that it needs no parentheses.
fn connected(connective: Prim, first: Expr, second: Expr) -> Expr {
    let sides = match first.kind {
        ExprKind::Prim(prim, mut sides) if prim == connective => {
            let middle = sides.remove(1);
            vec![sides.remove(0), connected(connective, middle, second)]
        }
        _ => vec![first, second],
    };
    Expr::new(ExprKind::Prim(connective, sides), Ty::bool())
}

/// Turns an arm that at once matches on one of its own variables into arms with deeper patterns.
fn nest(outer: Arm) -> Vec<Arm> {
    let ExprKind::Match(subject, arms) = &outer.body.kind else {
        return vec![outer];
    };
    if outer.body.as_binding().is_some() {
        return vec![outer];
    }
    let Some(var) = subject
        .as_var()
        .filter(|var| !subject.ty.is_bool() && outer.pattern.vars().contains(var))
    else {
        return vec![outer];
    };
    let deeper = |(index, arm): (usize, &Arm)| {
        let is_the_rest = index + 1 == arms.len() && arm.pattern.vars().is_empty();
        let mut pattern = outer.pattern.clone();
        refine(
            &mut pattern,
            var,
            if is_the_rest {
                &Pattern::Any
            } else {
                &arm.pattern
            },
        );
        Arm::new(prune(pattern, &arm.body), arm.body.clone())
    };
    arms.iter().enumerate().map(deeper).collect()
}

fn refine(pattern: &mut Pattern, var: Var, inner: &Pattern) {
    if pattern.as_var() == Some(var) {
        *pattern = Pattern::Bind(var, Box::new(inner.clone()));
    } else {
        pattern
            .children_mut()
            .iter_mut()
            .for_each(|child| refine(child, var, inner));
    }
}

/// The pattern without the variables that `body` does not use.
pub fn prune(pattern: Pattern, body: &Expr) -> Pattern {
    match pattern {
        Pattern::Bind(var, inner) if body.uses(var) => {
            Pattern::Bind(var, Box::new(prune(*inner, body)))
        }
        Pattern::Bind(_, inner) => prune(*inner, body),
        Pattern::Ctor(ctor, items) => {
            let items: Vec<Pattern> = items.into_iter().map(|item| prune(item, body)).collect();
            if ctor.is_product() && items.iter().all(|item| *item == Pattern::Any) {
                Pattern::Any
            } else {
                Pattern::Ctor(ctor, items)
            }
        }
        other => other,
    }
}
