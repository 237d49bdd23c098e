//! Repairs of the mistakes that people make, and sketches that no code completes.

use std::time::Duration;

use seraph::{Options, Report, Source, Status};

use crate::common::{Folder, kinds, options};

fn repair(text: &str) -> Report {
    seraph::repair(&Source::text("a.ml", text), &Options::default())
}

fn fill(text: &str) -> Report {
    seraph::synthesize(&Source::text("a.ml", text), &Options::default())
}

/// `right` with these slips made in it is repaired to just what it was.
fn assert_undone(right: &str, slips: &[(&str, &str)]) {
    let slip = |text: String, (from, to): &(&str, &str)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    };
    let report = repair(&slips.iter().fold(right.to_owned(), slip));
    assert_eq!(
        report.program.as_deref(),
        Some(right),
        "{:?}",
        report.message
    );
}

const MIRROR: &str = "\
type t = Leaf of int | Left of t | Right of t | Both of t * t
(*@ function rec flip (t : t) : t = match t with Leaf k -> Leaf k | Left x -> Right (flip x)
      | Right x -> Left (flip x) | Both (x, y) -> Both (flip y, flip x) *)
let rec mirror t =
  match t with
  | Leaf n -> Leaf n
  | Left a -> Right (mirror a)
  | Right a -> Left (mirror a)
  | Both (a, b) -> Both (mirror b, mirror a)
(*@ ensures result = flip t *)
";

#[test]
fn several_faults_are_repaired_one_by_one() {
    let slips = [
        ("Right (mirror a)", "Left (mirror a)"),
        ("Right a -> Left (mirror a)", "Right a -> Left a"),
        ("(mirror b, mirror a)", "(mirror a, mirror b)"),
    ];
    assert_undone(MIRROR, &slips);
}

#[test]
fn a_fault_in_a_local_helper_is_repaired_where_it_is() {
    let text = "\
let sum xs =
  let rec go total = function
    | [] -> total
    | x :: rest -> go (total + x) rest
  in
  go 0 xs
(*@ ensures result = List.fold_right ( + ) xs 0 *)
";
    assert_undone(text, &[("(total + x)", "(total - x)"), ("go 0", "go 1")]);
}

#[test]
fn a_pattern_that_hides_a_variable_is_renamed() {
    let text = "\
let rec count (key : int) = function
  | [] -> 0
  | key :: rest -> (if key = key then 1 else 0) + count key rest
(*@ n = count key xs
      ensures n = List.length (List.filter (fun x -> x = key) xs) *)
";
    let report = repair(text);
    assert!(!kinds(&report).contains(&"restated"));
    assert!(report.program.unwrap().contains("| key' :: rest"));
}

#[test]
fn examples_alone_do_not_displace_a_recursive_call() {
    let text = "\
let rec fits (room : int list) (guests : int list) =
  match (guests, room) with
  | [], _ -> true
  | g :: rest, r :: others -> g <= r && fits others rest
  | _ :: rest, _ -> fits room rest
let () = assert (fits [] [] && fits [2] [1] && fits [3; 4] [3; 1] && fits [5] [])
let () = assert (not (fits [1] [2]) && not (fits [] [1]) && not (fits [] [1; 2]))
";
    let program = repair(text).program.unwrap();
    assert!(program.contains("fits others rest"), "{program}");
    assert!(program.contains("false"), "{program}");
}

#[test]
fn a_missing_base_case_becomes_an_arm() {
    let text = "\
let rec last (xs : int list) =
  match xs with
  | [] -> None
  | [x] -> Some x
  | x :: rest -> last rest
(*@ ensures result = List.nth_opt (List.rev xs) 0 *)
";
    assert_undone(text, &[("  | [x] -> Some x\n", "")]);
}

#[test]
fn a_case_that_a_wildcard_swallows_becomes_an_arm() {
    let text = "\
let rec closes (opened : int list) (text : int list) =
  match text, opened with
  | [], _ -> opened = []
  | 1 :: rest, _ -> closes (1 :: opened) rest
  | (2 | 3) :: rest, _ :: outer -> closes outer rest
  | (2 | 3) :: _, [] -> false
  | _ :: rest, _ -> closes opened rest
let () = assert (closes [] [0; 1; 0; 2] && closes [] [1; 1; 3; 2] && not (closes [] [1]))
let () = assert (not (closes [] [2]) && not (closes [] [0; 3; 1; 2]))
";
    assert_undone(text, &[("  | (2 | 3) :: _, [] -> false\n", "")]);
}

