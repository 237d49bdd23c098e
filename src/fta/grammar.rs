//! The typed alphabet of the automaton, and what each symbol costs.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::sketch::{Symbol, Tree, Type};
use crate::lang::{Args, CallGraph, CtorId, DataKind, Definitions, FuncId, Store, Ty, Value};
use crate::spec::Problem;

/// With no more than these, one search over all of them is as good as several over a few.
const FEW_COMPONENTS: usize = 5;

#[derive(Clone, Debug, PartialEq)]
pub struct Production {
    pub symbol: Symbol,
    pub params: Vec<Type>,
    pub result: Type,
    pub cost: u32,
}

pub struct Variant {
    pub ctor: CtorId,
    pub fields: Vec<Type>,
}

/// Some of a problem's components, one bit for each. Past 128 of them, some share a bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ComponentSet(u128);

impl ComponentSet {
    pub const ALL: ComponentSet = ComponentSet(u128::MAX);
}

/// The symbols that programs for one target are made of.
///
/// Its types are those of the signature and the components, with all their parts. A type variable
/// of the signature is a type like any other, which has no constructors.
pub struct Grammar {
    /// The problem, with the `fun`s that programs may use added to its definitions.
    pub problem: Arc<Problem>,
    /// The parameters, with tuples taken apart.
    pub slots: Vec<Type>,
    pub result: Type,
    pub productions: Vec<Production>,
    /// No program that costs less than this uses a production which a limit has left out.
    pub complete_below: u32,
    pub types: IndexSet<Ty, FxBuildHasher>,
    variants: Vec<Vec<Variant>>,
    is_recursive: Vec<bool>,
    /// The parameter types, if one is a tuple.
    packed: Option<Vec<Ty>>,
}

/// The ways to share `total` among `parts` places, each getting at least `least`.
pub fn shares(total: u32, parts: usize, least: u32) -> Vec<Vec<u32>> {
    if parts == 0 {
        return if total == 0 {
            vec![Vec::new()]
        } else {
            Vec::new()
        };
    }
    let smallest = if parts == 1 { total.max(least) } else { least };
    let mut found = Vec::new();
    for first in smallest..=total {
        found.extend(
            shares(total - first, parts - 1, least)
                .into_iter()
                .map(|rest| [vec![first], rest].concat()),
        );
    }
    found
}

impl Definitions {
    /// Whether no program can name the constructors of `ty`.
    pub fn is_opaque(&self, ty: &Ty) -> bool {
        ty.is_text() || !matches!(self.kind_of(ty), DataKind::Plain | DataKind::Tags)
    }

    /// The types that a program can come to by taking a value of `ty` apart.
    pub fn visible_parts(&self, ty: &Ty) -> Vec<Ty> {
        self.parts_through(ty, |part| !self.is_opaque(part))
    }
}

fn flatten(ty: &Ty) -> Vec<Ty> {
    if ty.is_tuple() {
        ty.args().iter().flat_map(flatten).collect()
    } else {
        vec![ty.clone()]
    }
}

impl Grammar {
    pub fn new(problem: &Problem) -> Grammar {
        let params = problem.signature().param_types();
        let mut grammar = Grammar {
            problem: Arc::new(problem.clone()),
            slots: Vec::new(),
            result: Type(0),
            productions: Vec::new(),
            complete_below: u32::MAX,
            types: IndexSet::default(),
            variants: Vec::new(),
            is_recursive: Vec::new(),
            packed: params.iter().any(Ty::is_tuple).then(|| params.clone()),
        };
        grammar.result = grammar.intern(problem.result_type());
        grammar.slots = params
            .iter()
            .flat_map(flatten)
            .map(|ty| grammar.intern(&ty))
            .collect();
        grammar.intern_component_types(problem);
        grammar.add_components(problem);
        grammar.add_components_as_arguments(problem);
        grammar.add_constructors();
        grammar
    }

    pub fn defs(&self) -> &Definitions {
        &self.problem.defs
    }

    pub fn ty(&self, ty: Type) -> &Ty {
        &self.types[ty.0]
    }

    pub fn type_count(&self) -> usize {
        self.types.len()
    }

    pub fn types(&self) -> impl Iterator<Item = Type> + use<> {
        (0..self.types.len()).map(Type)
    }

