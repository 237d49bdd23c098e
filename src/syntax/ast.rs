//! The untyped syntax tree of both languages.

use num_bigint::BigInt;

use crate::lang::{Quantifier, Span};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Type {
    Var(Name),
    Named(Name, Vec<Type>),
    Tuple(Vec<Type>),
    Arrow(Box<Type>, Box<Type>),
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Any,
    /// `pattern as name`; a plain variable binds `Any`.
    Bind(String, Box<Pattern>),
    Number(BigInt),
    Ctor(String, Option<Box<Pattern>>),
    Tuple(Vec<Pattern>),
    Or(Vec<Pattern>),
    Annotated(Box<Pattern>, Type),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A variable, a function or an operator.
    Name(String),
    Number(BigInt),
    Ctor(String, Option<Box<Expr>>),
    Tuple(Vec<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    Fun(Pattern, Box<Expr>),
    Match(Box<Expr>, Vec<Arm>),
    If(Box<[Expr; 3]>),
    Let(Vec<Binding>, Box<Expr>),
    Annotated(Box<Expr>, Type),
    Quantified(Quantifier, Pattern, Box<Expr>),
    /// `e.0` in `.mls`.
    Project(Box<Expr>, usize),
    /// `Un_C e` in `.mls`.
    Payload(String, Box<Expr>),
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub pattern: Pattern,
    pub value: Expr,
    /// What the bindings of a recursive group call this one.
    pub recursive_name: Option<String>,
    /// The annotation of a `fix`, which is dropped with a warning if it does not fit.
    pub claimed_type: Option<Type>,
}

#[derive(Clone, Debug)]
pub struct TypeDecl {
    pub name: Name,
    pub params: Vec<Name>,
    pub body: TypeBody,
}

#[derive(Clone, Debug)]
pub enum TypeBody {
    Alias(Type),
    Variants(Vec<(Name, Vec<Type>)>),
}

#[derive(Clone, Debug)]
pub enum Item {
    Types(Vec<TypeDecl>),
    Let(Vec<Binding>),
    Include(Name),
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: Name,
    pub params: Vec<(Name, Type)>,
    pub result: Type,
}

impl Type {
    pub fn rename(&mut self, from: &str, to: &str) {
        match self {
            Type::Named(name, _) if name.text == from => to.clone_into(&mut name.text),
            Type::Var(_) => {}
            Type::Named(_, parts) | Type::Tuple(parts) => {
                parts.iter_mut().for_each(|part| part.rename(from, to))
            }
            Type::Arrow(left, right) => {
                left.rename(from, to);
                right.rename(from, to);
            }
        }
    }
}

impl Pattern {
    pub fn var(name: &str, span: Span) -> Pattern {
        Pattern {
            kind: PatternKind::Bind(
                name.to_owned(),
                Box::new(Pattern {
                    kind: PatternKind::Any,
                    span,
                }),
            ),
            span,
        }
    }

    pub fn annotated(self, ty: Type) -> Pattern {
        Pattern {
            span: self.span,
            kind: PatternKind::Annotated(Box::new(self), ty),
        }
    }

    /// The name, if this is a plain variable.
    pub fn as_name(&self) -> Option<&str> {
        match &self.kind {
            PatternKind::Bind(name, inner) if matches!(inner.kind, PatternKind::Any) => Some(name),
            _ => None,
        }
    }

    pub fn collect_names<'a>(&'a self, names: &mut Vec<&'a str>) {
        match &self.kind {
            PatternKind::Bind(name, inner) => {
                names.push(name);
                inner.collect_names(names);
            }
            PatternKind::Ctor(_, Some(inner)) | PatternKind::Annotated(inner, _) => {
                inner.collect_names(names)
            }
            PatternKind::Tuple(items) | PatternKind::Or(items) => {
                items.iter().for_each(|item| item.collect_names(names))
            }
            PatternKind::Any | PatternKind::Number(_) | PatternKind::Ctor(_, None) => {}
        }
    }
}

impl Binding {
    pub fn plain(pattern: Pattern, value: Expr) -> Binding {
        Binding {
            pattern,
            value,
            recursive_name: None,
            claimed_type: None,
        }
    }
}

impl Expr {
    pub fn name(name: &str, span: Span) -> Expr {
        Expr {
            kind: ExprKind::Name(name.to_owned()),
            span,
        }
    }

    pub fn apply(self, args: Vec<Expr>, span: Span) -> Expr {
        if args.is_empty() {
            self
        } else {
            Expr {
                kind: ExprKind::Apply(Box::new(self), args),
                span,
            }
        }
    }

    pub fn binary(operator: &str, left: Expr, right: Expr) -> Expr {
        let span = left.span.to(right.span);
        Expr::name(operator, span).apply(vec![left, right], span)
    }

    /// `items` as one value: a single item stands for itself.
    pub fn grouped(mut items: Vec<Expr>, span: Span) -> Expr {
        if items.len() == 1 {
            items.remove(0)
        } else {
            Expr {
                kind: ExprKind::Tuple(items),
                span,
            }
        }
    }

    pub fn fun(params: Vec<Pattern>, body: Expr) -> Expr {
        let wrap = |body: Expr, param: Pattern| Expr {
            span: param.span.to(body.span),
            kind: ExprKind::Fun(param, Box::new(body)),
        };
        params.into_iter().rev().fold(body, wrap)
    }

    pub fn is_function(&self) -> bool {
        match &self.kind {
            ExprKind::Annotated(inner, _) => inner.is_function(),
            kind => matches!(kind, ExprKind::Fun(..)),
        }
    }

    /// Appends the names that occur outside `bound` and outside their own binders.
    pub fn collect_free<'a>(&'a self, bound: &mut Vec<&'a str>, free: &mut Vec<&'a str>) {
        let outer = bound.len();
        match &self.kind {
            ExprKind::Name(name)
                if !bound.contains(&name.as_str()) && !free.contains(&name.as_str()) =>
            {
                free.push(name)
            }
            ExprKind::Name(_) | ExprKind::Number(_) | ExprKind::Ctor(_, None) => {}
            ExprKind::Ctor(_, Some(inner))
            | ExprKind::Annotated(inner, _)
            | ExprKind::Project(inner, _)
            | ExprKind::Payload(_, inner) => inner.collect_free(bound, free),
            ExprKind::Tuple(items) => items.iter().for_each(|item| item.collect_free(bound, free)),
            ExprKind::If(parts) => parts.iter().for_each(|part| part.collect_free(bound, free)),
            ExprKind::Apply(function, args) => args
                .iter()
                .chain([&**function])
                .for_each(|part| part.collect_free(bound, free)),
            ExprKind::Fun(pattern, body) | ExprKind::Quantified(_, pattern, body) => {
                pattern.collect_names(bound);
                body.collect_free(bound, free);
            }
            ExprKind::Match(subject, arms) => {
                subject.collect_free(bound, free);
                for arm in arms {
                    arm.pattern.collect_names(bound);
                    arm.guard
                        .iter()
                        .chain([&arm.body])
                        .for_each(|part| part.collect_free(bound, free));
                    bound.truncate(outer);
                }
            }
            ExprKind::Let(bindings, body) => {
                bound.extend(
                    bindings
                        .iter()
                        .filter_map(|binding| binding.recursive_name.as_deref()),
                );
                bindings
                    .iter()
                    .for_each(|binding| binding.value.collect_free(bound, free));
                bindings
                    .iter()
                    .for_each(|binding| binding.pattern.collect_names(bound));
                body.collect_free(bound, free);
            }
        }
        bound.truncate(outer);
    }
}
