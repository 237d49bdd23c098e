//! A call that starts with constants, made general: `go xs acc = C[acc, go xs 0]`.

use super::{Conjecturer, Lemma};
use crate::smt::{FunId, Term, TermSet, Theory};

const MAX_CALLS: usize = 4;

impl Conjecturer<'_> {
    pub(super) fn about_accumulators(&mut self, stuck: &TermSet, goal: Term) -> Vec<Lemma> {
        let mut calls = self.theory.all_parts(&[goal]);
        calls.extend(stuck);
        let starts: TermSet = calls
            .into_iter()
            .filter_map(|call| start_of(self.theory, call))
            .collect();
        let mut found = Vec::new();
        for start in starts.into_iter().take(MAX_CALLS) {
            found
                .extend(self.remembered(start, |conjecturer| conjecturer.in_terms_of(start, goal)));
        }
        found
    }

    /// Each part of the result, as a term over the accumulators and the parts of the result of `start`.
    fn in_terms_of(&mut self, start: Term, goal: Term) -> Vec<Lemma> {
        let theory = &mut *self.theory;
        let Some(fun) = theory.applied(start) else {
            return Vec::new();
        };
        let call = theory.generic_call(fun);
        let mut accumulators = theory[fun].params.clone();
        accumulators.retain(|param| !theory.operands(start).contains(param));
        let atoms = [accumulators.clone(), components(theory, start)].concat();
        let mut parts = components(theory, call);
        for part in &mut parts {
            if theory.is_number(*part) {
                *part = theory.as_number(*part);
            }
        }
        for premise in self.orders_among(&accumulators) {
            let equation = |part: Term| {
                let operators = joining(self.theory, part, fun, goal);
                let right = self.right_side(premise, part, call, &atoms, &operators)?;
                Some(self.theory.eq(part, right))
            };
            let equations: Option<Vec<Term>> = parts.iter().copied().map(equation).collect();
            if let Some(equations) = equations {
                let all = self.theory.all(equations);
                let law = self.theory.implies(premise, all);
                let laws = self.laws_of_operators(law, fun);
                return [laws, vec![Lemma::on(self.theory, law, &[call])]].concat();
            }
        }
        Vec::new()
    }

    /// That the functions which put the accumulator and the rest together are associative.
    fn laws_of_operators(&mut self, law: Term, own: FunId) -> Vec<Lemma> {
        let mut found = Vec::new();
        for fun in self.theory.funs_below(law) {
            if fun != own && self.theory[fun].defined.is_some() {
                let call = self.theory.generic_call(fun);
                let call = self.canonical(call);
                found.extend(self.monoid_laws(call));
            }
        }
        found
    }
}

/// The function of `call` at its own parameters, apart from those that its recursion changes without
/// looking at them, and for which `call` has constants.
fn start_of(theory: &mut Theory, call: Term) -> Option<Term> {
    let fun = theory
        .applied(call)
        .filter(|&fun| theory[fun].defined.is_some())?;
    let general = theory.generic_call(fun);
    let changes = theory.changing_arguments(fun);
    let mut args = theory.args(general);
    for (position, arg) in args.iter_mut().enumerate() {
        let given = theory.args(call)[position];
        if changes[position] && theory.is_value(given) && !theory[fun].controls.contains(&position)
        {
            *arg = given;
        }
    }
    let has_input = args.iter().any(|&arg| theory.is_var(arg));
    Some(theory.remake(general, &args)).filter(|&start| start != general && has_input)
}

fn components(theory: &mut Theory, term: Term) -> Vec<Term> {
    match theory.defs.product(theory.ty(theory.sort(term))) {
        Some(ctor) => theory.fields(ctor, term),
        None => vec![term],
    }
}

/// The goal's functions, apart from `own`, that make a container like `part` from one or two others.
/// For a list, the library's `@` if none of them takes two.
fn joining(theory: &mut Theory, part: Term, own: FunId, goal: Term) -> Vec<FunId> {
    let sort = theory.sort(part);
    if !theory.is_container(sort) {
        return Vec::new();
    }
    let mut funs = Vec::from_iter(theory.funs_below(goal));
    funs.retain(|&fun| {
        let params = &theory[fun].params;
        fun != own
            && theory[fun].result == sort
            && params.len() <= 2
            && params.iter().all(|&param| theory.sort(param) == sort)
    });
    if funs.iter().all(|&fun| theory[fun].params.len() < 2)
        && let Some(append) = theory.defs.built_in("List.append")
        && let Some(call) = theory.list_call(append, &[part; 2], theory.ty(sort).clone())
    {
        funs.extend(theory.applied(call));
    }
    funs
}
