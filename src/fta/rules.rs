//! The rules that add transitions to a bank, one cost at a time.

use smallvec::SmallVec;

use super::angel::Angel;
use super::bank::{Bank, Column, Scope, StateId};
use super::grammar::Type;
use super::lambda::shares;
use super::tree::{Symbol, Tree};
use super::{Bounds, Context, Grammar, Halt, Points};
use crate::lang::{Args, CtorId, Head, Value};

const PROBES_PER_SCOPE: usize = 6;
/// The most that the argument may cost by which an integer descends: `n - 1`, `n / 2`.
const MAX_COUNTER_COST: u32 = 3;

/// Every transition of one symbol whose arguments come from these lists.
struct Batch {
    symbol: Symbol,
    args: Vec<Vec<StateId>>,
}

/// What a bank needs in order to grow.
pub struct Rules<'a> {
    pub points: &'a Points,
    pub bounds: Bounds,
    pub angel: Angel,
}

impl Rules<'_> {
    pub fn evaluate(&mut self, cx: &mut Context, tree: &Tree, slots: &[Value], is_probe: bool) -> Value {
        cx.evaluate(tree, slots, &mut |cx, args| {
            if is_probe { self.points.probe_result(&args) } else { self.angel.result(cx, &args) }
        })
    }

    /// The bank of a scope, with its variables.
    pub fn open(&mut self, cx: &mut Context, scope: Scope) -> Bank {
        let (grammar, inputs, probe_count) =
            (cx.grammar, self.points, if self.bounds.presumes { 0 } else { PROBES_PER_SCOPE });
        let mut reaches = |slots: &Args, is_probe| {
            scope.iter().all(|(subject, ctor)| {
                let subject = self.evaluate(cx, subject, slots, is_probe);
                cx.store().head(subject) == Head::Ctor(*ctor)
            })
        };
        let points: Vec<usize> =
            (0..inputs.inputs.len()).filter(|&point| reaches(&inputs.inputs[point].slots, false)).collect();
        let probes: Vec<&Args> = inputs.probes.iter().filter(|slots| reaches(slots, true)).take(probe_count).collect();
        let real = points.iter().map(|&point| &inputs.inputs[point]);
        let real = real.map(|input| {
            let required = match cx.space.oracle.folded(&input.args) {
                Value::UNKNOWN if self.bounds.presumes => cx.space.oracle.presumed(&input.args),
                required => required,
            };
            Column {
                slots: input.slots.clone(),
                required: if required == Value::BOTTOM { Value::UNKNOWN } else { required },
            }
        });
        let columns = real
            .chain(probes.into_iter().map(|slots| Column { slots: slots.clone(), required: Value::UNKNOWN }))
            .collect();

        let slots = grammar.slots.iter().enumerate().map(|(slot, &ty)| Tree::new(Symbol::Slot(slot), ty, Vec::new()));
        let fields = scope
            .iter()
            .flat_map(|(subject, ctor)| grammar.fields(subject, *ctor))
            .flat_map(|field| grammar.with_projections(field));
        let variables: Vec<_> = fields.chain(slots).collect();
        let mut bank = Bank::new(scope, points, columns, grammar.types.len());
        for variable in variables {
            let values = bank
                .columns
                .iter()
                .enumerate()
                .map(|(index, column)| self.evaluate(cx, &variable, &column.slots, index >= bank.points.len()));
            let values: Vec<Value> = values.collect();
            bank.init(variable, &values);
        }
        cx.work += 300;
        bank
    }

    /// Adds the states of type `ty` up to `cost`, unless the shelf closes first.
    pub fn grow(&mut self, cx: &mut Context, bank: &mut Bank, ty: Type, cost: u32) -> Result<(), Halt> {
        while bank.shelves[ty.0].grown < cost && !bank.shelves[ty.0].is_closed {
            let level = bank.shelves[ty.0].grown + 1;
            // A projection costs nothing, so the tuples of this level come first.
            for tuple in cx.grammar.tuples_holding(ty) {
                self.grow(cx, bank, tuple, level)?;
            }
            if bank.shelves[ty.0].grown >= level {
                continue;
            }
            let mut batches = self.recursion_batches(cx, bank, ty, level)?;
            batches.extend(self.production_batches(cx, bank, ty, level)?);
            let count = batches
                .iter()
                .map(|batch| batch.args.iter().fold(1u64, |count, arg| count.saturating_mul(arg.len() as u64)));
            let count = count.fold(0, u64::saturating_add);
            let is_complete = count == 0 && self.is_complete(cx, bank, ty, level)?;
            let shelf = &mut bank.shelves[ty.0];
            if is_complete {
                shelf.is_closed = true;
            } else if shelf.transitions.saturating_add(count) > self.bounds.transitions || level > self.bounds.leaf_cost
            {
                (shelf.is_closed, cx.truncated) = (true, true);
            } else {
                (shelf.transitions, shelf.grown) = (shelf.transitions + count, level);
                batches.iter().try_for_each(|batch| self.add_batch(cx, bank, batch, (ty, level)))?;
            }
        }
        Ok(())
    }

    /// Whether no transition to `ty` can cost `level` or more, because all that it is built from has run out.
    fn is_complete(&mut self, cx: &mut Context, bank: &mut Bank, ty: Type, level: u32) -> Result<bool, Halt> {
        let (grammar, mut sources, mut next) = (cx.grammar, vec![ty], 0);
        let has_run_out = |bank: &Bank, ty: Type| {
            let costliest = |&param: &Type| bank.shelves[param.0].levels.len() as u32;
            transitions(grammar, ty).all(|(cost, params)| cost + params.iter().map(costliest).sum::<u32>() < level)
        };
        while let Some(&source) = sources.get(next) {
            next += 1;
            if bank.shelves[source.0].is_closed {
                continue;
            } else if !has_run_out(bank, source) {
                return Ok(false);
            }
            self.grow(cx, bank, source, level - 1)?;
            for inner in transitions(grammar, source)
                .flat_map(|(_, params)| params.clone())
                .chain(grammar.tuples_holding(source))
            {
                sources.extend((!sources.contains(&inner)).then_some(inner));
            }
        }
        Ok(sources.into_iter().all(|source| bank.shelves[source.0].is_closed || has_run_out(bank, source)))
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
        for production in
            cx.grammar.productions.iter().filter(|production| production.result == ty && production.cost <= level)
        {
            if matches!(production.symbol, Symbol::Call(func) if cx.grammar.bit_of(func) & self.bounds.components == 0)
            {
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
                cx.work += 10;
                batches.push(Batch { symbol: production.symbol, args });
            }
        }
        Ok(batches)
    }

    /// The Angelic Recursion rule. One argument descends; a parameter or a part of it, passed in
    /// its own place, is free, and any other argument costs what it does elsewhere.
    fn recursion_batches(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        ty: Type,
        level: u32,
    ) -> Result<Vec<Batch>, Halt> {
        let (grammar, mut batches) = (cx.grammar, Vec::new());
        if ty != grammar.result {
            return Ok(batches);
        }
        let own = |bank: &mut Bank, slot: usize| -> Vec<StateId> {
            let mut variables = bank.variables.clone();
            variables.retain(|&variable| {
                bank.state(variable).ty == grammar.slots[slot] && bank.tree(variable).origin() == Some(slot)
            });
            variables
        };
        for descending in 0..grammar.slots.len() {
            let counts = grammar.ty(grammar.slots[descending]).is_int();
            let mut parts = own(bank, descending);
            parts.retain(|&part| bank.state(part).symbol != Symbol::Slot(descending));
            let fits = |share: &Vec<u32>| {
                if counts {
                    (2..=MAX_COUNTER_COST).contains(&share[descending])
                } else {
                    share[descending] == 0 && !parts.is_empty()
                }
            };
            for share in shares(level - 1, grammar.slots.len(), 0).into_iter().filter(fits) {
                let mut args = Vec::new();
                for (slot, (&ty, cost)) in grammar.slots.iter().zip(share).enumerate() {
                    let natural = own(bank, slot);
                    self.grow(cx, bank, ty, cost)?;
                    let mut options = match cost {
                        0 if slot == descending => parts.clone(),
                        0 => natural,
                        _ if grammar.ty(ty).is_function() => Vec::new(),
                        _ => bank.level(ty, cost).iter().copied().filter(|state| !natural.contains(state)).collect(),
                    };
                    if slot == descending && counts {
                        options.retain(|&state| {
                            !bank.state(state).is_recursive
                                && bank.state(state).args.iter().any(|&arg| mentions(bank, arg, slot))
                        });
                    }
                    args.push(options);
                }
                batches.push(Batch { symbol: Symbol::Recurse(counts.then_some(descending)), args });
            }
        }
        Ok(batches)
    }

    fn add_batch(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        batch: &Batch,
        (ty, cost): (Type, u32),
    ) -> Result<(), Halt> {
        if batch.args.iter().any(Vec::is_empty) {
            return Ok(());
        }
        let (mut cursor, mut values) = (vec![0; batch.args.len()], Vec::new());
        loop {
            cx.charge(bank.columns.len() as u64 + 4)?;
            let args: SmallVec<[StateId; 4]> =
                cursor.iter().zip(&batch.args).map(|(&index, options)| options[index]).collect();
            self.compute(cx, bank, batch.symbol, &args, &mut values);
            self.add_state(cx, bank, (batch.symbol, ty, cost), &args, &values);
            let Some(place) = (0..cursor.len()).rfind(|&place| cursor[place] + 1 < batch.args[place].len()) else {
                return Ok(());
            };
            cursor[place] += 1;
            cursor[place + 1..].fill(0);
        }
    }

    pub fn compute(
        &mut self,
        cx: &mut Context,
        bank: &Bank,
        symbol: Symbol,
        args: &[StateId],
        values: &mut Vec<Value>,
    ) {
        let (mut operands, max_size) = (Args::from_elem(Value::BOTTOM, args.len()), cx.max_state_size());
        values.clear();
        for (index, column) in bank.columns.iter().enumerate() {
            operands.iter_mut().zip(args).for_each(|(operand, &arg)| *operand = bank.value(arg, index));
            let value = match symbol {
                Symbol::Recurse(counter) => cx.screen_call(counter, &column.slots, &operands).unwrap_or_else(|| {
                    if index < bank.points.len() {
                        self.angel.result(cx, &operands)
                    } else {
                        self.points.probe_result(&operands)
                    }
                }),
                _ => cx.apply(symbol, &operands),
            };
            values.push(if cx.store().size(value) <= max_size { value } else { Value::BOTTOM });
        }
    }

    /// Adds a state and, by the Fst and Snd rules, its components. A tuple that was just built is
    /// not taken apart again.
    fn add_state(
        &mut self,
        cx: &mut Context,
        bank: &mut Bank,
        (symbol, ty, cost): (Symbol, Type, u32),
        args: &[StateId],
        values: &[Value],
    ) {
        let never_runs = !bank.points.is_empty() && values.iter().all(|&value| value == Value::BOTTOM);
        let Some(state) =
            (!never_runs).then(|| bank.add((symbol, ty, cost), args, values, self.bounds.merges)).flatten()
        else {
            return;
        };
        cx.states += 1;
        if let ([(CtorId::TUPLE, fields)], false) =
            (&cx.grammar.variants[ty.0][..], symbol == Symbol::Ctor(CtorId::TUPLE))
        {
            for (index, &field) in fields.iter().enumerate() {
                let (projection, mut values) = (Symbol::Field(CtorId::TUPLE, index), Vec::new());
                self.compute(cx, bank, projection, &[state], &mut values);
                self.add_state(cx, bank, (projection, field, cost), &[state], &values);
            }
        }
    }
}

/// The transitions to `ty`: the cost of each symbol, and the types that it takes.
fn transitions(grammar: &Grammar, ty: Type) -> impl Iterator<Item = (u32, &Vec<Type>)> {
    let productions = grammar.productions.iter().filter(move |production| production.result == ty);
    let recursion = (ty == grammar.result).then_some((1, &grammar.slots));
    productions.map(|production| (production.cost, &production.params)).chain(recursion)
}

fn mentions(bank: &Bank, state: StateId, slot: usize) -> bool {
    bank.state(state).symbol == Symbol::Slot(slot)
        || bank.state(state).args.iter().any(|&arg| mentions(bank, arg, slot))
}
