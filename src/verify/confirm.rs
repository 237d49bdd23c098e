//! Judging one test: the evaluator, with Z3 behind it for the quantifiers that it cannot settle.

use crate::lang::{Fault, Machine, Value};
use crate::smt::{Answer, Solver, Theory};
use crate::spec::{Obligation, Problem, Violation};

/// How many tests of one program Z3 is asked about, among the doubtful ones and among the rest.
const Z3_CONFIRMATIONS: u32 = 12;

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub passed: usize,
    /// Tests that fail on all the values that a quantifier was tried on, although Z3 did not confirm it.
    pub doubtful: usize,
}

pub struct Judge<'a> {
    pub tally: Tally,
    problem: &'a Problem,
    z3: Option<(Theory, Solver)>,
    confirmations_left: [u32; 2],
}

impl<'a> Judge<'a> {
    pub fn new(problem: &'a Problem) -> Judge<'a> {
        Judge { tally: Tally::default(), problem, z3: None, confirmations_left: [Z3_CONFIRMATIONS; 2] }
    }

    pub fn verdict(
        &mut self,
        machine: &mut Machine,
        obligation: Obligation,
        args: &[Value],
    ) -> Result<(Value, Violation), Fault> {
        let (truth, violation) = self.problem.judge(machine, obligation, args)?;
        let is_doubtful = truth == Value::UNKNOWN && self.fails_on_trials(machine, &violation);
        *if is_doubtful { &mut self.tally.doubtful } else { &mut self.tally.passed } += 1;
        let left = &mut self.confirmations_left[usize::from(is_doubtful)];
        if truth != Value::UNKNOWN || *left == 0 {
            return Ok((truth, violation));
        }
        *left -= 1;
        let (theory, solver) =
            self.z3.get_or_insert_with(|| (Theory::new(self.problem.defs.clone()), Solver::default()));
        let instance = theory
            .constants(machine, self.problem.binder(obligation), args)
            .and_then(|args| theory.obligation(self.problem, obligation, &args));
        let is_false = instance.is_ok_and(|instance| theory.check_ground(solver, &[instance]) == Answer::Unsat);
        Ok((if is_false { Value::FALSE } else { truth }, violation))
    }

    /// Whether the clauses that the program owes fail on the values tried, whatever the precondition says.
    fn fails_on_trials(&self, machine: &mut Machine, violation: &Violation) -> bool {
        let guess = machine.guess(|machine| match (violation.obligation, violation.output) {
            (Obligation::Formula(clause), _) => self.problem.holds(machine, clause, &violation.args).ok(),
            (_, output) => self.problem.meets_post(machine, &violation.args, output?.ok()?).ok(),
        });
        guess == Some(Value::FALSE)
    }
}
