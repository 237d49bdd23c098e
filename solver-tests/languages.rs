//! Emitted programs mean what the original does.

use seraph::internal::{Loaded, Problem, Tests, emit};
use seraph::{Language, Options, Source, Status};

use crate::common::{load_with, options, toml};
use crate::programs;
use crate::targets::agree_with_the_evaluator;

fn results(loaded: &Loaded) -> Vec<Option<String>> {
    let problem = &loaded.problem;
    let mut tests = Tests::new(&loaded.problem);
    let inputs = tests.inputs(problem.target, 40);
    inputs
        .iter()
        .map(|args| {
            tests
                .machine
                .call(problem.target, args, 100_000)
                .ok()
                .map(|value| problem.show(&tests.machine, value))
        })
        .collect()
}

/// The definition of `f` that a file holds, without the wrapper that loading adds.
fn reprinted(loaded: &Loaded) -> String {
    let target = loaded.problem.signature().body.callee().unwrap();
    emit(
        &Problem {
            target,
            ..loaded.problem.clone()
        },
        Language::Ocaml,
    )
    .unwrap()
}

#[test]
fn printing_then_parsing_gives_the_same_program() {
    for seed in 0..200 {
        let original = load_with(programs::SPEC, &programs::random(seed));
        let printed = reprinted(&original);
        let parsed = load_with(programs::SPEC, &printed);
        assert_eq!(reprinted(&parsed), printed);
        assert_eq!(results(&parsed), results(&original), "{printed}");
    }
}

#[test]
fn random_programs_run_alike_in_every_language() {
    let loaded = (0..24).map(|seed| load_with(programs::SPEC, &programs::random(seed)));
    loaded
        .filter(|loaded| results(loaded)[..14].iter().any(Option::is_some))
        .for_each(|loaded| agree_with_the_evaluator(&loaded));
}

#[test]
fn division_rounds_towards_zero_in_every_language() {
    let spec = "signature = 'f (a : int) (b : int) : int list'\npost = 'true'";
    agree_with_the_evaluator(&load_with(
        spec,
        "let f a b = [(a - 7) / 2; (a - 7) mod 3; 7 / (b - 40); 7 mod (b - 40); (a - 90) / (b - 40)]",
    ));
}

#[test]
fn the_library_means_what_that_of_ocaml_does() {
    let spec = "signature = 'f (n : int) (xs : int list) : int list'\npost = 'true'";
    let program = "let f n xs =
        let pairs = List.combine xs (List.mapi (fun i x -> i - x) xs) and next = List.nth_opt xs (abs n) in
        List.map snd (List.sort (fun (a, _) (b, _) -> compare a b) pairs) @ List.init (abs n) succ @ List.map2 max xs (List.rev xs)
        @ [List.assoc n (pairs @ [(n, 7)]); List.find (fun x -> x >= n) (xs @ [n])]
        @ (if Option.is_some next then [Option.get (Option.map pred next)] else [])
        @ (if Option.is_none (Option.bind next (fun i -> List.nth_opt xs (abs i))) || List.for_all2 (<=) xs (List.rev xs) then [1] else [])";
    agree_with_the_evaluator(&load_with(spec, program));
}

#[test]
fn a_pattern_goes_on_after_as() {
    let expression =
        "match ([[1; 2]], 3) with (_ :: _ as l :: _ as all, n) -> (l, all, n) | _ -> ([], [], 0)";
    let value =
        seraph::evaluate(&toml(programs::SPEC), None, expression, &Options::default()).value;
    assert_eq!(value.unwrap(), "([1; 2], [[1; 2]], 3)");
}

#[test]
fn keywords_of_the_target_are_renamed() {
    let spec = "signature = 'loop (self : int) (lambda : box list) : box'\ndefinitions = \"type box = Self | Box of int * box | True_ of box option\"\npost = 'true'";
    let program = "let def impl x' = if impl < x' then impl else x'
        let rec loop self lambda = match lambda with [] -> Box (self, Self) | fn :: yield -> def fn (True_ (Some (loop self yield)))";
    agree_with_the_evaluator(&load_with(spec, program));
}

#[test]
fn an_inexhaustive_helper_is_closed_and_read_back() {
    let spec = toml(
        "signature = 'f (xs : int list) : int'\ndefinitions = 'let last = function [x] -> x | _ :: y :: _ -> y * y'\ncomponents = ['last']\npre = 'xs <> []'\npost = 'result = last xs'",
    );
    let program = seraph::synthesize(&spec, &Options::default())
        .program
        .unwrap();
    assert!(program.contains("| _ -> assert false"), "{program}");
    assert_eq!(
        seraph::verify(&spec, &Source::text("f.ml", program), &Options::default()).status,
        Status::Proved
    );
}

#[test]
fn mls_cannot_express_integers() {
    let report = seraph::synthesize(
        &toml(programs::SPEC),
        &options(|options| options.language = Some(Language::Mls)),
    );
    assert!(report.error.unwrap().message.contains("--emit mls"));
}
