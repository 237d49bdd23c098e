//! Termination. A definition's equation is used only where its recursion is shown to end, or where
//! the function is known to return.
//!
//! Functions that call each other get one measure each. No call may increase it, and the calls that
//! decrease it are set aside; further measures deal with the rest, which makes it lexicographic.

use indexmap::IndexSet;

use super::Prover;
use crate::lang::FuncId;
use crate::smt::{FunId, Term, Unsupported};
use crate::spec::{Obligation, Problem};
use crate::verify::checker::{
    Call, CallSite, Descent, Measure, Round, Step, StepId, faultless, measured_by,
};
use crate::verify::conjecture::Lemma;

const MAX_ASSIGNMENTS: usize = 200;
/// Measures that survive the tests, and that a proof is tried for.
const MEASURES_TRIED: usize = 3;

/// How a function ends, as far as an induction can follow it.
#[derive(Clone, Default)]
pub struct Recursion {
    /// The integer that descends, if the first measure is one.
    pub number: Option<Term>,
    /// The positions of the parameters that the measures depend on. It is empty unless the function
    /// ends, and is recursive by itself.
    pub measured: Vec<usize>,
    /// Whether it ends, and calls itself by way of other functions.
    pub is_mutual: bool,
    /// Whether `number` falls only because of what the function returns.
    pub is_nested: bool,
}

