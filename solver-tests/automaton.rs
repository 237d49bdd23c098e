//! Each rule of the angelic automaton, seen through its cheapest accepting run.

use seraph::Language;
use seraph::internal::{
    AntiSpec, Automaton, Bounds, ComponentSet, Context, Env, Grammar, Oracle, Points, Workspace,
    emit,
};

use crate::common::load;

/// The body and the cost of the cheapest angelic program for the inputs of the examples.
fn cheapest(signature: &str, more: &str, examples: &[&str]) -> Option<(String, u32)> {
    let grammar = Grammar::new(
        &load(&format!(
            "signature = {signature:?}\nexamples = {examples:?}\n{more}"
        ))
        .problem,
    );
    let mut space = Workspace::new(Oracle::new(grammar.problem.clone(), false));
    let mut points = Points::default();
    for input in space.oracle.ground.inputs.clone() {
        points.add(&grammar, &mut space, &input);
    }
    let bounds = Bounds {
        depth: 2,
        transitions: 5_000,
        leaf_cost: 7,
        merges: true,
        presumes: false,
        computed_cost: 0,
        counts_beside_data: true,
        recurses: true,
        components: ComponentSet::ALL,
    };
    let mut cx = Context::unlimited(&grammar, &mut space);
    let mut anti = AntiSpec::default();
    let goal = anti.root(&points, bounds.depth);
    let mut automaton = Automaton::new(&points, bounds);
    let env = &mut Env {
        cx: &mut cx,
        anti: &mut anti,
    };
    let cost = Some(automaton.cheapest(env, goal, 20).unwrap()).filter(|&cost| cost <= 20)?;
    let text = emit(
        &grammar
            .problem
            .with_program(grammar.function(&automaton.program(env, goal).unwrap())),
        Language::Ocaml,
    )
    .unwrap();
    let definition = &text[text.rfind("let f ").or(text.rfind("let rec f ")).unwrap()..];
    Some((
        definition
            .split_once('=')
            .unwrap()
            .1
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" "),
        cost,
    ))
}

fn check(signature: &str, more: &str, examples: &[&str], body: &str, cost: u32) {
    assert_eq!(
        cheapest(signature, more, examples),
        Some((body.to_owned(), cost))
    );
}

#[test]
fn init_gives_the_parameters() {
    check("f (a : 'a) (b : 'a) : 'a", "", &["f 1 2 = 2"], "b", 1);
}

#[test]
fn unit_and_pair_build_tuples() {
    check(
        "f (a : 'a) : 'a * unit",
        "",
        &["f 1 = (1, ())"],
        "(a, ())",
        3,
    );
}

#[test]
fn fst_and_snd_take_a_result_apart() {
    let more = "definitions = 'let both n = (n + 5, n * 7)'\ncomponents = ['both']";
    check(
        "f (a : int) : int",
        more,
        &["f 2 = 7"],
        "let (x, _) = both a in x",
        2,
    );
    check(
        "f (a : int) : int",
        more,
        &["f 2 = 14"],
        "let (_, y) = both a in y",
        2,
    );
}

#[test]
fn inl_and_inr_build_variants() {
    let more = "definitions = \"type 'a side = Left of 'a | Right of 'a\"";
    check("f (a : 'a) : 'a side", more, &["f 1 = Left 1"], "Left a", 2);
    check(
        "f (a : 'a) : 'a side",
        more,
        &["f 1 = Right 1"],
        "Right a",
        2,
    );
}

#[test]
fn angelic_recursion_may_return_whatever_the_spec_admits() {
    check(
        "f (xs : 'a list) : 'a list",
        "",
        &["f [1; 2] = [2; 1; 2; 1; 1]"],
        "match xs with | [] -> [] | _ :: rest -> f rest",
        4,
    );
}

#[test]
fn angelic_recursion_is_bound_by_the_spec() {
    let examples = ["f [1; 2] = [1; 2; 2; 2; 2]", "f [2] = [2; 2; 2; 2]"];
    check(
        "f (xs : 'a list) : 'a list",
        "",
        &examples,
        "match xs with | [] -> [] | x :: rest -> x :: f rest",
        6,
    );
}

#[test]
fn a_recursive_call_must_descend() {
    assert_eq!(
        cheapest("f (a : 'a) : 'b option", "", &["f 1 = Some 2"]),
        None
    );
}

#[test]
fn final_accepts_any_value_that_keeps_the_spec_satisfiable() {
    let examples = [
        "f 1 2 = 1 || f 1 2 = 2",
        "f 1 2 = 1 ==> f 3 4 = 9",
        "f 3 4 <> 9",
    ];
    check("f (a : int) (b : int) : int", "", &examples, "b", 1);
}

#[test]
fn uneval_lets_an_arm_fail_where_it_does_not_run() {
    let examples = ["f 6 0 = 0", "f 6 2 = 3", "f 35 5 = 7", "f 9 1 = 9"];
    check(
        "f (a : int) (b : int) : int",
        "components = ['/', '=']",
        &examples,
        "if b = 0 then b else a / b",
        8,
    );
}

#[test]
fn switch_gives_each_arm_its_own_inputs_and_fields() {
    check(
        "f (o : 'a option) (d : 'a) : 'a",
        "",
        &["f None 1 = 1", "f (Some 2) 1 = 2"],
        "match o with | None -> d | Some x -> x",
        4,
    );
}

#[test]
fn intersection_keeps_only_what_every_input_accepts() {
    check("f (a : 'a) (b : 'a) : 'a", "", &["f 2 2 = 2"], "a", 1);
    check(
        "f (a : 'a) (b : 'a) : 'a",
        "",
        &["f 2 2 = 2", "f 3 5 = 5"],
        "b",
        1,
    );
}
