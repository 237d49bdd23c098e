//! First-order functions: each is a definition at one type and one choice of function arguments.

use std::ops::{Index, IndexMut};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::encode::{Encoded, Encoder};
use super::{Op, Sort, Term, Theory, Unsupported};
use crate::lang::{CtorId, ExprKind, FuncId, Ty};

const MAX_FUNS: usize = 600;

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
    pub source: Option<FuncId>,
    /// Tuples are taken apart, so that recursion on one component can be seen.
    pub params: Vec<Term>,
    pub result: Sort,
    /// `None` for an uninterpreted function.
    pub body: Option<Term>,
    /// Every call that the body makes, with the condition under which it does.
    pub calls: Vec<Guarded>,
    /// The predicate that says where this function returns a value.
    pub defined: Option<FunId>,
    /// Where the equation `f params = body` may be assumed. Nowhere, until `f` is shown to end.
    pub domain: Term,
    /// The parameters that recursive calls take apart.
    pub controls: Vec<usize>,
    /// Set on a `defined` predicate that is known to hold everywhere.
    pub always_true: bool,
    /// For a `defined` predicate, its function.
    pub(super) owner: Option<FunId>,
    /// Its definition at its type, applied to its parameters.
    origin: Option<Sym>,
    pub summary: Option<super::Summary>,
    /// Whether it is `<=` on a recursive type, of which a solver knows only that it is a total
    /// order.
    pub is_order: bool,
    /// Set once a lemma gives its result outright, so that unfolding would only add noise.
    pub is_summarised: bool,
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
            _ => Err(Unsupported(
                "a function that is stored in data or chosen at run time",
            )),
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
            Sym::Tuple(items) | Sym::Closure(_, _, items) | Sym::Partial(_, items) => {
                for item in items {
                    *item = item.map(replace);
                }
            }
        }
        copy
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
            return Err(Unsupported(
                "a function that is stored in data or chosen at run time",
            ));
        }
        Ok(self.sort_for(ty))
    }

    pub(super) fn declare(&mut self, name: &str, params: Vec<Term>, result: Sort) -> FunId {
        let calls = Vec::new();
        let controls = Vec::new();
        let name = name.to_owned();
        let domain = Term::FALSE;
        self.funs.push(Fun {
            name,
            source: None,
            params,
            result,
            body: None,
            calls,
            defined: None,
            domain,
            controls,
            always_true: false,
            owner: None,
            origin: None,
            summary: None,
            is_order: false,
            is_summarised: false,
        });
        FunId(self.funs.len() - 1)
    }

    /// The one function of this name, parameters and result that has no definition.
    pub(super) fn undefined(&mut self, name: &str, params: &[Sort], result: Sort) -> FunId {
        let has_params = |fun: &Fun| {
            fun.params
                .iter()
                .map(|&param| self.sort(param))
                .eq(params.iter().copied())
        };
        let is_it = |fun: &Fun| {
            fun.name == name && fun.result == result && fun.source.is_none() && has_params(fun)
        };
        self.funs
            .iter()
            .position(is_it)
            .map(FunId)
            .unwrap_or_else(|| {
                let params = params.iter().map(|&sort| self.fresh("a", sort)).collect();
                self.declare(name, params, result)
            })
    }

    pub(super) fn order_of(&mut self, sort: Sort) -> FunId {
        let order = self.undefined("at most", &[sort, sort], Sort::BOOL);
        self[order].is_order = true;
        order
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
        self[fun].owner.unwrap_or(fun)
    }

    /// The definition that `fun` is an instance of, at which type, and its arguments in terms of
    /// the parameters.
    pub fn origin_of(&mut self, fun: FunId) -> Option<(FuncId, Ty, Vec<Sym>)> {
        match self.gather(&self[fun].origin.clone()?) {
            Sym::Closure(func, ty, args) => Some((func, ty, args)),
            _ => None,
        }
    }

    /// The functions that `term` can call.
    pub fn funs_below(&self, term: Term) -> IndexSet<FunId> {
        let mut funs: IndexSet<FunId> = self
            .all_parts(&[term])
            .into_iter()
            .filter_map(|part| self.applied(part))
            .collect();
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

    /// Lets the equation of `fun` be used where it is shown to end or, failing that, where it
    /// returns. The equation of the predicate that says so holds even of a loop.
    pub fn set_domain(&mut self, fun: FunId, ends: Option<Term>) {
        let Some(defined) = self[fun].defined else {
            return;
        };
        self[defined].domain = ends.unwrap_or(Term::TRUE);
        self[fun].domain = ends.unwrap_or_else(|| self.generic_call(defined));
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

    pub(super) fn declare_of_type(&mut self, name: &str, ty: &Ty) -> Encoded<FunId> {
        let (params, result) = ty.uncurry();
        let params = params
            .iter()
            .map(|ty| self.first_order(ty).map(|sort| self.fresh("a", sort)))
            .collect::<Encoded<_>>()?;
        let result = self.first_order(&result)?;
        Ok(self.declare(name, params, result))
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

    pub(super) fn tuple(&mut self, items: Vec<Sym>) -> Sym {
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

    /// `func` at type `ty`, applied to `args`, as a call to a first-order function.
    pub(super) fn instantiate(
        &mut self,
        func: FuncId,
        ty: &Ty,
        args: Vec<Sym>,
        result: &Ty,
    ) -> Encoded<Term> {
        let call = Sym::Closure(
            func,
            ty.clone(),
            args.into_iter().map(|arg| self.spread(arg)).collect(),
        );
        let shape = call.map(&mut |_| Term::TRUE);
        if let Some(&fun) = self.instances.get(&shape) {
            return Ok(self.app(fun, &call.terms()));
        } else if self.funs.len() > MAX_FUNS {
            return Err(Unsupported(
                "a function that passes itself ever larger function arguments",
            ));
        }
        let defs = self.defs.clone();
        let generic = call.map(&mut |term| self.fresh_like(term));
        let result = self.first_order(result)?;
        let fun = self.declare(&defs[func].name, generic.terms(), result);
        self.instances.insert(shape, fun);
        self[fun].source = Some(func);
        self[fun].origin = Some(generic.clone());
        if let Sym::Closure(_, _, args) = &generic
            && defs[func].body.kind != ExprKind::Unwritten
        {
            self.define(fun, func, ty, args)?;
        }
        Ok(self.app(fun, &call.terms()))
    }

    /// Gives `fun` the body of `func`, and a predicate that says where it returns.
    fn define(&mut self, fun: FunId, func: FuncId, ty: &Ty, args: &[Sym]) -> Encoded<()> {
        let defs = self.defs.clone();
        let params = self[fun].params.clone();
        let defined = self.declare(
            &format!("{}_defined", defs[func].name),
            params.clone(),
            Sort::BOOL,
        );
        self[fun].defined = Some(defined);
        self[defined].owner = Some(fun);
        let args: Vec<Sym> = args.iter().map(|arg| self.gather(arg)).collect();
        let mut encoder = Encoder::new(self, &defs);
        let value = encoder.inline(func, ty, &args)?.term()?;
        let Encoder { returns, calls, .. } = encoder;
        let controls = self.controls(&params, &calls, fun);
        for (id, body) in [(fun, value), (defined, returns)] {
            self[id].body = Some(body);
            self[id].calls = calls.clone();
            self[id].controls = controls.clone();
        }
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

    fn controls(&self, params: &[Term], calls: &[Guarded], fun: FunId) -> Vec<usize> {
        let is_own = |made: &&Guarded| self.applied(made.call) == Some(fun);
        let has_own = calls.iter().any(|made| is_own(&made));
        let recursive = calls.iter().filter(|made| !has_own || is_own(made));
        let args: Vec<Term> = recursive.flat_map(|made| self.args(made.call)).collect();
        let shrinks = |param: Term| {
            args.iter().any(|&arg| {
                self.is_selected_from(arg, param)
                    && (!has_own || self.sort(arg) == self.sort(param))
            })
        };
        (0..params.len())
            .filter(|&index| shrinks(params[index]))
            .collect()
    }

    /// Marks the `defined` predicates that can only fail by not ending. For searches whose
    /// results the evaluator replays; a proof must show termination instead.
    pub fn assume_termination(&mut self) {
        let mut predicates: Vec<FunId> = self.funs.iter().filter_map(|fun| fun.defined).collect();
        for fun in &mut self.funs {
            fun.domain = Term::TRUE;
        }
        for &predicate in &predicates {
            self[predicate].always_true = true;
        }
        while let Some(index) = predicates
            .iter()
            .position(|&predicate| !self.body_is_true(predicate))
        {
            let fallible = predicates.swap_remove(index);
            self[fallible].always_true = false;
        }
    }

    pub fn body_is_true(&mut self, fun: FunId) -> bool {
        self[fun]
            .body
            .is_some_and(|body| self.simplify(body) == Term::TRUE)
    }

    /// Lets equations be used without a proof of termination, and soundly.
    ///
    /// A function that descends on one parameter ends everywhere. Any other equation is used only
    /// where its function returns.
    pub fn guard_equations(&mut self) {
        let mut waiting: Vec<(FunId, FunId)> = (0..self.funs.len())
            .filter_map(|index| Some((FunId(index), self.funs[index].defined?)))
            .filter(|&(fun, _)| self[fun].domain == Term::FALSE)
            .collect();
        for &(fun, _) in &waiting {
            self.set_domain(fun, None);
        }
        while let Some(index) = waiting
            .iter()
            .position(|&(fun, _)| self.ends_structurally(fun))
        {
            let (fun, defined) = waiting.remove(index);
            self[fun].domain = Term::TRUE;
            self[defined].always_true = true;
            self[defined].always_true = self.body_is_true(defined);
        }
    }

    fn ends_structurally(&self, fun: FunId) -> bool {
        let calls = self[fun].calls.iter().map(|made| made.call);
        let (own, others): (Vec<Term>, Vec<Term>) =
            calls.partition(|&call| self.applied(call) == Some(fun));
        let descends = |(index, &param)| {
            own.iter()
                .all(|&call| self.is_selected_from(self.args(call)[index], param))
        };
        let mut callees = others.into_iter().filter_map(|call| self.applied(call));
        callees.all(|callee| self[callee].body.is_none() || self[callee].domain == Term::TRUE)
            && self[fun].params.iter().enumerate().any(descends)
    }
}
