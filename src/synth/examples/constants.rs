//! The constants that are enumerated. Any other is read off the outputs, or solved for.

use indexmap::{IndexMap, IndexSet};

use super::language::Language;
use super::table::Example;
use super::term::{Op, Term, Type};
use crate::lang::{Literal, Origin, Store, Ty};
use crate::synth::cost;

/// The numbers that are tried unasked. Others are solved for.
const NUMBERS: [i64; 12] = [0, 1, 2, 10, 100, 3, 4, 5, 7, 12, 24, 60];
/// How many of them serve where the signature has no integer.
const NUMBERS_WITHOUT_INTS: usize = 3;
/// The most that a constant costs which several inputs hold.
const RECURRING: u32 = 8;
const MAX_LITERALS: usize = 24;
const MAX_RECURRING: usize = 6;

impl Language {
    /// Without `examples`, those of the spec are taken.
    pub fn add_constants(&mut self, store: &mut Store, examples: &[Example]) {
        let has_ints = self
            .defs()
            .visible_parts(&self.problem.signature().ty())
            .contains(&Ty::int());
        let numbers = &NUMBERS[..if has_ints {
            NUMBERS.len()
        } else {
            NUMBERS_WITHOUT_INTS
        }];
        let usual = numbers
            .iter()
            .map(|&number| Literal::Int(number.into()))
            .chain([Literal::Text(Vec::new())]);
        let mut literals: IndexMap<Literal, u32> =
            usual.map(|literal| (literal, u32::MAX)).collect();
        literals.extend(
            recurring(store, examples)
                .into_iter()
                .map(|literal| (literal, RECURRING)),
        );
        literals.extend(
            self.problem
                .literals
                .iter()
                .map(|literal| (literal.clone(), cost::NEARBY)),
        );
        let in_spec = self
            .problem
            .functions_in_use()
            .into_iter()
            .filter(|&func| examples.is_empty() && self.defs()[func].origin != Origin::Library);
        let in_spec: Vec<Literal> = in_spec
            .flat_map(|func| self.defs()[func].body.literals())
            .collect();
        literals.extend(
            in_spec
                .into_iter()
                .take(MAX_LITERALS)
                .map(|literal| (literal, cost::NEARBY)),
        );
        for (literal, most) in literals {
            if let Some(ty) = self.types.get_index_of(&literal.ty()) {
                let cost = cost::of_literal(&literal).min(most);
                self.constants.push(Term::new(
                    Op::Const(store.literal(&literal)),
                    Type(ty),
                    cost,
                    Vec::new(),
                ));
            }
        }
        for ty in self.types() {
            for ctor in self.ctors(ty) {
                if self.fields(ctor, ty).is_empty() {
                    let value = store.ctor(ctor, &[]);
                    self.constants.extend(self.constant(store, value, ty));
                }
            }
        }
    }
}

/// The punctuation in the examples, and the words that several inputs hold.
fn recurring(store: &Store, examples: &[Example]) -> Vec<Literal> {
    let mut counts: IndexMap<Literal, usize> = IndexMap::new();
    for example in examples {
        let output = example
            .result
            .iter()
            .flat_map(|&result| store.parts(&[result]))
            .filter_map(|part| store.as_literal(part));
        let input = store
            .parts(&example.args)
            .into_iter()
            .filter_map(|part| store.as_literal(part));
        let is_mark = |literal: &Literal| matches!(literal, Literal::Char(code) if !code.is_ascii_alphanumeric());
        let words = input.filter(|literal| {
            is_mark(literal) || matches!(literal, Literal::Text(bytes) if !bytes.is_empty())
        });
        for literal in words.chain(output.filter(is_mark)).collect::<IndexSet<_>>() {
            *counts.entry(literal).or_default() += 1;
        }
    }
    counts.retain(|literal, count| {
        2 * *count > examples.len() || *count > 1 && literal.ty().is_char()
    });
    counts.sort_by(|_, a, _, b| b.cmp(a));
    let with_text = |literal: Literal| [Literal::Text(literal.bytes().to_vec()), literal];
    counts
        .into_keys()
        .take(MAX_RECURRING)
        .flat_map(with_text)
        .collect()
}
