//! Functions: `let`, `let rec` and `fun`. Each is lifted to the top, taking what it captures as
//! parameters.

use super::declare::NewVariables;
use super::elaborator::{Bound, Elaborator};
use super::local_contracts::Step;
use super::names::{Callable, Names};
use crate::lang::{
    Arm, CtorId, DataId, DataKind, Dialect, Expr, ExprKind, Func, FuncId, Label, Origin, Pattern,
    Span, Ty, Var,
};
use crate::spec::Warning;
use crate::syntax::parse::ast::{self, Binding, ExprKind as Syntax, Param};
use crate::syntax::{Diagnostic, Result};

/// A function whose type is known but whose body is not yet checked.
struct Header<'a> {
    callable: Callable,
    params: Vec<(&'a Param, Ty)>,
    body: &'a ast::Expr,
    result: Ty,
}

/// A parameter that is not simply a variable: its pattern, and the value that must match it.
struct Opening {
    position: usize,
    pattern: Pattern,
    value: Expr,
}

impl Elaborator {
    /// Declares one top-level `let ... and ...` of names.
    pub fn declare_functions(&mut self, bindings: &[Binding]) -> Result<Vec<FuncId>> {
        let group = self.function_group(bindings)?;
        self.finish()?;
        for ((name, _), callable) in group.iter().zip(self.finished_group(&group)?) {
            self.define(&Names::of_value(name, Ok(callable)));
        }
        Ok(group.iter().map(|(_, callable)| callable.func).collect())
    }

    /// The functions of a finished top-level group, at their most general types.
    pub fn finished_group(&mut self, group: &[(String, Callable)]) -> Result<Vec<Callable>> {
        let funcs = || group.iter().map(|(_, callable)| callable.func);
        let constants: Vec<FuncId> = funcs()
            .filter(|&func| self.defs[func].params.is_empty())
            .collect();
        for constant in constants {
            if !self.defs[constant].is_ghost {
                self.check_constant(constant)?;
                self.constants.push(constant);
            }
        }
        Ok(funcs().map(|func| self.callable(func)).collect())
    }

    /// An error if code can change it, or what it has captured.
    pub fn check_constant(&self, constant: FuncId) -> Result<()> {
        let func = &self.defs[constant];
        let can_change = |part: &Ty| {
            self.writes_arrays && self.defs.kind_of(part) == DataKind::Array
                || self.types.mutable.iter().any(|&id| part.is_data(id))
        };
        let is_state = |expr: &Expr| {
            let parts = self.defs.parts_through(&expr.ty, |_| true);
            !matches!(expr.unmarked().kind, ExprKind::Closure(..)) && parts.iter().any(can_change)
        };
        if is_state(&func.body) || func.body.ty.is_function() && func.body.contains(&is_state) {
            let features = "constants that can be changed";
            return Err(Diagnostic::unsupported(func.span, features));
        }
        Ok(())
    }

    /// Declares a nameless top-level function. Its parameters are `given`, then those of `value`.
    pub fn declare_formula(
        &mut self,
        name: &str,
        given: &[(String, Ty)],
        value: &ast::Expr,
        result: &Ty,
    ) -> Result<FuncId> {
        let mut captures = Vec::new();
        for (name, ty) in given {
            let var = self.new_local(name, ty.clone());
            captures.push(var);
            self.pending
                .scope
                .push((name.clone(), Bound::Variable(var, Vec::new())));
        }
        let declared = self.header(value, &captures).and_then(|header| {
            self.expect("expression", value.span, &header.result, result)?;
            self.define_body(name, self.origin, value.span, header)
        });
        let func = declared
            .inspect_err(|_| self.pending = Default::default())?
            .func;
        self.finish()?;
        Ok(func)
    }

    /// A function of type `ty` within the definition that is being checked.
    pub fn companion(
        &mut self,
        name: &str,
        value: &ast::Expr,
        captures: &[Var],
        ty: &Ty,
    ) -> Result<FuncId> {
        let header = self.header(value, captures)?;
        self.expect("formula", value.span, &header.callable.ty, ty)?;
        Ok(self
            .define_body(name, self.origin, value.span, header)?
            .func)
    }

    pub fn lambda(&mut self, value: &ast::Expr, expected: Option<&Ty>) -> Result<Callable> {
        let captures = self.captures([value]);
        let header = self.header(value, &captures)?;
        if let Some(expected) = expected {
            self.expect("function", value.span, &header.callable.ty, expected)?;
        }
        self.define_body(
            "fun",
            Origin::Lambda {
                captures: captures.len(),
            },
            value.span,
            header,
        )
    }

