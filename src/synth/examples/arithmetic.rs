//! Working back from integers: solving for constants, and for the other operand.

use std::rc::Rc;

use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::goal::{Attempt, Paused};
use super::language::Language;
use super::scope::Entry;
use super::term::Term;
use crate::lang::Prim;
use crate::synth::cost;

/// How many terms are fitted with constants, fitted in pairs, and taken as an operand of a new goal.
const MAX_FITTED: usize = 600;
const MAX_PAIRED: usize = 12;
const MAX_OPERANDS: usize = 6;
const MAX_DIVISOR: i64 = 1_000;

/// A term with its values on the rows that matter.
struct Column<'a> {
    term: &'a Rc<Term>,
    numbers: Vec<i64>,
}

pub fn solve(attempt: &mut Attempt) -> Result<(), Paused> {
    let goal = attempt.goal;
    let wanted: Option<Vec<i64>> = goal.rows().map(|(_, value)| value.as_small()).collect();
    let varies = |numbers: &[i64]| numbers.iter().any(|&number| number != numbers[0]);
    let Some(wanted) = wanted.filter(|wanted| goal.ty == Language::INT && varies(wanted)) else {
        return Ok(());
    };
    let reach = attempt
        .reach(cost::BRANCH + cost::VARIABLE)
        .saturating_sub(cost::BRANCH);
    let terms = attempt.banks().terms(goal.scope, goal.ty, reach);
    let column = |entry: &'_ Rc<Entry>| {
        goal.rows()
            .map(|(row, _)| entry.values[row].as_small())
            .collect::<Option<Vec<i64>>>()
    };
    let mut columns: Vec<Column> = terms
        .iter()
        .filter_map(|entry| {
            Some(Column {
                term: &entry.term,
                numbers: column(entry)?,
            })
        })
        .collect();
    columns.retain(|column| varies(&column.numbers));
    attempt.charge(terms.len() * (8 + wanted.len()));
    for column in columns.iter().take(MAX_FITTED) {
        fit_line(attempt, column, &wanted);
        fit_division(attempt, column, &wanted);
        fit_bounds(attempt, column, &wanted);
    }
    for (index, first) in columns.iter().enumerate().take(MAX_PAIRED) {
        for second in &columns[..index] {
            fit_plane(attempt, [second, first], &wanted);
        }
    }
    meet_in_the_middle(attempt, &columns, &wanted);
    for column in columns.iter().take(MAX_OPERANDS) {
        for prim in [Prim::Mul, Prim::Add, Prim::Sub] {
            solve_for_operand(attempt, prim, column, &wanted)?;
        }
    }
    Ok(())
}

/// `term prim number`, or just `term` if that is the same.
fn with_constant(
    attempt: &mut Attempt,
    term: Rc<Term>,
    prim: Prim,
    number: i64,
) -> Option<Rc<Term>> {
    match (prim, number) {
        (Prim::Add, 0) | (Prim::Mul | Prim::Div, 1) => Some(term),
        (Prim::Add, ..0) => with_constant(attempt, term, Prim::Sub, -number),
        _ => {
            let constant = integer(attempt, number)?;
            Some(attempt.language().prim(prim, vec![term, constant]))
        }
    }
}

fn integer(attempt: &mut Attempt, number: i64) -> Option<Rc<Term>> {
    let value = attempt.store().int(number);
    attempt.constant(value, Language::INT)
}

