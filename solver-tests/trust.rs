//! Verdicts that must not be given, and faults that must be found.

use std::time::Duration;

use seraph::internal::on_large_stack;
use seraph::{Language, Options, Report, Source, Status};

use crate::common::{Folder, kinds, load_with, options, proves, synthesize, toml};
use crate::targets::agree_with_the_evaluator;

const IDENTITY: &str = "signature = 'f (x : int) : int'\npost = 'result = x'";

const AVL: &str = r#"
definitions = """
type 'a avl = Leaf | Node of int * 'a avl * 'a * 'a avl
let height = function Leaf -> 0 | Node (h, _, _, _) -> h
let rec keys = function Leaf -> [] | Node (_, l, v, r) -> keys l @ (v :: keys r)
let rec rising = function a :: (b :: _ as rest) -> a < b && rising rest | _ -> true
let rec balanced = function
  | Leaf -> true
  | Node (h, l, _, r) -> h = 1 + max (height l) (height r) && abs (height l - height r) <= 1 && balanced l && balanced r
"""
"#;

fn verify(spec: &str, program: &str) -> Report {
    seraph::verify(
        &toml(spec),
        &Source::text("program.ml", program),
        &Options::default(),
    )
}

fn check(spec: &str) -> Status {
    seraph::check(
        &toml(spec),
        &crate::common::options(|it| it.timeout = Some(std::time::Duration::from_secs(3))),
    )
    .status
}

#[test]
fn a_fault_on_large_valid_inputs_is_found() {
    let program = "let f t = if height t >= 5 then Leaf else t";
    let contract = "signature = \"f (t : 'a avl) : 'a avl\"\npre = 'balanced t && rising (keys t)'\npost = 'result = t'";
    assert_eq!(
        verify(&format!("{contract}{AVL}"), program).status,
        Status::Counterexample
    );

    let law = "signature = 'f (t : int avl) : int avl'
properties = ['forall t : int avl. balanced t && rising (keys t) ==> f t = t']";
    assert_eq!(
        verify(&format!("{law}{AVL}"), program).status,
        Status::Counterexample
    );
}

#[test]
fn a_precondition_that_names_the_input_is_met() {
    let spec = "signature = 'f (xs : int list) : bool'\npost = 'result'
pre = 'xs = [9; 8; 7; 6; 5; 4; 3; 2; 1; 0; 1; 2; 3; 4; 5; 6; 7; 8; 9; 8; 7; 6; 5; 4; 3; 2; 1; 0]'";
    assert_eq!(
        verify(spec, "let f xs = List.length xs < 28").status,
        Status::Counterexample
    );
}

#[test]
fn the_bound_counts_only_valid_inputs() {
    let spec = |pre: &str| {
        format!(
            "signature = 'f (x : int) (y : int) (z : int) : bool'\npre = '{pre}'\npost = 'result'"
        )
    };
    let cubes = "x * x * x + y * y * y";
    let program = format!("let f x y z = if {cubes} = z * z * z then false else true");

    let report = verify(&spec("x > 0 && y > 0 && z > 0"), &program);
    assert!(
        report
            .bound
            .as_ref()
            .unwrap()
            .contains("that meet `pre` (all up to size"),
        "{report:?}"
    );
    assert!(
        report.warnings[0].message.contains("`then` branch"),
        "{report:?}"
    );

    let report = verify(
        &spec(&format!("x > 0 && y > 0 && {cubes} = z * z * z")),
        &program,
    );
    assert!(
        report.bound.as_ref().unwrap().starts_with("0 tests"),
        "{report:?}"
    );
    assert_eq!(kinds(&report), ["untested"]);
}

#[test]
fn a_helper_that_loops_at_one_input_is_named() {
    for recursion in ["rare x + 1", "spin x"] {
        let definitions = format!(
            "let rec spin x = spin (x + 1) let rec rare x = if x = 4711 then {recursion} else x"
        );
        let spec = format!(
            "signature = 'f (x : int) : int'\ndefinitions = '{definitions}'\npost = 'result = rare x'"
        );
        let message = verify(&spec, "let f x = x").error.unwrap().message;
        assert!(
            message.contains("does not end") && message.contains("4711"),
            "{message}"
        );
    }
}

#[test]
fn a_program_that_repeats_a_call_is_refuted() {
    let report = verify(IDENTITY, "let rec f x = if x = 4711 then 1 + f x else x");
    assert!(
        report
            .counterexample
            .unwrap()
            .violates
            .contains("without end")
    );
}

