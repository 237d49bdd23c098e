//! Synthesis: strengthening until an angelic program is a real one, inside a CEGIS loop.

mod ambiguity;
mod cegis;
mod cost;
mod deduce;
mod equations;
mod examples;
mod greedy;
mod ground;
mod helpers;
mod optimise;
mod planner;
mod portfolio;
mod print;
mod ranking;
mod remedy;
mod schedule;
mod search;
mod sequence;
mod several;
mod story;
mod strengthen;
mod table;
mod variants;
mod widen;

pub use ambiguity::Doubt;
pub use cegis::{Role, Settings, Solution, Stall, Synthesizer};
pub use equations::with_references;
pub use ground::Observation;
pub use planner::Planner;
pub use remedy::remedy;
pub use schedule::Schedule;
pub use sequence::{ALL_LEVELS, Sequence, Work};
pub use several::Several;
pub use strengthen::Strategy;
