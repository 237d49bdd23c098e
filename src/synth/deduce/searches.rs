//! Results that a loop looks for: the first or the last that passes a test, and the best.

use super::builder::{Builder, list_of};
use super::formula::{
    Fact, all, choice, collect, conjuncts, distinct, formula_of, free_vars, negation, operands,
    replaced,
};
use super::loops::{Domain, Iteration, bound_in, prefix};
use super::solve::{Code, Solver};
use super::sum::{Sum, int, offset};
use crate::lang::{Arm, CtorId, Expr, ExprKind, Pattern, Prim, Quantifier, Ty, Var};

const MAX_DOMAINS: usize = 4;
const MAX_TESTS: usize = 4;
const MAX_DEFAULTS: usize = 4;

/// An option that a loop gives, with a name for its content.
struct Finding {
    code: Code,
    var: Var,
    domain: Domain,
}

impl Solver {
    pub fn searches(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        let formula = formula_of(facts);
        let mut found = self.by_witness(unknown, facts).unwrap_or_default();
        for fact in facts.iter().filter(|fact| !fact.vars.is_empty()) {
            found.extend(self.optima(unknown, fact, facts).into_iter().map(Code::of));
        }
        let [equated, ..] = self.mentioned(unknown, facts);
        for finding in self.findings(unknown, facts, &formula) {
            found.extend(self.outcomes(unknown, &finding, &equated));
        }
        found.extend(self.trials(unknown, &formula, &formula));
        found
    }

    /// For `exists i. ... result = e i`, solves for `i`.
    fn by_witness(&mut self, unknown: Var, facts: &[Fact]) -> Option<Vec<Code>> {
        let claimed = facts
            .iter()
            .enumerate()
            .filter(|(_, fact)| fact.vars.is_empty() && fact.guards.is_empty());
        for (position, fact) in claimed {
            let (vars, parts, _) = prefix(Quantifier::Exists, &fact.claim);
            let Some(value) = parts
                .iter()
                .find_map(|part| self.solved(part, unknown))
                .filter(|_| !vars.is_empty())
            else {
                continue;
            };
            let others = formula_of(&[&facts[..position], &facts[position + 1..]].concat());
            let formula = self.code.at(&all([all(parts), others]), unknown, &value);
            return Some(self.in_turn(&vars, &formula, &value));
        }
        None
    }

    /// For an optional result: what a loop finds, as it is. `absent` is what is said where there is none.
    pub fn finds(&mut self, unknown: Var, facts: &[Fact], absent: &Expr) -> Vec<Code> {
        let formula = formula_of(facts);
        let mut findings = self.findings(unknown, facts, &all([formula.clone(), absent.clone()]));
        findings.extend(self.exhaustive(unknown, &formula, &formula));
        let ty = self.code.var(unknown).ty;
        findings.retain(|finding| self.code.var(finding.var).ty == ty);
        findings.into_iter().map(|finding| finding.code).collect()
    }

    /// The first value that meets `test`. `context` says where to look.
    pub fn trials(&mut self, unknown: Var, test: &Expr, context: &Expr) -> Vec<Code> {
        let facts = super::formula::facts_about(context, unknown);
        let [equated, ..] = self.mentioned(unknown, &facts);
        let findings = self.exhaustive(unknown, test, context);
        let outcomes = |finding| {
            self.outcomes(unknown, &finding, &equated)
                .into_iter()
                .take(MAX_DEFAULTS)
        };
        findings.into_iter().flat_map(outcomes).collect()
    }

    fn exhaustive(&mut self, unknown: Var, test: &Expr, context: &Expr) -> Vec<Finding> {
        let mut found = Vec::new();
        for domain in self.domains(unknown, context) {
            let within = match &domain {
                Domain::Range(low, high) => self.code.in_range(unknown, low, high),
                Domain::Items(_) => Vec::new(),
            };
            let mut parts = conjuncts(test);
            parts.retain(|part| {
                !within
                    .iter()
                    .any(|known| super::formula::entails(known, part))
            });
            let iteration = Iteration {
                domain: domain.clone(),
                var: unknown,
                guards: Vec::new(),
            };
            if let Some(expr) = self.code.find(&iteration, &all(parts), false) {
                let code = Code {
                    expr,
                    is_trial: true,
                };
                found.push(Finding {
                    code,
                    var: unknown,
                    domain,
                });
            }
        }
        found
    }

