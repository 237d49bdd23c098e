//! Conditions: the tests that a scope offers, and the cheapest that selects some rows.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::language::Language;
use super::mask::Mask;
use super::run::ctor_of;
use super::scope::{Banks, Entry, ScopeId};
use super::term::{Op, Term};
use crate::lang::{Prim, Value};
use crate::synth::cost;

/// How many terms are compared with constants, and how many conditions a scope offers.
const MAX_COMPARED: usize = 60;
const MAX_CONDITIONS: usize = 2_000;
/// How many conditions are joined by `&&`, and as many by `||`.
const MAX_OPERANDS: usize = 32;
/// The most that a threshold costs which lies between two consecutive numbers of the examples.
const PINNED_THRESHOLD: u32 = 7;
/// Among more numbers than these, some are consecutive by chance.
const MAX_SPARSE: usize = 16;
/// The most that a constant costs which several rows hold.
const SHARED_CONSTANT: u32 = 9;
/// A constant that sets one row apart is a line of a table.
const SINGLING_OUT: u32 = 4;

#[derive(Clone)]
pub struct Condition {
    pub term: Rc<Term>,
    pub holds: Mask,
    /// The rows on which it has no value.
    pub fails: Mask,
}

/// How a set of rows compares with those that are to be selected. It is right if it is both.
#[derive(Clone, Copy)]
pub struct Fit {
    /// A part of it may be right.
    pub is_enough: bool,
    /// It may be a part of a right set.
    pub is_not_too_much: bool,
}

impl Fit {
    /// For the sets that have all of `least` and lie within `most`.
    pub fn between(rows: Mask, least: Mask, most: Mask) -> Fit {
        Fit {
            is_enough: least.is_within(rows),
            is_not_too_much: rows.is_within(most),
        }
    }

    pub fn all(mut fits: impl Iterator<Item = Fit>) -> Fit {
        let both = |all: Fit, next: Fit| {
            let fit = Fit {
                is_enough: all.is_enough && next.is_enough,
                is_not_too_much: all.is_not_too_much && next.is_not_too_much,
            };
            (fit.is_enough || fit.is_not_too_much).then_some(fit)
        };
        fits.try_fold(Fit::uniform(true), both)
            .unwrap_or(Fit::uniform(false))
    }

    fn uniform(truth: bool) -> Fit {
        Fit {
            is_enough: truth,
            is_not_too_much: truth,
        }
    }

    pub fn is_right(self) -> bool {
        self.is_enough && self.is_not_too_much
    }
}

/// The cheapest condition for each set of rows.
struct Cheapest {
    all: Mask,
    found: IndexMap<(Mask, Mask), Rc<Term>, FxBuildHasher>,
}

impl Cheapest {
    fn into_conditions(self) -> Vec<Condition> {
        let mut conditions: Vec<Condition> = self
            .found
            .into_iter()
            .map(|((holds, fails), term)| Condition { term, holds, fails })
            .collect();
        conditions.sort_by_key(|condition| condition.term.cost);
        conditions.truncate(MAX_CONDITIONS);
        conditions
    }

    fn offer(&mut self, holds: Mask, fails: Mask, cost: u32, term: impl FnOnce() -> Rc<Term>) {
        let is_trivial = holds.is_empty() || holds | fails == self.all;
        if !is_trivial
            && self
                .found
                .get(&(holds, fails))
                .is_none_or(|known| cost < known.cost)
        {
            self.found.insert((holds, fails), term());
        }
    }

    /// `subject prim constant`, and its opposite.
    fn offer_comparison(
        &mut self,
        subject: &Entry,
        prim: Prim,
        constant: Value,
        bits: u32,
        holds: Mask,
    ) {
        let fails = Mask::of(&subject.values, |value| value == Value::BOTTOM);
        let others = self.all & !holds & !fails;
        let is_lone = bits > cost::NEARBY
            && self.all.count() > 2
            && (holds.count() == 1 || others.count() == 1);
        let bits = bits + if is_lone { SINGLING_OUT } else { 0 };
        for (prim, holds) in [(prim, holds), (prim.opposite(), others)] {
            self.offer(
                holds,
                fails,
                subject.term.cost + cost::of_prim(prim) + bits,
                || {
                    let constant =
                        Term::new(Op::Const(constant), subject.term.ty, bits, Vec::new());
                    Term::new(
                        Op::Prim(prim),
                        Language::BOOL,
                        cost::of_prim(prim),
                        vec![subject.term.clone(), constant],
                    )
                },
            );
        }
    }
}

/// The cheapest number from `low` to `high`.
pub fn roundest(low: i64, high: i64) -> i64 {
    let multiples = [1000, 100, 50, 10, 5, 1].map(|unit| high.div_euclid(unit) * unit);
    let options = [0, 1, 2, 10, 100].into_iter().chain(multiples).chain([low]);
    options
        .filter(|number| (low..=high).contains(number))
        .min_by_key(|&number| cost::of_int(number))
        .unwrap_or(low)
}

