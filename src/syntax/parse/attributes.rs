//! The `[@@seraph.…]` attributes of an `.ml` file.

use super::lexer::{Token, tokenize};
use crate::lang::{Dialect, Span};
use crate::spec::Growth;
use crate::syntax::{Diagnostic, Result, Snippet};

pub enum Attribute {
    Components(Vec<(String, Span)>),
    TailRecursive,
    Complexity(Growth),
    MachineIntegers,
    /// `[@@@seraph.machine_integers]`, which is about the whole file.
    AllMachineIntegers,
}

pub fn complexity(text: &str, span: Span) -> Result<Growth> {
    Growth::BOUNDS
        .into_iter()
        .find(|bound| bound.spelling() == text.trim())
        .ok_or_else(|| {
            let known = Growth::BOUNDS.map(|bound| format!("\"{}\"", bound.spelling()));
            Diagnostic::at(span, format!("unknown complexity `{text}`"))
                .hint(format!("write one of {}", known.join(", ")))
        })
}

/// Each attribute with the span of its name. It is about the definition before it.
pub fn attributes(file: &Snippet) -> Result<Vec<(Span, Attribute)>> {
    let tokens = tokenize(file, Dialect::Ocaml)?;
    let opens = |(_, four): &(usize, &[Token])| {
        matches!(four[0].text, "[@@" | "[@@@") && (four[1].text, four[2].text) == ("seraph", ".")
    };
    let read = |(index, four): (usize, &[Token])| {
        let payload = tokens[index + 4..]
            .split(|token| token.text == "]")
            .next()
            .unwrap_or_default();
        let attribute = match (four[0].text, attribute(four[3], payload)?) {
            ("[@@@", Attribute::MachineIntegers) => Attribute::AllMachineIntegers,
            (_, attribute) => attribute,
        };
        Ok((four[3].span, attribute))
    };
    tokens
        .windows(4)
        .enumerate()
        .filter(opens)
        .map(read)
        .collect()
}

fn attribute(name: Token, payload: &[Token]) -> Result<Attribute> {
    let spelled = |tokens: &[Token]| -> String {
        tokens
            .iter()
            .map(|token| token.text)
            .filter(|text| !matches!(*text, "(" | ")"))
            .collect()
    };
    match name.text {
        "tail_recursive" => Ok(Attribute::TailRecursive),
        "machine_integers" => Ok(Attribute::MachineIntegers),
        "complexity" => {
            complexity(spelled(payload).trim_matches('"'), name.span).map(Attribute::Complexity)
        }
        "components" => {
            let entries = payload.split(|token| token.text == ",");
            Ok(Attribute::Components(
                entries
                    .filter_map(|entry| Some((spelled(entry), entry.first()?.span)))
                    .collect(),
            ))
        }
        other => Err(Diagnostic::unknown(
            name.span,
            "attribute",
            other,
            [
                "components",
                "tail_recursive",
                "complexity",
                "machine_integers",
            ],
        )),
    }
}
