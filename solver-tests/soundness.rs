//! Attacks on the prover: what evaluation refutes must never be proved.

use fastrand::Rng;
use seraph::internal::on_large_stack;
use seraph::{Options, Source, Status};

use crate::attacks::{attack, is_refuted, mutate, proved, verify};
use crate::common::{load_with, options, proves, root, synthesize, toml};

#[test]
fn no_refuted_mutant_is_proved() {
    let names = [
        "course/sorted_insert",
        "course/range",
        "course/member",
        "course/index_of",
        "course/take_while",
        "course/factorial",
        "classic/list_sum",
        "classic/tree_count_nodes",
        "classic/nat_max",
    ];
    let mut refuted = 0;
    for (seed, name) in (0..).zip(names) {
        let spec = std::fs::read_to_string(root().join(format!("specs/{name}.toml"))).unwrap();
        let program = synthesize(&spec).program.unwrap();
        assert!(
            on_large_stack(|| proves(&load_with(&spec, &program).problem)),
            "{name}"
        );
        refuted += attack(&spec, &program, seed);
    }
    assert!(refuted >= 30, "only {refuted} mutants were refuted");
}

fn never_proved(spec: &str, program: &str) {
    assert!(
        !on_large_stack(|| proves(&load_with(spec, program).problem)),
        "{program}"
    );
    assert_ne!(verify(spec, program).status, Status::Proved, "{program}");
}

const ANY_INT: &str = "signature = 'f (x : int) : int'\npost = 'result = result'";
const ANY_LIST: &str = "signature = 'f (xs : int list) : int'\npost = 'result = result'";

#[test]
fn a_program_that_loops_is_not_proved() {
    never_proved(ANY_INT, "let rec f x = 1 + f x");
    never_proved(ANY_INT, "let rec f x = if x = 0 then 0 else f (x - 1)");
    never_proved(ANY_INT, "let rec f x = if x = 123456789 then f x else 0");
    never_proved(
        ANY_INT,
        "let rec f x = let _ = (if x = 123456789 then f x else 0) in 0",
    );
    never_proved(
        ANY_INT,
        "let rec f x = if x > 99999 then g (x - 1) else 0 and g x = f (x + 1)",
    );
    never_proved(
        ANY_LIST,
        "let rec f xs = match xs with 987654 :: rest -> f (987654 :: rest) | _ -> 0",
    );
    never_proved(
        ANY_LIST,
        "let rec g a b = match (a, b) with (987654 :: r, _) -> g r (987654 :: b) | (_, 987654 :: s) -> g (987654 :: a) s | _ -> 0\nlet f xs = g xs []",
    );
}

#[test]
fn each_kind_of_measure_is_found() {
    proved(
        ANY_INT,
        "let rec up lo hi = if lo >= hi then 0 else 1 + up (lo + 1) hi\nlet f x = up x 10",
    );
    proved(
        ANY_INT,
        "let rec f x = if x <= 0 then 0 else g (x - 1) and g x = if x <= 0 then 1 else f (x - 1)",
    );
    proved(
        ANY_INT,
        "let rec g m n = if m <= 0 then 0 else if n <= 0 then g (m - 1) 3 else g m (n - 1)\nlet f x = g x x",
    );
    proved(
        ANY_LIST,
        "let rec g a b = match a with [] -> 0 | x :: rest -> x + g b rest\nlet f xs = g xs xs",
    );
    proved(
        ANY_LIST,
        "let rec f = function [] -> 0 | 0 :: rest | _ :: _ :: rest | _ :: rest -> f rest",
    );
}

#[test]
fn a_selector_on_the_wrong_constructor_proves_nothing() {
    never_proved(ANY_LIST, "let f xs = List.hd xs");
    never_proved(
        "signature = 'f (xs : int list) : int'\npost = 'List.hd xs = List.hd xs'",
        "let f _ = 0",
    );
    never_proved(
        ANY_INT,
        "let f x = match x with 0 -> 0 | n when n <> 424242 -> 1",
    );
    let nat = "signature = 'f (n : nat) : nat'\ndefinitions = 'type nat = O | S of nat'\npost = 'S result = n'";
    never_proved(nat, "let f = function O -> O | S m -> m");
}

