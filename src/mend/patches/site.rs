//! The best code for one site.
//!
//! The angel first tells, for a few small tests, which values of the site make them pass. Only a
//! term that has such values is run for real, against the best code so far.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::bank::{Bank, TermId};
use super::grammar::{BASE_CASE, Grammar};
use super::outline::Site;
use super::runner::{Environment, Run, Runner, Trace};
use super::suite::Score;
use super::templates::bulk;
use crate::lang::{Args, Expr, Ty, Value};
use crate::spec::{Control, Stopped};

/// The passing tests that the angel is asked about.
const PASSING_ANCHORS: usize = 4;
/// Further tests that only lend their environments, to tell terms apart.
const WITNESSES: usize = 3;
const COLUMNS_PER_TEST: usize = 3;
/// The passing tests that run before any failing one.
const KILLERS: usize = 3;
/// Code that mends none of this many failing tests is given up.
const FRUITLESS_TESTS: usize = 10;
/// A right patch may break one test in this many, where two faults used to cancel.
const HITS_PER_MISS: usize = 4;
/// The cost of changing one token.
pub const SLIP: u32 = 3;
const GUARD: u32 = 3;
const GUARDED_BODIES: usize = 5;
/// The terms among which the result of a base case is looked for.
const BASE_RESULTS: usize = 40;
const MOST_COST: u32 = 24;
/// So many steps of a run count as much work as one more run.
const STEPS_PER_RUN: u64 = 300;

#[derive(Clone)]
pub struct Patch {
    pub site: usize,
    pub code: Expr,
    /// Where it does not hold, the old code stays.
    pub guard: Option<Expr>,
    pub cost: u32,
    pub score: Score,
}

/// The conditions under which a patch may add a case.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guards {
    /// That a variable is empty or zero. Such a case fits the smallest tests whatever the fault is, so
    /// it must mend them all.
    BaseCases,
    Any,
}

/// What the sites of one program share.
pub struct Evidence {
    pub runs: Vec<Run>,
    pub trace: Trace,
    /// The failing tests of which a patch must mend at least one.
    pub focus: Vec<usize>,
}

/// A test whose environments are columns of the bank.
struct Anchor {
    test: usize,
    columns: Vec<usize>,
    /// Whether it passes with these values. `None` if the angel cannot tell.
    answers: FxHashMap<Args, Option<bool>>,
}

/// A term, under a guard or not.
struct Candidate<'v> {
    body: TermId,
    guard: Option<TermId>,
    values: &'v [Value],
}

pub struct SiteSearch<'a, 'r> {
    runner: &'r mut Runner<'a>,
    site: &'a Site,
    index: usize,
    bank: Bank<'a>,
    goal: Ty,
    columns: Vec<Environment>,
    failing: Vec<Anchor>,
    passing: Vec<Anchor>,
    /// The tests that reach the site. Those that have refuted some code come first.
    order: Vec<usize>,
    /// The runs of the best code so far, which at first is the old code.
    runs: Vec<Run>,
    /// Each is better than the one before.
    pub patches: Vec<Patch>,
    /// Every slip that is better than the old code. Other faults may hide which of them is right.
    pub slips: Vec<Patch>,
    old_runs: &'r [Run],
    /// How many more real runs there may be.
    budget: i64,
    /// Whether code is given up at the first test that it fails.
    wants_all: bool,
}

fn total(runs: &[Run]) -> Score {
    runs.iter()
        .fold(Score::default(), |sum, run| sum + run.score)
}

impl Evidence {
    pub fn score(&self) -> Score {
        total(&self.runs)
    }

    pub fn reaching(&self, site: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.runs.len()).filter(move |&test| !self.trace.visits(test, site).is_empty())
    }
}

/// `count` of the items: the first two, and the rest spread evenly.
fn spread(items: &[usize], count: usize) -> Vec<usize> {
    let (first, rest) = items.split_at(items.len().min(2));
    let stride = rest.len().div_ceil(count - 2).max(1);
    first
        .iter()
        .chain(rest.iter().step_by(stride))
        .copied()
        .collect()
}

