//! A list that is specified by its members and their order: a source, filtered, then arranged.

use super::formula::{Fact, all, collect, conjuncts, distinct, operands, replaced};
use super::loops::Domain;
use super::solve::{Code, Solver};
use crate::lang::{Expr, ExprKind, Prim, Ty, Var};

const MAX_SOURCES: usize = 5;
const MAX_TESTS: usize = 4;

impl Solver {
    pub fn selections(&mut self, unknown: Var, facts: &[Fact]) -> Vec<Code> {
        let ty = self.code.var(unknown).ty;
        let item = self.code.usual(&ty.args()[0], &[]);
        let tests = self.member_tests(unknown, item, facts);
        let mut lists = Vec::new();
        for source in self.sources_of(unknown, item, &tests) {
            let is_given = |test: &Expr| {
                self.code
                    .args_of(test, "List.mem")
                    .is_some_and(|args| args[1] == source)
            };
            let wanted: Vec<Expr> = tests
                .iter()
                .filter(|test| !is_given(test))
                .cloned()
                .collect();
            let each = wanted.iter().take(MAX_TESTS).cloned();
            for test in distinct(each.chain([all(wanted.clone())])) {
                if let Some(test) = self.code.runnable(&test).filter(|test| test.uses(item)) {
                    let keeps = self.code.lambda(&[item], test);
                    lists.push(
                        self.code
                            .call("List.filter", vec![keeps, source.clone()], &ty),
                    );
                }
            }
            lists.push(source);
        }
        let mut found = lists.clone();
        let order = self.code.named(
            "compare",
            &[ty.args()[0].clone(), ty.args()[0].clone()],
            &Ty::int(),
        );
        for list in lists {
            for name in ["List.rev", "without_repeats_helper"] {
                found.push(self.code.call(name, vec![list.clone()], &ty));
            }
            for name in ["List.sort", "List.sort_uniq"] {
                let sorted = self.code.call(name, vec![order.clone(), list.clone()], &ty);
                found.extend([
                    sorted.clone(),
                    self.code.call("List.rev", vec![sorted], &ty),
                ]);
            }
        }
        found.into_iter().map(Code::of).collect()
    }

    /// What the facts say of every member of the result, or of whatever must be one.
    fn member_tests(&mut self, unknown: Var, item: Var, facts: &[Fact]) -> Vec<Expr> {
        let list = self.code.var(unknown);
        let mut tests = Vec::new();
        for fact in facts {
            let formula = all([fact.guards.clone(), vec![fact.claim.clone()]].concat());
            if let Some([test, _]) = self
                .code
                .args_of(&fact.claim, "List.for_all")
                .filter(|args| args[1] == list)
            {
                let applied = ExprKind::Apply(Box::new(test.clone()), vec![self.code.var(item)]);
                tests.push(Expr::new(applied, Ty::bool()));
            }
            let members = collect(&formula, |part| {
                let read = self
                    .code
                    .args_of(part, "List.nth")
                    .filter(|args| args[0] == list)
                    .map(|_| part);
                let sought = self
                    .code
                    .args_of(part, "List.mem")
                    .filter(|args| args[1] == list)
                    .map(|args| &args[0]);
                read.or(sought).cloned()
            });
            let [member] = &members[..] else {
                continue;
            };
            for part in conjuncts(&replaced(&formula, member, &self.code.var(item))) {
                match operands(&part, Prim::Eq).filter(|sides| sides[0].ty.is_bool()) {
                    Some(sides) => tests.extend(sides.iter().flat_map(conjuncts)),
                    None => tests.push(part),
                }
            }
        }
        let mut tests = distinct(tests);
        tests
            .retain(|test| test.uses(item) && self.within(&[item], |solver| solver.can_read(test)));
        tests
    }

    /// The lists at hand, two of them joined, and the range that the tests confine an integer to.
    fn sources_of(&mut self, unknown: Var, item: Var, tests: &[Expr]) -> Vec<Expr> {
        let ty = self.code.var(unknown).ty;
        let mut sources: Vec<Expr> = self.scope.iter().map(|&var| self.code.var(var)).collect();
        sources.retain(|source| source.ty == ty);
        if let [first, second, ..] = &sources[..] {
            sources.insert(
                2,
                self.code
                    .call("List.append", vec![first.clone(), second.clone()], &ty),
            );
        }
        sources.truncate(MAX_SOURCES);
        let bounds: Vec<Expr> = tests
            .iter()
            .filter(|test| super::sum::Sum::slack(test).is_some())
            .cloned()
            .collect();
        let mut mention = self.code.var(item);
        if let Some(Domain::Range(low, high)) = self
            .code
            .iteration(item, &[], &bounds, &mut mention)
            .map(|it| it.domain)
        {
            sources.push(self.code.call("range_helper", vec![low, high], &ty));
        }
        sources
    }
}
