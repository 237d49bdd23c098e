//! `verify` and `check` for an `.ml` file: one verdict for each function and lemma.

use super::job::{Abort, Job};
use super::report::{FunctionReport, Report, Status};
use super::supervisor::unfinished;
use crate::lang::{Expr, ExprKind, Func, Literal, Span, Ty};
use crate::realize::Analysis;
use crate::spec::{ClauseKind, Fact, Problem, Totality, Warning};
use crate::syntax::{Diagnostic, MlFile, Unit};
use crate::verify::{Certificate, Verifier};

/// How far the verification of one unit has come.
enum Stage<'a> {
    Screened(Box<Verifier<'a>>, &'a Problem),
    Done(Box<Report>),
}

/// The status of a file is that of its most severe part.
fn severity(status: Status) -> u8 {
    match status.exit_code() {
        2 => 4,
        1 => 3,
        3 => 2,
        _ => u8::from(status == Status::Bounded),
    }
}

/// The same claims, of a function that is yet to be written.
fn unwritten(problem: &Problem) -> Problem {
    let signature = problem.signature();
    let body = Expr::new(ExprKind::Unwritten, signature.body.ty.clone());
    let mut open = problem.with_program(Func {
        body,
        has_contract: false,
        variants: Vec::new(),
        ..signature.clone()
    });
    let contract = problem
        .clauses
        .iter()
        .filter(|clause| clause.kind != ClauseKind::Example);
    open.literals = vec![Literal::Int(0.into()), Literal::Int(1.into())];
    open.literals
        .extend(contract.flat_map(|clause| problem.defs[clause.formula].body.literals()));
    Problem {
        totality: Totality::Everywhere,
        ..open
    }
}

impl<'a> Job<'a> {
    /// Looks for counterexamples everywhere first, so that no long proof hides one.
    pub fn verify_file(&self, file: &MlFile) -> Result<Report, Abort> {
        let last = self.last_chosen(file)?;
        let units = &file.units[..=last];
        let stages: Vec<Stage> = units.iter().map(|unit| self.screen(unit)).collect();
        let mut facts = Vec::new();
        let mut reports = Vec::new();
        for (unit, stage) in units.iter().zip(stages) {
            let report = match stage {
                Stage::Done(report) => *report,
                Stage::Screened(..)
                    if !self.is_chosen(&unit.name) && !is_needed(unit, &units[last]) =>
                {
                    continue;
                }
                Stage::Screened(mut verifier, problem) => {
                    self.settle(&mut verifier, problem, &mut facts)
                }
            };
            if self.is_chosen(&unit.name) {
                reports.push((unit.name.clone(), unit.span, report));
            }
        }
        Ok(self.gather(reports, Diagnostic::gather(file.mistakes.clone())))
    }

    /// The first failure that a quick look finds, if any.
    pub fn verify_file_quickly(&self, file: &MlFile) -> Result<Report, Abort> {
        self.last_chosen(file)?;
        let mut chosen = file.units.iter().filter(|unit| self.is_chosen(&unit.name));
        let failure = chosen.find_map(|unit| match self.screen(unit) {
            Stage::Done(report) if report.status == Status::Counterexample => Some(*report),
            _ => None,
        });
        Ok(failure.unwrap_or_else(|| Report::new(Status::Unknown)))
    }

