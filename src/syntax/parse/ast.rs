//! The untyped syntax tree of both languages: types, patterns, expressions and contracts.

use num_bigint::BigInt;

use crate::lang::{Label, Quantifier, Span};
use crate::syntax::Diagnostic;

/// It may start with modules, as `List.map` does.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A part of OCaml that is read but has no meaning in Seraph, named in the plural.
pub type Feature = &'static str;

pub const GENERALISED: Feature = "generalised algebraic types";

#[derive(Clone, Debug)]
pub enum Type {
    Any(Span),
    Var(Name),
    Named(Name, Vec<Type>),
    Tuple(Vec<Type>),
    Arrow(Box<Type>, Box<Type>),
    /// The left side of an arrow, with its label.
    Labelled(Label, Box<Type>, Span),
    /// A closed polymorphic variant type: its own tags, and the types that it includes.
    Tags(Vec<Variant>, Vec<Type>, Span),
    Unsupported(Feature, Span),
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
    Chars(std::ops::RangeInclusive<u8>),
    Text(Vec<u8>),
    Ctor(String, Option<Box<Pattern>>),
    Tuple(Vec<Pattern>),
    Record(Vec<(Name, Pattern)>),
    Or(Vec<Pattern>),
    Annotated(Box<Pattern>, Type),
    Array(Vec<Pattern>),
    /// `#t`: any tag of a polymorphic variant type.
    AnyTagOf(Name),
    /// `exception p`. A `try` is a match all of whose patterns are such.
    Exception(Box<Pattern>),
    /// With the patterns inside it, whose names it still binds.
    Unsupported(Feature, Vec<Pattern>),
}

#[derive(Clone, Debug)]
pub struct Param {
    pub label: Label,
    pub pattern: Pattern,
    /// Of an optional parameter.
    pub default: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Arg {
    pub label: Label,
    pub value: Expr,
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
    Char(u8),
    Text(Vec<u8>),
    /// The name of a polymorphic variant starts with its backquote.
    Ctor(String, Option<Box<Expr>>),
    Tuple(Vec<Expr>),
    /// With the record before `with`, if there is one.
    Record(Option<Box<Expr>>, Vec<(Name, Expr)>),
    Field(Box<Expr>, Name),
    Apply(Box<Expr>, Vec<Arg>),
    Fun(Box<Param>, Box<Expr>),
    Match(Box<Expr>, Vec<Arm>),
    If(Box<[Expr; 3]>),
    Let(Vec<Binding>, Box<Expr>),
    Open(Name, Box<Expr>),
    Assert(Box<Expr>),
    Annotated(Box<Expr>, Type),
    /// `(e :> t)`.
    Coerced(Box<Expr>, Type),
    Quantified(Quantifier, Pattern, Box<Expr>),
    /// `e.0` in `.mls`.
    Project(Box<Expr>, usize),
    /// `Un_C e` in `.mls`.
    Payload(String, Box<Expr>),
    /// `_` or `??`.
    Hole,
    Unsupported(Feature),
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
    pub contract: Option<Box<Result<Contract, Diagnostic>>>,
}

/// A formula with its text.
#[derive(Clone, Debug)]
pub struct Formula {
    pub expr: Expr,
    pub text: String,
}

#[derive(Clone, Debug, Default)]
pub struct Contract {
    pub header: Option<Header>,
    pub requires: Vec<Formula>,
    /// Where one is false, the function raises `Invalid_argument`.
    pub checks: Vec<Formula>,
    pub ensures: Vec<Formula>,
    pub raises: Vec<Raises>,
    pub variants: Vec<Formula>,
}

/// One `raises` clause: the exceptions that it allows, and what holds if each is raised.
#[derive(Clone, Debug)]
pub struct Raises {
    pub cases: Vec<Arm>,
    pub text: String,
    pub span: Span,
}

/// `r = f x y`.
#[derive(Clone, Debug)]
pub struct Header {
    pub result: Option<Pattern>,
    pub name: Name,
    pub params: Vec<Param>,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub name: Name,
    pub fields: Vec<Type>,
    /// One for each field, or none.
    pub labels: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: Name,
    pub params: Vec<(Name, Type)>,
    pub result: Type,
}

/// A name for a built-in that no definition can hide.
pub fn builtin(name: &str) -> String {
    format!(" {name}")
}

impl Name {
    /// Without its modules.
    pub fn last(&self) -> &str {
        split_path(&self.text).1
    }
}

/// The modules that a name starts with, and the rest.
pub fn split_path(mut name: &str) -> (Vec<&str>, &str) {
    let mut modules = Vec::new();
    while name.starts_with(|c: char| c.is_ascii_uppercase())
        && let Some((module, rest)) = name.split_once('.')
    {
        modules.push(module);
        name = rest;
    }
    (modules, name)
}

impl Type {
    pub fn named(name: &str, span: Span) -> Type {
        let text = name.to_owned();
        Type::Named(Name { text, span }, Vec::new())
    }

    pub fn children(&self) -> Vec<&Type> {
        match self {
            Type::Named(_, parts) | Type::Tuple(parts) => parts.iter().collect(),
            Type::Arrow(left, right) => vec![left, right],
            Type::Labelled(_, inner, _) => vec![inner],
            Type::Tags(tags, included, _) => {
                let payloads = tags.iter().flat_map(|tag| &tag.fields);
                payloads.chain(included).collect()
            }
            Type::Any(_) | Type::Var(_) | Type::Unsupported(..) => Vec::new(),
        }
    }

    pub fn mentions(&self, name: &str) -> bool {
        matches!(self, Type::Named(own, _) if own.text == name)
            || self.children().iter().any(|part| part.mentions(name))
    }

