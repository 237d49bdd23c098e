//! Deduction: reading a program off its postcondition.
//!
//! `solve` takes the postcondition apart and solves it for the result: by equations, by cases and part by
//! part. `loops` makes its quantifiers runnable, `searches` finds a first or a best value, `tables` and
//! `selections` build lists, and `folds` restates the spec's own recursions. The rules need not be sound,
//! since `candidates` tests what they propose and the verifier has the last word. Before a slow program is
//! offered, `reference` has the automaton look for a better one that agrees with it.

mod builder;
mod candidates;
mod folds;
mod formula;
mod loops;
mod reference;
mod searches;
mod selections;
mod simplify;
mod solve;
mod sum;
mod tables;

use self::candidates::{Candidates, Grade};
use super::search::{Checked, Request, Search};
use super::{Role, Solution, Stall, Synthesizer};
use crate::lang::Ty;
use crate::spec::{ClauseKind, Demands, Obligation, Problem};
use crate::verify::Verdict;

/// How many programs that pass the quick tests may be refuted by the verifier in one turn.
const MAX_REFUTED: usize = 12;

struct Deduction<'a> {
    request: Request<'a>,
    /// `None` once there is nothing more to offer.
    candidates: Option<Candidates>,
    has_tried_reference: bool,
}

pub fn start<'a>(request: &Request<'a>, direct: &Synthesizer) -> Option<Box<dyn Search + 'a>> {
    let problem = &request.problem;
    let suits = request.may_extend()
        && request.settings.role == Role::Whole
        && problem.chooses_components
        && problem.demands == Demands::default()
        && problem.has(ClauseKind::Post)
        && problem.references.is_empty();
    suits.then(|| {
        Box::new(Deduction {
            request: request.clone(),
            candidates: Some(Candidates::new(problem, &direct.verifier.tests)),
            has_tried_reference: false,
        }) as Box<dyn Search>
    })
}

impl Search for Deduction<'_> {
    fn resume(&mut self, direct: &mut Synthesizer, rounds: u32) -> Result<Option<Solution>, Stall> {
        let Request {
            problem, control, ..
        } = &self.request;
        let may_restate = rounds > 1 || !is_structural(problem);
        let Some(candidates) = &mut self.candidates else {
            return Ok(None);
        };
        for _ in 0..MAX_REFUTED {
            let Some((candidate, written)) = candidates.next_that_passes(problem, control)? else {
                break;
            };
            tracing::debug!("deduced {}", (self.request.settings.show)(&written));
            let mut unproved = None;
            if candidate.grade > Grade::Good
                && !std::mem::replace(&mut self.has_tried_reference, true)
            {
                match simpler(&self.request, direct, &written)? {
                    Some(solution) if matches!(solution.verdict, Verdict::Proved(_)) => {
                        return Ok(Some(solution));
                    }
                    found => unproved = found,
                }
            }
            if candidate.grade == Grade::Restated && !may_restate && unproved.is_none() {
                candidates.put_back(candidate);
                break;
            }
            match self
                .request
                .check(&mut direct.verifier, written, candidate.size)?
            {
                Checked::Accepted(solution)
                    if unproved.is_none() || matches!(solution.verdict, Verdict::Proved(_)) =>
                {
                    let found_by = (candidate.grade == Grade::Restated).then_some("restated");
                    return Ok(Some(Solution {
                        found_by,
                        ..*solution
                    }));
                }
                _ if unproved.is_some() => return Ok(unproved),
                Checked::Rejected(Verdict::Refuted(trial, _))
                    if trial.obligation == Obligation::Contract =>
                {
                    candidates.learn(problem, &direct.verifier.tests, &trial.args, candidate);
                }
                Checked::Accepted(_) | Checked::Rejected(_) => {}
            }
        }
        Ok(None)
    }

    /// Its other programs are mostly the same function in other words.
    fn exclude(&mut self, _: &Solution) {
        self.candidates = None;
    }
}

/// Whether the spec takes data apart without quantifiers and indices. The other searches are good at
/// that, and have a round before it is restated.
fn is_structural(problem: &Problem) -> bool {
    let nth = problem.defs.built_in("List.nth");
    !problem.has_inner_quantifier()
        && !problem.signature().param_types().iter().all(Ty::is_int)
        && problem
            .functions_in_use()
            .into_iter()
            .all(|func| Some(func) != nth)
}

/// What the automaton finds with `deduced` for a reference, if that meets the spec.
fn simpler(
    request: &Request,
    direct: &mut Synthesizer,
    deduced: &Problem,
) -> Result<Option<Solution>, Stall> {
    let Some(found) = reference::simpler_than(request, deduced)? else {
        return Ok(None);
    };
    Ok(
        match request.check(&mut direct.verifier, found.problem, found.cost)? {
            Checked::Accepted(solution) => Some(Solution {
                found_by: Some("spec-terms"),
                ..*solution
            }),
            Checked::Rejected(_) => None,
        },
    )
}
