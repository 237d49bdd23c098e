//! The state of type checking: what is in scope, and what awaits the end of a definition.

use std::sync::Arc;

use indexmap::IndexMap;
use num_bigint::BigInt;

use super::annotations::Annotation;
use super::ast::builtin;
use super::names::{Callable, NamedType, Names};
use super::survey::Survey;
use super::unify::{Clash, Unifier};
use super::{Diagnostic, Result};
use crate::lang::{
    CtorId, DataId, Definitions, Dialect, Expr, ExprKind, Func, FuncId, Label, Local, Origin,
    Pattern, Prim, Span, Ty, TyVar, TypeNames, Var, is_exhaustive, specialise_quantifiers,
};
use crate::spec::Warning;

const MAX_PEANO_NUMERAL: u32 = 10_000;

/// What a local name stands for.
#[derive(Clone, Debug)]
pub enum Bound {
    /// With the labels of its parameters, if it is a function that has some.
    Variable(Var, Vec<Label>),
    Function(Callable),
    /// A polymorphic value such as `[]`, which is written out wherever it is used.
    Constant {
        value: Expr,
        generic: Vec<TyVar>,
    },
    /// The inline record of a constructor. It has no value of its own, only its fields.
    Fields(CtorId, Vec<Var>),
    Skipped(Arc<Diagnostic>),
}

/// What belongs to the top-level definition that is being checked.
#[derive(Clone, Debug, Default)]
pub struct Pending {
    pub scope: Vec<(String, Bound)>,
    pub locals: Vec<Local>,
    pub funcs: Vec<(FuncId, Func)>,
    /// A numeral is an `int` unless its type turns out to be a Peano type.
    pub numerals: Vec<(Ty, BigInt, Span)>,
    pub compared: Vec<(Ty, Span)>,
    /// The operands of `==` and `!=`.
    pub compared_physically: Vec<(Ty, Span)>,
    pub type_vars: IndexMap<String, Ty>,
    /// Set in contracts, which see the logical definitions.
    pub sees_ghosts: bool,
    /// The top-level function whose body is being checked.
    pub owner: Option<FuncId>,
}

#[derive(Clone, Debug)]
pub struct Elaborator {
    pub dialect: Dialect,
    pub defs: Definitions,
    pub unifier: Unifier,
    pub names: Names,
    /// What the module that is being read has defined so far.
    pub exports: Names,
    /// That module and those around it, as in `A.B.`.
    pub path: String,
    pub declared_types: Vec<DataId>,
    /// The top-level definitions that take no arguments.
    pub constants: Vec<FuncId>,
    pub pending: Pending,
    pub warnings: Vec<Warning>,
    /// Why definitions were skipped.
    pub skipped: Vec<Diagnostic>,
    pub annotations: Vec<Annotation>,
    /// Kept only for a file that is to be changed.
    pub survey: Option<Survey>,
    /// Given to the functions that are declared next.
    pub origin: Origin,
}

impl Elaborator {
    pub fn new(dialect: Dialect) -> Elaborator {
        let mut this = Elaborator {
            dialect,
            defs: Definitions::new(dialect),
            unifier: Unifier::default(),
            names: Names::default(),
            exports: Names::default(),
            path: String::new(),
            declared_types: Vec::new(),
            constants: Vec::new(),
            pending: Pending::default(),
            warnings: Vec::new(),
            skipped: Vec::new(),
            annotations: Vec::new(),
            survey: None,
            origin: Origin::User,
        };
        this.expose("bool", DataId::BOOL);
        if dialect == Dialect::Mls {
            this.declare_operator("==", Prim::Eq);
            this.declare_operator("!=", Prim::Ne);
            return this;
        }
        for id in [DataId::LIST, DataId::OPTION, DataId::CHAR, DataId::STRING] {
            this.expose(&this.defs[id].name.clone(), id);
        }
        for (name, ty) in [("int", Ty::int()), ("unit", Ty::tuple(Vec::new()))] {
            this.define_type(
                name,
                NamedType {
                    params: Vec::new(),
                    ty,
                },
            );
        }
        for prim in Prim::ALL {
            this.declare_operator(prim.symbol(), prim);
        }
        this
    }

