//! The prover's state, and its loop: try a goal, and if it is stuck, find lemmas and try again.
//!
//! A lemma is used only after it is proved, so no proof can be circular.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::history::History;
use super::induction::Method;
use super::positions::{has_counting_loop, parts_of};
use super::script::Script;
use super::stuck::{OpenCase, Stuck};
use super::termination::Recursion;
use crate::lang::{FuncId, Ty};
use crate::smt::{FunId, Solver, Sort, Sym, Term, Theory};
use crate::spec::{Control, Fact, Problem};
use crate::verify::checker::{Goal, Statement};
use crate::verify::conjecture::{Conjecturer, Laboratory, Lemma, Source};

/// A query that takes more of Z3's resource units counts as several, and so does a lot of testing.
const RESOURCES_PER_QUERY: u64 = 4_000;
const TERMS_PER_QUERY: u64 = 2_000;
const TESTING_PER_QUERY: u64 = 30_000;
/// Where Z3 is lost in products again and again, more lemmas seldom help.
const QUERIES_PER_NON_LINEAR_FAILURE: u64 = 20;
/// The queries that an attempt with loop summaries gets when all else has failed.
const LAST_RESORT: u64 = 200;
/// How often one goal is tried again with new lemmas, at each depth.
const ROUNDS: usize = 6;
/// The stuck cases of one attempt that are explained.
const CASES_EXPLAINED: usize = 3;

/// What a proof may spend. It is counted, not timed, so that it repeats.
#[derive(Clone, Copy, Debug)]
pub struct ProofEffort {
    pub(super) queries: u64,
    /// How deeply lemmas may need lemmas of their own. At zero, only numeric helpers get lemmas.
    pub(super) lemma_depth: u32,
    /// Whether it also makes the case splits that seldom help.
    pub(super) is_thorough: bool,
}

impl ProofEffort {
    /// Whether it can afford to start afresh. The lemmas of a proof that was cut short can mislead.
    pub fn is_ample(self) -> bool {
        self.queries >= ProofEffort::HIGH.queries
    }

    pub const EASY: ProofEffort = ProofEffort {
        queries: 120,
        lemma_depth: 0,
        is_thorough: false,
    };
    pub const MODEST: ProofEffort = ProofEffort {
        queries: 150,
        lemma_depth: 1,
        is_thorough: true,
    };
    pub const FIRST: ProofEffort = ProofEffort {
        queries: 450,
        lemma_depth: 3,
        is_thorough: false,
    };
    pub const BRISK: ProofEffort = ProofEffort {
        queries: 200,
        lemma_depth: 2,
        is_thorough: true,
    };
    pub const DEFAULT: ProofEffort = ProofEffort {
        queries: 600,
        lemma_depth: 3,
        is_thorough: true,
    };
    pub const HIGH: ProofEffort = ProofEffort {
        queries: 5_000,
        lemma_depth: 4,
        is_thorough: true,
    };
}

/// A conjecture that was not proved, and the means that it had.
pub(super) struct Failure {
    pub lemma: Lemma,
    /// The effort that had been spent by then.
    pub when: u64,
    depth: u32,
    known_lemmas: usize,
}

/// What has been tried.
#[derive(Default)]
pub(super) struct Ledger {
    /// Conjectures that are proved, or whose proof is under way.
    taken: FxHashSet<Term>,
    /// How many of them are under way.
    pub open_conjectures: usize,
    pub failed: FxHashMap<Term, Failure>,
    /// The goals of each part of a program's proof. They keep their variables, and so their history.
    pub goals: FxHashMap<Statement, Vec<Goal>>,
    pub history: History,
    /// The sizes of the queries about positions, which take longer to put together than to answer.
    pub terms_gathered: u64,
    /// The loops whose summaries have been tried, and those whose results they describe.
    pub summarised: FxHashSet<FunId>,
    pub described: FxHashSet<FunId>,
    /// The functions that tests show to have faults, so that no further effort makes them total.
    pub partial: FxHashSet<FunId>,
    /// The sorts of lists whose extensionality has been tried.
    pub compared: FxHashSet<Sort>,
}

