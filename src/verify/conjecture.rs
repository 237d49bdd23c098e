//! Lemma discovery: generalise the calls that a proof is stuck on, and guess what holds of them.

use indexmap::IndexSet;

use super::Prover;
use super::prover::Lemma;
use crate::lang::CtorId;
use crate::smt::{FunId, Op, Sort, Term, TermSet};

const MAX_PATTERNS: usize = 24;
const MAX_PAIRS: usize = 10;
const MAX_FUNCTIONS: usize = 8;

/// Replaces subterms by variables.
#[derive(Default)]
struct Generaliser {
    replaced: Vec<(Term, Term)>,
    /// Whether equal subterms get the same variable.
    shares: bool,
    /// Likewise, for all but numbers.
    shares_data: bool,
    /// Whether constructors under the inner call are kept.
    keeps_ctors: bool,
}

impl Prover<'_> {
    /// Conjectures that survive testing, the simplest first.
    pub(super) fn conjectures(
        &mut self,
        stuck: &TermSet,
        goal: Term,
        summaries_only: bool,
    ) -> Vec<Lemma> {
        let stuck: Vec<Term> = stuck.iter().copied().collect();
        let mut calls = self.theory.all_parts(&[&[goal], &stuck[..]].concat());
        calls.retain(|&call| {
            self.theory
                .applied(call)
                .is_some_and(|fun| self.theory[fun].body.is_some())
        });
        let mut funs: Vec<FunId> = calls
            .iter()
            .filter_map(|&call| self.theory.applied(call))
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect();
        // Each family of patterns goes from general to special, and the first that says something is enough.
        let mut families: IndexSet<Vec<Term>> = IndexSet::new();
        for &fun in &funs {
            let plain = self.theory.app(fun, &self.theory[fun].params.clone());
            families.insert(vec![self.generalise(
                plain,
                None,
                &mut Generaliser::default(),
            )]);
        }
        if summaries_only {
            families.retain(|family| self.is_arithmetic(family[0]));
        } else {
            calls
                .iter()
                .for_each(|&call| families.extend(self.nested_patterns(call)));
        }
        funs.retain(|&fun| {
            let plain = self.theory.app(fun, &self.theory[fun].params.clone());
            self.theory[fun].defined.is_some() && !self.is_summarised(plain)
        });
        funs.truncate(MAX_FUNCTIONS);
        let mut conjectures_of = |pattern: Term| {
            if !self.conjectured.contains_key(&pattern) && !self.is_spent() {
                let conjectures = self.about(pattern, &funs);
                self.conjectured.insert(pattern, conjectures);
            }
            // Of two functions that seem the same, right sides need only one.
            if self
                .conjectured
                .get(&pattern)
                .into_iter()
                .flatten()
                .any(|conjecture| self.alias_in(conjecture.formula, pattern).is_some())
            {
                funs.retain(|&fun| Some(fun) != self.theory.applied(pattern));
            }
            self.conjectured
                .get(&pattern)
                .filter(|conjectures| !conjectures.is_empty())
                .cloned()
        };
        families
            .into_iter()
            .take(MAX_PATTERNS)
            .filter_map(|family| family.into_iter().find_map(&mut conjectures_of))
            .flatten()
            .collect()
    }

    /// Implications between two predicates that are stuck on the same value.
    pub(super) fn implications(&mut self, stuck: &TermSet) -> Vec<Lemma> {
        let theory = &self.theory;
        let is_predicate = |&call: &Term| {
            matches!(theory.sort(call), Sort::BOOL | Sort::INT)
                && theory
                    .applied(call)
                    .is_some_and(|fun| theory[fun].defined.is_some())
        };
        let predicates: Vec<Term> = stuck.iter().copied().filter(is_predicate).collect();
        let mut pairs = TermSet::default();
        for (a, b) in predicates
            .iter()
            .flat_map(|&a| predicates.iter().map(move |&b| (a, b)))
        {
            let theory = &self.theory;
            let is_data =
                |arg: &Term| !theory.is_numeric(theory.sort(*arg)) && !theory.is_ctor(*arg);
            let Some(shared) = theory
                .args(b)
                .into_iter()
                .find(is_data)
                .filter(|_| theory.op(a) != theory.op(b) && theory.sort(a) == Sort::BOOL)
            else {
                continue;
            };
            let holder = theory
                .args(a)
                .iter()
                .position(|&arg| theory.is_ctor(arg) && theory.args(arg).contains(&shared));
            if holder.is_some()
                || (a < b || theory.sort(b) == Sort::INT) && theory.args(a).contains(&shared)
            {
                let mut generaliser = Generaliser {
                    shares_data: true,
                    ..Generaliser::default()
                };
                let a = self.generalise(a, holder, &mut generaliser);
                let b = self.generalise(b, None, &mut generaliser);
                pairs.insert(
                    self.theory
                        .make(Op::Ctor(CtorId::TUPLE), &[a, b], Sort::BOOL),
                );
            }
        }
        let mut found = Vec::new();
        for pair in pairs.into_iter().take(MAX_PAIRS) {
            if !self.conjectured.contains_key(&pair) {
                let calls = self.theory.args(pair).to_vec();
                let vars = self.theory.free_vars(pair);
                // An integer stands for its being at least zero. A law that needs no premise is found elsewhere.
                let a = calls[0];
                let b = if self.theory.sort(calls[1]) == Sort::INT {
                    self.theory.non_negative(calls[1])
                } else {
                    calls[1]
                };
                let [not_a, not_b] = [a, b].map(|atom| self.theory.not(atom));
                let clauses =
                    [(not_a, not_b), (not_a, b), (a, not_b)].map(|(a, b)| self.theory.or(a, b));
                let count = if self.survives_tests(b) {
                    0
                } else {
                    clauses.len()
                };
                let laws = clauses
                    .into_iter()
                    .take(count)
                    .filter_map(|clause| self.under_some_order(clause, &vars));
                let lemmas = laws
                    .map(|formula| Lemma {
                        formula,
                        vars: vars.clone(),
                        triggers: vec![calls.clone()],
                    })
                    .collect();
                self.conjectured.insert(pair, lemmas);
            }
            found.extend(self.conjectured[&pair].iter().cloned());
        }
        found
    }

    /// The formula if it survives testing, perhaps given an order between two of its numbers, or one and zero.
    fn under_some_order(&mut self, formula: Term, vars: &[Term]) -> Option<Term> {
        let theory = &mut self.theory;
        let numbers: Vec<Term> = vars
            .iter()
            .copied()
            .filter(|&var| theory.is_numeric(theory.sort(var)))
            .collect();
        let mut conditions = vec![Term::TRUE];
        for (a, b) in numbers
            .iter()
            .flat_map(|&a| numbers.iter().map(move |&b| (a, b)))
            .filter(|(a, b)| a != b)
        {
            let a = theory.as_number(a);
            let b = theory.as_number(b);
            conditions.extend([theory.le(a, b), theory.lt(a, b)]);
        }
        let integers: Vec<Term> = numbers
            .into_iter()
            .filter(|&var| theory.sort(var) == Sort::INT)
            .collect();
        conditions.extend(integers.into_iter().map(|var| theory.non_negative(var)));
        let guarded: Vec<Term> = conditions
            .into_iter()
            .map(|condition| theory.implies(condition, formula))
            .collect();
        guarded.into_iter().find(|&law| self.survives_tests(law))
    }

    /// The other function, if the formula says that `call` equals a call on the same variables.
    fn alias_in(&self, formula: Term, call: Term) -> Option<FunId> {
        let theory = &self.theory;
        let bare = |side: Term| {
            if theory.op(side) == Op::ToInt {
                theory.args(side)[0]
            } else {
                side
            }
        };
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
            let is_inner_call = self
                .theory
                .applied(arg)
                .is_some_and(|inner| self.theory[inner].body.is_some());
            let is_inert_ctor = self.theory.is_ctor(arg)
                && self
                    .theory
                    .applied(call)
                    .is_some_and(|fun| !self.theory[fun].controls.contains(&index));
            if (is_inner_call || is_inert_ctor)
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
        let theory = &self.theory;
        let summarises = |lemma: &Lemma| {
            let calls: Vec<Term> = theory
                .parts(&[lemma.formula])
                .into_iter()
                .filter(|&part| theory.applied(part).is_some())
                .collect();
            matches!(calls[..], [only] if theory.op(only) == theory.op(call))
                && theory.op(lemma.formula) != Op::Le
        };
        let is_always_true = |lemma: &Lemma| {
            theory.op(lemma.formula) == theory.op(call)
                && theory.args(lemma.formula)[..] == lemma.vars
        };
        self.lemmas
            .iter()
            .any(|lemma| is_always_true(lemma) || self.is_arithmetic(call) && summarises(lemma))
    }

    fn generalise(
        &mut self,
        term: Term,
        kept: Option<usize>,
        generaliser: &mut Generaliser,
    ) -> Term {
        let mut args = self.theory.args(term);
        for (index, arg) in args.iter_mut().enumerate() {
            let is_kept_ctor = kept.is_none()
                && generaliser.keeps_ctors
                && self.theory.is_ctor(*arg)
                && !self.theory.is_numeric(self.theory.sort(*arg));
            let is_shared = generaliser.shares
                || generaliser.shares_data && !self.theory.is_numeric(self.theory.sort(*arg));
            let earlier = generaliser
                .replaced
                .iter()
                .find(|(replaced, _)| is_shared && replaced == arg);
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
                    let var = self.samples.variable(&mut self.theory, sort, number);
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
        let mut guesses: Vec<(Term, Vec<Term>)> = Vec::new();
        let summary = (is_plain && self.is_arithmetic(call))
            .then(|| self.equation(call, &vars, &[]))
            .flatten();
        let equation = summary.or_else(|| self.equation(call, &vars, funs));
        guesses.extend(equation.map(|equation| (equation, vec![call])));
        // An alias may be the very goal. What the function does with its accumulator is then the way in.
        if let Some(alias) = equation
            .and_then(|equation| self.alias_in(equation, call))
            .filter(|_| vars.len() > 1)
        {
            let others: Vec<FunId> = funs.iter().copied().filter(|&fun| fun != alias).collect();
            guesses.extend(
                self.equation(call, &vars, &others)
                    .map(|equation| (equation, vec![call])),
            );
        }
        match self.theory.sort(call) {
            Sort::INT if is_plain => guesses.push((self.theory.non_negative(call), vec![call])),
            Sort::BOOL if is_plain && (equation.is_none() || !self.is_arithmetic(call)) => {
                guesses.extend(self.order_laws(call))
            }
            Sort::BOOL
                if !is_plain
                    && equation.is_none_or(|equation| self.theory.op(equation) != Op::Eq) =>
            {
                guesses.extend(
                    self.preservation(call, &vars)
                        .into_iter()
                        .map(|law| (law, vec![call])),
                )
            }
            _ => {}
        }
        guesses.retain(|&(formula, _)| formula != Term::TRUE && self.survives_tests(formula));
        let lemma = |(formula, trigger): (Term, Vec<Term>)| {
            let theory = &self.theory;
            let vars = self.theory.free_vars(formula);
            // An equation between two nestings of one function, such as associativity, serves both ways.
            let is_mirror = |&side: &Term| {
                theory.op(formula) == Op::Eq
                    && side != call
                    && theory.op(side) == theory.op(call)
                    && theory
                        .args(side)
                        .iter()
                        .any(|&arg| theory.op(arg) == theory.op(call))
            };
            let mirrors = theory
                .args(formula)
                .into_iter()
                .filter(is_mirror)
                .map(|side| vec![side]);
            Lemma {
                formula,
                vars,
                triggers: std::iter::once(trigger).chain(mirrors).collect(),
            }
        };
        guesses.into_iter().map(lemma).collect()
    }

    /// What the call equals. A result such as `LT | EQ | GT` is described one constructor at a time.
    fn equation(&mut self, call: Term, vars: &[Term], funs: &[FunId]) -> Option<Term> {
        let theory = &mut self.theory;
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
            self.right_side(left, call, vars, funs)
                .map(|right| self.theory.eq(left, right))
        });
        let equations: Vec<Term> = equations.collect::<Option<_>>()?;
        Some(self.theory.all(equations))
    }

    /// A predicate may be reflexive, or monotone in a number.
    fn order_laws(&mut self, call: Term) -> Vec<(Term, Vec<Term>)> {
        let args = self.theory.args(call);
        let mut laws = Vec::new();
        for (index, &arg) in args.iter().enumerate() {
            let sort = self.theory.sort(arg);
            let twins: Vec<Term> = args[..index]
                .iter()
                .copied()
                .filter(|&other| self.theory.sort(other) == sort)
                .collect();
            for twin in twins {
                let reflexive = self.theory.replace(call, &[arg], &[twin]);
                laws.push((reflexive, vec![reflexive]));
            }
        }
        laws.extend(self.monotonicity(call));
        laws
    }

    /// Moves each argument that the predicate ignores, and each number in the direction that keeps it true.
    fn monotonicity(&mut self, call: Term) -> Option<(Term, Vec<Term>)> {
        let args = self.theory.args(call);
        let mut premise = call;
        let mut moved = call;
        for (index, &arg) in args.iter().enumerate() {
            let sort = self.theory.sort(arg);
            let other = self
                .samples
                .variable(&mut self.theory, sort, args.len() + index);
            let theory = &mut self.theory;
            let mut orders = vec![Term::TRUE];
            if theory.is_numeric(sort) {
                let from = theory.as_number(arg);
                let to = theory.as_number(other);
                orders.extend([theory.le(from, to), theory.le(to, from)]);
            }
            let alone = theory.replace(call, &[arg], &[other]);
            let follows = theory.implies(call, alone);
            let holds = |&order: &Term| {
                let law = self.theory.implies(order, follows);
                self.survives_tests(law)
            };
            if let Some(order) = orders.into_iter().find(holds) {
                premise = self.theory.and(order, premise);
                moved = self.theory.replace(moved, &[arg], &[other]);
            }
        }
        (moved != call).then(|| (self.theory.implies(premise, moved), vec![call, moved]))
    }

    /// `p x ==> p (g x)`.
    fn preservation(&mut self, call: Term, vars: &[Term]) -> Vec<Term> {
        let theory = &mut self.theory;
        let Some(inner) = theory
            .args(call)
            .into_iter()
            .find(|arg| !vars.contains(arg))
        else {
            return Vec::new();
        };
        let parts: Vec<Term> = theory
            .args(inner)
            .into_iter()
            .filter(|&part| theory.sort(part) == theory.sort(inner))
            .collect();
        let law = |part| {
            let premise = self.theory.replace(call, &[inner], &[part]);
            let follows = self.theory.implies(premise, call);
            self.under_some_order(follows, vars)
        };
        parts.into_iter().filter_map(law).collect()
    }
}
