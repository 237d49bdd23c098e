//! Linear queries that follow from a non-linear one, and that a solver settles much sooner.

use super::{Binding, Op, Sort, Term, TermSet, Theory};

/// In both, a product of unknowns is uninterpreted.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Relaxation {
    /// So is a division, except that a remainder is less than its divisor.
    #[default]
    Opaque,
    /// All that is linear in a division is kept.
    Linear,
}

impl Relaxation {
    /// Those that differ from these lowered facts and from each other, the weaker first.
    pub(super) fn suiting(theory: &Theory, facts: &[Term]) -> Vec<Relaxation> {
        let parts = theory.parts(facts);
        if parts.iter().any(|&part| theory.is_division(part)) {
            return vec![Relaxation::Opaque, Relaxation::Linear];
        }
        let has_product = parts.iter().any(|&part| theory.is_non_linear(part));
        Vec::from_iter(has_product.then_some(Relaxation::Opaque))
    }
}

impl Theory {
    pub fn is_division(&self, term: Term) -> bool {
        matches!(self.op(term), Op::Div | Op::Mod)
    }

    /// Whether the term multiplies two unknowns, or divides by one.
    pub fn is_non_linear(&self, term: Term) -> bool {
        match (self.op(term), self.operands(term)) {
            (Op::Mul, &[a, b]) => !self.is_value(a) && !self.is_value(b),
            (Op::Div | Op::Mod, &[_, divisor]) => !self.is_value(divisor),
            _ => false,
        }
    }

    /// Facts that follow from these lowered ones.
    pub(super) fn relax(&mut self, facts: &[Term], relaxation: Relaxation) -> Vec<Term> {
        let mut memo = Binding::default();
        let mut known = TermSet::default();
        for term in self.parts(facts) {
            let mut args: Vec<Term> = self.operands(term).iter().map(|arg| memo[arg]).collect();
            let opaque = match self.op(term) {
                Op::Mul if self.is_non_linear(term) => {
                    args.sort();
                    self.opaque("product", &args)
                }
                Op::Div if relaxation == Relaxation::Opaque => self.opaque("quotient", &args),
                Op::Mod if relaxation == Relaxation::Opaque => {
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
                let carried = [
                    self.arithmetic(op, whole, one),
                    self.arithmetic(undo, rest, b),
                ];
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{Definitions, Dialect};

    /// The truth of a relaxed fact, with real divisions for the opaque ones and `number` for `var`.
    fn truth_at(theory: &mut Theory, fact: Term, var: Term, number: i32) -> Term {
        let mut values = Binding::from_iter([(var, theory.int(number))]);
        for part in theory.parts(&[fact]) {
            let args: Vec<Term> = theory.operands(part).iter().map(|it| values[it]).collect();
            let value = match theory.applied(part).map(|fun| theory[fun].name.as_str()) {
                Some("quotient") => theory.arithmetic(Op::Div, args[0], args[1]),
                Some(_) => theory.arithmetic(Op::Mod, args[0], args[1]),
                None => theory.remake(part, &args),
            };
            values.entry(part).or_insert(value);
        }
        values[&fact]
    }

    #[test]
    fn what_is_said_of_a_shifted_or_negated_dividend_is_true() {
        let mut theory = Theory::new(Definitions::new(Dialect::Ocaml).into());
        let x = theory.fresh("x", Sort::INT);
        for (shift, divisor) in (-5..=5).flat_map(|shift| (1..=4).map(move |it| (shift, it))) {
            let [shift, divisor] = [shift, divisor].map(|number| theory.int(number));
            for (op, a, b) in [
                (Op::Add, x, shift),
                (Op::Sub, x, shift),
                (Op::Sub, shift, x),
            ] {
                let dividend = theory.arithmetic(op, a, b);
                let remainder = theory.arithmetic(Op::Mod, dividend, divisor);
                let facts = theory.relax(&[remainder], Relaxation::Linear);
                assert!(facts.len() > 1);
                for (&fact, number) in facts[1..]
                    .iter()
                    .flat_map(|it| (-9..=9).map(move |n| (it, n)))
                {
                    assert_eq!(truth_at(&mut theory, fact, x, number), Term::TRUE);
                }
            }
        }
    }
}
