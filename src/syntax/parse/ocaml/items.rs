//! The items of a file or a module. One that cannot be read does not keep the others from being.

use super::comments::unchecked;
use super::recovery::{defined_by, is_item_keyword};
use super::{Notation, Ocaml};
use crate::syntax::parse::ast::{Binding, Expr, ExprKind, Formula, Pattern, PatternKind};
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::items::{Declaration, Defined, Item};
use crate::syntax::parse::lexer::Kind;
use crate::syntax::{Diagnostic, Result};

/// Where items stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Within {
    Structure,
    Signature,
}

impl Ocaml<'_> {
    /// The items of an `.ml` file.
    pub fn file(&mut self) -> Vec<Item> {
        self.all_items(Within::Structure)
    }

    /// The items of an `.mli` file.
    pub fn interface(&mut self) -> Vec<Item> {
        self.all_items(Within::Signature)
    }

    fn all_items(&mut self, within: Within) -> Vec<Item> {
        let mut items = self.items(within);
        while !self.tokens.at_kind(Kind::End) {
            items.push(Item::Skipped(
                Defined::default(),
                self.tokens.expected("`let` or `type`"),
            ));
            self.tokens.advance();
            items.extend(self.items(within));
        }
        items
    }

    /// Items up to an `end`.
    pub(super) fn items(&mut self, within: Within) -> Vec<Item> {
        let mut items = Vec::new();
        loop {
            items.extend(self.declarations_in_comments());
            if self.tokens.at_kind(Kind::End) || self.tokens.at("end") {
                return items;
            }
            let (first, comment) = (self.tokens.at, self.waiting_comment());
            self.local_types.clear();
            let parsed = self
                .nested(|this| this.item(within))
                .and_then(|item| self.expect_item_end().map(|()| item));
            let is_lost = match &parsed {
                Ok(Some(Item::Skipped(..))) | Err(_) => self.waiting_comment() != comment,
                Ok(_) => false,
            };
            match &parsed {
                Err(error) if is_lost => items.push(Item::Unchecked(error.clone())),
                _ => items.extend(comment.filter(|_| is_lost).map(unchecked)),
            }
            items.extend(parsed.unwrap_or_else(|error| Some(self.recover(first, error))));
            let inside = self.comments_inside_item();
            items.extend(self.contract_of_skipped(items.last()));
            items.extend(inside);
        }
    }

    /// A contract of what cannot be read fails for the same reason.
    fn contract_of_skipped(&mut self, item: Option<&Item>) -> Option<Item> {
        let Some(Item::Skipped(_, error)) = item else {
            return None;
        };
        let contract = self.trailing_contract().ok()?;
        contract.map(|_| Item::Unchecked(error.clone()))
    }

    fn expect_item_end(&mut self) -> Result<()> {
        self.skip_attributes("[@@")?;
        let token = self.tokens.peek();
        let was_separator = self.tokens.token(self.tokens.at.saturating_sub(1)).text == ";;";
        if was_separator
            || token.kind == Kind::End
            || matches!(token.text, "end" | ";;")
            || is_item_keyword(token.text)
        {
            return Ok(());
        }
        Err(self.tokens.expected("`let` or `type`"))
    }

    fn item(&mut self, within: Within) -> Result<Option<Item>> {
        match self.tokens.peek().text {
            ";;" | "[@@@" => self.skip_brackets().map(|()| None),
            "type" => self.type_item().map(Some),
            "exception" => self.exception().map(Some),
            "module" => self.module_item(within).map(Some),
            "open" | "include" => self.inclusion(within).map(Some),
            "val" | "external" if within == Within::Signature => self.declaration().map(Some),
            "external" => self.opaque_item("external functions"),
            "class" => self.opaque_item("objects"),
            "[%%" => {
                let first = self.tokens.at;
                let error = Diagnostic::unsupported(self.tokens.peek().span, "extension nodes");
                self.skip_brackets()?;
                let defined = defined_by(self.tokens.slice(first..self.tokens.at));
                Ok(Some(Item::Skipped(defined, error)))
            }
            _ if within == Within::Signature => Err(self.tokens.expected("`val` or `type`")),
            "let" => self.definitions(),
            _ if self.tokens.at == 0 && self.notation == Notation::Spec => {
                Err(self.tokens.expected("`let` or `type`"))
            }
            _ => self.statement(),
        }
    }

    pub(super) fn type_item(&mut self) -> Result<Item> {
        self.keyword()?;
        let is_recursive = !self.tokens.eat("nonrec");
        let decls = self.separated("and", |this| {
            let mut decl = this.type_decl(false)?;
            let first = this.tokens.at;
            decl.spec = this.trailing_type_spec()?;
            let attributes = this.tokens.slice(first..this.tokens.at);
            decl.derives = attributes.iter().any(|token| token.text == "deriving");
            Ok(decl)
        })?;
        Ok(Item::Types {
            decls,
            is_recursive,
        })
    }

    /// Passes over a keyword with its attributes.
    pub(super) fn keyword(&mut self) -> Result<()> {
        self.tokens.advance();
        self.skip_attributes("[@")
    }

    fn exception(&mut self) -> Result<Item> {
        self.keyword()?;
        let variant = self.variant()?;
        if self.tokens.at("=") {
            let span = variant.name.span;
            return Err(Diagnostic::unsupported(span, "second names of exceptions"));
        }
        Ok(Item::Exception(variant))
    }

    fn declaration(&mut self) -> Result<Item> {
        self.keyword()?;
        let name = self.value_name("a name")?;
        self.tokens.expect(":")?;
        let ty = self.type_scheme()?;
        if self.tokens.eat("=") {
            self.skip_until(|this| !this.tokens.at_kind(Kind::Text))?;
        }
        Ok(Item::Value(Declaration {
            name,
            ty,
            contract: self.trailing_contract()?,
            is_ghost: false,
        }))
    }

    fn opaque_item(&mut self, features: &str) -> Result<Option<Item>> {
        let first = self.tokens.at;
        let keyword = self.tokens.advance();
        let operator = self.operator_name();
        self.skip_until(Self::at_next_item)?;
        let defined = operator.map_or_else(
            || defined_by(self.tokens.slice(first..self.tokens.at)),
            |operator| Defined::value(&operator.text),
        );
        let error = Diagnostic::unsupported(keyword.span, features);
        Ok(Some(Item::Skipped(defined, error)))
    }

    fn definitions(&mut self) -> Result<Option<Item>> {
        let first = self.tokens.at;
        self.tokens.advance();
        if self.tokens.eat("%") {
            return self.extended_definition();
        }
        if matches!(self.tokens.peek().text, "open" | "module" | "exception") {
            self.tokens.at = first;
            return self.statement();
        }
        self.skip_attributes("[@")?;
        let is_recursive = self.tokens.eat("rec");
        let mut bindings = self.separated("and", |this| this.annotated_binding(is_recursive))?;
        if self.tokens.eat("in") {
            let body = Box::new(self.expr()?);
            let start = self.tokens.token(first).span;
            let expr = self.finish(start, ExprKind::Let(bindings, body))?;
            return Ok(Some(self.as_statement(expr, first)));
        }
        if let [
            Binding {
                pattern,
                contract: None,
                ..
            },
        ] = &bindings[..]
            && matches!(&pattern.kind, PatternKind::Any | PatternKind::Tuple(_))
            && pattern.names().is_empty()
            && is_test(&bindings[0].value)
        {
            let text = self.text_since(first);
            let text = text
                .split_once('=')
                .map_or(text.as_str(), |(_, value)| value)
                .trim()
                .to_owned();
            return Ok(Some(example(bindings.remove(0).value, text)));
        }
        Ok(Some(Item::Let(bindings)))
    }

    /// `let%test _ = e` is an example. Other extensions define nothing that Seraph can see.
    fn extended_definition(&mut self) -> Result<Option<Item>> {
        let extension = self.tokens.name();
        let is_recursive = self.tokens.eat("rec");
        let mut bindings = self.separated("and", |this| this.binding(is_recursive))?;
        let defined = Defined::by_bindings(&bindings);
        let value = bindings.remove(0).value;
        let text = self.snippet.text_at(value.span).to_owned();
        Ok(Some(match extension.text.as_str() {
            "test" => Item::Example(Formula { expr: value, text }),
            "test_unit" if is_test(&value) => example(value, text),
            _ => Item::Skipped(
                defined,
                Diagnostic::unsupported(extension.span, "extension nodes"),
            ),
        }))
    }

    /// An expression at the top level.
    fn statement(&mut self) -> Result<Option<Item>> {
        let first = self.tokens.at;
        let expr = self.expr()?;
        Ok(Some(self.as_statement(expr, first)))
    }

    fn as_statement(&self, expr: Expr, first: usize) -> Item {
        if is_test(&expr) {
            return example(expr, self.text_since(first));
        }
        Item::Let(vec![Binding::plain(Pattern::any(expr.span), expr)])
    }
}

fn is_test(expr: &Expr) -> bool {
    expr.contains(&|part| matches!(part.kind, ExprKind::Assert(_))) && !expr.holds_contract()
}

/// `assert e` holds if `e` does; any other statement, if it runs to its end.
fn example(statement: Expr, text: String) -> Item {
    let span = statement.span;
    if let ExprKind::Assert(formula) = statement.kind {
        let expr = *formula;
        return Item::Example(Formula { expr, text });
    }
    let truth = Expr::ctor("true", None, span);
    let expr = Expr::binding(Pattern::any(span), statement, truth);
    Item::Statement(Formula { expr, text })
}
