//! Recursions with a fixed skeleton: one that gives a pair of results, and one that halves a number.
//!
//! The reference tells what each call in the skeleton returns, so each expression that is left open
//! is a small search of its own, without recursion.

use std::sync::Arc;

use indexmap::IndexMap;

use super::references::{Reference, binding, declare, replaced};
use super::{Draft, HelperSpec, Inventor, Row, Wanted};
use crate::lang::{
    Args, Arm, CtorId, Definitions, Expr, ExprKind, Func, FuncId, Literal, Local, Origin, Pattern,
    Prim, Ty, Value, name_for,
};
use crate::spec::{JUDGE_STEPS, Problem};
use crate::synth::Stall;
use crate::synth::print::prune;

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

/// The skeleton of a function that gives a tuple, as it is built.
struct Fold<'a> {
    defs: &'a Definitions,
    declared: &'a Func,
    itself: FuncId,
    /// The parameter that descends.
    position: usize,
    locals: Vec<Local>,
    /// The names that the current arm has bound.
    taken: Vec<String>,
    scopes: Vec<Vec<Expr>>,
    cost: u32,
}

impl Fold<'_> {
    fn variables(&mut self, types: &[Ty]) -> Vec<Expr> {
        let variable = |ty: &Ty| {
            let params = self.declared.locals.iter().map(|local| &local.name);
            let name = name_for(self.defs, ty, |name| {
                params.clone().chain(&self.taken).any(|other| other == name)
            });
            self.taken.push(name.clone());
            Expr::new_local(&mut self.locals, name, ty)
        };
        types.iter().map(variable).collect()
    }

    fn case(&mut self, ctor: CtorId, types: &[Ty]) -> Arm {
        let mut others = self.declared.param_exprs();
        let subject = others.remove(self.position);
        let fields = self.variables(types);
        let pattern = Pattern::Ctor(ctor, fields.iter().map(binding).collect());
        let (smaller, items): (Vec<Expr>, Vec<Expr>) =
            fields.into_iter().partition(|field| field.ty == subject.ty);
        Arm::new(pattern, self.arm(smaller, [others, items].concat()))
    }

    /// Binds the results on the `smaller` values, for a leaf that may use them beside `scope`.
    fn arm(&mut self, smaller: Vec<Expr>, mut scope: Vec<Expr>) -> Expr {
        let result = &self.declared.body.ty;
        let mut calls = Vec::new();
        for arg in smaller {
            let parts = self.variables(result.args());
            let pattern = Pattern::Ctor(CtorId::TUPLE, parts.iter().map(binding).collect());
            let args = replaced(&self.declared.param_exprs(), self.position, arg);
            calls.push((pattern, Expr::call(self.itself, args, result.clone())));
            scope.extend(parts);
            self.cost += 3;
        }
        self.scopes.push(scope);
        self.taken.clear();
        let bind = |body, (pattern, call)| Expr::binding(pattern, call, body);
        calls.into_iter().rev().fold(unwritten(result), bind)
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
        rounds: u32,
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
        self.flesh_out(draft, skeleton, self.problem.target, reference, rounds)
    }

    /// Adds a function that equals the reference by recursion on one parameter, if each part of each
    /// result follows from the results before.
    pub(super) fn fold(
        &mut self,
        draft: &mut Draft,
        reference: &Reference,
        position: usize,
        rounds: u32,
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
            self.flesh_out(draft, skeleton, itself, reference.func.clone(), rounds)?
        else {
            return Ok(None);
        };
        draft.defs.replace_func(itself, written);
        draft.conjecture(&contract);
        Ok(Some(itself))
    }

    /// The skeleton that takes one parameter apart or counts it down, and its cost.
    fn folding(&self, declared: &Func, itself: FuncId, position: usize) -> Option<(Skeleton, u32)> {
        let params = declared.param_exprs();
        let subject = &params[position];
        let mut fold = Fold {
            defs: &self.problem.defs,
            declared,
            itself,
            position,
            locals: declared.locals.to_vec(),
            taken: Vec::new(),
            scopes: Vec::new(),
            cost: 2,
        };
        let body = if subject.ty.is_int() {
            let has_run_out = self
                .has_run_out(subject)
                .filter(|_| self.has_operator(Prim::Sub))?;
            let base = fold.arm(Vec::new(), params.clone());
            let step = fold.arm(vec![arithmetic(Prim::Sub, subject, 1)], params.clone());
            Expr::conditional(has_run_out, base, step)
        } else {
            let variants = self.problem.defs.variants(&subject.ty);
            let arms = variants
                .iter()
                .map(|(ctor, fields)| fold.case(*ctor, fields))
                .collect();
            Expr::matching(subject.clone(), arms)
        };
        let func = Func {
            locals: fold.locals.into(),
            body,
            ..declared.clone()
        };
        Some((
            Skeleton {
                func,
                scopes: fold.scopes,
            },
            fold.cost,
        ))
    }

    /// Finds the leaves with which the skeleton, whose name is `itself`, equals the reference.
    fn flesh_out(
        &mut self,
        draft: &mut Draft,
        mut skeleton: Skeleton,
        itself: FuncId,
        reference: Func,
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let reference = draft.add_reference(reference);
        let mut leaves: Vec<Expr> = Vec::new();
        for index in 0..skeleton.scopes.len() {
            // The odd case is often the even one, and a little more.
            if index > 0
                && skeleton.scopes[index - 1] == skeleton.scopes[index]
                && !skeleton.func.body.ty.is_tuple()
            {
                skeleton.scopes[index].push(leaves[index - 1].clone());
            }
            let rows = self.observe_leaf(draft, &skeleton, index, [itself, reference]);
            let Some(leaf) = self.leaf(
                draft,
                &mut skeleton.func,
                &skeleton.scopes[index],
                &rows,
                rounds,
            )?
            else {
                return Ok(None);
            };
            leaves.push(leaf);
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
            body,
            ..skeleton.func
        }))
    }

    /// An expression of `owner` that gives what the rows do. The parts of a tuple are found apart.
    fn leaf(
        &self,
        draft: &mut Draft,
        owner: &mut Func,
        scope: &[Expr],
        rows: &IndexMap<Args, Value>,
        rounds: u32,
    ) -> Result<Option<Expr>, Stall> {
        let result = &owner.body.ty;
        let types = if result.is_tuple() {
            result.args()
        } else {
            std::slice::from_ref(result)
        };
        let param = |arg: &Expr| match arg.as_var() {
            Some(var) => owner.local(var).clone(),
            None => Local {
                name: "even".to_owned(),
                ty: arg.ty.clone(),
            },
        };
        let store = self.observations.store();
        let mut locals = owner.locals.to_vec();
        let mut parts = Vec::new();
        for (part, ty) in types.iter().enumerate() {
            let row = |(args, &output): (&Args, &Value)| Row {
                args: args.clone(),
                wanted: Wanted::Result(if result.is_tuple() {
                    store.children(output)[part]
                } else {
                    output
                }),
            };
            let helper_spec = HelperSpec {
                name: format!("{}_step", owner.name),
                params: scope.iter().map(param).collect(),
                result: ty.clone(),
                rows: rows.iter().map(row).collect(),
            };
            let Some(found) = self.express(draft, &helper_spec, rounds)? else {
                return Ok(None);
            };
            parts.push(draft.defs[found].inlined(scope.to_vec(), &mut locals));
        }
        owner.locals = locals.into();
        Ok(Some(if parts.len() > 1 {
            Expr::tuple(parts)
        } else {
            parts.remove(0)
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
