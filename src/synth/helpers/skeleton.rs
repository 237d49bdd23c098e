//! A sketch that takes one parameter apart, and names the results on its parts.
//!
//! The reference tells what each of those calls returns, so each hole is a small search of its own,
//! without recursion.

use std::sync::Arc;

use indexmap::IndexMap;

use super::references::{binding, replaced};
use super::{Draft, HelperSpec, Inventor, Row, Wanted};
use crate::lang::{
    Args, Arm, CtorId, Definitions, Expr, ExprKind, Func, FuncId, Literal, Local, Origin, Pattern,
    Prim, Ty, Value, name_for,
};
use crate::spec::{JUDGE_STEPS, Problem};
use crate::synth::Stall;
use crate::synth::print::prune;

/// How a value is taken apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Decomposition {
    /// By its constructors.
    Structure,
    /// An integer, as zero or `n + 1`.
    Predecessor,
    /// An integer, as zero, `2 * n` or `2 * n + 1`.
    Half,
}

/// A function whose leaves are unwritten.
struct Skeleton {
    func: Func,
    /// For each leaf, from left to right: the variables that it may use.
    scopes: Vec<Vec<Expr>>,
}

fn number(value: i32) -> Expr {
    Literal::Int(value.into()).to_expr()
}

pub fn arithmetic(prim: Prim, left: &Expr, right: i32) -> Expr {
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

/// A skeleton, as it is built.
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
        Arm::new(pattern, self.arm(smaller, [others, items].concat(), None))
    }

    /// Binds the results on the `smaller` values, for a leaf that may use them beside `scope`. With a
    /// `test` there are two leaves.
    fn arm(&mut self, smaller: Vec<Expr>, mut scope: Vec<Expr>, test: Option<Expr>) -> Expr {
        let result = &self.declared.body.ty;
        let mut calls = Vec::new();
        for arg in smaller {
            let parts = self.variables(components(result));
            let mut patterns: Vec<Pattern> = parts.iter().map(binding).collect();
            let pattern = if result.is_tuple() {
                Pattern::Ctor(CtorId::TUPLE, patterns)
            } else {
                patterns.remove(0)
            };
            let args = replaced(&self.declared.param_exprs(), self.position, arg);
            calls.push((pattern, Expr::call(self.itself, args, result.clone())));
            scope.extend(parts);
            self.cost += 3;
        }
        self.scopes
            .extend(std::iter::repeat_n(scope, 1 + usize::from(test.is_some())));
        self.taken.clear();
        let leaves = test.map_or(unwritten(result), |test| {
            Expr::conditional(test, unwritten(result), unwritten(result))
        });
        let bind = |body, (pattern, call)| Expr::binding(pattern, call, body);
        calls.into_iter().rev().fold(leaves, bind)
    }
}

/// The types of the results that a value of this type holds.
fn components(ty: &Ty) -> &[Ty] {
    if ty.is_tuple() {
        ty.args()
    } else {
        std::slice::from_ref(ty)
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

    /// The part of a positive integer, and the test for the digit that it loses, if the spec offers the operators.
    fn part_of(&self, number: &Expr, decomposition: Decomposition) -> Option<(Expr, Option<Expr>)> {
        if decomposition == Decomposition::Predecessor {
            return self
                .has_operator(Prim::Sub)
                .then(|| (arithmetic(Prim::Sub, number, 1), None));
        }
        let can_halve = self.has_operator(Prim::Div)
            && self.has_operator(Prim::Mod)
            && self.problem.literals.contains(&Literal::Int(2.into()));
        let is_zero = if self.has_operator(Prim::Eq) {
            Prim::Eq
        } else {
            Prim::Le
        };
        let is_even = Expr::test(is_zero, arithmetic(Prim::Mod, number, 2), self::number(0));
        (can_halve || self.problem.chooses_components)
            .then(|| (arithmetic(Prim::Div, number, 2), Some(is_even)))
    }

    /// A body for `itself` that equals the reference by recursion on one parameter, if each part of
    /// each result follows from the results on the parts.
    pub(super) fn recursion(
        &mut self,
        draft: &mut Draft,
        itself: FuncId,
        reference: Func,
        position: usize,
        decomposition: Decomposition,
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let Some((skeleton, cost)) =
            self.skeleton(&draft.defs[itself], itself, position, decomposition)
        else {
            return Ok(None);
        };
        draft.cost += cost;
        self.flesh_out(draft, skeleton, itself, reference, rounds)
    }

    /// The skeleton that takes one parameter apart, and its cost.
    fn skeleton(
        &self,
        declared: &Func,
        itself: FuncId,
        position: usize,
        decomposition: Decomposition,
    ) -> Option<(Skeleton, u32)> {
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
        let body = if decomposition != Decomposition::Structure {
            let (has_run_out, (part, test)) = self
                .has_run_out(subject)
                .zip(self.part_of(subject, decomposition))?;
            let base = fold.arm(Vec::new(), params.clone(), None);
            let step = fold.arm(vec![part], params.clone(), test);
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
            // A leaf is often the one beside it, and a little more.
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

    /// An expression of `owner` that gives what the rows do. The parts of a tuple are found apart, the
    /// last first, and each may use those after it.
    fn leaf(
        &self,
        draft: &mut Draft,
        owner: &mut Func,
        scope: &[Expr],
        rows: &IndexMap<Args, Value>,
        rounds: u32,
    ) -> Result<Option<Expr>, Stall> {
        let result = &owner.body.ty;
        let store = self.observations.store();
        let part_of = |output: Value, part: usize| {
            if result.is_tuple() {
                store.children(output)[part]
            } else {
                output
            }
        };
        let mut locals = owner.locals.to_vec();
        let mut parts: Vec<Expr> = Vec::new();
        for (part, ty) in components(result).iter().enumerate().rev() {
            let scope = [scope, &parts].concat();
            let row = |(args, &output): (&Args, &Value)| Row {
                args: args
                    .iter()
                    .copied()
                    .chain((1..=parts.len()).map(|later| part_of(output, part + later)))
                    .collect(),
                wanted: Wanted::Result(part_of(output, part)),
            };
            let param = |(index, arg): (usize, &Expr)| Local {
                name: format!("v{index}"),
                ty: arg.ty.clone(),
            };
            let spec = HelperSpec {
                name: format!("{}_step", owner.name),
                params: scope.iter().enumerate().map(param).collect(),
                result: ty.clone(),
                rows: rows.iter().map(row).collect(),
            };
            let Some(found) = self.express(draft, &spec, rounds)? else {
                return Ok(None);
            };
            parts.insert(0, draft.defs[found].inlined(scope, &mut locals));
        }
        owner.locals = locals.into();
        Ok(Some(if result.is_tuple() {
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