#[test]
fn a_repair_breaks_no_module_that_uses_the_file() {
    let folder = Folder::new();
    let limit = "\
let limit (n : int) = if n < 0 then n else n
(*@ r = limit n
      ensures r >= 0 && (n >= 0 -> r = n) *)
";
    let user = "\
let raised (n : int) = Limit.limit n
(*@ r = raised n
      ensures n < 0 -> r <> 0 && r <> 1 *)
";
    folder.write("limit.ml", limit);
    let alone = folder.seraph(&["repair", "limit.ml"]).stdout;
    assert!(alone.contains("then 0 else"), "{alone}");
    folder.write("user.ml", user);
    assert_eq!(folder.seraph(&["repair", "limit.ml", "--write"]).code, 0);
    assert_eq!(folder.seraph(&["verify", "."]).code, 0);
}

#[test]
fn a_helper_of_the_contract_stands_for_a_helper_of_the_same_type() {
    let text = "\
(*@ function rec join (a : int list) (b : int list) : int list = match a with [] -> b | x :: r -> x :: join r b *)
(*@ function rec copies (a : int list) (b : int list) : int list = match a with [] -> [] | _ :: r -> join b (copies r b) *)
let rec add xs ys = match xs with [] -> ys | x :: rest -> x :: add rest ys
let rec mul xs ys = match xs with [] -> [] | _ :: rest -> add ys (mul rest ys)
(*@ r = mul xs ys
      ensures r = copies xs ys *)
";
    assert_undone(text, &[("add ys (mul rest ys)", "mul rest (add ys ys)")]);
}

#[test]
fn a_wrong_branch_is_mended_and_not_made_dead() {
    let text = "\
let rec down n = if n < 1 then [0] else n :: down (n - 1)
let count (n : int) = if n = 0 then [] else down n
(*@ ensures List.length result = 1 + max n 0 && List.mem 0 result *)
";
    let program = repair(text).program.unwrap();
    assert!(program.contains("= if n = 0 then "), "{program}");
    assert!(!program.contains("then []"), "{program}");
}

#[test]
fn a_contract_that_names_more_parameters_narrows_the_type() {
    let text = "\
let twice f = fun x -> f (f x)
let again n f = if n = 0 then Fun.id else twice f
(*@ r = again n f x
      ensures r + 0 = if n = 0 then x else f (f x) *)
";
    assert_undone(text, &[("n = 0 then Fun", "n = 1 then Fun")]);
}

#[test]
fn under_a_loose_contract_the_results_that_were_right_stay() {
    let text = "\
let rec set (key : int) (value : int) = function
  | [] -> [(key, value)]
  | (k, _) :: rest as all when k = key -> all
  | other :: rest -> other :: set key value rest
(*@ r = set key value settings
      ensures List.assoc_opt key r = Some value *)
";
    let report = repair(text);
    assert!(kinds(&report).contains(&"underspecified"));
    assert_eq!(
        report.program.unwrap(),
        text.replace("-> all", "-> (key, value) :: rest")
    );
}

#[test]
fn without_a_repair_the_report_says_where_the_fault_is() {
    let text = "\
let root (n : int) =
  if n < 2 then n
  else 0
(*@ requires n >= 0
    ensures result * result <= n * n * n < (result + 1) * (result + 1) *)
";
    let brief = options(|options| options.timeout = Some(Duration::from_secs(3)));
    let message = seraph::repair(&Source::text("a.ml", text), &brief)
        .message
        .unwrap();
    assert!(
        message.contains("line 3:") && message.contains("root 2 gives 0"),
        "{message}"
    );
    assert!(message.contains("pass through line(s) 2"), "{message}");
}

const FOLD: &str = "\
let rec distinct = function [] -> 0 | x :: rest -> let n = distinct rest in STEP
(*@ r = distinct xs
      ensures r = List.length (List.sort_uniq compare (xs : int list)) *)
";

#[test]
fn a_sketch_that_sees_too_little_is_unrealizable_at_two_inputs() {
    let text = format!(
        "let step (x : int) (n : int) : int = ??\n{}",
        FOLD.replace("STEP", "step x n")
    );
    for report in [
        fill(&text),
        seraph::check(&Source::text("a.ml", &text), &Options::default()),
    ] {
        assert_eq!(report.status, Status::Unrealizable);
        assert_eq!(report.witness.unwrap().inputs.unwrap().len(), 2);
    }
}

#[test]
fn the_same_sketch_is_filled_where_the_hole_sees_the_rest() {
    let text = FOLD.replace("STEP", "if ?? then n else n + 1");
    assert_eq!(fill(&text).status, Status::Solved);
}

#[test]
fn a_hole_may_be_a_function() {
    let text = "let f (k : int) (xs : int list) : int list = List.filter ?? xs
(*@ ensures result = List.rev (List.filter (fun x -> x < k) (List.rev xs)) *)";
    assert!(fill(text).program.unwrap().contains("List.filter (fun "));
}
