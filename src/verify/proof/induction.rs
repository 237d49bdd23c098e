//! Choosing an induction, and splitting its goal into cases.

use indexmap::IndexSet;

use super::Prover;
use super::goal::{Case, Goal};
use super::positions::is_positional;
use super::query::meets_a_lemma;
use super::stuck::{OpenCase, Stuck};
use super::termination::Recursion;
use crate::smt::{Answer, Op, Quantifiers, Sort, Term, TermSet, Theory, Unfolding};
use crate::verify::checker::{Cases, Induction};

const MAX_SCHEMES: usize = 4;
/// How many variables one path through the cases may split on a guess.
pub const GUESSES: u32 = 2;
/// In terms. A larger case is seldom closed by a split that only lets a call unfold further, and such
/// splits would take a third of a short proof's time.
const SMALL_CASE: usize = 120;
/// As deep as the tests in a rebalancing, within those of an insertion.
pub const MAX_BRANCHES: usize = 10;

/// How a goal is attempted. [`Goal`] explains the flags that it shares.
#[derive(Clone, Copy)]
pub struct Method {
    pub by_induction: bool,
    pub is_positional: bool,
    pub is_law: bool,
    pub is_hasty: bool,
}

impl Method {
    pub const BY_POSITION: Method = Method {
        by_induction: true,
        is_positional: true,
        is_law: false,
        is_hasty: false,
    };

    pub fn suiting(theory: &Theory, formula: Term, by_induction: bool) -> Method {
        Method {
            by_induction,
            is_positional: is_positional(theory, formula),
            ..Method::BY_POSITION
        }
    }
}

