//! Synthesis from end to end.

use seraph::{Guarantee, Options, Report, Source, Status, Strategy};

use crate::common::{options, root, synthesize, toml};

const GROUND_CHOICE: &str = r#"
signature = "f (n : nat) : nat"
definitions = "type nat = O | S of nat"
components = []
examples = ["f 0 <> 0", "f 1 = 3 || f 1 = 5", "not (f 1 = 3 && f 2 = 4)", "f 3 = 7"]
"#;

const MLS_HEAD: &str = "type nat = | O | S of nat\ntype seq = | End | More of nat * seq
let plus = fix (plus : nat -> nat -> nat) = fun (a : nat) -> fun (b : nat) -> match a with | O -> b | S p -> S (plus p b) ;;
let times = fix (times : nat -> nat -> nat) = fun (a : nat) -> fun (b : nat) -> match a with | O -> O | S p -> plus b (times p b) ;;\n";

fn gallery(name: &str, options: &Options) -> Report {
    seraph::synthesize(
        &Source::file(root().join(format!("specs/{name}.toml"))),
        options,
    )
}

fn evaluates(spec: &Source, report: &Report, expression: &str) -> String {
    let program = Source::text(
        "program",
        report
            .program
            .clone()
            .unwrap_or_else(|| panic!("{report:?}")),
    );
    seraph::evaluate(spec, Some(&program), expression, &Options::default())
        .value
        .unwrap()
}

#[test]
fn the_walk_through_of_the_paper() {
    let report = gallery(
        "course/right_spine",
        &options(|options| options.explain = true),
    );
    let first = &report.story[0];
    assert!(
        first.contains("angelic")
            && (first.contains("-> right_spine right") || first.contains("-> right_spine left")),
        "{first}"
    );
    assert!(
        report
            .program
            .unwrap()
            .ends_with("| Leaf -> []\n  | Node (_, x, right) -> x :: right_spine right\n")
    );
    assert!(report.stats.strengthenings > 0);
    assert_eq!((report.size, report.minimal), (Some(6), Some(true)));
}

#[test]
fn z3_decides_a_ground_spec_with_choices() {
    let report = synthesize(GROUND_CHOICE);
    assert!(report.stats.z3_sat_checks > 0);
    assert_eq!(
        evaluates(&toml(GROUND_CHOICE), &report, "(f 1, f 3)"),
        "(5, 7)"
    );
}

#[test]
fn sending_every_check_to_z3_changes_no_answer() {
    for name in [
        "classic/list_stutter",
        "classic/nat_add",
        "classic/list_filter",
        "classic/bool_xor",
        "course/right_spine",
        "course/absolute",
    ] {
        // Listed components leave the spec to the automaton, which alone makes these checks.
        let mut spec = std::fs::read_to_string(root().join(format!("specs/{name}.toml"))).unwrap();
        if !spec.contains("components =") {
            spec.insert_str(0, "components = ['-', '<=', '0']\n");
        }
        let run = |options: &Options| seraph::synthesize(&toml(&spec), options);
        let folded = run(&Options::default());
        let direct = run(&options(|options| options.z3_always = true));
        assert_eq!(folded.program, direct.program, "{name}");
        assert!(
            direct.stats.z3_sat_checks > folded.stats.z3_sat_checks,
            "{name}"
        );
    }
}

#[test]
fn the_number_of_threads_changes_no_answer() {
    for name in [
        "course/split_at",
        "course/quotient",
        "course/tree_height",
        "classic/tree_nodes_at_level",
        "algorithms/least_of_five",
        "algorithms/sort",
        "examples/admins",
    ] {
        let [one, two] = [1, 5].map(|jobs| {
            gallery(
                name,
                &options(|options| {
                    options.jobs = Some(jobs);
                    options.certificate = true;
                }),
            )
        });
        assert!(one.program.is_some());
        assert_eq!(
            (one.program, one.stats.states, one.certificate),
            (two.program, two.stats.states, two.certificate),
            "{name}"
        );
    }
}

#[test]
fn the_number_of_threads_changes_no_witness() {
    let spec = toml("signature = 'f (xs : int list) : int'\npost = 'List.mem result xs'");
    let [one, two] =
        [1, 5].map(|jobs| seraph::synthesize(&spec, &options(|options| options.jobs = Some(jobs))));
    assert_eq!(one.status, Status::Unrealizable);
    assert_eq!(format!("{:?}", one.witness), format!("{:?}", two.witness));
}

#[test]
fn enumeration_finds_what_strengthening_does() {
    let enumerated = gallery(
        "course/right_spine",
        &options(|options| options.strategy = Strategy::Enumerate),
    );
    assert_eq!(
        enumerated.program,
        gallery("course/right_spine", &Options::default()).program
    );
}

