//! The jobs that take a user's program: `verify` and `eval`.

use super::job::{Abort, Job, looping};
use super::{Counterexample, Guarantee, Report, Source, Status};
use crate::lang::{Dialect, Fault, Machine, Truth};
use crate::realize::impossible_pre;
use crate::spec::{Problem, Trial};
use crate::syntax::{Diagnostic, Loaded};
use crate::verify::{Divergence, Verdict, Verifier};

/// Several seconds.
const EVALUATION_STEPS: u64 = 200_000_000;

impl<'a> Job<'a> {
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
        if written.parts.is_empty() {
            self.judge(&written.problem)
        } else {
            self.verify_parts(&written.parts, &written.problem.defs)
        }
    }

    pub fn verifier(&self, problem: &Problem) -> Verifier<'a> {
        let mut verifier = Verifier::new(problem, self.control);
        verifier.certifies = self.options.certificate;
        verifier.effort = self.effort;
        verifier
    }

    pub fn judge(&self, problem: &Problem) -> Result<Report, Abort> {
        let mut verifier = self.verifier(problem);
        let verdict = verifier.verify(problem)?;
        self.verdict(problem, &mut verifier, verdict)
    }

    pub fn verdict(
        &self,
        problem: &Problem,
        verifier: &mut Verifier,
        verdict: Verdict,
    ) -> Result<Report, Abort> {
        self.warn(std::mem::take(&mut verifier.warnings));
        if matches!(verdict, Verdict::Proved(_) | Verdict::Bounded(_))
            && let Some(unmet) = problem.unmet_demand()
        {
            if !unmet.is_violated {
                return Ok(Report::with_message(Status::Unknown, unmet.reason));
            }
            let location = self.location(problem.signature().span);
            return Ok(refuted(Counterexample {
                location,
                ..Counterexample::without_input(unmet.reason)
            }));
        }
        if matches!(verdict, Verdict::Proved(_)) && !verifier.has_met_pre() {
            self.warn(impossible_pre(problem, self.control));
        }
        let machine = &mut verifier.tests.machine;
        Ok(match verdict {
            Verdict::Refuted(violation, finder) => {
                finder.count(&mut self.control.progress().stats);
                let span = violation
                    .clause
                    .map_or(problem.signature().span, |id| problem.clause(id).span);
                refuted(Counterexample {
                    location: self.location(span),
                    ..counterexample(problem, machine, &violation)
                })
            }
            Verdict::Diverges(divergence) if divergence.is_in_spec(problem) => {
                return Err(looping(problem, &verifier.tests, &divergence).into());
            }
            Verdict::Diverges(Divergence {
                func,
                obligation,
                args,
            }) => {
                let inputs = problem.show_bindings(machine, problem.binder(obligation), &args);
                let place = if inputs.is_empty() {
                    "an example"
                } else {
                    &inputs
                };
                let name = &problem.defs[func].name;
                Report::with_message(
                    Status::Unknown,
                    format!("`{name}` does not end within the step limit at {place}"),
                )
            }
            Verdict::Bounded(bound) if self.options.require_proof => {
                Report::with_message(Status::Unknown, format!("it passed {}", bound.text))
            }
            verdict => self.guarantee(verdict),
        })
    }

    /// The report of a verdict that is proved or bounded.
    pub fn guarantee(&self, verdict: Verdict) -> Report {
        match verdict {
            Verdict::Proved(certificate) => Report {
                guarantee: Some(Guarantee::Proved),
                certificate: self.files(certificate),
                ..Report::new(Status::Proved)
            },
            Verdict::Bounded(bound) => {
                self.warn(bound.warnings);
                Report {
                    guarantee: Some(Guarantee::Bounded),
                    bound: Some(bound.text),
                    ..Report::new(Status::Bounded)
                }
            }
            Verdict::Refuted(..) | Verdict::Diverges(_) => Report::new(Status::Unknown),
        }
    }

    pub fn evaluate(
        &mut self,
        mut loaded: Loaded,
        program: Option<&Source>,
        expression: &str,
    ) -> Result<Report, Abort> {
        if let Some(program) = program {
            loaded = self.with_program(&loaded, program)?;
        }
        let text = self.sources.add("<expression>", expression);
        let (problem, func) = loaded.with_expression(&text)?;
        let mut machine = problem.machine();
        let error = |message| Diagnostic::at(text.whole(), message);
        let reason = match machine.call(func, &[], EVALUATION_STEPS) {
            Ok(value) if !machine.store.is_partial(value) => {
                return Ok(Report {
                    value: Some(problem.show(&machine, value)),
                    ..Report::new(Status::Evaluated)
                });
            }
            Ok(_) if machine.unanswered.is_empty() => {
                "evaluation cannot settle a quantifier over infinitely many values".to_owned()
            }
            Ok(_) => {
                let undefined = error(format!("`{}` is not defined yet", problem.signature().name));
                return Err(undefined
                    .hint("give its definition with `--program FILE`")
                    .into());
            }
            Err(Fault::Interrupted) => return Err(Abort::Stopped),
            Err(fault) if fault.is_definite() => {
                return Err(error(fault.describe(&problem.defs)).into());
            }
            Err(fault) => fault.describe(&problem.defs),
        };
        Ok(Report::with_message(Status::Unknown, reason))
    }
}

fn refuted(counterexample: Counterexample) -> Report {
    Report {
        counterexample: Some(counterexample),
        ..Report::new(Status::Counterexample)
    }
}

fn counterexample(problem: &Problem, machine: &mut Machine, violation: &Trial) -> Counterexample {
    let violates = match (violation.clause, violation.output) {
        (Some(clause), _) => problem.clause(clause).text.clone(),
        (None, Some(Err(fault))) => {
            let is_outside = problem.meets_pre(machine, &violation.args) == Ok(Truth::False);
            let remark = if is_outside && problem.dialect == Dialect::Ocaml {
                " (outside `pre`; `total = false` allows that)"
            } else {
                ""
            };
            format!("totality: {}{remark}", fault.describe(&problem.defs))
        }
        (None, _) => String::new(),
    };
    let inputs = problem.show_inputs(
        machine,
        problem.binder(violation.obligation),
        &violation.args,
    );
    let output = violation
        .output
        .and_then(Result::ok)
        .map(|output| problem.show(machine, output));
    Counterexample {
        inputs: inputs.into_iter().collect(),
        output,
        violates,
        location: None,
    }
}

/// OCaml evaluates each constant and assertion of a file as it loads it, whether or not anything
/// uses it.
fn load_failure(written: &Loaded) -> Option<Report> {
    let defs = &written.problem.defs;
    let mut machine = written.problem.machine();
    let failure = |violates| refuted(Counterexample::without_input(violates));
    for constant in written.program_constants() {
        if let Err(fault) = machine.call(constant, &[], EVALUATION_STEPS) {
            let reason = format!(
                "`{}` has no value as the file is loaded: {}",
                defs[constant].name,
                fault.describe(defs)
            );
            return Some(if fault.is_definite() {
                failure(format!("totality: {reason}"))
            } else {
                Report::with_message(Status::Unknown, reason)
            });
        }
    }
    let mut assertions = written.program_assertions().into_iter();
    let (_, text) = assertions
        .find(|&(formula, _)| machine.test(formula, &[], EVALUATION_STEPS) == Ok(Truth::False))?;
    Some(failure(text.to_owned()))
}
