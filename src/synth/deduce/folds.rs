//! A definition that goes through a list by index, by `hd` and `tl`, or from the back, as a fold.

use super::builder::Builder;
use super::formula::{collect, free_vars, replaced};
use crate::lang::{Expr, ExprKind, FuncId, Origin, Prim, Var};

impl Builder {
    pub fn is_users(&self, func: FuncId) -> bool {
        self.defs[func].origin == Origin::User
    }

    /// `expr` with its calls to such definitions as left folds, and as right folds.
    pub fn with_folds(&mut self, expr: &Expr) -> Vec<Expr> {
        let forms = [true, false].map(|is_left| self.folded_throughout(expr, is_left));
        forms.into_iter().filter(|form| form != expr).collect()
    }

    fn folded_throughout(&mut self, expr: &Expr, is_left: bool) -> Expr {
        let mut expr = expr.clone();
        for child in expr.children_mut() {
            *child = self.folded_throughout(child, is_left);
        }
        match &expr.kind {
            ExprKind::Call(func, args) if self.is_users(*func) => match self.unfolded(&expr) {
                Some(body) => {
                    Some(self.folded_throughout(&body, is_left)).filter(|folded| *folded != body)
                }
                None => self.as_fold(*func, args, &expr, is_left),
            },
            _ => None,
        }
        .unwrap_or(expr)
    }

    fn as_fold(&mut self, id: FuncId, args: &[Expr], call: &Expr, is_left: bool) -> Option<Expr> {
        let func = self.defs[id].clone();
        let params: Vec<Var> = func
            .param_locals()
            .iter()
            .zip(args)
            .map(|(local, arg)| self.fresh(&local.name, &arg.ty))
            .collect();
        let names: Vec<Expr> = params.iter().map(|&param| self.var(param)).collect();
        let body = self.body_at(&func, &names, call);
        let (seed, mut step) = self.base_and_step(id, &body)?;
        let own = collect(&step, |part| {
            (part.callee() == Some(id)).then(|| part.clone())
        });
        let [own] = &own[..] else {
            return None;
        };
        let acc = self.fresh("acc", &call.ty);
        step = replaced(&step, own, &self.var(acc));
        let mut parts = [seed, step];
        for ((name, arg), next) in names.iter().zip(args).zip(own.children()) {
            if name == next {
                parts = parts.map(|part| replaced(&part, name, arg));
            }
        }
        let [seed, mut step] = parts.map(|part| self.simplified(&part));
        let is_moving = |expr: &Expr| free_vars(expr).iter().any(|var| params.contains(var));
        let reads = collect(&step, |part| {
            let args = self
                .args_of(part, "List.nth")
                .or(self.args_of(part, "List.hd"))?;
            is_moving(part).then(|| (part.clone(), args[0].clone()))
        });
        let items = self.several(reads.iter().map(|(read, _)| &read.ty));
        let mut lists = Vec::new();
        for ((read, list), &item) in reads.iter().zip(&items) {
            step = replaced(&step, read, &self.var(item));
            let given = names.iter().zip(args).find(|(name, _)| *name == list);
            lists.push(given.map_or(list, |(_, arg)| arg).clone());
        }
        if [&seed, &step].into_iter().chain(&lists).any(is_moving) {
            return None;
        }
        let step = self.runnable(&step)?;
        let step = self.accumulator_first(step, acc, is_left);
        let (name, params, args) = match (lists.len(), is_left) {
            (1, true) => (
                "List.fold_left",
                [vec![acc], items].concat(),
                [vec![seed], lists].concat(),
            ),
            (2, true) => (
                "List.fold_left2",
                [vec![acc], items].concat(),
                [vec![seed], lists].concat(),
            ),
            (1, false) => (
                "List.fold_right",
                [items, vec![acc]].concat(),
                [lists, vec![seed]].concat(),
            ),
            (2, false) => (
                "List.fold_right2",
                [items, vec![acc]].concat(),
                [lists, vec![seed]].concat(),
            ),
            _ => return None,
        };
        let step = self.lambda(&params, step);
        Some(self.call(name, [vec![step], args].concat(), &call.ty))
    }

    /// Passes over the leading tests whose branch does not recurse. The last of those is the base case.
    fn base_and_step(&self, id: FuncId, body: &Expr) -> Option<(Expr, Expr)> {
        let recurses = |expr: &Expr| expr.contains(&|part| part.callee() == Some(id));
        let mut base = None;
        let mut step = body;
        while let Some((_, then, otherwise)) =
            step.as_conditional().filter(|(_, then, _)| !recurses(then))
        {
            let raises = self
                .args_of(then, "invalid_arg")
                .or(self.args_of(then, "failwith"))
                .is_some();
            if !raises && !then.is_raising() {
                base = base.or(Some(then));
            }
            step = otherwise;
        }
        Some((base?.clone(), step.clone()))
    }

    /// `acc + x` in a left fold, whichever way round the definition has it.
    fn accumulator_first(&self, mut step: Expr, acc: Var, is_left: bool) -> Expr {
        step.rewrite(&mut |part| {
            if let ExprKind::Prim(Prim::Add | Prim::Mul, args) = &mut part.kind
                && args[usize::from(is_left)].as_var() == Some(acc)
            {
                args.swap(0, 1);
            }
        });
        step
    }
}
