//! Solving facts for an unknown: by equations, by cases, and part by part.
//!
//! Each rule proposes code that would meet some of the facts. Tests and the prover judge the whole.

use super::builder::{Builder, constructed, item_type};
use super::formula::{
    Fact, all, as_truth, choice, collect, conjuncts, distinct, entails, facts_about, formula_of,
    negation, operands, quantified, replaced, truth,
};
use super::loops::bound_in;
use super::simplify::size;
use super::sum::{Sum, arithmetic, int, offset};
use crate::lang::{
    Arm, CtorId, DataId, Expr, ExprKind, Generator, Pattern, Prim, Quantifier, Store, Ty, Var,
};

/// The options for a part that are combined with those for another.
const MAX_PAIRS: usize = 120;
/// How many unknowns one spec may give rise to.
const MAX_GOALS: u32 = 150;
/// The values that a chain of `if`s tries in turn.
const MAX_CHAIN: usize = 6;

#[derive(Clone, PartialEq)]
pub struct Code {
    pub expr: Expr,
    /// Whether it tries results in turn against the whole spec.
    pub is_trial: bool,
}

impl Code {
    pub fn of(expr: Expr) -> Code {
        Code {
            expr,
            is_trial: false,
        }
    }

    pub fn map(self, change: impl FnOnce(Expr) -> Expr) -> Code {
        Code {
            expr: change(self.expr),
            ..self
        }
    }
}

/// The pairs of an earlier and a later option, by the sum of their places.
pub fn pairs(firsts: &[Code], seconds: &[Code], join: impl Fn(Expr, Expr) -> Expr) -> Vec<Code> {
    let diagonal = |sum: usize| {
        (0..=sum).filter_map(move |index| firsts.get(index).zip(seconds.get(sum - index)))
    };
    let pair = |(first, second): (&Code, &Code)| Code {
        expr: join(first.expr.clone(), second.expr.clone()),
        is_trial: first.is_trial || second.is_trial,
    };
    (0..firsts.len() + seconds.len())
        .flat_map(diagonal)
        .take(MAX_PAIRS)
        .map(pair)
        .collect()
}

/// `let var = value in body`, or the body with the value in place if that is no longer.
pub fn named(var: Var, value: Expr, body: Expr) -> Expr {
    let is_captured =
        body.contains(&|part| matches!(&part.kind, ExprKind::Closure(..)) && part.uses(var));
    if size(&value) == 1 || body.occurrences(var) <= 1 && !is_captured {
        replaced(&body, &Expr::var(var, value.ty.clone()), &value)
    } else {
        Expr::binding(Pattern::var(var), value, body)
    }
}

pub struct Solver {
    pub code: Builder,
    /// The variables that a program can read here, innermost last.
    pub scope: Vec<Var>,
    pub goals: u32,
}

impl Solver {
    /// Code for `unknown` that may meet the formula, the likeliest first.
    pub fn solve(&mut self, unknown: Var, formula: &Expr) -> Vec<Code> {
        let formula = self.code.expose(formula, unknown);
        let formula = self.code.simplified(&formula);
        self.solve_facts(unknown, &facts_about(&formula, unknown))
    }

    pub fn within<T>(&mut self, vars: &[Var], work: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.extend(vars);
        let outcome = work(self);
        self.scope.truncate(self.scope.len() - vars.len());
        outcome
    }

    pub fn solve_facts(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        let ty = self.code.var(unknown).ty;
        self.goals += 1;
        if facts.is_empty() || self.goals > MAX_GOALS {
            return self.defaults(&ty).into_iter().map(Code::of).collect();
        }
        let always = facts
            .iter()
            .filter(|fact| fact.vars.is_empty() && fact.guards.is_empty());
        let named: Vec<Expr> = always
            .filter_map(|fact| self.solved(&fact.claim, unknown))
            .collect();
        let mut found = self.written(&named);
        if !found.is_empty() {
            return found;
        } else if ty.is_bool() {
            return self.truths(unknown, facts);
        }
        found.extend(self.by_cases(unknown, facts).unwrap_or_default());
        if ty.is_tuple() {
            found.extend(self.by_parts(unknown, facts));
        } else if ty.is_data(DataId::OPTION) {
            found.extend(self.optional(unknown, facts));
        } else if item_type(&ty).is_some() || ty.is_string() {
            found.extend(self.sequences(unknown, facts));
        }
        found.extend(self.among_values(unknown, facts));
        found.extend(self.searches(unknown, facts));
        distinct(found)
    }

