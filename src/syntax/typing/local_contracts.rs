//! Contracts of local functions. One is claimed only where its definition is reached, so the path
//! to it becomes a precondition.

use super::claims::{Claim, Specified};
use super::contracts::{Checked, contract_of, name_of};
use super::elaborator::{Bound, Elaborator};
use super::names::Callable;
use crate::lang::{Arm, CtorId, Expr, Func, FuncId, Pattern, Prim, Ty, Var};
use crate::spec::{Clause, ClauseKind};
use crate::syntax::parse::ast::{Binding, Name};
use crate::syntax::{Diagnostic, Result};

/// One thing that evaluation has passed on its way to some code.
#[derive(Clone, Debug)]
pub enum Step {
    Holds(Expr),
    /// The value matches the pattern, and takes none of these arms before it.
    Matches(Expr, Vec<Arm>, Pattern),
}

#[derive(Clone, Debug)]
pub struct LocalContract {
    name: Name,
    checked: Checked,
    /// A formula over its parameters, which says that the path leads here.
    context: FuncId,
    enclosing: Vec<FuncId>,
}

impl Elaborator {
    /// Runs `check` with the steps added to the path, if a path is kept.
    pub fn after<T>(
        &mut self,
        steps: impl FnOnce() -> Vec<Step>,
        check: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let Some(path) = &mut self.pending.path else {
            return check(self);
        };
        let outer = path.len();
        path.extend(steps());
        let checked = check(self);
        self.pending
            .path
            .iter_mut()
            .for_each(|path| path.truncate(outer));
        checked
    }

    /// All that the path may mention.
    pub fn every_variable(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        for (_, bound) in &self.pending.scope {
            match bound {
                Bound::Variable(var, _) => vars.push(*var),
                Bound::Fields(_, fields) => vars.extend(fields),
                Bound::Function(_) | Bound::Constant { .. } | Bound::Skipped(_) => {}
            }
        }
        vars.extend(self.pending.enclosing.iter().flat_map(|(_, params)| params));
        vars
    }

    pub fn check_local_contracts(
        &mut self,
        bindings: &[Binding],
        group: &[(String, Callable)],
    ) -> Result<()> {
        for (index, binding) in bindings.iter().enumerate() {
            let Some(contract) = contract_of(binding)? else {
                continue;
            };
            let name = name_of(binding);
            if self.pending.path.is_none() || group[index].1.arity == 0 {
                return Err(misplaced(binding));
            }
            let checked = self.contract_in_group(binding, contract, group, index)?;
            let context = self.context_of(group[index].1.func);
            let enclosing = self
                .pending
                .enclosing
                .iter()
                .map(|(func, _)| *func)
                .collect();
            self.pending.local_contracts.push(LocalContract {
                name,
                checked,
                context,
                enclosing,
            });
        }
        Ok(())
    }

    fn context_of(&mut self, func: FuncId) -> FuncId {
        let path = self.pending.path.clone().unwrap_or_default();
        let parts: Vec<Expr> = path.into_iter().map(|step| self.as_formula(step)).collect();
        let own = self.pending.funcs.iter().find(|(id, _)| *id == func);
        let (_, own) = own.expect("the function has just been checked");
        let formula = Func {
            params: own.params.clone(),
            span: own.span,
            is_ghost: true,
            ..Func::new("the context", self.origin, 0, Vec::new(), Expr::all(parts))
        };
        let id = self
            .defs
            .add_func(Func::new("", self.origin, 0, Vec::new(), Expr::truth(true)));
        self.pending.funcs.push((id, formula));
        id
    }

    /// The variables of a pattern are parameters here. So it is matched again, and must give them
    /// the values that they have.
    fn as_formula(&mut self, step: Step) -> Expr {
        let (subject, mut arms, pattern) = match step {
            Step::Holds(condition) => return condition,
            Step::Matches(subject, arms, pattern) => (subject, arms, pattern),
        };
        let mut saved = Vec::new();
        for var in pattern.vars() {
            let value = self.local_expr(var);
            let ty = self.unifier.resolve(&value.ty).unwrap_or(value.ty.clone());
            if !self.defs.parts(&ty).iter().any(Ty::is_function) {
                saved.push((self.new_local("", ty), value));
            }
        }
        let same = |(copy, value): &(Var, Expr)| {
            Expr::test(Prim::Eq, self.local_expr(*copy), value.clone())
        };
        let agrees = Expr::all(saved.iter().map(same));
        if let Some(var) = pattern.as_var().filter(|_| arms.is_empty()) {
            let is_comparable = !agrees.is_ctor(CtorId::TRUE);
            let equation = Expr::test(Prim::Eq, self.local_expr(var), subject);
            return if is_comparable { equation } else { agrees };
        }
        arms.iter_mut()
            .for_each(|arm| arm.body = Expr::truth(false));
        arms.push(Arm::new(pattern, agrees));
        arms.push(Arm::new(Pattern::Any, Expr::truth(false)));
        let bind = |body, (copy, value)| Expr::binding(Pattern::var(copy), value, body);
        saved.into_iter().fold(Expr::matching(subject, arms), bind)
    }

    /// Each also gets the `requires` of the functions around it. `outer` has those at the top level.
    pub fn claim_local_contracts(&mut self, locals: Vec<LocalContract>, mut outer: Vec<Specified>) {
        outer.extend(locals.iter().map(|local| local.checked.specified.clone()));
        for local in locals {
            let context = self.defs[local.context].clone();
            let mut parts = Vec::new();
            for around in outer.iter().filter(|it| local.enclosing.contains(&it.func)) {
                let args = self.defs[around.func].param_exprs();
                let pres = around
                    .clauses
                    .iter()
                    .filter(|it| it.kind == ClauseKind::Pre);
                parts.extend(pres.map(|pre| Expr::call(pre.formula, args.clone(), Ty::bool())));
            }
            let body = Expr::all(parts.into_iter().chain([context.body.clone()]));
            let mut specified = self.enforce(local.checked);
            if !body.is_ctor(CtorId::TRUE) {
                self.defs
                    .replace_func(local.context, Func { body, ..context });
                let clause = Clause {
                    kind: ClauseKind::Pre,
                    formula: local.context,
                    text: format!("the definition of `{}` is reached", local.name.text),
                    span: local.name.span,
                };
                specified.clauses.insert(0, clause);
                specified.context = Some(local.context);
            }
            let owner = local.enclosing.first().copied().unwrap_or(specified.func);
            let within = self.defs[owner].name.rsplit('.').next().unwrap_or_default();
            let name = format!("{within}.{}", local.name.text);
            let claim = Ok(Claim::Contract(specified));
            self.annotate(&name, local.name.span, claim).rank = owner;
        }
    }
}

pub fn misplaced(binding: &Binding) -> Diagnostic {
    let span = binding.pattern.span;
    let error = Diagnostic::at(span, "the contract of this definition cannot be checked");
    error.hint("a local contract follows a function, inside a definition at the top level")
}
