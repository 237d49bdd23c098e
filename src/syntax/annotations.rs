//! Type checking of what an `.ml` file says about its functions: contracts, lemmas and examples.

use super::ast::{self, Binding, Contract, ExprKind as Syntax, Formula, Name, Param};
use super::elaborator::{Bound, Elaborator};
use super::names::{Callable, Names, ghost};
use super::structure::defined_by_bindings;
use super::{Diagnostic, Result};
use crate::lang::{CallGraph, Expr, ExprKind, Func, FuncId, Label, Pattern, Quantifier, Span, Ty};
use crate::spec::{Clause, ClauseKind};

/// Something that a file claims, or the reason why it cannot be judged.
#[derive(Clone, Debug)]
pub struct Annotation {
    pub name: Name,
    pub claim: Result<Claim>,
}

#[derive(Clone, Debug)]
pub enum Claim {
    /// Its clauses are `requires`, then `ensures`.
    Contract(FuncId, Vec<Clause>),
    Lemma(Clause),
    Example(Clause),
}

/// A contract whose formulas are checked but not yet finished.
struct Checked {
    clauses: Vec<Clause>,
    variants: Vec<FuncId>,
}

/// The variables of the leading `forall`s become parameters.
pub fn as_function(mut formula: ast::Expr) -> ast::Expr {
    let mut binders = Vec::new();
    while let Syntax::Quantified(Quantifier::Forall, binder, body) = formula.kind {
        binders.push(binder);
        formula = *body;
    }
    ast::Expr::fun(binders, formula)
}

/// The binding with a `fun` for each parameter that its contract names and its text lacks.
fn with_all_parameters(binding: &Binding) -> Binding {
    fn extend(value: &ast::Expr, missing: &[Param]) -> ast::Expr {
        let span = value.span;
        match &value.kind {
            Syntax::Fun(param, body) => ast::Expr::fun([(**param).clone()], extend(body, missing)),
            _ => {
                let name = |index: usize| format!("argument {index}");
                let param = |(index, param): (usize, &Param)| Param {
                    label: param.label.clone(),
                    ..ast::Pattern::var(&name(index), span).into()
                };
                let arg = |(index, param): (usize, &Param)| ast::Arg {
                    label: param.label.clone(),
                    value: ast::Expr::name(&name(index), span),
                };
                let call = value
                    .clone()
                    .apply(missing.iter().enumerate().map(arg), span);
                ast::Expr::fun(
                    missing.iter().enumerate().map(param).collect::<Vec<_>>(),
                    call,
                )
            }
        }
    }
    let header = binding
        .contract
        .as_deref()
        .and_then(|contract| contract.as_ref().ok()?.header.as_ref());
    match header.and_then(|header| header.params.get(binding.value.params().len()..)) {
        Some(missing @ [_, ..]) => Binding {
            value: extend(&binding.value, missing),
            ..binding.clone()
        },
        _ => binding.clone(),
    }
}

/// The parameters as the contract names them, in the order of the definition.
fn parameters_of(binding: &Binding, contract: &Contract) -> Result<Vec<Param>> {
    let own = binding.value.params();
    let Some(header) = &contract.header else {
        return Ok(own.into_iter().cloned().collect());
    };
    let mismatch = |message: String| Diagnostic::at(header.name.span, message);
    if Some(header.name.text.as_str()) != binding.pattern.as_name() {
        return Err(mismatch(format!(
            "this contract is for `{}`, but follows another definition",
            header.name.text
        )));
    }
    if header.params.len() != own.len() {
        return Err(mismatch(format!(
            "`{}` has {} parameter(s), but this header names {}",
            header.name.text,
            own.len(),
            header.params.len()
        )));
    }
    let mut named: Vec<&Param> = header.params.iter().collect();
    let has_labels = named.iter().any(|param| param.label != Label::None);
    let mut params = Vec::new();
    for param in own {
        let position = named
            .iter()
            .position(|other| !has_labels || other.label.name() == param.label.name());
        let position = position.ok_or_else(|| {
            mismatch("the labels of this header are not those of the definition".to_owned())
        })?;
        params.push(named.remove(position).pattern.clone().into());
    }
    Ok(params)
}

