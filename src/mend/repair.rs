//! Repair and hole filling: the search for small patches takes turns with the synthesizer.

use super::draft::{Code, Draft, HOLE_WIDTH};
use super::interface::Interface;
use super::patches::{Check, Checker, Counterexample, PatchSearch};
use crate::lang::{CallGraph, FuncId};
use crate::spec::{ClauseKind, Control, Problem, Stopped};
use crate::synth::{Schedule, Sequence, Settings};
use crate::verify::{Verdict, Verifier};

/// More rounds than there is time for.
const ROUNDS: u32 = 7;
/// The synthesizer takes its first turn after this round.
const FIRST_ROUND_WITH_SKETCHES: u32 = 2;
/// A function that was written afresh is the answer only once this round has found no patch.
const LAST_ROUND_BEFORE_REWRITING: u32 = 3;
/// The largest code for a branch.
const BRANCH_SIZE: u32 = 40;

pub struct Repairer<'a> {
    pub settings: Settings<'a>,
    pub control: &'a Control,
    /// Inputs that have refuted some version.
    known: Vec<Counterexample>,
    /// The name of the function that is being repaired, and where its faults seem to be.
    pub diagnosis: Option<(String, String)>,
    /// What a patch that was otherwise right would have broken in another module.
    pub broken_user: Option<String>,
    /// What shows that a contract leaves a choice among patches.
    pub looseness: Vec<(usize, String)>,
}

/// How far the verifier goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Tests,
    /// The tests must also be convincing, or else there must be a proof.
    Evidence,
    Proof,
}

