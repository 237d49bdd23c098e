//! The inside of a comment of Gospel, OCaml's specification language: contracts, invariants and
//! logical declarations.

use super::Ocaml;
use super::patterns::joined;
use super::recovery::can_end_an_item;
use crate::syntax::parse::ast::{
    Arm, Binding, Contract, Expr, ExprKind, Formula, Header, Param, Pattern, PatternKind, Raises,
    Type, builtin,
};
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::items::{Declaration, Item, TypeSpec};
use crate::syntax::parse::lexer::Kind;
use crate::syntax::{Diagnostic, Result};

const DECLARATIONS: [&str; 4] = ["function", "predicate", "lemma", "axiom"];
const CLAUSES: [&str; 4] = ["requires", "ensures", "variant", "pure"];
/// Keywords that stay usable as names.
const RARE_CLAUSES: [&str; 10] = [
    "raises",
    "checks",
    "invariant",
    "model",
    "coercion",
    "modifies",
    "consumes",
    "diverges",
    "equivalent",
    "ephemeral",
];

fn is_keyword(word: &str) -> bool {
    DECLARATIONS.contains(&word) || CLAUSES.contains(&word) || RARE_CLAUSES.contains(&word)
}

impl Ocaml<'_> {
    /// A rare keyword starts a clause only after a whole formula, and where it starts a line or
    /// what follows looks like its clause.
    pub(super) fn at_clause(&self) -> bool {
        let token = self.tokens.peek();
        if !RARE_CLAUSES.contains(&token.text) {
            return is_keyword(token.text);
        }
        let before = self.snippet.text[..token.start].trim_end_matches([' ', '\t']);
        let previous = self.tokens.token(self.tokens.at.saturating_sub(1));
        let next = self.tokens.ahead(1);
        let opens_formula = next.text == "("
            || matches!(next.kind, Kind::Capitalised | Kind::Number)
            || next.kind == Kind::Word && !is_keyword(next.text) && !super::is_keyword(next.text);
        let looks_like_one = match token.text {
            "raises" => next.kind == Kind::Capitalised,
            "checks" | "invariant" | "modifies" => opens_formula,
            "model" => self.tokens.ahead(2).text == ":",
            _ => false,
        };
        let follows_formula =
            can_end_an_item(previous) && (!is_keyword(previous.text) || previous.text == "pure");
        follows_formula && (before.ends_with('\n') || looks_like_one)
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
            ..error.hint("a contract has `requires`, `checks`, `ensures`, `raises` and `variant`")
        }
    }

    pub(super) fn contract(parser: &mut Ocaml) -> Result<Contract> {
        let mut header = None;
        if !is_keyword(parser.tokens.peek().text) && !parser.tokens.at_kind(Kind::End) {
            header = Some(parser.header()?);
        }
        let contract = parser.clauses()?;
        if !parser.tokens.at_kind(Kind::End) {
            return Err(parser.unchecked_clause());
        }
        Ok(Contract { header, ..contract })
    }

    fn clauses(&mut self) -> Result<Contract> {
        let mut contract = Contract::default();
        loop {
            if self.tokens.eat("requires") {
                contract.requires.push(self.formula()?);
            } else if self.tokens.eat("checks") {
                contract.checks.push(self.formula()?);
            } else if self.tokens.eat("ensures") {
                contract.ensures.push(self.formula()?);
            } else if self.tokens.eat("variant") {
                contract.variants.push(self.formula()?);
            } else if self.tokens.at("raises") {
                contract.raises.push(self.raises()?);
            } else if !self.tokens.eat("pure") && !self.tokens.eat("coercion") {
                return Ok(contract);
            }
        }
    }

    /// `raises E x -> p | F`.
    fn raises(&mut self) -> Result<Raises> {
        let first = self.tokens.at;
        let start = self.tokens.advance().span;
        self.tokens.eat("|");
        let cases = self.separated("|", |this| {
            let mut pattern = this.applied_pattern()?;
            let span = pattern.span;
            // A bare name allows any payload.
            if let PatternKind::Ctor(_, payload @ None) = &mut pattern.kind {
                *payload = Some(Box::new(Pattern::any(span)));
            }
            let holds = if this.tokens.eat("->") {
                this.expr()?
            } else {
                Expr::ctor("true", None, span)
            };
            Ok(Arm::new(pattern, holds))
        })?;
        Ok(Raises {
            cases,
            text: self.text_since(first),
            span: self.tokens.since(start),
        })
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
        let mut params = Vec::new();
        let is_infix =
            self.at_name() && super::expressions::infix(self.tokens.ahead(1).text).is_some();
        let name = if is_infix {
            params.push(self.atomic_pattern()?.into());
            self.tokens.name()
        } else {
            self.value_name("the function's name")?
        };
        params.extend(self.parameters()?);
        Ok(Header {
            result: parts.map(|parts| joined(parts, PatternKind::Tuple)),
            name,
            params,
        })
    }

    pub(super) fn type_spec(parser: &mut Ocaml) -> Result<TypeSpec> {
        let mut spec = TypeSpec::default();
        while !parser.tokens.at_kind(Kind::End) {
            if parser.tokens.eat("model") {
                let name = parser.lower_name("the model's name")?;
                parser.tokens.expect(":")?;
                spec.models.push((name, parser.ty()?));
            } else if parser.tokens.eat("with") {
                spec.subject = Some(parser.lower_name("a name for the value")?);
            } else if parser.tokens.eat("invariant") {
                spec.invariants.push(parser.formula()?);
            } else if !parser.tokens.eat("ephemeral") && !parser.tokens.eat("mutable") {
                return Err(parser.tokens.expected("`with`, `invariant` or `model`"));
            }
        }
        Ok(spec)
    }

    pub(super) fn declarations(parser: &mut Ocaml) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        while !parser.tokens.at_kind(Kind::End) {
            items.push(match parser.tokens.peek().text {
                "function" | "predicate" => parser.logical_definition()?,
                "lemma" | "axiom" => parser.statement_of_fact()?,
                "type" => parser.type_item()?,
                "open" => {
                    parser.tokens.advance();
                    Item::GhostOpen(parser.module_path()?)
                }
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
        let has_rec = self.tokens.eat("rec");
        let name = self.value_name("a name")?;
        let params = self.parameters()?;
        let mut result = self.tokens.eat(":").then(|| self.ty()).transpose()?;
        if keyword.text == "predicate" && result.is_none() {
            result = Some(Type::named(&builtin("bool"), keyword.span));
        }
        let body = self.tokens.eat("=").then(|| self.expr()).transpose()?;
        let first = self.tokens.at;
        let contract = self.clauses()?;
        let has_clauses = self.tokens.at > first;
        let Some(body) = body else {
            let result = result.ok_or_else(|| self.tokens.expected("`:` or `=`"))?;
            let header = Some(Header {
                result: None,
                name: name.clone(),
                params: params.clone(),
            });
            return Ok(Item::Value(Declaration {
                ty: params.iter().try_rfold(result, arrow_from)?,
                name,
                contract: Some(Box::new(Ok(Contract { header, ..contract }))),
                is_ghost: true,
            }));
        };
        // Without `rec`, a definition that only passes its arguments on means an earlier function.
        let is_alias = !has_rec
            && body.head().as_name() == Some(&name.text)
            && matches!(&body.kind, ExprKind::Apply(_, args) if args.iter().all(|arg| arg.value.as_name().is_some()));
        let value = Expr::fun(params, result.into_iter().fold(body, Expr::annotated));
        let plain = Binding::plain(Pattern::var(&name.text, name.span), value);
        Ok(Item::Ghost(Binding {
            recursive_name: Some(name.text).filter(|_| !is_alias),
            contract: has_clauses.then(|| Box::new(Ok(contract))),
            ..plain
        }))
    }

    fn statement_of_fact(&mut self) -> Result<Item> {
        let is_axiom = self.tokens.advance().text == "axiom";
        let fits = matches!(self.tokens.peek().kind, Kind::Word | Kind::Capitalised);
        let name = self.tokens.name_if(fits, "the lemma's name")?;
        self.tokens.expect(":")?;
        let item = if is_axiom { Item::Axiom } else { Item::Lemma };
        Ok(item(name, self.formula()?))
    }

    /// `s[i]`, the slices `s[i .. j]`, `s[i ..]` and `s[.. j]`, and `f[x -> y]`. `None` if the
    /// brackets hold a list instead.
    pub(super) fn indexed(&mut self, subject: &Expr) -> Result<Option<ExprKind>> {
        let before = self.tokens.at;
        let span = self.tokens.advance().span;
        let bound = |this: &mut Self, end| {
            let is_there = !this.tokens.at(end);
            is_there
                .then(|| this.guarding(true, Self::implication))
                .transpose()
        };
        let first = bound(self, "..")?;
        let (operator, second) = if self.tokens.eat("..") {
            let last = bound(self, "]")?;
            let operator = match (&first, &last) {
                (Some(_), Some(_)) => "slice",
                (Some(_), None) => "suffix",
                (None, _) => "prefix",
            };
            (operator, last)
        } else if self.tokens.eat("->") {
            ("update", Some(self.implication()?))
        } else {
            ("index", None)
        };
        if !self.tokens.eat("]") {
            self.tokens.at = before;
            return Ok(None);
        }
        let args = std::iter::once(subject.clone()).chain(first).chain(second);
        Ok(Some(
            Expr::name(&builtin(operator), span).apply(args, span).kind,
        ))
    }
}

fn arrow_from(result: Type, param: &Param) -> Result<Type> {
    match &param.pattern.kind {
        PatternKind::Annotated(_, ty) => Ok(Type::Arrow(Box::new(ty.clone()), Box::new(result))),
        _ => Err(Diagnostic::at(
            param.pattern.span,
            "a function without a definition needs the type of each parameter",
        )),
    }
}
