//! Top-down deduction: a goal is solved from the bank, or reduced to smaller goals by a rule.
//!
//! *Fuel* bounds the guesses along any one path from the root. Sibling goals do not share it, so a
//! large program is within reach if each of its parts is small.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::conditions::Fit;
use super::language::Language;
use super::mask::Mask;
use super::run::ctor_of;
use super::scope::{Banks, Entry, ScopeId};
use super::term::{Term, Type};
use super::{arithmetic, branches, conversions, sequences, traversals};
use crate::lang::{CtorId, Store, Value};
use crate::synth::cost::{self, MARGIN};

/// How many terms a goal keeps.
const WIDTH: usize = 3;
const WIDTH_AT_THE_ROOT: usize = 8;
const GOAL_WORK: u64 = 60;

/// The budget of this round is spent.
pub struct Paused;

/// A term of type `ty` is wanted, with these values on the rows of `scope`. Where the value is
/// unknown, any will do.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Goal {
    pub scope: ScopeId,
    pub ty: Type,
    pub wanted: Rc<[Value]>,
}

impl Goal {
    /// The rows that matter, each with its value.
    pub fn rows(&self) -> impl Iterator<Item = (usize, Value)> + Clone {
        self.wanted
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, value)| value != Value::UNKNOWN)
    }

    pub fn mask(&self) -> Mask {
        Mask::of(&self.wanted, |value| value != Value::UNKNOWN)
    }

    pub fn is_met_by(&self, values: &[Value]) -> bool {
        self.rows().all(|(row, wanted)| values[row] == wanted)
    }

    pub fn within(&self, rows: Mask) -> Goal {
        self.derive(
            self.ty,
            |row, value| if rows.has(row) { value } else { Value::UNKNOWN },
        )
    }

    /// A goal in the same scope, with what `wanted` makes of each row that matters.
    pub fn derive(&self, ty: Type, mut wanted: impl FnMut(usize, Value) -> Value) -> Goal {
        let at = |(row, &value): (usize, &Value)| {
            if value == Value::UNKNOWN {
                value
            } else {
                wanted(row, value)
            }
        };
        Goal {
            scope: self.scope,
            ty,
            wanted: self.wanted.iter().enumerate().map(at).collect(),
        }
    }
}

/// The best terms for one goal so far.
pub struct Beam {
    /// Each with its score, the best first.
    terms: Vec<(u32, Rc<Term>)>,
    /// No dearer term is of interest.
    pub bound: u32,
    is_root: bool,
}

impl Beam {
    pub fn new(bound: u32, is_root: bool) -> Beam {
        Beam {
            terms: Vec::new(),
            bound,
            is_root,
        }
    }

    pub fn terms(&self) -> Vec<Rc<Term>> {
        self.terms.iter().map(|(_, term)| term.clone()).collect()
    }

    pub fn offer(&mut self, language: &Language, term: Rc<Term>) {
        if term.cost > self.bound || self.terms.iter().any(|(_, known)| *known == term) {
            return;
        }
        // A part need not use all that the whole should, so there the penalty counts for less.
        let penalty = language.penalty(term.uses);
        let (score, bound) = if self.is_root {
            (term.cost + penalty, term.cost + penalty + MARGIN)
        } else {
            (
                term.cost + penalty / 3,
                term.cost + (penalty + MARGIN).min(term.cost / 2),
            )
        };
        self.bound = self.bound.min(bound);
        let position = self.terms.partition_point(|(known, _)| *known <= score);
        self.terms.insert(position, (score, term));
        self.terms.retain(|(_, term)| term.cost <= self.bound);
        self.terms.truncate(if self.is_root {
            WIDTH_AT_THE_ROOT
        } else {
            WIDTH
        });
    }
}

/// What an earlier search for a goal has found, and how far it looked.
struct Searched {
    fuel: u32,
    bound: u32,
    terms: Vec<Rc<Term>>,
}

pub struct Solver {
    pub banks: Banks,
    searched: FxHashMap<Goal, Searched>,
}

/// The search for one goal.
pub struct Attempt<'a> {
    pub solver: &'a mut Solver,
    pub goal: &'a Goal,
    pub fuel: u32,
    pub beam: &'a mut Beam,
}

