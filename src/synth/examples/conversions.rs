//! Working back from strings and lists by undoing conversions: printing, repeating, padding and joining.

use std::cmp::Reverse;
use std::rc::Rc;

use indexmap::IndexSet;

use super::goal::{Attempt, Goal, Paused};
use super::language::Language;
use super::run;
use super::sequences::{End, MAX_SEPARATORS, Outputs, find, is_mark, sequence};
use super::term::Term;
use crate::lang::{DataId, Ty, Value};
use crate::synth::cost;

/// The library functions that give a character, a string or a list, and whose arguments can be read off it.
pub fn convert(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    if attempt.language().ty(goal.ty).is_char() {
        let store = &*attempt.store();
        let codes = goal.derive(Language::INT, |_, char| store.children(char)[0]);
        return call(attempt, "char_of_code_idiom", cost::NEARBY, &[codes]);
    }
    let Some(outputs) =
        Outputs::of(attempt).filter(|outputs| outputs.all().any(|output| !output.is_empty()))
    else {
        return Ok(());
    };
    repeat(attempt, &outputs)?;
    if outputs.is_string {
        print_number(attempt)?;
        pad(attempt, &outputs)?;
        join_parts(attempt, &outputs)?;
        let chars = attempt
            .language()
            .intern(&super::language::list_of(&Ty::char()));
        let store = attempt.store();
        let part = outputs
            .goal
            .derive(chars, |row, _| run::list(store, &outputs.items[row]));
        call(attempt, "of_chars_idiom", cost::NEARBY, &[part])?;
    }
    Ok(())
}

fn call(attempt: &mut Attempt, name: &str, toll: u32, args: &[Goal]) -> Result<(), Paused> {
    let ty = attempt.goal.ty;
    let call = attempt.language().library(name, ty);
    attempt.reduce(toll, cost::of_library(name), args, |_, args| {
        call(args.to_vec())
    })
}

fn print_number(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let store = attempt.store();
    let numbers = goal.derive(Language::INT, |_, value| {
        let text = store
            .as_literal(value)
            .map(|literal| String::from_utf8_lossy(literal.bytes()).into_owned())
            .unwrap_or_default();
        let number = text
            .parse::<i32>()
            .ok()
            .filter(|number| number.to_string() == text);
        number.map_or(Value::BOTTOM, |number| store.int(number.into()))
    });
    if numbers.wanted.contains(&Value::BOTTOM) {
        Ok(())
    } else {
        call(attempt, "string_of_int", 0, &[numbers])
    }
}

/// Each output is one item, some number of times.
fn repeat(attempt: &mut Attempt, outputs: &Outputs) -> Result<(), Paused> {
    let goal = attempt.goal;
    if !outputs.all().any(|output| output.len() > 1)
        || outputs
            .all()
            .any(|output| output.iter().any(|&item| item != output[0]))
    {
        return Ok(());
    }
    let item = attempt
        .language()
        .content(DataId::LIST, goal.ty)
        .unwrap_or(goal.ty);
    let store = attempt.store();
    let repeated = goal.derive(item, |row, _| match outputs.items[row].first() {
        Some(&first) if outputs.is_string => sequence(store, true, &[first]),
        first => first.copied().unwrap_or(Value::UNKNOWN),
    });
    let counts = goal.derive(Language::INT, |row, _| {
        store.int(outputs.items[row].len() as i64)
    });
    call(
        attempt,
        if outputs.is_string {
            "repeat_idiom"
        } else {
            "replicate_idiom"
        },
        1,
        &[counts, repeated],
    )
}

