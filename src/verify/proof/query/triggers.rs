//! The terms at which a `forall` is worth instantiating.

use crate::smt::{Op, Sort, Term, Theory, Unfolding};
use crate::verify::linear::Linear;

/// A term of a quantifier's body, with the bound variable in one of its arguments.
#[derive(Clone)]
pub struct Trigger {
    pub term: Term,
    pub position: usize,
    /// The other arguments that have no bound variable, by position.
    pub fixed: Vec<(usize, Term)>,
}

/// Where one `forall` is worth instantiating.
#[derive(Clone, Default)]
pub struct Patterns {
    pub triggers: Vec<Trigger>,
    /// The values that its body tests the variable for.
    pub special: Vec<Term>,
    /// The ends of its range.
    pub bounds: Vec<Term>,
}

/// The value of `var` that makes `a` and `b` equal.
pub fn root(theory: &mut Theory, a: Term, b: Term, var: Term) -> Option<Term> {
    if theory.sort(a) == Sort::INT {
        return Linear::difference(theory, a, b).root(theory, var);
    }
    let other = [(a, b), (b, a)]
        .into_iter()
        .find(|&(side, _)| side == var)?
        .1;
    (!theory.all_parts(&[other]).contains(&var)).then_some(other)
}

impl Patterns {
    pub fn of(theory: &mut Theory, scratch: &mut Unfolding, formula: Term) -> Patterns {
        let mut patterns = Patterns::default();
        let var = theory.args(formula)[0];
        patterns.add_binder(theory, scratch, formula, var, &mut Vec::new());
        patterns
    }

    fn add_binder(
        &mut self,
        theory: &mut Theory,
        scratch: &mut Unfolding,
        formula: Term,
        var: Term,
        bound: &mut Vec<Term>,
    ) {
        let binder = theory.args(formula);
        bound.push(binder[0]);
        let body = scratch.normalise(theory, binder[1]);
        let claims = theory.claims(&[body]);
        for term in theory.parts(&[body]) {
            let args = theory.args(term);
            let closed = |theory: &Theory, term: Option<Term>| {
                term.filter(|&term| is_closed(theory, term, bound))
            };
            match theory.op(term) {
                Op::Forall => self.add_binder(theory, scratch, term, var, bound),
                Op::Eq => {
                    let value = root(theory, args[0], args[1], var);
                    self.special.extend(closed(theory, value));
                }
                Op::Le => {
                    // The instance says something where its guard holds.
                    let excess = i128::from(claims.contains(&(term, true)));
                    let edge = Linear::difference(theory, args[0], args[1])
                        .plus(-excess)
                        .root(theory, var);
                    self.bounds.extend(closed(theory, edge));
                }
                Op::Mul if args.iter().any(|&arg| theory.is_value(arg)) => {}
                Op::App(_) | Op::Mul | Op::Div | Op::Mod => {
                    self.add_triggers(theory, term, var, bound)
                }
                _ => {}
            }
        }
        bound.pop();
    }

    fn add_triggers(&mut self, theory: &Theory, term: Term, var: Term, bound: &[Term]) {
        let args = theory.operands(term).iter().copied().enumerate();
        let fixed: Vec<(usize, Term)> = args
            .clone()
            .filter(|&(_, arg)| is_closed(theory, arg, bound))
            .collect();
        for (position, arg) in args {
            let is_solvable = arg == var
                || theory.sort(arg) == Sort::INT
                    && Linear::of(theory, arg).factor_of(theory, var).is_some();
            if is_solvable && is_closed(theory, arg, &bound[1..]) {
                self.triggers.push(Trigger {
                    term,
                    position,
                    fixed: fixed.clone(),
                });
            }
        }
    }
}

fn is_closed(theory: &Theory, term: Term, bound: &[Term]) -> bool {
    let parts = theory.all_parts(&[term]);
    bound.iter().all(|var| !parts.contains(var))
}
