//! Loop summaries: what a linear recursion does, said of its `j`th iteration.
//!
//! Where each argument moves by a fixed step, its value after `j` calls has a closed form: a counter
//! is `i + j`, and the head of a list is `nth xs j`. That turns the recursion into claims by position.
//! The library's functions get their laws in this way, as do the user's loops.
//!
//! `range` finds how many iterations there are, and `faults` where they all return. `lists` and `scan`
//! describe a result that is built item by item, and `selection` one that is chosen among the items.

mod faults;
mod front;
mod invariant;
mod lists;
mod range;
mod scan;
mod selection;

use super::{Conjecturer, Lemma};
use crate::lang::CtorId;
use crate::smt::{Binding, FunId, Guarded, Op, Sort, Term, Theory, Unfolding};
use crate::verify::linear::Linear;

/// The calls that are unfolded in a body, such as that in `[x] @ rest`.
const UNFOLDINGS: usize = 20;

/// What each iteration does to one argument.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stride {
    Fixed,
    /// An integer grows by this much.
    Count(i128),
    /// A list loses `length` items, `front` of them at its front.
    Shrink {
        length: i128,
        front: i128,
    },
    /// It has no closed form.
    Accumulate,
}

/// A part of the body, and the condition under which it gives the result.
#[derive(Clone, Copy)]
struct Branch {
    condition: Term,
    value: Term,
}

struct Loop {
    /// The function at its own parameters.
    call: Term,
    strides: Vec<(Term, Stride)>,
    own_calls: Vec<Guarded>,
    /// Those that call the function again.
    repeating: Vec<Branch>,
    /// The result where it does not call itself.
    exit: Option<Term>,
    /// How often it calls itself.
    count: Term,
    /// A closed form that is at least that.
    limit: Option<Term>,
    /// The variable `j`.
    round: Term,
}

