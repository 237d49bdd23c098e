//! Judging inputs and outputs with the evaluator.
//!
//! A clause holds when it evaluates to `true`; one that divides by zero or falls through a match
//! does not. Each answer is [`Value::TRUE`], [`Value::FALSE`] or unknown.

use super::{ClauseId, ClauseKind, Problem};
use crate::lang::{Args, Fault, FuncId, Machine, Value};

pub const JUDGE_STEPS: u64 = 2_000_000;

/// One universally quantified part of what a program owes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Obligation {
    /// On every input it returns a value, which meets each `post` if the input meets `pre`.
    Contract,
    /// An example or a property.
    Formula(ClauseId),
}

/// An instance of an obligation that a program fails.
#[derive(Clone, Debug)]
pub struct Violation {
    pub obligation: Obligation,
    pub args: Args,
    /// What the program gave, for the contract.
    pub output: Option<Result<Value, Fault>>,
    /// `None` when the program has no result.
    pub clause: Option<ClauseId>,
}

impl Problem {
    pub fn obligations(&self) -> Vec<Obligation> {
        let formulas = self.clauses_of(ClauseKind::Example).chain(self.clauses_of(ClauseKind::Property));
        formulas.map(|(id, _)| Obligation::Formula(id)).chain([Obligation::Contract]).collect()
    }

    /// The function whose parameters an obligation quantifies over.
    pub fn binder(&self, obligation: Obligation) -> FuncId {
        match obligation {
            Obligation::Contract => self.target,
            Obligation::Formula(id) => self.clause(id).formula,
        }
    }

    pub fn holds(&self, machine: &mut Machine, clause: ClauseId, args: &[Value]) -> Result<Value, Fault> {
        match machine.call(self.clause(clause).formula, args, JUDGE_STEPS) {
            Err(fault) if fault.is_definite() => Ok(Value::FALSE),
            Ok(truth) if machine.store.is_unknown(truth) => Ok(Value::UNKNOWN),
            outcome => outcome,
        }
    }

    /// The conjunction of the clauses of one kind, and the first that is false or else unknown.
    fn all_hold(
        &self,
        machine: &mut Machine,
        kind: ClauseKind,
        args: &[Value],
    ) -> Result<(Value, Option<ClauseId>), Fault> {
        let mut outcome = (Value::TRUE, None);
        for (id, _) in self
            .clauses
            .iter()
            .enumerate()
            .take_while(|(_, c)| c.kind != ClauseKind::Example)
            .filter(|(_, c)| c.kind == kind)
        {
            match self.holds(machine, ClauseId(id), args)? {
                Value::TRUE => {}
                Value::FALSE => return Ok((Value::FALSE, Some(ClauseId(id)))),
                _ => outcome = (Value::UNKNOWN, outcome.1.or(Some(ClauseId(id)))),
            }
        }
        Ok(outcome)
    }

    pub fn meets_pre(&self, machine: &mut Machine, args: &[Value]) -> Result<Value, Fault> {
        Ok(self.all_hold(machine, ClauseKind::Pre, args)?.0)
    }

    pub fn meets_post(&self, machine: &mut Machine, args: &[Value], output: Value) -> Result<Value, Fault> {
        Ok(self.all_hold(machine, ClauseKind::Post, &args.iter().copied().chain([output]).collect::<Args>())?.0)
    }

    /// Whether `pre ==> post`, and the clause to blame if that is not simply true.
    pub fn accepts(
        &self,
        machine: &mut Machine,
        args: &[Value],
        output: Value,
    ) -> Result<(Value, Option<ClauseId>), Fault> {
        let pre = self.meets_pre(machine, args)?;
        if pre == Value::FALSE {
            return Ok((Value::TRUE, None));
        }
        let with_output: Args = args.iter().copied().chain([output]).collect();
        let (post, blamed) = self.all_hold(machine, ClauseKind::Post, &with_output)?;
        Ok((if post == Value::FALSE && pre != Value::TRUE { Value::UNKNOWN } else { post }, blamed))
    }

    /// A violation in one line.
    pub fn describe(&self, machine: &Machine, violation: &Violation) -> String {
        let (call, clause) = (
            self.show_call(machine, &violation.args),
            violation.clause.map(|id| self.clause(id).brief()).unwrap_or_default(),
        );
        match violation.output {
            Some(Ok(output)) => format!("{call} gives {}, which fails `{clause}`", self.show(machine, output)),
            Some(Err(fault)) => format!("{call} has no result: {}", fault.describe(&self.defs)),
            None if violation.args.is_empty() => format!("it fails `{clause}`"),
            None => format!(
                "it fails `{clause}` at {}",
                self.show_bindings(machine, self.binder(violation.obligation), &violation.args)
            ),
        }
    }

    /// Runs the written target on one instance of an obligation. Gives the verdict, and the
    /// violation that it would be if false.
    pub fn judge(
        &self,
        machine: &mut Machine,
        obligation: Obligation,
        args: &[Value],
    ) -> Result<(Value, Violation), Fault> {
        let mut violation = Violation { obligation, args: args.into(), output: None, clause: None };
        if let Obligation::Formula(id) = obligation {
            violation.clause = Some(id);
            return Ok((self.holds(machine, id, args)?, violation));
        }
        let output = machine.call(self.target, args, JUDGE_STEPS);
        violation.output = Some(output);
        match output {
            Ok(output) => {
                let (verdict, clause) = self.accepts(machine, args, output)?;
                Ok((verdict, Violation { clause, ..violation }))
            }
            Err(fault) if fault.is_definite() => Ok((Value::FALSE, violation)),
            Err(fault) => Err(fault),
        }
    }
}
