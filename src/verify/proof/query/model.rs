//! The solver's model of an open case, as far as the facts depend on it.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::smt::{Binding, Op, Solver, Term, TermSet, Theory, Unfolding};

/// The matches of one trigger that are looked at.
const MAX_MATCHES: usize = 40;

/// For a call or the atom of a quantified formula, the facts that were added on its account.
pub type Consequences = FxHashMap<Term, TermSet>;

/// The values of terms that the model was not asked about. `None` is one that it leaves open.
pub type Valuation = FxHashMap<Term, Option<Term>>;

#[derive(Default)]
pub struct Model {
    /// The relevant terms: those on which the truth of the facts rests.
    pub terms: TermSet,
    values: Binding,
    /// What each uninterpreted operator gives for the values of its relevant arguments.
    results: FxHashMap<(Op, SmallVec<[Term; 3]>), Term>,
    /// The relevant terms that have each value.
    classes: FxHashMap<Term, Vec<Term>>,
}

/// Follows the solver's last model through the facts.
pub struct Reader<'r> {
    pub theory: &'r mut Theory,
    pub solver: &'r mut Solver,
    pub unfolding: &'r mut Unfolding,
    pub consequences: &'r Consequences,
    pub model: Model,
}

/// Whether its value is the solver's to tell. Folding would follow a Peano number down to zero.
fn is_uninterpreted(theory: &Theory, term: Term) -> bool {
    let op = theory.op(term);
    theory.is_non_linear(term)
        || matches!(
            op,
            Op::App(_) | Op::Var(_) | Op::Forall | Op::Div | Op::Mod | Op::ToInt
        )
}

impl Reader<'_> {
    pub fn read(mut self, facts: &[Term]) -> Model {
        facts.iter().for_each(|&fact| self.visit_fact(fact));
        self.model
    }

    fn visit_fact(&mut self, fact: Term) {
        let normal = self.unfolding.normalise(self.theory, fact);
        self.visit(normal);
    }

    fn value(&mut self, term: Term) -> Option<Term> {
        if self.theory.is_value(term) {
            return Some(term);
        } else if let Some(&known) = self.model.values.get(&term) {
            return Some(known);
        }
        let args = self.theory.args(term);
        let computed = match self.theory.op(term) {
            _ if is_uninterpreted(self.theory, term) => None,
            Op::Ite => {
                let branch = self.branch(&args);
                self.value(branch)
            }
            op @ (Op::And | Op::Or) => match self.value(args[0]) {
                Some(first) if first == Term::bool(op == Op::Or) => Some(first),
                _ => self.value(args[1]),
            },
            _ => {
                let values: Option<Vec<Term>> = args.iter().map(|&arg| self.value(arg)).collect();
                values.map(|values| self.theory.remake(term, &values))
            }
        };
        let value = computed
            .filter(|&value| self.theory.is_value(value))
            .or_else(|| self.solver.value(self.theory, term))?;
        self.model.values.insert(term, value);
        Some(value)
    }

    fn branch(&mut self, choice: &[Term]) -> Term {
        let holds = self.value(choice[0]) == Some(Term::TRUE);
        choice[if holds { 1 } else { 2 }]
    }

    fn visit(&mut self, term: Term) {
        if self.model.terms.contains(&term) {
            return;
        }
        let args = self.theory.args(term);
        let op = self.theory.op(term);
        let needed = match op {
            Op::Forall => SmallVec::new(),
            Op::Ite => SmallVec::from_slice(&[args[0], self.branch(&args)]),
            Op::And | Op::Or => match self.deciding(&args, Term::bool(op == Op::Or)) {
                Some(side) => SmallVec::from_slice(&[side]),
                None => args,
            },
            _ => args,
        };
        needed.into_iter().for_each(|arg| self.visit(arg));
        if !self.model.terms.insert(term) {
            return;
        }
        let key = if op == Op::Forall {
            self.theory.atom(term)
        } else {
            term
        };
        self.record(term, key);
        if let Some(index) = self.unfolding.unfolded.get_index_of(&term) {
            self.visit_fact(self.unfolding.equations[index]);
        }
        for &fact in self.consequences.get(&key).into_iter().flatten() {
            self.visit_fact(fact);
        }
    }

    /// The side that decides a connective alone. One that is relevant anyway brings in nothing new.
    fn deciding(&mut self, sides: &[Term], truth: Term) -> Option<Term> {
        let mut sides = [sides[0], sides[1]];
        sides.sort_by_key(|&side| {
            let is_negation = self.theory.op(side) == Op::Not;
            let atom = if is_negation {
                self.theory.operands(side)[0]
            } else {
                side
            };
            !self.model.terms.contains(&atom)
        });
        sides
            .into_iter()
            .find(|&side| self.value(side) == Some(truth))
    }

    fn record(&mut self, term: Term, key: Term) {
        let Some(value) = self.value(term) else {
            return;
        };
        self.model.values.insert(term, value);
        self.model.classes.entry(value).or_default().push(term);
        let op = self.theory.op(key);
        if is_uninterpreted(self.theory, key) || matches!(op, Op::Field(..)) {
            let args = self.theory.args(key).into_iter();
            if let Some(args) = args.map(|arg| self.value(arg)).collect() {
                self.model.results.insert((op, args), value);
            }
        }
    }
}

