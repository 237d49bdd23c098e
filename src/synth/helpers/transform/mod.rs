//! Programs that are calculated from a slower one, by unfolding and folding as Burstall and Darlington
//! do. No search is needed, so the size of the program does not matter.
//!
//! Each new function has a *meaning* in terms of the old ones, which is its lemma in the proof. A
//! step may be wrong where the old program raises or hides a variable: the verifier has the last word.

mod append;
mod copy;
mod promote;
mod stack;
mod tuple;

use std::sync::Arc;

use indexmap::IndexMap;

use super::references::declare;
use crate::lang::{CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Prim, Ty};
use crate::spec::{Obligation, Problem};
use crate::synth::print::prune;
use crate::synth::search::{Checked, Request};
use crate::synth::{Solution, Stall};
use crate::verify::{ProofEffort, Prover, Verifier};

/// What `stats.found_by` reports, and `SERAPH_WITHOUT` switches off.
pub const NAME: &str = "transform";

/// A first-order program that uses only what its problem offers.
#[derive(Clone)]
struct Program<'a> {
    problem: &'a Problem,
    defs: Definitions,
    /// What the target becomes.
    entry: Func,
    /// The functions that may be changed, each with its meaning.
    own: IndexMap<FuncId, Func>,
    /// Whether `@` stays, even where it is not offered, for the steps that remove it.
    keeps_append: bool,
    reasons: Vec<String>,
}

pub struct Derivation {
    /// With its target written.
    pub problem: Problem,
    pub cost: u32,
    pub reasons: Vec<String>,
    /// If it keeps a stack of its own: the program that it follows step by step. That one ends if and
    /// only if it does, and is the easier to show it of.
    recursive_form: Option<Problem>,
}

impl Derivation {
    pub fn has_explicit_stack(&self) -> bool {
        self.recursive_form.is_some()
    }

    /// The solution and the reasons for its helpers, if the verifier accepts it.
    pub fn checked(
        self,
        request: &Request,
        verifier: &mut Verifier,
    ) -> Result<Option<(Solution, Vec<String>)>, Stall> {
        tracing::debug!("calculated {}", (request.settings.show)(&self.problem));
        if self.cost > request.settings.max_size {
            return Ok(None);
        }
        let ends = |recursive: &Problem| {
            let mut prover = Prover::new(recursive, request.control, ProofEffort::EASY);
            let unending = prover.unending(recursive, Obligation::Contract);
            unending.is_ok_and(|funcs| funcs.is_empty())
        };
        let checked = match self.recursive_form.as_ref().is_some_and(ends) {
            true => request.check_total(verifier, self.problem, self.cost)?,
            false => request.check(verifier, self.problem, self.cost)?,
        };
        let found_by = Some(NAME);
        Ok(match checked {
            Checked::Accepted(solution) => Some((
                Solution {
                    found_by,
                    ..*solution
                },
                self.reasons,
            )),
            Checked::Rejected(_) => None,
        })
    }
}

/// The programs that equal `source` and meet the demands of `problem`, which has its definitions.
pub fn derivations(problem: &Problem, source: &Func, may_declare_types: bool) -> Vec<Derivation> {
    let mut programs = Vec::new();
    if let Some(copy) = Program::of(problem, source, false) {
        let copy = copy.with_map_promoted().unwrap_or(copy);
        programs.push(copy.without_appends().unwrap_or(copy));
    }
    if problem.demands.complexity.is_some() {
        programs.extend(Program::of(problem, source, true).and_then(|copy| copy.tupled()));
    }
    let finish = |mut program: Program| {
        program.remove_frames_of_lists();
        program.keeps_append = false;
        program.copy_again()?;
        program.remove_frames_of_lists();
        let recursive = program.clone();
        let has_explicit_stack = program.remove_frames(may_declare_types)?;
        // Without a step, it would only restate the source.
        program.reasons.first()?;
        let recursive_form = has_explicit_stack.then(|| recursive.finished(None).problem);
        Some(program.finished(recursive_form)).filter(|it| it.problem.breach().is_none())
    };
    programs.into_iter().filter_map(finish).collect()
}

/// The definitions of a solved problem with its target unwritten again, and what the target was.
pub fn as_source(problem: &Problem, solved: &Problem) -> (Problem, Func) {
    let mut defs = Definitions::clone(&solved.defs);
    let mut func = solved.signature().clone();
    let itself = FuncId(defs.funcs.len() as u32);
    func.body.rewrite(&mut |expr| {
        if let ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) = &mut expr.kind
            && *callee == solved.target
        {
            *callee = itself;
        }
    });
    let source = Func {
        body: Expr::call(itself, func.param_exprs(), func.body.ty.clone()),
        ..func.clone()
    };
    defs.add_func(func);
    defs.replace_func(problem.target, problem.signature().clone());
    let problem = Problem {
        defs: Arc::new(defs),
        conjectures: solved.conjectures.clone(),
        ..problem.clone()
    };
    (problem, source)
}

fn unwritten(ty: &Ty) -> Expr {
    Expr::new(ExprKind::Unwritten, ty.clone())
}

fn substitute(expr: &mut Expr, var: &Expr, value: &Expr) {
    expr.rewrite(&mut |part| {
        if part.as_var().is_some() && part.as_var() == var.as_var() {
            *part = value.clone();
        }
    });
}

