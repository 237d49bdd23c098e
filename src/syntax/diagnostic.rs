//! Errors in the user's input.

use crate::lang::Span;

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    pub hint: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            message: message.into(),
            span: None,
            hint: None,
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
            let unqualified = other.rsplit('.').next().filter(|&last| last == name);
            unqualified.map_or_else(
                || strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase()),
                |_| 0,
            )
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

    pub fn unsupported(span: Span, feature: &str, hint: &str) -> Diagnostic {
        Diagnostic::at(
            span,
            format!("{feature} are outside Seraph's subset of OCaml"),
        )
        .hint(hint)
    }
}
