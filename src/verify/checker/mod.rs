//! The proof checker, which alone decides what is proved.
//!
//! It encodes the definitions afresh, in a theory of its own. It builds each obligation itself, and
//! asks Z3. Whatever it cannot encode or confirm rejects the whole proof.
//!
//! | File | Rules |
//! | --- | --- |
//! | `proof` | The form of a proof |
//! | `statement` | What must be proved of a program or a spec |
//! | `import` | Reading a proof's terms into the checker's theory |
//! | `induction` | Induction, cases and instances |
//! | `termination` | That functions end, and return |
//! | `theorems` | Using a theorem at other types and function arguments |

mod import;
mod induction;
mod proof;
mod statement;
mod termination;
#[cfg(test)]
mod tests;
mod theorems;

use rustc_hash::FxHashMap;

pub use proof::{CallSite, Cases, Induction, Instance, Measure, Proof, Round, Step, StepId};
pub use statement::{Goal, Statement};
pub use termination::{Call, Descent, faultless, measured_by};
pub use theorems::theorem_at;

use self::import::Import;
use self::termination::Termination;
use crate::lang::FuncId;
use crate::smt::{Answer, FunId, Quantifiers, Solver, Term, Theory, Unsupported};
use crate::spec::{Fact, Problem};

/// In Z3's resource units, for a query and for each of its terms. The search spends far less on one.
const EFFORT: u32 = 3_000_000;
const EFFORT_PER_TERM: u32 = 2_000;

/// Why a proof is not accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rejection(pub &'static str);

impl From<Unsupported> for Rejection {
    fn from(Unsupported(what): Unsupported) -> Rejection {
        Rejection(what)
    }
}

type Checked<T = ()> = Result<T, Rejection>;

fn require(condition: bool, otherwise: &'static str) -> Checked {
    if condition {
        Ok(())
    } else {
        Err(Rejection(otherwise))
    }
}

/// Facts that Z3 has found to contradict each other.
pub struct Query {
    /// The shape that each variable has in this case, and the truth of its conditions.
    pub case: Vec<(Term, Term)>,
    /// In groups, each with a heading.
    pub facts: Vec<(&'static str, Vec<Term>)>,
    pub quantifiers: Quantifiers,
}

/// What one step has shown, in the checker's own terms.
pub enum Finding {
    Claim(String, Term, Induction),
    /// For each function, its measures in order.
    Ends(Term, Vec<(FunId, Vec<Measure>)>),
    Returns(Term, Vec<FunId>),
    Applies(Fact, Term),
    Concludes(Statement),
}

/// A proof that the checker has accepted. Nothing else can make one.
pub struct Accepted {
    theory: Theory,
    findings: Vec<(Finding, Vec<Query>)>,
}

impl Accepted {
    pub fn into_parts(self) -> (Theory, Vec<(Finding, Vec<Query>)>) {
        (self.theory, self.findings)
    }
}

struct Checker<'a> {
    problem: &'a Problem,
    theory: Theory,
    solver: &'a mut Solver,
    import: Import<'a>,
    /// What each step has proved for all values of its variables.
    proved: FxHashMap<StepId, Term>,
    terminations: FxHashMap<FunId, Termination>,
    /// The formulas that are proved for all types and all total functions, by this proof.
    theorems: Vec<FuncId>,
    /// Those of the step at hand.
    queries: Vec<Query>,
}

/// Accepts a proof of all the statements. It assumes [`Problem::facts`], and nothing else. `solver`
/// must be new.
pub fn check(
    problem: &Problem,
    statements: &[Statement],
    proof: &Proof,
    solver: &mut Solver,
) -> Checked<Accepted> {
    let mut checker = Checker {
        problem,
        theory: Statement::theory_for(problem, statements),
        solver,
        import: Import::new(proof.theory),
        proved: FxHashMap::default(),
        terminations: FxHashMap::default(),
        theorems: Vec::new(),
        queries: Vec::new(),
    };
    let goals = checker.declare(proof)?;
    let mut findings = Vec::new();
    for &(id, step) in &proof.steps {
        let finding = checker.step(id, step, &goals)?;
        findings.push((finding, std::mem::take(&mut checker.queries)));
    }
    let mut machine = problem.machine();
    for statement in statements {
        let is_it = |(finding, _): &(Finding, _)| matches!(finding, Finding::Concludes(concluded) if concluded == statement);
        require(
            findings.iter().any(is_it) || statement.holds_by_evaluation(problem, &mut machine),
            "a statement has no proof",
        )?;
    }
    Ok(Accepted {
        theory: checker.theory,
        findings,
    })
}

