//! Expressions, from sequences down to applications.

use super::{Notation, Ocaml};
use crate::lang::{Label, Quantifier, Span};
use crate::syntax::Result;
use crate::syntax::parse::ast::{Arg, Arm, Expr, ExprKind, Pattern, PatternKind};
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::lexer::Kind;

/// How tightly an infix operator binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Power {
    Implies,
    Or,
    And,
    Compare,
    Append,
    Cons,
    Sum,
    Product,
    Shift,
    /// Above every infix operator.
    Operand,
}

impl Power {
    /// The weakest operator that the right operand may hold outside parentheses.
    fn on_the_right(self) -> Power {
        match self {
            Power::Compare => Power::Append,
            Power::Sum => Power::Product,
            Power::Product => Power::Shift,
            to_the_right => to_the_right,
        }
    }
}

/// As in OCaml, the first characters of an operator decide.
pub fn infix(symbol: &str) -> Option<Power> {
    Some(match symbol {
        "|" | "->" | "<-" | "|]" | "" => return None,
        "||" | "or" | "\\/" => Power::Or,
        "&&" | "&" | "/\\" => Power::And,
        "!=" => Power::Compare,
        "::" => Power::Cons,
        "mod" | "land" | "lor" | "lxor" => Power::Product,
        "lsl" | "lsr" | "asr" => Power::Shift,
        _ if symbol.starts_with("**") => Power::Shift,
        _ => match symbol.as_bytes()[0] {
            b'=' | b'<' | b'>' | b'|' | b'&' | b'$' => Power::Compare,
            b'@' | b'^' => Power::Append,
            b'+' | b'-' => Power::Sum,
            b'*' | b'/' | b'%' => Power::Product,
            _ => return None,
        },
    })
}

fn is_comparison(symbol: &str) -> bool {
    matches!(symbol, "=" | "<>" | "<" | "<=" | ">" | ">=")
}

pub fn cons(head: Expr, tail: Expr) -> Expr {
    let span = head.span.to(tail.span);
    Expr::ctor("::", Some(Expr::grouped(vec![head, tail], span)), span)
}

