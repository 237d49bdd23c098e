//! Taking turns between the search for a program and the search for a proof that there is none.

use super::witness::Suspects;
use super::{Analysis, Unrealizable};
use crate::lang::RaisedOnDrop;
use crate::spec::{Pending, Worker};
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

/// A search for a proof that there is no program, on a thread of its own. Such a proof stops the
/// planner. Dropping this ends the search.
struct Inquiry {
    running: Option<Pending<Option<Unrealizable>>>,

    _ending: RaisedOnDrop,
}

impl Inquiry {
    fn start(analysis: &Analysis, count: usize, planner: &Planner) -> Inquiry {
        let problem = analysis.problem.clone();
        let suspects = Suspects::of(&planner.direct);
        let control = analysis.control.branch();
        let ending = RaisedOnDrop(control.interrupt.clone());
        let rival = planner.control.interrupt.clone();
        let running = Worker::start().submit(move || {
            control.interrupt.install();
            let refute = || Analysis::new(&problem, &control).refute(count, &suspects);
            control.cores.occupy(refute).inspect(|_| rival.raise())
        });
        Inquiry {
            running: Some(running),
            _ending: ending,
        }
    }

    /// Only the first call can give the proof.
    fn wait(&mut self) -> Option<Unrealizable> {
        self.running.take()?.wait()
    }
}

impl Analysis<'_> {
    /// For `synth`, whose user expects a program: the search goes first, and has most of the time.
    pub fn find_program(&self, planner: &mut Planner) -> Result<Decision, Undecided> {
        let mut levels = 1;
        loop {
            // What the first of two levels has met is looked into while the second runs.
            let first = match outcome(planner.solve(levels)) {
                first @ (None | Some(Err(Undecided::Exhausted))) => first,
                Some(outcome) => return outcome,
            };
            let count = FIRST_INPUTS * levels as usize;
            let mut inquiry = Inquiry::start(self, count, planner);
            // The story must not depend on how far a search has got.
            let takes_turns = !self.control.cores.are_several() || self.control.explain;
            if takes_turns && let Some(proof) = inquiry.wait() {
                return Ok(Decision::Unrealizable(proof));
            }
            let second = first.or_else(|| outcome(planner.solve(levels + 1)));
            let is_proved = match &second {
                Some(Ok(Decision::Program(found))) => matches!(found.verdict, Verdict::Proved(_)),
                _ => false,
            };
            if !is_proved && let Some(proof) = inquiry.wait() {
                return Ok(Decision::Unrealizable(proof));
            }
            if let Some(outcome) = second {
                return outcome;
            }
            levels += 2;
        }
    }

    /// For `check`, whose user has doubts: the refutation goes first, and a program is not needed.
    pub fn decide(&mut self, planner: &mut Planner) -> Result<Decision, Undecided> {
        let inputs_at = |levels: u32| FIRST_INPUTS << (levels - 1);
        for levels in 1..=CHECK_LEVELS {
            if let Some(proof) = self.refute(inputs_at(levels), &Suspects::of(&planner.direct)) {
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
            && let Some(proof) = self.refute(FIRST_INPUTS, &Suspects::of(synthesizer))
        {
            return Decision::Unrealizable(proof);
        }
        Decision::Program(solution)
    }
}
