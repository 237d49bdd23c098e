//! A worker's check of an OCaml file: its outline, then each stage for the claims that need it.

use std::path::Path;

use indexmap::IndexMap;
use lsp_types::{DiagnosticSeverity as Severity, Position, Range};
use rustc_hash::FxHashMap;

use super::fingerprint::fingerprint;
use super::messages::{
    Claim, Event, Finding, Fingerprint, Insertion, Outcome, Request, Slot, Stage, Standing, Task,
};
use super::positions::Lines;
use super::worker::send;
use crate::api::Job;
use crate::lang::{Expr, ExprKind, Func, FuncId, Machine, Span};
use crate::mend::{Draft, Provenance, wanted_result};
use crate::realize::Analysis;
use crate::spec::{ClauseKind, Fact, Obligation, Problem, Totality, Trial};
use crate::syntax::{MlFile, Sources, Unit};
use crate::verify::Verdict;
use crate::{Error, Location, Report, Status, Witness};

/// A unit that can be checked.
struct Entry {
    /// Among the file's own units, unless it only supports them.
    position: Option<usize>,
    unit: Unit,
    problem: Problem,
    fingerprint: Fingerprint,
    /// The earlier entries that its proof may use, and what later ones may use of it.
    premises: Vec<usize>,
    conclusions: Vec<Fact>,
}

pub struct Checker<'a> {
    job: &'a Job<'a>,
    file: &'a MlFile,
    /// The same file, if it has holes.
    draft: Option<&'a Draft>,
    path: &'a Path,
    lines: Lines<'a>,
    entries: Vec<Entry>,
    known: FxHashMap<Fingerprint, Standing>,
}

pub fn is_in(location: &Location, path: &Path) -> bool {
    Path::new(&location.file) == path
}

/// The part of it that is on its first line.
pub fn location_range(location: &Location, lines: &Lines) -> Range {
    let start = lines.position(location.line, location.column);
    let mut bytes = 0;
    let rest = lines.line(start.line).chars().skip(location.column - 1);
    let width = rest.take_while(|c| {
        bytes += c.len_utf8();
        bytes <= location.bytes.len()
    });
    Range::new(
        start,
        lines.position(location.line, location.column + width.count()),
    )
}

/// An error in another file stands at the top of this one.
pub fn error_finding(error: &Error, path: &Path, lines: &Lines) -> (Range, Finding) {
    let (range, place) = match &error.location {
        Some(location) if is_in(location, path) => (location_range(location, lines), String::new()),
        Some(Location { file, line, .. }) => (Range::default(), format!("{file}:{line}: ")),
        None => Default::default(),
    };
    let hint = error.hint.as_ref().map(|hint| format!("\nhint: {hint}"));
    let message = format!("{place}{}{}", error.message, hint.unwrap_or_default());
    (range, Finding::new(Severity::ERROR, "error", message))
}

fn bindings(inputs: &IndexMap<String, String>) -> String {
    let each: Vec<String> = inputs
        .iter()
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    each.join(", ")
}

pub fn witness_message(witness: &Witness, report: &Report) -> String {
    let evidence = match (&witness.inputs, &report.message) {
        (Some(inputs), Some(message)) => format!("{}: {message}", bindings(inputs)),
        (Some(inputs), None) => format!("no result is valid for {}", bindings(inputs)),
        (None, _) => format!("`{}` cannot all hold", witness.core.join("`, `")),
    };
    format!("unrealizable: {evidence}")
}

/// A counterexample, or a quiet mark.
pub fn verdict_finding(report: &Report) -> Finding {
    let status = report.status.to_string();
    if let Some(found) = &report.counterexample {
        let inputs = Some(bindings(&found.inputs)).filter(|it| !it.is_empty());
        let output = found
            .output
            .as_ref()
            .map(|output| format!("gives {output}"));
        let parts = inputs
            .into_iter()
            .chain(output)
            .chain([format!("fails `{}`", found.violates)]);
        let message = format!("counterexample: {}", parts.collect::<Vec<_>>().join("; "));
        return Finding::new(Severity::ERROR, &status, message);
    }
    let bound = report
        .bound
        .as_ref()
        .map(|bound| format!("it passed {bound}"));
    let message = match bound.or(report.message.clone()) {
        Some(detail) => format!("{status}: {detail}"),
        None => status.clone(),
    };
    Finding::new(Severity::HINT, &status, message)
}

