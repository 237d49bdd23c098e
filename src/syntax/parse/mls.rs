//! The parser for `.mls`, the language of the Burst and Trio benchmarks.

use rustc_hash::FxHashSet;

use super::ast::{Arm, Binding, Expr, ExprKind, Name, Pattern, PatternKind, Type, Variant};
use super::cursor::{Cursor, Parser};
use super::items::{Item, TypeDecl};
use super::lexer::{Kind, tokenize};
use crate::lang::Dialect;
use crate::syntax::Result;
use crate::syntax::source::Snippet;

pub const KEYWORDS: [&str; 14] = [
    "fun",
    "fix",
    "match",
    "with",
    "type",
    "of",
    "let",
    "synth",
    "satisfying",
    "equiv",
    "include",
    "unit",
    "mu",
    "_",
];

const SYMBOLS: [&str; 6] = ["->", "==", "!=", "=", "|", "*"];

pub struct Mls<'a> {
    pub tokens: Cursor<'a>,
    /// Constructors without a payload, so that `f Nil x` has two arguments.
    pub nullary: FxHashSet<String>,
}

impl<'a> Parser<'a> for Mls<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.tokens
    }
}

impl<'a> Mls<'a> {
    pub fn new(snippet: &'a Snippet) -> Result<Mls<'a>> {
        let mut tokens = Vec::new();
        for mut token in tokenize(snippet, Dialect::Mls)? {
            // Symbols may touch, as in `type t =| A`.
            while !SYMBOLS.contains(&token.text)
                && let Some([first, rest]) = token.split(snippet, &SYMBOLS)
            {
                tokens.push(first);
                token = rest;
            }
            tokens.push(token);
        }
        Ok(Mls {
            tokens: Cursor::new(tokens),
            nullary: FxHashSet::default(),
        })
    }

    pub fn expect_end(&self, what: &str) -> Result<()> {
        self.tokens.expect_end(what)
    }

    fn at_name(&self) -> bool {
        self.tokens.peek().kind == Kind::Word && !KEYWORDS.contains(&self.tokens.peek().text)
    }

    fn lower_name(&mut self, what: &str) -> Result<Name> {
        self.tokens.name_if(self.at_name(), what)
    }

    /// The next declaration, if one follows. Adjacent types may mention each other.
    pub fn item(&mut self) -> Result<Option<Item>> {
        Ok(Some(if self.tokens.eat("include") {
            let quoted = self.tokens.name_if(
                self.tokens.peek().kind == Kind::Text,
                "a file name in quotes",
            )?;
            Item::IncludeFile(Name {
                text: quoted.text.trim_matches('"').to_owned(),
                ..quoted
            })
        } else if self.tokens.eat("type") {
            Item::Types {
                decls: self.separated("type", Self::type_decl)?,
                is_recursive: true,
            }
        } else if self.tokens.eat("let") {
            let name = self.lower_name("a name")?;
            self.tokens.expect("=")?;
            let binding = self.definition(&name)?;
            self.tokens.expect(";;")?;
            Item::Let(vec![binding])
        } else {
            return Ok(None);
        }))
    }

    /// An expression as the definition of `name`; a `fix` becomes that very function.
    pub fn definition(&mut self, name: &Name) -> Result<Binding> {
        let pattern = Pattern::var(&name.text, name.span);
        Ok(match self.expr()? {
            Expr {
                kind: ExprKind::Let(mut fix, _),
                ..
            } => Binding {
                pattern,
                ..fix.remove(0)
            },
            value => Binding::plain(pattern, value),
        })
    }

    fn type_decl(&mut self) -> Result<TypeDecl> {
        let name = self.lower_name("a type's name")?;
        self.tokens.expect("=")?;
        // Types are recursive anyway, so `mu t . ...` only gives this one a second name.
        let mut own_name = None;
        if self.tokens.eat("mu") {
            own_name = Some(self.lower_name("a type's name")?.text);
            self.tokens.expect(".")?;
        }
        let has_variants = self.tokens.eat("|") || self.tokens.peek().kind == Kind::Capitalised;
        let mut decl = TypeDecl::new(name, Vec::new());
        if has_variants {
            decl.variants = self.separated("|", Self::variant)?;
        } else {
            decl.manifest = Some(self.ty()?);
        }
        if let Some(own_name) = own_name {
            for field in decl
                .variants
                .iter_mut()
                .flat_map(|variant| &mut variant.fields)
            {
                field.rename(&own_name, &decl.name.text);
            }
        }
        Ok(decl)
    }

    fn variant(&mut self) -> Result<Variant> {
        let name = self.tokens.name_if(
            self.tokens.peek().kind == Kind::Capitalised,
            "a constructor",
        )?;
        let fields = match if self.tokens.eat("of") {
            self.ty()?
        } else {
            Type::Tuple(Vec::new())
        } {
            Type::Tuple(fields) => fields,
            payload => vec![payload],
        };
        Ok(Variant {
            name,
            fields,
            labels: Vec::new(),
        })
    }

    pub fn ty(&mut self) -> Result<Type> {
        let grouped = |mut parts: Vec<Type>| {
            if parts.len() == 1 {
                parts.remove(0)
            } else {
                Type::Tuple(parts)
            }
        };
        self.nested(|this| {
            let left = grouped(this.separated("*", |this| {
                if this.tokens.eat("(") {
                    this.listed(",", ")", Self::ty).map(grouped)
                } else if this.tokens.eat("unit") {
                    Ok(Type::Tuple(Vec::new()))
                } else {
                    Ok(Type::Named(this.lower_name("a type")?, Vec::new()))
                }
            })?);
            Ok(if this.tokens.eat("->") {
                Type::Arrow(Box::new(left), Box::new(this.ty()?))
            } else {
                left
            })
        })
    }

    fn binder(&mut self) -> Result<(Name, Type)> {
        self.tokens.expect("(")?;
        let name = self
            .tokens
            .name_if(self.at_name() || self.tokens.at("_"), "a variable")?;
        self.tokens.expect(":")?;
        let ty = self.ty()?;
        self.tokens.expect(")")?;
        Ok((name, ty))
    }

    pub fn expr(&mut self) -> Result<Expr> {
        self.nested(|this| {
            let start = this.tokens.peek().span;
            let kind = if this.tokens.eat("fun") {
                let (name, ty) = this.binder()?;
                this.tokens.expect("->")?;
                Expr::fun(
                    [Pattern::var(&name.text, name.span).annotated(ty)],
                    this.expr()?,
                )
                .kind
            } else if this.tokens.eat("fix") {
                let (Name { text, span }, ty) = this.binder()?;
                this.tokens.expect("=")?;
                let plain = Binding::plain(Pattern::var(&text, span), this.expr()?);
                let body = Box::new(Expr::name(&text, span));
                ExprKind::Let(
                    vec![Binding {
                        recursive_name: Some(text),
                        claimed_type: Some(ty),
                        ..plain
                    }],
                    body,
                )
            } else if this.tokens.eat("match") {
                let subject = this.expr()?;
                this.tokens.expect("with")?;
                this.tokens.eat("|");
                ExprKind::Match(Box::new(subject), this.separated("|", Self::arm)?)
            } else {
                return this.comparison();
            };
            Ok(Expr {
                kind,
                span: this.tokens.since(start),
            })
        })
    }

    fn arm(&mut self) -> Result<Arm> {
        let pattern = self.pattern()?;
        self.tokens.expect("->")?;
        Ok(Arm {
            pattern,
            guard: None,
            body: self.expr()?,
        })
    }

    fn comparison(&mut self) -> Result<Expr> {
        let left = self.application()?;
        if !self.tokens.at("==") && !self.tokens.at("!=") {
            return Ok(left);
        }
        let operator = self.tokens.advance().text;
        Ok(Expr::binary(operator, left, self.application()?))
    }

    fn at_atom(&self) -> bool {
        self.at_name()
            || self.tokens.at("(")
            || matches!(self.tokens.peek().kind, Kind::Capitalised | Kind::Number)
    }

    fn application(&mut self) -> Result<Expr> {
        let head = self.projection()?;
        let start = head.span;
        let mut args = Vec::new();
        while self.at_atom() {
            args.push(self.projection()?);
        }
        Ok(head.apply(args, self.tokens.since(start)))
    }

    fn projection(&mut self) -> Result<Expr> {
        let mut expr = self.atom()?;
        while self.tokens.eat(".") {
            self.tokens.deepen()?;
            let index = self
                .tokens
                .peek()
                .text
                .parse()
                .map_err(|_| self.tokens.expected("the number of a component"))?;
            self.tokens.advance();
            expr = Expr {
                span: self.tokens.since(expr.span),
                kind: ExprKind::Project(Box::new(expr), index),
            };
        }
        Ok(expr)
    }

    fn atom(&mut self) -> Result<Expr> {
        let token = self.tokens.peek();
        let kind = match token.kind {
            _ if !self.at_atom() => return Err(self.tokens.expected("an expression")),
            Kind::Number => ExprKind::Number(self.tokens.number()?),
            Kind::Word => ExprKind::Name(self.tokens.name().text),
            Kind::Capitalised => self.constructor()?,
            _ => {
                self.tokens.advance();
                Expr::grouped(self.listed(",", ")", Self::expr)?, token.span).kind
            }
        };
        Ok(Expr {
            kind,
            span: self.tokens.since(token.span),
        })
    }

    fn constructor(&mut self) -> Result<ExprKind> {
        let name = self.tokens.name().text;
        let explicit_unit = self.tokens.at("(") && self.tokens.ahead(1).text == ")";
        if !explicit_unit && (self.nullary.contains(&name) || !self.at_atom()) {
            return Ok(ExprKind::Ctor(name, None));
        }
        // A parenthesised payload already counts as a level.
        let payload = Box::new(if self.tokens.at("(") {
            self.atom()?
        } else {
            self.nested(Self::atom)?
        });
        Ok(match name.strip_prefix("Un_") {
            Some(ctor) => ExprKind::Payload(ctor.to_owned(), payload),
            None => ExprKind::Ctor(name, Some(payload)),
        })
    }

    fn at_pattern(&self) -> bool {
        self.at_atom() || self.tokens.at("_")
    }

    fn pattern(&mut self) -> Result<Pattern> {
        self.nested(|this| {
            let token = this.tokens.peek();
            let kind = match token.kind {
                _ if !this.at_pattern() => return Err(this.tokens.expected("a pattern")),
                _ if this.tokens.eat("_") => PatternKind::Any,
                Kind::Number => PatternKind::Number(this.tokens.number()?),
                Kind::Word => Pattern::var(this.tokens.advance().text, token.span).kind,
                Kind::Capitalised => {
                    let name = this.tokens.name().text;
                    PatternKind::Ctor(
                        name,
                        if this.at_pattern() {
                            Some(Box::new(this.pattern()?))
                        } else {
                            None
                        },
                    )
                }
                _ => {
                    this.tokens.advance();
                    let mut items = this.listed(",", ")", Self::pattern)?;
                    if items.len() == 1 {
                        items.remove(0).kind
                    } else {
                        PatternKind::Tuple(items)
                    }
                }
            };
            Ok(Pattern {
                kind,
                span: this.tokens.since(token.span),
            })
        })
    }
}
