//! Taking turns between the search for a program and the search for a proof that there is none.

use super::{Analysis, Unrealizable};
use crate::synth::{Planner, Solution, Stall, Synthesizer};
use crate::verify::{Certificate, Divergence, Verdict};

/// The inputs at which a conflict is looked for first. Most contradictions show on the very
/// smallest.
const FIRST_INPUTS: usize = 12;
/// `check` gives up after these levels of effort, which take a few seconds.
const CHECK_LEVELS: u32 = 4;

pub enum Decision {
    Program(Box<Solution>),
    /// Some function meets the spec, though no program for it was found.
    Exists(Certificate),
    Unrealizable(Unrealizable),
}

pub enum Undecided {
    /// The search space holds no program within the size limit.
    Exhausted,
    /// `check` has used up its effort, having looked for a conflict at this many inputs.
    GaveUp {
        inputs: usize,
    },
    Stopped,
    HelperLoops(Divergence),
}

/// `None` if more effort may help.
fn outcome(solved: Result<Solution, Stall>) -> Option<Result<Decision, Undecided>> {
    match solved {
        Ok(solution) => Some(Ok(Decision::Program(Box::new(solution)))),
        Err(Stall::Stopped) => Some(Err(Undecided::Stopped)),
        Err(Stall::HelperLoops(divergence)) => Some(Err(Undecided::HelperLoops(divergence))),
        Err(Stall::Exhausted) => Some(Err(Undecided::Exhausted)),
        Err(Stall::Paused) => None,
    }
}

impl Analysis<'_> {
    /// For `synth`, whose user expects a program: the search goes first, and has most of the time.
    pub fn find_program(&mut self, planner: &mut Planner) -> Result<Decision, Undecided> {
        let mut levels = 0;
        loop {
            levels += 1;
            let outcome = outcome(planner.solve(levels));
            let has_no_program = matches!(outcome, None | Some(Err(Undecided::Exhausted)));
            if has_no_program
                && levels % 2 == 1
                && let Some(proof) = self.refute(FIRST_INPUTS * levels as usize, &planner.direct)
            {
                return Ok(Decision::Unrealizable(proof));
            }
            if let Some(outcome) = outcome {
                return outcome;
            }
        }
    }

    /// For `check`, whose user has doubts: the refutation goes first, and a program is not needed.
    pub fn decide(&mut self, planner: &mut Planner) -> Result<Decision, Undecided> {
        let inputs_at = |levels: u32| FIRST_INPUTS << (levels - 1);
        for levels in 1..=CHECK_LEVELS {
            if let Some(proof) = self.refute(inputs_at(levels), &planner.direct) {
                return Ok(Decision::Unrealizable(proof));
            }
            match outcome(planner.solve(levels)) {
                None | Some(Err(Undecided::Exhausted)) => {}
                Some(Ok(Decision::Program(solution))) => {
                    return Ok(self.trust_or_refute(solution, &planner.direct));
                }
                Some(outcome) => return outcome,
            }
            if levels == 1
                && let Some(certificate) = self.prove_existence()
            {
                return Ok(Decision::Exists(certificate));
            }
        }
        self.control.poll().map_err(|_| Undecided::Stopped)?;
        Err(Undecided::GaveUp {
            inputs: inputs_at(CHECK_LEVELS),
        })
    }

    /// A program without a proof may fail where its search has not looked.
    fn trust_or_refute(&mut self, solution: Box<Solution>, synthesizer: &Synthesizer) -> Decision {
        if matches!(solution.verdict, Verdict::Bounded(_))
            && let Some(proof) = self.refute(FIRST_INPUTS, synthesizer)
        {
            return Decision::Unrealizable(proof);
        }
        Decision::Program(solution)
    }
}
