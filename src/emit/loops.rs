//! Recursion that a loop can do, for languages that have little stack and no tail calls.
//!
//! Each call must be the last thing that its arm does, apart from putting items or a summand before
//! it.

use rustc_hash::FxHashMap;

use super::module::Module;
use crate::lang::{CtorId, DataId, Expr, ExprKind, FuncId, Pattern, Prim, Ty, Var};

/// What the rounds leave for the result.
#[derive(Clone, Copy, PartialEq)]
pub enum Gathering {
    Nothing,
    Items,
    Sum,
}

/// How a parameter changes from round to round.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Never,
    /// A list that becomes one of its own tails.
    Advances,
    /// It becomes a part of some parameter.
    Descends,
    /// A list that gets items at its front, and is read only at the end.
    Grows,
    /// A work list: each round takes its first item, and puts parts of that in its place.
    Stack,
    Computed,
}

/// The two arms of a match on a list.
pub struct ListArms<'e> {
    pub if_empty: &'e Expr,
    pub first: &'e Pattern,
    pub rest: &'e Pattern,
    pub otherwise: &'e Expr,
}

impl ListArms<'_> {
    /// If `expr` is a match on the list `var`.
    pub fn of(expr: &Expr, var: Var) -> Option<ListArms<'_>> {
        let ExprKind::Match(subject, arms) = &expr.kind else {
            return None;
        };
        let (empty, full) = match &arms[..] {
            _ if subject.as_var() != Some(var) => return None,
            [empty, full] | [full, empty]
                if matches!(empty.pattern, Pattern::Ctor(CtorId::NIL, _)) =>
            {
                (empty, full)
            }
            _ => return None,
        };
        let (first, rest) = match full.pattern.children() {
            [first, rest] => (first, rest),
            _ => (&Pattern::Any, &Pattern::Any),
        };
        Some(ListArms {
            if_empty: &empty.body,
            first,
            rest,
            otherwise: &full.body,
        })
    }
}

/// An arm that goes on to the next round.
pub struct Step<'e> {
    pub gathering: Gathering,
    pub gathered: Vec<&'e Expr>,
    pub args: &'e [Expr],
}

pub struct Loop {
    func: FuncId,
    /// With `&&` and `||` before a call as conditionals.
    pub body: Expr,
    pub gathering: Gathering,
    pub changes: Vec<(Var, Change)>,
}

/// The parts of a body: what decides between the arms, and the arms that go on.
#[derive(Default)]
struct Anatomy<'e> {
    tests: Vec<&'e Expr>,
    steps: Vec<Step<'e>>,
    /// For each variable that patterns reach from a parameter: that, and whether by tails alone.
    origins: FxHashMap<Var, (Var, bool)>,
}

fn calls(expr: &Expr, func: FuncId) -> bool {
    expr.contains(&|part| part.callee() == Some(func))
}

fn step(expr: &Expr, func: FuncId) -> Option<Step<'_>> {
    let (gathering, gathered, rest) = match &expr.kind {
        ExprKind::Call(callee, args) if *callee == func => {
            let step = Step {
                gathering: Gathering::Nothing,
                gathered: Vec::new(),
                args,
            };
            return args.iter().all(|arg| !calls(arg, func)).then_some(step);
        }
        ExprKind::Ctor(CtorId::CONS, parts) => (Gathering::Items, &parts[0], &parts[1]),
        ExprKind::Prim(Prim::Add, sides) if calls(&sides[0], func) => {
            (Gathering::Sum, &sides[1], &sides[0])
        }
        ExprKind::Prim(Prim::Add, sides) => (Gathering::Sum, &sides[0], &sides[1]),
        _ => return None,
    };
    let mut step = step(rest, func).filter(|_| !calls(gathered, func))?;
    step.gathered.insert(0, gathered);
    Some(Step { gathering, ..step })
}

fn with_conditionals(expr: &Expr, func: FuncId) -> Expr {
    let truth = |ctor| Expr::new(ExprKind::Ctor(ctor, Vec::new()), Ty::bool());
    let mut expr = expr.clone();
    match &mut expr.kind {
        ExprKind::Prim(Prim::And, sides) if calls(&sides[1], func) => {
            return Expr::conditional(
                sides[0].clone().negated(),
                truth(CtorId::FALSE),
                with_conditionals(&sides[1], func),
            );
        }
        ExprKind::Prim(Prim::Or, sides) if calls(&sides[1], func) => {
            return Expr::conditional(
                sides[0].clone(),
                truth(CtorId::TRUE),
                with_conditionals(&sides[1], func),
            );
        }
        ExprKind::Match(_, arms) => arms
            .iter_mut()
            .for_each(|arm| arm.body = with_conditionals(&arm.body, func)),
        _ => {}
    }
    expr
}

