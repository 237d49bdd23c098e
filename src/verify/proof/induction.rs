//! Choosing an induction, and splitting its goal into cases.

use indexmap::IndexSet;

use super::Prover;
use super::certificate::{Section, Step};
use super::goal::{Case, Goal, Scheme};
use super::step::meets_a_lemma;
use super::stuck::{OpenCase, Stuck};
use super::termination::Recursion;
use crate::smt::{Answer, Op, Sort, Term, TermSet, Unfolding};

const MAX_SCHEMES: usize = 4;
/// How many variables one path through the cases may split on a guess.
const GUESSES: u32 = 2;
/// In terms. A larger case is seldom closed by a split that only lets a call unfold further, and such
/// splits would take a third of a short proof's time.
const SMALL_CASE: usize = 120;
/// As deep as the tests in a rebalancing, within those of an insertion.
pub const MAX_BRANCHES: usize = 10;

impl Prover<'_> {
    /// Tries the goal with the lemmas at hand. On failure, adds the calls that it is stuck on.
    pub(in crate::verify) fn attempt(
        &mut self,
        claim: &str,
        formula: Term,
        by_induction: bool,
        stuck: &mut Stuck,
    ) -> bool {
        if formula == Term::TRUE {
            return true;
        }
        stuck.cases.clear();
        if self.is_for_the_solver_alone(formula) {
            let negated = self.theory.not(formula);
            let claim = format!("{claim}: {}", self.theory.show(formula));
            if self.refute_outright(claim, negated) == Answer::Unsat {
                return true;
            }
        }
        let calls = self.calls_in(formula);
        let may_be_direct = meets_a_lemma(&self.theory, &calls, &self.lemmas);
        let mut goal = Goal {
            formula,
            vars: self.theory.free_vars(formula),
            calls: calls.into_iter().collect(),
            scheme: Scheme::Direct,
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
            Scheme::Direct,
        );
        let mut least_telling = Vec::new();
        for scheme in schemes {
            let is_a_glance = scheme == Scheme::Direct && has_inductions;
            let known = stuck.cases.len();
            goal.scheme = scheme;
            if self.by_scheme(claim, &goal, if is_a_glance { 0 } else { GUESSES }, stuck) {
                return true;
            }
            if is_a_glance {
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

    fn calls_in(&mut self, formula: Term) -> TermSet {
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
        let mut steps = Vec::new();
        if self.cases(goal, whole, &mut steps, stuck) {
            self.sections.push(Section {
                claim: format!("{claim}: {}", self.theory.show(goal.formula)),
                method: self.describe(&goal.scheme),
                steps,
            });
            return true;
        }
        // The first case of a scheme is the most general, and the last has the most unfolded.
        if stuck.cases.len() > known + 2 {
            stuck.cases.drain(known + 1..stuck.cases.len() - 1);
        }
        false
    }

    fn describe(&self, scheme: &Scheme) -> String {
        match scheme {
            Scheme::Direct => "by cases, without induction".to_owned(),
            Scheme::Measure(measure) => {
                format!(
                    "by induction on the integer {}, the other variables generalised",
                    self.theory.show(*measure)
                )
            }
            Scheme::Recursion { call, .. } => format!(
                "by induction along the recursion of {}, the other variables generalised",
                self.theory.show(*call)
            ),
            Scheme::Structural(order) => {
                let names: Vec<String> = order.iter().map(|&var| self.theory.show(var)).collect();
                format!(
                    "by structural induction on {}, the other variables generalised",
                    names.join(", then ")
                )
            }
        }
    }

    /// The schemes that follow the recursion of the goal's calls, the most suggested first.
    fn schemes(&mut self, goal: &Goal) -> Vec<Scheme> {
        let suggested: Vec<Scheme> = goal
            .calls
            .iter()
            .flat_map(|&call| self.schemes_of(call, &goal.vars))
            .collect();
        let mut schemes: Vec<Scheme> = IndexSet::<&Scheme>::from_iter(&suggested)
            .into_iter()
            .cloned()
            .collect();
        schemes.sort_by_key(|scheme| match scheme {
            Scheme::Recursion { .. } => 0,
            Scheme::Structural(order) if order.len() > 1 => 1,
            _ => usize::MAX - suggested.iter().filter(|&other| other == scheme).count(),
        });
        schemes.truncate(MAX_SCHEMES);
        schemes
    }

    fn schemes_of(&mut self, call: Term, vars: &[Term]) -> Vec<Scheme> {
        let theory = &mut self.theory;
        let Some(fun) = theory.applied(call).map(|fun| theory.owner(fun)) else {
            return Vec::new();
        };
        let args = theory.args(call);
        let mut schemes = Vec::new();
        if let Some(Recursion {
            number: Some(number),
            measured,
        }) = self.recursions.get(&fun)
        {
            let measure = theory.replace(*number, &theory[fun].params.clone(), &args);
            let is_arithmetic = theory
                .parts(&[*number])
                .iter()
                .all(|&part| theory.applied(part).is_none());
            let call = theory.app(fun, &args);
            if is_arithmetic
                && theory
                    .free_vars(measure)
                    .iter()
                    .all(|var| vars.contains(var))
            {
                schemes.push(Scheme::Measure(measure));
            }
            let is_free =
                !measured.is_empty() && measured.iter().all(|&index| vars.contains(&args[index]));
            if !is_arithmetic
                && is_free
                && theory.free_vars(call).iter().all(|var| vars.contains(var))
            {
                schemes.push(Scheme::Recursion {
                    call,
                    measured: measured.clone(),
                });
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
            schemes.push(Scheme::Structural(order.clone()));
        }
        schemes.extend(order.first().map(|&var| Scheme::Structural(vec![var])));
        schemes
    }

    fn cases(&mut self, goal: &Goal, case: Case, steps: &mut Vec<Step>, stuck: &mut Stuck) -> bool {
        let open_before = stuck.cases.len();
        let unsplit = match &goal.scheme {
            Scheme::Structural(order) => {
                order.iter().copied().find(|var| case.values.contains(var))
            }
            _ => None,
        };
        let parts = match unsplit {
            Some(var) => self.by_constructor(goal, &case, var),
            None if self.is_spent() => return false,
            None => match self.step_unless_tried(goal, &case) {
                Ok(step) => {
                    steps.push(step);
                    return true;
                }
                Err(open) => {
                    let parts = self.split(goal, case, &open);
                    stuck.calls.extend(&open.calls);
                    stuck.cases.push(open);
                    let Some(parts) = parts else {
                        return false;
                    };
                    parts
                }
            },
        };
        let is_closed = parts
            .into_iter()
            .all(|part| self.cases(goal, part, steps, stuck));
        if is_closed {
            stuck.cases.truncate(open_before);
        }
        is_closed
    }

    /// Smaller cases that together make up one that is open.
    fn split(&mut self, goal: &Goal, case: Case, open: &OpenCase) -> Option<Vec<Case>> {
        if let Some(condition) = open.branch.filter(|_| case.branches.len() < MAX_BRANCHES) {
            return Some(case.by_condition(condition));
        }
        let mut claims = vec![case.formula(&mut self.theory, goal)];
        claims.extend(case.branches.iter().map(|&(condition, _)| condition));
        if let Some(var) = self.inspected_variable(&claims, false) {
            return Some(self.by_constructor(goal, &case, var));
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
        Some(self.by_constructor(goal, &Case { guesses, ..case }, awaited))
    }

    fn by_constructor(&mut self, goal: &Goal, case: &Case, var: Term) -> Vec<Case> {
        let history = &mut self.ledger.history;
        case.by_constructor(&mut self.theory, var, |theory, ctor| {
            history.fields(theory, goal, var, ctor).to_vec()
        })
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
