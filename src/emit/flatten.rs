//! Nested patterns as nested matches, for languages whose patterns cannot look through a box or a
//! slice.
//!
//! Afterwards a pattern is a wildcard, an integer, or one constructor over variables and wildcards;
//! records, characters and strings are read by field; no arm has a guard or is out of reach; and a
//! match without arms stands where none applied.

use super::module::specialised;
use super::saturate::saturate;
use crate::lang::{
    Arm, CallGraph, CtorId, Definitions, Expr, ExprKind, Func, Local, Origin, Pattern, Prim, Ty,
    Var,
};
use crate::spec::Problem;

/// What is left to test for one arm, and the variables that it has bound so far.
#[derive(Clone)]
struct Row<'a> {
    tests: Vec<(Var, &'a Pattern)>,
    aliases: Vec<(Var, Var)>,
    arm: &'a Arm,
}

struct Flattener<'a> {
    defs: &'a Definitions,
    locals: Vec<Local>,
}

/// The problem with the target and all that it uses flattened.
pub fn flatten_all(problem: &Problem) -> Problem {
    // A function's arity must show in its type, so no type variable may stand for a function.
    let problem = &specialised(problem, &|usage| {
        usage.instance.values().any(Ty::is_function)
    });
    let mut defs = Definitions::clone(&problem.defs);
    for func in CallGraph::new(&defs).reachable(problem.roots()) {
        let flat = flatten(&problem.defs, &saturate(&problem.defs, &problem.defs[func]));
        defs.replace_func(func, joining_by_addition(flat));
    }
    Problem {
        defs: defs.into(),
        ..problem.clone()
    }
}

/// Strings are joined by the language's own means. Here alone, `+` can stand between them.
fn joining_by_addition(func: Func) -> Func {
    if func.origin != Origin::Library || func.name != "^" {
        return func;
    }
    let sum = ExprKind::Prim(Prim::Add, func.param_exprs());
    Func {
        body: Expr::new(sum, func.body.ty.clone()),
        origin: Origin::Operator(Prim::Add),
        ..func
    }
}

/// Operators, and `fun`s without a match, are written in place.
pub fn needs_definition(func: &Func) -> bool {
    match func.origin {
        Origin::Operator(_) => false,
        Origin::Lambda { .. } => func
            .body
            .contains(&|expr| matches!(expr.kind, ExprKind::Match(..))),
        Origin::User | Origin::Library => true,
    }
}

fn flatten(defs: &Definitions, func: &Func) -> Func {
    let mut flattener = Flattener {
        defs,
        locals: func.locals.to_vec(),
    };
    let mut body = func.body.clone();
    body.rewrite(&mut |expr| {
        if let (ExprKind::Match(subject, arms), None) = (&expr.kind, expr.as_conditional()) {
            *expr = flattener.matching(subject, arms, &expr.ty);
        } else if let ExprKind::Prim(Prim::Not, operand) = &mut expr.kind {
            *expr = operand.remove(0).negated();
        }
    });
    Func {
        body,
        locals: flattener.locals.into(),
        ..func.clone()
    }
}