#[test]
fn z3_finds_the_input_that_tests_cannot() {
    let spec = "signature = 'f (x : int) : int'\ncomponents = ['=', '1', '7654321']\npost = 'result = (if x = 7654321 then 1 else x)'";
    let report = synthesize(spec);
    assert!(report.stats.z3_counterexamples > 0);
    assert_eq!(
        evaluates(&toml(spec), &report, "(f 7654321, f 7654320)"),
        "(1, 7654320)"
    );
}

#[test]
fn a_program_is_total_outside_the_precondition() {
    let spec = "signature = \"f (n : int) (x : 'a) : 'a list\"\npre = 'n >= 0'\npost = 'List.length result = n'";
    assert_eq!(
        evaluates(
            &toml(spec),
            &synthesize(spec),
            "List.length (f (-5) 1) >= 0"
        ),
        "true"
    );
}

#[test]
fn a_tuple_result_is_bound_once() {
    let spec = std::fs::read_to_string(root().join("specs/course/unzip.toml")).unwrap();
    let program = synthesize(&format!("{spec}\ncomponents = []"))
        .program
        .unwrap();
    assert_eq!(program.matches("unzip rest").count(), 1, "{program}");
}

#[test]
fn a_call_that_goes_straight_to_a_base_case_is_written_as_its_result() {
    let program = gallery("course/adjacent_pairs", &Options::default())
        .program
        .unwrap();
    assert!(program.ends_with("| _ -> []\n"), "{program}");
}

#[test]
fn the_cases_that_change_nothing_share_a_wildcard() {
    let program = gallery("course/tree_rotate", &Options::default())
        .program
        .unwrap();
    assert!(
        program.ends_with("| _ -> t\n") && program.matches("->").count() == 2,
        "{program}"
    );
}

#[test]
fn all_three_kinds_of_mls_spec_are_solved() {
    let examples = "[End] -> 0, [More (2, More (3, End))] -> 5, [More (4, End)] -> 4";
    let reference = "equiv fix (r : seq -> nat) = fun (s : seq) -> match s with | End -> O | More (h, t) -> plus (r t) h";
    let predicate = "fun (s : seq) -> fun (out : nat) -> match s with | End -> out == 0 | More (a, More (b, End)) -> out == (plus a b) | More (a, End) -> out == a \
        | More (a, More (b, More (c, End))) -> out == (plus a (plus b c)) | _ -> True";
    for kind in [examples, reference, predicate] {
        let spec = Source::text(
            "sum.mls",
            format!("{MLS_HEAD}synth seq -> nat satisfying {kind}"),
        );
        let report = seraph::synthesize(&spec, &Options::default());
        assert_eq!(report.guarantee, Some(Guarantee::Proved), "{kind}");
        assert_eq!(
            evaluates(
                &spec,
                &report,
                "f (More (1, More (2, More (3, More (4, End)))))"
            ),
            "10"
        );
    }
}

#[test]
fn a_reference_that_is_only_slow_is_not_taken_to_loop() {
    let reference = "equiv fix (r : nat -> nat) = fun (n : nat) -> match n with | O -> 1 | S p -> times n (r p)";
    let spec = Source::text(
        "factorial.mls",
        format!("{MLS_HEAD}synth nat -> nat satisfying {reference}"),
    );
    assert_eq!(
        evaluates(
            &spec,
            &seraph::synthesize(&spec, &Options::default()),
            "f 5"
        ),
        "120"
    );
}

#[test]
fn an_accumulator_may_grow_while_another_argument_descends() {
    let reference = "equiv fix (r : nat -> nat -> nat -> nat) = fun (n : nat) -> fun (a : nat) -> fun (b : nat) -> match n with | O -> a | S p -> r p b (plus a b)";
    let spec = Source::text(
        "fib.mls",
        format!("{MLS_HEAD}synth nat -> nat -> nat -> nat satisfying {reference}"),
    );
    assert_eq!(
        evaluates(
            &spec,
            &seraph::synthesize(&spec, &Options::default()),
            "f 10 0 1"
        ),
        "55"
    );
}

#[test]
fn a_tuple_parameter_can_be_recursed_on() {
    let spec = "signature = \"f (p : 'a list * 'a list) : 'a list\"\nreference = 'fst p @ snd p'";
    let report = synthesize(spec);
    assert_eq!(report.guarantee, Some(Guarantee::Proved));
    assert_eq!(
        evaluates(&toml(spec), &report, "f ([1; 2], [3])"),
        "[1; 2; 3]"
    );
}

