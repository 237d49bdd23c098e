//! Structural recursion. Its calls are angelic: their results are read off the outputs, or guessed.

use std::hash::BuildHasher;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::goal::Goal;
use super::language::Language;
use super::mask::MAX_ROWS;
use super::run::{self, Code};
use super::scope::{Banks, Entry, ScopeId};
use super::term::{Op, Term, Traversal, Type};
use crate::lang::{Args, DataId, Definitions, Prim, Store, Ty, Value};
use crate::synth::cost;

/// Fewer known calls than these say too little of the step.
const MIN_TRACED_CALLS: usize = 6;

/// The results that are assumed of the recursive calls.
enum Results {
    /// They are examples too, so a program that meets them all meets them for real.
    Table(IndexMap<Args, Value, FxBuildHasher>),
    /// Each call gives one of these. That only keeps terms apart, and programs must be run for real.
    Guesses(Vec<Value>),
}

/// How the function calls itself.
pub struct Angel {
    /// The parameter on whose parts it recurses.
    pub subject: usize,
    /// What it passes for each parameter. That for the subject gives only its type.
    args: Vec<Rc<Term>>,
    results: Results,
}

/// One of the guesses, by the arguments alone.
pub fn guess(guesses: &[Value], key: impl std::hash::Hash) -> Value {
    guesses[(FxBuildHasher.hash_one(key) >> 40) as usize % guesses.len()]
}

impl Angel {
    pub fn guessing(args: Vec<Rc<Term>>, subject: usize, guesses: Vec<Value>) -> Angel {
        Angel {
            subject,
            args,
            results: Results::Guesses(guesses),
        }
    }

    pub fn guesses(&self) -> bool {
        matches!(self.results, Results::Guesses(_))
    }
}

impl Banks {
    /// The recursive call on a variable, if that is a smaller value of the subject's type.
    pub fn recursive_call(&mut self, scope: ScopeId, part: &Entry) -> Option<Entry> {
        let angel = self[scope].angel.clone()?;
        if part.term.ty != angel.args[angel.subject].ty || !self.is_part(scope, &part.term) {
            return None;
        }
        let mut args = angel.args.clone();
        args[angel.subject] = part.term.clone();
        let mut values = Vec::new();
        for row in 0..self[scope].rows {
            let params: Args = self[scope].variables[..args.len()]
                .iter()
                .map(|values| values[row])
                .collect();
            let key = self.next_args(&angel.args, &params, angel.subject, part.values[row]);
            values.push(match &angel.results {
                Results::Table(table) => table.get(&key).copied().unwrap_or(Value::BOTTOM),
                Results::Guesses(guesses) => guess(guesses, key),
            });
        }
        // To pass a parameter on is not to use it.
        let changes: u32 = args.iter().map(|arg| arg.cost - cost::VARIABLE).sum();
        let cost = cost::VARIABLE + if angel.guesses() { 0 } else { changes / 2 };
        let ty = self.language.result();
        let term = Rc::new(Term {
            op: Op::Recurse,
            ty,
            args,
            cost,
            uses: part.term.uses | Language::DESCENT,
        });
        Some(Entry {
            term,
            values: values.into(),
            is_inherited: false,
        })
    }

    /// The recursive calls on all the items of a variable, if that is a list of subtrees. They cost
    /// little more than one call does.
    pub fn recursive_calls(&mut self, scope: ScopeId, part: &Rc<Entry>) -> Vec<Rc<Entry>> {
        let Some(angel) = self[scope].angel.clone() else {
            return Vec::new();
        };
        let subject = angel.args[angel.subject].ty;
        if !self.is_part(scope, &part.term)
            || self.language.content(DataId::LIST, part.term.ty) != Some(subject)
        {
            return Vec::new();
        }
        let Some(items) = self.items(scope, part) else {
            return Vec::new();
        };
        let call = self[items.scope].seeds[0].clone();
        let ty = call.term.ty;
        let mut ways = vec![(Traversal::Map, self.language.list_of(ty))];
        if ty == Language::BOOL {
            ways.extend([(Traversal::Exists, ty), (Traversal::ForAll, ty)]);
        } else if self.language.ty(ty).is_data(DataId::LIST) {
            ways.push((Traversal::ConcatMap, ty));
        }
        let entry = |(traversal, ty): (Traversal, Type)| {
            let value = |row| {
                let rows = items.of(row);
                self.runner
                    .traverse(traversal, &items.values[rows.clone()], &call.values[rows])
            };
            let cost = call.term.cost + traversal.cost() - cost::VARIABLE;
            let args = vec![part.term.clone(), call.term.clone()];
            Rc::new(Entry {
                term: Term::at_cost(Op::Traverse(traversal, items.level), ty, cost, args),
                values: (0..part.values.len()).map(value).collect(),
                is_inherited: false,
            })
        };
        ways.into_iter().map(entry).collect()
    }

