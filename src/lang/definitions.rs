//! The tables of data types, constructors and functions.

use std::ops::Index;
use std::sync::Arc;

use super::{Expr, ExprKind, Pattern, Prim, Substitution, Ty, TyCon, TyVar, Var};

/// A range of bytes in one source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span {
            end: last.end.max(self.end),
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DataId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CtorId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FuncId(pub u32);

impl DataId {
    pub const BOOL: DataId = DataId(0);
    pub const LIST: DataId = DataId(1);
    pub const OPTION: DataId = DataId(2);

    pub fn is_builtin(self) -> bool {
        self <= DataId::OPTION
    }
}

impl CtorId {
    /// Builds a tuple of any width.
    pub const TUPLE: CtorId = CtorId(0);
    pub const FALSE: CtorId = CtorId(1);
    pub const TRUE: CtorId = CtorId(2);
    pub const NIL: CtorId = CtorId(3);
    pub const CONS: CtorId = CtorId(4);
    pub const NONE: CtorId = CtorId(5);
    pub const SOME: CtorId = CtorId(6);
}

#[derive(Clone, Debug)]
pub struct Data {
    pub name: String,
    pub params: Vec<TyVar>,
    pub ctors: Vec<CtorId>,
    /// The first type of the `type ... and ...` that declares this one.
    pub group: DataId,
}

#[derive(Clone, Debug)]
pub struct Ctor {
    pub name: String,
    pub data: DataId,
    pub fields: Vec<Ty>,
}

