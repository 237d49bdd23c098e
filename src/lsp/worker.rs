//! The process that runs one task. It reads a request, writes events, and ends with its input.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use lsp_types::{DiagnosticSeverity, Position, Range};

use super::check::{Checker, error_finding, is_in, location_range, witness_message};
use super::messages::{
    Action, Claim, Event, Finding, Insertion, Outcome, Request, Slot, Stage, Standing, Task,
};
use super::positions::Lines;
use crate::api::{self, Job, supervise};
use crate::syntax::{Format, MlFile};
use crate::{Location, Options, Report, Source, Status};

/// For a search that the user has asked for, and can cancel.
const ACTION_TIMEOUT: Duration = Duration::from_secs(60);
const SPEC_TIMEOUT: Duration = Duration::from_secs(15);

pub fn send(event: &Event) {
    let line = serde_json::to_string(event).unwrap_or_default();
    _ = writeln!(std::io::stdout(), "{line}");
}

pub fn run() -> u8 {
    // This loads the library while the server has nothing to ask yet.
    let nothing = api::Task::Inspect(Arc::new(|_, _| Report::new(Status::Unknown)));
    supervise(
        nothing,
        &Source::text("empty.ml", ""),
        &Options::default(),
        &mut |_| true,
    );
    let mut line = String::new();
    _ = std::io::stdin().read_line(&mut line);
    let Ok(request) = serde_json::from_str::<Request>(&line) else {
        return 2;
    };
    std::thread::spawn(|| {
        _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        // SAFETY: `_exit` has no preconditions. Unlike `exit`, it is safe while Z3 is running.
        unsafe { libc::_exit(0) }
    });
    let is_spec = !matches!(
        request.path.extension().and_then(|it| it.to_str()),
        Some("ml" | "mli")
    );
    match &request.task {
        Task::Edit(action) => send(&Event::Edited(edit(&request, action))),
        Task::Check(_) if is_spec => check_spec(&request),
        Task::Check(_) => check_code(request),
    }
    0
}

fn perform(task: api::Task, request: &Request, options: &Options) -> Report {
    supervise(
        task,
        &Source::text(&request.path, &request.text),
        options,
        &mut |_| true,
    )
}

fn within(timeout: Duration) -> Options {
    Options {
        timeout: Some(timeout),
        ..Options::default()
    }
}

fn edit(request: &Request, action: &Action) -> Result<String, String> {
    let (task, function) = match action {
        Action::Fill(name) => (api::Task::Synthesize, Some(name.clone())),
        Action::Repair(name) => (api::Task::Repair(None), Some(name.clone())),
        Action::Synthesize => (api::Task::Synthesize, None),
    };
    let report = perform(
        task,
        request,
        &Options {
            function,
            ..within(ACTION_TIMEOUT)
        },
    );
    let Some(program) = report
        .program
        .as_ref()
        .filter(|_| report.status == Status::Solved)
    else {
        let reason = report.error.map(|error| error.message).or(report.message);
        return Err(reason.unwrap_or_else(|| report.status.to_string()));
    };
    let mark = if request.text.starts_with('\u{feff}') {
        "\u{feff}"
    } else {
        ""
    };
    if !matches!(action, Action::Synthesize) {
        return Ok(format!("{mark}{program}"));
    }
    let end = Lines::of(&request.text).line_end();
    let comment = |line: &str| format!("{}{end}", format!("# {line}").trim_end());
    let comments: String = program.lines().map(comment).collect();
    Ok(format!("{}{end}{end}{comments}", request.text.trim_end()))
}

fn errors_of(report: &Report, request: &Request) -> Vec<(Range, Finding)> {
    let errors = report.errors.iter();
    errors
        .map(|error| error_finding(error, &request.path, &Lines::of(&request.text)))
        .collect()
}

