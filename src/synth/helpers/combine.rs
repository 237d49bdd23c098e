//! `f (x :: rest) = step x (f rest)`, for each constructor of one parameter.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Draft, HelperSpec, Inventor};
use crate::lang::{
    Args, Arm, CallGraph, CtorId, Expr, ExprKind, Func, FuncId, Head, Local, Machine, Origin,
    Pattern, Ty, Value, Var, first_free, is_list_like, name_for,
};
use crate::synth::Stall;

use super::references::list_of;
use super::{Judging, Row, Wanted};

const MAX_INPUTS: usize = 300;
/// Each is a formula that the search must evaluate again and again.
const MAX_JUDGED_ROWS: usize = 24;

/// Where a value that an arm can use comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Parameter(usize),
    Field(usize),
    /// The function itself on this field.
    Result(usize),
    /// The function itself on each item of this field.
    Results(usize),
}

/// One arm of the match, as it is worked out.
struct Case {
    position: usize,
    ctor: CtorId,
    fields: Vec<Ty>,
    sources: Vec<Source>,
    rows: Vec<(Args, Value)>,
    /// If the postcondition is to judge the arm: the values of the sources, with the input of the whole.
    judged: Vec<(Args, Args)>,
}

impl Case {
    /// Whether the sources at `kept` decide the output in every row.
    fn is_decided_by(&self, kept: &[usize]) -> bool {
        let mut outputs = FxHashMap::default();
        self.rows.iter().all(|(values, output)| {
            *outputs
                .entry(kept.iter().map(|&index| values[index]).collect::<Args>())
                .or_insert(*output)
                == *output
        })
    }

    /// As few sources as will do. The recursive results stay, since they are what makes it easier.
    fn needed(&self) -> Vec<usize> {
        let has_result = |field| {
            self.sources.contains(&Source::Result(field))
                || self.sources.contains(&Source::Results(field))
        };
        let mut kept: Vec<usize> = (0..self.sources.len()).collect();
        let mut optional = kept.clone();
        optional.retain(|&index| {
            matches!(self.sources[index], Source::Parameter(_) | Source::Field(_))
        });
        optional.sort_by_key(
            |&index| !matches!(self.sources[index], Source::Field(field) if has_result(field)),
        );
        for index in optional {
            let fewer: Vec<usize> = kept
                .iter()
                .copied()
                .filter(|&other| other != index)
                .collect();
            let is_item = matches!(self.sources[index], Source::Field(field) if !has_result(field));
            let is_too_early_to_tell = is_item && self.rows.len() < 4;
            if !fewer.is_empty() && !is_too_early_to_tell && self.is_decided_by(&fewer) {
                kept = fewer;
            }
        }
        kept
    }
}

