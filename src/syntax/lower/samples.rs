//! A small instance of the abstract functions, for the evaluator to run in their place. An
//! abstract type is `int` there. The instance passes tests of the assumptions; it serves to find
//! counterexamples and to test conjectures, and never to prove anything.

use std::sync::Arc;

use crate::lang::{
    Arm, CallGraph, DataKind, Definitions, Expr, ExprKind, Func, FuncId, Machine, Origin, Pattern,
    Prim, Store, Truth, Ty, Value,
};
use crate::spec::{Fact, with_output};

/// Candidates that are tried for one group of functions that assumptions link.
const MAX_TRIALS: usize = 1500;
/// Tests of one assumption.
const MAX_TESTS: usize = 130;
const STEPS: u64 = 5_000;
const CONSTANTS: [i64; 7] = [0, 1, 2, 3, 10, 100, -1];

/// One body for a function, and how OCaml would write it.
type Candidate = (String, Expr);

fn arithmetic(prim: Prim, a: &Expr, b: &Expr) -> Expr {
    Expr::new(ExprKind::Prim(prim, vec![a.clone(), b.clone()]), Ty::int())
}

fn numbers(defs: &Definitions, args: &[Candidate]) -> Vec<Candidate> {
    let call = |name: &str, args: &[Candidate]| {
        let (texts, values): (Vec<String>, _) = args.iter().cloned().unzip();
        Some((
            format!("{name} {}", texts.join(" ")),
            Expr::call(defs.built_in(name)?, values, Ty::int()),
        ))
    };
    let infix = |prim: Prim, (x, a): &Candidate, (y, b): &Candidate| {
        (format!("{x} {} {y}", prim.symbol()), arithmetic(prim, a, b))
    };
    let mut found = Vec::new();
    if let [a, b, ..] = args {
        found.extend([
            infix(Prim::Sub, a, b),
            infix(Prim::Add, a, b),
            infix(Prim::Sub, b, a),
        ]);
        found.extend(
            ["compare", "max", "min"]
                .iter()
                .filter_map(|name| call(name, &args[..2])),
        );
        found.push(infix(Prim::Mul, a, b));
    }
    found.extend(args.iter().cloned());
    if !args.is_empty() {
        found.extend(
            ["abs", "succ", "pred", "~-"]
                .iter()
                .filter_map(|name| call(name, &args[..1])),
        );
    }
    found.extend(CONSTANTS.map(|number| (number.to_string(), Expr::integer(number))));
    found
}

fn tests(args: &[Candidate]) -> Vec<Candidate> {
    let zero = ("0".to_owned(), Expr::integer(0));
    let compared = |prim: Prim| {
        let ((x, a), (y, b)) = (args.first()?, args.get(1).unwrap_or(&zero));
        Some((
            format!("{x} {} {y}", prim.symbol()),
            Expr::test(prim, a.clone(), b.clone()),
        ))
    };
    let prims = [Prim::Le, Prim::Lt, Prim::Eq, Prim::Ge, Prim::Gt, Prim::Ne];
    let constants = [true, false].map(|truth| (truth.to_string(), Expr::truth(truth)));
    prims
        .into_iter()
        .filter_map(compared)
        .chain(constants)
        .collect()
}

/// The definition that a postcondition `result = e` gives.
fn spelled_out(defs: &Definitions, post: FuncId) -> Option<Func> {
    let formula = &defs[post];
    let (&result, params) = formula.params.split_last()?;
    let ExprKind::Prim(Prim::Eq, sides) = &formula.body.kind else {
        return None;
    };
    (sides[0].as_var() == Some(result) && !sides[1].uses(result)).then(|| Func {
        name: "as its contract says".to_owned(),
        params: params.to_vec(),
        body: sides[1].clone(),
        ..formula.clone()
    })
}

/// Each is named by its text.
fn candidates(machine: &mut Machine, id: FuncId, facts: &[Fact]) -> Vec<Func> {
    let defs = machine.defs.clone();
    let (mut locals, mut params) = (Vec::new(), Vec::new());
    for (ty, letter) in defs[id].param_types().iter().zip(('a'..='z').cycle()) {
        params.push((
            letter.to_string(),
            Expr::new_local(&mut locals, letter.to_string(), ty),
        ));
    }
    let wrapper = |ty: &Ty| {
        defs.ctors_of(ty)
            .first()
            .copied()
            .filter(|_| defs.kind_of(ty) == DataKind::Abstract)
    };
    let mut integers = Vec::new();
    for (name, param) in params.clone() {
        if let Some(ctor) = wrapper(&param.ty) {
            let inner = Expr::new_local(&mut locals, name.clone(), &Ty::int());
            let pattern =
                Pattern::Ctor(ctor, inner.as_var().into_iter().map(Pattern::var).collect());
            integers.push((name, Expr::matching(param, vec![Arm::new(pattern, inner)])));
        } else if param.ty.is_int() {
            integers.push((name, param));
        }
    }
    let result = &defs[id].body.ty;
    let bodies = if let Some(ctor) = wrapper(result) {
        let wrap = |(text, value)| {
            (
                text,
                Expr::new(ExprKind::Ctor(ctor, vec![value]), result.clone()),
            )
        };
        numbers(&defs, &integers).into_iter().map(wrap).collect()
    } else if result.is_int() {
        numbers(&defs, &integers)
    } else if result.is_bool() {
        tests(&integers)
    } else {
        let passed = params
            .iter()
            .filter(|(_, param)| param.ty == *result)
            .cloned();
        let count = if result.vars().is_empty() { 3 } else { 1 };
        let small = machine
            .generator
            .smallest(&defs, &mut machine.store, result, count);
        let spell = |value| constant(&defs, &machine.store, value, result);
        passed.chain(small.into_iter().filter_map(spell)).collect()
    };
    let names: String = params.iter().map(|(name, _)| format!("{name} ")).collect();
    let head = if params.is_empty() {
        String::new()
    } else {
        format!("fun {names}-> ")
    };
    let func = |(text, body): Candidate| {
        Func::new(
            &format!("{head}{text}"),
            Origin::User,
            params.len(),
            locals.clone(),
            body,
        )
    };
    let posts = facts.iter().flat_map(|fact| match fact {
        Fact::Contract { func, post, .. } if *func == id => &post[..],
        Fact::Contract { .. } | Fact::Lemma(_) => &[],
    });
    let graph = CallGraph::new(&defs);
    let is_earlier = |post: &&FuncId| {
        graph
            .reachable([**post])
            .iter()
            .all(|&it| it < id || !defs[it].is_abstract)
    };
    let given = posts
        .filter(is_earlier)
        .filter_map(|&post| spelled_out(&defs, post));
    given.chain(bodies.into_iter().map(func)).collect()
}