#[test]
fn division_is_ocamls() {
    let spec = |post: &str| format!("signature = 'f (x : int) : int'\npost = '{post}'");
    never_proved(&spec("result >= 0"), "let f x = x mod 3");
    never_proved(&spec("2 * result <= x"), "let f x = x / 2");
    never_proved(&spec("result = 0"), "let f x = 0 * (1 / (x - 31337))");
    proved(
        &spec("result = x"),
        "let f x = (x / (-3)) * (-3) + x mod (-3)",
    );
    proved(&spec("x < 0 ==> result <= 0"), "let f x = x mod 5");
}

#[test]
fn a_lemma_is_proved_not_trusted() {
    let spec = "signature = 'f (x : int) : int'\npost = 'result <> 55555'\nlemmas = ['forall x : int. f x <> 55555', 'forall x : int. f x <> 55555 || f x = 0']";
    assert_eq!(verify(spec, "let f x = x").status, Status::Counterexample);
    let harmless = verify(
        "signature = 'f (x : int) : int'\npost = 'result = x'\nlemmas = ['forall x : int. f x = 0']",
        "let f x = x",
    );
    assert_eq!(
        (harmless.status, harmless.warnings[0].kind.as_str()),
        (Status::Proved, "lemma")
    );
}

#[test]
fn a_helper_that_loops_lends_no_equation() {
    let spec = "signature = 'f (x : int) : int'\ndefinitions = 'let rec odd x = if x = 999999 then 1 + odd x else 0'\npost = 'odd x = odd x && x <> 999999'";
    never_proved(spec, "let f x = x");
}

#[test]
fn the_hypothesis_is_not_used_outside_the_precondition() {
    let spec = "signature = 'f (xs : int list) : int'\npre = 'xs <> []'\npost = 'result = 1'";
    never_proved(spec, "let rec f = function [] -> 0 | _ :: rest -> f rest");
    never_proved(
        "signature = 'f (n : int) : int'\npre = 'n >= 5'\npost = 'result = 1'",
        "let rec f n = if n <= 0 then 0 else f (n - 1)",
    );
}

#[test]
fn proofs_that_need_lemmas() {
    proved(
        "signature = 'f (xs : int list) : int'\nreference = 'List.fold_right (+) xs 0'",
        "let rec go acc = function [] -> acc | x :: rest -> go (acc + x) rest\nlet f xs = go 0 xs",
    );
    proved(
        "signature = 'f (xs : int list) : int list'\nproperties = ['forall xs : int list. f (f xs) = xs']",
        "let rec f = function [] -> [] | x :: rest -> f rest @ [x]",
    );
}

#[test]
fn a_predicate_is_monotone_in_the_tuple_that_it_captures() {
    let spec = std::fs::read_to_string(root().join("specs/course/extremes.toml")).unwrap();
    assert_eq!(synthesize(&spec).guarantee, Some(seraph::Guarantee::Proved));
}

#[test]
fn mutual_recursion_over_mutual_types_is_proved() {
    let types = "type tree = Node of int * forest and forest = Nil | Cons of tree * forest";
    let spec = format!(
        "signature = 'size (t : tree) : int'\npost = 'result = List.length (labels t)'
        definitions = '{types} let rec labels (Node (x, f)) = x :: all f and all = function Nil -> [] | Cons (t, f) -> labels t @ all f'"
    );
    let program = format!(
        "{types} let rec size (Node (_, f)) = 1 + sizes f and sizes = function Nil -> 0 | Cons (t, f) -> size t + sizes f"
    );
    assert_eq!(verify(&spec, &program).status, Status::Proved);
}

#[test]
fn values_of_a_type_variable_differ_in_a_counterexample() {
    let report = verify(
        "signature = \"f (xs : 'a list) : 'a list\"\npost = 'result = xs'",
        "let f = function _ :: _ :: _ :: rest -> rest | xs -> xs",
    );
    assert_eq!(report.counterexample.unwrap().inputs["xs"], "[0; 1; 2]");
}

#[test]
fn a_fault_on_large_integers_is_found() {
    let report = verify(
        "signature = 'f (n : int) : int'\ndefinitions = 'let rec sum n = if n <= 0 then 0 else n mod 10 + sum (n / 10)'
        pre = 'n >= 0'\nreference = 'sum n'",
        "let f n = if 10 <= n / 10 then n mod (n / 10 + 1) else n mod 10 + n / 10",
    );
    assert_eq!(report.status, Status::Counterexample);
}