impl<'a, 'r> SiteSearch<'a, 'r> {
    /// `None` if the tests in focus fail whatever the site gives.
    pub fn new(
        runner: &'r mut Runner<'a>,
        evidence: &'r Evidence,
        index: usize,
        grammar: impl FnOnce() -> Grammar<'a>,
    ) -> Option<SiteSearch<'a, 'r>> {
        let site = &runner.outline.sites[index];
        let reaching: Vec<usize> = evidence.reaching(index).collect();
        let mut focus = evidence.focus.clone();
        focus.retain(|test| reaching.contains(test));
        runner.open(site);
        focus.retain(|&test| runner.passes_with(test, []) != Some(false));
        focus.first()?;
        let mut columns = IndexSet::new();
        let mut anchor = |&test: &usize| {
            let visits = evidence
                .trace
                .visits(test, index)
                .iter()
                .take(COLUMNS_PER_TEST);
            Anchor {
                test,
                columns: visits.map(|&it| columns.insert_full(it).0).collect(),
                answers: FxHashMap::default(),
            }
        };
        let failing = focus.iter().map(&mut anchor).collect();
        let mut passing = reaching.clone();
        passing.retain(|&test| evidence.runs[test].passes);
        let passing = spread(&passing, PASSING_ANCHORS)
            .iter()
            .map(&mut anchor)
            .collect();
        for &test in reaching.iter().rev().step_by(4).take(WITNESSES) {
            let visits = evidence.trace.visits(test, index);
            columns.extend(visits.first().into_iter().chain(visits.last()));
        }
        let columns: Vec<Environment> = columns.into_iter().collect();
        let grammar = grammar();
        let mut order = reaching;
        order.sort_by_key(|test| !focus.contains(test));
        Some(SiteSearch {
            goal: grammar.at_site(&site.expr.ty),
            bank: Bank::new(grammar, site, &columns, runner),
            runner,
            site,
            index,
            columns,
            failing,
            passing,
            order,
            runs: evidence.runs.clone(),
            patches: Vec::new(),
            slips: Vec::new(),
            old_runs: &evidence.runs,
            budget: 0,
            wants_all: false,
        })
    }

    /// Tries about `terms` terms, and none that costs `ceiling` or more.
    pub fn search(&mut self, terms: i64, ceiling: u32, control: &Control) -> Result<(), Stopped> {
        self.bank.budget = terms;
        self.budget = 3 * terms;
        let goal = self.goal.clone();
        for cost in 1..ceiling.min(MOST_COST) {
            if self.bank.budget <= 0 || self.perfect_cost().is_some_and(|best| best <= cost) {
                break;
            }
            for &body in self.layer(&goal, cost).iter() {
                control.poll()?;
                let values = self.bank.terms[body].values.clone();
                let guard = None;
                self.consider(Candidate {
                    body,
                    guard,
                    values: &values,
                });
            }
        }
        Ok(())
    }

    fn layer(&mut self, ty: &Ty, cost: u32) -> std::rc::Rc<[TermId]> {
        self.runner.set_code(self.site.expr.clone());
        self.bank.layer(self.runner, ty, cost)
    }

    /// That of the best patch, if it leaves nothing to wish for.
    fn perfect_cost(&self) -> Option<u32> {
        let best = self.patches.last()?;
        (best.score == Score::default()).then_some(best.cost)
    }

