//! The expressions that can stand as an argument.

use super::expressions::cons;
use super::{Ocaml, nesting};
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::syntax::cursor::Parser;
use crate::syntax::lexer::{Kind, Token};
use crate::syntax::{Diagnostic, Result, literal};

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
                Kind::Capitalised | Kind::Number | Kind::Float | Kind::Char | Kind::Text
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
            while this.tokens.at(".") || this.tokens.at("#") {
                this.tokens.deepen()?;
                let kind = this.selection(expr)?;
                expr = this.finish(start, kind)?;
            }
            Ok(expr)
        })
    }

    fn selection(&mut self, subject: Expr) -> Result<ExprKind> {
        if self.tokens.advance().text == "#" {
            return self
                .lower_name("a method")
                .map(|_| ExprKind::Unsupported("objects"));
        }
        if self.tokens.eat("[") {
            let index = self.expr()?;
            self.tokens.expect("]")?;
            let span = subject.span;
            return Ok(Expr::name("String.get", span)
                .apply([subject, index], span)
                .kind);
        }
        if nesting(self.tokens.peek()) > 0 {
            return self.unsupported_brackets("arrays");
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
            (Kind::Number, _) if !is_boxed_integer(token) => {
                self.tokens.number().map(ExprKind::Number)
            }
            (Kind::Number, _) => self.unsupported_brackets("integers of a fixed width"),
            (Kind::Float, _) => self.unsupported_brackets("floats"),
            (Kind::Char, _) => self.character().map(ExprKind::Char),
            (Kind::Text, _) => {
                literal::bytes(self.snippet, self.tokens.advance()).map(ExprKind::Text)
            }
            (Kind::Capitalised, _) => self.path(),
            (_, "[|") => self.unsupported_brackets("arrays"),
            (_, "[%") => self.unsupported_brackets("extension nodes"),
            (_, "object") => self.unsupported_brackets("objects"),
            (_, "(") if self.tokens.ahead(1).text == "module" => {
                self.unsupported_brackets("first-class modules")
            }
            (_, "(" | "begin") => self.parenthesised(),
            (_, "[") => self.nested(Self::list),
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
            "`" => self.unsupported_brackets("polymorphic variants")?,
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
            self.ty()?;
            inner.kind = ExprKind::Unsupported("coercions");
        }
        self.tokens.expect(close)?;
        Ok(inner.kind)
    }

    fn list(&mut self) -> Result<ExprKind> {
        let start = self.tokens.advance().span;
        let items = self.listed(";", "]", |this| {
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
