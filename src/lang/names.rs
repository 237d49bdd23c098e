//! The variable names that a person would pick for a type.

use super::{DataId, Definitions, Ty, TyCon};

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

/// Empty, or one item and the rest.
pub fn is_list_like(defs: &Definitions, ty: &Ty) -> bool {
    let variants = defs.variants(ty);
    let is_link = |fields: &[Ty]| matches!(fields, [item, rest] if item != ty && rest == ty);
    variants.len() == 2
        && variants.iter().any(|(_, f)| f.is_empty())
        && variants.iter().any(|(_, f)| is_link(f))
}
