//! Finding a call that the examples leave open. It is like the calls that they make, since a
//! difference on inputs that the user never means is no reason for doubt.

use std::sync::Arc;

use fastrand::Rng;
use indexmap::IndexSet;

use super::Solution;
use crate::lang::{
    Args, CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Head, Literal, Machine, Origin,
    Prim, Store, Truth, Ty, Value,
};
use crate::spec::{ClauseKind, Problem};

const VARIATIONS: usize = 150;
const MAX_CALLS: usize = 20;
const STEPS: u64 = 50_000;

/// A call whose result the examples do not settle.
#[derive(Clone, Debug)]
pub struct Doubt {
    pub call: String,
    pub message: String,
}

/// `suspicion` says why the program is in doubt even if no alternative to it is known.
pub fn doubt(solution: &Solution, suspicion: Option<&str>) -> Option<Doubt> {
    let written = &solution.problem;
    let mut machine = written.machine();
    let calls = similar_calls(written, &mut machine);
    let results = |machine: &mut Machine, program: &Problem| -> Vec<Option<Value>> {
        machine.redefine(program.defs.clone());
        let result = |(func, args): &(FuncId, Args)| {
            machine
                .call(*func, args, STEPS)
                .ok()
                .filter(|&value| !machine.store.is_partial(value))
        };
        calls.iter().map(result).collect()
    };
    let own = results(&mut machine, written);
    let describe = |machine: &Machine, index: usize, value: Value, reason: String| {
        let (target, args) = &calls[index];
        let call = Problem {
            target: *target,
            ..written.clone()
        }
        .show_call(machine, args);
        Doubt {
            message: format!(
                "`{call}` gives `{}`, but {reason}",
                written.show(machine, value)
            ),
            call,
        }
    };
    for other in solution
        .alternatives
        .iter()
        .cloned()
        .chain(boundary_mutants(written))
    {
        let theirs = results(&mut machine, &other);
        let differs = |index: usize| {
            Some((index, own[index]?, theirs[index]?)).filter(|(_, own, theirs)| own != theirs)
        };
        if let Some((index, own, theirs)) = (0..calls.len()).find_map(differs)
            && fits_examples(&other, &mut machine)
        {
            let reason = format!(
                "a program that fits the examples about as well gives `{}`",
                written.show(&machine, theirs)
            );
            return Some(describe(&machine, index, own, reason));
        }
    }
    let (index, value) = own
        .iter()
        .enumerate()
        .find_map(|(index, value)| Some((index, (*value)?)))?;
    Some(describe(&machine, index, value, suspicion?.to_owned()))
}

fn fits_examples(program: &Problem, machine: &mut Machine) -> bool {
    let mut examples = program.clauses_of(ClauseKind::Example);
    examples.all(|(id, _)| {
        program
            .holds(machine, id, &[])
            .is_ok_and(|truth| truth != Truth::False)
    })
}

/// The program with one `<` for a `<=`, or the other way round.
fn boundary_mutants(written: &Problem) -> Vec<Problem> {
    let shifted = |expr: &Expr| match expr.kind {
        ExprKind::Prim(prim, _) => [
            (Prim::Lt, Prim::Le),
            (Prim::Le, Prim::Lt),
            (Prim::Gt, Prim::Ge),
            (Prim::Ge, Prim::Gt),
        ]
        .into_iter()
        .find(|&(from, _)| from == prim),
        _ => None,
    };
    let is_own = |&func: &FuncId| {
        func == written.target
            || func > written.target && matches!(written.defs[func].origin, Origin::Lambda { .. })
    };
    let mut mutants = Vec::new();
    for func in CallGraph::new(&written.defs)
        .reachable([written.target])
        .into_iter()
        .filter(is_own)
    {
        let mut count = 0;
        written.defs[func]
            .body
            .visit(&mut |expr| count += usize::from(shifted(expr).is_some()));
        for chosen in 0..count {
            let mut mutant = written.defs[func].clone();
            let mut places = 0..;
            mutant.body.rewrite(&mut |expr| {
                if let (Some((_, to)), ExprKind::Prim(prim, _)) = (shifted(expr), &mut expr.kind)
                    && places.next() == Some(chosen)
                {
                    *prim = to;
                }
            });
            let mut defs = Definitions::clone(&written.defs);
            defs.replace_func(func, mutant);
            mutants.push(Problem {
                defs: Arc::new(defs),
                ..written.clone()
            });
        }
    }
    mutants
}

/// The calls in the examples that lead to the target: each function, with its arguments and their types.
fn example_calls(written: &Problem, machine: &mut Machine) -> Vec<(FuncId, Value, Ty)> {
    let graph = CallGraph::new(&written.defs);
    let mut defs = Definitions::clone(&written.defs);
    let mut calls = Vec::new();
    for (_, example) in written.clauses_of(ClauseKind::Example).take(MAX_CALLS) {
        let formula = &written.defs[example.formula];
        formula.body.visit(&mut |expr| {
            if let ExprKind::Call(func, args) = &expr.kind
                && !args.is_empty()
                && graph.reachable([*func]).contains(&written.target)
                && !args.iter().any(|arg| {
                    arg.contains(&|part| part.as_var().is_some() || part.ty.is_function())
                })
            {
                let body = Expr::tuple(args.clone());
                calls.push((
                    *func,
                    body.ty.clone(),
                    defs.add_func(Func {
                        body,
                        ..formula.clone()
                    }),
                ));
            }
        });
    }
    machine.redefine(Arc::new(defs));
    calls
        .into_iter()
        .filter_map(|(func, ty, args)| Some((func, machine.call(args, &[], STEPS).ok()?, ty)))
        .collect()
}