#[test]
fn irrelevant_components_do_not_hide_the_program() {
    let names: Vec<String> = (2..32).map(|factor| format!("times{factor}")).collect();
    let definitions: String = (2..)
        .zip(&names)
        .map(|(factor, name)| format!("let {name} a b = {factor} * a - b "))
        .collect();
    let examples = [
        "f 5 [] = [5]",
        "f 1 [8] = [1; 8]",
        "f 9 [4] = [4; 9]",
        "f 21 [2; 20; 40] = [2; 20; 21; 40]",
        "f 3 [2; 6; 7] = [2; 3; 6; 7]",
    ];
    let components = [&names[..], &["<=".to_owned()]].concat();
    let spec = format!(
        "signature = 'f (x : int) (xs : int list) : int list'\ndefinitions = {definitions:?}\ncomponents = {components:?}\nexamples = {examples:?}"
    );
    assert_eq!(
        evaluates(&toml(&spec), &synthesize(&spec), "f 4 [1; 2; 3; 5]"),
        "[1; 2; 3; 4; 5]"
    );
}

#[test]
fn a_required_proof_is_never_replaced_by_tests() {
    // The prover cannot express an order on lists.
    let spec = toml(
        "signature = 'f (a : int list) (b : int list) : bool'\ncomponents = ['<', '=']\npost = 'result = (a <= b)'",
    );
    let report = seraph::synthesize(&spec, &Options::default());
    assert_eq!(
        (report.status, report.guarantee),
        (Status::Solved, Some(Guarantee::Bounded))
    );
    let strict = seraph::synthesize(
        &spec,
        &options(|options| {
            (options.require_proof, options.timeout) =
                (true, Some(std::time::Duration::from_secs(1)))
        }),
    );
    assert_eq!((strict.status.exit_code(), strict.program), (3, None));
}

#[test]
fn a_size_limit_ends_in_exhausted() {
    let spec = "signature = 'f (xs : int list) : int list'\ncomponents = []
        reference = 'List.concat_map (fun x -> [x; x]) xs'";
    let report = seraph::synthesize(&toml(spec), &options(|options| options.max_size = Some(5)));
    assert_eq!(report.status, Status::Exhausted);
    assert!(report.message.unwrap().contains("size 5 or less"));
}

#[test]
fn a_missing_operator_is_named_as_the_remedy() {
    let report =
        synthesize("signature = 'f (x : int) : int'\ncomponents = ['=']\npost = 'result = 3 * x'");
    assert_eq!(report.status, Status::Exhausted);
    assert!(report.message.unwrap().contains("\"...\""));
}

#[test]
fn a_parametric_function_that_cannot_exist_is_exhausted_not_unrealizable() {
    assert_eq!(
        synthesize("signature = \"f (a : 'a) : 'b\"\npost = 'true'").status,
        Status::Exhausted
    );
}

#[test]
fn further_solutions_come_with_an_example_that_selects_them() {
    let spec = "signature = 'f (a : int) (b : int) : int'\nexamples = ['f 2 2 = 4'";
    let report = seraph::synthesize(
        &toml(&format!("{spec}]")),
        &options(|options| options.solutions = Some(3)),
    );
    assert_eq!(report.solutions.len(), 3);
    assert!(report.solutions.is_sorted_by_key(|solution| solution.size));
    let example = report.solutions[1].example.as_ref().unwrap();
    let narrowed = toml(&format!("{spec}, '{example}']"));
    let verdict = |index: usize| {
        seraph::verify(
            &narrowed,
            &Source::text("f.ml", &report.solutions[index].program),
            &Options::default(),
        )
        .status
    };
    assert_eq!(
        (verdict(0), verdict(1)),
        (Status::Counterexample, Status::Proved)
    );
}

#[test]
fn a_condition_keeps_the_comparison_that_the_components_list() {
    let spec = "signature = 'f (x : int) (y : int) (xs : int list) : bool'\ncomponents = ['<=', 'List.mem']\nreference = 'x > y || List.mem x xs'";
    let program = synthesize(spec).program.unwrap();
    assert!(
        program.contains("x <= y") && !program.contains("x > y"),
        "{program}"
    );
}

/// The greedy search meets a match here that sends every point to its wildcard.
#[test]
fn a_match_that_tells_nothing_is_not_tried_for_ever() {
    let spec = r#"
signature = "tidy (e : term) : term"
definitions = """
type term = Const of int | Var | Plus of term * term | Times of term * term
let rec value x = function
  | Const n -> n
  | Var -> x
  | Plus (a, b) -> value x a + value x b
  | Times (a, b) -> value x a * value x b
let rec scales_by_one = function
  | Const _ | Var -> false
  | Times (Const 1, _) | Times (_, Const 1) -> true
  | Plus (a, b) | Times (a, b) -> scales_by_one a || scales_by_one b
"""
components = []
post = [
  "value 3 result = value 3 e",
  "not (scales_by_one result)",
  "not (scales_by_one e) ==> result = e",
]"#;
    let limit = Some(std::time::Duration::from_secs(3));
    let report = seraph::synthesize(&toml(spec), &options(|options| options.timeout = limit));
    // Nothing can compare a constant with 1, so there is no program to find.
    assert_eq!(report.status, Status::Timeout);
}
