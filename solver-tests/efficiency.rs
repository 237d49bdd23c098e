//! Demands on stack and steps, and the code for large inputs. Nothing here reads a clock.

use seraph::{Guarantee, Language, Options, Source, Status};

use crate::common::{Folder, options, run, synthesize, toml};

const REVERSE: &str = "signature = 'rev (xs : int list) : int list'
definitions = 'let rec slowly = function [] -> [] | x :: r -> slowly r @ [x]'
components = ['@']
reference = 'slowly xs'\n";

#[test]
fn a_demand_leads_to_an_accumulator() {
    assert_eq!(synthesize(REVERSE).growth.as_deref(), Some("n^2"));
    for demand in ["complexity = 'n'", "tail_recursive = true"] {
        let report = synthesize(&format!("{REVERSE}{demand}"));
        assert_eq!(
            (report.growth.as_deref(), report.guarantee),
            (Some("n"), Some(Guarantee::Proved))
        );
    }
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
