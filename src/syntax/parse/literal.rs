//! The values of numerals, characters and strings.

use num_bigint::BigInt;

use super::lexer::Token;
use crate::syntax::source::Snippet;
use crate::syntax::{Diagnostic, Result};

const MAX_DIGITS: usize = 1000;

pub fn number(token: Token) -> Result<BigInt> {
    if token.text.len() > MAX_DIGITS {
        return Err(Diagnostic::at(
            token.span,
            format!("a numeral may have at most {MAX_DIGITS} digits"),
        ));
    }
    let (digits, radix) = match token.text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 16),
        Some(("0o" | "0O", digits)) => (digits, 8),
        Some(("0b" | "0B", digits)) => (digits, 2),
        _ => (token.text, 10),
    };
    let not_one = || Diagnostic::at(token.span, format!("`{}` is not an integer", token.text));
    BigInt::parse_bytes(digits.as_bytes(), radix).ok_or_else(not_one)
}

/// What OCaml makes of a numeral: one in another base than ten may set the sign bit.
pub fn wrapped(token: Token, number: BigInt) -> BigInt {
    let is_decimal = token
        .text
        .bytes()
        .all(|byte| matches!(byte, b'0'..=b'9' | b'_'));
    if !is_decimal && number.bits() == 63 {
        number - (BigInt::from(1) << 63)
    } else {
        number
    }
}

/// The bytes of a character or a string, as the file has them.
pub fn bytes(snippet: &Snippet, token: Token) -> Result<Vec<u8>> {
    let delimiter = if token.text.starts_with('{') {
        token.text.find('|').unwrap_or(0) + 1
    } else {
        1
    };
    let content =
        snippet.original_bytes(token.start + delimiter..token.start + token.text.len() - delimiter);
    if token.text.starts_with('{') {
        return Ok(content);
    }
    let mut bytes = Vec::new();
    let mut rest = &content[..];
    while let Some((&first, after)) = rest.split_first() {
        if first != b'\\' {
            bytes.push(first);
            rest = after;
            continue;
        }
        let length = unescape(after, &mut bytes)
            .ok_or_else(|| Diagnostic::at(token.span, "this escape is not a byte"))?;
        rest = &after[length..];
    }
    Ok(bytes)
}

/// Appends what the text after a backslash stands for, and gives how much of that it took.
fn unescape(text: &[u8], bytes: &mut Vec<u8>) -> Option<usize> {
    let code =
        |digits: &[u8], radix| u32::from_str_radix(std::str::from_utf8(digits).ok()?, radix).ok();
    let (byte, length) = match text {
        [b'n', ..] => (b'\n'.into(), 1),
        [b't', ..] => (b'\t'.into(), 1),
        [b'r', ..] => (b'\r'.into(), 1),
        [b'b', ..] => (8, 1),
        [plain @ (b'\\' | b'"' | b'\'' | b' '), ..] => ((*plain).into(), 1),
        [b'0'..=b'9', ..] => (code(text.get(..3)?, 10)?, 3),
        [b'x', ..] => (code(text.get(1..3)?, 16)?, 3),
        [b'o', ..] => (code(text.get(1..4)?, 8)?, 4),
        [b'u', b'{', rest @ ..] => {
            let digits = rest.iter().position(|&byte| byte == b'}')?;
            bytes.extend(
                char::from_u32(code(&rest[..digits], 16)?)?
                    .to_string()
                    .bytes(),
            );
            return Some(digits + 3);
        }
        [b'\r' | b'\n', ..] => {
            let line_end = text.iter().position(|&byte| byte == b'\n')? + 1;
            return Some(
                line_end
                    + text[line_end..]
                        .iter()
                        .take_while(|byte| matches!(byte, b' ' | b'\t'))
                        .count(),
            );
        }
        // OCaml keeps the backslash of an escape that it does not know.
        _ => (b'\\'.into(), 0),
    };
    bytes.push(byte.try_into().ok()?);
    Some(length)
}
