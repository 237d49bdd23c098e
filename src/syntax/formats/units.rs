//! Claims as problems, each with the assumptions that bear on it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::lang::{CallGraph, Definitions, Dialect, Func, FuncId, Origin, Span};
use crate::spec::{Clause, ClauseKind, Fact, Problem, Totality};
use crate::syntax::lower::{Lowered, Lowering, choose_samples};
use crate::syntax::typing::claims::{Annotation, Claim, Inheritance, Role};
use crate::syntax::typing::elaborator::Elaborator;
use crate::syntax::{Result, library};

/// One function or lemma, with all that is claimed of it.
#[derive(Clone, Debug)]
pub struct Unit {
    pub name: String,
    pub span: Span,
    /// Its facts are the assumptions that bear on it.
    pub problem: Result<Problem>,
    pub role: Role,
    /// What [`Inheritance`] knows it by.
    pub number: usize,
    /// Its proof may use the units of a lower rank.
    pub rank: (FuncId, usize),
    /// The function as the user wrote it. The target may be its twin.
    pub subject: Option<FuncId>,
    /// The numbers of all the assumptions that are in force where it stands.
    pub assumed: Vec<usize>,
    /// The names of those that bear on it.
    pub assumes: Vec<String>,
    /// Set if one of them could not be read, so that a counterexample may be none.
    pub lacks_an_assumption: bool,
    pub inherits: Option<Inheritance>,
    /// What follows at once from its claims, in a form that the prover can use.
    pub corollaries: Vec<Fact>,
}

/// An assumption, with the functions that it mentions.
struct Assumption {
    name: String,
    /// `None` if it cannot be read.
    facts: Option<Vec<Fact>>,
    /// The abstract ones, or else all of the user's.
    subjects: Vec<FuncId>,
    functions: Vec<FuncId>,
}

impl Assumption {
    fn new(
        defs: &Definitions,
        graph: &CallGraph,
        name: &str,
        facts: Option<Vec<Fact>>,
    ) -> Assumption {
        let functions = graph.reachable(facts.iter().flatten().flat_map(Fact::functions));
        let those = |wanted: &dyn Fn(&Func) -> bool| -> Vec<FuncId> {
            functions
                .iter()
                .copied()
                .filter(|&func| wanted(&defs[func]))
                .collect()
        };
        let mut subjects = those(&|func| func.is_abstract);
        if subjects.is_empty() {
            subjects = those(&|func| func.origin == Origin::User && !func.name.contains(' '));
        }
        Assumption {
            name: name.to_owned(),
            facts,
            subjects,
            functions,
        }
    }
}

/// Gives the unit the assumptions that are linked to it by the functions that they share.
fn add_assumptions(unit: &mut Unit, graph: &CallGraph, assumptions: &[Assumption]) {
    let Ok(problem) = &mut unit.problem else {
        return;
    };
    let mut waiting: Vec<usize> = unit.assumed.clone();
    unit.lacks_an_assumption = waiting
        .iter()
        .any(|&number| assumptions[number].facts.is_none());
    let roots = problem
        .clauses
        .iter()
        .map(|clause| clause.formula)
        .chain([problem.target]);
    let mut used: FxHashSet<FuncId> = graph.reachable(roots).into_iter().collect();
    let mut taken = Vec::new();
    while let Some(position) = waiting.iter().position(|&number| {
        let subjects = &assumptions[number].subjects;
        subjects.is_empty() || subjects.iter().any(|func| used.contains(func))
    }) {
        let number = waiting.remove(position);
        used.extend(&assumptions[number].functions);
        taken.push(number);
    }
    taken.sort_unstable();
    for assumption in taken.into_iter().map(|number| &assumptions[number]) {
        if let Some(facts) = assumption.facts.as_ref().filter(|facts| !facts.is_empty()) {
            problem.facts.extend(facts.iter().cloned());
            unit.assumes.push(assumption.name.clone());
        }
    }
}

impl Unit {
    pub(super) fn new(name: &str, span: Span, problem: Result<Problem>) -> Unit {
        let subject = problem.as_ref().ok().map(|problem| problem.target);
        Unit {
            name: name.to_owned(),
            span,
            problem,
            role: Role::Claim,
            number: usize::MAX,
            rank: (subject.unwrap_or(FuncId(0)), 0),
            subject,
            assumed: Vec::new(),
            assumes: Vec::new(),
            lacks_an_assumption: false,
            inherits: None,
            corollaries: Vec::new(),
        }
    }

    fn of_claim(
        scope: &Elaborator,
        base: &Problem,
        number: usize,
        annotation: &Annotation,
        lowered: Result<Lowered>,
    ) -> Unit {
        let corollaries = lowered
            .as_ref()
            .map(|it| it.corollaries.clone())
            .unwrap_or_default();
        let problem = lowered.map(
            |Lowered {
                 target, clauses, ..
             }| match target {
                None => Problem {
                    clauses,
                    ..base.clone()
                },
                Some(target) => Problem {
                    target,
                    clauses,
                    components: if target < scope.next_func() {
                        library::default_components(scope, target)
                    } else {
                        Vec::new()
                    },
                    chooses_components: true,
                    totality: Totality::WithinPre,
                    ..base.clone()
                },
            },
        );
        Unit {
            role: annotation.role.clone(),
            number,
            rank: (annotation.rank, number),
            subject: match &annotation.claim {
                Ok(Claim::Contract(specified)) => Some(specified.func),
                _ => None,
            },
            assumed: annotation.assumed.clone(),
            inherits: annotation.inherits.clone(),
            corollaries,
            ..Unit::new(&annotation.name.text, annotation.name.span, problem)
        }
    }
}

