//! The tables of data types, constructors and functions.

use std::ops::Index;
use std::sync::{Arc, RwLock};

use rustc_hash::FxHashMap;

use super::shape::Reach;
use super::{Dialect, Expr, ExprKind, Pattern, Prim, Ty, TyCon, TyVar, Var};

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
    pub const CHAR: DataId = DataId(3);
    pub const STRING: DataId = DataId(4);

    pub fn is_builtin(self) -> bool {
        self <= DataId::STRING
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
    /// Holds a code from 0 to 255. Like [`CtorId::STRING`], only the library can name it.
    pub const CHAR: CtorId = CtorId(7);
    /// Holds a list of characters.
    pub const STRING: CtorId = CtorId(8);
    const RECORD_TAG: u32 = 1 << 31;

    pub fn is_record(self) -> bool {
        self.0 & CtorId::RECORD_TAG != 0
    }

    /// Whether it builds a tuple or a record, whose fields can be read without a match.
    pub fn is_product(self) -> bool {
        self == CtorId::TUPLE || self.is_record()
    }

    pub fn index(self) -> usize {
        (self.0 & !CtorId::RECORD_TAG) as usize
    }
}

/// What a data type stands for in OCaml.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataKind {
    /// Itself: a variant or a record.
    Plain,
    /// A type of which nothing is known. Its one field has a type variable that nothing binds.
    Abstract,
    /// A polymorphic variant type. Its constructors are in the order of their hashes.
    Tags,
    /// An array, as the list of its items.
    Array,
    /// A set, a map, a bag or a sequence, as a list. Different lists may stand for one value.
    Collection,
    /// `exn`, which gains a constructor with each exception that is declared.
    Exceptions,
    /// What a call returns or raises.
    Outcome,
}

#[derive(Clone, Debug)]
pub struct Data {
    pub kind: DataKind,
    pub name: String,
    pub params: Vec<TyVar>,
    pub ctors: Vec<CtorId>,
    /// The first type of the `type ... and ...` that declares this one.
    pub group: DataId,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub struct Ctor {
    pub name: String,
    pub data: DataId,
    pub fields: Vec<Ty>,
    /// One for each field of a record or an inline record.
    pub labels: Vec<String>,
}

/// How an argument is matched with a parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Label {
    None,
    Named(String),
    Optional(String),
}

impl Label {
    pub fn name(&self) -> Option<&str> {
        match self {
            Label::None => None,
            Label::Named(name) | Label::Optional(name) => Some(name),
        }
    }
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
    /// What the evaluator runs instead: an equal function, because this one is written for proofs,
    /// or a sample of an abstract one.
    pub faster: Option<FuncId>,
    /// The parameters whose patterns can fail, by position. The body matches them too; these are
    /// for a function that is given only some of its arguments.
    pub refutable_params: Vec<(usize, Pattern)>,
    /// Of its first parameters, as OCaml calls it. The core language passes arguments in order.
    pub labels: Vec<Label>,
    /// Functions of the same parameters that its author offers as measures.
    pub variants: Vec<FuncId>,
    pub has_contract: bool,
    /// Whether it is defined within another function.
    pub is_local: bool,
    /// Whether it is part of a formula, and not code that OCaml runs.
    pub is_ghost: bool,
    /// Whether it stands for any function that meets some assumptions, as in the parameter of a
    /// functor. Its body is unwritten, and stays so.
    pub is_abstract: bool,
    /// The function that the user wrote, if this is the version that gives its exceptions as values.
    pub twin_of: Option<FuncId>,
}

/// Whether the library keeps a name of this form to itself.
pub fn is_private_to_library(name: &str) -> bool {
    ["_helper", "_faster", "_idiom"]
        .iter()
        .any(|suffix| name.ends_with(suffix))
}

impl Func {
    /// Whether a formula at the top level of a file can call it by its name.
    pub fn can_be_named(&self) -> bool {
        match self.origin {
            Origin::User => !self.is_local && self.twin_of.is_none(),
            Origin::Library => !self.is_local && !is_private_to_library(&self.name),
            Origin::Operator(_) | Origin::Lambda { .. } => false,
        }
    }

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
            labels: Vec::new(),
            variants: Vec::new(),
            has_contract: false,
            is_local: false,
            is_ghost: false,
            is_abstract: false,
            twin_of: None,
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
    /// Whether `=` on functions asks if they are the same declaration, as in `.mls`. In OCaml it
    /// raises.
    pub functions_have_identity: bool,
    callees: Vec<Arc<[FuncId]>>,
    /// What [`Definitions::parts`] has found. Copies share it until their types change.
    pub(super) reaches: Arc<RwLock<FxHashMap<Ty, Reach>>>,
    /// The functions of the library that can meet a quantifier. Most problems use none of them.
    quantified_in_library: Vec<FuncId>,
    may_quantify: bool,
}

/// How many definitions of each kind there are.
#[derive(Clone, Copy)]
pub struct Extent {
    datas: usize,
    ctors: usize,
    funcs: usize,
}

