//! Where dune finds the modules that a file names.

use std::path::{Path, PathBuf};

use lexpr::Value;

use crate::syntax::source::decode;

/// How deep a search for files goes.
const MAX_DEPTH: usize = 12;

/// A `library`, an `executable` or a `test`.
#[derive(Clone, Debug, Default)]
pub struct Stanza {
    /// Where its modules are.
    pub folders: Vec<PathBuf>,
    /// The names of a library: its own first, then its public one.
    names: Vec<String>,
    /// `None` for all that are in its folders.
    modules: Option<Vec<String>>,
    excluded: Vec<String>,
    pub is_wrapped: bool,
    libraries: Vec<String>,
    /// The modules that `-open` names.
    pub opened: Vec<String>,
}

/// The name of the module in a file.
pub fn module_name(path: &Path) -> String {
    capitalised(&path.file_stem().unwrap_or_default().to_string_lossy())
}

fn capitalised(name: &str) -> String {
    let mut name = name.to_owned();
    name.get_mut(..1)
        .into_iter()
        .for_each(str::make_ascii_uppercase);
    name
}

/// What a folder holds, in order. Dune ignores a name that starts with `.` or `_`.
fn entries(folder: &Path) -> Vec<(PathBuf, bool)> {
    let here = if folder.as_os_str().is_empty() {
        Path::new(".")
    } else {
        folder
    };
    let listed = std::fs::read_dir(here).into_iter().flatten().flatten();
    let visible =
        listed.filter(|entry| !entry.file_name().to_string_lossy().starts_with(['.', '_']));
    let entry = |it: std::fs::DirEntry| {
        (
            folder.join(it.file_name()),
            it.file_type().is_ok_and(|kind| kind.is_dir()),
        )
    };
    let mut found: Vec<_> = visible.map(entry).collect();
    found.sort();
    found
}

fn folders_below(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let inner = entries(folder)
        .into_iter()
        .filter(|(_, is_folder)| *is_folder && depth < MAX_DEPTH);
    let inner = inner.flat_map(|(path, _)| folders_below(&path, depth + 1));
    [folder.to_owned()].into_iter().chain(inner).collect()
}

/// The `.ml` and `.mli` files in and below a folder.
pub fn source_files(folder: &Path) -> Vec<PathBuf> {
    let all = folders_below(folder, 0)
        .into_iter()
        .flat_map(|folder| entries(&folder));
    let is_source = |path: &PathBuf| path.extension().is_some_and(|it| it == "ml" || it == "mli");
    all.filter(|(_, is_folder)| !is_folder)
        .map(|(path, _)| path)
        .filter(is_source)
        .collect()
}

/// The other files of its project, or else of its folder, that name this file's module, directly or
/// through one another.
pub fn files_using(file: &Path) -> Vec<PathBuf> {
    let Ok(file) = file.canonicalize() else {
        return Vec::new();
    };
    let folder = file.parent().unwrap_or(&file);
    let mut paths = match up_to_root(folder).and_then(|mut chain| chain.pop()) {
        Some(root) => source_files(&root),
        None => entries(folder).into_iter().map(|it| it.0).collect(),
    };
    paths.retain(|path| path.extension().is_some_and(|it| it == "ml") && *path != file);
    let read = |path: PathBuf| {
        let bytes = std::fs::read(&path).unwrap_or_default();
        (path, decode(&bytes).0.into_owned())
    };
    let mut others: Vec<_> = paths.into_iter().map(read).collect();
    let mut found = vec![file];
    let mut next = 0;
    while let Some(name) = found.get(next).map(|path| module_name(path)) {
        let names_it = |(_, text): &mut (PathBuf, String)| {
            let mut words = text.split(|it: char| !it.is_alphanumeric() && it != '_');
            words.any(|word| word == name)
        };
        found.extend(others.extract_if(.., names_it).map(|it| it.0));
        next += 1;
    }
    found.split_off(1)
}

/// The stanzas of a folder's `dune` file, up to the first that cannot be read.
fn read(folder: &Path) -> Vec<Value> {
    let text = std::fs::read_to_string(folder.join("dune")).unwrap_or_default();
    // Dune's atoms may hold what a Lisp reader takes for syntax.
    let plain = |c| match c {
        '\\' => '!',
        '#' | '|' | '\'' | '`' | ',' | '[' | ']' | '{' | '}' | '%' | '@' => '_',
        '.' => '~',
        _ => c,
    };
    let text: String = text.replace("\\\"", "").chars().map(plain).collect();
    lexpr::Parser::from_str(&text)
        .value_iter()
        .map_while(Result::ok)
        .collect()
}

fn atoms(value: &Value) -> Vec<String> {
    match value.list_iter() {
        Some(items) => items.flat_map(atoms).collect(),
        None => value.as_name().map(str::to_owned).into_iter().collect(),
    }
}

fn head(value: &Value) -> Option<&str> {
    value.as_cons()?.car().as_symbol()
}

