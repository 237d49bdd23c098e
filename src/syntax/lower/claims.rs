//! Contracts, lemmas and variants as clauses about pure functions.

use super::axioms::as_clauses;
use super::invariants::Invariants;
use super::variants::descent;
use crate::lang::{CallGraph, Definitions, Expr, Func, FuncId, Origin, Prim, Ty};
use crate::spec::{Clause, ClauseKind, Fact};
use crate::syntax::Result;
use crate::syntax::typing::claims::{Claim, Exceptions, Specified};
use crate::syntax::typing::elaborator::Elaborator;

/// A claim whose clauses are in the core language.
pub struct Lowered {
    pub target: Option<FuncId>,
    pub clauses: Vec<Clause>,
    pub corollaries: Vec<Fact>,
}

pub struct Lowering<'a> {
    exceptions: super::Exceptions<'a>,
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
    pub fn facts(self) -> Vec<Fact> {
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

impl<'a> Lowering<'a> {
    pub fn new(scope: &'a Elaborator) -> Lowering<'a> {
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
        let mut exceptions = super::Exceptions::lower(scope, &exposed);
        let mut invariants = Invariants::new(&ledger.invariants);
        invariants.restrict_quantifiers(&mut exceptions.defs);
        Lowering {
            exceptions,
            invariants,
        }
    }

    /// The definitions, with all that these formulas need.
    pub fn finish(self, formulas: &[FuncId]) -> Definitions {
        let mut defs = self.exceptions.defs;
        self.invariants.finish(&mut defs, formulas);
        defs
    }

    /// `None` for a claim that asks nothing.
    pub fn claim(&mut self, claim: &Claim) -> Option<Result<Lowered>> {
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
    pub fn variant(&mut self, claim: &Claim) -> Option<Lowered> {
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
