//! A hole as a problem: an unwritten function of what is in scope, of which the file's claims
//! speak.

use std::sync::Arc;

use super::draft::{Code, Draft, Edit, HOLE_WIDTH};
use super::instance::{as_used, names_type_variable, settle_free_variables};
use crate::emit::{self, Surroundings};
use crate::lang::{
    CallGraph, CtorId, DataKind, Definitions, Dialect, Expr, ExprKind, Func, FuncId, Literal,
    Origin, Ty, name_for,
};
use crate::spec::{Clause, ClauseKind, Component, Problem, Totality};
use crate::syntax::survey::{Function, Hole, Scope};
use crate::synth::{Solution, Work};

/// Code for a hole is usually indented by this much.
const INDENTATION: usize = 8;

/// The function, if the hole is the whole of its body. It may then call itself.
fn whole_body(defs: &Definitions, hole: &Hole) -> Option<FuncId> {
    let owner = &defs[hole.site.owner];
    let mut body = &owner.body;
    while let Some((_, inside, outside)) = body.as_conditional()
        && owner.has_contract
        && outside.is_raising()
    {
        body = inside;
    }
    (body.callee() == Some(hole.func) && body.children().len() == owner.params.len())
        .then_some(hole.site.owner)
}

impl Draft {
    fn problem_for(&self, hole: &Hole) -> Problem {
        let mut defs = Definitions::clone(&self.file.loaded.problem.defs);
        let owner = hole.site.owner;
        let target = whole_body(&defs, hole).unwrap_or(hole.func);
        let body = Expr::new(ExprKind::Unwritten, hole.site.ty.clone());
        defs.replace_func(
            target,
            Func {
                body,
                has_contract: false,
                variants: Vec::new(),
                ..defs[target].clone()
            },
        );
        settle_free_variables(&mut defs, target, owner);
        let clauses = self.claims_about(target, &mut defs);
        let before = self
            .text
            .text
            .get(defs[owner].span.start as usize..hole.site.span.start as usize);
        if !before.is_some_and(names_type_variable)
            && clauses.iter().all(|clause| clause.kind != ClauseKind::Post)
            && let Some(meant) = as_used(&defs, target, clauses.iter().map(|clause| clause.formula))
        {
            defs.replace_func(target, meant);
        }

        let totality = if target == owner {
            Totality::Everywhere
        } else {
            Totality::Unclaimed
        };
        let calls = (target != owner).then(Vec::new);
        let mut problem = Problem {
            clauses,
            literals: self.literals_for(owner),
            totality,
            calls,
            calls_meet_pre: true,
            demands: self
                .problems()
                .find(|problem| problem.target == target)
                .map(|problem| problem.demands)
                .unwrap_or_default(),
            chooses_components: hole.listed.is_none(),
            ..Problem::new(Arc::new(defs), Dialect::Ocaml, target)
        };
        self.offer_components(hole, &mut problem);
        problem.with_entangled_posts_as_properties()
    }

    /// Zero and one, those that the spec lists, and those of the function and its contract.
    fn literals_for(&self, owner: FuncId) -> Vec<Literal> {
        let whole = &self.file.loaded.problem;
        let mut literals = vec![Literal::Int(0.into()), Literal::Int(1.into())];
        literals.extend(whole.literals.iter().skip(literals.len()).cloned());
        for func in self.own_and_contract(owner) {
            for literal in whole.defs[func].body.literals() {
                if !literals.contains(&literal) {
                    literals.push(literal);
                }
            }
        }
        literals
    }

    fn own_and_contract(&self, owner: FuncId) -> Vec<FuncId> {
        let units = self.problems().filter(|problem| problem.target == owner);
        let contract = units
            .flat_map(|problem| &problem.clauses)
            .filter(|clause| clause.kind != ClauseKind::Example);
        contract
            .map(|clause| clause.formula)
            .chain([owner])
            .collect()
    }

    /// The contract of `target` as it is, and whatever else depends on it as examples and
    /// properties.
    fn claims_about(&self, target: FuncId, defs: &mut Definitions) -> Vec<Clause> {
        let graph = CallGraph::new(defs);
        let depends = |func: FuncId| graph.reachable([func]).contains(&target);
        let mut clauses = Vec::new();
        for unit in self.problems() {
            let is_about_it = |clause: &&Clause| match clause.kind {
                ClauseKind::Pre | ClauseKind::Post => unit.target == target,
                _ => depends(clause.formula),
            };
            clauses.extend(unit.clauses.iter().filter(is_about_it).cloned());
            // A caller's contract is for the last word, where the function has one of its own.
            if unit.totality != Totality::Unclaimed
                && unit.target != target
                && depends(unit.target)
                && !unit.defs[target].has_contract
            {
                let posts: Vec<&Clause> = unit
                    .clauses_of(ClauseKind::Post)
                    .map(|(_, clause)| clause)
                    .collect();
                clauses.push(unit.contract_as_property(defs, &posts));
            }
        }
        clauses.sort_by_key(|clause| clause.kind);
        clauses
    }