fn field(stanza: &Value, name: &str) -> Option<Vec<String>> {
    let found = stanza
        .list_iter()?
        .find(|field| head(field) == Some(name))?;
    Some(atoms(found).split_off(1))
}

fn includes_subfolders(stanzas: &[Value]) -> bool {
    stanzas
        .iter()
        .any(|stanza| atoms(stanza) == ["include_subdirs", "unqualified"])
}

fn stanzas(folder: &Path) -> Vec<Stanza> {
    let values = read(folder);
    let folders = if includes_subfolders(&values) {
        folders_below(folder, 0)
    } else {
        vec![folder.to_owned()]
    };
    let stanza = |value: &Value| {
        let kind = head(value).filter(|it| {
            matches!(
                *it,
                "library" | "executable" | "executables" | "test" | "tests"
            )
        })?;
        let all = |name| field(value, name).unwrap_or_default();
        let listed = field(value, "modules").unwrap_or(vec![":standard".to_owned()]);
        let mut parts = listed.split(|atom| atom == "!");
        let modules = |atoms: &[String]| atoms.iter().map(|name| capitalised(name)).collect();
        let flags = all("flags");
        let opened = flags.windows(2).filter(|pair| pair[0] == "-open");
        Some(Stanza {
            folders: folders.clone(),
            names: [all("name"), all("public_name")]
                .concat()
                .into_iter()
                .filter(|_| kind == "library")
                .collect(),
            modules: parts
                .next()
                .filter(|first| !first.iter().any(|it| it.ends_with("standard")))
                .map(modules),
            excluded: parts.next().map(modules).unwrap_or_default(),
            is_wrapped: all("wrapped") != ["false"],
            libraries: all("libraries"),
            opened: opened.map(|pair| pair[1].replace('~', ".")).collect(),
        })
    };
    values.iter().filter_map(stanza).collect()
}

/// The folder and those above it, as far as the root of its dune project, if it has one.
fn up_to_root(folder: &Path) -> Option<Vec<PathBuf>> {
    let mut chain = vec![folder.to_owned()];
    while chain.len() <= MAX_DEPTH {
        let last = chain.last()?;
        if last.join("dune-project").is_file() {
            return Some(chain);
        }
        let parent = last.parent().filter(|_| last.file_name().is_some());
        chain.push(parent.map_or_else(|| last.join(".."), Path::to_owned));
    }
    None
}

impl Stanza {
    /// The one that builds this file. With none, the modules are those of its folder.
    pub fn of(file: &Path) -> Stanza {
        let folder = file.parent().unwrap_or(Path::new(""));
        let module = module_name(file);
        let own = |folder: &Path| {
            stanzas(folder)
                .into_iter()
                .find(|stanza| stanza.has(&module))
        };
        let above = || {
            let chain = up_to_root(folder)?;
            own(chain
                .iter()
                .skip(1)
                .find(|folder| includes_subfolders(&read(folder)))?)
        };
        own(folder).or_else(above).unwrap_or_else(|| Stanza {
            folders: vec![folder.to_owned()],
            ..Stanza::default()
        })
    }

    fn has(&self, module: &str) -> bool {
        let is_in = |names: &Vec<String>| names.iter().any(|name| name == module);
        self.modules.as_ref().is_none_or(is_in) && !is_in(&self.excluded)
    }

    /// The path of one of its modules, with the extension `ml` whether or not that file is there.
    pub fn find(&self, module: &str) -> Option<PathBuf> {
        let (first, rest) = module.split_at_checked(1).filter(|_| self.has(module))?;
        let names = [
            format!("{}{rest}.ml", first.to_ascii_lowercase()),
            format!("{module}.ml"),
        ];
        let mut paths = self
            .folders
            .iter()
            .flat_map(|folder| names.iter().map(|name| folder.join(name)));
        paths.find(|path| path.is_file() || path.with_extension("mli").is_file())
    }

    /// The name under which a library's modules are known.
    pub fn module(&self) -> String {
        self.names
            .first()
            .map(|name| capitalised(name))
            .unwrap_or_default()
    }

    /// The libraries of the same project that it uses, directly or not.
    pub fn dependencies(&self) -> Vec<Stanza> {
        let chain = self
            .folders
            .first()
            .filter(|_| !self.libraries.is_empty())
            .and_then(|it| up_to_root(it));
        let root = chain.and_then(|mut chain| chain.pop());
        let folders = root.iter().flat_map(|root| folders_below(root, 0));
        let mut unused: Vec<Stanza> = folders.flat_map(|folder| stanzas(&folder)).collect();
        let (mut wanted, mut found) = (self.libraries.clone(), Vec::new());
        while let Some(name) = wanted.pop() {
            for library in unused.extract_if(.., |stanza| stanza.names.contains(&name)) {
                wanted.extend(library.libraries.clone());
                found.push(library);
            }
        }
        found
    }
}
