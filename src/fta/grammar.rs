//! The typed alphabet of the automaton, and what each symbol costs.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::tree::Symbol;
use crate::lang::{
    Args, CallGraph, CtorId, Definitions, Expr, ExprKind, FuncId, Origin, Prim, Store, Substitution, Ty, Value,
};
use crate::spec::Problem;

/// A polymorphic component is used at no more types than this.
const MAX_INSTANCES: usize = 64;
/// A component's further type variables are `int`.
const MAX_TYPE_VARIABLES: usize = 4;
const FEW_COMPONENTS: usize = 5;

/// An index into [`Grammar::types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub struct Production {
    pub symbol: Symbol,
    pub params: Vec<Type>,
    pub result: Type,
    pub cost: u32,
}

pub struct Grammar {
    /// The problem, with the `fun`s that programs may use added to its definitions.
    pub problem: Arc<Problem>,
    pub(super) types: IndexSet<Ty, FxBuildHasher>,
    /// The constructors of each type, with the types of their fields.
    pub(super) variants: Vec<Vec<(CtorId, Vec<Type>)>>,
    pub(super) is_recursive: Vec<bool>,
    /// The parameters, with tuples taken apart.
    pub(super) slots: Vec<Type>,
    pub(super) result: Type,
    pub(super) productions: Vec<Production>,
    /// No program that costs less than this uses a production which a limit has left out.
    pub(super) complete_below: u32,
    /// The parameter types, if one is a tuple.
    packed: Option<Vec<Ty>>,
}

fn flatten(ty: &Ty) -> Vec<Ty> {
    if ty.is_tuple() { ty.args().iter().flat_map(flatten).collect() } else { vec![ty.clone()] }
}

impl Grammar {
    pub fn new(problem: &Problem) -> Grammar {
        let params = problem.signature().param_types();
        let mut grammar = Grammar {
            problem: Arc::new(problem.clone()),
            types: IndexSet::default(),
            variants: Vec::new(),
            is_recursive: Vec::new(),
            slots: Vec::new(),
            result: Type(0),
            productions: Vec::new(),
            complete_below: u32::MAX,
            packed: params.iter().any(Ty::is_tuple).then(|| params.clone()),
        };
        grammar.result = grammar.intern(problem.result_type());
        grammar.slots = params.iter().flat_map(flatten).map(|ty| grammar.intern(&ty)).collect();
        for (func, ty) in problem.components.iter().filter(|(_, ty)| ty.vars().is_empty()) {
            // The default operators are no reason to bring integers into a problem that has none.
            if !matches!(problem.defs[*func].origin, Origin::Operator(_)) {
                let (params, result) = ty.uncurry();
                params.iter().chain([&result]).for_each(|ty| _ = grammar.intern(ty));
            }
        }
        grammar.intern(&Ty::bool());
        grammar.add_components();
        grammar.add_constructors();
        grammar.add_lambdas();
        grammar
    }

    pub(super) fn ty(&self, ty: Type) -> &Ty {
        &self.types[ty.0]
    }

    pub(super) fn defs(&self) -> &Definitions {
        &self.problem.defs
    }

    /// Adds `ty` and the types of its parts.
    pub(super) fn intern(&mut self, ty: &Ty) -> Type {
        let problem = self.problem.clone();
        let first_new = self.types.len();
        self.types.extend(problem.defs.parts(ty));
        for ty in self.types.iter().skip(first_new) {
            let index = |field: &Ty| Type(self.types.get_index_of(field).unwrap_or(0));
            let variants =
                problem.defs.variants(ty).into_iter().map(|(ctor, fields)| (ctor, fields.iter().map(index).collect()));
            self.variants.push(variants.collect());
            self.is_recursive.push(problem.defs.is_recursive(ty));
        }
        Type(self.types.get_index_of(ty).unwrap_or(0))
    }

    pub(super) fn add(&mut self, symbol: Symbol, params: &[Ty], result: &Ty, cost: u32) {
        let params = params.iter().map(|ty| self.intern(ty)).collect();
        let production = Production { symbol, params, result: self.intern(result), cost };
        if !self.productions.contains(&production) {
            self.productions.push(production);
        }
    }

