//! Rust's expressions, as owned values.

use super::types::{Types, has_copy, is_copy, tells_its_type};
use super::{Code, Holding, Level, Variables, at, braced, value_name};
use crate::emit::flatten::needs_definition;
use crate::emit::layout::{Doc, Laid, called, joined};
use crate::emit::quoted;
use crate::lang::{CtorId, Expr, ExprKind, Literal, Prim, Ty};

fn owned_copy((name, holding): &(String, Holding), ty: &Ty) -> (Doc, Level) {
    match holding {
        Holding::Owned if has_copy(ty) => (name.into(), Level::Atom),
        Holding::Reference if has_copy(ty) => (joined!["*", name], Level::Prefix),
        Holding::Slice if ty.is_string() => (joined![name, ".to_string()"], Level::Atom),
        Holding::Slice => (joined![name, ".to_vec()"], Level::Atom),
        Holding::Boxed => (joined![name, ".as_ref().clone()"], Level::Atom),
        _ => (joined![name, ".clone()"], Level::Atom),
    }
}

fn escape(code: u8) -> String {
    format!("\\u{{{code:x}}}")
}

pub fn string_literal(text: &Literal) -> Doc {
    quoted(text.bytes(), '"', escape).into()
}

impl Types<'_> {
    pub(super) fn values(
        &self,
        scope: &Variables,
        exprs: &[&Expr],
    ) -> Result<Vec<Doc>, &'static str> {
        exprs
            .iter()
            .map(|expr| self.value(scope, expr).map(|code| code.0))
            .collect()
    }

    pub(super) fn value(&self, scope: &Variables, expr: &Expr) -> Code {
        let atom = match &expr.kind {
            ExprKind::Var(var) => return Ok(owned_copy(&scope.vars[var], &expr.ty)),
            ExprKind::Int(number) => return self.integer(number),
            ExprKind::Ctor(CtorId::NIL, _) => {
                joined!["Vec", self.type_arguments(&expr.ty), "::new()"]
            }
            ExprKind::Ctor(CtorId::CONS, _) => self.list(scope, expr)?,
            ExprKind::Ctor(CtorId::CHAR | CtorId::STRING, fields) => {
                self.text(scope, expr, &fields[0])?
            }
            ExprKind::Ctor(ctor, _) => return self.data(scope, *ctor, expr),
            ExprKind::Field(whole, ctor, index) => {
                self.field(scope, whole, *ctor, *index, &expr.ty)?
            }
            ExprKind::Prim(prim, args) => return self.prim(scope, *prim, args),
            ExprKind::Call(func, args) if needs_definition(&self.module.defs[*func]) => {
                let callee = &self.module.defs[*func];
                called(
                    joined![&callee.name, self.turbofish(callee, args, &expr.ty)],
                    self.arguments(scope, args, &callee.param_types())?,
                )
            }
            ExprKind::Call(func, args) => return self.inlined(scope, *func, args),
            ExprKind::Apply(function, args)
                if !expr.ty.is_function() && function.as_var().is_some() =>
            {
                called(
                    self.view(scope, function)?.0,
                    self.arguments(scope, args, &function.ty.uncurry().0)?,
                )
            }
            ExprKind::Match(..) => {
                let code =
                    self.branches(scope, expr, &|scope, body| self.statements(scope, body))?;
                return Ok((
                    if expr.as_binding().is_some() {
                        braced(code)
                    } else {
                        code
                    },
                    Level::Block,
                ));
            }
            _ => return Err("a function that is returned or stored in data"),
        };
        Ok((atom, Level::Atom))
    }

    fn integer(&self, number: &num_bigint::BigInt) -> Code {
        let number = i64::try_from(number).map_err(|_| "an integer beyond 64 bits")?;
        let suffix = if i32::try_from(number).is_ok() && !self.is_explicit {
            ""
        } else {
            "_i64"
        };
        Ok((
            joined![number.to_string(), suffix],
            if number < 0 {
                Level::Prefix
            } else {
                Level::Atom
            },
        ))
    }

    fn list(&self, scope: &Variables, expr: &Expr) -> Laid {
        let (items, rest) = expr.list_items();
        let front = Doc::listed("vec![", self.values(scope, &items)?, "]");
        let Some(rest) = rest else {
            return Ok(front);
        };
        Ok(Doc::listed(
            "[",
            [front, self.value(scope, rest)?.0],
            "].concat()",
        ))
    }

    fn data(&self, scope: &Variables, ctor: CtorId, expr: &Expr) -> Code {
        let field = |(index, code)| {
            if self.is_boxed(ctor, index) {
                called("Box::new", [code])
            } else {
                code
            }
        };
        let fields = self
            .values(scope, &expr.children())?
            .into_iter()
            .enumerate()
            .map(field)
            .collect();
        // Braces cannot stand bare in a condition.
        let level = if ctor.is_record() {
            Level::Block
        } else {
            Level::Atom
        };
        Ok((
            self.constructed(ctor, &self.type_arguments(&expr.ty), fields),
            level,
        ))
    }

    fn text(&self, scope: &Variables, whole: &Expr, content: &Expr) -> Laid {
        Ok(match whole.as_literal() {
            Some(Literal::Char(code)) => quoted(&[code], '\'', escape).into(),
            Some(text) => called("String::from", [string_literal(&text)]),
            None if whole.ty.is_char() => {
                joined![
                    "char::from(",
                    at(Level::Prefix, self.value(scope, content)?),
                    " as u8)"
                ]
            }
            None => joined![self.view(scope, content)?.0, ".iter().collect::<String>()"],
        })
    }

    fn field(&self, scope: &Variables, whole: &Expr, ctor: CtorId, index: usize, ty: &Ty) -> Laid {
        if ctor == CtorId::CHAR {
            return Ok(joined![
                "i64::from(u32::from(",
                self.value(scope, whole)?.0,
                "))"
            ]);
        }
        let owner = match whole.as_var() {
            Some(var) => joined![&scope.vars[&var].0],
            None => at(Level::Atom, self.alone(whole).value(scope, whole)?),
        };
        if ctor == CtorId::STRING {
            return Ok(joined![owner, ".chars().collect::<Vec<_>>()"]);
        }
        let copy = if has_copy(ty) {
            ""
        } else if self.is_boxed(ctor, index) {
            ".as_ref().clone()"
        } else {
            ".clone()"
        };
        Ok(joined![
            owner,
            ".",
            value_name(&self.module.defs[ctor].labels[index]),
            copy
        ])
    }

    fn prim(&self, scope: &Variables, prim: Prim, args: &[Expr]) -> Code {
        if args[0].ty.is_function() {
            return Ok((
                "panic!(\"functions cannot be compared\")".into(),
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
            Prim::Not => return Ok((joined!["!", side(0, Level::Prefix)?], Level::Prefix)),
            Prim::Implies => {
                return Ok((
                    joined!["!", side(0, Level::Prefix)?, " || ", side(1, Level::Or)?],
                    Level::Or,
                ));
            }
            Prim::Add if args[0].ty.is_string() => {
                let parts = [side(0, Level::Block)?, side(1, Level::Block)?];
                return Ok((Doc::listed("[", parts, "].concat()"), Level::Atom));
            }
            Prim::Add | Prim::Sub | Prim::Mul => {
                let name = format!("checked::{prim:?}").to_lowercase();
                return Ok((
                    called(name, [side(0, Level::Block)?, side(1, Level::Block)?]),
                    Level::Atom,
                ));
            }
            Prim::Or => ("||", [Level::Or; 3]),
            Prim::And => ("&&", [Level::And; 3]),
            Prim::Div => ("/", [Level::Product, Level::Product, Level::Prefix]),
            Prim::Mod => ("%", [Level::Product, Level::Product, Level::Prefix]),
            Prim::Eq => ("==", [Level::Sum, Level::Compare, Level::Sum]),
            Prim::Ne => ("!=", [Level::Sum, Level::Compare, Level::Sum]),
            _ => (prim.symbol(), [Level::Sum, Level::Compare, Level::Sum]),
        };
        let second = joined![Doc::gap(), symbol, " ", side(1, right)?];
        Ok((joined![side(0, left)?, second.nest(4).group()], own))
    }
}
