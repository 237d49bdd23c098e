//! Rust: enums for variants, slices and `Vec` for lists, and `i64` for integers.

mod calls;
mod expressions;
mod loops;
mod matching;
mod phantoms;
mod types;

use heck::{ToSnakeCase, ToUpperCamelCase};

use super::Written;
use super::flatten::{flatten_all, needs_definition};
use super::layout::{Doc, Laid, called, joined};
use super::loops::Loop;
use super::module::{Module, Naming, Scope};
use crate::lang::{Expr, ExprKind, FuncId, Prim, Ty, Var};
use crate::spec::Problem;
use types::{Types, declaration, is_copy, is_sliced};

const WIDTH: usize = 100;
const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false final fn for gen if impl \
    in let loop macro main match mod move mut override priv pub ref return self static struct super trait true try type typeof unsafe unsized use \
    virtual where while yield";
const TAKEN_TYPES: [&str; 13] = [
    "String",
    "Result",
    "Self",
    "Box",
    "Vec",
    "Option",
    "Clone",
    "Ord",
    "Fn",
    "PartialEq",
    "T",
    "U",
    "V",
];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Block,
    Or,
    And,
    Compare,
    Sum,
    Product,
    Prefix,
    Atom,
}

/// How a variable holds its value.
#[derive(Clone, Copy, PartialEq)]
enum Holding {
    Owned,
    /// `&T`, or `&Vec<T>` for a list.
    Reference,
    Slice,
    /// `&Box<T>`.
    Boxed,
}

type Variables<'a> = Scope<'a, (String, Holding)>;
type Code = Result<(Doc, Level), &'static str>;

pub fn value_name(name: &str) -> String {
    let name = if name == "fun" {
        "helper".to_owned()
    } else {
        name.to_snake_case()
    };
    let name = if name.starts_with(char::is_alphabetic) {
        name
    } else {
        format!("v{name}")
    };
    if KEYWORDS.split(' ').any(|word| word == name) {
        name + "_"
    } else {
        name
    }
}

fn type_name(name: &str) -> String {
    let name = name.to_upper_camel_case();
    if TAKEN_TYPES.contains(&name.as_str()) {
        name + "Type"
    } else {
        name
    }
}

pub fn file(problem: &Problem) -> Written {
    let ctor = |name: &str| name.to_upper_camel_case().replace("Self", "Itself");
    let module = Module::new(
        &flatten_all(&phantoms::erased(problem)),
        &Naming {
            value: value_name,
            ty: type_name,
            ctor,
            has_one_type_namespace: false,
            has_library: false,
        },
        needs_definition,
    );
    let types: Vec<_> = module
        .used_types()
        .into_iter()
        .filter(|id| !id.is_builtin())
        .collect();
    if types
        .iter()
        .flat_map(|&id| &module.defs[id].ctors)
        .flat_map(|&ctor| &module.defs[ctor].fields)
        .any(|field| field.contains(&Ty::is_function))
    {
        return Err("a function that is stored in data");
    }
    let mut items: Vec<Doc> = types
        .into_iter()
        .map(|id| declaration(&module, id))
        .collect();
    for func in module.funcs.concat() {
        items.push(function(&module, func)?);
    }
    items.extend(checked_arithmetic(&Doc::concat(items.clone()).flat()));
    Ok(Doc::join(items, "\n\n").render(WIDTH) + "\n")
}

/// The operations that `code` uses. Rust's own would wrap round in a release build.
fn checked_arithmetic(code: &str) -> Option<Doc> {
    let used = ["add", "sub", "mul"]
        .into_iter()
        .filter(|name| code.contains(&format!("checked::{name}(")));
    let define = |name| {
        joined![
            "pub fn ",
            name,
            "(a: i64, b: i64) -> i64 ",
            braced(joined![
                "a.checked_",
                name,
                "(b).expect(\"integer overflow\")"
            ])
        ]
    };
    let functions: Vec<Doc> = used.map(define).collect();
    (!functions.is_empty()).then(|| joined!["mod checked ", braced(Doc::lines(functions))])
}

