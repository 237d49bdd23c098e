//! Claims as problems, each with the assumptions that bear on it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::lang::{CallGraph, Definitions, Dialect, Expr, Func, FuncId, Origin, Prim, Span, Ty};
use crate::spec::{Clause, ClauseKind, Fact, Problem, Totality};
use crate::syntax::lower::{self, Invariants, as_clauses, choose_samples, descent};
use crate::syntax::typing::claims::{Annotation, Claim, Exceptions, Inheritance, Role, Specified};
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

/// A claim whose clauses are in the core language.
struct Lowered {
    target: Option<FuncId>,
    clauses: Vec<Clause>,
    corollaries: Vec<Fact>,
}

struct Lowering<'a> {
    exceptions: lower::Exceptions<'a>,
    invariants: Invariants<'a>,
}

impl Lowered {
    fn formula(clause: Clause) -> Lowered {
        Lowered {
            target: None,
            clauses: vec![clause],
            corollaries: Vec::new(),
        }
    }

    fn roots(&self) -> impl Iterator<Item = FuncId> {
        self.clauses
            .iter()
            .map(|clause| clause.formula)
            .chain(self.target)
    }

    fn formulas(&self, kind: ClauseKind) -> Vec<FuncId> {
        let of_kind = self.clauses.iter().filter(|clause| clause.kind == kind);
        of_kind.map(|clause| clause.formula).collect()
    }

    /// As something that is assumed.
    fn facts(self) -> Vec<Fact> {
        let contract = self
            .target
            .filter(|_| !self.clauses.is_empty())
            .map(|func| Fact::Contract {
                func,
                pre: self.formulas(ClauseKind::Pre),
                post: self.formulas(ClauseKind::Post),
            });
        contract.into_iter().chain(self.corollaries).collect()
    }
}

impl Lowering<'_> {
    /// `None` for a claim that asks nothing.
    fn claim(&mut self, claim: &Claim) -> Option<Result<Lowered>> {
        let lowered = match claim {
            Claim::Contract(specified) => self.contract(specified),
            Claim::Variant(_) => return None,
            Claim::Example(clause) => Lowered::formula(clause.clone()),
            Claim::Lemma(clause) => self.lemma(clause),
        };
        Some(self.exceptions.check(lowered.roots()).map(|()| lowered))
    }

    /// One with quantifiers inside is judged piece by piece, so that tests can choose their values.
    /// Any other is judged whole, since an induction may need all of it.
    fn lemma(&mut self, clause: &Clause) -> Lowered {
        let defs = &mut self.exceptions.defs;
        self.invariants.restrict_parameters(defs, clause.formula);
        let pieces = as_clauses(defs, clause.formula);
        let arity = defs[clause.formula].params.len();
        let mut lowered = Lowered::formula(clause.clone());
        if pieces.iter().any(|&piece| defs[piece].params.len() > arity) {
            let piece = |&formula| Clause {
                formula,
                ..clause.clone()
            };
            lowered.clauses = pieces.iter().map(piece).collect();
        }
        lowered.corollaries = pieces.into_iter().map(Fact::Lemma).collect();
        lowered
    }

    fn contract(&mut self, specified: &Specified) -> Lowered {
        let has_twin = match specified.exceptions {
            Exceptions::None => false,
            Exceptions::Listed => true,
            Exceptions::Any => self.exceptions.may_raise(specified.func),
        };
        let target = if has_twin {
            self.exceptions.twin_of(specified.func)
        } else {
            specified.func
        };
        let defs = &mut self.exceptions.defs;
        let mut lowered = Lowered {
            target: Some(target),
            clauses: self.invariants.around(defs, target, &specified.clauses),
            corollaries: Vec::new(),
        };
        if specified.is_enforced {
            guard_recursion(defs, target, &lowered.formulas(ClauseKind::Pre), specified);
        }
        lowered.corollaries = as_lemma(defs, target, &lowered);
        lowered
    }

    /// That the `variant` of a function that raises nothing decreases.
    fn variant(&mut self, claim: &Claim) -> Option<Lowered> {
        let (Claim::Contract(specified) | Claim::Variant(specified)) = claim else {
            return None;
        };
        let (text, span) = specified
            .variant
            .clone()
            .filter(|_| specified.exceptions == Exceptions::None)?;
        let defs = &mut self.exceptions.defs;
        let clauses = self
            .invariants
            .around(defs, specified.func, &specified.clauses);
        let lowered = Lowered::formula(Clause {
            kind: ClauseKind::Property,
            formula: descent(defs, specified.func, &clauses)?,
            text,
            span,
        });
        self.exceptions
            .check(lowered.roots())
            .is_ok()
            .then_some(lowered)
    }
}

