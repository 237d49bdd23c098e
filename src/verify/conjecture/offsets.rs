//! A claim about a counter that starts at zero, made of every start.

use super::Conjecturer;
use super::Lemma;
use crate::smt::{Op, Sort, Term, Theory};

impl Conjecturer<'_> {
    /// `p (g 0 x) (h x)` as `p (g d x) (d + h x)`, and `g 0 x = i` as `g d x = d + i`, for each clause of the goal.
    pub(super) fn with_any_start(&mut self, goal: Term) -> Vec<Lemma> {
        let mut found = Vec::new();
        for clause in self.theory.conclusions(goal) {
            let general = self.shifted(clause).map(|general| self.canonical(general));
            if let Some(general) = general.filter(|&general| self.survives_tests(general)) {
                // At zero, the sums are gone.
                let has_sum = |call: Term| {
                    self.theory
                        .parts(&[call])
                        .iter()
                        .any(|&part| self.theory.op(part) == Op::Add)
                };
                let plain = self
                    .theory
                    .parts(&[general])
                    .into_iter()
                    .filter(|&part| self.theory.applied(part).is_some() && !has_sum(part));
                let trigger = plain.max_by_key(|&call| self.theory.free_vars(call).len());
                found.extend(trigger.map(|call| Lemma::on(self.theory, general, &[call])));
            }
        }
        found
    }

    fn shifted(&mut self, clause: Term) -> Option<Term> {
        let theory = &mut *self.theory;
        let zero = theory.int(0);
        let calls: Vec<Term> = theory
            .parts(&[clause])
            .into_iter()
            .filter(|&part| theory.applied(part).is_some())
            .collect();
        let counting = calls
            .iter()
            .copied()
            .find(|&call| theory.args(call).contains(&zero))?;
        let start = theory.fresh("start", Sort::INT);
        let mut from = vec![counting];
        let args: Vec<Term> = theory
            .args(counting)
            .into_iter()
            .map(|arg| if arg == zero { start } else { arg })
            .collect();
        let mut to = vec![theory.remake(counting, &args)];
        for call in calls {
            if theory.sort(call) == Sort::INT && !theory.parts(&[call]).contains(&counting) {
                from.push(call);
                to.push(theory.arithmetic(Op::Add, start, call));
            }
        }
        let counts = |theory: &Theory, term: Term| theory.parts(&[term]).contains(&counting);
        let is_about_count = |&part: &Term| {
            theory.op(part) == Op::Eq
                && theory.sort(theory.args(part)[0]) == Sort::INT
                && counts(theory, part)
        };
        if from.len() == 1
            && let Some(equation) = theory.parts(&[clause]).into_iter().find(is_about_count)
        {
            let mut sides = theory.args(equation).to_vec();
            sides.sort_by_key(|&side| counts(theory, side));
            let shifted = [
                theory.arithmetic(Op::Add, start, sides[0]),
                theory.replace(sides[1], &from, &to),
            ];
            from = vec![equation];
            to = vec![theory.remake(equation, &shifted)];
        }
        Some(theory.replace(clause, &from, &to))
    }
}
