//! `Printf.sprintf` with a literal format, as a concatenation.

use super::elaborator::Elaborator;
use crate::lang::{Expr, Span, Ty};
use crate::syntax::parse::ast;
use crate::syntax::{Diagnostic, Result};

const MAX_WIDTH: u32 = 1000;

enum Piece {
    Text(Vec<u8>),
    Conversion {
        letter: u8,
        /// `0`, `-`, or none.
        flag: Option<u8>,
        width: u32,
    },
}

/// `None` if it has a conversion that Seraph lacks.
fn pieces(mut format: &[u8]) -> Option<Vec<Piece>> {
    let mut pieces = Vec::new();
    let mut text = Vec::new();
    while let [first, rest @ ..] = format {
        format = match (first, rest) {
            (b'%', [plain @ (b'%' | b'@'), rest @ ..]) => {
                text.push(*plain);
                rest
            }
            (b'%', [b'!' | b',', rest @ ..]) => rest,
            (b'%', _) => {
                let flag = rest.first().copied().filter(|flag| b"0-".contains(flag));
                let rest = &rest[usize::from(flag.is_some())..];
                let (digits, rest) =
                    rest.split_at(rest.iter().position(|it| !it.is_ascii_digit())?);
                let width = std::str::from_utf8(digits).ok()?;
                let width = if width.is_empty() {
                    0
                } else {
                    width.parse().ok()?
                };
                let letter = rest[0];
                let pads = match letter {
                    b'd' | b'i' | b'x' | b'X' | b'o' => true,
                    b's' | b'S' | b'b' | b'B' => flag != Some(b'0'),
                    b'c' => width == 0,
                    _ => false,
                };
                (pads && width <= MAX_WIDTH).then_some(())?;
                pieces.push(Piece::Text(std::mem::take(&mut text)));
                pieces.push(Piece::Conversion {
                    letter,
                    flag,
                    width,
                });
                &rest[1..]
            }
            _ => {
                text.push(*first);
                rest
            }
        };
    }
    pieces.push(Piece::Text(text));
    pieces.retain(|piece| !matches!(piece, Piece::Text(text) if text.is_empty()));
    Some(pieces)
}

impl Elaborator {
    pub fn sprintf(
        &mut self,
        function: &ast::Expr,
        args: &[ast::Arg],
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let format = args.first().map(|arg| &arg.value.kind);
        let Some(ast::ExprKind::Text(format)) = format else {
            return Err(Diagnostic::unsupported(
                span,
                "formats that are no literals",
            ));
        };
        let pieces = pieces(format).ok_or_else(|| {
            Diagnostic::unsupported(args[0].value.span, "some conversions of this format")
        })?;
        let wanted = pieces
            .iter()
            .filter(|it| matches!(it, Piece::Conversion { .. }))
            .count();
        if let Some(extra) = args.get(wanted + 1) {
            return Err(Diagnostic::at(
                extra.value.span,
                "one argument too many for this format",
            ));
        } else if args.len() <= wanted {
            return self.with_missing_arguments(function, args, wanted + 1, span, expected);
        }
        let mut values = args[1..].iter().map(|arg| &arg.value);
        let mut parts = Vec::new();
        for piece in pieces {
            parts.push(match piece {
                Piece::Text(text) => Expr::string(&text),
                Piece::Conversion {
                    letter: b'd' | b'i',
                    flag: Some(b'0'),
                    width,
                } => {
                    let number =
                        self.check(values.next().expect("they are counted"), &Ty::int())?;
                    self.library_call(
                        "Printf.decimal_helper",
                        vec![Expr::integer(width), number],
                        Ty::string(),
                    )
                }
                Piece::Conversion {
                    letter,
                    flag,
                    width,
                } => {
                    let text = self.converted(letter, values.next().expect("they are counted"))?;
                    let padding = match flag {
                        Some(b'0') => "Printf.zeros_helper",
                        Some(_) => "Printf.left_helper",
                        None => "Printf.right_helper",
                    };
                    match width {
                        0 => text,
                        _ => self.library_call(
                            padding,
                            vec![Expr::integer(width), text],
                            Ty::string(),
                        ),
                    }
                }
            });
        }
        let joined = |rest, part| self.library_call("^", vec![part, rest], Ty::string());
        let whole = parts
            .into_iter()
            .rev()
            .reduce(joined)
            .unwrap_or(Expr::string(b""));
        self.typed(whole, span, expected)
    }

    fn converted(&mut self, letter: u8, value: &ast::Expr) -> Result<Expr> {
        let (ty, function) = match letter {
            b's' => return self.check(value, &Ty::string()),
            b'S' => (Ty::string(), "Printf.quoted_helper"),
            b'c' => (Ty::char(), "Printf.character_helper"),
            b'b' | b'B' => (Ty::bool(), "string_of_bool"),
            b'x' => (Ty::int(), "Printf.hexadecimal_helper"),
            b'X' => (Ty::int(), "Printf.capital_helper"),
            b'o' => (Ty::int(), "Printf.octal_helper"),
            _ => (Ty::int(), "string_of_int"),
        };
        let value = self.check(value, &ty)?;
        Ok(self.library_call(function, vec![value], Ty::string()))
    }

    /// `f a` as `let x = a in fun y -> f x y`. The first argument stays as it is written.
    fn with_missing_arguments(
        &mut self,
        function: &ast::Expr,
        args: &[ast::Arg],
        arity: usize,
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let name = |index: usize| format!(" {index} {}", span.start);
        let var = |index| ast::Pattern::var(&name(index), span);
        let values = (1..arity).map(|index| ast::Expr::name(&name(index), span));
        let call = function
            .clone()
            .apply([args[0].value.clone()].into_iter().chain(values), span);
        let mut wrapper = ast::Expr::fun((args.len()..arity).map(var), call);
        for (index, arg) in args.iter().enumerate().skip(1) {
            wrapper = ast::Expr::binding(var(index), arg.value.clone(), wrapper);
        }
        self.check(&wrapper, expected)
    }
}
