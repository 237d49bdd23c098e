//! Model-based instantiation: the solver's model of an open case shows which instances it lacks.
//!
//! Each round adds the instances that are false in the model, and the shallowest of those that the
//! model leaves open. Those that it satisfies would only make the query larger.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Query;
use super::model::{Consequences, Model, Reader, Valuation};
use super::quantifiers::Instantiator;
use crate::lang::CtorId;
use crate::smt::{
    Binding, FunId, FunKind, Op, QuantifierInstance, Solver, Term, TermSet, Theory, Unfolding,
};
use crate::verify::checker::Induction;
use crate::verify::conjecture::Lemma;
use crate::verify::linear::Linear;

const INSTANCES_PER_ROUND: usize = 20;
/// How long a chain of instances, each about the terms of the one before, may be.
const MAX_GENERATION: u32 = 16;
/// The pairs of lists that one round asks about.
const MAX_COMPARISONS: usize = 6;

pub enum Addition {
    Definition(Term),
    /// By its position among the lemmas.
    Lemma(usize, Binding),
    /// Each after the first is of a quantifier within the one before.
    Quantified(Vec<QuantifierInstance>),
}

pub struct Candidate {
    pub addition: Addition,
    /// The relevant term that calls for it.
    pub cause: Term,
    pub generation: u32,
    /// Whether the model does not survive it.
    pub is_conflict: bool,
}

/// How many instances lie between the case and each term.
#[derive(Default)]
pub struct Generations(FxHashMap<Term, u32>);

impl Generations {
    pub fn of(&self, term: Term) -> u32 {
        self.0.get(&term).copied().unwrap_or(0)
    }

    fn meet(&mut self, theory: &Theory, term: Term, generation: u32) {
        if let Entry::Vacant(entry) = self.0.entry(term) {
            entry.insert(generation);
            for &arg in theory.operands(term) {
                self.meet(theory, arg, generation);
            }
        }
    }
}

pub struct Refinement<'r> {
    lemmas: &'r [Lemma],
    /// The functions whose laws say more than one step of their definitions does.
    described: &'r FxHashSet<FunId>,
    /// The facts that are relevant in every model, apart from the hypotheses.
    roots: Vec<Term>,
    consequences: Consequences,
    generations: Generations,
    instantiator: Instantiator,
    /// For the normal forms of instances that may not be added.
    scratch: Unfolding,
}

impl<'r> Refinement<'r> {
    pub fn new(query: &mut Query, lemmas: &'r [Lemma], described: &'r FxHashSet<FunId>) -> Self {
        let given = query.lemmas.iter().chain(&query.quantified).copied();
        let mut refinement = Refinement {
            lemmas,
            described,
            roots: [query.negated].into_iter().chain(given).collect(),
            consequences: Consequences::default(),
            generations: Generations::default(),
            instantiator: Instantiator::default(),
            scratch: query.unfolding.scratch(),
        };
        for fact in query.facts() {
            refinement.date(query, fact, u32::from(fact != query.negated));
        }
        refinement
    }

    /// Adds what every model would ask for: witnesses, the first step of each call, and its laws.
    pub fn begin(&mut self, query: &mut Query) {
        let mut open = vec![query.unfolding.normalise(query.theory, query.negated)];
        while let Some(fact) = open.pop() {
            let claims = query.theory.claims(&[fact]);
            for formula in query.theory.parts(&[fact]) {
                if query.theory.op(formula) == Op::Forall && claims.contains(&(formula, false)) {
                    let witness = self.instantiator.witness(query.theory, formula);
                    open.extend(witness.map(|it| self.add_quantified(query, it, 0)));
                }
            }
        }
        let is_direct = query.goal.scheme == Induction::None;
        for call in query.unfolding.stuck() {
            let theory = &*query.theory;
            let is_opaque = |fun| {
                theory.is_length_or_nth(fun)
                    || is_direct && self.described.contains(&theory.owner(fun))
            };
            if !theory.applied(call).is_some_and(is_opaque) {
                self.add_definition(query, call, 1);
            }
        }
        query.add_hypotheses();
    }

