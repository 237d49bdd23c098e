//! The parser for OCaml, and for the formulas that are written in it.
//!
//! It reads all of the language. What has no meaning in Seraph becomes a node that names the
//! feature, which is an error only if something needs it.

mod atoms;
mod bindings;
mod comments;
mod expressions;
mod gospel;
mod items;
mod modules;
mod patterns;
mod recovery;
mod types;

use self::comments::{Comment, take_comments};
use super::ast::{Expr, ExprKind, Feature, Name};
use super::cursor::{Cursor, Parser};
use super::lexer::{Kind, Token, tokenize};
use crate::lang::{Dialect, Span};
use crate::syntax::Result;
use crate::syntax::source::Snippet;

const KEYWORDS: &[&str] = &[
    "_",
    "and",
    "as",
    "asr",
    "assert",
    "begin",
    "class",
    "constraint",
    "do",
    "done",
    "downto",
    "else",
    "end",
    "exception",
    "external",
    "false",
    "for",
    "fun",
    "function",
    "functor",
    "if",
    "in",
    "include",
    "inherit",
    "initializer",
    "land",
    "lazy",
    "let",
    "lor",
    "lsl",
    "lsr",
    "lxor",
    "match",
    "method",
    "mod",
    "module",
    "mutable",
    "new",
    "nonrec",
    "object",
    "of",
    "open",
    "or",
    "private",
    "rec",
    "sig",
    "struct",
    "then",
    "to",
    "true",
    "try",
    "type",
    "val",
    "virtual",
    "when",
    "while",
    "with",
];
/// What a spec may run together with a minus sign, as in `x=-1`.
const BEFORE_MINUS: [&str; 15] = [
    "==>", "->", "<>", "<=", ">=", "&&", "||", "=", "<", ">", "+", "-", "*", "/", "|",
];

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.binary_search(&word).is_ok()
}

/// What is added to OCaml.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    /// `==>`, `forall` and `exists`.
    Spec,
    /// Nothing, but its Gospel comments are read.
    Annotated,
    /// The inside of a Gospel comment.
    Gospel,
}

pub struct Ocaml<'a> {
    tokens: Cursor<'a>,
    snippet: &'a Snippet,
    notation: Notation,
    /// The Gospel comments that nothing has taken yet, last first.
    comments: Vec<Comment>,
    /// Set in the guard of an arm, which `->` ends even in a formula.
    is_in_guard: bool,
    /// The names that `(type a)` has bound in the current item. They are read as type variables.
    local_types: Vec<&'a str>,
}

impl<'a> Parser<'a> for Ocaml<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.tokens
    }
}

/// How a token changes the depth of brackets.
fn nesting(token: Token) -> i32 {
    match token.text {
        _ if matches!(token.kind, Kind::Text | Kind::Char | Kind::Extension) => 0,
        "(" | "{" | "begin" | "struct" | "sig" | "object" | "do" => 1,
        ")" | "}" | "]" | "|]" | "end" | "done" => -1,
        text => text.starts_with('[').into(),
    }
}

/// Reads `x=-1` as `x = -1`, unless some file defines such an operator.
fn part_minus_signs<'a>(
    snippet: &'a Snippet,
    tokens: Vec<Token<'a>>,
    is_defined: &dyn Fn(&str) -> bool,
) -> Vec<Token<'a>> {
    let is_own = |text| {
        tokens
            .windows(3)
            .any(|three| three[0].text == "(" && three[1].text == text && three[2].text == ")")
    };
    let is_two_symbols = |token: Token<'a>, second: Token| {
        let is_assignment = snippet.text[token.start..].starts_with("<- ");
        (second.text == "-" && !is_assignment || token.text == "=|")
            && !is_defined(token.text)
            && !is_own(token.text)
    };
    let mut parted = Vec::new();
    for &token in &tokens {
        match token.split(snippet, &BEFORE_MINUS) {
            Some(parts) if is_two_symbols(token, parts[1]) => parted.extend(parts),
            _ => parted.push(token),
        }
    }
    parted
}

