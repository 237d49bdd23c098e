//! The `synth` job.

use std::sync::OnceLock;

use indexmap::IndexSet;

use super::job::{Abort, Job, looping};
use super::supervisor::STACK_BYTES;
use super::{Alternative, Guarantee, Report, Status};
use crate::emit::{self, Language};
use crate::lang::{Args, CallGraph, Dialect, ExprKind, Origin};
use crate::realize::{Analysis, Unrealizable};
use crate::spec::{ClauseKind, Problem, Warning};
use crate::syntax::Diagnostic;
use crate::synth::{Settings, Solution, Stall, Synthesizer};
use crate::verify::{ProofEffort, Verdict};

const DEFAULT_MAX_SIZE: u32 = 80;
/// Further solutions are looked for up to this level of effort.
const LEVELS_FOR_ALTERNATIVES: u32 = 2;

/// The program's body, if it is a constant or a bare argument.
pub fn trivial_body(solution: &Solution) -> Option<String> {
    let body = &solution.problem.signature().body;
    let is_trivial =
        body.as_var().is_some() || !body.contains(&|expr| !matches!(expr.kind, ExprKind::Int(_) | ExprKind::Ctor(..)));
    is_trivial.then(|| emit::brief(&solution.problem).split_once('=').map(|(_, body)| body.trim().to_owned())).flatten()
}

/// Names what the spec computes with and the program may not use.
fn remedy(problem: &Problem) -> String {
    let defs = &problem.defs;
    let used = CallGraph::new(defs).reachable(problem.clauses.iter().map(|clause| clause.formula));
    let mut names = IndexSet::new();
    for &func in used.iter().filter(|_| problem.dialect == Dialect::Ocaml) {
        let is_helper = func < problem.target
            && !matches!(defs[func].origin, Origin::Lambda { .. })
            && defs[func].body.ty.con() == problem.result_type().con();
        names.extend(is_helper.then_some(defs[func].name.as_str()));
        defs[func].body.visit(&mut |expr| match expr.kind {
            ExprKind::Prim(prim, _) if func > problem.target && prim.is_arithmetic() => _ = names.insert(prim.symbol()),
            _ => {}
        });
    }
    names.retain(|&name| problem.components.iter().all(|component| defs[component.0].name != name));
    let named: Vec<String> = names.iter().take(3).map(|name| format!("`{name}`")).collect();
    if named.is_empty() {
        "add a component that does part of the work".to_owned()
    } else {
        format!("add a component, such as {}", named.join(" or "))
    }
}

/// A proof that nothing meets the spec, looking at the inputs that the search has met and `count` small ones.
pub fn refute(analysis: &mut Analysis, synthesizer: &Synthesizer, count: usize) -> Option<Unrealizable> {
    let suspects: Vec<Args> = synthesizer.points.inputs.iter().map(|input| input.args.clone()).collect();
    analysis.refute(count, &synthesizer.space.oracle, &suspects)
}