impl Model {
    /// The value of a term that the facts were read through.
    pub fn value(&self, term: Term) -> Option<Term> {
        self.values.get(&term).copied()
    }

    /// The relevant terms that have the value of `term`.
    pub fn equals(&self, term: Term) -> &[Term] {
        let class = self.value(term).and_then(|value| self.classes.get(&value));
        class.map_or(&[], Vec::as_slice)
    }

    /// The value of any term, where the relevant terms decide it.
    pub fn evaluate(&self, theory: &mut Theory, term: Term, memo: &mut Valuation) -> Option<Term> {
        if theory.is_value(term) {
            return Some(term);
        } else if let Some(&known) = memo.get(&term) {
            return known;
        } else if self.terms.contains(&term) || theory.is_var(term) {
            return self.value(term);
        }
        let args = theory.args(term);
        let value = match theory.op(term) {
            Op::Forall => {
                let atom = theory.atom(term);
                self.evaluate(theory, atom, memo)
            }
            Op::Ite => self.evaluate(theory, args[0], memo).and_then(|holds| {
                self.evaluate(theory, args[if holds == Term::TRUE { 1 } else { 2 }], memo)
            }),
            op @ (Op::And | Op::Or) => {
                let deciding = Some(Term::bool(op == Op::Or));
                match self.evaluate(theory, args[0], memo) {
                    first if first == deciding => first,
                    first => match self.evaluate(theory, args[1], memo) {
                        second if second == deciding => second,
                        second => first.and(second),
                    },
                }
            }
            _ => self.apply(theory, term, memo),
        };
        memo.insert(term, value);
        value
    }

    fn apply(&self, theory: &mut Theory, term: Term, memo: &mut Valuation) -> Option<Term> {
        let (op, args) = (theory.op(term), theory.args(term).into_iter());
        let values = args.map(|arg| self.evaluate(theory, arg, memo));
        let key = (op, values.collect::<Option<SmallVec<_>>>()?);
        let known = self.results.get(&key).copied();
        if known.is_some() || is_uninterpreted(theory, term) {
            return known;
        }
        Some(theory.remake(term, &key.1)).filter(|&value| theory.is_value(value))
    }

    /// The bindings of `vars` that make each pattern one of `terms`, up to equality in the model. Each
    /// comes with the terms that were matched.
    pub fn matches(
        &self,
        theory: &Theory,
        patterns: &[Term],
        vars: &[Term],
        terms: &[Term],
    ) -> Vec<(Binding, Vec<Term>)> {
        let mut found = vec![(Binding::default(), Vec::new())];
        for &pattern in patterns {
            let alike = || {
                let is_alike = move |&&term: &&Term| theory.op(term) == theory.op(pattern);
                terms.iter().filter(is_alike)
            };
            let longer = found.iter().flat_map(|(binding, matched)| {
                alike().flat_map(move |&term| {
                    let bindings = self.match_arguments(theory, pattern, term, vars, binding);
                    let matched = move |binding| (binding, [&matched[..], &[term]].concat());
                    bindings.into_iter().map(matched)
                })
            });
            found = longer.take(MAX_MATCHES).collect();
        }
        found
    }

    fn match_arguments(
        &self,
        theory: &Theory,
        pattern: Term,
        term: Term,
        vars: &[Term],
        binding: &Binding,
    ) -> Vec<Binding> {
        let pairs = theory.operands(pattern).iter().zip(theory.operands(term));
        pairs.fold(vec![binding.clone()], |bindings, (&pattern, &term)| {
            let extend = |binding| self.match_term(theory, pattern, term, vars, binding);
            let longer = bindings.into_iter().flat_map(extend);
            longer.take(MAX_MATCHES).collect()
        })
    }

    fn match_term(
        &self,
        theory: &Theory,
        pattern: Term,
        term: Term,
        vars: &[Term],
        mut binding: Binding,
    ) -> Vec<Binding> {
        if theory.sort(pattern) != theory.sort(term) {
            return Vec::new();
        } else if vars.contains(&pattern) {
            let bound = *binding.entry(pattern).or_insert(term);
            let agrees = bound == term || self.equals(term).contains(&bound);
            return Vec::from_iter(agrees.then_some(binding));
        } else if theory.is_value(pattern) {
            let agrees = pattern == term || self.value(term) == Some(pattern);
            return Vec::from_iter(agrees.then_some(binding));
        }
        let others = self.equals(term).iter().filter(|&&other| other != term);
        [&term]
            .into_iter()
            .chain(others)
            .filter(|&&other| theory.op(other) == theory.op(pattern))
            .flat_map(|&other| self.match_arguments(theory, pattern, other, vars, &binding))
            .take(MAX_MATCHES)
            .collect()
    }
}
