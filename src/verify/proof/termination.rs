//! Termination. A definition's equation is used only where its recursion is shown to end, or where
//! the function is known to return.
//!
//! Functions that call each other get one measure each. No call may increase it, and the calls that
//! decrease it are set aside; further measures deal with the rest, which makes it lexicographic.

use indexmap::IndexSet;

use super::Prover;
use super::certificate::Section;
use super::measures::Measure;
use crate::lang::FuncId;
use crate::smt::{FunId, Guarded, Term, Unsupported};
use crate::spec::{Obligation, Problem};
use crate::verify::lemmas::Lemma;

const MAX_ASSIGNMENTS: usize = 200;
/// Measures that survive the tests, and that a proof is tried for.
const MEASURES_TRIED: usize = 3;
const CALL_CLAIM: &str = "a recursive call";

/// How a function ends, as far as an induction can follow it.
#[derive(Clone, Default)]
pub struct Recursion {
    /// The integer that descends, if the first measure is one.
    pub number: Option<Term>,
    /// The positions of the parameters that the measures depend on. It is empty unless the function
    /// ends, and is recursive by itself.
    pub measured: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Call {
    caller: FunId,
    callee: FunId,
    path: Term,
    term: Term,
}

/// The conditions under which a call decreases a measure, and under which it does not increase it.
#[derive(Clone, Copy)]
struct Change {
    falls: Term,
    stays: Term,
}

impl Prover<'_> {
    /// Looks at every function that `term` can reach, callees first.
    pub(in crate::verify) fn establish_termination(&mut self, term: Term) {
        for part in self.theory.all_parts(&[term]) {
            if let Some(applied) = self.theory.applied(part) {
                self.analyse(self.theory.owner(applied));
            }
        }
    }

