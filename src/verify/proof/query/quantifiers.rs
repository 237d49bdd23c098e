//! The instances of quantified formulas that a model calls for.
//!
//! A `forall` that is false gets a witness. One that is true is instantiated where a term of its body,
//! such as `nth xs (i + 1)`, then meets a relevant term: the index is solved for `i`.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::model::{Model, Valuation};
use super::refine::{Addition, Candidate, Generations};
use super::triggers::{Patterns, Trigger, root};
use crate::smt::{Binding, Op, QuantifierInstance, Term, Theory, Unfolding};
use crate::verify::linear::normal_form;

/// For a formula that is about no position, the terms of the case that it is tried at.
const MAX_GUESSES: usize = 8;
/// The instances that one round evaluates.
const MAX_EVALUATED: usize = 400;

#[derive(Default)]
pub struct Instantiator {
    witnesses: Vec<Term>,
    /// The atoms that have a witness, and those with each term at which they are instantiated.
    witnessed: FxHashSet<Term>,
    instantiated: FxHashSet<(Term, Term)>,
    patterns: FxHashMap<Term, Patterns>,
    /// The normal form of each formula's body at a term.
    bodies: FxHashMap<(Term, Term), Term>,
    normal: Binding,
}

/// A formula that is true in the model, or would be once the instances around it are added.
struct Universal {
    formula: Term,
    around: Vec<QuantifierInstance>,
    generation: u32,
}

/// A term for a bound variable.
struct Choice {
    term: Term,
    generation: u32,
    /// Whether it is worth adding even if the model does not refute it.
    is_promising: bool,
}

/// What one round looks at.
struct Round<'r> {
    theory: &'r mut Theory,
    scratch: &'r mut Unfolding,
    model: &'r Model,
    generations: &'r Generations,
    memo: Valuation,
}

impl Instantiator {
    /// A new variable at which the formula fails, unless it has one.
    pub fn witness(&mut self, theory: &mut Theory, formula: Term) -> Option<QuantifierInstance> {
        let witness = new_witness(theory, formula);
        self.is_new(theory, witness).then_some(witness)
    }

    /// Records the instance.
    pub fn is_new(&mut self, theory: &mut Theory, instance: QuantifierInstance) -> bool {
        let atom = theory.atom(instance.formula());
        match instance {
            QuantifierInstance::At(_, term) => self.instantiated.insert((atom, term)),
            QuantifierInstance::Witness(_, var) => {
                let is_new = self.witnessed.insert(atom);
                self.witnesses.extend(is_new.then_some(var));
                is_new
            }
        }
    }

    pub fn candidates(
        &mut self,
        theory: &mut Theory,
        scratch: &mut Unfolding,
        model: &Model,
        generations: &Generations,
    ) -> Vec<Candidate> {
        let mut found = Vec::new();
        let mut open = VecDeque::new();
        for &formula in &model.terms {
            if theory.op(formula) != Op::Forall {
                continue;
            }
            let generation = generations.of(formula);
            if model.value(formula) == Some(Term::TRUE) {
                open.push_back(Universal {
                    formula,
                    around: Vec::new(),
                    generation,
                });
            } else if !self.witnessed.contains(&theory.atom(formula)) {
                found.push(Candidate {
                    addition: Addition::Quantified(vec![new_witness(theory, formula)]),
                    cause: formula,
                    generation,
                    is_conflict: true,
                });
            }
        }
        let mut round = Round {
            theory,
            scratch,
            model,
            generations,
            memo: Valuation::default(),
        };
        let mut evaluated = 0;
        while let Some(universal) = open.pop_front().filter(|_| evaluated < MAX_EVALUATED) {
            evaluated += self.instantiate(&mut round, &universal, &mut open, &mut found);
        }
        found
    }

    /// Gives the number of instances that it has evaluated.
    fn instantiate(
        &mut self,
        round: &mut Round,
        universal: &Universal,
        open: &mut VecDeque<Universal>,
        found: &mut Vec<Candidate>,
    ) -> usize {
        let formula = universal.formula;
        let atom = round.theory.atom(formula);
        let mut choices = self.choices(round, formula);
        choices.sort_by_key(|choice| (!choice.is_promising, choice.generation));
        // Terms with one value give instances that this model cannot tell apart.
        let mut values = FxHashSet::default();
        for choice in choices {
            let term = normal_form(round.theory, choice.term, &mut self.normal);
            let value = round.evaluate(term).unwrap_or(term);
            if !values.insert(value) || self.instantiated.contains(&(atom, term)) {
                continue;
            }
            let body = *self.bodies.entry((formula, term)).or_insert_with(|| {
                let parts = round.theory.args(formula);
                let body = round.theory.replace(parts[1], &parts[..1], &[term]);
                round.scratch.normalise(round.theory, body)
            });
            let truth = round.evaluate(body);
            let around = [
                &universal.around[..],
                &[QuantifierInstance::At(formula, term)],
            ]
            .concat();
            let generation = universal.generation.max(choice.generation);
            if truth == Some(Term::TRUE) || truth.is_none() && !choice.is_promising {
                continue;
            }
            match round.implied_by(body) {
                Some(formula) => open.push_back(Universal {
                    formula,
                    around,
                    generation,
                }),
                None => found.push(Candidate {
                    addition: Addition::Quantified(around),
                    cause: formula,
                    generation: generation + 1,
                    is_conflict: truth.is_some(),
                }),
            }
        }
        values.len()
    }

