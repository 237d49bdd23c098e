//! Functions that follow the shape of a type: sizes, equality, and a condition on every part.

use rustc_hash::FxHashMap;

use super::{
    Arm, CtorId, DataId, DataKind, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin,
    Pattern, Prim, Ty, Var, specialise_quantifiers,
};

/// What must hold of a value itself, apart from its parts.
pub type Rule<'a> = &'a dyn Fn(&Definitions, &Expr) -> Option<Expr>;

/// The functions that have been made so far. One of these serves one [`Rule`].
#[derive(Default)]
pub struct Derived(FxHashMap<(&'static str, Ty), FuncId>);

/// A pattern with a new variable for each field, and those variables.
fn opened(ctor: CtorId, fields: &[Ty], locals: &mut Vec<Local>) -> (Pattern, Vec<Expr>) {
    let fields: Vec<Expr> = fields
        .iter()
        .map(|ty| Expr::new_local(locals, "part".to_owned(), ty))
        .collect();
    let patterns = fields.iter().filter_map(Expr::as_var).map(Pattern::var);
    (Pattern::Ctor(ctor, patterns.collect()), fields)
}

impl Derived {
    /// The function of this name for `ty`. It is numbered first, for the sake of recursive types.
    fn function(
        &mut self,
        defs: &mut Definitions,
        name: &'static str,
        params: &[Ty],
        result: Ty,
        body: impl FnOnce(&mut Self, &mut Definitions, &mut Vec<Local>, Vec<Expr>) -> Expr,
    ) -> FuncId {
        let key = (name, params[0].clone());
        if let Some(&known) = self.0.get(&key) {
            return known;
        }
        let mut locals = Vec::new();
        let args = params
            .iter()
            .map(|ty| Expr::new_local(&mut locals, "value".to_owned(), ty))
            .collect();
        let func = |locals, body| Func {
            is_ghost: true,
            ..Func::new(name, Origin::User, params.len(), locals, body)
        };
        let id = defs.add_func(func(locals.clone(), Expr::new(ExprKind::Unwritten, result)));
        self.0.insert(key, id);
        let body = body(self, defs, &mut locals, args);
        defs.replace_func(id, func(locals, body));
        id
    }

    /// Copies the polymorphic functions with quantifiers that the new ones call.
    pub fn finish(&self, defs: &mut Definitions) {
        let mut made: Vec<FuncId> = self.0.values().copied().collect();
        made.sort();
        specialise_quantifiers(defs, &made);
    }

    /// The number of constructors of recursive types in `value`, or the length of a list.
    pub fn size(&mut self, defs: &mut Definitions, value: Expr) -> Expr {
        let ty = value.ty.clone();
        let is_recursive = |ty: &Ty| defs.is_recursive(ty);
        if ty.is_function() || !defs.parts(&ty).iter().any(is_recursive) {
            return Expr::integer(0);
        }
        let is_flat =
            ty.is_data(DataId::LIST) && !defs.parts(&ty.args()[0]).iter().any(is_recursive);
        let length = defs.built_in("List.length").filter(|_| is_flat);
        let func = length.unwrap_or_else(|| {
            self.function(
                defs,
                "the size",
                std::slice::from_ref(&ty),
                Ty::int(),
                |this, defs, locals, mut args| {
                    let mut arms = Vec::new();
                    for (ctor, fields) in defs.variants(&ty) {
                        let (pattern, fields) = opened(ctor, &fields, locals);
                        let add = |sum, field| {
                            Expr::new(
                                ExprKind::Prim(Prim::Add, vec![sum, this.size(defs, field)]),
                                Ty::int(),
                            )
                        };
                        arms.push(Arm::new(
                            pattern,
                            fields.into_iter().fold(Expr::integer(1), add),
                        ));
                    }
                    Expr::matching(args.remove(0), arms)
                },
            )
        });
        Expr::call(func, vec![value], Ty::int())
    }

    /// Whether two values are equal, if sets, maps and bags are compared by their contents.
    pub fn equal(&mut self, defs: &mut Definitions, a: Expr, b: Expr) -> Expr {
        let ty = a.ty.clone();
        let is_collection = |part: &Ty| defs.kind_of(part) == DataKind::Collection;
        if !defs.parts(&ty).iter().any(is_collection) {
            return Expr::test(Prim::Eq, a, b);
        }
        let is_own = |func: &std::sync::Arc<Func>| {
            func.name.ends_with(".equal_helper")
                && func.param_types().first().and_then(Ty::con) == ty.con()
        };
        let own = defs
            .funcs
            .iter()
            .position(is_own)
            .filter(|_| is_collection(&ty));
        let func = own.map(|index| FuncId(index as u32)).unwrap_or_else(|| {
            self.function(
                defs,
                "the equality",
                &[ty.clone(), ty.clone()],
                Ty::bool(),
                |this, defs, locals, args| {
                    let mut arms = Vec::new();
                    for (ctor, fields) in defs.variants(&ty) {
                        let [(left, xs), (right, ys)] =
                            [(); 2].map(|()| opened(ctor, &fields, locals));
                        let same = xs.into_iter().zip(ys).map(|(x, y)| this.equal(defs, x, y));
                        arms.push(Arm::new(
                            Pattern::Ctor(CtorId::TUPLE, vec![left, right]),
                            Expr::all(same),
                        ));
                    }
                    arms.push(Arm::new(Pattern::Any, Expr::truth(false)));
                    Expr::matching(Expr::tuple(args), arms)
                },
            )
        });
        Expr::call(func, vec![a, b], Ty::bool())
    }

    /// Whether `value` and each of its parts keep the rule. Functions and text are not looked into.
    pub fn everywhere(&mut self, defs: &mut Definitions, rule: Rule, value: Expr) -> Expr {
        match self.checker(defs, rule, &value.ty) {
            Some(func) => Expr::call(func, vec![value], Ty::bool()),
            None => Expr::truth(true),
        }
    }

    fn checker(&mut self, defs: &mut Definitions, rule: Rule, ty: &Ty) -> Option<FuncId> {
        let is_open = |ty: &Ty| !ty.is_text() && defs.kind_of(ty) != DataKind::Exceptions;
        let matters = |part: &Ty| rule(defs, &Expr::var(Var(0), part.clone())).is_some();
        if ty.is_function() || !defs.parts_through(ty, is_open).iter().any(matters) {
            return None;
        }
        let is_open = is_open(ty);
        Some(self.function(
            defs,
            "the invariant",
            std::slice::from_ref(ty),
            Ty::bool(),
            |this, defs, locals, mut args| {
                let value = args.remove(0);
                let own = rule(defs, &value);
                let parts = is_open.then(|| this.in_parts(defs, rule, locals, value));
                Expr::all(own.into_iter().chain(parts))
            },
        ))
    }

    fn in_parts(
        &mut self,
        defs: &mut Definitions,
        rule: Rule,
        locals: &mut Vec<Local>,
        value: Expr,
    ) -> Expr {
        if let Some(for_all) = defs
            .built_in("List.for_all")
            .filter(|_| value.ty.is_data(DataId::LIST))
        {
            let item = &value.ty.args()[..1];
            let Some(checker) = self.checker(defs, rule, &item[0]) else {
                return Expr::truth(true);
            };
            let holds = Expr::new(
                ExprKind::Closure(checker, Vec::new()),
                Ty::function(item, Ty::bool()),
            );
            return Expr::call(for_all, vec![holds, value], Ty::bool());
        }
        let mut arms = Vec::new();
        for (ctor, fields) in defs.variants(&value.ty) {
            let (pattern, fields) = opened(ctor, &fields, locals);
            let each = fields
                .into_iter()
                .map(|field| self.everywhere(defs, rule, field));
            arms.push(Arm::new(pattern, Expr::all(each)));
        }
        if arms.iter().all(|arm| arm.body.is_ctor(CtorId::TRUE)) {
            return Expr::truth(true);
        }
        Expr::matching(value, arms)
    }
}
