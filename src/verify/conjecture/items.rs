//! Reasoning about the items of containers as about sets.
//!
//! A predicate that says one thing of every item, or of some, is restated by membership. Each function
//! then needs only one law: which items its results have.

use indexmap::IndexSet;

use super::Conjecturer;
use super::Lemma;
use super::table::Column;
use crate::lang::{CtorId, Value};
use crate::smt::{FunId, Op, Sort, Summary, Term, TermSet, Theory, Unfolding};

const MAX_FUNCTIONS: usize = 12;
const MAX_ATOMS: usize = 9;
/// The most literals in one clause of a law.
const MAX_LITERALS: usize = 4;
/// Without any one of its literals, a clause must fail this many tests. Else it may hold by luck.
const MIN_SUPPORT: usize = 3;

/// A predicate that tests each item of a container alike.
#[derive(Clone, Copy)]
pub(super) struct Sweep {
    /// On the predicate's own parameters.
    call: Term,
    whole: Term,
    /// Whether every item must pass, as opposed to one.
    is_universal: bool,
    item: Term,
    /// Over `item` and the other parameters.
    test: Term,
}

impl Sweep {
    fn of(theory: &mut Theory, fun: FunId) -> Option<Sweep> {
        let [position] = theory[fun].controls[..] else {
            return None;
        };
        let whole = theory[fun].params[position];
        let sort = theory.sort(whole);
        if theory[fun].result != Sort::BOOL
            || theory.owner(fun) != fun
            || !theory.is_container(sort)
        {
            return None;
        }
        let call = theory.generic_call(fun);
        let (empty, full): (Vec<CtorId>, Vec<CtorId>) = theory
            .ctors(sort)
            .iter()
            .partition(|&&ctor| theory.defs[ctor].fields.is_empty());
        let ([empty], [full]) = (&empty[..], &full[..]) else {
            return None;
        };
        let empty = theory.make(Op::Ctor(*empty), &[], sort);
        let neutral = unfolded_at(theory, call, whole, empty)?;
        let fields: Vec<Term> = theory
            .field_sorts(*full, sort)
            .into_iter()
            .map(|field| theory.fresh("item", field))
            .collect();
        let node = theory.make(Op::Ctor(*full), &fields, sort);
        let mut test =
            unfolded_at(theory, call, whole, node).filter(|_| theory.is_value(neutral))?;
        for &part in fields
            .iter()
            .filter(|&&field| theory.sort(field) == sort)
            .collect::<Vec<_>>()
        {
            let below = theory.replace(call, &[whole], &[part]);
            if !theory.parts(&[test]).contains(&below) {
                return None;
            }
            test = theory.replace(test, &[below], &[neutral]);
        }
        let used: Vec<Term> = theory
            .free_vars(test)
            .into_iter()
            .filter(|var| fields.contains(var))
            .collect();
        let [item] = used[..] else {
            return None;
        };
        let is_flat = theory.is_numeric(theory.sort(item))
            || theory
                .defs
                .parts_through(theory.ty(theory.sort(item)), |ty| !ty.is_text())
                .iter()
                .all(|part| !theory.defs.is_recursive(part) || part.is_text());
        (theory.sort(item) != sort && is_flat).then_some(Sweep {
            call,
            whole,
            is_universal: neutral == Term::TRUE,
            item,
            test,
        })
    }

    /// The parameter that is looked for, if the predicate says just that it is there.
    fn sought(&self, theory: &Theory) -> Option<Term> {
        let is_search = !self.is_universal
            && theory.op(self.test) == Op::Eq
            && theory.args(self.call).len() == 2;
        let sides = theory.args(self.test);
        theory
            .args(self.call)
            .into_iter()
            .find(|param| is_search && sides.contains(param) && sides.contains(&self.item))
    }
}

fn unfolded_at(theory: &mut Theory, call: Term, whole: Term, value: Term) -> Option<Term> {
    let call = theory.replace(call, &[whole], &[value]);
    let (_, body) = theory.definition_at(call)?;
    Some(Unfolding::new(0).normalise(theory, body))
}

/// One thing that can be said of an item and a term.
struct Atom {
    formula: Term,
    subject: Term,
    is_order: bool,
}

/// The position of an atom, and its truth.
type Literal = (usize, bool);

