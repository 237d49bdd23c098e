//! Unfolding the definitions that hide an unknown, and folding constants.

use super::builder::Builder;
use super::formula::{
    as_truth, choice, connect, implication, negation, quantified, replaced, truth,
};
use super::sum::{Sum, int};
use crate::lang::{
    CallGraph, CtorId, Expr, ExprKind, Func, FuncId, Origin, Pattern, Prim, Substitution, Var,
};

/// Definitions that nest can unfold exponentially.
const MAX_LOCALS: usize = 20_000;

impl Builder {
    pub fn is_recursive(&self, func: FuncId) -> bool {
        CallGraph::new(&self.defs).is_recursive(func)
    }

    /// The body of a function that is not recursive, at the arguments of `call`.
    pub fn unfolded(&mut self, call: &Expr) -> Option<Expr> {
        let ExprKind::Call(func, args) = &call.kind else {
            return None;
        };
        let is_open =
            self.defs[*func].body.kind != ExprKind::Unwritten && self.locals.len() < MAX_LOCALS;
        (is_open && !self.is_recursive(*func))
            .then(|| self.body_at(&self.defs[*func].clone(), args, call))
    }

    /// `call` gives the type of the result.
    pub fn body_at(&mut self, func: &Func, args: &[Expr], call: &Expr) -> Expr {
        let mut types = Substitution::default();
        func.body.ty.match_onto(&call.ty, &mut types);
        let func = func.at_types(&types).at_types_of(args);
        let params: Vec<Var> = func
            .param_locals()
            .iter()
            .map(|local| self.fresh(&local.name, &local.ty))
            .collect();
        let names = params.iter().map(|&param| self.var(param)).collect();
        let body = func.inlined(names, &mut self.locals);
        params.iter().zip(args).fold(body, |body, (&param, arg)| {
            replaced(&body, &self.var(param), arg)
        })
    }

    /// Unfolds the spec's definitions and the `let`s that `var` goes into.
    pub fn expose(&mut self, expr: &Expr, var: Var) -> Expr {
        if !expr.uses(var) {
            return expr.clone();
        }
        let is_users = |func: FuncId| self.defs[func].origin == Origin::User;
        let unfolded = match expr.as_binding() {
            Some((pattern, value, body)) => pattern
                .as_var()
                .map(|bound| replaced(body, &self.var(bound), value)),
            None if expr.callee().is_some_and(is_users) => self.unfolded(expr),
            None => None,
        };
        if let Some(unfolded) = unfolded {
            return self.expose(&unfolded, var);
        }
        let mut expr = expr.clone();
        for child in expr.children_mut() {
            *child = self.expose(child, var);
        }
        expr
    }

    /// `expr` with `value` for `var`, simplified.
    pub fn at(&mut self, expr: &Expr, var: Var, value: &Expr) -> Expr {
        self.simplified(&replaced(expr, &self.var(var), value))
    }

    pub fn simplified(&mut self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        expr.rewrite(&mut |part| {
            if let Some(simpler) = self.folded(part) {
                *part = simpler;
            }
        });
        expr
    }

    fn folded(&mut self, expr: &Expr) -> Option<Expr> {
        match &expr.kind {
            ExprKind::Prim(prim, args) => self.folded_operation(expr, *prim, args),
            ExprKind::Quantified(quantifier, var, body) => {
                Some(quantified(*quantifier, &[*var], (**body).clone()))
            }
            ExprKind::Field(record, _, index) => match &record.kind {
                ExprKind::Ctor(_, fields) => Some(fields[*index].clone()),
                _ => None,
            },
            ExprKind::Match(subject, arms) => match expr.as_conditional() {
                Some((condition, then, otherwise)) => {
                    Some(choice(condition.clone(), then.clone(), otherwise.clone()))
                }
                None => {
                    let arm = arms.iter().find(|arm| may_match(&arm.pattern, subject))?;
                    let body = self.bound(&arm.pattern, subject, arm.body.clone())?;
                    let is_decided =
                        arm.guard.is_none() && matches!(subject.kind, ExprKind::Ctor(..));
                    is_decided.then(|| self.simplified(&body))
                }
            },
            ExprKind::Call(func, args) => {
                let is_selector = self.defs[*func].origin == Origin::Library
                    && matches!(&args[..], [Expr { kind: ExprKind::Ctor(ctor, _), .. }] if [CtorId::TUPLE, CtorId::SOME, CtorId::NONE].contains(ctor));
                if let Some(
                    [
                        Expr {
                            kind: ExprKind::Int(number),
                            ..
                        },
                    ],
                ) = self.args_of(expr, "~-")
                {
                    return Some(Expr::new(ExprKind::Int(-number), expr.ty.clone()));
                }
                let body = is_selector.then(|| self.unfolded(expr))??;
                Some(self.simplified(&body))
            }
            ExprKind::Apply(function, args) => {
                let ExprKind::Closure(func, given) = &function.kind else {
                    return None;
                };
                let call = Expr::call(*func, [&given[..], args].concat(), expr.ty.clone());
                let func = &self.defs[*func];
                let is_lambda = matches!(func.origin, Origin::Lambda { .. });
                match func.params.len() == given.len() + args.len() {
                    true if is_lambda => self.unfolded(&call),
                    true => Some(call),
                    false => None,
                }
            }
            ExprKind::Var(_)
            | ExprKind::Int(_)
            | ExprKind::Ctor(..)
            | ExprKind::Closure(..)
            | ExprKind::Unwritten => None,
        }
    }

