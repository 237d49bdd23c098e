//! The front end means what OCaml and Gospel mean, and what it does not read is no success.

use seraph::{Options, Report, Source, Status};

use crate::common::{Folder, kinds, options, recheck, toml};

pub fn prove(text: &str) -> Report {
    seraph::prove(&Source::text("a.ml", text), &Options::default())
}

#[track_caller]
pub fn assert_all(status: Status, files: &[&str]) {
    for file in files {
        let report = prove(file);
        assert_eq!(report.status, status, "{file}\n{:?}", report.functions);
    }
}

#[test]
fn a_contract_is_judged_wherever_it_stands() {
    assert_all(
        Status::Counterexample,
        &[
            "let f x = x - 1 [@@gospel \"r = f x ensures r > x /\\\\ true\"]",
            "let f x = x - 1 [@@gospel {| ensures result > x |}]",
            "[@@@gospel \"lemma wrong : forall x. x > 0\"]",
            "let f n = let g x = x - 1 (*@ ensures result > x *) in g n",
            "module M : sig val f : int -> int (*@ r = f x ensures r > x *) end = struct let f x = x end",
        ],
    );
}

#[test]
fn a_claim_that_is_not_read_is_an_error() {
    let proved = "let id (x : int) = x\n(*@ ensures result = x *)\n";
    for unread in [
        "(*@ r = second x ensures r >= x *)\nlet second x = x - 1",
        "let an_example x = !(ref x)\n(*@ ensures result = x + 1 *)",
        "external f : int -> int = \"f\"\n(*@ ensures result = 0 *)",
        "let f x = x (*@ ensures false *) )",
        "module rec M : sig end = struct let f x = x (*@ ensures false *) end",
        "let f x = x [@@gospel ensures]",
        "let () = assert (1.0 > 2.0)",
        "type t = int\n(*@ with n invariant n > 0 *)",
    ] {
        assert_all(Status::Error, &[&format!("{proved}{unread}")]);
    }
}

#[test]
fn what_ocaml_refutes_is_refuted() {
    assert_all(
        Status::Counterexample,
        &[
            "let ( ~- ) x = 7 - x\nlet f x = - x\n(*@ ensures result + x = 0 *)",
            "let f (x : int) = -x\n(*@ ensures if x >= 0 then result = x else x < 0 -> result = -x *)",
            "let f x = (( && ) false) (1 / x = 0)\n(*@ ensures true *)",
            "let () = assert (0x7fffffffffffffff > 0)",
            "let () = assert (max_int + 1 > max_int)",
            "let scale d = let k = 100 / d in fun y -> k * y\n(*@ r = scale d y requires d > 0 *)\n\
             let all d xs = List.map (scale d) xs\n(*@ requires d > 0 \\/ xs = [] *)",
            "type c = Red\ntype t = T of c\ntype t = T of c and c = Red | Blue\n\
             let f (T c) = match c with Red -> 0\n(*@ ensures true *)",
            "type a = { x : int; y : int }\nmodule M = struct type t = { y : int; x : int } end\n\
             type c = { x : string }\nlet () = assert ({ x = 2; y = 1 } < { x = 1; y = 2 })",
            "let g x = x + 1\nmodule L : sig module U : sig val g : int -> int end end = struct\n\
             let g x = x module U = struct let g x = g x end end\nopen L\nlet f x = g x\n(*@ ensures result = x *)",
        ],
    );
    assert_all(Status::Proved, &["let () = assert (max_int + 1 = min_int)"]);
}

#[test]
fn what_the_core_language_would_misread_is_refused() {
    assert_all(
        Status::Error,
        &[
            "let rec ones = 1 :: ones\nlet f () = List.hd ones\n(*@ ensures result = 1 *)",
            "let[@inline] ( + ) a b = a ]\nlet f x = x + 0\n(*@ ensures result = x *)",
            "type t = A | B [@@deriving ord]\nlet f (x : t) = compare x x\n(*@ ensures result = 0 *)",
            "module S = Set.Make (Int)\nlet f (a : S.t) = List.mem a [a]\n(*@ ensures result *)",
            "let a = [| 1 |]\nlet () = a.(0) <- 2\nlet f () = a.(0)\n(*@ ensures result = 1 *)",
            "let () = assert ([| 2 |] > [| 1; 1 |])",
        ],
    );
}

#[test]
fn a_sort_by_no_order_has_no_known_result() {
    let sorted = |order| {
        prove(&format!(
            "let () = assert (List.sort {order} [3; 2; 1; 0] = [3; 2; 1; 0])"
        ))
        .status
    };
    assert_eq!(sorted("(fun a b -> b - a)"), Status::Proved);
    assert_ne!(
        sorted("(fun a b -> if abs (a - b) <= 1 then 0 else compare a b)"),
        Status::Proved
    );
}

