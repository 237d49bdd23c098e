//! OCaml's richer patterns, in place of the plain matches that the search builds: a match on a pair,
//! guards, and or-patterns.

use super::tidy::{merge, overlap, prune};
use crate::lang::{Arm, CtorId, Expr, ExprKind, FuncId, Local, Pattern, Var};

pub fn use_rich_patterns(body: &mut Expr, locals: &[Local], itself: FuncId) {
    let is_match = |expr: &Expr| expr.as_conditional().is_none() && expr.as_binding().is_none();
    body.rewrite(&mut |expr| {
        if let Some(paired) = Some(&*expr)
            .filter(|expr| is_match(expr))
            .and_then(on_a_pair)
        {
            *expr = paired;
        }
    });
    body.rewrite(&mut |expr| {
        if is_match(expr)
            && let ExprKind::Match(_, arms) = &mut expr.kind
        {
            add_guards(arms, itself);
            join_alike(arms, locals);
        }
    });
}

/// The subject and the arms, if the expression is a match on a variable.
fn on_variable(expr: &Expr) -> Option<(&Expr, &[Arm])> {
    match &expr.kind {
        ExprKind::Match(subject, arms)
            if subject.as_var().is_some()
                && !subject.ty.is_bool()
                && expr.as_binding().is_none() =>
        {
            Some((subject, arms))
        }
        _ => None,
    }
}

/// `match (a, b) with`, where the arms of a match on `a` go straight on to match on `b`.
fn on_a_pair(expr: &Expr) -> Option<Expr> {
    let (first, outer) = on_variable(expr)?;
    let second = outer.iter().find_map(|arm| on_variable(&arm.body))?.0;
    let mut arms = Vec::new();
    for (index, arm) in outer.iter().enumerate() {
        if second
            .as_var()
            .is_some_and(|var| arm.pattern.vars().contains(&var))
        {
            return None;
        }
        let whole = [Arm::new(Pattern::Any, arm.body.clone())];
        let inner = on_variable(&arm.body)
            .filter(|(subject, _)| *subject == second)
            .map_or(&whole[..], |(_, arms)| arms);
        for inner in inner {
            let mut own = prune(arm.pattern.clone(), &inner.body);
            // The arms above have taken every other case.
            if index + 1 == outer.len() && own.vars().is_empty() {
                own = Pattern::Any;
            }
            let both = Pattern::Ctor(CtorId::TUPLE, vec![own, inner.pattern.clone()]);
            arms.push(Arm::new(prune(both, &inner.body), inner.body.clone()));
        }
    }
    let subject = Expr::tuple(vec![first.clone(), second.clone()]);
    let arms = merge(&subject, arms);
    Some(Expr::matching(subject, arms))
}

/// `p -> if c then a else b` as `p when c -> a`, where the wildcard that follows gives `b`.
fn add_guards(arms: &mut [Arm], itself: FuncId) {
    let Some((last, others)) = arms
        .split_last_mut()
        .filter(|(last, _)| last.pattern == Pattern::Any)
    else {
        return;
    };
    for index in 0..others.len() {
        let is_apart = others[index + 1..]
            .iter()
            .all(|later| !overlap(&others[index].pattern, &later.pattern));
        let Some((condition, then, otherwise)) = others[index].body.as_conditional() else {
            continue;
        };
        if is_apart
            && *otherwise == last.body
            && !condition.contains(&|part| part.callee() == Some(itself))
        {
            others[index] = Arm {
                pattern: others[index].pattern.clone(),
                guard: Some(condition.clone()),
                body: then.clone(),
            };
        }
    }
}

/// Makes one arm of neighbours that differ only in their patterns and the names in those.
fn join_alike(arms: &mut Vec<Arm>, locals: &[Local]) {
    for index in (1..arms.len()).rev() {
        if let Some(pattern) = as_alternative(&arms[index - 1], &arms[index], locals) {
            let later = if let Pattern::Or(options) = pattern {
                options
            } else {
                vec![pattern]
            };
            arms.remove(index);
            arms[index - 1].pattern =
                Pattern::Or([vec![arms[index - 1].pattern.clone()], later].concat());
        }
    }
}

/// The pattern of `second` with the variables of `first`, if the two arms are then the same.
fn as_alternative(first: &Arm, second: &Arm, locals: &[Local]) -> Option<Pattern> {
    let types = |arm: &Arm| {
        arm.pattern
            .vars()
            .iter()
            .map(|var| locals[var.index()].ty.clone())
            .collect::<Vec<_>>()
    };
    if second.pattern == Pattern::Any
        || first.guard.is_some()
        || second.guard.is_some()
        || types(first) != types(second)
    {
        return None;
    }
    let pairs: Vec<(Var, Var)> = second
        .pattern
        .vars()
        .into_iter()
        .zip(first.pattern.vars())
        .collect();
    let rename = |var: &mut Var| {
        *var = pairs
            .iter()
            .find(|(from, _)| from == var)
            .map_or(*var, |&(_, to)| to)
    };
    let mut renamed = second.clone();
    renamed.body.rewrite(&mut |expr| {
        if let ExprKind::Var(var) = &mut expr.kind {
            rename(var);
        }
    });
    rename_in(&mut renamed.pattern, &rename);
    (renamed.body == first.body).then_some(renamed.pattern)
}

fn rename_in(pattern: &mut Pattern, rename: &impl Fn(&mut Var)) {
    if let Pattern::Bind(var, _) = pattern {
        rename(var);
    }
    for inner in pattern.children_mut() {
        rename_in(inner, rename);
    }
}