#[test]
fn a_fault_on_long_inputs_is_found() {
    let report = verify(
        "signature = 'f (xs : int list) : int list'\npost = 'result = xs'",
        "let f xs = if List.length xs > 40 then [] else xs",
    );
    assert_eq!(
        report.counterexample.unwrap().inputs["xs"]
            .split(';')
            .count(),
        41
    );
}

#[test]
fn a_counterexample_is_small_and_names_its_clause() {
    let spec = "signature = \"f (p : 'a -> bool) (xs : 'a list) : 'a list\"\npost = ['List.length result <= List.length xs', 'List.for_all p result']";
    let counterexample = verify(spec, "let f _ xs = xs").counterexample.unwrap();
    assert_eq!(counterexample.violates, "List.for_all p result");
    assert!(
        counterexample.inputs["p"].starts_with("function "),
        "{counterexample:?}"
    );
    assert_eq!(counterexample.output.as_deref(), Some("[0]"));
}

#[test]
fn what_is_not_proved_is_bounded_or_refused() {
    let spec = toml(
        "signature = 'f (x : int) (y : int) (z : int) : bool'\npre = 'x > 0 && y > 0 && z > 0'\npost = 'result'",
    );
    let program = Source::text("f.ml", "let f x y z = x * x * x + y * y * y <> z * z * z");
    let report = seraph::verify(&spec, &program, &Options::default());
    assert_eq!(report.status, Status::Bounded);
    assert!(report.bound.unwrap().contains("tests"));
    assert_eq!(
        seraph::verify(
            &spec,
            &program,
            &options(|options| options.require_proof = true)
        )
        .status,
        Status::Unknown
    );
}

/// Each change breaks the measure, a contract or a lemma that the proof of the file rests on.
#[test]
fn no_broken_quicksort_is_proved() {
    let file = std::fs::read_to_string(root().join("specs/files/quicksort.ml")).unwrap();
    let code_ends = file.rfind("(*@").unwrap();
    let mut rng = Rng::with_seed(3);
    let mut refuted = 0;
    for _ in 0..40 {
        let mutant = mutate(&file[..code_ends], &mut rng) + &file[code_ends..];
        let mut sources = seraph::internal::Sources::default();
        let text = sources.add("a.ml", &mutant);
        on_large_stack(|| {
            let units = seraph::internal::MlFile::parse(&mut sources, &text)
                .unwrap()
                .units;
            for problem in units
                .iter()
                .flat_map(|unit| &unit.problem)
                .filter(|problem| is_refuted(problem))
            {
                assert!(!proves(problem), "{mutant}");
                refuted += 1;
            }
        });
    }
    assert!(refuted >= 5, "only {refuted} mutants were wrong");
}

#[test]
fn a_computed_argument_that_may_not_shrink_is_no_measure() {
    let spec = "signature = 'f (xs : int list) : int'\npost = 'result = 0'";
    let programs = [
        "let rec f = function [] -> 0 | x :: r -> f (List.filter (fun y -> y > 900) (x :: r))",
        "let rec f = function [] -> 0 | x :: r -> if x = 900 then f (List.rev (r @ [x])) else f r",
        "let rec g a b = if b = 0 then 0 else g b (if a = 900 then a else a mod b)\nlet f = function [a; b] -> g a b | _ -> 0",
    ];
    for program in programs {
        on_large_stack(|| assert!(!proves(&load_with(spec, program).problem), "{program}"));
    }
}

#[test]
fn a_large_constant_calls_for_large_inputs() {
    let spec = "signature = 'f (xs : int list) : bool'
        definitions = 'let steps n = List.init n (fun i -> i * i mod 37)'
        post = 'result = (List.map (fun x -> 3 * x) xs <> List.map (fun x -> 6 * x) (steps 14) @ steps 0 || steps 40 = [])'";
    assert_eq!(
        verify(spec, "let f xs = true").status,
        Status::Counterexample
    );
}

#[test]
fn the_lists_inside_a_list_count_towards_its_measure() {
    let spec = "signature = 'f (xss : int list list) : int list'\nreference = 'List.concat xss'";
    let program = |next| {
        format!(
            "let rec f = function [] -> [] | [] :: r -> f r | (x :: xs) :: r -> x :: f ({next} :: r)"
        )
    };
    on_large_stack(|| {
        assert!(proves(&load_with(spec, &program("xs")).problem));
        assert!(!proves(
            &load_with(spec, &program("(if x = 900 then x :: xs else xs)")).problem
        ));
    });
}
