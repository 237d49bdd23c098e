//! One job: loading its input, and the parts of reports that all commands share.

use std::sync::OnceLock;

use super::{Error, Location, Options, Report, Source, Status, Task, Warning, Witness};
use crate::lang::{Dialect, Span};
use crate::realize::Unrealizable;
use crate::spec::{self, Control, Limits, Problem};
use crate::syntax::{Diagnostic, Loaded, Snippet, Sources};
use crate::verify::{Certificate, Divergence, Tests};

pub struct Job<'a> {
    pub options: &'a Options,
    pub control: &'a Control,
    pub sources: Sources,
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
    ) -> Option<Report> {
        let mut job = Job {
            options,
            control,
            sources: Sources::default(),
        };
        match job.perform(task, spec, limits) {
            Ok(report) => Some(report),
            Err(Abort::Stopped) => None,
            Err(Abort::Invalid(diagnostic)) => {
                let rendered = job.sources.render(&diagnostic);
                let location = diagnostic.span.and_then(|span| job.location(span));
                Some(Report {
                    error: Some(Error {
                        message: diagnostic.message,
                        location,
                        hint: diagnostic.hint,
                        rendered,
                    }),
                    ..Report::new(Status::Error)
                })
            }
        }
    }

    fn perform(
        &mut self,
        task: &Task,
        spec: &Source,
        limits: &OnceLock<Limits>,
    ) -> Result<Report, Abort> {
        Loaded::dialect_of(&spec.path)?;
        self.sources.outputs = self.options.outputs.clone();
        let file = self.read(spec)?;
        let loaded = Loaded::parse(&mut self.sources, &file, &spec.path)?;
        limits.get_or_init(|| loaded.problem.limits);
        self.warn(loaded.warnings().to_vec());
        if matches!(task, Task::Synthesize | Task::Check) {
            let mut tests = Tests::new(&loaded.problem);
            if let Some(divergence) = tests.looping_helper(&loaded.problem, self.control) {
                return Err(looping(&loaded.problem, &tests, &divergence).into());
            }
        }
        match task {
            Task::Synthesize => self.synthesize(&loaded.problem),
            Task::Check => self.check(&loaded.problem),
            Task::Verify(program) => self.verify(&loaded, program),
            Task::Evaluate(program, expression) => {
                self.evaluate(loaded, program.as_ref(), expression)
            }
        }
    }

    pub fn read(&mut self, source: &Source) -> Result<Snippet, Diagnostic> {
        match &source.text {
            Some(text) => Ok(self.sources.add(&source.path.display().to_string(), text)),
            None => self.sources.read(&source.path, None),
        }
    }

    fn location(&self, span: Span) -> Option<Location> {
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
