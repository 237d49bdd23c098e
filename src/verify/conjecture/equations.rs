//! Small terms that agree with a given one on every test: the right sides of conjectured equations.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::Column;
use super::Conjecturer;
use super::samples::is_known;
use crate::lang::{CtorId, Value};
use crate::smt::{FunId, Op, Sort, Term, Theory, Unfolding};

/// Variables count for nothing.
const MAX_SIZE: usize = 4;
const MAX_TRIED: usize = 1_200;

/// A term over its parameters, which is one step in building a right side.
struct Operator {
    params: Vec<Term>,
    body: Term,
}

/// The terms so far, by size, one for each behaviour.
#[derive(Default)]
struct Levels {
    terms: Vec<Vec<Term>>,
    seen: FxHashSet<(Sort, Column)>,
}

impl Conjecturer<'_> {
    /// The smallest term over `vars` and `funs` that seems to equal `left` given `premise`, and
    /// does not hold `call`.
    pub(super) fn right_side(
        &mut self,
        premise: Term,
        left: Term,
        call: Term,
        vars: &[Term],
        funs: &[FunId],
    ) -> Option<Term> {
        let [values, applies] = [left, premise].map(|term| self.few_values(term));
        let wanted: Vec<Value> = values
            .iter()
            .zip(&*applies)
            .map(|(&value, &applies)| {
                if applies == Value::TRUE {
                    value
                } else {
                    Value::UNKNOWN
                }
            })
            .collect();
        if 4 * wanted.iter().filter(|&&value| is_known(value)).count() < wanted.len() {
            return None;
        }
        let vars = &with_sum(self.theory, left, vars);
        let mut operators = operators(self.theory, left, vars, funs);
        if self.theory.sort(left) == Sort::BOOL {
            operators.extend(self.inclusions(call));
        }
        // Of each size, those that can be the answer come first, in case the tries run out.
        operators.sort_by_key(|it| {
            let sort = self.theory.sort(it.body);
            sort != self.theory.sort(left) && !self.theory.is_numeric(sort)
        });
        let mut levels = Levels::default();
        let mut tries = 0..MAX_TRIED;
        for size in 0..=MAX_SIZE {
            levels.terms.push(Vec::new());
            for operator in operators
                .iter()
                .filter(|operator| vars.contains(&operator.body) == (size == 0))
            {
                for args in arguments(
                    self.theory,
                    &levels.terms,
                    &operator.params,
                    size.saturating_sub(1),
                ) {
                    if !is_simpler(self.theory, operator.body, &args, call) {
                        continue;
                    }
                    tries.next()?;
                    let term = self.theory.replace(operator.body, &operator.params, &args);
                    let forms = if term == call
                        || size > 0
                            && self.theory.is_container(self.theory.sort(term))
                            && unfolds_to(self.theory, term, call)
                    {
                        Vec::new()
                    } else {
                        self.with_number(term)
                    };
                    if let Some(found) = forms
                        .into_iter()
                        .find(|&form| self.fits_or_keep(form, premise, left, &wanted, &mut levels))
                    {
                        return Some(found);
                    }
                }
            }
        }
        None
    }

    fn fits_or_keep(
        &mut self,
        term: Term,
        premise: Term,
        left: Term,
        wanted: &[Value],
        levels: &mut Levels,
    ) -> bool {
        let sort = self.theory.sort(term);
        let values = self.few_values(term);
        // A slower way to the same result runs out of fuel in some rows.
        let out_of_reach = values.iter().filter(|&&it| it == Value::UNKNOWN).count();
        let agrees = |(&found, &wanted): (&Value, &Value)| {
            found == wanted
                || !is_known(wanted)
                || found == Value::UNKNOWN && 2 * out_of_reach < values.len()
        };
        if sort == self.theory.sort(left) && values.iter().zip(wanted).all(agrees) {
            let equation = self.theory.eq(left, term);
            if self.seems_to_imply(premise, equation) {
                return true;
            }
        }
        if levels.seen.insert((sort, values))
            && let Some(level) = levels.terms.last_mut()
        {
            level.push(term);
        }
        false
    }

    /// That one list has only the members of another, or none of them, for each list that the function
    /// of `call` adds to as it goes.
    fn inclusions(&mut self, call: Term) -> Vec<Operator> {
        let Some(fun) = self.theory.applied(call) else {
            return Vec::new();
        };
        let mut found = Vec::new();
        for context in self.contexts_of(fun) {
            let theory = &mut *self.theory;
            let item = theory.field_sorts(CtorId::CONS, theory.sort(context))[0];
            let item = theory.fresh("x", item);
            let params = vec![theory.fresh_like(context), theory.fresh_like(context)];
            let [here, there] = [params[0], params[1]].map(|list| self.member(list, item));
            for claim in [there, self.theory.not(there)] {
                let of_item = self.theory.implies(here, claim);
                found.push(Operator {
                    params: params.clone(),
                    body: self.theory.for_all(&[item], of_item),
                });
            }
        }
        found
    }

    /// A Peano number, or a value of a type variable, may also be used as an integer.
    fn with_number(&mut self, term: Term) -> Vec<Term> {
        let sort = self.theory.sort(term);
        if sort == Sort::INT || !self.theory.is_numeric(sort) {
            vec![term]
        } else {
            vec![self.theory.as_number(term), term]
        }
    }
}