    fn offer_components(&self, hole: &Hole, problem: &mut Problem) {
        let defs = problem.defs.clone();
        let graph = CallGraph::new(&defs);
        let below = |func| graph.reachable([func]);
        let is_fit = |&func: &FuncId| {
            func != problem.target
                && (!defs[func].params.is_empty() || problem.unwritten_below(func).is_empty())
                && !below(func).iter().any(|&callee| {
                    defs[callee].has_quantifier() && !defs[callee].name.contains(' ')
                })
        };
        let is_own = |unit: &&Problem| unit.signature().name == defs[hole.site.owner].name;
        let restates = |func| {
            self.problems()
                .filter(is_own)
                .any(|unit| unit.is_restated_by(func))
        };
        let closed = hole
            .site
            .scope
            .functions
            .iter()
            .filter(|it| it.captures.is_empty());
        let in_scope = closed.map(|function| function.func).filter(is_fit);
        let offered: Vec<FuncId> = match &hole.listed {
            Some(listed) => {
                let partners = in_scope.filter(|&func| {
                    !listed.contains(&func) && below(func).contains(&problem.target)
                });
                listed
                    .iter()
                    .copied()
                    .filter(|&func| func != problem.target)
                    .chain(partners)
                    .collect()
            }
            None => {
                // What the function already takes from the library is likely to serve again.
                let callees = defs.callees(hole.site.owner).iter().copied();
                let borrowed = callees
                    .filter(|&func| defs[func].origin == Origin::Library)
                    .filter(is_fit);
                in_scope
                    .filter(|&func| !restates(func))
                    .chain(borrowed)
                    .collect()
            }
        };
        if hole.listed.is_none() {
            problem.components = self.file.loaded.default_components(problem.target);
        }
        for func in offered {
            let is_operator = matches!(defs[func].origin, Origin::Operator(_));
            problem.components.push(Component {
                func,
                ty: defs[func].ty(),
            });
            if !is_operator && !problem.unwritten_below(func).is_empty() {
                problem.partners.push(func);
            }
        }
    }

    /// `rec` before the function that owns the hole, if that rebinds no name.
    fn added_rec(&self, hole: &Hole) -> Option<Edit> {
        let start = self.file.loaded.problem.defs[hole.site.owner].span.start;
        let edit = Edit::insertion(start, "rec ".to_owned());
        let next = self.edited(std::slice::from_ref(&edit))?;
        let [old, new] = [self, &next].map(|draft| &draft.file.loaded.problem.defs);
        let mut funcs = (0..old.funcs.len().min(new.funcs.len()) as u32).map(FuncId);
        let is_same = funcs.all(|func| old.callees(func) == new.callees(func));
        is_same.then_some(edit)
    }

    /// Whether some hole takes or gives a type whose constructors it cannot name.
    pub fn has_abstract_hole(&self) -> bool {
        let defs = &self.file.loaded.problem.defs;
        self.holes().into_iter().any(|hole| {
            let is_hidden = |&ctor: &CtorId| {
                let data = &defs[defs[ctor].data];
                let is_named = hole.site.scope.constructors.iter().any(|it| it.1 == ctor);
                !is_named && (data.origin == Origin::User || data.kind != DataKind::Plain)
            };
            defs.parts(&defs[hole.func].ty())
                .iter()
                .flat_map(|ty| defs.ctors_of(ty))
                .any(is_hidden)
        })
    }

    /// Whether code in the hole may raise an exception that something catches or specifies. The
    /// unwritten function that stands for it always returns.
    pub fn may_raise(&self, hole: &Hole) -> bool {
        let defs = &self.file.loaded.problem.defs;
        let mut funcs = (0..defs.funcs.len() as u32).map(FuncId);
        let graph = CallGraph::new(defs);
        funcs.any(|func| {
            defs[func].twin_of.is_some() && graph.reachable([func]).contains(&hole.func)
        })
    }

