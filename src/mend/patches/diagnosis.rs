//! Where the faults of a program seem to be, by which tests reach which of its branches.

use std::cmp::Reverse;

use super::outline::{Outline, Site};
use super::runner::Runner;
use super::site::Evidence;
use super::suite::Suite;
use crate::mend::draft::{Code, Draft, HOLE_WIDTH};
use crate::mend::wanted_result;
use crate::spec::Obligation;

const SINGLE_HOLES: usize = 3;
const MOST_HOLES: usize = 4;
/// The share of failures, in percent, from which a branch counts as wrong.
const WRONG: i64 = 90;

fn branches(outline: &Outline) -> Vec<usize> {
    let editable = outline.editable().into_iter().filter(|it| it.1 == 0);
    editable
        .map(|it| it.0)
        .filter(|&it| outline.sites[it].is_branch)
        .collect()
}

/// Those of the sites that hold none of the others.
fn innermost(outline: &Outline, sites: &[usize]) -> Vec<usize> {
    let holds = |outer: usize, inner: usize| {
        outer != inner && outline.sites[outer].holds(&outline.sites[inner])
    };
    let is_innermost = |&outer: &usize| !sites.iter().any(|&inner| holds(outer, inner));
    sites.iter().copied().filter(is_innermost).collect()
}

/// A hole in each wrong branch, and then a hole in one branch that every failing test reaches.
pub fn sketches(draft: &Draft, outline: &Outline, suite: &Suite) -> Vec<Draft> {
    if !draft.holes_under(outline.unit).is_empty() {
        return vec![draft.clone()];
    }
    let evidence = Evidence::gather(&mut Runner::new(outline, outline.defs.clone(), suite));
    let explains = |sites: &[usize]| {
        let mut failing = (0..evidence.runs.len()).filter(|&test| !evidence.runs[test].passes);
        failing.all(|test| {
            sites
                .iter()
                .any(|&site| !evidence.trace.visits(test, site).is_empty())
        })
    };
    let mut branches = branches(outline);
    branches.retain(|&site| !outline.sites[site].path.is_empty());
    branches
        .sort_by_cached_key(|&site| (Reverse(evidence.suspicion(site)), outline.sites[site].size));
    let wrong = branches
        .iter()
        .filter(|&&site| evidence.suspicion(site) >= WRONG);
    let wrong = innermost(outline, &wrong.copied().collect::<Vec<_>>());
    let several =
        Some(wrong).filter(|sites| (2..=MOST_HOLES).contains(&sites.len()) && explains(sites));
    let single = branches
        .into_iter()
        .map(|site| vec![site])
        .filter(|sites| explains(sites));
    let opened = |mut sites: Vec<usize>| {
        sites.sort_by_key(|&site| Reverse(outline.sites[site].text.span.start));
        sites.into_iter().try_fold(draft.clone(), |draft, site| {
            draft.with_code(
                outline.sites[site].text.span,
                Code::from("??".to_owned()),
                &[],
                HOLE_WIDTH,
            )
        })
    };
    single
        .take(SINGLE_HOLES)
        .chain(several)
        .filter_map(opened)
        .collect()
}

pub fn describe(draft: &Draft, outline: &Outline, suite: &Suite) -> Option<String> {
    let mut runner = Runner::new(outline, outline.defs.clone(), suite);
    let evidence = Evidence::gather(&mut runner);
    let mut reached = innermost(outline, &branches(outline));
    reached.retain(|&site| evidence.reaching(site).next().is_some());
    let most = reached
        .iter()
        .map(|&site| evidence.suspicion(site))
        .max()
        .filter(|&most| most > 0)?;
    let (wrong, mut right): (Vec<usize>, Vec<usize>) = reached
        .into_iter()
        .partition(|&site| evidence.suspicion(site) >= most.min(WRONG));
    let line = |site: &Site| {
        draft
            .sources
            .place(site.text.span)
            .map_or(0, |place| place.line)
    };
    let mut text = String::new();
    for &site in wrong.iter().take(MOST_HOLES) {
        let reaching = evidence.reaching(site);
        let failing: Vec<usize> = reaching
            .clone()
            .filter(|&it| !evidence.runs[it].passes)
            .collect();
        text += &format!(
            "\n  line {}: {} of the {} tests that reach it fail; {}",
            line(&outline.sites[site]),
            failing.len(),
            reaching.count(),
            failure(&mut runner, failing[0])?
        );
    }
    right.retain(|&site| {
        !wrong
            .iter()
            .any(|&it| line(&outline.sites[it]) == line(&outline.sites[site]))
    });
    let mut lines: Vec<String> = right
        .iter()
        .map(|&it| line(&outline.sites[it]).to_string())
        .collect();
    lines.dedup();
    if !lines.is_empty() {
        text += &format!("\n  tests pass through line(s) {}", lines.join(", "));
    }
    Some(text)
}

fn failure(runner: &mut Runner, test: usize) -> Option<String> {
    let test = &runner.suite.tests[test];
    let (problem, machine) = (runner.outline.claims(test.unit)?, &mut runner.machine);
    let trial = machine.capped(test.steps, |it| {
        problem.judge(it, test.obligation, &test.args)
    });
    let failure = match trial {
        Ok(trial) => problem.describe(machine, &trial),
        Err(_) => format!("{} does not end", problem.show_call(machine, &test.args)),
    };
    let is_contract = test.obligation == Obligation::Contract;
    Some(
        match is_contract
            .then(|| wanted_result(problem, machine, &test.args))
            .flatten()
        {
            Some(wanted) => format!(
                "{failure}; it should give {}",
                problem.show(machine, wanted)
            ),
            None => failure,
        },
    )
}
