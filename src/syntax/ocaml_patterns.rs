//! The parser for patterns of the OCaml subset.

use super::Result;
use super::ast::{Pattern, PatternKind};
use super::cursor::Parser;
use super::lexer::{Kind, Token};
use super::ocaml::Ocaml;

impl Ocaml<'_> {
    pub(super) fn at_pattern(&self) -> bool {
        self.at_atom() || self.tokens.at("_")
    }

    pub(super) fn parameters(&mut self) -> Result<Vec<Pattern>> {
        self.nested(|this| {
            let mut params = Vec::new();
            while this.at_pattern() {
                this.tokens.deepen()?;
                params.push(this.atomic_pattern()?);
            }
            Ok(params)
        })
    }

    /// `as` takes all that stands before it, and the whole may go on: `x :: _ as xs, y`.
    pub(super) fn pattern(&mut self) -> Result<Pattern> {
        self.nested(|this| {
            let mut first = None;
            loop {
                let mut item = |this: &mut Self| this.cons_pattern(first.take());
                let options = this.separated("|", |this| {
                    Ok(joined(this.separated(",", &mut item)?, PatternKind::Tuple))
                })?;
                let pattern = joined(options, PatternKind::Or);
                if !this.tokens.eat("as") {
                    return Ok(pattern);
                }
                this.tokens.deepen()?;
                let name = this.lower_name("a variable")?;
                let span = pattern.span.to(name.span);
                first = Some(Pattern {
                    span,
                    kind: PatternKind::Bind(name.text, Box::new(pattern)),
                });
            }
        })
    }

    fn cons_pattern(&mut self, head: Option<Pattern>) -> Result<Pattern> {
        let head = head.map_or_else(|| self.applied_pattern(), Ok)?;
        if self.tokens.eat("::") {
            Ok(cons_pattern(
                head,
                self.nested(|this| this.cons_pattern(None))?,
            ))
        } else {
            Ok(head)
        }
    }

    fn applied_pattern(&mut self) -> Result<Pattern> {
        let bare = self.tokens.peek().kind == Kind::Capitalised;
        let mut head = self.atomic_pattern()?;
        if let PatternKind::Ctor(_, payload @ None) = &mut head.kind
            && bare
            && (self.at_pattern() || self.tokens.at("-"))
        {
            *payload = Some(Box::new(self.atomic_pattern()?));
            head.span = self.tokens.since(head.span);
        }
        Ok(head)
    }

    pub(super) fn atomic_pattern(&mut self) -> Result<Pattern> {
        let Token {
            kind,
            text,
            span: start,
        } = self.tokens.peek();
        let kind = if kind == Kind::Number {
            PatternKind::Number(self.tokens.number()?)
        } else if self.at_name() {
            Pattern::var(self.tokens.advance().text, start).kind
        } else if kind == Kind::Capitalised || matches!(text, "true" | "false") {
            PatternKind::Ctor(self.tokens.name().text, None)
        } else if self.tokens.eat("_") {
            PatternKind::Any
        } else if self.tokens.ahead(1).kind == Kind::Number && self.tokens.eat("-") {
            PatternKind::Number(-self.tokens.number()?)
        } else if self.tokens.eat("[") {
            let items = self.nested(|this| {
                this.listed(";", "]", |this| {
                    this.tokens.deepen().and_then(|()| this.pattern())
                })
            })?;
            let empty = Pattern {
                kind: PatternKind::Ctor("[]".to_owned(), None),
                span: self.tokens.since(start),
            };
            items
                .into_iter()
                .rev()
                .fold(empty, |rest, item| cons_pattern(item, rest))
                .kind
        } else if self.tokens.eat("(") {
            let inner = if self.tokens.at(")") {
                Pattern {
                    kind: PatternKind::Tuple(Vec::new()),
                    span: start,
                }
            } else {
                self.pattern()?
            };
            let inner = if self.tokens.eat(":") {
                inner.annotated(self.ty()?)
            } else {
                inner
            };
            self.tokens.expect(")")?;
            inner.kind
        } else {
            return Err(self.tokens.expected("a pattern"));
        };
        Ok(Pattern {
            kind,
            span: self.tokens.since(start),
        })
    }
}

fn cons_pattern(head: Pattern, tail: Pattern) -> Pattern {
    let pair = joined(vec![head, tail], PatternKind::Tuple);
    Pattern {
        span: pair.span,
        kind: PatternKind::Ctor("::".to_owned(), Some(Box::new(pair))),
    }
}

fn joined(mut items: Vec<Pattern>, join: fn(Vec<Pattern>) -> PatternKind) -> Pattern {
    let span = items[0].span.to(items[items.len() - 1].span);
    if items.len() == 1 {
        items.remove(0)
    } else {
        Pattern {
            kind: join(items),
            span,
        }
    }
}
