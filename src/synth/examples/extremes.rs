//! The traversals that give the item whose key is the greatest or the least, or a term of it.

use std::rc::Rc;

use super::language::Language;
use super::mask::Mask;
use super::term::{Op, Term, Traversal, Type};
use super::traversals::Over;
use crate::lang::{CtorId, DataId, Value};
use crate::synth::cost;

const MAX_PROJECTIONS: usize = 2;

/// An extreme item, and a term of it.
struct Extreme {
    /// The item, as an option.
    found: Rc<Term>,
    /// `None` if the item itself is wanted.
    projection: Option<Rc<Term>>,
}

impl Extreme {
    fn cases(self, if_none: Rc<Term>, if_some: Rc<Term>, beyond: u32) -> Rc<Term> {
        let (ty, cost) = (if_none.ty, self.found.cost + beyond);
        let cases = [Some(CtorId::NONE), Some(CtorId::SOME)];
        let args = vec![self.found, if_none, if_some];
        Term::at_cost(Op::Match(cases.into()), ty, cost, args)
    }
}

impl Over<'_, '_> {
    /// The results are options of `ty`.
    pub fn find_extreme(&mut self, ty: Type) {
        let store = &*self.attempt.store();
        let mut wanted = Vec::new();
        for &(group, result) in &self.groups {
            match store.children(result).first() {
                Some(&found) if !group.is_empty() => wanted.push((group, found)),
                None if group.is_empty() => {}
                Some(_) | None => return,
            }
        }
        for extreme in self.extremes(ty, &wanted) {
            let language = self.attempt.language();
            let term = match extreme.projection.clone() {
                None => extreme.found,
                Some(projection) => {
                    // It costs as `Option.map` would.
                    let cost = projection.cost + cost::NEARBY;
                    let none = language.ctor(CtorId::NONE, self.goal.ty, Vec::new());
                    let some = language.ctor(CtorId::SOME, self.goal.ty, vec![projection]);
                    extreme.cases(none, some, cost)
                }
            };
            self.attempt.offer(term);
        }
    }

    /// The results are no options, and an empty list gives a constant.
    pub fn find_extreme_or_default(&mut self) {
        let ty = self.goal.ty;
        let (empty, wanted): (Vec<_>, Vec<_>) =
            self.groups.iter().partition(|(group, _)| group.is_empty());
        let Some(default) = empty
            .first()
            .filter(|first| ty != Language::BOOL && empty.iter().all(|other| other == *first))
            .and_then(|&(_, value)| self.attempt.constant(value, ty))
        else {
            return;
        };
        for extreme in self.extremes(ty, &wanted) {
            let term = match extreme.projection.clone() {
                None => self.attempt.language().library("Option.value", ty)(vec![
                    extreme.found,
                    default.clone(),
                ]),
                Some(projection) => {
                    let cost = cost::BRANCH + default.cost + projection.cost;
                    extreme.cases(default.clone(), projection, cost)
                }
            };
            self.attempt.offer(term);
        }
    }

    /// The ways to come by a value of `ty` for each group of rows.
    fn extremes(&mut self, ty: Type, wanted: &[(Mask, Value)]) -> Vec<Extreme> {
        let mut projections = self.projections(ty, |values| {
            let holds =
                |&(group, found): &(Mask, Value)| group.rows().any(|row| values[row] == found);
            wanted.iter().all(holds)
        });
        // Another term will stand for the item's variable, so no variable may be numbered after it.
        let binds = |part: &Term| matches!(part.op, Op::Traverse(..));
        projections.retain(|entry| !entry.term.contains(&binds));
        let mut extremes = Vec::new();
        for projection in projections.iter().take(MAX_PROJECTIONS) {
            for (traversal, sign) in [(Traversal::MaxBy, -1), (Traversal::MinBy, 1)] {
                let selects = |keys: &[Value]| {
                    let rank = |&row: &usize| keys[row].as_small().map(|key| sign * key);
                    wanted.iter().all(|&(group, found)| {
                        let best = group.rows().min_by_key(rank);
                        best.is_some_and(|row| {
                            rank(&row).is_some() && projection.values[row] == found
                        })
                    })
                };
                for key in self.projections(Language::INT, selects) {
                    extremes.extend(self.extreme(traversal, &key.term, &projection.term));
                }
            }
        }
        extremes
    }

    fn extreme(
        &mut self,
        traversal: Traversal,
        key: &Rc<Term>,
        projection: &Rc<Term>,
    ) -> Option<Extreme> {
        let list = self.source().ty;
        let item = self.attempt.language().content(DataId::LIST, list)?;
        let option = self.attempt.language().option_of(item);
        let found = self.term(traversal, option, key);
        let item = self
            .attempt
            .language()
            .pattern(&found, CtorId::SOME)
            .pop()?;
        let variable = Op::Var(self.items.level);
        let projection = (projection.op != variable)
            .then(|| projection.replacing(&|part| (part.op == variable).then(|| item.clone())));
        Some(Extreme { found, projection })
    }
}
