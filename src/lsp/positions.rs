//! Positions as the protocol counts them: lines end in `\n`, `\r\n` or `\r`, and columns are UTF-16
//! code units.

use lsp_types::{Position, Range, TextEdit};
use similar::{Algorithm, DiffTag, capture_diff_slices};

/// The lines of a text, with their ends. There is always one, and the last has no end.
pub struct Lines<'a>(Vec<&'a str>);

impl<'a> Lines<'a> {
    pub fn of(mut text: &'a str) -> Lines<'a> {
        let mut lines = Vec::new();
        while let Some(end) = text.find(['\n', '\r']) {
            let width = if text[end..].starts_with("\r\n") {
                2
            } else {
                1
            };
            let (line, rest) = text.split_at(end + width);
            lines.push(line);
            text = rest;
        }
        lines.push(text);
        Lines(lines)
    }

    /// Without its end. Lines count from zero.
    pub fn line(&self, line: u32) -> &'a str {
        let text = self.0.get(line as usize).copied().unwrap_or_default();
        text.trim_end_matches(['\n', '\r'])
    }

    pub fn numbered(&self) -> impl DoubleEndedIterator<Item = (u32, &'a str)> {
        (0..self.0.len() as u32).map(|line| (line, self.line(line)))
    }

    /// How the first line ends.
    pub fn line_end(&self) -> &'a str {
        Some(&self.0[0][self.line(0).len()..])
            .filter(|end| !end.is_empty())
            .unwrap_or("\n")
    }

    /// From one of Seraph's places, which count from one, in characters, after any byte-order mark.
    pub fn position(&self, line: usize, column: usize) -> Position {
        let line = line.saturating_sub(1) as u32;
        let text = self.line(line);
        let mark = usize::from(line == 0 && text.starts_with('\u{feff}'));
        let before = text.chars().take(mark + column.saturating_sub(1));
        Position::new(line, before.map(char::len_utf16).sum::<usize>() as u32)
    }

    /// From a byte offset within a line.
    pub fn at_byte(&self, line: u32, offset: usize) -> Position {
        let before = self.line(line).get(..offset).unwrap_or_default();
        Position::new(line, before.encode_utf16().count() as u32)
    }

    pub fn end_of(&self, line: u32) -> Position {
        self.at_byte(line, self.line(line).len())
    }

    /// The start of a line, or the end of the text for one that is past it.
    fn start_of(&self, line: usize) -> Position {
        match self.0.get(line) {
            Some(_) => Position::new(line as u32, 0),
            None => self.end_of(self.0.len() as u32 - 1),
        }
    }

    /// The edits, of whole lines, that make `new` of this text.
    pub fn edits_to(&self, new: &Lines) -> Vec<TextEdit> {
        let changes = capture_diff_slices(Algorithm::Myers, &self.0, &new.0).into_iter();
        let changes = changes.filter(|change| change.tag() != DiffTag::Equal);
        let edit = |change: similar::DiffOp| {
            let old = change.old_range();
            let range = Range::new(self.start_of(old.start), self.start_of(old.end));
            TextEdit::new(range, new.0[change.new_range()].concat())
        };
        changes.map(edit).collect()
    }

    /// Moves a line of this text to where it is in `new`. One that has changed stays nearby.
    pub fn moves_to(&self, new: &Lines) -> impl Fn(u32) -> u32 + use<> {
        let same = self
            .0
            .iter()
            .zip(&new.0)
            .take_while(|(a, b)| a == b)
            .count() as u32;
        let growth = new.0.len() as i32 - self.0.len() as i32;
        move |line| match line {
            _ if line < same => line,
            _ => line.saturating_add_signed(growth).max(same),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_utf16_units_after_any_line_end() {
        let lines = Lines::of("\u{feff}ab\r\n\u{1f600}\u{e9}x\ry");
        assert_eq!(lines.position(1, 2), Position::new(0, 2));
        assert_eq!(lines.position(2, 3), Position::new(1, 3));
        assert_eq!(lines.position(3, 1), Position::new(2, 0));
        assert_eq!(lines.line_end(), "\r\n");
    }

    #[test]
    fn an_edit_of_the_last_line_ends_with_the_text() {
        let edits = Lines::of("a\nb").edits_to(&Lines::of("a\nc\n"));
        let range = Range::new(Position::new(1, 0), Position::new(1, 1));
        assert_eq!(edits, [TextEdit::new(range, "c\n".to_owned())]);
    }
}
