//! The tokens of both languages. The parsers tell keywords from names.

use logos::{Lexer, Logos};

use crate::lang::{Dialect, Span};
use crate::syntax::source::Snippet;
use crate::syntax::{Diagnostic, Result};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\x0c]+")]
pub enum Kind {
    #[regex(r"(\\#)?[a-z_][A-Za-z0-9_']*")]
    Word,
    #[regex(r"[A-Z][A-Za-z0-9_']*")]
    Capitalised,
    /// `~name:` or `?name:`.
    #[regex(r"[~?][a-z_][A-Za-z0-9_']*:")]
    Label,
    #[regex(r"[0-9][0-9A-Za-z_]*")]
    Number,
    /// The whole of a float, which [`tokenize`] finds from its first digits.
    Float,
    #[token("'", quote)]
    Char,
    TypeVariable,
    #[token("\"", |lexer| take_literal(lexer))]
    #[regex(r"\{[a-z_]*\|", |lexer| take_literal(lexer))]
    Text,
    /// `{%name|...|}`.
    #[regex(r"\{%%?[A-Za-z0-9_.']+ *[a-z_]*\|", quoted_extension)]
    Extension,
    #[regex(r"[!$%&*+\-/<=>?@^|~][!$%&*+\-./:<=>?@^|~]*")]
    #[regex(r"(let|and)[$&*+\-/<=>@^|][!$%&*+\-/:=>?@^|]*")]
    #[regex(r"::|;;|:=|:>|\.\.|/\\|\\/|\[\||\|\]|\[<|\[>|\[@@?@?|\[%%?|[()\[\]{},;:.#`]")]
    Symbol,
    #[token("(*", comment)]
    Comment,
    End,
}

/// Takes the rest of the literal that the token begins.
fn take_literal(lexer: &mut Lexer<Kind>) -> bool {
    let start = lexer.span().start;
    let Some(length) = literal_length(&lexer.source().as_bytes()[start..]) else {
        return false;
    };
    lexer.bump(length - lexer.slice().len());
    true
}

fn quoted_extension(lexer: &mut Lexer<Kind>) -> bool {
    let opening = lexer.slice().trim_end_matches('|');
    let tag = opening.rsplit_once(' ').map_or("", |(_, tag)| tag);
    let close = format!("|{tag}}}");
    let length = lexer.remainder().find(&close).map(|at| at + close.len());
    length.map(|length| lexer.bump(length)).is_some()
}

/// Whether the `#` at this offset starts a line such as `# 12 "lexer.mll"`.
fn is_line_directive(text: &str, at: usize) -> bool {
    let starts_line = at == 0 || text[..at].ends_with('\n');
    let rest = text[at + 1..].trim_start_matches([' ', '\t']);
    starts_line && rest.starts_with(|c: char| c.is_ascii_digit())
}

/// A character, or else a type variable, which [`tokenize`] tells by its last byte.
fn quote(lexer: &mut Lexer<Kind>) -> bool {
    let rest = lexer.remainder().as_bytes();
    let length = match rest {
        [b'\\', _, ..] => rest
            .iter()
            .skip(2)
            .take(4)
            .position(|&byte| byte == b'\'')
            .map(|at| at + 3),
        [_, b'\'', ..] => Some(2),
        [first, ..] if first.is_ascii_alphabetic() || *first == b'_' => Some(
            rest.iter()
                .take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_')
                .count(),
        ),
        _ => None,
    };
    length.map(|length| lexer.bump(length)).is_some()
}

/// As in OCaml, a string or a character inside a comment can hold `*)` without closing it.
fn comment(lexer: &mut Lexer<Kind>) -> bool {
    let rest = lexer.remainder().as_bytes();

    let mut depth = 1;
    let mut at = 0;
    while depth > 0 {
        let length = match &rest[at..] {
            [] => None,
            [b'(', b'*', ..] => {
                depth += 1;
                Some(2)
            }
            [b'*', b')', ..] => {
                depth -= 1;
                Some(2)
            }
            // A lone quotation mark is left to OCaml to complain of.
            text => literal_length(text).or(Some(1)),
        };
        let Some(length) = length else { return false };
        at += length;
    }
    lexer.bump(at);
    true
}

/// The length of the string, character or word at the start of `text`, or else 1. `None` if a
/// string is never closed.
fn literal_length(text: &[u8]) -> Option<usize> {
    let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\'');
    match text {
        [b'"', ..] => {
            let mut at = 1;
            while *text.get(at)? != b'"' {
                at += 1 + usize::from(text[at] == b'\\');
            }
            Some(at + 1)
        }
        [b'{', rest @ ..] => {
            let tag = rest
                .iter()
                .take_while(|byte| matches!(byte, b'a'..=b'z' | b'_'))
                .count();
            if rest.get(tag) != Some(&b'|') {
                return Some(1);
            }
            let close = [b"|", &rest[..tag], b"}"].concat();
            let content = rest[tag + 1..]
                .windows(close.len())
                .position(|window| window == close)?;
            Some(content + 2 * close.len())
        }
        [b'\'', b'\'', ..] => Some(2),
        [b'\'', b'\\', _, b'\'', ..] => Some(4),
        [b'\'', inner, b'\'', ..] if *inner != b'\\' => Some(3),
        [first, ..] if first.is_ascii_alphabetic() || *first == b'_' => {
            Some(text.iter().take_while(is_word).count())
        }
        _ => Some(1),
    }
}