/// The least sets of literals that hold together in none of the rows, with one literal at most for
/// each subject.
fn conflicts(atoms: &[Atom], truths: &[Column], rows: &[usize]) -> Vec<Vec<Literal>> {
    let support = |set: &[Literal]| {
        rows.iter()
            .filter(|&&row| {
                set.iter()
                    .all(|&(atom, truth)| truths[atom][row] == Value::bool(truth))
            })
            .take(MIN_SUPPORT)
            .count()
    };
    let mut found = Vec::new();
    let mut open: Vec<Vec<Literal>> = vec![Vec::new()];
    while let Some(set) = open.pop() {
        let first = set.last().map_or(0, |&(atom, _)| atom + 1);
        let later = (first..atoms.len()).filter(|&atom| {
            set.iter()
                .all(|&(other, _)| atoms[other].subject != atoms[atom].subject)
        });
        for literal in later.flat_map(|atom| [(atom, true), (atom, false)]) {
            let larger = [&set[..], &[literal]].concat();
            let without = |index| [&larger[..index], &larger[index + 1..]].concat();
            match support(&larger) {
                0 if (0..larger.len()).all(|index| support(&without(index)) == MIN_SUPPORT) => {
                    found.push(larger)
                }
                MIN_SUPPORT if larger.len() < MAX_LITERALS => open.push(larger),
                _ => {}
            }
        }
    }
    found
}

/// A goal with more terms would use up the effort on being stuck, before it came to its lemmas.
const LARGE_GOAL: usize = 80;