    /// Brings names into scope, as part of the module that is being read.
    pub fn define(&mut self, names: &Names) {
        self.names.extend(names);
        self.exports.extend(names);
    }

    pub fn define_type(&mut self, name: &str, ty: NamedType) {
        let mut names = Names::default();
        names.types.insert(name.to_owned(), Ok(ty));
        self.define(&names);
    }

    /// Brings a data type into scope, with its constructors or fields.
    pub fn expose(&mut self, name: &str, id: DataId) {
        let params = self.defs[id].params.clone();
        let ty = Ty::data(id, params.iter().copied().map(Ty::Var).collect());
        self.define_type(name, NamedType { params, ty });
        self.expose_constructors(id);
    }

    pub fn expose_constructors(&mut self, id: DataId) {
        let mut names = Names::default();
        for &ctor in &self.defs[id].ctors {
            if ctor.is_record() {
                names.fields.extend(
                    self.defs[ctor]
                        .labels
                        .iter()
                        .map(|label| (label.clone(), Ok(ctor))),
                );
            } else {
                names.ctors.insert(
                    self.dialect.ctor_name(&self.defs, ctor).to_owned(),
                    Ok(ctor),
                );
            }
        }
        self.define(&names);
    }

    fn declare_operator(&mut self, name: &str, prim: Prim) {
        let (params, result) = prim.signature();
        let locals: Vec<Local> = params
            .iter()
            .zip(["a", "b"])
            .map(|(ty, name)| Local {
                name: name.into(),
                ty: ty.clone(),
            })
            .collect();
        let args = params
            .iter()
            .zip(0..)
            .map(|(ty, slot)| Expr::var(Var(slot), ty.clone()))
            .collect();
        let body = Expr::new(ExprKind::Prim(prim, args), result);
        let func = self.defs.add_func(Func::new(
            name,
            Origin::Operator(prim),
            params.len(),
            locals,
            body,
        ));
        self.publish(name, func);
        self.names
            .values
            .insert(builtin(name), Ok(self.callable(func)));
    }

    /// A finished top-level function, at its most general type.
    pub fn callable(&self, func: FuncId) -> Callable {
        let Func { params, labels, .. } = &self.defs[func];
        let ty = self.defs[func].ty();
        Callable {
            func,
            captures: Vec::new(),
            arity: params.len(),
            generic: ty.vars(),
            ty,
            labels: labels.clone(),
        }
    }

    pub fn publish(&mut self, name: &str, func: FuncId) {
        let mut names = Names::default();
        names
            .values
            .insert(name.to_owned(), Ok(self.callable(func)));
        self.define(&names);
    }

    pub fn local(&self, name: &str) -> Option<&Bound> {
        self.pending
            .scope
            .iter()
            .rev()
            .find(|(bound, _)| bound == name)
            .map(|(_, bound)| bound)
    }

    pub fn look_up(&self, name: &str, span: Span) -> Result<Bound> {
        match self.local(name) {
            Some(Bound::Skipped(reason)) => return Err(reason.through(name, span)),
            Some(bound) => return Ok(bound.clone()),
            None => {}
        }
        let ghost = if self.pending.sees_ghosts {
            self.names.ghost(name, span)
        } else {
            None
        };
        match ghost.unwrap_or_else(|| self.names.value(name, span)) {
            Ok(callable) => Ok(Bound::Function(callable.clone())),
            Err(error) if !error.message.starts_with("unknown name") || !error.uses.is_empty() => {
                Err(error)
            }
            Err(error) if name == "result" => Err(error.hint("only a postcondition sees `result`")),
            Err(error) => {
                let among_locals = Diagnostic::unknown(
                    span,
                    "name",
                    name,
                    self.pending.scope.iter().map(|(name, _)| name.as_str()),
                );
                Err(if among_locals.hint.is_some() {
                    among_locals
                } else {
                    error
                })
            }
        }
    }

