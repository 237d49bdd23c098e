//! Python: frozen dataclasses for variants, `list` for lists, and `match`.

use std::collections::BTreeSet;

use heck::ToUpperCamelCase;

use super::flatten::{flatten_all, needs_definition};
use super::module::{Module, Naming, Scope};
use super::{Written, hang, parenthesise, quoted};
use crate::lang::{
    CtorId, DataId, Expr, ExprKind, FuncId, Pattern, Prim, Ty, TyCon, TypeNames, name_for,
};
use crate::spec::Problem;

const RESERVED: &str = "False None True and as assert async await break class continue def del elif else except finally for from global \
    if import in is lambda nonlocal not or pass raise return try while with yield list tuple int bool dataclass annotations \
    isinstance vars type Callable Generic TypeVar Some ValueError object str chr ord _div _mod _order _CONSTRUCTORS";

const DIVIDE: &str = "def _div(a: int, b: int) -> int:\n    \"\"\"Rounds towards zero.\"\"\"\n    return a // b if (a < 0) == (b < 0) else -(-a // b)";
const REMAINDER: &str = "def _mod(a: int, b: int) -> int:\n    \"\"\"Has the sign of the dividend.\"\"\"\n    return a % b if (a < 0) == (b < 0) else -(-a % b)";
const ORDER: &str = "def _order(value: object) -> tuple[object, ...]:
    \"\"\"A key for the structural order: constructors without fields first, then as declared.\"\"\"
    if isinstance(value, (list, tuple)):
        return (*(_order(item) for item in value),)
    if type(value) not in _CONSTRUCTORS:
        return (False, value)
    fields = [*vars(value).values()]
    return (bool(fields), _CONSTRUCTORS.index(type(value)), _order(fields))";

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Lambda,
    Or,
    And,
    Not,
    Compare,
    Sum,
    Product,
    Atom,
}

fn unreserved(name: String) -> String {
    if RESERVED.split(' ').any(|word| word == name) {
        name + "_"
    } else {
        name
    }
}

fn field_name(label: &str) -> String {
    unreserved(label.replace('\'', "_"))
}

/// Type variables are single capitals, so no class may be one.
fn class_name(name: &str) -> String {
    let name = name.replace('\'', "_");
    if name.len() == 1 && name != "O" && name != "S" {
        name + "_"
    } else {
        unreserved(name)
    }
}

struct Writer<'a> {
    module: &'a Module,
    names: TypeNames,
    type_vars: BTreeSet<String>,
    helpers: BTreeSet<&'static str>,
    /// Definitions that must come before the statement being written.
    pending: Vec<String>,
    local_functions: u32,
    /// Whether a type variable may stand for a dataclass, which Python cannot order.
    has_classes: bool,
}

pub fn file(problem: &Problem) -> Written {
    let value = |name: &str| {
        unreserved(if name == "fun" {
            "helper".to_owned()
        } else {
            name.replace('\'', "_")
        })
    };
    let naming = Naming {
        value,
        ty: |name| class_name(&name.to_upper_camel_case()),
        ctor: class_name,
        has_one_type_namespace: true,
        has_library: false,
    };
    let module = Module::new(&flatten_all(problem), &naming, needs_definition);
    let types: Vec<DataId> = module
        .used_types()
        .into_iter()
        .filter(|&id| id == DataId::OPTION || !id.is_builtin())
        .collect();
    let mut writer = Writer {
        module: &module,
        names: TypeNames::default(),
        type_vars: BTreeSet::new(),
        helpers: BTreeSet::new(),
        pending: Vec::new(),
        local_functions: 0,
        has_classes: !types.is_empty(),
    };
    let mut items: Vec<String> = types.iter().flat_map(|&id| writer.data(id)).collect();
    let funcs = module
        .funcs
        .concat()
        .into_iter()
        .map(|func| writer.function(func))
        .collect::<Result<Vec<_>, _>>()?;
    if writer.helpers.contains(ORDER) {
        let classes = types
            .iter()
            .flat_map(|&id| &module.defs[id].ctors)
            .filter(|&&ctor| ctor != CtorId::NONE);
        items.push(format!(
            "_CONSTRUCTORS: list[type] = [{}]",
            classes
                .map(|&ctor| module.defs[ctor].name.as_str())
                .collect::<Vec<_>>()
                .join(", ")
        ));
    }
    items.extend(
        writer
            .helpers
            .iter()
            .map(|&helper| helper.to_owned())
            .chain(funcs),
    );
    let body = items.join("\n\n\n");
    let imports = [
        ("Callable[", "collections.abc import Callable"),
        ("@dataclass", "dataclasses import dataclass"),
    ];
    let mut head: Vec<String> = imports
        .iter()
        .filter(|(used, _)| body.contains(used))
        .map(|(_, import)| format!("from {import}\n"))
        .collect();
    if !writer.type_vars.is_empty() {
        head.push(format!(
            "from typing import {}TypeVar\n\n",
            if body.contains("Generic[") {
                "Generic, "
            } else {
                ""
            }
        ));
        head.extend(
            writer
                .type_vars
                .iter()
                .map(|name| format!("{name} = TypeVar(\"{name}\")\n")),
        );
    }
    Ok(format!(
        "from __future__ import annotations\n{}{}\n\n{body}\n",
        if head.is_empty() { "" } else { "\n" },
        head.concat()
    ))
}

