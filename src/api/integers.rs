//! What an answer about a spec and a separate program says of integers.

use super::Source;
use super::job::{Abort, Job};
use super::report::{Integers, Report, Status};
use super::unit::is_unwritable;
use crate::emit::Language;
use crate::spec::{ClauseKind, Totality};
use crate::syntax::{Loaded, Sources, words};

/// Whether an OCaml program has an operator that can overflow. A `*` may also be part of a type, so
/// it counts only in a body.
fn has_arithmetic(program: &str) -> bool {
    let text = Sources::default().add("", program);
    let mut is_in_type = false;
    words(&text).into_iter().any(|(word, _)| {
        match word {
            "type" | ":" | "of" => is_in_type = true,
            "let" | "=" => is_in_type = false,
            _ => {}
        }
        !is_in_type && matches!(word, "+" | "-" | "*" | "succ" | "pred" | "abs" | "lsl")
    })
}

impl Job<'_> {
    /// Unless it says otherwise, an answer is about unbounded integers.
    pub(super) fn with_integers(&self, mut report: Report) -> Report {
        if report.integers.is_none() && report.status.exit_code() < 2 {
            let machine = report.functions.iter().map(|function| function.integers);
            let is_machine = !report.functions.is_empty()
                && machine.into_iter().all(|it| it == Some(Integers::Machine));
            let computes = report.program.as_deref().is_some_and(has_arithmetic);
            report.note_integers(is_machine, computes);
        }
        report
    }

    pub(super) fn verify_program(
        &mut self,
        loaded: &Loaded,
        program: &Source,
    ) -> Result<Report, Abort> {
        let text = self.read(program)?;
        let written = loaded.with_program(&text)?.problem;
        // Standard input can be read only once.
        let program = &if program.path.is_file() {
            program.clone()
        } else {
            Source::text(self.sources.name(&text), text.original())
        };
        let mut report = self.verify(loaded, program)?;
        if is_unwritable(&report) && loaded.parts.is_empty() {
            report = self.judge(&written.with_representable_inputs())?;
        }
        let spec = &loaded.problem;
        if written.has_machine_integers
            && spec.totality == Totality::Everywhere
            && spec.has(ClauseKind::Pre)
            && report.status.exit_code() == 0
        {
            // The bounds on the inputs are a precondition, so outside `pre` nothing has been asked.
            let mut total = loaded.clone();
            for part in total.parts.iter_mut().chain([&mut total.problem]) {
                part.clauses.clear();
            }
            let outside = self.verify(&total, program)?;
            if outside.status != Status::Proved && report.status == Status::Proved
                || outside.status.exit_code() > 0
            {
                report = outside;
            }
        }
        report.note_integers(written.has_machine_integers, written.has_arithmetic());
        Ok(report)
    }

    /// The search takes integers to be unbounded. If the spec does not, its program is verified again.
    pub(super) fn rechecked(&mut self, loaded: &Loaded, report: Report) -> Result<Report, Abort> {
        let Some(program) = report
            .program
            .clone()
            .filter(|_| loaded.problem.has_machine_integers)
        else {
            return Ok(report);
        };
        let verdict = match self.options.language {
            None | Some(Language::Ocaml) => {
                self.verify_program(loaded, &Source::text("<program>", &program))?
            }
            Some(_) => {
                return Ok(Report::failure(
                    "machine integers are OCaml's, so the program must be too".to_owned(),
                ));
            }
        };
        if verdict.status.exit_code() == 0 {
            return Ok(Report {
                guarantee: verdict.guarantee,
                bound: verdict.bound,
                integers: verdict.integers,
                certificate: verdict.certificate,
                ..report
            });
        }
        let failure = verdict
            .counterexample
            .map(|it| format!("with machine integers it violates {}", it.violates));
        let flaw = failure.unwrap_or_else(|| "it could not be checked for overflow".to_owned());
        self.control.progress().best_candidate = Some((program, flaw));
        let message = "the program that was found needs unbounded integers; a stronger `pre` may rule out the overflow";
        Ok(Report::with_message(Status::Unknown, message.to_owned()))
    }
}
