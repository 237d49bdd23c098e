//! Going on after an item that cannot be parsed. It still hides the names that it may define.

use super::{Ocaml, is_keyword, nesting};
use crate::syntax::Diagnostic;
use crate::syntax::parse::items::{Defined, Item, Module};
use crate::syntax::parse::lexer::{Kind, Token};

pub fn is_item_keyword(text: &str) -> bool {
    matches!(
        text,
        "let"
            | "val"
            | "type"
            | "module"
            | "open"
            | "include"
            | "exception"
            | "external"
            | "class"
            | "[@@@"
            | "[%%"
    )
}

/// Whether an expression or a type can end with this token. Within an item, no item's keyword
/// follows one that can.
pub fn can_end_an_item(token: Token) -> bool {
    match token.kind {
        Kind::Word => {
            !is_keyword(token.text) || matches!(token.text, "true" | "false" | "end" | "done" | "_")
        }
        Kind::Symbol => nesting(token) < 0 || matches!(token.text, ".." | "??"),
        Kind::Label => false,
        _ => true,
    }
}

/// Every token on the left side of a binding, but for the parameters of a plain function.
fn bound_values(tokens: &[Token]) -> Vec<String> {
    let mut values = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        if !matches!(token.text, "let" | "rec" | "and" | "val" | "external") {
            continue;
        }
        let mut depth = 0;
        let is_left = |token: &&Token| {
            depth += nesting(**token);
            depth > 0 || token.text != "="
        };
        let left: Vec<&Token> = tokens[index + 1..].iter().take_while(is_left).collect();
        let is_function = matches!(left[..], [name, next, ..]
            if name.kind == Kind::Word && !matches!(next.text, "," | "as" | "::" | "|"));
        let count = if is_function { 1 } else { left.len() };
        values.extend(left[..count].iter().map(|token| token.text.to_owned()));
    }
    values
}

/// What these tokens, which make one item, may define.
pub fn defined_by(tokens: &[Token]) -> Defined {
    let texts = |wanted: &dyn Fn(&[Token]) -> bool| -> Vec<String> {
        let pairs = tokens.windows(2).filter(|pair| wanted(pair));
        pairs.map(|pair| pair[1].text.to_owned()).collect()
    };
    let capitalised = || texts(&|pair| pair[1].kind == Kind::Capitalised);
    let mut defined = Defined::default();
    match tokens[0].text {
        "module" if tokens.get(1).is_some_and(|next| next.text == "type") => {
            defined.signatures = capitalised().into_iter().take(1).collect();
        }
        "module" => {
            defined.modules = texts(&|pair| matches!(pair[0].text, "module" | "rec" | "and"));
            defined.modules.extend(capitalised().into_iter().take(1));
        }
        "exception" => defined.ctors = capitalised().into_iter().take(1).collect(),
        "class" => {
            defined.types =
                texts(&|pair| matches!(pair[0].text, "class" | "type" | "virtual" | "]" | "and"))
        }
        "type" => {
            defined.types = texts(&|pair| {
                pair[1].kind == Kind::Word && !matches!(pair[0].text, "of" | "*" | ":")
            });
            defined.fields = defined.types.clone();
            defined.ctors = capitalised();
        }
        _ => defined.values = bound_values(tokens),
    }
    defined
}

impl Ocaml<'_> {
    pub(super) fn at_next_item(&self) -> bool {
        let previous = self.tokens.token(self.tokens.at.saturating_sub(1));
        let starts_one = is_item_keyword(self.tokens.peek().text)
            && (can_end_an_item(previous)
                || self.starts_a_line_with_an_item() && previous.text == ">");
        starts_one
            || self.tokens.at(";;")
            || self.tokens.at("end")
            || self.tokens.at_kind(Kind::End)
    }

    /// Goes on after the item that starts at token `first`.
    pub(super) fn recover(&mut self, first: usize, error: Diagnostic) -> Item {
        let stuck = self.tokens.at;
        self.tokens.at = first + 1;
        if self.skip_until(Self::at_next_item).is_err() {
            // A bracket is left open, so only the layout tells where the item ends.
            self.tokens.at = stuck.max(first + 1);
            while !self.tokens.at_kind(Kind::End) && !self.starts_a_line_with_an_item() {
                self.tokens.advance();
            }
        }
        let tokens = self.tokens.slice(first..self.tokens.at);
        let unknown = Module::Unsupported("modules of this form", tokens[0].span);
        match tokens[0].text {
            "open" => Item::Open(unknown),
            "include" => Item::Include(unknown),
            _ => Item::Skipped(defined_by(tokens), error),
        }
    }

    fn starts_a_line_with_an_item(&self) -> bool {
        let token = self.tokens.peek();
        is_item_keyword(token.text) && self.snippet.text[..token.start].ends_with('\n')
    }
}
