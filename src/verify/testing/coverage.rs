//! What a run of tests really covered, for the `bound` of a program that is not proved.

use super::run::STEPS_PER_TEST;
use super::valid::Premise;
use crate::lang::{
    Args, Arm, CallGraph, CtorId, FuncId, Generator, Machine, Pattern, Store, Truth, show_pattern,
};
use crate::spec::{ClauseKind, Obligation, Problem, Warning};

/// Fewer passed tests than this are next to nothing.
const FEW_TESTS: usize = 20;
/// Fewer will do if all the smallest valid inputs are among them, and this many.
const FEW_SMALLEST_TESTS: usize = 6;
const SMALL_INPUTS: usize = 120;
/// At most this many arms are named.
const ARMS_NAMED: usize = 3;

/// The tests of one obligation.
pub struct Tally {
    obligation: Obligation,
    /// The inputs that meet the premise, and on which the obligation holds.
    pub passed: Vec<Args>,
    /// Those that may meet the premise, but on which a quantifier or a limit kept it from being
    /// decided.
    pub undecided: Vec<Args>,
    /// Those of the undecided on which it seems to fail.
    pub doubted: Vec<Args>,
    /// Every valid input up to this size has passed.
    complete_size: Option<u32>,
}

fn size_of(store: &Store, args: &Args) -> u32 {
    args.iter()
        .map(|&arg| Generator::size_of(store, arg))
        .fold(0, u32::saturating_add)
}

impl Tally {
    pub fn new(obligation: Obligation, complete_size: Option<u32>) -> Tally {
        Tally {
            obligation,
            passed: Vec::new(),
            undecided: Vec::new(),
            doubted: Vec::new(),
            complete_size,
        }
    }

    /// Adds the tests of another share of the same inputs.
    pub fn join(&mut self, other: Tally) {
        self.passed.extend(other.passed);
        self.undecided.extend(other.undecided);
        self.doubted.extend(other.doubted);
        self.complete_size = self.complete_size.min(other.complete_size);
    }

    pub fn count(&mut self, store: &Store, args: &Args, premise: Truth, obligation: Truth) {
        match premise.and(obligation) {
            Truth::False => {}
            Truth::True => self.passed.push(args.clone()),
            Truth::Undecided => {
                self.leave_out(store, args);
                self.undecided.push(args.clone());
            }
        }
    }

    pub fn leave_out(&mut self, store: &Store, args: &Args) {
        self.complete_size = self.complete_size.min(size_of(store, args).checked_sub(1));
    }

    fn has_enough_tests(&self, store: &Store) -> bool {
        let first_undecided = self.undecided.iter().map(|args| size_of(store, args)).min();
        let is_smaller =
            |args: &&Args| first_undecided.is_none_or(|size| size_of(store, args) < size);
        self.passed.len() >= FEW_TESTS
            || self.complete_size == Some(u32::MAX)
            || self.passed.iter().filter(is_smaller).count() >= FEW_SMALLEST_TESTS
    }

    fn doubt(&self, problem: &Problem, machine: &Machine) -> Option<String> {
        let args = self
            .doubted
            .iter()
            .min_by_key(|args| size_of(&machine.store, args))?;
        let input = problem.show_bindings(machine, problem.binder(self.obligation), args);
        Some(format!(
            "at {input} it fails for all the values that a quantifier was tried on"
        ))
    }

    fn describe(&self, problem: &Problem) -> String {
        let subject = match self.obligation {
            Obligation::Formula(id) => format!(" of `{}`", problem.clause(id).brief()),
            Obligation::Contract => String::new(),
        };
        let inputs = match self.obligation {
            _ if Premise::of(problem, self.obligation).is_empty() => "",
            Obligation::Formula(_) => " on inputs that meet its premise",
            Obligation::Contract => " on inputs that meet `pre`",
        };
        let mut remarks = Vec::new();
        match self.complete_size {
            _ if self.passed.is_empty() => {}
            Some(u32::MAX) => remarks.push("all that there are".to_owned()),
            Some(size) if size > 0 => remarks.push(format!("all up to size {size}")),
            _ => {}
        }
        if !self.undecided.is_empty() {
            remarks.push(format!("{} more were undecided", self.undecided.len()));
        }
        let remarks = if remarks.is_empty() {
            String::new()
        } else {
            format!(" ({})", remarks.join("; "))
        };
        format!("{} tests{subject}{inputs}{remarks}", self.passed.len())
    }
}

