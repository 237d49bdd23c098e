//! The rules that add transitions to a bank, one cost at a time.

use indexmap::IndexSet;
use smallvec::SmallVec;

use super::angel::Angel;
use super::bank::{Bank, Column, Label, Scope, StateId};
use super::grammar::shares;
use super::sketch::{Symbol, Tree, Type};
use super::{ComponentSet, Context, Halt, Points};
use crate::lang::{Args, Head, Value};
use crate::smt::Presumption;

/// Each is one more column to compute, and a few suffice to tell trees apart.
const PROBES_PER_SCOPE: usize = 6;
/// The work of opening a bank, of listing the arguments of one production, and of one transition
/// apart from its values.
const OPENING_WORK: u64 = 300;
const BATCH_WORK: u64 = 10;
const TRANSITION_WORK: u64 = 4;

/// How much of the automaton is explored.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// How deeply matches nest.
    pub depth: u32,
    /// For each type in each scope.
    pub transitions: u64,
    pub leaf_cost: u32,
    /// Whether trees with the same values on every input share a state.
    pub merges: bool,
    /// Whether the angel commits to a result when the postcondition seems to allow only one.
    pub presumes: bool,
    /// The most that a computed list or tree may cost on which a call recurses. At 0 there are
    /// none.
    pub computed_cost: u32,
    /// Whether a call may count an integer down although some parameter has parts to descend on.
    pub counts_beside_data: bool,
    pub recurses: bool,
    /// The components that may be called. Operators always may.
    pub components: ComponentSet,
}

/// Every transition of one symbol whose arguments come from these lists.
pub struct Batch {
    pub symbol: Symbol,
    pub args: Vec<Vec<StateId>>,
}

impl Batch {
    fn len(&self) -> u64 {
        self.args.iter().fold(1, |count, options| {
            count.saturating_mul(options.len() as u64)
        })
    }
}

/// Opens and grows the banks of one angel.
pub struct Rules<'a> {
    pub points: &'a Points,
    pub bounds: Bounds,
    pub angel: Angel,
}

