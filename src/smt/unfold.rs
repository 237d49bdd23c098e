//! Unfolding definitions at the calls that occur.

use super::{Binding, Op, Sort, Term, TermSet, Theory};

/// Unfolding a call with unknown arguments uses up this many times the fuel of one without.
const SYMBOLIC_COST: usize = 20;

/// A recursion whose test is unknown could go on for ever, even on known arguments.
const MAX_OPEN_CONDITIONS: usize = 200;

/// Normal forms, and the equations that justify them.
pub struct Unfolding {
    /// Each is an instance of a definition, inside the domain where that is known to end.
    pub equations: Vec<Term>,
    /// Every call met so far, with its arguments in normal form.
    pub calls: TermSet,
    /// The calls whose equations those are, in the same order.
    pub unfolded: TermSet,
    normal: Binding,
    /// The truth of some conditions, under which alone the equations hold.
    decided: Binding,
    fuel: usize,
    /// The unknown conditions on which the term at hand depends.
    open_conditions: usize,
    /// Whether [rewriting](Unfolding::rewriting) has given up under too many of those.
    pub is_endless: bool,
    /// Whether to rewrite under quantifiers too, where no equation can be recorded.
    rewrites_bound: bool,
}

impl Unfolding {
    /// Unfolds at most `fuel` calls with unknown arguments.
    pub fn new(fuel: usize) -> Unfolding {
        let calls = TermSet::default();
        let unfolded = TermSet::default();
        Unfolding {
            equations: Vec::new(),
            calls,
            unfolded,
            normal: Binding::default(),
            decided: Binding::default(),
            fuel: fuel * SYMBOLIC_COST,
            open_conditions: 0,
            is_endless: false,
            rewrites_bound: false,
        }
    }

    /// Leaves out the branches that are not taken where each condition has the truth beside it.
    pub fn assuming(self, branches: &[(Term, Term)]) -> Unfolding {
        let decided: Binding = branches.iter().copied().collect();
        Unfolding {
            normal: decided.clone(),
            decided,
            ..self
        }
    }

    pub fn has_decided(&self, condition: Term) -> bool {
        self.decided.contains_key(&condition)
    }

    /// Meets the calls in a condition that has been decided.
    pub fn normalise_parts(&mut self, theory: &mut Theory, condition: Term) {
        if let Some(truth) = self.normal.remove(&condition) {
            self.normalise(theory, condition);
            self.normal.insert(condition, truth);
        }
    }

    /// For callers that use the normal forms themselves rather than the equations.
    pub fn rewriting(fuel: usize) -> Unfolding {
        Unfolding {
            rewrites_bound: true,
            ..Unfolding::new(fuel)
        }
    }

    /// Unfolds the calls whose arguments are known well enough to make progress.
    pub fn normalise(&mut self, theory: &mut Theory, term: Term) -> Term {
        if let Some(&known) = self.normal.get(&term) {
            return known;
        }
        let op = theory.op(term);
        let mut args = theory.args(term);
        if theory.is_value(term) || op == Op::Forall && !self.rewrites_bound {
            return term;
        }
        for index in 0..args.len() {
            let is_dead = match op {
                Op::Ite => index > 0 && args[0] == Term::bool(index == 2),
                Op::And | Op::Or => index > 0 && args[0] == Term::bool(op == Op::Or),
                _ => false,
            };
            if !is_dead {
                let is_branch = matches!(op, Op::Ite | Op::And | Op::Or)
                    && index > 0
                    && !theory.is_value(args[0]);
                self.open_conditions += usize::from(is_branch);
                args[index] = self.normalise(theory, args[index]);
                self.open_conditions -= usize::from(is_branch);
            }
        }
        let mut normal = theory.remake(term, &args);
        if matches!(op, Op::App(_)) && theory.op(normal) == op {
            normal = self.normalise_call(theory, normal);
        }
        self.normal.insert(term, normal);
        normal
    }

    fn normalise_call(&mut self, theory: &mut Theory, call: Term) -> Term {
        if let Some(&known) = self.normal.get(&call) {
            return known;
        }
        self.normal.insert(call, call);
        let args = theory.args(call);
        let is_choice = |&arg: &Term| {
            theory.op(arg) == Op::Ite && !matches!(theory.sort(arg), Sort::INT | Sort::BOOL)
        };
        let normal = if let Some(index) = args.iter().position(is_choice).filter(|_| self.fuel > 0)
        {
            self.fuel = self.fuel.saturating_sub(SYMBOLIC_COST);
            let choice = theory.args(args[index]);
            let [then, otherwise] = [choice[1], choice[2]].map(|branch| {
                let mut args = args.clone();
                args[index] = branch;
                let call = theory.remake(call, &args);
                self.normalise(theory, call)
            });
            theory.ite(choice[0], then, otherwise)
        } else {
            self.calls.insert(call);
            if self.rewrites_bound && self.open_conditions >= MAX_OPEN_CONDITIONS {
                self.is_endless = true;
                self.fuel = 0;
            }
            if self.fuel > 0 && theory.makes_progress(call) {
                self.unfold(theory, call).unwrap_or(call)
            } else {
                call
            }
        };
        self.normal.insert(call, normal);
        normal
    }

