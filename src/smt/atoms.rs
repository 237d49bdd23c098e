//! A quantified formula as a predicate of its free parts.
//!
//! `forall i. i < length xs ==> nth xs i > 0` becomes `q (length xs) xs 0`. Formulas that differ only
//! in the names of their bound variables share an atom, and a solver sees that equal parts give
//! equal truths.

use rustc_hash::FxHashMap;

use super::{Binding, FunId, Op, Sort, Term, Theory};

/// Terms share their parts, so as trees they can be exponentially large.
const MAX_HOLES: usize = 400;

#[derive(Default)]
pub(super) struct Atoms {
    known: Binding,
    predicates: FxHashMap<Term, FunId>,
    /// By sort and depth: the variable of each binder, and at depth 0 the mark of a hole.
    markers: FxHashMap<(Sort, usize), Term>,
}

/// A term with holes, and the free parts that fill them from left to right.
type Shape = (Term, Vec<Term>);

impl Theory {
    pub fn atom(&mut self, formula: Term) -> Term {
        if let Some(&known) = self.atoms.known.get(&formula) {
            return known;
        }
        let (shape, parts) = self
            .shape_of_binder(formula, &mut Vec::new())
            .unwrap_or((formula, Vec::new()));
        if !self.atoms.predicates.contains_key(&shape) {
            let sorts: Vec<Sort> = parts.iter().map(|&part| self.sort(part)).collect();
            let predicate = self.unknown("quantified", &sorts, Sort::BOOL);
            self.atoms.predicates.insert(shape, predicate);
        }
        let atom = self.app(self.atoms.predicates[&shape], &parts);
        self.atoms.known.insert(formula, atom);
        atom
    }

    fn marker(&mut self, sort: Sort, depth: usize) -> Term {
        if !self.atoms.markers.contains_key(&(sort, depth)) {
            let marker = self.fresh("marker", sort);
            self.atoms.markers.insert((sort, depth), marker);
        }
        self.atoms.markers[&(sort, depth)]
    }

    fn shape_of_binder(&mut self, formula: Term, bound: &mut Vec<Term>) -> Option<Shape> {
        let parts = self.args(formula);
        bound.push(parts[0]);
        let var = self.marker(self.sort(parts[0]), bound.len());
        let (body, holes) = self.shape(parts[1], bound, &mut FxHashMap::default())?;
        bound.pop();
        Some((self.node(Op::Forall, &[var, body], Sort::BOOL), holes))
    }

    fn shape(
        &mut self,
        term: Term,
        bound: &mut Vec<Term>,
        memo: &mut FxHashMap<Term, Shape>,
    ) -> Option<Shape> {
        if let Some(known) = memo.get(&term) {
            return Some(known.clone());
        }
        let sort = self.sort(term);
        let hole = self.marker(sort, 0);
        let shape = if let Some(depth) = bound.iter().rposition(|&var| var == term) {
            (self.marker(sort, depth + 1), Vec::new())
        } else if self.op(term) == Op::Forall {
            let inside = self.all_parts(&[term]);
            if bound.iter().any(|var| inside.contains(var)) {
                self.shape_of_binder(term, bound)?
            } else {
                (hole, vec![term])
            }
        } else {
            let args = self.args(term).into_iter();
            let args = args.map(|arg| self.shape(arg, bound, memo));
            let mut args = args.collect::<Option<Vec<Shape>>>()?;
            if self.op(term) == Op::Eq {
                // The order of the sides depends on when they were made.
                args.sort();
            }
            let (shapes, holes): (Vec<Term>, Vec<Vec<Term>>) = args.into_iter().unzip();
            if shapes
                .iter()
                .all(|&arg| arg == self.marker(self.sort(arg), 0))
            {
                (hole, vec![term])
            } else {
                (self.node(self.op(term), &shapes, sort), holes.concat())
            }
        };
        memo.insert(term, shape.clone());
        (shape.1.len() <= MAX_HOLES).then_some(shape)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{Definitions, Dialect};

    #[test]
    fn bound_variables_have_no_names_and_free_parts_are_arguments() {
        let mut theory = Theory::new(Definitions::new(Dialect::Ocaml).into());
        let [x, y, i, j] = ["x", "y", "i", "j"].map(|name| theory.fresh(name, Sort::INT));
        let mut atom = |var, low, high| {
            let body = theory.le(low, high);
            let formula = theory.for_all(&[var], body);
            theory.atom(formula)
        };
        let atoms = [atom(i, x, i), atom(j, x, j), atom(i, y, i), atom(i, i, x)];
        assert_eq!(atoms[0], atoms[1]);
        assert_eq!(theory.op(atoms[0]), theory.op(atoms[2]));
        assert_eq!(theory.operands(atoms[2]), [y]);
        assert_ne!(theory.op(atoms[0]), theory.op(atoms[3]));
    }
}
