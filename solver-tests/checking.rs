//! `check`: verdicts, witnesses and warnings.

use fastrand::Rng;
use seraph::{Guarantee, Options, Report, Source, Status};

use crate::common::{kinds, options, recheck, synthesize, toml};

fn check(spec: &str) -> Report {
    seraph::check(&toml(spec), &options(|options| options.certificate = true))
}

#[test]
fn an_input_without_an_output_is_the_witness() {
    let spec = "signature = 'f (xs : int list) : int'\npost = [\n  'result = result',\n  'List.mem result xs',\n]";
    let report = check(spec);
    recheck(&report.certificate);
    let witness = report.witness.unwrap();
    assert_eq!(witness.inputs.unwrap()["xs"], "[]");
    assert_eq!(
        (witness.core, witness.locations[0].line),
        (vec!["List.mem result xs".to_owned()], 4)
    );
    assert_eq!(witness.suggestion.as_deref(), Some("xs <> []"));
    assert_eq!(synthesize(spec).status, Status::Unrealizable);
}

#[test]
fn a_suggested_precondition_makes_the_spec_realizable() {
    for (signature, post) in [
        (
            "f (xs : int list) (i : int) : int",
            "result = List.nth xs i",
        ),
        (
            "f (xs : int list) (ys : int list) : int list",
            "result = List.map2 max xs ys",
        ),
        ("f (a : int) (b : int) : int", "a < result && result < b"),
    ] {
        let spec = format!("signature = '{signature}'\npost = '{post}'");
        let pre = check(&spec).witness.unwrap().suggestion.expect(post);
        let report = check(&format!("{spec}\npre = '{pre}'"));
        assert_eq!(report.status, Status::Realizable, "{pre}");
    }
}

#[test]
fn no_precondition_is_suggested_that_would_leave_a_fault() {
    let spec =
        "signature = 'f (xs : int list) : int'\npost = ['List.mem result xs', 'result >= 0']";
    assert_eq!(check(spec).witness.unwrap().suggestion, None);
}

#[test]
fn synth_finds_an_input_without_an_output_before_it_searches() {
    let report = synthesize(
        "signature = 'f (xs : int list) : int'\npre = 'xs <> []'
        post = '2 * List.length (List.filter (fun x -> x = result) xs) > List.length xs'",
    );
    assert_eq!(
        (report.status, report.stats.iterations),
        (Status::Unrealizable, 0)
    );
}

#[test]
fn the_advice_after_a_failed_search_works() {
    let spec = |components| {
        format!(
            "signature = 'f (x : int) : int'\ncomponents = {components}\npost = 'result = x * x'"
        )
    };
    let small = options(|options| options.max_size = Some(8));
    let failure = seraph::synthesize(&toml(&spec("[]")), &small);
    assert!(
        failure
            .message
            .unwrap()
            .contains("add \"...\" to `components`")
    );
    assert_eq!(
        seraph::synthesize(&toml(&spec("['...']")), &small).status,
        Status::Solved
    );
}

#[test]
fn a_contract_may_contradict_its_own_function() {
    let status = |post| {
        let file = format!("let f (x : bool) : bool = x\n(*@ r = f x\n ensures {post} *)");
        seraph::check(
            &seraph::Source::text("f.ml", &file),
            &options(|options| options.max_size = Some(4)),
        )
        .status
    };
    assert_eq!(status("r <> f x"), Status::Unrealizable);
    assert_ne!(status("r = f (not x)"), Status::Unrealizable);
}

#[test]
fn z3_finds_a_rare_input_without_an_output() {
    let witness = check(
        "signature = 'f (x : int) : int'\npost = ['result > x', 'x = 8675309 ==> result < 0']",
    )
    .witness
    .unwrap();
    assert_eq!(
        (witness.inputs.unwrap()["x"].as_str(), witness.core.len()),
        ("8675309", 2)
    );
}

