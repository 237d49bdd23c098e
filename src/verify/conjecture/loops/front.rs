//! A loop that reads lists by index, or from the back, restated from their front.
//!
//! `sum (x :: rest) n = sum (x :: rest) 1 + sum rest (n - 1)` lets an induction on the list follow it.

use super::{Loop, Stride, join, moved};
use crate::lang::CtorId;
use crate::smt::{Binding, FunId, Op, Sort, Term, Theory, Unfolding};
use crate::verify::conjecture::{Conjecturer, Lemma};

const ROUNDS_OF_ONE_ITEM: usize = 2;
const MAX_INTEGERS: usize = 4;

/// The loop on lists that are not empty, and on their tails.
struct Peeled {
    whole: Term,
    /// On their first items alone.
    first: Term,
    rest: Term,
    premise: Term,
}

impl Conjecturer<'_> {
    /// `call` shows which of the loop's arguments are constants.
    pub(in crate::verify::conjecture) fn restated_from_front(&mut self, call: Term) -> Vec<Lemma> {
        let Some(cycle) = self.theory.applied(call).and_then(|fun| self.as_loop(fun)) else {
            return Vec::new();
        };
        let theory = &mut *self.theory;
        let lists = cycle.indexed_lists(theory);
        let params = theory.args(cycle.call);
        let integers: Vec<Term> = params
            .iter()
            .copied()
            .filter(|&param| theory.sort(param) == Sort::INT)
            .collect();
        if lists.is_empty() || integers.len() > MAX_INTEGERS {
            return Vec::new();
        }
        let mut constants: Binding = params.iter().copied().zip(theory.args(call)).collect();
        constants.retain(|param, arg| {
            theory.is_value(*arg) && cycle.stride_of(*param) == Some(Stride::Fixed)
        });
        for subset in (0..1_usize << integers.len()).rev() {
            let chosen = integers
                .iter()
                .enumerate()
                .filter(|(bit, _)| subset >> bit & 1 == 1);
            let shifted: Vec<Term> = chosen.map(|(_, &param)| param).collect();
            if shifted.iter().all(|param| !constants.contains_key(param)) {
                let peeled = cycle.peel(self.theory, &lists, &shifted, &constants);
                if let Some(law) = self.peeling_law(&cycle, &peeled) {
                    return vec![Lemma::on(self.theory, law, &[peeled.whole])];
                }
            }
        }
        Vec::new()
    }

    fn peeling_law(&mut self, cycle: &Loop, peeled: &Peeled) -> Option<Term> {
        let mut sides = vec![peeled.rest];
        sides.extend(cycle.combined(self.theory, peeled.first, peeled.rest));
        sides.into_iter().find_map(|side| {
            let equation = self.theory.eq(peeled.whole, side);
            let law = self.theory.implies(peeled.premise, equation);
            self.survives_tests(law).then_some(law)
        })
    }
}

impl Loop {
    /// The lists that it reads without taking them apart from the front.
    fn indexed_lists(&self, theory: &Theory) -> Vec<Term> {
        let fun: Option<FunId> = theory.applied(self.call);
        let body = Vec::from_iter(fun.and_then(|fun| theory[fun].body));
        let mut items = theory.all_parts(&body);
        items.retain(|&part| theory.applied(part).is_some_and(|fun| theory.is_nth(fun)));
        let is_indexed = |&&(param, stride): &&(Term, Stride)| {
            matches!(stride, Stride::Fixed | Stride::Shrink { front: 0, .. })
                && items.iter().any(|&item| theory.args(item)[0] == param)
        };
        self.strides
            .iter()
            .filter(is_indexed)
            .map(|&(param, _)| param)
            .collect()
    }

    /// The `shifted` integers are one less on the tails.
    fn peel(
        &self,
        theory: &mut Theory,
        lists: &[Term],
        shifted: &[Term],
        constants: &Binding,
    ) -> Peeled {
        let [mut whole, mut first, mut rest] = [(); 3].map(|()| constants.clone());
        for &list in lists {
            let sort = theory.sort(list);
            let head = theory.field_sorts(CtorId::CONS, sort)[0];
            let head = theory.fresh("x", head);
            let longer = theory.make(Op::Ctor(CtorId::CONS), &[head, list], sort);
            let empty = theory.make(Op::Ctor(CtorId::NIL), &[], sort);
            let only = theory.make(Op::Ctor(CtorId::CONS), &[head, empty], sort);
            whole.insert(list, longer);
            first.insert(list, only);
        }
        let one = theory.int(1);
        let mut premise = Term::TRUE;
        for &number in shifted {
            first.insert(number, one);
            rest.insert(number, moved(theory, number, 0, one, -1));
            let is_positive = theory.le(one, number);
            premise = theory.and(premise, is_positive);
        }
        let [whole, first, rest] =
            [whole, first, rest].map(|mut binding| theory.substitute(self.call, &mut binding));
        let first = self.evaluated(theory, first);
        let returns = theory.definedness_of(whole).unwrap_or(Term::TRUE);
        Peeled {
            whole,
            first,
            rest,
            premise: theory.and(premise, returns),
        }
    }

    /// The call with the few rounds that it has run symbolically.
    fn evaluated(&self, theory: &mut Theory, mut term: Term) -> Term {
        for _ in 0..ROUNDS_OF_ONE_ITEM {
            let mut unfolding = Unfolding::new(super::UNFOLDINGS);
            for call in theory.parts(&[term]) {
                if self.is_own_call(theory, call) {
                    unfolding.expand(theory, call);
                }
            }
            term = unfolding.normalise(theory, term);
        }
        term
    }

    /// Two results, put together by each operator that the loop applies to its own.
    fn combined(&self, theory: &mut Theory, first: Term, rest: Term) -> Vec<Term> {
        let body = Vec::from_iter(join(theory, &self.repeating));
        let sort = theory.sort(self.call);
        let mut found = Vec::new();
        for part in theory.parts(&body) {
            if let [a, b] = theory.args(part)[..]
                && [part, a, b].map(|term| theory.sort(term)) == [sort; 3]
                && (self.is_own_call(theory, a) || self.is_own_call(theory, b))
            {
                found.extend([[first, rest], [rest, first]].map(|args| theory.remake(part, &args)));
            }
        }
        if sort == Sort::BOOL {
            found.extend([theory.and(first, rest), theory.or(first, rest)]);
        }
        found
    }
}
