//! An input within the precondition that provably has no valid output.

use super::{Analysis, Unrealizable, minimise};
use crate::lang::{Args, Store};
use crate::spec::{ClauseId, ClauseKind};
use crate::synth::Synthesizer;
use crate::verify::{Certificate, Statement, check_spec};

/// How many inputs without a known output a proof is tried on.
const PROOFS_TRIED: usize = 4;

/// The inputs and the instances of properties that a search has met.
pub(super) struct Suspects {
    store: Store,
    inputs: Vec<Args>,
    instances: Vec<(ClauseId, Args)>,
}

impl Suspects {
    pub fn of(search: &Synthesizer) -> Suspects {
        let oracle = search.oracle();
        let mut store = Store::default();
        let mut import = |args: &Args| store.import_all(&oracle.machine.store, args);
        let inputs = search.inputs().map(&mut import).collect();
        let instances = oracle
            .ground
            .open
            .iter()
            .map(|(id, args)| (*id, import(args)))
            .collect();
        Suspects {
            store,
            inputs,
            instances,
        }
    }
}

impl Analysis<'_> {
    /// A proof that no function meets the spec. It looks at the `count` smallest inputs, and at the
    /// suspects.
    pub(super) fn refute(&mut self, count: usize, suspects: &Suspects) -> Option<Unrealizable> {
        let store = &mut self.oracle.machine.store;
        let mut import = |args: &Args| store.import_all(&suspects.store, args);
        let inputs = suspects.inputs.iter().map(&mut import).collect();
        let instances = suspects
            .instances
            .iter()
            .map(|(id, args)| (*id, import(args)))
            .collect();
        self.witness(count, inputs)
            .or_else(|| self.conflict(count, instances))
    }

    /// A proof that one of the smallest inputs has no output, before any search.
    pub fn refute_at_once(&mut self) -> Option<Unrealizable> {
        let is_entangled = self
            .problem
            .clauses_of(ClauseKind::Post)
            .any(|(_, clause)| !self.problem.unwritten_below(clause.formula).is_empty());
        if is_entangled {
            None
        } else {
            self.witness(PROOFS_TRIED, Vec::new())
        }
    }

    fn witness(&mut self, count: usize, suspects: Vec<Args>) -> Option<Unrealizable> {
        if !self.problem.has(ClauseKind::Post) {
            return None;
        }
        let mut proofs = 0;
        for args in [self.inputs(count), suspects].concat() {
            self.control.poll().ok()?;
            if self.output(&args, None).is_some() {
                continue;
            }
            if let Some(proof) = self.prove_witness(&args) {
                return Some(proof);
            }
            proofs += 1;
            if proofs == PROOFS_TRIED {
                return None;
            }
        }
        let args = self.input_without_output()?;
        self.prove_witness(&args)
    }

    pub(super) fn prove_witness(&mut self, args: &Args) -> Option<Unrealizable> {
        let posts: Vec<ClauseId> = self
            .problem
            .clauses_of(ClauseKind::Post)
            .map(|(id, _)| id)
            .collect();
        self.has_no_output(args, &posts)?;
        let core = minimise(posts, |clauses| self.has_no_output(args, clauses).is_some());
        let certificate = self.has_no_output(args, &core)?;
        let inputs = Some(self.problem.show_inputs(
            &self.oracle.machine,
            self.problem.target,
            args,
        ));
        Some(Unrealizable {
            inputs,
            core,
            suggestion: self.suggest_precondition(args),
            certificate,
        })
    }

    /// Proves that the input meets the precondition and that every output fails one of `posts`.
    fn has_no_output(&self, args: &Args, posts: &[ClauseId]) -> Option<Certificate> {
        let statement = Statement::NoOutput {
            input: args.clone(),
            posts: posts.to_vec(),
        };
        check_spec(
            &self.problem,
            self.control,
            &self.oracle.machine.store,
            statement,
        )
    }
}
