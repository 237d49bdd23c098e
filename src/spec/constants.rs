//! The parts of a spec that are the same on every input.

use std::sync::Arc;

use super::Problem;
use crate::lang::{Definitions, Expr, ExprKind, Func, Machine, Origin, Ty};

const STEPS: u64 = 50_000;
const MAX_SIZE: u32 = 2_000;

struct Folder {
    machine: Machine,
    largest: u32,
}

fn is_closed_call(expr: &Expr) -> bool {
    let varies = |part: &Expr| {
        part.as_var().is_some()
            || matches!(part.kind, ExprKind::Match(..) | ExprKind::Quantified(..))
    };
    let is_plain =
        || expr.ty.vars().is_empty() && !expr.ty.contains(&Ty::is_function) && !expr.ty.is_bool();
    matches!(expr.kind, ExprKind::Call(..)) && is_plain() && !expr.contains(&varies)
}

impl Folder {
    fn fold(&mut self, expr: &mut Expr) {
        match self.constant(expr) {
            Some(constant) => *expr = constant,
            None => expr
                .children_mut()
                .into_iter()
                .for_each(|child| self.fold(child)),
        }
    }

    fn constant(&mut self, expr: &Expr) -> Option<Expr> {
        if !is_closed_call(expr) {
            return None;
        }
        let mut defs = Definitions::clone(&self.machine.defs);
        let func = defs.add_func(Func::new(
            "a constant",
            Origin::User,
            0,
            Vec::new(),
            expr.clone(),
        ));
        self.machine.redefine(Arc::new(defs));
        let value = self.machine.call(func, &[], STEPS).ok()?;
        let Machine { defs, store, .. } = &self.machine;
        let size =
            Some(store.size(value)).filter(|&size| size <= MAX_SIZE && !store.is_partial(value))?;
        self.largest = self.largest.max(size);
        Expr::of_value(defs, store, value, &expr.ty)
    }
}

impl Problem {
    /// With values in place of the closed calls in its quantified clauses, and the size of the
    /// largest.
    pub fn with_constants_evaluated(&self) -> (Problem, u32) {
        let quantified = || {
            self.clauses
                .iter()
                .filter(|clause| !self.defs[clause.formula].params.is_empty())
        };
        if !quantified().any(|clause| self.defs[clause.formula].body.contains(&is_closed_call)) {
            return (self.clone(), 0);
        }
        let mut folder = Folder {
            machine: self.machine(),
            largest: 0,
        };
        let mut defs = Definitions::clone(&self.defs);
        for clause in quantified() {
            let mut formula = defs[clause.formula].clone();
            folder.fold(&mut formula.body);
            defs.replace_func(clause.formula, formula);
        }
        (
            Problem {
                defs: Arc::new(defs),
                ..self.clone()
            },
            folder.largest,
        )
    }
}
