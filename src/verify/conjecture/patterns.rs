//! Generalise the calls that a proof is stuck on, and guess what holds of them.

use indexmap::IndexSet;

use super::Conjecturer;
use super::Lemma;
use super::counts::Count;
use crate::smt::{FunId, Op, Sort, Term, TermSet};

const MAX_PATTERNS: usize = 24;

const MAX_FUNCTIONS: usize = 8;

/// Replaces subterms by variables.
#[derive(Default)]
struct Generaliser {
    replaced: Vec<(Term, Term)>,
    /// Whether equal subterms get the same variable.
    shares: bool,

    /// Whether constructors under the inner call are kept.
    keeps_ctors: bool,
}

impl Conjecturer<'_> {
    /// Conjectures that survive testing, the simplest first.
    pub(super) fn about_calls(
        &mut self,
        stuck: &TermSet,
        goal: Term,
        summaries_only: bool,
    ) -> Vec<Lemma> {
        let roots: Vec<Term> = [goal].into_iter().chain(stuck.iter().copied()).collect();
        let mut calls = self.theory.all_parts(&roots);
        // A law that says where a loop returns leaves nothing to guess about that.
        let has_law = |call: Term| {
            let is_about_it = |lemma: &Lemma| {
                lemma
                    .triggers
                    .iter()
                    .flatten()
                    .any(|&term| self.theory.op(term) == self.theory.op(call))
            };
            self.theory
                .applied(call)
                .is_some_and(|fun| self.theory.owner(fun) != fun)
                && self
                    .lemmas
                    .iter()
                    .any(|lemma| lemma.is_loop_law && is_about_it(lemma))
        };
        calls.retain(|&call| self.theory.has_definition(call) && !has_law(call));
        let mut funs: Vec<FunId> = calls
            .iter()
            .filter_map(|&call| self.theory.applied(call))
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect();
        funs.retain(|&fun| self.theory[fun].summary().is_none());
        // Each family of patterns goes from general to special, and the first that says something
        // is enough.
        let mut families: IndexSet<Vec<Term>> = IndexSet::new();
        for &fun in &funs {
            let plain = self.theory.generic_call(fun);
            families.insert(vec![self.generalise(
                plain,
                None,
                &mut Generaliser::default(),
            )]);
        }
        if summaries_only {
            families.retain(|family| self.is_arithmetic(family[0]));
        } else {
            families.extend(calls.iter().flat_map(|&call| self.nested_patterns(call)));
        }
        // A call on known arguments has been unfolded away, yet its function may be the word that is wanted.
        let hidden = self
            .theory
            .funs_below(goal)
            .into_iter()
            .filter(|fun| !funs.contains(fun) && self.theory[*fun].result != Sort::BOOL);
        funs.extend(hidden.collect::<Vec<_>>());
        funs.retain(|&fun| {
            let plain = self.theory.generic_call(fun);
            self.theory[fun].defined.is_some() && !self.is_summarised(plain)
        });
        funs.truncate(MAX_FUNCTIONS);
        let mut found = Vec::new();
        for family in families.into_iter().take(MAX_PATTERNS) {
            found.extend(
                family
                    .into_iter()
                    .map(|pattern| self.about_pattern(pattern, &mut funs))
                    .find(|lemmas| !lemmas.is_empty())
                    .unwrap_or_default(),
            );
        }
        if !summaries_only {
            found.extend(self.shared_counts(&calls));
        }
        self.simplest_first(&mut found);
        found
    }

    /// The closed forms of the numeric functions that a goal about lists or trees can reach. Its
    /// induction will not be on their numbers, so it is likely to need them.
    pub fn summaries_below(&mut self, goal: Term) -> Vec<Lemma> {
        let vars = self.theory.free_vars(goal);
        if vars.iter().all(|&var| self.theory.is_number(var)) {
            return Vec::new();
        }
        let funs = self.theory.funs_below(goal).into_iter();
        let calls = funs.map(|fun| self.theory.generic_call(fun)).collect();
        self.about_calls(&calls, goal, true)
    }

    fn about_pattern(&mut self, pattern: Term, funs: &mut Vec<FunId>) -> Vec<Lemma> {
        let own = self
            .theory
            .applied(pattern)
            .filter(|&fun| self.theory[fun].summary().is_some());
        let words: Vec<FunId> = own.map_or(funs.clone(), |summary| vec![summary]);
        let lemmas = self.remembered(pattern, |conjecturer| conjecturer.about(pattern, &words));
        // Of two functions that seem the same, right sides need only one.
        if lemmas
            .iter()
            .any(|lemma| self.alias_in(lemma.formula, pattern).is_some())
        {
            funs.retain(|&fun| Some(fun) != self.theory.applied(pattern));
        }
        lemmas
    }

    /// The joint laws of the counts that are taken of two calls on the same variables.
    fn shared_counts(&mut self, calls: &TermSet) -> Vec<Lemma> {
        let nested: Vec<(Term, usize)> = calls
            .iter()
            .filter(|&&call| self.theory.is_number(call))
            .filter_map(|&call| {
                Some((
                    call,
                    self.theory
                        .args(call)
                        .iter()
                        .position(|&arg| self.inner_call(arg).is_some())?,
                ))
            })
            .take(MAX_PATTERNS)
            .collect();
        let mut found = Vec::new();
        for (position, &(second, index)) in nested.iter().enumerate() {
            for &(first, _) in nested[..position]
                .iter()
                .filter(|&&(first, other)| {
                    other == index && self.theory.op(first) == self.theory.op(second)
                })
                .collect::<Vec<_>>()
            {
                let mut generaliser = Generaliser {
                    shares: true,
                    ..Generaliser::default()
                };
                let [first, second] = [first, second]
                    .map(|call| self.generalise(call, Some(index), &mut generaliser));
                let [these, those] = [first, second].map(|call| self.theory.free_vars(call));
                if first != second
                    && these.len() == those.len()
                    && these.iter().all(|var| those.contains(var))
                {
                    found.extend(self.joint_law(first, second));
                }
            }
        }
        found
    }

    /// The call that `term` is, or is a component of.
    fn inner_call(&self, term: Term) -> Option<Term> {
        match self.theory.op(term) {
            Op::Field(ctor, _) if ctor.is_product() => self.inner_call(self.theory.args(term)[0]),
            _ => self.theory.has_definition(term).then_some(term),
        }
    }

    /// The other function, if the formula says that `call` equals a call on the same variables.
    fn alias_in(&self, formula: Term, call: Term) -> Option<FunId> {
        let theory = &*self.theory;
        let bare = |side: Term| theory.number_source(side);
        let sides: Vec<Term> = theory.args(formula).into_iter().map(bare).collect();
        let is_plain = |&side: &Term| {
            theory.applied(side).is_some()
                && theory.args(side).iter().all(|&arg| theory.is_var(arg))
        };
        if !(theory.op(formula) == Op::Eq && sides.contains(&call) && sides.iter().all(is_plain)) {
            return None;
        }
        theory.applied(sides.into_iter().find(|&side| side != call)?)
    }

    fn is_arithmetic(&self, call: Term) -> bool {
        self.theory
            .args(call)
            .iter()
            .all(|&arg| self.theory.is_numeric(self.theory.sort(arg)))
    }

    /// For each argument, the call with that argument's head kept, in a few degrees of generality.
    fn nested_patterns(&mut self, call: Term) -> Vec<Vec<Term>> {
        let mut families = Vec::new();
        for (index, arg) in self.theory.args(call).into_iter().enumerate() {
            let is_inner_call = self.inner_call(arg).is_some();
            if (is_inner_call || self.theory.is_ctor(arg))
                && !self.is_summarised(call)
                && !self.is_summarised(arg)
            {
                let degrees = [(false, false), (false, is_inner_call), (true, false)];
                families.push(
                    degrees
                        .map(|(shares, keeps_ctors)| {
                            self.generalise(
                                call,
                                Some(index),
                                &mut Generaliser {
                                    shares,
                                    keeps_ctors,
                                    ..Generaliser::default()
                                },
                            )
                        })
                        .to_vec(),
                );
            }
        }
        families
    }

    /// Whether a lemma already gives this function's result outright.
    fn is_summarised(&self, call: Term) -> bool {
        let theory = &*self.theory;
        let is_always_true = |lemma: &Lemma| {
            theory.op(lemma.formula) == theory.op(call)
                && theory.args(lemma.formula)[..] == lemma.vars
        };
        theory
            .applied(call)
            .is_some_and(|fun| theory[fun].is_summarised)
            || self.lemmas.iter().any(is_always_true)
    }

    /// The call on the call that is its first argument, with variables below its constructors.
    pub(super) fn with_constructors_kept(&mut self, call: Term) -> Term {
        self.generalise(
            call,
            Some(0),
            &mut Generaliser {
                keeps_ctors: true,
                ..Generaliser::default()
            },
        )
    }

    fn generalise(
        &mut self,
        term: Term,
        kept: Option<usize>,
        generaliser: &mut Generaliser,
    ) -> Term {
        let mut args = self.theory.args(term);
        let kept = if matches!(self.theory.op(term), Op::Field(..)) {
            Some(0)
        } else {
            kept
        };
        for (index, arg) in args.iter_mut().enumerate() {
            let is_kept_ctor = kept.is_none()
                && generaliser.keeps_ctors
                && self.theory.is_ctor(*arg)
                && !self.theory.is_numeric(self.theory.sort(*arg));
            let earlier = generaliser
                .replaced
                .iter()
                .find(|(replaced, _)| generaliser.shares && replaced == arg);
            *arg = match earlier {
                _ if kept == Some(index) || is_kept_ctor => {
                    self.generalise(*arg, None, generaliser)
                }
                Some(&(_, var)) => var,
                None => {
                    let sort = self.theory.sort(*arg);
                    let number = generaliser
                        .replaced
                        .iter()
                        .filter(|(_, var)| self.theory.sort(*var) == sort)
                        .count();
                    let var = self.lab.samples.variable(self.theory, sort, number);
                    generaliser.replaced.push((*arg, var));
                    var
                }
            };
        }
        self.theory.remake(term, &args)
    }

    fn about(&mut self, call: Term, funs: &[FunId]) -> Vec<Lemma> {
        if self.theory.applied(call).is_none() || self.theory.makes_progress(call) {
            return Vec::new();
        }
        let vars = self.theory.free_vars(call);
        let is_plain = self.theory.args(call).iter().all(|arg| vars.contains(arg));
        if !is_plain
            && self.theory.is_number(call)
            && let Some(count) = Count::new(self.theory, call)
            && let Some(lemma) = self.conservation(count, count, &[])
        {
            return vec![lemma];
        }
        let mut guesses = self.equations_for(call, &vars, funs, is_plain);
        let is_equal_to_something = guesses
            .iter()
            .any(|guess| self.theory.op(guess.formula) == Op::Eq);
        match self.theory.sort(call) {
            Sort::INT if is_plain => {
                guesses.extend(self.sign(call, &vars, funs));
            }
            Sort::BOOL if is_plain && (guesses.is_empty() || !self.is_arithmetic(call)) => {
                guesses.extend(self.order_laws(call))
            }
            Sort::BOOL if !is_plain && !is_equal_to_something => {
                guesses.extend(self.preservation(call, &vars))
            }
            _ => {}
        }
        // Outside its domain a function may loop, which no test refutes and no proof can use.
        let domain = self.theory.definition_at(call).map(|(domain, _)| domain);
        let is_arithmetic = |&domain: &Term| self.theory.funs_below(domain).is_empty();
        if let Some(domain) = domain.filter(is_arithmetic) {
            for guess in guesses.iter_mut().filter(|_| domain != Term::TRUE) {
                guess.formula = self.theory.implies(domain, guess.formula);
            }
        }
        guesses.retain(|guess| guess.formula != Term::TRUE && self.survives_tests(guess.formula));
        if guesses.is_empty() && !self.theory.is_number(call) {
            guesses.extend(
                self.equations_with_premise(call, &vars, funs)
                    .into_iter()
                    .flatten(),
            );
        }
        guesses
    }

    fn equations_for(
        &mut self,
        call: Term,
        vars: &[Term],
        funs: &[FunId],
        is_plain: bool,
    ) -> Vec<Lemma> {
        let mut equation = None;
        if is_plain && self.is_arithmetic(call) {
            equation = self
                .theory
                .is_number(call)
                .then(|| self.polynomial(call, vars))
                .flatten()
                .or_else(|| self.equation(call, vars, &[]));
        }
        if let Some(equation) = equation {
            return vec![Lemma {
                is_summary: true,
                ..Lemma::on(self.theory, equation, &[call])
            }];
        }
        let mut found = Vec::from_iter(self.equation(call, vars, funs));
        // An alias may be the very goal. What the function does with its accumulator is then the
        // way in.
        if let Some(alias) = found
            .first()
            .and_then(|&equation| self.alias_in(equation, call))
            .filter(|_| vars.len() > 1)
        {
            let others: Vec<FunId> = funs.iter().copied().filter(|&fun| fun != alias).collect();
            found.extend(self.equation(call, vars, &others));
        }
        found
            .into_iter()
            .map(|equation| self.rewriting(equation, call))
            .collect()
    }

    /// What the call equals where one of its numbers is within, or beyond, the length of one of its
    /// lists.
    fn equations_with_premise(
        &mut self,
        call: Term,
        vars: &[Term],
        funs: &[FunId],
    ) -> Option<Vec<Lemma>> {
        let number = *vars.iter().find(|&&var| self.theory.is_number(var))?;
        let theory = &mut *self.theory;
        let sort = theory.sort(call);
        let measures = |fun: &&FunId| {
            matches!(theory[**fun].params[..], [only] if theory.sort(only) == sort)
                && theory[**fun].result == theory.sort(number)
        };
        let length = *funs
            .iter()
            .find(measures)
            .filter(|_| !theory.is_numeric(sort))?;
        let mut premises = Vec::new();
        for &whole in vars
            .iter()
            .filter(|&&var| theory.sort(var) == sort)
            .collect::<Vec<_>>()
        {
            let length = theory.app(length, &[whole]);
            let [number, length] = [number, length].map(|term| theory.as_number(term));
            premises.extend([theory.le(number, length), theory.le(length, number)]);
        }
        let law = |premise| {
            let right = self.right_side(premise, call, call, vars, funs)?;
            let equation = self.theory.eq(call, right);
            let law = self.theory.implies(premise, equation);
            Some(Lemma::on(self.theory, law, &[call]))
        };
        Some(premises.into_iter().filter_map(law).collect())
    }

    /// An equation between two nestings of one function, such as associativity, serves both ways.
    fn rewriting(&self, equation: Term, call: Term) -> Lemma {
        let theory = &*self.theory;
        let nests = |side: Term| {
            theory.op(side) == theory.op(call)
                && theory
                    .args(side)
                    .iter()
                    .any(|&arg| theory.op(arg) == theory.op(call))
        };
        let mirrors = theory
            .args(equation)
            .into_iter()
            .filter(|&side| theory.op(equation) == Op::Eq && side != call && nests(side));
        let mut lemma = Lemma::on(theory, equation, &[call]);
        lemma.triggers.extend(mirrors.map(|side| vec![side]));
        lemma
    }

    /// What the call equals. A result such as `LT | EQ | GT` is described one constructor at a
    /// time.
    fn equation(&mut self, call: Term, vars: &[Term], funs: &[FunId]) -> Option<Term> {
        let theory = &mut *self.theory;
        let sort = theory.sort(call);
        let sides = if theory.is_numeric(sort) {
            vec![theory.as_number(call)]
        } else if sort != Sort::BOOL
            && funs.is_empty()
            && theory
                .ctors(sort)
                .iter()
                .all(|&ctor| theory.defs[ctor].fields.is_empty())
        {
            theory
                .ctors(sort)
                .to_vec()
                .into_iter()
                .map(|ctor| theory.is(ctor, call))
                .collect()
        } else {
            vec![call]
        };
        let equations = sides.into_iter().map(|left| {
            self.right_side(Term::TRUE, left, call, vars, funs)
                .map(|right| self.theory.eq(left, right))
        });
        let equations: Vec<Term> = equations.collect::<Option<_>>()?;
        Some(self.theory.all(equations))
    }
}
