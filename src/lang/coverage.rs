//! Whether the arms of a match cover every value.

use super::{Arm, Definitions, Pattern};

/// A guarded arm counts for nothing, as in OCaml.
pub fn is_exhaustive(defs: &Definitions, arms: &[Arm]) -> bool {
    covers(
        defs,
        arms.iter()
            .filter(|arm| arm.guard.is_none())
            .map(|arm| vec![&arm.pattern])
            .collect(),
    )
}

/// Each row is a stack of patterns, the next one last.
fn covers(defs: &Definitions, rows: Vec<Vec<&Pattern>>) -> bool {
    if rows.is_empty()
        || rows
            .iter()
            .any(|row| row.iter().all(|pattern| pattern.is_irrefutable()))
    {
        return !rows.is_empty();
    }
    let mut split = Vec::new();
    for mut row in rows {
        if let Some(first) = row.pop() {
            alternatives(first, &mut |head| split.push((head, row.clone())));
        }
    }
    let arity_of = |wanted| {
        split.iter().find_map(|(head, _)| match head {
            Pattern::Ctor(ctor, fields) if *ctor == wanted => Some(fields.len()),
            _ => None,
        })
    };
    let siblings = split.iter().find_map(|(head, _)| match head {
        Pattern::Ctor(ctor, _) => Some(defs.siblings(*ctor)),
        _ => None,
    });
    let Some(siblings) = siblings.filter(|all| all.iter().all(|&ctor| arity_of(ctor).is_some()))
    else {
        return covers(
            defs,
            split
                .iter()
                .filter(|(head, _)| **head == Pattern::Any)
                .map(|(_, row)| row.clone())
                .collect(),
        );
    };
    siblings.iter().all(|&wanted| {
        let wildcards = vec![&Pattern::Any; arity_of(wanted).unwrap_or(0)];
        let specialised = split.iter().filter_map(|(head, row)| match head {
            Pattern::Ctor(ctor, fields) if *ctor == wanted => {
                Some(row.iter().copied().chain(fields).collect())
            }
            Pattern::Any => Some([&row[..], &wildcards].concat()),
            _ => None,
        });
        covers(defs, specialised.collect())
    })
}

fn alternatives<'p>(pattern: &'p Pattern, found: &mut impl FnMut(&'p Pattern)) {
    match pattern {
        Pattern::Bind(..) | Pattern::Or(_) => pattern
            .children()
            .iter()
            .for_each(|inner| alternatives(inner, found)),
        _ => found(pattern),
    }
}
