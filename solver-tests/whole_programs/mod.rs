//! Seeded, well-typed OCaml files with polymorphism, shadowing, closures and faults.

mod types;

use fastrand::Rng;
use types::{Ty, fun, list, option, pair};

/// Every file defines this function.
pub const SPEC: &str = "signature = 'f (x : int) (y : int) (xs : int list) : int'\npost = 'true'";

const TYPES: &str = "type shape = Dot | Line of int | Box of int * shape
module Store = struct
  type 'a cell = { item : 'a; count : int }
  type mark = Plain | Marked of { code : char; weight : int }
end
open Store
let ( +! ) a b = a + 2 * b
let ( let* ) = Option.bind
let scaled ?(by = 2) ~offset n = by * n + offset
type 'a tree = Node of 'a tree * 'a * 'a tree | Leaf
";
/// Few, so that they shadow each other; and some mean something in a target language.
const NAMES: &[&str] = &[
    "a", "b", "g", "x", "xs", "x'", "self", "len", "_div", "list_map", "fn", "min",
];

#[derive(Clone)]
struct Bound {
    name: String,
    ty: Ty,
    /// The type variable that it is polymorphic in.
    generic: Option<usize>,
}

pub struct Author {
    rng: Rng,
    scope: Vec<Bound>,
    type_vars: usize,
    /// Whether formulas may have `FORALL(v)(...)` and `EXISTS(v)(...)` over type variable 0.
    quantifies: bool,
}

impl Author {
    pub fn new(seed: u64) -> Author {
        Author {
            rng: Rng::with_seed(seed),
            scope: Vec::new(),
            type_vars: 1,
            quantifies: false,
        }
    }

    /// A file for [`SPEC`].
    pub fn file(&mut self) -> String {
        let mut text = TYPES.to_owned();
        for _ in 0..self.rng.u32(1..=4) {
            text += &format!("{}\n", self.definition(3));
        }
        let params = [("x", Ty::Int), ("y", Ty::Int), ("xs", list(&Ty::Int))];
        let body = self.within(&params, &Ty::Int, 4);
        text + &format!("let f (x : int) (y : int) (xs : int list) : int = {body}\n")
    }

