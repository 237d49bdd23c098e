//! What Gospel says of types: invariants and models.

use super::claims::{Claim, Exceptions, Role, Specified};
use super::declare::NewVariables;
use super::elaborator::Elaborator;
use super::names::Names;
use crate::lang::{DataId, DataKind, FuncId, Origin, Span, Ty};
use crate::spec::{Clause, ClauseKind, Warning};
use crate::syntax::parse::ast::{self, Name, Pattern, Type};
use crate::syntax::parse::items::{TypeDecl, TypeSpec};
use crate::syntax::{Diagnostic, Result};

impl Elaborator {
    /// Reads the specs of types that have just come into scope.
    pub fn declare_type_specs(&mut self, decls: &[TypeDecl]) {
        for decl in decls {
            let declared = self.invariants_of(decl).and_then(|clauses| {
                for clause in clauses {
                    let id = self.own_data(decl)?;
                    self.ledger.invariants.push((id, clause));
                }
                Ok(())
            });
            if let Err(error) = declared {
                self.lose_assumption(&decl.name, error);
            }
        }
    }

    /// The data type that `decl` names, if no other type shares it.
    fn own_data(&self, decl: &TypeDecl) -> Result<DataId> {
        let ty = &self.names.ty(&decl.name)?.ty;
        let is_own = |&id: &DataId| {
            let data = &self.defs[id];
            let is_general = ty.vars().len() == ty.args().len();
            data.origin == Origin::User && data.kind != DataKind::Tags && is_general
        };
        self.data_of(ty).filter(is_own).ok_or_else(|| {
            Diagnostic::unsupported(decl.name.span, "invariants of abbreviations")
                .hint("make the type a record or a variant")
        })
    }

    /// Each as a formula over a value of the type.
    pub fn invariants_of(&mut self, decl: &TypeDecl) -> Result<Vec<Clause>> {
        let Some(spec) = decl.spec.clone().transpose()? else {
            return Ok(Vec::new());
        };
        let params = decl.params.iter().cloned().map(Type::Var).collect();
        let own = Type::Named(decl.name.clone(), params);
        self.declare_models(&own, &spec)?;
        let span = decl.name.span;
        let subject = spec.subject.as_ref().map_or("self", |name| &name.text);
        let mut fields: Vec<&Name> = Vec::new();
        if spec.subject.is_none() {
            let variants = decl.variants.iter().filter(|_| decl.is_record);
            fields.extend(variants.flat_map(|variant| &variant.labels));
            fields.extend(spec.models.iter().map(|(name, _)| name));
        }
        let mut clauses = Vec::new();
        for formula in &spec.invariants {
            let is_used = |name: &&&Name| {
                formula
                    .expr
                    .contains(&|it| it.as_name() == Some(&name.text))
            };
            let with_field = |body, name: &&Name| {
                let record = Box::new(ast::Expr::name(subject, span));
                let kind = ast::ExprKind::Field(record, (*name).clone());
                ast::Expr::binding(
                    Pattern::var(&name.text, span),
                    ast::Expr { kind, span },
                    body,
                )
            };
            let body = fields
                .iter()
                .filter(is_used)
                .fold(formula.expr.clone(), with_field);
            let function =
                ast::Expr::fun([Pattern::var(subject, span).annotated(own.clone())], body);
            let func = self.attempt(|this| {
                this.pending.sees_ghosts = true;
                this.ty(&own, NewVariables::Rigid)?;
                this.declare_formula("the invariant", &[], &function, &Ty::bool())
            })?;
            clauses.push(Clause {
                kind: ClauseKind::Property,
                formula: func,
                text: formula.text.clone(),
                span: formula.expr.span,
            });
        }
        Ok(clauses)
    }

    /// A model of an abstract type is an abstract function. That of any other type must be a field.
    fn declare_models(&mut self, own: &Type, spec: &TypeSpec) -> Result<()> {
        for (name, ty) in &spec.models {
            self.attempt(|this| {
                this.pending.sees_ghosts = true;
                let from = this.ty(own, NewVariables::Rigid)?;
                let is_new = |&id: &DataId| this.model(id, &name.text).is_none();
                if let Some(id) = this.data_of(&from).filter(is_new)
                    && this.defs[id].kind == DataKind::Abstract
                {
                    let to = this.ty(ty, NewVariables::Rigid)?;
                    let func = this.declare_abstract(name, &Ty::function(&[from], to))?;
                    this.types.models.push((id, name.text.clone(), func));
                }
                this.finish()
            })?;
        }
        Ok(())
    }