fn constant(defs: &Definitions, store: &Store, value: Value, ty: &Ty) -> Option<Candidate> {
    let is_parametric =
        ty.vars().is_empty() || store.children(value).is_empty() && ty.con().is_some();
    let text = crate::lang::show_value(defs, store, crate::lang::Dialect::Ocaml, value, false);
    Some((
        text,
        Expr::of_value(defs, store, value, ty).filter(|_| is_parametric)?,
    ))
}

/// Whether no small test of the fact fails.
fn passes(machine: &mut Machine, fact: &Fact) -> bool {
    let defs = machine.defs.clone();
    let (Fact::Lemma(binder) | Fact::Contract { func: binder, .. }) = fact;
    let types = defs[*binder].param_types();
    let each = (2..=8)
        .rev()
        .find(|count: &usize| count.saturating_pow(types.len() as u32) <= MAX_TESTS);
    let mut inputs = vec![Vec::new()];
    for ty in &types {
        let values =
            machine
                .generator
                .smallest(&defs, &mut machine.store, &ty.at_int(), each.unwrap_or(1));
        inputs = inputs
            .iter()
            .flat_map(|input| values.iter().map(|&value| [&input[..], &[value]].concat()))
            .collect();
    }
    let fails = |machine: &mut Machine, formula: &FuncId, args: &[Value]| {
        machine.test(*formula, args, STEPS) == Ok(Truth::False)
    };
    inputs.iter().all(|args| match fact {
        Fact::Lemma(formula) => !fails(machine, formula, args),
        Fact::Contract { func, pre, post } => {
            pre.iter().any(|pre| fails(machine, pre, args))
                || machine.call(*func, args, STEPS).is_ok_and(|result| {
                    !post
                        .iter()
                        .any(|post| fails(machine, post, &with_output(args, result)))
                })
        }
    })
}

struct Search {
    machine: Machine,
    /// Each abstract function with its sample, its candidates, and the facts that can be tested
    /// once it has one.
    slots: Vec<(FuncId, Vec<Func>, Vec<Fact>)>,
    trials: usize,
}

impl Search {
    fn fill(&mut self, index: usize) -> bool {
        let Some((sample, candidates, facts)) = self.slots.get(index).cloned() else {
            return true;
        };
        for candidate in candidates {
            self.trials += 1;
            if self.trials > MAX_TRIALS {
                return false;
            }
            self.machine.replace_func(sample, candidate);
            if facts.iter().all(|fact| passes(&mut self.machine, fact)) && self.fill(index + 1) {
                return true;
            }
        }
        false
    }
}

/// Gives a sample to each group of abstract functions for which one is found.
pub fn choose_samples(defs: &mut Definitions, facts: &[Fact]) {
    let graph = CallGraph::new(defs);
    let is_open = |func: &FuncId| defs[*func].is_abstract && defs[*func].origin == Origin::User;
    let mentioned = |fact: &Fact| -> Vec<FuncId> {
        graph
            .reachable(fact.functions())
            .into_iter()
            .filter(is_open)
            .collect()
    };
    let mentions: Vec<Vec<FuncId>> = facts.iter().map(mentioned).collect();
    let all = (0..defs.funcs.len() as u32).map(FuncId).filter(is_open);
    let mut groups: Vec<Vec<FuncId>> = all.map(|func| vec![func]).collect();
    for funcs in mentions.iter().filter(|funcs| !funcs.is_empty()) {
        let linked = groups.extract_if(.., |group| group.iter().any(|func| funcs.contains(func)));
        let mut joined: Vec<FuncId> = linked.flatten().collect();
        joined.sort();
        groups.push(joined);
    }
    for group in groups {
        let mut trial = defs.clone();
        let mut samples = Vec::new();
        for &func in &group {
            let own = trial[func].clone();
            let faster = Some(trial.add_func(Func {
                is_abstract: false,
                ..own.clone()
            }));
            trial.replace_func(func, Func { faster, ..own });
            samples.extend(faster);
        }
        let mut machine = Machine::new(Arc::new(trial), FuncId(0));
        let mut slots = Vec::new();
        for (&func, sample) in group.iter().zip(samples) {
            let due = facts
                .iter()
                .zip(&mentions)
                .filter(|(_, funcs)| funcs.iter().max() == Some(&func));
            let due = due.map(|(fact, _)| fact.clone()).collect();
            slots.push((sample, candidates(&mut machine, func, facts), due));
        }
        let mut search = Search {
            machine,
            slots,
            trials: 0,
        };
        if search.fill(0) {
            *defs = Definitions::clone(&search.machine.defs);
        }
    }
}
