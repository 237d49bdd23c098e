//! Forged proofs. Each would pass, and prove something false, without the check that it names.

use super::*;
use crate::lang::{CtorId, Store, Substitution};
use crate::smt::{Op, Sort, Sym};
use crate::syntax::problem_from;

struct Forger {
    problem: Problem,
    theory: Theory,
    /// The target, and its parameter.
    fun: FunId,
    x: Term,
}

impl Forger {
    fn new(param: &str, program: &str) -> Forger {
        let spec = format!("signature = \"f (x : {param}) : int\"\npost = 'result = 0'");
        let problem = problem_from(&spec, program);
        let mut theory = Theory::generic(problem.defs.clone());
        let args = theory.arbitrary_args(&problem, problem.target).unwrap();
        let call = theory.call(problem.target, &args[0]).unwrap().value;
        let fun = theory.applied(call).unwrap();
        Forger {
            x: theory[fun].params[0],
            problem,
            theory,
            fun,
        }
    }

    fn looping() -> Forger {
        Forger::new("int", "let rec f x = 1 + f x")
    }

    fn verdict(&self, statements: &[Statement], steps: &[Step]) -> Result<(), &'static str> {
        let proof = Proof {
            theory: &self.theory,
            store: &Store::default(),
            steps: (0..).map(StepId).zip(steps).collect(),
        };
        let outcome = check(&self.problem, statements, &proof, &mut Solver::default());
        outcome.map(drop).map_err(|Rejection(why)| why)
    }

    fn rejects(&self, steps: &[Step], why: &str) {
        let reason = self.verdict(&[], steps).unwrap_err();
        assert!(reason.contains(why), "{reason}");
    }

    fn ends_by(&self, measure: Option<Measure>) -> Step {
        let round = |measure| Round {
            measures: vec![measure],
            decreasing: vec![(0, 0)],
        };
        Step::Ends {
            group: vec![self.fun],
            domain: Term::TRUE,
            rounds: Vec::from_iter(measure.map(round)),
            by: Vec::new(),
        }
    }
}

fn closed(instances: &[Instance]) -> Cases {
    Cases::Closed(instances.to_vec(), Quantifiers::AsAtoms)
}

fn claim(formula: Term, induction: Induction, cases: Cases) -> Step {
    Step::Claim {
        title: String::new(),
        formula,
        induction,
        cases,
    }
}

fn absurdity(instances: &[Instance]) -> Step {
    claim(Term::FALSE, Induction::None, closed(instances))
}

#[test]
fn the_search_cannot_vouch_for_an_equation() {
    let mut forger = Forger::looping();
    forger.theory.assume_termination();
    let call = forger.theory.generic_call(forger.fun);
    forger.rejects(
        &[absurdity(&[Instance::Definition(call)])],
        "does not confirm",
    );
}

#[test]
fn a_recursion_needs_a_measure_that_falls() {
    let forger = Forger::looping();
    forger.rejects(&[forger.ends_by(None)], "decreases nothing");
    for measure in [Measure::Number, Measure::Structure] {
        forger.rejects(
            &[forger.ends_by(Some(measure(forger.x)))],
            "does not confirm",
        );
    }
    let forger = Forger::new("int", "let rec f x = if x <= 0 then 0 else f (x - 1)");
    let ends = forger.ends_by(Some(Measure::Number(forger.x)));
    assert_eq!(forger.verdict(&[], &[ends]), Ok(()));
}

#[test]
fn a_group_holds_its_whole_recursion() {
    let forger = Forger::new("int", "let rec f x = 1 + g x and g x = f x");
    forger.rejects(&[forger.ends_by(None)], "left out");
}

#[test]
fn only_what_ends_returns_by_induction() {
    let forger = Forger::looping();
    let returns = Step::Returns {
        group: vec![forger.fun],
        by: Vec::new(),
    };
    forger.rejects(&[returns], "does not confirm");
}

