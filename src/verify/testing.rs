//! Concrete testing: the smallest inputs, seeded random ones, and variations on counterexamples.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::confirm::{Judge, Tally};
use super::{ProofEffort, Prover};
use crate::lang::{Args, Fault, FuncId, Generator, Machine, Substitution, Ty, Value};
use crate::spec::{Control, JUDGE_STEPS, Obligation, Problem, Stopped, Violation};

const STEPS_PER_TEST: u64 = 20_000;
/// Testing ends early once it has taken this many steps for each test that was asked for.
const AVERAGE_STEPS: u64 = 1_500;
/// Only on this many smallest inputs is running out of steps a sign of a loop.
const TINY_INPUTS: usize = 12;
const MAX_SHRINKS: u32 = 3_000;
const STRETCHES: [i64; 4] = [7, 53, 499, 10_007];

/// A call that did not end within the step limit, on a tiny input.
#[derive(Clone, Debug)]
pub struct Divergence {
    pub func: FuncId,
    pub obligation: Obligation,
    pub args: Args,
}

pub enum Outcome {
    Passed(Tally),
    Failed(Violation),
    Diverged(Divergence),
}

/// The inputs, and the machine that holds them.
pub struct Tests {
    pub machine: Machine,
    inputs: FxHashMap<(FuncId, usize), Vec<Args>>,
    counterexamples: Vec<(Obligation, Args)>,
}

impl Tests {
    pub fn new(problem: &Problem) -> Tests {
        Tests { machine: problem.machine(), inputs: FxHashMap::default(), counterexamples: Vec::new() }
    }

    /// Arguments for `func`: the `count` smallest, then half as many random ones.
    pub fn inputs(&mut self, func: FuncId, count: usize) -> Vec<Args> {
        let Machine { defs, store, generator, .. } = &mut self.machine;
        let inputs = self.inputs.entry((func, count)).or_insert_with(|| {
            let types: Vec<Ty> =
                defs[func].param_types().iter().map(|ty| ty.ground(&Substitution::default())).collect();
            let (mut inputs, mut rng) =
                (generator.smallest_args(defs, store, &types, count), Rng::with_seed(count as u64));
            if inputs.len() == count || types.iter().any(|ty| !Generator::is_finite(defs, ty)) {
                // A long run also tries some large inputs.
                let scales = (0..count / 2).map(|index| if index >= 100 && index % 8 == 0 { 12 + index % 61 } else { 3 + index * 16 / count } as u32);
                inputs.extend(scales.map(|scale| {
                    types.iter().map(|ty| generator.random(defs, store, ty, scale, &mut rng)).collect::<Args>()
                }));
            }
            inputs
        });
        inputs.clone()
    }

    /// Variations on the latest counterexamples. A program that was mended for those tends to fail nearby.
    fn near_misses(&mut self, problem: &Problem, obligation: Obligation, count: usize) -> Vec<Args> {
        let Machine { defs, store, generator, .. } = &mut self.machine;
        let ty = Ty::tuple(defs[problem.binder(obligation)].param_types()).ground(&Substitution::default());
        let latest: Vec<Value> = self
            .counterexamples
            .iter()
            .rev()
            .filter(|known| known.0 == obligation && !known.1.is_empty())
            .take(6)
            .map(|known| store.tuple(&known.1))
            .collect();
        let mut rng = Rng::with_seed(count as u64);
        let vary = |&original: &Value| {
            let varied =
                (0..rng.u32(1..=4)).fold(original, |value, _| generator.vary(defs, store, value, &ty, &mut rng));
            Args::from_slice(store.children(varied))
        };
        latest.iter().cycle().take(count.min(60 * latest.len() * latest.len())).map(vary).collect()
    }

    /// Some of `inputs` with far larger integers, which keep their order so as to keep a precondition.
    fn stretched(&mut self, inputs: &[Args]) -> Vec<Args> {
        let stretch = |(args, factor): (&Args, i64)| {
            let change = |number: i64| number * factor + (number * 7_919 + factor / 2).pow(2) % factor;
            let far: Args = args.iter().map(|&arg| self.machine.store.map_ints(arg, &change)).collect();
            (far != *args).then_some(far)
        };
        inputs.iter().rev().step_by(16).zip(STRETCHES.into_iter().cycle()).filter_map(stretch).collect()
    }

    /// A helper that loops while the spec is evaluated, whatever the program is.
    pub fn looping_helper(&mut self, problem: &Problem, control: &Control) -> Option<Divergence> {
        problem.obligations().into_iter().find_map(|obligation| {
            let inputs = self.inputs(problem.binder(obligation), TINY_INPUTS).into_iter().take(TINY_INPUTS);
            let slow: Vec<Args> = inputs
                .filter(|args| {
                    self.machine.capped(STEPS_PER_TEST, |machine| problem.judge(machine, obligation, args).is_err())
                })
                .collect();
            self.divergence(problem, obligation, &slow, control)
        })
    }

