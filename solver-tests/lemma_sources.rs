//! For each source of lemmas, a program whose proof needs it, and mutants that it must not prove.

use crate::attacks::{attack, proved, proved_until_changed, verify};
use crate::common::root;

const TREE: &str = "type tree = Leaf | Node of tree * int * tree
let rec has y = function Leaf -> false | Node (left, x, right) -> x = y || has y left || has y right
let rec below y = function Leaf -> true | Node (left, x, right) -> x < y && below y left && below y right
let rec above y = function Leaf -> true | Node (left, x, right) -> y < x && above y left && above y right
let rec ordered = function Leaf -> true | Node (left, x, right) -> below x left && above x right && ordered left && ordered right";

fn withstands_mutation(spec: &str, program: &str) {
    proved(spec, program);
    let refuted = attack(spec, program, 0);
    assert!(refuted >= 3, "only {refuted} mutants were refuted");
}

#[test]
fn what_holds_of_every_item_follows_from_membership() {
    withstands_mutation(
        &format!(
            "signature = 'remove (y : int) (t : tree) : tree'
definitions = '''{TREE}'''
pre = 'ordered t'
post = ['ordered result', 'forall z : int. has z result = (z <> y && has z t)']"
        ),
        "let rec graft left right = match left with Leaf -> right | Node (a, x, b) -> Node (a, x, graft b right)
let rec remove y t = match t with
  | Leaf -> Leaf
  | Node (left, x, right) ->
      if y < x then Node (remove y left, x, right) else if x < y then Node (left, x, remove y right) else graft left right",
    );
}

#[test]
fn an_invariant_of_joined_lists_follows_from_their_ends() {
    withstands_mutation(
        &format!(
            "signature = 'items (t : tree) : int list'
definitions = '''{TREE}
let rec rising = function x :: (y :: _ as rest) -> x < y && rising rest | _ -> true'''
pre = 'ordered t'
post = 'rising result'"
        ),
        "let rec items = function Leaf -> [] | Node (left, x, right) -> items left @ (x :: items right)",
    );
}

#[test]
fn a_tuple_pattern_may_repeat_what_the_arms_above_have_settled() {
    withstands_mutation(
        &std::fs::read_to_string(root().join("specs/course/set_union.toml")).unwrap(),
        "let rec union xs ys = match (xs, ys) with
  | ([], _) -> ys
  | (_ :: _, []) -> xs
  | (x :: rest, y :: more) -> if x < y then x :: union rest ys else if y < x then y :: union xs more else union rest ys",
    );
}

#[test]
fn a_counter_may_start_anywhere() {
    withstands_mutation(
        "signature = 'upto (n : int) : int list'
pre = 'n >= 0'
post = ['List.length result = n', 'forall i : int. 0 <= i && i < n ==> List.nth result i = i']",
        "let rec from x n = if n <= 0 then [] else x :: from (x + 1) (n - 1)\nlet upto n = from 0 n",
    );
}

#[test]
fn the_halves_of_a_split_add_up() {
    withstands_mutation(
        "signature = 'riffle (xs : int list) : int list'
definitions = 'let rec count y = function [] -> 0 | x :: rest -> (if x = y then 1 else 0) + count y rest'
post = 'forall y : int. count y result = count y xs'",
        "let rec halves = function x :: y :: rest -> let (left, right) = halves rest in (x :: left, y :: right) | xs -> (xs, [])
let rec riffle xs = match xs with _ :: _ :: _ -> let (left, right) = halves xs in riffle left @ riffle right | _ -> xs",
    );
}

#[test]
fn unary_addition_is_that_of_numbers() {
    withstands_mutation(
        "signature = 'twice (x : nat) (y : nat) : nat'
definitions = '''type nat = O | S of nat
let rec plus x y = match x with O -> y | S rest -> S (plus rest y)'''
post = 'result = plus (plus x y ) (plus y x )'",
        "let twice x y = plus y (plus x (plus x y ))",
    );
}

#[test]
fn claims_about_a_rose_tree_and_its_lists_support_each_other() {
    let spec = "signature = 'weigh (t : tree) : int'
definitions = '''type tree = Tip of int | Pair of tree * tree | Many of tree list
let rec sum t = match t with Tip n -> n | Pair (a, b) -> sum a + sum b | Many ts -> sums ts
and sums ts = match ts with [] -> 0 | t :: rest -> sum t + sums rest'''
post = 'result = sum t'";
    let program = "let rec weigh t = match t with
  | Tip n -> n | Pair (a, b) -> weigh b + weigh a | Many ts -> List.fold_left (fun acc t -> acc + weigh t) 0 ts";
    proved_until_changed(spec, program, ") 0 ts", ") 1 ts");
}

#[test]
fn a_recursion_on_its_own_result_ends_by_what_it_returns() {
    let spec = "signature = 'skip (xs : int list) : int list'\npost = 'List.length result >= 0'";
    let program = "let rec skip xs = match xs with
  | [] -> [] | 0 :: rest -> rest | 1 :: rest -> skip (skip rest) | _ :: rest -> skip rest";
    proved_until_changed(
        spec,
        program,
        "0 :: rest -> rest",
        "0 :: rest -> 1 :: 0 :: rest",
    );
}

#[test]
fn a_recursion_may_trade_one_constructor_for_others() {
    let spec = "signature = 'holds (p : formula) : bool'
definitions = 'type formula = True | Not of formula | And of formula * formula | Or of formula * formula'
post = 'result || not result'";
    let program = "let rec holds = function
  | True -> true | Not p -> not (holds p) | And (p, q) -> holds p && holds q | Or (p, q) -> holds (Not (And (Not p, Not q)))";
    proved_until_changed(
        spec,
        program,
        "holds p && holds q",
        "holds (Not (Or (Not p, Not q)))",
    );
}

#[test]
fn an_invariant_carries_over_a_list_of_values() {
    let spec = "signature = 'gather (xs : int list) : int list'
definitions = 'let rec rising = function x :: (y :: _ as rest) -> x <= (y : int) && rising rest | _ -> true'
post = 'rising result'";
    let program = "let rec merge (xs : int list) ys = match (xs, ys) with
  | [], _ -> ys | _, [] -> xs | x :: xt, y :: yt -> if x <= y then x :: merge xt ys else y :: merge xs yt
let rec pairs = function a :: b :: rest -> merge a b :: pairs rest | short -> short
let rec all = function [] -> [] | [run] -> run | runs -> all (pairs runs)
let gather xs = all (List.map (fun x -> [x]) xs)";
    assert!(
        verify(spec, program)
            .stats
            .lemma_sources
            .contains("lifting")
    );
}
