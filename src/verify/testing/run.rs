//! Running a program on test inputs, and what that covered.

use rustc_hash::FxHashSet;

use super::Tests;
use super::confirm::Judge;
use super::coverage::Coverage;
use super::share::{Findings, Share, TINY_INPUTS};
use super::valid::Premise;
use crate::lang::{Args, CallGraph, Fault, FuncId, Generator, Machine, Truth, Ty, Value};
use crate::spec::{Control, Obligation, Problem, Stopped, Trial};
use crate::verify::{ProofEffort, Prover};

/// Enough for a postcondition that quantifies over the keys of a tree with a few dozen nodes.
pub(in crate::verify) const STEPS_PER_TEST: u64 = 40_000;
/// Testing ends early once it has taken this many steps for each test that was asked for.
const AVERAGE_STEPS: u64 = 1_500;
/// Likewise where there is a premise. Valid inputs are large, and each is worth more.
const AVERAGE_STEPS_WITH_PREMISE: u64 = 6_000;
/// So many tests are worth sharing among the cores.
const LONG_RUN: usize = 1_000;
const MAX_SHRINKS: u32 = 3_000;

/// A call that did not end within the limits, on an input where it should have.
#[derive(Clone, Debug)]
pub struct Divergence {
    pub func: FuncId,
    pub obligation: Obligation,
    pub args: Args,
}

impl Divergence {
    /// Whether the function that does not end serves the spec alone.
    pub fn is_in_spec(&self, problem: &Problem) -> bool {
        !CallGraph::new(&problem.defs)
            .reachable([problem.target])
            .contains(&self.func)
    }
}

/// What testing has found.
pub enum Outcome {
    Failed(Trial),
    /// Nothing failed, though some runs may not have ended.
    Passed(Coverage, Option<Divergence>),
}

impl Tests {
    /// A helper that loops while the spec is evaluated, whatever the program is.
    pub fn looping_helper(&mut self, problem: &Problem, control: &Control) -> Option<Divergence> {
        problem.obligations().into_iter().find_map(|obligation| {
            let mut slow = self.inputs(problem.binder(obligation), TINY_INPUTS);
            slow.truncate(TINY_INPUTS);
            slow.retain(|args| self.quick_trial(problem, obligation, args).is_err());
            self.divergence(problem, obligation, &slow, control)
        })
    }

    fn quick_trial(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        args: &[Value],
    ) -> Result<Trial, Fault> {
        self.machine.capped(STEPS_PER_TEST, |machine| {
            problem.judge(machine, obligation, args)
        })
    }

    /// Tells a loop from a computation that is only long: the prover cannot show that it ends, and
    /// it does not.
    pub(in crate::verify) fn divergence(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        slow: &[Args],
        control: &Control,
    ) -> Option<Divergence> {
        if slow.is_empty() {
            return None;
        }
        let suspects =
            Prover::new(problem, control, ProofEffort::EASY).unending(problem, obligation);
        if suspects.as_ref().is_ok_and(Vec::is_empty) {
            return None;
        }
        slow.iter().find_map(|args| {
            let func = match self
                .machine
                .capped(self.most_steps, |machine| {
                    problem.judge(machine, obligation, args)
                })
                .err()?
            {
                Fault::Loops(func) => func,
                Fault::OutOfSteps(running) | Fault::TooDeep(running) => {
                    suspects.iter().flatten().next().copied().unwrap_or(running)
                }
                _ => return None,
            };
            Some(Divergence {
                func,
                obligation,
                args: args.clone(),
            })
        })
    }

