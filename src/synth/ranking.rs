//! The choice among the programs that fit the same examples.

use super::Solution;
use super::cost::{self, Evidence, Length, MARGIN};
use super::search::Request;

/// The programs that the searches have found for one problem, the shortest first.
pub struct Ranking {
    evidence: Evidence,
    found: Vec<(Length, Solution)>,
}

impl Ranking {
    pub fn new(evidence: Evidence) -> Ranking {
        Ranking {
            evidence,
            found: Vec::new(),
        }
    }

    pub fn least_bits(&self) -> Option<u32> {
        self.found.first().map(|(length, _)| length.bits)
    }

    pub fn offer(&mut self, request: &Request, solution: Solution) {
        let length = solution
            .length
            .unwrap_or_else(|| cost::of_program(&request.problem, &solution.problem));
        tracing::info!(
            solution.found_by,
            self.evidence.outputs,
            "a program of {length:?}"
        );
        let position = self.found.partition_point(|(known, _)| {
            known.bits + u32::from(solution.is_minimal) <= length.bits
        });
        self.found.insert(position, (length, solution));
        let (length, best) = &self.found[0];
        self.evidence.report(request, &best.problem, *length);
    }

    /// The best program, if it is convincing after `rounds` rounds, and why it is a guess if it is one.
    pub fn take_convincing(&mut self, rounds: u32) -> Option<(Solution, Option<&'static str>)> {
        let &(length, _) = self.found.first()?;
        if !self.evidence.is_convincing(length, rounds)
            || rounds == 0 && !self.evidence.is_ample_for(length)
        {
            return None;
        }
        let mut found = std::mem::take(&mut self.found).into_iter();
        let (length, mut best) = found.next()?;
        // What another search found first is plausible, even if it is somewhat longer.
        let close = found.filter(|(other, _)| other.bits <= length.bits + 3 * MARGIN);
        best.alternatives
            .extend(close.map(|(_, other)| other.problem));
        Some((best, self.evidence.suspicion(length)))
    }
}
