//! A simple precondition that excludes the inputs without an output.

use std::cmp::Reverse;

use super::Analysis;
use crate::lang::{Args, DataId, Dialect, FuncId, Machine, Origin, Prim, Substitution, Ty, Value};
use crate::spec::{JUDGE_STEPS, Problem};

/// The smallest inputs, on which conditions are compared.
const INPUTS: usize = 40;
const MAX_CONJUNCTS: usize = 3;

/// Parameters are named by position.
#[derive(Clone, Copy, PartialEq)]
enum Operand {
    Param(usize),
    Successor(usize),
    Length(usize),
    Constant(Value),
}

impl Operand {
    fn value(self, machine: &mut Machine, args: &[Value]) -> Option<Value> {
        let store = &mut machine.store;
        Some(match self {
            Operand::Param(param) => args[param],
            Operand::Successor(param) => store.int(args[param].as_small()? + 1),
            Operand::Length(param) => {
                let tails = std::iter::successors(Some(args[param]), |&list| {
                    store.children(list).get(1).copied()
                });
                let length = tails.count() - 1;
                store.int(length as i64)
            }
            Operand::Constant(value) => value,
        })
    }

    fn show(self, problem: &Problem, machine: &Machine) -> String {
        let signature = problem.signature();
        let name = |param: usize| &signature.local(signature.params[param]).name;
        match self {
            Operand::Param(param) => name(param).clone(),
            Operand::Successor(param) => format!("{} + 1", name(param)),
            Operand::Length(param) => format!("List.length {}", name(param)),
            Operand::Constant(value) => problem.show(machine, value),
        }
    }
}

#[derive(Clone, Copy)]
enum Condition {
    Comparison(Operand, Prim, Operand),
    /// One of the spec's own, of one parameter.
    Predicate(FuncId, usize),
}

impl Condition {
    fn holds(self, machine: &mut Machine, args: &[Value]) -> bool {
        let truth = match self {
            Condition::Comparison(left, prim, right) => {
                let sides = left.value(machine, args).zip(right.value(machine, args));
                sides.and_then(|(left, right)| prim.apply(&mut machine.store, &[left, right]).ok())
            }
            Condition::Predicate(func, param) => {
                machine.call(func, &[args[param]], JUDGE_STEPS).ok()
            }
        };
        truth == Some(Value::TRUE)
    }

    fn filter(self, machine: &mut Machine, inputs: &[Args]) -> Vec<Args> {
        let kept = inputs.iter().filter(|args| self.holds(machine, args));
        kept.cloned().collect()
    }

    fn excludes_one_number(self) -> bool {
        matches!(self, Condition::Comparison(_, Prim::Ne, Operand::Constant(value)) if value.as_small().is_some())
    }

    fn show(self, problem: &Problem, machine: &Machine) -> String {
        let show = |operand: Operand| operand.show(problem, machine);
        match self {
            Condition::Comparison(left, prim, right) => {
                format!("{} {} {}", show(left), prim.symbol(), show(right))
            }
            Condition::Predicate(func, param) => format!(
                "{} {}",
                problem.defs[func].name,
                show(Operand::Param(param))
            ),
        }
    }
}

impl Analysis<'_> {
    /// A conjunction that rules out the witness and every other input that is found without an
    /// output, and keeps most of the small ones that have one. It is chosen greedily.
    pub(super) fn suggest_precondition(&mut self, witness: &Args) -> Option<String> {
        if self.problem.dialect != Dialect::Ocaml {
            return None;
        }
        let (mut good, mut bad): (Vec<Args>, Vec<Args>) = self
            .inputs(INPUTS)
            .into_iter()
            .filter(|args| args != witness)
            .partition(|args| self.output(args, None).is_some());
        bad.insert(0, witness.clone());
        bad.extend(self.larger_inputs_without_output());
        let fewest_kept = (3 * good.len()).div_ceil(4).max(1);
        let mut conjuncts = Vec::new();
        while let Some(first) = bad.first() {
            let conditions = self.conditions(first);
            let machine = &mut self.oracle.machine;
            let outcomes = conditions.into_iter().filter_map(|condition| {
                let kept_good = condition.filter(machine, &good);
                let kept_bad = condition.filter(machine, &bad);
                // Ruling out one number of many would only move the fault.
                let is_patch = !kept_bad.is_empty() && condition.excludes_one_number();
                let is_useful =
                    !kept_bad.contains(first) && kept_good.len() >= fewest_kept && !is_patch;
                is_useful.then_some((condition, kept_good, kept_bad))
            });
            let best = outcomes.min_by_key(|(_, good, bad)| (Reverse(good.len()), bad.len()));
            let condition;
            (condition, good, bad) = best.filter(|_| conjuncts.len() < MAX_CONJUNCTS)?;
            conjuncts.push(condition.show(&self.problem, machine));
        }
        Some(conjuncts.join(" && "))
    }

    /// Those that may rule out `input`, the plainest first.
    fn conditions(&mut self, input: &Args) -> Vec<Condition> {
        let problem = self.problem.clone();
        let store = &mut self.machine().store;
        let mut found = Vec::new();
        let mut numbers = Vec::new();
        for (param, ty) in problem.signature().param_types().iter().enumerate() {
            if ty.con().is_none() || ty.is_function() {
                continue;
            }
            let against = |prim, value| {
                Condition::Comparison(Operand::Param(param), prim, Operand::Constant(value))
            };
            if ty.is_int() {
                numbers.push(Operand::Param(param));
                found.extend([Prim::Ge, Prim::Gt].map(|prim| against(prim, store.int(0))));
            } else if ty.is_data(DataId::LIST) {
                numbers.push(Operand::Length(param));
            }
            if store.children(input[param]).is_empty() {
                found.push(against(Prim::Ne, input[param]));
            }
            found.extend(predicates(&problem, ty).map(|func| Condition::Predicate(func, param)));
        }
        for &low in &numbers {
            for &high in numbers.iter().filter(|&&other| other != low) {
                found.extend(
                    [Prim::Eq, Prim::Le, Prim::Lt, Prim::Ne]
                        .map(|prim| Condition::Comparison(low, prim, high)),
                );
                if let Operand::Param(param) = low {
                    found.push(Condition::Comparison(
                        Operand::Successor(param),
                        Prim::Lt,
                        high,
                    ));
                }
            }
            found.push(Condition::Comparison(
                low,
                Prim::Ge,
                Operand::Constant(store.int(2)),
            ));
        }
        found
    }
}

/// The spec's own functions from `ty` to `bool`.
fn predicates(problem: &Problem, ty: &Ty) -> impl Iterator<Item = FuncId> {
    let wanted = Ty::function(std::slice::from_ref(ty), Ty::bool());
    (0..problem.target.0).map(FuncId).filter(move |&func| {
        let func = &problem.defs[func];
        func.origin == Origin::User && func.ty().match_onto(&wanted, &mut Substitution::default())
    })
}
