//! Demands on stack and steps, and the code for large inputs. Nothing here reads a clock.

use seraph::{Guarantee, Language, Options, Report, Source, Status};

use crate::common::{Folder, load_with, options, run, synthesize, toml};
use crate::targets::agree_with_the_evaluator;

const REVERSE: &str = "signature = 'rev (xs : int list) : int list'
definitions = 'let rec slowly = function [] -> [] | x :: r -> slowly r @ [x]'
components = ['@']
reference = 'slowly xs'\n";

#[test]
fn a_demand_or_its_own_cost_leads_to_an_accumulator() {
    for demand in ["", "complexity = 'n'", "tail_recursive = true"] {
        let report = synthesize(&format!("{REVERSE}{demand}"));
        assert_eq!(
            (report.growth.as_deref(), report.guarantee),
            (Some("n"), Some(Guarantee::Proved))
        );
    }
}

const TREE: &str = "type tree = Leaf | Node of tree * int * tree";

/// The report for a function of `x` that is calculated from the slow `plain`.
fn calculated(types: &str, definitions: &str, keys: &str) -> Report {
    let spec = format!(
        "signature = 'f (x : {types}'\ndefinitions = '''{definitions}'''\nreference = 'plain x'\n{keys}"
    );
    let report = synthesize(&spec);
    assert_eq!(
        report.stats.found_by.as_deref(),
        Some("transform"),
        "{report:?}"
    );
    assert_eq!(report.growth.as_deref(), Some("n"));
    let program = load_with(&spec, report.program.as_ref().unwrap());
    assert!(program.problem.breach().is_none());
    report
}

#[test]
fn functions_on_the_same_data_are_tupled() {
    let tilt = "let rec weight = function Leaf -> 0 | Node (l, x, r) -> weight l + x + weight r
        let rec plain = function Leaf -> 0 | Node (l, _, r) -> abs (weight l - weight r) + plain l + plain r";
    let keys = "components = ['+', '-', 'abs']\ncomplexity = 'n'";
    let report = calculated("tree) : int", &format!("{TREE}\n{tilt}"), keys);
    assert_eq!(report.guarantee, Some(Guarantee::Proved));
}

#[test]
fn a_map_over_the_recursive_result_becomes_a_parameter() {
    let peaks = "let rec plain = function [] -> [] | x :: r -> x :: List.map (max x) (plain r)";
    calculated(
        "int list) : int list",
        peaks,
        "components = ['max']\ncomplexity = 'n'",
    );
}

#[test]
fn a_recursion_with_no_accumulator_gets_a_stack() {
    let swing = "let rec plain = function [] -> 0 | x :: r -> x - plain r";
    let report = calculated(
        "int list) : int",
        swing,
        "components = ['-']\ntail_recursive = true",
    );
    assert_eq!(report.guarantee, Some(Guarantee::Proved));
}

#[test]
fn a_stack_of_several_kinds_of_frame_runs_in_every_language() {
    let spec = format!(
        "signature = 'f (t : tree) : int'\ncomponents = ['-']\nreference = 'plain t'\ntail_recursive = true
         definitions = '''{TREE}\nlet rec plain = function Leaf -> 1 | Node (l, x, r) -> x - plain l - plain r'''"
    );
    let program = load_with(&spec, &synthesize(&spec).program.unwrap());
    assert!(program.problem.breach().is_none());
    seraph::internal::on_large_stack(|| agree_with_the_evaluator(&program));
}

#[test]
fn verify_holds_a_right_program_to_the_demands() {
    let program = Source::text(
        "a.ml",
        "let rec rev = function [] -> [] | x :: r -> rev r @ [x]",
    );
    for (demand, status) in [
        ("complexity = 'n^2'", Status::Proved),
        ("complexity = 'n log n'", Status::Counterexample),
        ("tail_recursive = true", Status::Counterexample),
    ] {
        let report = seraph::verify(
            &toml(&format!("{REVERSE}{demand}")),
            &program,
            &Options::default(),
        );
        assert_eq!(report.status, status, "{demand}");
    }
}

#[test]
fn an_attribute_is_about_the_function_before_it() {
    let file = "let rec all = function [] -> true | b :: r -> b && all r [@@seraph.tail_recursive]
        let rec len = function [] -> 0 | _ :: r -> 1 + len r [@@seraph.tail_recursive]
        let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2) [@@seraph.complexity \"n^3\"]";
    let report = seraph::prove(&Source::text("a.ml", file), &Options::default());
    let statuses: Vec<Status> = report
        .functions
        .iter()
        .map(|function| function.status)
        .collect();
    assert_eq!(
        statuses,
        [
            Status::Proved,
            Status::Counterexample,
            Status::Counterexample
        ]
    );
}

#[test]
fn a_comparison_beats_counting() {
    let report = synthesize(
        "signature = 'least (a : int) (b : int) (c : int) : int'\ncomponents = ['<=', '+', '-']
         post = ['result <= a && result <= b && result <= c', 'result = a || result = b || result = c']",
    );
    assert_eq!(report.growth.as_deref(), Some("1"));
}

fn emitted(spec: &str, language: Language) -> String {
    seraph::synthesize(
        &toml(spec),
        &options(|options| options.language = Some(language)),
    )
    .program
    .unwrap()
}

#[test]
fn a_linear_function_takes_a_million_items() {
    let remove = "signature = 'f (xs : int list) : int list'\ncomponents = ['=']\nreference = 'List.filter (fun y -> y <> 1) xs'";
    let reverse = format!("{}complexity = 'n'", REVERSE.replace("rev (", "f ("));
    for (spec, length) in [(remove, "999999\n"), (&reverse, "1000000\n")] {
        let folder = Folder::new();
        let python = emitted(spec, Language::Python) + "print(len(f(list(range(10**6)))))";
        assert_eq!(
            run(&mut folder.write("a.py", python).command("python3", &["a.py"])).stdout,
            length
        );
        let rust = emitted(spec, Language::Rust)
            + "fn main() { println!(\"{}\", f(&(0..1_000_000).collect::<Vec<_>>()).len()); }";
        assert_eq!(
            run(&mut folder.write("a.rs", rust).command("rustc", &["a.rs"])).stderr,
            ""
        );
        assert_eq!(run(&mut folder.command("./a", &[])).stdout, length);
    }
}

#[test]
fn rust_does_not_wrap_in_a_release_build() {
    let folder = Folder::new();
    let rust = emitted(
        "signature = 'f (x : int) : int'\nreference = 'x + 1'",
        Language::Rust,
    ) + "fn main() { f(i64::MAX); }";
    run(&mut folder.write("a.rs", rust).command("rustc", &["-O", "a.rs"]));
    assert!(
        run(&mut folder.command("./a", &[]))
            .stderr
            .contains("integer overflow")
    );
}
