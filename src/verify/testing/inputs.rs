//! The inputs that a program is tested on.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::guided::guided_inputs;
use super::valid::{Premise, ValidInputs};
use crate::lang::{Args, FuncId, Generator, Interrupt, Machine, Store, Ty, Value};
use crate::spec::{ClauseKind, JUDGE_STEPS, Obligation, Problem};

/// Factors by which the integers of some inputs are enlarged.
const STRETCHES: [i64; 4] = [7, 53, 499, 10_007];
/// One input in this many is stretched.
const STRETCHED_ONE_IN: usize = 16;
/// This many of the smallest inputs are mutated.
const SMALLEST_SEEDS: usize = 12;
/// This many of the latest counterexamples are varied.
const COUNTEREXAMPLES_VARIED: usize = 6;

/// The inputs of each obligation, and the machine that holds them.
#[derive(Clone)]
pub struct Tests {
    pub machine: Machine,
    /// For an example, and for an input that may loop.
    pub most_steps: u64,
    arbitrary: FxHashMap<(FuncId, usize), Vec<Args>>,
    /// For each obligation, the inputs that meet its premise, and then those for narrower ones.
    valid: FxHashMap<Obligation, Vec<ValidInputs>>,
    guided: FxHashMap<(Obligation, usize), Vec<Args>>,
    counterexamples: Vec<(Obligation, Args)>,
}

/// A batch of inputs for one obligation. It starts with the smallest.
pub struct Batch {
    pub inputs: Vec<Args>,
    /// It has every input up to this size that meets the premise; `u32::MAX` if there are no
    /// others.
    pub complete_size: Option<u32>,
}

impl Tests {
    pub fn new(problem: &Problem) -> Tests {
        Tests {
            machine: problem.machine(),
            most_steps: JUDGE_STEPS,
            arbitrary: FxHashMap::default(),
            valid: FxHashMap::default(),
            guided: FxHashMap::default(),
            counterexamples: Vec::new(),
        }
    }

    pub(in crate::verify) fn obey(&mut self, interrupt: &Interrupt) {
        self.machine.interrupt = interrupt.clone();
        for list in self.valid.values_mut().flatten() {
            list.machine.interrupt = interrupt.clone();
        }
    }

    /// Switches to another program for the same spec.
    pub(in crate::verify) fn redefine(&mut self, problem: &Problem) {
        self.machine.redefine(problem.defs.clone());
        self.valid.retain(|_, lists| {
            lists
                .iter()
                .all(|list| !list.premise().calls_target(problem))
        });
    }

    pub(in crate::verify) fn remember(&mut self, obligation: Obligation, counterexample: Args) {
        self.counterexamples.push((obligation, counterexample));
    }

    /// Arguments for `func`, whatever its premise: the `count` smallest, then half as many random
    /// ones.
    pub fn inputs(&mut self, func: FuncId, count: usize) -> Vec<Args> {
        let machine = &mut self.machine;
        self.arbitrary
            .entry((func, count))
            .or_insert_with(|| arbitrary_inputs(machine, func, count))
            .clone()
    }

    /// About `count` inputs that meet the premise, and others besides, on which a program must be
    /// total.
    pub(in crate::verify) fn batch(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        count: usize,
    ) -> Batch {
        let binder = problem.binder(obligation);
        let has_premise = !Premise::of(problem, obligation).is_empty();
        let mut batch = self.arbitrary_batch(
            problem,
            binder,
            if has_premise {
                count.div_ceil(4)
            } else {
                count
            },
        );
        if !problem.is_closed(obligation) {
            let valid = self.valid_inputs(problem, obligation, count);
            batch.inputs.extend(valid);
        }
        if has_premise && let Some(valid) = self.valid.get(&obligation) {
            batch.complete_size = batch.complete_size.max(valid[0].complete_size());
        }
        let far = self.stretched(&batch.inputs);
        // A run that is cut short should have come to these.
        let middle = batch.inputs.len().min(count / 2);
        let guided = self.guided_inputs(problem, obligation, count);
        batch.inputs.splice(middle..middle, guided);
        batch
            .inputs
            .extend(self.near_misses(problem, obligation, count));
        batch.inputs.extend(far);
        batch
    }

    fn arbitrary_batch(&mut self, problem: &Problem, binder: FuncId, count: usize) -> Batch {
        let inputs = self.inputs(binder, count);
        let Machine {
            defs,
            store,
            generator,
            ..
        } = &mut self.machine;
        let ty = Ty::tuple(problem.tested_types(binder));
        let smallest = generator.smallest_args(defs, store, ty.args(), count);
        let complete_size = if Generator::count(defs, &ty) == Some(smallest.len() as u64) {
            Some(u32::MAX)
        } else {
            Generator::complete_size(store, &smallest)
                .filter(|_| defs.parts(&ty).iter().all(Ty::is_listed_whole))
        };
        Batch {
            inputs,
            complete_size,
        }
    }

