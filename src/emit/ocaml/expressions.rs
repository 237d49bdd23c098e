//! Expressions other than matches, with the parentheses that they need.

use super::{Level, continued};
use crate::emit::module::Scope;
use crate::emit::parenthesise;
use crate::lang::{
    CtorId, Expr, ExprKind, Func, FuncId, Label, Origin, Prim, Quantifier, TypeNames, show_record,
};
use crate::syntax::is_ocaml_keyword;

impl Scope<'_> {
    pub(super) fn ocaml(&self, expr: &Expr, context: Level) -> String {
        let (text, level) = self.bare(expr);
        parenthesise(text, level < context)
    }

    pub(super) fn all(&self, exprs: &[Expr], context: Level) -> Vec<String> {
        exprs.iter().map(|expr| self.ocaml(expr, context)).collect()
    }

    pub(super) fn applied(&self, head: String, args: &[Expr]) -> (String, Level) {
        (
            [vec![head], self.all(args, Level::Atom)].concat().join(" "),
            if args.is_empty() {
                Level::Atom
            } else {
                Level::Apply
            },
        )
    }

    pub(super) fn infix(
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

    pub(super) fn bare(&self, expr: &Expr) -> (String, Level) {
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

    pub(super) fn library_call(&self, func: &Func, args: &[Expr]) -> (String, Level) {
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

    pub(super) fn disambiguated(&self, record: CtorId, text: String) -> String {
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

    pub(super) fn record(&self, ctor: CtorId, fields: &[Expr]) -> (String, Level) {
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

    pub(super) fn prim(&self, prim: Prim, args: &[Expr]) -> (String, Level) {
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

    pub(super) fn lambda(
        &self,
        func: FuncId,
        (captured, args): (&[Expr], &[Expr]),
    ) -> (String, Level) {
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
}
