//! What a claim demands of the holes that it runs into.
//!
//! Inputs are run from the smallest. Where a run turns on one result of a hole, and only one value
//! fits, that goes into a table. An input that fails with the table suggests that no code will do,
//! which the proof checker then decides.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::draft::Draft;
use crate::lang::{Args, Definitions, Expr, ExprKind, Func, FuncId, Machine, Truth, Ty, Value};
use crate::realize::Unrealizable;
use crate::spec::{ClauseId, ClauseKind, Control, Obligation, Problem, Stopped};
use crate::syntax::survey::Hole;
use crate::verify::{Statement, Tests, check_spec};

const INPUTS: usize = 400;
/// The smallest values of a hole's type that are tried, besides those in the wanted result.
const VALUES: usize = 16;
const MOST_ENTRIES: usize = 300;
const MOST_PROOFS: usize = 4;
const SHOWN_RESULTS: usize = 4;
const STEPS: u64 = 20_000;

type Input = (Obligation, Args);

/// The one result of a hole that was found to fit.
struct Entry {
    value: Value,
    /// The input that showed it comes last, after those that it rests on.
    sources: IndexSet<Input>,
}

pub struct Demands<'a> {
    draft: &'a Draft,
    problem: Arc<Problem>,
    /// Each with the unwritten function that it calls in `problem`.
    holes: Vec<(&'a Hole, FuncId)>,
    /// Its target is one unwritten function of a hole's number and the hole's arguments.
    machine: Machine,
    table: IndexMap<Args, Entry>,
}

/// Makes the hole call an unwritten function of its visible variables alone, and gives that.
fn narrowed(defs: &mut Definitions, hole: &Hole) -> FuncId {
    let whole = defs[hole.func].clone();
    let visible = hole.site.scope.variables.iter().filter(|it| !it.is_hidden);
    let unknown = Func {
        params: visible.map(|it| it.var).collect(),
        ..whole.clone()
    };
    let args = unknown.param_exprs();
    let unknown = defs.add_func(unknown);
    let body = Expr::call(unknown, args, whole.body.ty.clone());
    defs.replace_func(hole.func, Func { body, ..whole });
    unknown
}

