//! Examples, properties and the postcondition that no one function can meet together.

use indexmap::IndexSet;

use super::{Analysis, Unrealizable, minimise};
use crate::lang::{Args, Machine, Ty, Value};
use crate::spec::{ClauseId, ClauseKind};
use crate::verify::{Certificate, Statement, check_spec};

/// Instances of one property at the values in the examples.
const INSTANCES_AT_EXAMPLES: usize = 150;
/// Integers of the examples that lie this close together bring in those between them.
const MAX_SPAN: i64 = 10;

/// An example, or a property at some values.
struct Instance {
    clause: ClauseId,
    args: Args,
    /// The inputs at which it calls the function.
    calls: Vec<Args>,
}

impl Analysis<'_> {
    pub(super) fn conflict(
        &mut self,
        count: usize,
        suspects: Vec<(ClauseId, Args)>,
    ) -> Option<Unrealizable> {
        let instances = self.instances(count, suspects);
        let instances = self.at_risk(instances);
        if instances.is_empty() {
            return None;
        }
        let posts = self.problem.clauses_of(ClauseKind::Post).map(|(id, _)| id);
        let mut clauses: Vec<ClauseId> = posts
            .chain(instances.iter().map(|instance| instance.clause))
            .collect();
        clauses.sort();
        clauses.dedup();
        self.conflicts(&instances, &clauses)?;
        let core = minimise(clauses, |clauses| {
            self.conflicts(&instances, clauses).is_some()
        });
        let certificate = self.conflicts(&instances, &core)?;
        Some(Unrealizable {
            inputs: None,
            core,
            suggestion: None,
            certificate,
        })
    }

    /// The examples, the suspects, and each property at its `count` smallest values and at those in
    /// the examples.
    fn instances(&mut self, count: usize, suspects: Vec<(ClauseId, Args)>) -> Vec<Instance> {
        let problem = self.problem.clone();
        let mut instances: IndexSet<(ClauseId, Args)> = problem
            .clauses_of(ClauseKind::Example)
            .map(|(id, _)| (id, Args::new()))
            .collect();
        instances.extend(suspects);
        let given = if problem.has(ClauseKind::Property) {
            self.values_in_examples()
        } else {
            IndexSet::new()
        };
        for (id, property) in problem.clauses_of(ClauseKind::Property) {
            let types = problem.tested_types(property.formula);
            let machine = self.machine();
            let at_examples = combinations(machine, &given, &types);
            let smallest =
                machine
                    .generator
                    .smallest_args(&problem.defs, &mut machine.store, &types, count);
            instances.extend(
                smallest
                    .into_iter()
                    .chain(at_examples)
                    .map(|args| (id, args)),
            );
        }
        let with_calls = |(clause, args): (ClauseId, Args)| Instance {
            calls: self.oracle.add_formula(clause, args.clone()),
            clause,
            args,
        };
        instances.into_iter().map(with_calls).collect()
    }

    fn values_in_examples(&mut self) -> IndexSet<Value> {
        let mut given = IndexSet::new();
        for (id, _) in self.problem.clauses_of(ClauseKind::Example) {
            given.extend(
                self.oracle
                    .add_formula(id, Args::new())
                    .into_iter()
                    .flatten(),
            );
        }
        let numbers = given.iter().filter_map(|value: &Value| value.as_small());
        if let Some((low, high)) = numbers.clone().min().zip(numbers.max())
            && high - low <= MAX_SPAN
        {
            given.extend((low..high).map(|number| self.machine().store.int(number)));
        }
        given
    }

    /// The instances that touch an input which the evaluator cannot clear.
    fn at_risk(&mut self, mut instances: Vec<Instance>) -> Vec<Instance> {
        let mut doubtful = IndexSet::new();
        for instance in &instances {
            let is_open = self
                .oracle
                .ground
                .open
                .contains(&(instance.clause, instance.args.clone()));
            for input in &instance.calls {
                if is_open || !self.has_valid_required_output(input) {
                    doubtful.insert(input.clone());
                }
            }
        }
        let has_open = !self.oracle.ground.open.is_empty();
        instances.retain(|Instance { calls, .. }| {
            calls.is_empty() && has_open || calls.iter().any(|input| doubtful.contains(input))
        });
        instances
    }

    pub(super) fn has_valid_required_output(&mut self, input: &Args) -> bool {
        self.oracle
            .required(input)
            .is_some_and(|output| self.is_valid(input, output))
    }

    /// Proves that the instances of `clauses` conflict, the function being uninterpreted.
    fn conflicts(&self, instances: &[Instance], clauses: &[ClauseId]) -> Option<Certificate> {
        let chosen = instances
            .iter()
            .filter(|instance| clauses.contains(&instance.clause));
        let posts = self.problem.clauses_of(ClauseKind::Post).map(|(id, _)| id);
        let statement = Statement::Conflict {
            inputs: chosen
                .clone()
                .flat_map(|instance| instance.calls.clone())
                .collect(),
            instances: chosen
                .map(|instance| (instance.clause, instance.args.clone()))
                .collect(),
            posts: posts.filter(|id| clauses.contains(id)).collect(),
        };
        check_spec(
            &self.problem,
            self.control,
            &self.oracle.machine.store,
            statement,
        )
    }
}

/// Argument lists of these types that are made of the `given` values.
fn combinations(machine: &Machine, given: &IndexSet<Value>, types: &[Ty]) -> Vec<Args> {
    let mut lists = vec![Args::new()];
    for ty in types {
        let fitting = given
            .iter()
            .copied()
            .filter(|&value| machine.store.has_type(&machine.defs, value, ty));
        let longer = lists.iter().flat_map(|args| {
            fitting
                .clone()
                .map(|value| args.iter().copied().chain([value]).collect())
        });
        lists = longer.take(INSTANCES_AT_EXAMPLES).collect();
    }
    lists
}
