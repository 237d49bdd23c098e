//! What a failed proof leaves behind, and the reading of the solver's model of a failed case.

use std::sync::Arc;

use super::Prover;
use super::step::EFFORT;
use crate::smt::{Answer, Binding, Op, Quantifiers, Sort, Term, TermSet};

/// A case that the solver could not close.
#[derive(Clone)]
pub struct OpenCase {
    /// All that the solver was given.
    pub facts: Vec<Term>,
    /// The negated claim, the hypotheses and their instances, with their calls unfolded.
    pub claims: Vec<Term>,
    /// Those that it is about.
    pub calls: Vec<Term>,
    /// With those that only unfolding and lemmas have brought in.
    pub all_calls: Arc<TermSet>,
    /// A condition to split it on, if it was too large for the solver.
    pub branch: Option<Term>,
    /// Whether it was given up in [haste](super::goal::Goal::is_hasty).
    pub is_cut_short: bool,
}

#[derive(Default)]
pub struct Stuck {
    /// From every attempt so far.
    pub calls: TermSet,
    /// From the last attempt: a few for each scheme.
    pub cases: Vec<OpenCase>,
}

/// Follows the model through a formula.
struct Reader<'p, 'a> {
    prover: &'p mut Prover<'a>,
    literals: TermSet,
    resolved: Binding,
}

impl Prover<'_> {
    /// Literals without branches that are true in a model of the case, and that imply its claims.
    pub(super) fn literals_of(&mut self, case: &OpenCase) -> Vec<Term> {
        if self
            .solver
            .check(&mut self.theory, &case.facts, Quantifiers::AsAtoms, EFFORT)
            != Answer::Sat
        {
            return Vec::new();
        }
        let mut reader = Reader {
            prover: self,
            literals: TermSet::default(),
            resolved: Binding::default(),
        };
        for &claim in &case.claims {
            reader.justify(claim);
        }
        let literals = reader.literals;
        let theory = &self.theory;
        let is_testable = |&literal: &Term| {
            !theory.is_value(literal)
                && theory
                    .parts(&[literal])
                    .iter()
                    .all(|&part| theory.op(part) != Op::Forall)
        };
        literals.into_iter().filter(is_testable).collect()
    }
}

impl Reader<'_, '_> {
    fn holds(&mut self, formula: Term) -> bool {
        self.prover.solver.value(&mut self.prover.theory, formula) == Some(Term::TRUE)
    }

    /// Records why the formula has the truth that it has, and gives that truth.
    fn justify(&mut self, formula: Term) -> bool {
        let theory = &self.prover.theory;
        let args = theory.args(formula);
        match theory.op(formula) {
            Op::Not => !self.justify(args[0]),
            op @ (Op::And | Op::Or) => {
                let deciding = op == Op::Or;
                // The conclusion of an implication says more than the failure of its premise.
                let order = if deciding {
                    [args[1], args[0]]
                } else {
                    [args[0], args[1]]
                };
                match order.into_iter().find(|&side| self.holds(side) == deciding) {
                    Some(side) => self.justify(side),
                    None => self.justify(args[0]) & self.justify(args[1]),
                }
            }
            Op::Ite => {
                let branch = if self.justify(args[0]) {
                    args[1]
                } else {
                    args[2]
                };
                self.justify(branch)
            }
            Op::Eq if theory.sort(args[0]) == Sort::BOOL => {
                self.justify(args[0]) == self.justify(args[1])
            }
            Op::Forall => self.holds(formula),
            _ => self.atom(formula),
        }
    }

    fn atom(&mut self, formula: Term) -> bool {
        let args: Vec<Term> = self
            .prover
            .theory
            .args(formula)
            .into_iter()
            .map(|arg| self.resolve(arg))
            .collect();
        let plain = self.prover.theory.remake(formula, &args);
        if matches!(self.prover.theory.op(plain), Op::And | Op::Or | Op::Not) {
            return self.justify(plain);
        }
        let holds = self.holds(formula);
        self.literals.insert(if holds {
            plain
        } else {
            self.prover.theory.not(plain)
        });
        holds
    }

    /// The term with the branches that the model takes.
    fn resolve(&mut self, term: Term) -> Term {
        if let Some(&known) = self.resolved.get(&term) {
            return known;
        }
        let args = self.prover.theory.args(term);
        let resolved = match self.prover.theory.op(term) {
            Op::Ite => {
                let branch = if self.justify(args[0]) {
                    args[1]
                } else {
                    args[2]
                };
                self.resolve(branch)
            }
            Op::Forall => term,
            _ => {
                let args: Vec<Term> = args.into_iter().map(|arg| self.resolve(arg)).collect();
                self.prover.theory.remake(term, &args)
            }
        };
        self.resolved.insert(term, resolved);
        resolved
    }
}
