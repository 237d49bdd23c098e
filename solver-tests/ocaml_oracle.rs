//! Real OCaml is the oracle for the evaluator, the prover and the emitters.
//! `SERAPH_ORACLE_ROUNDS` makes the runs longer.

use std::fmt::Write;

use seraph::Language;
use seraph::internal::{Func, Loaded, Problem, Sources, emit, on_large_stack};

use crate::common::{Folder, proves, run, try_load};
use crate::whole_programs::{Author, SPEC};

const CALLS: [&str; 4] = [
    "f 0 0 []",
    "f 1 2 [3]",
    "f (-4) 3 [2; 0; 2]",
    "f 7 (-1) [5; 1]",
];
const STEPS: u64 = 1_000_000;
/// Files for one run of a compiler.
const BATCH: usize = 100;

fn seeds(default: u64) -> Vec<u64> {
    (0..std::env::var("SERAPH_ORACLE_ROUNDS").map_or(default, |rounds| rounds.parse().unwrap()))
        .collect()
}

fn lines_of(folder: &Folder, command: &str) -> Vec<String> {
    let outcome = run(&mut folder.command("sh", &["-c", command]));
    assert_eq!(outcome.code, 0, "{command}: {:.6000}", outcome.stderr);
    outcome.stdout.lines().map(str::to_owned).collect()
}

/// For each file, the result of each call, or `raises`.
fn results_in_ocaml(files: &[String]) -> Vec<String> {
    let mut script = String::new();
    for file in files {
        let calls = CALLS
            .map(|call| format!("(try string_of_int (M.{call}) with _ -> \"raises\")"))
            .join("; ");
        let results = format!("let module M = struct\n{file}end in String.concat \" \" [{calls}]");
        writeln!(
            script,
            "let () = print_endline (try {results} with _ -> \"fails to load\");;"
        )
        .unwrap();
    }
    lines_of(Folder::new().write("a.ml", script), "ocaml -w -a a.ml")
}

fn with_expression(loaded: &Loaded, expression: &str) -> Problem {
    let (problem, target) = loaded
        .with_expression(&Sources::default().add("call", expression))
        .unwrap();
    Problem { target, ..problem }
}

/// `None` where the call raises.
fn result_of(loaded: &Loaded, call: &str) -> Option<String> {
    let problem = with_expression(loaded, call);
    let mut machine = problem.machine();
    let outcome = machine.call(problem.target, &[], STEPS);
    assert!(
        outcome.is_ok() || outcome.is_err_and(|fault| fault.is_definite()),
        "{outcome:?}"
    );
    outcome.ok().map(|value| problem.show(&machine, value))
}

fn loads(loaded: &Loaded) -> bool {
    loaded
        .program_constants()
        .into_iter()
        .all(|constant| loaded.problem.machine().call(constant, &[], STEPS).is_ok())
}

/// Seraph refuses to compare what it can see to be functions, where OCaml waits to raise.
fn load(file: &str) -> Option<Loaded> {
    match try_load(SPEC, file) {
        Err(message) if message == "functions cannot be compared" => None,
        outcome => Some(outcome.unwrap_or_else(|message| panic!("{message}\n{file}"))),
    }
}

#[test]
fn the_evaluator_agrees_with_ocaml() {
    let mut all = String::new();
    for batch in seeds(600).chunks(BATCH) {
        let files: Vec<String> = batch.iter().map(|&seed| Author::new(seed).file()).collect();
        for (file, expected) in files.iter().zip(results_in_ocaml(&files)) {
            let Some(loaded) = load(file) else { continue };
            let results = CALLS
                .map(|call| result_of(&loaded, call).unwrap_or("raises".to_owned()))
                .join(" ");
            assert_eq!(
                if loads(&loaded) {
                    &results
                } else {
                    "fails to load"
                },
                expected,
                "{file}"
            );
            all += &expected;
        }
    }
    assert!(all.contains("raises") && all.contains("fails to load") && all.contains("65536"));
}

/// `form` replaces each quantifier, with `Q` for its name and `V` for its variable, and is followed
/// by the body.
fn spell_quantifiers(claim: &str, form: &str) -> String {
    let mut text = claim.to_owned();
    for quantifier in ["FORALL(", "EXISTS("] {
        while let Some(start) = text.find(quantifier) {
            let end = start + text[start..].find(')').unwrap();
            let name = quantifier.trim_end_matches('(').to_lowercase();
            let spelled = form
                .replace('Q', &name)
                .replace('V', &text[start + quantifier.len()..end]);
            text.replace_range(start..=end, &spelled);
        }
    }
    text
}