type Rule = fn(&mut Attempt) -> Result<(), Paused>;

/// Those that guess least go first, so that their terms bound the others.
const RULES: [Rule; 11] = [
    look_up,
    construct,
    traversals::map_variable,
    look_further,
    test,
    sequences::cut,
    traversals::traverse,
    conversions::convert,
    arithmetic::solve,
    branches::match_on,
    branches::branch,
];

impl Solver {
    pub fn new(banks: Banks) -> Solver {
        Solver {
            banks,
            searched: FxHashMap::default(),
        }
    }

    /// Offers `beam` the terms that meet `goal`.
    pub fn attempt(&mut self, goal: &Goal, fuel: u32, beam: &mut Beam) -> Result<(), Paused> {
        self.banks.runner.work += GOAL_WORK + goal.wanted.len() as u64;
        let mut attempt = Attempt {
            solver: self,
            goal,
            fuel,
            beam,
        };
        for rule in RULES {
            rule(&mut attempt)?;
            if attempt.solver.banks.is_spent() {
                return Err(Paused);
            }
            if attempt.beam.bound <= 2 * cost::VARIABLE || goal.rows().next().is_none() {
                break;
            }
        }
        Ok(())
    }

    /// The best terms for `goal` that cost at most `bound`.
    pub fn solve(&mut self, goal: &Goal, fuel: u32, bound: u32) -> Result<Vec<Rc<Term>>, Paused> {
        let mut beam = Beam::new(bound, false);
        if let Some(earlier) = self.searched.get(goal) {
            earlier
                .terms
                .iter()
                .for_each(|term| beam.offer(&self.banks.language, term.clone()));
            if earlier.fuel >= fuel && earlier.bound >= beam.bound {
                return Ok(beam.terms());
            }
        }
        self.attempt(goal, fuel, &mut beam)?;
        self.banks.stored += goal.wanted.len() + 64;
        self.searched.insert(
            goal.clone(),
            Searched {
                fuel,
                bound: beam.bound,
                terms: beam.terms(),
            },
        );
        Ok(beam.terms())
    }
}

impl Attempt<'_> {
    pub fn banks(&mut self) -> &mut Banks {
        &mut self.solver.banks
    }

    pub fn language(&mut self) -> &mut Language {
        &mut self.solver.banks.language
    }

    pub fn store(&mut self) -> &mut Store {
        &mut self.solver.banks.runner.machine.store
    }

    pub fn charge(&mut self, work: usize) {
        self.solver.banks.runner.work += work as u64;
    }

    pub fn offer(&mut self, term: Rc<Term>) {
        self.beam.offer(&self.solver.banks.language, term);
    }

    /// The most that a term from the bank may cost, if a rule adds `overhead` to it.
    pub fn reach(&self, overhead: u32) -> u32 {
        self.fuel.min(self.beam.bound.saturating_sub(overhead))
    }

    pub fn constant(&self, value: Value, ty: Type) -> Option<Rc<Term>> {
        let banks = &self.solver.banks;
        banks
            .language
            .constant(&banks.runner.machine.store, value, ty)
    }

    /// Spends `toll` of the fuel to solve the `parts`, and offers what `build` makes of their terms.
    /// That adds `overhead` to their cost.
    pub fn reduce(
        &mut self,
        toll: u32,
        overhead: u32,
        parts: &[Goal],
        build: impl Fn(&Language, &[Rc<Term>]) -> Rc<Term>,
    ) -> Result<(), Paused> {
        let Some(fuel) = self
            .fuel
            .checked_sub(toll)
            .filter(|&fuel| fuel >= cost::VARIABLE)
        else {
            return Ok(());
        };
        let mut spent = overhead + cost::VARIABLE * parts.len() as u32;
        let mut solved = Vec::new();
        for part in parts {
            let Some(spare) = self.beam.bound.checked_sub(spent) else {
                return Ok(());
            };
            let terms = self.solver.solve(part, fuel, spare + cost::VARIABLE)?;
            let Some(least) = terms.iter().map(|term| term.cost).min() else {
                return Ok(());
            };
            spent += least.saturating_sub(cost::VARIABLE);
            solved.push(terms);
        }
        let cheapest = |terms: &Vec<Rc<Term>>| terms.iter().min_by_key(|term| term.cost).cloned();
        let base: Vec<Rc<Term>> = solved.iter().filter_map(cheapest).collect();
        let mut choices = vec![
            base.clone(),
            solved.iter().map(|terms| terms[0].clone()).collect(),
        ];
        for (index, terms) in solved.iter().enumerate() {
            let others = terms.iter().filter(|term| !Rc::ptr_eq(term, &base[index]));
            choices.extend(others.map(|term| {
                [
                    &base[..index],
                    std::slice::from_ref(term),
                    &base[index + 1..],
                ]
                .concat()
            }));
        }
        for choice in choices {
            let term = build(&self.solver.banks.language, &choice);
            self.offer(term);
        }
        Ok(())
    }
}