    /// `body` with the parts of `value` for the pattern's variables, if it certainly matches.
    fn bound(&self, pattern: &Pattern, value: &Expr, body: Expr) -> Option<Expr> {
        match (pattern, &value.kind) {
            (Pattern::Any, _) => Some(body),
            (Pattern::Bind(var, inner), _) => {
                self.bound(inner, value, replaced(&body, &self.var(*var), value))
            }
            (Pattern::Ctor(wanted, patterns), ExprKind::Ctor(found, fields)) if wanted == found => {
                let mut pairs = patterns.iter().zip(fields);
                pairs.try_fold(body, |body, (pattern, field)| {
                    self.bound(pattern, field, body)
                })
            }
            (Pattern::Ctor(..) | Pattern::Int(_) | Pattern::Or(_), _) => None,
        }
    }

    fn folded_operation(&mut self, expr: &Expr, prim: Prim, args: &[Expr]) -> Option<Expr> {
        let [a, b] = [&args[0], &args[args.len() - 1]];
        match prim {
            Prim::And | Prim::Or => Some(connect(prim, a.clone(), b.clone())),
            Prim::Implies => Some(implication(a.clone(), b.clone())),
            Prim::Not => Some(negation(a)),
            Prim::Add | Prim::Sub => {
                let shorter = Sum::of(expr).to_expr();
                (size(&shorter) < size(expr)).then_some(shorter)
            }
            Prim::Mul | Prim::Div | Prim::Mod => {
                (prim != Prim::Mod && *b == int(1)).then(|| a.clone())
            }
            Prim::Eq => self.folded_equation(a, b),
            Prim::Ne => self.folded_equation(a, b).map(|equal| negation(&equal)),
            Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
                let slack = Sum::slack(expr)?;
                let is_length = |(term, factor): &(Expr, i64)| {
                    *factor > 0 && self.args_of(term, "List.length").is_some()
                };
                let holds = slack.constant >= 0;
                (slack.terms.is_empty() || holds && slack.terms.iter().all(is_length))
                    .then(|| truth(holds))
            }
        }
    }

    fn folded_equation(&mut self, a: &Expr, b: &Expr) -> Option<Expr> {
        for (constant, other) in [(a, b), (b, a)] {
            if let Some(holds) = as_truth(constant) {
                return Some(if holds {
                    other.clone()
                } else {
                    negation(other)
                });
            }
        }
        match (&a.kind, &b.kind) {
            _ if a == b => Some(truth(true)),
            (ExprKind::Ctor(left, _), ExprKind::Ctor(right, _)) if left != right => {
                Some(truth(false))
            }
            (ExprKind::Ctor(ctor, these), ExprKind::Ctor(_, those))
                if !a.ty.is_text() && *ctor != CtorId::CONS =>
            {
                let pairs = these.iter().cloned().zip(those.iter().cloned());
                let equal = super::formula::all(pairs.map(|(a, b)| Expr::test(Prim::Eq, a, b)));
                Some(self.simplified(&equal))
            }
            _ if a.ty.is_int() => Sum::difference(a, b)
                .as_constant()
                .map(|gap| truth(gap == 0)),
            _ => None,
        }
    }
}

fn may_match(pattern: &Pattern, value: &Expr) -> bool {
    !matches!((pattern, &value.kind), (Pattern::Ctor(wanted, _), ExprKind::Ctor(found, _)) if wanted != found)
}

/// The number of nodes.
pub fn size(expr: &Expr) -> u32 {
    1 + expr.children().into_iter().map(size).sum::<u32>()
}
