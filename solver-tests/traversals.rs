//! Synthesis from examples with the whole library. Each program is judged on a call that it was not shown.

use seraph::{Options, Source, Status};

use crate::common::{kinds, options, synthesize, toml};

fn spec(definitions: &str, signature: &str, examples: &[&str]) -> String {
    format!("signature = {signature:?}\ndefinitions = {definitions:?}\nexamples = {examples:?}")
}

/// The last of the `examples` is kept back.
fn generalises(definitions: &str, signature: &str, examples: &[&str]) {
    let (unseen, shown) = examples.split_last().unwrap();
    let spec = spec(definitions, signature, shown);
    let program = synthesize(&spec).program.unwrap();
    let source = Source::text("a.ml", &program);
    let report = seraph::evaluate(&toml(&spec), Some(&source), unseen, &Options::default());
    assert_eq!(report.value.as_deref(), Some("true"), "{unseen}\n{program}");
}

#[test]
fn traversals_nest() {
    generalises(
        "",
        "f (rows : int list list) : int list list",
        &[
            "f [[3]] = [[]]",
            "f [[1; 7; 5]; [5; 3; 2]] = [[1; 5]; [3; 2]]",
            "f [[8; 4; 7; 2]; [4; 6; 2; 9]] = [[4; 7; 2]; [4; 6; 2]]",
            "f [[20; 30; 10]; []] = [[20; 10]; []]",
        ],
    );
}

#[test]
fn a_tree_is_traversed_by_its_type() {
    generalises(
        "type entry = File of string * int | Dir of string * entry list",
        "f (e : entry) : int",
        &[
            r#"f (File ("a", 10)) = 10"#,
            r#"f (Dir ("d", [])) = 0"#,
            r#"f (Dir ("d", [File ("a", 3); Dir ("e", [File ("b", 20); File ("c", 100)])])) = 123"#,
            r#"f (Dir ("x", [Dir ("y", [Dir ("z", [File ("f", 4)])]); File ("g", 5)])) = 9"#,
        ],
    );
    generalises(
        "type t = T of int list * t list",
        "f (k : int) (tree : t) : t",
        &[
            "f 4 (T ([1], [])) = T ([1; 4], [])",
            "f 7 (T ([], [T ([2; 3], []); T ([5], [])])) = T ([7], [T ([2; 3; 7], []); T ([5; 7], [])])",
            "f 0 (T ([], [T ([], [T ([9], [])])])) = T ([0], [T ([0], [T ([9; 0], [])])])",
        ],
    );
}

#[test]
fn a_term_is_added_up_over_a_view() {
    generalises(
        "",
        "f (xs : int list) (ys : int list) : int",
        &[
            "f [3] [5] = 15",
            "f [2; 10] [7; 4] = 54",
            "f [11; 6; 5] [9; 8; 3] = 162",
            "f [4; 6] [20] = 80",
            "f [1; 2; 3; 4] [10; 100; 1000; 10000; 7] = 43210",
        ],
    );
}

#[test]
fn the_best_item_is_found_by_its_key() {
    generalises(
        "type bid = { who : string; price : int; fee : int }",
        "f (bids : bid list) : string",
        &[
            r#"f [] = """#,
            r#"f [{who = "ann"; price = 5; fee = 9}; {who = "zed"; price = 8; fee = 1}] = "zed""#,
            r#"f [{who = "bob"; price = 40; fee = 3}; {who = "al"; price = 52; fee = 0}] = "bob""#,
            r#"f [{who = "mo"; price = 10; fee = 4}; {who = "kit"; price = 7; fee = 5}; {who = "eve"; price = 6; fee = 8}] = "kit""#,
            r#"f [{who = "a"; price = 1; fee = 90}; {who = "b"; price = 90; fee = 1}; {who = "c"; price = 44; fee = 44}] = "c""#,
        ],
    );
}

#[test]
fn results_are_traced_to_the_items_that_hold_them() {
    generalises(
        "type 'a order = Single of 'a | Pair of 'a * 'a | Cancelled of 'a",
        "f (orders : 'a order list) : 'a list",
        &[
            "f [Pair (1, 2); Single 3; Cancelled 4] = [2; 1; 3]",
            "f [Cancelled 5; Single 6; Pair (7, 8); Pair (9, 10)] = [6; 8; 7; 10; 9]",
            "f [Single 1; Single 2; Cancelled 3; Pair (4, 5); Single 6] = [1; 2; 5; 4; 6]",
        ],
    );
}