impl<'a> Repairer<'a> {
    pub fn new(settings: Settings<'a>, control: &'a Control) -> Repairer<'a> {
        Repairer {
            settings,
            control,
            known: Vec::new(),
            diagnosis: None,
            broken_user: None,
            looseness: Vec::new(),
        }
    }

    /// Repairs the units that fail, in order. `None` if one of them still does.
    pub fn repair(&mut self, original: &Draft) -> Result<Option<Draft>, Stopped> {
        let mut draft = original.clone();
        self.looseness.clear();
        for (unit, _) in original.units() {
            if !self.passes(&draft, unit, Depth::Tests)? {
                match self.repair_unit(&draft, unit)? {
                    Some(repaired) => draft = repaired,
                    None => return Ok(None),
                }
            }
        }
        Ok(Some(draft))
    }

    /// Looks as hard as `verify` does for inputs on which `draft` fails. Whether it found a new one.
    pub fn learn_from(&mut self, draft: &Draft) -> Result<bool, Stopped> {
        let before = self.known.len();
        for (unit, _) in draft.units() {
            self.passes(draft, unit, Depth::Proof)?;
        }
        Ok(self.known.len() > before)
    }

    fn passes(&mut self, draft: &Draft, unit: usize, depth: Depth) -> Result<bool, Stopped> {
        Ok(matches!(self.check(draft, unit, depth)?, Check::Passed))
    }

    fn check(&mut self, draft: &Draft, unit: usize, depth: Depth) -> Result<Check, Stopped> {
        let Ok(problem) = &draft.file.units[unit].problem else {
            return Ok(Check::Failed(None));
        };
        let mut known = self.known.iter().filter(|it| it.unit == unit);
        if let Some(refutation) = known.find(|it| it.refutes(problem)) {
            return Ok(Check::Failed(Some(refutation.clone().into())));
        }
        if depth == Depth::Evidence
            && let Some(found) = Counterexample::among_dense_inputs(unit, problem)
        {
            self.known.push(found.clone());
            return Ok(Check::Failed(Some(found.into())));
        }
        let mut verifier = Verifier::new(problem, self.control);
        let verdict = match depth {
            Depth::Tests | Depth::Evidence => verifier.test_thoroughly(problem)?,
            Depth::Proof => None,
        };
        let is_convinced = match depth {
            Depth::Tests => true,
            Depth::Evidence => verifier.provisional_bound("").is_convincing(),
            Depth::Proof => false,
        };
        let verdict = match verdict {
            None if !is_convinced => Some(verifier.verify(problem)?),
            verdict => verdict,
        };
        tracing::debug!("checked `{}`", draft.file.units[unit].name);
        let (obligation, args) = match verdict {
            Some(Verdict::Refuted(trial, _)) => (trial.obligation, trial.args),
            Some(Verdict::Diverges(divergence)) => (divergence.obligation, divergence.args),
            Some(Verdict::Bounded(bound)) if !bound.is_convincing() => {
                return Ok(Check::Failed(None));
            }
            _ if problem.breach().is_some() => return Ok(Check::Failed(None)),
            _ => return Ok(Check::Passed),
        };
        let found = Counterexample::new(unit, obligation, &verifier.tests.machine.store, &args);
        self.known.push(found.clone());
        Ok(Check::Failed(Some(found.into())))
    }

    /// Whether `unit` passes after a change, and so do all that did before it.
    fn check_change(
        &mut self,
        interface: &Interface,
        after: &Draft,
        unit: usize,
    ) -> Result<Check, Stopped> {
        let before = interface.original;
        if !interface.is_kept_by(after)? {
            return Ok(Check::Failed(None));
        }
        let own = self.check(after, unit, Depth::Evidence)?;
        for other in after.units_changed_since(before) {
            if other != unit && matches!(own, Check::Passed) {
                let check = self.check(after, other, Depth::Tests)?;
                let has_holes = !after.holes_under(other).is_empty();
                if !matches!(check, Check::Passed)
                    && !has_holes
                    && self.passes(before, other, Depth::Tests)?
                {
                    return Ok(check);
                }
            }
        }
        if matches!(own, Check::Passed)
            && let Some(broken) = interface.user_broken_by(after)?
        {
            self.broken_user = Some(broken);
            return Ok(Check::Failed(None));
        }
        Ok(own)
    }

    fn repair_unit(&mut self, draft: &Draft, unit: usize) -> Result<Option<Draft>, Stopped> {
        let mut search = PatchSearch::new(draft, unit, &self.known, self.control);
        let places = search.as_ref().and_then(PatchSearch::diagnosis);
        self.diagnosis = Some((
            draft.file.units[unit].name.clone(),
            places.unwrap_or_default(),
        ));
        let mut rewritten = None;
        let outcome = self.take_turns(draft, unit, search.as_mut(), &mut rewritten);
        let looseness = search.and_then(|search| search.looseness);
        self.looseness
            .extend(looseness.map(|evidence| (unit, evidence)));
        match outcome {
            Ok(None) | Err(Stopped) if rewritten.is_some() => Ok(rewritten),
            outcome => outcome,
        }
    }

    /// Gives a patched version. It leaves in `rewritten` one with a function written afresh.
    fn take_turns(
        &mut self,
        draft: &Draft,
        unit: usize,
        mut search: Option<&mut PatchSearch>,
        rewritten: &mut Option<Draft>,
    ) -> Result<Option<Draft>, Stopped> {
        let (settings, control) = (self.settings, self.control);
        let interface = Interface::of(draft, control);
        let check: Checker = &mut |changed| self.check_change(&interface, changed, unit);
        for round in 0..ROUNDS {
            if let Some(search) = &mut search
                && let Some(patched) = search.run_round(round, check)?
            {
                control.progress().stats.found_by = Some("patch".to_owned());
                return Ok(Some(patched));
            }
            if round == 1 {
                *rewritten = restated(draft, unit, check)?;
            }
            if rewritten.is_some() && round >= LAST_ROUND_BEFORE_REWRITING {
                break;
            }
            let Some(rounds @ 1..) = (round + 1).checked_sub(FIRST_ROUND_WITH_SKETCHES) else {
                continue;
            };
            if let Some(best) = search.as_ref().and_then(|search| search.best_partial()) {
                let flaw = "it passes more of the tests, but not all".to_owned();
                control.progress().best_candidate = Some((best.text.original(), flaw));
            }
            let mut fill = |sketches: Vec<Draft>, settings| {
                let mut filled = sketches
                    .iter()
                    .map(|it| filled(it, settings, rounds, control, check));
                filled.find_map(Result::transpose).transpose()
            };
            let for_branches = Settings {
                schedule: Schedule::Brief,
                max_size: BRANCH_SIZE.min(settings.max_size),
                ..settings
            };
            let sketches = search.as_ref().map(|search| search.sketches());
            if let Some(patched) = fill(sketches.unwrap_or_default(), for_branches)? {
                return Ok(Some(patched));
            }
            *rewritten = fill(without_bodies(draft, unit), settings)?.or(rewritten.take());
        }
        Ok(None)
    }

    /// One round of the search for patches, on the holes of a file. It fills them unit by unit.
    pub fn fill_holes(&mut self, sketch: &Draft, rounds: u32) -> Result<Option<Draft>, Stopped> {
        let mut draft = sketch.clone();
        for (unit, _) in sketch.units() {
            if draft.holes_under(unit).is_empty() {
                continue;
            }
            let Some(mut search) = PatchSearch::new(&draft, unit, &self.known, self.control) else {
                return Ok(None);
            };
            let interface = Interface::of(&draft, self.control);
            let check: Checker = &mut |filled| self.check_change(&interface, filled, unit);
            let mut outcomes = (0..rounds).map(|round| search.run_round(round, check));
            match outcomes.find_map(Result::transpose).transpose()? {
                Some(filled) => draft = filled,
                None => return Ok(None),
            }
        }
        Ok(Some(draft))
    }
}

