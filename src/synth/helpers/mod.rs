//! Helper functions. A *scheme* is a wrapper around functions that are yet to be written; each of
//! those is a problem for the same engine, with examples that the spec of the whole supplies.

mod accumulate;
mod borrow;
mod characters;
mod combine;
mod generalise;
mod hints;
mod observations;
mod references;
mod skeleton;
mod specs;
pub(super) mod transform;
mod tupling;

use std::sync::Arc;

use characters::takes_a_string;
use generalise::Generalisation;
use observations::Observations;
use skeleton::Decomposition;
use specs::{HelperSpec, Row, Wanted};
use transform::{Derivation, as_source};
use tupling::Tupling;

use super::search::{Checked, Request, Search};
use super::{Planner, Role, Schedule, Settings, Solution, Stall, Synthesizer};
use crate::lang::{DataId, Definitions, Expr, Func, FuncId, Ty};
use crate::spec::{Clause, ClauseKind, Control, Demands, Growth, Obligation, Problem};
use crate::verify::{Verdict, Verifier};

use crate::spec::Component;

/// How often a scheme is solved again with the counterexample to its last program.
const ITERATIONS: usize = 4;

#[derive(Clone)]
enum Scheme {
    /// Recursion on this parameter, with a function for each arm that combines the results.
    Combine(usize, Judging),
    /// A loop with one more parameter, which starts as this. If it is plain, it walks one list or
    /// tree and keeps the other parameters as they are.
    Accumulate {
        start: Expr,
        is_plain: bool,
    },
    /// The loops of the reference as components.
    Borrow,
    Generalise(Generalisation),
    Tuple(Tupling),
    Characters,
}

impl Scheme {
    fn name(&self) -> &'static str {
        match self {
            Scheme::Combine(..) => "combine",
            Scheme::Accumulate { .. } => "accumulate",
            Scheme::Borrow => "borrow",
            Scheme::Generalise(_) => "generalise",
            Scheme::Tuple(_) => "tuple",
            Scheme::Characters => "characters",
        }
    }
}

/// What a helper's results are held to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Judging {
    /// One result for each input, which tells the angel most.
    ByExample,
    /// The postcondition of the whole. Where that allows several, the one chosen may fit no program.
    ByContract,
}

/// A program in the making.
struct Draft {
    defs: Definitions,
    components: Vec<Component>,
    demands: Demands,
    conjectures: Vec<FuncId>,
    cost: u32,
    reasons: Vec<String>,
}

impl Draft {
    fn new(problem: &Problem) -> Draft {
        Draft {
            defs: Definitions::clone(&problem.defs),
            components: problem.components.clone(),
            demands: problem.demands,
            conjectures: problem.conjectures.clone(),
            cost: 0,
            reasons: Vec::new(),
        }
    }

    /// Lets the later searches call `func`.
    fn offer(&mut self, func: FuncId) {
        let ty = self.defs[func].ty();
        self.components.push(Component { func, ty });
    }

    fn add_reference(&mut self, reference: Func) -> FuncId {
        self.defs.add_func(Func {
            name: "the reference".to_owned(),
            ..reference
        })
    }

    /// Offers the prover the contract of a helper.
    fn conjecture(&mut self, helper: &Problem) {
        let posts: Vec<&Clause> = helper
            .clauses_of(ClauseKind::Post)
            .map(|(_, clause)| clause)
            .collect();
        let contract = helper.contract_as_property(&mut self.defs, &posts);
        self.conjectures.push(contract.formula);
    }

    /// Records the cost of the code around a helper, and why the helper is there.
    fn introduce(&mut self, cost: u32, reason: String) {
        self.cost += cost;
        self.reasons.push(reason);
    }
}

pub struct Inventor<'a> {
    problem: Problem,
    settings: Settings<'a>,
    control: &'a Control,
    observations: Observations,
    reference: Option<Func>,
    /// Those that are still to be checked, once there is a program to calculate them from.
    calculated: Option<Vec<Derivation>>,
}

pub fn may_invent(request: &Request) -> bool {
    request.may_extend() && request.problem.may_recurse() && request.settings.role.may_invent()
}

pub fn start<'a>(request: &Request<'a>, _: &Synthesizer) -> Option<Box<dyn Search + 'a>> {
    may_invent(request).then(|| Box::new(Inventor::new(request)) as _)
}

