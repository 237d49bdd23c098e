//! The keys of a TOML spec, with the place in the file of each character of their strings.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::spec::{Demands, Limits};
use crate::syntax::parse::lexer::plain_spelling;
use crate::syntax::source::Snippet;
use crate::syntax::{Diagnostic, Result};

const FUNCTION_KEYS: [&str; 8] = [
    "signature",
    "total",
    "pre",
    "post",
    "reference",
    "calls",
    "tail_recursive",
    "complexity",
];
const KEYS: [&str; 17] = [
    "signature",
    "include",
    "definitions",
    "components",
    "pre",
    "post",
    "reference",
    "examples",
    "properties",
    "lemmas",
    "function",
    "calls",
    "tail_recursive",
    "complexity",
    "total",
    "integers",
    "limits",
];
const LIMIT_KEYS: [&str; 3] = ["timeout", "max_size", "max_memory"];

/// Reads a size such as `512`, `512M` or `1.5 GB` as bytes. A bare number counts megabytes.
pub fn parse_memory(text: &str) -> Option<u64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_lowercase().as_str() {
        "k" | "kb" | "kib" => 10,
        "" | "m" | "mb" | "mib" => 20,
        "g" | "gb" | "gib" => 30,
        _ => return None,
    };
    let amount: f64 = number.trim().parse().ok()?;
    (amount > 0.0).then_some((amount * f64::from(1 << shift)) as u64)
}

pub struct TomlFile<'a> {
    file: &'a Snippet,
    table: DeTable<'a>,
}

impl<'a> TomlFile<'a> {
    pub fn parse(file: &'a Snippet) -> Result<TomlFile<'a>> {
        let table = DeTable::parse(&file.text).map_err(|error| {
            let range = error.span().unwrap_or_default();
            let line_start = file
                .text
                .get(..range.start)
                .and_then(|before| before.rfind('\n'))
                .map_or(0, |at| at + 1);
            let line = file.text[line_start..].lines().next().unwrap_or_default();
            match line
                .char_indices()
                .find(|&(_, c)| matches!(plain_spelling(c), Some("\"" | "'")))
            {
                Some((at, quote)) => {
                    let span = file.span(line_start + at..line_start + at + quote.len_utf8());
                    Diagnostic::at(
                        span,
                        format!("TOML does not take the curly quote `{quote}`"),
                    )
                    .hint("write a straight quote, `\"`")
                }
                None => Diagnostic::at(
                    file.span(range),
                    format!("invalid TOML: {}", error.message().trim()),
                ),
            }
        })?;
        let this = TomlFile {
            file,
            table: table.into_inner(),
        };
        this.check_keys(
            &this.table,
            &KEYS,
            (&LIMIT_KEYS, "this key belongs under `[limits]`"),
        )?;
        Ok(this)
    }

    fn check_keys(
        &self,
        table: &DeTable,
        known: &[&str],
        (misplaced, advice): (&[&str], &str),
    ) -> Result<()> {
        let Some(key) = table
            .keys()
            .find(|key| !known.contains(&key.as_ref().as_ref()))
        else {
            return Ok(());
        };
        let name: &str = key.as_ref();
        let error = Diagnostic::unknown(
            self.file.span(key.span()),
            "key",
            name,
            known.iter().copied(),
        );
        Err(
            match known
                .iter()
                .find(|known| name.starts_with(*known) || known.starts_with(name))
            {
                _ if misplaced.contains(&name) => error.hint(advice),
                _ if error.hint.is_some() => error,
                Some(prefix) => error.hint(format!("did you mean `{prefix}`?")),
                None => error.hint(format!("the keys are {}", known.join(", "))),
            },
        )
    }

    /// The `[[function]]` tables.
    pub fn functions(&self) -> Result<Vec<TomlFile<'a>>> {
        let Some(value) = self.table.get("function") else {
            return Ok(Vec::new());
        };
        let mistyped = || self.mistyped("function", value, "tables, each headed `[[function]]`");
        if let Some(key) = self
            .table
            .keys()
            .find(|key| FUNCTION_KEYS.contains(&key.as_ref().as_ref()))
        {
            return Err(Diagnostic::at(
                self.file.span(key.span()),
                "with `[[function]]` tables, this key belongs in one of them",
            ));
        }
        let mut functions = Vec::new();
        for item in value.as_ref().as_array().ok_or_else(mistyped)?.iter() {
            let table = item.as_ref().as_table().ok_or_else(mistyped)?;
            self.check_keys(
                table,
                &FUNCTION_KEYS,
                (&KEYS, "move this key above the first `[[function]]`"),
            )?;
            if !table.contains_key("signature") {
                return Err(Diagnostic::at(
                    self.file.span(item.span()),
                    "this function has no `signature`",
                ));
            }
            functions.push(TomlFile {
                file: self.file,
                table: table.clone(),
            });
        }
        Ok(functions)
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    fn mistyped(&self, key: &str, value: &Spanned<DeValue>, wanted: &str) -> Diagnostic {
        Diagnostic::at(
            self.file.span(value.span()),
            format!("`{key}` must be {wanted}"),
        )
    }

    pub fn string(&self, key: &str) -> Result<Option<Snippet>> {
        self.table
            .get(key)
            .map(|value| {
                self.snippet(value)
                    .ok_or_else(|| self.mistyped(key, value, "a string"))
            })
            .transpose()
    }

    /// One string, a list of them, or none.
    pub fn strings(&self, key: &str) -> Result<Vec<Snippet>> {
        let Some(value) = self.table.get(key) else {
            return Ok(Vec::new());
        };
        let items = value
            .as_ref()
            .as_array()
            .map_or(std::slice::from_ref(value), |items| items);
        items
            .iter()
            .map(|item| {
                self.snippet(item)
                    .ok_or_else(|| self.mistyped(key, item, "a string or a list of strings"))
            })
            .collect()
    }

    fn snippet(&self, value: &Spanned<DeValue>) -> Option<Snippet> {
        let range = value.span();
        let literal = &self.file.text[range.clone()];
        let (text, offsets) = match value.as_ref() {
            DeValue::String(text) => (text.as_ref(), offsets_in_literal(literal, text)),
            DeValue::Integer(_) => (literal, (0..=literal.len()).collect()),
            _ => return None,
        };
        Some(
            self.file
                .derive(text, offsets.into_iter().map(|at| range.start + at)),
        )
    }

    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        let read = |value: &Spanned<DeValue>| {
            let flag = value.as_ref().as_bool();
            flag.ok_or_else(|| self.mistyped(key, value, "`true` or `false`"))
        };
        self.table.get(key).map(read).transpose()
    }