    /// Adds instances against the solver's last model. Says whether there were any.
    pub fn round(&mut self, query: &mut Query, solver: &mut Solver) -> bool {
        let roots: Vec<Term> = self
            .roots
            .iter()
            .chain(&query.hypotheses)
            .copied()
            .collect();
        let reader = Reader {
            theory: query.theory,
            solver,
            unfolding: &mut query.unfolding,
            consequences: &self.consequences,
            model: Model::default(),
        };
        let model = reader.read(&roots);
        query.unfolding.refuel(super::UNFOLDINGS);
        self.scratch.refuel(super::UNFOLDINGS);
        let mut candidates = self.definitions(query, &model);
        candidates.extend(self.lemma_instances(query, &model));
        let (theory, scratch) = (&mut *query.theory, &mut self.scratch);
        let quantified = self
            .instantiator
            .candidates(theory, scratch, &model, &self.generations);
        candidates.extend(quantified);
        candidates.retain(|it| it.is_conflict || it.generation <= MAX_GENERATION);
        if candidates.is_empty() {
            candidates = self.next_steps(query, &model);
        }
        candidates.sort_by_key(|it| (!it.is_conflict, it.generation));
        let has_news = !candidates.is_empty();
        for candidate in candidates.into_iter().take(INSTANCES_PER_ROUND) {
            self.add(query, candidate);
        }
        let known = query.hypotheses.len();
        query.add_hypotheses();
        for index in 0..query.hypotheses.len() {
            let hypothesis = query.hypotheses[index];
            self.date(query, hypothesis, 1);
        }
        has_news || query.hypotheses.len() > known
    }

    fn date(&mut self, query: &mut Query, fact: Term, generation: u32) -> Term {
        let normal = query.unfolding.normalise(query.theory, fact);
        self.generations.meet(query.theory, normal, generation);
        normal
    }

    fn add(&mut self, query: &mut Query, candidate: Candidate) {
        let Candidate {
            cause, generation, ..
        } = candidate;
        let fact = match candidate.addition {
            Addition::Definition(call) => {
                self.add_definition(query, call, generation);
                call
            }
            Addition::Lemma(index, binding) => {
                let fact = query.add_lemma(&self.lemmas[index], binding);
                self.date(query, fact, generation);
                fact
            }
            Addition::Quantified(instances) => {
                for instance in instances {
                    if self.instantiator.is_new(query.theory, instance) {
                        self.add_quantified(query, instance, generation);
                    }
                }
                return;
            }
        };
        self.consequences.entry(cause).or_default().insert(fact);
    }

    fn add_definition(&mut self, query: &mut Query, call: Term, generation: u32) {
        self.generations.meet(query.theory, call, generation);
        query.unfolding.unfold_once(query.theory, call);
        if let Some(index) = query.unfolding.unfolded.get_index_of(&call) {
            let equation = query.unfolding.equations[index];
            self.date(query, equation, generation);
        }
    }

    /// Gives the normal form of the instance.
    fn add_quantified(
        &mut self,
        query: &mut Query,
        it: QuantifierInstance,
        generation: u32,
    ) -> Term {
        let fact = query.add_quantifier_instance(it);
        let atom = query.theory.atom(it.formula());
        self.consequences.entry(atom).or_default().insert(fact);
        self.date(query, fact, generation)
    }

    fn is_added(&self, cause: Term, fact: Term) -> bool {
        let facts = self.consequences.get(&cause);
        facts.is_some_and(|facts| facts.contains(&fact))
    }

    fn has_laws(&self, theory: &Theory, fun: FunId) -> bool {
        matches!(theory[fun].kind, FunKind::Iterations(_))
            || theory.is_length_or_nth(fun)
            || self.described.contains(&theory.owner(fun))
    }

