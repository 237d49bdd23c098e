//! A TOML spec as a problem.

use std::path::Path;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use num_bigint::BigInt;

use super::loaded::Loaded;
use super::toml_file::TomlFile;
use crate::lang::{CallGraph, Dialect, FuncId, Literal, Origin, Ty};
use crate::spec::{Clause, ClauseKind, Component, Problem, Totality};
use crate::syntax::parse::ast::{Expr, ExprKind as Syntax, Signature};
use crate::syntax::parse::ocaml::{Notation, Ocaml};
use crate::syntax::source::{Snippet, Sources};
use crate::syntax::typing::claims::as_function;
use crate::syntax::typing::declare::{NewVariables, Repeats};
use crate::syntax::typing::elaborator::Elaborator;
use crate::syntax::{Diagnostic, Result, library};

/// The keys that say something of a function, and so need a `signature`.
const ABOUT_A_FUNCTION: [&str; 4] = ["pre", "post", "reference", "components"];

pub fn load(sources: &mut Sources, file: &Snippet, path: &Path) -> Result<Loaded> {
    let toml = TomlFile::parse(file)?;
    let mut reader = Reader::new(library::load(sources));
    let tables = toml.functions()?;
    let mut functions = Vec::new();
    for table in tables.iter().chain([&toml]) {
        if let Some(text) = table.string("signature")? {
            functions.push((table, reader.parse(&text, |parser| parser.signature())?));
        }
    }
    if functions.is_empty()
        && (!toml.has("properties") || ABOUT_A_FUNCTION.iter().any(|key| toml.has(key)))
    {
        let error = Diagnostic::at(file.span(0..0), "this spec has no `signature`");
        return Err(error.hint("add a line like `signature = \"f (xs : int list) : int\"`"));
    }
    reader.read_definitions(sources, &toml, file, path)?;
    let parts = if functions.is_empty() {
        reader.read_theorems(&toml)
    } else {
        reader.read_problems(&toml, &functions)
    };
    let limits = toml.limits()?;
    let has_machine_integers = toml.has_machine_integers()?;
    let mut parts = reader.or_errors(parts)?;
    let defs = reader.scope.lowered(&parts)?;
    for part in &mut parts {
        (part.defs, part.limits) = (defs.clone(), limits);
        part.has_machine_integers = has_machine_integers;
    }
    let mut loaded = Loaded::new(parts[0].clone(), reader.scope);
    if parts.len() > 1 || parts[0].calls.is_some() {
        loaded.parts = parts;
    }
    Ok(loaded)
}

/// Among the components, it stands for Seraph's own choice.
fn is_ellipsis(component: &Snippet) -> bool {
    component.text.trim() == "..."
}

struct Reader {
    scope: Elaborator,
    /// The parameters, then `result`.
    variables: Vec<(String, Ty)>,
    type_vars: IndexMap<String, Ty>,
    clauses: Vec<Clause>,
    references: Vec<FuncId>,
    literals: IndexSet<Literal>,
    errors: Vec<Diagnostic>,
    /// Mistakes in included files, which are reported only along with an error.
    mistakes: Vec<Diagnostic>,
}

impl Reader {
    fn new(scope: Elaborator) -> Reader {
        Reader {
            scope,
            variables: Vec::new(),
            type_vars: IndexMap::new(),
            clauses: Vec::new(),
            references: Vec::new(),
            literals: [0, 1]
                .into_iter()
                .map(|number| Literal::Int(BigInt::from(number)))
                .collect(),
            errors: Vec::new(),
            mistakes: Vec::new(),
        }
    }

    fn parse<T>(&self, text: &Snippet, rule: impl FnOnce(&mut Ocaml) -> Result<T>) -> Result<T> {
        self.scope.parser(text, Notation::Spec)?.whole(rule)
    }

