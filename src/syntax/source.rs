//! Reading files however they were saved, and pointing into them.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use codespan_reporting::diagnostic::{Diagnostic as Report, Label};
use codespan_reporting::files::{Files, SimpleFiles};
use codespan_reporting::term::{Chars, Config, emit_into_string};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use rustc_hash::FxHashMap;

use super::{Diagnostic, Result};
use crate::lang::Span;
use crate::spec::Place;

const MAX_FILE_BYTES: u64 = 16 << 20;
/// A longer source line is not quoted in a diagnostic.
const MAX_QUOTED_BYTES: usize = 1000;
/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: SimpleFiles<String, String>,
    spellings: FxHashMap<u32, Arc<Spelling>>,
    /// Files that the run is going to replace, and so must not depend on.
    pub outputs: Vec<PathBuf>,
    /// A canonical path, and the text to read in place of its file.
    pub unsaved: Option<(PathBuf, Snippet)>,
}

/// How a file differs from the text that is parsed, in which every line end is `\n` and every
/// unusual blank a space.
#[derive(Debug)]
struct Spelling {
    encoding: &'static Encoding,
    /// What the file has in place of the byte at each of these offsets.
    replaced: FxHashMap<u32, String>,
}

/// Text to parse, which may be the decoded content of a string literal.
#[derive(Clone, Debug)]
pub struct Snippet {
    pub text: String,
    pub file: u32,
    /// The offset in the file of each byte of `text`, and of its end; empty for a whole file.
    offsets: Vec<u32>,
    spelling: Arc<Spelling>,
}

impl Snippet {
    fn offset(&self, at: usize) -> u32 {
        self.offsets
            .get(at)
            .or(self.offsets.last())
            .copied()
            .unwrap_or(at as u32)
    }

    pub fn span(&self, range: Range<usize>) -> Span {
        Span {
            file: self.file,
            start: self.offset(range.start),
            end: self.offset(range.end),
        }
    }

    pub fn whole(&self) -> Span {
        self.span(0..self.text.len())
    }

    /// `text`, each byte of which comes from the given offset in this snippet.
    pub fn derive(&self, text: &str, offsets: impl IntoIterator<Item = usize>) -> Snippet {
        let offsets = offsets.into_iter().map(|at| self.offset(at)).collect();
        Snippet {
            text: text.to_owned(),
            file: self.file,
            offsets,
            spelling: self.spelling.clone(),
        }
    }

    pub fn part(&self, range: Range<usize>) -> Snippet {
        self.derive(&self.text[range.clone()], range.start..=range.end)
    }

    pub fn text_at(&self, span: Span) -> &str {
        let position = |offset| {
            if self.offsets.is_empty() {
                offset as usize
            } else {
                self.offsets.partition_point(|&at| at < offset)
            }
        };
        self.text
            .get(position(span.start)..position(span.end))
            .unwrap_or_default()
    }

    /// The bytes that OCaml would see for this part of the text.
    pub fn original_bytes(&self, range: Range<usize>) -> Vec<u8> {
        self.spelling
            .encoding
            .encode(&self.original_part(range))
            .0
            .into_owned()
    }

    /// The whole text, with the line ends and blanks that its file has.
    pub fn original(&self) -> String {
        self.original_part(0..self.text.len())
    }

    /// How its file ends its first line.
    pub fn line_end(&self) -> &str {
        let first = self
            .text
            .find('\n')
            .and_then(|at| self.spelling.replaced.get(&self.offset(at)));
        first.map_or("\n", String::as_str)
    }

    pub fn original_part(&self, range: Range<usize>) -> String {
        let mut text = String::new();
        for (at, character) in self.text[range.clone()].char_indices() {
            match self.spelling.replaced.get(&self.offset(range.start + at)) {
                Some(original) => text += original,
                None => text.push(character),
            }
        }
        text
    }
}

impl Sources {
    pub fn add(&mut self, name: &str, text: &str) -> Snippet {
        self.add_decoded(name, text, UTF_8)
    }