    /// The equations of the calls near the case itself, for when nothing else is left.
    fn next_steps(&self, query: &Query, model: &Model) -> Vec<Candidate> {
        let theory = &*query.theory;
        let is_due = |&call: &Term| {
            theory.has_definition(call)
                && theory
                    .applied(call)
                    .is_some_and(|fun| !self.has_laws(theory, fun))
                && self.generations.of(call) <= 1
                && !query.unfolding.unfolded.contains(&call)
                && !self.is_added(call, call)
        };
        let step = |call| Candidate {
            addition: Addition::Definition(call),
            cause: call,
            generation: self.generations.of(call) + 1,
            is_conflict: false,
        };
        model
            .terms
            .iter()
            .copied()
            .filter(is_due)
            .map(step)
            .collect()
    }

    /// The calls on values whose constructors the case knows.
    fn definitions(&self, query: &mut Query, model: &Model) -> Vec<Candidate> {
        let theory = &mut *query.theory;
        let mut opened = TermSet::default();
        for &term in &model.terms {
            match (theory.op(term), theory.operands(term)) {
                (Op::Is(_) | Op::Field(..), &[whole]) => opened.extend(model.value(whole)),
                (Op::Ctor(_), _) => opened.extend(model.value(term)),
                _ => {}
            }
        }
        let mut found = Vec::new();
        for &cause in &model.terms {
            let generation = self.generations.of(cause) + 1;
            let mut calls = positions_in(theory, cause, model);
            if let Some(fun) = theory
                .applied(cause)
                .filter(|_| theory.has_definition(cause))
            {
                let is_opened = |&index: &usize| {
                    let value = model.value(theory.operands(cause)[index]);
                    value.is_some_and(|value| opened.contains(&value))
                };
                let is_wanted = if theory.is_length_or_nth(fun) {
                    opened_list(theory, cause, model, &opened)
                } else {
                    !self.has_laws(theory, fun) && theory[fun].controls.iter().any(is_opened)
                };
                calls.extend(is_wanted.then_some(cause));
            }
            calls.retain(|&call| {
                !self.is_added(cause, call)
                    && (call != cause || !query.unfolding.unfolded.contains(&call))
            });
            found.extend(calls.into_iter().map(|call| Candidate {
                addition: Addition::Definition(call),
                cause,
                generation,
                is_conflict: false,
            }));
        }
        found
    }

    fn lemma_instances(&mut self, query: &mut Query, model: &Model) -> Vec<Candidate> {
        let theory = &mut *query.theory;
        let mut terms: Vec<Term> = model.terms.iter().copied().collect();
        terms.retain(|&term| match theory.op(term) {
            Op::Eq => model.value(term) == Some(Term::FALSE),
            op => matches!(op, Op::App(_)),
        });
        let comparisons = self.list_comparisons(theory, model);
        terms.extend(comparisons.iter().map(|&(equation, _)| equation));
        let cause_of = |term| {
            let compared = comparisons.iter().find(|&&(equation, _)| equation == term);
            compared.map_or(term, |&(_, call)| call)
        };
        let mut memo = Valuation::default();
        let mut found = Vec::new();
        for (index, lemma) in self.lemmas.iter().enumerate() {
            if lemma.is_positional && !query.goal.is_positional {
                continue;
            }
            let triggers = lemma.triggers.iter().filter(|it| !it.is_empty());
            let matches = triggers.flat_map(|it| model.matches(theory, it, &lemma.vars, &terms));
            for (binding, matched) in matches.collect::<Vec<_>>() {
                let fact = query.lemma_instances.of(theory, lemma, &binding);
                let cause = cause_of(matched[0]);
                if self.is_added(cause, fact) || self.roots.contains(&fact) {
                    continue;
                }
                let normal = self.scratch.normalise(theory, fact);
                let truth = model.evaluate(theory, normal, &mut memo);
                let generations = matched.iter().map(|&it| self.generations.of(cause_of(it)));
                found.extend((truth != Some(Term::TRUE)).then(|| Candidate {
                    addition: Addition::Lemma(index, binding),
                    cause,
                    generation: generations.max().unwrap_or(0) + 1,
                    is_conflict: truth.is_some(),
                }));
            }
        }
        found
    }

