//! An invariant of the goal, lifted to lists: functions that are given only values that meet it, alone
//! or in lists, give only such values. A merge sort that works on a list of sorted runs needs this.

use super::{Conjecturer, Lemma};
use crate::lang::{CtorId, FuncId, Ty};
use crate::smt::{FunId, Sort, Sym, Term, Theory};

/// That `value` meets the predicate, or that each of its items does.
fn lifted(theory: &mut Theory, predicate: FunId, value: Term) -> Option<Term> {
    let (wanted, sort) = (theory.sort(theory[predicate].params[0]), theory.sort(value));
    if sort == wanted {
        return Some(theory.app(predicate, &[value]));
    } else if !is_list_of(theory, sort, wanted) {
        return None;
    }
    let (func, ty, _) = theory.origin_of(predicate)?;
    let for_all = theory.defs.built_in("List.for_all")?;
    let whole = Ty::function(&[ty.clone(), theory.ty(sort).clone()], Ty::bool());
    let args = vec![Sym::Closure(func, ty, Vec::new()), Sym::Term(value)];
    theory
        .instantiate(Sym::Closure(for_all, whole, args), &Ty::bool())
        .ok()
}

fn is_list_of(theory: &mut Theory, sort: Sort, item: Sort) -> bool {
    theory.is_list(sort) && theory.field_sorts(CtorId::CONS, sort)[0] == item
}

impl Conjecturer<'_> {
    pub(super) fn lifted_invariants(&mut self, goal: Term) -> Vec<Lemma> {
        let mut found = Vec::new();
        for call in self.theory.parts(&[goal]) {
            let theory = &*self.theory;
            let (Some(predicate), &[result]) = (theory.applied(call), theory.operands(call)) else {
                continue;
            };
            let is_first_order = |func: FuncId| theory.defs[func].params.len() == 1;
            if theory.sort(call) == Sort::BOOL
                && theory[predicate].source.is_some_and(is_first_order)
                && theory.is_container(theory.sort(result))
            {
                let key = self.key(&[call, Term::FALSE]);
                found.extend(self.remembered(key, |it| it.kept_below(predicate, result)));
            }
        }
        found
    }

    /// For each function that goes into `result`, if some of them make lists of its sort.
    fn kept_below(&mut self, predicate: FunId, result: Term) -> Vec<Lemma> {
        let theory = &mut *self.theory;
        let mut funs = Vec::from_iter(theory.funs_below(result));
        funs.retain(|&fun| theory[fun].defined.is_some());
        let sort = theory.sort(result);
        if !funs
            .iter()
            .any(|&fun| is_list_of(theory, theory[fun].result, sort))
        {
            return Vec::new();
        }
        funs.sort_by_cached_key(|&fun| theory.reachable([fun]).len());
        let mut found = Vec::new();
        for fun in funs {
            let theory = &mut *self.theory;
            let call = theory.generic_call(fun);
            let Some(conclusion) = lifted(theory, predicate, call) else {
                continue;
            };
            let params = theory.args(call).into_iter();
            let premises: Vec<Term> = params
                .filter_map(|it| lifted(theory, predicate, it))
                .collect();
            let premise = theory.all(premises);
            let law = theory.implies(premise, conclusion);
            if self.survives_tests(law) {
                found.push(Lemma::on(self.theory, law, &[call]));
            }
        }
        found
    }
}
