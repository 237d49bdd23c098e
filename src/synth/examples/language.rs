//! The types that a problem suggests, and the making of terms.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::productions::{Production, VIEWS};
use super::term::{Op, Term, Traversal, Type};
use crate::lang::{CtorId, DataId, Definitions, Prim, Store, Ty, Value};
use crate::spec::Problem;
use crate::synth::cost::{self, Expectations, Unused};

type Traversals = Rc<[(Traversal, Type)]>;

pub struct Language {
    pub problem: Problem,
    pub(super) types: IndexSet<Ty, FxBuildHasher>,
    /// Terms are enumerated of the types before this one.
    pub(super) enumerated: usize,
    pub productions: Rc<[Production]>,
    pub constants: Vec<Rc<Term>>,
    pub(super) expected: Expectations,
    /// By the types of a list and of a body: the traversals that are enumerated, and what they give.
    pub(super) traversals: FxHashMap<(Type, Type), Traversals>,
}

pub fn list_of(item: &Ty) -> Ty {
    Ty::data(DataId::LIST, vec![item.clone()])
}

pub fn option_of(item: &Ty) -> Ty {
    Ty::data(DataId::OPTION, vec![item.clone()])
}

pub fn is_ordered(ty: &Ty) -> bool {
    ty.is_int() || ty.is_text() || ty.con().is_none()
}

/// The types of the signature and the components, what the library turns them into, and the lists
/// and options of all those.
fn universe(problem: &Problem) -> IndexSet<Ty, FxBuildHasher> {
    let parts = |ty: &Ty| problem.defs.visible_parts(ty);
    let mut types: IndexSet<Ty, FxBuildHasher> = [Ty::int(), Ty::bool()].into_iter().collect();
    types.extend(
        problem
            .signature()
            .param_types()
            .iter()
            .chain([problem.result_type()])
            .flat_map(parts),
    );
    for component in problem
        .components
        .iter()
        .filter(|component| component.ty.vars().is_empty())
    {
        types.extend(
            parts(&component.ty)
                .into_iter()
                .filter(|ty| !ty.is_function()),
        );
    }
    if types.contains(&Ty::string()) {
        types.insert(Ty::char());
    }
    for ty in types
        .clone()
        .iter()
        .filter(|ty| !ty.is_function() && !ty.is_bool())
    {
        if !ty.is_data(DataId::LIST) {
            types.insert(list_of(ty));
        }
        if !ty.is_data(DataId::OPTION) {
            types.insert(option_of(ty));
        }
    }
    types
}

impl Language {
    pub const INT: Type = Type(0);
    pub const BOOL: Type = Type(1);
    /// In what a term uses: a recursion over a tree. The parameters and then the helpers come before.
    pub const DESCENT: u64 = 1 << 63;
    /// Likewise: an operation on a whole list.
    pub const WALK: u64 = 1 << 62;

    /// The language without its operations and constants.
    pub fn of_types(problem: &Problem) -> Language {
        let types = universe(problem);
        Language {
            problem: problem.clone(),
            enumerated: types.len(),
            types,
            productions: Rc::default(),
            constants: Vec::new(),
            expected: Expectations::of(problem),
            traversals: FxHashMap::default(),
        }
    }

    pub fn defs(&self) -> &Definitions {
        &self.problem.defs
    }

    pub fn ty(&self, ty: Type) -> &Ty {
        &self.types[ty.0]
    }

    pub fn intern(&mut self, ty: &Ty) -> Type {
        Type(
            self.types
                .get_index_of(ty)
                .unwrap_or_else(|| self.types.insert_full(ty.clone()).0),
        )
    }

    pub fn types(&self) -> impl Iterator<Item = Type> + use<> {
        (0..self.types.len()).map(Type)
    }

    pub fn is_enumerated(&self, ty: Type) -> bool {
        ty.0 < self.enumerated
    }

    /// The type of the items, if `ty` is that container.
    pub fn content(&mut self, container: DataId, ty: Type) -> Option<Type> {
        let ty = Some(self.ty(ty)).filter(|ty| ty.is_data(container))?.args()[0].clone();
        Some(self.intern(&ty))
    }

    pub fn list_of(&mut self, item: Type) -> Type {
        self.intern(&list_of(self.ty(item)))
    }

    pub fn option_of(&mut self, item: Type) -> Type {
        self.intern(&option_of(self.ty(item)))
    }

    /// The constructors that a program can name.
    pub fn ctors(&self, ty: Type) -> Vec<CtorId> {
        let ty = self.ty(ty);
        if self.defs().is_opaque(ty) {
            Vec::new()
        } else {
            self.defs().ctors_of(ty).to_vec()
        }
    }

    pub fn fields(&mut self, ctor: CtorId, ty: Type) -> Vec<Type> {
        let fields = self.defs().fields(ctor, self.ty(ty));
        fields.iter().map(|field| self.intern(field)).collect()
    }

    /// The variables of the pattern that takes `subject` apart by `ctor`.
    pub fn pattern(&mut self, subject: &Rc<Term>, ctor: CtorId) -> Vec<Rc<Term>> {
        let field = |(index, ty)| {
            Term::at_cost(
                Op::Field(ctor, index),
                ty,
                cost::VARIABLE,
                vec![subject.clone()],
            )
        };
        self.fields(ctor, subject.ty)
            .into_iter()
            .enumerate()
            .map(field)
            .collect()
    }

