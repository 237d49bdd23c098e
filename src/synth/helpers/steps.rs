//! Recursions with a fixed skeleton: one that gives a pair of results, and one that halves a number.
//!
//! The reference tells what each call in the skeleton returns, so each expression that is left open
//! is a small search of its own, without recursion.

use std::sync::Arc;

use indexmap::IndexMap;

use super::references::{Reference, binding, declare, replaced};
use super::{Draft, Inventor, Row, Wanted, Wish};
use crate::fta::prune;
use crate::lang::{
    Args, Arm, CtorId, Expr, ExprKind, Func, FuncId, Literal, Local, Origin, Pattern, Prim, Ty,
    Value, Var, name_for,
};
use crate::spec::{JUDGE_STEPS, Problem};
use crate::synth::Stall;

/// A function whose leaves are unwritten.
struct Skeleton {
    func: Func,
    /// For each leaf, from left to right: the variables that it may use.
    scopes: Vec<Vec<Expr>>,
}

fn number(value: i32) -> Expr {
    Literal::Int(value.into()).to_expr()
}

fn arithmetic(prim: Prim, left: &Expr, right: i32) -> Expr {
    Expr::new(
        ExprKind::Prim(prim, vec![left.clone(), number(right)]),
        Ty::int(),
    )
}

fn unwritten(ty: &Ty) -> Expr {
    Expr::new(ExprKind::Unwritten, ty.clone())
}

impl Skeleton {
    /// With its calls to `itself` going to `callee`.
    fn filled(&self, itself: FuncId, callee: FuncId, leaves: Vec<Expr>) -> Expr {
        let mut leaves = leaves.into_iter();
        let mut body = self.func.body.clone();
        body.rewrite(&mut |expr| match &mut expr.kind {
            ExprKind::Unwritten => *expr = leaves.next().expect("there is one for each"),
            ExprKind::Call(func, _) if *func == itself => *func = callee,
            _ => {}
        });
        body
    }
}

