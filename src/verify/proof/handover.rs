//! What a proof that fell short hands to the next, so that more effort does not repeat less.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::prover::Ledger;
use super::script::Script;
use super::termination::Recursion;
use super::{ProofEffort, Prover};
use crate::lang::{FuncId, Ty};
use crate::smt::{FunId, Sym, Term, Theory};
use crate::spec::{Control, Fact, Problem};
use crate::verify::conjecture::{Laboratory, Lemma};

/// All of a prover but its Z3 objects, so it may move to another thread.
pub struct Handover {
    theory: Theory,
    lemmas: Vec<Lemma>,
    problem: Arc<Problem>,
    script: Script,
    lab: Laboratory,
    recursions: FxHashMap<FunId, Recursion>,
    facts: Vec<Fact>,
    adopted: FxHashSet<(FuncId, Ty, Vec<Sym>)>,
    ledger: Ledger,
}

impl<'a> Prover<'a> {
    /// `None` if some function is not shown to be total. That is looked at only once, so a prover
    /// with more effort has to start afresh.
    pub fn hand_over(mut self) -> Option<Handover> {
        let theory = &self.theory;
        let is_total = |&fun: &FunId| {
            theory.is_nth(fun)
                || theory[fun].defined.is_none()
                || self.ledger.partial.contains(&fun)
                || theory[fun].domain == Term::TRUE
                    && theory[fun]
                        .defined
                        .is_none_or(|defined| theory[defined].always_true)
        };
        if !self.recursions.keys().all(is_total) {
            return None;
        }
        self.ledger.failed.clear();
        self.ledger.terms_gathered = 0;
        self.lab.samples.work = 0;
        Some(Handover {
            theory: self.theory,
            lemmas: self.lemmas,
            problem: self.problem,
            script: self.script,
            lab: self.lab,
            recursions: self.recursions,
            facts: self.facts,
            adopted: self.adopted,
            ledger: self.ledger,
        })
    }

    pub fn take_over(earlier: Handover, control: &'a Control, effort: ProofEffort) -> Prover<'a> {
        Prover {
            lemmas: earlier.lemmas,
            script: earlier.script,
            lab: earlier.lab,
            recursions: earlier.recursions,
            facts: earlier.facts,
            adopted: earlier.adopted,
            ledger: earlier.ledger,
            ..Prover::over(earlier.problem, earlier.theory, control, effort)
        }
    }
}