/// Termination may rest on an invariant, or on the path to a local function, as it does on a
/// `requires`. So a recursive function checks those too, where that is cheap.
fn guard_recursion(defs: &mut Definitions, target: FuncId, pres: &[FuncId], specified: &Specified) {
    let graph = CallGraph::new(defs);
    let is_cheap = |&pre: &FuncId| {
        let mut used = graph.reachable([pre]).into_iter();
        used.all(|func| !graph.is_recursive(func) && !defs[func].has_quantifier())
    };
    let written = specified
        .clauses
        .iter()
        .filter(|it| Some(it.formula) != specified.context);
    let is_new = |pre: &FuncId| written.clone().all(|clause| clause.formula != *pre);
    let checked: Vec<FuncId> = pres
        .iter()
        .copied()
        .filter(is_new)
        .filter(is_cheap)
        .collect();
    if checked.is_empty() || !graph.is_recursive(target) {
        return;
    }
    let own = defs[target].clone();
    let holds = Expr::all(
        checked
            .into_iter()
            .map(|pre| Expr::call(pre, own.param_exprs(), Ty::bool())),
    );
    let body = Expr::conditional(holds, own.body.clone(), Expr::breach(own.body.ty.clone()));
    defs.replace_func(target, Func { body, ..own });
}

/// A function that returns `()` is a proof of its contract, which holds whether or not it is called.
fn as_lemma(defs: &mut Definitions, target: FuncId, contract: &Lowered) -> Vec<Fact> {
    let own = defs[target].clone();
    let unit = Expr::tuple(Vec::new());
    let posts = contract.formulas(ClauseKind::Post);
    if own.body.ty != unit.ty || posts.is_empty() {
        return Vec::new();
    }
    let mut locals = own.locals.to_vec();
    let mut holds = |formula: FuncId, args: Vec<Expr>| defs[formula].inlined(args, &mut locals);
    let pre = Expr::all(
        contract
            .formulas(ClauseKind::Pre)
            .into_iter()
            .map(|pre| holds(pre, own.param_exprs())),
    );
    let with_result = [own.param_exprs(), vec![unit]].concat();
    let post = Expr::all(
        posts
            .into_iter()
            .map(|post| holds(post, with_result.clone())),
    );
    let formula = defs.add_func(Func {
        params: own.params,
        is_ghost: true,
        ..Func::new(
            "the spec",
            Origin::User,
            0,
            locals,
            Expr::test(Prim::Implies, pre, post),
        )
    });
    as_clauses(defs, formula)
        .into_iter()
        .map(Fact::Lemma)
        .collect()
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
    let assumed = ledger
        .assumptions
        .iter()
        .filter_map(|(_, claim)| claim.as_ref());
    let claims = ledger
        .annotations
        .iter()
        .filter_map(|it| it.claim.as_ref().ok());
    let exposed = |claim: &Claim| match claim {
        Claim::Contract(specified) if specified.exceptions == Exceptions::Listed => {
            Some(specified.func)
        }
        _ => None,
    };
    let exposed: Vec<FuncId> = claims.chain(assumed).filter_map(exposed).collect();
    let mut lowering = Lowering {
        exceptions: lower::Exceptions::lower(scope, &exposed),
        invariants: Invariants::new(&ledger.invariants),
    };
    lowering
        .invariants
        .restrict_quantifiers(&mut lowering.exceptions.defs);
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
    let mut defs = lowering.exceptions.defs;
    let formulas = lowered
        .iter()
        .flat_map(|(_, own, _)| own)
        .flat_map(|own| &own.clauses);
    lowering.invariants.finish(
        &mut defs,
        &formulas.map(|clause| clause.formula).collect::<Vec<_>>(),
    );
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
        let clauses = unit.problem.iter().flat_map(|problem| &problem.clauses);
        let example = clauses
            .cloned()
            .find(|clause| clause.kind == ClauseKind::Example);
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