    pub fn variants(&self, ty: Type) -> &[Variant] {
        &self.variants[ty.0]
    }

    /// None if `ty` lacks that constructor.
    pub fn field_types(&self, ty: Type, ctor: CtorId) -> &[Type] {
        let variant = self
            .variants(ty)
            .iter()
            .find(|variant| variant.ctor == ctor);
        variant.map_or(&[], |variant| &variant.fields)
    }

    pub fn is_recursive(&self, ty: Type) -> bool {
        self.is_recursive[ty.0]
    }

    /// The fields of `tree` where it was built by `ctor`.
    pub fn fields(&self, tree: &Arc<Tree>, ctor: CtorId) -> Vec<Arc<Tree>> {
        let field = |(index, &ty)| Tree::new(Symbol::Field(ctor, index), ty, vec![tree.clone()]);
        self.field_types(tree.ty, ctor)
            .iter()
            .enumerate()
            .map(field)
            .collect()
    }

    /// The constructor of a tuple or a record.
    pub fn product(&self, ty: Type) -> Option<CtorId> {
        self.variants(ty)
            .first()
            .map(|variant| variant.ctor)
            .filter(|ctor| ctor.is_product())
    }

    /// The tree, and its components if it is a tuple or a record.
    pub fn with_projections(&self, tree: Arc<Tree>) -> Vec<Arc<Tree>> {
        let components = self
            .product(tree.ty)
            .map(|ctor| self.fields(&tree, ctor))
            .unwrap_or_default();
        std::iter::once(tree)
            .chain(
                components
                    .into_iter()
                    .flat_map(|field| self.with_projections(field)),
            )
            .collect()
    }

    /// Adds `ty` and the types of its parts.
    pub fn intern(&mut self, ty: &Ty) -> Type {
        let defs = self.problem.defs.clone();
        let first_new = self.types.len();
        self.types.extend(defs.visible_parts(ty));
        let number = |ty: &Ty| Type(self.types.get_index_of(ty).unwrap_or(0));
        for part in self.types.iter().skip(first_new) {
            let variant = |(ctor, fields): (CtorId, Vec<Ty>)| Variant {
                ctor,
                fields: fields.iter().map(number).collect(),
            };
            self.variants.push(
                defs.variants(part)
                    .into_iter()
                    .filter(|_| !defs.is_opaque(part))
                    .map(variant)
                    .collect(),
            );
            self.is_recursive.push(defs.is_recursive(part));
        }
        number(ty)
    }

    pub fn add(&mut self, symbol: Symbol, params: &[Ty], result: &Ty, cost: u32) {
        let params = params.iter().map(|ty| self.intern(ty)).collect();
        let production = Production {
            symbol,
            params,
            result: self.intern(result),
            cost,
        };
        if !self.productions.contains(&production) {
            self.productions.push(production);
        }
    }

    fn add_constructors(&mut self) {
        let defs = self.problem.defs.clone();
        for ty in self
            .types
            .clone()
            .into_iter()
            .filter(|ty| !defs.is_opaque(ty))
        {
            for (ctor, fields) in self.defs().variants(&ty) {
                self.add(Symbol::Ctor(ctor), &fields, &ty, 1);
            }
        }
        for (index, literal) in self.problem.clone().literals.iter().enumerate() {
            if self.types.contains(&literal.ty()) {
                self.add(Symbol::Literal(index), &[], &literal.ty(), 1);
            }
        }
        for slot in self.slots.clone() {
            let function = self.ty(slot).clone();
            if function.is_function() {
                let (params, result) = function.uncurry();
                self.add(
                    Symbol::Apply,
                    &[vec![function], params].concat(),
                    &result,
                    0,
                );
            }
        }
    }

    pub fn productions_within(
        &self,
        components: ComponentSet,
    ) -> impl Iterator<Item = &Production> {
        self.productions
            .iter()
            .filter(move |production| match production.symbol {
                Symbol::Call(func) => self.set_of([func]).0 & components.0 != 0,
                _ => true,
            })
    }

