//! The angelic tree automaton, its product over many inputs, and cheapest accepting runs.
//!
//! The product is never built whole. A [`bank::Bank`] explores its states, which are vectors of
//! values, in order of cost. The Switch rule splits the set of inputs instead of multiplying states.

mod angel;
mod bank;
mod context;
mod dot;
mod goal;
mod grammar;
mod lambda;
mod product;
mod program;
mod rules;
mod run;
mod switch;
mod tidy;
mod tree;

pub use angel::Points;
pub use context::{Context, Halt, Workspace};
pub use dot::draw;
pub use grammar::Grammar;
pub use product::{AntiSpec, Automaton, Bounds, Goal, UNREACHABLE};
pub use run::{Call, Run, Witness};
pub use tree::{HoleId, Sketch};

/// A set of inputs, one bit for each.
pub type PointSet = u128;

pub const MAX_POINTS: usize = PointSet::BITS as usize;

fn members(mut set: PointSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}
