//! The jobs that take a user's program: `verify` and `eval`.

use super::job::{Abort, Job, looping};
use super::{Counterexample, Report, Source, Status};
use crate::lang::Fault;
use crate::syntax::{Diagnostic, Loaded};
use crate::verify::{Divergence, Finder, ProofEffort, Verdict, Verifier};

const EVALUATION_STEPS: u64 = 200_000_000;

impl Job<'_> {
    fn with_program(&mut self, loaded: &Loaded, program: &Source) -> Result<Loaded, Diagnostic> {
        let written = loaded.with_program(&self.read(program)?)?;
        self.warn(written.warnings()[loaded.warnings().len()..].to_vec());
        Ok(written)
    }

    pub fn verify(&mut self, loaded: &Loaded, program: &Source) -> Result<Report, Abort> {
        let written = self.with_program(loaded, program)?;
        if let Some(report) = load_failure(&written) {
            self.control.poll()?;
            return Ok(report);
        }
        let problem = written.problem;
        let mut verifier = Verifier::new(&problem, self.control);
        (verifier.certifies, verifier.effort) = (self.options.certificate, ProofEffort::HIGH);
        let verdict = verifier.verify(&problem)?;
        self.warn(std::mem::take(&mut verifier.warnings));
        let machine = &verifier.tests.machine;
        Ok(match verdict {
            Verdict::Refuted(violation, finder) => {
                let stats = &mut self.control.progress().stats;
                *if finder == Finder::Z3 { &mut stats.z3_counterexamples } else { &mut stats.test_counterexamples } +=
                    1;
                let fault = violation
                    .output
                    .and_then(Result::err)
                    .map(|fault| format!("totality: {}", fault.describe(&problem.defs)));
                let counterexample = Counterexample {
                    inputs: problem
                        .show_inputs(machine, problem.binder(violation.obligation), &violation.args)
                        .into_iter()
                        .collect(),
                    output: violation.output.and_then(Result::ok).map(|output| problem.show(machine, output)),
                    violates: violation.clause.map(|id| problem.clause(id).text.clone()).or(fault).unwrap_or_default(),
                };
                Report { counterexample: Some(counterexample), ..Report::new(Status::Counterexample) }
            }
            Verdict::Diverges(divergence) if divergence.is_in_spec(&problem) => {
                return Err(looping(&problem, &verifier.tests, &divergence).into());
            }
            Verdict::Diverges(Divergence { func, obligation, args }) => {
                let inputs = problem.show_bindings(machine, problem.binder(obligation), &args);
                let place = if inputs.is_empty() { "an example" } else { &inputs };
                Report {
                    message: Some(format!(
                        "`{}` does not end within the step limit at {place}",
                        problem.defs[func].name
                    )),
                    ..Report::new(Status::Unknown)
                }
            }
            Verdict::Bounded(bound) if self.options.require_proof => {
                Report { message: Some(format!("it passed {}", bound.text)), ..Report::new(Status::Unknown) }
            }
            verdict => self.guarantee(verdict),
        })
    }

    pub fn evaluate(&mut self, loaded: Loaded, program: Option<&Source>, expression: &str) -> Result<Report, Abort> {
        let loaded = program.map(|program| self.with_program(&loaded, program)).transpose()?.unwrap_or(loaded);
        let text = self.sources.add("<expression>", expression);
        let (problem, func) = loaded.with_expression(&text)?;
        let mut machine = problem.machine();
        let undecided = |message| Ok(Report { message: Some(message), ..Report::new(Status::Unknown) });
        match machine.call(func, &[], EVALUATION_STEPS) {
            Ok(value) if !machine.store.is_partial(value) => {
                Ok(Report { value: Some(problem.show(&machine, value)), ..Report::new(Status::Evaluated) })
            }
            Ok(_) if machine.unanswered.is_empty() => {
                undecided("evaluation cannot settle a quantifier over infinitely many values".to_owned())
            }
            Ok(_) => Err(Diagnostic::at(text.whole(), format!("`{}` is not defined yet", problem.signature().name))
                .hint("give its definition with `--program FILE`")
                .into()),
            Err(fault) if fault.is_definite() => {
                Err(Diagnostic::at(text.whole(), fault.describe(&problem.defs)).into())
            }
            Err(Fault::Interrupted) => Err(Abort::Stopped),
            Err(fault) => undecided(fault.describe(&problem.defs)),
        }
    }
}

/// OCaml evaluates each constant of a file as it loads it, whether or not anything uses it.
fn load_failure(written: &Loaded) -> Option<Report> {
    let defs = &written.problem.defs;
    let mut machine = written.problem.machine();
    written.program_constants().into_iter().find_map(|constant| {
        let fault = machine.call(constant, &[], EVALUATION_STEPS).err()?;
        let reason = format!("`{}` has no value as the file is loaded: {}", defs[constant].name, fault.describe(defs));
        if !fault.is_definite() {
            return Some(Report { message: Some(reason), ..Report::new(Status::Unknown) });
        }
        let violates = format!("totality: {reason}");
        let counterexample = Counterexample { inputs: Default::default(), output: None, violates };
        Some(Report { counterexample: Some(counterexample), ..Report::new(Status::Counterexample) })
    })
}
