//! Contracts, lemmas and logical definitions, in the comments of Gospel, OCaml's specification
//! language.

use super::items::can_end_an_item;
use super::patterns::joined;
use super::{Notation, Ocaml};
use crate::syntax::ast::{
    Binding, Contract, Expr, Formula, Header, Item, Name, Pattern, PatternKind, Type,
};
use crate::syntax::cursor::Parser;
use crate::syntax::lexer::{Kind, Token};
use crate::syntax::{Diagnostic, Result};

const DECLARATIONS: [&str; 4] = ["function", "predicate", "lemma", "axiom"];
const CLAUSES: [&str; 4] = ["requires", "ensures", "variant", "pure"];
/// Clauses about effects and types, which Seraph cannot check.
const OTHER_CLAUSES: [&str; 8] = [
    "raises",
    "checks",
    "modifies",
    "consumes",
    "diverges",
    "equivalent",
    "invariant",
    "ephemeral",
];

fn is_keyword(word: &str) -> bool {
    DECLARATIONS.contains(&word) || CLAUSES.contains(&word) || OTHER_CLAUSES.contains(&word)
}

fn is_declaration(comment: Token) -> bool {
    let first_word = comment.text["(*@".len()..]
        .trim_start()
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .next();
    first_word.is_some_and(|word| DECLARATIONS.contains(&word))
}

impl Ocaml<'_> {
    /// Takes the next Gospel comment, if it stands before the next token and is `wanted`.
    fn next_comment(&mut self, wanted: impl Fn(Token) -> bool) -> Option<Token<'_>> {
        let next = self.tokens.peek();
        self.comments.pop_if(|comment| {
            (comment.start < next.start || next.kind == Kind::End) && wanted(*comment)
        })
    }

    /// Parses the inside of the next comment by `rule`.
    fn in_next_comment<T>(
        &mut self,
        wanted: impl Fn(Token) -> bool,
        rule: fn(&mut Ocaml) -> Result<T>,
    ) -> Option<Result<T>> {
        let snippet = self.snippet;
        let comment = self.next_comment(wanted)?;
        let inside = snippet
            .part(comment.start + "(*@".len()..comment.start + comment.text.len() - "*)".len());
        Some(Ocaml::new(&inside, Notation::Gospel, &|_| true).and_then(|parser| parser.whole(rule)))
    }

    /// A binding with the contract that follows it, before or after its attributes.
    pub(super) fn annotated_binding(&mut self, is_recursive: bool) -> Result<Binding> {
        let mut binding = self.binding(is_recursive)?;
        let end = self.tokens.token(self.tokens.at - 1).start;
        self.skip_attributes("[@@")?;
        while self.tokens.at(";;")
            && self
                .comments
                .last()
                .is_some_and(|next| next.start > self.tokens.peek().start)
        {
            self.tokens.advance();
        }
        // What stands inside the binding is reported later, and must not block what follows it.
        let inside = self
            .comments
            .iter()
            .rev()
            .take_while(|comment| comment.start < end)
            .count();
        let inside = self.comments.split_off(self.comments.len() - inside);
        while let Some(contract) =
            self.in_next_comment(|comment| !is_declaration(comment), Ocaml::contract)
        {
            binding.contract = Some(Box::new(match binding.contract {
                None => contract,
                Some(first) => first.and_then(|first| Ok(first.joined(contract?))),
            }));
        }
        self.comments.extend(inside);
        Ok(binding)
    }

    /// The comments between two items.
    pub(super) fn declarations_in_comments(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        while let Some(declared) = self.in_next_comment(|_| true, Ocaml::declarations) {
            items.extend(declared.unwrap_or_else(|error| vec![Item::Unchecked(error)]));
        }
        items
    }

    /// The comments that the last item has passed without taking them.
    pub(super) fn comments_inside_item(&mut self) -> Vec<Item> {
        let end = self.tokens.token(self.tokens.at.saturating_sub(1)).start;
        let mut items = Vec::new();
        while let Some(comment) = self.next_comment(|comment| comment.start < end) {
            let error = Diagnostic::at(
                comment.span,
                "this Gospel comment cannot be checked where it stands",
            );
            items.push(Item::Unchecked(error.hint(
                "a contract follows a definition at the top level of a file or a plain module",
            )));
        }
        items
    }
}

impl Contract {
    fn joined(mut self, more: Contract) -> Contract {
        self.header = self.header.or(more.header);
        self.requires.extend(more.requires);
        self.ensures.extend(more.ensures);
        self.variants.extend(more.variants);
        self
    }
}

