//! A position in a list of tokens, with the steps that both parsers take.

use num_bigint::BigInt;

use super::ast::Name;
use super::lexer::{Kind, Token, tokenize};
use super::source::Snippet;
use super::{Diagnostic, Result};
use crate::lang::Span;

/// Bounds the depth of the syntax tree. Each item of a list literal or operator chain is a level.
pub const MAX_NESTING: usize = 30_000;
const MAX_DIGITS: usize = 1000;

pub struct Cursor<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
    depth: usize,
}

pub trait Parser<'a>: Sized {
    fn cursor(&mut self) -> &mut Cursor<'a>;

    /// Parses one level down. Levels added by [`Cursor::deepen`] end with it.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.cursor().depth;
        self.cursor().deepen()?;
        let parsed = parse(self);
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
    pub fn new(snippet: &'a Snippet) -> Result<Cursor<'a>> {
        Ok(Cursor {
            tokens: tokenize(snippet)?,
            at: 0,
            depth: 0,
        })
    }

    pub fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        token
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.at(text) && self.advance().text == text
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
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
        let token = self.advance();
        if token.text.len() > MAX_DIGITS {
            return Err(Diagnostic::at(
                token.span,
                format!("a numeral may have at most {MAX_DIGITS} digits"),
            ));
        }
        let (digits, radix) = match token.text.split_at_checked(2) {
            Some(("0x", digits)) => (digits, 16),
            Some(("0o", digits)) => (digits, 8),
            Some(("0b", digits)) => (digits, 2),
            _ => (token.text, 10),
        };
        BigInt::parse_bytes(digits.as_bytes(), radix).ok_or_else(|| {
            Diagnostic::at(token.span, format!("`{}` is not an integer", token.text))
        })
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
