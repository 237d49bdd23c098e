//! The goal itself, made as general as tests allow, so that its induction has a stronger hypothesis.

use super::{Conjecturer, Lemma};
use crate::smt::{Binding, FunId, Op, Sort, Term, Theory};

const MAX_ARGUMENTS: usize = 6;

/// The premises of a goal, and its conclusion.
#[derive(Clone)]
struct Clause {
    premises: Vec<Term>,
    conclusion: Term,
}

/// An argument that keeps a goal from following the recursion of `fun`.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Obstacle {
    fun: FunId,
    position: usize,
    arg: Term,
}

impl Clause {
    fn of(theory: &mut Theory, goal: Term) -> Clause {
        let (Op::Or, &[unless, rest]) = (theory.op(goal), theory.operands(goal)) else {
            return Clause {
                premises: Vec::new(),
                conclusion: goal,
            };
        };
        let mut clause = Clause::of(theory, rest);
        let premise = theory.not(unless);
        clause.premises.splice(0..0, theory.conjuncts(premise));
        clause
    }

    fn formula(&self, theory: &mut Theory) -> Term {
        let premise = theory.all(self.premises.iter().copied());
        theory.implies(premise, self.conclusion)
    }

    fn substituted(&self, theory: &mut Theory, mut binding: Binding) -> Clause {
        let mut substitute = |&term: &Term| theory.substitute(term, &mut binding);
        Clause {
            premises: self.premises.iter().map(&mut substitute).collect(),
            conclusion: substitute(&self.conclusion),
        }
    }

    /// An argument that the recursion changes should be a variable, and one that it keeps should not be
    /// that same variable. Those of the outer calls come first.
    fn obstacles(&self, theory: &mut Theory) -> Vec<Obstacle> {
        let vars = theory.free_vars(self.conclusion);
        let mut found = Vec::new();
        for call in theory.all_parts(&[self.conclusion]).into_iter().rev() {
            let Some(fun) = theory.applied(call).map(|fun| theory.owner(fun)) else {
                continue;
            };
            if theory.is_length_or_nth(fun) {
                continue;
            }
            let (args, changes) = (theory.args(call), theory.changing_arguments(fun));
            let is_changed = |arg| (0..args.len()).any(|at| changes[at] && args[at] == arg);
            for (position, &arg) in args.iter().enumerate() {
                let obstacle = Obstacle { fun, position, arg };
                let is_in_the_way = match changes[position] {
                    true => !theory.is_var(arg),
                    false => is_changed(arg),
                };
                let is_closed = theory.free_vars(arg).iter().all(|var| vars.contains(var));
                if is_in_the_way && is_closed && !found.contains(&obstacle) {
                    found.push(obstacle);
                }
            }
        }
        found
    }

    /// The clauses with a variable for the argument, the most general first.
    fn without(&self, theory: &mut Theory, obstacle: Obstacle) -> Vec<Clause> {
        let Obstacle { fun, position, arg } = obstacle;
        let var = theory.fresh_like(arg);
        let mut in_place = Binding::default();
        for call in theory.all_parts(&[self.conclusion]) {
            let mut args = theory.args(call);
            if theory.applied(call).map(|it| theory.owner(it)) == Some(fun) && args[position] == arg
            {
                args[position] = var;
                in_place.insert(call, theory.remake(call, &args));
            }
        }
        let mut found = vec![self.substituted(theory, in_place)];
        if !theory.is_var(arg) && !theory.is_value(arg) {
            found.push(self.substituted(theory, Binding::from_iter([(arg, var)])));
        } else if theory.sort(arg) == Sort::INT {
            let mut from_there_on = found[0].clone();
            from_there_on.premises.push(theory.le(arg, var));
            found.push(from_there_on);
        }
        found
    }
}

impl Conjecturer<'_> {
    pub(super) fn generalised_goal(&mut self, goal: Term) -> Vec<Lemma> {
        let key = self.key(&[goal, Term::TRUE]);
        self.remembered(key, |it| Vec::from_iter(it.generalisation(goal)))
    }

    fn generalisation(&mut self, goal: Term) -> Option<Lemma> {
        let mut clause = Clause::of(self.theory, goal);
        let original = clause.formula(self.theory);
        for obstacle in clause
            .obstacles(self.theory)
            .into_iter()
            .take(MAX_ARGUMENTS)
        {
            let mut options = clause.without(self.theory, obstacle).into_iter();
            clause = options.find(|it| self.seems_true(it)).unwrap_or(clause);
        }
        for index in (0..clause.premises.len()).rev() {
            let mut weaker = clause.clone();
            weaker.premises.remove(index);
            // Arithmetic is in no induction's way.
            let mut parts = self.theory.all_parts(&[clause.premises[index]]).into_iter();
            if parts.any(|part| self.theory.applied(part).is_some()) && self.seems_true(&weaker) {
                clause = weaker;
            }
        }
        let general = clause.formula(self.theory);
        (general != original).then(|| {
            let general = self.canonical(general);
            Lemma::new(self.theory, general)
        })
    }

    fn seems_true(&mut self, clause: &Clause) -> bool {
        let formula = clause.formula(self.theory);
        self.survives_tests(formula)
    }
}
