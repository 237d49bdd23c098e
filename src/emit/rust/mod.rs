//! Rust: enums for variants, slices and `Vec` for lists, and `i64` for integers.

mod calls;
mod loops;
mod matching;
mod types;

use heck::{ToSnakeCase, ToUpperCamelCase};

use super::flatten::{flatten_all, needs_definition};
use super::loops::Loop;
use super::module::{Module, Naming, Scope};
use super::{Written, hang, parenthesise, quoted};
use crate::lang::{CtorId, Expr, ExprKind, FuncId, Literal, Prim, Ty, Var};
use crate::spec::Problem;
use types::{Types, declaration, is_copy, is_list, tells_its_type};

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
type Code = Result<(String, Level), &'static str>;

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
        &flatten_all(problem),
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
    let mut items: Vec<String> = types
        .into_iter()
        .map(|id| declaration(&module, id))
        .collect();
    for func in module.funcs.concat() {
        items.push(function(&module, func)?);
    }
    items.extend(checked_arithmetic(&items.concat()));
    Ok(items.join("\n\n") + "\n")
}

/// The operations that `code` uses. Rust's own would wrap round in a release build.
fn checked_arithmetic(code: &str) -> Option<String> {
    let used = ["add", "sub", "mul"]
        .into_iter()
        .filter(|name| code.contains(&format!("checked::{name}(")));
    let define = |name| {
        format!(
            "pub fn {name}(a: i64, b: i64) -> i64 {}",
            braced(&format!("a.checked_{name}(b).expect(\"integer overflow\")"))
        )
    };
    let functions: Vec<String> = used.map(define).collect();
    (!functions.is_empty()).then(|| format!("mod checked {}", braced(&functions.join("\n"))))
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

fn function(module: &Module, id: FuncId) -> Written {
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
    let head = format!(
        "pub fn {}{}({}) -> {}",
        func.name,
        types.generics(bound(module, id)),
        params.join(", "),
        types.owned(&func.body.ty)
    );
    let allowance = if may_divide_by_constant_zero(&func.body) {
        "#[allow(unconditional_panic)]\n"
    } else {
        ""
    };
    let body = match Loop::of(module, id).filter(|plan| loops::can_loop(plan, func)) {
        Some(plan) => loops::looping(&types, &mut scope, &plan)?,
        None => types.statements(&scope, &func.body)?,
    };
    Ok(format!("{allowance}{head} {}", braced(&body)))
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
    } else if is_list(ty) {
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

fn braced(body: &str) -> String {
    format!("{}\n}}", hang(&format!("{{\n{body}"), 4))
}

fn at(context: Level, (text, level): (String, Level)) -> String {
    parenthesise(text, level < context)
}

impl Types<'_> {
    fn values(&self, scope: &Variables, exprs: &[&Expr]) -> Result<Vec<String>, &'static str> {
        exprs
            .iter()
            .map(|expr| self.value(scope, expr).map(|code| code.0))
            .collect()
    }

    /// The expression as an owned value.
    fn value(&self, scope: &Variables, expr: &Expr) -> Code {
        let text = match &expr.kind {
            ExprKind::Var(var) => match &scope.vars[var] {
                (name, Holding::Owned) if is_copy(&expr.ty) => name.clone(),
                (name, _) if is_copy(&expr.ty) => return Ok((format!("*{name}"), Level::Prefix)),
                (name, Holding::Slice) => format!("{name}.to_vec()"),
                (name, Holding::Boxed) => format!("{name}.as_ref().clone()"),
                (name, _) => format!("{name}.clone()"),
            },
            ExprKind::Int(number) => {
                let number = i64::try_from(number).map_err(|_| "an integer beyond 64 bits")?;
                let suffix = if i32::try_from(number).is_ok() && !self.is_explicit {
                    ""
                } else {
                    "_i64"
                };
                return Ok((
                    format!("{number}{suffix}"),
                    if number < 0 {
                        Level::Prefix
                    } else {
                        Level::Atom
                    },
                ));
            }
            ExprKind::Ctor(CtorId::NIL, _) => {
                format!("Vec{}::new()", self.type_arguments(&expr.ty))
            }
            ExprKind::Ctor(CtorId::CONS, _) => {
                let (items, rest) = expr.list_items();
                let front = format!("vec![{}]", self.values(scope, &items)?.join(", "));
                rest.map_or(Ok(front.clone()), |rest| {
                    self.value(scope, rest)
                        .map(|rest| format!("[{front}, {}].concat()", rest.0))
                })?
            }
            ExprKind::Ctor(CtorId::CHAR | CtorId::STRING, fields) => {
                self.text(scope, expr, &fields[0])?
            }
            ExprKind::Field(whole, ctor, index) => {
                self.field(scope, whole, *ctor, *index, &expr.ty)?
            }
            ExprKind::Ctor(ctor, _) => {
                let field = |(index, text)| {
                    if self.is_boxed(*ctor, index) {
                        format!("Box::new({text})")
                    } else {
                        text
                    }
                };
                let fields: Vec<String> = self
                    .values(scope, &expr.children())?
                    .into_iter()
                    .enumerate()
                    .map(field)
                    .collect();
                let text = self.constructed(*ctor, &self.type_arguments(&expr.ty), &fields);
                // Braces cannot stand bare in a condition.
                return Ok((
                    text,
                    if ctor.is_record() {
                        Level::Block
                    } else {
                        Level::Atom
                    },
                ));
            }
            ExprKind::Prim(prim, args) => return self.prim(scope, *prim, args),
            ExprKind::Call(func, args) if needs_definition(&self.module.defs[*func]) => {
                let callee = &self.module.defs[*func];
                format!(
                    "{}{}({})",
                    callee.name,
                    self.turbofish(callee, args, &expr.ty),
                    self.arguments(scope, args, &callee.param_types())?
                )
            }
            ExprKind::Call(func, args) => return self.inlined(scope, *func, args),
            ExprKind::Apply(function, args)
                if !expr.ty.is_function() && function.as_var().is_some() =>
            {
                format!(
                    "{}({})",
                    self.view(scope, function)?.0,
                    self.arguments(scope, args, &function.ty.uncurry().0)?
                )
            }
            ExprKind::Match(..) => {
                let text =
                    self.branches(scope, expr, &|scope, body| self.statements(scope, body))?;
                return Ok((
                    if expr.as_binding().is_some() {
                        braced(&text)
                    } else {
                        text
                    },
                    Level::Block,
                ));
            }
            _ => return Err("a function that is returned or stored in data"),
        };
        Ok((text, Level::Atom))
    }

    fn text(&self, scope: &Variables, whole: &Expr, content: &Expr) -> Written {
        let escape = |code| format!("\\u{{{code:x}}}");
        Ok(match whole.as_literal() {
            Some(Literal::Char(code)) => quoted(&[code], '\'', escape),
            Some(text) => format!("String::from({})", quoted(text.bytes(), '"', escape)),
            None if whole.ty.is_char() => {
                format!(
                    "char::from({} as u8)",
                    at(Level::Prefix, self.value(scope, content)?)
                )
            }
            None => format!(
                "{}.iter().collect::<String>()",
                self.view(scope, content)?.0
            ),
        })
    }

    fn field(
        &self,
        scope: &Variables,
        whole: &Expr,
        ctor: CtorId,
        index: usize,
        ty: &Ty,
    ) -> Written {
        if ctor == CtorId::CHAR {
            return Ok(format!(
                "i64::from(u32::from({}))",
                self.value(scope, whole)?.0
            ));
        }
        let owner = match whole.as_var() {
            Some(var) => scope.vars[&var].0.clone(),
            None => at(Level::Atom, self.alone(whole).value(scope, whole)?),
        };
        if ctor == CtorId::STRING {
            return Ok(format!("{owner}.chars().collect::<Vec<_>>()"));
        }
        let copy = if is_copy(ty) {
            ""
        } else if self.is_boxed(ctor, index) {
            ".as_ref().clone()"
        } else {
            ".clone()"
        };
        Ok(format!(
            "{owner}.{}{copy}",
            value_name(&self.module.defs[ctor].labels[index])
        ))
    }

    fn prim(&self, scope: &Variables, prim: Prim, args: &[Expr]) -> Code {
        if args[0].ty.is_function() {
            return Ok((
                "panic!(\"functions cannot be compared\")".to_owned(),
                Level::Atom,
            ));
        }
        // The sides of a comparison have no type from outside, though one can lend its own to the
        // other.
        let is_lent =
            is_copy(&args[0].ty) && args.iter().any(|arg| tells_its_type(self.module, arg));
        let side = |index: usize, context| {
            let arg = &args[index];
            let types = if prim.is_comparison() && !is_lent {
                &self.alone(arg)
            } else {
                self
            };
            if is_copy(&arg.ty) {
                types.value(scope, arg)
            } else {
                types.view(scope, arg)
            }
            .map(|code| at(context, code))
        };
        let (symbol, [left, own, right]) = match prim {
            Prim::Not => return Ok((format!("!{}", side(0, Level::Prefix)?), Level::Prefix)),
            Prim::Implies => {
                return Ok((
                    format!("!{} || {}", side(0, Level::Prefix)?, side(1, Level::Or)?),
                    Level::Or,
                ));
            }
            Prim::Or => ("||", [Level::Or; 3]),
            Prim::And => ("&&", [Level::And; 3]),
            Prim::Add | Prim::Sub | Prim::Mul => {
                let name = format!("{prim:?}").to_lowercase();
                return Ok((
                    format!(
                        "checked::{name}({}, {})",
                        side(0, Level::Block)?,
                        side(1, Level::Block)?
                    ),
                    Level::Atom,
                ));
            }
            Prim::Div => (
                prim.symbol(),
                [Level::Product, Level::Product, Level::Prefix],
            ),
            Prim::Mod => ("%", [Level::Product, Level::Product, Level::Prefix]),
            Prim::Eq => ("==", [Level::Sum, Level::Compare, Level::Sum]),
            Prim::Ne => ("!=", [Level::Sum, Level::Compare, Level::Sum]),
            _ => (prim.symbol(), [Level::Sum, Level::Compare, Level::Sum]),
        };
        Ok((
            format!("{} {symbol} {}", side(0, left)?, side(1, right)?),
            own,
        ))
    }
}
