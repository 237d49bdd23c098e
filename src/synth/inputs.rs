//! Which inputs enter the product: a few at the start, and one more whenever a candidate fails.

use fastrand::Rng;

use crate::fta::{Grammar, MAX_POINTS, Points, Workspace};
use crate::lang::{Args, Machine, Truth, Value};
use crate::spec::{ClauseKind, Obligation};

const FIRST_EXAMPLES: usize = 24;
const SMALLEST_SEEDS: usize = 8;
const RANDOM_SEEDS: usize = 10;
const MAX_SEED_SIZE: u32 = 30;
const SEED_STEPS: u64 = 5_000;
const PROPERTY_SEEDS: usize = 6;
const SMALLER_INPUTS: usize = 4;

/// The smallest inputs of the examples, and small inputs of the postcondition and the properties.
pub fn first_points(grammar: &Grammar, space: &mut Workspace) -> Points {
    let (problem, mut points) = (&grammar.problem, Points::default());
    for (id, clause) in problem.clauses_of(ClauseKind::Property) {
        let Machine { defs, store, generator, .. } = &mut space.oracle.machine;
        for args in generator.smallest_args(defs, store, &defs[clause.formula].param_types(), PROPERTY_SEEDS) {
            space.oracle.add_formula(id, args);
        }
    }
    let mut inputs: Vec<Args> = space.oracle.ground.inputs.iter().cloned().collect();
    inputs.sort_by_key(|args| space.oracle.machine.store.weight(args));
    inputs.truncate(FIRST_EXAMPLES);
    if problem.has(ClauseKind::Post) {
        for args in seeds(grammar, &mut space.oracle.machine) {
            let required = space.oracle.required_within(&args, SEED_STEPS);
            inputs.extend(
                (required != Value::BOTTOM && space.oracle.machine.store.size(required) <= 2 * MAX_SEED_SIZE)
                    .then_some(args),
            );
        }
    }
    inputs.iter().for_each(|args| _ = points.add(grammar, space, args));
    if !problem.has(ClauseKind::Post) || inputs.iter().any(|args| space.oracle.required(args) == Value::UNKNOWN) {
        points.add_probes(grammar, space);
    }
    points
}

fn seeds(grammar: &Grammar, machine: &mut Machine) -> Vec<Args> {
    let (problem, mut rng) = (&grammar.problem, Rng::with_seed(2));
    let (defs, types) = (&problem.defs, problem.signature().param_types());
    let smallest = machine.generator.smallest_args(defs, &mut machine.store, &types, 20 * SMALLEST_SEEDS);
    let mut random_args =
        |_| types.iter().map(|ty| machine.generator.random(defs, &mut machine.store, ty, 4, &mut rng)).collect();
    let mut random: Vec<Args> =
        (0..if smallest.is_empty() { 0 } else { 20 * RANDOM_SEEDS }).map(&mut random_args).collect();
    random.retain(|args| {
        machine.store.weight(args) <= MAX_SEED_SIZE && !smallest[..SMALLEST_SEEDS.min(smallest.len())].contains(args)
    });
    let mut pick = |inputs: &[Args], count, inside: bool| -> Vec<Args> {
        inputs
            .iter()
            .filter(|args| (problem.meets_pre(machine, args) != Ok(Truth::False)) == inside)
            .take(count)
            .cloned()
            .collect()
    };
    // A program must also return a value outside the precondition.
    [pick(&smallest, SMALLEST_SEEDS, true), pick(&random, RANDOM_SEEDS, true), pick(&smallest, 2, false)].concat()
}

/// Adds what a counterexample teaches. Says whether any of it was new.
pub fn learn(
    grammar: &Grammar,
    space: &mut Workspace,
    points: &mut Points,
    obligation: Obligation,
    args: Args,
) -> bool {
    let open = space.oracle.ground.open.len();
    space.oracle.distrust_trials();
    let mut inputs = match obligation {
        Obligation::Formula(clause) => space.oracle.add_formula(clause, args),
        Obligation::Contract => vec![args],
    };
    if inputs.iter().any(|args| space.oracle.required(args) == Value::UNKNOWN) {
        points.add_probes(grammar, space);
        if grammar.problem.has(ClauseKind::Post) {
            inputs.extend(smaller_inputs(grammar, &space.oracle.machine, &inputs[0]));
        }
    }
    let added = inputs.iter().filter(|args| points.add(grammar, space, args)).count();
    added > 0 || space.oracle.ground.open.len() > open
}

/// The input with one argument replaced by a part of it. Recursive calls lead to these.
fn smaller_inputs(grammar: &Grammar, machine: &Machine, args: &Args) -> Vec<Args> {
    let mut found = Vec::new();
    for (index, ty) in grammar
        .problem
        .signature()
        .param_types()
        .iter()
        .enumerate()
        .filter(|(_, ty)| grammar.problem.defs.peano(ty).is_none())
    {
        for &part in
            machine.store.children(args[index]).iter().filter(|&&part| machine.store.has_type(&machine.defs, part, ty))
        {
            found.push(args.clone());
            found.last_mut().into_iter().for_each(|smaller| smaller[index] = part);
        }
    }
    found.truncate(SMALLER_INPUTS);
    found
}

/// Once the product is nearly full, starts it again from its newest half.
pub fn make_room(grammar: &Grammar, space: &mut Workspace, points: &mut Points) {
    if points.inputs.len() + 2 * SMALLER_INPUTS > MAX_POINTS {
        let old = points.restart();
        let kept = old[..SMALLEST_SEEDS].iter().chain(&old[MAX_POINTS / 2..]);
        kept.for_each(|input| _ = points.add(grammar, space, &input.args));
        points.add_probes(grammar, space);
    }
}
