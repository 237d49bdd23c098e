//! The prover on trial: what it must not prove, with and without tests to shield it.

mod generated;

use seraph::internal::{Control, MlFile, Problem, ProofEffort, Prover, Sources, on_large_stack};
use seraph::{Source, Status};

use crate::common::{Folder, options, recheck, run};
use generated::{Case, JUDGE, library_for_ocaml};

/// Whether the last contract of the file is proved, by the prover and the checker alone.
fn is_proved_without_tests(text: &str) -> bool {
    on_large_stack(|| {
        let mut sources = Sources::default();
        let file = sources.add("file.ml", text);
        let file = MlFile::parse(&mut sources, &file).unwrap_or_else(|error| panic!("{error:?}"));
        let control = Control::default();
        let mut facts = Vec::new();
        let mut is_proved = false;
        for unit in &file.units {
            let problem = Problem {
                facts: facts.clone(),
                ..unit.problem.clone().unwrap()
            };
            is_proved = Prover::new(&problem, &control, ProofEffort::MODEST).proves_program();
            if is_proved {
                facts.extend(problem.conclusions());
            }
        }
        is_proved
    })
}

/// For each generated case, whether OCaml finds that it meets its contract.
fn judged(default: u64) -> Vec<(Case, bool)> {
    let rounds =
        std::env::var("SERAPH_ORACLE_ROUNDS").map_or(default, |text| text.parse().unwrap());
    let cases: Vec<Case> = (0..rounds).map(Case::new).collect();
    let each: String = cases.iter().map(Case::for_ocaml).collect();
    let folder = Folder::new();
    folder.write("judge.ml", library_for_ocaml() + JUDGE + &each);
    let output = run(&mut folder.command("ocaml", &["-w", "-a", "judge.ml"]));
    assert_eq!(
        output.stdout.lines().count(),
        cases.len(),
        "{}",
        output.stderr
    );
    let truths = output.stdout.lines().map(|line| line == "true");
    cases.into_iter().zip(truths).collect()
}

#[test]
fn the_prover_alone_proves_no_contract_that_ocaml_refutes() {
    let cases = judged(40);
    let mut proved = 0;
    for (case, holds) in &cases {
        let is_proved = is_proved_without_tests(&case.for_seraph());
        assert!(*holds || !is_proved, "{}", case.for_seraph());
        proved += usize::from(is_proved);
    }
    let holding = cases.iter().filter(|(_, holds)| *holds).count();
    assert!(
        holding < cases.len() && 2 * proved > holding,
        "{proved} of {holding}"
    );
}

#[test]
fn no_verdict_on_a_contract_contradicts_ocaml() {
    for (case, holds) in judged(8) {
        let source = Source::text("file.ml", case.for_seraph());
        let report = seraph::prove(
            &source,
            &options(|options| options.function = Some("f".into())),
        );
        let is_false = report.status == Status::Error || !holds && report.status == Status::Proved;
        assert!(!is_false, "{}\n{report:?}", case.for_seraph());
    }
}

#[test]
fn a_function_that_cannot_be_encoded_is_not_total() {
    assert!(!is_proved_without_tests(
        "let rec total xs = match xs with
           | [] -> 0
           | _ :: rest -> List.hd [succ] (total rest) + 100 / (List.length rest - 14)
         let twice xs = total xs + total xs
         (*@ ensures true *)"
    ));
}

#[test]
fn a_theorem_serves_total_functions_alone() {
    let with = |closure: &str| {
        is_proved_without_tests(&format!(
            "let rec twice f n x = if n <= 0 then x else twice f (n - 1) (f (f x))
             (*@ ensures true *)
             let user n (x : int) = twice ({closure}) n x
             (*@ ensures true *)"
        ))
    };
    assert!(with("fun x -> x / 9"));
    assert!(!with("fun x -> 100 / (x - 900)"));
}

#[test]
fn a_recursion_through_a_quantifier_must_end() {
    let with = |body: &str, claim: &str| {
        is_proved_without_tests(&format!(
            "(*@ predicate win (n : int) = {body} *)
             let f (n : int) = 0
             (*@ requires n = 0 ensures {claim} *)"
        ))
    };
    let absurd = "(win n -> result = 1) /\\ (not (win n) -> result = 2)";
    assert!(!with(
        "exists k : int. 0 <= k <= n /\\ not (win (n - k))",
        absurd
    ));
    assert!(!with("exists k : int. not (win n)", absurd));
    assert!(with(
        "exists k : int. 1 <= k <= n /\\ not (win (n - k))",
        "not (win n)"
    ));
}

#[test]
fn a_recursion_that_returns_a_function_runs_before_that_is_applied() {
    let with = |fault: &str| {
        is_proved_without_tests(&format!(
            "let rec adder n : int -> int =
               if n <= 0 then Fun.id else let g = adder (n - 1) in {fault} fun x -> g x + 1
             let unused n = let _ = adder n in 0
             (*@ ensures result = 0 *)"
        ))
    };
    assert!(with(""));
    assert!(!with("if n = 900 then assert false else"));
}

#[test]
fn another_solver_confirms_a_proof_that_uses_earlier_theorems() {
    let file = "let rec map f xs = match xs with [] -> [] | x :: rest -> f x :: map f rest
        (*@ ensures List.length result = List.length xs *)
        let shift up xs = map (if up then succ else pred) xs
        (*@ ensures List.length result = List.length xs *)";
    let report = seraph::prove(
        &Source::text("file.ml", file),
        &options(|options| {
            options.certificate = true;
            options.function = Some("shift".into());
        }),
    );
    assert_eq!(report.status, Status::Proved);
    assert!(
        report.certificate[0].1.contains("Part 2"),
        "the contract of `map` is left out"
    );
    recheck(&report.certificate);
}
