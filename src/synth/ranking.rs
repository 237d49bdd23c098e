//! How far a few examples bear a program out, by its description length and theirs.

use super::Solution;
use super::cost::{self, Expectations};
use super::examples::Table;
use super::search::Request;
use crate::spec::Problem;

/// A program of this many bits is plausible before any example is seen.
const PRIOR_BITS: u32 = 18;
/// How many more bits a program may have, for each further round that has found no shorter one.
const BITS_PER_ROUND: u32 = 10;
/// How many more bits than its outputs a program may have, and still be an answer.
const MOST_EXCESS: u32 = 32;
/// What an example says of a result that it only constrains.
const BITS_PER_CONSTRAINT: u32 = 6;

/// A program that costs this much more than the best is still an alternative to it.
pub const MARGIN: u32 = 4;

#[derive(Clone, Copy)]
pub struct Evidence {
    /// The information in the outputs, in bits.
    outputs: u32,
    /// What any program for a hole pays for the variables that it does not need.
    allowance: u32,
}

impl Evidence {
    pub fn of(problem: &Problem) -> Evidence {
        let (table, oracle) = Table::of(problem);
        let bits = |result| cost::of_value(&problem.defs, &oracle.machine.store, result) - 1;
        let outputs = table
            .examples
            .iter()
            .map(|example| example.result.map_or(BITS_PER_CONSTRAINT, bits));
        let in_scope = if problem.is_fragment() {
            problem.signature().params.len() as u32
        } else {
            0
        };
        let expected = Expectations::of(problem);
        Evidence {
            outputs: outputs.fold(0, u32::saturating_add).min(u16::MAX.into()),
            allowance: expected.per_parameter * in_scope
                + Expectations::PER_HELPER * expected.helpers.len().min(1) as u32,
        }
    }

    /// A longer program does not compress the examples. It is a table of them, or fits by accident.
    pub fn most_bits(self) -> u32 {
        MOST_EXCESS + self.outputs + self.allowance
    }

    /// Whether a program of this length is an answer, once `rounds` rounds have found no shorter one.
    pub fn is_convincing(self, bits: u32, rounds: u32) -> bool {
        let patience = BITS_PER_ROUND.max(self.outputs / 8) * rounds.saturating_sub(1);
        let most = if rounds >= 3 {
            u32::MAX
        } else {
            PRIOR_BITS + (self.outputs / 3).min(BITS_PER_ROUND) + self.allowance + patience
        };
        bits <= most.min(self.most_bits())
    }

    /// Whether a program of this length is hardly shorter than the outputs that it explains.
    pub fn is_a_guess(self, bits: u32) -> bool {
        bits > PRIOR_BITS + BITS_PER_ROUND / 2 + self.outputs / 3 + self.allowance
    }
}

/// The programs that the searches have found for one problem, the shortest first.
pub struct Ranking {
    evidence: Evidence,
    found: Vec<(u32, Solution)>,
}

impl Ranking {
    pub fn new(evidence: Evidence) -> Ranking {
        Ranking {
            evidence,
            found: Vec::new(),
        }
    }

    pub fn least_bits(&self) -> Option<u32> {
        self.found.first().map(|&(bits, _)| bits)
    }

    pub fn offer(&mut self, request: &Request, solution: Solution) {
        let bits = solution
            .bits
            .unwrap_or_else(|| cost::of_program(&request.problem, &solution.problem));
        tracing::info!(
            "{:?} finds a program of {bits} bits, for outputs of {}",
            solution.found_by,
            self.evidence.outputs
        );
        let position = self.found.partition_point(|&(known, _)| known <= bits);
        self.found.insert(position, (bits, solution));
        let (bits, best) = &self.found[0];
        let flaw = if *bits > self.evidence.most_bits() {
            "it is no shorter than a table of the examples"
        } else {
            "the examples are too few to bear it out"
        };
        request.control.progress().best_candidate =
            Some(((request.settings.show)(&best.problem), flaw.to_owned()));
    }

    /// The best program, if it is convincing after `rounds` rounds, and whether it is a guess.
    pub fn take_convincing(&mut self, rounds: u32) -> Option<(Solution, bool)> {
        let bits = self
            .least_bits()
            .filter(|&bits| self.evidence.is_convincing(bits, rounds))?;
        let mut found = std::mem::take(&mut self.found).into_iter();
        let (_, mut best) = found.next()?;
        best.alternatives.extend(
            found
                .filter(|&(other, _)| other <= bits + MARGIN)
                .map(|(_, other)| other.problem),
        );
        Some((best, self.evidence.is_a_guess(bits)))
    }
}
