//! Whether every input has an output, when no program says so.

use super::Analysis;
use crate::lang::{Args, Value};
use crate::spec::ClauseKind;
use crate::verify::{Certificate, check_existence, input_without_output};

impl Analysis<'_> {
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