impl<'a> Checker<'a> {
    pub fn check(job: &Job, file: &MlFile, request: &Request) {
        let draft = sketch(request);
        let sources = draft.as_ref().map_or(&job.sources, |draft| &draft.sources);
        let job = Job {
            sources: sources.clone(),
            ..*job
        };
        let file = draft.as_ref().map_or(file, |draft| &draft.file);
        let mut checker = Checker {
            job: &job,
            file,
            draft: draft.as_ref(),
            path: &request.path,
            lines: Lines::of(&request.text),
            entries: entries(&job, file),
            known: match &request.task {
                Task::Check(known) => known.iter().copied().collect(),
                Task::Edit(_) => FxHashMap::default(),
            },
        };
        send(&checker.outline());
        for stage in [Stage::Tests, Stage::Proof, Stage::Contract] {
            for index in 0..checker.entries.len() {
                if checker.advance(index, stage).is_none() {
                    return;
                }
            }
        }
        send(&Event::Done);
    }

    fn range(&self, span: Span) -> Option<Range> {
        let position = |start| {
            let location = self.job.location(Span { start, ..span })?;
            is_in(&location, self.path).then(|| self.lines.position(location.line, location.column))
        };
        Some(Range::new(position(span.start)?, position(span.end)?))
    }

    fn outline(&self) -> Event {
        let unread = self.file.units.iter().filter_map(|unit| {
            let error = unit.problem.clone().err()?;
            Some(crate::syntax::Diagnostic {
                span: error.span.or(Some(unit.span)),
                ..error
            })
        });
        let errors = self.file.mistakes.iter().cloned().chain(unread);
        let errors = errors.flat_map(|error| self.job.invalid(error).errors);
        let mut problems: Vec<_> = errors
            .map(|it| error_finding(&it, self.path, &self.lines))
            .collect();
        for warning in self.file.loaded.warnings() {
            let finding = Finding::new(Severity::WARNING, warning.kind, warning.message.clone());
            problems.extend(
                warning
                    .span
                    .and_then(|span| Some((self.range(span)?, finding))),
            );
        }
        problems.sort_by_key(|(range, _)| range.start);
        problems.dedup_by(|a, b| a.0 == b.0 && a.1.message == b.1.message);
        let claims = self.entries.iter().filter_map(|entry| self.claim(entry));
        Event::Outline {
            claims: claims.collect(),
            problems,
        }
    }

    /// `None` if nothing of it stands in this file.
    fn claim(&self, entry: &Entry) -> Option<Claim> {
        let position = entry.position?;
        let clauses = &entry.problem.clauses;
        let ranges: Vec<Option<Range>> = clauses.iter().map(|it| self.range(it.span)).collect();
        let at = self
            .range(entry.unit.span)
            .or(ranges.iter().flatten().next().copied())?;
        let of_kind = |kind| {
            clauses
                .iter()
                .zip(&ranges)
                .filter(move |it| it.0.kind == kind)
                .filter_map(|it| *it.1)
        };
        let contract = of_kind(ClauseKind::Pre).chain(of_kind(ClauseKind::Post));
        let last = contract
            .map(|range| range.end.line)
            .max()
            .filter(|&line| line >= at.end.line);
        let mut slots = Vec::new();
        if self
            .lines
            .line(at.start.line)
            .trim_start()
            .starts_with("let ")
        {
            slots.push((Slot::Before, Position::new(at.start.line, 0)));
        }
        let closing = last.and_then(|last| {
            self.lines
                .numbered()
                .find(|it| it.0 >= last && it.1.contains("*)"))
        });
        // An assertion cannot stand between the definitions of one `let`.
        let is_last = |line| {
            let mut later = self
                .lines
                .numbered()
                .filter(|it| it.0 > line && !it.1.trim().is_empty());
            later
                .next()
                .is_none_or(|it| !it.1.trim_start().starts_with("and "))
        };
        slots.extend(
            closing
                .filter(|it| is_last(it.0))
                .map(|it| (Slot::After, self.lines.end_of(it.0))),
        );
        if let Some(line) = of_kind(ClauseKind::Post)
            .next()
            .map(|range| range.start.line)
            && let Some(offset) = self.lines.line(line).find("ensures ")
        {
            slots.push((Slot::BeforeEnsures, self.lines.at_byte(line, offset)));
        }
        let holes = self
            .draft
            .into_iter()
            .flat_map(|draft| draft.holes_under(position));
        Some(Claim {
            name: entry.unit.name.clone(),
            fingerprint: entry.fingerprint,
            at,
            extent: Range::new(
                Position::new(at.start.line, 0),
                self.lines.end_of(last.unwrap_or(at.end.line)),
            ),
            clauses: ranges,
            holes: holes
                .filter_map(|hole| self.range(hole.site.span))
                .collect(),
            slots,
        })
    }

