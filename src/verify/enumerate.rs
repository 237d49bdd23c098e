//! Small terms that agree with a given one on every test: the right sides of conjectured equations.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::Prover;
use crate::smt::{Binding, FunId, Op, Sort, Term, Theory};

const COLUMNS: usize = 20;
/// Variables count for nothing.
const MAX_SIZE: usize = 4;
const MAX_TRIED: usize = 600;

/// A term over its parameters, which is one step in building a right side.
struct Operator {
    params: Vec<Term>,
    body: Term,
}

struct Entry {
    term: Term,
    values: Vec<Option<Term>>,
}

impl Prover<'_> {
    /// The smallest term over `vars` and `funs` that seems to equal `left` and does not hold `call`.
    pub(super) fn right_side(
        &mut self,
        left: Term,
        call: Term,
        vars: &[Term],
        funs: &[FunId],
    ) -> Option<Term> {
        let bindings: Vec<Binding> = (0..COLUMNS)
            .map(|test| self.samples.binding(&mut self.theory, vars, test))
            .collect();
        let wanted: Vec<Option<Term>> = bindings
            .iter()
            .map(|binding| self.samples.evaluate(&mut self.theory, left, binding))
            .collect();
        if wanted.iter().flatten().count() < COLUMNS / 2 {
            return None;
        }
        let operators = operators(&mut self.theory, left, vars, funs);
        let mut levels: Vec<Vec<Entry>> = Vec::new();
        let mut seen = FxHashSet::default();
        let mut tried = 0;

        for size in 0..=MAX_SIZE {
            let mut level = Vec::new();
            for operator in operators
                .iter()
                .filter(|operator| vars.contains(&operator.body) == (size == 0))
            {
                for args in arguments(
                    &self.theory,
                    &levels,
                    &operator.params,
                    size.saturating_sub(1),
                ) {
                    let terms: Vec<Term> = args.iter().map(|arg| arg.term).collect();
                    if !is_simpler(&self.theory, operator.body, &terms, call) {
                        continue;
                    }
                    tried += 1;
                    if tried > MAX_TRIED {
                        return None;
                    }
                    let term = self.theory.replace(operator.body, &operator.params, &terms);
                    if term == call {
                        continue;
                    }
                    let mut binding = Binding::default();
                    let mut value_at = |column: usize| {
                        for (&param, arg) in operator.params.iter().zip(&args) {
                            binding.insert(param, arg.values[column]?);
                        }
                        self.samples.evaluate(
                            &mut self.theory,
                            operator.body,
                            if args.is_empty() {
                                &bindings[column]
                            } else {
                                &binding
                            },
                        )
                    };
                    let entry = Entry {
                        term,
                        values: (0..COLUMNS).map(&mut value_at).collect(),
                    };
                    for entry in self.with_number(entry) {
                        if self.theory.sort(entry.term) == self.theory.sort(left)
                            && entry
                                .values
                                .iter()
                                .zip(&wanted)
                                .all(|(a, b)| a == b || b.is_none())
                        {
                            let equation = self.theory.eq(left, entry.term);
                            if self.survives_tests(equation) {
                                return Some(entry.term);
                            }
                        }
                        if seen.insert(entry.values.clone()) {
                            level.push(entry);
                        }
                    }
                }
            }
            levels.push(level);
        }
        None
    }

    /// A Peano number, or a value of a type variable, may also be used as an integer.
    fn with_number(&mut self, entry: Entry) -> Vec<Entry> {
        let sort = self.theory.sort(entry.term);
        if sort == Sort::INT || !self.theory.is_numeric(sort) {
            return vec![entry];
        }
        let values = entry
            .values
            .iter()
            .map(|value| value.map(|value| self.theory.as_number(value)))
            .collect();
        vec![
            Entry {
                term: self.theory.as_number(entry.term),
                values,
            },
            entry,
        ]
    }
}

