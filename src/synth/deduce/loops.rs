//! A bounded quantifier is a loop.

use super::builder::{Builder, item_type, list_of, option_of};
use super::formula::{
    all, collect, conjuncts, free_vars, implication, negation, operands, quantified, replaced,
};
use super::sum::{Sum, int, offset};
use crate::lang::{CallGraph, Expr, ExprKind, Func, FuncId, Prim, Quantifier, Ty, Var};

/// The values that a loop goes through.
#[derive(Clone, PartialEq)]
pub enum Domain {
    Items(Expr),
    /// From the first, and below the second.
    Range(Expr, Expr),
}

/// `var` goes through the domain, and must meet the `guards`.
#[derive(Clone)]
pub struct Iteration {
    pub domain: Domain,
    pub var: Var,
    pub guards: Vec<Expr>,
}

/// The bound on one side that a conjunct puts on `var`: the least value, or one above the greatest.
pub fn bound_in(conjunct: &Expr, var: Var, is_upper: bool) -> Option<Expr> {
    let slack = match operands(conjunct, Prim::Eq) {
        Some(sides) if sides[0].ty.is_int() => {
            let difference = Sum::difference(&sides[0], &sides[1]);
            let sign = difference.linear_in(var)?.0.signum();
            difference.times(if is_upper { -sign } else { sign })
        }
        Some(_) | None => Sum::slack(conjunct)?,
    };
    match slack.linear_in(var)? {
        (1, rest) if !is_upper => Some(rest.times(-1).to_expr()),
        (factor, rest) if is_upper && factor < 0 => Some(rest.plus(-factor).divided_by(-factor)),
        _ => None,
    }
}

/// A bound on `var` without the `inner` variables, which may follow from bounds on those, and the
/// conjunct that says just that.
fn bound(
    guards: &[Expr],
    var: Var,
    inner: &[Var],
    is_upper: bool,
) -> Option<(Expr, Option<usize>)> {
    let stated = |(position, guard)| Some((bound_in(guard, var, is_upper)?, Some(position)));
    let (indirect, direct): (Vec<_>, Vec<_>) = guards
        .iter()
        .enumerate()
        .filter_map(stated)
        .partition(|(limit, _)| inner.iter().any(|&other| limit.uses(other)));
    // A later lower bound is usually the tighter, as in `0 <= j && i < j`.
    let chosen = if is_upper {
        direct.into_iter().next()
    } else {
        direct.into_iter().last()
    };
    chosen.or_else(|| {
        indirect.into_iter().find_map(|(limit, _)| {
            let &other = inner.iter().find(|&&other| limit.uses(other))?;
            let (factor, rest) = Sum::of(&limit).linear_in(other)?;
            let others: Vec<Var> = inner
                .iter()
                .copied()
                .filter(|&it| it != other)
                .chain([var])
                .collect();
            let guards: Vec<Expr> = guards
                .iter()
                .filter(|guard| !guard.uses(var))
                .cloned()
                .collect();
            let is_greatest = is_upper == (factor > 0);
            let (extreme, _) = bound(&guards, other, &others, is_greatest)?;
            let limit = rest
                .with(&offset(&extreme, -i64::from(is_greatest)), factor)
                .to_expr();
            others
                .iter()
                .all(|&it| !limit.uses(it))
                .then_some((limit, None))
        })
    })
}