    /// The functions that an obligation can reach and that are not shown to end on every input.
    pub(in crate::verify) fn unending(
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

    fn calls_of(&self, caller: FunId) -> Vec<Call> {
        let call = |made: &Guarded| {
            Some(Call {
                caller,
                callee: self.theory.applied(made.call)?,
                path: made.guard,
                term: made.call,
            })
        };
        self.theory[caller].calls.iter().filter_map(call).collect()
    }

    fn analyse(&mut self, fun: FunId) {
        if self.theory[fun].defined.is_none() || self.recursions.contains_key(&fun) {
            return;
        }
        let all: Vec<Call> = (0..self.theory.funs.len())
            .flat_map(|caller| self.calls_of(FunId(caller)))
            .collect();
        let below = reachable(&all, fun);
        let group: Vec<FunId> = below
            .iter()
            .copied()
            .filter(|&other| reachable(&all, other).contains(&fun))
            .collect();
        self.recursions
            .extend(group.iter().map(|&member| (member, Recursion::default())));
        for &callee in &below {
            self.analyse(callee);
        }
        let mut calls = all;
        calls.retain(|call| group.contains(&call.caller) && group.contains(&call.callee));
        let domain = self
            .domains(&group)
            .into_iter()
            .find(|&domain| self.ends_within(&group, &calls, domain));
        for &member in &group {
            self.theory.set_domain(member, domain);
        }
        self.ledger.history.forget_open_cases();
        if let Some(domain) = domain {
            self.establish_totality(&group, domain);
        }
        for member in group {
            self.adopt_facts(member);
        }
    }

    /// If no fault is possible once the recursive calls return, then by induction they all do.
    fn establish_totality(&mut self, group: &[FunId], domain: Term) {
        let predicates: Vec<FunId> = group
            .iter()
            .filter_map(|&member| self.theory[member].defined)
            .collect();
        for &predicate in &predicates {
            self.theory[predicate].always_true = true;
        }
        let bodies: Vec<Term> = predicates
            .iter()
            .filter_map(|&predicate| self.theory[predicate].body)
            .collect();
        let faultless = self.theory.all(bodies);
        let faultless = self.theory.simplify(faultless);
        let faultless = self.theory.implies(domain, faultless);
        for &predicate in &predicates {
            self.theory[predicate].always_true = false;
        }
        let is_total = faultless == Term::TRUE
            || (self.effort.lemma_depth == 0 || self.survives_tests(faultless))
                && self.sparingly(|prover| {
                    prover.prove_with_lemmas(
                        "there is no fault once the recursive calls return",
                        faultless,
                        false,
                        prover.effort.lemma_depth.min(2),
                    )
                });
        for predicate in predicates.into_iter().filter(|_| is_total) {
            let returns = self.theory.generic_call(predicate);
            let lemma = self.theory.implies(domain, returns);
            if domain == Term::TRUE {
                self.theory[predicate].always_true = true;
                self.ledger.history.forget_open_cases();
            } else {
                self.keep(Lemma::on(&self.theory, lemma, &[returns]));
            }
        }
    }

    /// Everywhere, or failing that, where an integer is at least zero or at most another.
    fn domains(&mut self, group: &[FunId]) -> Vec<Term> {
        let [fun] = *group else {
            return vec![Term::TRUE];
        };
        let mut integers = self.theory[fun].params.clone();
        integers.retain(|&param| self.is_number(param));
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
        domains.into_iter().collect()
    }

    fn ends_within(&mut self, group: &[FunId], calls: &[Call], domain: Term) -> bool {
        let mut calls = calls.to_vec();
        let mut used = Vec::new();
        for call in &mut calls {
            call.path = self.theory.simplify(call.path);
            call.path = self.theory.and(domain, call.path);
            let stays = self.at_callee(call, domain);
            if !self.seems(call, stays) || !self.shows(call, stays, "stays in the domain") {
                return false;
            }
        }
        loop {
            let all = calls.clone();
            calls.retain(|call| reachable(&all, call.callee).contains(&call.caller));
            if calls.is_empty() {
                break;
            }
            let found = self.find_measures(group, &calls, Prover::structural_measures);
            let Some((measures, rest)) =
                found.or_else(|| self.find_measures(group, &calls, Prover::numeric_measures))
            else {
                return false;
            };
            calls = rest;
            used.push(measures);
        }
        if !used.is_empty() {
            self.record(group, domain, &used);
        }
        true
    }

    /// A measure for each function, and the calls that only keep them as they are.
    fn find_measures(
        &mut self,
        group: &[FunId],
        calls: &[Call],
        candidates: fn(&mut Self, FunId) -> Vec<Measure>,
    ) -> Option<(Vec<Measure>, Vec<Call>)> {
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
            let measure_of =
                |fun| measures[group.iter().position(|&member| member == fun).unwrap_or(0)];
            let changes: Vec<Change> = calls
                .iter()
                .map(|call| self.change(call, measure_of(call.caller), measure_of(call.callee)))
                .collect();
            let is_plausible = calls
                .iter()
                .zip(&changes)
                .all(|(call, change)| self.seems(call, change.stays))
                && calls
                    .iter()
                    .zip(&changes)
                    .any(|(call, change)| self.seems(call, change.falls));
            if is_plausible {
                if let Some(rest) = self.undecreased(calls, &changes) {
                    return Some((measures, rest));
                }
                tries.next()?;
            }
        }
        None
    }

    fn change(&mut self, call: &Call, before: Measure, after: Measure) -> Change {
        let after: Vec<Term> = after
            .terms()
            .into_iter()
            .map(|term| self.at_callee(call, term))
            .collect();
        let theory = &mut self.theory;
        let known = |falls, stays| Change {
            falls: Term::bool(falls),
            stays: Term::bool(stays),
        };
        let is_within = |part, whole| part == whole || theory.is_selected_from(part, whole);
        match (before, &after[..]) {
            (Measure::Structure(before), &[after]) => known(
                theory.is_selected_from(after, before),
                is_within(after, before),
            ),
            (Measure::Both(first, second), &[a, b]) => {
                let kept = [(a, b), (b, a)]
                    .into_iter()
                    .find(|&(a, b)| is_within(a, first) && is_within(b, second));
                known(
                    kept.is_some_and(|pair| pair != (first, second)),
                    kept.is_some(),
                )
            }
            (Measure::Number(before), &[after]) => {
                let is_bounded = theory.non_negative(before);
                let falls = theory.lt(after, before);
                Change {
                    falls: theory.and(is_bounded, falls),
                    stays: theory.le(after, before),
                }
            }
            _ => known(false, false),
        }
    }