#[test]
fn a_hypothesis_is_about_smaller_values() {
    let mut forger = Forger::looping();
    let x = forger.x;
    let call = forger.theory.generic_call(forger.fun);
    let one = forger.theory.int(1);
    let less = forger.theory.arithmetic(Op::Sub, x, one);
    let along = |measured| Induction::Recursion { call, measured };
    for (induction, instance, why) in [
        (Induction::Measure(x), less, "does not confirm"),
        (Induction::Structural(vec![x]), x, "does not confirm"),
        (along(vec![0]), x, "does not confirm"),
        (along(Vec::new()), x, "ignores a measured argument"),
    ] {
        let cases = closed(&[Instance::Hypothesis(vec![(x, instance)])]);
        forger.rejects(&[claim(Term::FALSE, induction, cases)], why);
    }
}

#[test]
fn cases_cover_every_value() {
    let mut forger = Forger::new(
        "(int * int) list",
        "let rec f x = match x with [] -> 0 | _ :: r -> f r",
    );
    let number = forger.theory.fresh("n", Sort::INT);
    let none = Cases::ByConstructor(number, Vec::new());
    forger.rejects(
        &[claim(Term::FALSE, Induction::None, none)],
        "leave a value out",
    );

    let item = forger.theory.fields(CtorId::CONS, forger.x)[0];
    let pair = forger.theory.fresh_like(item);
    let parts = forger.theory.fields(CtorId::TUPLE, pair);
    let are_equal = forger.theory.eq(parts[0], parts[1]);
    let diagonal = Cases::ByConstructor(pair, vec![(vec![number; 2], closed(&[]))]);
    forger.rejects(
        &[claim(are_equal, Induction::None, diagonal)],
        "not new variables",
    );
}

#[test]
fn a_witness_is_a_new_variable() {
    let mut forger = Forger::looping();
    let x = forger.x;
    let theory = &mut forger.theory;
    let y = theory.fresh("y", Sort::INT);
    let [x_is_natural, y_is_natural] = [x, y].map(|var| theory.non_negative(var));
    let formula = theory.for_all(&[y], y_is_natural);
    let falsehood = theory.implies(x_is_natural, formula);
    let cases = closed(&[Instance::Witness { formula, var: x }]);
    forger.rejects(
        &[claim(falsehood, Induction::None, cases)],
        "not a new variable",
    );
}

#[test]
fn nothing_is_used_before_it_is_proved() {
    let mut forger = Forger::looping();
    let circular = absurdity(&[Instance::Lemma(StepId(0), Vec::new())]);
    forger.rejects(&[circular], "before it is proved");
    let applies = Step::Applies {
        fact: forger.problem.conclusions().remove(0),
        types: Substitution::default(),
        args: vec![Sym::Term(forger.theory.int(0))],
    };
    forger.rejects(&[applies], "not proved");
}

#[test]
fn a_conclusion_is_about_the_checkers_own_goal() {
    let forger = Forger::looping();
    let statements = [Statement::Contract];
    assert_eq!(
        forger.verdict(&statements, &[]),
        Err("a statement has no proof")
    );
    let steps = [
        claim(Term::TRUE, Induction::None, closed(&[])),
        Step::Concludes {
            statement: Statement::Contract,
            args: Vec::new(),
            by: vec![StepId(0)],
        },
    ];
    assert!(forger.verdict(&statements, &steps).is_err());
}

#[test]
fn a_type_variable_has_no_measure_and_no_constant() {
    let mut forger = Forger::new("'a", "let rec f x = 1 + f x");
    let rank = forger.theory.as_number(forger.x);
    let by_rank = claim(Term::TRUE, Induction::Measure(rank), closed(&[]));
    forger.rejects(&[by_rank], "type variable");
    let zero = forger.theory.int(0);
    let is_zero = forger.theory.eq(forger.x, zero);
    forger.rejects(
        &[claim(is_zero, Induction::None, closed(&[]))],
        "well sorted",
    );
}