/// Whether each claim holds at types with one, two and three values.
fn truths_in_ocaml(claims: &[String]) -> Vec<String> {
    let mut script = "let holds body value = try body value with _ -> false
let forall domain body = List.for_all (holds body) domain
let exists domain body = List.exists (holds body) domain
let valid claim d =
  let lists = [] :: List.concat_map (fun a -> [a] :: List.map (fun b -> [a; b]) d) d in
  forall d (fun p -> forall d (fun q -> forall lists (claim d p q)));;\n"
        .to_owned();
    for claim in claims {
        let claim = spell_quantifiers(claim, "Q domain @@ fun V -> ");
        let everywhere = "valid claim [()] && valid claim [false; true] && valid claim [0; 1; 2]";
        writeln!(
            script,
            "let claim domain p q ps = {claim} in print_endline (string_of_bool ({everywhere}));;"
        )
        .unwrap();
    }
    lines_of(Folder::new().write("a.ml", script), "ocaml -w -a a.ml")
}

#[test]
fn nothing_that_ocaml_refutes_at_any_instance_is_proved() {
    let mut proved = 0;
    for batch in seeds(400).chunks(BATCH) {
        let claims: Vec<String> = batch
            .iter()
            .map(|&seed| Author::new(seed).claim())
            .collect();
        for (claim, truth) in claims.iter().zip(truths_in_ocaml(&claims)) {
            let post = spell_quantifiers(claim, "Q V : 'a. ");
            let spec = format!(
                "signature = \"f (p : 'a) (q : 'a) (ps : 'a list) : unit\"\npost = {post:?}"
            );
            let Ok(loaded) = try_load(&spec, "let f _ _ _ = ()") else {
                continue;
            };
            if on_large_stack(|| proves(&loaded.problem)) {
                assert_eq!(truth, "true", "{post}");
                proved += 1;
            }
        }
    }
    assert!(proved > 50, "only {proved} claims were proved");
}

/// The program, with a constant `agrees` that says whether the calls give what they do in the
/// evaluator.
fn with_facts(loaded: &Loaded) -> Option<Problem> {
    let fact = |call| Some(format!("{call} = ({})", result_of(loaded, call)?));
    let facts: Vec<String> = CALLS.into_iter().filter_map(fact).collect();
    if facts.is_empty() || !loads(loaded) {
        return None;
    }
    let problem = with_expression(loaded, &facts.join(" && "));
    Some(problem.with_program(Func {
        name: "agrees".to_owned(),
        ..problem.signature().clone()
    }))
}

/// Runs the programs in one go, and gives a line for each.
fn run_emitted(language: Language, programs: &[(u64, String)]) -> Vec<String> {
    let folder = Folder::new();
    let mut main = String::new();
    for (seed, text) in programs {
        let (extension, line) = match language {
            Language::Rust => ("rs", format!("#[path = \"m{seed}.rs\"] pub mod m{seed};")),
            Language::Python => (
                "py",
                format!("import m{seed}; print(str(m{seed}.agrees()).lower())"),
            ),
            _ => (
                "ml",
                format!(
                    "#mod_use \"m{seed}.ml\";; print_endline (string_of_bool M{seed}.agrees);;"
                ),
            ),
        };
        folder.write(&format!("m{seed}.{extension}"), text);
        writeln!(main, "{line}").unwrap();
    }
    if language == Language::Rust {
        let calls: String = programs
            .iter()
            .map(|(seed, _)| format!("println!(\"{{}}\", m{seed}::agrees());"))
            .collect();
        writeln!(main, "fn main() {{ {calls} }}").unwrap();
    }
    let command = match language {
        Language::Rust => "rustc --edition 2021 -A warnings main && ./main",
        Language::Python => "python3 main",
        _ => "ocaml -w -a+8 -warn-error +8 ./main",
    };
    lines_of(
        folder.write("main", main),
        &command.replace("main && ./main", "main -o run && ./run"),
    )
}

fn emitted_programs_agree(language: Language) {
    let mut written = 0;
    let mut refused = 0;
    for batch in seeds(200).chunks(BATCH) {
        let mut programs = Vec::new();
        for &seed in batch {
            match load(&Author::new(seed).file())
                .as_ref()
                .and_then(with_facts)
                .map(|problem| emit(&problem, language))
            {
                Some(Ok(text)) => programs.push((seed, text)),
                Some(Err(reason)) => {
                    assert!(
                        language == Language::Rust && reason.contains("stored in data"),
                        "{seed}: {reason}"
                    );
                    refused += 1;
                }
                None => {}
            }
        }
        for ((seed, text), line) in programs.iter().zip(run_emitted(language, &programs)) {
            assert_eq!(line, "true", "{}\n{text}", Author::new(*seed).file());
            written += 1;
        }
    }
    assert!(
        written > 80 && refused <= written / 3,
        "{written} programs were written and {refused} refused"
    );
}

#[test]
fn emitted_ocaml_agrees() {
    emitted_programs_agree(Language::Ocaml);
}

#[test]
fn emitted_python_agrees() {
    emitted_programs_agree(Language::Python);
}

#[test]
fn emitted_rust_agrees() {
    emitted_programs_agree(Language::Rust);
}
