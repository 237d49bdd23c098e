//! Expressions other than matches, with the parentheses that they need.

use super::{Level, continued, enclosed, filled};
use crate::emit::layout::{Doc, joined};
use crate::emit::module::Scope;
use crate::lang::{
    CtorId, Expr, ExprKind, Func, FuncId, Label, Origin, Prim, Quantifier, TypeNames, Var,
};
use crate::syntax::is_ocaml_keyword;

/// An expression, and how tightly it binds.
pub(super) type Code = (Doc, Level);

pub(super) fn integer(number: &num_bigint::BigInt) -> Code {
    let is_negative = number.sign() == num_bigint::Sign::Minus;
    (
        number.to_string().into(),
        if is_negative {
            Level::Cons
        } else {
            Level::Atom
        },
    )
}

/// Operands of one operator: on one line, or else one to a line.
fn chain(operands: Vec<Doc>, symbol: &str) -> Doc {
    Doc::join(operands, joined![Doc::gap(), symbol, " "])
        .align()
        .group()
}

impl Scope<'_> {
    pub(super) fn ocaml(&self, expr: &Expr, context: Level) -> Doc {
        let (code, level) = self.bare(expr);
        code.parenthesised(level < context)
    }

    fn all<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>, context: Level) -> Vec<Doc> {
        exprs
            .into_iter()
            .map(|expr| self.ocaml(expr, context))
            .collect()
    }

    fn applied(&self, head: impl Into<Doc>, args: &[Expr]) -> Code {
        let words = [vec![head.into()], self.all(args, Level::Atom)].concat();
        (
            filled(words, 2),
            if args.is_empty() {
                Level::Atom
            } else {
                Level::Apply
            },
        )
    }

    fn infix(&self, symbol: &str, args: &[Expr], [left, own, right]: [Level; 3]) -> Code {
        (
            chain(
                vec![self.ocaml(&args[0], left), self.ocaml(&args[1], right)],
                symbol,
            ),
            own,
        )
    }

    fn bare(&self, expr: &Expr) -> Code {
        if let Some(literal) = expr.as_literal().filter(|_| expr.ty.is_text()) {
            return (literal.to_string().into(), Level::Atom);
        }
        match &expr.kind {
            ExprKind::Var(var) if self.module.open_texts.contains(&self.vars[var]) => {
                (joined![&self.vars[var]], Level::Open)
            }
            ExprKind::Var(var) => (joined![&self.vars[var]], Level::Atom),
            ExprKind::Int(number) => integer(number),
            ExprKind::Ctor(CtorId::CONS, _) => self.list(expr),
            ExprKind::Ctor(ctor, fields) => self.constructed(*ctor, fields),
            ExprKind::Field(record, ctor, index) => {
                let record = self.disambiguated(*ctor, self.ocaml(record, Level::Atom));
                (
                    joined![record, ".", &self.module.defs[*ctor].labels[*index]],
                    Level::Atom,
                )
            }
            ExprKind::Prim(prim, args) => self.prim(*prim, args),
            ExprKind::Call(func, args) | ExprKind::Closure(func, args) => self.call(*func, args),
            ExprKind::Apply(function, args) => {
                self.applied(self.ocaml(function, Level::Apply), args)
            }
            ExprKind::Match(message, arms) if arms.is_empty() && message.ty.is_text() => {
                self.applied("failwith", std::slice::from_ref(message))
            }
            ExprKind::Match(_, arms) if arms.is_empty() => ("assert false".into(), Level::Apply),
            ExprKind::Match(subject, arms) => self.matching(expr, subject, arms),
            ExprKind::Quantified(quantifier, var, body) => self.quantified(*quantifier, *var, body),
            ExprKind::Unwritten => ("??".into(), Level::Atom),
        }
    }

    fn list(&self, expr: &Expr) -> Code {
        match expr.list_items() {
            (items, None) => (
                enclosed("[", self.all(items, Level::Or), ";", "]"),
                Level::Atom,
            ),
            (items, Some(rest)) => {
                let operands = [
                    self.all(items, Level::Sum),
                    vec![self.ocaml(rest, Level::Cons)],
                ]
                .concat();
                (chain(operands, "::"), Level::Cons)
            }
        }
    }

    fn constructed(&self, ctor: CtorId, fields: &[Expr]) -> Code {
        let declared = &self.module.defs[ctor];
        let tuple = || enclosed("(", self.all(fields, Level::Or), ",", ")");
        if ctor == CtorId::TUPLE {
            (tuple(), Level::Atom)
        } else if !declared.labels.is_empty() {
            self.record(ctor, fields)
        } else if fields.len() > 1 {
            (joined![&declared.name, " ", tuple()], Level::Apply)
        } else {
            self.applied(&declared.name, fields)
        }
    }

    fn call(&self, id: FuncId, args: &[Expr]) -> Code {
        let func = &self.module.defs[id];
        match func.origin {
            Origin::Lambda { captures } => self.lambda(id, args.split_at(captures.min(args.len()))),
            Origin::Operator(prim) if args.len() == func.params.len() => self.prim(prim, args),
            Origin::Operator(Prim::Not) => self.applied("not", args),
            Origin::Operator(Prim::Implies) => self.applied("(fun a b -> not a || b)", args),
            Origin::Operator(prim) => self.applied(format!("( {} )", prim.symbol()), args),
            Origin::Library if func.name == "List.append" && args.len() == 2 => {
                self.appended("@", args)
            }
            Origin::Library => self.library_call(func, args),
            Origin::User if self.module.funcs.is_empty() => {
                let captures = self.module.captures.get(&id).copied().unwrap_or(0);
                self.library_call(func, &args[captures.min(args.len())..])
            }
            Origin::User => self.applied(&func.name, args),
        }
    }

    fn quantified(&self, quantifier: Quantifier, var: Var, body: &Expr) -> Code {
        let mut inner = self.clone();
        let keyword = if quantifier == Quantifier::Forall {
            "forall "
        } else {
            "exists "
        };
        let ty = TypeNames::default().show(&self.module.defs, &self.func.local(var).ty);
        (
            joined![
                keyword,
                inner.declare(var),
                " : ",
                ty,
                ". ",
                inner.ocaml(body, Level::Open)
            ],
            Level::Open,
        )
    }

    fn library_call(&self, func: &Func, args: &[Expr]) -> Code {
        if func.name == "^" && args.len() == 2 {
            return self.appended("^", args);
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
        let labelled = |(arg, label): (Doc, &Label)| match label {
            Label::None => arg,
            Label::Named(name) if arg.flat() == *name => joined!["~", arg],
            Label::Named(name) => joined!["~", name, ":", arg],
            Label::Optional(name) => joined!["?", name, ":", arg],
        };
        let all = self
            .all(args, Level::Atom)
            .into_iter()
            .chain(missing.iter().map(Doc::from));
        let call = filled(
            [name.into()]
                .into_iter()
                .chain(all.zip(labels).map(labelled))
                .collect(),
            2,
        );
        if missing.is_empty() {
            (call, Level::Apply)
        } else {
            (
                joined!["fun ", missing.join(" "), " -> ", call],
                Level::Open,
            )
        }
    }

    pub(super) fn disambiguated(&self, record: CtorId, code: Doc) -> Doc {
        if !self.module.ambiguous_records.contains(&record) {
            return code;
        }
        let data = &self.module.defs[self.module.defs[record].data];
        joined![
            "(",
            code,
            " : ",
            if data.params.is_empty() { "" } else { "_ " },
            &data.name,
            ")"
        ]
    }

    fn record(&self, ctor: CtorId, fields: &[Expr]) -> Code {
        let declared = &self.module.defs[ctor];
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
        let base = base.filter(|&var| kept(var) < fields.len() && 2 * kept(var) >= fields.len());
        let open = base.map_or("{ ".to_owned(), |base| {
            format!("{{ {} with ", self.vars[&base])
        });
        let changed = (0..fields.len()).filter(|&index| base.is_none() || source(index) != base);
        let changed = changed.map(|index| {
            joined![
                &declared.labels[index],
                " = ",
                self.ocaml(&fields[index], Level::Or)
            ]
        });
        let record = enclosed(&open, changed, ";", " }");
        if ctor.is_record() {
            (self.disambiguated(ctor, record), Level::Atom)
        } else {
            (joined![&declared.name, " ", record], Level::Apply)
        }
    }

    fn prim(&self, prim: Prim, args: &[Expr]) -> Code {
        let levels = match prim {
            Prim::Not => return self.applied("not", args),
            Prim::Sub
                if args[0].kind == ExprKind::Int(0.into())
                    && !matches!(args[1].kind, ExprKind::Int(_)) =>
            {
                return (joined!["-", self.ocaml(&args[1], Level::Atom)], Level::Cons);
            }
            Prim::Implies => {
                let unless = joined!["not ", self.ocaml(&args[0], Level::Atom)];
                return (
                    chain(vec![unless, self.ocaml(&args[1], Level::Or)], "||"),
                    Level::Or,
                );
            }
            Prim::Or => return self.connected(prim, args, [Level::And, Level::Or]),
            Prim::And => return self.connected(prim, args, [Level::Compare, Level::And]),
            Prim::Add | Prim::Sub => [Level::Sum, Level::Sum, Level::Product],
            Prim::Mul | Prim::Div | Prim::Mod => [Level::Product, Level::Product, Level::Apply],
            _ => [Level::Append, Level::Compare, Level::Append],
        };
        self.infix(prim.symbol(), args, levels)
    }

    /// A run of `@` or of `^`, which is broken as a whole.
    fn appended(&self, symbol: &str, mut sides: &[Expr]) -> Code {
        let name = if symbol == "@" { "List.append" } else { symbol };
        let is_same = |func: &Func| func.origin == Origin::Library && func.name == name;
        let mut operands = vec![self.ocaml(&sides[0], Level::Sum)];
        while let ExprKind::Call(func, rest) = &sides[1].kind
            && is_same(&self.module.defs[*func])
        {
            sides = rest;
            operands.push(self.ocaml(&sides[0], Level::Sum));
        }
        operands.push(self.ocaml(&sides[1], Level::Append));
        (chain(operands, symbol), Level::Append)
    }

    /// A run of `&&` or of `||`, which is broken as a whole.
    fn connected(&self, prim: Prim, mut sides: &[Expr], [operand, own]: [Level; 2]) -> Code {
        let mut operands = vec![self.ocaml(&sides[0], operand)];
        while let ExprKind::Prim(next, rest) = &sides[1].kind
            && *next == prim
        {
            sides = rest;
            operands.push(self.ocaml(&sides[0], operand));
        }
        operands.push(self.ocaml(&sides[1], operand));
        (chain(operands, prim.symbol()), own)
    }

    fn lambda(&self, func: FuncId, (captured, args): (&[Expr], &[Expr])) -> Code {
        let mut inner = self.enter(func);
        let lambda = inner.func;
        let mut head = "fun".to_owned();
        for (&param, value) in lambda.params.iter().zip(captured) {
            // It may capture a variable that it never names, and that has no name here.
            if value
                .as_var()
                .is_none_or(|var| self.vars.contains_key(&var))
            {
                inner
                    .vars
                    .insert(param, self.ocaml(value, Level::Atom).flat());
            }
        }
        let mut body = &lambda.body;
        for &param in &lambda.params[captured.len()..] {
            let written = match body.as_binding() {
                Some((pattern, value, rest))
                    if value.as_var() == Some(param) && !rest.uses(param) =>
                {
                    body = rest;
                    inner.pattern(pattern, Level::Atom).flat()
                }
                _ if body.uses(param) => inner.declare(param),
                _ => "_".to_owned(),
            };
            head += &format!(" {written}");
        }
        let code = continued(joined![head, " ->"], inner.ocaml(body, Level::Open), 2);
        if args.is_empty() {
            (code, Level::Open)
        } else {
            self.applied(code.parenthesised(true), args)
        }
    }
}
