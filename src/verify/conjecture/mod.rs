//! Lemma discovery. Each source guesses from the goal and the calls that its proof is stuck on, and
//! tests filter the guesses. [`Source::named`] lists the sources; `abduction` starts from a whole stuck
//! case instead, and `loops` also derives the laws of each loop from its code.

mod abduction;
mod accumulators;
mod counts;
mod equations;
mod fitting;
mod generalise;
mod invariants;
mod items;
mod laws;
mod lifting;
mod loops;
mod members;
mod offsets;
mod patterns;
mod samples;
mod table;
mod vocabulary;

use rustc_hash::FxHashMap;

pub use samples::Samples;
use table::{Column, Table};

use super::Tests;
use crate::lang::{CtorId, Value};
use crate::smt::{FunId, Op, Sort, Term, TermSet, Theory, Unfolding};
use crate::spec::Control;

/// Enough to tell the small terms apart, and to refute most guesses.
const FEW_ROWS: usize = 32;
/// Enough that a rare premise is met a few times.
const MANY_ROWS: usize = 700;

/// A formula that holds for all values of its free variables.
#[derive(Clone)]
pub struct Lemma {
    pub formula: Term,
    pub vars: Vec<Term>,
    /// It is instantiated where all the calls of one of these lists occur.
    pub triggers: Vec<Vec<Term>>,
    /// Whether it gives the result of its trigger by arithmetic alone.
    pub is_summary: bool,
    /// Whether it serves only claims by position.
    pub is_positional: bool,
    /// Whether it is part of the summary of a loop.
    pub is_loop_law: bool,
    /// What conjectured it.
    pub source: Option<&'static str>,
}

/// Guesses lemmas, and filters them with tests.
pub struct Conjecturer<'a> {
    pub theory: &'a mut Theory,
    pub lab: &'a mut Laboratory,
    /// Those that are proved.
    pub lemmas: &'a [Lemma],
    /// It stops when [`Samples::work`] reaches this.
    pub work_limit: u64,
    pub control: &'a Control,
}

/// Where conjectures come from, the cheapest first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    ClosedForms,
    LoopInvariants,
    Recursions,
    Items,
    Counts,
    Equations,
}

/// The conjectures about some stuck calls and their goal.
type Guess = fn(&mut Conjecturer, &TermSet, Term) -> Vec<Lemma>;

impl Source {
    /// Its parts, by the names that `stats.lemma_sources` reports and `SERAPH_WITHOUT` switches off.
    fn named(self) -> &'static [(&'static str, Guess)] {
        match self {
            Source::ClosedForms => &[("closed-forms", |it, stuck, goal| {
                it.about_calls(stuck, goal, true)
            })],
            Source::LoopInvariants => {
                &[("loop-invariants", |it, _, goal| it.loop_invariants(goal))]
            }
            Source::Recursions => &[
                ("generalisation", |it, _, goal| it.generalised_goal(goal)),
                ("indices", |it, _, goal| it.about_indices(goal)),
                ("accumulators", |it, stuck, goal| {
                    it.about_accumulators(stuck, goal)
                }),
            ],
            Source::Items => &[
                ("contexts", |it, stuck, _| it.about_contexts(stuck)),
                ("items", |it, stuck, goal| it.about_items(stuck, goal)),
                ("invariants", |it, stuck, _| it.about_invariants(stuck)),
                ("lifting", |it, _, goal| it.lifted_invariants(goal)),
            ],
            Source::Counts => &[
                ("counts", |it, stuck, goal| it.about_counts(stuck, goal)),
                ("offsets", |it, _, goal| it.with_any_start(goal)),
            ],
            Source::Equations => &[("equations", |it, stuck, goal| {
                it.about_calls(stuck, goal, false)
            })],
        }
    }
}

/// The tests that all conjectures share, and the conjectures so far.
pub struct Laboratory {
    pub samples: Samples,
    few: Table,
    many: Table,
    /// For each generalised call, or stuck case.
    conjectured: FxHashMap<Term, Vec<Lemma>>,
    sweeps: FxHashMap<FunId, Option<items::Sweep>>,
    /// For the predicate that a loop returns, bounds on its parameters within which it seems to hold.
    returns_within: FxHashMap<FunId, Term>,
}

impl Default for Laboratory {
    fn default() -> Self {
        Laboratory {
            samples: Samples::default(),
            few: Table::new(FEW_ROWS),
            many: Table::new(MANY_ROWS),
            conjectured: FxHashMap::default(),
            sweeps: FxHashMap::default(),
            returns_within: FxHashMap::default(),
        }
    }
}

impl Laboratory {
    /// Takes in the valid inputs that the tests know. What was guessed without them is forgotten.
    pub fn seed(&mut self, tests: &Tests) {
        if self.samples.seed(tests) {
            *self = Laboratory {
                samples: std::mem::take(&mut self.samples),
                sweeps: std::mem::take(&mut self.sweeps),
                returns_within: std::mem::take(&mut self.returns_within),
                ..Laboratory::default()
            };
        }
    }
}

impl Lemma {
    pub fn on(theory: &Theory, formula: Term, trigger: &[Term]) -> Lemma {
        Lemma {
            formula,
            vars: theory.free_vars(formula),
            triggers: vec![trigger.to_vec()],
            is_summary: false,
            is_positional: false,
            is_loop_law: false,
            source: None,
        }
    }

