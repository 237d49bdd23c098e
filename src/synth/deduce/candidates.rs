//! The programs that deduction proposes for a problem, and those of them that pass quick tests.

use std::sync::Arc;

use super::builder::Builder;
use super::formula::{all, choice, conjuncts, distinct, replaced};
use super::solve::{Code, Solver};
use super::sum::Sum;
use crate::lang::{
    Args, Arm, CtorId, Expr, ExprKind, Func, FuncId, Machine, Origin, Pattern, Truth, Var,
};
use crate::spec::{ClauseKind, Control, Obligation, Problem, Stopped, Totality};
use crate::verify::Tests;

const MAX_CANDIDATES: usize = 800;
const VALID_INPUTS: usize = 60;
const ARBITRARY_INPUTS: usize = 200;
/// For a program or a postcondition on one input.
const STEPS: u64 = 30_000;
/// What a copy of one of the library's loops adds to its size.
const HELPER_SIZE: u32 = 6;

/// How willingly a program is offered.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    Good,
    /// It has a loop within a loop.
    Slow,
    /// It only runs the spec.
    Restated,
}

pub struct Candidate {
    body: Expr,
    /// The body as a function, for the tests.
    func: FuncId,
    pub grade: Grade,
    pub size: u32,
}

pub struct Candidates {
    solver: Solver,
    params: Vec<Var>,
    /// The conjuncts of the precondition that can be run, also as functions.
    guards: Vec<(Expr, FuncId)>,
    /// The best last.
    waiting: Vec<Candidate>,
    machine: Machine,
    valid: Vec<Args>,
    arbitrary: Vec<Args>,
}

impl Candidates {
    pub fn new(problem: &Problem, tests: &Tests) -> Candidates {
        let mut tests = tests.clone();
        let locals = problem.signature().param_locals();
        let params: Vec<Var> = (0..locals.len() as u32).map(Var).collect();
        let mut code = Builder::new(&problem.defs, locals);
        let result = code.usual(problem.result_type(), &[]);
        let pre = code.clauses(problem, ClauseKind::Pre, &params);
        let post = code.clauses(
            problem,
            ClauseKind::Post,
            &[&params[..], &[result]].concat(),
        );
        code.pre.clone_from(&pre);
        let mut solver = Solver {
            code,
            scope: params.clone(),
            goals: 0,
        };
        let mut found = solver.solve(result, &all(post));
        found.truncate(MAX_CANDIDATES);
        let code = &mut solver.code;
        let guards: Vec<Expr> = pre.iter().filter_map(|part| code.runnable(part)).collect();
        let guards = guards
            .into_iter()
            .map(|guard| (guard.clone(), code.add(&params, guard)))
            .collect();
        let mut waiting: Vec<Candidate> = found
            .into_iter()
            .map(|it| code.candidate(&params, it))
            .collect();
        waiting.sort_by_key(|candidate| (candidate.grade, candidate.size));
        waiting.reverse();
        let arbitrary = tests.inputs(problem.target, ARBITRARY_INPUTS);
        let mut valid = tests.valid_inputs(problem, Obligation::Contract, VALID_INPUTS);
        let mut machine = tests.machine;
        machine.redefine(Arc::new(code.defs.clone()));
        valid.extend(arbitrary.iter().take(2 * VALID_INPUTS).cloned());
        valid.retain(|args| {
            machine.capped(STEPS, |machine| problem.meets_pre(machine, args)) == Ok(Truth::True)
        });
        Candidates {
            solver,
            params,
            guards,
            waiting,
            machine,
            valid,
            arbitrary,
        }
    }

    /// With the problem that has it for its target.
    pub fn next_that_passes(
        &mut self,
        problem: &Problem,
        control: &Control,
    ) -> Result<Option<(Candidate, Problem)>, Stopped> {
        while let Some(candidate) = self.waiting.pop() {
            control.poll()?;
            if self.passes(problem, &candidate)
                && let Some(written) = self.written(problem, &candidate)
            {
                return Ok(Some((candidate, written)));
            }
        }
        Ok(None)
    }

    pub fn put_back(&mut self, candidate: Candidate) {
        self.waiting.push(candidate);
    }