    /// Runs the written target, which the machine must know, on about `count` inputs of each
    /// obligation.
    pub(in crate::verify) fn run(
        &mut self,
        problem: &Problem,
        obligations: &[Obligation],
        count: usize,
        control: &Control,
    ) -> Result<Outcome, Stopped> {
        let mut judge = Judge::new(problem, control);
        let mut coverage = Coverage::default();
        let mut divergence = None;
        for &obligation in obligations {
            let Findings {
                tally,
                slow,
                violation,
            } = self.run_one(&mut judge, obligation, count)?;
            if let Some(violation) = violation {
                return Ok(Outcome::Failed(self.shrink(problem, violation)));
            }
            coverage.tallies.push(tally);
            divergence =
                divergence.or_else(|| self.divergence(problem, obligation, &slow, control));
        }
        Ok(Outcome::Passed(coverage, divergence))
    }

    fn run_one(
        &mut self,
        judge: &mut Judge,
        obligation: Obligation,
        count: usize,
    ) -> Result<Findings, Stopped> {
        let problem = judge.problem;
        let premise = Premise::of(problem, obligation);
        let batch = self.batch(problem, obligation, count);
        let average = if premise.is_empty() {
            AVERAGE_STEPS
        } else {
            AVERAGE_STEPS_WITH_PREMISE
        };
        let mut seen = FxHashSet::default();
        let inputs = batch
            .inputs
            .iter()
            .enumerate()
            .filter(|&(_, args)| seen.insert(args));
        let share = Share {
            obligation,
            premise: &premise,
            inputs: inputs.collect(),
            complete_size: batch.complete_size,
            steps_in_all: count as u64 * average,
            steps_for_each: if problem.is_closed(obligation) {
                self.most_steps
            } else {
                STEPS_PER_TEST
            },
        };
        if count < LONG_RUN || share.inputs.len() < LONG_RUN / 2 {
            share.run(&mut self.machine, judge)
        } else {
            share.run_on_all_cores(&mut self.machine, judge)
        }
    }

    /// Replays a counterexample that came from elsewhere.
    pub(in crate::verify) fn replay(
        &mut self,
        judge: &mut Judge,
        obligation: Obligation,
        args: &[Value],
    ) -> Option<Trial> {
        let trial = judge.trial(&mut self.machine, obligation, args).ok()?;
        (trial.truth == Truth::False).then(|| self.shrink(judge.problem, trial))
    }

    fn shrink(&mut self, problem: &Problem, mut violation: Trial) -> Trial {
        let obligation = violation.obligation;
        let ty = Ty::tuple(problem.tested_types(problem.binder(obligation)));
        let mut tries = 0..MAX_SHRINKS;
        loop {
            let Machine { store, .. } = &mut self.machine;
            let current = store.tuple(&violation.args);
            let mut simpler = Generator::shrink(&problem.defs, store, current, &ty);
            simpler.extend(store.renumberings(current));
            let smaller = simpler.into_iter().zip(&mut tries).find_map(|(tuple, _)| {
                let args = Args::from_slice(self.machine.store.children(tuple));
                self.violation_at(problem, obligation, &args)
            });
            match smaller {
                Some(smaller) => violation = smaller,
                None => break,
            }
        }
        let violation = self
            .with_distinct_items(problem, &violation)
            .unwrap_or(violation);
        self.remember(obligation, violation.args.clone());
        violation
    }

    fn violation_at(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        args: &[Value],
    ) -> Option<Trial> {
        self.quick_trial(problem, obligation, args)
            .ok()
            .filter(|trial| trial.truth == Truth::False)
    }

    /// Where the values of a type variable all differ, a wrong program has nowhere to hide.
    fn with_distinct_items(&mut self, problem: &Problem, violation: &Trial) -> Option<Trial> {
        let declared = problem.defs[problem.binder(violation.obligation)].param_types();
        let mut numbers = 0..;
        let distinguish = |(&arg, ty)| {
            self.machine
                .store
                .distinguish(&problem.defs, arg, ty, &mut numbers)
        };
        let distinct: Args = violation
            .args
            .iter()
            .zip(&declared)
            .map(distinguish)
            .collect();
        self.violation_at(problem, violation.obligation, &distinct)
    }
}
