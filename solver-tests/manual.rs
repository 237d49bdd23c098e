//! The commands in the manual print what it says they do.
//!
//! A block marked `file=NAME` is written to that file. In a `console` block, a line `...` stands
//! for any lines.

use std::path::Path;

use crate::common::{Folder, root, run};

/// Blanks out timings.
fn steady(line: &str) -> String {
    let words: Vec<&str> = line.split_whitespace().collect();
    let is_time = |index: usize| {
        words
            .get(index + 1)
            .is_some_and(|unit| ["s", "s:"].contains(unit))
    };
    (0..words.len())
        .map(|index| if is_time(index) { "#" } else { words[index] })
        .collect::<Vec<_>>()
        .join(" ")
}

fn fits(expected: &[String], actual: &[String]) -> bool {
    match expected.split_first() {
        None => actual.is_empty(),
        Some((first, rest)) if first == "..." => {
            (0..=actual.len()).any(|skipped| fits(rest, &actual[skipped..]))
        }
        Some((first, rest)) => actual.first() == Some(first) && fits(rest, &actual[1..]),
    }
}

/// Gives the number of commands.
fn follow(page: &Path) -> usize {
    let folder = Folder::new();
    let text = std::fs::read_to_string(page).unwrap();
    let mut commands = 0;
    std::os::unix::fs::symlink(root().join("specs"), folder.path("specs")).unwrap();
    let path = format!(
        "{}:{}",
        Path::new(env!("CARGO_BIN_EXE_seraph"))
            .parent()
            .unwrap()
            .display(),
        std::env::var("PATH").unwrap()
    );
    for (info, block) in text
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
    {
        if let Some((_, name)) = info.split_once("file=") {
            folder.write(name, block);
        }
        for (line, expected) in format!("\n{block}")
            .split("\n$ ")
            .skip(1)
            .filter(|_| info == "console")
            .map(|part| part.split_once('\n').unwrap_or((part, "")))
        {
            let actual = run(folder
                .command("sh", &["-c", &format!("exec 2>&1; {line}")])
                .env("PATH", &path))
            .stdout;
            let lines = |text: &str| text.trim_end().lines().map(steady).collect::<Vec<_>>();
            assert!(
                fits(&lines(expected), &lines(&actual)),
                "{}: `{line}` printed\n{actual}",
                page.display()
            );
            commands += 1;
        }
    }
    commands
}

#[test]
fn the_commands_print_what_the_pages_show() {
    let pages = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root().join("README.md")]);
    let commands: usize = pages
        .filter(|page| page.extension().is_some_and(|extension| extension == "md"))
        .map(|page| follow(&page))
        .sum();
    assert!(commands >= 15, "only {commands} commands were found");
}
