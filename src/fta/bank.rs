//! The states of the product automaton in one scope, and the transitions that first reach them.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::goal::Pushed;
use super::grammar::Type;
use super::switch::Switches;
use super::tree::{Symbol, Tree};
use super::{Context, PointSet, Points, members};
use crate::lang::{Args, CtorId, Value};

pub type StateId = u32;

/// The matches that lead to a place in a program, in a canonical order.
pub type Scope = Vec<(Arc<Tree>, CtorId)>;

/// One input that reaches the scope.
pub struct Column {
    pub slots: Args,
    /// The only accepted value, or unknown.
    pub required: Value,
}

pub struct State {
    pub symbol: Symbol,
    pub ty: Type,
    pub args: SmallVec<[StateId; 3]>,
    pub cost: u32,
    pub is_recursive: bool,
    tree: Option<Arc<Tree>>,
}

/// The states of one type.
#[derive(Default)]
pub struct Shelf {
    /// By cost, starting at 1.
    pub levels: Vec<Vec<StateId>>,
    /// The levels up to this one have all their states.
    pub grown: u32,
    pub transitions: u64,
    pub is_closed: bool,
}

/// A state that the Final rule may accept on some inputs.
struct Leaf {
    state: StateId,
    /// The inputs for which the oracle has not been asked yet.
    unchecked: PointSet,
}

pub struct Bank {
    pub scope: Scope,
    /// The point of each column. The columns after these are probes.
    pub points: Vec<usize>,
    pub columns: Vec<Column>,
    pub states: Vec<State>,
    pub shelves: Vec<Shelf>,
    /// The parameters and pattern variables.
    pub variables: Vec<StateId>,
    pub switches: Switches,
    pub pushed: Pushed,
    values: Vec<Value>,
    known: HashTable<(StateId, u64)>,
    leaves: Vec<Leaf>,
    /// For each 64 leaves and each point, the leaves that are not known to be rejected there.
    accepting: Vec<Vec<u64>>,
    /// The levels of the result type up to this one are among `leaves`.
    pub finalised: u32,
}

impl Bank {
    pub fn new(scope: Scope, points: Vec<usize>, columns: Vec<Column>, type_count: usize) -> Bank {
        Bank {
            scope,
            points,
            columns,
            states: Vec::new(),
            shelves: (0..type_count).map(|_| Shelf::default()).collect(),
            variables: Vec::new(),
            switches: Switches::default(),
            pushed: Pushed::default(),
            values: Vec::new(),
            known: HashTable::new(),
            leaves: Vec::new(),
            accepting: Vec::new(),
            finalised: 0,
        }
    }

    #[inline]
    pub fn values(&self, state: StateId) -> &[Value] {
        &self.values[state as usize * self.columns.len()..][..self.columns.len()]
    }

    #[inline]
    pub fn value(&self, state: StateId, column: usize) -> Value {
        self.values[state as usize * self.columns.len() + column]
    }

    pub fn state(&self, state: StateId) -> &State {
        &self.states[state as usize]
    }

    pub fn level(&self, ty: Type, cost: u32) -> &[StateId] {
        self.shelves[ty.0].levels.get(cost as usize - 1).map_or(&[], Vec::as_slice)
    }

    pub fn tree(&mut self, id: StateId) -> Arc<Tree> {
        if let Some(tree) = &self.state(id).tree {
            return tree.clone();
        }
        let args = self.state(id).args.clone().into_iter().map(|arg| self.tree(arg)).collect();
        let state = &mut self.states[id as usize];
        state.tree.insert(Tree::new(state.symbol, state.ty, args)).clone()
    }

    /// The Init rule. A variable is a state of its own even where another has the same values.
    pub fn init(&mut self, tree: Arc<Tree>, values: &[Value]) {
        let state = State {
            symbol: tree.symbol,
            ty: tree.ty,
            args: SmallVec::new(),
            cost: 1,
            is_recursive: tree.is_recursive(),
            tree: Some(tree),
        };
        let hash = FxBuildHasher.hash_one((state.ty, state.is_recursive, values));
        self.variables.push(self.states.len() as StateId);
        self.push(state, values, hash);
    }

    /// Adds a transition. With `merge`, it is dropped if its state is there already.
    pub fn add(
        &mut self,
        (symbol, ty, cost): (Symbol, Type, u32),
        args: &[StateId],
        values: &[Value],
        merge: bool,
    ) -> Option<StateId> {
        let is_recursive = matches!(symbol, Symbol::Recurse(_)) || args.iter().any(|&arg| self.state(arg).is_recursive);
        let hash = FxBuildHasher.hash_one((ty, is_recursive, values));
        let same = |&(other, known): &(StateId, u64)| {
            known == hash && self.state(other).ty == ty && self.values(other) == values
        };
        if merge && self.known.find(hash, same).is_some() {
            return None;
        }
        Some(self.push(State { symbol, ty, args: args.into(), cost, is_recursive, tree: None }, values, hash))
    }

