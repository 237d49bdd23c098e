//! Symbolic execution of the core language into terms.
//!
//! Invariant: in a definition, a selector is only applied where the path condition says that its
//! constructor is there.

use super::{FunId, Guarded, Op, Sort, Sym, Term, Theory};
use crate::lang::{
    Arm, CtorId, Definitions, Expr, ExprKind, Func, FuncId, Generator, Pattern, Quantifier, Store,
    Substitution, Ty,
};

/// Inlining can grow exponentially, so it gets a budget.
const MAX_INLINED: u32 = 100_000;

/// Something that has no first-order encoding. Only the evaluator can judge it.
#[derive(Clone, Copy, Debug)]
pub struct Unsupported(pub &'static str);

pub(super) type Encoded<T> = Result<T, Unsupported>;

pub(super) struct Encoder<'a> {
    pub theory: &'a mut Theory,
    pub defs: &'a Definitions,
    path: Term,
    /// The part of the path within the nearest quantifier.
    local_path: Term,
    /// Terms that the current path has matched, each with the same value as its pattern spells it.
    matched: Vec<(Term, Term)>,
    inlined: u32,
    /// Whether the value must be right about the calls that it makes even after a fault, as the body
    /// of a recursive definition must.
    pub is_definition: bool,
    /// Holds if the innermost branch has met no fault so far, and every call in it has returned.
    pub returns: Term,
    pub calls: Vec<Guarded>,
    pub quantified_calls: Vec<FunId>,
    pub quantified_vars: Vec<Term>,
}

/// One call, as terms.
pub struct Evaluation {
    pub value: Term,
    /// Holds where it has that value: it meets no fault, and every call in it returns.
    pub returns: Term,
    /// The calls to recursive functions that it may make.
    pub calls: Vec<Guarded>,
}

/// The value of an arm, which does not matter if the arm always raises.
struct Branch {
    value: Sym,
    matters: bool,
}

pub(super) struct Frame<'a> {
    func: &'a Func,
    types: Substitution,
    vars: Vec<Sym>,
}

impl Theory {
    pub fn call(&mut self, func: FuncId, args: &[Sym]) -> Encoded<Evaluation> {
        self.call_at(func, &Substitution::default(), args)
    }

    pub fn call_at(
        &mut self,
        func: FuncId,
        types: &Substitution,
        args: &[Sym],
    ) -> Encoded<Evaluation> {
        let defs = self.defs.clone();
        let ty = self.instance(&defs[func].ty(), types);
        let mut encoder = Encoder::new(self, &defs);
        let value = encoder
            .apply(Sym::Closure(func, ty, Vec::new()), args)?
            .term()?;
        Ok(Evaluation {
            value,
            returns: encoder.returns,
            calls: encoder.calls,
        })
    }

    /// Holds when `formula args` evaluates to `true`.
    pub fn holds(&mut self, formula: FuncId, args: &[Sym]) -> Encoded<Term> {
        self.holds_at(formula, &Substitution::default(), args)
    }

    pub fn holds_at(
        &mut self,
        formula: FuncId,
        types: &Substitution,
        args: &[Sym],
    ) -> Encoded<Term> {
        let Evaluation { value, returns, .. } = self.call_at(formula, types, args)?;
        Ok(self.and(returns, value))
    }

    /// Holds when each function in `value`, which has type `ty`, returns on all arguments.
    pub fn totality_of(&mut self, value: &Sym, ty: &Ty) -> Encoded<Term> {
        match value {
            Sym::Term(_) => Ok(Term::TRUE),
            Sym::Tuple(items) => {
                let each = items.iter().zip(ty.args());
                let each = each.map(|(item, ty)| self.totality_of(item, ty));
                let each = each.collect::<Encoded<Vec<Term>>>()?;
                Ok(self.all(each))
            }
            Sym::Closure(..) | Sym::Partial(..) | Sym::Choice(_) => {
                let (sorts, _) = self.signature(ty)?;
                let vars: Vec<Term> = sorts.iter().map(|&sort| self.fresh("a", sort)).collect();
                let args: Vec<Sym> = vars.iter().copied().map(Sym::Term).collect();
                let defs = self.defs.clone();
                let mut encoder = Encoder::new(self, &defs);
                encoder.apply(value.clone(), &args)?;
                let returns = encoder.returns;
                Ok(self.for_all(&vars, returns))
            }
        }
    }
}

