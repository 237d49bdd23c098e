//! Coverage-guided inputs, which aim for both truth values of each part of a formula.
//!
//! Each truth value of each part is as likely to give the next parent, however few inputs have it.
//! So one pair of anagrams soon has many descendants.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::mutate::Mutator;
use super::valid::Premise;
use crate::lang::{
    Args, CallGraph, Expr, ExprKind, FuncId, Literal, Machine, Origin, Truth, Ty, Value,
};
use crate::spec::{ClauseKind, Obligation, Problem};

const MAX_PARTS: usize = 12;
const STEPS_PER_PART: u64 = 4_000;
/// The search ends after this many candidates, or this many steps, for each input that is wanted.
const CANDIDATES_PER_INPUT: usize = 3;
const STEPS_PER_INPUT: u64 = 1_000;
/// So many of the given inputs are the first parents.
const SEEDS: usize = 24;
const LARGEST_INPUT: u32 = 60;

/// A subformula that depends on the input alone, and the inputs on which it fails and holds.
struct Part<'a> {
    owner: FuncId,
    formula: &'a Expr,
    inputs: [Vec<Value>; 2],
}

/// The valid inputs so far, each as a tuple.
struct Corpus<'a> {
    premise: Premise,
    parts: Vec<Part<'a>>,
    valid: Vec<Value>,
    seen: FxHashSet<Value>,
}

impl Corpus<'_> {
    fn offer(&mut self, machine: &mut Machine, tuple: Value) {
        let args = Args::from_slice(machine.store.children(tuple));
        if machine.store.size(tuple) > LARGEST_INPUT
            || !self.seen.insert(tuple)
            || self.premise.truth(machine, &args) == Truth::False
        {
            return;
        }
        self.valid.push(tuple);
        for part in &mut self.parts {
            match machine.test_part(part.owner, part.formula, &args, STEPS_PER_PART) {
                Ok(Truth::False) => part.inputs[0].push(tuple),
                Ok(Truth::True) => part.inputs[1].push(tuple),
                Ok(Truth::Undecided) | Err(_) => {}
            }
        }
    }

    fn candidate(&self, mutator: &mut Mutator, ty: &Ty) -> Value {
        let rng = &mut mutator.rng;
        let class = rng
            .choice(&self.parts)
            .map(|part| &part.inputs[rng.usize(..2)]);
        let class = class
            .filter(|class| !class.is_empty())
            .unwrap_or(&self.valid);
        let (parent, changes) = match rng.choice(class) {
            Some(&parent) if rng.u32(0..3) > 0 => (parent, rng.u32(1..=2)),
            _ => (mutator.fresh(ty), mutator.rng.u32(0..=1)),
        };
        (0..changes).fold(parent, |tuple, _| mutator.mutate(tuple, ty))
    }
}

/// Up to `count` inputs that meet the premise of the obligation, some of them made from `seeds`.
pub fn guided_inputs(
    machine: &mut Machine,
    problem: &Problem,
    obligation: Obligation,
    seeds: &[Args],
    count: usize,
) -> Vec<Args> {
    let premise = Some(Premise::of(problem, obligation)).filter(|it| !it.calls_target(problem));
    let mut corpus = Corpus {
        premise: premise.unwrap_or_default(),
        parts: parts(problem, obligation),
        valid: Vec::new(),
        seen: FxHashSet::default(),
    };
    for args in seeds.iter().step_by(seeds.len() / SEEDS + 1) {
        let tuple = machine.store.tuple(args);
        corpus.offer(machine, tuple);
    }
    let given = corpus.valid.len();
    let ty = Ty::tuple(problem.tested_types(problem.binder(obligation)));
    let deadline = machine.steps + count as u64 * STEPS_PER_INPUT;
    let mut mutator = Mutator::new(machine, &literals(problem), count as u64);
    for _ in 0..count * CANDIDATES_PER_INPUT {
        let machine = &mutator.machine;
        if corpus.valid.len() == given + count
            || machine.steps > deadline
            || machine.is_interrupted()
        {
            break;
        }
        let candidate = corpus.candidate(&mut mutator, &ty);
        corpus.offer(mutator.machine, candidate);
    }
    let as_args = |&tuple| Args::from_slice(machine.store.children(tuple));
    corpus.valid[given..].iter().map(as_args).collect()
}

fn literals(problem: &Problem) -> Vec<Literal> {
    let used = problem
        .functions_in_use()
        .into_iter()
        .map(|func| &problem.defs[func]);
    let distinct: IndexSet<Literal> = used
        .filter(|func| func.origin != Origin::Library)
        .flat_map(|func| func.body.literals())
        .collect();
    distinct.into_iter().collect()
}

fn parts(problem: &Problem, obligation: Obligation) -> Vec<Part<'_>> {
    let owners: Vec<FuncId> = match obligation {
        Obligation::Formula(id) => vec![problem.clause(id).formula],
        Obligation::Contract => {
            let posts = problem.clauses_of(ClauseKind::Post);
            posts.map(|(_, clause)| clause.formula).collect()
        }
    };
    let arity = problem.defs[problem.binder(obligation)].params.len();
    let graph = CallGraph::new(&problem.defs);
    let mut parts = Vec::new();
    for owner in owners {
        let func = &problem.defs[owner];
        let depends_on_program = |expr: &Expr| {
            expr.as_var()
                .is_some_and(|var| func.params[arity..].contains(&var))
                || expr
                    .callee()
                    .is_some_and(|it| graph.reachable([it]).contains(&problem.target))
        };
        let formulas = subformulas(&func.body).into_iter();
        let own = formulas.filter(|formula| !formula.contains(&depends_on_program));
        parts.extend(own.map(|formula| Part {
            owner,
            formula,
            inputs: Default::default(),
        }));
    }
    parts.truncate(MAX_PARTS);
    parts
}

/// The formulas within `expr` that stand under no binder, parents first.
fn subformulas(expr: &Expr) -> Vec<&Expr> {
    let has_no_binder = matches!(expr.kind, ExprKind::Prim(..) | ExprKind::Call(..));
    let children = if has_no_binder || expr.as_conditional().is_some() {
        expr.children()
    } else {
        Vec::new()
    };
    let own = Some(expr).filter(|expr| expr.ty.is_bool());
    own.into_iter()
        .chain(children.into_iter().flat_map(subformulas))
        .collect()
}