impl Banks {
    /// The single tests that take about `effort` to find, the cheapest first. Their constants are
    /// solved for, and take none.
    pub fn conditions(&mut self, scope: ScopeId, effort: u32) -> Rc<[Condition]> {
        if let Some(known) = self[scope].conditions.get(&effort) {
            return known.clone();
        }
        let mut cheapest = Cheapest {
            all: (0..self[scope].rows).collect(),
            found: IndexMap::default(),
        };
        for entry in self.terms(scope, Language::BOOL, effort).iter() {
            let [holds, others, fails] = [Value::TRUE, Value::FALSE, Value::BOTTOM]
                .map(|truth| Mask::of(&entry.values, |value| value == truth));
            cheapest.offer(holds, fails, entry.term.cost, || entry.term.clone());
            let negation = || self.language.prim(Prim::Not, vec![entry.term.clone()]);
            cheapest.offer(
                others,
                fails,
                entry.term.cost + cost::of_prim(Prim::Not),
                negation,
            );
        }
        let is_compared = |language: &Language, ty| {
            ty != Language::BOOL
                && (ty == Language::INT || !language.defs().ctors_of(language.ty(ty)).is_empty())
        };
        let mut subjects =
            self.terms_where(scope, effort.saturating_sub(cost::BRANCH), is_compared);
        subjects.retain(|subject| !subject.term.is_constant());
        for (rank, subject) in subjects.iter().enumerate() {
            let ty = self.language.ty(subject.term.ty);
            if ty.is_int() && rank < 4 * MAX_COMPARED {
                self.offer_thresholds(subject, &mut cheapest);
            } else if !ty.is_int() && !ty.is_text() && subject.term.cost <= cost::VARIABLE {
                self.offer_constructors(subject, &mut cheapest);
            }
            let ty = self.language.ty(subject.term.ty);
            if (ty.is_int() || ty.is_text()) && rank < MAX_COMPARED {
                self.offer_equalities(subject, &mut cheapest);
            }
        }
        self.runner.work += (8 + self[scope].rows as u64) * cheapest.found.len() as u64;
        let conditions: Rc<[Condition]> = cheapest.into_conditions().into();
        if !self.is_spent() {
            self.stored += 40 * conditions.len();
            self[scope].conditions.insert(effort, conditions.clone());
        }
        conditions
    }

    /// The comparisons of a term with constants, where the term is paid for elsewhere.
    pub fn conditions_on(&mut self, subject: &Entry) -> Vec<Condition> {
        let Term { op, ty, args, .. } = &*subject.term;
        let term = Term::at_cost(op.clone(), *ty, cost::VARIABLE, args.clone());
        let subject = Entry {
            term,
            values: subject.values.clone(),
            is_inherited: false,
        };
        let mut cheapest = Cheapest {
            all: (0..subject.values.len()).collect(),
            found: IndexMap::default(),
        };
        if *ty == Language::INT {
            self.offer_thresholds(&subject, &mut cheapest);
            self.offer_equalities(&subject, &mut cheapest);
        }
        cheapest.into_conditions()
    }

    fn bits(&self, value: Value, subject: &Entry) -> u32 {
        let constant = self
            .language
            .constant(&self.runner.machine.store, value, subject.term.ty);
        constant.map_or(u32::from(u16::MAX), |constant| constant.cost)
    }

    fn offer_thresholds(&mut self, subject: &Entry, cheapest: &mut Cheapest) {
        let mut numbers: Vec<i64> = subject
            .values
            .iter()
            .filter_map(|value| value.as_small())
            .collect();
        numbers.sort_unstable();
        numbers.dedup();
        // Among scattered numbers, two that are consecutive were chosen to show a boundary.
        let is_sparse = subject.term.cost <= cost::VARIABLE
            && subject.values.len() <= MAX_SPARSE
            && numbers
                .last()
                .zip(numbers.first())
                .is_some_and(|(last, first)| last - first >= 4 * numbers.len() as i64);
        for gap in numbers.windows(2) {
            let holds = Mask::of(&subject.values, |value| {
                value.as_small().is_some_and(|number| number <= gap[0])
            });
            for (prim, number) in [
                (Prim::Lt, roundest(gap[0] + 1, gap[1])),
                (Prim::Le, roundest(gap[0], gap[1] - 1)),
            ] {
                let constant = self.runner.machine.store.int(number);
                let most = match gap[1] - gap[0] {
                    1 if is_sparse => cost::VARIABLE,
                    1 => PINNED_THRESHOLD + cost::of_int(number) / 4,
                    _ => u32::MAX,
                };
                let bits = self.bits(constant, subject).min(most);
                cheapest.offer_comparison(subject, prim, constant, bits, holds);
            }
            self.runner.work += 8 + subject.values.len() as u64 / 4;
        }
    }

