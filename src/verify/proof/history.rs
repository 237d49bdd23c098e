//! The cases that have been tried. A goal is tried again with each batch of lemmas, and most of its
//! cases are then as they were.

use rustc_hash::FxHashMap;

use super::Prover;
use super::goal::{Case, Goal};
use super::query::meets_a_lemma;
use super::stuck::OpenCase;
use crate::lang::{CtorId, name_for};
use crate::smt::{Term, Theory};
use crate::verify::checker::{Cases, Induction};

#[derive(PartialEq, Eq, Hash)]
struct Key {
    formula: Term,
    scheme: Induction,
    is_positional: bool,
    values: Vec<Term>,
    branches: Vec<(Term, Term)>,
}

struct Tried {
    outcome: Result<Cases, OpenCase>,
    known_lemmas: usize,
}

#[derive(Default)]
pub(super) struct History {
    /// For a formula, one of its variables and a constructor.
    fields: FxHashMap<(Term, Term, CtorId), Vec<Term>>,
    tried: FxHashMap<Key, Tried>,
}

impl History {
    /// Variables for the fields of `var`, the same ones each time that `goal` is split on it. They are
    /// made after its formula, so none of them occurs there.
    pub fn fields(&mut self, theory: &mut Theory, goal: &Goal, var: Term, ctor: CtorId) -> &[Term] {
        self.fields
            .entry((goal.formula, var, ctor))
            .or_insert_with(|| {
                let sorts = theory.field_sorts(ctor, theory.sort(var));
                let fresh =
                    |sort| theory.fresh(&name_for(&theory.defs, theory.ty(sort), |_| false), sort);
                sorts.into_iter().map(fresh).collect()
            })
    }

    /// For when more has become known than the lemmas say.
    pub fn forget_open_cases(&mut self) {
        self.tried.retain(|_, tried| tried.outcome.is_ok());
    }
}

impl Prover<'_> {
    /// Like [`Prover::step`]. A closed case stays closed, and an open one stays open until a new lemma
    /// has an instance in it.
    pub(super) fn step_unless_tried(
        &mut self,
        goal: &Goal,
        case: &Case,
    ) -> Result<Cases, OpenCase> {
        let key = Key {
            formula: goal.formula,
            scheme: goal.scheme.clone(),
            is_positional: goal.is_positional,
            values: case.values.clone(),
            branches: case.branches.clone(),
        };
        if let Some(tried) = self.ledger.history.tried.get(&key) {
            let news = &self.lemmas[tried.known_lemmas..];
            let may_close = |open: &OpenCase| {
                open.is_cut_short && !goal.is_hasty
                    || meets_a_lemma(&self.theory, &open.all_calls, news)
            };
            if !tried.outcome.as_ref().is_err_and(may_close) {
                return tried.outcome.clone();
            }
        }
        let outcome = self.step(goal, case);
        let tried = Tried {
            outcome: outcome.clone(),
            known_lemmas: self.lemmas.len(),
        };
        self.ledger.history.tried.insert(key, tried);
        outcome
    }
}