#[test]
fn conflicting_clauses_are_cut_down_to_a_core() {
    let report = check(
        "signature = 'f (x : int) : int'\npost = ['result >= x', 'result <> 77']\nexamples = ['f 1 = 1', 'f 2 = 3', 'f 5 = 4']",
    );
    recheck(&report.certificate);
    assert_eq!(report.witness.unwrap().core, ["result >= x", "f 5 = 4"]);
    let laws = check(
        "signature = 'f (x : int) : int'\nproperties = ['forall x : int. f (f x) = x']\nexamples = ['f 30 = 40', 'f 40 = 50', 'f 0 = 0']",
    );
    assert_eq!(laws.witness.unwrap().core.len(), 3);
}

#[test]
fn unrealizability_that_needs_more_than_small_inputs() {
    let specs = [
        "signature = 'f (x : int) : int'\npost = 'forall y : int. y <= result'",
        "signature = 'f (x : int) : int'\nproperties = ['forall a : int. forall b : int. a < b ==> f a < f b']\nexamples = ['f 3 = 10', 'f 7 = 12']",
        "signature = 'f (a : int list) (b : int list) : int list'\nreference = 'a @ b'\nproperties = ['forall a : int list. forall b : int list. f a b = f b a']",
        "signature = 'f (n : int) : int list'\npost = ['List.for_all (fun x -> x > 0) result', 'List.fold_right (+) result 0 = n']",
    ];
    for spec in specs {
        let report = check(spec);
        assert_eq!(report.status, Status::Unrealizable, "{spec}");
        recheck(&report.certificate);
    }
}

#[test]
fn a_large_output_is_not_a_missing_one() {
    let spec = "signature = 'f (x : int) : int list'\ncomponents = []\npost = 'List.length result = 90 + abs x'";
    let report = seraph::check(&toml(spec), &options(|options| options.max_size = Some(6)));
    assert_eq!(report.status, Status::Unknown);
}

#[test]
fn outputs_can_exist_without_a_program() {
    let report = check(
        "signature = 'f (x : int) : int'\ncomponents = []\npost = ['result > 5 * x', 'result < 5 * x + 3']",
    );
    assert_eq!(
        (report.status, report.guarantee, &report.program),
        (Status::Realizable, Some(Guarantee::Proved), &None)
    );
    recheck(
        &check("signature = 'f (xs : int list) : int'\ncomponents = []\npost = 'result > 3 * List.length xs'")
            .certificate,
    );
}

#[test]
fn weak_specs_get_warnings_with_evidence() {
    assert_eq!(
        kinds(&check(
            "signature = 'f (x : int) : int'\npre = 'x < x'\npost = 'result = 1'"
        )),
        ["vacuous"]
    );
    assert_eq!(
        kinds(&check(
            "signature = 'f (x : int) : int'\npost = 'result > x || result <= x'"
        )),
        ["vacuous", "underspecified"]
    );
    assert_eq!(
        kinds(&check(
            "signature = 'f (x : int) : int'\npre = 'x > 0'\npost = 'result = x'\nexamples = ['f 0 = 0']"
        )),
        ["example-outside-pre"]
    );
    assert_eq!(
        kinds(&check(
            "signature = 'f (x : int) : int'\nproperties = ['forall x : int. f (f x) = x']"
        )),
        ["underspecified"]
    );
    assert!(
        check("signature = 'f (x : int) : int'\npre = 'x > 1000000'\npost = 'result = x'")
            .warnings
            .is_empty()
    );
    let loose = check("signature = 'f (x : int) : int'\npost = 'result >= x'");
    assert_eq!(
        loose.warnings[0].message,
        "`f 0` may be `0` or `1`; `x` alone meets the spec"
    );
}