#[test]
fn a_loop_that_is_not_reached_confirms_nothing() {
    let spec = "signature = 'f (a : int) (b : int) : int'
definitions = 'let rec times a b = if a < b then 0 else 1 + times (a - b) b'
pre = 'a >= 0 && b >= 0'\npost = '(exists k : int. b = 2 * k + 1) ==> result = times a b'";
    assert_eq!(
        verify(spec, "let f a b = if b = 0 then 0 else a / b")
            .status
            .exit_code(),
        0
    );
}

#[test]
fn a_type_variable_may_have_few_values_or_dense_ones() {
    let is_proved = |params: &str, post: &str, program: &str| {
        let spec = format!("signature = \"f {params} : bool\"\npost = \"{post}\"");
        on_large_stack(|| proves(&load_with(&spec, program).problem))
    };
    assert!(!is_proved(
        "(x : 'a)",
        "exists y : 'a. y <> x",
        "let f _ = true"
    ));
    assert!(!is_proved(
        "(x : 'a)",
        "exists y : 'a. y > x",
        "let f _ = true"
    ));
    assert!(!is_proved(
        "(x : 'a) (b : 'b) (c : 'b)",
        "(forall y : 'a. y = x) ==> b = c",
        "let f _ _ _ = true"
    ));
    assert!(is_proved(
        "(x : 'a)",
        "exists y : 'a. y = x",
        "let f _ = true"
    ));
    let climb =
        "let rec f next x top = if x < top && x < next x then f next (next x) top else true";
    assert!(!is_proved(
        "(next : 'a -> 'a) (x : 'a) (top : 'a)",
        "result",
        climb
    ));
}

