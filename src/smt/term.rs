//! Hash-consed first-order terms. Children are stored before their parents.

use std::sync::Arc;

use indexmap::IndexSet;
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::atoms::Atoms;
use super::instance::Instances;
use super::{Fun, FunId};
use crate::lang::{CallGraph, CtorId, Definitions, FuncId, Substitution, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);

/// A type without functions. It has variables only in a [generic](Theory::generic) theory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sort(pub(super) u32);

pub type TermSet = IndexSet<Term, FxBuildHasher>;
pub type Binding = FxHashMap<Term, Term>;

impl Term {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);

    pub fn bool(truth: bool) -> Term {
        Term(truth.into())
    }
}

impl Sort {
    pub const BOOL: Sort = Sort(0);
    pub const INT: Sort = Sort(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Var(u32),
    Int(u32),
    Ctor(CtorId),
    /// Unspecified on any other constructor.
    Field(CtorId, usize),
    Is(CtorId),
    Ite,
    Eq,
    Not,
    And,
    Or,
    /// Of integers, or of Peano numbers.
    Add,
    Sub,
    Mul,
    /// Euclidean, as in SMT-LIB.
    Div,
    Mod,
    Le,
    /// The integer that a Peano number stands for, or the rank of a type variable's value.
    ToInt,
    App(FunId),
    /// Its arguments are the bound variable and the body.
    Forall,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    op: Op,
    args: SmallVec<[Term; 3]>,
    sort: Sort,
}

/// Terms, their sorts and the functions that they apply.
///
/// Each term is stored once, after its parts, and is made by [`Theory::make`], which folds
/// constants. So `==` on terms is equality of their folded forms, and a closed formula is `true` or
/// `false` unless it has a call or a quantifier.
pub struct Theory {
    pub defs: Arc<Definitions>,
    pub funs: Vec<Fun>,
    pub(super) recursive: Vec<bool>,
    pub(super) instances: Instances,
    pub(super) atoms: Atoms,
    /// The functions without a definition that there is only one of, by name and sorts.
    pub(super) undefined: FxHashMap<(&'static str, Vec<Sort>, Sort), FunId>,
    /// `List.length` and `List.nth`, which the encoding knows.
    pub length: Option<FuncId>,
    pub nth: Option<FuncId>,
    pub(super) summaries: FxHashMap<(super::Summary, Sort), FunId>,
    /// The functions that are not expanded in place, although they are not recursive.
    pub(super) kept: Vec<FuncId>,
    /// What every type variable stands for; `None` if each stands for itself.
    variables_are: Option<Ty>,
    nodes: IndexSet<Node, FxBuildHasher>,
    is_value: Vec<bool>,
    types: IndexSet<Ty, FxBuildHasher>,
    peano: Vec<Option<(CtorId, CtorId)>>,
    ints: IndexSet<BigInt, FxBuildHasher>,
    var_names: Vec<String>,
}

impl Theory {
    /// A theory in which each type variable is a sort of its own, known only by its order.
    ///
    /// No integer can stand in for one of its values, so a quantifier over it is instantiated only
    /// at values that every instance of the type has.
    pub fn generic(defs: Arc<Definitions>) -> Theory {
        Theory {
            variables_are: None,
            ..Theory::new(defs)
        }
    }

    pub fn is_generic(&self) -> bool {
        self.variables_are.is_none()
    }

    /// `ty` under `types`, with the variables that are left as this theory reads them.
    pub fn instance(&self, ty: &Ty, types: &Substitution) -> Ty {
        ty.map_vars(&mut |var| {
            types
                .get(&var)
                .or(self.variables_are.as_ref())
                .cloned()
                .unwrap_or(Ty::Var(var))
        })
    }

    /// A theory with `int` in place of every type variable.
    pub fn new(defs: Arc<Definitions>) -> Theory {
        let mut theory = Theory {
            recursive: CallGraph::new(&defs).recursive_flags(),
            length: defs.built_in("List.length"),
            nth: defs.built_in("List.nth"),
            defs,
            funs: Vec::new(),
            instances: Instances::default(),
            atoms: Atoms::default(),
            undefined: FxHashMap::default(),
            summaries: FxHashMap::default(),
            kept: Vec::new(),
            variables_are: Some(Ty::int()),
            nodes: IndexSet::default(),
            is_value: Vec::new(),
            types: IndexSet::default(),
            peano: Vec::new(),
            ints: IndexSet::default(),
            var_names: Vec::new(),
        };
        theory.sort_for(&Ty::bool());
        theory.sort_for(&Ty::int());
        theory.node(Op::Ctor(CtorId::FALSE), &[], Sort::BOOL);
        theory.node(Op::Ctor(CtorId::TRUE), &[], Sort::BOOL);
        theory
    }

