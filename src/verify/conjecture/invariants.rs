//! When an invariant holds of what a function joins together, in terms of the things joined.

use super::Conjecturer;
use super::Lemma;
use crate::lang::{Prim, Value};
use crate::smt::{Op, Sort, Summary, Term, TermSet};

const MAX_PATTERNS: usize = 3;
/// With fewer tests in which the invariant holds, what else holds there may be luck.
const MIN_SUPPORT: usize = 20;

impl Conjecturer<'_> {
    /// For calls such as `sorted (x :: g xs)` and `sorted (a @ x :: b)`.
    pub(super) fn about_invariants(&mut self, stuck: &TermSet) -> Vec<Lemma> {
        let mut calls = stuck.clone();
        calls.retain(|&call| self.is_invariant_of_a_result(call));
        let mut patterns: TermSet = calls
            .iter()
            .filter_map(|&call| self.on_one_link(call))
            .collect();
        patterns.extend(
            calls
                .iter()
                .filter_map(|&call| self.joining(call))
                .collect::<Vec<_>>(),
        );
        let mut found = Vec::new();
        for pattern in patterns.into_iter().take(MAX_PATTERNS) {
            let key = self.theory.not(pattern);
            found.extend(self.remembered(key, |conjecturer| conjecturer.characterisation(pattern)));
        }
        found
    }

    fn is_invariant_of_a_result(&mut self, call: Term) -> bool {
        let (Some(fun), &[whole]) = (self.theory.applied(call), &self.theory.args(call)[..]) else {
            return false;
        };
        let theory = &*self.theory;
        let is_result = theory
            .parts(&[whole])
            .iter()
            .any(|&part| theory.has_definition(part));
        theory.sort(call) == Sort::BOOL
            && is_result
            && theory[fun].defined.is_some()
            && self.sweep(fun).is_none()
    }

    /// The call made general, if it is an invariant of two containers and an item put together.
    fn joining(&mut self, call: Term) -> Option<Term> {
        let whole = self
            .theory
            .args(call)
            .pop()
            .filter(|&whole| self.theory.has_definition(whole))?;
        let pattern = self.with_constructors_kept(call);
        let vars = self.theory.free_vars(pattern);
        let containers = vars
            .iter()
            .filter(|&&var| self.theory.sort(var) == self.theory.sort(whole))
            .count();
        (containers == 2 && vars.len() == 3).then_some(pattern)
    }

    /// The same invariant of `x :: rest`, if it is about lists.
    fn on_one_link(&mut self, call: Term) -> Option<Term> {
        let theory = &mut *self.theory;
        let sort = theory.sort(theory.args(call)[0]);
        let link = theory
            .ctors(sort)
            .iter()
            .copied()
            .find(|&ctor| theory.defs[ctor].fields.len() == 2)?;
        let fields: Vec<Term> = theory
            .field_sorts(link, sort)
            .into_iter()
            .map(|field| theory.fresh("x", field))
            .collect();
        let list = theory.make(Op::Ctor(link), &fields, sort);
        let call = theory.remake(call, &[list]);
        crate::lang::is_list_like(&theory.defs, theory.ty(sort)).then(|| self.canonical(call))
    }

    /// All that the invariant seems to imply of the variables; and the converse, if that holds.
    fn characterisation(&mut self, call: Term) -> Vec<Lemma> {
        let whole = self.theory.args(call)[0];
        let (containers, items): (Vec<Term>, Vec<Term>) = self
            .theory
            .free_vars(call)
            .into_iter()
            .partition(|&var| self.theory.sort(var) == self.theory.sort(whole));
        let [item] = items[..] else {
            return Vec::new();
        };
        let sort = self.theory.sort(item);
        let support = self
            .many_values(call)
            .iter()
            .filter(|&&truth| truth == Value::TRUE)
            .count();
        if support < MIN_SUPPORT
            || !self.theory.is_numeric(sort)
            || !self.theory.can_hold(self.theory.sort(whole), sort)
        {
            return Vec::new();
        }
        let mut laws = Vec::new();
        let mut consequences = Vec::new();
        for container in containers {
            let bounds = [Prim::Lt, Prim::Gt, Prim::Le, Prim::Ge].map(|order| {
                self.theory
                    .summarise(Summary::All(order, sort), container, item)
            });
            if let Some(bound) = bounds
                .into_iter()
                .find(|&bound| self.seems_to_imply(call, bound))
            {
                let plain = self.canonical(bound);
                laws.extend(self.monotonicity(plain));
                laws.extend(self.laws_of_sweep(bound));
                consequences.push(bound);
            }
            let own = self.theory.remake(call, &[container]);
            if self.seems_to_imply(call, own) {
                consequences.push(own);
            }
        }
        let all = self.theory.all(consequences);
        if laws.is_empty() || !self.seems_to_imply(all, call) {
            return Vec::new();
        }
        for law in [
            self.theory.implies(all, call),
            self.theory.implies(call, all),
        ] {
            laws.push(Lemma::on(self.theory, law, &[call]));
        }
        laws
    }
}
