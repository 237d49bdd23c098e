//! The states of the product automaton in one scope, and the transitions that first reach them.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::sketch::{Symbol, Tree, Type};
use crate::lang::{Args, CtorId, Value};

pub type StateId = u32;

/// The matches that lead to a place in a program, in a canonical order.
pub type Scope = Vec<(Arc<Tree>, CtorId)>;

/// One input that reaches the scope.
pub struct Column {
    pub slots: Args,
    /// The only accepted value, if there is only one.
    pub required: Option<Value>,
}

/// What a transition computes, and the cost of the whole tree that it ends.
#[derive(Clone, Copy)]
pub struct Label {
    pub symbol: Symbol,
    pub ty: Type,
    pub cost: u32,
}

pub struct State {
    pub label: Label,
    pub args: SmallVec<[StateId; 3]>,
    /// Whether its tree calls the function itself.
    pub is_recursive: bool,
    tree: Option<Arc<Tree>>,
}

/// The states of one type.
#[derive(Default)]
pub struct StatesOfType {
    /// By cost, starting at 1.
    pub levels: Vec<Vec<StateId>>,
    /// The levels up to this one have all their states.
    pub grown: u32,
    pub transitions: u64,
    /// It will grow no further, for want of transitions or of means.
    pub is_closed: bool,
}

/// A table with a row for each state and a column for each input that reaches the scope.
///
/// States are added in order of cost, so the transition that a state keeps ends its cheapest tree.
/// A cell is what that tree gives on that input: partial if it depends on the angel's choice, and
/// `⊥` if it has no value there.
pub struct Bank {
    pub scope: Scope,
    /// The point of each column, ascending. The columns after these are probes.
    pub points: Vec<usize>,
    pub columns: Vec<Column>,
    /// The parameters and pattern variables.
    pub variables: Vec<StateId>,
    by_type: Vec<StatesOfType>,
    states: Vec<State>,
    values: Vec<Value>,
    by_values: HashTable<(StateId, u64)>,
}

impl Bank {
    pub fn new(scope: Scope, points: Vec<usize>, columns: Vec<Column>, type_count: usize) -> Bank {
        Bank {
            scope,
            points,
            columns,
            variables: Vec::new(),
            by_type: (0..type_count).map(|_| StatesOfType::default()).collect(),
            states: Vec::new(),
            values: Vec::new(),
            by_values: HashTable::new(),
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

    pub fn label(&self, state: StateId) -> Label {
        self.state(state).label
    }

    pub fn of_type(&self, ty: Type) -> &StatesOfType {
        &self.by_type[ty.0]
    }

    pub fn of_type_mut(&mut self, ty: Type) -> &mut StatesOfType {
        &mut self.by_type[ty.0]
    }

    pub fn level(&self, ty: Type, cost: u32) -> &[StateId] {
        self.of_type(ty)
            .levels
            .get(cost as usize - 1)
            .map_or(&[], Vec::as_slice)
    }

    pub fn column_of(&self, point: usize) -> Option<usize> {
        self.points.binary_search(&point).ok()
    }

    pub fn is_probe(&self, column: usize) -> bool {
        column >= self.points.len()
    }

    pub fn tree(&mut self, id: StateId) -> Arc<Tree> {
        if let Some(tree) = &self.state(id).tree {
            return tree.clone();
        }
        let args = self
            .state(id)
            .args
            .clone()
            .into_iter()
            .map(|arg| self.tree(arg))
            .collect();
        let state = &mut self.states[id as usize];
        state
            .tree
            .insert(Tree::new(state.label.symbol, state.label.ty, args))
            .clone()
    }

    /// The Init rule. A variable is a state of its own even where another has the same values.
    pub fn add_variable(&mut self, tree: Arc<Tree>, values: &[Value]) {
        let label = Label {
            symbol: tree.symbol,
            ty: tree.ty,
            cost: 1,
        };
        let state = State {
            label,
            args: SmallVec::new(),
            is_recursive: tree.is_recursive(),
            tree: Some(tree),
        };
        let hash = hash_of(&state, values);
        let id = self.shelve(state, values, hash);
        self.variables.push(id);
    }

    /// Adds a transition with a state of its own.
    pub fn add(&mut self, label: Label, args: &[StateId], values: &[Value]) -> StateId {
        let state = self.state_for(label, args);
        let hash = hash_of(&state, values);
        self.shelve(state, values, hash)
    }

    /// Adds a transition, unless its state is there already.
    pub fn add_if_new(
        &mut self,
        label: Label,
        args: &[StateId],
        values: &[Value],
    ) -> Option<StateId> {
        let state = self.state_for(label, args);
        let hash = hash_of(&state, values);
        let is_same = |&(other, known): &(StateId, u64)| {
            known == hash && self.label(other).ty == label.ty && self.values(other) == values
        };
        if self.by_values.find(hash, is_same).is_some() {
            return None;
        }
        Some(self.shelve(state, values, hash))
    }

    /// Adds a state that no further transition builds on.
    pub fn add_unshelved(&mut self, label: Label, args: &[StateId], values: &[Value]) -> StateId {
        let state = self.state_for(label, args);
        self.append(state, values)
    }

    fn state_for(&self, label: Label, args: &[StateId]) -> State {
        let is_recursive =
            label.symbol.needs_angel() || args.iter().any(|&arg| self.state(arg).is_recursive);
        State {
            label,
            args: args.into(),
            is_recursive,
            tree: None,
        }
    }

    fn shelve(&mut self, state: State, values: &[Value], hash: u64) -> StateId {
        let Label { ty, cost, .. } = state.label;
        let id = self.append(state, values);
        let levels = &mut self.by_type[ty.0].levels;
        levels.resize_with(levels.len().max(cost as usize), Vec::new);
        levels[cost as usize - 1].push(id);
        self.by_values
            .insert_unique(hash, (id, hash), |&(_, hash)| hash);
        id
    }

    fn append(&mut self, state: State, values: &[Value]) -> StateId {
        self.states.push(state);
        self.values.extend_from_slice(values);
        self.states.len() as StateId - 1
    }
}

/// A recursive tree may fail when it is run for real, so it never stands in for one that is not.
fn hash_of(state: &State, values: &[Value]) -> u64 {
    FxBuildHasher.hash_one((state.label.ty, state.is_recursive, values))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::Prim;

    #[test]
    fn trees_with_the_same_values_share_the_cheapest_state() {
        let truth = Type(0);
        let column = |value| Column {
            slots: Args::from_slice(&[value]),
            required: None,
        };
        let mut bank = Bank::new(
            Scope::new(),
            vec![0, 1],
            vec![column(Value::TRUE), column(Value::FALSE)],
            1,
        );
        bank.add_variable(
            Tree::new(Symbol::Slot(0), truth, Vec::new()),
            &[Value::TRUE, Value::FALSE],
        );
        let not = |cost| Label {
            symbol: Symbol::Prim(Prim::Not),
            ty: truth,
            cost,
        };

        let negated = bank
            .add_if_new(not(2), &[bank.variables[0]], &[Value::FALSE, Value::TRUE])
            .unwrap();
        assert_eq!(bank.level(truth, 2), [negated]);
        assert_eq!(bank.tree(negated).args[0].symbol, Symbol::Slot(0));

        assert_eq!(
            bank.add_if_new(not(3), &[negated], &[Value::TRUE, Value::FALSE]),
            None
        );
    }
}
