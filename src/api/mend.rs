//! `synth` and `repair` for a file of the user's.

use super::job::{Abort, Job};
use super::report::{Guarantee, Report, Status};
use super::supervisor::{Interim, unfinished};
use crate::lang::{Dialect, Span};
use crate::mend::{Demands, Draft, Interface, Provenance, Repairer};
use crate::realize::Analysis;
use crate::spec::{ClauseKind, Problem, Stopped, Warning};
use crate::syntax::{Diagnostic, Loaded, MlFile, Snippet, Unit, words};
use crate::synth::{ALL_LEVELS, Sequence, Work};
use crate::verify::ProofEffort;

/// The search for patches takes a turn at the holes after each of these rounds of the synthesizer.
const ROUNDS_WITH_PATCHES: u32 = 3;

/// A hole in a definition that Seraph cannot read.
fn unread_hole(draft: &Draft) -> Option<Span> {
    let words = words(&draft.text);
    let todos = words
        .windows(2)
        .filter(|pair| (pair[0].0, pair[1].0) == ("failwith", "\"TODO\""));
    let marks = words.iter().filter(|(word, _)| *word == "??");
    let is_read = |span: &Span| {
        let mut holes = draft.file.survey.holes.iter().map(|hole| hole.site.span);
        holes.any(|hole| (hole.start..hole.end).contains(&span.start))
    };
    let mut spans = todos
        .map(|pair| pair[0].1.to(pair[1].1))
        .chain(marks.map(|it| it.1));
    spans.find(|span| !is_read(span))
}

