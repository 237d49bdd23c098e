//! The SAT oracle of the Final and Angelic Recursion rules: is `spec ∧ f(args) = value`
//! satisfiable?

mod ground;
mod narrow;
mod queries;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::ground::GroundSpec;
use crate::lang::{Args, Machine, Truth, Value};
use crate::spec::{ClauseId, ClauseKind, Problem, with_output};

/// Once Z3 has admitted this many values in a row, for one input or past the quantifiers of the
/// postcondition, the rest are admitted unasked. The verifier has the last word.
const PATIENCE: u32 = 16;

/// The spec takes more steps to say what it requires than the caller allows.
#[derive(Clone, Copy, Debug)]
pub struct TooCostly;

/// A guess at a result, which proves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presumption {
    /// The only result that a short search finds the postcondition to allow.
    Only(Value),
    /// The first of several.
    First(Value),
    Open,
    /// Natural recursion keeps to the precondition, so such a call is presumed not to be made.
    OutsidePre,
}

/// Answers for one problem, from a memo, then the evaluator's constant folding, then Z3.
///
/// It errs only towards admitting: a value is rejected by a certain `false` or by `unsat`, never by
/// a guess. The spec only grows, so a rejection is kept for good, and an admission until it does.
#[derive(Clone)]
pub struct Oracle {
    pub problem: Arc<Problem>,
    pub machine: Machine,
    pub ground: GroundSpec,
    pub z3_checks: u64,
    /// Sends every check of a complete value to Z3, whether or not folding could decide it.
    z3_always: bool,
    has_post: bool,
    has_quantifier: bool,
    required: FxHashMap<Args, Option<Value>>,
    preconditions: FxHashMap<Args, Truth>,
    presumed: FxHashMap<Args, Presumption>,
    /// The most steps that have proved too few for each input.
    too_costly: FxHashMap<Args, u64>,
    admitted: FxHashMap<(Args, Value), bool>,
    /// How many values in a row Z3 has admitted for each input, and past a quantifier.
    streaks: FxHashMap<Args, u32>,
    quantifier_streak: u32,
}

impl Oracle {
    pub fn new(problem: Arc<Problem>, z3_always: bool) -> Oracle {
        let mut oracle = Oracle {
            machine: problem.machine(),
            ground: GroundSpec::default(),
            z3_checks: 0,
            z3_always,
            has_post: problem.has(ClauseKind::Post),
            has_quantifier: problem.has_inner_quantifier(),
            required: FxHashMap::default(),
            preconditions: FxHashMap::default(),
            presumed: FxHashMap::default(),
            too_costly: FxHashMap::default(),
            admitted: FxHashMap::default(),
            streaks: FxHashMap::default(),
            quantifier_streak: 0,

            problem: problem.clone(),
        };
        for (example, _) in problem.clauses_of(ClauseKind::Example) {
            oracle.add_formula(example, Args::new());
        }
        oracle
    }

    /// Whether every answer comes from the evaluator, so that a copy may work on another thread.
    pub fn is_self_contained(&self) -> bool {
        !self.z3_always
            && !self.has_quantifier
            && (self.ground.open.is_empty() || self.is_inside_code())
    }

    /// Whether the function is only a piece of the code that the formulas run. Z3 would have to run that
    /// code on unknown results, which takes it longer than it takes to try a few.
    fn is_inside_code(&self) -> bool {
        self.problem.is_fragment() && !self.z3_always
    }

    /// Whether the spec says nothing beyond the results that it forces.
    fn is_a_table(&self) -> bool {
        !self.has_post && self.ground.open.is_empty()
    }

    /// Conjoins one instance of an example or a property. Gives the inputs that it mentions.
    pub fn add_formula(&mut self, clause: ClauseId, args: Args) -> Vec<Args> {
        let inputs = self
            .ground
            .add(&self.problem, &mut self.machine, clause, args);
        if !self.required.is_empty() {
            self.required.clear();
        }
        self.forget_admissions();
        self.streaks.clear();
        inputs
    }

    /// Like [`Oracle::add_formula`], unless the instance never calls the function.
    pub fn add_if_it_calls(&mut self, clause: ClauseId, args: Args) -> Vec<Args> {
        self.machine.assumed.clear();
        self.machine.unanswered.clear();
        _ = self.problem.holds(&mut self.machine, clause, &args);
        if self.machine.unanswered.is_empty() {
            Vec::new()
        } else {
            self.add_formula(clause, args)
        }
    }

    fn forget_admissions(&mut self) {
        self.admitted.retain(|_, is_admitted| !*is_admitted);
    }

    /// Makes Z3 the judge of quantifiers again, after the evaluator has let a wrong result through.
    pub fn distrust_trials(&mut self) {
        self.quantifier_streak = 0;
        if self.has_quantifier {
            self.forget_admissions();
        }
    }

    /// The result for `args`, if the spec allows only one.
    pub fn required(&mut self, args: &Args) -> Option<Value> {
        if let Some(known) = self.ground.known(args) {
            return Some(known);
        }
        if self.is_a_table() {
            return None;
        }
        if let Some(&known) = self.required.get(args) {
            return known;
        }
        let forced = self.forced_by_post(args);
        self.record_required(args, forced)
    }