    pub fn has_machine_integers(&self) -> Result<bool> {
        match self.string("integers")? {
            Some(text) if text.text == "machine" => Ok(true),
            Some(text) if text.text != "unbounded" => Err(Diagnostic::at(
                text.whole(),
                "`integers` must be \"unbounded\" or \"machine\"",
            )),
            _ => Ok(false),
        }
    }

    pub fn demands(&self) -> Result<Demands> {
        let complexity = self
            .string("complexity")?
            .map(|text| crate::syntax::parse::attributes::complexity(&text.text, text.whole()));
        Ok(Demands {
            tail_recursive: self.flag("tail_recursive")?.unwrap_or(false),
            complexity: complexity.transpose()?,
            ..Demands::default()
        })
    }

    pub fn limits(&self) -> Result<Limits> {
        let Some(value) = self.table.get("limits") else {
            return Ok(Limits::default());
        };
        let table = value
            .as_ref()
            .as_table()
            .ok_or_else(|| self.mistyped("limits", value, "a table"))?;
        self.check_keys(
            table,
            &LIMIT_KEYS,
            (&KEYS, "move this key above `[limits]`"),
        )?;
        Ok(Limits {
            timeout: self.limit(table, "timeout", "a positive number of seconds", |text| {
                text.parse().ok().filter(|&seconds| seconds > 0.0)
            })?,
            max_size: self.limit(table, "max_size", "a positive integer", |text| {
                text.parse().ok().filter(|&size| size > 0)
            })?,
            max_memory: self.limit(
                table,
                "max_memory",
                "a number of megabytes, or a size such as \"2GB\"",
                parse_memory,
            )?,
        })
    }

    fn limit<T>(
        &self,
        table: &DeTable,
        key: &str,
        wanted: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let read = |value: &Spanned<DeValue>| {
            let text = value
                .as_ref()
                .as_str()
                .unwrap_or(&self.file.text[value.span()]);
            parse(&text.replace('_', "")).ok_or_else(|| self.mistyped(key, value, wanted))
        };
        table.get(key).map(read).transpose()
    }
}

/// For each byte of `decoded`, and for its end, the offset in the quoted `literal` that it came
/// from.
fn offsets_in_literal(literal: &str, decoded: &str) -> Vec<usize> {
    let bytes = literal.as_bytes();
    let has_escapes = literal.starts_with('"');
    let is_multiline = literal.starts_with("\"\"\"") || literal.starts_with("'''");
    let mut at = if is_multiline {
        3 + usize::from(bytes.get(3) == Some(&b'\n'))
    } else {
        1
    };
    let mut offsets = Vec::with_capacity(decoded.len() + 1);
    for character in decoded.chars() {
        let escape = |at: usize| {
            bytes
                .get(at + 1)
                .filter(|_| has_escapes && bytes[at] == b'\\')
        };
        while escape(at).is_some_and(u8::is_ascii_whitespace) {
            at += 1 + bytes[at + 1..]
                .iter()
                .take_while(|byte| byte.is_ascii_whitespace())
                .count();
        }
        offsets.extend(std::iter::repeat_n(at, character.len_utf8()));
        at += match escape(at) {
            Some(b'x') => 4,
            Some(b'u') => 6,
            Some(b'U') => 10,
            Some(_) => 2,
            None => character.len_utf8(),
        };
    }
    offsets.push(at.min(literal.len()));
    offsets
}
