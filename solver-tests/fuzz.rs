//! Damaged specs get an answer or an error, never a panic. `SERAPH_FUZZ_ROUNDS` makes the run
//! longer.

use fastrand::Rng;
use seraph::internal::{Loaded, Sources, on_large_stack};
use seraph::{Source, Status};

use crate::common::{options, root};
use crate::programs;

const MLS: &str = "type nat = | O | S of nat\ntype pair = | P of nat * (nat * nat)\ntype bool = | True | False
let add = fix (add : nat -> nat -> nat) = fun (a : nat) -> fun (b : nat) -> match a with | O -> b | S p -> S (add p b) ;;
let apply = fun (g : nat -> nat) -> fun (p : pair) -> g (Un_P p).1.0 ;;
synth nat -> pair -> nat satisfying fun (i : nat * pair) -> fun (out : nat) -> match i with | (O, _) -> out == 2 | (n, P (a, b)) -> out != (add n b.0)";
const SPLINTERS: [&str; 24] = [
    "(", ")", "[", "]", "'", "\"", "\\", "|", "->", "é", "(*", "*)", "_", "0", "-", ".", ",", "\n",
    " 'a ", " fun ", " rec ", " and ", " as ", " forall ",
];

fn damage(text: &str, rng: &mut Rng) -> String {
    let mut words: Vec<&str> = text
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .collect();
    for _ in 0..rng.u32(1..=3) {
        let here = rng.usize(..words.len());
        let there = rng.usize(..words.len());
        match rng.u32(0..5) {
            0 => _ = words.remove(here),
            1 => words.insert(here, SPLINTERS[there % SPLINTERS.len()]),
            2 => words.swap(here, there),
            _ => words[here] = words[there],
        }
    }
    words.concat()
}

#[test]
fn damaged_specs_never_panic() {
    let gallery = walkdir::WalkDir::new(root().join("specs"))
        .sort_by_file_name()
        .into_iter()
        .map(|entry| entry.unwrap().into_path());
    let mut samples: Vec<(&str, String)> = gallery
        .filter(|path| path.is_file())
        .map(|path| ("a.toml", std::fs::read_to_string(path).unwrap()))
        .collect();
    samples.extend((0..30).map(|seed| {
        (
            "a.toml",
            programs::SPEC.replace(
                "int * shape",
                &format!("int * shape {}", programs::random(seed)),
            ),
        )
    }));
    samples.extend(vec![("a.mls", MLS.to_owned()); 50]);
    let rounds =
        std::env::var("SERAPH_FUZZ_ROUNDS").map_or(6_000, |rounds| rounds.parse().unwrap());
    let brief = options(|options| {
        (options.timeout, options.max_size) = (Some(std::time::Duration::from_millis(200)), Some(7))
    });
    let mut accepted = 0;
    on_large_stack(|| {
        for seed in 0..rounds {
            let mut rng = Rng::with_seed(seed);
            let (name, sample) = &samples[rng.usize(..samples.len())];
            let text = damage(sample, &mut rng);
            let mut sources = Sources::default();
            let file = sources.add(name, &text);
            match Loaded::parse(&mut sources, &file, name.as_ref()) {
                Err(error) => assert!(
                    error.span.is_some() && sources.render(&error).starts_with("error: "),
                    "{text}"
                ),
                Ok(_) if seed % 4 == 0 => {
                    accepted += 1;
                    let report = seraph::check(&Source::text(name, &text), &brief);
                    assert!(
                        report.status != Status::Error || report.error.unwrap().location.is_some(),
                        "{text}"
                    );
                }
                Ok(_) => {}
            }
        }
    });
    assert!(accepted > 20, "only {accepted} damaged specs were run");
}
