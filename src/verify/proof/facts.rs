//! Theorems that were proved earlier, as lemmas at the types and function arguments that a proof
//! meets.

use super::Prover;
use crate::lang::{CallGraph, Expr, ExprKind, FuncId, Substitution, Ty, Var};
use crate::smt::{FunId, Sym, Term, Unsupported};
use crate::spec::Fact;
use crate::verify::lemmas::Lemma;

impl Prover<'_> {
    /// Makes a theorem serve the functions that have been met, and those that will be.
    pub(in crate::verify) fn add_fact(&mut self, fact: Fact) {
        let mut met: Vec<FunId> = self.recursions.keys().copied().collect();
        met.sort();
        for fun in met {
            _ = self.adopt(&fact, fun);
        }
        self.facts.push(fact);
    }

    /// A fact that cannot be encoded at this instance is only not used.
    pub(in crate::verify) fn adopt_facts(&mut self, fun: FunId) {
        for fact in self.facts.clone() {
            _ = self.adopt(&fact, fun);
        }
    }

    fn adopt(&mut self, fact: &Fact, fun: FunId) -> Result<(), Unsupported> {
        let Some((source, ty, args)) = self.theory.origin_of(fun) else {
            return Ok(());
        };
        match fact {
            Fact::Contract { func, pre, post } if *func == source => {
                self.adopt_contract(fun, pre, post)
            }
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

    fn adopt_contract(
        &mut self,
        fun: FunId,
        pre: &[FuncId],
        post: &[FuncId],
    ) -> Result<(), Unsupported> {
        let theory = &mut self.theory;
        let Some((func, ty, mut args)) = theory.origin_of(fun) else {
            return Ok(());
        };
        let mut types = Substitution::default();
        theory.defs[func].ty().match_onto(&ty, &mut types);
        let call = theory.generic_call(fun);
        let premises: Vec<Term> = pre
            .iter()
            .map(|&formula| theory.holds_at(formula, &types, &args))
            .collect::<Result<_, _>>()?;
        args.push(Sym::Term(call));
        let mut conclusions: Vec<Term> = post
            .iter()
            .map(|&formula| theory.holds_at(formula, &types, &args))
            .collect::<Result<_, _>>()?;
        conclusions.extend(theory.definedness_of(call));
        let [premise, conclusion] = [premises, conclusions].map(|formulas| theory.all(formulas));
        let formula = theory.implies(premise, conclusion);
        let formula = self.without_known_totality(formula);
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
    ) -> Result<(), Unsupported> {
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
    ) -> Result<(), Unsupported> {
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
        let holds = self.theory.holds_at(formula, types, &args)?;
        let holds = self.without_known_totality(holds);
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
