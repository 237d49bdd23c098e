//! Termination. A definition's equation is not used until its recursion is shown to end.
//!
//! Functions that call each other get one measure each. No call may increase it, and the calls
//! that decrease it are set aside; further measures deal with the rest, which makes it lexicographic.

use indexmap::IndexSet;

use super::Prover;
use super::certificate::Section;
use crate::lang::FuncId;
use crate::smt::{FunId, Guarded, Op, Sort, Term, Unsupported};
use crate::spec::{Obligation, Problem};

const MAX_ASSIGNMENTS: usize = 200;

#[derive(Clone, Copy)]
struct Call {
    caller: FunId,
    callee: FunId,
    path: Term,
    term: Term,
}

/// A term over a function's parameters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Measure {
    Structure(Term),
    /// The size of two values together, for calls that swap them.
    Both(Term, Term),
    Number(Term),
}

impl Prover<'_> {
    /// Looks at every function that `term` can reach, callees first.
    pub(super) fn establish_termination(&mut self, term: Term) {
        for part in self.theory.all_parts(&[term]) {
            if let Some(applied) = self.theory.applied(part) {
                let owner = (0..self.theory.funs.len())
                    .map(FunId)
                    .find(|&fun| self.theory[fun].defined == Some(applied));
                self.analyse(owner.unwrap_or(applied));
            }
        }
    }

    /// The functions that an obligation can reach and that are not shown to end on every input.
    pub(super) fn unending(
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
        if self.theory[fun].defined.is_none() || self.measures.contains_key(&fun) {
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
        self.measures
            .extend(group.iter().map(|&member| (member, None)));
        for &callee in &below {
            self.analyse(callee);
        }
        let calls: Vec<Call> = all
            .into_iter()
            .filter(|call| group.contains(&call.caller) && group.contains(&call.callee))
            .collect();
        let Some(domain) = self
            .domains(&group)
            .into_iter()
            .find(|&domain| self.ends_within(&group, &calls, domain))
        else {
            return;
        };
        let predicates: Vec<FunId> = group
            .iter()
            .filter_map(|&member| self.theory[member].defined)
            .collect();
        for &member in group.iter().chain(&predicates) {
            self.theory[member].domain = domain;
        }
        if domain == Term::TRUE {
            self.establish_totality(&predicates);
        }
        if let Some(&measure) = self.measures.get(&fun) {
            self.measures.extend(
                self.theory[fun]
                    .defined
                    .map(|predicate| (predicate, measure)),
            );
        }
    }

    /// If no fault is possible once the recursive calls return, then by induction they all do.
    fn establish_totality(&mut self, predicates: &[FunId]) {
        for &predicate in predicates {
            self.theory[predicate].always_true = true;
        }
        let is_total = predicates
            .iter()
            .all(|&predicate| self.theory.body_is_true(predicate));
        for &predicate in predicates {
            self.theory[predicate].always_true = is_total;
        }
    }

    /// Everywhere, or failing that, where an integer is at least zero or at most another.
    fn domains(&mut self, group: &[FunId]) -> Vec<Term> {
        let [fun] = *group else {
            return vec![Term::TRUE];
        };
        let integers: Vec<Term> = self.theory[fun]
            .params
            .iter()
            .copied()
            .filter(|&param| self.theory.sort(param) == Sort::INT)
            .collect();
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
            call.path = self.theory.and(domain, call.path);
            let stays = self.at_callee(call, domain);
            if !self.shows(call, stays, "a recursive call stays in the domain") {
                return false;
            }
        }
        loop {
            let all = calls.clone();
            calls.retain(|call| reachable(&all, call.callee).contains(&call.caller));
            if calls.is_empty() {
                break;
            }
            let Some((measures, rest)) = self.assignments(group).into_iter().find_map(|measures| {
                let rest = self.undecreased(&calls, group, &measures)?;
                Some((measures, rest))
            }) else {
                return false;
            };
            calls = rest;
            used.push(measures);
        }
        self.record(group, domain, &used);
        true
    }

    fn record(&mut self, group: &[FunId], domain: Term, used: &[Vec<Measure>]) {
        for (index, &fun) in group.iter().enumerate().filter(|_| !used.is_empty()) {
            let theory = &self.theory;
            let describe = |measures: &Vec<Measure>| match measures[index] {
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
            let method = format!(
                "each cycle of calls decreases {}",
                used.iter()
                    .map(describe)
                    .collect::<Vec<_>>()
                    .join(", or keeps that and decreases ")
            );
            self.sections.push(Section {
                claim: format!("{} {} ends{place}", theory[fun].name, params.join(" ")),
                method,
                steps: Vec::new(),
            });
            if let Measure::Number(number) = used[0][index] {
                self.measures.insert(fun, Some(number));
            }
        }
    }

    /// Each way to give every function a measure, all of one kind; structural ones first.
    fn assignments(&mut self, group: &[FunId]) -> Vec<Vec<Measure>> {
        let options: Vec<Vec<Measure>> = group
            .iter()
            .map(|&fun| self.candidate_measures(fun))
            .collect();
        let of_kind = |is_number: bool| {
            options.iter().fold(vec![Vec::new()], |chosen, options| {
                let fitting = || {
                    options
                        .iter()
                        .filter(|measure| matches!(measure, Measure::Number(_)) == is_number)
                };
                chosen
                    .iter()
                    .flat_map(|chosen| {
                        fitting().map(move |&measure| [&chosen[..], &[measure]].concat())
                    })
                    .take(MAX_ASSIGNMENTS)
                    .collect()
            })
        };
        [of_kind(false), of_kind(true)].concat()
    }

    fn candidate_measures(&mut self, fun: FunId) -> Vec<Measure> {
        let theory = &mut self.theory;
        let params = theory[fun].params.clone();
        let data: Vec<Term> = params
            .iter()
            .copied()
            .filter(|&param| !matches!(theory.sort(param), Sort::INT | Sort::BOOL))
            .collect();
        let mut found: IndexSet<Measure> = data.iter().copied().map(Measure::Structure).collect();
        for (index, &second) in data.iter().enumerate() {
            found.extend(
                data[..index]
                    .iter()
                    .filter(|&&first| theory.sort(first) == theory.sort(second))
                    .map(|&first| Measure::Both(first, second)),
            );
        }
        // The order of a type variable's values need not be well founded, even between two of them.
        let is_counted = |sort| sort == Sort::INT || theory.peano(sort).is_some();
        let numbers: Vec<Term> = params
            .into_iter()
            .filter(|&param| is_counted(theory.sort(param)))
            .collect();
        found.extend(
            numbers
                .iter()
                .map(|&number| Measure::Number(theory.as_number(number))),
        );
        let paths: Vec<Term> = theory[fun].calls.iter().map(|made| made.guard).collect();
        for comparison in theory.parts(&paths) {
            let sides = theory.args(comparison);
            let params = &theory[fun].params;
            let is_local = theory.parts(&sides).iter().all(|&part| {
                theory.applied(part).is_none()
                    && !theory.is_abstract(theory.sort(part))
                    && (!theory.is_var(part) || params.contains(&part))
            });
            if matches!(theory.op(comparison), Op::Le | Op::Eq)
                && theory.sort(sides[0]) == Sort::INT
                && is_local
            {
                found.extend([(0, 1), (1, 0)].map(|(high, low)| {
                    Measure::Number(theory.arithmetic(Op::Sub, sides[high], sides[low]))
                }));
            }
        }
        let zero = theory.int(0);
        let integers = numbers
            .into_iter()
            .filter(|&number| theory.sort(number) == Sort::INT)
            .collect::<Vec<_>>();
        for &number in &integers {
            let is_plain = theory.non_negative(number);
            let negated = theory.arithmetic(Op::Sub, zero, number);
            found.insert(Measure::Number(theory.ite(is_plain, number, negated)));
        }
        if let [first, second, ..] = integers[..] {
            found.insert(Measure::Number(theory.arithmetic(Op::Add, first, second)));
        }
        found.into_iter().collect()
    }

    fn at_callee(&mut self, call: &Call, term: Term) -> Term {
        self.theory.replace(
            term,
            &self.theory[call.callee].params.clone(),
            &self.theory.args(call.term),
        )
    }

    /// The calls that keep the measures as they are, if the others decrease them and there are others.
    fn undecreased(
        &mut self,
        calls: &[Call],
        group: &[FunId],
        measures: &[Measure],
    ) -> Option<Vec<Call>> {
        let measure_of =
            |fun| measures[group.iter().position(|&member| member == fun).unwrap_or(0)];
        let mut rest = Vec::new();
        let recorded = self.sections.len();
        let never_grows = calls.iter().all(|call| {
            let (falls, stays) = match (measure_of(call.caller), measure_of(call.callee)) {
                (Measure::Structure(before), Measure::Structure(after)) => {
                    let after = self.at_callee(call, after);
                    (
                        Term::bool(self.theory.is_selected_from(after, before)),
                        Term::bool(after == before),
                    )
                }
                (Measure::Both(first, second), Measure::Both(a, b)) => {
                    let a = self.at_callee(call, a);
                    let b = self.at_callee(call, b);
                    let theory = &self.theory;
                    let is_within =
                        |part, whole| part == whole || theory.is_selected_from(part, whole);
                    let kept = [(a, b), (b, a)]
                        .into_iter()
                        .find(|&(a, b)| is_within(a, first) && is_within(b, second));
                    (
                        Term::bool(kept.is_some_and(|pair| pair != (first, second))),
                        Term::bool(kept.is_some()),
                    )
                }
                (Measure::Number(before), Measure::Number(after)) => {
                    let after = self.at_callee(call, after);
                    let is_bounded = self.theory.non_negative(before);
                    let falls = self.theory.lt(after, before);
                    (
                        self.theory.and(is_bounded, falls),
                        self.theory.le(after, before),
                    )
                }
                _ => return false,
            };
            self.shows(call, falls, "a recursive call decreases the measure") || {
                rest.push(*call);
                self.shows(
                    call,
                    stays,
                    "a recursive call does not increase the measure",
                )
            }
        });
        let is_progress = never_grows && rest.len() < calls.len();
        if !is_progress {
            let lemmas = self
                .sections
                .split_off(recorded)
                .into_iter()
                .filter(|section| !section.claim.starts_with("a recursive call"));
            self.sections.extend(lemmas);
        }
        is_progress.then_some(rest)
    }

    fn shows(&mut self, call: &Call, fact: Term, claim: &str) -> bool {
        let goal = self.theory.implies(call.path, fact);
        fact == Term::TRUE
            || fact != Term::FALSE
                && self.survives_tests(goal)
                && self.prove_with_lemmas(claim, goal, false, Some(self.effort.lemma_depth.min(1)))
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
