//! The parser for expressions of the OCaml subset.

use super::ast::{Arm, Binding, Expr, ExprKind, Name, Pattern, PatternKind};
use super::cursor::{Cursor, Parser};
use super::lexer::{Kind, Token};
use super::source::Snippet;
use super::{Diagnostic, Result};
use crate::lang::{Quantifier, Span};

const KEYWORDS: &str = "and as assert begin class constraint do done downto else end exception external false for fun \
    function functor if in include inherit initializer land lazy let lor lsl lsr lxor asr match method mod module mutable \
    new nonrec object of open or private rec sig struct then to true try type val virtual when while with _";

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword == word)
}

/// The binding power of an infix operator, and whether it groups to the right.
fn infix(symbol: &str) -> Option<(u8, bool)> {
    Some(match symbol {
        "==>" => (1, true),
        "||" => (2, true),
        "&&" => (3, true),
        "=" | "<>" | "<" | "<=" | ">" | ">=" | "|>" => (4, false),
        "@" | "@@" => (5, true),
        "::" => (6, true),
        "+" | "-" => (7, false),
        "*" | "/" | "mod" => (8, false),
        _ => return None,
    })
}

const NEGATION_POWER: u8 = 9;

/// The explanation for a token that begins a feature of full OCaml.
fn outside_subset(token: Token) -> Option<Diagnostic> {
    let (feature, hint) = match token.text {
        _ if token.kind == Kind::Text => ("strings", "use a list of integers or a variant type"),
        "^" => ("strings", "use a list of integers or a variant type"),
        "{" => ("records", "use a tuple, or a variant with one constructor"),
        "[|" => ("arrays", "use a list"),
        ":=" | "!" | "mutable" => ("references", "pass the state as an argument"),
        "for" | "while" => ("loops", "use `let rec`"),
        "try" | "exception" | "assert" => (
            "exceptions",
            "return an `option`, or exclude the input with `pre`",
        ),
        "module" | "open" | "struct" | "functor" | "include" => (
            "modules",
            "write library functions in full, as in `List.length`",
        ),
        "class" | "object" | "new" | "#" => ("objects", "use variants and functions"),
        "~" | "?" => ("labelled arguments", "pass arguments by position"),
        "`" => ("polymorphic variants", "declare a variant type"),
        "==" | "!=" => ("physical comparisons", "compare with `=` and `<>`"),
        "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr" => {
            ("bitwise operators", "use `/` and `mod`")
        }
        "lazy" => ("lazy values", "use a function"),
        _ => return None,
    };
    Some(Diagnostic::unsupported(token.span, feature, hint))
}

pub struct Ocaml<'a> {
    pub(super) tokens: Cursor<'a>,
}

impl<'a> Parser<'a> for Ocaml<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.tokens
    }
}

