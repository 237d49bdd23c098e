//! One case of a proof as one quantifier-free query: the negated case, and instances of the
//! induction hypothesis, of lemmas and of definitions.
//!
//! Which instances are chosen is a heuristic. Each one is true, so a poor choice only loses the
//! proof.

mod model;
mod quantifiers;
mod refine;
mod triggers;

pub use refine::Refinement;
use rustc_hash::{FxHashMap, FxHashSet};

use super::goal::{Case, Goal};
use super::script::Script;
use crate::smt::{Binding, Op, QuantifierInstance, Sort, Term, TermSet, Theory, Unfolding};
use crate::verify::checker::{Induction, Instance};
use crate::verify::conjecture::Lemma;
use crate::verify::linear::Linear;

const UNFOLDINGS: usize = 150;
const MAX_HYPOTHESES: usize = 12;
const MAX_LEMMA_INSTANCES: usize = 100;
/// Each round meets the calls that the instances of the last have brought in.
const LEMMA_ROUNDS: usize = 3;
/// A double rotation looks two levels down.
const INSPECTION_DEPTH: usize = 2;

/// An `if` with fewer terms is not what makes a query large.
const MIN_BRANCHING: usize = 30;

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

/// Whether one of the lemmas has an instance among the calls.
pub(super) fn meets_a_lemma(theory: &Theory, calls: &TermSet, lemmas: &[Lemma]) -> bool {
    lemmas.iter().any(|lemma| {
        let is_met = |trigger: &Vec<Term>| {
            !matches(theory, trigger, &lemma.vars, calls, &Binding::default()).is_empty()
        };
        lemma.triggers.iter().any(is_met)
    })
}

/// The instances of lemmas so far. Each substitution renames the bound variables, so a second one would
/// not be recognised.
#[derive(Default)]
struct LemmaInstances(FxHashMap<(Term, Vec<Term>), Term>);

impl LemmaInstances {
    fn of(&mut self, theory: &mut Theory, lemma: &Lemma, binding: &Binding) -> Term {
        let value = |var| *binding.get(var).unwrap_or(var);
        let values = lemma.vars.iter().map(value).collect();
        let instance = || theory.substitute(lemma.formula, &mut binding.clone());
        *self
            .0
            .entry((lemma.formula, values))
            .or_insert_with(instance)
    }
}

/// The facts of one case, as they are gathered.
pub(super) struct Query<'q> {
    pub theory: &'q mut Theory,
    goal: &'q Goal,
    /// The shapes of the goal's variables in this case.
    values: &'q [Term],
    negated: Term,
    pub unfolding: Unfolding,
    hypotheses: TermSet,
    /// The values of the goal's variables in each of those.
    assumed_at: FxHashSet<Vec<Term>>,
    lemmas: TermSet,
    lemma_instances: LemmaInstances,
    quantified: Vec<Term>,
    witnessed: TermSet,
    script: &'q Script,
    /// Where the hypotheses, the lemmas and the quantified facts come from.
    instances: Vec<Instance>,
    /// Whether unfolding alone shows the case.
    pub is_settled: bool,
}

