//! The versions that one patch makes of a program.

use std::cmp::Reverse;

use super::grammar::Grammar;
use super::outline::Outline;
use super::penalty::penalty;
use super::runner::Runner;
use super::site::{Evidence, Guards, Patch, SLIP, SiteSearch};
use super::suite::{Score, Suite};
use super::templates::Templates;
use super::{ALL_FAILING, GROWTH, arms, text};
use crate::lang::Substitution;
use crate::mend::Draft;
use crate::spec::{Control, Stopped};

/// The terms that are tried at the most suspicious site with the least effort, which is for slips.
const FIRST_TERMS: i64 = 70;
/// The least suspicious site gets this percentage of them.
const LEAST_SHARE: i64 = 15;
const FOCUS: usize = 4;
const BEST_CHILDREN: usize = 4;
const ALIKE_CHILDREN: usize = 2;
const SLIP_CHILDREN: usize = 4;

/// From this effort on, a polymorphic helper may be patched for the one type that it is used at.
const SPECIALISING_EFFORT: u32 = 3;
/// From this effort on, a patch may add any case. Before it, only a base case that mends every test.
const BRANCHING_EFFORT: u32 = 2;

pub struct Child {
    pub draft: Draft,
    pub cost: u32,
    pub score: Score,
}

pub struct Expansion {
    /// Of the program itself.
    pub score: Score,
    /// The most promising come first.
    pub children: Vec<Child>,
    pub looseness: Option<String>,
}

pub fn score(outline: &Outline, suite: &Suite) -> Score {
    let runs = Runner::new(outline, outline.defs.clone(), suite).run_all();
    runs.iter()
        .fold(Score::default(), |sum, run| sum + run.score)
}

impl Evidence {
    /// The focus is the smallest failing tests that take different ways through the program.
    pub fn gather(runner: &mut Runner) -> Evidence {
        let runs = runner.run_all();
        let trace = runner.trace();
        let mut focus: Vec<(usize, Vec<usize>)> = Vec::new();
        let failing: Vec<usize> = (0..runs.len()).filter(|&test| !runs[test].passes).collect();
        for &test in &failing {
            let mut way = trace.way(test);
            // Components of one output count as different ways.
            way.extend(
                runner.suite.tests[test]
                    .part
                    .map(|(position, _)| usize::MAX - position),
            );
            let is_like = |(_, known): &(usize, Vec<usize>)| match focus.len() {
                1 => *known == way,
                // A test that goes wherever another does probably fails for the same reason.
                _ => known.iter().all(|site| way.contains(site)),
            };
            if focus.len() < FOCUS && !focus.iter().any(is_like) {
                focus.push((test, way));
            }
        }
        let mut focus: Vec<usize> = focus.into_iter().map(|(test, _)| test).collect();
        if focus.len() == 1 {
            focus.extend(
                failing
                    .get(failing.len() / 4)
                    .filter(|&&test| test != focus[0]),
            );
        }
        Evidence { runs, trace, focus }
    }

    /// The percentage of the tests that reach a site which fail.
    pub fn suspicion(&self, site: usize) -> i64 {
        let reaching = self.reaching(site);
        let failing = reaching.clone().filter(|&test| !self.runs[test].passes);
        (100 * failing.count() / reaching.count().max(1)) as i64
    }
}

impl Expansion {
    /// No patch costs `ceiling` or more.
    pub fn of(
        draft: &Draft,
        outline: &Outline,
        suite: &Suite,
        effort: u32,
        ceiling: u32,
        control: &Control,
    ) -> Result<Expansion, Stopped> {
        let is_for_slips = effort == 0 && draft.holes_under(outline.unit).is_empty();
        let ceiling = if is_for_slips {
            ceiling.min(SLIP + 1)
        } else {
            ceiling
        };
        let templates = Templates::new(outline, !is_for_slips);
        let mut runner = Runner::new(outline, templates.defs.clone(), suite);
        let evidence = Evidence::gather(&mut runner);
        let score = evidence.score();
        let mut children = Vec::new();
        if effort == 0 {
            children.extend(arms::missing(draft, &mut runner, &evidence));
        }
        if effort == 1 && draft.holes_under(outline.unit).is_empty() {
            children.extend(arms::narrower(draft, &mut runner, &evidence));
        }
        if effort == BRANCHING_EFFORT {
            children.extend(arms::borrowed(draft, &templates, &mut runner, &evidence));
        }
        let mut patches = patches(&templates, &mut runner, &evidence, effort, ceiling, control)?;
        let merit = |cost: u32, new: Score| {
            let failing = ALL_FAILING * u64::from(new.failing) / u64::from(score.failing.max(1));
            let changed = if new.failing == 0 { new.changed } else { 0 };
            (new.failing > 0, changed, failing as u32 + cost)
        };
        patches.sort_by_key(|patch| merit(patch.cost, patch.score));
        let written = promising(&patches).into_iter().filter_map(|patch| {
            Some(Child {
                draft: text::patched(draft, outline, &templates, patch)?,
                cost: patch.cost,
                score: patch.score,
            })
        });
        children.extend(written);
        children.sort_by_key(|child| merit(child.cost, child.score));
        Ok(Expansion {
            score,
            children,
            looseness: looseness(&runner),
        })
    }
}

