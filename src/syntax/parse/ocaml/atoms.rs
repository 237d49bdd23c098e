//! The expressions that can stand as an argument.

use num_bigint::BigInt;

use super::expressions::cons;
use super::{Notation, Ocaml, nesting};
use crate::syntax::parse::ast::{Expr, ExprKind, Name, builtin};
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::lexer::{Kind, Token};
use crate::syntax::parse::literal;
use crate::syntax::{Diagnostic, Result};

fn is_prefix_operator(token: Token) -> bool {
    let is_prefix =
        token.text.starts_with('!') || token.text.len() > 1 && token.text.starts_with(['~', '?']);
    token.kind == Kind::Symbol && is_prefix && token.text != "!="
}

/// `1l`, `1L` and `1n`.
pub fn is_boxed_integer(token: Token) -> bool {
    token.kind == Kind::Number && token.text.ends_with(['l', 'L', 'n'])
}

impl Ocaml<'_> {
    pub(super) fn at_atom(&self) -> bool {
        let token = self.tokens.peek();
        self.at_name()
            || is_prefix_operator(token)
            || matches!(
                token.kind,
                Kind::Capitalised
                    | Kind::Number
                    | Kind::Float
                    | Kind::Char
                    | Kind::Text
                    | Kind::Extension
            )
            || matches!(
                token.text,
                "(" | "["
                    | "{"
                    | "[|"
                    | "[%"
                    | "`"
                    | "_"
                    | "true"
                    | "false"
                    | "begin"
                    | "new"
                    | "object"
            )
    }

    /// With the fields and indices that follow it.
    pub(super) fn atom(&mut self) -> Result<Expr> {
        let start = self.tokens.peek().span;
        let kind = self.guarding(false, Self::primary)?;
        let mut expr = self.finish(start, kind)?;
        self.nested(|this| {
            loop {
                let kind = if this.tokens.at(".") || this.tokens.at("#") {
                    this.selection(expr)?
                } else if this.at_index(&expr)
                    && let Some(kind) = this.indexed(&expr)?
                {
                    kind
                } else {
                    return Ok(expr);
                };
                this.tokens.deepen()?;
                expr = this.finish(start, kind)?;
            }
        })
    }

    fn at_index(&self, subject: &Expr) -> bool {
        self.is_gospel()
            && self.tokens.at("[")
            && self.is_adjacent()
            && self.tokens.ahead(1).text != "]"
            && !matches!(subject.kind, ExprKind::Ctor(_, None))
    }

    fn selection(&mut self, subject: Expr) -> Result<ExprKind> {
        if self.tokens.advance().text == "#" {
            return self
                .lower_name("a method")
                .map(|_| ExprKind::Unsupported("objects"));
        }
        for (open, close, getter) in [("[", "]", "String.get"), ("(", ")", "Array.get")] {
            if self.tokens.eat(open) {
                let index = self.expr()?;
                self.tokens.expect(close)?;
                let span = subject.span;
                return Ok(Expr::name(getter, span).apply([subject, index], span).kind);
            }
        }
        if self.tokens.at_kind(Kind::Symbol) {
            self.skip_until(|this| nesting(this.tokens.peek()) > 0)?;
            return self.unsupported_brackets("indexing operators");
        }
        Ok(ExprKind::Field(Box::new(subject), self.field_name()?))
    }

    pub(super) fn field_name(&mut self) -> Result<Name> {
        self.qualified(|this| this.lower_name("a field"))
    }

    pub(super) fn character(&mut self) -> Result<u8> {
        let token = self.tokens.advance();
        match literal::bytes(self.snippet, token)?[..] {
            [byte] if token.kind == Kind::Char => Ok(byte),
            _ => Err(Diagnostic::at(token.span, "expected one character")),
        }
    }

    /// In code, a numeral means what it does in OCaml.
    pub(super) fn integer(&mut self) -> Result<BigInt> {
        let token = self.tokens.peek();
        let number = self.tokens.number()?;
        let least = BigInt::from(-1i64 << 62);
        match (self.notation, literal::wrapped(token, number.clone())) {
            (Notation::Gospel, _) => Ok(number),
            (Notation::Annotated, number) if number == -&least => Ok(least),
            (Notation::Annotated, number) if number > -least => Err(Diagnostic::at(
                token.span,
                "this numeral is beyond the range of `int`",
            )),
            (Notation::Annotated | Notation::Spec, number) => Ok(number),
        }
    }

    fn primary(&mut self) -> Result<ExprKind> {
        let token = self.tokens.peek();
        if let Some(operator) = self.operator_name() {
            let is_cons = operator.text == "::";
            return Ok(if is_cons {
                ExprKind::Ctor(operator.text, None)
            } else {
                ExprKind::Name(operator.text)
            });
        }
        match (token.kind, token.text) {
            _ if !self.at_atom() => Err(self.tokens.expected("an expression")),
            (Kind::Number, _) if !is_boxed_integer(token) => self.integer().map(ExprKind::Number),
            (Kind::Number, _) => self.unsupported_brackets("integers of a fixed width"),
            (Kind::Float, _) => self.unsupported_brackets("floats"),
            (Kind::Char, _) => self.character().map(ExprKind::Char),
            (Kind::Text, _) => {
                literal::bytes(self.snippet, self.tokens.advance()).map(ExprKind::Text)
            }
            (Kind::Capitalised, _) => self.path(),
            (_, "[|") => {
                let items = self.nested(|this| this.list("|]"))?;
                let items = Some(Box::new(self.finish(token.span, items)?));
                Ok(ExprKind::Ctor(builtin("Array"), items))
            }
            (_, "{") if self.is_gospel() && self.tokens.ahead(1).text == "}" => self
                .skip_brackets()
                .map(|()| ExprKind::Name("Set.empty".to_owned())),
            (_, "{") if self.tokens.ahead(1).text.starts_with('<') => {
                self.unsupported_brackets("objects")
            }
            (Kind::Extension, _) | (_, "[%") => self.unsupported_brackets("extension nodes"),
            (_, "object") => self.unsupported_brackets("objects"),
            (_, "(") if self.tokens.ahead(1).text == "module" => {
                self.unsupported_brackets("first-class modules")
            }
            (_, "(" | "begin") => self.parenthesised(),
            (_, "[") => self.nested(|this| this.list("]")),
            (_, "{") => self.record(),
            _ => self.word(),
        }
    }

    fn word(&mut self) -> Result<ExprKind> {
        let token = self.tokens.advance();
        Ok(match token.text {
            "_" | "??" => ExprKind::Hole,
            "true" | "false" => ExprKind::Ctor(token.text.to_owned(), None),
            "new" => self
                .field_name()
                .map(|_| ExprKind::Unsupported("objects"))?,
            "`" => ExprKind::Ctor(format!("`{}", self.tokens.advance().text), None),
            operator if token.kind == Kind::Symbol => {
                let start = self.tokens.peek().span;
                let kind = self.nested(Self::primary)?;
                Expr::name(operator, token.span)
                    .apply([self.finish(start, kind)?], token.span)
                    .kind
            }
            name => ExprKind::Name(name.to_owned()),
        })
    }

    /// A constructor, a name in a module, or a local `open`.
    fn path(&mut self) -> Result<ExprKind> {
        let start = self.tokens.peek().span;
        let prefix = self.module_prefix();
        if self.tokens.at_kind(Kind::Capitalised) {
            return Ok(ExprKind::Ctor(prefix + self.tokens.advance().text, None));
        }
        if nesting(self.tokens.peek()) == 0 {
            return Ok(ExprKind::Name(
                prefix + &self.lower_name("a function's name")?.text,
            ));
        }
        if let Some(operator) = self.operator_name() {
            return Ok(ExprKind::Name(prefix + &operator.text));
        }
        let module = Name {
            text: prefix.trim_end_matches('.').to_owned(),
            span: self.tokens.since(start),
        };
        let inner = self.tokens.peek().span;
        let kind = self.primary()?;
        Ok(ExprKind::Open(module, Box::new(self.finish(inner, kind)?)))
    }

    fn parenthesised(&mut self) -> Result<ExprKind> {
        let close = if self.tokens.advance().text == "(" {
            ")"
        } else {
            "end"
        };
        self.skip_attributes("[@")?;
        if self.tokens.eat(close) {
            return Ok(ExprKind::Tuple(Vec::new()));
        }
        let mut inner = self.expr()?;
        if self.tokens.eat(":") {
            inner = inner.annotated(self.ty()?);
        }
        if self.tokens.eat(":>") {
            inner = inner.coerced(self.ty()?);
        }
        self.tokens.expect(close)?;
        Ok(inner.kind)
    }

    fn list(&mut self, close: &str) -> Result<ExprKind> {
        let start = self.tokens.advance().span;
        let items = self.listed(";", close, |this| {
            this.tokens.deepen().and_then(|()| this.implication())
        })?;
        let empty = Expr::ctor("[]", None, self.tokens.since(start));
        Ok(items
            .into_iter()
            .rfold(empty, |rest, item| cons(item, rest))
            .kind)
    }

    fn record(&mut self) -> Result<ExprKind> {
        self.tokens.advance();
        let before = self.tokens.at;
        let starts_with_field =
            self.field_name().is_ok() && matches!(self.tokens.peek().text, "=" | ";" | "}" | ":");
        self.tokens.at = before;
        let mut base = None;
        if !starts_with_field {
            base = Some(Box::new(self.nested(Self::atom)?));
            self.tokens.expect("with")?;
        }
        let fields = self.listed(";", "}", |this| {
            let name = this.field_name()?;
            let annotation = if this.tokens.eat(":") {
                Some(this.ty()?)
            } else {
                None
            };
            let value = if this.tokens.eat("=") {
                this.implication()?
            } else {
                Expr::name(name.last(), name.span)
            };
            Ok((name, annotation.into_iter().fold(value, Expr::annotated)))
        })?;
        Ok(ExprKind::Record(base, fields))
    }
}