impl Builder {
    /// The loop for `var`, given the conditions on it and on the `inner` variables. `body` is what is
    /// said of it. Where that is only about `List.nth xs var`, it is restated of the item.
    pub fn iteration(
        &mut self,
        var: Var,
        inner: &[Var],
        guards: &[Expr],
        body: &mut Expr,
    ) -> Option<Iteration> {
        let mut guards = guards.to_vec();
        let is_closed =
            |expr: &Expr| !expr.uses(var) && inner.iter().all(|&other| !expr.uses(other));
        let source = |guard: &Expr| match self.args_of(guard, "List.mem")? {
            [item, list] if item.as_var() == Some(var) && is_closed(list) => Some(list.clone()),
            _ => None,
        };
        let limits = [false, true].map(|is_upper| bound(&guards, var, inner, is_upper));
        if let [Some((low, first)), Some((high, second))] = limits {
            let rest = guards
                .into_iter()
                .enumerate()
                .filter(|&(position, _)| ![first, second].contains(&Some(position)));
            let over_range = Iteration {
                domain: Domain::Range(low, high),
                var,
                guards: rest.map(|(_, guard)| guard).collect(),
            };
            return Some(self.over_items(&over_range, body).unwrap_or(over_range));
        }
        let domain = match guards
            .iter()
            .enumerate()
            .find_map(|(position, guard)| Some((position, source(guard)?)))
        {
            Some((position, list)) => {
                guards.remove(position);
                Domain::Items(list)
            }
            None => self.likely_domain(
                var,
                &all([guards.clone(), vec![body.clone()]].concat()),
                limits[0].clone(),
            )?,
        };
        Some(Iteration {
            domain,
            var,
            guards,
        })
    }

    /// For a variable without bounds: the items of the lists that it is looked for in, or the integers
    /// up to the other side of its equation.
    fn likely_domain(
        &mut self,
        var: Var,
        formula: &Expr,
        low: Option<(Expr, Option<usize>)>,
    ) -> Option<Domain> {
        let wanted = list_of(&self.var(var).ty);
        let outer = free_vars(formula);
        let is_outer = |expr: &Expr| {
            free_vars(expr)
                .iter()
                .all(|it| *it != var && outer.contains(it))
        };
        let lists = collect(formula, |call| {
            let args = call.children();
            let list = args.iter().find(|arg| arg.ty == wanted && is_outer(arg))?;
            args.iter()
                .any(|arg| arg.as_var() == Some(var))
                .then(|| (*list).clone())
        });
        if let Some(joined) = lists
            .into_iter()
            .reduce(|a, b| self.call("List.append", vec![a, b], &wanted))
        {
            return Some(Domain::Items(joined));
        }
        let limits = collect(formula, |part| {
            match operands(part, Prim::Eq).or(operands(part, Prim::Le))? {
                [a, b] | [b, a]
                    if a.uses(var) && b.ty.is_int() && is_outer(b) && !free_vars(b).is_empty() =>
                {
                    Some(b.clone())
                }
                _ => None,
            }
        });
        let magnitude = self.call("abs", vec![limits.into_iter().next()?], &Ty::int());
        let low = low.map_or_else(|| Sum::of(&magnitude).times(-1).to_expr(), |(low, _)| low);
        Some(Domain::Range(low, offset(&magnitude, 1)))
    }

    /// The same loop over the items of a list, if it goes through all its positions and only reads those.
    pub fn over_items(&mut self, iteration: &Iteration, body: &mut Expr) -> Option<Iteration> {
        let Domain::Range(low, high) = &iteration.domain else {
            return None;
        };
        let list = self
            .args_of(high, "List.length")
            .filter(|_| *low == int(0))?[0]
            .clone();
        let item = self.usual(item_type(&list.ty)?, &[]);
        let read = self.item(&list, self.var(iteration.var));
        let parts = iteration.guards.iter().chain([&*body]);
        let mut parts: Vec<Expr> = parts
            .map(|part| replaced(part, &read, &self.var(item)))
            .collect();
        if parts.iter().any(|part| part.uses(iteration.var)) {
            return None;
        }
        *body = parts.pop()?;
        Some(Iteration {
            domain: Domain::Items(list),
            var: item,
            guards: parts,
        })
    }

    /// The expression with a loop for each quantifier, in it and in the definitions that it calls.
    pub fn runnable(&mut self, expr: &Expr) -> Option<Expr> {
        let mut expr = match &expr.kind {
            ExprKind::Quantified(quantifier, ..) => return self.quantifier_loop(*quantifier, expr),
            ExprKind::Prim(Prim::Implies, args) => {
                Expr::test(Prim::Or, negation(&args[0]), args[1].clone())
            }
            _ => expr.clone(),
        };
        for child in expr.children_mut() {
            *child = self.runnable(child)?;
        }
        if let ExprKind::Call(func, _) | ExprKind::Closure(func, _) = &mut expr.kind {
            *func = self.runnable_copy(*func)?;
        }
        Some(expr)
    }

