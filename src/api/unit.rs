//! The verdict on one function or lemma. A counterexample must be one that OCaml could show.

use std::sync::Arc;

use super::job::{Abort, Job};
use super::report::{Counterexample, Report, Status};
use crate::lang::{CallGraph, DataKind, Definitions, Func, FuncId, Truth, Ty};
use crate::spec::{Clause, ClauseKind, Control, Fact, Problem, Totality};
use crate::syntax::Unit;
use crate::verify::ProofEffort;

/// Whether some input is an integer beyond 63 bits.
pub fn is_unwritable(report: &Report) -> bool {
    let fits = |digits: &str| {
        digits
            .parse::<i64>()
            .is_ok_and(|it| (-1 << 62..1 << 62).contains(&it))
    };
    let inputs = report
        .counterexample
        .iter()
        .flat_map(|it| it.inputs.values());
    let numerals = inputs
        .filter(|text| !text.contains('"'))
        .flat_map(|text| text.split(|c: char| !c.is_ascii_digit() && c != '-'));
    numerals
        .into_iter()
        .any(|digits| digits.len() > 18 && !fits(digits))
}

/// The definitions with each sample in place of its abstract function, and `int` for each abstract
/// type.
fn with_samples(defs: &Definitions) -> Definitions {
    let mut instance = defs.clone();
    for (id, func) in (0..).map(FuncId).zip(&defs.funcs) {
        if let Some(sample) = func.faster.filter(|_| func.is_abstract) {
            let name = func.name.clone();
            instance.replace_func(
                id,
                Func {
                    name,
                    ..defs[sample].clone()
                },
            );
        }
    }
    for data in defs
        .datas
        .iter()
        .filter(|data| data.kind == DataKind::Abstract)
    {
        data.ctors
            .iter()
            .for_each(|&ctor| instance.replace_fields(ctor, vec![Ty::int()]));
    }
    instance
}

/// The problem that asks for a proof of the fact.
fn claiming(fact: &Fact, base: &Problem) -> Problem {
    let clause = |kind, &formula: &FuncId| Clause {
        kind,
        formula,
        text: String::new(),
        span: base.defs[formula].span,
    };
    match fact {
        Fact::Lemma(formula) => Problem {
            clauses: vec![clause(ClauseKind::Property, formula)],
            ..Problem::theorems(base.defs.clone(), base.dialect, *formula)
        },
        Fact::Contract { func, pre, post } => {
            let pres = pre.iter().map(|it| clause(ClauseKind::Pre, it));
            Problem {
                clauses: pres
                    .chain(post.iter().map(|it| clause(ClauseKind::Post, it)))
                    .collect(),
                totality: Totality::WithinPre,
                ..Problem::new(base.defs.clone(), base.dialect, *func)
            }
        }
    }
}

fn doubted(report: &Report, reason: &str) -> Report {
    let violates = report.counterexample.as_ref().map_or("", |it| &it.violates);
    Report::with_message(
        Status::Unknown,
        format!("a test fails `{violates}`, but {reason}"),
    )
}