/// The calls of the examples, each with one part replaced by a part of another, the smallest first.
fn similar_calls(written: &Problem, machine: &mut Machine) -> Vec<(FuncId, Args)> {
    let calls = example_calls(written, machine);
    let mut places: Vec<Vec<Place>> = vec![Vec::new(); calls.len()];
    for ((_, args, ty), places) in calls.iter().zip(&mut places) {
        list_places(
            &written.defs,
            &machine.store,
            *args,
            ty,
            &mut Vec::new(),
            places,
        );
    }
    let mut rng = Rng::with_seed(6);
    let mut varied = IndexSet::new();
    for (index, (func, args, _)) in calls.iter().enumerate().cycle().take(VARIATIONS) {
        let Some(place) = rng.choice(&places[index]) else {
            continue;
        };
        // A part of the same argument, since two arguments of one type may mean different things.
        let is_alike = |other: &&Place| {
            other.ty == place.ty && other.path[0] == place.path[0] && other.role == place.role
        };
        let donors = calls
            .iter()
            .zip(&places)
            .filter(|((other, ..), _)| other == func)
            .flat_map(|(_, places)| places);
        if let Some(donor) = rng.choice(donors.filter(is_alike).collect::<Vec<_>>()) {
            // A lone number or word would only give the call that it comes from.
            let part = if places[index].len() == 1 {
                blend(&mut machine.store, [place.value, donor.value], &mut rng)
            } else {
                donor.value
            };
            varied.insert((*func, replace(&mut machine.store, *args, &place.path, part)));
        }
    }
    varied.retain(|&(func, args)| {
        !calls
            .iter()
            .any(|&(other, given, _)| (other, given) == (func, args))
    });
    let mut varied: Vec<(FuncId, Args)> = varied
        .into_iter()
        .map(|(func, args)| (func, machine.store.children(args).into()))
        .collect();
    varied.retain(|(func, args)| {
        *func != written.target || written.meets_pre(machine, args) == Ok(Truth::True)
    });
    varied.sort_by_key(|(_, args)| args.iter().map(|&arg| machine.store.size(arg)).sum::<u32>());
    varied
}

/// The words of a text, and the marks between them.
fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.chunk_by(|a, b| a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric())
}

fn is_word(part: &[u8]) -> bool {
    part[0].is_ascii_alphanumeric()
}

/// A number between two, or the first text with one word ending as a word of the second does.
fn blend(store: &mut Store, pair: [Value; 2], rng: &mut Rng) -> Value {
    if let [Some(a), Some(b)] = pair.map(Value::as_small) {
        return store.int(rng.i64(a.min(b)..=a.max(b)));
    }
    match pair.map(|value| store.as_literal(value)) {
        [Some(Literal::Text(a)), Some(Literal::Text(b))] => {
            let mut parts: Vec<Vec<u8>> = words(&a).map(<[u8]>::to_vec).collect();
            let own: Vec<&mut Vec<u8>> = parts.iter_mut().filter(|part| is_word(part)).collect();
            let others: Vec<&[u8]> = words(&b).filter(|part| is_word(part)).collect();
            if let Some((word, other)) = rng.choice(own).zip(rng.choice(others)) {
                word.truncate(rng.usize(..=word.len()));
                word.extend(&other[rng.usize(..other.len())..]);
            }
            store.literal(&Literal::Text(parts.concat()))
        }
        _ => pair[1],
    }
}

/// A part of a value.
#[derive(Clone)]
struct Place {
    path: Vec<usize>,
    value: Value,
    ty: Ty,
    /// For a number or a word, the field that holds it.
    role: Option<(Head, usize)>,
}

fn list_places(
    defs: &Definitions,
    store: &Store,
    value: Value,
    ty: &Ty,
    path: &mut Vec<usize>,
    places: &mut Vec<Place>,
) {
    /// The end of a long list is like its start.
    const MAX_DEPTH: usize = 12;
    let Head::Ctor(ctor) = store.head(value) else {
        return;
    };
    if ty.is_text() || path.len() > MAX_DEPTH || !defs.ctors_of(ty).contains(&ctor) {
        return;
    }
    for (index, (&field, ty)) in store
        .children(value)
        .iter()
        .zip(defs.fields(ctor, ty))
        .enumerate()
    {
        path.push(index);
        let role = (ty.is_int() || ty.is_text()).then_some((store.head(value), index));
        places.push(Place {
            path: path.clone(),
            value: field,
            ty: ty.clone(),
            role,
        });
        list_places(defs, store, field, &ty, path, places);
        path.pop();
    }
}

fn replace(store: &mut Store, value: Value, path: &[usize], part: Value) -> Value {
    let Some((&index, rest)) = path.split_first() else {
        return part;
    };
    let mut fields = Args::from_slice(store.children(value));
    fields[index] = replace(store, fields[index], rest, part);
    store.intern(store.head(value), &fields)
}
