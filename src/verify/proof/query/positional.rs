//! The facts of a case that is about positions: lemmas, hypotheses and quantifiers in turn, each
//! instantiated at the terms that the others have brought in.

use rustc_hash::FxHashSet;

use super::Query;
use super::quantifiers::Instantiator;
use crate::smt::{FunId, Op, Term, TermSet, Theory};
use crate::verify::checker::Induction;
use crate::verify::conjecture::Lemma;

/// The pairs of lists that one round asks about.
const MAX_COMPARISONS: usize = 6;

#[derive(Clone, Copy)]
pub struct Depth {
    rounds: usize,
    instances: usize,
}

/// Most cases close at a small depth, with a much smaller query.
pub const DEPTHS: [Depth; 3] = [
    Depth {
        rounds: 2,
        instances: 12,
    },
    Depth {
        rounds: 3,
        instances: 45,
    },
    Depth {
        rounds: 6,
        instances: 120,
    },
];

fn is_position(theory: &Theory, fun: FunId) -> bool {
    theory.is_nth(fun) || theory.is_length(fun)
}

impl Query<'_> {
    /// Like [`Query::gather`]. The laws of the `described` functions say more than one step of their
    /// definitions does. Also says whether more depth would add nothing.
    pub fn gather_by_position(
        &mut self,
        lemmas: &[Lemma],
        described: &FxHashSet<FunId>,
        depth: Depth,
    ) -> (Vec<Term>, bool) {
        let mut instantiator = Instantiator::default();
        instantiator.assume(self.theory, &mut self.unfolding, self.negated);
        let open: Vec<Term> = self.unfolding.calls.iter().copied().collect();
        for &call in &open {
            let theory = &mut *self.theory;
            let is_direct = self.goal.scheme == Induction::None;
            let is_opaque = |fun| {
                is_position(theory, fun) || is_direct && described.contains(&theory.owner(fun))
            };
            if !theory.applied(call).is_some_and(is_opaque) {
                self.unfolding.unfold_once(theory, call);
            }
        }
        let mut assumed = TermSet::default();
        let is_saturated = (0..depth.rounds).any(|_| {
            let known = (assumed.len(), instantiator.instances.len());
            self.add_hypotheses();
            let mut triggers = self.unfolding.calls.clone();
            triggers.extend(&instantiator.disequations);
            triggers.extend(self.list_comparisons(described));
            self.add_lemmas_at(lemmas, &triggers);
            // The law of a loop speaks of its count, which has a law of its own.
            self.add_lemmas(lemmas);
            for fact in self.telling_facts() {
                if assumed.insert(fact) {
                    instantiator.assume(self.theory, &mut self.unfolding, fact);
                }
            }
            instantiator.open_lists(self.theory, &mut self.unfolding);
            // An early round leaves room for what only the later ones can find.
            let limit = depth
                .instances
                .min(instantiator.instances.len() + depth.instances / depth.rounds.min(3));
            instantiator.round(self.theory, &mut self.unfolding, limit);
            known == (assumed.len(), instantiator.instances.len())
        });
        let is_cut_short = instantiator.instances.len() >= depth.instances;
        for instance in instantiator.instances {
            self.add_quantifier_instance(instance);
        }
        (open, is_saturated && !is_cut_short)
    }

    /// Those whose terms are worth instantiating at. The equations of `length` and `nth` would only
    /// lead from each tail to the next.
    fn telling_facts(&self) -> Vec<Term> {
        let theory = &*self.theory;
        let definitions = self
            .unfolding
            .unfolded
            .iter()
            .zip(&self.unfolding.equations);
        let is_telling = |(call, _): &(&Term, &Term)| {
            theory
                .applied(**call)
                .is_some_and(|fun| !is_position(theory, fun))
        };
        let equations = definitions.filter(is_telling).map(|(_, equation)| equation);
        self.hypotheses
            .iter()
            .chain(&self.lemmas)
            .chain(equations)
            .copied()
            .collect()
    }

    /// Where a function without a summary is called on two lists, and one of them comes from a function
    /// with a summary: the equation between them.
    fn list_comparisons(&mut self, described: &FxHashSet<FunId>) -> TermSet {
        let theory = &mut *self.theory;
        let is_described = |theory: &Theory, term| {
            theory
                .applied(term)
                .is_some_and(|fun| described.contains(&fun))
        };
        let mut calls: Vec<Term> = self.unfolding.calls.iter().copied().collect();
        calls.retain(|&call| {
            let is_opaque = |fun| theory[fun].defined.is_some() && !is_position(theory, fun);
            !is_described(theory, call) && theory.applied(call).is_some_and(is_opaque)
        });
        let mut equations = Vec::new();
        for (index, &second) in calls.iter().enumerate() {
            for &first in &calls[..index] {
                if theory.op(first) == theory.op(second) {
                    let pairs = theory.args(first).into_iter().zip(theory.args(second));
                    equations.extend(pairs.map(|(a, b)| theory.eq(a, b)));
                }
            }
        }
        let mut found = theory.parts(&equations);
        found.retain(|&part| {
            let sides = theory.operands(part);
            theory.op(part) == Op::Eq
                && theory.is_list(theory.sort(sides[0]))
                && sides.iter().any(|&side| is_described(theory, side))
                && sides.iter().all(|&side| !theory.is_ctor(side))
        });
        found.truncate(MAX_COMPARISONS);
        found
    }
}
