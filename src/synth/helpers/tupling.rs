//! Tupling: a recursion that returns further results, where its own do not decide the next.
//!
//! Two inputs *conflict* if an arm sees the same values on both and owes different results. A function
//! that tells their parts apart joins the results, until no conflict is left, as in AutoLifter.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::hints::hints;
use super::references::{binding, declare, replaced};
use super::skeleton::{Decomposition, arithmetic};
use super::{Draft, Inventor};
use crate::lang::{
    Args, CallGraph, CtorId, Definitions, Expr, Func, FuncId, Machine, Origin, Pattern, Prim,
    Truth, Ty, Value,
};
use crate::spec::{ClauseKind, Component, JUDGE_STEPS, Problem};
use crate::synth::Stall;
use crate::synth::examples::Auxiliaries;

const MAX_FURTHER_RESULTS: usize = 3;
/// How many functions are tried for one set of conflicts, and on how many of those.
const CHOICES: usize = 2;
const CONFLICTS: usize = 48;
/// What telling one of them apart is worth, in bits.
const BITS_PER_CONFLICT: u32 = 1;
/// The work of enumerating the functions, and the inputs that keep them apart.
const WORK: u64 = 5_000_000;
const DISTINGUISHING_INPUTS: usize = 14;
/// About this many parts are put together, with this many values for each other field.
const PARTS: usize = 140;
const FIELD_VALUES: usize = 4;

/// A recursion on one parameter, with what it returns beside the reference's result.
#[derive(Clone)]
pub struct Tupling {
    position: usize,
    pub decomposition: Decomposition,
    /// They hold `reference` and `further`, which take the parameters of the whole.
    defs: Arc<Definitions>,
    reference: FuncId,
    further: Vec<FuncId>,
}

/// One input, as an arm sees it.
struct Node {
    whole: Args,
    /// The other parameters, and the node with its parts left out.
    context: Args,
    parts: Vec<Args>,
}

/// The results of one function on each node and on its parts.
type Column = Vec<(Value, Args)>;

struct Analysis {
    nodes: Vec<Node>,
    auxiliaries: Auxiliaries,
    /// The sets of auxiliaries that leave no conflict.
    closed: Vec<Vec<usize>>,
}

impl Analysis {
    fn column(&mut self, mut result: impl FnMut(&mut Auxiliaries, &Args) -> Value) -> Column {
        let auxiliaries = &mut self.auxiliaries;
        let results = |node: &Node| {
            (
                result(auxiliaries, &node.whole),
                node.parts
                    .iter()
                    .map(|part| result(auxiliaries, part))
                    .collect(),
            )
        };
        self.nodes.iter().map(results).collect()
    }

    fn column_of(&mut self, func: FuncId) -> Column {
        self.column(|auxiliaries, args| {
            let result = auxiliaries.machine().call(func, args, JUDGE_STEPS);
            result.unwrap_or(Value::BOTTOM)
        })
    }

    /// The fewest of the `hints` that leave no conflict, if some are needed and some do.
    fn closing_subset(&mut self, own: &Column, hints: &[FuncId]) -> Option<Vec<FuncId>> {
        let columns: Vec<Column> = hints.iter().map(|&hint| self.column_of(hint)).collect();
        let members = |set: u32| (0..hints.len()).filter(move |at| set >> at & 1 == 1);
        let mut sets: Vec<u32> = (0..1 << hints.len()).collect();
        sets.retain(|set| set.count_ones() as usize <= MAX_FURTHER_RESULTS);
        sets.sort_by_key(|set| set.count_ones());
        let closes = |&set: &u32| {
            let chosen = members(set).map(|at| &columns[at]).chain([own]);
            self.conflicts(&chosen.cloned().collect::<Vec<_>>())
                .is_empty()
        };
        let set = sets.into_iter().find(closes).filter(|&set| set > 0)?;
        Some(members(set).map(|at| hints[at]).collect())
    }

