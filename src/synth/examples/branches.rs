//! The rules that split the rows: `match` and `if`.

use std::cmp::Reverse;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::conditions::{Condition, Fit};
use super::goal::{Attempt, Goal, Paused};
use super::language::Language;
use super::mask::Mask;
use super::run::ctor_of;
use super::scope::Entry;
use super::term::{Op, Term};
use crate::lang::{CtorId, DataId, Value};
use crate::synth::cost;

/// How many subjects, sets of easy rows, and conditions that nothing suggests, are tried for a goal.
const MAX_SUBJECTS: usize = 8;
const MAX_COVERS: usize = 4;
const MAX_BLIND_CONDITIONS: usize = 3;
/// What a row that a condition sets apart is worth, in bits.
const BITS_PER_ROW: u32 = 4;
/// An arm that no example reaches is a guess.
const UNSEEN_ARM: u32 = 3;

pub fn match_on(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let reach = attempt
        .reach(cost::BRANCH + 2 * cost::VARIABLE)
        .saturating_sub(cost::BRANCH);
    let is_matched =
        |language: &Language, ty| ty != Language::BOOL && !language.ctors(ty).is_empty();
    let mut subjects = attempt.banks().terms_where(goal.scope, reach, is_matched);
    subjects.retain(|subject| is_worth_matching(attempt, subject));
    for subject in subjects.iter().take(MAX_SUBJECTS) {
        let ctors = attempt.language().ctors(subject.term.ty);
        let store = &*attempt.store();
        let seen: IndexSet<CtorId> = goal
            .rows()
            .filter_map(|(row, _)| ctor_of(store, subject.values[row]))
            .collect();
        let mut cases: Vec<Option<CtorId>> = ctors
            .iter()
            .filter(|&ctor| seen.contains(ctor) || seen.len() + 1 == ctors.len())
            .copied()
            .map(Some)
            .collect();
        if cases.len() < ctors.len() {
            cases.push(None);
        }
        try_cases(attempt, subject, &cases)?;
        for &ctor in seen.iter().filter(|_| cases.len() > 2) {
            try_cases(attempt, subject, &[Some(ctor), None])?;
        }
    }
    Ok(())
}

fn is_worth_matching(attempt: &mut Attempt, subject: &Entry) -> bool {
    let goal = attempt.goal;
    let is_variable = subject.term.cost <= cost::VARIABLE;
    let is_product = attempt.language().ctors(subject.term.ty).len() == 1;
    let is_list = attempt.language().ty(subject.term.ty).is_data(DataId::LIST);
    let store = &*attempt.store();
    let seen: IndexSet<Option<CtorId>> = goal
        .rows()
        .map(|(row, _)| ctor_of(store, subject.values[row]))
        .collect();
    let has_fields = goal
        .rows()
        .any(|(row, _)| !store.children(subject.values[row]).is_empty());
    // The fields of a variable with one constructor are variables already.
    let is_open = is_variable && is_product || subject.term.is_constant() || seen.contains(&None);
    let is_call = matches!(subject.term.op, Op::Call(_) | Op::Recurse)
        && subject.term.cost <= 4 * cost::VARIABLE;
    !is_open
        && (seen.len() > 1 || has_fields)
        && (is_variable || is_call || !is_list && !is_product)
}

