//! The `check` job.

use super::job::{Abort, Job};
use super::synthesize::triviality;
use super::{Guarantee, Report, Status};
use crate::realize::{Analysis, Decision};
use crate::spec::{ClauseKind, Problem, Warning};
use crate::synth::{Solution, Synthesizer};
use crate::verify::Certificate;

impl Job<'_> {
    /// It searches for as long as `synth` would.
    pub fn check(&self, problem: &Problem) -> Result<Report, Abort> {
        self.check_within(problem, u32::MAX)
    }

    /// Gives up after `rounds` rounds of the search.
    pub fn check_within(&self, problem: &Problem, rounds: u32) -> Result<Report, Abort> {
        let mut analysis = Analysis::new(problem, self.control);
        self.warn(analysis.examples_outside_pre());
        self.with_planner(problem, |planner| {
            if let Some(proof) = analysis.refute_by_evaluation(planner) {
                return Ok(self.unrealizable(problem, proof));
            }
            // They are found first, since the search may use up the time.
            let weaknesses = analysis.weaknesses("");
            match analysis.decide(planner, rounds) {
                Ok(Decision::Unrealizable(proof)) => Ok(self.unrealizable(problem, proof)),
                Ok(Decision::Program(solution)) => {
                    self.realized(&mut planner.direct, *solution, weaknesses)
                }
                Ok(Decision::Exists(certificate)) => {
                    self.warn(weaknesses);
                    Ok(self.exists(certificate))
                }
                Err(undecided) => {
                    self.warn(weaknesses);
                    self.undecided(problem, &planner.direct, undecided)
                }
            }
        })
    }

    fn exists(&self, certificate: Certificate) -> Report {
        let message = "every input has a valid output (proved), but a short search found no program with a proof";
        Report {
            guarantee: Some(Guarantee::Proved),
            certificate: self.files(Some(certificate)),
            ..Report::with_message(Status::Realizable, message.to_owned())
        }
    }

    fn realized(
        &self,
        synthesizer: &mut Synthesizer,
        solution: Solution,
        mut weaknesses: Vec<Warning>,
    ) -> Result<Report, Abort> {
        let mut report = self.solved(synthesizer, &solution, Status::Realizable)?;
        if report.guarantee == Some(Guarantee::Bounded) {
            report.message = Some(
                "only bounded: some input that was not tested may have no valid output".to_owned(),
            );
        }
        let remark = triviality(&solution).unwrap_or_default();
        for weakness in weaknesses
            .iter_mut()
            .filter(|weakness| weakness.kind == "underspecified")
        {
            weakness.message += &remark;
        }
        self.warn(weaknesses);
        if !solution.problem.has(ClauseKind::Property) {
            return Ok(report);
        }
        for other in self.alternatives(synthesizer, solution, 2, 1)? {
            if let Some((example, first)) = other.example.zip(other.first_gives) {
                let message = format!(
                    "one program that meets the spec has `{example}`, and another gives `{first}` there{remark}"
                );
                self.warn([Warning::new("underspecified", message)]);
            }
        }
        Ok(report)
    }
}