impl<'q> Query<'q> {
    pub fn new(
        theory: &'q mut Theory,
        script: &'q Script,
        goal: &'q Goal,
        case: &'q Case,
    ) -> Query<'q> {
        let mut unfolding = Unfolding::new(UNFOLDINGS).assuming(&case.branches);
        if let Induction::Recursion { call, .. } = goal.scheme {
            let call = theory.replace(call, &goal.vars, &case.values);
            unfolding.expand(theory, call);
        }
        if matches!(goal.scheme, Induction::Measure(_)) {
            for &call in goal
                .calls
                .iter()
                .filter(|&&call| goal.covers(theory, call))
                .collect::<Vec<_>>()
            {
                if theory.applied(call).is_some_and(|fun| {
                    theory[fun].controls.is_empty() && theory[fun].defined.is_some()
                }) {
                    let call = theory.replace(call, &goal.vars, &case.values);
                    unfolding.expand(theory, call);
                }
            }
        }
        let formula = case.formula(theory, goal);
        let mut query = Query {
            is_settled: unfolding.normalise(theory, formula) == Term::TRUE,
            negated: theory.not(formula),
            theory,
            goal,
            values: &case.values,
            unfolding,
            hypotheses: TermSet::default(),
            assumed_at: FxHashSet::default(),
            lemmas: TermSet::default(),
            lemma_instances: LemmaInstances::default(),
            quantified: Vec::new(),
            witnessed: TermSet::default(),
            script,
            instances: Vec::new(),
        };
        query.assume(&case.branches);
        query
    }

    /// What the checker needs to build the same query.
    pub fn into_instances(mut self) -> Vec<Instance> {
        let definitions = self
            .unfolding
            .unfolded
            .into_iter()
            .map(Instance::Definition);
        self.instances.extend(definitions);
        self.instances
    }

    /// Gives the calls that the case is about.
    pub fn gather(&mut self, lemmas: &[Lemma]) -> Vec<Term> {
        let has_constructors = !self.goal.joint_calls.is_empty();
        if matches!(self.goal.scheme, Induction::None | Induction::Measure(_)) && !has_constructors
        {
            self.unfolding.force(self.theory);
        }
        self.run_at_constants();
        self.add_hypotheses();
        self.unfold_inspected();
        self.add_quantifier_facts();
        if self.add_lemmas(lemmas) {
            self.add_quantifier_facts();
        }
        let open = self.unfolding.calls.iter().copied().collect();
        // A witness has to be followed through each function.
        for _ in 1..LEMMA_ROUNDS + usize::from(!self.witnessed.is_empty()) {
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

    /// Makes the conditions that the case has decided a part of it.
    fn assume(&mut self, branches: &[(Term, Term)]) {
        for &(condition, truth) in branches {
            let literal = if truth == Term::TRUE {
                condition
            } else {
                self.theory.not(condition)
            };
            self.unfolding.normalise_parts(self.theory, condition);
            self.negated = self.theory.and(literal, self.negated);
        }
    }

    /// The condition of the largest `if` that chooses between containers.
    pub fn outermost_branch(&self) -> Option<Term> {
        let theory = &*self.theory;
        let parts = theory.parts(&[&[self.negated], &self.unfolding.equations[..]].concat());
        let choices = parts.into_iter().rev().filter(|&part| {
            theory.op(part) == Op::Ite
                && theory.sort(part) != Sort::BOOL
                && !theory.is_numeric(theory.sort(part))
        });
        let open = choices.filter(|&choice| !self.unfolding.has_decided(theory.args(choice)[0]));
        let mut covered = TermSet::default();
        let mut largest = (MIN_BRANCHING - 1, None);
        for choice in open {
            // One inside another is smaller.
            if !covered.contains(&choice) {
                let inside = theory.parts(&[choice]);
                if inside.len() > largest.0 {
                    largest = (inside.len(), Some(theory.args(choice)[0]));
                }
                covered.extend(inside);
            }
        }
        largest.1
    }

    /// Where the case tests a variable for a number, unfolds its calls at that number.
    fn run_at_constants(&mut self) {
        let theory = &mut *self.theory;
        let calls = self.unfolding.stuck();
        let case = self.unfolding.normalise(theory, self.negated);
        for test in theory
            .parts(&[case])
            .into_iter()
            .filter(|&part| theory.op(part) == Op::Eq)
            .collect::<Vec<_>>()
        {
            let mut sides = theory.args(test);
            sides.sort_by_key(|&side| theory.is_value(side));
            if theory.is_var(sides[0]) && theory.as_int(sides[1]).is_some() {
                for &call in &calls {
                    let instance = theory.replace(call, &sides[..1], &sides[1..]);
                    if theory
                        .args(instance)
                        .iter()
                        .all(|&arg| theory.is_value(arg))
                    {
                        self.unfolding.normalise(theory, instance);
                    }
                }
            }
        }
    }

    /// Unfolds the calls on a result as deeply as the case takes that result apart.
    fn unfold_inspected(&mut self) {
        let theory = &mut *self.theory;
        let case = self.unfolding.normalise(theory, self.negated);
        let opened = theory
            .parts(&[case])
            .into_iter()
            .filter(|&part| matches!(theory.op(part), Op::Field(ctor, _) if !ctor.is_product()));
        let opened: TermSet = opened
            .map(|part| theory.args(part)[0])
            .filter(|&whole| !theory.is_var(whole) && theory.is_container(theory.sort(whole)))
            .collect();
        for _ in 0..INSPECTION_DEPTH {
            self.unfolding.force_on(theory, &opened);
        }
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
            let equations = &self.unfolding.equations;
            for instance in self
                .theory
                .quantifier_instances(&facts, equations, &mut self.witnessed)
            {
                self.add_quantifier_instance(instance);
            }
        }
    }

    fn add_quantifier_instance(&mut self, instance: QuantifierInstance) -> Term {
        let fact = self.theory.quantifier_fact(instance);
        self.unfolding.normalise(self.theory, fact);
        self.quantified.push(fact);
        self.instances.push(instance.into());
        fact
    }

    fn add_hypotheses(&mut self) {
        let Query { goal, values, .. } = *self;
        if goal.scheme == Induction::None {
            return;
        }
        let mut bindings = goal.predecessors(self.theory, values);
        let suggested = bindings.len();
        for &call in &goal.calls {
            let mut starts = vec![Binding::default()];
            if matches!(goal.scheme, Induction::Measure(_)) {
                starts.push(goal.counters_moved_on(self.theory, call, values));
                starts.dedup();
            }
            for start in &starts {
                bindings.extend(matches(
                    self.theory,
                    &[call],
                    &goal.vars,
                    &self.unfolding.calls,
                    start,
                ));
            }
        }
        for (call, member) in &goal.joint_calls {
            let calls = &self.unfolding.calls;
            bindings.extend(matches(self.theory, &[*call], &goal.vars, calls, member));
        }
        let lockstep = goal.in_lockstep(self.theory, values);
        if goal.is_positional {
            bindings.splice(suggested..suggested, lockstep);
        } else {
            bindings.extend(lockstep);
        }
        let mut followed = Vec::new();
        for (position, binding) in bindings.into_iter().enumerate() {
            let instance: Vec<Term> = goal
                .vars
                .iter()
                .zip(values)
                .map(|(var, &value)| binding.get(var).copied().unwrap_or(value))
                .collect();
            if let Induction::Recursion { call, measured } = &goal.scheme {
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
            let is_smaller = goal
                .scheme
                .precedes(self.theory, &goal.vars, &instance, values);
            if is_smaller != Term::FALSE
                && (goal.joint_calls.is_empty() || self.is_true_outright(is_smaller))
                && self.hypotheses.len() < MAX_HYPOTHESES + goal.joint_calls.len()
                && self.assumed_at.insert(instance.clone())
            {
                let assumed = self.theory.replace(goal.formula, &goal.vars, &instance);
                let hypothesis = self.theory.implies(is_smaller, assumed);
                self.unfolding.normalise(self.theory, hypothesis);
                self.hypotheses.insert(hypothesis);
                let pairs = goal.vars.iter().copied().zip(instance).collect();
                self.instances.push(Instance::Hypothesis(pairs));
            }
        }
    }

    /// Whether `after < before` holds of two sizes by their constructors alone.
    fn is_true_outright(&mut self, descent: Term) -> bool {
        let normal = self.unfolding.scratch().normalise(self.theory, descent);
        let is_evident = |claim: Term| match (self.theory.op(claim), self.theory.operands(claim)) {
            (Op::Not, &[at_most]) if self.theory.op(at_most) == Op::Le => {
                let sides = self.theory.operands(at_most);
                Linear::difference(self.theory, sides[0], sides[1]).is_positive_on_counts()
            }
            _ => true,
        };
        self.theory.conjuncts(normal).into_iter().all(is_evident)
    }

    /// Says whether there were new instances.
    fn add_lemmas(&mut self, lemmas: &[Lemma]) -> bool {
        let calls = &self.unfolding.calls.clone();
        let known = self.lemmas.len();
        for lemma in lemmas.iter().filter(|lemma| !lemma.is_positional) {
            for trigger in &lemma.triggers {
                for mut binding in matches(
                    self.theory,
                    trigger,
                    &lemma.vars,
                    calls,
                    &Binding::default(),
                ) {
                    let instance = self.lemma_instances.of(self.theory, lemma, &binding);
                    if instance == Term::TRUE
                        || self.lemmas.len() >= MAX_LEMMA_INSTANCES
                        || self.lemmas.contains(&instance)
                    {
                        continue;
                    }
                    self.add_lemma(lemma, binding.clone());
                    let normal = self.unfolding.normalise(self.theory, instance);
                    if let Some(&first) = trigger.first() {
                        let left = self.theory.substitute(first, &mut binding);
                        self.rewrite_arguments(calls, normal, left);
                    }
                }
            }
        }
        self.lemmas.len() > known
    }

    fn add_lemma(&mut self, lemma: &Lemma, binding: Binding) -> Term {
        let instance = self.lemma_instances.of(self.theory, lemma, &binding);
        if self.lemmas.insert(instance) {
            let source = self.script.lemma(lemma.formula, Vec::from_iter(binding));
            self.instances.extend(source);
        }
        instance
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

    pub fn facts(&self) -> Vec<Term> {
        let assumed = self.hypotheses.iter().chain(&self.lemmas);
        let assumed = assumed
            .chain(&self.quantified)
            .chain(&self.unfolding.equations);
        [self.negated].into_iter().chain(assumed.copied()).collect()
    }

    pub fn claims(&mut self) -> Vec<Term> {
        let claims = [self.negated]
            .into_iter()
            .chain(self.hypotheses.iter().chain(&self.quantified).copied());
        claims
            .map(|claim| self.unfolding.normalise(self.theory, claim))
            .collect()
    }
}
