//! The parser for types, declarations and signatures of the OCaml subset.

use super::Result;
use super::ast::{Item, Name, Signature, Type, TypeBody, TypeDecl};
use super::cursor::Parser;
use super::lexer::Kind;
use super::ocaml::Ocaml;

impl Ocaml<'_> {
    pub fn items(&mut self) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        while self.tokens.peek().kind != Kind::End {
            if self.tokens.eat("type") {
                items.push(Item::Types(self.separated("and", Self::type_decl)?));
            } else if self.tokens.eat("let") {
                items.push(Item::Let(self.bindings()?));
            } else if !self.tokens.eat(";;") {
                return Err(self.tokens.expected("`let` or `type`"));
            }
        }
        Ok(items)
    }

    pub fn signature(&mut self) -> Result<Signature> {
        self.bare_signature().map_err(|error| {
            error.hint("a signature looks like `insert (x : int) (xs : int list) : int list`")
        })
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

    fn type_variable(&mut self) -> Result<Name> {
        self.tokens.name_if(
            self.tokens.peek().kind == Kind::TypeVariable,
            "a type variable",
        )
    }

    fn type_decl(&mut self) -> Result<TypeDecl> {
        let params = match self.tokens.peek().kind {
            Kind::TypeVariable => vec![self.tokens.name()],
            _ if self.tokens.eat("(") => self.listed(",", ")", Self::type_variable)?,
            _ => Vec::new(),
        };
        let name = self.lower_name("a type's name")?;
        self.tokens.expect("=")?;
        let has_variants = self.tokens.eat("|") || self.tokens.peek().kind == Kind::Capitalised;
        let body = if has_variants {
            TypeBody::Variants(self.separated("|", Self::variant)?)
        } else {
            TypeBody::Alias(self.ty()?)
        };
        Ok(TypeDecl { name, params, body })
    }

    fn variant(&mut self) -> Result<(Name, Vec<Type>)> {
        let name = self.tokens.name_if(
            self.tokens.peek().kind == Kind::Capitalised,
            "a constructor",
        )?;
        let fields = if self.tokens.eat("of") {
            self.separated("*", Self::applied_type)?
        } else {
            Vec::new()
        };
        Ok((name, fields))
    }

    pub(super) fn ty(&mut self) -> Result<Type> {
        self.nested(|this| {
            let mut parts = this.separated("*", Self::applied_type)?;
            let left = if parts.len() == 1 {
                parts.remove(0)
            } else {
                Type::Tuple(parts)
            };
            Ok(if this.tokens.eat("->") {
                Type::Arrow(Box::new(left), Box::new(this.ty()?))
            } else {
                left
            })
        })
    }

    fn applied_type(&mut self) -> Result<Type> {
        let mut args = match self.tokens.peek().kind {
            Kind::TypeVariable => vec![Type::Var(self.tokens.name())],
            _ if self.tokens.eat("(") => self.listed(",", ")", Self::ty)?,
            _ => Vec::new(),
        };
        self.nested(|this| {
            while args.len() != 1 || this.at_name() {
                this.tokens.deepen()?;
                args = vec![Type::Named(this.lower_name("a type")?, args)];
            }
            Ok(args.remove(0))
        })
    }
}
