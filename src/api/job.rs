//! One job: loading its input, and the parts of reports that all commands share.

use std::path::Path;
use std::sync::OnceLock;

use super::supervisor::Interim;
use super::{Error, Location, Options, Report, Source, Status, Task, Warning, Witness};
use crate::lang::{Dialect, Span};
use crate::realize::Unrealizable;
use crate::spec::Totality;
use crate::spec::{self, Control, Limits, Problem};
use crate::syntax::{Diagnostic, Format, Loaded, MlFile, Snippet, Sources};
use crate::verify::{Certificate, Divergence, ProofEffort, Tests, prepare_proof};

pub struct Job<'a> {
    pub options: &'a Options,
    pub control: &'a Control,
    pub sources: Sources,
    /// For the proof of a given program.
    pub effort: ProofEffort,
    pub interim: &'a Interim,
}

/// Why a job has no report of its own.
pub enum Abort {
    Invalid(Diagnostic),
    Stopped,
}

impl From<Diagnostic> for Abort {
    fn from(diagnostic: Diagnostic) -> Abort {
        Abort::Invalid(diagnostic)
    }
}

impl From<spec::Stopped> for Abort {
    fn from(_: spec::Stopped) -> Abort {
        Abort::Stopped
    }
}

pub fn warning(warning: spec::Warning, place: Option<spec::Place>) -> Warning {
    Warning {
        kind: warning.kind.to_owned(),
        message: warning.message,
        location: place.map(location),
    }
}

fn location(place: spec::Place) -> Location {
    Location {
        file: place.file,
        line: place.line,
        column: place.column,
        last_line: place.last_line,
        bytes: place.bytes,
    }
}

