//! From terms to what a solver is given: Peano numbers become integers, and quantifiers atoms.

use super::{Binding, Op, Sort, Term, TermSet, Theory};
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

    /// Lowered facts that follow from these, in which the products of unknowns, the quotients and the
    /// remainders are uninterpreted, with linear facts about them.
    /// If it `is_coarse`, those say only that a remainder is less than its divisor.
    pub(super) fn with_opaque_products(&mut self, facts: &[Term], is_coarse: bool) -> Vec<Term> {
        let mut memo = Binding::default();
        let mut known = TermSet::default();
        for term in self.parts(facts) {
            let mut args: Vec<Term> = self.operands(term).iter().map(|arg| memo[arg]).collect();
            let opaque = match self.op(term) {
                Op::Mul if !args.iter().any(|&factor| self.is_value(factor)) => {
                    args.sort();
                    self.opaque("product", &args)
                }
                Op::Div if is_coarse => self.opaque("quotient", &args),
                Op::Mod if is_coarse => {
                    let (zero, remainder) = (self.int(0), self.opaque("remainder", &args));
                    let is_positive = self.lt(zero, args[1]);
                    let is_within = self.is_between(zero, remainder, args[1]);
                    known.insert(self.implies(is_positive, is_within));
                    remainder
                }
                op @ (Op::Div | Op::Mod) => {
                    let [quotient, remainder] = self.divide_opaquely(args[0], args[1], &mut known);
                    if op == Op::Div { quotient } else { remainder }
                }
                op => self.node(op, &args, self.sort(term)),
            };
            memo.insert(term, opaque);
        }
        facts.iter().map(|fact| memo[fact]).chain(known).collect()
    }

    fn opaque(&mut self, name: &'static str, args: &[Term]) -> Term {
        let fun = self.undefined(name, &[Sort::INT; 2], Sort::INT);
        self.node(Op::App(fun), args, Sort::INT)
    }

    /// The quotient and the remainder. A solver that has one unbounded quotient for `a`, another for `-a`
    /// and a third for `a + 1` can branch for ever, so the last two are given by the first.
    fn divide_opaquely(&mut self, a: Term, b: Term, known: &mut TermSet) -> [Term; 2] {
        let [quotient, remainder] = ["quotient", "remainder"].map(|it| self.opaque(it, &[a, b]));
        let [zero, one] = [0, 1].map(|number| self.int(number));
        let is_by_positive = self.lt(zero, b) == Term::TRUE;
        let fact = match (self.op(a), &self.args(a)[..]) {
            (op @ (Op::Add | Op::Sub), &[x, y])
                if is_by_positive && (self.is_value(x) || self.is_value(y)) =>
            {
                let [[q, r], [p, s]] = [x, y].map(|side| match self.is_value(side) {
                    true => [Op::Div, Op::Mod].map(|op| self.arithmetic(op, side, b)),
                    false => self.divide_opaquely(side, b, known),
                });
                let [whole, rest] = [(q, p), (r, s)].map(|(x, y)| self.arithmetic(op, x, y));
                let fits = self.is_between(zero, rest, b);
                let undo = if op == Op::Add { Op::Sub } else { Op::Add };
                let carried = [self.arithmetic(op, whole, one), self.arithmetic(undo, rest, b)];
                let [plain, carried] = [[whole, rest], carried].map(|[q, r]| {
                    let same = [self.eq(quotient, q), self.eq(remainder, r)];
                    self.all(same)
                });
                self.ite(fits, plain, carried)
            }
            _ => self.division(a, b, quotient, remainder),
        };
        known.insert(fact);
        [quotient, remainder]
    }

    /// What is linear in `a = b * quotient + remainder` for a positive `b`: all of it if `b` is a
    /// constant, and otherwise its cases for the quotients 0 and 1.
    fn division(&mut self, a: Term, b: Term, quotient: Term, remainder: Term) -> Term {
        let [zero, one] = [0, 1].map(|number| self.int(number));
        let mut facts = vec![self.is_between(zero, remainder, b)];
        if self.is_value(b) {
            let multiple = self.arithmetic(Op::Mul, b, quotient);
            let rest = self.arithmetic(Op::Sub, a, multiple);
            facts.push(self.eq(remainder, rest));
        } else {
            for (factor, multiple) in [(zero, zero), (one, b)] {
                let rest = self.arithmetic(Op::Sub, a, multiple);
                let fits = self.is_between(zero, rest, b);
                let values = [self.eq(quotient, factor), self.eq(remainder, rest)];
                let values = self.all(values);
                facts.push(self.implies(fits, values));
            }
        }
        let is_positive = self.lt(zero, b);
        let facts = self.all(facts);
        self.implies(is_positive, facts)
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