    pub fn sort_for(&mut self, ty: &Ty) -> Sort {
        let (index, is_new) = self.types.insert_full(ty.clone());
        if is_new {
            self.peano.push(self.defs.peano(ty));
        }
        Sort(index as u32)
    }

    pub fn ty(&self, sort: Sort) -> &Ty {
        &self.types[sort.0 as usize]
    }

    /// Zero and successor, if this is a sort of Peano numbers.
    pub fn peano(&self, sort: Sort) -> Option<(CtorId, CtorId)> {
        self.peano[sort.0 as usize]
    }

    /// Whether the sort is a type variable.
    pub fn is_abstract(&self, sort: Sort) -> bool {
        self.ty(sort).con().is_none()
    }

    /// Whether a solver sees its values as integers.
    pub fn is_numeric(&self, sort: Sort) -> bool {
        sort == Sort::INT || self.peano(sort).is_some() || self.is_abstract(sort)
    }

    /// Whether the term is an integer or a Peano number.
    pub fn is_number(&self, term: Term) -> bool {
        self.sort(term) == Sort::INT || self.peano(self.sort(term)).is_some()
    }

    pub fn ctors(&self, sort: Sort) -> &[CtorId] {
        self.defs.ctors_of(self.ty(sort))
    }

    pub fn field_sorts(&mut self, ctor: CtorId, sort: Sort) -> Vec<Sort> {
        self.defs
            .fields(ctor, self.ty(sort))
            .iter()
            .map(|field| self.sort_for(field))
            .collect()
    }

    /// The term exactly as given; [`Theory::make`] simplifies first.
    pub(super) fn node(&mut self, op: Op, args: &[Term], sort: Sort) -> Term {
        let (index, is_new) = self.nodes.insert_full(Node {
            op,
            args: SmallVec::from_slice(args),
            sort,
        });
        if is_new {
            self.is_value.push(
                matches!(op, Op::Int(_) | Op::Ctor(_))
                    && args.iter().all(|&arg| self.is_value(arg)),
            );
        }
        Term(index as u32)
    }

    pub fn op(&self, term: Term) -> Op {
        self.nodes[term.0 as usize].op
    }

    pub fn args(&self, term: Term) -> SmallVec<[Term; 3]> {
        SmallVec::from_slice(self.operands(term))
    }

    /// Like [`Theory::args`], for callers that make no terms meanwhile.
    #[inline]
    pub fn operands(&self, term: Term) -> &[Term] {
        &self.nodes[term.0 as usize].args
    }

    pub fn sort(&self, term: Term) -> Sort {
        self.nodes[term.0 as usize].sort
    }

    /// Made of constructors and integers alone.
    pub fn is_value(&self, term: Term) -> bool {
        self.is_value[term.0 as usize]
    }

    pub fn is_var(&self, term: Term) -> bool {
        matches!(self.op(term), Op::Var(_))
    }

    pub fn is_ctor(&self, term: Term) -> bool {
        matches!(self.op(term), Op::Ctor(_))
    }

    pub fn applied(&self, term: Term) -> Option<FunId> {
        match self.op(term) {
            Op::App(fun) => Some(fun),
            _ => None,
        }
    }

    pub fn fresh(&mut self, name: &str, sort: Sort) -> Term {
        self.var_names.push(name.to_owned());
        self.node(Op::Var(self.var_names.len() as u32 - 1), &[], sort)
    }

    /// A new variable of the same sort as `like`, and of the same name if that is a variable.
    pub fn fresh_like(&mut self, like: Term) -> Term {
        let name = if let Op::Var(index) = self.op(like) {
            self.var_name(index).to_owned()
        } else {
            "v".to_owned()
        };
        self.fresh(&name, self.sort(like))
    }

    pub fn var_name(&self, index: u32) -> &str {
        &self.var_names[index as usize]
    }

    pub fn int(&mut self, number: impl Into<BigInt>) -> Term {
        let (index, _) = self.ints.insert_full(number.into());
        self.node(Op::Int(index as u32), &[], Sort::INT)
    }

