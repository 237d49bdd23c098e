//! What is printed must be usable: growth that is true, and edits and Rust that compile.

use seraph::{Options, Report, Source, Status};

use crate::common::{Folder, load_with, options, run, toml};
use crate::targets::agree_with_the_evaluator;

fn verified(spec: &str, program: &str) -> Report {
    let program = Source::text("f.ml", program);
    seraph::verify(&toml(spec), &program, &Options::default())
}

const BRIEF: std::time::Duration = std::time::Duration::from_secs(2);
const LINEAR: &str = "signature = 'f (xs : int list) : int'\npost = 'true'\ncomplexity = 'n'\n";

#[test]
fn a_program_that_is_slow_only_on_some_items_is_not_linear() {
    let program = "let rec f = function [] -> 0 | x :: r -> if x > 0 then f r else f r + f r";
    let report = verified(LINEAR, program);
    assert!(
        report
            .counterexample
            .unwrap()
            .violates
            .contains("exponential")
    );
}

#[test]
fn slow_inputs_are_looked_for_inside_the_precondition() {
    let spec = format!("{LINEAR}pre = 'List.for_all (fun x -> x = 0 || x = 1) xs'");
    let quadratic = "let rec f = function [] -> 0 | _ :: r -> List.length r + f r";
    assert_eq!(verified(&spec, quadratic).status, Status::Counterexample);
}

#[test]
fn a_complexity_that_no_input_measures_rests_on_the_recursion_or_is_no_success() {
    let spec = format!("{LINEAR}pre = 'List.mem 777 xs'");
    let linear = "let rec f = function [] -> 0 | x :: r -> x + f r";
    assert_eq!(verified(&spec, linear).status, Status::Proved);
    let doubling = "let rec f = function [] -> 0 | _ :: r -> f r + f r";
    assert_eq!(verified(&spec, doubling).status, Status::Unknown);
}

#[test]
fn a_type_with_an_unused_parameter_compiles_in_every_language() {
    let spec = "signature = \"f (n : int) (t : (bool, int) tagged) : (unit, int) tagged\"
        definitions = \"type ('tag, 'a) tagged = Done | More of 'a * ('tag, 'a) tagged\"
        post = 'true'";
    let program = "let rec retag = function Done -> Done | More (x, r) -> More (x, retag r)
        let f n t = More (n, retag t)";
    agree_with_the_evaluator(&load_with(spec, program));
}

fn fill(text: &str) -> Report {
    seraph::synthesize(&Source::text("a.ml", text), &Options::default())
}

fn repair(text: &str) -> Report {
    seraph::repair(&Source::text("a.ml", text), &Options::default())
}

fn assert_runs(program: &str, claim: &str) {
    let folder = Folder::new();
    folder.write("a.ml", format!("{program}\nlet () = assert ({claim})\n"));
    let outcome = run(&mut folder.command("ocaml", &["a.ml"]));
    assert_eq!(outcome.code, 0, "{}\n{program}", outcome.stderr);
}

const SAME: &str = "let same (x : int) = x\n(*@ ensures result = x *)\n";

#[test]
fn what_was_not_read_is_no_success() {
    let unread = "let twice x = object method m = x end\n";
    let claimed = format!("{SAME}{unread}(*@ ensures result = result *)");
    assert_eq!(repair(&claimed).status, Status::Error);
    let holed = "let f (x : int) : int = ??\n(*@ ensures result = x *)\n";
    let report = fill(&format!(
        "{holed}let g x = ignore (object end); failwith \"TODO\""
    ));
    assert_eq!(report.error.unwrap().location.unwrap().line, 3);
}

#[test]
fn a_rec_rebinds_nothing() {
    let text = "let len (xs : int list) = 42
let len (xs : int list) : int = ??
(*@ ensures result = List.length xs *)
[@@seraph.components (+)]
and other xs = len xs";
    assert_runs(
        &fill(text).program.unwrap(),
        "len [4; 5] = 2 && other [] = 42",
    );
}

