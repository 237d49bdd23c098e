//! The types, operations and constants that a problem's signature and examples suggest.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::table::Example;
use super::term::{Op, Term, Traversal, Type};
use crate::lang::{
    CtorId, DataId, Definitions, FuncId, Literal, Origin, Prim, Store, Substitution, Ty, Value,
};
use crate::spec::Problem;
use crate::synth::cost::{self, Expectations};

/// The numbers that are tried unasked. Others are solved for.
const NUMBERS: [i64; 12] = [0, 1, 2, 10, 100, 3, 4, 5, 7, 12, 24, 60];
/// How many of them serve where the signature has no integer.
const NUMBERS_WITHOUT_INTS: usize = 3;
/// The most that a constant costs which several inputs hold.
const RECURRING: u32 = 8;
const MAX_LITERALS: usize = 24;
const MAX_RECURRING: usize = 6;
const MAX_TYPE_VARIABLES: usize = 3;

/// They give a list to traverse, whose type need not be one of the problem's.
const VIEWS: [&str; 11] = [
    "between_idiom",
    "divisors_idiom",
    "chunks_idiom",
    "transpose_idiom",
    "indexed_idiom",
    "zip_idiom",
    "neighbours_idiom",
    "prefixes_idiom",
    "suffixes_idiom",
    "runs_idiom",
    "range_idiom",
];
/// They are found by working back from an output, and so need not be enumerated where there is one.
const INVERTED: [&str; 6] = [
    "char_of_code_idiom",
    "^",
    "repeat_idiom",
    "replicate_idiom",
    "pad_left_idiom",
    "pad_right_idiom",
];
const ON_INTS: [&str; 2] = ["max", "min"];
const ON_ORDERED: [&str; 3] = ["compare", "sorted_idiom", "sorted_distinct_idiom"];

#[derive(Clone)]
pub struct Production {
    pub op: Op,
    pub params: Vec<Type>,
    pub result: Type,
    pub cost: u32,
    pub uses: u64,
    pub is_commutative: bool,
    /// Whether its last argument must be a constant, as a divisor must for the program to be total.
    pub needs_constant: bool,
    pub is_view: bool,
    /// Whether it serves only in scopes whose results are unknown.
    pub is_inverted: bool,
}

pub struct Language {
    pub problem: Problem,
    types: IndexSet<Ty, FxBuildHasher>,
    /// Terms are enumerated of the types before this one.
    enumerated: usize,
    pub productions: Rc<[Production]>,
    pub constants: Vec<Rc<Term>>,
    expected: Expectations,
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

