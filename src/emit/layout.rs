//! Text whose line breaks are chosen last, when it is known what fits. All the languages share it.

use pretty::{DocAllocator, RcAllocator, RcDoc};

#[derive(Clone)]
pub struct Doc(RcDoc<'static>);

/// Its parts, one after the other. Each is a [`Doc`] or some text.
macro_rules! joined {
    ($($part:expr),+ $(,)?) => {
        $crate::emit::layout::Doc::concat([$($crate::emit::layout::Doc::from($part)),+])
    };
}
pub(crate) use joined;

/// Code, or else what the language cannot express.
pub type Laid = Result<Doc, &'static str>;

impl From<&str> for Doc {
    fn from(text: &str) -> Doc {
        Doc::lines(
            text.split('\n')
                .map(|line| Doc(RcDoc::text(line.to_owned()))),
        )
    }
}

impl From<&String> for Doc {
    fn from(text: &String) -> Doc {
        text.as_str().into()
    }
}

impl From<String> for Doc {
    fn from(text: String) -> Doc {
        text.as_str().into()
    }
}

impl Doc {
    pub fn nil() -> Doc {
        Doc(RcDoc::nil())
    }

    /// A space if its group fits on one line, and else a line break.
    pub fn gap() -> Doc {
        Doc(RcDoc::line())
    }

    pub fn newline() -> Doc {
        Doc(RcDoc::hardline())
    }

    pub fn concat(parts: impl IntoIterator<Item = Doc>) -> Doc {
        Doc(RcDoc::concat(parts.into_iter().map(|part| part.0)))
    }

    pub fn join(parts: impl IntoIterator<Item = impl Into<Doc>>, separator: impl Into<Doc>) -> Doc {
        Doc(RcDoc::intersperse(
            parts.into_iter().map(|part| part.into().0),
            separator.into().0,
        ))
    }

    pub fn lines(parts: impl IntoIterator<Item = impl Into<Doc>>) -> Doc {
        Doc::join(parts, Doc::newline())
    }

    /// Items between brackets: on one line, or else one to a line, as in Rust and Python.
    pub fn listed(
        open: impl Into<Doc>,
        items: impl IntoIterator<Item = impl Into<Doc>>,
        close: &str,
    ) -> Doc {
        let items: Vec<Doc> = items.into_iter().map(Into::into).collect();
        if items.is_empty() {
            return joined![open.into(), close];
        }
        let edge = || Doc(RcDoc::line_());
        let last_comma = Doc(RcDoc::text(",").flat_alt(RcDoc::nil()));
        let inside = joined![
            edge(),
            Doc::join(items, joined![",", Doc::gap()]),
            last_comma
        ];
        joined![open.into(), joined![inside.nest(4), edge(), close].group()]
    }

    /// Indents the lines that start within it.
    pub fn nest(self, width: isize) -> Doc {
        Doc(self.0.nest(width))
    }

    /// Starts its later lines in the column of its first.
    pub fn align(self) -> Doc {
        Doc(RcAllocator.nil().append(self.0).align().into_doc())
    }

    /// Its gaps are all spaces, or all line breaks.
    pub fn group(self) -> Doc {
        Doc(self.0.group())
    }

    /// With `body` indented below it.
    pub fn over(self, body: Doc, width: isize) -> Doc {
        joined![self, joined![Doc::newline(), body].nest(width)]
    }

    pub fn parenthesised(self, is_needed: bool) -> Doc {
        if is_needed {
            joined!["(", self.align(), ")"]
        } else {
            self
        }
    }

    pub fn render(&self, width: usize) -> String {
        self.0.pretty(width).to_string()
    }

    /// With only the line breaks that it must have.
    pub fn flat(&self) -> String {
        self.clone().group().render(1 << 30)
    }
}

/// `function(args)`, as in Rust and Python.
pub fn called(function: impl Into<Doc>, args: impl IntoIterator<Item = impl Into<Doc>>) -> Doc {
    Doc::listed(joined![function.into(), "("], args, ")")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_broken_only_if_it_does_not_fit() {
        let call = Doc::listed("f(", ["first", "second"], ")");
        assert_eq!(call.render(16), "f(first, second)");
        assert_eq!(call.render(15), "f(\n    first,\n    second,\n)");
    }
}
