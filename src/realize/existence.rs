//! Whether every input has an output, when no program says so.

use super::Analysis;
use crate::lang::{Args, Value};
use crate::smt::{Sym, Term, Theory};
use crate::spec::ClauseKind;
use crate::verify::{Certificate, check_existence, input_without_output};

/// `pre ==> post` between arbitrary inputs and an arbitrary output.
pub(super) struct Contract {
    pub holds: Term,
}

impl Analysis<'_> {
    /// One for each choice of declared functions.
    pub(super) fn contracts(&self, theory: &mut Theory) -> Option<Vec<Contract>> {
        let choices = theory
            .arbitrary_args(&self.problem, self.problem.target)
            .ok()?;
        let contract = |args: Vec<Sym>| {
            let result = theory.any_output(&self.problem).ok()?.term().ok()?;
            let holds = theory.contract(&self.problem, &args, result).ok()?;
            Some(Contract { holds })
        };
        choices.into_iter().map(contract).collect()
    }

    /// An input that Z3 believes to have no output. The caller proves it.
    pub(super) fn input_without_output(&mut self) -> Option<Args> {
        input_without_output(&mut self.prover_at_int(), &mut self.oracle.machine.store)
    }

    /// A proof that some function meets the spec: every input has an output, and the examples pick
    /// valid ones.
    pub(super) fn prove_existence(&mut self) -> Option<Certificate> {
        let table = self.table_of_examples()?;
        let first_output = self
            .inputs(1)
            .first()
            .and_then(|args| self.small_output(args, None));
        let store = &self.oracle.machine.store;
        check_existence(&self.problem, self.control, store, table, first_output)
    }

    /// `None` unless the examples fix the output at each of their inputs.
    fn table_of_examples(&mut self) -> Option<Vec<(Args, Value)>> {
        if !self.problem.has(ClauseKind::Example) {
            return Some(Vec::new());
        }
        let inputs = self.oracle.ground.inputs.clone();
        let row = |input: &Args| Some((input.clone(), self.oracle.required(input)?));
        inputs.iter().map(row).collect()
    }
}