    /// Where the value of `unknown` may lie: within its bounds, at the positions that it is used as, or
    /// among the items of a list.
    fn domains(&mut self, unknown: Var, formula: &Expr) -> Vec<Domain> {
        let ty = self.code.var(unknown).ty;
        let scope: Vec<Expr> = self.scope.iter().map(|&var| self.code.var(var)).collect();
        let mut found = Vec::new();
        if ty.is_int() {
            let [mut lows, mut highs] = [false, true].map(|is_upper| {
                collect(formula, |part| {
                    Sum::slack(part)
                        .and(bound_in(part, unknown, is_upper))
                        .filter(|bound| self.can_read(bound))
                })
            });
            let indexed = collect(formula, |part| {
                match self.code.args_of(part, "List.nth")? {
                    [list, index] if index.uses(unknown) && self.can_read(list) => {
                        Some(list.clone())
                    }
                    _ => None,
                }
            });
            highs.retain(|high| !free_vars(high).is_empty() || indexed.is_empty());
            highs.extend(indexed.iter().map(|list| self.code.length(list)));
            lows.push(int(0));
            if highs.is_empty() {
                let numbers = scope.iter().filter(|var| var.ty.is_int());
                let magnitudes: Vec<Expr> = numbers
                    .map(|number| self.code.call("abs", vec![number.clone()], &ty))
                    .collect();
                highs.extend(magnitudes.iter().map(|magnitude| offset(magnitude, 1)));
                let total = magnitudes
                    .iter()
                    .fold(Sum::default(), |sum, magnitude| sum.with(magnitude, 1));
                highs.extend(magnitudes.get(1).map(|_| total.plus(1).to_expr()));
            }
            for low in distinct(lows) {
                found.extend(
                    highs
                        .iter()
                        .map(|high| Domain::Range(low.clone(), high.clone())),
                );
            }
        }
        let mut found = distinct(found);
        found.truncate(MAX_DOMAINS);
        found.extend(
            scope
                .into_iter()
                .filter(|var| var.ty == list_of(&ty))
                .map(Domain::Items),
        );
        found
    }

    /// Loops with a test that one part of `context` suggests: what is claimed of the result itself, what
    /// something is said to exist for, or what is denied of everything else.
    fn findings(&mut self, unknown: Var, facts: &[Fact], context: &Expr) -> Vec<Finding> {
        let mut loops: Vec<(Iteration, Expr)> = Vec::new();
        let domains = self.domains(unknown, context);
        for test in self.local_tests(unknown, facts) {
            let over = |domain: &Domain| Iteration {
                domain: domain.clone(),
                var: unknown,
                guards: Vec::new(),
            };
            loops.extend(domains.iter().map(|domain| (over(domain), test.clone())));
        }
        let quantifiers = collect(
            &all([context.clone(), all(self.code.pre.clone())]),
            |part| match &part.kind {
                ExprKind::Quantified(quantifier, ..) => Some((*quantifier, part.clone())),
                _ => None,
            },
        );
        for (quantifier, formula) in quantifiers {
            loops.extend(self.suggested(quantifier, &formula, unknown, &domains));
        }
        let mut found = Vec::new();
        for (iteration, test) in loops {
            let directions = if matches!(iteration.domain, Domain::Range(..)) {
                2
            } else {
                1
            };
            for is_last in [false, true].into_iter().take(directions) {
                found.extend(
                    self.code
                        .find(&iteration, &test, is_last)
                        .map(|expr| Finding {
                            code: Code {
                                expr,
                                is_trial: !self.code.is_over_data(&iteration.domain, &test),
                            },
                            var: iteration.var,
                            domain: iteration.domain.clone(),
                        }),
                );
            }
        }
        found
    }

