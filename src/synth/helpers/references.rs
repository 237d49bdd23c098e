//! Helpers that a reference describes whole, so that their search lacks no result and the proof has
//! their contracts: a part of the reference, or the reference made more general.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Draft, Inventor};
use crate::lang::{
    Arm, CtorId, DataId, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern, Prim,
    Ty,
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

fn cons(first: Expr, rest: Expr) -> Expr {
    let ty = rest.ty.clone();
    Expr::new(ExprKind::Ctor(CtorId::CONS, vec![first, rest]), ty)
}

pub(super) fn nil(ty: Ty) -> Expr {
    Expr::new(ExprKind::Ctor(CtorId::NIL, Vec::new()), ty)
}

pub(super) fn binding(var: &Expr) -> Pattern {
    var.as_var().map_or(Pattern::Any, Pattern::var)
}

/// `match list with [] -> empty | first :: rest -> otherwise`.
fn on_list(list: Expr, empty: Expr, [first, rest]: [&Expr; 2], otherwise: Expr) -> Expr {
    let link = Pattern::Ctor(CtorId::CONS, vec![binding(first), binding(rest)]);
    Expr::matching(
        list,
        vec![
            Arm::new(Pattern::Ctor(CtorId::NIL, Vec::new()), empty),
            Arm::new(link, otherwise),
        ],
    )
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

    /// The reference of the whole, as a function of the draft.
    fn whole(&self, draft: &mut Draft) -> Option<impl Fn(Vec<Expr>) -> Expr + use<>> {
        let reference = self.reference.clone()?;
        let ty = reference.body.ty.clone();
        let func = draft.add_reference(reference);
        Some(move |args| Expr::call(func, args, ty.clone()))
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

    fn helper_named(&self, role: &str, arity: usize, locals: Vec<Local>, body: Expr) -> Reference {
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

    /// `f x = fst (go x)`, where `go` also gives what `other` does, or else `f` on the neighbouring
    /// value of one parameter.
    pub(super) fn pair(
        &mut self,
        draft: &mut Draft,
        position: usize,
        other: Option<&Func>,
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let Some(whole) = self.whole(draft) else {
            return Ok(None);
        };
        let (mut locals, params) = self.frame();
        let subject = params[position].clone();
        let second = match other {
            Some(other) => Expr::call(
                draft.defs.add_func(other.clone()),
                vec![subject],
                other.body.ty.clone(),
            ),
            None if subject.ty.is_int() => {
                let next = ExprKind::Prim(
                    Prim::Add,
                    vec![subject, Expr::new(ExprKind::Int(1.into()), Ty::int())],
                );
                whole(replaced(&params, position, Expr::new(next, Ty::int())))
            }
            None => {
                let first = declare(&mut locals, &["x"], &subject.ty.args()[0]);
                let rest = declare(&mut locals, &["rest"], &subject.ty);
                on_list(
                    subject,
                    whole(params.clone()),
                    [&first, &rest],
                    whole(replaced(&params, position, rest.clone())),
                )
            }
        };
        let both = Expr::tuple(vec![whole(params.clone()), second]);
        let ty = both.ty.clone();
        let mut reference = self.helper_named("pair", params.len(), locals, both);
        let conditions = self
            .problem
            .clauses_of(ClauseKind::Pre)
            .map(|(_, pre)| Expr::call(pre.formula, params.clone(), Ty::bool()));
        reference.pre = conditions.reduce(|all, next| Expr::test(Prim::And, all, next));
        let Some(helper) = self.fold(draft, &reference, position, rounds)? else {
            return Ok(None);
        };
        draft.introduce(
            2,
            format!(
                "Each result rests on another one too, so `{}` works out both in one pass.",
                reference.func.name
            ),
        );
        let (mut locals, params) = self.frame();
        let result = declare(&mut locals, &["result"], self.problem.result_type());
        let pattern = Pattern::Ctor(CtorId::TUPLE, vec![binding(&result), Pattern::Any]);
        Ok(Some(self.wrapper(
            locals,
            Expr::binding(pattern, Expr::call(helper, params, ty), result),
        )))
    }

    /// `f (x :: rest) = go x rest`, so that one item can sum up all that have been passed.
    pub(super) fn carry(
        &mut self,
        draft: &mut Draft,
        position: usize,
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let (mut locals, params) = self.frame();
        let list = params[position].clone();
        let Some((whole, empty)) = self.whole(draft).zip(self.constant_on_empty(position)) else {
            return Ok(None);
        };
        let first = declare(&mut locals, &["first", "carry"], &list.ty.args()[0]);
        let body = whole(replaced(
            &params,
            position,
            cons(first.clone(), list.clone()),
        ));
        let reference = self.helper_named("after", locals.len(), locals.clone(), body);
        let Some(helper) = self.imitate(draft, &reference, rounds)? else {
            return Ok(None);
        };
        draft.introduce(
            4,
            format!(
                "One item can stand for all that come before the rest, so `{}` carries it along.",
                reference.func.name
            ),
        );
        let rest = declare(&mut locals, &["rest"], &list.ty);
        let args = [
            replaced(&params, position, rest.clone()),
            vec![first.clone()],
        ]
        .concat();
        let call = Expr::call(helper, args, empty.ty.clone());
        Ok(Some(self.wrapper(
            locals,
            on_list(list, empty, [&first, &rest], call),
        )))
    }

    /// The result where the list at `position` is empty, if it is the same on all such inputs.
    fn constant_on_empty(&mut self, position: usize) -> Option<Expr> {
        let mut inputs = self.observations.inputs.clone();
        inputs.retain(|args| {
            self.observations
                .store()
                .children(args[position])
                .is_empty()
        });
        let results: IndexSet<_> = inputs
            .iter()
            .filter_map(|args| self.observations.result(args))
            .collect();
        let result = *results.first().filter(|_| results.len() == 1)?;
        Expr::of_value(
            &self.problem.defs,
            self.observations.store(),
            result,
            self.problem.result_type(),
        )
    }

    /// `f t = go [t] start`, where `go` joins the results of a list of trees onto its last argument.
    pub(super) fn work_list(
        &self,
        draft: &mut Draft,
        position: usize,
        (join, start): (FuncId, &Expr),
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let Some(whole) = self.whole(draft) else {
            return Ok(None);
        };
        let reference = self.over_pending(draft, whole, position, join, &start.ty);
        let Some(helper) = self.imitate(draft, &reference, rounds)? else {
            return Ok(None);
        };
        let name = &reference.func.name;
        draft.introduce(5, format!("A tail call can go on to only one subtree, so `{name}` keeps a list of those that wait."));
        let (locals, params) = self.frame();
        let tree = params[position].clone();
        let none = nil(list_of(&tree.ty));
        let mut entry = replaced(&params, position, cons(tree, none));
        entry.push(start.clone());
        Ok(Some(self.wrapper(
            locals,
            Expr::call(helper, entry, start.ty.clone()),
        )))
    }

    /// The reference that runs `whole` on each of a list of trees, and joins the results, of type `ty`,
    /// onto an accumulator.
    fn over_pending(
        &self,
        draft: &mut Draft,
        whole: impl Fn(Vec<Expr>) -> Expr,
        position: usize,
        join: FuncId,
        ty: &Ty,
    ) -> Reference {
        let (mut locals, mut params) = self.frame();
        let trees = list_of(&params[position].ty);
        let own = std::mem::replace(
            &mut locals[position],
            Local {
                name: "pending".to_owned(),
                ty: trees.clone(),
            },
        );
        params[position].ty = trees.clone();
        let so_far = declare(&mut locals, &["acc", "so_far"], ty);
        let arity = locals.len();
        let tree = declare(&mut locals, &[&own.name], &own.ty);
        let rest = declare(&mut locals, &["rest"], &trees);
        let sides = vec![
            so_far.clone(),
            whole(replaced(&params, position, tree.clone())),
        ];
        let joined = match draft.defs[join].origin {
            Origin::Operator(prim) => Expr::new(ExprKind::Prim(prim, sides), ty.clone()),
            _ => Expr::call(join, sides, ty.clone()),
        };
        let itself = FuncId(draft.defs.funcs.len() as u32);
        let mut onward = replaced(&params, position, rest.clone());
        onward.push(joined);
        let onward = Expr::call(itself, onward, ty.clone());
        let body = on_list(
            params[position].clone(),
            so_far.clone(),
            [&tree, &rest],
            onward,
        );
        let each = Func::new(
            "the reference on each",
            Origin::User,
            arity,
            locals.clone(),
            body,
        );
        draft.defs.add_func(each);
        params.push(so_far);
        self.helper_named("all", arity, locals, Expr::call(itself, params, ty.clone()))
    }
}