    pub fn as_int(&self, term: Term) -> Option<&BigInt> {
        match self.op(term) {
            Op::Int(index) => Some(&self.ints[index as usize]),
            _ => None,
        }
    }

    /// Adds `term` and its parts to `found`, children first. It does not look under quantifiers.
    pub fn collect(&self, term: Term, found: &mut TermSet) {
        if !found.contains(&term) {
            if self.op(term) != Op::Forall {
                for &arg in self.operands(term) {
                    self.collect(arg, found);
                }
            }
            found.insert(term);
        }
    }

    pub fn parts(&self, terms: &[Term]) -> TermSet {
        let mut found = TermSet::default();
        terms
            .iter()
            .for_each(|&term| self.collect(term, &mut found));
        found
    }

    /// Like [`Theory::parts`], with what stands under quantifiers.
    pub fn all_parts(&self, terms: &[Term]) -> TermSet {
        let mut found = self.parts(terms);
        let mut next = 0;
        while let Some(&term) = found.get_index(next) {
            if self.op(term) == Op::Forall {
                self.args(term)
                    .into_iter()
                    .for_each(|arg| self.collect(arg, &mut found));
            }
            next += 1;
        }
        found
    }

    pub fn free_vars(&self, term: Term) -> Vec<Term> {
        let parts = self.all_parts(&[term]);
        let bound: Vec<Term> = parts
            .iter()
            .filter(|&&part| self.op(part) == Op::Forall)
            .map(|&part| self.args(part)[0])
            .collect();
        parts
            .into_iter()
            .filter(|&part| self.is_var(part) && !bound.contains(&part))
            .collect()
    }

    /// Replaces the keys of `binding` and simplifies. The binding also serves as the memo.
    pub fn substitute(&mut self, term: Term, binding: &mut Binding) -> Term {
        if let Some(&known) = binding.get(&term) {
            return known;
        } else if self.is_value(term) {
            return term;
        }
        let mut args = self.args(term);
        let replaced = if self.op(term) == Op::Forall {
            // A new name for the bound variable rules out capture.
            let renamed = self.fresh_like(args[0]);
            let body = self.substitute(args[1], &mut Binding::from_iter([(args[0], renamed)]));
            let changed = self.substitute(body, binding);
            if changed == body {
                term
            } else {
                self.make(Op::Forall, &[renamed, changed], Sort::BOOL)
            }
        } else {
            args.iter_mut()
                .for_each(|arg| *arg = self.substitute(*arg, binding));
            self.remake(term, &args)
        };
        binding.insert(term, replaced);
        replaced
    }

    /// The term with what has since become known folded in.
    pub fn simplify(&mut self, term: Term) -> Term {
        self.refold(term, &mut Binding::default())
    }

    fn refold(&mut self, term: Term, memo: &mut Binding) -> Term {
        if let Some(&known) = memo.get(&term) {
            return known;
        } else if self.is_value(term) {
            return term;
        }
        let mut args = self.args(term);
        args.iter_mut()
            .for_each(|arg| *arg = self.refold(*arg, memo));
        let folded = self.remake(term, &args);
        memo.insert(term, folded);
        folded
    }

    pub fn replace(&mut self, term: Term, from: &[Term], to: &[Term]) -> Term {
        self.substitute(
            term,
            &mut from.iter().copied().zip(to.iter().copied()).collect(),
        )
    }

    /// Extends `binding`, whose keys come from `vars`, so that it maps `pattern` to `term`.
    pub fn match_onto(
        &self,
        pattern: Term,
        term: Term,
        vars: &[Term],
        binding: &mut Binding,
    ) -> bool {
        let mut open: SmallVec<[(Term, Term); 8]> = SmallVec::from_slice(&[(pattern, term)]);
        // Terms share their parts, so as trees they can be exponentially large.
        let mut seen = FxHashSet::default();
        while let Some((pattern, term)) = open.pop() {
            if self.sort(pattern) != self.sort(term) {
                return false;
            }
            if vars.contains(&pattern) {
                if *binding.entry(pattern).or_insert(term) != term {
                    return false;
                }
            } else if self.op(pattern) != self.op(term) {
                return false;
            } else if seen.insert((pattern, term)) {
                open.extend(self.args(pattern).into_iter().zip(self.args(term)).rev());
            }
        }
        true
    }
}
