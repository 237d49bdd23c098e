//! Patterns and parameters.

use super::atoms::is_boxed_integer;

use super::{Ocaml, nesting};
use crate::lang::Label;
use crate::syntax::Result;
use crate::syntax::parse::ast::{Feature, Param, Pattern, PatternKind};
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::lexer::Kind;
use crate::syntax::parse::literal;

fn cons_pattern(head: Pattern, tail: Pattern) -> Pattern {
    let pair = joined(vec![head, tail], PatternKind::Tuple);
    let span = pair.span;
    Pattern::ctor("::", Some(pair), span)
}

pub fn joined(mut items: Vec<Pattern>, join: fn(Vec<Pattern>) -> PatternKind) -> Pattern {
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

impl Ocaml<'_> {
    fn at_pattern(&self) -> bool {
        let token = self.tokens.peek();
        self.at_atom()
            && (token.kind != Kind::Symbol
                || nesting(token) > 0
                || token.text == "`"
                || token.text == "#")
    }

    pub(super) fn at_parameter(&self) -> bool {
        self.at_pattern()
            || self.tokens.at_kind(Kind::Label)
            || self.tokens.at("~")
            || self.tokens.at("?")
    }

    pub(super) fn parameters(&mut self) -> Result<Vec<Param>> {
        self.nested(|this| {
            let mut params = Vec::new();
            while this.at_parameter() {
                this.tokens.deepen()?;
                if this.tokens.at("(") && this.tokens.ahead(1).text == "type" {
                    this.tokens.advance();
                    this.bind_local_types(")")?;
                } else if this.at_group_of_binders() {
                    params.extend(this.group_of_binders()?);
                } else {
                    params.push(this.parameter()?);
                }
            }
            Ok(params)
        })
    }

    /// `type a b`, and then `close`.
    pub(super) fn bind_local_types(&mut self, close: &str) -> Result<()> {
        self.tokens.expect("type")?;
        while self.at_name() {
            self.local_types.push(self.tokens.advance().text);
        }
        self.tokens.expect(close)
    }

    fn at_group_of_binders(&self) -> bool {
        let is_name = |distance| {
            let token = self.tokens.ahead(distance);
            token.kind == Kind::Word && !super::is_keyword(token.text)
        };
        self.is_gospel() && self.tokens.at("(") && is_name(1) && is_name(2)
    }

    /// Gospel's `(a b : t)`.
    fn group_of_binders(&mut self) -> Result<Vec<Param>> {
        self.tokens.advance();
        let mut binders = Vec::new();
        while !self.tokens.eat(":") {
            let name = self.lower_name("`:`")?;
            binders.push(Pattern::var(&name.text, name.span));
        }
        let ty = self.ty()?;
        self.tokens.expect(")")?;
        let typed = |binder: Pattern| binder.annotated(ty.clone()).into();
        Ok(binders.into_iter().map(typed).collect())
    }

    fn parameter(&mut self) -> Result<Param> {
        let label = self.label().unwrap_or(Label::None);
        if !matches!(label, Label::Optional(_)) || !self.tokens.eat("(") {
            return Ok(Param {
                label,
                pattern: self.atomic_pattern()?,
                default: None,
            });
        }
        let pattern = self.annotated_pattern()?;
        let default = if self.tokens.eat("=") {
            Some(self.expr()?)
        } else {
            None
        };
        self.tokens.expect(")")?;
        Ok(Param {
            label,
            pattern,
            default,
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

    fn annotated_pattern(&mut self) -> Result<Pattern> {
        let pattern = self.pattern()?;
        Ok(if self.tokens.eat(":") {
            pattern.annotated(self.ty()?)
        } else {
            pattern
        })
    }

    fn cons_pattern(&mut self, head: Option<Pattern>) -> Result<Pattern> {
        let head = head.map_or_else(|| self.applied_pattern(), Ok)?;
        self.skip_attributes("[@")?;
        if !self.tokens.eat("::") {
            return Ok(head);
        }
        Ok(cons_pattern(
            head,
            self.nested(|this| this.cons_pattern(None))?,
        ))
    }

    pub(super) fn applied_pattern(&mut self) -> Result<Pattern> {
        let start = self.tokens.peek().span;
        let is_bare = self.tokens.at_kind(Kind::Capitalised)
            || self.tokens.at("`")
            || self.tokens.ahead(1).text == "::" && self.tokens.at("(");
        let mut kind = match self.tokens.peek().text {
            "exception" => {
                self.tokens.advance();
                PatternKind::Exception(Box::new(self.nested(Self::applied_pattern)?))
            }
            "lazy" => {
                self.tokens.advance();
                PatternKind::Unsupported("lazy values", vec![self.nested(Self::applied_pattern)?])
            }
            "effect"
                if self.tokens.ahead(1).kind == Kind::Capitalised
                    || self.tokens.ahead(1).text == "("
                        && self.tokens.ahead(2).kind == Kind::Capitalised =>
            {
                self.tokens.advance();
                PatternKind::Unsupported(
                    "effect handlers",
                    vec![self.nested(Self::applied_pattern)?],
                )
            }
            _ => self.atomic_pattern()?.kind,
        };
        if is_bare && (self.at_pattern() || self.tokens.at("-")) {
            let payload = self.nested(Self::payload_pattern)?;
            match &mut kind {
                PatternKind::Ctor(_, slot) => *slot = Some(Box::new(payload)),
                PatternKind::Unsupported(_, inner) => inner.push(payload),
                _ => {}
            }
        }
        Ok(Pattern {
            kind,
            span: self.tokens.since(start),
        })
    }

    /// Gospel's constructors may be curried.
    fn payload_pattern(&mut self) -> Result<Pattern> {
        if !self.is_gospel() {
            return self.applied_pattern();
        }
        let mut fields = vec![self.atomic_pattern()?];
        while self.at_pattern() {
            fields.push(self.atomic_pattern()?);
        }
        Ok(joined(fields, PatternKind::Tuple))
    }

    pub(super) fn atomic_pattern(&mut self) -> Result<Pattern> {
        let token = self.tokens.peek();
        let kind = match (token.kind, token.text) {
            (_, "(") => self.parenthesised_pattern()?,
            (_, "[") => self.nested(Self::list_pattern)?,
            (_, "{") => self.record_pattern()?,
            (_, "[|") => {
                self.tokens.advance();
                PatternKind::Array(self.listed(";", "|]", Self::pattern)?)
            }
            (_, "[%") => self.unsupported_pattern("extension nodes")?,
            (_, "`") => {
                self.tokens.advance();
                PatternKind::Ctor(format!("`{}", self.tokens.advance().text), None)
            }
            (_, "#") => {
                self.tokens.advance();
                PatternKind::AnyTagOf(self.field_name()?)
            }
            (_, "-" | "+") | (Kind::Number | Kind::Float, _) => self.number_pattern()?,
            (Kind::Char, _) => {
                let first = self.character()?;
                let last = if self.tokens.eat("..") {
                    self.character()?
                } else {
                    first
                };
                PatternKind::Chars(first.min(last)..=first.max(last))
            }
            (Kind::Text, _) => {
                PatternKind::Text(literal::bytes(self.snippet, self.tokens.advance())?)
            }
            (Kind::Capitalised, _) | (_, "true" | "false") => {
                let prefix = self.module_prefix();
                if nesting(self.tokens.peek()) > 0 {
                    PatternKind::Unsupported(
                        "local opens in patterns",
                        vec![self.atomic_pattern()?],
                    )
                } else {
                    PatternKind::Ctor(prefix + self.tokens.advance().text, None)
                }
            }
            _ if self.tokens.eat("_") => PatternKind::Any,
            _ => Pattern::var(&self.lower_name("a pattern")?.text, token.span).kind,
        };
        Ok(Pattern {
            kind,
            span: self.tokens.since(token.span),
        })
    }

    fn unsupported_pattern(&mut self, feature: Feature) -> Result<PatternKind> {
        self.skip_brackets()
            .map(|()| PatternKind::Unsupported(feature, Vec::new()))
    }

    fn number_pattern(&mut self) -> Result<PatternKind> {
        let is_negative = !self.tokens.eat("+") && self.tokens.eat("-");
        match self.tokens.peek() {
            token if token.kind == Kind::Float => self.unsupported_pattern("floats"),
            token if is_boxed_integer(token) => {
                self.unsupported_pattern("integers of a fixed width")
            }
            token if token.kind != Kind::Number => Err(self.tokens.expected("a number")),
            _ => self.integer().map(|number| {
                let is_least = number == (-1i64 << 62).into();
                PatternKind::Number(if is_negative && !is_least {
                    -number
                } else {
                    number
                })
            }),
        }
    }

    fn parenthesised_pattern(&mut self) -> Result<PatternKind> {
        match (self.tokens.ahead(1).text, self.operator_name()) {
            ("::", Some(operator)) => return Ok(PatternKind::Ctor(operator.text, None)),
            (_, Some(operator)) => return Ok(Pattern::var(&operator.text, operator.span).kind),
            ("module", None) => return self.unsupported_pattern("first-class modules"),
            ("type", None) => return self.unsupported_pattern("locally abstract types"),
            _ => self.tokens.advance(),
        };
        let kind = if self.tokens.at(")") {
            PatternKind::Tuple(Vec::new())
        } else {
            self.annotated_pattern()?.kind
        };
        self.tokens.expect(")")?;
        Ok(kind)
    }

    fn list_pattern(&mut self) -> Result<PatternKind> {
        let start = self.tokens.advance().span;
        let items = self.listed(";", "]", |this| {
            this.tokens.deepen().and_then(|()| this.pattern())
        })?;
        let empty = Pattern::ctor("[]", None, self.tokens.since(start));
        Ok(items
            .into_iter()
            .rfold(empty, |rest, item| cons_pattern(item, rest))
            .kind)
    }

    fn record_pattern(&mut self) -> Result<PatternKind> {
        self.tokens.advance();
        let fields = self.listed(";", "}", |this| {
            if this.tokens.eat("_") {
                return Ok(None);
            }
            let name = this.field_name()?;
            let annotation = if this.tokens.eat(":") {
                Some(this.ty()?)
            } else {
                None
            };
            let pattern = if this.tokens.eat("=") {
                this.pattern()?
            } else {
                Pattern::var(name.last(), name.span)
            };
            Ok(Some((
                name,
                annotation.into_iter().fold(pattern, Pattern::annotated),
            )))
        })?;
        Ok(PatternKind::Record(fields.into_iter().flatten().collect()))
    }
}