    pub fn variable(&self, level: usize, ty: Type) -> Rc<Term> {
        let is_parameter = level < self.problem.signature().params.len().min(32);
        let uses = if is_parameter { 1 << level } else { 0 };
        Term::using(uses, Op::Var(level), ty, cost::VARIABLE, Vec::new())
    }

    pub fn parameters(&mut self) -> Vec<Rc<Term>> {
        let types: Vec<Type> = self
            .problem
            .signature()
            .param_types()
            .iter()
            .map(|ty| self.intern(ty))
            .collect();
        types
            .into_iter()
            .enumerate()
            .map(|(level, ty)| self.variable(level, ty))
            .collect()
    }

    pub fn result(&mut self) -> Type {
        self.intern(&self.problem.result_type().clone())
    }

    /// What a program leaves out if it uses only these.
    pub fn unused(&self, uses: u64) -> Unused {
        let helpers = (uses & !(Language::DESCENT | Language::WALK)) >> 32;
        Unused {
            parameters: self.problem.signature().params.len().min(32) as u32
                - (uses as u32).count_ones(),
            helpers: self.expected.helpers.len() as u32 - helpers.count_ones(),
            descent: uses & Language::DESCENT == 0,
            walk: uses & (Language::DESCENT | Language::WALK) == 0,
        }
    }

    pub fn penalty(&self, uses: u64) -> u32 {
        self.expected.penalty(self.unused(uses))
    }

    /// The cost of a term as a whole program.
    pub fn score(&self, term: &Term) -> u32 {
        term.cost + self.penalty(term.uses)
    }

    pub fn prim(&self, prim: Prim, args: Vec<Rc<Term>>) -> Rc<Term> {
        let ty = if prim.is_arithmetic() {
            Language::INT
        } else {
            Language::BOOL
        };
        Term::new(Op::Prim(prim), ty, cost::of_prim(prim), args)
    }

    pub fn ctor(&self, ctor: CtorId, ty: Type, args: Vec<Rc<Term>>) -> Rc<Term> {
        Term::new(Op::Ctor(ctor), ty, cost::of_ctor(self.defs(), ctor), args)
    }

    /// A call of the library function of this name, as a function of its arguments.
    pub fn library(&self, name: &str, ty: Type) -> impl Fn(Vec<Rc<Term>>) -> Rc<Term> + use<> {
        let func = self
            .defs()
            .built_in(name)
            .expect("the library has each function that the search names");
        let cost = cost::of_library(name);
        move |args| Term::new(Op::Call(func), ty, cost, args)
    }

    pub fn traversal(
        traversal: Traversal,
        level: usize,
        ty: Type,
        source: &Rc<Term>,
        body: &Rc<Term>,
    ) -> Rc<Term> {
        Term::using(
            Language::WALK,
            Op::Traverse(traversal, level),
            ty,
            traversal.cost(),
            vec![source.clone(), body.clone()],
        )
    }

    /// What a traversal costs with a body of this type.
    pub fn cost_of_traversal(&self, traversal: Traversal, body: Type) -> u32 {
        let is_extreme = matches!(traversal, Traversal::MaxBy | Traversal::MinBy);
        traversal.cost() + cost::ORDER_OF_WORDS * u32::from(is_extreme && self.ty(body).is_text())
    }

    /// Whether `term` shows the items of variables in another way, as pairs of neighbours do.
    pub fn is_plain_view(&self, term: &Term) -> bool {
        let is_list_variable =
            |arg: &Rc<Term>| arg.cost <= cost::VARIABLE && self.ty(arg.ty).is_data(DataId::LIST);
        matches!(term.op, Op::Call(func) if VIEWS.contains(&self.defs()[func].name.as_str()))
            && term.args.iter().all(is_list_variable)
    }

    pub fn conditional(condition: &Rc<Term>, then: &Rc<Term>, otherwise: &Rc<Term>) -> Rc<Term> {
        Term::new(
            Op::If,
            then.ty,
            cost::BRANCH,
            vec![condition.clone(), then.clone(), otherwise.clone()],
        )
    }

    /// The term that spells `value`, unless a part of it stands for a type variable or a function.
    pub fn constant(&self, store: &Store, value: Value, ty: Type) -> Option<Rc<Term>> {
        if let Some(known) = self
            .constants
            .iter()
            .find(|known| known.ty == ty && known.op == Op::Const(value))
        {
            return Some(known.clone());
        }
        let cost = || cost::of_value(self.defs(), store, value);
        self.is_spellable(store, value, self.ty(ty))
            .then(|| Term::new(Op::Const(value), ty, cost(), Vec::new()))
    }

    fn is_spellable(&self, store: &Store, value: Value, ty: &Ty) -> bool {
        if ty.is_int() || ty.is_text() {
            return true;
        }
        let ctor = super::run::ctor_of(store, value)
            .filter(|ctor| self.defs().ctors_of(ty).contains(ctor));
        ctor.filter(|_| !self.defs().is_opaque(ty))
            .is_some_and(|ctor| {
                let mut fields = store
                    .children(value)
                    .iter()
                    .zip(self.defs().fields(ctor, ty));
                fields.all(|(&field, ty)| self.is_spellable(store, field, &ty))
            })
    }
}