#[derive(Clone, Debug)]
pub struct Local {
    pub name: String,
    pub ty: Ty,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    User,
    Library,
    Operator(Prim),
    /// A `fun`, whose first parameters are the variables that it captures.
    Lambda {
        captures: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Func {
    pub name: String,
    pub origin: Origin,
    pub params: Vec<Var>,
    /// The frame, which a function shares with the functions lifted out of it.
    pub locals: Arc<[Local]>,
    pub body: Expr,
    pub span: Span,
    /// An equal function that the evaluator runs instead, because this one is written for proofs.
    pub faster: Option<FuncId>,
    /// The parameters whose patterns can fail, by position. The body matches them too; these are for
    /// a function that is given only some of its arguments.
    pub refutable_params: Vec<(usize, Pattern)>,
}

impl Func {
    /// A function whose parameters are its first `arity` locals.
    pub fn new(name: &str, origin: Origin, arity: usize, locals: Vec<Local>, body: Expr) -> Func {
        let params = (0..arity as u32).map(Var).collect();
        Func {
            name: name.to_owned(),
            origin,
            params,
            locals: locals.into(),
            body,
            span: Span::default(),
            faster: None,
            refutable_params: Vec::new(),
        }
    }

    pub fn local(&self, var: Var) -> &Local {
        &self.locals[var.index()]
    }

    /// The patterns that the first `count` arguments must match, each with its position.
    pub fn patterns_before(&self, count: usize) -> impl Iterator<Item = (usize, &Pattern)> {
        let all = self
            .refutable_params
            .iter()
            .map(|(position, pattern)| (*position, pattern));
        all.filter(move |&(position, _)| position < count)
    }

    pub fn has_quantifier(&self) -> bool {
        self.body
            .contains(&|expr| matches!(expr.kind, ExprKind::Quantified(..)))
    }

    pub fn param_types(&self) -> Vec<Ty> {
        self.params
            .iter()
            .map(|&param| self.local(param).ty.clone())
            .collect()
    }

    pub fn ty(&self) -> Ty {
        Ty::function(&self.param_types(), self.body.ty.clone())
    }
}

#[derive(Clone, Debug)]
pub struct Definitions {
    pub datas: Vec<Data>,
    pub ctors: Vec<Ctor>,
    pub funcs: Vec<Arc<Func>>,
    /// Whether `=` on functions asks if they are the same declaration, as in `.mls`. In OCaml it raises.
    pub functions_have_identity: bool,
}

impl Default for Definitions {
    fn default() -> Self {
        let element = TyVar(0);
        let data = |name: &str, id, params: &[TyVar], ctors: [CtorId; 2]| Data {
            name: name.to_owned(),
            params: params.to_vec(),
            ctors: ctors.to_vec(),
            group: id,
        };
        let ctor = |name: &str, data, fields: &[Ty]| Ctor {
            name: name.to_owned(),
            data,
            fields: fields.to_vec(),
        };
        let list = Ty::data(DataId::LIST, vec![Ty::Var(element)]);
        Definitions {
            datas: vec![
                data("bool", DataId::BOOL, &[], [CtorId::FALSE, CtorId::TRUE]),
                data(
                    "list",
                    DataId::LIST,
                    &[element],
                    [CtorId::NIL, CtorId::CONS],
                ),
                data(
                    "option",
                    DataId::OPTION,
                    &[element],
                    [CtorId::NONE, CtorId::SOME],
                ),
            ],
            ctors: vec![
                ctor("tuple", DataId::BOOL, &[]),
                ctor("false", DataId::BOOL, &[]),
                ctor("true", DataId::BOOL, &[]),
                ctor("[]", DataId::LIST, &[]),
                ctor("::", DataId::LIST, &[Ty::Var(element), list]),
                ctor("None", DataId::OPTION, &[]),
                ctor("Some", DataId::OPTION, &[Ty::Var(element)]),
            ],
            funcs: Vec::new(),
            functions_have_identity: false,
        }
    }
}

impl Definitions {
    pub fn add_func(&mut self, func: Func) -> FuncId {
        self.funcs.push(Arc::new(func));
        FuncId(self.funcs.len() as u32 - 1)
    }

    pub fn replace_func(&mut self, id: FuncId, func: Func) {
        self.funcs[id.0 as usize] = Arc::new(func);
    }

    /// The constructors of a tuple or data type; none for any other type.
    pub fn ctors_of(&self, ty: &Ty) -> &[CtorId] {
        match ty.con() {
            Some(TyCon::Tuple) => &[CtorId::TUPLE],
            Some(TyCon::Data(id)) => &self[id].ctors,
            _ => &[],
        }
    }

    /// The types of the fields of `ctor` in a value of type `ty`.
    pub fn fields(&self, ctor: CtorId, ty: &Ty) -> Vec<Ty> {
        if ctor == CtorId::TUPLE {
            return ty.args().to_vec();
        }
        let params = &self[self[ctor].data].params;
        let substitution: Substitution = params
            .iter()
            .copied()
            .zip(ty.args().iter().cloned())
            .collect();
        self[ctor]
            .fields
            .iter()
            .map(|field| field.substitute(&substitution))
            .collect()
    }

    pub fn variants(&self, ty: &Ty) -> Vec<(CtorId, Vec<Ty>)> {
        self.ctors_of(ty)
            .iter()
            .map(|&ctor| (ctor, self.fields(ctor, ty)))
            .collect()
    }

    /// The constructors of the type that `ctor` belongs to.
    pub fn siblings(&self, ctor: CtorId) -> &[CtorId] {
        if ctor == CtorId::TUPLE {
            &[CtorId::TUPLE]
        } else {
            &self[self[ctor].data].ctors
        }
    }

    /// Zero and successor, if `ty` is shaped like `O | S of nat`.
    pub fn peano(&self, ty: &Ty) -> Option<(CtorId, CtorId)> {
        let &[first, second] = self.ctors_of(ty) else {
            return None;
        };
        let counts = |&(zero, succ): &(CtorId, CtorId)| {
            self[zero].fields.is_empty()
                && self[succ].fields == std::slice::from_ref(ty)
                && ty.args().is_empty()
        };
        [(first, second), (second, first)].into_iter().find(counts)
    }

    /// `ty` and the types of everything that a value of it can hold, take or return.
    pub fn parts(&self, ty: &Ty) -> Vec<Ty> {
        let mut found = vec![ty.clone()];
        let mut next = 0;
        while let Some(ty) = found.get(next).cloned() {
            let mut inner: Vec<Ty> = self
                .variants(&ty)
                .into_iter()
                .flat_map(|(_, fields)| fields)
                .collect();
            if ty.is_function() {
                let (params, result) = ty.uncurry();
                inner.extend(params.into_iter().chain([result]));
            }
            for part in inner {
                if !found.contains(&part) {
                    found.push(part);
                }
            }
            next += 1;
        }
        found
    }

    /// Whether a value of `ty` can hold another one.
    pub fn is_recursive(&self, ty: &Ty) -> bool {
        self.variants(ty)
            .iter()
            .flat_map(|(_, fields)| fields)
            .any(|field| self.parts(field).contains(ty))
    }
}

impl Index<DataId> for Definitions {
    type Output = Data;
    fn index(&self, id: DataId) -> &Data {
        &self.datas[id.0 as usize]
    }
}

impl Index<CtorId> for Definitions {
    type Output = Ctor;
    fn index(&self, id: CtorId) -> &Ctor {
        &self.ctors[id.0 as usize]
    }
}

impl Index<FuncId> for Definitions {
    type Output = Func;
    fn index(&self, id: FuncId) -> &Func {
        &self.funcs[id.0 as usize]
    }
}
