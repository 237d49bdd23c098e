//! Refining an unknown result on demand, one constructor at a time, until the postcondition decides.

use std::collections::VecDeque;

use indexmap::IndexSet;

use crate::lang::{Args, Machine, Truth, Ty, Value};
use crate::spec::Problem;

const MAX_EVALUATIONS: u32 = 600;
/// Once there is a result, a second one is looked for this much longer, or twice as long as it took.
const EVALUATIONS_FOR_A_RIVAL: u32 = 40;
/// An integer result is looked for from `-RANGE` to `3 * RANGE`.
const RANGE: i64 = 8;

/// The one result that a short search finds the postcondition to allow, or else unknown.
pub fn only_result(problem: &Problem, machine: &mut Machine, args: &Args) -> Value {
    let mut parts = IndexSet::default();
    args.iter().for_each(|&arg| machine.store.collect_parts(arg, &mut parts));
    let mut atoms: IndexSet<Value> = parts.into_iter().filter(|part| part.as_small().is_some()).collect();
    let ty = problem.result_type();
    if ty.is_int() || ty.args().iter().any(Ty::is_int) && (atoms.len() <= 2 || !problem.defs.is_recursive(ty)) {
        atoms.extend((-RANGE..=3 * RANGE).map(|number| machine.store.int(number)));
    }
    let found = search(problem, machine, args, &atoms);
    // The result may count something, with numbers that the input does not hold.
    let known = atoms.len();
    if found.is_none() && problem.defs.parts(ty).iter().any(Ty::is_int) {
        atoms.extend((0..=RANGE).map(|number| machine.store.int(number)));
    }
    if atoms.len() > known { search(problem, machine, args, &atoms) } else { found }.unwrap_or(Value::UNKNOWN)
}

/// `None` if no result can be made of these integers.
fn search(problem: &Problem, machine: &mut Machine, args: &Args, atoms: &IndexSet<Value>) -> Option<Value> {
    let ty = problem.result_type();
    let (mut open, mut found, mut budget) = (VecDeque::from([Value::UNKNOWN]), None, MAX_EVALUATIONS);
    while let Some(partial) = open.pop_front() {
        for value in machine.store.refinements(&problem.defs, partial, ty, Some(atoms)) {
            let Some(left) = budget.checked_sub(1) else { return found.or(Some(Value::UNKNOWN)) };
            budget = left;
            match problem.meets_post(machine, args, value) {
                Ok(Truth::False) => {}
                Ok(Truth::Undecided) if machine.store.is_partial(value) => open.push_back(value),
                Ok(_) if found.is_none() && !machine.store.is_partial(value) => {
                    (found, budget) = (Some(value), EVALUATIONS_FOR_A_RIVAL.max(2 * (MAX_EVALUATIONS - left)))
                }
                _ => return Some(Value::UNKNOWN),
            }
        }
    }
    found
}