impl<'a> Row<'a> {
    /// The same row without bindings, wildcards or alternatives among its tests.
    fn expand(mut self) -> Vec<Row<'a>> {
        let Some(index) = self
            .tests
            .iter()
            .position(|(_, pattern)| !matches!(pattern, Pattern::Ctor(..) | Pattern::Int(_)))
        else {
            return vec![self];
        };
        let (var, pattern) = self.tests.remove(index);
        if let Pattern::Bind(alias, _) = pattern {
            self.aliases.push((*alias, var));
        }
        let with = |inner| {
            Row {
                tests: [&self.tests[..index], &[(var, inner)], &self.tests[index..]].concat(),
                ..self.clone()
            }
            .expand()
        };
        if *pattern == Pattern::Any {
            self.expand()
        } else {
            pattern.children().iter().flat_map(with).collect()
        }
    }

    fn test_of(&self, var: Var) -> Option<&'a Pattern> {
        self.tests
            .iter()
            .find(|test| test.0 == var)
            .map(|test| test.1)
    }

    /// The row once `var` is known to match `case`, whose fields are `fields`.
    fn given(&self, var: Var, case: &Pattern, fields: &[Var]) -> Option<Row<'a>> {
        let inner: &[Pattern] = match (self.test_of(var), case) {
            (None, _) => &[],
            (Some(Pattern::Ctor(ctor, inner)), Pattern::Ctor(known, _)) if ctor == known => inner,
            (Some(Pattern::Int(number)), Pattern::Int(known)) if number == known => &[],
            _ => return None,
        };
        let others = self.tests.iter().copied().filter(|test| test.0 != var);
        Some(Row {
            tests: fields.iter().copied().zip(inner).chain(others).collect(),
            ..self.clone()
        })
    }

    fn resolve(&self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        expr.rewrite(&mut |expr| {
            if let Some(&(_, var)) = self
                .aliases
                .iter()
                .find(|alias| Some(alias.0) == expr.as_var())
            {
                expr.kind = ExprKind::Var(var);
            }
        });
        expr
    }
}

