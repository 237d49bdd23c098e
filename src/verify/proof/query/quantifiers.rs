//! Instances of quantified formulas, for claims by position.
//!
//! A `forall` that may be false gets a witness. One that may be true is instantiated where a term of
//! its body, such as `nth xs (i + 1)`, then meets a term of the case: the index is solved for `i`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lang::CtorId;
use crate::smt::{Binding, Op, QuantifierInstance, Sort, Term, TermSet, Theory, Unfolding};
use crate::verify::linear::{Linear, normal_form};

/// For a formula that is about no position, the terms of the case that it is tried at.
const MAX_GUESSES: usize = 8;
const MAX_INSTANCES_PER_ROUND: usize = 12;

/// A term of a quantifier's body, with the bound variable in one of its arguments.
#[derive(Clone)]
struct Trigger {
    term: Term,
    position: usize,
    /// The other arguments that have no bound variable, by position.
    fixed: Vec<(usize, Term)>,
}

/// Where one `forall` is worth instantiating.
#[derive(Clone, Default)]
struct Patterns {
    triggers: Vec<Trigger>,
    /// The values that its body tests the variable for.
    special: Vec<Term>,
    /// The ends of its range.
    bounds: Vec<Term>,
}

#[derive(Default)]
pub struct Instantiator {
    /// The parts of the case and of its instances, with their calls unfolded.
    terms: TermSet,
    /// Each part, with each truth that may be claimed for it.
    polarities: FxHashSet<(Term, bool)>,
    /// The quantified formulas that may be true, and those that may be false and lack a witness.
    universal: Vec<Term>,
    existential: Vec<Term>,
    /// The atoms of those, with the truth in question.
    met: FxHashSet<(Term, bool)>,
    /// Equations between lists that may be false.
    pub disequations: TermSet,
    /// Lists that may be equal have the same representative.
    aliases: Binding,
    witnesses: Vec<Term>,
    patterns: FxHashMap<Term, Patterns>,
    done: FxHashSet<(Term, Term)>,
    normal: Binding,
    pub instances: Vec<QuantifierInstance>,
}

impl Instantiator {
    /// Takes in a formula of the case, and gives each quantifier in it that may be false a witness.
    pub fn assume(&mut self, theory: &mut Theory, unfolding: &mut Unfolding, formula: Term) {
        let normal = unfolding.normalise(theory, formula);
        self.meet(theory, normal, true);
        while let Some(formula) = self.existential.pop() {
            let parts = theory.args(formula);
            let witness = theory.fresh_like(parts[0]);
            self.witnesses.push(witness);
            self.instances
                .push(QuantifierInstance::Witness(formula, witness));
            let body = theory.replace(parts[1], &parts[..1], &[witness]);
            let body = unfolding.normalise(theory, body);
            self.meet(theory, body, false);
        }
    }

    fn meet(&mut self, theory: &mut Theory, term: Term, truth: bool) {
        if !self.polarities.insert((term, truth)) {
            return;
        }
        let args = theory.args(term);
        match theory.op(term) {
            Op::Forall => {
                let is_new = self.met.insert((theory.atom(term), truth));
                match truth {
                    true if is_new => self.universal.push(term),
                    false if is_new => self.existential.push(term),
                    _ => {}
                }
            }
            Op::Not => self.meet(theory, args[0], !truth),
            Op::And | Op::Or => args.iter().for_each(|&arg| self.meet(theory, arg, truth)),
            Op::Ite => {
                self.meet(theory, args[0], !truth);
                args.iter().for_each(|&arg| self.meet(theory, arg, truth));
            }
            op => {
                for &arg in &args {
                    self.meet(theory, arg, true);
                    self.meet(theory, arg, false);
                }
                if op == Op::Eq && theory.is_list(theory.sort(args[0])) {
                    self.meet_equation(theory, term, truth);
                }
            }
        }
        self.terms.insert(term);
    }

    fn meet_equation(&mut self, theory: &mut Theory, equation: Term, truth: bool) {
        if !truth {
            self.disequations.insert(equation);
            return;
        }
        let sides = theory.args(equation);
        let [a, b] = [sides[0], sides[1]].map(|side| self.representative(theory, side));
        if a != b {
            self.aliases.insert(a.max(b), a.min(b));
        }
    }

    fn representative(&mut self, theory: &mut Theory, term: Term) -> Term {
        let mut term = normal_form(theory, term, &mut self.normal);
        while let Some(&alias) = self.aliases.get(&term) {
            term = alias;
        }
        term
    }