impl Inventor<'_> {
    pub(super) fn combine(
        &mut self,
        draft: &mut Draft,
        position: usize,
        judging: Judging,
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        self.observations.takes_any = judging == Judging::ByContract;
        let signature = self.problem.signature().clone();
        let subject = signature.param_exprs().swap_remove(position);
        let variants = self.problem.defs.variants(&subject.ty);
        self.observations
            .prepare(Some(position), &self.control.cores);
        self.observe_smaller(position);
        self.observations
            .prepare(Some(position), &self.control.cores);
        let cases: Vec<Case> = variants
            .into_iter()
            .map(|(ctor, fields)| self.case(position, ctor, fields))
            .collect();
        let is_recursive = |case: &&Case| {
            case.sources
                .iter()
                .any(|source| matches!(source, Source::Result(_) | Source::Results(_)))
        };
        if cases
            .iter()
            .filter(is_recursive)
            .all(|case| case.rows.len() < 2)
        {
            return Ok(None);
        }
        let mut locals = signature.locals.to_vec();
        let mut arms = Vec::new();
        for case in &cases {
            let Some(arm) = self.arm(draft, case, &mut locals, rounds)? else {
                return Ok(None);
            };
            arms.push(arm);
        }
        draft.cost += 2;
        Ok(Some(Func {
            body: Expr::matching(subject, arms),
            locals: locals.into(),
            ..signature
        }))
    }

    /// Adds the inputs whose rows a helper's own recursion will ask for: each input with a field
    /// replaced by a part of it, or by a part of its result.
    fn observe_smaller(&mut self, position: usize) {
        let ty = self
            .problem
            .tested_types(self.problem.target)
            .swap_remove(position);
        let mut next = 0;
        while let Some(args) = self.observations.inputs.get_index(next).cloned()
            && self.observations.inputs.len() < MAX_INPUTS
        {
            next += 1;
            let Head::Ctor(ctor) = self.observations.store().head(args[position]) else {
                continue;
            };
            let fields = Args::from_slice(self.observations.store().children(args[position]));
            for (index, _) in self
                .problem
                .defs
                .fields(ctor, &ty)
                .iter()
                .enumerate()
                .filter(|(_, field)| **field == ty)
            {
                let result = self
                    .result_on(fields[index], &args, position)
                    .filter(|_| self.problem.result_type().at_int() == ty);
                let Machine { defs, store, .. } = self.observations.machine();
                let mut parts: Vec<Value> = [fields[index]]
                    .into_iter()
                    .chain(result)
                    .flat_map(|whole| store.children(whole).to_vec())
                    .collect();
                parts.retain(|&part| store.has_type(defs, part, &ty));
                for part in parts {
                    let (mut smaller, mut fields) = (args.clone(), fields.clone());
                    fields[index] = part;
                    smaller[position] = self.observations.machine().store.ctor(ctor, &fields);
                    self.observations.inputs.insert(smaller);
                }
            }
        }
    }

    fn case(&mut self, position: usize, ctor: CtorId, fields: Vec<Ty>) -> Case {
        let params = self.problem.signature().param_types();
        let mut sources: Vec<Source> = (0..params.len())
            .filter(|&other| other != position)
            .map(Source::Parameter)
            .collect();
        sources.extend((0..fields.len()).map(Source::Field));
        sources.extend(
            (0..fields.len())
                .filter(|&field| fields[field] == params[position])
                .map(Source::Result),
        );
        sources.extend(
            (0..fields.len())
                .filter(|&field| fields[field] == list_of(&params[position]))
                .map(Source::Results),
        );
        let mut rows = Vec::new();
        let mut judged = Vec::new();
        for args in self.observations.inputs.clone() {
            if self.observations.store().head(args[position]) == Head::Ctor(ctor) {
                let values = sources
                    .iter()
                    .map(|&source| self.value_of(source, &args, position))
                    .collect::<Option<Args>>();
                if self.observations.takes_any && self.observations.meets_pre(&args) {
                    judged.extend(values.clone().map(|values| (values, args.clone())));
                }
                rows.extend(values.zip(self.result_on(args[position], &args, position)));
            }
        }
        Case {
            position,
            ctor,
            fields,
            sources,
            rows,
            judged,
        }
    }

    fn value_of(&mut self, source: Source, args: &Args, position: usize) -> Option<Value> {
        let fields = Args::from_slice(self.observations.store().children(args[position]));
        match source {
            Source::Parameter(index) => Some(args[index]),
            Source::Field(index) => Some(fields[index]),
            Source::Result(index) => self.result_on(fields[index], args, position),
            Source::Results(index) => self.results_on(fields[index], args, position),
        }
    }

    fn result_on(&mut self, part: Value, args: &Args, position: usize) -> Option<Value> {
        let mut smaller = args.clone();
        smaller[position] = part;
        if self.observations.store().children(part).is_empty() {
            self.observations.result_of_base(&smaller)
        } else {
            self.observations.result(&smaller)
        }
    }

    fn results_on(&mut self, parts: Value, args: &Args, position: usize) -> Option<Value> {
        let &[first, rest] = self.observations.store().children(parts) else {
            return Some(parts);
        };
        let fields = [
            self.result_on(first, args, position)?,
            self.results_on(rest, args, position)?,
        ];
        Some(
            self.observations
                .machine()
                .store
                .ctor(CtorId::CONS, &fields),
        )
    }

    fn arm(
        &mut self,
        draft: &mut Draft,
        case: &Case,
        locals: &mut Vec<Local>,
        rounds: u32,
    ) -> Result<Option<Arm>, Stall> {
        let fields = self.name_fields(case, locals);
        let needed = case.needed();
        let args: Vec<Expr> = needed
            .iter()
            .map(|&index| self.spell(draft, case, case.sources[index], &fields))
            .collect();
        let Some(helper) = self.solve_helper(
            draft,
            &self.helper_spec(case, &needed, &args, locals),
            rounds,
        )?
        else {
            return Ok(None);
        };
        let written = draft.defs[helper].clone();
        let body = if CallGraph::new(&draft.defs).is_recursive(helper) {
            draft.cost += 1 + args.len() as u32;
            draft.reasons.push(format!("No expression was found for one arm of `{}`, but what is in scope there decides its result. `{}` works it out.", self.problem.signature().name, written.name));
            Expr::call(helper, args, written.body.ty)
        } else {
            if draft
                .defs
                .callees(helper)
                .iter()
                .any(|&callee| callee > helper && draft.defs[callee].origin == Origin::User)
            {
                draft.reasons.push(format!(
                    "One arm of `{}` needs a helper of its own.",
                    self.problem.signature().name
                ));
            }
            written.inlined(args, locals)
        };
        let pattern = |field: &Expr| {
            field
                .as_var()
                .filter(|&var| body.uses(var))
                .map_or(Pattern::Any, Pattern::var)
        };
        Ok(Some(Arm::new(
            Pattern::Ctor(case.ctor, fields.iter().map(pattern).collect()),
            body,
        )))
    }

    fn name_fields(&self, case: &Case, locals: &mut Vec<Local>) -> Vec<Expr> {
        let defs = &self.problem.defs;
        let whole = &self.problem.signature().param_types()[case.position];
        let mut taken: Vec<String> = locals[..self.problem.signature().params.len()]
            .iter()
            .map(|local| local.name.clone())
            .collect();
        let name = |ty: &Ty| {
            let is_taken = |name: &str| taken.iter().any(|other| other == name);
            let name = if ty == whole && is_list_like(defs, whole) {
                first_free(&["rest", "more"], is_taken)
            } else {
                name_for(defs, ty, is_taken)
            };
            taken.push(name.clone());
            Expr::new_local(locals, name, ty)
        };
        case.fields.iter().map(name).collect()
    }

    fn spell(&self, draft: &mut Draft, case: &Case, source: Source, fields: &[Expr]) -> Expr {
        let mut args = self.problem.signature().param_exprs();
        let result = self.problem.result_type();
        match source {
            Source::Parameter(index) => args.swap_remove(index),
            Source::Field(index) => fields[index].clone(),
            Source::Result(index) => {
                args[case.position] = fields[index].clone();
                Expr::call(self.problem.target, args, result.clone())
            }
            Source::Results(index) => {
                args[case.position] = fields[index].clone();
                draft.cost += 6;
                draft
                    .reasons
                    .push("The parts come in a list, which has a function of its own.".to_owned());
                Expr::call(self.on_each(draft, case.position), args, list_of(result))
            }
        }
    }

    /// The target on each item of a list, which takes the place of its parameter at `position`.
    fn on_each(&self, draft: &mut Draft, position: usize) -> FuncId {
        let signature = self.problem.signature();
        let results = list_of(self.problem.result_type());
        let mut locals = signature.param_locals();
        let arity = locals.len();
        let item = locals[position].clone();
        locals[position] = Local {
            name: format!("{}s", item.name),
            ty: list_of(&item.ty),
        };
        locals.extend([
            item,
            Local {
                name: "rest".to_owned(),
                ty: locals[position].ty.clone(),
            },
        ]);
        let vars: Vec<Expr> = locals
            .iter()
            .zip(0..)
            .map(|(local, slot)| Expr::var(Var(slot), local.ty.clone()))
            .collect();
        let on = |part: usize| {
            (0..arity)
                .map(|index| vars[if index == position { part } else { index }].clone())
                .collect()
        };
        let itself = FuncId(draft.defs.funcs.len() as u32);
        let calls = vec![
            Expr::call(self.problem.target, on(arity), signature.body.ty.clone()),
            Expr::call(itself, on(arity + 1), results.clone()),
        ];
        let list = |ctor, fields| Expr::new(ExprKind::Ctor(ctor, fields), results.clone());
        let parts = [arity, arity + 1].map(|slot| Pattern::var(Var(slot as u32)));
        let arms = vec![
            Arm::new(
                Pattern::Ctor(CtorId::NIL, Vec::new()),
                list(CtorId::NIL, Vec::new()),
            ),
            Arm::new(
                Pattern::Ctor(CtorId::CONS, parts.into()),
                list(CtorId::CONS, calls),
            ),
        ];
        let body = Expr::matching(vars[position].clone(), arms);
        draft.defs.add_func(Func::new(
            &format!("{}_each", signature.name),
            Origin::User,
            arity,
            locals,
            body,
        ))
    }

    fn helper_spec(
        &self,
        case: &Case,
        needed: &[usize],
        args: &[Expr],
        locals: &[Local],
    ) -> HelperSpec {
        let defs = &self.problem.defs;
        let mut params: Vec<Local> = Vec::new();
        for arg in args {
            let own = arg
                .as_var()
                .map(|var| locals[var.index()].name.clone())
                .filter(|name| name != "rest");
            let is_taken = |name: &str| params.iter().any(|param| param.name == name);
            let name = own
                .filter(|name| !is_taken(name))
                .unwrap_or_else(|| name_for(defs, &arg.ty, is_taken));
            params.push(Local {
                name,
                ty: arg.ty.clone(),
            });
        }
        let project =
            |values: &Args| -> Args { needed.iter().map(|&index| values[index]).collect() };
        let mut rows = IndexMap::new();
        for (values, input) in &case.judged {
            rows.entry(project(values))
                .or_insert(Wanted::ResultOfWhole(input.clone()));
        }
        if rows.len() > MAX_JUDGED_ROWS {
            // The smallest, and the latest, which are counterexamples.
            rows.drain(MAX_JUDGED_ROWS * 3 / 4..rows.len() - MAX_JUDGED_ROWS / 4);
        }
        if rows.is_empty() {
            rows.extend(
                case.rows
                    .iter()
                    .map(|(values, output)| (project(values), Wanted::Result(*output))),
            );
        }
        let result = self.problem.result_type().clone();
        HelperSpec {
            name: role_of(&params, &result, &self.problem.signature().name),
            params,
            result,
            rows: rows
                .into_iter()
                .map(|(args, wanted)| Row { args, wanted })
                .collect(),
        }
    }
}

/// A name by what the types say that the helper does.
fn role_of(params: &[Local], result: &Ty, whole: &str) -> String {
    let verb = match params {
        [item, container] if container.ty == *result && result.args().contains(&item.ty) => {
            "insert"
        }
        [first, second] if first.ty == *result && second.ty == *result => "combine",
        _ => "step",
    };
    format!("{whole}_{verb}")
}
