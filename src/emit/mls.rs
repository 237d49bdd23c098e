//! The language of `.mls` problems. Components are named, not repeated.

use super::module::{Module, Naming, Scope};
use super::{Written, hang, parenthesise};
use crate::lang::{
    CtorId, DataId, Definitions, Dialect, Expr, ExprKind, Origin, Pattern, Prim, Ty, TyCon,
    TypeNames, Var,
};
use crate::spec::Problem;
use crate::syntax::MLS_KEYWORDS;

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
    Ok(hang(
        &format!(
            "fix ({} : {ty}) =\n{}",
            func.name,
            hang(&format!("{binders}\n{}", scope.mls(&func.body, false)?), 2)
        ),
        2,
    ) + "\n")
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
    fn binders(&mut self, params: &[Var]) -> Written {
        let each = params.iter().map(|&param| {
            Ok(format!(
                "fun ({} : {}) ->",
                self.declare(param),
                mls_type(&self.module.defs, &self.func.local(param).ty)?
            ))
        });
        Ok(each.collect::<Result<Vec<_>, &str>>()?.join(" "))
    }

    fn mls_all(&self, exprs: &[Expr], is_argument: bool) -> Result<Vec<String>, &'static str> {
        exprs
            .iter()
            .map(|expr| {
                self.mls(
                    expr,
                    is_argument || matches!(expr.kind, ExprKind::Match(..)),
                )
            })
            .collect()
    }

    fn mls(&self, expr: &Expr, is_argument: bool) -> Written {
        let defs = &self.module.defs;
        let applied = |head: String, args: &[Expr]| {
            Ok(parenthesise(
                [vec![head], self.mls_all(args, true)?].concat().join(" "),
                is_argument && !args.is_empty(),
            ))
        };
        let constant = |ctor| Expr::new(ExprKind::Ctor(ctor, Vec::new()), Ty::bool());
        let branch = |condition: &Expr, then, otherwise| {
            self.mls(
                &Expr::conditional(condition.clone(), then, otherwise),
                is_argument,
            )
        };
        let text = match &expr.kind {
            ExprKind::Var(var) => return Ok(self.vars[var].clone()),
            ExprKind::Ctor(CtorId::TUPLE, items) => {
                return Ok(format!("({})", self.mls_all(items, false)?.join(", ")));
            }
            ExprKind::Ctor(ctor, fields) if fields.len() > 1 => {
                format!(
                    "{} ({})",
                    defs[*ctor].name,
                    self.mls_all(fields, false)?.join(", ")
                )
            }
            ExprKind::Ctor(ctor, fields) => {
                return applied(Dialect::Mls.ctor_name(defs, *ctor).to_owned(), fields);
            }
            ExprKind::Prim(Prim::Eq, args) => self.mls_all(args, true)?.join(" == "),
            ExprKind::Prim(Prim::Ne, args) => self.mls_all(args, true)?.join(" != "),
            ExprKind::Prim(Prim::Not, args) => {
                return branch(&args[0], constant(CtorId::FALSE), constant(CtorId::TRUE));
            }
            ExprKind::Prim(Prim::And, args) => {
                return branch(&args[0], args[1].clone(), constant(CtorId::FALSE));
            }
            ExprKind::Prim(Prim::Or, args) => {
                return branch(&args[0], constant(CtorId::TRUE), args[1].clone());
            }
            ExprKind::Closure(func, captured)
                if matches!(defs[*func].origin, Origin::Lambda { .. }) =>
            {
                let mut inner = self.enter(*func);
                let lambda = inner.func;
                inner.vars.extend(
                    lambda
                        .params
                        .iter()
                        .copied()
                        .zip(self.mls_all(captured, true)?),
                );
                format!(
                    "{} {}",
                    inner.binders(&lambda.params[captured.len()..])?,
                    inner.mls(&lambda.body, false)?
                )
            }
            ExprKind::Call(func, args) | ExprKind::Closure(func, args)
                if defs[*func].origin == Origin::User =>
            {
                return applied(defs[*func].name.clone(), args);
            }
            ExprKind::Apply(function, args) => return applied(self.mls(function, true)?, args),
            ExprKind::Match(subject, arms) => {
                let mut text = format!(
                    "match {} with",
                    self.mls_all(std::slice::from_ref(subject), false)?[0]
                );
                for arm in arms {
                    let mut inner = self.clone();
                    let pattern = inner.mls_pattern(&arm.pattern)?;
                    let body = inner
                        .mls_all(std::slice::from_ref(&arm.body), false)?
                        .remove(0);
                    text += &format!(
                        "\n| {pattern} ->{}",
                        if body.contains('\n') {
                            hang(&format!("\n{body}"), 2)
                        } else {
                            format!(" {body}")
                        }
                    );
                }
                text
            }
            _ => return Err(BUILT_INS),
        };
        Ok(parenthesise(text, is_argument))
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
            Pattern::Ctor(ctor, _) => {
                format!(
                    "{} {}",
                    self.module.defs[*ctor].name,
                    parenthesise(inner.join(", "), inner.len() > 1)
                )
            }
            _ => return Err("`as` patterns"),
        })
    }
}
