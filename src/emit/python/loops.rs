//! A recursive function as a `while` loop, which reads its lists by index and copies none of them.

use rustc_hash::FxHashMap;

use super::{Level, Writer, python_pattern};
use crate::emit::layout::{Doc, Laid, called, joined};
use crate::emit::loops::{Change, Gathering, ListArms, Loop, Step};
use crate::emit::module::Scope;
use crate::lang::{CtorId, Expr, ExprKind, Var};

/// The list from `index + offset` on.
#[derive(Clone)]
struct Tail {
    list: String,
    index: String,
    offset: usize,
}

impl Tail {
    fn position(&self) -> String {
        if self.offset == 0 {
            self.index.clone()
        } else {
            format!("{} + {}", self.index, self.offset)
        }
    }

    fn slice(&self) -> String {
        format!("{}[{}:]", self.list, self.position())
    }
}

/// A loop that is being written.
pub struct Rounds<'l> {
    plan: &'l Loop,
    result: String,
    tails: FxHashMap<Var, Tail>,
    /// For each list that grows or is a stack: its new items, the latest last.
    piles: FxHashMap<Var, String>,
}

impl Writer<'_> {
    pub(super) fn looping(&mut self, scope: &mut Scope, plan: &Loop) -> Laid {
        let mut rounds = Rounds {
            plan,
            result: String::new(),
            tails: FxHashMap::default(),
            piles: FxHashMap::default(),
        };
        let mut lines = Vec::new();
        if plan.gathering != Gathering::Nothing {
            let is_sum = plan.gathering == Gathering::Sum;
            rounds.result = scope.fresh(if is_sum { "total" } else { "result" });
            lines.push(format!(
                "{}: {} = {}",
                rounds.result,
                self.ty(&plan.body.ty),
                if is_sum { "0" } else { "[]" }
            ));
        }
        for &(param, change) in &plan.changes {
            let list = scope.vars[&param].clone();
            if change == Change::Advances {
                let tail = Tail {
                    list,
                    index: scope.fresh("i"),
                    offset: 0,
                };
                lines.push(format!("{} = 0", tail.index));
                scope.vars.insert(param, tail.slice());
                rounds.tails.insert(param, tail);
            } else if change == Change::Grows {
                let pile = scope.fresh("added");
                lines.push(format!(
                    "{pile}: {} = []",
                    self.ty(&scope.func.local(param).ty)
                ));
                scope
                    .vars
                    .insert(param, format!("[*reversed({pile}), *{list}]"));
                rounds.piles.insert(param, pile);
            } else if change == Change::Stack {
                let stack = scope.fresh("stack");
                lines.push(format!("{stack} = {list}[::-1]"));
                rounds.piles.insert(param, stack);
            }
        }
        lines.push("while True:".to_owned());
        let round = match plan.stack() {
            Some((param, arms)) => self.popping(scope, &mut rounds, param, &arms)?,
            None => self.round(scope, &mut rounds, &plan.body)?,
        };
        Ok(Doc::lines(lines).over(round, 4))
    }

    fn popping(&mut self, scope: &Scope, rounds: &mut Rounds, param: Var, arms: &ListArms) -> Laid {
        let stack = rounds.piles[&param].clone();
        let mut inner = scope.clone();
        let pop = joined![
            python_pattern(&mut inner, arms.first),
            " = ",
            &stack,
            ".pop()"
        ];
        Ok(either(
            joined!["if not ", stack, ":"],
            self.round(scope, rounds, arms.if_empty)?,
            Doc::lines([pop, self.round(&inner, rounds, arms.otherwise)?]),
            false,
        ))
    }

    fn round(&mut self, scope: &Scope, rounds: &mut Rounds, expr: &Expr) -> Laid {
        let ExprKind::Match(subject, _) = &expr.kind else {
            return match rounds.plan.step(expr) {
                Some(step) => self.next_round(scope, rounds, &step),
                None => self.last_round(scope, rounds, expr),
            };
        };
        if let Some(list) = subject.as_var()
            && let Some(tail) = rounds.tails.get(&list).cloned()
            && let Some(arms) = ListArms::of(expr, list)
        {
            return self.match_by_index(scope, rounds, &tail, &arms);
        }
        if let Some((condition, then, otherwise)) = expr.as_conditional() {
            let test =
                self.statement(scope, condition, |condition| joined!["if ", condition, ":"])?;
            let goes_on = rounds.plan.goes_on_in(then);
            return Ok(either(
                test,
                self.round(scope, rounds, then)?,
                self.round(scope, rounds, otherwise)?,
                goes_on,
            ));
        }
        self.cases(scope, expr, &mut |writer, scope, body| {
            writer.round(scope, rounds, body)
        })
    }

    fn match_by_index(
        &mut self,
        scope: &Scope,
        rounds: &mut Rounds,
        tail: &Tail,
        arms: &ListArms,
    ) -> Laid {
        let mut inner = scope.clone();
        let mut lines = Vec::new();
        if arms.first.as_var().is_some() {
            let item = format!("{}[{}]", tail.list, tail.position());
            lines.push(joined![python_pattern(&mut inner, arms.first), " = ", item]);
        }
        if let Some(rest) = arms.rest.as_var() {
            let next = Tail {
                offset: tail.offset + 1,
                ..tail.clone()
            };
            inner.vars.insert(rest, next.slice());
            rounds.tails.insert(rest, next);
        }
        lines.push(self.round(&inner, rounds, arms.otherwise)?);
        let test = format!("if {} == len({}):", tail.position(), tail.list);
        Ok(either(
            test.into(),
            self.round(scope, rounds, arms.if_empty)?,
            Doc::lines(lines),
            rounds.plan.goes_on_in(arms.if_empty),
        ))
    }

    fn next_round(&mut self, scope: &Scope, rounds: &Rounds, step: &Step) -> Laid {
        let append = |list: &String, item| called(joined![list, ".append"], [item]);
        let mut lines = Vec::new();
        for part in &step.gathered {
            let gather = |part| {
                if step.gathering == Gathering::Sum {
                    joined![&rounds.result, " += ", part]
                } else {
                    append(&rounds.result, part)
                }
            };
            lines.push(self.statement(scope, part, gather)?);
        }
        let mut names = Vec::new();
        let mut values = Vec::new();
        let mut advances = Vec::new();
        for (&(param, change), arg) in rounds
            .plan
            .changes
            .iter()
            .zip(step.args)
            .filter(|((param, _), arg)| arg.as_var() != Some(*param))
        {
            match (change, arg.as_var().and_then(|var| rounds.tails.get(&var))) {
                (Change::Never, _) => {}
                (Change::Advances, Some(tail)) => {
                    advances.push(joined![&tail.index, " += ", tail.offset.to_string()])
                }
                (Change::Grows | Change::Stack, _) => {
                    for item in arg.list_items().0.into_iter().rev() {
                        lines.push(
                            self.statement(scope, item, |item| {
                                append(&rounds.piles[&param], item)
                            })?,
                        );
                    }
                }
                _ => {
                    names.push(&scope.vars[&param]);
                    values.push(self.expr(scope, arg, Level::Lambda)?);
                }
            }
        }
        lines.splice(0..0, self.pending.drain(..));
        if !names.is_empty() {
            lines.push(joined![
                Doc::join(names, ", "),
                " = ",
                Doc::join(values, ", ")
            ]);
        }
        lines.extend(advances);
        Ok(if lines.is_empty() {
            "continue".into()
        } else {
            Doc::lines(lines)
        })
    }

    fn last_round(&mut self, scope: &Scope, rounds: &Rounds, expr: &Expr) -> Laid {
        let result = &rounds.result;
        let is_plain = expr.as_var().is_some()
            || matches!(
                expr.kind,
                ExprKind::Ctor(..) | ExprKind::Call(..) | ExprKind::Int(_)
            );
        self.statement(scope, expr, |value| match rounds.plan.gathering {
            Gathering::Nothing => joined!["return ", value],
            _ if expr.is_ctor(CtorId::NIL) || expr.kind == ExprKind::Int(0.into()) => {
                joined!["return ", result]
            }
            _ => joined!["return ", result, " + ", value.parenthesised(!is_plain)],
        })
    }
}

/// After a branch that returns, the other needs no `else`.
fn either(test: Doc, then: Doc, otherwise: Doc, then_goes_on: bool) -> Doc {
    let otherwise = if then_goes_on {
        joined!["else:"].over(otherwise, 4)
    } else {
        otherwise
    };
    Doc::lines([test.over(then, 4), otherwise])
}
