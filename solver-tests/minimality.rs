//! On tiny problems, the answer costs what a brute-force enumerator's does.

use std::rc::Rc;

use fastrand::Rng;

use crate::common::synthesize;

/// A function on Peano numbers. Variable 0 is the parameter, and each match adds one.
enum Program {
    Var(usize),
    Zero,
    Succ(Rc<Program>),
    Call(usize),
    Match(Rc<Program>, Rc<Program>, Rc<Program>),
}

use Program::{Call, Match, Succ, Var, Zero};

impl Program {
    fn run(&self, whole: &Program, vars: &[u32]) -> u32 {
        match self {
            Var(index) => vars[*index],
            Zero => 0,
            Succ(inner) => inner.run(whole, vars) + 1,
            Call(index) => whole.run(whole, &[vars[*index]]),
            Match(subject, zero, succ) => match subject.run(whole, vars) {
                0 => zero.run(whole, vars),
                number => succ.run(whole, &[vars, &[number - 1]].concat()),
            },
        }
    }
}

/// `scope` says of each variable whether it is the parameter or a part of it.
fn atoms(scope: &[bool]) -> Vec<Program> {
    (0..scope.len())
        .map(Var)
        .chain((1..scope.len()).filter(|&index| scope[index]).map(Call))
        .collect()
}

fn leaves(scope: &[bool], cost: u32) -> Vec<Rc<Program>> {
    match cost {
        1 => atoms(scope)
            .into_iter()
            .chain([Zero])
            .map(Rc::new)
            .collect(),
        _ => leaves(scope, cost - 1)
            .into_iter()
            .map(|inner| Rc::new(Succ(inner)))
            .collect(),
    }
}

fn programs(scope: &[bool], cost: u32) -> Vec<Rc<Program>> {
    let mut found = leaves(scope, cost);
    for subject in atoms(scope).into_iter().map(Rc::new) {
        let (own, is_part) = if let Var(index) = *subject {
            (2, scope[index])
        } else {
            (3, false)
        };
        for zero_cost in 1..cost.saturating_sub(own) {
            let succs = programs(&[scope, &[is_part]].concat(), cost - own - zero_cost);
            for zero in programs(scope, zero_cost) {
                found.extend(
                    succs
                        .iter()
                        .map(|succ| Rc::new(Match(subject.clone(), zero.clone(), succ.clone()))),
                );
            }
        }
    }
    found
}

#[test]
fn the_cost_is_that_of_the_cheapest_program() {
    let by_cost: Vec<Vec<Rc<Program>>> = (1..=9).map(|cost| programs(&[true], cost)).collect();
    let mut claimed_minimal = 0;
    for seed in 0..80 {
        let mut rng = Rng::with_seed(seed);
        let hidden = rng.choice(&by_cost[4 + seed as usize % 5]).unwrap();
        let examples: Vec<(u32, u32)> = (0..7)
            .filter(|_| rng.u32(0..3) > 0)
            .chain([7])
            .map(|input| (input, hidden.run(hidden, &[input])))
            .collect();
        let fits = |program: &Rc<Program>| {
            examples
                .iter()
                .all(|&(input, output)| program.run(program, &[input]) == output)
        };
        let cheapest = by_cost
            .iter()
            .position(|programs| programs.iter().any(fits))
            .unwrap() as u32
            + 1;
        let written: Vec<String> = examples
            .iter()
            .map(|(input, output)| format!("f {input} = {output}"))
            .collect();
        let report = synthesize(&format!(
            "signature = 'f (n : nat) : nat'\ndefinitions = 'type nat = O | S of nat'\ncomponents = []\nexamples = {written:?}"
        ));
        // A dearer program may win for being less odd, but is then not called minimal.
        let is_honest = report.size == Some(cheapest)
            || report.size > Some(cheapest) && report.minimal == Some(false);
        assert!(
            is_honest,
            "{written:?}\n{}",
            report.program.unwrap_or_default()
        );
        claimed_minimal += usize::from(report.minimal == Some(true));
    }
    assert!(
        claimed_minimal >= 70,
        "only {claimed_minimal} answers were shown to be minimal"
    );
}