    /// Records the equation of `call`. Gives its normal form, unless that holds only conditionally.
    fn unfold(&mut self, theory: &mut Theory, call: Term) -> Option<Term> {
        if theory
            .applied(call)
            .is_some_and(|fun| theory[fun].is_summarised)
        {
            return None;
        }
        let (mut domain, mut body) = theory.definition_at(call)?;
        if !self.decided.is_empty() && !self.decided.contains_key(&call) {
            body = theory.substitute(body, &mut self.decided.clone());
        }
        let is_ground = theory.args(call).iter().all(|&arg| theory.is_value(arg));
        self.fuel = self
            .fuel
            .saturating_sub(if is_ground { 1 } else { SYMBOLIC_COST });
        if !theory.is_value(domain) {
            domain = self.normalise(theory, domain);
        }
        let equal = theory.eq(call, body);
        if self.unfolded.insert(call) {
            self.equations.push(theory.implies(domain, equal));
        }
        Some(self.normalise(theory, body)).filter(|_| domain == Term::TRUE)
    }

    /// Unfolds `call`, and the condition that it returns, whether or not that makes progress.
    pub fn expand(&mut self, theory: &mut Theory, call: Term) {
        for call in [call].into_iter().chain(
            theory
                .definedness_of(call)
                .filter(|&returns| returns != Term::TRUE),
        ) {
            self.calls.insert(call);
            self.normal.insert(call, call);
            if let Some(body) = self.unfold(theory, call) {
                self.normal.insert(call, body);
            }
        }
    }

    /// Records the equation of `call`, unless it has one. Gives the normal form of its body.
    pub fn unfold_once(&mut self, theory: &mut Theory, call: Term) -> Option<Term> {
        if self.fuel == 0 || self.unfolded.contains(&call) {
            return None;
        }
        self.unfold(theory, call)
    }

    /// One that gives the same normal forms, and whose equations are of no interest.
    pub fn scratch(&self) -> Unfolding {
        Unfolding {
            normal: self.normal.clone(),
            decided: self.decided.clone(),
            fuel: self.fuel,
            ..Unfolding::new(0)
        }
    }

    /// Lets it unfold `fuel` more calls with unknown arguments.
    pub fn refuel(&mut self, fuel: usize) {
        self.fuel = fuel * SYMBOLIC_COST;
    }

    /// The calls that have no equation yet.
    pub fn stuck(&self) -> Vec<Term> {
        self.calls.difference(&self.unfolded).copied().collect()
    }

    /// Unfolds the stuck calls that take one of `wholes` apart.
    pub fn force_on(&mut self, theory: &mut Theory, wholes: &TermSet) {
        for call in self.stuck() {
            let waits = |fun: super::FunId| {
                theory[fun]
                    .controls
                    .iter()
                    .any(|&index| wholes.contains(&theory.args(call)[index]))
            };
            if self.fuel > 0 && theory.applied(call).is_some_and(waits) {
                self.unfold(theory, call);
            }
        }
    }

    /// Unfolds each stuck call once.
    pub fn force(&mut self, theory: &mut Theory) {
        for call in self.stuck() {
            if self.fuel > 0 {
                self.unfold(theory, call);
            }
        }
    }
}

impl Theory {
    /// Whether unfolding `call` leaves its recursive calls with fewer constructors to take apart.
    pub fn makes_progress(&mut self, call: Term) -> bool {
        let Some(fun) = self.applied(call) else {
            return false;
        };
        let controls = self[fun].controls.clone();
        let args = self.args(call);
        let is_wrapper = self[self.owner(fun)]
            .source
            .is_some_and(|func| self.kept.contains(&func));
        if is_wrapper || self[fun].calls.is_empty() || args.iter().all(|&arg| self.is_value(arg)) {
            return true;
        } else if controls.is_empty() {
            return self
                .calls_at(call)
                .iter()
                .all(|made| made.guard == Term::TRUE)
                && args.iter().any(|&arg| self.is_value(arg));
        } else if controls.iter().all(|&index| self.is_value(args[index])) {
            return true;
        }
        let weight = |theory: &Theory, call| {
            controls
                .iter()
                .map(|&index| theory.known_size(theory.args(call)[index]))
                .sum::<usize>()
        };
        let is_own = |theory: &Theory, inner| {
            theory
                .applied(inner)
                .is_some_and(|callee| callee == fun || theory[callee].defined == Some(fun))
        };
        let before = weight(self, call);
        before > 0
            && self
                .calls_at(call)
                .into_iter()
                .all(|made| !is_own(self, made.call) || weight(self, made.call) < before)
    }

    fn known_size(&self, term: Term) -> usize {
        if self.is_ctor(term) {
            1 + self
                .args(term)
                .into_iter()
                .map(|field| self.known_size(field))
                .sum::<usize>()
        } else {
            0
        }
    }
}
