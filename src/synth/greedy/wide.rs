//! Wide leaves, such as rotations: a few constructors over many variables.
//!
//! They are built from the top down. Open places are unknown, so the spec rejects a wrong start
//! with all that would follow it. States that agree on the pivot are one choice, until a whole leaf
//! is accepted there and the rest of the sample picks among them.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Piece;
use crate::fta::Production;
use crate::fta::Rules;
use crate::fta::{Bank, StateId};
use crate::fta::{Context, Halt, Points};
use crate::fta::{Symbol, Tree, Type};
use crate::lang::{Args, CtorId, Head, Store, Value};

/// The most that a field may cost: a subtree or a cached number, and any other.
const LARGE_FIELD_COST: u32 = 5;
const FIELD_COST: u32 = 3;
/// The choices for one place, and the states in one choice.
const MAX_CLASSES: usize = 60;
const MAX_MEMBERS: usize = 12;
/// The states that are tried in generalising one leaf, and the leaves that are generalised.
const GENERALISATIONS: u32 = 250;
const MAX_SKELETONS: u32 = 8;

/// The fields that cache a number about the subtrees, as a height does. Such a field is the same in
/// all the nodes that have no subtrees.
pub struct Derived(FxHashSet<(CtorId, usize)>);

impl Derived {
    pub fn seen_in(store: &Store, points: &Points) -> Derived {
        let values: Vec<Value> = crate::fta::members(points.valid())
            .flat_map(|point| points.inputs[point].slots.clone())
            .collect();
        let mut lowest: FxHashMap<CtorId, Vec<&[Value]>> = FxHashMap::default();
        for node in store.parts(&values) {
            let fields = store.children(node);
            if let Head::Ctor(ctor) = store.head(node)
                && !ctor.is_product()
                && fields.iter().all(|&field| store.size(field) == 1)
            {
                lowest.entry(ctor).or_default().push(fields);
            }
        }
        let mut derived = FxHashSet::default();
        for (ctor, nodes) in lowest.into_iter().filter(|(_, nodes)| nodes.len() > 1) {
            let is_constant = |&index: &usize| {
                nodes[0][index].as_small().is_some()
                    && nodes.iter().all(|node| node[index] == nodes[0][index])
            };
            derived.extend(
                (0..nodes[0].len())
                    .filter(is_constant)
                    .map(|index| (ctor, index)),
            );
        }
        Derived(derived)
    }
}

/// The states of one type that agree on the pivot, the cheapest first.
type Class = Rc<[StateId]>;

#[derive(Clone)]
enum Content {
    Open,
    Chosen(StateId),
    /// A constructor, over these places.
    Built(Symbol, Vec<usize>),
}

struct Place {
    ty: Type,
    is_derived: bool,
    content: Content,
}

/// One search for wide leaves in one bank, whose first column is the pivot.
pub struct Narrowing<'n, 'c, 'r> {
    cx: &'n mut Context<'c>,
    rules: &'n mut Rules<'r>,
    bank: &'n mut Bank,
    derived: &'n Derived,
    builders: Rc<[Production]>,
    classes: FxHashMap<(Type, bool), Rc<[Class]>>,
    /// The first is the root.
    places: Vec<Place>,
    /// The places that have a state, in the order in which they got it.
    chosen: Vec<(usize, Class)>,
    /// Whether a field may be computed, other than by recursion.
    computes: bool,
    tries_left: u64,
    skeletons_left: u32,
    /// The most columns that a leaf has been accepted on.
    most: usize,
    found: Vec<Piece>,
}

/// The constructors with fields, or in place of one a component that always gives it.
fn builders(cx: &mut Context) -> Vec<Production> {
    let mut by_ctor = IndexMap::new();
    for production in cx
        .grammar
        .productions
        .iter()
        .filter(|production| !production.params.is_empty())
    {
        if matches!(production.symbol, Symbol::Ctor(_) | Symbol::Call(_)) {
            let value = cx.apply(
                production.symbol,
                &vec![Value::UNKNOWN; production.params.len()],
            );
            let store = cx.store();
            if let Head::Ctor(ctor) = store.head(value)
                && store.is_partial(value)
                && store
                    .children(value)
                    .iter()
                    .all(|&field| field == Value::UNKNOWN)
            {
                by_ctor
                    .entry((production.result, ctor))
                    .or_insert_with(|| production.clone());
            }
        }
    }
    by_ctor.into_values().collect()
}

