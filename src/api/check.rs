//! The `check` job. It takes turns between a proof that nothing meets the spec and a program that does.

use super::job::{Abort, Job, looping};
use super::synthesize::{refute, trivial_body};
use super::{Guarantee, Report, Status};
use crate::realize::Analysis;
use crate::spec::{ClauseKind, Problem, Warning};
use crate::synth::{Solution, Stall, Synthesizer};

const LEVELS: u32 = 4;
const FIRST_INPUTS: usize = 12;

impl Job<'_> {
    pub fn check(&self, problem: &Problem) -> Result<Report, Abort> {
        let mut analysis = Analysis::new(problem, self.control);
        self.warn(analysis.examples_outside_pre());
        self.with_synthesizer(problem, |synthesizer| {
            let mut report = None;
            for levels in 1..=LEVELS {
                if let Some(proof) = refute(&mut analysis, synthesizer, FIRST_INPUTS << (levels - 1)) {
                    return Ok(self.unrealizable(problem, proof));
                }
                match synthesizer.solve(levels) {
                    Ok(solution) => return self.realized(problem, &mut analysis, synthesizer, solution),
                    Err(Stall::Stopped) => return Err(Abort::Stopped),
                    Err(Stall::HelperLoops(divergence)) => return Err(looping(problem, &synthesizer.verifier.tests, &divergence).into()),
                    Err(Stall::Paused | Stall::Exhausted) => {}
                }
                if let Some(certificate) = (levels == 1).then(|| analysis.prove_existence()).flatten() {
                    let message = Some("every input has a valid output, but a short search found no program with these components".to_owned());
                    report = Some(Report { guarantee: Some(Guarantee::Proved), message, certificate: self.files(Some(certificate)), ..Report::new(Status::Realizable) });
                    break;
                }
            }
            self.warn(analysis.weaknesses(None));
            if let Some(report) = report {
                return Ok(report);
            }
            self.control.poll()?;
            let (inputs, size) = (FIRST_INPUTS << (LEVELS - 1), self.control.progress().cost);
            let message = format!(
                "no program was found, with the search at size {size}; no conflict was proved among the clauses or at the {inputs} smallest inputs; \
                 and Z3 did not show that every input has an output. `seraph synth` searches for longer"
            );
            Ok(Report { message: Some(message), ..Report::new(Status::Unknown) })
        })
    }

    fn realized(
        &self,
        problem: &Problem,
        analysis: &mut Analysis,
        synthesizer: &mut Synthesizer,
        solution: Solution,
    ) -> Result<Report, Abort> {
        let (report, trivial) = (self.solved(synthesizer, &solution, Status::Realizable)?, trivial_body(&solution));
        if report.guarantee == Some(Guarantee::Bounded)
            && let Some(proof) = refute(analysis, synthesizer, FIRST_INPUTS)
        {
            return Ok(self.unrealizable(problem, proof));
        }
        let mut warnings = analysis.weaknesses(trivial.as_deref());
        if problem.has(ClauseKind::Property) {
            let other = self
                .alternatives(synthesizer, solution, 2, 1)?
                .into_iter()
                .find_map(|other| other.example.zip(other.first_gives));
            let remark = trivial.map(|body| format!("; `{body}` alone meets the spec")).unwrap_or_default();
            let evidence = |(example, first)| {
                format!("one program that meets the spec has `{example}`, and another gives `{first}` there{remark}")
            };
            warnings.extend(other.map(|other| Warning::new("underspecified", evidence(other))));
        }
        self.warn(warnings);
        Ok(report)
    }
}
