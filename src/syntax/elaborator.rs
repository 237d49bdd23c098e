//! The state of type checking: what is in scope, and what awaits the end of a definition.

use std::sync::Arc;

use indexmap::IndexMap;
use num_bigint::BigInt;

use super::unify::{Clash, Unifier};
use super::{Diagnostic, Result};
use crate::lang::{
    CtorId, DataId, Definitions, Dialect, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern,
    Prim,
};
use crate::lang::{Span, Ty, TyVar, TypeNames, Var, is_exhaustive, specialise_quantifiers};
use crate::spec::Warning;

const MAX_PEANO_NUMERAL: u32 = 10_000;

/// A function as the code that names it sees it.
#[derive(Clone, Debug)]
pub struct Callable {
    pub func: FuncId,
    /// Variables that are passed ahead of the written arguments.
    pub captures: Vec<Var>,
    pub arity: usize,
    pub generic: Vec<TyVar>,
    pub ty: Ty,
}

#[derive(Clone, Debug)]
pub enum Bound {
    Variable(Var),
    Function(Callable),
}

#[derive(Clone, Debug)]
pub struct NamedType {
    pub params: Vec<TyVar>,
    pub ty: Ty,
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
    pub type_vars: IndexMap<String, Ty>,
}

#[derive(Clone, Debug)]
pub struct Elaborator {
    pub dialect: Dialect,
    pub defs: Definitions,
    pub unifier: Unifier,
    pub globals: IndexMap<String, Callable>,
    pub types: IndexMap<String, NamedType>,
    pub ctors: IndexMap<String, CtorId>,
    pub declared_types: Vec<DataId>,
    /// The top-level definitions that take no arguments.
    pub constants: Vec<FuncId>,
    pub pending: Pending,
    pub warnings: Vec<Warning>,
    /// Given to the functions that are declared next.
    pub origin: Origin,
}

impl Elaborator {
    pub fn new(dialect: Dialect) -> Elaborator {
        let mut this = Elaborator {
            dialect,
            defs: Definitions {
                functions_have_identity: dialect == Dialect::Mls,
                ..Definitions::default()
            },
            unifier: Unifier::default(),
            globals: IndexMap::new(),
            types: IndexMap::new(),
            ctors: IndexMap::new(),
            declared_types: Vec::new(),
            constants: Vec::new(),
            pending: Pending::default(),
            warnings: Vec::new(),
            origin: Origin::User,
        };
        this.expose(DataId::BOOL);
        if dialect == Dialect::Mls {
            this.declare_operator("==", Prim::Eq);
            this.declare_operator("!=", Prim::Ne);
            return this;
        }
        this.expose(DataId::LIST);
        this.expose(DataId::OPTION);
        for (name, ty) in [("int", Ty::int()), ("unit", Ty::tuple(Vec::new()))] {
            this.types.insert(
                name.to_owned(),
                NamedType {
                    params: Vec::new(),
                    ty,
                },
            );
        }
        Prim::ALL
            .into_iter()
            .for_each(|prim| this.declare_operator(prim.symbol(), prim));
        this
    }

    /// Brings a data type and its constructors into scope.
    pub fn expose(&mut self, id: DataId) {
        let data = &self.defs[id];
        let ty = Ty::data(id, data.params.iter().copied().map(Ty::Var).collect());
        self.types.insert(
            data.name.clone(),
            NamedType {
                params: data.params.clone(),
                ty,
            },
        );
        for &ctor in &data.ctors {
            self.ctors
                .insert(self.dialect.ctor_name(&self.defs, ctor).to_owned(), ctor);
        }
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
    }

    /// Brings a finished top-level function into scope, at its most general type.
    pub fn publish(&mut self, name: &str, func: FuncId) {
        let ty = self.defs[func].ty();
        let arity = self.defs[func].params.len();
        self.globals.insert(
            name.to_owned(),
            Callable {
                func,
                captures: Vec::new(),
                arity,
                generic: ty.vars(),
                ty,
            },
        );
    }

    pub fn look_up(&self, name: &str) -> Option<Bound> {
        let local = self
            .pending
            .scope
            .iter()
            .rev()
            .find(|(bound, _)| bound == name);
        local
            .map(|(_, bound)| bound.clone())
            .or_else(|| self.globals.get(name).cloned().map(Bound::Function))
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
                return Err(Diagnostic::at(*span, "functions cannot be compared")
                    .hint("compare their results under a `forall`"));
            }
        }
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
            let partial = |expr: &Expr| matches!(&expr.kind, ExprKind::Match(_, arms) if !is_exhaustive(&self.defs, arms));
            if self.origin == Origin::User && func.body.contains(&partial) {
                let message = format!("a match in `{}` does not cover every case", func.name);
                self.warnings
                    .push(Warning::new("inexhaustive", message).at(func.span));
            }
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

    fn settle_numeral(&mut self, ty: &Ty, number: &BigInt, span: Span) -> Result<()> {
        if self.defs.peano(&self.unifier.head(ty)).is_none() {
            let mut declared = self
                .types
                .values()
                .map(|named| named.ty.clone())
                .filter(|ty| self.defs.peano(ty).is_some());
            let default = if self.dialect == Dialect::Ocaml {
                Some(Ty::int())
            } else {
                declared.next_back()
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
            ExprKind::Match(subject, arms) => arms
                .iter_mut()
                .for_each(|arm| self.settle_pattern(&mut arm.pattern, &subject.ty)),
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
                fields
                    .iter_mut()
                    .zip(self.defs.fields(*ctor, ty))
                    .for_each(|(field, ty)| self.settle_pattern(field, &ty));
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
