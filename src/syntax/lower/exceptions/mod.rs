//! Exceptions as values.
//!
//! Where nothing catches it, an exception only means that there is no value. A function that is
//! called under a handler, or whose contract has `raises`, gets a *twin* that returns its outcome:
//! `Returned_ value` or `Raised_ exception`. A twin may take twins for its function arguments.

mod order;
mod outcome;
mod raising;

use rustc_hash::FxHashMap;

use self::raising::Raising;
use crate::lang::{CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Ty, Var};
use crate::syntax::typing::elaborator::Elaborator;
use crate::syntax::{Diagnostic, Result};

const ESCAPES: &str =
    "functions that raise and are stored, returned or partly applied, under a handler,";
const SUBJECTS: &str = "matches on a tuple whose parts may raise or loop, under a handler,";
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
        for func in ids.clone().filter(|&func| !is_library(func)) {
            if !scope.defs[func].is_ghost {
                this.check_calls(func);
            }
        }
        // A later module may write to the arrays of an earlier one.
        for &constant in scope.constants.iter().filter(|&&func| !is_library(func)) {
            if let Err(error) = scope.check_constant(constant) {
                this.failures.push((constant, error));
            }
        }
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
        let has_twin = |func| used.iter().any(|&it| self.defs[it].twin_of == Some(func));
        let mut failures = self.failures.iter();
        let failure = failures.find(|(func, _)| used.contains(func) || has_twin(*func));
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
                let message = match &exception.unmarked().kind {
                    ExprKind::Ctor(_, fields) if fields.len() == 1 && fields[0].ty.is_string() => {
                        self.plain(frame, &fields[0])?
                    }
                    _ => Expr::tuple(Vec::new()),
                };
                Ok(Expr::raising(message, expr.ty.clone()))
            }
            ExprKind::Call(func, args)
                if self.raising.catches_for_arguments(*func)
                    && args.iter().any(|arg| {
                        self.raising.holds_function(&arg.ty) && self.raises(frame, arg)
                    }) =>
            {
                let outcome = self.outcome(frame, expr)?;
                Ok(self
                    .scope
                    .library_call("resume_helper", vec![outcome], expr.ty.clone()))
            }
            _ => {
                if let ExprKind::Match(value, _) = &expr.kind
                    && self.raising.holds_function(&value.ty)
                    && self.raising.attempted(value).is_none()
                    && self
                        .raising
                        .defs
                        .callees(frame.owner)
                        .iter()
                        .any(|&it| self.raising.catches_for_arguments(it))
                    && self.raises(frame, value)
                {
                    return Err(ESCAPES);
                }
                expr.clone_with(|child| self.plain(frame, child))
            }
        }
    }
}
