//! `f x = go x start`: a loop with an accumulator or a counter.

use super::{Draft, Inventor, Wish};
use crate::lang::{Args, Expr, ExprKind, Func, Literal, Local, Ty, first_free};
use crate::synth::Stall;

/// The search takes no more as its first inputs, and the others would only confirm it.
const MAX_ROWS: usize = 48;

impl Inventor<'_> {
    /// An empty result, an integer parameter, or a small number.
    pub(super) fn starting_values(&self) -> Vec<Expr> {
        let result = self.problem.result_type();
        let defs = &self.problem.defs;
        let empty = defs
            .variants(result)
            .into_iter()
            .filter(|(_, fields)| fields.is_empty() && defs.is_recursive(result));
        let mut starts: Vec<Expr> = empty
            .map(|(ctor, _)| Expr::new(ExprKind::Ctor(ctor, Vec::new()), result.clone()))
            .collect();
        starts.extend(
            self.problem
                .signature()
                .param_exprs()
                .into_iter()
                .filter(|param| param.ty.is_int()),
        );
        let has_arithmetic = self
            .problem
            .components
            .iter()
            .any(|component| component.ty.uncurry().1.is_int());
        let numbers = self.problem.literals.iter().filter(|literal| {
            has_arithmetic && matches!(literal, Literal::Int(number) if number.bits() <= 2)
        });
        starts.extend(numbers.map(Literal::to_expr));
        starts
    }

    pub(super) fn accumulate(
        &mut self,
        draft: &mut Draft,
        start: &Expr,
        levels: u32,
    ) -> Result<Option<Func>, Stall> {
        let signature = self.problem.signature().clone();
        let mut params: Vec<Local> = signature
            .params
            .iter()
            .map(|&param| signature.local(param).clone())
            .collect();
        let wanted = if start.ty == Ty::int() {
            ["i", "k"]
        } else {
            ["acc", "so_far"]
        };
        params.push(Local {
            name: first_free(&wanted, |name| {
                params.iter().any(|param| param.name == name)
            }),
            ty: start.ty.clone(),
        });
        let mut rows = Vec::new();
        for args in self
            .observations
            .inputs
            .clone()
            .into_iter()
            .rev()
            .take(MAX_ROWS / 2)
            .chain(self.observations.inputs.clone())
            .take(MAX_ROWS)
        {
            let output = self.observations.result(&args);
            let store = &mut self.observations.machine().store;
            let first = match &start.kind {
                ExprKind::Var(var) => signature
                    .params
                    .iter()
                    .position(|param| param == var)
                    .map(|position| args[position]),
                ExprKind::Ctor(ctor, _) => Some(store.ctor(*ctor, &[])),
                _ => start.as_literal().map(|literal| store.literal(&literal)),
            };
            rows.extend(first.zip(output).map(|(first, output)| {
                (args.into_iter().chain([first]).collect::<Args>(), output)
            }));
        }
        let wish = Wish {
            name: format!("{}_from", signature.name),
            params,
            result: signature.body.ty.clone(),
            rows,
        };
        let Some(helper) = self
            .grant(draft, &wish, levels)?
            .filter(|_| !wish.rows.is_empty())
        else {
            return Ok(None);
        };
        let args = [signature.param_exprs(), vec![start.clone()]].concat();
        draft.cost += 1 + args.len() as u32;
        draft.reasons.push(format!(
            "No recursion on the parameters alone was found, so `{}` carries one more.",
            wish.name
        ));
        Ok(Some(Func {
            body: Expr::call(helper, args, wish.result),
            ..signature
        }))
    }
}
