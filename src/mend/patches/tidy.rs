//! The last touches to a repair.

use similar::{Algorithm, DiffTag, TextDiff, capture_diff_slices};

use super::outline::{Outline, contains};
use super::text::arms;
use crate::mend::draft::{Draft, Edit};
use crate::syntax::words;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grain {
    Lines,
    Words,
}

/// `draft` with one of its runs of changes, by position, as it was in `original`. The outer
/// `None` is past the last of several; the inner one is for text that no longer reads.
pub fn reverted(
    original: &Draft,
    draft: &Draft,
    grain: Grain,
    position: usize,
) -> Option<Option<Draft>> {
    let [old, new] = [original, draft].map(|it| it.text.original());
    let diff = match grain {
        Grain::Lines => TextDiff::from_lines(&old, &new),
        Grain::Words => TextDiff::from_words(&old, &new),
    };
    let changes: Vec<_> = diff
        .ops()
        .iter()
        .filter(|op| op.tag() != DiffTag::Equal)
        .collect();
    let change = changes.get(position).filter(|_| changes.len() > 1)?;
    let (old, new) = (diff.old_slices(), diff.new_slices());
    let kept = change.new_range();
    let lines = [
        &new[..kept.start],
        &old[change.old_range()],
        &new[kept.end..],
    ];
    Some(draft.with_text(&lines.concat().concat()))
}

/// How many tokens are removed or added between the two.
pub fn distance(original: &Draft, draft: &Draft) -> usize {
    let [old, new] = [original, draft].map(|it| {
        words(&it.text)
            .into_iter()
            .map(|(word, _)| word)
            .collect::<Vec<_>>()
    });
    let changes = capture_diff_slices(Algorithm::Myers, &old, &new).into_iter();
    changes
        .filter(|op| op.tag() != DiffTag::Equal)
        .map(|op| op.old_range().len() + op.new_range().len())
        .sum()
}

/// `draft` with `_` for the variables that its new arms do not use.
pub fn without_unused_names(original: &Draft, draft: &Draft, unit: usize) -> Option<Draft> {
    let outline = Outline::new(draft, unit)?;
    let words = words(&draft.text);
    let mut edits = Vec::new();
    for (pattern, body, arm) in arms(&outline) {
        let site = outline.sites.iter().find(|it| it.text.span == body);
        let Some(site) = site.filter(|_| !original.text.text.contains(draft.text.text_at(pattern)))
        else {
            continue;
        };
        let within = |span| words.iter().filter(move |it| contains(span, it.1));
        if within(pattern).any(|it| matches!(it.0, "as" | "{")) {
            continue;
        }
        for var in arm.pattern.vars() {
            let name = &outline.defs[site.func].local(var).name;
            let is_it = |it: &&(&str, _)| it.0 == name;
            let binders = within(pattern).filter(is_it);
            if within(pattern.to(body)).filter(is_it).count() == binders.clone().count() {
                edits.extend(binders.map(|it| Edit::at(it.1, "_")));
            }
        }
    }
    draft.edited(&edits)
}