    fn conflicts(&self, columns: &[Column]) -> Vec<[usize; 2]> {
        let mut firsts: IndexMap<Vec<Value>, usize> = IndexMap::new();
        let mut conflicts = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let seen = node
                .context
                .iter()
                .chain(columns.iter().flat_map(|column| &column[index].1));
            let first = *firsts.entry(seen.copied().collect()).or_insert(index);
            if columns
                .iter()
                .any(|column| column[first].0 != column[index].0)
            {
                conflicts.push([first, index]);
            }
        }
        let stride = conflicts.len().div_ceil(CONFLICTS).max(1);
        conflicts.into_iter().step_by(stride).collect()
    }

    /// `columns` are those of the reference and of the `chosen` auxiliaries.
    fn close(&mut self, chosen: &[usize], columns: &mut Vec<Column>) {
        let conflicts = self.conflicts(columns);
        if conflicts.is_empty() {
            return self.closed.push(chosen.to_vec());
        }
        if chosen.len() < MAX_FURTHER_RESULTS {
            for index in self.separating(&conflicts) {
                columns.push(self.column(|auxiliaries, args| auxiliaries.result(index, args)));
                self.close(&[chosen, &[index]].concat(), columns);
                columns.pop();
            }
        }
    }

    /// The cheapest auxiliaries that tell all the conflicts apart, and the one that tells the most
    /// apart for its cost.
    fn separating(&mut self, conflicts: &[[usize; 2]]) -> IndexSet<usize> {
        let mut chosen = IndexSet::new();
        let mut best = (0, None);
        for index in 0..self.auxiliaries.count() {
            let mut merit = (BITS_PER_CONFLICT * conflicts.len() as u32)
                .saturating_sub(self.auxiliaries.cost(index));
            let mut separates_all = true;
            for &[a, b] in conflicts {
                let mut parts = self.nodes[a].parts.iter().zip(&self.nodes[b].parts);
                if (separates_all || merit > best.0)
                    && parts.all(|(a, b)| {
                        self.auxiliaries.result(index, a) == self.auxiliaries.result(index, b)
                    })
                {
                    separates_all = false;
                    merit = merit.saturating_sub(BITS_PER_CONFLICT);
                }
            }
            if merit > best.0 {
                best = (merit, Some(index));
            }
            if separates_all && chosen.insert(index) && chosen.len() == CHOICES {
                break;
            }
        }
        chosen.extend(best.1);
        chosen
    }
}

/// Valid inputs that are put together from few parts, so that many of them conflict.
fn nodes(problem: &Problem, machine: &mut Machine, others: &[Args], position: usize) -> Vec<Node> {
    let ty = &problem.tested_types(problem.target)[position];
    let mut nodes = Vec::new();
    for (ctor, fields) in problem.defs.variants(ty) {
        let arity = fields.iter().filter(|&field| field == ty).count() as u32;
        let count = (2..)
            .take_while(|count: &usize| arity > 0 && count.pow(arity) <= PARTS)
            .last()
            .unwrap_or(0);
        let mut rows = vec![Args::new(); usize::from(count > 0)];
        for field in &fields {
            let Machine {
                defs,
                store,
                generator,
                ..
            } = machine;
            let values = generator.smallest(
                defs,
                store,
                field,
                if field == ty { count } else { FIELD_VALUES },
            );
            rows = rows
                .iter()
                .flat_map(|row| {
                    values
                        .iter()
                        .map(|&value| row.iter().copied().chain([value]).collect())
                })
                .collect();
        }
        for (row, args) in rows
            .iter()
            .take(PARTS * FIELD_VALUES)
            .flat_map(|row| others.iter().map(move |args| (row, args)))
        {
            let with = |subject| {
                Args::from_iter(
                    args.iter()
                        .enumerate()
                        .map(|(index, &arg)| if index == position { subject } else { arg }),
                )
            };
            let plain: Args = row
                .iter()
                .zip(&fields)
                .filter(|(_, field)| *field != ty)
                .map(|(&value, _)| value)
                .collect();
            let parts = row
                .iter()
                .zip(&fields)
                .filter(|(_, field)| *field == ty)
                .map(|(&part, _)| with(part));
            let node = Node {
                whole: with(machine.store.ctor(ctor, row)),
                context: with(machine.store.ctor(ctor, &plain)),
                parts: parts.collect(),
            };
            if problem.meets_pre(machine, &node.whole) == Ok(Truth::True) {
                nodes.push(node);
            }
        }
    }
    nodes
}

