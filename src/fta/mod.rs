//! The angelic tree automaton, its product over many inputs, and cheapest accepting runs.
//!
//! The product is never built whole. A [`Bank`] explores its states, which are vectors of values, in
//! order of cost. The Switch rule splits the set of inputs instead of multiplying states.
//!
//! | The paper | File |
//! | --- | --- |
//! | The alphabet | `sketch`, `grammar`, `components`, `lambda` |
//! | Init, Unit, Pair, Fst, Snd, Inl, Inr | `rules`, on a `bank` |
//! | Angelic Recursion | `recursion` for the arguments, `angel` for `SAT(φ ∧ f(a) = b)` |
//! | Final | `finals`, for `SAT(φ ∧ f(v) = b)` |
//! | Switch, Uneval | `switch` |
//! | The intersection, and its cheapest run | `product`, over `points`; `pushing` |
//! | The witness of a real run | `run` |
//! | The anti-specification | `antispec` |
//!
//! Both SAT checks go to [`Oracle`](crate::smt::Oracle), which asks Z3 what evaluation cannot decide.

mod angel;
mod antispec;
mod bank;
mod components;
mod context;
mod finals;
mod grammar;
mod lambda;
mod points;
mod product;
mod pushing;
mod recursion;
mod rules;
mod run;
mod sketch;
mod switch;

pub use angel::Angel;
pub use antispec::{AntiSpec, Goal};
pub use bank::{Bank, Scope, StateId};
pub use context::{Context, Halt, Workspace};
pub use grammar::{ComponentSet, Grammar, Production, Variant};
pub use points::{Input, MAX_POINTS, PointSet, Points, members};
pub use product::{Automaton, Env, Hole, Start, UNREACHABLE};
pub use rules::{Bounds, Rules, reaches};
pub use run::{Call, Run, Witness};
pub use sketch::{Fill, HoleId, Sketch, Switch, Symbol, Tree, Type};
pub use switch::Split;
