//! Tokens, shared by both languages. The parsers tell keywords from names.

use logos::{FilterResult, Lexer, Logos};

use super::source::Snippet;
use super::{Diagnostic, Result};
use crate::lang::Span;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
pub enum Kind {
    #[regex(r"[a-z_][A-Za-z0-9_']*")]
    Word,
    #[regex(r"[A-Z][A-Za-z0-9_']*")]
    Capitalised,
    #[regex(r"'[a-zA-Z][A-Za-z0-9_]*")]
    TypeVariable,
    #[regex(r"[0-9][0-9A-Za-z_]*")]
    Number,
    #[regex(r#""[^"\n]*""#)]
    Text,
    #[regex(r"==>|->|::|;;|<>|<=|>=|&&|\|\||==|!=|\|>|@@|:=|\[\||[-+*/=<>@|()\[\]{},;:.!^~?#`]")]
    Symbol,
    #[token("(*", skip_comment)]
    End,
}

/// As in OCaml, a string or a character inside a comment can hold `*)` without closing it.
fn skip_comment(lexer: &mut Lexer<Kind>) -> FilterResult<(), ()> {
    let rest = lexer.remainder().as_bytes();
    let mut depth = 1;
    let mut at = 0;
    while depth > 0 {
        let length = match &rest[at.min(rest.len())..] {
            [] => None,
            [b'(', b'*', ..] => {
                depth += 1;
                Some(2)
            }
            [b'*', b')', ..] => {
                depth -= 1;
                Some(2)
            }
            text => literal_length(text),
        };
        let Some(length) = length else {
            return FilterResult::Error(());
        };
        at += length;
    }
    lexer.bump(at);
    FilterResult::Skip
}

/// The length of the string, character or word at the start of `text`, or else 1. `None` if a string is never closed.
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

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

/// The last token is always [`Kind::End`].
pub fn tokenize(snippet: &Snippet) -> Result<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    for (kind, range) in Kind::lexer(&snippet.text).spanned() {
        let Ok(kind) = kind else {
            return Err(unreadable(snippet, range.start));
        };
        tokens.push(Token {
            kind,
            text: &snippet.text[range.clone()],
            span: snippet.span(range),
        });
    }
    let end = snippet.text.trim_end().len();
    tokens.push(Token {
        kind: Kind::End,
        text: "",
        span: snippet.span(end..end),
    });
    Ok(tokens)
}

fn unreadable(snippet: &Snippet, at: usize) -> Diagnostic {
    let found = snippet.text[at..].chars().next().unwrap_or(' ');
    let span = snippet.span(at..at + found.len_utf8());
    if found == '(' {
        return Diagnostic::at(span, "this comment is never closed")
            .hint("close it with `*)`; multiplication as a function is `( * )`");
    }
    let error = Diagnostic::at(
        span,
        format!("unexpected character `{}`", found.escape_debug()),
    );
    match (plain_spelling(found), found) {
        (Some(plain), _) => error.hint(format!("write `{plain}` instead")),
        (_, '\'') => Diagnostic::unsupported(span, "characters", "use integers or a variant type"),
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
