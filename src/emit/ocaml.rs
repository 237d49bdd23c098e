//! OCaml.

use num_bigint::BigInt;

use super::module::{Module, Naming, Scope, specialised};
use super::{Written, hang, parenthesise};
use crate::lang::{
    Arm, CtorId, DataId, Definitions, Expr, ExprKind, Func, FuncId, Label, Literal, Origin,
    Pattern, Prim, Quantifier, Ty, TypeNames, is_exhaustive, show_record,
};
use crate::spec::Problem;
use crate::syntax::is_ocaml_keyword;
use heck::ToUpperCamelCase;

const WIDTH: usize = 72;

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    /// `match`, `let` and `fun`, which take all that follows.
    Open,
    If,
    Or,
    And,
    Compare,
    Append,
    Cons,
    Sum,
    Product,
    Apply,
    Atom,
}

fn module(problem: &Problem) -> Module {
    let ty = |name: &str| {
        if is_ocaml_keyword(name) || ["int", "bool", "unit", "char", "string"].contains(&name) {
            format!("{name}_")
        } else {
            name.to_owned()
        }
    };
    let value = |name: &str| {
        if is_ocaml_keyword(name) || name == "not" {
            format!("{name}_")
        } else {
            name.to_owned()
        }
    };
    // Within one `let rec`, a function has one type.
    let problem = specialised(problem, &|usage| {
        usage.graph.cycle(usage.caller).contains(&usage.callee)
    });
    let naming = Naming {
        value,
        ty,
        ctor: str::to_owned,
        has_one_type_namespace: false,
        has_library: true,
    };
    let mut module = Module::new(&problem, &naming, |func| func.origin == Origin::User);
    qualify_hidden_builtins(&mut module.defs);
    part_labels(&mut module);
    module
}

/// The file's own types come first, and may take the names of the library's.
fn qualify_hidden_builtins(defs: &mut Definitions) {
    let library = (DataId::LIST.0..defs.datas.len() as u32)
        .map(DataId)
        .filter(|&id| defs[id].origin == Origin::Library);
    for id in library.collect::<Vec<_>>() {
        let name = defs[id].name.clone();
        let home = name
            .split_once('.')
            .map_or(name.to_upper_camel_case(), |(module, _)| module.to_owned());
        if defs.datas.iter().filter(|data| data.name == name).count() > 1 {
            defs.datas[id.0 as usize].name = format!("{home}.t");
        }
        for ctor in defs[id].ctors.clone() {
            if name.contains('.')
                || defs
                    .ctors
                    .iter()
                    .filter(|other| other.name == defs[ctor].name)
                    .count()
                    > 1
            {
                defs.ctors[ctor.index()].name = format!("{home}.{}", defs[ctor].name);
            }
        }
    }
}

/// Marks the records that share a label with another, so that their uses are annotated.
fn part_labels(module: &mut Module) {
    let records: Vec<CtorId> = module
        .types
        .concat()
        .into_iter()
        .flat_map(|id| module.defs[id].ctors.clone())
        .filter(|ctor| ctor.is_record())
        .collect();
    let shares = |a: CtorId, b: CtorId| {
        a != b
            && module.defs[a]
                .labels
                .iter()
                .any(|label| module.defs[b].labels.contains(label))
    };
    module.ambiguous_records = records
        .iter()
        .copied()
        .filter(|&a| records.iter().any(|&b| shares(a, b)))
        .collect();
}

fn has_literal_beyond_63_bits(module: &Module) -> bool {
    let is_large = |number: &BigInt| i64::try_from(number * 2).is_err();
    let mut written = module
        .graph
        .reachable(module.funcs.concat())
        .into_iter()
        .map(|func| &module.defs[func]);
    written.any(|func| {
        func.origin != Origin::Library
            && func
                .body
                .literals()
                .iter()
                .any(|literal| matches!(literal, Literal::Int(number) if is_large(number)))
    })
}

