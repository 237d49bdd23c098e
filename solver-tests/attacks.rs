//! Mutants of right programs, and the verdicts that they are held to.

use fastrand::Rng;
use seraph::internal::{Problem, Tests, Truth, on_large_stack};
use seraph::{Report, Source, Status};

use crate::common::{options, proves, recheck, toml, try_load};

pub fn is_refuted(problem: &Problem) -> bool {
    let mut tests = Tests::new(problem);
    problem.obligations().into_iter().any(|obligation| {
        let inputs = tests.inputs(problem.binder(obligation), 300);
        inputs.iter().any(|args| {
            tests
                .machine
                .capped(20_000, |machine| problem.judge(machine, obligation, args))
                .is_ok_and(|verdict| verdict.truth == Truth::False)
        })
    })
}

pub fn mutate(text: &str, rng: &mut Rng) -> String {
    const SWAPS: [(&str, &str); 14] = [
        (" <= ", " < "),
        (" < ", " <= "),
        (" + ", " - "),
        (" 0", " 1"),
        (" 1", " 2"),
        (" && ", " || "),
        (" || ", " && "),
        (" x ", " y "),
        (" y ", " x "),
        (" rest", " xs"),
        (" xs", " []"),
        (" left", " right"),
        ("true", "false"),
        (" = ", " <> "),
    ];
    let places: Vec<(usize, (&str, &str))> = SWAPS
        .iter()
        .flat_map(|&swap| text.match_indices(swap.0).map(move |found| (found.0, swap)))
        .collect();
    rng.choice(places)
        .map_or(text.to_owned(), |(at, (from, to))| {
            format!("{}{to}{}", &text[..at], &text[at + from.len()..])
        })
}

pub fn verify(spec: &str, program: &str) -> Report {
    seraph::verify(
        &toml(spec),
        &Source::text("program.ml", program),
        &options(|options| options.certificate = true),
    )
}

pub fn proved(spec: &str, program: &str) {
    let report = verify(spec, program);
    assert_eq!(report.status, Status::Proved, "{report:?}");
    recheck(&report.certificate);
}

/// Whether the prover accepts the program, with no search for a counterexample before it.
pub fn is_proved_unshielded(spec: &str, program: &str) -> bool {
    on_large_stack(|| proves(&try_load(spec, program).expect("it loads").problem))
}

/// Checks that the program is proved, and that it is not with `to` in place of `from`.
pub fn proved_until_changed(spec: &str, program: &str, from: &str, to: &str) {
    proved(spec, program);
    assert!(!is_proved_unshielded(spec, &program.replace(from, to)));
}

/// Checks that the prover accepts no mutant that evaluation refutes, and says how many there were.
pub fn attack(spec: &str, program: &str, seed: u64) -> usize {
    let mut rng = Rng::with_seed(seed);
    let mut refuted = 0;
    on_large_stack(|| {
        for round in 0..16 {
            let (spec, program) = if round % 2 == 0 {
                (spec.to_owned(), mutate(program, &mut rng))
            } else {
                (mutate(spec, &mut rng), program.to_owned())
            };
            let mutant = try_load(&spec, &program).map(|loaded| loaded.problem);
            if let Some(mutant) = mutant.ok().filter(is_refuted) {
                refuted += 1;
                assert!(!proves(&mutant), "{spec}\n{program}");
            }
        }
    });
    refuted
}
