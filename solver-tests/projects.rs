//! Modules, functors, exceptions and the rest of Gospel.

mod generated;

use seraph::{Options, Source, Status};

use crate::common::{Folder, root, run};
use crate::reading::{assert_all, prove};

const ORDER: &str = "module type ORDER = sig
  type t
  val cmp : t -> t -> int
  (*@ axiom order : Order.is_pre_order cmp *)
end
";

#[test]
fn the_example_project_is_proved_and_compiles() {
    let folder = root().join("specs/project");
    let report = seraph::prove(&Source::file(&folder), &Options::default());
    assert_eq!(report.status, Status::Proved, "{:?}", report.functions);
    let files = report.functions.iter().flat_map(|it| &it.location);
    assert!(files.into_iter().any(|it| it.file.ends_with("stock.mli")));
    let script = format!(
        "cp {}/lib/*.ml* . && ocamlc -c ranking.ml stock.mli stock.ml orders.ml",
        folder.display()
    );
    let compiled = run(&mut Folder::new().command("sh", &["-c", &script]));
    assert_eq!(compiled.code, 0, "{}", compiled.stderr);
}

#[test]
fn modules_are_found_as_dune_finds_them() {
    let folder = Folder::new();
    let user = "let f x = Option.get (Maths.twice x)\n(*@ ensures result = 2 * x + 1 *)";
    folder
        .write("dune-project", "(lang dune 3.0)")
        .write("base/dune", "(library (name base) (public_name my.base))")
        .write("base/maths.ml", "let twice x = x + x")
        .write("app/dune", "(rule (action (run a %{dep:b.ml} .)))\n(executable (name main) (libraries my.base) (flags :standard -open Base))")
        .write("app/option.ml", "let get x = x + 1")
        .write("app/main.ml", user);
    assert_eq!(
        folder.seraph(&["verify", "app/main.ml"]).stdout,
        "proved  f\n"
    );
    assert_eq!(folder.seraph(&["verify", "."]).stdout, "proved  Main.f\n");
}

#[test]
fn an_interface_binds_its_module_and_those_that_use_it() {
    let folder = Folder::new();
    let status = |file| folder.seraph(&["verify", file]).code;
    folder
        .write(
            "half.mli",
            "type t\nval half : int -> int\n(*@ r = half n requires n >= 0 ensures r <= n *)",
        )
        .write(
            "user.ml",
            "let f n = Half.half (abs n)\n(*@ ensures result <= abs n *)",
        )
        .write("rash.ml", "let f n = Half.half n\n(*@ ensures true *)")
        .write("nosy.ml", "let f n = Half.T n\n(*@ ensures true *)");
    assert!(
        folder
            .seraph(&["verify", "user.ml"])
            .stderr
            .contains("assumes the contract of Half.half")
    );
    folder.write("half.ml", "type t = T of int\nlet half n = n / 2");
    assert_eq!(
        ["half.ml", "half.mli", "user.ml", "rash.ml", "nosy.ml"].map(status),
        [0, 0, 0, 1, 2]
    );
    folder.write("half.ml", "type t = T of int\nlet half n = n + 1");
    assert_eq!(["half.mli", "user.ml"].map(status), [1, 1]);
}

#[test]
fn a_functor_is_proved_from_its_parameter_and_refuted_by_an_instance() {
    let functor = |body: &str| {
        format!(
            "{ORDER}module F (O : ORDER) = struct let least a b = {body}\n(*@ ensures O.cmp result a <= 0 /\\ O.cmp result b <= 0 *) end\n"
        )
    };
    let right = functor("if O.cmp a b <= 0 then a else b");
    let report = prove(&right);
    assert_eq!(
        (report.status, &report.assumes[..]),
        (Status::Proved, &["axiom O.order".to_owned()][..])
    );
    let report = prove(&functor("if O.cmp a b = -1 then a else b"));
    assert_eq!(report.status, Status::Counterexample);
    assert!(report.message.unwrap().contains("O.cmp = fun a b"));
    let applied =
        |cmp| format!("{right}module M = F (struct type t = int let cmp a b = {cmp} end)");
    assert_all(Status::Proved, &[&applied("b - a")]);
    assert_all(Status::Counterexample, &[&applied("a + b")]);
}

#[test]
fn what_a_functor_assumes_stays_inside_it() {
    let absurd = "module F (X : sig (*@ axiom absurd : 0 = 1 *) end) = struct (*@ lemma inside : 1 = 2 *) end\n";
    let report = prove(&format!(
        "{absurd}(*@ lemma outside : forall x. x * x <> 1_000_006_000_009 *)"
    ));
    assert_ne!(report.functions[1].status, Status::Proved);
    // A sample and an infinite type are not every argument.
    for claim in ["X.n = 0", "forall a : X.t. exists b : X.t. a <> b"] {
        let file = format!(
            "module F (X : sig type t val n : int end) = struct (*@ lemma l : {claim} *) end"
        );
        assert_ne!(prove(&file).status, Status::Proved, "{claim}");
    }
}

#[test]
fn exceptions_are_judged_by_raises_and_checks() {
    let first =
        |contract| format!("let first (l : int list) = List.hd l\n(*@ r = first l {contract} *)");
    let index = |contract| format!("let at (a : int array) i = a.(i)\n(*@ {contract} *)");
    assert_all(
        Status::Proved,
        &[
            &first("raises Failure _ -> l = [] ensures List.mem r l"),
            &index("checks 0 <= i < Array.length a"),
            "let f l = try List.iter (fun x -> if x < 0 then raise Exit) l; true with Exit -> false\n\
             (*@ ensures result <-> List.for_all (fun x -> x >= 0) l *)",
        ],
    );
    assert_all(
        Status::Counterexample,
        &[
            &first("raises Not_found"),
            &first("checks l <> []"),
            &index("checks 0 <= i"),
            "let g n = n\n(*@ requires n > 0 *)\nlet f n = try g n with _ -> 0\n(*@ ensures true *)",
        ],
    );
}