    /// A formula over `p : 'a`, `q : 'a` and `ps : 'a list`.
    pub fn claim(&mut self) -> String {
        self.quantifies = true;
        let item = Ty::Var(0);
        self.within(
            &[
                ("p", item.clone()),
                ("q", item.clone()),
                ("ps", list(&item)),
            ],
            &Ty::Bool,
            3,
        )
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())].clone()
    }

    fn name(&mut self) -> &'static str {
        self.pick(NAMES)
    }

    fn two_names(&mut self) -> [&'static str; 2] {
        let first = self.rng.usize(..NAMES.len());
        [
            NAMES[first],
            NAMES[(first + self.rng.usize(1..NAMES.len())) % NAMES.len()],
        ]
    }

    fn visible(&self) -> Vec<Bound> {
        let is_last = |index: usize| {
            self.scope[index + 1..]
                .iter()
                .all(|later| later.name != self.scope[index].name)
        };
        (0..self.scope.len())
            .filter(|&index| is_last(index))
            .map(|index| self.scope[index].clone())
            .collect()
    }

    fn ty(&mut self, depth: u32) -> Ty {
        let mut simple = vec![Ty::Int, Ty::Int, Ty::Bool];
        if !self.quantifies {
            simple.extend([Ty::Unit, Ty::Shape, Ty::Char, Ty::Text]);
        }
        for bound in self
            .visible()
            .into_iter()
            .filter(|bound| matches!(bound.ty, Ty::Var(_)))
        {
            simple.extend([bound.ty.clone(), bound.ty]);
        }
        if depth == 0 {
            return self.pick(&simple);
        }
        let inner = self.ty(depth - 1);
        match self.rng.u32(0..9) {
            0 | 1 => list(&inner),
            2 => option(&inner),
            3 if !self.quantifies => Ty::Tree(Box::new(inner)),
            4 => pair(&inner, &self.ty(depth - 1)),
            5 => fun(&self.ty(0), &inner),
            6 if !self.quantifies => Ty::Cell(Box::new(inner)),
            _ => inner,
        }
    }

    fn within(&mut self, names: &[(&str, Ty)], ty: &Ty, depth: u32) -> String {
        let outer = self.scope.len();
        self.scope.extend(names.iter().map(|(name, ty)| Bound {
            name: (*name).to_owned(),
            ty: ty.clone(),
            generic: None,
        }));
        let text = self.expr(ty, depth);
        self.scope.truncate(outer);
        text
    }

    /// `let ... = ...`, whose name stays in scope.
    fn definition(&mut self, depth: u32) -> String {
        let name = self.name();
        let mut generic = None;
        let (text, ty) = match self.rng.u32(0..6) {
            0 => {
                let ty = self.ty(2);
                (format!("let {name} = {}", self.expr(&ty, depth)), ty)
            }
            1 | 2 => {
                generic = Some(self.type_vars);
                self.polymorphic(name, depth)
            }
            3 => self.recursive(name, depth),
            4 => {
                let [first, second] = self.two_names();
                let result = self.ty(1);
                let body = self.within(&[(first, Ty::Int), (second, Ty::Int)], &result, depth);
                (
                    format!("let {name} (Some {first}) {second} = {body}"),
                    fun(&option(&Ty::Int), &fun(&Ty::Int, &result)),
                )
            }
            _ => {
                let param = self.name();
                let from = self.ty(1);
                let to = self.ty(2);
                let body = self.within(&[(param, from.clone())], &to, depth);
                (format!("let {name} {param} = {body}"), fun(&from, &to))
            }
        };
        self.scope.push(Bound {
            name: name.to_owned(),
            ty,
            generic,
        });
        text
    }

    /// Its first parameter has a name that nothing shadows, so the type variable always has a
    /// value.
    fn polymorphic(&mut self, name: &str, depth: u32) -> (String, Ty) {
        let var = Ty::Var(self.type_vars);
        let witness = format!("w{}", self.type_vars);
        self.type_vars += 1;
        self.scope.push(Bound {
            name: witness.clone(),
            ty: var.clone(),
            generic: None,
        });
        let param = self.name();
        let from = self.ty(1);
        let to = self.ty(1);
        let body = self.within(&[(param, from.clone())], &to, depth);
        self.scope.pop();
        (
            format!("let {name} {witness} {param} = {body}"),
            fun(&var, &fun(&from, &to)),
        )
    }

    fn recursive(&mut self, name: &str, depth: u32) -> (String, Ty) {
        let [head, folded] = self.two_names();
        let item = self.ty(0);
        let result = self.ty(1);
        // The body may not call the function itself, which could loop.
        let outer = self.scope.clone();
        self.scope.retain(|bound| bound.name != name);
        let base = self.expr(&result, depth.saturating_sub(1));
        let step = self.within(
            &[(head, item.clone()), (folded, result.clone())],
            &result,
            depth,
        );
        self.scope = outer;
        let arms =
            format!("[] -> {base} | h :: t -> let {folded} = {name} t and {head} = h in {step}");
        (
            format!("let rec {name} = function {arms}"),
            fun(&list(&item), &result),
        )
    }

    fn expr(&mut self, ty: &Ty, depth: u32) -> String {
        let Some(less) = depth.checked_sub(1) else {
            return self.leaf(ty);
        };
        let text = match self.rng.u32(0..10) {
            0..=2 => self
                .application(ty, less)
                .unwrap_or_else(|| self.construction(ty, less)),
            3..=5 => self.elimination(ty, less),
            _ => self.construction(ty, less),
        };
        format!("({text})")
    }

    fn leaf(&mut self, ty: &Ty) -> String {
        let mut fitting = self.visible();
        fitting.retain(|bound| bound.ty == *ty && bound.generic.is_none());
        if !fitting.is_empty() && (matches!(ty, Ty::Var(_)) || self.rng.u32(0..5) > 0) {
            return self.pick(&fitting).name;
        }
        match ty {
            Ty::Int => self.pick(&["0", "1", "2", "(-3)", "7", "65536"]).to_owned(),
            Ty::Bool => self.pick(&["true", "false"]).to_owned(),
            Ty::Shape => "Dot".to_owned(),
            Ty::Char => self
                .pick(&["'a'", "'Z'", "'\\''", "'\\xe9'", "'\\n'"])
                .to_owned(),
            Ty::Text => self
                .pick(&["\"\"", "\"ab\"", "\"b\\\"\\255\"", "{|a\\|}"])
                .to_owned(),
            Ty::List(_) if self.rng.bool() => "[]".to_owned(),
            Ty::Option(_) if self.rng.bool() => "None".to_owned(),
            Ty::Tree(_) => "Leaf".to_owned(),
            _ => format!("({})", self.construction(ty, 0)),
        }
    }

    /// A name in scope, with as many arguments as make it a `ty`.
    fn application(&mut self, ty: &Ty, depth: u32) -> Option<String> {
        let mut options = Vec::new();
        for bound in self.visible() {
            let mut instances: Vec<Ty> = ty.all_parts().into_iter().cloned().collect();
            instances.push(self.ty(1));
            for instance in instances {
                let mut rest = bound
                    .generic
                    .map_or(bound.ty.clone(), |var| bound.ty.with(var, &instance));
                let mut params = Vec::new();
                while let Ty::Fun(from, to) = rest {
                    params.push(*from);
                    rest = *to;
                    if rest == *ty {
                        options.push((bound.name.clone(), params.clone()));
                    }
                }
            }
        }
        let (name, params) = self.rng.choice(options)?;
        Some(params.iter().fold(name, |text, param| {
            format!("{text} {}", self.expr(param, depth))
        }))
    }

    /// Fills each `#` of `form` with an expression of the next of the `types`.
    fn fill(&mut self, form: &str, types: &[&Ty], depth: u32) -> String {
        let mut pieces = form.split('#');
        let mut text = pieces.next().unwrap().to_owned();
        for (piece, ty) in pieces.zip(types) {
            text += &(self.expr(ty, depth) + piece);
        }
        text
    }

    fn elimination(&mut self, ty: &Ty, depth: u32) -> String {
        let other = self.ty(1);
        let [a, b] = self.two_names();
        match self.rng.u32(0..if self.quantifies { 13 } else { 16 }) {
            13.. => self.everyday(ty, depth),
            0 | 1 => self.fill("if # then # else #", &[&Ty::Bool, ty, ty], depth),
            2..=4 => {
                let outer = self.scope.len();
                let definition = self.definition(depth);
                let body = self.expr(ty, depth + 1 - u32::from(self.scope.len() > 8));
                self.scope.truncate(outer);
                format!("{definition} in {body}")
            }
            5 => {
                let start = self.fill("match # with [] -> #", &[&list(&other), ty], depth);
                format!(
                    "{start} | {a} :: {b} -> {}",
                    self.within(&[(a, other.clone()), (b, list(&other))], ty, depth)
                )
            }
            6 => {
                let subject = self.expr(&option(&other), depth);
                let guard = self.within(&[(a, other.clone())], &Ty::Bool, depth);
                let body = self.within(&[(a, other)], ty, depth);
                format!(
                    "match {subject} with Some {a} when {guard} -> {body} | _ -> {}",
                    self.expr(ty, depth)
                )
            }
            7 => {
                let value = self.expr(&pair(&other, &Ty::Int), depth);
                format!(
                    "let {a}, {b} = {value} in {}",
                    self.within(&[(a, other), (b, Ty::Int)], ty, depth)
                )
            }
            8 if !self.quantifies => {
                let start = self.fill("match # with Dot | Line 0 -> #", &[&Ty::Shape, ty], depth);
                format!(
                    "{start} | Box (_, Line {a}) | Box ({a}, _) | Line {a} -> {}",
                    self.within(&[(a, Ty::Int)], ty, depth)
                )
            }
            9 => self.fill(
                "List.fold_left # # #",
                &[&fun(ty, &fun(&other, ty)), ty, &list(&other)],
                depth,
            ),
            10 => self.fill("# #", &[&fun(&other, ty), &other], depth),
            11 if self.rng.bool() => self.fill("List.hd #", &[&list(ty)], depth),
            11 => self.fill("fst #", &[&pair(ty, &other)], depth),
            _ => self.fill("#; #", &[&Ty::Unit, ty], depth),
        }
    }

    /// Records, text, labels and exceptions.
    fn everyday(&mut self, ty: &Ty, depth: u32) -> String {
        let cell = &Ty::Cell(Box::new(ty.clone()));
        match self.rng.u32(0..8) {
0 => self.fill("#.Store.item", &[cell], depth),
1 => self.fill("match # with { count = 0; _ } -> # | { item; _ } -> item", &[cell, ty], depth),
2 => self.fill("match # with 'a' .. 'f' | '\\n' -> # | _ -> #", &[&Ty::Char, ty, ty], depth),
3 => self.fill("match # with \"\" -> # | \"ab\" -> # | _ -> #", &[&Ty::Text, ty, ty, ty], depth),
4 => self.fill("match Marked { weight = #; code = # } with Marked m when m.weight > 0 -> # | _ -> #", &[&Ty::Int, &Ty::Char, ty, ty], depth),
5 => self.fill("Option.value ~default:# (let* z = # in Some z)", &[ty, &option(ty)], depth),
6 => self.fill("if # && # then failwith # else #", &[&Ty::Bool, &Ty::Bool, &Ty::Text, ty], depth),
_ => self.fill("match if # then Ok # else Error # with Ok z -> z | Error _ -> #", &[&Ty::Bool, ty, &Ty::Char, ty], depth),
}
    }

    fn construction(&mut self, ty: &Ty, depth: u32) -> String {
        let int = &Ty::Int;
        match ty {
            Ty::Int if !self.quantifies && self.rng.u32(0..4) == 0 => match self.rng.u32(0..3) {
                0 => self.fill(
                    "String.length # +! Char.code #",
                    &[&Ty::Text, &Ty::Char],
                    depth,
                ),
                1 => self.fill("scaled # ~offset:#", &[int, int], depth),
                _ => self.fill("scaled ~offset:# ~by:3 #", &[int, int], depth),
            },
            Ty::Char => self.fill("Char.uppercase_ascii #", &[ty], depth),
            Ty::Text if self.rng.bool() => self.fill("# ^ #", &[ty, ty], depth),
            Ty::Text => self.fill(
                "String.make 2 # ^ string_of_int #",
                &[&Ty::Char, int],
                depth,
            ),
            Ty::Cell(_) if depth > 0 && self.rng.bool() => {
                self.fill("{ # with count = # }", &[ty, int], depth)
            }
            Ty::Cell(item) => self.fill("{ count = #; item = # }", &[int, item], depth),
            Ty::Int => {
                let form = self.pick(&[
                    "# + #",
                    "# - #",
                    "# + #",
                    "# / #",
                    "# mod #",
                    "(# mod 70000) * (# mod 70000)",
                    "- #",
                    "max # #",
                ]);
                if self.rng.u32(0..6) == 0 {
                    let item = self.ty(1);
                    return self.fill("List.length #", &[&list(&item)], depth);
                }
                self.fill(form, &[int, int], depth)
            }
            Ty::Bool => self.formula(depth),
            Ty::Unit => "()".to_owned(),
            Ty::Shape if self.rng.bool() => self.fill("Line #", &[int], depth),
            Ty::Shape => self.fill("Box (#, #)", &[int, ty], depth),
            Ty::Var(_) => self.leaf(ty),
            Ty::List(item) if depth == 0 => self.fill("[#]", &[item], depth),
            Ty::List(item) => match self.rng.u32(0..6) {
                0 => self.fill("[#; #]", &[item, item], depth),
                1 => self.fill("# @ #", &[ty, ty], depth),
                2 => self.fill("List.map # #", &[&fun(int, item), &list(int)], depth),
                3 => self.fill(
                    "[if # then # else #; let z = # in (); z]",
                    &[&Ty::Bool, item, item, item],
                    depth,
                ),
                _ => self.fill("# :: #", &[item, ty], depth),
            },
            Ty::Option(item) => self.fill("Some #", &[item], depth),
            Ty::Tree(item) => self.fill("Node (#, #, #)", &[ty, item, ty], depth),
            Ty::Pair(first, second) if depth > 0 && self.rng.bool() => self.fill(
                "if # then #, # else #, #",
                &[&Ty::Bool, first, second, first, second],
                depth - 1,
            ),
            Ty::Pair(first, second) => self.fill("#, (* \"*)\" *) #", &[first, second], depth),
            Ty::Fun(from, to) => {
                let param = self.name();
                format!(
                    "fun {param} -> {}",
                    self.within(&[(param, (**from).clone())], to, depth)
                )
            }
        }
    }

    fn formula(&mut self, depth: u32) -> String {
        let truth = &Ty::Bool;
        let compared = self.ty(u32::from(!self.quantifies));
        let operator = self.pick(&["=", "<>", "<", "<=", "="]);
        match self.rng.u32(0..8) {
            0 | 1 if self.quantifies => {
                let name = format!("v{}", self.scope.len());
                let body = self.within(&[(&name, Ty::Var(0))], truth, depth.max(1));
                format!("{}({name}){body}", self.pick(&["FORALL", "EXISTS"]))
            }
            2 => self.fill("# && #", &[truth, truth], depth),
            3 => self.fill("# || #", &[truth, truth], depth),
            4 => self.fill("not #", &[truth], depth),
            _ if compared.has_function() => self.fill(
                &format!("let same a b = a {operator} b in same # #"),
                &[&compared, &compared],
                depth,
            ),
            _ => self.fill(&format!("# {operator} #"), &[&compared, &compared], depth),
        }
    }
}
