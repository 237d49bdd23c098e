//! The leaves of a program that is assembled greedily.

use std::sync::Arc;

use super::{arrange, cover};
use crate::fta::Angel;
use crate::fta::PointSet;
use crate::fta::Scope;
use crate::fta::{Bounds, Env, Halt, Points, Start};
use crate::fta::{Symbol, Tree};

/// A leaf that serves some of the points.
#[derive(Clone)]
pub struct Piece {
    pub tree: Arc<Tree>,
    pub cost: u32,
    pub accepted: PointSet,
}

impl Piece {
    pub fn new(tree: Arc<Tree>, cost: u32) -> Piece {
        Piece {
            tree,
            cost,
            accepted: 0,
        }
    }

    /// The matches that bind its variables and are not in `scope`, the outer ones first.
    pub fn unbound(&self, scope: &Scope) -> Scope {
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

pub fn angel_of(pieces: &[Piece]) -> Angel {
    Angel::choosing_among(pieces.iter().map(|piece| piece.tree.clone()).collect())
}

/// A whole program that is accepted on every point within the precondition. The `pieces` carry over
/// from one iteration to the next.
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
