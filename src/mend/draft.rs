//! An `.ml` file as it stands after some edits.

use std::ops::Range;
use std::rc::Rc;

use crate::lang::Span;
use crate::spec::Problem;
use crate::syntax::survey::{ArmText, Hole, Survey};
use crate::syntax::{Diagnostic, Loaded, MlFile, Snippet, Sources, Unit, words};
use crate::synth::Doubt;

/// The code for a hole starts on a line of its own if it would end beyond this column.
pub const HOLE_WIDTH: usize = 80;
/// The start of a plane for private use, whose characters stand for quotations.
const FIRST_PLACEHOLDER: u32 = 0xf_0000;

/// Text to insert, which may quote the draft.
#[derive(Clone, Default)]
pub struct Code {
    pub text: String,
    pub quoted: Vec<Span>,
}

impl From<String> for Code {
    fn from(text: String) -> Code {
        Code {
            text,
            quoted: Vec::new(),
        }
    }
}

impl Code {
    /// What to write for the draft's text at `span`, so that every byte of it survives the layout.
    pub fn quote(&mut self, draft: &Draft, span: Span) -> String {
        let original = draft.text.original_part(range_of(span));
        if original.chars().all(|c| c == ' ' || c.is_ascii_graphic()) {
            return original;
        }
        self.quoted.push(span);
        let placeholder = char::from_u32(FIRST_PLACEHOLDER + self.quoted.len() as u32 - 1);
        placeholder.into_iter().collect()
    }

    fn map(self, change: impl FnOnce(String) -> String) -> Code {
        Code {
            text: change(self.text),
            ..self
        }
    }

    /// With the line ends that `file` has, and with its quotations as they were saved.
    fn spelled(&self, file: &Snippet) -> String {
        let spell = |character: char| {
            let position = u32::from(character).checked_sub(FIRST_PLACEHOLDER);
            match position.and_then(|position| self.quoted.get(position as usize)) {
                Some(&span) => file.original_part(range_of(span)),
                None if character == '\n' => file.line_end().to_owned(),
                None => character.to_string(),
            }
        };
        self.text.chars().map(spell).collect()
    }
}

fn range_of(span: Span) -> Range<usize> {
    span.start as usize..span.end as usize
}

#[derive(Clone)]
pub struct Edit {
    pub range: Range<usize>,
    pub code: Code,
}

impl Edit {
    pub fn at(span: Span, text: &str) -> Edit {
        Edit {
            range: range_of(span),
            code: text.to_owned().into(),
        }
    }

    pub fn insertion(offset: u32, code: impl Into<Code>) -> Edit {
        Edit {
            range: offset as usize..offset as usize,
            code: code.into(),
        }
    }

    /// How much longer it makes the text, if it quotes nothing.
    fn growth(&self) -> isize {
        self.code.text.len() as isize - self.range.len() as isize
    }
}

#[derive(Clone)]
pub struct Draft {
    pub text: Snippet,
    pub file: Rc<MlFile>,
    pub sources: Rc<Sources>,
    /// The cost of the code that has been put in.
    pub cost: u32,
    /// The first call that the examples have left open, in the code that has been put in.
    pub doubt: Option<Doubt>,
    /// Whether some function now only runs its contract's definition of its result.
    pub is_restated: bool,
    pub(super) origin: Rc<Provenance>,
}

/// What all drafts of one file share.
pub struct Provenance {
    pub name: String,
    /// If the claims stand apart from the file: their spec, and its sources.
    pub spec: Option<(Loaded, Sources)>,
    /// The one function or lemma that is to be worked on, unless all are.
    pub chosen: Option<String>,
}

impl Provenance {
    /// `original` is the text with the line ends and blanks that its file has.
    fn read(
        &self,
        like: &Snippet,
        original: &str,
        survey: Survey,
    ) -> Result<(Snippet, MlFile, Sources), Diagnostic> {
        let spec_sources = self.spec.as_ref().map(|(_, sources)| sources.clone());
        let mut sources = spec_sources.unwrap_or_default();
        let text = sources.add_like(&self.name, like, original);
        let file = match &self.spec {
            Some((spec, _)) => MlFile::survey_against_with(spec, &text, survey)?,
            None => MlFile::survey_with(&mut sources, &text, survey)?,
        };
        Ok((text, file, sources))
    }
}

impl Draft {
    fn parse(origin: Rc<Provenance>, like: &Snippet, original: &str) -> Result<Draft, Diagnostic> {
        let (text, file, sources) = origin.read(like, original, Survey::default())?;
        Ok(Draft {
            text,
            file: file.into(),
            sources: sources.into(),
            cost: 0,
            doubt: None,
            is_restated: false,
            origin,
        })
    }