fn check_code(request: Request) {
    let request = Arc::new(request);
    let shared = request.clone();
    let inspect = move |job: &Job, file: &MlFile| {
        Checker::check(job, file, &shared);
        Report::new(Status::Unknown)
    };
    // The server limits the time of each stage.
    let report = perform(
        api::Task::Inspect(Arc::new(inspect)),
        &request,
        &within(Duration::MAX),
    );
    // An error without a place is a crash, for which the server blames the stage that was running.
    if report.errors.iter().any(|error| error.location.is_some()) {
        let problems = errors_of(&report, &request);
        send(&Event::Outline {
            claims: Vec::new(),
            problems,
        });
        send(&Event::Done);
    }
}

/// A spec is one claim, which any edit changes.
fn check_spec(request: &Request) {
    let lines = Lines::of(&request.text);
    let has_key = |key: &str| {
        let is_key = |text: &str| {
            text.strip_prefix(key)
                .is_some_and(|rest| rest.trim_start().starts_with('='))
        };
        lines
            .numbered()
            .find(|(_, text)| is_key(text))
            .map(|(line, _)| line)
    };
    let is_theorems =
        Format::of(&request.path).ok() == Some(Format::Toml) && has_key("signature").is_none();
    let first = has_key("signature").unwrap_or(0);
    let mut hasher = DefaultHasher::new();
    request.text.hash(&mut hasher);
    let last = lines.numbered().next_back().map_or(0, |(line, _)| line);
    let mut claim = Claim {
        name: if is_theorems {
            "the properties"
        } else {
            "the spec"
        }
        .to_owned(),
        fingerprint: hasher.finish(),
        at: Range::new(Position::new(first, 0), lines.end_of(first)),
        extent: Range::new(Position::default(), lines.end_of(last)),
        clauses: Vec::new(),
        holes: Vec::new(),
        slots: Vec::from_iter(
            has_key("pre")
                .is_none()
                .then_some((Slot::Before, Position::new(first, 0))),
        ),
    };
    send(&Event::Outline {
        claims: vec![claim.clone()],
        problems: Vec::new(),
    });
    send(&Event::Started(claim.fingerprint, Stage::Contract));
    let task = if is_theorems {
        api::Task::Prove
    } else {
        api::Task::Check
    };
    let report = perform(task, request, &within(SPEC_TIMEOUT));
    let mut findings = Vec::new();
    for (location, finding) in spec_findings(&report) {
        let location = location.filter(|it| is_in(it, &request.path));
        claim
            .clauses
            .push(location.map(|it| location_range(it, &lines)));
        findings.push(Finding {
            clause: Some(claim.clauses.len() - 1),
            ..finding
        });
    }
    let standing = Standing {
        done: Some(Stage::Contract),
        outcome: Outcome::Undecided,
    };
    let (fingerprint, problems) = (claim.fingerprint, errors_of(&report, request));
    send(&Event::Outline {
        claims: Vec::from_iter(problems.is_empty().then_some(claim)),
        problems,
    });
    send(&Event::Finished(fingerprint, standing, findings));
    send(&Event::Done);
}

fn spec_findings(report: &Report) -> Vec<(Option<&Location>, Finding)> {
    let verdict = super::check::verdict_finding(report);
    let location = report
        .counterexample
        .as_ref()
        .and_then(|it| it.location.as_ref());
    let mut findings = vec![(location, verdict)];
    if let Some(witness) = &report.witness {
        let insertion = witness.suggestion.as_ref().map(|condition| Insertion {
            title: format!("Add the precondition `{condition}`"),
            slot: Slot::Before,
            text: format!("pre = {}\n", toml::Value::String(condition.clone())),
        });
        let finding = Finding::new(
            DiagnosticSeverity::ERROR,
            "unrealizable",
            witness_message(witness, report),
        );
        findings = vec![(
            witness.locations.first(),
            Finding {
                insertion,
                ..finding
            },
        )];
    }
    for warning in &report.warnings {
        let finding = Finding::new(
            DiagnosticSeverity::WARNING,
            &warning.kind,
            warning.message.clone(),
        );
        findings.push((warning.location.as_ref(), finding));
    }
    findings
}
