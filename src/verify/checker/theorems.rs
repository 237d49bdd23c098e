//! Using a theorem at other types and function arguments.
//!
//! A theorem is proved of every type without functions, and of every total function. Its instances
//! carry those side conditions.

use super::{Checked, Checker, require};
use crate::lang::{FuncId, Substitution, Ty};
use crate::smt::{Sym, Term, Theory};
use crate::spec::{Fact, Problem};

/// What the fact says of these arguments: nothing, unless the functions among them are total.
pub fn theorem_at(
    theory: &mut Theory,
    problem: &Problem,
    fact: &Fact,
    types: &Substitution,
    args: &[Sym],
) -> Checked<Term> {
    for ty in types.values() {
        theory.first_order(ty)?;
    }
    let (binder, formulas) = parts_of(fact);
    // At another instance, a quantifier inside a lifted function would keep its old range.
    let is_general = |&formula: &FuncId| !problem.lifts_a_quantifier_over_a_type_variable(formula);
    require(formulas.iter().all(is_general), "a theorem about one type")?;
    let mut premise = Term::TRUE;
    for (arg, ty) in args.iter().zip(problem.defs[binder].param_types()) {
        let ty = theory.instance(&ty, types);
        let is_total = theory.totality_of(arg, &ty)?;
        premise = theory.and(premise, is_total);
    }
    let conclusion = match fact {
        Fact::Lemma(formula) => theory.holds_at(*formula, types, args)?,
        Fact::Contract { func, pre, post } => {
            for &formula in pre {
                let holds = theory.holds_at(formula, types, args)?;
                premise = theory.and(premise, holds);
            }
            let call = theory.call_at(*func, types, args)?;
            let args = [args, &[Sym::Term(call.value)]].concat();
            let mut conclusion = Term::TRUE;
            for &formula in post {
                let holds = theory.holds_at(formula, types, &args)?;
                conclusion = theory.and(conclusion, holds);
            }
            theory.and(conclusion, call.returns)
        }
    };
    Ok(theory.implies(premise, conclusion))
}

/// The function whose parameters the fact is about, and its formulas.
fn parts_of(fact: &Fact) -> (FuncId, Vec<FuncId>) {
    match fact {
        Fact::Lemma(formula) => (*formula, vec![*formula]),
        Fact::Contract { func, pre, post } => (*func, [&pre[..], post].concat()),
    }
}

impl Checker<'_> {
    pub(super) fn applies(
        &mut self,
        fact: &Fact,
        types: &Substitution,
        args: &[Sym],
    ) -> Checked<Term> {
        let problem = self.problem;
        let is_own = matches!(fact, Fact::Lemma(formula) if self.theorems.contains(formula));
        // Where only the declared functions are arguments, a proof has covered no others.
        let is_known = problem.facts.contains(fact)
            || is_own && self.theory.is_generic() && problem.declared_functions.is_empty();
        require(is_known, "a theorem that is not proved")?;
        let (args, given) = self.import.values(&mut self.theory, args)?;
        let params = problem.defs[parts_of(fact).0].param_types();
        let wanted: Vec<Ty> = params
            .iter()
            .map(|ty| self.theory.instance(ty, types))
            .collect();
        require(given == wanted, "arguments of the wrong types")?;
        theorem_at(&mut self.theory, problem, fact, types, &args)
    }
}