impl Checker<'_> {
    /// Builds the goals of each conclusion, and encodes the functions whose termination is claimed.
    /// That comes first, so that the proof's claims are read as being about the same variables.
    fn declare(&mut self, proof: &Proof) -> Checked<FxHashMap<StepId, Vec<Term>>> {
        let mut formulas = FxHashMap::default();
        for &(id, step) in &proof.steps {
            if let Step::Concludes {
                statement, args, ..
            } = step
            {
                let goals = statement.goals(&mut self.theory, self.problem, proof.store)?;
                for (goal, names) in goals.iter().zip(args) {
                    self.import.identify(&self.theory, names, &goal.args);
                }
                let goals = goals.iter().map(|goal| goal.formula).collect();
                require(formulas.insert(id, goals).is_none(), "a repeated step")?;
            }
        }
        for (_, step) in &proof.steps {
            if let Step::Ends { group, .. } | Step::Returns { group, .. } = step {
                self.functions(group)?;
            }
        }
        Ok(formulas)
    }

    fn step(
        &mut self,
        id: StepId,
        step: &Step,
        goals: &FxHashMap<StepId, Vec<Term>>,
    ) -> Checked<Finding> {
        let (formula, finding) = match step {
            Step::Claim {
                title,
                formula,
                induction,
                cases,
            } => {
                let formula = self.term(*formula)?;
                let induction = self.claim(formula, induction, cases)?;
                (formula, Finding::Claim(title.clone(), formula, induction))
            }
            Step::Ends {
                group,
                domain,
                rounds,
                by,
            } => (Term::TRUE, self.ends(group, *domain, rounds, by)?),
            Step::Returns { group, by } => self.returns(group, by)?,
            Step::Applies { fact, types, args } => {
                let formula = self.applies(fact, types, args)?;
                (formula, Finding::Applies(fact.clone(), formula))
            }
            Step::Concludes { statement, by, .. } => {
                for &goal in &goals[&id] {
                    self.follows(goal, by)?;
                }
                if let Statement::Holds(formula) = statement {
                    self.theorems.push(*formula);
                }
                (Term::TRUE, Finding::Concludes(statement.clone()))
            }
        };
        self.proved.insert(id, formula);
        Ok(finding)
    }

    fn term(&mut self, term: Term) -> Checked<Term> {
        self.import.term(&mut self.theory, term)
    }

    fn functions(&mut self, funs: &[FunId]) -> Checked<Vec<FunId>> {
        funs.iter()
            .map(|&fun| self.import.function(&mut self.theory, fun))
            .collect()
    }

    fn earlier(&mut self, step: StepId) -> Checked<Term> {
        let formula = self.proved.get(&step).copied();
        let formula = formula.ok_or(Rejection("a step is used before it is proved"))?;
        Ok(self.theory.simplify(formula))
    }

    /// Confirms an obligation from earlier steps as they stand. It is usually one of them.
    fn follows(&mut self, obligation: Term, by: &[StepId]) -> Checked {
        let obligation = self.theory.simplify(obligation);
        let known = by.iter().map(|&step| self.earlier(step));
        let known = known.collect::<Checked<Vec<Term>>>()?;
        if obligation == Term::TRUE || known.contains(&obligation) {
            return Ok(());
        }
        let negated = self.theory.not(obligation);
        self.refute(Query {
            case: Vec::new(),
            facts: vec![
                ("the obligation, negated", vec![negated]),
                ("earlier claims", known),
            ],
            quantifiers: Quantifiers::AsAtoms,
        })
    }

    fn refute(&mut self, query: Query) -> Checked {
        let facts = query.facts.iter().flat_map(|(_, facts)| facts);
        let facts: Vec<Term> = facts.copied().collect();
        let size = self.theory.parts(&facts).len() as u32;
        let effort = EFFORT.max(size.saturating_mul(EFFORT_PER_TERM));
        let answer = self
            .solver
            .check(&mut self.theory, &facts, query.quantifiers, effort);
        self.queries.push(query);
        require(answer == Answer::Unsat, "Z3 does not confirm a case")
    }
}
