//! Repair: the least change that makes a failing function meet its contract and its examples.
//!
//! Near variants go first, alone and then in pairs. After them, each expression in turn becomes a
//! hole for the search.

use super::draft::{Draft, Edit};
use super::mutations::Mutation;
use crate::lang::{Args, CallGraph, FuncId, Store, Truth};
use crate::spec::{ClauseKind, Control, Obligation, Problem, Stopped};
use crate::synth::{Schedule, Sequence, Settings};
use crate::verify::{Tests, Verdict, Verifier};

/// The valid inputs that each variant is tried on before the verifier sees it.
const INPUTS: usize = 40;
const STEPS_PER_INPUT: u64 = 20_000;
/// The best variants that get a second change.
const SECOND_CHANCES: usize = 8;
/// A failure on the smallest input counts this much more. Mending a base case may mend no other
/// input.
const SMALLEST_INPUT: usize = 200;
/// One pass over the sites.
struct Pass {
    max_size: u32,
    levels: u32,
    /// Whether it tries only whole functions, and with all the means that `synth` has.
    rewrites: bool,
}

const PATCH: Pass = Pass {
    max_size: 2,
    levels: 1,
    rewrites: false,
};
/// The least change wins.
const PASSES: [Pass; 6] = [
    PATCH,
    Pass {
        max_size: 5,
        ..PATCH
    },
    Pass {
        max_size: 9,
        ..PATCH
    },
    // A short function is found sooner afresh than a large part of it is in place.
    Pass {
        max_size: 20,
        levels: 1,
        rewrites: true,
    },
    Pass {
        max_size: 20,
        ..PATCH
    },
    Pass {
        max_size: 40,
        levels: 2,
        ..PATCH
    },
];

/// The mended file, or the name of a function that still fails.
pub type Mended = Result<Draft, String>;

pub struct Repairer<'a> {
    pub settings: Settings<'a>,
    pub control: &'a Control,
}

/// Inputs for each obligation of one unit of the file, by position. They serve every variant of it.
struct Suite {
    unit: usize,
    store: Store,
    inputs: Vec<Vec<Args>>,
}

impl Suite {
    fn new(unit: usize, problem: &Problem) -> Suite {
        let mut tests = Tests::new(problem);
        let mut inputs_of = |obligation: Obligation| {
            let valid = tests.valid_inputs(problem, obligation, INPUTS);
            if valid.is_empty() {
                tests.inputs(problem.binder(obligation), INPUTS)
            } else {
                valid
            }
        };
        let inputs = problem
            .obligations()
            .into_iter()
            .map(&mut inputs_of)
            .collect();
        Suite {
            unit,
            store: tests.machine.store,
            inputs,
        }
    }

    /// The weight of the inputs that a variant fails on.
    fn failures(&self, draft: &Draft) -> Option<usize> {
        let problem = draft.file.units.get(self.unit)?.problem.as_ref().ok()?;
        let mut machine = problem.machine();
        let mut failures = 0;
        for (obligation, inputs) in problem.obligations().into_iter().zip(&self.inputs) {
            for (rank, args) in (1..).zip(inputs) {
                let args = machine.store.import_all(&self.store, args);
                let trial = machine.capped(STEPS_PER_INPUT, |machine| {
                    problem.judge(machine, obligation, &args)
                });
                if !trial.is_ok_and(|trial| trial.truth != Truth::False) {
                    failures += 1 + if args.is_empty() {
                        0
                    } else {
                        SMALLEST_INPUT / (rank * rank)
                    };
                }
            }
        }
        Some(failures)
    }
}