    /// Each of them as code, with a definition that it only calls spelt out, or made a fold.
    pub fn written(&mut self, exprs: &[Expr]) -> Vec<Code> {
        let mut forms = Vec::new();
        for expr in exprs {
            let is_call =
                |expr: &Expr, code: &Builder| expr.callee().is_some_and(|func| code.is_users(func));
            let mut expr = expr.clone();
            while let Some(body) = is_call(&expr, &self.code)
                .then(|| self.code.unfolded(&expr))
                .flatten()
            {
                expr = self.code.simplified(&body);
            }
            forms.extend(self.code.with_folds(&expr));
            forms.push(expr);
        }
        let forms = distinct(forms);
        forms
            .iter()
            .filter_map(|expr| self.code.runnable(expr))
            .map(Code::of)
            .collect()
    }

    /// The value that an equation gives `unknown`.
    pub fn solved(&mut self, claim: &Expr, unknown: Var) -> Option<Expr> {
        match operands(claim, Prim::Eq)? {
            [side, value] | [value, side] if !value.uses(unknown) && side.uses(unknown) => {
                self.inverted(side, value, unknown)
            }
            _ => None,
        }
    }

    fn inverted(&mut self, side: &Expr, value: &Expr, unknown: Var) -> Option<Expr> {
        if side.as_var() == Some(unknown) {
            return Some(value.clone());
        }
        let (inner, value) = if let Some([letter]) = self.code.args_of(side, "Char.code") {
            (
                letter.clone(),
                self.code.call("Char.chr", vec![value.clone()], &Ty::char()),
            )
        } else if let Some([inner, divisor]) = operands(side, Prim::Div) {
            (
                inner.clone(),
                arithmetic(Prim::Mul, divisor.clone(), value.clone()),
            )
        } else {
            let (term, factor, rest) = Sum::difference(side, value)
                .isolate(unknown)
                .filter(|(term, ..)| term != side)?;
            (term, rest.divided_by(-factor))
        };
        (!value.uses(unknown)).then(|| self.inverted(&inner, &value, unknown))?
    }

    /// Where nothing is asked: a variable at hand, or the smallest value.
    pub fn defaults(&mut self, ty: &Ty) -> Vec<Expr> {
        let mut store = Store::default();
        let defs = &self.code.defs;
        let smallest = Generator::default().smallest(defs, &mut store, &ty.at_int(), 1);
        let constant = smallest
            .first()
            .and_then(|&value| Expr::of_value(defs, &store, value, ty));
        let is_typed = |constant: &Expr| !constant.contains(&|part| part.ty.con().is_none());
        let vars = self.scope.iter().rev().map(|&var| self.code.var(var));
        let vars = vars.filter(|var| var.ty == *ty).take(2);
        constant.filter(is_typed).into_iter().chain(vars).collect()
    }

    /// A Boolean is whatever one of the facts asks of it where it is true, or forbids where it is false.
    fn truths(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        let mut conditions = Vec::new();
        for formula in facts.iter().map(Fact::formula).chain([formula_of(facts)]) {
            conditions.push(self.code.at(&formula, unknown, &truth(true)));
            conditions.push(negation(&self.code.at(&formula, unknown, &truth(false))));
        }
        conditions.sort_by_key(|condition| as_truth(condition).is_some());
        self.written(&conditions)
    }

