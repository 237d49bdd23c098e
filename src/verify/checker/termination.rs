//! That functions end, and that they return.
//!
//! The equation of a function that loops, such as `f x = 1 + f x`, would prove anything. So an
//! equation is used only where its function returns, or where its recursion is shown to end.

use indexmap::IndexSet;

use super::{CallSite, Checked, Checker, Finding, Measure, Rejection, Round, StepId, require};
use crate::smt::{FunId, Op, Sort, Term, Theory};

/// What is shown of one function.
pub(super) struct Termination {
    group: Vec<FunId>,
    domain: Term,
    /// The positions of the parameters that its measures depend on.
    measured: Vec<usize>,
}

/// One call within a group of functions.
#[derive(Clone, Copy)]
pub struct Call {
    pub site: CallSite,
    pub caller: FunId,
    pub callee: FunId,
    /// The condition under which it is made.
    pub guard: Term,
    pub term: Term,
}

/// The conditions under which a call decreases a measure, and under which it does not increase it.
#[derive(Clone, Copy)]
pub struct Descent {
    pub strict: Term,
    pub weak: Term,
}

impl Call {
    /// The calls that members of the group make to members, from arguments within `domain`.
    pub fn within(theory: &mut Theory, group: &[FunId], domain: Term) -> Vec<Call> {
        let mut calls = Vec::new();
        for (member, &caller) in group.iter().enumerate() {
            for (index, made) in theory[caller].calls.clone().into_iter().enumerate() {
                let callee = theory.applied(made.call);
                if let Some(callee) = callee.filter(|callee| group.contains(callee)) {
                    let guard = theory.simplify(made.guard);
                    calls.push(Call {
                        site: (member, index),
                        caller,
                        callee,
                        guard: theory.and(domain, guard),
                        term: made.call,
                    });
                }
            }
        }
        calls
    }

    /// Those of the calls that can lead back to their caller, through the others.
    pub fn on_cycles(calls: &[Call]) -> Vec<Call> {
        let leads_back = |call: &Call| {
            let mut reached = IndexSet::from([call.callee]);
            let mut next = 0;
            while let Some(&fun) = reached.get_index(next) {
                let onward = calls.iter().filter(|call| call.caller == fun);
                reached.extend(onward.map(|call| call.callee));
                next += 1;
            }
            reached.contains(&call.caller)
        };
        calls.iter().copied().filter(leads_back).collect()
    }

    /// A term over the callee's parameters, at the arguments of this call.
    pub fn at_callee(&self, theory: &mut Theory, term: Term) -> Term {
        let params = theory[self.callee].params.clone();
        theory.replace(term, &params, &theory.args(self.term))
    }

    /// From the caller's measure to the callee's. `measures` has one for each member of `group`.
    pub fn descent(&self, theory: &mut Theory, group: &[FunId], measures: &[Measure]) -> Descent {
        let of = |fun| {
            group
                .iter()
                .zip(measures)
                .find(|(member, _)| **member == fun)
        };
        let known = |strict, weak| Descent {
            strict: Term::bool(strict),
            weak: Term::bool(weak),
        };
        let Some(((_, &before), (_, &after))) = of(self.caller).zip(of(self.callee)) else {
            return known(false, false);
        };
        let after = after.map(|term| self.at_callee(theory, term));
        let is_within = |part, whole| part == whole || theory.is_selected_from(part, whole);
        match (before, after) {
            (Measure::Structure(before), Measure::Structure(after)) => known(
                theory.is_selected_from(after, before),
                is_within(after, before),
            ),
            (Measure::Both(first, second), Measure::Both(a, b)) => {
                let kept = [(a, b), (b, a)]
                    .into_iter()
                    .find(|&(a, b)| is_within(a, first) && is_within(b, second));
                known(
                    kept.is_some_and(|pair| pair != (first, second)),
                    kept.is_some(),
                )
            }
            (Measure::Number(before), Measure::Number(after)) => Descent {
                strict: theory.descends(after, before),
                weak: theory.le(after, before),
            },
            (Measure::Structure(_) | Measure::Both(..) | Measure::Number(_), _) => {
                known(false, false)
            }
        }
    }
}

impl Measure {
    pub fn terms(self) -> Vec<Term> {
        match self {
            Measure::Structure(term) | Measure::Number(term) => vec![term],
            Measure::Both(first, second) => vec![first, second],
        }
    }

