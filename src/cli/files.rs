//! Writing results to files without harming what is there.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::Report;

const INDEX: &str = "index.txt";

#[derive(Clone, Copy, Default)]
pub struct Destinations<'a> {
    pub program: Option<&'a Path>,
    pub dot: Option<&'a Path>,
    pub certificate: Option<&'a Path>,
}

impl Destinations<'_> {
    /// Refuses a destination that cannot work, before any time is spent.
    pub fn check(&self) -> Result<(), String> {
        for path in self.program.into_iter().chain(self.dot) {
            if path.is_dir() {
                return Err(format!("cannot write `{}`: it is a folder", path.display()));
            } else if !folder_of(path).is_dir() {
                return Err(format!("cannot write `{}`: its folder does not exist", path.display()));
            }
        }
        if self.program.is_some() && self.program == self.dot {
            return Err("`-o` and `--dot` name the same file".to_owned());
        }
        match self.certificate.map(|folder| (folder, fs::read(folder.join(INDEX)))) {
            Some((folder, _)) if folder.exists() && !folder.is_dir() => {
                Err(format!("cannot write a certificate into `{}`: it is not a folder", folder.display()))
            }
            Some((folder, Ok(index))) if !index.starts_with(b"Seraph certificate") => {
                Err(format!("`{}` has an `{INDEX}` that is not a certificate's", folder.display()))
            }
            _ => Ok(()),
        }
    }

    /// The files that a run must not read.
    pub fn replaced(&self) -> Vec<std::path::PathBuf> {
        self.program.into_iter().chain(self.dot).filter_map(|path| path.canonicalize().ok()).collect()
    }

    pub fn write(&self, report: &Report) -> Result<(), String> {
        let explain = |path: &Path, outcome: io::Result<()>| {
            outcome.map_err(|error| format!("cannot write `{}`: {error}", path.display()))
        };
        for (path, text) in
            self.program.zip(report.program.as_ref()).into_iter().chain(self.dot.zip(report.dot.as_ref()))
        {
            explain(path, write_atomically(path, text))?;
        }
        self.certificate
            .filter(|_| !report.certificate.is_empty())
            .map_or(Ok(()), |folder| explain(folder, write_certificate(folder, &report.certificate)))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A link keeps pointing where it did, and a file keeps its permissions.
fn write_atomically(path: &Path, text: &str) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fs::write(path, text);
    } else if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut file =
        tempfile::Builder::new().prefix(".seraph").make_in(folder_of(&path), |name| fs::File::create_new(name))?;
    file.write_all(text.as_bytes())?;
    existing.map(|metadata| file.as_file().set_permissions(metadata.permissions())).transpose()?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

/// Replaces the certificate that is there: the scripts that its index lists, and nothing else.
fn write_certificate(folder: &Path, files: &[(String, String)]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let old_index = fs::read_to_string(folder.join(INDEX)).unwrap_or_default();
    for entry in fs::read_dir(folder)?.flatten() {
        if entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.ends_with(".smt2") && old_index.contains(&format!("\n   {name}: ")))
        {
            fs::remove_file(entry.path())?;
        }
    }
    files.iter().rev().try_for_each(|(name, text)| write_atomically(&folder.join(name), text))
}
