//! When a claim is about positions, and the laws that the prover then starts with.

use super::Prover;
use super::induction::Method;
use super::stuck::Stuck;
use crate::lang::Origin;
use crate::smt::{FunId, FunKind, Op, Sort, Term, TermSet, Theory};
use crate::verify::conjecture::Lemma;

const QUERIES_PER_LAW: u64 = 40;

/// Whether the formula, or a function that it calls, reads a list by position, counts along one, or
/// quantifies over a range of integers.
pub fn is_positional(theory: &Theory, formula: Term) -> bool {
    let funs = theory.funs_below(formula);
    let is_about_positions = |&fun: &FunId| {
        let sorts = || theory[fun].params.iter().map(|&param| theory.sort(param));
        let is_library = theory[fun]
            .source
            .is_some_and(|func| theory.defs[func].origin == Origin::Library);
        matches!(theory[fun].kind, FunKind::Iterations(_))
            || is_library
                && sorts()
                    .chain([theory[fun].result])
                    .any(|sort| theory.is_list(sort))
                && counts(theory, fun)
    };
    let is_range = |&part: &Term| {
        let &[var, body] = theory.operands(part) else {
            return false;
        };
        let is_bound =
            |&test: &Term| theory.op(test) == Op::Le && theory.operands(test).contains(&var);
        theory.op(part) == Op::Forall
            && theory.sort(var) == Sort::INT
            && theory
                .all_parts(&[body])
                .into_iter()
                .filter(is_bound)
                .count()
                > 1
    };
    funs.iter().any(is_about_positions) || reached(theory, formula).iter().any(is_range)
}

/// Whether `fun` calls itself with an integer that has moved by a constant.
fn counts(theory: &Theory, fun: FunId) -> bool {
    let is_step = |&arg: &Term| {
        matches!(theory.op(arg), Op::Add | Op::Sub)
            && theory.is_var(theory.args(arg)[0])
            && theory.is_value(theory.args(arg)[1])
    };
    let mut calls = theory[fun].calls.iter().map(|made| made.call);
    calls.any(|call| theory.applied(call) == Some(fun) && theory.operands(call).iter().any(is_step))
}

/// Whether the formula itself has no quantifier and no item, whatever the functions in it do.
fn is_plain(theory: &Theory, formula: Term) -> bool {
    let is_counted = |fun| theory.is_nth(fun) || matches!(theory[fun].kind, FunKind::Iterations(_));
    let mut parts = theory.parts(&[formula]).into_iter();
    parts.all(|part| theory.op(part) != Op::Forall && !theory.applied(part).is_some_and(is_counted))
}

pub fn has_counting_loop(theory: &Theory, formula: Term) -> bool {
    let mut funs = theory.funs_below(formula).into_iter();
    funs.any(|fun| theory[fun].controls.is_empty() && counts(theory, fun))
}

/// Formulas that are together the same as `goal`. One about positions keeps its quantifiers, which
/// makes it a stronger hypothesis for an induction.
pub fn parts_of(theory: &mut Theory, goal: Term) -> Vec<Term> {
    let args = theory.args(goal);
    match theory.op(goal) {
        Op::And => [parts_of(theory, args[0]), parts_of(theory, args[1])].concat(),
        Op::Or => {
            let conclusions = parts_of(theory, args[1]).into_iter();
            conclusions
                .map(|conclusion| theory.or(args[0], conclusion))
                .collect()
        }
        _ if is_positional(theory, goal) => vec![goal],
        _ => theory.conclusions(goal),
    }
}

/// The parts of the formula and of the bodies of the functions that it can call.
fn reached(theory: &Theory, formula: Term) -> TermSet {
    let bodies = theory
        .funs_below(formula)
        .into_iter()
        .filter_map(|fun| theory[fun].body);
    theory.all_parts(&bodies.chain([formula]).collect::<Vec<_>>())
}