impl Job<'_> {
    /// One that stops with this job's, but has its own warnings, statistics and threads.
    pub(super) fn own_control(&self, jobs: Option<usize>) -> Control {
        let mut control = Control::new(false, jobs);
        control.interrupt = self.control.interrupt.branch();
        control
    }

    /// `problem` is the unit's, with all the facts that it may use. `tested` is called once the quick
    /// tests have passed. `None` if the job is stopped.
    pub(super) fn judge_unit(
        &self,
        unit: &Unit,
        problem: &Problem,
        proves: bool,
        tested: &dyn Fn(),
    ) -> Option<Report> {
        let judge = |problem: &Problem| {
            let mut verifier = self.verifier(problem);
            let verdict = match verifier.screen(problem)? {
                Some(verdict) => verdict,
                None if !proves => return Ok(Report::new(Status::Unknown)),
                None => {
                    tested();
                    verifier.settle(problem)?
                }
            };
            self.verdict(problem, &mut verifier, verdict)
        };
        let judge_all = || {
            let problem = match self.without_wrapping_examples(problem) {
                Ok(problem) => problem,
                Err(failure) => return Ok(*failure),
            };
            let mut report = judge(&problem)?;
            if is_unwritable(&report) && problem.totality != Totality::Unclaimed {
                report = judge(&problem.with_representable_inputs())?;
            }
            self.confirmed(unit, report)
        };
        match judge_all() {
            Ok(report) => Some(report),
            Err(Abort::Invalid(error)) => Some(self.invalid(error)),
            Err(Abort::Stopped) => None,
        }
    }

    /// An example means what it does in OCaml. One whose truth is another where integers wrap is
    /// settled here: it fails, or it is taken out.
    fn without_wrapping_examples(&self, problem: &Problem) -> Result<Problem, Box<Report>> {
        let mut rest = problem.clone();
        if !problem.has(ClauseKind::Example) {
            return Ok(rest);
        }
        let wrapping = problem.with_wrapping_examples();
        let (mut exact_machine, mut wrapping_machine) = (problem.machine(), wrapping.machine());
        for (id, clause) in problem.clauses_of(ClauseKind::Example) {
            let exact = problem.holds(&mut exact_machine, id, &[]);
            match (exact, wrapping.holds(&mut wrapping_machine, id, &[])) {
                (Ok(Truth::False), Ok(Truth::True)) => {
                    rest.clauses.retain(|it| it.formula != clause.formula)
                }
                (Ok(Truth::True), Ok(Truth::False)) => {
                    let counterexample = Counterexample {
                        location: self.location(clause.span),
                        ..Counterexample::without_input(format!(
                            "{} (the arithmetic wraps)",
                            clause.text
                        ))
                    };
                    return Err(Box::new(Report {
                        counterexample: Some(counterexample),
                        ..Report::new(Status::Counterexample)
                    }));
                }
                _ => {}
            }
        }
        Ok(rest)
    }

    /// A test runs samples of the abstract functions. Its failure counts once they are proved to meet
    /// the assumptions, and the report then names them.
    fn confirmed(&self, unit: &Unit, report: Report) -> Result<Report, Abort> {
        let (Ok(problem), Status::Counterexample) = (&unit.problem, report.status) else {
            return Ok(report);
        };
        if unit.lacks_an_assumption {
            return Ok(doubted(
                &report,
                "an axiom or an invariant could not be read",
            ));
        } else if problem.facts.is_empty()
            && !problem
                .defs
                .funcs
                .iter()
                .any(|it| it.is_abstract && it.faster.is_some())
        {
            return Ok(report);
        }
        let defs = &problem.defs;
        let instance = Problem {
            defs: Arc::new(with_samples(defs)),
            ..problem.clone()
        };
        let control = self.own_control(Some(1));
        let job = Job {
            control: &control,
            sources: self.sources.clone(),
            effort: ProofEffort::BRISK,
            ..*self
        };
        for fact in &problem.facts {
            if job.judge(&claiming(fact, &instance))?.status != Status::Proved {
                return Ok(doubted(
                    &report,
                    "its instance is not proved to meet the assumptions",
                ));
            }
        }
        let assumed = problem.facts.iter().flat_map(Fact::functions);
        let mut used =
            CallGraph::new(defs).reachable(problem.functions_in_use().into_iter().chain(assumed));
        used.sort();
        let sample = |func: FuncId| {
            let sample = defs[func].faster.filter(|_| defs[func].is_abstract)?;
            Some(format!("`{} = {}`", defs[func].name, defs[sample].name))
        };
        let samples: Vec<String> = used.into_iter().filter_map(sample).collect();
        let message = format!(
            "with `int` for each abstract type, and {}",
            samples.join(", ")
        );
        Ok(Report {
            message: Some(message)
                .filter(|_| !samples.is_empty())
                .or(report.message),
            ..report
        })
    }
}
