//! Whether every input has an output, when no program says so.

use super::Analysis;
use crate::lang::{Args, Substitution, Ty};
use crate::smt::{Answer, Op, Sort, Sym, Term, Theory};
use crate::spec::ClauseKind;
use crate::verify::{Certificate, Prover};

/// `pre ==> post` between arbitrary inputs and an arbitrary output.
pub(super) struct Contract {
    pub args: Vec<Sym>,
    pub result: Term,
    pub holds: Term,
}

impl Contract {
    /// Asks Z3 outright whether some input has no output. A helper that is called on the inputs
    /// alone may return anything; one that sees the output is beyond this.
    fn has_gap(&self, prover: &mut Prover) -> Answer {
        let holds = prover.without_known_totality(self.holds);
        let theory = &mut prover.theory;
        let inputs = theory.parts(&self.args.iter().flat_map(Sym::terms).collect::<Vec<_>>());
        let is_on_inputs = |&call: &Term| {
            theory.applied(call).is_some()
                && theory
                    .free_vars(call)
                    .iter()
                    .all(|var| inputs.contains(var))
        };
        let calls: Vec<Term> = theory
            .all_parts(&[holds])
            .into_iter()
            .filter(is_on_inputs)
            .collect();
        let results: Vec<Term> = calls
            .iter()
            .map(|&call| theory.fresh("helper", theory.sort(call)))
            .collect();
        let holds = theory.replace(holds, &calls, &results);
        let mut gap = theory.not(holds);
        for var in theory.free_vars(self.result) {
            gap = theory.make(Op::Forall, &[var, gap], Sort::BOOL);
        }
        if theory
            .all_parts(&[gap])
            .iter()
            .any(|&part| theory.applied(part).is_some())
        {
            return Answer::Unknown;
        }
        prover.refute_outright("every input has a valid output".to_owned(), gap)
    }

    /// A postcondition that says `result = e` names an output.
    fn named_outputs(&self, theory: &Theory) -> Vec<Term> {
        let bare = |side: Term| theory.number_source(side);
        let equations = theory
            .parts(&[self.holds])
            .into_iter()
            .filter(|&part| theory.op(part) == Op::Eq);
        let sides = equations.map(|equation| {
            theory
                .args(equation)
                .into_iter()
                .map(bare)
                .collect::<Vec<_>>()
        });
        let others = sides.filter(|sides| sides.contains(&self.result)).flatten();
        others
            .filter(|&side| {
                theory.sort(side) == theory.sort(self.result)
                    && !theory.parts(&[side]).contains(&self.result)
            })
            .collect()
    }

    fn is_met_by(&self, prover: &mut Prover, output: Term) -> bool {
        let holds = prover.theory.replace(self.holds, &[self.result], &[output]);
        prover.theory.is_var(self.result) && prover.prove("this output is valid", holds).is_some()
    }

    /// Induction on an integer parameter: its output is within one of that for the integer below.
    fn is_met_by_induction(&self, prover: &mut Prover, count: Term) -> bool {
        let theory = &mut prover.theory;
        if [count, self.result]
            .iter()
            .any(|&term| !theory.is_var(term) || theory.sort(term) != Sort::INT)
        {
            return false;
        }
        let [zero, one] = [0, 1].map(|number| theory.int(number));
        let [more, less] = [Op::Add, Op::Sub].map(|op| theory.arithmetic(op, self.result, one));
        let mut some_of = |outputs: &[Term]| {
            outputs.iter().fold(Term::FALSE, |any, &output| {
                let holds = theory.replace(self.holds, &[self.result], &[output]);
                theory.or(any, holds)
            })
        };
        let (at_first, later) = (some_of(&[zero, one]), some_of(&[self.result, more, less]));
        let below = theory.arithmetic(Op::Sub, count, one);
        let hypothesis = theory.replace(self.holds, &[count], &[below]);
        let follows = theory.implies(hypothesis, later);
        let is_first = theory.le(count, zero);
        let goal = theory.ite(is_first, at_first, follows);
        prover
            .prove(
                "up to 0 some output is valid, and a valid output gives one for the next integer",
                goal,
            )
            .is_some()
    }
}

impl Analysis<'_> {
    /// One for each choice of declared functions.
    pub(super) fn contracts(&self, theory: &mut Theory) -> Option<Vec<Contract>> {
        let choices = theory
            .arbitrary_args(&self.problem, self.problem.target)
            .ok()?;
        let ty = theory.instance(self.problem.result_type(), &Substitution::default());
        let contract = |args: Vec<Sym>| {
            let result = theory.arbitrary("result", &ty).ok()?.term().ok()?;
            let holds = theory.contract(&self.problem, &args, result).ok()?;
            Some(Contract {
                args,
                result,
                holds,
            })
        };
        choices.into_iter().map(contract).collect()
    }

    /// An input that Z3 believes to have no output. The caller proves it.
    pub(super) fn input_without_output(&mut self) -> Option<Args> {
        let mut prover = self.prover_at_int();
        let contract = self.contracts(&mut prover.theory)?.pop()?;
        if contract.has_gap(&mut prover) != Answer::Sat {
            return None;
        }
        let value = |arg: &Sym| {
            let value = prover.solver.value(&mut prover.theory, arg.term().ok()?)?;
            Some(
                prover
                    .theory
                    .to_value(&mut self.oracle.machine.store, value),
            )
        };
        contract.args.iter().map(value).collect()
    }

    /// A proof that some function meets the spec: every input has an output, and the examples pick
    /// valid ones.
    pub(super) fn prove_existence(&mut self) -> Option<Certificate> {
        // No one function serves every instance of a polymorphic type just because outputs exist.
        let is_polymorphic = !self.problem.result_type().vars().is_empty();
        if is_polymorphic
            || self.problem.has(ClauseKind::Property)
            || !self.examples_are_a_valid_table()
        {
            return None;
        }
        let first_output = self
            .inputs(1)
            .first()
            .and_then(|args| self.small_output(args, None));
        let mut prover = self.prover();
        for contract in self.contracts(&mut prover.theory)? {
            let mut outputs = contract.named_outputs(&prover.theory);
            let ty = self.result_type();
            let constant = |output| {
                prover
                    .theory
                    .constant(&self.oracle.machine.store, output, &ty)
                    .ok()?
                    .term()
                    .ok()
            };
            outputs.extend(first_output.and_then(constant));
            let is_met = contract.has_gap(&mut prover) == Answer::Unsat
                || outputs
                    .into_iter()
                    .any(|output| contract.is_met_by(&mut prover, output))
                || contract
                    .args
                    .iter()
                    .flat_map(Sym::terms)
                    .any(|count| contract.is_met_by_induction(&mut prover, count));
            if !is_met {
                return None;
            }
        }
        Some(prover.certificate())
    }

    /// A function cannot tell the inputs of a table apart where it is polymorphic in them, or where
    /// they are functions that merely differ in their text.
    fn examples_are_a_valid_table(&mut self) -> bool {
        let problem = self.problem.clone();
        if !problem.has(ClauseKind::Example) {
            return true;
        }
        let inputs = problem
            .defs
            .parts(&Ty::tuple(problem.signature().param_types()));
        inputs
            .iter()
            .all(|part| part.con().is_some() && !part.is_function())
            && !problem
                .clauses
                .iter()
                .any(|clause| problem.quantifies_over_type_variable(clause.formula))
            && self.oracle.ground.open.is_empty()
            && self
                .oracle
                .ground
                .inputs
                .clone()
                .iter()
                .all(|input| self.has_valid_required_output(input))
    }
}
