//! A recursive function as a `loop`, which moves its slices on and pushes to one vector.

use rustc_hash::FxHashMap;

use super::types::{Types, is_copy};
use super::{Holding, Variables, braced};
use crate::emit::layout::{Doc, Laid, called, joined};
use crate::emit::loops::{Change, Gathering, ListArms, Loop, Step};
use crate::lang::{CtorId, Expr, ExprKind, Func, Var};

/// A loop that is being written.
struct Rounds<'a> {
    types: &'a Types<'a>,
    plan: &'a Loop,
    result: String,
    /// For each list that grows or is a stack: its new items, the latest last.
    piles: FxHashMap<Var, String>,
}

/// A borrowed parameter cannot take a value that one round has computed.
pub fn can_loop(plan: &Loop, func: &Func) -> bool {
    plan.changes
        .iter()
        .all(|&(param, change)| change != Change::Computed || is_copy(&func.local(param).ty))
}

pub fn looping(types: &Types, scope: &mut Variables, plan: &Loop) -> Laid {
    let mut rounds = Rounds {
        types,
        plan,
        result: String::new(),
        piles: FxHashMap::default(),
    };
    let mut lines = Vec::new();
    for &(param, change) in plan
        .changes
        .iter()
        .filter(|(_, change)| *change != Change::Never)
    {
        let name = scope.vars[&param].0.clone();
        if change == Change::Grows {
            let pile = scope.fresh("added");
            lines.push(format!(
                "let mut {pile}: {} = Vec::new();",
                types.owned(&scope.func.local(param).ty)
            ));
            rounds.piles.insert(param, pile);
        } else if change == Change::Stack {
            let stack = scope.fresh("stack");
            lines.push(format!(
                "let mut {stack}: Vec<_> = {name}.iter().rev().collect();"
            ));
            rounds.piles.insert(param, stack);
        } else {
            lines.push(format!("let mut {name} = {name};"));
        }
    }
    if plan.gathering != Gathering::Nothing {
        let (name, start) = if plan.gathering == Gathering::Sum {
            ("total", "0")
        } else {
            ("result", "Vec::new()")
        };
        rounds.result = scope.fresh(name);
        lines.push(format!(
            "let mut {}: {} = {start};",
            rounds.result,
            types.owned(&plan.body.ty)
        ));
    }
    let round = match plan.stack() {
        Some((param, arms)) => rounds.popping(scope, param, &arms)?,
        None => rounds.round(scope, &plan.body)?,
    };
    let body = joined!["loop ", braced(round)];
    Ok(Doc::lines(lines.into_iter().map(Doc::from).chain([body])))
}

/// `receiver.method(argument);`
fn send(receiver: &str, method: &str, argument: impl Into<Doc>) -> Doc {
    joined![called(joined![receiver, ".", method], [argument]), ";"]
}

impl Rounds<'_> {
    fn round(&self, scope: &Variables, expr: &Expr) -> Laid {
        if !self.plan.goes_on_in(expr) {
            return self.last_round(scope, expr);
        }
        match self.plan.step(expr) {
            Some(step) => self.next_round(scope, &step),
            None => self
                .types
                .branches(scope, expr, &|scope, body| self.round(scope, body)),
        }
    }

    fn popping(&self, scope: &Variables, param: Var, arms: &ListArms) -> Laid {
        let mut inner = scope.clone();
        let first = self
            .types
            .pattern(&mut inner, arms.first, Holding::Reference, arms.otherwise);
        let ending = braced(self.round(scope, arms.if_empty)?);
        let pop = joined![
            "let Some(",
            first,
            ") = ",
            &self.piles[&param],
            ".pop() else ",
            ending,
            ";"
        ];
        Ok(Doc::lines([pop, self.round(&inner, arms.otherwise)?]))
    }

    fn next_round(&self, scope: &Variables, step: &Step) -> Laid {
        let Rounds { types, result, .. } = self;
        let mut lines = Vec::new();
        for part in types.values(scope, &step.gathered)? {
            lines.push(match step.gathering {
                Gathering::Sum => joined![
                    result,
                    " = ",
                    called("checked::add", [result.into(), part]),
                    ";"
                ],
                _ => send(result, "push", part),
            });
        }
        let mut names = Vec::new();
        let mut values = Vec::new();
        for (&(param, change), arg) in self.plan.changes.iter().zip(step.args) {
            if matches!(change, Change::Grows | Change::Stack) {
                for item in arg.list_items().0.into_iter().rev() {
                    let (item, _) = if change == Change::Grows {
                        types.value(scope, item)?
                    } else {
                        types.view(scope, item)?
                    };
                    lines.push(send(&self.piles[&param], "push", item));
                }
            } else if change != Change::Never && arg.as_var() != Some(param) {
                names.push(scope.vars[&param].0.clone());
                values.push(if is_copy(&arg.ty) {
                    types.value(scope, arg)?.0
                } else {
                    types.view(scope, arg)?.0
                });
            }
        }
        match names.len() {
            0 => {}
            1 => lines.push(joined![&names[0], " = ", values.remove(0), ";"]),
            _ => lines.push(joined![called("", names), " = ", called("", values), ";"]),
        }
        Ok(Doc::lines(lines))
    }

    fn last_round(&self, scope: &Variables, expr: &Expr) -> Laid {
        let mut scope = scope.clone();
        let mut lines = Vec::new();
        for &(param, _) in self
            .plan
            .changes
            .iter()
            .filter(|&&(param, change)| change == Change::Grows && expr.uses(param))
        {
            let pile = &self.piles[&param];
            lines.extend([
                joined![pile, ".reverse();"],
                send(pile, "extend_from_slice", &scope.vars[&param].0),
            ]);
            scope.vars.insert(param, (pile.clone(), Holding::Owned));
        }
        let result = &self.result;
        let mut expr = expr;
        while let (Gathering::Items, ExprKind::Ctor(CtorId::CONS, parts)) =
            (self.plan.gathering, &expr.kind)
        {
            lines.push(send(result, "push", self.types.value(&scope, &parts[0])?.0));
            expr = &parts[1];
        }
        let value = match expr.as_var().and_then(|var| self.piles.get(&var)) {
            Some(pile) => pile.into(),
            None => self.types.value(&scope, expr)?.0,
        };
        let returned = match self.plan.gathering {
            _ if expr.is_raising() => {
                return Ok(Doc::lines(lines.into_iter().chain([joined![value, ";"]])));
            }
            Gathering::Nothing => value,
            _ if expr.is_ctor(CtorId::NIL) || expr.kind == ExprKind::Int(0.into()) => result.into(),
            Gathering::Sum => called("checked::add", [result.into(), value]),
            Gathering::Items => {
                lines.push(match expr.as_var() {
                    Some(_) => send(
                        result,
                        "extend_from_slice",
                        self.types.view(&scope, expr)?.0,
                    ),
                    None => send(result, "extend", value),
                });
                result.into()
            }
        };
        lines.push(joined!["return ", returned, ";"]);
        Ok(Doc::lines(lines))
    }
}
