//! The language of `.mls` problems. Components are named, not repeated.

use super::Written;
use super::layout::{Doc, Laid, joined};
use super::module::{Module, Naming, Scope};
use crate::lang::{
    Arm, CtorId, DataId, Definitions, Dialect, Expr, ExprKind, FuncId, Origin, Pattern, Prim, Ty,
    TyCon, TypeNames, Var,
};
use crate::spec::Problem;
use crate::syntax::MLS_KEYWORDS;

const WIDTH: usize = 100;
const BUILT_INS: &str = "integers, built-in lists, options, records or type variables";

pub fn program(problem: &Problem) -> Written {
    let value = |name: &str| {
        if MLS_KEYWORDS.contains(&name) {
            format!("{name}_")
        } else {
            name.to_owned()
        }
    };
    let naming = Naming {
        value,
        ty: str::to_owned,
        ctor: str::to_owned,
        has_one_type_namespace: false,
        has_library: true,
    };
    let mut module = Module::new(problem, &naming, |func| func.origin == Origin::User);
    // Every name but the target's is the problem file's own.
    module.defs.datas = problem.defs.datas.clone();
    module.defs.ctors = problem.defs.ctors.clone();
    for component in &problem.components {
        module
            .defs
            .replace_func(component.func, problem.defs[component.func].clone());
    }
    let mut scope = Scope::new(&module, problem.target);
    let func = scope.func;
    let ty = mls_type(&module.defs, &func.ty())?;
    let binders = scope.binders(&func.params)?;
    let body = binders.over(scope.mls(&func.body, false)?, 2);
    Ok(joined!["fix (", &func.name, " : ", ty, ") ="]
        .over(body, 2)
        .render(WIDTH)
        + "\n")
}

pub fn mls_type(defs: &Definitions, ty: &Ty) -> Written {
    let is_foreign = |part: &Ty| {
        matches!(
            part.con(),
            None | Some(TyCon::Int | TyCon::Data(DataId::LIST | DataId::OPTION))
        ) || defs
            .ctors_of(part)
            .iter()
            .any(|&ctor| !defs[ctor].labels.is_empty())
    };
    if defs.parts(ty).iter().any(is_foreign) {
        Err(BUILT_INS)
    } else {
        Ok(TypeNames::default().show(defs, ty))
    }
}

