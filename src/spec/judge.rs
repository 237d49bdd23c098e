//! Judging inputs and outputs with the evaluator.
//!
//! A clause holds when it evaluates to `true`; one that raises an exception does not. An error
//! means that the evaluation is out of reach.

use super::{ClauseId, ClauseKind, Problem, Totality};
use crate::lang::{Args, Fault, FuncId, Machine, Truth, Value};

/// The steps that one clause may take.
pub const JUDGE_STEPS: u64 = 2_000_000;

/// One universally quantified part of what a program owes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Obligation {
    /// Where [`Problem::totality`] says, it returns a value, which meets each `post` if the input
    /// meets `pre`.
    Contract,
    /// An example or a property.
    Formula(ClauseId),
}

/// One instance of an obligation, and how a program fares on it.
#[derive(Clone, Debug)]
pub struct Trial {
    pub obligation: Obligation,
    pub args: Args,
    pub truth: Truth,
    /// What the program gave, for the contract.
    pub output: Option<Result<Value, Fault>>,
    /// The clause that fails or is undecided. `None` when the program has no result.
    pub clause: Option<ClauseId>,
}

/// The truth of several clauses together.
#[derive(Clone, Copy)]
pub struct Finding {
    pub truth: Truth,
    /// The first clause that is false, or else the first that is undecided.
    pub blamed: Option<ClauseId>,
}

impl Finding {
    const HOLDS: Finding = Finding {
        truth: Truth::True,
        blamed: None,
    };
}

/// The arguments of a `post` clause.
pub fn with_output(args: &[Value], output: Value) -> Args {
    args.iter().copied().chain([output]).collect()
}

impl Problem {
    pub fn obligations(&self) -> Vec<Obligation> {
        let formulas = self
            .clauses_of(ClauseKind::Example)
            .chain(self.clauses_of(ClauseKind::Property));
        let mut obligations: Vec<Obligation> =
            formulas.map(|(id, _)| Obligation::Formula(id)).collect();
        if self.totality != Totality::Unclaimed {
            obligations.push(Obligation::Contract);
        }
        obligations
    }

    /// The function whose parameters an obligation quantifies over.
    pub fn binder(&self, obligation: Obligation) -> FuncId {
        match obligation {
            Obligation::Contract => self.target,
            Obligation::Formula(id) => self.clause(id).formula,
        }
    }

    /// Whether the obligation has only one instance, as an example does.
    pub fn is_closed(&self, obligation: Obligation) -> bool {
        obligation != Obligation::Contract && self.defs[self.binder(obligation)].params.is_empty()
    }

    pub fn holds(
        &self,
        machine: &mut Machine,
        clause: ClauseId,
        args: &[Value],
    ) -> Result<Truth, Fault> {
        machine.test(self.clause(clause).formula, args, JUDGE_STEPS)
    }

    fn all_hold(
        &self,
        machine: &mut Machine,
        kind: ClauseKind,
        args: &[Value],
    ) -> Result<Finding, Fault> {
        let mut finding = Finding::HOLDS;
        for (id, _) in self.clauses_of(kind) {
            match self.holds(machine, id, args)? {
                Truth::True => {}
                Truth::False => {
                    return Ok(Finding {
                        truth: Truth::False,
                        blamed: Some(id),
                    });
                }
                Truth::Undecided => {
                    finding.truth = Truth::Undecided;
                    finding.blamed.get_or_insert(id);
                }
            }
        }
        Ok(finding)
    }

    pub fn meets_pre(&self, machine: &mut Machine, args: &[Value]) -> Result<Truth, Fault> {
        Ok(self.all_hold(machine, ClauseKind::Pre, args)?.truth)
    }

    pub fn meets_post(
        &self,
        machine: &mut Machine,
        args: &[Value],
        output: Value,
    ) -> Result<Truth, Fault> {
        Ok(self
            .all_hold(machine, ClauseKind::Post, &with_output(args, output))?
            .truth)
    }

    /// Whether `pre ==> post`.
    pub fn accepts(
        &self,
        machine: &mut Machine,
        args: &[Value],
        output: Value,
    ) -> Result<Finding, Fault> {
        let pre = self.meets_pre(machine, args)?;
        if pre == Truth::False {
            return Ok(Finding::HOLDS);
        }
        let mut post = self.all_hold(machine, ClauseKind::Post, &with_output(args, output))?;
        if post.truth == Truth::False && pre == Truth::Undecided {
            post.truth = Truth::Undecided;
        }
        Ok(post)
    }

    /// Runs the written target on one instance of an obligation.
    pub fn judge(
        &self,
        machine: &mut Machine,
        obligation: Obligation,
        args: &[Value],
    ) -> Result<Trial, Fault> {
        let trial = |truth, output, clause| Trial {
            obligation,
            args: args.into(),
            truth,
            output,
            clause,
        };
        if let Obligation::Formula(id) = obligation {
            return Ok(trial(self.holds(machine, id, args)?, None, Some(id)));
        }
        let is_claimed = if self.totality == Totality::WithinPre {
            self.meets_pre(machine, args)?
        } else {
            Truth::True
        };
        if is_claimed == Truth::False {
            return Ok(trial(Truth::True, None, None));
        }
        match machine.call(self.target, args, JUDGE_STEPS) {
            Ok(output) => {
                let finding = self.accepts(machine, args, output)?;
                Ok(trial(finding.truth, Some(Ok(output)), finding.blamed))
            }
            Err(fault) if fault.is_definite() || matches!(fault, Fault::Loops(_)) => {
                let truth = if is_claimed == Truth::True {
                    Truth::False
                } else {
                    Truth::Undecided
                };
                Ok(trial(truth, Some(Err(fault)), None))
            }
            Err(fault) => Err(fault),
        }
    }

    /// A failed trial in one line.
    pub fn describe(&self, machine: &Machine, trial: &Trial) -> String {
        let call = self.show_call(machine, &trial.args);
        let clause = trial
            .clause
            .map(|id| self.clause(id).brief())
            .unwrap_or_default();
        match trial.output {
            Some(Ok(output)) => format!(
                "{call} gives {}, which fails `{clause}`",
                self.show(machine, output)
            ),
            Some(Err(fault)) => format!("{call} has no result: {}", fault.describe(&self.defs)),
            None if trial.args.is_empty() => format!("it fails `{clause}`"),
            None => {
                let bindings =
                    self.show_bindings(machine, self.binder(trial.obligation), &trial.args);
                format!("it fails `{clause}` at {bindings}")
            }
        }
    }
}