fn try_cases(
    attempt: &mut Attempt,
    subject: &Entry,
    cases: &[Option<CtorId>],
) -> Result<(), Paused> {
    let goal = attempt.goal;
    let mut left = goal.mask();
    let mut arms = Vec::new();
    for &case in cases {
        let store = &*attempt.store();
        let taken = left
            & Mask::of(&subject.values, |value| {
                case.is_none() || ctor_of(store, value) == case
            });
        left = left & !taken;
        let binding = case.filter(|&ctor| {
            !taken.is_empty() && !attempt.language().fields(ctor, subject.term.ty).is_empty()
        });
        arms.push(match binding {
            Some(ctor) => {
                let (scope, rows) = attempt.banks().arm(goal.scope, subject, ctor);
                Goal {
                    scope,
                    ty: goal.ty,
                    wanted: rows.iter().map(|&row| goal.wanted[row]).collect(),
                }
            }
            None => goal.within(taken),
        });
    }
    let unseen = arms
        .iter()
        .filter(|arm| arm.rows().next().is_none())
        .count() as u32;
    let is_list = attempt.language().ty(subject.term.ty).is_data(DataId::LIST);
    let looks_ahead =
        matches!(subject.term.op, Op::Field(..)) && subject.term.args[0].ty == subject.term.ty;
    let is_computed_list = is_list && subject.term.cost > cost::VARIABLE;
    let swallowed = attempt
        .language()
        .ctors(subject.term.ty)
        .into_iter()
        .filter(|&ctor| {
            !cases.contains(&Some(ctor))
                && attempt
                    .language()
                    .fields(ctor, subject.term.ty)
                    .contains(&subject.term.ty)
        });
    let own = cost::BRANCH
        + cost::UNUSED_SUBTREE / 2 * swallowed.count() as u32
        + UNSEEN_ARM * unseen
        + cost::LOOK_AHEAD * u32::from(looks_ahead || is_computed_list);
    let subtrees = |case: &Option<CtorId>| {
        let fields = case
            .map(|ctor| attempt.language().pattern(&subject.term, ctor))
            .unwrap_or_default();
        fields
            .into_iter()
            .filter(|field| field.ty == subject.term.ty)
            .collect()
    };
    let subtrees: Vec<Vec<Rc<Term>>> = cases.iter().map(subtrees).collect();
    let toll = subject.term.cost / 2 + 2 * u32::from(is_list) + unseen;
    attempt.reduce(toll, own + subject.term.cost, &arms, |_, arms| {
        let recursive = arms
            .iter()
            .zip(&subtrees)
            .filter(|(arm, _)| arm.contains(&|part| part.op == Op::Recurse));
        let unused: usize = recursive
            .map(|(arm, subtrees)| subtrees.iter().filter(|subtree| !arm.has(subtree)).count())
            .sum();
        let is_option_map = cases[0] == Some(CtorId::NONE)
            && arms[0].is_constant()
            && arms[1].op == Op::Ctor(CtorId::SOME);
        let own =
            own + cost::UNUSED_SUBTREE * unused as u32 - cost::NEARBY * u32::from(is_option_map);
        let args = [std::slice::from_ref(&subject.term), arms].concat();
        Term::new(Op::Match(cases.into()), goal.ty, own, args)
    })
}

