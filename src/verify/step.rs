//! One case of a proof as one quantifier-free query: the negated case, and instances of the
//! induction hypothesis, of lemmas and of definitions.
//!
//! Which instances are chosen is a heuristic. Each one is true, so a poor choice only loses the
//! proof.

use super::Prover;
use super::certificate::{Section, Step};
use super::induction::{Goal, Scheme};
use super::lemmas::Lemma;
use super::stuck::OpenCase;
use crate::smt::{Answer, Binding, Op, Quantifiers, Term, TermSet, Theory, Unfolding};

const UNFOLDINGS: usize = 150;
const MAX_HYPOTHESES: usize = 12;
const MAX_LEMMA_INSTANCES: usize = 100;
/// Each round meets the calls that the instances of the last have brought in.
const LEMMA_ROUNDS: usize = 3;
pub const EFFORT: u32 = 60_000;
const QUANTIFIED_EFFORT: u32 = 300_000;

/// The extensions of `binding` that map each pattern to one of `calls`.
fn matches(
    theory: &Theory,
    patterns: &[Term],
    vars: &[Term],
    calls: &TermSet,
    binding: &Binding,
) -> Vec<Binding> {
    let Some((&first, rest)) = patterns.split_first() else {
        return vec![binding.clone()];
    };
    let extend = |&call: &Term| {
        let mut binding = binding.clone();
        theory
            .match_onto(first, call, vars, &mut binding)
            .then_some(binding)
    };
    let alike = calls
        .iter()
        .filter(|&&call| theory.op(call) == theory.op(first));
    alike
        .filter_map(extend)
        .flat_map(|binding| matches(theory, rest, vars, calls, &binding))
        .take(MAX_LEMMA_INSTANCES)
        .collect()
}

/// The facts of one case, as they are gathered.
struct Query<'q> {
    theory: &'q mut Theory,
    goal: &'q Goal,
    /// The shapes of the goal's variables in this case.
    values: &'q [Term],
    negated: Term,
    unfolding: Unfolding,
    hypotheses: TermSet,
    lemmas: TermSet,
    quantified: Vec<Term>,
    witnessed: TermSet,
}

impl Query<'_> {
    /// Gives the calls that the case is about.
    fn gather(&mut self, lemmas: &[Lemma]) -> Vec<Term> {
        if matches!(self.goal.scheme, Scheme::Direct | Scheme::Measure(_)) {
            self.unfolding.force(self.theory);
        }
        self.add_hypotheses();
        self.add_quantifier_facts();
        if self.add_lemmas(lemmas) {
            self.add_quantifier_facts();
        }
        let open = self.unfolding.calls.iter().copied().collect();
        for _ in 1..LEMMA_ROUNDS {
            if self.add_lemmas(lemmas) {
                self.add_quantifier_facts();
            }
        }
        self.unfolding.force(self.theory);
        self.add_hypotheses();
        self.add_lemmas(lemmas);
        self.add_quantifier_facts();
        open
    }

    fn add_quantifier_facts(&mut self) {
        let assumed = self
            .hypotheses
            .iter()
            .chain(&self.lemmas)
            .chain(&self.quantified);
        let facts: Vec<Term> = [self.negated].into_iter().chain(assumed.copied()).collect();
        let given = [&facts[..], &self.unfolding.equations].concat();
        let is_new =
            |&part: &Term| self.theory.op(part) == Op::Forall && !self.witnessed.contains(&part);
        if self.theory.parts(&given).iter().any(is_new) {
            self.quantified.extend(self.theory.quantifier_facts(
                &facts,
                &mut self.unfolding,
                &mut self.witnessed,
            ));
        }
    }

    fn add_hypotheses(&mut self) {
        let Query { goal, values, .. } = *self;
        if goal.scheme == Scheme::Direct {
            return;
        }
        let mut bindings = goal.predecessors(self.theory, values);
        let suggested = bindings.len();
        for &call in &goal.calls {
            bindings.extend(matches(
                self.theory,
                &[call],
                &goal.vars,
                &self.unfolding.calls,
                &Binding::default(),
            ));
        }
        let mut followed = Vec::new();
        for (position, binding) in bindings.into_iter().enumerate() {
            let instance: Vec<Term> = goal
                .vars
                .iter()
                .zip(values)
                .map(|(var, &value)| binding.get(var).copied().unwrap_or(value))
                .collect();
            if let Scheme::Recursion { call, measured } = &goal.scheme {
                // Whether any other instance is smaller would be left to the solver, and it never
                // is.
                let args = self.theory.args(*call);
                let key = measured
                    .iter()
                    .map(|&index| self.theory.replace(args[index], &goal.vars, &instance))
                    .collect::<Vec<_>>();
                let key: Vec<Term> = key
                    .into_iter()
                    .map(|arg| self.unfolding.normalise(self.theory, arg))
                    .collect();
                if position < suggested {
                    followed.push(key);
                } else if !followed.contains(&key) {
                    continue;
                }
            }
            let is_smaller = goal.is_smaller(self.theory, &instance, values);
            if is_smaller != Term::FALSE && self.hypotheses.len() < MAX_HYPOTHESES {
                let assumed = self.theory.replace(goal.formula, &goal.vars, &instance);
                let hypothesis = self.theory.implies(is_smaller, assumed);
                self.unfolding.normalise(self.theory, hypothesis);
                self.hypotheses.insert(hypothesis);
            }
        }
    }

    /// Says whether there were new instances.
    fn add_lemmas(&mut self, lemmas: &[Lemma]) -> bool {
        let calls = self.unfolding.calls.clone();
        let known = self.lemmas.len();
        for lemma in lemmas {
            for trigger in &lemma.triggers {
                for mut binding in matches(
                    self.theory,
                    trigger,
                    &lemma.vars,
                    &calls,
                    &Binding::default(),
                ) {
                    let instance = self.theory.substitute(lemma.formula, &mut binding);
                    if instance == Term::TRUE
                        || self.lemmas.len() >= MAX_LEMMA_INSTANCES
                        || !self.lemmas.insert(instance)
                    {
                        continue;
                    }
                    let normal = self.unfolding.normalise(self.theory, instance);
                    if let Some(&first) = trigger.first() {
                        let left = self.theory.substitute(first, &mut binding);
                        self.rewrite_arguments(&calls, normal, left);
                    }
                }
            }
        }
        self.lemmas.len() > known
    }

    /// If `equation` gives `left` another form, lets the calls that take `left` meet lemmas in that
    /// form too.
    fn rewrite_arguments(&mut self, calls: &TermSet, mut equation: Term, left: Term) {
        let theory = &mut *self.theory;
        while theory.op(equation) == Op::Or {
            equation = theory.args(equation)[1];
        }
        let sides = theory.args(equation);
        let Some(&right) = sides
            .iter()
            .find(|&&side| side != left)
            .filter(|_| theory.op(equation) == Op::Eq && sides.contains(&left))
        else {
            return;
        };
        for &call in calls {
            if theory.args(call).contains(&left) && theory.op(call) != theory.op(left) {
                let rewritten = theory.replace(call, &[left], &[right]);
                self.unfolding.normalise(theory, rewritten);
            }
        }
    }

    fn facts(&self) -> Vec<(&'static str, Vec<Term>)> {
        vec![
            ("the case, negated", vec![self.negated]),
            (
                "instances of the induction hypothesis",
                self.hypotheses.iter().copied().collect(),
            ),
            (
                "instances of earlier lemmas",
                self.lemmas.iter().copied().collect(),
            ),
            (
                "witnesses and instances of quantified formulas",
                self.quantified.clone(),
            ),
            ("instances of definitions", self.unfolding.equations.clone()),
        ]
    }

    fn claims(&mut self) -> Vec<Term> {
        let claims = [self.negated]
            .into_iter()
            .chain(self.hypotheses.iter().chain(&self.quantified).copied());
        claims
            .map(|claim| self.unfolding.normalise(self.theory, claim))
            .collect()
    }
}