/// Each output is filled up to some width, with zeros or marks at one end.
fn pad(attempt: &mut Attempt, outputs: &Outputs) -> Result<(), Paused> {
    let goal = attempt.goal;
    let char = attempt.language().intern(&Ty::char());
    for (name, end) in [
        ("pad_left_idiom", End::Front),
        ("pad_right_idiom", End::Back),
    ] {
        let store = attempt.store();
        let zero = store.char(b'0');
        let ends = outputs.all().filter_map(|output| {
            if end == End::Front {
                output.first()
            } else {
                output.last()
            }
        });
        let Some(&filler) = ends
            .into_iter()
            .find(|&&item| is_mark(store, item) || item == zero && end == End::Front)
        else {
            continue;
        };
        let filled = |output: &[Value]| match end {
            End::Front => output
                .iter()
                .take_while(|&&item| item == filler)
                .count()
                .min(output.len().saturating_sub(usize::from(filler == zero))),
            End::Back => output
                .iter()
                .rev()
                .take_while(|&&item| item == filler)
                .count(),
        };
        let text = outputs.part(store, |_, output| {
            if end == End::Front {
                &output[filled(output)..]
            } else {
                &output[..output.len() - filled(output)]
            }
        });
        let width = goal.derive(Language::INT, |row, _| match &outputs.items[row] {
            output if filled(output) > 0 => store.int(output.len() as i64),
            _ => Value::UNKNOWN,
        });
        // A width that only the filled rows decide must not fill the others.
        let reach = attempt.reach(cost::of_library(name)).min(2 * cost::BRANCH);
        let mut widths: Vec<(Rc<Term>, Vec<Value>)> = attempt
            .banks()
            .terms(goal.scope, Language::INT, reach)
            .iter()
            .map(|entry| (entry.term.clone(), entry.values.to_vec()))
            .collect();
        widths.extend(width.rows().take(1).filter_map(|(_, value)| {
            Some((
                attempt.constant(value, Language::INT)?,
                vec![value; goal.wanted.len()],
            ))
        }));
        let fits = |values: &[Value]| {
            width.is_met_by(values)
                && goal.rows().all(|(row, _)| {
                    values[row]
                        .as_small()
                        .is_some_and(|width| width <= outputs.items[row].len() as i64)
                })
        };
        if let Some((width, _)) = widths.iter().find(|(_, values)| fits(values))
            && let Some(filler) = attempt.constant(filler, char)
        {
            let call = attempt.language().library(name, goal.ty);
            let filler = Term::at_cost(filler.op.clone(), char, cost::NEARBY, Vec::new());
            attempt.reduce(2, cost::of_library(name), &[text], |_, text| {
                call(vec![width.clone(), filler.clone(), text[0].clone()])
            })?;
        }
    }
    Ok(())
}

/// `String.concat`, with a run of marks for its separator, or with none.
fn join_parts(attempt: &mut Attempt, outputs: &Outputs) -> Result<(), Paused> {
    let goal = attempt.goal;
    let strings = attempt.language().list_of(goal.ty);
    let store = &*attempt.store();
    let runs = outputs
        .all()
        .flat_map(|output| output.split(|&item| !is_mark(store, item)))
        .filter(|run| !run.is_empty());
    let mut separators: Vec<&[Value]> = runs
        .flat_map(|run| [run, &run[..1]])
        .collect::<IndexSet<_>>()
        .into_iter()
        .collect();
    separators.sort_by_key(|&separator| {
        Reverse(
            outputs
                .all()
                .filter(|output| find(output, separator).is_some())
                .count(),
        )
    });
    for (rank, separator) in separators
        .into_iter()
        .take(MAX_SEPARATORS)
        .chain([&[][..]])
        .enumerate()
    {
        let store = attempt.store();
        let between = sequence(store, true, separator);
        let between = goal.derive(goal.ty, |_, _| between);
        // The empty string is no parts, or one empty part.
        let parts = [false, true].map(|has_one| {
            goal.derive(strings, |row, _| {
                let parts = split(&outputs.items[row], separator, has_one).into_iter();
                let parts: Vec<Value> = parts.map(|part| sequence(store, true, part)).collect();
                run::list(store, &parts)
            })
        });
        for parts in IndexSet::from(parts) {
            let toll = if separator.is_empty() {
                cost::BRANCH
            } else {
                2 + rank as u32
            };
            call(attempt, "String.concat", toll, &[between.clone(), parts])?;
        }
    }
    Ok(())
}

/// Without a separator, each item is a part.
fn split<'v>(mut whole: &'v [Value], separator: &[Value], has_one: bool) -> Vec<&'v [Value]> {
    if separator.is_empty() || whole.is_empty() && !has_one {
        return whole.chunks(1).collect();
    }
    let mut parts = Vec::new();
    while let Some(start) = find(whole, separator) {
        parts.push(&whole[..start]);
        whole = &whole[start + separator.len()..];
    }
    parts.push(whole);
    parts
}
