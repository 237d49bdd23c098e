//! The ways to come by programs for some examples. They share the work of a round.

use fastrand::Rng;

use super::folds::Sketch;
use super::goal::Goal;
use super::language::Language;
use super::scope::{Banks, ScopeId};
use super::table::Example;
use crate::lang::{Args, DataId, Prim, Value};
use crate::synth::cost;

pub const FIRST_FUEL: u32 = 6;
pub const FUEL_PER_STEP: u32 = 2;
/// The inputs that keep terms apart where results are unknown.
const MIXED_INPUTS: usize = 12;
const MAX_FOLDED: usize = 2;

pub enum Method {
    Deduce(Goal),
    Fill(Sketch),
    /// Try each term of a scope on the formulas.
    Test(ScopeId),
}

pub struct Strand {
    pub method: Method,
    /// Its part of the work of a round.
    pub share: u64,
    /// For its next step.
    pub fuel: u32,
}

fn strand(share: u64) -> impl Fn(Method) -> Strand {
    move |method| Strand {
        method,
        share,
        fuel: FIRST_FUEL,
    }
}

pub fn known<'a>(examples: impl IntoIterator<Item = &'a Example>) -> Vec<(Args, Value)> {
    examples
        .into_iter()
        .filter_map(|example| Some((example.args.clone(), example.result?)))
        .collect()
}

/// The strands for the `chosen` examples among `all`.
pub fn plan(banks: &mut Banks, chosen: &[Example], all: &[Example]) -> Vec<Strand> {
    banks.budget = u64::MAX;
    let problem = banks.language.problem.clone();
    let rows = known(chosen);
    let mut strands = Vec::new();
    if !rows.is_empty() {
        let goal = banks.goal(&rows, None);
        let root = goal.scope;
        strands.push(strand(8)(Method::Deduce(goal)));
        for subject in (0..problem.signature().params.len()).filter(|_| problem.may_recurse()) {
            strands.extend(recursions(banks, &rows, &known(all), subject));
        }
        for source in banks
            .sources(root, 3 * cost::VARIABLE)
            .iter()
            .take(MAX_FOLDED)
        {
            strands.extend(
                banks
                    .fold_sketch(&rows, root, source)
                    .map(Method::Fill)
                    .map(strand(1)),
            );
        }
    }
    if !chosen.is_empty() && (rows.len() < chosen.len() || !problem.partners.is_empty()) {
        let mut inputs: Vec<Args> = chosen.iter().map(|example| example.args.clone()).collect();
        let mut rng = Rng::with_seed(5);
        for _ in 0..MIXED_INPUTS {
            let mixed =
                (0..inputs[0].len()).map(|position| inputs[rng.usize(..inputs.len())][position]);
            inputs.push(mixed.collect());
        }
        let scope = banks.root(&inputs, None);
        banks[scope].is_blind = true;
        strands.push(strand(6)(Method::Test(scope)));
    }
    strands
}

/// Recursion on one parameter: with the results that the table has, that the outputs suggest, or with none.
fn recursions(
    banks: &mut Banks,
    rows: &[(Args, Value)],
    table: &[(Args, Value)],
    subject: usize,
) -> Vec<Strand> {
    if let Some(goal) = banks.trace_complete_goal(rows, table, subject) {
        return vec![strand(6)(Method::Deduce(goal))];
    }
    let mut strands: Vec<Strand> = banks
        .aligned_goals(rows, subject)
        .into_iter()
        .map(Method::Deduce)
        .map(strand(2))
        .collect();
    let params = banks.language.parameters();
    // The traversals cover most recursions on a list.
    let is_list = banks.language.ty(params[subject].ty).is_data(DataId::LIST);
    if let Some(sketch) = banks.recursion_sketch(rows, subject, params.clone()) {
        let [plain, branching] = if is_list { [2, 1] } else { [3, 3] };
        strands.push(strand(plain)(Method::Fill(sketch.without_branches())));
        strands.push(strand(branching)(Method::Fill(sketch)));
    }
    // A depth is a natural number that is no greater than the tree is large.
    let store = &banks.runner.machine.store;
    let is_depth = |&position: &usize| {
        let is_small = |args: &Args| {
            let most = i64::from(store.size(args[subject]));
            args[position]
                .as_small()
                .is_some_and(|depth| (0..=most).contains(&depth))
        };
        !is_list
            && params[position].ty == Language::INT
            && rows.iter().all(|(args, _)| is_small(args))
    };
    if let Some(depth) = (0..params.len()).find(is_depth) {
        let args = banks.counting(depth, Prim::Sub);
        let sketch = banks.recursion_sketch(rows, subject, args);
        strands.extend(sketch.map(Method::Fill).map(strand(3)));
    }
    strands
}
