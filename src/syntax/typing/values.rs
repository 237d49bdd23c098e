//! Contracts that stand apart from their functions, as those of a signature do, and functions
//! without code.

use super::claims::{Claim, Exceptions, Specified};
use super::contracts::{Checked, Subject};
use super::declare::NewVariables;
use super::elaborator::Elaborator;
use super::names::{Callable, Names, ghost};
use crate::lang::{
    DataId, Expr, ExprKind, Func, FuncId, Label, Local, Origin, Substitution, Ty, TyVar,
};
use crate::spec::ClauseKind;
use crate::syntax::parse::ast::{Contract, Name, Param, Pattern, Type};
use crate::syntax::parse::items::Declaration;
use crate::syntax::{Diagnostic, Result};

impl Declaration {
    /// The name under which it is in scope.
    pub fn key(&self) -> String {
        if self.is_ghost {
            ghost(&self.name.text)
        } else {
            self.name.text.clone()
        }
    }

    pub fn contract(&self) -> Result<Contract> {
        self.contract
            .as_deref()
            .cloned()
            .unwrap_or(Ok(Contract::default()))
    }
}

/// The types of the first `arity` parameters, and what is left. `None` if there are fewer.
fn split_type(ty: &Ty, arity: usize) -> Option<(Vec<Ty>, Ty)> {
    let (params, result) = ty.uncurry();
    let (first, rest) = params.split_at_checked(arity)?;
    Some((first.to_vec(), Ty::function(rest, result)))
}

/// The inverse of a substitution that only gives other names to variables.
fn inverse(renaming: &Substitution) -> Option<Substitution> {
    let pair = |(&from, to): (&TyVar, &Ty)| match to {
        Ty::Var(to) => Some((*to, Ty::Var(from))),
        Ty::Con(..) => None,
    };
    let inverse: Substitution = renaming.iter().map(pair).collect::<Option<_>>()?;
    (inverse.len() == renaming.len()).then_some(inverse)
}

impl Elaborator {
    /// The type, the labels and the number of parameters that a declaration gives. Its function
    /// is yet to be filled in.
    pub fn declared(&mut self, declaration: &Declaration) -> Result<Callable> {
        self.pending.sees_ghosts = declaration.is_ghost;
        let (mut params, mut labels) = (Vec::new(), Vec::new());
        let mut rest = &declaration.ty;
        while let Type::Arrow(from, to) = rest {
            let (label, from) = match &**from {
                Type::Labelled(label, inner, _) => (label.clone(), &**inner),
                plain => (Label::None, plain),
            };
            let ty = self.ty(from, NewVariables::Rigid)?;
            params.push(match label {
                Label::Optional(_) => Ty::data(DataId::OPTION, vec![ty]),
                Label::None | Label::Named(_) => ty,
            });
            labels.push(label);
            rest = to;
        }
        let ty = Ty::function(&params, self.ty(rest, NewVariables::Rigid)?);
        let header = declaration.contract().ok().and_then(|it| it.header);
        Ok(Callable {
            func: FuncId(0),
            captures: Vec::new(),
            arity: header
                .filter(|_| !declaration.is_ghost)
                .map_or(params.len(), |header| header.params.len()),
            generic: ty.vars(),
            ty,
            labels,
            saturated: None,
        })
    }

    /// `actual`, as code sees it through a declaration.
    pub fn seen_as(&self, name: &Name, actual: &Callable, seen: &Callable) -> Result<Callable> {
        if !actual.ty.match_onto(&seen.ty, &mut Substitution::default()) {
            let message = format!(
                "`{}` has type `{}`, but is declared as `{}`",
                name.text,
                self.show(&actual.ty, name.span)?,
                self.show(&seen.ty, name.span)?
            );
            return Err(Diagnostic {
                is_limit: true,
                ..Diagnostic::at(name.span, message)
            });
        }
        self.check_instance(actual.func, &seen.ty, name.span)?;
        Ok(Callable {
            func: actual.func,
            arity: actual.arity,
            saturated: actual.saturated,
            ..seen.clone()
        })
    }

    /// A function of this type and these many parameters, with no body yet.
    fn skeleton(&self, name: &Name, ty: &Ty, arity: usize) -> Result<Func> {
        let too_many = || {
            let message = format!("`{}` does not have {arity} parameter(s)", name.text);
            Diagnostic::at(name.span, message)
        };
        let (params, result) = split_type(ty, arity).ok_or_else(too_many)?;
        let local = |ty| Local {
            name: String::new(),
            ty,
        };
        let locals = params.into_iter().map(local).collect();
        let body = Expr::new(ExprKind::Unwritten, result);
        let full_name = format!("{}{}", self.path, name.text);
        Ok(Func {
            span: name.span,
            ..Func::new(&full_name, Origin::User, arity, locals, body)
        })
    }

    /// The function that is `actual` with just this type and these many parameters. It is `actual`
    /// itself if it can be, and then the type variables in scope are renamed to its own.
    fn fitted(&mut self, name: &Name, actual: &Callable, ty: &Ty, arity: usize) -> Result<FuncId> {
        let saturated = actual.saturated.filter(|&(_, count)| count <= arity);
        let (func, taken) = saturated.unwrap_or((actual.func, actual.arity));
        let own = &self.defs[func];
        let mut renaming = Substitution::default();
        own.ty().match_onto(ty, &mut renaming);
        if let Some(back) =
            inverse(&renaming).filter(|_| taken == arity && own.origin == Origin::User)
        {
            renaming.keys().for_each(|&var| self.unifier.freeze(var));
            let named = self.pending.type_vars.values_mut();
            named.for_each(|var| *var = var.substitute(&back));
            return Ok(func);
        }
        ty.vars()
            .into_iter()
            .for_each(|var| self.unifier.freeze(var));
        let mut adapter = self.skeleton(name, ty, arity)?;
        let (mut args, result) = (adapter.param_exprs(), adapter.body.ty.clone());
        adapter.is_ghost = self.defs[func].is_ghost;
        adapter.body = if taken > arity {
            Expr::new(ExprKind::Closure(func, args), result)
        } else if taken == arity {
            Expr::call(func, args, result)
        } else {
            let extra = args.split_off(taken);
            let types: Vec<Ty> = extra.iter().map(|arg| arg.ty.clone()).collect();
            let call = Expr::call(func, args, Ty::function(&types, result.clone()));
            Expr::new(ExprKind::Apply(Box::new(call), extra), result)
        };
        Ok(self.defs.add_func(adapter))
    }

