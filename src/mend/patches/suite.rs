//! The inputs on which the versions of a program are compared.

use std::ops::Add;

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::dense::dense_input;
use super::outline::Outline;
use super::runner::{Run, Runner};
use crate::lang::{Args, Fault, Machine, Store, Truth, Ty, Value};
use crate::mend::wanted_result;
use crate::spec::{Obligation, Problem, Totality};
use crate::verify::Tests;

/// How many inputs are generated for each obligation.
const GENERATED: usize = 200;
/// Kept of them: the smallest, a few for each way through the program, and a sample of the rest.
const SMALLEST: usize = 12;
const FOR_EACH_WAY: usize = 3;
const MOST_WAYS: usize = 90;
const SAMPLED_ONE_IN: usize = 8;

/// Dense inputs: those among which the suite chooses, and the limits on checking a repair.
const DENSE_KEPT: u64 = 40;
const DENSE_CHECKED: u64 = 3_000;
const DENSE_FAILURES: usize = 8;
const DENSE_STEPS: u64 = 2_000_000;

/// The inputs like a counterexample that join it.
const NEIGHBOURS: usize = 8;

const LEAST_STEPS: u64 = 400;
const STEPS_PER_NODE: u64 = 60;
/// A patched program may take this many times the steps of the old one and its spec together.
const SLOWDOWN: u64 = 6;
const EXAMPLE_STEPS: u64 = 20_000;

/// An input on which a claim fails, with the store that holds it.
#[derive(Clone)]
pub struct Counterexample {
    pub unit: usize,
    obligation: Obligation,
    store: Store,
    args: Args,
}

impl Counterexample {
    pub fn new(
        unit: usize,
        obligation: Obligation,
        home: &Store,
        args: &[Value],
    ) -> Counterexample {
        let mut store = Store::default();
        Counterexample {
            unit,
            obligation,
            args: store.import_all(home, args),
            store,
        }
    }

    /// The smallest of the first few dense inputs on which the contract fails.
    pub fn among_dense_inputs(unit: usize, problem: &Problem) -> Option<Counterexample> {
        let obligation = Obligation::Contract;
        problem.obligations().contains(&obligation).then_some(())?;
        let types = problem.tested_types(problem.target);
        let mut machine = problem.machine();
        let mut failing: Vec<Args> = Vec::new();
        for seed in 0..DENSE_CHECKED {
            if failing.len() >= DENSE_FAILURES
                || machine.steps > DENSE_STEPS
                || machine.is_interrupted()
            {
                break;
            }
            let args = dense_input(&mut machine, &types, DENSE_KEPT + seed);
            let trial = machine.capped(EXAMPLE_STEPS, |it| problem.judge(it, obligation, &args));
            if trial.is_ok_and(|trial| trial.truth == Truth::False) {
                failing.push(args);
            }
        }
        let smallest = failing
            .iter()
            .min_by_key(|args| machine.store.weight(args))?;
        Some(Counterexample::new(
            unit,
            obligation,
            &machine.store,
            smallest,
        ))
    }

    /// Whether this version of the claim fails on it too.
    pub fn refutes(&self, problem: &Problem) -> bool {
        let mut machine = problem.machine();
        let args = machine.store.import_all(&self.store, &self.args);
        let trial = problem.judge(&mut machine, self.obligation, &args);
        trial.is_ok_and(|trial| trial.truth == Truth::False)
    }
}

#[derive(Clone)]
pub struct Test {
    pub unit: usize,
    pub obligation: Obligation,
    pub args: Args,
    /// A small input meets few faults, so passing it is the surer sign of progress.
    pub weight: u32,
    pub steps: u64,
    /// The output of the original program, if that was right.
    pub original: Option<Value>,
    /// If it tests one component of the output alone: its position, and its right value.
    pub part: Option<(usize, Value)>,
}

/// The weight of the tests that fail, and of those that pass with another output than they had.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score {
    pub failing: u32,
    pub changed: u32,
}

impl Add for Score {
    type Output = Score;
    fn add(self, other: Score) -> Score {
        Score {
            failing: self.failing + other.failing,
            changed: self.changed + other.changed,
        }
    }
}

/// The smallest come first.
#[derive(Clone, Default)]
pub struct Suite {
    pub store: Store,
    pub tests: Vec<Test>,
}

fn weight_at(rank: usize) -> u32 {
    10_000 / (rank as u32 + 4)
}

impl Suite {
    /// `problem` is the claim of the outline, with definitions that can be run.
    pub fn new(outline: &Outline, problem: &Problem) -> Suite {
        let pool = Suite::generated(outline.unit, problem);
        let mut runner = Runner::new(outline, outline.defs.clone(), &pool);
        let trace = runner.trace();
        let mut ways: FxHashMap<(bool, Vec<usize>), usize> = FxHashMap::default();
        let mut suite = Suite::default();
        for (index, test) in pool.tests.iter().enumerate() {
            let before = runner.machine.steps;
            let run = runner.run(index);
            let steps = runner.machine.steps - before;
            let is_slow = matches!(run.output, Some(Err(Fault::OutOfSteps(_))));
            let has_room = suite.tests.len() < MOST_WAYS;
            let alike = ways.entry((run.passes, trace.way(index))).or_default();
            *alike += 1;
            let is_telling = *alike <= FOR_EACH_WAY && has_room || index % SAMPLED_ONE_IN == 0;
            if index < SMALLEST || test.args.is_empty() || is_telling && !is_slow {
                let steps = test.steps + if is_slow { 0 } else { SLOWDOWN * steps };
                suite.push(
                    Test {
                        steps,
                        ..test.clone()
                    },
                    run,
                    problem,
                    &mut runner.machine,
                );
            }
        }
        suite
    }