    fn add_constructors(&mut self) {
        for ty in self.types.clone() {
            for (ctor, fields) in self.defs().variants(&ty) {
                self.add(Symbol::Ctor(ctor), &fields, &ty, 1);
            }
        }
        if self.types.contains(&Ty::int()) {
            (0..self.problem.literals.len()).for_each(|index| self.add(Symbol::Literal(index), &[], &Ty::int(), 1));
        }
        for function in self.slots.iter().map(|&slot| self.ty(slot).clone()).filter(Ty::is_function).collect::<Vec<_>>()
        {
            let (params, result) = function.uncurry();
            self.add(Symbol::Apply, &[vec![function], params].concat(), &result, 0);
        }
    }

    fn add_components(&mut self) {
        let problem = self.problem.clone();
        // A result such as `List.length`'s may be of a type that the signature does not mention.
        for (func, ty) in
            problem.components.iter().filter(|(func, _)| !matches!(problem.defs[*func].origin, Origin::Operator(_)))
        {
            let results: Vec<Ty> = self.instances(*func, ty).iter().map(|instance| instance.uncurry().1).collect();
            results.iter().for_each(|result| _ = self.intern(result));
        }
        let instances: Vec<_> =
            problem.components.iter().map(|(func, ty)| (*func, self.instances(*func, ty))).collect();
        for (func, ty) in &problem.components {
            let found = instances.iter().filter(|known| known.0 == *func).map(|known| known.1.len()).sum::<usize>();
            if found >= MAX_INSTANCES || ty.vars().len() > MAX_TYPE_VARIABLES {
                self.complete_below = self.complete_below.min(1 + ty.uncurry().0.len() as u32);
            }
        }
        for (func, instance) in
            instances.iter().flat_map(|(func, instances)| instances.iter().map(move |instance| (*func, instance)))
        {
            let (params, result) = instance.uncurry();
            match problem.defs[func].origin {
                Origin::Operator(prim) => {
                    if matches!(prim, Prim::Add | Prim::Sub) {
                        self.add(Symbol::Step(prim), &params[..1], &result, 1);
                    }
                    self.add(Symbol::Prim(prim), &params, &result, 1);
                }
                _ => self.add(Symbol::Call(func), &params, &result, 1),
            }
        }
        let wanted: Vec<Ty> = self.types.iter().filter(|ty| ty.is_function()).cloned().collect();
        for (function, (func, ty)) in
            wanted.iter().flat_map(|function| problem.components.iter().map(move |component| (function, component)))
        {
            if !problem.defs[*func].params.is_empty() && ty.match_onto(function, &mut Substitution::default()) {
                self.add(Symbol::Closure(*func), &[], function, 1);
            }
        }
    }

    /// The instances of a component whose first-order arguments are of types that the problem has.
    fn instances(&self, func: FuncId, ty: &Ty) -> Vec<Ty> {
        let compares = |expr: &Expr| matches!(expr.kind, ExprKind::Prim(Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge, _));
        let fits = |candidate: &&Ty| match self.defs()[func].origin {
            _ if self.defs().parts(candidate).iter().any(Ty::is_function) => false,

            // The order of lists or trees is seldom what a program is about.
            Origin::Operator(_) | Origin::Library if self.defs()[func].body.contains(&compares) => {
                self.defs().ctors_of(candidate).is_empty() || self.defs().peano(candidate).is_some()
            }
            _ => true,
        };
        let choices: Vec<&Ty> = self.types.iter().filter(fits).collect();
        let mut substitutions = vec![Substitution::default()];
        for var in ty.vars().into_iter().take(MAX_TYPE_VARIABLES) {
            let extend =
                |known: &Substitution, choice: &Ty| known.clone().into_iter().chain([(var, choice.clone())]).collect();
            substitutions = substitutions
                .iter()
                .flat_map(|known| choices.iter().map(move |choice| extend(known, choice)))
                .collect();
        }
        let is_known = |ty: &Ty| self.types.contains(ty);
        let is_usable = |instance: &Ty| {
            let (params, result) = instance.uncurry();
            params.iter().all(|param| param.is_function() || is_known(param))
                && (is_known(&result)
                    || ty.uncurry().1.vars().is_empty()
                    || result.is_tuple()
                    || result.args().iter().all(is_known) && !self.defs().is_recursive(&result))
        };
        substitutions.iter().map(|substitution| ty.ground(substitution)).filter(is_usable).take(MAX_INSTANCES).collect()
    }