    fn choices(&mut self, round: &mut Round, formula: Term) -> Vec<Choice> {
        let var = round.theory.args(formula)[0];
        let patterns = self
            .patterns
            .entry(formula)
            .or_insert_with(|| Patterns::of(round.theory, round.scratch, formula));
        let mut found = Vec::new();
        for trigger in &patterns.triggers {
            for &relevant in &round.model.terms {
                found.extend(round.solve(trigger, var, relevant).map(|term| Choice {
                    term,
                    generation: round.generations.of(relevant),
                    is_promising: true,
                }));
            }
        }
        let fields = round.fields();
        let theory = &*round.theory;
        let is_item = |term: Term| theory.applied(term).is_some_and(|fun| theory.is_nth(fun));
        let reads_items = |trigger: &Trigger| is_item(trigger.term) && trigger.position == 1;
        let is_by_position = patterns.triggers.iter().any(reads_items);
        let relevant = || round.model.terms.iter().copied();
        let witnesses = self.witnesses.iter().rev().copied();
        let guesses = (witnesses.filter(|witness| round.model.terms.contains(witness)))
            .chain(patterns.bounds.iter().copied())
            .chain(relevant().filter(|&term| is_item(term) && patterns.bounds.is_empty()))
            .chain(fields.into_iter().filter(|_| patterns.bounds.is_empty()))
            .chain(relevant().filter(|&term| theory.is_var(term)))
            .chain(relevant().filter(|&term| theory.applied(term).is_some()))
            .filter(|&term| theory.sort(term) == theory.sort(var));
        let choice = |term, is_promising| Choice {
            term,
            generation: round.generations.of(term) + 1,
            is_promising,
        };
        found.extend(patterns.special.iter().map(|&term| choice(term, true)));
        let guesses = guesses.take(MAX_GUESSES);
        found.extend(guesses.map(|term| choice(term, !is_by_position)));
        found
    }
}

fn new_witness(theory: &mut Theory, formula: Term) -> QuantifierInstance {
    QuantifierInstance::Witness(formula, theory.fresh_like(theory.args(formula)[0]))
}

impl Round<'_> {
    fn evaluate(&mut self, term: Term) -> Option<Term> {
        self.model.evaluate(self.theory, term, &mut self.memo)
    }

    /// The fields of the values whose constructors the case tests.
    fn fields(&mut self) -> Vec<Term> {
        let mut found = Vec::new();
        for &test in &self.model.terms {
            if let (Op::Is(_), &[whole]) = (self.theory.op(test), self.theory.operands(test))
                && let Some(Op::Ctor(ctor)) = self.model.value(whole).map(|it| self.theory.op(it))
            {
                found.extend(self.theory.fields(ctor, whole));
            }
        }
        found
    }

    /// A `forall` in `body` that is all that the model leaves open of it.
    fn implied_by(&mut self, body: Term) -> Option<Term> {
        let mut inner = self.theory.parts(&[body]);
        inner.retain(|&part| self.theory.op(part) == Op::Forall);
        inner.into_iter().find(|&formula| {
            [Term::FALSE, Term::TRUE].into_iter().all(|truth| {
                let mut memo = Valuation::from_iter([(formula, Some(truth))]);
                self.model.evaluate(self.theory, body, &mut memo) == Some(truth)
            })
        })
    }

    /// The value of `var` at which the trigger is `term`.
    fn solve(&mut self, trigger: &Trigger, var: Term, term: Term) -> Option<Term> {
        if self.theory.op(term) != self.theory.op(trigger.term) {
            return None;
        }
        let args = self.theory.args(term);
        for &(position, fixed) in &trigger.fixed {
            if fixed != args[position] && self.evaluate(fixed)? != self.evaluate(args[position])? {
                return None;
            }
        }
        let pattern = self.theory.args(trigger.term)[trigger.position];
        root(self.theory, pattern, args[trigger.position], var)
    }
}