    /// Takes one claim through one stage, unless it has been. `None` if the job was stopped.
    fn advance(&mut self, index: usize, stage: Stage) -> Option<()> {
        let entry = &self.entries[index];
        let standing = self
            .known
            .get(&entry.fingerprint)
            .copied()
            .unwrap_or_default();
        if standing.done >= Some(stage) || entry.position.is_none() && stage != Stage::Proof {
            return Some(());
        }
        send(&Event::Started(entry.fingerprint, stage));
        self.job.control.progress().warnings.clear();
        let sketch = self
            .draft
            .zip(entry.position)
            .filter(|&(draft, unit)| !draft.holes_under(unit).is_empty());
        let (outcome, mut findings) = match (stage, sketch) {
            (Stage::Tests, Some(_)) => {
                let mark = Finding::new(Severity::HINT, "hole", "waiting for its holes".to_owned());
                (Outcome::Undecided, vec![mark])
            }
            (Stage::Contract, Some((draft, unit))) => {
                let report = self.job.demands_on(draft, unit).ok()?.err();
                (
                    standing.outcome,
                    Vec::from_iter(report.and_then(|it| self.unrealizable(entry, &it))),
                )
            }
            (Stage::Contract, None) => (
                standing.outcome,
                self.contract_findings(entry, standing.outcome),
            ),
            _ if standing.outcome != Outcome::Open => (standing.outcome, Vec::new()),
            (Stage::Tests | Stage::Proof, _) => self.verify(entry, stage)?,
        };
        self.job.control.poll().ok()?;
        findings.extend(self.warnings(entry, stage));
        let standing = Standing {
            done: Some(stage),
            outcome,
        };
        send(&Event::Finished(entry.fingerprint, standing, findings));
        self.known.insert(entry.fingerprint, standing);
        Some(())
    }

    fn clause_at(&self, entry: &Entry, location: Option<&Location>) -> Option<usize> {
        let mut clauses = entry.problem.clauses.iter();
        clauses.position(|clause| {
            location.is_some() && self.job.location(clause.span).as_ref() == location
        })
    }

    /// Those of the stage that has just run. A contract that is merely loose is not worth one.
    fn warnings(&self, entry: &Entry, stage: Stage) -> Vec<Finding> {
        let mut warnings = std::mem::take(&mut self.job.control.progress().warnings);
        warnings.retain(|(warning, _)| stage != Stage::Contract || warning.kind == "vacuous");
        let finding = |(warning, _): (crate::spec::Warning, _)| Finding {
            clause: entry
                .problem
                .clauses
                .iter()
                .position(|it| Some(it.span) == warning.span),
            ..Finding::new(Severity::WARNING, warning.kind, warning.message)
        };
        warnings.into_iter().map(finding).collect()
    }

    /// The claim, with what has been proved of the others that it may use.
    fn with_facts(&self, entry: &Entry) -> Problem {
        let is_proved = |it: &&Entry| {
            self.known
                .get(&it.fingerprint)
                .is_some_and(|it| it.outcome == Outcome::Proved)
        };
        let proved = entry
            .premises
            .iter()
            .map(|&index| &self.entries[index])
            .filter(is_proved);
        let mut problem = entry.problem.clone();
        problem
            .facts
            .extend(proved.flat_map(|premise| premise.conclusions.clone()));
        problem
    }

    fn verify(&self, entry: &Entry, stage: Stage) -> Option<(Outcome, Vec<Finding>)> {
        let problem = self.with_facts(entry);
        let report = self
            .job
            .judge_planned(&entry.unit, &problem, stage == Stage::Proof)?;
        let insertion = match report.status {
            Status::Counterexample => self.assertion(&problem),
            _ if stage == Stage::Tests => return Some((Outcome::Open, Vec::new())),
            _ => report
                .bound
                .as_ref()
                .and_then(|bound| lemma(&entry.unit.name, bound)),
        };
        let location = report
            .counterexample
            .as_ref()
            .and_then(|it| it.location.as_ref());
        let finding = Finding {
            clause: self.clause_at(entry, location),
            insertion,
            ..verdict_finding(&report)
        };
        let outcome = match report.status {
            Status::Proved => Outcome::Proved,
            Status::Counterexample => Outcome::Refuted,
            _ => Outcome::Undecided,
        };
        Some((outcome, vec![finding]))
    }

    /// The report has the input as text only, so this finds it again.
    fn assertion(&self, problem: &Problem) -> Option<Insertion> {
        let mut verifier = self.job.verifier(problem);
        match verifier.screen(problem).ok()?? {
            Verdict::Refuted(trial, _) if problem.signature().twin_of.is_none() => {
                assertion(problem, &mut verifier.tests.machine, &trial)
            }
            _ => None,
        }
    }

