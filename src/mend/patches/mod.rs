//! The search for small patches.
//!
//! It is best-first over versions of the file. Expanding a version gives those that one more patch
//! makes pass more tests, so independent faults cost the sum of their searches and not the product.

mod arms;
mod bank;
mod dense;
mod diagnosis;
mod expand;
mod grammar;
mod outline;
mod penalty;
mod production;
mod runner;
mod site;
mod suite;
mod templates;
mod text;
mod tidy;
mod variants;

use rustc_hash::FxHashSet;

pub use suite::Counterexample;

use self::expand::Expansion;
use self::outline::Outline;
use self::suite::{Score, Suite};
use self::tidy::Grain;
use super::Draft;
use crate::spec::{Control, Stopped};

/// The cost that failing as much as the original does is worth.
const ALL_FAILING: u64 = 30;
/// How much more that is worth on a greedy turn.
const GREEDY: u64 = 8;
/// What a version waits for each better sibling, and for each time that it has been expanded.
const PER_SIBLING: u32 = 2;
const PER_EXPANSION: u32 = 6;
/// Each expansion of a version does this many times the work of the one before.
const GROWTH: u32 = 6;
/// A round does the work of this many expansions at its greatest effort.
const EXPANSIONS_PER_ROUND: [u32; 4] = [20, 12, 7, 4];
/// A patch that costs more may well be a detour around a smaller one.
const SMALL_PATCH: u32 = 14;
/// A patch that costs more is hardly one. It is the answer only if this much further work finds no
/// cheaper series of patches.
const LARGE_PATCH: u32 = 22;
const WORK_AFTER_LARGE_PATCH: u32 = 80;
/// So many versions with a new arm get a brief search, once there is a repair.
const ARMS_RECONSIDERED: usize = 3;

/// What the caller's own, longer checks say of a version that passes the suite.
pub enum Check {
    Passed,
    Failed(Option<Box<Counterexample>>),
}

pub type Checker<'c> = &'c mut dyn FnMut(&Draft) -> Result<Check, Stopped>;

#[derive(Clone)]
struct Version {
    draft: Draft,
    /// Of all its patches.
    cost: u32,
    score: Score,
    discrepancy: u32,
    /// Of its next expansion.
    effort: u32,
}

impl Version {
    /// Of two repairs. To keep all the results that were right is worth any cost, but to keep a few
    /// more of them is not: they may be right by chance.
    fn is_better_than(&self, other: &Version) -> bool {
        let [own, others] = [self, other].map(|it| (it.score.changed, it.cost));
        own < others && (self.score.changed == 0 || self.cost <= other.cost)
    }
}

pub struct PatchSearch<'a> {
    unit: usize,
    suite: Suite,
    /// The original comes first.
    versions: Vec<Version>,
    seen: FxHashSet<String>,
    control: &'a Control,
    /// A call for which the contract accepts two results, if one has been met.
    pub looseness: Option<String>,
}

