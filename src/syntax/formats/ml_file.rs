//! An `.ml` file, or a folder of them, as problems: one for each function with a contract or
//! examples, and one for each lemma.

use std::path::{Path, PathBuf};

use super::dune::source_files;
use super::loaded::Loaded;
use super::project::Project;
use super::units::{Unit, units_of};
use crate::lang::{Func, FuncId, Span};
use crate::spec::{Problem, Totality, Warning};
use crate::syntax::parse::attributes::{Attribute, attributes};
use crate::syntax::source::{Snippet, Sources, decode};
use crate::syntax::survey::Survey;
use crate::syntax::typing::claims::Role;
use crate::syntax::typing::elaborator::Elaborator;
use crate::syntax::{Diagnostic, Result, library};

#[derive(Clone, Debug)]
pub struct MlFile {
    /// What the file claims, in the order of the definitions, so each may use those before it.
    pub units: Vec<Unit>,
    /// What is claimed in the modules that it uses and in applications of functors, and what is
    /// only tested.
    pub support: Vec<Unit>,
    /// Mistakes in its definitions, if it claims nothing. Otherwise they are warnings, or the errors
    /// of the units that need them.
    pub mistakes: Vec<Diagnostic>,
    /// The definitions, with nothing asked of them.
    pub loaded: Loaded,
    /// Empty unless it comes from [`MlFile::survey`].
    pub survey: Survey,
}

fn has_contract(text: &str) -> bool {
    ["(*@", "@gospel", "@seraph."]
        .iter()
        .any(|mark| text.contains(mark))
}

/// The files that have a contract, or name a module type from a file that is among them.
fn files_with_claims(folder: &Path) -> Vec<PathBuf> {
    fn words(text: &str) -> Vec<&str> {
        let pieces = text.split(|it: char| !it.is_alphanumeric() && it != '_');
        pieces.filter(|word| !word.is_empty()).collect()
    }
    let paths = source_files(folder);
    let read = |path| {
        decode(&std::fs::read(path).unwrap_or_default())
            .0
            .into_owned()
    };
    let texts: Vec<_> = paths.iter().map(read).collect();
    let mut open: Vec<usize> = (0..texts.len())
        .filter(|&at| has_contract(&texts[at]))
        .collect();
    let mut chosen = open.clone();
    while let Some(at) = open.pop() {
        for three in words(&texts[at])
            .windows(3)
            .filter(|it| it[..2] == ["module", "type"])
        {
            for (other, text) in texts.iter().enumerate() {
                if !chosen.contains(&other) && words(text).contains(&three[2]) {
                    chosen.push(other);
                    open.push(other);
                }
            }
        }
    }
    chosen.sort_unstable();
    chosen.into_iter().map(|at| paths[at].clone()).collect()
}

impl MlFile {
    /// The name of `file` is its path, by which its other half and its project are found.
    pub fn parse(sources: &mut Sources, file: &Snippet) -> Result<MlFile> {
        MlFile::read(sources, file, None)
    }

    /// Each module in or below a folder that has a contract.
    pub fn parse_folder(sources: &mut Sources, folder: &Path) -> Result<MlFile> {
        let roots = files_with_claims(folder);
        if roots.is_empty() {
            let message = format!("no module in `{}` has a contract", folder.display());
            return Err(Diagnostic::new(message)
                .hint("after a definition, write `(*@ r = f x  ensures ... *)`"));
        }
        MlFile::parse_modules(sources, &roots)
    }

    /// The modules in these files, each after those that it uses.
    pub fn parse_modules(sources: &mut Sources, roots: &[PathBuf]) -> Result<MlFile> {
        let mut scope = library::load(sources);
        let placeholder = scope.declare_placeholder();
        let mut project = Project::new(sources, scope, roots);
        for root in roots {
            if let Err(error) = project.module(root) {
                project.scope.ledger.role = Role::Claim;
                project.scope.report_unchecked(error);
            }
        }
        MlFile::of_project(project, placeholder)
    }

    /// For a file that is to be changed. Each of its holes is an unwritten function.
    pub fn survey(sources: &mut Sources, file: &Snippet) -> Result<MlFile> {
        MlFile::survey_with(sources, file, Survey::default())
    }

    pub fn survey_with(sources: &mut Sources, file: &Snippet, survey: Survey) -> Result<MlFile> {
        MlFile::read(sources, file, Some(survey))
    }

