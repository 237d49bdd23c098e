//! First-order functions: each is a definition at one type and one choice of function arguments.

use std::ops::{Index, IndexMut};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::encode::{Encoded, Encoder};
use super::{Op, Sort, Term, Theory, Unsupported};
use crate::lang::{CtorId, ExprKind, FuncId, Ty};

const MAX_INSTANCES: usize = 300;
/// Closures within closures beyond this come from a recursion that builds them.
const MAX_NESTING: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunId(pub usize);

/// The value of an expression. Functions are known at encoding time and never reach the solver.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Sym {
    Term(Term),
    /// A tuple that holds a function.
    Tuple(Vec<Sym>),
    /// A definition, its whole type, and the arguments that it has so far.
    Closure(FuncId, Ty, Vec<Sym>),
    /// A first-order function and the arguments that it has so far.
    Partial(FunId, Vec<Sym>),
    /// A condition, the function where it holds, and the function where it does not.
    Choice(Vec<Sym>),
}

/// Where a function of the theory comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FunKind {
    /// A definition at its type, applied to its parameters. One whose result is a function gives
    /// `()`, and serves only to say whether it returns.
    Definition(Sym),
    /// The predicate that says where this function returns a value.
    Defined(FunId),
    /// How often this function calls itself, one call after another.
    Iterations(FunId),
    Summary(super::Summary),
    /// `<=` on a recursive type, of which a solver knows only that it is a total order.
    Order,
    /// A result that nothing may depend on.
    Unspecified,
    /// Any other function, such as a parameter.
    Unknown,
}

/// A call, and the condition under which it is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Guarded {
    pub guard: Term,
    pub call: Term,
}

/// A function of the theory. To a solver it is uninterpreted.
///
/// Its equation is never asserted outside `domain`, because that of a function which loops, such as
/// `f x = 1 + f x`, has no model and would prove anything.
#[derive(Clone, Debug)]
pub struct Fun {
    pub name: String,
    pub kind: FunKind,
    pub source: Option<FuncId>,
    /// Tuples are taken apart, so that recursion on one component can be seen.
    pub params: Vec<Term>,
    pub result: Sort,
    /// `None` for an uninterpreted function.
    pub body: Option<Term>,
    /// Every call that the body makes, with the condition under which it does.
    pub calls: Vec<Guarded>,
    /// The functions that it calls under a quantifier, and the variables of its quantifiers.
    pub quantified_calls: Vec<FunId>,
    pub quantified_vars: Vec<Term>,
    /// The predicate that says where this function returns a value.
    pub defined: Option<FunId>,
    /// Where the equation `f params = body` may be assumed. Nowhere, until `f` is shown to end.
    pub domain: Term,
    /// The parameters that recursive calls take apart.
    pub controls: Vec<usize>,
    /// Set on a `defined` predicate that is known to hold everywhere.
    pub always_true: bool,
    /// Set once a lemma gives its result outright, so that unfolding would only add noise.
    pub is_summarised: bool,
}

impl Fun {
    pub fn summary(&self) -> Option<super::Summary> {
        if let FunKind::Summary(summary) = self.kind {
            Some(summary)
        } else {
            None
        }
    }

    pub fn is_order(&self) -> bool {
        self.kind == FunKind::Order
    }
}

pub(super) type Instances = FxHashMap<Sym, FunId>;

impl Index<FunId> for Theory {
    type Output = Fun;
    fn index(&self, id: FunId) -> &Fun {
        &self.funs[id.0]
    }
}

impl IndexMut<FunId> for Theory {
    fn index_mut(&mut self, id: FunId) -> &mut Fun {
        &mut self.funs[id.0]
    }
}

impl Sym {
    pub fn term(&self) -> Encoded<Term> {
        match self {
            Sym::Term(term) => Ok(*term),
            _ => Err(Unsupported("a function that is stored in data")),
        }
    }

    /// The function, if this is one that has no arguments yet.
    pub fn as_declaration(&self) -> Option<FuncId> {
        match self {
            Sym::Closure(func, _, given) if given.is_empty() => Some(*func),
            _ => None,
        }
    }

    /// Maps the terms inside, left to right.
    fn map(&self, replace: &mut impl FnMut(Term) -> Term) -> Sym {
        let mut copy = self.clone();
        match &mut copy {
            Sym::Term(term) => *term = replace(*term),
            Sym::Tuple(items)
            | Sym::Closure(_, _, items)
            | Sym::Partial(_, items)
            | Sym::Choice(items) => {
                for item in items {
                    *item = item.map(replace);
                }
            }
        }
        copy
    }