    /// Tells a loop from a computation that is only long: the prover cannot show that it ends, and it does not.
    fn divergence(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        slow: &[Args],
        control: &Control,
    ) -> Option<Divergence> {
        slow.first()?;
        let mut prover = Prover::new(problem, control, ProofEffort::EASY);
        let choices = prover.theory.arbitrary_args(problem, problem.binder(obligation));
        let formulas: Result<Vec<_>, _> = choices.and_then(|choices| {
            choices.iter().map(|args| prover.theory.obligation(problem, obligation, args)).collect()
        });
        let suspect = formulas.ok().map(|formulas| formulas.into_iter().find_map(|formula| prover.unending(formula)));
        (suspect != Some(None)).then_some(())?;
        slow.iter().find_map(|args| {
            let Err(Fault::OutOfSteps(running)) = problem.judge(&mut self.machine, obligation, args) else {
                return None;
            };
            Some(Divergence { func: suspect.flatten().unwrap_or(running), obligation, args: args.clone() })
        })
    }

    /// Runs the written target, which the machine must know, on the inputs of each obligation.
    pub fn run(
        &mut self,
        problem: &Problem,
        obligations: &[Obligation],
        count: usize,
        control: &Control,
    ) -> Result<Outcome, Stopped> {
        let mut judge = Judge::new(problem);
        for &obligation in obligations {
            let (deadline, mut slow) = (self.machine.steps + count as u64 * AVERAGE_STEPS, Vec::new());
            let inputs = self.inputs(problem.binder(obligation), count);
            let (near, far) = (self.near_misses(problem, obligation, count), self.stretched(&inputs));
            let inputs = [inputs, near, far].concat();
            for (index, args) in inputs.into_iter().enumerate() {
                control.poll()?;
                let steps = if args.is_empty() { JUDGE_STEPS } else { STEPS_PER_TEST };
                match self.machine.capped(steps, |machine| judge.verdict(machine, obligation, &args)) {
                    Ok((Value::FALSE, violation)) => return Ok(Outcome::Failed(self.shrink(problem, violation))),
                    Ok(_) => {}
                    Err(_) => slow.extend((index < TINY_INPUTS).then_some(args)),
                }
                if self.machine.steps > deadline && index >= TINY_INPUTS {
                    break;
                }
            }
            if let Some(divergence) = self.divergence(problem, obligation, &slow, control) {
                return Ok(Outcome::Diverged(divergence));
            }
        }
        Ok(Outcome::Passed(judge.tally))
    }

    /// Replays a counterexample that came from elsewhere.
    pub fn replay(&mut self, problem: &Problem, obligation: Obligation, args: &[Value]) -> Option<Violation> {
        let (truth, violation) = Judge::new(problem).verdict(&mut self.machine, obligation, args).ok()?;
        (truth == Value::FALSE).then(|| self.shrink(problem, violation))
    }

    fn shrink(&mut self, problem: &Problem, mut violation: Violation) -> Violation {
        let (obligation, machine) = (violation.obligation, &mut self.machine);
        let ty = Ty::tuple(problem.defs[problem.binder(obligation)].param_types()).ground(&Substitution::default());
        let mut tries = 0..MAX_SHRINKS;
        loop {
            let current = machine.store.tuple(&violation.args);
            let mut simpler = machine.generator.shrink(&problem.defs, &mut machine.store, current, &ty);
            simpler.extend(machine.store.renumberings(current));
            let smaller = simpler.into_iter().zip(&mut tries).find_map(|(tuple, _)| {
                let args = Args::from_slice(machine.store.children(tuple));
                machine
                    .capped(STEPS_PER_TEST, |machine| problem.judge(machine, obligation, &args))
                    .ok()
                    .filter(|verdict| verdict.0 == Value::FALSE)
            });
            match smaller {
                Some((_, smaller)) => violation = smaller,
                None => {
                    // Where values of a type variable all differ, a wrong program has nowhere to hide.
                    let (declared, mut next) = (problem.defs[problem.binder(obligation)].param_types(), 0..);
                    let distinct: Args = violation
                        .args
                        .iter()
                        .zip(&declared)
                        .map(|(&arg, ty)| machine.store.distinguish(&problem.defs, arg, ty, &mut next))
                        .collect();
                    let verdict =
                        machine.capped(STEPS_PER_TEST, |machine| problem.judge(machine, obligation, &distinct));
                    violation =
                        verdict.ok().filter(|verdict| verdict.0 == Value::FALSE).map_or(violation, |verdict| verdict.1);
                    self.counterexamples.push((obligation, violation.args.clone()));
                    return violation;
                }
            }
        }
    }
}
