//! One case of a proof as one quantifier-free query: the negated case, and instances of the
//! induction hypothesis, of lemmas and of definitions.
//!
//! Which instances are chosen is a heuristic. Each one is true, so a poor choice only loses the proof.

use super::Prover;
use super::certificate::{Section, Step};
use super::induction::{Goal, Scheme};
use crate::smt::{Answer, Binding, Op, Quantifiers, Term, TermSet, Theory, Unfolding};

const UNFOLDINGS: usize = 150;
const MAX_HYPOTHESES: usize = 12;
const MAX_LEMMA_INSTANCES: usize = 80;
const EFFORT: u32 = 60_000;
const QUANTIFIED_EFFORT: u32 = 300_000;

/// The extensions of `binding` that map each pattern to one of `calls`.
fn matches(
    theory: &Theory,
    patterns: &[Term],
    vars: &[Term],
    calls: &TermSet,
    binding: &Binding,
) -> Vec<Binding> {
    let Some((&first, rest)) = patterns.split_first() else {
        return vec![binding.clone()];
    };
    let extend = |&call: &Term| {
        let mut binding = binding.clone();
        theory
            .match_onto(first, call, vars, &mut binding)
            .then_some(binding)
    };
    let alike = calls
        .iter()
        .filter(|&&call| theory.op(call) == theory.op(first));
    alike
        .filter_map(extend)
        .flat_map(|binding| matches(theory, rest, vars, calls, &binding))
        .take(MAX_LEMMA_INSTANCES)
        .collect()
}

/// If `equation` gives `left` another form, lets the calls that take `left` meet lemmas in that form too.
fn rewrite_arguments(
    theory: &mut Theory,
    unfolding: &mut Unfolding,
    calls: &TermSet,
    equation: Term,
    left: Term,
) {
    let sides = theory.args(equation);
    let Some(&right) = sides
        .iter()
        .find(|&&side| side != left)
        .filter(|_| theory.op(equation) == Op::Eq && sides.contains(&left))
    else {
        return;
    };
    for &call in calls {
        if theory.args(call).contains(&left) && theory.op(call) != theory.op(left) {
            let rewritten = theory.replace(call, &[left], &[right]);
            unfolding.normalise(theory, rewritten);
        }
    }
}

