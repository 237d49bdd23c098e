//! Synthesis from a few examples, with the whole library at hand.
//!
//! Terms are enumerated bottom-up (`bank`), and goals are split top-down by the inverses of
//! operations (`goal` and its rules). The program of least description length wins.

mod arithmetic;
mod bank;
mod branches;
mod collectors;
mod conditions;
mod folds;
mod goal;
mod language;
mod mask;
mod recursion;
mod run;
mod scope;
mod sequences;
mod table;
mod term;
mod traversals;
mod write;

use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use self::folds::Sketch;
use self::goal::{Beam, Goal, Paused, Solver};
use self::language::Language;
use self::run::Runner;
use self::scope::{Banks, ScopeId};
pub use self::table::Table;
use self::term::Term;
use super::ranking::{Evidence, Length, MARGIN};
use super::search::{Checked, Request, Search};
use super::{Solution, Stall, Synthesizer, cost};
use crate::lang::{Args, DataId, Definitions, Value};
use crate::spec::{Demands, Problem};

/// The work of round 0.
const FIRST_WORK: u64 = 1_500_000;
const FIRST_FUEL: u32 = 6;
/// Further examples enter when a program fails them.
const FIRST_EXAMPLES: usize = 16;
/// The inputs that keep terms apart where results are unknown.
const MIXED_INPUTS: usize = 12;
const BITS_PER_BRANCH: u32 = 7;
const MAX_FOLDED: usize = 2;

/// One way to come by programs.
enum Method {
    Deduce(Goal),
    Fill(Sketch),
    /// Try each term of a scope on the formulas.
    Test(ScopeId),
}

struct Strand {
    method: Method,
    /// Its part of the work of a round.
    share: u64,
    /// For its next step.
    fuel: u32,
}

struct Induction<'a> {
    request: Request<'a>,
    evidence: Evidence,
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
    rounds: u32,
}

/// Whether the examples are all that is said of the results, and Seraph chooses the components.
pub fn suits(request: &Request) -> bool {
    let problem = &request.problem;
    problem.example_count().is_some_and(|count| count > 0)
        && problem.chooses_components
        && problem.demands == Demands::default()
        && (problem.may_recurse() || problem.is_fragment())
        && request.may_extend()
        && request.settings.role.is_users()
}

pub fn start<'a>(request: &Request<'a>, _: &Synthesizer) -> Option<Box<dyn Search + 'a>> {
    if !suits(request) {
        return None;
    }
    let (table, oracle) = Table::of(&request.problem);
    let mut machine = oracle.machine;
    let values = table
        .examples
        .iter()
        .flat_map(|example| example.args.iter().chain(&example.result));
    let largest = values.map(|&value| machine.store.size(value)).max()?;
    let mut language = Language::of_types(&request.problem);
    let collectors = collectors::derive(&mut language, &machine.store);
    machine.redefine(language.problem.defs.clone());
    language.add_constants(&mut machine.store, &table.examples);
    language.add_productions(&collectors);
    let evidence = Evidence::of(&request.problem);
    let count = table.examples.len();
    let mut search = Induction {
        request: request.clone(),
        chosen: (0..count).step_by(count.div_ceil(FIRST_EXAMPLES)).collect(),
        table,
        solver: Solver::new(Banks::new(
            language,
            Runner::new(machine, largest.saturating_mul(8).max(200)),
        )),
        strands: Vec::new(),
        best: Beam::new(evidence.most_bits(), true),
        evidence,
        fuels: FxHashMap::default(),
        rejected: Vec::new(),
        to_beat: u32::MAX,
        rounds: 0,
    };
    search.plan();
    Some(Box::new(search))
}

