//! Each kind of file, and a project of several, as problems.

mod dune;
mod loaded;
mod ml_file;
mod mls_spec;
mod project;
mod toml_file;
mod toml_spec;
mod units;

use std::path::Path;

pub use dune::files_using;
pub use loaded::{Format, Loaded};
pub use ml_file::MlFile;
pub use toml_file::parse_memory;
pub use units::Unit;

pub use super::typing::claims::Role;
use super::{Result, Snippet, Sources};

impl Loaded {
    /// A TOML or `.mls` spec. Includes are found beside `path`.
    pub fn parse(sources: &mut Sources, file: &Snippet, path: &Path) -> Result<Loaded> {
        match Format::of(path)? {
            Format::Mls => mls_spec::load(sources, file, path),
            Format::Toml | Format::Ml => toml_spec::load(sources, file, path),
        }
    }
}
