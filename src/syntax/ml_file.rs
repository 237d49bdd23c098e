//! An `.ml` file as problems: one for each function with a contract or examples, and one for each
//! lemma.

use std::sync::Arc;

use super::annotations::{Annotation, Claim};
use super::ast::Name;
use super::attributes::{Attribute, attributes};
use super::declare::Repeats;
use super::elaborator::Elaborator;
use super::ocaml::Notation;
use super::source::{Snippet, Sources};
use super::survey::Survey;
use super::{Diagnostic, Loaded, Result, library};
use crate::lang::{Definitions, Dialect, Func, FuncId, Origin, Span};
use crate::spec::{Clause, ClauseKind, Demands, Problem, Totality, Warning};

/// One function or lemma of the file, with all that is claimed of it.
#[derive(Clone, Debug)]
pub struct Unit {
    pub name: String,
    pub span: Span,
    pub problem: Result<Problem>,
}

#[derive(Clone, Debug)]
pub struct MlFile {
    /// In the order of the file, so each may use those before it.
    pub units: Vec<Unit>,
    /// Mistakes in definitions that no unit needs.
    pub mistakes: Vec<Diagnostic>,
    /// The definitions, with nothing asked of them.
    pub loaded: Loaded,
    /// Empty unless it comes from [`MlFile::survey`].
    pub survey: Survey,
}

impl MlFile {
    pub fn parse(sources: &mut Sources, file: &Snippet) -> Result<MlFile> {
        MlFile::read(sources, file, None)
    }

    /// For a file that is to be changed. Each of its holes is an unwritten function.
    pub fn survey(sources: &mut Sources, file: &Snippet) -> Result<MlFile> {
        MlFile::survey_with(sources, file, Survey::default())
    }

    pub fn survey_with(sources: &mut Sources, file: &Snippet, survey: Survey) -> Result<MlFile> {
        MlFile::read(sources, file, Some(survey))
    }

    /// Like [`MlFile::survey`], for a program whose claims stand in a spec of their own.
    pub fn survey_against(spec: &Loaded, file: &Snippet) -> Result<MlFile> {
        MlFile::survey_against_with(spec, file, Survey::default())
    }

    pub fn survey_against_with(spec: &Loaded, file: &Snippet, survey: Survey) -> Result<MlFile> {
        let mut spec = spec.clone();
        spec.scope.survey = Some(survey);
        let mut loaded = spec.with_program(file)?;
        let mut survey = loaded.scope.finish_survey(file)?;
        if !spec.problem.chooses_components {
            let listed = spec
                .problem
                .components
                .iter()
                .map(|component| component.func);
            for hole in &mut survey.holes {
                // The spec's list cannot name the helpers that the program has written for itself.
                let in_scope = hole.functions.iter().map(|&(_, func)| func);
                let own = in_scope.filter(|func| func.0 as usize >= spec.problem.defs.funcs.len());
                hole.listed
                    .get_or_insert_with(|| listed.clone().chain(own).collect());
            }
        }
        let parts = if spec.parts.is_empty() {
            vec![spec.problem]
        } else {
            spec.parts
        };
        let unit = |part: Problem| {
            let problem = Problem {
                defs: loaded.problem.defs.clone(),
                ..part
            };
            Unit {
                name: problem.signature().name.clone(),
                span: problem.signature().span,
                problem: Ok(problem),
            }
        };
        Ok(MlFile {
            units: parts.into_iter().map(unit).collect(),
            mistakes: Vec::new(),
            survey,
            loaded,
        })
    }

    /// How many definitions and claims cannot be used.
    pub fn fault_count(&self) -> usize {
        self.loaded.scope.skipped.len()
            + self
                .units
                .iter()
                .filter(|unit| unit.problem.is_err())
                .count()
    }

    fn read(sources: &mut Sources, file: &Snippet, survey: Option<Survey>) -> Result<MlFile> {
        let mut scope = library::load(sources);
        scope.survey = survey;
        let placeholder = scope.declare_placeholder();
        let mistakes = scope.declare_file(file, Notation::Annotated, Repeats::Expected)?;
        // OCaml says where a match is partial, and a proof whether that matters.
        scope.warnings.clear();
        let base = Problem::theorems(Arc::new(scope.defs.clone()), Dialect::Ocaml, placeholder);
        let mut units: Vec<Unit> = Vec::new();
        for annotation in std::mem::take(&mut scope.annotations) {
            add(&mut units, &base, annotation, &mut scope);
        }
        for (span, attribute) in attributes(file)? {
            match attribute {
                Attribute::TailRecursive => {
                    demands_before(span, &mut units, &base, &scope)?.tail_recursive = true
                }
                Attribute::Complexity(bound) => {
                    demands_before(span, &mut units, &base, &scope)?.complexity = Some(bound)
                }
                Attribute::Components(_) => {}
            }
        }
        units.sort_by_key(|unit| unit.span.start);
        Ok(MlFile {
            units,
            mistakes,
            survey: scope.finish_survey(file)?,
            loaded: Loaded::new(base, scope),
        })
    }
}

