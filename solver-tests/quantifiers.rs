//! Quantifiers that the evaluator can settle, and wrong programs that hide behind them.

use fastrand::Rng;
use seraph::internal::Truth;
use seraph::{Options, Source, Status};

use crate::common::{load, toml};

fn truth(formula: &str) -> Truth {
    let problem = load(&format!(
        "signature = 'f (x : int) : int'\npost = '{formula}'"
    ))
    .problem;
    let mut machine = problem.machine();
    let zero = machine.store.int(0);
    problem.meets_post(&mut machine, &[zero], zero).unwrap()
}

fn verify(spec: &str, program: &str) -> Status {
    seraph::verify(
        &toml(spec),
        &Source::text("f.ml", program),
        &Options::default(),
    )
    .status
}

#[test]
fn a_settled_integer_quantifier_agrees_with_brute_force() {
    let numbers = format!(
        "[{}]",
        (-25..=25)
            .map(|n| n.to_string())
            .collect::<Vec<_>>()
            .join("; ")
    );
    let mut rng = Rng::with_seed(7);
    let mut exhausted = 0;
    for _ in 0..200 {
        let mut pick = |items: &[&'static str]| items[rng.usize(..items.len())];
        let sides = [
            "i", "j", "i + 1", "2 + j", "j - 1", "0", "3", "x - 2", "4 - i", "6 / i", "i * i",
            "i * j", "j * (-2)", "j / 2", "6 mod j", "i - j",
        ];
        let mut comparison = || {
            [
                pick(&sides),
                pick(&["<", "<=", ">", ">=", "=", "<>"]),
                pick(&sides),
            ]
            .join(" ")
        };
        let first = comparison();
        let last = comparison();
        let claim = comparison();
        let guard = match rng.u32(0..3) {
            0 => format!("{first} && 0 <= i && i < j && j <= 4 && {last}"),
            1 => format!("j + 1 > -2 && 3 >= j && {first} && i = j - 1 && {last}"),
            _ => format!("-1 < i && j < 5 && {first} && {last}"),
        };
        for (quantifier, library, joint) in
            [("forall", "for_all", "==>"), ("exists", "exists", "&&")]
        {
            let settled = truth(&format!(
                "{quantifier} i : int. {quantifier} j : int. {guard} {joint} {claim}"
            ));
            // A quantifier over `unit` turns a fault into `false`.
            let instance = format!("forall u : unit. {guard} {joint} {claim}");
            let tried = truth(&format!(
                "List.{library} (fun i -> List.{library} (fun j -> {instance}) {numbers}) {numbers}"
            ));
            assert!(
                settled == Truth::Undecided || settled == tried,
                "{quantifier}: {guard} {joint} {claim}"
            );
            exhausted += usize::from(settled == Truth::from(quantifier == "forall"));
        }
    }
    assert!(exhausted > 100, "{exhausted}");
}

#[test]
fn the_quantifiers_that_people_write_are_decided() {
    let known = r#"let count y ys = List.length (List.filter (fun z -> z = y) ys) in
        let is_index i ys = 0 <= i && i < List.length ys in
        let a = [30; 10; 20] in let s = [Char.chr 97; Char.chr 98] in let words = ["ab"; "b"; "ab"] in"#;
    for (formula, holds) in [
        ("forall i. is_index i a ==> List.nth a i >= 10", true),
        (
            "forall i. i mod 2 = 0 && 0 <= i && i < List.length a ==> List.nth a i >= 20",
            true,
        ),
        (
            "forall i. 0 <= i && 2 * i < List.length a ==> List.nth a i >= 10",
            true,
        ),
        (
            "forall i. List.nth a i > 0 && 0 <= i && i < 3 ==> true",
            false,
        ),
        (
            "forall d. d > 0 && 90 mod d = 0 && 60 mod d = 0 ==> d <= 30",
            true,
        ),
        ("forall d. 90 mod d = 0 && d > 0 ==> d <= 90", false),
        ("exists k. k * k = 50", false),
        ("exists k. 7 * k + 1 = 7001", true),
        ("exists i. List.nth a i = 5 && i < 3 && i >= 0", false),
        (
            "forall y. List.mem y (List.map (fun z -> z * z) a) ==> y mod 100 = 0",
            true,
        ),
        ("forall y. count y a = count y (List.rev a)", true),
        ("forall c. count c s = count c (List.rev s)", true),
        ("forall c : char. Char.code c < 255", false),
        (
            "forall c : char. Char.code (Char.uppercase_ascii c) <= Char.code c",
            true,
        ),
        ("forall w. count w words = count w (List.rev words)", true),
        ("exists w. count w words = 3", false),
    ] {
        assert_eq!(
            truth(&format!("{} {formula}", known.replace('\n', " "))),
            holds.into(),
            "{formula}"
        );
    }
}

#[test]
fn a_list_is_found_or_ruled_out_piece_by_piece() {
    let is_suffix = |suffix| {
        truth(&format!(
            "let whole = [7; 8; 9; 5] in exists ys : int list. ys @ {suffix} = whole"
        ))
    };
    assert_eq!(
        (is_suffix("[5]"), is_suffix("[9]")),
        (Truth::True, Truth::False)
    );
    assert_eq!(
        truth("exists ys : int list. List.map (fun y -> y * 3) ys = [300]"),
        Truth::Undecided
    );
}

#[test]
fn a_wrong_claim_that_something_exists_is_refuted() {
    let spec = "signature = 'f (xs : int list) (ys : int list) : bool'\npost = 'result = (exists zs : int list. xs @ zs = ys)'";
    let program = "let rec f xs ys = match xs, ys with [], _ -> true | _, [] -> false | [x], y :: _ -> x = y | _ :: a, _ :: b -> f a b";
    assert_eq!(verify(spec, program), Status::Counterexample);
}

#[test]
fn a_wrong_claim_that_something_fails_is_refuted() {
    let spec = "signature = 'f (xs : int list) : bool'\npost = 'result = (forall y : int. List.mem y xs ==> y >= 0)'";
    let program = "let f xs = List.length xs < 9 && List.for_all (fun y -> y >= 0) xs";
    assert_eq!(verify(spec, program), Status::Counterexample);
}

#[test]
fn induction_shifts_an_index_and_extends_a_witness() {
    let shifted = "signature = 'f (xs : int list) : bool'
        post = 'result = (forall i : int. 0 <= i && i + 1 < List.length xs ==> List.nth xs i <= List.nth xs (i + 1))'";
    let extended = "signature = 'f (xs : int list) : int option'
        post = 'match result with None -> xs = [] | Some x -> exists ys : int list. ys @ [x] = xs'";
    assert_eq!(
        verify(
            shifted,
            "let rec f = function x :: (y :: _ as rest) -> x <= y && f rest | _ -> true"
        ),
        Status::Proved
    );
    assert_eq!(
        verify(
            extended,
            "let rec f = function [] -> None | [x] -> Some x | _ :: rest -> f rest"
        ),
        Status::Proved
    );
}

#[test]
fn a_program_is_returned_only_with_a_witness_for_what_must_exist() {
    let spec =
        "signature = 'f (xs : int list) : int list'\ncomponents = ['@']\npost = 'List.length result = List.length xs'
        properties = ['exists xs : int list. f xs <> xs']";
    let program = seraph::synthesize(&toml(spec), &Options::default())
        .program
        .unwrap();
    assert_eq!(verify(spec, &program), Status::Proved, "{program}");
    let copy = Source::text(
        "f.ml",
        "let rec f = function [] -> [] | x :: rest -> x :: f rest",
    );
    assert!(
        seraph::verify(&toml(spec), &copy, &Options::default())
            .bound
            .unwrap()
            .contains("no witness")
    );
}
