//! What must be proved of a program or a spec, as formulas.

use indexmap::IndexSet;

use super::{Checked, Rejection, require};
use crate::lang::{Args, CallGraph, ExprKind, FuncId, Machine, Store, Truth, Ty, Value};
use crate::smt::{Op, Sym, Term, Theory};
use crate::spec::{ClauseId, ClauseKind, Fact, JUDGE_STEPS, Obligation, Problem, Totality};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Statement {
    /// The formula evaluates to `true` on all arguments.
    Holds(FuncId),
    /// The target returns a value on every input.
    Returns,
    /// The target meets its contract.
    Contract,
    /// No input meets the precondition.
    NoInput,
    /// Every output meets the contract.
    AnyOutput,
    /// The input meets the precondition, and every output fails one of `posts`.
    NoOutput { input: Args, posts: Vec<ClauseId> },
    /// Whatever the unwritten functions do, one of these `instances` of examples and properties
    /// fails, or one of `posts` fails at one of the `inputs`.
    Conflict {
        instances: Vec<(ClauseId, Args)>,
        inputs: Vec<Args>,
        posts: Vec<ClauseId>,
    },
    /// Every input has a valid output, and those in `table` also meet the examples.
    Realizable { table: Vec<(Args, Value)> },
}

/// A formula to be proved for all values of the variables in `args`.
#[derive(Clone)]
pub struct Goal {
    pub args: Vec<Sym>,
    pub formula: Term,
}

impl Statement {
    /// Together, they say that the program meets its spec.
    pub fn of_correctness(problem: &Problem) -> Vec<Statement> {
        let obligations = problem.obligations().into_iter();
        let mut statements: Vec<Statement> = obligations
            .map(|obligation| match obligation {
                Obligation::Contract => Statement::Contract,
                Obligation::Formula(id) => Statement::Holds(problem.clause(id).formula),
            })
            .collect();
        if problem.totality == Totality::Everywhere {
            statements.insert(0, Statement::Returns);
        }
        statements
    }

    /// A spec that nothing meets at `int` is unrealizable. Anything else is claimed of every type.
    pub fn theory_for(problem: &Problem, statements: &[Statement]) -> Theory {
        let is_refutation = |statement: &Statement| {
            matches!(
                statement,
                Statement::NoOutput { .. } | Statement::Conflict { .. }
            )
        };
        let mut theory = if !statements.is_empty() && statements.iter().all(is_refutation) {
            Theory::new(problem.defs.clone())
        } else {
            Theory::generic(problem.defs.clone())
        };
        for fact in &problem.facts {
            if let Fact::Contract { func, .. } = fact {
                theory.keep_calls_to(*func);
            }
        }
        theory
    }

    /// Whether it is a closed formula that the evaluator finds true.
    pub fn holds_by_evaluation(&self, problem: &Problem, machine: &mut Machine) -> bool {
        let &Statement::Holds(formula) = self else {
            return false;
        };
        // The evaluator may have a stand-in for a function without a body.
        let is_written = |func: FuncId| problem.defs[func].body.kind != ExprKind::Unwritten;
        problem.defs[formula].params.is_empty()
            && CallGraph::new(&problem.defs)
                .reachable([formula])
                .into_iter()
                .all(is_written)
            && !problem.quantifies_over_type_variable(formula)
            && machine.test(formula, &[], JUDGE_STEPS) == Ok(Truth::True)
    }

