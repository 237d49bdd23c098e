//! Finding a leaf for each point, from the smallest upwards.
//!
//! A point that has none is the *pivot* of a small product, with a few other points to tell which of
//! its leaves are the general ones. A recursive call gives what some leaf so far gives, if the spec
//! admits that: a program that can be proved by induction is right for any such answer.

use indexmap::IndexSet;

use super::wide::{Derived, Narrowing};
use super::{Piece, angel_of};
use crate::fta::Angel;
use crate::fta::{Bank, Scope};
use crate::fta::{Bounds, Context, Halt, Points};
use crate::fta::{Input, PointSet, members};
use crate::fta::{Rules, reaches};
use crate::lang::{Head, Truth, Value};

/// The points that accompany a pivot: those that lack a leaf, and those that have one.
const OPEN_COMPANIONS: usize = 6;
const COVERED_COMPANIONS: usize = 3;
/// The search for a more general leaf takes as long again as the first leaf did, and this much more.
const PATIENCE: u64 = 400_000;

struct Cover<'a> {
    points: &'a Points,
    bounds: Bounds,
    pieces: &'a mut Vec<Piece>,
    angel: Angel,
    derived: Derived,
}

/// Adds pieces until every valid point has one. Says whether it could.
pub fn complete(
    cx: &mut Context,
    points: &Points,
    bounds: Bounds,
    pieces: &mut Vec<Piece>,
) -> Result<bool, Halt> {
    let derived = Derived::seen_in(cx.store(), points);
    let mut cover = Cover {
        points,
        bounds,
        pieces,
        angel: Angel::default(),
        derived,
    };
    if cover.pieces.is_empty() {
        cover.add_atoms(cx)?;
    }
    cover.refresh(cx)?;
    for &point in &points.by_size {
        if cover.open() >> point & 1 == 1 && !cover.serve(cx, &points.inputs[point])? {
            tracing::debug!(
                "no leaf for {}",
                cx.grammar
                    .problem
                    .show_call(&cx.space.oracle.machine, &points.inputs[point].args)
            );
            return Ok(false);
        }
    }
    Ok(cover.open() == 0)
}

