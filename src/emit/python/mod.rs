//! Python: frozen dataclasses for variants, `list` for lists, and `match`.

mod expressions;
mod loops;

use std::collections::BTreeSet;

use heck::ToUpperCamelCase;

use super::Written;
use super::flatten::{flatten_all, needs_definition};
use super::layout::{Doc, Laid, called, joined};
use super::loops::Loop;
use super::module::{Module, Naming, Scope};
use crate::lang::{
    CtorId, DataId, Expr, ExprKind, FuncId, Pattern, Ty, TyCon, TypeNames, name_for,
};
use crate::spec::Problem;

const RESERVED: &str = "False None True and as assert async await break class continue def del elif else except finally for from global \
    if import in is lambda nonlocal not or pass raise return try while with yield list tuple int bool dataclass annotations \
    isinstance vars type Callable Generic TypeVar Some ValueError AssertionError object str chr ord len reversed Any _key _div _mod _order _CONSTRUCTORS";

const WIDTH: usize = 88;
const KEY: &str = "def _key(value: object) -> Any:\n    \"\"\"The value itself, whose type must have an order.\"\"\"\n    return value";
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
    pending: Vec<Doc>,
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
    let mut items: Vec<Doc> = types
        .iter()
        .flat_map(|&id| writer.data(id))
        .map(Doc::from)
        .collect();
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
        items.push(Doc::listed(
            "_CONSTRUCTORS: list[type] = [",
            classes.map(|&ctor| &module.defs[ctor].name),
            "]",
        ));
    }
    items.extend(
        writer
            .helpers
            .iter()
            .map(|&helper| helper.into())
            .chain(funcs),
    );
    let body = Doc::join(items, "\n\n\n").render(WIDTH);
    Ok(format!("{}\n\n{body}\n", writer.preamble(&body)))
}

impl Writer<'_> {
    /// The imports and the type variables that `body` uses.
    fn preamble(&self, body: &str) -> String {
        let typing = [
            ("Any", self.helpers.contains(KEY)),
            ("Generic", body.contains("Generic[")),
            ("TypeVar", !self.type_vars.is_empty()),
        ];
        let typing: Vec<&str> = typing
            .into_iter()
            .filter(|&(_, is_used)| is_used)
            .map(|(name, _)| name)
            .collect();
        let mut imports = String::new();
        if body.contains("Callable[") {
            imports += "from collections.abc import Callable\n";
        }
        if body.contains("@dataclass") {
            imports += "from dataclasses import dataclass\n";
        }
        if !typing.is_empty() {
            imports += &format!("from typing import {}\n", typing.join(", "));
        }
        let variables: String = self
            .type_vars
            .iter()
            .map(|name| format!("{name} = TypeVar(\"{name}\")\n"))
            .collect();
        let mut blocks = vec![
            "from __future__ import annotations\n".to_owned(),
            imports,
            variables,
        ];
        blocks.retain(|block| !block.is_empty());
        blocks.join("\n")
    }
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

    fn function(&mut self, id: FuncId) -> Laid {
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
        let head = joined![
            called(joined!["def ", &func.name], params),
            " -> ",
            self.ty(&func.body.ty),
            ":"
        ];
        let body = match Loop::of(self.module, id) {
            Some(plan) => self.looping(&mut scope, &plan)?,
            None => self.block(&scope, &func.body)?,
        };
        Ok(head.over(body, 4))
    }

    /// One statement that evaluates `expr`, after the local functions that it needs.
    fn statement(&mut self, scope: &Scope, expr: &Expr, write: impl FnOnce(Doc) -> Doc) -> Laid {
        let outer = std::mem::take(&mut self.pending);
        let line = write(self.expr(scope, expr, Level::Lambda)?);
        Ok(Doc::lines(
            std::mem::replace(&mut self.pending, outer)
                .into_iter()
                .chain([line]),
        ))
    }

    /// Statements that return the value of `expr`.
    fn block(&mut self, scope: &Scope, expr: &Expr) -> Laid {
        let Some((condition, then, otherwise)) = expr.as_conditional() else {
            return self.cases(scope, expr, &mut Self::block);
        };
        let test = self.statement(scope, condition, |condition| joined!["if ", condition, ":"])?;
        Ok(Doc::lines([
            test.over(self.block(scope, then)?, 4),
            self.block(scope, otherwise)?,
        ]))
    }

    /// A match or a `let`, with `write` for what follows each pattern. Anything else is returned.
    fn cases(
        &mut self,
        scope: &Scope,
        expr: &Expr,
        write: &mut dyn FnMut(&mut Self, &Scope, &Expr) -> Laid,
    ) -> Laid {
        let ExprKind::Match(subject, arms) = &expr.kind else {
            return self.statement(scope, expr, |value| joined!["return ", value]);
        };
        if arms.is_empty() {
            return Ok("raise ValueError(\"no case matches\")".into());
        }
        if let Some((pattern, value, body)) = expr.as_binding() {
            let mut inner = scope.clone();
            let pattern = python_pattern(&mut inner, pattern);
            let binding = self.statement(scope, value, |value| joined![pattern, " = ", value])?;
            return Ok(Doc::lines([binding, write(self, &inner, body)?]));
        }
        let head = self.statement(scope, subject, |subject| joined!["match ", subject, ":"])?;
        let mut cases = Vec::new();
        for (index, arm) in arms.iter().enumerate() {
            let mut inner = scope.clone();
            let is_rest = index + 1 == arms.len() && arm.pattern.vars().is_empty();
            let pattern = if is_rest {
                "_".into()
            } else {
                python_pattern(&mut inner, &arm.pattern)
            };
            cases.push(joined!["case ", pattern, ":"].over(write(self, &inner, &arm.body)?, 4));
        }

        // A type checker cannot tell that the cases of a list are all there are.
        let is_open = subject.ty.is_data(DataId::LIST)
            && arms
                .last()
                .is_some_and(|arm| !arm.pattern.vars().is_empty());
        if is_open {
            cases.push(joined!["case _:"].over("raise AssertionError".into(), 4));
        }
        Ok(head.over(Doc::lines(cases), 4))
    }
}

/// Values and patterns are spelled alike.
fn constructed(module: &Module, ctor: CtorId, fields: Vec<Doc>) -> Doc {
    match ctor {
        CtorId::TUPLE => Doc::listed("(", fields, ")"),
        CtorId::TRUE => "True".into(),
        CtorId::FALSE => "False".into(),
        CtorId::NIL | CtorId::NONE => joined![&module.defs[ctor].name],
        CtorId::CONS => joined!["[", Doc::join(fields, ", *"), "]"],
        _ => called(&module.defs[ctor].name, fields),
    }
}

fn python_pattern(scope: &mut Scope, pattern: &Pattern) -> Doc {
    match pattern {
        Pattern::Bind(var, _) => scope.declare(*var).into(),
        Pattern::Int(number) => number.to_string().into(),
        Pattern::Ctor(ctor, fields) => constructed(
            scope.module,
            *ctor,
            fields
                .iter()
                .map(|field| python_pattern(scope, field))
                .collect(),
        ),
        Pattern::Any | Pattern::Or(_) => "_".into(),
    }
}
