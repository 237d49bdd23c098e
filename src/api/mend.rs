//! `synth` and `repair` for an `.ml` file.

use super::job::{Abort, Job};
use super::report::{Guarantee, Report, Status};
use crate::mend::{Draft, Repairer};
use crate::spec::Stopped;
use crate::syntax::{Diagnostic, Snippet};
use crate::synth::{ALL_LEVELS, Sequence};

impl Job<'_> {
    fn draft(&self, text: &Snippet) -> Result<Draft, Diagnostic> {
        let name = self
            .sources
            .place(text.whole())
            .map(|place| place.file)
            .unwrap_or_default();
        let draft = Draft::new(&name, text)?;
        let units = draft
            .file
            .units
            .iter()
            .filter_map(|unit| unit.problem.clone().err());
        Diagnostic::gather(
            draft
                .file
                .mistakes
                .iter()
                .cloned()
                .chain(units.filter(|error| !error.is_limit)),
        )
        .map_or(Ok(draft), Err)
    }

    /// The report of `verify` on the draft, as the answer. `None` if it finds a fault.
    fn approve(&self, draft: &Draft) -> Option<Report> {
        let job = Job {
            options: self.options,
            control: self.control,
            sources: (*draft.sources).clone(),
        };
        let report = job.verify_file(&draft.file).ok()?;
        let judged = || {
            report
                .functions
                .iter()
                .filter(|function| function.status != Status::Error)
        };
        let is_proved = judged().all(|function| function.status == Status::Proved);
        let is_acceptable =
            |status| matches!(status, Status::Proved | Status::Bounded | Status::Timeout);
        if !judged().all(|function| is_acceptable(function.status))
            || self.options.require_proof && !is_proved
        {
            return None;
        }
        let unproved: Vec<String> = judged()
            .filter(|function| function.status != Status::Proved)
            .map(|function| format!("`{}`", function.name))
            .collect();
        let has_contract = draft
            .file
            .units
            .iter()
            .flat_map(|unit| &unit.problem)
            .any(|problem| problem.example_count().is_none());
        Some(Report {
            program: Some(draft.text.original()),
            guarantee: Some(if is_proved {
                Guarantee::Proved
            } else {
                Guarantee::Bounded
            }),
            bound: (!is_proved).then(|| format!("the tests of {}", unproved.join(", "))),
            examples_fitted: (!has_contract).then(|| {
                draft
                    .file
                    .units
                    .iter()
                    .flat_map(|unit| &unit.problem)
                    .map(|problem| problem.clauses.len())
                    .sum()
            }),
            functions: report.functions,
            certificate: report.certificate,
            ..Report::new(Status::Solved)
        })
    }

    pub fn fill_holes(&self, text: &Snippet) -> Result<Report, Abort> {
        let draft = self.draft(text)?;
        let holes = &draft.file.survey.holes;
        if holes.is_empty() {
            return Err(Diagnostic::new("this file has no hole")
                .hint("write `failwith \"TODO\"` where code is wanted")
                .into());
        }
        let claimed: Vec<_> = draft
            .file
            .units
            .iter()
            .flat_map(|unit| &unit.problem)
            .flat_map(|problem| problem.functions_in_use())
            .collect();
        if let Some(hole) = holes
            .iter()
            .find(|hole| !claimed.contains(&hole.func) || hole.site.ty.is_function())
        {
            let (message, hint) = if hole.site.ty.is_function() {
                (
                    "this hole is a function",
                    "write `fun x -> failwith \"TODO\"`",
                )
            } else {
                (
                    "nothing says what this hole must do",
                    "give its function a contract or examples",
                )
            };
            return Err(Diagnostic::at(hole.site.span, message).hint(hint).into());
        }
        self.with_settings(&draft.file.loaded.problem, |settings, control| {
            let judge = &mut |filled: &Draft| {
                Ok(self.approve(filled).map(|report| Report {
                    size: Some(filled.cost),
                    ..report
                }))
            };
            let mut sequence = Sequence {
                settings,
                control,
                judge,
                furthest: None,
            };
            if let Ok(Some(report)) = sequence.complete(&draft, ALL_LEVELS) {
                return Ok(report);
            }
            let (furthest, _) = sequence.furthest.ok_or(Abort::Stopped)?;
            let lines: Vec<String> = furthest
                .file
                .survey
                .holes
                .iter()
                .filter_map(|hole| Some(furthest.sources.place(hole.site.span)?.line.to_string()))
                .collect();
            self.control.progress().best_candidate = Some((
                furthest.text.original(),
                format!(
                    "no code was found for its holes at line {}",
                    lines.join(", ")
                ),
            ));
            Err(Abort::Stopped)
        })
    }

    pub fn repair(&self, text: &Snippet) -> Result<Report, Abort> {
        let draft = self.draft(text)?;
        let before = self.verify_file_quickly(&draft.file)?;
        let mended = self.with_settings(&draft.file.loaded.problem, |settings, control| {
            Repairer { settings, control }.repair(draft.clone(), &|name| self.is_chosen(name))
        });
        let mended = match mended.map_err(|Stopped| Abort::Stopped)? {
            Ok(mended) => mended,
            Err(name) => {
                let message = format!(
                    "no small change was found that mends `{name}`; put a hole where you suspect the fault, and run `seraph synth`"
                );
                return Ok(Report {
                    status: Status::Unknown,
                    message: Some(message),
                    ..before
                });
            }
        };
        let report = self
            .approve(&mended)
            .ok_or_else(|| Diagnostic::new("the file fails a check that its repair had passed"));
        let message = (mended.text.text == draft.text.text)
            .then(|| "no fault was found, so nothing is changed".to_owned());
        Ok(report.map_or_else(
            |error| Report::with_message(Status::Unknown, error.message),
            |report| Report {
                counterexample: before.counterexample,
                message,
                ..report
            },
        ))
    }
}
