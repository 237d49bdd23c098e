//! Synthesis from examples, with the whole library at hand. They are the user's, or are drawn from a
//! spec that decides its results.
//!
//! Terms are enumerated bottom-up (`bank`), and goals are split top-down by the inverses of
//! operations (`goal` and its rules). The program of least description length wins.

mod arithmetic;
mod auxiliaries;
mod bank;
mod branches;
mod collectors;
mod conditions;
mod constants;
mod conversions;
mod extremes;
mod folds;
mod goal;
mod language;
mod mask;
mod productions;
mod recursion;
mod run;
mod scope;
mod selections;
mod sequences;
mod strands;
mod table;
mod term;
mod traversals;
mod write;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::auxiliaries::Auxiliaries;
use self::goal::{Beam, Paused, Solver};
use self::language::Language;
use self::run::Runner;
use self::scope::{Banks, ScopeId};
use self::strands::{FIRST_FUEL, FUEL_PER_STEP, Method, Strand};
pub use self::table::Table;
use self::term::Term;
use super::cost::{Evidence, Length, MARGIN};
use super::search::{Checked, Request, Search};
use super::{Role, Solution, Stall, Synthesizer};
use crate::lang::Definitions;
use crate::spec::{Demands, Problem};
use crate::verify::Verdict;

/// The work of a brief look before round 0, which is all that an evident program needs.
const FIRST_WORK: u64 = 350_000;
/// What is left of a round once it has found such a program.
const WORK_AFTER_EVIDENT: u64 = 2 * FIRST_WORK;
/// Further examples enter when a program fails them.
const FIRST_EXAMPLES: usize = 20;
const MAX_EXAMPLES: usize = 40;
/// An example with more nodes enters only while no program meets all the examples.
const MAX_EXAMPLE_SIZE: u32 = 1_000;
const BITS_PER_BRANCH: u32 = 7;

struct Induction<'a> {
    request: Request<'a>,
    /// `None` if the examples are drawn from a spec, so that the verifier judges the programs.
    evidence: Option<Evidence>,
    table: Table,
    solver: Solver,
    /// The examples that the strands work on, by their positions in the table.
    chosen: Vec<usize>,
    strands: Vec<Strand>,
    /// The best programs that meet all the examples.
    best: Beam,
    /// The least fuel with which each of them was found.
    fuels: FxHashMap<Rc<Term>, u32>,
    /// The programs that have failed their check or have been ruled out.
    rejected: Vec<Rc<Term>>,
    /// The description length of the best program that any search has found.
    to_beat: u32,
    /// The rounds that have begun, and the work that is left of the last.
    rounds: u32,
    work_left: u64,
}

fn may_run(request: &Request) -> bool {
    let problem = &request.problem;
    problem.chooses_components
        && problem.demands == Demands::default()
        && (problem.may_recurse() || problem.is_fragment())
        && request.may_extend()
        && request.settings.role.is_users()
}

/// Whether the examples are all that is said of the results, and Seraph chooses the components.
pub fn suits(request: &Request) -> bool {
    may_run(request)
        && request
            .problem
            .example_count()
            .is_some_and(|count| count > 0)
}

pub fn start<'a>(request: &Request<'a>, _: &Synthesizer) -> Option<Box<dyn Search + 'a>> {
    if !suits(request) {
        return None;
    }
    let mut problem = request.problem.clone();
    if request.settings.role == Role::Whole {
        problem
            .components
            .extend(productions::definitions_of_spec(&problem));
    }
    Induction::start(
        request,
        &problem,
        Table::of(&problem),
        Some(Evidence::of(&problem)),
    )
}

/// Starts on examples that are drawn from the contracts.
pub fn start_from_samples<'a>(
    request: &Request<'a>,
    direct: &Synthesizer,
) -> Option<Box<dyn Search + 'a>> {
    let problem = &request.problem;
    if !may_run(request) || problem.example_count().is_some() {
        return None;
    }
    Induction::start(
        request,
        problem,
        Table::sampled(problem, &mut direct.verifier.tests.clone()),
        None,
    )
}

