//! The command line: streams, exit codes, limits and signals.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::common::{Folder, run};

const EASY: &str = "signature = 'f (x : int) : int'\npost = 'result = x + 1'";
/// The search for this goes on and on.
const ENDLESS: &str = "signature = 'f (x : int) (y : int) : int'\ncomponents = ['+', '<=']\npost = 'result = x * y * y - 17 * x * x'";

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

fn with(spec: &str) -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", spec);
    folder
}

#[test]
fn standard_output_holds_the_result_alone() {
    let text = with(EASY).seraph(&["synth", "s.toml", "-vv"]);
    let report = json(&with(EASY).seraph(&["synth", "s.toml", "--json"]).stdout);
    assert_eq!(
        (text.code, text.stdout.as_str()),
        (0, "let f (x : int) : int = x + 1\n")
    );
    assert!(text.stderr.contains("DEBUG") && !text.stderr.contains('\u{1b}'));
    assert_eq!(
        (&report["version"], &report["status"], &report["program"]),
        (&1.into(), &"solved".into(), &text.stdout.into())
    );
    for key in [
        "seconds",
        "iterations",
        "strengthenings",
        "states",
        "z3_sat_checks",
        "z3_counterexamples",
    ] {
        assert!(report["stats"][key].is_number(), "{key}");
    }
    assert!(report.get("witness").is_none());
}

#[test]
fn an_error_has_its_place_in_the_report() {
    let outcome = with("signature = 'f (x : int) : int'\npost = \"\"\"\nresult =\n  true\"\"\"")
        .seraph(&["synth", "s.toml", "--json"]);
    let error = &json(&outcome.stdout)["error"];
    assert_eq!(
        (
            outcome.code,
            &error["file"],
            &error["line"],
            &error["column"]
        ),
        (2, &"s.toml".into(), &4.into(), &3.into())
    );
    let flag = with(EASY).seraph(&["synth", "s.toml", "--json", "--timeout", "soon"]);
    assert_eq!(
        (flag.code, &json(&flag.stdout)["status"]),
        (2, &"error".into())
    );
}

#[test]
fn limits_come_from_the_spec_and_flags_win() {
    let folder = with(&format!("{ENDLESS}\n[limits]\ntimeout = 0.3"));
    let outcome = folder.seraph(&["synth", "s.toml", "--json"]);
    assert_eq!(
        (outcome.code, &json(&outcome.stdout)["status"]),
        (3, &"timeout".into())
    );
    let outcome = folder.seraph(&[
        "synth",
        "s.toml",
        "--json",
        "--timeout",
        "100",
        "--max-memory",
        "60M",
    ]);
    assert_eq!(
        (outcome.code, &json(&outcome.stdout)["status"]),
        (3, &"out-of-memory".into())
    );
}

#[test]
fn an_interrupt_reports_the_best_candidate() {
    let folder = with(
        "signature = 'f (x : int) : int'\ncomponents = ['+', '<=']\npost = 'result = (if x > 50 then x * x * x else 0)'",
    );
    let mut command = folder.command(
        env!("CARGO_BIN_EXE_seraph"),
        &["synth", "s.toml", "--json", "-v"],
    );
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut trace = BufReader::new(child.stderr.take().unwrap()).lines();
    trace
        .find(|line| line.as_ref().unwrap().contains("counterexample"))
        .unwrap()
        .unwrap();
    run(&mut folder.command("sh", &["-c", &format!("kill -INT {}", child.id())]));
    trace.for_each(drop);
    let output = child.wait_with_output().unwrap();
    let report = json(&String::from_utf8_lossy(&output.stdout));
    assert_eq!(
        (output.status.code(), &report["status"]),
        (Some(3), &"unknown".into())
    );
    assert!(
        report["best_candidate"]["program"]
            .as_str()
            .unwrap()
            .starts_with("let ")
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let outcome = run(with(EASY)
        .command(env!("CARGO_BIN_EXE_seraph"), &["synth", "s.toml"])
        .stdout(writer));
    assert_eq!(outcome.code, 0, "{}", outcome.stderr);
}

#[test]
fn output_replaces_a_file_only_with_a_program() {
    let folder = with(&format!("include = ['h.ml']\n{EASY}"));
    folder
        .write("h.ml", "let h = 1")
        .write("out.ml", "mine")
        .write(
            "bad.toml",
            "signature = 'f (x : int) : int'\npost = 'false'",
        );
    assert_eq!(
        (
            folder.seraph(&["synth", "bad.toml", "-o", "out.ml"]).code,
            folder.read("out.ml").as_str()
        ),
        (1, "mine")
    );
    for input in ["./s.toml", "h.ml"] {
        let before = folder.read(input);
        assert_eq!(
            (
                folder.seraph(&["synth", "s.toml", "-o", input]).code,
                folder.read(input)
            ),
            (2, before)
        );
    }
    assert_eq!(
        folder
            .seraph(&["synth", "s.toml", "-o", "nowhere/out.ml"])
            .code,
        2
    );
    assert_eq!(
        folder.seraph(&["synth", "s.toml", "-o", "out.ml"]).stdout,
        ""
    );
    assert_eq!(folder.read("out.ml"), "let f (x : int) : int = x + 1\n");
}

#[test]
fn a_certificate_leaves_other_files_alone() {
    let folder = with("signature = 'f (x : int) : int'\npost = 'result > x'");
    folder
        .write("proof/mine.smt2", "mine")
        .write("notes/index.txt", "mine");
    for _ in 0..2 {
        assert_eq!(
            folder
                .seraph(&["synth", "s.toml", "--certificate", "proof"])
                .code,
            0
        );
    }
    assert!(
        folder
            .read("proof/index.txt")
            .contains("claim-01-case-01.smt2")
            && folder.read("proof/mine.smt2") == "mine"
    );
    assert_eq!(
        (
            folder
                .seraph(&["synth", "s.toml", "--certificate", "notes"])
                .code,
            folder.read("notes/index.txt").as_str()
        ),
        (2, "mine")
    );
}

#[test]
fn graphviz_accepts_the_drawing() {
    let folder = with("signature = \"f (xs' : int list) : int\"\nreference = \"List.length xs'\"");
    assert_eq!(
        folder.seraph(&["synth", "s.toml", "--dot", "a.dot"]).code,
        0
    );
    let drawing = run(&mut folder.command("dot", &["-Tplain", "a.dot"]));
    assert!(
        drawing.code == 0 && drawing.stdout.contains("f (angelic)"),
        "{}",
        drawing.stderr
    );
}

#[test]
fn shards_of_a_benchmark_concatenate() {
    let folder = with(EASY);
    folder
        .write("more/t.TOML", EASY)
        .write("more/u.toml", ENDLESS)
        .write("more/notes.txt", "");
    let shard = |part| {
        folder
            .seraph(&["bench", ".", "--json", "--timeout", "1.5", "--shard", part])
            .stdout
    };
    let mut statuses: Vec<String> = (shard("1/2") + &shard("2/2"))
        .lines()
        .map(|line| json(line)["status"].as_str().unwrap().to_owned())
        .collect();
    statuses.sort();
    assert_eq!(statuses, ["solved", "solved", "timeout"]);
}

#[test]
fn version_names_z3_and_completions_name_the_commands() {
    assert!(Folder::new().seraph(&["--version"]).stdout.contains("(Z3 "));
    assert!(
        Folder::new()
            .seraph(&["completions", "zsh"])
            .stdout
            .contains("verify")
    );
}