    /// Triggers on each outermost call that mentions every variable, or else on a few that do so
    /// together.
    pub fn new(theory: &mut Theory, formula: Term) -> Lemma {
        let vars = theory.free_vars(formula);
        let normal = Unfolding::new(50).normalise(theory, formula);
        let mut calls = theory.all_parts(&[formula, normal]);
        calls.retain(|&call| {
            theory.applied(call).is_some()
                && theory.free_vars(call).iter().all(|var| vars.contains(var))
        });
        // A bound on all items is in no query until some lemma brings it in, so it hides no call
        // within it.
        let hides = |outer: Term, call: Term| {
            outer != call
                && !(theory.summary_of(outer).is_some() && theory.sort(outer) == Sort::BOOL)
                && theory.parts(&[outer]).contains(&call)
        };
        let outermost: Vec<Term> = calls
            .iter()
            .copied()
            .filter(|&call| !calls.iter().any(|&outer| hides(outer, call)))
            .collect();
        let covering = outermost
            .iter()
            .filter(|&&call| theory.free_vars(call).len() == vars.len());
        let mut triggers: Vec<Vec<Term>> = covering.map(|&call| vec![call]).collect();
        if triggers.is_empty() {
            triggers.push(cover(theory, outermost));
        }
        Lemma {
            triggers,
            ..Lemma::on(theory, formula, &[])
        }
    }
}

/// Some of the calls that between them have all the variables.
fn cover(theory: &Theory, mut calls: Vec<Term>) -> Vec<Term> {
    calls.sort_by_key(|&call| {
        (
            theory.summary_of(call).is_some(),
            std::cmp::Reverse(theory.parts(&[call]).len()),
        )
    });
    let mut covered = TermSet::default();
    calls.retain(|&call| {
        let before = covered.len();
        covered.extend(theory.free_vars(call));
        covered.len() > before
    });
    calls
}

impl Conjecturer<'_> {
    pub fn conjectures(&mut self, source: Source, stuck: &TermSet, goal: Term) -> Vec<Lemma> {
        let parts = source.named().iter();
        let of_part =
            |&(name, guess): &(_, Guess)| self.credited(name, |it| guess(it, stuck, goal));
        parts.flat_map(of_part).collect()
    }

    /// The conjectures of the source of this name, unless it is switched off.
    pub fn credited(
        &mut self,
        source: &'static str,
        guess: impl FnOnce(&mut Self) -> Vec<Lemma>,
    ) -> Vec<Lemma> {
        if Control::is_switched_off(source) {
            return Vec::new();
        }
        let mut lemmas = guess(self);
        lemmas.iter_mut().for_each(|it| it.source = Some(source));
        lemmas
    }

    fn is_spent(&self) -> bool {
        self.lab.samples.work >= self.work_limit || self.control.poll().is_err()
    }

    fn few_values(&mut self, term: Term) -> Column {
        self.lab
            .few
            .column(self.theory, &mut self.lab.samples, term)
    }

    fn many_values(&mut self, term: Term) -> Column {
        self.lab
            .many
            .column(self.theory, &mut self.lab.samples, term)
    }

    /// Whether no test makes the formula false.
    pub fn survives_tests(&mut self, formula: Term) -> bool {
        !self.few_values(formula).contains(&Value::FALSE)
            && !self.many_values(formula).contains(&Value::FALSE)
    }

    /// Puts each conjecture after those about the functions that its own ones call.
    pub(super) fn simplest_first(&self, conjectures: &mut [Lemma]) {
        let reach = |lemma: &Lemma| {
            self.theory
                .funs_below(lemma.formula)
                .into_iter()
                .filter(|&fun| self.theory[fun].defined.is_some())
                .count()
        };
        conjectures.sort_by_cached_key(reach);
    }

    /// One term that stands for several, to remember conjectures by.
    fn key(&mut self, terms: &[Term]) -> Term {
        self.theory.make(Op::Ctor(CtorId::TUPLE), terms, Sort::BOOL)
    }

    /// The conjectures about `subject`, which `guess` works out once.
    fn remembered(
        &mut self,
        subject: Term,
        guess: impl FnOnce(&mut Self) -> Vec<Lemma>,
    ) -> Vec<Lemma> {
        if !self.lab.conjectured.contains_key(&subject) && !self.is_spent() {
            let conjectures = guess(self);
            if self.is_spent() {
                // The guessing may have been cut short.
                return conjectures;
            }
            self.lab.conjectured.insert(subject, conjectures);
        }
        self.lab
            .conjectured
            .get(&subject)
            .cloned()
            .unwrap_or_default()
    }

    /// The term with the variables that conjectures share.
    pub fn canonical(&mut self, term: Term) -> Term {
        let vars = self.theory.free_vars(term);
        let mut renamed = Vec::new();
        for (position, &var) in vars.iter().enumerate() {
            let sort = self.theory.sort(var);
            let number = vars[..position]
                .iter()
                .filter(|&&earlier| self.theory.sort(earlier) == sort)
                .count();
            renamed.push(self.lab.samples.variable(self.theory, sort, number));
        }
        self.theory.replace(term, &vars, &renamed)
    }
}