    fn captures<'a>(&self, values: impl IntoIterator<Item = &'a ast::Expr>) -> Vec<Var> {
        let mut free = Vec::new();
        let mut captures = Vec::new();
        let is_local = !self.pending.scope.is_empty() || !self.pending.enclosing.is_empty();
        for value in values.into_iter().filter(|_| is_local) {
            value.collect_free(&mut Vec::new(), &mut free);
            captures.extend(self.surveyed_captures(value));
            if self.pending.path.is_some() && value.holds_contract() {
                captures.extend(self.every_variable());
            }
        }
        for bound in free.into_iter().filter_map(|name| self.local(name)) {
            match bound {
                Bound::Variable(var, _) => captures.push(*var),
                Bound::Function(Callable { captures: vars, .. }) | Bound::Fields(_, vars) => {
                    captures.extend(vars)
                }
                Bound::Constant { value, .. } => {
                    value.visit(&mut |part| captures.extend(part.as_var()))
                }
                Bound::Skipped(_) => {}
            }
        }
        captures.sort_by_key(|var| var.0);
        captures.dedup();
        captures
    }

    pub fn function_group(&mut self, bindings: &[Binding]) -> Result<Vec<(String, Callable)>> {
        let outer = self.pending.scope.len();
        let mut captures = self.captures(bindings.iter().map(|binding| &binding.value));
        if bindings.iter().any(|binding| binding.contract.is_some()) {
            captures.extend(self.every_variable());
            captures.sort_by_key(|var| var.0);
            captures.dedup();
        }
        self.refuse_cyclic_values(bindings)?;
        let mut headers = Vec::new();
        for binding in bindings {
            let span = binding.pattern.span;
            let name = binding.pattern.as_name().ok_or_else(|| {
                Diagnostic::at(span, "expected the name of a function or a constant")
            })?;
            let header = self.header(&binding.value, &captures)?;
            if let Some(recursive_name) = &binding.recursive_name {
                self.pending.scope.push((
                    recursive_name.clone(),
                    Bound::Function(header.callable.clone()),
                ));
            }
            self.apply_claimed_type(binding, &header.callable.ty)?;
            headers.push((name, span, header));
        }
        let mut group = Vec::new();
        let is_nested = self.pending.owner.is_some();
        for (name, span, header) in headers {
            let is_top_level = outer == 0 && !is_nested;
            if is_top_level {
                self.pending.owner = Some(header.callable.func);
            }
            let full_name = if is_top_level {
                format!("{}{name}", self.path)
            } else {
                name.to_owned()
            };
            group.push((
                name.to_owned(),
                self.define_body(&full_name, self.origin, span, header)?,
            ));
        }
        self.pending.scope.truncate(outer);
        Ok(group)
    }

    /// OCaml builds `let rec ones = 1 :: ones` at once, where the core language would never end.
    fn refuse_cyclic_values(&self, bindings: &[Binding]) -> Result<()> {
        let is_ocaml = self.dialect == Dialect::Ocaml && !self.pending.sees_ghosts;
        let is_data = |binding: &&Binding| {
            is_ocaml && binding.recursive_name.is_some() && !binding.value.is_function()
        };
        let data: Vec<&Binding> = bindings.iter().filter(is_data).collect();
        for binding in &data {
            let mut free = Vec::new();
            binding.value.collect_free(&mut Vec::new(), &mut free);
            if data.iter().any(|it| {
                it.recursive_name
                    .as_deref()
                    .is_some_and(|name| free.contains(&name))
            }) {
                return Err(Diagnostic::unsupported(
                    binding.pattern.span,
                    "cyclic values",
                ));
            }
        }
        Ok(())
    }

    fn apply_claimed_type(&mut self, binding: &Binding, ty: &Ty) -> Result<()> {
        let Some(claimed) = &binding.claimed_type else {
            return Ok(());
        };
        let claimed = self.ty(claimed, NewVariables::Inferred)?;
        if self.unifier.unify(&claimed, ty).is_err() {
            let message =
                "the annotation of this `fix` does not fit its parameters, and is ignored"
                    .to_owned();
            self.warnings
                .push(Warning::new("annotation", message).at(binding.value.span));
        }
        Ok(())
    }

    fn header<'a>(&mut self, value: &'a ast::Expr, captures: &[Var]) -> Result<Header<'a>> {
        let ty = self.unifier.fresh();
        let mut params = Vec::new();
        let mut body = value;
        let mut result = ty.clone();
        while body.is_function() {
            match &body.kind {
                Syntax::Fun(param, inner) => {
                    let from = self.parameter_type(param)?;
                    let to = self.unifier.fresh();
                    self.expect(
                        "function",
                        body.span,
                        &Ty::function(std::slice::from_ref(&from), to.clone()),
                        &result,
                    )?;
                    params.push((&**param, from));
                    body = inner;
                    result = to;
                }
                Syntax::Annotated(inner, annotation) => {
                    let annotation = self.ty(annotation, NewVariables::Inferred)?;
                    self.expect("function", body.span, &annotation, &result)?;
                    body = inner;
                }
                _ => break,
            }
        }
        let placeholder = Expr::new(ExprKind::Ctor(CtorId::TUPLE, Vec::new()), ty.clone());
        let func = self
            .defs
            .add_func(Func::new("", Origin::User, 0, Vec::new(), placeholder));
        let labels = self.labels_of(value);
        let callable = Callable {
            func,
            captures: captures.to_vec(),
            arity: params.len(),
            generic: Vec::new(),
            ty,
            labels,
            saturated: None,
        };
        Ok(Header {
            callable,
            params,
            body,
            result,
        })
    }

    fn parameter_type(&mut self, param: &Param) -> Result<Ty> {
        let ty = match &param.pattern.kind {
            ast::PatternKind::Annotated(_, annotation) => {
                self.ty(annotation, NewVariables::Inferred)?
            }
            _ => self.unifier.fresh(),
        };
        let item = if param.default.is_some() {
            ty.clone()
        } else {
            self.unifier.fresh()
        };
        let option = Ty::data(DataId::OPTION, vec![item]);
        if matches!(param.label, Label::Optional(_)) && param.default.is_none() {
            self.expect("parameter", param.pattern.span, &ty, &option)?;
        }
        Ok(if param.default.is_some() { option } else { ty })
    }

    fn define_body(
        &mut self,
        name: &str,
        origin: Origin,
        span: Span,
        header: Header,
    ) -> Result<Callable> {
        let outer = self.pending.scope.len();
        let mut params = header.callable.captures.clone();
        let mut openings = Vec::new();
        for (param, ty) in header.params {
            let var = self.parameter(param, ty, params.len(), &mut openings)?;
            params.push(var);
        }
        let step = |it: &Opening| Step::Matches(it.value.clone(), Vec::new(), it.pattern.clone());
        let steps = || openings.iter().map(step).collect();
        self.pending
            .enclosing
            .push((header.callable.func, params.clone()));
        let body = self.after(steps, |this| this.check(header.body, &header.result));
        self.pending.enclosing.pop();
        let body = body?;
        self.pending.scope.truncate(outer);
        let is_refutable = |opening: &&Opening| {
            !opening.pattern.is_irrefutable() && opening.value.as_var().is_some()
        };
        let refutable_params = openings
            .iter()
            .filter(is_refutable)
            .map(|opening| (opening.position, opening.pattern.clone()))
            .collect();
        let body = openings.into_iter().rfold(body, |body, opening| {
            Expr::binding(opening.pattern, opening.value, body)
        });
        let labels = header.callable.labels.clone();
        let func = Func {
            params,
            span,
            refutable_params,
            labels,
            is_ghost: self.pending.sees_ghosts,
            is_local: !self.pending.scope.is_empty() || !self.pending.enclosing.is_empty(),
            ..Func::new(name, origin, 0, Vec::new(), body)
        };
        self.pending.funcs.push((header.callable.func, func));
        Ok(header.callable)
    }

    /// Brings a parameter into scope, and gives the variable that receives its argument.
    fn parameter(
        &mut self,
        param: &Param,
        ty: Ty,
        position: usize,
        openings: &mut Vec<Opening>,
    ) -> Result<Var> {
        let Some(default) = &param.default else {
            let (pattern, _) = self.bind(&param.pattern, &ty)?;
            let whole = pattern.as_var().unwrap_or_else(|| self.new_local("", ty));
            if pattern.as_var().is_none() && pattern != Pattern::Any {
                openings.push(Opening {
                    position,
                    pattern,
                    value: self.local_expr(whole),
                });
            }
            return Ok(whole);
        };
        let item = ty.args()[0].clone();
        let whole = self.new_local(param.label.name().unwrap_or_default(), ty);
        let given = self.new_local("", item.clone());
        let arms = vec![
            Arm::new(
                Pattern::Ctor(CtorId::SOME, vec![Pattern::var(given)]),
                self.local_expr(given),
            ),
            Arm::new(
                Pattern::Ctor(CtorId::NONE, Vec::new()),
                self.check(default, &item)?,
            ),
        ];
        let (pattern, _) = self.bind(&param.pattern, &item)?;
        openings.push(Opening {
            position,
            pattern,
            value: Expr::matching(self.local_expr(whole), arms),
        });
        Ok(whole)
    }
}
