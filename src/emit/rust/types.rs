//! Rust's side of types. Functions borrow their arguments, lists as slices, and return owned
//! values.

use super::value_name;
use crate::emit::flatten::needs_definition;
use crate::emit::layout::{Doc, called, joined};
use crate::emit::module::Module;
use crate::lang::{Ctor, CtorId, DataId, Expr, ExprKind, Func, Substitution, Ty, TyCon, TyVar};

/// The type variables of one item.
#[derive(Clone)]
pub struct Types<'a> {
    pub module: &'a Module,
    pub vars: Vec<TyVar>,
    /// Whether constants spell out their types, because nothing around them tells.
    pub is_explicit: bool,
}

/// Rust compares and prints tuples of up to this many items.
const MAX_TUPLE: usize = 12;

/// Where a wider tuple may have to be compared, it has the rest of its items in its last one.
fn tuple(module: &Module, mut items: Vec<Doc>) -> Doc {
    if items.len() > MAX_TUPLE && may_compare_wide_tuples(module) {
        let rest = items.split_off(MAX_TUPLE - 1);
        items.push(tuple(module, rest));
    }
    Doc::listed("(", items, ")")
}

fn may_compare_wide_tuples(module: &Module) -> bool {
    let is_wide = |ty: &Ty| ty.is_tuple() && ty.args().len() > MAX_TUPLE;
    let may_be_wide = |ty: &Ty| ty.con().is_none() || is_wide(ty);
    let compares = |expr: &Expr| matches!(&expr.kind, ExprKind::Prim(prim, args) if prim.is_comparison() && args[0].ty.contains(&may_be_wide));
    let mut fields = module.defs.ctors.iter().flat_map(|ctor| &ctor.fields);
    fields.any(|field| field.contains(&is_wide))
        || module
            .graph
            .reachable(module.funcs.concat())
            .into_iter()
            .any(|func| module.defs[func].body.contains(&compares))
}

/// Whether Rust can tell the whole type of the expression from the expression alone.
pub fn tells_its_type(module: &Module, expr: &Expr) -> bool {
    let tells = |expr: &Expr| tells_its_type(module, expr);
    match &expr.kind {
        ExprKind::Int(_) => false,
        ExprKind::Prim(prim, args) => {
            !prim.is_arithmetic()
                || args.iter().all(tells)
                || args.iter().any(|arg| arg.as_var().is_some())
        }
        ExprKind::Ctor(CtorId::TUPLE, items) => items.iter().all(tells),
        ExprKind::Ctor(ctor, fields) => {
            let declared = &module.defs[*ctor];
            let is_told = |var| {
                declared
                    .fields
                    .iter()
                    .zip(fields)
                    .any(|(ty, field)| ty.vars().contains(var) && tells(field))
            };
            module.defs[declared.data].params.iter().all(is_told)
        }
        ExprKind::Match(_, arms) => arms.first().is_some_and(|arm| tells(&arm.body)),
        ExprKind::Call(func, args) | ExprKind::Closure(func, args)
            if !needs_definition(&module.defs[*func]) =>
        {
            tells(&module.defs[*func].body) && args.iter().all(tells)
        }
        _ => true,
    }
}

/// Whether it is passed by value.
pub fn is_copy(ty: &Ty) -> bool {
    ty.is_int() || ty.is_bool() || ty.is_char()
}

/// Whether it has the trait `Copy`, so that `clone` is not needed.
pub fn has_copy(ty: &Ty) -> bool {
    let is_wrapper = ty.is_tuple() || ty.is_data(DataId::OPTION);
    is_copy(ty) || is_wrapper && ty.args().iter().all(has_copy)
}

/// Whether it is borrowed as a slice or a `str`.
pub fn is_sliced(ty: &Ty) -> bool {
    is_list(ty) || ty.is_string()
}

pub fn is_list(ty: &Ty) -> bool {
    ty.is_data(DataId::LIST)
}

