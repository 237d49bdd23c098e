//! Bird's promotion of a `map`: where each round adds something to every item of the recursive result,
//! the sum so far is passed down instead.

use super::{Program, calls_any, function, unwritten};
use crate::lang::{CtorId, DataId, Expr, ExprKind, Func, FuncId, Prim, Ty};
use crate::synth::helpers::references::{cons, declare};

/// `general x a` is `List.map (operation a) (func x)`.
struct Promotion {
    func: FuncId,
    general: FuncId,
    /// Associative and commutative. Its operands are of no account.
    operation: Expr,
}

fn applied(operation: &Expr, left: Expr, right: Expr) -> Expr {
    let mut result = operation.clone();
    for (operand, value) in result.children_mut().into_iter().zip([left, right]) {
        *operand = value;
    }
    result
}

/// The body of a function that binds no variable, on these arguments.
fn instance(func: &Func, args: &[&Expr]) -> Expr {
    let mut body = func.body.clone();
    body.rewrite(&mut |expr| {
        let mut pairs = func.params.iter().zip(args);
        if let Some((_, &arg)) = pairs.find(|it| Some(*it.0) == expr.as_var()) {
            *expr = arg.clone();
        }
    });
    body
}

impl Program<'_> {
    /// The operation, the fixed operand and the list, if `expr` joins one value to each item of a list.
    fn as_shift(&self, expr: &Expr) -> Option<(Expr, Expr, Expr)> {
        let meaning = self.own.get(&expr.callee()?)?;
        let ExprKind::Call(map, args) = instance(meaning, &expr.children()).kind else {
            return None;
        };
        let [each, list] = args
            .try_into()
            .ok()
            .filter(|_| self.defs[map].name == "List.map")?;
        let (func, item) = (each.callee()?, unwritten(&Ty::int()));
        let args: Vec<Expr> = each
            .children()
            .into_iter()
            .chain([&item])
            .cloned()
            .collect();
        let is_extreme = |func: FuncId| matches!(self.defs[func].name.as_str(), "max" | "min");
        let body = match is_extreme(func) {
            true => Expr::call(func, args, Ty::int()),
            false => instance(&self.defs[func], &Vec::from_iter(&args)),
        };
        // `max` and a `fun` that calls it may be polymorphic.
        let body = Expr::new(body.kind, Ty::int());
        let is_fit = matches!(body.kind, ExprKind::Prim(Prim::Add | Prim::Mul, _))
            || body.callee().is_some_and(is_extreme);
        let operand = match body.children()[..] {
            [own, other] | [other, own] if is_fit && *own == item => other.clone(),
            _ => return None,
        };
        let is_simple =
            !operand.contains(&|it| *it == item || matches!(it.kind, ExprKind::Match(..)));
        is_simple.then(|| (applied(&body, item.clone(), item), operand, list))
    }

    /// `None` if no function maps such an operation over its own result.
    pub(super) fn with_map_promoted(&self) -> Option<Self> {
        let (func, operation) = self.in_use().into_iter().find_map(|func| {
            let mut found = None;
            self.defs[func].body.visit(&mut |expr| {
                let shift = self.as_shift(expr).filter(|it| calls_any(&it.2, &[func]));
                found = found.take().or(shift);
            });
            Some((func, found?.0))
        })?;
        let own = &self.defs[func];
        (own.body.ty == Ty::data(DataId::LIST, vec![Ty::int()])).then_some(())?;
        let mut program = self.clone();
        let mut frame = Vec::new();
        let operands = ["a", "b"].map(|name| declare(&mut frame, &[name], &Ty::int()));
        let body = applied(&operation, operands[0].clone(), operands[1].clone());
        let join = program
            .defs
            .add_func(function("the join", &operands, &frame, body));
        let general = program.generalised(
            func,
            "from",
            ("shift", &Ty::int()),
            |this, _, shift, old| {
                let ty = Ty::function(&[Ty::int()], Ty::int());
                let each = Expr::new(ExprKind::Closure(join, vec![shift]), ty);
                Some(Expr::call(
                    this.defs.built_in("List.map")?,
                    vec![each, old],
                    own.body.ty.clone(),
                ))
            },
        )?;
        let promotion = Promotion {
            func,
            general,
            operation,
        };
        let (mut locals, mut params) = (own.locals.to_vec(), own.param_exprs());
        let shift = declare(&mut locals, &["shift"], &Ty::int());
        let body = self.shifted(&own.body, Some(&shift), &promotion)?;
        params.push(shift);
        program.define_copy(general, &params, locals, &body)?;
        let body = self.shifted(&own.body, None, &promotion)?;
        program.define_copy(func, &own.param_exprs(), own.locals.to_vec(), &body)?;
        // What is left of it is a wrapper, which is unfolded.
        program.own.shift_remove(&func);
        program.copy_again()?;
        program.reasons.push(format!(
            "`{}` is more general: it is told what each item is to be joined with, and so needs no `map`.",
            program.defs[general].name
        ));
        Some(program)
    }

    /// The list `expr`, with any `shift` joined to each of its items.
    fn shifted(&self, expr: &Expr, shift: Option<&Expr>, how: &Promotion) -> Option<Expr> {
        let joined = |value: Expr| match shift {
            Some(shift) => applied(&how.operation, shift.clone(), value),
            None => value,
        };
        let onward = |part: &Expr| self.shifted(part, shift, how);
        if let Some((_, operand, list)) = self.as_shift(expr).filter(|it| it.0 == how.operation) {
            return self.shifted(&list, Some(&joined(operand)), how);
        }
        match (&expr.kind, shift) {
            (ExprKind::Ctor(CtorId::NIL, _), _) => Some(expr.clone()),
            (ExprKind::Ctor(CtorId::CONS, fields), _) => {
                Some(cons(joined(fields[0].clone()), onward(&fields[1])?))
            }
            (ExprKind::Match(subject, arms), _) if !arms.is_empty() => {
                let mut arms = arms.clone();
                for arm in &mut arms {
                    arm.body = onward(&arm.body)?;
                }
                Some(Expr::matching(Expr::clone(subject), arms))
            }
            (ExprKind::Call(func, args), Some(shift)) if *func == how.func => {
                let args = args.iter().chain([shift]).cloned().collect();
                Some(Expr::call(how.general, args, expr.ty.clone()))
            }
            _ if self.as_append(expr).is_some() => expr.clone_with(|it| onward(it).ok_or(())).ok(),
            _ => shift.is_none().then(|| expr.clone()),
        }
    }
}
