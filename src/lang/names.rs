//! The variable names that a person would pick for a type.

use indexmap::IndexMap;

use super::{CtorId, DataId, Definitions, ExprKind, Origin, Pattern, Ty, TyCon};

/// The first of the usual names for `ty` that is free, or else a numbered one.
pub fn name_for(defs: &Definitions, ty: &Ty, taken: impl Fn(&str) -> bool) -> String {
    let initial = match ty.con() {
        Some(TyCon::Data(id)) => defs[id]
            .name
            .rsplit('.')
            .flat_map(str::chars)
            .find(char::is_ascii_lowercase)
            .unwrap_or('v')
            .to_string(),
        _ => String::new(),
    };
    let usual: &[&str] = match ty.con() {
        _ if ty.is_bool() => &["b", "c"],
        Some(TyCon::Data(DataId::CHAR)) => &["c", "d"],
        Some(TyCon::Data(DataId::STRING)) => &["s", "t"],
        None | Some(TyCon::Int) => &["x", "y", "z", "u", "v", "w"],
        Some(TyCon::Tuple) => &["p", "q"],
        Some(TyCon::Arrow) => &["g", "h"],
        _ if defs.peano(ty).is_some() => &["n", "m", "k"],
        _ if is_list_like(defs, ty) => &["xs", "ys", "zs"],
        Some(TyCon::Data(DataId::OPTION)) => &["opt"],
        Some(TyCon::Data(_)) => &[&initial],
    };
    first_free(usual, taken)
}

pub fn first_free(wanted: &[&str], taken: impl Fn(&str) -> bool) -> String {
    let numbered = (1..).map(|number| format!("{}{number}", wanted[0]));
    wanted
        .iter()
        .map(|&name| name.to_owned())
        .chain(numbered)
        .find(|name| !taken(name))
        .unwrap_or_default()
}

impl Definitions {
    /// What the user's patterns most often call one field of a constructor.
    pub fn usual_name(&self, ctor: CtorId, index: usize) -> Option<&str> {
        let mut counts: IndexMap<&str, u32> = IndexMap::new();
        for func in self.funcs.iter().filter(|func| func.origin == Origin::User) {
            func.body.visit(&mut |expr| {
                let ExprKind::Match(_, arms) = &expr.kind else {
                    return;
                };
                for arm in arms {
                    if let Pattern::Ctor(found, fields) = &arm.pattern
                        && *found == ctor
                        && let Some(var) = fields[index].as_var()
                    {
                        *counts.entry(&func.local(var).name).or_default() += 1;
                    }
                }
            });
        }
        counts.retain(|name, _| {
            name.starts_with(|c: char| c.is_ascii_lowercase()) && !name.contains(' ')
        });
        counts
            .into_iter()
            .rev()
            .max_by_key(|&(_, count)| count)
            .map(|(name, _)| name)
    }
}

/// Empty, or one item and the rest.
pub fn is_list_like(defs: &Definitions, ty: &Ty) -> bool {
    let variants = defs.variants(ty);
    let is_link = |fields: &[Ty]| matches!(fields, [item, rest] if item != ty && rest == ty);
    variants.len() == 2
        && variants.iter().any(|(_, f)| f.is_empty())
        && variants.iter().any(|(_, f)| is_link(f))
}
