//! What becomes of a changed `.ml` file: a diff, or the file itself.

use std::path::Path;

use super::files::write_atomically;
use crate::syntax::{decode, encode_like};

/// An `.ml` file as it was when the run began.
pub struct Original<'a> {
    path: &'a Path,
    bytes: Vec<u8>,
}

impl<'a> Original<'a> {
    pub fn read(path: &'a Path) -> Option<Original<'a>> {
        Some(Original {
            path,
            bytes: std::fs::read(path).ok()?,
        })
    }

    pub fn diff(&self, changed: &str) -> String {
        let name = self.path.display().to_string();
        similar::TextDiff::from_lines(decode(&self.bytes).0.as_ref(), changed)
            .unified_diff()
            .header(&name, &name)
            .to_string()
    }

    pub fn replace(&self, changed: &str) -> Result<(), String> {
        let name = self.path.display();
        if std::fs::read(self.path).ok().as_ref() != Some(&self.bytes) {
            return Err(format!(
                "`{name}` has changed meanwhile, so it is not overwritten"
            ));
        }
        let bytes = encode_like(&self.bytes, changed);
        if bytes == self.bytes {
            return Ok(());
        }
        write_atomically(self.path, &bytes)
            .map_err(|error| format!("cannot write `{name}`: {error}"))
    }
}