    pub fn new_local(&mut self, name: &str, ty: Ty) -> Var {
        self.pending.locals.push(Local {
            name: name.to_owned(),
            ty,
        });
        Var(self.pending.locals.len() as u32 - 1)
    }

    pub fn local_expr(&self, var: Var) -> Expr {
        Expr::var(var, self.pending.locals[var.index()].ty.clone())
    }

    pub fn resolve(&self, ty: &Ty, span: Span) -> Result<Ty> {
        self.unifier
            .resolve(ty)
            .map_err(|_| Diagnostic::at(span, "this type is too large"))
    }

    pub fn show(&self, ty: &Ty, span: Span) -> Result<String> {
        Ok(TypeNames::default().show(&self.defs, &self.resolve(ty, span)?))
    }

    /// Requires the `what` at `span`, which has type `found`, to have type `expected`.
    pub fn expect(&mut self, what: &str, span: Span, found: &Ty, expected: &Ty) -> Result<()> {
        let Err(clash) = self.unifier.unify(found, expected) else {
            return Ok(());
        };
        let found = self.resolve(found, span)?;
        let expected = self.resolve(expected, span)?;
        let mut names = TypeNames::default();
        let found_text = names.show(&self.defs, &found);
        let expected_text = names.show(&self.defs, &expected);
        let error = Diagnostic::at(
            span,
            format!("this {what} has type `{found_text}`, but `{expected_text}` is expected"),
        );
        Err(match clash {
            Clash::TooLarge => Diagnostic::at(span, "this type is too large"),
            Clash::Infinite => error.hint("a type cannot contain itself"),
            _ if found.is_function() && !expected.is_function() => {
                error.hint("is an argument missing?")
            }
            _ if found_text == expected_text => error.hint("two different types have this name"),
            _ if found.con().is_none() || expected.con().is_none() => {
                error.hint("a type variable of the signature stands for every type")
            }
            _ => error,
        })
    }

    /// Ends a top-level definition: fixes the types in its functions and stores them.
    pub fn finish(&mut self) -> Result<()> {
        let mut pending = std::mem::take(&mut self.pending);
        for (ty, number, span) in &pending.numerals {
            self.settle_numeral(ty, number, *span)?;
        }
        self.check_comparisons(&pending)?;
        let span = pending
            .funcs
            .last()
            .map(|(_, func)| func.span)
            .unwrap_or_default();
        for local in &mut pending.locals {
            local.ty = self.resolve(&local.ty, span)?;
        }
        let locals: Arc<[Local]> = pending.locals.into();
        let ids: Vec<FuncId> = pending.funcs.iter().map(|(id, _)| *id).collect();
        for (id, mut func) in pending.funcs {
            self.settle(&mut func.body, func.span)?;
            for (position, pattern) in &mut func.refutable_params {
                self.settle_pattern(pattern, &locals[func.params[*position].index()].ty);
            }
            self.warn_if_partial(&func);
            self.defs.replace_func(
                id,
                Func {
                    locals: locals.clone(),
                    ..func
                },
            );
        }
        specialise_quantifiers(&mut self.defs, &ids);
        Ok(())
    }

