//! Counterexamples from Z3. Calls are unfolded round by round, and a model must avoid the calls
//! that are not yet unfolded, so small counterexamples come first.

use rustc_hash::FxHashSet;

use crate::lang::{Args, Head, Store, Value};
use crate::smt::{Answer, Op, Quantifiers, Solver, Sym, Term, TermSet, Theory, Unfolding};
use crate::spec::Problem;

/// Z3 is asked for integers in this range before any others.
const SMALL: i64 = 4;

#[derive(Clone, Copy)]
pub struct Reach {
    rounds: u32,
    calls: usize,
    effort: u32,
}

pub struct Refuter {
    pub theory: Theory,
    pub solver: Solver,
}

impl Reach {
    pub const QUICK: Reach = Reach { rounds: 4, calls: 30, effort: 30_000 };
    pub const THOROUGH: Reach = Reach { rounds: 24, calls: 120, effort: 200_000 };
}

impl Refuter {
    pub fn new(problem: &Problem) -> Refuter {
        Refuter { theory: Theory::new(problem.defs.clone()), solver: Solver::default() }
    }

    /// Offers `accept` the arguments of models of `formula`, until it takes one.
    pub fn satisfy<T>(
        &mut self,
        formula: Term,
        args: &[Sym],
        reach: Reach,
        accept: &mut impl FnMut(&Store, Args) -> Option<T>,
    ) -> Option<T> {
        let theory = &mut self.theory;
        theory.assume_termination();
        let mut facts = vec![theory.replace(formula, &[], &[])];
        facts.extend(theory.quantifier_facts(&facts, &mut Unfolding::new(0), &mut TermSet::default()));
        let is_unfoldable = |theory: &Theory, call| theory.applied(call).is_some_and(|fun| theory[fun].body.is_some());
        let mut frontier: Vec<(Term, Term)> = theory
            .parts(&facts)
            .into_iter()
            .filter(|&part| is_unfoldable(theory, part))
            .map(|call| (Term::TRUE, call))
            .collect();
        let mut seen = FxHashSet::default();
        for round in 1..=reach.rounds {
            let theory = &mut self.theory;
            for (guard, call) in std::mem::take(&mut frontier) {
                let Some((_, body)) = theory.definition_at(call) else { continue };
                facts.push(theory.eq(call, body));
                let inner = theory.calls_at(call);
                // A `defined` predicate calls the predicates of the functions that its function calls.
                let companions = theory.parts(&[body]);
                for (path, inner) in inner {
                    let guard = theory.and(guard, path);
                    let defined = theory
                        .applied(inner)
                        .and_then(|fun| theory[fun].defined)
                        .map(|defined| theory.app(defined, &theory.args(inner)));
                    let calls = defined.filter(|defined| companions.contains(defined)).into_iter().chain([inner]);
                    frontier.extend(
                        calls
                            .filter(|&call| is_unfoldable(theory, call) && seen.insert((guard, call)))
                            .map(|call| (guard, call)),
                    );
                }
            }
            let is_last = round == reach.rounds || frontier.is_empty() || seen.len() > reach.calls;
            if round > 1 && round.is_power_of_two() || is_last {
                let avoided: Vec<Term> = frontier.iter().map(|&(guard, _)| theory.not(guard)).collect();
                let mut store = Store::default();
                let (answer, model) = self.model(&[&facts[..], &avoided].concat(), args, reach.effort, &mut store);
                if let Some(found) = model.and_then(|model| accept(&store, model)) {
                    return Some(found);
                } else if is_last || answer == Answer::Unknown {
                    break;
                }
            }
        }
        None
    }

    fn model(&mut self, facts: &[Term], args: &[Sym], effort: u32, store: &mut Store) -> (Answer, Option<Args>) {
        let answer = self.solver.check(&mut self.theory, facts, Quantifiers::AsAtoms, effort);
        if answer != Answer::Sat {
            return (answer, None);
        }
        let parts = self.theory.parts(facts);
        let any = self.values(args, &parts, store);
        let mut leaves = Default::default();
        any.iter().flatten().for_each(|&value| store.collect_parts(value, &mut leaves));
        if any.is_some() && leaves.iter().all(|&value| store.weight(&[value]) <= 3 * SMALL as u32) {
            return (answer, any);
        }
        let (theory, mut bounded) = (&mut self.theory, facts.to_vec());
        let (low, high) = (theory.int(-SMALL), theory.int(SMALL));
        for &part in &parts {
            if theory.is_numeric(theory.sort(part)) && matches!(theory.op(part), Op::Var(_) | Op::Field(..)) {
                let number = theory.as_number(part);
                bounded.extend([theory.le(low, number), theory.le(number, high)]);
            }
        }
        let is_small = self.solver.check(theory, &bounded, Quantifiers::AsAtoms, effort) == Answer::Sat;
        (answer, is_small.then(|| self.values(args, &parts, store)).flatten().or(any))
    }

    fn values(&mut self, args: &[Sym], parts: &TermSet, store: &mut Store) -> Option<Args> {
        args.iter().map(|arg| self.value(arg, parts, store)).collect()
    }

    fn term_value(&mut self, term: Term, store: &mut Store) -> Option<Value> {
        self.solver.value(&mut self.theory, term).map(|value| self.theory.to_value(store, value))
    }

    fn value(&mut self, arg: &Sym, parts: &TermSet, store: &mut Store) -> Option<Value> {
        match arg {
            Sym::Term(term) => self.term_value(*term, store),
            Sym::Tuple(items) => self.values(items, parts, store).map(|items| store.tuple(&items)),
            Sym::Closure(func, ..) => Some(store.intern(Head::Closure(*func), &[])),
            Sym::Partial(fun, _) => {
                let params = self.theory[*fun].params.clone();
                let anywhere = self.theory.app(*fun, &params);
                let mut rows = Vec::new();
                for &call in parts.iter().chain([&anywhere]) {
                    if self.theory.applied(call) == Some(*fun) {
                        let row =
                            self.theory.args(call).into_iter().chain([call]).map(|term| self.term_value(term, store));
                        rows.push(row.collect::<Option<Vec<Value>>>()?);
                    }
                }
                Some(table(store, &rows.iter().map(Vec::as_slice).collect::<Vec<_>>()))
            }
        }
    }
}

/// The curried function whose rows are arguments and a result. There is at least one row.
fn table(store: &mut Store, rows: &[&[Value]]) -> Value {
    if let [result] = rows[0] {
        return *result;
    }
    let mut entries = Vec::new();
    for key in rows.iter().map(|row| row[0]).collect::<indexmap::IndexSet<_>>() {
        let rest: Vec<&[Value]> = rows.iter().filter(|row| row[0] == key).map(|row| &row[1..]).collect();
        entries.extend([key, table(store, &rest)]);
    }
    store.intern(Head::Table, &[&entries[1..2], &entries[2..]].concat())
}
