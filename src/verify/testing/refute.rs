//! Counterexamples from Z3. Calls are unfolded round by round, and a model must avoid the calls
//! that are not yet unfolded, so small counterexamples come first.
//!
//! Every model is replayed, so nothing here needs to be sound.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use crate::lang::{Args, FuncId, Head, Store, Value};
use crate::smt::{Answer, Guarded, Op, Quantifiers, Solver, Sym, Term, TermSet, Theory, Unfolding};
use crate::spec::{Obligation, Problem};

/// Z3 is asked for integers in this range before any others.
const SMALL: i64 = 4;
/// Calls that are unfolded on one shape.
const CALLS_PER_SHAPE: usize = 300;

/// Takes the arguments of a model, in the given store, or passes over them.
type Accept<'a, T> = &'a mut dyn FnMut(&Store, Args) -> Option<T>;

/// How far a search goes.
#[derive(Clone, Copy)]
pub struct Reach {
    rounds: u32,
    calls: usize,
    /// For each query, in Z3's resource units.
    effort: u32,
}

impl Reach {
    pub const QUICK: Reach = Reach {
        rounds: 4,
        calls: 30,
        effort: 30_000,
    };
    pub const THOROUGH: Reach = Reach {
        rounds: 24,
        calls: 120,
        effort: 200_000,
    };
}

/// A formula with its calls unfolded to some depth.
struct Unrolling {
    facts: Vec<Term>,
    /// The calls that have no equation yet.
    frontier: Vec<Guarded>,
    seen: FxHashSet<Guarded>,
}

impl Unrolling {
    fn new(theory: &mut Theory, formula: Term) -> Unrolling {
        theory.assume_termination();
        let mut facts = vec![theory.simplify(formula)];
        facts.extend(theory.quantifier_facts(
            &facts,
            &mut Unfolding::new(0),
            &mut TermSet::default(),
        ));
        let calls = theory
            .parts(&facts)
            .into_iter()
            .filter(|&part| theory.has_definition(part));
        let frontier = calls
            .map(|call| Guarded {
                guard: Term::TRUE,
                call,
            })
            .collect();
        Unrolling {
            facts,
            frontier,
            seen: FxHashSet::default(),
        }
    }

    fn deepen(&mut self, theory: &mut Theory) {
        for Guarded { guard, call } in std::mem::take(&mut self.frontier) {
            let Some((_, body)) = theory.definition_at(call) else {
                continue;
            };
            self.facts.push(theory.eq(call, body));
            // A `defined` predicate calls the predicates of the functions that its function calls.
            let in_body = theory.parts(&[body]);
            for Guarded {
                guard: path,
                call: inner,
            } in theory.calls_at(call)
            {
                let guard = theory.and(guard, path);
                let defined = theory
                    .definedness_of(inner)
                    .filter(|defined| in_body.contains(defined));
                for call in defined.into_iter().chain([inner]) {
                    let reached = Guarded { guard, call };
                    if theory.has_definition(call) && self.seen.insert(reached) {
                        self.frontier.push(reached);
                    }
                }
            }
        }
    }

    /// The facts, with no call of the frontier being made.
    fn closed_off(&self, theory: &mut Theory) -> Vec<Term> {
        let avoided = self
            .frontier
            .iter()
            .map(|reached| theory.not(reached.guard));
        self.facts.iter().copied().chain(avoided).collect()
    }
}

pub struct Refuter {
    pub theory: Theory,
    pub solver: Solver,
    /// The factor on the calls and the effort for each shape.
    pub patience: u32,
}

impl Refuter {
    pub fn new(problem: &Problem) -> Refuter {
        Refuter {
            theory: Theory::new(problem.defs.clone()),
            solver: Solver::default(),
            patience: 1,
        }
    }

    /// Offers `accept` the arguments of models of `formula`, until it takes one.
    pub fn satisfy<T>(
        &mut self,
        formula: Term,
        args: &[Sym],
        reach: Reach,
        accept: Accept<T>,
    ) -> Option<T> {
        let mut unrolling = Unrolling::new(&mut self.theory, formula);
        for round in 1..=reach.rounds {
            unrolling.deepen(&mut self.theory);
            let is_last = round == reach.rounds
                || unrolling.frontier.is_empty()
                || unrolling.seen.len() > reach.calls;
            if !is_last && (round == 1 || !round.is_power_of_two()) {
                continue;
            }
            let facts = unrolling.closed_off(&mut self.theory);
            let answer =
                self.solver
                    .check(&mut self.theory, &facts, Quantifiers::AsAtoms, reach.effort);
            if answer == Answer::Sat
                && let Some(found) = self.offer_model(&facts, args, reach.effort, accept)
            {
                return Some(found);
            }
            if is_last || answer == Answer::Unknown {
                break;
            }
        }
        None
    }