impl Rules<'_> {
    /// The value of a tree on a real input.
    pub fn evaluate(&mut self, cx: &mut Context, tree: &Tree, slots: &[Value]) -> Value {
        self.angel.evaluate(cx, tree, slots)
    }

    fn evaluate_probe(&self, cx: &mut Context, tree: &Tree, slots: &[Value]) -> Value {
        cx.evaluate(tree, slots, &mut |_, args| self.points.probe_result(&args))
    }

    /// The bank of a scope, with its variables.
    pub fn open(&mut self, cx: &mut Context, scope: Scope) -> Bank {
        let grammar = cx.grammar;
        let inputs = &self.points.inputs;
        let points: Vec<usize> = (0..inputs.len())
            .filter(|&point| {
                reaches(cx, &scope, |cx, subject| {
                    self.evaluate(cx, subject, &inputs[point].slots)
                })
            })
            .collect();
        let probes = self.probe_columns(cx, &scope);
        let columns = points
            .iter()
            .map(|&point| self.column(cx, point))
            .chain(probes)
            .collect();

        let fields = scope
            .iter()
            .flat_map(|(subject, ctor)| grammar.fields(subject, *ctor));
        let slots = grammar
            .slots
            .iter()
            .enumerate()
            .map(|(slot, &ty)| Tree::slot(slot, ty));
        let variables: Vec<_> = fields
            .chain(slots)
            .flat_map(|variable| grammar.with_projections(variable))
            .collect();
        let mut bank = Bank::new(scope, points, columns, grammar.type_count());
        for variable in variables {
            let value_at = |(index, column): (usize, &Column)| {
                if bank.is_probe(index) {
                    self.evaluate_probe(cx, &variable, &column.slots)
                } else {
                    self.evaluate(cx, &variable, &column.slots)
                }
            };
            let values: Vec<Value> = bank.columns.iter().enumerate().map(value_at).collect();
            bank.add_variable(variable, &values);
        }
        cx.work += OPENING_WORK;
        bank
    }

    fn column(&self, cx: &mut Context, point: usize) -> Column {
        let input = &self.points.inputs[point];
        let mut required = cx.space.oracle.folded(&input.args);
        if required.is_none()
            && self.bounds.presumes
            && let Presumption::Only(value) = cx.space.oracle.presumed(&input.args)
        {
            required = Some(value);
        }
        Column {
            slots: input.slots.clone(),
            required,
        }
    }

    fn probe_columns(&self, cx: &mut Context, scope: &Scope) -> Vec<Column> {
        let count = if self.bounds.presumes {
            0
        } else {
            PROBES_PER_SCOPE
        };
        self.points
            .probes
            .iter()
            .filter(|slots| {
                reaches(cx, scope, |cx, subject| {
                    self.evaluate_probe(cx, subject, slots)
                })
            })
            .take(count)
            .map(|slots| Column {
                slots: slots.clone(),
                required: None,
            })
            .collect()
    }

    /// Adds the states of type `ty` up to `cost`, unless that type closes first.
    pub fn grow(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        ty: Type,
        cost: u32,
    ) -> Result<(), Halt> {
        while bank.of_type(ty).grown < cost && !bank.of_type(ty).is_closed {
            let level = bank.of_type(ty).grown + 1;
            // A projection costs nothing, so the tuples of this level come first.
            for tuple in cx.grammar.tuples_holding(ty) {
                self.grow(cx, bank, tuple, level)?;
            }
            if bank.of_type(ty).grown < level {
                self.add_level(cx, bank, ty, level)?;
            }
        }
        Ok(())
    }

    fn add_level(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        ty: Type,
        level: u32,
    ) -> Result<(), Halt> {
        let mut batches = self.recursion_batches(cx, bank, ty, level)?;
        let productions = self.production_batches(cx, bank, ty, level)?;
        // Where a count can run out, a constant beats a call of the same cost that walks on to find
        // it.
        let counts = cx
            .grammar
            .slots
            .iter()
            .any(|&slot| cx.grammar.ty(slot).is_int());
        let position = if level == 1 && counts {
            0
        } else {
            batches.len()
        };
        batches.splice(position..position, productions);
        if cx.grammar.problem.demands.tail_recursive {
            for options in batches.iter_mut().flat_map(|batch| &mut batch.args) {
                options.retain(|&state| !bank.state(state).is_recursive);
            }
        }
        let count = batches.iter().map(Batch::len).fold(0, u64::saturating_add);
        if count == 0 && self.is_complete(cx, bank, ty, level)? {
            bank.of_type_mut(ty).is_closed = true;
            return Ok(());
        }
        let states = bank.of_type_mut(ty);
        if states.transitions.saturating_add(count) > self.bounds.transitions
            || level > self.bounds.leaf_cost
        {
            states.is_closed = true;
            cx.truncated = true;
            return Ok(());
        }
        states.transitions += count;
        states.grown = level;
        for batch in batches.iter().filter(|batch| batch.len() > 0) {
            self.add_batch(
                cx,
                bank,
                Label {
                    symbol: batch.symbol,
                    ty,
                    cost: level,
                },
                &batch.args,
            )?;
        }
        Ok(())
    }

    /// Whether no transition to `ty` can cost `level` or more, because all that it is built from
    /// has run out.
    fn is_complete(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        ty: Type,
        level: u32,
    ) -> Result<bool, Halt> {
        let grammar = cx.grammar;
        let has_run_out = |bank: &Bank, ty: Type| {
            let costliest = |&param: &Type| bank.of_type(param).levels.len() as u32;
            grammar
                .transitions(ty)
                .all(|(cost, params)| cost + params.iter().map(costliest).sum::<u32>() < level)
        };
        let mut sources = IndexSet::from([ty]);
        let mut next = 0;
        while let Some(&source) = sources.get_index(next) {
            next += 1;
            if bank.of_type(source).is_closed {
                continue;
            }
            if !has_run_out(bank, source) {
                return Ok(false);
            }
            self.grow(cx, bank, source, level - 1)?;
            sources.extend(grammar.transitions(source).flat_map(|(_, params)| params));
            sources.extend(grammar.tuples_holding(source));
        }
        Ok(sources
            .into_iter()
            .all(|source| bank.of_type(source).is_closed || has_run_out(bank, source)))
    }

    /// The Unit, Pair, Inl and Inr rules for constructors, and their like for components.
    fn production_batches(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        ty: Type,
        level: u32,
    ) -> Result<Vec<Batch>, Halt> {
        let mut batches = Vec::new();
        for production in cx.grammar.productions_within(self.bounds.components) {
            if production.result != ty || production.cost > level {
                continue;
            }
            for share in shares(level - production.cost, production.params.len(), 1) {
                let mut args = Vec::new();
                for (&param, cost) in production.params.iter().zip(share) {
                    self.grow(cx, bank, param, cost)?;
                    args.push(bank.level(param, cost).to_vec());
                    if bank.level(param, cost).is_empty() {
                        break;
                    }
                }
                cx.work += BATCH_WORK;
                batches.push(Batch {
                    symbol: production.symbol,
                    args,
                });
            }
        }
        Ok(batches)
    }

    /// Adds a transition for each way to take one state from each of the `options`.
    fn add_batch(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        label: Label,
        options: &[Vec<StateId>],
    ) -> Result<(), Halt> {
        let mut cursor = vec![0; options.len()];
        let mut values = Vec::new();
        loop {
            cx.charge(bank.columns.len() as u64 + TRANSITION_WORK)?;
            let args: SmallVec<[StateId; 4]> = cursor
                .iter()
                .zip(options)
                .map(|(&index, states)| states[index])
                .collect();
            let calls = args
                .iter()
                .filter(|&&arg| bank.state(arg).is_recursive)
                .count()
                + usize::from(label.symbol.needs_angel());
            if calls <= 1 || !cx.grammar.problem.demands.recurses_once {
                self.compute(cx, bank, label.symbol, &args, &mut values);
                self.add_state(cx, bank, label, &args, &values);
            }
            let Some(place) =
                (0..cursor.len()).rfind(|&place| cursor[place] + 1 < options[place].len())
            else {
                return Ok(());
            };
            cursor[place] += 1;
            cursor[place + 1..].fill(0);
        }
    }

    /// Sets `values` to what `symbol args` gives in each column.
    pub fn compute(
        &mut self,
        cx: &mut Context,
        bank: &Bank,
        symbol: Symbol,
        args: &[StateId],
        values: &mut Vec<Value>,
    ) {
        values.clear();
        match symbol {
            Symbol::Ctor(ctor) if !args.is_empty() => {
                let mut rows = std::mem::take(&mut cx.rows);
                rows.resize(bank.columns.len() * args.len(), Value::BOTTOM);
                for (place, &arg) in args.iter().enumerate() {
                    for (row, &value) in rows.chunks_exact_mut(args.len()).zip(bank.values(arg)) {
                        row[place] = value;
                    }
                }
                cx.store().ctor_of_rows(ctor, &rows, args.len(), values);
                cx.rows = rows;
            }
            _ => self.compute_by_column(cx, bank, symbol, args, values),
        }
        let max_size = cx.max_state_size();
        let store = cx.store();
        for value in values
            .iter_mut()
            .filter(|value| store.size(**value) > max_size)
        {
            *value = Value::BOTTOM;
        }
    }

    fn compute_by_column(
        &mut self,
        cx: &mut Context,
        bank: &Bank,
        symbol: Symbol,
        args: &[StateId],
        values: &mut Vec<Value>,
    ) {
        let mut operands = Args::from_elem(Value::BOTTOM, args.len());
        for (index, column) in bank.columns.iter().enumerate() {
            for (operand, &arg) in operands.iter_mut().zip(args) {
                *operand = bank.value(arg, index);
            }
            let value = match symbol {
                Symbol::Recurse(descent) => match cx.screen_call(descent, &column.slots, &operands)
                {
                    Some(value) => value,
                    None if bank.is_probe(index) => self.points.probe_result(&operands),
                    None => self.angel.result(cx, &operands),
                },
                Symbol::Partner(func) if bank.is_probe(index) => {
                    cx.call_partner(func, &operands, &column.slots, &mut |_, args| {
                        self.points.probe_result(&args)
                    })
                }
                Symbol::Partner(func) => {
                    cx.call_partner(func, &operands, &column.slots, &mut |cx, args| {
                        self.angel.result(cx, &args)
                    })
                }
                _ => cx.apply(symbol, &operands),
            };
            values.push(value);
        }
    }

    /// Adds a state and, by the Fst and Snd rules, its components.
    fn add_state(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        label: Label,
        args: &[StateId],
        values: &[Value],
    ) {
        let never_runs =
            !bank.points.is_empty() && values.iter().all(|&value| value == Value::BOTTOM);
        if never_runs {
            return;
        }
        let added = if self.bounds.merges {
            bank.add_if_new(label, args, values)
        } else {
            Some(bank.add(label, args, values))
        };
        let Some(state) = added else {
            return;
        };
        cx.states += 1;
        // A tuple that was just built is not taken apart again.
        let Some(ctor) = cx
            .grammar
            .product(label.ty)
            .filter(|&ctor| label.symbol != Symbol::Ctor(ctor))
        else {
            return;
        };
        for (index, &ty) in cx.grammar.field_types(label.ty, ctor).iter().enumerate() {
            let projection = Label {
                symbol: Symbol::Field(ctor, index),
                ty,
                cost: label.cost,
            };
            let mut values = Vec::new();
            self.compute(cx, bank, projection.symbol, &[state], &mut values);
            self.add_state(cx, bank, projection, &[state], &values);
        }
    }
}

/// Whether every match of the scope takes its arm, with `value_of` for the subjects.
pub fn reaches(
    cx: &mut Context,
    scope: &Scope,
    mut value_of: impl FnMut(&mut Context, &Tree) -> Value,
) -> bool {
    scope.iter().all(|(subject, ctor)| {
        let subject = value_of(cx, subject);
        cx.store().head(subject) == Head::Ctor(*ctor)
    })
}