    fn runnable_copy(&mut self, id: FuncId) -> Option<FuncId> {
        if let Some(&copy) = self.copies.get(&id) {
            return Some(copy);
        }
        let below = CallGraph::new(&self.defs).reachable([id]);
        if below
            .iter()
            .any(|&func| self.defs[func].body.kind == ExprKind::Unwritten)
        {
            return None;
        } else if !below.iter().any(|&func| self.defs[func].has_quantifier()) {
            self.copies.insert(id, id);
            return Some(id);
        }
        let func = self.defs[id].clone();
        let copy = self.defs.add_func(func.clone());
        self.copies.insert(id, copy);
        let params: Vec<Var> = func
            .param_locals()
            .iter()
            .map(|local| self.fresh(&local.name, &local.ty))
            .collect();
        let args: Vec<Expr> = params.iter().map(|&param| self.var(param)).collect();
        let body = func.inlined(args, &mut self.locals);
        let Some(body) = self.runnable(&body) else {
            self.copies.retain(|_, made| *made < copy);
            return None;
        };
        let written: Func = self.function(&func.name, func.origin, &params, body);
        self.defs.replace_func(copy, written);
        Some(copy)
    }

    fn quantifier_loop(&mut self, quantifier: Quantifier, formula: &Expr) -> Option<Expr> {
        let (vars, guards, mut body) = prefix(quantifier, formula);
        let (&var, inner) = vars.split_first()?;
        let iteration = self.iteration(var, inner, &guards, &mut body)?;
        let guards = iteration.guards.iter().cloned();
        let (later, now): (Vec<Expr>, Vec<Expr>) =
            guards.partition(|guard| inner.iter().any(|&it| guard.uses(it)));
        let guarded = |guards: Vec<Expr>, body| match quantifier {
            Quantifier::Forall => implication(all(guards), body),
            Quantifier::Exists => all([guards, vec![body]].concat()),
        };
        let test = guarded(now, quantified(quantifier, inner, guarded(later, body)));
        let test = self.runnable(&test)?;
        self.test_each(quantifier, &iteration, test)
    }

    fn test_each(
        &mut self,
        quantifier: Quantifier,
        iteration: &Iteration,
        test: Expr,
    ) -> Option<Expr> {
        let is_universal = quantifier == Quantifier::Forall;
        let sought = match operands(&test, if is_universal { Prim::Ne } else { Prim::Eq }) {
            Some([item, sought] | [sought, item])
                if item.as_var() == Some(iteration.var) && !sought.uses(iteration.var) =>
            {
                Some(sought)
            }
            Some(_) | None => None,
        };
        if let (Domain::Items(list), Some(sought)) = (&iteration.domain, sought) {
            let list = self.runnable(list)?;
            let is_there = self.call("List.mem", vec![sought.clone(), list], &Ty::bool());
            return Some(if is_universal {
                is_there.negated()
            } else {
                is_there
            });
        }
        if let Some(pairwise) = self.pairwise(quantifier, iteration, &test) {
            return Some(pairwise);
        }
        let names = if is_universal {
            ["List.for_all", "for_all_between_helper"]
        } else {
            ["List.exists", "exists_between_helper"]
        };
        self.traverse(names, iteration, test, &Ty::bool())
    }

    /// The same loop over two lists of one length, if it only reads their items side by side.
    fn pairwise(
        &mut self,
        quantifier: Quantifier,
        iteration: &Iteration,
        test: &Expr,
    ) -> Option<Expr> {
        let Domain::Range(low, high) = &iteration.domain else {
            return None;
        };
        let whole = self
            .args_of(high, "List.length")
            .filter(|_| *low == int(0))?[0]
            .clone();
        let reads = collect(test, |part| match self.args_of(part, "List.nth")? {
            [list, index] if index.as_var() == Some(iteration.var) => {
                Some((part.clone(), list.clone()))
            }
            _ => None,
        });
        let [(first, a), (second, b)] = &reads[..] else {
            return None;
        };
        let items = self.several([&first.ty, &second.ty]);
        let test = replaced(
            &replaced(test, first, &self.var(items[0])),
            second,
            &self.var(items[1]),
        );
        if test.uses(iteration.var) || whole != *a && whole != *b || !self.are_equally_long(a, b) {
            return None;
        }
        let name = if quantifier == Quantifier::Forall {
            "List.for_all2"
        } else {
            "List.exists2"
        };
        let args = vec![self.lambda(&items, test), a.clone(), b.clone()];
        Some(self.call(name, args, &Ty::bool()))
    }