impl<'a> Encoder<'a> {
    pub fn new(theory: &'a mut Theory, defs: &'a Definitions) -> Encoder<'a> {
        Encoder {
            theory,
            defs,
            path: Term::TRUE,
            local_path: Term::TRUE,
            matched: Vec::new(),
            inlined: 0,
            is_definition: false,
            returns: Term::TRUE,
            calls: Vec::new(),
            quantified_calls: Vec::new(),
            quantified_vars: Vec::new(),
        }
    }

    pub(super) fn require(&mut self, condition: Term) {
        if !self.is_on(self.local_path, condition) {
            self.returns = self.theory.and(self.returns, condition);
        }
    }

    pub(super) fn under<T>(&mut self, condition: Term, encode: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (self.path, self.local_path, self.returns);
        self.path = self.theory.and(self.path, condition);
        self.local_path = self.theory.and(self.local_path, condition);
        self.returns = Term::TRUE;
        let encoded = encode(self);
        let inner = if self.is_on(outer.1, condition) {
            self.returns
        } else {
            self.theory.implies(condition, self.returns)
        };
        (self.path, self.local_path, self.returns) = outer;
        self.returns = self.theory.and(self.returns, inner);
        encoded
    }

    fn branch(
        &mut self,
        condition: Term,
        encode: impl FnOnce(&mut Self) -> Encoded<Sym>,
    ) -> Encoded<Branch> {
        self.under(condition, |this| {
            let value = encode(this)?;
            let matters = this.is_definition || this.returns != Term::FALSE;
            Ok(Branch { value, matters })
        })
    }

    pub fn inline(&mut self, func: FuncId, ty: &Ty, args: &[Sym]) -> Encoded<Sym> {
        self.inlined += 1;
        let func = &self.defs[func];
        let mut frame = Frame {
            func,
            types: Substitution::default(),
            vars: vec![Sym::Tuple(Vec::new()); func.locals.len()],
        };
        if self.inlined > MAX_INLINED || !func.ty().match_onto(ty, &mut frame.types) {
            return Err(Unsupported("a definition that is too large to expand"));
        }
        for (param, arg) in func.params.iter().zip(args) {
            frame.vars[param.index()] = arg.clone();
        }
        self.expr(&mut frame, &func.body)
    }

    pub fn apply_if_any(&mut self, function: Sym, args: &[Sym]) -> Encoded<Sym> {
        if args.is_empty() {
            Ok(function)
        } else {
            self.apply(function, args)
        }
    }

    fn apply(&mut self, function: Sym, args: &[Sym]) -> Encoded<Sym> {
        match function {
            Sym::Closure(func, ty, mut given) => {
                given.extend_from_slice(args);
                let arity = self.defs[func].params.len();
                if given.len() < arity {
                    self.match_parameters(func, &given)?;
                    return Ok(Sym::Closure(func, ty, given));
                }
                let is_opaque = self.theory.recursive[func.0 as usize]
                    || self.theory.kept.contains(&func)
                    || self.defs[func].body.kind == ExprKind::Unwritten;
                if is_opaque {
                    return self.call(func, &ty, given);
                }
                let result = self.inline(func, &ty, &given[..arity])?;
                self.apply_if_any(result, &given[arity..])
            }
            Sym::Partial(fun, mut given) => {
                given.extend_from_slice(args);
                if given.len() < self.theory[fun].params.len() {
                    return Ok(Sym::Partial(fun, given));
                }
                let terms = given.iter().map(Sym::term).collect::<Encoded<Vec<_>>>()?;
                Ok(Sym::Term(self.theory.app(fun, &terms)))
            }
            Sym::Choice(parts) => {
                let condition = parts[0].term()?;
                let opposite = self.theory.not(condition);
                let then = self.under(condition, |this| this.apply(parts[1].clone(), args))?;
                let otherwise = self.under(opposite, |this| this.apply(parts[2].clone(), args))?;
                Ok(self.theory.choose(condition, then, otherwise))
            }
            Sym::Term(_) | Sym::Tuple(_) => Err(Unsupported("a function that is stored in data")),
        }
    }

    /// Requires the arguments that a function has so far to match their patterns.
    fn match_parameters(&mut self, func: FuncId, given: &[Sym]) -> Encoded<()> {
        let func = &self.defs[func];
        for (position, pattern) in func.patterns_before(given.len()) {
            let vars = vec![Sym::Tuple(Vec::new()); func.locals.len()];
            let mut frame = Frame {
                func,
                types: Substitution::default(),
                vars,
            };
            let known = self.matched.len();
            let matches = self.pattern(&mut frame, pattern, &given[position])?;
            self.matched.truncate(known);
            self.require(matches);
        }
        Ok(())
    }

    /// A function that returns a function is one with more parameters. Until it has them all, the
    /// call only has to return.
    fn call(&mut self, func: FuncId, ty: &Ty, args: Vec<Sym>) -> Encoded<Sym> {
        let result = (0..args.len()).fold(ty, |ty, _| &ty.args()[1]);
        let closure = Sym::Closure(func, ty.clone(), args.clone());
        let call = self.theory.instantiate(closure.clone(), result)?;
        self.calls.push(Guarded {
            guard: self.path,
            call,
        });
        if let (Some(length), [list, index]) = (self.theory.length, &args[..])
            && self.theory.nth == Some(func)
        {
            let ty = Ty::function(&ty.args()[..1], Ty::int());
            let length = self.call(length, &ty, vec![list.clone()])?.term()?;
            let zero = self.theory.int(0);
            let index = index.term()?;
            for is_within in [self.theory.le(zero, index), self.theory.lt(index, length)] {
                self.require(is_within);
            }
        } else if let Some(returns) = self.theory.definedness_of(call) {
            self.require(returns);
        }
        Ok(if result.is_function() {
            closure
        } else {
            Sym::Term(call)
        })
    }

    fn exprs(&mut self, frame: &mut Frame, exprs: &[Expr]) -> Encoded<Vec<Sym>> {
        exprs.iter().map(|expr| self.expr(frame, expr)).collect()
    }

    pub(super) fn term(&mut self, frame: &mut Frame, expr: &Expr) -> Encoded<Term> {
        self.expr(frame, expr)?.term()
    }

    pub(super) fn expr(&mut self, frame: &mut Frame, expr: &Expr) -> Encoded<Sym> {
        Ok(Sym::Term(match &expr.kind {
            ExprKind::Var(var) => return Ok(frame.vars[var.index()].clone()),
            ExprKind::Int(number) => self.theory.int(number.clone()),
            ExprKind::Ctor(CtorId::TUPLE, items) => {
                return self
                    .exprs(frame, items)
                    .map(|items| self.theory.tuple(items));
            }
            ExprKind::Ctor(ctor, fields) => {
                let fields = fields
                    .iter()
                    .map(|field| self.term(frame, field))
                    .collect::<Encoded<Vec<_>>>()?;
                let sort = self
                    .theory
                    .first_order(&self.theory.instance(&expr.ty, &frame.types))?;
                let built = self.theory.make(Op::Ctor(*ctor), &fields, sort);
                self.matched
                    .iter()
                    .find(|known| known.1 == built)
                    .map_or(built, |known| known.0)
            }
            ExprKind::Field(record, ctor, index) => {
                let record = self.expr(frame, record)?;
                return Ok(self.open(*ctor, &record)?.1.swap_remove(*index));
            }
            ExprKind::Prim(prim, args) => self.prim(frame, *prim, args)?,
            ExprKind::Call(func, args) | ExprKind::Closure(func, args) => {
                let types: Vec<Ty> = args.iter().map(|arg| arg.ty.clone()).collect();
                let ty = self
                    .theory
                    .instance(&Ty::function(&types, expr.ty.clone()), &frame.types);
                let args = self.exprs(frame, args)?;
                return self.apply(Sym::Closure(*func, ty, Vec::new()), &args);
            }
            ExprKind::Apply(function, args) => {
                let function = self.expr(frame, function)?;
                let args = self.exprs(frame, args)?;
                return self.apply(function, &args);
            }
            ExprKind::Match(subject, arms) => {
                let subject = self.expr(frame, subject)?;
                let exhaustive = crate::lang::is_exhaustive(self.defs, arms);
                return self.arms(
                    frame,
                    &subject,
                    arms,
                    exhaustive,
                    &self.theory.instance(&expr.ty, &frame.types),
                );
            }
            ExprKind::Quantified(quantifier, var, body) => {
                let local = frame.func.local(*var);
                let sort = self
                    .theory
                    .first_order(&self.theory.instance(&local.ty, &frame.types))?;
                let bound = self.theory.fresh(&local.name, sort);
                frame.vars[var.index()] = Sym::Term(bound);
                self.quantified(frame, *quantifier, bound, body)?
            }
            ExprKind::Unwritten => return Err(Unsupported("a function without a body")),
        }))
    }

    /// An instance that has no result does not hold, as in the evaluator.
    fn quantified(
        &mut self,
        frame: &mut Frame,
        quantifier: Quantifier,
        bound: Term,
        body: &Expr,
    ) -> Encoded<Term> {
        let outer = std::mem::replace(&mut self.returns, Term::TRUE);
        let known = self.calls.len();
        let local_path = std::mem::replace(&mut self.local_path, Term::TRUE);
        let truth = self.term(frame, body)?;
        self.local_path = local_path;
        let made = self.calls[known..].iter();
        self.quantified_calls
            .extend(made.filter_map(|made| self.theory.applied(made.call)));
        self.quantified_vars.push(bound);
        let holds = self
            .theory
            .and(std::mem::replace(&mut self.returns, outer), truth);
        if quantifier == Quantifier::Forall {
            return Ok(self.theory.make(Op::Forall, &[bound, holds], Sort::BOOL));
        }
        let fails = self.theory.not(holds);
        let never = self.theory.make(Op::Forall, &[bound, fails], Sort::BOOL);
        Ok(self.theory.not(never))
    }

    fn arms(
        &mut self,
        frame: &mut Frame,
        subject: &Sym,
        arms: &[Arm],
        exhaustive: bool,
        ty: &Ty,
    ) -> Encoded<Sym> {
        let Some((arm, rest)) = arms.split_first() else {
            self.require(Term::FALSE);
            return self.theory.unspecified(ty);
        };
        let known = self.matched.len();
        let mut taken = self.pattern(frame, &arm.pattern, subject)?;
        if let Some(guard) = &arm.guard {
            let passes = self.under(taken, |this| this.term(frame, guard))?;
            taken = self.theory.and(taken, passes);
        }
        let mut then = None;
        if taken != Term::FALSE {
            then = Some(self.branch(taken, |this| this.expr(frame, &arm.body))?);
        }
        self.matched.truncate(known);
        let skipped = self.theory.not(taken);
        match then {
            Some(then) if taken == Term::TRUE || exhaustive && rest.is_empty() => Ok(then.value),
            Some(then) => {
                let otherwise = self.branch(skipped, |this| {
                    this.arms(frame, subject, rest, exhaustive, ty)
                })?;
                Ok(match (then.matters, otherwise.matters) {
                    (_, false) => then.value,
                    (false, true) => otherwise.value,
                    (true, true) => self.theory.choose(taken, then.value, otherwise.value),
                })
            }
            None if exhaustive && rest.is_empty() => self.theory.unspecified(ty),
            None => self.arms(frame, subject, rest, exhaustive, ty),
        }
    }

    /// Whether `condition` is one of those that make up `path`.
    fn is_on(&self, path: Term, condition: Term) -> bool {
        let parts = self.theory.operands(path);
        path == condition
            || self.theory.op(path) == Op::And
                && parts.iter().any(|&part| self.is_on(part, condition))
    }

    /// The condition under which the pattern matches. Binds its variables.
    fn pattern(&mut self, frame: &mut Frame, pattern: &Pattern, subject: &Sym) -> Encoded<Term> {
        match pattern {
            Pattern::Any => Ok(Term::TRUE),
            Pattern::Bind(var, inner) => {
                frame.vars[var.index()] = subject.clone();
                self.pattern(frame, inner, subject)
            }
            Pattern::Int(number) => {
                let number = self.theory.int(number.clone());
                Ok(self.theory.eq(subject.term()?, number))
            }
            Pattern::Ctor(ctor, patterns) => {
                let (mut matches, fields) = self.open(*ctor, subject)?;
                for (pattern, field) in patterns.iter().zip(&fields) {
                    let inner = self.pattern(frame, pattern, field)?;
                    // In `(_ :: _, [])` after `([], _)`, a test that is left in keeps the later arms alive.
                    if !self.is_on(self.path, inner) {
                        matches = self.theory.and(matches, inner);
                    }
                }
                Ok(matches)
            }
            Pattern::Or(options) => {
                let known = self.matched.len();
                let mut any = self.pattern(frame, &options[0], subject)?;
                for option in &options[1..] {
                    let earlier = frame.vars.clone();
                    let matches = self.pattern(frame, option, subject)?;
                    for index in pattern.vars().iter().map(|var| var.index()) {
                        frame.vars[index] = Sym::Term(self.theory.ite(
                            any,
                            earlier[index].term()?,
                            frame.vars[index].term()?,
                        ));
                    }
                    any = self.theory.or(any, matches);
                }
                self.matched.truncate(known);
                Ok(any)
            }
        }
    }

    fn open(&mut self, ctor: CtorId, subject: &Sym) -> Encoded<(Term, Vec<Sym>)> {
        if let Sym::Tuple(items) = subject {
            return Ok((Term::TRUE, items.clone()));
        }
        let subject = subject.term()?;
        let fields = self.theory.fields(ctor, subject);
        if !fields.is_empty() {
            let spelled = self
                .theory
                .make(Op::Ctor(ctor), &fields, self.theory.sort(subject));
            self.matched.push((subject, spelled));
        }
        Ok((
            self.theory.is(ctor, subject),
            fields.into_iter().map(Sym::Term).collect(),
        ))
    }
}