    /// About `count` inputs that meet the premise of the obligation; none if it has no premise.
    pub fn valid_inputs(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        count: usize,
    ) -> Vec<Args> {
        let lists = self.valid.entry(obligation).or_insert_with(|| {
            let mut premises = vec![Premise::of(problem, obligation)];
            if obligation == Obligation::Contract {
                premises.extend(Premise::of_postconditions(problem));
            }
            let types = problem.tested_types(problem.binder(obligation));
            premises.retain(|premise| !premise.is_empty());
            premises
                .into_iter()
                .map(|premise| ValidInputs::new(problem.machine(), premise, &types))
                .collect()
        });
        let mut inputs = Vec::new();
        for (index, list) in lists.iter_mut().enumerate() {
            let share = if index == 0 { count } else { count / 4 };
            list.extend_to(share);
            let imported = list
                .inputs
                .iter()
                .map(|args| self.machine.store.import_all(&list.machine.store, args));
            inputs.extend(imported.take(share));
        }
        inputs
    }

    /// Up to half of `count` valid inputs that are made from each other; none if the obligation only
    /// asks for a result.
    pub fn guided_inputs(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        count: usize,
    ) -> Vec<Args> {
        if problem.is_closed(obligation)
            || obligation == Obligation::Contract && !problem.has(ClauseKind::Post)
        {
            return Vec::new();
        }
        if let Some(known) = self.guided.get(&(obligation, count)) {
            return known.clone();
        }
        let mut seeds = self.valid_inputs(problem, obligation, count);
        seeds.extend(self.inputs(problem.binder(obligation), SMALLEST_SEEDS));
        // Without a seed, some type has no values.
        if seeds.is_empty() {
            return seeds;
        }
        let inputs = guided_inputs(&mut self.machine, problem, obligation, &seeds, count / 2);
        self.guided.insert((obligation, count), inputs.clone());
        inputs
    }

    /// The arguments that have been found to meet a premise, each with the store that holds it.
    pub(in crate::verify) fn known_valid_values(&self) -> impl Iterator<Item = (&Store, Value)> {
        let lists = self.valid.values().flatten();
        lists.flat_map(|list| {
            list.inputs
                .iter()
                .flatten()
                .map(|&value| (&list.machine.store, value))
        })
    }

    /// Variations on the latest counterexamples. A program that was mended for those tends to fail
    /// nearby.
    fn near_misses(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        count: usize,
    ) -> Vec<Args> {
        let Machine {
            defs,
            store,
            generator,
            ..
        } = &mut self.machine;
        let ty = Ty::tuple(problem.tested_types(problem.binder(obligation)));
        let latest: Vec<Value> = self
            .counterexamples
            .iter()
            .rev()
            .filter(|(failed, args)| *failed == obligation && !args.is_empty())
            .take(COUNTEREXAMPLES_VARIED)
            .map(|(_, args)| store.tuple(args))
            .collect();
        // The more often a search has been wrong, the more it is worth looking.
        let count = count.min(60 * latest.len().pow(2));
        let mut rng = Rng::with_seed(count as u64);
        let vary = |&original: &Value| {
            let changes = 0..rng.u32(1..=4);
            let varied = changes.fold(original, |value, _| {
                generator.vary(defs, store, value, &ty, &mut rng)
            });
            Args::from_slice(store.children(varied))
        };
        latest.iter().cycle().take(count).map(vary).collect()
    }

    /// Some of `inputs` with far larger integers, which keep their order so as to keep a
    /// precondition.
    fn stretched(&mut self, inputs: &[Args]) -> Vec<Args> {
        let stretch = |(args, factor): (&Args, i64)| {
            let change = |number: i64| {
                number * factor + (number % factor * 7_919 + factor / 2).pow(2) % factor
            };
            let far: Args = args
                .iter()
                .map(|&arg| self.machine.store.map_ints(arg, &change))
                .collect();
            (far != *args).then_some(far)
        };
        let some = inputs.iter().rev().step_by(STRETCHED_ONE_IN);
        some.zip(STRETCHES.into_iter().cycle())
            .filter_map(stretch)
            .collect()
    }
}

fn arbitrary_inputs(machine: &mut Machine, func: FuncId, count: usize) -> Vec<Args> {
    let Machine {
        defs,
        store,
        generator,
        interrupt,
        ..
    } = machine;
    let ty = Ty::tuple(defs[func].param_types()).at_int();
    let mut inputs = generator.smallest_args(defs, store, ty.args(), count);
    if inputs.is_empty() || Generator::count(defs, &ty) == Some(inputs.len() as u64) {
        return inputs;
    }
    let mut rng = Rng::with_seed(count as u64);
    for index in (0..count / 2).take_while(|_| !interrupt.is_raised()) {
        // A long run also tries some large inputs.
        let is_large = index >= 100 && index % 8 == 0;
        let scale = if is_large {
            12 + index % 61
        } else {
            3 + index * 16 / count
        };
        inputs.push(
            ty.args()
                .iter()
                .map(|ty| generator.random(defs, store, ty, scale as u32, &mut rng))
                .collect(),
        );
    }
    inputs
}