impl Types<'_> {
    /// `<T0: bound, ...>`, or nothing.
    pub fn generics(&self, bound: &str) -> String {
        let each: Vec<String> = self
            .vars
            .iter()
            .map(|&var| self.owned(&Ty::Var(var)) + bound)
            .collect();
        if each.is_empty() {
            String::new()
        } else {
            format!("<{}>", each.join(", "))
        }
    }

    pub fn owned(&self, ty: &Ty) -> String {
        let args = ty
            .args()
            .iter()
            .map(|arg| self.owned(arg))
            .collect::<Vec<_>>()
            .join(", ");
        match ty {
            Ty::Var(var) => match self.vars.iter().position(|known| known == var) {
                Some(index @ 0..3) => ["T", "U", "V"][index].to_owned(),
                Some(index) => format!("T{index}"),
                None => "i64".to_owned(),
            },
            Ty::Con(TyCon::Int, _) => "i64".to_owned(),
            Ty::Con(TyCon::Tuple, items) => tuple(
                self.module,
                items.iter().map(|item| self.owned(item).into()).collect(),
            )
            .flat(),
            Ty::Con(TyCon::Arrow, _) => {
                let (params, result) = ty.uncurry();
                format!(
                    "dyn Fn({}) -> {}",
                    params
                        .iter()
                        .map(|param| self.borrowed(param))
                        .collect::<Vec<_>>()
                        .join(", "),
                    self.owned(&result)
                )
            }
            Ty::Con(TyCon::Data(DataId::STRING), _) => "String".to_owned(),
            Ty::Con(TyCon::Data(DataId::LIST), _) => format!("Vec<{args}>"),
            Ty::Con(TyCon::Data(DataId::OPTION), _) => format!("Option<{args}>"),
            Ty::Con(TyCon::Data(id), _) if args.is_empty() => self.module.defs[*id].name.clone(),
            Ty::Con(TyCon::Data(id), _) => format!("{}<{args}>", self.module.defs[*id].name),
        }
    }

    /// For writing `expr` where nothing around it tells its type.
    pub fn alone(&self, expr: &Expr) -> Self {
        Types {
            is_explicit: !tells_its_type(self.module, expr),
            ..self.clone()
        }
    }

    /// `::<A, B>` for a constructor of `ty`, if it is needed.
    pub fn type_arguments(&self, ty: &Ty) -> String {
        let args: Vec<String> = ty.args().iter().map(|arg| self.owned(arg)).collect();
        if self.is_explicit && !args.is_empty() {
            format!("::<{}>", args.join(", "))
        } else {
            String::new()
        }
    }

    /// The type of a parameter.
    pub fn borrowed(&self, ty: &Ty) -> String {
        if is_list(ty) {
            format!("&[{}]", self.owned(&ty.args()[0]))
        } else if ty.is_string() {
            "&str".to_owned()
        } else {
            format!("{}{}", if is_copy(ty) { "" } else { "&" }, self.owned(ty))
        }
    }

    /// The type arguments of a call, where only constants such as `Vec::new()` would tell them.
    pub fn turbofish(&self, callee: &Func, args: &[Expr], result: &Ty) -> String {
        let declared = callee.param_types();
        let mut instance = Substitution::default();
        let is_told = |var: &TyVar| {
            let tells = |(ty, arg): (&Ty, &Expr)| {
                ty.vars().contains(var) && tells_its_type(self.module, arg)
            };
            declared.iter().zip(args).any(tells)
        };
        if callee.ty().vars().iter().all(is_told) {
            return String::new();
        }
        callee.ty().match_onto(
            &Ty::function(
                &args.iter().map(|arg| arg.ty.clone()).collect::<Vec<_>>(),
                result.clone(),
            ),
            &mut instance,
        );
        let each: Vec<String> = callee
            .ty()
            .vars()
            .into_iter()
            .map(|var| self.owned(&Ty::Var(var).ground(&instance)))
            .collect();
        format!("::<{}>", each.join(", "))
    }

    /// Whether a field holds its own type other than through a `Vec`.
    pub fn is_boxed(&self, ctor: CtorId, index: usize) -> bool {
        fn holds(types: &Types, ty: &Ty, group: DataId) -> bool {
            matches!(ty.con(), Some(TyCon::Data(id)) if types.module.defs[id].group == group)
                || !is_list(ty) && ty.args().iter().any(|arg| holds(types, arg, group))
        }
        let defs = &self.module.defs;
        !defs[ctor].data.is_builtin()
            && holds(self, &defs[ctor].fields[index], defs[defs[ctor].data].group)
    }

    /// Values and patterns are spelled alike.
    pub fn constructed(&self, ctor: CtorId, type_arguments: &str, fields: Vec<Doc>) -> Doc {
        let defs = &self.module.defs;
        let name = match ctor {
            CtorId::TUPLE => return tuple(self.module, fields),
            _ if ctor.is_record() => {
                let labelled = |(label, field): (&String, Doc)| {
                    if field.flat() == value_name(label) {
                        field
                    } else {
                        joined![value_name(label), ": ", field]
                    }
                };
                let fields = Doc::join(
                    defs[ctor].labels.iter().zip(fields).map(labelled),
                    joined![",", Doc::gap()],
                );
                return joined![
                    &defs[ctor].name,
                    type_arguments,
                    " {",
                    joined![Doc::gap(), fields].nest(4),
                    Doc::gap(),
                    "}"
                ]
                .group();
            }
            _ if defs[ctor].data.is_builtin() => joined![&defs[ctor].name, type_arguments],
            _ => joined![
                &defs[defs[ctor].data].name,
                "::",
                &defs[ctor].name,
                type_arguments
            ],
        };
        if fields.is_empty() {
            name
        } else {
            called(name, fields)
        }
    }
}

/// Variants without fields come first, so that the derived order is OCaml's.
pub fn declaration(module: &Module, id: DataId) -> Doc {
    let data = &module.defs[id];
    let types = Types {
        module,
        vars: data.params.clone(),
        is_explicit: false,
    };
    let fields = |ctor: CtorId| -> Vec<String> {
        let field = |(index, ty)| {
            if types.is_boxed(ctor, index) {
                format!("Box<{}>", types.owned(ty))
            } else {
                types.owned(ty)
            }
        };
        module.defs[ctor]
            .fields
            .iter()
            .enumerate()
            .map(field)
            .collect()
    };
    let mut ctors = data.ctors.clone();
    ctors.sort_by_key(|&ctor| !module.defs[ctor].fields.is_empty());
    let mut members = Vec::new();
    for ctor in ctors {
        let Ctor { name, labels, .. } = &module.defs[ctor];
        match &fields(ctor)[..] {
            [] => members.push(joined![name, ","]),
            fields if ctor.is_record() => members.extend(
                labels
                    .iter()
                    .zip(fields)
                    .map(|(label, ty)| joined!["pub ", value_name(label), ": ", ty, ","]),
            ),
            fields => members.push(joined![called(name, fields), ","]),
        }
    }
    let keyword = if data.ctors[0].is_record() {
        "struct "
    } else {
        "enum "
    };
    joined![
        "#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]\npub ",
        keyword,
        &data.name,
        types.generics(""),
        " ",
        super::braced(Doc::lines(members))
    ]
}