impl Writer<'_> {
    fn ty(&mut self, ty: &Ty) -> String {
        let mut all = |types: &[Ty]| {
            types
                .iter()
                .map(|ty| self.ty(ty))
                .collect::<Vec<_>>()
                .join(", ")
        };
        match ty {
            Ty::Var(var) => {
                let name = self.names.letter(*var).to_uppercase();
                self.type_vars.insert(name.clone());
                name
            }
            Ty::Con(TyCon::Int, _) => "int".to_owned(),
            _ if ty.is_text() => "str".to_owned(),
            Ty::Con(TyCon::Tuple, items) if items.is_empty() => "tuple[()]".to_owned(),
            Ty::Con(TyCon::Tuple, items) => format!("tuple[{}]", all(items)),
            Ty::Con(TyCon::Arrow, _) => format!(
                "Callable[[{}], {}]",
                all(&ty.uncurry().0),
                all(&[ty.uncurry().1])
            ),
            Ty::Con(TyCon::Data(DataId::OPTION), args) => format!("Some[{}] | None", all(args)),
            Ty::Con(TyCon::Data(id), args) if args.is_empty() => self.module.defs[*id].name.clone(),
            Ty::Con(TyCon::Data(id), args) => {
                format!("{1}[{0}]", all(args), self.module.defs[*id].name)
            }
        }
    }

    fn data(&mut self, id: DataId) -> Vec<String> {
        let defs = &self.module.defs;
        let mut items = Vec::new();
        let mut members = Vec::new();
        self.names = TypeNames::default();
        let params: Vec<String> = defs[id]
            .params
            .iter()
            .map(|&var| self.ty(&Ty::Var(var)))
            .collect();
        for ctor in defs[id]
            .ctors
            .iter()
            .filter(|&&ctor| ctor != CtorId::NONE)
            .map(|&ctor| &defs[ctor])
        {
            let generic = if params.is_empty() || ctor.fields.is_empty() {
                String::new()
            } else {
                format!("[{}]", params.join(", "))
            };
            let mut taken: Vec<String> = Vec::new();
            taken.extend(ctor.labels.iter().map(|label| field_name(label)));
            for field in &ctor.fields[taken.len()..] {
                taken.push(unreserved(name_for(defs, field, |name| {
                    taken.iter().any(|other| other == name)
                })));
            }
            let fields: Vec<String> = taken
                .iter()
                .zip(&ctor.fields)
                .map(|(name, ty)| format!("{name}: {}", self.ty(ty)))
                .collect();
            let base = if generic.is_empty() {
                String::new()
            } else {
                format!("(Generic{generic})")
            };
            let fields = if fields.is_empty() {
                "pass".to_owned()
            } else {
                fields.join("\n    ")
            };
            items.push(format!(
                "@dataclass(frozen=True)\nclass {}{base}:\n    {fields}",
                ctor.name
            ));
            members.push(format!("{}{generic}", ctor.name));
        }
        if id != DataId::OPTION && !defs[id].ctors[0].is_record() {
            items.push(format!("{} = {}", defs[id].name, members.join(" | ")));
        }
        items
    }

    fn function(&mut self, id: FuncId) -> Written {
        let mut scope = Scope::new(self.module, id);
        let func = scope.func;
        self.names = TypeNames::default();
        self.local_functions = 0;
        let params: Vec<String> = func
            .params
            .iter()
            .map(|&param| {
                format!(
                    "{}: {}",
                    scope.declare(param),
                    self.ty(&func.local(param).ty)
                )
            })
            .collect();
        let head = format!(
            "def {}({}) -> {}:",
            func.name,
            params.join(", "),
            self.ty(&func.body.ty)
        );
        Ok(hang(
            &format!("{head}\n{}", self.block(&scope, &func.body)?),
            4,
        ))
    }

    /// One statement that evaluates `expr`, after the local functions that it needs.
    fn statement(
        &mut self,
        scope: &Scope,
        expr: &Expr,
        write: impl FnOnce(String) -> String,
    ) -> Written {
        let outer = std::mem::take(&mut self.pending);
        let line = write(self.expr(scope, expr, Level::Lambda)?);
        Ok(std::mem::replace(&mut self.pending, outer)
            .into_iter()
            .chain([line])
            .collect::<Vec<_>>()
            .join("\n"))
    }

    /// Statements that return the value of `expr`.
    fn block(&mut self, scope: &Scope, expr: &Expr) -> Written {
        let ExprKind::Match(subject, arms) = &expr.kind else {
            return self.statement(scope, expr, |value| format!("return {value}"));
        };
        if arms.is_empty() {
            return Ok("raise ValueError(\"no case matches\")".to_owned());
        } else if let Some((condition, then, otherwise)) = expr.as_conditional() {
            let test = self.statement(scope, condition, |condition| format!("if {condition}:"))?;
            return Ok(format!(
                "{test}{}\n{}",
                hang(&format!("\n{}", self.block(scope, then)?), 4),
                self.block(scope, otherwise)?
            ));
        } else if let Some((pattern, value, body)) = expr.as_binding() {
            let mut inner = scope.clone();
            let pattern = python_pattern(&mut inner, pattern);
            return Ok(format!(
                "{}\n{}",
                self.statement(scope, value, |value| format!("{pattern} = {value}"))?,
                self.block(&inner, body)?
            ));
        }
        let mut text = self.statement(scope, subject, |subject| format!("match {subject}:"))?;
        for (index, arm) in arms.iter().enumerate() {
            let mut inner = scope.clone();
            let pattern = python_pattern(&mut inner, &arm.pattern);
            let is_rest = index + 1 == arms.len() && arm.pattern.vars().is_empty();
            text += &format!(
                "\n    case {}:{}",
                if is_rest { "_" } else { &pattern },
                hang(&format!("\n{}", self.block(&inner, &arm.body)?), 8)
            );
        }
        Ok(text)
    }

    fn all(&mut self, scope: &Scope, exprs: &[Expr]) -> Result<Vec<String>, &'static str> {
        exprs
            .iter()
            .map(|expr| self.expr(scope, expr, Level::Lambda))
            .collect()
    }

    fn expr(&mut self, scope: &Scope, expr: &Expr, context: Level) -> Written {
        let (text, level) = self.bare(scope, expr)?;
        Ok(parenthesise(text, level < context))
    }

    fn bare(&mut self, scope: &Scope, expr: &Expr) -> Result<(String, Level), &'static str> {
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
                None => format!(
                    "{}({})",
                    if expr.ty.is_char() {
                        "chr"
                    } else {
                        "\"\".join"
                    },
                    self.all(scope, fields)?[0]
                ),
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
    fn closure(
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

    fn prim(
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

/// Values and patterns are spelled alike.
fn constructed(module: &Module, ctor: CtorId, fields: &[String]) -> String {
    match ctor {
        CtorId::TUPLE => format!("({})", fields.join(", ")),
        CtorId::TRUE => "True".to_owned(),
        CtorId::FALSE => "False".to_owned(),
        CtorId::NIL | CtorId::NONE => module.defs[ctor].name.clone(),
        CtorId::CONS => format!("[{}, *{}]", fields[0], fields[1]),
        _ => format!("{}({})", module.defs[ctor].name, fields.join(", ")),
    }
}

fn python_pattern(scope: &mut Scope, pattern: &Pattern) -> String {
    match pattern {
        Pattern::Bind(var, _) => scope.declare(*var),
        Pattern::Int(number) => number.to_string(),
        Pattern::Ctor(ctor, fields) => constructed(
            scope.module,
            *ctor,
            &fields
                .iter()
                .map(|field| python_pattern(scope, field))
                .collect::<Vec<_>>(),
        ),
        Pattern::Any | Pattern::Or(_) => "_".to_owned(),
    }
}