impl Inventor<'_> {
    /// The recursions on one parameter that are worth a search, the likeliest first.
    pub(super) fn tuplings(
        &mut self,
        position: usize,
        decomposition: Decomposition,
    ) -> Vec<Tupling> {
        let mut draft = Draft::new(&self.problem);
        let Some(reference) = self
            .reference
            .clone()
            .map(|reference| draft.add_reference(reference))
        else {
            return Vec::new();
        };
        let types = self.problem.signature().param_types();
        let numbers = (0..types.len()).filter(|&other| types[other].is_int());
        let counters: Vec<usize> = numbers
            .filter(|&other| self.counts_on(&draft.defs, reference, other))
            .collect();
        if types[position].is_int() && !counters.is_empty() && !counters.contains(&position) {
            return Vec::new();
        }
        let (defs, sets) = match decomposition {
            Decomposition::Structure => self.closing_conflicts(draft.defs, reference, position),
            Decomposition::Predecessor => self.successors(draft.defs, reference, position),
            Decomposition::Half => (draft.defs, vec![Vec::new()]),
        };
        let defs = Arc::new(defs);
        sets.into_iter()
            .map(|further| Tupling {
                position,
                decomposition,
                defs: defs.clone(),
                reference,
                further,
            })
            .collect()
    }

    /// Whether the reference takes more steps for a larger number at `position`.
    fn counts_on(&mut self, defs: &Definitions, reference: FuncId, position: usize) -> bool {
        let mut machine = self.observations.machine().clone();
        machine.redefine(Arc::new(defs.clone()));
        self.observations
            .inputs
            .iter()
            .take(DISTINGUISHING_INPUTS)
            .any(|args| {
                let [small, large] = [2, 9].map(|number| {
                    let mut args = args.clone();
                    args[position] = machine.store.int(number);
                    machine
                        .count_steps(reference, &args, JUDGE_STEPS)
                        .unwrap_or(JUDGE_STEPS)
                });
                large > 2 * small
            })
    }

    /// An arm sees the number itself, so no two inputs conflict. It is given the next results in turn.
    fn successors(
        &self,
        mut defs: Definitions,
        reference: FuncId,
        position: usize,
    ) -> (Definitions, Vec<Vec<FuncId>>) {
        let (locals, params) = self.frame();
        let shifted = |distance: usize| {
            let args = replaced(
                &params,
                position,
                arithmetic(Prim::Add, &params[position], distance as i32),
            );
            let body = Expr::call(reference, args, self.problem.result_type().clone());
            defs.add_func(Func::new(
                "the further result",
                Origin::User,
                params.len(),
                locals.clone(),
                body,
            ))
        };
        let further: Vec<FuncId> = (1..MAX_FURTHER_RESULTS).map(shifted).collect();
        (
            defs,
            (1..=further.len())
                .map(|count| further[..count].to_vec())
                .collect(),
        )
    }

    fn closing_conflicts(
        &mut self,
        mut defs: Definitions,
        reference: FuncId,
        position: usize,
    ) -> (Definitions, Vec<Vec<FuncId>>) {
        let mut used = CallGraph::new(&defs).reachable([reference]);
        used.retain(|&func| {
            defs[func].origin == Origin::User
                && !defs[func].param_types().iter().any(Ty::is_function)
        });
        let hints = hints(&defs, reference, &used, position).into_iter();
        let hints: Vec<FuncId> = hints.map(|func| defs.add_func(func)).collect();
        let components = used
            .iter()
            .map(|&func| Component {
                func,
                ty: defs[func].ty(),
            })
            .collect();
        let problem = Problem {
            defs: Arc::new(defs),
            components,
            ..self.problem.clone()
        };
        let mut valid = Vec::from_iter(self.observations.inputs.clone());
        valid.retain(|args| self.observations.meets_pre(args));
        let stride = valid.len().div_ceil(DISTINGUISHING_INPUTS).max(1);
        let inputs: Vec<Args> = valid.into_iter().rev().step_by(stride).collect();
        let mut auxiliaries =
            Auxiliaries::new(&problem, self.observations.machine().clone(), &inputs, WORK);
        let others = &inputs[..inputs.len().min(if problem.signature().params.len() > 1 {
            2
        } else {
            1
        })];
        let nodes = nodes(&problem, auxiliaries.machine(), others, position);
        let mut analysis = Analysis {
            nodes,
            auxiliaries,
            closed: Vec::new(),
        };
        let own = analysis.column_of(reference);
        let hinted = analysis.closing_subset(&own, &hints);
        analysis.close(&[], &mut vec![own]);
        let Analysis {
            mut auxiliaries,
            mut closed,
            ..
        } = analysis;
        closed.iter_mut().for_each(|set| set.sort_unstable());
        closed.sort_by_key(|set| {
            (
                set.len(),
                set.iter()
                    .map(|&index| auxiliaries.cost(index))
                    .sum::<u32>(),
            )
        });
        let mut defs = auxiliaries.definitions();
        let define = |set: Vec<usize>| {
            set.into_iter()
                .map(|index| auxiliaries.define(index, &mut defs))
                .collect()
        };
        let closed = IndexSet::<Vec<usize>>::from_iter(closed).into_iter();
        let mut sets: Vec<Vec<FuncId>> = hinted
            .into_iter()
            .chain(closed.take(CHOICES + 1).map(define))
            .collect();
        sets.sort_by_key(Vec::len);
        (defs, sets)
    }

    /// `f x = fst (go x)`, where `go` gives the further results too.
    pub(super) fn tuple(
        &mut self,
        draft: &mut Draft,
        tupling: &Tupling,
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let Tupling {
            position,
            decomposition,
            defs,
            reference,
            further,
        } = tupling;
        draft.defs = Definitions::clone(defs);
        if further.is_empty() {
            draft.reasons.push(
                "Each result follows from those on the parts, which are worked out once."
                    .to_owned(),
            );
            return self.recursion(
                draft,
                self.problem.target,
                defs[*reference].clone(),
                *position,
                *decomposition,
                rounds,
            );
        }
        let (mut locals, params) = self.frame();
        let result_of =
            |&func: &FuncId| Expr::call(func, params.clone(), defs[func].body.ty.clone());
        let all = Expr::tuple(
            std::iter::once(reference)
                .chain(further)
                .map(result_of)
                .collect(),
        );
        let ty = all.ty.clone();
        for &target in further {
            tracing::debug!(
                "also {}",
                (self.settings.show)(&Problem {
                    target,
                    defs: defs.clone(),
                    ..self.problem.clone()
                })
            );
        }
        let mut spec = self.helper_named("and_more", params.len(), locals.clone(), all);
        let conditions = self
            .problem
            .clauses_of(ClauseKind::Pre)
            .map(|(_, pre)| Expr::call(pre.formula, params.clone(), Ty::bool()));
        spec.pre = conditions.reduce(|all, next| Expr::test(Prim::And, all, next));
        let contract = self.problem_of(&mut draft.defs, &spec);
        let Some(written) = self.recursion(
            draft,
            contract.target,
            spec.func.clone(),
            *position,
            *decomposition,
            rounds,
        )?
        else {
            return Ok(None);
        };
        draft.defs.replace_func(contract.target, written);
        draft.conjecture(&contract);
        draft.introduce(
            2,
            format!(
                "The results on the parts do not decide that of the whole, so `{}` returns more.",
                spec.func.name
            ),
        );
        let result = declare(&mut locals, &["result"], self.problem.result_type());
        let fields = std::iter::once(binding(&result)).chain(further.iter().map(|_| Pattern::Any));
        let pattern = Pattern::Ctor(CtorId::TUPLE, fields.collect());
        Ok(Some(self.wrapper(
            locals,
            Expr::binding(pattern, Expr::call(contract.target, params, ty), result),
        )))
    }
}
