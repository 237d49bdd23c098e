//! Compiles and runs emitted OCaml, Rust and Python, and compares them with the evaluator.

use seraph::Language;
use seraph::internal::{Func, Loaded, Problem, Sources, Tests, emit};

use crate::common::{Folder, run};

const INPUTS: usize = 14;

/// The calls are written in the spec's language, so each emitter also translates its own test.
pub fn agree_with_the_evaluator(loaded: &Loaded) {
    let problem = &loaded.problem;
    let mut tests = Tests::new(&loaded.problem);
    let mut facts = Vec::new();
    for args in tests.inputs(problem.target, INPUTS) {
        // An integer of more than nine digits may not survive a multiplication in 63 bits.
        let result = tests
            .machine
            .call(problem.target, &args, 100_000)
            .map(|result| problem.show(&tests.machine, result));
        let fits = |result: &String| {
            result
                .split(|c: char| !c.is_ascii_digit())
                .all(|digits| digits.len() < 10)
        };
        facts.extend(
            result
                .ok()
                .filter(fits)
                .map(|result| format!("{} = ({result})", problem.show_call(&tests.machine, &args))),
        );
    }
    assert!(!facts.is_empty(), "the program has no result on any input");
    let text = Sources::default().add("facts", &facts.join(" && "));
    let (with_facts, target) = loaded
        .with_expression(&text)
        .unwrap_or_else(|error| panic!("{}: {}", error.message, text.text));
    let named = Func {
        name: "agrees".to_owned(),
        ..with_facts.defs[target].clone()
    };
    let problem = Problem {
        target,
        ..with_facts
    }
    .with_program(named);
    let folder = Folder::new();
    let written = |language| emit(&problem, language).unwrap();
    folder.write(
        "a.ml",
        written(Language::Ocaml) + "\nlet () = print_string (string_of_bool agrees)\n",
    );
    folder.write(
        "a.py",
        written(Language::Python) + "\nprint(str(agrees()).lower(), end='')\n",
    );
    folder.write(
        "a.rs",
        format!(
            "pub mod emitted {{\n{}}}\nfn main() {{ print!(\"{{}}\", emitted::agrees()) }}\n",
            written(Language::Rust)
        ),
    );
    for (file, line) in [
        ("a.ml", "ocaml -w -a+8 -warn-error +8 a.ml"),
        ("a.py", "python3 a.py"),
        ("a.rs", "rustc -D warnings a.rs && ./a"),
    ] {
        let outcome = run(&mut folder.command("sh", &["-c", line]));
        assert_eq!(
            outcome.stdout,
            "true",
            "{}\n{}",
            outcome.stderr,
            folder.read(file)
        );
    }
}
