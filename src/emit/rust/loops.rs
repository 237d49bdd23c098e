//! A recursive function as a `loop`, which moves its slices on and pushes to one vector.

use rustc_hash::FxHashMap;

use super::types::{Types, is_copy};
use super::{Holding, Variables, braced};
use crate::emit::Written;
use crate::emit::loops::{Change, Gathering, Loop, Step};
use crate::lang::{CtorId, Expr, ExprKind, Func, Var};

/// A loop that is being written.
struct Rounds<'a> {
    types: &'a Types<'a>,
    plan: &'a Loop,
    result: String,
    /// For each list that grows: its new items, the latest last.
    piles: FxHashMap<Var, String>,
}

/// A borrowed parameter cannot take a value that one round has computed.
pub fn can_loop(plan: &Loop, func: &Func) -> bool {
    plan.changes
        .iter()
        .all(|&(param, change)| change != Change::Computed || is_copy(&func.local(param).ty))
}

pub fn looping(types: &Types, scope: &mut Variables, plan: &Loop) -> Written {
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
    lines.push(format!(
        "loop {}",
        braced(&rounds.round(scope, &plan.body)?)
    ));
    Ok(lines.join("\n"))
}

impl Rounds<'_> {
    fn round(&self, scope: &Variables, expr: &Expr) -> Written {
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

    fn next_round(&self, scope: &Variables, step: &Step) -> Written {
        let Rounds { types, result, .. } = self;
        let mut lines = Vec::new();
        for part in types.values(scope, &step.gathered)? {
            lines.push(match step.gathering {
                Gathering::Sum => format!("{result} = checked::add({result}, {part});"),
                _ => format!("{result}.push({part});"),
            });
        }
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for (&(param, change), arg) in self.plan.changes.iter().zip(step.args) {
            if change == Change::Grows {
                let items = types.values(scope, &arg.list_items().0)?;
                lines.extend(
                    items
                        .iter()
                        .rev()
                        .map(|item| format!("{}.push({item});", self.piles[&param])),
                );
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
            1 => lines.push(format!("{} = {};", names[0], values[0])),
            _ => lines.push(format!("({}) = ({});", names.join(", "), values.join(", "))),
        }
        Ok(lines.join("\n"))
    }

    fn last_round(&self, scope: &Variables, expr: &Expr) -> Written {
        let mut scope = scope.clone();
        let mut lines = Vec::new();
        for &(param, _) in self
            .plan
            .changes
            .iter()
            .filter(|&&(param, change)| change == Change::Grows && expr.uses(param))
        {
            let pile = &self.piles[&param];
            lines.push(format!(
                "{pile}.reverse();\n{pile}.extend_from_slice({});",
                scope.vars[&param].0
            ));
            scope.vars.insert(param, (pile.clone(), Holding::Owned));
        }
        let result = &self.result;
        let mut expr = expr;
        while let (Gathering::Items, ExprKind::Ctor(CtorId::CONS, parts)) =
            (self.plan.gathering, &expr.kind)
        {
            lines.push(format!(
                "{result}.push({});",
                self.types.value(&scope, &parts[0])?.0
            ));
            expr = &parts[1];
        }
        let pile = expr.as_var().and_then(|var| self.piles.get(&var)).cloned();
        let value = pile.map_or_else(|| self.types.value(&scope, expr).map(|code| code.0), Ok)?;
        lines.push(match self.plan.gathering {
            _ if expr.is_raising() => format!("{value};"),
            Gathering::Nothing => format!("return {value};"),
            _ if expr.is_ctor(CtorId::NIL) || expr.kind == ExprKind::Int(0.into()) => {
                format!("return {result};")
            }
            Gathering::Sum => format!("return checked::add({result}, {value});"),
            Gathering::Items if expr.as_var().is_some() => {
                format!(
                    "{result}.extend_from_slice({});\nreturn {result};",
                    self.types.view(&scope, expr)?.0
                )
            }
            Gathering::Items => format!("{result}.extend({value});\nreturn {result};"),
        });
        Ok(lines.join("\n"))
    }
}