impl Ocaml<'_> {
    /// An expression with any `;` that follows: `a; b` runs `a` and gives `b`.
    pub fn expr(&mut self) -> Result<Expr> {
        let first = self.implication()?;
        if !self.tokens.eat(";") || !self.at_expression() {
            return Ok(first);
        }
        Ok(Expr::binding(
            Pattern::any(first.span),
            first,
            self.nested(Self::expr)?,
        ))
    }

    fn at_expression(&self) -> bool {
        let text = self.tokens.peek().text;
        self.at_atom()
            || self.is_gospel() && text == "mod"
            || self.at_binding_operator("let")
            || matches!(
                text,
                "let"
                    | "match"
                    | "fun"
                    | "function"
                    | "if"
                    | "-"
                    | "-."
                    | "+"
                    | "assert"
                    | "try"
                    | "for"
                    | "while"
                    | "lazy"
            )
    }

    /// An expression that a `;` ends.
    pub(super) fn implication(&mut self) -> Result<Expr> {
        let left = self.assignment()?;
        let operator = match self.tokens.peek().text {
            _ if self.notation != Notation::Gospel || self.is_in_guard => return Ok(left),
            "->" => "==>",
            "<->" => "<->",
            _ => return Ok(left),
        };
        self.tokens.advance();
        Ok(Expr::binary(
            operator,
            left,
            self.nested(Self::implication)?,
        ))
    }

    fn assignment(&mut self) -> Result<Expr> {
        let start = self.tokens.peek().span;
        let items = self.separated(",", |this| this.operation(Power::Implies))?;
        if self.tokens.eat("<-") || self.tokens.eat(":=") {
            self.nested(Self::assignment)?;
            return self.finish(start, ExprKind::Unsupported("assignments"));
        }
        Ok(Expr::grouped(items, self.tokens.since(start)))
    }

    fn infix_ahead(&self) -> Option<Power> {
        let token = self.tokens.peek();
        match token.text {
            _ if !matches!(token.kind, Kind::Symbol | Kind::Word) => None,
            "==>" if self.notation != Notation::Annotated => Some(Power::Implies),
            "<->" if self.notation == Notation::Gospel => None,
            text => infix(text),
        }
    }

    pub(super) fn operation(&mut self, weakest: Power) -> Result<Expr> {
        self.nested(|this| {
            let mut left = this.operand()?;
            // The right side of the comparison just read, which a chain compares again.
            let mut middle: Option<Expr> = None;
            while let Some(power) = this.infix_ahead().filter(|&power| power >= weakest) {
                let operator = this.tokens.name();
                if power.on_the_right() != power {
                    this.tokens.deepen()?;
                }
                let right = this.operation(power.on_the_right())?;
                let span = left.span.to(right.span);
                let can_chain = this.notation == Notation::Gospel && is_comparison(&operator.text);
                let previous = std::mem::replace(&mut middle, can_chain.then(|| right.clone()));
                let function = Expr::name(&operator.text, operator.span);
                left = match (operator.text.as_str(), previous.filter(|_| can_chain)) {
                    (_, Some(previous)) => {
                        Expr::binary("&&", left, function.apply([previous, right], span))
                    }
                    ("::", _) => cons(left, right),
                    ("/\\", _) => Expr::binary("&&", left, right),
                    ("\\/", _) => Expr::binary("||", left, right),
                    _ => function.apply([left, right], span),
                };
            }
            Ok(left)
        })
    }

    fn operand(&mut self) -> Result<Expr> {
        let start = self.tokens.peek().span;
        if self.at_binding_operator("let") {
            return self.binding_operator();
        }
        if let Some(formula) = self.quantified()? {
            return self.finish(start, formula.kind);
        }
        let rule = match self.tokens.peek().text {
            "let" => Self::let_in,
            "match" => Self::matching,
            "fun" => Self::fun,
            "function" => Self::function,
            "if" => Self::conditional,
            "-" | "+" => Self::signed,
            "try" => Self::handler,
            "for" | "while" | "-." | "+." => Self::imperative,
            "not" | "old" if self.is_gospel() && self.is_prefix() => Self::prefixed,
            _ => return self.application(),
        };
        let keyword = self.tokens.advance();
        let is_extended = self.tokens.eat("%") && self.tokens.advance().kind == Kind::Word;
        self.skip_attributes("[@")?;
        let kind = rule(self, keyword.text, start)?;
        self.finish(
            start,
            if is_extended {
                ExprKind::Unsupported("extension nodes")
            } else {
                kind
            },
        )
    }

    fn matching(&mut self, _: &str, _: Span) -> Result<ExprKind> {
        let subject = self.expr()?;
        self.tokens.expect("with")?;
        Ok(ExprKind::Match(Box::new(subject), self.arms()?))
    }

    fn fun(&mut self, _: &str, _: Span) -> Result<ExprKind> {
        if !self.at_parameter() {
            return Err(self.tokens.expected("a pattern"));
        }
        let params = self.parameters()?;
        let annotation = if self.tokens.eat(":") {
            Some(self.applied_type()?)
        } else {
            None
        };
        self.tokens.expect("->")?;
        Ok(Expr::fun(
            params,
            annotation.into_iter().fold(self.expr()?, Expr::annotated),
        )
        .kind)
    }

    fn function(&mut self, _: &str, start: Span) -> Result<ExprKind> {
        let body = ExprKind::Match(Box::new(Expr::name("", start)), self.arms()?);
        Ok(Expr::fun([Pattern::var("", start)], self.finish(start, body)?).kind)
    }

    fn conditional(&mut self, _: &str, start: Span) -> Result<ExprKind> {
        let condition = self.expr()?;
        self.tokens.expect("then")?;
        let then = self.implication()?;
        let otherwise = if self.tokens.eat("else") {
            self.implication()?
        } else {
            Expr::grouped(Vec::new(), start)
        };
        Ok(ExprKind::If(Box::new([condition, then, otherwise])))
    }

    /// The sign of a numeral is part of it. Any other calls `~-` or `~+`, which a user may define.
    fn signed(&mut self, sign: &str, start: Span) -> Result<ExprKind> {
        let operand = self.operation(Power::Operand)?;
        Ok(match operand.kind {
            // The least integer is its own negation.
            ExprKind::Number(number) if sign == "+" || number == (-1i64 << 62).into() => {
                ExprKind::Number(number)
            }
            ExprKind::Number(number) => ExprKind::Number(-number),
            _ => {
                Expr::name(&format!("~{sign}"), start)
                    .apply([operand], start)
                    .kind
            }
        })
    }

    /// Whether an operand follows the next word.
    fn is_prefix(&mut self) -> bool {
        self.tokens.at += 1;
        let is_followed = self.at_expression() && !matches!(self.tokens.peek().text, "-" | "+");
        self.tokens.at -= 1;
        is_followed
    }

    /// In Gospel, `not` takes a whole comparison. Where nothing changes, `old e` is `e`.
    fn prefixed(&mut self, keyword: &str, start: Span) -> Result<ExprKind> {
        if keyword == "old" {
            return Ok(self.operation(Power::Operand)?.kind);
        }
        let operand = self.operation(Power::Compare)?;
        Ok(Expr::name(keyword, start).apply([operand], start).kind)
    }

    fn handler(&mut self, _: &str, _: Span) -> Result<ExprKind> {
        let body = Box::new(self.expr()?);
        self.tokens.expect("with")?;
        let catching = |arm: Arm| Arm {
            pattern: Pattern {
                span: arm.pattern.span,
                kind: PatternKind::Exception(Box::new(arm.pattern)),
            },
            ..arm
        };
        let arms = self.arms()?.into_iter().map(catching);
        Ok(ExprKind::Match(body, arms.collect()))
    }

    fn imperative(&mut self, keyword: &str, _: Span) -> Result<ExprKind> {
        match keyword {
            "for" | "while" => {
                self.skip_until(|this| this.tokens.at("do"))?;
                self.unsupported_brackets("loops")
            }
            _ => self
                .operation(Power::Operand)
                .map(|_| ExprKind::Unsupported("floats")),
        }
    }

    /// `forall` and `exists` stay usable as names: they quantify only before binders and a dot.
    fn quantified(&mut self) -> Result<Option<Expr>> {
        let quantifier = match self.tokens.peek().text {
            _ if self.notation == Notation::Annotated => return Ok(None),
            "forall" => Quantifier::Forall,
            "exists" => Quantifier::Exists,
            _ => return Ok(None),
        };
        let before = self.tokens.at;
        let Ok(binders) = self.binders() else {
            self.tokens.at = before;
            return Ok(None);
        };
        let wrap = |body: Expr, binder| Expr {
            span: body.span,
            kind: ExprKind::Quantified(quantifier, binder, Box::new(body)),
        };
        Ok(Some(binders.into_iter().rfold(self.expr()?, wrap)))
    }

    /// `forall x y : t, z.`
    fn binders(&mut self) -> Result<Vec<Pattern>> {
        let keyword = self.tokens.advance().text;
        let mut is_typed = false;
        let groups = self.separated(",", |this| {
            let mut binders = vec![this.atomic_pattern()?];
            binders.extend(this.parameters()?.into_iter().map(|param| param.pattern));
            if !this.tokens.eat(":") {
                return Ok(binders);
            }
            is_typed = true;
            let ty = this.ty()?;
            Ok(binders
                .into_iter()
                .map(|binder| binder.annotated(ty.clone()))
                .collect())
        })?;
        let dot = self.tokens.peek();
        // `exists p r.items` calls a function, where the file has one of that name.
        let touches_next = self.tokens.ahead(1).start == dot.start + 1;
        if !is_typed
            && touches_next
            && self.tokens.ahead(1).kind == Kind::Word
            && self.defines(keyword)
        {
            return Err(self.tokens.expected("a formula"));
        }
        self.tokens.expect(".")?;
        Ok(groups.concat())
    }

    fn arms(&mut self) -> Result<Vec<Arm>> {
        self.tokens.eat("|");
        self.separated("|", |this| {
            let pattern = this.pattern()?;
            let guard = if this.tokens.eat("when") {
                Some(this.guarding(true, Self::expr)?)
            } else {
                None
            };
            this.tokens.expect("->")?;
            let start = this.tokens.peek().span;
            let body = if this.tokens.eat(".") {
                this.finish(start, ExprKind::Unsupported("refutation cases"))
            } else {
                this.expr()
            };
            Ok(Arm {
                pattern,
                guard,
                body: body?,
            })
        })
    }

    pub(super) fn guarding<T>(
        &mut self,
        is_in_guard: bool,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = std::mem::replace(&mut self.is_in_guard, is_in_guard);
        let parsed = parse(self);
        self.is_in_guard = outer;
        parsed
    }

    fn application(&mut self) -> Result<Expr> {
        let start = self.tokens.peek().span;
        if self.tokens.at("assert") || self.tokens.at("lazy") {
            let is_assertion = self.tokens.advance().text == "assert";
            self.skip_attributes("[@")?;
            let operand = Box::new(self.atom()?);
            return self.finish(
                start,
                if is_assertion {
                    ExprKind::Assert(operand)
                } else {
                    ExprKind::Unsupported("lazy values")
                },
            );
        }
        let is_bare = self.tokens.at_kind(Kind::Capitalised)
            || self.tokens.at("`")
            || self.tokens.ahead(1).text == "::" && self.tokens.at("(");
        let mut head = if self.is_gospel() && self.tokens.at("mod") {
            Expr::name("mod", self.tokens.advance().span)
        } else {
            self.atom()?
        };
        if let ExprKind::Ctor(_, payload @ None) = &mut head.kind
            && is_bare
            && self.at_atom()
        {
            let mut fields = vec![self.atom()?];
            // Gospel's constructors may be curried.
            while self.is_gospel() && self.at_atom() {
                fields.push(self.atom()?);
            }
            let span = self.tokens.since(fields[0].span);
            *payload = Some(Box::new(Expr::grouped(fields, span)));
            head.span = self.tokens.since(start);
        }
        let mut args = Vec::new();
        while let Some(arg) = self.argument()? {
            args.push(arg);
        }
        let applied = head.apply(args, self.tokens.since(start));
        self.skip_attributes("[@")?;
        Ok(applied)
    }

    /// The label that comes next. In `~x` the name is left to be read again, as the value.
    pub(super) fn label(&mut self) -> Option<Label> {
        let token = self.tokens.peek();
        let is_punned = matches!(token.text, "~" | "?");
        if token.kind != Kind::Label && !is_punned {
            return None;
        }
        self.tokens.advance();
        let name = match self.tokens.peek().text {
            _ if !is_punned => &token.text[1..token.text.len() - 1],
            "(" => self.tokens.ahead(1).text,
            name => name,
        };
        let label = if token.text.starts_with('~') {
            Label::Named
        } else {
            Label::Optional
        };
        Some(label(name.to_owned()))
    }

    fn argument(&mut self) -> Result<Option<Arg>> {
        let label = match self.label() {
            Some(label) => label,
            None if self.at_atom() => Label::None,
            None => return Ok(None),
        };
        Ok(Some(Arg {
            label,
            value: self.atom()?,
        }))
    }
}
