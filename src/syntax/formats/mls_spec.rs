//! An `.mls` file as a problem.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::loaded::Loaded;
use crate::lang::{Dialect, FuncId, Origin, Span, Ty, first_free, name_for};
use crate::spec::{Clause, ClauseKind, Component, Problem};
use crate::syntax::parse::ast::{Expr, Name};
use crate::syntax::parse::cursor::Parser;
use crate::syntax::parse::items::Item;
use crate::syntax::parse::lexer::Kind;
use crate::syntax::parse::mls::Mls;
use crate::syntax::source::{Snippet, Sources};
use crate::syntax::typing::declare::{NewVariables, Repeats};
use crate::syntax::typing::elaborator::Elaborator;
use crate::syntax::{Diagnostic, Result};

const MAX_INCLUDE_DEPTH: usize = 64;

struct Reader<'a> {
    sources: &'a mut Sources,
    scope: Elaborator,
    functions: Vec<FuncId>,
    /// The files that are being read, outermost first.
    open: Vec<PathBuf>,
    included: Vec<PathBuf>,
}

pub fn load(sources: &mut Sources, file: &Snippet, path: &Path) -> Result<Loaded> {
    let open = path.canonicalize().into_iter().collect();
    let mut reader = Reader {
        sources,
        scope: Elaborator::new(Dialect::Mls),
        functions: Vec::new(),
        open,
        included: Vec::new(),
    };
    let mut parser = Mls::new(file)?;
    reader.declarations(&mut parser, path)?;
    let program_names = reader.scope.names.clone();
    let components = reader.components();
    let Signature {
        types,
        result,
        span,
    } = reader.signature(&mut parser)?;
    parser.tokens.expect("satisfying")?;
    reader.declarations(&mut parser, path)?;

    let name = Name {
        text: first_free(&["f"], |name| reader.scope.names.values.contains_key(name)),
        span,
    };
    let mut params: Vec<(String, Ty)> = Vec::new();
    for ty in types {
        let taken = |name: &str| {
            program_names.values.contains_key(name) || params.iter().any(|(param, _)| param == name)
        };
        params.push((name_for(&reader.scope.defs, &ty, taken), ty));
    }
    let target = reader.scope.declare_target(&name, &params, result.clone());
    let is_reference = parser.tokens.at("equiv");
    let clauses = if parser.tokens.at("[") || parser.tokens.peek().kind == Kind::End {
        reader.scope.publish(&name.text, target);
        reader.examples(&mut parser, &name.text)?
    } else {
        vec![reader.postcondition(&mut parser, params, result)?]
    };
    parser.expect_end("the end of the file")?;
    if clauses.is_empty() {
        return Err(Diagnostic::at(span, "this spec has nothing to satisfy")
            .hint("after `satisfying`, give examples, `equiv` and a reference, or a predicate"));
    }
    let Reader {
        mut scope,
        functions: declared_functions,
        ..
    } = reader;
    scope.publish(&name.text, target);
    let defs = Arc::new(scope.defs.clone());
    let formulas = clauses.iter().map(|clause| clause.formula);
    let problem = Problem {
        references: formulas.filter(|_| is_reference).collect(),
        clauses,
        components,
        declared_functions,
        ..Problem::new(defs, Dialect::Mls, target)
    };
    Ok(Loaded {
        problem,
        parts: Vec::new(),
        scope,
        program_names,
    })
}

/// The type after `synth`.
struct Signature {
    types: Vec<Ty>,
    result: Ty,
    span: Span,
}

