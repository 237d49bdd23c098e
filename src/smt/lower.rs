//! From terms to what a solver is given: Peano numbers become integers, and quantifiers atoms.

use super::{Binding, Op, Sort, Term, Theory};
use crate::lang::{CtorId, Ty};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantifiers {
    /// Each quantified formula is an [atom](Theory::atom), known only through its instances.
    AsAtoms,
    /// The solver sees them, except those over type variables, or over data that holds Peano
    /// numbers or characters.
    Native,
}

impl Theory {
    pub(super) fn lower(&mut self, facts: &[Term], quantifiers: Quantifiers) -> Vec<Term> {
        let mut memo = Binding::default();
        let mut side_facts = Vec::new();
        let mut lowered: Vec<Term> = facts
            .iter()
            .map(|&fact| self.lower_term(fact, quantifiers, &mut memo, &mut side_facts))
            .collect();
        lowered.extend(side_facts);
        lowered.retain(|&fact| fact != Term::TRUE);
        lowered
    }

    /// One term of any sort, to be read in a model.
    pub(super) fn lower_alone(&mut self, term: Term) -> Term {
        self.lower_term(
            term,
            Quantifiers::AsAtoms,
            &mut Binding::default(),
            &mut Vec::new(),
        )
    }

    /// The facts with polynomials in place of the calls that one of them equates with one. A solver
    /// does not multiply out through a function.
    pub(super) fn with_products_spelt_out(&mut self, mut facts: Vec<Term>) -> Vec<Term> {
        for index in 0..facts.len() {
            let sides = self.args(facts[index]);
            let defines = |&(call, value): &(Term, Term)| {
                let is_polynomial = matches!(self.op(value), Op::Add | Op::Mul);
                self.applied(call)
                    .is_some_and(|fun| self[fun].is_summarised)
                    && is_polynomial
                    && !self.parts(&[value]).contains(&call)
            };
            if self.op(facts[index]) == Op::Eq
                && let Some(definition) = [(sides[0], sides[1]), (sides[1], sides[0])]
                    .into_iter()
                    .find(defines)
            {
                let mut memo = Binding::from_iter([definition]);
                for other in (0..facts.len()).filter(|&other| other != index) {
                    facts[other] = self.swap(facts[other], &mut memo);
                }
            }
        }
        facts
    }

    /// Like [`Theory::substitute`], for lowered terms, which must not be folded again.
    fn swap(&mut self, term: Term, memo: &mut Binding) -> Term {
        if let Some(&known) = memo.get(&term) {
            return known;
        }
        if self.op(term) == Op::Forall {
            return term;
        }
        let args: Vec<Term> = self
            .args(term)
            .into_iter()
            .map(|arg| self.swap(arg, memo))
            .collect();
        let swapped = self.node(self.op(term), &args, self.sort(term));
        memo.insert(term, swapped);
        swapped
    }

    fn lower_term(
        &mut self,
        term: Term,
        quantifiers: Quantifiers,
        memo: &mut Binding,
        side_facts: &mut Vec<Term>,
    ) -> Term {
        if let Some(&known) = memo.get(&term) {
            return known;
        }
        let op = self.op(term);
        let sort = self.sort(term);
        let source = self.args(term);
        if op == Op::Forall && (quantifiers == Quantifiers::AsAtoms || self.has_misread_range(term))
        {
            let atom = self.atom(term);
            let lowered = self.lower_term(atom, quantifiers, memo, side_facts);
            memo.insert(term, lowered);
            return lowered;
        }
        let args: Vec<Term> = source
            .iter()
            .map(|&arg| self.lower_term(arg, quantifiers, memo, side_facts))
            .collect();
        let of_natural = source.first().and_then(|&arg| self.peano(self.sort(arg)));
        let zero = self.int(0);
        let one = self.int(1);
        let lowered = match (op, of_natural) {
            (Op::Ctor(_), _) if self.peano(sort).is_some() => args
                .first()
                .map_or(zero, |&less| self.arithmetic(Op::Add, less, one)),
            (Op::ToInt, _) => args[0],
            (Op::App(fun), _) if self[fun].is_order() => {
                let [low, high] = [args[0], args[1]].map(|arg| self.rank(arg, side_facts));
                self.le(low, high)
            }
            (Op::Is(ctor), Some((zero_ctor, _))) if ctor == zero_ctor => self.le(args[0], zero),
            (Op::Is(_), Some(_)) => self.le(one, args[0]),
            // The predecessor of zero is unspecified, but it must be a natural number.
            (Op::Field(..), Some(_)) => {
                let is_zero = self.le(args[0], zero);
                let less = self.arithmetic(Op::Sub, args[0], one);
                self.ite(is_zero, zero, less)
            }
            (Op::Forall, Some(_)) => {
                let is_natural = self.non_negative(args[0]);
                let body = self.implies(is_natural, args[1]);
                self.node(op, &[args[0], body], sort)
            }
            _ => {
                let lowered = self.node(op, &args, sort);
                if self.peano(sort).is_some() && op != Op::Ite || self.is_count(term) {
                    side_facts.push(self.node(Op::Le, &[zero, lowered], Sort::BOOL));
                }
                if op == Op::Field(CtorId::CHAR, 0) {
                    let greatest = self.int(u8::MAX);
                    side_facts.extend([self.non_negative(lowered), self.le(lowered, greatest)]);
                }
                lowered
            }
        };
        memo.insert(term, lowered);
        lowered
    }

    /// The finitely many values of a query can be numbered in their order, each with a number of
    /// its own.
    fn rank(&mut self, value: Term, side_facts: &mut Vec<Term>) -> Term {
        let sort = self.sort(value);
        let rank = self.undefined("rank of", &[sort], Sort::INT);
        let inverse = self.undefined("ranked at", &[Sort::INT], sort);
        let number = self.node(Op::App(rank), &[value], Sort::INT);
        let again = self.node(Op::App(inverse), &[number], sort);
        side_facts.push(self.node(Op::Eq, &[again, value], Sort::BOOL));
        number
    }

    /// Whether the solver would give a bound variable values that its type lacks, or number
    /// endlessly many.
    fn has_misread_range(&self, formula: Term) -> bool {
        if self
            .all_parts(&[formula])
            .iter()
            .any(|&part| self.applied(part).is_some_and(|fun| self[fun].is_order()))
        {
            return true;
        }
        let binders = self
            .all_parts(&[formula])
            .into_iter()
            .filter(|&part| self.op(part) == Op::Forall);
        binders
            .map(|binder| self.sort(self.args(binder)[0]))
            .any(|sort| {
                let parts = self.defs.parts(self.ty(sort));
                let hides_naturals = !self.is_numeric(sort)
                    && parts.iter().any(|part| self.defs.peano(part).is_some());
                // A type variable, also the one behind an abstract type, may have one value only.
                let is_open = !self.ty(sort).vars().is_empty()
                    || parts.iter().any(|part| part.con().is_none());
                hides_naturals || is_open || parts.iter().any(Ty::is_char)
            })
    }
}
