//! What is printed must be usable: growth that is true, and edits and Rust that compile.

use seraph::{Options, Source, Status};

use crate::common::{load_with, toml};
use crate::targets::agree_with_the_evaluator;

fn verified(spec: &str, program: &str) -> seraph::Report {
    let program = Source::text("f.ml", program);
    seraph::verify(&toml(spec), &program, &Options::default())
}

const LINEAR: &str = "signature = 'f (xs : int list) : int'\npost = 'true'\ncomplexity = 'n'\n";

#[test]
fn a_program_that_is_slow_only_on_some_items_is_not_linear() {
    let program = "let rec f = function [] -> 0 | x :: r -> if x > 0 then f r else f r + f r";
    let report = verified(LINEAR, program);
    assert!(
        report
            .counterexample
            .unwrap()
            .violates
            .contains("exponential")
    );
}

#[test]
fn slow_inputs_are_looked_for_inside_the_precondition() {
    let spec = format!("{LINEAR}pre = 'List.for_all (fun x -> x = 0 || x = 1) xs'");
    let quadratic = "let rec f = function [] -> 0 | _ :: r -> List.length r + f r";
    assert_eq!(verified(&spec, quadratic).status, Status::Counterexample);
}

#[test]
fn a_complexity_that_no_input_measures_rests_on_the_recursion_or_is_no_success() {
    let spec = format!("{LINEAR}pre = 'List.mem 777 xs'");
    let linear = "let rec f = function [] -> 0 | x :: r -> x + f r";
    assert_eq!(verified(&spec, linear).status, Status::Proved);
    let doubling = "let rec f = function [] -> 0 | _ :: r -> f r + f r";
    assert_ne!(verified(&spec, doubling).status.exit_code(), 0);
}

#[test]
fn a_type_with_an_unused_parameter_compiles_in_every_language() {
    let spec = "signature = \"f (n : int) (t : (bool, int) tagged) : (unit, int) tagged\"
        definitions = \"type ('tag, 'a) tagged = Done | More of 'a * ('tag, 'a) tagged\"
        post = 'true'";
    let program = "let rec retag = function Done -> Done | More (x, r) -> More (x, retag r)
        let f n t = More (n, retag t)";
    agree_with_the_evaluator(&load_with(spec, program));
}