/// All that `scope` claims, and the problem that asks nothing of its definitions.
pub fn units_of(scope: &Elaborator, placeholder: FuncId) -> (Vec<Unit>, Problem) {
    let ledger = &scope.ledger;
    let mut lowering = Lowering::new(scope);
    let mut lowered = Vec::new();
    for (number, annotation) in ledger.annotations.iter().enumerate() {
        let claim = annotation.claim.as_ref();
        let own = claim.map_or_else(
            |error| Some(Err(error.clone())),
            |claim| lowering.claim(claim),
        );
        lowered.extend(own.map(|own| (number, own, false)));
        let variant = claim
            .ok()
            .filter(|_| annotation.role == Role::Claim)
            .and_then(|it| lowering.variant(it));
        lowered.extend(variant.map(|variant| (number, Ok(variant), true)));
    }
    let mut facts_of = |claim: &Option<Claim>| Some(lowering.claim(claim.as_ref()?)?.ok()?.facts());
    let facts: Vec<Option<Vec<Fact>>> = ledger
        .assumptions
        .iter()
        .map(|(_, claim)| facts_of(claim))
        .collect();
    let clauses = lowered
        .iter()
        .flat_map(|(_, own, _)| own)
        .flat_map(|own| &own.clauses);
    let mut defs = lowering.finish(&clauses.map(|clause| clause.formula).collect::<Vec<_>>());
    if !facts.is_empty() || !scope.types.models.is_empty() {
        choose_samples(
            &mut defs,
            &facts
                .iter()
                .flatten()
                .flatten()
                .cloned()
                .collect::<Vec<_>>(),
        );
    }
    let base = Problem::theorems(Arc::new(defs), Dialect::Ocaml, placeholder);
    let mut units = Vec::new();
    for (number, own, is_variant) in lowered {
        let mut unit = Unit::of_claim(scope, &base, number, &ledger.annotations[number], own);
        if is_variant {
            unit.name = format!("the variant of {}", unit.name);
            (unit.role, unit.number, unit.subject) = (Role::Variant, usize::MAX, None);
        }
        units.push(unit);
    }
    join_examples(&mut units, &base);
    if !facts.is_empty() {
        let graph = CallGraph::new(&base.defs);
        let named = ledger.assumptions.iter().zip(facts);
        let assumptions: Vec<Assumption> = named
            .map(|((name, _), facts)| Assumption::new(&base.defs, &graph, name, facts))
            .collect();
        units
            .iter_mut()
            .for_each(|unit| add_assumptions(unit, &graph, &assumptions));
    }
    (units, base)
}

/// Makes each example a clause of the function that it is about.
fn join_examples(units: &mut Vec<Unit>, base: &Problem) {
    for mut unit in std::mem::take(units) {
        let mut clauses = unit.problem.iter().flat_map(|problem| &problem.clauses);
        let example = clauses
            .find(|clause| clause.kind == ClauseKind::Example)
            .cloned();
        let subject = example
            .as_ref()
            .filter(|_| unit.role == Role::Claim)
            .and_then(|it| subject_of(&base.defs, it, base.target));
        let (Some(example), Some(subject), Ok(problem)) = (example, subject, &mut unit.problem)
        else {
            units.push(unit);
            continue;
        };
        let is_its = |other: &&mut Unit| {
            other.subject == Some(subject)
                && other.role == Role::Claim
                && other.assumed == unit.assumed
        };
        if let Some(Ok(own)) = units
            .iter_mut()
            .find(is_its)
            .map(|other| &mut other.problem)
        {
            own.clauses.push(example);
            continue;
        }
        let Func { name, span, .. } = base.defs[subject].clone();
        problem.target = subject;
        units.push(Unit {
            name,
            span,
            subject: Some(subject),
            rank: (subject, unit.number),
            ..unit
        });
    }
}

/// The function of its own file that an example is about: the latest that it mentions, and one
/// with a contract if there is one.
fn subject_of(defs: &Definitions, example: &Clause, first: FuncId) -> Option<FuncId> {
    let is_within = |span: Span| span.start >= example.span.start;
    let is_own = |func: FuncId| func > first && defs[func].span.file == example.span.file;
    let mut mentioned = Vec::new();
    let mut open = vec![example.formula];
    while let Some(func) = open.pop() {
        for &callee in defs
            .callees(func)
            .iter()
            .filter(|&&callee| is_own(callee) && callee != func)
        {
            if is_within(defs[callee].span) {
                open.extend(Some(callee).filter(|&inner| inner > func));
            } else if defs[callee].origin == Origin::User && defs[callee].ty().is_function() {
                mentioned.push(defs[callee].twin_of.unwrap_or(callee));
            }
        }
    }
    mentioned
        .into_iter()
        .max_by_key(|&func| (defs[func].has_contract, func))
}