pub fn file(problem: &Problem) -> Written {
    let module = module(problem);
    if has_literal_beyond_63_bits(&module) {
        return Err("an integer beyond 63 bits");
    }
    let types = module.types.iter().map(|group| {
        format!(
            "type {}",
            group
                .iter()
                .map(|&id| data(&module, id))
                .collect::<Vec<_>>()
                .join("\nand ")
        )
    });
    let funcs = module
        .funcs
        .iter()
        .map(|group| definitions(&module, group, &problem.roots()));
    Ok(types.chain(funcs).collect::<Vec<_>>().join("\n\n") + "\n")
}

pub fn target(problem: &Problem) -> String {
    definitions(&module(problem), &[problem.target], &[problem.target])
}

/// The body of the target, for a hole in a file that has the functions before `first_new` under these names.
pub fn in_place(problem: &Problem, first_new: FuncId, names: &[(String, FuncId)]) -> String {
    let module = Module::in_place(problem, names);
    let mut scope = Scope::new(&module, problem.target);
    for &param in &scope.func.params {
        scope.keep(param);
    }
    let mut helpers = module.graph.reachable([problem.target]);
    helpers.retain(|&func| func >= first_new && module.defs[func].origin == Origin::User);
    let helpers: String = helpers
        .into_iter()
        .map(|helper| definitions(&module, &[helper], &[]) + "\nin\n")
        .collect();
    helpers + &scope.ocaml(&scope.func.body, Level::Open)
}

fn data(module: &Module, id: DataId) -> String {
    let defs = &module.defs;
    let mut names = TypeNames::default();
    let head = names.show_applied(
        defs,
        &defs[id].name,
        &defs[id]
            .params
            .iter()
            .map(|&var| Ty::Var(var))
            .collect::<Vec<_>>(),
    );
    let variant = |&ctor: &CtorId| {
        let fields: Vec<String> = defs[ctor]
            .fields
            .iter()
            .map(|field| names.show_atom(defs, field))
            .collect();
        let labelled: Vec<String> = defs[ctor]
            .labels
            .iter()
            .zip(&fields)
            .map(|(label, ty)| format!("{label} : {ty}"))
            .collect();
        if ctor.is_record() {
            format!("{{ {} }}", labelled.join("; "))
        } else if !labelled.is_empty() {
            format!("{} of {{ {} }}", defs[ctor].name, labelled.join("; "))
        } else if fields.is_empty() {
            defs[ctor].name.clone()
        } else {
            format!("{} of {}", defs[ctor].name, fields.join(" * "))
        }
    };
    let variants: Vec<String> = defs[id].ctors.iter().map(variant).collect();
    let line = format!("{head} = {}", variants.join(" | "));
    if line.len() <= WIDTH || defs[id].ctors[0].is_record() {
        line
    } else {
        format!("{head} =\n  | {}", variants.join("\n  | "))
    }
}

fn definitions(module: &Module, group: &[FuncId], targets: &[FuncId]) -> String {
    let one = |&id: &FuncId| {
        let func = &module.defs[id];
        let mut scope = Scope::new(module, id);
        let mut names = TypeNames::default();
        let mut head = func.name.clone();
        for &param in &func.params {
            let name = scope.declare(param);
            let ty = names.show(&module.defs, &func.local(param).ty);
            head += &if targets.contains(&id) {
                format!(" ({name} : {ty})")
            } else {
                format!(" {name}")
            };
        }
        head += &if targets.contains(&id) {
            format!(" : {} =", names.show(&module.defs, &func.body.ty))
        } else {
            " =".to_owned()
        };
        continued(head, &scope.ocaml(&func.body, Level::Open), 2)
    };
    let keyword = if module.graph.is_recursive(group[0]) {
        "let rec"
    } else {
        "let"
    };
    format!(
        "{keyword} {}",
        group.iter().map(one).collect::<Vec<_>>().join("\n\nand ")
    )
}

/// `head` and `body` on one line if they fit, or else the body indented below.
fn continued(head: String, body: &str, indent: usize) -> String {
    if body.contains('\n') || head.len() + body.len() >= WIDTH {
        hang(&format!("{head}\n{body}"), indent)
    } else {
        format!("{head} {body}")
    }
}

