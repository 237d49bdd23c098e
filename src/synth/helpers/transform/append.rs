//! Accumulators for lists: one that removes `@`, as in Wadler's "The concatenate vanishes", and one
//! that gathers a result backwards.

use rustc_hash::FxHashMap;

use super::{Program, calls_any};
use crate::lang::{CallGraph, CtorId, DataId, Expr, ExprKind, FuncId, Local};
use crate::spec::keeps_a_frame;
use crate::synth::helpers::references::{binding, cons, declare, nil};

/// For each function `f`, the one that gives `f x @ acc`.
type Appending = FxHashMap<FuncId, FuncId>;

impl Program<'_> {
    pub(super) fn as_append<'e>(&self, expr: &'e Expr) -> Option<(&'e Expr, &'e Expr)> {
        match &expr.kind {
            ExprKind::Call(func, sides) if self.defs[*func].name == "List.append" => {
                Some((&sides[0], &sides[1]))
            }
            _ => None,
        }
    }

    /// The body of `func`, with a frame and parameters that have an accumulator too.
    fn with_accumulator(&self, func: FuncId) -> (Expr, Vec<Local>, Vec<Expr>, Expr) {
        let own = &self.defs[func];
        let (mut locals, mut params) = (own.locals.to_vec(), own.param_exprs());
        let acc = declare(&mut locals, &["acc", "so_far"], &own.body.ty);
        params.push(acc.clone());
        (own.body.clone(), locals, params, acc)
    }

    /// `None` if no result of a loop is copied by `@`.
    pub(super) fn without_appends(&self) -> Option<Self> {
        let funcs = self.in_use();
        let copies = |it: &Expr| self.as_append(it).is_some_and(|it| calls_any(it.0, &funcs));
        let culprit = funcs
            .iter()
            .find(|&&it| self.defs[it].body.contains(&copies))?;
        let mut program = self.clone();
        let mut appending = Appending::default();
        for &func in funcs
            .iter()
            .filter(|&&it| self.defs[it].body.ty.is_data(DataId::LIST))
        {
            program.appending(func, &mut appending)?;
        }
        program.change_bodies(|this, body, locals| this.fused(body, locals, &mut appending))?;
        program.reasons.push(format!(
            "`{}` is more general: it puts its result before an accumulator, and so needs no `@`.",
            program.defs[*appending.get(culprit).unwrap_or(culprit)].name
        ));
        Some(program)
    }

    /// `expr` with each list in it built onto `[]`.
    fn fused(
        &mut self,
        expr: &Expr,
        locals: &mut Vec<Local>,
        known: &mut Appending,
    ) -> Option<Expr> {
        let is_own = expr.callee().is_some_and(|it| self.own.contains_key(&it));
        if expr.ty.is_data(DataId::LIST) && (is_own || self.as_append(expr).is_some()) {
            return self.onto(expr, nil(expr.ty.clone()), locals, known);
        }
        expr.clone_with(|child| self.fused(child, locals, known).ok_or(()))
            .ok()
    }

    /// `expr @ acc`
    fn onto(
        &mut self,
        expr: &Expr,
        acc: Expr,
        locals: &mut Vec<Local>,
        known: &mut Appending,
    ) -> Option<Expr> {
        if let Some((front, back)) = self.as_append(expr) {
            let acc = self.onto(back, acc, locals, known)?;
            return self.onto(front, acc, locals, known);
        }
        match &expr.kind {
            ExprKind::Ctor(CtorId::NIL, _) => Some(acc),
            ExprKind::Ctor(CtorId::CONS, fields) => {
                let first = self.fused(&fields[0], locals, known)?;
                Some(cons(first, self.onto(&fields[1], acc, locals, known)?))
            }
            ExprKind::Match(_, arms) if arms.len() > 1 && !acc.children().is_empty() => {
                let later = declare(locals, &["later"], &acc.ty);
                let body = self.onto(expr, later.clone(), locals, known)?;
                Some(Expr::binding(binding(&later), acc, body))
            }
            ExprKind::Match(subject, arms) => {
                let subject = self.fused(subject, locals, known)?;
                let mut arms = arms.clone();
                for arm in &mut arms {
                    arm.body = self.onto(&arm.body, acc.clone(), locals, known)?;
                }
                Some(Expr::new(ExprKind::Match(subject.into(), arms), acc.ty))
            }
            ExprKind::Call(func, args) if self.own.contains_key(func) => {
                let args = args.iter().map(|arg| self.fused(arg, locals, known));
                let mut args: Vec<Expr> = args.collect::<Option<_>>()?;
                args.push(acc);
                Some(Expr::call(
                    self.appending(*func, known)?,
                    args,
                    expr.ty.clone(),
                ))
            }
            _ if acc.is_ctor(CtorId::NIL) => self.fused(expr, locals, known),
            _ => {
                let front = self.fused(expr, locals, known)?;
                self.library_call("List.append", vec![front, acc])
            }
        }
    }

    fn appending(&mut self, func: FuncId, known: &mut Appending) -> Option<FuncId> {
        if let Some(&general) = known.get(&func) {
            return Some(general);
        }
        let (body, mut locals, params, acc) = self.with_accumulator(func);
        let general = self.generalised(func, "onto", ("acc", &acc.ty), |this, _, acc, old| {
            this.library_call("List.append", vec![old, acc])
        })?;
        known.insert(func, general);
        let body = self.onto(&body, acc, &mut locals, known)?;
        self.define(general, &params, &locals, body);
        Some(general)
    }

    /// Where a tail recursion is wanted, makes a loop of each function that only puts items before the
    /// result of its recursive call.
    pub(super) fn remove_frames_of_lists(&mut self) {
        for func in self.in_use() {
            let own = &self.defs[func];
            if self.problem.demands.tail_recursive
                && own.body.ty.is_data(DataId::LIST)
                && CallGraph::new(&self.defs).cycle(func) == [func]
                && keeps_a_frame(&own.body, &[func])
            {
                let mut program = self.clone();
                if program.gather_backwards(func).is_some() {
                    *self = program;
                }
            }
        }
    }

    fn gather_backwards(&mut self, func: FuncId) -> Option<()> {
        let (body, locals, params, acc) = self.with_accumulator(func);
        let general = self.generalised(func, "loop", ("acc", &acc.ty), |this, _, acc, old| {
            this.library_call("List.rev_append", vec![acc, old])
        })?;
        let body = self.after_reversed(&body, acc.clone(), [func, general])?;
        self.define_copy(general, &params, locals, &body)?;
        self.redirect(func, general, &nil(acc.ty));
        self.reasons.push(format!(
            "`{}` gathers its result backwards, and turns it round at the end.",
            self.defs[general].name
        ));
        Some(())
    }

    /// `List.rev_append acc expr`, where `general` stands for that of `func`.
    fn after_reversed(&self, expr: &Expr, acc: Expr, [func, general]: [FuncId; 2]) -> Option<Expr> {
        let recurses = |expr: &Expr| calls_any(expr, &[func]);
        let onward = |rest, acc| self.after_reversed(rest, acc, [func, general]);
        let has_reversal = self
            .defs
            .built_in("List.rev")
            .is_some_and(|it| self.offers(it));
        if expr.is_ctor(CtorId::NIL) && has_reversal {
            return self.library_call("List.rev", vec![acc]);
        } else if !recurses(expr) {
            return self.library_call("List.rev_append", vec![acc, expr.clone()]);
        } else if let Some((front, back)) = self.as_append(expr).filter(|it| !recurses(it.0)) {
            return onward(
                back,
                self.library_call("List.rev_append", vec![front.clone(), acc])?,
            );
        }
        match &expr.kind {
            ExprKind::Ctor(CtorId::CONS, fields) if !recurses(&fields[0]) => {
                onward(&fields[1], cons(fields[0].clone(), acc))
            }
            ExprKind::Call(callee, args) if *callee == func && !args.iter().any(recurses) => {
                let args = args.iter().cloned().chain([acc]).collect();
                Some(Expr::call(general, args, expr.ty.clone()))
            }
            ExprKind::Match(subject, arms) if !recurses(subject) => {
                let mut changed = arms.clone();
                for (new, old) in changed.iter_mut().zip(arms) {
                    new.body = onward(&old.body, acc.clone())?;
                }
                let tests_itself = arms.iter().flat_map(|arm| &arm.guard).any(recurses);
                (!tests_itself).then(|| Expr::matching(Expr::clone(subject), changed))
            }
            _ => None,
        }
    }
}
