//! Generalisation: `g x acc = C[f x, acc]`, as Burstall and Darlington have it. The equation is the
//! helper's whole spec, and the lemma for its proof. The context `C` is enumerated.

use super::references::{binding, cons, declare, list_of, nil, replaced};
use super::{Draft, Inventor};
use crate::lang::{
    Arm, CtorId, DataId, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern, Substitution, Ty,
    Value,
};
use crate::spec::JUDGE_STEPS;
use crate::synth::Stall;

/// On how many results a start must leave the context without effect.
const IDENTITY_TESTS: usize = 12;

/// How the helper's result comes from that of the function.
#[derive(Clone)]
pub struct Generalisation {
    /// It joins the accumulator and the function's result.
    join: FuncId,
    is_accumulator_first: bool,
    /// The accumulator with which the join changes nothing.
    start: Expr,
    /// The parameter that becomes a list of values, all of whose results are joined.
    pending: Option<usize>,
}

impl Generalisation {
    fn context(&self, draft: &Draft, acc: &Expr, result: Expr) -> Expr {
        let sides = if self.is_accumulator_first {
            vec![acc.clone(), result]
        } else {
            vec![result, acc.clone()]
        };
        match draft.defs[self.join].origin {
            Origin::Operator(prim) => Expr::new(ExprKind::Prim(prim, sides), acc.ty.clone()),
            Origin::User | Origin::Library | Origin::Lambda { .. } => {
                Expr::call(self.join, sides, acc.ty.clone())
            }
        }
    }
}