/// The first of the sorted patches, but few with the same score; the slips; and the furthest.
/// A small
/// patch that helps at all is likely to be right, and to be held back by another fault.
fn promising(patches: &[Patch]) -> Vec<&Patch> {
    let mut chosen: Vec<&Patch> = Vec::new();
    let mut rest = Vec::new();
    for patch in patches {
        let alike = chosen.iter().filter(|it| it.score == patch.score).count();
        if chosen.len() < BEST_CHILDREN && alike < ALIKE_CHILDREN {
            chosen.push(patch);
        } else if patch.cost <= SLIP {
            rest.push(patch);
        }
    }
    chosen.extend(rest.into_iter().take(SLIP_CHILDREN));
    let furthest = patches
        .iter()
        .min_by_key(|patch| (patch.score.failing, patch.cost));
    chosen.extend(furthest.filter(|&it| !chosen.iter().any(|&known| std::ptr::eq(known, it))));
    chosen
}

/// The best few at each site, the most suspicious sites getting the most work.
fn patches<'a>(
    templates: &'a Templates,
    runner: &mut Runner<'a>,
    evidence: &Evidence,
    effort: u32,
    mut ceiling: u32,
    control: &Control,
) -> Result<Vec<Patch>, Stopped> {
    let outline = runner.outline;
    let mut sites = outline.editable();
    sites.sort_by_cached_key(|&(site, surcharge)| {
        (
            surcharge,
            Reverse(evidence.suspicion(site)),
            outline.sites[site].size,
        )
    });
    let most = sites.iter().map(|it| evidence.suspicion(it.0)).max();
    let most = most.unwrap_or_default().max(1);
    let mut found = Vec::new();
    for (index, surcharge) in sites {
        let site = &outline.sites[index];
        let is_special = effort >= SPECIALISING_EFFORT || site.text.is_hole && effort > 1;
        let instance = || {
            if is_special {
                outline.instance(site)
            } else {
                Substitution::default()
            }
        };
        let grammar = || Grammar::new(outline, templates, site, instance());
        let Some(mut search) = SiteSearch::new(runner, evidence, index, grammar) else {
            continue;
        };
        let least = if effort == 0 { 100 } else { LEAST_SHARE };
        let share = (100 * evidence.suspicion(index).pow(2) / most.pow(2)).max(least);
        let hole_factor = if site.text.is_hole { GROWTH.into() } else { 1 };
        let terms =
            FIRST_TERMS * i64::from(GROWTH.saturating_pow(effort)) * hole_factor * share / 100;
        search.search(terms, ceiling.saturating_sub(surcharge), control)?;
        if site.is_branch && effort > 0 && !site.text.is_hole {
            let guards = match effort {
                ..BRANCHING_EFFORT => Guards::BaseCases,
                _ => Guards::Any,
            };
            let ceiling = ceiling.saturating_sub(surcharge);
            search.search_guards(guards, terms / 2, ceiling, control)?;
        }
        let best = search.patches.into_iter().rev().take(2);
        for mut patch in best.filter(|it| it.cost > SLIP).chain(search.slips) {
            patch.cost += surcharge + penalty(outline, templates, &patch);
            if patch.score == Score::default() {
                ceiling = ceiling.min(patch.cost);
            }
            found.push(patch);
        }
    }
    Ok(found)
}

fn looseness(runner: &Runner) -> Option<String> {
    let (test, outputs) = runner.two_valid_outputs()?;
    let problem = runner.outline.own_claims();
    let call = problem.show_call(&runner.machine, &runner.suite.tests[test].args);
    let [first, second] = outputs.map(|output| problem.show(&runner.machine, output));
    Some(format!(
        "the contract lets `{call}` give either `{first}` or `{second}`"
    ))
}
