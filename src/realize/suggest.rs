//! A simple precondition that excludes the inputs without an output.

use std::cmp::Reverse;

use super::Analysis;
use crate::lang::{Args, Dialect, FuncId, Machine, Origin, Prim, Substitution, Ty, Value};
use crate::spec::JUDGE_STEPS;

const INPUTS: usize = 30;

enum Condition {
    /// Compares a parameter with a constant.
    Against(usize, Prim, Value),
    /// Compares a parameter plus a gap with another.
    Between(usize, i64, Prim, usize),
    Helper(FuncId, usize),
}

impl Condition {
    fn holds(&self, machine: &mut Machine, args: &[Value]) -> bool {
        let store = &mut machine.store;
        Ok(Value::TRUE)
            == match *self {
                Condition::Against(index, prim, constant) => prim.apply(store, &[args[index], constant]),
                Condition::Between(low, gap, prim, high) => {
                    let gap = store.int(gap);
                    Prim::Add.apply(store, &[args[low], gap]).and_then(|low| prim.apply(store, &[low, args[high]]))
                }
                Condition::Helper(func, index) => machine.call(func, &args[index..=index], JUDGE_STEPS),
            }
    }
}

impl Analysis<'_> {
    /// Of the conditions that rule out the witness, the one that best parts the small inputs like it from the rest.
    pub(super) fn suggest_precondition(&mut self, witness: &Args) -> Option<String> {
        (self.problem.dialect == Dialect::Ocaml).then_some(())?;
        let (good, mut bad): (Vec<Args>, Vec<Args>) =
            self.inputs(INPUTS).into_iter().partition(|args| self.output(args, None).is_some());
        bad.push(witness.clone());
        let conditions = self.conditions(witness);
        let machine = self.machine();
        let mut kept = |condition: &Condition, inputs: &[Args]| {
            inputs.iter().filter(|args| condition.holds(machine, args)).count()
        };
        let scored = conditions.iter().map(|condition| {
            (kept(condition, std::slice::from_ref(witness)), kept(condition, &bad), kept(condition, &good), condition)
        });
        // Ruling out one number of many would only move the fault.
        let is_patch = |condition: &Condition| matches!(condition, Condition::Against(_, Prim::Ne, number) if number.as_small().is_some());
        let useful = scored.filter(|&(witness, missed, kept, condition)| {
            witness == 0 && kept > 0 && 2 * kept >= good.len() && (missed == 0 || !is_patch(condition))
        });
        let (.., best) = useful.min_by_key(|&(_, bad, good, _)| (bad, Reverse(good)))?;
        let signature = self.problem.signature();
        let name = |index: usize| &signature.local(signature.params[index]).name;
        Some(match *best {
            Condition::Against(index, prim, constant) => {
                format!("{} {} {}", name(index), prim.symbol(), self.problem.show(&self.oracle.machine, constant))
            }
            Condition::Between(low, 0, prim, high) => format!("{} {} {}", name(low), prim.symbol(), name(high)),
            Condition::Between(low, gap, prim, high) => {
                format!("{} + {gap} {} {}", name(low), prim.symbol(), name(high))
            }
            Condition::Helper(func, index) => format!("{} {}", self.problem.defs[func].name, name(index)),
        })
    }

    fn conditions(&mut self, witness: &Args) -> Vec<Condition> {
        let (problem, zero) = (self.problem.clone(), self.machine().store.int(0));
        let (types, mut found) = (problem.signature().param_types(), Vec::new());
        for (index, ty) in types.iter().enumerate().filter(|(_, ty)| ty.con().is_some() && !ty.is_function()) {
            if ty.is_int() {
                found.extend([Prim::Ge, Prim::Gt].map(|prim| Condition::Against(index, prim, zero)));
                for other in (0..types.len()).filter(|&other| other != index && types[other].is_int()) {
                    found.extend(
                        [(0, Prim::Le), (0, Prim::Lt), (0, Prim::Ne), (1, Prim::Lt)]
                            .map(|(gap, prim)| Condition::Between(index, gap, prim, other)),
                    );
                }
            }
            found.extend(
                self.machine()
                    .store
                    .children(witness[index])
                    .is_empty()
                    .then(|| Condition::Against(index, Prim::Ne, witness[index])),
            );
            let predicate = Ty::function(std::slice::from_ref(ty), Ty::bool());
            let is_predicate = |&func: &FuncId| {
                problem.defs[func].origin == Origin::User
                    && problem.defs[func].ty().match_onto(&predicate, &mut Substitution::default())
            };
            found.extend(
                (0..problem.target.0).map(FuncId).filter(is_predicate).map(|func| Condition::Helper(func, index)),
            );
        }
        found
    }
}