    /// The tuple types that a call can return and that have a component of type `ty`.
    pub(super) fn tuples_holding(&self, ty: Type) -> Vec<Type> {
        let is_returned = |tuple: Type| {
            tuple == self.result
                || self
                    .productions
                    .iter()
                    .any(|other| other.result == tuple && !matches!(other.symbol, Symbol::Ctor(_)))
        };
        let holds =
            |tuple: Type| matches!(&self.variants[tuple.0][..], [(CtorId::TUPLE, fields)] if fields.contains(&ty));
        (0..self.types.len()).map(Type).filter(|&tuple| holds(tuple) && is_returned(tuple)).collect()
    }

    /// The bit that stands for a component. Past 128 of them, some share one.
    pub(super) fn bit_of(&self, func: FuncId) -> u128 {
        self.problem
            .components
            .iter()
            .position(|component| component.0 == func)
            .map_or(u128::MAX, |index| 1 << (index % 128))
    }

    /// If there are many components, small sets that are worth a search of their own: none, those
    /// that the spec mentions, and each alone.
    pub fn component_subsets(&self) -> Vec<u128> {
        let called = self
            .productions
            .iter()
            .filter_map(|production| if let Symbol::Call(func) = production.symbol { Some(func) } else { None });
        let called: IndexSet<FuncId> = called.collect();
        let mentioned = CallGraph::new(self.defs()).reachable(self.problem.clauses.iter().map(|clause| clause.formula));
        let mentioned =
            called.iter().filter(|func| mentioned.contains(func)).fold(0, |set, &func| set | self.bit_of(func));
        let subsets: IndexSet<u128> =
            [0, mentioned].into_iter().chain(called.iter().map(|&func| self.bit_of(func))).collect();
        subsets.into_iter().filter(|_| called.len() > FEW_COMPONENTS).collect()
    }

    /// The least that a program costs which lies beyond this alphabet, or whose matches nest deeper than `depth`.
    pub fn least_cost_below(&self, depth: u32) -> u32 {
        let has_record =
            self.variants.iter().any(|variants| matches!(variants[..], [(ctor, _)] if ctor != CtorId::TUPLE));
        self.complete_below.min((depth + 1) * if has_record { 2 } else { 3 } + 1)
    }

    /// The arguments that these slots spell.
    pub fn pack(&self, store: &mut Store, slots: &[Value]) -> Args {
        fn build(store: &mut Store, types: &[Ty], slots: &mut std::slice::Iter<Value>) -> Args {
            let one = |ty: &Ty| match ty.is_tuple() {
                true => {
                    let items = build(store, ty.args(), slots);
                    store.tuple(&items)
                }
                false => slots.next().copied().unwrap_or(Value::BOTTOM),
            };
            types.iter().map(one).collect()
        }
        self.packed.as_ref().map_or_else(|| slots.into(), |types| build(store, types, &mut slots.iter()))
    }

    pub fn unpack(&self, store: &Store, args: &[Value]) -> Args {
        fn open(store: &Store, types: &[Ty], values: &[Value]) -> Args {
            let one = |(ty, &value): (&Ty, &Value)| {
                if ty.is_tuple() { open(store, ty.args(), store.children(value)) } else { Args::from_slice(&[value]) }
            };
            types.iter().zip(values).flat_map(one).collect()
        }
        self.packed.as_ref().map_or_else(|| args.into(), |types| open(store, types, args))
    }
}