/// The length of the fraction and the exponent that follow the digits of `number`.
fn float_tail(number: &str, rest: &[u8]) -> usize {
    let digits = |text: &[u8]| {
        text.iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_')
            .count()
    };
    let mut length = if rest.starts_with(b".") && !rest.starts_with(b"..") {
        1 + digits(&rest[1..])
    } else {
        0
    };
    let last = if length > 0 {
        rest[length - 1]
    } else {
        number.as_bytes()[number.len() - 1]
    };
    let markers: &[u8] = if is_hexadecimal(number) { b"pP" } else { b"eE" };
    if markers.contains(&last) && matches!(rest.get(length), Some(b'+' | b'-')) {
        length += 1 + digits(&rest[length + 1..]);
    }
    length
}

fn is_hexadecimal(number: &str) -> bool {
    number.starts_with("0x") || number.starts_with("0X")
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// Where `text` starts in its snippet.
    pub start: usize,
    pub span: Span,
}

impl<'a> Token<'a> {
    fn new(kind: Kind, snippet: &'a Snippet, range: std::ops::Range<usize>) -> Token<'a> {
        Token {
            kind,
            text: &snippet.text[range.clone()],
            start: range.start,
            span: snippet.span(range),
        }
    }

    /// The symbol as two, if it is one of `firsts` followed by more.
    pub fn split(self, snippet: &'a Snippet, firsts: &[&str]) -> Option<[Token<'a>; 2]> {
        let first = firsts
            .iter()
            .find(|first| self.text.len() > first.len() && self.text.starts_with(*first))?;
        let middle = self.start + first.len();
        let parts = [self.start..middle, middle..self.start + self.text.len()];
        (self.kind == Kind::Symbol)
            .then(|| parts.map(|range| Token::new(Kind::Symbol, snippet, range)))
    }
}

/// The last token is always [`Kind::End`].
pub fn tokenize(snippet: &Snippet, dialect: Dialect) -> Result<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut lexer = Kind::lexer(&snippet.text);
    while let Some(kind) = lexer.next() {
        let mut kind = kind.map_err(|()| unreadable(snippet, lexer.span().start))?;
        let text = lexer.slice();
        if text == "#" && is_line_directive(&snippet.text, lexer.span().start) {
            let rest = lexer.remainder();
            lexer.bump(rest.find('\n').unwrap_or(rest.len()));
            continue;
        } else if kind == Kind::Char && !text[1..].ends_with('\'') {
            kind = Kind::TypeVariable;
        } else if kind == Kind::Number && dialect == Dialect::Ocaml {
            let tail = float_tail(text, lexer.remainder().as_bytes());
            lexer.bump(tail);
            if tail > 0 || !is_hexadecimal(text) && text.contains(['e', 'E']) {
                kind = Kind::Float;
            }
        }
        tokens.push(Token::new(kind, snippet, lexer.span()));
    }
    let end = snippet.text.trim_end().len();
    tokens.push(Token::new(Kind::End, snippet, end..end));
    Ok(tokens)
}

/// The tokens of an OCaml file, without its comments.
pub fn words(snippet: &Snippet) -> Vec<(&str, Span)> {
    let tokens = tokenize(snippet, Dialect::Ocaml).unwrap_or_default();
    tokens
        .into_iter()
        .filter(|token| token.kind != Kind::Comment)
        .map(|token| (token.text, token.span))
        .collect()
}

fn unreadable(snippet: &Snippet, at: usize) -> Diagnostic {
    let found = snippet.text[at..].chars().next().unwrap_or(' ');
    let span = snippet.span(at..at + found.len_utf8());
    let error = Diagnostic::at(
        span,
        format!("unexpected character `{}`", found.escape_debug()),
    );
    match (plain_spelling(found), found) {
        (_, '(') => Diagnostic::at(span, "this comment is never closed")
            .hint("close it with `*)`; multiplication as a function is `( * )`"),
        (_, '"' | '{') => Diagnostic::at(span, "this string is never closed"),
        (_, '\'') => error.hint("a character is one byte between single quotes"),
        (Some(plain), _) => error.hint(format!("write `{plain}` instead")),
        _ if found.is_alphabetic() => {
            error.hint("names are made of ASCII letters, digits, `_` and `'`")
        }
        _ => error,
    }
}

/// What was meant by a character that word processors and mathematicians type.
pub fn plain_spelling(found: char) -> Option<&'static str> {
    Some(match found {
        '‘' | '’' | '′' => "'",
        '“' | '”' | '„' => "\"",
        '–' | '—' | '−' => "-",
        '→' => "->",
        '⇒' | '⟹' => "==>",
        '≤' => "<=",
        '≥' => ">=",
        '≠' => "<>",
        '×' => "*",
        '∧' | '&' => "&&",
        '∨' => "||",
        '∀' => "forall",
        '∃' => "exists",
        '%' => "mod",
        _ => return None,
    })
}