fn unfolds_to(theory: &mut Theory, term: Term, call: Term) -> bool {
    theory.operands(term).iter().any(|&arg| theory.is_ctor(arg))
        && Unfolding::new(1).normalise(theory, term) == call
}

/// One function twice over may be the same as once, by the sum of its two Peano counts.
fn with_sum(theory: &mut Theory, left: Term, vars: &[Term]) -> Vec<Term> {
    let nests = theory
        .args(left)
        .iter()
        .any(|&arg| theory.op(arg) == theory.op(left));
    let counts: Vec<Term> = vars
        .iter()
        .copied()
        .filter(|&var| theory.peano(theory.sort(var)).is_some())
        .collect();
    let mut atoms = vars.to_vec();
    if let [a, b] = counts[..]
        && nests
        && theory.sort(a) == theory.sort(b)
        && theory.is_container(theory.sort(left))
    {
        atoms.push(theory.make(Op::Add, &[a, b], theory.sort(a)));
    }
    atoms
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
    let holds_inner = |arg: Term| {
        theory
            .parts(&[arg])
            .iter()
            .any(|&part| theory.applied(part).is_some() && theory.args(call).contains(&part))
    };
    args.iter()
        .enumerate()
        .all(|(index, &arg)| match theory.applied(arg) {
            _ if theory.is_var(arg) => true,
            None if is_outer && holds_inner(arg) => false,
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
fn arguments(
    theory: &Theory,
    levels: &[Vec<Term>],
    params: &[Term],
    size: usize,
) -> Vec<Vec<Term>> {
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
        for &term in levels[share]
            .iter()
            .filter(|&&term| theory.sort(term) == theory.sort(first))
        {
            found.extend(
                tails
                    .iter()
                    .take(MAX_TRIED.saturating_sub(found.len()))
                    .map(|tail| [&[term], &tail[..]].concat()),
            );
        }
    }
    found
}

fn operators(theory: &mut Theory, left: Term, vars: &[Term], funs: &[FunId]) -> Vec<Operator> {
    let mut found: Vec<Operator> = vars.iter().copied().map(constant).collect();
    let mut sorts = IndexSet::from([theory.sort(left)]);
    sorts.extend(
        theory
            .parts(&[left])
            .into_iter()
            .map(|part| theory.sort(part)),
    );
    for sort in sorts {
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
    match theory.sort(left) {
        Sort::INT => found.extend(arithmetic(theory, funs)),
        Sort::BOOL => found.extend(logic(theory)),
        sort => found.extend(first_present(theory, sort)),
    }
    found.extend(funs.iter().map(|&fun| Operator {
        body: theory.generic_call(fun),
        params: theory[fun].params.clone(),
    }));
    found
}

/// `match a with None -> b | _ -> a`, for a type that is shaped like an option.
fn first_present(theory: &mut Theory, sort: Sort) -> Option<Operator> {
    let &[absent, _] = theory.ctors(sort) else {
        return None;
    };
    if theory.defs.is_recursive(theory.ty(sort)) || !theory.defs[absent].fields.is_empty() {
        return None;
    }
    let [a, b] = ["a", "b"].map(|name| theory.fresh(name, sort));
    let is_absent = theory.is(absent, a);
    Some(Operator {
        params: vec![a, b],
        body: theory.ite(is_absent, b, a),
    })
}

fn constant(body: Term) -> Operator {
    Operator {
        params: Vec::new(),
        body,
    }
}

/// Sums and maxima; and, where they may be wanted, minima, differences and products.
fn arithmetic(theory: &mut Theory, funs: &[FunId]) -> Vec<Operator> {
    let [a, b] = ["a", "b"].map(|name| theory.fresh(name, Sort::INT));
    let [zero, one] = [0, 1].map(|number| theory.int(number));
    let at_most = theory.le(a, b);
    let mut binary = vec![theory.arithmetic(Op::Add, a, b), theory.ite(at_most, b, a)];
    if funs.is_empty() {
        let difference = theory.arithmetic(Op::Sub, a, b);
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
    let binary = binary.into_iter().map(|body| Operator {
        params: vec![a, b],
        body,
    });
    [constant(zero), constant(one)]
        .into_iter()
        .chain(binary)
        .collect()
}

fn logic(theory: &mut Theory) -> Vec<Operator> {
    let [a, b] = ["a", "b"].map(|name| theory.fresh(name, Sort::INT));
    let [p, q] = ["p", "q"].map(|name| theory.fresh(name, Sort::BOOL));
    let mut found = vec![constant(theory.int(0))];
    found.extend([theory.and(p, q), theory.or(p, q)].map(|body| Operator {
        params: vec![p, q],
        body,
    }));
    found.push(Operator {
        params: vec![p],
        body: theory.not(p),
    });
    found.extend(
        [theory.eq(a, b), theory.le(a, b), theory.lt(a, b)].map(|body| Operator {
            params: vec![a, b],
            body,
        }),
    );
    found
}