    /// A refuted function may have an unrealizable contract, and a proved one a vacuous contract.
    fn contract_findings(&self, entry: &Entry, outcome: Outcome) -> Vec<Finding> {
        if entry.problem.totality == Totality::Unclaimed {
            return Vec::new();
        }
        let signature = entry.problem.signature();
        let open = Problem {
            totality: Totality::Everywhere,
            ..entry.problem.with_program(Func {
                body: Expr::new(ExprKind::Unwritten, signature.body.ty.clone()),
                has_contract: false,
                variants: Vec::new(),
                ..signature.clone()
            })
        };
        let mut analysis = Analysis::new(&open, self.job.control);
        if outcome != Outcome::Refuted {
            self.job.warn(analysis.weaknesses(""));
            return Vec::new();
        }
        let report = analysis
            .refute_at_once()
            .map(|proof| self.job.unrealizable(&open, proof));
        Vec::from_iter(report.and_then(|report| self.unrealizable(entry, &report)))
    }

    fn unrealizable(&self, entry: &Entry, report: &Report) -> Option<Finding> {
        let witness = report.witness.as_ref()?;
        // The suggestion uses the definition's names, which a header may have changed.
        let problem = &entry.problem;
        let names = |func: FuncId| {
            problem.defs[func]
                .param_locals()
                .into_iter()
                .map(|local| local.name)
        };
        let mut posts = problem.clauses_of(ClauseKind::Post);
        let has_same_names = posts.all(|(_, post)| {
            names(problem.target)
                .zip(names(post.formula))
                .all(|(a, b)| a == b)
        });
        let insertion = witness
            .suggestion
            .as_ref()
            .filter(|_| has_same_names)
            .map(|condition| Insertion {
                title: format!("Add the precondition `{condition}`"),
                slot: Slot::BeforeEnsures,
                text: format!("requires {condition}\n"),
            });
        Some(Finding {
            clause: self.clause_at(entry, witness.locations.first()),
            insertion,
            ..Finding::new(
                Severity::ERROR,
                "unrealizable",
                witness_message(witness, report),
            )
        })
    }
}

/// The file with each hole as an unwritten function, if it has any.
fn sketch(request: &Request) -> Option<Draft> {
    let may_have_holes = request.text.contains("??") || request.text.contains("\"TODO\"");
    let name = request.path.display().to_string();
    let text = may_have_holes.then(|| Sources::default().add(&name, &request.text))?;
    let origin = Provenance {
        name,
        spec: None,
        chosen: None,
    };
    Draft::new(origin, &text)
        .ok()
        .filter(|draft| !draft.holes().is_empty())
}

/// The units that `verify` proves, in its order.
fn entries(job: &Job, file: &MlFile) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    let mut positions = FxHashMap::default();
    for (index, task) in job.plan_for(file).into_iter().enumerate() {
        let Some(task) = task.filter(|task| task.is_proved) else {
            continue;
        };
        let Ok(problem) = task.unit.problem.clone() else {
            continue;
        };
        let premises: Vec<usize> = task
            .uses
            .iter()
            .filter_map(|it| positions.get(it).copied())
            .collect();
        let known: Vec<Fingerprint> = premises.iter().map(|&it| entries[it].fingerprint).collect();
        let is_it = |own: &Unit| (&own.name, own.span) == (&task.unit.name, task.unit.span);
        positions.insert(index, entries.len());
        entries.push(Entry {
            position: file.units.iter().position(is_it).filter(|_| task.is_chosen),
            fingerprint: fingerprint(&problem, &known),
            conclusions: task.conclusions(),
            unit: task.unit,
            problem,
            premises,
        });
    }
    entries
}

/// An example that fails for as long as this counterexample does.
fn assertion(problem: &Problem, machine: &mut Machine, trial: &Trial) -> Option<Insertion> {
    let name = &problem.signature().name;
    let call = problem.show_call(machine, &trial.args);
    let call = &call[name.rfind('.').map_or(0, |dot| dot + 1)..];
    let wanted = (trial.obligation == Obligation::Contract)
        .then(|| wanted_result(problem, machine, &trial.args))?;
    let claim = match (wanted, trial.output?) {
        (Some(wanted), _) => format!("{call} = {}", problem.show(machine, wanted)),
        (None, Ok(wrong)) => format!("{call} <> {}", problem.show(machine, wrong)),
        (None, Err(_)) => format!("ignore ({call}); true"),
    };
    Some(Insertion {
        title: "Add the counterexample as an `assert`".to_owned(),
        slot: Slot::After,
        text: format!("\n\nlet () = assert ({claim})"),
    })
}

/// A lemma stands before the function whose proof it serves, so it cannot speak of that function.
fn lemma(function: &str, bound: &str) -> Option<Insertion> {
    let formula = bound
        .split_once("may close the gap: `")?
        .1
        .split('`')
        .next()?;
    let name = function.rsplit('.').next()?;
    let mut words = formula.split(|c: char| !c.is_alphanumeric() && c != '_');
    (!words.any(|word| word == name)).then(|| Insertion {
        title: "Add the suggested lemma".to_owned(),
        slot: Slot::Before,
        text: format!("(*@ lemma for_{name} : {formula} *)\n\n"),
    })
}
