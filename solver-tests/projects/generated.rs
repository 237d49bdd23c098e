//! OCaml is the oracle for generated programs with exceptions, sets, maps, arrays, tags and formats.

use fastrand::Rng;
use seraph::internal::{Sources, on_large_stack};

use crate::common::{Folder, load_with, run};

const PRELUDE: &str = "exception E of int
exception F
module S = Set.Make (Int)
module R = Set.Make (struct type t = int let compare a b = b - a end)
module M = Map.Make (Int)
let rec risky n = if n < 0 then raise F else if n mod 4 = 3 then raise (E n) else if n > 4 then risky (n - 3) else n
let guarded g x = try g x with E k -> k + 1
let digest l = List.fold_left (fun h x -> (3 * h + x) mod 1009) 1 l
let text s = digest (List.map Char.code (List.of_seq (String.to_seq s)))
";

/// `I` is an integer, `L` a list, `S` a set and `M` a map. `#` marks each of them.
const FORMS: [(char, &[&str]); 4] = [
    (
        'I',
        &[
            "#I + #I",
            "#I / #I",
            "risky #I",
            "raise (E #I)",
            "guarded risky #I",
            "guarded (fun x -> x + #I) #I",
            "try #I with E k -> k + #I",
            "try #I with Not_found | F -> #I | Failure s | Invalid_argument s -> text s",
            "try #I with Division_by_zero -> 7 | Match_failure _ -> 8 | Assert_failure _ -> 9",
            "match #I with 0 -> #I | x when #I > x -> x | exception F -> #I",
            "if #I > 1 && #I < 3 then #I else (assert (#I <> 2); 4)",
            "let x = #I in #I * x mod 101",
            "List.hd #L",
            "List.nth #L #I",
            "List.find (fun x -> x > #I) #L",
            "List.fold_left (fun h x -> h + risky x) #I #L",
            "(Array.of_list #L).(#I)",
            "digest #L",
            "S.cardinal #S",
            "S.min_elt #S",
            "M.find #I #M",
            "M.fold (fun k v h -> 2 * h + k - v) #M 0",
            "compare (if #I > 0 then `Up 1 else `Down) (if #I > 1 then `Left else `Right 2)",
            "text (Printf.sprintf \"%03d|%-3d|%3x%%\" #I 5 #I)",
        ],
    ),
    (
        'L',
        &[
            "#I :: #L",
            "List.map (fun x -> x + #I) #L",
            "List.filter (fun x -> risky x > 1) #L",
            "List.map2 ( + ) #L #L",
            "S.elements #S",
            "R.elements (R.remove #I (R.of_list #L))",
            "List.map snd (M.bindings #M)",
            "Array.to_list (Array.sub (Array.of_list #L) #I 1)",
            "List.of_seq (Seq.filter (fun x -> x > 1) (List.to_seq #L))",
        ],
    ),
    (
        'S',
        &[
            "S.add #I #S",
            "S.of_list #L",
            "S.union #S #S",
            "S.diff #S #S",
            "S.inter #S #S",
            "S.map (fun x -> x / 2) #S",
        ],
    ),
    (
        'M',
        &[
            "M.add #I #I #M",
            "M.remove #I #M",
            "M.filter (fun k v -> k < v) #M",
            "M.update #I (Option.map succ) #M",
            "M.union (fun _ a b -> if a = b then None else Some (a - b)) #M #M",
        ],
    ),
];

fn expression(kind: char, depth: u32, rng: &mut Rng) -> String {
    let number = rng.i32(-1..7);
    if depth == 0 || rng.u32(0..8) == 0 {
        return match kind {
            'I' => format!("({number})"),
            'L' => ["[]", "[2]", "[4; 1; 4]", "[5; 3; 0; 2]"][rng.usize(0..4)].to_owned(),
            'S' => format!("(S.of_list [2; {number}; 2])"),
            _ => format!("(M.add 2 ({number}) (M.add ({number}) 3 (M.singleton 2 5)))"),
        };
    }
    let (_, forms) = FORMS.iter().find(|(own, _)| *own == kind).unwrap();
    let mut parts = forms[rng.usize(0..forms.len())].split('#');
    let mut text = parts.next().unwrap().to_owned();
    for part in parts {
        text += &expression(part.chars().next().unwrap(), depth - 1, rng);
        text += &part[1..];
    }
    format!("({text})")
}

#[test]
fn the_evaluator_agrees_with_ocaml() {
    let rounds = std::env::var("SERAPH_ORACLE_ROUNDS").map_or(300, |it| it.parse().unwrap());
    let handlers =
        "E k -> 1000 + k | F -> 2000 | Not_found -> 2001 | Failure s -> text s | _ -> 2002";
    let whole = |seed| {
        format!(
            "try {} with {handlers}",
            expression('I', 3, &mut Rng::with_seed(seed))
        )
    };
    let expressions: Vec<String> = (0..rounds).map(whole).collect();
    let printed = expressions
        .iter()
        .map(|it| format!(";; Printf.printf \"%d\\n\" ({it})\n"));
    let folder = Folder::new();
    folder.write("a.ml", PRELUDE.to_owned() + &printed.collect::<String>());
    let expected = run(&mut folder.command("ocaml", &["-w", "-a", "a.ml"]));
    assert_eq!(
        expected.stdout.lines().count(),
        expressions.len(),
        "{}",
        expected.stderr
    );
    on_large_stack(|| {
        let spec = "signature = \"f (x : int) : int\"\npost = \"true\"";
        let loaded = load_with(spec, &format!("{PRELUDE}let f (x : int) = x"));
        for (expression, expected) in expressions.iter().zip(expected.stdout.lines()) {
            let text = Sources::default().add("call", expression);
            let (problem, func) = loaded
                .with_expression(&text)
                .unwrap_or_else(|error| panic!("{expression}\n{}", error.message));
            let mut machine = problem.machine();
            let value = machine
                .call(func, &[], 1_000_000)
                .map(|value| problem.show(&machine, value));
            assert_eq!(value.as_deref(), Ok(expected), "{expression}");
        }
    });
}