impl<'a> Demands<'a> {
    pub fn new(draft: &'a Draft, unit: usize) -> Option<Demands<'a>> {
        let holes = draft.holes_under(unit);
        let mut problem = draft.problem(unit)?.clone();
        let mut defs = Definitions::clone(&problem.defs);
        let narrow = |hole: &&Hole| narrowed(&mut defs, hole);
        let unknowns: Vec<FuncId> = holes.iter().map(narrow).collect();
        problem.defs = Arc::new(defs.clone());
        let angel = defs.add_func(super::angel());
        for (number, &unknown) in unknowns.iter().enumerate() {
            let own = defs[unknown].clone();
            let number = Expr::new(ExprKind::Int(number.into()), Ty::int());
            let call = Expr::tuple([vec![number], own.param_exprs()].concat());
            let body = Expr::call(angel, vec![call], own.body.ty.clone());
            defs.replace_func(unknown, Func { body, ..own });
        }
        let open = Problem {
            defs: Arc::new(defs),
            target: angel,
            ..problem.clone()
        };
        (!holes.is_empty()).then(|| Demands {
            draft,
            problem: problem.into(),
            holes: holes.into_iter().zip(unknowns).collect(),
            machine: open.machine(),
            table: IndexMap::new(),
        })
    }

    /// Fills the table. Gives a proof that no code will do, with an explanation, if it finds one.
    pub fn explore(
        &mut self,
        control: &Control,
    ) -> Result<Option<(Unrealizable, String)>, Stopped> {
        let mut proofs = 0..if self
            .holes
            .iter()
            .all(|(hole, _)| hole.is_closed && !self.draft.may_raise(hole))
        {
            MOST_PROOFS
        } else {
            0
        };
        for input in self.inputs() {
            control.poll()?;
            if let Some(used) = self.run(&input)
                && proofs.next().is_some()
                && let Some(proof) = self.prove(&input, &used, control)
            {
                return Ok(Some(proof));
            }
        }
        Ok(None)
    }

    /// Each comes after those that have a part of one of its arguments in that argument's place.
    fn inputs(&mut self) -> Vec<Input> {
        let (problem, store) = (&self.problem, &mut self.machine.store);
        let mut tests = Tests::new(problem);
        let mut inputs: IndexSet<Input> = IndexSet::new();
        for obligation in problem.obligations() {
            let binder = problem.binder(obligation);
            let mut generated = tests.inputs(binder, INPUTS);
            if !problem.is_closed(obligation) {
                generated.extend(tests.valid_inputs(problem, obligation, INPUTS / 2));
            }
            for args in generated {
                let args = store.import_all(&tests.machine.store, &args);
                for (position, ty) in problem.tested_types(binder).iter().enumerate() {
                    for part in store.parts(&args[position..=position]) {
                        if problem.defs.is_recursive(ty) && store.has_type(&problem.defs, part, ty)
                        {
                            let mut smaller = args.clone();
                            smaller[position] = part;
                            inputs.insert((obligation, smaller));
                        }
                    }
                }
                inputs.insert((obligation, args));
            }
        }
        inputs.sort_by_cached_key(|(_, args)| store.weight(args));
        inputs.into_iter().collect()
    }

    fn judge(&mut self, (obligation, args): &Input) -> Truth {
        self.machine.unanswered.clear();
        let problem = &self.problem;
        let trial = self
            .machine
            .capped(STEPS, |it| problem.judge(it, *obligation, args));
        trial.map_or(Truth::Undecided, |trial| trial.truth)
    }

    /// Learns what it can from one input. If that fails with the table, gives the entries it used.
    fn run(&mut self, input: &Input) -> Option<Vec<Args>> {
        self.machine.assumed.clear();
        let mut used: Vec<Args> = Vec::new();
        loop {
            if self.judge(input) == Truth::False {
                return Some(used).filter(|used| !used.is_empty());
            }
            let open: IndexSet<Args> = self.machine.unanswered.drain(..).collect();
            let known = used.len();
            used.extend(
                open.iter()
                    .filter(|&call| self.table.contains_key(call))
                    .cloned(),
            );
            let entry = |call: &Args| (call.clone(), self.table[call].value);
            self.machine.assumed.extend(used[known..].iter().map(entry));
            if used.len() > known {
                continue;
            }
            if open.len() == 1 && self.table.len() < MOST_ENTRIES {
                let value = self.only_fit(input, &open[0])?;
                let sources = self.sources(input, &used);
                self.table.insert(open[0].clone(), Entry { value, sources });
            }
            return None;
        }
    }

    fn sources(&self, input: &Input, used: &[Args]) -> IndexSet<Input> {
        let earlier = used.iter().flat_map(|call| &self.table[call].sources);
        earlier.chain([input]).cloned().collect()
    }

    /// The hole that is called, and its arguments.
    fn callee(&self, call: &Args) -> Option<(FuncId, &[Value])> {
        let (number, args) = self.machine.store.children(call[0]).split_first()?;
        Some((self.holes.get(number.as_small()? as usize)?.1, args))
    }

    fn only_fit(&mut self, input: &Input, call: &Args) -> Option<Value> {
        let ty = self.problem.defs[self.callee(call)?.0].body.ty.at_int();
        let is_contract = input.0 == Obligation::Contract;
        let wanted =
            is_contract.then(|| super::wanted_result(&self.problem, &mut self.machine, &input.1));
        let Machine {
            defs,
            store,
            generator,
            ..
        } = &mut self.machine;
        let mut values = store.parts(&[wanted.flatten().as_slice(), &call[..]].concat());
        for literal in defs[self.problem.binder(input.0)].body.literals() {
            values.insert(store.literal(&literal));
        }
        let smallest = generator.smallest_args(defs, store, std::slice::from_ref(&ty), VALUES);
        values.extend(smallest.into_iter().flatten());
        values.retain(|&value| store.has_type(defs, value, &ty));
        let mut fits = values.into_iter().filter(|&value| {
            self.machine.assumed.insert(call.clone(), value);
            self.judge(input) != Truth::False
        });
        fits.next().filter(|_| fits.next().is_none())
    }

    fn prove(
        &self,
        input: &Input,
        used: &[Args],
        control: &Control,
    ) -> Option<(Unrealizable, String)> {
        let problem = &self.problem;
        let (mut instances, mut inputs) = (Vec::new(), Vec::new());
        for (obligation, args) in self.sources(input, used) {
            match obligation {
                Obligation::Contract => inputs.push(args),
                Obligation::Formula(id) => instances.push((id, args)),
            }
        }
        let posts = problem.clauses_of(ClauseKind::Post).map(|(id, _)| id);
        let posts: Vec<ClauseId> = posts.filter(|_| !inputs.is_empty()).collect();
        let core: IndexSet<ClauseId> = posts
            .iter()
            .copied()
            .chain(instances.iter().map(|it| it.0))
            .collect();
        let statement = Statement::Conflict {
            instances,
            inputs,
            posts,
        };
        let certificate = check_spec(problem, control, &self.machine.store, statement)?;
        let call = used.last()?;
        let other = self.table[call].sources.last()?;
        let shown = |(obligation, args): &Input| {
            problem.show_inputs(&self.machine, problem.binder(*obligation), args)
        };
        let primed = shown(input)
            .into_iter()
            .map(|(name, value)| (name + "'", value));
        let both: Vec<(String, String)> = shown(other).into_iter().chain(primed).collect();
        let proof = Unrealizable {
            inputs: Some(both).filter(|both| !both.is_empty()),
            core: core.into_iter().collect(),
            suggestion: None,
            certificate,
        };
        let differing = shown(other)
            .into_iter()
            .zip(shown(input))
            .find(|(a, b)| a != b);
        let advice = differing.map_or(String::new(), |((name, _), _)| {
            format!("; it would have to be told more about `{name}`")
        });
        let explanation = format!(
            "two inputs reach {} and need different results there{advice}",
            self.show_call(call)?
        );
        Some((proof, explanation))
    }

    fn show_call(&self, call: &Args) -> Option<String> {
        let (hole, args) = self.callee(call)?;
        let line = self.draft.sources.place(self.problem.defs[hole].span)?.line;
        let mut bindings = self.problem.show_inputs(&self.machine, hole, args);
        bindings.reverse();
        let bindings: Vec<String> = bindings
            .iter()
            .map(|(name, value)| format!("{name} = {value}"))
            .collect();
        Some(match &bindings[..] {
            [] => format!("the hole at line {line}"),
            _ => format!("the hole at line {line} with {}", bindings.join(", ")),
        })
    }

    /// A few entries of the table, a line for each.
    pub fn examples(&self) -> String {
        let line = |(call, entry): (&Args, &Entry)| {
            let value = self.problem.show(&self.machine, entry.value);
            Some(format!(
                "\n  at {}, only `{value}` was found to fit",
                self.show_call(call)?
            ))
        };
        let stride = self.table.len().div_ceil(4 * SHOWN_RESULTS).max(1);
        self.table
            .iter()
            .step_by(stride)
            .filter_map(line)
            .take(SHOWN_RESULTS)
            .collect()
    }
}
