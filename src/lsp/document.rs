//! An open buffer, and what is known of its claims.

use std::path::PathBuf;

use indexmap::IndexMap;
use lsp_types::{Diagnostic, DiagnosticSeverity, NumberOrString, Range};

use super::messages::{Claim, Finding, Fingerprint, Outcome, Request, Stage, Standing, Task};
use super::positions::Lines;

/// Verdicts on code that the buffer no longer has. They make an undo free.
const OLD_VERDICTS: usize = 200;

#[derive(Default)]
pub struct Verdict {
    pub standing: Standing,
    pub findings: Vec<Finding>,
}

#[derive(Default)]
pub struct Document {
    pub path: PathBuf,
    pub text: String,
    pub version: i32,
    pub claims: Vec<Claim>,

    problems: Vec<(Range, Finding)>,
    /// The latest to be used come last.
    verdicts: IndexMap<Fingerprint, Verdict>,
}

impl Document {
    pub fn new(path: PathBuf, text: String, version: i32) -> Document {
        Document {
            path,
            text,
            version,
            ..Document::default()
        }
    }

    /// Until the new text has been read, the claims keep their verdicts and move with their lines.
    pub fn change(&mut self, text: String, version: i32) {
        let (old, new) = (Lines::of(&self.text), Lines::of(&text));
        let moved = old.moves_to(&new);
        for claim in &mut self.claims {
            claim.slots.clear();
            let ranges = claim.clauses.iter_mut().flatten().chain(&mut claim.holes);
            for range in ranges.chain([&mut claim.at, &mut claim.extent]) {
                (range.start.line, range.end.line) =
                    (moved(range.start.line), moved(range.end.line));
            }
        }
        let edits = old.edits_to(&new);
        let is_edited = |claim: &Claim| {
            let lines = claim.extent.start.line..=claim.extent.end.line;
            edits.iter().any(|it| {
                it.range.start != it.range.end && lines.contains(&moved(it.range.start.line))
            })
        };
        self.claims.retain(|claim| !is_edited(claim));
        (self.text, self.version) = (text, version);
    }

    pub fn request(&self, task: Task) -> Request {
        Request {
            path: self.path.clone(),
            text: self.text.clone(),
            task,
        }
    }

    pub fn check(&self) -> Request {
        let known = self
            .verdicts
            .iter()
            .map(|(&key, verdict)| (key, verdict.standing));
        self.request(Task::Check(known.collect()))
    }

    pub fn set_outline(&mut self, mut claims: Vec<Claim>, problems: Vec<(Range, Finding)>) {
        // Half-typed text can swallow the definitions after it. They keep what was known of them.
        if problems
            .iter()
            .any(|(_, it)| it.severity == DiagnosticSeverity::ERROR)
        {
            let mut lost = std::mem::take(&mut self.claims);
            lost.retain(|old| {
                let is_decided = self
                    .verdict(old)
                    .is_some_and(|it| it.standing.outcome != Outcome::Open);
                is_decided && claims.iter().all(|new| new.name != old.name)
            });
            claims.extend(lost);
        }
        self.problems = problems;
        let is_current = |key: &Fingerprint| claims.iter().any(|claim| claim.fingerprint == *key);
        self.verdicts.sort_by_cached_key(|key, _| is_current(key));
        let excess = self
            .verdicts
            .len()
            .saturating_sub(claims.len() + OLD_VERDICTS);
        self.verdicts.drain(..excess);
        self.claims = claims;
    }

    pub fn record(
        &mut self,
        fingerprint: Fingerprint,
        standing: Standing,
        mut findings: Vec<Finding>,
    ) {
        let verdict = self.verdicts.entry(fingerprint).or_default();
        // A spec is checked whole each time, and a later stage may repeat a warning.
        verdict
            .findings
            .retain(|old| findings.iter().all(|new| new.message != old.message));
        verdict.findings.append(&mut findings);
        verdict.standing = standing;
    }

    /// Gives up a claim whose stage did not finish.
    pub fn abandon(&mut self, fingerprint: Fingerprint, reason: &str) {
        let verdict = self.verdicts.entry(fingerprint).or_default();
        verdict.standing.done = Some(Stage::Contract);
        if verdict.standing.outcome == Outcome::Open {
            verdict.standing.outcome = Outcome::Undecided;
            let message = format!("unknown: {reason}");
            verdict
                .findings
                .push(Finding::new(DiagnosticSeverity::HINT, "unknown", message));
        }
    }

    pub fn verdict(&self, claim: &Claim) -> Option<&Verdict> {
        self.verdicts.get(&claim.fingerprint)
    }

    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut all: Vec<Diagnostic> = self
            .problems
            .iter()
            .map(|(range, it)| diagnostic(*range, it))
            .collect();
        for claim in &self.claims {
            let verdict = self.verdict(claim);
            if verdict.is_none_or(|verdict| verdict.standing.outcome == Outcome::Open) {
                let running = Finding::new(
                    DiagnosticSeverity::HINT,
                    "running",
                    "still running".to_owned(),
                );
                all.push(diagnostic(claim.at, &running));
            }
            for finding in verdict.iter().flat_map(|verdict| &verdict.findings) {
                all.push(diagnostic(claim.place_of(finding), finding));
            }
        }
        all
    }
}

impl Claim {
    pub fn place_of(&self, finding: &Finding) -> Range {
        let clause = finding.clause.and_then(|clause| *self.clauses.get(clause)?);
        clause.unwrap_or(self.at)
    }
}

fn diagnostic(range: Range, finding: &Finding) -> Diagnostic {
    Diagnostic {
        range,
        severity: Some(finding.severity),
        code: Some(NumberOrString::String(finding.code.clone())),
        source: Some("seraph".to_owned()),
        message: finding.message.clone(),
        ..Diagnostic::default()
    }
}
