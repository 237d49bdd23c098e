//! Queries to Z3.

mod translate;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use translate::truth;
use z3::ast::Dynamic;
use z3::{DatatypeSort, FuncDecl, SatResult, StatisticsValue};

use super::relax::Relaxation;
use super::{FunId, Op, Quantifiers, Sort, Term, TermSet, Theory};
use crate::lang::Interrupt;

/// In terms.
pub const LARGE_QUERY: usize = 600;

static IS_Z3_OURS: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// Setting a solver up takes longer than most queries do.
    static SOLVERS: RefCell<FxHashMap<Method, Rc<z3::Solver>>> = RefCell::default();
    /// Z3 counts its resource units for the whole context.
    static RESOURCES_USED: Cell<u64> = const { Cell::new(0) };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Sat,
    Unsat,
    /// Never evidence of anything.
    Unknown,
}

pub fn z3_version() -> String {
    z3::full_version().to_string()
}

/// Tells Z3's global settings that they serve Seraph alone, which a library must not assume.
pub fn own_z3() {
    IS_Z3_OURS.store(true, Ordering::Relaxed);
}

/// Every incremental solver builds a tactic that it never runs, and the default one takes longer to
/// build than a small proof takes.
fn skip_default_tactic() {
    static SKIPPED: Once = Once::new();
    if IS_Z3_OURS.load(Ordering::Relaxed) {
        SKIPPED.call_once(|| z3::set_global_param("tactic.default_tactic", "smt"));
    }
}

/// Serves one [`Theory`]. Z3 starts with the first query that folding does not settle.
#[derive(Default)]
pub struct Solver {
    pub queries: u64,
    /// Z3's resource units, over all the queries so far.
    pub resources: u64,
    /// The queries with products of unknowns that it could not answer.
    pub non_linear_failures: u64,
    sorts: FxHashMap<Sort, DatatypeSort>,
    funs: FxHashMap<FunId, FuncDecl>,
    terms: FxHashMap<Term, Dynamic>,
    /// The values of the last model.
    decoded: FxHashMap<(Dynamic, Sort), Term>,
    /// The Peano numbers that models have had, from zero upwards.
    numerals: FxHashMap<Sort, Vec<Term>>,
    /// The solver of the last query, if that was satisfiable. Most models are never read.
    satisfied: Option<Rc<z3::Solver>>,
    model: Option<z3::Model>,
    /// Whether that query had its products and quotients uninterpreted.
    is_relaxed: bool,
}

/// Queries that each add facts to the one before.
#[derive(Default)]
pub struct Session {
    solver: Option<Rc<z3::Solver>>,
    asserted: TermSet,
    relaxation: Relaxation,
    /// Those that make a difference to the last query.
    relaxations: Vec<Relaxation>,
}

impl Session {
    /// Whether the last model may have the wrong value for a product or a quotient.
    pub fn is_relaxed(&self) -> bool {
        !self.relaxations.is_empty()
    }

