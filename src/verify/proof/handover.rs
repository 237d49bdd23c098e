//! What a proof that fell short hands to the next, so that more effort does not repeat less.

use rustc_hash::{FxHashMap, FxHashSet};

use super::certificate::Section;
use super::prover::Ledger;
use super::termination::Recursion;
use super::{ProofEffort, Prover};
use crate::lang::{FuncId, Ty};
use crate::smt::{FunId, Sym, Term, Theory};
use crate::spec::{Control, Fact};
use crate::verify::lemmas::{Laboratory, Lemma};

/// All of a prover but its Z3 objects, so it may move to another thread.
pub(in crate::verify) struct Handover {
    theory: Theory,
    lemmas: Vec<Lemma>,
    sections: Vec<Section>,
    lab: Laboratory,
    recursions: FxHashMap<FunId, Recursion>,
    facts: Vec<Fact>,
    adopted: FxHashSet<(FuncId, Ty, Vec<Sym>)>,
    ledger: Ledger,
}

impl<'a> Prover<'a> {
    /// `None` if some function is not shown to be total. That is looked at only once, so a prover
    /// with more effort has to start afresh.
    pub(in crate::verify) fn hand_over(mut self) -> Option<Handover> {
        let theory = &self.theory;
        let is_total = |&fun: &FunId| {
            theory[fun].domain == Term::TRUE
                && theory[fun]
                    .defined
                    .is_none_or(|defined| theory[defined].always_true)
        };
        if !self.recursions.keys().all(is_total) {
            return None;
        }
        self.ledger.failed.clear();
        self.lab.samples.work = 0;
        Some(Handover {
            theory: self.theory,
            lemmas: self.lemmas,
            sections: self.sections,
            lab: self.lab,
            recursions: self.recursions,
            facts: self.facts,
            adopted: self.adopted,
            ledger: self.ledger,
        })
    }

    pub(in crate::verify) fn take_over(
        earlier: Handover,
        control: &'a Control,
        effort: ProofEffort,
    ) -> Prover<'a> {
        Prover {
            lemmas: earlier.lemmas,
            sections: earlier.sections,
            lab: earlier.lab,
            recursions: earlier.recursions,
            facts: earlier.facts,
            adopted: earlier.adopted,
            ledger: earlier.ledger,
            ..Prover::over(earlier.theory, control, effort)
        }
    }
}