#[test]
fn a_recursion_counts_a_depth_down() {
    generalises(
        "type t = T of int * t list",
        "f (depth : int) (tree : t) : int",
        &[
            "f 0 (T (70, [T (1, [])])) = 70",
            "f 1 (T (4, [])) = 0",
            "f 1 (T (6, [T (100, [T (9, [])]); T (83, [])])) = 183",
            "f 2 (T (6, [T (1, [T (900, []); T (31, [])]); T (8, [T (2000, [T (5, [])])])])) = 2931",
            "f 4 (T (1, [T (2, [T (3, [T (4, [T (50, []); T (7, [])])])])])) = 57",
        ],
    );
}

#[test]
fn a_program_that_stays_at_the_top_of_a_tree_is_in_doubt() {
    let examples = [
        "f (T (19, [])) = 19",
        "f (T (72, [T (3, [])])) = 72",
        "f (T (48, [T (7, []); T (20, [])])) = 48",
    ];
    let spec = spec(
        "type t = T of int * t list",
        "f (tree : t) : int",
        &examples,
    );
    assert!(kinds(&synthesize(&spec)).contains(&"ambiguous"));
}

#[test]
fn a_boundary_between_lone_numbers_is_ambiguous() {
    let examples = [
        "f 2",
        "f 7",
        "not (f 13)",
        "not (f 16)",
        "f 8",
        "not (f 12)",
    ];
    assert!(kinds(&synthesize(&spec("", "f (n : int) : bool", &examples))).contains(&"ambiguous"));
}

#[test]
fn a_string_is_cut_at_its_separators() {
    generalises(
        "",
        "f (seconds : int) : string",
        &[
            r#"f 0 = "0:00""#,
            r#"f 65 = "1:05""#,
            r#"f 600 = "10:00""#,
            r#"f 754 = "12:34""#,
            r#"f 59 = "0:59""#,
            r#"f 3601 = "60:01""#,
        ],
    );
}

#[test]
fn constants_are_solved_for() {
    generalises(
        "",
        "f (n : int) : int",
        &[
            "f 0 = 17",
            "f 4 = 45",
            "f 10 = 87",
            "f 25 = 192",
            "f 1000 = 7017",
        ],
    );
}

#[test]
fn the_definitions_of_the_spec_are_at_hand() {
    generalises(
        "let fee n = if n > 47 then n / 13 else 3",
        "f (xs : int list) : int list",
        &[
            "f [1; 130] = [3; 10]",
            "f [52; 47; 260] = [4; 3; 20]",
            "f [48; 1300] = [3; 100]",
        ],
    );
}

#[test]
fn a_table_of_the_examples_is_no_solution() {
    let examples = [
        r#"f "oak" = "quercus""#,
        r#"f "ash" = "fraxinus""#,
        r#"f "elm" = "ulmus""#,
        r#"f "birch" = "betula""#,
    ];
    let report = seraph::synthesize(
        &toml(&spec("", "f (s : string) : string", &examples)),
        &options(|options| options.timeout = Some(std::time::Duration::from_secs(2))),
    );
    assert_ne!(report.status, Status::Solved, "{:?}", report.program);
}

#[test]
fn a_boundary_that_no_example_shows_is_ambiguous() {
    let examples = [
        "f 5 [1; 9; 7; 2] = [9; 7]",
        "f 3 [8; 2; 4] = [8; 4]",
        "f 6 [3; 10] = [10]",
    ];
    let signature = "f (limit : int) (xs : int list) : int list";
    assert!(kinds(&synthesize(&spec("", signature, &examples))).contains(&"ambiguous"));
}

#[test]
fn a_hole_may_call_its_own_function_inside_a_traversal() {
    let file = r#"type t = Node of int * t list
let rec total t = match t with Node (x, children) -> x + failwith "TODO"
let () = assert (total (Node (4, [])) = 4)
let () = assert (total (Node (1, [Node (20, []); Node (300, [Node (5000, [Node (7, [])])])])) = 5328)
"#;
    let program = seraph::synthesize(&Source::text("a.ml", file), &Options::default())
        .program
        .unwrap();
    let unseen = "let () = assert (total (Node (1, [Node (2, [Node (3, [Node (4, [Node (5, [])])])])])) = 15)";
    let report = seraph::prove(
        &Source::text("a.ml", program.clone() + unseen),
        &Options::default(),
    );
    assert!(
        matches!(report.status, Status::Proved | Status::Bounded),
        "{program}"
    );
}