    /// Keeps the old code, and adds a case for the inputs that it is wrong on.
    pub fn search_guards(
        &mut self,
        guards: Guards,
        terms: i64,
        ceiling: u32,
        control: &Control,
    ) -> Result<(), Stopped> {
        let ceiling = ceiling.min(self.perfect_cost().unwrap_or(u32::MAX));
        self.runner.set_code(self.site.expr.clone());
        let old = self
            .runner
            .evaluate(self.site, &self.site.expr, &self.columns, 2_000);
        let old: Vec<Value> = old
            .into_iter()
            .map(|it| it.unwrap_or(Value::UNKNOWN))
            .collect();
        let bodies = self.guarded_bodies(&old, guards);
        self.bank.budget = terms;
        self.budget = 3 * terms;
        self.wants_all = guards == Guards::BaseCases;
        let most = if self.wants_all { BASE_CASE } else { MOST_COST };
        for cost in (1..=most).take_while(|_| !bodies.is_empty()) {
            let least = |&(body, _): &(TermId, usize)| GUARD + cost + self.bank.terms[body].cost;
            let ceiling = ceiling.min(self.perfect_cost().unwrap_or(u32::MAX));
            let bodies: Vec<_> = bodies.iter().filter(|it| least(it) < ceiling).collect();
            if self.bank.budget <= 0 || bodies.is_empty() {
                break;
            }
            for &guard in self.layer(&Ty::bool(), cost).iter() {
                control.poll()?;
                let holds = self.bank.terms[guard].values.clone();
                for &&(body, _) in bodies.iter().filter(|it| holds[it.1] == Value::TRUE) {
                    let new = &self.bank.terms[body].values;
                    let value = |(column, &old): (usize, &Value)| match holds[column] {
                        Value::TRUE => new[column],
                        Value::FALSE => old,
                        missing => missing,
                    };
                    let values: Vec<Value> = old.iter().enumerate().map(value).collect();
                    let guard = Some(guard);
                    if holds.contains(&Value::FALSE) {
                        self.consider(Candidate {
                            body,
                            guard,
                            values: &values,
                        });
                    }
                }
            }
        }
        Ok(())
    }

    /// The cheapest terms that mend a test when used in just one column, each with that column.
    fn guarded_bodies(&mut self, old: &[Value], guards: Guards) -> Vec<(TermId, usize)> {
        let mut terms = self.bank.all(&self.goal);
        if guards == Guards::BaseCases {
            terms.truncate(BASE_RESULTS);
        }
        let mut bodies: Vec<(TermId, usize)> = Vec::new();
        for anchor in &mut self.failing {
            for column in anchor.columns.clone() {
                let mut values = old.to_vec();
                let mends = |&&body: &&TermId| {
                    values[column] = self.bank.terms[body].values[column];
                    anchor.answer(self.runner, &self.columns, &values) == Some(true)
                };
                for &body in terms.iter().filter(mends).take(GUARDED_BODIES) {
                    if bodies.iter().all(|&(known, _)| known != body) {
                        bodies.push((body, column));
                    }
                }
            }
        }
        bodies
    }

    fn code(&self, candidate: &Candidate) -> Expr {
        let defs = &self.runner.machine.defs;
        let body = self.bank.expr(defs, candidate.body);
        match candidate.guard {
            Some(guard) => {
                Expr::conditional(self.bank.expr(defs, guard), body, self.site.expr.clone())
            }
            None => body,
        }
    }

    /// Whether an anchor passes, by the angel's word if that can be trusted and else by a run.
    fn passes(&mut self, is_failing: bool, position: usize, candidate: &Candidate) -> bool {
        let anchors = if is_failing {
            &mut self.failing
        } else {
            &mut self.passing
        };
        let anchor = &mut anchors[position];
        // The old program computed the term's values, and it is wrong on this test's inner calls.
        let is_stale = is_failing
            && anchor.columns.len() > 1
            && candidate.guard.is_none()
            && self.bank.terms[candidate.body].is_recursive;
        if !is_stale
            && let Some(answer) = anchor.answer(self.runner, &self.columns, candidate.values)
        {
            return answer;
        }
        let test = anchor.test;
        self.runner.set_code(self.code(candidate));
        self.run(test).passes
    }

    fn run(&mut self, test: usize) -> Run {
        let before = self.runner.machine.steps;
        let run = self.runner.run(test);
        self.budget -= 1 + ((self.runner.machine.steps - before) / STEPS_PER_RUN) as i64;
        run
    }

