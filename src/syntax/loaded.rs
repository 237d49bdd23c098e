//! A loaded spec, with enough context to read programs and expressions among its definitions.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::ast::{Expr, Item, Name};
use super::elaborator::{Callable, Elaborator};
use super::mls::Mls;
use super::ocaml::Ocaml;
use super::source::{Snippet, Sources};
use super::{Diagnostic, Result, mls_spec, toml_spec};
use crate::lang::{
    self, Dialect, ExprKind, Func, FuncId, Local, Origin, Substitution, Ty, TypeNames,
};
use crate::spec::{Problem, Warning};

#[derive(Clone, Debug)]
pub struct Loaded {
    pub problem: Problem,
    pub(super) scope: Elaborator,
    /// What an `.mls` program may name: the declarations before `synth`.
    pub(super) program_globals: IndexMap<String, Callable>,
}

impl Loaded {
    pub fn dialect_of(path: &Path) -> Result<Dialect> {
        match path
            .extension()
            .map(|extension| extension.to_ascii_lowercase())
        {
            Some(extension) if extension == "toml" => Ok(Dialect::Ocaml),
            Some(extension) if extension == "mls" => Ok(Dialect::Mls),
            _ => Err(
                Diagnostic::new(format!("`{}` is not a spec", path.display()))
                    .hint("a spec is a `.toml` or an `.mls` file"),
            ),
        }
    }

    /// Includes are found beside `path`.
    pub fn parse(sources: &mut Sources, file: &Snippet, path: &Path) -> Result<Loaded> {
        match Loaded::dialect_of(path)? {
            Dialect::Ocaml => toml_spec::load(sources, file, path),
            Dialect::Mls => mls_spec::load(sources, file, path),
        }
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.scope.warnings
    }

    /// The constants at the top level of the program's file.
    pub fn program_constants(&self) -> Vec<FuncId> {
        self.scope
            .constants
            .iter()
            .copied()
            .filter(|&constant| constant > self.problem.target)
            .collect()
    }

    /// This spec with its target defined by `program`.
    pub fn with_program(&self, program: &Snippet) -> Result<Loaded> {
        let mut scope = self.scope.clone();
        let signature = self.problem.signature();
        let name = Name {
            text: signature.name.clone(),
            span: program.span(0..0),
        };
        scope.globals.shift_remove(&name.text);
        let func = if self.problem.dialect == Dialect::Mls {
            scope.globals = self.program_globals.clone();
            let mut parser = Mls::new(program)?;
            parser.nullary = scope.nullary_constructors();
            let binding = parser.definition(&name)?;
            parser.expect_end("the end of the program")?;
            let func = scope.declare_functions(&[binding])?[0];
            scope.globals.extend(self.scope.globals.clone());
            func
        } else {
            let first_new = FuncId(scope.defs.funcs.len() as u32);
            scope.declare_ocaml(program, false)?;
            let missing = || {
                Diagnostic::at(
                    name.span,
                    format!("the program does not define `{}`", name.text),
                )
            };
            scope
                .globals
                .get(&name.text)
                .map(|found| found.func)
                .filter(|&func| func >= first_new)
                .ok_or_else(missing)?
        };
        let wrapper = wrap(&mut scope, signature, func)?;
        scope.defs.replace_func(self.problem.target, wrapper);
        scope.publish(&name.text, self.problem.target);
        let problem = Problem {
            defs: Arc::new(scope.defs.clone()),
            ..self.problem.clone()
        };
        Ok(Loaded {
            problem,
            scope,
            program_globals: self.program_globals.clone(),
        })
    }

    /// This spec with `text` as one more function, which has no parameters unless it is a `fun`.
    pub fn with_expression(&self, text: &Snippet) -> Result<(Problem, FuncId)> {
        let mut scope = self.scope.clone();
        let expr = if self.problem.dialect == Dialect::Mls {
            let mut parser = Mls::new(text)?;
            parser.nullary = scope.nullary_constructors();
            parser
                .expr()
                .and_then(|expr| parser.expect_end("the end").map(|()| expr))?
        } else {
            Ocaml::parse(text, Ocaml::expr)?
        };
        let result = scope.unifier.fresh();
        let func = scope.declare_formula("the expression", &[], &expr, &result)?;
        Ok((
            Problem {
                defs: Arc::new(scope.defs),
                ..self.problem.clone()
            },
            func,
        ))
    }
}

/// A function with the target's signature that calls `func`, curried or on one tuple.
fn wrap(scope: &mut Elaborator, signature: &Func, func: FuncId) -> Result<Func> {
    let span = scope.defs[func].span;
    let ty = scope.defs[func].ty();
    let params: Vec<_> = signature
        .params
        .iter()
        .map(|&var| {
            (
                signature.local(var).name.clone(),
                signature.local(var).ty.clone(),
            )
        })
        .collect();
    let mut args: Vec<Expr> = params
        .iter()
        .map(|(name, _)| Expr::name(name, span))
        .collect();
    if !ty.match_onto(&signature.ty(), &mut Substitution::default()) {
        if scope.dialect == Dialect::Ocaml {
            let found = TypeNames::default().show(&scope.defs, &ty);
            let wanted = TypeNames::default().show(&scope.defs, &signature.ty());
            return Err(Diagnostic::at(
                span,
                format!(
                    "`{}` has type `{found}`, but the signature says `{wanted}`",
                    signature.name
                ),
            ));
        }
        args = vec![Expr::grouped(args, span)];
    }
    scope.publish("the program", func);
    let call = Expr::name("the program", span).apply(args, span);
    let wrapper = scope.declare_formula(&signature.name, &params, &call, &signature.body.ty)?;
    Ok(scope.defs[wrapper].clone())
}

impl Elaborator {
    pub(super) fn declare_ocaml(&mut self, text: &Snippet, warn_of_repeats: bool) -> Result<()> {
        for item in Ocaml::parse(text, Ocaml::items)? {
            match item {
                Item::Types(decls) => self.declare_types(&decls, warn_of_repeats)?,
                Item::Let(bindings) => drop(self.declare_functions(&bindings)?),
                Item::Include(_) => {}
            }
        }
        Ok(())
    }

    pub(super) fn nullary_constructors(&self) -> FxHashSet<String> {
        self.ctors
            .iter()
            .filter(|(_, ctor)| self.defs[**ctor].fields.is_empty())
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// Declares the function to synthesize, without bringing it into scope.
    pub(super) fn declare_target(
        &mut self,
        name: &Name,
        params: &[(String, Ty)],
        result: Ty,
    ) -> FuncId {
        let locals = params
            .iter()
            .map(|(name, ty)| Local {
                name: name.clone(),
                ty: ty.clone(),
            })
            .collect();
        let func = Func::new(
            &name.text,
            Origin::User,
            params.len(),
            locals,
            lang::Expr::new(ExprKind::Unwritten, result),
        );
        self.defs.add_func(Func {
            span: name.span,
            ..func
        })
    }
}
