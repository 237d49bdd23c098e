//! The state of type checking: what is in scope, and what awaits the end of a definition.

use std::sync::Arc;

use indexmap::IndexMap;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::claims::{Ledger, Specified};
use super::local_contracts::{LocalContract, Step};
use super::names::{Callable, NamedType, Names, ghost};
use super::tags::TagUse;
use super::unify::{Clash, Unifier};
use crate::lang::{
    CtorId, DataId, DataKind, Definitions, Dialect, Expr, ExprKind, Func, FuncId, Label, Local,
    Origin, Prim, Span, Ty, TyCon, TyVar, TypeNames, Var,
};
use crate::spec::Warning;
use crate::syntax::parse::ast::builtin;
use crate::syntax::survey::Survey;
use crate::syntax::{Diagnostic, Result};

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
    /// The uses of polymorphic functions and of comparisons in code, each at its type.
    pub instances: Vec<(FuncId, Ty, Span)>,
    /// The uses of polymorphic variants whose type is not known yet.
    pub tags: Vec<TagUse>,
    /// The tags in patterns that stand beside a wildcard.
    pub open_tags: Vec<Span>,
    pub local_contracts: Vec<LocalContract>,
    /// The contracts of the top-level functions.
    pub contracted: Vec<Specified>,
    /// What holds here, if the definition has a local contract that needs to know.
    pub path: Option<Vec<Step>>,
    /// The functions whose bodies are being checked, each with its parameters.
    pub enclosing: Vec<(FuncId, Vec<Var>)>,
    /// The operands of `==` and `!=`.
    pub compared_physically: Vec<(Ty, Span)>,
    pub type_vars: IndexMap<String, Ty>,
    /// Set in contracts, which see the logical definitions.
    pub sees_ghosts: bool,
    /// The top-level function whose body is being checked.
    pub owner: Option<FuncId>,
}

/// What a signature leaves of a type's constructors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// They can be matched, but not applied.
    Private,
    Hidden,
}

/// What is known of data types beyond their constructors.
#[derive(Clone, Debug, Default)]
pub struct TypeFacts {
    pub access: FxHashMap<DataId, Access>,
    /// The records that have a mutable field.
    pub mutable: Vec<DataId>,
    /// Those whose constructors the program and its spec list in different orders.
    pub reordered: Vec<DataId>,
    /// What stands for the type of a field that is outside the subset, by the reason why.
    pub opaque: IndexMap<String, DataId>,
    /// The name of each tag that has stood in for a constructor.
    pub tags: Vec<String>,
    /// The logical fields of abstract types.
    pub models: Vec<(DataId, String, FuncId)>,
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
    pub ledger: Ledger,
    pub types: TypeFacts,
    /// The functions that raise or catch an exception, which must be lowered.
    pub exceptional: Vec<FuncId>,
    /// Set for a file of a project, in which a field may have a type outside the subset.
    pub is_in_project: bool,
    /// Whether the text at hand may write into an array.
    pub writes_arrays: bool,
    /// How often a functor has been applied.
    pub applications: usize,
    /// Kept only for a file that is to be changed.
    pub survey: Option<Survey>,
    /// Whether an abbreviation that a signature makes abstract or private is a new type.
    pub hides_abbreviations: bool,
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
            ledger: Ledger::default(),
            types: TypeFacts::default(),
            exceptional: Vec::new(),
            is_in_project: false,
            writes_arrays: false,
            applications: 0,
            survey: None,
            hides_abbreviations: false,
            origin: Origin::User,
        };
        this.expose("bool", DataId::BOOL);
        if dialect == Dialect::Mls {
            this.declare_operator("==", Prim::Eq);
            this.declare_operator("!=", Prim::Ne);
            return this;
        }
        this.expose(&builtin("bool"), DataId::BOOL);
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
        // A formula still means a logical definition of this module by the name that they share.
        let mut ghosts = Names::default();
        for key in names.values.keys().map(|name| ghost(name)) {
            if let Some(entry) = self.exports.values.get(&key)
                && !names.values.contains_key(&key)
            {
                ghosts.values.insert(key, entry.clone());
            }
        }
        for names in [names, &ghosts] {
            self.names.extend(names);
            self.exports.extend(names);
        }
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
                names.records.push(ctor);
                names.fields.extend(
                    self.defs[ctor]
                        .labels
                        .iter()
                        .map(|label| (label.clone(), Ok(ctor))),
                );
            } else if self.defs[id].kind != DataKind::Tags {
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
            saturated: None,
        }
    }

    pub fn publish(&mut self, name: &str, func: FuncId) {
        let mut names = Names::default();
        names
            .values
            .insert(name.to_owned(), Ok(self.callable(func)));
        self.define(&names);
    }

    /// A constructor of the library, whatever the user has defined.
    pub fn library_ctor(&self, name: &str) -> CtorId {
        let position = self.defs.ctors.iter().position(|ctor| ctor.name == name);
        CtorId(position.expect("the library declares it") as u32)
    }

    /// A call to a function of the library, whatever the user has defined.
    pub fn library_call(&self, name: &str, args: Vec<Expr>, ty: Ty) -> Expr {
        let func = self.defs.built_in(name).expect("the library defines it");
        Expr::call(func, args, ty)
    }

    /// The data type that `ty` has turned out to be, if it is one.
    pub fn data_of(&self, ty: &Ty) -> Option<DataId> {
        match self.unifier.head(ty).con()? {
            TyCon::Data(id) => Some(id),
            TyCon::Int | TyCon::Tuple | TyCon::Arrow => None,
        }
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
        // OCaml's own typing of these is more liberal.
        let is_approximate = |ty: &Ty| {
            let is_opaque = self.types.opaque.values().any(|&id| ty.is_data(id));
            is_opaque
                || matches!(
                    self.defs.kind_of(ty),
                    DataKind::Tags | DataKind::Collection | DataKind::Exceptions
                )
        };
        let error = Diagnostic {
            is_limit: found.contains(&is_approximate) || expected.contains(&is_approximate),
            ..error
        };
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
}
