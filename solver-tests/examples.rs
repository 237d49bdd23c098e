//! Synthesis from a few examples, and what Seraph says that such an answer is worth.

use seraph::{Options, Source, Status};

use crate::common::{Folder, kinds, root, synthesize, toml};

const REMOVE: &str = "signature = 'remove (x : int) (xs : int list) : int list'
examples = ['remove 2 [1; 2; 3] = [1; 3]', 'remove 5 [4; 6] = [4; 6]', 'remove 7 [7] = []']";

fn gallery(name: &str) -> String {
    std::fs::read_to_string(root().join(format!("specs/examples/{name}.toml"))).unwrap()
}

fn is_ambiguous(spec: &str) -> bool {
    kinds(&synthesize(spec)).contains(&"ambiguous")
}

#[test]
fn the_program_is_the_rule_behind_the_examples() {
    let unseen = [
        (
            "balance",
            "balance [Withdrawal 1; Deposit 50; Withdrawal 9]",
            "40",
        ),
        ("greet", "greet \"Alan Turing\"", "\"Hello, Alan Turing!\""),
        (
            "running_sums",
            "running_sums [3; 3; 3; 3; 3]",
            "[3; 6; 9; 12; 15]",
        ),
        ("count_of", "count_of 1 [1; 1; 0; 1; 1; 1]", "5"),
        (
            "join",
            "join [\"p\"; \"q\"; \"r\"; \"s\"]",
            "\"p, q, r, s\"",
        ),
        ("evens", "evens [20; 21; 22; 24; 0]", "[20; 22; 24; 0]"),
        ("count_commas", "count_commas \"x, y, and z.\"", "2"),
        ("admins", "admins [{name = \"g\"; role = \"staff\"}]", "[]"),
    ];
    for (name, call, wanted) in unseen {
        let spec = gallery(name);
        let program = Source::text("a.ml", synthesize(&spec).program.unwrap());
        let report = seraph::evaluate(&toml(&spec), Some(&program), call, &Options::default());
        assert_eq!(report.value.as_deref(), Some(wanted));
    }
}

#[test]
fn only_examples_that_leave_a_choice_are_called_ambiguous() {
    assert!(is_ambiguous(REMOVE));
    assert!(!is_ambiguous(&gallery("somes")));
}

#[test]
fn an_answer_becomes_an_example() {
    let run = Folder::new()
        .write("s.toml", REMOVE)
        .seraph_reading("true\n[7]\n", &["synth", "s.toml", "--ask"]);
    assert!(
        run.stderr.contains("has type `bool`") && run.stderr.contains("= [7]\","),
        "{}",
        run.stderr
    );
    assert!(run.stdout.contains("then rest"), "{}", run.stdout);
}

#[test]
fn a_function_may_not_call_what_its_table_forbids() {
    let spec = std::fs::read_to_string(root().join("specs/algorithms/parity.toml")).unwrap();
    let program =
        "let rec even = function [] -> true | _ :: r -> not (even r)\nlet odd xs = not (even xs)";
    let report = seraph::verify(
        &toml(&spec),
        &Source::text("a.ml", program),
        &Options::default(),
    );
    assert_eq!(report.status, Status::Counterexample);
    assert_eq!(
        report.counterexample.unwrap().violates,
        "calls: `even` may not call `even`"
    );
}
