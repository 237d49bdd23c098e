//! Simultaneous induction: conjectures that each fail alone may hold as each other's hypotheses, as
//! one about a rose tree and one about its lists of subtrees do.
//!
//! They become one claim, in which an integer selects the conjecture, and whose measure is the size of
//! that conjecture's induction variable. So the checker needs no rule for it.

use super::Prover;
use super::goal::{Case, Goal};
use super::induction::GUESSES;
use super::positions::is_positional;
use super::stuck::Stuck;
use crate::smt::{Binding, Quantifiers, Sort, Term, Theory};
use crate::spec::Control;
use crate::verify::checker::{Cases, Induction};
use crate::verify::conjecture::Lemma;

const MAX_MEMBERS: usize = 6;
/// How many members may turn out not to follow from the others.
const MAX_DROPPED: usize = 3;

struct Member {
    lemma: Lemma,
    var: Term,
    calls: Vec<Term>,
}

/// The term that is the first of `terms` where the selector is zero, and so on.
fn selected(theory: &mut Theory, tests: &[Term], terms: &[Term]) -> Term {
    match (tests, terms) {
        ([test, tests @ ..], [first, others @ ..]) if !others.is_empty() => {
            let otherwise = selected(theory, tests, others);
            theory.ite(*test, *first, otherwise)
        }
        _ => terms[0],
    }
}

impl Prover<'_> {
    /// Tries the goal together with the smallest conjectures that have failed `since` so much effort was
    /// spent. Says whether that has added lemmas.
    pub(super) fn prove_jointly(&mut self, goal: Term, since: u64) -> bool {
        if Control::is_switched_off("simultaneous") {
            return false;
        }
        let mut members = self.members(goal, since);
        for _ in 0..=MAX_DROPPED {
            if members.len() < 2 || self.is_spent() {
                return false;
            }
            match self.sparingly(|prover| prover.by_simultaneous_induction(&members)) {
                Ok(()) => return true,
                Err(0) if since > 0 => return false,
                Err(failed) => _ = members.remove(failed),
            }
        }
        false
    }

    fn members(&mut self, goal: Term, since: u64) -> Vec<Member> {
        let itself = self.conjecturer().canonical(goal);
        let recent = self.ledger.failed.values().filter(|it| it.when > since);
        let mut lemmas: Vec<Lemma> = recent.map(|it| it.lemma.clone()).collect();
        lemmas.retain(|it| it.formula != itself && self.script.step_of(it.formula).is_none());
        lemmas.sort_by_cached_key(|it| (self.theory.all_parts(&[it.formula]).len(), it.formula));
        let own = Lemma::new(&mut self.theory, itself);
        let Some(first) = self.as_member(own) else {
            return Vec::new();
        };
        let family = self.theory.sort(first.var);
        let mut members = vec![first];
        for lemma in lemmas {
            let member = self.as_member(lemma).filter(|member| {
                let sort = self.theory.sort(member.var);
                self.theory.can_hold(sort, family) && self.theory.can_hold(family, sort)
            });
            members.extend(member);
        }
        members.truncate(MAX_MEMBERS);
        members
    }

    /// `None` unless some call in it takes a variable apart.
    fn as_member(&mut self, lemma: Lemma) -> Option<Member> {
        let calls = Vec::from_iter(self.calls_in(lemma.formula));
        let theory = &self.theory;
        let taken_apart = |&call: &Term| {
            let controls = &theory[theory.applied(call)?].controls;
            let mut args = controls.iter().map(|&at| theory.operands(call)[at]);
            args.find(|arg| lemma.vars.contains(arg) && theory.is_container(theory.sort(*arg)))
        };
        let var = calls.iter().find_map(taken_apart)?;
        (!is_positional(theory, lemma.formula)).then_some(Member { lemma, var, calls })
    }

    /// Keeps all the members as lemmas, or gives the position of one that does not follow.
    fn by_simultaneous_induction(&mut self, members: &[Member]) -> Result<(), usize> {
        let theory = &mut self.theory;
        let selector = theory.fresh("claim", Sort::INT);
        let numbers: Vec<Term> = (0..members.len()).map(|index| theory.int(index)).collect();
        let tests: Vec<Term> = numbers.iter().map(|&it| theory.eq(selector, it)).collect();
        let formulas: Vec<Term> = members.iter().map(|it| it.lemma.formula).collect();
        let sizes: Vec<Term> = members.iter().map(|it| theory.size(it.var)).collect();
        let formula = selected(theory, &tests, &formulas);
        let calls_of = |(member, &number): (&Member, &Term)| {
            let start = Binding::from_iter([(selector, number)]);
            Vec::from_iter(member.calls.iter().map(|&call| (call, start.clone())))
        };
        let goal = Goal {
            formula,
            vars: theory.free_vars(formula),
            calls: Vec::new(),
            joint_calls: members.iter().zip(&numbers).flat_map(calls_of).collect(),
            scheme: Induction::Measure(selected(theory, &tests, &sizes)),
            is_positional: false,
            is_law: false,
            is_hasty: false,
        };
        let mut proofs = Vec::new();
        // The larger members are the likelier to fail.
        for (index, member) in members.iter().enumerate().rev() {
            let truths = (0..=index).map(|earlier| Term::bool(earlier == index));
            let case = Case {
                values: goal.vars.clone(),
                branches: tests[..members.len() - 1]
                    .iter()
                    .copied()
                    .zip(truths)
                    .collect(),
                guesses: GUESSES - 1,
            };
            let proof = self.by_constructor(&goal, &case, member.var, &mut Stuck::default());
            proofs.push((tests[index], proof.ok_or(index)?));
        }
        let all = proofs.into_iter().reduce(|(_, later), (test, own)| {
            (test, Cases::ByCondition(test, Box::new([own, later])))
        });
        self.script.claim(
            "one of several lemmas",
            formula,
            goal.scheme,
            all.ok_or(0_usize)?.1,
        );
        for (member, number) in members.iter().zip(numbers) {
            let instance = self.script.lemma(formula, vec![(selector, number)]);
            let cases = Cases::Closed(Vec::from_iter(instance), Quantifiers::AsAtoms);
            self.script
                .claim("a lemma", member.lemma.formula, Induction::None, cases);
            self.keep(Lemma {
                source: Some("simultaneous"),
                ..member.lemma.clone()
            });
        }
        Ok(())
    }
}
