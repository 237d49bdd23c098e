//! What a slip of the hand could have turned into a site's code: the same operands under another
//! head, or in another order.

use super::outline::{Outline, Site};
use crate::lang::{Definitions, Expr, ExprKind, FuncId, Origin, Prim, Substitution, Ty};

pub fn variants(outline: &Outline, site: &Site) -> Vec<Expr> {
    let expr = &site.expr;
    let heads = other_heads(outline, site).into_iter();
    let mut found: Vec<Expr> = heads.map(|it| Expr::new(it, expr.ty.clone())).collect();
    let implicit = match expr.callee().map(|func| (func, outline.defs[func].origin)) {
        _ if matches!(expr.kind, ExprKind::Match(..))
            || expr.ty.is_text() && expr.as_literal().is_some() =>
        {
            return found;
        }
        Some((_, Origin::Lambda { .. })) => return found,
        Some((func, _)) => outline.captures(func).len(),
        None => 0,
    };
    let operands = expr.children();
    for second in implicit..operands.len() {
        for first in (implicit..second).filter(|&at| operands[at].ty == operands[second].ty) {
            let mut swapped = expr.clone();
            *swapped.children_mut()[first] = operands[second].clone();
            *swapped.children_mut()[second] = operands[first].clone();
            found.push(swapped);
        }
    }
    found
}

fn other_heads(outline: &Outline, site: &Site) -> Vec<ExprKind> {
    let defs = &outline.defs;
    let ty = &site.expr.ty;
    let mut heads: Vec<ExprKind> = match &site.expr.kind {
        ExprKind::Int(number) => vec![ExprKind::Int(number + 1), ExprKind::Int(number - 1)],
        ExprKind::Prim(prim, args) => (Prim::ALL.into_iter())
            .filter(|other| *other != Prim::Implies && other.signature() == prim.signature())
            .map(|other| ExprKind::Prim(other, args.clone()))
            .collect(),
        ExprKind::Ctor(ctor, fields) => (defs.siblings(*ctor).iter())
            .filter(|&&other| defs.fields(other, ty) == defs.fields(*ctor, ty))
            .map(|&other| ExprKind::Ctor(other, fields.clone()))
            .collect(),
        ExprKind::Field(record, ctor, _) => (defs.fields(*ctor, &record.ty).iter().enumerate())
            .filter(|(_, field)| *field == ty)
            .map(|(index, _)| ExprKind::Field(record.clone(), *ctor, index))
            .collect(),
        ExprKind::Call(func, args) => other_callees(outline, site, *func, args),
        ExprKind::Match(..) => (site.expr.as_conditional().into_iter())
            .filter(|_| site.text.arms.is_empty())
            .map(|(test, yes, no)| Expr::conditional(test.clone(), no.clone(), yes.clone()).kind)
            .collect(),
        ExprKind::Var(_)
        | ExprKind::Closure(..)
        | ExprKind::Apply(..)
        | ExprKind::Quantified(..)
        | ExprKind::Unwritten => Vec::new(),
    };
    heads.retain(|head| *head != site.expr.kind);
    heads
}

/// The user's functions that fit the same arguments and, for one of the library's, those of the
/// library's that do.
fn other_callees(outline: &Outline, site: &Site, func: FuncId, args: &[Expr]) -> Vec<ExprKind> {
    let defs = &outline.defs;
    let args = &args[outline.captures(func).len()..];
    let types: Vec<Ty> = args.iter().map(|arg| arg.ty.clone()).collect();
    let wanted = Ty::function(&types, site.expr.ty.clone());
    let own = site.scope().functions.iter().map(|function| function.func);
    let own = own.filter(|&other| outline.callable.contains(&other));
    let call = |other: FuncId| {
        let captures = outline.captures(other);
        let params = &defs[other].param_types()[captures.len()..];
        let ty = Ty::function(params, defs[other].body.ty.clone());
        let fits =
            params.len() == args.len() && ty.match_onto(&wanted, &mut Substitution::default());
        let variable = |&var| outline.variable(site, var);
        let all = || captures.iter().map(variable).chain(args.to_vec()).collect();
        (fits && !outline.own_claims().is_restated_by(other)).then(|| ExprKind::Call(other, all()))
    };
    own.chain(library_neighbours(defs, func))
        .filter_map(call)
        .collect()
}

/// The functions that the library defines just before and after this one, such as `min` for `max`.
fn library_neighbours(defs: &Definitions, func: FuncId) -> impl Iterator<Item = FuncId> {
    const REACH: u32 = 3;
    let is_library = move |func: FuncId| defs[func].origin == Origin::Library;
    let near = func.0.saturating_sub(REACH)..(func.0 + REACH + 1).min(defs.funcs.len() as u32);
    near.map(FuncId)
        .filter(move |&other| is_library(func) && is_library(other))
}