    /// An input that refutes one candidate is the first that the next meets.
    fn passes(&mut self, problem: &Problem, candidate: &Candidate) -> bool {
        let machine = &mut self.machine;
        let fails = |args: &Args| match machine.call(candidate.func, args, STEPS) {
            Ok(output) => {
                machine.capped(STEPS, |machine| problem.meets_post(machine, args, output))
                    == Ok(Truth::False)
            }
            Err(fault) => fault.is_definite(),
        };
        let Some(position) = self.valid.iter().position(fails) else {
            return true;
        };
        self.valid[..=position].rotate_right(1);
        false
    }

    /// Takes in an input on which the verifier has refuted `candidate`.
    pub fn learn(&mut self, problem: &Problem, tests: &Tests, args: &Args, candidate: Candidate) {
        let args = self.machine.store.import_all(&tests.machine.store, args);
        if problem.meets_pre(&mut self.machine, &args) != Ok(Truth::False) {
            self.valid.insert(0, args);
        } else if !self.arbitrary.contains(&args) {
            // It only lacks a guard.
            self.arbitrary.push(args);
            self.put_back(candidate);
        }
    }

    /// The problem with the candidate for its target, behind as much of the precondition as it needs
    /// to be total.
    fn written(&mut self, problem: &Problem, candidate: &Candidate) -> Option<Problem> {
        let mut body = candidate.body.clone();
        if problem.totality == Totality::Everywhere {
            let guards = self.needed_guards(candidate)?;
            if !guards.is_empty() {
                let otherwise = self.solver.defaults(&body.ty).into_iter().next()?;
                body = self.solver.code.guarded(guards, body, otherwise);
            }
        }
        let signature = problem.signature();
        let code = &self.solver.code;
        let written = code.function(&signature.name, Origin::User, &self.params, body);
        let program = Func {
            params: written.params,
            locals: written.locals,
            body: written.body,
            ..signature.clone()
        };
        Some(Problem {
            defs: Arc::new(code.export(&problem.defs, problem.target, program)),
            ..problem.clone()
        })
    }

    fn needed_guards(&mut self, candidate: &Candidate) -> Option<Vec<Expr>> {
        let machine = &mut self.machine;
        let mut outcomes = |func| {
            let outcome = |args: &Args| match machine.call(func, args, STEPS) {
                Ok(value) => Some(value == crate::lang::Value::TRUE),
                Err(_) => None,
            };
            self.arbitrary.iter().map(outcome).collect::<Vec<_>>()
        };
        let results = outcomes(candidate.func);
        let truths: Vec<Vec<Option<bool>>> = self
            .guards
            .iter()
            .map(|&(_, func)| outcomes(func))
            .collect();
        let is_safe = |chosen: &[usize], row: usize| {
            let stop = chosen
                .iter()
                .map(|&guard| truths[guard][row])
                .find(|&truth| truth != Some(true));
            stop.map_or(results[row].is_some(), |truth| truth.is_some())
        };
        let mut chosen: Vec<usize> = (0..self.guards.len()).collect();
        // An input that only takes long says nothing.
        let rows: Vec<usize> = (0..results.len())
            .filter(|&row| is_safe(&chosen, row))
            .collect();
        let mut order = chosen.clone();
        order.sort_by_key(|&guard| {
            std::cmp::Reverse(self.solver.code.weight(&self.guards[guard].0))
        });
        for guard in order {
            let fewer: Vec<usize> = chosen
                .iter()
                .copied()
                .filter(|&other| other != guard)
                .collect();
            if rows.iter().all(|&row| is_safe(&fewer, row)) {
                chosen = fewer;
            }
        }
        Some(
            chosen
                .into_iter()
                .map(|guard| self.guards[guard].0.clone())
                .collect(),
        )
    }
}

impl Builder {
    /// The conjuncts of the clauses of one kind, with those of the predicates that they only call.
    fn clauses(&mut self, problem: &Problem, kind: ClauseKind, vars: &[Var]) -> Vec<Expr> {
        let args: Vec<Expr> = vars.iter().map(|&var| self.var(var)).collect();
        let mut open = Vec::new();
        for (_, clause) in problem.clauses_of(kind) {
            let func = &problem.defs[clause.formula];
            open.insert(0, self.body_at(func, &args, &func.body));
        }
        let mut parts = Vec::new();
        while let Some(formula) = open.pop() {
            let is_call = formula.callee().is_some_and(|func| self.is_users(func));
            match &conjuncts(&self.simplified(&formula))[..] {
                [only] => match is_call.then(|| self.unfolded(only)).flatten() {
                    Some(body) => open.push(body),
                    None => parts.push(only.clone()),
                },
                several => open.extend(several.iter().rev().cloned()),
            }
        }
        distinct(parts)
    }