    /// For the types of `.mls`, which have neither labels nor tags.
    pub fn rename(&mut self, from: &str, to: &str) {
        match self {
            Type::Named(name, _) if name.text == from => to.clone_into(&mut name.text),
            Type::Named(_, parts) | Type::Tuple(parts) => {
                parts.iter_mut().for_each(|part| part.rename(from, to))
            }
            Type::Arrow(left, right) => {
                left.rename(from, to);
                right.rename(from, to);
            }
            Type::Any(_)
            | Type::Var(_)
            | Type::Labelled(..)
            | Type::Tags(..)
            | Type::Unsupported(..) => {}
        }
    }
}

impl Pattern {
    pub fn any(span: Span) -> Pattern {
        Pattern {
            kind: PatternKind::Any,
            span,
        }
    }

    pub fn var(name: &str, span: Span) -> Pattern {
        Pattern {
            kind: PatternKind::Bind(name.to_owned(), Box::new(Pattern::any(span))),
            span,
        }
    }

    pub fn ctor(name: &str, payload: Option<Pattern>, span: Span) -> Pattern {
        Pattern {
            kind: PatternKind::Ctor(name.to_owned(), payload.map(Box::new)),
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

    pub fn names(&self) -> Vec<&str> {
        match &self.kind {
            PatternKind::Bind(name, inner) => [vec![name.as_str()], inner.names()].concat(),
            PatternKind::Ctor(_, Some(inner))
            | PatternKind::Annotated(inner, _)
            | PatternKind::Exception(inner) => inner.names(),
            PatternKind::Or(options) => options[0].names(),
            PatternKind::Tuple(items)
            | PatternKind::Array(items)
            | PatternKind::Unsupported(_, items) => items.iter().flat_map(Pattern::names).collect(),
            PatternKind::Record(fields) => {
                fields.iter().flat_map(|(_, field)| field.names()).collect()
            }
            PatternKind::Any
            | PatternKind::Number(_)
            | PatternKind::Chars(_)
            | PatternKind::Text(_)
            | PatternKind::Ctor(_, None)
            | PatternKind::AnyTagOf(_) => Vec::new(),
        }
    }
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

impl From<Pattern> for Param {
    fn from(pattern: Pattern) -> Param {
        Param {
            label: Label::None,
            pattern,
            default: None,
        }
    }
}

impl From<Expr> for Arg {
    fn from(value: Expr) -> Arg {
        Arg {
            label: Label::None,
            value,
        }
    }
}

impl Header {
    /// The function's name, and those that it gives to the result and the parameters.
    pub fn names(&self) -> Vec<Vec<&str>> {
        let params = self.params.iter().map(|param| &param.pattern);
        let bound = self.result.iter().chain(params).map(Pattern::names);
        bound.chain([vec![self.name.text.as_str()]]).collect()
    }
}

impl Contract {
    /// Whether it lets the function raise an exception.
    pub fn allows_exceptions(&self) -> bool {
        !self.checks.is_empty() || !self.raises.is_empty()
    }
}

impl Binding {
    pub fn plain(pattern: Pattern, value: Expr) -> Binding {
        Binding {
            pattern,
            value,
            recursive_name: None,
            claimed_type: None,
            contract: None,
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

    pub fn ctor(name: &str, payload: Option<Expr>, span: Span) -> Expr {
        Expr {
            kind: ExprKind::Ctor(name.to_owned(), payload.map(Box::new)),
            span,
        }
    }

    pub fn apply(self, args: impl IntoIterator<Item = impl Into<Arg>>, span: Span) -> Expr {
        let args: Vec<Arg> = args.into_iter().map(Into::into).collect();
        if args.is_empty() {
            self
        } else {
            Expr {
                kind: ExprKind::Apply(Box::new(self), args),
                span,
            }
        }
    }

    /// A built-in operator, whatever the user has defined.
    pub fn binary(operator: &str, left: Expr, right: Expr) -> Expr {
        let span = left.span.to(right.span);
        Expr::name(&builtin(operator), span).apply([left, right], span)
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

    pub fn fun(
        params: impl IntoIterator<Item = impl Into<Param>, IntoIter: DoubleEndedIterator>,
        body: Expr,
    ) -> Expr {
        params
            .into_iter()
            .map(Into::into)
            .rfold(body, |body, param: Param| Expr {
                span: param.pattern.span.to(body.span),
                kind: ExprKind::Fun(Box::new(param), Box::new(body)),
            })
    }

    pub fn binding(pattern: Pattern, value: Expr, body: Expr) -> Expr {
        let span = pattern.span.to(body.span);
        Expr {
            kind: ExprKind::Let(vec![Binding::plain(pattern, value)], Box::new(body)),
            span,
        }
    }

    pub fn annotated(self, ty: Type) -> Expr {
        Expr {
            span: self.span,
            kind: ExprKind::Annotated(Box::new(self), ty),
        }
    }

    pub fn coerced(self, ty: Type) -> Expr {
        Expr {
            span: self.span,
            kind: ExprKind::Coerced(Box::new(self), ty),
        }
    }

    pub fn as_name(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }

    /// The function that this applies, or else itself.
    pub fn head(&self) -> &Expr {
        match &self.kind {
            ExprKind::Apply(function, _) => function.head(),
            _ => self,
        }
    }

    /// The parameters of the `fun`s that this starts with.
    pub fn params(&self) -> Vec<&Param> {
        match &self.kind {
            ExprKind::Annotated(inner, _) => inner.params(),
            ExprKind::Fun(param, body) => [vec![&**param], body.params()].concat(),
            _ => Vec::new(),
        }
    }

    pub fn is_function(&self) -> bool {
        match &self.kind {
            ExprKind::Annotated(inner, _) => inner.is_function(),
            kind => matches!(kind, ExprKind::Fun(..)),
        }
    }
}
