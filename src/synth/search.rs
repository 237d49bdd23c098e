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

    /// Says that another search has a program of this description length.
    fn outdo(&mut self, _bits: u32) {}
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
        let verdict = self.judge(verifier, &written)?;
        Ok(self.decide(written, cost, verdict))
    }

    /// Like [`Request::check`], for a program whose form shows that it ends.
    pub fn check_total(
        &self,
        verifier: &mut Verifier,
        written: Problem,
        cost: u32,
    ) -> Result<Checked, Stall> {
        let mut verdict = self.judge(verifier, &written)?;
        if let Verdict::Bounded(bound) = &mut verdict {
            bound.is_total = true;
        }
        Ok(self.decide(written, cost, verdict))
    }

    fn judge(&self, verifier: &mut Verifier, written: &Problem) -> Result<Verdict, Stall> {
        match verifier.screen(written)? {
            Some(fault) => Ok(fault),
            None => self
                .settings
                .conclude(verifier, written, None, self.control),
        }
    }

    fn decide(&self, written: Problem, cost: u32, verdict: Verdict) -> Checked {
        if cost <= self.settings.max_size
            && self.settings.accepts(&verdict)
            && written.breach().is_none()
        {
            Checked::Accepted(Box::new(Solution::assembled(written, cost, verdict)))
        } else {
            Checked::Rejected(verdict)
        }
    }
}