#[test]
fn a_quantifier_in_a_polymorphic_helper_has_the_type_of_its_call() {
    let spec = toml(&format!(
        "{IDENTITY}\ndefinitions = \"\"\"
let rec misses n xs = if n > 0 then misses (n - 1) xs else exists y. not (List.mem y xs)
let single (v : 'a) = List.for_all (fun _ -> forall a : 'a. forall b : 'a. a = b) [1]\"\"\""
    ));
    let expression =
        "(misses 2 [true; false], misses 2 [true], misses 0 [1], single (), single true)";
    let value = seraph::evaluate(&spec, None, expression, &Options::default()).value;
    assert_eq!(value.unwrap(), "(false, true, true, true, false)");
}

#[test]
fn a_wide_finite_type_is_neither_listed_whole_nor_taken_for_small() {
    let wide = vec!["bool"; 60].join(" * ");
    let types = format!("definitions = 'type t = Small | Wide of {wide}'");
    let example = "examples = ['not (exists v : t. v <> Small && f 0 = 0)']";
    let spec = format!("signature = 'f (x : int) : int'\n{types}\n{example}");
    assert_ne!(verify(&spec, "let f x = x").status, Status::Proved);
    let spec = format!("signature = 'f (x : t * t) : t * t'\n{types}\npost = 'result = x'");
    assert_eq!(verify(&spec, "let f x = x").status, Status::Proved);
}

#[test]
fn a_type_in_another_order_is_another_type() {
    let spec =
        "signature = 'f (x : int) : bool'\ndefinitions = 'type t = Low | High'\npost = 'result'";
    assert_eq!(
        verify(spec, "type t = High | Low let f _ = Low < High").status,
        Status::Counterexample
    );
    assert_eq!(
        verify(spec, "type t = Low | High let f _ = Low < High").status,
        Status::Proved
    );
}

#[test]
fn a_program_on_which_ocaml_raises_is_refuted() {
    for program in [
        "let zero = 1 / 0 let f x = x",
        "let f x = let rec zero = 1 / 0 in x",
        "let same a b = a = b let f x = if same succ succ then x else x",
        "let add (Some a) b = a + b let f x = let g = add None in x",
        "let add (Some a) b = a + b let f x = let gs = List.map add [None] in x",
    ] {
        assert_eq!(
            verify(IDENTITY, program).status,
            Status::Counterexample,
            "{program}"
        );
        assert!(
            program.starts_with("let zero")
                || !on_large_stack(|| proves(&load_with(IDENTITY, program).problem))
        );
    }
}

#[test]
fn an_undecided_condition_does_not_hide_a_fault() {
    let example = "(if (forall k : int. k * k >= 0) then 1 / f 0 = 0 else true) || true";
    let spec = format!("signature = 'f (x : int) : int'\nexamples = ['{example}']");
    assert_ne!(verify(&spec, "let f x = x").status, Status::Proved);
}

#[test]
fn examples_that_no_function_can_meet_are_not_realizable() {
    assert_ne!(
        check("signature = \"f (x : 'a) : int\"\nexamples = ['f 0 = 0', 'f 1 = 1']"),
        Status::Realizable
    );
    let alike = "examples = ['f (fun x -> x) = 0', 'f (fun x -> x + 0) = 1']";
    assert_ne!(
        check(&format!("signature = 'f (g : int -> int) : int'\n{alike}")),
        Status::Realizable
    );
}

#[test]
fn equality_of_booleans_is_in_the_search() {
    let report = synthesize(
        "signature = 'f (a : bool) (b : bool) : bool'\ncomponents = ['=']\nreference = 'a = b'",
    );
    assert_eq!(report.size, Some(3));
}

#[test]
fn awkward_helpers_run_alike_in_every_language() {
    let wide = "1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1";
    for program in [
        "let first x = if x <= 0 then None else Some x type turn = None | Left let f x = Option.get (first 5) + x",
        "let rec f x = let pick y = if x <= 0 then (y, 70) else (y, f (x - 1)) in snd (pick true) + fst (pick 1)",
        "let app g x = g x let f x = app (fun a b -> a * b + 70) x 2",
        "let _div a b = a * b let f x = _div x 7 + x / 2",
        "let f x = let k = if x > 0 then 65536 else 2 in if k * k = 0 then 1 else x",
        "let f x = let none = [] in List.length none + x",
        &format!("let f x = if (x, {wide}) = (3, {wide}) then 70 else 80"),
    ] {
        agree_with_the_evaluator(&load_with(IDENTITY, program));
    }
}

#[test]
fn an_integer_that_ocaml_cannot_hold_is_not_written() {
    let spec = "signature = 'f (x : int) : int'\nreference = '9223372036854775807'";
    assert!(synthesize(spec).error.unwrap().message.contains("63 bits"));
    let python = options(|options| options.language = Some(Language::Python));
    assert_eq!(
        seraph::synthesize(&toml(spec), &python).status,
        Status::Solved
    );
}

#[test]
fn deep_recursion_is_not_taken_for_a_loop() {
    let evaluate =
        |expression| seraph::evaluate(&toml(IDENTITY), None, expression, &Options::default());
    assert_eq!(
        evaluate("List.length (List.init 150000 succ)")
            .value
            .unwrap(),
        "150000"
    );
    assert!(
        evaluate("List.init 5000000 succ")
            .message
            .unwrap()
            .contains("depth limit")
    );
}

#[test]
fn a_job_that_is_stopped_reports_by_itself() {
    let doubling: String = (1..60)
        .map(|n| format!("let g{n} x = g{} x + g{} x ", n - 1, n - 1))
        .collect();
    let spec = toml(&format!(
        "{IDENTITY}\ndefinitions = 'let g0 x = x {doubling}'"
    ));
    let brief = options(|options| options.timeout = Some(Duration::from_millis(500)));
    let report = seraph::evaluate(&spec, None, "g59 0", &brief);
    assert_eq!(report.status, Status::Timeout);
}

#[test]
fn a_mu_type_is_read() {
    let spec = "type nat = mu n . | O | S of n\nsynth nat -> nat satisfying [0] -> 1, [2] -> 3";
    assert_eq!(
        seraph::synthesize(&Source::text("a.mls", spec), &Options::default()).size,
        Some(2)
    );
}

#[test]
fn no_file_of_the_user_is_lost() {
    let folder = Folder::new();
    folder.write(
        "a.toml",
        "signature = 'f (x : int) : int'\npost = 'result > x'",
    );
    assert_eq!(
        folder
            .seraph(&["synth", "a.toml", "-o", "f", "--dot", "./f"])
            .code,
        2
    );

    folder.write("proof/claim-01-case-01.smt2", "mine");
    assert_eq!(
        folder
            .seraph(&["synth", "a.toml", "--certificate", "proof"])
            .code,
        2
    );
    assert_eq!(folder.read("proof/claim-01-case-01.smt2"), "mine");

    std::os::unix::fs::symlink("target.ml", folder.path("link.ml")).unwrap();
    assert_eq!(folder.seraph(&["synth", "a.toml", "-o", "link.ml"]).code, 0);
    assert!(folder.path("link.ml").is_symlink() && folder.read("target.ml").contains("x + 1"));
}

#[test]
fn too_little_memory_is_an_error() {
    let folder = Folder::new();
    let line = format!(
        "ulimit -v 1150000; {} synth a.toml",
        env!("CARGO_BIN_EXE_seraph")
    );
    let outcome = crate::common::run(
        &mut folder
            .write("a.toml", IDENTITY)
            .command("sh", &["-c", &line]),
    );
    assert_eq!(outcome.code, 2, "{}", outcome.stderr);
}
