//! A TOML spec as a problem.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use num_bigint::BigInt;

use super::ast::{Expr, ExprKind as Syntax, Signature};
use super::declare::NewVariables;
use super::elaborator::Elaborator;
use super::ocaml::Ocaml;
use super::source::{Snippet, Sources};
use super::toml_file::TomlFile;
use super::{Diagnostic, Loaded, Result};
use crate::lang::{CallGraph, Dialect, ExprKind, Func, FuncId, Origin, Quantifier, Ty};
use crate::spec::{Clause, ClauseKind, Component, Problem};

const DEFAULT_COMPONENTS: [&str; 4] = ["=", "<=", "+", "-"];

pub fn load(sources: &mut Sources, file: &Snippet, path: &Path) -> Result<Loaded> {
    let toml = TomlFile::parse(file)?;
    let missing = || {
        Diagnostic::at(file.span(0..0), "this spec has no `signature`")
            .hint("add a line like `signature = \"f (xs : int list) : int\"`")
    };
    let signature = Ocaml::parse(
        &toml.string("signature")?.ok_or_else(missing)?,
        Ocaml::signature,
    )?;
    let mut scope = library(sources)?;
    for name in toml.strings("include")? {
        let included = sources.read(
            &path.with_file_name("").join(&name.text),
            Some(name.whole()),
        )?;
        if included.text == file.text {
            return Err(Diagnostic::at(name.whole(), "this spec includes itself")
                .hint("`include` names files of OCaml definitions"));
        }
        scope.declare_ocaml(&included, true)?;
    }
    for definitions in toml.strings("definitions")? {
        scope.declare_ocaml(&definitions, true)?;
    }
    let mut literals = vec![BigInt::from(0), BigInt::from(1)];
    let components = components(&scope, &toml, &signature, &mut literals)?;
    let mut reader = ClauseReader::new(scope, &signature)?;
    reader.read_all(&toml)?;
    let ClauseReader {
        scope,
        target,
        clauses,
        written_literals,
        ..
    } = reader;
    if clauses
        .iter()
        .all(|clause| matches!(clause.kind, ClauseKind::Pre | ClauseKind::Lemma))
    {
        return Err(
            Diagnostic::at(signature.name.span, "this spec has nothing to satisfy")
                .hint("add `post`, `reference`, `examples` or `properties`"),
        );
    }
    for literal in written_literals {
        if !literals.contains(&literal) {
            literals.push(literal);
        }
    }
    let defs = Arc::new(scope.defs.clone());
    let limits = toml.limits()?;
    let problem = Problem {
        defs,
        dialect: Dialect::Ocaml,
        target,
        clauses,
        components,
        literals,
        declared_functions: Vec::new(),
        limits,
    };
    Ok(Loaded {
        problem,
        scope,
        program_globals: IndexMap::new(),
    })
}

fn library(sources: &mut Sources) -> Result<Elaborator> {
    let mut scope = Elaborator::new(Dialect::Ocaml);
    let operators = scope.globals.len();
    scope.origin = Origin::Library;
    scope.declare_ocaml(&sources.add("<library>", include_str!("library.ml")), false)?;
    scope.origin = Origin::User;
    let declared = scope.globals.split_off(operators);
    for (name, callable) in declared
        .iter()
        .filter(|(name, _)| !name.ends_with("_faster") && !name.ends_with("_helper"))
    {
        let faster = declared
            .get(&format!("{name}_faster"))
            .map(|twin| twin.func);
        let name = name
            .replacen("list_", "List.", 1)
            .replacen("option_", "Option.", 1);
        scope.defs.replace_func(
            callable.func,
            Func {
                name: name.clone(),
                faster,
                ..scope.defs[callable.func].clone()
            },
        );
        scope.publish(&name, callable.func);
    }
    scope.publish("@", scope.globals["List.append"].func);
    Ok(scope)
}

fn components(
    scope: &Elaborator,
    toml: &TomlFile,
    signature: &Signature,
    literals: &mut Vec<BigInt>,
) -> Result<Vec<Component>> {
    if !toml.has("components") {
        let on_int = |name: &str| Component {
            func: scope.globals[name].func,
            ty: scope.globals[name].ty.at_int(),
        };
        return Ok(DEFAULT_COMPONENTS.map(on_int).to_vec());
    }
    let mut components = Vec::new();
    for entry in toml.strings("components")? {
        let name = entry.text.trim();
        let name = name
            .strip_prefix('(')
            .and_then(|inner| inner.strip_suffix(')'))
            .map_or(name, str::trim);
        if let Some(callable) = scope.globals.get(name) {
            if signature.params.iter().any(|(param, _)| param.text == name)
                && scope.defs[callable.func].origin == Origin::Library
            {
                return Err(Diagnostic::at(
                    entry.whole(),
                    format!("a parameter hides the component `{name}`"),
                )
                .hint("rename the parameter"));
            }
            let is_quantified = |&func: &FuncId| {
                scope.defs[func]
                    .body
                    .contains(&|expr| matches!(expr.kind, ExprKind::Quantified(..)))
            };
            if CallGraph::new(&scope.defs)
                .reachable([callable.func])
                .iter()
                .any(is_quantified)
            {
                return Err(Diagnostic::at(
                    entry.whole(),
                    format!("`{name}` uses a quantifier, so a program cannot run it"),
                )
                .hint("it may still serve `pre` and `post`"));
            }
            components.push(Component {
                func: callable.func,
                ty: callable.ty.clone(),
            });
        } else if let Ok(Expr {
            kind: Syntax::Number(number),
            ..
        }) = Ocaml::parse(&entry, Ocaml::expr)
        {
            literals.extend(Some(number).filter(|number| !literals.contains(number)));
        } else if !scope.ctors.contains_key(name) && name != signature.name.text {
            return Err(Diagnostic::unknown(
                entry.whole(),
                "component",
                name,
                scope.globals.keys().map(String::as_str),
            ));
        }
    }
    Ok(components)
}