impl<'n, 'c, 'r> Narrowing<'n, 'c, 'r> {
    /// Leaves that are accepted on the pivot and on more than `most` columns.
    pub fn leaves(
        cx: &'n mut Context<'c>,
        rules: &'n mut Rules<'r>,
        bank: &'n mut Bank,
        derived: &'n Derived,
        most: usize,
    ) -> Result<Vec<Piece>, Halt> {
        let root = Place {
            ty: cx.grammar.result,
            is_derived: false,
            content: Content::Open,
        };
        let mut this = Narrowing {
            builders: builders(cx).into(),
            tries_left: rules.bounds.transitions,
            cx,
            rules,
            bank,
            derived,
            most,
            classes: FxHashMap::default(),
            places: vec![root],
            chosen: Vec::new(),
            computes: false,
            skeletons_left: 0,
            found: Vec::new(),
        };
        for nodes in 2..=this.rules.bounds.depth + 1 {
            this.computes = nodes == 2;
            this.skeletons_left = MAX_SKELETONS;
            this.build(0, &mut Vec::new(), nodes)?;
        }
        Ok(this.found)
    }

    fn is_done(&self) -> bool {
        self.tries_left == 0
            || self.skeletons_left == 0
            || 2 * self.most > self.bank.points.len() + 1
            || self.most == self.bank.points.len()
    }

    fn value(&mut self, place: usize, column: usize) -> Value {
        match self.places[place].content.clone() {
            Content::Open => Value::UNKNOWN,
            Content::Chosen(state) => self.bank.value(state, column),
            Content::Built(symbol, fields) => {
                let fields: Args = fields
                    .into_iter()
                    .map(|field| self.value(field, column))
                    .collect();
                self.cx.apply(symbol, &fields)
            }
        }
    }

    fn is_admitted(&mut self, column: usize) -> Result<bool, Halt> {
        self.cx.charge(self.places.len() as u64)?;
        let value = self.value(0, column);
        Ok(self.cx.space.oracle.admits(
            &self.rules.points.inputs[self.bank.points[column]].args,
            value,
        ))
    }

    /// Fills the places of the agenda, from its end, with at most `nodes` parts that are not atoms.
    fn fill(&mut self, agenda: &mut Vec<usize>, nodes: u32) -> Result<(), Halt> {
        self.tries_left = self.tries_left.saturating_sub(1);
        if self.is_done() || !self.is_admitted(0)? {
            return Ok(());
        }
        let Some(place) = agenda.pop() else {
            return self.generalise();
        };
        for class in self.classes_for(place)?.iter() {
            let state = self.bank.state(class[0]);
            let is_atom = state.label.cost == 1 || self.places[place].is_derived;
            if (is_atom || nodes > 0 && (self.computes || state.is_recursive))
                && !self.is_used_up(class)
            {
                self.places[place].content = Content::Chosen(class[0]);
                self.chosen.push((place, class.clone()));
                self.fill(agenda, nodes - u32::from(!is_atom))?;
                self.chosen.pop();
            }
        }
        if nodes > 0 {
            self.build(place, agenda, nodes)?;
        }
        self.places[place].content = Content::Open;
        agenda.push(place);
        Ok(())
    }

    /// A subtree is seldom wanted more often than the input has it.
    fn is_used_up(&mut self, class: &Class) -> bool {
        let uses = self
            .chosen
            .iter()
            .filter(|(_, other)| other[0] == class[0])
            .count();
        let variables = class
            .iter()
            .filter(|state| self.bank.variables.contains(state))
            .count();
        self.cx.store().size(self.bank.value(class[0], 0)) > 1 && uses >= variables.max(1)
    }

    fn build(&mut self, place: usize, agenda: &mut Vec<usize>, nodes: u32) -> Result<(), Halt> {
        let ty = self.places[place].ty;
        for builder in self
            .builders
            .clone()
            .iter()
            .filter(|builder| builder.result == ty)
        {
            let first = self.places.len();
            for (index, &ty) in builder.params.iter().enumerate() {
                let is_derived = matches!(builder.symbol, Symbol::Ctor(ctor) if self.derived.0.contains(&(ctor, index)));
                self.places.push(Place {
                    ty,
                    is_derived,
                    content: Content::Open,
                });
            }
            let fields: Vec<usize> = (first..self.places.len()).collect();
            let waiting = agenda.len();
            agenda.extend(self.in_order(&fields).into_iter().rev());
            self.places[place].content = Content::Built(builder.symbol, fields);
            self.fill(agenda, nodes - 1)?;
            agenda.truncate(waiting);
            self.places.truncate(first);
        }
        Ok(())
    }