    pub fn new(origin: Provenance, text: &Snippet) -> Result<Draft, Diagnostic> {
        Draft::parse(origin.into(), text, &text.original())
    }

    /// The same file, with a [mark](Survey::marking) on each site.
    pub(super) fn marked(&self) -> Option<MlFile> {
        let read = self
            .origin
            .read(&self.text, &self.text.original(), Survey::marking());
        read.ok().map(|(_, file, _)| file)
    }

    /// How many definitions cannot be read once abstract types are [opaque](Survey::opaque).
    pub(super) fn opaque_fault_count(&self) -> Option<usize> {
        let read = self
            .origin
            .read(&self.text, &self.text.original(), Survey::opaque());
        read.ok().map(|(_, file, _)| file.fault_count())
    }

    pub fn with_cost(self, cost: u32) -> Draft {
        Draft { cost, ..self }
    }

    /// The units that are to be worked on, each with its position.
    pub fn units(&self) -> impl Iterator<Item = (usize, &Unit)> {
        let is_chosen = |name: &str| {
            let chosen = self.origin.chosen.as_deref();
            chosen.is_none_or(|chosen| name == chosen || name.rsplit('.').next() == Some(chosen))
        };
        let units = self.file.units.iter().enumerate();
        units.filter(move |(_, unit)| is_chosen(&unit.name))
    }

    /// Those of all the units that can be used.
    pub fn problems(&self) -> impl Iterator<Item = &Problem> {
        self.file.units.iter().flat_map(|unit| &unit.problem)
    }

    pub fn problem(&self, unit: usize) -> Option<&Problem> {
        self.file.units.get(unit)?.problem.as_ref().ok()
    }

    /// The holes that one unit can run into.
    pub fn holes_under(&self, unit: usize) -> Vec<&Hole> {
        let used = self
            .problem(unit)
            .map(Problem::functions_in_use)
            .unwrap_or_default();
        let holes = self.file.survey.holes.iter();
        holes.filter(|hole| used.contains(&hole.func)).collect()
    }

    /// The holes that are to be filled.
    pub fn holes(&self) -> Vec<&Hole> {
        let is_wanted = |hole: &&Hole| {
            let is_under = |unit| self.holes_under(unit).iter().any(|it| it.func == hole.func);
            self.origin.chosen.is_none() || self.units().any(|(unit, _)| is_under(unit))
        };
        self.file.survey.holes.iter().filter(is_wanted).collect()
    }

    pub(super) fn reread(&self, original: &str) -> Option<Draft> {
        Draft::parse(self.origin.clone(), &self.text, original).ok()
    }

    /// `None` if the new text has a mistake that this one lacks.
    pub(super) fn with_text(&self, original: &str) -> Option<Draft> {
        let next = self.reread(original)?;
        let is_sound = next.file.fault_count() <= self.file.fault_count()
            && next.file.units.len() == self.file.units.len();
        is_sound.then(|| Draft {
            cost: self.cost,
            doubt: self.doubt.clone(),
            is_restated: self.is_restated,
            ..next
        })
    }

    /// The edits must not overlap.
    pub(super) fn edited(&self, edits: &[Edit]) -> Option<Draft> {
        let mut edits = edits.to_vec();
        edits.sort_by_key(|edit| edit.range.start);
        let mut original = String::new();
        let mut copied = 0;
        for Edit { range, code } in edits {
            original += &self.text.original_part(copied..range.start.max(copied));
            original += &code.spelled(&self.text);
            copied = range.end;
        }
        original += &self.text.original_part(copied..self.text.text.len());
        self.with_text(&original)
    }

    /// Puts `code` in place of the expression at `span`, in parentheses only if it needs them. The
    /// `others` are made too, and quote nothing.
    pub(super) fn with_code(
        &self,
        span: Span,
        code: Code,
        others: &[Edit],
        width: usize,
    ) -> Option<Draft> {
        let attempt = |code: Code| {
            let edit = self.laid_out(span, self.with_lost_comments(span, code.clone()), width);
            let next = self.edited(&[others, std::slice::from_ref(&edit)].concat())?;
            let later = others.iter().filter(|it| it.range.start >= edit.range.end);
            let rest = (self.text.text.len() - edit.range.end)
                .checked_add_signed(later.map(Edit::growth).sum())?;
            let end = next.text.text.len() - rest;
            let visible = |text: String| text.split_whitespace().collect::<String>();
            let wanted = visible(code.spelled(&self.text));
            let is_it = |span: Span| {
                let own = || next.text.original_part(range_of(span));
                span.end as usize == end && span.file == next.text.file && visible(own()) == wanted
            };
            let holes = next.file.survey.holes.iter().map(|hole| &hole.site);
            let stands_alone = next
                .file
                .survey
                .sites
                .iter()
                .chain(holes)
                .any(|it| is_it(it.span));
            Some((next, stands_alone))
        };
        let bare = attempt(code.clone()).filter(|&(_, stands_alone)| stands_alone);
        let enclosed = || attempt(code.map(|text| format!("({})", text.replace('\n', "\n "))));
        bare.or_else(enclosed).map(|(next, _)| next)
    }

