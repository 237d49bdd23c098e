//! Where Gospel's comments and attributes stand, and which item each belongs to.

use super::{Notation, Ocaml};
use crate::lang::Span;
use crate::syntax::parse::ast::{Binding, Contract};
use crate::syntax::parse::items::{Item, TypeSpec};
use crate::syntax::parse::lexer::{Kind, Token};
use crate::syntax::{Diagnostic, Result, Snippet};

/// `(*@ ... *)`, or an attribute such as `[@@gospel "..."]`.
pub struct Comment {
    start: usize,
    span: Span,
    inside: Snippet,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Declarations,
    Type,
    /// A contract that starts with a clause.
    Clauses,
    /// A contract that starts with a header.
    Header,
}

impl Comment {
    fn topic(&self) -> Topic {
        let is_in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '\'';
        let text = self.inside.text.trim_start();
        let (word, rest) = text.split_at(text.find(|c| !is_in_word(c)).unwrap_or(text.len()));
        match word {
            "function" | "predicate" | "lemma" | "axiom" | "open" | "type" | "val" => {
                Topic::Declarations
            }
            "requires" | "ensures" | "variant" | "pure" | "coercion" => Topic::Clauses,
            _ if rest.trim_start().starts_with(['=', ',']) => Topic::Header,
            "with" | "invariant" | "model" | "mutable" | "ephemeral" => Topic::Type,
            _ => Topic::Header,
        }
    }

    fn parse<T>(&self, rule: fn(&mut Ocaml) -> Result<T>) -> Result<T> {
        Ocaml::new(&self.inside, Notation::Gospel, &|_| true)?.whole(rule)
    }
}

/// The content of a string, in which each character keeps its place in the file.
fn content(snippet: &Snippet, string: Token) -> Snippet {
    let is_quoted = string.text.starts_with('{');
    let delimiter = 1 + string.text.find('|').filter(|_| is_quoted).unwrap_or(0);
    let (start, end) = (
        string.start + delimiter,
        string.start + string.text.len() - delimiter,
    );
    let (mut text, mut offsets) = (String::new(), Vec::new());
    let mut characters = snippet.text[start..end].char_indices();
    while let Some((at, mut character)) = characters.next() {
        if character == '\\' && !is_quoted {
            character = match characters.clone().next() {
                Some((_, 'n' | '\n')) => '\n',
                Some((_, 't')) => '\t',
                Some((_, plain @ ('"' | '\''))) => plain,
                _ => '\\',
            };
            if character != '\\' || characters.as_str().starts_with('\\') {
                characters.next();
            }
        }
        text.push(character);
        offsets.resize(text.len(), start + at);
    }
    snippet.derive(&text, offsets.into_iter().chain([end]))
}

/// Takes Gospel's attributes out of `tokens`, and gives them with its comments, the last first.
pub fn take_comments(snippet: &Snippet, tokens: &mut Vec<Token>) -> Vec<Comment> {
    let mut comments = Vec::new();
    let mut kept = Vec::new();
    let mut rest = &tokens[..];
    while let [token, after @ ..] = rest {
        rest = after;
        let inside = match after {
            _ if token.kind == Kind::Comment && token.text.starts_with("(*@") => {
                let end = token.start + token.text.len() - "*)".len();
                snippet.part(token.start + "(*@".len()..end)
            }
            [name, string, close, later @ ..]
                if token.text.starts_with("[@")
                    && (name.text, string.kind, close.text) == ("gospel", Kind::Text, "]") =>
            {
                rest = later;
                content(snippet, *string)
            }
            // What cannot be read as a contract is reported as one that is wrong.
            [name, ..] if token.text.starts_with("[@") && name.text == "gospel" => {
                kept.push(*token);
                snippet.part(token.start..name.start + name.text.len())
            }
            _ => {
                kept.push(*token);
                continue;
            }
        };
        comments.push(Comment {
            start: token.start,
            span: token.span,
            inside,
        });
    }
    *tokens = kept;
    comments.reverse();
    comments
}

