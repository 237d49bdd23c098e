//! Induction, cases and instances.
//!
//! Suppose that a claim fails, and take a least counterexample in the order of its induction. It
//! falls into one of the cases. There the claim is false and every instance is true, which Z3 has
//! found to be impossible.

use super::termination::require_no_rank;
use super::{Cases, Checked, Checker, Induction, Instance, Query, Rejection, require};
use crate::smt::{Binding, Guarded, Op, Quantifiers, Sort, Term, TermSet, Theory};

/// The headings of the groups of instances in a query.
const HYPOTHESES: &str = "instances of the induction hypothesis";
const LEMMAS: &str = "instances of earlier lemmas";
const QUANTIFIED: &str = "witnesses and instances of quantified formulas";
const DEFINITIONS: &str = "instances of definitions";

impl Induction {
    /// The condition under which `vars` are smaller at `inner` than at `outer`, which is made of
    /// constructors and variables.
    pub fn precedes(
        &self,
        theory: &mut Theory,
        vars: &[Term],
        inner: &[Term],
        outer: &[Term],
    ) -> Term {
        let at = |theory: &mut Theory, term| {
            [inner, outer].map(|values| theory.replace(term, vars, values))
        };
        match self {
            Induction::None => Term::FALSE,
            Induction::Measure(measure) => {
                let [after, before] = at(theory, *measure);
                theory.descends(after, before)
            }
            Induction::Recursion { call, measured } => {
                let [inner, outer] = at(theory, *call);
                is_called(theory, measured, inner, outer)
            }
            Induction::Structural(order) => order.iter().rev().fold(Term::FALSE, |later, &var| {
                let [after, before] = at(theory, var);
                if after == before {
                    later
                } else if theory.parts(&[before]).contains(&after) {
                    Term::TRUE
                } else if theory.peano(theory.sort(var)).is_some() {
                    let [after, before] = [after, before].map(|term| theory.as_number(term));
                    theory.lt(after, before)
                } else {
                    Term::FALSE
                }
            }),
        }
    }

    fn terms(&self) -> Vec<Term> {
        match self {
            Induction::None => Vec::new(),
            Induction::Structural(order) => order.clone(),
            Induction::Measure(term) | Induction::Recursion { call: term, .. } => vec![*term],
        }
    }
}

/// The condition that `outer` ends, and makes a call that has the `measured` arguments of `inner`.
fn is_called(theory: &mut Theory, measured: &[usize], inner: Term, outer: Term) -> Term {
    let Some((ends, _)) = theory.definition_at(outer) else {
        return Term::FALSE;
    };
    let mut is_made = Term::FALSE;
    for Guarded { guard, call } in theory.own_calls_at(outer) {
        let same: Vec<Term> = measured
            .iter()
            .map(|&index| theory.eq(theory.args(call)[index], theory.args(inner)[index]))
            .collect();
        let is_this = theory.all(same.into_iter().chain([guard]));
        is_made = theory.or(is_made, is_this);
    }
    theory.and(ends, is_made)
}

struct Claim {
    formula: Term,
    induction: Induction,
    /// Every variable of the formula and the induction.
    vars: Vec<Term>,
}

#[derive(Clone)]
struct Case {
    /// The shape of each of the claim's variables.
    values: Vec<Term>,
    /// Each with its truth.
    conditions: Vec<(Term, Term)>,
}

impl Case {
    /// The terms that are in use, and so cannot be new variables.
    fn parts(&self, theory: &Theory, claim: &Claim) -> TermSet {
        let conditions = self.conditions.iter().map(|&(condition, _)| condition);
        let known = claim.vars.iter().chain(&self.values).copied();
        theory.all_parts(&known.chain(conditions).collect::<Vec<_>>())
    }
}