/// `if`, on a condition that sets apart rows which have an easy answer.
pub fn branch(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let effort = attempt
        .reach(cost::BRANCH + 2 * cost::VARIABLE)
        .saturating_sub(cost::VARIABLE);
    if goal.mask().count() < 2 || effort < cost::VARIABLE {
        return Ok(());
    }
    let all = goal.mask();
    let offered = attempt.banks().conditions(goal.scope, effort);
    let splits = |condition: &&Condition| {
        (condition.fails & all).is_empty()
            && !(condition.holds & all).is_empty()
            && !all.is_within(condition.holds)
    };
    let offered: Vec<&Condition> = offered.iter().filter(splits).collect();
    // Each with the fuel that it takes, by the rows that it sets apart.
    let mut chosen: IndexMap<Mask, (Rc<Term>, u32)> = IndexMap::new();
    for (rank, (cover, answer)) in covers(attempt).into_iter().enumerate() {
        attempt.charge(offered.len());
        let mut within: Vec<Condition> = offered
            .iter()
            .filter(|condition| (condition.holds & all).is_within(cover))
            .map(|&condition| condition.clone())
            .collect();
        if let Some(answer) = answer.filter(|answer| answer.term.cost > cost::VARIABLE) {
            let on_answer = attempt.banks().conditions_on(&answer);
            within.extend(on_answer.into_iter().filter(|condition| {
                splits(&condition) && (condition.holds & all).is_within(cover)
            }));
        }
        if rank < 2
            && cover.count() > 1
            && !within
                .iter()
                .any(|condition| cover.is_within(condition.holds))
        {
            let most = attempt.beam.bound;
            within.extend(
                attempt
                    .banks()
                    .selecting(goal.scope, all, effort, most, &|rows| {
                        Fit::between(rows, cover, cover)
                    })
                    .into_iter()
                    .take(1),
            );
        }
        let merit = |condition: &Condition| {
            i64::from(BITS_PER_ROW * (condition.holds & all).count())
                - i64::from(condition.term.cost)
        };
        within.sort_by_key(|condition| Reverse(merit(condition)));
        for (place, condition) in within.into_iter().take(2).enumerate() {
            chosen
                .entry(condition.holds & all)
                .or_insert((condition.term, 2 + (rank + 2 * place) as u32));
        }
    }
    let blind = offered
        .iter()
        .filter(|condition| condition.term.cost + cost::BRANCH <= effort);
    for condition in blind.take(2 * MAX_BLIND_CONDITIONS) {
        if !chosen.contains_key(&(all & !condition.holds)) {
            chosen
                .entry(condition.holds & all)
                .or_insert((condition.term.clone(), 1 + condition.term.cost));
        }
    }
    for (holds, (condition, toll)) in chosen {
        let parts = [goal.within(holds), goal.within(!holds)];
        attempt.reduce(toll, cost::BRANCH + condition.cost, &parts, |_, arms| {
            Language::conditional(&condition, &arms[0], &arms[1])
        })?;
    }
    Ok(())
}

/// Sets of rows that one term answers, or that want one constructor, the most promising first.
fn covers(attempt: &mut Attempt) -> Vec<(Mask, Option<Rc<Entry>>)> {
    let goal = attempt.goal;
    let reach = attempt.reach(3 * cost::BRANCH).saturating_sub(cost::BRANCH);
    let terms = attempt
        .banks()
        .terms(goal.scope, goal.ty, reach.max(cost::VARIABLE));
    let rows: Vec<(usize, Value)> = goal.rows().collect();
    attempt.charge(terms.len() * rows.len() / 4);
    let mut covers: IndexMap<Mask, (u32, Option<Rc<Entry>>)> = IndexMap::new();
    let mut note = |cover: Mask, cost: u32, answer: Option<&Rc<Entry>>| {
        if !cover.is_empty()
            && cover.count() < rows.len() as u32
            && covers.get(&cover).is_none_or(|&(known, _)| cost < known)
        {
            covers.insert(cover, (cost, answer.cloned()));
        }
    };
    for entry in terms.iter() {
        let met = rows
            .iter()
            .filter(|&&(row, wanted)| entry.values[row] == wanted);
        note(
            met.map(|&(row, _)| row).collect(),
            entry.term.cost,
            Some(entry),
        );
    }
    let has_ctors = attempt.language().ctors(goal.ty).len() > 1;
    for value in rows
        .iter()
        .map(|&(_, value)| value)
        .collect::<IndexSet<_>>()
    {
        if let Some(constant) = attempt.constant(value, goal.ty) {
            note(
                Mask::of(&goal.wanted, |other| other == value),
                constant.cost.min(3 * cost::BRANCH),
                None,
            );
        }
        let store = &*attempt.store();
        if has_ctors {
            note(
                Mask::of(&goal.wanted, |other| {
                    ctor_of(store, other) == ctor_of(store, value)
                }),
                3 * cost::BRANCH,
                None,
            );
        }
    }
    covers.sort_by_cached_key(|cover, &(cost, _)| {
        i64::from(cost) - i64::from(BITS_PER_ROW * cover.count())
    });
    covers
        .into_iter()
        .take(MAX_COVERS)
        .map(|(cover, (_, answer))| (cover, answer))
        .collect()
}
