//! What the examples say of the function's results.

use std::sync::Arc;

use fastrand::Rng;
use indexmap::IndexSet;

use super::recursion::parts_of_type;
use super::run::{Code, Runner};
use super::term::Term;
use crate::lang::{Args, Machine, Store, Truth, Value};
use crate::smt::{Oracle, Presumption};
use crate::spec::{ClauseId, ClauseKind, Obligation, Problem};
use crate::verify::Tests;

/// How many inputs are drawn for each obligation, how large they are, and how many parts come with each.
const SAMPLES: usize = 30;
const MAX_SAMPLE_SIZE: u32 = 40;
const MAX_PARTS: usize = 12;
const SAMPLE_STEPS: u64 = 20_000;

/// One call that the examples make.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Example {
    pub args: Args,
    /// A hole's results may be only constrained, by the code around it.
    pub result: Option<Value>,
}

impl Example {
    /// The size of its largest value.
    pub fn size(&self, store: &Store) -> u32 {
        let values = self.args.iter().chain(&self.result);
        values.map(|&value| store.size(value)).max().unwrap_or(0)
    }
}

pub struct Table {
    /// The smallest first, and then the counterexamples.
    pub examples: Vec<Example>,
    /// The closed formulas that the results do not settle.
    open: Vec<ClauseId>,
    oracle: Oracle,
}

impl Table {
    /// The user's own examples.
    pub fn of(problem: &Problem) -> Table {
        let mut oracle = Oracle::new(Arc::new(problem.clone()), false);
        let inputs = Vec::from_iter(oracle.ground.inputs.clone());
        let example = |args: Args| Example {
            result: oracle
                .ground
                .known(&args)
                .or_else(|| presume(&mut oracle, &args)),
            args,
        };
        let examples = inputs.into_iter().map(example).collect();
        let is_open = |id: &ClauseId| oracle.ground.open.iter().any(|(open, _)| open == id);
        let open = problem
            .clauses_of(ClauseKind::Example)
            .map(|(id, _)| id)
            .filter(is_open)
            .collect();
        Table {
            examples,
            open,
            oracle,
        }
        .sorted()
    }

    fn sorted(mut self) -> Table {
        let store = &self.oracle.machine.store;
        self.examples
            .sort_by_key(|example| example.args.iter().map(|&arg| store.size(arg)).sum::<u32>());
        self
    }

    /// The results that the spec decides, on some valid inputs and on their parts.
    pub fn sampled(problem: &Problem, tests: &mut Tests) -> Table {
        let mut table = Table::of(problem);
        table.examples.retain(|example| example.result.is_some());
        for obligation in problem
            .obligations()
            .into_iter()
            .filter(|&obligation| !problem.is_closed(obligation))
        {
            let mut inputs = tests.valid_inputs(problem, obligation, 2 * SAMPLES);
            inputs.extend(
                tests
                    .inputs(problem.binder(obligation), 2 * SAMPLES)
                    .into_iter()
                    .rev(),
            );
            let store = &tests.machine.store;
            inputs.retain(|args| store.weight(args) <= MAX_SAMPLE_SIZE);
            Rng::with_seed(7).shuffle(&mut inputs);
            for args in inputs.iter().take(SAMPLES) {
                let found = table.decide(obligation, store, args);
                table.examples.extend(found);
            }
        }
        table.examples = table
            .examples
            .into_iter()
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect();
        table.sorted()
    }

    /// The machine whose store holds the values of the first examples.
    pub fn machine(&self) -> &Machine {
        &self.oracle.machine
    }

    /// Adds the examples that a counterexample gives. Its values are in `source`, and theirs go to `store`.
    pub fn learn(
        &mut self,
        obligation: Obligation,
        source: &Store,
        args: &Args,
        store: &mut Store,
    ) {
        for Example { args, result } in self.decide(obligation, source, args) {
            let own = &self.oracle.machine.store;
            let example = Example {
                args: store.import_all(own, &args),
                result: result.map(|result| store.import(own, result)),
            };
            if !self.examples.contains(&example) {
                self.examples.push(example);
            }
        }
    }

    /// The results that one instance of an obligation decides, and those with a part of an argument in
    /// its place. The parts go first, since their results are the arguments of a hole in a recursion.
    fn decide(&mut self, obligation: Obligation, source: &Store, args: &Args) -> Vec<Example> {
        let oracle = &mut self.oracle;
        let args = oracle.machine.store.import_all(source, args);
        let mut instances = vec![args.clone()];
        for (position, ty) in oracle
            .problem
            .tested_types(oracle.problem.binder(obligation))
            .iter()
            .enumerate()
        {
            let parts = parts_of_type(
                &oracle.problem.defs,
                &oracle.machine.store,
                args[position],
                ty,
                ty,
            );
            instances.extend(parts.into_iter().skip(1).take(MAX_PARTS).map(|part| {
                let mut smaller = args.clone();
                smaller[position] = part;
                smaller
            }));
        }
        instances.sort_by_key(|args| {
            args.iter()
                .map(|&arg| oracle.machine.store.size(arg))
                .sum::<u32>()
        });
        let mut examples = Vec::new();
        for instance in instances {
            let inputs = match obligation {
                Obligation::Formula(clause) => oracle.add_formula(clause, instance),
                Obligation::Contract => vec![instance],
            };
            for args in inputs {
                let result = if obligation == Obligation::Contract {
                    only_result(oracle, &args)
                } else {
                    oracle.ground.known(&args)
                };
                examples.extend(result.is_some().then_some(Example { args, result }));
            }
        }
        examples
    }

    /// The position of an example that `program` fails.
    pub fn counterexample(&self, runner: &mut Runner, program: &Term) -> Option<usize> {
        self.examples.iter().position(|example| {
            example
                .result
                .is_some_and(|wanted| runner.result(program, &example.args) != wanted)
        })
    }

    /// Whether no open formula is false when `program` answers its calls.
    pub fn allows(&self, problem: &Problem, runner: &mut Runner, program: &Term) -> bool {
        let allows = |&formula: &ClauseId| {
            let code = Code {
                whole: program,
                fills: &[],
            };
            let truth = runner.answering(code, |machine| problem.holds(machine, formula, &[]));
            truth.is_ok_and(|truth| truth.is_ok_and(|truth| truth != Truth::False))
        };
        self.open.iter().all(allows)
    }
}

/// The result that the postcondition forces, or the only one that a short search finds it to allow.
fn only_result(oracle: &mut Oracle, args: &Args) -> Option<Value> {
    let required = oracle.required_within(args, SAMPLE_STEPS).ok()?;
    required.or_else(|| match oracle.presumed(args) {
        Presumption::Only(value) => Some(value),
        Presumption::First(_) | Presumption::Open | Presumption::OutsidePre => None,
    })
}

/// The truth value that the examples are more certain to allow than its opposite.
fn presume(oracle: &mut Oracle, args: &Args) -> Option<Value> {
    if !oracle.problem.result_type().is_bool() {
        return None;
    }
    match [Value::TRUE, Value::FALSE].map(|value| {
        oracle
            .ground
            .allows(&oracle.problem, &mut oracle.machine, args, value)
    }) {
        [Truth::True, Truth::Undecided] | [Truth::True | Truth::Undecided, Truth::False] => {
            Some(Value::TRUE)
        }
        [Truth::Undecided, Truth::True] | [Truth::False, Truth::True | Truth::Undecided] => {
            Some(Value::FALSE)
        }
        _ => None,
    }
}