impl Job<'_> {
    pub fn max_size(&self, problem: &Problem) -> u32 {
        self.options.max_size.or(problem.limits.max_size).unwrap_or(DEFAULT_MAX_SIZE).min(10_000)
    }

    pub fn with_synthesizer<T>(&self, problem: &Problem, work: impl FnOnce(&mut Synthesizer) -> T) -> T {
        let (options, pool) = (self.options, OnceLock::new());
        let start_pool = || {
            let interrupt = self.control.interrupt.clone();
            let threads = options.jobs.or(std::thread::available_parallelism().ok().map(usize::from)).unwrap_or(1);
            (threads > 1)
                .then(|| {
                    rayon::ThreadPoolBuilder::new()
                        .num_threads(2)
                        .stack_size(STACK_BYTES)
                        .start_handler(move |_| interrupt.install())
                        .build()
                        .ok()
                })
                .flatten()
        };
        let settings = Settings {
            strategy: options.strategy,
            max_size: self.max_size(problem),
            z3_always: options.z3_always,
            requires_proof: options.require_proof,
            pool: &|| pool.get_or_init(start_pool).as_ref(),
            show: &emit::brief,
        };
        self.control.progress().remedy = remedy(problem);
        let mut synthesizer = Synthesizer::new(problem, settings, self.control);
        synthesizer.verifier.certifies = options.certificate;
        synthesizer.verifier.effort = if options.require_proof { ProofEffort::HIGH } else { ProofEffort::DEFAULT };
        work(&mut synthesizer)
    }

    pub fn synthesize(&self, problem: &Problem) -> Result<Report, Abort> {
        if self.options.language == Some(Language::Mls) {
            self.write(problem, true)?;
        }
        let mut analysis = None;
        if problem.has(ClauseKind::Pre) && problem.has(ClauseKind::Example) {
            self.warn(analysis.insert(Analysis::new(problem, self.control)).examples_outside_pre());
        }
        self.with_synthesizer(problem, |synthesizer| {
            let mut levels = 1;
            let solution = loop {
                let stall = match synthesizer.solve(levels) {
                    Ok(solution) => break solution,
                    Err(Stall::Stopped) => return Err(Abort::Stopped),
                    Err(Stall::HelperLoops(divergence)) => {
                        return Err(looping(problem, &synthesizer.verifier.tests, &divergence).into());
                    }
                    Err(stall) => stall,
                };
                let analysis = analysis.get_or_insert_with(|| Analysis::new(problem, self.control));
                if let Some(proof) =
                    (levels % 2 == 1).then(|| refute(analysis, synthesizer, 12 * levels as usize)).flatten()
                {
                    return Ok(self.unrealizable(problem, proof));
                } else if matches!(stall, Stall::Exhausted) {
                    let size = self.max_size(problem);
                    let message = format!(
                        "the search found no program of size {size} or less; {}, or raise `--max-size`",
                        self.control.progress().remedy
                    );
                    return Ok(Report { message: Some(message), ..Report::new(Status::Exhausted) });
                }
                levels += 1;
            };
            if let Some(body) = trivial_body(&solution).filter(|_| problem.has(ClauseKind::Post)) {
                self.warn(analysis.get_or_insert_with(|| Analysis::new(problem, self.control)).weaknesses(Some(&body)));
            }
            let mut report = self.solved(synthesizer, &solution, Status::Solved)?;
            if let Some(count) = self.options.solutions.filter(|&count| count > 1) {
                report.solutions = self.alternatives(synthesizer, solution, count, LEVELS_FOR_ALTERNATIVES)?;
                let found = report.solutions.len();
                self.warn(
                    (found < count)
                        .then(|| Warning::new("solutions", format!("found {found} of the {count} programs asked for")))
                        .into_iter()
                        .collect(),
                );
            }
            Ok(report)
        })
    }

    /// With `only_the_type`, checks that the language can express the signature.
    fn write(&self, problem: &Problem, only_the_type: bool) -> Result<String, Diagnostic> {
        let language = self.options.language.unwrap_or(if problem.dialect == Dialect::Mls {
            Language::Mls
        } else {
            Language::Ocaml
        });
        let written = if only_the_type {
            emit::mls_type(&problem.defs, &problem.signature().ty())
        } else {
            emit::emit(problem, language)
        };
        let refuse = |what| {
            Diagnostic::at(
                problem.signature().span,
                format!(
                    "this program needs {what}, which `--emit {}` cannot write",
                    format!("{language:?}").to_lowercase()
                ),
            )
        };
        written.map_err(|what| {
            refuse(what).hint(if language == Language::Ocaml { "use `--emit python`" } else { "use `--emit ocaml`" })
        })
    }

    pub fn solved(&self, synthesizer: &mut Synthesizer, solution: &Solution, status: Status) -> Result<Report, Abort> {
        self.warn(std::mem::take(&mut synthesizer.verifier.warnings));
        let (program, dot) =
            (Some(self.write(&solution.problem, false)?), self.options.dot.then(|| synthesizer.draw(solution)));
        Ok(Report {
            status,
            program,
            dot,
            size: Some(solution.cost),
            minimal: Some(solution.is_minimal),
            ..self.guarantee(solution.verdict.clone())
        })
    }

    /// The report of a verdict that is proved or bounded.
    pub fn guarantee(&self, verdict: Verdict) -> Report {
        match verdict {
            Verdict::Proved(certificate) => Report {
                guarantee: Some(Guarantee::Proved),
                certificate: self.files(certificate),
                ..Report::new(Status::Proved)
            },
            Verdict::Bounded(bound) => {
                self.warn(bound.warnings);
                Report { guarantee: Some(Guarantee::Bounded), bound: Some(bound.text), ..Report::new(Status::Bounded) }
            }
            Verdict::Refuted(..) | Verdict::Diverges(_) => Report::new(Status::Unknown),
        }
    }

    /// Up to `count` programs that behave differently, starting with `solution`.
    pub fn alternatives(
        &self,
        synthesizer: &mut Synthesizer,
        mut solution: Solution,
        count: usize,
        levels: u32,
    ) -> Result<Vec<Alternative>, Abort> {
        let (dialect, mut first, mut found) = (solution.problem.dialect, None, Vec::new());
        loop {
            let behaviour = synthesizer.exclude(&solution);
            let first = first.get_or_insert_with(|| behaviour.clone());
            let differs = |(call, result): &(String, String)| {
                first
                    .iter()
                    .find(|known| known.0 == *call && known.1 != *result)
                    .map(|known| (call.clone(), result.clone(), known.1.clone()))
            };
            let difference = behaviour.iter().find_map(differs);
            found.push(Alternative {
                program: self.write(&solution.problem, false)?,
                size: solution.cost,
                guarantee: if matches!(solution.verdict, Verdict::Proved(_)) {
                    Guarantee::Proved
                } else {
                    Guarantee::Bounded
                },
                example: difference.as_ref().map(|(call, result, _)| {
                    format!("{call} {} {result}", if dialect == Dialect::Mls { "->" } else { "=" })
                }),
                first_gives: difference.map(|difference| difference.2),
            });
            match (found.len() < count).then(|| synthesizer.solve(levels)) {
                Some(Ok(next)) => solution = next,
                _ => break,
            }
        }
        found[1..].sort_by_key(|alternative| alternative.size);
        Ok(found)
    }
}