    fn nesting(&self) -> usize {
        match self {
            Sym::Term(_) => 0,
            Sym::Tuple(items)
            | Sym::Closure(_, _, items)
            | Sym::Partial(_, items)
            | Sym::Choice(items) => 1 + items.iter().map(Sym::nesting).max().unwrap_or(0),
        }
    }

    pub fn terms(&self) -> Vec<Term> {
        let mut found = Vec::new();
        self.map(&mut |term| {
            found.push(term);
            term
        });
        found
    }
}

impl Theory {
    pub fn first_order(&mut self, ty: &Ty) -> Encoded<Sort> {
        if self.defs.parts(ty).iter().any(Ty::is_function) {
            return Err(Unsupported("a function that is stored in data"));
        }
        Ok(self.sort_for(ty))
    }

    pub(super) fn declare(
        &mut self,
        name: &str,
        kind: FunKind,
        params: Vec<Term>,
        result: Sort,
    ) -> FunId {
        self.funs.push(Fun {
            name: name.to_owned(),
            kind,
            source: None,
            params,
            result,
            body: None,
            calls: Vec::new(),
            quantified_calls: Vec::new(),
            quantified_vars: Vec::new(),
            defined: None,
            domain: Term::FALSE,
            controls: Vec::new(),
            always_true: false,
            is_summarised: false,
        });
        FunId(self.funs.len() - 1)
    }

    /// A new function of which nothing is known.
    pub fn unknown(&mut self, name: &str, params: &[Sort], result: Sort) -> FunId {
        let params = params.iter().map(|&sort| self.fresh("a", sort)).collect();
        self.declare(name, FunKind::Unknown, params, result)
    }

    /// The one function of this name, parameters and result that has no definition.
    pub(super) fn undefined(&mut self, name: &'static str, params: &[Sort], result: Sort) -> FunId {
        let key = (name, params.to_vec(), result);
        if !self.undefined.contains_key(&key) {
            let fun = self.unknown(name, params, result);
            self.undefined.insert(key.clone(), fun);
        }
        self.undefined[&key]
    }

    pub fn order_of(&mut self, sort: Sort) -> FunId {
        let order = self.undefined("at most", &[sort, sort], Sort::BOOL);
        self[order].kind = FunKind::Order;
        order
    }

    pub fn unspecified_function(&mut self, params: &[Sort], result: Sort) -> FunId {
        let fun = self.undefined("unspecified value", params, result);
        self[fun].kind = FunKind::Unspecified;
        fun
    }

    pub fn type_of(&self, fun: FunId) -> Ty {
        let params = self[fun].params.iter();
        let params: Vec<Ty> = params
            .map(|&param| self.ty(self.sort(param)).clone())
            .collect();
        Ty::function(&params, self.ty(self[fun].result).clone())
    }

    /// Makes calls to `func` stay calls, so that its contract can be a lemma about them.
    pub fn keep_calls_to(&mut self, func: FuncId) {
        let is_first_order = !self
            .defs
            .parts(&self.defs[func].body.ty)
            .iter()
            .any(Ty::is_function);
        if is_first_order && !self.recursive[func.0 as usize] {
            self.kept.push(func);
        }
    }

    /// The function that a `defined` predicate is about; any other function is its own.
    pub fn owner(&self, fun: FunId) -> FunId {
        if let FunKind::Defined(owner) = self[fun].kind {
            owner
        } else {
            fun
        }
    }

    /// The function whose recursion `fun` follows: its [owner](Theory::owner), or the one whose
    /// iterations it counts.
    pub fn looping(&self, fun: FunId) -> FunId {
        if let FunKind::Iterations(counted) = self[fun].kind {
            counted
        } else {
            self.owner(fun)
        }
    }

    /// The definition that `fun` is an instance of, at which type, and its arguments in terms of
    /// the parameters.
    pub fn origin_of(&mut self, fun: FunId) -> Option<(FuncId, Ty, Vec<Sym>)> {
        let FunKind::Definition(origin) = self[fun].kind.clone() else {
            return None;
        };
        match self.gather(&origin) {
            Sym::Closure(func, ty, args) => Some((func, ty, args)),
            _ => None,
        }
    }

    /// The functions that `term` can call.
    pub fn funs_below(&self, term: Term) -> IndexSet<FunId> {
        let parts = self.all_parts(&[term]).into_iter();
        self.reachable(parts.filter_map(|part| self.applied(part)))
    }