impl Elaborator {
    fn annotate(&mut self, name: &str, span: Span, claim: Result<Claim>) {
        self.annotations.push(Annotation {
            name: Name {
                text: format!("{}{name}", self.path),
                span,
            },
            claim,
        });
    }

    /// One top-level `let`. If only its contracts are at fault, the functions can still be used.
    pub fn declare_annotated(&mut self, bindings: &[Binding]) {
        let has_contract = bindings.iter().any(|binding| binding.contract.is_some());
        let error = match has_contract
            .then(|| self.attempt(|this| this.declare_with_contracts(bindings)))
        {
            Some(Ok(())) => return,
            outcome => outcome.and_then(Result::err),
        };
        let outcome = self.attempt(|this| this.declare_values(bindings));
        for binding in bindings.iter().filter(|binding| binding.contract.is_some()) {
            if let Some(error) = outcome.clone().err().or(error.clone()) {
                self.annotate(
                    binding.pattern.as_name().unwrap_or("_"),
                    binding.pattern.span,
                    Err(error),
                );
            }
        }
        outcome.unwrap_or_else(|error| self.skip(&defined_by_bindings(bindings), error));
    }

    /// A contract is checked along with its function, so the two have the same type variables.
    fn declare_with_contracts(&mut self, bindings: &[Binding]) -> Result<()> {
        let bindings: Vec<Binding> = bindings.iter().map(with_all_parameters).collect();
        let group = self.function_group(&bindings)?;
        self.pending.sees_ghosts = true;
        let mut contracts = Vec::new();
        for (binding, (_, callable)) in bindings.iter().zip(&group) {
            if let Some(contract) = binding.contract.as_deref() {
                self.pending.scope = group
                    .iter()
                    .map(|(name, callable)| (name.clone(), Bound::Function(callable.clone())))
                    .collect();
                contracts.push((
                    binding,
                    callable.func,
                    self.contract(binding, contract.as_ref().map_err(Clone::clone)?, callable)?,
                ));
            }
        }
        self.finish()?;
        self.publish_group(&group);
        for (binding, func, Checked { clauses, variants }) in contracts {
            self.enforce(func, &clauses, variants);
            self.annotate(
                binding.pattern.as_name().unwrap_or("_"),
                binding.pattern.span,
                Ok(Claim::Contract(func, clauses)),
            );
        }
        Ok(())
    }

    fn contract(
        &mut self,
        binding: &Binding,
        contract: &Contract,
        callable: &Callable,
    ) -> Result<Checked> {
        let span = binding.pattern.span;
        let params = parameters_of(binding, contract)?;
        let mut types = Vec::new();
        let mut result = self.resolve(&callable.ty, span)?;
        for _ in &params {
            types.push(result.args()[0].clone());
            result = result.args()[1].clone();
        }
        let named_result = contract
            .header
            .as_ref()
            .and_then(|header| header.result.clone());
        let with_result = [
            params.clone(),
            vec![
                named_result
                    .unwrap_or_else(|| ast::Pattern::var("result", span))
                    .into(),
            ],
        ]
        .concat();
        let mut checked = Checked {
            clauses: Vec::new(),
            variants: Vec::new(),
        };
        for (kind, formulas, params, types) in [
            (ClauseKind::Pre, &contract.requires, &params, types.clone()),
            (
                ClauseKind::Post,
                &contract.ensures,
                &with_result,
                [types.clone(), vec![result]].concat(),
            ),
        ] {
            for Formula { expr, text } in formulas {
                let formula = self.companion(
                    "the contract",
                    &ast::Expr::fun(params.clone(), expr.clone()),
                    &Ty::function(&types, Ty::bool()),
                )?;
                checked.clauses.push(Clause {
                    kind,
                    formula,
                    text: text.clone(),
                    span: expr.span,
                });
            }
        }
        for Formula { expr, .. } in &contract.variants {
            let parts = if let Syntax::Tuple(parts) = &expr.kind {
                &parts[..]
            } else {
                std::slice::from_ref(expr)
            };
            for part in parts {
                let ty = Ty::function(&types, self.unifier.fresh());
                checked.variants.push(self.companion(
                    "the variant",
                    &ast::Expr::fun(params.clone(), part.clone()),
                    &ty,
                )?);
            }
        }
        Ok(checked)
    }

