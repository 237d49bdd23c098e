//! What a user sees after a mistake.

use seraph::{Options, Source};

const MISTAKES: &[(&str, &str)] = &[
    (
        "key.toml",
        "signature = 'f (x : int) : int'\npots = 'result = x'",
    ),
    (
        "name.toml",
        "signature = 'f (xs : int list) : int'\npost = 'result = List.lenght xs'",
    ),
    (
        "constructor.toml",
        "signature = 'f (t : tree) : bool'\ndefinitions = 'type tree = Leaf | Node of tree * tree'\npost = 'result = (t = Laef)'",
    ),
    (
        "component.toml",
        "signature = 'f (x : int) : int'\ncomponents = ['maxx']\npost = 'result = x'",
    ),
    (
        "type.toml",
        "signature = 'f (xs : int list) : int'\ndefinitions = \"\"\"\nlet rec total = function\n  | [] -> true\n  | x :: rest -> x + total rest\n\"\"\"\npost = 'result = total xs'",
    ),
    (
        "nothing.toml",
        "signature = 'f (x : int) : int'\npre = 'x > 0'",
    ),
    ("unsigned.toml", "post = 'result = x'"),
    ("curly.toml", "signature = “f (x : int) : int”"),
    (
        "curly_variable.toml",
        "signature = \"f (x : ’a) : int\"\npost = 'result = 0'",
    ),
    (
        "field.toml",
        "signature = 'f (x : p) : int'\ndefinitions = 'type p = { size : int }'\npost = 'result = x.sise'",
    ),
    (
        "float.toml",
        "signature = 'f (x : float) : int'\npost = 'result = 0'",
    ),
    (
        "own_name.toml",
        "signature = 'f (x : int) : int'\npost = 'f x = x'",
    ),
    (
        "unclosed.toml",
        "signature = 'f (x : int) : int'\npost = 'result = (x + 1'",
    ),
    (
        "loop.toml",
        "signature = 'f (x : int) : int'\ndefinitions = 'let rec spin n = abs (spin (n + 1))'\npost = 'result = spin x'",
    ),
    (
        "quantified.toml",
        "signature = 'f (x : int) : bool'\ndefinitions = 'let even n = exists k : int. n = 2 * k'\ncomponents = ['even']\npost = 'result = even x'",
    ),
    (
        "limit.toml",
        "signature = 'f (x : int) : int'\npost = 'result = x'\n[limits]\ntimeout = -1",
    ),
    (
        "arity.mls",
        "type nat = | O | S of nat\nsynth nat -> nat satisfying\n[0, 1] -> 1",
    ),
    (
        "name.mls",
        "type nat = | O | S of nat\nlet twice = fun (n : nat) -> S (S m) ;;\nsynth nat -> nat satisfying [0] -> 1",
    ),
    ("spec.txt", ""),
];

#[test]
fn messages_show_the_place_and_a_hint() {
    let explain = |&(name, text): &(&str, &str)| {
        seraph::synthesize(&Source::text(name, text), &Options::default())
            .error
            .unwrap_or_else(|| panic!("{name} was accepted"))
            .rendered
    };
    insta::assert_snapshot!(
        MISTAKES
            .iter()
            .map(explain)
            .collect::<Vec<_>>()
            .join("\n\n")
    );
}