/// `x * a / b + c`. Two constants fit any two points, so they need a third.
fn fit_line(attempt: &mut Attempt, x: &Column, wanted: &[i64]) -> Option<()> {
    let other = x
        .numbers
        .iter()
        .position(|&number| number != x.numbers[0])?;
    let (rise, run) = (wanted[other] - wanted[0], x.numbers[other] - x.numbers[0]);
    let unit = rise.gcd(&run) * run.signum();
    let (a, b) = (rise / unit, run / unit);
    let c = wanted[0] - x.numbers[0] * a / b;
    let constants = usize::from(a.abs() != 1 || b != 1) + usize::from(c != 0);
    let is_exact = x
        .numbers
        .iter()
        .zip(wanted)
        .all(|(&x, &y)| x * a / b + c == y);
    if a == 0 || !is_exact || constants >= wanted.len() {
        return None;
    }
    let scaled = with_constant(attempt, x.term.clone(), Prim::Mul, a.abs())?;
    let scaled = with_constant(attempt, scaled, Prim::Div, b)?;
    let term = if a > 0 {
        with_constant(attempt, scaled, Prim::Add, c)?
    } else {
        let c = integer(attempt, c)?;
        attempt.language().prim(Prim::Sub, vec![c, scaled])
    };
    attempt.offer(term);
    Some(())
}

/// `x mod k`, `x / k`, and the quotient rounded up.
fn fit_division(attempt: &mut Attempt, x: &Column, wanted: &[i64]) -> Option<()> {
    let pairs = || x.numbers.iter().copied().zip(wanted.iter().copied());
    let modulus = pairs().fold(0, |unit: i64, (x, y)| unit.gcd(&(x - y)));
    if modulus > 1 && pairs().all(|(x, y)| x % modulus == y) {
        let term = with_constant(attempt, x.term.clone(), Prim::Mod, modulus)?;
        attempt.offer(term);
    }
    let step = wanted.iter().fold(0, |unit: i64, y| unit.gcd(y));
    let (x_most, y_most) = pairs()
        .max_by_key(|&(_, y)| y)
        .filter(|&(x, y)| y > 0 && x > 0)?;
    for step in [1, step] {
        let estimate = x_most / (y_most / step);
        let divisors =
            (estimate - estimate / 4 - 1).max(2)..=(estimate + estimate / 2 + 1).min(MAX_DIVISOR);
        let rounds = |k: i64| [0, k / 2, k - 1].map(|shift| (k, shift));
        let mut fitting = divisors
            .flat_map(rounds)
            .filter(|&(k, shift)| pairs().all(|(x, y)| (x + shift) / k * step == y));
        if let Some((k, shift)) = fitting
            .by_ref()
            .min_by_key(|&(k, shift)| (cost::of_int(k), shift))
        {
            let shifted = with_constant(attempt, x.term.clone(), Prim::Add, shift)?;
            // The divisor gives the amount that rounds.
            let cost = shifted.cost.min(x.term.cost + cost::BRANCH);
            let shifted = if shift == 0 {
                shifted
            } else {
                Term::at_cost(shifted.op.clone(), shifted.ty, cost, shifted.args.clone())
            };
            let quotient = with_constant(attempt, shifted, Prim::Div, k)?;
            let term = with_constant(attempt, quotient, Prim::Mul, step)?;
            attempt.offer(term);
        }
    }
    Some(())
}

/// `x` kept between the least and the greatest result.
fn fit_bounds(attempt: &mut Attempt, x: &Column, wanted: &[i64]) -> Option<()> {
    let (&low, &high) = (wanted.iter().min()?, wanted.iter().max()?);
    if !x
        .numbers
        .iter()
        .zip(wanted)
        .all(|(&x, &y)| x.clamp(low, high) == y)
    {
        return None;
    }
    let mut term = x.term.clone();
    for (name, bound, binds) in [
        ("min", high, x.numbers.iter().any(|&x| x > high)),
        ("max", low, x.numbers.iter().any(|&x| x < low)),
    ] {
        if binds {
            term = attempt.language().library(name, Language::INT)(vec![
                integer(attempt, bound)?,
                term,
            ]);
        }
    }
    attempt.offer(term);
    Some(())
}

