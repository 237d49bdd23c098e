//! Formulas: building, substituting, simplifying, and taking them apart into facts.

use super::loops::prefix;
use super::sum::Sum;
use crate::lang::{CtorId, Expr, ExprKind, Prim, Quantifier, Ty, Var};

/// `forall vars. guards ==> claim`.
#[derive(Clone, PartialEq)]
pub struct Fact {
    pub vars: Vec<Var>,
    pub guards: Vec<Expr>,
    pub claim: Expr,
}

pub fn truth(holds: bool) -> Expr {
    let ctor = if holds { CtorId::TRUE } else { CtorId::FALSE };
    Expr::new(ExprKind::Ctor(ctor, Vec::new()), Ty::bool())
}

pub fn as_truth(expr: &Expr) -> Option<bool> {
    [true, false]
        .into_iter()
        .find(|&holds| *expr == truth(holds))
}

pub fn operands(expr: &Expr, wanted: Prim) -> Option<&[Expr]> {
    match &expr.kind {
        ExprKind::Prim(prim, args) if *prim == wanted => Some(args),
        _ => None,
    }
}

/// `a && b` or `a || b`, without constants.
pub fn connect(prim: Prim, a: Expr, b: Expr) -> Expr {
    let deciding = prim == Prim::Or;
    match (as_truth(&a), as_truth(&b)) {
        (Some(holds), _) | (_, Some(holds)) if holds == deciding => truth(deciding),
        (Some(_), _) => b,
        (_, Some(_)) => a,
        _ if a == b => a,
        _ => Expr::test(prim, a, b),
    }
}

pub fn all(parts: impl IntoIterator<Item = Expr, IntoIter: DoubleEndedIterator>) -> Expr {
    parts
        .into_iter()
        .rev()
        .fold(truth(true), |rest, part| connect(Prim::And, part, rest))
}

pub fn conjuncts(expr: &Expr) -> Vec<Expr> {
    let parts = expr.conjuncts().into_iter();
    parts
        .filter(|part| as_truth(part) != Some(true))
        .cloned()
        .collect()
}

pub fn quantified(quantifier: Quantifier, vars: &[Var], body: Expr) -> Expr {
    vars.iter().rev().fold(body, |body, &var| {
        if body.uses(var) {
            Expr::new(
                ExprKind::Quantified(quantifier, var, Box::new(body)),
                Ty::bool(),
            )
        } else {
            body
        }
    })
}

/// With the `not` pushed inwards.
pub fn negation(expr: &Expr) -> Expr {
    match &expr.kind {
        ExprKind::Prim(Prim::And, args) => {
            connect(Prim::Or, negation(&args[0]), negation(&args[1]))
        }
        ExprKind::Prim(Prim::Or, args) => {
            connect(Prim::And, negation(&args[0]), negation(&args[1]))
        }
        ExprKind::Prim(Prim::Implies, args) => {
            connect(Prim::And, args[0].clone(), negation(&args[1]))
        }
        ExprKind::Quantified(Quantifier::Forall, var, body) => {
            quantified(Quantifier::Exists, &[*var], negation(body))
        }
        ExprKind::Quantified(Quantifier::Exists, var, body) => {
            let mut parts = conjuncts(body);
            let last = parts.pop().map_or(truth(false), |last| negation(&last));
            quantified(Quantifier::Forall, &[*var], implication(all(parts), last))
        }
        _ => as_truth(expr).map_or_else(|| expr.clone().negated(), |holds| truth(!holds)),
    }
}

pub fn implication(premise: Expr, conclusion: Expr) -> Expr {
    if as_truth(&premise).is_some() || as_truth(&conclusion).is_some() {
        connect(Prim::Or, negation(&premise), conclusion)
    } else {
        Expr::test(Prim::Implies, premise, conclusion)
    }
}

pub fn choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    match (as_truth(&condition), as_truth(&then), as_truth(&otherwise)) {
        (Some(true), ..) => then,
        (Some(false), ..) => otherwise,
        _ if then == otherwise => then,
        (_, Some(true), _) => connect(Prim::Or, condition, otherwise),
        (_, Some(false), _) => connect(Prim::And, negation(&condition), otherwise),
        (_, _, Some(true)) => implication(condition, then),
        (_, _, Some(false)) => connect(Prim::And, condition, then),
        _ => Expr::conditional(condition, then, otherwise),
    }
}

/// `expr` with `to` wherever it has `from`, outermost first.
pub fn replaced(expr: &Expr, from: &Expr, to: &Expr) -> Expr {
    fn replace(expr: &mut Expr, from: &Expr, to: &Expr) {
        if expr.kind == from.kind {
            *expr = to.clone();
        } else {
            expr.children_mut()
                .into_iter()
                .for_each(|child| replace(child, from, to));
        }
    }
    let mut copy = expr.clone();
    replace(&mut copy, from, to);
    copy
}

/// The parts of `expr` that `pick` takes, parents first and each once.
pub fn collect<T: PartialEq>(expr: &Expr, mut pick: impl FnMut(&Expr) -> Option<T>) -> Vec<T> {
    let mut found = Vec::new();
    expr.visit(&mut |part| found.extend(pick(part)));
    distinct(found)
}

pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

/// The variables that `expr` uses and does not bind.
pub fn free_vars(expr: &Expr) -> Vec<Var> {
    let mut bound = Vec::new();
    expr.visit(&mut |part| match &part.kind {
        ExprKind::Quantified(_, var, _) => bound.push(*var),
        ExprKind::Match(_, arms) => bound.extend(arms.iter().flat_map(|arm| arm.pattern.vars())),
        _ => {}
    });
    collect(expr, |part| {
        part.as_var().filter(|var| !bound.contains(var))
    })
}