impl Inventor<'_> {
    fn has_operator(&self, prim: Prim) -> bool {
        let is_it = |func: FuncId| self.problem.defs[func].origin == Origin::Operator(prim);
        self.problem
            .components
            .iter()
            .any(|component| is_it(component.func))
    }

    /// `n <= 0`, in the operators that the spec offers.
    fn has_run_out(&self, counter: &Expr) -> Option<Expr> {
        let (prim, bound) = [(Prim::Le, 0), (Prim::Lt, 1)]
            .into_iter()
            .find(|&(prim, _)| self.has_operator(prim))?;
        Some(Expr::test(prim, counter.clone(), number(bound)))
    }

    /// `f n = if n <= 0 then _ else let half = f (n / 2) in if n mod 2 = 0 then _ else _`.
    pub(super) fn halve(
        &mut self,
        draft: &mut Draft,
        position: usize,
        levels: u32,
    ) -> Result<Option<Func>, Stall> {
        let (mut locals, params) = self.frame();
        let counter = &params[position];
        let can_halve = self.problem.chooses_components
            || self.has_operator(Prim::Div)
                && self.has_operator(Prim::Mod)
                && self.problem.literals.contains(&Literal::Int(2.into()));
        let (true, Some(has_run_out), Some(reference)) =
            (can_halve, self.has_run_out(counter), self.reference.clone())
        else {
            return Ok(None);
        };
        let result = self.problem.result_type().clone();
        let half = declare(&mut locals, &["half"], &result);
        let is_zero = if self.has_operator(Prim::Eq) {
            Prim::Eq
        } else {
            Prim::Le
        };
        let is_even = Expr::test(is_zero, arithmetic(Prim::Mod, counter, 2), number(0));
        let on_half = replaced(&params, position, arithmetic(Prim::Div, counter, 2));
        let step = Expr::binding(
            binding(&half),
            Expr::call(self.problem.target, on_half, result.clone()),
            Expr::conditional(is_even, unwritten(&result), unwritten(&result)),
        );
        let with_half = [params.clone(), vec![half]].concat();
        let skeleton = Skeleton {
            func: self.wrapper(
                locals,
                Expr::conditional(has_run_out, unwritten(&result), step),
            ),
            scopes: vec![params, with_half.clone(), with_half],
        };
        draft.introduce(
            14,
            "The result follows from that for half the number, so few steps are needed.".to_owned(),
        );
        self.flesh_out(draft, skeleton, self.problem.target, reference, levels)
    }

    /// Adds a function that equals the reference by recursion on one parameter, if each part of each
    /// result follows from the results before.
    pub(super) fn fold(
        &mut self,
        draft: &mut Draft,
        reference: &Reference,
        position: usize,
        levels: u32,
    ) -> Result<Option<FuncId>, Stall> {
        let mut defs = draft.defs.clone();
        let contract = self.problem_of(&mut defs, reference);
        let itself = contract.target;
        let Some((skeleton, cost)) = self.folding(&defs[itself], itself, position) else {
            return Ok(None);
        };
        draft.defs = defs;
        draft.cost += cost;
        let Some(written) =
            self.flesh_out(draft, skeleton, itself, reference.func.clone(), levels)?
        else {
            return Ok(None);
        };
        draft.defs.replace_func(itself, written);
        draft.conjecture(&contract);
        Ok(Some(itself))
    }

    /// The skeleton that takes one parameter apart or counts it down, and its cost.
    fn folding(&self, declared: &Func, itself: FuncId, position: usize) -> Option<(Skeleton, u32)> {
        let defs = &self.problem.defs;
        let mut locals = declared.locals.to_vec();
        let params = declared.param_exprs();
        let subject = &params[position];
        let result = &declared.body.ty;
        let arity = params.len();
        let fresh = |locals: &mut Vec<Local>, ty: &Ty, first: usize| {
            let is_taken = |name: &str| {
                locals[..arity]
                    .iter()
                    .chain(&locals[first..])
                    .any(|local| local.name == name)
            };
            let name = name_for(defs, ty, is_taken);
            locals.push(Local {
                name,
                ty: ty.clone(),
            });
            Expr::var(Var(locals.len() as u32 - 1), ty.clone())
        };
        let mut scopes = Vec::new();
        let mut cost = 2;
        // An arm binds the results on `smaller`, and may use them beside `scope`.
        let mut arm =
            |locals: &mut Vec<Local>, first: usize, smaller: Vec<Expr>, mut scope: Vec<Expr>| {
                let mut calls = Vec::new();
                for arg in smaller {
                    let parts: Vec<Expr> = result
                        .args()
                        .iter()
                        .map(|ty| fresh(locals, ty, first))
                        .collect();
                    let pattern = Pattern::Ctor(CtorId::TUPLE, parts.iter().map(binding).collect());
                    calls.push((
                        pattern,
                        Expr::call(itself, replaced(&params, position, arg), result.clone()),
                    ));
                    scope.extend(parts);
                    cost += 3;
                }
                scopes.push(scope);
                let bind = |body, (pattern, call)| Expr::binding(pattern, call, body);
                calls.into_iter().rev().fold(unwritten(result), bind)
            };
        let body = if subject.ty.is_int() {
            let has_run_out = self
                .has_run_out(subject)
                .filter(|_| self.has_operator(Prim::Sub))?;
            let base = arm(&mut locals, arity, Vec::new(), params.clone());
            let step = arm(
                &mut locals,
                arity,
                vec![arithmetic(Prim::Sub, subject, 1)],
                params.clone(),
            );
            Expr::conditional(has_run_out, base, step)
        } else {
            let mut arms = Vec::new();
            for (ctor, types) in defs.variants(&subject.ty) {
                let first = locals.len();
                let fields: Vec<Expr> = types
                    .iter()
                    .map(|ty| fresh(&mut locals, ty, first))
                    .collect();
                let pattern = Pattern::Ctor(ctor, fields.iter().map(binding).collect());
                let (smaller, items): (Vec<Expr>, Vec<Expr>) =
                    fields.into_iter().partition(|field| field.ty == subject.ty);
                let others = params.iter().filter(|&param| param != subject).cloned();
                arms.push(Arm::new(
                    pattern,
                    arm(&mut locals, first, smaller, others.chain(items).collect()),
                ));
            }
            Expr::matching(subject.clone(), arms)
        };
        let func = Func {
            locals: locals.into(),
            body,
            ..declared.clone()
        };
        Some((Skeleton { func, scopes }, cost))
    }

    /// Finds the leaves with which the skeleton, whose name is `itself`, equals the reference.
    fn flesh_out(
        &mut self,
        draft: &mut Draft,
        mut skeleton: Skeleton,
        itself: FuncId,
        reference: Func,
        levels: u32,
    ) -> Result<Option<Func>, Stall> {
        let result = reference.body.ty.clone();
        let reference = draft.defs.add_func(Func {
            name: "the reference".to_owned(),
            ..reference
        });
        let mut locals = skeleton.func.locals.to_vec();
        let mut leaves: Vec<Expr> = Vec::new();
        for index in 0..skeleton.scopes.len() {
            // The odd case is often the even one, and a little more.
            if index > 0 && skeleton.scopes[index - 1] == skeleton.scopes[index] {
                skeleton.scopes[index].push(leaves[index - 1].clone());
                skeleton.func.locals = locals.clone().into();
            }
            let scope = &skeleton.scopes[index];
            let rows = self.observe_leaf(draft, &skeleton, index, [itself, reference]);
            let param = |arg: &Expr| match arg.as_var() {
                Some(var) => locals[var.index()].clone(),
                None => Local {
                    name: "even".to_owned(),
                    ty: arg.ty.clone(),
                },
            };
            let params: Vec<Local> = scope.iter().map(param).collect();
            let is_tuple = result.is_tuple();
            let types = if is_tuple {
                result.args()
            } else {
                std::slice::from_ref(&result)
            };
            let mut parts = Vec::new();
            for (part, ty) in types.iter().enumerate() {
                let store = self.observations.store();
                let row = |(args, &output): (&Args, &Value)| Row {
                    args: args.clone(),
                    wanted: Wanted::Result(if is_tuple {
                        store.children(output)[part]
                    } else {
                        output
                    }),
                };
                let wish = Wish {
                    name: format!("{}_step", skeleton.func.name),
                    params: params.clone(),
                    result: ty.clone(),
                    rows: rows.iter().map(row).collect(),
                };
                let Some(found) = self.express(draft, &wish, levels)? else {
                    return Ok(None);
                };
                parts.push(draft.defs[found].inlined(scope.clone(), &mut locals));
            }
            leaves.push(if is_tuple {
                Expr::tuple(parts)
            } else {
                parts.remove(0)
            });
        }
        let mut body = skeleton.filled(itself, itself, leaves);
        body.rewrite(&mut |expr| {
            if let ExprKind::Match(_, arms) = &mut expr.kind {
                for arm in arms {
                    arm.pattern = prune(arm.pattern.clone(), &arm.body);
                }
            }
        });
        Ok(Some(Func {
            locals: locals.into(),
            body,
            ..skeleton.func
        }))
    }

    /// The values of a leaf's variables on the inputs that reach it, with the result that is due.
    fn observe_leaf(
        &mut self,
        draft: &Draft,
        skeleton: &Skeleton,
        leaf: usize,
        [itself, reference]: [FuncId; 2],
    ) -> IndexMap<Args, Value> {
        let due = Expr::call(
            reference,
            skeleton.func.param_exprs(),
            skeleton.func.body.ty.clone(),
        );
        let report = |(index, scope): (usize, &Vec<Expr>)| {
            let shown = if index == leaf {
                [vec![due.clone()], scope.clone()].concat()
            } else {
                Vec::new()
            };
            let ty = Ty::tuple(Vec::new());
            Expr::new(ExprKind::Ctor(CtorId::TUPLE, shown), ty)
        };
        let body = skeleton.filled(
            itself,
            reference,
            skeleton.scopes.iter().enumerate().map(report).collect(),
        );
        let mut defs = draft.defs.clone();
        let probe = defs.add_func(Func {
            body,
            ..skeleton.func.clone()
        });
        let mut machine = Problem {
            defs: Arc::new(defs),
            ..self.problem.clone()
        }
        .machine();
        let mut rows = IndexMap::new();
        for input in self.observations.inputs.clone() {
            let args = machine.store.import_all(self.observations.store(), &input);
            if self.observations.meets_pre(&input)
                && let Ok(shown) = machine.call(probe, &args, JUDGE_STEPS)
                && let [due, scope @ ..] = machine.store.children(shown)
            {
                let store = &mut self.observations.machine().store;
                rows.insert(
                    store.import_all(&machine.store, scope),
                    store.import(&machine.store, *due),
                );
            }
        }
        rows
    }
}
