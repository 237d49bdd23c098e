//! A proof as files: one SMT-LIB script for each obligation, and an index that says how they
//! combine.

use std::fmt::Write;

use super::Prover;
use crate::smt::{Quantifiers, Term};

const TITLE: &str = "Seraph certificate, format 1\n\n";
const PREFACE: &str = "\
Each file is an SMT-LIB script whose answer must be `unsat`. Claims are listed in the order in which
they were proved, and a claim uses only those before it. A claim holds for all values of its
variables. Functions are uninterpreted; a script asserts instances of their definitions, which is
sound once they are shown to end. Peano numbers are integers that are at least zero. `f_defined`
holds where `f` returns a value. Closed formulas, such as examples, were checked by evaluation.
";

/// One query that Z3 found unsatisfiable.
#[derive(Clone)]
pub struct Step {
    /// The shape that each variable has in this case, and the truth of the conditions that it decides.
    pub shapes: Vec<(Term, Term)>,
    pub facts: Vec<(&'static str, Vec<Term>)>,
    pub quantifiers: Quantifiers,
}

pub struct Section {
    pub claim: String,
    pub method: String,
    pub steps: Vec<Step>,
}

/// File names and their contents. The first is the index.
#[derive(Clone, Debug)]
pub struct Certificate(pub Vec<(String, String)>);

impl Certificate {
    /// The proofs of the parts of one file, each with its number, as one certificate.
    pub fn join(parts: impl Iterator<Item = (usize, Vec<(String, String)>)>) -> Certificate {
        let mut index = String::new();
        let mut files = Vec::new();
        for (number, part) in parts {
            let rename = |text: &str| text.replace("   claim-", &format!("   claim-{number:02}-"));
            let Some(((_, own_index), scripts)) = part.split_first() else {
                continue;
            };
            index += &format!(
                "\nPart {number}.\n{}",
                rename(
                    own_index
                        .trim_start_matches(TITLE)
                        .trim_start_matches(PREFACE)
                )
            );
            files.extend(scripts.iter().map(|(name, text)| {
                (
                    name.replacen('-', &format!("-{number:02}-"), 1),
                    text.clone(),
                )
            }));
        }
        if !index.is_empty() {
            files.insert(
                0,
                ("index.txt".to_owned(), format!("{TITLE}{PREFACE}{index}")),
            );
        }
        Certificate(files)
    }
}

impl Prover<'_> {
    pub fn certificate(&mut self) -> Certificate {
        let mut index = format!("{TITLE}{PREFACE}");
        let mut files = Vec::new();
        for (number, section) in (1..).zip(&self.sections) {
            let claim = section
                .claim
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ");
            let _ = write!(
                index,
                "\n{number}. {claim}\n   Proof: {}.\n",
                section.method
            );
            for (case, step) in (1..).zip(&section.steps) {
                let shapes: Vec<String> = step
                    .shapes
                    .iter()
                    .map(|&(var, shape)| {
                        format!("{} = {}", self.theory.show(var), self.theory.show(shape))
                    })
                    .collect();
                let shapes = if shapes.is_empty() {
                    "all values".to_owned()
                } else {
                    shapes.join(", ")
                };
                let name = format!("claim-{number:02}-case-{case:02}.smt2");
                let _ = writeln!(index, "   {name}: {shapes}");
                files.push((
                    name,
                    self.theory.script(
                        &format!("{claim}\nCase: {shapes}"),
                        &step.facts,
                        step.quantifiers,
                    ),
                ));
            }
        }
        files.insert(0, ("index.txt".to_owned(), index));
        Certificate(files)
    }
}
