//! The SAT oracle of the Final and Angelic Recursion rules: is `spec ∧ f(args) = value` satisfiable?
//!
//! A memo and the evaluator's constant folding stand in front of Z3. Only `unsat` rejects a value.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::encode::Encoded;
use super::narrow::only_result;
use super::{Answer, Solver, Term, Theory};
use crate::lang::{Args, Machine, Truth, Value};
use crate::spec::{ClauseId, ClauseKind, Problem, with_output};

/// Once Z3 has admitted this many values in a row, for one input or past the quantifiers of the
/// postcondition, the rest are admitted unasked. The verifier has the last word.
const PATIENCE: u32 = 16;

/// The examples, and the properties at the counterexamples found so far: any Boolean
/// combination of facts about `f` at constant inputs.
#[derive(Clone, Default)]
pub struct GroundSpec {
    /// The formulas that `known` does not already settle.
    pub open: Vec<(ClauseId, Args)>,
    /// The inputs that the formulas mention.
    pub inputs: IndexSet<Args, FxBuildHasher>,
    /// The results that the formulas force.
    known: FxHashMap<Args, Value>,
    /// The positions in `open` of the formulas that mention each input.
    mentions: FxHashMap<Args, Vec<usize>>,
}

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
    required: FxHashMap<Args, Value>,
    preconditions: FxHashMap<Args, Truth>,
    presumed: FxHashMap<Args, Value>,
    too_costly: FxHashMap<Args, u64>,
    admitted: FxHashMap<(Args, Value), bool>,
    streaks: FxHashMap<Args, u32>,
    quantifier_streak: u32,
}