    /// Where a function without laws gives different results for two lists, and one of those comes
    /// from a function with laws: the equation between the lists, and one of the calls.
    fn list_comparisons(&self, theory: &mut Theory, model: &Model) -> Vec<(Term, Term)> {
        let is_described = |theory: &Theory, term| {
            let fun = theory.applied(term);
            fun.is_some_and(|fun| self.described.contains(&fun))
        };
        let mut calls: Vec<Term> = model.terms.iter().copied().collect();
        calls.retain(|&call| {
            let is_opaque = |fun| theory[fun].defined.is_some() && !theory.is_length_or_nth(fun);
            !is_described(theory, call) && theory.applied(call).is_some_and(is_opaque)
        });
        let mut found = Vec::new();
        for (index, &second) in calls.iter().enumerate() {
            for &first in &calls[..index] {
                if theory.op(first) != theory.op(second)
                    || model.value(first) == model.value(second)
                {
                    continue;
                }
                for (a, b) in theory.args(first).into_iter().zip(theory.args(second)) {
                    // Between constructors, it is an equation for each field.
                    let equal = theory.eq(a, b);
                    for equation in theory.conjuncts(equal) {
                        let sides = theory.args(equation);
                        if theory.op(equation) == Op::Eq
                            && theory.is_list(theory.sort(sides[0]))
                            && model.value(sides[0]) != model.value(sides[1])
                            && sides.iter().any(|&side| is_described(theory, side))
                        {
                            found.push((equation, second));
                        }
                    }
                }
            }
        }
        found.truncate(MAX_COMPARISONS);
        found
    }
}

/// Whether the equation of a `length` or an `nth` leads to a list that the case speaks of. Otherwise it
/// would only lead from each tail to the next.
fn opened_list(theory: &mut Theory, call: Term, model: &Model, opened: &TermSet) -> bool {
    let list = theory.operands(call)[0];
    let has_tail = |&whole: &Term| {
        let tail = theory.fields(CtorId::CONS, whole)[1];
        model.terms.contains(&tail)
    };
    model
        .value(list)
        .is_some_and(|value| opened.contains(&value))
        && (model.equals(list).iter().any(has_tail) || theory.operands(call).len() == 1)
}

/// The calls that tie the head or the tail of a list, where `term` takes it, to its positions.
fn positions_in(theory: &mut Theory, term: Term, model: &Model) -> Vec<Term> {
    let Some(&list) = theory.operands(term).first() else {
        return Vec::new();
    };
    let zero = theory.int(0);
    let call = match theory.op(term) {
        Op::Is(CtorId::NIL) | Op::Field(CtorId::CONS, 1) => theory.length_of(list),
        Op::Field(CtorId::CONS, 0) => theory.item_of(list, zero),
        Op::App(fun) if theory.is_nth(fun) => {
            let is_tail = |&&it: &&Term| theory.op(it) == Op::Field(CtorId::CONS, 1);
            let tail = model.equals(list).iter().find(is_tail).copied();
            tail.and_then(|tail| {
                let next = Linear::of(theory, theory.args(term)[1]).plus(1);
                let next = next.to_term(theory);
                theory.item_of(theory.args(tail)[0], next)
            })
        }
        _ => None,
    };
    let is_new = |&call: &Term| {
        let is_item = theory.operands(call).len() == 2 && theory.applied(term).is_some();
        !is_item
            || model
                .evaluate(theory, call, &mut Valuation::default())
                .is_none()
    };
    Vec::from_iter(call.into_iter().filter(is_new))
}
