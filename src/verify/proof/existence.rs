//! Proofs that every input has an output, when no program says so.

use super::Prover;
use crate::lang::{Args, Store, Value};
use crate::smt::{Answer, Op, Quantifiers, Sort, Sym, Term};
use crate::spec::{Control, Problem};
use crate::verify::Certificate;
use crate::verify::checker::{Cases, Goal, Induction, Instance, Statement};

const CLAIM: &str = "every input has a valid output";

/// The goal `exists result. holds`.
struct Existence {
    formula: Term,
    /// Its negation, which is a `forall`.
    none: Term,
    result: Term,
    holds: Term,
}

/// A proof that some function meets the spec. `table` has outputs that meet the examples, and
/// `constant` is an output that may serve every input.
pub fn check_existence(
    problem: &Problem,
    control: &Control,
    store: &Store,
    table: Vec<(Args, Value)>,
    constant: Option<Value>,
) -> Option<Certificate> {
    let statement = Statement::Realizable { table };
    let mut prover = Prover::for_statement(problem, control, &statement);
    let constant = constant.and_then(|value| {
        let constant = prover.theory.constant(store, value, problem.result_type());
        constant.ok()?.term().ok()
    });
    let prove = |prover: &mut Prover, goal: &Goal| prover.prove_existence(goal, constant);
    let is_found = prover.establish_by(&statement, store, prove).ok()?;
    is_found.then(|| prover.certificate(statement, store))?
}

/// An input that Z3 believes to have no output, in `store`. The caller proves it.
pub fn input_without_output(prover: &mut Prover, store: &mut Store) -> Option<Args> {
    let problem = prover.problem.clone();
    let theory = &mut prover.theory;
    let args = theory
        .arbitrary_args(&problem, problem.target)
        .ok()?
        .pop()?;
    let formula = theory.has_output(&problem, &args).ok()?;
    let formula = prover.without_known_totality(formula);
    if prover.ask_outright(formula) != Answer::Sat {
        return None;
    }
    let value = |arg: &Sym| {
        let value = prover.solver.value(&mut prover.theory, arg.term().ok()?)?;
        Some(prover.theory.to_value(store, value))
    };
    args.iter().map(value).collect()
}