#[test]
fn overflow_is_a_fault_only_with_machine_integers() {
    let mid =
        "let mid lo hi = (lo + hi) / 2\n(*@ requires 0 <= lo <= hi ensures lo <= result <= hi *)\n";
    let folder = Folder::new();
    let unbounded = folder.write("a.ml", mid).seraph(&["verify", "a.ml"]);
    assert!(unbounded.code == 0 && unbounded.stderr.contains("unbounded"));
    let machine = folder.seraph(&["verify", "a.ml", "--machine-integers", "--json"]);
    assert!(machine.stdout.contains("overflows") && machine.stdout.contains("\"machine\""));
    let marked = |text: &str| format!("{text}[@@seraph.machine_integers]");
    assert_all(
        Status::Counterexample,
        &[
            &marked(mid),
            &mid.replace("hi ensures", "hi <= max_int ensures"),
        ],
    );
    assert_all(
        Status::Proved,
        &[
            &marked(&mid.replace("(lo + hi) / 2", "lo + (hi - lo) / 2")),
            &marked(
                "let rec size = function [] -> 0 | _ :: l -> 1 + size l\n(*@ r = size l ensures r = List.length l *)",
            ),
            "let clamp x = min x max_int\n(*@ ensures result = x *)",
        ],
    );
}

#[test]
fn a_spec_says_what_is_asked_of_integers_and_outside_pre() {
    let status = |keys: &str, program: &str| {
        let spec = format!(
            "signature = \"f (x : int) : int\"\npre = \"x > 0\"\npost = \"result >= 0\"\n{keys}"
        );
        seraph::verify(
            &toml(&spec),
            &Source::text("f.ml", program),
            &Options::default(),
        )
        .status
    };
    assert_eq!(status("", "let f x = 1 / x"), Status::Counterexample);
    assert_eq!(status("total = false", "let f x = 1 / x"), Status::Proved);
    assert_eq!(
        status("integers = \"machine\"", "let f x = 1 / x"),
        Status::Counterexample
    );
    assert_eq!(status("", "let f x = x + 1"), Status::Proved);
    assert_eq!(
        status("integers = \"machine\"", "let f x = x + 1"),
        Status::Counterexample
    );
}

#[test]
fn verdicts_are_kept_when_the_time_runs_out() {
    let file = "let rec slow n = if n <= 1 then 0 else if n mod 2 = 0 then slow (n / 2) else slow (3 * n + 1)\n\
                (*@ ensures result = 0 *)\nlet id (x : int) = x\n(*@ ensures result = x *)";
    let limited = options(|options| {
        options.timeout = Some(std::time::Duration::from_secs(3));
        options.jobs = Some(1);
    });
    let report = seraph::prove(&Source::text("a.ml", file), &limited);
    assert_ne!(report.functions[0].status, Status::Proved);
    assert_eq!(report.functions[1].status, Status::Proved);
}

#[test]
fn the_certificate_of_one_function_has_the_contracts_that_it_uses() {
    let file = "let rec size = function [] -> 0 | _ :: l -> 1 + size l\n(*@ ensures result >= 0 *)\n\
                let more (l : int list) = size l + 1\n(*@ ensures result > 0 *)";
    let certificate = |function: Option<&str>| {
        let chosen = options(|options| {
            options.certificate = true;
            options.function = function.map(str::to_owned);
        });
        seraph::prove(&Source::text("a.ml", file), &chosen).certificate
    };
    assert_eq!(certificate(Some("more")).len(), certificate(None).len());
    recheck(&certificate(Some("more")));
}

#[test]
fn code_that_no_contract_needs_does_not_fail_the_file() {
    let proved = "let id (x : int) = x\n(*@ ensures result = x *)\n";
    let valid = "# 3 \"a.mll\"\nlet f (type a) (x : a) = x\nlet l : int lazy_t = lazy 1\nlet p (s : int Seq.t) = s ()\n\
                 type _ g = I : int g\nclass c = object method m = 1 end\nlet ( .%() ) a i = a.(i)\nlet b = true & false or true";
    let report = prove(&format!("{proved}{valid}"));
    assert_eq!(
        (report.status, kinds(&report)),
        (Status::Proved, Vec::new())
    );
    let report = prove(&format!("{proved}let wrong = 1 + true"));
    assert_eq!(
        (report.status, kinds(&report)),
        (Status::Proved, vec!["skipped"])
    );
}