impl Prover<'_> {
    /// Gives Z3 the negation of a claim with its quantifiers as they are. If that is unsatisfiable,
    /// records the proof.
    pub fn refute_outright(&mut self, claim: String, negated: Term) -> Answer {
        let answer = self.solver.check(
            &mut self.theory,
            &[negated],
            Quantifiers::Native,
            QUANTIFIED_EFFORT,
        );
        let steps = vec![Step {
            shapes: Vec::new(),
            facts: vec![("the claim, negated", vec![negated])],
            quantifiers: Quantifiers::Native,
        }];
        if answer == Answer::Unsat {
            self.sections.push(Section {
                claim,
                method: "by the solver, with quantifiers".to_owned(),
                steps,
            });
        }
        answer
    }

    pub(super) fn step(
        &mut self,
        goal: &Goal,
        values: &[Term],
        case: Term,
    ) -> Result<Step, OpenCase> {
        let theory = &mut self.theory;
        let mut unfolding = Unfolding::new(UNFOLDINGS);
        if let Scheme::Recursion { call, .. } = goal.scheme {
            let call = theory.replace(call, &goal.vars, values);
            unfolding.expand(theory, call);
        }
        let is_settled = unfolding.normalise(theory, case) == Term::TRUE;
        let mut query = Query {
            negated: theory.not(case),
            theory,
            goal,
            values,
            unfolding,
            hypotheses: TermSet::default(),
            lemmas: TermSet::default(),
            quantified: Vec::new(),
            witnessed: TermSet::default(),
        };
        let calls = if is_settled {
            Vec::new()
        } else {
            query.gather(&self.lemmas)
        };
        let facts = query.facts();
        let all: Vec<Term> = facts
            .iter()
            .flat_map(|(_, facts)| facts.iter().copied())
            .collect();
        let answer = self
            .solver
            .check(query.theory, &all, Quantifiers::AsAtoms, EFFORT);
        tracing::trace!(?answer, "case {}", query.theory.show(case));
        if answer != Answer::Unsat {
            return Err(OpenCase {
                facts: all,
                claims: query.claims(),
                calls,
            });
        }
        let shapes = goal
            .vars
            .iter()
            .copied()
            .zip(values.iter().copied())
            .filter(|(var, value)| var != value)
            .collect();
        Ok(Step {
            shapes,
            facts,
            quantifiers: Quantifiers::AsAtoms,
        })
    }
}
