//! Finding inputs within the precondition, and valid outputs for them.

use std::sync::Arc;

use indexmap::IndexSet;

use crate::lang::{Args, Machine, Store, Truth, Ty, Value};
use crate::smt::{Answer, Oracle, Sym, Term, Theory};
use crate::spec::{ClauseKind, Control, Problem};
use crate::verify::{ProofEffort, Prover, Reach, Refuter};

const OUTPUTS_TRIED: usize = 400;
/// For each input, among the outputs that a quantifier keeps the evaluator from judging.
const Z3_CONFIRMATIONS: usize = 6;

pub struct Analysis<'a> {
    pub(super) problem: Arc<Problem>,
    pub(super) oracle: Oracle,
    pub(super) control: &'a Control,
    refuter: Refuter,
}

impl<'a> Analysis<'a> {
    pub fn new(problem: &Problem, control: &'a Control) -> Analysis<'a> {
        let problem = Arc::new(problem.clone());
        Analysis { oracle: Oracle::new(problem.clone(), false), refuter: Refuter::new(&problem), problem, control }
    }

    pub(super) fn machine(&mut self) -> &mut Machine {
        &mut self.oracle.machine
    }

    pub(super) fn result_type(&self) -> Ty {
        self.problem.result_type().at_int()
    }

    /// For claims about every instance of a polymorphic signature.
    pub(super) fn prover(&self) -> Prover<'a> {
        Prover::new(&self.problem, self.control, ProofEffort::MODEST)
    }

    /// For refutations: where no function serves `int`, none serves every type.
    pub(super) fn prover_at_int(&self) -> Prover<'a> {
        Prover::at_int(&self.problem, self.control, ProofEffort::MODEST)
    }

    /// The smallest inputs that are not shown to be outside the precondition, or one from Z3.
    pub(super) fn inputs(&mut self, count: usize) -> Vec<Args> {
        let (problem, machine) = (&self.problem, &mut self.oracle.machine);
        let types: Vec<Ty> = problem.signature().param_types().iter().map(|ty| ty.at_int()).collect();
        let smallest = machine.generator.smallest_args(&problem.defs, &mut machine.store, &types, 10 * count);
        let mut inputs: Vec<Args> =
            smallest.into_iter().filter(|args| self.oracle.meets_pre(args) != Truth::False).take(count).collect();
        let machine = &mut self.oracle.machine;
        for args in self.refuter.theory.arbitrary_args(problem, problem.target).unwrap_or_default() {
            if let (true, Ok(pre)) = (inputs.is_empty(), self.refuter.theory.clauses(problem, ClauseKind::Pre, &args)) {
                inputs.extend(self.refuter.satisfy(pre, &args, Reach::THOROUGH, &mut |store: &Store, model: Args| {
                    let args: Args = model.iter().map(|&value| machine.store.import(store, value)).collect();
                    (problem.meets_pre(machine, &args) != Ok(Truth::False)).then_some(args)
                }));
            }
        }
        inputs
    }

    /// Whether the output certainly meets the contract.
    pub(super) fn is_valid(&mut self, args: &Args, output: Value) -> bool {
        self.validity(args, output) == Truth::True
            || self.validity(args, output) == Truth::Undecided && self.is_confirmed(args, output)
    }

    fn validity(&mut self, args: &Args, output: Value) -> Truth {
        if self.oracle.meets_pre(args) == Truth::False {
            return Truth::True;
        }
        self.problem.meets_post(&mut self.oracle.machine, args, output).unwrap_or(Truth::False)
    }

    fn is_confirmed(&mut self, args: &Args, output: Value) -> bool {
        let ty = self.result_type();
        let Refuter { theory, solver } = &mut self.refuter;
        let output = theory.constant(&self.oracle.machine.store, output, &ty).and_then(|output| output.term());
        let Some(holds) =
            output.ok().and_then(|output| contract_at(theory, &self.problem, &self.oracle.machine, args, output))
        else {
            return false;
        };
        let fails = theory.not(holds);
        theory.check_ground(solver, &[fails]) == Answer::Unsat
    }

    /// A valid output other than `except`, among small values and parts of the input.
    pub(super) fn small_output(&mut self, args: &Args, except: Option<Value>) -> Option<Value> {
        let (ty, required) = (self.result_type(), self.oracle.required(args));
        let Machine { defs, store, generator, .. } = &mut self.oracle.machine;
        let mut candidates = IndexSet::default();
        if required == Value::UNKNOWN {
            args.iter().for_each(|&arg| store.collect_parts(arg, &mut candidates));
            // A value of a type variable can only come from the input.
            let is_polymorphic = !self.problem.result_type().vars().is_empty();
            let given = candidates.clone();
            candidates.retain(|&value| store.has_type(defs, value, &ty));
            candidates.extend(generator.smallest(defs, store, &ty, OUTPUTS_TRIED).into_iter().filter(|&value| {
                let mut parts = IndexSet::default();
                store.collect_parts(value, &mut parts);
                !is_polymorphic || parts.iter().all(|part| part.as_small().is_none() || given.contains(part))
            }));
            candidates.extend(
                Some(self.oracle.presumed(args)).filter(|&value| value != Value::UNKNOWN && value != Value::BOTTOM),
            );
        } else {
            candidates.insert(required);
        }
        let mut confirmations = 0..Z3_CONFIRMATIONS;
        candidates.into_iter().filter(|&output| Some(output) != except).find(|&output| {
            match self.validity(args, output) {
                Truth::Undecided => confirmations.next().is_some() && self.is_confirmed(args, output),
                truth => truth == Truth::True,
            }
        })
    }

    /// Like [`Analysis::small_output`], and then asks Z3.
    pub(super) fn output(&mut self, args: &Args, except: Option<Value>) -> Option<Value> {
        if let Some(output) = self.small_output(args, except) {
            return Some(output);
        } else if self.oracle.required(args) != Value::UNKNOWN || !self.problem.result_type().vars().is_empty() {
            return None;
        }
        let ty = self.result_type();
        let (theory, machine) = (&mut self.refuter.theory, &mut self.oracle.machine);
        let result = theory.arbitrary("result", &ty).ok()?.term().ok()?;
        let mut wanted = contract_at(theory, &self.problem, machine, args, result)?;
        if let Some(except) = except {
            let except = theory.constant(&machine.store, except, &ty).ok()?.term().ok()?;
            let same = theory.eq(result, except);
            wanted = theory.ite(same, Term::FALSE, wanted);
        }
        let found = self.refuter.satisfy(wanted, &[Sym::Term(result)], Reach::QUICK, &mut |store, model| {
            Some(machine.store.import(store, model[0]))
        })?;
        self.is_valid(args, found).then_some(found)
    }
}

fn contract_at(theory: &mut Theory, problem: &Problem, machine: &Machine, args: &Args, output: Term) -> Option<Term> {
    let inputs = theory.constants(machine, problem.target, args).ok()?;
    theory.contract(problem, &inputs, output).ok()
}
