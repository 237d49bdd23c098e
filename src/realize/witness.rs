//! An input within the precondition that provably has no valid output.

use super::{Analysis, Unrealizable, minimise};
use crate::lang::Args;
use crate::smt::{Oracle, Sym};
use crate::spec::{ClauseId, ClauseKind};
use crate::verify::Prover;

/// How many inputs without a known output a proof is tried on.
const PROOFS_TRIED: usize = 4;

impl Analysis<'_> {
    /// A proof that no function meets the spec. It looks at the `count` smallest inputs, and at
    /// what a search has met: the inputs `suspects`, and the ground spec of its oracle.
    pub fn refute(&mut self, count: usize, search: &Oracle, suspects: &[Args]) -> Option<Unrealizable> {
        let store = &mut self.oracle.machine.store;
        let mut import =
            |args: &Args| args.iter().map(|&arg| store.import(&search.machine.store, arg)).collect::<Args>();
        let (suspects, instances) = (
            suspects.iter().map(&mut import).collect(),
            search.ground.open.iter().map(|(id, args)| (*id, import(args))).collect(),
        );
        self.witness(count, suspects).or_else(|| self.conflict(count, instances))
    }

    fn witness(&mut self, count: usize, suspects: Vec<Args>) -> Option<Unrealizable> {
        self.problem.has(ClauseKind::Post).then_some(())?;
        let mut inputs = self.inputs(count);
        inputs.extend(suspects);
        let posts: Vec<ClauseId> = self.problem.clauses_of(ClauseKind::Post).map(|(id, _)| id).collect();
        let (mut proofs, mut inputs, mut has_asked_z3) = (0, inputs.into_iter(), false);
        while proofs < PROOFS_TRIED && self.control.poll().is_ok() {
            let args = inputs.next().or_else(|| {
                (!std::mem::replace(&mut has_asked_z3, true)).then(|| self.input_without_output()).flatten()
            })?;
            if self.output(&args, None).is_some() {
                continue;
            }
            proofs += 1;
            if self.has_no_output(&args, &posts).is_some() {
                let core = minimise(posts, |clauses| self.has_no_output(&args, clauses).is_some());
                let certificate = self.has_no_output(&args, &core)?.certificate();
                let inputs = Some(self.problem.show_inputs(&self.oracle.machine, self.problem.target, &args));
                return Some(Unrealizable { inputs, core, suggestion: self.suggest_precondition(&args), certificate });
            }
        }
        None
    }

    /// Proves that the input meets the precondition and that every output fails one of `posts`.
    fn has_no_output(&self, args: &Args, posts: &[ClauseId]) -> Option<Prover<'_>> {
        let (problem, mut prover) = (&self.problem, self.prover_at_int());
        let theory = &mut prover.theory;
        let mut inputs: Vec<Sym> = theory.constants(&self.oracle.machine, problem.target, args).ok()?;
        let pre = theory.clauses(problem, ClauseKind::Pre, &inputs).ok()?;
        inputs.push(theory.arbitrary("result", &self.result_type()).ok()?);
        let each = posts
            .iter()
            .map(|&id| theory.holds(problem.clause(id).formula, &inputs).ok())
            .collect::<Option<Vec<_>>>()?;
        let post = theory.all(each);
        let fails = theory.not(post);
        prover.prove("the witness meets the precondition", pre)?;
        prover.prove("no output for the witness meets the postcondition", fails)?;
        Some(prover)
    }
}
