//! Taking turns between the search for a program and the search for a proof that there is none.

use super::scan::{FIRST_STEPS, QUICK_STEPS};
use super::witness::Suspects;
use super::{Analysis, Unrealizable, minimise};
use crate::lang::RaisedOnDrop;
use crate::spec::{ClauseId, ClauseKind, Pending, Worker};
use crate::synth::{Planner, Solution, Stall, Synthesizer};
use crate::verify::{Certificate, Divergence, Statement, Verdict, check_spec};

/// The inputs at which a conflict is looked for first. Most contradictions show on the very
/// smallest.
const FIRST_INPUTS: usize = 12;
/// `check` looks for a conflict before each of these first rounds of the search.
const REFUTATION_ROUNDS: u32 = 4;

pub enum Decision {
    Program(Box<Solution>),
    /// Some function meets the spec, though no program for it was found.
    Exists(Certificate),
    Unrealizable(Unrealizable),
}

pub enum Undecided {
    /// The search space holds no program within the size limit.
    Exhausted,
    /// `check` has used up its effort, having looked for a conflict at this many inputs.
    GaveUp {
        inputs: usize,
    },
    Stopped,
    HelperLoops(Divergence),
}

/// `None` if more effort may help.
fn outcome(solved: Result<Solution, Stall>) -> Option<Result<Decision, Undecided>> {
    match solved {
        Ok(solution) => Some(Ok(Decision::Program(Box::new(solution)))),
        Err(Stall::Stopped) => Some(Err(Undecided::Stopped)),
        Err(Stall::HelperLoops(divergence)) => Some(Err(Undecided::HelperLoops(divergence))),
        Err(Stall::Exhausted) => Some(Err(Undecided::Exhausted)),
        Err(Stall::Paused) => None,
    }
}

fn is_proved(outcome: &Option<Result<Decision, Undecided>>) -> bool {
    matches!(outcome, Some(Ok(Decision::Program(found))) if matches!(found.verdict, Verdict::Proved(_)))
}

/// A search for a proof that there is no program, on a thread of its own. Such a proof stops the
/// planner. Dropping this ends the search.
struct Refutation {
    running: Option<Pending<Option<Unrealizable>>>,
    _ending: RaisedOnDrop,
}

impl Refutation {
    fn start(analysis: &Analysis, count: usize, planner: &Planner) -> Refutation {
        let problem = analysis.problem.clone();
        let suspects = Suspects::of(&planner.direct);
        let control = analysis.control.branch();
        let ending = RaisedOnDrop(control.interrupt.clone());
        let search = planner.control.interrupt.clone();
        let running = Worker::start().submit(move || {
            control.interrupt.install();
            let refute = || Analysis::new(&problem, &control).refute(count, &suspects);
            control.cores.occupy(refute).inspect(|_| search.raise())
        });
        Refutation {
            running: Some(running),
            _ending: ending,
        }
    }

    /// Only the first call can give the proof.
    fn wait(&mut self) -> Option<Unrealizable> {
        self.running.take()?.wait()
    }
}

