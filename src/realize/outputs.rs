//! Finding inputs within the precondition, and valid outputs for them.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::lang::{Args, Literal, Machine, Truth, Ty, Value};
use crate::smt::{Answer, Oracle, Presumption, Sym, Term};
use crate::spec::{ClauseKind, Control, Family, Problem};
use crate::verify::{ProofEffort, Prover, Reach, Refuter};

/// The smallest values of the result type that are tried as outputs.
const OUTPUTS_TRIED: usize = 400;
/// Inputs that are listed for each one that is wanted, of which few may meet the precondition.
const INPUTS_LISTED: usize = 10;
/// An input whose output takes longer to work out is passed over.
const STEPS_PER_INPUT: u64 = 30_000;
/// For each input, among the outputs that a quantifier keeps the evaluator from judging.
const Z3_CONFIRMATIONS: usize = 6;

/// The questions about a spec that need no program. Its values live in the store of its own oracle.
pub struct Analysis<'a> {
    pub(super) problem: Arc<Problem>,
    pub(super) oracle: Oracle,
    pub(super) control: &'a Control,
    refuter: Refuter,
}

impl<'a> Analysis<'a> {
    pub fn new(problem: &Problem, control: &'a Control) -> Analysis<'a> {
        let problem = Arc::new(problem.clone());
        Analysis {
            oracle: Oracle::new(problem.clone(), false),
            refuter: Refuter::new(&problem),
            problem,
            control,
        }
    }

    pub(super) fn machine(&mut self) -> &mut Machine {
        &mut self.oracle.machine
    }

    pub(super) fn result_type(&self) -> Ty {
        self.problem.result_type().at_int()
    }

    /// For refutations: where no function serves `int`, none serves every type.
    pub(super) fn prover_at_int(&self) -> Prover<'a> {
        Prover::at_int(&self.problem, self.control, ProofEffort::MODEST)
    }

    /// The smallest inputs that are not shown to be outside the precondition, or one from Z3.
    pub(super) fn inputs(&mut self, count: usize) -> Vec<Args> {
        let types = self.problem.tested_types(self.problem.target);
        let Machine {
            defs,
            store,
            generator,
            ..
        } = self.machine();
        let smallest = generator.smallest_args(defs, store, &types, INPUTS_LISTED * count);
        let inputs: Vec<Args> = smallest
            .into_iter()
            .filter(|args| {
                self.oracle.meets_pre(args) != Truth::False
                    && self.oracle.required_within(args, STEPS_PER_INPUT).is_ok()
            })
            .take(count)
            .collect();
        if inputs.is_empty() {
            self.input_from_z3().into_iter().collect()
        } else {
            inputs
        }
    }

    fn input_from_z3(&mut self) -> Option<Args> {
        let Analysis {
            problem,
            oracle,
            refuter,
            ..
        } = self;
        let choices = refuter
            .theory
            .arbitrary_args(problem, problem.target)
            .ok()?;
        choices.into_iter().find_map(|args| {
            let pre = refuter
                .theory
                .clauses(problem, ClauseKind::Pre, &args)
                .ok()?;
            refuter.satisfy(pre, &args, Reach::THOROUGH, &mut |store, model| {
                let args = oracle.machine.store.import_all(store, &model);
                (problem.meets_pre(&mut oracle.machine, &args) != Ok(Truth::False)).then_some(args)
            })
        })
    }

    /// Whether the output certainly meets the contract.
    pub(super) fn is_valid(&mut self, args: &Args, output: Value) -> bool {
        match self.validity(args, output) {
            Truth::Undecided => self.z3_confirms(args, output),
            truth => truth == Truth::True,
        }
    }

    fn validity(&mut self, args: &Args, output: Value) -> Truth {
        if self.oracle.meets_pre(args) == Truth::False {
            return Truth::True;
        }
        self.problem
            .meets_post(&mut self.oracle.machine, args, output)
            .unwrap_or(Truth::False)
    }