impl Flattener<'_> {
    fn fresh(&mut self, ty: &Ty, patterns: &[&Pattern]) -> Var {
        let name = patterns.iter().find_map(|pattern| {
            if let Pattern::Bind(var, _) = pattern {
                Some(self.locals[var.index()].name.clone())
            } else {
                None
            }
        });
        self.locals.push(Local {
            name: name.unwrap_or_default(),
            ty: ty.clone(),
        });
        Var(self.locals.len() as u32 - 1)
    }

    fn matching(&mut self, subject: &Expr, arms: &[Arm], ty: &Ty) -> Expr {
        // `match (a, b) with` needs no tuple unless an arm names it.
        let is_spread = subject.is_ctor(CtorId::TUPLE)
            && arms
                .iter()
                .all(|arm| matches!(arm.pattern, Pattern::Ctor(..) | Pattern::Any));
        let subjects = if is_spread {
            subject.children()
        } else {
            vec![subject]
        };
        let patterns = |arm| {
            if is_spread {
                Pattern::children(arm)
            } else {
                std::slice::from_ref(arm)
            }
        };
        let named = |index: usize| {
            arms.iter()
                .filter_map(|arm| patterns(&arm.pattern).get(index))
                .collect::<Vec<_>>()
        };
        let vars: Vec<Var> = subjects
            .iter()
            .enumerate()
            .map(|(index, expr)| {
                expr.as_var()
                    .unwrap_or_else(|| self.fresh(&expr.ty, &named(index)))
            })
            .collect();
        let rows = arms.iter().map(|arm| Row {
            tests: vars.iter().copied().zip(patterns(&arm.pattern)).collect(),
            aliases: Vec::new(),
            arm,
        });
        let mut body = self.compile(rows.collect(), ty);
        for (&var, &value) in vars
            .iter()
            .zip(&subjects)
            .rev()
            .filter(|(_, value)| value.as_var().is_none())
        {
            let is_used_inside = body.children().iter().skip(1).any(|child| child.uses(var));
            let is_used = body.uses(var);
            match &mut body.kind {
                ExprKind::Match(subject, _) if subject.as_var() == Some(var) && !is_used_inside => {
                    **subject = value.clone()
                }
                _ if !is_used => {}
                _ => body = Expr::binding(Pattern::var(var), value.clone(), body),
            }
        }
        body
    }

    fn compile(&mut self, rows: Vec<Row>, ty: &Ty) -> Expr {
        let rows: Vec<Row> = rows.into_iter().flat_map(Row::expand).collect();
        let Some(first) = rows.first() else {
            return Expr::new(
                ExprKind::Match(Box::new(Expr::tuple(Vec::new())), Vec::new()),
                ty.clone(),
            );
        };
        let Some(&(var, _)) = first.tests.first() else {
            let body = first.resolve(&first.arm.body);
            return match &first.arm.guard {
                Some(guard) => Expr::conditional(
                    first.resolve(guard),
                    body,
                    self.compile(rows[1..].to_vec(), ty),
                ),
                None => body,
            };
        };
        let subject_ty = self.locals[var.index()].ty.clone();
        if let &[ctor] = self.defs.ctors_of(&subject_ty)
            && (ctor.is_record() || subject_ty.is_text())
        {
            let arm = self.arm(
                &rows,
                (var, &subject_ty),
                Pattern::Ctor(ctor, Vec::new()),
                ty,
            );
            return self.read_fields(Expr::var(var, subject_ty), ctor, arm);
        }
        let mut cases: Vec<Pattern> = Vec::new();
        for test in rows.iter().filter_map(|row| row.test_of(var)) {
            let case = if let Pattern::Ctor(ctor, _) = test {
                Pattern::Ctor(*ctor, Vec::new())
            } else {
                test.clone()
            };
            if !cases.contains(&case) {
                cases.push(case);
            }
        }
        let ctors = self.defs.ctors_of(&subject_ty);
        let mut missing = ctors
            .iter()
            .map(|&ctor| (ctor, Pattern::Ctor(ctor, Vec::new())))
            .filter(|(_, case)| !cases.contains(case));
        match (missing.next(), missing.next()) {
            (None, _) if !ctors.is_empty() => {}
            (Some((ctor, case)), None) if self.defs[ctor].fields.is_empty() => {
                cases.insert(0, case)
            }
            _ => cases.push(Pattern::Any),
        }
        let arms = cases
            .into_iter()
            .map(|case| self.arm(&rows, (var, &subject_ty), case, ty))
            .collect::<Vec<_>>();
        match &arms[..] {
            [only] if only.pattern.vars().is_empty() => only.body.clone(),
            _ => Expr::matching(Expr::var(var, subject_ty), arms),
        }
    }

    /// The body of `arm`, after a `let` for each field that its pattern names.
    fn read_fields(&self, subject: Expr, ctor: CtorId, arm: Arm) -> Expr {
        let mut body = arm.body;
        for (index, field) in arm.pattern.children().iter().enumerate().rev() {
            if let Some(var) = field.as_var() {
                let value = Expr::new(
                    ExprKind::Field(Box::new(subject.clone()), ctor, index),
                    self.locals[var.index()].ty.clone(),
                );
                body = Expr::binding(field.clone(), value, body);
            }
        }
        body
    }

    fn arm(
        &mut self,
        rows: &[Row],
        (var, subject_ty): (Var, &Ty),
        mut case: Pattern,
        ty: &Ty,
    ) -> Arm {
        let types = if let Pattern::Ctor(ctor, _) = case {
            self.defs.fields(ctor, subject_ty)
        } else {
            Vec::new()
        };
        let tests: Vec<&Pattern> = rows
            .iter()
            .filter(|row| row.given(var, &case, &[]).is_some())
            .filter_map(|row| row.test_of(var))
            .collect();
        let fields: Vec<Var> = types
            .iter()
            .enumerate()
            .map(|(index, ty)| {
                self.fresh(
                    ty,
                    &tests
                        .iter()
                        .map(|test| &test.children()[index])
                        .collect::<Vec<_>>(),
                )
            })
            .collect();
        let body = self.compile(
            rows.iter()
                .filter_map(|row| row.given(var, &case, &fields))
                .collect(),
            ty,
        );
        if let Pattern::Ctor(_, inner) = &mut case {
            inner.extend(fields.iter().map(|&field| {
                if body.uses(field) {
                    Pattern::var(field)
                } else {
                    Pattern::Any
                }
            }));
        }
        Arm::new(case, body)
    }
}
