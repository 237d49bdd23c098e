//! Seeded files with contracts, modules and closures. Many of their claims are true, and many fail
//! on one large input alone.

use fastrand::Rng;

/// `REQUIRE(c)` is nothing for Seraph, which has the contract, and a check for OCaml.
const LIBRARY: &str = "module Each = struct
  let rec map f xs = match xs with [] -> [] | x :: rest -> f x :: map f rest
  (*@ r = map f xs ensures List.length r = List.length xs *)
  let share n = REQUIRE(n <> 37) n + 1
  (*@ r = share n requires n <> 37 ensures r > n *)
end
(*@ lemma kept : forall f : int -> int. forall xs : int list. List.length (List.map f xs) = List.length xs *)
let rec adder n : int -> int = if n <= 0 then Fun.id else let g = adder (n - 1) in fun x -> g x + 1
let rec brittle n : int -> int =
  if n <= 0 then Fun.id else if n = 14 then failwith \"\" else let g = brittle (n - 1) in fun x -> g x
let rec take n xs = match xs with x :: rest when n > 0 -> x :: take (n - 1) rest | _ -> []
let rec onto acc = function [] -> acc | x :: rest -> onto (x :: acc) rest
let rec odd_at_14 = function [] -> [] | x :: rest -> if List.length rest = 14 then rest else x :: odd_at_14 rest
";

const ITEM_FUNCTIONS: &[&str] = &[
    "succ",
    "abs",
    "(fun x -> x)",
    "(fun x -> max x n)",
    "(fun x -> if x = 37 then -1 else x)",
    "(fun x -> x + 0 * (100 / (x - 37)))",
    "(if n > 0 then succ else abs)",
    "(if n = 14 then pred else abs)",
    "Each.share",
    "(adder n)",
    "(brittle n)",
];

/// `#` is the list so far, and `$` a function of its items.
const STAGES: &[&str] = &[
    "List.map $ #",
    "Each.map $ #",
    "List.mapi (fun i x -> if i = 14 then $ x else x) #",
    "let l = # in List.init (List.length l) (fun i -> $ (List.nth l i))",
    "let l = # in List.init (List.length l) (fun i -> List.nth l (if i = 14 then n else i))",
    "List.rev #",
    "onto [] #",
    "# @ []",
    "take n #",
    "odd_at_14 #",
    "List.filter (fun x -> $ x > 0) #",
    "List.filteri (fun i _ -> i < 15) #",
    "List.filteri (fun i _ -> n <= i) #",
];

/// `ALL(i, bound)` and `SOME(i, bound)` range from 0 to below the bound.
const CLAIMS: &[&str] = &[
    "true",
    "List.length r = List.length xs",
    "List.length r <= List.length xs",
    "ALL(i, List.length r) List.nth r i >= 0",
    "ALL(i, List.length r) List.nth r i >= List.nth xs i",
    "ALL(i, List.length r) SOME(j, List.length xs) List.nth r i >= List.nth xs j",
    "ALL(i, List.length xs) List.mem (List.nth xs i) r",
    "r = xs || r = List.rev xs",
];

/// Runs `meets` on small inputs, and on those where the faults are.
pub const JUDGE: &str = "let inputs =
  [[]; [0]; [-2; 3]; [3; -2; 0]; [37]; [1; 37; -5]]
  @ List.concat_map (fun n -> [List.init n (fun i -> i); List.init n (fun i -> 5 - i)]) [14; 15; 16; 17; 40]
let all bound p = List.for_all p (List.init bound Fun.id)
let some bound p = List.exists p (List.init bound Fun.id)
let judge meets =
  let at xs n = try meets xs n with _ -> false in
  print_endline (string_of_bool (List.for_all (fun xs -> List.for_all (at xs) [-1; 0; 1; 2; 14; 15; 41]) inputs))
";

pub struct Case {
    body: String,
    claim: &'static str,
}

impl Case {
    pub fn new(seed: u64) -> Case {
        let mut rng = Rng::with_seed(seed);
        let mut body = "xs".to_owned();
        for _ in 0..rng.u32(1..=2) {
            let function = rng.choice(ITEM_FUNCTIONS).unwrap();
            let stage = rng.choice(STAGES).unwrap().replace('$', function);
            body = format!("({})", stage.replace('#', &body));
        }
        Case {
            body,
            claim: rng.choice(CLAIMS).unwrap(),
        }
    }

    fn definition(&self) -> String {
        format!(
            "let f (xs : int list) (n : int) : int list = {}\n",
            self.body
        )
    }

    pub fn for_seraph(&self) -> String {
        let claim = spell(
            self.claim,
            &|quantifier, var, bound, rest| match quantifier {
                "ALL" => format!("forall {var}. 0 <= {var} < {bound} -> {rest}"),
                _ => format!("exists {var}. 0 <= {var} < {bound} /\\ {rest}"),
            },
        );
        let library = LIBRARY.replace("REQUIRE(n <> 37)", "");
        format!(
            "{library}{}(*@ r = f xs n ensures {claim} *)\n",
            self.definition()
        )
    }

    /// Prints whether the contract holds on all the inputs of [`JUDGE`].
    pub fn for_ocaml(&self) -> String {
        let claim = spell(self.claim, &|quantifier, var, bound, rest| {
            format!(
                "{} ({bound}) (fun {var} -> {rest})",
                quantifier.to_lowercase()
            )
        });
        format!(
            "{}let () = judge (fun xs n -> let r = f xs n in {claim})\n",
            self.definition()
        )
    }
}

pub fn library_for_ocaml() -> String {
    LIBRARY.replace("REQUIRE(n <> 37)", "assert (n <> 37);")
}

fn spell(claim: &str, form: &dyn Fn(&str, &str, &str, String) -> String) -> String {
    let Some((quantifier @ ("ALL" | "SOME"), rest)) = claim.split_once('(') else {
        return claim.to_owned();
    };
    let (binder, rest) = rest.split_once(") ").unwrap();
    let (var, bound) = binder.split_once(", ").unwrap();
    form(quantifier, var, bound, spell(rest, form))
}