struct ClauseReader {
    scope: Elaborator,
    target: FuncId,
    /// The parameters, then `result`.
    variables: Vec<(String, Ty)>,
    type_vars: IndexMap<String, Ty>,
    clauses: Vec<Clause>,
    written_literals: Vec<BigInt>,
}

impl ClauseReader {
    fn new(mut scope: Elaborator, signature: &Signature) -> Result<ClauseReader> {
        let mut variables: Vec<(String, Ty)> = Vec::new();
        for (name, ty) in &signature.params {
            if name.text == "result"
                || name.text == signature.name.text
                || variables.iter().any(|(other, _)| *other == name.text)
            {
                return Err(Diagnostic::at(
                    name.span,
                    format!("the name `{}` is already taken", name.text),
                )
                .hint("rename this parameter"));
            }
            variables.push((name.text.clone(), scope.ty(ty, NewVariables::Rigid)?));
        }
        let result = scope.ty(&signature.result, NewVariables::Rigid)?;
        if scope.defs.parts(&result).iter().any(Ty::is_function) {
            return Err(Diagnostic::at(
                signature.name.span,
                "the result may not be or hold a function",
            )
            .hint("name each argument as a parameter"));
        }
        let target = scope.declare_target(&signature.name, &variables, result.clone());
        variables.push(("result".to_owned(), result));
        let type_vars = std::mem::take(&mut scope.pending.type_vars);
        Ok(ClauseReader {
            scope,
            target,
            variables,
            type_vars,
            clauses: Vec::new(),
            written_literals: Vec::new(),
        })
    }

    fn read_all(&mut self, toml: &TomlFile) -> Result<()> {
        let name = self.scope.defs[self.target].name.clone();
        let explain = |error: Diagnostic| match error.message == format!("unknown name `{name}`") {
            true => error
                .hint("write `result` here; only `examples` and `properties` call the function"),
            false => error,
        };
        for (key, kind) in [("pre", ClauseKind::Pre), ("post", ClauseKind::Post)] {
            for text in toml.strings(key)? {
                self.add(kind, &text, Ocaml::parse(&text, Ocaml::expr)?)
                    .map_err(explain)?;
            }
        }
        if let Some(mut text) = toml.string("reference")? {
            let reference = Ocaml::parse(&text, Ocaml::expr)?;
            let formula = Expr::binary("=", Expr::name("the result", reference.span), reference);
            self.variables
                .last_mut()
                .into_iter()
                .for_each(|(name, _)| *name = "the result".to_owned());
            text.text = format!("result = {}", text.text.trim());
            self.add(ClauseKind::Post, &text, formula)
                .map_err(explain)?;
        }
        self.scope.publish(&name, self.target);
        for (key, kind) in [
            ("examples", ClauseKind::Example),
            ("properties", ClauseKind::Property),
            ("lemmas", ClauseKind::Lemma),
        ] {
            for text in toml.strings(key)? {
                self.add(kind, &text, Ocaml::parse(&text, Ocaml::expr)?)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, kind: ClauseKind, text: &Snippet, mut formula: Expr) -> Result<()> {
        let span = formula.span;
        let mut binders = Vec::new();
        let given = match kind {
            ClauseKind::Pre => &self.variables[..self.variables.len() - 1],
            ClauseKind::Post => &self.variables[..],
            _ => &[],
        };
        if formula.is_function() {
            return Err(Diagnostic::at(span, "expected a formula, found a function"));
        }
        while given.is_empty()
            && let Syntax::Quantified(Quantifier::Forall, binder, body) = formula.kind
        {
            if kind == ClauseKind::Example {
                return Err(Diagnostic::at(span, "an example may not have a quantifier")
                    .hint("move it to `properties`"));
            }
            binders.push(binder);
            formula = *body;
        }
        let first_new = self.scope.defs.funcs.len();
        self.scope.pending.type_vars = self.type_vars.clone();
        let formula = self.scope.declare_formula(
            "the spec",
            given,
            &Expr::fun(binders, formula),
            &Ty::bool(),
        )?;
        for func in self.scope.defs.funcs[first_new..]
            .iter()
            .filter(|_| !matches!(kind, ClauseKind::Example | ClauseKind::Lemma))
        {
            func.body.visit(&mut |expr| {
                if let ExprKind::Int(number) = &expr.kind {
                    self.written_literals.push(number.clone());
                }
            });
        }
        self.clauses.push(Clause {
            kind,
            formula,
            text: text.text.trim().to_owned(),
            span,
        });
        Ok(())
    }
}
