//! Integers, characters and strings as they are written.

use num_bigint::BigInt;

use super::{CtorId, DataId, Expr, ExprKind, Head, Pattern, Store, Ty, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Int(BigInt),
    Char(u8),
    Text(Vec<u8>),
}

impl Literal {
    /// The number, if a value of that many constructors is quick to build.
    pub fn as_size(&self) -> Option<u32> {
        let Literal::Int(number) = self else {
            return None;
        };
        u8::try_from(number).ok().map(u32::from)
    }
    pub fn ty(&self) -> Ty {
        match self {
            Literal::Int(_) => Ty::int(),
            Literal::Char(_) => Ty::char(),
            Literal::Text(_) => Ty::string(),
        }
    }

    pub fn to_expr(&self) -> Expr {
        match self {
            Literal::Int(number) => Expr::new(ExprKind::Int(number.clone()), Ty::int()),
            Literal::Char(code) => Expr::char(*code),
            Literal::Text(bytes) => Expr::string(bytes),
        }
    }

    /// The characters in it.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Literal::Int(_) => &[],
            Literal::Char(code) => std::slice::from_ref(code),
            Literal::Text(bytes) => bytes,
        }
    }
}

fn escaped(bytes: &[u8], quote: char) -> String {
    let one = |&byte: &u8| match byte {
        b'\n' => "\\n".to_owned(),
        b'\t' => "\\t".to_owned(),
        b'\r' => "\\r".to_owned(),
        _ if byte == b'\\' || char::from(byte) == quote => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:03}"),
    };
    format!(
        "{quote}{}{quote}",
        bytes.iter().map(one).collect::<String>()
    )
}

/// As OCaml reads it.
impl std::fmt::Display for Literal {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Literal::Int(number) => write!(out, "{number}"),
            Literal::Char(code) => out.write_str(&escaped(&[*code], '\'')),
            Literal::Text(bytes) => out.write_str(&escaped(bytes, '"')),
        }
    }
}

impl Expr {
    pub fn char(code: u8) -> Expr {
        Expr::new(
            ExprKind::Ctor(CtorId::CHAR, vec![Literal::Int(code.into()).to_expr()]),
            Ty::char(),
        )
    }

    pub fn string(bytes: &[u8]) -> Expr {
        let list = |ctor, fields| {
            Expr::new(
                ExprKind::Ctor(ctor, fields),
                Ty::data(DataId::LIST, vec![Ty::char()]),
            )
        };
        let chars = bytes
            .iter()
            .rfold(list(CtorId::NIL, Vec::new()), |rest, &code| {
                list(CtorId::CONS, vec![Expr::char(code), rest])
            });
        Expr::new(ExprKind::Ctor(CtorId::STRING, vec![chars]), Ty::string())
    }

    pub fn as_literal(&self) -> Option<Literal> {
        let code = |expr: &Expr| match &expr.kind {
            ExprKind::Ctor(CtorId::CHAR, fields) => match &fields[0].kind {
                ExprKind::Int(code) => u8::try_from(code).ok(),
                _ => None,
            },
            _ => None,
        };
        match &self.kind {
            ExprKind::Int(number) => Some(Literal::Int(number.clone())),
            ExprKind::Ctor(CtorId::STRING, fields) => match fields[0].list_items() {
                (chars, None) => chars
                    .into_iter()
                    .map(code)
                    .collect::<Option<_>>()
                    .map(Literal::Text),
                _ => None,
            },
            _ => code(self).map(Literal::Char),
        }
    }

    /// The literals in this expression and in its patterns.
    pub fn literals(&self) -> Vec<Literal> {
        let (mut found, mut open) = (Vec::new(), vec![self]);
        while let Some(expr) = open.pop() {
            if let Some(literal) = expr.as_literal() {
                found.push(literal);
                continue;
            }
            if let ExprKind::Match(_, arms) = &expr.kind {
                found.extend(arms.iter().flat_map(|arm| arm.pattern.literals()));
            }
            open.extend(expr.children().into_iter().rev());
        }
        found
    }
}

impl Pattern {
    pub fn char(code: u8) -> Pattern {
        Pattern::Ctor(CtorId::CHAR, vec![Pattern::Int(code.into())])
    }

    pub fn string(bytes: &[u8]) -> Pattern {
        let end = Pattern::Ctor(CtorId::NIL, Vec::new());
        let chars = bytes.iter().rfold(end, |rest, &code| {
            Pattern::Ctor(CtorId::CONS, vec![Pattern::char(code), rest])
        });
        Pattern::Ctor(CtorId::STRING, vec![chars])
    }

    pub fn as_literal(&self) -> Option<Literal> {
        match self {
            Pattern::Int(number) => Some(Literal::Int(number.clone())),
            Pattern::Ctor(CtorId::CHAR, fields) => match &fields[0] {
                Pattern::Int(code) => u8::try_from(code).ok().map(Literal::Char),
                _ => None,
            },
            Pattern::Ctor(CtorId::STRING, fields) => {
                let mut bytes = Vec::new();
                let mut rest = &fields[0];
                while let Pattern::Ctor(CtorId::CONS, parts) = rest {
                    bytes.extend(parts[0].as_literal()?.bytes());
                    rest = &parts[1];
                }
                matches!(rest, Pattern::Ctor(..)).then_some(Literal::Text(bytes))
            }
            _ => None,
        }
    }

    /// The ends of a range of characters, which is stored as its members.
    pub fn as_range(&self) -> Option<[Literal; 2]> {
        let Pattern::Or(options) = self else {
            return None;
        };
        let code = |option: &Pattern| match option.as_literal()? {
            Literal::Char(code) => Some(code),
            _ => None,
        };
        let codes: Vec<u8> = options.iter().map(code).collect::<Option<_>>()?;
        let ends = [*codes.first()?, *codes.last()?];
        (codes.len() > 2 && codes.into_iter().eq(ends[0]..=ends[1]))
            .then(|| ends.map(Literal::Char))
    }

    fn literals(&self) -> Vec<Literal> {
        match (self.as_literal(), self.as_range()) {
            (Some(literal), _) => vec![literal],
            (_, Some(ends)) => ends.into(),
            _ => self.children().iter().flat_map(Pattern::literals).collect(),
        }
    }
}

impl Store {
    pub fn char(&mut self, code: u8) -> Value {
        let code = self.int(code.into());
        self.ctor(CtorId::CHAR, &[code])
    }

    pub fn literal(&mut self, literal: &Literal) -> Value {
        match literal {
            Literal::Int(number) => self.big_int(number),
            Literal::Char(code) => self.char(*code),
            Literal::Text(bytes) => {
                let mut chars = self.ctor(CtorId::NIL, &[]);
                for &code in bytes.iter().rev() {
                    let first = self.char(code);
                    chars = self.ctor(CtorId::CONS, &[first, chars]);
                }
                self.ctor(CtorId::STRING, &[chars])
            }
        }
    }

    pub fn as_literal(&self, value: Value) -> Option<Literal> {
        let code = |char: Value| u8::try_from(self.children(char).first()?.as_small()?).ok();
        match self.head(value) {
            _ if self.is_partial(value) => None,
            Head::Ctor(CtorId::CHAR) => code(value).map(Literal::Char),
            Head::Ctor(CtorId::STRING) => {
                let mut bytes = Vec::new();
                let mut rest = self.children(value)[0];
                while let &[first, others] = self.children(rest) {
                    bytes.push(code(first)?);
                    rest = others;
                }
                Some(Literal::Text(bytes))
            }
            _ => self.as_int(value).map(Literal::Int),
        }
    }
}