    fn add(&mut self, params: &[Var], body: Expr) -> FuncId {
        let func = self.function("candidate", Origin::User, params, body);
        self.defs.add_func(func)
    }

    fn candidate(&mut self, params: &[Var], code: Code) -> Candidate {
        let body = code.expr;
        let grade = if code.is_trial || self.only_calls_the_spec(&body) {
            Grade::Restated
        } else if self.loop_depth(&body) > 1 {
            Grade::Slow
        } else {
            Grade::Good
        };
        Candidate {
            size: self.weight(&body),
            func: self.add(params, body.clone()),
            grade,
            body,
        }
    }

    /// Whether it is a call to one of the spec's recursive definitions, or a tuple of such.
    fn only_calls_the_spec(&self, body: &Expr) -> bool {
        match &body.kind {
            ExprKind::Call(func, _) => {
                self.is_users(*func) && !self.is_library_copy(*func) && self.is_recursive(*func)
            }
            ExprKind::Match(value, arms) if body.as_binding().is_some() => {
                let is_part = matches!(arms[0].body.kind, ExprKind::Ctor(CtorId::TUPLE, _));
                is_part && self.only_calls_the_spec(value)
                    || self.only_calls_the_spec(&arms[0].body)
            }
            ExprKind::Ctor(CtorId::TUPLE, parts) => {
                parts.iter().any(|part| self.only_calls_the_spec(part))
            }
            _ => false,
        }
    }

    fn is_library_copy(&self, func: FuncId) -> bool {
        self.copies
            .iter()
            .any(|(&original, &copy)| copy == func && !self.is_users(original))
    }

    /// The nodes of `expr`, of its `fun`s, and of the spec's definitions that come with it.
    fn weight(&self, expr: &Expr) -> u32 {
        self.weight_without(expr, &mut Vec::new())
    }

    fn weight_without(&self, expr: &Expr, counted: &mut Vec<FuncId>) -> u32 {
        let own = match expr.callee().map(|id| (id, &self.defs[id])) {
            Some((
                _,
                Func {
                    origin: Origin::Lambda { .. },
                    body,
                    ..
                },
            )) => return self.weight_without(body, counted),
            Some((id, _)) if self.is_library_copy(id) => HELPER_SIZE,
            Some((
                id,
                Func {
                    origin: Origin::User,
                    body,
                    ..
                },
            )) if !counted.contains(&id) => {
                counted.push(id);
                1 + self.weight_without(body, counted)
            }
            Some(_) | None => 1,
        };
        let children = expr.children().into_iter();
        own + children
            .map(|child| self.weight_without(child, counted))
            .sum::<u32>()
    }

    /// How deeply calls that take a function are nested in those functions.
    fn loop_depth(&self, expr: &Expr) -> u32 {
        let inner = expr
            .children()
            .into_iter()
            .map(|child| self.loop_depth(child))
            .max()
            .unwrap_or(0);
        match &expr.kind {
            ExprKind::Closure(func, _)
                if matches!(self.defs[*func].origin, Origin::Lambda { .. }) =>
            {
                inner.max(1 + self.loop_depth(&self.defs[*func].body))
            }
            _ => inner,
        }
    }

    /// A guard that a list is not empty becomes a `match`, which names its head.
    fn guarded(&mut self, mut guards: Vec<Expr>, body: Expr, otherwise: Expr) -> Expr {
        let non_empty = |guard: &Expr| {
            let slack = Sum::slack(guard).filter(|slack| slack.constant == -1)?;
            let [(length, 1)] = &slack.terms[..] else {
                return None;
            };
            Some(self.args_of(length, "List.length")?[0].clone())
        };
        let Some(list) = non_empty(&guards[0]) else {
            return choice(all(guards), body, otherwise);
        };
        guards.remove(0);
        let ty = list.ty.args()[0].clone();
        let first = self.fresh("first", &ty);
        let head = self.call("List.hd", vec![list.clone()], &ty);
        let body = replaced(
            &choice(all(guards), body, otherwise.clone()),
            &head,
            &self.var(first),
        );
        let bound = if body.uses(first) {
            Pattern::var(first)
        } else {
            Pattern::Any
        };
        let arms = vec![
            Arm::new(Pattern::Ctor(CtorId::NIL, Vec::new()), otherwise),
            Arm::new(Pattern::Ctor(CtorId::CONS, vec![bound, Pattern::Any]), body),
        ];
        Expr::matching(list, arms)
    }
}