impl Reader<'_> {
    /// The user's functions so far.
    fn components(&self) -> Vec<Component> {
        let callables = self.scope.names.callables().map(|(_, callable)| callable);
        callables
            .filter(|callable| self.scope.defs[callable.func].origin == Origin::User)
            .map(|callable| Component {
                func: callable.func,
                ty: callable.ty.clone(),
            })
            .collect()
    }

    fn signature(&mut self, parser: &mut Mls) -> Result<Signature> {
        let start = parser.tokens.peek().span;
        if !parser.tokens.eat("synth") {
            return Err(parser
                .tokens
                .expected("`type`, `let`, `include` or `synth`"));
        }
        let ty = self.scope.ty(&parser.ty()?, NewVariables::Forbidden)?;
        let (types, result) = ty.uncurry();
        let span = parser.tokens.since(start);
        if types.is_empty() {
            return Err(Diagnostic::at(span, "expected the type of a function")
                .hint("for example `synth list -> nat`"));
        }
        Ok(Signature {
            types,
            result,
            span,
        })
    }
    fn declarations(&mut self, parser: &mut Mls, path: &Path) -> Result<()> {
        loop {
            parser.nullary = self.scope.nullary_constructors();
            match parser.item()? {
                Some(Item::Types { decls, .. }) => {
                    self.scope.declare_types(&decls, true, Repeats::Warn)?
                }
                Some(Item::Let(bindings)) => self
                    .functions
                    .extend(self.scope.declare_functions(&bindings)?),
                Some(Item::IncludeFile(name)) => {
                    self.include(&path.with_file_name("").join(&name.text), name.span)?
                }
                _ => return Ok(()),
            }
        }
    }

    fn include(&mut self, path: &Path, mention: Span) -> Result<()> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if self.open.contains(&identity) {
            return Err(Diagnostic::at(
                mention,
                format!("`{}` includes itself", path.display()),
            ));
        } else if self.open.len() > MAX_INCLUDE_DEPTH {
            return Err(Diagnostic::at(
                mention,
                format!("includes may nest at most {MAX_INCLUDE_DEPTH} deep"),
            ));
        } else if self.included.contains(&identity) {
            return Ok(());
        }
        let file = self.sources.read(path, Some(mention))?;
        let mut parser = Mls::new(&file)?;
        self.open.push(identity);
        self.declarations(&mut parser, path)?;
        self.included.extend(self.open.pop());
        parser.expect_end("`type`, `let` or `include`")
    }

    fn clause(
        &mut self,
        kind: ClauseKind,
        given: &[(String, Ty)],
        formula: &Expr,
        span: Span,
    ) -> Result<Clause> {
        let formula = self
            .scope
            .declare_formula("the spec", given, formula, &Ty::bool())?;
        Ok(Clause {
            kind,
            formula,
            text: self.sources.text(span).to_owned(),
            span,
        })
    }

    fn examples(&mut self, parser: &mut Mls, target: &str) -> Result<Vec<Clause>> {
        let mut clauses = Vec::new();
        while parser.tokens.at("[") {
            let start = parser.tokens.advance().span;
            let args = parser.listed(",", "]", Mls::expr)?;
            let call_span = parser.tokens.since(start);
            let arity = self.scope.names.value(target, start)?.arity;
            if args.len() != arity {
                return Err(Diagnostic::at(
                    call_span,
                    format!(
                        "this example has {} argument(s), but the function takes {arity}",
                        args.len()
                    ),
                ));
            }
            parser.tokens.expect("->")?;
            let formula = Expr::binary(
                "==",
                Expr::name(target, start).apply(args, call_span),
                parser.expr()?,
            );
            clauses.push(self.clause(
                ClauseKind::Example,
                &[],
                &formula,
                parser.tokens.since(start),
            )?);
            parser.tokens.eat(",");
        }
        Ok(clauses)
    }

    /// A reference, or a predicate over the arguments as one tuple and the output.
    fn postcondition(
        &mut self,
        parser: &mut Mls,
        mut given: Vec<(String, Ty)>,
        result: Ty,
    ) -> Result<Clause> {
        let start = parser.tokens.peek().span;
        let is_reference = parser.tokens.eat("equiv");
        let name = Name {
            text: if is_reference {
                "the reference"
            } else {
                "the predicate"
            }
            .to_owned(),
            span: start,
        };
        let definition = parser.definition(&name)?;
        self.scope.declare_functions(&[definition])?;
        let span = parser.tokens.since(start);
        let function = Expr::name(&name.text, span);
        let output = Expr::name("result", span);
        let args: Vec<Expr> = given
            .iter()
            .map(|(name, _)| Expr::name(name, span))
            .collect();
        let formula = if is_reference {
            Expr::binary("==", output, function.apply(args, span))
        } else {
            function.apply([Expr::grouped(args, span), output], span)
        };
        given.push(("result".to_owned(), result));
        let mismatch = |error: Diagnostic| {
            Diagnostic::at(
                span,
                format!("{} does not fit the type after `synth`", name.text),
            )
            .hint(error.message)
        };
        self.clause(ClauseKind::Post, &given, &formula, span)
            .map_err(mismatch)
    }
}
