//! What the examples say of the function's results.

use std::sync::Arc;

use super::run::Runner;
use super::term::Term;
use crate::lang::{Args, Store, Truth, Value};
use crate::smt::Oracle;
use crate::spec::{ClauseId, ClauseKind, Problem};

/// How often a formula is run again, with the results of the calls that it has come to.
const MAX_RERUNS: usize = 200;

/// One call that the examples make.
#[derive(Clone)]
pub struct Example {
    pub args: Args,
    /// A hole's results may be only constrained, by the code around it.
    pub result: Option<Value>,
}

pub struct Table {
    /// The smallest first.
    pub examples: Vec<Example>,
    /// The formulas that the results do not settle.
    open: Vec<ClauseId>,
}

impl Table {
    /// The table, and the oracle whose store holds its values.
    pub fn of(problem: &Problem) -> (Table, Oracle) {
        let mut oracle = Oracle::new(Arc::new(problem.clone()), false);
        let inputs = Vec::from_iter(oracle.ground.inputs.clone());
        let example = |args: Args| Example {
            result: oracle
                .ground
                .known(&args)
                .or_else(|| presume(&mut oracle, &args)),
            args,
        };
        let mut examples: Vec<Example> = inputs.into_iter().map(example).collect();
        let store: &Store = &oracle.machine.store;
        examples
            .sort_by_key(|example| example.args.iter().map(|&arg| store.size(arg)).sum::<u32>());
        let is_open = |id: &ClauseId| oracle.ground.open.iter().any(|(open, _)| open == id);
        let open = problem
            .clauses_of(ClauseKind::Example)
            .map(|(id, _)| id)
            .filter(is_open)
            .collect();
        (Table { examples, open }, oracle)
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
        let before = runner.machine.steps;
        let is_allowed = self.open.iter().all(|&formula| {
            runner.machine.assumed.clear();
            for _ in 0..MAX_RERUNS {
                runner.machine.unanswered.clear();
                let truth = problem.holds(&mut runner.machine, formula, &[]);
                let calls = std::mem::take(&mut runner.machine.unanswered);
                if truth != Ok(Truth::Undecided) || calls.is_empty() {
                    return truth.is_ok_and(|truth| truth != Truth::False);
                }
                for args in calls {
                    match runner.result(program, &args) {
                        Value::BOTTOM => return false,
                        result => runner.machine.assumed.insert(args, result),
                    };
                }
            }
            false
        });
        runner.machine.assumed.clear();
        runner.work += (runner.machine.steps - before) / 2;
        is_allowed
    }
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
