//! What a search knows of its problem: a few inputs at the start, and one more whenever a candidate
//! fails.

use fastrand::Rng;

use super::print::draw;
use super::strengthen::Excluded;
use crate::fta::{Context, Grammar, MAX_POINTS, Points, Sketch, Workspace};
use crate::lang::{Args, Machine, Store, Truth, Value};
use crate::smt::Oracle;
use crate::spec::{ClauseKind, Obligation, Problem, with_output};
use crate::verify::Tests;

/// Further examples enter as counterexamples, so that a thousand cost little more than a few.
const FIRST_EXAMPLES: usize = 24;
/// The first inputs of a postcondition: the smallest for the base cases, and random ones for the
/// rest.
const SMALLEST_SEEDS: usize = 8;
const RANDOM_SEEDS: usize = 10;
/// Two inputs outside the precondition, since a program must return a value there too.
const OUTSIDE_SEEDS: usize = 2;
/// Inputs that are drawn for each seed, of which few may meet the precondition.
const DRAWS_PER_SEED: usize = 20;
/// Every state is computed on every seed, so a seed must be small and quick to judge.
const MAX_SEED_SIZE: u32 = 30;
const SEED_STEPS: u64 = 5_000;
/// For the greedy search: the inputs that are drawn, those that are taken, and their size.
const MANY_DRAWN: usize = 200;
const MANY_POINTS: usize = 56;
const MAX_RESERVE: usize = 600;
const MAX_LARGE_SEED_SIZE: u32 = 100;
/// The first instances of each property.
const PROPERTY_SEEDS: usize = 6;
/// Parts of a counterexample that enter with it.
const SMALLER_INPUTS: usize = 4;

/// One call and its result, as a user would write them.
#[derive(Clone, PartialEq)]
pub struct Observation {
    pub call: String,
    pub result: String,
}

/// The ground spec, with the points at which it is intersected. It only ever grows stronger, and
/// every solution of the problem meets it.
pub struct Ground {
    pub grammar: Grammar,
    pub space: Workspace,
    pub points: Points,
    pub excluded: Excluded,
    pub reserve: Vec<Args>,
}

impl Ground {
    pub fn new(problem: &Problem, z3_always: bool) -> Ground {
        let mut grammar = Grammar::new(problem);
        grammar.add_lambdas(Grammar::lambda);
        let space = Workspace::new(Oracle::new(grammar.problem.clone(), z3_always));
        let mut ground = Ground {
            grammar,
            space,
            points: Points::default(),
            excluded: Excluded::default(),
            reserve: Vec::new(),
        };
        ground.add_first_points();
        ground
    }

    pub fn machine(&mut self) -> &mut Machine {
        &mut self.space.oracle.machine
    }

    /// The problem with `sketch` as the body of its target.
    pub fn written(&self, sketch: &Sketch) -> Problem {
        self.grammar
            .problem
            .with_program(self.grammar.function(sketch))
    }

    /// Says whether the input was new, and there was room for it.
    pub fn add_point(&mut self, args: &Args) -> bool {
        self.points.add(&self.grammar, &mut self.space, args)
    }

    fn add_probes(&mut self) {
        self.points.add_probes(&self.grammar, &mut self.space);
    }

    fn leaves_a_result_open(&mut self, inputs: &[Args]) -> bool {
        inputs
            .iter()
            .any(|args| self.space.oracle.required(args).is_none())
    }

    fn add_first_points(&mut self) {
        let problem = self.grammar.problem.clone();
        for (id, property) in problem.clauses_of(ClauseKind::Property) {
            let Machine {
                defs,
                store,
                generator,
                ..
            } = self.machine();
            let types = defs[property.formula].param_types();
            let mut instances = generator.smallest_args(defs, store, &types, PROPERTY_SEEDS);
            // The smallest are all zeros, on which any code in a hole looks right.
            let mut rng = Rng::with_seed(2);
            for _ in (0..PROPERTY_SEEDS)
                .filter(|_| problem.is_fragment() && !problem.has_inner_quantifier())
            {
                instances.push(
                    types
                        .iter()
                        .map(|ty| generator.random(defs, store, ty, 5, &mut rng))
                        .collect(),
                );
            }
            for args in instances {
                self.space.oracle.add_formula(id, args);
            }
        }
        let mut inputs: Vec<Args> = self.space.oracle.ground.inputs.iter().cloned().collect();
        inputs.sort_by_key(|args| self.space.oracle.machine.store.weight(args));
        inputs.truncate(FIRST_EXAMPLES);
        if problem.has(ClauseKind::Post) {
            let mut seeds = seeds(&problem, self.machine());
            seeds.retain(|args| self.is_quick_to_judge(args));
            inputs.extend(seeds);
        }
        for args in &inputs {
            self.add_point(args);
        }
        if !problem.has(ClauseKind::Post) || self.leaves_a_result_open(&inputs) {
            self.add_probes();
        }
    }

