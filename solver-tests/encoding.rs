//! The Z3 encoding agrees with the evaluator.

use seraph::internal::{Answer, Solver, Tests, Theory, on_large_stack};

use crate::common::load_with;
use crate::programs;

#[test]
fn z3_computes_what_the_evaluator_does() {
    let mut values = 0;
    let mut faults = 0;
    for seed in 0..120 {
        let program = programs::random(seed);
        let problem = load_with(programs::SPEC, &program).problem;
        let mut tests = Tests::new(&problem);
        let mut theory = Theory::new(problem.defs.clone());
        let mut solver = Solver::default();
        let variables = theory
            .arbitrary_args(&problem, problem.target)
            .unwrap()
            .remove(0);
        let call = theory.call(problem.target, &variables).unwrap();
        for args in tests.inputs(problem.target, 60).into_iter().step_by(7) {
            // The inputs reach Z3 as equations, so that folding cannot stand in for it.
            let constants = theory
                .constants(&tests.machine, problem.target, &args)
                .unwrap();
            let mut facts: Vec<_> = variables[..2]
                .iter()
                .zip(&constants)
                .map(|(var, value)| theory.eq(var.terms()[0], value.terms()[0]))
                .collect();
            let agrees = match tests.machine.call(problem.target, &args, 100_000) {
                Ok(value) => {
                    values += 1;
                    let value = theory.int(tests.machine.store.as_int(value).unwrap());
                    let same = theory.eq(call.value, value);
                    theory.and(call.returns, same)
                }
                Err(_) => {
                    faults += 1;
                    theory.not(call.returns)
                }
            };
            let agrees = theory.replace(agrees, &variables[2].terms(), &constants[2].terms());
            facts.push(theory.not(agrees));
            assert_eq!(
                theory.check_ground(&mut solver, &facts),
                Answer::Unsat,
                "{program}\n{}",
                problem.show_call(&tests.machine, &args)
            );
        }
    }
    assert!(
        values > 500 && faults > 50,
        "{values} values and {faults} faults"
    );
}

#[test]
fn a_deep_value_can_be_encoded() {
    let spec = "signature = 'f (n : nat) : nat'\ndefinitions = 'type nat = O | S of nat'\nexamples = ['f 5000 = 5001 || f 0 = 7', 'f 0 <> 7']";
    assert_eq!(
        on_large_stack(|| crate::common::synthesize(spec)).size,
        Some(2)
    );
}