impl Job<'_> {
    /// `None` if the job was stopped.
    pub fn run(
        task: &Task,
        spec: &Source,
        options: &Options,
        control: &Control,
        limits: &OnceLock<Limits>,
        interim: &Interim,
    ) -> Option<Report> {
        let mut job = Job {
            options,
            control,
            sources: Sources::default(),
            effort: ProofEffort::HIGH,
            interim,
        };
        match job.perform(task, spec, limits) {
            Ok(report) => Some(job.with_integers(report)),
            Err(Abort::Stopped) => None,
            Err(Abort::Invalid(diagnostic)) => Some(job.invalid(diagnostic)),
        }
    }

    pub fn invalid(&self, mut first: Diagnostic) -> Report {
        let others = std::mem::take(&mut first.others);
        let error = |diagnostic: Diagnostic| Error {
            rendered: self.sources.render(&diagnostic),
            location: diagnostic.span.and_then(|span| self.location(span)),
            chain: self.sources.chain(&diagnostic),
            message: diagnostic.message,
            hint: diagnostic.hint,
        };
        Report::of_errors(std::iter::once(first).chain(others).map(error).collect())
    }

    fn perform(
        &mut self,
        task: &Task,
        spec: &Source,
        limits: &OnceLock<Limits>,
    ) -> Result<Report, Abort> {
        self.sources.outputs = self.options.outputs.clone();
        if spec.text.is_none() && spec.path.is_dir() {
            return self.perform_on_folder(task, &spec.path);
        }
        let format = Format::of(&spec.path)?;
        let file = self.read(spec)?;
        if format == Format::Ml {
            return self.perform_on_ml(task, &file);
        }
        let mut loaded = Loaded::parse(&mut self.sources, &file, &spec.path)?;
        for part in loaded.parts.iter_mut().chain([&mut loaded.problem]) {
            part.has_machine_integers |= self.options.machine_integers;
        }
        for answer in &self.options.answers {
            loaded.add_example(&self.sources.add("<answer>", answer))?;
        }
        limits.get_or_init(|| loaded.problem.limits);
        self.warn(loaded.warnings().to_vec());
        let problem = &loaded.problem;
        if !matches!(task, Task::Evaluate(..)) {
            prepare_proof(problem, self.control);
        }
        let is_theorems = problem.totality == Totality::Unclaimed;
        match task {
            Task::Evaluate(program, expression) => {
                self.evaluate(loaded, program.as_ref(), expression)
            }
            Task::Inspect(_) => Err(Diagnostic::new("this is not an `.ml` file").into()),
            Task::Prove if is_theorems => self.judge(problem),
            Task::Prove => Err(Diagnostic::new(
                "this spec has a `signature`, so `verify` needs a program too",
            )
            .into()),
            _ if is_theorems => {
                let error = Diagnostic::at(file.span(0..0), "this spec has no `signature`");
                Err(error
                    .hint("its `properties` are theorems, which `seraph verify SPEC` proves")
                    .into())
            }
            Task::Verify(program) => self.verify_program(&loaded, program),
            Task::Complete(program) | Task::Repair(Some(program)) => {
                let text = self.read(program)?;
                let report = self.edit(task, &text, Some(loaded.clone()))?;
                self.rechecked(&loaded, report)
            }
            Task::Repair(None) => Err(Diagnostic::new(
                "`repair` takes an `.ml` file with contracts or examples, or a spec and a program",
            )
            .into()),
            Task::Synthesize if loaded.parts.len() > 1 => {
                let report = self.synthesize_parts(&loaded.parts, Status::Solved)?;
                self.rechecked(&loaded, report)
            }
            Task::Check if loaded.parts.len() > 1 => {
                self.synthesize_parts(&loaded.parts, Status::Realizable)
            }
            Task::Synthesize => self
                .refuse_loops(problem)
                .and_then(|()| self.synthesize(problem))
                .and_then(|report| self.rechecked(&loaded, report)),
            Task::Check => self
                .refuse_loops(problem)
                .and_then(|()| self.check(problem)),
        }
    }

    fn perform_on_folder(&mut self, task: &Task, folder: &Path) -> Result<Report, Abort> {
        if !matches!(task, Task::Prove | Task::Check) {
            let error = Diagnostic::new(format!("`{}` is a folder", folder.display()));
            return Err(error
                .hint("only `seraph verify DIR` and `seraph check DIR` take one")
                .into());
        }
        let file = MlFile::parse_folder(&mut self.sources, folder)?;
        self.warn(file.loaded.warnings().to_vec());
        match task {
            Task::Check => self.check_file(&file),
            _ => self.verify_file(&file),
        }
    }

    fn perform_on_ml(&mut self, task: &Task, text: &Snippet) -> Result<Report, Abort> {
        if matches!(task, Task::Synthesize | Task::Repair(None)) {
            if self.sources.name(text).ends_with(".mli") {
                return Err(Diagnostic::new("an `.mli` file has no code to change")
                    .hint("name the `.ml` file")
                    .into());
            }
            return self.edit(task, text, None);
        }
        if matches!(task, Task::Check)
            && let Some(report) = self.refute_sketch(text)
        {
            return Ok(report);
        }
        let file = MlFile::parse(&mut self.sources, text)?;
        self.warn(file.loaded.warnings().to_vec());
        match task {
            Task::Prove => self.verify_file(&file),
            Task::Check => self.check_file(&file),
            Task::Inspect(inspect) => Ok(inspect(self, &file)),
            Task::Evaluate(None, expression) => self.evaluate(file.loaded, None, expression),
            _ => Err(
                Diagnostic::new("an `.ml` spec is its own program, so it takes no other").into(),
            ),
        }
    }

    fn edit(&mut self, task: &Task, text: &Snippet, spec: Option<Loaded>) -> Result<Report, Abort> {
        let draft = self.draft(text, spec)?;
        if matches!(task, Task::Repair(_)) {
            self.repair(&draft)
        } else {
            self.fill_holes(&draft)
        }
    }

    fn refuse_loops(&self, problem: &Problem) -> Result<(), Abort> {
        let mut tests = Tests::new(problem);
        match tests.looping_helper(problem, self.control) {
            Some(divergence) => Err(looping(problem, &tests, &divergence).into()),
            None => Ok(()),
        }
    }

    pub fn read(&mut self, source: &Source) -> Result<Snippet, Diagnostic> {
        match &source.text {
            Some(text) => Ok(self.sources.add(&source.path.display().to_string(), text)),
            None => self.sources.read(&source.path, None),
        }
    }

    pub fn location(&self, span: Span) -> Option<Location> {
        self.sources.place(span).map(location)
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = spec::Warning>) {
        for warning in warnings {
            let place = warning.span.and_then(|span| self.sources.place(span));
            self.control.progress().warnings.push((warning, place));
        }
    }

    pub fn files(&self, certificate: Option<Certificate>) -> Vec<(String, String)> {
        certificate
            .filter(|_| self.options.certificate)
            .map(|certificate| certificate.0)
            .unwrap_or_default()
    }

    pub fn unrealizable(&self, problem: &Problem, proof: Unrealizable) -> Report {
        let core = proof.core.iter().map(|&id| problem.clause(id));
        let witness = Witness {
            inputs: proof.inputs.map(|inputs| inputs.into_iter().collect()),
            core: core.clone().map(|clause| clause.text.clone()).collect(),
            locations: core
                .filter_map(|clause| self.location(clause.span))
                .collect(),
            suggestion: proof.suggestion,
        };
        Report {
            witness: Some(witness),
            certificate: self.files(Some(proof.certificate)),
            ..Report::new(Status::Unrealizable)
        }
    }
}

/// The error for a helper of the spec that does not end.
pub fn looping(problem: &Problem, tests: &Tests, divergence: &Divergence) -> Diagnostic {
    let func = &problem.defs[divergence.func];
    let inputs = problem.show_bindings(
        &tests.machine,
        problem.binder(divergence.obligation),
        &divergence.args,
    );
    let place = if inputs.is_empty() {
        String::new()
    } else {
        format!(" when the spec is evaluated at {inputs}")
    };
    let hint = if problem.dialect == Dialect::Ocaml {
        "give it a base case, or exclude such inputs with `pre`"
    } else {
        "give it a base case"
    };
    Diagnostic::at(
        func.span,
        format!("`{}` does not end within the step limit{place}", func.name),
    )
    .hint(hint)
}