impl<'a> Ocaml<'a> {
    /// Parses all of `snippet` by `rule`.
    pub fn parse<T>(snippet: &'a Snippet, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut parser = Ocaml {
            tokens: Cursor::new(snippet)?,
        };
        let parsed = rule(&mut parser);
        match parser.tokens.peek() {
            Token {
                kind: Kind::End, ..
            } => parsed,
            stuck => Err(outside_subset(stuck)
                .or(parsed.err())
                .unwrap_or_else(|| parser.tokens.expected("the end"))),
        }
    }

    pub(super) fn at_name(&self) -> bool {
        self.tokens.peek().kind == Kind::Word && !is_keyword(self.tokens.peek().text)
    }

    pub(super) fn lower_name(&mut self, what: &str) -> Result<Name> {
        self.tokens.name_if(self.at_name(), what)
    }

    fn finish(&self, start: Span, kind: ExprKind) -> Result<Expr> {
        Ok(Expr {
            kind,
            span: self.tokens.since(start),
        })
    }

    /// An expression with any `;` that follows: `a; b` runs `a` and gives `b`.
    pub fn expr(&mut self) -> Result<Expr> {
        let first = self.tuple()?;
        if !self.tokens.at(";") {
            return Ok(first);
        }
        self.tokens.advance();
        if !self.at_expression() {
            return Ok(first);
        }
        let rest = self.nested(Self::expr)?;
        let span = first.span.to(rest.span);
        let ignored = Pattern {
            kind: PatternKind::Any,
            span: first.span,
        };
        Ok(Expr {
            kind: ExprKind::Let(vec![Binding::plain(ignored, first)], Box::new(rest)),
            span,
        })
    }

    fn at_expression(&self) -> bool {
        self.at_atom()
            || matches!(
                self.tokens.peek().text,
                "let" | "match" | "fun" | "function" | "if" | "-" | "assert"
            )
    }

    fn tuple(&mut self) -> Result<Expr> {
        let start = self.tokens.peek().span;
        let items = self.separated(",", |this| this.operation(0))?;
        Ok(Expr::grouped(items, self.tokens.since(start)))
    }

    fn operation(&mut self, weakest: u8) -> Result<Expr> {
        self.nested(|this| {
            let mut left = this.operand()?;
            while let Some((power, to_the_right)) =
                infix(this.tokens.peek().text).filter(|&(power, _)| power >= weakest)
            {
                let operator = this.tokens.advance();
                if !to_the_right {
                    this.tokens.deepen()?;
                }
                let right = this.operation(power + u8::from(!to_the_right))?;
                let span = left.span.to(right.span);
                left = match operator.text {
                    "::" => cons(left, right),
                    "|>" => right.apply(vec![left], span),
                    "@@" => left.apply(vec![right], span),
                    name => Expr::name(name, operator.span).apply(vec![left, right], span),
                };
            }
            Ok(left)
        })
    }

    fn operand(&mut self) -> Result<Expr> {
        let Token {
            text, span: start, ..
        } = self.tokens.peek();
        let is_quantifier = matches!(text, "forall" | "exists") && self.quantifier_follows();
        if !is_quantifier && !matches!(text, "let" | "match" | "fun" | "function" | "if" | "-") {
            return self.application();
        }
        self.tokens.advance();
        let kind = match text {
            "let" => {
                let bindings = self.bindings()?;
                self.tokens.expect("in")?;
                ExprKind::Let(bindings, Box::new(self.expr()?))
            }
            "match" => {
                let subject = self.expr()?;
                self.tokens.expect("with")?;
                ExprKind::Match(Box::new(subject), self.arms()?)
            }
            "fun" => {
                let first = self.atomic_pattern()?;
                let rest = self.parameters()?;
                self.tokens.expect("->")?;
                ExprKind::Fun(first, Box::new(Expr::fun(rest, self.expr()?)))
            }
            "function" => {
                let body = ExprKind::Match(Box::new(Expr::name("", start)), self.arms()?);
                ExprKind::Fun(Pattern::var("", start), Box::new(self.finish(start, body)?))
            }
            "if" => {
                let condition = self.expr()?;
                self.tokens.expect("then")?;
                let then = self.tuple()?;
                self.tokens.expect("else")?;
                ExprKind::If(Box::new([condition, then, self.tuple()?]))
            }
            "-" => match self.operation(NEGATION_POWER)? {
                Expr {
                    kind: ExprKind::Number(number),
                    ..
                } => ExprKind::Number(-number),
                operand => {
                    Expr::binary(
                        "-",
                        Expr {
                            kind: ExprKind::Number(0.into()),
                            span: start,
                        },
                        operand,
                    )
                    .kind
                }
            },
            "forall" => self.quantified(Quantifier::Forall)?,
            _ => self.quantified(Quantifier::Exists)?,
        };
        self.finish(start, kind)
    }

    /// `forall` and `exists` stay usable as names: they quantify only before `x y :`, `x y .` or `(x : t).`.
    fn quantifier_follows(&self) -> bool {
        let mut distance = 1;
        let mut open = 0;
        loop {
            let token = self.tokens.ahead(distance);
            match token.text {
                "(" => open += 1,
                ")" if open > 0 => open -= 1,
                ":" | "." if open == 0 => return distance > 1,
                _ if token.kind == Kind::End || distance > 200 => return false,
                _ if open > 0 || token.kind == Kind::Word && !is_keyword(token.text) => {}
                _ => return false,
            }
            distance += 1;
        }
    }

    fn quantified(&mut self, quantifier: Quantifier) -> Result<ExprKind> {
        let mut binders = self.parameters()?;
        if self.tokens.eat(":") {
            let ty = self.ty()?;
            binders = binders
                .into_iter()
                .map(|binder| binder.annotated(ty.clone()))
                .collect();
        }
        self.tokens.expect(".")?;
        let wrap = |body: Expr, binder| Expr {
            span: body.span,
            kind: ExprKind::Quantified(quantifier, binder, Box::new(body)),
        };
        Ok(binders.into_iter().rev().fold(self.expr()?, wrap).kind)
    }

    fn arms(&mut self) -> Result<Vec<Arm>> {
        self.tokens.eat("|");
        self.separated("|", |this| {
            let pattern = this.pattern()?;
            let guard = if this.tokens.eat("when") {
                Some(this.expr()?)
            } else {
                None
            };
            this.tokens.expect("->")?;
            Ok(Arm {
                pattern,
                guard,
                body: this.expr()?,
            })
        })
    }

    /// What follows `let`.
    pub(super) fn bindings(&mut self) -> Result<Vec<Binding>> {
        let recursive = self.tokens.eat("rec");
        self.separated("and", |this| {
            let pattern = this.pattern()?;
            let params = if pattern.as_name().is_some() {
                this.parameters()?
            } else {
                Vec::new()
            };
            let annotation = if this.tokens.eat(":") {
                Some(this.ty()?)
            } else {
                None
            };
            this.tokens.expect("=")?;
            let mut value = this.expr()?;
            if let Some(ty) = annotation {
                value = Expr {
                    span: value.span,
                    kind: ExprKind::Annotated(Box::new(value), ty),
                };
            }
            let recursive_name = pattern.as_name().filter(|_| recursive).map(str::to_owned);
            Ok(Binding {
                recursive_name,
                ..Binding::plain(pattern, Expr::fun(params, value))
            })
        })
    }

    pub(super) fn at_atom(&self) -> bool {
        let token = self.tokens.peek();
        self.at_name()
            || matches!(token.kind, Kind::Capitalised | Kind::Number)
            || matches!(token.text, "(" | "[" | "true" | "false" | "begin")
    }

    fn application(&mut self) -> Result<Expr> {
        // Emitted files close an inexhaustive match this way. It is a match without arms.
        if self.tokens.at("assert") && self.tokens.ahead(1).text == "false" {
            let start = self.tokens.advance().span;
            let subject = self.atom()?;
            return self.finish(start, ExprKind::Match(Box::new(subject), Vec::new()));
        }
        let bare = self.tokens.peek().kind == Kind::Capitalised;
        let mut head = self.atom()?;
        let start = head.span;
        if let ExprKind::Ctor(_, payload @ None) = &mut head.kind
            && bare
            && self.at_atom()
        {
            *payload = Some(Box::new(self.atom()?));
            head.span = self.tokens.since(start);
        }
        let mut args = Vec::new();
        while self.at_atom() {
            args.push(self.atom()?);
        }
        Ok(head.apply(args, self.tokens.since(start)))
    }

    fn atom(&mut self) -> Result<Expr> {
        if !self.at_atom() {
            return Err(self.tokens.expected("an expression"));
        }
        let start = self.tokens.peek().span;
        if self.tokens.peek().kind == Kind::Number {
            let number = self.tokens.number()?;
            if self.tokens.at(".") {
                return Err(Diagnostic::unsupported(
                    start,
                    "floating-point numbers",
                    "use integers",
                ));
            }
            return self.finish(start, ExprKind::Number(number));
        }
        let token = self.tokens.advance();
        let kind = match token.text {
            "(" => self.parenthesised()?,
            "[" => self.nested(Self::list)?,
            "begin" => {
                let inner = self.expr()?;
                self.tokens.expect("end")?;
                inner.kind
            }
            "true" | "false" => ExprKind::Ctor(token.text.to_owned(), None),
            name if token.kind == Kind::Word => ExprKind::Name(name.to_owned()),
            module if self.tokens.eat(".") => ExprKind::Name(format!(
                "{module}.{}",
                self.lower_name("a function's name")?.text
            )),
            name => ExprKind::Ctor(name.to_owned(), None),
        };
        self.finish(start, kind)
    }

    fn parenthesised(&mut self) -> Result<ExprKind> {
        let kind = if self.tokens.at(")") {
            ExprKind::Tuple(Vec::new())
        } else if infix(self.tokens.peek().text).is_some() && self.tokens.ahead(1).text == ")" {
            ExprKind::Name(self.tokens.name().text)
        } else {
            let inner = self.expr()?;
            if self.tokens.eat(":") {
                ExprKind::Annotated(Box::new(inner), self.ty()?)
            } else {
                inner.kind
            }
        };
        self.tokens.expect(")")?;
        Ok(kind)
    }

    fn list(&mut self) -> Result<ExprKind> {
        let start = self.tokens.peek().span;
        let items = self.listed(";", "]", |this| {
            this.tokens.deepen().and_then(|()| this.tuple())
        })?;
        let empty = Expr {
            kind: ExprKind::Ctor("[]".to_owned(), None),
            span: self.tokens.since(start),
        };
        Ok(items
            .into_iter()
            .rev()
            .fold(empty, |rest, item| cons(item, rest))
            .kind)
    }
}

fn cons(head: Expr, tail: Expr) -> Expr {
    let span = head.span.to(tail.span);
    Expr {
        kind: ExprKind::Ctor(
            "::".to_owned(),
            Some(Box::new(Expr::grouped(vec![head, tail], span))),
        ),
        span,
    }
}
