//! What becomes of a changed `.ml` file: a diff, or the file itself.

use std::path::Path;

use super::files::write_atomically;
use crate::syntax::encode_like;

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

    /// A unified diff of the file's own bytes, so that `patch` applies it in any encoding.
    pub fn patch(&self, changed: &str) -> Vec<u8> {
        let widened = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect::<String>();
        let old = widened(&self.bytes);
        let new = widened(&encode_like(&self.bytes, changed));
        // Only a line feed ends a line for `patch`.
        let [old, new] = [&old, &new].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
        let name = quoted(self.path.as_os_str().as_encoded_bytes());
        let text = similar::TextDiff::configure()
            .newline_terminated(true)
            .diff_slices(&old, &new)
            .unified_diff()
            .header(&name, &name)
            .to_string();
        text.chars().map(|byte| byte as u8).collect()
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

/// A file name as `diff` writes it: between quotes and with C's escapes, unless it is plain.
fn quoted(name: &[u8]) -> String {
    let escaped = |&byte: &u8| match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    let text: String = name.iter().map(escaped).collect();
    if text.contains([' ', '\\']) {
        format!("\"{text}\"")
    } else {
        text
    }
}