    /// Checks a contract for `actual`, which is already defined. Its own callers need not keep the
    /// `requires`, but those of the function that is given back must.
    pub fn specify(
        &mut self,
        name: &Name,
        actual: &Callable,
        seen: &Callable,
        arity: usize,
        contract: &Contract,
    ) -> Result<(Callable, Specified)> {
        let mut callable = self.seen_as(name, actual, seen)?;
        let func = self.fitted(name, actual, &seen.ty, arity)?;
        let param = |position: usize| {
            let label = seen.labels.get(position).cloned().unwrap_or(Label::None);
            let pattern = label
                .name()
                .map_or(Pattern::any(name.span), |it| Pattern::var(it, name.span));
            Param {
                label,
                ..pattern.into()
            }
        };
        let subject = Subject {
            name,
            func,
            ty: &self.defs[func].ty(),
            params: (0..arity).map(param).collect(),
            captures: &[],
        };
        self.bind_own_name(
            &name.text,
            &Callable {
                labels: seen.labels.clone(),
                ..self.callable(func)
            },
        );
        let Checked {
            specified,
            variants,
        } = self.contract(&subject, contract)?;
        self.finish()?;
        let mut own = self.with_names_from(func, &specified.clauses);
        own.has_contract |= !specified.clauses.is_empty();
        if !variants.is_empty() {
            own.variants = variants;
        }
        self.defs.replace_func(func, own.clone());
        let mut entry = func;
        if specified
            .clauses
            .iter()
            .any(|it| it.kind == ClauseKind::Pre)
        {
            let call = Expr::call(func, own.param_exprs(), own.body.ty.clone());
            entry = self.defs.add_func(Func {
                body: self.guarded(&own, &specified.clauses, call),
                params: own.params,
                locals: own.locals,
                span: own.span,
                labels: own.labels,
                is_ghost: own.is_ghost,
                ..Func::new(&own.name, Origin::User, 0, Vec::new(), own.body)
            });
        }
        if specified.exceptions == Exceptions::None && !specified.clauses.is_empty() {
            self.ledger.quiet.push(entry);
        }
        if arity > callable.arity {
            callable.saturated = Some((entry, arity));
        } else {
            (callable.func, callable.arity, callable.saturated) = (entry, arity, None);
        }
        Ok((callable, specified))
    }

    /// A function of which nothing is known but its type.
    pub fn declare_abstract(&mut self, name: &Name, ty: &Ty) -> Result<FuncId> {
        let func = Func {
            is_abstract: true,
            ..self.skeleton(name, ty, ty.uncurry().0.len())?
        };
        Ok(self.defs.add_func(func))
    }

    /// One that may also raise an exception.
    fn declare_raising(&mut self, name: &Name, ty: &Ty) -> Result<FuncId> {
        let (params, result) = ty.uncurry();
        let outcome = self.outcome_of(result.clone());
        let raw = self.declare_abstract(name, &Ty::function(&params, outcome.clone()))?;
        let mut func = self.skeleton(name, ty, params.len())?;
        let call = Expr::call(raw, func.param_exprs(), outcome);
        func.body = self.library_call("resume_helper", vec![call], result);
        Ok(self.defs.add_func(func))
    }

    /// A declaration without code. Its contract is assumed.
    pub fn assume_value(&mut self, declaration: &Declaration) {
        let name = &declaration.name;
        let declared = self.attempt(|this| {
            let (seen, contract) = (this.declared(declaration)?, declaration.contract()?);
            // It would count as returning, whatever its argument does.
            if !declaration.is_ghost && seen.ty.uncurry().0.iter().any(Ty::is_function) {
                let features = "functions without code that take functions";
                return Err(Diagnostic::unsupported(name.span, features));
            }
            let func = if contract.allows_exceptions() {
                this.declare_raising(name, &seen.ty)?
            } else {
                this.declare_abstract(name, &seen.ty)?
            };
            this.specify(
                name,
                &this.callable(func),
                &seen,
                seen.arity,
                &contract_at(contract, &seen),
            )
        });
        let entry = match declared {
            Ok((callable, specified)) => {
                self.assume(&name.text, Some(Claim::Contract(specified)));
                Ok(callable)
            }
            Err(error) => {
                // Nothing can use it, so only a fault in its text is worth a report.
                if !error.is_limit && declaration.contract.is_some() {
                    self.annotate(&name.text, name.span, Err(error.clone()));
                }
                Err(error.into())
            }
        };
        self.define(&Names::of_value(&declaration.key(), entry));
    }
}

/// In `function f (x : t) : u -> v`, the header names fewer parameters than the type has.
pub fn contract_at(mut contract: Contract, seen: &Callable) -> Contract {
    if let Some(header) = &mut contract.header {
        let unnamed = Pattern::any(header.name.span).into();
        header.params.resize(seen.arity, unnamed);
    }
    contract
}