impl Search for Inventor<'_> {
    fn resume(&mut self, direct: &mut Synthesizer, rounds: u32) -> Result<Option<Solution>, Stall> {
        self.calculate(rounds)?;
        if let Some(solution) = self.first_calculated(&mut direct.verifier, false)? {
            return Ok(Some(solution));
        }
        // A stack is the last resort, but is at hand. So an accumulator gets only a brief search.
        if self.calculated.as_ref().is_some_and(|it| !it.is_empty()) {
            let schedule = std::mem::replace(&mut self.settings.schedule, Schedule::Brief);
            let mut general = self.generalisations();
            general.retain(|_| self.reference.is_some());
            let schemes: Vec<Scheme> = general.into_iter().map(Scheme::Generalise).collect();
            let found = self.follow_any(&schemes, &mut direct.verifier, rounds);
            self.settings.schedule = schedule;
            if let Some(solution) = found? {
                return Ok(Some(solution));
            }
            if let Some(solution) = self.first_calculated(&mut direct.verifier, true)? {
                return Ok(Some(solution));
            }
        }
        let schemes = self.schemes();
        self.follow_any(&schemes, &mut direct.verifier, rounds)
    }

    fn exclude(&mut self, _: &Solution) {}
}

impl<'a> Inventor<'a> {
    pub fn new(request: &Request<'a>) -> Inventor<'a> {
        let Request {
            problem,
            settings,
            control,
        } = request.clone();
        Inventor {
            observations: Observations::new(&problem, &control.cores),
            reference: problem.reference(),
            calculated: None,
            problem,
            settings,
            control,
        }
    }

    /// Calculates programs that meet the demands from the reference, or else from one that ignores them.
    fn calculate(&mut self, rounds: u32) -> Result<(), Stall> {
        let Inventor {
            problem, settings, ..
        } = &*self;
        let demands = problem.demands;
        if self.calculated.is_some()
            || !(demands.tail_recursive || demands.complexity.is_some())
            || !settings.role.is_users()
            || Control::is_switched_off(transform::NAME)
        {
            return Ok(());
        }
        let from = |problem: &Problem, source: &Func| {
            transform::derivations(problem, source, settings.role == Role::Whole)
        };
        let found = self.reference.as_ref().map(|it| from(problem, it));
        if found
            .as_ref()
            .is_some_and(|it| !it.is_empty() || !demands.tail_recursive)
        {
            self.calculated = found;
            return Ok(());
        }
        let relaxed = Problem {
            demands: Demands::default(),
            ..problem.clone()
        };
        let role = settings.role.below();
        let planner = Planner::new(&relaxed, Settings { role, ..*settings }, self.control);
        self.calculated = planner.attempt(rounds)?.map(|slow| {
            let (problem, source) = as_source(problem, &slow.problem);
            from(&problem, &source)
        });
        Ok(())
    }

    fn first_calculated(
        &mut self,
        verifier: &mut Verifier,
        has_explicit_stack: bool,
    ) -> Result<Option<Solution>, Stall> {
        let (request, control) = (self.request(), self.control);
        let is_due = |it: &mut Derivation| it.has_explicit_stack() == has_explicit_stack;
        let due = self
            .calculated
            .iter_mut()
            .flat_map(|all| all.extract_if(.., is_due));
        let mut outcomes = due.map(|derivation| derivation.checked(&request, verifier));
        let solution = outcomes.find_map(Result::transpose).transpose()?;
        Ok(solution.map(|(solution, reasons)| {
            reasons
                .into_iter()
                .for_each(|reason| control.tell(|| reason));
            solution
        }))
    }

    fn request(&self) -> Request<'a> {
        Request {
            problem: self.problem.clone(),
            settings: self.settings,
            control: self.control,
        }
    }

    fn follow_any(
        &mut self,
        schemes: &[Scheme],
        verifier: &mut Verifier,
        rounds: u32,
    ) -> Result<Option<Solution>, Stall> {
        for scheme in schemes
            .iter()
            .filter(|it| !Control::is_switched_off(it.name()))
        {
            if let Some(solution) = self.follow(scheme, verifier, rounds)? {
                let found_by = Some(scheme.name());
                return Ok(Some(Solution {
                    found_by,
                    ..solution
                }));
            }
        }
        Ok(None)
    }