    /// Splits on the first condition under which something is said.
    fn by_cases(&mut self, unknown: Var, facts: &[Fact]) -> Option<Vec<Code>> {
        if let Some(found) = self.by_arms(unknown, facts) {
            return Some(found);
        }
        let mut guarded: Vec<&Fact> = facts
            .iter()
            .filter(|fact| fact.is_plain(unknown) && !fact.guards.is_empty())
            .collect();
        // That the unknown differs from some value is seldom worth a case.
        guarded.retain(|fact| operands(&fact.claim, Prim::Ne).is_none());
        guarded.sort_by_cached_key(|fact| operands(&fact.claim, Prim::Eq).is_none());
        let guards = &guarded.first()?.guards;
        let is_shared = |other: &&Fact| {
            other.guards != *guards && other.guards.iter().any(|guard| entails(&guards[0], guard))
        };
        let condition = if guarded.iter().any(is_shared) {
            guards[0].clone()
        } else {
            all(guards.clone())
        };
        let test = self.code.runnable(&condition)?;
        let [then, otherwise] = [condition.clone(), negation(&condition)].map(|known| {
            let left: Vec<Fact> = facts.iter().filter_map(|fact| fact.given(&known)).collect();
            self.solve_facts(unknown, &left)
        });
        let mut found = pairs(&then, &otherwise, |then, otherwise| {
            choice(test.clone(), then, otherwise)
        });
        // The last of several cases needs no test.
        found.splice(
            0..0,
            then.into_iter().take(1).filter(|_| {
                guarded
                    .iter()
                    .all(|fact| fact.guards == *guards || operands(&fact.claim, Prim::Eq).is_none())
            }),
        );
        Some(found)
    }

    /// Follows a `match` of the spec on what is known.
    fn by_arms(&mut self, unknown: Var, facts: &[Fact]) -> Option<Vec<Code>> {
        let is_split = |fact: &Fact| {
            fact.vars.is_empty()
                && fact.guards.is_empty()
                && matches!(&fact.claim.kind, ExprKind::Match(subject, arms) if !subject.uses(unknown) && !arms.is_empty())
        };
        let mut others = facts.to_vec();
        let split = others.remove(facts.iter().position(is_split)?);
        let ExprKind::Match(subject, arms) = &split.claim.kind else {
            return None;
        };
        let ty = self.code.var(unknown).ty;
        let mut found = vec![Code::of(Expr::raising(self.code.runnable(subject)?, ty))];
        for arm in arms {
            let formula = all([arm.body.clone(), formula_of(&others)]);
            let bodies = self.within(&arm.pattern.vars(), |solver| {
                solver.solve(unknown, &formula)
            });
            found = pairs(&found, &bodies, |mut whole, body| {
                if let ExprKind::Match(_, written) = &mut whole.kind {
                    written.push(Arm {
                        body,
                        ..arm.clone()
                    });
                }
                whole
            });
        }
        Some(found)
    }

    fn by_parts(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        let ty = self.code.var(unknown).ty;
        let parts: Vec<Var> = self.code.several(ty.args());
        let tuple = Expr::tuple(parts.iter().map(|&part| self.code.var(part)).collect());
        let formula = self.code.at(&formula_of(facts), unknown, &tuple);
        let backwards: Vec<Var> = parts.iter().rev().copied().collect();
        let mut found = self.in_turn(&parts, &formula, &tuple);
        found.extend(self.in_turn(&backwards, &formula, &tuple));
        found
    }

    /// `body`, after code for each of the unknowns, which may use those before it.
    pub fn in_turn(&mut self, unknowns: &[Var], formula: &Expr, body: &Expr) -> Vec<Code> {
        let Some((&first, later)) = unknowns.split_first() else {
            return self.written(std::slice::from_ref(body));
        };
        let (mixed, own): (Vec<Expr>, Vec<Expr>) = conjuncts(formula)
            .into_iter()
            .partition(|part| later.iter().any(|&var| part.uses(var)));
        let is_stated = own.iter().any(|part| self.solved(part, first).is_some());
        if !is_stated && let Some(value) = mixed.iter().find_map(|part| self.solved(part, first)) {
            // It follows from the later ones, so it can wait for them.
            let formula = self.code.at(formula, first, &value);
            let body = replaced(body, &self.code.var(first), &value);
            return self.in_turn(later, &formula, &body);
        }
        let mut values = self.solve(first, &all(own.clone()));
        if !is_stated && mixed.iter().any(|part| part.uses(first)) {
            let extends = quantified(Quantifier::Exists, later, formula.clone());
            values.splice(0..0, self.trials(first, &extends, formula));
        }
        let rest = self.within(&[first], |solver| solver.in_turn(later, &all(mixed), body));
        pairs(&values, &rest, |value, rest| named(first, value, rest))
    }

