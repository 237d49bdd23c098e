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

fn skip_comment(lexer: &mut Lexer<Kind>) -> FilterResult<(), ()> {
    let rest = lexer.remainder().as_bytes();
    let (mut depth, mut at) = (1, 0);
    while depth > 0 {
        match rest.get(at..at + 2) {
            Some(b"(*") => (depth, at) = (depth + 1, at + 2),
            Some(b"*)") => (depth, at) = (depth - 1, at + 2),
            Some(_) => at += 1,
            None => return FilterResult::Error(()),
        }
    }
    lexer.bump(at);
    FilterResult::Skip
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
        let Ok(kind) = kind else { return Err(unreadable(snippet, range.start)) };
        tokens.push(Token { kind, text: &snippet.text[range.clone()], span: snippet.span(range) });
    }
    let end = snippet.text.trim_end().len();
    tokens.push(Token { kind: Kind::End, text: "", span: snippet.span(end..end) });
    Ok(tokens)
}

fn unreadable(snippet: &Snippet, at: usize) -> Diagnostic {
    let found = snippet.text[at..].chars().next().unwrap_or(' ');
    let span = snippet.span(at..at + found.len_utf8());
    if found == '(' {
        return Diagnostic::at(span, "this comment is never closed")
            .hint("close it with `*)`; multiplication as a function is `( * )`");
    }
    let error = Diagnostic::at(span, format!("unexpected character `{}`", found.escape_debug()));
    match (plain_spelling(found), found) {
        (Some(plain), _) => error.hint(format!("write `{plain}` instead")),
        (_, '\'') => Diagnostic::unsupported(span, "characters", "use integers or a variant type"),
        _ if found.is_alphabetic() => error.hint("names are made of ASCII letters, digits, `_` and `'`"),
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
