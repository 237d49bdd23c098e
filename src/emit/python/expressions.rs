//! Python's expressions.

use super::{DIVIDE, Level, ORDER, REMAINDER, Writer, constructed, field_name};
use crate::emit::flatten::needs_definition;
use crate::emit::layout::{Doc, Laid, called, joined};
use crate::emit::module::Scope;
use crate::emit::quoted;
use crate::lang::{CtorId, DataId, Expr, ExprKind, FuncId, Prim, Ty, TyCon, name_for};

/// An expression, and how tightly it binds.
type Code = Result<(Doc, Level), &'static str>;

impl Writer<'_> {
    fn all(&mut self, scope: &Scope, exprs: &[Expr]) -> Result<Vec<Doc>, &'static str> {
        exprs
            .iter()
            .map(|expr| self.expr(scope, expr, Level::Lambda))
            .collect()
    }

    pub(super) fn expr(&mut self, scope: &Scope, expr: &Expr, context: Level) -> Laid {
        let (code, level) = self.bare(scope, expr)?;
        Ok(code.parenthesised(level < context))
    }

    fn bare(&mut self, scope: &Scope, expr: &Expr) -> Code {
        let defs = &self.module.defs;
        let atom = match &expr.kind {
            ExprKind::Var(var) => joined![&scope.vars[var]],
            ExprKind::Int(number) => number.to_string().into(),
            ExprKind::Ctor(CtorId::CONS, _) => self.list(scope, expr)?,
            ExprKind::Ctor(CtorId::CHAR | CtorId::STRING, fields) => match expr.as_literal() {
                Some(literal) => {
                    quoted(literal.bytes(), '"', |code| format!("\\x{code:02x}")).into()
                }
                None => called(
                    if expr.ty.is_char() {
                        "chr"
                    } else {
                        "\"\".join"
                    },
                    self.all(scope, fields)?,
                ),
            },
            ExprKind::Ctor(ctor, fields) => {
                constructed(self.module, *ctor, self.all(scope, fields)?)
            }
            ExprKind::Field(whole, CtorId::CHAR, _) => {
                called("ord", [self.expr(scope, whole, Level::Lambda)?])
            }
            ExprKind::Field(whole, CtorId::STRING, _) => {
                called("list", [self.expr(scope, whole, Level::Lambda)?])
            }
            ExprKind::Field(whole, ctor, index) => {
                joined![
                    self.expr(scope, whole, Level::Atom)?,
                    ".",
                    field_name(&defs[*ctor].labels[*index])
                ]
            }
            ExprKind::Prim(prim, args) => return self.prim(scope, *prim, args),
            ExprKind::Call(func, args) if needs_definition(&defs[*func]) => {
                called(&defs[*func].name, self.all(scope, args)?)
            }
            ExprKind::Closure(func, args) if args.is_empty() && needs_definition(&defs[*func]) => {
                joined![&defs[*func].name]
            }
            ExprKind::Call(func, args) | ExprKind::Closure(func, args) => {
                return self.closure(scope, *func, args);
            }
            ExprKind::Apply(function, args) => {
                return self.application(scope, function, args, &expr.ty);
            }
            ExprKind::Match(..) => return self.choice(scope, expr),
            ExprKind::Quantified(..) | ExprKind::Unwritten => return Err("a quantifier"),
        };
        Ok((atom, Level::Atom))
    }

    fn list(&mut self, scope: &Scope, expr: &Expr) -> Laid {
        let (heads, rest) = expr.list_items();
        let mut items = heads
            .into_iter()
            .map(|item| self.expr(scope, item, Level::Lambda))
            .collect::<Result<Vec<_>, _>>()?;
        if let Some(rest) = rest {
            items.push(joined!["*", self.expr(scope, rest, Level::Atom)?]);
        }
        Ok(Doc::listed("[", items, "]"))
    }

    /// If the result is a function, a `lambda` takes the arguments that are missing.
    fn application(&mut self, scope: &Scope, function: &Expr, args: &[Expr], result: &Ty) -> Code {
        let mut inner = scope.clone();
        let missing: Vec<String> = result
            .uncurry()
            .0
            .iter()
            .map(|ty| inner.fresh(&name_for(&self.module.defs, ty, |_| false)))
            .collect();
        let all = self
            .all(scope, args)?
            .into_iter()
            .chain(missing.iter().map(Doc::from));
        let call = called(self.expr(scope, function, Level::Atom)?, all);
        Ok(if missing.is_empty() {
            (call, Level::Atom)
        } else {
            (
                joined!["lambda ", missing.join(", "), ": ", call],
                Level::Lambda,
            )
        })
    }

    fn choice(&mut self, scope: &Scope, expr: &Expr) -> Code {
        if let Some((condition, then, otherwise)) = expr.as_conditional() {
            let then = self.expr(scope, then, Level::Or)?;
            let condition = self.expr(scope, condition, Level::Or)?;
            return Ok((
                joined![
                    then,
                    " if ",
                    condition,
                    " else ",
                    self.expr(scope, otherwise, Level::Lambda)?
                ],
                Level::Lambda,
            ));
        }
        // A match is a statement, so it becomes a local function.
        self.local_functions += 1;
        let name = scope
            .clone()
            .fresh(&format!("_case{}", self.local_functions));
        let head = joined!["def ", &name, "() -> ", self.ty(&expr.ty), ":"];
        let body = self.block(scope, expr)?;
        self.pending.push(head.over(body, 4));
        Ok((joined![name, "()"], Level::Atom))
    }

    /// A function that has some of its arguments. A small one is written in place.
    fn closure(&mut self, scope: &Scope, func: FuncId, args: &[Expr]) -> Code {
        let mut inner = scope.enter(func);
        let callee = inner.func;
        for (&param, arg) in callee.params.iter().zip(args) {
            inner
                .vars
                .insert(param, self.expr(scope, arg, Level::Atom)?.flat());
        }
        let all: Vec<String> = callee
            .params
            .iter()
            .map(|&param| inner.declare(param))
            .collect();
        let (body, level) = if needs_definition(callee) {
            (called(&callee.name, &all), Level::Atom)
        } else {
            self.bare(&inner, &callee.body)?
        };
        Ok(if args.len() == all.len() {
            (body, level)
        } else {
            (
                joined!["lambda ", all[args.len()..].join(", "), ": ", body],
                Level::Lambda,
            )
        })
    }

    /// The helper through which values of `ty` are compared, if `<` does not serve them as they are.
    fn key_for(&mut self, ty: &Ty) -> Option<&'static str> {
        let is_data = |part: &Ty| match part.con() {
            Some(TyCon::Data(id)) => id == DataId::OPTION || !id.is_builtin(),
            Some(_) => false,
            None => self.has_classes,
        };
        let (key, helper) = if ty.contains(&is_data) {
            ("_order", ORDER)
        } else if ty.con().is_none() {
            // To a type checker, the values of a type variable have no order.
            ("_key", super::KEY)
        } else {
            return None;
        };
        self.helpers.insert(helper);
        Some(key)
    }

    fn prim(&mut self, scope: &Scope, prim: Prim, args: &[Expr]) -> Code {
        let is_order = matches!(prim, Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge);
        if is_order && let Some(key) = self.key_for(&args[0].ty) {
            let keys = self
                .all(scope, args)?
                .into_iter()
                .map(|side| called(key, [side]));
            return Ok((
                Doc::join(keys, format!(" {} ", prim.symbol())),
                Level::Compare,
            ));
        }
        let (symbol, [left, own, right]) = match prim {
            Prim::Not => {
                return Ok((
                    joined!["not ", self.expr(scope, &args[0], Level::Atom)?],
                    Level::Not,
                ));
            }
            Prim::Implies => {
                let unless = joined!["not ", self.expr(scope, &args[0], Level::Atom)?];
                return Ok((
                    joined![unless, " or ", self.expr(scope, &args[1], Level::Or)?],
                    Level::Or,
                ));
            }
            Prim::Div | Prim::Mod => {
                let (name, helper) = if prim == Prim::Div {
                    ("_div", DIVIDE)
                } else {
                    ("_mod", REMAINDER)
                };
                self.helpers.insert(helper);
                return Ok((called(name, self.all(scope, args)?), Level::Atom));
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
            joined![
                self.expr(scope, &args[0], left)?,
                " ",
                symbol,
                " ",
                self.expr(scope, &args[1], right)?
            ],
            own,
        ))
    }
}