impl Theory {
    /// `if condition then a else b`, for values that may hold functions.
    fn choose(&mut self, condition: Term, a: Sym, b: Sym) -> Sym {
        match (a, b) {
            (Sym::Term(a), Sym::Term(b)) => Sym::Term(self.ite(condition, a, b)),
            (Sym::Tuple(a), Sym::Tuple(b)) => {
                let pairs = a.into_iter().zip(b);
                Sym::Tuple(pairs.map(|(a, b)| self.choose(condition, a, b)).collect())
            }
            (a, b) => Sym::Choice(vec![Sym::Term(condition), a, b]),
        }
    }

    /// Some value of `ty`, for a result that nothing may depend on.
    pub(super) fn unspecified(&mut self, ty: &Ty) -> Encoded<Sym> {
        let (params, result) = self.signature(ty)?;
        if ty.is_function() {
            return Ok(Sym::Partial(
                self.unspecified_function(&params, result),
                Vec::new(),
            ));
        } else if !ty.vars().is_empty() {
            // There is no constant of a type variable.
            let anything = self.unspecified_function(&[], result);
            return Ok(Sym::Term(self.app(anything, &[])));
        }
        let mut store = Store::default();
        let smallest = Generator::default().smallest(&self.defs, &mut store, ty, 1);
        let smallest = smallest
            .first()
            .ok_or(Unsupported("a type without values"))?;
        self.constant(&store, *smallest, ty)
    }

