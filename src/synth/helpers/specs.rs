//! What a helper must do, as a problem for the engine.

use std::sync::Arc;

use super::{Draft, Inventor};
use crate::lang::{
    Args, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Prim, Ty, Value,
};
use crate::spec::{Clause, ClauseKind, Problem};
use crate::synth::cegis::Settings;
use crate::synth::{Planner, Role, Stall};

/// The rows of a helper's table that make one clause. Few clauses are quick to judge, and small
/// ones to learn from.
const ROWS_PER_CLAUSE: usize = 4;

/// One call of a helper.
pub struct Row {
    pub args: Args,
    pub wanted: Wanted,
}

pub enum Wanted {
    Result(Value),
    /// Any result that the whole may have on these arguments.
    ResultOfWhole(Args),
}

/// What one helper must do.
pub struct HelperSpec {
    pub name: String,
    pub params: Vec<Local>,
    pub result: Ty,
    pub rows: Vec<Row>,
}

impl Inventor<'_> {
    /// Adds a function to the draft that does as specified, if the search finds one.
    pub(super) fn solve_helper(
        &self,
        draft: &mut Draft,
        helper_spec: &HelperSpec,
        rounds: u32,
    ) -> Result<Option<FuncId>, Stall> {
        self.search(draft, self.problem_for(draft, helper_spec), rounds)
    }

    /// Like [`Inventor::solve_helper`], for a function that does not recurse.
    pub(super) fn express(
        &self,
        draft: &mut Draft,
        helper_spec: &HelperSpec,
        rounds: u32,
    ) -> Result<Option<FuncId>, Stall> {
        let problem = Problem {
            calls: Some(Vec::new()),
            ..self.problem_for(draft, helper_spec)
        };
        // So much smaller a search can afford more.
        self.search(draft, problem, rounds + 1)
    }

    fn problem_for(&self, draft: &Draft, helper_spec: &HelperSpec) -> Problem {
        let mut defs = draft.defs.clone();
        let target = self.declare(
            &mut defs,
            &helper_spec.name,
            &helper_spec.params,
            &helper_spec.result,
        );
        let is_exact = helper_spec
            .rows
            .iter()
            .all(|row| matches!(row.wanted, Wanted::Result(_)));
        let chunks = helper_spec
            .rows
            .chunks(if is_exact { ROWS_PER_CLAUSE } else { 1 });
        let clauses = chunks
            .filter_map(|rows| self.examples(&mut defs, target, rows))
            .collect();
        Problem {
            clauses,
            ..Problem::new(Arc::new(defs), self.problem.dialect, target)
        }
    }

    pub(super) fn declare(
        &self,
        defs: &mut Definitions,
        name: &str,
        params: &[Local],
        result: &Ty,
    ) -> FuncId {
        let body = Expr::new(ExprKind::Unwritten, result.clone());
        let helper = Func::new(name, Origin::User, params.len(), params.to_vec(), body);
        defs.add_func(Func {
            span: self.problem.signature().span,
            ..helper
        })
    }

    fn examples(&self, defs: &mut Definitions, target: FuncId, rows: &[Row]) -> Option<Clause> {
        let (params, result) = defs[target].ty().at_int().uncurry();
        let spell = |values: &[Value], types: &[Ty]| -> Option<Vec<Expr>> {
            values
                .iter()
                .zip(types)
                .map(|(&value, ty)| Expr::of_value(defs, self.observations.store(), value, ty))
                .collect()
        };
        let both = |left, right| Expr::test(Prim::And, left, right);
        let mut claims = Vec::new();
        for row in rows {
            let call = Expr::call(target, spell(&row.args, &params)?, result.clone());
            match &row.wanted {
                Wanted::Result(output) => claims.push(Expr::test(
                    Prim::Eq,
                    call,
                    spell(&[*output], std::slice::from_ref(&result))?.pop()?,
                )),
                Wanted::ResultOfWhole(input) => {
                    let args = [
                        spell(input, &self.problem.tested_types(self.problem.target))?,
                        vec![call],
                    ]
                    .concat();
                    claims.extend(
                        self.problem
                            .clauses_of(ClauseKind::Post)
                            .map(|(_, post)| Expr::call(post.formula, args.clone(), Ty::bool())),
                    );
                }
            }
        }
        let formula = defs.add_func(Func::new(
            "the spec",
            Origin::User,
            0,
            Vec::new(),
            claims.into_iter().reduce(both)?,
        ));
        Some(Clause {
            kind: ClauseKind::Example,
            formula,
            text: "what the helper must do".to_owned(),
            span: defs[target].span,
        })
    }

    /// Solves the problem of a helper with the means of the whole, and adds the answer to the
    /// draft.
    pub(super) fn search(
        &self,
        draft: &mut Draft,
        helper: Problem,
        rounds: u32,
    ) -> Result<Option<FuncId>, Stall> {
        self.search_as(self.settings.role.below(), draft, helper, rounds)
    }

    pub(super) fn search_as(
        &self,
        role: Role,
        draft: &mut Draft,
        helper: Problem,
        rounds: u32,
    ) -> Result<Option<FuncId>, Stall> {
        let problem = Problem {
            components: draft.components.clone(),
            literals: self.problem.literals.clone(),
            chooses_components: self.problem.chooses_components,
            demands: draft.demands,
            ..helper
        };
        let mut planner = Planner::new(
            &problem,
            Settings {
                role,
                ..self.settings
            },
            self.control,
        );
        // A helper with a reference is the whole idea of its scheme, and needs none of its own.
        if problem.has(ClauseKind::Post) || problem.demands.is_plain_loop {
            planner = planner.without("helpers");
        }
        let Some(solution) = planner.attempt(rounds)? else {
            return Ok(None);
        };
        draft.defs = Definitions::clone(&solution.problem.defs);
        draft.cost += solution.cost;
        Ok(Some(problem.target))
    }
}