/// Whether `head args` may stand in the right side for `call`. What merely restates the call
/// would be found first and hide the useful equation.
fn is_simpler(theory: &Theory, head: Term, args: &[Term], call: Term) -> bool {
    let Some(fun) = theory.applied(head) else {
        return true;
    };
    let inner = theory
        .args(call)
        .into_iter()
        .find_map(|arg| theory.applied(arg));
    let is_outer = theory.applied(call) == Some(fun);
    args.iter()
        .enumerate()
        .all(|(index, &arg)| match theory.applied(arg) {
            _ if theory.is_var(arg) => true,
            Some(_) if theory[fun].result == Sort::BOOL => false,
            Some(nested) if inner == Some(nested) => nested == fun,
            Some(_) => !is_outer || inner.is_some(),
            None => {
                inner.is_some()
                    || theory.is_value(arg)
                        && theory[fun].result != Sort::BOOL
                        && !theory[fun].controls.contains(&index)
            }
        })
}

/// The argument lists of the parameters' sorts whose sizes add up to `size`.
fn arguments<'e>(
    theory: &Theory,
    levels: &'e [Vec<Entry>],
    params: &[Term],
    size: usize,
) -> Vec<Vec<&'e Entry>> {
    let Some((&first, rest)) = params.split_first() else {
        return if size == 0 {
            vec![Vec::new()]
        } else {
            Vec::new()
        };
    };
    let mut found = Vec::new();
    for share in 0..=size {
        let tails = arguments(theory, levels, rest, size - share);
        for entry in levels[share]
            .iter()
            .filter(|entry| theory.sort(entry.term) == theory.sort(first))
        {
            found.extend(
                tails
                    .iter()
                    .take(MAX_TRIED.saturating_sub(found.len()))
                    .map(|tail| [&[entry], &tail[..]].concat()),
            );
        }
    }
    found
}

fn operators(theory: &mut Theory, left: Term, vars: &[Term], funs: &[FunId]) -> Vec<Operator> {
    let constant = |body| Operator {
        params: Vec::new(),
        body,
    };
    let mut found: Vec<Operator> = vars.iter().copied().map(constant).collect();
    let mut sorts = IndexSet::from([theory.sort(left)]);
    sorts.extend(
        theory
            .parts(&[left])
            .into_iter()
            .map(|part| theory.sort(part)),
    );
    for &sort in &sorts {
        for ctor in theory.ctors(sort).to_vec() {
            let params: Vec<Term> = theory
                .field_sorts(ctor, sort)
                .into_iter()
                .map(|field| theory.fresh("v", field))
                .collect();
            if params.is_empty() || theory.peano(sort).is_none() {
                found.push(Operator {
                    body: theory.make(Op::Ctor(ctor), &params, sort),
                    params,
                });
            }
        }
    }
    let a = theory.fresh("a", Sort::INT);
    let b = theory.fresh("b", Sort::INT);
    let zero = theory.int(0);
    let one = theory.int(1);
    let at_most = theory.le(a, b);
    let difference = theory.arithmetic(Op::Sub, a, b);
    let mut binary = Vec::new();
    if theory.sort(left) == Sort::INT {
        found.extend([constant(zero), constant(one)]);
        binary.extend([theory.arithmetic(Op::Add, a, b), theory.ite(at_most, b, a)]);
        if funs.is_empty() {
            binary.extend([
                theory.ite(at_most, a, b),
                theory.ite(at_most, zero, difference),
            ]);
        }
        let bodies: Vec<Term> = funs.iter().filter_map(|&fun| theory[fun].body).collect();
        if funs.is_empty()
            || theory
                .parts(&bodies)
                .iter()
                .any(|&part| theory.op(part) == Op::Mul)
        {
            binary.push(theory.arithmetic(Op::Mul, a, b));
        }
    } else if theory.sort(left) == Sort::BOOL {
        found.push(constant(zero));
        binary.extend([theory.eq(a, b), at_most, theory.lt(a, b)]);
        let p = theory.fresh("p", Sort::BOOL);
        let q = theory.fresh("q", Sort::BOOL);
        found.extend([theory.and(p, q), theory.or(p, q)].map(|body| Operator {
            params: vec![p, q],
            body,
        }));
        found.push(Operator {
            params: vec![p],
            body: theory.not(p),
        });
    }
    found.extend(binary.into_iter().map(|body| Operator {
        params: vec![a, b],
        body,
    }));
    for &fun in funs {
        let params = theory[fun].params.clone();
        found.push(Operator {
            body: theory.app(fun, &params),
            params,
        });
    }
    found
}
