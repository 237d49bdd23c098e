//! Python: frozen dataclasses for variants, `list` for lists, and `match`.

mod expressions;
mod loops;

use std::collections::BTreeSet;

use heck::ToUpperCamelCase;

use super::flatten::{flatten_all, needs_definition};
use super::loops::Loop;
use super::module::{Module, Naming, Scope};
use super::{Written, hang};
use crate::lang::{
    CtorId, DataId, Expr, ExprKind, FuncId, Pattern, Ty, TyCon, TypeNames, name_for,
};
use crate::spec::Problem;

const RESERVED: &str = "False None True and as assert async await break class continue def del elif else except finally for from global \
    if import in is lambda nonlocal not or pass raise return try while with yield list tuple int bool dataclass annotations \
    isinstance vars type Callable Generic TypeVar Some ValueError object str chr ord len reversed _div _mod _order _CONSTRUCTORS";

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
        let body = match Loop::of(self.module, id) {
            Some(plan) => self.looping(&mut scope, &plan)?,
            None => self.block(&scope, &func.body)?,
        };
        Ok(hang(&format!("{head}\n{body}"), 4))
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
        let Some((condition, then, otherwise)) = expr.as_conditional() else {
            return self.cases(scope, expr, &mut Self::block);
        };
        let test = self.statement(scope, condition, |condition| format!("if {condition}:"))?;
        let then = hang(&format!("\n{}", self.block(scope, then)?), 4);
        Ok(format!("{test}{then}\n{}", self.block(scope, otherwise)?))
    }

    /// A match or a `let`, with `write` for what follows each pattern. Anything else is returned.
    fn cases(
        &mut self,
        scope: &Scope,
        expr: &Expr,
        write: &mut dyn FnMut(&mut Self, &Scope, &Expr) -> Written,
    ) -> Written {
        let ExprKind::Match(subject, arms) = &expr.kind else {
            return self.statement(scope, expr, |value| format!("return {value}"));
        };
        if arms.is_empty() {
            return Ok("raise ValueError(\"no case matches\")".to_owned());
        }
        if let Some((pattern, value, body)) = expr.as_binding() {
            let mut inner = scope.clone();
            let pattern = python_pattern(&mut inner, pattern);
            let binding = self.statement(scope, value, |value| format!("{pattern} = {value}"))?;
            return Ok(format!("{binding}\n{}", write(self, &inner, body)?));
        }
        let mut text = self.statement(scope, subject, |subject| format!("match {subject}:"))?;
        for (index, arm) in arms.iter().enumerate() {
            let mut inner = scope.clone();
            let pattern = python_pattern(&mut inner, &arm.pattern);
            let is_rest = index + 1 == arms.len() && arm.pattern.vars().is_empty();
            let body = hang(&format!("\n{}", write(self, &inner, &arm.body)?), 8);
            text += &format!("\n    case {}:{body}", if is_rest { "_" } else { &pattern });
        }
        Ok(text)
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
