//! The ground spec: any Boolean combination of facts about `f` at constant inputs.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::lang::{Args, CallGraph, Expr, ExprKind, FuncId, Machine, Truth, Value};
use crate::spec::{ClauseId, Problem};

/// An example, or a property at some values of its variables.
pub type Instance = (ClauseId, Args);

/// The examples, and the properties at the counterexamples found so far.
///
/// Each formula is either settled by the results in `known`, or is in `open`. So the two together
/// are equivalent to all that was added, and plain examples leave nothing to ask a solver.
#[derive(Clone, Default)]
pub struct GroundSpec {
    /// The instances of properties so far, settled or not.
    pub added: Vec<Instance>,
    pub open: Vec<Instance>,
    /// The inputs that the formulas mention.
    pub inputs: IndexSet<Args, FxBuildHasher>,
    known: FxHashMap<Args, Value>,
    /// The positions in `open` of the formulas that mention each input.
    mentions: FxHashMap<Args, Vec<usize>>,
    /// For each open formula, the input that it mentions, if there is only one.
    lone_inputs: Vec<Option<Args>>,
}

impl GroundSpec {
    /// The result that the formulas force at `input`.
    pub fn known(&self, input: &Args) -> Option<Value> {
        self.known.get(input).copied()
    }

    pub fn is_open_at(&self, input: &Args) -> bool {
        self.mentions.contains_key(input)
    }

    /// Whether each open formula that mentions `input` calls the function nowhere else.
    pub fn stands_alone(&self, input: &Args) -> bool {
        self.mentions
            .get(input)
            .into_iter()
            .flatten()
            .all(|&index| self.lone_inputs[index].is_some())
    }

    /// The one input of an open formula. Whatever result is admitted there meets it.
    pub fn only_input(&self, index: usize) -> Option<&Args> {
        self.lone_inputs[index].as_ref()
    }

    /// Gives the inputs that the formula mentions.
    pub fn add(
        &mut self,
        problem: &Problem,
        machine: &mut Machine,
        clause: ClauseId,
        args: Args,
    ) -> Vec<Args> {
        let instance = (clause, args);
        if !instance.1.is_empty() {
            self.added.push(instance.clone());
        }
        let inputs = self.propagate(problem, machine, &instance);
        self.inputs.extend(inputs.iter().cloned());
        if self.fold(problem, machine, &instance, &inputs) != Truth::True
            && !self.open.contains(&instance)
        {
            for input in &inputs {
                self.mentions
                    .entry(input.clone())
                    .or_default()
                    .push(self.open.len());
            }
            let is_lone =
                inputs.len() == 1 && calls_only_directly(problem, problem.clause(clause).formula);
            self.lone_inputs
                .push(inputs.first().filter(|_| is_lone).cloned());
            self.open.push(instance);
        }
        inputs.into_iter().collect()
    }

    /// Records the results that a formula forces. Each may uncover further calls, as in `f (f 0)`.
    fn propagate(
        &mut self,
        problem: &Problem,
        machine: &mut Machine,
        instance: &Instance,
    ) -> IndexSet<Args> {
        let mut inputs = IndexSet::new();
        loop {
            let before = (inputs.len(), self.known.len());
            machine.unanswered.clear();
            let truth = self.fold(problem, machine, instance, &inputs);
            inputs.extend(std::mem::take(&mut machine.unanswered));
            self.learn_forced(problem, machine, instance, &inputs, truth);
            if (inputs.len(), self.known.len()) == before {
                return inputs;
            }
        }
    }

    fn learn_forced(
        &mut self,
        problem: &Problem,
        machine: &mut Machine,
        (clause, args): &Instance,
        inputs: &IndexSet<Args>,
        truth: Truth,
    ) {
        let mut next_name = 0;
        let mut placeholders = Vec::new();
        for input in inputs
            .iter()
            .filter(|input| !self.known.contains_key(*input))
        {
            let placeholder = machine.placeholder(problem.result_type(), &mut next_name);
            machine.assumed.insert(input.clone(), placeholder);
            placeholders.push((input, placeholder));
        }
        let mut forced = Vec::new();
        if truth == Truth::Undecided {
            machine.demand(problem.clause(*clause).formula, args, &mut forced);
        }
        for (input, placeholder) in placeholders {
            if let Some(value) = machine.resolve(placeholder, &forced) {
                self.known.insert(input.clone(), value);
            }
        }
    }

    /// Evaluates a formula with the known results at `inputs`.
    fn fold(
        &self,
        problem: &Problem,
        machine: &mut Machine,
        instance: &Instance,
        inputs: &IndexSet<Args>,
    ) -> Truth {
        let known = inputs
            .iter()
            .filter_map(|input| Some((input.clone(), self.known(input)?)));
        evaluate(problem, machine, instance, known)
    }

    /// What the open formulas say of `f input = value`, each by itself.
    pub fn allows(
        &self,
        problem: &Problem,
        machine: &mut Machine,
        input: &Args,
        value: Value,
    ) -> Truth {
        let formulas = self
            .mentions
            .get(input)
            .into_iter()
            .flatten()
            .map(|&index| &self.open[index]);
        let truths =
            formulas.map(|instance| evaluate(problem, machine, instance, [(input.clone(), value)]));
        truths.fold(Truth::True, Truth::and)
    }
}

fn evaluate(
    problem: &Problem,
    machine: &mut Machine,
    (clause, args): &Instance,
    results: impl IntoIterator<Item = (Args, Value)>,
) -> Truth {
    machine.assumed.clear();
    machine.assumed.extend(results);
    problem
        .holds(machine, *clause, args)
        .unwrap_or(Truth::Undecided)
}

/// Whether no result of the function can lead the formula to a further call.
fn calls_only_directly(problem: &Problem, formula: FuncId) -> bool {
    let defs = &problem.defs;
    let others = defs
        .callees(formula)
        .iter()
        .copied()
        .filter(|&callee| callee != problem.target);
    let has_variable = |call: &Expr| {
        call.callee() == Some(problem.target)
            && call
                .children()
                .iter()
                .any(|arg| arg.contains(&|part| part.as_var().is_some() || part.callee().is_some()))
    };
    let has_branch = |expr: &Expr| matches!(expr.kind, ExprKind::Match(..));
    !CallGraph::new(defs)
        .reachable(others)
        .contains(&problem.target)
        && !defs[formula].body.contains(&has_variable)
        && !defs[formula].body.contains(&has_branch)
}