impl Inventor<'_> {
    /// The contexts that the components allow and, for a list, those that append to either end of it.
    pub(super) fn generalisations(&mut self) -> Vec<Generalisation> {
        let (defs, result) = (
            self.problem.defs.clone(),
            self.problem.result_type().clone(),
        );
        let ty = Ty::function(&[result.clone(), result.clone()], result.clone());
        let components = self
            .problem
            .components
            .iter()
            .filter(|component| component.ty.match_onto(&ty, &mut Substitution::default()));
        let mut joins: Vec<(FuncId, bool)> =
            components.map(|component| (component.func, true)).collect();
        if result.is_data(DataId::LIST) {
            let named =
                |(name, is_accumulator_first)| Some((defs.built_in(name)?, is_accumulator_first));
            joins = [("List.append", false), ("List.rev_append", true)]
                .into_iter()
                .filter_map(named)
                .collect();
        }
        let types = self.problem.signature().param_types();
        let branches = |ty: &Ty| {
            defs.variants(ty)
                .iter()
                .any(|(_, fields)| fields.iter().filter(|&field| field == ty).count() > 1)
        };
        // A tail call can go on to only one subtree.
        let pending = types
            .iter()
            .position(branches)
            .filter(|_| self.problem.demands.tail_recursive);
        let mut starts = self.starting_values();
        starts.extend(
            [CtorId::TRUE, CtorId::FALSE]
                .map(|ctor| Expr::new(ExprKind::Ctor(ctor, Vec::new()), Ty::bool())),
        );
        starts.retain(|start| start.ty == result && start.as_var().is_none());
        let generalise = |(join, is_accumulator_first): (FuncId, bool)| {
            let start = starts
                .iter()
                .find(|start| self.is_identity(join, is_accumulator_first, start))?
                .clone();
            Some(Generalisation {
                join,
                is_accumulator_first,
                start,
                pending,
            })
        };
        joins.into_iter().filter_map(generalise).collect()
    }

    fn is_identity(&mut self, join: FuncId, is_first: bool, start: &Expr) -> bool {
        let inputs = self.observations.inputs.clone();
        let results: Vec<Value> = inputs
            .iter()
            .rev()
            .filter_map(|args| self.observations.result(args))
            .take(IDENTITY_TESTS)
            .collect();
        let machine = self.observations.machine();
        let start = match (&start.kind, start.as_literal()) {
            (_, Some(literal)) => machine.store.literal(&literal),
            (ExprKind::Ctor(ctor, _), None) => machine.store.ctor(*ctor, &[]),
            _ => return false,
        };
        results.iter().all(|&result| {
            machine.call(
                join,
                &if is_first {
                    [start, result]
                } else {
                    [result, start]
                },
                JUDGE_STEPS,
            ) == Ok(result)
        })
    }

    /// `f x = go x start`, or `go [x] start`.
    pub(super) fn generalise(
        &mut self,
        draft: &mut Draft,
        how: &Generalisation,
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let Some(reference) = self
            .reference
            .clone()
            .map(|reference| draft.add_reference(reference))
        else {
            return Ok(None);
        };
        if draft.defs[how.join].name == "List.rev_append" {
            self.offer_reversal(draft, how.join, rounds)?;
        }
        let (mut locals, mut params) = self.frame();
        let (entry_locals, mut entry) = (locals.clone(), params.clone());
        let acc = declare(&mut locals, &["acc", "so_far"], &how.start.ty);
        let arity = locals.len();
        let body = match how.pending {
            None => how.context(draft, &acc, Expr::call(reference, params, acc.ty.clone())),
            Some(position) => {
                let tree = entry[position].clone();
                entry[position] = cons(tree.clone(), nil(list_of(&tree.ty)));
                params[position].ty = list_of(&tree.ty);
                locals[position] = Local {
                    name: "pending".to_owned(),
                    ty: list_of(&tree.ty),
                };
                params.push(acc.clone());
                let each = on_each(draft, how, reference, &locals, &params, position);
                Expr::call(each, params, acc.ty.clone())
            }
        };
        let spec = self.helper_named("onto", arity, locals, body);
        let Some(helper) = self.imitate(draft, &spec, rounds)? else {
            return Ok(None);
        };
        entry.push(how.start.clone());
        let reason = format!(
            "`{}` is more general: it joins the result to an accumulator by `{}`.",
            spec.func.name, draft.defs[how.join].name
        );
        draft.introduce(1 + entry.len() as u32, reason);
        Ok(Some(
            self.wrapper(entry_locals, Expr::call(helper, entry, acc.ty)),
        ))
    }

    /// A loop that gathers its result backwards must turn it round at the end.
    fn offer_reversal(
        &mut self,
        draft: &mut Draft,
        rev_append: FuncId,
        rounds: u32,
    ) -> Result<(), Stall> {
        let reversal = draft.defs.built_in("List.rev");
        if draft
            .components
            .iter()
            .any(|component| Some(component.func) == reversal || component.func == rev_append)
        {
            return Ok(());
        }
        let list = self.problem.result_type();
        let mut locals = Vec::new();
        let args = ["xs", "acc"].map(|name| declare(&mut locals, &[name], list));
        let own = Func::new(
            "rev_append",
            Origin::User,
            2,
            locals,
            Expr::call(rev_append, args.into(), list.clone()),
        );
        let offered = if self.problem.chooses_components {
            reversal
        } else {
            self.imitate(draft, &own.into(), rounds)?
        };
        offered.into_iter().for_each(|func| draft.offer(func));
        Ok(())
    }
}

/// Adds the function that joins the results on a list of values, at `position`, to its last parameter.
fn on_each(
    draft: &mut Draft,
    how: &Generalisation,
    reference: FuncId,
    locals: &[Local],
    params: &[Expr],
    position: usize,
) -> FuncId {
    let mut locals = locals.to_vec();
    let (pending, last) = (&params[position], params.len() - 1);
    let acc = &params[last];
    let first = declare(&mut locals, &["first"], &pending.ty.args()[0]);
    let rest = declare(&mut locals, &["rest"], &pending.ty);
    let result = Expr::call(
        reference,
        replaced(&params[..last], position, first.clone()),
        acc.ty.clone(),
    );
    let onward = replaced(
        &replaced(params, position, rest.clone()),
        last,
        how.context(draft, acc, result),
    );
    let itself = FuncId(draft.defs.funcs.len() as u32);
    let arms = vec![
        Arm::new(Pattern::Ctor(CtorId::NIL, Vec::new()), acc.clone()),
        Arm::new(
            Pattern::Ctor(CtorId::CONS, vec![binding(&first), binding(&rest)]),
            Expr::call(itself, onward, acc.ty.clone()),
        ),
    ];
    let body = Expr::matching(pending.clone(), arms);
    draft.defs.add_func(Func::new(
        "the reference on each",
        Origin::User,
        params.len(),
        locals,
        body,
    ))
}