pub struct Prover<'a> {
    pub(super) problem: Arc<Problem>,
    pub theory: Theory,
    pub solver: Solver,
    pub lemmas: Vec<Lemma>,
    pub(super) script: Script,
    pub(in crate::verify) lab: Laboratory,
    /// The functions whose termination has been looked at.
    pub(super) recursions: FxHashMap<FunId, Recursion>,
    pub(super) facts: Vec<Fact>,
    /// The instances of facts that are lemmas already.
    pub(super) adopted: FxHashSet<(FuncId, Ty, Vec<Sym>)>,
    /// Why the last goal was not proved.
    pub(super) stuck: Stuck,
    pub(super) ledger: Ledger,
    pub(super) effort: ProofEffort,
    pub(super) control: &'a Control,
}

impl<'a> Prover<'a> {
    /// Its claims hold at every instance of their type variables.
    pub fn new(problem: &Problem, control: &'a Control, effort: ProofEffort) -> Prover<'a> {
        let theory = Statement::theory_for(problem, &[]);
        Prover::over(Arc::new(problem.clone()), theory, control, effort)
    }

    /// Its claims are about `int` in place of each type variable, which is enough to refute a spec.
    pub fn at_int(problem: &Problem, control: &'a Control, effort: ProofEffort) -> Prover<'a> {
        let theory = Theory::new(problem.defs.clone());
        Prover::over(Arc::new(problem.clone()), theory, control, effort)
    }

    pub(super) fn over(
        problem: Arc<Problem>,
        theory: Theory,
        control: &'a Control,
        effort: ProofEffort,
    ) -> Prover<'a> {
        Prover {
            theory,
            solver: Solver::default(),
            lemmas: Vec::new(),
            script: Script::default(),
            lab: Laboratory::default(),
            recursions: FxHashMap::default(),
            facts: problem.facts.clone(),
            problem,
            adopted: FxHashSet::default(),
            stuck: Stuck::default(),
            ledger: Ledger::default(),
            effort,
            control,
        }
    }

    pub fn spent(&self) -> u64 {
        self.solver
            .queries
            .max(self.solver.resources / RESOURCES_PER_QUERY)
            + self.solver.non_linear_failures * QUERIES_PER_NON_LINEAR_FAILURE
            + self.lab.samples.work / TESTING_PER_QUERY
            + self.ledger.terms_gathered / TERMS_PER_QUERY
    }

    pub(super) fn is_spent(&self) -> bool {
        self.spent() >= self.effort.queries || self.control.poll().is_err()
    }

    pub(super) fn conjecturer(&mut self) -> Conjecturer<'_> {
        let left = self.effort.queries.saturating_sub(self.spent());
        Conjecturer {
            work_limit: (self.lab.samples.work / TESTING_PER_QUERY + left) * TESTING_PER_QUERY,
            theory: &mut self.theory,
            lab: &mut self.lab,
            lemmas: &self.lemmas,
            control: self.control,
        }
    }