/// A tuple, unless there is one item.
fn packed(mut items: Vec<Expr>) -> Expr {
    match items.len() {
        1 => items.remove(0),
        _ => Expr::tuple(items),
    }
}

fn calls_any(expr: &Expr, funcs: &[FuncId]) -> bool {
    expr.contains(&|part| part.callee().is_some_and(|it| funcs.contains(&it)))
}

fn function(name: &str, params: &[Expr], locals: &[Local], body: Expr) -> Func {
    Func {
        params: params.iter().filter_map(Expr::as_var).collect(),
        ..Func::new(name, Origin::User, 0, locals.to_vec(), body)
    }
}

/// New variables for the parameters of a function, in another frame.
fn parameters(func: &Func, locals: &mut Vec<Local>) -> Vec<Expr> {
    let params = func.param_locals().into_iter();
    params
        .map(|param| Expr::new_local(locals, param.name, &param.ty))
        .collect()
}

impl Program<'_> {
    fn library_call(&self, name: &str, args: Vec<Expr>) -> Option<Expr> {
        let ty = args[0].ty.clone();
        Some(Expr::call(self.defs.built_in(name)?, args, ty))
    }

    /// The functions that may be changed and that the entry runs, callees first.
    fn in_use(&self) -> Vec<FuncId> {
        let mut roots = Vec::new();
        self.entry.body.visit(&mut |it| roots.extend(it.callee()));
        let mut funcs = CallGraph::new(&self.defs).reachable(roots);
        funcs.retain(|func| self.own.contains_key(func));
        funcs
    }

    /// Declares a function, whose body is set later.
    fn declare(&mut self, meaning: Func) -> FuncId {
        let func = self.defs.add_func(Func {
            body: unwritten(&meaning.body.ty),
            span: self.entry.span,
            ..meaning.clone()
        });
        self.own.insert(func, meaning);
        func
    }

    fn define(&mut self, func: FuncId, params: &[Expr], locals: &[Local], body: Expr) {
        let own = function(&self.defs[func].name, params, locals, body);
        let span = self.entry.span;
        self.defs.replace_func(func, Func { span, ..own });
    }

    /// Declares `func` with one more parameter. Its meaning is `context` of that and of the old meaning.
    fn generalised(
        &mut self,
        func: FuncId,
        role: &str,
        (name, ty): (&str, &Ty),
        context: impl FnOnce(&Self, &[Expr], Expr, Expr) -> Option<Expr>,
    ) -> Option<FuncId> {
        let mut locals = Vec::new();
        let mut params = parameters(&self.own[&func], &mut locals);
        let extra = declare(&mut locals, &[name], ty);
        let old = self.own[&func].inlined(params.clone(), &mut locals);
        let meaning = context(self, &params, extra.clone(), old)?;
        params.push(extra);
        let name = format!("{}_{role}", self.defs[func].name);
        Some(self.declare(function(&name, &params, &locals, meaning)))
    }

    /// Changes the body of the entry and of each function in use, in its own frame.
    fn change_bodies(
        &mut self,
        mut change: impl FnMut(&mut Self, &Expr, &mut Vec<Local>) -> Option<Expr>,
    ) -> Option<()> {
        for func in self.in_use().into_iter().map(Some).chain([None]) {
            let mut own = func.map_or(&self.entry, |it| &self.defs[it]).clone();
            let mut locals = own.locals.to_vec();
            own.body = change(self, &own.body, &mut locals)?;
            own.locals = locals.into();
            match func {
                Some(func) => self.defs.replace_func(func, own),
                None => self.entry = own,
            }
        }
        Some(())
    }

    /// Makes each call to `old` one to `new`, with one more argument.
    fn redirect(&mut self, old: FuncId, new: FuncId, extra: &Expr) {
        self.change_bodies(|_, body, _| {
            let mut body = body.clone();
            body.rewrite(&mut |expr| {
                if let ExprKind::Call(func, args) = &mut expr.kind
                    && *func == old
                {
                    *func = new;
                    args.push(extra.clone());
                }
            });
            Some(body)
        });
    }

    fn finished(mut self, recursive_form: Option<Problem>) -> Derivation {
        let mut cost = 0;
        self.change_bodies(|_, body, _| {
            let mut body = body.clone();
            body.rewrite(&mut |expr| {
                cost += 1;
                if let ExprKind::Match(_, arms) = &mut expr.kind {
                    for arm in arms {
                        let scope = arm.guard.iter().chain([&arm.body]).cloned().collect();
                        arm.pattern = prune(arm.pattern.clone(), &Expr::tuple(scope));
                    }
                }
            });
            Some(body)
        });
        let mut conjectures = self.problem.conjectures.clone();
        for func in self.in_use() {
            let meaning = &self.own[&func];
            if meaning.body.kind != ExprKind::Unwritten {
                let call = Expr::call(func, meaning.param_exprs(), meaning.body.ty.clone());
                conjectures.push(self.defs.add_func(Func {
                    name: "the spec".to_owned(),
                    body: Expr::test(Prim::Eq, call, meaning.body.clone()),
                    ..meaning.clone()
                }));
            }
        }
        self.defs.replace_func(self.problem.target, self.entry);
        Derivation {
            problem: Problem {
                defs: Arc::new(self.defs),
                conjectures,
                ..self.problem.clone()
            },
            cost,
            reasons: self.reasons,
            recursive_form,
        }
    }
}