    /// What the facts claim of the result without a quantifier, apart from bounds.
    fn local_tests(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Expr> {
        fn atoms(claim: &Expr, found: &mut Vec<Expr>) {
            match operands(claim, Prim::And).or(operands(claim, Prim::Or)) {
                Some(parts) => parts.iter().for_each(|part| atoms(part, found)),
                None => found.push(claim.clone()),
            }
        }
        let mut tests = Vec::new();
        for fact in facts.iter().filter(|fact| fact.vars.is_empty()) {
            atoms(&fact.claim, &mut tests);
        }
        tests.retain(|test| {
            test.uses(unknown)
                && [false, true]
                    .iter()
                    .all(|&is_upper| bound_in(test, unknown, is_upper).is_none())
                && !test.contains(&|part| matches!(part.kind, ExprKind::Quantified(..)))
        });
        let mut tests = distinct(tests);
        if tests.len() > 1 {
            tests.insert(0, all(tests.clone()));
        }
        tests.truncate(MAX_TESTS);
        tests
    }

    /// A search for a witness of an `exists`, or for an exception to a `forall`.
    fn suggested(
        &mut self,
        quantifier: Quantifier,
        formula: &Expr,
        unknown: Var,
        domains: &[Domain],
    ) -> Vec<(Iteration, Expr)> {
        let (vars, mut guards, body) = prefix(quantifier, formula);
        let [var] = vars[..] else {
            return Vec::new();
        };
        guards.retain(|guard| !guard.uses(unknown));
        if quantifier == Quantifier::Forall && !body.uses(unknown) {
            guards.push(negation(&body));
        }
        let is_bound =
            |guard: &Expr| Sum::slack(guard).is_some_and(|slack| slack.linear_in(var).is_some());
        let (bounds, tests): (Vec<Expr>, Vec<Expr>) = guards.into_iter().partition(is_bound);
        let test = all(tests);
        if !test.uses(var)
            || !self.code.var(var).ty.is_int()
            || !self.within(&[var], |solver| solver.can_read(&test))
        {
            return Vec::new();
        }
        let limits = [false, true].map(|is_upper| {
            bounds
                .iter()
                .find_map(|guard| bound_in(guard, var, is_upper))
        });
        let own = self
            .domains(var, &all([all(bounds), test.clone()]))
            .into_iter()
            .take(1);
        let mut ranges: Vec<Domain> = own.chain(domains.iter().cloned()).collect();
        if let [Some(low), Some(high)] = limits {
            ranges.insert(0, Domain::Range(low, high));
        }
        ranges.retain(|range| matches!(range, Domain::Range(low, high) if self.can_read(low) && self.can_read(high)));
        let search = |domain| {
            (
                Iteration {
                    domain,
                    var,
                    guards: Vec::new(),
                },
                test.clone(),
            )
        };
        distinct(ranges)
            .into_iter()
            .take(MAX_DOMAINS / 2)
            .map(search)
            .collect()
    }

    /// The results that a finding may stand for, each with what may stand for none.
    fn outcomes(&mut self, unknown: Var, finding: &Finding, equated: &[Expr]) -> Vec<Code> {
        let ty = self.code.var(unknown).ty;
        let name = match finding.domain {
            Domain::Range(..) => self.code.fresh("i", &Ty::int()),
            Domain::Items(_) => self.code.usual(&self.code.var(finding.var).ty, &[]),
        };
        let found = self.code.var(name);
        let mut defaults = equated.to_vec();
        let mut results = Vec::new();
        if let Domain::Range(_, high) = &finding.domain {
            if ty.is_int() {
                defaults.extend([int(-1), high.clone(), offset(high, -1)]);
            }
            if let Some([list]) = self
                .code
                .args_of(high, "List.length")
                .filter(|args| args[0].ty == list_of(&ty))
            {
                results.push(self.code.item(&list.clone(), found.clone()));
            }
        }
        if found.ty == ty {
            results.insert(0, found.clone());
        }
        if found.ty.is_int() && ty.is_int() {
            results.push(offset(&found, -1));
        }
        defaults.extend(self.defaults(&ty).into_iter().take(1));
        let mut outcomes = Vec::new();
        for result in results {
            for default in distinct(defaults.clone()).into_iter().take(MAX_DEFAULTS) {
                let arms = vec![
                    Arm::new(
                        Pattern::Ctor(CtorId::SOME, vec![Pattern::var(name)]),
                        result.clone(),
                    ),
                    Arm::new(Pattern::Ctor(CtorId::NONE, Vec::new()), default),
                ];
                outcomes.push(
                    finding
                        .code
                        .clone()
                        .map(|option| Expr::matching(option, arms)),
                );
            }
        }
        outcomes
    }

    /// For `forall k. result is no worse than k`: keeps the best so far until some `k` beats it.
    fn optima(&mut self, unknown: Var, fact: &Fact, facts: &[Fact]) -> Vec<Expr> {
        let fact = &self.code.by_index(fact, unknown);
        let ExprKind::Prim(order @ (Prim::Le | Prim::Lt | Prim::Ge | Prim::Gt), sides) =
            &fact.claim.kind
        else {
            return Vec::new();
        };
        let own = usize::from(sides[1].uses(unknown));
        if sides[1 - own].uses(unknown)
            || !sides[own].uses(unknown)
            || fact.guards.iter().any(|guard| guard.uses(unknown))
        {
            return Vec::new();
        }
        let is_greatest = matches!(order, Prim::Ge | Prim::Gt) == (own == 0);
        let ty = self.code.var(unknown).ty;
        let best = self.code.fresh("best", &ty);
        let key = replaced(&sides[own], &self.code.var(unknown), &self.code.var(best));
        let rival = &sides[1 - own];
        let mut contenders = collect(rival, |part| (part.ty == ty).then(|| part.clone()));
        contenders.retain(|part| replaced(&key, &self.code.var(best), part) == *rival);
        let [_, lows, highs] = self.mentioned(unknown, facts);
        let mut found = Vec::new();
        for contender in contenders {
            let mut seeds = Vec::from_iter(self.code.at_start(fact, &contender));
            seeds.extend(if is_greatest {
                lows.clone()
            } else {
                highs.clone()
            });
            seeds.extend(self.defaults(&ty).into_iter().take(1));
            for step in self
                .code
                .improvements(best, &key, rival, &contender, is_greatest)
            {
                for seed in distinct(seeds.clone()) {
                    found.extend(self.code.nested_fold(
                        &fact.vars,
                        &fact.guards,
                        best,
                        step.clone(),
                        seed,
                    ));
                }
            }
        }
        found
    }
}

impl Builder {
    /// Whether a search goes through the items or the positions of some data, as opposed to numbers.
    fn is_over_data(&self, domain: &Domain, test: &Expr) -> bool {
        matches!(domain, Domain::Items(_))
            || test.contains(&|part| !part.ty.is_int() && !part.ty.is_bool())
    }

