//! `verify` and `check` on `.ml` files.

use seraph::{Options, Report, Source, Status};

use crate::common::{Folder, options, recheck, root, run};

const WRONG: &str = "let double x = x + x + 1\n(*@ r = double x\n    ensures r = 2 * x *)\n";

fn prove(text: &str) -> Report {
    seraph::prove(&Source::text("a.ml", text), &Options::default())
}

fn statuses(report: &Report) -> Vec<(&str, Status)> {
    report
        .functions
        .iter()
        .map(|function| (function.name.as_str(), function.status))
        .collect()
}

#[test]
fn the_examples_are_proved_and_compile() {
    for entry in std::fs::read_dir(root().join("specs/files")).unwrap() {
        let path = entry.unwrap().path();
        let report = seraph::prove(
            &Source::file(&path),
            &options(|options| options.certificate = true),
        );
        assert_eq!(
            report.status,
            Status::Proved,
            "{path:?}: {:?}",
            report.functions
        );
        recheck(&report.certificate);
        assert_eq!(
            seraph::check(&Source::file(&path), &Options::default()).status,
            Status::Realizable
        );
        assert_eq!(
            run(&mut Folder::new().command("ocaml", &[path.to_str().unwrap()])).code,
            0
        );
    }
}

#[test]
fn a_caller_must_keep_the_precondition_of_its_callee() {
    let report = prove(
        "let half n = n / 2\n(*@ requires n >= 0 *)\nlet f n = half (n - 1)\n(*@ requires n >= 0 *)",
    );
    assert_eq!(
        statuses(&report),
        [("half", Status::Proved), ("f", Status::Counterexample)]
    );
    assert!(
        report
            .counterexample
            .unwrap()
            .violates
            .contains("`half` is called outside its `requires`")
    );
}

#[test]
fn outside_its_precondition_a_function_may_raise_or_loop() {
    let text = "let rec down n = if n = 0 then 0 else if n = -1 then failwith \"no\" else down (n - 1)\n(*@ r = down n PRE ensures r = 0 *)";
    assert_eq!(
        prove(&text.replace("PRE", "requires n >= 0")).status,
        Status::Proved
    );
    assert_eq!(
        prove(&text.replace("PRE", "")).status,
        Status::Counterexample
    );
}

#[test]
fn a_false_contract_serves_no_later_proof() {
    let report = prove(&format!(
        "{WRONG}let even x = double x mod 2 = 0\n(*@ ensures result *)"
    ));
    assert_eq!(
        statuses(&report),
        [
            ("double", Status::Counterexample),
            ("even", Status::Counterexample)
        ]
    );
}

#[test]
fn what_is_skipped_is_an_error_only_where_it_is_needed() {
    let text = "let scale = 2\nlet scale = 2.5\nlet big x = x > scale\nlet f x = x\n(*@ ensures result = x *)\nlet g x = big x\n(*@ ensures true *)";
    let report = prove(text);
    assert_eq!(
        statuses(&report),
        [("f", Status::Proved), ("g", Status::Error)]
    );
    let error = report.error.unwrap();
    assert!(
        error.message.contains("floats") && error.chain.len() == 2,
        "{error:?}"
    );
    assert_eq!(report.warnings[0].kind, "skipped");
}

#[test]
fn an_unknown_open_lets_no_name_resolve_wrongly() {
    assert_eq!(
        prove("let one = 1\nopen Elsewhere\nlet f x = one\n(*@ ensures result = 1 *)").status,
        Status::Error
    );
}

#[test]
fn every_error_and_unchecked_clause_is_reported() {
    let report = prove(
        "let f x = x + true\n(*@ pure *)\nlet g x = x\n(*@ r = g x modifies x *)\nlet h x = [1; x; ()]\n(*@ pure *)",
    );
    assert_eq!(report.errors.len(), 3, "{:?}", report.errors);
}

#[test]
fn a_character_has_a_code_from_0_to_255() {
    let claim = |formula| prove(&format!("(*@ lemma codes : {formula} *)")).status;
    assert_eq!(claim("forall c. 0 <= Char.code c <= 255"), Status::Proved);
    assert_eq!(claim("forall c. Char.code c < 255"), Status::Counterexample);
    assert_eq!(
        claim("forall c. Char.code c <> 200"),
        Status::Counterexample
    );
    assert_ne!(claim("exists c. Char.code c = 300"), Status::Proved);
}

#[test]
fn check_finds_a_contract_that_nothing_meets() {
    let file = Source::text("a.ml", "let f x = x\n(*@ r = f x ensures x < r < x + 1 *)");
    assert_eq!(
        seraph::check(&file, &Options::default()).status,
        Status::Unrealizable
    );
}

#[test]
fn one_function_can_be_picked() {
    let file = Source::text(
        "a.ml",
        format!("{WRONG}let id x = x\n(*@ ensures result = x *)"),
    );
    let report = seraph::prove(
        &file,
        &options(|options| options.function = Some("id".to_owned())),
    );
    assert_eq!(statuses(&report), [("id", Status::Proved)]);
}

#[test]
fn theorems_come_from_standard_input() {
    let spec = "properties = 'forall s : string. s ^ \"\" = s'";
    assert_eq!(
        Folder::new().seraph_reading(spec, &["verify", "-"]).stdout,
        "proved\n"
    );
}

#[test]
fn the_dune_rule_of_the_manual_runs_with_the_tests() {
    let manual = std::fs::read_to_string(root().join("docs/projects.md")).unwrap();
    let rule = manual
        .split("```dune\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let folder = Folder::new();
    folder
        .write("dune-project", "(lang dune 2.0)")
        .write("dune", rule);
    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_seraph"))
        .parent()
        .unwrap()
        .display();
    let path = format!("{binaries}:{}", std::env::var("PATH").unwrap());
    let test = |text: &str| {
        run(folder
            .write("ranges.ml", text)
            .command("dune", &["test", "--root", "."])
            .env("PATH", &path))
    };
    let failure = test(WRONG);
    assert!(
        failure.code == 1
            && failure
                .stderr
                .contains("File \"ranges.ml\", line 3, characters 12-21:"),
        "{}",
        failure.stderr
    );
    assert_eq!(test(&WRONG.replace(" + 1", "")).code, 0);
}