impl Checker<'_> {
    /// Gives the induction in the checker's own terms.
    pub(super) fn claim(
        &mut self,
        formula: Term,
        induction: &Induction,
        cases: &Cases,
    ) -> Checked<Induction> {
        require(self.theory.sort(formula) == Sort::BOOL, "not a formula")?;
        let induction = self.well_founded(induction)?;
        let parts = self
            .theory
            .all_parts(&[vec![formula], induction.terms()].concat());
        let vars = parts.into_iter().filter(|&part| self.theory.is_var(part));
        let claim = Claim {
            formula,
            induction,
            vars: vars.collect(),
        };
        let whole = Case {
            values: claim.vars.clone(),
            conditions: Vec::new(),
        };
        self.cases(&claim, whole, cases)?;
        Ok(claim.induction)
    }

    fn well_founded(&mut self, induction: &Induction) -> Checked<Induction> {
        Ok(match induction {
            Induction::None => Induction::None,
            Induction::Structural(order) => {
                let order = self.import.terms(&mut self.theory, order)?;
                let are_vars = order.iter().all(|&var| self.theory.is_var(var));
                require(are_vars, "an induction on what is no variable")?;
                Induction::Structural(order)
            }
            Induction::Measure(measure) => {
                let measure = self.term(*measure)?;
                require(self.theory.sort(measure) == Sort::INT, "not an integer")?;
                require_no_rank(&self.theory, &[measure])?;
                Induction::Measure(measure)
            }
            Induction::Recursion { call, measured } => {
                let (fun, args) = self.import.call(&mut self.theory, *call)?;
                let needed = self.measured_positions(fun);
                let is_enough = needed.iter().all(|index| measured.contains(index))
                    && measured.iter().all(|&index| index < args.len());
                require(is_enough, "an induction that ignores a measured argument")?;
                self.admit_equation(fun);
                Induction::Recursion {
                    call: self.theory.app(fun, &args),
                    measured: measured.clone(),
                }
            }
        })
    }

    fn cases(&mut self, claim: &Claim, case: Case, cases: &Cases) -> Checked {
        match cases {
            Cases::Closed(instances, quantifiers) => {
                self.closed(claim, &case, instances, *quantifiers)
            }
            Cases::ByCondition(condition, branches) => {
                let condition = self.term(*condition)?;
                require(self.theory.sort(condition) == Sort::BOOL, "not a formula")?;
                for (truth, branch) in [Term::TRUE, Term::FALSE].into_iter().zip(&**branches) {
                    let mut case = case.clone();
                    case.conditions.push((condition, truth));
                    self.cases(claim, case, branch)?;
                }
                Ok(())
            }
            Cases::ByConstructor(var, arms) => self.by_constructor(claim, &case, *var, arms),
        }
    }

    fn by_constructor(
        &mut self,
        claim: &Claim,
        case: &Case,
        var: Term,
        arms: &[(Vec<Term>, Cases)],
    ) -> Checked {
        let var = self.term(var)?;
        let sort = self.theory.sort(var);
        let ctors = self.theory.ctors(sort).to_vec();
        let is_whole = self.theory.is_var(var) && !ctors.is_empty() && ctors.len() == arms.len();
        require(is_whole, "cases that leave a value out")?;
        for (ctor, (fields, arm)) in ctors.into_iter().zip(arms) {
            let fields = self.import.terms(&mut self.theory, fields)?;
            let theory = &mut self.theory;
            let mut used = case.parts(theory, claim);
            let sorts = theory.field_sorts(ctor, sort);
            let are_new = fields
                .iter()
                .all(|&field| theory.is_var(field) && used.insert(field))
                && fields.iter().map(|&field| theory.sort(field)).eq(sorts);
            require(are_new, "fields that are not new variables")?;
            let mut shape = Binding::from_iter([(var, theory.make(Op::Ctor(ctor), &fields, sort))]);
            let mut case = case.clone();
            let conditions = case.conditions.iter_mut().map(|(condition, _)| condition);
            for term in case.values.iter_mut().chain(conditions) {
                *term = theory.substitute(*term, &mut shape);
            }
            self.cases(claim, case, arm)?;
        }
        Ok(())
    }

    fn closed(
        &mut self,
        claim: &Claim,
        case: &Case,
        instances: &[Instance],
        quantifiers: Quantifiers,
    ) -> Checked {
        let formula = self
            .theory
            .replace(claim.formula, &claim.vars, &case.values);
        let mut facts = vec![("the case, negated", vec![self.theory.not(formula)])];
        facts.extend([HYPOTHESES, LEMMAS, QUANTIFIED, DEFINITIONS].map(|name| (name, Vec::new())));
        let mut used = case.parts(&self.theory, claim);
        for instance in instances {
            let (heading, fact) = self.instance(claim, case, instance, &mut used)?;
            for (_, group) in facts.iter_mut().filter(|(name, _)| *name == heading) {
                group.push(fact);
            }
        }
        // The conditions are asserted, so each may be replaced by its truth everywhere else.
        let theory = &mut self.theory;
        if !case.conditions.is_empty() {
            let mut truths: Binding = case.conditions.iter().copied().collect();
            for fact in facts.iter_mut().flat_map(|(_, group)| group) {
                *fact = theory.substitute(*fact, &mut truths);
            }
        }
        let conditions = case.conditions.iter();
        facts[0]
            .1
            .extend(conditions.map(|&(condition, truth)| theory.eq(condition, truth)));
        let shapes = claim.vars.iter().copied().zip(case.values.iter().copied());
        let shapes = shapes.filter(|(var, value)| var != value);
        self.refute(Query {
            case: shapes.chain(case.conditions.iter().copied()).collect(),
            facts,
            quantifiers,
        })
    }

    /// `used` holds the terms whose values are fixed already, which a witness must not be among.
    fn instance(
        &mut self,
        claim: &Claim,
        case: &Case,
        instance: &Instance,
        used: &mut TermSet,
    ) -> Checked<(&'static str, Term)> {
        Ok(match instance {
            Instance::Definition(call) => {
                let (fun, args) = self.import.call(&mut self.theory, *call)?;
                self.admit_equation(fun);
                (DEFINITIONS, self.theory.equation(fun, &args))
            }
            Instance::Lemma(step, pairs) => {
                let lemma = self.earlier(*step)?;
                let mut binding = self.import.binding(&mut self.theory, pairs)?;
                (LEMMAS, self.theory.substitute(lemma, &mut binding))
            }
            Instance::Hypothesis(pairs) => {
                let binding = self.import.binding(&mut self.theory, pairs)?;
                let value = |(var, &value)| binding.get(var).copied().unwrap_or(value);
                let inner: Vec<Term> = claim.vars.iter().zip(&case.values).map(value).collect();
                let theory = &mut self.theory;
                let is_smaller =
                    claim
                        .induction
                        .precedes(theory, &claim.vars, &inner, &case.values);
                let holds = theory.replace(claim.formula, &claim.vars, &inner);
                (HYPOTHESES, theory.implies(is_smaller, holds))
            }
            Instance::Witness { formula, var } => {
                let (formula, var) = (self.term(*formula)?, self.term(*var)?);
                used.extend(self.theory.all_parts(&[formula]));
                let is_new = self.theory.is_var(var) && used.insert(var);
                require(is_new, "a witness that is not a new variable")?;
                let holds = self.specialised(formula, var)?;
                (QUANTIFIED, self.theory.implies(holds, formula))
            }
            Instance::Specialisation { formula, term } => {
                let (formula, term) = (self.term(*formula)?, self.term(*term)?);
                let holds = self.specialised(formula, term)?;
                (QUANTIFIED, self.theory.implies(formula, holds))
            }
        })
    }

    /// The body of a `forall` at `term`. A quantifier that has folded away is its own instance.
    fn specialised(&mut self, formula: Term, term: Term) -> Checked<Term> {
        let theory = &mut self.theory;
        match (theory.op(formula), &theory.args(formula)[..]) {
            (Op::Forall, &[var, body]) if theory.sort(var) == theory.sort(term) => {
                Ok(theory.replace(body, &[var], &[term]))
            }
            _ if theory.sort(formula) == Sort::BOOL => Ok(formula),
            _ => Err(Rejection("not a formula")),
        }
    }
}
