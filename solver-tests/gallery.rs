//! Each spec in `specs/` is solved and found realizable, its proof is rechecked by cvc5, and its
//! program runs in every target language.

#[allow(dead_code)] // The other test binary uses the rest.
mod common;
mod targets;

use std::path::Path;

use common::{load_with, options, recheck, root};
use libtest_mimic::{Arguments, Trial};
use seraph::internal::on_large_stack;
use seraph::{Guarantee, Options, Source, Status};

fn examine(path: &Path) {
    let spec = Source::file(path);
    let text = std::fs::read_to_string(path).unwrap();
    let report = seraph::synthesize(&spec, &options(|options| options.certificate = true));
    assert_eq!(report.status, Status::Solved, "{report:?}");
    assert_eq!(report.guarantee, Some(Guarantee::Proved), "{report:?}");
    recheck(&report.certificate);
    let program = report.program.unwrap();
    on_large_stack(|| targets::agree_with_the_evaluator(&load_with(&text, &program)));
    // `check` searches again, which for the algorithms would double the time of the gallery.
    if !path.starts_with(root().join("specs/algorithms")) {
        let verdict = seraph::check(&spec, &Options::default()).status;
        assert_eq!(verdict, Status::Realizable);
    }
}

fn main() {
    let files = walkdir::WalkDir::new(root().join("specs"))
        .sort_by_file_name()
        .into_iter()
        .map(|entry| entry.unwrap().into_path());
    let trial = |path: std::path::PathBuf| {
        Trial::test(
            path.strip_prefix(root()).unwrap().display().to_string(),
            move || {
                examine(&path);
                Ok(())
            },
        )
    };
    let trials = files
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "toml")
        })
        .map(trial)
        .collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}