    /// The parameters, with one added to or taken from the integer at `position`.
    pub fn counting(&mut self, position: usize, step: Prim) -> Vec<Rc<Term>> {
        let one = Op::Const(self.runner.machine.store.int(1));
        let one = Term::new(one, Language::INT, cost::of_int(1), Vec::new());
        let mut args = self.language.parameters();
        args[position] = self.language.prim(step, vec![args[position].clone(), one]);
        args
    }

    fn next_args(
        &mut self,
        args: &[Rc<Term>],
        params: &[Value],
        subject: usize,
        part: Value,
    ) -> Args {
        let value = |arg: &Rc<Term>| {
            self.runner
                .run(
                    arg,
                    &mut params.to_vec(),
                    Code {
                        whole: arg,
                        fills: &[],
                    },
                )
                .unwrap_or(Value::BOTTOM)
        };
        let mut next: Args = args.iter().map(value).collect();
        next[subject] = part;
        next
    }

    /// The goal for the whole function.
    pub fn goal(&mut self, rows: &[(Args, Value)], angel: Option<Angel>) -> Goal {
        let (inputs, wanted): (Vec<Args>, Vec<Value>) = rows.iter().cloned().unzip();
        Goal {
            scope: self.root(&inputs, angel.map(Rc::new)),
            ty: self.language.result(),
            wanted: wanted.into(),
        }
    }

    /// The goal for a recursion, if the table has the result of each call that the rows may make.
    pub fn trace_complete_goal(
        &mut self,
        rows: &[(Args, Value)],
        table: &[(Args, Value)],
        subject: usize,
    ) -> Option<Goal> {
        let table: IndexMap<Args, Value, FxBuildHasher> = table.iter().cloned().collect();
        let ty = &self.language.problem.signature().param_types()[subject];
        let calls = |(args, _): &(Args, Value)| {
            let parts = subtrees(
                self.language.defs(),
                &self.runner.machine.store,
                args[subject],
                ty,
            );
            let call = |part| {
                Args::from_iter(
                    args.iter()
                        .enumerate()
                        .map(|(position, &arg)| if position == subject { part } else { arg }),
                )
            };
            parts.into_iter().map(call).collect::<Vec<Args>>()
        };
        let mut rows = rows.to_vec();
        let count = rows.len();
        rows.retain(|row| calls(row).iter().all(|call| table.contains_key(call)));
        if 4 * rows.len() < 3 * count || rows.iter().flat_map(calls).count() < MIN_TRACED_CALLS {
            return None;
        }
        let angel = Angel {
            subject,
            args: self.language.parameters(),
            results: Results::Table(table),
        };
        Some(self.goal(&rows, Some(angel)))
    }

