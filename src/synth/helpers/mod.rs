//! Helper functions. A *scheme* is a wrapper around functions that are yet to be written; each of
//! those is a problem for the same engine, with examples that the spec of the whole supplies.

mod accumulate;
mod combine;
mod observations;

use std::sync::Arc;

use observations::Observations;

use super::cegis::{Settings, Solution, Stall};
use super::planner::Planner;
use crate::lang::{
    Args, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Prim, Store, Ty, Value,
};
use crate::spec::{Clause, ClauseKind, Control, Obligation, Problem};
use crate::verify::{Verdict, Verifier};

/// How often a scheme is solved again with the counterexample to its last program.
const ROUNDS: usize = 4;
/// The rows of a helper's table that make one clause. Few clauses are quick to judge, and small
/// ones to learn from.
const ROWS_PER_CLAUSE: usize = 4;

#[derive(Clone)]
enum Scheme {
    /// Recursion on this parameter, with a function for each arm that combines the results.
    Combine(usize),
    /// A loop with one more parameter, which starts as this.
    Accumulate(Expr),
}

/// A program in the making.
struct Draft {
    defs: Definitions,
    cost: u32,
    reasons: Vec<String>,
}

/// What one helper must do.
struct Wish {
    name: String,
    params: Vec<Local>,
    result: Ty,
    rows: Vec<(Args, Value)>,
}

pub struct Inventor<'a> {
    problem: Problem,
    settings: Settings<'a>,
    control: &'a Control,
    observations: Observations,
}

impl<'a> Inventor<'a> {
    pub fn new(problem: &Problem, settings: Settings<'a>, control: &'a Control) -> Inventor<'a> {
        Inventor {
            observations: Observations::new(problem),
            problem: problem.clone(),
            settings,
            control,
        }
    }

    /// Tries each scheme, with the levels of effort below `levels` for its helpers.
    pub fn invent(
        &mut self,
        verifier: &mut Verifier,
        levels: u32,
    ) -> Result<Option<Solution>, Stall> {
        for scheme in self.schemes() {
            for _ in 0..ROUNDS {
                let mut draft = Draft {
                    defs: Definitions::clone(&self.problem.defs),
                    cost: 0,
                    reasons: Vec::new(),
                };
                let written = match &scheme {
                    Scheme::Combine(position) => self.combine(&mut draft, *position, levels)?,
                    Scheme::Accumulate(start) => self.accumulate(&mut draft, start, levels)?,
                };
                let Some(written) = written
                    .filter(|_| draft.cost <= self.settings.max_size && !draft.reasons.is_empty())
                else {
                    break;
                };
                draft.defs.replace_func(self.problem.target, written);
                let problem = Problem {
                    defs: Arc::new(draft.defs),
                    ..self.problem.clone()
                };
                match self.judge(verifier, &problem)? {
                    Verdict::Refuted(violation, _)
                        if violation.obligation == Obligation::Contract =>
                    {
                        self.observations
                            .add(&verifier.tests.machine.store, &violation.args);
                    }
                    verdict if self.settings.accepts(&verdict) && problem.breach().is_none() => {
                        draft
                            .reasons
                            .iter()
                            .for_each(|reason| self.control.tell(|| reason.clone()));
                        return Ok(Some(Solution::assembled(problem, draft.cost, verdict)));
                    }
                    _ => break,
                }
            }
        }
        Ok(None)
    }

    fn judge(&self, verifier: &mut Verifier, problem: &Problem) -> Result<Verdict, Stall> {
        if let Some(verdict) = verifier.screen(problem)? {
            return Ok(verdict);
        }
        self.settings.conclude(verifier, problem, self.control)
    }

    fn schemes(&self) -> Vec<Scheme> {
        let defs = &self.problem.defs;
        let may_combine = !self.takes_a_function() && !self.problem.demands.tail_recursive;
        let is_subject = |ty: &Ty| may_combine && defs.is_recursive(ty) && !ty.is_text();
        let subjects = self
            .problem
            .signature()
            .param_types()
            .into_iter()
            .enumerate()
            .filter(|(_, ty)| is_subject(ty));
        let mut schemes: Vec<Scheme> = subjects
            .map(|(position, _)| Scheme::Combine(position))
            .collect();
        if self.settings.role.is_users() {
            schemes.extend(self.starting_values().into_iter().map(Scheme::Accumulate));
        }
        schemes
    }

    /// No example can spell such an argument.
    fn takes_a_function(&self) -> bool {
        let params = Ty::tuple(self.problem.signature().param_types());
        self.problem.defs.parts(&params).iter().any(Ty::is_function)
    }

    /// Adds a function to the draft that does as wished, if the search finds one.
    fn grant(&self, draft: &mut Draft, wish: &Wish, levels: u32) -> Result<Option<FuncId>, Stall> {
        let mut defs = draft.defs.clone();
        let target = self.declare(&mut defs, wish);
        let store = self.observations.store();
        let clauses = wish
            .rows
            .chunks(ROWS_PER_CLAUSE)
            .filter_map(|rows| examples(&mut defs, store, target, rows))
            .collect();
        self.search(
            draft,
            Problem {
                clauses,
                ..Problem::new(Arc::new(defs), self.problem.dialect, target)
            },
            levels,
        )
    }

    fn declare(&self, defs: &mut Definitions, wish: &Wish) -> FuncId {
        let body = Expr::new(ExprKind::Unwritten, wish.result.clone());
        let helper = Func::new(
            &wish.name,
            Origin::User,
            wish.params.len(),
            wish.params.clone(),
            body,
        );
        defs.add_func(Func {
            span: self.problem.signature().span,
            ..helper
        })
    }

    /// Solves the problem of a helper with the means of the whole, and adds the answer to the
    /// draft.
    fn search(
        &self,
        draft: &mut Draft,
        helper: Problem,
        levels: u32,
    ) -> Result<Option<FuncId>, Stall> {
        let Problem {
            components,
            literals,
            chooses_components,
            demands,
            ..
        } = self.problem.clone();
        let problem = Problem {
            components,
            literals,
            chooses_components,
            demands,
            ..helper
        };
        let settings = Settings {
            role: self.settings.role.below(),
            ..self.settings
        };
        match Planner::new(&problem, settings, self.control).solve(levels) {
            Ok(solution) => {
                draft.defs = Definitions::clone(&solution.problem.defs);
                draft.cost += solution.cost;
                Ok(Some(problem.target))
            }
            Err(Stall::Stopped) => Err(Stall::Stopped),
            Err(_) => Ok(None),
        }
    }
}

fn examples(
    defs: &mut Definitions,
    store: &Store,
    target: FuncId,
    rows: &[(Args, Value)],
) -> Option<Clause> {
    let (params, result) = defs[target].ty().at_int().uncurry();
    let equation = |(args, output): &(Args, Value)| {
        let args = args
            .iter()
            .zip(&params)
            .map(|(&arg, ty)| Expr::of_value(defs, store, arg, ty))
            .collect::<Option<_>>()?;
        Some(Expr::test(
            Prim::Eq,
            Expr::call(target, args, result.clone()),
            Expr::of_value(defs, store, *output, &result)?,
        ))
    };
    let equations: Vec<Expr> = rows.iter().map(equation).collect::<Option<_>>()?;
    let all = equations
        .into_iter()
        .reduce(|left, right| Expr::test(Prim::And, left, right))?;
    let formula = defs.add_func(Func::new("the spec", Origin::User, 0, Vec::new(), all));
    Some(Clause {
        kind: ClauseKind::Example,
        formula,
        text: "what the helper must do".to_owned(),
        span: defs[target].span,
    })
}
