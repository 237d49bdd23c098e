//! Errors in the user's input.

use crate::lang::Span;

/// A longer chain of uses is cut in the middle.
const MAX_USES: usize = 12;

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    pub hint: Option<String>,
    /// Whether the text may be right in OCaml, and is only beyond Seraph.
    pub is_limit: bool,
    /// The names through which the faulty definition is needed, from it outwards.
    pub uses: Vec<(String, Span)>,
    /// Further errors of the same input.
    pub others: Vec<Diagnostic>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            message: message.into(),
            span: None,
            hint: None,
            is_limit: false,
            uses: Vec::new(),
            others: Vec::new(),
        }
    }

    pub fn at(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            span: Some(span),
            ..Diagnostic::new(message)
        }
    }

    pub fn hint(self, hint: impl Into<String>) -> Diagnostic {
        Diagnostic {
            hint: Some(hint.into()),
            ..self
        }
    }

    /// An unknown name, with the known one that it most resembles.
    pub fn unknown<'a>(
        span: Span,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Diagnostic {
        let distance = |other: &str| {
            let is_unqualified = other.rsplit('.').next() == Some(name);
            if is_unqualified {
                0
            } else {
                strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase())
            }
        };
        let comparable = known
            .into_iter()
            .filter(|other| name.len() < 100 && other.len() < 100);
        let closest = comparable.map(|other| (distance(other), other)).min();
        let error = Diagnostic::at(span, format!("unknown {what} `{name}`"));
        match closest.filter(|&(distance, _)| {
            distance <= name.len().div_ceil(3).min(3) && distance < name.len()
        }) {
            Some((_, other)) => error.hint(format!("did you mean `{other}`?")),
            None => error,
        }
    }

    /// `features` is a plural.
    pub fn unsupported(span: Span, features: &str) -> Diagnostic {
        Diagnostic {
            is_limit: true,
            ..Diagnostic::at(
                span,
                format!("{features} are outside Seraph's subset of OCaml"),
            )
        }
    }

    /// The same error, met through a use of `name`. One without a place takes that of the use.
    pub fn through(&self, name: &str, span: Span) -> Diagnostic {
        let mut error = self.clone();
        if error.span.is_none() {
            error.message = format!("`{name}`: {}", error.message);
            error.span = Some(span);
            return error;
        }
        if error.uses.len() == MAX_USES {
            error.uses.remove(MAX_USES / 2);
        }
        error.uses.push((name.to_owned(), span));
        error
    }

    /// All of the errors as one, each once.
    pub fn gather(errors: impl IntoIterator<Item = Diagnostic>) -> Option<Diagnostic> {
        let mut all: Vec<Diagnostic> = Vec::new();
        for mut error in errors {
            let others = std::mem::take(&mut error.others);
            for error in std::iter::once(error).chain(others) {
                if !all
                    .iter()
                    .any(|known| known.span == error.span && known.message == error.message)
                {
                    all.push(error);
                }
            }
        }
        let mut all = all.into_iter();
        let first = all.next()?;
        Some(Diagnostic {
            others: all.collect(),
            ..first
        })
    }
}
