//! The quantities that a recursion may decrease.

use indexmap::IndexSet;

use super::Prover;
use crate::lang::Substitution;
use crate::smt::{FunId, Op, Sort, Summary, Term};
use crate::verify::checker::Measure;

impl Prover<'_> {
    pub(super) fn structural_measures(&mut self, fun: FunId) -> Vec<Measure> {
        let theory = &self.theory;
        let mut data = theory[fun].params.clone();
        data.retain(|&param| !matches!(theory.sort(param), Sort::INT | Sort::BOOL));
        let mut found: Vec<Measure> = data.iter().copied().map(Measure::Structure).collect();
        for (index, &second) in data.iter().enumerate() {
            let alike = data[..index]
                .iter()
                .filter(|&&first| theory.sort(first) == theory.sort(second));
            found.extend(alike.map(|&first| Measure::Both(first, second)));
        }
        found
    }

    /// The user's variants, then integers, distances and sizes, and sums of them.
    pub(super) fn numeric_measures(&mut self, fun: FunId) -> Vec<Measure> {
        let mut found: IndexSet<Term> = self.variants(fun).into_iter().collect();
        let params = self.theory[fun].params.clone();
        // The order of a type variable's values need not be well founded, even between two of them.
        let counted = params
            .iter()
            .copied()
            .filter(|&param| self.theory.is_number(param));
        let numbers: Vec<Term> = counted
            .collect::<Vec<_>>()
            .into_iter()
            .map(|param| self.theory.as_number(param))
            .collect();
        let distances = self.distances(fun);
        let sizes: Vec<Term> = params
            .iter()
            .filter_map(|&param| self.size_in_own_words(fun, param))
            .collect();
        found.extend([&numbers[..], &distances, &sizes].concat());
        let theory = &mut self.theory;
        for &param in &params {
            let ty = theory.ty(theory.sort(param));
            if theory.is_container(theory.sort(param))
                && ty.args().iter().any(|item| theory.defs.is_recursive(item))
            {
                found.insert(theory.summarise(Summary::Weight, param, param));
            }
        }
        let zero = theory.int(0);
        for &number in numbers.iter().chain(&distances) {
            let is_plain = theory.non_negative(number);
            let negated = theory.arithmetic(Op::Sub, zero, number);
            found.insert(theory.ite(is_plain, number, negated));
        }
        for summands in [numbers, sizes] {
            if let [first, second, ..] = summands[..] {
                found.insert(theory.arithmetic(Op::Add, first, second));
            }
        }
        // A call on a rebuilt term often trades one constructor for others.
        for &param in &params {
            let sort = theory.sort(param);
            if theory.is_container(sort) && !theory.is_list(sort) {
                let mut ctors = theory.ctors(sort).to_vec();
                ctors.retain(|&ctor| !theory.defs[ctor].fields.is_empty());
                let count = |ctor| theory.summarise(Summary::Nodes(ctor), param, param);
                found.extend(ctors.into_iter().map(count));
            }
        }
        found.into_iter().map(Measure::Number).collect()
    }

    fn variants(&mut self, fun: FunId) -> Vec<Term> {
        let Some((func, ty, args)) = self.theory.origin_of(fun) else {
            return Vec::new();
        };
        let defs = self.theory.defs.clone();
        let mut types = Substitution::default();
        defs[func].ty().match_onto(&ty, &mut types);
        let mut found = Vec::new();
        for &variant in &defs[func].variants {
            let Ok(evaluation) =
                self.theory
                    .call_at(variant, &types, &args[..defs[func].params.len()])
            else {
                continue;
            };
            let sort = self.theory.sort(evaluation.value);
            if sort != Sort::BOOL && !self.theory.is_abstract(sort) {
                let value = self.without_known_totality(evaluation.value);
                found.push(self.theory.size(value));
            }
        }
        found
    }

    /// The differences between the sides of the comparisons that lead to a call.
    pub(super) fn distances(&mut self, fun: FunId) -> Vec<Term> {
        let theory = &mut self.theory;
        let paths: Vec<Term> = theory[fun].calls.iter().map(|made| made.guard).collect();
        let mut found = Vec::new();
        for comparison in theory.parts(&paths) {
            let sides = theory.args(comparison);
            let is_local = |&part: &Term| match theory.op(part) {
                _ if theory.is_abstract(theory.sort(part)) => false,
                Op::Var(_) => theory[fun].params.contains(&part),
                Op::App(callee) => theory[callee].domain == Term::TRUE,
                _ => true,
            };
            if matches!(theory.op(comparison), Op::Le | Op::Eq)
                && theory.sort(sides[0]) == Sort::INT
                && theory.parts(&sides).iter().all(is_local)
            {
                found.extend(
                    [(0, 1), (1, 0)]
                        .map(|(high, low)| theory.arithmetic(Op::Sub, sides[high], sides[low])),
                );
            }
        }
        found
    }

    /// Where the function itself takes the length of its parameter, lemmas about that serve twice.
    fn size_in_own_words(&mut self, fun: FunId, param: Term) -> Option<Term> {
        let sort = self.theory.sort(param);
        if self.theory.is_numeric(sort) || !self.theory.defs.is_recursive(self.theory.ty(sort)) {
            return None;
        }
        let size = self.theory.size(param);
        for other in (0..self.theory.funs.len())
            .map(FunId)
            .filter(|&other| other != fun)
        {
            let theory = &mut self.theory;
            let fits = matches!(theory[other].params[..], [only] if theory.sort(only) == sort);
            if fits
                && theory[other].defined.is_some()
                && theory[other].domain == Term::TRUE
                && theory.is_numeric(theory[other].result)
            {
                let call = theory.app(other, &[param]);
                let number = theory.as_number(call);
                let is_same = theory.eq(number, size);
                if self.conjecturer().survives_tests(is_same) {
                    return Some(number);
                }
            }
        }
        Some(size)
    }
}