    /// The calls that keep the measures as they are, if the others decrease them and there are
    /// others.
    fn undecreased(&mut self, calls: &[Call], changes: &[Change]) -> Option<Vec<Call>> {
        let recorded = self.sections.len();
        let mut rest = Vec::new();
        let mut never_grows = true;
        for (call, change) in calls.iter().zip(changes) {
            if never_grows
                && !(self.seems(call, change.falls)
                    && self.shows(call, change.falls, "decreases the measure"))
            {
                rest.push(*call);
                never_grows = rest.len() < calls.len()
                    && self.shows(call, change.stays, "does not increase the measure");
            }
        }
        if !never_grows {
            let lemmas = self
                .sections
                .split_off(recorded)
                .into_iter()
                .filter(|section| !section.claim.starts_with(CALL_CLAIM));
            self.sections.extend(lemmas);
        }
        never_grows.then_some(rest)
    }

    fn record(&mut self, group: &[FunId], domain: Term, used: &[Vec<Measure>]) {
        for (index, &fun) in group.iter().enumerate() {
            let theory = &self.theory;
            let measures: Vec<Measure> = used.iter().map(|measures| measures[index]).collect();
            let describe = |measure: &Measure| match *measure {
                Measure::Structure(param) => format!("the structure of {}", theory.show(param)),
                Measure::Both(first, second) => {
                    format!(
                        "the sizes of {} and {} together",
                        theory.show(first),
                        theory.show(second)
                    )
                }
                Measure::Number(number) => format!("the integer {}", theory.show(number)),
            };
            let params: Vec<String> = theory[fun]
                .params
                .iter()
                .map(|&param| theory.show(param))
                .collect();
            let place = if domain == Term::TRUE {
                String::new()
            } else {
                format!(" where {}", theory.show(domain))
            };
            let order = measures
                .iter()
                .map(describe)
                .collect::<Vec<_>>()
                .join(", or keeps that and decreases ");
            let claim = format!("{} {} ends{place}", theory[fun].name, params.join(" "));
            self.sections.push(Section {
                claim,
                method: format!("each cycle of calls decreases {order}"),
                steps: Vec::new(),
            });
            let mentioned = theory.parts(
                &measures
                    .iter()
                    .flat_map(|measure| measure.terms())
                    .collect::<Vec<_>>(),
            );
            let measured = (0..params.len())
                .filter(|&position| {
                    group.len() == 1 && mentioned.contains(&theory[fun].params[position])
                })
                .collect();
            let number = if let Measure::Number(number) = measures[0] {
                Some(number)
            } else {
                None
            };
            self.recursions.insert(fun, Recursion { number, measured });
        }
    }

    fn at_callee(&mut self, call: &Call, term: Term) -> Term {
        self.theory.replace(
            term,
            &self.theory[call.callee].params.clone(),
            &self.theory.args(call.term),
        )
    }

    fn seems(&mut self, call: &Call, fact: Term) -> bool {
        fact == Term::TRUE || fact != Term::FALSE && self.seems_to_imply(call.path, fact)
    }

    fn shows(&mut self, call: &Call, fact: Term, claim: &str) -> bool {
        if fact == Term::TRUE {
            return true;
        }
        let goal = self.theory.implies(call.path, fact);
        let claim = format!("{CALL_CLAIM} {claim}");
        let depth = self.effort.lemma_depth.clamp(1, 3);
        self.sparingly(|prover| prover.prove_with_lemmas(&claim, goal, false, depth))
    }
}

/// `from` and the functions that it leads to.
fn reachable(calls: &[Call], from: FunId) -> IndexSet<FunId> {
    let mut found = IndexSet::from([from]);
    let mut next = 0;
    while let Some(&fun) = found.get_index(next) {
        found.extend(
            calls
                .iter()
                .filter(|call| call.caller == fun)
                .map(|call| call.callee),
        );
        next += 1;
    }
    found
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