    /// The goals for a function from trees to trees, whose results on the subtrees are taken to be
    /// the subtrees of its result: in order or backwards, and with or without a parameter that counts.
    pub fn aligned_goals(&mut self, known: &[(Args, Value)], subject: usize) -> Vec<Goal> {
        let params = self.language.parameters();
        let result = self.language.result();
        let is_tree = |ty: Type| {
            let ty = self.language.ty(ty);
            self.language.defs().is_recursive(ty) && !ty.is_data(DataId::LIST) && !ty.is_text()
        };
        if !is_tree(params[subject].ty) || !is_tree(result) {
            return Vec::new();
        }
        let mut ways = vec![(params.clone(), false), (params.clone(), true)];
        for position in (0..params.len()).filter(|&position| params[position].ty == Language::INT) {
            for step in [Prim::Sub, Prim::Add] {
                ways.push((self.counting(position, step), false));
            }
        }
        let goal = |(args, is_backwards): (Vec<Rc<Term>>, bool)| {
            let table = self.align(known, subject, &args, is_backwards);
            let rows = Vec::from_iter(table.clone());
            let angel = Angel {
                subject,
                args,
                results: Results::Table(table),
            };
            (rows.len() <= MAX_ROWS).then(|| self.goal(&rows, Some(angel)))
        };
        ways.into_iter().filter_map(goal).collect()
    }

    /// The examples, and those that pair their subtrees.
    fn align(
        &mut self,
        known: &[(Args, Value)],
        subject: usize,
        args: &[Rc<Term>],
        is_backwards: bool,
    ) -> IndexMap<Args, Value, FxBuildHasher> {
        let mut table: IndexMap<Args, Value, FxBuildHasher> = known.iter().cloned().collect();
        let problem = self.language.problem.clone();
        let types = [
            &problem.signature().param_types()[subject],
            problem.result_type(),
        ];
        let mut next = 0;
        while let Some((params, &output)) = table.get_index(next).filter(|_| next <= MAX_ROWS) {
            let params = params.clone();
            let store = &self.runner.machine.store;
            let inputs = subtrees(&problem.defs, store, params[subject], types[0]);
            let mut outputs = subtrees(&problem.defs, store, output, types[1]);
            if is_backwards {
                outputs.reverse();
            }
            for (part, result) in pair(store, &inputs, &outputs) {
                table
                    .entry(self.next_args(args, &params, subject, part))
                    .or_insert(result);
            }
            next += 1;
        }
        table
    }
}

/// Each of the `outputs` with the input at its place or, if some are missing, with the next input
/// that has a field in common with it.
fn pair(store: &Store, inputs: &[Value], outputs: &[Value]) -> Vec<(Value, Value)> {
    let is_alike = |input: Value, output: Value| {
        let mut fields = store.children(input).iter().zip(store.children(output));
        input == output
            || store.head(input) == store.head(output)
                && fields.any(|(a, b)| a == b && store.as_literal(*a).is_some())
    };
    let mut left = inputs.iter().copied();
    let partner = |&output: &Value| {
        Some((
            left.find(|&input| inputs.len() == outputs.len() || is_alike(input, output))?,
            output,
        ))
    };
    outputs.iter().map_while(partner).collect()
}

/// The largest proper parts of `value` that have its own type.
fn subtrees(defs: &Definitions, store: &Store, value: Value, ty: &Ty) -> Vec<Value> {
    let mut found = Vec::new();
    visit_fields(defs, store, value, ty, &mut |part, part_type| {
        found.extend((part_type == ty).then_some(part));
        part_type != ty
    });
    found
}

/// Visits the fields of a value, and those of each field for which `visitor` gives `true`.
fn visit_fields(
    defs: &Definitions,
    store: &Store,
    value: Value,
    ty: &Ty,
    visitor: &mut impl FnMut(Value, &Ty) -> bool,
) {
    let Some(ctor) =
        run::ctor_of(store, value).filter(|ctor| !ty.is_text() && defs.ctors_of(ty).contains(ctor))
    else {
        return;
    };
    for (&field, ty) in store.children(value).iter().zip(defs.fields(ctor, ty)) {
        if visitor(field, &ty) {
            visit_fields(defs, store, field, &ty, visitor);
        }
    }
}

/// The parts of type `wanted` in `value`, itself included.
pub fn parts_of_type(
    defs: &Definitions,
    store: &Store,
    value: Value,
    ty: &Ty,
    wanted: &Ty,
) -> IndexSet<Value> {
    let mut found = IndexSet::from_iter((ty == wanted).then_some(value));
    visit_fields(defs, store, value, ty, &mut |part, part_type| {
        found.extend((part_type == wanted).then_some(part));
        true
    });
    found
}
