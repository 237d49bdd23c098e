//! The near variants of a function: what a slip of the hand could have turned into the text that is
//! there.

use super::draft::{Draft, Edit};
use crate::lang::{DataId, FuncId, Span, Ty};
use crate::syntax::{Site, words};

/// Words that are easily written for each other.
const CONFUSABLE: &[&[&str]] = &[
    &["<", "<=", ">", ">=", "=", "<>"],
    &["+", "-", "*", "/", "mod"],
    &["&&", "||"],
    &["true", "false"],
    &["min", "max"],
    &["fst", "snd"],
    &["for_all", "exists"],
    &["fold_left", "fold_right"],
    &["succ", "pred"],
];

/// Edits that belong together.
pub type Mutation = Vec<Edit>;

impl Draft {
    /// The smaller changes come first.
    pub(super) fn mutations(&self, owner: FuncId) -> Vec<Mutation> {
        let mut sites: Vec<&Site> = self
            .file
            .survey
            .sites
            .iter()
            .filter(|site| site.owner == owner)
            .collect();
        sites.sort_by_key(|site| (site.span.start, site.span.end));
        sites.dedup_by_key(|site| site.span);
        let Some(whole) = sites.iter().map(|site| site.span).reduce(Span::to) else {
            return Vec::new();
        };
        let mut found: Vec<Mutation> = self
            .confusions(whole)
            .into_iter()
            .map(|edit| vec![edit])
            .collect();
        let replace = |site: &Site, texts: Vec<String>| {
            texts
                .into_iter()
                .map(|text| vec![Edit::at(site.span, text)])
                .collect::<Vec<_>>()
        };
        found.extend(
            sites
                .iter()
                .filter(|site| self.is_simple(site))
                .flat_map(|site| replace(site, self.atoms(site))),
        );
        found.extend(self.swaps(&sites));
        for site in &sites {
            found.extend(
                self.reshapings(site, &sites)
                    .into_iter()
                    .flat_map(|text| replace(site, vec![text.clone(), format!("({text})")])),
            );
        }
        found.retain(|edits| {
            edits
                .iter()
                .any(|edit| self.text.text[edit.range.clone()] != edit.text)
        });
        found
    }

    /// New arms with a hole, each like one that is there but for one constructor.
    pub(super) fn missing_arms(&self, owner: FuncId) -> Vec<Edit> {
        let defs = &self.file.loaded.problem.defs;
        let text = &self.text.text;
        let mut edits = Vec::new();
        for case in self
            .file
            .survey
            .cases
            .iter()
            .filter(|case| case.owner == owner)
        {
            let (whole, part) = (
                Edit::at(case.whole_pattern, "").range,
                Edit::at(case.span, "").range,
            );
            let (Some(before), Some(after)) = (
                text.get(whole.start..part.start),
                text.get(part.end..whole.end),
            ) else {
                continue;
            };
            let line = text[..whole.start].rsplit('\n').next().unwrap_or_default();
            let bar = if line.trim() == "|" {
                format!("\n{line}")
            } else {
                " | ".to_owned()
            };
            let siblings = defs
                .ctors
                .iter()
                .filter(|ctor| ctor.name == case.ctor)
                .flat_map(|ctor| &defs[ctor.data].ctors);
            for sibling in siblings
                .map(|&sibling| &defs[sibling])
                .filter(|sibling| sibling.name != case.ctor)
            {
                let pattern = match sibling.name.as_str() {
                    "::" => "_ :: _".to_owned(),
                    name if sibling.fields.is_empty() => name.to_owned(),
                    name => format!("{name} _"),
                };
                edits.push(Edit {
                    range: whole.start..whole.start,
                    text: format!("{before}{pattern}{after} -> ??{bar}"),
                });
            }
        }
        edits
    }

    fn spelling(&self, site: &Site) -> &str {
        self.text.text_at(site.span)
    }

    fn is_simple(&self, site: &Site) -> bool {
        !self.spelling(site).contains(char::is_whitespace)
    }

