//! Typed expressions. `if` and `let` are matches, and every lambda is a lifted function.

use num_bigint::BigInt;

use super::{CtorId, FuncId, Prim, Ty};

/// A slot in the frame of the enclosing function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var(pub u32);

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Ty,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Var(Var),
    Int(BigInt),
    Ctor(CtorId, Vec<Expr>),
    /// A field of a record, by position.
    Field(Box<Expr>, CtorId, usize),
    Prim(Prim, Vec<Expr>),
    /// A function with all of its arguments.
    Call(FuncId, Vec<Expr>),
    /// A function with fewer arguments than it takes.
    Closure(FuncId, Vec<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    /// One without arms raises an exception.
    Match(Box<Expr>, Vec<Arm>),
    Quantified(Quantifier, Var, Box<Expr>),
    /// The body of the function that is still to be synthesized.
    Unwritten,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    Any,
    /// `pattern as var`; a plain variable binds [`Pattern::Any`].
    Bind(Var, Box<Pattern>),
    Int(BigInt),
    Ctor(CtorId, Vec<Pattern>),
    Or(Vec<Pattern>),
}

impl Arm {
    pub fn new(pattern: Pattern, body: Expr) -> Arm {
        Arm {
            pattern,
            guard: None,
            body,
        }
    }
}

impl Pattern {
    pub fn var(var: Var) -> Pattern {
        Pattern::Bind(var, Box::new(Pattern::Any))
    }

    pub fn as_var(&self) -> Option<Var> {
        match self {
            Pattern::Bind(var, inner) if **inner == Pattern::Any => Some(*var),
            _ => None,
        }
    }

    pub fn children(&self) -> &[Pattern] {
        match self {
            Pattern::Any | Pattern::Int(_) => &[],
            Pattern::Bind(_, inner) => std::slice::from_ref(inner),
            Pattern::Ctor(_, items) | Pattern::Or(items) => items,
        }
    }

    pub fn children_mut(&mut self) -> &mut [Pattern] {
        match self {
            Pattern::Any | Pattern::Int(_) => &mut [],
            Pattern::Bind(_, inner) => std::slice::from_mut(inner),
            Pattern::Ctor(_, items) | Pattern::Or(items) => items,
        }
    }

    pub fn vars(&self) -> Vec<Var> {
        match self {
            Pattern::Bind(var, inner) => [vec![*var], inner.vars()].concat(),
            Pattern::Or(options) => options[0].vars(),
            _ => self.children().iter().flat_map(Pattern::vars).collect(),
        }
    }

    /// Made of variables, tuples and records alone, as the left side of a `let` is.
    pub fn is_irrefutable(&self) -> bool {
        let can_fail = match self {
            Pattern::Any | Pattern::Bind(..) => false,
            Pattern::Ctor(ctor, _) => !ctor.is_product(),
            Pattern::Int(_) | Pattern::Or(_) => true,
        };
        !can_fail && self.children().iter().all(Pattern::is_irrefutable)
    }
}

impl Expr {
    pub fn new(kind: ExprKind, ty: Ty) -> Expr {
        Expr { kind, ty }
    }

    pub fn var(var: Var, ty: Ty) -> Expr {
        Expr::new(ExprKind::Var(var), ty)
    }

    pub fn tuple(items: Vec<Expr>) -> Expr {
        let ty = Ty::tuple(items.iter().map(|item| item.ty.clone()).collect());
        Expr::new(ExprKind::Ctor(CtorId::TUPLE, items), ty)
    }

    /// A match with at least one arm.
    pub fn matching(subject: Expr, arms: Vec<Arm>) -> Expr {
        let ty = arms[0].body.ty.clone();
        Expr::new(ExprKind::Match(Box::new(subject), arms), ty)
    }

    pub fn binding(pattern: Pattern, value: Expr, body: Expr) -> Expr {
        Expr::matching(value, vec![Arm::new(pattern, body)])
    }

    pub fn conditional(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        let arm = |ctor, body| Arm::new(Pattern::Ctor(ctor, Vec::new()), body);
        Expr::matching(
            condition,
            vec![arm(CtorId::TRUE, then), arm(CtorId::FALSE, otherwise)],
        )
    }