    /// Like [`Oracle::required`], unless the spec takes more than `steps` steps to say.
    pub fn required_within(&mut self, args: &Args, steps: u64) -> Result<Option<Value>, TooCostly> {
        if !self.has_post || self.required.contains_key(args) || self.ground.known(args).is_some() {
            return Ok(self.required(args));
        }
        if self
            .too_costly
            .get(args)
            .is_some_and(|&tried| tried >= steps)
        {
            return Err(TooCostly);
        }
        let deadline = self.machine.steps + steps;
        let outer = self.machine.cap_steps(steps);
        let forced = self.forced_by_post(args);
        self.machine.cap_steps(outer);
        if self.machine.steps > deadline {
            self.too_costly.insert(args.clone(), steps);
            return Err(TooCostly);
        }
        Ok(self.record_required(args, forced))
    }

    fn record_required(&mut self, args: &Args, by_post: Option<Value>) -> Option<Value> {
        let required = by_post.or_else(|| self.forced_by_ground(args));
        self.required.insert(args.clone(), required);
        required
    }

    /// The required result, if callers may compare with it instead of asking [`Oracle::admits`].
    pub fn folded(&mut self, args: &Args) -> Option<Value> {
        if self.z3_always {
            None
        } else {
            self.required(args)
        }
    }

    pub fn presumed(&mut self, args: &Args) -> Presumption {
        if let Some(&known) = self.presumed.get(args) {
            return known;
        }
        let presumption = if self.meets_pre(args) == Truth::False {
            Presumption::OutsidePre
        } else {
            narrow::presume(&self.problem, &mut self.machine, args)
        };
        self.presumed.insert(args.clone(), presumption);
        presumption
    }

    /// Asks Z3 where the precondition has a quantifier that the evaluator cannot settle.
    pub fn meets_pre(&mut self, args: &Args) -> Truth {
        if let Some(&known) = self.preconditions.get(args) {
            return known;
        }
        match self.problem.meets_pre(&mut self.machine, args) {
            Ok(Truth::Undecided) => {
                let truth = self.z3_meets_pre(args);
                self.preconditions.insert(args.clone(), truth);
                truth
            }
            outcome => outcome.unwrap_or(Truth::Undecided),
        }
    }

    fn meets_post(&mut self, args: &Args, output: Value) -> Truth {
        self.problem
            .meets_post(&mut self.machine, args, output)
            .unwrap_or(Truth::Undecided)
    }

    fn forced_by_post(&mut self, args: &Args) -> Option<Value> {
        if !self.has_post || self.meets_pre(args) != Truth::True {
            return None;
        }
        let output = self.machine.placeholder(self.problem.result_type(), &mut 0);
        let mut forced = Vec::new();
        for (_, clause) in self.problem.clauses_of(ClauseKind::Post) {
            self.machine
                .demand(clause.formula, &with_output(args, output), &mut forced);
        }
        if !self.problem.result_type().is_bool() || !forced.is_empty() {
            return self.machine.resolve(output, &forced);
        }
        match [Value::TRUE, Value::FALSE].map(|output| self.meets_post(args, output)) {
            [Truth::False, _] => Some(Value::FALSE),
            [_, Truth::False] => Some(Value::TRUE),
            _ => None,
        }
    }

    /// Whether some completion of `value` may be the result for `args`.
    pub fn admits(&mut self, args: &Args, value: Value) -> bool {
        match value {
            Value::BOTTOM => return false,
            Value::UNKNOWN => return true,
            _ => {}
        }
        let needs_z3 = self.z3_always && !self.machine.store.is_partial(value);
        let required = self.required(args);
        if !needs_z3 {
            match required {
                Some(required) if !self.machine.store.may_equal(required, value) => return false,
                Some(_) if !self.has_post => return true,
                None if self.is_a_table() => return true,
                _ => {}
            }
        }
        let key = (args.clone(), value);
        if let Some(&known) = self.admitted.get(&key) {
            return known;
        }
        let by_z3 = if needs_z3 {
            self.z3_admits(args, value)
        } else {
            None
        };
        let is_admitted = by_z3.unwrap_or_else(|| self.decide(args, value));
        self.admitted.insert(key, is_admitted);
        is_admitted
    }

    fn decide(&mut self, args: &Args, value: Value) -> bool {
        let post = if self.meets_pre(args) == Truth::True {
            self.meets_post(args, value)
        } else {
            Truth::True
        };
        let fits = self
            .required(args)
            .is_none_or(|required| self.machine.store.may_equal(required, value));
        let ground = self
            .ground
            .allows(&self.problem, &mut self.machine, args, value);
        match post.and(fits.into()).and(ground) {
            Truth::Undecided if !self.machine.store.is_partial(value) => {
                self.ask_patiently(args, value, post)
            }
            truth => truth != Truth::False,
        }
    }

    /// Asks Z3, for as long as that keeps rejecting values.
    fn ask_patiently(&mut self, args: &Args, value: Value, post: Truth) -> bool {
        let is_patient = *self.streak(args, post) < PATIENCE;
        let is_admitted =
            self.is_self_contained() || !is_patient || self.z3_admits(args, value).unwrap_or(true);
        let streak = self.streak(args, post);
        *streak = if is_admitted { *streak + 1 } else { 0 };
        is_admitted
    }

    fn streak(&mut self, args: &Args, post: Truth) -> &mut u32 {
        if post == Truth::True {
            self.streaks.entry(args.clone()).or_default()
        } else {
            &mut self.quantifier_streak
        }
    }
}