    /// Operators, numbers, fields and constructors.
    fn confusions(&self, whole: Span) -> Vec<Edit> {
        let defs = &self.file.loaded.problem.defs;
        let mut edits = Vec::new();
        for (word, span) in words(&self.text)
            .into_iter()
            .filter(|(_, span)| whole.start <= span.start && span.end <= whole.end)
        {
            let mut others: Vec<String> = CONFUSABLE
                .iter()
                .filter(|class| class.contains(&word))
                .flat_map(|class| class.iter().map(|&other| other.to_owned()))
                .collect();
            others.extend(
                word.parse::<u32>()
                    .into_iter()
                    .flat_map(|number| [number.saturating_add(1), number.saturating_sub(1)])
                    .map(|number| number.to_string()),
            );
            for ctor in &defs.ctors {
                others.extend(
                    ctor.labels
                        .iter()
                        .filter(|_| ctor.labels.iter().any(|label| label == word))
                        .cloned(),
                );
                let alike = defs[ctor.data]
                    .ctors
                    .iter()
                    .filter(|&&other| ctor.name == word && defs[other].fields == ctor.fields);
                others.extend(alike.map(|&other| defs[other].name.clone()));
            }
            edits.extend(others.into_iter().map(|other| Edit::at(span, other)));
        }
        edits
    }

    /// The variables and the plain constants of a site's type.
    fn atoms(&self, site: &Site) -> Vec<String> {
        let defs = &self.file.loaded.problem.defs;
        let mut atoms = variables_of(site, &site.ty);
        atoms.extend(
            ["0", "1"]
                .map(str::to_owned)
                .into_iter()
                .filter(|_| site.ty.is_int()),
        );
        let constants = defs
            .variants(&site.ty)
            .into_iter()
            .filter(|(ctor, fields)| fields.is_empty() && !ctor.is_product());
        atoms.extend(constants.map(|(ctor, _)| defs[ctor].name.clone()));
        atoms
    }

    /// Two expressions of one type that stand near each other, each in the other's place.
    fn swaps(&self, sites: &[&Site]) -> Vec<Mutation> {
        let is_near = |first: &Site, second: &Site| {
            self.text.text[first.span.end as usize..second.span.start as usize]
                .matches('\n')
                .count()
                <= 1
        };
        let mut found = Vec::new();
        for (index, first) in sites.iter().enumerate() {
            for second in sites[index..].iter().filter(|second| {
                second.ty == first.ty
                    && first.span.end <= second.span.start
                    && is_near(first, second)
            }) {
                found.push(vec![
                    Edit::at(first.span, self.spelling(second)),
                    Edit::at(second.span, self.spelling(first)),
                ]);
            }
        }
        found.sort_by_key(|edits| edits.iter().map(|edit| edit.text.len()).sum::<usize>());
        found
    }

    /// The expression with a little added to it, or a part of it alone.
    fn reshapings(&self, site: &Site, sites: &[&Site]) -> Vec<String> {
        let text = self.spelling(site);
        if text.contains('\n') {
            return Vec::new();
        }
        let atom = if self.is_simple(site) {
            text.to_owned()
        } else {
            format!("({text})")
        };
        let is_inside = |inner: &&&Site| {
            inner.ty == site.ty
                && site.span.start <= inner.span.start
                && inner.span.end <= site.span.end
                && inner.span != site.span
        };
        let mut found: Vec<String> = sites
            .iter()
            .filter(is_inside)
            .map(|inner| self.spelling(inner).to_owned())
            .collect();
        if site.ty.is_int() {
            found.extend([format!("{text} + 1"), format!("{text} - 1")]);
        }
        if site.ty.is_bool() {
            found.push(format!("not {atom}"));
        }
        if let (true, [item]) = (site.ty.is_data(DataId::LIST), site.ty.args()) {
            let ones = item.is_int().then(|| "1".to_owned());
            found.extend(
                variables_of(site, item)
                    .into_iter()
                    .chain(ones)
                    .map(|item| {
                        if text == "[]" {
                            format!("[{item}]")
                        } else {
                            format!("{item} :: {text}")
                        }
                    }),
            );
            found.push(format!("List.rev {atom}"));
        }
        found
    }
}

fn variables_of(site: &Site, ty: &Ty) -> Vec<String> {
    site.variables
        .iter()
        .filter(|(_, own)| own == ty)
        .map(|(name, _)| name.clone())
        .collect()
}