#[test]
fn mls_problems_are_checked_too() {
    let check = |spec: &str| {
        seraph::check(
            &Source::text(
                "p.mls",
                format!("type nat = | O | S of nat\nsynth nat -> nat satisfying {spec}"),
            ),
            &Options::default(),
        )
    };
    assert_eq!(
        check("[0] -> 1, [1] -> 1, [0] -> 2").witness.unwrap().core,
        ["[0] -> 1", "[0] -> 2"]
    );
    assert_eq!(
        check("fun (n : nat) -> fun (out : nat) -> (S out) == n").status,
        Status::Unrealizable
    );
    assert_eq!(kinds(&check("[0] -> 1")), ["underspecified"]);
}

type Meaning = Box<dyn Fn([usize; 3]) -> bool>;

/// The key, the text and the meaning of a clause about a function on three values.
fn random_clause(rng: &mut Rng) -> (usize, String, Meaning) {
    let [a, b, c, d] = [0; 4].map(|_| rng.usize(..3));
    let [x, y, z, w] = [a, b, c, d].map(|index| ["A", "B", "C"][index]);
    match rng.u32(0..8) {
        0 | 1 => (
            0,
            format!("v = {x} ==> result <> {y}"),
            Box::new(move |f| f[a] != b),
        ),
        2 => (
            0,
            format!("result = v || result = {x}"),
            Box::new(move |f| (0..3).all(|v| f[v] == v || f[v] == a)),
        ),
        3 => (
            0,
            "result <> v".to_owned(),
            Box::new(|f| (0..3).all(|v| f[v] != v)),
        ),
        4 => (
            1,
            format!("f {x} = {y} || f {z} = {w}"),
            Box::new(move |f| f[a] == b || f[c] == d),
        ),
        5 => (
            1,
            format!("f (f {x}) = {y}"),
            Box::new(move |f| f[f[a]] == b),
        ),
        6 => (
            2,
            "forall v : t. f (f v) = v".to_owned(),
            Box::new(|f| (0..3).all(|v| f[f[v]] == v)),
        ),
        _ => (
            2,
            "forall v : t. forall u : t. f v = f u ==> v = u".to_owned(),
            Box::new(|f| f[0] != f[1] && f[1] != f[2] && f[0] != f[2]),
        ),
    }
}

#[test]
fn the_verdict_on_finite_types_is_that_of_brute_force() {
    let mut unrealizable = 0;
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let clauses: Vec<_> = (0..3 + seed % 5).map(|_| random_clause(&mut rng)).collect();
        let texts = |key| {
            clauses
                .iter()
                .filter(|clause| clause.0 == key)
                .map(|clause| &clause.1)
                .collect::<Vec<_>>()
        };
        let spec = format!(
            "signature = 'f (v : t) : t'\ndefinitions = 'type t = A | B | C'\npost = {:?}\nexamples = {:?}\nproperties = {:?}",
            texts(0),
            texts(1),
            texts(2)
        );
        let exists = (0..27).any(|code| {
            clauses
                .iter()
                .all(|clause| clause.2([code % 3, code / 3 % 3, code / 9]))
        });
        unrealizable += usize::from(!exists);
        assert_eq!(
            check(&spec).status,
            if exists {
                Status::Realizable
            } else {
                Status::Unrealizable
            },
            "{spec}"
        );
    }
    assert!(
        (20..80).contains(&unrealizable),
        "{unrealizable} of the specs were unrealizable"
    );
}

#[test]
fn existence_is_proved_without_a_program() {
    let specs = [
        "signature = 'f (b : bool) : int list'\npost = 'List.length result = 50'",
        "signature = 'f (n : int) : int'\ncomponents = []\npre = 'n >= 0'\npost = 'result >= 0 && result * (result + 1) <= 2 * n && 2 * n < (result + 1) * (result + 2)'",
    ];
    for spec in specs {
        assert_eq!(check(spec).status, Status::Realizable, "{spec}");
    }
    // The step of the induction fails at 50.
    let gap =
        "signature = 'f (n : int) : int'\npre = 'n >= 0'\npost = 'result * result <= n && n <> 50'";
    assert_eq!(check(gap).status, Status::Unrealizable);
}