impl Prover<'_> {
    /// Tries a goal that says nothing of positions with the summaries of its loops, if it has any.
    pub(super) fn attempt_by_position(&mut self, claim: &str, goal: Term) -> bool {
        if is_positional(&self.theory, goal) || self.is_spent() {
            return false;
        }
        let known = self.lemmas.len();
        self.summarise_loops(goal);
        // Other attempts would be led astray by words that the goal does not use.
        self.lemmas[known..]
            .iter_mut()
            .for_each(|law| law.is_positional = true);
        let funs = self.theory.funs_below(goal);
        funs.iter().any(|fun| self.ledger.described.contains(fun))
            && self.sparingly(|prover| {
                prover.attempt_as(claim, goal, Method::BY_POSITION, &mut Stuck::default())
            })
    }

    /// Proves the summary of each loop that the formula can reach, callees first.
    pub(super) fn summarise_loops(&mut self, formula: Term) {
        for fun in self.theory.funs_below(formula).into_iter().rev() {
            self.summarise_loop(fun);
        }
        let theory = &self.theory;
        let funs = theory.funs_below(formula);
        if !funs.iter().any(|fun| self.ledger.described.contains(fun)) {
            return;
        }
        // Lists are compared by the formula, and as the arguments of functions without a summary.
        let mut compared = Vec::new();
        for part in reached(theory, formula) {
            let is_opaque = |fun| {
                theory[fun].defined.is_some()
                    && !(theory.is_length_or_nth(fun) || self.ledger.described.contains(&fun))
            };
            if theory.op(part) == Op::Eq || theory.applied(part).is_some_and(is_opaque) {
                compared.extend(theory.operands(part).iter().map(|&arg| theory.sort(arg)));
            }
        }
        for sort in compared {
            self.compare_by_items(sort);
        }
    }

    fn summarise_loop(&mut self, fun: FunId) {
        let theory = &self.theory;
        let ends = theory[fun].defined.is_some()
            && theory[fun].domain != Term::FALSE
            && self
                .recursions
                .get(&fun)
                .is_some_and(|recursion| recursion.is_mutual || !recursion.measured.is_empty());
        if !ends || theory.is_length_or_nth(fun) || !self.ledger.summarised.insert(fun) {
            return;
        }
        for callee in self.theory.reachable([fun]).into_iter().rev() {
            self.summarise_loop(callee);
        }
        let laws = self
            .conjecturer()
            .credited("loop-summaries", |it| it.loop_summary(fun));
        let has_results = |law: &Lemma| self.theory.applied(law.triggers[0][0]) == Some(fun);
        let mut is_described = laws.iter().any(has_results);
        for law in laws {
            is_described &= self.prove_law(law);
        }
        if is_described {
            self.ledger.described.insert(fun);
        }
    }

    fn compare_by_items(&mut self, sort: Sort) {
        if self.theory.is_list(sort) && self.ledger.compared.insert(sort) {
            let mut conjecturer = self.conjecturer();
            let laws = [
                conjecturer.list_extensionality(sort),
                conjecturer.item_is_smaller(sort),
            ];
            for law in laws.into_iter().flatten() {
                self.prove_law(law);
            }
        }
    }

    fn prove_law(&mut self, mut law: Lemma) -> bool {
        law.formula = self.without_known_totality(law.formula);
        if self.lemmas.iter().any(|lemma| lemma.formula == law.formula) {
            return true;
        }
        let method = Method {
            is_law: true,
            ..Method::BY_POSITION
        };
        // Laws are few and mostly hold, so they do not wait for an attempt with more effort.
        let spent = self.spent();
        let all = std::mem::replace(&mut self.effort.queries, spent + QUERIES_PER_LAW);
        let is_proved = self.attempt_as("a law", law.formula, method, &mut Stuck::default());
        self.effort.queries = all + (self.spent() - spent);
        tracing::debug!(
            is_proved,
            spent = self.spent(),
            "law {}",
            self.theory.show(law.formula)
        );
        if is_proved {
            law.is_positional =
                is_positional(&self.theory, law.formula) && !is_plain(&self.theory, law.formula);
            law.is_loop_law = true;
            self.keep(law);
        }
        is_proved
    }
}