impl Conjecturer<'_> {
    /// The laws of `fun`, each of which may need those before it.
    pub fn loop_summary(&mut self, fun: FunId) -> Vec<Lemma> {
        let Some(mut cycle) = self.as_loop(fun) else {
            return Vec::new();
        };
        let mut laws = Vec::new();
        let Some(range) = self.count_iterations(&mut cycle) else {
            return Vec::new();
        };
        laws.extend(range.map(|law| (law, cycle.count)));
        laws.extend(self.definedness(&cycle));
        let results = self.describe_result(&cycle).unwrap_or_default();
        laws.extend(results.into_iter().map(|law| (law, cycle.call)));
        let domain = self.theory[fun].domain;
        let lemma = |(law, trigger)| {
            let law = self.theory.implies(domain, law);
            Lemma::on(self.theory, law, &[trigger])
        };
        laws.into_iter().map(lemma).collect()
    }

    /// The loops in the goal that read a list by index, restated from the front of that list.
    pub(super) fn about_indices(&mut self, goal: Term) -> Vec<Lemma> {
        let mut found = Vec::new();
        for call in self.theory.parts(&[goal]) {
            if self
                .theory
                .applied(call)
                .is_some_and(|fun| self.theory[fun].defined.is_some())
            {
                let key = self.key(&[call, call]);
                found.extend(
                    self.remembered(key, |conjecturer| conjecturer.restated_from_front(call)),
                );
            }
        }
        found
    }

    /// An item of a list of trees is smaller than the list.
    pub fn item_is_smaller(&mut self, sort: Sort) -> Option<Lemma> {
        let theory = &mut *self.theory;
        let list = theory.fresh("xs", sort);
        let index = theory.fresh("i", Sort::INT);
        let item = theory.item_of(list, index)?;
        if !theory.can_hold(theory.sort(item), sort) {
            return None;
        }
        let [part, whole] = [item, list].map(|term| theory.size(term));
        let is_smaller = theory.lt(part, whole);
        let length = theory.length_of(list)?;
        let law = if_below(theory, index, length, is_smaller);
        Some(Lemma::on(theory, law, &[part]))
    }

    /// Lists with the same length and the same items are equal.
    pub fn list_extensionality(&mut self, sort: Sort) -> Option<Lemma> {
        let [xs, ys] = [0, 1].map(|index| self.lab.samples.variable(self.theory, sort, index));
        let theory = &mut *self.theory;
        let index = theory.fresh("i", Sort::INT);
        let lengths = [theory.length_of(xs)?, theory.length_of(ys)?];
        let items = [theory.item_of(xs, index)?, theory.item_of(ys, index)?];
        let [same_length, same_item] = [lengths, items].map(|[a, b]| theory.eq(a, b));
        let same_items = for_each_below(theory, index, lengths[0], same_item);
        let alike = theory.and(same_length, same_items);
        let equal = theory.eq(xs, ys);
        let law = theory.implies(alike, equal);
        Some(Lemma::on(theory, law, &[equal]))
    }

    fn as_loop(&mut self, fun: FunId) -> Option<Loop> {
        let theory = &mut *self.theory;
        let call = theory.generic_call(fun);
        let own_calls = theory.own_calls_at(call);
        if own_calls.is_empty() || theory[fun].quantified_calls.contains(&fun) {
            return None;
        }
        let body = Unfolding::new(UNFOLDINGS).normalise(theory, theory[fun].body?);
        let mut branches = Vec::new();
        split(theory, fun, Term::TRUE, body, &mut branches);
        let (repeating, exits): (Vec<Branch>, Vec<Branch>) = branches
            .into_iter()
            .partition(|branch| calls(theory, branch.value, fun));
        let mut strides = Vec::new();
        for (position, param) in self.theory[fun].params.clone().into_iter().enumerate() {
            let stride = |made: &Guarded| {
                self.stride(made.guard, param, self.theory.args(made.call)[position])
            };
            let each: Vec<Stride> = own_calls.iter().map(stride).collect();
            let is_steady = each.iter().all(|&stride| stride == each[0]);
            strides.push((
                param,
                if is_steady {
                    each[0]
                } else {
                    Stride::Accumulate
                },
            ));
        }
        let theory = &mut *self.theory;
        Some(Loop {
            call,
            strides,
            own_calls,
            repeating,
            exit: join(theory, &exits),
            count: call,
            limit: None,
            round: theory.fresh("j", Sort::INT),
        })
    }

    fn stride(&mut self, guard: Term, param: Term, next: Term) -> Stride {
        let theory = &mut *self.theory;
        if next == param {
            return Stride::Fixed;
        } else if theory.sort(param) == Sort::INT {
            let step = Linear::difference(theory, next, param).as_constant();
            return step.map_or(Stride::Accumulate, Stride::Count);
        }
        match without_tails(theory, next) {
            (list, length) if list == param => Stride::Shrink {
                length,
                front: length,
            },
            _ => self
                .computed_stride(guard, param, next)
                .unwrap_or(Stride::Accumulate),
        }
    }

    /// Tests whether `next` is the list without its first or its last item.
    fn computed_stride(&mut self, guard: Term, list: Term, next: Term) -> Option<Stride> {
        let theory = &mut *self.theory;
        if theory.is_ctor(next) {
            return None;
        }
        let [before, after] = [theory.length_of(list)?, theory.length_of(next)?];
        let less = Linear::of(theory, before).plus(-1).to_term(theory);
        let is_shorter = theory.eq(after, less);
        if !self.seems_to_imply(guard, is_shorter) {
            return None;
        }
        let index = self.lab.samples.variable(self.theory, Sort::INT, 0);
        for front in [0, 1] {
            let theory = &mut *self.theory;
            let shifted = Linear::of(theory, index).plus(front).to_term(theory);
            let items = [theory.item_of(next, index)?, theory.item_of(list, shifted)?];
            let same = theory.eq(items[0], items[1]);
            let claim = if_below(theory, index, after, same);
            if self.seems_to_imply(guard, claim) {
                return Some(Stride::Shrink { length: 1, front });
            }
        }
        None
    }

    fn describe_result(&mut self, cycle: &Loop) -> Option<Vec<Term>> {
        let theory = &mut *self.theory;
        let last = cycle
            .exit
            .and_then(|exit| cycle.after(theory, exit, cycle.count));
        if let Some(last) = last.filter(|_| cycle.is_tail_recursive(theory)) {
            let law = theory.eq(cycle.call, last);
            return Some(vec![law]);
        }
        cycle
            .describe_scan(theory)
            .or_else(|| self.describe_list(cycle))
            .or_else(|| self.describe_selection(cycle))
    }
}

impl Loop {
    fn is_tail_recursive(&self, theory: &Theory) -> bool {
        self.repeating
            .iter()
            .all(|branch| self.is_own_call(theory, branch.value))
    }

    fn is_own_call(&self, theory: &Theory, term: Term) -> bool {
        theory.op(term) == theory.op(self.call)
    }

    /// The one argument without a closed form, and its next values, if the loop is tail-recursive.
    fn accumulator(&self, theory: &mut Theory) -> Option<(Term, Vec<Branch>)> {
        let (position, param) = self.lone_accumulator()?;
        if !self.is_tail_recursive(theory) {
            return None;
        }
        let next = |branch: &Branch| Branch {
            value: theory.args(branch.value)[position],
            ..*branch
        };
        Some((param, self.repeating.iter().map(next).collect()))
    }

    /// A term over the parameters, as it is after `rounds` iterations.
    fn after(&self, theory: &mut Theory, term: Term, rounds: Term) -> Option<Term> {
        self.advance(theory, term, rounds, &mut Binding::default())
    }