/// What the type variables of a function must be able to do.
fn bound(module: &Module, func: FuncId) -> &'static str {
    let compares = |wanted: fn(Prim) -> bool| {
        let is_wanted = |expr: &Expr| matches!(&expr.kind, ExprKind::Prim(prim, args) if wanted(*prim) && !args[0].ty.vars().is_empty());
        module
            .graph
            .reachable([func])
            .into_iter()
            .any(|callee| module.defs[callee].body.contains(&is_wanted))
    };
    match (
        compares(|prim| matches!(prim, Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge)),
        compares(Prim::is_comparison),
    ) {
        (true, _) => ": Clone + Ord",
        (_, true) => ": Clone + PartialEq",
        _ => ": Clone",
    }
}

fn function(module: &Module, id: FuncId) -> Laid {
    let func = &module.defs[id];
    let mut scope = Variables::new(module, id);
    let hides_function = |ty: &Ty| !ty.is_function() && ty.contains(&Ty::is_function);
    if func.body.ty.contains(&Ty::is_function) || func.param_types().iter().any(hides_function) {
        return Err("a function that is returned or stored in data");
    }
    let types = Types {
        module,
        vars: func.ty().vars(),
        is_explicit: false,
    };
    let param = |&var: &Var| {
        format!(
            "{}: {}",
            declare(&mut scope, var, holding_of(&func.local(var).ty), &func.body),
            types.borrowed(&func.local(var).ty)
        )
    };
    let params: Vec<String> = func.params.iter().map(param).collect();
    let name = joined!["pub fn ", &func.name, types.generics(bound(module, id))];
    let head = joined![called(name, params), " -> ", types.owned(&func.body.ty)];
    let allowance = if may_divide_by_constant_zero(&func.body) {
        "#[allow(unconditional_panic)]\n"
    } else {
        ""
    };
    let body = match Loop::of(module, id).filter(|plan| loops::can_loop(plan, func)) {
        Some(plan) => loops::looping(&types, &mut scope, &plan)?,
        None => types.statements(&scope, &func.body)?,
    };
    Ok(joined![allowance, head, " ", braced(body)])
}

/// Rust refuses to compile a division by a zero that it can see, even in a branch that never runs.
fn may_divide_by_constant_zero(body: &Expr) -> bool {
    let mut named = Vec::new();
    body.visit(&mut |expr| {
        named.extend(
            expr.as_binding()
                .into_iter()
                .flat_map(|(pattern, ..)| pattern.vars()),
        )
    });
    let varies = |expr: &Expr| {
        expr.callee().is_some() || expr.as_var().is_some_and(|var| !named.contains(&var))
    };
    body.contains(&|expr| match &expr.kind {
        ExprKind::Prim(Prim::Div | Prim::Mod, args) => match &args[1].kind {
            ExprKind::Int(divisor) => *divisor == 0.into(),
            ExprKind::Match(..) => true,
            _ => !args[1].contains(&varies),
        },
        _ => false,
    })
}

/// How a parameter of this declared type arrives.
fn holding_of(ty: &Ty) -> Holding {
    if is_copy(ty) {
        Holding::Owned
    } else if is_sliced(ty) {
        Holding::Slice
    } else {
        Holding::Reference
    }
}

fn declare(scope: &mut Variables, var: Var, holding: Holding, user: &Expr) -> String {
    let name = scope.name(var);
    scope.vars.insert(var, (name.clone(), holding));
    if user.uses(var) {
        name
    } else {
        format!("_{name}")
    }
}

fn braced(body: Doc) -> Doc {
    joined![joined!["{"].over(body, 4), "\n}"]
}

fn at(context: Level, (code, level): (Doc, Level)) -> Doc {
    code.parenthesised(level < context)
}
