//! One run over some test inputs, on one core or on all.

use super::confirm::Judge;
use super::coverage::Tally;
use super::valid::Premise;
use crate::lang::{Args, Fault, Machine, Truth};
use crate::spec::{Obligation, SHARES, Stopped, Trial, on_large_stack};

/// Only on this many smallest inputs is running out of steps a sign of a loop.
pub const TINY_INPUTS: usize = 12;

pub struct Share<'a> {
    pub obligation: Obligation,
    pub premise: &'a Premise,
    /// Each with its position in the whole batch.
    pub inputs: Vec<(usize, &'a Args)>,
    pub complete_size: Option<u32>,
    /// After these, the rest of the inputs are left out.
    pub steps_in_all: u64,
    pub steps_for_each: u64,
}

pub struct Findings {
    pub tally: Tally,
    /// The inputs that may be signs of a loop.
    pub slow: Vec<Args>,
    pub violation: Option<Trial>,
}

impl Share<'_> {
    fn no_findings(&self) -> Findings {
        Findings {
            tally: Tally::new(self.obligation, self.complete_size),
            slow: Vec::new(),
            violation: None,
        }
    }

    pub fn run(&self, machine: &mut Machine, judge: &mut Judge) -> Result<Findings, Stopped> {
        let mut found = self.no_findings();
        let deadline = machine.steps + self.steps_in_all;
        for &(position, args) in &self.inputs {
            judge.control.poll()?;
            if position >= TINY_INPUTS && machine.steps > deadline {
                found.tally.leave_out(&machine.store, args);
                continue;
            }
            match machine.capped(self.steps_for_each, |machine| {
                judge.trial(machine, self.obligation, args)
            }) {
                Ok(trial) if trial.truth == Truth::False => {
                    found.violation = Some(trial);
                    break;
                }
                Ok(trial) => {
                    let premise = self.premise.truth(machine, args);
                    found
                        .tally
                        .count(&machine.store, args, premise, trial.truth);
                }
                Err(fault) => {
                    found
                        .tally
                        .count(&machine.store, args, Truth::Undecided, Truth::Undecided);
                    if position < TINY_INPUTS || matches!(fault, Fault::Loops(_)) {
                        found.slow.push(args.clone());
                    }
                }
            }
        }
        found.tally.doubted = std::mem::take(&mut judge.doubted);
        Ok(found)
    }

    /// Each share has a copy of the machine, and a Z3 of its own if it needs one. The copy that finds a
    /// violation holds its values, and so takes the machine's place.
    pub fn run_on_all_cores(
        &self,
        machine: &mut Machine,
        judge: &Judge,
    ) -> Result<Findings, Stopped> {
        let Judge {
            problem, control, ..
        } = *judge;
        let share = |first| Share {
            inputs: self
                .inputs
                .iter()
                .copied()
                .skip(first)
                .step_by(SHARES)
                .collect(),
            steps_in_all: self.steps_in_all / SHARES as u64,
            ..*self
        };
        let shares: Vec<Share> = (0..SHARES).map(share).collect();
        let run = |share: &Share| {
            control.interrupt.install();
            let mut copy = machine.clone();
            let found = share.run(
                &mut copy,
                &mut Judge::one_of(SHARES as u32, problem, control),
            )?;
            let copy = Some(copy).filter(|_| found.violation.is_some());
            Ok((found, copy))
        };
        let is_final = |outcome: &Result<_, Stopped>| !matches!(outcome, Ok((_, None)));
        let outcomes = control.cores.until(
            &shares,
            SHARES,
            |share, _| on_large_stack(|| run(share)),
            is_final,
        );
        let mut all = self.no_findings();
        for outcome in outcomes {
            let (found, copy) = outcome?;
            all.tally.join(found.tally);
            all.slow.extend(found.slow);
            all.violation = found.violation;
            if let Some(copy) = copy {
                *machine = copy;
            }
        }
        Ok(all)
    }
}
