//! What a file claims, and what it assumes.

use std::ops::Range;

use super::elaborator::Elaborator;
use crate::lang::{DataId, FuncId, Quantifier, Span, Ty};
use crate::spec::{Clause, ClauseKind, Warning};
use crate::syntax::parse::ast::{self, ExprKind as Syntax, Formula, Name};
use crate::syntax::{Diagnostic, Result};

/// Why a claim is judged, and whether its verdict is reported.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// The file makes it.
    #[default]
    Claim,
    /// It is proved only where another proof can use it, and is not reported.
    Support,
    /// Like `Support`, but it is also tested, and a counterexample is reported.
    Probe,
    /// That a `variant` decreases. It is only tested, and only a counterexample is reported.
    Variant,
    /// These functions mean what Seraph takes them to only if it holds. It is a claim wherever
    /// one of them is used.
    Premise(Range<FuncId>),
}

/// How a claim in the application of a functor follows from others, by their numbers.
#[derive(Clone, Debug)]
pub struct Inheritance {
    /// The same claim in the functor's body.
    pub generic: usize,
    /// That the argument is what the parameter asks for.
    pub premises: Vec<usize>,
}

/// Which exceptions a contract allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exceptions {
    None,
    /// Its postconditions are about what the call returns or raises.
    Listed,
    Any,
}

#[derive(Clone, Debug)]
pub struct Specified {
    pub func: FuncId,
    /// Preconditions, then postconditions.
    pub clauses: Vec<Clause>,
    pub exceptions: Exceptions,
    /// The text and the place of its `variant`s.
    pub variant: Option<(String, Span)>,
    /// Whether the function itself checks its `requires`, so that its own callers must keep them.
    pub is_enforced: bool,
    /// The precondition that the path leads to this local function.
    pub context: Option<FuncId>,
}

#[derive(Clone, Debug)]
pub enum Claim {
    Contract(Specified),
    Lemma(Clause),
    Example(Clause),
    /// Only that the `variant` of a logical definition decreases.
    Variant(Specified),
}

/// Something that a file claims, or the reason why it cannot be judged.
#[derive(Clone, Debug)]
pub struct Annotation {
    pub name: Name,
    pub claim: Result<Claim>,
    pub role: Role,
    /// Claims are proved in this order, which is that of the definitions that they are about.
    pub rank: FuncId,
    /// The assumptions that are in force, by their numbers.
    pub assumed: Vec<usize>,
    pub inherits: Option<Inheritance>,
}

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    pub annotations: Vec<Annotation>,
    /// Axioms, and the contracts of functions without code, each with its name.
    /// One that cannot be read has no claim.
    pub assumptions: Vec<(String, Option<Claim>)>,
    pub in_force: Vec<usize>,
    /// Of the claims that are made next.
    pub role: Role,
    /// The numbers of the library's files.
    pub library_files: Range<u32>,
    /// Where each top-level definition starts, with its function unless it is skipped. A functor's
    /// are here once.
    pub definitions: Vec<(Span, Option<FuncId>)>,
    pub invariants: Vec<(DataId, Clause)>,
    /// The functions that raise nothing if they keep their contracts.
    pub quiet: Vec<FuncId>,
}

/// The variables of the leading `forall`s become parameters.
pub fn as_function(mut formula: ast::Expr) -> ast::Expr {
    let mut binders = Vec::new();
    while let Syntax::Quantified(Quantifier::Forall, binder, body) = formula.kind {
        binders.push(binder);
        formula = *body;
    }
    ast::Expr::fun(binders, formula)
}

impl Elaborator {
    pub fn next_func(&self) -> FuncId {
        FuncId(self.defs.funcs.len() as u32)
    }

    pub fn annotate(&mut self, name: &str, span: Span, claim: Result<Claim>) -> &mut Annotation {
        let rank = match &claim {
            Ok(Claim::Contract(specified) | Claim::Variant(specified)) => specified.func,
            Ok(Claim::Lemma(clause) | Claim::Example(clause)) => clause.formula,
            Err(_) => self.next_func(),
        };
        let text = format!("{}{name}", self.path);
        let annotations = &mut self.ledger.annotations;
        annotations.push(Annotation {
            name: Name { text, span },
            claim,
            role: self.ledger.role.clone(),
            rank,
            assumed: self.ledger.in_force.clone(),
            inherits: None,
        });
        annotations.last_mut().expect("it has just been added")
    }

    pub fn assume(&mut self, name: &str, claim: Option<Claim>) {
        let what = match claim {
            Some(Claim::Contract(_) | Claim::Variant(_)) => "the contract of",
            Some(Claim::Lemma(_) | Claim::Example(_)) | None => "axiom",
        };
        let ledger = &mut self.ledger;
        ledger.in_force.push(ledger.assumptions.len());
        let name = format!("{what} {}{name}", self.path);
        ledger.assumptions.push((name, claim));
    }

    pub fn formula(&mut self, kind: ClauseKind, formula: &Formula) -> Result<Clause> {
        let func = self.attempt(|this| {
            this.pending.sees_ghosts = kind != ClauseKind::Example;
            this.declare_formula(
                "the spec",
                &[],
                &as_function(formula.expr.clone()),
                &Ty::bool(),
            )
        })?;
        Ok(Clause {
            kind,
            formula: func,
            text: formula.text.clone(),
            span: formula.expr.span,
        })
    }

    pub fn declare_example(&mut self, formula: &Formula) {
        let clause = self.formula(ClauseKind::Example, formula);
        self.annotate("example", formula.expr.span, clause.map(Claim::Example));
    }

    /// One that is outside the subset is a program for OCaml to run, and no example.
    pub fn declare_statement(&mut self, formula: &Formula) {
        let span = formula.expr.span;
        match self.formula(ClauseKind::Example, formula) {
            Err(error) if error.is_limit && self.ledger.role == Role::Claim => {
                let message = format!("this statement is skipped: {}", error.message);
                self.warnings
                    .push(Warning::new("skipped", message).at(span));
            }
            clause => _ = self.annotate("example", span, clause.map(Claim::Example)),
        }
    }

    pub fn declare_lemma(&mut self, name: &Name, formula: &Formula) {
        let clause = self.formula(ClauseKind::Property, formula);
        self.annotate(&name.text, name.span, clause.map(Claim::Lemma));
    }

    pub fn declare_axiom(&mut self, name: &Name, formula: &Formula) {
        match self.formula(ClauseKind::Property, formula) {
            Ok(clause) => self.assume(&name.text, Some(Claim::Lemma(clause))),
            Err(error) => self.lose_assumption(name, error),
        }
    }

    /// Without an assumption that cannot be read, a counterexample might be none.
    pub fn lose_assumption(&mut self, name: &Name, error: Diagnostic) {
        self.assume(&name.text, None);
        self.annotate(&name.text, name.span, Err(error));
    }

    pub fn report_unchecked(&mut self, error: Diagnostic) {
        self.annotate("comment", error.span.unwrap_or_default(), Err(error));
    }
}
