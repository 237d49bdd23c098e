//! An `.ml` file as it stands after some edits.

use std::ops::Range;
use std::rc::Rc;

use crate::lang::Span;
use crate::syntax::{Diagnostic, Loaded, MlFile, Snippet, Sources};

/// Code that would end beyond this column starts on a line of its own.
const WIDTH: usize = 80;

#[derive(Clone)]
pub struct Edit {
    pub range: Range<usize>,
    pub text: String,
}

impl Edit {
    pub fn at(span: Span, text: impl Into<String>) -> Edit {
        Edit {
            range: span.start as usize..span.end as usize,
            text: text.into(),
        }
    }
}

#[derive(Clone)]
pub struct Draft {
    pub text: Snippet,
    pub file: Rc<MlFile>,
    pub sources: Rc<Sources>,
    /// The cost of the code that has been put into holes.
    pub cost: u32,
    pub(super) origin: Rc<Provenance>,
}

/// What all drafts of one file share.
pub struct Provenance {
    pub name: String,
    /// If the claims stand apart from the file: their spec, and its sources.
    pub spec: Option<(Loaded, Sources)>,
}

impl Draft {
    /// `original` is the text with the line ends and blanks that its file has.
    fn parse(origin: Rc<Provenance>, like: &Snippet, original: &str) -> Result<Draft, Diagnostic> {
        let mut sources = origin
            .spec
            .as_ref()
            .map(|(_, sources)| sources.clone())
            .unwrap_or_default();
        let text = sources.add_like(&origin.name, like, original);
        let file = match &origin.spec {
            Some((spec, _)) => MlFile::survey_against(spec, &text)?,
            None => MlFile::survey(&mut sources, &text)?,
        };
        Ok(Draft {
            text,
            file: file.into(),
            sources: sources.into(),
            cost: 0,
            origin,
        })
    }

    pub fn new(origin: Provenance, text: &Snippet) -> Result<Draft, Diagnostic> {
        Draft::parse(origin.into(), text, &text.original())
    }

    /// `None` if the edits, which must not overlap, bring in a mistake.
    pub fn edited(&self, edits: &[Edit]) -> Option<Draft> {
        let mut edits = edits.to_vec();
        edits.sort_by_key(|edit| edit.range.start);
        let mut original = String::new();
        let mut copied = 0;
        for Edit { range, text } in edits {
            original += &self.text.original_part(copied..range.start.max(copied));
            original += &text.replace('\n', self.text.line_end());
            copied = range.end;
        }
        original += &self.text.original_part(copied..self.text.text.len());
        let next = Draft::parse(self.origin.clone(), &self.text, &original).ok()?;
        (next.file.fault_count() <= self.file.fault_count()).then_some(Draft {
            cost: self.cost,
            ..next
        })
    }

    /// Puts `code` in place of the expression at `span`, in parentheses only if it needs them.
    pub fn with_expression(&self, span: Span, code: &str, before: Option<Edit>) -> Option<Draft> {
        let shift = before.as_ref().map_or(0, |edit| edit.text.len());
        [code.to_owned(), format!("({})", code.replace('\n', "\n "))]
            .into_iter()
            .enumerate()
            .find_map(|(attempt, code)| {
                let edit = self.laid_out(span, &code);
                let start =
                    edit.range.start + shift + edit.text.len() - edit.text.trim_start().len();
                let end = edit.range.start + shift + edit.text.len();
                let next =
                    self.edited(&before.iter().cloned().chain([edit]).collect::<Vec<_>>())?;
                let stands_alone =
                    next.file.survey.sites.iter().any(|site| {
                        (site.span.start as usize, site.span.end as usize) == (start, end)
                    });
                (stands_alone || attempt > 0).then_some(next)
            })
    }

    fn laid_out(&self, span: Span, code: &str) -> Edit {
        let Edit { range, .. } = Edit::at(span, "");
        let before = self.text.text[..range.start]
            .rsplit('\n')
            .next()
            .unwrap_or_default();
        let indent = &before[..before.len() - before.trim_start().len()];
        let fits = !code.contains('\n') && before.len() + code.len() <= WIDTH;
        let may_break = ["->", "=", "then", "else", "in"]
            .iter()
            .any(|word| before.trim_end().ends_with(word));
        if fits || !may_break {
            let column: String = before
                .chars()
                .map(|c| if c == '\t' { c } else { ' ' })
                .collect();
            return Edit {
                range,
                text: code.replace('\n', &format!("\n{column}")),
            };
        }
        let deeper = if before.trim_start().starts_with('|') {
            "    "
        } else {
            "  "
        };
        let start = range.start - (before.len() - before.trim_end().len());
        Edit {
            range: start..range.end,
            text: format!("\n{code}").replace('\n', &format!("\n{indent}{deeper}")),
        }
    }
}
