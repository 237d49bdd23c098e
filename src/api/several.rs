//! `synth`, `verify` and `check` for a spec with several functions.

use std::sync::Arc;

use super::job::{Abort, Job};
use super::report::{Counterexample, Report, Status};
use crate::lang::{CallGraph, Definitions, FuncId};
use crate::realize::Analysis;
use crate::spec::{ClauseKind, Problem};
use crate::synth::{ALL_LEVELS, Sequence, Several};

/// `check` gives up after these levels of effort.
const CHECK_LEVELS: u32 = 2;

/// A target that `part` calls, itself or through helpers, and may not.
fn forbidden_callee(part: &Problem, targets: &[FuncId]) -> Option<FuncId> {
    let allowed = part.calls.as_ref()?;
    // The target of a user's program is a wrapper around a function of the same name.
    let target_named = |func: FuncId| {
        targets
            .iter()
            .copied()
            .find(|&target| part.defs[target].name == part.defs[func].name && func >= targets[0])
    };
    let graph = CallGraph::new(&part.defs);
    let is_own = |func: FuncId| target_named(func) == Some(part.target);
    let mut open = vec![part.target];
    let mut seen = open.clone();
    while let Some(func) = open.pop() {
        for &callee in part.defs.callees(func).iter() {
            let is_wrapped = func == part.target && callee != func && is_own(callee);
            match target_named(callee).filter(|_| !is_wrapped) {
                Some(target) if !allowed.contains(&target) => return Some(target),
                Some(_) => {}
                None if allowed.is_empty() && callee > targets[0] && graph.is_recursive(callee) => {
                    return Some(callee);
                }
                None if !seen.contains(&callee) => {
                    seen.push(callee);
                    open.push(callee);
                }
                None => {}
            }
        }
    }
    None
}

impl Job<'_> {
    /// Judges each contract, the callees first. What all the functions owe together goes with the
    /// last.
    pub fn verify_parts(
        &self,
        parts: &[Problem],
        defs: &Arc<Definitions>,
    ) -> Result<Report, Abort> {
        let targets: Vec<FuncId> = parts.iter().map(|part| part.target).collect();
        let order = CallGraph::new(defs).reachable(targets.clone());
        let mut parts: Vec<Problem> = parts
            .iter()
            .map(|part| Problem {
                defs: defs.clone(),
                ..part.clone()
            })
            .collect();
        parts.sort_by_key(|part| order.iter().position(|&func| func == part.target));
        let mut facts = Vec::new();
        let mut reports = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let mut part = Problem {
                facts: facts.clone(),
                ..part.clone()
            };
            part.clauses.retain(|clause| {
                index + 1 == parts.len()
                    || !matches!(clause.kind, ClauseKind::Example | ClauseKind::Property)
            });
            let report = match forbidden_callee(&part, &targets) {
                Some(callee) => {
                    let violates = format!(
                        "calls: `{}` may not call `{}`",
                        part.signature().name,
                        defs[callee].name
                    );
                    Report {
                        counterexample: Some(Counterexample::without_input(violates)),
                        ..Report::new(Status::Counterexample)
                    }
                }
                None => self.judge(&part)?,
            };
            if report.status == Status::Proved {
                facts.extend(part.conclusions());
            }
            let is_refuted = report.status == Status::Counterexample;
            reports.push((part.signature().name.clone(), part.signature().span, report));
            if is_refuted {
                break;
            }
        }
        let mut whole = self.gather(reports, None);
        if parts.len() == 1 {
            whole.functions.clear();
        }
        Ok(whole)
    }

    pub fn synthesize_parts(&self, parts: &[Problem], status: Status) -> Result<Report, Abort> {
        for part in parts {
            if let Some(proof) = Analysis::new(part, self.control).refute_at_once() {
                return Ok(self.unrealizable(part, proof));
            }
        }
        let defined = crate::synth::with_references(parts);
        let found = self.with_settings(&parts[0], |settings, control| {
            let judge = &mut |written: &Several| {
                let report = self.verify_parts(parts, &written.defs).ok();
                let report = report
                    .filter(|report| matches!(report.status, Status::Proved | Status::Bounded));
                if report.is_none() {
                    self.control.poll()?;
                }
                Ok(report.map(|report| (report, written.defs.clone(), written.cost)))
            };
            let levels = if status == Status::Solved {
                ALL_LEVELS
            } else {
                CHECK_LEVELS
            };
            Sequence {
                settings,
                control,
                judge,
                furthest: None,
            }
            .complete(&Several::new(defined.as_deref().unwrap_or(parts)), levels)
        });
        let Some((report, defs, cost)) = found? else {
            return Ok(Report::with_message(
                Status::Unknown,
                "a short search found neither programs nor a conflict".to_owned(),
            ));
        };
        let companions = parts[1..].iter().map(|part| part.target).collect();
        let program = self.write(&Problem {
            defs,
            companions,
            ..parts[0].clone()
        })?;
        let examples_fitted = parts.iter().map(Problem::example_count).min().flatten();
        Ok(Report {
            status,
            program: Some(program),
            size: Some(cost),
            minimal: Some(false),
            examples_fitted,
            ..report
        })
    }
}
