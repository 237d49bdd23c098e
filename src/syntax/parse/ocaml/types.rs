//! Types, their declarations, and the signature of a spec.

use super::recovery::is_item_keyword;
use super::{Ocaml, nesting};
use crate::lang::Label;
use crate::syntax::Result;
use crate::syntax::parse::ast::{Feature, GENERALISED, Name, Signature, Type, Variant};
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::items::TypeDecl;
use crate::syntax::parse::lexer::Kind;

impl Ocaml<'_> {
    pub fn signature(&mut self) -> Result<Signature> {
        let example = "a signature looks like `insert (x : int) (xs : int list) : int list`";
        self.bare_signature().map_err(|error| error.hint(example))
    }

    fn bare_signature(&mut self) -> Result<Signature> {
        let name = self.lower_name("the function's name")?;
        let mut params = Vec::new();
        while self.tokens.eat("(") {
            let param = self.lower_name("a parameter's name")?;
            self.tokens.expect(":")?;
            params.push((param, self.ty()?));
            self.tokens.expect(")")?;
        }
        if params.is_empty() {
            return Err(self.tokens.expected("a parameter with its type"));
        }
        self.tokens.expect(":")?;
        Ok(Signature {
            name,
            params,
            result: self.ty()?,
        })
    }

    /// A type that may start with `'a.` or `type a.`. It is read as if it did not.
    pub(super) fn type_scheme(&mut self) -> Result<Type> {
        if self.tokens.at("type") {
            self.bind_local_types(".")?;
        }
        let variables = (0..)
            .take_while(|&index| self.tokens.ahead(index).kind == Kind::TypeVariable)
            .count();
        if variables > 0 && self.tokens.ahead(variables).text == "." {
            self.tokens.at += variables + 1;
        }
        self.ty()
    }

    pub(super) fn ty(&mut self) -> Result<Type> {
        self.nested(|this| {
            let start = this.tokens.peek().span;
            let label = this.type_label();
            let mut parts = this.separated("*", Self::applied_type)?;
            let mut ty = if parts.len() == 1 {
                parts.remove(0)
            } else {
                Type::Tuple(parts)
            };
            if label != Label::None {
                ty = Type::Labelled(label, Box::new(ty), this.tokens.since(start));
            }
            if this.tokens.eat("->") {
                ty = Type::Arrow(Box::new(ty), Box::new(this.ty()?));
            }
            if this.tokens.eat("as") {
                this.tokens.advance();
                ty = Type::Unsupported("aliases inside types", this.tokens.since(start));
            }
            this.skip_attributes("[@")?;
            Ok(ty)
        })
    }

    /// `name:` or `?name:`.
    fn type_label(&mut self) -> Label {
        let is_optional = self.tokens.at("?") && self.tokens.ahead(2).text == ":";
        self.tokens.at += usize::from(is_optional);
        let text = self.tokens.peek().text;
        if self.tokens.at_kind(Kind::Label) {
            self.tokens.advance();
            return Label::Optional(text[1..text.len() - 1].to_owned());
        } else if !self.at_name() || self.tokens.ahead(1).text != ":" {
            return Label::None;
        }
        self.tokens.at += 2;
        let label = if is_optional {
            Label::Optional
        } else {
            Label::Named
        };
        label(text.to_owned())
    }

    /// ``[ `A | `B of t | other ]``. One that starts with `[<` is read as the largest that it allows.
    fn tags(&mut self) -> Result<Type> {
        let start = self.tokens.advance().span;
        self.tokens.eat("|");
        let (mut tags, mut included) = (Vec::new(), Vec::new());
        self.separated("|", |this| {
            if !this.tokens.eat("`") {
                return this.ty().map(|ty| included.push(ty));
            }
            let mut name = this.tokens.name();
            name.text.insert(0, '`');
            let payload = this.tokens.eat("of").then(|| this.ty()).transpose()?;
            tags.push(Variant {
                name,
                fields: payload.into_iter().collect(),
                labels: Vec::new(),
            });
            this.skip_attributes("[@")
        })?;
        self.skip_until(|this| this.tokens.at("]"))?;
        self.tokens.advance();
        Ok(Type::Tags(tags, included, self.tokens.since(start)))
    }

    fn type_name(&mut self, args: Vec<Type>) -> Result<Type> {
        let start = self.tokens.peek().span;
        if self.tokens.eat("#") {
            return self
                .field_name()
                .map(|_| Type::Unsupported("objects", start));
        }
        let prefix = self.module_prefix();
        if self.tokens.at_kind(Kind::Capitalised) && self.tokens.ahead(1).text == "(" {
            self.tokens.advance();
            self.skip_applied_path()?;
            return Ok(Type::Unsupported("paths through functors", start));
        }
        let name = Name {
            text: prefix + &self.lower_name("a type")?.text,
            span: self.tokens.since(start),
        };
        Ok(
            if args.is_empty() && self.local_types.contains(&name.text.as_str()) {
                Type::Var(name)
            } else {
                Type::Named(name, args)
            },
        )
    }

    fn at_type_name(&self) -> bool {
        let is_applied = self.tokens.at_kind(Kind::Capitalised) && self.tokens.ahead(1).text == "(";
        self.at_name() || self.at_module_prefix() || is_applied || self.tokens.at("#")
    }

    fn unsupported_type(&mut self, feature: Feature) -> Result<Vec<Type>> {
        let start = self.tokens.peek().span;
        if self.tokens.eat("<") {
            let mut depth = 1;
            while depth > 0 {
                depth += i32::from(self.tokens.at("<")) - i32::from(self.tokens.at(">"));
                self.skip_brackets()?;
            }
        } else {
            self.skip_brackets()?;
        }
        Ok(vec![Type::Unsupported(feature, self.tokens.since(start))])
    }

    pub(super) fn applied_type(&mut self) -> Result<Type> {
        let token = self.tokens.peek();
        let mut args = match token.text {
            _ if token.kind == Kind::TypeVariable => vec![Type::Var(self.tokens.name())],
            "_" => vec![Type::Any(self.tokens.advance().span)],
            "(" if self.tokens.ahead(1).text == "module" => {
                self.unsupported_type("first-class modules")?
            }
            "(" => {
                self.tokens.advance();
                self.listed(",", ")", Self::ty)?
            }
            "<" => self.unsupported_type("objects")?,
            "[%" => self.unsupported_type("extension nodes")?,
            "[" | "[<" => vec![self.nested(Self::tags)?],
            "[>" => self.unsupported_type("open polymorphic variant types")?,
            _ => Vec::new(),
        };
        self.nested(|this| {
            while args.len() != 1 || this.at_type_name() {
                this.tokens.deepen()?;
                args = vec![this.type_name(args)?];
            }
            Ok(args.remove(0))
        })
    }

    fn type_parameter(&mut self) -> Result<Name> {
        // Marks of variance.
        while self.tokens.at_kind(Kind::Symbol)
            && self.tokens.peek().text.starts_with(['+', '-', '!'])
        {
            self.tokens.advance();
        }
        self.tokens.name_if(
            self.tokens.at_kind(Kind::TypeVariable) || self.tokens.at("_"),
            "a type variable",
        )
    }

    pub(super) fn type_decl(&mut self, is_constraint: bool) -> Result<TypeDecl> {
        self.skip_attributes("[@")?;
        let params = if self.tokens.eat("(") {
            self.listed(",", ")", Self::type_parameter)?
        } else if self.at_type_name() {
            Vec::new()
        } else {
            vec![self.type_parameter()?]
        };
        let name = self.qualified(|this| this.lower_name("a type's name"))?;
        let mut decl = TypeDecl::new(name, params);
        let is_extension = self.tokens.at("+=");
        if ["=", "+=", ":="].iter().any(|sign| self.tokens.eat(sign)) {
            self.type_body(&mut decl)?;
        }
        // After a constraint on a module's type, `=` starts the module.
        let (next, after) = (self.tokens.ahead(1), self.tokens.ahead(2).text);
        let has_representation =
            matches!(
                next.text,
                "|" | "{" | "private" | ".." | "[" | "true" | "false"
            ) || next.kind == Kind::Capitalised && !is_constraint && after != "."
                || next.text == "(" && matches!(after, ")" | "::");
        if has_representation && self.tokens.eat("=") {
            self.type_body(&mut decl)?;
        }
        if is_extension {
            decl.manifest = Some(Type::Unsupported("extensible types", decl.name.span));
            decl.name.text.push('+');
        }
        while self.tokens.eat("constraint") {
            self.separated("=", Self::ty)?;
            decl.manifest = Some(Type::Unsupported("constraints on types", decl.name.span));
        }
        Ok(decl)
    }

    fn type_body(&mut self, decl: &mut TypeDecl) -> Result<()> {
        decl.is_private = self.tokens.eat("private");
        let first = self.tokens.at;
        let next = self.tokens.ahead(1).text;
        let has_variants = self.tokens.eat("|")
            || self.tokens.at_kind(Kind::Capitalised) && next != "." && next != "("
            || matches!(
                (self.tokens.peek().text, next),
                ("[", "]") | ("(", "::" | ")") | ("true" | "false", _)
            );
        if has_variants && (self.at_next_item() || is_item_keyword(self.tokens.peek().text)) {
            decl.manifest = Some(Type::Unsupported("empty types", decl.name.span));
        } else if has_variants {
            decl.variants = self.separated("|", Self::variant)?;
        } else if self.tokens.at("{") {
            decl.variants = vec![self.labelled_fields(decl.name.clone())?];
            decl.is_record = true;
        } else if self.tokens.eat("..") {
            decl.manifest = Some(Type::Unsupported("extensible types", decl.name.span));
        } else {
            decl.manifest = Some(self.ty()?);
        }
        let tokens = self.tokens.slice(first..self.tokens.at);
        decl.has_mutable_field = tokens.iter().any(|token| token.text == "mutable");
        Ok(())
    }

    pub(super) fn variant(&mut self) -> Result<Variant> {
        let name = self.constructor_name()?;
        let has_fields = self.tokens.eat("of");
        let mut variant = Variant {
            name,
            fields: Vec::new(),
            labels: Vec::new(),
        };
        let is_generalised = !has_fields && self.tokens.eat(":");
        if (has_fields || is_generalised) && self.tokens.at("{") {
            variant = self.labelled_fields(variant.name)?;
        } else if has_fields || is_generalised {
            variant.fields = self.separated("*", Self::applied_type)?;
        }
        if is_generalised {
            if self.tokens.eat("->") {
                self.applied_type()?;
            }
            variant.fields = vec![Type::Unsupported(GENERALISED, variant.name.span)];
        }
        self.skip_attributes("[@")?;
        Ok(variant)
    }

    fn constructor_name(&mut self) -> Result<Name> {
        let start = self.tokens.peek().span;
        if let Some(operator) = self.operator_name() {
            return Ok(operator);
        }
        if nesting(self.tokens.peek()) > 0 {
            let text = [self.tokens.advance().text, self.tokens.advance().text].concat();
            return Ok(Name {
                text,
                span: self.tokens.since(start),
            });
        }
        if self.tokens.at("true") || self.tokens.at("false") {
            Ok(self.tokens.name())
        } else {
            self.capitalised("a constructor")
        }
    }

    fn labelled_fields(&mut self, name: Name) -> Result<Variant> {
        self.tokens.advance();
        let fields = self.listed(";", "}", |this| {
            this.skip_attributes("[@")?;
            if this.tokens.at("}") {
                return Ok(None);
            }
            this.tokens.eat("mutable");
            let label = this.lower_name("a field")?;
            this.tokens.expect(":")?;
            let is_polymorphic = this.tokens.at_kind(Kind::TypeVariable)
                && (this.tokens.ahead(1).text == "."
                    || this.tokens.ahead(1).kind == Kind::TypeVariable);
            let mut ty = this.type_scheme()?;
            if is_polymorphic {
                ty = Type::Unsupported("polymorphic fields", label.span);
            }
            Ok(Some((label, ty)))
        })?;
        let fields: Vec<_> = fields.into_iter().flatten().collect();
        if fields.is_empty() {
            return Err(self.tokens.expected("a field"));
        }
        let (labels, fields) = fields.into_iter().unzip();
        Ok(Variant {
            name,
            fields,
            labels,
        })
    }
}
