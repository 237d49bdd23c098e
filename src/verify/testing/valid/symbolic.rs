//! Running a premise on a partial input, and choosing the input's parts so that it holds.
//!
//! Each evaluation is told the truth value that is required of it, if any. A conjunction of
//! comparisons then adds its constraints without a single guess.

use std::cmp::Ordering;
use std::rc::Rc;

use super::Premise;
use super::differences::Number;
use super::partial::{DeadEnd, PartialInput, Shape};
use crate::lang::{
    Arm, CtorId, Definitions, Expr, ExprKind, FuncId, Pattern, Prim, Quantifier, Value, Var,
};

/// One run of the premise that takes more steps is given up.
const MAX_STEPS: u64 = 30_000;
/// A quantifier over integers is held to at these indices, and at the numbers of the input.
const INDICES: i64 = 8;
/// Larger numbers could overflow when they are multiplied.
const MAX_MAGNITUDE: i64 = 1 << 30;

type Run<T = Shape> = Result<T, DeadEnd>;
/// The truth value that an expression must have, if any.
type Required = Option<bool>;

pub struct Solver<'a, 'p> {
    pub input: &'a mut PartialInput<'p>,
    pub steps: u64,
    defs: &'a Definitions,
    arguments: Rc<[Shape]>,
}

fn truth(holds: bool) -> Shape {
    Shape::Ctor(bool_ctor(holds), Rc::default())
}

fn bool_ctor(holds: bool) -> CtorId {
    if holds { CtorId::TRUE } else { CtorId::FALSE }
}

fn constant(number: i64) -> Run {
    if number.abs() > MAX_MAGNITUDE {
        return Err(DeadEnd);
    }
    Ok(Shape::Number(Number::constant(number)))
}

impl<'a, 'p> Solver<'a, 'p> {
    pub fn new(
        input: &'a mut PartialInput<'p>,
        defs: &'a Definitions,
        arguments: Rc<[Shape]>,
    ) -> Self {
        Solver {
            input,
            steps: 0,
            defs,
            arguments,
        }
    }

    pub fn satisfy(&mut self, premise: &Premise) -> Run<()> {
        for condition in &premise.conditions {
            let mut frame = self.frame(condition.owner, &self.arguments.clone());
            self.test(&mut frame, &condition.formula, Some(true))?;
        }
        Ok(())
    }

    fn frame(&self, func: FuncId, args: &[Shape]) -> Vec<Shape> {
        let func = &self.defs[func];
        let mut frame = vec![Shape::Given(Value::BOTTOM); func.locals.len()];
        for (param, arg) in func.params.iter().zip(args) {
            frame[param.index()] = arg.clone();
        }
        frame
    }

    fn test(&mut self, frame: &mut [Shape], formula: &Expr, required: Required) -> Run<bool> {
        let value = self.eval(frame, formula, required)?;
        let holds = matches!(
            self.input.open(&value, required.map(bool_ctor))?,
            Shape::Ctor(CtorId::TRUE, _)
        );
        if required == Some(!holds) {
            Err(DeadEnd)
        } else {
            Ok(holds)
        }
    }

    fn eval_all(&mut self, frame: &mut [Shape], exprs: &[Expr]) -> Run<Rc<[Shape]>> {
        exprs
            .iter()
            .map(|expr| self.eval(frame, expr, None))
            .collect()
    }

