//! A spec's clauses as terms.

use super::encode::{Encoded, Evaluation};
use super::{Answer, Guarded, Quantifiers, Solver, Sym, Term, Theory, Unfolding};
use crate::lang::{FuncId, Machine, Substitution, Value};
use crate::spec::{ClauseKind, Obligation, Problem, Totality};

/// In Z3's resource units: some tens of milliseconds.
const GROUND_EFFORT: u32 = 200_000;
/// Calls that are run on the constants, and then calls that are unfolded on what stays unknown.
const REWRITING_FUEL: usize = 2_000;
const SYMBOLIC_FUEL: usize = 200;
/// How deeply calls on an unknown output are unfolded.
const FORCED_ROUNDS: usize = 3;

impl Theory {
    /// The conjunction of the clauses of one kind.
    pub fn clauses(&mut self, problem: &Problem, kind: ClauseKind, args: &[Sym]) -> Encoded<Term> {
        let each = problem
            .clauses_of(kind)
            .map(|(_, clause)| self.holds(clause.formula, args))
            .collect::<Encoded<Vec<_>>>()?;
        Ok(self.all(each))
    }

    /// `pre ==> post`.
    pub fn contract(&mut self, problem: &Problem, inputs: &[Sym], output: Term) -> Encoded<Term> {
        let pre = self.clauses(problem, ClauseKind::Pre, inputs)?;
        let post = self.clauses(
            problem,
            ClauseKind::Post,
            &[inputs, &[Sym::Term(output)]].concat(),
        )?;
        Ok(self.implies(pre, post))
    }

    pub fn any_output(&mut self, problem: &Problem) -> Encoded<Sym> {
        let ty = self.instance(problem.result_type(), &Substitution::default());
        self.arbitrary("result", &ty)
    }

    /// `exists result. pre ==> post`.
    pub fn has_output(&mut self, problem: &Problem, inputs: &[Sym]) -> Encoded<Term> {
        let output = self.any_output(problem)?.term()?;
        let holds = self.contract(problem, inputs, output)?;
        let fails = self.not(holds);
        let always_fails = self.for_all(&self.free_vars(output), fails);
        Ok(self.not(always_fails))
    }

    /// One instance of an obligation of the written target.
    pub fn obligation(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        args: &[Sym],
    ) -> Encoded<Term> {
        if let Obligation::Formula(clause) = obligation {
            return self.holds(problem.clause(clause).formula, args);
        }
        let Evaluation { value, returns, .. } = self.call(problem.target, args)?;
        let contract = self.contract(problem, args, value)?;
        let returns = self.where_claimed(problem, args, returns)?;
        Ok(self.and(returns, contract))
    }

    /// `claim`, on the inputs where the target must return a value.
    pub fn where_claimed(&mut self, problem: &Problem, args: &[Sym], claim: Term) -> Encoded<Term> {
        if problem.totality == Totality::Everywhere {
            return Ok(claim);
        }
        let pre = self.clauses(problem, ClauseKind::Pre, args)?;
        Ok(self.implies(pre, claim))
    }

    /// The calls that one instance of an obligation makes, each with the condition under which it
    /// does.
    pub fn calls_of_obligation(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        args: &[Sym],
    ) -> Encoded<Vec<Guarded>> {
        let Evaluation {
            value: output,
            mut calls,
            ..
        } = self.call(problem.binder(obligation), args)?;
        if obligation != Obligation::Contract {
            return Ok(calls);
        }
        let mut args = args.to_vec();

        let mut reached = Term::TRUE;
        for kind in [ClauseKind::Pre, ClauseKind::Post] {
            for (_, clause) in problem.clauses_of(kind) {
                for made in self.call(clause.formula, &args)?.calls {
                    calls.push(Guarded {
                        guard: self.and(reached, made.guard),
                        ..made
                    });
                }
                if kind == ClauseKind::Pre {
                    let holds = self.holds(clause.formula, &args)?;
                    reached = self.and(reached, holds);
                }
            }
            args.push(Sym::Term(output));
        }
        Ok(calls)
    }

    /// The arguments of `func` as terms.
    pub fn constants(
        &mut self,
        machine: &Machine,
        func: FuncId,
        args: &[Value],
    ) -> Encoded<Vec<Sym>> {
        let types = machine.defs[func].param_types();
        args.iter()
            .zip(&types)
            .map(|(&arg, ty)| self.constant(&machine.store, arg, &ty.at_int()))
            .collect()
    }

    /// Arbitrary arguments for `func`: one list for each choice among the declared functions.
    pub fn arbitrary_args(&mut self, problem: &Problem, func: FuncId) -> Encoded<Vec<Vec<Sym>>> {
        let func = &problem.defs[func];
        let mut choices = vec![Vec::new()];
        for local in func.params.iter().map(|&param| func.local(param)) {
            let ty = self.instance(&local.ty, &Substitution::default());
            let declared = problem
                .declared_functions
                .iter()
                .filter(|&&func| ty.is_function() && problem.defs[func].ty() == ty);
            let mut options: Vec<Sym> = declared
                .map(|&func| Sym::Closure(func, ty.clone(), Vec::new()))
                .collect();
            if options.is_empty() {
                options.push(self.arbitrary(&local.name, &ty)?);
            }
            choices = choices
                .iter()
                .flat_map(|chosen| {
                    options
                        .iter()
                        .map(|option| [&chosen[..], std::slice::from_ref(option)].concat())
                })
                .collect();
        }
        Ok(choices)
    }

    /// Checks formulas whose inputs are constants, by running what can be run.
    pub fn check_ground(&mut self, solver: &mut Solver, facts: &[Term]) -> Answer {
        self.guard_equations();
        let mut rewriting = Unfolding::rewriting(REWRITING_FUEL);
        let mut facts: Vec<Term> = facts
            .iter()
            .map(|&fact| rewriting.normalise(self, fact))
            .collect();
        if rewriting.is_endless {
            return solver.give_up();
        }
        let mut unfolding = Unfolding::new(SYMBOLIC_FUEL);
        for &fact in &facts {
            unfolding.normalise(self, fact);
        }
        for _ in 0..FORCED_ROUNDS {
            unfolding.force(self);
        }
        facts.extend(unfolding.equations);
        solver.check(self, &facts, Quantifiers::Native, GROUND_EFFORT)
    }
}
