//! The small `fun`s that a higher-order component may be given. Each captures at most one value.

use std::sync::Arc;

use super::Grammar;
use super::grammar::{Production, Type};
use super::tree::{Symbol, Tree};
use crate::lang::{CtorId, Definitions};
use crate::spec::Problem;

const MAX_BODY_COST: u32 = 4;
/// Bodies of the next cost are left out once a function type has this many.
const ENOUGH_PER_TYPE: usize = 60;
const MAX_BODIES: usize = 400;

/// The ways to share `total` among `parts` places, each getting at least `least`.
pub(super) fn shares(total: u32, parts: usize, least: u32) -> Vec<Vec<u32>> {
    if parts == 0 {
        return if total == 0 { vec![Vec::new()] } else { Vec::new() };
    }
    let with_first =
        |first| shares(total - first, parts - 1, least).into_iter().map(move |rest| [vec![first], rest].concat());
    (if parts == 1 { total.max(least) } else { least }..=total).flat_map(with_first).collect()
}

impl Grammar {
    pub(super) fn add_lambdas(&mut self) {
        let calls = self.productions.iter().filter(|production| matches!(production.symbol, Symbol::Call(_)));
        let mut wanted: Vec<Type> =
            calls.flat_map(|call| call.params.clone()).filter(|&ty| self.ty(ty).is_function()).collect();
        wanted.sort();
        wanted.dedup();
        if wanted.is_empty() {
            return;
        }
        let (mut defs, mut lambdas) = (Definitions::clone(self.defs()), Vec::new());
        for function in wanted {
            let (params, result) = self.ty(function).uncurry();
            let (params, result): (Vec<Type>, _) =
                (params.iter().map(|ty| self.intern(ty)).collect(), self.intern(&result));
            let capturable =
                (0..self.types.len()).map(Type).filter(|&ty| !self.ty(ty).is_function() || self.slots.contains(&ty));
            let captures: Vec<Vec<Type>> = std::iter::once(Vec::new()).chain(capturable.map(|ty| vec![ty])).collect();
            let first = lambdas.len();
            for cost in 1..=MAX_BODY_COST {
                if lambdas.len() - first >= ENOUGH_PER_TYPE {
                    // The call, and a `fun` with such a body.
                    self.complete_below = self.complete_below.min(2 + cost);
                    break;
                }
                for captured in &captures {
                    let slots = [&captured[..], &params].concat();
                    for body in
                        self.trees(&slots, result, cost).into_iter().filter(|body| is_useful(body, captured.len()))
                    {
                        let symbol = Symbol::Closure(defs.add_func(self.lambda(&slots, captured.len(), &body)));
                        lambdas.push(Production {
                            symbol,
                            params: captured.clone(),
                            result: function,
                            cost: 1 + cost - captured.len() as u32,
                        });
                    }
                }
            }
        }
        self.productions.extend(lambdas);
        self.problem = Arc::new(Problem { defs: Arc::new(defs), ..Problem::clone(&self.problem) });
    }

    /// The trees of one type and cost over variables of the types `slots`.
    fn trees(&self, slots: &[Type], ty: Type, cost: u32) -> Vec<Arc<Tree>> {
        let mut found = Vec::new();
        for (index, &slot) in slots.iter().enumerate().filter(|_| cost == 1) {
            let variable = Tree::new(Symbol::Slot(index), slot, Vec::new());
            found.extend(self.with_projections(variable).into_iter().filter(|tree| tree.ty == ty));
        }
        let usable = |production: &&Production| {
            production.result == ty && production.cost <= cost && !matches!(production.symbol, Symbol::Closure(_))
        };
        for production in self.productions.iter().filter(usable) {
            for share in shares(cost - production.cost, production.params.len(), 1) {
                let mut tuples = vec![Vec::new()];
                for (&param, cost) in production.params.iter().zip(share) {
                    let options = self.trees(slots, param, cost);
                    let longer = tuples.iter().flat_map(|args: &Vec<_>| {
                        options.iter().map(|option| [&args[..], std::slice::from_ref(option)].concat())
                    });
                    tuples = longer.take(MAX_BODIES).collect();
                }
                found.extend(tuples.into_iter().map(|args| Tree::new(production.symbol, ty, args)));
            }
        }
        found.truncate(MAX_BODIES);
        found
    }

    /// The tree, and its components if it is a tuple.
    pub(super) fn with_projections(&self, tree: Arc<Tree>) -> Vec<Arc<Tree>> {
        let mut found = vec![tree.clone()];
        if self.ty(tree.ty).is_tuple() {
            found.extend(self.fields(&tree, CtorId::TUPLE).into_iter().flat_map(|field| self.with_projections(field)));
        }
        found
    }

    pub(super) fn fields(&self, tree: &Arc<Tree>, ctor: CtorId) -> Vec<Arc<Tree>> {
        let types = self.variants[tree.ty.0].iter().filter(|variant| variant.0 == ctor).flat_map(|variant| &variant.1);
        types.enumerate().map(|(index, &ty)| Tree::new(Symbol::Field(ctor, index), ty, vec![tree.clone()])).collect()
    }
}

/// Uses what it captures, and one of its parameters.
fn is_useful(body: &Tree, captures: usize) -> bool {
    let (mut captured, mut parameter) = (captures == 0, false);
    body.visit(&mut |tree| match tree.symbol {
        Symbol::Slot(slot) if slot < captures => captured = true,
        Symbol::Slot(_) => parameter = true,
        _ => {}
    });
    captured && parameter
}
