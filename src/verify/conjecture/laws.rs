//! Laws that a predicate may obey: it may be reflexive, monotone, or kept by a function.

use super::Conjecturer;
use super::Lemma;
use crate::smt::{FunId, Op, Sort, Term};

impl Conjecturer<'_> {
    pub(super) fn order_laws(&mut self, call: Term) -> Vec<Lemma> {
        let args = self.theory.args(call);
        let mut laws = Vec::new();
        for (index, &arg) in args.iter().enumerate() {
            for &twin in &args[..index] {
                if self.theory.sort(twin) == self.theory.sort(arg) {
                    let reflexive = self.theory.replace(call, &[arg], &[twin]);
                    laws.push(Lemma::on(self.theory, reflexive, &[reflexive]));
                }
            }
        }
        laws.extend(self.monotonicity(call));
        laws
    }

    /// `join (join a b) c = join a (join b c)`, which a rotation needs of the flattened tree.
    pub(super) fn associativity(&mut self, call: Term) -> Option<Lemma> {
        let theory = &mut *self.theory;
        let sort = theory.sort(call);
        let &[first, second] = theory.operands(call) else {
            return None;
        };
        if !theory.is_container(sort) || [first, second].map(|it| theory.sort(it)) != [sort; 2] {
            return None;
        }
        let third = theory.fresh_like(first);
        let inner = theory.remake(call, &[second, third]);
        let left = theory.remake(call, &[call, third]);
        let right = theory.remake(call, &[first, inner]);
        let law = theory.eq(left, right);
        self.survives_tests(law)
            .then(|| Lemma::on(self.theory, law, &[left]))
    }

    /// That, and `join a [] = a`.
    pub(super) fn monoid_laws(&mut self, call: Term) -> Vec<Lemma> {
        let Some(associativity) = self.associativity(call) else {
            return Vec::new();
        };
        let theory = &mut *self.theory;
        let (first, sort) = (theory.args(call)[0], theory.sort(call));
        let mut ctors = theory.ctors(sort).to_vec();
        ctors.retain(|&ctor| theory.defs[ctor].fields.is_empty());
        let mut laws = vec![associativity];
        for ctor in ctors {
            let unit = self.theory.make(Op::Ctor(ctor), &[], sort);
            let joined = self.theory.remake(call, &[first, unit]);
            let law = self.theory.eq(joined, first);
            if self.survives_tests(law) {
                laws.push(Lemma::on(self.theory, law, &[joined]));
            }
        }
        laws
    }

    /// That the call is at least zero: always, or where its numbers are and one of `funs` holds of
    /// its data.
    pub(super) fn sign(&mut self, call: Term, vars: &[Term], funs: &[FunId]) -> Option<Lemma> {
        let theory = &mut *self.theory;
        let conclusion = theory.non_negative(call);
        let (numbers, data): (Vec<Term>, Vec<Term>) =
            vars.iter().partition(|&&var| theory.sort(var) == Sort::INT);
        let signs: Vec<Term> = numbers
            .into_iter()
            .map(|number| theory.non_negative(number))
            .collect();
        let signs = theory.all(signs);
        let mut premises = vec![Term::TRUE, signs];
        for (&fun, &var) in funs
            .iter()
            .flat_map(|fun| data.iter().map(move |var| (fun, var)))
        {
            if theory[fun].result == Sort::BOOL
                && matches!(theory[fun].params[..], [only] if theory.sort(only) == theory.sort(var))
            {
                let holds = theory.app(fun, &[var]);
                premises.push(theory.and(signs, holds));
            }
        }
        let premise = premises
            .into_iter()
            .find(|&premise| self.seems_to_imply(premise, conclusion))?;
        let law = self.theory.implies(premise, conclusion);
        Some(Lemma::on(self.theory, law, &[call]))
    }

    /// Moves each argument that the predicate ignores, and each number in the direction that keeps
    /// it true.
    pub(super) fn monotonicity(&mut self, call: Term) -> Option<Lemma> {
        let args = self.theory.args(call);
        let mut premise = call;
        let mut moved = call;
        for (index, &arg) in args.iter().enumerate() {
            let sort = self.theory.sort(arg);
            let other = self
                .lab
                .samples
                .variable(self.theory, sort, args.len() + index);
            let theory = &mut *self.theory;
            let mut orders = vec![Term::TRUE];
            if theory.is_numeric(sort) {
                let [from, to] = [arg, other].map(|term| theory.as_number(term));
                orders.extend([theory.le(from, to), theory.le(to, from)]);
            }
            let alone = theory.replace(call, &[arg], &[other]);
            let follows = theory.implies(call, alone);
            if let Some(order) = orders
                .into_iter()
                .find(|&order| self.seems_to_imply(order, follows))
            {
                premise = self.theory.and(order, premise);
                moved = self.theory.replace(moved, &[arg], &[other]);
            }
        }
        let law = self.theory.implies(premise, moved);
        (moved != call).then(|| Lemma::on(self.theory, law, &[call, moved]))
    }

    /// `p x ==> p (g x)`, perhaps given an order between two of its numbers.
    pub(super) fn preservation(&mut self, call: Term, vars: &[Term]) -> Vec<Lemma> {
        let theory = &mut *self.theory;
        let Some(inner) = theory
            .args(call)
            .into_iter()
            .find(|arg| !vars.contains(arg))
        else {
            return Vec::new();
        };
        let mut parts = theory.free_vars(inner);
        parts.retain(|&part| theory.sort(part) == theory.sort(inner));
        let mut premises: Vec<Term> = parts
            .into_iter()
            .map(|part| theory.replace(call, &[inner], &[part]))
            .collect();
        if premises.len() > 1 {
            premises.push(theory.all(premises.clone()));
        }
        let orders = self.orders_among(vars);
        let mut laws = Vec::new();
        for (position, &premise) in premises.iter().enumerate() {
            let is_needless = position > 1 && position == premises.len() - 1 && !laws.is_empty();
            let follows = self.theory.implies(premise, call);
            if !is_needless
                && let Some(&order) = orders
                    .iter()
                    .find(|&&order| self.seems_to_imply(order, follows))
            {
                let law = self.theory.implies(order, follows);
                laws.push(Lemma::on(self.theory, law, &[call]));
            }
        }
        laws
    }

    pub(super) fn orders_among(&mut self, vars: &[Term]) -> Vec<Term> {
        let theory = &mut *self.theory;
        let mut numbers = vars.to_vec();
        numbers.retain(|&var| theory.is_numeric(theory.sort(var)));
        let mut orders = vec![Term::TRUE];
        for &low in &numbers {
            for &high in numbers.iter().filter(|&&high| high != low) {
                let [low, high] = [low, high].map(|term| theory.as_number(term));
                orders.extend([theory.le(low, high), theory.lt(low, high)]);
            }
        }
        orders
    }

    pub fn seems_to_imply(&mut self, premise: Term, conclusion: Term) -> bool {
        let law = self.theory.implies(premise, conclusion);
        self.survives_tests(law)
    }
}
