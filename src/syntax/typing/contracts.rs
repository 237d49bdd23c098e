//! Type checking of contracts, and of the definitions that they follow.

use super::claims::{Claim, Exceptions, Specified};
use super::elaborator::{Bound, Elaborator};
use super::names::{Callable, Names, ghost};
use crate::lang::{CallGraph, Expr, Func, FuncId, Label, Pattern, Ty, Var};
use crate::spec::{Clause, ClauseKind};
use crate::syntax::parse::ast::{
    self, Arm, Binding, Contract, ExprKind as Syntax, Formula, Name, Param, builtin,
};
use crate::syntax::parse::items::Defined;
use crate::syntax::{Diagnostic, Result};

/// A contract whose formulas are checked but not yet finished.
#[derive(Clone, Debug)]
pub struct Checked {
    pub specified: Specified,
    pub variants: Vec<FuncId>,
}

/// The function that a contract is about, as its formulas see it.
pub struct Subject<'a> {
    pub name: &'a Name,
    pub func: FuncId,
    pub ty: &'a Ty,
    /// As the definition has them. A header may give them other names.
    pub params: Vec<Param>,
    pub captures: &'a [Var],
}

/// The parameters as the contract names them, in the order of the definition.
fn parameters_of(subject: &Subject, contract: &Contract) -> Result<Vec<Param>> {
    let Some(header) = &contract.header else {
        // The argument of `function` has no name of its own.
        let named = |param: &Param| match param.pattern.as_name() {
            Some("") => ast::Pattern::var("param", param.pattern.span).into(),
            _ => param.clone(),
        };
        return Ok(subject.params.iter().map(named).collect());
    };
    let mismatch = |message: String| Diagnostic::at(header.name.span, message);
    if header.name.text != subject.name.text {
        return Err(mismatch(format!(
            "this contract is for `{}`, but follows another definition",
            header.name.text
        )));
    }
    if header.params.len() != subject.params.len() {
        return Err(mismatch(format!(
            "`{}` has {} parameter(s), but this header names {}",
            header.name.text,
            subject.params.len(),
            header.params.len()
        )));
    }
    let mut named: Vec<&Param> = header.params.iter().collect();
    let has_labels = named.iter().any(|param| param.label != Label::None);
    let mut params = Vec::new();
    for param in &subject.params {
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

/// The postconditions of a contract that allows exceptions, as formulas about the variable
/// `outcome`.
fn about_outcome(contract: &Contract, result: &ast::Pattern, outcome: &str) -> Vec<Formula> {
    let span = result.span;
    let any = || ast::Pattern::any(span);
    let with = |ctor, inner| ast::Pattern::ctor(&builtin(ctor), Some(inner), span);
    let truth = |text| ast::Expr::ctor(text, None, span);
    let cases = |mut arms: Vec<Arm>, otherwise, span| {
        arms.push(Arm::new(any(), otherwise));
        let kind = Syntax::Match(Box::new(ast::Expr::name(outcome, span)), arms);
        ast::Expr { kind, span }
    };
    let invalid = || with("Raised", with("Invalid_argument", any()));
    let checks = contract.checks.iter().map(|check| check.expr.clone());
    let passes = checks.fold(truth("true"), |all, next| {
        ast::Expr::binary("&&", all, next)
    });
    let listed = contract.raises.iter().flat_map(|raises| &raises.cases);
    let mut allowed = vec![Arm::new(with("Returned", any()), truth("true"))];
    allowed
        .extend(listed.map(|case| Arm::new(with("Raised", case.pattern.clone()), truth("true"))));
    let fails = ast::Expr::name(&builtin("not"), span).apply([passes.clone()], span);
    allowed.push(Arm::new(invalid(), fails));
    let mut formulas = vec![Formula {
        expr: cases(allowed, truth("false"), span),
        text: "it raises only what `raises` and `checks` allow".to_owned(),
    }];
    for Formula { expr, text } in &contract.checks {
        let arms = vec![Arm::new(invalid(), truth("true"))];
        formulas.push(Formula {
            expr: cases(arms, expr.clone(), expr.span),
            text: format!("checks {text}"),
        });
    }
    for raises in &contract.raises {
        let raised = |case: &Arm| Arm::new(with("Raised", case.pattern.clone()), case.body.clone());
        let holds = cases(
            raises.cases.iter().map(raised).collect(),
            truth("true"),
            span,
        );
        formulas.push(Formula {
            expr: ast::Expr {
                span: raises.span,
                ..ast::Expr::binary("==>", passes.clone(), holds)
            },
            text: raises.text.clone(),
        });
    }
    for Formula { expr, text } in &contract.ensures {
        let arms = vec![Arm::new(with("Returned", result.clone()), expr.clone())];
        formulas.push(Formula {
            expr: cases(arms, truth("true"), expr.span),
            text: text.clone(),
        });
    }
    formulas
}

pub fn name_of(binding: &Binding) -> Name {
    Name {
        text: binding.pattern.as_name().unwrap_or("_").to_owned(),
        span: binding.pattern.span,
    }
}

pub fn contract_of(binding: &Binding) -> Result<Option<&Contract>> {
    let contract = binding.contract.as_deref();
    contract
        .map(|it| it.as_ref().map_err(Clone::clone))
        .transpose()
}

fn has_contract(binding: &Binding) -> bool {
    binding.contract.is_some() || binding.value.holds_contract()
}

impl Elaborator {
    /// One top-level `let`. If only its contracts are at fault, the functions can still be used.
    pub fn declare_annotated(&mut self, bindings: &[Binding]) {
        let error = match bindings
            .iter()
            .any(has_contract)
            .then(|| self.attempt(|this| this.declare_with_contracts(bindings, false)))
        {
            Some(Ok(())) => return,
            outcome => outcome.and_then(Result::err),
        };
        let outcome = self.attempt(|this| this.declare_values(bindings));
        for binding in bindings.iter().filter(|binding| has_contract(binding)) {
            if let Some(error) = outcome.clone().err().or(error.clone()) {
                let name = name_of(binding);
                self.annotate(&name.text, name.span, Err(error));
            }
        }
        outcome.unwrap_or_else(|error| self.skip(&Defined::by_bindings(bindings), error));
    }

    pub fn declare_ghost(&mut self, binding: &Binding) {
        let bindings = std::slice::from_ref(binding);
        if let Err(error) = self.attempt(|this| this.declare_with_contracts(bindings, true)) {
            let name = name_of(binding);
            self.annotate(&name.text, name.span, Err(error.clone()));
            self.define(&Names::of_value(&ghost(&name.text), Err(error.into())));
        }
    }

    /// A contract is checked along with its function, so the two have the same type variables.
    fn declare_with_contracts(&mut self, bindings: &[Binding], is_ghost: bool) -> Result<()> {
        self.pending.sees_ghosts = is_ghost;
        if bindings.iter().any(|it| it.value.holds_contract()) {
            self.pending.path = Some(Vec::new());
        }
        let group = self.function_group(bindings)?;
        let (mut own, mut longer) = (Vec::new(), Vec::new());
        for (index, binding) in bindings.iter().enumerate() {
            let Some(contract) = contract_of(binding)? else {
                continue;
            };
            let named = contract.header.as_ref().map_or(0, |it| it.params.len());
            if named > binding.value.params().len() {
                // It is checked once the function is finished, when only this can still narrow its type.
                let ty = self.unifier.resolve(&group[index].1.ty).ok();
                let mut params = contract.header.iter().flat_map(|it| &it.params);
                if ty.is_some_and(|ty| !ty.vars().is_empty() && ty.uncurry().0.len() >= named)
                    && params.all(|param| param.label.name().is_none())
                {
                    self.contract_with_arity(binding, contract, &group, index, named)?;
                }
                longer.push((index, contract, named));
            } else {
                own.push((
                    index,
                    self.contract_in_group(binding, contract, &group, index)?,
                ));
            }
        }
        self.pending.contracted = own.iter().map(|(_, it)| it.specified.clone()).collect();
        self.finish()?;
        let mut callables = self.finished_group(&group)?;
        let mut claims = Vec::new();
        for (index, checked) in own {
            claims.push((index, self.enforce(checked)));
        }
        for (index, contract, arity) in longer {
            let (name, actual) = (name_of(&bindings[index]), &callables[index]);
            let (callable, specified) = self.specify(&name, actual, actual, arity, contract)?;
            callables[index] = callable;
            claims.push((index, specified));
        }
        for ((name, _), callable) in group.iter().zip(callables) {
            let key = if is_ghost { ghost(name) } else { name.clone() };
            self.define(&Names::of_value(&key, Ok(callable)));
        }
        for (index, specified) in claims {
            let name = name_of(&bindings[index]);
            let is_measured = is_ghost
                && specified
                    .clauses
                    .iter()
                    .all(|it| it.kind == ClauseKind::Pre);
            let claim = if is_measured {
                Claim::Variant
            } else {
                Claim::Contract
            };
            self.annotate(&name.text, name.span, Ok(claim(specified)));
        }
        Ok(())
    }

    /// Checks the contract of one member of a group, with all of the group in scope.
    pub fn contract_in_group(
        &mut self,
        binding: &Binding,
        contract: &Contract,
        group: &[(String, Callable)],
        member: usize,
    ) -> Result<Checked> {
        let arity = binding.value.params().len();
        self.contract_with_arity(binding, contract, group, member, arity)
    }

    fn contract_with_arity(
        &mut self,
        binding: &Binding,
        contract: &Contract,
        group: &[(String, Callable)],
        member: usize,
        arity: usize,
    ) -> Result<Checked> {
        let outer = self.pending.scope.len();
        for (name, callable) in group {
            self.bind_own_name(name, callable);
        }
        let callable = &group[member].1;
        let mut params: Vec<Param> = binding.value.params().into_iter().cloned().collect();
        params.resize(arity, ast::Pattern::any(binding.pattern.span).into());
        let subject = Subject {
            name: &name_of(binding),
            func: callable.func,
            ty: &callable.ty,
            params,
            captures: &callable.captures,
        };
        let checked = self.contract(&subject, contract);
        self.pending.scope.truncate(outer);
        checked
    }

    /// Lets a contract call its own function, unless a logical definition has that name.
    pub fn bind_own_name(&mut self, name: &str, callable: &Callable) {
        if !self.exports.values.contains_key(&ghost(name)) {
            let bound = Bound::Function(callable.clone());
            self.pending.scope.push((name.to_owned(), bound));
        }
    }

    pub fn contract(&mut self, subject: &Subject, contract: &Contract) -> Result<Checked> {
        let was_ghost = std::mem::replace(&mut self.pending.sees_ghosts, true);
        let span = subject.name.span;
        let params = parameters_of(subject, contract)?;
        let mut types = Vec::new();
        let mut result = self.resolve(subject.ty, span)?;
        for _ in &params {
            types.push(result.args()[0].clone());
            result = result.args()[1].clone();
        }
        let named = contract.header.as_ref().and_then(|it| it.result.clone());
        let mut named = named.unwrap_or_else(|| ast::Pattern::var("result", span));
        let (mut posts, mut exceptions) = (contract.ensures.clone(), Exceptions::None);
        if contract.allows_exceptions() {
            posts = about_outcome(contract, &named, "the outcome");
            named = ast::Pattern::var("the outcome", span);
            (result, exceptions) = (self.outcome_of(result), Exceptions::Listed);
        }
        let with_result = [params.clone(), vec![named.into()]].concat();
        let all_types = [types.clone(), vec![result]].concat();
        let mut clauses = Vec::new();
        for (kind, formulas, params, types) in [
            (ClauseKind::Pre, &contract.requires, &params, &types),
            (ClauseKind::Post, &posts, &with_result, &all_types),
        ] {
            for Formula { expr, text } in formulas {
                let function = ast::Expr::fun(params.clone(), expr.clone());
                let ty = Ty::function(types, Ty::bool());
                clauses.push(Clause {
                    kind,
                    formula: self.companion("the contract", &function, subject.captures, &ty)?,
                    text: text.clone(),
                    span: expr.span,
                });
            }
        }
        let mut variants = Vec::new();
        for Formula { expr, .. } in &contract.variants {
            let parts = match &expr.kind {
                Syntax::Tuple(parts) => &parts[..],
                _ => std::slice::from_ref(expr),
            };
            for part in parts {
                let ty = Ty::function(&types, self.unifier.fresh());
                let function = ast::Expr::fun(params.clone(), part.clone());
                variants.push(self.companion("the variant", &function, subject.captures, &ty)?);
            }
        }
        self.pending.sees_ghosts = was_ghost;
        let texts: Vec<&str> = contract.variants.iter().map(|it| &*it.text).collect();
        let first = contract.variants.first();
        let specified = Specified {
            func: subject.func,
            clauses,
            exceptions,
            is_enforced: false,
            context: None,
            variant: first.map(|it| (format!("variant {}", texts.join(", ")), it.expr.span)),
        };
        Ok(Checked {
            specified,
            variants,
        })
    }

    /// `body`, in a function with the parameters of `func`, where the preconditions hold.
    /// Elsewhere it has no value.
    pub fn guarded(&self, func: &Func, clauses: &[Clause], mut body: Expr) -> Expr {
        let graph = CallGraph::new(&self.defs);
        let pres = clauses.iter().filter(|it| it.kind == ClauseKind::Pre);
        for clause in pres.rev() {
            let holds = Expr::call(clause.formula, func.param_exprs(), Ty::bool());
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
        body
    }

    /// Makes the function raise outside its `requires`. So no caller has a value unless it keeps
    /// them, and termination may rest on them.
    pub fn enforce(
        &mut self,
        Checked {
            specified,
            variants,
        }: Checked,
    ) -> Specified {
        let own = self.with_names_from(specified.func, &specified.clauses);
        let body = self.guarded(&own, &specified.clauses, own.body.clone());
        let enforced = Func {
            body,
            variants,
            has_contract: true,
            ..own
        };
        self.defs.replace_func(specified.func, enforced);
        if specified.exceptions == Exceptions::None {
            self.ledger.quiet.push(specified.func);
        }
        Specified {
            is_enforced: true,
            ..specified
        }
    }

    /// A parameter that is only a pattern takes its name from the contract.
    pub fn with_names_from(&self, func: FuncId, clauses: &[Clause]) -> Func {
        let own = self.defs[func].clone();
        let mut locals = own.locals.to_vec();
        for formula in clauses.iter().map(|clause| &self.defs[clause.formula]) {
            for (param, &named) in own.params.iter().zip(&formula.params) {
                let name = &mut locals[param.index()].name;
                if name.is_empty() || name.contains(' ') {
                    name.clone_from(&formula.local(named).name);
                }
            }
        }
        Func {
            locals: locals.into(),
            ..own
        }
    }
}