impl<'e> Anatomy<'e> {
    /// `None` if some call is no step.
    fn add(&mut self, expr: &'e Expr, func: FuncId) -> Option<()> {
        match &expr.kind {
            ExprKind::Match(subject, _) if calls(subject, func) => return None,
            ExprKind::Match(subject, arms) => {
                self.tests.push(subject);
                let origin = subject
                    .as_var()
                    .and_then(|var| self.origins.get(&var).copied());
                for arm in arms {
                    if let (Some((param, is_tail)), Pattern::Ctor(ctor, fields)) =
                        (origin, &arm.pattern)
                    {
                        for (index, var) in fields
                            .iter()
                            .enumerate()
                            .filter_map(|(index, field)| Some((index, field.as_var()?)))
                        {
                            self.origins.insert(
                                var,
                                (param, is_tail && *ctor == CtorId::CONS && index == 1),
                            );
                        }
                    }
                    self.add(&arm.body, func)?;
                }
            }
            _ if calls(expr, func) => self.steps.push(step(expr, func)?),
            _ => {}
        }
        Some(())
    }

    fn change(&self, body: &Expr, position: usize, param: Var) -> Change {
        let args = || self.steps.iter().map(|step| &step.args[position]);
        let origin = |arg: &Expr| self.origins.get(&arg.as_var()?).copied();
        if args().all(|arg| arg.as_var() == Some(param)) {
            Change::Never
        } else if args().all(|arg| origin(arg) == Some((param, true))) {
            Change::Advances
        } else if args().all(|arg| origin(arg).is_some()) {
            Change::Descends
        } else if self.only_grows(position, param) {
            Change::Grows
        } else if self.is_stack(body, position, param) {
            Change::Stack
        } else {
            Change::Computed
        }
    }

    fn is_stack(&self, body: &Expr, position: usize, param: Var) -> bool {
        let Some(rest) = ListArms::of(body, param).and_then(|arms| arms.rest.as_var()) else {
            return false;
        };
        let is_part = |item: &&Expr| {
            let origin = item.as_var().and_then(|var| self.origins.get(&var));
            origin.is_some_and(|&(whole, _)| whole == param)
                && !item.ty.is_data(DataId::LIST)
                && !item.ty.is_string()
        };
        let pushes_parts = |step: &Step| {
            let (items, tail) = step.args[position].list_items();
            tail.and_then(Expr::as_var) == Some(rest) && items.iter().all(is_part)
        };
        body.occurrences(param) == 1
            && body.occurrences(rest) == self.steps.len()
            && self.steps.iter().all(pushes_parts)
    }

    fn only_grows(&self, position: usize, param: Var) -> bool {
        let grows = |step: &Step| {
            let (items, rest) = step.args[position].list_items();
            let others = step
                .args
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != position)
                .map(|(_, arg)| arg);
            rest.and_then(Expr::as_var) == Some(param)
                && others
                    .chain(items)
                    .chain(step.gathered.clone())
                    .all(|part| !part.uses(param))
        };
        self.steps.iter().all(grows) && self.tests.iter().all(|test| !test.uses(param))
    }
}

impl Loop {
    /// `id` must be flattened.
    pub fn of(module: &Module, id: FuncId) -> Option<Loop> {
        let func = &module.defs[id];
        let body = with_conditionals(&func.body, id);
        let mut anatomy = Anatomy {
            origins: func
                .params
                .iter()
                .map(|&param| (param, (param, true)))
                .collect(),
            ..Anatomy::default()
        };
        anatomy.add(&body, id)?;
        let gathering = anatomy
            .steps
            .iter()
            .map(|step| step.gathering)
            .reduce(|a, b| if a == Gathering::Nothing { b } else { a })?;
        let change = |(position, &param): (usize, &Var)| {
            (
                param,
                if body.uses(param) {
                    anatomy.change(&body, position, param)
                } else {
                    Change::Never
                },
            )
        };
        let changes: Vec<(Var, Change)> = func.params.iter().enumerate().map(change).collect();
        // A closure that outlives its round would see the variables of a later one.
        let changing = changes
            .iter()
            .filter(|(_, change)| *change != Change::Never)
            .map(|(param, _)| &func.local(*param).ty);
        let keeps_closure = changing
            .chain([&body.ty])
            .any(|ty| module.defs.parts(ty).iter().any(Ty::is_function));
        (!keeps_closure).then(|| Loop {
            func: id,
            body: body.clone(),
            gathering,
            changes,
        })
    }

    /// `None` for an arm that ends the loop.
    pub fn step<'e>(&self, arm: &'e Expr) -> Option<Step<'e>> {
        step(arm, self.func)
    }

    /// The work list, and the match on it that starts each round.
    pub fn stack(&self) -> Option<(Var, ListArms<'_>)> {
        let &(param, _) = self
            .changes
            .iter()
            .find(|(_, change)| *change == Change::Stack)?;
        Some((param, ListArms::of(&self.body, param)?))
    }

    pub fn goes_on_in(&self, expr: &Expr) -> bool {
        calls(expr, self.func)
    }
}