    /// Lets later queries know more of their divisions. Says whether there is more to know.
    pub fn tighten(&mut self) -> bool {
        let has_more = self.relaxation == Relaxation::Opaque && self.relaxations.len() > 1;
        if has_more {
            self.relaxation = Relaxation::Linear;
        }
        has_more
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Method {
    /// Incremental, and so several times as fast on small queries.
    Plain,
    /// Likewise, but it keeps to the branches that matter, which pays only on a large query.
    Large,
    /// For quantifiers, and for division, on which Z3 4.8 can crash when it is incremental.
    General,
    /// For linear arithmetic with quantifiers.
    Eliminating,
    NonLinear,
}

impl Method {
    fn suiting(theory: &Theory, parts: &TermSet) -> Method {
        let is_arithmetic = |&part: &Term| {
            theory.applied(part).is_none()
                && (theory.sort(part) == Sort::BOOL || theory.is_numeric(theory.sort(part)))
        };
        let has = |op| parts.iter().any(|&part| theory.op(part) == op);
        if parts.iter().any(|&part| theory.is_non_linear(part)) {
            Method::NonLinear
        } else if has(Op::Forall) && parts.iter().all(is_arithmetic) {
            Method::Eliminating
        } else if has(Op::Forall) || has(Op::Div) || has(Op::Mod) {
            Method::General
        } else if parts.len() > LARGE_QUERY {
            Method::Large
        } else {
            Method::Plain
        }
    }
}

fn divides_by_positives(theory: &Theory, facts: &[Term]) -> bool {
    let mut divisions = theory.parts(facts);
    divisions.retain(|&part| theory.is_division(part));
    let mut divisors = divisions
        .iter()
        .map(|&part| theory.as_int(theory.args(part)[1]));
    divisors.all(|divisor| divisor.is_some_and(|number| *number > BigInt::ZERO))
}

/// Makes the context of this thread and its usual solver, as the first query would.
pub fn start_z3() {
    solver_for(Method::Plain);
}

fn solver_for(method: Method) -> Rc<z3::Solver> {
    let create = || {
        skip_default_tactic();
        let mut params = z3::Params::new();
        params.set_bool("ctrl_c", false);
        if matches!(method, Method::Plain | Method::Large | Method::NonLinear) {
            // Z3's newer arithmetic solver is slower on small queries, and does not keep to
            // `rlimit` on products.
            params.set_u32("arith.solver", 2);
        }
        let tactic = |name| z3::Tactic::new(name);
        let solver = match method {
            Method::Plain => {
                params.set_u32("relevancy", 0);
                z3::Solver::new()
            }
            Method::Large => z3::Solver::new(),
            Method::General => tactic("smt").solver(),
            Method::Eliminating => tactic("qe").and_then(&tactic("smt")).solver(),
            Method::NonLinear => {
                let mut as_sums = z3::Params::new();
                as_sums.set_bool("som", true);
                tactic("simplify")
                    .and_then(&tactic("solve-eqs"))
                    .and_then(&tactic("simplify").with(&as_sums))
                    .and_then(&tactic("smt"))
                    .solver()
            }
        };
        solver.set_params(&params);
        solver.push();
        Rc::new(solver)
    };
    SOLVERS.with_borrow_mut(|solvers| solvers.entry(method).or_insert_with(create).clone())
}

fn empty_solver(effort: u32, method: Method) -> Rc<z3::Solver> {
    // So it makes no difference whether this was done in advance.
    start_z3();
    let solver = solver_for(method);
    limit_effort(effort);
    solver.pop(1);
    solver.push();
    solver
}

/// As a parameter of a solver, the limit would take milliseconds to change.
fn limit_effort(effort: u32) {
    z3::Context::thread_local().update_param_value("rlimit", &effort.to_string());
}

/// The resource units that the solver's last query took.
fn resources_spent(solver: &z3::Solver) -> u64 {
    let total = match solver.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(count)) => count.into(),
        Some(StatisticsValue::Double(count)) => count as u64,
        None => RESOURCES_USED.get(),
    };
    total.saturating_sub(RESOURCES_USED.replace(total))
}

impl Solver {
    /// Whether the facts can all hold. `effort` is in Z3's resource units, which repeat from run to
    /// run.
    pub fn check(
        &mut self,
        theory: &mut Theory,
        facts: &[Term],
        quantifiers: Quantifiers,
        effort: u32,
    ) -> Answer {
        if let Some(answer) = self.without_asking(facts) {
            return answer;
        }
        let mut facts = theory.lower(facts, quantifiers);
        let method = Method::suiting(theory, &theory.all_parts(&facts));
        if quantifiers == Quantifiers::AsAtoms {
            // Most cases need no more of a product than that equal factors give equal results.
            for relaxation in Relaxation::suiting(theory, &facts) {
                let relaxed = theory.relax(&facts, relaxation);
                let simpler = Method::suiting(theory, &theory.all_parts(&relaxed));
                let answer = self.ask(theory, &relaxed, simpler, effort);
                // Of a division by a positive constant, nothing was left out.
                let is_exact = relaxation == Relaxation::Linear
                    && method == Method::General
                    && divides_by_positives(theory, &facts);
                if answer == Answer::Unsat || answer == Answer::Sat && is_exact {
                    self.is_relaxed = true;
                    return answer;
                }
            }
        }
        if method == Method::NonLinear {
            facts = theory.with_products_spelt_out(facts);
        }
        self.ask(theory, &facts, method, effort)
    }