/// Whether `b` is seen to hold where `a` does.
pub fn entails(a: &Expr, b: &Expr) -> bool {
    let is_weaker = |(a, b): (Sum, Sum)| {
        b.add(&a.times(-1))
            .as_constant()
            .is_some_and(|gap| gap >= 0)
    };
    let is_mirrored = |prim| {
        operands(a, prim)
            .zip(operands(b, prim))
            .is_some_and(|(a, b)| a[0] == b[1] && a[1] == b[0])
    };
    a == b
        || is_mirrored(Prim::Eq)
        || is_mirrored(Prim::Ne)
        || Sum::slack(a).zip(Sum::slack(b)).is_some_and(is_weaker)
}

impl Fact {
    pub fn formula(&self) -> Expr {
        let body = implication(all(self.guards.clone()), self.claim.clone());
        quantified(Quantifier::Forall, &self.vars, body)
    }

    /// Whether it has no variables of its own, and its guards can be tested before `unknown` is known.
    pub fn is_plain(&self, unknown: Var) -> bool {
        self.vars.is_empty() && self.guards.iter().all(|guard| !guard.uses(unknown))
    }

    /// `forall x. x = e ==> p x` is `p e`.
    fn without_fixed_vars(mut self) -> Fact {
        let fixes = |(position, guard): (usize, &Expr)| {
            let [name, value] = operands(guard, Prim::Eq)? else {
                return None;
            };
            let var = name
                .as_var()
                .filter(|&var| self.vars.contains(&var) && !value.uses(var))?;
            Some((position, var, name.clone(), value.clone()))
        };
        let Some((position, var, name, value)) = self.guards.iter().enumerate().find_map(fixes)
        else {
            return self;
        };
        self.guards.remove(position);
        self.vars.retain(|&other| other != var);
        for part in self.guards.iter_mut().chain([&mut self.claim]) {
            *part = replaced(part, &name, &value);
        }
        self.without_fixed_vars()
    }

    /// What is left of it where `condition` holds.
    pub fn given(&self, condition: &Expr) -> Option<Fact> {
        let known = conjuncts(condition);
        let is_known = |claim: &Expr| known.iter().any(|part| entails(part, claim));
        let follows = |formula: &Expr| conjuncts(formula).iter().all(is_known);
        let is_idle = self.guards.iter().any(|guard| follows(&negation(guard)))
            || follows(&negation(&all(self.guards.clone())));
        let guards = self.guards.iter().filter(|guard| !follows(guard));
        (!is_idle).then(|| Fact {
            guards: guards.cloned().collect(),
            ..self.clone()
        })
    }
}

pub fn formula_of(facts: &[Fact]) -> Expr {
    all(facts.iter().map(Fact::formula))
}

/// What the formula says of `unknown`.
pub fn facts_about(formula: &Expr, unknown: Var) -> Vec<Fact> {
    let mut facts = Vec::new();
    let whole = Fact {
        vars: Vec::new(),
        guards: Vec::new(),
        claim: formula.clone(),
    };
    take_apart(whole, unknown, &mut facts);
    distinct(facts)
}

fn take_apart(fact: Fact, unknown: Var, facts: &mut Vec<Fact>) {
    let is_known = |expr: &Expr| !expr.uses(unknown);
    if is_known(&fact.claim) && fact.guards.iter().all(is_known) {
        return;
    }
    let mut under = |condition: &Expr, claim: &Expr| {
        let part = Fact {
            vars: fact.vars.clone(),
            guards: [fact.guards.clone(), conjuncts(condition)].concat(),
            claim: claim.clone(),
        };
        take_apart(part, unknown, facts);
    };
    let always = truth(true);
    match &fact.claim.kind {
        ExprKind::Prim(Prim::And, args) => args.iter().for_each(|arg| under(&always, arg)),
        ExprKind::Prim(Prim::Implies, args) => under(&args[0], &args[1]),
        ExprKind::Prim(Prim::Or, args) if is_known(&args[0]) != is_known(&args[1]) => {
            let known = usize::from(is_known(&args[1]));
            under(&negation(&args[known]), &args[1 - known]);
        }
        ExprKind::Prim(Prim::Eq, args)
            if args[0].ty.is_bool()
                && is_known(&args[0]) != is_known(&args[1])
                && args
                    .iter()
                    .all(|arg| is_known(arg) || matches!(arg.kind, ExprKind::Prim(..))) =>
        {
            let known = usize::from(is_known(&args[1]));
            under(&args[known], &args[1 - known]);
            under(&negation(&args[known]), &negation(&args[1 - known]));
        }
        ExprKind::Quantified(Quantifier::Forall, var, body) => {
            let inner = Fact {
                vars: [&fact.vars[..], &[*var]].concat(),
                guards: fact.guards.clone(),
                claim: (**body).clone(),
            };
            take_apart(inner, unknown, facts);
        }
        ExprKind::Quantified(Quantifier::Exists, ..) => {
            let (vars, parts, _) = prefix(Quantifier::Exists, &fact.claim);
            let is_apart = |part: &&Expr| vars.iter().all(|&var| !part.uses(var));
            parts
                .iter()
                .filter(is_apart)
                .for_each(|part| under(&always, part));
            facts.push(fact.clone());
        }
        _ => match fact.claim.as_conditional() {
            Some((condition, then, otherwise)) => {
                under(condition, then);
                under(&negation(condition), otherwise);
            }
            None => facts.push(fact.clone().without_fixed_vars()),
        },
    }
}