impl Cover<'_> {
    /// The valid points that have no leaf.
    fn open(&self) -> PointSet {
        self.pieces
            .iter()
            .fold(self.points.valid(), |open, piece| open & !piece.accepted)
    }

    /// The parameters and constants, which a costlier leaf must not hide by luck.
    fn add_atoms(&mut self, cx: &mut Context) -> Result<(), Halt> {
        let mut rules = Rules {
            points: self.points,
            bounds: self.bounds,
            angel: angel_of(&[]),
        };
        let mut bank = rules.open(cx, Scope::new());
        rules.grow(cx, &mut bank, cx.grammar.result, 1)?;
        for state in bank.level(cx.grammar.result, 1).to_vec() {
            self.pieces.push(Piece::new(bank.tree(state), 1));
        }
        Ok(())
    }

    /// A new piece lets the angel answer more calls, and so the others serve more points.
    fn refresh(&mut self, cx: &mut Context) -> Result<(), Halt> {
        self.angel = angel_of(self.pieces);
        for index in 0..self.pieces.len() {
            self.pieces[index] = self.measured(cx, self.pieces[index].clone())?;
        }
        Ok(())
    }

    fn measured(&mut self, cx: &mut Context, piece: Piece) -> Result<Piece, Halt> {
        let mut accepted = 0;
        for point in members(self.points.valid()) {
            let value = self
                .angel
                .admitted(cx, &piece.tree, &self.points.inputs[point].slots);
            accepted |= PointSet::from(value.is_some()) << point;
        }
        cx.charge(0)?;
        Ok(Piece { accepted, ..piece })
    }

    /// Makes sure that some piece is accepted on the pivot, after its parts.
    fn serve(&mut self, cx: &mut Context, pivot: &Input) -> Result<bool, Halt> {
        let parts = if self.bounds.recurses {
            parts_of(cx, pivot)
        } else {
            Vec::new()
        };
        for part in parts {
            if self.angel.result(cx, &part.slots) == Value::BOTTOM && !self.serve(cx, &part)? {
                return Ok(false);
            }
        }
        if self.angel.witness(cx, &pivot.slots) != Value::BOTTOM {
            return Ok(true);
        }
        let found = self.search(cx, pivot)?;
        let merit = |piece: &&Piece| (2 * piece.accepted.count_ones()).saturating_sub(piece.cost);
        let Some(best) = found.iter().rev().max_by_key(merit) else {
            return Ok(false);
        };
        let cheapest = found
            .iter()
            .min_by_key(|piece| piece.cost)
            .filter(|cheapest| cheapest.cost < best.cost);
        self.pieces
            .extend([best].into_iter().chain(cheapest).cloned());
        tracing::debug!(
            best.cost,
            serves = best.accepted.count_ones(),
            spent = cx.spent(),
            "a leaf for {}",
            cx.grammar
                .problem
                .show_call(&cx.space.oracle.machine, &pivot.args)
        );
        self.refresh(cx)?;
        Ok(true)
    }

    /// Leaves that are accepted on the pivot, from the scopes with the fewest matches.
    fn search(&mut self, cx: &mut Context, pivot: &Input) -> Result<Vec<Piece>, Halt> {
        let start = cx.spent();
        let mut deadline = u64::MAX;
        let mut scopes = IndexSet::from([Scope::new()]);
        let mut found = Vec::new();
        let mut next = 0;
        while let Some(scope) = scopes.get_index(next).cloned()
            && cx.spent() < deadline
            && !self.has_good(&found)
        {
            next += 1;
            let sample = self.sample(cx, pivot, &scope);
            let mut rules = Rules {
                points: &sample,
                bounds: self.bounds,
                angel: std::mem::take(&mut self.angel),
            };
            let mut bank = rules.open(cx, scope);
            let leaves = self.leaves_in(cx, &mut rules, &mut bank)?;
            self.angel = rules.angel;
            for leaf in leaves {
                found.push(self.measured(cx, leaf)?);
                deadline = deadline.min(2 * cx.spent() - start + PATIENCE);
            }
            if bank.scope.len() < self.bounds.depth as usize {
                scopes.extend(inner_scopes(cx, &mut bank));
            }
        }
        Ok(found)
    }

    /// Whether one of them leaves no point without a leaf.
    fn has_good(&self, found: &[Piece]) -> bool {
        let open = self.open();
        found.iter().any(|piece| {
            open & !piece.accepted == 0
                && 2 * piece.accepted.count_ones() > self.points.valid().count_ones()
        })
    }

    /// The pivot, and then points of all sizes that reach the scope.
    fn sample(&mut self, cx: &mut Context, pivot: &Input, scope: &Scope) -> Points {
        let open = self.open();
        let mut inputs = vec![pivot.clone()];
        for (set, count) in [
            (open, OPEN_COMPANIONS),
            (self.points.valid() & !open, COVERED_COMPANIONS),
        ] {
            let candidates = self
                .points
                .by_size
                .iter()
                .rev()
                .filter(|&&point| set >> point & 1 == 1);
            let mut candidates: Vec<&Input> = candidates
                .map(|&point| &self.points.inputs[point])
                .collect();
            candidates.retain(|input| {
                input.args != pivot.args
                    && reaches(cx, scope, |cx, subject| {
                        self.angel.evaluate(cx, subject, &input.slots)
                    })
            });
            let stride = candidates.len().div_ceil(count).max(1);
            inputs.extend(candidates.into_iter().step_by(stride).cloned());
        }
        Points::of(inputs)
    }

    /// The cheapest state that is accepted on the pivot, and those accepted on most of the sample.
    fn leaves_in(
        &self,
        cx: &mut Context,
        rules: &mut Rules,
        bank: &mut Bank,
    ) -> Result<Vec<Piece>, Halt> {
        let result = cx.grammar.result;
        let inputs = &rules.points.inputs;
        let half = inputs.len().div_ceil(2);
        let mut leaves = Vec::new();
        let mut most = 0;
        if bank.column_of(0).is_none() {
            return Ok(leaves);
        }
        for cost in 1.. {
            rules.grow(cx, bank, result, cost)?;
            if most > half || cost > bank.of_type(result).grown.max(1) {
                break;
            }
            for state in bank.level(result, cost).to_vec() {
                cx.charge(1)?;
                let mut accepts = |column: usize| {
                    cx.space
                        .oracle
                        .admits(&inputs[bank.points[column]].args, bank.value(state, column))
                };
                let count = if accepts(0) {
                    (0..bank.points.len())
                        .filter(|&column| accepts(column))
                        .count()
                } else {
                    0
                };
                if count > most {
                    most = count;
                    leaves.push(Piece::new(bank.tree(state), cost));
                }
            }
        }
        if most <= half {
            leaves.extend(Narrowing::leaves(cx, rules, bank, &self.derived, most)?);
        }
        Ok(leaves)
    }
}

/// The valid inputs that have one argument of the pivot replaced by a part of it.
fn parts_of(cx: &mut Context, pivot: &Input) -> Vec<Input> {
    let grammar = cx.grammar;
    let mut parts = Vec::new();
    for (slot, &ty) in grammar
        .slots
        .iter()
        .enumerate()
        .filter(|_| grammar.problem.may_recurse())
    {
        let Head::Ctor(ctor) = cx.store().head(pivot.slots[slot]) else {
            continue;
        };
        for (index, _) in grammar
            .field_types(ty, ctor)
            .iter()
            .enumerate()
            .filter(|&(_, &field)| field == ty)
        {
            let mut slots = pivot.slots.clone();
            slots[slot] = cx.store().children(slots[slot])[index];
            let args = grammar.pack(cx.store(), &slots);
            if cx.space.oracle.meets_pre(&args) == Truth::True {
                parts.push(Input { args, slots });
            }
        }
    }
    parts
}

/// The scopes with one more match, on a variable or a recursive call, that the pivot reaches.
fn inner_scopes(cx: &mut Context, bank: &mut Bank) -> Vec<Scope> {
    let calls = bank
        .level(cx.grammar.result, 1)
        .iter()
        .filter(|&&state| bank.label(state).symbol.is_recursion());
    let subjects: Vec<_> = bank
        .variables
        .iter()
        .chain(calls)
        .copied()
        .filter(|_| bank.column_of(0).is_some())
        .collect();
    let mut scopes = Vec::new();
    for subject in subjects {
        let tree = bank.tree(subject);
        if let Head::Ctor(ctor) = cx.store().head(bank.value(subject, 0))
            && !ctor.is_product()
            && !cx.grammar.field_types(tree.ty, ctor).is_empty()
            && bank.scope.iter().all(|(matched, _)| *matched != tree)
        {
            let mut scope = bank.scope.clone();
            scope.push((tree, ctor));
            scope.sort();
            scopes.push(scope);
        }
    }
    scopes
}