    /// Adds a state that no further transition builds on.
    pub fn add_unshelved(
        &mut self,
        (symbol, ty, cost): (Symbol, Type, u32),
        args: &[StateId],
        values: &[Value],
    ) -> StateId {
        let is_recursive = args.iter().any(|&arg| self.state(arg).is_recursive);
        self.states.push(State { symbol, ty, args: args.into(), cost, is_recursive, tree: None });
        self.values.extend_from_slice(values);
        self.states.len() as StateId - 1
    }

    fn push(&mut self, state: State, values: &[Value], hash: u64) -> StateId {
        let id = self.states.len() as StateId;
        let levels = &mut self.shelves[state.ty.0].levels;
        levels.resize_with(levels.len().max(state.cost as usize), Vec::new);
        levels[state.cost as usize - 1].push(id);
        self.known.insert_unique(hash, (id, hash), |entry| entry.1);
        self.states.push(state);
        self.values.extend_from_slice(values);
        id
    }

    /// The Final rule for one state and one input: is `spec ∧ f(input) = value` satisfiable?
    fn is_final(&self, cx: &mut Context, points: &Points, state: StateId, point: usize) -> bool {
        let Ok(column) = self.points.binary_search(&point) else { return false };
        cx.work += 2;
        cx.space.oracle.admits(&points.inputs[point].args, self.value(state, column))
    }

    pub fn accepts(&self, cx: &mut Context, points: &Points, state: StateId, set: PointSet) -> bool {
        set & !self.may_accept(cx, state).0 == 0 && members(set).all(|point| self.is_final(cx, points, state, point))
    }

    /// The inputs on which a state may be accepted, and those among them where that is a guess.
    fn may_accept(&self, cx: &mut Context, state: StateId) -> (PointSet, PointSet) {
        let (mut possible, mut guessed) = (0, 0);
        for ((&point, column), &value) in self.points.iter().zip(&self.columns).zip(self.values(state)) {
            if value != Value::BOTTOM && cx.store().may_equal(value, column.required) {
                possible |= 1 << point;
                guessed |= PointSet::from(column.required == Value::UNKNOWN && value != Value::UNKNOWN) << point;
            }
        }
        (possible, guessed)
    }

    /// Offers the next level of the result type to the Final rule.
    pub fn finalise(&mut self, cx: &mut Context, points: &Points) {
        self.finalised += 1;
        for state in self.level(cx.grammar.result, self.finalised).to_vec() {
            let (possible, unchecked) = self.may_accept(cx, state);
            // A cheaper leaf that is accepted wherever this one is makes it useless.
            if (unchecked == 0 || possible == 0) && self.first_leaf(cx, points, possible).is_some() {
                continue;
            }
            if self.leaves.len() == 64 * self.accepting.len() {
                self.accepting.push(vec![0; points.inputs.len()]);
            }
            let (word, bit) = (self.leaves.len() / 64, self.leaves.len() % 64);
            members(possible).for_each(|point| self.accepting[word][point] |= 1 << bit);
            self.leaves.push(Leaf { state, unchecked });
        }
    }

    /// The cheapest state so far that is accepted on all of `set`. Elsewhere it may be `⊥`: the Uneval rule.
    pub fn first_leaf(&mut self, cx: &mut Context, points: &Points, set: PointSet) -> Option<StateId> {
        if set == 0 {
            return self.leaves.first().map(|leaf| leaf.state);
        }
        cx.work += 1 + self.accepting.len() as u64 / 2;
        for word in 0..self.accepting.len() {
            let mut candidates = u64::MAX;
            for point in members(set) {
                candidates &= self.accepting[word][point];
                if candidates == 0 {
                    break;
                }
            }
            for bit in members(candidates.into()) {
                if self.confirm(cx, points, word * 64 + bit, set) {
                    return Some(self.leaves[word * 64 + bit].state);
                }
            }
        }
        None
    }

    fn confirm(&mut self, cx: &mut Context, points: &Points, leaf: usize, set: PointSet) -> bool {
        for point in members(set & self.leaves[leaf].unchecked) {
            self.leaves[leaf].unchecked &= !(1 << point);
            if !self.is_final(cx, points, self.leaves[leaf].state, point) {
                self.accepting[leaf / 64][point] &= !(1 << (leaf % 64));
                return false;
            }
        }
        true
    }
}