    /// The roots, and the functions that they can call.
    pub fn reachable(&self, roots: impl IntoIterator<Item = FunId>) -> IndexSet<FunId> {
        let mut funs: IndexSet<FunId> = roots.into_iter().collect();
        let mut next = 0;
        while let Some(&fun) = funs.get_index(next) {
            funs.extend(
                self[fun]
                    .calls
                    .iter()
                    .filter_map(|made| self.applied(made.call))
                    .chain(self[fun].defined),
            );
            next += 1;
        }
        funs
    }

    /// Whether `term` is a call to a function that has an equation.
    pub fn has_definition(&self, term: Term) -> bool {
        self.applied(term)
            .is_some_and(|fun| self[fun].body.is_some())
    }

    /// The condition that `call` returns, if its function has such a predicate.
    pub fn definedness_of(&mut self, call: Term) -> Option<Term> {
        let defined = self[self.applied(call)?].defined?;
        Some(self.app(defined, &self.args(call)))
    }

    /// `arg` with a new variable for each integer in it.
    pub fn with_any_integers(&mut self, arg: &Sym) -> Sym {
        fn open(theory: &mut Theory, term: Term) -> Term {
            if theory.as_int(term).is_some() {
                return theory.fresh_like(term);
            }
            let args: Vec<Term> = theory
                .args(term)
                .into_iter()
                .map(|arg| open(theory, arg))
                .collect();
            theory.remake(term, &args)
        }
        arg.map(&mut |term| open(self, term))
    }

    /// The sorts of the parameters and of the result of a first-order function.
    pub(super) fn signature(&mut self, ty: &Ty) -> Encoded<(Vec<Sort>, Sort)> {
        let (params, result) = ty.uncurry();
        let params = params.iter().map(|ty| self.first_order(ty));
        Ok((params.collect::<Encoded<_>>()?, self.first_order(&result)?))
    }

    pub(super) fn declare_of_type(&mut self, name: &str, ty: &Ty) -> Encoded<FunId> {
        let (params, result) = self.signature(ty)?;
        Ok(self.unknown(name, &params, result))
    }

    /// An arbitrary value of `ty`: a variable, or an uninterpreted function.
    pub fn arbitrary(&mut self, name: &str, ty: &Ty) -> Encoded<Sym> {
        if ty.is_function() {
            Ok(Sym::Partial(self.declare_of_type(name, ty)?, Vec::new()))
        } else if ty.is_tuple() {
            let items = ty
                .args()
                .iter()
                .map(|item| self.arbitrary(name, item))
                .collect::<Encoded<_>>()?;
            Ok(self.tuple(items))
        } else {
            self.first_order(ty)
                .map(|sort| Sym::Term(self.fresh(name, sort)))
        }
    }

    pub fn tuple(&mut self, items: Vec<Sym>) -> Sym {
        let Ok(terms) = items.iter().map(Sym::term).collect::<Encoded<Vec<Term>>>() else {
            return Sym::Tuple(items);
        };
        let sort = self.sort_for(&Ty::tuple(
            terms
                .iter()
                .map(|&term| self.ty(self.sort(term)).clone())
                .collect(),
        ));
        Sym::Term(self.make(Op::Ctor(CtorId::TUPLE), &terms, sort))
    }

    fn spread(&mut self, arg: Sym) -> Sym {
        match arg {
            Sym::Term(term) if self.ty(self.sort(term)).is_tuple() => Sym::Tuple(
                self.fields(CtorId::TUPLE, term)
                    .into_iter()
                    .map(|item| self.spread(Sym::Term(item)))
                    .collect(),
            ),
            Sym::Closure(func, ty, args) => Sym::Closure(
                func,
                ty,
                args.into_iter().map(|arg| self.spread(arg)).collect(),
            ),
            other => other,
        }
    }

    fn gather(&mut self, arg: &Sym) -> Sym {
        let mut all = |items: &[Sym]| items.iter().map(|item| self.gather(item)).collect();
        match arg {
            Sym::Tuple(items) => {
                let items = all(items);
                self.tuple(items)
            }
            Sym::Closure(func, ty, args) => Sym::Closure(*func, ty.clone(), all(args)),
            other => other.clone(),
        }
    }