    fn map(self, mut change: impl FnMut(Term) -> Term) -> Measure {
        match self {
            Measure::Structure(term) => Measure::Structure(change(term)),
            Measure::Both(first, second) => Measure::Both(change(first), change(second)),
            Measure::Number(term) => Measure::Number(change(term)),
        }
    }
}

/// The positions of the parameters on which the measures of `fun` depend. In a larger group, all.
pub fn measured_by(
    theory: &Theory,
    group: &[FunId],
    fun: FunId,
    measures: &[Measure],
) -> Vec<usize> {
    let terms: Vec<Term> = measures
        .iter()
        .flat_map(|measure| measure.terms())
        .collect();
    let mentioned = theory.all_parts(&terms);
    let params = &theory[fun].params;
    (0..params.len())
        .filter(|&index| group.len() > 1 || mentioned.contains(&params[index]))
        .collect()
}

/// That no fault is possible within `domain`, once the calls within the group return.
pub fn faultless(theory: &mut Theory, group: &[FunId], domain: Term) -> Option<Term> {
    let predicates = group.iter().map(|&member| theory[member].defined);
    let predicates: Vec<FunId> = predicates.collect::<Option<_>>()?;
    let bodies = predicates.iter().map(|&predicate| theory[predicate].body);
    let bodies: Vec<Term> = bodies.collect::<Option<_>>()?;
    let before: Vec<bool> = predicates
        .iter()
        .map(|&predicate| std::mem::replace(&mut theory[predicate].always_true, true))
        .collect();
    let all = theory.all(bodies);
    let all = theory.simplify(all);
    for (&predicate, &before) in predicates.iter().zip(&before).rev() {
        theory[predicate].always_true = before;
    }
    Some(theory.implies(domain, all))
}

/// The order of a type variable's values need not be well founded, even between two of them.
pub(super) fn require_no_rank(theory: &Theory, terms: &[Term]) -> Checked {
    let is_rank = |part: Term| {
        theory.op(part) == Op::ToInt && theory.is_abstract(theory.sort(theory.args(part)[0]))
    };
    require(
        !theory.all_parts(terms).into_iter().any(is_rank),
        "a measure on the values of a type variable",
    )
}

