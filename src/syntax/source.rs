//! Reading files however they were saved, and pointing into them.

use std::io::Read;
use std::path::{Path, PathBuf};

use codespan_reporting::diagnostic::{Diagnostic as Report, Label};
use codespan_reporting::files::{Files, SimpleFiles};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Diagnostic, Result};
use crate::lang::Span;
use crate::spec::Place;

const MAX_FILE_BYTES: u64 = 16 << 20;
/// A longer source line is not quoted in a diagnostic.
const MAX_QUOTED_BYTES: usize = 1000;

#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: SimpleFiles<String, String>,
    /// Files that the run is going to replace, and so must not depend on.
    pub outputs: Vec<PathBuf>,
}

/// Text to parse, which may be the decoded content of a string literal.
#[derive(Clone, Debug)]
pub struct Snippet {
    pub text: String,
    pub file: u32,
    /// The offset in the file of each byte of `text`, and of its end; empty for a whole file.
    pub offsets: Vec<u32>,
}

impl Snippet {
    pub fn span(&self, range: std::ops::Range<usize>) -> Span {
        let offset = |at: usize| {
            self.offsets
                .get(at)
                .or(self.offsets.last())
                .copied()
                .unwrap_or(at as u32)
        };
        Span {
            file: self.file,
            start: offset(range.start),
            end: offset(range.end),
        }
    }

    pub fn whole(&self) -> Span {
        self.span(0..self.text.len())
    }
}

impl Sources {
    pub fn add(&mut self, name: &str, text: &str) -> Snippet {
        let text = normalise(text);
        Snippet {
            file: self.files.add(name.to_owned(), text.clone()) as u32,
            text,
            offsets: Vec::new(),
        }
    }

    /// `mention` is where another file names this one.
    pub fn read(&mut self, path: &Path, mention: Option<Span>) -> Result<Snippet> {
        let name = path.display().to_string();
        let fail = |message: String| Diagnostic {
            span: mention,
            ..Diagnostic::new(message)
        };
        if path
            .canonicalize()
            .is_ok_and(|path| self.outputs.contains(&path))
        {
            return Err(fail(format!(
                "`{name}` is part of the spec, so it is not overwritten"
            ))
            .hint("name another file for the output"));
        }
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| fail(format!("cannot read `{name}`: {error}")))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(fail(format!(
                "`{name}` is larger than the limit of {} MiB",
                MAX_FILE_BYTES >> 20
            )));
        }
        Ok(self.add(&name, &decode(&bytes)))
    }

    pub fn text(&self, span: Span) -> &str {
        let source = self.files.source(span.file as usize).unwrap_or_default();
        source
            .get(span.start as usize..span.end as usize)
            .unwrap_or_default()
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        let location = self
            .files
            .location(span.file as usize, span.start as usize)
            .ok()?;
        let file = self.files.name(span.file as usize).ok()?;
        Some(Place {
            file,
            line: location.line_number,
            column: location.column_number,
        })
    }

    /// The message with its source line, a caret and the hint.
    pub fn render(&self, diagnostic: &Diagnostic) -> String {
        let mut report = Report::error().with_message(&diagnostic.message);
        if let Some(span) = diagnostic.span {
            let file = span.file as usize;
            let start = span.start as usize;
            let line = self
                .files
                .line_index(file, start)
                .and_then(|line| self.files.line_range(file, line))
                .unwrap_or_default();
            if line.len() <= MAX_QUOTED_BYTES {
                let end = (span.end as usize)
                    .min(line.end.saturating_sub(1))
                    .max(start);
                report.labels.push(Label::primary(file, start..end));
            } else if let Some(Place { file, line, column }) = self.place(span) {
                report.notes.push(format!("at {file}:{line}:{column}"));
            }
        }
        report
            .notes
            .extend(diagnostic.hint.iter().map(|hint| format!("hint: {hint}")));
        let config = codespan_reporting::term::Config {
            chars: codespan_reporting::term::Chars::ascii(),
            ..Default::default()
        };
        let rendered = codespan_reporting::term::emit_into_string(&config, &self.files, &report);
        rendered
            .unwrap_or_else(|_| format!("error: {}", diagnostic.message))
            .trim_end()
            .to_owned()
    }
}

/// Only comments and paths hold more than ASCII, so any one-byte code page reads as Windows-1252.
fn decode(bytes: &[u8]) -> String {
    let sample = &bytes[..bytes.len().min(200)];
    let mostly_zero = |parity| {
        sample
            .iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            > sample.len() / 4
    };
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if mostly_zero(1) => UTF_16LE,
        None if mostly_zero(0) => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        None => WINDOWS_1252,
    };
    encoding.decode(bytes).0.into_owned()
}

/// Makes every line end `\n` and every unusual blank a space. Lines and columns stay as they were.
fn normalise(text: &str) -> String {
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n");
    let plain = |c: char| match c {
        '\r' => '\n',
        '\n' | '\t' => c,
        '\u{200b}' | '\u{2060}' | '\u{feff}' | '\u{80}'..='\u{9f}' => ' ',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    text.chars().map(plain).collect()
}
