//! Whether every input has an output, when no program says so.

use super::Analysis;
use crate::lang::{Args, Substitution, Ty, Value};
use crate::smt::{Answer, Op, Sort, Sym, Term, Theory};
use crate::spec::ClauseKind;
use crate::verify::{Certificate, Prover};

impl Analysis<'_> {
    /// Arbitrary inputs, an arbitrary output, and the contract between them, for each choice of declared functions.
    pub(super) fn contracts(&self, theory: &mut Theory) -> Option<Vec<(Vec<Sym>, Term, Term)>> {
        let choices = theory.arbitrary_args(&self.problem, self.problem.target).ok()?;
        let contract = |args: Vec<Sym>| {
            let ty = theory.instance(self.problem.result_type(), &Substitution::default());
            let result = theory.arbitrary("result", &ty).ok()?.term().ok()?;
            theory.contract(&self.problem, &args, result).ok().map(|contract| (args, result, contract))
        };
        choices.into_iter().map(contract).collect()
    }

    /// Asks Z3 outright whether some input has no output. A helper that is called on the inputs
    /// alone may return anything; one that sees the output is beyond this.
    fn ask_for_gap(prover: &mut Prover, args: &[Sym], result: Term, contract: Term) -> Answer {
        let (contract, inputs): (_, Vec<Term>) =
            (prover.without_known_totality(contract), args.iter().flat_map(Sym::terms).collect());
        let theory = &mut prover.theory;
        let (inputs, mut calls) = (theory.parts(&inputs), theory.all_parts(&[contract]));
        calls.retain(|&call| {
            theory.applied(call).is_some() && theory.free_vars(call).iter().all(|var| inputs.contains(var))
        });
        let results: Vec<Term> = calls.iter().map(|&call| theory.fresh("helper", theory.sort(call))).collect();
        let holds = theory.replace(contract, &Vec::from_iter(calls), &results);
        let fails = theory.not(holds);
        let gap = theory
            .free_vars(result)
            .into_iter()
            .fold(fails, |body, var| theory.make(Op::Forall, &[var, body], Sort::BOOL));
        let has_helper = theory.all_parts(&[gap]).iter().any(|&part| theory.applied(part).is_some());
        if has_helper {
            Answer::Unknown
        } else {
            prover.refute_outright("every input has a valid output".to_owned(), gap)
        }
    }

    /// An input that Z3 believes to have no output. The caller proves it.
    pub(super) fn input_without_output(&mut self) -> Option<Args> {
        let mut prover = self.prover_at_int();
        let (args, result, contract) = self.contracts(&mut prover.theory)?.pop()?;
        (Self::ask_for_gap(&mut prover, &args, result, contract) == Answer::Sat).then_some(())?;
        let value = |arg: &Sym| {
            prover
                .solver
                .value(&mut prover.theory, arg.term().ok()?)
                .map(|value| prover.theory.to_value(&mut self.oracle.machine.store, value))
        };
        args.iter().map(value).collect()
    }

    /// Whether a function can always tell the inputs of different examples apart. It cannot where it is
    /// polymorphic in them, or where they are functions that merely differ in their text.
    fn examples_can_be_a_table(&self) -> bool {
        let problem = &self.problem;
        let inputs = problem.defs.parts(&Ty::tuple(problem.signature().param_types()));
        let is_plain = inputs.iter().all(|part| part.con().is_some() && !part.is_function());
        let is_parametric = problem.clauses.iter().any(|clause| problem.quantifies_over_type_variable(clause.formula));
        !problem.has(ClauseKind::Example) || is_plain && !is_parametric
    }

    /// A proof that some function meets the spec: every input has an output, and the examples pick valid ones.
    pub fn prove_existence(&mut self) -> Option<Certificate> {
        // No one function serves every instance of a polymorphic type just because outputs exist.
        let is_simple = self.problem.result_type().vars().is_empty()
            && !self.problem.has(ClauseKind::Property)
            && self.oracle.ground.open.is_empty()
            && self.examples_can_be_a_table();
        let examples_are_valid = self.oracle.ground.inputs.clone().iter().all(|input| {
            let required = self.oracle.required(input);
            required != Value::UNKNOWN && self.is_valid(input, required)
        });
        (is_simple && examples_are_valid).then_some(())?;
        let mut prover = self.prover();
        for (args, result, contract) in self.contracts(&mut prover.theory)? {
            if Self::ask_for_gap(&mut prover, &args, result, contract) == Answer::Unsat {
                continue;
            }
            // A postcondition that says `result = e` names an output.
            let equations = prover
                .theory
                .parts(&[contract])
                .into_iter()
                .filter(|&part| prover.theory.op(part) == Op::Eq)
                .map(|part| prover.theory.args(part));
            let named: Vec<Term> =
                equations.filter(|sides| sides.contains(&result)).flatten().filter(|&side| side != result).collect();
            prover.theory.is_var(result).then_some(())?;
            named.into_iter().find_map(|output| {
                let holds = prover.theory.replace(contract, &[result], &[output]);
                prover.prove("the output that the postcondition names is valid", holds)
            })?;
        }
        Some(prover.certificate())
    }
}