    /// The transitions to `ty`, recursion included: the cost of each symbol, and the types that it
    /// takes.
    pub fn transitions(&self, ty: Type) -> impl Iterator<Item = (u32, &[Type])> {
        let productions = self
            .productions
            .iter()
            .filter(move |production| production.result == ty);
        let recursion =
            (ty == self.result && self.problem.may_recurse()).then_some((1, &self.slots[..]));
        productions
            .map(|production| (production.cost, &production.params[..]))
            .chain(recursion)
    }

    /// The tuple and record types that a call can return and that have a component of type `ty`.
    pub fn tuples_holding(&self, ty: Type) -> Vec<Type> {
        let is_returned = |tuple: Type| {
            let mut calls = self
                .productions
                .iter()
                .filter(|production| !matches!(production.symbol, Symbol::Ctor(_)));
            tuple == self.result || calls.any(|call| call.result == tuple)
        };
        let holds = |tuple| {
            self.product(tuple)
                .is_some_and(|ctor| self.field_types(tuple, ctor).contains(&ty))
        };
        self.types()
            .filter(|&tuple| holds(tuple) && is_returned(tuple))
            .collect()
    }

    fn set_of(&self, funcs: impl IntoIterator<Item = FuncId>) -> ComponentSet {
        let position = |func| {
            self.problem
                .components
                .iter()
                .position(|component| component.func == func)
        };
        let bit =
            |func| position(func).map_or(u128::MAX, |index| 1 << (index % u128::BITS as usize));
        ComponentSet(funcs.into_iter().map(bit).fold(0, |set, bit| set | bit))
    }

    /// If there are many components, small sets that are worth a search of their own: none, those
    /// that the spec mentions, and each alone.
    pub fn component_subsets(&self) -> Vec<ComponentSet> {
        let mut called = IndexSet::new();
        for production in &self.productions {
            if let Symbol::Call(func) = production.symbol {
                called.insert(func);
            }
        }
        if called.len() <= FEW_COMPONENTS {
            return Vec::new();
        }
        let in_spec = CallGraph::new(self.defs())
            .reachable(self.problem.clauses.iter().map(|clause| clause.formula));
        let mut subsets = IndexSet::from([self.set_of([])]);
        subsets.insert(self.set_of(called.iter().copied().filter(|func| in_spec.contains(func))));
        subsets.extend(called.iter().map(|&func| self.set_of([func])));
        subsets.into_iter().collect()
    }

    /// The least that a program costs which lies beyond this alphabet, or whose matches nest deeper
    /// than `depth`.
    pub fn least_cost_beyond(&self, depth: u32) -> u32 {
        let has_lone_ctor = self
            .types()
            .any(|ty| self.variants(ty).len() == 1 && self.product(ty).is_none());
        // Each level is a match, its subject and, unless there is only one, another arm.
        let per_level = if has_lone_ctor { 2 } else { 3 };
        self.complete_below.min((depth + 1) * per_level + 1)
    }

    /// The arguments that these slots spell.
    pub fn pack(&self, store: &mut Store, slots: &[Value]) -> Args {
        fn build(store: &mut Store, types: &[Ty], slots: &mut std::slice::Iter<Value>) -> Args {
            let one = |ty: &Ty| {
                if !ty.is_tuple() {
                    return slots.next().copied().unwrap_or(Value::BOTTOM);
                }
                let items = build(store, ty.args(), slots);
                store.tuple(&items)
            };
            types.iter().map(one).collect()
        }
        self.packed.as_ref().map_or_else(
            || slots.into(),
            |types| build(store, types, &mut slots.iter()),
        )
    }

    pub fn unpack(&self, store: &Store, args: &[Value]) -> Args {
        fn open(store: &Store, types: &[Ty], values: &[Value]) -> Args {
            let one = |(ty, &value): (&Ty, &Value)| {
                if ty.is_tuple() {
                    open(store, ty.args(), store.children(value))
                } else {
                    Args::from_slice(&[value])
                }
            };
            types.iter().zip(values).flat_map(one).collect()
        }
        self.packed
            .as_ref()
            .map_or_else(|| args.into(), |types| open(store, types, args))
    }
}

#[cfg(test)]
mod tests {
    use super::shares;

    #[test]
    fn a_cost_is_shared_in_every_way() {
        assert_eq!(shares(4, 2, 1), [[1, 3], [2, 2], [3, 1]]);
        assert!(shares(1, 2, 1).is_empty());
    }
}
