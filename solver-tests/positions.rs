//! For each kind of loop summary and each relation between recursions, a program whose proof needs it,
//! and mutants that it must not prove.

use crate::attacks::{attack, is_proved_unshielded, proved, proved_until_changed, verify};

fn withstands_mutation(spec: &str, program: &str) {
    proved(spec, program);
    let refuted = attack(spec, program, 1);
    assert!(refuted >= 2, "only {refuted} mutants were refuted");
}

#[test]
fn a_search_by_index_has_passed_every_earlier_position() {
    withstands_mutation(
        "signature = 'place (y : int) (xs : int list) : int'
post = ['0 <= result && result <= List.length xs', 'result < List.length xs ==> y <= List.nth xs result',
        'forall i : int. 0 <= i && i < result ==> List.nth xs i < y ']",
        "let place (y : int) xs =
  let rec go i = if i < List.length xs && List.nth xs i < y then go (i + 1) else i in go 0",
    );
}

#[test]
fn a_list_that_is_gathered_backwards_has_its_items_in_order() {
    withstands_mutation(
        "signature = 'shifted (xs : int list) : int list'
post = ['List.length result = List.length xs ',
        'forall i : int. 0 <= i && i < List.length xs ==> List.nth result i = List.nth xs i + i']",
        "let rec go i acc xs = match xs with [] -> List.rev acc | x :: rest -> go (i + 1) ((x + i) :: acc) rest
let shifted xs = go 0 [] xs",
    );
}

#[test]
fn a_fold_that_selects_is_bounded_by_every_item() {
    withstands_mutation(
        "signature = 'peak (y : int) (xs : int list) : int'
post = [' y <= result', 'forall i : int. 0 <= i && i < List.length xs ==> List.nth xs i + 1 <= result']",
        "let peak y xs = List.fold_left (fun y x -> if y <= x then x + 1 else y) y xs",
    );
}

#[test]
fn lists_with_the_same_items_are_equal() {
    withstands_mutation(
        "signature = 'but (n : int) (xs : int list) : int list'
pre = '0 <= n'
post = 'result = List.filteri (fun i _ -> n <= i) xs'",
        "let rec but n (xs : int list) = match xs with _ :: rest when 0 < n -> but (n - 1) rest | _ -> xs",
    );
}

#[test]
fn accumulators_may_start_anywhere() {
    withstands_mutation(
        "signature = 'at (xs : int list) (y : int) : int'
definitions = 'let rec horner xs y = match xs with [] -> 0 | x :: rest -> x + y * horner rest y'
post = 'result = horner xs y '",
        "let rec go xs y weight sum = match xs with [] -> sum | x :: rest -> go rest y (weight * y) (sum + x * weight)
let at xs y = go xs y 1 0",
    );
}

#[test]
fn a_context_is_as_good_as_one_with_the_same_members() {
    withstands_mutation(
        "signature = 'closed (xs : int list) (t : term) : bool'
definitions = '''type term = Var of int | Lam of int * term | App of term * term
let rec bound xs t = match t with
  | Var x -> List.mem x xs | Lam (x, body) -> bound (x :: xs) body | App (left, right) -> bound xs left && bound xs right'''
post = 'result = bound xs t'",
        "let rec closed xs t = match t with
  | Var x -> List.mem x xs | Lam (x, body) -> closed (xs @ [x]) body | App (left, right) -> closed xs left && closed xs right",
    );
}

#[test]
fn a_remainder_by_a_variable_is_a_position() {
    let spec = "signature = 'around (xs : int list) (n : int) : int'
pre = '0 <= n && 0 < List.length xs'
post = ['exists i : int. 0 <= i && i < List.length xs && result = List.nth xs i',
        'n < List.length xs ==> result = List.nth xs n']";
    let program =
        "let around xs n = if xs = [] || n < 0 then 0 else List.nth xs (n mod List.length xs)";
    // cvc5 does not decide these non-linear scripts, so there is no second opinion here.
    assert_eq!(verify(spec, program).status, seraph::Status::Proved);
    assert!(attack(spec, program, 1) >= 2);
}

#[test]
fn a_recursion_that_checks_its_argument_returns_where_the_check_passes() {
    withstands_mutation(
        "signature = 'weekly (n : int) : int'
pre = 'n >= 0'
post = 'result >= n mod 7 '",
        "let rec total n = if n < 0 then invalid_arg \"total\" else if n = 0 then 0 else n + total (n - 1)
let weekly n = if n < 0 then 0 else total (n mod 7)",
    );
}

#[test]
fn running_totals_follow_from_each_other() {
    withstands_mutation(
        "signature = 'totals (xs : int list) : int list'
post = ['List.length result = List.length xs + 1', 'List.nth result 0 = 0',
        'forall i : int. 0 <= i && i < List.length xs ==> List.nth result (i + 1) = List.nth result i + List.nth xs i']",
        "let rec go y xs = match xs with [] -> [y] | x :: rest -> y :: go (y + x) rest\nlet totals xs = go 0 xs",
    );
}

#[test]
fn a_fold_that_compares_keys_keeps_the_first_of_equals() {
    let spec = "signature = 'top (xs : int list) : int'
pre = 'xs <> []'
post = ['0 <= result && result < List.length xs',
        'forall i : int. 0 <= i && i < result ==> List.nth xs i < List.nth xs result']";
    let program = "let top (xs : int list) =
  let rec go i best = if i >= List.length xs then best else go (i + 1) (if List.nth xs best < List.nth xs i then i else best) in
  go 0 0";
    proved_until_changed(spec, program, "best < ", "best <= ");
}

#[test]
fn a_counting_loop_meets_its_goal_for_the_rounds_so_far() {
    let spec = "signature = 'total (n : int) (f : int -> int) : int'
definitions = 'let rec sum f n = if n <= 0 then 0 else sum f (n - 1) + f (n - 1)'
pre = '0 <= n'
post = 'result = sum f n'";
    let program = "let total n f = let rec go i acc = if i >= n then acc else go (i + 1) (acc + f i) in go 0 0";
    let sources = verify(spec, program).stats.lemma_sources;
    assert!(sources.contains("loop-invariants"));
    assert!(!is_proved_unshielded(
        spec,
        &program.replace("go 0 0", "go 1 0")
    ));
}

#[test]
fn nested_loops_are_nested_quantifiers() {
    let spec = "signature = 'rises (xs : int list) : bool'
post = 'result = (exists i : int. exists j : int. 0 <= i && i < j && j < List.length xs && List.nth xs i < List.nth xs j)'";
    let program = "let rec any low high p = low < high && (p low || any (low + 1) high p)
let rises (xs : int list) =
  any 0 (List.length xs - 1) (fun i -> any (i + 1) (List.length xs) (fun j -> List.nth xs i < List.nth xs j))";
    proved_until_changed(spec, program, "xs - 1", "xs - 2");
}