    fn or_errors<T>(&mut self, outcome: Result<T>) -> Result<T> {
        self.errors.extend(outcome.as_ref().err().cloned());
        if self.errors.is_empty() {
            return outcome;
        }
        Diagnostic::gather(self.errors.drain(..).chain(self.mistakes.drain(..)))
            .map_or(outcome, Err)
    }

    fn read_definitions(
        &mut self,
        sources: &mut Sources,
        toml: &TomlFile,
        file: &Snippet,
        path: &Path,
    ) -> Result<()> {
        for name in toml.strings("include")? {
            let included = sources.read(
                &path.with_file_name("").join(&name.text),
                Some(name.whole()),
            )?;
            if included.text == file.text {
                return Err(Diagnostic::at(name.whole(), "this spec includes itself")
                    .hint("`include` names files of OCaml definitions"));
            }
            self.mistakes.extend(self.scope.declare_file(
                &included,
                Notation::Spec,
                Repeats::Warn,
            )?);
        }
        for definitions in toml.strings("definitions")? {
            self.errors.extend(self.scope.declare_file(
                &definitions,
                Notation::Spec,
                Repeats::Warn,
            )?);
        }
        Ok(())
    }

    fn read_theorems(&mut self, toml: &TomlFile) -> Result<Vec<Problem>> {
        let placeholder = self.scope.declare_placeholder();
        self.read_formulas(toml)?;
        Ok(vec![Problem {
            clauses: self.clauses.clone(),
            ..Problem::theorems(
                Arc::new(self.scope.defs.clone()),
                Dialect::Ocaml,
                placeholder,
            )
        }])
    }

    fn read_problems(
        &mut self,
        toml: &TomlFile,
        functions: &[(&TomlFile, Signature)],
    ) -> Result<Vec<Problem>> {
        crate::syntax::typing::declare::check_distinct(
            "function",
            functions.iter().map(|(_, signature)| &signature.name),
        )?;
        let listed = self.components(toml, &functions[0].1)?;
        let mut targets = Vec::new();
        for (_, signature) in functions {
            targets.push((
                self.declare_target(signature)?,
                std::mem::take(&mut self.variables),
            ));
        }
        // The contract of a lone function cannot name it.
        let publish = |this: &mut Reader| {
            functions
                .iter()
                .zip(&targets)
                .for_each(|((_, signature), (target, _))| {
                    this.scope.publish(&signature.name.text, *target)
                })
        };
        if functions.len() > 1 {
            publish(self);
        }
        let mut contracts = Vec::new();
        for ((table, signature), (_, variables)) in functions.iter().zip(&targets) {
            self.variables.clone_from(variables);
            self.read_contract(table, &signature.name.text)?;
            contracts.push(std::mem::take(&mut self.clauses));
        }
        publish(self);
        self.read_formulas(toml)?;
        let all: Vec<FuncId> = targets.iter().map(|(target, _)| *target).collect();
        let chooses_components =
            !toml.has("components") || toml.strings("components")?.iter().any(is_ellipsis);
        let parts = functions.iter().zip(&all).zip(contracts);
        parts
            .map(|(((table, _), &target), contract)| {
                let calls = self.read_calls(table, &all)?;
                let mut components = Vec::new();
                if chooses_components {
                    components = library::default_components(&self.scope, target);
                    components.retain(|default| listed.iter().all(|own| own.func != default.func));
                }
                components.extend(listed.iter().cloned());
                Ok(Problem {
                    calls,
                    demands: table.demands()?,
                    components,
                    chooses_components,
                    totality: match table.flag("total")? {
                        Some(false) => Totality::WithinPre,
                        Some(true) | None => Totality::Everywhere,
                    },
                    ..self.problem(target, contract)?
                })
            })
            .collect()
    }

