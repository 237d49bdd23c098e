//! Reads a proof's terms into the checker's theory.
//!
//! Only their syntax is taken over, and their sorts are worked out again. A function is known by the
//! definition that it names, and is encoded afresh. So a wrong term makes at worst another claim,
//! which must then be proved.

use rustc_hash::FxHashMap;

use super::{Checked, Rejection, require};
use crate::lang::{CtorId, Substitution, Ty};
use crate::smt::{Binding, FunId, FunKind, Op, Sort, Sym, Term, Theory};

const ILL_SORTED: Rejection = Rejection("a term that is not well sorted");

pub(super) struct Import<'a> {
    source: &'a Theory,
    vars: Binding,
    funs: FxHashMap<FunId, FunId>,
    terms: Binding,
}

impl<'a> Import<'a> {
    pub fn new(source: &'a Theory) -> Import<'a> {
        Import {
            source,
            vars: Binding::default(),
            funs: FxHashMap::default(),
            terms: Binding::default(),
        }
    }

    /// Lets terms be folded again, with what has since been proved.
    pub fn forget_terms(&mut self) {
        self.terms.clear();
    }

    /// Reads the variables and unknown functions in `names` as those in the same places in `own`.
    pub fn identify(&mut self, theory: &Theory, names: &[Sym], own: &[Sym]) {
        for pair in names.iter().zip(own) {
            match pair {
                (Sym::Term(name), Sym::Term(own)) => self.identify_terms(theory, &[*name], &[*own]),
                (Sym::Tuple(names), Sym::Tuple(own)) => self.identify(theory, names, own),
                (Sym::Partial(name, _), Sym::Partial(own, _)) => _ = self.funs.insert(*name, *own),
                _ => {}
            }
        }
    }

    fn identify_terms(&mut self, theory: &Theory, names: &[Term], own: &[Term]) {
        let source = self.source;
        for (&name, &own) in names.iter().zip(own) {
            if source.is_var(name) && theory.is_var(own) {
                self.vars.entry(name).or_insert(own);
            } else {
                self.identify_terms(theory, source.operands(name), theory.operands(own));
            }
        }
    }

    fn sort(&self, theory: &mut Theory, sort: Sort) -> Checked<Sort> {
        Ok(theory.first_order(self.source.ty(sort))?)
    }

    pub fn term(&mut self, theory: &mut Theory, term: Term) -> Checked<Term> {
        if let Some(&known) = self.vars.get(&term).or(self.terms.get(&term)) {
            return Ok(known);
        }
        let source = self.source;
        let args = self.terms(theory, source.operands(term))?;
        let sort = self.sort(theory, source.sort(term))?;
        let imported = match source.op(term) {
            Op::Var(index) => {
                let var = theory.fresh(source.var_name(index), sort);
                self.vars.insert(term, var);
                return Ok(var);
            }
            // A type variable has no constants.
            Op::Int(_) if sort != Sort::INT => return Err(ILL_SORTED),
            Op::Int(_) => theory.int(source.as_int(term).ok_or(ILL_SORTED)?.clone()),
            Op::App(fun) => {
                let fun = self.function(theory, fun)?;
                build(theory, Op::App(fun), &args, sort)?
            }
            op => build(theory, op, &args, sort)?,
        };
        self.terms.insert(term, imported);
        Ok(imported)
    }

    pub fn terms(&mut self, theory: &mut Theory, terms: &[Term]) -> Checked<Vec<Term>> {
        terms.iter().map(|&term| self.term(theory, term)).collect()
    }

    /// A variable and a term of its sort, for each pair.
    pub fn binding(&mut self, theory: &mut Theory, pairs: &[(Term, Term)]) -> Checked<Binding> {
        let mut binding = Binding::default();
        for &(var, term) in pairs {
            let (var, term) = (self.term(theory, var)?, self.term(theory, term)?);
            let fits = theory.is_var(var) && theory.sort(var) == theory.sort(term);
            require(fits, ILL_SORTED.0)?;
            binding.insert(var, term);
        }
        Ok(binding)
    }

    /// The function and the arguments of a call, even of one that folds to a constant.
    pub fn call(&mut self, theory: &mut Theory, call: Term) -> Checked<(FunId, Vec<Term>)> {
        let source = self.source;
        let fun = self.function(theory, source.applied(call).ok_or(ILL_SORTED)?)?;
        let args = self.terms(theory, source.operands(call))?;
        build(theory, Op::App(fun), &args, theory[fun].result)?;
        Ok((fun, args))
    }

    pub fn function(&mut self, theory: &mut Theory, fun: FunId) -> Checked<FunId> {
        if let Some(&known) = self.funs.get(&fun) {
            return Ok(known);
        }
        let source = self.source;
        let sorts = source[fun].params.iter().map(|&param| source.sort(param));
        let sorts = sorts.map(|sort| self.sort(theory, sort));
        let sorts = sorts.collect::<Checked<Vec<Sort>>>()?;
        let result = self.sort(theory, source[fun].result)?;
        let first = sorts.first().copied().ok_or(ILL_SORTED);
        let own = match &source[fun].kind {
            FunKind::Definition(origin) => {
                // Its variables only mark the places of the parameters.
                let vars = std::mem::take(&mut self.vars);
                let (origin, result) = self.value(theory, origin)?;
                self.vars = vars;
                let call = theory.instantiate(origin, &result)?;
                theory.applied(call).ok_or(ILL_SORTED)?
            }
            FunKind::Defined(owner) => {
                let owner = self.function(theory, *owner)?;
                theory[owner].defined.ok_or(ILL_SORTED)?
            }
            FunKind::Iterations(owner) => {
                let owner = self.function(theory, *owner)?;
                theory.iterations_of(owner)
            }
            FunKind::Summary(summary) => {
                let summary = summary.map_item(|item| theory.sort_for(source.ty(item)));
                theory.summary_fun(summary, first?)
            }
            FunKind::Order => theory.order_of(first?),
            FunKind::Unspecified => theory.unspecified_function(&sorts, result),
            FunKind::Unknown => theory.unknown(&source[fun].name, &sorts, result),
        };
        self.funs.insert(fun, own);
        // It only guides how a query is arranged.
        theory[own].is_summarised = source[fun].is_summarised;
        let [names, vars] = [(source, fun), (theory, own)]
            .map(|(theory, fun)| [&theory[fun].params[..], &theory[fun].quantified_vars].concat());
        self.identify_terms(theory, &names, &vars);
        Ok(own)
    }

    /// A value, which may hold functions, and its type.
    pub fn value(&mut self, theory: &mut Theory, value: &Sym) -> Checked<(Sym, Ty)> {
        match value {
            Sym::Term(term) => {
                let term = self.term(theory, *term)?;
                Ok((Sym::Term(term), theory.ty(theory.sort(term)).clone()))
            }
            Sym::Tuple(items) => {
                let (items, types) = self.values(theory, items)?;
                Ok((theory.tuple(items), Ty::tuple(types)))
            }
            Sym::Closure(func, ty, given) => {
                let (given, types) = self.values(theory, given)?;
                let general = theory.defs[*func].ty();
                require(
                    general.match_onto(ty, &mut Substitution::default()),
                    ILL_SORTED.0,
                )?;
                Ok((Sym::Closure(*func, ty.clone(), given), applied(ty, &types)?))
            }
            Sym::Partial(fun, given) => {
                let fun = self.function(theory, *fun)?;
                let (given, types) = self.values(theory, given)?;
                require(theory[fun].defined.is_none(), ILL_SORTED.0)?;
                Ok((
                    Sym::Partial(fun, given),
                    applied(&theory.type_of(fun), &types)?,
                ))
            }
            Sym::Choice(parts) => match self.values(theory, parts)? {
                (parts, types)
                    if types.len() == 3 && types[..2] == [Ty::bool(), types[2].clone()] =>
                {
                    Ok((Sym::Choice(parts), types[1].clone()))
                }
                _ => Err(ILL_SORTED),
            },
        }
    }

    pub fn values(&mut self, theory: &mut Theory, values: &[Sym]) -> Checked<(Vec<Sym>, Vec<Ty>)> {
        values
            .iter()
            .map(|value| self.value(theory, value))
            .collect()
    }
}

/// The type of a function's result on arguments of these types.
fn applied(function: &Ty, args: &[Ty]) -> Checked<Ty> {
    args.iter().try_fold(function.clone(), |ty, arg| {
        require(ty.is_function() && ty.args()[0] == *arg, ILL_SORTED.0)?;
        Ok(ty.args()[1].clone())
    })
}

/// The term, if it has this sort.
fn build(theory: &mut Theory, op: Op, args: &[Term], sort: Sort) -> Checked<Term> {
    let sorts: Vec<Sort> = args.iter().map(|&arg| theory.sort(arg)).collect();
    let first = sorts.first().copied().unwrap_or(sort);
    let mut fields = |ctor: CtorId, whole: Sort| {
        require(theory.ctors(whole).contains(&ctor), ILL_SORTED.0)?;
        Checked::Ok(theory.field_sorts(ctor, whole))
    };
    let (params, result) = match op {
        Op::Var(_) | Op::Int(_) => return Err(ILL_SORTED),
        Op::Ctor(ctor) => (fields(ctor, sort)?, sort),
        Op::Field(ctor, index) => (
            vec![first],
            *fields(ctor, first)?.get(index).ok_or(ILL_SORTED)?,
        ),
        Op::Is(ctor) => fields(ctor, first).map(|_| (vec![first], Sort::BOOL))?,
        Op::Ite => (vec![Sort::BOOL, sort, sort], sort),
        Op::Eq => (vec![first; 2], Sort::BOOL),
        Op::Not => (vec![Sort::BOOL], Sort::BOOL),
        Op::And | Op::Or => (vec![Sort::BOOL; 2], Sort::BOOL),
        Op::Add if theory.peano(sort).is_some() => (vec![sort; 2], sort),
        Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Mod => (vec![Sort::INT; 2], Sort::INT),
        Op::Le => (vec![Sort::INT; 2], Sort::BOOL),
        Op::ToInt if theory.is_numeric(first) => (vec![first], Sort::INT),
        Op::Forall if args.first().is_some_and(|&var| theory.is_var(var)) => {
            (vec![first, Sort::BOOL], Sort::BOOL)
        }
        Op::ToInt | Op::Forall => return Err(ILL_SORTED),
        Op::App(fun) => {
            let params = theory[fun].params.iter().map(|&param| theory.sort(param));
            (params.collect(), theory[fun].result)
        }
    };
    require(params == sorts && result == sort, ILL_SORTED.0)?;
    Ok(theory.make(op, args, sort))
}