/// The sketch as the synthesizer completes it in so many rounds.
fn filled(
    sketch: &Draft,
    settings: Settings,
    rounds: u32,
    control: &Control,
    check: Checker,
) -> Result<Option<Draft>, Stopped> {
    let Some(sketch) = sketch.with_first_order_holes() else {
        return Ok(None);
    };
    let judge =
        &mut |filled: &Draft| Ok(matches!(check(filled)?, Check::Passed).then(|| filled.clone()));
    let mut sequence = Sequence {
        settings,
        control,
        judge,
        furthest: None,
    };
    sequence.complete(&sketch, rounds)
}

/// The draft with the contract's own definition of the result as the function's body.
fn restated(draft: &Draft, unit: usize, check: Checker) -> Result<Option<Draft>, Stopped> {
    let body = draft.file.units[unit]
        .subject
        .and_then(|func| draft.body_of(func));
    let sketch =
        body.and_then(|body| draft.with_code(body, Code::from("??".to_owned()), &[], HOLE_WIDTH));
    let Some(filled) =
        sketch.and_then(|sketch| sketch.with_first_order_holes()?.with_reference(unit))
    else {
        return Ok(None);
    };
    Ok(matches!(check(&filled)?, Check::Passed).then_some(filled))
}

/// For each function that the unit runs, the draft with a hole for its whole body. Helpers come
/// first, so that a fault in one is not hidden by a caller that does without it.
fn without_bodies(draft: &Draft, unit: usize) -> Vec<Draft> {
    let Ok(problem) = &draft.file.units[unit].problem else {
        return Vec::new();
    };
    let is_lemma = problem.has(ClauseKind::Property) || problem.has(ClauseKind::Example);
    let graph = CallGraph::new(&problem.defs);
    let mut funcs = graph.reachable([draft.file.units[unit].subject.unwrap_or(problem.target)]);
    if funcs.len() == 1 && is_lemma {
        funcs = problem.functions_in_use();
    }
    let contract = problem
        .clauses
        .iter()
        .filter(|it| matches!(it.kind, ClauseKind::Pre | ClauseKind::Post));
    let of_contract = graph.reachable(contract.map(|clause| clause.formula));
    funcs.retain(|&func| {
        let own = &problem.defs[func];
        Some(func) == draft.file.units[unit].subject
            || func == problem.target
            || !own.has_contract && !own.params.is_empty() && !of_contract.contains(&func)
    });
    let opened = |owner: FuncId| {
        draft.with_code(
            draft.body_of(owner)?,
            Code::from("??".to_owned()),
            &[],
            HOLE_WIDTH,
        )
    };
    funcs.into_iter().filter_map(opened).collect()
}

impl Draft {
    /// The positions of the units that run a definition whose text differs from that in `before`.
    fn units_changed_since(&self, before: &Draft) -> Vec<usize> {
        let old: Vec<&str> = before.definitions().map(|(_, text)| text).collect();
        let changed = self
            .definitions()
            .zip(old)
            .filter(|((_, new), old)| new != old);
        let changed: Vec<FuncId> = changed.map(|((func, _), _)| func).collect();
        let runs_one = |problem: &Problem| {
            problem
                .functions_in_use()
                .into_iter()
                .any(|it| changed.contains(&problem.defs[it].twin_of.unwrap_or(it)))
        };
        let units = self.file.units.iter().enumerate();
        let affected = units.filter(|(_, unit)| unit.problem.as_ref().is_ok_and(runs_one));
        affected.map(|(position, _)| position).collect()
    }
}