impl Prover<'_> {
    /// Looks at every function that `term` can reach, callees first.
    pub(super) fn establish_termination(&mut self, term: Term) {
        for part in self.theory.all_parts(&[term]) {
            if let Some(applied) = self.theory.applied(part) {
                self.analyse(self.theory.owner(applied));
            }
        }
    }

    /// The functions that an obligation can reach and that are not shown to end on every input.
    pub(crate) fn unending(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
    ) -> Result<Vec<FuncId>, Unsupported> {
        for args in self
            .theory
            .arbitrary_args(problem, problem.binder(obligation))?
        {
            let formula = self.theory.obligation(problem, obligation, &args)?;
            self.establish_termination(formula);
        }
        let funs = self.theory.funs.iter().rev();
        let unending = funs.filter(|fun| fun.defined.is_some() && fun.domain != Term::TRUE);
        Ok(unending
            .filter_map(|fun| fun.source)
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect())
    }

    fn analyse(&mut self, fun: FunId) {
        let theory = &self.theory;
        if theory[fun].source.is_none() || self.recursions.contains_key(&fun) {
            return;
        } else if theory[fun].defined.is_none() {
            // It has no body, and is known by its contract and by axioms alone.
            self.recursions.insert(fun, Recursion::default());
            return self.adopt_facts(fun);
        }
        let below = theory.reachable([fun]);
        let is_member = |&other: &FunId| {
            theory[other].defined.is_some() && theory.reachable([other]).contains(&fun)
        };
        let group: Vec<FunId> = below.iter().copied().filter(is_member).collect();
        self.recursions
            .extend(group.iter().map(|&member| (member, Recursion::default())));
        for &callee in &below {
            self.analyse(callee);
        }
        let domain = self
            .domains(&group)
            .into_iter()
            .find(|&domain| self.ends_within(&group, domain));
        for &member in &group {
            self.theory.set_domain(member, domain);
        }
        self.ledger.history.forget_open_cases();
        if let Some(domain) = domain.filter(|_| !self.theory.is_nth(fun)) {
            self.establish_totality(&group, domain);
        } else if domain.is_none() && group.len() == 1 {
            self.establish_nested(fun);
        }
        for member in group {
            self.adopt_facts(member);
        }
    }

    /// If no fault is possible once the recursive calls return, then by induction they all do.
    fn establish_totality(&mut self, group: &[FunId], domain: Term) {
        let Some(faultless) = faultless(&mut self.theory, group, domain) else {
            return;
        };
        if faultless != Term::TRUE && !self.conjecturer().survives_tests(faultless) {
            self.ledger.partial.extend(group);
            return self.establish_precondition(group, faultless);
        }
        let is_total = faultless == Term::TRUE
            || self.sparingly(|prover| {
                prover.prove_with_lemmas(
                    "there is no fault once the recursive calls return",
                    faultless,
                    false,
                    prover.effort.lemma_depth.min(2),
                )
            });
        if !is_total {
            return;
        }
        let step = self.script.push(Step::Returns {
            group: group.to_vec(),
            by: Vec::from_iter(self.script.step_of(faultless)),
        });
        let predicates = group
            .iter()
            .filter_map(|&member| self.theory[member].defined);
        for predicate in predicates.collect::<Vec<FunId>>() {
            if domain == Term::TRUE {
                self.theory[predicate].always_true = true;
                self.ledger.history.forget_open_cases();
            } else {
                let returns = self.theory.generic_call(predicate);
                let lemma = self.theory.implies(domain, returns);
                self.script.note(lemma, step);
                self.keep(Lemma::on(&self.theory, lemma, &[returns]));
            }
        }
    }

    /// A recursion that checks its arguments often returns whenever its first call passes the check.
    fn establish_precondition(&mut self, group: &[FunId], faultless: Term) {
        let [fun] = *group else { return };
        let is_recursive = self.theory[fun]
            .calls
            .iter()
            .any(|it| self.theory.applied(it.call) == Some(fun));
        let Some(predicate) = self.theory[fun].defined.filter(|_| is_recursive) else {
            return;
        };
        let returns = self.theory.generic_call(predicate);
        let law = self.theory.implies(faultless, returns);
        if self.conjecturer().survives_tests(law) {
            self.try_lemma(Lemma::on(&self.theory, law, &[returns]), 0);
        }
    }

    /// Everywhere, or failing that, where an integer is at least zero, or at most another or what
    /// it is compared with.
    fn domains(&mut self, group: &[FunId]) -> Vec<Term> {
        let [fun] = *group else {
            return vec![Term::TRUE];
        };
        let mut integers = self.theory[fun].params.clone();
        integers.retain(|&param| self.theory.is_number(param));
        for param in &mut integers {
            *param = self.theory.as_number(*param);
        }
        let mut domains = IndexSet::from([Term::TRUE]);
        for low in [self.theory.int(0), self.theory.int(1)]
            .into_iter()
            .chain(integers.iter().copied())
        {
            domains.extend(integers.iter().map(|&high| self.theory.le(low, high)));
        }
        for distance in self.distances(fun) {
            domains.insert(self.theory.non_negative(distance));
        }
        domains.into_iter().collect()
    }

    /// Records the proof, if there is one.
    fn ends_within(&mut self, group: &[FunId], domain: Term) -> bool {
        let mut calls = Call::within(&mut self.theory, group, domain);
        let mut by = Vec::new();
        for call in &calls {
            let stays = call.at_callee(&mut self.theory, domain);
            if !self.seems(call, stays) || !self.shows(call, stays, "stays in the domain", &mut by)
            {
                return false;
            }
        }
        let mut rounds: Vec<Round> = Vec::new();
        loop {
            calls = Call::on_cycles(&calls);
            if calls.is_empty() {
                break;
            }
            let found = self.find_measures(group, &calls, Prover::structural_measures);
            let Some((round, claims)) =
                found.or_else(|| self.find_measures(group, &calls, Prover::numeric_measures))
            else {
                return false;
            };
            calls.retain(|call| !round.decreasing.contains(&call.site));
            rounds.push(round);
            by.extend(claims);
        }
        for (member, &fun) in group.iter().enumerate() {
            let measures: Vec<Measure> =
                rounds.iter().map(|round| round.measures[member]).collect();
            let mut recursion = Recursion::default();
            if let Some(Measure::Number(number)) = measures.first() {
                recursion.number = Some(*number);
            }
            recursion.is_mutual = group.len() > 1;
            if group.len() == 1 {
                recursion.measured = measured_by(&self.theory, group, fun, &measures);
            }
            self.recursions.insert(fun, recursion);
        }
        self.script.push(Step::Ends {
            group: group.to_vec(),
            domain,
            rounds,
            by,
        });
        true
    }

    /// A measure for each function that no call increases and some decrease, and the claims that
    /// say so.
    fn find_measures(
        &mut self,
        group: &[FunId],
        calls: &[Call],
        candidates: fn(&mut Self, FunId) -> Vec<Measure>,
    ) -> Option<(Round, Vec<StepId>)> {
        let mut assignments = vec![Vec::new()];
        for &fun in group {
            let options = candidates(self, fun);
            let longer = assignments.iter().flat_map(|chosen| {
                options
                    .iter()
                    .map(move |&measure| [&chosen[..], &[measure]].concat())
            });
            assignments = longer.take(MAX_ASSIGNMENTS).collect();
        }
        let mut tries = 0..MEASURES_TRIED;
        for measures in assignments {
            let descents: Vec<(Call, Descent)> = calls
                .iter()
                .map(|call| (*call, call.descent(&mut self.theory, group, &measures)))
                .collect();
            let is_plausible = descents
                .iter()
                .all(|(call, descent)| self.seems(call, descent.weak))
                && descents
                    .iter()
                    .any(|(call, descent)| self.seems(call, descent.strict));
            if is_plausible {
                let mut by = Vec::new();
                if let Some(decreasing) = self.decreasing(&descents, &mut by) {
                    return Some((
                        Round {
                            measures,
                            decreasing,
                        },
                        by,
                    ));
                }
                tries.next()?;
            }
        }
        None
    }

    /// The calls that decrease the measures, if there are any and the others do not increase them.
    fn decreasing(
        &mut self,
        descents: &[(Call, Descent)],
        by: &mut Vec<StepId>,
    ) -> Option<Vec<CallSite>> {
        let mut decreasing = Vec::new();
        for (index, (call, descent)) in descents.iter().enumerate() {
            let is_last_chance = decreasing.is_empty() && index + 1 == descents.len();
            if self.seems(call, descent.strict)
                && self.shows(call, descent.strict, "decreases the measure", by)
            {
                decreasing.push(call.site);
            } else if is_last_chance
                || !self.shows(call, descent.weak, "does not increase the measure", by)
            {
                return None;
            }
        }
        Some(decreasing)
    }

    pub(super) fn seems(&mut self, call: &Call, fact: Term) -> bool {
        fact == Term::TRUE
            || fact != Term::FALSE && self.conjecturer().seems_to_imply(call.guard, fact)
    }

    /// Adds the claim that proves it to `by`.
    fn shows(&mut self, call: &Call, fact: Term, claim: &str, by: &mut Vec<StepId>) -> bool {
        if fact == Term::TRUE {
            return true;
        }
        let mut parts = self.theory.parts(&[fact]).into_iter();
        if parts.any(|part| self.theory.applied(part) == Some(call.callee)) {
            // Nothing is known of its results yet.
            return false;
        }
        let goal = self.theory.implies(call.guard, fact);
        let claim = format!("a recursive call {claim}");
        let depth = self.effort.lemma_depth.clamp(1, 3);
        let is_shown =
            self.sparingly(|prover| prover.prove_with_lemmas(&claim, goal, false, depth));
        by.extend(self.script.step_of(goal));
        is_shown
    }
}

#[cfg(test)]
mod tests {
    use crate::spec::{Control, Obligation};
    use crate::syntax::problem_from;
    use crate::verify::{ProofEffort, Prover};

    /// The functions of a program `f x xs` that are not shown to end.
    fn unending(program: &str) -> Vec<String> {
        let problem = problem_from(
            "signature = 'f (x : int) (xs : int list) : int'\npost = 'true'",
            program,
        );
        let control = Control::default();
        let funcs = Prover::new(&problem, &control, ProofEffort::EASY)
            .unending(&problem, Obligation::Contract);
        funcs
            .unwrap()
            .into_iter()
            .map(|func| problem.defs[func].name.clone())
            .collect()
    }

    #[test]
    fn measures_combine_lexicographically() {
        let program = "let rec f x xs = match xs with [] -> 0 | y :: rest -> if x > 0 then f (x - 1) xs else f y rest";
        assert!(unending(program).is_empty());
    }

    #[test]
    fn an_integer_must_be_bounded_below() {
        assert_eq!(
            unending("let rec down x = if x = 0 then 0 else down (x - 1) let f x _ = down x"),
            ["down"]
        );
    }
}
