//! Modules, functors and their types.

use std::sync::Arc;

use super::Ocaml;
use super::items::Within;
use crate::syntax::parse::ast::Name;
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::items::{Constraint, Item, Module, ModuleType, Parameter};
use crate::syntax::parse::lexer::Kind;
use crate::syntax::{Diagnostic, Result};

fn functor(body: Module, parameter: Parameter) -> Module {
    Module::Functor(parameter, Arc::new(body))
}

fn functor_type(result: ModuleType, parameter: Parameter) -> ModuleType {
    ModuleType::Functor(parameter, Box::new(result))
}

impl Ocaml<'_> {
    pub(super) fn module_path(&mut self) -> Result<Name> {
        self.qualified(|this| this.capitalised("a module"))
    }

    pub(super) fn inclusion(&mut self, within: Within) -> Result<Item> {
        let is_open = self.tokens.advance().text == "open";
        self.tokens.eat("!");
        self.skip_attributes("[@")?;
        Ok(match within {
            _ if is_open => Item::Open(self.module()?),
            Within::Structure => Item::Include(self.module()?),
            Within::Signature => Item::Include(Module::Declared(self.module_type()?)),
        })
    }

    pub(super) fn module_item(&mut self, within: Within) -> Result<Item> {
        let start = self.tokens.peek().span;
        self.keyword()?;
        if self.tokens.eat("type") {
            let name = self.tokens.name();
            let ty = if self.tokens.eat("=") || self.tokens.eat(":=") {
                self.module_type()?
            } else {
                ModuleType::Unsupported("abstract module types", name.span)
            };
            return Ok(Item::ModuleType(name, ty));
        }
        if self.tokens.at("rec") {
            return Err(Diagnostic::unsupported(start, "recursive modules"));
        }
        let is_name = self.tokens.at_kind(Kind::Capitalised) || self.tokens.at("_");
        let name = self.tokens.name_if(is_name, "the module's name")?;
        let parameters = self.functor_parameters()?.into_iter();
        let ty = self
            .tokens
            .eat(":")
            .then(|| self.module_type())
            .transpose()?;
        let module = match ty {
            Some(ty) if within == Within::Signature => {
                Module::Declared(parameters.rfold(ty, functor_type))
            }
            _ => {
                if !self.tokens.eat(":=") {
                    self.tokens.expect("=")?;
                }
                let seal = |module, ty| Module::Sealed(Box::new(module), ty);
                parameters.rfold(ty.into_iter().fold(self.module()?, seal), functor)
            }
        };
        Ok(Item::Module(name, module))
    }

    fn at_functor_parameter(&self) -> bool {
        self.tokens.at("(")
            && (self.tokens.ahead(1).text == ")" || self.tokens.ahead(2).text == ":")
    }

    fn functor_parameters(&mut self) -> Result<Vec<Parameter>> {
        let mut parameters = Vec::new();
        while self.at_functor_parameter() {
            self.tokens.deepen()?;
            self.tokens.advance();
            let name = self.tokens.name();
            let mut ty = ModuleType::Signature(Arc::default());
            if self.tokens.eat(":") {
                ty = self.module_type()?;
                self.tokens.expect(")")?;
            }
            let ty = Arc::new(ty);
            parameters.push(Parameter { name, ty });
        }
        Ok(parameters)
    }

    fn module_type(&mut self) -> Result<ModuleType> {
        self.nested(|this| {
            let start = this.tokens.peek().span;
            if this.tokens.eat("functor") || this.at_functor_parameter() {
                let parameters = this.functor_parameters()?.into_iter();
                this.tokens.expect("->")?;
                return Ok(parameters.rfold(this.module_type()?, functor_type));
            }
            let mut ty = this.simple_module_type()?;
            while this.tokens.eat("with") {
                for constraint in this.separated("and", Self::constraint)? {
                    this.tokens.deepen()?;
                    ty = ModuleType::With(Box::new(ty), constraint);
                }
            }
            this.skip_attributes("[@")?;
            if !this.tokens.eat("->") {
                return Ok(ty);
            }
            let name = Name {
                text: "_".to_owned(),
                span: start,
            };
            let ty = Arc::new(ty);
            Ok(functor_type(this.module_type()?, Parameter { name, ty }))
        })
    }

    fn simple_module_type(&mut self) -> Result<ModuleType> {
        let start = self.tokens.peek().span;
        if self.tokens.eat("sig") {
            let items = self.items(Within::Signature);
            self.tokens.expect("end")?;
            Ok(ModuleType::Signature(items.into()))
        } else if self.tokens.eat("(") {
            let inner = self.module_type()?;
            self.tokens.expect(")").map(|()| inner)
        } else if self.tokens.eat("module") {
            self.tokens.expect("type")?;
            self.tokens.expect("of")?;
            self.module()?;
            Ok(ModuleType::Unsupported("uses of `module type of`", start))
        } else if self.tokens.at("[%") {
            self.skip_brackets()?;
            Ok(ModuleType::Unsupported("extension nodes", start))
        } else {
            let path = self.qualified(|this| {
                let fits = this.at_name() || this.tokens.at_kind(Kind::Capitalised);
                this.tokens.name_if(fits, "a module type")
            })?;
            if self.skip_applied_path()? {
                return Ok(ModuleType::Unsupported("paths through functors", start));
            }
            Ok(ModuleType::Path(path))
        }
    }

    /// Passes over the `(X).t` of `F(X).t`, and says whether there was one.
    pub(super) fn skip_applied_path(&mut self) -> Result<bool> {
        let first = self.tokens.at;
        while self.tokens.at("(") {
            self.skip_brackets()?;
            while self.tokens.eat(".") {
                self.tokens.advance();
            }
        }
        Ok(self.tokens.at > first)
    }

    fn constraint(&mut self) -> Result<Constraint> {
        if self.tokens.eat("type") {
            return Ok(Constraint::Type(Box::new(self.type_decl(true)?)));
        }
        self.tokens.expect("module")?;
        let name = self.module_path()?;
        if !self.tokens.eat(":=") {
            self.tokens.expect("=")?;
        }
        let value = self.module_path()?;
        if self.skip_applied_path()? {
            return Err(Diagnostic::unsupported(
                value.span,
                "paths through functors",
            ));
        }
        Ok(Constraint::Module(name, value))
    }

    pub(super) fn module(&mut self) -> Result<Module> {
        self.nested(|this| {
            let start = this.tokens.peek().span;
            if this.tokens.eat("functor") {
                let parameters = this.functor_parameters()?.into_iter();
                this.tokens.expect("->")?;
                return Ok(parameters.rfold(this.module()?, functor));
            }
            let mut module = this.simple_module()?;
            while this.tokens.at("(") {
                this.tokens.deepen()?;
                let argument = Box::new(this.simple_module()?);
                module = Module::Apply(Box::new(module), argument, this.tokens.since(start));
            }
            this.skip_attributes("[@").map(|()| module)
        })
    }

    fn simple_module(&mut self) -> Result<Module> {
        let start = self.tokens.peek().span;
        match (self.tokens.peek().text, self.tokens.ahead(1).text) {
            ("struct", _) => {
                self.keyword()?;
                let items = self.items(Within::Structure);
                self.tokens.expect("end").map(|()| Module::Structure(items))
            }
            ("(", ")") => self.skip_brackets().map(|()| Module::Structure(Vec::new())),
            ("(", "val") => self
                .skip_brackets()
                .map(|()| Module::Unsupported("first-class modules", start)),
            ("[%", _) => self
                .skip_brackets()
                .map(|()| Module::Unsupported("extension nodes", start)),
            ("(", _) => {
                self.tokens.advance();
                let mut inner = self.module()?;
                if self.tokens.eat(":") {
                    inner = Module::Sealed(Box::new(inner), self.module_type()?);
                }
                self.tokens.expect(")").map(|()| inner)
            }
            _ => self.module_path().map(Module::Path),
        }
    }
}
