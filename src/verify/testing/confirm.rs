//! Judging one test: the evaluator, with Z3 behind it for the quantifiers that it cannot settle.

use crate::lang::{Args, Fault, Machine, Truth, Value};
use crate::smt::{Answer, Solver, Theory};
use crate::spec::{Control, Obligation, Problem, Trial};

/// How many tests of one program Z3 is asked about, among the doubtful ones and among the rest.
const Z3_CONFIRMATIONS: u32 = 12;
/// On a heavier input, a witness may well lie beyond the values that are tried.
const HEAVIEST_DOUBTED: u32 = 16;

pub struct Judge<'a> {
    pub problem: &'a Problem,
    pub control: &'a Control,
    z3: Option<(Theory, Solver)>,
    /// For undecided tests that fail on all the values that their quantifiers were tried on.
    doubtful_left: u32,
    others_left: u32,
    /// Small inputs on which the obligation fails for all the values that its quantifiers were tried
    /// on, and Z3 cannot tell.
    pub doubted: Vec<Args>,
}

impl<'a> Judge<'a> {
    pub fn new(problem: &'a Problem, control: &'a Control) -> Judge<'a> {
        Judge {
            problem,
            control,
            z3: None,
            doubtful_left: Z3_CONFIRMATIONS,
            others_left: Z3_CONFIRMATIONS,
            doubted: Vec::new(),
        }
    }

    /// One of several that share the work, and Z3's part of it.
    pub fn one_of(count: u32, problem: &'a Problem, control: &'a Control) -> Judge<'a> {
        let confirmations = Z3_CONFIRMATIONS.div_ceil(count);
        Judge {
            doubtful_left: confirmations,
            others_left: confirmations,
            ..Judge::new(problem, control)
        }
    }

    pub fn trial(
        &mut self,
        machine: &mut Machine,
        obligation: Obligation,
        args: &[Value],
    ) -> Result<Trial, Fault> {
        let mut trial = self.problem.judge(machine, obligation, args)?;
        if trial.truth != Truth::Undecided {
            return Ok(trial);
        }
        let is_doubtful = self.fails_on_trials(machine, &trial);
        let left = if is_doubtful {
            &mut self.doubtful_left
        } else {
            &mut self.others_left
        };
        if *left == 0 {
            return Ok(trial);
        }
        *left -= 1;
        if self.z3_shows(machine, &trial, false) {
            trial.truth = Truth::False;
        } else if is_doubtful
            && machine.store.weight(args) <= HEAVIEST_DOUBTED
            && self.seems_valid(machine, &trial)
            && !self.z3_shows(machine, &trial, true)
        {
            self.doubted.push(args.into());
        }
        Ok(trial)
    }

    fn seems_valid(&self, machine: &mut Machine, trial: &Trial) -> bool {
        trial.obligation != Obligation::Contract
            || machine.guess(|machine| self.problem.meets_pre(machine, &trial.args))
                == Ok(Truth::True)
    }

    /// Whether Z3 shows that the trial has this truth.
    fn z3_shows(&mut self, machine: &Machine, trial: &Trial, holds: bool) -> bool {
        let (obligation, args) = (trial.obligation, &trial.args);
        let problem = self.problem;
        let (theory, solver) = self
            .z3
            .get_or_insert_with(|| (Theory::new(problem.defs.clone()), Solver::default()));
        let instance = theory
            .constants(machine, problem.binder(obligation), args)
            .and_then(|args| theory.obligation(problem, obligation, &args));
        instance.is_ok_and(|instance| {
            let opposite = if holds {
                theory.not(instance)
            } else {
                instance
            };
            theory.check_ground(solver, &[opposite]) == Answer::Unsat
        })
    }

    /// Whether the clauses that the program owes fail on the values tried, whatever the
    /// precondition says.
    fn fails_on_trials(&self, machine: &mut Machine, trial: &Trial) -> bool {
        let guess = machine.guess(|machine| match (trial.obligation, trial.output) {
            (Obligation::Formula(clause), _) => {
                self.problem.holds(machine, clause, &trial.args).ok()
            }
            (Obligation::Contract, output) => self
                .problem
                .meets_post(machine, &trial.args, output?.ok()?)
                .ok(),
        });
        guess == Some(Truth::False)
    }
}