impl Prover<'_> {
    fn prove_existence(&mut self, goal: &Goal, constant: Option<Term>) -> Option<Term> {
        let formula = self.without_known_totality(goal.formula);
        if formula == Term::TRUE || self.ask_outright(formula) == Answer::Unsat {
            return Some(formula);
        }
        let theory = &mut self.theory;
        let none = theory.not(formula);
        if theory.op(none) != Op::Forall {
            return self.prove(CLAIM, formula);
        }
        let parts = theory.args(none);
        let result = theory.fresh_like(parts[0]);
        let fails = theory.replace(parts[1], &parts[..1], &[result]);
        let existence = Existence {
            formula,
            none,
            result,
            holds: theory.not(fails),
        };
        let mut outputs = self.named_outputs(&existence);
        outputs.extend(constant.filter(|&term| self.theory.sort(term) == self.theory.sort(result)));
        let mut params = goal.args.iter().flat_map(Sym::terms);
        let is_proved = outputs
            .into_iter()
            .any(|output| self.exists_at(&existence, output).is_some())
            || params.any(|count| self.exists_by_induction(&existence, count).is_some());
        is_proved.then_some(formula)
    }

    /// Asks Z3 whether the formula can fail. A helper that is called on the inputs alone may return
    /// anything; one that sees the output is beyond this.
    fn ask_outright(&mut self, formula: Term) -> Answer {
        let theory = &mut self.theory;
        let inputs = theory.free_vars(formula);
        let mut calls = theory.all_parts(&[formula]);
        calls.retain(|&part| theory.applied(part).is_some());
        let calls: Vec<Term> = calls.into_iter().collect();
        let sees_inputs_alone = |&call: &Term| {
            theory
                .free_vars(call)
                .iter()
                .all(|var| inputs.contains(var))
        };
        if !calls.iter().all(sees_inputs_alone) {
            return Answer::Unknown;
        }
        let results: Vec<Term> = calls
            .iter()
            .map(|&call| theory.fresh("helper", theory.sort(call)))
            .collect();
        let general = theory.replace(formula, &calls, &results);
        let answer = self.prove_outright(CLAIM, general);
        if answer == Answer::Unsat && general != formula {
            let instance = self
                .script
                .lemma(general, results.into_iter().zip(calls).collect());
            self.derive(formula, Induction::None, Vec::from_iter(instance));
        }
        answer
    }

    fn derive(&mut self, formula: Term, induction: Induction, instances: Vec<Instance>) {
        let cases = Cases::Closed(instances, Quantifiers::AsAtoms);
        self.script.claim(CLAIM, formula, induction, cases);
    }

    /// A postcondition that says `result = e` names an output.
    fn named_outputs(&self, existence: &Existence) -> Vec<Term> {
        let theory = &self.theory;
        let Existence { result, holds, .. } = *existence;
        let mut outputs = Vec::new();
        for equation in theory.parts(&[holds]) {
            let sides = theory.operands(equation).iter();
            let sides: Vec<Term> = sides.map(|&side| theory.number_source(side)).collect();
            if theory.op(equation) == Op::Eq && sides.contains(&result) {
                outputs.extend(sides);
            }
        }
        outputs.retain(|&side| {
            theory.sort(side) == theory.sort(result) && !theory.parts(&[side]).contains(&result)
        });
        outputs
    }

    fn exists_at(&mut self, existence: &Existence, output: Term) -> Option<()> {
        let holds = self
            .theory
            .replace(existence.holds, &[existence.result], &[output]);
        let holds = self.prove("this output is valid", holds)?;
        let mut instances = Vec::from_iter(self.script.lemma(holds, Vec::new()));
        instances.push(Instance::Specialisation {
            formula: existence.none,
            term: output,
        });
        self.derive(existence.formula, Induction::None, instances);
        Some(())
    }

    /// Induction on an integer parameter: its output is within one of that for the integer below.
    fn exists_by_induction(&mut self, existence: &Existence, count: Term) -> Option<()> {
        let theory = &mut self.theory;
        let Existence {
            none,
            result,
            holds,
            ..
        } = *existence;
        if !theory.is_var(count) || [count, result].map(|term| theory.sort(term)) != [Sort::INT; 2]
        {
            return None;
        }
        let [zero, one] = [0, 1].map(|number| theory.int(number));
        let [more, less] = [Op::Add, Op::Sub].map(|op| theory.arithmetic(op, result, one));
        let outputs = [zero, one, result, more, less];
        let [at_first, later] = [&outputs[..2], &outputs[2..]].map(|outputs| {
            outputs.iter().fold(Term::FALSE, |any, &output| {
                let holds = theory.replace(holds, &[result], &[output]);
                theory.or(any, holds)
            })
        });
        let below = theory.arithmetic(Op::Sub, count, one);
        let [hypothesis, none_below] =
            [holds, none].map(|term| theory.replace(term, &[count], &[below]));
        let follows = theory.implies(hypothesis, later);
        let is_first = theory.le(count, zero);
        let step = theory.ite(is_first, at_first, follows);
        let title =
            "up to 0 some output is valid, and a valid output gives one for the next integer";
        let step = self.prove(title, step)?;
        let mut instances = vec![
            Instance::Hypothesis(vec![(count, below)]),
            Instance::Witness {
                formula: none_below,
                var: result,
            },
        ];
        instances.extend(self.script.lemma(step, Vec::new()));
        instances.extend(outputs.map(|term| Instance::Specialisation {
            formula: none,
            term,
        }));
        self.derive(existence.formula, Induction::Measure(count), instances);
        Some(())
    }
}