    pub fn in_range(&self, var: Var, low: &Expr, high: &Expr) -> Vec<Expr> {
        vec![
            Expr::test(Prim::Le, low.clone(), self.var(var)),
            Expr::test(Prim::Lt, self.var(var), high.clone()),
        ]
    }

    /// Where `unknown` is a position in a list, a claim about its members becomes one about positions.
    fn by_index(&mut self, fact: &Fact, unknown: Var) -> Fact {
        let member = match (&fact.vars[..], &fact.guards[..]) {
            (&[var], [guard]) => self
                .args_of(guard, "List.mem")
                .map(|args| (var, args[1].clone())),
            _ => None,
        };
        let Some((var, list)) = member.filter(|_| self.var(unknown).ty.is_int()) else {
            return fact.clone();
        };
        let read = self.item(&list, self.var(unknown));
        if !fact.claim.contains(&|part| *part == read) {
            return fact.clone();
        }
        let index = self.fresh("i", &Ty::int());
        let [item, length] = [self.item(&list, self.var(index)), self.length(&list)];
        Fact {
            vars: vec![index],
            guards: self.in_range(index, &int(0), &length),
            claim: replaced(&fact.claim, &self.var(var), &item),
        }
    }

    /// The next value of `best`: where there is a tie, the earlier or the later.
    fn improvements(
        &mut self,
        best: Var,
        key: &Expr,
        rival: &Expr,
        contender: &Expr,
        is_greatest: bool,
    ) -> Vec<Expr> {
        let best = self.var(best);
        if *key == best {
            let ty: Ty = best.ty.clone();
            return vec![self.call(
                if is_greatest { "max" } else { "min" },
                vec![best, rival.clone()],
                &ty,
            )];
        }
        let orders = if is_greatest {
            [Prim::Gt, Prim::Ge]
        } else {
            [Prim::Lt, Prim::Le]
        };
        let step = |order| {
            choice(
                Expr::test(order, rival.clone(), key.clone()),
                contender.clone(),
                best.clone(),
            )
        };
        orders.map(step).into()
    }

    /// `expr` at the first values of the fact's variables.
    fn at_start(&mut self, fact: &Fact, expr: &Expr) -> Option<Expr> {
        let mut expr = expr.clone();
        let mut guards = fact.guards.clone();
        for (position, &var) in fact.vars.iter().enumerate() {
            let iteration = self.iteration(var, &fact.vars[position + 1..], &guards, &mut expr)?;
            let first = match iteration.domain {
                Domain::Range(low, _) => low,
                Domain::Items(list) => {
                    self.call("List.hd", vec![list], &self.var(iteration.var).ty)
                }
            };
            expr = self.at(&expr, iteration.var, &first);
            guards = iteration
                .guards
                .iter()
                .map(|guard| self.at(guard, iteration.var, &first))
                .collect();
        }
        Some(expr)
    }

    fn nested_fold(
        &mut self,
        vars: &[Var],
        guards: &[Expr],
        acc: Var,
        mut step: Expr,
        seed: Expr,
    ) -> Option<Expr> {
        let Some((&var, inner)) = vars.split_first() else {
            return self.runnable(&choice(all(guards.to_vec()), step, seed));
        };
        let iteration = self.iteration(var, inner, guards, &mut step)?;
        let step = self.nested_fold(inner, &iteration.guards, acc, step, self.var(acc))?;
        let seed = self.runnable(&seed)?;
        self.fold(&iteration, acc, step, seed)
    }
}