    /// Puts before `code` the comments within `span` that it does not hold.
    fn with_lost_comments(&self, span: Span, mut code: Code) -> Code {
        if !self.text.text_at(span).contains("(*") {
            return code;
        }
        let kept = code.spelled(&self.text);
        let mut words = words(&self.text);
        words.retain(|(_, word)| span.start <= word.start && word.end <= span.end);
        let mut lost = String::new();
        for pair in words.windows(2) {
            let gap = &self.text.text[pair[0].1.end as usize..pair[1].1.start as usize];
            let start = pair[1].1.start - gap.trim_start().len() as u32;
            let end = start + gap.trim().len() as u32;
            let comment = Span { start, end, ..span };
            if start < end && !kept.contains(&self.text.original_part(range_of(comment))) {
                lost += &(code.quote(self, comment) + " ");
            }
        }
        code.map(|text| lost + &text)
    }

    /// The text between the start of its line and `span`.
    pub(super) fn line_before(&self, span: Span) -> &str {
        let before = &self.text.text[..span.start as usize];
        before.rsplit('\n').next().unwrap_or_default()
    }

    fn laid_out(&self, span: Span, code: Code, width: usize) -> Edit {
        let range = range_of(span);
        let before = self.line_before(span);
        let fits = !code.text.contains('\n') && before.len() + code.text.len() <= width;
        let may_break = ["->", "=", "then", "else", "in"]
            .iter()
            .any(|word| before.trim_end().ends_with(word));
        if fits || !may_break {
            let blank = |c| if c == '\t' { c } else { ' ' };
            let column: String = before.chars().map(blank).collect();
            let code = code.map(|text| text.replace('\n', &format!("\n{column}")));
            return Edit { range, code };
        }
        let indent = &before[..before.len() - before.trim_start().len()];
        let deeper = if before.trim_start().starts_with('|') {
            "    "
        } else {
            "  "
        };
        Edit {
            range: range.start - (before.len() - before.trim_end().len())..range.end,
            code: code
                .map(|text| format!("\n{text}").replace('\n', &format!("\n{indent}{deeper}"))),
        }
    }

    /// What separates arms like the one whose pattern is at `span`, with the layout of `arm`.
    fn beside(&self, pattern: Span, arm: Code) -> (String, Code) {
        let before = self.line_before(pattern);
        let indent = match before.trim() {
            "|" => before.trim_end().trim_end_matches('|'),
            "" => before.strip_suffix("  ").unwrap_or(before),
            _ => return (" | ".to_owned(), arm),
        };
        let arm = arm.map(|text| text.replace('\n', &format!("\n{indent}")));
        (format!("\n{indent}| "), arm)
    }

    pub(super) fn with_arm_before(&self, pattern: Span, arm: Code) -> Option<Draft> {
        let (bar, arm) = self.beside(pattern, arm);
        self.edited(&[Edit::insertion(pattern.start, arm.map(|text| text + &bar))])
    }

    /// `None` if the last arm ends in a match of its own, which would take the new one.
    pub(super) fn with_arm_after(&self, last: &ArmText, arm: Code) -> Option<Draft> {
        let (bar, arm) = self.beside(last.pattern, arm);
        let next = self.edited(&[Edit::insertion(last.body.end, arm.map(|text| bar + &text))])?;
        let mut arms = next.file.survey.sites.iter().flat_map(|site| &site.arms);
        let is_intact = arms.any(|arm| arm.body == last.body);
        is_intact.then_some(next)
    }

    /// The lines that are new since `earlier`, for the log.
    pub(super) fn changes_from(&self, earlier: &Draft) -> String {
        let is_new = |line: &&str| !earlier.text.text.lines().any(|old| old == *line);
        self.text
            .text
            .lines()
            .filter(is_new)
            .map(str::trim)
            .collect::<Vec<_>>()
            .join(" ... ")
    }
}
