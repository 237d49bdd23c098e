//! Inputs without an output, as the evaluator alone finds them. None of this is a proof.

use std::sync::Arc;

use super::Analysis;
use crate::lang::{Args, Definitions, Expr, ExprKind, Func, Origin, Quantifier, Truth, Ty, Var};
use crate::spec::{ClauseKind, Obligation, Problem};
use crate::verify::{QUICK_TESTS, Tests};

/// About a millisecond, which every spec pays, and ten times that for one without an easy program.
pub const FIRST_STEPS: u64 = 15_000;
pub const QUICK_STEPS: u64 = 150_000;
const THOROUGH_STEPS: u64 = 1_000_000;
const STEPS_PER_INPUT: u64 = 10_000;

/// `exists result. post`, as a function of the input.
fn has_output(problem: &Problem) -> Func {
    let mut locals = problem.signature().param_locals();
    let arity = locals.len();
    let mut args: Vec<Expr> = (0..)
        .zip(&locals)
        .map(|(index, local)| Expr::var(Var(index), local.ty.clone()))
        .collect();
    args.push(Expr::new_local(
        &mut locals,
        "result".to_owned(),
        problem.result_type(),
    ));
    let posts = problem.clauses_of(ClauseKind::Post);
    let post =
        Expr::all(posts.map(|(_, clause)| Expr::call(clause.formula, args.clone(), Ty::bool())));
    let body = ExprKind::Quantified(Quantifier::Exists, Var(arity as u32), Box::new(post));
    Func::new(
        "has an output",
        Origin::User,
        arity,
        locals,
        Expr::new(body, Ty::bool()),
    )
}

impl Analysis<'_> {
    /// The first of the quick tests' inputs on which the evaluator rules out every output.
    pub(super) fn first_without_output(&mut self, tests: &mut Tests, steps: u64) -> Option<Args> {
        let problem = self.problem.clone();
        if !problem.has(ClauseKind::Post) {
            return None;
        }
        let inputs = if problem.has(ClauseKind::Pre) {
            tests.valid_inputs(&problem, Obligation::Contract, QUICK_TESTS)
        } else {
            tests.inputs(problem.target, QUICK_TESTS)
        };
        self.without_output(tests, &inputs, steps)
            .into_iter()
            .next()
    }

    /// Inputs beyond the smallest on which the evaluator rules out every output.
    pub(super) fn larger_inputs_without_output(&mut self) -> Vec<Args> {
        let mut tests = Tests::new(&self.problem);
        let inputs = tests.guided_inputs(&self.problem, Obligation::Contract, QUICK_TESTS);
        self.without_output(&tests, &inputs, THOROUGH_STEPS)
    }

    /// `inputs` belong to `tests`. Those that `steps` do not reach are left out.
    fn without_output(&mut self, tests: &Tests, inputs: &[Args], steps: u64) -> Vec<Args> {
        let problem = self.problem.clone();
        let mut defs = Definitions::clone(&problem.defs);
        let has_output = defs.add_func(has_output(&problem));
        let mut machine = problem.machine();
        machine.redefine(Arc::new(defs));
        machine.cap_steps(STEPS_PER_INPUT);
        let mut found = Vec::new();
        for input in inputs {
            let args = machine.store.import_all(&tests.machine.store, input);
            if machine.test(has_output, &args, STEPS_PER_INPUT) == Ok(Truth::False)
                && problem.meets_pre(&mut machine, &args) == Ok(Truth::True)
            {
                found.push(self.machine().store.import_all(&machine.store, &args));
            }
            if machine.steps > steps {
                break;
            }
        }
        found
    }
}