/// What the tests that a program has passed say for it.
#[derive(Clone, Default)]
pub struct Evidence {
    pub text: String,
    /// Why the program seems wrong all the same.
    pub doubt: Option<String>,
    /// Whether each obligation was decided on a fair number of valid inputs.
    pub has_enough_tests: bool,
    /// Whether some input is known to meet `pre`.
    pub meets_pre: bool,
}

#[derive(Default)]
pub struct Coverage {
    pub tallies: Vec<Tally>,
}

impl Coverage {
    /// `machine` holds the inputs.
    pub fn evidence(&self, problem: &Problem, machine: &Machine) -> Evidence {
        let tallies = || self.tallies.iter();
        let texts: Vec<String> = tallies().map(|tally| tally.describe(problem)).collect();
        Evidence {
            text: texts.join(", "),
            doubt: tallies().find_map(|tally| tally.doubt(problem, machine)),
            has_enough_tests: tallies().all(|tally| tally.has_enough_tests(&machine.store)),
            meets_pre: tallies()
                .any(|tally| tally.obligation == Obligation::Contract && !tally.passed.is_empty()),
        }
    }

    /// Where the tests say less than their number suggests. `store` holds their inputs.
    pub fn warnings(&self, problem: &Problem, store: &Store) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for tally in &self.tallies {
            if tally.passed.len() < FEW_TESTS && tally.complete_size != Some(u32::MAX) {
                let message = format!(
                    "this is hardly tested: only {} passed",
                    tally.describe(problem)
                );
                warnings.push(
                    Warning::new("untested", message)
                        .at(problem.defs[problem.binder(tally.obligation)].span),
                );
            } else if tally.obligation == Obligation::Contract {
                warnings.extend(untaken_arms(problem, store, tally));
            }
        }
        warnings
    }
}

impl super::Tests {
    /// A small valid call, and its result, that takes an arm of the program which no example takes.
    pub fn beyond_examples(&mut self, problem: &Problem) -> Option<(String, String)> {
        let mut own = CallGraph::new(&problem.defs).reachable([problem.target]);
        own.retain(|&func| func >= problem.target);
        let mut machine = problem.machine();
        machine.record_arms();
        for (_, example) in problem.clauses_of(ClauseKind::Example) {
            _ = machine.test(example.formula, &[], STEPS_PER_TEST);
        }
        let untaken = machine.untaken_arms(&own).len();
        for args in self
            .inputs(problem.target, SMALL_INPUTS)
            .iter()
            .filter(|_| untaken > 0)
        {
            let args = machine.store.import_all(&self.machine.store, args);
            if problem.meets_pre(&mut machine, &args) == Ok(Truth::True)
                && let Ok(result) = machine.call(problem.target, &args, STEPS_PER_TEST)
                && machine.untaken_arms(&own).len() != untaken
            {
                return Some((
                    problem.show_call(&machine, &args),
                    problem.show(&machine, result),
                ));
            }
        }
        None
    }
}

fn untaken_arms(problem: &Problem, store: &Store, tally: &Tally) -> Vec<Warning> {
    let mut machine = problem.machine();
    let tested = tally.passed.iter().chain(&tally.undecided);
    let inputs: Vec<Args> = tested
        .map(|args| machine.store.import_all(store, args))
        .collect();
    let mut own = CallGraph::new(&problem.defs).reachable([problem.target]);

    own.retain(|&func| func >= problem.target);
    machine.record_arms();
    for args in &inputs {
        if machine.untaken_arms(&own).is_empty() {
            break;
        }
        _ = machine.call(problem.target, args, STEPS_PER_TEST);
    }
    let mut arms = machine.untaken_arms(&own);
    // An arm that raises is meant to be out of reach.
    arms.retain(|(_, arm)| !arm.body.is_raising());
    let warn = |(func, arm): (FuncId, Arm)| {
        let part = match arm.pattern {
            Pattern::Ctor(CtorId::TRUE, _) => "a `then` branch".to_owned(),
            Pattern::Ctor(CtorId::FALSE, _) => "an `else` branch".to_owned(),
            _ => format!(
                "the arm `{}`",
                show_pattern(&problem.defs, problem.dialect, &arm.pattern)
            ),
        };
        let func = &problem.defs[func];
        Warning::new(
            "untested",
            format!(
                "no valid input that was tested reaches {part} in `{}`",
                func.name
            ),
        )
        .at(func.span)
    };
    arms.into_iter().take(ARMS_NAMED).map(warn).collect()
}