    /// Evaluates `subject`, and then has no value.
    pub fn raising(subject: Expr, ty: Ty) -> Expr {
        Expr::new(ExprKind::Match(Box::new(subject), Vec::new()), ty)
    }

    /// What a function does outside its `requires`.
    pub fn breach(ty: Ty) -> Expr {
        Expr::raising(
            Expr::new(ExprKind::Ctor(CtorId::FALSE, Vec::new()), Ty::bool()),
            ty,
        )
    }

    /// The opposite truth, without a `not` where one can be spared.
    pub fn negated(self) -> Expr {
        let kind = match self.kind {
            ExprKind::Prim(Prim::Not, mut operand) => return operand.remove(0),
            ExprKind::Prim(prim, sides) if prim.is_comparison() => {
                ExprKind::Prim(prim.opposite(), sides)
            }
            _ => ExprKind::Prim(Prim::Not, vec![self]),
        };
        Expr::new(kind, Ty::bool())
    }

    /// What is inside, if this is the mark that a survey puts around an expression of the user's.
    pub fn marked(&self) -> Option<&Expr> {
        match &self.kind {
            ExprKind::Apply(mark, args) if mark.kind == ExprKind::Unwritten => args.last(),
            _ => None,
        }
    }

    pub fn unmarked(&self) -> &Expr {
        self.marked().map_or(self, Expr::unmarked)
    }

    pub fn is_raising(&self) -> bool {
        matches!(&self.kind, ExprKind::Match(_, arms) if arms.is_empty())
    }

    pub fn as_var(&self) -> Option<Var> {
        match self.kind {
            ExprKind::Var(var) => Some(var),
            _ => None,
        }
    }

    pub fn is_ctor(&self, ctor: CtorId) -> bool {
        matches!(self.kind, ExprKind::Ctor(found, _) if found == ctor)
    }

    /// The condition and both branches, if this match is an `if`.
    pub fn as_conditional(&self) -> Option<(&Expr, &Expr, &Expr)> {
        let ExprKind::Match(subject, arms) = &self.kind else {
            return None;
        };
        let [first, second] = &arms[..] else {
            return None;
        };
        if first.guard.is_some() || second.guard.is_some() {
            return None;
        }
        match (&first.pattern, &second.pattern) {
            (Pattern::Ctor(CtorId::TRUE, _), Pattern::Ctor(CtorId::FALSE, _) | Pattern::Any) => {
                Some((subject, &first.body, &second.body))
            }
            (Pattern::Ctor(CtorId::FALSE, _), Pattern::Ctor(CtorId::TRUE, _) | Pattern::Any) => {
                Some((subject, &second.body, &first.body))
            }
            _ => None,
        }
    }

    /// The pattern, the value and the body, if this match is a `let`.
    pub fn as_binding(&self) -> Option<(&Pattern, &Expr, &Expr)> {
        match &self.kind {
            ExprKind::Match(subject, arms) => match &arms[..] {
                [
                    Arm {
                        pattern,
                        guard: None,
                        body,
                    },
                ] if pattern.is_irrefutable() => Some((pattern, subject, body)),
                _ => None,
            },
            _ => None,
        }
    }