    fn optional(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        let ty = self.code.var(unknown).ty;
        let inner = self.code.usual(&ty.args()[0], &[]);
        let some = |value| constructed(CtorId::SOME, vec![value], &ty);
        let none = constructed(CtorId::NONE, Vec::new(), &ty);
        let formula = formula_of(facts);
        let present = self.code.at(&formula, unknown, &some(self.code.var(inner)));
        let absent = self.code.at(&formula, unknown, &none);
        let values: Vec<Code> = self
            .solve(inner, &present)
            .into_iter()
            .map(|code| code.map(some))
            .collect();
        let mut found: Vec<Code> = self.finds(inner, &facts_about(&present, inner), &absent);
        let tests = self.written(&[conjuncts(&absent), vec![absent]].concat());
        found.extend(pairs(&tests, &values, |test, value| {
            choice(test, none.clone(), value)
        }));
        found.extend(values);
        found
    }

    /// The values that the facts equate `unknown` with anywhere, and those at the edges of its bounds.
    pub fn mentioned(&mut self, unknown: Var, facts: &[Fact]) -> [Vec<Expr>; 3] {
        let comparisons = collect(&formula_of(facts), |part| {
            matches!(&part.kind, ExprKind::Prim(prim, _) if prim.is_comparison())
                .then(|| part.clone())
        });
        let equated = comparisons
            .iter()
            .filter_map(|part| self.solved(part, unknown))
            .collect();
        let edges = |is_upper| {
            let bounds = comparisons.iter().filter(|part| Sum::slack(part).is_some());
            let bounds = bounds.filter_map(|part| bound_in(part, unknown, is_upper));
            bounds
                .map(|bound| offset(&bound, -i64::from(is_upper)))
                .collect()
        };
        [equated, edges(false), edges(true)].map(|values: Vec<Expr>| {
            distinct(values.into_iter().filter(|value| self.can_read(value)))
        })
    }

    pub fn can_read(&self, expr: &Expr) -> bool {
        super::formula::free_vars(expr)
            .iter()
            .all(|var| self.scope.contains(var))
    }

    /// One of the values that the facts mention: the greatest, the least, or the first that is valid.
    fn among_values(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        let ty = self.code.var(unknown).ty;
        let [equated, lows, highs] = self.mentioned(unknown, facts);
        let mut found = [
            equated.clone(),
            lows.clone(),
            highs.clone(),
            self.defaults(&ty),
        ]
        .concat();
        if ty.is_int() {
            found.extend([int(1), int(-1)]);
            for (name, bounds) in [("max", &lows), ("min", &highs)] {
                let extreme = |a, b| self.code.call(name, vec![b, a], &ty);
                found.extend(bounds.iter().rev().cloned().reduce(extreme));
            }
        }
        let formula = formula_of(facts);
        let edges = distinct([equated.clone(), lows, highs].concat());
        for values in [equated, edges] {
            if let Some((last, others)) = values.split_last().filter(|_| values.len() <= MAX_CHAIN)
            {
                let or_else = |otherwise, value: &Expr| {
                    let is_valid =
                        all(distinct(conjuncts(&self.code.at(&formula, unknown, value))));
                    choice(is_valid, value.clone(), otherwise)
                };
                found.push(others.iter().rev().fold(last.clone(), or_else));
            }
        }
        self.written(&distinct(found))
    }
}