    /// Makes the function raise outside its `requires`. So no caller has a value unless it keeps
    /// them, and termination may rest on them.
    fn enforce(&mut self, func: FuncId, clauses: &[Clause], variants: Vec<FuncId>) {
        let own = self.defs[func].clone();
        let args: Vec<Expr> = own
            .params
            .iter()
            .map(|&param| Expr::var(param, own.local(param).ty.clone()))
            .collect();
        let graph = CallGraph::new(&self.defs);
        let mut body = own.body.clone();
        for clause in clauses
            .iter()
            .rev()
            .filter(|clause| clause.kind == ClauseKind::Pre)
        {
            let holds = Expr::new(ExprKind::Call(clause.formula, args.clone()), Ty::bool());
            let is_quantified = graph
                .reachable([clause.formula])
                .into_iter()
                .any(|used| self.defs[used].has_quantifier());
            // The evaluator goes on past a check that it cannot decide, but not into a branch.
            body = if is_quantified {
                let unit = Expr::tuple(Vec::new());
                Expr::binding(
                    Pattern::Any,
                    Expr::conditional(holds, unit.clone(), Expr::breach(unit.ty)),
                    body,
                )
            } else {
                let breach = Expr::breach(body.ty.clone());
                Expr::conditional(holds, body, breach)
            };
        }
        let mut locals = own.locals.to_vec();
        // A parameter that is only a pattern takes its name from the contract.
        for formula in clauses.iter().map(|clause| &self.defs[clause.formula]) {
            for (param, &named) in own.params.iter().zip(&formula.params) {
                let name = &mut locals[param.index()].name;
                if name.is_empty() || name.contains(' ') {
                    name.clone_from(&formula.local(named).name);
                }
            }
        }
        self.defs.replace_func(
            func,
            Func {
                body,
                variants,
                has_contract: true,
                locals: locals.into(),
                ..own
            },
        );
    }

    fn formula(&mut self, kind: ClauseKind, formula: &Formula) -> Result<Clause> {
        let func = self.attempt(|this| {
            this.pending.sees_ghosts = kind != ClauseKind::Example;
            this.declare_formula(
                "the spec",
                &[],
                &as_function(formula.expr.clone()),
                &Ty::bool(),
            )
        })?;
        Ok(Clause {
            kind,
            formula: func,
            text: formula.text.clone(),
            span: formula.expr.span,
        })
    }

    pub fn declare_example(&mut self, formula: &Formula) {
        let clause = self.formula(ClauseKind::Example, formula);

        self.annotate("example", formula.expr.span, clause.map(Claim::Example));
    }

    pub fn declare_lemma(&mut self, name: &Name, formula: &Formula) {
        let clause = self.formula(ClauseKind::Property, formula);
        self.annotate(&name.text, name.span, clause.map(Claim::Lemma));
    }

    pub fn declare_ghost(&mut self, binding: &Binding) {
        let declared = self.attempt(|this| {
            this.pending.sees_ghosts = true;
            let group = this.function_group(std::slice::from_ref(binding))?;
            this.finish()?;
            Ok(this.callable(group[0].1.func))
        });
        let name = binding.pattern.as_name().unwrap_or("_");
        if let Err(error) = &declared {
            self.annotate(name, binding.pattern.span, Err(error.clone()));
        }
        let mut names = Names::default();
        names
            .values
            .insert(ghost(name), declared.map_err(Into::into));
        self.define(&names);
    }

    pub fn report_unchecked(&mut self, error: Diagnostic) {
        self.annotate("comment", error.span.unwrap_or_default(), Err(error));
    }
}
