//! `f x = go x start`: a loop with an accumulator or a counter.

use super::{Draft, HelperSpec, Inventor};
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
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let signature = self.problem.signature().clone();
        let mut params = signature.param_locals();
        let wanted = if start.ty == Ty::int() {
            ["i", "k"]
        } else {
            ["acc", "so_far"]
        };
        let name = first_free(&wanted, |name| {
            params.iter().any(|param| param.name == name)
        });
        params.push(Local {
            name,
            ty: start.ty.clone(),
        });
        let helper_spec = HelperSpec {
            name: format!("{}_from", signature.name),
            params,
            result: signature.body.ty.clone(),
            rows: self.rows_from(start),
        };
        let args = [signature.param_exprs(), vec![start.clone()]].concat();
        let wrapper = |helper| Func {
            body: Expr::call(helper, args.clone(), helper_spec.result.clone()),
            ..signature.clone()
        };
        let helper = if self.takes_a_function() {
            let mut defs = draft.defs.clone();
            let helper = self.declare(
                &mut defs,
                &helper_spec.name,
                &helper_spec.params,
                &helper_spec.result,
            );
            defs.replace_func(self.problem.target, wrapper(helper));
            self.search(draft, self.problem.seen_from(helper, defs), rounds)?
        } else if helper_spec.rows.is_empty() {
            None
        } else {
            self.solve_helper(draft, &helper_spec, rounds)?
        };
        draft.introduce(
            1 + args.len() as u32,
            format!(
                "No recursion on the parameters alone would do, so `{}` carries one more.",
                helper_spec.name
            ),
        );
        Ok(helper.map(wrapper))
    }

    /// What the loop must give when it is entered. The latest inputs are counterexamples, so they
    /// go first.
    fn rows_from(&mut self, start: &Expr) -> Vec<super::Row> {
        let inputs = self.observations.inputs.clone();
        let position = self
            .problem
            .signature()
            .params
            .iter()
            .position(|&param| start.as_var() == Some(param));
        let row = |args: &Args| {
            let output = self.observations.result(args)?;
            let store = &mut self.observations.machine().store;
            let first = match (&start.kind, position) {
                (_, Some(position)) => args[position],
                (ExprKind::Ctor(ctor, _), _) => store.ctor(*ctor, &[]),
                _ => store.literal(&start.as_literal()?),
            };
            Some(super::Row {
                args: args.iter().copied().chain([first]).collect(),
                wanted: super::Wanted::Result(output),
            })
        };
        inputs
            .iter()
            .rev()
            .take(MAX_ROWS / 2)
            .chain(&inputs)
            .take(MAX_ROWS)
            .filter_map(row)
            .collect()
    }
}