/// An error for the first hole that no search could fill.
fn check_holes(draft: &Draft, wants_all: bool) -> Result<(), Diagnostic> {
    if let Some(span) = unread_hole(draft).filter(|_| wants_all) {
        return Err(
            Diagnostic::at(span, "this hole is in code that Seraph cannot read")
                .hint("give its function a contract, and `seraph verify` says why"),
        );
    }
    let holes = draft.holes();
    if holes.is_empty() {
        return Err(Diagnostic::new("this file has no hole")
            .hint("write `failwith \"TODO\"` where code is wanted"));
    }
    let claimed: Vec<_> = draft
        .problems()
        .flat_map(Problem::functions_in_use)
        .collect();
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
        // The answers that the user has given become examples at the end of the file.
        let answers = self.options.answers.iter().filter(|_| spec.is_none());
        let examples: String = answers
            .map(|answer| format!("let () = assert ({answer})\n"))
            .collect();
        let gap = if examples.is_empty() || text.text.ends_with('\n') {
            ""
        } else {
            "\n"
        };
        let original = text.original() + &format!("{gap}{examples}").replace('\n', text.line_end());
        let spec = spec.map(|spec| (spec, self.sources.clone()));
        // An error in the draft is rendered from this copy, which has the same number.
        self.sources = spec
            .as_ref()
            .map(|(_, sources)| sources.clone())
            .unwrap_or_default();
        let text = &self.sources.add_like(&name, text, &original);
        let chosen = self.options.function.clone();
        let draft = Draft::new(Provenance { name, spec, chosen }, text)?;
        self.sources = (*draft.sources).clone();
        let faulty = draft
            .units()
            .filter_map(|(_, unit)| unit.problem.clone().err());
        // What is wrong with other functions does not concern a chosen one.
        let mistakes = draft
            .file
            .mistakes
            .iter()
            .filter(|_| self.options.function.is_none());
        let errors = mistakes
            .cloned()
            .chain(faulty.filter(|error| !error.is_limit));
        Diagnostic::gather(errors).map_or(Ok(draft), Err)
    }

    /// The report of `verify`, which is an error, if a claim cannot be read.
    fn unread_claims(&self, draft: &Draft) -> Result<Option<Report>, Abort> {
        let is_read = draft.units().all(|(_, unit)| unit.problem.is_ok());
        (!is_read)
            .then(|| self.verify_file(&draft.file))
            .transpose()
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
            interim: &Interim::default(),
            ..*self
        };
        let report = job.verify_file(&draft.file).ok()?;
        let unproved: Vec<_> = report
            .functions
            .iter()
            .filter(|function| function.status != Status::Proved)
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
            integers: report.integers,
            assumes: report.assumes,
            ..Report::new(Status::Solved)
        })
    }

    /// Why no code in the holes would do, if there is a proof of it.
    fn hopeless(&self, draft: &Draft) -> Result<Option<Report>, Abort> {
        if draft.holes().iter().any(|hole| draft.may_raise(hole)) {
            return Ok(None);
        }
        let failure = self.verify_file_quickly(&draft.file)?;
        let refute = |hole: Problem| {
            Some(self.unrealizable(&hole, Analysis::new(&hole, self.control).refute_at_once()?))
        };
        let message = Some("the file fails here whatever its holes hold".to_owned());
        let elsewhere =
            (failure.status == Status::Counterexample).then_some(Report { message, ..failure });
        Ok(draft.open().into_iter().find_map(refute).or(elsewhere))
    }

    /// Some results that the holes of one unit must give, or else a proof that no code would do.
    pub fn demands_on(
        &self,
        draft: &Draft,
        unit: usize,
    ) -> Result<Result<String, Report>, Stopped> {
        let Some((mut demands, problem)) = Demands::new(draft, unit).zip(draft.problem(unit))
        else {
            return Ok(Ok(String::new()));
        };
        Ok(match demands.explore(self.control)? {
            Some((proof, explanation)) => Err(Report {
                message: Some(explanation),
                ..self.unrealizable(problem, proof)
            }),
            None => Ok(demands.examples()),
        })
    }

    /// Likewise for all the chosen units.
    fn demands_on_holes(&self, draft: &Draft) -> Result<Result<String, Report>, Stopped> {
        draft
            .units()
            .map(|(unit, _)| self.demands_on(draft, unit))
            .collect()
    }

    /// For the editor, which judges the units of a file one at a time.
    pub fn plan_for(&self, file: &MlFile) -> Vec<Option<super::plan::Task>> {
        super::plan::plan(file, &|_| true, false)
    }

    pub fn judge_planned(&self, unit: &Unit, problem: &Problem, proves: bool) -> Option<Report> {
        self.judge_unit(unit, problem, proves, &|| ())
    }

    /// The report for a file whose holes no code can fill.
    pub fn refute_sketch(&self, text: &Snippet) -> Option<Report> {
        let mut job = Job {
            sources: self.sources.clone(),
            ..*self
        };
        let sketch = job.draft(text, None).ok()?.with_first_order_holes()?;
        job.demands_on_holes(&sketch).ok()?.err()
    }

    pub fn fill_holes(&self, draft: &Draft) -> Result<Report, Abort> {
        if let Some(report) = self.unread_claims(draft)? {
            return Ok(report);
        }
        check_holes(draft, self.options.function.is_none())?;
        let sketch = draft.with_first_order_holes().ok_or_else(|| {
            let holes = draft.holes().into_iter().map(|hole| &hole.site);
            let site = holes.max_by_key(|site| site.ty.contains(&crate::lang::Ty::is_function));
            Diagnostic {
                span: site.map(|site| site.span),
                ..Diagnostic::new("a hole is a value that holds a function")
                    .hint("write that value, with a hole for the function")
            }
        })?;
        if let Some(report) = self.hopeless(&sketch)? {
            return Ok(report);
        }
        let examples = match self.demands_on_holes(&sketch)? {
            Ok(examples) => examples,
            Err(report) => return Ok(report),
        };
        let outcome = self.search_holes(&sketch);
        let is_stopped = outcome.is_err();
        let message = format!("no code was found for the holes{examples}");
        Ok(outcome
            .ok()
            .flatten()
            .unwrap_or_else(|| self.failure(is_stopped, message)))
    }

    /// The report of a search that has found nothing, with what it has learnt.
    fn failure(&self, is_stopped: bool, learnt: String) -> Report {
        if !is_stopped {
            return Report::with_message(Status::Unknown, learnt);
        }
        let report = unfinished(
            self.control.stop_reason(),
            &Default::default(),
            Status::Timeout,
        );
        Report {
            message: report
                .message
                .as_ref()
                .map(|cause| format!("{cause}\n{learnt}")),
            ..report
        }
    }

    fn search_holes(&self, sketch: &Draft) -> Result<Option<Report>, Stopped> {
        let approve = |filled: &Draft| {
            let report = self.approve(filled)?;
            self.warn(filled.doubt.iter().map(|doubt| {
                Warning::new(
                    "ambiguous",
                    format!("{}; add an example for it", doubt.message),
                )
            }));
            Some(Report {
                size: Some(filled.cost),
                question: filled.doubt.as_ref().map(|doubt| doubt.call.clone()),
                ..report
            })
        };
        // Tests alone choose among patches, so examples would let them overfit.
        let has_contract = |it: &Problem| it.has(ClauseKind::Post) || it.has(ClauseKind::Property);
        let may_patch = sketch.problems().any(has_contract)
            && sketch.holes().iter().all(|hole| hole.listed.is_none());
        self.with_settings(&sketch.file.loaded.problem, |settings, control| {
            let mut repairer = Repairer::new(settings, control);
            let interface = Interface::of(sketch, control);
            let mut sequence = Sequence {
                settings,
                control,
                judge: &mut |filled: &Draft| {
                    let is_fit = interface.is_kept_by(filled)?;
                    Ok(is_fit.then(|| approve(filled)).flatten())
                },
                furthest: None,
            };
            // The synthesizer would take an abstract type apart, so there the patches go first.
            for round in u32::from(!sketch.has_abstract_hole())..=ALL_LEVELS {
                let mut outcome = if round == 0 {
                    Ok(None)
                } else {
                    sequence.run_round(sketch, round)
                };
                for call in sketch.with_raising_calls() {
                    if round > 0 && matches!(outcome, Ok(None)) {
                        outcome = sequence.run_round_afresh(&call, round);
                    }
                }
                if may_patch && round <= ROUNDS_WITH_PATCHES && matches!(outcome, Ok(None)) {
                    outcome = repairer
                        .fill_holes(sketch, round.max(1) + 2)
                        .map(|it| approve(&it?));
                }
                if let (Ok(None) | Err(_), Some((furthest, _))) = (&outcome, &sequence.furthest) {
                    self.show_progress(furthest);
                }
                if let Some(report) = outcome? {
                    return Ok(Some(report));
                }
            }
            Ok(None)
        })
    }

    fn show_progress(&self, draft: &Draft) {
        let holes = draft.holes().into_iter();
        let places = holes.filter_map(|hole| draft.sources.place(hole.site.span));
        let lines: Vec<String> = places.map(|place| place.line.to_string()).collect();
        let flaw = format!(
            "no code was found for its holes at line {}",
            lines.join(", ")
        );
        self.control.progress().best_candidate = Some((draft.text.original(), flaw));
    }

    pub fn repair(&self, draft: &Draft) -> Result<Report, Abort> {
        if let Some(report) = self.unread_claims(draft)? {
            return Ok(report);
        }
        if let Some(hole) = draft.holes().first() {
            return Err(Diagnostic::at(hole.site.span, "this file has a hole")
                .hint("`seraph synth` fills it")
                .into());
        }
        let counterexample = self.verify_file_quickly(&draft.file)?.counterexample;
        let report = self.with_settings(&draft.file.loaded.problem, |settings, control| {
            let mut repairer = Repairer::new(settings, control);
            let outcome = self.approved_repair(draft, &mut repairer);
            let is_stopped = outcome.is_err();
            outcome.ok().flatten().unwrap_or_else(|| {
                let message = match repairer.diagnosis {
                    Some((name, places)) => format!("no repair was found for `{name}`{places}"),
                    None => {
                        "no fault was found by tests, but `seraph verify` does not pass the file"
                            .to_owned()
                    }
                };
                let broken = repairer.broken_user.iter();
                let note = broken.map(|it| format!("\n  a patch was found, but it breaks {it}"));
                self.failure(is_stopped, message + &note.collect::<String>())
            })
        });
        Ok(Report {
            counterexample,
            ..report
        })
    }

    /// Starts again whenever `verify` finds a fault that the repair's own tests have missed.
    fn approved_repair(
        &self,
        draft: &Draft,
        repairer: &mut Repairer,
    ) -> Result<Option<Report>, Stopped> {
        while let Some(repaired) = repairer.repair(draft)? {
            let is_unchanged = repaired.text.text == draft.text.text;
            // A prover may be slow to stop, and a repair that has passed its tests must not be lost with it.
            if !(is_unchanged || repaired.is_restated || self.options.require_proof) {
                self.interim.keep(&Report {
                    program: Some(repaired.text.original()),
                    guarantee: Some(Guarantee::Bounded),
                    bound: Some("its tests; the time ran out before the proof".to_owned()),
                    ..Report::new(Status::Solved)
                });
            }
            let Some(report) = self.approve(&repaired) else {
                self.interim.take();
                if repairer.learn_from(&repaired)? {
                    continue;
                }
                break;
            };
            self.warn(repairer.looseness.iter().map(|(unit, evidence)| {
                let message = format!("{evidence}, so another patch may be the one that you mean");
                Warning::new("underspecified", message).at(draft.file.units[*unit].span)
            }));
            if repaired.is_restated {
                let places = repairer.diagnosis.as_ref().map_or("", |(_, places)| places);
                let message = format!(
                    "no patch was found, so the body is the contract's own definition of the result{places}"
                );
                self.warn([Warning::new("restated", message)]);
            }
            let message =
                is_unchanged.then(|| "no fault was found, so nothing is changed".to_owned());
            return Ok(Some(Report { message, ..report }));
        }
        Ok(None)
    }
}
