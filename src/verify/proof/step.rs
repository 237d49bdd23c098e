//! Asking Z3 about one case of a proof.

use super::Prover;
use super::goal::{Case, Goal};
use super::induction::MAX_BRANCHES;
use super::query::{DEPTHS, Depth, Query};
use super::stuck::OpenCase;
use crate::smt::{Answer, LARGE_QUERY, Quantifiers, Term};
use crate::verify::checker::{Cases, Induction};

pub const EFFORT: u32 = 60_000;
/// Merely reading a large query takes a good part of the usual effort.
const EFFORT_PER_TERM: u32 = 90;
/// A case that has been split on its conditions is worth more, since it seldom has a model.
const EFFORT_PER_TERM_OF_A_BRANCH: u32 = 400;
const QUANTIFIED_EFFORT: u32 = 300_000;

impl Prover<'_> {
    /// Gives Z3 the negation of a claim with its quantifiers as they are. If that is unsatisfiable,
    /// records the proof.
    pub(super) fn prove_outright(&mut self, claim: &str, formula: Term) -> Answer {
        let negated = self.theory.not(formula);
        let answer = self.solver.check(
            &mut self.theory,
            &[negated],
            Quantifiers::Native,
            QUANTIFIED_EFFORT,
        );
        if answer == Answer::Unsat {
            let cases = Cases::Closed(Vec::new(), Quantifiers::Native);
            self.script.claim(claim, formula, Induction::None, cases);
        }
        answer
    }

    pub(super) fn step(&mut self, goal: &Goal, case: &Case) -> Result<Cases, OpenCase> {
        // The law of a loop follows from its hypothesis at one index, so more would only be in the way.
        let depths = if goal.is_law {
            &DEPTHS[..2]
        } else {
            &DEPTHS[1..]
        };
        match self.step_at(goal, case, depths[0]) {
            Err(open) if open.may_go_deeper => self.step_at(goal, case, depths[1]),
            outcome => outcome,
        }
    }

    fn step_at(&mut self, goal: &Goal, case: &Case, depth: Depth) -> Result<Cases, OpenCase> {
        let mut query = Query::new(&mut self.theory, &self.script, goal, case);
        let branch = query.outermost_branch();
        let (calls, is_saturated) = if query.is_settled {
            (Vec::new(), true)
        } else if goal.is_positional {
            query.gather_by_position(&self.lemmas, &self.ledger.described, depth)
        } else {
            (query.gather(&self.lemmas), true)
        };
        let facts = query.facts();
        let size = query.theory.parts(&facts).len();
        let is_too_large = branch.is_some()
            && case.branches.len() < MAX_BRANCHES
            && !query.is_settled
            && !goal.is_positional
            && size > LARGE_QUERY;
        let per_term = if case.branches.is_empty() {
            EFFORT_PER_TERM
        } else {
            EFFORT_PER_TERM_OF_A_BRANCH
        };
        let effort = EFFORT.max(size as u32 * per_term);
        let answer = if is_too_large {
            Answer::Unknown
        } else {
            self.solver
                .check(query.theory, &facts, Quantifiers::AsAtoms, effort)
        };
        self.ledger.terms_gathered += if goal.is_positional { size as u64 } else { 0 };
        tracing::trace!(?answer, "case {}", query.theory.show(facts[0]));
        if answer == Answer::Unsat {
            return Ok(Cases::Closed(query.into_instances(), Quantifiers::AsAtoms));
        }
        Err(OpenCase {
            facts,
            claims: query.claims(),
            calls,
            all_calls: query.unfolding.calls.into(),
            branch: branch.filter(|_| answer == Answer::Unknown),
            may_go_deeper: answer == Answer::Sat && !is_saturated,
        })
    }
}
