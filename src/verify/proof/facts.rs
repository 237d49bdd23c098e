//! Theorems that were proved earlier, as lemmas at the types and function arguments that a proof
//! meets.

use super::Prover;
use crate::lang::{CallGraph, Expr, ExprKind, FuncId, Substitution, Ty, Var};
use crate::smt::{FunId, Sym, Term};
use crate::spec::Fact;
use crate::verify::checker::{Rejection, Step, theorem_at};
use crate::verify::conjecture::Lemma;

impl Prover<'_> {
    /// Makes a theorem serve the functions that have been met, and those that will be.
    pub(super) fn add_fact(&mut self, fact: Fact) {
        let mut met: Vec<FunId> = self.recursions.keys().copied().collect();
        met.sort();
        for fun in met {
            _ = self.adopt(&fact, fun);
        }
        self.facts.push(fact);
    }

    /// A fact that cannot be encoded at this instance is only not used.
    pub(super) fn adopt_facts(&mut self, fun: FunId) {
        for fact in self.facts.clone() {
            _ = self.adopt(&fact, fun);
        }
    }

    fn adopt(&mut self, fact: &Fact, fun: FunId) -> Result<(), Rejection> {
        let Some((source, ty, args)) = self.theory.origin_of(fun) else {
            return Ok(());
        };
        match fact {
            Fact::Contract { func, .. } if *func == source => self.adopt_contract(fun, fact),
            Fact::Contract { .. } => Ok(()),
            Fact::Lemma(formula) => {
                let defs = self.theory.defs.clone();
                let mut calls = Vec::new();
                defs[*formula].body.visit(&mut |expr| calls.push(expr));
                // A wrapper hides the function that the proof meets.
                let through_wrappers = CallGraph::new(&defs)
                    .reachable([*formula])
                    .contains(&source);
                calls.retain(|expr| expr.callee() == Some(source));
                if calls.is_empty() && through_wrappers {
                    let types = defs[*formula]
                        .ty()
                        .vars()
                        .into_iter()
                        .map(|var| (var, first_item(&ty)))
                        .collect();
                    self.adopt_lemma(*formula, &types, &[])?;
                }
                calls
                    .into_iter()
                    .try_for_each(|call| self.adopt_lemma_at(*formula, call, &ty, &args))
            }
        }
    }

    /// Records the fact at these arguments, and gives what it says of them.
    fn apply(
        &mut self,
        fact: &Fact,
        types: &Substitution,
        args: Vec<Sym>,
    ) -> Result<Term, Rejection> {
        let formula = theorem_at(&mut self.theory, &self.problem, fact, types, &args)?;
        let formula = self.without_known_totality(formula);
        let step = self.script.push(Step::Applies {
            fact: fact.clone(),
            types: types.clone(),
            args,
        });
        self.script.note(formula, step);
        Ok(formula)
    }

    fn adopt_contract(&mut self, fun: FunId, contract: &Fact) -> Result<(), Rejection> {
        let theory = &mut self.theory;
        let Some((func, ty, args)) = theory.origin_of(fun) else {
            return Ok(());
        };
        if args.len() != theory.defs[func].params.len() {
            return Ok(());
        }
        let mut types = Substitution::default();
        theory.defs[func].ty().match_onto(&ty, &mut types);
        let call = theory.generic_call(fun);
        let formula = self.apply(contract, &types, args)?;
        let mut lemma = Lemma::on(&self.theory, formula, &[call]);
        lemma.triggers.extend(
            self.theory
                .definedness_of(call)
                .filter(|&returns| returns != Term::TRUE)
                .map(|returns| vec![returns]),
        );
        self.keep(lemma);
        Ok(())
    }

    /// The lemma at the instance where `call`, which stands in it, has type `ty` and these function
    /// arguments.
    fn adopt_lemma_at(
        &mut self,
        formula: FuncId,
        call: &Expr,
        ty: &Ty,
        args: &[Sym],
    ) -> Result<(), Rejection> {
        let (ExprKind::Call(_, written) | ExprKind::Closure(_, written)) = &call.kind else {
            return Ok(());
        };
        let params: Vec<Ty> = written.iter().map(|arg| arg.ty.clone()).collect();
        let mut types = Substitution::default();
        if !Ty::function(&params, call.ty.clone()).match_onto(ty, &mut types) {
            return Ok(());
        }
        let functions = written
            .iter()
            .zip(args)
            .filter(|(expr, _)| expr.ty.is_function());
        let given: Vec<_> = functions
            .filter_map(|(expr, arg)| Some((expr.as_var()?, arg.clone())))
            .collect();
        self.adopt_lemma(formula, &types, &given)
    }

    fn adopt_lemma(
        &mut self,
        formula: FuncId,
        types: &Substitution,
        given: &[(Var, Sym)],
    ) -> Result<(), Rejection> {
        let defs = self.theory.defs.clone();
        let func = &defs[formula];
        let key = (
            formula,
            self.theory.instance(&func.ty(), types),
            given.iter().map(|(_, arg)| arg.clone()).collect(),
        );
        if !self.adopted.insert(key) {
            return Ok(());
        }
        let mut args = Vec::new();
        for &param in &func.params {
            let local = func.local(param);
            args.push(match given.iter().find(|(var, _)| *var == param) {
                Some((_, arg)) => arg.clone(),
                None => self
                    .theory
                    .arbitrary(&local.name, &self.theory.instance(&local.ty, types))?,
            });
        }
        let holds = self.apply(&Fact::Lemma(formula), types, args)?;
        let lemma = Lemma::new(&mut self.theory, holds);
        self.keep(lemma);
        Ok(())
    }
}

/// The type of the items of a function's first container, which is a guess at its type variable.
fn first_item(ty: &Ty) -> Ty {
    ty.uncurry()
        .0
        .iter()
        .filter(|param| !param.is_function())
        .find_map(|param| param.args().first().cloned())
        .unwrap_or_else(Ty::int)
}