    /// Looks for any input on which the obligation fails.
    pub fn break_any<T>(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        reach: Reach,
        accept: Accept<T>,
    ) -> Option<T> {
        let choices = self
            .theory
            .arbitrary_args(problem, problem.binder(obligation))
            .ok()?;
        choices.into_iter().find_map(|args| {
            let holds = self.theory.obligation(problem, obligation, &args).ok()?;
            let fails = self.theory.not(holds);
            self.satisfy(fails, &args, reach, accept)
        })
    }

    /// Looks for a failing input with the constructors of one of `inputs`, and any integers.
    pub fn break_shapes<T>(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        store: &mut Store,
        inputs: &[Args],
        accept: Accept<T>,
    ) -> Option<T> {
        let types = problem.tested_types(problem.binder(obligation));
        inputs.iter().find_map(|args| {
            let theory = &mut self.theory;
            let open = |(&arg, ty)| {
                theory
                    .constant(store, arg, ty)
                    .ok()
                    .map(|arg| theory.with_any_integers(&arg))
            };
            let args: Vec<Sym> = args.iter().zip(&types).map(open).collect::<Option<_>>()?;
            if args
                .iter()
                .flat_map(Sym::terms)
                .all(|term| theory.is_value(term))
            {
                return None;
            }
            let holds = theory.obligation(problem, obligation, &args).ok()?;
            let fails = theory.not(holds);
            let facts = self.unfolded(fails);
            self.check_and_offer(&facts, &args, accept)
        })
    }

    fn unfolded(&mut self, formula: Term) -> Vec<Term> {
        self.theory.assume_termination();
        let mut unfolding = Unfolding::new(CALLS_PER_SHAPE * self.patience as usize);
        let mut facts = vec![unfolding.normalise(&mut self.theory, formula)];
        let instances =
            self.theory
                .quantifier_facts(&facts, &mut unfolding, &mut TermSet::default());
        facts.extend(
            instances
                .into_iter()
                .map(|instance| unfolding.normalise(&mut self.theory, instance)),
        );
        facts
    }

    /// Reports inputs on which `suspect` makes the very same call again, or else is still calling
    /// itself after many rounds. Its own equations are left out: those of a loop have no model.
    pub fn prolong(
        &mut self,
        problem: &Problem,
        obligation: Obligation,
        suspect: FuncId,
        report: &mut dyn FnMut(&Store, Args),
    ) {
        let choices = self
            .theory
            .arbitrary_args(problem, problem.binder(obligation))
            .unwrap_or_default();
        for args in choices {
            let Ok(made) = self.theory.calls_of_obligation(problem, obligation, &args) else {
                continue;
            };
            let mut unrolling = Unrolling::new(&mut self.theory, Term::TRUE);
            unrolling.frontier = made;
            for goal in self.signs_of_a_loop(&mut unrolling, suspect) {
                let facts = [&unrolling.facts[..], &[goal]].concat();
                self.check_and_offer::<()>(&facts, &args, &mut |store, model| {
                    report(store, model);
                    None
                });
            }
        }
    }

    fn signs_of_a_loop(&mut self, unrolling: &mut Unrolling, suspect: FuncId) -> [Term; 2] {
        let theory = &mut self.theory;
        let is_suspect = |theory: &Theory, call| {
            theory
                .applied(call)
                .is_some_and(|fun| theory[fun].source == Some(suspect))
        };
        let mut repeats = Term::FALSE;
        for _ in 0..Reach::THOROUGH.rounds {
            for Guarded { guard, call } in unrolling.frontier.clone() {
                if is_suspect(theory, call) {
                    let again = repetition(theory, call);
                    let here = theory.and(guard, again);
                    repeats = theory.or(repeats, here);
                }
            }
            if unrolling.seen.len() > Reach::THOROUGH.calls {
                break;
            }
            unrolling.deepen(theory);
        }
        unrolling.facts.retain(|&fact| {
            theory
                .args(fact)
                .iter()
                .all(|&side| !is_suspect(theory, side))
        });
        let mut goes_on = Term::FALSE;
        for reached in &unrolling.frontier {
            if is_suspect(theory, reached.call) {
                goes_on = theory.or(goes_on, reached.guard);
            }
        }
        [repeats, goes_on]
    }