#[test]
fn a_hidden_constructor_stays_hidden() {
    let text = "module Id : sig type t val make : int -> t val get : t -> int end = struct
  type t = Id of int
  let make n = Id n
  let get (Id n) = n
end
let next (i : Id.t) : Id.t = ??
(*@ ensures Id.get result = Id.get i + 1 *)";
    assert_runs(
        &fill(text).program.unwrap(),
        "Id.get (next (Id.make 4)) = 5",
    );
}

#[test]
fn an_abstract_or_private_abbreviation_is_not_looked_through() {
    for hidden in ["type t", "type t = private int"] {
        let text = format!(
            "module Id : sig {hidden} val make : int -> t val get : t -> int end = struct
  type t = int
  let make (n : int) = n
  let get (n : int) = n
end
let wrap (n : int) : Id.t = ??
(*@ ensures Id.get result = n *)"
        );
        let source = Source::text("id.ml", text);
        let report = seraph::synthesize(&source, &options(|it| it.timeout = Some(BRIEF)));
        match report.program.filter(|_| report.status == Status::Solved) {
            Some(program) => assert_runs(&program, "Id.get (wrap 4) = 4"),
            None => assert_eq!(report.status, Status::Timeout),
        }
    }
}

#[test]
fn a_hole_under_examples_adds_no_endless_recursion() {
    let text = "let rec mix (xs : int list) (ys : int list) : int list =
  match xs with [] -> ys | x :: rest -> ??
let () = assert (mix [3; 8] [] = [3; 8])";
    let program = fill(text).program.unwrap();
    assert!(!program.contains("mix ys xs"), "{program}");
}

#[test]
fn what_only_the_spec_defines_is_not_called() {
    let spec = "signature = 'f (x : int) : int'
        definitions = 'let cube x = x * x * x'
        components = ['cube']
        post = 'result = cube (cube x)'";
    let folder = Folder::new();
    folder
        .write("s.toml", spec)
        .write("f.ml", "let f (x : int) : int = ??\n");
    assert_runs(
        &folder.seraph(&["synth", "s.toml", "--from", "f.ml"]).stdout,
        "f 2 = 512",
    );
}

#[test]
fn a_type_that_unread_code_needs_is_kept() {
    let text = "let pair x y = (y, y)\n(*@ ensures fst result = x *)\nlet o = object method m = fst (pair 1 \"a\") ^ \"b\" end";
    let options = options(|options| options.timeout = Some(std::time::Duration::from_secs(2)));
    assert_eq!(
        seraph::repair(&Source::text("a.ml", text), &options).program,
        None
    );
}

#[test]
fn strings_and_comments_that_move_keep_their_bytes() {
    let text = "let f (n : int) = (\"b\u{a0}\" (* \u{e9}\r\n *), \"a\u{a0}\")\r\n(*@ ensures (fst result).[0] = 'a' /\\ (snd result).[0] = 'b' *)\r\n";
    let program = repair(text).program.unwrap();
    for piece in ["\"a\u{a0}\"", "\"b\u{a0}\"", "(* \u{e9}\r\n *)"] {
        assert!(program.contains(piece), "{program:?}");
    }
}

#[test]
fn a_diff_applies_in_any_encoding_and_under_any_name() {
    let wrong = SAME.replace("= x\n", "= x + 1\n");
    for (name, start) in [("a b.ml", &b"\xef\xbb\xbf"[..]), ("c.ml", b"(* \xe9 *) ")] {
        let folder = Folder::new();
        folder.write(name, [start, wrong.as_bytes()].concat());
        let script = "\"$0\" repair \"$1\" --diff | patch -p0";
        let outcome =
            run(&mut folder.command("sh", &["-c", script, env!("CARGO_BIN_EXE_seraph"), name]));
        assert_eq!(outcome.code, 0, "{}", outcome.stdout);
        assert_eq!(
            std::fs::read(folder.path(name)).unwrap(),
            [start, SAME.as_bytes()].concat()
        );
    }
}
