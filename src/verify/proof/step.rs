//! Asking Z3 about one case of a proof.

use super::Prover;
use super::goal::{Case, Goal};
use super::induction::MAX_BRANCHES;
use super::query::{Query, Refinement};
use super::stuck::OpenCase;
use crate::smt::{Answer, LARGE_QUERY, Op, Quantifiers, Session, Solver, Term};
use crate::verify::checker::{Cases, Induction};

pub const EFFORT: u32 = 60_000;
/// Merely reading a large query takes a good part of the usual effort.
const EFFORT_PER_TERM: u32 = 90;
/// A case that has been split on its conditions is worth more, since it seldom has a model.
const EFFORT_PER_TERM_OF_A_BRANCH: u32 = 400;
const QUANTIFIED_EFFORT: u32 = 300_000;
/// The models that one case is refined against. A step of an induction needs few, and often lacks a lemma.
const DIRECT_ROUNDS: usize = 30;
const INDUCTIVE_ROUNDS: usize = 12;
const HASTY_ROUNDS: usize = 3;

impl Prover<'_> {
    /// Gives Z3 the negation of a claim with its quantifiers as they are. If that is unsatisfiable,
    /// records the proof.
    pub(super) fn prove_outright(&mut self, claim: &str, formula: Term) -> Answer {
        let negated = self.theory.not(formula);
        let answer = self.solver.check(
            &mut self.theory,
            &[negated],
            Quantifiers::Native,
            QUANTIFIED_EFFORT,
        );
        if answer == Answer::Unsat {
            let cases = Cases::Closed(Vec::new(), Quantifiers::Native);
            self.script.claim(claim, formula, Induction::None, cases);
        }
        answer
    }

    /// A claim by position starts with few instances and gets those that the solver's models call for.
    /// Any other gets all that match at once, which mostly saves the further queries.
    pub(super) fn step(&mut self, goal: &Goal, case: &Case) -> Result<Cases, OpenCase> {
        let mut query = Query::new(&mut self.theory, &self.script, goal, case);
        let branch = query.outermost_branch();
        let (lemmas, described) = (&self.lemmas, &self.ledger.described);
        let mut asker = Asker {
            solver: &mut self.solver,
            terms_gathered: &mut self.ledger.terms_gathered,
            is_branch: !case.branches.is_empty(),
            is_cut_short: false,
        };
        let rounds = match goal.scheme {
            Induction::None => DIRECT_ROUNDS,
            _ if goal.is_hasty => HASTY_ROUNDS,
            _ => INDUCTIVE_ROUNDS,
        };
        let mut calls = Vec::new();
        let answer = if query.is_settled {
            asker.once(&mut query)
        } else if goal.is_positional {
            calls.extend(&query.unfolding.calls);
            let mut refinement = Refinement::new(&mut query, lemmas, described);
            refinement.begin(&mut query);
            asker.refining(&mut query, refinement, rounds)
        } else {
            calls = query.gather(lemmas);
            let may_split = branch.is_some() && case.branches.len() < MAX_BRANCHES;
            if may_split && query.theory.parts(&query.facts()).len() > LARGE_QUERY {
                Answer::Unknown
            } else {
                asker.once(&mut query)
            }
        };
        let facts = query.facts();
        tracing::trace!(?answer, "case {}", query.theory.show(facts[0]));
        if answer == Answer::Unsat {
            return Ok(Cases::Closed(query.into_instances(), Quantifiers::AsAtoms));
        }
        let open = OpenCase {
            facts,
            claims: query.claims(),
            calls,
            all_calls: query.unfolding.calls.clone().into(),
            branch: branch.filter(|_| answer == Answer::Unknown),
            is_cut_short: asker.is_cut_short && rounds == HASTY_ROUNDS,
        };
        let has_quantifier = |query: &Query| {
            let mut parts = query.theory.parts(&open.facts).into_iter();
            parts.any(|part| query.theory.op(part) == Op::Forall)
        };
        // A lemma with a quantifier may need an instance that no term of the goal suggests.
        let is_last_step = goal.scheme == Induction::None && self.ledger.open_conjectures == 0;
        if answer == Answer::Sat && !goal.is_positional && is_last_step && has_quantifier(&query) {
            let mut refinement = Refinement::new(&mut query, lemmas, described);
            if refinement.round(&mut query, asker.solver)
                && asker.refining(&mut query, refinement, HASTY_ROUNDS) == Answer::Unsat
            {
                return Ok(Cases::Closed(query.into_instances(), Quantifiers::AsAtoms));
            }
        }
        Err(open)
    }
}

/// Puts the queries of one case to the solver.
struct Asker<'a> {
    solver: &'a mut Solver,
    terms_gathered: &'a mut u64,
    is_branch: bool,
    /// Whether the rounds ran out.
    is_cut_short: bool,
}

impl Asker<'_> {
    fn effort(&self, size: usize) -> u32 {
        let per_term = if self.is_branch {
            EFFORT_PER_TERM_OF_A_BRANCH
        } else {
            EFFORT_PER_TERM
        };
        EFFORT.max(size as u32 * per_term)
    }

    fn once(&mut self, query: &mut Query) -> Answer {
        let facts = query.facts();
        let effort = self.effort(query.theory.parts(&facts).len());
        self.solver
            .check(query.theory, &facts, Quantifiers::AsAtoms, effort)
    }

    /// Adds instances against each model, for at most `rounds` models.
    fn refining(&mut self, query: &mut Query, mut refinement: Refinement, rounds: usize) -> Answer {
        let mut session = Session::default();
        for round in 0..=rounds {
            let facts = query.facts();
            let size = query.theory.parts(&facts).len();
            *self.terms_gathered += size as u64;
            let effort = self.effort(size);
            let answer = self
                .solver
                .check_more(query.theory, &mut session, &facts, effort);
            if answer != Answer::Sat {
                return answer;
            }
            self.is_cut_short = round == rounds;
            if self.is_cut_short || !refinement.round(query, self.solver) && !session.tighten() {
                break;
            }
        }
        if session.is_relaxed() && !(self.is_cut_short && rounds == HASTY_ROUNDS) {
            self.once(query)
        } else {
            Answer::Sat
        }
    }
}
