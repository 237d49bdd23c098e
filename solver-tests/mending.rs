//! Holes and repairs, in a user's own file.

use std::ops::Range;

use fastrand::Rng;
use seraph::internal::{MlFile, Sources, on_large_stack};
use seraph::{Options, Report, Source, Status};

use crate::common::{Folder, root, synthesize};

const LENGTH: &str = "\
(* Caf\u{e9} *)
let rec length = function
  | [] -> 0
  | _ :: rest -> 1 + length rest
(*@ n = length xs
      ensures n = List.length xs *)
";

fn fill(text: &str) -> Report {
    seraph::synthesize(&Source::text("a.ml", text), &Options::default())
}

fn repair(text: &str) -> Report {
    seraph::repair(&Source::text("a.ml", text), &Options::default())
}

#[test]
fn a_hole_is_filled_and_nothing_else_changes() {
    for layout in [
        LENGTH.to_owned(),
        LENGTH.replace('\n', "\r\n"),
        LENGTH.replace("  |", "\t|"),
    ] {
        let report = fill(&layout.replace("1 + length rest", "failwith \"TODO\""));
        assert_eq!(report.program, Some(layout));
    }
}

#[test]
fn a_whole_body_gets_the_rec_that_it_needs() {
    let report = fill(
        "let sum (xs : int list) : int = ??\n(*@ ensures result = List.fold_left ( + ) 0 xs *)\n",
    );
    assert!(
        report
            .program
            .unwrap()
            .starts_with("let rec sum (xs : int list) : int =\n  match xs with\n")
    );
}

#[test]
fn the_examples_tell_the_types_that_a_hole_leaves_open() {
    let examples = "\nlet () = assert (sum [] = 0 && sum [4] = 4 && sum [1; 5; 3] = 9)";
    let local =
        "let sum xs =\n  let rec go acc = function [] -> acc | x :: r -> go (??) r in\n  go 0 xs";
    assert!(
        fill(&format!("{local}{examples}"))
            .program
            .unwrap()
            .contains(" + ")
    );
    assert!(
        fill(&format!("let sum xs = ??{examples}"))
            .program
            .unwrap()
            .contains(" + ")
    );
}

#[test]
fn two_holes_that_depend_on_each_other_are_both_filled() {
    let report = fill(
        &LENGTH
            .replace("-> 0", "-> ??")
            .replace("1 + length rest", "??"),
    );
    assert_eq!(report.program.as_deref(), Some(LENGTH));
}

#[test]
fn a_hole_that_cannot_be_filled_gets_the_reason() {
    let impossible = fill("let f (x : int) : int = ??\n(*@ ensures 2 * result = x *)");
    assert_eq!(impossible.status, Status::Unrealizable);
    let elsewhere = fill(
        &LENGTH
            .replace("-> 0", "-> 1")
            .replace("1 + length rest", "??"),
    );
    assert_eq!(elsewhere.counterexample.unwrap().inputs[0], "[]");
}

#[test]
fn a_hole_that_nothing_constrains_is_an_error_at_its_place() {
    let error = fill(&format!("{LENGTH}let g x : int = ??")).error.unwrap();
    assert_eq!(error.location.unwrap().line, 7);
}

#[test]
fn slips_are_undone() {
    let faults = [
        LENGTH.replace("-> 0", "-> 1"),
        LENGTH.replace("1 +", "1 -"),
        LENGTH.replace("-> 0", "-> 1").replace("1 +", "2 +"),
    ];
    for faulty in faults {
        let report = repair(&faulty);
        assert!(report.counterexample.is_some());
        assert_eq!(report.program.as_deref(), Some(LENGTH));
    }
}

#[test]
fn a_missing_call_is_put_back_and_no_hole_is_left() {
    assert_eq!(
        repair(&LENGTH.replace("length rest", "0"))
            .program
            .as_deref(),
        Some(LENGTH)
    );
}

#[test]
fn a_missing_arm_is_added() {
    assert_eq!(
        repair(&LENGTH.replace("  | [] -> 0\n", ""))
            .program
            .as_deref(),
        Some(LENGTH)
    );
}

#[test]
fn a_right_file_is_left_alone() {
    let report = repair(LENGTH);
    assert_eq!(report.program.as_deref(), Some(LENGTH));
    assert!(report.message.unwrap().contains("nothing is changed"));
}

