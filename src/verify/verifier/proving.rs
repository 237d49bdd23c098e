//! The proof of one program, which runs beside the searches for a counterexample and for a cheaper
//! program.
//!
//! It has its own copy of the tests and its own Z3. So it makes the same attempts whether it runs at
//! the same time as those searches or takes turns with them, and however far they get.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::lang::{Interrupt, RaisedOnDrop};
use crate::smt::start_z3;
use crate::spec::{ClauseKind, Control, Cores, Obligation, Pending, Problem, Warning, Worker};
use crate::verify::proof::claims::Gap;
use crate::verify::proof::handover::Handover;
use crate::verify::{Certificate, ProofEffort, Prover, Tests};

/// Most proofs with lemmas end within this time, and a second Z3 would only slow them down. It can
/// change no outcome.
const HEAD_START: Duration = Duration::from_millis(60);

/// Starts the Z3 of the next proof now, if there is a core for that.
pub fn prepare_proof(problem: &Problem, control: &Control) {
    let is_open = |(id, _)| !problem.is_closed(Obligation::Formula(id));
    if problem.has(ClauseKind::Post) || problem.clauses_of(ClauseKind::Property).any(is_open) {
        control.cores.prepare_worker(start_z3);
    }
}

/// How far the attempts have got.
pub(super) struct Standing {
    /// A proof comes with a certificate if one was asked for.
    pub proof: Result<Option<Certificate>, Gap>,
    /// About the user's lemmas.
    pub warnings: Vec<Warning>,
}

struct Attempts {
    problem: Problem,
    tests: Tests,
    certifies: bool,
    control: Control,
    /// That of the search for a counterexample, which a proof ends.
    refutation: Interrupt,
    earlier: Option<Handover>,
    standing: Option<Standing>,
}

impl Attempts {
    fn is_proved(&self) -> bool {
        self.standing
            .as_ref()
            .is_some_and(|standing| standing.proof.is_ok())
    }

    fn attempt(&mut self, effort: ProofEffort) {
        let mut prover = match self.earlier.take().filter(|_| !effort.is_ample()) {
            Some(earlier) => Prover::take_over(earlier, &self.control, effort),
            None => Prover::new(&self.problem, &self.control, effort),
        };
        self.tests.obey(&self.control.interrupt);
        prover.lab.seed(&self.tests);
        let mut warnings = Vec::new();
        let outcome = prover.prove_program(&mut self.tests.machine, &mut warnings);
        if self.control.poll().is_ok() {
            let stats = &mut self.control.progress().stats;
            stats.z3_queries += prover.solver.queries;
            stats.lemmas = prover.lemmas.len() as u64;
            if outcome.is_ok() {
                stats
                    .lemma_sources
                    .extend(prover.lemma_sources().map(str::to_owned));
            }
        }
        tracing::debug!(
            is_proved = outcome.is_ok(),
            spent = prover.spent(),
            "attempt with {effort:?}"
        );
        let proof = outcome.map(|accepted| {
            self.certifies
                .then(|| Certificate::of(accepted, &self.problem))
        });
        match proof {
            Ok(_) => self.refutation.raise(),
            Err(_) => self.earlier = prover.hand_over(),
        }
        self.standing = Some(Standing { proof, warnings });
    }
}

enum Turn {
    Running(Pending<bool>),
    /// On one core, an attempt starts only when it is waited for.
    Planned(ProofEffort, Option<Box<Tests>>),
}

/// Dropping it ends the proof.
pub(super) struct Proving {
    attempts: Arc<Mutex<Attempts>>,
    worker: Worker,
    turns: VecDeque<Turn>,
    cores: Arc<Cores>,
    _ending: RaisedOnDrop,
    /// For the search for a counterexample. It is cancelled as soon as there is a proof.
    pub rival: Arc<Control>,
}

fn lock(attempts: &Mutex<Attempts>) -> MutexGuard<'_, Attempts> {
    attempts.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Proving {
    pub fn new(problem: &Problem, tests: &Tests, certifies: bool, job: &Control) -> Proving {
        let control = job.branch();
        let ending = RaisedOnDrop(control.interrupt.clone());
        let rival = Arc::new(job.branch());
        let attempts = Attempts {
            problem: problem.clone(),
            tests: tests.clone(),
            certifies,
            control,
            refutation: rival.interrupt.clone(),
            earlier: None,
            standing: None,
        };
        Proving {
            attempts: Arc::new(Mutex::new(attempts)),
            worker: job.cores.take_worker(),
            turns: VecDeque::new(),
            cores: job.cores.clone(),
            _ending: ending,
            rival,
        }
    }

    /// Adds an attempt, for the case that those before it fail. It may bring more tests to draw on.
    pub fn plan(&mut self, effort: ProofEffort, tests: Option<&Tests>) {
        let tests = tests.cloned().map(Box::new);
        let turn = if self.cores.are_several() {
            Turn::Running(self.submit(effort, tests))
        } else {
            Turn::Planned(effort, tests)
        };
        self.turns.push_back(turn);
    }

    fn submit(&self, effort: ProofEffort, tests: Option<Box<Tests>>) -> Pending<bool> {
        let attempts = self.attempts.clone();
        self.worker.submit(move || {
            let mut attempts = lock(&attempts);
            attempts.control.interrupt.install();
            if let Some(tests) = tests {
                attempts.tests = *tests;
            }
            if !attempts.is_proved() {
                let cores = attempts.control.cores.clone();
                cores.occupy(|| attempts.attempt(effort));
            }
            attempts.is_proved()
        })
    }

    /// Waits for the next attempt, and says whether the program is proved.
    pub fn wait(&mut self) -> bool {
        match self.turns.pop_front() {
            Some(Turn::Running(pending)) => pending.wait(),
            Some(Turn::Planned(effort, tests)) => self.submit(effort, tests).wait(),
            None => lock(&self.attempts).is_proved(),
        }
    }

    /// Like [`Proving::wait`], but only for a moment, and only for an attempt that is running.
    pub fn wait_briefly(&mut self) -> bool {
        match self.turns.pop_front() {
            Some(Turn::Running(pending)) => match pending.wait_for(HEAD_START) {
                Ok(is_proved) => return is_proved,
                Err(pending) => self.turns.push_front(Turn::Running(pending)),
            },
            Some(planned) => self.turns.push_front(planned),
            None => {}
        }
        false
    }

    /// Makes the next attempt, unless the proof has a core of its own.
    pub fn take_turn(&mut self) {
        if matches!(self.turns.front(), Some(Turn::Planned(..))) {
            self.wait();
        }
    }

    pub fn take_all_turns(&mut self) {
        (0..self.turns.len()).for_each(|_| self.take_turn());
    }

    /// Waits for all the attempts. There must have been one.
    pub fn finish(mut self) -> Standing {
        while !self.turns.is_empty() {
            self.wait();
        }
        self.cores.keep_worker(self.worker);
        lock(&self.attempts)
            .standing
            .take()
            .expect("an attempt was planned")
    }
}
