//! Python's expressions.

use super::Writer;
use super::{DIVIDE, Level, ORDER, REMAINDER, constructed, field_name};
use crate::emit::flatten::needs_definition;
use crate::emit::module::Scope;
use crate::emit::{Written, hang, parenthesise, quoted};
use crate::lang::{CtorId, DataId, Expr, ExprKind, FuncId, Prim, Ty, TyCon, name_for};

impl Writer<'_> {
    pub(super) fn all(
        &mut self,
        scope: &Scope,
        exprs: &[Expr],
    ) -> Result<Vec<String>, &'static str> {
        exprs
            .iter()
            .map(|expr| self.expr(scope, expr, Level::Lambda))
            .collect()
    }

    pub(super) fn expr(&mut self, scope: &Scope, expr: &Expr, context: Level) -> Written {
        let (text, level) = self.bare(scope, expr)?;
        Ok(parenthesise(text, level < context))
    }

    pub(super) fn bare(
        &mut self,
        scope: &Scope,
        expr: &Expr,
    ) -> Result<(String, Level), &'static str> {
        let defs = &self.module.defs;
        let text = match &expr.kind {
            ExprKind::Var(var) => scope.vars[var].clone(),
            ExprKind::Int(number) => number.to_string(),
            ExprKind::Ctor(CtorId::CONS, _) => {
                let (items, rest) = expr.list_items();
                let mut items = items
                    .into_iter()
                    .map(|item| self.expr(scope, item, Level::Lambda))
                    .collect::<Result<Vec<_>, _>>()?;
                items.extend(
                    rest.map(|rest| self.expr(scope, rest, Level::Atom))
                        .transpose()?
                        .map(|rest| format!("*{rest}")),
                );
                format!("[{}]", items.join(", "))
            }
            ExprKind::Ctor(CtorId::CHAR | CtorId::STRING, fields) => match expr.as_literal() {
                Some(literal) => quoted(literal.bytes(), '"', |code| format!("\\x{code:02x}")),
                None => {
                    format!(
                        "{}({})",
                        if expr.ty.is_char() {
                            "chr"
                        } else {
                            "\"\".join"
                        },
                        self.all(scope, fields)?[0]
                    )
                }
            },
            ExprKind::Field(whole, ctor, index) => match *ctor {
                CtorId::CHAR => format!("ord({})", self.expr(scope, whole, Level::Lambda)?),
                CtorId::STRING => format!("list({})", self.expr(scope, whole, Level::Lambda)?),
                _ => format!(
                    "{}.{}",
                    self.expr(scope, whole, Level::Atom)?,
                    field_name(&defs[*ctor].labels[*index])
                ),
            },
            ExprKind::Ctor(ctor, fields) => {
                constructed(self.module, *ctor, &self.all(scope, fields)?)
            }
            ExprKind::Prim(prim, args) => return self.prim(scope, *prim, args),
            ExprKind::Call(func, args) if needs_definition(&defs[*func]) => {
                format!(
                    "{}({})",
                    defs[*func].name,
                    self.all(scope, args)?.join(", ")
                )
            }
            ExprKind::Closure(func, args) if args.is_empty() && needs_definition(&defs[*func]) => {
                defs[*func].name.clone()
            }
            ExprKind::Call(func, args) | ExprKind::Closure(func, args) => {
                return self.closure(scope, *func, args);
            }
            ExprKind::Apply(function, args) if expr.ty.is_function() => {
                let mut inner = scope.clone();
                let missing: Vec<String> = expr
                    .ty
                    .uncurry()
                    .0
                    .iter()
                    .map(|ty| inner.fresh(&name_for(defs, ty, |_| false)))
                    .collect();
                let all = [self.all(scope, args)?, missing.clone()]
                    .concat()
                    .join(", ");
                let call = format!("{}({all})", self.expr(scope, function, Level::Atom)?);
                return Ok((
                    format!("lambda {}: {call}", missing.join(", ")),
                    Level::Lambda,
                ));
            }
            ExprKind::Apply(function, args) => {
                format!(
                    "{}({})",
                    self.expr(scope, function, Level::Atom)?,
                    self.all(scope, args)?.join(", ")
                )
            }
            ExprKind::Match(..) => match expr.as_conditional() {
                Some((condition, then, otherwise)) => {
                    let [then, condition] = [
                        self.expr(scope, then, Level::Or)?,
                        self.expr(scope, condition, Level::Or)?,
                    ];
                    return Ok((
                        format!(
                            "{then} if {condition} else {}",
                            self.expr(scope, otherwise, Level::Lambda)?
                        ),
                        Level::Lambda,
                    ));
                }
                // A match is a statement, so it becomes a local function.
                None => {
                    self.local_functions += 1;
                    let name = scope
                        .clone()
                        .fresh(&format!("_case{}", self.local_functions));
                    let ty = self.ty(&expr.ty);
                    let definition = hang(
                        &format!("def {name}() -> {ty}:\n{}", self.block(scope, expr)?),
                        4,
                    );
                    self.pending.push(definition);
                    name + "()"
                }
            },
            ExprKind::Quantified(..) | ExprKind::Unwritten => return Err("a quantifier"),
        };
        Ok((text, Level::Atom))
    }

    /// A function that has some of its arguments. A small one is written in place.
    pub(super) fn closure(
        &mut self,
        scope: &Scope,
        func: FuncId,
        args: &[Expr],
    ) -> Result<(String, Level), &'static str> {
        let mut inner = scope.enter(func);
        let callee = inner.func;
        for (&param, arg) in callee.params.iter().zip(args) {
            inner
                .vars
                .insert(param, self.expr(scope, arg, Level::Atom)?);
        }
        let all: Vec<String> = callee
            .params
            .iter()
            .map(|&param| inner.declare(param))
            .collect();
        let (body, level) = if needs_definition(callee) {
            (format!("{}({})", callee.name, all.join(", ")), Level::Atom)
        } else {
            self.bare(&inner, &callee.body)?
        };
        Ok(if args.len() == all.len() {
            (body, level)
        } else {
            (
                format!("lambda {}: {body}", all[args.len()..].join(", ")),
                Level::Lambda,
            )
        })
    }

    pub(super) fn prim(
        &mut self,
        scope: &Scope,
        prim: Prim,
        args: &[Expr],
    ) -> Result<(String, Level), &'static str> {
        let is_data = |part: &Ty| {
            part.con().map_or(
                self.has_classes,
                |con| matches!(con, TyCon::Data(id) if id == DataId::OPTION || !id.is_builtin()),
            )
        };
        let (symbol, [left, own, right]) = match prim {
            Prim::Not => {
                return Ok((
                    format!("not {}", self.expr(scope, &args[0], Level::Not)?),
                    Level::Not,
                ));
            }
            Prim::Implies => {
                return Ok((
                    format!(
                        "not {} or {}",
                        self.expr(scope, &args[0], Level::Not)?,
                        self.expr(scope, &args[1], Level::Or)?
                    ),
                    Level::Or,
                ));
            }
            Prim::Div | Prim::Mod => {
                self.helpers
                    .insert(if prim == Prim::Div { DIVIDE } else { REMAINDER });
                return Ok((
                    format!(
                        "_{}({})",
                        if prim == Prim::Div { "div" } else { "mod" },
                        self.all(scope, args)?.join(", ")
                    ),
                    Level::Atom,
                ));
            }
            Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge if args[0].ty.contains(&is_data) => {
                self.helpers.insert(ORDER);
                return Ok((
                    format!(
                        "_order({})",
                        self.all(scope, args)?
                            .join(&format!(") {} _order(", prim.symbol()))
                    ),
                    Level::Compare,
                ));
            }
            Prim::Or => ("or", [Level::Or; 3]),
            Prim::And => ("and", [Level::And; 3]),
            Prim::Add | Prim::Sub => (prim.symbol(), [Level::Sum, Level::Sum, Level::Product]),
            Prim::Mul => ("*", [Level::Product, Level::Product, Level::Atom]),
            Prim::Eq => ("==", [Level::Sum, Level::Compare, Level::Sum]),
            Prim::Ne => ("!=", [Level::Sum, Level::Compare, Level::Sum]),
            _ => (prim.symbol(), [Level::Sum, Level::Compare, Level::Sum]),
        };
        Ok((
            format!(
                "{} {symbol} {}",
                self.expr(scope, &args[0], left)?,
                self.expr(scope, &args[1], right)?
            ),
            own,
        ))
    }
}