    /// Adds the formulas and the points of another ground spec for the same clauses.
    pub fn adopt(&mut self, other: &Ground) {
        let oracle = &other.space.oracle;
        for (clause, args) in &oracle.ground.added {
            let args = self.machine().store.import_all(&oracle.machine.store, args);
            self.space.oracle.add_formula(*clause, args);
        }
        for input in other.points.inputs.iter().take(MAX_POINTS / 3) {
            let args = self
                .machine()
                .store
                .import_all(&oracle.machine.store, &input.args);
            self.add_point(&args);
            if self.leaves_a_result_open(&[args]) {
                self.add_probes();
            }
        }
    }

    /// Adds valid inputs of all sizes, for a search whose work grows gently with their number.
    pub fn add_many(&mut self, tests: &mut Tests) {
        let problem = self.grammar.problem.clone();
        for obligation in problem
            .obligations()
            .into_iter()
            .filter(|&obligation| !problem.is_closed(obligation))
        {
            // Few instances of a property may come to the function at all.
            let count = if obligation == Obligation::Contract {
                MANY_DRAWN
            } else {
                3 * MANY_DRAWN
            };
            let mut inputs = tests.valid_inputs(&problem, obligation, count);
            if inputs.is_empty() {
                inputs = tests.inputs(problem.binder(obligation), 4 * count);
            }
            let store = &tests.machine.store;
            Rng::with_seed(4).shuffle(&mut inputs);
            for args in inputs
                .iter()
                .filter(|args| store.weight(args) <= MAX_LARGE_SEED_SIZE)
            {
                let args = self.machine().store.import_all(store, args);
                if self.points.inputs.len() >= MANY_POINTS {
                    if obligation == Obligation::Contract
                        && self.reserve.len() < MAX_RESERVE
                        && self.is_quick_to_judge(&args)
                    {
                        self.reserve.push(args);
                    }
                    continue;
                }
                let calls = match obligation {
                    Obligation::Formula(clause) => self.space.oracle.add_if_it_calls(clause, args),
                    Obligation::Contract => {
                        Vec::from_iter(self.is_quick_to_judge(&args).then_some(args))
                    }
                };
                for args in &calls {
                    self.add_point(args);
                }
            }
        }
    }

    fn is_quick_to_judge(&mut self, args: &Args) -> bool {
        let required = self.space.oracle.required_within(args, SEED_STEPS);
        required.is_ok_and(|output| {
            output.is_none_or(|output| self.machine().store.size(output) <= 2 * MAX_SEED_SIZE)
        })
    }

    /// Adds a counterexample, whose values are in `store`. Says whether any of it was new.
    pub fn learn(&mut self, obligation: Obligation, store: &Store, args: &Args) -> bool {
        let args = self.machine().store.import_all(store, args);
        self.make_room();
        let oracle = &mut self.space.oracle;
        let formulas = oracle.ground.open.len();
        oracle.distrust_trials();
        let mut inputs = match obligation {
            Obligation::Formula(clause) => oracle.add_formula(clause, args),
            Obligation::Contract => vec![args],
        };
        if self.leaves_a_result_open(&inputs) {
            self.add_probes();
            if self.grammar.problem.has(ClauseKind::Post) {
                inputs.extend(self.smaller_inputs(&inputs[0]));
            }
        }
        let added = inputs.iter().filter(|args| self.add_point(args)).count();
        added > 0 || self.space.oracle.ground.open.len() > formulas
    }