impl Induction<'_> {
    fn known(&self) -> Vec<(Args, Value)> {
        let chosen = self
            .chosen
            .iter()
            .map(|&position| &self.table.examples[position]);
        chosen
            .filter_map(|example| Some((example.args.clone(), example.result?)))
            .collect()
    }

    /// Starts the strands for the chosen examples.
    fn plan(&mut self) {
        let known = self.known();
        let (inputs, wanted): (Vec<Args>, Vec<Value>) = known.iter().cloned().unzip();
        let banks = &mut self.solver.banks;
        banks.budget = u64::MAX;
        let mut methods = Vec::new();
        if !known.is_empty() {
            let scope = banks.root(&inputs, None);
            methods.push((
                Method::Deduce(Goal {
                    scope,
                    ty: banks.language.result(),
                    wanted: wanted.into(),
                }),
                8,
            ));
            for subject in (0..inputs[0].len()).filter(|_| self.request.problem.may_recurse()) {
                methods.extend(
                    banks
                        .aligned_goals(&known, subject)
                        .into_iter()
                        .map(|goal| (Method::Deduce(goal), 2)),
                );
                if let Some(sketch) = banks.recursion_sketch(&known, subject) {
                    let share = if banks.language.problem.signature().param_types()[subject]
                        .is_data(DataId::LIST)
                    {
                        1
                    } else {
                        3
                    };
                    methods.extend(
                        [sketch.without_branches(), sketch]
                            .map(|sketch| (Method::Fill(sketch), share)),
                    );
                }
            }
            for source in banks
                .sources(scope, 3 * cost::VARIABLE)
                .iter()
                .take(MAX_FOLDED)
            {
                methods.extend(
                    banks
                        .fold_sketch(&known, scope, source)
                        .map(|sketch| (Method::Fill(sketch), 1)),
                );
            }
        }
        if known.len() < self.chosen.len() {
            let mut inputs: Vec<Args> = self
                .chosen
                .iter()
                .map(|&position| self.table.examples[position].args.clone())
                .collect();
            let mut rng = Rng::with_seed(5);
            for _ in 0..MIXED_INPUTS {
                inputs.push(
                    (0..inputs[0].len())
                        .map(|position| inputs[rng.usize(..inputs.len())][position])
                        .collect(),
                );
            }
            let scope = banks.root(&inputs, None);
            banks[scope].is_blind = true;
            methods.push((Method::Test(scope), 6));
        }
        self.strands = methods
            .into_iter()
            .map(|(method, share)| Strand {
                method,
                share,
                fuel: FIRST_FUEL,
            })
            .collect();
    }

    fn run_round(&mut self) {
        let work = FIRST_WORK.saturating_mul(4u64.saturating_pow(self.rounds));
        let shares: u64 = self.strands.iter().map(|strand| strand.share).sum();
        let chosen = self.chosen.len();
        for index in 0..self.strands.len() {
            let banks = &mut self.solver.banks;
            banks.budget = banks
                .runner
                .work
                .saturating_add(work / shares * self.strands[index].share);
            while self.strands[index].fuel <= self.best.bound + 1
                && self.chosen.len() == chosen
                && self.step(index).is_ok()
            {
                self.strands[index].fuel += 2;
            }
            tracing::debug!(
                index,
                fuel = self.strands[index].fuel,
                bound = self.best.bound,
                work = self.solver.banks.runner.work,
                "examples"
            );
        }
        if self.chosen.len() > chosen {
            self.chosen.sort_unstable();
            self.plan();
            return self.run_round();
        }
        self.rounds += 1;
    }

    fn step(&mut self, index: usize) -> Result<(), Paused> {
        let known = self.known();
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
            .filter(|entry| fuel == FIRST_FUEL || entry.term.cost + 2 > fuel)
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
        match self.table.counterexample(runner, &program) {
            Some(failed)
                if is_fitted
                    && !self.chosen.contains(&failed)
                    && self.chosen.len() < 3 * FIRST_EXAMPLES =>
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
        let bits = language.score(program);
        let guessed = self
            .fuels
            .get(program)
            .map(|fuel| fuel + BITS_PER_BRANCH * program.branches() + program.cost / 4);
        Length {
            bits,
            freedom: guessed.map_or(bits, |guessed| {
                bits.min(guessed + language.penalty(program.uses))
            }),
        }
    }

    /// The best program that passes its check, if it is good enough for this round.
    fn answer(&mut self, direct: &mut Synthesizer) -> Result<Option<Solution>, Stall> {
        let programs = self.best.terms();
        for (rank, program) in programs.iter().enumerate() {
            let length = self.length(program);
            let bits = length.bits;
            if bits >= self.to_beat {
                break;
            }
            let written = self.written(program);
            if !self.evidence.is_convincing(length, self.rounds) {
                tracing::debug!(
                    ?length,
                    "unconvincing:\n{}",
                    (self.request.settings.show)(&written)
                );
                self.evidence.report(&self.request, &written, length);
                break;
            }
            if let Checked::Accepted(solution) =
                self.request
                    .check_total(&mut direct.verifier, written, program.size())?
            {
                let others = programs[rank + 1..]
                    .iter()
                    .filter(|other| self.solver.banks.language.score(other) <= bits + MARGIN);
                let alternatives = others
                    .cloned()
                    .collect::<Vec<_>>()
                    .iter()
                    .map(|other| self.written(other))
                    .collect();
                return Ok(Some(Solution {
                    length: Some(length),
                    alternatives,
                    ..*solution
                }));
            }
            self.reject(program);
        }
        Ok(None)
    }

    fn reject(&mut self, program: &Rc<Term>) {
        self.rejected.push(program.clone());
        let programs =
            std::mem::replace(&mut self.best, Beam::new(self.evidence.most_bits(), true)).terms();
        programs
            .into_iter()
            .for_each(|other| self.consider(other, false));
    }
}

impl Search for Induction<'_> {
    fn resume(&mut self, direct: &mut Synthesizer, rounds: u32) -> Result<Option<Solution>, Stall> {
        loop {
            if self.rounds > 0
                && let Some(solution) = self.answer(direct)?
            {
                return Ok(Some(solution));
            }
            if self.rounds >= rounds {
                return Ok(None);
            }
            self.run_round();
            self.request.control.poll()?;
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