impl Scope<'_> {
    fn ocaml(&self, expr: &Expr, context: Level) -> String {
        let (text, level) = self.bare(expr);
        parenthesise(text, level < context)
    }

    fn all(&self, exprs: &[Expr], context: Level) -> Vec<String> {
        exprs.iter().map(|expr| self.ocaml(expr, context)).collect()
    }

    fn applied(&self, head: String, args: &[Expr]) -> (String, Level) {
        (
            [vec![head], self.all(args, Level::Atom)].concat().join(" "),
            if args.is_empty() {
                Level::Atom
            } else {
                Level::Apply
            },
        )
    }

    fn infix(
        &self,
        symbol: &str,
        args: &[Expr],
        [left, own, right]: [Level; 3],
    ) -> (String, Level) {
        (
            format!(
                "{} {symbol} {}",
                self.ocaml(&args[0], left),
                self.ocaml(&args[1], right)
            ),
            own,
        )
    }

    fn bare(&self, expr: &Expr) -> (String, Level) {
        let defs = &self.module.defs;
        if let Some(literal) = expr.as_literal().filter(|_| expr.ty.is_text()) {
            return (literal.to_string(), Level::Atom);
        }
        match &expr.kind {
            ExprKind::Var(var) => (self.vars[var].clone(), Level::Atom),
            ExprKind::Ctor(ctor, fields) if !defs[*ctor].labels.is_empty() => {
                self.record(*ctor, fields)
            }
            ExprKind::Field(record, ctor, index) => {
                let record = self.disambiguated(*ctor, self.ocaml(record, Level::Atom));
                (
                    format!("{record}.{}", defs[*ctor].labels[*index]),
                    Level::Atom,
                )
            }
            ExprKind::Int(number) => (
                number.to_string(),
                if number.to_string().starts_with('-') {
                    Level::Cons
                } else {
                    Level::Atom
                },
            ),
            ExprKind::Ctor(CtorId::TUPLE, items) => (
                format!("({})", self.all(items, Level::Or).join(", ")),
                Level::Atom,
            ),
            ExprKind::Ctor(CtorId::CONS, _) => match expr.list_items() {
                (items, None) => (
                    format!(
                        "[{}]",
                        items
                            .iter()
                            .map(|item| self.ocaml(item, Level::Or))
                            .collect::<Vec<_>>()
                            .join("; ")
                    ),
                    Level::Atom,
                ),
                (items, Some(rest)) => {
                    let heads: Vec<String> = items
                        .iter()
                        .map(|item| self.ocaml(item, Level::Sum))
                        .collect();
                    (
                        format!(
                            "{} :: {}",
                            heads.join(" :: "),
                            self.ocaml(rest, Level::Cons)
                        ),
                        Level::Cons,
                    )
                }
            },
            ExprKind::Ctor(ctor, fields) if fields.len() > 1 => (
                format!(
                    "{} ({})",
                    defs[*ctor].name,
                    self.all(fields, Level::Or).join(", ")
                ),
                Level::Apply,
            ),
            ExprKind::Ctor(ctor, fields) => self.applied(defs[*ctor].name.clone(), fields),
            ExprKind::Prim(prim, args) => self.prim(*prim, args),
            ExprKind::Call(func, args) | ExprKind::Closure(func, args) => {
                match defs[*func].origin {
                    Origin::Lambda { captures } => {
                        self.lambda(*func, args.split_at(captures.min(args.len())))
                    }
                    Origin::Operator(prim) if args.len() == defs[*func].params.len() => {
                        self.prim(prim, args)
                    }
                    Origin::Operator(Prim::Not) => self.applied("not".to_owned(), args),
                    Origin::Operator(Prim::Implies) => {
                        self.applied("(fun a b -> not a || b)".to_owned(), args)
                    }
                    Origin::Operator(prim) => self.applied(format!("( {} )", prim.symbol()), args),
                    Origin::Library if defs[*func].name == "List.append" && args.len() == 2 => {
                        self.infix("@", args, [Level::Sum, Level::Append, Level::Append])
                    }
                    Origin::Library => self.library_call(&defs[*func], args),
                    Origin::User if self.module.funcs.is_empty() => {
                        self.library_call(&defs[*func], args)
                    }
                    Origin::User => self.applied(defs[*func].name.clone(), args),
                }
            }
            ExprKind::Apply(function, args) => {
                self.applied(self.ocaml(function, Level::Apply), args)
            }
            ExprKind::Match(message, arms) if arms.is_empty() && message.ty.is_text() => {
                self.applied("failwith".to_owned(), std::slice::from_ref(message))
            }
            ExprKind::Match(_, arms) if arms.is_empty() => {
                ("assert false".to_owned(), Level::Apply)
            }
            ExprKind::Match(subject, arms) => self.matching(expr, subject, arms),
            ExprKind::Quantified(quantifier, var, body) => {
                let mut inner = self.clone();
                let keyword = if *quantifier == Quantifier::Forall {
                    "forall"
                } else {
                    "exists"
                };
                let ty = TypeNames::default().show(defs, &self.func.local(*var).ty);
                (
                    format!(
                        "{keyword} {} : {ty}. {}",
                        inner.declare(*var),
                        inner.ocaml(body, Level::Open)
                    ),
                    Level::Open,
                )
            }
            ExprKind::Unwritten => ("??".to_owned(), Level::Atom),
        }
    }

    fn library_call(&self, func: &Func, args: &[Expr]) -> (String, Level) {
        if func.name == "^" && args.len() == 2 {
            return self.infix("^", args, [Level::Sum, Level::Append, Level::Append]);
        }
        let is_operator = !func
            .name
            .starts_with(|c: char| c.is_alphabetic() || c == '_')
            || is_ocaml_keyword(&func.name);
        let name = if is_operator {
            format!("( {} )", func.name)
        } else {
            func.name.clone()
        };
        if func.labels.iter().all(|label| *label == Label::None) {
            return self.applied(name, args);
        }
        // Its type here has no labels, so the arguments that it lacks go through a `fun`.
        let mut inner = self.clone();
        let missing: Vec<String> = (args.len()..func.labels.len())
            .map(|_| inner.fresh("x"))
            .collect();
        let labels = func.labels.iter().chain(std::iter::repeat(&Label::None));
        let labelled = |(arg, label): (String, &Label)| match label {
            Label::None => arg,
            Label::Named(name) => format!("~{name}:{arg}"),
            Label::Optional(name) => format!("?{name}:{arg}"),
        };
        let all: Vec<String> = self
            .all(args, Level::Atom)
            .into_iter()
            .chain(missing.clone())
            .zip(labels)
            .map(labelled)
            .collect();
        let call = format!("{name} {}", all.join(" "));
        if missing.is_empty() {
            (call, Level::Apply)
        } else {
            (format!("fun {} -> {call}", missing.join(" ")), Level::Open)
        }
    }

    fn disambiguated(&self, record: CtorId, text: String) -> String {
        if !self.module.ambiguous_records.contains(&record) {
            return text;
        }
        let data = &self.module.defs[self.module.defs[record].data];
        format!(
            "({text} : {}{})",
            if data.params.is_empty() { "" } else { "_ " },
            data.name
        )
    }

    fn record(&self, ctor: CtorId, fields: &[Expr]) -> (String, Level) {
        let defs = &self.module.defs;
        let source = |index: usize| match &fields[index].kind {
            ExprKind::Field(record, from, position) if *from == ctor && *position == index => {
                record.as_var()
            }
            _ => None,
        };
        let kept = |var| {
            (0..fields.len())
                .filter(|&index| source(index) == Some(var))
                .count()
        };
        let base = (0..fields.len())
            .filter_map(source)
            .max_by_key(|&var| kept(var));
        let Some(base) =
            base.filter(|&var| kept(var) < fields.len() && 2 * kept(var) >= fields.len())
        else {
            let text = show_record(defs, ctor, self.all(fields, Level::Or));
            return (
                self.disambiguated(ctor, text),
                if ctor.is_record() {
                    Level::Atom
                } else {
                    Level::Apply
                },
            );
        };
        let changed = (0..fields.len()).filter(|&index| source(index) != Some(base));
        let changed: Vec<String> = changed
            .map(|index| {
                format!(
                    "{} = {}",
                    defs[ctor].labels[index],
                    self.ocaml(&fields[index], Level::Or)
                )
            })
            .collect();
        (
            self.disambiguated(
                ctor,
                format!("{{ {} with {} }}", self.vars[&base], changed.join("; ")),
            ),
            Level::Atom,
        )
    }

    fn record_pattern(&mut self, ctor: CtorId, fields: &[Pattern]) -> String {
        let defs = &self.module.defs;
        let mut written = Vec::new();
        for (label, field) in defs[ctor]
            .labels
            .iter()
            .zip(fields)
            .filter(|(_, field)| **field != Pattern::Any)
        {
            let field = self.pattern(field, Level::Cons);
            written.push(if field == *label {
                field
            } else {
                format!("{label} = {field}")
            });
        }
        let rest = if written.len() < fields.len() {
            "; _"
        } else {
            ""
        };
        let record = if written.is_empty() {
            "_".to_owned()
        } else {
            format!("{{ {}{rest} }}", written.join("; "))
        };
        if ctor.is_record() {
            self.disambiguated(ctor, record)
        } else {
            format!("{} {record}", defs[ctor].name)
        }
    }

    fn prim(&self, prim: Prim, args: &[Expr]) -> (String, Level) {
        let levels = match prim {
            Prim::Not => return self.applied("not".to_owned(), args),
            Prim::Sub
                if args[0].kind == ExprKind::Int(0.into())
                    && !matches!(args[1].kind, ExprKind::Int(_)) =>
            {
                return (
                    format!("-{}", self.ocaml(&args[1], Level::Atom)),
                    Level::Cons,
                );
            }
            Prim::Implies => {
                return (
                    format!(
                        "not {} || {}",
                        self.ocaml(&args[0], Level::Atom),
                        self.ocaml(&args[1], Level::Or)
                    ),
                    Level::Or,
                );
            }
            Prim::Or => [Level::And, Level::Or, Level::Or],
            Prim::And => [Level::Compare, Level::And, Level::And],
            Prim::Add | Prim::Sub => [Level::Sum, Level::Sum, Level::Product],
            Prim::Mul | Prim::Div | Prim::Mod => [Level::Product, Level::Product, Level::Apply],
            _ => [Level::Append, Level::Compare, Level::Append],
        };
        self.infix(prim.symbol(), args, levels)
    }

    fn lambda(&self, func: FuncId, (captured, args): (&[Expr], &[Expr])) -> (String, Level) {
        let mut inner = self.enter(func);
        let lambda = inner.func;
        let mut head = "fun".to_owned();
        inner.vars.extend(
            lambda
                .params
                .iter()
                .copied()
                .zip(self.all(captured, Level::Atom)),
        );
        for &param in &lambda.params[captured.len()..] {
            head += &format!(
                " {}",
                if lambda.body.uses(param) {
                    inner.declare(param)
                } else {
                    "_".to_owned()
                }
            );
        }
        let text = continued(head + " ->", &inner.ocaml(&lambda.body, Level::Open), 2);
        if args.is_empty() {
            (text, Level::Open)
        } else {
            self.applied(parenthesise(text, true), args)
        }
    }

    fn matching(&self, whole: &Expr, subject: &Expr, arms: &[Arm]) -> (String, Level) {
        if let Some((condition, then, otherwise)) = whole.as_conditional() {
            let condition = self.ocaml(condition, Level::Or);
            let is_chain = otherwise.as_conditional().is_some();
            let branch = |expr: &Expr, context| {
                self.ocaml(
                    expr,
                    if expr.as_binding().is_some() && !ends_in_match(expr) {
                        Level::Open
                    } else {
                        context
                    },
                )
            };
            let then = branch(then, Level::Or);
            let otherwise = branch(otherwise, Level::If);
            let line = format!("if {condition} then {then} else {otherwise}");
            if line.len() < WIDTH - 10 && !line.contains('\n') {
                return (line, Level::If);
            }
            let otherwise = if is_chain {
                format!("else {otherwise}")
            } else {
                continued("else".to_owned(), &otherwise, 2)
            };
            return (
                format!(
                    "{}\n{otherwise}",
                    continued(format!("if {condition} then"), &then, 2)
                ),
                Level::If,
            );
        } else if let Some((pattern, value, body)) = whole.as_binding() {
            let mut inner = self.clone();
            let head = continued(
                format!("let {} =", inner.pattern(pattern, Level::Open)),
                &self.ocaml(value, Level::Open),
                2,
            );
            return (
                format!("{head} in\n{}", inner.ocaml(body, Level::Open)),
                Level::Open,
            );
        }
        let mut lines = vec![format!("match {} with", self.ocaml(subject, Level::Or))];
        for arm in arms {
            let mut inner = self.clone();
            let pattern = inner.pattern(&arm.pattern, Level::Open);
            let guard = arm
                .guard
                .as_ref()
                .map(|guard| format!(" when {}", inner.ocaml(guard, Level::Or)))
                .unwrap_or_default();
            let context = if ends_in_match(&arm.body) {
                Level::If
            } else {
                Level::Open
            };
            lines.push(continued(
                format!("| {pattern}{guard} ->"),
                &inner.ocaml(&arm.body, context),
                4,
            ));
        }
        lines.extend(
            (!is_exhaustive(&self.module.defs, arms)).then(|| "| _ -> assert false".to_owned()),
        );
        (lines.join("\n"), Level::Open)
    }

    fn pattern(&mut self, pattern: &Pattern, context: Level) -> String {
        if let Some([first, last]) = pattern.as_range() {
            return parenthesise(format!("{first} .. {last}"), context > Level::Cons);
        }
        match pattern {
            Pattern::Ctor(CtorId::CHAR | CtorId::STRING, _) => {
                return pattern
                    .as_literal()
                    .map_or("_".to_owned(), |literal| literal.to_string());
            }
            Pattern::Ctor(ctor, fields) if !self.module.defs[*ctor].labels.is_empty() => {
                return parenthesise(
                    self.record_pattern(*ctor, fields),
                    !ctor.is_record() && context > Level::Apply,
                );
            }
            _ => {}
        }
        let mut all = |patterns: &[Pattern], context| {
            patterns
                .iter()
                .map(|inner| self.pattern(inner, context))
                .collect::<Vec<_>>()
        };
        let (text, level) = match pattern {
            Pattern::Any => ("_".to_owned(), Level::Atom),
            Pattern::Bind(var, inner) if **inner == Pattern::Any => {
                (self.declare(*var), Level::Atom)
            }
            Pattern::Bind(var, inner) => (
                format!(
                    "({} as {})",
                    self.pattern(inner, Level::Cons),
                    self.declare(*var)
                ),
                Level::Atom,
            ),
            Pattern::Int(number) => (
                number.to_string(),
                if number.to_string().starts_with('-') {
                    Level::Cons
                } else {
                    Level::Atom
                },
            ),
            Pattern::Or(options) => (all(options, Level::Cons).join(" | "), Level::Open),
            Pattern::Ctor(CtorId::TUPLE, items) => (
                format!("({})", all(items, Level::Cons).join(", ")),
                Level::Atom,
            ),
            Pattern::Ctor(CtorId::CONS, parts)
                if matches!(parts[1], Pattern::Ctor(CtorId::NIL, _)) =>
            {
                (
                    format!("[{}]", all(&parts[..1], Level::Cons)[0]),
                    Level::Atom,
                )
            }
            Pattern::Ctor(CtorId::CONS, parts) => (
                format!(
                    "{} :: {}",
                    self.pattern(&parts[0], Level::Apply),
                    self.pattern(&parts[1], Level::Cons)
                ),
                Level::Cons,
            ),
            Pattern::Ctor(ctor, fields) => {
                let payload = match fields.len() {
                    0 => String::new(),
                    _ if fields.iter().all(|field| *field == Pattern::Any) => " _".to_owned(),
                    1 => format!(" {}", all(fields, Level::Atom)[0]),
                    _ => format!(" ({})", all(fields, Level::Cons).join(", ")),
                };
                (
                    format!("{}{payload}", self.module.defs[*ctor].name),
                    if fields.is_empty() {
                        Level::Atom
                    } else {
                        Level::Apply
                    },
                )
            }
        };
        parenthesise(text, level < context)
    }
}

/// Whether the text of `expr` could swallow the arms that follow it.
fn ends_in_match(expr: &Expr) -> bool {
    expr.as_binding()
        .is_none_or(|(_, _, body)| ends_in_match(body))
        && matches!(expr.kind, ExprKind::Match(..) | ExprKind::Closure(..))
        && expr.as_conditional().is_none()
}