    fn problem(&self, target: FuncId, contract: Vec<Clause>) -> Result<Problem> {
        let clauses = [contract, self.clauses.clone()].concat();
        if self.errors.is_empty()
            && clauses
                .iter()
                .all(|clause| matches!(clause.kind, ClauseKind::Pre | ClauseKind::Lemma))
        {
            let error = Diagnostic::at(
                self.scope.defs[target].span,
                "this spec has nothing to satisfy",
            );
            return Err(error.hint("add `post`, `reference`, `examples` or `properties`"));
        }
        Ok(Problem {
            clauses,
            references: self.references.clone(),
            literals: self.literals.iter().cloned().collect(),
            ..Problem::new(Arc::new(self.scope.defs.clone()), Dialect::Ocaml, target)
        })
    }

    fn read_calls(&self, table: &TomlFile, targets: &[FuncId]) -> Result<Option<Vec<FuncId>>> {
        let name_of = |&target: &FuncId| self.scope.defs[target].name.as_str();
        let find = |name: Snippet| {
            let found = targets
                .iter()
                .find(|target| name_of(target) == name.text)
                .copied();
            found.ok_or_else(|| {
                Diagnostic::unknown(
                    name.whole(),
                    "function",
                    &name.text,
                    targets.iter().map(name_of),
                )
            })
        };
        let calls = table
            .strings("calls")?
            .into_iter()
            .map(find)
            .collect::<Result<_>>()?;
        Ok(table.has("calls").then_some(calls))
    }

    fn components(&mut self, toml: &TomlFile, signature: &Signature) -> Result<Vec<Component>> {
        let mut components = Vec::new();
        let entries = toml.strings("components")?;
        for entry in entries.iter().filter(|entry| !is_ellipsis(entry)) {
            match self.component(entry, signature) {
                Ok(component) => components.extend(component),
                Err(error) => self.errors.push(error),
            }
        }
        Ok(components)
    }

    /// `None` for a literal, and for what a program may use anyway.
    fn component(&mut self, entry: &Snippet, signature: &Signature) -> Result<Option<Component>> {
        let name = entry.text.trim();
        let name = name
            .strip_prefix('(')
            .and_then(|inner| inner.strip_suffix(')'))
            .map_or(name, str::trim);
        let span = entry.whole();
        let callable = match self.scope.names.value(name, span) {
            Ok(callable) => callable,
            Err(_) if name == signature.name.text || self.scope.names.ctor(name, span).is_ok() => {
                return Ok(None);
            }
            Err(error) => {
                self.literals.insert(
                    match self
                        .parse(entry, |parser| parser.expr())
                        .map(|expr| expr.kind)
                    {
                        Ok(Syntax::Number(number)) => Literal::Int(number),
                        Ok(Syntax::Char(byte)) => Literal::Char(byte),
                        Ok(Syntax::Text(bytes)) => Literal::Text(bytes),
                        _ => {
                            return Err(Diagnostic {
                                message: error.message.replace("unknown name", "unknown component"),
                                ..error
                            });
                        }
                    },
                );
                return Ok(None);
            }
        };
        let defs = &self.scope.defs;
        if signature.params.iter().any(|(param, _)| param.text == name)
            && defs[callable.func].origin == Origin::Library
        {
            return Err(
                Diagnostic::at(span, format!("a parameter hides the component `{name}`"))
                    .hint("rename the parameter"),
            );
        }
        if CallGraph::new(defs)
            .reachable([callable.func])
            .into_iter()
            .any(|func| defs[func].has_quantifier())
        {
            let error = Diagnostic::at(
                span,
                format!("`{name}` uses a quantifier, so a program cannot run it"),
            );
            return Err(error.hint("it may still serve `pre` and `post`"));
        }
        Ok(Some(Component {
            func: callable.func,
            ty: callable.ty.clone(),
        }))
    }

