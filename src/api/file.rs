//! `verify` and `check` for an `.ml` file: one verdict for each function and lemma.

use super::job::{Abort, Job};
use super::plan::{Task, plan};
use super::report::{FunctionReport, Integers, Report, Status};
use super::schedule::State;
use super::supervisor::unfinished;
use crate::lang::{CallGraph, DataKind, Expr, ExprKind, Func, Literal, Span, Ty};
use crate::realize::Analysis;
use crate::spec::{ClauseKind, Problem, Stats, Totality, Warning};
use crate::syntax::{Diagnostic, MlFile, Role, Unit};
use crate::verify::Certificate;

/// Of the search for a function that meets one contract, so that it leaves time for the others.
const CHECK_ROUNDS: u32 = 4;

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

fn absorb(total: &mut Stats, part: &Stats) {
    total.z3_counterexamples += part.z3_counterexamples;
    total.test_counterexamples += part.test_counterexamples;
    total.z3_queries += part.z3_queries;
    total.lemmas += part.lemmas;
    total
        .lemma_sources
        .extend(part.lemma_sources.iter().cloned());
}

/// The tasks whose proofs that of `index` rests on, itself first.
fn grounds(states: &[State], index: usize) -> Vec<usize> {
    let mut found = vec![index];
    let mut next = 0;
    while let Some(&task) = found.get(next) {
        let given = states[task].given.iter().filter(|it| !found.contains(it));
        found.extend(given.copied().collect::<Vec<_>>());
        next += 1;
    }
    found
}

