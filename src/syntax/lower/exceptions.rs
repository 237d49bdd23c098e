//! Exceptions as values.
//!
//! Where nothing catches it, an exception only means that there is no value. A function that is
//! called under a handler, or whose contract has `raises`, gets a *twin* that returns its outcome:
//! `Returned_ value` or `Raised_ exception`. A twin may take twins for its function arguments.

use rustc_hash::FxHashMap;

use super::raising::{Raising, is_division};
use crate::lang::{
    Arm, CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern, Prim, Ty,
    Var, is_exhaustive,
};
use crate::syntax::typing::elaborator::Elaborator;
use crate::syntax::{Diagnostic, Result};

const ESCAPES: &str =
    "functions that raise and are stored, returned or partly applied, under a handler,";
const UNKNOWN: &str = "exceptions that cannot be read, under a handler,";

type Lowered<T = Expr> = std::result::Result<T, &'static str>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Twin {
    func: FuncId,
    /// The positions of the parameters that take twins.
    raising: Vec<usize>,
    /// Set for a function of the library whose own conditions have been checked.
    is_checked: bool,
}

/// The function that is being lowered.
struct Frame {
    owner: FuncId,
    locals: Vec<Local>,
    /// The variables that hold twins, each with the number of arguments that it takes.
    twins: Vec<(Var, usize)>,
    is_checked: bool,
}

pub struct Exceptions<'a> {
    scope: &'a Elaborator,
    pub defs: Definitions,
    raising: Raising,
    twins: FxHashMap<Twin, FuncId>,
    /// The functions that could not be lowered, and why.
    failures: Vec<(FuncId, Diagnostic)>,
}

fn unmarked(expr: &Expr) -> &Expr {
    expr.marked().map_or(expr, unmarked)
}