    /// Ties the head and the tail of each list that the case takes apart to its positions.
    pub fn open_lists(&mut self, theory: &mut Theory, unfolding: &mut Unfolding) {
        let all = theory.all_parts(&Vec::from_iter(self.terms.iter().copied()));
        for term in self.terms.clone() {
            let Some(&list) = theory.operands(term).first() else {
                continue;
            };
            let zero = theory.int(0);
            let is_item = theory.applied(term).is_some_and(|fun| theory.is_nth(fun));
            let calls = match theory.op(term) {
                Op::Is(CtorId::NIL) | Op::Field(CtorId::CONS, 1) => vec![theory.length_of(list)],
                Op::Field(CtorId::CONS, 0) => vec![theory.item_of(list, zero)],
                _ if is_item => {
                    let tail = theory.fields(CtorId::CONS, list)[1];
                    let mut calls = vec![Some(term).filter(|_| all.contains(&tail))];
                    if theory.op(list) == Op::Field(CtorId::CONS, 1) {
                        let next = Linear::of(theory, theory.args(term)[1])
                            .plus(1)
                            .to_term(theory);
                        calls.push(theory.item_of(theory.args(list)[0], next));
                    }
                    calls
                }
                _ => Vec::new(),
            };
            for call in calls.into_iter().flatten() {
                let body = unfolding.unfold_once(theory, call);
                self.terms.insert(call);
                let inner = theory.parts(&Vec::from_iter(body)).into_iter();
                let is_about_known_list = |&part: &Term| {
                    theory.op(part) == theory.op(call) && all.contains(&theory.args(part)[0])
                };
                self.terms.extend(inner.filter(is_about_known_list));
            }
        }
    }

    /// Instantiates each `forall` at the terms at hand, while there are fewer than `limit` instances.
    pub fn round(&mut self, theory: &mut Theory, unfolding: &mut Unfolding, limit: usize) {
        let mut terms: Vec<Term> = self.terms.iter().copied().collect();
        terms.retain(|&term| {
            matches!(
                theory.op(term),
                Op::App(_) | Op::Mul | Op::Div | Op::Mod | Op::Var(_)
            )
        });
        let witnesses = self.witnesses.clone();
        let mut scratch = unfolding.scratch();
        let mut dealt_with = 0;
        // The inner quantifiers of an instance are dealt with in the same round.
        while dealt_with < self.universal.len() {
            let mut wanted = Vec::new();
            for position in dealt_with..self.universal.len() {
                let formula = self.universal[position];
                self.patterns
                    .entry(formula)
                    .or_insert_with(|| Patterns::of(theory, &mut scratch, formula));
                let mut new = TermSet::default();
                for term in self.candidates(theory, formula, &terms, &witnesses) {
                    new.insert(normal_form(theory, term, &mut self.normal));
                }
                new.retain(|&term| !self.done.contains(&(formula, term)));
                // A counterexample is at its witnesses, so what is near those comes first.
                new.sort_by_cached_key(|&term| {
                    let parts = theory.parts(&[term]);
                    (
                        !witnesses.iter().any(|witness| parts.contains(witness)),
                        parts.len() / 4,
                    )
                });
                let ranked = new.into_iter().take(MAX_INSTANCES_PER_ROUND).enumerate();
                wanted.extend(ranked.map(|(rank, term)| (rank, formula, term)));
            }
            dealt_with = self.universal.len();
            // Each formula has its first instance before any has its second.
            wanted.sort_by_key(|&(rank, ..)| rank);
            for (_, formula, term) in wanted {
                if self.instances.len() >= limit {
                    return;
                }
                self.done.insert((formula, term));
                let parts = theory.args(formula);
                let body = theory.replace(parts[1], &parts[..1], &[term]);
                if body != Term::TRUE {
                    self.instances.push(QuantifierInstance::At(formula, term));
                    self.assume(theory, unfolding, body);
                }
            }
        }
    }