    /// Checks a relaxation of the facts, with quantifiers as atoms. They include those of the last query
    /// of the `session`, after which no other has been made on this thread.
    pub fn check_more(
        &mut self,
        theory: &mut Theory,
        session: &mut Session,
        facts: &[Term],
        effort: u32,
    ) -> Answer {
        if let Some(answer) = self.without_asking(facts) {
            return answer;
        }
        let mut facts = theory.lower(facts, Quantifiers::AsAtoms);
        session.relaxations = Relaxation::suiting(theory, &facts);
        self.is_relaxed = !session.relaxations.is_empty();
        if self.is_relaxed {
            facts = theory.relax(&facts, session.relaxation);
        }
        facts.retain(|&fact| session.asserted.insert(fact));
        limit_effort(effort);
        let solver = session
            .solver
            .get_or_insert_with(|| empty_solver(effort, Method::Plain));
        self.add_and_check(theory, solver.clone(), &facts)
    }

    fn without_asking(&mut self, facts: &[Term]) -> Option<Answer> {
        self.decoded.clear();
        let unknown = self.give_up();
        if facts.contains(&Term::FALSE) {
            return Some(Answer::Unsat);
        }
        Interrupt::current().is_raised().then_some(unknown)
    }

    fn ask(&mut self, theory: &mut Theory, facts: &[Term], method: Method, effort: u32) -> Answer {
        self.is_relaxed = false;
        let answer = self.add_and_check(theory, empty_solver(effort, method), facts);
        self.non_linear_failures +=
            u64::from(method == Method::NonLinear && answer == Answer::Unknown);
        answer
    }

    fn add_and_check(
        &mut self,
        theory: &mut Theory,
        solver: Rc<z3::Solver>,
        facts: &[Term],
    ) -> Answer {
        let interrupt = Interrupt::current();
        facts
            .iter()
            .for_each(|&fact| solver.assert(truth(&self.translate(theory, fact))));

        let context = z3::Context::thread_local();
        let handle = context.handle();
        let answer = match interrupt.guard(&|| handle.interrupt(), || solver.check()) {
            SatResult::Sat => Answer::Sat,
            SatResult::Unsat => Answer::Unsat,
            SatResult::Unknown => Answer::Unknown,
        };
        let spent = resources_spent(&solver);
        self.queries += 1;
        self.resources += spent;
        tracing::trace!(size = theory.parts(facts).len(), spent, ?answer, "z3");
        self.satisfied = (answer == Answer::Sat).then_some(solver);
        answer
    }

    /// Stands for a query that is not worth asking.
    pub(super) fn give_up(&mut self) -> Answer {
        self.model = None;
        self.satisfied = None;
        Answer::Unknown
    }

    /// The value of `term` in the model of the last query, if that was satisfiable.
    pub fn value(&mut self, theory: &mut Theory, term: Term) -> Option<Term> {
        let mut lowered = theory.lower_alone(term);
        if self.is_relaxed {
            lowered = theory.relax(&[lowered], Relaxation::Opaque)[0];
        }
        let ast = self.translate(theory, lowered);
        if let Some(solver) = self.satisfied.take() {
            self.model = solver.get_model();
        }
        let value = self.model.as_ref()?.eval(&ast, true)?;
        self.decode(theory, &value, theory.sort(term))
    }
}
