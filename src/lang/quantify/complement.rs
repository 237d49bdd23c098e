//! Partial values that stand for all the values of a type but a few.

use indexmap::IndexSet;

use crate::lang::range::Interval;
use crate::lang::{Args, CtorId, Definitions, Head, Store, Ty, Value};

/// The stretches of `whole` that lie between `points`.
pub fn gaps(whole: Interval, mut points: Vec<i64>) -> Vec<Interval> {
    points.sort_unstable();
    let mut gaps = Vec::new();
    let mut rest = whole;
    for point in points {
        gaps.push(rest.meet(Interval::at_most(point - 1)));
        rest = rest.meet(Interval::at_least(point + 1));
    }
    gaps.push(rest);
    gaps.retain(|gap| !gap.is_empty());
    gaps
}

/// Each row of values of `types` is among `rows`, or is a completion of a row that is returned.
pub fn complement(defs: &Definitions, store: &mut Store, rows: &[Args], types: &[Ty]) -> Vec<Args> {
    if rows.is_empty() {
        return vec![Args::from_elem(Value::UNKNOWN, types.len())];
    }
    let Some((ty, later)) = types.split_first() else {
        return Vec::new();
    };
    if defs.ctors_of(ty).is_empty() {
        return by_integer(defs, store, rows, later);
    }
    let mut found = Vec::new();
    for (ctor, fields) in defs.variants(ty) {
        let opened: Vec<Args> = rows
            .iter()
            .filter(|row| store.head(row[0]) == Head::Ctor(ctor))
            .map(|row| {
                store
                    .children(row[0])
                    .iter()
                    .chain(&row[1..])
                    .copied()
                    .collect()
            })
            .collect();
        for row in complement(defs, store, &opened, &[&fields, later].concat()) {
            let (own, rest) = row.split_at(fields.len());
            if ctor != CtorId::CHAR || may_be_code(store, own[0]) {
                found.push(starting_with(store.ctor(ctor, own), rest));
            }
        }
    }
    found
}

fn may_be_code(store: &Store, value: Value) -> bool {
    store
        .bounds(value)
        .is_none_or(|ends| *ends.start() <= u8::MAX.into() && *ends.end() >= 0)
}

/// The first column holds integers, and the others have the types `later`.
fn by_integer(defs: &Definitions, store: &mut Store, rows: &[Args], later: &[Ty]) -> Vec<Args> {
    let points: IndexSet<i64> = rows.iter().filter_map(|row| row[0].as_small()).collect();
    let anything = vec![Value::UNKNOWN; later.len()];
    let mut found: Vec<Args> = gaps(Interval::ALL, points.iter().copied().collect())
        .into_iter()
        .map(|gap| starting_with(store.between(gap.low(), gap.high()), &anything))
        .collect();
    for point in points {
        let first = store.int(point);
        let rests: Vec<Args> = rows
            .iter()
            .filter(|row| row[0] == first)
            .map(|row| row[1..].into())
            .collect();
        let others = complement(defs, store, &rests, later);
        found.extend(others.iter().map(|rest| starting_with(first, rest)));
    }
    found
}

fn starting_with(first: Value, rest: &[Value]) -> Args {
    [first].iter().chain(rest).copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{DataId, Dialect, Generator};

    #[test]
    fn gaps_and_points_cover_every_integer() {
        assert_eq!(
            gaps(Interval::ALL, vec![5, 0, 1]),
            [
                Interval::at_most(-1),
                Interval::between(2, 4),
                Interval::at_least(6)
            ]
        );
    }

    #[test]
    fn a_complement_covers_just_the_other_values() {
        let defs = Definitions::new(Dialect::Ocaml);
        let mut store = Store::default();
        let types = [Ty::data(DataId::LIST, vec![Ty::int()]), Ty::char()];
        let all = Generator::default().smallest_args(&defs, &mut store, &types, 300);
        let some: Vec<Args> = all.iter().step_by(7).cloned().collect();
        let others = complement(&defs, &mut store, &some, &types);
        for row in &all {
            let covers = |other: &Args| other.iter().zip(row).all(|(&a, &b)| store.may_equal(a, b));
            assert_ne!(others.iter().any(covers), some.contains(row));
        }
    }
}
