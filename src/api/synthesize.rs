//! The `synth` job.

use super::job::{Abort, Job, looping};
use super::{Alternative, Guarantee, Report, Status};
use crate::emit::{self, Language};
use crate::lang::{Dialect, ExprKind};
use crate::realize::{Analysis, Decision, Undecided};

use crate::spec::{ClauseKind, Control, Growth, Problem, Warning};
use crate::syntax::Diagnostic;
use crate::synth::{
    Doubt, Observation, Planner, Role, Schedule, Settings, Solution, Synthesizer, remedy,
};
use crate::verify::Verdict;

const DEFAULT_MAX_SIZE: u32 = 120;
/// Far beyond any search, and far below the cost that stands for "unreachable".
const LARGEST_MAX_SIZE: u32 = 10_000;
/// Further solutions are looked for up to this level of effort.
const LEVELS_FOR_ALTERNATIVES: u32 = 2;

/// A remark for a warning, if the program is a constant or a bare argument.
pub fn triviality(solution: &Solution) -> Option<String> {
    let body = &solution.problem.signature().body;
    let is_constant =
        !body.contains(&|expr| !matches!(expr.kind, ExprKind::Int(_) | ExprKind::Ctor(..)));
    if !is_constant && body.as_var().is_none() {
        return None;
    }
    let definition = emit::brief(&solution.problem);
    let (_, body) = definition.split_once('=')?;
    Some(format!("; `{}` alone meets the spec", body.trim()))
}