    fn check_and_offer<T>(&mut self, facts: &[Term], args: &[Sym], accept: Accept<T>) -> Option<T> {
        let effort = Reach::THOROUGH.effort * self.patience;
        if self
            .solver
            .check(&mut self.theory, facts, Quantifiers::AsAtoms, effort)
            != Answer::Sat
        {
            return None;
        }
        self.offer_model(facts, args, effort, accept)
    }

    /// Offers the solver's model of `facts`, or one with smaller integers if there is one.
    fn offer_model<T>(
        &mut self,
        facts: &[Term],
        args: &[Sym],
        effort: u32,
        accept: Accept<T>,
    ) -> Option<T> {
        let mut store = Store::default();
        let parts = self.theory.parts(facts);
        let mut model = self.values(args, &parts, &mut store);
        let leaves = store.parts(model.as_deref().unwrap_or_default());
        if model.is_none()
            || leaves
                .iter()
                .any(|&value| store.weight(&[value]) > 3 * SMALL as u32)
        {
            let bounded = [facts, &self.smallness(&parts)].concat();
            if self
                .solver
                .check(&mut self.theory, &bounded, Quantifiers::AsAtoms, effort)
                == Answer::Sat
            {
                model = self.values(args, &parts, &mut store).or(model);
            }
        }
        accept(&store, model?)
    }

    fn smallness(&mut self, parts: &TermSet) -> Vec<Term> {
        let theory = &mut self.theory;
        let low = theory.int(-SMALL);
        let high = theory.int(SMALL);
        let mut facts = Vec::new();
        for &part in parts {
            if theory.is_numeric(theory.sort(part))
                && matches!(theory.op(part), Op::Var(_) | Op::Field(..))
            {
                let number = theory.as_number(part);
                facts.extend([theory.le(low, number), theory.le(number, high)]);
            }
        }
        facts
    }

    fn values(&mut self, args: &[Sym], parts: &TermSet, store: &mut Store) -> Option<Args> {
        args.iter()
            .map(|arg| self.value(arg, parts, store))
            .collect()
    }

    fn term_value(&mut self, term: Term, store: &mut Store) -> Option<Value> {
        self.solver
            .value(&mut self.theory, term)
            .map(|value| self.theory.to_value(store, value))
    }

    fn value(&mut self, arg: &Sym, parts: &TermSet, store: &mut Store) -> Option<Value> {
        match arg {
            Sym::Term(term) => self.term_value(*term, store),
            Sym::Tuple(items) => self
                .values(items, parts, store)
                .map(|items| store.tuple(&items)),
            Sym::Closure(func, ..) => Some(store.intern(Head::Closure(*func), &[])),
            Sym::Choice(_) => None,
            Sym::Partial(fun, _) => {
                let anywhere = self.theory.generic_call(*fun);
                let mut rows = Vec::new();
                for &call in parts.iter().chain([&anywhere]) {
                    if self.theory.applied(call) == Some(*fun) {
                        let row = self.theory.args(call).into_iter().chain([call]);
                        rows.push(
                            row.map(|term| self.term_value(term, store))
                                .collect::<Option<Vec<Value>>>()?,
                        );
                    }
                }
                Some(table(
                    store,
                    &rows.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                ))
            }
        }
    }
}

/// The condition under which `call` leads to itself, at once or through one other call.
fn repetition(theory: &mut Theory, call: Term) -> Term {
    let mut reached = theory.calls_at(call);
    for outer in reached.clone() {
        for inner in theory.calls_at(outer.call) {
            reached.push(Guarded {
                guard: theory.and(outer.guard, inner.guard),
                ..inner
            });
        }
    }
    let mut repeats = Term::FALSE;
    for Guarded {
        guard: mut condition,
        call: inner,
    } in reached
    {
        if theory.op(inner) == theory.op(call) {
            for (a, b) in theory.args(inner).into_iter().zip(theory.args(call)) {
                let same = theory.eq(a, b);
                condition = theory.and(condition, same);
            }
            repeats = theory.or(repeats, condition);
        }
    }
    repeats
}

/// The curried function whose rows are arguments and a result. There is at least one row.
fn table(store: &mut Store, rows: &[&[Value]]) -> Value {
    if let [result] = rows[0] {
        return *result;
    }
    let mut entries = Vec::new();
    for key in rows.iter().map(|row| row[0]).collect::<IndexSet<_>>() {
        let rest: Vec<&[Value]> = rows
            .iter()
            .filter(|row| row[0] == key)
            .map(|row| &row[1..])
            .collect();
        entries.extend([key, table(store, &rest)]);
    }
    // The first entry's result serves as the default.
    store.intern(Head::Table, &entries[1..])
}