    /// The statement is true if all of these are.
    pub fn goals(
        &self,
        theory: &mut Theory,
        problem: &Problem,
        store: &Store,
    ) -> Checked<Vec<Goal>> {
        let target = problem.target;
        let mut builder = Builder {
            theory,
            problem,
            store,
        };
        match self {
            Statement::Holds(formula) => {
                builder.for_all(*formula, |theory, args| Ok(theory.holds(*formula, args)?))
            }
            Statement::Returns => builder.for_all(target, |theory, args| {
                Ok(theory.call(target, args)?.returns)
            }),
            Statement::Contract => builder.for_all(target, |theory, args| {
                Ok(theory.obligation(problem, Obligation::Contract, args)?)
            }),
            Statement::NoInput => builder.for_all(target, |theory, args| {
                let pre = theory.clauses(problem, ClauseKind::Pre, args)?;
                Ok(theory.not(pre))
            }),
            Statement::AnyOutput => {
                let output = builder.theory.any_output(problem)?;
                let mut goals = builder.for_all(target, |theory, args| {
                    Ok(theory.contract(problem, args, output.term()?)?)
                })?;
                goals
                    .iter_mut()
                    .for_each(|goal| goal.args.push(output.clone()));
                Ok(goals)
            }
            Statement::NoOutput { input, posts } => builder.no_output(input, posts),
            Statement::Conflict {
                instances,
                inputs,
                posts,
            } => builder.conflict(instances, inputs, posts),
            Statement::Realizable { table } => builder.realizable(table),
        }
    }
}

struct Builder<'a> {
    theory: &'a mut Theory,
    problem: &'a Problem,
    store: &'a Store,
}

