//! Programs that are too large for the cheapest run to be found.
//!
//! The same automaton is searched greedily. `cover` finds leaves until every point has one that is
//! accepted there, with `wide` for those that no bank reaches. `arrange` then finds the matches that
//! send each point to such a leaf. The work grows with the number of arms, not exponentially in it.

mod arrange;
mod cover;
mod wide;

use std::sync::Arc;

use super::angel::Angel;
use super::bank::Scope;
use super::points::PointSet;
use super::sketch::{Symbol, Tree};
use super::{Bounds, Env, Halt, Points, Start};

/// A leaf that serves some of the points.
#[derive(Clone)]
pub struct Piece {
    tree: Arc<Tree>,
    cost: u32,
    accepted: PointSet,
}

impl Piece {
    fn new(tree: Arc<Tree>, cost: u32) -> Piece {
        Piece {
            tree,
            cost,
            accepted: 0,
        }
    }

    /// The matches that bind its variables and are not in `scope`, the outer ones first.
    fn unbound(&self, scope: &Scope) -> Scope {
        let mut needed = Scope::new();
        self.tree.visit(&mut |tree| {
            if let Symbol::Field(ctor, _) = tree.symbol
                && !ctor.is_product()
            {
                let opening = (tree.args[0].clone(), ctor);
                if !scope.contains(&opening) && !needed.contains(&opening) {
                    needed.push(opening);
                }
            }
        });
        needed
    }
}

fn angel_of(pieces: &[Piece]) -> Angel {
    Angel::choosing_among(pieces.iter().map(|piece| piece.tree.clone()).collect())
}

/// A whole program that is accepted on every point within the precondition. The `pieces` carry over
/// from one round to the next.
pub fn assemble(
    env: &mut Env,
    points: &Points,
    bounds: Bounds,
    pieces: &mut Vec<Piece>,
) -> Result<Option<Start>, Halt> {
    if !cover::complete(env.cx, points, bounds, pieces)? {
        return Ok(None);
    }
    arrange::arrange(env, points, bounds, pieces)
}
