//! A hole as a problem: an unwritten function of what is in scope, of which the file's claims
//! speak.

use std::sync::Arc;

use super::draft::{Draft, Edit};
use super::instance::{as_used, names_type_variable, settle_free_variables};
use crate::emit;
use crate::lang::{
    CallGraph, Definitions, Dialect, Expr, ExprKind, Func, FuncId, Literal, Origin, Ty,
};
use crate::spec::{Clause, ClauseKind, Component, Problem, Totality};
use crate::syntax::Hole;
use crate::synth::{Solution, Work};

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

    /// Those of the units that can be used.
    pub fn problems(&self) -> impl Iterator<Item = &Problem> {
        self.file.units.iter().flat_map(|unit| &unit.problem)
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
                && !defs[func].params.is_empty()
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
        let in_scope = hole.functions.iter().map(|&(_, func)| func).filter(is_fit);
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

    /// `rec`, if the function that is being filled needs it and lacks it.
    fn missing_rec(&self, hole: &Hole, solution: &Solution) -> Option<Edit> {
        let owner = hole.site.owner;
        let defs = &solution.problem.defs;
        let is_missing = solution.problem.target == owner
            && CallGraph::new(defs).is_recursive(owner)
            && hole.functions.iter().all(|&(_, func)| func != owner);
        let start = defs[owner].span.start as usize;
        is_missing.then(|| Edit {
            range: start..start,
            text: "rec ".to_owned(),
        })
    }

    pub fn lacks_a_whole_body(&self) -> bool {
        let defs = &self.file.loaded.problem.defs;
        self.file
            .survey
            .holes
            .iter()
            .any(|hole| whole_body(defs, hole).is_some())
    }

    /// A hole that no search can fill, because its value is or holds a function.
    pub fn unfillable(&self) -> Option<&Hole> {
        let defs = &self.file.loaded.problem.defs;
        self.file
            .survey
            .holes
            .iter()
            .find(|hole| defs.parts(&hole.site.ty).iter().any(Ty::is_function))
    }
}

impl Work for Draft {
    fn open(&self) -> Vec<Problem> {
        self.file
            .survey
            .holes
            .iter()
            .map(|hole| self.problem_for(hole))
            .collect()
    }

    fn with(&self, index: usize, solution: &Solution) -> Option<Draft> {
        let hole = self.file.survey.holes.get(index)?;
        let first_new = FuncId(self.file.loaded.problem.defs.funcs.len() as u32);
        let code = emit::in_place(&solution.problem, first_new, &hole.functions);
        let next = self.with_expression(hole.site.span, &code, self.missing_rec(hole, solution))?;
        Some(Draft {
            cost: self.cost + solution.cost,
            ..next
        })
    }
}
