//! A function that uses a list as a set gives equal results on lists with the same members.

use super::{Conjecturer, Lemma};
use crate::lang::CtorId;
use crate::smt::{FunId, Op, Term, TermSet};

impl Conjecturer<'_> {
    /// For each list that a stuck call passes on, changed, to its own function.
    pub(super) fn about_contexts(&mut self, stuck: &TermSet) -> Vec<Lemma> {
        let theory = &*self.theory;
        let mut funs: Vec<FunId> = stuck
            .iter()
            .filter_map(|&call| theory.applied(call))
            .collect();
        funs.retain(|&fun| theory[fun].defined.is_some());
        funs.sort();
        funs.dedup();
        let mut found = Vec::new();
        for fun in funs {
            let call = self.theory.generic_call(fun);
            for list in self.contexts_of(fun) {
                let key = self.key(&[call, list]);
                found.extend(
                    self.remembered(key, |it| match it.respects_members(call, list) {
                        Some(law) => [it.members_passed_on(call, list), vec![law]].concat(),
                        None => Vec::new(),
                    }),
                );
            }
        }
        found
    }

    /// The parameters that are lists which its recursion changes, and does not take apart.
    pub(super) fn contexts_of(&mut self, fun: FunId) -> Vec<Term> {
        let changes = self.theory.changing_arguments(fun);
        let theory = &*self.theory;
        let params = theory[fun].params.iter().copied().enumerate();
        let is_context = |&(at, param): &(usize, Term)| {
            changes[at] && theory.is_list(theory.sort(param)) && !theory[fun].controls.contains(&at)
        };
        params.filter(is_context).map(|(_, param)| param).collect()
    }

    /// The members of what the recursion makes of `list`.
    fn members_passed_on(&mut self, call: Term, list: Term) -> Vec<Lemma> {
        let theory = &mut *self.theory;
        let item = theory.field_sorts(CtorId::CONS, theory.sort(list))[0];
        let own = theory.own_calls_at(call).into_iter();
        let args = own.flat_map(|made| theory.args(made.call));
        let changed = args.filter(|&arg| theory.operands(arg).contains(&list));
        let funs: Vec<FunId> = changed.filter_map(|arg| theory.applied(arg)).collect();
        let laws = funs.into_iter().map(|fun| self.membership_laws(fun, item));
        laws.flatten().collect()
    }

    fn respects_members(&mut self, call: Term, list: Term) -> Option<Lemma> {
        let theory = &mut *self.theory;
        let sort = theory.sort(list);
        let item = theory.field_sorts(CtorId::CONS, sort)[0];
        let [x, y] = ["x", "y"].map(|name| theory.fresh(name, item));
        // Tests cannot meet the premise by chance, so they try an exchange and a repeat.
        let mut at = |items: &[Term]| {
            let cons =
                |rest, &item: &Term| theory.make(Op::Ctor(CtorId::CONS), &[item, rest], sort);
            let longer = items.iter().fold(list, cons);
            theory.replace(call, &[list], &[longer])
        };
        let [one, other] = [at(&[x, y]), at(&[y, x, y])];
        let agree = theory.eq(one, other);
        if !self.survives_tests(agree) {
            return None;
        }
        let twin = self.theory.fresh_like(list);
        let [here, there] = [list, twin].map(|whole| self.member(whole, x));
        let theory = &mut *self.theory;
        let is_shared = theory.eq(here, there);
        let same_members = theory.for_all(&[x], is_shared);
        let at_twin = theory.replace(call, &[list], &[twin]);
        let equal = theory.eq(call, at_twin);
        let law = theory.implies(same_members, equal);
        Some(Lemma::on(theory, law, &[call, at_twin]))
    }
}