    /// What counts against a program that uses only these.
    pub fn penalty(&self, uses: u64) -> u32 {
        let unused_params =
            self.problem.signature().params.len().min(32) as u32 - (uses as u32).count_ones();
        let unused_helpers =
            self.expected.helpers.len() as u32 - ((uses & !Language::DESCENT) >> 32).count_ones();
        unused_params * self.expected.per_parameter
            + unused_helpers * cost::UNUSED_HELPER
            + self.expected.for_no_descent * u32::from(uses & Language::DESCENT == 0)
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
        Term::new(
            Op::Traverse(traversal, level),
            ty,
            traversal.cost(),
            vec![source.clone(), body.clone()],
        )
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

    /// Without `examples`, those of the spec are taken.
    pub fn add_constants(&mut self, store: &mut Store, examples: &[Example]) {
        let has_ints = self
            .defs()
            .visible_parts(&self.problem.signature().ty())
            .contains(&Ty::int());
        let numbers = &NUMBERS[..if has_ints {
            NUMBERS.len()
        } else {
            NUMBERS_WITHOUT_INTS
        }];
        let usual = numbers
            .iter()
            .map(|&number| Literal::Int(number.into()))
            .chain([Literal::Text(Vec::new())]);
        let mut literals: IndexMap<Literal, u32> =
            usual.map(|literal| (literal, u32::MAX)).collect();
        literals.extend(
            recurring(store, examples)
                .into_iter()
                .map(|literal| (literal, RECURRING)),
        );
        literals.extend(
            self.problem
                .literals
                .iter()
                .map(|literal| (literal.clone(), cost::NEARBY)),
        );
        let in_spec = self
            .problem
            .functions_in_use()
            .into_iter()
            .filter(|&func| examples.is_empty() && self.defs()[func].origin != Origin::Library);
        let in_spec: Vec<Literal> = in_spec
            .flat_map(|func| self.defs()[func].body.literals())
            .collect();
        literals.extend(
            in_spec
                .into_iter()
                .take(MAX_LITERALS)
                .map(|literal| (literal, cost::NEARBY)),
        );
        for (literal, most) in literals {
            if let Some(ty) = self.types.get_index_of(&literal.ty()) {
                let cost = cost::of_literal(&literal).min(most);
                self.constants.push(Term::new(
                    Op::Const(store.literal(&literal)),
                    Type(ty),
                    cost,
                    Vec::new(),
                ));
            }
        }
        for ty in self.types() {
            for ctor in self.ctors(ty) {
                if self.fields(ctor, ty).is_empty() {
                    let value = store.ctor(ctor, &[]);
                    self.constants.extend(self.constant(store, value, ty));
                }
            }
        }
    }

    /// `collectors` are functions that Seraph has derived from the types, each with its cost.
    pub fn add_productions(&mut self, collectors: &[(FuncId, u32)]) {
        let problem = self.problem.clone();
        let defs = &problem.defs;
        let mut productions = self.operators();
        for &(name, cost) in cost::LIBRARY {
            let Some(func) = defs.built_in(name) else {
                continue;
            };
            let suits = |ty: &Ty| {
                (ty.is_int() || !ON_INTS.contains(&name))
                    && (is_ordered(ty) || !ON_ORDERED.contains(&name))
            };
            let is_view = VIEWS.contains(&name);
            for instance in self.instances(&defs[func].ty(), is_view, suits) {
                productions.push(Production {
                    is_commutative: ON_INTS.contains(&name),
                    is_view,
                    is_inverted: INVERTED.contains(&name),
                    ..self.production(Op::Call(func), cost, &instance)
                });
            }
        }
        for &(func, cost) in collectors {
            productions.push(Production {
                uses: Language::DESCENT,
                ..self.production(Op::Call(func), cost, &defs[func].ty())
            });
        }
        for component in problem
            .components
            .iter()
            .filter(|component| defs[component.func].origin == Origin::User)
        {
            let position = self
                .expected
                .helpers
                .iter()
                .position(|&helper| helper == component.func);
            let is_partner = problem.partners.contains(&component.func);
            let op = if is_partner {
                Op::Partner(component.func)
            } else {
                Op::Call(component.func)
            };
            // Within one `let rec`, a function has one type.
            let instances = if is_partner {
                vec![component.ty.clone()]
            } else {
                self.instances(&component.ty, true, |_| true)
            };
            for instance in instances {
                productions.push(Production {
                    uses: position.map_or(0, |position| 1 << (32 + position)) | Language::DESCENT,
                    is_inverted: is_partner,
                    ..self.production(op.clone(), cost::NEARBY, &instance)
                });
            }
        }
        self.add_constructors(&mut productions);
        self.productions = productions.into();
    }

    pub fn retain_productions(&mut self, is_kept: impl Fn(&Op) -> bool) {
        self.productions = self
            .productions
            .iter()
            .filter(|production| is_kept(&production.op))
            .cloned()
            .collect();
    }

    fn production(&mut self, op: Op, cost: u32, ty: &Ty) -> Production {
        let (params, result) = ty.uncurry();
        Production {
            op,
            params: params.iter().map(|param| self.intern(param)).collect(),
            result: self.intern(&result),
            cost,
            uses: 0,
            is_commutative: false,
            needs_constant: false,
            is_view: false,
            is_inverted: false,
        }
    }

    fn operators(&mut self) -> Vec<Production> {
        use Prim::{Add, And, Div, Eq, Le, Lt, Mod, Mul, Ne, Not, Or, Sub};
        let mut productions = Vec::new();
        for prim in [Add, Sub, Mul, Div, Mod, Eq, Lt, Le, Ne, Not, And, Or] {
            let (params, result) = prim.signature();
            let suits = |ty: &Ty| {
                if matches!(prim, Eq | Ne) {
                    !ty.is_bool()
                } else {
                    is_ordered(ty)
                }
            };
            for instance in self.instances(&Ty::function(&params, result), false, suits) {
                // The order of words is seldom what a program is about.
                let surcharge = if matches!(prim, Lt | Le) && instance.args()[0].is_text() {
                    4
                } else {
                    0
                };
                productions.push(Production {
                    is_commutative: matches!(prim, Add | Mul | Eq | Ne | And | Or),
                    needs_constant: matches!(prim, Div | Mod),
                    ..self.production(Op::Prim(prim), cost::of_prim(prim) + surcharge, &instance)
                });
            }
        }
        productions
    }

    /// The constructors of the result and of its parts, and calls of function parameters.
    fn add_constructors(&mut self, productions: &mut Vec<Production>) {
        let defs = self.problem.defs.clone();
        for ty in defs.visible_parts(self.problem.result_type()) {
            for (ctor, fields) in defs
                .variants(&ty)
                .into_iter()
                .filter(|(_, fields)| !fields.is_empty() && !defs.is_opaque(&ty))
            {
                productions.push(Production {
                    is_inverted: true,
                    ..self.production(
                        Op::Ctor(ctor),
                        cost::of_ctor(&defs, ctor),
                        &Ty::function(&fields, ty.clone()),
                    )
                });
            }
        }
        let record = self.problem.result_type().clone();
        if let Some(ctor) = defs.product(&record).filter(|ctor| ctor.is_record()) {
            for (index, field) in defs.fields(ctor, &record).into_iter().enumerate() {
                let ty = Ty::function(&[record.clone(), field], record.clone());
                productions.push(Production {
                    is_inverted: true,
                    ..self.production(Op::Update(ctor, index), 1, &ty)
                });
            }
        }
        for ty in self.types.clone().into_iter().filter(Ty::is_function) {
            productions.push(self.production(
                Op::Apply,
                1,
                &Ty::function(std::slice::from_ref(&ty), ty.clone()),
            ));
        }
    }

    /// The instances of a function type that take, and unless `gives_any` give, enumerated types.
    fn instances(&self, ty: &Ty, gives_any: bool, suits: impl Fn(&Ty) -> bool) -> Vec<Ty> {
        let holds_function = |ty: &Ty| self.defs().parts(ty).iter().any(Ty::is_function);
        let choices: Vec<&Ty> = self
            .types
            .iter()
            .take(self.enumerated)
            .filter(|ty| suits(ty) && !holds_function(ty))
            .collect();
        let mut substitutions = vec![Substitution::default()];
        for var in ty.vars().into_iter().take(MAX_TYPE_VARIABLES) {
            let extend = |known: &Substitution| -> Vec<Substitution> {
                choices
                    .iter()
                    .map(|&choice| {
                        known
                            .clone()
                            .into_iter()
                            .chain([(var, choice.clone())])
                            .collect()
                    })
                    .collect()
            };
            substitutions = substitutions.iter().flat_map(extend).collect();
        }
        let is_enumerated = |ty: &Ty| {
            self.types
                .get_index_of(ty)
                .is_some_and(|index| index < self.enumerated)
        };
        let is_usable = |instance: &Ty| {
            let (params, result) = instance.uncurry();
            params.iter().all(is_enumerated) && (gives_any || is_enumerated(&result))
        };
        substitutions
            .iter()
            .map(|substitution| ty.ground(substitution))
            .filter(is_usable)
            .collect()
    }
}

/// The punctuation in the examples, and the words that several inputs hold.
fn recurring(store: &Store, examples: &[Example]) -> Vec<Literal> {
    let mut counts: IndexMap<Literal, usize> = IndexMap::new();
    for example in examples {
        let output = example
            .result
            .iter()
            .flat_map(|&result| store.parts(&[result]))
            .filter_map(|part| store.as_literal(part));
        let input = store
            .parts(&example.args)
            .into_iter()
            .filter_map(|part| store.as_literal(part));
        let is_mark = |literal: &Literal| matches!(literal, Literal::Char(code) if !code.is_ascii_alphanumeric());
        let words = input.filter(|literal| {
            is_mark(literal) || matches!(literal, Literal::Text(bytes) if !bytes.is_empty())
        });
        for literal in words.chain(output.filter(is_mark)).collect::<IndexSet<_>>() {
            *counts.entry(literal).or_default() += 1;
        }
    }
    counts.retain(|literal, count| {
        2 * *count > examples.len() || *count > 1 && literal.ty().is_char()
    });
    counts.sort_by(|_, a, _, b| b.cmp(a));
    let with_text = |literal: Literal| [Literal::Text(literal.bytes().to_vec()), literal];
    counts
        .into_keys()
        .take(MAX_RECURRING)
        .flat_map(with_text)
        .collect()
}
