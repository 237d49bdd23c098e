//! What counts against a patch beyond its size: the signs that it is a detour, and not what its author meant.

use super::outline::{Outline, Site};
use super::site::Patch;
use super::templates::Templates;
use crate::lang::{CtorId, Expr, ExprKind, Prim, Var};

/// What it costs to leave a variable unused or an operator without effect. Its author meant it for
/// something.
const IDLE: u32 = 3;
/// What it costs to put some other computation in the place of a recursive call, and what it costs
/// where examples alone speak for that.
const LOST_RECURSION: u32 = 3;
const LOST_RECURSION_BY_EXAMPLE: u32 = 16;
/// What it costs to make a test constant, and so some of the author's code dead.
const DEAD_CODE: u32 = 13;

pub fn penalty(outline: &Outline, templates: &Templates, patch: &Patch) -> u32 {
    let idle = orphans(outline, templates, patch) + u32::from(is_neutral(outline, patch));
    IDLE * idle
        + DEAD_CODE * u32::from(kills_a_test(outline, patch))
        + lost_recursion(outline, patch)
}

fn parent<'o>(outline: &'o Outline, site: &Site) -> Option<&'o Site> {
    let (_, path) = site.path.split_last()?;
    (outline.sites.iter()).find(|it| it.func == site.func && it.path == path)
}

/// What a patch costs extra for the recursive calls that it replaces. A constant or a variable is a
/// base case, and costs nothing.
fn lost_recursion(outline: &Outline, patch: &Patch) -> u32 {
    let site = &outline.sites[patch.site];
    let recurses = |code: &Expr| code.contains(&|part| part.callee() == Some(site.func));
    let is_lost = patch.guard.is_none()
        && recurses(&site.expr)
        && !recurses(&patch.code)
        && !patch.code.children().is_empty();
    match outline.own_claims().example_count() {
        _ if !is_lost => 0,
        Some(_) => LOST_RECURSION_BY_EXAMPLE,
        None => LOST_RECURSION,
    }
}

/// How many variables have no use left after a patch.
fn orphans(outline: &Outline, templates: &Templates, patch: &Patch) -> u32 {
    let site = &outline.sites[patch.site];
    let kept = outline.mentions(&templates.defs, &patch.code).variables;
    let others = outline
        .sites
        .iter()
        .filter(|it| it.text.owner == site.text.owner && !site.holds(it));
    let used: Vec<Var> = others
        .filter_map(|it| match &it.expr.kind {
            ExprKind::Apply(function, _) => function.as_var(),
            _ => it.expr.as_var(),
        })
        .collect();
    let is_used_elsewhere = |var| used.contains(&var);
    let old = outline
        .mentions(&outline.defs, &site.expr)
        .variables
        .into_iter();
    old.filter(|&var| patch.guard.is_none() && !kept.contains(&var) && !is_used_elsewhere(var))
        .count() as u32
}

/// Whether the patch makes an operand one that its operator ignores, as in `x + 0`.
fn is_neutral(outline: &Outline, patch: &Patch) -> bool {
    let is_number = |number: i32| patch.code.kind == ExprKind::Int(number.into());
    match parent(outline, &outline.sites[patch.site]).map(|parent| &parent.expr.kind) {
        Some(ExprKind::Prim(Prim::Add | Prim::Sub, _)) => is_number(0),
        Some(ExprKind::Prim(Prim::Mul | Prim::Div, _)) => is_number(1),
        Some(ExprKind::Prim(Prim::And | Prim::Or, _)) => {
            matches!(patch.code.kind, ExprKind::Ctor(..))
        }
        _ => false,
    }
}

/// Whether it leaves a test of a constant, or of something against itself, as in `if 1 = 0` or
/// `match b, b with`.
fn kills_a_test(outline: &Outline, patch: &Patch) -> bool {
    let site = &outline.sites[patch.site];
    let is_subject = |site: &Site| {
        let is_test =
            |it: &Site| matches!(&it.expr.kind, ExprKind::Match(_, arms) if arms.len() > 1);
        site.path.last() == Some(&0) && parent(outline, site).is_some_and(is_test)
    };
    let is_constant =
        |code: &Expr| !code.contains(&|it| it.as_var().is_some() || it.callee().is_some());
    let Some((parent, &position)) = parent(outline, site).zip(site.path.last()) else {
        return false;
    };
    let mut others = parent.expr.children();
    others.remove(position);
    let repeats = others.contains(&&patch.code);
    match &parent.expr.kind {
        _ if patch.guard.is_some() => false,
        ExprKind::Prim(prim, _) if prim.is_comparison() => {
            repeats || is_constant(&patch.code) && is_constant(others[0])
        }
        ExprKind::Ctor(CtorId::TUPLE, _) => {
            is_subject(parent) && (repeats || is_constant(&patch.code))
        }
        _ => is_subject(site) && is_constant(&patch.code),
    }
}
