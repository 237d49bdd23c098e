//! A loaded spec, with enough context to read programs and expressions among its definitions.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::lang::{
    self, Definitions, Dialect, ExprKind, Func, FuncId, Local, Origin, Span, Substitution, Ty,
};
use crate::spec::{Clause, ClauseKind, Component, Problem, Warning, with_machine_integers};
use crate::syntax::lower::Exceptions;
use crate::syntax::parse::ast::{Expr, Name};
use crate::syntax::parse::mls::Mls;
use crate::syntax::parse::ocaml::{Notation, Ocaml};
use crate::syntax::source::{STANDARD_INPUT, Snippet};
use crate::syntax::typing::claims::Claim;
use crate::syntax::typing::declare::Repeats;
use crate::syntax::typing::elaborator::Elaborator;
use crate::syntax::typing::names::Names;
use crate::syntax::{Diagnostic, Result};

/// The kinds of file that a spec can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Toml,
    Mls,
    Ml,
}

impl Format {
    pub fn of(path: &Path) -> Result<Format> {
        let extension = path
            .extension()
            .map(|extension| extension.to_ascii_lowercase());
        match extension.as_ref().and_then(|extension| extension.to_str()) {
            Some("toml") => Ok(Format::Toml),
            Some("mls") => Ok(Format::Mls),
            Some("ml" | "mli") => Ok(Format::Ml),
            _ if path == Path::new(STANDARD_INPUT) => Ok(Format::Toml),
            _ => Err(
                Diagnostic::new(format!("`{}` is not a spec", path.display()))
                    .hint("a spec is a `.toml`, an `.ml`, an `.mli` or an `.mls` file"),
            ),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Loaded {
    pub problem: Problem,
    /// One for each function of a spec that has several, or that restricts its calls. `problem` is
    /// the first.
    pub parts: Vec<Problem>,
    pub(super) scope: Elaborator,
    /// What an `.mls` program may name: the declarations before `synth`.
    pub(super) program_names: Names,
}

impl Loaded {
    pub(super) fn new(problem: Problem, scope: Elaborator) -> Loaded {
        Loaded {
            problem,
            parts: Vec::new(),
            scope,
            program_names: Names::default(),
        }
    }

    pub fn default_components(&self, target: FuncId) -> Vec<Component> {
        crate::syntax::library::default_components(&self.scope, target)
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

    /// The assertions at the top level of the program's file, which OCaml checks as it loads it.
    pub fn program_assertions(&self) -> Vec<(FuncId, &str)> {
        let examples = self
            .scope
            .ledger
            .annotations
            .iter()
            .filter_map(|annotation| match &annotation.claim {
                Ok(Claim::Example(clause)) if clause.formula > self.problem.target => {
                    Some((clause.formula, clause.text.as_str()))
                }
                _ => None,
            });
        examples.collect()
    }

    /// This spec with its targets defined by `program`.
    pub fn with_program(&self, program: &Snippet) -> Result<Loaded> {
        // A type in another order is another type, unless the program fits the spec only if not.
        self.with_code(program, Repeats::Expected).or_else(|error| {
            self.with_code(program, Repeats::Reordered)
                .map_err(|_| error)
        })
    }

    fn with_code(&self, program: &Snippet, repeats: Repeats) -> Result<Loaded> {
        let mut scope = self.scope.clone();
        let parts = if self.parts.is_empty() {
            std::slice::from_ref(&self.problem)
        } else {
            &self.parts
        };
        let names: Vec<Name> = parts
            .iter()
            .map(|part| Name {
                text: part.signature().name.clone(),
                span: program.span(0..0),
            })
            .collect();
        for name in &names {
            scope.names.values.swap_remove(&name.text);
        }
        let funcs = match self.problem.dialect {
            Dialect::Mls => vec![self.read_mls_program(&mut scope, program, &names[0])?],
            Dialect::Ocaml => read_ocaml_program(&mut scope, program, &names, repeats)?,
        };
        for (part, func) in parts.iter().zip(funcs) {
            let wrapper = wrap(&mut scope, part.signature(), func)?;
            scope.defs.replace_func(part.target, wrapper);
            scope.publish(&part.signature().name, part.target);
        }
        let defs = scope.lowered(parts)?;
        let with_defs = |part: &Problem| Problem {
            defs: defs.clone(),
            ..part.clone()
        };
        let mut written: Vec<Problem> = parts.iter().map(with_defs).collect();
        if scope.survey.is_none()
            && written
                .iter()
                .any(|it| it.has_machine_integers || it.names_a_bound())
        {
            written = with_machine_integers(&written);
        }
        Ok(Loaded {
            problem: written[0].clone(),
            parts: written.split_off(written.len() - self.parts.len()),
            scope,
            program_names: self.program_names.clone(),
        })
    }

    fn read_mls_program(
        &self,
        scope: &mut Elaborator,
        program: &Snippet,
        name: &Name,
    ) -> Result<FuncId> {
        scope.names.values = self.program_names.values.clone();
        let mut parser = Mls::new(program)?;
        parser.nullary = scope.nullary_constructors();
        let binding = parser.definition(name)?;
        parser.expect_end("the end of the program")?;
        let func = scope.declare_functions(&[binding])?[0];
        scope.names.values.extend(self.scope.names.values.clone());
        Ok(func)
    }

    pub fn add_example(&mut self, text: &Snippet) -> Result<()> {
        let expr = self
            .scope
            .parser(text, Notation::Spec)?
            .whole(Ocaml::expr)?;
        let formula = self
            .scope
            .declare_formula("the spec", &[], &expr, &Ty::bool())?;
        let problem = &mut self.problem;
        problem.clauses.push(Clause {
            kind: ClauseKind::Example,
            formula,
            text: text.text.clone(),
            span: text.whole(),
        });
        problem.clauses.sort_by_key(|clause| clause.kind);
        problem.defs = self.scope.lowered(std::slice::from_ref(problem))?;
        Ok(())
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
            scope.parser(text, Notation::Spec)?.whole(Ocaml::expr)?
        };
        let result = scope.unifier.fresh();
        scope.pending.sees_ghosts = true;
        let func = scope.declare_formula("the expression", &[], &expr, &result)?;
        let lowered = Exceptions::lower(&scope, &[]);
        lowered.check([func])?;
        let problem = Problem {
            defs: Arc::new(lowered.defs),
            ..self.problem.clone()
        };
        Ok((problem, func))
    }
}

fn read_ocaml_program(
    scope: &mut Elaborator,
    program: &Snippet,
    names: &[Name],
    repeats: Repeats,
) -> Result<Vec<FuncId>> {
    let first_new = FuncId(scope.defs.funcs.len() as u32);
    let mistakes = scope.declare_file(program, Notation::Spec, repeats)?;
    let find = |name: &Name| match scope.names.values.get(&name.text) {
        Some(Ok(callable)) if callable.func >= first_new => Ok(callable.func),
        Some(Err(reason)) => Err(Diagnostic::clone(reason)),
        _ if !mistakes.is_empty() => Err(mistakes[0].clone()),
        _ => Err(Diagnostic::at(
            name.span,
            format!("the program does not define `{}`", name.text),
        )),
    };
    let found: Result<Vec<FuncId>> = names.iter().map(find).collect();
    // A name that is unknown here may come from elsewhere in the user's project.
    let is_fatal = found.is_err()
        || mistakes
            .iter()
            .any(|mistake| !mistake.message.starts_with("unknown"));
    match Diagnostic::gather(found.clone().err().into_iter().chain(mistakes)) {
        Some(errors) if is_fatal => Err(errors),
        _ => found,
    }
}

/// A function with the target's signature that calls `func`, curried or on one tuple.
fn wrap(scope: &mut Elaborator, signature: &Func, func: FuncId) -> Result<Func> {
    let span = scope.defs[func].span;
    let ty = scope.defs[func].ty();
    let locals = signature.params.iter().map(|&var| signature.local(var));
    let params: Vec<(String, Ty)> = locals
        .map(|local| (local.name.clone(), local.ty.clone()))
        .collect();
    let mut args: Vec<Expr> = params
        .iter()
        .map(|(name, _)| Expr::name(name, span))
        .collect();
    let has_optional = scope.defs[func]
        .labels
        .iter()
        .any(|label| matches!(label, lang::Label::Optional(_)));
    if !has_optional && !ty.match_onto(&signature.ty(), &mut Substitution::default()) {
        if scope.dialect == Dialect::Ocaml {
            let [found, wanted] =
                [ty, signature.ty()].map(|ty| lang::TypeNames::default().show(&scope.defs, &ty));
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
    /// The definitions in the pure core. All that these problems use must have a meaning there.
    pub(super) fn lowered(&self, problems: &[Problem]) -> Result<Arc<Definitions>> {
        let lowered = Exceptions::lower(self, &[]);
        for problem in problems {
            let formulas = problem.clauses.iter().map(|clause| clause.formula);
            let components = problem.components.iter().map(|component| component.func);
            lowered.check(formulas.chain(components).chain([problem.target]))?;
        }
        Ok(Arc::new(lowered.defs))
    }

    pub(super) fn nullary_constructors(&self) -> FxHashSet<String> {
        self.names
            .ctors
            .iter()
            .filter(|(_, entry)| {
                entry
                    .as_ref()
                    .is_ok_and(|&ctor| self.defs[ctor].fields.is_empty())
            })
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

    /// The target of a problem that asks for no function.
    pub(super) fn declare_placeholder(&mut self) -> FuncId {
        self.declare_target(
            &Name {
                text: String::new(),
                span: Span::default(),
            },
            &[],
            Ty::tuple(Vec::new()),
        )
    }
}