impl Job<'_> {
    pub fn synthesize(&self, problem: &Problem) -> Result<Report, Abort> {
        if self.options.language == Some(Language::Mls) {
            emit::mls_type(&problem.defs, &problem.signature().ty())
                .map_err(|what| self.cannot_write(problem, what))?;
        }
        let mut analysis = Analysis::new(problem, self.control);
        self.warn(analysis.examples_outside_pre());
        self.with_planner(problem, |planner| match analysis.find_program(planner) {
            Ok(Decision::Program(solution)) => {
                self.synthesized(&mut analysis, &mut planner.direct, *solution)
            }
            Ok(Decision::Unrealizable(proof)) => Ok(self.unrealizable(problem, proof)),
            Ok(Decision::Exists(_)) => {
                self.undecided(problem, &planner.direct, Undecided::Exhausted)
            }
            Err(undecided) => self.undecided(problem, &planner.direct, undecided),
        })
    }

    fn synthesized(
        &self,
        analysis: &mut Analysis,
        synthesizer: &mut Synthesizer,
        solution: Solution,
    ) -> Result<Report, Abort> {
        if solution.problem.has(ClauseKind::Post)
            && let Some(remark) = triviality(&solution)
        {
            self.warn(analysis.weaknesses(&remark));
        }
        if solution.found_by == Some("restated") {
            let message = "nothing better was found than to run the spec itself".to_owned();
            self.warn([Warning::new("restated", message).at(solution.problem.signature().span)]);
        }
        let mut report = self.solved(synthesizer, &solution, Status::Solved)?;
        if solution.problem.example_count().is_some() {
            report.question = self.warn_if_ambiguous(synthesizer, &solution);
        }
        if let Some(count) = self.options.solutions.filter(|&count| count > 1) {
            report.solutions =
                self.alternatives(synthesizer, solution, count, LEVELS_FOR_ALTERNATIVES)?;
            let found = report.solutions.len();
            if found < count {
                self.warn([Warning::new(
                    "solutions",
                    format!("found {found} of the {count} programs asked for"),
                )]);
            }
        }
        Ok(report)
    }

    /// Gives a call that the examples do not settle, if a rival program or an untried arm shows
    /// one.
    fn warn_if_ambiguous(
        &self,
        synthesizer: &mut Synthesizer,
        solution: &Solution,
    ) -> Option<String> {
        let Doubt { call, message } = match &solution.doubt {
            Some(doubt) => doubt.clone(),
            None if solution.length.is_some() => return None,
            None => doubt_of_automaton(synthesizer, solution)?,
        };
        self.warn([
            Warning::new("ambiguous", format!("{message}; add an example for it"))
                .at(solution.problem.signature().span),
        ]);
        Some(call)
    }

    pub fn undecided(
        &self,
        problem: &Problem,
        synthesizer: &Synthesizer,
        reason: Undecided,
    ) -> Result<Report, Abort> {
        match reason {
            Undecided::Stopped => Err(Abort::Stopped),
            Undecided::HelperLoops(divergence) => {
                Err(looping(problem, &synthesizer.verifier.tests, &divergence).into())
            }
            Undecided::Exhausted => {
                let size = self.max_size(problem);
                let mut message = if problem.chooses_components && problem.example_count().is_some()
                {
                    "the search found no program that is shorter than a table of the examples"
                        .to_owned()
                } else {
                    format!("the search found no program of size {size} or less")
                };
                let remedy = &self.control.progress().remedy;
                if !remedy.is_empty() {
                    message += &format!("; {remedy}");
                }
                Ok(Report::with_message(Status::Exhausted, message))
            }
            Undecided::GaveUp { inputs } => {
                let size = self.control.progress().cost;
                let message = format!(
                    "no program was found, with the search at size {size}; no conflict was proved among the clauses or \
                     at the {inputs} smallest inputs; and Z3 did not show that every input has an output"
                );
                Ok(Report::with_message(Status::Unknown, message))
            }
        }
    }

    fn max_size(&self, problem: &Problem) -> u32 {
        self.options
            .max_size
            .or(problem.limits.max_size)
            .unwrap_or(DEFAULT_MAX_SIZE)
            .min(LARGEST_MAX_SIZE)
    }

    pub fn with_planner<T>(&self, problem: &Problem, work: impl FnOnce(&mut Planner) -> T) -> T {
        self.control.progress().remedy = remedy(problem);
        self.with_settings(problem, |settings, control| {
            work(&mut Planner::new(problem, settings, &control.branch()))
        })
    }

    pub fn with_settings<T>(
        &self,
        problem: &Problem,
        work: impl for<'s> FnOnce(Settings<'s>, &'s Control) -> T,
    ) -> T {
        let options = self.options;

        let settings = Settings {
            role: Role::Whole,
            schedule: Schedule::Full,
            is_lean: false,
            draws: options.dot,
            certifies: options.certificate,
            strategy: options.strategy,
            max_size: self.max_size(problem),
            z3_always: options.z3_always,
            requires_proof: options.require_proof,

            show: &emit::brief,
        };
        work(settings, self.control)
    }

    fn language(&self, problem: &Problem) -> Language {
        let of_spec = if problem.dialect == Dialect::Mls {
            Language::Mls
        } else {
            Language::Ocaml
        };
        self.options.language.unwrap_or(of_spec)
    }

    pub fn write(&self, problem: &Problem) -> Result<String, Diagnostic> {
        emit::emit(problem, self.language(problem)).map_err(|what| self.cannot_write(problem, what))
    }

    fn cannot_write(&self, problem: &Problem, what: &str) -> Diagnostic {
        let language = self.language(problem);
        let flag = format!("{language:?}").to_lowercase();
        let message = format!("this program needs {what}, which `--emit {flag}` cannot write");
        let hint = if language == Language::Ocaml {
            "use `--emit python`"
        } else {
            "use `--emit ocaml`"
        };
        Diagnostic::at(problem.signature().span, message).hint(hint)
    }

    pub fn solved(
        &self,
        synthesizer: &mut Synthesizer,
        solution: &Solution,
        status: Status,
    ) -> Result<Report, Abort> {
        self.warn(std::mem::take(&mut synthesizer.verifier.warnings));
        let growth = solution.problem.growth();
        if growth == Some(Growth::Exponential) {
            let message = "the program's steps were measured to grow exponentially";
            self.warn([
                Warning::new("slow", message.to_owned()).at(solution.problem.signature().span)
            ]);
        }
        Ok(Report {
            status,
            growth: growth.map(|growth| growth.spelling().to_owned()),
            program: Some(self.write(&solution.problem)?),
            dot: solution.drawing.clone(),
            examples_fitted: solution.problem.example_count(),
            size: Some(solution.cost),
            minimal: Some(solution.is_minimal),
            ..self.guarantee(solution.verdict.clone())
        })
    }

    /// Up to `count` programs that behave differently, starting with `solution`.
    pub fn alternatives(
        &self,
        synthesizer: &mut Synthesizer,
        solution: Solution,
        count: usize,
        levels: u32,
    ) -> Result<Vec<Alternative>, Abort> {
        let first = synthesizer.exclude(&solution);
        let mut found = vec![self.alternative(&solution, &first, &first)?];
        while found.len() < count
            && let Ok(next) = synthesizer.solve(levels)
        {
            found.push(self.alternative(&next, &synthesizer.exclude(&next), &first)?);
        }
        found[1..].sort_by_key(|alternative| alternative.size);
        Ok(found)
    }

    fn alternative(
        &self,
        solution: &Solution,
        own: &[Observation],
        first: &[Observation],
    ) -> Result<Alternative, Abort> {
        let difference = first_difference(own, first);
        let arrow = if solution.problem.dialect == Dialect::Mls {
            "->"
        } else {
            "="
        };
        Ok(Alternative {
            program: self.write(&solution.problem)?,
            size: solution.cost,
            guarantee: if matches!(solution.verdict, Verdict::Proved(_)) {
                Guarantee::Proved
            } else {
                Guarantee::Bounded
            },
            example: difference.map(|(own, _)| format!("{} {arrow} {}", own.call, own.result)),
            first_gives: difference.map(|(_, other)| other.result.clone()),
        })
    }
}

fn doubt_of_automaton(synthesizer: &mut Synthesizer, solution: &Solution) -> Option<Doubt> {
    if let Some((call, result)) = synthesizer
        .verifier
        .tests
        .beyond_examples(&solution.problem)
    {
        let message = format!("no example reaches the arm that gives `{call}` = `{result}`");
        return Some(Doubt { call, message });
    }
    let [own, other] = synthesizer.doubt(solution)?;
    let (own, other) = first_difference(&own, &other)?;
    Some(Doubt {
        call: own.call.clone(),
        message: format!(
            "`{}` gives `{}`, but a program that fits the examples about as well gives `{}`",
            own.call, own.result, other.result
        ),
    })
}

fn first_difference<'o>(
    these: &'o [Observation],
    those: &'o [Observation],
) -> Option<(&'o Observation, &'o Observation)> {
    these.iter().find_map(|this| {
        Some((
            this,
            those
                .iter()
                .find(|that| that.call == this.call && that.result != this.result)?,
        ))
    })
}