    /// Text that is known to have only plain blanks and line ends.
    pub fn add_plain(&mut self, name: &str, text: &str) -> Snippet {
        let file = self.files.add(name.to_owned(), text.to_owned()) as u32;
        let spelling = Arc::new(Spelling {
            encoding: UTF_8,
            replaced: FxHashMap::default(),
        });
        Snippet {
            file,
            text: text.to_owned(),
            offsets: Vec::new(),
            spelling,
        }
    }

    /// `original`, as though it were saved as the file of `like` is.
    pub fn add_like(&mut self, name: &str, like: &Snippet, original: &str) -> Snippet {
        self.add_decoded(name, original, like.spelling.encoding)
    }

    fn add_decoded(&mut self, name: &str, original: &str, encoding: &'static Encoding) -> Snippet {
        let mut spelling = Spelling {
            encoding,
            replaced: FxHashMap::default(),
        };
        let text = normalise(original, &mut spelling.replaced);
        let file = self.files.add(name.to_owned(), text.clone()) as u32;
        let spelling = Arc::new(spelling);
        self.spellings.insert(file, spelling.clone());
        Snippet {
            file,
            text,
            offsets: Vec::new(),
            spelling,
        }
    }

    /// `mention` is where another file names this one.
    pub fn read(&mut self, path: &Path, mention: Option<Span>) -> Result<Snippet> {
        let is_standard_input = mention.is_none() && path == Path::new(STANDARD_INPUT);
        let name = if is_standard_input {
            "<stdin>".to_owned()
        } else {
            path.display().to_string()
        };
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
        if let Some((own, text)) = self.unsaved.clone()
            && path.canonicalize().is_ok_and(|path| path == own)
        {
            return Ok(self.add_like(&name, &text, &text.original()));
        }
        let mut bytes = Vec::new();
        let mut take =
            |reader: &mut dyn Read| reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes);
        let outcome = if is_standard_input {
            take(&mut std::io::stdin())
        } else {
            std::fs::File::open(path).and_then(|mut file| take(&mut file))
        };
        outcome.map_err(|error| fail(format!("cannot read `{name}`: {error}")))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(fail(format!(
                "`{name}` is larger than the limit of {} MiB",
                MAX_FILE_BYTES >> 20
            )));
        }
        let (text, encoding) = decode(&bytes);
        Ok(self.add_decoded(&name, &text, encoding))
    }

    pub fn name(&self, text: &Snippet) -> String {
        self.files.name(text.file as usize).unwrap_or_default()
    }

    pub fn text(&self, span: Span) -> &str {
        let source = self.files.source(span.file as usize).unwrap_or_default();
        source
            .get(span.start as usize..span.end as usize)
            .unwrap_or_default()
    }

    /// The line that the span starts on.
    fn line_of(&self, span: Span) -> Option<Range<usize>> {
        let line = self
            .files
            .line_index(span.file as usize, span.start as usize)
            .ok()?;
        self.files.line_range(span.file as usize, line).ok()
    }

    /// The part of the span that is on its first line.
    fn first_line(&self, span: Span) -> Option<Range<usize>> {
        let start = span.start as usize;
        Some(
            start
                ..(span.end as usize)
                    .min(self.line_of(span)?.end.saturating_sub(1))
                    .max(start),
        )
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        let location = self
            .files
            .location(span.file as usize, span.start as usize)
            .ok()?;
        let file = span.file as usize;
        let end = span.end.max(span.start) as usize;
        let last_line = self.files.line_index(file, end).ok()?;
        let column = |line, offset| {
            let start = self.files.line_range(file, line).ok()?.start;
            Some(self.bytes_between(span.file, start..offset))
        };
        Some(Place {
            file: self.files.name(file).ok()?,
            line: location.line_number,
            column: location.column_number,
            last_line: last_line + 1,
            bytes: column(location.line_number - 1, span.start as usize)?..column(last_line, end)?,
        })
    }

    /// How many bytes this part of the text takes in its file.
    fn bytes_between(&self, file: u32, range: Range<usize>) -> usize {
        let Some(spelling) = self.spellings.get(&file) else {
            return range.len();
        };
        let text = self.files.source(file as usize).unwrap_or_default();
        let length = |(at, character): (usize, char)| {
            let original = spelling.replaced.get(&((range.start + at) as u32));
            let original = original.cloned().unwrap_or_else(|| character.to_string());
            spelling.encoding.encode(&original).0.len()
        };
        text.get(range.clone())
            .unwrap_or_default()
            .char_indices()
            .map(length)
            .sum()
    }

    /// How the faulty definition comes to be needed, a sentence for each step.
    pub fn chain(&self, diagnostic: &Diagnostic) -> Vec<String> {
        let step = |(name, span): &(String, Span)| {
            let Place {
                file, line, column, ..
            } = self.place(*span)?;
            Some(format!(
                "so `{name}` cannot be used at {file}:{line}:{column}"
            ))
        };
        diagnostic.uses.iter().filter_map(step).collect()
    }

    /// The message with its source line, a caret and the hint.
    pub fn render(&self, diagnostic: &Diagnostic) -> String {
        let mut report = Report::error().with_message(&diagnostic.message);
        if let Some(span) = diagnostic.span {
            if self
                .line_of(span)
                .is_some_and(|line| line.len() <= MAX_QUOTED_BYTES)
            {
                report.labels.extend(
                    self.first_line(span)
                        .map(|part| Label::primary(span.file as usize, part)),
                );
            } else if let Some(Place {
                file, line, column, ..
            }) = self.place(span)
            {
                report.notes.push(format!("at {file}:{line}:{column}"));
            }
        }
        report.notes.extend(self.chain(diagnostic));
        report
            .notes
            .extend(diagnostic.hint.iter().map(|hint| format!("hint: {hint}")));
        let config = Config {
            chars: Chars::ascii(),
            ..Config::default()
        };
        let rendered = emit_into_string(&config, &self.files, &report);
        rendered
            .unwrap_or_else(|_| format!("error: {}", diagnostic.message))
            .trim_end()
            .to_owned()
    }
}

