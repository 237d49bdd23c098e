//! Programs that are read off their postconditions.

use seraph::{Guarantee, Report, Source, Status};

use crate::common::{kinds, options, synthesize, toml};

/// The spec has a proved program, for which each of the `examples` evaluates to `true`.
fn deduces(spec: &str, examples: &[&str]) -> Report {
    let report = synthesize(spec);
    assert_eq!(report.guarantee, Some(Guarantee::Proved), "{report:?}");
    let program = Source::text("program.ml", report.program.clone().unwrap());
    for example in examples {
        let value = seraph::evaluate(&toml(spec), Some(&program), example, &options(|_| ()));
        assert_eq!(
            value.value.as_deref(),
            Some("true"),
            "{example}\n{report:?}"
        );
    }
    report
}

#[test]
fn a_piecewise_formula_is_solved_part_by_part() {
    deduces(
        "signature = 'fare (km : int) (night : bool) : int * int'
post = ['km <= 3 ==> fst result = 450', 'km > 3 ==> fst result - 450 = 175 * (km - 3)',
        'snd result = (if night then fst result / 5 else 0)']",
        &["fare 5 true = (800, 160)"],
    );
}

#[test]
fn bounds_give_an_extreme() {
    deduces(
        "signature = 'f (a : int) (b : int) (c : int) (d : int) (e : int) : int'
post = ['result >= a && result >= b && result >= c && result >= d && result >= e',
        'result = a || result = b || result = c || result = d || result = e']",
        &["f 1 5 9 2 3 = 9"],
    );
}

#[test]
fn a_program_is_guarded_by_the_part_of_the_precondition_that_it_needs() {
    deduces(
        "signature = 'ratios (xs : int list) (ys : int list) (unit : int) : int list'
pre = ['unit > 7', 'List.length xs = List.length ys']
post = ['List.length result = List.length xs',
        'forall i : int. 0 <= i && i < List.length xs ==> List.nth result i = List.nth xs i - List.nth ys i']",
        &["ratios [5; 7] [1; 2] 0 = [4; 5]", "ratios [5] [] 9 = []"],
    );
}

#[test]
fn members_are_filtered_from_their_source() {
    deduces(
        "signature = 'loud (xs : int list) (level : int) : int list'
post = 'forall x : int. List.mem x result = (List.mem x xs && x > level + 40)'",
        &["loud [50; 3; 41] 0 = [50; 41]"],
    );
}

#[test]
fn the_characters_of_a_string_are_solved_for() {
    deduces(
        r#"signature = 'dotted (s : string) : string'
post = ['String.length result = String.length s',
        "forall i : int. 0 <= i && i < String.length s ==> result.[i] = (if s.[i] = ' ' then '.' else s.[i])"]"#,
        &[r#"dotted "a b" = "a.b""#],
    );
}

#[test]
fn a_definition_by_index_becomes_a_fold() {
    let report = deduces(
        "signature = 'debts (xs : int list) : int'
definitions = 'let rec upto xs n = if n <= 0 then 0 else upto xs (n - 1) + min 0 (List.nth xs (n - 1))'
post = 'result = upto xs (List.length xs)'",
        &["debts [3; -4; -1] = -5"],
    );
    assert_eq!(report.growth.as_deref(), Some("n"));
    assert!(!kinds(&report).contains(&"restated"));
}

#[test]
fn running_the_spec_is_the_last_resort_and_says_so() {
    let definition = "signature = 'f (n : int) : int'
definitions = 'let rec odd_mix n = if n <= 1 then 7 else 13 * odd_mix (n / 3) + (n mod 5) * odd_mix (n / 4) - 11'";
    let report = deduces(
        &format!("{definition}\npost = 'result = odd_mix n'"),
        &["f 1 = 7"],
    );
    assert_eq!(kinds(&report), ["restated"]);
    let limited = options(|options| options.max_size = Some(5));
    let report = seraph::synthesize(
        &toml(&format!("{definition}\nreference = 'odd_mix n'")),
        &limited,
    );
    assert_ne!(
        report.status,
        Status::Solved,
        "a reference is never restated"
    );
}

#[test]
fn a_case_may_be_a_disjunction() {
    deduces(
        "signature = 'prize (a : int) (b : int) (c : int) : int'
post = ['(result = 50) = (a = 7 && b <> 7 || b = 7 && c <> 7)', '(result = 900) = (a = 7 && b = 7 && c = 7)']",
        &["prize 7 1 1 = 50", "prize 7 7 7 = 900"],
    );
}

#[test]
fn a_function_keeps_its_name_beside_the_library_function_that_it_hides() {
    let report = deduces(
        "signature = 'min (a : int) (b : int) (c : int) : int'
post = ['result <= a && result <= b && result <= c', 'result = a || result = b || result = c']",
        &["min 4 2 3 = 2"],
    );
    assert!(report.program.unwrap().starts_with("let min "));
}