    fn check_comparisons(&self, pending: &Pending) -> Result<()> {
        for (ty, span) in pending
            .compared
            .iter()
            .filter(|_| self.dialect == Dialect::Ocaml)
        {
            if self
                .defs
                .parts(&self.resolve(ty, *span)?)
                .iter()
                .any(Ty::is_function)
            {
                let error = Diagnostic::at(*span, "functions cannot be compared")
                    .hint("compare their results under a `forall`");
                return Err(Diagnostic {
                    is_limit: true,
                    ..error
                });
            }
        }
        for (ty, span) in &pending.compared_physically {
            let ty = self.resolve(ty, *span)?;
            let is_immediate = ty.con().is_some()
                && !ty.is_function()
                && self
                    .defs
                    .variants(&ty)
                    .iter()
                    .all(|(_, fields)| fields.is_empty());
            if !is_immediate {
                return Err(
                    Diagnostic::unsupported(*span, "physical comparisons of data")
                        .hint("compare with `=` and `<>`"),
                );
            }
        }
        Ok(())
    }

    fn warn_if_partial(&mut self, func: &Func) {
        let is_partial = |expr: &Expr| matches!(&expr.kind, ExprKind::Match(_, arms) if !arms.is_empty() && !is_exhaustive(&self.defs, arms));
        if self.origin == Origin::User && func.body.contains(&is_partial) {
            let message = format!("a match in `{}` does not cover every case", func.name);
            self.warnings
                .push(Warning::new("inexhaustive", message).at(func.span));
        }
    }

    fn settle_numeral(&mut self, ty: &Ty, number: &BigInt, span: Span) -> Result<()> {
        if self.defs.peano(&self.unifier.head(ty)).is_none() {
            let declared = self
                .names
                .types
                .values()
                .flatten()
                .map(|named| named.ty.clone());
            let default = match self.dialect {
                Dialect::Ocaml => Some(Ty::int()),
                Dialect::Mls => declared.rev().find(|ty| self.defs.peano(ty).is_some()),
            };
            let missing = || {
                Diagnostic::at(
                    span,
                    "a numeral needs a type like `type nat = | O | S of nat`",
                )
            };
            self.expect("numeral", span, &default.ok_or_else(missing)?, ty)?;
        }
        if !self.unifier.head(ty).is_int()
            && !u32::try_from(number).is_ok_and(|count| count <= MAX_PEANO_NUMERAL)
        {
            return Err(Diagnostic::at(
                span,
                format!("a Peano numeral must lie between 0 and {MAX_PEANO_NUMERAL}"),
            ));
        }
        Ok(())
    }

    fn settle(&self, expr: &mut Expr, span: Span) -> Result<()> {
        expr.ty = self.resolve(&expr.ty, span)?;
        expr.children_mut()
            .into_iter()
            .try_for_each(|child| self.settle(child, span))?;
        match &mut expr.kind {
            ExprKind::Match(subject, arms) => {
                for arm in arms {
                    self.settle_pattern(&mut arm.pattern, &subject.ty);
                }
            }
            ExprKind::Int(number) => {
                let node = |ctor, fields| Expr::new(ExprKind::Ctor(ctor, fields), expr.ty.clone());
                if let Some(chain) = self.count_up(number, &expr.ty, node) {
                    *expr = chain;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn settle_pattern(&self, pattern: &mut Pattern, ty: &Ty) {
        match pattern {
            Pattern::Ctor(ctor, fields) => {
                for (field, ty) in fields.iter_mut().zip(self.defs.fields(*ctor, ty)) {
                    self.settle_pattern(field, &ty);
                }
            }
            Pattern::Int(number) => {
                if let Some(chain) = self.count_up(number, ty, Pattern::Ctor) {
                    *pattern = chain;
                }
            }
            _ => pattern
                .children_mut()
                .iter_mut()
                .for_each(|inner| self.settle_pattern(inner, ty)),
        }
    }

    /// `number` in unary, if `ty` is a Peano type.
    fn count_up<T>(
        &self,
        number: &BigInt,
        ty: &Ty,
        node: impl Fn(CtorId, Vec<T>) -> T,
    ) -> Option<T> {
        let (zero, succ) = self.defs.peano(ty)?;
        Some(
            (0..u32::try_from(number).ok()?)
                .fold(node(zero, Vec::new()), |below, _| node(succ, vec![below])),
        )
    }
}