    fn declare_target(&mut self, signature: &Signature) -> Result<FuncId> {
        // Functions that call each other must mean the same by `'a`.
        self.scope.pending.type_vars = self.type_vars.clone();
        for (name, ty) in &signature.params {
            let is_taken = name.text == "result"
                || name.text == signature.name.text
                || self.variables.iter().any(|(other, _)| *other == name.text);
            if is_taken {
                return Err(Diagnostic::at(
                    name.span,
                    format!("the name `{}` is already taken", name.text),
                )
                .hint("rename this parameter"));
            }
            self.variables
                .push((name.text.clone(), self.scope.ty(ty, NewVariables::Rigid)?));
        }
        let result = self.scope.ty(&signature.result, NewVariables::Rigid)?;
        if self.scope.defs.parts(&result).iter().any(Ty::is_function) {
            let error = Diagnostic::at(
                signature.name.span,
                "the result may not be or hold a function",
            );
            return Err(error.hint("name each argument as a parameter"));
        }
        let target = self
            .scope
            .declare_target(&signature.name, &self.variables, result.clone());
        self.variables.push(("result".to_owned(), result));
        self.type_vars = std::mem::take(&mut self.scope.pending.type_vars);
        Ok(target)
    }

    fn read_contract(&mut self, toml: &TomlFile, name: &str) -> Result<()> {
        let known = self.errors.len();
        self.read_key(toml, "pre", ClauseKind::Pre)?;
        self.read_key(toml, "post", ClauseKind::Post)?;
        if let Some(text) = toml.string("reference")? {
            // A reference does not see the result.
            let result = "the result";
            if let Some((name, _)) = self.variables.last_mut() {
                result.clone_into(name);
            }
            let formula = self.parse(&text, |parser| parser.expr());
            let formula = formula
                .map(|reference| Expr::binary("=", Expr::name(result, reference.span), reference));
            self.add(
                ClauseKind::Post,
                &format!("result = {}", text.text.trim()),
                formula,
            );
            self.references
                .extend(self.clauses.last().map(|clause| clause.formula));
        }
        for error in self.errors[known..]
            .iter_mut()
            .filter(|error| error.message == format!("unknown name `{name}`"))
        {
            error.hint = Some(
                "write `result` here; only `examples` and `properties` call the function"
                    .to_owned(),
            );
        }
        Ok(())
    }

    fn read_formulas(&mut self, toml: &TomlFile) -> Result<()> {
        self.read_key(toml, "examples", ClauseKind::Example)?;
        self.read_key(toml, "properties", ClauseKind::Property)?;
        self.read_key(toml, "lemmas", ClauseKind::Lemma)
    }

    fn read_key(&mut self, toml: &TomlFile, key: &str, kind: ClauseKind) -> Result<()> {
        for text in toml.strings(key)? {
            self.add(
                kind,
                text.text.trim(),
                self.parse(&text, |parser| parser.expr()),
            );
        }
        Ok(())
    }

    fn add(&mut self, kind: ClauseKind, text: &str, formula: Result<Expr>) {
        let first_new = self.scope.defs.funcs.len();
        match formula.and_then(|formula| Ok((formula.span, self.declare(kind, formula)?))) {
            Ok((span, formula)) => self.clauses.push(Clause {
                kind,
                formula,
                text: text.to_owned(),
                span,
            }),
            Err(error) => return self.errors.push(error),
        }
        if !matches!(kind, ClauseKind::Example | ClauseKind::Lemma) {
            for func in &self.scope.defs.funcs[first_new..] {
                self.literals.extend(func.body.literals());
            }
        }
    }

    fn declare(&mut self, kind: ClauseKind, formula: Expr) -> Result<FuncId> {
        let span = formula.span;
        if formula.is_function() {
            return Err(Diagnostic::at(span, "expected a formula, found a function"));
        }
        let (given, formula) = match kind {
            ClauseKind::Pre => (&self.variables[..self.variables.len() - 1], formula),
            ClauseKind::Post => (&self.variables[..], formula),
            _ => (&[][..], as_function(formula)),
        };
        if kind == ClauseKind::Example && formula.is_function() {
            return Err(Diagnostic::at(span, "an example may not have a quantifier")
                .hint("move it to `properties`"));
        }
        self.scope.pending.type_vars = self.type_vars.clone();
        self.scope
            .declare_formula("the spec", given, &formula, &Ty::bool())
    }
}
