//! Seeded random programs over `x`, `y` and `xs`, for the property tests.

use fastrand::Rng;

pub const SPEC: &str = r#"
signature = "f (x : int) (y : int) (xs : int list) : int"
definitions = "type shape = Dot | Line of int | Box of int * shape"
post = "true"
"#;

const INTS: &[&str] = &[
    "#i + #i",
    "#i - #i",
    "#i * 3",
    "#i / #i",
    "#i mod #i",
    "- #i",
    "min #i #i",
    "List.length #l",
    "List.hd #l",
    "if #b then #i else #i",
    "let x = #i in #i",
    "let (y, x) = (#i, #i) in #i",
    "List.fold_left (fun y z -> z - #i) #i #l",
    "match #l with [] -> #i | [x] | [_; x] -> #i | x :: (_ :: _ as xs) -> #i",
    "match #l with y :: _ when #b -> #i | _ -> #i",
    "match #s with Dot -> #i | Box (y, Line 1) -> #i | Line x | Box (x, _) -> #i",
    "match #i with 0 -> #i | -1 -> #i | _ -> #i",
];
const BOOLS: &[&str] = &[
    "#i <= #i",
    "#i = #i",
    "#l <> #l",
    "#b && #b",
    "#b || #b",
    "#b ==> #b",
    "not #b",
    "List.mem #i #l",
    "(#i, #b) < (#i, #b)",
    "Some #i > (if #b then None else Some #i)",
];
const LISTS: &[&str] = &[
    "[#i]",
    "#i :: #l",
    "List.map (fun y -> #i) xs",
    "List.filter (fun x -> #b) xs",
    "List.map (( + ) #i) xs",
    "if #b then #l else #l",
];
const SHAPES: &[&str] = &["Line #i", "Box (#i, #s)", "if #b then #s else #s"];

fn expand(rng: &mut Rng, kind: char, depth: u32) -> String {
    let (leaves, forms): (&[&str], _) = match kind {
        'i' => (&["x", "y", "x", "y", "0", "2", "(-3)"], INTS),
        'b' => (&["true", "(x < y)", "(x = 0)"], BOOLS),
        'l' => (&["xs", "xs", "[y]"], LISTS),
        _ => (&["Dot", "(Line x)"], SHAPES),
    };
    if depth == 0 {
        return leaves[rng.usize(..leaves.len())].to_owned();
    }
    let mut pieces = forms[rng.usize(..forms.len())].split('#');
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let inner = rng.u32(0..depth);
        text += &(expand(rng, piece.chars().next().unwrap(), inner) + &piece[1..]);
    }
    format!("({text})")
}

pub fn random(seed: u64) -> String {
    format!(
        "let f x y xs = {}",
        expand(&mut Rng::with_seed(seed), 'i', 4)
    )
}
