//! The angelic tree automaton, its product over many inputs, and cheapest accepting runs.
//!
//! The product is never built whole. A [`bank::Bank`] explores its states, which are vectors of
//! values, in order of cost. The Switch rule splits the set of inputs instead of multiplying
//! states.
//!
//! Each file uses only those before it: `sketch`, `grammar`, `context`, `points`, `run`, `angel`,
//! `bank`, `rules`, then `finals`, `switch` and `pushing`, and last `antispec`, `product` and
//! `greedy`.

mod angel;
mod antispec;
mod bank;
mod components;
mod context;
mod dot;
mod finals;
mod grammar;
mod greedy;
mod idioms;
mod lambda;
mod points;
mod product;
mod program;
mod pushing;
mod recursion;
mod rules;
mod run;
mod sketch;
mod switch;
mod taste;
mod tidy;

pub use antispec::{AntiSpec, Goal};
pub use context::{Context, Halt, Workspace};
pub use dot::draw;
pub use grammar::{ComponentSet, Grammar};
pub use greedy::{Piece, assemble};
pub use points::{MAX_POINTS, Points};
pub use product::{Automaton, Env, Hole, Start, UNREACHABLE};
pub use rules::Bounds;
pub use run::{Call, Run, Witness};
pub use sketch::{Fill, Sketch};
pub use tidy::{prune, tidy_match};
