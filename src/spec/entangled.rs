//! Contracts that speak of code which is yet to be written.

use std::sync::Arc;

use super::{Clause, ClauseKind, Problem};
use crate::lang::{
    CallGraph, CtorId, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern, Prim, Ty,
    Var,
};

impl Problem {
    /// The unwritten functions that `func` can call.
    pub fn unwritten_below(&self, func: FuncId) -> Vec<FuncId> {
        let mut below = CallGraph::new(&self.defs).reachable([func]);
        below.retain(|&callee| {
            self.defs[callee].body.kind == ExprKind::Unwritten && !self.defs[callee].is_abstract
        });
        below
    }

    /// Whether what the target must do, or may use, rests on `func`.
    pub fn depends_on(&self, func: FuncId) -> bool {
        let formulas = self.clauses.iter().map(|clause| clause.formula);
        let components = self.components.iter().map(|component| component.func);
        CallGraph::new(&self.defs)
            .reachable(formulas.chain(components))
            .contains(&func)
    }

    /// The contract as one property, with these postconditions. It is added to `defs`.
    pub fn contract_as_property(&self, defs: &mut Definitions, posts: &[&Clause]) -> Clause {
        let signature = self.signature();
        let mut locals = signature.param_locals();
        let arity = locals.len();
        locals.push(Local {
            name: "result".to_owned(),
            ty: self.result_type().clone(),
        });
        let vars: Vec<Expr> = locals
            .iter()
            .zip(0..)
            .map(|(local, slot)| Expr::var(Var(slot), local.ty.clone()))
            .collect();
        let holds =
            |clause: &Clause, args: &[Expr]| Expr::call(clause.formula, args.to_vec(), Ty::bool());
        let truth = Expr::new(ExprKind::Ctor(CtorId::TRUE, Vec::new()), Ty::bool());
        let post = posts
            .iter()
            .map(|clause| holds(clause, &vars))
            .reduce(|all, next| Expr::test(Prim::And, all, next))
            .unwrap_or(truth);
        let call = Expr::call(
            self.target,
            vars[..arity].to_vec(),
            self.result_type().clone(),
        );
        let mut body = Expr::binding(Pattern::var(Var(arity as u32)), call, post);
        for (_, pre) in self
            .clauses_of(ClauseKind::Pre)
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            body = Expr::test(Prim::Implies, holds(pre, &vars[..arity]), body);
        }
        let formula = defs.add_func(Func::new("the spec", Origin::User, arity, locals, body));
        Clause {
            kind: ClauseKind::Property,
            formula,
            text: format!("the contract of {}", signature.name),
            span: signature.span,
        }
    }

    /// The same claims as a problem for `helper`, which the target calls in `defs`.
    pub fn seen_from(&self, helper: FuncId, mut defs: Definitions) -> Problem {
        let posts: Vec<&Clause> = self
            .clauses_of(ClauseKind::Post)
            .map(|(_, clause)| clause)
            .collect();
        let mut clauses = self.clauses.clone();
        clauses.retain(|clause| matches!(clause.kind, ClauseKind::Example | ClauseKind::Property));
        clauses.push(self.contract_as_property(&mut defs, &posts));
        Problem {
            clauses,
            ..Problem::new(Arc::new(defs), self.dialect, helper)
        }
    }

    /// A postcondition judges one call by itself, which one that calls unwritten code cannot.
    pub fn with_entangled_posts_as_properties(mut self) -> Problem {
        let is_entangled = |clause: &Clause| {
            clause.kind == ClauseKind::Post && !self.unwritten_below(clause.formula).is_empty()
        };
        let (entangled, mut clauses): (Vec<Clause>, Vec<Clause>) =
            self.clauses.iter().cloned().partition(is_entangled);
        if !entangled.is_empty() {
            let mut defs = Definitions::clone(&self.defs);
            clauses
                .push(self.contract_as_property(&mut defs, &entangled.iter().collect::<Vec<_>>()));
            clauses.sort_by_key(|clause| clause.kind);
            self.defs = Arc::new(defs);
        }
        Problem { clauses, ..self }
    }
}
