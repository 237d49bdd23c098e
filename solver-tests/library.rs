//! OCaml's own library is the oracle for Seraph's, and a source of real files.

use std::fmt::Write;
use std::path::PathBuf;

use fastrand::Rng;
use seraph::internal::{Label, Problem, Sources};
use seraph::{Options, Source, Status};

use crate::common::{Folder, load, run, toml};

const MODULES: [&str; 9] = [
    "List", "Option", "Result", "Either", "String", "Char", "Int", "Bool", "Fun",
];
const CALLS_PER_FUNCTION: u32 = 40;

fn library_file(name: &str) -> PathBuf {
    let folder = run(&mut Folder::new().command("ocamlc", &["-where"])).stdout;
    PathBuf::from(folder.trim()).join(name)
}

fn declared_values(module: &str) -> Vec<String> {
    let interface =
        std::fs::read_to_string(library_file(&format!("{}.mli", module.to_lowercase()))).unwrap();
    // A declaration on the line after a lone `(*` is commented out.
    let interface = interface.replace("\n(*\nval ", "\n(* val ");
    let declarations = interface
        .lines()
        .filter_map(|line| line.strip_prefix("val ").or(line.strip_prefix("external ")));
    declarations
        .map(|rest| format!("{module}.{}", rest.split(':').next().unwrap().trim()))
        .collect()
}

/// OCaml code that is true if a random call does in OCaml what it does here.
fn random_fact(problem: &Problem, name: &str, rng: &mut Rng) -> Option<String> {
    let function = problem.signature();
    let (params, result) = function.ty().at_int().uncurry();
    let mut machine = problem.machine();
    let mut call = name.to_owned();
    let mut args = Vec::new();
    for (position, ty) in params.iter().enumerate() {
        args.push(
            machine
                .generator
                .random(&problem.defs, &mut machine.store, ty, 4, rng),
        );
        let label = function
            .labels
            .get(position)
            .and_then(Label::name)
            .map(|label| format!("~{label}:"));
        write!(
            call,
            " {}({})",
            label.unwrap_or_default(),
            problem.show(&machine, args[position])
        )
        .unwrap();
    }
    let holds_function = |ty| problem.defs.parts(ty).iter().any(|part| part.is_function());
    if holds_function(&result)
        || params
            .iter()
            .any(|ty| !ty.is_function() && holds_function(ty))
    {
        return None;
    }
    Some(match machine.call(problem.target, &args, 1_000_000) {
        Ok(value) => format!("({call}) = ({})", problem.show(&machine, value)),
        // OCaml leaves a negative shift unspecified, so here it has no value.
        Err(_) if name.contains("shift") => return None,
        Err(_) => format!("(try ignore ({call}); false with _ -> true)"),
    })
}

#[test]
fn every_function_agrees_with_ocaml_or_is_refused_by_name() {
    let scope = load("properties = 'true'");
    let mut rng = Rng::with_seed(1);
    let mut script = String::new();
    for mut name in MODULES.into_iter().flat_map(declared_values) {
        // A random function is no order, and an unchecked index may read anything.
        if name.contains("sort") || name == "List.merge" {
            name = format!("({name} (fun a b -> b / 2 - a / 2))");
        }
        // A sequence has no literal.
        if name.contains("_seq") || name.contains("unsafe") || name.contains("sort_uniq") {
            continue;
        }
        match scope.with_expression(&Sources::default().add("name", &name)) {
            Err(error) => assert!(error.is_limit, "{name}: {}", error.message),
            Ok((problem, target)) => {
                let problem = Problem { target, ..problem };
                for fact in
                    (0..CALLS_PER_FUNCTION).filter_map(|_| random_fact(&problem, &name, &mut rng))
                {
                    writeln!(
                        script,
                        "if not (try {fact} with _ -> false) then print_endline {{x|{fact}|x}};;"
                    )
                    .unwrap();
                }
            }
        }
    }
    assert!(script.lines().count() > 5_000);
    let outcome = run(&mut Folder::new()
        .write("a.ml", script)
        .command("ocaml", &["-w", "-a", "-alert", "-all", "a.ml"]));
    assert_eq!((outcome.stdout.as_str(), outcome.stderr.as_str()), ("", ""));
}

#[test]
fn the_files_of_the_standard_library_can_be_included() {
    for name in [
        "list", "option", "result", "either", "seq", "set", "map", "string", "char", "int",
        "stack", "queue",
    ] {
        let spec = format!(
            "include = {:?}\nproperties = 'forall x : int. x + 0 = x'",
            library_file(&format!("{name}.ml"))
        );
        let report = seraph::prove(&toml(&spec), &Options::default());
        assert_eq!(report.status, Status::Proved, "{name}: {:?}", report.error);
    }
}

#[test]
fn a_claim_is_proved_of_the_real_list_module() {
    let spec = "signature = \"rev (xs : 'a list) : 'a list\"\nproperties = 'forall xs : int list. rev (rev xs) = xs'";
    let report = seraph::verify(
        &toml(spec),
        &Source::file(library_file("list.ml")),
        &Options::default(),
    );
    assert_eq!(report.status, Status::Proved, "{report:?}");
}