/// `x * a + y * b + c`, by Cramer's rule on the first rows that decide it.
fn fit_plane(attempt: &mut Attempt, [x, y]: [&Column; 2], wanted: &[i64]) -> Option<()> {
    let step = |row: usize| {
        [&x.numbers[..], &y.numbers, wanted].map(|numbers| i128::from(numbers[row] - numbers[0]))
    };
    let mut pairs = (1..wanted.len())
        .flat_map(|i| (1..i).map(move |j| (i, j)))
        .take(12)
        .map(|(i, j)| (step(i), step(j)));
    let (p, q) = pairs.find(|(p, q)| p[0] * q[1] != p[1] * q[0])?;
    let determinant = p[0] * q[1] - p[1] * q[0];
    let [a, b] = [p[2] * q[1] - p[1] * q[2], p[0] * q[2] - p[2] * q[0]]
        .map(|minor| i32::try_from(minor / determinant).ok().map(i64::from));
    let (a, b) = (a?, b?);
    let rest = |row: usize| wanted[row] - a * x.numbers[row] - b * y.numbers[row];
    if a <= 0
        || b == 0
        || wanted.len() < 3 + usize::from(rest(0) != 0)
        || (1..wanted.len()).any(|row| rest(row) != rest(0))
    {
        return None;
    }
    let left = with_constant(attempt, x.term.clone(), Prim::Mul, a)?;
    let right = with_constant(attempt, y.term.clone(), Prim::Mul, b.abs())?;
    let both = attempt
        .language()
        .prim(if b > 0 { Prim::Add } else { Prim::Sub }, vec![left, right]);
    let term = with_constant(attempt, both, Prim::Add, rest(0))?;
    attempt.offer(term);
    Some(())
}

/// The `y` for which `x prim y` is `result`, if there is just one.
fn operand(prim: Prim, x: i64, result: i64) -> Option<i64> {
    match prim {
        Prim::Add => Some(result - x),
        Prim::Sub => Some(x - result),
        _ => (x != 0 && result % x == 0).then(|| result / x),
    }
}

/// Two terms of the bank, joined by one operator.
fn meet_in_the_middle(attempt: &mut Attempt, columns: &[Column], wanted: &[i64]) {
    let by_numbers: FxHashMap<&[i64], &Rc<Term>> = columns
        .iter()
        .rev()
        .map(|column| (&column.numbers[..], column.term))
        .collect();
    let most = attempt.fuel + cost::BRANCH;
    for x in columns.iter().take(MAX_FITTED) {
        for prim in [Prim::Add, Prim::Sub, Prim::Mul] {
            let others: Option<Vec<i64>> = x
                .numbers
                .iter()
                .zip(wanted)
                .map(|(&x, &result)| operand(prim, x, result))
                .collect();
            if let Some(&y) = others
                .and_then(|others| by_numbers.get(&others[..]))
                .filter(|y| x.term.cost + y.cost <= most)
            {
                let term = attempt
                    .language()
                    .prim(prim, vec![x.term.clone(), y.clone()]);
                attempt.offer(term);
            }
        }
    }
}

fn solve_for_operand(
    attempt: &mut Attempt,
    prim: Prim,
    x: &Column,
    wanted: &[i64],
) -> Result<(), Paused> {
    let is_free = |x: i64, result: i64| prim == Prim::Mul && x == 0 && result == 0;
    let mut pairs = x.numbers.iter().copied().zip(wanted.iter().copied());
    let is_natural =
        |(x, result)| is_free(x, result) || operand(prim, x, result).is_some_and(|y| y >= 0);
    if !pairs.clone().all(is_natural) {
        return Ok(());
    }
    let goal = attempt.goal;
    let store = attempt.store();
    let part = goal.derive(goal.ty, |_, _| {
        let y = pairs
            .next()
            .and_then(|(x, result)| operand(prim, x, result));
        y.map_or(crate::lang::Value::UNKNOWN, |y| store.int(y))
    });
    // That every result is a multiple is seldom an accident.
    let toll = x.term.cost + if prim == Prim::Mul { 0 } else { cost::BRANCH };
    attempt.reduce(
        toll,
        x.term.cost + cost::of_prim(prim),
        &[part],
        |language, y| language.prim(prim, vec![x.term.clone(), y[0].clone()]),
    )
}
