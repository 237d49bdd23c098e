//! Working back from strings and lists: cutting them at `^` and `@`, and undoing conversions.

use std::cmp::Reverse;
use std::rc::Rc;

use indexmap::IndexSet;

use super::goal::{Attempt, Goal, Paused};
use super::language::Language;
use super::run;
use super::term::Term;
use crate::lang::{CtorId, DataId, Literal, Store, Ty, Value};
use crate::synth::cost;

/// How many terms are tried at each end, and how many separators.
const MAX_ENDS: usize = 2;
const MAX_SEPARATORS: usize = 3;

/// The characters of a string, or the items of a list.
pub fn items(store: &Store, value: Value) -> Vec<Value> {
    let is_string = run::ctor_of(store, value) == Some(CtorId::STRING);
    run::items(
        store,
        if is_string {
            store.children(value)[0]
        } else {
            value
        },
    )
}

pub fn sequence(store: &mut Store, is_string: bool, items: &[Value]) -> Value {
    let list = run::list(store, items);
    if is_string {
        store.ctor(CtorId::STRING, &[list])
    } else {
        list
    }
}

/// The results that a goal wants, as sequences. A row that does not matter has an empty one.
struct Outputs<'a> {
    goal: &'a Goal,
    is_string: bool,
    items: Vec<Vec<Value>>,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Front,
    Back,
}

impl<'a> Outputs<'a> {
    fn of(attempt: &mut Attempt<'a>) -> Option<Outputs<'a>> {
        let goal = attempt.goal;
        let ty = attempt.language().ty(goal.ty).clone();
        let store = &*attempt.store();
        let is_sequence = ty.is_string() || ty.is_data(DataId::LIST);
        is_sequence.then(|| Outputs {
            goal,
            is_string: ty.is_string(),
            items: goal
                .wanted
                .iter()
                .map(|&value| items(store, value))
                .collect(),
        })
    }

    fn all(&self) -> impl Iterator<Item = &[Value]> + Clone {
        self.goal.rows().map(|(row, _)| &self.items[row][..])
    }

    /// The goal for a part of each output.
    fn part(
        &self,
        store: &mut Store,
        part: impl for<'v> Fn(usize, &'v [Value]) -> &'v [Value],
    ) -> Goal {
        self.goal.derive(self.goal.ty, |row, _| {
            sequence(store, self.is_string, part(row, &self.items[row]))
        })
    }

    fn join(&self, language: &Language) -> impl Fn(&Rc<Term>, &Rc<Term>) -> Rc<Term> + use<> {
        let join = language.library(
            if self.is_string { "^" } else { "List.append" },
            self.goal.ty,
        );
        move |left, right| join(vec![left.clone(), right.clone()])
    }

    /// The length of `values` on each row, if they are that end of the outputs.
    fn lengths_at(&self, store: &Store, end: End, values: &[Value]) -> Option<Vec<usize>> {
        let mut lengths = vec![0; values.len()];
        for (row, wanted) in self.goal.rows() {
            if values[row] == Value::BOTTOM || store.size(values[row]) > store.size(wanted) {
                return None;
            }
            let part = items(store, values[row]);
            let whole = &self.items[row];
            lengths[row] = part.len();
            if !(if end == End::Front {
                whole.starts_with(&part)
            } else {
                whole.ends_with(&part)
            }) {
                return None;
            }
        }
        Some(lengths)
    }

    /// The stretches that every output has, the longest first.
    fn common_stretches(&self, store: &Store) -> Vec<&[Value]> {
        let shortest = self
            .all()
            .min_by_key(|output| output.len())
            .unwrap_or_default();
        let is_common =
            |stretch: &[Value]| self.all().all(|output| find(output, stretch).is_some());
        let mut stretches: IndexSet<&[Value]> = IndexSet::new();
        for start in 0..shortest.len() {
            let end = (start + 1..=shortest.len())
                .take_while(|&end| is_common(&shortest[start..end]))
                .last();
            let stretch = &shortest[start..end.unwrap_or(start)];
            if !stretch.is_empty() && !stretches.iter().any(|known| find(known, stretch).is_some())
            {
                stretches.insert(stretch);
            }
        }
        // Letters and digits beside a mark may be common by accident.
        for stretch in stretches.clone() {
            let first = stretch.iter().position(|&item| is_mark(store, item));
            let last = stretch.iter().rposition(|&item| is_mark(store, item));
            if let Some((first, last)) = first.zip(last) {
                stretches.extend([&stretch[..=last], &stretch[first..], &stretch[first..=last]]);
            }
        }
        let mut stretches = Vec::from_iter(stretches);
        stretches.sort_by_key(|stretch| Reverse(stretch.len()));
        stretches
    }
}

fn is_mark(store: &Store, item: Value) -> bool {
    matches!(store.as_literal(item), Some(Literal::Char(code)) if !code.is_ascii_alphanumeric())
}

fn find(whole: &[Value], part: &[Value]) -> Option<usize> {
    whole.windows(part.len()).position(|window| window == part)
}