pub fn decode(bytes: &[u8]) -> (std::borrow::Cow<'_, str>, &'static Encoding) {
    let (text, encoding, _) = encoding_of(bytes).decode(bytes);
    (text, encoding)
}

/// `text` in the encoding of `original`, with any mark that that has at either end.
pub fn encode_like(original: &[u8], text: &str) -> Vec<u8> {
    let (old, encoding) = decode(original);
    let text = format!("{text}{}", &old[old.trim_end_matches('\u{1a}').len()..]);
    let mark = &original[..Encoding::for_bom(original).map_or(0, |(_, length)| length)];
    let content: Vec<u8> = match encoding {
        _ if encoding == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ if encoding == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding.encode(&text).0.into_owned(),
    };
    [mark, &content].concat()
}

/// Any one-byte code page reads as Windows-1252, which gives the same bytes back.
fn encoding_of(bytes: &[u8]) -> &'static Encoding {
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
    match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if mostly_zero(1) => UTF_16LE,
        None if mostly_zero(0) => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    }
}

/// Makes every line end `\n` and every unusual blank a space. Lines and columns stay as they were.
fn normalise(original: &str, replaced: &mut FxHashMap<u32, String>) -> String {
    let mut text = String::with_capacity(original.len());
    let mut characters = original
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .chars()
        .peekable();
    while let Some(character) = characters.next() {
        let plain = match character {
            '\r' => '\n',
            '\n' | '\t' => character,
            '\u{200b}' | '\u{2060}' | '\u{feff}' | '\u{80}'..='\u{9f}' => ' ',
            _ if character.is_whitespace() => ' ',
            _ => character,
        };
        if plain != character {
            let line_feed = characters.next_if(|&next| character == '\r' && next == '\n');
            replaced.insert(
                text.len() as u32,
                std::iter::once(character).chain(line_feed).collect(),
            );
        }
        text.push(plain);
    }
    text
}
