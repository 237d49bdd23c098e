//! A recursion that calls itself on its own results, as a recursive-descent parser does. It ends only
//! because of what it returns, so both are shown by one induction on its measure.

use super::Prover;
use super::termination::Recursion;
use crate::smt::{FunId, Term, Theory};
use crate::verify::checker::{Call, Measure, Step};
use crate::verify::conjecture::Lemma;

/// The result's parts that no recursive type hides, each with the condition that it is there.
fn outputs(theory: &mut Theory, is_there: Term, value: Term) -> Vec<(Term, Term)> {
    let sort = theory.sort(value);
    if theory.is_container(sort) || theory.is_number(value) {
        return vec![(is_there, value)];
    }
    let mut found = Vec::new();
    for ctor in theory.ctors(sort).to_vec() {
        let is_this = theory.is(ctor, value);
        let is_there = theory.and(is_there, is_this);
        for field in theory.fields(ctor, value) {
            found.extend(outputs(theory, is_there, field));
        }
    }
    found
}

impl Prover<'_> {
    /// For a function that is not shown to end. Claims about it may then follow a measure that tests
    /// find to fall, and the first such claim is that it returns something no larger than it was given.
    pub(super) fn establish_nested(&mut self, fun: FunId) {
        let calls = Call::within(&mut self.theory, &[fun], Term::TRUE);
        let is_nested = |call: &Call| {
            let before = [self.theory.operands(call.term), &[call.guard]].concat();
            let mut parts = self.theory.parts(&before).into_iter();
            parts.any(|part| self.theory.applied(part) == Some(fun))
        };
        if !calls.iter().any(is_nested) {
            return;
        }
        let falls = |prover: &mut Self, measure: Measure| {
            calls.iter().all(|call| {
                let descent = call.descent(&mut prover.theory, &[fun], &[measure]);
                prover.seems(call, descent.strict)
            })
        };
        let mut measures = self.numeric_measures(fun).into_iter();
        let Some(Measure::Number(measure)) = measures.find(|&it| falls(self, it)) else {
            return;
        };
        let recursion = Recursion {
            number: Some(measure),
            is_nested: true,
            ..Recursion::default()
        };
        self.recursions.insert(fun, recursion);
        self.prove_shrinking(fun);
    }

    fn prove_shrinking(&mut self, fun: FunId) -> Option<()> {
        let call = self.theory.generic_call(fun);
        let predicate = self.theory[fun].defined?;
        let returns = self.theory.generic_call(predicate);
        let mut bounds = Term::TRUE;
        for (is_there, output) in outputs(&mut self.theory, Term::TRUE, call) {
            for param in self.theory[fun].params.clone() {
                if self.theory.sort(param) == self.theory.sort(output) {
                    let bound = self.likely_order(is_there, output, param);
                    bounds = self.theory.and(bounds, bound);
                }
            }
        }
        let claim = self.theory.and(returns, bounds);
        let depth = self.effort.lemma_depth.min(1);
        let is_proved = self.conjecturer().survives_tests(claim)
            && self.sparingly(|it| it.prove_with_lemmas("it returns", claim, true, depth));
        let step = self.script.step_of(claim).filter(|_| is_proved)?;
        self.script.push(Step::Returns {
            group: vec![fun],
            by: vec![step],
        });
        self.theory[predicate].always_true = true;
        self.theory[fun].domain = Term::TRUE;
        self.ledger.history.forget_open_cases();
        // With its first half folded away, the claim is this.
        self.script.note(bounds, step);
        self.keep(Lemma::on(&self.theory, bounds, &[call]));
        Some(())
    }

    /// The strongest comparison of the two sizes that survives the tests.
    fn likely_order(&mut self, premise: Term, output: Term, input: Term) -> Term {
        let theory = &mut self.theory;
        let [a, b] = [output, input].map(|term| theory.size(term));
        let orders = [
            theory.eq(a, b),
            theory.lt(a, b),
            theory.le(a, b),
            theory.lt(b, a),
            theory.le(b, a),
        ];
        let laws = orders.map(|order| theory.implies(premise, order));
        let mut laws = laws.into_iter();
        let likely = laws.find(|&law| self.conjecturer().survives_tests(law));
        likely.unwrap_or(Term::TRUE)
    }
}