#[test]
fn places_are_written_as_the_compiler_writes_them() {
    let folder = Folder::new();
    folder.write(
        "a.ml",
        "let f x = x\n(* é *) (*@ ensures result >\n  x + 0 *)",
    );
    let output = folder
        .seraph(&["verify", "a.ml", "--format", "ocaml"])
        .stdout;
    assert!(
        output.contains("File \"a.ml\", lines 2-3, characters 21-7:"),
        "{output}"
    );
}

/// The claims of each file are false in OCaml, or true for a reason that Seraph does not model.
#[track_caller]
fn assert_refused(files: &[&str]) {
    let start = "module S = Set.Make (Int)\nlet a x : int = if x < 0 then raise Exit else x\n";
    for file in files {
        assert_all(Status::Error, &[&format!("{start}{file}")]);
    }
}

#[test]
fn no_verdict_rests_on_an_order_of_evaluation_that_is_not_ocamls() {
    assert_refused(&[
        "let f x = match (a x, 1 / x) with (p, q) -> p + q (*@ raises Exit -> true *)",
        "let f x = S.exists (fun p -> 10 / p > 0) (S.add 1 (S.singleton x)) (*@ ensures result *)",
        "let f s = try S.cardinal (S.map a s) with Exit -> 0 (*@ ensures result >= 0 *)",
        "let f x = let _ = Seq.map a (List.to_seq [x]) in 0 (*@ ensures result = 0 *)",
        "let f () = try List.sort (fun _ _ -> raise Exit) [1] with Exit -> [] (*@ ensures result = [] *)",
        "let rec spin x : int = spin x\nlet f x = match (spin x, a (-1)) with (p, q) -> p + q (*@ raises Exit -> true *)",
        "let f () = try String.unsafe_get \"a\" 1 with Invalid_argument _ -> 'z' (*@ ensures result = 'z' *)",
        "let f x = let r = (a, 1) in try (fst r) x with Exit -> 1 (*@ ensures true *)",
        "module B : sig val ( && ) : bool -> bool -> bool end = Bool\n\
         let f () = B.(false && 1 / 0 > 0) (*@ ensures not result *)",
    ]);
    assert_all(
        Status::Counterexample,
        &[
            "let g x = (false |> ( && )) (1 / x > 0) (*@ ensures not result *)",
            "let ( let* ) x k = k x\nlet ( and* ) x y = (x, y)\n\
             let g () : int = let* p = raise Exit and* q = raise Not_found in p + q (*@ raises Not_found -> true *)",
        ],
    );
}

#[test]
fn no_verdict_rests_on_what_ocaml_leaves_to_the_representation() {
    assert_refused(&[
        "let f (e : exn) = e = e (*@ ensures result *)",
        "let f () = S.find_last_opt (fun y -> y = 3) (S.of_list [1; 2; 3]) (*@ ensures result = Some 3 *)",
    ]);
}

#[test]
fn a_signature_hides_nothing_that_is_refused() {
    assert_refused(&[
        "module L : sig val lt : int array -> int array -> bool end = struct let lt a b = a < b end\n\
         let f () = L.lt [|1; 1|] [|2|] (*@ ensures result *)",
        "module T = Set.Make (struct type t = S.t let compare = compare end)\n\
         let f () = T.cardinal (T.of_list [S.of_list [1; 1]; S.of_list [1]]) (*@ ensures result = 2 *)",
        "module H (X : sig exception A exception B end) = struct\n\
         let f () = try raise X.A with X.B -> 1 | X.A -> 0 (*@ ensures result = 0 *) end\n\
         module I = H (struct exception A exception B = A end)",
    ]);
}

#[test]
fn a_constant_that_is_written_to_is_refused() {
    assert_refused(&[
        "let t = [|2|]\nmodule A = Array\nlet () = A.set t 0 7\nlet f () = t.(0) (*@ ensures result = 2 *)",
        "let t = [|2|]\nlet () = Array.(fill t 0 1 7)\nlet f () = t.(0) (*@ ensures result = 2 *)",
        "let get = let t = [|2|] in fun () -> t\nlet () = (get ()).(0) <- 7\n\
         let f () = (get ()).(0) (*@ ensures result = 2 *)",
    ]);
}

#[test]
fn a_hole_under_a_handler_may_raise() {
    let folder = Folder::new();
    let file = "exception Neg of int\nlet f (x : int) : int = if x >= 0 then x else failwith \"TODO\"\n\
                (*@ ensures result >= 0 && result = x raises Neg k -> k = x && x < 0 *)";
    folder.write("a.ml", file);
    let run = folder.seraph(&["synth", "a.ml", "--timeout", "2"]);
    assert_ne!(run.code, 1, "{}", run.stderr);
}

#[test]
fn two_tags_that_are_not_named_may_differ() {
    assert_refused(&[
        "let g x y = match x, y with `A, _ | _, `A -> true | _ -> x = y (*@ ensures result *)",
    ]);
}