impl Ocaml<'_> {
    /// Takes the next comment, if it stands before the next token and is `wanted`.
    fn next_comment(&mut self, wanted: impl Fn(&Comment) -> bool) -> Option<Comment> {
        let next = self.tokens.peek();
        self.comments.pop_if(|comment| {
            (comment.start < next.start || next.kind == Kind::End) && wanted(comment)
        })
    }

    /// The comments on these topics that follow what has just been read, before or after its
    /// attributes.
    fn trailing_comments(&mut self, topics: &[Topic]) -> Result<Vec<Comment>> {
        let end = self.tokens.token(self.tokens.at.saturating_sub(1)).start;
        self.skip_attributes("[@@")?;
        while self.tokens.at(";;")
            && self
                .comments
                .last()
                .is_some_and(|next| next.start > self.tokens.peek().start)
        {
            self.tokens.advance();
        }
        // What stands inside is reported later, and must not block what follows.
        let outside = self
            .comments
            .partition_point(|comment| comment.start >= end);
        let inside = self.comments.split_off(outside);
        let wanted = |comment: &Comment| topics.contains(&comment.topic());
        let found = std::iter::from_fn(|| self.next_comment(wanted)).collect();
        self.comments.extend(inside);
        Ok(found)
    }

    pub(super) fn trailing_contract(&mut self) -> Result<Option<Box<Result<Contract>>>> {
        let comments = self.trailing_comments(&[Topic::Clauses, Topic::Header])?;
        let parts = comments.iter().map(|it| it.parse(Ocaml::contract));
        Ok(parts.reduce(|all, next| all?.joined(next?)).map(Box::new))
    }

    pub(super) fn trailing_type_spec(&mut self) -> Result<Option<Result<TypeSpec>>> {
        let comments = self.trailing_comments(&[Topic::Type])?;
        let parts = comments.iter().map(|it| it.parse(Ocaml::type_spec));
        Ok(parts.reduce(|all, next| all?.joined(next?)))
    }

    /// A binding with the contract that follows it.
    pub(super) fn annotated_binding(&mut self, is_recursive: bool) -> Result<Binding> {
        let binding = self.binding(is_recursive)?;
        Ok(Binding {
            contract: self.trailing_contract()?,
            ..binding
        })
    }

    /// The comments between two items.
    pub(super) fn declarations_in_comments(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        while let Some(comment) = self.next_comment(|_| true) {
            let slot = match items
                .last_mut()
                .filter(|_| comment.topic() == Topic::Clauses)
            {
                Some(Item::Ghost(binding)) => &mut binding.contract,
                Some(Item::Value(declaration)) => &mut declaration.contract,
                _ => {
                    let declared = comment.parse(Ocaml::declarations);
                    items.extend(declared.unwrap_or_else(|error| vec![Item::Unchecked(error)]));
                    continue;
                }
            };
            let earlier = slot.take().map_or(Ok(Contract::default()), |it| *it);
            let more = comment.parse(Ocaml::contract);
            *slot = Some(Box::new(earlier.and_then(|it| it.joined(more?))));
        }
        items
    }

    /// The comments that the last item has passed without taking them.
    pub(super) fn comments_inside_item(&mut self) -> Vec<Item> {
        let end = self.tokens.token(self.tokens.at.saturating_sub(1)).start;
        let mut items = Vec::new();
        while let Some(comment) = self.next_comment(|comment| comment.start < end) {
            items.push(unchecked(comment.span));
        }
        items
    }

    /// The place of the next comment that nothing has taken.
    pub(super) fn waiting_comment(&self) -> Option<Span> {
        self.comments.last().map(|comment| comment.span)
    }
}

pub fn unchecked(comment: Span) -> Item {
    let error = Diagnostic::at(
        comment,
        "this Gospel comment cannot be checked where it stands",
    );
    Item::Unchecked(error.hint("a contract follows a definition or a `val` that Seraph can read"))
}

impl Contract {
    fn joined(mut self, more: Contract) -> Result<Contract> {
        if let Some((first, second)) = self.header.as_ref().zip(more.header.as_ref())
            && first.names() != second.names()
        {
            let error = Diagnostic::at(
                second.name.span,
                "this header differs from the one before it",
            );
            return Err(error.hint("a contract follows its definition"));
        }
        self.header = self.header.or(more.header);
        self.requires.extend(more.requires);
        self.checks.extend(more.checks);
        self.ensures.extend(more.ensures);
        self.raises.extend(more.raises);
        self.variants.extend(more.variants);
        Ok(self)
    }
}

impl TypeSpec {
    fn joined(mut self, more: TypeSpec) -> Result<TypeSpec> {
        if let Some((first, second)) = self.subject.as_ref().zip(more.subject.as_ref())
            && first.text != second.text
        {
            let message = format!("the value is already named `{}`", first.text);
            return Err(Diagnostic::at(second.span, message));
        }
        self.subject = self.subject.or(more.subject);
        self.models.extend(more.models);
        self.invariants.extend(more.invariants);
        Ok(self)
    }
}
