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
const MOST_EXCESS: u32 = 36;
/// What an example says of a result that it only constrains.
const BITS_PER_CONSTRAINT: u32 = 6;

/// A program that costs this much more than the best is still an alternative to it.
pub const MARGIN: u32 = 4;

/// After these rounds, any program that compresses the examples is an answer.
const MOST_ROUNDS: u32 = 3;

/// The description length of a program.
#[derive(Clone, Copy, Debug)]
pub struct Length {
    pub bits: u32,
    /// How many of them the search was free to choose. It read the others off the outputs.
    pub freedom: u32,
}

#[derive(Clone, Copy)]
pub struct Evidence {
    /// The information in the outputs, in bits.
    outputs: u32,
    /// What any program for a hole pays for the variables that it does not need.
    allowance: u32,
}

impl Evidence {
    pub fn of(problem: &Problem) -> Evidence {
        let table = Table::of(problem);
        let bits = |result| cost::of_value(&problem.defs, &table.machine().store, result) - 1;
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
                + cost::UNUSED_HELPER * expected.helpers.len().min(1) as u32,
        }
    }

    /// A longer program does not compress the examples. It is a table of them, or fits by accident.
    pub fn most_bits(self) -> u32 {
        MOST_EXCESS + self.outputs + self.allowance
    }

    /// Whether a program is an answer, once `rounds` rounds have found no shorter one.
    pub fn is_convincing(self, length: Length, rounds: u32) -> bool {
        let patience = BITS_PER_ROUND * rounds.saturating_sub(1);
        let at_once = PRIOR_BITS + (self.outputs / 3).min(BITS_PER_ROUND) + self.allowance;
        length.bits <= self.most_bits()
            && (rounds >= MOST_ROUNDS || length.freedom <= at_once + patience)
    }

    /// Makes a program that fits the examples the best candidate, in case no answer is found.
    pub fn report(self, request: &Request, written: &Problem, length: Length) {
        let flaw = if length.bits > self.most_bits() {
            "it is no shorter than a table of the examples"
        } else {
            "the search for a shorter one has not ended"
        };
        request.control.progress().best_candidate =
            Some(((request.settings.show)(written), flaw.to_owned()));
    }

    /// Whether a program is hardly shorter than the outputs that it explains.
    pub fn is_a_guess(self, length: Length) -> bool {
        length.freedom > PRIOR_BITS + self.outputs / 3 + self.allowance
    }
}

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
        let length = solution.length.unwrap_or_else(|| {
            let bits = cost::of_program(&request.problem, &solution.problem);
            Length {
                bits,
                freedom: bits,
            }
        });
        tracing::info!(
            solution.found_by,
            self.evidence.outputs,
            "a program of {length:?}"
        );
        let position = self
            .found
            .partition_point(|(known, _)| known.bits <= length.bits);
        self.found.insert(position, (length, solution));
        let (length, best) = &self.found[0];
        self.evidence.report(request, &best.problem, *length);
    }

    /// The best program, if it is convincing after `rounds` rounds, and whether it is a guess.
    pub fn take_convincing(&mut self, rounds: u32) -> Option<(Solution, bool)> {
        self.found
            .first()
            .filter(|(length, _)| self.evidence.is_convincing(*length, rounds))?;
        let mut found = std::mem::take(&mut self.found).into_iter();
        let (length, mut best) = found.next()?;
        // What another search found first is plausible, even if it is somewhat longer.
        let close = found.filter(|(other, _)| other.bits <= length.bits + 3 * MARGIN);
        best.alternatives
            .extend(close.map(|(_, other)| other.problem));
        Some((best, self.evidence.is_a_guess(length)))
    }
}