    fn follow(
        &mut self,
        scheme: &Scheme,
        verifier: &mut Verifier,
        rounds: u32,
    ) -> Result<Option<Solution>, Stall> {
        for _ in 0..ITERATIONS {
            let mut draft = Draft::new(&self.problem);
            let written = match scheme {
                Scheme::Borrow => return self.borrow(rounds),
                Scheme::Combine(position, judging) => {
                    self.combine(&mut draft, *position, *judging, rounds)?
                }
                Scheme::Accumulate { start, is_plain } => {
                    draft.demands.is_plain_loop = *is_plain;
                    // So much narrower a search can afford more.
                    self.accumulate(&mut draft, start, rounds + u32::from(*is_plain))?
                }
                Scheme::Generalise(how) => self.generalise(&mut draft, how, rounds)?,
                Scheme::Tuple(tupling) => self.tuple(&mut draft, tupling, rounds)?,
                Scheme::Characters => self.by_characters(&mut draft, rounds)?,
            };
            let Some(written) = written
                .filter(|_| draft.cost <= self.settings.max_size && !draft.reasons.is_empty())
            else {
                break;
            };
            draft.defs.replace_func(self.problem.target, written);
            let problem = Problem {
                defs: Arc::new(draft.defs),
                conjectures: draft.conjectures,
                ..self.problem.clone()
            };
            match self.request().check(verifier, problem, draft.cost)? {
                Checked::Rejected(Verdict::Refuted(violation, _))
                    if violation.obligation == Obligation::Contract
                        && matches!(
                            scheme,
                            Scheme::Combine(..) | Scheme::Accumulate { .. } | Scheme::Tuple(_)
                        ) =>
                {
                    self.observations
                        .add(&verifier.tests.machine.store, &violation.args);
                }
                Checked::Accepted(solution) => {
                    for reason in draft.reasons {
                        self.control.tell(|| reason);
                    }
                    return Ok(Some(*solution));
                }
                Checked::Rejected(_) => break,
            }
        }
        Ok(None)
    }

    /// The likeliest first.
    fn schemes(&mut self) -> Vec<Scheme> {
        let is_users = self.settings.role.is_users();
        let types = self.problem.signature().param_types();
        let may_combine = !self.takes_a_function() && !self.problem.demands.tail_recursive;
        let mut subjects: Vec<usize> = (0..types.len()).collect();
        subjects.retain(|&position| {
            may_combine
                && self.problem.defs.is_recursive(&types[position])
                && !types[position].is_text()
        });
        let mut schemes = Vec::new();
        if is_users && takes_a_string(&self.problem) {
            schemes.push(Scheme::Characters);
        }
        if is_users && self.reference.is_some() {
            schemes.extend(self.derivations());
        }
        if is_users {
            schemes.push(Scheme::Borrow);
        }
        if is_users && self.observations.has_choices() {
            schemes.extend(
                subjects
                    .iter()
                    .map(|&position| Scheme::Combine(position, Judging::ByContract)),
            );
        }
        schemes.extend(
            subjects
                .iter()
                .map(|&position| Scheme::Combine(position, Judging::ByExample)),
        );
        if is_users {
            let starts = self.starting_values();
            let counts = !subjects.is_empty() && types.iter().any(Ty::is_int);
            let counters = starts.iter().filter(|start| counts && start.ty.is_int());
            schemes.extend(counters.map(|start| Scheme::Accumulate {
                start: start.clone(),
                is_plain: true,
            }));
            schemes.extend(starts.into_iter().map(|start| Scheme::Accumulate {
                start,
                is_plain: false,
            }));
        }
        schemes
    }

    /// The ways to derive a program that saves steps or stack from the reference.
    fn derivations(&mut self) -> Vec<Scheme> {
        let demands = self.problem.demands;
        let mut schemes = Vec::new();
        if demands.tail_recursive
            || demands.complexity.is_some() && self.problem.result_type().is_data(DataId::LIST)
        {
            schemes.extend(self.generalisations().into_iter().map(Scheme::Generalise));
        }
        for (position, ty) in self.problem.signature().param_types().iter().enumerate() {
            let decomposition = match demands.complexity.filter(|_| !demands.tail_recursive) {
                Some(Growth::Logarithmic) if ty.is_int() => Decomposition::Half,
                None | Some(Growth::Logarithmic) => continue,
                Some(_) if self.problem.defs.is_recursive(ty) && !ty.is_text() => {
                    Decomposition::Structure
                }
                Some(_) if ty.is_int() => Decomposition::Predecessor,
                Some(_) => continue,
            };
            schemes.extend(
                self.tuplings(position, decomposition)
                    .into_iter()
                    .map(Scheme::Tuple),
            );
        }
        // A recursion on data is likelier than one on a number beside it.
        schemes.sort_by_key(|scheme| matches!(scheme, Scheme::Tuple(tupling) if tupling.decomposition != Decomposition::Structure));
        schemes
    }

    /// No example can spell such an argument.
    fn takes_a_function(&self) -> bool {
        let params = Ty::tuple(self.problem.signature().param_types());
        self.problem.defs.parts(&params).iter().any(Ty::is_function)
    }
}
