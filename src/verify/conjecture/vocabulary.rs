//! What might be worth saying of a term, when a lemma is to speak of a variable in its place.

use super::Conjecturer;
use crate::lang::Prim;
use crate::smt::{FunId, Op, Sort, Summary, Term};

const MAX_PARTNERS: usize = 8;

impl Conjecturer<'_> {
    /// Formulas about `subject` and the other terms of `literals`. The more special come first.
    pub(super) fn statements_about(&mut self, subject: Term, literals: &[Term]) -> Vec<Term> {
        let partners = self.partners(subject, literals);
        let mut found = self.inherited(subject, literals);
        for &partner in &partners {
            found.extend(self.relations(subject, partner));
            found.extend(self.relations(partner, subject));
        }
        if self.theory.is_number(subject) {
            let theory = &mut *self.theory;
            let number = theory.as_number(subject);
            let zero = theory.int(0);
            found.extend([theory.lt(zero, number), theory.le(zero, number)]);
        }
        for predicate in self.predicates() {
            found.extend(self.applications(predicate, subject, &partners));
        }
        found
    }

    /// What the literals say of a variable in `subject`, said of the whole of it.
    fn inherited(&mut self, subject: Term, literals: &[Term]) -> Vec<Term> {
        let theory = &mut *self.theory;
        let mut found = Vec::new();
        for var in theory.free_vars(subject) {
            for &literal in literals {
                let parts = theory.parts(&[literal]);
                if theory.sort(var) == theory.sort(subject)
                    && theory.op(literal) == Op::Eq
                    && parts.contains(&var)
                    && !parts.contains(&subject)
                {
                    found.push(theory.replace(literal, &[var], &[subject]));
                }
            }
        }
        found
    }

    /// The variables, and the calls and their arguments, outside `subject`.
    fn partners(&self, subject: Term, literals: &[Term]) -> Vec<Term> {
        let theory = &*self.theory;
        let parts = theory.parts(literals);
        let is_argument = |term: Term| {
            parts
                .iter()
                .any(|&part| theory.applied(part).is_some() && theory.args(part).contains(&term))
        };
        let mut partners: Vec<Term> = parts.iter().copied().collect();
        partners.retain(|&part| {
            let is_prominent =
                theory.is_var(part) || theory.applied(part).is_some() || is_argument(part);
            is_prominent
                && theory.sort(part) != Sort::BOOL
                && !theory.is_value(part)
                && !theory.parts(&[part]).contains(&subject)
        });
        partners.truncate(MAX_PARTNERS);
        partners
    }

    /// Between two numbers, or a container and an item.
    fn relations(&mut self, first: Term, second: Term) -> Vec<Term> {
        let theory = &mut *self.theory;
        let [whole, item] = [first, second].map(|term| theory.sort(term));
        let is_container = theory.is_container(whole);
        let is_number = |sort| sort == Sort::INT || theory.peano(sort).is_some();
        if theory.is_numeric(whole) && whole == item || is_number(whole) && is_number(item) {
            let [first, second] = [first, second].map(|term| theory.size(term));
            return vec![theory.lt(first, second), theory.le(first, second)];
        }
        if !is_container
            || !theory.can_hold(whole, item)
            || !theory.is_numeric(item) && theory.defs.is_recursive(theory.ty(item))
        {
            return Vec::new();
        }
        let orders = [Prim::Lt, Prim::Gt, Prim::Le, Prim::Ge]
            .into_iter()
            .filter(|_| theory.is_numeric(item));
        let summaries: Vec<Summary> = orders.map(|order| Summary::All(order, item)).collect();
        let mut found: Vec<Term> = summaries
            .into_iter()
            .map(|summary| theory.summarise(summary, first, second))
            .collect();
        let holds = theory.summarise(Summary::Holds(item), first, second);
        found.insert(0, holds);
        if !theory.is_numeric(item) {
            found.push(theory.not(holds));
        }
        found
    }

    /// The user's own, with one or two parameters.
    fn predicates(&self) -> Vec<FunId> {
        let is_predicate = |&fun: &FunId| {
            let fun = &self.theory[fun];
            fun.result == Sort::BOOL
                && fun.defined.is_some()
                && fun.domain == Term::TRUE
                && fun.params.len() <= 2
        };
        (0..self.theory.funs.len())
            .map(FunId)
            .filter(is_predicate)
            .collect()
    }

    fn applications(&mut self, predicate: FunId, subject: Term, partners: &[Term]) -> Vec<Term> {
        let theory = &mut *self.theory;
        let pairs = partners
            .iter()
            .flat_map(|&partner| [vec![subject, partner], vec![partner, subject]]);
        let sorts = |terms: &[Term]| {
            terms
                .iter()
                .map(|&term| theory.sort(term))
                .collect::<Vec<_>>()
        };
        let wanted = sorts(&theory[predicate].params);
        let fitting: Vec<Vec<Term>> = pairs
            .chain([vec![subject]])
            .filter(|args| sorts(args) == wanted)
            .collect();
        let calls: Vec<Term> = fitting
            .iter()
            .map(|args| theory.make(Op::App(predicate), args, Sort::BOOL))
            .collect();
        calls
            .into_iter()
            .flat_map(|call| [theory.not(call), call])
            .collect()
    }
}