    fn candidates(
        &mut self,
        theory: &mut Theory,
        formula: Term,
        terms: &[Term],
        witnesses: &[Term],
    ) -> Vec<Term> {
        let var = theory.args(formula)[0];
        let patterns = self.patterns[&formula].clone();
        let mut found = Vec::new();
        for &term in terms {
            for trigger in &patterns.triggers {
                found.extend(self.solve(theory, trigger, var, term));
            }
        }
        found.extend(patterns.special);
        let is_item = |term: Term| theory.applied(term).is_some_and(|fun| theory.is_nth(fun));
        if !patterns
            .triggers
            .iter()
            .any(|trigger| is_item(trigger.term) && trigger.position == 1)
        {
            let is_index = !patterns.bounds.is_empty();
            let fitting = || {
                terms
                    .iter()
                    .copied()
                    .filter(|&term| theory.sort(term) == theory.sort(var))
            };
            let mut guesses: TermSet = witnesses.iter().copied().collect();
            guesses.retain(|&term| theory.sort(term) == theory.sort(var));
            guesses.extend(patterns.bounds);
            guesses.extend(fitting().filter(|&term| is_item(term) && !is_index));
            guesses.extend(fitting().filter(|&term| theory.is_var(term)));
            guesses.extend(fitting().filter(|&term| theory.applied(term).is_some()));
            found.extend(guesses.into_iter().take(MAX_GUESSES));
        }
        found
    }

    /// The value of `var` at which the trigger is `term`.
    fn solve(
        &mut self,
        theory: &mut Theory,
        trigger: &Trigger,
        var: Term,
        term: Term,
    ) -> Option<Term> {
        if theory.op(term) != theory.op(trigger.term) {
            return None;
        }
        let args = theory.args(term);
        for &(position, fixed) in &trigger.fixed {
            if self.representative(theory, fixed) != self.representative(theory, args[position]) {
                return None;
            }
        }
        root(
            theory,
            theory.args(trigger.term)[trigger.position],
            args[trigger.position],
            var,
        )
    }
}

/// The value of `var` that makes `a` and `b` equal.
fn root(theory: &mut Theory, a: Term, b: Term, var: Term) -> Option<Term> {
    if theory.sort(a) == Sort::INT {
        return Linear::difference(theory, a, b).root(theory, var);
    }
    let other = [(a, b), (b, a)]
        .into_iter()
        .find(|&(side, _)| side == var)?
        .1;
    (!theory.all_parts(&[other]).contains(&var)).then_some(other)
}

impl Patterns {
    fn of(theory: &mut Theory, scratch: &mut Unfolding, formula: Term) -> Patterns {
        let mut patterns = Patterns::default();
        let var = theory.args(formula)[0];
        patterns.add_binder(theory, scratch, formula, var, &mut Vec::new());
        patterns
    }

    fn add_binder(
        &mut self,
        theory: &mut Theory,
        scratch: &mut Unfolding,
        formula: Term,
        var: Term,
        bound: &mut Vec<Term>,
    ) {
        let binder = theory.args(formula);
        bound.push(binder[0]);
        let body = scratch.normalise(theory, binder[1]);
        let claims = theory.claims(&[body]);
        for term in theory.parts(&[body]) {
            let args = theory.args(term);
            let closed = |theory: &Theory, term: Option<Term>| {
                term.filter(|&term| is_closed(theory, term, bound))
            };
            match theory.op(term) {
                Op::Forall => self.add_binder(theory, scratch, term, var, bound),
                Op::Eq => {
                    let value = root(theory, args[0], args[1], var);
                    self.special.extend(closed(theory, value));
                }
                Op::Le => {
                    // The instance says something where its guard holds.
                    let excess = i128::from(claims.contains(&(term, true)));
                    let edge = Linear::difference(theory, args[0], args[1])
                        .plus(-excess)
                        .root(theory, var);
                    self.bounds.extend(closed(theory, edge));
                }
                Op::Mul if args.iter().any(|&arg| theory.is_value(arg)) => {}
                Op::App(_) | Op::Mul | Op::Div | Op::Mod => {
                    self.add_triggers(theory, term, var, bound)
                }
                _ => {}
            }
        }
        bound.pop();
    }

    fn add_triggers(&mut self, theory: &Theory, term: Term, var: Term, bound: &[Term]) {
        let args = theory.operands(term).iter().copied().enumerate();
        let fixed: Vec<(usize, Term)> = args
            .clone()
            .filter(|&(_, arg)| is_closed(theory, arg, bound))
            .collect();
        for (position, arg) in args {
            let is_solvable = arg == var
                || theory.sort(arg) == Sort::INT
                    && Linear::of(theory, arg).factor_of(theory, var).is_some();
            if is_solvable && is_closed(theory, arg, &bound[1..]) {
                self.triggers.push(Trigger {
                    term,
                    position,
                    fixed: fixed.clone(),
                });
            }
        }
    }
}

fn is_closed(theory: &Theory, term: Term, bound: &[Term]) -> bool {
    let parts = theory.all_parts(&[term]);
    bound.iter().all(|var| !parts.contains(var))
}