    /// Runs `work` on half of the effort that is left, so that a dead end leaves some for the rest.
    pub(super) fn sparingly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let all = self.effort.queries;
        let share = self.spent().midpoint(all).min(all);
        self.effort.queries = share;
        let outcome = work(self);
        // What was granted meanwhile stays granted.
        self.effort.queries = all + self.effort.queries.saturating_sub(share);
        outcome
    }

    pub(super) fn keep(&mut self, lemma: Lemma) {
        if lemma.is_summary
            && let Some(fun) = self.theory.applied(lemma.triggers[0][0])
        {
            self.theory[fun].is_summarised = true;
        }
        let is_known =
            |known: &Lemma| known.formula == lemma.formula && known.triggers == lemma.triggers;
        if lemma.formula != Term::TRUE && !self.lemmas.iter().any(is_known) {
            self.lemmas.push(lemma);
        }
    }

    /// Proves `goal` for all values of its free variables. Gives it back, simplified.
    pub(super) fn prove(&mut self, claim: &str, goal: Term) -> Option<Term> {
        let goal = self.without_known_totality(goal);
        let parts = parts_of(&mut self.theory, goal);
        let itself = self.conjecturer().canonical(goal);
        self.ledger.taken.insert(itself);
        let mut stuck = Stuck::default();

        for summary in self
            .conjecturer()
            .credited("closed-forms", |it| it.summaries_below(goal))
        {
            self.try_lemma(summary, 0);
        }
        if self.effort.lemma_depth > 0 && goal != Term::TRUE {
            for law in self
                .conjecturer()
                .credited("basic-laws", |it| it.basic_laws(goal))
            {
                self.try_lemma(law, 0);
            }
        }
        // A long induction by position is more often wasted than the first lemmas are.
        let hasty = Method {
            is_hasty: true,
            ..Method::suiting(&self.theory, goal, true)
        };
        let mut is_proved = self.attempt_as(claim, goal, hasty, &mut stuck)
            || has_counting_loop(&self.theory, goal) && self.attempt_by_position(claim, goal);
        for depth in 0..=self.effort.lemma_depth {
            let known = self.lemmas.len();

            if !is_proved && parts != [goal] && self.effort.lemma_depth > 0 {
                for &part in &parts {
                    let part = self.conjecturer().canonical(part);
                    let lemma = Lemma::new(&mut self.theory, part);
                    self.try_lemma(lemma, depth);
                }
            }
            is_proved = is_proved
                || self.lemmas.len() > known && self.attempt(claim, goal, true, &mut stuck)
                || self.discover(claim, goal, true, depth, &mut stuck)
                || depth > 0
                    && self.prove_jointly(goal, 0)
                    && self.attempt(claim, goal, true, &mut stuck)
                || depth == 0 && hasty.is_positional && self.attempt(claim, goal, true, &mut stuck);
        }
        if !is_proved && self.effort.lemma_depth > 0 {
            let all = self.effort.queries;
            self.effort.queries = self.spent() + LAST_RESORT;
            is_proved = self.attempt_by_position(claim, goal);
            // A success keeps what it borrowed, since the goals after it need some too.
            self.effort.queries = all.max(if is_proved { self.effort.queries } else { 0 });
        }
        self.stuck = stuck;
        self.ledger.taken.remove(&itself);
        is_proved.then_some(goal)
    }

    /// The term without the conditions that calls return, for the functions that are shown to.
    pub fn without_known_totality(&mut self, term: Term) -> Term {
        self.establish_termination(term);
        self.theory.simplify(term)
    }

    /// Looks for lemmas up to `depth` deep, the shallow ones first.
    pub(super) fn prove_with_lemmas(
        &mut self,
        claim: &str,
        goal: Term,
        by_induction: bool,
        depth: u32,
    ) -> bool {
        let mut stuck = Stuck::default();
        let since = self.spent();
        if self.attempt(claim, goal, by_induction, &mut stuck) {
            return true;
        }
        let deeper = |depth| {
            self.discover(claim, goal, by_induction, depth, &mut stuck)
                || by_induction
                    && self.prove_jointly(goal, since)
                    && self.attempt(claim, goal, true, &mut stuck)
        };
        (1..=depth).any(deeper)
    }

    /// Proves conjectures about what is stuck, and tries again, for as long as that adds lemmas.
    fn discover(
        &mut self,
        claim: &str,
        goal: Term,
        by_induction: bool,
        depth: u32,
        stuck: &mut Stuck,
    ) -> bool {
        // Deeper down, a stuck case says more than its calls do. `None` stands for its explanation.
        let sources: &[Option<Source>] = match depth {
            0 => &[
                Some(Source::ClosedForms),
                Some(Source::LoopInvariants),
                Some(Source::Recursions),
            ],
            1 => &[
                Some(Source::ClosedForms),
                Some(Source::Recursions),
                Some(Source::Items),
                Some(Source::Counts),
                Some(Source::Equations),
                None,
                Some(Source::LoopInvariants),
            ],
            _ => &[
                Some(Source::ClosedForms),
                Some(Source::Recursions),
                Some(Source::Items),
                Some(Source::Counts),
                None,
                Some(Source::Equations),
            ],
        };
        let depth = depth.saturating_sub(1);
        for _ in 0..ROUNDS {
            let has_news = sources.iter().any(|&source| match source {
                Some(source) => self.add_lemmas_from(source, goal, depth, stuck),
                None => {
                    let mut cases = stuck.cases.iter().take(CASES_EXPLAINED);
                    cases.any(|case| self.rule_out(case, depth))
                }
            });
            if !has_news || self.is_spent() {
                return false;
            }
            if self.attempt(claim, goal, by_induction, stuck) {
                return true;
            }
        }
        false
    }

    /// Says whether it has added any that are worth another attempt.
    fn add_lemmas_from(&mut self, source: Source, goal: Term, depth: u32, stuck: &Stuck) -> bool {
        let known = self.lemmas.len();
        if source == Source::Counts {
            // These are rare, and always need lemmas of their own.
            for law in self
                .conjecturer()
                .credited("relations", |it| it.about_relations(goal))
            {
                self.try_lemma(law, depth.max(1));
            }
        }
        for conjecture in self.conjecturer().conjectures(source, &stuck.calls, goal) {
            self.try_lemma(conjecture, depth);
        }
        self.lemmas.len() > known
    }

    fn rule_out(&mut self, case: &OpenCase, depth: u32) -> bool {
        if self.is_spent() {
            return false;
        }
        let known = self.lemmas.len();
        let literals = self.literals_of(case);
        self.conjecturer()
            .credited("abduction", |it| it.abduce(literals))
            .into_iter()
            .all(|conjecture| self.try_lemma(conjecture, depth))
            && self.lemmas.len() > known
    }

    /// Says whether the conjecture is now a lemma.
    pub(super) fn try_lemma(&mut self, conjecture: Lemma, depth: u32) -> bool {
        let formula = conjecture.formula;
        let is_hopeless = |failure: &Failure| {
            failure.depth >= depth && !self.has_news_for(formula, failure.known_lemmas)
        };
        if self.is_spent()
            || self.ledger.failed.get(&formula).is_some_and(is_hopeless)
            || !self.ledger.taken.insert(formula)
        {
            return self.lemmas.iter().any(|lemma| lemma.formula == formula);
        }
        self.establish_termination(formula);
        self.ledger.open_conjectures += 1;
        let is_proved =
            self.sparingly(|prover| prover.prove_with_lemmas("a lemma", formula, true, depth));
        self.ledger.open_conjectures -= 1;
        tracing::debug!(
            is_proved,
            depth,
            spent = self.spent(),
            "conjecture {}",
            self.theory.show(formula)
        );
        if is_proved {
            self.keep(conjecture);
        } else {
            self.ledger.taken.remove(&formula);
            let failure = Failure {
                lemma: conjecture,
                when: self.spent(),
                depth,
                known_lemmas: self.lemmas.len(),
            };
            self.ledger.failed.insert(formula, failure);
        }
        is_proved
    }

    /// Whether a lemma after the first `known` is about nothing but functions that `formula` can
    /// reach.
    fn has_news_for(&self, formula: Term, known: usize) -> bool {
        let theory = &self.theory;
        let reachable = theory.funs_below(formula);
        let is_reached = |&part: &Term| {
            theory
                .applied(part)
                .is_none_or(|fun| reachable.contains(&fun) || theory[fun].summary().is_some())
        };
        let is_relevant = |trigger: &Vec<Term>| theory.parts(trigger).iter().all(is_reached);
        self.lemmas[known..]
            .iter()
            .any(|lemma| lemma.triggers.iter().any(is_relevant))
    }
}