    fn consider(&mut self, candidate: Candidate) {
        if self.budget <= 0 || !(0..self.failing.len()).any(|at| self.passes(true, at, &candidate))
        {
            return;
        }
        let tolerated = usize::from(candidate.guard.is_none());
        let mut broken = (0..self.passing.len()).filter(|&at| !self.passes(false, at, &candidate));
        if broken.nth(tolerated).is_some() {
            return;
        }
        let body = &self.bank.terms[candidate.body];
        let cost = body.cost
            + body.surcharge
            + match candidate.guard {
                Some(guard) => {
                    let guard = &self.bank.terms[guard];
                    // The old code stays, so what they keep of it is written twice.
                    GUARD + guard.cost + guard.surcharge + bulk(guard.kept + body.kept)
                }
                None if self.site.expr.is_raising() => 0,
                None => self.site.size.saturating_sub(body.kept) * 2 / 3,
            };
        self.runner.set_code(self.code(&candidate));
        let best_cost = self.patches.last().map_or(0, |best| best.cost);
        let is_slip = cost <= SLIP;
        let rival = if is_slip {
            self.old_runs.to_vec()
        } else {
            self.runs.clone()
        };
        let Some(runs) = self.contest(&rival, !is_slip && cost < best_cost) else {
            return;
        };
        let expr = |term| self.bank.expr(&self.runner.machine.defs, term);
        let patch = Patch {
            site: self.index,
            code: expr(candidate.body),
            guard: candidate.guard.map(expr),
            cost,
            score: total(&runs),
        };
        if is_slip && patch.score < total(&rival) {
            self.slips.push(patch.clone());
        }
        if (patch.score, cost) < (total(&self.runs), best_cost) {
            self.patches.push(patch);
            self.runs = runs;
        }
    }

    /// The runs of the code at the open site, unless it soon shows itself no better than its rival.
    fn contest(&mut self, rival: &[Run], wins_a_tie: bool) -> Option<Vec<Run>> {
        let is_perfect = |&&test: &&usize| rival[test].score == Score::default();
        let (good, bad): (Vec<usize>, Vec<usize>) = self.order.iter().partition(is_perfect);
        let (killers, others) = good.split_at(good.len().min(KILLERS));
        let mut runs = rival.to_vec();
        let (mut hits, mut misses, mut gains) = (0, 0, 0);
        for (position, &test) in killers.iter().chain(&bad).chain(others).enumerate() {
            let is_fruitless =
                gains == 0 && position >= killers.len() + bad.len().min(FRUITLESS_TESTS);
            if is_fruitless && (!wins_a_tie || misses > 0) {
                return None;
            }
            runs[test] = self.run(test);
            if self.wants_all && !runs[test].passes {
                return None;
            }
            gains += usize::from(runs[test].score < rival[test].score);
            hits += usize::from(runs[test].passes);
            if rival[test].passes && !runs[test].passes {
                misses += 1;
                self.order.retain(|&other| other != test);
                self.order.insert(0, test);
                if misses > 1 + hits / HITS_PER_MISS {
                    return None;
                }
            }
        }
        Some(runs)
    }
}

impl Anchor {
    fn answer(
        &mut self,
        runner: &mut Runner,
        columns: &[Environment],
        values: &[Value],
    ) -> Option<bool> {
        let key: Args = self.columns.iter().map(|&column| values[column]).collect();
        if key[0] == Value::BOTTOM {
            return Some(false);
        }
        let ask = |key: &Args| {
            let table = self
                .columns
                .iter()
                .map(|&it| columns[it])
                .zip(key.iter().copied());
            let known =
                table.filter(|(_, value)| !matches!(*value, Value::BOTTOM | Value::UNKNOWN));
            runner.passes_with(self.test, known)
        };
        *self.answers.entry(key).or_insert_with_key(ask)
    }
}
