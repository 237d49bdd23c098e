//! The interface between the scheduler and a search.

use super::{Settings, Solution, Stall, Synthesizer};
use crate::spec::{Control, Problem};
use crate::verify::{Verdict, Verifier};

/// A problem, with the settings under which it is to be solved.
#[derive(Clone)]
pub struct Request<'a> {
    pub problem: Problem,
    pub settings: Settings<'a>,
    pub control: &'a Control,
}

/// One way to find programs. It can be resumed, and its budgets count work, never time.
pub trait Search {
    /// Goes on until it has a program or has finished the rounds below `rounds`. Each round may do
    /// about four times the work of the one before, and round 0 a few tens of milliseconds' worth.
    ///
    /// `direct` is the search of the problem as it was posed. Its verifier and its counterexamples
    /// are shared.
    fn resume(&mut self, direct: &mut Synthesizer, rounds: u32) -> Result<Option<Solution>, Stall>;

    /// Makes later programs behave differently from `solution`.
    fn exclude(&mut self, solution: &Solution);
}

/// What became of a complete program.
pub enum Checked {
    Accepted(Box<Solution>),
    /// It is wrong, too slow or too large, or has passed too few tests.
    Rejected(Verdict),
}

impl Request<'_> {
    /// Tests and, where the role asks for it, proves `written`: the problem with its target written.
    pub fn check(
        &self,
        verifier: &mut Verifier,
        written: Problem,
        cost: u32,
    ) -> Result<Checked, Stall> {
        let settings = &self.settings;
        let verdict = match verifier.screen(&written)? {
            Some(fault) => fault,
            None => settings.conclude(verifier, &written, None, self.control)?,
        };
        let is_accepted =
            cost <= settings.max_size && settings.accepts(&verdict) && written.breach().is_none();
        Ok(if is_accepted {
            Checked::Accepted(Box::new(Solution::assembled(written, cost, verdict)))
        } else {
            Checked::Rejected(verdict)
        })
    }
}