impl<'a> Exceptions<'a> {
    /// Lowers all the definitions. Those in `exposed` then call their twins.
    pub fn lower(scope: &'a Elaborator, exposed: &[FuncId]) -> Exceptions<'a> {
        let mut this = Exceptions {
            scope,
            defs: scope.defs.clone(),
            raising: Raising::new(&scope.defs, &scope.ledger.quiet, exposed),
            twins: FxHashMap::default(),
            failures: Vec::new(),
        };
        if this.raising.attempt.is_none() {
            return this;
        }
        let library = scope.ledger.library_files.clone();
        let is_library = |func: FuncId| library.contains(&scope.defs[func].span.file);
        let ids = (0..scope.next_func().0).map(FuncId);
        let own =
            ids.filter(|&func| !is_library(func) && scope.is_exceptional(&scope.defs[func].body));
        let funcs: Vec<FuncId> = own
            .chain(
                scope
                    .exceptional
                    .iter()
                    .copied()
                    .filter(|&func| is_library(func)),
            )
            .collect();
        for func in funcs {
            this.rewrite(func, func, &[], false, Exceptions::plain);
        }
        for &func in exposed {
            let own = scope.defs[func].clone();
            let outcome = scope.outcome_of(own.body.ty.clone());
            let call = Expr::call(this.twin_of(func), own.param_exprs(), outcome);
            let body = scope.library_call("resume_helper", vec![call], own.body.ty.clone());
            this.defs.replace_func(
                func,
                Func {
                    body,
                    variants: Vec::new(),
                    ..own
                },
            );
        }
        this
    }

    pub fn may_raise(&mut self, func: FuncId) -> bool {
        self.raising.may_raise(func)
    }

    pub fn twin_of(&mut self, func: FuncId) -> FuncId {
        self.twin(Twin {
            func,
            raising: Vec::new(),
            is_checked: false,
        })
    }

    /// An error if one of these can call a function that could not be lowered.
    pub fn check(&self, roots: impl IntoIterator<Item = FuncId>) -> Result<()> {
        if self.failures.is_empty() {
            return Ok(());
        }
        let used = CallGraph::new(&self.defs).reachable(roots);
        let failure = self.failures.iter().find(|(func, _)| used.contains(func));
        failure.map_or(Ok(()), |(_, error)| Err(error.clone()))
    }

    fn twin(&mut self, twin: Twin) -> FuncId {
        if let Some(&known) = self.twins.get(&twin) {
            return known;
        }
        let explicit = self
            .raising
            .explicit(twin.func)
            .filter(|_| !twin.is_checked);
        let source = explicit.unwrap_or(twin.func);
        let id = self.defs.add_func(self.raising.defs[source].clone());
        self.twins.insert(twin.clone(), id);
        self.rewrite(
            source,
            id,
            &twin.raising,
            twin.is_checked,
            Exceptions::outcome,
        );
        let own = self.defs[id].clone();
        // The prover knows some functions of the library by their names.
        let is_library = own.origin != Origin::User && !matches!(own.origin, Origin::Lambda { .. });
        let func = Func {
            name: if is_library {
                format!("{} or its exception", self.defs[twin.func].name)
            } else {
                own.name.clone()
            },
            origin: if is_library {
                Origin::Library
            } else {
                own.origin
            },
            faster: None,
            twin_of: Some(twin.func),
            ..own
        };
        self.defs.replace_func(id, func);
        id
    }

    /// Makes `id` the function `source`, with its body translated.
    fn rewrite(
        &mut self,
        source: FuncId,
        id: FuncId,
        raising: &[usize],
        is_checked: bool,
        translate: fn(&mut Self, &mut Frame, &Expr) -> Lowered,
    ) {
        let own = self.raising.defs[source].clone();
        let mut frame = Frame {
            owner: source,
            locals: own.locals.to_vec(),
            twins: Vec::new(),
            is_checked,
        };
        for &position in raising {
            let ty = &mut frame.locals[own.params[position].index()].ty;
            let arity = ty.uncurry().0.len();
            *ty = self.twin_type(ty, arity);
            frame.twins.push((own.params[position], arity));
        }
        let body = translate(self, &mut frame, &own.body).unwrap_or_else(|features| {
            let error = Diagnostic::unsupported(own.span, features);
            let is_library = self.scope.ledger.library_files.contains(&own.span.file);
            self.failures.push((
                id,
                Diagnostic {
                    span: error.span.filter(|_| !is_library),
                    ..error
                },
            ));
            let ty = own.body.ty.clone();
            Expr::breach(if id == source {
                ty
            } else {
                self.scope.outcome_of(ty)
            })
        });
        let locals = frame.locals.into();
        self.defs.replace_func(
            id,
            Func {
                body,
                locals,
                ..own
            },
        );
    }

    fn twin_type(&self, ty: &Ty, arity: usize) -> Ty {
        let (params, result) = ty.uncurry();
        let result = Ty::function(&params[arity..], result);
        Ty::function(&params[..arity], self.scope.outcome_of(result))
    }

    fn built(&self, ctor: &str, field: Expr, ty: &Ty) -> Expr {
        Expr::new(
            ExprKind::Ctor(self.scope.library_ctor(ctor), vec![field]),
            self.scope.outcome_of(ty.clone()),
        )
    }

    fn returned(&self, value: Expr) -> Expr {
        let ty = value.ty.clone();
        self.built("Returned_", value, &ty)
    }

    /// The outcome that is this exception of the library, where a `ty` was to be returned.
    fn raised(&self, exception: &str, ty: &Ty) -> Expr {
        let ctor = self.scope.library_ctor(exception);
        let fields = vec![Expr::tuple(Vec::new()); self.defs[ctor].fields.len()];
        self.built(
            "Raised_",
            Expr::new(ExprKind::Ctor(ctor, fields), self.scope.exn()),
            ty,
        )
    }

    /// Whether a call to `func` in this frame is to a part of the library that is known to return.
    fn is_checked(&self, frame: &Frame, func: FuncId) -> bool {
        (frame.is_checked || self.raising.is_explicit(frame.owner))
            && !self.raising.is_explicit(func)
    }

    fn call_raises(&mut self, frame: &Frame, func: FuncId) -> bool {
        !self.is_checked(frame, func) && self.raising.may_raise(func)
    }

    /// Whether evaluating `expr` may raise, or applying its value.
    fn raises(&mut self, frame: &Frame, expr: &Expr) -> bool {
        if self.raising.attempted(expr).is_some() || matches!(expr.kind, ExprKind::Quantified(..)) {
            return false;
        }
        !frame.is_checked && self.raising.raises_here(frame.owner, expr)
            || frame
                .twins
                .iter()
                .any(|&(var, _)| expr.as_var() == Some(var))
            || expr
                .callee()
                .is_some_and(|func| self.call_raises(frame, func))
            || expr
                .children()
                .into_iter()
                .any(|child| self.raises(frame, child))
    }

    /// `expr` with its handlers lowered. If it raises, it has no value.
    fn plain(&mut self, frame: &mut Frame, expr: &Expr) -> Lowered {
        if let Some(body) = self.raising.attempted(expr) {
            return self.outcome(frame, body);
        }
        match &expr.kind {
            ExprKind::Match(exception, _) if self.raising.is_raise(expr) => {
                // What is left is what a program would write after `failwith`.
                let message = match &unmarked(exception).kind {
                    ExprKind::Ctor(_, fields) if fields.len() == 1 && fields[0].ty.is_string() => {
                        self.plain(frame, &fields[0])?
                    }
                    _ => Expr::tuple(Vec::new()),
                };
                Ok(Expr::raising(message, expr.ty.clone()))
            }
            ExprKind::Call(func, args)
                if self.raising.catches_for_arguments(*func)
                    && args
                        .iter()
                        .any(|arg| arg.ty.is_function() && self.raises(frame, arg)) =>
            {
                let outcome = self.outcome(frame, expr)?;
                Ok(self
                    .scope
                    .library_call("resume_helper", vec![outcome], expr.ty.clone()))
            }
            _ => {
                if let ExprKind::Match(value, _) = &expr.kind
                    && value.ty.is_function()
                    && self
                        .raising
                        .defs
                        .callees(frame.owner)
                        .iter()
                        .any(|&it| Some(it) == self.raising.attempt)
                    && self.raises(frame, value)
                {
                    return Err(ESCAPES);
                }
                expr.clone_with(|child| self.plain(frame, child))
            }
        }
    }

    /// What `expr` returns or raises.
    fn outcome(&mut self, frame: &mut Frame, expr: &Expr) -> Lowered {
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
                if self.raises(frame, function) && unmarked(function).as_var().is_some() =>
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
        if self
            .scope
            .ledger
            .library_files
            .contains(&self.raising.defs[frame.owner].span.file)
        {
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
        let params = self.raising.defs[func].param_types();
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
        match &unmarked(function).kind {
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
