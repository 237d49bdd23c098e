//! `let` and what it binds.

use super::Ocaml;
use crate::lang::Span;
use crate::syntax::Result;
use crate::syntax::parse::ast::{Binding, Expr, ExprKind, Pattern, PatternKind};
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::items::Module;
use crate::syntax::parse::lexer::Kind;

impl Ocaml<'_> {
    pub(super) fn at_binding_operator(&self, keyword: &str) -> bool {
        let token = self.tokens.peek();
        token.kind == Kind::Symbol && token.text.starts_with(keyword)
    }

    pub(super) fn let_in(&mut self, _: &str, _: Span) -> Result<ExprKind> {
        if self.tokens.eat("open") {
            self.tokens.eat("!");
            let module = self.module()?;
            self.tokens.expect("in")?;
            let body = Box::new(self.expr()?);
            return Ok(match module {
                Module::Path(path) => ExprKind::Open(path, body),
                _ => ExprKind::Unsupported("local modules"),
            });
        }
        if self.tokens.at("module") || self.tokens.at("exception") {
            let is_module = self.tokens.at("module");
            self.skip_until(|this| this.tokens.at("in"))?;
            self.tokens.expect("in")?;
            self.expr()?;
            return Ok(ExprKind::Unsupported(if is_module {
                "local modules"
            } else {
                "local exceptions"
            }));
        }
        let is_recursive = self.tokens.eat("rec");
        let bindings = self.separated("and", |this| this.annotated_binding(is_recursive))?;
        self.tokens.expect("in")?;
        Ok(ExprKind::Let(bindings, Box::new(self.expr()?)))
    }

    /// `let* a = x and* b = y in e` is `( let* ) (( and* ) x y) (fun (a, b) -> e)`.
    pub(super) fn binding_operator(&mut self) -> Result<Expr> {
        let operator = self.tokens.name();
        let Binding {
            mut pattern,
            mut value,
            ..
        } = self.binding(false)?;
        while self.at_binding_operator("and") {
            self.tokens.deepen()?;
            let joiner = self.tokens.name();
            let next = self.binding(false)?;
            let span = pattern.span.to(next.value.span);
            // Unlike the arguments of a call, the left operand comes first.
            let (name, at) = (" left", value.span);
            let operands = [Expr::name(name, at), next.value];
            let joined = Expr::name(&joiner.text, joiner.span).apply(operands, span);
            value = Expr::binding(Pattern::var(name, at), value, joined);
            pattern = Pattern {
                kind: PatternKind::Tuple(vec![pattern, next.pattern]),
                span,
            };
        }
        self.tokens.expect("in")?;
        let body = Expr::fun([pattern], self.expr()?);
        Ok(Expr::name(&operator.text, operator.span)
            .apply([value, body], self.tokens.since(operator.span)))
    }

    /// What follows `let`, `let rec` or `and`.
    pub(super) fn binding(&mut self, is_recursive: bool) -> Result<Binding> {
        let may_pun = self.tokens.token(self.tokens.at.saturating_sub(1)).kind == Kind::Symbol;
        self.skip_attributes("[@")?;
        let mut pattern = self.pattern()?;
        let params = if pattern.as_name().is_some() {
            self.parameters()?
        } else {
            Vec::new()
        };
        let mut annotation = if self.tokens.eat(":") {
            Some(self.type_scheme()?)
        } else {
            None
        };
        if let PatternKind::Annotated(inner, ty) = &pattern.kind
            && inner.as_name().is_some()
            && annotation.is_none()
        {
            annotation = Some(ty.clone());
            pattern = (**inner).clone();
        }
        let coercion = self.tokens.eat(":>").then(|| self.ty()).transpose()?;
        let body = match pattern.as_name() {
            // `let* x in` binds `x` to itself.
            Some(name) if may_pun && (self.tokens.at("in") || self.at_binding_operator("and")) => {
                Expr::name(name, pattern.span)
            }
            _ => self.tokens.expect("=").and_then(|()| self.expr())?,
        };
        let value = annotation.into_iter().fold(body, Expr::annotated);
        let value = coercion.into_iter().fold(value, Expr::coerced);
        let recursive_name = pattern
            .as_name()
            .filter(|_| is_recursive)
            .map(str::to_owned);
        Ok(Binding {
            recursive_name,
            ..Binding::plain(pattern, Expr::fun(params, value))
        })
    }

    pub(super) fn defines(&self, name: &str) -> bool {
        let mut pairs = self.tokens.slice(0..self.tokens.at).windows(2);
        pairs.any(|pair| matches!(pair[0].text, "let" | "rec" | "and") && pair[1].text == name)
    }
}
