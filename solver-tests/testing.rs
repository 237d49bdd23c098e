//! The inputs that tests run on, and what counts as evidence for a program without a proof.

use seraph::internal::{Control, Problem, StopReason, Verdict, Verifier, on_large_stack};
use seraph::{Options, Report, Source, Status};

use crate::common::{kinds, load_with, toml};

fn verify_file(text: &str) -> Report {
    seraph::prove(&Source::text("f.ml", text), &Options::default())
}

/// `None` if the tests alone find a fault, and else whether they convince.
fn tested(spec: &str, program: &str) -> Option<bool> {
    on_large_stack(|| test_thoroughly(&load_with(spec, program).problem))
}

fn test_thoroughly(problem: &Problem) -> Option<bool> {
    let control = Control::default();
    let mut verifier = Verifier::new(problem, &control);
    match verifier.test_thoroughly(problem).ok().unwrap() {
        Some(Verdict::Refuted(..)) => None,
        _ => Some(verifier.provisional_bound("").is_convincing()),
    }
}

const ANAGRAM: &str = "signature = 'f (s : char list) (t : char list) : bool'
    definitions = 'let count y xs = List.length (List.filter (fun x -> x = y) xs)'
    post = 'result = (forall c : char. count c s = count c t)'";

#[test]
fn one_argument_is_a_permutation_of_another() {
    let sorted = "List.sort compare s = List.sort compare t";
    assert_eq!(
        tested(ANAGRAM, &format!("let f s t = {sorted}")),
        Some(true)
    );
    let short = format!("let f s t = {sorted} && (List.length s < 7 || s = t)");
    assert_eq!(tested(ANAGRAM, &short), None);
}

#[test]
fn a_rare_truth_value_is_met_on_long_inputs() {
    let spec = "signature = 'f (xs : int list) : bool'\npost = 'result = (List.rev xs = xs)'";
    let program =
        "let f xs = List.rev xs = xs && (List.length xs < 12 || List.hd xs = List.nth xs 1)";
    assert_eq!(tested(spec, program), None);
}

#[test]
fn the_strings_of_a_spec_turn_up_inside_inputs() {
    let report = verify_file(
        r#"let rec has word text =
             text <> "" && (String.starts_with ~prefix:word text || has word (String.sub text 1 (String.length text - 1)))
           let hide (text : string) : string = if text = "key42" then "" else String.make 30 '-' ^ text
           (*@ r = hide text
                 ensures not (has "key42" r) *)"#,
    );
    assert_eq!(report.status, Status::Counterexample);
}

#[test]
fn undecided_tests_are_no_evidence() {
    let spec = |claim| {
        format!(
            "signature = 'f (n : int) : bool'
            definitions = 'let rec grow k = if k <= 0 then 1 else 2 + grow (k - 1)'
            pre = 'n >= 0'\npost = 'result = ({claim})'"
        )
    };
    // It is decided, and right, on every odd number.
    let endless = spec("exists k : int. k >= 0 && n = grow k");
    assert_ne!(tested(&endless, "let f (n : int) = true"), Some(true));
    let bounded = spec("exists k : int. k >= 0 && k <= n && n = grow k");
    assert_eq!(tested(&bounded, "let f n = n mod 2 = 1"), Some(true));
    let never = spec("forall ks : int list. List.rev (List.rev ks) = ks");
    assert_eq!(tested(&never, "let f (n : int) = true"), Some(false));
}

#[test]
fn a_requires_that_nothing_meets_is_pointed_out() {
    let file = |pre| {
        verify_file(&format!(
            "let f (n : int) = 1\n(*@ r = f n\n requires {pre}\n ensures r * n = n *)"
        ))
    };
    let (impossible, rare) = (file("n > 65 && n < 18"), file("n = 123456789"));
    assert_eq!(
        (impossible.status, kinds(&impossible)),
        (Status::Proved, vec!["vacuous"])
    );
    assert_eq!((rare.status, kinds(&rare)), (Status::Proved, vec![]));
}

#[test]
fn a_program_keeps_its_tests_when_the_time_runs_out() {
    let problem = load_with(
        ANAGRAM,
        "let f s t = List.sort compare s = List.sort compare t",
    )
    .problem;
    let control = Control::default();
    let mut verifier = Verifier::new(&problem, &control);
    assert!(matches!(verifier.screen(&problem), Ok(None)));
    control.stop(StopReason::Timeout);
    let Ok(Verdict::Bounded(bound)) = verifier.settle(&problem) else {
        panic!("the verdict was lost");
    };
    assert!(
        bound.text.contains(" tests; the time ran out"),
        "{}",
        bound.text
    );
}

#[test]
fn a_fault_outside_pre_names_the_key_that_allows_it() {
    let spec =
        "signature = 'f (xs : int list) : int'\npre = 'xs <> []'\npost = 'List.mem result xs'";
    let program = Source::text("f.ml", "let f xs = List.hd xs");
    let report = seraph::verify(&toml(spec), &program, &Options::default());
    assert!(
        report
            .counterexample
            .unwrap()
            .violates
            .contains("`total = false`")
    );
}