    /// Calls the first of `names` on a list, or the second on a range.
    fn traverse(
        &mut self,
        names: [&'static str; 2],
        iteration: &Iteration,
        test: Expr,
        ty: &Ty,
    ) -> Option<Expr> {
        let test = self.lambda(&[iteration.var], test);
        let (name, args) = match &iteration.domain {
            Domain::Items(list) => (names[0], vec![test, self.runnable(list)?]),
            Domain::Range(low, high) => (
                names[1],
                vec![self.runnable(low)?, self.runnable(high)?, test],
            ),
        };
        Some(self.call(name, args, ty))
    }

    /// The first or the last value that passes the test, as an option. A list has only a first.
    pub fn find(&mut self, iteration: &Iteration, test: &Expr, is_last: bool) -> Option<Expr> {
        let mut test =
            self.runnable(&all([iteration.guards.clone(), vec![test.clone()]].concat()))?;
        let ty = option_of(&self.var(iteration.var).ty);
        let mut iteration = Iteration {
            guards: Vec::new(),
            ..iteration.clone()
        };
        if !is_last
            && let Some(each) = self.over_items(&iteration, &mut test)
            && let Domain::Items(list) = each.domain
        {
            let test = self.lambda(&[each.var], test);
            return Some(self.call("first_index_helper", vec![test, int(0), list], &ty));
        }
        if matches!(iteration.domain, Domain::Range(..)) {
            let index = self.fresh("i", &Ty::int());
            test = replaced(&test, &self.var(iteration.var), &self.var(index));
            iteration.var = index;
        }
        let on_range = if is_last {
            "last_between_helper"
        } else {
            "first_between_helper"
        };
        self.traverse(["List.find_opt", on_range], &iteration, test, &ty)
    }

    /// `step` gives the next value of `acc`. It ignores the guards.
    pub fn fold(
        &mut self,
        iteration: &Iteration,
        acc: Var,
        step: Expr,
        seed: Expr,
    ) -> Option<Expr> {
        let ty = seed.ty.clone();
        let step = self.lambda(&[acc, iteration.var], step);
        let (name, args) = match &iteration.domain {
            Domain::Items(list) => ("List.fold_left", vec![step, seed, self.runnable(list)?]),
            Domain::Range(low, high) => (
                "fold_between_helper",
                vec![self.runnable(low)?, self.runnable(high)?, step, seed],
            ),
        };
        Some(self.call(name, args, &ty))
    }
}

/// The variables of a run of like quantifiers, the conditions on them, and what is said of them.
pub fn prefix(quantifier: Quantifier, formula: &Expr) -> (Vec<Var>, Vec<Expr>, Expr) {
    let mut vars = Vec::new();
    let mut guards = Vec::new();
    let mut body = formula.clone();
    loop {
        body = match (&body.kind, quantifier) {
            (ExprKind::Quantified(inner, var, rest), _) if *inner == quantifier => {
                vars.push(*var);
                (**rest).clone()
            }
            (ExprKind::Prim(Prim::Implies, args), Quantifier::Forall) => {
                guards.extend(conjuncts(&args[0]));
                args[1].clone()
            }
            (ExprKind::Prim(Prim::Or, args), Quantifier::Forall)
                if Sum::slack(&args[0]).is_some() =>
            {
                guards.push(negation(&args[0]));
                args[1].clone()
            }
            (ExprKind::Prim(Prim::And, args), Quantifier::Exists) => {
                guards.extend(conjuncts(&args[0]));
                args[1].clone()
            }
            _ if quantifier == Quantifier::Exists => {
                guards.push(body);
                return (vars, guards, super::formula::truth(true));
            }
            _ => return (vars, guards, body),
        };
    }
}