impl Conjecturer<'_> {
    pub(super) fn sweep(&mut self, fun: FunId) -> Option<Sweep> {
        // Its termination may yet be shown.
        if self.theory[fun].domain != Term::TRUE {
            return None;
        }
        *self
            .lab
            .sweeps
            .entry(fun)
            .or_insert_with(|| Sweep::of(self.theory, fun))
    }

    /// That `item` is in `whole`, in the spec's own word if it has one.
    pub(super) fn member(&mut self, whole: Term, item: Term) -> Term {
        for fun in (0..self.theory.funs.len()).map(FunId) {
            let fits = |sweep: &Sweep, theory: &Theory| {
                theory.sort(sweep.whole) == theory.sort(whole)
                    && theory.sort(sweep.item) == theory.sort(item)
            };
            if let Some(sweep) = self.sweep(fun)
                && fits(&sweep, self.theory)
                && let Some(sought) = sweep.sought(self.theory)
            {
                return self
                    .theory
                    .replace(sweep.call, &[sweep.whole, sought], &[whole, item]);
            }
        }
        self.theory
            .summarise(Summary::Holds(self.theory.sort(item)), whole, item)
    }

    /// The laws of the sweeps among the calls, and of the functions whose results they sweep.
    pub(super) fn about_items(&mut self, stuck: &TermSet, goal: Term) -> Vec<Lemma> {
        let mut calls = self.theory.all_parts(&[goal]);
        calls.extend(stuck);
        let mut sweeps = IndexSet::new();
        let mut sources = IndexSet::new();
        for call in calls {
            if let Some(fun) = self.theory.applied(call)
                && let Some(sweep) = self.sweep(fun)
            {
                let whole = self.theory.args(call)[self.theory[fun].controls[0]];
                let below = self
                    .theory
                    .funs_below(whole)
                    .into_iter()
                    .filter(|&fun| self.theory[fun].defined.is_some());
                sources.extend(below.map(|source| (source, self.theory.sort(sweep.item))));
                sweeps.insert(fun);
            }
        }
        let mut found = Vec::new();
        for (source, item) in sources.into_iter().take(MAX_FUNCTIONS) {
            found.extend(self.membership_laws(source, item));
        }
        self.simplest_first(&mut found);
        let has_laws = !found.is_empty();
        for fun in sweeps.into_iter().filter(|_| has_laws) {
            let sweep = self.sweep(fun);
            found.extend(
                sweep
                    .into_iter()
                    .flat_map(|sweep| self.restatements(sweep))
                    .collect::<Vec<_>>(),
            );
        }
        found
    }

    /// That an item is there just if it occurs, for each membership test that `call` can reach.
    pub(super) fn membership_by_counts(&mut self, call: Term) -> Vec<Lemma> {
        let mut found = Vec::new();
        for fun in self.theory.funs_below(call) {
            if let Some(sweep) = self.sweep(fun)
                && let Some(sought) = sweep.sought(self.theory)
            {
                let theory = &mut *self.theory;
                let count = theory.summarise(
                    Summary::Occurrences(theory.sort(sought)),
                    sweep.whole,
                    sought,
                );
                let zero = theory.int(0);
                let occurs = theory.lt(zero, count);
                let law = theory.eq(sweep.call, occurs);
                found.push(Lemma::on(theory, law, &[sweep.call]));
            }
        }
        found
    }

    /// All that is worth knowing of the predicate of `call`, if it is a sweep.
    pub(super) fn laws_of_sweep(&mut self, call: Term) -> Vec<Lemma> {
        let Some(sweep) = self.theory.applied(call).and_then(|fun| self.sweep(fun)) else {
            return Vec::new();
        };
        self.restatements(sweep)
    }

    /// What nearly every proof about a data structure needs, and takes two queries to show: that a
    /// bound on its items may be loosened, and that its height is at least zero.
    pub fn basic_laws(&mut self, goal: Term) -> Vec<Lemma> {
        let is_large = self.theory.parts(&[goal]).len() > LARGE_GOAL;
        let mut found = Vec::new();
        for fun in self
            .theory
            .funs_below(goal)
            .into_iter()
            .filter(|&fun| self.theory[fun].defined.is_some())
            .collect::<Vec<_>>()
        {
            let call = self.theory.generic_call(fun);
            let call = self.canonical(call);
            let vars = self.theory.free_vars(call);
            let is_bound = self
                .sweep(fun)
                .is_some_and(|sweep| sweep.is_universal && vars.len() > 1);
            if is_bound {
                found.extend(self.monotonicity(call));
            } else if self.theory.sort(call) == Sort::INT
                && !self.theory.is_count(call)
                && matches!(vars[..], [whole] if self.theory.is_container(self.theory.sort(whole)))
            {
                found.extend(self.sign(call, &vars, &[]));
            } else if is_large {
                found.extend(self.associativity(call));
            }
        }
        found
    }

    /// How to show the predicate of a container, and what it then says of an item.
    fn restatements(&mut self, sweep: Sweep) -> Vec<Lemma> {
        let key = self.key(&[sweep.call, sweep.item]);
        self.remembered(key, |conjecturer| {
            let is_there = conjecturer.member(sweep.whole, sweep.item);
            let theory = &mut conjecturer.theory;
            if theory.op(is_there) == theory.op(sweep.call) {
                return Vec::new();
            }
            let [holds, passes] = [sweep.call, sweep.test].map(|formula| {
                if sweep.is_universal {
                    formula
                } else {
                    theory.not(formula)
                }
            });
            let of_item = theory.implies(is_there, passes);
            let elimination = theory.implies(holds, of_item);
            let bound = theory.fresh_like(sweep.item);
            let of_bound = theory.replace(of_item, &[sweep.item], &[bound]);
            let of_all = theory.make(Op::Forall, &[bound, of_bound], Sort::BOOL);
            let introduction = theory.implies(of_all, holds);
            // It is wanted of any item whose place is in question, in whichever container.
            let elsewhere = theory.fresh_like(sweep.whole);
            let anywhere = theory.replace(is_there, &[sweep.whole], &[elsewhere]);
            let mut of_any_item = Lemma::on(theory, elimination, &[sweep.call, anywhere]);
            of_any_item.vars.push(elsewhere);
            let laws = [of_any_item, Lemma::on(theory, introduction, &[sweep.call])];
            if conjecturer.survives_tests(elimination) {
                laws.into()
            } else {
                Vec::new()
            }
        })
    }

    /// What tests show of the items in the results of `fun`: by membership alone, and with order.
    pub(super) fn membership_laws(&mut self, fun: FunId, sort: Sort) -> Vec<Lemma> {
        let call = self.theory.generic_call(fun);
        let item = self.theory.fresh("item", sort);
        let both = self.key(&[call, item, item]);
        let key = self.canonical(both);
        let [call, item, _] = self.theory.args(key)[..] else {
            return Vec::new();
        };
        self.remembered(key, |conjecturer| {
            let product = conjecturer
                .theory
                .defs
                .product(conjecturer.theory.ty(conjecturer.theory.sort(call)));
            let results = product.map_or(vec![call], |ctor| conjecturer.theory.fields(ctor, call));
            let mut atoms: Vec<Atom> = results
                .iter()
                .flat_map(|&result| conjecturer.atoms(result, item))
                .filter(|atom| !atom.is_order)
                .collect();
            let about_results = atoms.len();
            let triggers: Vec<Vec<Term>> = atoms
                .iter()
                .filter(|atom| conjecturer.theory.applied(atom.formula).is_some())
                .map(|atom| vec![atom.formula])
                .collect();
            atoms.extend(
                conjecturer
                    .theory
                    .args(call)
                    .into_iter()
                    .flat_map(|param| conjecturer.atoms(param, item))
                    .collect::<Vec<_>>(),
            );
            if triggers.is_empty() || atoms.len() > MAX_ATOMS {
                return Vec::new();
            }
            let returns = conjecturer
                .theory
                .definedness_of(call)
                .unwrap_or(Term::TRUE);
            let laws = conjecturer.laws_among(&atoms, about_results, returns);
            laws.into_iter()
                .map(|law| Lemma {
                    triggers: triggers.clone(),
                    ..Lemma::on(conjecturer.theory, law, &[])
                })
                .collect()
        })
    }

    fn atoms(&mut self, subject: Term, item: Term) -> Vec<Atom> {
        let [sort, wanted] = [subject, item].map(|term| self.theory.sort(term));
        let atom = |formula, is_order| Atom {
            formula,
            subject,
            is_order,
        };
        if sort != wanted {
            let holds_items = self.theory.is_container(sort) && self.theory.can_hold(sort, wanted);
            return Vec::from_iter(holds_items.then(|| atom(self.member(subject, item), false)));
        }
        let theory = &mut *self.theory;
        let mut atoms = vec![atom(theory.eq(subject, item), false)];
        if theory.is_numeric(sort) {
            let [a, b] = [subject, item].map(|term| theory.as_number(term));
            atoms.extend([theory.le(a, b), theory.le(b, a)].map(|order| atom(order, true)));
        }
        atoms
    }

    /// The clauses that no test breaks and that have one of the first `needed` atoms, as one law
    /// without order and one with it. The clauses of a law support each other's induction.
    fn laws_among(&mut self, atoms: &[Atom], needed: usize, premise: Term) -> Vec<Term> {
        let truths: Vec<Column> = atoms
            .iter()
            .map(|atom| self.many_values(atom.formula))
            .collect();
        let applies = self.many_values(premise);
        let rows: Vec<usize> = (0..applies.len())
            .filter(|&row| applies[row] == Value::TRUE)
            .collect();
        let mut laws = [Term::TRUE; 2];
        let mut conflicts = conflicts(atoms, &truths, &rows);
        conflicts.retain(|conflict| conflict[0].0 < needed);
        // `x = y` says all that `x <= y` and `y <= x` would.
        let is_plain =
            |conflict: &Vec<Literal>| conflict.iter().all(|&(atom, _)| !atoms[atom].is_order);
        let subjects = |conflict: &Vec<Literal>| {
            conflict
                .iter()
                .map(|&(atom, _)| atoms[atom].subject)
                .collect::<Vec<_>>()
        };
        let said: Vec<Vec<Term>> = conflicts
            .iter()
            .filter(|conflict| is_plain(conflict))
            .map(subjects)
            .collect();
        conflicts.retain(|conflict| is_plain(conflict) || !said.contains(&subjects(conflict)));
        for conflict in conflicts {
            let theory = &mut *self.theory;
            let literals: Vec<Term> = conflict
                .iter()
                .map(|&(atom, truth)| {
                    if truth {
                        atoms[atom].formula
                    } else {
                        theory.not(atoms[atom].formula)
                    }
                })
                .collect();
            let together = theory.all(literals);
            let clause = theory.not(together);
            let law =
                &mut laws[usize::from(conflict.iter().any(|&(atom, _)| atoms[atom].is_order))];
            *law = theory.and(*law, clause);
        }
        laws.into_iter()
            .filter(|&law| law != Term::TRUE)
            .map(|law| self.theory.implies(premise, law))
            .collect()
    }
}