    fn screen<'u>(&self, unit: &'u Unit) -> Stage<'u>
    where
        'a: 'u,
    {
        let problem = match &unit.problem {
            Ok(problem) => problem,
            Err(error) => return Stage::Done(Box::new(self.unusable(unit, error))),
        };
        let mut verifier = self.verifier(problem);
        let outcome = match verifier.screen(problem) {
            Ok(None) => return Stage::Screened(Box::new(verifier), problem),
            Ok(Some(verdict)) => self.verdict(problem, &mut verifier, verdict),
            Err(stopped) => Err(stopped.into()),
        };
        Stage::Done(Box::new(self.or_failure(outcome)))
    }

    /// Adds to `facts` what it proves.
    fn settle(&self, verifier: &mut Verifier, problem: &Problem, facts: &mut Vec<Fact>) -> Report {
        let problem = &Problem {
            facts: facts.clone(),
            ..problem.clone()
        };
        let verdict = verifier.settle(problem).map_err(Abort::from);
        let report =
            self.or_failure(verdict.and_then(|verdict| self.verdict(problem, verifier, verdict)));
        if report.status == Status::Proved {
            facts.extend(problem.conclusions());
        }
        report
    }

    pub fn check_file(&self, file: &MlFile) -> Result<Report, Abort> {
        self.last_chosen(file)?;
        let mut reports = Vec::new();
        for unit in file.units.iter().filter(|unit| self.is_chosen(&unit.name)) {
            let report = match &unit.problem {
                Ok(problem) if problem.totality == Totality::Unclaimed => continue,
                Ok(problem) => self.or_failure(self.check_contract(problem)),
                Err(error) => self.unusable(unit, error),
            };
            reports.push((unit.name.clone(), unit.span, report));
        }
        Ok(self.gather(reports, Diagnostic::gather(file.mistakes.clone())))
    }

    /// The user's own function shows that its contract can be met, if it is right.
    fn check_contract(&self, problem: &Problem) -> Result<Report, Abort> {
        let open = unwritten(problem);
        let own = self.judge(problem)?;
        if own.status == Status::Proved {
            let weaknesses = Analysis::new(&open, self.control).weaknesses("");
            let span = problem.signature().span;
            self.warn(weaknesses.into_iter().map(|warning| Warning {
                span: warning.span.or(Some(span)),
                ..warning
            }));
            return Ok(Report {
                status: Status::Realizable,
                message: Some("the function itself meets its contract".to_owned()),
                ..own
            });
        }
        if open
            .defs
            .parts(open.result_type())
            .iter()
            .any(Ty::is_function)
        {
            return Ok(Report::with_message(
                Status::Unknown,
                "its result is a function".to_owned(),
            ));
        }
        self.check(&open)
    }

    pub fn is_chosen(&self, name: &str) -> bool {
        self.options
            .function
            .as_deref()
            .is_none_or(|chosen| name == chosen || name.rsplit('.').next() == Some(chosen))
    }

    fn last_chosen(&self, file: &MlFile) -> Result<usize, Diagnostic> {
        let names = file.units.iter().map(|unit| unit.name.as_str());
        file.units
            .iter()
            .rposition(|unit| self.is_chosen(&unit.name))
            .ok_or_else(|| match &self.options.function {
                Some(name) => Diagnostic {
                    span: None,
                    ..Diagnostic::unknown(Default::default(), "contract or lemma", name, names)
                },
                None => Diagnostic::gather(file.mistakes.clone()).unwrap_or_else(|| {
                    Diagnostic::new("this file has no contract, lemma or example")
                        .hint("after a definition, write `(*@ r = f x  ensures ... *)`")
                }),
            })
    }

    fn unusable(&self, unit: &Unit, error: &Diagnostic) -> Report {
        if error.is_limit
            && let Some((name, _)) = error.uses.first()
        {
            let message = format!(
                "`{name}` is skipped, and `{}` needs it: {}",
                unit.name, error.message
            );
            self.warn([Warning::new("skipped", message).at(error.span.unwrap_or(unit.span))]);
        }
        self.invalid(Diagnostic {
            span: error.span.or(Some(unit.span)),
            ..error.clone()
        })
    }

    fn or_failure(&self, outcome: Result<Report, Abort>) -> Report {
        match outcome {
            Ok(report) => report,
            Err(Abort::Invalid(error)) => self.invalid(error),
            Err(Abort::Stopped) => unfinished(
                self.control.stop_reason(),
                &Default::default(),
                Status::Timeout,
            ),
        }
    }

    /// The report of the whole has the evidence of its first worst part.
    pub fn gather(
        &self,
        mut reports: Vec<(String, Span, Report)>,
        mistakes: Option<Diagnostic>,
    ) -> Report {
        let certificate = (1..)
            .zip(&mut reports)
            .map(|(number, (.., report))| (number, std::mem::take(&mut report.certificate)));
        let certificate = Certificate::join(certificate).0;
        let mistakes = mistakes.map(|errors| self.invalid(errors));
        let all = || reports.iter().map(|(.., report)| report).chain(&mistakes);
        let worst = all().rev().max_by_key(|report| severity(report.status));
        let mut whole = worst
            .cloned()
            .unwrap_or_else(|| Report::new(Status::Realizable));
        whole.errors.clear();
        for error in all().flat_map(|report| &report.errors) {
            if !whole
                .errors
                .iter()
                .any(|known| known.location == error.location && known.message == error.message)
            {
                whole.errors.push(error.clone());
            }
        }
        let part = |(name, span, report): (String, Span, Report)| {
            FunctionReport::new(&name, self.location(span), report)
        };
        Report {
            functions: reports.into_iter().map(part).collect(),
            certificate,
            program: None,
            ..whole
        }
    }
}

/// Whether the proof of `user` may rest on that of `unit`.
fn is_needed(unit: &Unit, user: &Unit) -> bool {
    let (Ok(problem), Ok(user)) = (&unit.problem, &user.problem) else {
        return false;
    };
    problem.has(ClauseKind::Property) || user.functions_in_use().contains(&problem.target)
}
