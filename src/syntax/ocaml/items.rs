//! The items of a file or a module. One that cannot be read does not keep the others from being.

use super::{Notation, Ocaml, nesting};
use crate::syntax::ast::{
    Binding, Defined, Expr, ExprKind, Formula, Item, Module, Name, Pattern, PatternKind,
};
use crate::syntax::cursor::Parser;
use crate::syntax::lexer::{Kind, Token};
use crate::syntax::{Diagnostic, Result};

fn is_item_keyword(text: &str) -> bool {
    matches!(
        text,
        "let"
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
            !super::is_keyword(token.text)
                || matches!(token.text, "true" | "false" | "end" | "done" | "_")
        }
        Kind::Symbol => nesting(token) < 0 || matches!(token.text, ".." | "??"),
        Kind::Label => false,
        _ => true,
    }
}

impl Module {
    pub(super) fn into_path(self) -> Option<Name> {
        match self {
            Module::Path(path) => Some(path),
            _ => None,
        }
    }
}

impl Ocaml<'_> {
    /// The items of a whole file.
    pub fn file(&mut self) -> Vec<Item> {
        let mut items = self.items();
        while !self.tokens.at_kind(Kind::End) {
            items.push(Item::Skipped(
                Defined::default(),
                self.tokens.expected("`let` or `type`"),
            ));
            self.tokens.advance();
            items.extend(self.items());
        }
        items
    }

    /// Items up to an `end`.
    fn items(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        loop {
            items.extend(self.declarations_in_comments());
            if self.tokens.at_kind(Kind::End) || self.tokens.at("end") {
                return items;
            }
            let first = self.tokens.at;
            let parsed = self
                .nested(Self::item)
                .and_then(|item| self.expect_item_end().map(|()| item));
            items.extend(parsed.unwrap_or_else(|error| Some(self.recover(first, error))));
            items.extend(self.comments_inside_item());
        }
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

    fn at_next_item(&self) -> bool {
        let previous = self.tokens.token(self.tokens.at.saturating_sub(1));
        let starts_one = is_item_keyword(self.tokens.peek().text) && can_end_an_item(previous);
        starts_one
            || self.tokens.at(";;")
            || self.tokens.at("end")
            || self.tokens.at_kind(Kind::End)
    }

    /// Passes over tokens, and whole brackets, up to the first place where `is_there`.
    pub(super) fn skip_until(&mut self, is_there: impl Fn(&Self) -> bool) -> Result<()> {
        while !is_there(self) {
            self.skip_brackets()?;
        }
        Ok(())
    }

    /// Goes on after the item that starts at token `first`, which may have defined any name after a
    /// `let` or an `and`.
    fn recover(&mut self, first: usize, error: Diagnostic) -> Item {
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
        let texts = |wanted: &dyn Fn(&[Token]) -> bool| {
            tokens
                .windows(2)
                .filter(|pair| wanted(pair))
                .map(|pair| pair[1].text.to_owned())
                .collect()
        };
        let defined = match tokens[0].text {
            "open" | "include" => {
                return Item::Open(Module::Unsupported("modules of this form", tokens[0].span));
            }
            "module" => Defined {
                modules: texts(&|pair| matches!(pair[0].text, "module" | "rec" | "and")),
                ..Defined::default()
            },
            "type" => {
                let words: Vec<String> = texts(&|pair| {
                    pair[1].kind == Kind::Word && !matches!(pair[0].text, "of" | "*" | ":")
                });
                let ctors = texts(&|pair| pair[1].kind == Kind::Capitalised);
                Defined {
                    types: words.clone(),
                    fields: words,
                    ctors,
                    ..Defined::default()
                }
            }
            _ => {
                let left_side = tokens.iter().take_while(|token| token.text != "=");
                let is_function = tokens.get(1).is_some_and(|token| token.kind == Kind::Word);
                let mut values: Vec<String> =
                    texts(&|pair| matches!(pair[0].text, "let" | "rec" | "and"));
                values.extend(
                    left_side
                        .filter(|_| !is_function)
                        .map(|token| token.text.to_owned()),
                );
                Defined {
                    values,
                    ..Defined::default()
                }
            }
        };
        Item::Skipped(defined, error)
    }

    fn starts_a_line_with_an_item(&self) -> bool {
        let token = self.tokens.peek();
        is_item_keyword(token.text) && self.snippet.text[..token.start].ends_with('\n')
    }

    fn item(&mut self) -> Result<Option<Item>> {
        let keyword = self.tokens.peek();
        match keyword.text {
            ";;" | "[@@@" | "[%%" => self.skip_brackets().map(|()| None),
            "let" => self.definitions(),
            "type" => {
                self.tokens.advance();
                let is_recursive = !self.tokens.eat("nonrec");
                Ok(Some(Item::Types {
                    decls: self.separated("and", Self::type_decl)?,
                    is_recursive,
                }))
            }
            "module" => self.module_item(),
            "open" | "include" => {
                self.tokens.advance();
                self.tokens.eat("!");
                let module = self.module()?;
                Ok(Some(if keyword.text == "open" {
                    Item::Open(module)
                } else {
                    Item::Include(module)
                }))
            }
            "exception" | "external" | "class" => self.opaque_item().map(Some),
            _ if self.tokens.at == 0 && self.notation == Notation::Spec => {
                Err(self.tokens.expected("`let` or `type`"))
            }
            _ => self.statement(),
        }
    }

    fn opaque_item(&mut self) -> Result<Item> {
        let keyword = self.tokens.advance();
        let name = vec![
            self.operator_name()
                .unwrap_or_else(|| self.tokens.name())
                .text,
        ];
        self.skip_until(Self::at_next_item)?;
        let (defined, features) = match keyword.text {
            "exception" => (
                Defined {
                    ctors: name,
                    ..Defined::default()
                },
                "exceptions, other than right after `raise`,",
            ),
            "external" => (
                Defined {
                    values: name,
                    ..Defined::default()
                },
                "external functions",
            ),
            _ => (
                Defined {
                    types: name,
                    ..Defined::default()
                },
                "objects",
            ),
        };
        Ok(Item::Skipped(
            defined,
            Diagnostic::unsupported(keyword.span, features),
        ))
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
        if self.tokens.at("in") {
            self.tokens.at = first;
            return self.statement();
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
        let Binding { pattern, value, .. } = self.binding(false)?;
        let text = self.snippet.text_at(value.span).to_owned();
        Ok(Some(match extension.text.as_str() {
            "test" => Item::Example(Formula { expr: value, text }),
            "test_unit" if is_test(&value) => example(value, text),
            _ => {
                let values = pattern.names().into_iter().map(str::to_owned).collect();
                Item::Skipped(
                    Defined {
                        values,
                        ..Defined::default()
                    },
                    Diagnostic::unsupported(extension.span, "extension nodes"),
                )
            }
        }))
    }

    /// An expression at the top level.
    fn statement(&mut self) -> Result<Option<Item>> {
        let first = self.tokens.at;
        let expr = self.expr()?;
        if is_test(&expr) {
            return Ok(Some(example(expr, self.text_since(first))));
        }
        Ok(Some(Item::Let(vec![Binding::plain(
            Pattern::any(expr.span),
            expr,
        )])))
    }

    fn module_item(&mut self) -> Result<Option<Item>> {
        let keyword = self.tokens.advance();
        if self.tokens.eat("type") {
            self.tokens.advance();
            return self.skip_until(Self::at_next_item).map(|()| None);
        }
        if self.tokens.at("rec") {
            return Err(Diagnostic::unsupported(keyword.span, "recursive modules"));
        }
        let name = self.tokens.name();
        if self.tokens.at("(") {
            self.skip_until(Self::at_next_item)?;
            return Ok(Some(Item::Module(
                name,
                Module::Unsupported("functors", keyword.span),
            )));
        }
        let signature = if self.tokens.eat(":") {
            Some(self.module_type()?)
        } else {
            None
        };
        self.tokens.expect("=")?;
        let module = signature.into_iter().fold(self.module()?, |module, words| {
            Module::Sealed(Box::new(module), words)
        });
        Ok(Some(Item::Module(name, module)))
    }

    /// The names that a signature declares, if it is written out and includes no other.
    fn module_type(&mut self) -> Result<Option<Vec<String>>> {
        let first = self.tokens.at;
        let mut constraints = 0;
        while !self.tokens.at(")") && (!self.tokens.at("=") || constraints > 0) {
            constraints += i32::from(self.tokens.at("with") || self.tokens.at("and"));
            constraints -= i32::from(self.tokens.at("=") || self.tokens.at(":="));
            self.skip_brackets()?;
        }
        let tokens = self.tokens.slice(first..self.tokens.at);
        let is_plain = tokens.first().is_some_and(|token| token.text == "sig")
            && tokens.iter().all(|token| token.text != "include");
        let word = |pair: &[Token]| {
            let is_value = matches!(pair[0].text, "val" | "external")
                || pair[0].text == "(" && pair[1].kind == Kind::Symbol;
            if is_value {
                format!("val {}", pair[1].text)
            } else {
                pair[1].text.to_owned()
            }
        };
        Ok(is_plain.then(|| tokens.windows(2).map(word).collect()))
    }

    pub(super) fn module(&mut self) -> Result<Module> {
        let start = self.tokens.peek().span;
        let mut module = if self.tokens.eat("struct") {
            let items = self.nested(|this| Ok(this.items()))?;
            self.tokens.expect("end")?;
            Module::Structure(items)
        } else if self.tokens.at("functor") {
            self.skip_until(Self::at_next_item)?;
            Module::Unsupported("functors", start)
        } else if self.tokens.at("(") && self.tokens.ahead(1).text == "val" {
            self.skip_brackets()?;
            Module::Unsupported("first-class modules", start)
        } else if self.tokens.eat("(") {
            let mut inner = self.nested(Self::module)?;
            if self.tokens.eat(":") {
                inner = Module::Sealed(Box::new(inner), self.module_type()?);
            }
            self.tokens.expect(")")?;
            inner
        } else {
            Module::Path(self.qualified(|this| this.capitalised("a module"))?)
        };
        while self.tokens.at("(") {
            self.skip_brackets()?;
            module = Module::Unsupported("functors", start);
        }
        Ok(module)
    }
}

fn is_test(expr: &Expr) -> bool {
    expr.contains(&|part| matches!(part.kind, ExprKind::Assert(_)))
}

/// `assert e` holds if `e` does; any other statement, if it runs to its end.
fn example(statement: Expr, text: String) -> Item {
    let span = statement.span;
    let expr = match statement.kind {
        ExprKind::Assert(formula) => *formula,
        _ => Expr::binding(
            Pattern::any(span),
            statement,
            Expr::ctor("true", None, span),
        ),
    };
    Item::Example(Formula { expr, text })
}
