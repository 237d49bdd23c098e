//! How far a few examples bear a program out, by its description length and theirs.

use super::{Expectations, Length};
use crate::spec::Problem;
use crate::synth::cost;
use crate::synth::examples::Table;
use crate::synth::search::Request;

/// A program of this many bits is plausible before any example is seen.
const PRIOR_BITS: u32 = 18;
/// One of this many leaves little room for a shorter.
const EVIDENT_BITS: u32 = 12;
/// How many more bits a program may have, for each further round that has found no shorter one.
const BITS_PER_ROUND: u32 = 10;
/// How many more bits than its outputs a program may have, and still be an answer or a candidate.
const MOST_EXCESS: u32 = 15;
const MOST_EXCESS_OF_CANDIDATE: u32 = 36;
/// How many bits the search may choose freely in an answer, besides a quarter of the outputs'.
const MOST_FREEDOM: u32 = 31;
/// A program that is this much longer than its outputs is a guess, however it was found.
const MOST_EXCESS_WITHOUT_DOUBT: u32 = 8;
/// What an example says of a result that it only constrains.
const BITS_PER_CONSTRAINT: u32 = 6;

/// A program that costs this much more than the best is still an alternative to it.
pub const MARGIN: u32 = 4;

/// After these rounds, any program that compresses the examples is an answer.
const MOST_ROUNDS: u32 = 3;

#[derive(Clone, Copy)]
pub struct Evidence {
    /// The information in the outputs, in bits.
    pub outputs: u32,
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

    /// A longer program is not even worth showing.
    pub fn most_bits(self) -> u32 {
        MOST_EXCESS_OF_CANDIDATE + self.outputs + self.allowance
    }

    /// Whether a program is too short to be a table of the examples, or to fit them by accident.
    fn is_compressed_by(self, length: Length) -> bool {
        length.bits <= MOST_EXCESS + self.outputs + self.allowance
            && length.freedom <= MOST_FREEDOM + self.outputs / 4 + self.allowance
    }

    /// Whether a program is so short, and explains so much, that a shorter one is not worth a search.
    pub fn is_evident(self, length: Length) -> bool {
        let most = self.outputs.min(EVIDENT_BITS + self.outputs / 6) + self.allowance;
        length.omission.is_none() && length.bits + length.freedom <= 2 * most
    }

    /// Whether the examples say so much more than a program that no other reading of them is likely.
    pub fn is_ample_for(self, length: Length) -> bool {
        3 * length.freedom <= self.outputs
    }

    /// Whether a program is an answer, once `rounds` rounds have found no shorter one. Before the
    /// first, it must be evident.
    pub fn is_convincing(self, length: Length, rounds: u32) -> bool {
        let patience = BITS_PER_ROUND * rounds.saturating_sub(1);
        let at_once = PRIOR_BITS + (self.outputs / 3).min(BITS_PER_ROUND) + self.allowance;
        self.is_compressed_by(length)
            && (rounds > 0 || self.is_evident(length))
            && (rounds >= MOST_ROUNDS || length.freedom <= at_once + patience)
    }

    /// Makes a program that fits the examples the best candidate, in case no answer is found.
    pub fn report(self, request: &Request, written: &Problem, length: Length) {
        let flaw = if length.bits > self.most_bits() {
            "it is no shorter than a table of the examples"
        } else if !self.is_compressed_by(length) {
            "it is so long that it may fit the examples by accident; more examples would tell"
        } else {
            "the search for a shorter one has not ended"
        };
        request.control.progress().best_candidate =
            Some(((request.settings.show)(written), flaw.to_owned()));
    }

    /// Why a program is in doubt even if no alternative to it is known.
    pub fn suspicion(self, length: Length) -> Option<&'static str> {
        let is_long = length.freedom > PRIOR_BITS + self.outputs / 3 + self.allowance
            || length.bits > MOST_EXCESS_WITHOUT_DOUBT + self.outputs + self.allowance;
        is_long
            .then_some("the program is hardly shorter than the results that it explains")
            .or(length.omission)
    }
}
