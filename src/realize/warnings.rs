//! Signs that a spec says less than its author meant, each with evidence.

use super::Analysis;
use crate::lang::{Args, Expr, Machine, Truth};
use crate::smt::{Sym, Theory};
use crate::spec::{ClauseId, ClauseKind, Warning};

const INPUTS: usize = 24;

impl Analysis<'_> {
    /// `trivial` is a constant or a bare argument that meets the spec.
    pub fn weaknesses(&mut self, trivial: Option<&str>) -> Vec<Warning> {
        let inputs = self.inputs(INPUTS);
        let remark = trivial.map(|body| format!("; `{body}` alone meets the spec")).unwrap_or_default();
        let ambiguity = self.ambiguity(&inputs).map(|evidence| Warning::new("underspecified", evidence + &remark));
        self.vacuity(&inputs).into_iter().chain(ambiguity).collect()
    }

    pub fn examples_outside_pre(&mut self) -> Vec<Warning> {
        let (problem, mut warnings) = (self.problem.clone(), Vec::new());
        for (id, clause) in problem.clauses_of(ClauseKind::Example).filter(|_| problem.has(ClauseKind::Pre)) {
            let inputs = self.oracle.add_formula(id, Args::new());
            if let Some(input) =
                inputs.iter().find(|input| problem.meets_pre(&mut self.oracle.machine, input) == Ok(Truth::False))
            {
                let message = format!(
                    "the example `{}` is outside `pre`; the program must still meet it",
                    problem.show_call(&self.oracle.machine, input)
                );
                warnings.push(Warning::new("example-outside-pre", message).at(clause.span));
            }
        }
        warnings
    }

    fn vacuity(&mut self, inputs: &[Args]) -> Option<Warning> {
        let (problem, mut prover) = (self.problem.clone(), self.prover());
        if inputs.is_empty() {
            let (_, clause) = problem.clauses_of(ClauseKind::Pre).next()?;
            let never = |theory: &mut Theory, args: &[Sym]| {
                theory.clauses(&problem, ClauseKind::Pre, args).map(|pre| theory.not(pre))
            };
            let message = match prover.prove_for_all(&problem, problem.target, "no input meets the precondition", never)
            {
                Ok(true) => "`pre` holds of no input (proved), so `post` constrains nothing",
                _ => "neither testing nor Z3 found an input that meets `pre`",
            };
            return Some(Warning::new("vacuous", message.to_owned()).at(clause.span));
        }
        let (_, clause) = problem.clauses_of(ClauseKind::Post).next()?;
        let (ty, Machine { defs, store, generator, .. }) = (self.result_type(), self.machine());
        let outputs = generator.smallest(defs, store, &ty, 12);
        let rejects = |args| {
            outputs.iter().any(|&output| {
                problem
                    .accepts(&mut self.oracle.machine, args, output)
                    .is_ok_and(|verdict| verdict.truth == Truth::False)
            })
        };
        (!inputs.iter().map(Args::as_slice).any(rejects)).then_some(())?;
        for (_, _, contract) in self.contracts(&mut prover.theory)? {
            prover.prove("every output meets the postcondition", contract)?;
        }
        Some(Warning::new("vacuous", "`post` holds of every output (proved)".to_owned()).at(clause.span))
    }

    /// One input with two valid outputs. A property ties inputs together, so there only two programs can show that.
    fn ambiguity(&mut self, inputs: &[Args]) -> Option<String> {
        let is_free = !self.problem.has(ClauseKind::Property)
            && self.oracle.ground.open.iter().all(|(id, _)| !self.has_nested_call(*id));
        let free: Vec<&Args> =
            inputs.iter().filter(|&args| is_free && !self.oracle.ground.inputs.contains(args)).collect();
        free.into_iter().enumerate().find_map(|(index, args)| {
            self.control.poll().ok()?;
            let find = if index < INPUTS / 3 { Analysis::output } else { Analysis::small_output };
            let first = find(self, args, None)?;
            let second = find(self, args, Some(first))?;
            let (problem, machine) = (&self.problem, &self.oracle.machine);
            Some(format!(
                "`{}` may be `{}` or `{}`",
                problem.show_call(machine, args),
                problem.show(machine, first),
                problem.show(machine, second)
            ))
        })
    }

    fn has_nested_call(&self, clause: ClauseId) -> bool {
        let is_call = |expr: &Expr| expr.callee() == Some(self.problem.target);
        self.problem.defs[self.problem.clause(clause).formula]
            .body
            .contains(&|expr| is_call(expr) && expr.children().iter().any(|arg| arg.contains(&is_call)))
    }
}