impl Repairer<'_> {
    /// Mends the units that fail, in order. `is_chosen` picks them by name.
    pub fn repair(
        &self,
        mut draft: Draft,
        is_chosen: &dyn Fn(&str) -> bool,
    ) -> Result<Mended, Stopped> {
        for unit in 0..draft.file.units.len() {
            let name = draft.file.units[unit].name.clone();
            if is_chosen(&name) && !self.passes(&draft, unit)? {
                match self.mend(&draft, unit)? {
                    Some(mended) => draft = mended,
                    None => return Ok(Err(name)),
                }
            }
        }
        Ok(Ok(draft))
    }

    fn passes(&self, draft: &Draft, unit: usize) -> Result<bool, Stopped> {
        let Ok(problem) = &draft.file.units[unit].problem else {
            return Ok(true);
        };
        let verdict = Verifier::new(problem, self.control).test_thoroughly(problem)?;
        Ok(
            !matches!(verdict, Some(Verdict::Refuted(..) | Verdict::Diverges(_)))
                && problem.breach().is_none(),
        )
    }

    /// Whether `unit` passes now, and so do all that did.
    fn is_cure(&self, before: &Draft, after: &Draft, unit: usize) -> Result<bool, Stopped> {
        if !self.passes(after, unit)? {
            return Ok(false);
        }
        for other in (0..after.file.units.len()).filter(|&other| other != unit) {
            if !self.passes(after, other)? && self.passes(before, other)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn mend(&self, draft: &Draft, unit: usize) -> Result<Option<Draft>, Stopped> {
        let Ok(problem) = &draft.file.units[unit].problem else {
            return Ok(None);
        };
        let suite = Suite::new(unit, problem);
        let suspects = suspects(draft, problem);
        let mutations: Vec<Mutation> = suspects
            .iter()
            .flat_map(|&owner| draft.mutations(owner))
            .collect();
        let mut ranked = Vec::new();
        if let Some(cured) = self.try_each(draft, &mutations, &suite, &mut ranked)? {
            return Ok(Some(cured));
        }
        ranked.sort();
        for (_, first) in ranked.into_iter().take(SECOND_CHANCES) {
            let first = &mutations[first];
            let is_apart = |second: &&Mutation| {
                second.iter().all(|a| {
                    first
                        .iter()
                        .all(|b| a.range.end <= b.range.start || b.range.end <= a.range.start)
                })
            };
            let pairs: Vec<Mutation> = mutations
                .iter()
                .filter(is_apart)
                .map(|second| [&first[..], second].concat())
                .collect();
            if let Some(cured) = self.try_each(draft, &pairs, &suite, &mut Vec::new())? {
                return Ok(Some(cured));
            }
        }
        self.search_each_site(draft, &suspects, &suite)
    }

    /// Adds to `ranked` the failures of each variant that is better than the draft, with its
    /// position.
    fn try_each(
        &self,
        draft: &Draft,
        mutations: &[Mutation],
        suite: &Suite,
        ranked: &mut Vec<(usize, usize)>,
    ) -> Result<Option<Draft>, Stopped> {
        let at_first = suite.failures(draft).unwrap_or(0);
        for (position, mutation) in mutations.iter().enumerate() {
            self.control.poll()?;
            let Some(variant) = draft.edited(mutation) else {
                continue;
            };
            match suite.failures(&variant) {
                Some(0) if self.is_cure(draft, &variant, suite.unit)? => return Ok(Some(variant)),
                Some(failures) if failures < at_first => ranked.push((failures, position)),
                _ => {}
            }
        }
        Ok(None)
    }

    fn search_each_site(
        &self,
        draft: &Draft,
        suspects: &[FuncId],
        suite: &Suite,
    ) -> Result<Option<Draft>, Stopped> {
        let mut sites: Vec<_> = draft
            .file
            .survey
            .sites
            .iter()
            .filter(|site| suspects.contains(&site.owner) && !site.ty.is_function())
            .collect();
        sites.sort_by_key(|site| {
            (
                suspects.iter().position(|&owner| owner == site.owner),
                site.span.end - site.span.start,
            )
        });
        sites.dedup_by_key(|site| site.span);
        let arms = suspects.iter().flat_map(|&owner| draft.missing_arms(owner));
        let opened = sites
            .iter()
            .map(|site| Edit::at(site.span, "??"))
            .chain(arms)
            .filter_map(|edit| draft.edited(&[edit]));
        let opened: Vec<Draft> = opened
            .filter(|opened| opened.unfillable().is_none() && may_pass(opened, suite.unit))
            .collect();
        for Pass {
            max_size,
            levels,
            rewrites,
        } in PASSES
        {
            for opened in opened
                .iter()
                .filter(|opened| !rewrites || opened.lacks_a_whole_body())
            {
                let judge = &mut |filled: &Draft| {
                    // The suite gives up on a loop much sooner than the full tests do.
                    let is_cure = suite.failures(filled) == Some(0)
                        && self.is_cure(draft, filled, suite.unit)?;
                    Ok(is_cure.then(|| filled.clone()))
                };
                let settings = Settings {
                    schedule: Schedule::Brief,
                    is_lean: !rewrites,
                    max_size,
                    ..self.settings
                };
                let mut sequence = Sequence {
                    settings,
                    control: self.control,
                    judge,
                    furthest: None,
                };
                if let Some(cured) = sequence.complete(opened, levels)? {
                    return Ok(Some(cured));
                }
            }
        }
        Ok(None)
    }
}

/// A fault lies where every failing run goes, so with a hole there no run is certain to fail.
fn may_pass(opened: &Draft, unit: usize) -> bool {
    opened.file.units[unit]
        .problem
        .as_ref()
        .is_ok_and(|problem| Suite::new(unit, problem).failures(opened) == Some(0))
}

/// The user's functions that the unit runs: its own first, and last those with a contract of their
/// own.
fn suspects(draft: &Draft, problem: &Problem) -> Vec<FuncId> {
    let graph = CallGraph::new(&problem.defs);
    let examples = problem
        .clauses_of(ClauseKind::Example)
        .map(|(_, clause)| clause.formula);
    let lemmas = problem
        .clauses_of(ClauseKind::Property)
        .map(|(_, clause)| clause.formula);
    let own = graph.reachable([problem.target]);
    let mut funcs = graph.reachable(examples.chain(lemmas).chain([problem.target]));
    funcs.retain(|&func| {
        !problem.defs[func].params.is_empty()
            && draft
                .file
                .survey
                .sites
                .iter()
                .any(|site| site.owner == func)
    });
    funcs.sort_by_key(|&func| {
        (
            func != problem.target,
            problem.defs[func].has_contract,
            !own.contains(&func),
        )
    });
    funcs
}