    /// Like [`MlFile::survey`], for a program whose claims stand in a spec of their own.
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
            let Func { name, span, .. } = problem.signature().clone();
            Unit::new(&name, span, Ok(problem))
        };
        Ok(MlFile {
            units: (0..)
                .zip(parts)
                .map(|(position, part)| Unit {
                    rank: (FuncId(0), position),
                    ..unit(part)
                })
                .collect(),
            support: Vec::new(),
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
        let path = PathBuf::from(sources.name(file));
        let mut scope = library::load(sources);
        scope.hides_abbreviations = survey.as_ref().is_some_and(|it| it.hides_abbreviations);
        let placeholder = scope.declare_placeholder();
        let mut project = Project::new(sources, scope, std::slice::from_ref(&path));
        project.survey = survey;
        project.read_alone(&path, file)?;
        let ledger = &project.scope.ledger;
        let claims_nothing = ledger.annotations.iter().all(|it| it.role != Role::Claim);
        if project.texts.is_empty() && claims_nothing && has_contract(&file.text) {
            let error = Diagnostic::new("this interface has no `.ml` file beside it");
            return Err(error.hint("the modules that use it assume its contracts, and say so"));
        }
        let survey = project.scope.finish_survey(file)?;
        Ok(MlFile {
            survey,
            ..MlFile::of_project(project, placeholder)?
        })
    }

    fn of_project(project: Project, placeholder: FuncId) -> Result<MlFile> {
        let Project {
            mut scope,
            texts,
            mut mistakes,
            ..
        } = project;
        // OCaml says where a match is partial, and a proof whether that matters.
        scope
            .warnings
            .retain(|warning| matches!(warning.kind, "skipped" | "invariant"));
        let (all, base) = units_of(&scope, placeholder);
        let (mut units, mut support): (Vec<Unit>, Vec<Unit>) =
            all.into_iter().partition(|unit| unit.role == Role::Claim);
        for text in &texts {
            for (span, attribute) in attributes(text)? {
                apply(attribute, span, &mut units, &base, &scope)?;
            }
        }
        let is_needed = |premise: &mut Unit| {
            let mut used = units
                .iter()
                .flat_map(|unit| &unit.problem)
                .flat_map(Problem::functions_in_use);
            matches!(&premise.role, Role::Premise(funcs) if used.any(|func| funcs.contains(&func)))
        };
        let premises: Vec<Unit> = support.extract_if(.., is_needed).collect();
        units.extend(premises);
        units.sort_by_key(|unit| unit.rank);
        if !units.is_empty() {
            let errors: Vec<_> = units
                .iter()
                .filter_map(|unit| unit.problem.as_ref().err()?.span)
                .collect();
            mistakes.retain(|mistake| mistake.span.is_none_or(|span| !errors.contains(&span)));
            scope
                .warnings
                .extend(mistakes.drain(..).map(|mistake| Warning {
                    span: mistake.span,
                    ..Warning::new(
                        "skipped",
                        format!(
                            "no contract needs this, and it is skipped: {}",
                            mistake.message
                        ),
                    )
                }));
        }
        Ok(MlFile {
            units,
            support,
            mistakes,
            survey: Survey::default(),
            loaded: Loaded::new(base, scope),
        })
    }
}

fn apply(
    attribute: Attribute,
    span: Span,
    units: &mut Vec<Unit>,
    base: &Problem,
    scope: &Elaborator,
) -> Result<()> {
    match attribute {
        Attribute::TailRecursive => {
            problem_before(span, units, base, scope)?
                .demands
                .tail_recursive = true
        }
        Attribute::Complexity(bound) => {
            problem_before(span, units, base, scope)?.demands.complexity = Some(bound)
        }
        Attribute::MachineIntegers => {
            let problem = problem_before(span, units, base, scope)?;
            (problem.has_machine_integers, problem.totality) = (true, Totality::WithinPre);
        }
        Attribute::AllMachineIntegers => {
            let own = units.iter_mut().filter(|unit| unit.span.file == span.file);
            own.flat_map(|unit| &mut unit.problem)
                .for_each(|problem| problem.has_machine_integers = true);
        }
        Attribute::Components(_) => {}
    }
    Ok(())
}

/// The problem of the function that is defined last before `attribute`. It gets a unit if it has
/// none.
fn problem_before<'u>(
    attribute: Span,
    units: &'u mut Vec<Unit>,
    base: &Problem,
    scope: &Elaborator,
) -> Result<&'u mut Problem> {
    let misplaced = || {
        Diagnostic::at(
            attribute,
            "this attribute must follow a function that Seraph can read",
        )
    };
    let is_before = |span: Span| span.file == attribute.file && span.start < attribute.start;
    let target = scope
        .ledger
        .definitions
        .iter()
        .rfind(|(span, _)| is_before(*span));
    let target = target.and_then(|(_, func)| *func).ok_or_else(misplaced)?;
    if units.iter().all(|unit| unit.subject != Some(target)) {
        let Func { name, span, .. } = &base.defs[target];
        let problem = Problem {
            target,
            ..base.clone()
        };
        units.push(Unit::new(name, *span, Ok(problem)));
    }
    let mut own = units.iter_mut().filter(|unit| unit.subject == Some(target));
    own.find_map(|unit| unit.problem.as_mut().ok())
        .ok_or_else(misplaced)
}