/// The inside of a comment.
impl Ocaml<'_> {
    /// The rarer keywords stay usable as names, except where they start a line after a whole
    /// formula.
    pub(super) fn at_clause(&self) -> bool {
        let token = self.tokens.peek();
        let starts_line = || {
            self.snippet.text[..token.start]
                .trim_end_matches([' ', '\t'])
                .ends_with('\n')
        };
        let previous = self.tokens.token(self.tokens.at.saturating_sub(1));
        let follows_formula = can_end_an_item(previous) && !is_keyword(previous.text);
        is_keyword(token.text)
            && (!OTHER_CLAUSES.contains(&token.text) || follows_formula && starts_line())
    }

    fn formula(&mut self) -> Result<Formula> {
        let first = self.tokens.at;
        let expr = self.expr()?;
        Ok(Formula {
            expr,
            text: self.text_since(first),
        })
    }

    fn unchecked_clause(&self) -> Diagnostic {
        let token = self.tokens.peek();
        if !is_keyword(token.text) {
            return self.tokens.expected("`requires`, `ensures` or `variant`");
        }
        let error = Diagnostic::at(
            token.span,
            format!("Seraph cannot check `{}` here", token.text),
        );
        Diagnostic {
            is_limit: true,
            ..error.hint("it checks `requires`, `ensures` and `variant` of a function, and `lemma`")
        }
    }

    fn contract(parser: &mut Ocaml) -> Result<Contract> {
        let mut contract = Contract::default();
        if !is_keyword(parser.tokens.peek().text) && !parser.tokens.at_kind(Kind::End) {
            contract.header = Some(parser.header()?);
        }
        while !parser.tokens.at_kind(Kind::End) {
            if parser.tokens.eat("requires") {
                contract.requires.push(parser.formula()?);
            } else if parser.tokens.eat("ensures") {
                contract.ensures.push(parser.formula()?);
            } else if parser.tokens.eat("variant") {
                contract.variants.push(parser.formula()?);
            } else if !parser.tokens.eat("pure") {
                return Err(parser.unchecked_clause());
            }
        }
        Ok(contract)
    }

    fn header(&mut self) -> Result<Header> {
        let start = self.tokens.at;
        let parts = self
            .separated(",", Self::atomic_pattern)
            .ok()
            .filter(|_| self.tokens.eat("="));
        if parts.is_none() {
            self.tokens.at = start;
        }
        let name = self
            .operator_name()
            .map_or_else(|| self.lower_name("the function's name"), Ok)?;
        let first = self.tokens.at;
        let params = self.parameters()?;
        if let Some(clause) =
            (first..self.tokens.at).find(|&at| self.tokens.token(at).text == "raises")
        {
            self.tokens.at = clause;
            return Err(self.unchecked_clause());
        }
        Ok(Header {
            result: parts.map(|parts| joined(parts, PatternKind::Tuple)),
            name,
            params,
        })
    }

    fn declarations(parser: &mut Ocaml) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        while !parser.tokens.at_kind(Kind::End) {
            items.push(match parser.tokens.peek().text {
                "function" | "predicate" => parser.logical_definition()?,
                "lemma" => parser.lemma()?,
                "requires" | "ensures" | "variant" => {
                    return Err(Diagnostic::at(
                        parser.tokens.peek().span,
                        "this contract follows no definition",
                    ));
                }
                word if is_keyword(word) => return Err(parser.unchecked_clause()),
                _ => {
                    return Err(parser.tokens.expected(
                        "`function`, `predicate` or `lemma`, since no definition comes before",
                    ));
                }
            });
        }
        Ok(items)
    }

    fn logical_definition(&mut self) -> Result<Item> {
        let keyword = self.tokens.advance();
        self.tokens.eat("rec");
        let name = self
            .operator_name()
            .map_or_else(|| self.lower_name("a name"), Ok)?;
        let params = self.parameters()?;
        let mut result = if self.tokens.eat(":") {
            Some(self.ty()?)
        } else {
            None
        };
        if keyword.text == "predicate" {
            result = Some(Type::Named(
                Name {
                    text: "Bool.t".to_owned(),
                    span: keyword.span,
                },
                Vec::new(),
            ));
        }
        self.tokens.expect("=")?;
        let value = Expr::fun(
            params,
            result.into_iter().fold(self.expr()?, Expr::annotated),
        );
        let plain = Binding::plain(Pattern::var(&name.text, name.span), value);
        Ok(Item::Ghost(Binding {
            recursive_name: Some(name.text),
            ..plain
        }))
    }

    fn lemma(&mut self) -> Result<Item> {
        self.tokens.advance();
        let name = self.lower_name("the lemma's name")?;
        self.tokens.expect(":")?;
        Ok(Item::Lemma(name, self.formula()?))
    }
}