/// A constant, or a term of the bank that is well within reach.
fn look_up(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let mut values = goal.rows().map(|(_, value)| value);
    if let Some(first) = values.next()
        && values.all(|value| value == first)
        && let Some(constant) = attempt.constant(first, goal.ty)
    {
        // A constant that one row alone asks for is a line of a table.
        let is_copied = goal.rows().count() == 1 && constant.cost > cost::BRANCH;
        let cost = constant.cost << u32::from(is_copied);
        attempt.offer(Term::at_cost(
            constant.op.clone(),
            goal.ty,
            cost,
            Vec::new(),
        ));
    }
    // The variables go first, since they may spare the growth of the bank.
    offer_from_bank(attempt, cost::VARIABLE);
    offer_from_bank(attempt, attempt.fuel.saturating_sub(cost::BRANCH));
    Ok(())
}

/// Any term of the bank. Its last levels take most of the work, so the likeliest rules go before.
fn look_further(attempt: &mut Attempt) -> Result<(), Paused> {
    offer_from_bank(attempt, attempt.fuel);
    Ok(())
}

fn offer_from_bank(attempt: &mut Attempt, most: u32) {
    let goal = attempt.goal;
    let rows: Vec<(usize, Value)> = goal.rows().collect();
    let reach = most.min(attempt.reach(0));
    let terms = attempt.banks().terms(goal.scope, goal.ty, reach);
    attempt.charge(terms.len() / 4);
    let meeting = terms.iter().filter(|entry| {
        rows.iter()
            .all(|&(row, wanted)| entry.values[row] == wanted)
    });
    let is_new = |entry: &&Rc<Entry>| rows.is_empty() || !entry.term.is_constant();
    for entry in meeting.filter(is_new).take(2 * WIDTH) {
        attempt.offer(entry.term.clone());
    }
}

/// A constructor that every row wants, field by field.
fn construct(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let store = &attempt.solver.banks.runner.machine.store;
    let is_common = |&ctor: &CtorId| {
        goal.rows()
            .all(|(_, value)| ctor_of(store, value) == Some(ctor))
    };
    let ctors = attempt.solver.banks.language.ctors(goal.ty);
    let Some(ctor) = ctors.iter().copied().find(is_common) else {
        return Ok(());
    };
    let types = attempt.language().fields(ctor, goal.ty);
    let store = &*attempt.store();
    let field = |(index, ty)| goal.derive(ty, |_, value| store.children(value)[index]);
    let parts: Vec<Goal> = types.into_iter().enumerate().map(field).collect();
    if parts.is_empty() {
        return Ok(());
    }
    let toll = if ctor == CtorId::CONS { 2 } else { 0 };
    attempt.reduce(toll, 1, &parts, |language, fields| {
        language.ctor(ctor, goal.ty, fields.to_vec())
    })
}

/// A condition, where truth values are wanted.
fn test(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    if goal.ty == Language::BOOL {
        let holds = Mask::of(&goal.wanted, |value| value == Value::TRUE);
        let (effort, most) = (attempt.reach(0), attempt.beam.bound);
        for condition in attempt
            .banks()
            .selecting(goal.scope, goal.mask(), effort, most, &|rows| {
                Fit::between(rows, holds, holds)
            })
        {
            attempt.offer(condition.term);
        }
    }
    Ok(())
}