impl Prover<'_> {
    /// Tries the goal with the lemmas at hand. On failure, adds the calls that it is stuck on.
    pub(super) fn attempt(
        &mut self,
        claim: &str,
        formula: Term,
        by_induction: bool,
        stuck: &mut Stuck,
    ) -> bool {
        let method = Method::suiting(&self.theory, formula, by_induction);
        self.attempt_as(claim, formula, method, stuck)
    }

    pub(super) fn attempt_as(
        &mut self,
        claim: &str,
        formula: Term,
        method: Method,
        stuck: &mut Stuck,
    ) -> bool {
        let Method {
            by_induction,
            is_positional,
            is_law,
            is_hasty,
        } = method;
        if formula == Term::TRUE || self.script.step_of(formula).is_some() {
            return true;
        }
        stuck.cases.clear();
        if self.is_for_the_solver_alone(formula)
            && self.prove_outright(claim, formula) == Answer::Unsat
        {
            return true;
        }
        if is_positional {
            self.summarise_loops(formula);
        }
        let calls = self.calls_in(formula);
        let may_be_direct = !is_law && meets_a_lemma(&self.theory, &calls, &self.lemmas);
        let mut goal = Goal {
            formula,
            vars: self.theory.free_vars(formula),
            calls: calls.into_iter().collect(),
            joint_calls: Vec::new(),
            scheme: Induction::None,
            is_positional,
            is_law,
            is_hasty: true,
        };
        let mut schemes = if by_induction {
            self.schemes(&goal)
        } else {
            Vec::new()
        };
        let has_inductions = !schemes.is_empty();
        // Where no lemma applies, a proof without induction is rare.
        schemes.insert(
            if may_be_direct { 0 } else { schemes.len() },
            Induction::None,
        );
        if self.by_any_scheme(claim, &mut goal, &schemes, stuck) {
            return true;
        } else if !is_positional || is_hasty || !has_inductions {
            return false;
        }
        goal.is_hasty = false;
        stuck.cases.clear();
        self.by_any_scheme(claim, &mut goal, &schemes, stuck)
    }

    fn by_any_scheme(
        &mut self,
        claim: &str,
        goal: &mut Goal,
        schemes: &[Induction],
        stuck: &mut Stuck,
    ) -> bool {
        let mut least_telling = Vec::new();
        for scheme in schemes {
            let is_a_glance = *scheme == Induction::None && schemes.len() > 1;
            let guesses = if is_a_glance {
                0
            } else {
                GUESSES - u32::from(goal.is_positional && !self.effort.is_thorough)
            };
            let known = stuck.cases.len();
            goal.scheme = scheme.clone();
            if self.by_scheme(claim, goal, guesses, stuck) {
                return true;
            } else if is_a_glance {
                least_telling = stuck.cases.split_off(known);
            }
        }
        stuck.cases.extend(least_telling);
        false
    }

    /// Whether it has a quantifier, and no call that an induction could follow.
    fn is_for_the_solver_alone(&self, formula: Term) -> bool {
        let parts = self.theory.all_parts(&[formula]);
        parts.iter().any(|&part| self.theory.op(part) == Op::Forall)
            && parts
                .iter()
                .all(|&part| self.theory.applied(part).is_none())
    }

    pub(super) fn calls_in(&mut self, formula: Term) -> TermSet {
        let mut unfolding = Unfolding::new(100);
        unfolding.normalise(&mut self.theory, formula);
        // The bound variables of quantifiers stay as they are, so their calls can guide induction
        // too.
        let parts = self.theory.all_parts(&[formula]).into_iter();
        unfolding
            .calls
            .extend(parts.filter(|&part| self.theory.applied(part).is_some()));
        unfolding.calls
    }

    /// Records the proof if every case of the goal's scheme is closed.
    fn by_scheme(&mut self, claim: &str, goal: &Goal, guesses: u32, stuck: &mut Stuck) -> bool {
        let whole = Case {
            values: goal.vars.clone(),
            branches: Vec::new(),
            guesses,
        };
        let known = stuck.cases.len();
        if let Some(cases) = self.cases(goal, whole, stuck) {
            self.script
                .claim(claim, goal.formula, goal.scheme.clone(), cases);
            return true;
        }
        // The first case of a scheme is the most general, and the last has the most unfolded.
        if stuck.cases.len() > known + 2 {
            stuck.cases.drain(known + 1..stuck.cases.len() - 1);
        }
        false
    }

    /// The schemes that follow the recursion of the goal's calls, the most suggested first.
    fn schemes(&mut self, goal: &Goal) -> Vec<Induction> {
        let mut calls = goal.calls.clone();
        if goal.is_positional {
            calls.retain(|&call| self.is_worth_following(goal, call));
        }
        if calls.is_empty() {
            calls.clone_from(&goal.calls);
        }
        let suggested: Vec<Induction> = calls
            .iter()
            .flat_map(|&call| self.schemes_of(call, &goal.vars, goal.is_positional))
            .collect();
        let mut schemes: Vec<Induction> = IndexSet::<&Induction>::from_iter(&suggested)
            .into_iter()
            .cloned()
            .collect();
        schemes.sort_by_key(|scheme| match scheme {
            Induction::Recursion { .. } => 0,
            Induction::Structural(order) if order.len() > 1 => 1,
            _ => usize::MAX - suggested.iter().filter(|&other| other == scheme).count(),
        });
        schemes.truncate(if goal.is_positional {
            MAX_SCHEMES / 2
        } else {
            MAX_SCHEMES
        });
        schemes
    }

    /// A summary says all that an induction along its loop would. And the proof of a summary follows
    /// its own loop, not the functions that the rounds call.
    fn is_worth_following(&self, goal: &Goal, call: Term) -> bool {
        let theory = &self.theory;
        let Some(fun) = theory.applied(call) else {
            return false;
        };
        let calls = |caller, callee| theory.reachable([caller]).contains(&callee);
        let is_within = |&outer: &Term| {
            let pair = theory
                .applied(outer)
                .map(|outer| [outer, fun].map(|it| theory.looping(it)));
            pair.is_some_and(|[outer, inner]| calls(outer, inner) && !calls(inner, outer))
        };
        let fun = theory.owner(fun);
        !(theory.is_length_or_nth(fun)
            || self.ledger.described.contains(&fun)
            || goal.is_law && goal.calls.iter().any(is_within))
    }

    /// `by_size` lets a mutual recursion be followed through the items of its lists.
    fn schemes_of(&mut self, call: Term, vars: &[Term], by_size: bool) -> Vec<Induction> {
        let theory = &mut self.theory;
        let Some(fun) = theory.applied(call).map(|fun| theory.looping(fun)) else {
            return Vec::new();
        };
        let args = theory.args(call);
        let mut schemes = Vec::new();
        if let Some(Recursion {
            number: Some(number),
            measured,
            is_nested,
            ..
        }) = self.recursions.get(&fun)
        {
            let measure = theory.replace(*number, &theory[fun].params.clone(), &args);
            let is_arithmetic = theory
                .parts(&[*number])
                .iter()
                .all(|&part| theory.applied(part).is_none());
            let call = theory.app(fun, &args);
            let is_free =
                !measured.is_empty() && measured.iter().all(|&index| vars.contains(&args[index]));
            let is_indexed = theory
                .parts(&[*number])
                .iter()
                .all(|&part| theory.applied(part).is_none_or(|fun| theory.is_length(fun)));
            if (is_arithmetic || *is_nested || is_indexed && !is_free && !measured.is_empty())
                && theory
                    .free_vars(measure)
                    .iter()
                    .all(|var| vars.contains(var))
            {
                schemes.push(Induction::Measure(measure));
            }
            if !is_arithmetic
                && is_free
                && theory.free_vars(call).iter().all(|var| vars.contains(var))
            {
                schemes.push(Induction::Recursion {
                    call,
                    measured: measured.clone(),
                });
            }
        }
        if by_size
            && self
                .recursions
                .get(&fun)
                .is_some_and(|recursion| recursion.is_mutual)
        {
            let trees = args
                .iter()
                .filter(|&arg| vars.contains(arg) && theory.is_container(theory.sort(*arg)));
            let controls =
                |&&arg: &&Term| theory[fun].controls.iter().any(|&index| args[index] == arg);
            if let Some(&tree) = trees.into_iter().find(controls) {
                schemes.push(Induction::Measure(theory.size(tree)));
            }
        }
        let mut order: Vec<Term> = theory[fun]
            .controls
            .iter()
            .map(|&index| args[index])
            .filter(|arg| vars.contains(arg))
            .collect();
        order.dedup();
        if order.len() > 1 {
            schemes.push(Induction::Structural(order.clone()));
        }
        schemes.extend(order.first().map(|&var| Induction::Structural(vec![var])));
        schemes
    }

    fn cases(&mut self, goal: &Goal, case: Case, stuck: &mut Stuck) -> Option<Cases> {
        let open_before = stuck.cases.len();
        let unsplit = match &goal.scheme {
            Induction::Structural(order) => {
                order.iter().copied().find(|var| case.values.contains(var))
            }
            Induction::None | Induction::Measure(_) | Induction::Recursion { .. } => None,
        };
        let cases = match unsplit {
            Some(var) => self.by_constructor(goal, &case, var, stuck)?,
            None if self.is_spent() => return None,
            None => match self.step_unless_tried(goal, &case) {
                Ok(closed) => closed,
                Err(open) => {
                    stuck.calls.extend(&open.calls);
                    stuck.cases.push(open.clone());
                    if open.is_cut_short && goal.is_hasty {
                        return None;
                    }
                    self.split(goal, case, &open, stuck)?
                }
            },
        };
        stuck.cases.truncate(open_before);
        Some(cases)
    }

    /// Closes a case that is open by way of smaller ones.
    fn split(
        &mut self,
        goal: &Goal,
        case: Case,
        open: &OpenCase,
        stuck: &mut Stuck,
    ) -> Option<Cases> {
        if let Some(condition) = open.branch.filter(|_| case.branches.len() < MAX_BRANCHES) {
            let [holds, fails] = case.by_condition(condition);
            let branches = [
                self.cases(goal, holds, stuck)?,
                self.cases(goal, fails, stuck)?,
            ];
            return Some(Cases::ByCondition(condition, Box::new(branches)));
        }
        let mut claims = vec![case.formula(&mut self.theory, goal)];
        claims.extend(case.branches.iter().map(|&(condition, _)| condition));
        if let Some(var) = self.inspected_variable(&claims, false) {
            return self.by_constructor(goal, &case, var, stuck);
        }
        let may_guess =
            self.effort.is_thorough || self.theory.parts(&open.facts).len() <= SMALL_CASE;
        let awaited = self
            .inspected_variable(&open.claims[..1], false)
            .or_else(|| {
                self.inspected_variable(&open.calls, true)
                    .filter(|_| may_guess)
            })?;
        let guesses = case.guesses.checked_sub(1)?;
        self.by_constructor(goal, &Case { guesses, ..case }, awaited, stuck)
    }

    pub(super) fn by_constructor(
        &mut self,
        goal: &Goal,
        case: &Case,
        var: Term,
        stuck: &mut Stuck,
    ) -> Option<Cases> {
        let history = &mut self.ledger.history;
        let parts = case.by_constructor(&mut self.theory, var, |theory, ctor| {
            history.fields(theory, goal, var, ctor).to_vec()
        });
        let mut arms = Vec::new();
        for (fields, part) in parts {
            let closed = match part {
                Some(part) => self.cases(goal, part, stuck)?,
                None => Cases::Closed(Vec::new(), Quantifiers::AsAtoms),
            };
            arms.push((fields, closed));
        }
        Some(Cases::ByConstructor(var, arms))
    }

    /// A variable that the terms test or take apart or, with `by_calls`, that a call is waiting
    /// for.
    fn inspected_variable(&self, terms: &[Term], by_calls: bool) -> Option<Term> {
        let theory = &self.theory;
        let inspected = theory
            .parts(terms)
            .into_iter()
            .flat_map(|part| match theory.op(part) {
                Op::Is(_) | Op::Field(..) if !by_calls => theory.args(part).to_vec(),
                Op::App(fun) if by_calls => theory[fun]
                    .controls
                    .iter()
                    .map(|&index| theory.args(part)[index])
                    .collect(),
                _ => Vec::new(),
            });
        inspected.into_iter().find(|&term| {
            theory.is_var(term)
                && theory.sort(term) != Sort::BOOL
                && !theory.ty(theory.sort(term)).is_char()
                && !theory.ctors(theory.sort(term)).is_empty()
        })
    }
}