#[test]
fn write_keeps_the_encoding_and_writes_nothing_on_a_failure() {
    let latin1 = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<u8>>();
    let folder = Folder::new();
    folder.write("a.ml", latin1(&LENGTH.replace("-> 0", "-> 1")));
    assert_eq!(folder.seraph(&["repair", "a.ml", "--write"]).code, 0);
    assert_eq!(std::fs::read(folder.path("a.ml")).unwrap(), latin1(LENGTH));

    let impossible = "let f (x : int) : int = ??\n(*@ ensures 2 * result = x *)";
    assert_eq!(
        folder
            .write("b.ml", impossible)
            .seraph(&["synth", "b.ml", "--write"])
            .code,
        1
    );
    assert_eq!(folder.read("b.ml"), impossible);
}

fn complete(spec: &str, draft: &str) -> String {
    let folder = Folder::new();
    folder.write("s.toml", spec).write("a.ml", draft);
    let outcome = folder.seraph(&["synth", "s.toml", "--from", "a.ml"]);
    assert_eq!(outcome.code, 0, "{}", outcome.stderr);
    outcome.stdout
}

#[test]
fn a_hole_may_use_the_helpers_of_its_draft_whatever_the_spec_lists() {
    let spec = "signature = 'f (x : int) : int'\ncomponents = []\nreference = '9 * x'";
    let program = complete(spec, "let triple x = 3 * x\nlet f (x : int) : int = ??\n");
    assert!(program.contains("triple (triple x)"), "{program}");
}

#[test]
fn a_hole_may_be_the_test_that_ends_a_recursion() {
    let spec = "signature = 'f (n : int) : int list'\npost = 'forall y : int. List.mem y result = (0 < y && y <= n)'";
    let program = complete(
        spec,
        "let rec f (n : int) : int list = if ?? then [] else n :: f (n - 1)\n",
    );
    assert!(program.contains("if n <= 0 then"), "{program}");
}

/// The subexpressions of a program's last function, each with its type. Functions are left out.
fn subexpressions(program: &str) -> Vec<(Range<usize>, String)> {
    let mut sources = Sources::default();
    let text = sources.add("a.ml", program);
    let start = text.span(0..0).start;
    let file = on_large_stack(|| MlFile::survey(&mut sources, &text)).unwrap();
    let last = program.rfind("\nlet ").unwrap_or(0);
    let sites = file
        .survey
        .sites
        .iter()
        .filter(|site| !site.ty.is_function());
    sites
        .map(|site| {
            let range = (site.span.start - start) as usize..(site.span.end - start) as usize;
            (range, format!("{:?}", site.ty))
        })
        // The sign in `-x` stands for a zero, but is no expression.
        .filter(|(range, _)| range.start > last && &program[range.clone()] != "-")
        .collect()
}

#[test]
fn what_is_knocked_out_or_mutated_comes_back() {
    let files = walkdir::WalkDir::new(root().join("specs"))
        .sort_by_file_name()
        .into_iter()
        .map(|entry| entry.unwrap().into_path());
    let specs = files.filter(|path| {
        path.extension()
            .is_some_and(|extension| extension == "toml")
    });
    let seed = std::env::var("SERAPH_MENDING_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut rng = Rng::with_seed(seed);
    let (mut tried, mut missed) = (0, Vec::new());
    for path in specs.skip(seed as usize % 3).step_by(3) {
        let spec = std::fs::read_to_string(&path).unwrap();
        let program = synthesize(&spec).program.unwrap();
        let parts = subexpressions(&program);
        let Some((part, ty)) = rng.choice(&parts) else {
            continue;
        };
        let alike: Vec<_> = parts.iter().filter(|(_, other)| other == ty).collect();
        let (other, _) = rng.choice(alike).unwrap();
        let folder = Folder::new();
        let with =
            |code: &str| format!("{}({code}){}", &program[..part.start], &program[part.end..]);
        folder
            .write("s.toml", &spec)
            .write("hole.ml", with("??"))
            .write("slip.ml", with(&program[other.clone()]));
        // Other code is a mutation only where its variables are in scope, and it changes a result.
        let is_wrong = part != other
            && folder
                .seraph(&["verify", "s.toml", "slip.ml", "--timeout", "10"])
                .code
                == 1;
        let job: &[&str] = if is_wrong {
            &["repair", "s.toml", "slip.ml"]
        } else {
            &["synth", "s.toml", "--from", "hole.ml"]
        };
        tried += 1;
        if folder.seraph(&[job, &["--timeout", "10"]].concat()).code != 0 {
            missed.push((job[0], folder.read(job[job.len() - 1])));
        }
    }
    println!("{tried} tried; missed {missed:?}");
    assert!(
        tried >= 35 && 20 * missed.len() <= tried,
        "of {tried}: {missed:?}"
    );
}
