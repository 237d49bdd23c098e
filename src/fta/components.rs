//! The productions that a problem's components give, at each type that they can have.

use super::Grammar;
use super::sketch::Symbol;
use crate::lang::{Expr, ExprKind, FuncId, Origin, Prim, Substitution, Ty};
use crate::spec::{Component, Problem, stack_user};

/// A polymorphic component is used at no more types than this.
const MAX_INSTANCES: usize = 64;

/// A component's further type variables are `int`.
const MAX_TYPE_VARIABLES: usize = 4;

impl Grammar {
    pub fn intern_component_types(&mut self, problem: &Problem) {
        // The default operators are no reason to bring integers into a problem that has none.
        let is_operator = |component: &&Component| {
            matches!(problem.defs[component.func].origin, Origin::Operator(_))
        };
        let functions: Vec<&Component> = problem
            .components
            .iter()
            .filter(|component| !is_operator(component))
            .collect();
        for component in functions
            .iter()
            .filter(|component| component.ty.vars().is_empty())
        {
            let (params, result) = component.ty.uncurry();
            for ty in params.iter().chain([&result]) {
                self.intern(ty);
            }
        }
        self.intern(&Ty::bool());
        // A result such as `List.length`'s may be of a type that the signature does not mention.
        for component in functions {
            for instance in self.instances(component) {
                self.intern(&instance.uncurry().1);
            }
        }
    }

    pub fn add_components(&mut self, problem: &Problem) {
        let instances: Vec<Vec<Ty>> = problem
            .components
            .iter()
            .map(|component| self.instances(component))
            .collect();
        for (component, instances) in problem.components.iter().zip(instances) {
            if problem.demands.tail_recursive && stack_user(&problem.defs, component.func).is_some()
            {
                continue;
            }
            if instances.len() == MAX_INSTANCES || component.ty.vars().len() > MAX_TYPE_VARIABLES {
                self.complete_below = self
                    .complete_below
                    .min(1 + component.ty.uncurry().0.len() as u32);
            }
            for (params, result) in instances.iter().map(Ty::uncurry) {
                let Origin::Operator(prim) = problem.defs[component.func].origin else {
                    let is_partner = problem.partners.contains(&component.func);
                    self.add(
                        if is_partner {
                            Symbol::Partner(component.func)
                        } else {
                            Symbol::Call(component.func)
                        },
                        &params,
                        &result,
                        1,
                    );
                    continue;
                };
                if matches!(prim, Prim::Add | Prim::Sub) {
                    self.add(Symbol::Step(prim), &params[..1], &result, 1);
                }
                self.add(Symbol::Prim(prim), &params, &result, 1);
            }
        }
    }

    pub fn add_components_as_arguments(&mut self, problem: &Problem) {
        let wanted: Vec<Ty> = self
            .types
            .iter()
            .filter(|ty| ty.is_function())
            .cloned()
            .collect();
        for function in &wanted {
            for Component { func, ty } in &problem.components {
                if !problem.defs[*func].params.is_empty()
                    && !problem.partners.contains(func)
                    && ty.match_onto(function, &mut Substitution::default())
                {
                    self.add(Symbol::Closure(*func), &[], function, 1);
                }
            }
        }
    }

    /// Whether a type variable of `func` may stand for `ty`.
    pub fn may_instantiate(&self, func: FuncId, ty: &Ty) -> bool {
        let defs = self.defs();
        if defs.parts(ty).iter().any(Ty::is_function) {
            return false;
        }
        let orders = |expr: &Expr| {
            matches!(
                expr.kind,
                ExprKind::Prim(Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge, _)
            )
        };
        // The order of lists or trees is seldom what a program is about.
        let is_order = matches!(defs[func].origin, Origin::Operator(_) | Origin::Library)
            && defs[func].body.contains(&orders);
        !is_order || ty.is_text() || defs.ctors_of(ty).is_empty() || defs.peano(ty).is_some()
    }

    /// The instances of a component whose first-order arguments are of types that the problem has.
    pub fn instances(&self, component: &Component) -> Vec<Ty> {
        // Within one `let rec`, a function has one type.
        if self.problem.partners.contains(&component.func) {
            return vec![component.ty.clone()];
        }
        let choices: Vec<&Ty> = self
            .types
            .iter()
            .filter(|ty| self.may_instantiate(component.func, ty))
            .collect();
        let mut substitutions = vec![Substitution::default()];
        for var in component.ty.vars().into_iter().take(MAX_TYPE_VARIABLES) {
            let mut longer = Vec::new();
            for known in &substitutions {
                longer.extend(choices.iter().map(|&choice| {
                    known
                        .clone()
                        .into_iter()
                        .chain([(var, choice.clone())])
                        .collect()
                }));
            }
            substitutions = longer;
        }
        let has_fixed_result = component.ty.uncurry().1.vars().is_empty();
        let is_known = |ty: &Ty| self.types.contains(ty);
        let is_usable = |instance: &Ty| {
            let (params, result) = instance.uncurry();
            let is_wrapper = result.is_tuple()
                || result.args().iter().all(is_known) && !self.defs().is_recursive(&result);
            params
                .iter()
                .all(|param| param.is_function() || is_known(param))
                && (is_known(&result) || has_fixed_result || is_wrapper)
        };
        let instances = substitutions
            .iter()
            .map(|substitution| component.ty.ground(substitution));
        instances.filter(is_usable).take(MAX_INSTANCES).collect()
    }
}
