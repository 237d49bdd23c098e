//! The `check` job.

use super::job::{Abort, Job};
use super::synthesize::triviality;
use super::{Guarantee, Report, Status};
use crate::realize::{Analysis, Decision, Undecided};
use crate::spec::{ClauseKind, Problem, Warning};
use crate::synth::{Solution, Synthesizer};

impl Job<'_> {
    pub fn check(&self, problem: &Problem) -> Result<Report, Abort> {
        let mut analysis = Analysis::new(problem, self.control);
        self.warn(analysis.examples_outside_pre());
        self.with_planner(problem, |planner| match analysis.decide(planner) {
            Ok(Decision::Unrealizable(proof)) => Ok(self.unrealizable(problem, proof)),
            Ok(Decision::Program(solution)) => self.realized(&mut analysis, &mut planner.direct, *solution),
            Ok(Decision::Exists(certificate)) => {
                self.warn(analysis.weaknesses(""));
                let message =
                    "every input has a valid output, but a short search found no program with these components";
                Ok(Report {
                    guarantee: Some(Guarantee::Proved),
                    certificate: self.files(Some(certificate)),
                    ..Report::with_message(Status::Realizable, message.to_owned())
                })
            }
            Err(undecided) => {
                if matches!(undecided, Undecided::GaveUp { .. }) {
                    self.warn(analysis.weaknesses(""));
                }
                self.undecided(problem, &planner.direct, undecided)
            }
        })
    }

    fn realized(
        &self,
        analysis: &mut Analysis,
        synthesizer: &mut Synthesizer,
        solution: Solution,
    ) -> Result<Report, Abort> {
        let mut report = self.solved(synthesizer, &solution, Status::Realizable)?;
        if report.guarantee == Some(Guarantee::Bounded) {
            report.message = Some(
                "only bounded: some input that was not tested may have no valid output".to_owned(),
            );
        }
        let remark = triviality(&solution).unwrap_or_default();
        self.warn(analysis.weaknesses(&remark));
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