    /// A definition with all its arguments, whose result has type `result`, as a call to a
    /// first-order function.
    pub fn instantiate(&mut self, call: Sym, result: &Ty) -> Encoded<Term> {
        let call = self.spread(call);
        let shape = call.map(&mut |_| Term::TRUE);
        if let Some(&fun) = self.instances.get(&shape) {
            return Ok(self.app(fun, &call.terms()));
        } else if self.instances.len() > MAX_INSTANCES || call.nesting() > MAX_NESTING {
            return Err(Unsupported(
                "a function that passes itself ever larger function arguments",
            ));
        }
        let generic = call.map(&mut |term| self.fresh_like(term));
        let Sym::Closure(func, ty, args) = &generic else {
            return Err(Unsupported("a call to what is no definition"));
        };
        let defs = self.defs.clone();
        let unit = Ty::tuple(Vec::new());
        let result = self.first_order(if result.is_function() { &unit } else { result })?;
        let kind = FunKind::Definition(generic.clone());
        let fun = self.declare(&defs[*func].name, kind, generic.terms(), result);
        self.instances.insert(shape, fun);
        self[fun].source = Some(*func);
        if defs[*func].body.kind != ExprKind::Unwritten {
            // What was encoded meanwhile may call it, and would count as having a meaning.
            self.define(fun, *func, ty, args)
                .inspect_err(|_| self.instances.retain(|_, made| *made < fun))?;
        }
        Ok(self.app(fun, &call.terms()))
    }

    /// Gives `fun` the body of `func`, and a predicate that says where it returns.
    fn define(&mut self, fun: FunId, func: FuncId, ty: &Ty, args: &[Sym]) -> Encoded<()> {
        let defs = self.defs.clone();
        let params = self[fun].params.clone();
        let name = format!("{}_defined", defs[func].name);
        let defined = self.declare(&name, FunKind::Defined(fun), params.clone(), Sort::BOOL);
        self[fun].defined = Some(defined);
        let args: Vec<Sym> = args.iter().map(|arg| self.gather(arg)).collect();
        let (own, further) = args
            .split_at_checked(defs[func].params.len())
            .ok_or(Unsupported("a call with too few arguments"))?;
        let mut encoder = Encoder::new(self, &defs);
        encoder.is_definition = true;
        let result = encoder.inline(func, ty, own)?;
        let result = encoder.apply_if_any(result, further)?;
        let Encoder {
            returns,
            calls,
            quantified_calls,
            quantified_vars,
            ..
        } = encoder;
        let is_function = args.iter().fold(ty, |ty, _| &ty.args()[1]).is_function();
        let value = if is_function {
            self.tuple(Vec::new())
        } else {
            result
        }
        .term()?;
        let controls = self.controls(&params, &calls, fun);
        for (id, body) in [(fun, value), (defined, returns)] {
            self[id].body = Some(body);
            self[id].calls = calls.clone();
            self[id].controls = controls.clone();
        }
        self[fun].quantified_calls = quantified_calls;
        self[fun].quantified_vars = quantified_vars;
        Ok(())
    }

    /// Whether `part` is reached from `whole` by one or more selectors.
    pub fn is_selected_from(&self, part: Term, whole: Term) -> bool {
        let inner = self.args(part);
        match self.op(part) {
            Op::Field(..) => inner[0] == whole || self.is_selected_from(inner[0], whole),
            // The variable of an or-pattern.
            Op::Ite => inner[1..]
                .iter()
                .all(|&branch| self.is_selected_from(branch, whole)),
            _ => false,
        }
    }

    /// `List.tl xs` is a constant where it fails, and otherwise a part of `xs`.
    fn unless_it_fails(&self, term: Term) -> Term {
        match (self.op(term), self.operands(term)) {
            (Op::Ite, &[_, failed, part] | &[_, part, failed]) if self.is_value(failed) => part,
            _ => term,
        }
    }

    fn controls(&self, params: &[Term], calls: &[Guarded], fun: FunId) -> Vec<usize> {
        let is_own = |made: &&Guarded| self.applied(made.call) == Some(fun);
        let has_own = calls.iter().any(|made| is_own(&made));
        let recursive = calls.iter().filter(|made| !has_own || is_own(made));
        let args: Vec<Term> = recursive.flat_map(|made| self.args(made.call)).collect();
        let shrinks = |param: Term| {
            args.iter().any(|&arg| {
                self.is_selected_from(self.unless_it_fails(arg), param)
                    && (!has_own || self.sort(arg) == self.sort(param))
            })
        };
        (0..params.len())
            .filter(|&index| shrinks(params[index]))
            .collect()
    }
}
