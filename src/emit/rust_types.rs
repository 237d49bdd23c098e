//! Rust's side of types. Functions borrow their arguments, lists as slices, and return owned values.

use super::module::Module;
use crate::lang::{CtorId, DataId, Expr, Func, Substitution, Ty, TyCon, TyVar};

/// The type variables of one item.
pub struct Types<'a> {
    pub module: &'a Module,
    pub vars: Vec<TyVar>,
}

pub fn is_copy(ty: &Ty) -> bool {
    ty.is_int() || ty.is_bool()
}

pub fn is_list(ty: &Ty) -> bool {
    ty.is_data(DataId::LIST)
}

impl Types<'_> {
    /// `<T0: bound, ...>`, or nothing.
    pub fn generics(&self, bound: &str) -> String {
        let each: Vec<String> = self.vars.iter().map(|&var| self.owned(&Ty::Var(var)) + bound).collect();
        if each.is_empty() { String::new() } else { format!("<{}>", each.join(", ")) }
    }

    pub fn owned(&self, ty: &Ty) -> String {
        let args = ty.args().iter().map(|arg| self.owned(arg)).collect::<Vec<_>>().join(", ");
        match ty {
            Ty::Var(var) => match self.vars.iter().position(|known| known == var) {
                Some(index @ 0..3) => ["T", "U", "V"][index].to_owned(),
                Some(index) => format!("T{index}"),
                None => "i64".to_owned(),
            },
            Ty::Con(TyCon::Int, _) => "i64".to_owned(),
            Ty::Con(TyCon::Tuple, _) => format!("({args})"),
            Ty::Con(TyCon::Arrow, _) => {
                let (params, result) = ty.uncurry();
                format!(
                    "dyn Fn({}) -> {}",
                    params.iter().map(|param| self.borrowed(param)).collect::<Vec<_>>().join(", "),
                    self.owned(&result)
                )
            }
            Ty::Con(TyCon::Data(DataId::LIST), _) => format!("Vec<{args}>"),
            Ty::Con(TyCon::Data(DataId::OPTION), _) => format!("Option<{args}>"),
            Ty::Con(TyCon::Data(id), _) if args.is_empty() => self.module.defs[*id].name.clone(),
            Ty::Con(TyCon::Data(id), _) => format!("{}<{args}>", self.module.defs[*id].name),
        }
    }

    /// The type of a parameter.
    pub fn borrowed(&self, ty: &Ty) -> String {
        if is_list(ty) {
            format!("&[{}]", self.owned(&ty.args()[0]))
        } else {
            format!("{}{}", if is_copy(ty) { "" } else { "&" }, self.owned(ty))
        }
    }

    /// The type arguments of a call, where only constants such as `Vec::new()` would tell them.
    pub fn turbofish(&self, callee: &Func, args: &[Expr], result: &Ty) -> String {
        let (declared, mut instance) = (callee.param_types(), Substitution::default());
        let is_told = |var: &TyVar| {
            let tells = |(ty, arg): (&Ty, &Expr)| {
                ty.vars().contains(var)
                    && (arg.ty.con() == Some(TyCon::Int) || arg.contains(&|part| part.as_var().is_some()))
            };
            declared.iter().zip(args).any(tells)
        };
        if callee.ty().vars().iter().all(is_told) {
            return String::new();
        }
        callee.ty().match_onto(
            &Ty::function(&args.iter().map(|arg| arg.ty.clone()).collect::<Vec<_>>(), result.clone()),
            &mut instance,
        );
        let each: Vec<String> =
            callee.ty().vars().into_iter().map(|var| self.owned(&Ty::Var(var).ground(&instance))).collect();
        format!("::<{}>", each.join(", "))
    }

    /// Whether a field holds its own type other than through a `Vec`.
    pub fn is_boxed(&self, ctor: CtorId, index: usize) -> bool {
        fn holds(types: &Types, ty: &Ty, group: DataId) -> bool {
            matches!(ty.con(), Some(TyCon::Data(id)) if types.module.defs[id].group == group)
                || !is_list(ty) && ty.args().iter().any(|arg| holds(types, arg, group))
        }
        let defs = &self.module.defs;
        !defs[ctor].data.is_builtin() && holds(self, &defs[ctor].fields[index], defs[defs[ctor].data].group)
    }

    /// Values and patterns are spelled alike.
    pub fn constructed(&self, ctor: CtorId, fields: &[String]) -> String {
        let defs = &self.module.defs;
        let name = match ctor {
            CtorId::TUPLE => return format!("({})", fields.join(", ")),
            _ if defs[ctor].data.is_builtin() => defs[ctor].name.clone(),
            _ => format!("{}::{}", defs[defs[ctor].data].name, defs[ctor].name),
        };
        if fields.is_empty() { name } else { format!("{name}({})", fields.join(", ")) }
    }
}

/// Variants without fields come first, so that the derived order is OCaml's.
pub fn declaration(module: &Module, id: DataId) -> String {
    let (data, types) = (&module.defs[id], Types { module, vars: module.defs[id].params.clone() });
    let mut ctors = data.ctors.clone();
    ctors.sort_by_key(|&ctor| !module.defs[ctor].fields.is_empty());
    let variant = |ctor: CtorId| {
        let field = |(index, ty)| {
            if types.is_boxed(ctor, index) { format!("Box<{}>", types.owned(ty)) } else { types.owned(ty) }
        };
        let fields: Vec<String> = module.defs[ctor].fields.iter().enumerate().map(field).collect();
        format!(
            "    {}{},\n",
            module.defs[ctor].name,
            if fields.is_empty() { String::new() } else { format!("({})", fields.join(", ")) }
        )
    };
    let variants: String = ctors.into_iter().map(variant).collect();
    format!(
        "#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]\npub enum {}{} {{\n{variants}}}",
        data.name,
        types.generics("")
    )
}
