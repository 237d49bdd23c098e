//! Rust: enums for variants, slices and `Vec` for lists, and `i64` for integers.

use heck::{ToSnakeCase, ToUpperCamelCase};

use super::flatten::{flatten_all, needs_definition};
use super::module::{Module, Naming, Scope};
use super::rust_types::{Types, declaration, is_copy, is_list, tells_its_type};
use super::{Written, hang, parenthesise, quoted};
use crate::lang::{
    Arm, CtorId, Expr, ExprKind, FuncId, Literal, Pattern, Prim, Substitution, Ty, Var, name_for,
};
use crate::spec::Problem;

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
    let funcs = module
        .funcs
        .concat()
        .into_iter()
        .map(|func| function(&module, func));
    Ok(types
        .into_iter()
        .map(|id| Ok(declaration(&module, id)))
        .chain(funcs)
        .collect::<Result<Vec<_>, _>>()?
        .join("\n\n")
        + "\n")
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
    Ok(format!(
        "{allowance}{head} {}",
        braced(&types.statements(&scope, &func.body)?)
    ))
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
    /// The inside of a block whose value is `expr`.
    fn statements(&self, scope: &Variables, expr: &Expr) -> Written {
        let Some((pattern, value, body)) = expr.as_binding() else {
            return Ok(self.value(scope, expr)?.0);
        };
        let mut inner = scope.clone();
        let (value, holding) = match value.as_var() {
            _ if value.ty.is_function() => {
                (self.argument(scope, value, &value.ty)?, Holding::Reference)
            }
            Some(_) => (self.view(scope, value)?.0, Holding::Reference),
            None => (self.alone(value).value(scope, value)?.0, Holding::Owned),
        };
        let pattern = self.pattern(&mut inner, pattern, holding, body);
        Ok(format!(
            "let {pattern} = {value};\n{}",
            self.statements(&inner, body)?
        ))
    }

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
            ExprKind::Match(subject, arms) => {
                return Ok((self.matching(scope, expr, subject, arms)?, Level::Block));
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
            None => format!("String::from_iter({})", self.view(scope, content)?.0),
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

    /// The expression as `&T`, or as a slice.
    fn view(&self, scope: &Variables, expr: &Expr) -> Code {
        let (owner, holding) = match expr.as_var() {
            Some(var) => scope.vars[&var].clone(),
            None if expr.is_ctor(CtorId::NIL) => (
                format!("Vec::<{}>::new()", self.owned(&expr.ty.args()[0])),
                Holding::Owned,
            ),
            None => (
                at(
                    if is_list(&expr.ty) {
                        Level::Atom
                    } else {
                        Level::Prefix
                    },
                    self.value(scope, expr)?,
                ),
                Holding::Owned,
            ),
        };
        Ok(match holding {
            Holding::Owned | Holding::Reference if is_list(&expr.ty) => {
                (format!("{owner}.as_slice()"), Level::Atom)
            }
            Holding::Owned => (format!("&{owner}"), Level::Prefix),
            Holding::Boxed => (format!("{owner}.as_ref()"), Level::Atom),
            Holding::Reference | Holding::Slice => (owner, Level::Atom),
        })
    }

    fn arguments(&self, scope: &Variables, args: &[Expr], declared: &[Ty]) -> Written {
        Ok(args
            .iter()
            .zip(declared)
            .map(|(arg, ty)| self.argument(scope, arg, ty))
            .collect::<Result<Vec<_>, _>>()?
            .join(", "))
    }

    /// The expression as a parameter whose declared type is `declared` wants it.
    fn argument(&self, scope: &Variables, expr: &Expr, declared: &Ty) -> Written {
        match (
            expr.as_var().map(|var| &scope.vars[&var]),
            holding_of(declared),
        ) {
            _ if expr.ty.is_function() => self.closure(scope, expr, declared),
            (_, Holding::Owned) => Ok(self.value(scope, expr)?.0),
            (Some((name, Holding::Owned)), _) => Ok(format!("&{name}")),
            (Some((name, holding)), wanted) if *holding == wanted || wanted == Holding::Slice => {
                Ok(name.clone())
            }
            (Some((name, Holding::Boxed)), _) if declared.con().is_some() => Ok(name.clone()),
            (Some((_, Holding::Boxed)), _) => Ok(self.view(scope, expr)?.0),
            _ => Ok(format!("&{}", at(Level::Prefix, self.value(scope, expr)?))),
        }
    }

    /// A function argument, taking its own arguments as the callee's declared type passes them.
    fn closure(&self, scope: &Variables, expr: &Expr, declared: &Ty) -> Written {
        let ((params, result), wanted) = (expr.ty.uncurry(), declared.uncurry().0);
        if params.len() != wanted.len() {
            return Err("a function that is returned or stored in data");
        } else if expr.as_var().is_some()
            && params
                .iter()
                .map(holding_of)
                .eq(wanted.iter().map(holding_of))
        {
            return Ok(self.view(scope, expr)?.0);
        }
        // The closure's parameters get numbers that no function's frame reaches.
        let mut inner = scope.clone();
        let first = u32::MAX / 2 + scope.vars.len() as u32;
        let args: Vec<Expr> = params
            .iter()
            .zip(first..)
            .map(|(ty, number)| Expr::var(Var(number), ty.clone()))
            .collect();
        let call = match &expr.kind {
            ExprKind::Closure(func, given) => ExprKind::Call(*func, [&given[..], &args].concat()),
            _ => ExprKind::Apply(Box::new(expr.clone()), args),
        };
        let mut binders = Vec::new();
        for (index, (ty, wanted)) in params.iter().zip(&wanted).enumerate() {
            let name = inner.fresh(&name_for(&self.module.defs, ty, |_| false));
            let annotation = if wanted.con().is_none() {
                format!("&{}", self.owned(ty))
            } else {
                self.borrowed(ty)
            };
            binders.push((name.clone(), annotation));
            inner
                .vars
                .insert(Var(first + index as u32), (name, holding_of(wanted)));
        }
        // Inlining may have dropped a parameter.
        let body = self.value(&inner, &Expr::new(call, result))?.0;
        let is_used = |name: &str| {
            body.split(|c: char| !c.is_alphanumeric() && c != '_')
                .any(|word| word == name)
        };
        let binder = |(name, ty): &(String, String)| {
            format!("{}: {ty}", if is_used(name) { name } else { "_" })
        };
        Ok(format!(
            "&|{}| {body}",
            binders.iter().map(binder).collect::<Vec<_>>().join(", ")
        ))
    }

    /// The body of an operator or a small `fun`, with the arguments in place of its parameters.
    fn inlined(&self, scope: &Variables, func: FuncId, args: &[Expr]) -> Code {
        let callee = &self.module.defs[func];
        let mut types = Substitution::default();
        callee
            .param_types()
            .iter()
            .zip(args)
            .for_each(|(ty, arg)| _ = ty.match_onto(&arg.ty, &mut types));
        let mut body = callee.body.clone();
        body.rewrite(&mut |expr| match callee
            .params
            .iter()
            .position(|&param| expr.as_var() == Some(param))
        {
            Some(index) => *expr = args[index].clone(),
            None => expr.ty = expr.ty.substitute(&types),
        });
        self.value(scope, &body)
    }

    fn prim(&self, scope: &Variables, prim: Prim, args: &[Expr]) -> Code {
        if args[0].ty.is_function() {
            return Ok((
                "panic!(\"functions cannot be compared\")".to_owned(),
                Level::Atom,
            ));
        }
        // The sides of a comparison have no type from outside, though one can lend its own to the other.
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
            Prim::Add | Prim::Sub => (prim.symbol(), [Level::Sum, Level::Sum, Level::Product]),
            Prim::Mul | Prim::Div => (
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

    fn matching(&self, scope: &Variables, whole: &Expr, subject: &Expr, arms: &[Arm]) -> Written {
        if arms.is_empty() {
            return Ok("panic!(\"no arm matches\")".to_owned());
        } else if whole.as_binding().is_some() {
            return Ok(braced(&self.statements(scope, whole)?));
        } else if let Some((condition, then, otherwise)) = whole.as_conditional() {
            let rest = self.statements(scope, otherwise)?;
            let rest = if otherwise.as_conditional().is_some() {
                rest
            } else {
                braced(&rest)
            };
            return Ok(format!(
                "if {} {} else {rest}",
                self.value(scope, condition)?.0,
                braced(&self.statements(scope, then)?)
            ));
        }
        let types = self.alone(subject);
        let subject = if is_copy(&subject.ty) {
            types.value(scope, subject)?.0
        } else {
            types.view(scope, subject)?.0
        };
        let arm = |arm: &Arm| {
            let mut inner = scope.clone();
            let pattern = self.pattern(&mut inner, &arm.pattern, Holding::Reference, &arm.body);
            let body = self.statements(&inner, &arm.body)?;
            Ok(if body.contains('\n') {
                format!("{pattern} => {}", braced(&body))
            } else {
                format!("{pattern} => {body},")
            })
        };
        Ok(format!(
            "match {subject} {}",
            braced(
                &arms
                    .iter()
                    .map(arm)
                    .collect::<Result<Vec<_>, &str>>()?
                    .join("\n")
            )
        ))
    }

    fn pattern(
        &self,
        scope: &mut Variables,
        pattern: &Pattern,
        holding: Holding,
        user: &Expr,
    ) -> String {
        match pattern {
            Pattern::Bind(var, _) => declare(scope, *var, holding, user),
            Pattern::Int(number) => number.to_string(),
            Pattern::Ctor(CtorId::CONS, parts) => {
                let first = self.pattern(scope, &parts[0], holding, user);
                let rest = self.pattern(scope, &parts[1], Holding::Slice, user);
                if rest == "_" {
                    format!("[{first}, ..]")
                } else {
                    format!("[{first}, {rest} @ ..]")
                }
            }
            Pattern::Ctor(ctor, fields) => {
                let field = |(index, field)| {
                    self.pattern(
                        scope,
                        field,
                        if self.is_boxed(*ctor, index) {
                            Holding::Boxed
                        } else {
                            holding
                        },
                        user,
                    )
                };
                self.constructed(
                    *ctor,
                    "",
                    &fields.iter().enumerate().map(field).collect::<Vec<_>>(),
                )
            }
            Pattern::Any | Pattern::Or(_) => "_".to_owned(),
        }
    }
}