fn add(
    units: &mut Vec<Unit>,
    base: &Problem,
    Annotation { name, claim }: Annotation,
    scope: &mut Elaborator,
) {
    let Name {
        text: mut name,
        mut span,
    } = name;
    let problem = match claim {
        Ok(Claim::Contract(target, clauses)) => Ok(Problem {
            target,
            clauses,
            components: library::default_components(scope, target),
            chooses_components: true,
            totality: Totality::WithinPre,
            ..base.clone()
        }),
        Ok(Claim::Lemma(clause)) => Ok(Problem {
            clauses: vec![clause],
            ..base.clone()
        }),
        Ok(Claim::Example(clause)) => {
            let target = subject_of(&base.defs, &clause, base.target).unwrap_or(base.target);
            let mut problems = units.iter_mut().flat_map(|unit| &mut unit.problem);
            if let Some(problem) =
                problems.find(|problem| problem.target == target && target != base.target)
            {
                return problem.clauses.push(clause);
            }
            if target != base.target {
                name = base.defs[target].name.clone();
                span = base.defs[target].span;
            }
            Ok(Problem {
                target,
                clauses: vec![clause],
                ..base.clone()
            })
        }
        // A test of code outside the subset is OCaml's to run.
        Err(error) if error.is_limit && name.ends_with("example") => {
            return scope.warnings.push(
                Warning::new(
                    "skipped",
                    format!("this example is skipped: {}", error.message),
                )
                .at(span),
            );
        }
        Err(error) => Err(error),
    };
    units.push(Unit {
        name,
        span,
        problem,
    });
}

/// The demands on the function that is defined last before `attribute`. It gets a unit if it has
/// none.
fn demands_before<'u>(
    attribute: Span,
    units: &'u mut Vec<Unit>,
    base: &Problem,
    scope: &Elaborator,
) -> Result<&'u mut Demands> {
    let misplaced = || {
        Diagnostic::at(
            attribute,
            "this attribute must follow a function that Seraph can read",
        )
    };
    let claimed: Vec<FuncId> = units
        .iter()
        .flat_map(|unit| &unit.problem)
        .map(|problem| problem.target)
        .collect();
    let functions = scope
        .names
        .callables()
        .map(|(_, callable)| callable.func)
        .chain(claimed.clone());
    let earlier = functions
        .filter(|&func| func > base.target && base.defs[func].span.start < attribute.start);
    let target = earlier
        .max_by_key(|&func| base.defs[func].span.start)
        .ok_or_else(misplaced)?;
    if !claimed.contains(&target) {
        let Func { name, span, .. } = base.defs[target].clone();
        units.push(Unit {
            name,
            span,
            problem: Ok(Problem {
                target,
                ..base.clone()
            }),
        });
    }
    let mut problems = units.iter_mut().flat_map(|unit| &mut unit.problem);
    problems
        .find(|problem| problem.target == target)
        .map(|problem| &mut problem.demands)
        .ok_or_else(misplaced)
}

/// The function that an example is about: the latest that it mentions, and one with a contract if
/// there is one.
fn subject_of(defs: &Definitions, example: &Clause, first: FuncId) -> Option<FuncId> {
    debug_assert_eq!(example.kind, ClauseKind::Example);
    let is_within = |span: Span| span.start >= example.span.start;
    let mut mentioned = Vec::new();
    let mut open = vec![example.formula];
    while let Some(func) = open.pop() {
        for &callee in defs
            .callees(func)
            .iter()
            .filter(|&&callee| callee > first && callee != func)
        {
            if is_within(defs[callee].span) {
                open.extend(Some(callee).filter(|&inner| inner > func));
            } else if defs[callee].origin == Origin::User && defs[callee].ty().is_function() {
                mentioned.push(callee);
            }
        }
    }
    mentioned
        .into_iter()
        .max_by_key(|&func| (defs[func].has_contract, func))
}