impl Scope<'_> {
    fn binders(&mut self, params: &[Var]) -> Laid {
        let binder = |&param| {
            Ok(joined![
                "fun (",
                self.declare(param),
                " : ",
                mls_type(&self.module.defs, &self.func.local(param).ty)?,
                ") ->"
            ])
        };
        Ok(Doc::join(
            params
                .iter()
                .map(binder)
                .collect::<Result<Vec<_>, &str>>()?,
            " ",
        ))
    }

    fn mls_all(&self, exprs: &[Expr], is_argument: bool) -> Result<Vec<Doc>, &'static str> {
        exprs
            .iter()
            .map(|expr| {
                if is_argument {
                    self.mls(expr, true)
                } else {
                    self.mls_closed(expr)
                }
            })
            .collect()
    }

    fn mls(&self, expr: &Expr, is_argument: bool) -> Laid {
        let defs = &self.module.defs;
        let applied = |head: Doc, args: &[Expr]| {
            Ok(
                Doc::join([vec![head], self.mls_all(args, true)?].concat(), " ")
                    .parenthesised(is_argument && !args.is_empty()),
            )
        };
        let tuple = |items| {
            self.mls_all(items, false)
                .map(|items| Doc::join(items, ", ").parenthesised(true))
        };
        let constant = |ctor| Expr::new(ExprKind::Ctor(ctor, Vec::new()), Ty::bool());
        let branch = |condition: &Expr, then, otherwise| {
            self.mls(
                &Expr::conditional(condition.clone(), then, otherwise),
                false,
            )
        };
        let code = match &expr.kind {
            ExprKind::Var(var) => return Ok(joined![&self.vars[var]]),
            ExprKind::Ctor(CtorId::TUPLE, items) => return tuple(items),
            ExprKind::Ctor(ctor, fields) if fields.len() > 1 => {
                joined![&defs[*ctor].name, " ", tuple(fields)?]
            }
            ExprKind::Ctor(ctor, fields) => {
                return applied(Dialect::Mls.ctor_name(defs, *ctor).into(), fields);
            }
            ExprKind::Prim(Prim::Eq, args) => Doc::join(self.mls_all(args, true)?, " == "),
            ExprKind::Prim(Prim::Ne, args) => Doc::join(self.mls_all(args, true)?, " != "),
            ExprKind::Prim(Prim::Not, args) => {
                branch(&args[0], constant(CtorId::FALSE), constant(CtorId::TRUE))?
            }
            ExprKind::Prim(Prim::And, args) => {
                branch(&args[0], args[1].clone(), constant(CtorId::FALSE))?
            }
            ExprKind::Prim(Prim::Or, args) => {
                branch(&args[0], constant(CtorId::TRUE), args[1].clone())?
            }
            ExprKind::Closure(func, captured)
                if matches!(defs[*func].origin, Origin::Lambda { .. }) =>
            {
                self.mls_lambda(*func, captured)?
            }
            ExprKind::Call(func, args) | ExprKind::Closure(func, args)
                if defs[*func].origin == Origin::User =>
            {
                return applied(joined![&defs[*func].name], args);
            }
            ExprKind::Apply(function, args) => return applied(self.mls(function, true)?, args),
            ExprKind::Match(subject, arms) => self.mls_match(subject, arms)?,
            _ => return Err(BUILT_INS),
        };
        Ok(code.parenthesised(is_argument))
    }

    /// A match or an operator that is written as one needs parentheses wherever code follows it.
    fn mls_closed(&self, expr: &Expr) -> Laid {
        self.mls(
            expr,
            matches!(
                expr.kind,
                ExprKind::Match(..) | ExprKind::Prim(Prim::Not | Prim::And | Prim::Or, _)
            ),
        )
    }

    fn mls_lambda(&self, func: FuncId, captured: &[Expr]) -> Laid {
        let mut inner = self.enter(func);
        let lambda = inner.func;
        inner.vars.extend(
            lambda
                .params
                .iter()
                .copied()
                .zip(self.mls_all(captured, true)?.iter().map(Doc::flat)),
        );
        Ok(joined![
            inner.binders(&lambda.params[captured.len()..])?,
            " ",
            inner.mls(&lambda.body, false)?
        ])
    }

    fn mls_match(&self, subject: &Expr, arms: &[Arm]) -> Laid {
        let mut lines = vec![joined!["match ", self.mls_closed(subject)?, " with"]];
        for arm in arms {
            if arm.guard.is_some() {
                return Err("a guard");
            }
            let mut inner = self.clone();
            let pattern = inner.mls_pattern(&arm.pattern)?;
            lines.push(
                joined![
                    "| ",
                    pattern,
                    " ->",
                    joined![Doc::gap(), inner.mls_closed(&arm.body)?].nest(2)
                ]
                .group(),
            );
        }
        Ok(Doc::lines(lines))
    }

    fn mls_pattern(&mut self, pattern: &Pattern) -> Written {
        let inner = pattern
            .children()
            .iter()
            .map(|inner| self.mls_pattern(inner))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(match pattern {
            Pattern::Any => "_".to_owned(),
            Pattern::Bind(var, _) if inner[0] == "_" => self.declare(*var),
            Pattern::Ctor(CtorId::TUPLE, _) => format!("({})", inner.join(", ")),
            Pattern::Ctor(ctor, _) if inner.is_empty() => {
                Dialect::Mls.ctor_name(&self.module.defs, *ctor).to_owned()
            }
            Pattern::Ctor(ctor, _) => joined![
                &self.module.defs[*ctor].name,
                " ",
                joined![inner.join(", ")].parenthesised(inner.len() > 1)
            ]
            .flat(),
            _ => return Err("`as` patterns"),
        })
    }
}