    pub fn model(&self, data: DataId, name: &str) -> Option<FuncId> {
        let mut models = self.types.models.iter();
        let found = models.find(|(id, model, _)| *id == data && model == name);
        found.map(|&(.., func)| func)
    }

    /// The ways out of a module on which its invariants are not checked.
    fn report_leaks(&mut self, module: &Names, first: FuncId) {
        let (mut warnings, mut errors) = (Vec::new(), Vec::new());
        for (id, clause) in self
            .ledger
            .invariants
            .iter()
            .filter(|it| it.1.formula >= first)
        {
            let holds = |ty: &Ty| self.defs.parts(ty).iter().any(|part| part.is_data(*id));
            let leaks = |func: FuncId| {
                let func = &self.defs[func];
                let is_callback = |ty: &Ty| ty.is_function() && ty.uncurry().0.iter().any(holds);
                let result = &func.body.ty;
                func.origin == Origin::User
                    && !func.is_ghost
                    && (func.param_types().iter().any(is_callback)
                        || holds(result) && self.defs.parts(result).iter().any(Ty::is_function))
            };
            let mut exits = Vec::new();
            for (name, entry) in module.values.iter().filter(|it| !it.0.contains(' ')) {
                if entry.as_ref().map_or(true, |it| leaks(it.func)) {
                    exits.push(format!("`{name}`"));
                }
            }
            let mut ctors = module
                .ctors
                .values()
                .flatten()
                .map(|&ctor| &self.defs[ctor]);
            if ctors.any(|it| self.exn().is_data(it.data) && it.fields.iter().any(holds)) {
                exits.push("an exception".to_owned());
            }
            if !exits.is_empty() {
                exits.sort();
                let message = format!(
                    "contracts assume this invariant, but it is not checked of values that leave by {}",
                    exits.join(", ")
                );
                // Where other code can build the type, it cannot count on the invariant anyway.
                let mut builders = module
                    .ctors
                    .values()
                    .chain(module.fields.values())
                    .flatten();
                let is_hidden = module.types.values().flatten().any(|it| it.ty.is_data(*id))
                    && !builders.any(|&ctor| self.defs[ctor].data == *id);
                if is_hidden && self.ledger.role == Role::Claim {
                    errors.push((clause.span, message));
                } else {
                    warnings.push(Warning::new("invariant", message).at(clause.span));
                }
            }
        }
        self.warnings.extend(warnings);
        for (span, message) in errors {
            let error = Diagnostic {
                is_limit: true,
                ..Diagnostic::at(span, message)
            };
            self.annotate("invariant", span, Err(error));
        }
    }

    /// A function that a module exports keeps the invariants of its result, even with no contract.
    /// Those before `first` are not the module's own.
    pub fn claim_invariants(&mut self, module: &Names, first: FuncId) {
        if self.ledger.invariants.is_empty() {
            return;
        }
        for inner in module.modules.values().flatten() {
            self.claim_invariants(inner, first);
        }
        self.report_leaks(module, first);
        // The guard of a contract has the place of the function that it guards.
        let mut claimed: Vec<Span> = Vec::new();
        for annotation in &self.ledger.annotations {
            if let Ok(Claim::Contract(specified)) = &annotation.claim {
                claimed.push(self.defs[specified.func].span);
            }
        }
        for (_, callable) in module.callables() {
            let func = &self.defs[callable.func];
            let has_invariant = |part: &Ty| {
                self.ledger
                    .invariants
                    .iter()
                    .any(|(id, _)| part.is_data(*id))
            };
            let parts = self.defs.parts(&func.body.ty);
            let is_own = callable.func >= first && func.origin == Origin::User && !func.is_abstract;
            if is_own
                && parts.iter().any(has_invariant)
                && !parts.iter().any(Ty::is_function)
                && !claimed.contains(&func.span)
            {
                let (name, span) = (func.name.clone(), func.span);
                let specified = Specified {
                    func: callable.func,
                    clauses: Vec::new(),
                    exceptions: Exceptions::Any,
                    variant: None,
                    is_enforced: false,
                    context: None,
                };
                self.annotate("", span, Ok(Claim::Contract(specified)))
                    .name
                    .text = name;
            }
        }
    }
}
