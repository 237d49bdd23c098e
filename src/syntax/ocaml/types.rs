//! Types, their declarations, and the signature of a spec.

use super::{Ocaml, nesting};
use crate::syntax::Result;
use crate::syntax::ast::{Feature, Name, Signature, Type, TypeDecl, Variant};
use crate::syntax::cursor::Parser;
use crate::syntax::lexer::Kind;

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
        let start = self.tokens.peek().span;
        if self.tokens.eat("type") {
            self.skip_until(|this| this.tokens.at("."))?;
            self.tokens.advance();
            self.ty()?;
            return Ok(Type::Unsupported(
                "locally abstract types",
                self.tokens.since(start),
            ));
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
            let is_labelled = this.type_label();
            let mut parts = this.separated("*", Self::applied_type)?;
            let mut ty = if parts.len() == 1 {
                parts.remove(0)
            } else {
                Type::Tuple(parts)
            };
            if this.tokens.eat("->") {
                ty = Type::Arrow(Box::new(ty), Box::new(this.ty()?));
            }
            if this.tokens.eat("as") {
                this.tokens.advance();
                ty = Type::Unsupported("aliases inside types", this.tokens.since(start));
            }
            this.skip_attributes("[@")?;
            Ok(if is_labelled {
                Type::Unsupported("labels in types", this.tokens.since(start))
            } else {
                ty
            })
        })
    }

    /// Passes over `name:` or `?name:`, and says whether there was one.
    fn type_label(&mut self) -> bool {
        let length = if self.tokens.at_kind(Kind::Label) {
            1
        } else if self.at_name() && self.tokens.ahead(1).text == ":" {
            2
        } else {
            0
        };
        self.tokens.at += length;
        length > 0
    }

    fn at_type_name(&self) -> bool {
        self.at_name() || self.at_module_prefix()
    }

    fn unsupported_type(&mut self, feature: Feature) -> Result<Vec<Type>> {
        let start = self.tokens.peek().span;
        if self.tokens.eat("<") {
            self.skip_until(|this| this.tokens.at(">"))?;
        }
        self.skip_brackets()?;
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
            "[" | "[<" | "[>" => self.unsupported_type("polymorphic variants")?,
            _ => Vec::new(),
        };
        self.nested(|this| {
            while args.len() != 1 || this.at_type_name() {
                this.tokens.deepen()?;
                args = vec![Type::Named(
                    this.qualified(|this| this.lower_name("a type"))?,
                    args,
                )];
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

    pub(super) fn type_decl(&mut self) -> Result<TypeDecl> {
        let params = if self.tokens.eat("(") {
            self.listed(",", ")", Self::type_parameter)?
        } else if self.at_type_name() {
            Vec::new()
        } else {
            vec![self.type_parameter()?]
        };
        let name = self.qualified(|this| this.lower_name("a type's name"))?;
        let mut decl = TypeDecl {
            name,
            params,
            manifest: None,
            variants: Vec::new(),
            is_record: false,
        };
        let is_extension = self.tokens.at("+=");
        while self.tokens.eat("=") || self.tokens.eat("+=") {
            self.type_body(&mut decl)?;
        }
        if is_extension {
            decl.manifest = Some(Type::Unsupported("extensible types", decl.name.span));
            decl.name.text.push('+');
        } else if decl.manifest.is_none() && decl.variants.is_empty() {
            decl.manifest = Some(Type::Unsupported("abstract types", decl.name.span));
        }
        while self.tokens.eat("constraint") {
            self.separated("=", Self::ty)?;
            decl.manifest = Some(Type::Unsupported("constraints on types", decl.name.span));
        }
        self.skip_attributes("[@@")?;
        Ok(decl)
    }

    fn type_body(&mut self, decl: &mut TypeDecl) -> Result<()> {
        self.tokens.eat("private");
        let next = self.tokens.ahead(1).text;
        let has_variants = self.tokens.eat("|")
            || self.tokens.at_kind(Kind::Capitalised) && next != "." && next != "("
            || matches!(
                (self.tokens.peek().text, next),
                ("[", "]") | ("(", "::" | ")") | ("true" | "false", _)
            );
        if has_variants {
            decl.variants = self.separated("|", Self::variant)?;
        } else if self.tokens.at("{") {
            decl.variants = vec![self.labelled_fields(decl.name.clone())?];
            decl.is_record = true;
        } else if self.tokens.eat("..") {
            decl.manifest = Some(Type::Unsupported("extensible types", decl.name.span));
        } else {
            decl.manifest = Some(self.ty()?);
        }
        Ok(())
    }

    fn variant(&mut self) -> Result<Variant> {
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
            variant.fields = vec![Type::Unsupported(
                "generalised algebraic types",
                variant.name.span,
            )];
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
            let start = this.tokens.peek().span;
            let is_mutable = this.tokens.eat("mutable");
            let label = this.lower_name("a field")?;
            this.tokens.expect(":")?;
            let ty = this.type_scheme()?;

            Ok((
                label,
                if is_mutable {
                    Type::Unsupported("mutable fields", start)
                } else {
                    ty
                },
            ))
        })?;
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