    /// Left to right, as a spec reads a tree. But nothing can be told of a colour or a height before
    /// the subtrees are known.
    fn in_order(&self, fields: &[usize]) -> Vec<usize> {
        let subtrees: Vec<usize> = fields
            .iter()
            .copied()
            .filter(|&field| self.cx.grammar.is_recursive(self.places[field].ty))
            .collect();
        let mut ordered = fields.to_vec();
        ordered.sort_by_key(|&field| {
            (
                self.places[field].is_derived,
                subtrees.len() > 1 && field < subtrees[0],
            )
        });
        ordered
    }

    fn classes_for(&mut self, place: usize) -> Result<Rc<[Class]>, Halt> {
        let Place { ty, is_derived, .. } = self.places[place];
        if let Some(known) = self.classes.get(&(ty, is_derived)) {
            return Ok(known.clone());
        }
        let max_cost = if is_derived || self.cx.grammar.is_recursive(ty) {
            LARGE_FIELD_COST
        } else {
            FIELD_COST
        };
        self.rules.grow(self.cx, self.bank, ty, max_cost)?;
        let mut by_value: IndexMap<Value, Vec<StateId>> = IndexMap::new();
        for &state in (1..=max_cost).flat_map(|cost| self.bank.level(ty, cost)) {
            let symbol = self.bank.label(state).symbol;
            let value = self.bank.value(state, 0);
            if value != Value::BOTTOM
                && self.builders.iter().all(|builder| builder.symbol != symbol)
            {
                by_value.entry(value).or_default().push(state);
            }
        }
        let class = |states: Vec<StateId>| states.into_iter().take(MAX_MEMBERS).collect();
        let classes: Rc<[Class]> = by_value
            .into_values()
            .take(MAX_CLASSES)
            .map(class)
            .collect();
        self.classes.insert((ty, is_derived), classes.clone());
        Ok(classes)
    }

    /// Picks from each class so that the leaf is accepted on the most columns.
    fn generalise(&mut self) -> Result<(), Halt> {
        self.skeletons_left -= 1;
        let chosen = self.chosen.clone();
        for &(place, _) in &chosen {
            self.places[place].content = Content::Open;
        }
        let others: Vec<usize> = (1..self.bank.points.len()).collect();
        self.pick(&chosen, &others, &mut (0..GENERALISATIONS))?;
        for (place, class) in chosen {
            self.places[place].content = Content::Chosen(class[0]);
        }
        Ok(())
    }

    /// The leaf so far is accepted on the pivot and on the `columns`.
    fn pick(
        &mut self,
        left: &[(usize, Class)],
        columns: &[usize],
        tries: &mut std::ops::Range<u32>,
    ) -> Result<(), Halt> {
        let Some(((place, class), rest)) = left.split_first() else {
            self.most = columns.len() + 1;
            let (tree, cost) = self.tree(0);
            self.found.push(Piece::new(tree, cost));
            return Ok(());
        };
        let mut options = Vec::new();
        for (&state, _) in class.iter().zip(&mut *tries) {
            self.places[*place].content = Content::Chosen(state);
            let mut kept = Vec::new();
            for &column in columns {
                if self.is_admitted(column)? {
                    kept.push(column);
                }
            }
            options.push((state, kept));
        }
        // A constant fits a partial leaf everywhere, and then leaves a part out.
        options.sort_by_key(|(state, kept)| {
            (
                matches!(self.bank.label(*state).symbol, Symbol::Ctor(_))
                    && self.cx.grammar.is_recursive(self.places[*place].ty),
                std::cmp::Reverse(kept.len()),
            )
        });
        for (state, kept) in options {
            if kept.len() >= self.most {
                self.places[*place].content = Content::Chosen(state);
                self.pick(rest, &kept, tries)?;
            }
        }
        self.places[*place].content = Content::Open;
        Ok(())
    }

    /// The code at a place below which none is open, and its cost.
    fn tree(&mut self, place: usize) -> (Arc<Tree>, u32) {
        match self.places[place].content.clone() {
            Content::Chosen(state) => (self.bank.tree(state), self.bank.label(state).cost),
            Content::Built(symbol, fields) => {
                let (args, costs): (Vec<_>, Vec<u32>) =
                    fields.into_iter().map(|field| self.tree(field)).unzip();
                (
                    Tree::new(symbol, self.places[place].ty, args),
                    1 + costs.iter().sum::<u32>(),
                )
            }
            Content::Open => unreachable!("every place has been filled"),
        }
    }
}