    /// `memo` may start with the terms that are to be replaced.
    fn advance(
        &self,
        theory: &mut Theory,
        term: Term,
        rounds: Term,
        memo: &mut Binding,
    ) -> Option<Term> {
        if let Some(&known) = memo.get(&term) {
            return Some(known);
        }
        let advanced = match self.stride_of(term) {
            Some(Stride::Fixed) => term,
            Some(Stride::Count(step)) => moved(theory, term, step, rounds, 0),
            Some(Stride::Shrink { .. } | Stride::Accumulate) => return None,
            None if self.is_own_call(theory, term) => return None,
            None => match self.read_list(theory, term, rounds, memo) {
                Some(read) => read,
                None => {
                    let args = theory.args(term).into_iter();
                    let args = args.map(|arg| self.advance(theory, arg, rounds, memo));
                    let args = args.collect::<Option<Vec<Term>>>()?;
                    theory.remake(term, &args)
                }
            },
        };
        memo.insert(term, advanced);
        Some(advanced)
    }

    fn stride_of(&self, term: Term) -> Option<Stride> {
        let found = self.strides.iter().find(|&&(param, _)| param == term);
        found.map(|&(_, stride)| stride)
    }

    /// A term that looks at the length or at an item of a shrinking list, in terms of the whole list.
    fn read_list(
        &self,
        theory: &mut Theory,
        term: Term,
        rounds: Term,
        memo: &mut Binding,
    ) -> Option<Term> {
        let args = theory.args(term);
        let (list, skipped) = without_tails(theory, *args.first()?);
        let Stride::Shrink { length, front } = self.stride_of(list)? else {
            return None;
        };
        let whole = theory.length_of(list)?;
        let left = moved(theory, whole, -length, rounds, -skipped);
        let zero = theory.int(0);
        let index = match theory.op(term) {
            Op::Is(CtorId::NIL) => return Some(theory.le(left, zero)),
            Op::App(fun) if theory.is_length(fun) => return Some(left),
            Op::Field(CtorId::CONS, 0) => zero,
            Op::App(fun) if theory.is_nth(fun) => self.advance(theory, args[1], rounds, memo)?,
            _ => return None,
        };
        let index = moved(theory, index, front, rounds, skipped);
        theory.item_of(list, index)
    }
}

/// `term + step * rounds + constant`.
fn moved(theory: &mut Theory, term: Term, step: i128, rounds: Term, constant: i128) -> Term {
    let mut sum = Linear::of(theory, term).plus(constant);
    sum.add(theory, rounds, step);
    sum.to_term(theory)
}

/// The list that `term` is a tail of, and how many items come before it.
fn without_tails(theory: &Theory, term: Term) -> (Term, i128) {
    if theory.op(term) == Op::Field(CtorId::CONS, 1) {
        let (list, skipped) = without_tails(theory, theory.args(term)[0]);
        (list, skipped + 1)
    } else {
        (term, 0)
    }
}

fn calls(theory: &Theory, term: Term, fun: FunId) -> bool {
    let parts = theory.all_parts(&[term]);
    parts.iter().any(|&part| theory.applied(part) == Some(fun))
}

/// Takes a body apart at the conditions that do not depend on the results of `fun`.
fn split(
    theory: &mut Theory,
    fun: FunId,
    condition: Term,
    value: Term,
    branches: &mut Vec<Branch>,
) {
    let choice = match (theory.op(value), &theory.args(value)[..]) {
        (Op::Ite, &[test, then, otherwise]) => Some((test, then, otherwise)),
        (Op::And, &[test, then]) => Some((test, then, Term::FALSE)),
        (Op::Or, &[test, otherwise]) => Some((test, Term::TRUE, otherwise)),
        _ => None,
    };
    match choice {
        Some((test, then, otherwise)) if calls(theory, value, fun) && !calls(theory, test, fun) => {
            for (test, value) in [(test, then), (theory.not(test), otherwise)] {
                let condition = theory.and(condition, test);
                split(theory, fun, condition, value, branches);
            }
        }
        Some(_) | None => branches.push(Branch { condition, value }),
    }
}

/// The value of the branch that is taken, given that one of them is.
fn join(theory: &mut Theory, branches: &[Branch]) -> Option<Term> {
    let (last, others) = branches.split_last()?;
    let choose = |otherwise, branch: &Branch| theory.ite(branch.condition, branch.value, otherwise);
    Some(others.iter().rev().fold(last.value, choose))
}

/// `0 <= index < bound ==> claim`.
fn if_below(theory: &mut Theory, index: Term, bound: Term, claim: Term) -> Term {
    let zero = theory.int(0);
    let is_within = theory.is_between(zero, index, bound);
    theory.implies(is_within, claim)
}

fn for_each_below(theory: &mut Theory, index: Term, bound: Term, claim: Term) -> Term {
    let claim = if_below(theory, index, bound, claim);
    theory.for_all(&[index], claim)
}

fn for_some_below(theory: &mut Theory, index: Term, bound: Term, claim: Term) -> Term {
    let fails = theory.not(claim);
    let always_fails = for_each_below(theory, index, bound, fails);
    theory.not(always_fails)
}