    /// The draft with a call in the first hole that [may raise](Draft::may_raise), for each function in
    /// scope that may too. Its arguments are holes.
    pub fn with_raising_calls(&self) -> Vec<Draft> {
        let defs = &self.file.loaded.problem.defs;
        let Some(hole) = self.holes().into_iter().find(|hole| self.may_raise(hole)) else {
            return Vec::new();
        };
        let has_twin = |it: &&Function| defs.funcs.iter().any(|twin| twin.twin_of == Some(it.func));
        let call = |function: &Function| {
            let arguments =
                " ??".repeat(defs[function.func].params.len() - function.captures.len());
            self.with_code(
                hole.site.span,
                format!("{}{arguments}", function.name).into(),
                &[],
                HOLE_WIDTH,
            )
        };
        hole.site
            .scope
            .functions
            .iter()
            .filter(has_twin)
            .filter_map(call)
            .collect()
    }

    /// The draft with `e` in the hole that is the whole of a function, whose contract says `result = e`.
    pub(super) fn with_reference(&self, unit: usize) -> Option<Draft> {
        let (problem, hole) = (self.problem(unit)?, *self.holes_under(unit).first()?);
        let own = &problem.defs[whole_body(&problem.defs, hole)?];
        let mut locals = own.locals.to_vec();
        let body = problem.reference()?.inlined(own.param_exprs(), &mut locals);
        let func = Func {
            body,
            locals: locals.into(),
            ..own.clone()
        };
        let scope = self.scope_of(hole);
        let code = emit::expression_in_place(&problem.defs, func, &surroundings(&scope));
        let next = self.with_code(hole.site.span, code.into(), &[], HOLE_WIDTH)?;
        Some(Draft {
            is_restated: true,
            ..next
        })
    }

    /// What code for the hole may name.
    fn scope_of(&self, hole: &Hole) -> Scope {
        let mut scope = Scope::clone(&hole.site.scope);
        scope
            .functions
            .retain(|function| self.can_call(function.func));
        scope
    }

    /// The draft with `fun x -> ??` for each hole that is a function. `None` if one holds a function
    /// inside data.
    pub fn with_first_order_holes(&self) -> Option<Draft> {
        let defs = &self.file.loaded.problem.defs;
        let holds_function = |hole: &&Hole| defs.parts(&hole.site.ty).iter().any(Ty::is_function);
        let Some(hole) = self.holes().into_iter().find(holds_function) else {
            return Some(self.clone());
        };
        let (params, _) = hole.site.ty.uncurry();
        params.first()?;
        let scope = &hole.site.scope;
        let variables = scope.variables.iter().map(|it| &it.name);
        let taken: Vec<&String> = variables
            .chain(scope.functions.iter().map(|it| &it.name))
            .collect();
        let mut names: Vec<String> = Vec::new();
        for ty in &params {
            let is_taken = |name: &str| names.iter().chain(taken.clone()).any(|it| it == name);
            names.push(name_for(defs, ty, is_taken));
        }
        let code = Code::from(format!("fun {} -> ??", names.join(" ")));
        self.with_code(hole.site.span, code, &[], HOLE_WIDTH)?
            .with_first_order_holes()
    }
}

fn surroundings(scope: &Scope) -> Surroundings<'_> {
    Surroundings {
        scope,
        open: &[],
        width: HOLE_WIDTH - INDENTATION,
    }
}

impl Work for Draft {
    fn open(&self) -> Vec<Problem> {
        let holes = self.holes().into_iter();
        holes.map(|hole| self.problem_for(hole)).collect()
    }

    fn with(&self, index: usize, solution: &Solution) -> Option<Draft> {
        let hole = *self.holes().get(index)?;
        let Problem { defs, target, .. } = &solution.problem;
        let scope = self.scope_of(hole);
        let around = surroundings(&scope);
        let lacks_rec = *target == hole.site.owner
            && CallGraph::new(defs).is_recursive(*target)
            && scope.functions.iter().all(|it| it.func != *target);
        let rec = lacks_rec.then(|| self.added_rec(hole)).flatten();
        let code = if lacks_rec && rec.is_none() {
            emit::local_function_in_place(defs, *target, &around)
        } else {
            emit::body_in_place(defs, *target, &around)
        };
        let next = self.with_code(hole.site.span, code.into(), rec.as_slice(), HOLE_WIDTH)?;
        Some(Draft {
            cost: self.cost + solution.cost,
            doubt: self.doubt.clone().or(solution.doubt.clone()),
            ..next
        })
    }
}
