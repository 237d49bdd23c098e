//! A simple precondition that excludes the inputs without an output.

use std::cmp::Reverse;

use super::Analysis;
use crate::lang::{Args, Dialect, FuncId, Machine, Origin, Prim, Substitution, Ty, Value};
use crate::spec::{JUDGE_STEPS, Problem};

/// The smallest inputs, on which conditions are compared.
const INPUTS: usize = 30;

/// A condition on the parameters, which are named by position.
enum Condition {
    /// `param prim constant`.
    Against {
        param: usize,
        prim: Prim,
        constant: Value,
    },
    /// `low + gap prim high`.
    Between {
        low: usize,
        gap: i64,
        prim: Prim,
        high: usize,
    },
    Helper {
        func: FuncId,
        param: usize,
    },
}

impl Condition {
    fn holds(&self, machine: &mut Machine, args: &[Value]) -> bool {
        let store = &mut machine.store;
        let truth = match *self {
            Condition::Against {
                param,
                prim,
                constant,
            } => prim.apply(store, &[args[param], constant]),
            Condition::Between {
                low,
                gap,
                prim,
                high,
            } => {
                let gap = store.int(gap);
                Prim::Add
                    .apply(store, &[args[low], gap])
                    .and_then(|low| prim.apply(store, &[low, args[high]]))
            }
            Condition::Helper { func, param } => machine.call(func, &[args[param]], JUDGE_STEPS),
        };
        truth == Ok(Value::TRUE)
    }

    fn count(&self, machine: &mut Machine, inputs: &[Args]) -> usize {
        inputs
            .iter()
            .filter(|args| self.holds(machine, args))
            .count()
    }

    fn excludes_one_number(&self) -> bool {
        matches!(self, Condition::Against { prim: Prim::Ne, constant, .. } if constant.as_small().is_some())
    }

    fn show(&self, problem: &Problem, machine: &Machine) -> String {
        let signature = problem.signature();
        let name = |param: usize| &signature.local(signature.params[param]).name;
        match *self {
            Condition::Against {
                param,
                prim,
                constant,
            } => {
                format!(
                    "{} {} {}",
                    name(param),
                    prim.symbol(),
                    problem.show(machine, constant)
                )
            }
            Condition::Between {
                low,
                gap: 0,
                prim,
                high,
            } => format!("{} {} {}", name(low), prim.symbol(), name(high)),
            Condition::Between {
                low,
                gap,
                prim,
                high,
            } => {
                format!("{} + {gap} {} {}", name(low), prim.symbol(), name(high))
            }
            Condition::Helper { func, param } => {
                format!("{} {}", problem.defs[func].name, name(param))
            }
        }
    }
}

impl Analysis<'_> {
    /// Of the conditions that rule out the witness, the one that best parts the small inputs like
    /// it from the rest.
    pub(super) fn suggest_precondition(&mut self, witness: &Args) -> Option<String> {
        if self.problem.dialect != Dialect::Ocaml {
            return None;
        }
        let (good, bad): (Vec<Args>, Vec<Args>) = self
            .inputs(INPUTS)
            .into_iter()
            .partition(|args| self.output(args, None).is_some());
        let conditions = self.conditions(witness);
        let machine = &mut self.oracle.machine;
        let mut ranked = Vec::new();
        for condition in &conditions {
            let bad_kept = condition.count(machine, &bad);
            let good_kept = condition.count(machine, &good);
            // Ruling out one number of many would only move the fault.
            let is_patch = bad_kept > 0 && condition.excludes_one_number();
            if !condition.holds(machine, witness)
                && good_kept > 0
                && 2 * good_kept >= good.len()
                && !is_patch
            {
                ranked.push(((bad_kept, Reverse(good_kept)), condition));
            }
        }
        let (_, best) = ranked.into_iter().min_by_key(|&(rank, _)| rank)?;
        Some(best.show(&self.problem, machine))
    }

    fn conditions(&mut self, witness: &Args) -> Vec<Condition> {
        let problem = self.problem.clone();
        let store = &mut self.machine().store;
        let types = problem.signature().param_types();
        let mut found = Vec::new();
        for (param, ty) in types
            .iter()
            .enumerate()
            .filter(|(_, ty)| ty.con().is_some() && !ty.is_function())
        {
            if ty.is_int() {
                let constant = store.int(0);
                found.extend([Prim::Ge, Prim::Gt].map(|prim| Condition::Against {
                    param,
                    prim,
                    constant,
                }));
                for high in
                    (0..types.len()).filter(|&other| other != param && types[other].is_int())
                {
                    let orders = [(0, Prim::Le), (0, Prim::Lt), (0, Prim::Ne), (1, Prim::Lt)];
                    found.extend(orders.map(|(gap, prim)| Condition::Between {
                        low: param,
                        gap,
                        prim,
                        high,
                    }));
                }
            }
            if store.children(witness[param]).is_empty() {
                found.push(Condition::Against {
                    param,
                    prim: Prim::Ne,
                    constant: witness[param],
                });
            }
            let predicate = Ty::function(std::slice::from_ref(ty), Ty::bool());
            for func in (0..problem.target.0).map(FuncId) {
                let helper = &problem.defs[func];
                if helper.origin == Origin::User
                    && helper
                        .ty()
                        .match_onto(&predicate, &mut Substitution::default())
                {
                    found.push(Condition::Helper { func, param });
                }
            }
        }
        found
    }
}