/// `a ^ b` or `a @ b`, where one side is known.
pub fn cut(attempt: &mut Attempt) -> Result<(), Paused> {
    let Some(outputs) = Outputs::of(attempt) else {
        return Ok(());
    };
    if outputs.is_string && outputs.all().count() > 1 {
        cut_at_constants(attempt, &outputs)?;
    }
    cut_off(attempt, &outputs, End::Front)?;
    cut_off(attempt, &outputs, End::Back)?;
    if !outputs.is_string
        && outputs.all().all(|output| !output.is_empty())
        && outputs.all().any(|output| output.len() > 1)
    {
        let store = attempt.store();
        let parts = [
            outputs.part(store, |_, output| &output[output.len() - 1..]),
            outputs.part(store, |_, output| &output[..output.len() - 1]),
        ];
        let join = outputs.join(attempt.language());
        attempt.reduce(2 * cost::VARIABLE, cost::NEARBY, &parts, |_, parts| {
            join(&parts[1], &parts[0])
        })?;
    }
    Ok(())
}

/// One end is a term of the bank.
fn cut_off(attempt: &mut Attempt, outputs: &Outputs, end: End) -> Result<(), Paused> {
    let goal = attempt.goal;
    let reach = attempt
        .reach(2 * cost::VARIABLE)
        .saturating_sub(cost::VARIABLE);
    let terms = attempt.banks().terms(goal.scope, goal.ty, reach);
    attempt.charge(3 * terms.len());
    let total: usize = outputs.all().map(<[Value]>::len).sum();
    let store = &*attempt.store();
    let mut ends: Vec<(&Rc<Term>, Vec<usize>)> = terms
        .iter()
        .filter(|entry| !entry.term.is_constant())
        .filter_map(|entry| Some((&entry.term, outputs.lengths_at(store, end, &entry.values)?)))
        .filter(|(_, lengths)| (1..total).contains(&lengths.iter().sum()))
        .collect();
    // What a part explains, less what it costs.
    let merit = |term: &Term, lengths: &[usize]| {
        3 * lengths.iter().sum::<usize>() as i64 - i64::from(term.cost)
    };
    ends.sort_by_key(|(term, lengths)| Reverse(merit(term, lengths)));
    let cheapest = ends
        .iter()
        .enumerate()
        .min_by_key(|(_, (term, _))| term.cost)
        .map(|(rank, _)| rank);
    let join = outputs.join(attempt.language());
    for (rank, (term, lengths)) in ends
        .iter()
        .enumerate()
        .filter(|&(rank, _)| rank < MAX_ENDS || Some(rank) == cheapest)
    {
        let rest = outputs.part(attempt.store(), |row, output| match end {
            End::Front => &output[lengths[row]..],
            End::Back => &output[..output.len() - lengths[row]],
        });
        let toll = if merit(term, lengths) > 0 {
            1 + 2 * rank.min(MAX_ENDS) as u32
        } else {
            term.cost
        };
        attempt.reduce(
            toll,
            term.cost + cost::VARIABLE,
            &[rest],
            |_, rest| match end {
                End::Front => join(term, &rest[0]),
                End::Back => join(&rest[0], term),
            },
        )?;
    }
    Ok(())
}

/// The parts before and after a constant that every output has.
fn cut_at_constants(attempt: &mut Attempt, outputs: &Outputs) -> Result<(), Paused> {
    let join = outputs.join(attempt.language());
    let store = &*attempt.store();
    let mut stretches = outputs.common_stretches(store);
    let is_at_an_end = |stretch: &[Value]| {
        outputs.all().all(|output| output.starts_with(stretch))
            || outputs.all().all(|output| output.ends_with(stretch))
    };
    stretches.retain(|stretch| {
        stretch.len() > 2
            || stretch.iter().any(|&item| is_mark(store, item))
            || is_at_an_end(stretch)
    });
    for (rank, stretch) in stretches.into_iter().take(MAX_SEPARATORS).enumerate() {
        let value = sequence(attempt.store(), true, stretch);
        let Some(constant) = attempt.constant(value, attempt.goal.ty) else {
            continue;
        };
        let firsts: Vec<usize> = outputs
            .items
            .iter()
            .map(|output| find(output, stretch).unwrap_or(0))
            .collect();
        let lasts = outputs.items.iter().map(|output| {
            output
                .windows(stretch.len())
                .rposition(|window| window == stretch)
                .unwrap_or(0)
        });
        for starts in IndexSet::from([firsts, lasts.collect()]) {
            let has_left = attempt.goal.rows().any(|(row, _)| starts[row] > 0);
            let has_right = attempt
                .goal
                .rows()
                .any(|(row, _)| starts[row] + stretch.len() < outputs.items[row].len());
            let store = attempt.store();
            let left = has_left.then(|| outputs.part(store, |row, output| &output[..starts[row]]));
            let right = has_right
                .then(|| outputs.part(store, |row, output| &output[starts[row] + stretch.len()..]));
            let parts: Vec<Goal> = left.into_iter().chain(right).collect();
            attempt.reduce(1 + rank as u32, constant.cost, &parts, |_, parts| {
                let rest = parts
                    .last()
                    .filter(|_| has_right)
                    .map_or(constant.clone(), |right| join(&constant, right));
                if has_left {
                    join(&parts[0], &rest)
                } else {
                    rest
                }
            })?;
        }
    }
    Ok(())
}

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
