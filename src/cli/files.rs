//! Writing results to files without harming what is there.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::arguments::Change;
use crate::Report;

const INDEX: &str = "index.txt";
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

#[derive(Clone, Copy, Default)]
pub struct Destinations<'a> {
    pub program: Option<&'a Path>,
    pub dot: Option<&'a Path>,
    pub certificate: Option<&'a Path>,
    pub change: Change,
}

impl Destinations<'_> {
    /// Refuses a destination that cannot work, before any time is spent.
    pub fn check(&self) -> Result<(), String> {
        for path in self.program.into_iter().chain(self.dot) {
            if path.is_dir() {
                return Err(format!("cannot write `{}`: it is a folder", path.display()));
            }
            if !folder_of(&resolve(path)).is_dir() {
                return Err(format!(
                    "cannot write `{}`: its folder does not exist",
                    path.display()
                ));
            }
            if self
                .certificate
                .is_some_and(|folder| is_part_of_certificate(folder, path))
            {
                return Err(format!(
                    "`{}` would be part of the certificate",
                    path.display()
                ));
            }
        }
        if self.program.is_some() && self.program.map(resolve) == self.dot.map(resolve) {
            return Err("`-o` and `--dot` name the same file".to_owned());
        }
        self.certificate.map_or(Ok(()), check_certificate_folder)
    }

    /// The files that a run must not read.
    pub fn replaced(&self) -> Vec<PathBuf> {
        self.program
            .into_iter()
            .chain(self.dot)
            .filter_map(|path| path.canonicalize().ok())
            .collect()
    }

    pub fn write(&self, report: &Report) -> Result<(), String> {
        let explain =
            |path: &Path, error: io::Error| format!("cannot write `{}`: {error}", path.display());
        for (path, text) in [(self.program, &report.program), (self.dot, &report.dot)] {
            if let (Some(path), Some(text)) = (path, text) {
                write_atomically(path, text.as_bytes()).map_err(|error| explain(path, error))?;
            }
        }
        match self.certificate {
            Some(folder) if !report.certificate.is_empty() => {
                write_certificate(folder, &report.certificate)
                    .map_err(|error| explain(folder, error))
            }
            _ => Ok(()),
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The one name of the file that writing to `path` would make or change, whether or not it exists.
fn resolve(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else {
            break;
        };
        path = folder_of(&path).join(target);
    }
    match (folder_of(&path).canonicalize(), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => path,
    }
}

/// A link keeps pointing where it did, and a file keeps its permissions.
pub fn write_atomically(path: &Path, content: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing
        .as_ref()
        .is_some_and(|metadata| !metadata.is_file())
    {
        return fs::write(path, content);
    }
    if existing
        .as_ref()
        .is_some_and(|metadata| metadata.permissions().readonly())
    {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let path = resolve(path);
    if path.is_symlink() {
        return Err(io::Error::other("its links form a cycle"));
    }
    let mut file = tempfile::Builder::new()
        .prefix(".seraph")
        .make_in(folder_of(&path), |name| fs::File::create_new(name))?;
    file.write_all(content)?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    file.persist(path).map(drop).map_err(|error| error.error)
}

fn is_script_name(name: &str) -> bool {
    name.starts_with("claim-") && name.ends_with(".smt2")
}

fn is_part_of_certificate(folder: &Path, path: &Path) -> bool {
    let path = resolve(path);
    let name = path
        .file_name()
        .and_then(|name| name.to_str())
        .unwrap_or_default();
    (name == INDEX || is_script_name(name))
        && folder
            .canonicalize()
            .is_ok_and(|folder| folder == folder_of(&path))
}

/// The files of a folder that are named like a certificate's scripts.
#[derive(Default)]
struct Scripts {
    listed: Vec<PathBuf>,
    /// Not in the index, and so the user's own.
    unlisted: Vec<PathBuf>,
}

fn scripts_in(folder: &Path) -> Scripts {
    let index = fs::read_to_string(folder.join(INDEX)).unwrap_or_default();
    let mut scripts = Scripts::default();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if is_script_name(&name) {
            let is_listed = index.contains(&format!("\n   {name}: "));
            let list = if is_listed {
                &mut scripts.listed
            } else {
                &mut scripts.unlisted
            };
            list.push(entry.path());
        }
    }
    scripts
}

fn check_certificate_folder(folder: &Path) -> Result<(), String> {
    if folder.exists() && !folder.is_dir() {
        return Err(format!(
            "cannot write a certificate into `{}`: it is not a folder",
            folder.display()
        ));
    }
    if fs::read(folder.join(INDEX)).is_ok_and(|index| !index.starts_with(b"Seraph certificate")) {
        return Err(format!(
            "`{}` has an `{INDEX}` that is not a certificate's",
            folder.display()
        ));
    }
    Ok(())
}

/// Replaces the certificate that is there: the scripts that its index lists, and nothing else.
fn write_certificate(folder: &Path, files: &[(String, String)]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let scripts = scripts_in(folder);
    if let Some((name, _)) = files
        .iter()
        .find(|(name, _)| scripts.unlisted.contains(&folder.join(name)))
    {
        return Err(io::Error::other(format!(
            "`{name}` is in the way, and no certificate lists it"
        )));
    }
    scripts.listed.iter().try_for_each(fs::remove_file)?;
    // The index comes first, so that a run which is cut short leaves no script unlisted.
    files
        .iter()
        .try_for_each(|(name, text)| write_atomically(&folder.join(name), text.as_bytes()))
}