#[test]
fn an_invariant_is_assumed_of_inputs_and_claimed_of_results() {
    let with = |code| format!("type t = {{ n : int }}\n(*@ with x invariant x.n > 0 *)\n{code}");
    assert_all(
        Status::Proved,
        &[
            &with("let f = function [] -> 1 | x :: _ -> 10 / x.n\n(*@ ensures result >= 0 *)"),
            &with("(*@ lemma positive : not (exists x : t. x.n = 0) *)"),
            &with("let make n = if n > 0 then { n } else invalid_arg \"make\""),
        ],
    );
    assert_all(
        Status::Counterexample,
        &[
            &with("let zero = { n = 0 }"),
            &with("let f x = Some { n = x.n - 1 }\n(*@ ensures true *)"),
        ],
    );
}

#[test]
fn a_local_contract_holds_where_its_definition_is_reached() {
    let file = |test| {
        format!(
            "let f n = let m = n + 1 in if {test} then let g k = k + m (*@ ensures result > k *) in g 0 else 1\n(*@ requires n < 9 ensures result > 0 *)"
        )
    };
    assert_all(Status::Proved, &[&file("n >= 0")]);
    assert_all(Status::Counterexample, &[&file("n >= -1")]);
}

#[test]
fn a_wrong_variant_is_reported() {
    let file = |variant| {
        format!(
            "let rec f i n = if i >= n then 0 else f (i + 1) n\n(*@ variant {variant} ensures result = 0 *)"
        )
    };
    assert_all(Status::Proved, &[&file("n - i")]);
    assert_all(Status::Counterexample, &[&file("i"), &file("0 - i")]);
}

#[test]
fn gospel_is_read_by_its_grammar() {
    assert_all(
        Status::Proved,
        &["(*@ open List *)\ntype t = L | N of t * int\n\
           (*@ function rec sum (a b : t) : integer = match a with L -> 0 | N l x -> mod x 2 + sum l b *)\n(*@ variant a *)\n\
           (*@ lemma terms : not sum (N L 3) L = 0 /\\ length (1 :: 2 :: [])[1 ..] = 1 /\\ [| 4; 5 |][1] = old 5 *)\n\
           (*@ lemma bags : forall a b : int. Bag.of_list [a; b] = Bag.add b (Bag.singleton a) *)\n\
           (*@ lemma sets : forall a : int. Set.of_list [a; a] = Set.add a {} *)"],
    );
}

#[test]
fn a_set_needs_an_order() {
    let file = |compare| {
        format!(
            "module S = Set.Make (struct type t = int let compare a b = {compare} end)\nlet f x s = S.add x s\n(*@ ensures S.mem x result *)"
        )
    };
    assert_all(Status::Proved, &[&file("b - a")]);
    assert_all(Status::Counterexample, &[&file("if a = b then 0 else 1")]);
}

#[test]
fn a_match_on_tags_is_open_only_beside_a_wildcard() {
    let file = |last| format!("let f = function `A -> 1 | {last}\n(*@ ensures result = 1 *)");
    assert_all(Status::Proved, &[&file("`B -> 1")]);
    assert_all(
        Status::Counterexample,
        &[&file("_ -> 2"), "let f x = x = `A\n(*@ ensures result *)"],
    );
}

#[test]
fn one_module_can_break_what_another_states() {
    let folder = Folder::new();
    folder
        .write(
            "sigs/b.ml",
            "module type S = sig val f : int -> int (*@ r = f x ensures r >= 0 *) end",
        )
        .write("sigs/c.ml", "module M : B.S = struct let f x = x end")
        .write("table/a.ml", "let t = [|2|]")
        .write(
            "table/c.ml",
            "let () = A.t.(0) <- 7\nlet f () = A.t.(0) (*@ ensures result = 2 *)",
        )
        .write(
            "leak/a.ml",
            "type t = { v : int } (*@ with x invariant x.v >= 0 *)\n\
                let each f = f { v = -1 }\nlet get t = t.v (*@ ensures result >= 0 *)",
        );
    assert_eq!(folder.seraph(&["verify", "sigs"]).code, 1);
    assert_eq!(folder.seraph(&["verify", "table"]).code, 2);
    assert!(
        folder
            .seraph(&["verify", "leak"])
            .stderr
            .contains("leave by `each`")
    );
    folder.write("leak/a.mli", "type t\nval each : (t -> int) -> int");
    assert_eq!(folder.seraph(&["verify", "leak"]).code, 2);
}

#[test]
fn the_argument_of_a_functor_must_return_where_a_proof_needs_it() {
    assert_all(
        Status::Counterexample,
        &[
            "module F (X : sig val f : int -> int end) = struct\n\
         let g x = try ignore (X.f x); 1 with Exit -> 1 (*@ ensures result = 1 *) end\n\
         module A = F (struct let f x = if x = 3 then raise Exit else 0 end)",
            "module F (X : sig val f : int -> int end) = struct\n\
         let g x = ignore (X.f x); 1 (*@ ensures result = 1 *) end\n\
         module A = F (struct let f x = 1 / (x - 1777) end)",
        ],
    );
}