    /// A failing test whose result is a known tuple becomes one for each component, since different
    /// faults may spoil different ones.
    fn push(&mut self, test: Test, run: Run, problem: &Problem, machine: &mut Machine) {
        let may_split = !run.passes
            && test.obligation == Obligation::Contract
            && problem.result_type().is_tuple();
        let wanted = may_split
            .then(|| wanted_result(problem, machine, &test.args))
            .flatten();
        let store = &machine.store;
        let output = run.output.and_then(Result::ok).filter(|_| run.passes);
        let whole = Test {
            args: self.store.import_all(store, &test.args),
            weight: weight_at(self.tests.len()),
            original: output.map(|output| self.store.import(store, output)),
            ..test
        };
        let components = wanted.map_or(&[][..], |wanted| store.children(wanted));
        for (position, &component) in components.iter().enumerate() {
            self.tests.push(Test {
                weight: whole.weight / components.len() as u32,
                part: Some((position, self.store.import(store, component))),
                ..whole.clone()
            });
        }
        self.tests
            .extend(Some(whole).filter(|_| components.is_empty()));
    }

    fn generated(unit: usize, problem: &Problem) -> Suite {
        let mut generator = Tests::new(problem);
        let mut tests = Vec::new();
        for obligation in problem.obligations() {
            let mut inputs = IndexSet::new();
            inputs.extend(generator.inputs(problem.binder(obligation), GENERATED));
            if !problem.is_closed(obligation) {
                inputs.extend(generator.valid_inputs(problem, obligation, GENERATED / 2));
                inputs.extend(generator.guided_inputs(problem, obligation, GENERATED));
            }
            let machine = &mut generator.machine;
            if obligation == Obligation::Contract {
                let types = problem.tested_types(problem.target);
                inputs.extend((0..DENSE_KEPT).map(|seed| dense_input(machine, &types, seed)));
            }
            inputs.retain(|args| is_claimed(problem, machine, obligation, args));
            tests.extend(inputs.into_iter().map(|args| Test {
                unit,
                obligation,
                steps: steps_for(&machine.store, &args),
                args,
                weight: 0,
                original: None,
                part: None,
            }));
        }
        let store = generator.machine.store;
        tests.sort_by_key(|test| store.weight(&test.args));
        Suite { store, tests }
    }

    /// Adds it and some inputs like it. Gives their weight, or `None` if it is known.
    pub fn add(&mut self, found: &Counterexample, problem: &Problem) -> Option<u32> {
        let mut machine = problem.machine();
        let args = machine.store.import_all(&found.store, &found.args);
        let weight = self.insert(found, &machine.store, &args)?;
        let ty = Ty::tuple(problem.tested_types(problem.binder(found.obligation)));
        let original = machine.store.tuple(&args);
        let mut rng = Rng::with_seed(1);
        let mut wanted = if args.is_empty() { 0 } else { NEIGHBOURS };
        for _ in 0..10 * wanted {
            let varied = machine.vary(original, &ty, &mut rng);
            let args = Args::from_slice(machine.store.children(varied));
            if wanted > 0 && is_claimed(problem, &mut machine, found.obligation, &args) {
                wanted -= usize::from(self.insert(found, &machine.store, &args).is_some());
            }
        }
        Some(weight)
    }

    fn insert(&mut self, like: &Counterexample, home: &Store, args: &[Value]) -> Option<u32> {
        let args = self.store.import_all(home, args);
        let key = (like.unit, like.obligation, &args);
        let is_it = |test: &Test| (test.unit, test.obligation, &test.args) == key;
        if self.tests.iter().any(is_it) {
            return None;
        }
        let size = self.store.weight(&args);
        let is_smaller = |test: &Test| self.store.weight(&test.args) <= size;
        let rank = self.tests.partition_point(is_smaller);
        let test = Test {
            unit: like.unit,
            obligation: like.obligation,
            steps: SLOWDOWN * steps_for(&self.store, &args),
            args,
            weight: weight_at(rank.min(SMALLEST)),
            original: None,
            part: None,
        };
        self.tests.insert(rank, test);
        Some(self.tests[rank].weight)
    }
}

fn is_claimed(
    problem: &Problem,
    machine: &mut Machine,
    obligation: Obligation,
    args: &[Value],
) -> bool {
    obligation != Obligation::Contract
        || problem.totality != Totality::WithinPre
        || problem.meets_pre(machine, args) == Ok(Truth::True)
}

/// What a run on these arguments may take, before anything is known of the program.
fn steps_for(store: &Store, args: &[Value]) -> u64 {
    match args {
        [] => EXAMPLE_STEPS,
        _ => LEAST_STEPS + STEPS_PER_NODE * u64::from(store.weight(args)),
    }
}
