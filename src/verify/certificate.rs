//! A proof that the checker has accepted, as files: one SMT-LIB script for each obligation, and an index that says how they
//! combine.

use std::fmt::Write;

use super::checker::{Accepted, Finding, Induction, Measure, Query, Statement};
use crate::smt::{FunId, Term, Theory};
use crate::spec::{Fact, Problem};

const TITLE: &str = "Seraph certificate, format 1\n\n";
const PREFACE: &str = "\
Each file is an SMT-LIB script whose answer must be `unsat`. Claims are listed in the order in which
they were proved, and a claim uses only those before it. A claim holds for all values of its
variables. Functions are uninterpreted; a script asserts instances of their definitions, which is
sound once they are shown to end. Peano numbers are integers that are at least zero. `f_defined`
holds where `f` returns a value. Closed formulas, such as examples, were checked by evaluation.
";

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

    pub(super) fn of(proof: Accepted, problem: &Problem) -> Certificate {
        let (mut theory, findings) = proof.into_parts();
        let mut index = format!("{TITLE}{PREFACE}");
        let mut files = Vec::new();
        let mut number = 0;
        for (finding, queries) in &findings {
            let Some((claim, method)) = describe(&theory, problem, finding, queries) else {
                continue;
            };
            number += 1;
            let claim = claim.split_whitespace().collect::<Vec<_>>().join(" ");
            let _ = write!(index, "\n{number}. {claim}\n   Proof: {method}.\n");
            for (position, query) in (1..).zip(queries) {
                let case = describe_case(&theory, query);
                let name = format!("claim-{number:02}-case-{position:02}.smt2");
                let _ = writeln!(index, "   {name}: {case}");
                let title = format!("{claim}\nCase: {case}");
                files.push((name, theory.script(&title, &query.facts, query.quantifiers)));
            }
        }
        files.insert(0, ("index.txt".to_owned(), index));
        Certificate(files)
    }
}

/// The claim and the method of its proof. `None` for a step that only repeats an earlier claim.
fn describe(
    theory: &Theory,
    problem: &Problem,
    finding: &Finding,
    queries: &[Query],
) -> Option<(String, String)> {
    const FROM_EARLIER: &str = "from earlier claims";
    let within = |domain: Term| match domain {
        Term::TRUE => String::new(),
        domain => format!(" where {}", theory.show(domain)),
    };
    Some(match finding {
        Finding::Claim(title, formula, induction) => (
            format!("{title}: {}", theory.show(*formula)),
            describe_induction(theory, induction),
        ),
        Finding::Ends(domain, measures) => {
            let orders = measures
                .iter()
                .map(|(_, order)| describe_order(theory, order));
            let orders: Vec<String> = orders.filter(|order| !order.is_empty()).collect();
            if orders.is_empty() && queries.is_empty() {
                return None;
            }
            let calls = show_calls(theory, measures.iter().map(|(fun, _)| *fun));
            (
                format!("{calls} ends{}", within(*domain)),
                format!("each cycle of calls decreases {}", orders.join("; ")),
            )
        }
        Finding::Returns(domain, group) => (
            format!(
                "{} returns a value{}",
                show_calls(theory, group.iter().copied()),
                within(*domain)
            ),
            "no call has a fault once the calls that it makes return".to_owned(),
        ),
        Finding::Applies(fact, formula) => {
            let theorem = match fact {
                Fact::Lemma(formula) => format!("the lemma `{}`", problem.defs[*formula].name),
                Fact::Contract { func, .. } => {
                    format!("the contract of `{}`", problem.defs[*func].name)
                }
            };
            (theory.show(*formula), format!("an instance of {theorem}"))
        }
        Finding::Concludes(_) if queries.is_empty() => return None,
        Finding::Concludes(statement) => (statement.describe(problem), FROM_EARLIER.to_owned()),
    })
}

fn show_calls(theory: &Theory, funs: impl Iterator<Item = FunId>) -> String {
    let call = |fun: FunId| {
        let params = theory[fun].params.iter().map(|&param| theory.show(param));
        params.fold(theory[fun].name.clone(), |text, param| {
            format!("{text} {param}")
        })
    };
    funs.map(call).collect::<Vec<_>>().join(" and ")
}

fn describe_order(theory: &Theory, measures: &[Measure]) -> String {
    let describe = |measure: &Measure| match *measure {
        Measure::Structure(param) => format!("the structure of {}", theory.show(param)),
        Measure::Both(first, second) => format!(
            "the sizes of {} and {} together",
            theory.show(first),
            theory.show(second)
        ),
        Measure::Number(number) => format!("the integer {}", theory.show(number)),
    };
    let each: Vec<String> = measures.iter().map(describe).collect();
    each.join(", or keeps that and decreases ")
}

fn describe_induction(theory: &Theory, induction: &Induction) -> String {
    let order = match induction {
        Induction::None => return "by cases, without induction".to_owned(),
        Induction::Measure(measure) => {
            format!("induction on the integer {}", theory.show(*measure))
        }
        Induction::Recursion { call, .. } => {
            format!("induction along the recursion of {}", theory.show(*call))
        }
        Induction::Structural(order) => {
            let names: Vec<String> = order.iter().map(|&var| theory.show(var)).collect();
            format!("structural induction on {}", names.join(", then "))
        }
    };
    format!("by {order}, the other variables generalised")
}

fn describe_case(theory: &Theory, query: &Query) -> String {
    let shape =
        |&(var, shape): &(Term, Term)| format!("{} = {}", theory.show(var), theory.show(shape));
    let shapes: Vec<String> = query.case.iter().map(shape).collect();
    if shapes.is_empty() {
        "all values".to_owned()
    } else {
        shapes.join(", ")
    }
}

impl Statement {
    pub(super) fn describe(&self, problem: &Problem) -> String {
        match self {
            Statement::Holds(formula) => {
                let mut clauses = problem.clauses.iter();
                match clauses.find(|clause| clause.formula == *formula) {
                    Some(clause) => format!("`{}`", clause.brief()),
                    None => "the contract of a helper".to_owned(),
                }
            }
            Statement::Returns => "the program returns a value on every input".to_owned(),
            Statement::Contract => "the postcondition".to_owned(),
            Statement::NoInput => "no input meets the precondition".to_owned(),
            Statement::AnyOutput => "every output meets the postcondition".to_owned(),
            Statement::NoOutput { .. } => {
                "the witness meets the precondition, and no output for it meets the postcondition"
                    .to_owned()
            }
            Statement::Conflict { .. } => {
                "no function meets these instances of the clauses".to_owned()
            }
            Statement::Realizable { .. } => "every input has a valid output".to_owned(),
        }
    }
}