impl<'a> Induction<'a> {
    fn start(
        request: &Request<'a>,
        problem: &Problem,
        table: Table,
        evidence: Option<Evidence>,
    ) -> Option<Box<dyn Search + 'a>> {
        let mut machine = table.machine().clone();
        let mut chosen = Vec::from_iter(0..table.examples.len());
        let size = |&position: &usize| table.examples[position].size(&machine.store);
        let most = chosen.iter().map(size).min()?.max(MAX_EXAMPLE_SIZE);
        chosen.retain(|position| size(position) <= most);
        let mut language = Language::of_types(problem);
        let collectors = collectors::derive(&mut language, &machine.store);
        machine.redefine(language.problem.defs.clone());
        language.add_constants(
            &mut machine.store,
            if evidence.is_some() {
                &table.examples
            } else {
                &[]
            },
        );
        language.add_productions(&collectors);
        let mut runner = Runner::new(machine, 0);
        runner.guess_partners(problem);
        let mut search = Induction {
            request: request.clone(),
            evidence,
            chosen: chosen
                .iter()
                .copied()
                .step_by(chosen.len().div_ceil(FIRST_EXAMPLES))
                .collect(),
            table,
            solver: Solver::new(Banks::new(language, runner)),
            strands: Vec::new(),
            best: Induction::empty_beam(evidence),
            fuels: FxHashMap::default(),
            rejected: Vec::new(),
            to_beat: u32::MAX,
            rounds: 0,
            work_left: FIRST_WORK,
        };
        search.plan();
        Some(Box::new(search))
    }

    fn empty_beam(evidence: Option<Evidence>) -> Beam {
        /// A longer program would only learn the samples by heart.
        const MOST_BITS_FROM_SAMPLES: u32 = 80;
        Beam::new(
            evidence.map_or(MOST_BITS_FROM_SAMPLES, Evidence::most_bits),
            true,
        )
    }

    fn chosen(&self) -> Vec<table::Example> {
        self.chosen
            .iter()
            .map(|&position| self.table.examples[position].clone())
            .collect()
    }

    fn plan(&mut self) {
        self.chosen.sort_unstable();
        let chosen = self.chosen();
        self.solver.banks.runner.allow_for(&chosen);
        self.strands = strands::plan(&mut self.solver.banks, &chosen, &self.table.examples);
    }

    /// Gives each strand its share of the work that is left. If that brings in a further example,
    /// the strands start again.
    fn work(&mut self) {
        let shares: u64 = self.strands.iter().map(|strand| strand.share).sum();
        let (chosen, start) = (self.chosen.len(), self.solver.banks.runner.work);
        let mut work = self.work_left;
        for index in 0..self.strands.len() {
            let share = self.strands[index].share;
            let banks = &mut self.solver.banks;
            banks.budget = banks.runner.work.saturating_add(work / shares * share);
            while self.strands[index].fuel < self.best.bound + FUEL_PER_STEP
                && self.chosen.len() == chosen
                && self.step(index).is_ok()
            {
                self.strands[index].fuel += FUEL_PER_STEP;
                if work > WORK_AFTER_EVIDENT && self.has_evident_program() {
                    work = WORK_AFTER_EVIDENT;
                    let banks = &mut self.solver.banks;
                    banks.budget = banks.budget.min(banks.runner.work + work / shares * share);
                }
                // The verifier will judge it, so a shorter program is not worth a long search.
                if self.evidence.is_none()
                    && self.best.terms().first().is_some_and(|best| {
                        self.fuels.get(best).is_some_and(|found| {
                            found + 2 * FUEL_PER_STEP < self.strands[index].fuel
                        })
                    })
                {
                    break;
                }
            }
            tracing::debug!(
                index,
                fuel = self.strands[index].fuel,
                self.best.bound,
                "examples"
            );
        }
        if self.chosen.len() == chosen {
            self.work_left = 0;
        } else {
            self.plan();
            self.work_left = self
                .work_left
                .saturating_sub(self.solver.banks.runner.work - start);
        }
    }

    fn has_evident_program(&self) -> bool {
        let best = self.best.terms().into_iter().next();
        best.zip(self.evidence)
            .is_some_and(|(best, evidence)| evidence.is_evident(self.length(&best)))
    }

    fn step(&mut self, index: usize) -> Result<(), Paused> {
        let known = strands::known(&self.chosen());
        let Strand { method, fuel, .. } = &self.strands[index];
        let mut beam = Beam::new(self.best.bound, true);
        let outcome = match method {
            Method::Deduce(goal) => self.solver.attempt(goal, *fuel, &mut beam),
            Method::Fill(sketch) => sketch.fill(&mut self.solver.banks, &known, *fuel, &mut beam),
            Method::Test(scope) => return self.test(*scope, *fuel),
        };
        let fuel = *fuel;
        for program in beam.terms() {
            self.fuels.entry(program.clone()).or_insert(fuel);
            self.consider(program, true);
        }
        if self.solver.banks.is_spent() {
            Err(Paused)
        } else {
            outcome
        }
    }

    fn test(&mut self, scope: ScopeId, fuel: u32) -> Result<(), Paused> {
        let ty = self.solver.banks.language.result();
        let terms = self.solver.banks.terms(scope, ty, fuel);
        for entry in terms
            .iter()
            .filter(|entry| fuel == FIRST_FUEL || entry.term.cost + FUEL_PER_STEP > fuel)
        {
            if self.solver.banks.is_spent() {
                break;
            }
            self.consider(entry.term.clone(), false);
        }
        if self.solver.banks.is_spent() {
            Err(Paused)
        } else {
            Ok(())
        }
    }

    /// Keeps a program if it meets all the examples. If it `is_fitted` to the chosen ones, one that
    /// it fails is chosen too.
    fn consider(&mut self, program: Rc<Term>, is_fitted: bool) {
        let Banks {
            language, runner, ..
        } = &mut self.solver.banks;
        let max_size = runner.max_size;
        runner.allow_for(&self.table.examples);
        match self.table.counterexample(runner, &program) {
            Some(failed)
                if is_fitted
                    && (self.best.terms().is_empty()
                        || self.table.examples[failed].size(&runner.machine.store)
                            <= MAX_EXAMPLE_SIZE)
                    && !self.chosen.contains(&failed)
                    && self.chosen.len() < MAX_EXAMPLES =>
            {
                self.chosen.push(failed)
            }
            None if !self.rejected.contains(&program)
                && self.table.allows(&language.problem, runner, &program) =>
            {
                self.best.offer(language, program)
            }
            Some(_) | None => {}
        }
        runner.max_size = max_size;
    }

    fn written(&mut self, program: &Rc<Term>) -> Problem {
        let Banks {
            language, runner, ..
        } = &mut self.solver.banks;
        let mut defs = Definitions::clone(language.defs());
        let target = self.request.problem.target;
        let func = write::function(language, &runner.machine.store, &mut defs, target, program);
        defs.replace_func(target, func);
        Problem {
            defs: Arc::new(defs),
            ..self.request.problem.clone()
        }
    }

    /// What deduction has found with little fuel and few branches is unlikely to be an accident.
    fn length(&self, program: &Rc<Term>) -> Length {
        let language = &self.solver.banks.language;
        let guessed = self
            .fuels
            .get(program)
            .map(|fuel| fuel + BITS_PER_BRANCH * program.branches() + program.cost / 4);
        let unused = language.unused(program.uses);
        language
            .expected
            .length(program.cost, guessed.unwrap_or(program.cost), unused)
    }

    /// The best program that passes its check, if it is good enough for this round.
    fn answer(&mut self, direct: &mut Synthesizer) -> Result<Option<Solution>, Stall> {
        while let Some(program) = self.best.terms().into_iter().next() {
            let length = self.length(&program);
            if length.bits >= self.to_beat {
                break;
            }
            let written = self.written(&program);
            if let Some(evidence) = self
                .evidence
                .filter(|evidence| !evidence.is_convincing(length, self.rounds))
            {
                evidence.report(&self.request, &written, length);
                break;
            }
            match self
                .request
                .check_total(&mut direct.verifier, written, program.size())?
            {
                Checked::Accepted(solution) => {
                    let alternatives = self.alternatives(length.bits);
                    return Ok(Some(Solution {
                        length: Some(length),
                        alternatives,
                        ..*solution
                    }));
                }
                Checked::Rejected(Verdict::Refuted(trial, _)) => {
                    let store = &mut self.solver.banks.runner.machine.store;
                    self.table.learn(
                        trial.obligation,
                        &direct.verifier.tests.machine.store,
                        &trial.args,
                        store,
                    );
                    self.reject(&program);
                }
                Checked::Rejected(_) => self.reject(&program),
            }
        }
        Ok(None)
    }

    fn alternatives(&mut self, bits: u32) -> Vec<Problem> {
        let mut others = self.best.terms().split_off(1);
        others.retain(|other| self.solver.banks.language.score(other) <= bits + MARGIN);
        others.iter().map(|other| self.written(other)).collect()
    }

    /// Drops a program. If an example now shows its fault, the strands start again with that.
    fn reject(&mut self, program: &Rc<Term>) {
        self.rejected.push(program.clone());
        let chosen = self.chosen.len();
        for other in std::mem::replace(&mut self.best, Induction::empty_beam(self.evidence)).terms()
        {
            self.consider(other, true);
        }
        if self.chosen.len() > chosen {
            self.plan();
            self.work_left = self.work_of_round() / 2;
        }
    }

    fn work_of_round(&self) -> u64 {
        FIRST_WORK.saturating_mul(4u64.saturating_pow(self.rounds))
    }
}

impl Search for Induction<'_> {
    fn resume(&mut self, direct: &mut Synthesizer, rounds: u32) -> Result<Option<Solution>, Stall> {
        loop {
            while self.work_left > 0 {
                self.work();
                self.request.control.poll()?;
            }
            if let Some(solution) = self.answer(direct)? {
                return Ok(Some(solution));
            }
            if self.work_left == 0 {
                if self.rounds >= rounds {
                    return Ok(None);
                }
                self.rounds += 1;
                self.work_left = self.work_of_round();
            }
        }
    }

    fn exclude(&mut self, _: &Solution) {
        self.to_beat = u32::MAX;
        if let Some(first) = self.best.terms().first() {
            self.reject(first);
        }
    }

    fn outdo(&mut self, bits: u32) {
        self.to_beat = bits;
        self.best.bound = self.best.bound.min(bits + MARGIN);
    }
}