    fn offer_equalities(&mut self, subject: &Entry, cheapest: &mut Cheapest) {
        let mut seen = FxHashSet::from_iter([Value::BOTTOM]);
        for &constant in subject.values.iter().filter(|&&value| seen.insert(value)) {
            let holds = Mask::of(&subject.values, |value| value == constant);
            let bits = self.bits(constant, subject).min(if holds.count() > 1 {
                SHARED_CONSTANT
            } else {
                u32::MAX
            });
            cheapest.offer_comparison(subject, Prim::Eq, constant, bits, holds);
            self.runner.work += 8 + subject.values.len() as u64 / 4;
        }
    }

    /// `match subject with C _ -> true | _ -> false`, for each constructor.
    fn offer_constructors(&mut self, subject: &Entry, cheapest: &mut Cheapest) {
        let store = &self.runner.machine.store;
        let fails = Mask::of(&subject.values, |value| value == Value::BOTTOM);
        for ctor in self.language.ctors(subject.term.ty) {
            let holds = Mask::of(&subject.values, |value| ctor_of(store, value) == Some(ctor));
            for (holds, arms) in [
                (holds, [Value::TRUE, Value::FALSE]),
                (cheapest.all & !holds & !fails, [Value::FALSE, Value::TRUE]),
            ] {
                let [this, other] = arms.map(|truth| {
                    Term::new(Op::Const(truth), Language::BOOL, cost::VARIABLE, Vec::new())
                });
                let test = Term::new(
                    Op::Match([Some(ctor), None].into()),
                    Language::BOOL,
                    cost::NEARBY,
                    vec![subject.term.clone(), this, other],
                );
                cheapest.offer(holds, fails, test.cost, || test.clone());
            }
        }
    }

    /// The conditions of at most `most` bits that select a right set among the `rows`, the cheapest
    /// first: single tests, and up to three joined by `&&` and `||`.
    pub fn selecting(
        &mut self,
        scope: ScopeId,
        rows: Mask,
        effort: u32,
        most: u32,
        fit: &dyn Fn(Mask) -> Fit,
    ) -> Vec<Condition> {
        let mut sorter = Sorter {
            rows,
            most,
            fit,
            seen: FxHashSet::default(),
            right: Vec::new(),
            operands: Default::default(),
        };
        for condition in self
            .conditions(scope, effort)
            .iter()
            .filter(|condition| (condition.fails & rows).is_empty())
        {
            sorter.sort(condition.holds, condition.term.cost, || {
                condition.term.clone()
            });
        }
        let singles = sorter.cheapest_operands();
        sorter.most = sorter.most.min(2 * effort + cost::BRANCH);
        for _ in 0..2 {
            let operands = sorter.cheapest_operands();
            sorter.operands = Default::default();
            for ((prim, firsts), seconds) in [Prim::And, Prim::Or]
                .into_iter()
                .zip(&operands)
                .zip(&singles)
            {
                for (first, second) in firsts
                    .iter()
                    .flat_map(|first| seconds.iter().map(move |second| (first, second)))
                {
                    let holds = if prim == Prim::And {
                        first.holds & second.holds
                    } else {
                        first.holds | second.holds
                    };
                    let cost = first.term.cost + second.term.cost + cost::of_prim(prim);
                    sorter.sort(holds, cost, || {
                        self.language
                            .prim(prim, vec![first.term.clone(), second.term.clone()])
                    });
                }
            }
        }
        self.runner.work += 6 * sorter.seen.len() as u64;
        sorter.right.sort_by_key(|condition| condition.term.cost);
        sorter.right
    }
}

/// Sorts conditions by how they fit.
struct Sorter<'a> {
    rows: Mask,
    most: u32,
    fit: &'a dyn Fn(Mask) -> Fit,
    seen: FxHashSet<Mask>,
    right: Vec<Condition>,
    /// Those that select too much, for `&&`, and too little, for `||`.
    operands: [Vec<Condition>; 2],
}

impl Sorter<'_> {
    /// Right conditions that cost this much more than the cheapest are still of interest.
    const MARGIN: u32 = 8;

    fn sort(&mut self, holds: Mask, cost: u32, term: impl FnOnce() -> Rc<Term>) {
        let holds = holds & self.rows;
        if cost > self.most || self.seen.contains(&holds) {
            return;
        }
        let fit = (self.fit)(holds);
        let condition = || Condition {
            term: term(),
            holds,
            fails: Mask::default(),
        };
        if fit.is_right() {
            self.most = self.most.min(cost + Sorter::MARGIN);
            return self.right.push(condition());
        }
        self.seen.insert(holds);
        if (fit.is_enough || fit.is_not_too_much) && !holds.is_empty() && holds != self.rows {
            self.operands[usize::from(fit.is_not_too_much)].push(condition());
        }
    }

    fn cheapest_operands(&mut self) -> [Vec<Condition>; 2] {
        self.operands.each_mut().map(|operands| {
            operands.sort_by_key(|operand| operand.term.cost);
            operands.truncate(MAX_OPERANDS);
            operands.clone()
        })
    }
}
