//! Refining an unknown result on demand, one constructor at a time, until the postcondition
//! decides.

use std::collections::VecDeque;

use indexmap::IndexSet;

use super::{Oracle, Presumption};
use crate::lang::{Args, Machine, Truth, Ty, Value};
use crate::spec::{Cancelled, Cores, Problem, SHARES};

/// Enough for a list of about six items from the input.
const MAX_EVALUATIONS: u32 = 600;
/// Once there is a result, a second one is looked for this much longer, or twice as long as it
/// took.
const EVALUATIONS_FOR_A_RIVAL: u32 = 40;
/// For all the evaluations together.
const MAX_STEPS: u64 = 300_000;
const MAX_SIZE: u32 = 80;
const STEPS_PER_CONSTRUCTOR: u64 = 4;
/// An integer result is looked for from `-RANGE` to `3 * RANGE`.
const RANGE: i64 = 8;

impl Oracle {
    /// Works out on all cores what [`Oracle::presumed`] will say of these inputs.
    pub fn presume_all(&mut self, inputs: &[Args], cores: &Cores) {
        let mut open = inputs.to_vec();
        open.retain(|args| {
            !self.presumed.contains_key(args)
                && self.required(args).is_none()
                && self.meets_pre(args) != Truth::False
        });
        if !self.has_post || open.is_empty() {
            return;
        }
        let run = |&first: &usize, _: Cancelled| {
            let mut machine = self.machine.clone();
            let share = open.iter().skip(first).step_by(SHARES);
            let found: Vec<_> = share
                .map(|args| (args, presume(&self.problem, &mut machine, args)))
                .collect();
            (found, machine.store)
        };
        let firsts = Vec::from_iter(0..SHARES);
        for (found, store) in cores.until(&firsts, SHARES, run, |_| false) {
            for (args, mut presumption) in found {
                if let Presumption::Only(value) | Presumption::First(value) = &mut presumption {
                    *value = self.machine.store.import(&store, *value);
                }
                self.presumed.insert(args.clone(), presumption);
            }
        }
    }
}

/// What a short search finds the postcondition to allow.
pub fn presume(problem: &Problem, machine: &mut Machine, args: &Args) -> Presumption {
    let ty = problem.result_type();
    let mut integers: IndexSet<Value> = machine
        .store
        .parts(args)
        .into_iter()
        .filter(|part| part.as_small().is_some())
        .collect();
    let has_few_numbers = integers.len() <= 2 || !problem.defs.is_recursive(ty);
    if ty.is_int() || ty.args().iter().any(Ty::is_int) && has_few_numbers {
        integers.extend((-RANGE..=3 * RANGE).map(|number| machine.store.int(number)));
    }
    let mut results = search(problem, machine, args, &integers);
    // The result may count something, with numbers that the input does not hold.
    if results.is_none() && problem.defs.parts(ty).iter().any(Ty::is_int) {
        let offered = integers.len();
        integers.extend((0..=RANGE).map(|number| machine.store.int(number)));
        if integers.len() > offered {
            results = search(problem, machine, args, &integers);
        }
    }
    results.unwrap_or(Presumption::Open)
}

/// `None` if no result can be made of these integers.
fn search(
    problem: &Problem,
    machine: &mut Machine,
    args: &Args,
    integers: &IndexSet<Value>,
) -> Option<Presumption> {
    let mut open = VecDeque::from([Value::UNKNOWN]);
    let mut found = None;
    let mut budget = MAX_EVALUATIONS;
    let deadline = machine.steps + MAX_STEPS;
    while let Some(partial) = open.pop_front() {
        for value in machine.store.refinements(
            &problem.defs,
            partial,
            problem.result_type(),
            Some(integers),
        ) {
            if budget == 0 || machine.steps > deadline {
                return Some(found.map_or(Presumption::Open, Presumption::Only));
            }
            budget -= 1;
            // Refining walks the whole value, and that counts against the search that asked.
            machine.steps += STEPS_PER_CONSTRUCTOR * u64::from(machine.store.size(value));
            let is_partial = machine.store.is_partial(value);
            match problem.meets_post(machine, args, value) {
                Ok(Truth::False) => {}
                Ok(Truth::Undecided) if is_partial && machine.store.size(value) > MAX_SIZE => {}
                Ok(Truth::Undecided) if is_partial => open.push_back(value),
                Ok(_) if found.is_none() && !is_partial => {
                    found = Some(value);
                    budget = EVALUATIONS_FOR_A_RIVAL.max(2 * (MAX_EVALUATIONS - budget));
                }
                _ => return Some(found.map_or(Presumption::Open, Presumption::First)),
            }
        }
    }
    found.map(Presumption::Only)
}