    /// The operands of a tree of `&&`, left to right.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Prim(Prim::And, args) => args.iter().flat_map(Expr::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// The heads of a chain of `::`, and the tail that ends it unless that is `[]`.
    pub fn list_items(&self) -> (Vec<&Expr>, Option<&Expr>) {
        let mut items = Vec::new();
        let mut rest = self;
        while let ExprKind::Ctor(CtorId::CONS, fields) = &rest.kind {
            items.push(&fields[0]);
            rest = &fields[1];
        }
        (items, Some(rest).filter(|rest| !rest.is_ctor(CtorId::NIL)))
    }

    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Var(_) | ExprKind::Int(_) | ExprKind::Unwritten => Vec::new(),
            ExprKind::Ctor(_, args)
            | ExprKind::Prim(_, args)
            | ExprKind::Call(_, args)
            | ExprKind::Closure(_, args) => args.iter().collect(),
            ExprKind::Apply(function, args) => std::iter::once(&**function).chain(args).collect(),
            ExprKind::Match(subject, arms) => {
                let parts = arms
                    .iter()
                    .flat_map(|arm| arm.guard.iter().chain([&arm.body]));
                std::iter::once(&**subject).chain(parts).collect()
            }
            ExprKind::Quantified(_, _, inner) | ExprKind::Field(inner, ..) => vec![inner],
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.kind {
            ExprKind::Var(_) | ExprKind::Int(_) | ExprKind::Unwritten => Vec::new(),
            ExprKind::Ctor(_, args)
            | ExprKind::Prim(_, args)
            | ExprKind::Call(_, args)
            | ExprKind::Closure(_, args) => args.iter_mut().collect(),
            ExprKind::Apply(function, args) => {
                std::iter::once(&mut **function).chain(args).collect()
            }
            ExprKind::Match(subject, arms) => {
                let parts = arms
                    .iter_mut()
                    .flat_map(|arm| arm.guard.iter_mut().chain([&mut arm.body]));
                std::iter::once(&mut **subject).chain(parts).collect()
            }
            ExprKind::Quantified(_, _, inner) | ExprKind::Field(inner, ..) => vec![inner],
        }
    }

    /// A copy of this node, with each child replaced in turn.
    pub fn clone_with<E>(
        &self,
        mut replace: impl FnMut(&Expr) -> Result<Expr, E>,
    ) -> Result<Expr, E> {
        let mut all = |exprs: &[Expr]| {
            exprs
                .iter()
                .map(&mut replace)
                .collect::<Result<Vec<_>, E>>()
        };
        let kind = match &self.kind {
            ExprKind::Var(_) | ExprKind::Int(_) | ExprKind::Unwritten => self.kind.clone(),
            ExprKind::Ctor(ctor, args) => ExprKind::Ctor(*ctor, all(args)?),
            ExprKind::Prim(prim, args) => ExprKind::Prim(*prim, all(args)?),
            ExprKind::Call(func, args) => ExprKind::Call(*func, all(args)?),
            ExprKind::Closure(func, args) => ExprKind::Closure(*func, all(args)?),
            ExprKind::Apply(function, args) => {
                let function = all(std::slice::from_ref(function))?.remove(0);
                ExprKind::Apply(Box::new(function), all(args)?)
            }
            ExprKind::Field(record, ctor, index) => {
                ExprKind::Field(Box::new(replace(record)?), *ctor, *index)
            }
            ExprKind::Quantified(quantifier, var, body) => {
                ExprKind::Quantified(*quantifier, *var, Box::new(replace(body)?))
            }
            ExprKind::Match(subject, arms) => {
                let subject = Box::new(replace(subject)?);
                let arm = |arm: &Arm| {
                    Ok(Arm {
                        pattern: arm.pattern.clone(),
                        guard: arm.guard.as_ref().map(&mut replace).transpose()?,
                        body: replace(&arm.body)?,
                    })
                };
                ExprKind::Match(subject, arms.iter().map(arm).collect::<Result<_, E>>()?)
            }
        };
        Ok(Expr::new(kind, self.ty.clone()))
    }

    /// Visits this expression and all below it, parents first.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr)) {
        visitor(self);
        self.children()
            .into_iter()
            .for_each(|child| child.visit(visitor));
    }

    /// Rewrites this expression and all below it, children first.
    pub fn rewrite(&mut self, rewriter: &mut impl FnMut(&mut Expr)) {
        self.children_mut()
            .into_iter()
            .for_each(|child| child.rewrite(rewriter));
        rewriter(self);
    }

    pub fn contains(&self, wanted: &impl Fn(&Expr) -> bool) -> bool {
        wanted(self)
            || self
                .children()
                .into_iter()
                .any(|child| child.contains(wanted))
    }

    pub fn uses(&self, var: Var) -> bool {
        self.contains(&|expr| expr.as_var() == Some(var))
    }

    /// The function that this node calls or closes over.
    pub fn callee(&self) -> Option<FuncId> {
        match self.kind {
            ExprKind::Call(func, _) | ExprKind::Closure(func, _) => Some(func),
            _ => None,
        }
    }
}