impl Builder<'_> {
    fn for_all(
        &mut self,
        binder: FuncId,
        formula: impl Fn(&mut Theory, &[Sym]) -> Checked<Term>,
    ) -> Checked<Vec<Goal>> {
        let choices = self.theory.arbitrary_args(self.problem, binder)?;
        let goal = |args: Vec<Sym>| {
            let formula = formula(self.theory, &args)?;
            Ok(Goal { args, formula })
        };
        choices.into_iter().map(goal).collect()
    }

    fn constants(&mut self, func: FuncId, values: &[Value]) -> Checked<Vec<Sym>> {
        let types = self.problem.tested_types(func);
        require(types.len() == values.len(), "a wrong number of arguments")?;
        let constant = |(&value, ty)| Ok(self.theory.constant(self.store, value, ty)?);
        values.iter().zip(&types).map(constant).collect()
    }

    /// The conjunction of `posts`.
    fn posts(&mut self, posts: &[ClauseId], input: &[Sym], output: Sym) -> Checked<Term> {
        let args = [input, &[output]].concat();
        let mut all = Term::TRUE;
        for &id in posts {
            let clause = self.problem.clause(id);
            require(clause.kind == ClauseKind::Post, "not a postcondition")?;
            let holds = self.theory.holds(clause.formula, &args)?;
            all = self.theory.and(all, holds);
        }
        Ok(all)
    }

    fn no_output(&mut self, input: &[Value], posts: &[ClauseId]) -> Checked<Vec<Goal>> {
        let mut args = self.constants(self.problem.target, input)?;
        let pre = self.theory.clauses(self.problem, ClauseKind::Pre, &args)?;
        let output = self.theory.any_output(self.problem)?;
        let post = self.posts(posts, &args, output.clone())?;
        args.push(output);
        let goals = [pre, self.theory.not(post)].map(|formula| Goal {
            args: args.clone(),
            formula,
        });
        Ok(goals.into())
    }

    fn conflict(
        &mut self,
        instances: &[(ClauseId, Args)],
        inputs: &[Args],
        posts: &[ClauseId],
    ) -> Checked<Vec<Goal>> {
        let problem = self.problem;
        let mut constants = Vec::new();
        let mut facts = Vec::new();
        for (id, values) in instances {
            let clause = problem.clause(*id);
            let binds = matches!(clause.kind, ClauseKind::Example | ClauseKind::Property);
            require(binds, "not an example or a property")?;
            let args = self.constants(clause.formula, values)?;
            facts.push(self.theory.holds(clause.formula, &args)?);
            constants.extend(args);
        }
        let mut calls = IndexSet::new();
        for input in inputs {
            let args = self.constants(problem.target, input)?;
            constants.extend(args.clone());
            calls.insert(args);
        }
        calls.extend(self.inputs_in(&facts));
        for args in calls {
            let pre = self.theory.clauses(problem, ClauseKind::Pre, &args)?;
            let call = self.theory.call(problem.target, &args)?;
            let mut post = self.posts(posts, &args, Sym::Term(call.value))?;
            if problem.totality != Totality::Unclaimed {
                post = self.theory.and(call.returns, post);
            }
            facts.push(self.theory.implies(pre, post));
        }
        let together = self.theory.all(facts);
        Ok(vec![Goal {
            args: constants,
            formula: self.theory.not(together),
        }])
    }

    /// The arguments of the calls to the target in `facts`, such as the outer one in `f (f 0)`,
    /// where each parameter is one term.
    fn inputs_in(&self, facts: &[Term]) -> Vec<Vec<Sym>> {
        let theory = &*self.theory;
        let types = self.problem.tested_types(self.problem.target);
        let is_call = |&part: &Term| {
            let given = theory.operands(part).iter();
            let source = theory.applied(part).and_then(|fun| theory[fun].source);
            source == Some(self.problem.target)
                && given.map(|&arg| theory.ty(theory.sort(arg))).eq(&types)
        };
        let calls = theory.parts(facts).into_iter().filter(is_call);
        calls
            .map(|call| theory.args(call).into_iter().map(Sym::Term).collect())
            .collect()
    }

    fn realizable(&mut self, table: &[(Args, Value)]) -> Checked<Vec<Goal>> {
        let problem = self.problem;
        // No one function serves every instance of a polymorphic type just because outputs exist.
        require(
            problem.result_type().vars().is_empty(),
            "a polymorphic result",
        )?;
        require(!problem.has(ClauseKind::Property), "a property")?;
        for kind in [ClauseKind::Pre, ClauseKind::Post] {
            let mut clauses = problem.clauses_of(kind);
            require(
                clauses.all(|(_, clause)| problem.unwritten_below(clause.formula).is_empty()),
                "a contract that calls an unwritten function",
            )?;
        }
        let mut goals = self.for_all(problem.target, |theory, args| {
            Ok(theory.has_output(problem, args)?)
        })?;
        if problem.has(ClauseKind::Example) {
            goals.push(self.meets_examples(table)?);
        }
        Ok(goals)
    }

    /// The table is a function, its outputs are valid, and what agrees with it meets the examples.
    fn meets_examples(&mut self, table: &[(Args, Value)]) -> Checked<Goal> {
        let problem = self.problem;
        // A function cannot tell inputs apart where it is polymorphic in them, or where they are
        // functions that merely differ in their text.
        let params = Ty::tuple(problem.signature().param_types());
        let parts = problem.defs.parts(&params);
        let is_plain = |ty: &Ty| ty.con().is_some() && !ty.is_function();
        require(
            parts.iter().all(is_plain),
            "inputs that a table cannot list",
        )?;
        let mut calls = IndexSet::new();
        let mut agrees = Term::TRUE;
        let mut valid = Term::TRUE;
        for (input, output) in table {
            let args = self.constants(problem.target, input)?;
            let output = self
                .theory
                .constant(self.store, *output, problem.result_type())?;
            let call = self.theory.call(problem.target, &args)?.value;
            if !matches!(self.theory.op(call), Op::App(_)) || !calls.insert(call) {
                return Err(Rejection("a table that is no function"));
            }
            let equal = self.theory.eq(call, output.term()?);
            agrees = self.theory.and(agrees, equal);
            let holds = self.theory.contract(problem, &args, output.term()?)?;
            valid = self.theory.and(valid, holds);
        }
        let is_open = calls.iter().all(|&call| !self.theory.has_definition(call));
        require(is_open, "a target that is written")?;
        let examples = self.theory.clauses(problem, ClauseKind::Example, &[])?;
        let follow = self.theory.implies(agrees, examples);
        Ok(Goal {
            args: Vec::new(),
            formula: self.theory.and(valid, follow),
        })
    }
}