thread_local! {
    /// Z3's objects cannot leave their thread, and an oracle can.
    static SESSION: RefCell<Option<(Arc<Problem>, Theory, Solver)>> = const { RefCell::new(None) };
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
            quantifier_streak: 0,
            too_costly: FxHashMap::default(),
            admitted: FxHashMap::default(),
            streaks: FxHashMap::default(),
            problem: problem.clone(),
        };
        problem.clauses_of(ClauseKind::Example).for_each(|(id, _)| _ = oracle.add_formula(id, Args::new()));
        oracle
    }

    /// Whether every answer comes from the evaluator, so that a copy may work on another thread.
    pub fn is_self_contained(&self) -> bool {
        !self.z3_always && !self.has_quantifier && self.ground.open.is_empty()
    }

    /// Conjoins one instance of an example or a property. Gives the inputs that it mentions.
    pub fn add_formula(&mut self, clause: ClauseId, args: Args) -> Vec<Args> {
        let inputs = self.forced_by(clause, &args);
        self.ground.inputs.extend(inputs.iter().cloned());
        if self.fold(clause, &args, &inputs, None) != Truth::True && !self.ground.open.contains(&(clause, args.clone()))
        {
            for input in &inputs {
                self.ground.mentions.entry(input.clone()).or_default().push(self.ground.open.len());
            }
            self.ground.open.push((clause, args));
        }
        if !self.required.is_empty() {
            self.required.clear();
        }
        self.admitted.retain(|_, admitted| !*admitted);
        self.streaks.clear();
        inputs
    }

    /// Records the results that a formula forces, and gives the inputs that it mentions.
    fn forced_by(&mut self, clause: ClauseId, args: &[Value]) -> Vec<Args> {
        let (problem, mut inputs) = (self.problem.clone(), Vec::new());
        loop {
            self.machine.unanswered.clear();
            let truth = self.fold(clause, args, &inputs, None);
            let before = inputs.len();
            for input in std::mem::take(&mut self.machine.unanswered) {
                inputs.extend((!inputs.contains(&input)).then_some(input));
            }
            let open: Vec<&Args> = inputs.iter().filter(|input| !self.ground.known.contains_key(*input)).collect();
            let (mut names, mut forced) = (0, Vec::new());
            let holes: Vec<Value> =
                open.iter().map(|_| self.machine.placeholder(problem.result_type(), &mut names)).collect();
            self.machine.assumed.extend(open.iter().map(|&input| input.clone()).zip(holes.iter().copied()));
            if truth == Truth::Undecided {
                self.machine.demand(problem.clause(clause).formula, args, &mut forced);
            }
            let known = self.ground.known.len();
            for (input, hole) in open.into_iter().zip(holes) {
                self.ground.known.extend(self.machine.resolve(hole, &forced).map(|value| (input.clone(), value)));
            }
            if inputs.len() == before && self.ground.known.len() == known {
                return inputs;
            }
        }
    }

    /// Evaluates a ground formula with the known results at `inputs`, and one more.
    fn fold(&mut self, clause: ClauseId, args: &[Value], inputs: &[Args], extra: Option<(&Args, Value)>) -> Truth {
        self.machine.assumed.clear();
        self.machine
            .assumed
            .extend(inputs.iter().filter_map(|input| Some((input.clone(), *self.ground.known.get(input)?))));
        self.machine.assumed.extend(extra.map(|(input, value)| (input.clone(), value)));
        self.problem.holds(&mut self.machine, clause, args).unwrap_or(Truth::Undecided)
    }

    /// The only result that the spec allows for `args`, or else [`Value::UNKNOWN`].
    pub fn required(&mut self, args: &Args) -> Value {
        if let Some(&value) = self.ground.known.get(args) {
            return value;
        } else if !self.has_post && self.ground.open.is_empty() {
            return Value::UNKNOWN;
        } else if let Some(&value) = self.required.get(args) {
            return value;
        }
        let value = self.forced_by_post(args).or_else(|| self.forced_by_ground(args)).unwrap_or(Value::UNKNOWN);
        self.required.insert(args.clone(), value);
        value
    }

    /// Like [`Oracle::required`], but `⊥` if the spec takes more than `steps` steps to say.
    pub fn required_within(&mut self, args: &Args, steps: u64) -> Value {
        if self.has_post && !self.required.contains_key(args) && !self.ground.known.contains_key(args) {
            if self.too_costly.get(args).is_some_and(|&tried| tried >= steps) {
                return Value::BOTTOM;
            }
            let deadline = self.machine.steps + steps;
            let outer = self.machine.cap_steps(steps);
            let forced = self.forced_by_post(args);
            self.machine.cap_steps(outer);
            if self.machine.steps > deadline {
                self.too_costly.insert(args.clone(), steps);
                return Value::BOTTOM;
            }
            let value = forced.or_else(|| self.forced_by_ground(args)).unwrap_or(Value::UNKNOWN);
            self.required.insert(args.clone(), value);
        }
        self.required(args)
    }

    /// A result worth presuming for `args`: the only one that a short search finds. `⊥` outside the
    /// precondition, which natural recursion keeps to. It proves nothing.
    pub fn presumed(&mut self, args: &Args) -> Value {
        if let Some(&known) = self.presumed.get(args) {
            return known;
        }
        let value = match self.meets_pre(args) {
            Truth::False => Value::BOTTOM,
            _ => only_result(&self.problem, &mut self.machine, args),
        };
        self.presumed.insert(args.clone(), value);
        value
    }

    /// Makes Z3 the judge of quantifiers again, after the evaluator has let a wrong result through.
    pub fn distrust_trials(&mut self) {
        self.quantifier_streak = 0;
        if self.has_quantifier {
            self.admitted.retain(|_, admitted| !*admitted);
        }
    }

    /// The required result, if callers may compare with it instead of asking [`Oracle::admits`].
    pub fn folded(&mut self, args: &Args) -> Value {
        if self.z3_always { Value::UNKNOWN } else { self.required(args) }
    }

    /// Asks Z3 where the precondition has a quantifier that the evaluator cannot settle.
    pub fn meets_pre(&mut self, args: &Args) -> Truth {
        if let Some(&known) = self.preconditions.get(args) {
            return known;
        }
        let Ok(mut truth) = self.problem.meets_pre(&mut self.machine, args) else { return Truth::Undecided };
        if truth == Truth::Undecided {
            let answer = self.with_z3(|oracle, theory, solver| {
                let inputs = theory.constants(&oracle.machine, oracle.problem.target, args)?;
                let pre = theory.clauses(&oracle.problem, ClauseKind::Pre, &inputs)?;
                let fails = theory.not(pre);
                let refuted = [fails, pre].into_iter().position(|formula| {
                    oracle.z3_checks += 1;
                    theory.check_ground(solver, &[formula]) == Answer::Unsat
                });
                Ok(refuted.map_or(Truth::Undecided, |index| Truth::from(index == 0)))
            });
            truth = answer.unwrap_or(truth);
            self.preconditions.insert(args.clone(), truth);
        }
        truth
    }

    fn forced_by_post(&mut self, args: &Args) -> Option<Value> {
        (self.has_post && self.meets_pre(args) == Truth::True).then_some(())?;
        let (hole, mut forced) = (self.machine.placeholder(self.problem.result_type(), &mut 0), Vec::new());
        let with_output = with_output(args, hole);
        for (_, clause) in self.problem.clauses_of(ClauseKind::Post) {
            self.machine.demand(clause.formula, &with_output, &mut forced);
        }
        if self.problem.result_type().is_bool() && forced.is_empty() {
            let rejected = |value| self.problem.meets_post(&mut self.machine, args, value) == Ok(Truth::False);
            return [Value::TRUE, Value::FALSE]
                .map(rejected)
                .iter()
                .position(|&rejected| rejected)
                .map(|index| Value::bool(index == 1));
        }
        self.machine.resolve(hole, &forced)
    }

    /// A result that Z3 finds, if it also shows that there is no other.
    fn forced_by_ground(&mut self, args: &Args) -> Option<Value> {
        self.ground.mentions.get(args)?;
        let found = self.with_z3(|oracle, theory, solver| {
            let (mut facts, call) = oracle.ground_facts(theory, args)?;
            oracle.z3_checks += 1;
            theory.check_ground(solver, &facts);
            let Some(value) = solver.value(theory, call) else { return Ok(None) };
            let same = theory.eq(call, value);
            facts.push(theory.not(same));
            oracle.z3_checks += 1;
            Ok((theory.check_ground(solver, &facts) == Answer::Unsat)
                .then(|| theory.to_value(&mut oracle.machine.store, value)))
        });
        found.flatten()
    }

    /// Whether some completion of `value` may be the result for `args`.
    pub fn admits(&mut self, args: &Args, value: Value) -> bool {
        if value == Value::BOTTOM || value == Value::UNKNOWN {
            return value == Value::UNKNOWN;
        }
        let by_z3 = self.z3_always && !self.machine.store.is_partial(value);
        let required = self.required(args);
        if !by_z3 && (required != Value::UNKNOWN || !self.has_post && self.ground.open.is_empty()) {
            let fits = self.machine.store.may_equal(required, value);
            if !fits || !self.has_post {
                return fits;
            }
        }
        let key = (args.clone(), value);
        if let Some(&admitted) = self.admitted.get(&key) {
            return admitted;
        }
        let admitted = by_z3.then(|| self.ask_z3(args, value)).flatten().unwrap_or_else(|| self.decide(args, value));
        self.admitted.insert(key, admitted);
        admitted
    }

    fn decide(&mut self, args: &Args, value: Value) -> bool {
        let post = match self.meets_pre(args) {
            Truth::True => self.problem.meets_post(&mut self.machine, args, value).unwrap_or(Truth::Undecided),
            _ => Truth::True,
        };
        let required = self.required(args);
        let mut verdicts = vec![post, Truth::from(self.machine.store.may_equal(required, value))];
        for index in self.ground.mentions.get(args).cloned().unwrap_or_default() {
            let (clause, instance) = self.ground.open[index].clone();
            verdicts.push(self.fold(clause, &instance, &[], Some((args, value))));
        }
        if verdicts.contains(&Truth::False)
            || !verdicts.contains(&Truth::Undecided)
            || self.machine.store.is_partial(value)
        {
            return !verdicts.contains(&Truth::False);
        }
        let streak =
            if post == Truth::True { self.streaks.get(args).copied().unwrap_or(0) } else { self.quantifier_streak };
        let admitted = self.is_self_contained() || streak >= PATIENCE || self.ask_z3(args, value).unwrap_or(true);
        let streak = if admitted { streak + 1 } else { 0 };
        if post == Truth::True {
            self.streaks.insert(args.clone(), streak);
        } else {
            self.quantifier_streak = streak;
        }
        admitted
    }

    fn ask_z3(&mut self, args: &Args, value: Value) -> Option<bool> {
        let answer = self.with_z3(|oracle, theory, solver| {
            let problem = oracle.problem.clone();
            let (mut facts, call) = oracle.ground_facts(theory, args)?;
            let inputs = theory.constants(&oracle.machine, problem.target, args)?;
            let output = theory.constant(&oracle.machine.store, value, &problem.result_type().at_int())?.term()?;
            facts.extend([theory.eq(call, output), theory.contract(&problem, &inputs, output)?]);
            oracle.z3_checks += 1;
            Ok(theory.check_ground(solver, &facts))
        });
        answer.filter(|&answer| answer != Answer::Unknown).map(|answer| answer == Answer::Sat)
    }

    /// The part of the ground spec that bears on `args`, and the term for the call there.
    fn ground_facts(&self, theory: &mut Theory, args: &Args) -> Encoded<(Vec<Term>, Term)> {
        let (problem, mut facts) = (&self.problem, Vec::new());
        let is_open = self.ground.mentions.contains_key(args);
        for (clause, instance) in self.ground.open.iter().filter(|_| is_open) {
            let formula = problem.clause(*clause).formula;
            let instance = theory.constants(&self.machine, formula, instance)?;
            facts.push(theory.holds(formula, &instance)?);
        }
        let result = problem.result_type().at_int();
        let call_at = |theory: &mut Theory, args| {
            theory
                .constants(&self.machine, problem.target, args)
                .and_then(|inputs| theory.call(problem.target, &inputs))
        };
        for input in self.ground.inputs.iter().filter(|&input| is_open || input == args) {
            // An example at another instance of a polymorphic type is about another function.
            if let (Some(&value), Ok((call, _))) = (self.ground.known.get(input), call_at(theory, input)) {
                let value = theory.constant(&self.machine.store, value, &result)?.term()?;
                facts.push(theory.eq(call, value));
            }
        }
        Ok((facts, call_at(theory, args)?.0))
    }

    fn with_z3<T>(&mut self, ask: impl FnOnce(&mut Oracle, &mut Theory, &mut Solver) -> Encoded<T>) -> Option<T> {
        let own = SESSION.take().filter(|session| Arc::ptr_eq(&session.0, &self.problem));
        let (owner, mut theory, mut solver) =
            own.unwrap_or_else(|| (self.problem.clone(), Theory::new(self.problem.defs.clone()), Solver::default()));
        let answer = ask(self, &mut theory, &mut solver).ok();
        SESSION.set(Some((owner, theory, solver)));
        answer
    }
}
