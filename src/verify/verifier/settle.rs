//! The last word on a program: its proof, side by side with the long searches for a counterexample.

use std::ops::ControlFlow::{Break, Continue};

use super::proving::Proving;
use super::{Bound, Exit, FURTHER_TESTS, Stage, Verdict, Verifier, conclude, unless_stopped};
use crate::spec::{Control, Problem, StopReason, Stopped, on_large_stack};
use crate::verify::proof::claims::Gap;
use crate::verify::testing::coverage::Coverage;
use crate::verify::{ProofEffort, Reach};

/// Before a program is returned without a proof.
const THOROUGH_TESTS: usize = 4_000;

/// The verification of a screened program, whose proof may be under way.
pub struct Opening(Proving);

impl Verifier<'_> {
    /// The verdict on a program that has been screened. If the time runs out, it keeps the tests that
    /// it has passed.
    pub fn settle(&mut self, problem: &Problem) -> Result<Verdict, Stopped> {
        let verdict = self.control.poll().and_then(|()| {
            let opening = self.open(problem);
            self.close(problem, opening)
        });
        let is_late = self.control.stop_reason() == Some(StopReason::Timeout);
        match verdict {
            Err(Stopped) if is_late && self.looping_helper.is_none() => Ok(Verdict::Bounded(
                self.provisional_bound("the time ran out before the proof"),
            )),
            verdict => verdict,
        }
    }

    /// Starts on [`Verifier::settle`] if there is a core to spare, so that the caller can do other
    /// work meanwhile.
    pub fn open(&mut self, problem: &Problem) -> Opening {
        self.tests.redefine(problem);
        self.warnings.clear();
        let mut proving = Proving::new(problem, &self.tests, self.certifies, self.control);
        proving.plan(ProofEffort::EASY, None);
        proving.plan(ProofEffort::FIRST, None);
        Opening(proving)
    }

    /// The rest of [`Verifier::settle`], for the `problem` that was opened.
    pub fn close(
        &mut self,
        problem: &Problem,
        Opening(proving): Opening,
    ) -> Result<Verdict, Stopped> {
        self.tests.redefine(problem);
        match self.thorough_stages(problem, proving) {
            Break(exit) => exit.verdict(),
            Continue(bound) => Ok(Verdict::Bounded(bound)),
        }
    }

    fn thorough_stages(&mut self, problem: &Problem, proving: Proving) -> Stage<Bound> {
        let (gap, coverage) = self.prove_or_refute(problem, proving)?;
        if let Some(divergence) = self.looping_helper.take() {
            return conclude(Verdict::Diverges(divergence));
        }
        Continue(Bound {
            is_total: gap.is_total,
            warnings: coverage.warnings(problem, &self.tests.machine.store),
            ..self.bound(" and a bounded search by Z3", &gap.obstacle)
        })
    }

    /// At most one of the two can succeed, and it stops the other. The search works on a copy and with
    /// a Z3 of its own, so it does not matter how far it has got by then.
    fn prove_or_refute(
        &mut self,
        problem: &Problem,
        mut proving: Proving,
    ) -> Stage<(Gap, Coverage)> {
        let refuting = proving.rival.clone();
        let mut refuter = self.fork(&refuting);
        let has_easy_proof = proving.wait() || proving.wait_briefly();
        let search = if has_easy_proof {
            Break(Exit::Stopped)
        } else {
            refuter.apart(|refuter| refuter.refute_beside(problem, &mut proving))
        };
        if let Break(Exit::Verdict(verdict)) = &search
            && matches!(**verdict, Verdict::Refuted(..))
        {
            self.absorb(refuter);
            return conclude((**verdict).clone());
        }
        self.evidence = refuter.evidence.clone();
        let gap = self.finish(proving)?;
        self.absorb(refuter);
        Continue((gap, search?))
    }

    /// One with the same inputs, for another thread.
    fn fork<'b>(&self, control: &'b Control) -> Verifier<'b> {
        let mut tests = self.tests.clone();
        tests.obey(&control.interrupt);
        Verifier {
            tests,
            warnings: Vec::new(),
            control,
            evidence: self.evidence.clone(),
            looping_helper: self.looping_helper.clone(),
            ..*self
        }
    }

    /// Runs one stage with a Z3 of its own.
    fn apart<T: Send>(&mut self, stage: impl FnOnce(&mut Self) -> T + Send) -> T {
        on_large_stack(|| {
            self.control.interrupt.install();
            stage(self)
        })
    }

    /// Takes back what a [fork](Verifier::fork) has learnt.
    fn absorb(&mut self, fork: Verifier) {
        self.tests = fork.tests;
        self.tests.obey(&self.control.interrupt);
        self.looping_helper = fork.looping_helper;
        self.trusts_tests = fork.trusts_tests;
    }

    fn finish(&mut self, proving: Proving) -> Stage<Gap> {
        let standing = proving.finish();
        self.warnings = standing.warnings;
        match standing.proof {
            Ok(certificate) => conclude(Verdict::Proved(certificate)),
            Err(gap) => unless_stopped(self.control.poll().map(|()| gap)),
        }
    }

    /// Ever longer searches for a counterexample. On one core, the proof has its turns between them.
    fn refute_beside(&mut self, problem: &Problem, proving: &mut Proving) -> Stage<Coverage> {
        if self.trusts_tests {
            let search = self.refute(problem, Reach::QUICK);
            self.trusts_tests = search.is_continue();
            search?;
        }
        self.refute_large_shapes(problem)?;
        // A search that has been subtly wrong before is likely to be so again.
        if !self.tests_first {
            proving.take_turn();
        }
        self.gather_evidence(problem, FURTHER_TESTS)?;
        // The prover tests its conjectures on the valid inputs that the tests have found.
        proving.plan(self.effort, Some(&self.tests));
        proving.take_all_turns();
        let coverage = self.gather_evidence(problem, THOROUGH_TESTS)?;
        self.refute(problem, Reach::THOROUGH)?;
        self.refute_shapes(problem, &coverage)?;
        self.look_for_loop(problem)?;
        Continue(coverage)
    }
}