impl Job<'_> {
    pub fn verify_file(&self, file: &MlFile) -> Result<Report, Abort> {
        self.require_chosen(file)?;
        let tasks = plan(
            file,
            &|name| self.is_chosen(name),
            self.options.machine_integers,
        );
        Ok(self.judge_tasks(&tasks, |states| {
            let report = self.report_on(file, &tasks, &states);
            // A thread may be slow to stop, and the verdicts must not be lost with it.
            self.interim.keep(&report);
            report
        }))
    }

    fn report_on(&self, file: &MlFile, tasks: &[Option<Task>], states: &[State]) -> Report {
        let (mut reports, mut shown, mut used) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (task, state)) in tasks.iter().zip(states).enumerate() {
            let (
                Some(Task {
                    unit, is_chosen, ..
                }),
                Some(report),
            ) = (task, &state.report)
            else {
                continue;
            };
            absorb(&mut self.control.progress().stats, &state.progress.stats);
            let is_known = |name: &str| {
                reports
                    .iter()
                    .any(|(other, _, it): &(String, Span, Report)| {
                        other == name && it.status == Status::Counterexample
                    })
            };
            let is_news = matches!(unit.role, Role::Probe | Role::Variant)
                && state.is(Status::Counterexample)
                && !is_known(unit.name.trim_start_matches("the variant of "));
            if !is_chosen && !is_news {
                continue;
            }
            self.control
                .progress()
                .warnings
                .extend(state.progress.warnings.iter().cloned());
            let mut report = report.clone();
            if let Ok(problem) = &unit.problem {
                report.note_integers(problem.has_machine_integers, problem.has_arithmetic());
            }
            if state.is(Status::Proved) {
                let grounds = grounds(states, index);
                let units = grounds
                    .iter()
                    .flat_map(|&it| &tasks[it])
                    .map(|task| &task.unit);
                // What the body of a functor assumes has been proved of the argument.
                let in_force =
                    units.filter(|other| other.assumed.iter().all(|it| unit.assumed.contains(it)));
                report.add_assumptions(in_force.flat_map(|unit| &unit.assumes));
                used.extend(grounds);
            }
            shown.push(index);
            reports.push((unit.name.clone(), unit.span, report));
        }
        let hidden =
            (0..states.len()).filter(|index| used.contains(index) && !shown.contains(index));
        let parts = hidden
            .flat_map(|index| &states[index].report)
            .map(|it| it.certificate.clone());
        self.gather_with(
            reports,
            Diagnostic::gather(file.mistakes.clone()),
            parts.collect(),
        )
    }

    /// The first failure that a quick look finds, if any.
    pub fn verify_file_quickly(&self, file: &MlFile) -> Result<Report, Abort> {
        self.require_chosen(file)?;
        for unit in file.units.iter().filter(|unit| self.is_chosen(&unit.name)) {
            let report = match &unit.problem {
                Ok(problem) if may_catch_hole(problem) => None,
                Ok(problem) => self.judge_unit(unit, problem, false, &|| ()),
                Err(error) => Some(self.unusable(unit, error)),
            };
            if let Some(failure) = report.filter(|it| it.status == Status::Counterexample) {
                return Ok(failure);
            }
        }
        Ok(Report::new(Status::Unknown))
    }

    pub fn check_file(&self, file: &MlFile) -> Result<Report, Abort> {
        self.require_chosen(file)?;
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
        self.check_within(&open, CHECK_ROUNDS)
    }

    pub fn is_chosen(&self, name: &str) -> bool {
        self.options
            .function
            .as_deref()
            .is_none_or(|chosen| name == chosen || name.ends_with(&format!(".{chosen}")))
    }

    fn require_chosen(&self, file: &MlFile) -> Result<(), Diagnostic> {
        let names = file.units.iter().map(|unit| unit.name.as_str());
        file.units
            .iter()
            .find(|unit| self.is_chosen(&unit.name))
            .map(drop)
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

    pub(super) fn unusable(&self, unit: &Unit, error: &Diagnostic) -> Report {
        if error.is_limit
            && unit.role == Role::Claim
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

    pub fn gather(
        &self,
        reports: Vec<(String, Span, Report)>,
        mistakes: Option<Diagnostic>,
    ) -> Report {
        self.gather_with(reports, mistakes, Vec::new())
    }

    /// The report of the whole has the evidence of its first worst part. `proofs` has the
    /// certificates of what the parts use.
    fn gather_with(
        &self,
        mut reports: Vec<(String, Span, Report)>,
        mistakes: Option<Diagnostic>,
        proofs: Vec<Vec<(String, String)>>,
    ) -> Report {
        let own = reports
            .iter_mut()
            .map(|(.., report)| std::mem::take(&mut report.certificate));
        let certificate = Certificate::join((1..).zip(own.chain(proofs))).0;
        let mistakes = mistakes.map(|errors| self.invalid(errors));
        let all = || reports.iter().map(|(.., report)| report).chain(&mistakes);
        let worst = all().rev().max_by_key(|report| severity(report.status));
        let mut whole = worst
            .cloned()
            .unwrap_or_else(|| Report::new(Status::Realizable));
        whole.errors.clear();
        whole.add_assumptions(all().flat_map(|report| &report.assumes));
        let is_unbounded = |report: &&Report| report.integers == Some(Integers::Unbounded);
        whole.integers = all()
            .find(is_unbounded)
            .map_or(whole.integers, |it| it.integers);
        whole.ignores_overflow = all().any(|it| it.ignores_overflow && it.status == Status::Proved);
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

/// A hole is read as code that returns, but what fills it may raise.
fn may_catch_hole(problem: &Problem) -> bool {
    let defs = &problem.defs;
    let formulas = problem.clauses.iter().map(|clause| clause.formula);
    let used = CallGraph::new(defs).reachable(formulas.chain([problem.target]));
    let funcs = || used.iter().map(|&func| &defs[func]);
    let is_outcome = |expr: &Expr| defs.kind_of(&expr.ty) == DataKind::Outcome;
    funcs().any(|func| !func.is_abstract && matches!(func.body.kind, ExprKind::Unwritten))
        && funcs().any(|func| func.body.contains(&is_outcome))
}