impl Prover<'_> {
    /// Gives Z3 the negation of a claim with its quantifiers as they are. If that is unsatisfiable, records the proof.
    pub fn refute_outright(&mut self, claim: String, negated: Term) -> Answer {
        let answer = self.solver.check(
            &mut self.theory,
            &[negated],
            Quantifiers::Native,
            QUANTIFIED_EFFORT,
        );
        let steps = vec![Step {
            shapes: Vec::new(),
            facts: vec![("the claim, negated", vec![negated])],
            quantifiers: Quantifiers::Native,
        }];
        if answer == Answer::Unsat {
            self.sections.push(Section {
                claim,
                method: "by the solver, with quantifiers".to_owned(),
                steps,
            });
        }
        answer
    }

    /// On failure, gives the calls that the case is about.
    pub(super) fn step(
        &mut self,
        goal: &Goal,
        values: &[Term],
        case: Term,
    ) -> Result<Step, Vec<Term>> {
        let mut unfolding = Unfolding::new(UNFOLDINGS);
        let mut witnessed = TermSet::default();
        let mut hypotheses = TermSet::default();
        let mut lemmas = TermSet::default();
        let negated = self.theory.not(case);
        let is_settled = unfolding.normalise(&mut self.theory, case) == Term::TRUE;
        let mut open = Vec::new();
        let mut quantified = Vec::new();
        if !is_settled {
            if !matches!(goal.scheme, Scheme::Structural(_)) {
                unfolding.force(&mut self.theory);
            }
            self.add_hypotheses(goal, values, &mut unfolding, &mut hypotheses);
            let facts: Vec<Term> = [negated]
                .into_iter()
                .chain(hypotheses.iter().copied())
                .collect();
            quantified = self
                .theory
                .quantifier_facts(&facts, &mut unfolding, &mut witnessed);
            self.add_lemmas(&mut unfolding, &mut lemmas);
            open = unfolding.calls.iter().copied().collect();
            self.add_lemmas(&mut unfolding, &mut lemmas);
            unfolding.force(&mut self.theory);
            self.add_hypotheses(goal, values, &mut unfolding, &mut hypotheses);
            self.add_lemmas(&mut unfolding, &mut lemmas);
            let facts: Vec<Term> = [&[negated], &quantified[..]]
                .concat()
                .into_iter()
                .chain(hypotheses.iter().chain(&lemmas).copied())
                .collect();
            if self
                .theory
                .parts(&facts)
                .iter()
                .any(|&part| self.theory.op(part) == Op::Forall && !witnessed.contains(&part))
            {
                quantified.extend(self.theory.quantifier_facts(
                    &facts,
                    &mut unfolding,
                    &mut witnessed,
                ));
            }
        }
        let facts = vec![
            ("the case, negated", vec![negated]),
            (
                "instances of the induction hypothesis",
                hypotheses.into_iter().collect(),
            ),
            ("instances of earlier lemmas", lemmas.into_iter().collect()),
            ("witnesses and instances of quantified formulas", quantified),
            ("instances of definitions", unfolding.equations),
        ];
        let all: Vec<Term> = facts
            .iter()
            .flat_map(|(_, facts)| facts.iter().copied())
            .collect();
        let answer = self
            .solver
            .check(&mut self.theory, &all, Quantifiers::AsAtoms, EFFORT);
        tracing::trace!(?answer, "case {}", self.theory.show(case));
        let shapes = goal
            .vars
            .iter()
            .copied()
            .zip(values.iter().copied())
            .filter(|(var, value)| var != value)
            .collect();
        if answer == Answer::Unsat {
            Ok(Step {
                shapes,
                facts,
                quantifiers: Quantifiers::AsAtoms,
            })
        } else {
            Err(open)
        }
    }

    fn add_hypotheses(
        &mut self,
        goal: &Goal,
        values: &[Term],
        unfolding: &mut Unfolding,
        found: &mut TermSet,
    ) {
        let theory = &mut self.theory;
        let mut bindings = Vec::new();
        match &goal.scheme {
            Scheme::Direct => return,
            Scheme::Measure(_) => {}
            Scheme::Structural(order) => {
                let value = goal
                    .vars
                    .iter()
                    .zip(values)
                    .find(|(var, _)| **var == order[0])
                    .map_or(order[0], |(_, &value)| value);
                let parts = theory
                    .parts(&[value])
                    .into_iter()
                    .filter(|&part| theory.sort(part) == theory.sort(value));
                bindings.extend(parts.map(|part| Binding::from_iter([(order[0], part)])));
            }
        }
        bindings.extend(goal.calls.iter().flat_map(|&call| {
            matches(
                theory,
                &[call],
                &goal.vars,
                &unfolding.calls,
                &Binding::default(),
            )
        }));
        for binding in bindings {
            let instance: Vec<Term> = goal
                .vars
                .iter()
                .zip(values)
                .map(|(var, &value)| binding.get(var).copied().unwrap_or(value))
                .collect();
            let is_smaller = goal.is_smaller(theory, &instance, values);
            if is_smaller != Term::FALSE && found.len() < MAX_HYPOTHESES {
                let assumed = theory.replace(goal.formula, &goal.vars, &instance);
                unfolding.normalise(theory, assumed);
                found.insert(theory.implies(is_smaller, assumed));
            }
        }
    }

    fn add_lemmas(&mut self, unfolding: &mut Unfolding, found: &mut TermSet) {
        let theory = &mut self.theory;
        let calls = unfolding.calls.clone();
        for lemma in &self.lemmas {
            for trigger in &lemma.triggers {
                for mut binding in
                    matches(theory, trigger, &lemma.vars, &calls, &Binding::default())
                {
                    let instance = theory.substitute(lemma.formula, &mut binding);
                    if instance != Term::TRUE
                        && found.len() < MAX_LEMMA_INSTANCES
                        && found.insert(instance)
                    {
                        let normal = unfolding.normalise(theory, instance);
                        if let Some(&first) = trigger.first() {
                            let left = theory.substitute(first, &mut binding);
                            rewrite_arguments(theory, unfolding, &calls, normal, left);
                        }
                    }
                }
            }
        }
    }
}
