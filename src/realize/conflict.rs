//! Examples, properties and the postcondition that no one function can meet together.

use indexmap::IndexSet;

use super::{Analysis, Unrealizable, minimise};
use crate::lang::{Args, Machine, Ty, Value};
use crate::smt::{Sym, Term, Theory};
use crate::spec::{ClauseId, ClauseKind};
use crate::verify::Prover;

const INSTANCES_AT_EXAMPLES: usize = 150;
/// Integers of the examples that lie this close together bring in those between them.
const MAX_SPAN: i64 = 10;

impl Analysis<'_> {
    pub(super) fn conflict(&mut self, count: usize, suspects: Vec<(ClauseId, Args)>) -> Option<Unrealizable> {
        let instances = self.instances_at_risk(count, suspects);
        let mut clauses: IndexSet<ClauseId> = self.problem.clauses_of(ClauseKind::Post).map(|(id, _)| id).collect();
        clauses.extend(instances.iter().map(|instance| instance.0));
        clauses.sort();
        (!instances.is_empty()).then_some(())?;
        self.conflicts(&instances, &Vec::from_iter(clauses.clone()))?;
        let core = minimise(clauses.into_iter().collect(), |clauses| self.conflicts(&instances, clauses).is_some());
        let certificate = self.conflicts(&instances, &core)?.certificate();
        Some(Unrealizable { inputs: None, core, suggestion: None, certificate })
    }

    /// The arguments in the examples.
    fn given_values(&mut self, instances: &IndexSet<(ClauseId, Args)>) -> IndexSet<Value> {
        let mut given = IndexSet::new();
        for (id, _) in instances.iter().filter(|(id, _)| {
            self.problem.has(ClauseKind::Property) && self.problem.clause(*id).kind == ClauseKind::Example
        }) {
            given.extend(self.oracle.add_formula(*id, Args::new()).into_iter().flatten());
        }
        let numbers = || given.iter().filter_map(|value: &Value| value.as_small());
        let span = numbers().min().zip(numbers().max()).filter(|(low, high)| high - low <= MAX_SPAN);
        given.extend(
            span.into_iter().flat_map(|(low, high)| low..high).map(|number| self.oracle.machine.store.int(number)),
        );
        given
    }

    /// Instances of the properties, and the examples that the evaluator cannot clear. Each comes
    /// with the inputs that it mentions.
    fn instances_at_risk(&mut self, count: usize, suspects: Vec<(ClauseId, Args)>) -> Vec<(ClauseId, Args, Vec<Args>)> {
        let problem = self.problem.clone();
        let mut instances: IndexSet<(ClauseId, Args)> =
            problem.clauses_of(ClauseKind::Example).map(|(id, _)| (id, Args::new())).collect();
        instances.extend(suspects);
        let given = self.given_values(&instances);
        for (id, clause) in problem.clauses_of(ClauseKind::Property) {
            let Machine { defs, store, generator, .. } = self.machine();
            let types: Vec<Ty> = defs[clause.formula].param_types().iter().map(|ty| ty.at_int()).collect();
            let at_examples = types.iter().fold(vec![Args::new()], |chosen, ty| {
                let fitting = || given.iter().copied().filter(|&value| store.has_type(defs, value, ty));
                chosen
                    .iter()
                    .flat_map(|args| fitting().map(|value| args.iter().copied().chain([value]).collect()))
                    .take(INSTANCES_AT_EXAMPLES)
                    .collect()
            });
            instances.extend(
                generator
                    .smallest_args(defs, store, &types, count)
                    .into_iter()
                    .chain(at_examples)
                    .map(|args| (id, args)),
            );
        }
        let mut instances: Vec<_> =
            instances.into_iter().map(|(id, args)| (id, args.clone(), self.oracle.add_formula(id, args))).collect();
        let mut doubtful: IndexSet<Args> = IndexSet::new();
        for (id, args, inputs) in &instances {
            let is_open = self.oracle.ground.open.contains(&(*id, args.clone()));
            for input in inputs {
                let required = self.oracle.required(input);
                doubtful.extend((is_open || !self.is_valid(input, required)).then(|| input.clone()));
            }
        }
        let has_open = !self.oracle.ground.open.is_empty();
        instances.retain(|(_, _, inputs)| {
            inputs.is_empty() && has_open || inputs.iter().any(|input| doubtful.contains(input))
        });
        instances
    }

    /// Proves that the instances of `clauses` conflict, the function being uninterpreted.
    fn conflicts(&self, instances: &[(ClauseId, Args, Vec<Args>)], clauses: &[ClauseId]) -> Option<Prover<'_>> {
        let (problem, machine, mut prover) = (&self.problem, &self.oracle.machine, self.prover_at_int());
        let (theory, mut facts, mut calls) = (&mut prover.theory, Vec::new(), IndexSet::<Vec<Sym>>::new());
        for (id, args, inputs) in instances.iter().filter(|instance| clauses.contains(&instance.0)) {
            let formula = problem.clause(*id).formula;
            facts.extend(theory.constants(machine, formula, args).and_then(|args| theory.holds(formula, &args)));
            calls.extend(inputs.iter().filter_map(|input| theory.constants(machine, problem.target, input).ok()));
        }
        calls.extend(self.nested_calls(theory, &facts));
        for mut args in calls {
            let pre = theory.clauses(problem, ClauseKind::Pre, &args).ok()?;
            args.push(Sym::Term(theory.call(problem.target, &args).ok()?.0));
            for (_, clause) in problem.clauses_of(ClauseKind::Post).filter(|(id, _)| clauses.contains(id)) {
                let post = theory.holds(clause.formula, &args).ok()?;
                facts.push(theory.implies(pre, post));
            }
        }
        let together = theory.all(facts);
        let impossible = theory.not(together);
        prover.prove("no function meets these instances of the clauses", impossible)?;
        Some(prover)
    }

    /// The arguments of the calls in `facts`, such as the outer one in `f (f 0)`.
    fn nested_calls(&self, theory: &mut Theory, facts: &[Term]) -> Vec<Vec<Sym>> {
        let Some(args) =
            theory.arbitrary_args(&self.problem, self.problem.target).ok().and_then(|mut choices| choices.pop())
        else {
            return Vec::new();
        };
        let Some((call, _)) = theory
            .call(self.problem.target, &args)
            .ok()
            .filter(|_| args.iter().all(|arg| arg.term().is_ok_and(|term| theory.is_var(term))))
        else {
            return Vec::new();
        };
        let calls = theory.parts(facts).into_iter().filter(|&part| theory.op(part) == theory.op(call));
        calls.map(|part| theory.args(part).into_iter().map(Sym::Term).collect()).collect()
    }
}
