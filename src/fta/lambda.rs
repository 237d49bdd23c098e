//! The small `fun`s that a higher-order component may be given. Each captures at most one value.

use std::sync::Arc;

use super::Grammar;
use super::grammar::{Production, shares};
use super::sketch::{Symbol, Tree, Type};
use crate::lang::{Definitions, Func};
use crate::spec::Problem;

/// Enough for `fun x acc -> g x :: acc`.
const MAX_BODY_COST: u32 = 4;
/// Bodies of the next cost are left out once a function type has this many, since each multiplies
/// the calls.
const ENOUGH_PER_TYPE: usize = 60;
/// Bounds the trees of one type and cost that are listed.
const MAX_BODIES: usize = 400;

/// Makes a function of a body over these slots, the first of which are captured.
pub type WriteLambda = fn(&Grammar, &[Type], usize, &Arc<Tree>) -> Func;

impl Grammar {
    pub fn add_lambdas(&mut self, write: WriteLambda) {
        let calls = self
            .productions
            .iter()
            .filter(|production| matches!(production.symbol, Symbol::Call(_)));
        let mut wanted: Vec<Type> = calls
            .flat_map(|call| call.params.clone())
            .filter(|&ty| self.ty(ty).is_function())
            .collect();
        wanted.sort();
        wanted.dedup();
        if wanted.is_empty() {
            return;
        }
        let mut defs = Definitions::clone(self.defs());
        let lambdas: Vec<Production> = wanted
            .into_iter()
            .flat_map(|function| self.lambdas_of(function, &mut defs, write))
            .collect();
        self.productions.extend(lambdas);
        self.problem = Arc::new(Problem {
            defs: Arc::new(defs),
            ..Problem::clone(&self.problem)
        });
    }

    fn lambdas_of(
        &mut self,
        function: Type,
        defs: &mut Definitions,
        write: WriteLambda,
    ) -> Vec<Production> {
        let (params, result) = self.ty(function).uncurry();
        let params: Vec<Type> = params.iter().map(|ty| self.intern(ty)).collect();
        let result = self.intern(&result);
        let capturable = self
            .types()
            .filter(|&ty| !self.ty(ty).is_function() || self.slots.contains(&ty));
        let captures: Vec<Vec<Type>> = std::iter::once(Vec::new())
            .chain(capturable.map(|ty| vec![ty]))
            .collect();
        let mut lambdas = Vec::new();
        for body_cost in 1..=MAX_BODY_COST {
            if lambdas.len() >= ENOUGH_PER_TYPE {
                // The call, and a `fun` with such a body.
                self.complete_below = self.complete_below.min(2 + body_cost);
                break;
            }
            for captured in &captures {
                let slots = [&captured[..], &params].concat();
                // What it captures is paid for as an argument.
                let cost = 1 + body_cost - captured.len() as u32;
                for body in self.trees(&slots, result, body_cost) {
                    // `List.init n (fun _ -> x)` is the way to repeat a value.
                    let repeats = body_cost == 1
                        && captured == &[result]
                        && matches!(params[..], [index] if self.ty(index).is_int());
                    if is_useful(&body, captured.len()) || repeats && body.symbol == Symbol::Slot(0)
                    {
                        let symbol = Symbol::Closure(defs.add_func(write(
                            self,
                            &slots,
                            captured.len(),
                            &body,
                        )));
                        lambdas.push(Production {
                            symbol,
                            params: captured.clone(),
                            result: function,
                            cost,
                        });
                    }
                }
            }
        }
        lambdas
    }

    /// The trees of one type and cost over variables of the types `slots`.
    fn trees(&self, slots: &[Type], ty: Type, cost: u32) -> Vec<Arc<Tree>> {
        let mut found = Vec::new();
        if cost == 1 {
            let variables = slots
                .iter()
                .enumerate()
                .map(|(index, &slot)| Tree::slot(index, slot));
            found.extend(
                variables
                    .flat_map(|variable| self.with_projections(variable))
                    .filter(|tree| tree.ty == ty),
            );
        }
        for production in &self.productions {
            if production.result != ty
                || production.cost > cost
                || matches!(production.symbol, Symbol::Closure(_) | Symbol::Partner(_))
            {
                continue;
            }
            for share in shares(cost - production.cost, production.params.len(), 1) {
                let argument_lists = self.argument_lists(slots, &production.params, &share);
                found.extend(
                    argument_lists
                        .into_iter()
                        .map(|args| Tree::new(production.symbol, ty, args)),
                );
            }
        }
        found.truncate(MAX_BODIES);
        found
    }

    fn argument_lists(
        &self,
        slots: &[Type],
        params: &[Type],
        costs: &[u32],
    ) -> Vec<Vec<Arc<Tree>>> {
        let mut lists = vec![Vec::new()];
        for (&param, &cost) in params.iter().zip(costs) {
            let options = self.trees(slots, param, cost);
            let longer = lists.iter().flat_map(|args| {
                options
                    .iter()
                    .map(|option| [&args[..], std::slice::from_ref(option)].concat())
            });
            lists = longer.take(MAX_BODIES).collect();
        }
        lists
    }
}

/// Uses what it captures, and one of its parameters.
fn is_useful(body: &Tree, captures: usize) -> bool {
    let mut uses_capture = captures == 0;
    let mut uses_parameter = false;
    body.visit(&mut |tree| match tree.symbol {
        Symbol::Slot(slot) if slot < captures => uses_capture = true,
        Symbol::Slot(_) => uses_parameter = true,
        _ => {}
    });
    uses_capture && uses_parameter
}