    fn z3_confirms(&mut self, args: &Args, output: Value) -> bool {
        let Some(holds) = self
            .output_term(output)
            .and_then(|output| self.contract_at(args, output))
        else {
            return false;
        };
        let Refuter { theory, solver, .. } = &mut self.refuter;
        let fails = theory.not(holds);
        theory.check_ground(solver, &[fails]) == Answer::Unsat
    }

    fn output_term(&mut self, output: Value) -> Option<Term> {
        let ty = self.result_type();
        self.refuter
            .theory
            .constant(&self.oracle.machine.store, output, &ty)
            .ok()?
            .term()
            .ok()
    }

    fn contract_at(&mut self, args: &Args, output: Term) -> Option<Term> {
        let theory = &mut self.refuter.theory;
        let inputs = theory
            .constants(&self.oracle.machine, self.problem.target, args)
            .ok()?;
        theory.contract(&self.problem, &inputs, output).ok()
    }

    /// A valid output other than `except`, among small values and parts of the input.
    pub(super) fn small_output(&mut self, args: &Args, except: Option<Value>) -> Option<Value> {
        let candidates = match self.oracle.required(args) {
            Some(required) => IndexSet::from_iter([required]),
            None => self.likely_outputs(args),
        };
        let mut confirmations = 0..Z3_CONFIRMATIONS;
        candidates
            .into_iter()
            .filter(|&output| Some(output) != except)
            .find(|&output| match self.validity(args, output) {
                Truth::Undecided => {
                    confirmations.next().is_some() && self.z3_confirms(args, output)
                }
                truth => truth == Truth::True,
            })
    }

    fn likely_outputs(&mut self, args: &Args) -> IndexSet<Value, FxBuildHasher> {
        let ty = self.result_type();
        let is_polymorphic = !self.problem.result_type().vars().is_empty();
        let Machine {
            defs,
            store,
            generator,
            ..
        } = self.machine();
        let given = store.parts(args);
        let mut outputs = given.clone();
        outputs.retain(|&value| store.has_type(defs, value, &ty));
        for value in generator.smallest(defs, store, &ty, OUTPUTS_TRIED) {
            // A value of a type variable can only come from the input.
            let is_invented = |part: &Value| part.as_small().is_some() && !given.contains(part);
            if !is_polymorphic || !store.parts(&[value]).iter().any(is_invented) {
                outputs.insert(value);
            }
        }
        // A number in the spec may be the size that it asks for.
        let sizes = self
            .problem
            .clone()
            .literals
            .iter()
            .filter_map(Literal::as_size)
            .collect::<Vec<_>>();
        for size in sizes.into_iter().filter(|_| !is_polymorphic) {
            outputs.insert(Family::PLAIN.input(self.machine(), std::slice::from_ref(&ty), size)[0]);
        }
        if let Presumption::Only(value) = self.oracle.presumed(args) {
            outputs.insert(value);
        }
        outputs
    }

    /// Like [`Analysis::small_output`], and then asks Z3.
    pub(super) fn output(&mut self, args: &Args, except: Option<Value>) -> Option<Value> {
        if let Some(output) = self.small_output(args, except) {
            return Some(output);
        }
        if self.oracle.required(args).is_some() || !self.problem.result_type().vars().is_empty() {
            return None;
        }
        let ty = self.result_type();
        let result = self
            .refuter
            .theory
            .arbitrary("result", &ty)
            .ok()?
            .term()
            .ok()?;
        let mut wanted = self.contract_at(args, result)?;
        if let Some(except) = except {
            let except = self.output_term(except)?;
            let same = self.refuter.theory.eq(result, except);
            wanted = self.refuter.theory.ite(same, Term::FALSE, wanted);
        }
        let found = self.refuter.satisfy(
            wanted,
            &[Sym::Term(result)],
            Reach::QUICK,
            &mut |store, model| Some(self.oracle.machine.store.import(store, model[0])),
        )?;
        self.is_valid(args, found).then_some(found)
    }
}