    /// The input with one argument replaced by a part of it. Recursive calls lead to these.
    fn smaller_inputs(&self, args: &Args) -> Vec<Args> {
        let Machine { defs, store, .. } = &self.space.oracle.machine;
        let mut found = Vec::new();
        for (index, ty) in self
            .grammar
            .problem
            .signature()
            .param_types()
            .iter()
            .enumerate()
        {
            for &part in store.children(args[index]) {
                if defs.peano(ty).is_none() && store.has_type(defs, part, ty) {
                    let mut smaller = args.clone();
                    smaller[index] = part;
                    found.push(smaller);
                }
            }
        }
        found.truncate(SMALLER_INPUTS);
        found
    }

    /// Once the product is nearly full, starts it again from its first few inputs and its newest
    /// half.
    fn make_room(&mut self) {
        if self.points.inputs.len() + 2 * SMALLER_INPUTS <= MAX_POINTS {
            return;
        }
        let old = self.points.restart();
        for input in old[..SMALLEST_SEEDS].iter().chain(&old[MAX_POINTS / 2..]) {
            self.add_point(&input.args);
        }
        self.add_probes();
    }

    /// Makes later programs differ from the `written` one on one of the valid `inputs`. Gives its
    /// results on them.
    pub fn exclude_behaviour(
        &mut self,
        written: &Problem,
        tests: &mut Machine,
        inputs: &[Args],
    ) -> Vec<Observation> {
        self.add_probes();
        tests.redefine(written.defs.clone());
        let mut behaviour = Vec::new();
        let mut observations = Vec::new();
        for args in inputs {
            let is_valid = written.meets_pre(tests, args) == Ok(Truth::True);
            let Some(result) = tests
                .call(written.target, args, SEED_STEPS)
                .ok()
                .filter(|_| is_valid)
            else {
                continue;
            };
            observations.push(Observation {
                call: written.show_call(tests, args),
                result: written.show(tests, result),
            });
            let store = &mut self.space.oracle.machine.store;
            let args = store.import_all(&tests.store, args);
            behaviour.push((
                self.grammar.unpack(store, &args),
                store.import(&tests.store, result),
            ));
        }
        self.excluded.behaviours.push(behaviour);
        observations
    }

    /// The accepting run of a program, for Graphviz.
    pub fn draw(&mut self, sketch: &Sketch) -> String {
        draw(
            &mut Context::unlimited(&self.grammar, &mut self.space),
            &self.points,
            sketch,
        )
    }
}

/// A postcondition that is an implication holds a precondition of its own.
fn allows_any_result(problem: &Problem, machine: &mut Machine, args: &Args) -> bool {
    let instance = with_output(args, Value::UNKNOWN);
    problem
        .clauses_of(ClauseKind::Post)
        .all(|(_, post)| machine.call(post.formula, &instance, SEED_STEPS) == Ok(Value::TRUE))
}

fn seeds(problem: &Problem, machine: &mut Machine) -> Vec<Args> {
    let Machine {
        defs,
        store,
        generator,
        ..
    } = machine;
    let types = problem.signature().param_types();
    let smallest = generator.smallest_args(defs, store, &types, DRAWS_PER_SEED * SMALLEST_SEEDS);
    if smallest.is_empty() {
        return smallest;
    }
    let mut rng = Rng::with_seed(2);
    let mut draw = |_| {
        types
            .iter()
            .map(|ty| generator.random(defs, store, ty, 4, &mut rng))
            .collect()
    };
    let mut random: Vec<Args> = (0..DRAWS_PER_SEED * RANDOM_SEEDS).map(&mut draw).collect();
    random.retain(|args| {
        store.weight(args) <= MAX_SEED_SIZE
            && !smallest
                .iter()
                .take(SMALLEST_SEEDS)
                .any(|small| small == args)
    });

    let mut is_outside = |args: &Args| {
        problem.meets_pre(machine, args) == Ok(Truth::False)
            || allows_any_result(problem, machine, args)
    };
    let mut seeds = Vec::new();
    seeds.extend(
        smallest
            .iter()
            .filter(|args| !is_outside(args))
            .take(SMALLEST_SEEDS)
            .cloned(),
    );
    seeds.extend(
        random
            .iter()
            .filter(|args| !is_outside(args))
            .take(RANDOM_SEEDS)
            .cloned(),
    );
    seeds.extend(
        smallest
            .iter()
            .filter(|args| is_outside(args))
            .take(OUTSIDE_SEEDS)
            .cloned(),
    );
    seeds
}