    fn eval(&mut self, frame: &mut [Shape], expr: &Expr, required: Required) -> Run {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err(DeadEnd);
        }
        match &expr.kind {
            ExprKind::Var(var) => Ok(frame[var.index()].clone()),
            ExprKind::Int(number) => constant(i64::try_from(number).map_err(|_| DeadEnd)?),
            ExprKind::Ctor(ctor, fields) => Ok(Shape::Ctor(*ctor, self.eval_all(frame, fields)?)),
            ExprKind::Field(record, _, index) => {
                let record = self.eval(frame, record, None)?;
                let Shape::Ctor(_, fields) = self.input.open(&record, None)? else {
                    return Err(DeadEnd);
                };
                Ok(fields[*index].clone())
            }
            ExprKind::Prim(prim, args) => self.prim(frame, *prim, args, required),
            ExprKind::Call(func, args) | ExprKind::Closure(func, args) => {
                let args = self.eval_all(frame, args)?;
                self.call(*func, &args, required)
            }
            ExprKind::Apply(function, args) => {
                let function = self.eval(frame, function, None)?;
                let args = self.eval_all(frame, args)?;
                self.apply(&function, &args, required)
            }
            ExprKind::Match(subject, arms) => {
                let subject = self.eval(frame, subject, None)?;
                let body = self.select(frame, &subject, arms)?;
                self.eval(frame, body, required)
            }
            ExprKind::Quantified(quantifier, var, body) => {
                let holds =
                    required.map_or_else(|| self.input.choose_any(vec![true, false]), Ok)?;
                if holds == (*quantifier == Quantifier::Forall) {
                    self.require_everywhere(frame, *var, body, holds)?;
                }
                Ok(truth(holds))
            }
            ExprKind::Unwritten => Err(DeadEnd),
        }
    }

    /// A guess: the evaluator has the last word on a quantifier.
    fn require_everywhere(
        &mut self,
        frame: &mut [Shape],
        var: Var,
        body: &Expr,
        holds: bool,
    ) -> Run<()> {
        let mut is_number = false;
        body.visit(&mut |expr| {
            is_number |=
                expr.as_var() == Some(var) && (expr.ty.is_int() || expr.ty.con().is_none());
        });
        if !is_number {
            return Ok(());
        }
        for argument in self.arguments.clone().iter() {
            self.input.open_all(argument)?;
        }
        let mut instances: Vec<Number> = (0..=INDICES).map(Number::constant).collect();
        let bounds_index = |expr: &Expr| match &expr.kind {
            ExprKind::Prim(Prim::Le | Prim::Lt, args) => {
                matches!(args[0].kind, ExprKind::Int(_)) && args[1].as_var().is_some()
            }
            _ => false,
        };
        if !body.contains(&bounds_index) {
            instances = self.input.numbers.variables().collect();
        }
        for instance in instances {
            frame[var.index()] = Shape::Number(instance);
            self.test(frame, body, Some(holds))?;
        }
        Ok(())
    }

    fn call(&mut self, func: FuncId, args: &[Shape], required: Required) -> Run {
        let defs = self.defs;
        let Some((taken, rest)) = args.split_at_checked(defs[func].params.len()) else {
            return Ok(Shape::Closure(func, args.into()));
        };
        let mut frame = self.frame(func, taken);
        if rest.is_empty() {
            return self.eval(&mut frame, &defs[func].body, required);
        }
        let function = self.eval(&mut frame, &defs[func].body, None)?;
        self.apply(&function, rest, required)
    }

    fn apply(&mut self, function: &Shape, args: &[Shape], required: Required) -> Run {
        match self.input.open(function, None)? {
            Shape::Closure(func, given) => self.call(func, &[&given, args].concat(), required),
            Shape::Given(function) => {
                let args = args
                    .iter()
                    .map(|arg| self.input.settle(arg))
                    .collect::<Run<Vec<Value>>>()?;
                let result = self
                    .input
                    .machine
                    .apply(function, &args, MAX_STEPS)
                    .map_err(|_| DeadEnd)?;
                self.input.shape_of(result)
            }
            _ => Err(DeadEnd),
        }
    }

    fn select<'e>(
        &mut self,
        frame: &mut [Shape],
        subject: &Shape,
        arms: &'e [Arm],
    ) -> Run<&'e Expr> {
        for arm in arms {
            if self.bind(frame, &arm.pattern, subject)?
                && arm
                    .guard
                    .as_ref()
                    .map_or(Ok(true), |guard| self.test(frame, guard, None))?
            {
                return Ok(&arm.body);
            }
        }
        Err(DeadEnd)
    }

    fn bind(&mut self, frame: &mut [Shape], pattern: &Pattern, subject: &Shape) -> Run<bool> {
        match pattern {
            Pattern::Any => Ok(true),
            Pattern::Bind(var, inner) => {
                frame[var.index()] = subject.clone();
                self.bind(frame, inner, subject)
            }
            Pattern::Int(number) => {
                let number = constant(i64::try_from(number).map_err(|_| DeadEnd)?)?;
                Ok(self.compare(subject, &number, None)?.is_eq())
            }
            Pattern::Or(options) => {
                for option in options {
                    if self.bind(frame, option, subject)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            Pattern::Ctor(wanted, patterns) => {
                let Shape::Ctor(ctor, fields) = self.input.open(subject, None)? else {
                    return Err(DeadEnd);
                };
                let mut matches = ctor == *wanted;
                for (pattern, field) in patterns.iter().zip(fields.iter()) {
                    matches = matches && self.bind(frame, pattern, field)?;
                }
                Ok(matches)
            }
        }
    }

    fn prim(&mut self, frame: &mut [Shape], prim: Prim, args: &[Expr], required: Required) -> Run {
        if prim == Prim::Not {
            return Ok(truth(!self.test(
                frame,
                &args[0],
                required.map(|holds| !holds),
            )?));
        }
        if let Some(shortcut) = prim.short_circuit() {
            let settles = shortcut.on == Value::TRUE;
            let settled = shortcut.gives == Value::TRUE;
            let must_go_on = required == Some(!settled);
            if self.test(frame, &args[0], must_go_on.then_some(!settles))? == settles {
                return Ok(truth(settled));
            }
            return self.eval(frame, &args[1], required);
        }
        let a = self.eval(frame, &args[0], None)?;
        let b = self.eval(frame, &args[1], None)?;
        match (prim, &a, &b) {
            (Prim::Le, &Shape::Number(a), &Shape::Number(b))
            | (Prim::Ge, &Shape::Number(b), &Shape::Number(a)) => {
                self.input.is_at_most(a, b, required).map(truth)
            }
            (Prim::Lt, &Shape::Number(a), &Shape::Number(b))
            | (Prim::Gt, &Shape::Number(b), &Shape::Number(a)) => {
                self.input.is_at_most(a.plus(1), b, required).map(truth)
            }
            (_, &Shape::Number(a), &Shape::Number(b)) if prim.is_arithmetic() => {
                self.arithmetic(prim, a, b)
            }
            _ if !prim.is_comparison() => Err(DeadEnd),
            _ => {
                let is_equality = matches!(prim, Prim::Eq | Prim::Ne);
                let must_equal = required
                    .filter(|_| is_equality)
                    .map(|holds| holds == (prim == Prim::Eq));
                Ok(truth(prim.accepts(self.compare(&a, &b, must_equal)?)))
            }
        }
    }

    /// One side of a sum stays symbolic, so that an equation about the sum can still be solved.
    fn arithmetic(&mut self, prim: Prim, a: Number, b: Number) -> Run {
        match (prim, self.input.numbers.value(a)) {
            (Prim::Add, Some(known)) => Ok(Shape::Number(b.plus(known))),
            (Prim::Add, None) => Ok(Shape::Number(a.plus(self.input.fix(b)?))),
            (Prim::Sub, _) => Ok(Shape::Number(a.plus(-self.input.fix(b)?))),
            _ => {
                let a = i128::from(self.input.fix(a)?);
                let b = i128::from(self.input.fix(b)?);
                let result = prim.compute(a, b).map_err(|_| DeadEnd)?;
                constant(result.try_into().map_err(|_| DeadEnd)?)
            }
        }
    }

    fn compare(&mut self, a: &Shape, b: &Shape, must_equal: Required) -> Run<Ordering> {
        self.steps += 1;
        let head = |shape: Shape| match shape {
            Shape::Ctor(ctor, _) if must_equal == Some(true) => Some(ctor),
            _ => None,
        };
        let a = self.input.open(a, head(self.input.current(b)))?;
        let b = self.input.open(b, head(a.clone()))?;
        match (a, b) {
            (Shape::Number(a), Shape::Number(b)) => self.input.order(a, b, |order| {
                must_equal.is_none_or(|equal| equal == order.is_eq())
            }),
            (Shape::Ctor(left, these), Shape::Ctor(right, those)) => {
                let mut order = (!these.is_empty(), left).cmp(&(!those.is_empty(), right));
                for (a, b) in these.iter().zip(those.iter()) {
                    if order.is_eq() {
                        order = self.compare(a, b, must_equal.filter(|&equal| equal))?;
                    }
                }
                Ok(order)
            }
            _ => Err(DeadEnd),
        }
    }
}
