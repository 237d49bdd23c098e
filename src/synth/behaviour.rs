//! Telling solutions apart by what they compute.

use super::{Solution, Synthesizer};
use crate::fta::{Context, Run};
use crate::lang::{Args, Truth, Value};

/// How many inputs tell the behaviours of two solutions apart.
const BEHAVIOUR_INPUTS: usize = 120;

impl Synthesizer<'_> {
    /// The inputs within `pre` on which solutions are compared.
    fn comparison_inputs(&mut self) -> Vec<Args> {
        let (problem, machine) = (&self.grammar.problem, &mut self.space.oracle.machine);
        let inputs = self.verifier.tests.inputs(problem.target, BEHAVIOUR_INPUTS);
        let mut inputs: Vec<Args> = inputs
            .iter()
            .map(|args| args.iter().map(|&arg| machine.store.import(&self.verifier.tests.machine.store, arg)).collect())
            .collect();
        inputs.retain(|args| problem.meets_pre(machine, args) == Ok(Truth::True));
        inputs
    }

    /// Makes later solutions behave differently from this one. Gives its inputs and results, as text.
    pub fn exclude(&mut self, solution: &Solution) -> Vec<(String, String)> {
        let (inputs, mut run) = (self.comparison_inputs(), Run::new(solution.sketch.clone(), Vec::new()));
        let (grammar, mut behaviour, mut shown) = (&self.grammar, Vec::new(), Vec::new());
        self.points.add_probes(grammar, &mut self.space);
        for args in inputs {
            let slots = grammar.unpack(&self.space.oracle.machine.store, &args);
            let result = run.result(&mut Context::new(grammar, &mut self.space, u64::MAX, &|| false), &slots);
            let machine = &self.space.oracle.machine;
            if result != Value::BOTTOM {
                behaviour.push((slots, result));
                shown.push((grammar.problem.show_call(machine, &args), grammar.problem.show(machine, result)));
            }
        }
        self.excluded.behaviours.push(behaviour);
        shown
    }
}
