//! `synth` and `repair` for a file of the user's.

use super::job::{Abort, Job};
use super::report::{Guarantee, Report, Status};
use crate::lang::Dialect;
use crate::mend::{Draft, Provenance, Repairer};
use crate::realize::Analysis;
use crate::spec::{Problem, Stopped};
use crate::syntax::{Diagnostic, Loaded, Snippet};
use crate::synth::{ALL_LEVELS, Sequence, Work};
use crate::verify::ProofEffort;

/// An error for the first hole that no search could fill.
fn check_holes(draft: &Draft) -> Result<(), Diagnostic> {
    let holes = &draft.file.survey.holes;
    if holes.is_empty() {
        return Err(Diagnostic::new("this file has no hole")
            .hint("write `failwith \"TODO\"` where code is wanted"));
    }
    let claimed: Vec<_> = draft
        .problems()
        .flat_map(Problem::functions_in_use)
        .collect();
    if let Some(hole) = draft.unfillable() {
        return Err(
            Diagnostic::at(hole.site.span, "this hole is or holds a function")
                .hint("write `fun x -> failwith \"TODO\"`"),
        );
    }
    let Some(hole) = holes.iter().find(|hole| !claimed.contains(&hole.func)) else {
        return Ok(());
    };
    Err(
        Diagnostic::at(hole.site.span, "nothing says what this hole must do")
            .hint("give its function a contract or examples"),
    )
}

impl Job<'_> {
    /// From here on, the job's sources are those of the draft.
    pub fn draft(&mut self, text: &Snippet, spec: Option<Loaded>) -> Result<Draft, Diagnostic> {
        if spec
            .as_ref()
            .is_some_and(|spec| spec.problem.dialect == Dialect::Mls)
        {
            return Err(
                Diagnostic::new("only OCaml programs can be completed or repaired")
                    .hint("use a `.toml` spec"),
            );
        }
        let name = self
            .sources
            .place(text.whole())
            .map(|place| place.file)
            .unwrap_or_default();
        let spec = spec.map(|spec| (spec, self.sources.clone()));
        // An error in the draft is rendered from this copy, which has the same number.
        self.sources = spec
            .as_ref()
            .map(|(_, sources)| sources.clone())
            .unwrap_or_default();
        self.sources.add_like(&name, text, &text.original());
        let draft = Draft::new(Provenance { name, spec }, text)?;
        let faulty = draft
            .file
            .units
            .iter()
            .filter_map(|unit| unit.problem.clone().err());
        let errors = draft
            .file
            .mistakes
            .iter()
            .cloned()
            .chain(faulty.filter(|error| !error.is_limit));
        Diagnostic::gather(errors).map_or(Ok(draft), Err)
    }

    /// The report of `verify` on the draft, as the answer. `None` if it finds a fault.
    fn approve(&self, draft: &Draft) -> Option<Report> {
        let effort = if self.options.require_proof {
            ProofEffort::HIGH
        } else {
            ProofEffort::BRISK
        };
        let job = Job {
            sources: (*draft.sources).clone(),
            effort,
            ..*self
        };
        let report = job.verify_file(&draft.file).ok()?;
        let unproved: Vec<_> = report
            .functions
            .iter()
            .filter(|function| !matches!(function.status, Status::Proved | Status::Error))
            .collect();
        let is_acceptable = |status| {
            matches!(status, Status::Bounded | Status::Timeout) && !self.options.require_proof
        };
        if !unproved
            .iter()
            .all(|function| is_acceptable(function.status))
        {
            return None;
        }
        let names: Vec<String> = unproved
            .iter()
            .map(|function| format!("`{}`", function.name))
            .collect();
        Some(Report {
            program: Some(draft.text.original()),
            guarantee: Some(if names.is_empty() {
                Guarantee::Proved
            } else {
                Guarantee::Bounded
            }),
            bound: (!names.is_empty()).then(|| format!("the tests of {}", names.join(", "))),
            examples_fitted: draft.problems().map(Problem::example_count).sum(),
            functions: report.functions,
            certificate: report.certificate,
            ..Report::new(Status::Solved)
        })
    }

    /// Why no code in the holes would do, if there is a proof of it.
    fn hopeless(&self, draft: &Draft) -> Result<Option<Report>, Abort> {
        let failure = self.verify_file_quickly(&draft.file)?;
        let refute = |hole: Problem| {
            Some(self.unrealizable(&hole, Analysis::new(&hole, self.control).refute_at_once()?))
        };
        let message = Some("the file fails here whatever its holes hold".to_owned());
        let elsewhere =
            (failure.status == Status::Counterexample).then_some(Report { message, ..failure });
        Ok(draft.open().into_iter().find_map(refute).or(elsewhere))
    }

    pub fn fill_holes(&self, draft: &Draft) -> Result<Report, Abort> {
        check_holes(draft)?;
        if let Some(report) = self.hopeless(draft)? {
            return Ok(report);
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
            let outcome = sequence.complete(draft, ALL_LEVELS);
            if let Some((furthest, _)) = sequence
                .furthest
                .filter(|_| !matches!(outcome, Ok(Some(_))))
            {
                self.show_progress(&furthest);
            }
            Ok(outcome?.unwrap_or_else(|| {
                Report::with_message(
                    Status::Unknown,
                    "no code was found for the holes".to_owned(),
                )
            }))
        })
    }

    fn show_progress(&self, draft: &Draft) {
        let places = draft
            .file
            .survey
            .holes
            .iter()
            .filter_map(|hole| draft.sources.place(hole.site.span));
        let lines: Vec<String> = places.map(|place| place.line.to_string()).collect();
        let flaw = format!(
            "no code was found for its holes at line {}",
            lines.join(", ")
        );
        self.control.progress().best_candidate = Some((draft.text.original(), flaw));
    }

    pub fn repair(&self, draft: &Draft) -> Result<Report, Abort> {
        if let Some(hole) = draft.file.survey.holes.first() {
            return Err(Diagnostic::at(hole.site.span, "this file has a hole")
                .hint("`seraph synth` fills it")
                .into());
        }
        let before = self.verify_file_quickly(&draft.file)?;
        let mended = self.with_settings(&draft.file.loaded.problem, |settings, control| {
            Repairer { settings, control }.repair(draft.clone(), &|name| self.is_chosen(name))
        });
        let undecided = |message: String| Report {
            status: Status::Unknown,
            message: Some(message),
            ..before.clone()
        };
        let mended = match mended.map_err(|Stopped| Abort::Stopped)? {
            Ok(mended) => mended,
            Err(name) => {
                let advice = "put a hole where you suspect the fault, and run `seraph synth`";
                return Ok(undecided(format!(
                    "no small change was found that mends `{name}`; {advice}"
                )));
            }
        };
        let Some(report) = self.approve(&mended) else {
            return Ok(undecided(
                "the file passes the tests of the repair, but not `seraph verify`".to_owned(),
            ));
        };
        let message = (mended.text.text == draft.text.text)
            .then(|| "no fault was found, so nothing is changed".to_owned());
        Ok(Report {
            counterexample: before.counterexample,
            message,
            ..report
        })
    }
}