impl Analysis<'_> {
    /// It calls on Z3 only once the evaluator has found an input without an output.
    pub fn refute_by_evaluation(&mut self, planner: &mut Planner) -> Option<Unrealizable> {
        self.refute_within(planner, QUICK_STEPS)
    }

    fn refute_within(&mut self, planner: &mut Planner, steps: u64) -> Option<Unrealizable> {
        let input = self.first_without_output(&mut planner.direct.verifier.tests, steps)?;
        self.prove_witness(&input)
    }

    /// For `synth`, whose user expects a program: the search goes first, and has most of the time.
    pub fn find_program(&mut self, planner: &mut Planner) -> Result<Decision, Undecided> {
        if let Some(proof) = self.refute_within(planner, FIRST_STEPS) {
            return Ok(Decision::Unrealizable(proof));
        }
        let mut rounds = 1;
        loop {
            // What the first of two rounds has met is looked into while the second runs.
            let first = outcome(planner.solve(rounds));
            if rounds == 1
                && !is_proved(&first)
                && let Some(proof) = self.refute_by_evaluation(planner)
            {
                return Ok(Decision::Unrealizable(proof));
            }
            let first = match first {
                first @ (None | Some(Err(Undecided::Exhausted))) => first,
                Some(outcome) => return outcome,
            };
            let count = FIRST_INPUTS * rounds as usize;
            let mut refutation = Refutation::start(self, count, planner);
            // The story must not depend on how far a search has got.
            let takes_turns = !self.control.cores.are_several() || self.control.explain;
            if takes_turns && let Some(proof) = refutation.wait() {
                return Ok(Decision::Unrealizable(proof));
            }
            let second = first.or_else(|| outcome(planner.solve(rounds + 1)));
            if !is_proved(&second)
                && let Some(proof) = refutation.wait()
            {
                return Ok(Decision::Unrealizable(proof));
            }
            if let Some(outcome) = second {
                return outcome;
            }
            rounds += 2;
        }
    }

    /// For `check`, whose user has doubts: the refutation goes first, and a program is not needed.
    pub fn decide(
        &mut self,
        planner: &mut Planner,
        most_rounds: u32,
    ) -> Result<Decision, Undecided> {
        if let Some(proof) = self.refute_recursive_post() {
            return Ok(Decision::Unrealizable(proof));
        }
        let mut inputs = 0;
        for rounds in 1..=most_rounds {
            if rounds <= REFUTATION_ROUNDS {
                inputs = FIRST_INPUTS << (rounds - 1);
                if let Some(proof) = self.refute(inputs, &Suspects::of(&planner.direct)) {
                    return Ok(Decision::Unrealizable(proof));
                }
            }
            match outcome(planner.solve(rounds)) {
                Some(Err(Undecided::Exhausted)) if rounds >= REFUTATION_ROUNDS => break,
                None | Some(Err(Undecided::Exhausted)) => {}
                Some(Ok(Decision::Program(solution))) => {
                    return Ok(self.confirm(solution, &planner.direct));
                }
                Some(outcome) => return outcome,
            }
            if rounds == 1
                && let Some(certificate) = self.prove_existence()
            {
                return Ok(Decision::Exists(certificate));
            }
        }
        self.control.poll().map_err(|_| Undecided::Stopped)?;
        Err(Undecided::GaveUp { inputs })
    }

    /// A `post` that calls the function itself may contradict itself at the smallest inputs, though
    /// each has some output.
    fn refute_recursive_post(&mut self) -> Option<Unrealizable> {
        let problem = self.problem.clone();
        let posts = || problem.clauses_of(ClauseKind::Post);
        posts().find(|(_, post)| {
            problem
                .unwritten_below(post.formula)
                .contains(&problem.target)
        })?;
        let inputs = self.inputs(FIRST_INPUTS);
        let conflicts = |posts: &[ClauseId]| {
            let statement = Statement::Conflict {
                instances: Vec::new(),
                inputs: inputs.clone(),
                posts: posts.to_vec(),
            };
            check_spec(
                &problem,
                self.control,
                &self.oracle.machine.store,
                statement,
            )
        };
        let all: Vec<ClauseId> = posts().map(|(id, _)| id).collect();
        conflicts(&all)?;
        let core = minimise(all, |posts| conflicts(posts).is_some());
        Some(Unrealizable {
            inputs: None,
            certificate: conflicts(&core)?,
            core,
            suggestion: None,
        })
    }

    /// A program without a proof settles nothing: it may fail where its tests have not looked.
    fn confirm(&mut self, solution: Box<Solution>, synthesizer: &Synthesizer) -> Decision {
        if matches!(solution.verdict, Verdict::Bounded(_)) {
            if let Some(proof) = self.refute(FIRST_INPUTS, &Suspects::of(synthesizer)) {
                return Decision::Unrealizable(proof);
            }
            if let Some(certificate) = self.prove_existence() {
                return Decision::Exists(certificate);
            }
        }
        Decision::Program(solution)
    }
}