impl<'a> PatchSearch<'a> {
    /// For the claim number `unit`. It is also tested on the `known` inputs.
    pub fn new(
        draft: &Draft,
        unit: usize,
        known: &[Counterexample],
        control: &'a Control,
    ) -> Option<PatchSearch<'a>> {
        let outline = Outline::new(draft, unit)?;
        let problem = draft.problem(unit)?;
        let mut suite = Suite::new(&outline, problem);
        for counterexample in known.iter().filter(|it| it.unit == unit) {
            suite.add(counterexample, problem);
        }
        let original = Version {
            draft: draft.clone(),
            cost: 0,
            score: expand::score(&outline, &suite),
            discrepancy: 0,
            effort: 0,
        };
        Some(PatchSearch {
            unit,
            suite,
            versions: vec![original],
            seen: FxHashSet::default(),
            control,
            looseness: None,
        })
    }

    /// `all_failing` is what failing as much as the original does counts for.
    fn priority(&self, version: &Version, all_failing: u64) -> u32 {
        let original = self.versions[0].score.failing.max(1);
        let failing = all_failing * u64::from(version.score.failing) / u64::from(original);
        failing as u32 + version.cost + version.discrepancy + PER_EXPANSION * version.effort
    }

    /// Expands versions with efforts up to `round`, and gives the first repair that `check` passes.
    pub fn run_round(&mut self, round: u32, check: Checker) -> Result<Option<Draft>, Stopped> {
        let expansions = EXPANSIONS_PER_ROUND[(round as usize).min(EXPANSIONS_PER_ROUND.len() - 1)];
        let work = |effort| GROWTH.saturating_pow(effort);
        let mut budget = work(round).saturating_mul(expansions);
        let mut best: Option<(Version, usize)> = None;
        for turn in 0.. {
            // Cheap patches and large gains have alternate turns, after one for the original.
            let all_failing = if round > 0 && turn % 2 == 1 {
                GREEDY * ALL_FAILING
            } else {
                ALL_FAILING
            };
            let rank = |&at: &usize| {
                (
                    turn == 0 && at > 0,
                    self.priority(&self.versions[at], all_failing),
                )
            };
            let ceiling = best.as_ref().map_or(u32::MAX, |(best, _)| best.cost);
            let is_ready = |it: &Version| it.effort <= round && it.cost < ceiling;
            let ready = (0..self.versions.len()).filter(|&at| is_ready(&self.versions[at]));
            let Some(next) = ready.min_by_key(rank).filter(|_| budget > 0) else {
                break;
            };
            budget = budget.saturating_sub(work(self.versions[next].effort));
            let repair = match self.expand(next, ceiling, check) {
                Err(Stopped) if best.is_some() => break,
                outcome => outcome?,
            };
            let is_better = |it: &Version| best.iter().all(|(best, _)| it.is_better_than(best));
            if let Some(repair) = repair.filter(is_better) {
                budget = match best {
                    _ if repair.cost <= LARGE_PATCH => 0,
                    None => WORK_AFTER_LARGE_PATCH,
                    Some(_) => budget,
                };
                best = Some((repair, next));
            }
        }
        let Some((repair, parent)) = best else {
            return Ok(None);
        };
        let repair = self.improved(repair, parent, check)?;
        Ok(Some(self.minimised(repair, check)))
    }

    /// Queues the versions that one patch makes of this one. Gives the best that is a repair.
    fn expand(
        &mut self,
        index: usize,
        ceiling: u32,
        check: Checker,
    ) -> Result<Option<Version>, Stopped> {
        let parent = self.versions[index].clone();
        self.versions[index].effort += 1;
        let Some(outline) = Outline::new(&parent.draft, self.unit) else {
            return Ok(None);
        };
        tracing::debug!("expanding version {index} with effort {}", parent.effort);
        let ceiling = ceiling.saturating_sub(parent.cost);
        let expansion = Expansion::of(
            &parent.draft,
            &outline,
            &self.suite,
            parent.effort,
            ceiling,
            self.control,
        )?;
        self.versions[index].score = expansion.score;
        self.looseness = self.looseness.take().or(expansion.looseness);
        let mut is_stale = false;
        let mut repair = None;
        for (rank, mut child) in (0..).zip(expansion.children) {
            // A new arm may yet turn out better than the repair.
            if repair.is_some() && child.draft.holes_under(self.unit).is_empty() {
                continue;
            }
            if is_stale && let Some(outline) = Outline::new(&child.draft, self.unit) {
                child.score = expand::score(&outline, &self.suite);
            }
            if !self.seen.insert(child.draft.text.text.clone()) {
                continue;
            }
            let mut version = Version {
                draft: child.draft,
                cost: parent.cost + child.cost,
                score: child.score,
                discrepancy: parent.discrepancy + PER_SIBLING * rank,
                effort: 0,
            };
            tracing::debug!(
                "patched, {:?} at cost {}: {}",
                version.score,
                version.cost,
                version.draft.changes_from(&parent.draft)
            );
            if version.score.failing == 0 && version.draft.holes_under(self.unit).is_empty() {
                match check(&version.draft)? {
                    Check::Passed => {
                        repair = Some(version);
                        continue;
                    }
                    Check::Failed(found) => {
                        let add = |found: Box<Counterexample>| {
                            self.suite.add(&found, parent.draft.problem(found.unit)?)
                        };
                        let Some(weight) = found.and_then(add) else {
                            continue;
                        };
                        // The new tests may let through a patch that this one has hidden.
                        self.versions[index].effort = parent.effort;
                        self.versions[index].score.failing += weight;
                        version.score.failing = weight;
                        is_stale = true;
                    }
                }
            }
            self.versions.push(version);
        }
        Ok(repair)
    }

    /// Looks a little further: into new arms, and if the repair changes results that were right, or is large.
    fn improved(
        &mut self,
        mut best: Version,
        parent: usize,
        check: Checker,
    ) -> Result<Version, Stopped> {
        let has_hole = |&at: &usize| !self.versions[at].draft.holes_under(self.unit).is_empty();
        let arms = (1..self.versions.len())
            .filter(has_hole)
            .take(ARMS_RECONSIDERED);
        let arms: Vec<(usize, u32)> = arms.map(|at| (at, 0)).collect();
        for (index, most_effort) in arms.into_iter().chain([(parent, 2), (0, 2)]) {
            let ceiling = match best.score.changed {
                0 if most_effort == 0 => best.cost,
                0 if best.cost <= self.versions[index].cost + SMALL_PATCH => continue,
                0 => best.cost,
                _ => u32::MAX,
            };
            while self.versions[index].effort <= most_effort {
                match self.expand(index, ceiling, check) {
                    Ok(Some(other)) if other.is_better_than(&best) => best = other,
                    Ok(_) => {}
                    Err(Stopped) => return Ok(best),
                }
            }
        }
        Ok(best)
    }

    /// Takes back each run of changed lines in turn, to see whether nothing or a smaller patch would
    /// do there, now that the other faults are gone. Then each run of words, to see whether nothing would.
    fn minimised(&self, repair: Version, check: Checker) -> Draft {
        let original = &self.versions[0].draft;
        let mut draft = repair.draft;
        for grain in [Grain::Lines, Grain::Words] {
            let mut position = 0;
            while let Some(reverted) = tidy::reverted(original, &draft, grain, position) {
                let size = tidy::distance(original, &draft);
                let is_smaller = |other: &Draft| tidy::distance(original, other) < size;
                let others = reverted
                    .map(|it| self.completions(it, grain, size, repair.score))
                    .unwrap_or_default();
                let mut smaller = others.into_iter().filter(is_smaller);
                match smaller.find(|other| matches!(check(other), Ok(Check::Passed))) {
                    Some(smaller) => draft = smaller,
                    None => position += 1,
                }
            }
        }
        let draft = tidy::without_unused_names(original, &draft, self.unit).unwrap_or(draft);
        draft.with_cost(repair.cost)
    }

    /// `draft` or those of its children that score as well as `wanted`. The repair that they would
    /// replace changes `size` tokens.
    fn completions(&self, draft: Draft, grain: Grain, size: usize, wanted: Score) -> Vec<Draft> {
        let Some(outline) = Outline::new(&draft, self.unit) else {
            return Vec::new();
        };
        let is_whole = |draft: &Draft| draft.holes_under(self.unit).is_empty();
        if is_whole(&draft) && expand::score(&outline, &self.suite) <= wanted {
            return vec![draft];
        }
        let reverted = size.saturating_sub(tidy::distance(&self.versions[0].draft, &draft)) as u32;
        let expansion = (reverted > 2 && grain == Grain::Lines).then(|| {
            Expansion::of(&draft, &outline, &self.suite, 1, reverted + 2, self.control).ok()
        });
        let children = expansion
            .flatten()
            .map(|it| it.children)
            .unwrap_or_default();
        let complete = children
            .into_iter()
            .filter(|it| it.score <= wanted && is_whole(&it.draft));
        complete.map(|child| child.draft).collect()
    }

    /// The version that fails the least, if that is not the original.
    pub fn best_partial(&self) -> Option<&Draft> {
        let promise = |it: &&Version| self.priority(it, ALL_FAILING) - PER_EXPANSION * it.effort;
        let best = self.versions.iter().min_by_key(promise)?;
        (best.cost > 0).then_some(&best.draft)
    }

    /// Versions with a hole where the fault seems to be, for a search that writes larger code.
    pub fn sketches(&self) -> Vec<Draft> {
        let drafts = self
            .best_partial()
            .into_iter()
            .chain([&self.versions[0].draft]);
        let sketches = |draft| {
            let outline = Outline::new(draft, self.unit)?;
            Some(diagnosis::sketches(draft, &outline, &self.suite))
        };
        drafts.filter_map(sketches).flatten().collect()
    }

    /// Where the tests of the original fail and where they pass, in words.
    pub fn diagnosis(&self) -> Option<String> {
        let draft = &self.versions[0].draft;
        diagnosis::describe(draft, &Outline::new(draft, self.unit)?, &self.suite)
    }
}
