//! The loops that a reference is made of, written again from the components and then used as such.

use std::sync::Arc;

use super::references::{Reference, declare};
use super::{Draft, Inventor};
use crate::lang::{
    CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Prim, Ty, Var, name_for,
};
use crate::spec::Problem;
use crate::synth::{Planner, Solution, Stall};

/// More would take long to write, and crowd the search that uses them.
const MAX_PARTS: usize = 3;

/// The call with a new parameter for each argument, and for each value that a `fun` captures.
fn with_parameters(
    defs: &Definitions,
    owner: &Func,
    call: &Expr,
    locals: &mut Vec<Local>,
) -> Option<Expr> {
    let mut general = call.clone();
    for arg in general.children_mut() {
        *arg = match arg.kind {
            ExprKind::Closure(..) => with_parameters(defs, owner, arg, locals)?,
            _ if arg.ty.contains(&Ty::is_function) => return None,
            _ => {
                let usual = name_for(defs, &arg.ty, |name| {
                    locals.iter().any(|local| local.name == name)
                });
                let param = arg.as_var().filter(|var| owner.params.contains(var));
                let own = param.map_or(&usual, |var| &owner.local(var).name);
                declare(locals, &[own, &usual], &arg.ty)
            }
        };
    }
    Some(general)
}

/// `forall i. 2 <= i && ...` as a function of its variables, and of where `i` starts.
fn from_any_start(name: &str, owner: &Func, quantified: &Expr, var: Var) -> Option<Reference> {
    let mut locals = owner.locals.to_vec();
    let start = declare(&mut locals, &["i", "k"], &Ty::int());
    let mut body = quantified.clone();
    let mut pre = None;
    body.rewrite(&mut |expr| {
        if let ExprKind::Prim(Prim::Le, sides) = &mut expr.kind
            && pre.is_none()
            && matches!(sides[0].kind, ExprKind::Int(_))
            && sides[1].as_var() == Some(var)
        {
            let least = std::mem::replace(&mut sides[0], start.clone());
            pre = Some(Expr::test(Prim::Le, least, start.clone()));
        }
    });
    let used = owner
        .params
        .iter()
        .copied()
        .filter(|&param| body.uses(param));
    let params = used.chain(start.as_var()).collect();
    let func = Func {
        params,
        ..Func::new(&format!("{name}_from"), Origin::User, 0, locals, body)
    };
    pre.is_some().then_some(Reference { func, pre })
}

impl Inventor<'_> {
    /// The loops in the reference that are about the types of the signature, the inner ones first.
    pub(super) fn parts_of_reference(&self) -> Vec<Reference> {
        let mut parts = Vec::new();
        let Some(reference) = &self.reference else {
            return parts;
        };
        self.collect_parts(reference, &reference.body, &mut parts);
        // A reference is often just the name of a slow version, which has the loops.
        let named = reference.body.callee().map(|func| &self.problem.defs[func]);
        if let Some(slow) = named.filter(|func| func.origin == Origin::User) {
            let slow = slow.at_types_of(reference.body.children());
            self.collect_parts(&slow, &slow.body, &mut parts);
        }
        let own = self.problem.signature().ty();
        let types = self.problem.defs.parts(&own);
        let is_at_hand = |ty: &Ty| ty.is_int() || ty.is_bool() || types.contains(ty);
        parts.retain(|Reference { func, .. }| {
            let is_the_whole = func.ty() == own && func.body.callee() == reference.body.callee();
            !is_the_whole
                && func
                    .param_types()
                    .iter()
                    .chain([&func.body.ty])
                    .all(is_at_hand)
        });
        parts.truncate(MAX_PARTS);
        parts
    }

    fn collect_parts(&self, owner: &Func, expr: &Expr, parts: &mut Vec<Reference>) {
        let defs = &self.problem.defs;
        for child in expr.children() {
            self.collect_parts(owner, child, parts);
        }
        let whole = &self.problem.signature().name;
        let part = match expr.kind {
            ExprKind::Closure(func, _) if matches!(defs[func].origin, Origin::Lambda { .. }) => {
                return self.collect_parts(&defs[func], &defs[func].body, parts);
            }
            // A loop that is passed on, as in `List.map (List.filter p)`.
            ExprKind::Closure(func, ref given) if self.is_unlisted_loop(func) => {
                let (types, result) = expr.ty.uncurry();
                let (missing, rest) = types.split_at(defs[func].params.len() - given.len());
                let unknown = |ty: &Ty| Expr::new(ExprKind::Unwritten, ty.clone());
                let args = given.iter().cloned().chain(missing.iter().map(unknown));
                let call = Expr::call(func, args.collect(), Ty::function(rest, result));
                return self.collect_parts(owner, &call, parts);
            }
            ExprKind::Quantified(_, var, _) => from_any_start(whole, owner, expr, var),
            ExprKind::Call(func, ref args) if self.is_unlisted_loop(func) => {
                // Its faster form is a loop that needs no helper of its own.
                if let Some(faster) = defs[func].faster {
                    let faster = defs[faster].at_types_of(args);
                    return self.collect_parts(&faster, &faster.body, parts);
                }
                let name = defs[func]
                    .name
                    .split_once('.')
                    .map_or(defs[func].name.clone(), |(_, own)| format!("{whole}_{own}"));
                let mut locals = Vec::new();
                let body = with_parameters(defs, owner, expr, &mut locals);
                body.map(|body| Func::new(&name, Origin::User, locals.len(), locals, body).into())
            }
            _ => None,
        };
        if let Some(part) = part
            && parts.iter().all(|known| known.func.body != part.func.body)
        {
            parts.push(part);
        }
    }

    fn is_unlisted_loop(&self, func: FuncId) -> bool {
        let defs = &self.problem.defs;
        let is_word = defs[func].name.starts_with(char::is_alphabetic);
        is_word
            && CallGraph::new(defs).is_recursive(func)
            && self
                .problem
                .components
                .iter()
                .all(|component| component.func != func)
    }

    pub(super) fn borrow(&self, rounds: u32) -> Result<Option<Solution>, Stall> {
        let mut draft = Draft::new(&self.problem);
        let mut costs = Vec::new();
        for part in self.parts_of_reference() {
            let before = draft.cost;
            if let Some(func) = self.imitate(&mut draft, &part, rounds)? {
                draft.offer(func);
                costs.push((func, draft.cost - before));
            }
        }
        if costs.is_empty() {
            return Ok(None);
        }
        let Draft {
            defs,
            components,
            conjectures,
            ..
        } = draft;
        let problem = Problem {
            defs: Arc::new(defs),
            components,
            conjectures,
            ..self.problem.clone()
        };
        let Some(mut solution) = Planner::new(&problem, self.settings, self.control)
            .without("helpers")
            .attempt(rounds)?
        else {
            return Ok(None);
        };
        let used = CallGraph::new(&solution.problem.defs).reachable([problem.target]);
        for (func, cost) in costs.into_iter().filter(|(func, _)| used.contains(func)) {
            solution.cost += cost;
            self.control.tell(|| {
                format!(
                    "The reference works out `{}` on its way, which no component does.",
                    problem.defs[func].name
                )
            });
        }
        Ok(Some(Solution {
            is_minimal: false,
            ..solution
        })
        .filter(|solution| solution.cost <= self.settings.max_size))
    }
}