    /// OCaml's structural `<=`: constructors without fields come first, then declaration order.
    pub(super) fn at_most(&mut self, a: Term, b: Term) -> Encoded<Term> {
        let sort = self.sort(a);
        if self.is_numeric(sort) {
            let a = self.as_number(a);
            let b = self.as_number(b);
            return Ok(self.le(a, b));
        } else if self.defs.is_recursive(self.ty(sort)) {
            let order = self.order_of(sort);
            return Ok(self.app(order, &[a, b]));
        }
        let mut ctors = self.defs.variants(self.ty(sort));
        ctors.sort_by_key(|(ctor, fields)| (!fields.is_empty(), *ctor));
        let mut holds = Term::FALSE;
        for (ctor, _) in ctors.into_iter().rev() {
            let mut by_fields = Term::TRUE;
            for (x, y) in self
                .fields(ctor, a)
                .into_iter()
                .zip(self.fields(ctor, b))
                .rev()
            {
                let same = self.eq(x, y);
                let less = self.at_most(x, y)?;
                by_fields = self.ite(same, by_fields, less);
            }
            let a_is = self.is(ctor, a);
            let b_is = self.is(ctor, b);
            let if_a_is = self.implies(b_is, by_fields);
            let otherwise = self.ite(b_is, Term::FALSE, holds);
            holds = self.ite(a_is, if_a_is, otherwise);
        }
        Ok(holds)
    }
}
