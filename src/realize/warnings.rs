//! Signs that a spec says less than its author meant, each with evidence.

use super::Analysis;
use crate::lang::{Args, Expr, Machine, Store, Truth};
use crate::spec::{ClauseId, ClauseKind, Control, Problem, Warning};
use crate::verify::{Statement, check_spec};

/// The smallest inputs that are looked at. Z3 is asked about the first third.
const INPUTS: usize = 24;
/// If `post` rejects none of this many outputs, a proof that it rejects none at all is tried.
const OUTPUTS: usize = 12;

/// The warning that no input meets `pre`, if that can be proved.
pub fn impossible_pre(problem: &Problem, control: &Control) -> Option<Warning> {
    let (_, clause) = problem.clauses_of(ClauseKind::Pre).next()?;
    check_spec(problem, control, &Store::default(), Statement::NoInput)?;
    let message = "`pre` holds of no input (proved), so `post` constrains nothing";
    Some(Warning::new("vacuous", message.to_owned()).at(clause.span))
}

impl Analysis<'_> {
    /// `remark` ends the message that the spec is loose.
    pub fn weaknesses(&mut self, remark: &str) -> Vec<Warning> {
        let inputs = self.inputs(INPUTS);
        let ambiguity = self
            .ambiguity(&inputs)
            .map(|evidence| Warning::new("underspecified", evidence + remark));
        let vacuity = if inputs.is_empty() {
            self.vacuous_pre()
        } else {
            self.vacuous_post(&inputs)
        };
        vacuity.into_iter().chain(ambiguity).collect()
    }

    pub fn examples_outside_pre(&mut self) -> Vec<Warning> {
        let problem = self.problem.clone();
        let mut warnings = Vec::new();
        if !problem.has(ClauseKind::Pre) {
            return warnings;
        }
        for (id, example) in problem.clauses_of(ClauseKind::Example) {
            let inputs = self.oracle.add_formula(id, Args::new());
            if let Some(input) = inputs
                .iter()
                .find(|input| problem.meets_pre(self.machine(), input) == Ok(Truth::False))
            {
                let call = problem.show_call(self.machine(), input);
                let message = format!(
                    "the example `{call}` is outside `pre`; the program must still meet it"
                );
                warnings.push(Warning::new("example-outside-pre", message).at(example.span));
            }
        }
        warnings
    }

    fn vacuous_pre(&self) -> Option<Warning> {
        let (_, clause) = self.problem.clauses_of(ClauseKind::Pre).next()?;
        let message = "neither testing nor Z3 found an input that meets `pre`".to_owned();
        impossible_pre(&self.problem, self.control)
            .or(Some(Warning::new("vacuous", message).at(clause.span)))
    }

    fn vacuous_post(&mut self, inputs: &[Args]) -> Option<Warning> {
        let problem = self.problem.clone();
        let (_, clause) = problem.clauses_of(ClauseKind::Post).next()?;
        let ty = self.result_type();
        let Machine {
            defs,
            store,
            generator,
            ..
        } = self.machine();
        for output in generator.smallest(defs, store, &ty, OUTPUTS) {
            for args in inputs {
                if problem
                    .accepts(self.machine(), args, output)
                    .is_ok_and(|finding| finding.truth == Truth::False)
                {
                    return None;
                }
            }
        }
        let message = "`post` holds of every output (proved)".to_owned();
        check_spec(
            &problem,
            self.control,
            &Store::default(),
            Statement::AnyOutput,
        )?;
        Some(Warning::new("vacuous", message).at(clause.span))
    }

    /// One input with two valid outputs. A property ties inputs together, so there only two
    /// programs can show that.
    fn ambiguity(&mut self, inputs: &[Args]) -> Option<String> {
        let ground = &self.oracle.ground;
        if self.problem.has(ClauseKind::Property)
            || ground.open.iter().any(|(id, _)| self.has_nested_call(*id))
        {
            return None;
        }
        let free: Vec<&Args> = inputs
            .iter()
            .filter(|&args| !ground.inputs.contains(args))
            .collect();
        free.into_iter().enumerate().find_map(|(index, args)| {
            self.control.poll().ok()?;
            let find = if index < INPUTS / 3 {
                Analysis::output
            } else {
                Analysis::small_output
            };
            let first = find(self, args, None)?;
            let second = find(self, args, Some(first))?;
            let machine = &self.oracle.machine;
            let [first, second] = [first, second].map(|output| self.problem.show(machine, output));
            Some(format!(
                "`{}` may be `{first}` or `{second}`",
                self.problem.show_call(machine, args)
            ))
        })
    }

    fn has_nested_call(&self, clause: ClauseId) -> bool {
        let is_call = |expr: &Expr| expr.callee() == Some(self.problem.target);
        let is_nested =
            |expr: &Expr| is_call(expr) && expr.children().iter().any(|arg| arg.contains(&is_call));
        self.problem.defs[self.problem.clause(clause).formula]
            .body
            .contains(&is_nested)
    }
}
