//! A position in a list of tokens, with the steps that both parsers take.

use std::ops::Range;

use num_bigint::BigInt;

use super::ast::Name;
use super::lexer::{Kind, Token};
use super::literal;
use crate::lang::Span;
use crate::syntax::{Diagnostic, Result};

/// Bounds the depth of the syntax tree. Each item of a list literal or operator chain is a level.
pub const MAX_NESTING: usize = 30_000;

pub struct Cursor<'a> {
    /// Without comments. The last is [`Kind::End`].
    tokens: Vec<Token<'a>>,
    pub at: usize,
    depth: usize,
}

pub trait Parser<'a>: Sized {
    fn cursor(&mut self) -> &mut Cursor<'a>;

    /// Parses one level down. Levels added by [`Cursor::deepen`] end with it.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.cursor().depth;
        let parsed = self.cursor().deepen().and_then(|()| parse(self));
        self.cursor().depth = depth;
        parsed
    }

    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.cursor().eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Items up to and including `close`; the last may be followed by a separator.
    fn listed<T>(
        &mut self,
        separator: &str,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.cursor().eat(close) {
            items.push(item(self)?);
            if !self.cursor().at(close) && !self.cursor().eat(separator) {
                return Err(self
                    .cursor()
                    .expected(&format!("`{separator}` or `{close}`")));
            }
        }
        Ok(items)
    }
}

impl<'a> Cursor<'a> {
    pub fn new(mut tokens: Vec<Token<'a>>) -> Cursor<'a> {
        tokens.retain(|token| token.kind != Kind::Comment);
        Cursor {
            tokens,
            at: 0,
            depth: 0,
        }
    }

    pub fn token(&self, index: usize) -> Token<'a> {
        self.tokens[index.min(self.tokens.len() - 1)]
    }

    pub fn slice(&self, range: Range<usize>) -> &[Token<'a>] {
        &self.tokens[range]
    }

    pub fn ahead(&self, distance: usize) -> Token<'a> {
        self.token(self.at + distance)
    }

    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub fn at_kind(&self, kind: Kind) -> bool {
        self.peek().kind == kind
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        token
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let is_there = self.at(text);
        if is_there {
            self.advance();
        }
        is_there
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    pub fn expect_end(&self, what: &str) -> Result<()> {
        if self.at_kind(Kind::End) {
            Ok(())
        } else {
            Err(self.expected(what))
        }
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek();
        let found = if token.kind == Kind::End {
            "nothing more".to_owned()
        } else {
            format!("`{:.40}`", token.text)
        };
        Diagnostic::at(token.span, format!("expected {what}, found {found}"))
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    pub fn name(&mut self) -> Name {
        let token = self.advance();
        Name {
            text: token.text.to_owned(),
            span: token.span,
        }
    }

    pub fn name_if(&mut self, fits: bool, what: &str) -> Result<Name> {
        if fits {
            Ok(self.name())
        } else {
            Err(self.expected(what))
        }
    }

    pub fn number(&mut self) -> Result<BigInt> {
        literal::number(self.advance())
    }

    pub fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let message =
                format!("nesting is limited to {MAX_NESTING} levels, and a list to as many items");
            return Err(Diagnostic::at(self.peek().span, message));
        }
        Ok(())
    }
}