impl Definitions {
    /// The built-in types.
    pub fn new(dialect: Dialect) -> Definitions {
        let mut defs = Definitions {
            datas: Vec::new(),
            ctors: Vec::new(),
            funcs: Vec::new(),
            functions_have_identity: dialect == Dialect::Mls,
            callees: Vec::new(),
            reaches: Arc::default(),
            quantified_in_library: Vec::new(),
            may_quantify: false,
        };
        let item = Ty::Var(TyVar(0));
        let list_of = |item| Ty::data(DataId::LIST, vec![item]);
        defs.ctors.push(Ctor {
            name: "tuple".to_owned(),
            data: DataId::BOOL,
            fields: Vec::new(),
            labels: Vec::new(),
        });
        defs.add_builtin("bool", &[], &[("false", &[]), ("true", &[])]);
        defs.add_builtin(
            "list",
            &[TyVar(0)],
            &[("[]", &[]), ("::", &[item.clone(), list_of(item.clone())])],
        );
        defs.add_builtin("option", &[TyVar(0)], &[("None", &[]), ("Some", &[item])]);
        defs.add_builtin("char", &[], &[("Char_", &[Ty::int()])]);
        defs.add_builtin("string", &[], &[("String_", &[list_of(Ty::char())])]);
        defs
    }

    fn add_builtin(&mut self, name: &str, params: &[TyVar], ctors: &[(&str, &[Ty])]) {
        let data = DataId(self.datas.len() as u32);
        self.datas.push(Data {
            kind: DataKind::Plain,
            name: name.to_owned(),
            params: params.to_vec(),
            ctors: Vec::new(),
            group: data,
            origin: Origin::Library,
        });
        for &(name, fields) in ctors {
            self.add_ctor(
                Ctor {
                    name: name.to_owned(),
                    data,
                    fields: fields.to_vec(),
                    labels: Vec::new(),
                },
                false,
            );
        }
    }

    pub fn add_ctor(&mut self, ctor: Ctor, is_record: bool) {
        let tag = if is_record { CtorId::RECORD_TAG } else { 0 };
        self.datas[ctor.data.0 as usize]
            .ctors
            .push(CtorId(self.ctors.len() as u32 | tag));
        self.ctors.push(ctor);
        self.reaches = Arc::default();
    }

    pub fn replace_fields(&mut self, ctor: CtorId, fields: Vec<Ty>) {
        self.ctors[ctor.index()].fields = fields;
        self.reaches = Arc::default();
    }

    pub fn add_func(&mut self, func: Func) -> FuncId {
        let callees = self.survey(FuncId(self.funcs.len() as u32), &func);
        self.callees.push(callees);
        self.funcs.push(Arc::new(func));
        FuncId(self.funcs.len() as u32 - 1)
    }

    pub fn replace_func(&mut self, id: FuncId, func: Func) {
        self.callees[id.0 as usize] = self.survey(id, &func);
        self.funcs[id.0 as usize] = Arc::new(func);
    }

    /// Notes any quantifier in `func`, and gives its callees.
    fn survey(&mut self, id: FuncId, func: &Func) -> Arc<[FuncId]> {
        let mut callees = Vec::new();
        let mut quantifies = false;
        func.body.visit(&mut |expr| {
            quantifies |= matches!(expr.kind, ExprKind::Quantified(..));
            callees.extend(expr.callee().filter(|callee| !callees.contains(callee)));
        });
        quantifies |= self
            .quantified_in_library
            .iter()
            .any(|it| callees.contains(it));
        if quantifies && func.origin == Origin::Library {
            self.quantified_in_library.push(id);
        } else {
            self.may_quantify |= quantifies;
        }
        callees.into()
    }

    /// The library function or the operator of this name.
    pub fn built_in(&self, name: &str) -> Option<FuncId> {
        let is_it = |func: &Arc<Func>| {
            func.name == name && matches!(func.origin, Origin::Library | Origin::Operator(_))
        };
        self.funcs
            .iter()
            .position(is_it)
            .map(|index| FuncId(index as u32))
    }

    /// The kind of a data type. Any other type is plain.
    pub fn kind_of(&self, ty: &Ty) -> DataKind {
        match ty.con() {
            Some(TyCon::Data(id)) => self[id].kind,
            _ => DataKind::Plain,
        }
    }

    pub fn callees(&self, func: FuncId) -> &Arc<[FuncId]> {
        &self.callees[func.0 as usize]
    }

    /// `false` only if no function of the user's can meet a quantifier.
    pub fn may_quantify(&self) -> bool {
        self.may_quantify
    }

    pub fn extent(&self) -> Extent {
        Extent {
            datas: self.datas.len(),
            ctors: self.ctors.len(),
            funcs: self.funcs.len(),
        }
    }

    /// Forgets what has been added since `extent` was taken.
    pub fn truncate(&mut self, extent: Extent) {
        self.datas.truncate(extent.datas);
        self.ctors.truncate(extent.ctors);
        self.funcs.truncate(extent.funcs);
        self.callees.truncate(extent.funcs);
        self.reaches = Arc::default();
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
        &self.ctors[id.index()]
    }
}

impl Index<FuncId> for Definitions {
    type Output = Func;
    fn index(&self, id: FuncId) -> &Func {
        &self.funcs[id.0 as usize]
    }
}