impl Checker<'_> {
    /// Lets the equation of a function that is not shown to end be used where it returns.
    pub(super) fn admit_equation(&mut self, fun: FunId) {
        let fun = self.theory.owner(fun);
        if self.theory[fun].domain == Term::FALSE {
            self.theory.set_domain(fun, None);
        }
    }

    /// The arguments that an induction along the recursion of `fun` must follow.
    pub(super) fn measured_positions(&self, fun: FunId) -> Vec<usize> {
        match self.terminations.get(&fun) {
            Some(termination) => termination.measured.clone(),
            None => (0..self.theory[fun].params.len()).collect(),
        }
    }

    pub(super) fn ends(
        &mut self,
        group: &[FunId],
        domain: Term,
        rounds: &[Round],
        by: &[StepId],
    ) -> Checked<Finding> {
        let group = self.functions(group)?;
        self.require_closed(&group)?;
        let domain = self.term(domain)?;
        require(self.theory.sort(domain) == Sort::BOOL, "not a formula")?;
        let mut calls = Call::within(&mut self.theory, &group, domain);
        for call in &calls {
            let stays = call.at_callee(&mut self.theory, domain);
            self.holds_at_call(call, stays, by)?;
        }
        let mut measures_of: Vec<(FunId, Vec<Measure>)> =
            group.iter().map(|&fun| (fun, Vec::new())).collect();
        for round in rounds {
            let measures = round.measures.iter().map(|&measure| self.measure(measure));
            let measures = measures.collect::<Checked<Vec<Measure>>>()?;
            require(measures.len() == group.len(), "a function has no measure")?;
            calls = Call::on_cycles(&calls);
            for call in &calls {
                let descent = call.descent(&mut self.theory, &group, &measures);
                let is_strict = round.decreasing.contains(&call.site);
                let claimed = if is_strict {
                    descent.strict
                } else {
                    descent.weak
                };
                self.holds_at_call(call, claimed, by)?;
            }
            calls.retain(|call| !round.decreasing.contains(&call.site));
            for ((_, all), measure) in measures_of.iter_mut().zip(measures) {
                all.push(measure);
            }
        }
        require(
            Call::on_cycles(&calls).is_empty(),
            "a cycle of calls that decreases nothing",
        )?;
        for (fun, measures) in &measures_of {
            let terms = measures.iter().flat_map(|measure| measure.terms());
            self.require_over_params(&group, *fun, terms.chain([domain]).collect())?;
            let termination = Termination {
                group: group.clone(),
                domain,
                measured: measured_by(&self.theory, &group, *fun, measures),
            };
            let is_first = self.terminations.insert(*fun, termination).is_none();
            require(is_first, "a second proof that a function ends")?;
            self.theory.set_domain(*fun, Some(domain));
        }
        Ok(Finding::Ends(domain, measures_of))
    }

    fn holds_at_call(&mut self, call: &Call, fact: Term, by: &[StepId]) -> Checked {
        let obligation = self.theory.implies(call.guard, fact);
        self.follows(obligation, by)
    }

    fn measure(&mut self, measure: Measure) -> Checked<Measure> {
        let terms = self.import.terms(&mut self.theory, &measure.terms())?;
        require_no_rank(&self.theory, &terms)?;
        let are_vars = terms.iter().all(|&term| self.theory.is_var(term));
        match (measure, &terms[..]) {
            (Measure::Structure(_), &[whole]) if are_vars => Ok(Measure::Structure(whole)),
            (Measure::Both(..), &[first, second]) if are_vars => Ok(Measure::Both(first, second)),
            (Measure::Number(_), &[number]) if self.theory.sort(number) == Sort::INT => {
                Ok(Measure::Number(number))
            }
            _ => Err(Rejection("not a measure")),
        }
    }

    /// Each member has a definition, and no call that leaves the group can come back to it.
    fn require_closed(&self, group: &[FunId]) -> Checked {
        let theory = &self.theory;
        for &member in group {
            require(theory[member].defined.is_some(), "not a definition")?;
            for made in &theory[member].calls {
                let callee = theory.applied(made.call).ok_or(Rejection("not a call"))?;
                let comes_back = || {
                    let below = theory.reachable([callee]);
                    below.iter().any(|fun| group.contains(fun))
                };
                let is_closed = group.contains(&callee) || !comes_back();
                require(is_closed, "a recursion is left out")?;
            }
        }
        Ok(())
    }

    /// The terms depend on the parameters of `fun` alone, and not on the results of the group.
    fn require_over_params(&self, group: &[FunId], fun: FunId, terms: Vec<Term>) -> Checked {
        let theory = &self.theory;
        let is_foreign = |part: Term| {
            theory.op(part) == Op::Forall
                || theory.is_var(part) && !theory[fun].params.contains(&part)
        };
        let mut called = terms.iter().flat_map(|&term| theory.funs_below(term));
        require(
            !theory.parts(&terms).into_iter().any(is_foreign)
                && !called.any(|fun| group.contains(&theory.owner(fun))),
            "a measure that depends on more than the arguments",
        )
    }

    /// Where a recursion ends, it is enough to rule out a fault in one call, by induction.
    pub(super) fn returns(&mut self, group: &[FunId], by: &[StepId]) -> Checked<(Term, Finding)> {
        const UNDEFINED: Rejection = Rejection("not a definition");
        let group = self.functions(group)?;
        let predicates = group.iter().map(|&member| self.theory[member].defined);
        let predicates: Vec<FunId> = predicates.collect::<Option<_>>().ok_or(UNDEFINED)?;
        let theory = &mut self.theory;
        let each: Vec<Term> = predicates
            .iter()
            .map(|&predicate| theory.generic_call(predicate))
            .collect();
        let all_return = theory.all(each);
        let (domain, obligation) = match group.first().and_then(|fun| self.terminations.get(fun)) {
            Some(ends) if ends.group == group => (
                ends.domain,
                faultless(theory, &group, ends.domain).ok_or(UNDEFINED)?,
            ),
            Some(_) | None => (Term::TRUE, all_return),
        };
        self.follows(obligation, by)?;
        if domain == Term::TRUE {
            for predicate in predicates {
                self.theory[predicate].always_true = true;
            }
            self.import.forget_terms();
        }
        let formula = self.theory.implies(domain, all_return);
        Ok((formula, Finding::Returns(domain, group)))
    }
}
