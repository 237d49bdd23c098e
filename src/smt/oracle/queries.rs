//! The questions that the oracle puts to Z3.

use std::cell::RefCell;
use std::sync::Arc;

use super::Oracle;
use crate::lang::{Args, Truth, Value};
use crate::smt::encode::Encoded;
use crate::smt::{Answer, Solver, Term, Theory};
use crate::spec::{ClauseKind, Problem};

/// With more, asking which results they force takes longer than judging each result.
const FEW_FORMULAS: usize = 30;

struct Session {
    problem: Arc<Problem>,
    theory: Theory,
    solver: Solver,
}

thread_local! {
    /// Z3's objects cannot leave their thread, and an oracle can.
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
}

impl Oracle {
    /// `None` if the question cannot be encoded.
    fn in_session<T>(
        &mut self,
        ask: impl FnOnce(&mut Oracle, &mut Session) -> Encoded<T>,
    ) -> Option<T> {
        let own = SESSION
            .take()
            .filter(|session| Arc::ptr_eq(&session.problem, &self.problem));
        let mut session = own.unwrap_or_else(|| Session {
            problem: self.problem.clone(),
            theory: Theory::new(self.problem.defs.clone()),
            solver: Solver::default(),
        });
        let answer = ask(self, &mut session).ok();
        SESSION.set(Some(session));
        answer
    }

    fn check(&mut self, session: &mut Session, facts: &[Term]) -> Answer {
        self.z3_checks += 1;
        session.theory.check_ground(&mut session.solver, facts)
    }

    pub(super) fn z3_meets_pre(&mut self, args: &Args) -> Truth {
        let truth = self.in_session(|oracle, session| {
            let inputs = session
                .theory
                .constants(&oracle.machine, oracle.problem.target, args)?;
            let holds = session
                .theory
                .clauses(&oracle.problem, ClauseKind::Pre, &inputs)?;
            let fails = session.theory.not(holds);
            Ok(if oracle.check(session, &[fails]) == Answer::Unsat {
                Truth::True
            } else if oracle.check(session, &[holds]) == Answer::Unsat {
                Truth::False
            } else {
                Truth::Undecided
            })
        });
        truth.unwrap_or(Truth::Undecided)
    }

    /// A result that Z3 finds, if it also shows that there is no other.
    pub(super) fn forced_by_ground(&mut self, args: &Args) -> Option<Value> {
        if !self.ground.is_open_at(args)
            || self.is_inside_code()
            || self.ground.stands_alone(args)
            || self.ground.open.len() > FEW_FORMULAS
        {
            return None;
        }
        self.in_session(|oracle, session| {
            let mut facts = oracle.ground_facts(&mut session.theory, args)?;
            let call = oracle.call_at(&mut session.theory, args)?;
            oracle.check(session, &facts);
            let Some(value) = session.solver.value(&mut session.theory, call) else {
                return Ok(None);
            };
            let same = session.theory.eq(call, value);
            facts.push(session.theory.not(same));
            let is_only = oracle.check(session, &facts) == Answer::Unsat;
            Ok(is_only.then(|| session.theory.to_value(&mut oracle.machine.store, value)))
        })?
    }

    /// `None` if Z3 cannot tell.
    pub(super) fn z3_admits(&mut self, args: &Args, value: Value) -> Option<bool> {
        let answer = self.in_session(|oracle, session| {
            let theory = &mut session.theory;
            let mut facts = oracle.ground_facts(theory, args)?;
            let call = oracle.call_at(theory, args)?;
            let inputs = theory.constants(&oracle.machine, oracle.problem.target, args)?;
            let output = oracle.output_term(theory, value)?;
            facts.extend([
                theory.eq(call, output),
                theory.contract(&oracle.problem, &inputs, output)?,
            ]);
            Ok(oracle.check(session, &facts))
        })?;
        (answer != Answer::Unknown).then_some(answer == Answer::Sat)
    }

    fn call_at(&self, theory: &mut Theory, args: &Args) -> Encoded<Term> {
        let inputs = theory.constants(&self.machine, self.problem.target, args)?;
        Ok(theory.call(self.problem.target, &inputs)?.value)
    }

    fn output_term(&self, theory: &mut Theory, value: Value) -> Encoded<Term> {
        theory
            .constant(
                &self.machine.store,
                value,
                &self.problem.result_type().at_int(),
            )?
            .term()
    }

    /// The part of the ground spec that bears on `args`.
    fn ground_facts(&self, theory: &mut Theory, args: &Args) -> Encoded<Vec<Term>> {
        let is_open = self.ground.is_open_at(args);
        let mut facts = Vec::new();
        if is_open {
            for (clause, instance) in &self.ground.open {
                let formula = self.problem.clause(*clause).formula;
                let instance = theory.constants(&self.machine, formula, instance)?;
                facts.push(theory.holds(formula, &instance)?);
            }
        }
        for input in self
            .ground
            .inputs
            .iter()
            .filter(|&input| is_open || input == args)
        {
            // An example at another instance of a polymorphic type is about another function.
            if let Ok(call) = self.call_at(theory, input)
                && let Some(value) = self.ground.known(input)
            {
                let output = self.output_term(theory, value)?;
                facts.push(theory.eq(call, output));
            }
        }
        Ok(facts)
    }
}
