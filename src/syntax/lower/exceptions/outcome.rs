//! The body of a twin: what an expression returns or raises.

use super::order::{Calls, UNORDERED};
use super::raising::is_division;
use super::{ESCAPES, Exceptions, Frame, Lowered, SUBJECTS, Twin, UNKNOWN};
use crate::lang::{Arm, Expr, ExprKind, FuncId, Origin, Pattern, Prim, Ty, Var, is_exhaustive};

impl Exceptions<'_> {
    /// What `expr` returns or raises.
    pub(super) fn outcome(&mut self, frame: &mut Frame, expr: &Expr) -> Lowered {
        if !self.raises(frame, expr) {
            let value = self.plain(frame, expr)?;
            return Ok(self.returned(value));
        } else if let Some(inner) = expr.marked() {
            return self.outcome(frame, inner);
        }
        let ty = &expr.ty;
        match &expr.kind {
            ExprKind::Match(exception, _) if self.raising.is_raise(expr) => {
                self.then(frame, &[exception], ty, |this, _, mut values| {
                    Ok(this.built("Raised_", values.remove(0), ty))
                })
            }
            ExprKind::Match(_, arms) if arms.is_empty() => Err(UNKNOWN),
            ExprKind::Match(subject, _) if self.has_no_order(frame, subject) => Err(SUBJECTS),
            ExprKind::Match(subject, arms) => {
                self.then(frame, &[subject], ty, |this, frame, mut values| {
                    let is_partial =
                        !frame.is_checked && this.raising.raises_here(frame.owner, expr);
                    if is_partial && this.raising.defs[frame.owner].origin == Origin::Library {
                        return Err(UNKNOWN);
                    }
                    this.arms(frame, values.remove(0), arms, is_partial, ty)
                })
            }
            ExprKind::Prim(prim, sides) if prim.short_circuit().is_some() => {
                let (left, right) = (sides[0].clone(), sides[1].clone());
                let spelled = match prim {
                    Prim::Or => Expr::conditional(left, Expr::truth(true), right),
                    _ => Expr::conditional(left, right, Expr::truth(*prim == Prim::Implies)),
                };
                self.outcome(frame, &spelled)
            }
            ExprKind::Prim(prim, sides) if is_division(*prim, sides) => {
                self.then(frame, &expr.children(), ty, |this, _, values| {
                    let is_zero = Expr::test(Prim::Eq, values[1].clone(), Expr::integer(0));
                    let quotient =
                        this.returned(Expr::new(ExprKind::Prim(*prim, values), Ty::int()));
                    Ok(Expr::conditional(
                        is_zero,
                        this.raised("Division_by_zero", ty),
                        quotient,
                    ))
                })
            }
            ExprKind::Call(func, args) => self.call(frame, *func, args, ty),
            ExprKind::Apply(function, args)
                if self.raises(frame, function) && function.unmarked().as_var().is_some() =>
            {
                let function = self.as_twin(frame, function, args.len())?;
                self.then(
                    frame,
                    &args.iter().collect::<Vec<_>>(),
                    ty,
                    |this, _, values| {
                        Ok(Expr::new(
                            ExprKind::Apply(Box::new(function), values),
                            this.scope.outcome_of(ty.clone()),
                        ))
                    },
                )
            }
            ExprKind::Closure(func, _) if self.call_raises(frame, *func) => Err(ESCAPES),
            ExprKind::Ctor(..)
            | ExprKind::Field(..)
            | ExprKind::Prim(..)
            | ExprKind::Closure(..)
            | ExprKind::Apply(..) => self.then(frame, &expr.children(), ty, |this, _, values| {
                let mut values = values.into_iter();
                Ok(this.returned(expr.clone_with(|_| values.next().ok_or(ESCAPES))?))
            }),
            ExprKind::Var(_)
            | ExprKind::Int(_)
            | ExprKind::Quantified(..)
            | ExprKind::Unwritten => Err(ESCAPES),
        }
    }

    /// OCaml starts a tuple at the left after `match`, and at the right after `let`. Both are
    /// matches here.
    fn has_no_order(&mut self, frame: &Frame, subject: &Expr) -> bool {
        let ExprKind::Ctor(_, parts) = &subject.unmarked().kind else {
            return false;
        };
        !self.is_in_library(frame)
            && subject.ty == Ty::tuple(parts.iter().map(|part| part.ty.clone()).collect::<Vec<_>>())
            && (1..parts.len()).any(|at| {
                let (before, part) = (&parts[..at], &parts[at]);
                self.raises(frame, part)
                    && before
                        .iter()
                        .any(|it| self.raises(frame, it) || self.may_loop(it))
            })
    }

    fn may_loop(&self, expr: &Expr) -> bool {
        let is_users = |func: FuncId| self.raising.defs[func].origin == Origin::User;
        let is_lambda =
            |func: FuncId| matches!(self.raising.defs[func].origin, Origin::Lambda { .. });
        expr.contains(&|it| {
            it.callee()
                .is_some_and(|func| is_users(func) || is_lambda(func))
        })
    }

    fn is_in_library(&self, frame: &Frame) -> bool {
        let file = self.raising.defs[frame.owner].span.file;
        self.scope.ledger.library_files.contains(&file)
    }

    /// Evaluates the operands, and goes on with their values unless one raises. OCaml's compilers
    /// start with the last operand; the library is written to start with the first.
    fn then(
        &mut self,
        frame: &mut Frame,
        operands: &[&Expr],
        ty: &Ty,
        rest: impl FnOnce(&mut Self, &mut Frame, Vec<Expr>) -> Lowered,
    ) -> Lowered {
        let (mut values, mut steps) = (Vec::new(), Vec::new());
        for operand in operands {
            if self.raises(frame, operand) {
                let value = Expr::new_local(&mut frame.locals, String::new(), &operand.ty);
                steps.push((self.outcome(frame, operand)?, value.as_var()));
                values.push(value);
            } else {
                values.push(self.plain(frame, operand)?);
            }
        }
        if self.is_in_library(frame) {
            steps.reverse();
        }
        let mut body = rest(self, frame, values)?;
        for (outcome, value) in steps {
            let exception = Expr::new_local(&mut frame.locals, String::new(), &self.scope.exn());
            let case = |ctor, var: Option<Var>| {
                Pattern::Ctor(
                    self.scope.library_ctor(ctor),
                    var.into_iter().map(Pattern::var).collect(),
                )
            };
            let raised = Arm::new(
                case("Raised_", exception.as_var()),
                self.built("Raised_", exception, ty),
            );
            body = Expr::matching(
                outcome,
                vec![Arm::new(case("Returned_", value), body), raised],
            );
        }
        Ok(body)
    }

    fn arms(
        &mut self,
        frame: &mut Frame,
        subject: Expr,
        arms: &[Arm],
        is_partial: bool,
        ty: &Ty,
    ) -> Lowered {
        let mut lowered = Vec::new();
        for (index, arm) in arms.iter().enumerate() {
            let body = self.outcome(frame, &arm.body)?;
            let Some(guard) = arm.guard.as_ref().filter(|guard| self.raises(frame, guard)) else {
                let guard = arm
                    .guard
                    .as_ref()
                    .map(|guard| self.plain(frame, guard))
                    .transpose()?;
                lowered.push(Arm {
                    guard,
                    ..Arm::new(arm.pattern.clone(), body)
                });
                continue;
            };
            // The guard moves into the arm, where the later arms are tried if it is false.
            let later = self.arms(frame, subject.clone(), &arms[index + 1..], is_partial, ty)?;
            let guarded = self.then(frame, &[guard], ty, |_, _, mut values| {
                Ok(Expr::conditional(values.remove(0), body, later.clone()))
            })?;
            lowered.extend([
                Arm::new(arm.pattern.clone(), guarded),
                Arm::new(Pattern::Any, later),
            ]);
            break;
        }
        if is_partial && !is_exhaustive(&self.defs, &lowered) {
            lowered.push(Arm::new(Pattern::Any, self.raised("Match_failure", ty)));
        }
        Ok(Expr::new(
            ExprKind::Match(Box::new(subject), lowered),
            self.scope.outcome_of(ty.clone()),
        ))
    }

    /// The twin that takes these arguments, and those among them that are twins themselves.
    fn callee(
        &mut self,
        frame: &mut Frame,
        func: FuncId,
        args: &[Expr],
    ) -> Lowered<(Twin, Vec<Option<Expr>>)> {
        let own = &self.raising.defs[func];
        if own.origin == Origin::Library && own.name.ends_with(".unsafe_get") {
            return Err("unchecked indices, under a handler,");
        }
        let params = own.param_types();
        let mut twin = Twin {
            func,
            raising: Vec::new(),
            is_checked: self.is_checked(frame, func),
        };
        let mut twins = Vec::new();
        for (position, (arg, param)) in args.iter().zip(&params).enumerate() {
            let is_twin = param.is_function() && self.raises(frame, arg);
            twin.raising.extend(is_twin.then_some(position));
            twins.push(
                is_twin
                    .then(|| self.as_twin(frame, arg, param.uncurry().0.len()))
                    .transpose()?,
            );
        }
        if !twin.raising.is_empty() && self.calls_of(func) != Calls::Same {
            return Err(UNORDERED);
        }
        Ok((twin, twins))
    }

    fn call(&mut self, frame: &mut Frame, func: FuncId, args: &[Expr], ty: &Ty) -> Lowered {
        let (twin, twins) = self.callee(frame, func, args)?;
        let others: Vec<&Expr> = args
            .iter()
            .zip(&twins)
            .filter(|(_, twin)| twin.is_none())
            .map(|(arg, _)| arg)
            .collect();
        let raises = !twin.raising.is_empty() || self.call_raises(frame, func);
        self.then(frame, &others, ty, |this, _, values| {
            let mut values = values.into_iter();
            let args = twins
                .into_iter()
                .filter_map(|twin| twin.or_else(|| values.next()))
                .collect();
            Ok(if raises {
                Expr::call(this.twin(twin), args, this.scope.outcome_of(ty.clone()))
            } else {
                this.returned(Expr::call(func, args, ty.clone()))
            })
        })
    }

    /// A function that may raise, as one that gives its outcome after `arity` arguments.
    fn as_twin(&mut self, frame: &mut Frame, function: &Expr, arity: usize) -> Lowered {
        let ty = self.twin_type(&function.ty, arity);
        match &function.unmarked().kind {
            ExprKind::Var(var) if frame.twins.contains(&(*var, arity)) => Ok(Expr::var(*var, ty)),
            ExprKind::Closure(func, given)
                if self.defs[*func].params.len() == given.len() + arity =>
            {
                let (twin, twins) = self.callee(frame, *func, given)?;
                let mut args = Vec::new();
                for (arg, twin) in given.iter().zip(twins) {
                    args.push(match twin {
                        Some(twin) => twin,
                        None if self.raises(frame, arg) => return Err(ESCAPES),
                        None => self.plain(frame, arg)?,
                    });
                }
                Ok(Expr::new(ExprKind::Closure(self.twin(twin), args), ty))
            }
            _ => Err(ESCAPES),
        }
    }
}
