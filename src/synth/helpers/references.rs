//! Helpers that a reference describes whole, so that their search lacks no result and the proof has
//! their contracts: a part of the reference, or the reference made more general.

use std::sync::Arc;

use super::{Draft, Inventor};
use crate::lang::{
    CtorId, DataId, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern, Prim, Ty,
};
use crate::spec::{Clause, ClauseKind, Problem, Totality};
use crate::synth::Stall;

/// A function as the spec would compute it.
pub(super) struct Reference {
    pub func: Func,
    /// Over its parameters.
    pub pre: Option<Expr>,
}

impl From<Func> for Reference {
    fn from(func: Func) -> Reference {
        Reference { func, pre: None }
    }
}

/// Adds a variable to a frame, under the first of these names that is free.
pub(super) fn declare(locals: &mut Vec<Local>, wanted: &[&str], ty: &Ty) -> Expr {
    let name =
        crate::lang::first_free(wanted, |name| locals.iter().any(|local| local.name == name));
    Expr::new_local(locals, name, ty)
}

pub(super) fn list_of(item: &Ty) -> Ty {
    Ty::data(DataId::LIST, vec![item.clone()])
}

pub(super) fn nil(ty: Ty) -> Expr {
    Expr::new(ExprKind::Ctor(CtorId::NIL, Vec::new()), ty)
}

pub(super) fn cons(first: Expr, rest: Expr) -> Expr {
    let ty = rest.ty.clone();
    Expr::new(ExprKind::Ctor(CtorId::CONS, vec![first, rest]), ty)
}

pub(super) fn binding(var: &Expr) -> Pattern {
    var.as_var().map_or(Pattern::Any, Pattern::var)
}

pub(super) fn replaced(args: &[Expr], position: usize, arg: Expr) -> Vec<Expr> {
    let mut args = args.to_vec();
    args[position] = arg;
    args
}

impl Inventor<'_> {
    /// Adds a function to the draft that equals the reference, if the search finds one.
    pub(super) fn imitate(
        &self,
        draft: &mut Draft,
        reference: &Reference,
        rounds: u32,
    ) -> Result<Option<FuncId>, Stall> {
        let problem = self.problem_of(&mut draft.defs.clone(), reference);
        let found = self.search(draft, problem.clone(), rounds)?;
        if found.is_some() {
            draft.conjecture(&problem);
        }
        Ok(found)
    }

    /// Declares a function that is to equal the reference.
    pub(super) fn problem_of(&self, defs: &mut Definitions, reference: &Reference) -> Problem {
        let Reference { func, pre } = reference;
        let params = func.param_locals();
        let target = self.declare(defs, &func.name, &params, &func.body.ty);
        let mut locals = func.locals.to_vec();
        let result = declare(&mut locals, &["result"], &func.body.ty);
        let post = Func {
            params: func.params.iter().copied().chain(result.as_var()).collect(),
            body: Expr::test(Prim::Eq, result, func.body.clone()),
            locals: locals.into(),
            ..func.clone()
        };
        let pre = pre.iter().map(|pre| {
            (
                ClauseKind::Pre,
                Func {
                    body: pre.clone(),
                    ..func.clone()
                },
            )
        });
        let clause = |(kind, formula): (ClauseKind, Func)| Clause {
            kind,
            text: format!("what `{}` must do", func.name),
            formula: defs.add_func(Func {
                name: "the spec".to_owned(),
                ..formula
            }),
            span: self.problem.signature().span,
        };
        let clauses: Vec<Clause> = pre.chain([(ClauseKind::Post, post)]).map(clause).collect();
        let totality = if clauses.len() > 1 {
            Totality::WithinPre
        } else {
            Totality::Everywhere
        };
        Problem {
            clauses,
            totality,
            ..Problem::new(Arc::new(defs.clone()), self.problem.dialect, target)
        }
    }

    /// The parameters of the whole, as the start of a new frame.
    pub(super) fn frame(&self) -> (Vec<Local>, Vec<Expr>) {
        let mut locals = Vec::new();
        let signature = self.problem.signature();
        let params = signature.params.iter().map(|&param| signature.local(param));
        let params = params
            .map(|param| declare(&mut locals, &[&param.name], &param.ty))
            .collect();
        (locals, params)
    }

    pub(super) fn helper_named(
        &self,
        role: &str,
        arity: usize,
        locals: Vec<Local>,
        body: Expr,
    ) -> Reference {
        Func::new(
            &format!("{}_{role}", self.problem.signature().name),
            Origin::User,
            arity,
            locals,
            body,
        )
        .into()
    }

    pub(super) fn wrapper(&self, locals: Vec<Local>, body: Expr) -> Func {
        Func {
            locals: locals.into(),
            body,
            ..self.problem.signature().clone()
        }
    }
}