impl<'a> Ocaml<'a> {
    /// `is_defined` knows the operators that are in scope.
    pub fn new(
        snippet: &'a Snippet,
        notation: Notation,
        is_defined: &dyn Fn(&str) -> bool,
    ) -> Result<Ocaml<'a>> {
        let mut tokens = tokenize(snippet, Dialect::Ocaml)?;
        if notation == Notation::Spec {
            tokens = part_minus_signs(snippet, tokens, is_defined);
        }
        let mut comments = Vec::new();
        if notation == Notation::Annotated {
            comments = take_comments(snippet, &mut tokens);
        }
        Ok(Ocaml {
            tokens: Cursor::new(tokens),
            snippet,
            notation,
            comments,
            is_in_guard: false,
            local_types: Vec::new(),
        })
    }

    /// Parses all of the text by `rule`.
    pub fn whole<T>(mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let parsed = rule(&mut self)?;
        self.tokens.expect_end("the end")?;
        Ok(parsed)
    }

    fn is_gospel(&self) -> bool {
        self.notation == Notation::Gospel
    }

    /// Whether the next token follows the last with no blank between them.
    fn is_adjacent(&self) -> bool {
        let last = self.tokens.token(self.tokens.at.saturating_sub(1));
        last.start + last.text.len() == self.tokens.peek().start
    }

    fn at_name(&self) -> bool {
        let token = self.tokens.peek();
        token.kind == Kind::Word
            && !is_keyword(token.text)
            && !(self.notation == Notation::Gospel && self.at_clause())
    }

    fn lower_name(&mut self, what: &str) -> Result<Name> {
        self.tokens.name_if(self.at_name(), what)
    }

    fn capitalised(&mut self, what: &str) -> Result<Name> {
        self.tokens
            .name_if(self.tokens.at_kind(Kind::Capitalised), what)
    }

    fn at_module_prefix(&self) -> bool {
        self.tokens.at_kind(Kind::Capitalised) && self.tokens.ahead(1).text == "."
    }

    /// Any `A.B.` that comes next.
    fn module_prefix(&mut self) -> String {
        let mut prefix = String::new();
        while self.at_module_prefix() {
            prefix += self.tokens.advance().text;
            prefix += self.tokens.advance().text;
        }
        prefix
    }

    /// A name after any modules.
    fn qualified(&mut self, last: impl FnOnce(&mut Self) -> Result<Name>) -> Result<Name> {
        let start = self.tokens.peek().span;
        let text = self.module_prefix() + &last(self)?.text;
        Ok(Name {
            text,
            span: self.tokens.since(start),
        })
    }

    /// The name of a value, which may be an operator in parentheses.
    fn value_name(&mut self, what: &str) -> Result<Name> {
        self.operator_name()
            .map_or_else(|| self.lower_name(what), Ok)
    }

    /// An operator in parentheses.
    fn operator_name(&mut self) -> Option<Name> {
        let inner = self.tokens.ahead(1);
        let is_operator = inner.kind == Kind::Symbol && nesting(inner) == 0 && inner.text != "??"
            || expressions::infix(inner.text).is_some();
        if !self.tokens.at("(") || !is_operator || self.tokens.ahead(2).text != ")" {
            return None;
        }
        let start = self.tokens.peek().span;
        self.tokens.at += 3;
        Some(Name {
            text: inner.text.to_owned(),
            span: self.tokens.since(start),
        })
    }

    /// Passes over an opening bracket, its contents and the bracket that closes it.
    fn skip_brackets(&mut self) -> Result<()> {
        let mut depth = 0;
        loop {
            if self.tokens.at_kind(Kind::End) {
                return Err(self.tokens.expected("a closing bracket"));
            }
            depth += nesting(self.tokens.advance());
            if depth <= 0 {
                return Ok(());
            }
        }
    }

    /// Passes over tokens, and whole brackets, up to the first place where `is_there`.
    fn skip_until(&mut self, is_there: impl Fn(&Self) -> bool) -> Result<()> {
        while !is_there(self) {
            self.skip_brackets()?;
        }
        Ok(())
    }

    /// Passes over the attributes that open with `bracket`.
    fn skip_attributes(&mut self, bracket: &str) -> Result<()> {
        while self.tokens.at(bracket) {
            self.skip_brackets()?;
        }
        Ok(())
    }

    fn finish(&self, start: Span, kind: ExprKind) -> Result<Expr> {
        Ok(Expr {
            kind,
            span: self.tokens.since(start),
        })
    }

    fn unsupported_brackets(&mut self, feature: Feature) -> Result<ExprKind> {
        self.skip_brackets()
            .map(|()| ExprKind::Unsupported(feature))
    }

    /// The source from token number `first` to the last one taken.
    fn text_since(&self, first: usize) -> String {
        let last = self
            .tokens
            .token(self.tokens.at.saturating_sub(1).max(first));
        self.snippet.text[self.tokens.token(first).start..last.start + last.text.len()].to_owned()
    }
}
